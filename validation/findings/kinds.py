"""Each finding's explanation as a test: how to draw fresh points of its kind, and like ones that lack the cause."""

import random
from itertools import islice
from typing import NamedTuple

from builds import real_library

from hexprec import Point
from hexprec.sampling.hard.recipes import Sort, Space
from hexprec.sampling.hard.regions import drawn
from hexprec.sampling.hard.traits import has_real_momenta
from hexprec.scoring.reference import Reference

COUNT = 20


class Kind(NamedTuple):
    """`draw(generator, present)` gives a point with or without the cause. That may also lie in the rank or variant."""

    draw: object
    control_rank: int | None = None
    control_library: str | None = None


def recipe(legs, cause, otherwise=()):
    def draw(generator, present):
        case = {Sort.PLACES: 2, Sort.MU2: None, Sort.FACTOR: 1, **dict(cause if present else otherwise)}
        found = drawn(Space(legs, momenta=legs > 4), case, generator, 0)
        return found and found.point

    return Kind(draw)


def determinant(name, gap, legs=3):
    """A zero of the determinant of the first three lines, or a distance of about 10^-gap from it."""
    case = {name: (0, 1, 2), Sort[f"SOLVE_{name.name}"]: bool(gap) and legs == 3}
    return recipe(legs, case | {(Sort.GAP, name): gap}, case | {(Sort.GAP, name): 1})


def numbers(make, control_rank=None):
    """`make(x, present)` gives the invariants and the squared masses, where `x()` is a number from 1 to 9."""

    def draw(generator, present):
        return Point.from_invariants(*make(lambda: generator.randint(128, 1152) / 128, present))

    return Kind(draw, control_rank)


def with_widths(x, present):
    count = 1 + int(x()) % 3
    return [x() - (1j * x() / 64 if present and line < count else 0) for line in range(3)][::-1]


def light_line(x, present):
    shell = x()
    return [shell, -x(), shell], [x() * 2.0 ** (-42 if present else -10), shell, shell]


def massless_line(x, present):
    invariant = x()
    return [-x(), -x(), invariant], [invariant * (10 if present else 9), x(), 0]


def soft_bubble(x, present):
    shell = x()
    return [shell], [2.0**-30, shell][:: 1 if present else -1]


def in_units(x, present):
    unit = 2.0**50 if present else 1
    return [-x() * unit, -x() * unit, x() * unit], [x() * unit for _ in range(3)]


def heavy_box(x, present):
    return [0, 0, 0, 0, x(), -x()], [x() * 2.0 ** (24 if present else 4)] * 4


def threshold_box(x, present):
    mass2 = x()
    return [0, 0, 0, 0, mass2 * (4 if present else 4.125), -x()], [mass2] * 4


def at_rest(legs):
    count = legs * (legs - 1) // 2
    return numbers(lambda x, present: ([0 if present else -x() for _ in range(count)], [x() for _ in range(legs)]))


KINDS = {
    "collier-small-cayley": determinant(Sort.CAYLEY, 13),
    "collier-zero-cayley": determinant(Sort.CAYLEY, 0),
    "collier-tiny-width": numbers(
        lambda x, on: ([x(), -x(), -x()], [9 * x(), x(), x() * (1 - 1j * (2**-52 if on else 2**-10))])
    ),
    "collier-light-line": numbers(light_line),
    "collier-large-units": numbers(in_units),
    "collier-massless-line": numbers(massless_line),
    "collier-pentagon": determinant(Sort.CAYLEY, 12, legs=5),
    "collier-soft-derivative": numbers(soft_bubble),
    "looptools-complex-derivative": numbers(lambda x, on: ([36 + x() if on else x() / 4], [x() - 1j * x() / 64, x()])),
    "looptools-zero-gram": determinant(Sort.GRAM, 0),
    "looptools-small-gram": determinant(Sort.GRAM, 9),
    "looptools-zero-cayley": determinant(Sort.CAYLEY, 0),
    "looptools-one-width": numbers(lambda x, on: ([-4 - x(), -4 - x(), -4 - x()], with_widths(x, on))),
    "looptools-pentagon-pole": recipe(5, {})._replace(control_rank=2),
    "looptools-b-pentagon": recipe(5, {})._replace(control_library="looptools"),
    "looptools-quad": recipe(3, {}),
    "oneloop-b1111": numbers(lambda x, on: ([-x()], [9 * x(), x()][:: 1 if on else -1])),
    "oneloop-quad": recipe(2, {})._replace(control_rank=2),
    "oneloop-zero-gram": determinant(Sort.GRAM, 0),
    "oneloop-zero-cayley": determinant(Sort.CAYLEY, 0),
    "oneloop-zero-momenta": at_rest(3),
    "oneloop-small-momenta": numbers(lambda x, on: ([x() * 2.0 ** (-39 if on else -4), 0, 0], [x(), x(), x()])),
    "oneloop-heavy-lines": numbers(heavy_box),
    "qcdloop-light-lines": numbers(lambda x, on: ([9 * x()], [x() * 2.0 ** (-22 if on else -4) for _ in range(2)])),
    "qcdloop-zero-gram": determinant(Sort.GRAM, 0),
    "qcdloop-zero-cayley": determinant(Sort.CAYLEY, 0),
    "qcdloop-one-width": numbers(lambda x, on: ([-x(), -x(), 40 + x()], with_widths(x, on))),
    "qcdloop-zero-momenta": at_rest(4),
    "qcdloop-threshold": numbers(threshold_box),
    "qcdloop-heavy-lines": numbers(heavy_box),
}


def fresh_points(finding, present):
    """Seeded points with real momenta."""
    kind, generator = KINDS[finding["id"]], random.Random(1)
    points = (kind.draw(generator, present) for _ in range(1000 * COUNT))
    return (point for point in points if point and has_real_momenta(point))


def extent(finding, present):
    """How many of the fresh points fail."""
    kind = KINDS[finding["id"]]
    library = real_library(finding["library"] if present else kind.control_library or finding["library"])
    rank = finding["rank"] if present or kind.control_rank is None else kind.control_rank
    usable = (point for point in fresh_points(finding, present) if not library.declines(point, rank))
    verdicts = [library.verdict(Reference(point, 36), rank) for point in islice(usable, COUNT)]
    return {"failed": sum(verdict.fails(finding["min_digits"]) for verdict in verdicts), "tried": len(verdicts)}
