"""Hypothesis strategies that construct exact points, and shrink to small whole numbers.

`hexprec.testing` says what their arguments mean.

Whether digits are lost depends erratically on each number of a point, so shrinking them one by one takes
thousands of evaluations. Hypothesis draws only a point's structure, how intricate its numbers are, and one seed.
"""

import random
from collections.abc import Sequence
from itertools import combinations

from flint import fmpq
from hypothesis import assume, reject
from hypothesis import strategies as st

from hexprec.errors import HexprecError, collected_warnings
from hexprec.exact.numbers import ONE, ZERO, Scalar, gaussian
from hexprec.kinematics.determinants import KINDS, Target, read_targets
from hexprec.kinematics.landau import may_diverge
from hexprec.kinematics.mass_shell import closed_polygon, light_cone_chords
from hexprec.kinematics.point import Point, point_at
from hexprec.kinematics.vectors import ORIGIN, Vector, add, momenta_of, scaled, square, total
from hexprec.limits import MAX_LEGS, bounded, chosen, flag
from hexprec.sampling.hard.recipes import PLACES, Choices, Sort, Space
from hexprec.sampling.hard.regions import Built, Ground, built, drawn, regions_of
from hexprec.sampling.hard.symbols import Symbols
from hexprec.sampling.hard.traits import Inputs
from hexprec.symbolic.expression import Expression, expression

LegsOrExpression = int | st.SearchStrategy[int] | Expression | str
Drawn = Point | dict[str, float | complex]
"""A `Point`, or for an expression a dictionary of floats."""

# The simplest chords: small, and in general position.
_CHORDS = (3, 1, 0, 0), (1, 0, 2, 0), (5, 0, 1, 1), (-2, 1, 0, 3), (2, -2, 1, 1), (7, 2, -1, 2), (-3, 1, 3, -1)
_INTRICACIES = (0, [1]), (2, [1]), (6, [1]), (12, [1, 2]), (12, [1, 2, 4]), (12, [1, 2, 4, 4])
_SEED = st.integers(0, 2**16 - 1)
_KINDS = "positive", "zero", "one", "wide", "negative"
_MASSES = {"real": _KINDS[:1], "complex": ("positive", "wide"), "any": _KINDS}


class _Numbers:
    """The numbers of one point."""

    def __init__(self, draw: st.DrawFn) -> None:
        self._reach, self._denominators = draw(st.sampled_from(_INTRICACIES))
        self.generator = random.Random(draw(_SEED))

    def between(self, lowest: int, highest: int) -> fmpq:
        return fmpq(self.generator.randint(lowest, highest), self.generator.choice(self._denominators))

    def offset(self) -> fmpq:
        return self.between(-self._reach, self._reach)

    def chords(self, count: int) -> list[Vector]:
        return [ORIGIN, *(tuple(x + self.offset() for x in chord) for chord in _CHORDS[: count - 1])]

    def masses2(self, draw: st.DrawFn, count: int, masses: str) -> list[Scalar]:
        def mass2(kind: str) -> Scalar:
            value, width = (self.between(1, 4 + 3 * self._reach) for _ in range(2))
            return {"zero": ZERO, "one": ONE, "wide": gaussian(value, -width / 8), "negative": -value}.get(kind, value)

        return [mass2(draw(st.sampled_from(_MASSES[chosen(masses, "masses", _MASSES)]))) for _ in range(count)]


def _values(
    draw: st.DrawFn, formula: Expression | str, region: str | None, ordinary: bool = False
) -> dict[str, float | complex]:
    """Values at which the expression is finite."""
    space = Symbols(expression(formula))
    known = None if region not in regions_of(space) and region == "near landmarks" else region
    found = drawn(space, {}, random.Random(draw(_SEED)), 0) if ordinary else draw(built_points(space, known))
    if not found or not isinstance(found.point, Inputs):
        reject()
    try:
        with collected_warnings():
            space.formula.substitute(dict(found.point.values)).evaluate(3, certify=True)
    except HexprecError:
        reject()
    return found.point.floats()


def _count(draw: st.DrawFn, legs: LegsOrExpression, fewest: int) -> int:
    return bounded(draw(legs) if isinstance(legs, st.SearchStrategy) else legs, "legs", fewest, MAX_LEGS)


def _finite(momenta: Sequence[Vector], masses2: Sequence[Scalar]) -> Point:
    point = point_at(momenta, masses2, ONE)
    assume(not may_diverge(point))
    return point


@st.composite
def generic_points(draw: st.DrawFn, legs: LegsOrExpression = 5, *, masses: str = "real") -> Drawn:
    """Points with unconstrained momenta: Euclidean, physical and unphysical alike."""
    if isinstance(legs, Expression | str):
        return _values(draw, legs, None, ordinary=True)
    count, numbers = _count(draw, legs, 1), _Numbers(draw)
    return _finite(momenta_of(numbers.chords(count)), numbers.masses2(draw, count, masses))


@st.composite
def physical_points(draw: st.DrawFn, legs: LegsOrExpression = 5, *, masses: str = "real") -> Drawn:
    """Points of `2 -> N-2` scattering, in which each leg is massless or has the mass of one of its two lines."""
    if isinstance(legs, Expression | str):
        return _values(draw, legs, None, ordinary=True)
    count, numbers = _count(draw, legs, 4), _Numbers(draw)
    lines = numbers.masses2(draw, count, masses)
    beside = zip(lines, [*lines[1:], lines[0]], strict=True)
    choices = [[ZERO, *(mass for mass in pair if type(mass) is fmpq and mass > 0)] for pair in beside]
    outgoing = [-fmpq(numbers.generator.randint(1, 4)) for _ in range(count - 2)]
    pluses = [-sum(outgoing[1:], ZERO), -outgoing[0], *outgoing]
    chords = light_cone_chords(pluses, [chord[1:3] for chord in numbers.chords(count)])
    momenta = closed_polygon(chords, [draw(st.sampled_from(choice)) for choice in choices], 2)
    assume(momenta is not None)
    return _finite(momenta or [], lines)


@st.composite
def near_singular_points(
    draw: st.DrawFn,
    legs: LegsOrExpression = 5,
    *,
    near: str | None = None,
    masses: str = "real",
    max_decades: int = 60,
    exact: bool | None = None,
) -> Drawn:
    """Points moved by `10^-1` to `10^-max_decades` off a zero of a determinant, or lying on it.

    `near` is "pentagon", "box", "triangle" or "cayley"; by default it is drawn, as are the lines.
    `exact=True` gives only points on the zero, and `exact=False` none. Near a Cayley zero, the
    squared masses of its lines follow from the momenta, and may be negative.
    """
    if isinstance(legs, Expression | str):
        return _values(draw, legs, "landmarks" if exact else "near landmarks")
    count = _count(draw, legs, 3)
    kind = near or draw(st.sampled_from([*KINDS[max(0, 5 - count) :]][::-1]))
    size = draw(st.integers(2, min(count, 6))) if kind == "cayley" else len(read_targets(kind, None, count)[0].lines)
    lines = draw(st.sampled_from(list(combinations(range(count), size))))
    on_zero = draw(st.booleans()) if exact is None else flag(exact, "exact")
    distance = ZERO if on_zero else fmpq(10) ** -draw(st.integers(1, bounded(max_decades, "max_decades", 1, 1000)))
    numbers = _Numbers(draw)
    chords, masses2 = numbers.chords(count), numbers.masses2(draw, count, masses)
    *others, last = numbers.generator.sample(lines, size)
    weights = {line: numbers.offset() + at + 2 for at, line in enumerate(others[1:])}
    if kind == "cayley":
        weights[last] = numbers.offset() + 2
    weights[others[0]] = 1 - sum(weights.values(), ZERO)
    centre = total(scaled(chords[line], weight) for line, weight in weights.items())
    if kind == "cayley":  # one loop momentum puts all these lines on shell
        for line in lines:
            masses2[line] = square(add(chords[line], centre, -1)) + (distance if line == last else ZERO)
    else:
        chords[last] = add(centre, (ONE, ONE, 2 * ONE, -3 * ONE), distance)
    point = _finite(momenta_of(chords), masses2)
    assume(on_zero or Target(lines, kind == "cayley").determinant(point) != 0)
    return point


@st.composite
def built_points(draw: st.DrawFn, space: Ground, region: str | None = None) -> Built:
    """A case of a region. One seed stands for all its other choices, so that there is little to shrink."""
    named = regions_of(space)
    cases, _, levels = named[draw(st.sampled_from(list(named))) if region is None else chosen(region, "region", named)]
    case = {Sort.PLACES: draw(st.sampled_from(PLACES)), **draw(st.sampled_from(cases))}
    wildness, seed = draw(st.sampled_from(levels[:1] if region else levels)), draw(_SEED)
    found = (not seed and built(space, Choices(case))) or drawn(space, case, random.Random(seed), wildness)
    if not found:
        reject()
    return found


@st.composite
def hard_points(
    draw: st.DrawFn, legs: LegsOrExpression = 3, *, region: str | None = None, physical: bool = False
) -> Drawn:
    """The points of `hexprec hunt`: from all regions that break libraries, or from the one that is named.

    Up to four legs they are given by invariants that are exactly doubles, and beyond by momenta.
    """
    if isinstance(legs, Expression | str):
        return _values(draw, legs, region)
    count = _count(draw, legs, 1)
    point = draw(built_points(Space(count, flag(physical, "physical"), count > 4), region)).point
    assert isinstance(point, Point)
    return point
