"""Rational momenta that are exactly on shell and exactly conserved, near approximate ones.

In light-cone coordinates `p^2 = p+ p- - pT^2` is linear in `p-`, so one leg at a time is easy.
The last two legs must share a given total, which is a quadratic condition.

`closed_polygon` builds such momenta from freely chosen light-cone components instead. The `+` and transverse
components of the chords are free, and each leg's `p-` follows from its mass. One condition is left, that the `p-`
add up to zero. It fixes the transverse part of one chord.
"""

import random
from collections.abc import Sequence
from itertools import accumulate, combinations, permutations

from flint import fmpq

from hexprec.exact.numbers import ZERO, dyadic, exponent2, rounded, square_root, two_squares
from hexprec.kinematics.vectors import Vector, add, dot, largest, momenta_of, scaled, square, total

_LONGEST_MOVE, _LEAST_SLOPE = dyadic(1, -46), fmpq(1, 256)
_ROUNDS = 40
_TRIALS_A_ROUND = 400


def nearby_on_shell(momenta: Sequence[Vector], masses2: Sequence[fmpq], step: fmpq) -> list[Vector] | None:
    """Conserved momenta with these squares near the given ones, resolved to about `step`; None if none is found."""
    step = dyadic(1, exponent2(step))
    if len(momenta) <= 2:
        first = _on_shell(momenta[0], masses2[0])
        return [first, scaled(first, -1)] if len(momenta) == 2 and square(first) == masses2[0] == masses2[1] else None
    return _along_a_beam(momenta, masses2) or _rescaling_a_leg(momenta, masses2) or _all_massive(momenta, masses2, step)


def _along_a_beam(momenta: Sequence[Vector], masses2: Sequence[fmpq]) -> list[Vector] | None:
    """Move every leg along one that is exactly lightlike, which takes up the sum of the moves and stays so.

    Each leg then brings just one short denominator, its product with that direction. But the moves are longer
    than they need be, so this serves only for momenta as precise as doubles, where they stay near the rounding.
    """
    misses, choices = [mass - square(p) for p, mass in zip(momenta, masses2, strict=True)], []
    for a, beam in enumerate(momenta):
        if masses2[a] == misses[a] == 0 and beam[0] != 0:
            n = scaled(beam, 1 / beam[0])
            slopes = {leg: dot(n, p) for leg, p in enumerate(momenta) if misses[leg]}
            if all(abs(slope) > _LEAST_SLOPE * largest([momenta[leg]]) for leg, slope in slopes.items()):
                moves = {leg: misses[leg] / (2 * slope) for leg, slope in slopes.items()}
                moves[a] = -sum(moves.values(), ZERO)
                choices.append((max(map(abs, moves.values())), a, n, moves))
    if not choices:
        return None
    longest, a, n, moves = min(choices)
    if longest > _LONGEST_MOVE * largest(momenta) or abs(moves[a]) > _LONGEST_MOVE * abs(momenta[a][0]) / _LEAST_SLOPE:
        return None
    legs = [add(p, n, moves[leg]) if leg in moves else p for leg, p in enumerate(momenta)]
    return None if any(total(legs)) else legs


def _rescaling_a_leg(momenta: Sequence[Vector], masses2: Sequence[fmpq]) -> list[Vector] | None:
    """Rescale a massless leg a until a leg b is on shell too, which is linear. The shortest move wins."""
    legs = [_on_shell(p, mass) for p, mass in zip(momenta, masses2, strict=True)]
    excess, candidates = total(legs), []
    moves = [largest([add(p, q, -1)]) for p, q in zip(legs, momenta, strict=True)]
    missed = {leg for leg, p in enumerate(legs) if square(p) != masses2[leg]}
    for a, b in permutations(range(len(momenta)), 2):
        if masses2[a] == 0 and missed <= {b}:
            rest = add(add(legs[a], legs[b]), excess, -1)
            if slope := dot(rest, legs[a]):
                first = scaled(legs[a], (square(rest) - masses2[b]) / (2 * slope))
                pair = {a: first, b: add(rest, first, -1)}
                move = largest(add(p, momenta[leg], -1) for leg, p in pair.items())
                candidates.append((max([move, *(x for leg, x in enumerate(moves) if leg not in pair)]), pair))
    if not candidates:
        return None
    _, pair = min(candidates, key=lambda candidate: candidate[0])
    return [pair.get(leg, p) for leg, p in enumerate(legs)]


def _remainder(legs: Sequence[Vector], a: int, b: int) -> Vector:
    """The total that conservation leaves for legs a and b."""
    return scaled(total(p for leg, p in enumerate(legs) if leg not in (a, b)), -1)


def _on_shell(momentum: Vector, mass2: fmpq) -> Vector:
    """The momentum moved onto its shell along the lightlike direction that needs the shortest move."""
    axes = [tuple(fmpq(sign if k == axis else int(k == 0)) for k in range(4)) for axis in (1, 2, 3) for sign in (1, -1)]
    direction = max(axes, key=lambda n: abs(dot(n, momentum)))
    if not any(momentum):
        return momentum
    return add(momentum, direction, (mass2 - square(momentum)) / (2 * dot(direction, momentum)))


def _rules_out_rationals(masses2: Sequence[fmpq]) -> bool:
    """Whether three legs have no rational momenta, for the reason that 7 is no sum of three rational squares.

    If their Gram determinant is a 2-adic square, their plane has the form `-x^2 - y^2` over the 2-adic numbers,
    which takes no value whose odd part is 1 modulo 4.
    """

    def odd_part(number: fmpq) -> tuple[int, int]:
        whole = int(number.p * number.q)
        twos = (whole & -whole).bit_length() - 1
        return whole >> twos, twos

    a, b, c = masses2
    if not (gram := 4 * a * b - (c - a - b) ** 2):
        return False
    odd, twos = odd_part(gram)
    return odd % 8 == 1 and twos % 2 == 0 and a != 0 and odd_part(a)[0] % 4 == 1


def _all_massive(momenta: Sequence[Vector], masses2: Sequence[fmpq], step: fmpq) -> list[Vector] | None:
    """Jitter the other legs until the best-conditioned pair can be split rationally."""

    def opening(choice: tuple[int, int, int]) -> fmpq:
        (a, b, turn) = choice
        p, q = _turned(momenta[a], turn), _turned(momenta[b], turn)
        u, v = p[0] + p[3], q[0] + q[3]
        return min(abs(u), abs(v), abs(u + v)) * max(abs(v * p[k] - u * q[k]) for k in (1, 2))

    a, b, turn = max(((a, b, t) for a, b in combinations(range(len(momenta)), 2) for t in range(6)), key=opening)
    if opening((a, b, turn)) == 0 or (len(momenta) == 3 and _rules_out_rationals(masses2)):
        return None
    generator = random.Random(0)
    turned = [_turned(p, turn) for p in momenta]
    for _ in range(_ROUNDS):
        jittered = [tuple(rounded(x, step) + step * generator.randrange(-2, 3) for x in p) for p in turned]
        legs = [_on_shell(p, mass) for p, mass in zip(jittered, masses2, strict=True)]
        rest = _remainder(legs, a, b)
        part = _split(rest, masses2[a], masses2[b], turned[a], step / largest(momenta), generator)
        if part is not None:
            legs[a], legs[b] = part, add(rest, part, -1)
            return [_turned(p, turn, back=True) for p in legs]
    return None


def _turned(p: Vector, turn: int, back: bool = False) -> Vector:
    """The vector with one of the six spatial directions taken as the z axis."""
    signed = [x if turn < 3 else -x for x in p[1:]]
    shift = (-turn if back else turn) % 3
    return (p[0], *signed[shift:], *signed[:shift])


def _split(whole: Vector, m1: fmpq, m2: fmpq, near: Vector, step: fmpq, generator: random.Random) -> Vector | None:
    """A p near `near` with `p^2 = m1` and `(whole - p)^2 = m2`.

    Fractions f of `whole+` are tried until a rational kT exists, which is then rotated into place.
    """
    plus, s = whole[0] + whole[3], square(whole)
    if plus == 0:
        return None
    wanted = (near[0] + near[3]) / plus
    for _ in range(_TRIALS_A_ROUND):
        # A numerator that holds the denominator of s keeps that number, too large to factor, out of kT^2.
        base = (1 / step).ceil()
        grid = fmpq(s.q, m1.q * m2.q * (s.q * base + generator.randrange(int(base))))
        f = rounded(wanted, grid)
        pair = relative_transverse(whole, f, m1, m2)
        if pair is not None and f != 0:
            x, y = _rotated_towards(pair, (near[1] - f * whole[1], near[2] - f * whole[2]), step)
            return from_light_cone(f * plus, f * whole[1] + x, f * whole[2] + y, m1)
    return None


def _rotated_towards(pair: tuple[fmpq, fmpq], target: tuple[fmpq, fmpq], step: fmpq) -> tuple[fmpq, fmpq]:
    """A plane vector turned to nearly the direction of `target`, by a reflection in their bisector."""
    (x, y), (u, v) = pair, target
    if x * u + y * v < 0:
        x, y = -x, -y
    bits = 4 - exponent2(step)
    length = square_root(x * x + y * y, bits)
    stretch = square_root(u * u + v * v, bits)
    if length == 0 or stretch == 0:
        return x, y
    grid = dyadic(1, -bits)
    a, b = rounded(x / length + u / stretch, grid), rounded(y / length + v / stretch, grid)
    factor = 2 * (a * x + b * y) / (a * a + b * b)
    return factor * a - x, factor * b - y


def from_light_cone(plus: fmpq, x: fmpq, y: fmpq, mass2: fmpq) -> Vector:
    """The on-shell momentum with `E + pz = plus` and the transverse components x and y."""
    minus = (mass2 + x * x + y * y) / plus
    return (plus + minus) / 2, x, y, (plus - minus) / 2


def relative_transverse(whole: Vector, f: fmpq, m1: fmpq, m2: fmpq) -> tuple[fmpq, fmpq] | None:
    """A rational kT that splits `whole` into legs of squared masses m1 and m2, if one is easy to find.

    The first leg has `p+ = f whole+` and `pT = f wholeT + kT`, and `kT^2 = f (1-f) whole^2 - (1-f) m1 - f m2`.
    """
    return two_squares(f * (1 - f) * square(whole) - (1 - f) * m1 - f * m2)


def light_cone_chords(pluses: Sequence[fmpq], places: Sequence[Sequence[fmpq]]) -> list[Vector]:
    """Each chord's `(+, x, y)`, from the legs' `p+` and the chords' transverse places."""
    return [(plus, x, y) for plus, (x, y) in zip(accumulate(pluses, initial=ZERO), places, strict=False)]


def closed_polygon(chords: Sequence[Vector], masses2: Sequence[fmpq], k: int) -> list[Vector] | None:
    """Momenta from the chords' `(+, x, y)`, of which chord k gives way. No leg may have `p+ = 0`.

    If the two legs at chord k have opposite `p+`, the condition is linear in its x, which alone changes.
    """
    legs = [from_light_cone(plus, x, y, mass2) for (plus, x, y), mass2 in zip(momenta_of(chords), masses2, strict=True)]
    a, b = (k - 1) % len(legs), k
    whole = scaled(total(p for leg, p in enumerate(legs) if leg not in (a, b)), -1)
    plus, (_, x, y, _) = legs[a][0] + legs[a][3], legs[a]
    if whole[0] + whole[3] == 0:
        if whole[1] == 0:
            return None
        x += (masses2[b] - square(add(whole, legs[a], -1))) / (2 * whole[1])
    else:
        f = plus / (whole[0] + whole[3])
        relative = relative_transverse(whole, f, masses2[a], masses2[b])
        if relative is None:
            return None
        x, y = f * whole[1] + relative[0], f * whole[2] + relative[1]
    legs[a] = from_light_cone(plus, x, y, masses2[a])
    legs[b] = add(whole, legs[a], -1)
    return legs
