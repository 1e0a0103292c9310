"""Powers, dimensions, derivatives, numerators and ultraviolet residues, against what they must equal."""

import pickle
from fractions import Fraction

import mpmath
import pytest
from support import MOMENTA, assert_close, by_invariants, generic

from hexprec import InputError, Point, evaluate, reduce
from hexprec.kinematics.point import invariant_names, subpoint

METHODS = pytest.mark.parametrize("method", ["reduction", "direct"])
E = {"e": [1, "2j", 0, "1-1j"]}


def value(point, numerator, **fields):
    return evaluate(point, digits=fields.pop("digits", 20), numerator=numerator, **fields).value


@METHODS
@pytest.mark.parametrize(("legs", "numerator", "expected"), [(3, "kt.kt", "-1/2"), (4, "kt.kt^2", "-1/6")])
def test_the_rational_terms(legs, numerator, expected, method):
    assert_close(value(generic(legs), numerator, method=method), {0: Fraction(expected), -1: 0}, 19)


@METHODS
@pytest.mark.parametrize("legs", [2, 4, 6])
def test_a_denominator_cancels_as_a_numerator_and_as_a_power_of_zero(legs, method):
    point, others = generic(legs), [0, *range(2, legs)]
    expected = evaluate(subpoint(point, others), digits=20).coefficients["0"]
    assert_close(value(point, "(k + p1)^2 - 2", method=method), expected, 19)
    assert_close(value(point, "1", powers=[1, 0, *[1] * (legs - 2)], method=method), expected, 19)


def test_a_negative_power_is_a_numerator_also_in_a_tensor():
    tensor = evaluate(generic(3), 2, 20, powers=[1, -2, 2])
    assert_close(tensor.contract("p1", "p2"), value(generic(3), "((k+q1)^2 - 2)^2*k.p1*k.p2", powers=[1, 0, 2]), 19)


@METHODS
def test_without_a_denominator_an_integral_is_scaleless(method):
    assert dict(value(generic(2), "k.k", powers=[0, -1], method=method)) == {0: 0, -1: 0, -2: 0}


@pytest.mark.parametrize("legs", [3, 5, 6])
def test_a_numerator_equals_the_contraction_of_the_papers_tensor(legs):
    tensor, e = evaluate(generic(legs), 3, 25), [1, 2, 0, -3]
    assert_close(value(generic(legs), "k.e*(k.k - kt.kt)", vectors={"e": e}), tensor.contract(e, "g"), 19)
    parts = tensor.contract([1, 0, 0, 1], "p1", "p2") + 1j * tensor.contract([0, 2, 0, -1], "p1", "p2")
    assert_close(value(generic(legs), "k.e*k.p1*k.p2", vectors=E), parts, 19)


@pytest.mark.parametrize(
    ("legs", "name", "fields"),
    [
        (2, "p1^2", {"rank": 2, "powers": [2, -1]}),
        (3, "p3^2", {"numerator": "k.k*k.p2 + d*p1.p2"}),
        (3, "m2^2", {"rank": 1, "dimension": 6}),
        (4, "s23", {"rank": 2}),
        (5, "s15", {"rank": 1}),
    ],
)
def test_a_derivative_is_the_limit_of_a_difference_quotient(legs, name, fields):
    point = by_invariants(generic(legs))
    at = [*invariant_names(legs), *(f"m{line + 1}^2" for line in range(legs))].index(name)

    def values(step, digits, **more):
        entries = [Fraction(str(x)) + step * (k == at) for k, x in enumerate((*point.invariants, *point.masses2))]
        result = evaluate(Point.from_invariants(entries[:-legs], entries[-legs:]), digits=digits, **fields, **more)
        return result.coefficients or {"": result.value}

    step = Fraction(1, 10**15)
    above, below = values(step, 45), values(-step, 45)
    for key, slope in values(0, 20, derivative=[name]).items():
        assert_close(slope, (above[key] - below[key]) / (2 * step), 19, floor=1e-8)


@METHODS
def test_ultraviolet_and_infrared_poles_apart(method):
    scaleless = evaluate(Point.from_invariants([0], [0, 0]), uv=True, method=method).coefficients["0"]
    assert (scaleless[-1], scaleless.uv, scaleless["uv"], scaleless.text("uv")) == (0, 1, 1, ("1", "0"))
    triangle = evaluate(Point.from_invariants([0, 0, 3], [0] * 3), 2, uv=True, method=method).coefficients
    assert (triangle["00"].uv, triangle["11"].uv) == (0.25, 0) and triangle["11"][-1] != 0
    assert evaluate(generic(2), method=method).coefficients["0"].uv is None


@pytest.mark.parametrize(
    ("legs", "rank", "fields"), [(3, 5, {}), (5, 4, {}), (5, 6, {}), (6, 5, {}), (5, 6, {"powers": [1, 0, 1, 2, 1]})]
)
def test_with_massive_lines_the_whole_pole_is_ultraviolet(legs, rank, fields):
    result = evaluate(generic(legs, ["1-1j", 2, 3, 5, 7, 4][:legs]), rank, 12, uv=True, **fields)
    assert any(laurent.uv for laurent in result.coefficients.values())
    for laurent in (*result.coefficients.values(), *result.components.values()):
        assert_close(laurent[-1], laurent.uv, 11, floor=abs(laurent[0]))


@METHODS
def test_a_value_that_is_exactly_zero_is_given_as_zero(method):
    point = Point.from_invariants([0, 0, 3], [2, 2, 2])
    symmetric = value(point, "k.k - (k + q2)^2", method=method)  # two equal bubbles
    assert [symmetric.text(power) for power in symmetric] == [("0", "0")] * 3


def test_a_tiny_value_is_not_taken_for_zero():
    for method in "reduction", "direct":
        tiny = value(Point.from_invariants([0, 0, 3], [2, 2, 2]), "k.k - (k + q2)^2 + 1e-150*kt.kt", method=method)
        with mpmath.workdps(30):
            assert_close(tiny[0], mpmath.mpf("-0.5e-150"), 19)


def test_reduce_prints_and_evaluates_the_general_integral():
    bubble = Point.from_invariants(["s"], ["m", "m"])
    exact = reduce(bubble, numerator="k.k", uv=True)
    assert exact.format() == "value = m*B0(s, m, m) + A0(m)\nUV(value) = 2*m" and not exact.coefficients
    result = pickle.loads(pickle.dumps(exact)).substitute({"s": 3, "m": 2}).evaluate(20)
    assert_close(result.value, value(Point.from_invariants([3], [2, 2]), "k.k"), 19)
    assert result.value.uv == 4
    slope = reduce(bubble, derivative=["p1^2"]).coefficients["B0"]
    assert str(slope.substitute({"s": 0})) == "1/(6*m)"


@pytest.mark.parametrize("named", [False, True])
def test_symbolic_general_reductions_take_numbers(named):
    fields = {"rank": 1, "powers": [2, 1, 1], "derivative": "p2^2"}
    exact = reduce(Point.from_invariants(["a", "b", 7], ["m", 2, "3-1j"]), named_minors=named, **fields)
    numeric = reduce(Point.from_invariants([1, -5, 7], [3, 2, "3-1j"]), **fields)
    assert dict(exact.substitute({"a": 1, "b": -5, "m": 3}).coefficients) == dict(numeric.coefficients)


@pytest.mark.parametrize(
    ("legs", "fields", "message"),
    [
        (3, {"dimension": 3}, "even.*direct method"),
        (5, {"dimension": 6}, "six-dimensional pentagon.*direct method"),
        (6, {"dimension": 6, "rank": 2}, "direct method"),
        (6, {"derivative": ["s12"]}, "no meaning.*not independent"),
        (5, {"derivative": ["s12"], "rank": 2}, "no meaning.*convention"),
        (3, {"derivative": ["s14"]}, r"variables of 3 legs are p1\^2"),
        (4, {"derivative": ["s13"]}, "variables of 4 legs"),
        (3, {"powers": [1, 1]}, "2 entries"),
        (3, {"powers": [1, 1.5, 1]}, "whole number"),
        (3, {"uv": "false"}, "true or false"),
        (3, {"vectors": E}, "for a numerator"),
        (3, {"numerator": "k.k", "rank": 1}, "in place of the rank"),
        (3, {"numerator": "k.k", "vectors": {"p1": MOMENTA[0]}}, "cannot name a vector"),
        (3, {"numerator": "k.f", "vectors": E}, "'k.f' in column 1.*p1 to p3.*, e"),
        (3, {"numerator": "__import__('os')"}, "column 1"),
        (3, {"numerator": "2d-2"}, "one number or a product"),
        (3, {"numerator": "m k.k"}, "symbol m has no value"),
        (3, {"numerator": "k*p1"}, "k outside a scalar product"),
        (3, {"numerator": "k + p1"}, "k outside a scalar product"),
        (3, {"numerator": "1/k.k"}, "only a number"),
        (3, {"numerator": "k.k^-1"}, "only a number other than zero can divide"),
        (3, {"numerator": "k.k^2^6"}, "limit of 12 loop momenta"),
        (3, {"numerator": "(k.k"}, "ends too early"),
        (3, {"numerator": ""}, "ends too early"),
        (3, {"numerator": "k.k^7"}, "limit of 12 loop momenta"),
        (3, {"numerator": "((((9^32)^32)^32)^32)^32"}, "limit of 10000 digits"),
        (3, {"numerator": "(" * 1000 + "1" + ")" * 1000}, "50 levels"),
        (3, {"numerator": "1+" * 10**5 + "1"}, "100000 characters"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(legs, fields, message):
    with pytest.raises(InputError, match=message):
        evaluate(generic(legs), **fields)
