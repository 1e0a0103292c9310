"""Builds a hard point from named choices: masses, invariants or real momenta, zeros of determinants, and units.

A builder asks for each choice by name, and lists its options with the simplest first. So one builder
serves a sweep, which pins some choices and draws the others, and a shrinker, which takes choices back.
"""

import random
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import combinations
from typing import Any, TypeVar

from flint import fmpq

from hexprec.exact.numbers import (
    ONE,
    ZERO,
    Scalar,
    as_rational,
    dyadic,
    exponent2,
    gaussian,
    rational_parts,
    size,
    square_root,
    to_bits,
)
from hexprec.kinematics.determinants import Target
from hexprec.kinematics.mass_shell import closed_polygon, from_light_cone, light_cone_chords
from hexprec.kinematics.minors import Lines, without
from hexprec.kinematics.point import Point, distance2, invariant_pairs, point_at
from hexprec.kinematics.vectors import Vector, add, chords_of, momenta_of, scaled, total
from hexprec.sampling.hard.traits import is_physical


class Sort(Enum):
    """What a choice is about."""

    # numbers
    WHOLE, FRACTION, PLACES, SHIFT, FACTOR = auto(), auto(), auto(), auto(), auto()
    OCTAVE, STEP, SHARE, ROOT = auto(), auto(), auto(), auto()
    # what is special
    LINE, TWIN, WIDTH, OWN_WIDTH, NEGATIVE = auto(), auto(), auto(), auto(), auto()
    PAIR, SHELL, SIDE, GAP, TIER = auto(), auto(), auto(), auto(), auto()
    RATIO, UNIT, MU2 = auto(), auto(), auto()
    # zeros of determinants
    GRAM, SOLVE_GRAM, CAYLEY, SOLVE_CAYLEY, DEPENDENT = auto(), auto(), auto(), auto(), auto()
    UNKNOWN, FAR_ZERO = auto(), auto()
    # momenta
    MOMENTA, ENERGY, SPLIT, PLACE, SIGN = auto(), auto(), auto(), auto(), auto()
    BOOST, HINGE, STRIDE = auto(), auto(), auto()


Choice = int | str | fmpq | Lines | None
"""What can be chosen: a level or an index, a kind, a share, some lines, or nothing."""
Option = TypeVar("Option", bound=Choice)
Name = Sort | tuple[Sort, Hashable] | tuple[Sort, Hashable, Hashable]
"""A choice is named by its sort, and where there are several, by the line, the pair or the symbol that it is for."""
Recipe = Mapping[Name, Choice]
"""Choices by name. One that is missing has its simplest option."""

GAPS = tuple(sign * level for level in range(1, 18) for sign in (1, -1))
"""Level n stands for a relative distance of about `10^-n` from a special value, on the side of its sign."""

_FRACTION_BITS = 49
PLACES = 0, 2, 2, 7, 7, _FRACTION_BITS
"""The binary places of a point's numbers. With few, thresholds and zeros are exact; with all, they are rounded."""


def sort_of(name: Name) -> Sort:
    return name[0] if isinstance(name, tuple) else name


def with_all_places(recipe: Recipe) -> Recipe:
    """The recipe of the same numbers, written with all binary places, so that they can move by small steps."""
    whole = {name: choice for name, choice in recipe.items() if isinstance(choice, int)}
    unused = _FRACTION_BITS - whole.get(Sort.PLACES, 0)
    fractions = {name: bits >> unused << unused for name, bits in whole.items() if sort_of(name) == Sort.FRACTION}
    return {**recipe, **fractions, Sort.PLACES: _FRACTION_BITS}


class Choices:
    """Follows a recipe. With a generator it draws what the recipe leaves open, else it takes the simplest.

    `wildness` is about the chance that an open choice makes the point special in one more way.
    """

    def __init__(self, recipe: Recipe, generator: random.Random | None = None, wildness: float = 0) -> None:
        self._recipe, self._generator, self._wildness = recipe, generator, wildness
        self.made: dict[Name, Any] = {}
        """Each has the type of the options that were offered under its name."""
        self.options: dict[Name, Sequence[Choice]] = {}

    def pick(self, name: Name, options: Sequence[Option], share: float | None = None) -> Option:
        """One of several options that are all ordinary, unless only a `share` of the wild points leave the first."""
        if name not in self.made:
            generator, self.options[name] = self._generator, options
            if name in self._recipe and self._recipe[name] in options:
                self.made[name] = self._recipe[name]
            elif generator and (share is None or generator.random() < share * self._wildness):
                self.made[name] = generator.choice(options if share is None else options[1:] or options)
            else:
                self.made[name] = options[0]
        option: Option = self.made[name]
        return option

    def special(self, name: Name, options: Sequence[Option], share: float = 1) -> Option:
        """The first option, unless the point is to be special here."""
        return self.pick(name, options, share)

    def number(self, name: Hashable, simplest: int = 1) -> fmpq:
        """A positive number of order 1 to 10. All numbers of a point have as many binary places."""
        whole = self.pick((Sort.WHOLE, name), (simplest, *(n for n in range(1, 10) if n != simplest)))
        places = self.pick(Sort.PLACES, PLACES)
        fraction = self.pick((Sort.FRACTION, name), range(2**_FRACTION_BITS)) if places else 0
        return whole + dyadic(fraction >> (_FRACTION_BITS - places), -places)

    def gap(self, name: Hashable) -> fmpq:
        """Zero, or a small number of either sign."""
        level = self.special((Sort.GAP, name), (0, *GAPS), 0.35)
        if level == 0:
            return ZERO
        return dyadic(1 if level > 0 else -1, -3 * abs(level) - self.pick(Sort.OCTAVE, range(3)))


_SHARES = tuple(fmpq(n, 8) for n in (16, -8, 4, 2, 3, 1, 24, -16, 12, -4, 6, 5, -1, 10, -3, 40))
_STEPS = (0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6)
_TRANSVERSE = (0, 0), (3, 1), (-1, 4), (2, -3), (-4, -1), (5, 2), (1, -5), (-3, 3)
ORDINARY = "spacelike", "timelike", "above threshold", "below threshold"
_SHELLS = "lightlike", "first shell", "second shell"
SPECIAL = *_SHELLS, "threshold", "pseudo-threshold", "equal", "any shell", "orthogonal"
WIDTHS = 0, 2, 1, 4, -1, 6, 8, 10, 13, 16, 20, 25, 30, 45
"""The width n makes `-Im m^2` about `4^-n m^2`; 0 is none."""
RATIOS = (*range(3, 30), *range(30, 54, 3), 60, 70, 80)
"""The ratio n sets light and heavy masses apart from the others by `2^n`."""
UNITS = tuple(sign * n for n in (*range(3, 36, 2), 40, 45, 52, 60, 70, 85, 120, 170) for sign in (1, -1))
"""The unit n multiplies masses and momenta by `2^n`."""
SCALES = tuple(sign * n for n in (1, 3, 7, 13, 20, 30, 45, 70) for sign in (1, -1))


Pair = tuple[int, int]


def line_sets(legs: int, most: int) -> list[Lines]:
    """The sets of three to `most` lines, the largest first."""
    return [lines for count in range(min(legs, most), 2, -1) for lines in combinations(range(legs), count)]


def moved(value: fmpq, gap: fmpq, scale: fmpq) -> fmpq:
    """The value changed by this fraction of itself, or of `scale` if it is zero."""
    return value + gap * (abs(value) or scale)


def _with_invariants(point: Point, values: dict[Pair, fmpq]) -> Point:
    pairs = zip(invariant_pairs(point.legs), point.sij, strict=True)
    return replace(point, invariants=tuple(values.get((i, j), values.get((j, i), old)) for (i, j), old in pairs))


def _distances_from(point: Point, weights: dict[int, fmpq], lines: Sequence[int]) -> dict[int, fmpq]:
    """`(q_i - sum_j w_j q_j)^2` for each line i, where the weights add up to 1."""
    pulls = {i: sum((as_rational(distance2(point, i, j)) * w for j, w in weights.items()), ZERO) for i in lines}
    spread = sum((pulls[j] * w for j, w in weights.items()), ZERO) / 2
    return {i: pull - spread for i, pull in pulls.items()}


def towards_gram_zero(choices: Choices, point: Point) -> Point | None:
    """Either one invariant is solved for, or one chord becomes a combination of the others, which is exact."""
    lines = choices.special(Sort.GRAM, (None, *line_sets(point.legs, 5)), 0.25)
    if lines is None:
        return point
    if choices.pick(Sort.SOLVE_GRAM, (False, True)):
        return _solved(choices, point, Target(lines), Sort.GRAM)
    last = choices.pick(Sort.DEPENDENT, lines)
    others = without(lines, last)
    row = {(last, i): s for i, s in _distances_from(point, shares(choices, Sort.GRAM, others), others).items()}
    row[last, others[0]] = moved(row[last, others[0]], choices.gap(Sort.GRAM), max(map(size, point.sij)))
    return _with_invariants(point, row)


def towards_cayley_zero(choices: Choices, point: Point) -> Point | None:
    """Either one invariant is solved for, or the masses put all the lines on shell at once, which is exact."""
    lines = choices.special(Sort.CAYLEY, (None, *line_sets(point.legs, 6)), 0.2)
    if lines is None:
        return point
    masses2 = {line: rational_parts(point.m2[line])[0] for line in lines}
    solve = point.vectors is None and choices.pick(Sort.SOLVE_CAYLEY, (False, True))
    if not solve:
        masses2 = _distances_from(point, shares(choices, Sort.CAYLEY, lines), lines)
        masses2[lines[0]] = moved(masses2[lines[0]], choices.gap(Sort.CAYLEY), max(map(size, point.sij)))
    point = replace(point, masses2=tuple(masses2.get(line, old) for line, old in enumerate(point.m2)))
    return _solved(choices, point, Target(lines, True), Sort.CAYLEY) if solve else point


def _solved(choices: Choices, point: Point, target: Target, name: Sort) -> Point | None:
    """The point with one invariant at a real zero of the determinant, which is quadratic in it."""
    pair = choices.pick((Sort.UNKNOWN, name), list(combinations(target.lines, 2)))
    below, c, above = (as_rational(target.determinant(_with_invariants(point, {pair: x}))) for x in (-ONE, ZERO, ONE))
    a, b = (above + below) / 2 - c, (above - below) / 2
    if a == b == 0 or b * b < 4 * a * c:
        return None
    root = square_root(b * b - 4 * a * c, 100)
    half = -(b + (root if b > 0 else -root)) / 2
    zero = half / a if a and (not half or choices.pick((Sort.FAR_ZERO, name), (False, True))) else c / half
    return _with_invariants(point, {pair: moved(zero, choices.gap(name), max(map(size, point.sij)))})


def shares(choices: Choices, name: Sort, lines: Lines) -> dict[int, fmpq]:
    """Weights of these lines that add up to 1."""
    weights = {line: choices.pick((Sort.SHARE, name, at), _SHARES) for at, line in enumerate(lines[1:])}
    return {lines[0]: 1 - sum(weights.values(), ZERO), **weights}


def chosen_momenta(choices: Choices, masses2: Sequence[fmpq], legs: int, flat: Lines | None) -> list[Vector] | None:
    """Conserved momenta with these squares, at or near a zero of the Gram determinant of the lines `flat`.

    That zero is reached by pressing the lines' chords into a plane, which keeps all masses, or else
    by making one chord a combination of the others, which changes the masses of its two legs.
    """
    exponent = exponent2(max(map(abs, masses2)) or 32 * ONE) // 2
    unit = dyadic(1, exponent + choices.pick(Sort.ENERGY, (0, 0, 0, 1, 1, 3, -1)))
    if legs == 2:
        momentum = from_light_cone(unit, ZERO, ZERO, masses2[0])
        return [momentum, scaled(momentum, -1)]
    gap = choices.gap(Sort.GRAM) if flat else ZERO
    thickness = dyadic(1, exponent2(gap) // 2) if gap else ZERO  # the determinant goes with its square
    pressed = flat if flat and len(flat) > 3 and choices.pick(Sort.SOLVE_GRAM, (False, True)) else ()
    momenta = _polygon(choices, masses2, unit, pressed, thickness)
    if momenta is None or flat is None or pressed:
        return momenta
    chords, last = chords_of(momenta), choices.pick(Sort.DEPENDENT, flat)
    goal = total(scaled(chords[line], w) for line, w in shares(choices, Sort.GRAM, without(flat, last)).items())
    chords[last] = add(goal, add(chords[last], goal, -1), thickness)
    return momenta_of(chords)


def _polygon(
    choices: Choices, masses2: Sequence[fmpq], unit: fmpq, pressed: Lines, thickness: fmpq
) -> list[Vector] | None:
    """Every `p+` is a power of two, and so is the step in x by which the condition that closes the polygon divides."""
    legs = len(masses2)
    pluses = [-unit, unit] if legs > 3 else [-unit]
    while len(pluses) < legs - 2:
        half = pluses.pop(choices.pick((Sort.SPLIT, len(pluses)), range(len(pluses)))) / 2
        pluses.append(half)
        pluses.insert(choices.pick((Sort.PLACE, len(pluses)), range(len(pluses))), half)
    outer = unit * dyadic(choices.pick(Sort.SIGN, (1, -1)), choices.pick(Sort.BOOST, (0, -1, -2)))
    pluses = [outer, *pluses, -outer] if legs > 3 else [unit / 2, *pluses, unit / 2]
    k = choices.pick(Sort.HINGE, [line for line in range(legs) if line not in pressed or len(pressed) == 5] or [0])
    pluses = pluses[-k:] + pluses[:-k]
    places = []
    for line in range(legs):
        place = [
            unit * (_TRANSVERSE[line][axis] + choices.pick((Sort.STEP, line, axis), _STEPS)) / 16 for axis in (0, 1)
        ]
        thin = range(len(pressed) - 4, 2) if line in pressed else ()
        places.append([x * thickness if axis in thin else x for axis, x in enumerate(place)])
    if legs > 3:
        narrow = thickness if len(pressed) == 4 and {(k - 1) % legs, (k + 1) % legs} <= set(pressed) else ONE
        places[(k + 1) % legs][0] = places[k - 1][0] + unit * narrow / choices.pick(Sort.STRIDE, (2, -2, 1, -1))
    chords = light_cone_chords(pluses, places)
    closed = closed_polygon(chords, masses2, k)
    if closed is not None or legs > 3:
        return closed
    # Three given masses rarely have rational momenta, so one leg takes the mass that the other two leave it.
    momenta = [from_light_cone(plus, x, y, m2) for (plus, x, y), m2 in zip(momenta_of(chords), masses2, strict=True)]
    momenta[k] = add(momenta[k], total(momenta), -1)
    return momenta


@dataclass(frozen=True)
class Space:
    """The points that may be built. `momenta` says whether all, none or (None) some of them have momenta."""

    legs: int
    physical: bool = False
    momenta: bool | None = None

    def point(self, choices: Choices) -> Point | None:
        """The point of these choices, if they fit together. Without momenta, its entries are doubles."""
        odds = (False,) * (1 if self.legs > 4 else 7) + (True,)
        momenta = self.legs > 1 and (choices.pick(Sort.MOMENTA, odds) if self.momenta is None else self.momenta)
        if momenta:  # their invariants have four times as many binary digits as the masses
            choices.pick(Sort.PLACES, (0, 2))
        masses2, roots = _masses(choices, self.legs)
        negative = None if self.physical else choices.special(Sort.NEGATIVE, (None, *range(self.legs)), 0.08)
        if negative is not None:
            masses2[negative] -= 2 * roots[negative] ** 2
        point: Point | None
        if momenta:
            point = _with_momenta(choices, masses2, roots)
        else:
            point = Point(tuple(_invariants(choices, invariant_pairs(self.legs), roots)), tuple(masses2), ONE)
            point = towards_gram_zero(choices, point)
        point = point and towards_cayley_zero(choices, point)
        if point is None or (negative is None and any(rational_parts(mass2)[0] < 0 for mass2 in point.m2)):
            return None
        point = _in_units(choices, point)
        return point if not self.physical or is_physical(point) else None


def _tier(choices: Choices, name: object) -> fmpq:
    """The factor that makes a mass light or heavy. A point has one ratio, so that several entries share a scale."""
    tier = choices.special((Sort.TIER, name), (0, -2, 2, -1), 0.15)
    return dyadic(1, tier * choices.pick(Sort.RATIO, RATIOS) // 2) if tier else ONE


def _masses(choices: Choices, legs: int) -> tuple[list[Scalar], list[fmpq]]:
    """The squared masses, and the square roots of their real parts."""
    masses2: list[Scalar] = []
    roots: list[fmpq] = []
    for line in range(legs):
        kind = choices.special((Sort.LINE, line), ("massive", "massless", "equal") if line else ("massive", "massless"))
        twin = choices.pick((Sort.TWIN, line), range(line)) if kind == "equal" else None
        if twin is not None:
            root = roots[twin] * (1 + choices.gap(line))
        elif kind == "massless":
            root = ZERO
        else:
            root = choices.number(line, line + 1)
            root *= dyadic(1, choices.pick((Sort.SHIFT, line), (0, 0, 0, -1, 1, -2, -4, 3))) * _tier(choices, line)
        width = choices.special((Sort.WIDTH, line), WIDTHS, 0.35) if root else 0
        imag = -(root**2) * dyadic(1, -2 * width) * choices.number((Sort.WIDTH, line)) / 4 if width else ZERO
        if twin is not None and not choices.special((Sort.OWN_WIDTH, line), (False, True), 0.5):
            imag = rational_parts(masses2[twin])[1]
        masses2.append(gaussian(root**2, imag))
        roots.append(root)
    return masses2, roots


def _invariants(choices: Choices, pairs: Sequence[Pair], roots: Sequence[fmpq]) -> list[fmpq]:
    values: list[fmpq] = []
    for pair in pairs:
        a, b = roots[pair[0]], roots[pair[1]]
        kind = choices.special((Sort.PAIR, pair), ("ordinary", *_SHELLS, *SPECIAL), 1.1)
        if kind == "equal" and values:
            value = values[choices.pick((Sort.TWIN, pair), range(len(values)))]
        elif kind == "any shell":
            value = roots[choices.pick((Sort.SHELL, pair), range(len(roots)))] ** 2
        elif kind in ("ordinary", "equal"):
            values.append(_ordinary(choices, pair, len(values) + 2, a, b))
            continue
        else:
            squares = {"first shell": a, "second shell": b, "threshold": a + b, "pseudo-threshold": a - b}
            value = a * a + b * b if kind == "orthogonal" else squares.get(kind, ZERO) ** 2
        values.append(moved(value, choices.gap(pair), max(roots) ** 2 or ONE))
    return values


def _ordinary(choices: Choices, pair: Pair, simplest: int, a: fmpq, b: fmpq) -> fmpq:
    """An invariant that is to be far from the masses is only spacelike or timelike, whatever its threshold."""
    side, number = choices.pick((Sort.SIDE, pair), ORDINARY), choices.number(pair, min(simplest, 9))
    tier = _tier(choices, pair)
    if side == "below threshold" and a + b and tier == 1:
        return (a - b) ** 2 + a * b * number * 3 / 8 if a * b else (a + b) ** 2 * number * 3 / 32
    value = number * dyadic(1, choices.pick((Sort.SHIFT, pair), (0, 0, 2, 2, 4, 4, 6, 9, -3, -6))) * tier**2
    return -value if side == "spacelike" else value + (a + b) ** 2 if side == "above threshold" and tier == 1 else value


def _with_momenta(choices: Choices, masses2: list[Scalar], roots: Sequence[fmpq]) -> Point | None:
    """The legs' masses are chosen. The other invariants follow from the momenta, so masses adapt to them."""
    legs = len(masses2)
    pairs = invariant_pairs(legs)
    flat = choices.special(Sort.GRAM, (None, *line_sets(legs, 5)), 0.25)
    momenta = chosen_momenta(choices, _invariants(choices, pairs[:legs], roots), legs, flat)
    if momenta is None:
        return None
    point = point_at(momenta, masses2, ONE)
    for pair, value in zip(pairs[legs:], point.sij[legs:], strict=True):
        kind = choices.special((Sort.PAIR, pair), ("ordinary", "threshold", "pseudo-threshold"), 0.5 / legs)
        if kind != "ordinary":
            share = fmpq(choices.pick((Sort.SHARE, pair), (4, 2, 6, 1, 3, 5, 7)), 8) * (
                1 if kind == "threshold" else -1
            )
            value *= 1 - choices.gap(pair)
            masses2[pair[0]], masses2[pair[1]] = value * share**2, value * (1 - share) ** 2
    return replace(point, masses2=tuple(masses2))


def _in_units(choices: Choices, point: Point) -> Point:
    unit = dyadic(1, choices.special(Sort.UNIT, (0, *UNITS), 0.15))
    scale = choices.pick(Sort.MU2, (None,) * 24 + (0,) * 4 + SCALES[:8] + SCALES)
    mu2 = ONE if scale is None else to_bits(choices.number(Sort.MU2, 2) * unit**2 * dyadic(1, scale), 53)
    factor = unit**2 * (1 if point.vectors else choices.pick(Sort.FACTOR, (1, 1, 1, 1, 3, 5, 7, 1000)))
    masses2 = tuple(to_bits(mass2 * factor, 53) for mass2 in point.m2)
    if point.vectors:
        return point_at([scaled(p, unit) for p in point.vectors], masses2, mu2)
    return Point(tuple(to_bits(s * factor, 53) for s in point.sij), masses2, mu2)
