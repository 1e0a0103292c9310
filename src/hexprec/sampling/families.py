"""Families of exact points that approach a zero of a determinant.

With momenta, one chord is reflected in a hyperplane through its two neighbours. That keeps every
leg's mass, whatever the rational normal, so only the normal has to approach an irrational limit.
"""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from flint import fmpq, fmpq_poly

from hexprec.balls.value import flint_precision
from hexprec.errors import InputError
from hexprec.exact.matrices import null_space
from hexprec.exact.numbers import (
    ONE,
    ZERO,
    Scalar,
    as_rational,
    dyadic,
    exponent2,
    log10,
    parts,
    rounded,
    size,
    square_root,
)
from hexprec.exact.rational_function import RationalFunction, by_power, symbol
from hexprec.kinematics import vectors
from hexprec.kinematics.determinants import Target, grams_in
from hexprec.kinematics.minors import without
from hexprec.kinematics.point import Point, invariant_pairs, point_at
from hexprec.kinematics.vectors import Vector, add, chords_of, dot, largest, momenta_of, scaled, square

Family = Callable[[fmpq], Point]
"""Exact points that reach the zero as their parameter goes to 0."""

_DIRECTIONS = 3
_PROBE = fmpq(1, 10**12)


def family_towards(
    point: Point, target: Target, decades: float, generator: random.Random, masses: bool
) -> Family | None:
    """The best family found. With `masses`, it may change masses where no family that keeps them turns up."""
    bits = int(8 * decades) + 200
    if point.vectors is None and point.legs > 5:
        raise InputError(
            "A point with more than five legs needs momenta, so that it stays four-dimensional while it is moved "
            "towards a vanishing determinant. "
            "Give its momenta in place of its invariants."
        )
    first = _reflections(point, target, bits, generator) if point.vectors else _invariants(point, target, bits, False)
    searches = [first]
    if masses:
        free_legs = _straight(point, target) if point.vectors else _invariants(point, target, bits, True)
        searches += [_line_masses(point, target, bits), _all_masses(point, target)] if target.cayley else [free_legs]
    for search in searches:
        ranked = [(flaws, family) for family in search if (flaws := _flaws(point, target, family)) is not None]
        if ranked:
            return min(ranked, key=lambda pair: pair[0])[1]
    return None


def at_distance(family: Family, target: Target, decades: float) -> Point:
    """The point of a family whose distance from the zero is closest to `10^-decades`, found by secants."""

    def reached(exponent: float) -> tuple[float, Point]:
        whole = math.floor(exponent)
        point = family(fmpq(round(1000 * 10 ** (exponent - whole)), 1000) * fmpq(10) ** whole)
        return log10(target.distance(point)) + decades, point

    order = max(1, round(reached(-11)[0] - reached(-12)[0]))
    exponent, tried = -12.0, []
    for _ in range(12):
        miss, point = reached(exponent)
        tried.append((abs(miss), point))
        if not 0.005 < abs(miss) < math.inf:
            break
        exponent = min(exponent - miss / order, 1)
    return min(tried, key=lambda pair: pair[0])[1]


def _flaws(start: Point, target: Target, family: Family) -> tuple[int, int, fmpq] | None:
    """For ranking: the legs whose energy changes sign, the other Gram zeros on the way, and the length of the move."""
    try:
        far, near = family(_PROBE * 10**4), family(_PROBE)
    except ZeroDivisionError:
        return None
    if not 0 < 1000 * target.distance(near) < target.distance(far):
        return None
    others = sum(100 * other.distance(near) < other.distance(far) for other in grams_in(start))
    flipped = sum(p[0] * q[0] < 0 for p, q in zip(start.vectors or (), near.vectors or (), strict=True))
    moves = zip(chain(start.sij, start.m2), chain(near.sij, near.m2), strict=True)
    return flipped, others, max(size(a - b) for a, b in moves)


def real_zeros(determinant: Scalar, name: str, bits: int) -> list[fmpq]:
    """The real zeros of a function of one symbol, to `bits` bits."""
    if type(determinant) is not RationalFunction:
        return []
    terms = by_power(determinant.numerator, name)
    with flint_precision(bits):
        roots: Any = fmpq_poly([as_rational(terms.get(k, ZERO)) for k in range(max(terms) + 1)]).complex_roots()
        return [root.real.mid().fmpq() for root, _ in roots if root.imag.is_zero()]


def _near(limit: fmpq, offset: fmpq, scale: fmpq) -> fmpq:
    """`limit + offset`, with no more figures than an offset of the order of `scale` needs."""
    return rounded(limit + offset, dyadic(1, exponent2(scale) - 16))


def _one_entry(point: Point, target: Target, bits: int, field: str, index: int) -> Iterator[Family]:
    """Families that change one invariant or one squared mass."""
    entries = point.m2 if field == "masses2" else point.sij
    unit = max(map(size, (*point.sij, *point.m2)))

    def with_entry(value: Scalar) -> Point:
        changed = (*entries[:index], value, *entries[index + 1 :])
        return replace(point, masses2=changed) if field == "masses2" else replace(point, invariants=changed)

    def member(zero: fmpq, eta: fmpq) -> Point:
        return with_entry(_near(zero, eta * unit * (1 if as_rational(entries[index]) > zero else -1), eta * unit))

    if type(entries[index]) is fmpq:
        yield from (
            partial(member, zero) for zero in real_zeros(target.determinant(with_entry(symbol("t"))), "t", bits)
        )


def _invariants(point: Point, target: Target, bits: int, legs: bool) -> Iterator[Family]:
    for index, pair in enumerate(invariant_pairs(point.legs)):
        if (index < point.legs) == legs and set(pair) <= set(target.lines):
            yield from _one_entry(point, target, bits, "invariants", index)


def _line_masses(point: Point, target: Target, bits: int) -> Iterator[Family]:
    for line in target.lines:
        yield from _one_entry(point, target, bits, "masses2", line)


def _all_masses(point: Point, target: Target) -> Iterator[Family]:
    """The family that narrows the target's widths and shifts its squared masses alike, in which `(0|0)` is linear."""

    def member(eta: fmpq, shift: fmpq) -> Point:
        masses2 = [
            mass * eta + (parts(mass)[0] + shift) * (1 - eta) if line in target.lines else mass
            for line, mass in enumerate(point.m2)
        ]
        return replace(point, masses2=tuple(masses2))

    start, later = (target.determinant(member(ZERO, shift)) for shift in (ZERO, ONE))
    if start != later:
        yield partial(member, shift=as_rational(start / (start - later)))


def _with_chord(point: Point, chords: Sequence[Vector], k: int, chord: Vector) -> Point:
    return point_at(momenta_of([*chords[:k], chord, *chords[k + 1 :]]), point.m2, point.scale2)


def _straight(point: Point, target: Target) -> Iterator[Family]:
    """Families that move one chord straight towards a point between the target's others, and so change two legs."""
    chords = chords_of(point.vectors or ())

    def member(k: int, eta: fmpq) -> Point:
        others = without(target.lines, k)
        share = fmpq(2, len(others) * (len(others) + 1))
        goal = vectors.total(scaled(chords[line], share * weight) for weight, line in enumerate(others, 1))
        return _with_chord(point, chords, k, add(scaled(goal, 1 - eta), chords[k], eta))

    return (partial(member, k) for k in target.lines)


def _reflections(point: Point, target: Target, bits: int, generator: random.Random) -> Iterator[Family]:
    chords = chords_of(point.vectors or ())

    def direction() -> Vector:
        return tuple(fmpq(generator.randint(-16, 16), 16) for _ in range(4))

    def reflection(k: int, normal: Vector) -> Point:
        before, after = chords[k - 1], chords[(k + 1) % point.legs]
        axis = add(after, before, -1)
        dual = (axis[0], *scaled(axis[1:], -1))
        normal = add(normal, dual, -dot(normal, axis) / dot(dual, axis)) if any(axis) else normal
        return _with_chord(point, chords, k, add(before, vectors.reflected(add(chords[k], before, -1), normal)))

    def member(k: int, limit: Vector, slope: Vector, eta: fmpq) -> Point:
        unit = largest([limit])
        return reflection(k, tuple(_near(x / unit, eta * dx, eta) for x, dx in zip(limit, slope, strict=True)))

    for k in target.lines:
        for _ in range(_DIRECTIONS):
            base, slope = direction(), direction()
            if not target.cayley:
                for goal in _dependent_positions(chords, k, target, direction(), bits):
                    yield partial(member, k, add(goal, chords[k], -1), slope)
            try:  # the normals base + t slope move the chord along a conic
                along = target.determinant(reflection(k, add(base, slope, symbol("t"))))  # type: ignore[arg-type]
            except ZeroDivisionError:
                continue
            yield from (partial(member, k, add(base, slope, zero), slope) for zero in real_zeros(along, "t", bits))


def _dependent_positions(chords: Sequence[Vector], k: int, target: Target, mixture: Vector, bits: int) -> list[Vector]:
    """Places for chord k in the span of the target's other chords that keep both of its legs' masses.

    Physical points meet the zero of a box or a triangle only there, where no single conic passes by chance.
    """
    before, after = chords[k - 1], chords[(k + 1) % len(chords)]
    axis, leg = add(after, before, -1), add(chords[k], before, -1)
    corners = [add(chords[line], before, -1) for line in without(target.lines, k)]
    # The leg becomes sum w corners with sum w = 1. Its product with the axis stays, which is linear in w.
    solutions = null_space([[*(ONE for _ in corners), -ONE], [*(dot(c, axis) for c in corners), -dot(leg, axis)]])
    legs = [(vectors.total(map(scaled, corners, map(as_rational, w))), w[-1]) for w in solutions]
    start = next((vector for vector, weight in legs if weight == 1), None)
    if start is None:
        return []
    line = vectors.total(map(scaled, (vector for vector, weight in legs if weight == 0), mixture))
    a, b, c = square(line), dot(line, start), square(start) - square(leg)
    if a == 0:
        steps = [-c / (2 * b)] if b != 0 else [ONE / 2] if c == 0 else []
    else:
        steps = [(sign * square_root(b * b - a * c, bits) - b) / a for sign in (1, -1) if b * b >= a * c]
    return [add(before, add(start, line, step)) for step in steps]
