"""Advice for a wrong call whose words the shell has split in a way that was not meant."""

import os
import re
from collections.abc import Sequence
from itertools import takewhile

_TYPOGRAPHIC = re.compile("^[\u2018\u201c\u201e]|[\u2019\u201d]$|^[\u2013\u2014][a-z]{2}")


def advice_on(words: Sequence[str]) -> str:
    """A sentence about the likeliest slip, or nothing."""
    if any(map(_TYPOGRAPHIC.search, words)):
        return 'The command holds curly quotes or a long dash. Type plain ones: " and --.'
    for at, word in enumerate(words):
        if re.fullmatch("-[a-z]{3}[a-z2-]+", word) and not words[at - 1].startswith("--"):
            return f"An option begins with two dashes: -{word}."
        values = list(takewhile(lambda each: not re.match("--|-h$", each), words[at + 1 :]))
        if word.startswith("--") and any(map(_is_stray, values[1:])):
            if word == "--set" and all(re.fullmatch("[^=]+=.+", each) for each in values):
                return "Give each symbol its own --set."
            return f'A value with spaces needs quotes, as in {word} "{" ".join(values)}".'
    return ""


def _is_stray(word: str) -> bool:
    """Whether a word after an option's value cannot be meant as the command's FILE."""
    return word != "-" and not os.path.exists(word) and not re.search(r"\.[A-Za-z]\w*$", word)
