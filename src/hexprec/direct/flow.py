"""Carries `M_S(z) = integral of (F + z)^-(s + eps)` from infinity to z = 0, for all faces at once.

The path in z: a ray in the lower half-plane, which supplies the i0, cut into Taylor steps and annuli.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from flint import acb, acb_poly, arb, fmpq

from hexprec.balls.value import flint_precision
from hexprec.direct.annulus import Annulus
from hexprec.direct.infinity import far_values
from hexprec.direct.simplex import Face, ball
from hexprec.direct.steps import Stepper
from hexprec.direct.system import Chain
from hexprec.exact.numbers import Scalar

_START = 4
"""The ray starts at `|z| = 4 max |F|`, where the series in 1/z gains two bits a term."""
_MARGIN = 4
"""The factor by which an annulus keeps clear of singular points, so that its series gain two bits a term."""
_SHORTEST_GAP = 5
"""An annulus pays only if it saves this many halvings of `|z|`."""


class Leg(NamedTuple):
    """A Taylor step between two exact points, or an annulus if `end = start * shrink`."""

    start: acb
    end: acb
    shrink: arb | None = None


def plan(singular_points: Iterable[Scalar]) -> list[Leg]:
    """The legs from `|z| >= 4` to 0. A Taylor step goes half the way to the nearest singular point."""
    with flint_precision(40):
        singular = [ball(point).mid() for point in singular_points]
        return list(_legs(_first_point(singular), singular))


def _first_point(singular: list[acb]) -> acb:
    """The start of the ray that keeps the largest angle to the singular points."""
    angles = [float(point.arg().mid()) for point in singular if not point.is_zero()]
    rays = [-math.pi * (0.5 + sign * k / 64) for k in range(21) for sign in (1, -1)]
    ray = max(rays, key=lambda ray: min((abs(math.remainder(ray - angle, math.tau)) for angle in angles), default=0))
    return (acb(math.cos(ray), math.sin(ray)) * (_START + 2**-10)).mid()


def _legs(z: acb, singular: list[acb]) -> Iterator[Leg]:
    moduli = [abs(point).mid() for point in singular]
    while not z.is_zero():
        radius = abs(z).mid()
        inner = max((modulus for modulus in moduli if modulus < radius), default=None)
        shrink = None
        if inner is not None and not any(radius <= modulus < _MARGIN * radius for modulus in moduli):
            halvings = math.inf if inner.is_zero() else float((radius / (_MARGIN * inner)).log_base(2).mid())
            if halvings >= _SHORTEST_GAP:
                shrink = arb() if inner.is_zero() else arb((1, -int(halvings)))
        if shrink is None:
            fraction = (min((abs(point - z).mid() for point in singular), default=2 * radius) / (2 * radius)).mid()
            end = (z * (1 - fraction)).mid() if fraction < 1 else acb()
        else:
            end = z * shrink
        yield Leg(z, end, shrink)
        z = end


def masters(chain: Chain, s: fmpq, orders: Mapping[Face, int], tolerance: arb) -> dict[Face, acb_poly]:
    """Balls that hold the series in eps of `M_S(0)`, for faces with `c != 0` and for `s <= 1/2`.

    Each series in z is cut where its terms fall below the tolerance. The balls are right for any tolerance.
    """
    legs = plan(chain.singular_points(s))
    system, values = far_values(chain, s, legs[0].start, tolerance)
    stepper = Stepper(system, tolerance)
    for start, end, shrink in legs:
        if shrink is None:
            values = stepper.step(start, end, values)
        else:
            values = Annulus(system, start, shrink, tolerance).cross(values)
    balls = [polynomial[0] for polynomial in system.known] + [estimate.ball() for estimate in values]
    return {
        face: acb_poly([balls[system.places[chain.places[face], j]] for j in range(order + 1)])
        for face, order in orders.items()
    }
