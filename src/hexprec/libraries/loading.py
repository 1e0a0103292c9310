"""From a value of `--library` to the library."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from hexprec.balls.measures import NORMALIZATIONS, Convention, normalization_named
from hexprec.errors import InputError
from hexprec.exact.text import to_real
from hexprec.libraries.base import DOUBLE, QUADRUPLE, FunctionLibrary, Library
from hexprec.libraries.drivers.builds import KNOWN
from hexprec.libraries.drivers.driver import Driver
from hexprec.libraries.programs import PythonProgram, command
from hexprec.libraries.schemes import FEWEST_BITS, HIGHEST_ORDER, KINDS, MOST_BITS, Scheme
from hexprec.limits import bounded, shown

LibraryLike = str | Library | Callable[..., Any]

_PROGRAMS: dict[str, Callable[[str], Library]] = {
    "command": command,
    "program": partial(command, kind="program"),
    "python": PythonProgram,
}
_MOST_BITS = 10_000
_SPELLING = re.compile(r"([^:,=]*)((?:[:,](?:\s*(?:bits|order|threshold)\s*=)?[^:,=]*)*)(?:=(.*))?", re.DOTALL)
"""The kind, its settings after colons, and for all but a scheme what it is to run."""
_EXAMPLES = {
    "bits": "double, quad, a number of bits",
    "timeout": "a time limit such as 60s",
    "normalization": f"a normalization ({', '.join(NORMALIZATIONS)})",
    "k_minus_q": "k-minus-q",
    "order": "order=4",
    "threshold": "threshold=1e-3",
}


def listed(libraries: LibraryLike | Iterable[LibraryLike]) -> list[LibraryLike]:
    """One library or several, as a list."""
    return list(libraries) if isinstance(libraries, Iterable) and not isinstance(libraries, str) else [libraries]


def load(library: LibraryLike) -> Library:
    """The library that a value of `--library` names, or that a function stands for.

    What would spoil a whole run is an error here: a missing program, module or compiler, or a failed self-test.
    """
    if isinstance(library, Library):
        return library
    if callable(library):
        return FunctionLibrary(library)
    if not isinstance(library, str):
        raise InputError(f"A library is a function or text such as 'collier=FOLDER', not {shown(library)}.")
    spelt = _SPELLING.fullmatch(library)
    assert spelt
    kind, target = spelt[1].strip().lower(), spelt[3]
    words = [word.strip().lower() for word in re.split("[:,]", spelt[2])[1:]]
    if kind in KINDS:
        if target is not None:
            words[-1:] = [f"{''.join(words[-1:])}={target}"]
        settings = _settings(words, kind, ["bits", "order", "threshold"] if kind == "expansion" else ["bits"])
        return Scheme(kind, name=":".join([kind, *words]), **settings)
    if kind in KNOWN:
        variant = next((word for word in words if word in KNOWN[kind].variants), "")
        settings = _settings([word for word in words if word != variant or not word], kind, ["bits", "timeout"])
        return Driver(
            kind, target or "", settings.get("bits", DOUBLE), settings.get("timeout", Library.timeout), variant
        )
    if kind not in _PROGRAMS:
        own = "command=COMMAND", "program=COMMAND", "python=MODULE:FUNCTION"
        choices = [*(f"{name}=FOLDER" for name in KNOWN), *own, *KINDS]
        raise InputError(f"{shown(library)} names no library. Choose from {', '.join(choices)}.")
    conventions = [] if kind == "program" else ["normalization", "k_minus_q"]  # an expression has its own
    settings = _settings(words, kind, ["bits", "timeout", *conventions])
    program = _PROGRAMS[kind](target or "")
    program.bits, program.timeout = settings.pop("bits", DOUBLE), settings.pop("timeout", Library.timeout)
    program.convention = Convention(**settings)
    return program


def _settings(words: list[str], kind: str, allowed: list[str]) -> dict[str, Any]:
    """The words after the kind, as in `command:quad:60s:msbar=./program` or `expansion:113:order=4`."""
    settings: dict[str, Any] = {}
    for word in words:
        name, value = _setting(word, MOST_BITS if kind in KINDS else _MOST_BITS)
        if name not in allowed:
            examples = ", ".join(
                [*(_EXAMPLES[each] for each in allowed), *(KNOWN[kind].variants if kind in KNOWN else ())]
            )
            raise InputError(f"{shown(word)} is no setting of {kind}. It takes {examples}.")
        if settings.setdefault(name, value) != value:
            raise InputError(f"{kind} has its {name} set twice.")
    return settings


def _setting(word: str, most_bits: int) -> tuple[str, Any]:
    """The name and the value of a setting; no name for a word that is none."""
    name, _, text = (part.strip() for part in (word if "=" in word else f"bits={word}").partition("="))
    if name == "threshold":
        if (threshold := to_real(text, "threshold")) < 0:
            raise InputError(f"The threshold cannot be negative, but it is {shown(text)}.")
        return name, threshold
    if name == "bits" and text in ("double", "quad"):
        return name, DOUBLE if text == "double" else QUADRUPLE
    if name in ("bits", "order") and re.fullmatch(r"[0-9]{1,9}", text):
        limits = (FEWEST_BITS, most_bits) if name == "bits" else (0, HIGHEST_ORDER)
        return name, bounded(int(text), f"A library's {name}", *limits)
    if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?s", word) and float(word[:-1]) > 0:
        return "timeout", float(word[:-1])
    with suppress(InputError):
        return "normalization", normalization_named(word)
    return ("k_minus_q", True) if word == "k-minus-q" else ("", None)
