"""Other measures, against the closed forms of their factors and against values that FeynHelpers' manual prints."""

import mpmath
import pytest
from flint import fmpq
from mpmath import euler, exp, gamma, pi

from hexprec import Point, evaluate
from hexprec.balls.measures import NORMALIZATIONS, Measure
from hexprec.balls.value import Value
from hexprec.evaluation.laurent import series_of

FACTORS = {  # on r_Gamma times hexprec's value
    "r-gamma": lambda e: 1 / r_gamma(e),
    "collier": lambda e: 1 / gamma(1 + e),
    "msbar": lambda e: exp(euler * e),
    "none": lambda e: 1,
    "feyncalc": lambda e: pi**-e,
    "package-x": lambda e: (2 * pi) ** (2 * e) * pi**-e / (4 * pi * exp(-euler)) ** e,  # FeynHelpers' steps, undone
}


def r_gamma(e):
    return gamma(1 - e) ** 2 * gamma(1 + e) / gamma(1 - 2 * e)


def real(number):
    return mpmath.mpf(int(number.p)) / int(number.q)


@pytest.mark.parametrize("name", NORMALIZATIONS)
@pytest.mark.parametrize("radius", [fmpq(0), fmpq(1, 10**12)])
def test_a_converted_series_holds_the_true_one_in_a_narrow_ball(name, radius):
    series = {-2: Value(fmpq(1, 3), fmpq(-7), radius), 0: Value(fmpq(2), fmpq(0), radius)}
    converted = Measure(name).applied(series, 3, 40)
    with mpmath.workdps(60):
        top = [real(series[k].real + radius) + 1j * real(series[k].imag - radius) for k in (-2, 0)]
        true = mpmath.taylor(lambda e: FACTORS[name](e) * r_gamma(e) * (top[0] + top[1] * e**2), 0, 5)
        for power, term in enumerate(true, -2):
            value = converted.get(power, Value(*[fmpq(0)] * 3))
            miss = term - mpmath.mpc(real(value.real), real(value.imag))
            assert max(abs(miss.real), abs(miss.imag)) <= real(value.radius) + 1e-50 < 1e-9


def test_a_term_that_gets_nothing_from_deeper_poles_stays_exact():
    pole, finite = Value(fmpq(1, 3), fmpq(0), fmpq(0)), Value(fmpq(2), fmpq(0), fmpq(0))
    assert Measure("msbar").applied({-1: pole, 0: finite}, 0, 64) == {-1: pole, 0: finite}
    assert Measure("feyncalc").applied({-1: pole, 0: finite}, 0, 64)[-1] == pole


def test_feyncalc_gives_what_the_manual_of_feynhelpers_prints():
    def finite(point):
        value = Measure("feyncalc").applied(series_of(evaluate(point, digits=12).coefficients["0"]), 0, 64)[0]
        return complex(real(value.real), real(value.imag))

    assert finite(Point.from_invariants([], ["1/10"], mu2=20)) == pytest.approx(0.457637, abs=1e-6)
    assert 1j * float(pi) ** 2 * finite(Point.from_invariants([1], [0, 0])) == pytest.approx(-31.0063 + 2.74429j, 2e-6)
