"""From a value of `--library` to the library."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import TypedDict

from flint import fmpq

from hexprec.balls.measures import NORMALIZATIONS, Convention, normalization_named
from hexprec.errors import InputError
from hexprec.exact.text import to_real
from hexprec.libraries.base import DOUBLE, QUADRUPLE, FunctionLibrary, Library
from hexprec.libraries.drivers.builds import KNOWN
from hexprec.libraries.drivers.driver import Driver
from hexprec.libraries.programs import PythonProgram, command
from hexprec.libraries.schemes import DEFAULT_ORDER, FEWEST_BITS, HIGHEST_ORDER, KINDS, MOST_BITS, Scheme
from hexprec.limits import bounded, shown

LibraryLike = str | Library | Callable[..., object]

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


class _Settings(TypedDict, total=False):
    """What the words after a library's kind may set."""

    bits: int
    timeout: float
    normalization: str
    k_minus_q: bool
    order: int
    threshold: fmpq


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
        bits, order = settings.get("bits", DOUBLE), settings.get("order", DEFAULT_ORDER)
        return Scheme(kind, bits, order, settings.get("threshold"), ":".join([kind, *words]))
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
    program.bits, program.timeout = settings.get("bits", DOUBLE), settings.get("timeout", Library.timeout)
    program.convention = Convention(
        normalization=settings.get("normalization", "r-gamma"), k_minus_q=settings.get("k_minus_q", False)
    )
    return program


def _settings(words: list[str], kind: str, allowed: list[str]) -> _Settings:
    """The words after the kind, as in `command:quad:60s:msbar=./program` or `expansion:113:order=4`."""
    settings: _Settings = {}
    for word in words:
        setting = _setting(word, MOST_BITS if kind in KINDS else _MOST_BITS)
        name = next(iter(setting), "")
        if name not in allowed:
            examples = ", ".join(
                [*(_EXAMPLES[each] for each in allowed), *(KNOWN[kind].variants if kind in KNOWN else ())]
            )
            raise InputError(f"{shown(word)} is no setting of {kind}. It takes {examples}.")
        if settings.get(name, setting.get(name)) != setting.get(name):
            raise InputError(f"{kind} has its {name} set twice. Keep only one of the two settings.")
        settings.update(setting)
    return settings


def _setting(word: str, most_bits: int) -> _Settings:
    """The one setting that a word gives, if it gives any."""
    name, _, text = (part.strip() for part in (word if "=" in word else f"bits={word}").partition("="))
    if name == "threshold":
        if (threshold := to_real(text, "threshold")) < 0:
            raise InputError(f"The threshold cannot be negative, but it is {shown(text)}.")
        return {"threshold": threshold}
    if name == "bits" and text in ("double", "quad"):
        return {"bits": DOUBLE if text == "double" else QUADRUPLE}
    if name in ("bits", "order") and re.fullmatch(r"[0-9]{1,9}", text):
        limits = (FEWEST_BITS, most_bits) if name == "bits" else (0, HIGHEST_ORDER)
        number = bounded(int(text), f"A library's {name}", *limits)
        return {"bits": number} if name == "bits" else {"order": number}
    if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?s", word) and float(word[:-1]) > 0:
        return {"timeout": float(word[:-1])}
    with suppress(InputError):
        return {"normalization": normalization_named(word)}
    return {"k_minus_q": True} if word == "k-minus-q" else {}
