"""Whole expressions and plain functions under test, and the explanations of a hunt."""

import math
import shlex

import pytest
from hypothesis import given

import hexprec
from hexprec import InputError, compare, expression, hunt
from hexprec.exact.numbers import parts
from hexprec.testing import assert_digits, generic_points, hard_points

DIFFERENCE, TOP = "B0(0, a, b) - B0(0, a, a)", "8 m^2/s (1 - (s - 4 m^2)/2 C0[0, 0, s, m^2, m^2, m^2])"
LONG = 3000


def plain(a, b):
    return 1 - b / (b - a) * math.log(b / a) if a != b else 0.0


def careful(a, b):
    if not b:
        return 1.0
    x = (b - a) / a
    return sum((-x) ** k / (k * (k + 1)) for k in range(1, 20)) if abs(x) < 0.1 else plain(a, b)


def rounded(factor=lambda point: 1):
    def library(point, rank):
        values = hexprec.evaluate(point, rank, 17, certify=True).coefficients
        return {
            "coefficients": {name: {k: complex(z) * factor(point) for k, z in x.items()} for name, x in values.items()}
        }

    return library


def test_the_loss_in_the_sum_is_told_from_that_in_the_integrals():
    points = [{"s": 15625, "m": 173}, {"s": "1e-5", "m": 173}]
    good, cancelled = compare(points, expression=TOP, library=rounded()).outcomes
    assert good.fewest > 14 and cancelled.in_integrals > 15.5 and cancelled.fewest == cancelled.in_sum < 8
    poor = compare(points, expression=TOP, library=rounded(lambda _: 1 + 1e-6), min_digits=8).outcomes[0]
    assert poor.fault and poor.in_integrals == pytest.approx(6, abs=0.01) and poor.in_sum > 14


@pytest.mark.parametrize(
    "text",
    ["(d - 2) B00[s, 1, 2] - Gamma[1 + eps] A0[s]/d", "Abs[C1[1, 2, s, 1, 1, 1]]^2 Log[s]", "C0[0, 0, s, 0, 0, 0]"],
)
@pytest.mark.parametrize("normalization", ["r-gamma", "feyncalc"])
def test_poles_functions_and_measures(text, normalization):
    record = {"expression": text, "parameters": {"s": 30}, "normalization": normalization}
    assert compare([record], library="paper", min_digits=12).passed
    assert not compare([record], library=rounded(lambda _: 1 + 1e-9), min_digits=12).passed


def test_what_a_library_cannot_give_is_not_judged():
    (outcome,) = compare([{"expression": "B0[3, 1, 2]^2"}], library="paper").outcomes
    assert "beyond eps^0" in outcome.declined


def test_a_function_of_the_symbols_stands_for_the_whole():
    points = [{"a": 1, "b": 2}, {"a": 7, "b": "7.000003"}]
    assert [bool(o.fault) for o in compare(points, expression=DIFFERENCE, library=plain).outcomes] == [False, True]
    assert compare(points, expression=DIFFERENCE, library=lambda b, a: careful(a, b), min_digits=9).passed
    assert "symbols are a, b" in compare(points, expression=DIFFERENCE, library=lambda a, c: 0).outcomes[0].error


@pytest.mark.slow
def test_a_function_with_looptools_arguments_needs_no_wrapper():
    def B1(p2, a, b):
        return complex(hexprec.looptools.B1(p2, a, b)[0]) * (1.01 if p2 > 5 else 1)

    points = [{"invariants": [p2], "masses2": [1, 2]} for p2 in (1, 7)]
    assert [bool(o.fault) for o in compare(points, library=B1, rank=1).outcomes] == [False, True]
    assert compare([{"expression": "3 B1[1, 1, 2]"}], library=B1, min_digits=14).passed
    assert hunt(B1, points=20, seconds=LONG).findings[0].to_dict()["rank"] == 1


def test_the_hunt_finds_a_cancellation_and_its_cure(run):
    (finding,) = hunt(plain, expression=DIFFERENCE, points=120, seconds=LONG).findings
    assert 0 < abs(finding.parameters["a"] / finding.parameters["b"] - 1) < 1e-3 and finding.extent["failed"] > 10
    for command, status in (finding.series, 0), (finding.command.replace(" eval ", " eval --digits 5 "), None):
        code, out, _ = run(*shlex.split(command)[1:])
        assert status is None or (code, out[:14]) == (0, "-(b - a)/(2*a)")


@pytest.mark.slow
def test_the_hunt_blames_no_careful_function():
    found = hunt(careful, expression=DIFFERENCE, points=400, seconds=LONG, min_digits=12)
    assert found.passed and found.points > 300


def test_symbols_are_positive_unless_a_range_is_given():
    def f(x):
        return abs(x) / (1 + x * x)

    assert hunt(f, expression="x/(1 + x^2)", points=60, seconds=LONG).passed
    (finding,) = hunt(f, expression="x/(1 + x^2)", over="x = -5 .. 5", points=60, seconds=LONG).findings
    assert "x is negative" in finding.explanation
    with pytest.raises(InputError, match="y has a range"):
        hunt(f, expression="x", over="y = 1 .. 2")


def test_a_wrong_value_at_a_zero_is_a_finding():
    (finding,) = hunt(
        lambda a, b: careful(a, b) if b else 0.5, expression=DIFFERENCE, points=100, seconds=LONG
    ).findings
    assert finding.parameters["b"] == 0


@given(generic_points(DIFFERENCE) | hard_points(expression(DIFFERENCE), region="ratios").filter(lambda x: x["a"]))
def test_assert_digits_and_the_strategies_take_expressions(values):
    assert_digits(DIFFERENCE, 6, parameters=values, value=careful(**values))
    with pytest.raises(AssertionError, match="fewer than 6 correct digits"):
        assert_digits(expression(DIFFERENCE).substitute(values), 6, value=careful(**values) * 1.001 + 1e-30)


def test_an_explanation_is_as_wide_as_the_failure():
    library = rounded(lambda point: 1.001 if point.legs == 2 and any(parts(m)[1] for m in point.m2) else 1)
    (finding,) = hunt(library, 2, points=100, seconds=LONG).findings
    assert "one or more lines have a width" in finding.explanation and finding.extent == {"failed": 20, "tried": 20}


def test_an_isolated_point_is_called_one():
    seen = []

    def factor(point):
        seen[:] = seen or [point] * (point.legs == 2)
        return 1.001 if point in seen else 1

    (finding,) = hunt(rounded(factor), 2, points=10, seconds=LONG).findings
    assert "isolated" in finding.explanation and finding.to_dict()["extent"] == {"failed": 0, "tried": 20}


@pytest.mark.slow
def test_the_same_failure_is_sought_with_fewer_lines():
    library = rounded(lambda point: 1.001 if point.legs > 1 and 0 in point.m2 else 1)
    (finding,) = hunt(library, 3, points=40, seconds=LONG).findings
    assert "The fault lies in B(" in finding.explanation and "no mass" in finding.explanation


def test_a_narrow_region_is_not_called_isolated():
    def window(a, b):
        return careful(a, b) * (1.001 if 1.45 * a < b < 1.55 * a else 1)

    (finding,) = hunt(window, expression=DIFFERENCE, points=5, seconds=LONG).findings
    assert "The failing region is narrow" in finding.explanation


def test_a_finding_may_have_a_complex_value_that_was_fixed():
    found = hexprec.hunt(lambda a, b: 1.0, expression="B0[a, b, m]", parameters={"m": "1-2j"}, points=1, seconds=600)
    assert [finding.parameters["m"] for finding in found.findings] == [1 - 2j]
