"""Lists of numbers written in one piece of text: a table cell, a command-line option or a pasted row."""

import re

from hexprec.errors import InputError
from hexprec.exact.text import MINUS_SIGNS
from hexprec.limits import shown

_OPERATOR = re.compile(r"\s+([-+])\s+|\s*([*/^])\s*")
_ITEM = re.compile(r"(?:\([^()]*\)|[^\s,;])+")


def split_list(text: str) -> list[str]:
    """The items between commas, semicolons or spaces.

    >>> split_list("[1, -2 (3,-0.5) 3 - 0.5*I]")
    ['1', '-2', '(3,-0.5)', '3-0.5*I']
    """
    bare = re.sub(r"""[][{}"']""", " ", text.translate(MINUS_SIGNS)).strip()
    if re.search(r"(^|[,;])\s*[,;]", bare):
        raise InputError(f"The list {shown(text)} has an empty entry.")
    return _ITEM.findall(_OPERATOR.sub(lambda match: match[1] or match[2], bare))


def split_vectors(text: str) -> list[list[str]]:
    """Four-vectors, each in brackets or ended by a semicolon or a bar; without those, four numbers at a time."""
    groups = [group.strip(" ,") for group in re.split(r"[][(){};|\n]", text)]
    vectors = [split_list(group) for group in groups if group]
    if len(vectors) == 1:
        return [vectors[0][at : at + 4] for at in range(0, len(vectors[0]), 4)]
    return vectors
