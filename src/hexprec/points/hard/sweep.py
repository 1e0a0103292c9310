"""Draws points from the cases of the regions, and sweeps through them all."""

import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from hexprec.exact.numbers import log10, size
from hexprec.kinematics.floats import rounded_point, same_shells
from hexprec.kinematics.landau import may_diverge
from hexprec.kinematics.point import Point
from hexprec.points.hard.choices import Choices, Recipe
from hexprec.points.hard.recipes import Space
from hexprec.points.hard.regions import Region, regions

_ATTEMPTS = 25
_DECADES = 280


class Built(NamedTuple):
    """A point with the choices that made it."""

    point: Point
    choices: Choices


def built(space: Space, choices: Choices) -> Built | None:
    """The point of these choices, unless there is none or the integral may be infinite there.

    Up to four legs the invariants must be doubles. Beyond, rounding them must not change the kind of the point.
    """
    point = space.point(choices)
    if point is None or _is_extreme(point):
        return None
    rounded = rounded_point(point, 53)
    if rounded != replace(point, momenta=None) and (point.legs < 5 or not same_shells(rounded, point)):
        return None
    return None if may_diverge(point) or (point.vectors and may_diverge(rounded)) else Built(point, choices)


def _is_extreme(point: Point) -> bool:
    """Whether a product of N entries, as any library forms for a determinant, may leave the range of doubles."""
    return any(point.legs * abs(log10(size(x))) > _DECADES for x in (*point.sij, *point.m2) if x != 0)


def drawn(space: Space, case: Recipe, generator: random.Random, wildness: float) -> Built | None:
    """A point of one case, with the other choices drawn, if a few attempts find one."""
    attempts = (built(space, Choices(case, generator, wildness)) for _ in range(_ATTEMPTS))
    return next(filter(None, attempts), None)


def sweep(space: Space, generator: random.Random) -> Iterator[Built | None]:
    """Takes the regions in turn, without end. No case comes again before all of its region have come.

    The first time, a case is special in as few other ways as its region allows. Later it meets other regions at random.
    """

    def points(region: Region) -> Iterator[Built | None]:
        octave = generator.randrange(3)
        for lap in count():
            exactly: Recipe = {} if lap or space.legs > 4 else {"momenta": False}  # momenta cannot serve every case
            for case in generator.sample(region.cases, len(region.cases)):
                wildness = generator.choice(region.wildness) if lap else region.wildness[0]
                yield drawn(space, {"octave": (octave + lap) % 3, **exactly, **case}, generator, wildness)

    streams = [stream for region in regions(space.legs).values() for stream in [points(region)] * region.turns]
    while True:
        yield from map(next, generator.sample(streams, len(streams)))
