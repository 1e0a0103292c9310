"""A verdict is fair to a faithful library, and lets no wrong or missing value pass."""

from fractions import Fraction

import pytest

from hexprec import Point, evaluate
from hexprec.exact.numbers import last_bit
from hexprec.kinematics.point import rounded_point
from hexprec.libraries.loading import load
from hexprec.sampling.examples import example
from hexprec.scoring.neighbours import neighbours
from hexprec.scoring.reference import Reference
from hexprec.scoring.values import UV, Answer
from hexprec.scoring.verdict import judge

SOFT = Point.from_invariants([1, 1, -3], [1, 0, 1])
PENTAGON = Point.from_momenta([[5, 0, 0, 5], [5, 0, 0, -5], [-3, 1, 2, 0], [-4, -2, 1, 1]], [1, 2, 3, 4, 5])


def doubles(point, rank, **options):
    found = evaluate(point, rank, 20, **options).coefficients
    return {name: {power: complex(x) for power, x in value.items()} for name, value in found.items()}


def verdict(point, rank, values, **answer):
    return judge(Answer({"coefficients": values}, **answer), Reference(point, 18), rank)


def test_the_digits_that_a_point_allows_are_those_of_its_derivatives():
    point = Point.from_invariants(["4.0000000001"], [1, 1], mu2=3)
    slopes = [complex(evaluate(point, derivative=[x]).coefficients["0"]) for x in ("p1^2", "m1^2", "m2^2")]
    value = complex(evaluate(point).coefficients["0"])
    move = abs(slopes[0]) * 2**-50 + abs(slopes[1] + slopes[2]) * 2**-52
    assert 10 ** -verdict(point, 0, doubles(point, 0)).allowed["B0"] == pytest.approx(move / abs(value), rel=0.01)


def test_a_loss_from_rounded_inputs_is_excused_and_a_larger_one_is_not():
    point = Point.from_invariants(["4.0000000001"], [1, 1])
    faithful = doubles(rounded_point(point, 53), 0)
    fair = verdict(point, 0, faithful, error=1e-15)
    assert fair.fewest < 13 and not fair.fails(14) and not fair.underestimated
    assert fair.fails(17), "no rounding excuses a library that is asked for more digits than it holds"
    faithful["0"][0] *= 1 + 1e-8
    poor = verdict(point, 0, faithful, error=1e-15)
    assert poor.fails(14) and poor.underestimated and poor.is_silent(14)


@pytest.mark.filterwarnings("ignore:.*beside a massless line")
def test_rounding_onto_a_mass_shell_is_no_fault():
    point = Point.from_invariants([1 + Fraction(1, 10**20), 1, -3], [1, 0, 1])
    fair = verdict(point, 0, doubles(SOFT, 0))
    assert fair.fewest < 1 and not fair.fails(8)


@pytest.mark.parametrize("point", [SOFT, Point.from_invariants([0, 0, 0, 0, -1, 3], [0] * 4), example("tth")])
def test_neighbours_keep_zeros_and_mass_shells(point):
    found = list(neighbours(point, 53))
    assert found and point not in found
    for near in found:
        assert [[y == 0 for y in row] for row in near.cayley_matrix] == [
            [y == 0 for y in row] for row in point.cayley_matrix
        ]
        assert all(abs(a - b) <= last_bit(b, 53) for a, b in zip(near.masses2, point.masses2, strict=True))
    assert min(verdict(point, 1, doubles(point, 1)).allowed.values()) > 13


def test_a_regulated_point_excuses_nothing():
    reference = Reference(Point.from_invariants([1, 1, 4], [1, 0, 1]), 18, {"regulate": True})
    assert judge(Answer({"coefficients": {"0": {0: 1.001, -1: -0.5}}}), reference, 0).fails(8)
    assert not judge(Answer({"coefficients": {"0": {0: 1, -1: -0.5}}}), reference, 0).fails(8)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda values: {}, "unreadable"),
        (lambda values: {"0": 1}, "left out all values of rank 2"),
        (lambda values: {name: x for name, x in values.items() if name != "12"}, "left out C12"),
        (lambda values: values | {"00": {0: values["00"][0]}}, "left out the eps^-1 term of C00"),
        (lambda values: values | {"77": 1}, "names no coefficient"),
    ],
)
def test_an_incomplete_answer_fails(change, words):
    found = verdict(SOFT, 2, change(doubles(SOFT, 2)))
    assert words in str(found.failure) and found.fails(0) and found.fewest == 0


def test_bare_numbers_leave_the_poles_unchecked_and_say_so():
    found = verdict(SOFT, 2, {name: value[0] for name, value in doubles(SOFT, 2).items()})
    assert found.unchecked == ("poles",) and not found.fails(15)


@pytest.mark.parametrize("point", [PENTAGON, Point.from_invariants(PENTAGON.invariants, PENTAGON.masses2)])
def test_a_pentagon_is_judged_in_any_convention(point):
    values = doubles(point, 2, method="direct")
    assert abs(values["11"][0] / doubles(point, 2)["11"][0] - 1) > 1e-3
    assert verdict(point, 2, values).fewest > 13
    values["24"][0] *= 1 + 1e-5
    assert verdict(point, 2, values).fails(8)


def test_a_pole_that_only_rounding_leaves_is_no_fault_but_a_dropped_one_is():
    def digits(tilt, pole):
        point = Point.from_momenta([[3, 1, 0, 2], [-4, tilt - 2, 2, 0]], [1, 2, 3])
        values = {n: {k: complex(x) for k, x in v.items()} for n, v in evaluate(point, 3).components.items()}
        assert values["001"][-1] == pytest.approx(-tilt / 12, abs=0)
        values["001"][-1] = pole
        return judge(Answer({"components": values}), Reference(point, 18), 3).fewest

    assert digits(Fraction(1, 10**18), 1e-17) > 14 and digits(Fraction(1, 10**18), 0) > 14
    assert digits(Fraction(1, 10**9), 0) == 0


def test_ultraviolet_parts_are_checked():
    scaleless = Point.from_invariants([0], [0, 0])
    assert verdict(scaleless, 0, {"0": {0: 0, "uv": 1}}).fewest > 15
    (wrong,) = verdict(scaleless, 0, {"0": {0: 0, "uv": 0}}).faults(8)
    assert wrong.power == UV and "UV part of B0 is 1, but it gave 0" in str(wrong)
    components = evaluate(PENTAGON, 6, 16, uv=True).components
    assert not judge(Answer({"components": components}), Reference(PENTAGON, 18), 6).fails(14)


def test_a_library_is_never_asked_about_another_integral():
    asked = []
    library = load(lambda point, rank: asked.append(rank) or {"coefficients": doubles(point, rank)})
    for options in {"powers": [2, 1, 1]}, {"dimension": 6}, {"derivative": ["p3^2"]}, {"numerator": "k.k"}:
        assert next(iter(options)) in library.verdict(Reference(SOFT, 18, options), 0).declined
    assert not asked
    found = library.verdict(Reference(SOFT, 18, {"powers": [1, 1, 1], "uv": True, "eps_order": 1}), 0)
    assert found.fewest > 15 and found.unchecked == ("UV parts", "higher orders in eps")


@pytest.mark.parametrize(
    ("answer", "underestimated", "silent"),
    [
        ({}, False, True),
        ({"error": 1e-14}, True, True),
        ({"error": 1e-7}, True, False),
        ({"error": 1e-4}, False, False),
        ({"error": 1e-14, "warning": "unstable"}, True, False),
    ],
)
def test_a_library_s_own_estimate(answer, underestimated, silent):
    values = doubles(SOFT, 0)
    values["0"][0] *= 1 + 1e-5
    found = verdict(SOFT, 0, values, **answer)
    assert (found.underestimated, found.is_silent(8)) == (underestimated, silent)
