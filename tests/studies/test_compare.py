from fractions import Fraction

import mpmath
import pytest

from hexprec import Point, batch, compare, evaluate
from hexprec.sampling.examples import example
from hexprec.testing import assert_digits


def their_record(change):
    """A massless triangle of rank 1, which has a double pole, with its values as doubles after some change."""
    record = {"id": "t", "invariants": [0, 0, 3], "masses2": [0, 0, 0]}
    result, scalar = (evaluate(Point.from_invariants([0, 0, 3], [0] * 3), rank).coefficients for rank in (1, 0))
    values = {name: change(name, {k: complex(x) for k, x in v.items()}) for name, v in (result | scalar).items()}
    return record | {"coefficients": values}


def times(series, linear, quadratic):
    return {
        -2: series[-2],
        -1: series[-1] + linear * series[-2],
        0: series[0] + linear * series[-1] + quadratic * series[-2],
    }


GAMMA, ZETA2 = float(mpmath.euler), float(mpmath.zeta(2))


@pytest.mark.parametrize(
    ("change", "options", "hint"),
    [
        (lambda _, s: times(s, 0, -ZETA2), {"normalization": "collier"}, "COLLIER"),
        (lambda _, s: times(s, -GAMMA, (GAMMA**2 - ZETA2) / 2), {"normalization": "none"}, "without r_Gamma"),
        (lambda _, s: times(s, 0, -ZETA2 / 2), {"normalization": "msbar"}, "gamma_E"),
        (lambda name, s: {k: x if name == "0" else -x for k, x in s.items()}, {"k_minus_q": True}, "(k - q)"),
        (lambda _, s: {k: x.conjugate() for k, x in s.items()}, None, "complex conjugate"),
    ],
)
def test_compare_knows_and_recognises_other_conventions(change, options, hint):
    plain = compare([their_record(change)], min_digits=14)
    assert not plain.passed and hint in repr(plain)
    assert options is None or compare([their_record(change)], min_digits=14, **options).passed


def test_compare_counts_digits_and_lists_the_worst_first(tmp_path):
    good = next(batch([{"id": "good", "momenta": [[5, 1, 0, 2], [3, -2, 1, 0]], "masses2": [1, 2, 3], "rank": 1}]))
    value = complex(*map(float, good["components"]["0"]["0"]))
    poor = good | {"id": "poor", "components": {"0": value * (1 + 1e-7)}}
    comparison = compare([good, poor, good | {"id": "nan", "components": {"1": float("nan")}}], min_digits=8)
    assert [(o.id, round(o.fewest)) for o in comparison.worst()][:2] == [("nan", 0), ("poor", 7)]
    assert not comparison.passed and "lines 1,2,3" in repr(comparison)
    comparison.plot(tmp_path / "digits.png")
    assert (tmp_path / "digits.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "values", [{}, {"coefficients": {"7": 1}}, {"components": {"0": 1}}, {"coefficients": {"0": {}}}]
)
def test_a_point_that_cannot_be_compared_fails(values):
    comparison = compare([{"invariants": [1], "masses2": [1, 1]} | values])
    assert not comparison.passed and comparison.outcomes[0].error


def heavy_box(unit):
    """Its rank-4 coefficients span 12 decades in these units."""
    return Point.from_invariants([0, 0, 0, 0, 10**6 * unit, -unit / 100], [30000 * unit] * 4, unit)


def test_a_wrong_zero_never_passes_and_the_units_change_no_count():
    counts = []
    for unit in Fraction(1), Fraction(1, 10**30), Fraction(10**30):
        point = heavy_box(unit)
        values = {name: value[0] for name, value in evaluate(point, 4).coefficients.items()}
        values = {name: complex(x) * (1 + 1e-9) for name, x in values.items()} | {"1111": 0, "0011": {-1: 0}}
        values["0000"] = {-2: 1e-11}
        record = {"invariants": point.invariants, "masses2": point.masses2, "mu2": unit, "coefficients": values}
        comparison = compare([record], min_digits=6, digits=14)
        assert not comparison.passed and comparison.outcomes[0].digits["D1111"] == 0
        counts.append(comparison.outcomes[0].digits)
        with pytest.raises(AssertionError, match="D1111"):
            assert_digits(point, 6, coefficients={"1111": 0})
    assert counts[1] == pytest.approx(counts[0], abs=1e-3) and counts[2] == pytest.approx(counts[0], abs=1e-3)


def test_a_wrong_zero_fails_also_far_below_the_other_values():
    record = {"momenta": [[3, "1e-30", 0, 2], [-4, 0, 2, 0]], "masses2": [1, 2, 3], "components": {"1": 0}}
    assert compare([record], digits=10).outcomes[0].fewest == 0
    flat = {"momenta": [[3, 0, 0, 2], [-4, 0, 2, 0]], "masses2": [1, 2, 3]}
    values = {"0": complex(evaluate(Point.from_momenta(**flat), 1).components["0"]), "1": 0}
    assert compare([flat | {"components": values}], min_digits=10).passed


def test_the_verdict_names_the_points_that_went_unchecked():
    good = {"invariants": [0], "masses2": [1, 1], "coefficients": {"0": {-1: 1}}}
    assert repr(compare([good, {"masses2": [1, 1]}], min_digits=10)).endswith("FAILED: 1 of 2 points not checked.")
    assert repr(compare([good], min_digits=10)).endswith("PASSED: no point below 10 digits.")


@pytest.mark.parametrize(
    "fields",
    [
        {"powers": [2, 1, 1], "rank": 1},
        {"dimension": 3},
        {"derivative": ["p1^2"]},
        {"numerator": "k.k*k.p1 + kt.kt", "uv": True},
        {"rank": 2, "uv": True, "normalization": "none", "eps_order": 1},
    ],
)
def test_values_of_the_general_integral(fields):
    (result,) = batch([{"invariants": [1, 2, -3], "masses2": [1, 2, 3]} | fields], digits=14, method="direct")
    assert compare([result], min_digits=13, digits=16).passed
    series = result.get("value") or next(iter(result["coefficients"].values()))
    series["uv" if "uv" in fields else "0"] = ["0.123", "0"]
    assert compare([result], digits=16).outcomes[0].fewest < 2


def test_a_value_needs_its_numerator():
    record = {"invariants": [1], "masses2": [1, 1]}
    for fields in {"value": 1}, {"numerator": "k.k", "coefficients": {"0": 1}}:
        assert "numerator" in compare([record | fields]).outcomes[0].error


def test_a_hexagon_with_rounded_invariants_is_judged_as_far_as_they_go():
    exact = example("hexagon")
    record = {"invariants": [float(x) for x in exact.invariants], "masses2": exact.masses2, "mu2": exact.mu2}
    value = evaluate(exact).coefficients["0"][0]
    assert 8 < compare([record | {"coefficients": {"0": value}}]).outcomes[0].fewest < 17


def test_a_point_with_symbols_is_refused():
    (outcome,) = compare([{"invariants": ["s"], "masses2": [1, 1]}], library="paper").outcomes
    assert "needs a number" in outcome.error
