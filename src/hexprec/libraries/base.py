"""A library under test: something that is given a point and a rank, and answers with values."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Self

from hexprec.kinematics.point import Point
from hexprec.libraries.fingerprints import of_function
from hexprec.results.conventions import Convention
from hexprec.scoring.reference import Reference, Wanted
from hexprec.scoring.values import Answer, Part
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
