"""The path in z: a ray in the lower half-plane, which supplies the i0, cut into Taylor steps."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from flint import acb, arb

from hexprec.direct.simplex import Equation, ball
from hexprec.results.precision import flint_precision

START = 4
"""The ray starts at `|z| = 4 max |F|`, where the series in 1/z gains two bits a term."""


class Path(NamedTuple):
    points: list[acb]
    last_gain: float
    """The bits that each term of the series at 0 gains at the last point."""
    singular_origin: bool
    log_range: float
    """The natural logarithm of the range of scales that the path crosses."""


def plan(equations: Iterable[Equation]) -> Path:
    """Steps of half the distance to the nearest singular point `-c/(2B)`, until the series at 0 takes over."""
    exact = {-equation.c / (2 * equation.B) for equation in equations if equation.B != 0}
    singular_origin = any(point == 0 for point in exact)
    with flint_precision(40):
        singular = [ball(point).mid() for point in exact]
        nearest = min((abs(point).mid() for point in singular if not point.is_zero()), default=arb(START))
        angles = [float(point.arg().mid()) for point in singular if not point.is_zero()]
        rays = [-math.pi * (0.5 + sign * k / 64) for k in range(21) for sign in (1, -1)]
        ray = max(
            rays, key=lambda ray: min((abs(math.remainder(ray - angle, math.tau)) for angle in angles), default=0)
        )
        direction = acb(math.cos(ray), math.sin(ray))
        end = (nearest / (4 if singular_origin else 2)).mid()
        radius, points = arb(START), [(direction * START).mid()]
        while radius > end:
            reach = min(abs(point - points[-1]).mid() for point in singular)
            step = min((reach / 2).mid(), (radius - end).mid())
            radius = (radius - step).mid() if step < (radius - end).mid() else end
            points.append((direction * radius).mid())
        return Path(points, float((nearest / radius).log_base(2)), singular_origin, float((START / radius).log()))
