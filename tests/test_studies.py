import json
from fractions import Fraction
from itertools import combinations

import mpmath
import pytest
from flint import fmpq
from hypothesis import find, given
from support import by_invariants, generic

from hexprec import InputError, Point, batch, compare, evaluate, sample, scan
from hexprec.kinematics.vectors import total
from hexprec.studies.examples import example
from hexprec.studies.targets import Target, grams_in
from hexprec.testing import assert_digits, generic_points, near_singular_points, physical_points

TTH = [0, 0, 29929, 15625, 29929]


def point_of(record):
    return Point.from_momenta(record["momenta"], record["masses2"], leg_masses2=record["leg_masses2"])


@pytest.mark.parametrize(("approach", "paper", "textbook"), [("pentagon", 0, 3), ("box", 2, 3)])
def test_the_papers_formulas_survive_the_pentagons_gram_zero_but_not_a_boxs(approach, paper, textbook, tmp_path):
    study = scan(approach=approach, decades=9, precisions=[113])
    assert study.loss_per_decade == pytest.approx({("paper", 113): paper, ("textbook", 113): textbook}, abs=0.4)
    assert study.masses_kept and all(step.point.invariants[:5] == tuple(TTH) for step in study.steps)
    assert float(study.steps[-1].distance) == pytest.approx(1e-9, rel=0.1)
    assert len(json.loads(json.dumps(study.to_dict()))["steps"]) == len(study.to_csv().splitlines()) - 1
    study.plot(tmp_path / "scan.pdf")
    assert (tmp_path / "scan.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("point", "approach", "kept"),
    [(example("example3"), "cayley", True), (generic(6), "triangle", True), (generic(3), "triangle", False),
     (by_invariants(generic(4)), "box", True), (generic(4, ["1-1j", "2-1j", "3-2j", "5-1j"]), "cayley", False)],
)  # fmt: skip
def test_scans_reach_every_kind_of_zero(point, approach, kept):
    study = scan(point, approach, rank=1, decades=6, precisions=[53])
    assert (study.masses_kept, float(study.steps[-1].distance)) == (kept, pytest.approx(1e-6, rel=0.1))


def test_a_physical_pentagon_reaches_its_own_cayley_zero_where_the_papers_formulas_lose_digits():
    study = scan(approach="cayley", rank=2, decades=8, precisions=[113])
    assert study.target == "Cayley determinant of lines 1,2,3,4,5"
    assert study.steps[-1].point.momenta == example("tth").momenta
    assert study.loss_per_decade["paper", 113] > 0.7


@pytest.mark.parametrize("legs", [TTH, [0] * 6, [1, 2, 3, "0.1"]])
def test_samples_are_seeded_physical_and_exact(legs):
    records = list(sample(legs, [1] * len(legs), 3, seed=5))
    assert records[:2] == list(sample(legs, [1] * len(legs), 2, seed=5)) != list(sample(legs, [1] * len(legs), 2))
    for record in records:
        point = point_of(record)
        assert point.moved == 0 and not any(
            total(tuple(fmpq(*Fraction(x).as_integer_ratio()) for x in p) for p in record["momenta"])
        )
        assert [p[0] > 0 for p in point.momenta] == [True, True] + [False] * (len(legs) - 2)


@pytest.mark.parametrize(("near", "lines", "distance"), [("pentagon", [1, 2, 3, 4, 5], 40), ("box", [1, 2, 3, 5], 12)])
def test_samples_lie_at_the_distance_asked_for(near, lines, distance):
    point = point_of(next(sample(TTH, [1] * 5, near=near, lines=lines, distance=f"1e-{distance}")))
    assert point.moved == 0
    assert 0.5 < float(Target(tuple(line - 1 for line in lines)).distance(point) * 10**distance) < 2


@pytest.mark.parametrize("near", [None, "pentagon", "box"])
def test_samples_of_doubles_are_exactly_doubles(near):
    record = next(sample(TTH, ["8315.25-227.5j", 0, 1, 2, 3], doubles=True, near=near))
    point = point_of(record)
    numbers = [*(x for p in record["momenta"] for x in p), *map(str, point.invariants)]
    assert point.moved == 0 and all(Fraction(x) == float(Fraction(x)) for x in numbers)
    assert (min(gram.distance(point) for gram in grams_in(point)) < fmpq(2, 10**8)) or near is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"energy": 400}, "threshold"),
        ({"distance": "1e-3"}, "need near"),
        ({"doubles": True, "mu2": "0.1"}, "would do"),
    ],
)
def test_impossible_samples_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        sample(TTH, [1] * 5, **options)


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


def test_the_assertion_says_what_is_wrong_and_where():
    point = Point.from_invariants([-1], [1, 1])
    assert_digits(point, 5, coefficients={"bb0": {0: -0.152044, -1: 1}})
    with pytest.raises(AssertionError, match=r"(?s)B0 has 5\.3.*-0\.152044704.*Point.from_invariants"):
        assert_digits(point, 8, coefficients={"0": -0.152044})


@given(
    near_singular_points(6, near="box", exact=True),
    near_singular_points(4, near="cayley", exact=True),
    physical_points(6),
)
def test_the_strategies_construct_what_they_promise(flat, pinched, physical):
    assert any(gram.distance(flat) == 0 for gram in grams_in(flat) if len(gram.lines) == 4)
    assert any(
        pinched.minor(rows, rows) == 0
        for size in range(3)
        for lines in combinations(range(1, 5), size)
        for rows in [(0, *lines)]
    )
    assert set(physical.invariants[:6]) <= {0, *physical.masses2}
    assert [p[0] >= 0 for p in physical.momenta[:2]] == [True, True]


def test_the_strategies_shrink_to_small_points():
    point = find(generic_points(5), lambda _: True)
    assert point.gram_determinant != 0 and all(x.q == 1 and abs(x) < 10 for p in point.momenta for x in p)
