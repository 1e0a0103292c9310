"""What hexprec knows about each public library: its files, its normalisation and its limits."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

from flint import fmpq

from hexprec.exact.numbers import ZERO, parts
from hexprec.kinematics.point import Point
from hexprec.libraries.base import DOUBLE, QUADRUPLE
from hexprec.limits import MAX_LEGS, MAX_RANK


class Known(NamedTuple):
    title: str
    source: str
    """The driver, in this folder."""
    binaries: Mapping[int, tuple[str, ...]]
    """For each number of bits, the names that the library goes by, without `lib` and the suffix."""
    interface: str | None
    """The module or header file that the driver needs, as the compiler looks for it."""
    ranks: tuple[int, ...]
    """The highest rank for one leg, two legs, and so on."""
    normalization: str = "r-gamma"
    excludes: Callable[[Point], str | None] = lambda point: None
    """Any further limit that it documents."""


def _below_looptools_thresholds(point: Point) -> str | None:
    """Its manual, in "Accuracy": numbers count as equal within `diffeps`, whatever the units."""
    numbers = sorted({ZERO, *point.sij, *(parts(mass)[0] for mass in point.m2)})
    if any(b - a < fmpq(1, 10**12) for a, b in pairwise(numbers)):
        return "it takes numbers for equal, or for zero, that differ by less than 1e-12"
    return None


def _both(*names: str) -> dict[int, tuple[str, ...]]:
    return {DOUBLE: names, QUADRUPLE: names}


KNOWN = {
    "collier": Known(
        "COLLIER", "collier.F90", {DOUBLE: ("collier",)}, "collier.mod", (MAX_RANK,) * MAX_LEGS, "collier"
    ),
    "looptools": Known(
        "LoopTools",
        "looptools.F90",
        {DOUBLE: ("ooptools",), QUADRUPLE: ("ooptools-quad",)},
        None,
        (2, 3, 4, 5, 4),
        excludes=_below_looptools_thresholds,
    ),
    "oneloop": Known("OneLOop", "oneloop.F90", _both("avh_olo", "oneloop"), "avh_olo.mod", (4, 4, 0, 0)),
    "qcdloop": Known("QCDLoop", "qcdloop.cc", _both("qcdloop"), "qcdloop/qcdloop.h", (0, 0, 0, 0)),
}
