"""A library under test: something that is given a point and a rank, and answers with values. A function is one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Self

from hexprec.balls.measures import Convention
from hexprec.errors import InputError
from hexprec.exact.text import NotFiniteError, to_real
from hexprec.kinematics.point import Point
from hexprec.libraries.fingerprints import of_function
from hexprec.scoring.reference import Reference, Wanted
from hexprec.scoring.values import Answer, Failing, Failure, Part, broken_value, exact_values, unreadable
from hexprec.scoring.verdict import Verdict, judge

DOUBLE, QUADRUPLE = 53, 113
_OTHER_INTEGRAL = "powers", "dimension", "derivative", "numerator"


class Library(ABC):
    """The base of all libraries. They can be pickled, and a `with` block closes them."""

    name: str = "library"
    version: str | None = None
    bits: int = DOUBLE
    convention: Convention = Convention()
    timeout: float = 10.0
    """The seconds after which a library in its own process counts as hanging."""
    is_users: bool = True
    """Whether it is the user's own code, and so follows the conventions that the options name."""

    @property
    def short_name(self) -> str:
        """The name without the bits, for narrow columns."""
        return self.name

    def declines(self, point: Point, rank: int) -> str | None:
        """Why the library's documented limits exclude this integral, or None. The library is not called."""
        return None

    @abstractmethod
    def answer(self, point: Point, rank: int) -> Answer:
        """The values at the point. Whatever goes wrong at this one point is a failure, not an exception."""

    def verdict(self, reference: Reference, rank: int, *, tensor: bool = False) -> Verdict:
        """Ask for the tensor of a rank at the reference's point, and have the answer judged.

        An error is raised only if hexprec has no value there, as on a Landau singularity. Then nothing is asked.
        """
        reason = self.declines(reference.point, rank)
        if not reference.integrand(rank).plain:
            other = ", ".join(name for name in _OTHER_INTEGRAL if name in reference.options)
            reason = f"it takes a point and a rank, but no {other}"
        if reason:
            return Verdict(reference, bits=self.bits, declined=reason)
        reference.truth(Wanted(Part("coefficients", rank)))
        return judge(self.answer(reference.point, rank), reference, rank, self.bits, self.convention, tensor=tensor)

    def fingerprint(self) -> str:
        """Text that changes when the library's code does."""
        return of_function(type(self))

    def close(self) -> None:  # noqa: B027
        """End the library's process, if it has one. The next question starts it again."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<library {self.name}>"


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
            return Answer({}, failure=Failure(Failing.STOPPED, repr(stop)))
        except Exception as error:
            return Answer({}, failure=described(error))


def described(error: Exception) -> Failure:
    return Failure(Failing.RAISED, shortened(str(error)), type(error).__name__)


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
        failure = broken_value(values) if values else Failure(Failing.EMPTY)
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
