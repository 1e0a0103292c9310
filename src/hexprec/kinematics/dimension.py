"""Whether the invariants of six or more legs belong to four-dimensional momenta, as the reduction needs."""

from dataclasses import replace
from itertools import combinations

from flint import fmpq

from hexprec.errors import NeedsDirectError
from hexprec.exact.numbers import ZERO
from hexprec.exact.text import brief
from hexprec.kinematics.minors import Lines, Minors
from hexprec.kinematics.point import Point, invariant_pairs, lines_of, minors_of
from hexprec.notices import warn

_LARGEST_VIOLATION = fmpq(1, 10**4)
_ADVICE = "Give momenta, or use the direct method, which takes any invariants"


def four_dimensional(minors: Minors, lines: Lines) -> bool:
    return all(minors.gram(part).singular for count in (6, 7) for part in combinations(lines, count))


def violation(point: Point) -> fmpq:
    """The relative change of the invariants that `()_6 = 0` needs. Raises an error unless rounding can explain it."""
    minors, lines = minors_of(point), lines_of(point)
    if point.legs < 6 or point.vectors is not None or point.symbols:
        return ZERO
    if four_dimensional(minors, lines):
        return ZERO
    if point.legs > 6:
        raise NeedsDirectError(
            f"invariants of {point.legs} legs must be exactly those of four-dimensional momenta. {_ADVICE}."
        )
    reach = sum((abs(value * slope) for value, slope in zip(point.sij, _slopes(point), strict=True)), ZERO)
    relative: fmpq = abs(minors.gram(lines).det) / reach
    if relative > _LARGEST_VIOLATION or minors.cayley(lines).singular:
        raise NeedsDirectError(
            f"invariants miss the four-dimensional constraint ()_6 = 0 by {brief(relative)} of their size, "
            f"which is too much for the hexagon formulas. {_ADVICE}."
        )
    return relative


def warn_if_rounded(point: Point) -> None:
    if relative := violation(point):
        message = f"invariants miss ()_6 = 0 by {brief(relative)} of their size, which limits the digits of the result."
        warn(message)


def neighbours(point: Point, count: int = 4) -> list[Point]:
    """Points that mend `()_6` to first order, each by another invariant. Soft and collinear zeros of Y stay."""
    gram, slopes = minors_of(point).gram(lines_of(point)).det, _slopes(point)
    movable = [k for k, (i, j) in enumerate(invariant_pairs(6)) if point.Y[i][j] != 0 and slopes[k] != 0]
    movable.sort(key=lambda k: -abs(point.sij[k] * slopes[k]))
    return [
        replace(point, invariants=tuple(s - (at == k) * gram / slopes[k] for at, s in enumerate(point.sij)))
        for k in movable[:count]
    ]


def _slopes(point: Point) -> list[fmpq]:
    """The derivative of `()_6` with respect to each invariant."""
    block = minors_of(point).gram(lines_of(point))
    return [-2 * block[pair] for pair in invariant_pairs(6)]
