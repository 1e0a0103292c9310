"""Python functions as libraries, and the check of whatever a library returns."""

from collections.abc import Callable, Mapping
from typing import Any

from hexprec.errors import InputError
from hexprec.exact.text import NotFiniteError, to_real
from hexprec.kinematics.point import Point
from hexprec.libraries.base import Library
from hexprec.libraries.fingerprints import of_function
from hexprec.scoring.values import Answer, broken_value, exact_values, unreadable


class Function(Library):
    """`function(point, rank)`, called in this process with the exact point."""

    def __init__(self, function: Callable[[Point, int], Any]) -> None:
        self.function, self.name = function, getattr(function, "__name__", type(function).__name__)

    def fingerprint(self) -> str:
        return of_function(self.function)

    def answer(self, point: Point, rank: int) -> Answer:
        try:
            return checked(self.function(point, rank))
        except SystemExit as stop:
            return Answer({}, failure=f"stopped with {stop!r}")
        except Exception as error:
            return Answer({}, failure=described(error))


def described(error: Exception) -> str:
    return f"raised {type(error).__name__}: {shortened(str(error))}".removesuffix(": ")


def shortened(text: str) -> str:
    """A library's own words as part of one line, without control characters."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return line if len(line) <= 160 else f"{line[:157]}..."


def checked(returned: Any) -> Answer:
    """The answer in what a library returned. Its numbers become exact, and the verdict reads its names."""
    if isinstance(returned, Answer):
        if returned.failure or returned.declined:
            return returned
        return checked({**returned.values, "error": returned.error})._replace(warning=returned.warning)
    if isinstance(returned, Mapping) and returned.get("declined"):
        return Answer({}, declined=shortened(str(returned["declined"])))
    try:
        values = exact_values(returned)
        failure = broken_value(values) if values else "gave no coefficient and no component"
        return Answer({}, failure=failure) if failure else Answer(values, _estimate(returned.get("error")))
    except InputError as error:
        return Answer({}, failure=unreadable(error))


def _estimate(error: Any) -> float | None:
    if error is None:
        return None
    try:
        return float(abs(to_real(error, "its error estimate")))
    except (NotFiniteError, OverflowError):
        return float("inf")
