"""A truncated series never claims a term that its operands do not fix."""

from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from hexprec.exact.series import TruncatedSeries

POLYNOMIALS = st.dictionaries(st.integers(-3, 6), st.integers(-5, 5).filter(bool).map(fmpq), min_size=1)


def product(a, b):
    found = {k: sum(x * b.get(k - i, 0) for i, x in a.items()) for k in range(-40, 80)}
    return {k: x for k, x in found.items() if x}


def agrees(series, exact):
    return dict(series.terms) == {k: x for k, x in exact.items() if k <= series.last}


@settings(max_examples=200)
@given(POLYNOMIALS, POLYNOMIALS, st.integers(-3, 6), st.integers(-3, 6), st.integers(1, 5))
def test_the_terms_through_the_last_power_are_those_of_the_whole(a, b, last_a, last_b, exponent):
    left, right = TruncatedSeries(a).through(last_a), TruncatedSeries(b).through(last_b)
    assert agrees(left.times(right), product(a, b))
    whole = a
    for _ in range(exponent - 1):
        whole = product(whole, a)
    assert agrees(left.power(exponent, 9), whole)
    if right.terms:
        quotient = TruncatedSeries(product(a, b)).through(last_a).over(right, 9)
        assert agrees(quotient, a) and quotient.last <= last_a - min(b)
    if left.terms and right.terms:  # and none is given away
        assert left.times(right).last == min(last_a + min(b), last_b + min(a))
