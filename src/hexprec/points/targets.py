"""The determinants whose zeros users want to approach, and how far a point is from them."""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ZERO, Scalar, size
from hexprec.kinematics.minors import Lines
from hexprec.kinematics.point import Point, lines_of, minors_of, read_list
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
        return size(self.determinant(point)) / scale ** (len(self.lines) - (not self.cayley)) if scale else ZERO

    def __str__(self) -> str:
        name = "Cayley" if self.cayley else "Gram"
        return f"{name} determinant of lines {','.join(str(line + 1) for line in self.lines)}"


def read_targets(kind: str, lines: Iterable[int] | None, legs: int) -> list[Target]:
    """The target of a kind with these lines, which users count from 1; without lines, all of that kind."""
    count = _GRAM_SIZES.get(chosen(kind, "the determinant", KINDS), min(legs, 6))
    if count > legs:
        raise InputError(f"A point with {legs} legs has no {kind} in it.")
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
