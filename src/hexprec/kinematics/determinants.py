"""How far a point is from the zeros of its determinants, and whether it has those that four dimensions demand."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from flint import fmpq

from hexprec.errors import InputError, NeedsDirectError, warn
from hexprec.exact.numbers import ZERO, Scalar, as_rational, size
from hexprec.exact.text import brief
from hexprec.kinematics.minors import Lines, Minors
from hexprec.kinematics.point import Point, invariant_pairs, lines_of, minors_of, read_list
from hexprec.limits import bounded, chosen

_GRAM_SIZES = {"pentagon": 5, "box": 4, "triangle": 3}
KINDS = (*_GRAM_SIZES, "cayley")


class Target(NamedTuple):
    """The Gram or the Cayley determinant of some lines."""

    lines: Lines
    cayley: bool = False

    def determinant(self, point: Point) -> Scalar:
        minors = minors_of(point)
        return (minors.cayley if self.cayley else minors.gram)(self.lines).det

    def distance(self, point: Point) -> fmpq:
        """The determinant in units of the point's largest invariant, or for Cayley of its largest `|Y_ij|`."""
        entries = [y for row in point.Y for y in row] if self.cayley else point.sij
        scale = max(map(size, entries), default=ZERO)
        degree = len(self.lines) if self.cayley else len(self.lines) - 1
        return size(self.determinant(point)) / scale**degree if scale else ZERO

    def __str__(self) -> str:
        name = "Cayley" if self.cayley else "Gram"
        return f"{name} determinant of lines {','.join(str(line + 1) for line in self.lines)}"


def read_targets(kind: str, lines: Iterable[int] | None, legs: int) -> list[Target]:
    """The target of a kind with these lines, which users count from 1; without lines, all of that kind."""
    count = _GRAM_SIZES.get(chosen(kind, "the determinant", KINDS), min(legs, 6))
    if count > legs:
        raise InputError(f"A point with {legs} legs has no {kind} in it. Choose a determinant with fewer lines.")
    if lines is None:
        sizes = range(count, min(count, 3) - 1, -1) if kind == "cayley" else [count]
        return [Target(part, kind == "cayley") for n in sizes for part in combinations(range(legs), n)]
    numbers = read_list(lines, "lines", lambda value, name: bounded(value, name, 1, legs) - 1)
    wanted = range(2, 7) if kind == "cayley" else [count]
    if len(set(numbers)) != len(numbers) or len(numbers) not in wanted:
        raise InputError(f"lines must be {'2 to 6' if kind == 'cayley' else count} different lines for a {kind}.")
    return [Target(tuple(sorted(numbers)), kind == "cayley")]


def grams_in(point: Point) -> list[Target]:
    """The Gram determinants of all triangles, boxes and pentagons in a point, or that of a bubble."""
    sizes = (2,) if point.legs == 2 else (3, 4, 5)
    return [Target(part) for count in sizes for part in combinations(lines_of(point), count)]


_LARGEST_VIOLATION = fmpq(1, 10**4)
_ADVICE = "Give momenta, or use the direct method, which takes any invariants"


def four_dimensional(minors: Minors, lines: Lines) -> bool:
    return all(minors.gram(part).singular for count in (6, 7) for part in combinations(lines, count))


def violation(point: Point) -> fmpq:
    """The relative change of the invariants that `()_6 = 0` needs. Raises an error unless rounding can explain it."""
    if point.legs < 6 or point.vectors is not None or point.symbols:
        return ZERO
    minors, lines = minors_of(point), lines_of(point)
    if four_dimensional(minors, lines):
        return ZERO
    if point.legs > 6:
        raise NeedsDirectError(
            f"invariants of {point.legs} legs must be exactly those of four-dimensional momenta. {_ADVICE}."
        )
    reach = sum((abs(as_rational(value) * slope) for value, slope in zip(point.sij, _slopes(point), strict=True)), ZERO)
    relative = abs(as_rational(minors.gram(lines).det)) / reach
    if relative > _LARGEST_VIOLATION or minors.cayley(lines).singular:
        raise NeedsDirectError(
            f"invariants miss the four-dimensional constraint ()_6 = 0 by {brief(relative)} of their size, "
            "which is too much for the hexagon formulas. The constraint says that the Gram determinant of five "
            f"momenta vanishes. {_ADVICE}."
        )
    return relative


def warn_if_rounded(point: Point) -> None:
    if relative := violation(point):
        message = (
            f"invariants miss ()_6 = 0 by {brief(relative)} of their size, which limits the digits of the result. "
            "()_6 is the Gram determinant of five momenta, which vanishes in four dimensions. Give momenta to "
            "get all digits."
        )
        warn(message)


def neighbours(point: Point, count: int = 4) -> list[Point]:
    """Points that mend `()_6` to first order, each by another invariant. Soft and collinear zeros of Y stay."""
    gram, slopes = minors_of(point).gram(lines_of(point)).det, _slopes(point)
    movable = [k for k, (i, j) in enumerate(invariant_pairs(6)) if point.Y[i][j] != 0 and slopes[k] != 0]
    movable.sort(key=lambda k: -abs(as_rational(point.sij[k]) * slopes[k]))
    mended = [(*point.sij[:k], point.sij[k] - gram / slopes[k], *point.sij[k + 1 :]) for k in movable[:count]]
    return [replace(point, invariants=invariants) for invariants in mended]


def _slopes(point: Point) -> list[fmpq]:
    """The derivative of `()_6` with respect to each invariant."""
    block = minors_of(point).gram(lines_of(point))
    return [-2 * as_rational(block[pair]) for pair in invariant_pairs(6)]
