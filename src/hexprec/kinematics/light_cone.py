"""Builds exactly on-shell, exactly conserved momenta from freely chosen light-cone components.

The `+` and transverse components of the chords are free, and each leg's `p-` follows from its mass.
One condition is left, that the `p-` add up to zero. It fixes the transverse part of one chord.
"""

from collections.abc import Sequence

from flint import fmpq

from hexprec.exact.squares import two_squares
from hexprec.kinematics.vectors import Vector, add, momenta_of, scaled, square, total


def from_light_cone(plus: fmpq, x: fmpq, y: fmpq, mass2: fmpq) -> Vector:
    """The on-shell momentum with `E + pz = plus` and the transverse components x and y."""
    minus = (mass2 + x * x + y * y) / plus
    return (plus + minus) / 2, x, y, (plus - minus) / 2


def relative_transverse(whole: Vector, f: fmpq, m1: fmpq, m2: fmpq) -> tuple[fmpq, fmpq] | None:
    """A rational kT that splits `whole` into legs of squared masses m1 and m2, if one is easy to find.

    The first leg has `p+ = f whole+` and `pT = f wholeT + kT`, and `kT^2 = f (1-f) whole^2 - (1-f) m1 - f m2`.
    """
    return two_squares(f * (1 - f) * square(whole) - (1 - f) * m1 - f * m2)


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
