"""The error bounds of the direct method, where they matter: with few bits, and with series cut short."""

import math
from functools import cache

import pytest
from flint import acb, arb, ctx, fmpq

from hexprec import Point, evaluate
from hexprec.direct import infinity, integrals, steps
from hexprec.direct.annulus import Annulus
from hexprec.direct.flow import masters, plan
from hexprec.direct.infinity import far_values, mean_powers
from hexprec.direct.simplex import Simplex
from hexprec.direct.steps import Stepper
from hexprec.direct.system import Approximation, Chain
from hexprec.integrand.tensors import structures

POINTS = {
    "tadpole": ([], [1]),
    "bubble above its threshold": ([11], [1, 3]),
    "bubble with a light line": ([-1], [1, "1e-9"]),
    "triangle with widths": ([7, -2, 3], ["1-0.5j", 2, "0.1-1j"]),
    "triangle with a small Gram determinant": ([1, 1, "4.001"], [3, 2, 3]),
    "triangle near a Cayley zero": (["1.000000001", -3, 2], [1, 4, 3]),
    "soft triangle": ([1, 7, 2], [0, 1, 2]),
    "massless triangle with a light leg": (["1e-8", 3, -2], [0, 0, 0]),
    "massless box": ([0, 0, 0, 0, 5, -2], [0, 0, 0, 0]),
    "box with three scales": ([0, "1e-7", 0, 3, 5, -2], [0, 0, "1e-14", 1]),
}
LEVELS = [fmpq(0), fmpq(-2), fmpq(1, 2), fmpq(-1, 3)]
FINE = arb(2) ** -80


@pytest.fixture(autouse=True)
def _precision():
    with ctx.workprec(140):
        yield


def point_named(name):
    return Point.from_invariants(*POINTS[name])


@cache
def reduced(name, rank):
    return evaluate(point_named(name), rank, 30, certify=True).coefficients


def coefficients(point, rank, bits):
    """Davydychev's coefficients at a working precision that no loop raises."""
    wanted = {
        structure.name: (
            (-1) ** (point.legs + rank) * fmpq(-1, 2) ** structure.metrics,
            tuple(structure.chords.count(line) for line in range(point.legs)),
            -structure.metrics,
        )
        for structure in structures(point.legs, rank)
    }
    return integrals.moments(point, fmpq(point.legs - 2), wanted, 0, bits)


def compared(name, rank, bits):
    """The direct method's largest error, as a part of its own bound, and that bound as a part of the largest value."""
    exact, got = reduced(name, rank), coefficients(point_named(name), rank, bits)
    errors, radii = [], []
    for key, laurent in exact.items():
        for power in (0, -1, -2):
            if power not in got[key]:
                assert laurent.ball(power).contains(0)
            elif (value := got[key][power]).radius:
                miss = laurent.ball(power) - acb(value.real, value.imag)
                errors.append(float(miss.real.abs_lower().max(miss.imag.abs_lower()) / value.radius))
                radii.append(float(value.radius))
            else:
                assert laurent.ball(power).contains(acb(value.real, value.imag))
    return max(errors), max(radii) / max(abs(complex(x)) for laurent in exact.values() for x in laurent.values())


@pytest.mark.parametrize("name", POINTS)
@pytest.mark.parametrize("bits", [8, 24, 60])
def test_at_low_precision_a_narrow_ball_holds_the_value_of_the_reduction(name, bits):
    for rank in (0, 2):
        error, width = compared(name, rank, bits + 32)
        assert error <= 1
        assert width < 2.0 ** (8 - bits)


@pytest.mark.parametrize("name", POINTS)
@pytest.mark.parametrize("cut", [2, 8, 20])
def test_with_series_cut_short_the_ball_holds_the_value_and_is_not_needlessly_wide(name, cut, monkeypatch):
    monkeypatch.setattr(integrals, "masters", lambda *given: masters(*given[:-1], arb(2) ** -cut))
    error, _ = compared(name, 0, 120)
    assert error <= 1
    if "light leg" not in name:  # there the rules amplify errors that happen to cancel
        assert error > 1e-3


def chain_of(name, order):
    simplex = Simplex(point_named(name).Y)
    return Chain(simplex, {simplex.whole: order})


@cache
def journey(name, s):
    """The chain of a point, its system, the legs of its path, and precise values before and after each leg."""
    chain = chain_of(name, 2 if s.q == 1 else 1)
    legs = plan(chain.singular_points(s))
    system, first = far_values(chain, s, legs[0].start, FINE)
    values = [first]
    for leg in legs:
        values.append(carried(system, leg, values[-1], FINE))
    return chain, system, legs, values


def carried(system, leg, values, tolerance):
    if leg.shrink is None:
        return Stepper(system, tolerance).step(leg.start, leg.end, values)
    return Annulus(system, leg.start, leg.shrink, tolerance).cross(values)


def shares(got, exact):
    """Each true error as a part of its bound. The precise values' own errors count in the bound's favour."""
    pairs = [(x, y) for x, y in zip(got, exact, strict=True) if x.error.is_finite() and x.error > 0]
    return [float((abs(x.value - y.value) - y.error) / x.error) for x, y in pairs]


def worst_share(stage, cause):
    """The largest share over all points and legs of one kind, for series cut short or for errors handed down."""
    found = []
    for name in POINTS:
        for s in LEVELS:
            chain, system, legs, values = journey(name, s)
            if stage == "infinity":
                for cut in (3, 10, 25):
                    found += shares(far_values(chain, s, legs[0].start, arb(2) ** -cut)[1], values[0])
            for leg, before, after in zip(legs, values, values[1:], strict=False):
                if stage != ("step" if leg.shrink is None else "origin" if leg.shrink.is_zero() else "gap"):
                    continue
                if cause == "truncation":
                    for cut in (6, 20):
                        found += shares(carried(system, leg, before, arb(2) ** -cut), after)
                else:
                    for spoiled in range(min(3, len(before))):
                        moved, (value, error) = list(before), before[spoiled]
                        moved[spoiled] = Approximation(value + 2**-10, error + 2**-10)
                        found += shares(carried(system, leg, moved, arb(2) ** -24), after)
    return max(found)


@pytest.mark.parametrize(
    ("stage", "cause"),
    [
        ("infinity", "truncation"),
        *((stage, cause) for stage in ("step", "gap", "origin") for cause in ("truncation", "inheritance")),
    ],
)
def test_each_bound_holds_and_is_nearly_reached(stage, cause):
    assert 0.2 < worst_share(stage, cause) <= 1


def test_the_tail_at_infinity_is_nearly_reached_where_its_terms_have_one_sign():
    z, s = acb(-4, -0.125), fmpq(1, 2)
    _, (got,) = far_values(chain_of("tadpole", 0), s, z, arb(2) ** -20)  # F = 1
    assert got.error * 0.9 < abs(got.value - (1 + z).rsqrt()) < got.error


def test_the_backward_recursion_carries_the_error_of_its_start():
    simplex = Simplex(Point.from_invariants(["1/64"], [1, 4]).Y)
    mean = mean_powers(Chain(simplex, {simplex.whole: 0}), 2)[-1][1]
    assert mean.contains(acb((fmpq(1 + 4, 2) - fmpq(1, 64) / 6) / simplex.scale))
    assert 2**-80 < mean.rad() < 2**-20


@pytest.mark.parametrize("power", [-3, 0, 1])
def test_the_bound_on_a_residual_with_logarithms_holds_on_the_whole_segment(power):
    _, system, legs, _ = journey("tadpole", fmpq(0))
    annulus = Annulus(system, legs[0].start, arb(2) ** -30, FINE)
    largest = max(t**power * math.log(t) ** 2 / 2 for t in (2.0**-k for k in range(31)))
    assert 0.25 < largest / annulus.residual(power * annulus.unit, [acb(0), acb(0), acb(1)]) < 1 + 1e-12


@pytest.mark.parametrize("name", ["bubble above its threshold", "massless box"])
def test_rounding_counts_when_the_series_are_long_enough(name):
    chain, whole = chain_of(name, 1), tuple(range(point_named(name).legs))
    exact = masters(chain, fmpq(0), {whole: 1}, FINE)[whole][1]
    with ctx.workprec(24):
        rough = masters(chain, fmpq(0), {whole: 1}, FINE)[whole][1]
    assert rough.contains(exact)
    assert rough.rad() < 2**-10


@pytest.mark.parametrize(
    ("owner", "bound", "stage"),
    [
        (infinity, "tail", "infinity"),
        (steps, "step_error", "step"),
        (Annulus, "residual", "gap"),
        (Annulus, "residual", "origin"),
        (Annulus, "error", "origin"),
    ],
)
def test_a_bound_that_is_planted_too_small_is_caught(owner, bound, stage, monkeypatch):
    for name in POINTS:  # the precise values come from the true bounds
        for s in LEVELS:
            journey(name, s)
    true = getattr(owner, bound)
    monkeypatch.setattr(owner, bound, lambda *given: true(*given) / 8)
    assert worst_share(stage, "truncation") > 1
