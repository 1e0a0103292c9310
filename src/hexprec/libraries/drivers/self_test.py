"""A few easy points, at which a wrong normalisation, order of arguments or precision shows before any verdict."""

from pathlib import Path

from hexprec.errors import InputError
from hexprec.kinematics.point import Point
from hexprec.libraries.base import DOUBLE, Library
from hexprec.scoring.reference import Reference

_MOMENTA = [[4, 1, 0, 2], [5, -1, 2, -3], [-3, 2, -1, 0], [-2, 1, 1, 3]]
_EASY = (
    (Point.from_invariants([], [3], 4), 2),
    (Point.from_invariants([7], [1, 2], 4), 3),
    (Point.from_invariants([-3], [1, "2-0.5j"], 4), 1),
    (Point.from_invariants([0, 0, 5], [0, 0, 0], 4), 2),
    (Point.from_invariants([-1, -2, -7], [2, 3, "5-0.5j"], 4), 2),
    (Point.from_invariants([0, 0, 0, 2, 7, -3], [0, 0, 0, 0], 4), 1),
    (Point.from_invariants([-1, -2, -3, -5, -17, -11], [2, 3, 5, 7], 4), 2),
    (Point.from_momenta(_MOMENTA, [20, 30, 50, 70, 110], 4), 1),
)
"""Each with the rank to ask for, after rank 0. All inputs are doubles."""


def self_test(library: Library, binary: Path) -> None:
    """An error, unless the values are right. In quadruple precision that takes more digits than a double has."""
    needed = 10 if library.bits == DOUBLE else 18
    for point, rank in ((point, rank) for point, highest in _EASY for rank in (0, highest)):
        verdict = library.verdict(Reference(point, needed + 3), rank)
        problem = verdict.failure
        if not (problem or verdict.declined) and verdict.overall < needed:
            problem = f"has {verdict.overall:.1f} correct digits instead of {needed}"
        if problem:
            raise InputError(
                f"{library.name} fails the driver's self-test, so there can be no verdict on {binary}. "
                f"At {point!r} with rank {rank} it {problem}. The build may be of another version or precision, "
                "or from another compiler, than the driver expects."
            )
