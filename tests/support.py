"""Points and comparisons that several test files use."""

import gc
import tracemalloc
from contextlib import contextmanager

import mpmath
from hypothesis import assume
from hypothesis import strategies as st

from hexprec import Point, expression
from hexprec.kinematics.landau import may_diverge
from hexprec.kinematics.point import invariant_pairs

MOMENTA = [[5, 1, 0, 2], [3, -2, 1, 0], [-4, 1, 3, 1], [-9, 2, -1, 1], [2, 0, 1, -3], [7, 1, -2, 2], [1, 3, 1, 1]]
MASSES = [1, 2, 3, 5, 7, 4, 6, 9]


def generic(legs, masses=None):
    return Point.from_momenta(MOMENTA[: legs - 1], masses or MASSES[:legs])


def by_invariants(point, mu2=None):
    return Point.from_invariants(point.invariants, point.masses2, mu2 or point.mu2)


def assert_close(actual, expected, digits, floor=0):
    """Two numbers, or two Laurent series term by term, agree to `digits` digits of the largest term or of `floor`."""
    if not hasattr(expected, "keys"):
        actual, expected = {0: actual}, {0: expected}
    with mpmath.workdps(digits + 20):
        scale = max([floor, *(abs(mpmath.mpmathify(value)) for value in expected.values())])
        for power, value in expected.items():
            assert abs(actual[power] - mpmath.mpmathify(value)) <= scale * mpmath.mpf(10) ** -digits, (
                power,
                actual,
                value,
            )


@st.composite
def degenerate_points(draw, legs, masses=(0, 1, 4, 2, -1, "1-1j", "2-0.5j")):
    """Small whole invariants and masses, among which zero determinants, thresholds and infrared poles are common."""
    count = draw(legs)
    entries = st.sampled_from([0, 1, 4, -2, 9, 7, -3, 10**8])
    masses2 = [draw(st.sampled_from(masses)) for _ in range(count)]
    point = Point.from_invariants([draw(entries) for _ in invariant_pairs(count)], masses2)
    assume(not may_diverge(point))
    return point


@contextmanager
def watching_memory():
    """A function that passes items on, and the list in which it notes the live bytes at every twentieth.

    Only a full collection empties Python's own lists of freed objects, which would count for up to a megabyte.
    """
    held = []

    def watched(items):
        for k, item in enumerate(items):
            if k % 20 == 19:
                gc.collect()
                held.append(tracemalloc.get_traced_memory()[0])
            yield item

    gc.freeze()
    tracemalloc.start()
    try:
        yield watched, held
    finally:
        tracemalloc.stop()
        gc.unfreeze()


def read_back(formula, mu2=1, normalization="r-gamma", notation="text"):
    """The printed formula. A reduction or a closed form itself takes its values from the original expression."""
    return expression(formula.format(notation), mu2, normalization)
