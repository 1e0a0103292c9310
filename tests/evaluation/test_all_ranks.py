"""All ranks in one pass give what each rank gives alone."""

import random

import pytest
from support import MOMENTA, generic

from hexprec import InputError, Point, SingularityError, evaluate, looptools, reduce, verify
from hexprec.balls.digits import by_mass_dimension, missing_bits, overlap
from hexprec.evaluation.integrals import METHODS, evaluator_of
from hexprec.evaluation.laurent import series_of
from hexprec.integrand.definition import read_integrand
from hexprec.kinematics.landau import may_diverge
from hexprec.kinematics.point import invariant_pairs

DIGITS = 15


def special_point(legs, seed):
    """Zero masses, shells and zero Gram determinants are common. The long invariant takes a box another way."""
    draw = random.Random(f"{legs} {seed}").choice
    while True:
        masses2 = [draw([0, 0, 1, 4, "2-0.5j"]) for _ in range(legs)]
        if legs > 4:
            momenta = [draw([p, p, [1, 0, 0, 1], [2, 0, 0, 0]]) for p in MOMENTA[: legs - 1]]
            point = Point.from_momenta(momenta, masses2)
        else:
            entries = [0, 0, 1, 4, -2, 9, "-3.0000000000000000000000007"]
            point = Point.from_invariants([draw(entries) for _ in invariant_pairs(legs)], masses2)
        if not may_diverge(point):
            return point


def assert_as_alone(point, top, **options):
    whole = evaluate(point, top, DIGITS, all_ranks=True, **options)
    alone = [evaluate(point, rank, DIGITS, **options) for rank in range(top + 1)]
    assert list(whole.coefficients) == [name for each in alone for name in each.coefficients]
    assert list(whole.components) == list(alone[-1].components)
    assert (whole.digits, whole.certified, whole.convention) == (DIGITS, alone[-1].certified, alone[-1].convention)
    pairs = [(whole.coefficients, each.coefficients) for each in alone] + [(whole.components, alone[-1].components)]
    for ours, theirs in pairs:
        for name, value in theirs.items():
            assert overlap(series_of(ours[name]), series_of(value)), (name, point)
            assert ours[name].uv == value.uv
    for each in alone:  # a wide ball would overlap too, so each rank must keep the promise by itself
        table = {name: series_of(whole.coefficients[name]) for name in each.coefficients}
        assert not missing_bits(by_mass_dimension(table), DIGITS, lambda: 1e-40), point


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("legs", range(1, 7))
@pytest.mark.parametrize("seed", range(4))
def test_special_points(seed, legs, method):
    assert_as_alone(special_point(legs, seed), 4 if legs < 5 else 2 + seed % 2, method=method, uv=True)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("legs", "fields"),
    [(2, {"derivative": "p1^2"}), (5, {"derivative": "m1^2"}), (3, {"powers": [2, -1, 1], "normalization": "msbar"})],
)
def test_other_integrals(legs, fields, method):
    assert_as_alone(generic(legs), 2, method=method, **fields)


def test_the_poles_of_a_pentagon_of_high_rank():
    assert_as_alone(generic(5), 5, uv=True, certify=True)
    assert not evaluate(generic(5), 5, all_ranks=True).coefficients["001"].below


def test_small_masses():
    assert_as_alone(Point.from_invariants(["0.01", 0, 100], [0, "0.01", "0.01"]), 2, small=["0.01"], uv=True)


def test_a_term_is_measured_only_against_its_own_rank():
    names = ["0", "1", "2", "00", "11", "12", "001", "111", "0000"]
    parts = [list(part) for part in by_mass_dimension(dict.fromkeys(names))]
    assert parts == [["0"], ["1", "2"], ["00"], ["11", "12"], ["001"], ["111"], ["0000"]]


def test_finiteness_is_decided_for_all_that_is_asked():
    threshold = Point.from_invariants([4], [1, 1])
    with pytest.raises(SingularityError):
        evaluate(threshold, 2, all_ranks=True, derivative="p1^2")
    integrand = read_integrand(threshold, 2, all_ranks=True, derivative="p1^2")
    assert evaluator_of(threshold, integrand, "reduction", False, only=["00"])[0].settled(9)[0]
    with pytest.raises(SingularityError):
        evaluator_of(threshold, integrand, "reduction", False, only=["0", "00"])


def test_contract_takes_the_top_rank():
    whole, alone = (evaluate(generic(4), 2, 12, all_ranks=each) for each in (True, False))
    assert whole.contract("p1", "p2").text() == alone.contract("p1", "p2").text()
    assert whole.value is None
    assert "ranks 0 to 2" in str(whole)


def test_verify_compares_every_rank():
    by_components = verify(generic(5), 2, 12, all_ranks=True, certify=True)
    by_chords = verify(Point.from_invariants(generic(5).invariants, generic(5).masses2), 2, 12, all_ranks=True)
    assert by_components.passed
    assert by_chords.passed
    assert {"E.scalar", "E^0", "E^00"} <= by_components.agreement.keys()
    assert {"E.scalar", "E.q1", "E.g"} <= by_chords.agreement.keys()


def test_looptools_has_the_same_order():
    assert list(looptools.Cget(1, 2, 3, 1, 1, 1, rank=2)) == ["cc0", "cc1", "cc2", "cc00", "cc11", "cc12", "cc22"]


@pytest.mark.filterwarnings("ignore")
def test_at_rounded_invariants_a_lower_rank_keeps_its_digits():
    invariants = [float(x) * (1 + 1e-16 * k) for k, x in enumerate(generic(6).sij)]
    point = Point.from_invariants(invariants, generic(6).masses2)
    found = looptools.Fget(*invariants, *point.masses2)
    assert found["ff0"].digits == evaluate(point).digits > found["ff1111"].digits == evaluate(point, 4).digits


def test_refusals():
    with pytest.raises(InputError, match="all_ranks"):
        evaluate(generic(2), numerator="k.k", all_ranks=True)
    with pytest.raises(InputError, match="all_ranks"):
        reduce(generic(2), 1, all_ranks=True)
