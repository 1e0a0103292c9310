"""The one tokenizer for typed numbers, and the lists that it finds in a cell, an option or a setting.

It takes off what LaTeX and programming languages put around numbers.
"""

import re
from collections.abc import Iterator
from itertools import islice

from hexprec.errors import InputError
from hexprec.exact.text import SIGNS
from hexprec.limits import MAX_LIST_ENTRIES, MAX_TYPED_CHARACTERS, shown

WRAPPER = "\u27e8"
"""Stands for `array(` and its like, which open no further level of a list."""
SEPARATORS = frozenset(",;|")
_ARGUMENT = r"""\s?["']?([^\s,()\[\]"']+)["']?\s?"""
_KIND = r"(?:,\s?(?:kind\s?=\s?)?\w+\s?)?"
_MODULE = r"\b(?:\w{1,12}\.)?"
_REAL_TYPE = r"(?:float\d*|(?:long)?double|int\d*|mpf|decimal|dble|real)"
_SPACED = str.maketrans(dict.fromkeys("&$~", " ")) | SIGNS
_WORDY = re.compile(r"[A-Za-z]{2}|[\\{/\x1b]")
_OPERATOR = re.compile(r" ?(\*\*|\*\^|[*/^]) ?| ([-+]) ")
_EXPONENT_AHEAD = re.compile(r"[1-9]\d\d(?![^\s,;)\]}]| I)")
_UNIT_AFTER = re.compile(r"(?<=\d|\.)([-+][\d./*^`]+) ([Ii])\b")
_PAIR = r"\( ?[^\s,;()]++ ?, ?[^\s,;()]++ ?\)"
_RUN_TOGETHER = re.compile(r"(?:(?<=[eEdD][+-]\d\d)|(?<=[eEdD][+-]\d\d\d))(?=-)|(?<=\d)(?=-\d*\.\d)")
_FIGURE = re.compile(r"(?i)\(?[-+]?(?:\.?\d|nan\b|inf(?:inity)?\b|\*\*\*)")
_WIDTH = re.compile(r", ?(-|\+?0*\.?0*([dDeE][+-]?\d+)?(_\w+)? ?\))")

OPENING, CLOSING = frozenset("([{" + WRAPPER), frozenset(")]}")
PUNCTUATION = OPENING | CLOSING | SEPARATORS
_REWRITES = [
    (hint, re.compile(pattern), replacement)
    for hint, pattern, replacement in (
        # Each applies only to text that holds its hint.
        ("\x1b", r"\x1b\[[\d;]*m", ""),
        ("\\", r"\\begin\{(?:tabular|array)\}\{[^}]*\}|\\(?:begin|end|label|phantom|cline)\{[^}]*\}", " "),
        ("\\", r"\\(?:text|mathrm|mbox|rm)\{([^}]*)\}", r"\1"),
        ("\\", r"\\(?:times|cdot)\b", "*"),
        ("\\", r"\\(?:q?quad|left|right|[bB]igg?[lr]?|hline|(?:top|mid|bottom)rule|nonumber)\b|\\[\\;,:! \[\]]", " "),
        ("\\", r"\\mu(?![a-z])", "mu"),
        ("{", r"([_^])\{\s?([-+\w]+)\s?\}", r"\1\2"),
        ("GeV", r"\s?(?:[\[(]GeV(?:\^2|/c\^?2?)?[\])]|/?(?<![A-Za-z])GeV(?:\^-?\d|/c\^?2?)?)", " "),
        ("List[", r"\bList\[", "["),
        ("udim", r"(?i)^(?:call )?setmudim ?[(\[](.*)[)\]] ?;?$", r"mu2 = \1"),
        ("(/", r"\(/", "["),
        ("/)", r"/\)", "]"),
        ("type", r",?\s?dtype\s?=\s?[\w.'\"<]+", ""),
        ("(", rf"(?i){_MODULE}{_REAL_TYPE}\({_ARGUMENT}{_KIND}\)(?!.{{0,60}}::)", r"\1"),
        ("/", r"(?i)^data (\w+) ?/([^/]*)/$", r"\1 = [\2]"),
        ("(", rf"{_MODULE}complex\d+(?=\()", ""),
        ("", rf"(?i){_MODULE}(?:fraction|rational|fmpq)[(\[]{_ARGUMENT},{_ARGUMENT}[)\]]", r"\1/\2"),
        ("", rf"(?i){_MODULE}(?:d?cmplx|complex|mpc)[(\[]{_ARGUMENT},{_ARGUMENT}{_KIND}[)\]]", r"(\1,\2)"),
        ("(", rf"(?i){_MODULE}(?:(?:as)?array|matrix|tensor|reshape)\s?\(", WRAPPER),
        ("]", r"(?<=\]),\s?(?:shape\s?=\s?)?[\[(]\s?\d+\s?,\s?\d+\s?[\])](?=\s?\))", ""),
    )
]


def _inside(depth: int) -> str:
    """A piece of an expression, with brackets up to this depth."""
    return r"[^\s,;|()\[\]{}]" + (rf"|\( ?(?:{_inside(depth - 1)})*+ ?\)" if depth else "")


_TOKEN = re.compile(rf"{WRAPPER}|(?:{_PAIR}|(?!{WRAPPER})(?:{_inside(4)}))++|\S")


def tidy(text: str) -> str:
    """The text in the plain notation that `tokens` splits.

    >>> tidy("p_{1} &=& (/ 1.5 \\\\times 10^{3}, np.float64(2.0) /) GeV")
    'p_1 = [ 1.5 * 10^3, 2.0 ]'
    """
    if len(text) > MAX_TYPED_CHARACTERS:
        raise InputError(
            f"The text is past the limit of {MAX_TYPED_CHARACTERS:,} characters. Split it into shorter lines or lists."
        )
    text = " ".join(text.translate(_SPACED).split())
    if _WORDY.search(text):
        for hint, pattern, replacement in _REWRITES:
            if hint in text:
                text = pattern.sub(replacement, text)
        text = " ".join(text.split())
    return text


def tokens(tidied: str) -> Iterator[str]:
    """Brackets, separators, and the items between them. A complex pair or an expression is one item.

    >>> list(tokens("[1, -2 (3,-0.5) 3 - 0.5 I]"))
    ['[', '1', ',', '-2', '(3,-0.5)', '3-0.5I', ']']
    """
    glued = _OPERATOR.sub(_glued, re.sub("[\"']", " ", tidied))
    return (match[0] for match in _TOKEN.finditer(_UNIT_AFTER.sub(r"\1\2", glued)))


def _glued(operator: re.Match[str]) -> str:
    """An operator without its spaces. `1.5 - 100` must not become Fortran's way to write an exponent."""
    looks_like_exponent = operator[2] and _EXPONENT_AHEAD.match(operator.string, operator.end())
    return f"{operator[2]}0" if looks_like_exponent else operator[1] or operator[2]


def separated(text: str) -> str:
    """Real numbers with a space between those that a fixed format ran together, as in `.5D+01-.125D+01`."""
    return _RUN_TOGETHER.sub(" ", text)


def is_figure(item: str) -> bool:
    """Whether an item was meant as a number, though it may be a damaged one."""
    return bool(_FIGURE.match(item))


def _tokens(text: str) -> list[str]:
    found = list(islice(tokens(tidy(text)), 3 * MAX_LIST_ENTRIES))
    require_short(sum(token not in PUNCTUATION for token in found) if len(found) < 3 * MAX_LIST_ENTRIES else len(found))
    if re.search(r"(^|[,;(\[{])\s*[,;]", text):
        raise InputError(
            f"The list {shown(text)} has an empty entry. Fill it in, or remove the extra comma or semicolon."
        )
    if re.search(r"(?<![\d.])\d{1,3}[\s,]0\d\d(?!\d)", text):
        raise InputError(f"The list {shown(text)} seems to have a mark between thousands; leave that out.")
    return found


def require_short(count: int, name: str = "A list") -> None:
    if count > MAX_LIST_ENTRIES:
        raise InputError(
            f"{name} is past the limit of {MAX_LIST_ENTRIES} entries. "
            "Check that it holds the numbers of one point only."
        )


def split_list(text: str, complex_pair: bool = True) -> list[str]:
    """The items between commas, semicolons or spaces.

    Two numbers in round brackets are a complex one. If they are the whole list, they are that only where a
    `complex_pair` can stand, and if the second can be the imaginary part of a mass.

    >>> split_list("[1, -2 (3,-0.5) 3 - 0.5*I]"), split_list("(1, 2)")
    (['1', '-2', '(3,-0.5)', '3-0.5*I'], ['1', '2'])
    """
    items = [token for token in _tokens(text) if token not in PUNCTUATION]
    alone = len(items) == 1 and re.fullmatch(r"\([^()]*,[^()]*\)", items[0])
    if alone and not (complex_pair and _WIDTH.search(items[0])):
        return [item.strip() for item in items[0][1:-1].split(",")]
    return items


def split_vectors(text: str) -> list[list[str]]:
    """Four-vectors, each in brackets or ended by a semicolon or a bar; without those, four numbers at a time."""
    runs: list[list[str]] = [[]]
    for token in _tokens(re.sub(r"(?<![;,\s])[ \t]*\n", ";", text.strip()).replace(",\n", ",")):
        if token in CLOSING or token in ";|":
            runs.append([])
        elif token not in PUNCTUATION:
            runs[-1].append(token)
    vectors = [run for run in runs if run]
    return [vectors[0][at : at + 4] for at in range(0, len(vectors[0]), 4)] if len(vectors) == 1 else vectors
