"""On-shell points whose momenta and invariants are all exactly doubles.

Each leg's `p+` is a power of two, so that dividing by it keeps a number's few binary digits few.

Nearly forward or backward `2 -> 2` scattering in few binary digits, where a box has a small Gram determinant.

Which dyadic momenta exist is a question of number theory, so there are two constructions, and masses that defeat both.
"""

import random
from collections.abc import Sequence
from itertools import chain

from flint import fmpq, fmpz

from hexprec.errors import InputError
from hexprec.exact import numbers
from hexprec.exact.numbers import (
    ONE,
    ZERO,
    as_rational,
    dyadic,
    exponent2,
    rational_parts,
    square_root,
    to_bits,
    two_squares,
)
from hexprec.exact.text import to_text
from hexprec.kinematics.determinants import Target, grams_in
from hexprec.kinematics.mass_shell import closed_polygon, from_light_cone, light_cone_chords
from hexprec.kinematics.point import Point, point_at
from hexprec.kinematics.vectors import Vector, add, largest, scaled, total

_DRAWS = 300


def is_double(number: fmpq) -> bool:
    return number == 0 or (abs(exponent2(number)) < 1000 and to_bits(number, 53) == number)


def require_doubles(legs: Sequence[fmpq], base: Point) -> None:
    """Refuse masses that no double holds. A leg's mass must leave room for the momenta's digits too."""
    for name, values, bits in ("leg_masses2", legs, 32), ("masses2", base.m2, 53), ("mu2", [base.scale2], 53):
        for part in (part for value in values for part in rational_parts(value) if part != 0):
            if not is_double(part) or to_bits(part, bits) != part:
                short = to_text(numbers.rounded(part, dyadic(1, exponent2(part) - 18)))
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
        raise InputError(
            "With doubles, only the Gram determinant of a pentagon or a box can be made small. "
            "For another determinant, leave out doubles to get rational momenta."
        )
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
        momenta = closed_polygon(light_cone_chords(pluses, xy), legs, k)
        if momenta is None or largest(momenta) > 2 * energy:
            continue
        point = point_at(momenta, base.m2, base.scale2)
        reached = target.distance(point) if target else distance
        if not distance / 2 < reached < 2 * distance:
            exponent += 1 if reached < distance else -1
        elif all(map(is_double, chain(map(as_rational, point.sij), *momenta))) and _is_generic(
            point, small if attempt < 10 else ()
        ):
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
            exact = all(map(is_double, chain(map(as_rational, point.sij), *momenta)))
            if exact and distance / 2 < target.distance(point) < 2 * distance:
                return point
    return None


def _is_generic(point: Point, small: Sequence[int]) -> bool:
    """Whether no Gram determinant is zero, and no part of a small one is small too."""
    least = {gram: fmpq(1, 10**5) if set(gram.lines) < set(small) else 0 for gram in grams_in(point)}
    return all(gram.distance(point) > distance for gram, distance in least.items())


def forward_momenta(
    masses2: Sequence[fmpq], energy: fmpq, distance: fmpq, generator: random.Random
) -> list[Vector] | None:
    """One attempt at momenta with about this energy and this relative Gram determinant."""
    order = [k for pair in generator.sample([[0, 1], [2, 3]], 2) for k in generator.sample(pair, 2)]
    construction = generator.choice((_from_lattice, _from_lattice, _from_shear))
    distance *= fmpq(generator.randint(60, 170), 100)
    found = construction([masses2[k] for k in order], energy, distance, generator)
    if found is None:
        return None
    first, second, third = found
    placed = dict(zip(order, (first, second, third, add(add(first, second), third, -1)), strict=True))
    return [scaled(placed[leg], 1 if leg < 2 else -1) for leg in range(4)]


def _from_shear(masses2: Sequence[fmpq], energy: fmpq, distance: fmpq, generator: random.Random) -> list[Vector] | None:
    """For elastic scattering, and for pairs of equal masses. Legs 1 and 3 share a `p+`, and so do legs 2 and 4."""
    m1, m2, m3, m4 = masses2
    elastic = (m1, m2) == (m3, m4) and m2 > 0
    if not elastic and not (m1 == m2 != m3 == m4):
        return None
    plus = _near(energy, 1, generator)
    small = _near(abs(m2 if elastic else m1 - m3) / energy, 1, generator)

    def momenta(h: fmpq) -> list[Vector]:
        if elastic:
            places = (plus, (plus + small) * h, ZERO), (small, ZERO, ZERO), (plus, (plus - small) * h, ZERO)
        else:
            x = ((m1 - m3) / small - small) / 2
            places = (plus, x, plus * h), (plus, -x, ZERO), (plus, x + small, plus * h)
        return [from_light_cone(*place, mass2) for place, mass2 in zip(places, masses2, strict=False)]

    probe = dyadic(1, -40)  # the determinant goes with h^2
    first, second, third = momenta(probe)
    legs = [first, second, scaled(third, -1)]
    reached = Target((0, 1, 2, 3)).distance(point_at([*legs, scaled(total(legs), -1)], [ZERO] * 4, ONE))
    return momenta(probe * square_root(distance / reached, generator.randint(1, 4))) if reached else None


def _from_lattice(
    masses2: Sequence[fmpq], energy: fmpq, distance: fmpq, generator: random.Random
) -> list[Vector] | None:
    """Legs 1 and 2 lie on the z axis, and their sum has the light-cone components `W+` and `W-`.

    Leg 3 has the components a and b. Legs 3 and 4 are on shell if `a W- + b W+ = W+ W- + m3^2 - m4^2`, whose
    dyadic solutions form a lattice, and if `pT^2 = a b - m3^2`, which must be a sum of two squares.
    """
    m1, m2, m3, m4 = masses2
    plus, minus = (_divisor(mass2, energy, generator) for mass2 in (m1, m2))
    w_plus, w_minus = plus + m2 / minus, minus + m1 / plus
    s = w_plus * w_minus
    c, kallen = s + m3 - m4, (plus * minus - m1 * m2 / (plus * minus)) ** 2
    if min(w_plus, w_minus, c, 2 * s - c, kallen) <= 0:
        return None
    transverse2 = distance * s**3 / (2 * kallen)
    if (discriminant := c * c - 4 * s * (m3 + transverse2)) <= 0:
        return None
    goal = (c + square_root(discriminant, 120)) / (2 * w_minus)
    a = _on_lattice(goal, transverse2 / w_minus * dyadic(1, -generator.randint(-1, 6)), w_minus, w_plus, c)
    b = (c - (a or ZERO) * w_minus) / w_plus
    if a is None or (transverse := two_squares(a * b - m3)) is None:
        return None
    x, y = (part * generator.choice((1, -1)) for part in generator.sample(transverse, 2))
    return [_vector(plus, m1 / plus, ZERO, ZERO), _vector(m2 / minus, minus, ZERO, ZERO), _vector(a, b, x, y)]


def _vector(plus: fmpq, minus: fmpq, x: fmpq, y: fmpq) -> Vector:
    return (plus + minus) / 2, x, y, (plus - minus) / 2


def _odd(number: fmpq) -> fmpz:
    """The odd factor of a dyadic number other than zero."""
    return number.p // (number.p & -number.p)


def _divisor(mass2: fmpq, energy: fmpq, generator: random.Random) -> fmpq:
    """A number of about this energy, by which the squared mass divides into a dyadic number."""
    odds = [n for n in range(1, 32, 2) if mass2.p % n == 0] if mass2 else range(1, 2 ** generator.choice((4, 4, 16)), 2)
    return _near(energy, generator.choice(odds), generator)


def _near(size: fmpq, odd: int, generator: random.Random) -> fmpq:
    """`odd` times a power of two, of about this size."""
    return dyadic(odd, round(numbers.log10(size / odd) / numbers.log10(fmpq(2)) + generator.uniform(-0.7, 0.3)))


def _on_lattice(goal: fmpq, spacing: fmpq, u: fmpq, v: fmpq, c: fmpq) -> fmpq | None:
    """A dyadic a within about `spacing` of the goal for which `(c - a u) / v` is dyadic too, if there is one."""
    common = _odd(u).gcd(_odd(v))
    if _odd(c) % common:
        return None
    modulus = _odd(v) // common
    step = dyadic(1, exponent2(spacing / modulus))
    ratio = c / (u * step)  # a / step is congruent to it
    residue = ratio.p * pow(int(ratio.q), -1, int(modulus)) % modulus
    return step * (residue + modulus * numbers.nearest((goal / step - residue) / modulus))
