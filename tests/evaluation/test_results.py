"""The promise on digits, and what a result offers."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import flint
import mpmath
import pytest
from flint import fmpq
from support import MOMENTA, assert_close, by_invariants, generic

import hexprec
from hexprec import HexprecWarning, InputError, Point, PrecisionError, batch, evaluate, verify
from hexprec.balls.digits import settle
from hexprec.balls.sums import combine
from hexprec.balls.value import Value
from hexprec.evaluation.evaluator import Evaluator
from hexprec.evaluation.laurent import series_of
from hexprec.evaluation.verification import compare_results
from hexprec.exact.text import brief
from hexprec.reduction.scalars import integrals

NEARLY_FLAT_BOX = Point.from_momenta(
    [[5, 1, 0, 2], [3, -2, 1, 0], [-4, 9, -3, "2.0000000000000000000001"]], [1, 2, 3, 5]
)


@pytest.mark.parametrize("options", [{}, {"certify": True}, {"method": "direct"}])
def test_every_value_has_its_digits_despite_cancellation(options):
    result, exact = evaluate(NEARLY_FLAT_BOX, 3, 20, **options), evaluate(NEARLY_FLAT_BOX, 3, 60, certify=True)
    assert (result.digits, result.certified) == (20, "certify" in options)
    for name, value in (result.coefficients | result.components).items():
        assert_close(value[0], (exact.coefficients | exact.components)[name][0], 20)


def test_a_contraction_that_cancels_raises_the_precision_again():
    euclidean = Point.from_momenta([[0, 1, 0, 0], [0, 0, 2, 0]], [1, 2, 3])
    result, exact = evaluate(euclidean, 1, 15), evaluate(euclidean, 1, 80)
    x, y = (exact.components[mu].text(0)[0][:30] for mu in "12")
    vector = [0, y, -hexprec.Point.from_invariants([x], [1, 1]).invariants[0], 0]
    assert 0 < abs(exact.contract(vector)[0]) < 1e-25
    assert_close(result.contract(vector)[0], exact.contract(vector)[0], 15)


def test_an_exact_term_keeps_its_digits_beside_an_inexact_zero():
    third, radius = fmpq(1, 3), fmpq(1, 2**200)
    total = combine([(third, {0: Value.exact(fmpq(1))}), (1, {0: Value(fmpq(0), fmpq(0), radius)})])[0]
    assert abs(total.real - third) <= total.radius < 2 * radius


def test_a_result_with_no_digit_is_an_error():
    def zero(bits):
        return [{"0": {0: Value(fmpq(0), fmpq(0), fmpq(1, 2**bits))}}]

    with pytest.raises(PrecisionError, match="no significant digit"):
        settle(zero, 10, 64, 500)


def test_text_shows_known_digits_only():
    value = evaluate(Point.from_invariants(["4.00000000000001"], [1, 1]), digits=10).coefficients["0"]
    assert (value.text(0), value.text(-1)) == (("2.000000000", "1.57e-7"), ("1", "0"))
    with pytest.raises(InputError, match="certify"):
        value.ball()


def test_the_callers_precision_plays_no_part():
    expected = evaluate(generic(4), digits=40).coefficients["0"]
    with mpmath.workprec(10), flint.ctx.workprec(10):
        for options in {}, {"certify": True}, {"method": "direct"}:
            assert evaluate(generic(4), digits=40, **options).coefficients["0"].text(0) == expected.text(0)


def test_the_default_path_takes_its_scalar_integrals_from_mpmath_and_certify_from_arb(monkeypatch):
    logarithms = []
    for kind in integrals.Balls, integrals.Estimates:
        monkeypatch.setattr(kind, "_log", lambda self, x, log=kind._log: logarithms.append(type(self)) or log(self, x))
    for certify, kind in (False, integrals.Estimates), (True, integrals.Balls):
        logarithms.clear()
        assert evaluate(generic(5), 2, certify=certify).certified is certify and set(logarithms) == {kind}


def test_threads_do_not_disturb_each_other():
    def text(job):
        return evaluate(generic(4), 1, job[0], certify=job[1]).coefficients["1"].text(0)

    jobs = [(digits, certify) for digits in (5, 200, 30) for certify in (False, True)] * 3
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(text, jobs)) == list(map(text, jobs))


@pytest.mark.parametrize("options", [{"certify": True}, {"method": "direct"}])
@pytest.mark.parametrize("legs", [3, 5])
def test_results_survive_pickling_with_all_their_digits(legs, options):
    result = evaluate(generic(legs), 1, 25, **options)
    copy = pickle.loads(pickle.dumps(result))
    assert (repr(copy), copy.contract("p1")) == (repr(result), result.contract("p1"))


def test_contraction_by_name_equals_contraction_by_components():
    result = evaluate(generic(5), 4)
    named = evaluate(by_invariants(generic(5)), 4).contract("p2", "g", "q3")
    assert_close(named, result.contract(MOMENTA[1], "g", [4, 0, 4, 3]), 29)
    axes = [[int(mu == nu) for nu in range(4)] for mu in range(4)]
    with mpmath.workdps(40):
        trace = sum((1 if mu == 0 else -1) * result.contract("p2", "q3", e, e)[0] for mu, e in enumerate(axes))
    assert_close(named[0], trace, 27)
    for arguments in ["p1"], ["p6", "p1", "g"], [[1, 2], "p1", "g"]:
        with pytest.raises(InputError):
            result.contract(*arguments)


def test_results_display_their_convention_and_digits():
    result = evaluate(generic(5), 2, 12, certify=True)
    assert all(
        word in text for word in ("12 digits, proven", "paper", "E^03") for text in (repr(result), result._repr_html_())
    )


@pytest.mark.parametrize("figures", [7, 12])
def test_rounded_hexagon_invariants_claim_only_the_digits_that_hold(figures):
    exact = Point.from_momenta([[fmpq(x, 7) + fmpq(1, 3) for x in p] for p in MOMENTA[:5]], [1, 2, 3, 5, 7, 4])
    rounded = Point.from_invariants([brief(x, figures) for x in exact.invariants], exact.masses2)
    with pytest.warns(HexprecWarning, match=r"\(\)_6"):
        result = evaluate(rounded, 0, 30)
    assert figures - 5 <= result.digits < figures
    for truth in evaluate(exact), evaluate(rounded, digits=15, method="direct"):
        assert_close(result.coefficients["0"], truth.coefficients["0"], result.digits)
    with pytest.warns(HexprecWarning), pytest.raises(InputError, match="proven"):
        evaluate(rounded, certify=True)


@pytest.mark.parametrize("legs", [6, 7])
def test_invariants_far_from_four_dimensions_are_refused(legs):
    with pytest.raises(InputError, match=r"four-dimensional.*direct method"):
        evaluate(Point.from_invariants([-1] * (legs * (legs - 1) // 2), [1] * legs))


def test_importing_is_light_and_every_public_name_loads():
    code = "import sys, hexprec; print(sorted({'flint', 'mpmath', 'typer', 'rich', 'hypothesis'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
    assert all(getattr(hexprec, name) for name in dir(hexprec))


@pytest.mark.parametrize("options", [{}, {"certify": True}, {"method": "direct"}])
@pytest.mark.parametrize("unit", [fmpq(1), fmpq(10) ** 12, fmpq(10) ** -30])
def test_the_digits_do_not_depend_on_the_units(unit, options):
    def box(unit, digits, **options):
        point = Point.from_invariants([0, 0, 0, 0, 10**6 * unit, -unit / 100], [30000 * unit] * 4, unit)
        return evaluate(point, 4, digits, **options).coefficients

    exact = box(fmpq(1, 30000), 20)
    for name, value in box(unit, 8, **options).items():
        dimension = (len(name) - len(name.lstrip("0"))) // 2 - 2
        assert_close(value[0], (exact[name] * (30000 * unit) ** dimension)[0], 8)


def test_verify_sees_a_wrong_zero_beside_larger_values_of_another_dimension():
    point = Point.from_invariants([0, 0, 0, 0, 10**12, -(10**11)], [3 * 10**10] * 4)
    good, bad = evaluate(point, 4, 8), evaluate(point, 4, 8, method="direct")
    assert compare_results(good, bad).passed
    bad.coefficients["1111"] = bad.coefficients["1111"] * 0
    assert compare_results(good, bad).agreement["D1111"] == 0


def test_proven_balls_must_overlap_however_many_digits_agree():
    check = verify(generic(3), 1, 15, certify=True)
    assert check.passed and check.disjoint == () and "All proven balls overlap" in repr(check)
    series = series_of(check.direct.coefficients["1"])
    series[0] = series[0]._replace(real=series[0].real + series[0].size / 10**19)
    check = compare_results(check.reduction, check.direct)
    assert check.digits >= 15 and check.disjoint == ("C1",) and not check.passed


def test_each_power_of_eps_has_its_own_digits():
    value = evaluate(Point.from_invariants([], [1]), 0, 10, method="direct", dimension="3.99", eps_order=8)
    assert value.coefficients["0"].text(0) == ("200.4298563", "0")


def test_a_tiny_value_behind_a_deep_cancellation_is_found_by_both_methods():
    point = Point.from_invariants([-1], ["1e-12", 1])
    check = verify(point, 0, 10, numerator="(k+p1)^2-1", dimension=28, certify=True)
    assert check.passed and check.digits >= 10
    assert {result.value.text(0)[0][:8] for result in (check.reduction, check.direct)} == {"4.947976"}


def test_a_value_that_is_only_known_to_be_small_says_so():
    record = {"invariants": [0], "masses2": [1, 1]}
    result = evaluate(Point.from_invariants(**record), digits=8, method="direct")
    assert result.coefficients["0"].text(0) == ("0", "0") and "below" in repr(result)
    (stored,) = batch([record], digits=8, method="direct")
    assert 0 < float(stored["below"]["B0"]["0"]) < 1e-40
    assert "below" not in repr(evaluate(Point.from_invariants([0], [0, 0])))


def test_a_check_with_no_digit_is_no_pass(monkeypatch):
    monkeypatch.setattr(Evaluator, "_zero", lambda *_: fmpq(1))  # both methods give up at once
    point = Point.from_invariants([-1], ["1e-12", 1])
    check = verify(point, 0, 10, numerator="(k+p1)^2-1", dimension=28, certify=True)
    assert not check.passed and check.digits == 0
    blind = compare_results(check.direct, check.direct)
    assert not blind.passed and blind.unresolved == ("value",) and "NO DIGIT" in repr(blind)


@pytest.mark.parametrize("dimension", [2, 6, 5, "4.5"])
def test_feyncalcs_measure_holds_in_every_dimension(dimension):
    def value(normalization):
        fields = {"method": "direct", "dimension": dimension, "normalization": normalization, "uv": True}
        return evaluate(Point.from_invariants([], [1]), **fields).coefficients["0"]

    theirs, plain = value("feyncalc"), value("none")
    with mpmath.workdps(50):
        factor = mpmath.pi ** (mpmath.mpf(dimension) / 2 - 2)
        assert_close(theirs, {0: factor * (plain[0] - mpmath.log(mpmath.pi) * plain[-1]), -1: factor * plain[-1]}, 28)
        assert_close(theirs.uv, factor * plain.uv, 28)


@pytest.mark.parametrize(
    "call",
    [
        lambda x: evaluate(generic(2), certify=x),
        lambda x: verify(generic(2), certify=x),
        lambda x: hexprec.reduce(generic(2)).evaluate(certify=x),
        lambda x: hexprec.reduce(generic(2), named_minors=x),
        lambda x: hexprec.looptools.A0(1, certify=x),
        lambda x: batch([], certify=x),
        lambda x: batch([], cross_check=x),
        lambda x: batch([], retry=x),
        lambda x: hexprec.compare([], k_minus_q=x),
        lambda x: hexprec.compare([]).worst(x),
        lambda x: hexprec.hunt("paper", physical=x, points=1),
        lambda x: hexprec.sample([0] * 4, [1] * 4, flat=x),
        lambda x: hexprec.sample([0] * 4, [1] * 4, doubles=x),
        lambda x: hexprec.testing.assert_digits(generic(2), 1, coefficients={"0": 1}, k_minus_q=x),
    ],
)
def test_text_is_neither_a_switch_nor_a_count(call):
    with pytest.raises(hexprec.InputError, match="must be"):
        call("false")
