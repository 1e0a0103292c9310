"""On-shell points whose momenta and invariants are all exactly doubles.

Each leg's `p+` is a power of two, so that dividing by it keeps a number's few binary digits few.
"""

import random
from collections.abc import Sequence
from itertools import accumulate, chain

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ZERO, dyadic, exponent2, parts, rounded, to_bits
from hexprec.exact.text import to_text
from hexprec.kinematics.light_cone import closed_polygon
from hexprec.kinematics.point import Point, point_at
from hexprec.kinematics.vectors import largest
from hexprec.points.forward import forward_momenta
from hexprec.points.targets import Target, grams_in

_DRAWS = 300


def is_double(number: fmpq) -> bool:
    return number == 0 or (abs(exponent2(number)) < 1000 and to_bits(number, 53) == number)


def require_doubles(legs: Sequence[fmpq], base: Point) -> None:
    """Refuse masses that no double holds. A leg's mass must leave room for the momenta's digits too."""
    for name, values, bits in ("leg_masses2", legs, 32), ("masses2", base.m2, 53), ("mu2", [base.scale2], 53):
        for part in (part for value in values for part in parts(value) if part != 0):
            if not is_double(part) or to_bits(part, bits) != part:
                short = to_text(rounded(part, dyadic(1, exponent2(part) - 18)))
                raise InputError(f"{name} holds {to_text(part)}, too many binary digits for doubles; {short} would do.")


def double_point(
    legs: Sequence[fmpq],
    base: Point,
    energy: fmpq,
    target: Target | None,
    distance: fmpq,
    generator: random.Random,
    attempt: int,
) -> Point | None:
    """One attempt at a point of about this energy, within a factor of 2 of the distance.

    Early attempts insist that no part of the target is singular too, which some masses do not allow.
    """
    if target is not None and (target.cayley or len(target.lines) < 4):
        raise InputError("With doubles, only the Gram determinant of a pentagon or a box can be made small.")
    if target is not None and len(legs) == 4:
        return _forward_point(legs, base, energy, target, distance, generator)
    count, unit = len(legs), dyadic(1, exponent2(energy) - 2)
    small, exponent = target.lines if target else (), exponent2(distance) // 2
    for _ in range(_DRAWS):
        shrink = dyadic(1, min(0, exponent))
        coarse = 16 if target else 256
        pluses = [unit * fmpq(1 if leg < 2 else -1, 2 ** generator.randrange(3)) for leg in range(count)]
        while sum(pluses, ZERO) != 0:
            pluses[generator.randrange(count)] *= fmpq(2) ** generator.choice((-1, 1))
            pluses = [x if unit / 16 <= abs(x) <= unit else x / abs(x) * unit / 4 for x in pluses]
        # A pentagon's chords are nearly confined to y = 0, and a box's to x = y = 0.
        scales = [[shrink if k in small and axis >= len(small) - 4 else 1 for axis in range(2)] for k in range(count)]
        xy = [[unit * s * generator.randint(-coarse, coarse) / (2 * coarse) for s in pair] for pair in scales]
        # The chord that gives way must leave the small ones small, and divide by a power of two only.
        sums = [abs(pluses[k - 1] + pluses[k]) for k in range(count)]
        free = [k for k, x in enumerate(sums) if x == 0 or (k not in small and x == dyadic(1, exponent2(x) - 1))]
        if not free:
            continue
        k = generator.choice(free)
        if sums[k] == 0:  # the step in x across the chord that gives way will be a divisor
            after = (k + 1) % count
            xy[after][0] = xy[k - 1][0] + unit * scales[after][0] / generator.choice((-4, -2, 2, 4))
        chords = [(plus, x, y) for plus, (x, y) in zip(accumulate(pluses, initial=ZERO), xy, strict=False)]
        momenta = closed_polygon(chords, legs, k)
        if momenta is None or largest(momenta) > 2 * energy:
            continue
        point = point_at(momenta, base.m2, base.scale2)
        reached = target.distance(point) if target else distance
        if not distance / 2 < reached < 2 * distance:
            exponent += 1 if reached < distance else -1
        elif all(map(is_double, chain(point.sij, *momenta))) and _is_generic(point, small if attempt < 10 else ()):
            return point
    return None


def _forward_point(
    legs: Sequence[fmpq], base: Point, energy: fmpq, target: Target, distance: fmpq, generator: random.Random
) -> Point | None:
    """No chord of a box is free to give way, so `2 -> 2` scattering has a construction of its own."""
    for _ in range(_DRAWS // 3):
        momenta = forward_momenta(legs, energy, distance, generator)
        if momenta is not None and largest(momenta) <= 2 * energy:
            point = point_at(momenta, base.m2, base.scale2)
            exact = all(map(is_double, chain(point.sij, *momenta)))
            if exact and distance / 2 < target.distance(point) < 2 * distance:
                return point
    return None


def _is_generic(point: Point, small: Sequence[int]) -> bool:
    """Whether no Gram determinant is zero, and no part of a small one is small too."""
    return all(
        gram.distance(point) > (fmpq(1, 10**5) if set(gram.lines) < set(small) else 0) for gram in grams_in(point)
    )
