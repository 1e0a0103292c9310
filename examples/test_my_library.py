"""How a library's author tests with hexprec. The library here is a small reduction in double precision."""

import pytest
from hypothesis import given, settings

from hexprec.looptools import B0, C0
from hexprec.testing import assert_digits, generic_points, near_singular_points


def my_c1(p1, p2, p3, m0, m1, m2):
    """The coefficient C1 by Passarino and Veltman's reduction."""
    c0, b01, b02, b12 = map(complex, (C0(p1, p2, p3, m0, m1, m2), B0(p1, m0, m1), B0(p3, m0, m2), B0(p2, m1, m2)))
    r1, r2 = b02 - b12 - (p1 - m1 + m0) * c0, b01 - b12 - (p3 - m2 + m0) * c0
    product = (p1 + p3 - p2) / 2
    gram = p1 * p3 - product**2
    return (p3 * r1 - product * r2) / (2 * gram) if gram else float("nan")


def check(point):
    arguments = [float(x) for x in (*point.invariants, *point.masses2)]
    assert_digits(point, 8, coefficients={"1": my_c1(*arguments)})


@settings(deadline=None)
@given(generic_points(legs=3).filter(lambda point: point.gram_determinant != 0))
def test_generic_points(point):
    check(point)


@pytest.mark.xfail(raises=AssertionError, strict=True, reason="my_c1 divides by the Gram determinant")
@settings(max_examples=100, deadline=None)
@given(near_singular_points(legs=3, near="triangle", max_decades=8, exact=False))
def test_small_gram_determinants(point):
    check(point)
