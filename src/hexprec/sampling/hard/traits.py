"""Says in which ways a point is special, and whether it is physical."""

import math
from collections.abc import Iterable, Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from hexprec.exact.numbers import (
    ONE,
    ZERO,
    Scalar,
    as_rational,
    log10,
    rational_parts,
    size,
    square_root,
    to_double,
)
from hexprec.exact.text import brief
from hexprec.kinematics.determinants import Target
from hexprec.kinematics.point import Point, distance2, invariant_names, invariant_pairs, subpoint


class Trait(NamedTuple):
    """A way to be special, and the words for it at one point. A trait that others imply has no words."""

    name: str
    words: str
    gap: fmpq = ZERO
    """The smaller this is, the more marked is the trait."""
    limits: tuple[tuple[str, Scalar | None], ...] = ()
    """For an expression, the series that it suggests: each as its symbol, and its centre or None for infinity."""


_NEAR = fmpq(1, 50)
_DECADES = 4


class Inputs(NamedTuple):
    """Values of an expression's symbols, all doubles, and the ways in which they are special."""

    values: tuple[tuple[str, Scalar], ...]
    traits: tuple[Trait, ...]

    def floats(self) -> dict[str, float | complex]:
        """Only a value that the user has fixed can be complex."""
        return {name: to_double(x) for name, x in self.values}


def has_real_momenta(point: Point) -> bool:
    """Whether the Gram matrix has at most one positive and three negative eigenvalues, by Descartes' rule."""
    if point.vectors is not None or point.legs < 3:
        return True
    lines = range(1, point.legs)
    gram = [[distance2(point, 0, i) + distance2(point, 0, j) - distance2(point, i, j) for j in lines] for i in lines]
    terms = fmpq_mat([list(map(as_rational, row)) for row in gram]).charpoly().coeffs()

    def sign_changes(x: int) -> int:
        return sum(a != b for a, b in pairwise(c * x**k > 0 for k, c in enumerate(terms) if c != 0))

    return sign_changes(1) <= 1 and sign_changes(-1) <= 3


def is_physical(point: Point) -> bool:
    """Whether the momenta are real, no squared mass is negative, and at most two legs are spacelike.

    In a collision, only a leg that holds one of the two incoming particles can be spacelike,
    and some invariant is not zero.
    """
    spacelike = sum(as_rational(value) < 0 for value in point.sij[: point.legs])
    if spacelike > 2 or (point.legs > 2 and not any(point.sij)):
        return False
    return all(rational_parts(mass2)[0] >= 0 for mass2 in point.m2) and has_real_momenta(point)


def _all_traits(point: Point | Inputs) -> Iterable[Trait]:
    sources = _infrared, _invariants, _determinants, _masses, _scales, _region
    return point.traits if isinstance(point, Inputs) else (trait for source in sources for trait in source(point))


def traits(point: Point | Inputs) -> dict[str, str]:
    """The point's traits with their words, the most telling first."""
    found: dict[str, str] = {}
    for name, words, *_ in _all_traits(point):
        found[name] = found.get(name) or words
    return found


def gaps(point: Point | Inputs) -> dict[str, fmpq]:
    """How marked each trait is."""
    return {name: gap for name, _, gap, _ in sorted(_all_traits(point), key=lambda trait: -trait.gap)}


def _gap(value: Scalar, special: Scalar, scale: fmpq = ZERO) -> fmpq:
    """The relative distance from a special value, or from zero in units of a scale."""
    return size(value - special) / (size(special) or scale or size(value) or 1)


def _named(point: Point) -> list[tuple[str, tuple[int, int], fmpq]]:
    return list(zip(invariant_names(point.legs), invariant_pairs(point.legs), map(as_rational, point.sij), strict=True))


def _lines(lines: tuple[int, ...]) -> str:
    return ("lines " if len(lines) > 1 else "line ") + ",".join(str(line + 1) for line in sorted(lines))


def _infrared(point: Point) -> Iterator[Trait]:
    cayley, lines = point.Y, range(point.legs)
    for line in (line for line in lines if point.m2[line] == 0 and point.legs > 2):
        partners = [other for other in lines if other != line and cayley[line][other] == 0]
        if len(partners) > 1:
            yield Trait("soft", f"line {line + 1} is soft")
        for other in (other for other in partners if point.m2[other] == 0):
            yield Trait("collinear", f"{_lines((line, other))} are collinear")


def _invariants(point: Point) -> Iterator[Trait]:
    masses2 = [rational_parts(mass2)[0] for mass2 in point.m2]
    scale = max(map(size, (*masses2, *point.sij)))
    named = _named(point)
    for name, (i, j), value in named:
        a, b = masses2[i], masses2[j]
        if abs(value) <= scale / 10**_DECADES:
            share = f"{brief(abs(value) / scale)} of the largest scale" if value else "zero"
            yield Trait("lightlike", f"{name} is {share}", abs(value) / (scale or 1))
        places = [("on shell", masses2[line], f"the mass shell of line {line + 1}") for line in (i, j) if masses2[line]]
        if min(a, b) >= 0:
            cross = 2 * square_root(a * b, 400)
            for kind, special in ("threshold", a + b + cross), ("pseudo-threshold", a + b - cross):
                places.append((kind, special, f"the {kind} of {_lines((i, j))}" if cross and special else ""))
        for kind, special, place in places:
            if (gap := _gap(value, special, scale / 200)) < _NEAR:
                side = f"{brief(gap)} {'above' if value > special else 'below'}" if gap else "on"
                yield Trait(kind, place and f"{name} is {side} {place}", gap)
    for (first, _, a), (second, _, b) in combinations(named, 2):
        if _gap(a, b) < _NEAR / 20:
            yield Trait("equal invariants", f"{first} {'=' if a == b else 'is close to'} {second}" if a else "")


def _determinants(point: Point) -> Iterator[Trait]:
    for count in range(min(point.legs, 6), 2, -1):
        for lines in combinations(range(point.legs), count):
            part, every = subpoint(point, lines), tuple(range(count))
            rows = math.prod(max(map(size, row)) for row in part.Y)
            distances = {"Gram": Target(every).distance(part)} if count < 6 else {}
            distances["Cayley"] = size(Target(every, True).determinant(part)) / (rows or 1)
            for name, distance in distances.items():
                if distance < fmpq(1, 10**count):
                    words = f"the {'relative ' if distance else ''}{Target(lines, name == 'Cayley')} is "
                    implied = name == "Cayley" and not distance and any(_infrared(part))
                    yield Trait(name, "" if implied else words + (brief(distance) if distance else "zero"), distance)


def _masses(point: Point) -> Iterator[Trait]:
    masses2 = point.m2
    if widths := {
        line: abs(rational_parts(mass2)[1]) / size(mass2)
        for line, mass2 in enumerate(masses2)
        if rational_parts(mass2)[1]
    }:
        words = "have widths, down to" if len(widths) > 1 else "has a width, with"
        least = min(widths.values())
        yield Trait("width", f"{_lines(tuple(widths))} {words} -Im m^2 = {brief(least)} |m^2|", least)
    negative = tuple(line for line, mass2 in enumerate(masses2) if rational_parts(mass2)[0] < 0)
    massless = tuple(line for line, mass2 in enumerate(masses2) if mass2 == 0)
    for name, words, lines in ("negative mass", "a negative squared mass", negative), ("massless", "no mass", massless):
        if lines:
            yield Trait(name, f"{_lines(lines)} {'have' if len(lines) > 1 else 'has'} {words}")
    for i, j in combinations(range(point.legs), 2):
        if (gap := _gap(masses2[i], masses2[j])) < _NEAR:
            words = f"squared masses that differ by {brief(gap)}" if gap else "equal masses"
            yield Trait("equal masses", f"{_lines((i, j))} have {words}" if masses2[i] != 0 else "", gap)


def _scales(point: Point) -> Iterator[Trait]:
    sizes = [size(entry) for entry in (*point.sij, *point.m2) if entry != 0]
    low, high = min(sizes, default=ONE), max(sizes, default=ONE)
    if log10(high / low) > _DECADES:
        yield Trait("ratio", f"the scales differ by a factor of {brief(high / low)}", low / high)
    if abs(log10(high)) > _DECADES:
        name = "large units" if high > 1 else "small units"
        yield Trait(name, f"the largest scale is {brief(high)}", min(high, 1 / high))
    if point.scale2 != 1:
        yield Trait("mu2", f"mu2 is {brief(point.scale2)}")


def _region(point: Point) -> Iterator[Trait]:
    for name, pair, value in _named(point):
        a, b = (max(rational_parts(point.m2[line])[0], ZERO) for line in pair)
        if value > a + b and (value - a - b) ** 2 > 4 * a * b:
            far = _gap(value, a + b + 2 * square_root(a * b, 53)) >= _NEAR
            yield Trait("above threshold", f"{name} is above threshold" if far else "")
    if not has_real_momenta(point):
        yield Trait("unphysical", "no real momenta have these invariants")
