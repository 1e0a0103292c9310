"""The fast ways to a number against the plain ones: minors, sums on values, components, and the move on shell."""

import random
from itertools import combinations, product

import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st
from support import degenerate_points, generic

from hexprec import Point, evaluate, sample
from hexprec.balls.sums import Components, combine_many
from hexprec.balls.value import NOTHING, Value
from hexprec.exact.matrices import determinant
from hexprec.exact.numbers import gaussian
from hexprec.integrand.definition import read_integrand
from hexprec.integrand.tensors import component_weights, structures
from hexprec.kinematics.minors import O, without
from hexprec.kinematics.point import lines_of, minors_of
from hexprec.kinematics.vectors import square, total
from hexprec.reduction import values
from hexprec.reduction.scalars import integrals
from hexprec.reduction.sums import PointReducer, reduced_sums
from hexprec.reduction.values import evaluate_terms

T, B = "29929", "17.4724"


def event(legs, masses2, number=0):
    record = list(sample(legs, masses2, number + 1, energy=1000, flat=True))[-1]
    return Point.from_momenta([list(map(float, p)) for p in record["momenta"]], masses2, leg_masses2=legs)


def assert_overlap(ours, theirs, bits):
    """Two tables of balls overlap, and each of ours is narrow beside the largest value."""
    assert ours.keys() == theirs.keys()
    largest = max((value.size for series in theirs.values() for value in series.values()), default=0)
    for name, power in product(ours, (0, -1, -2)):
        a, b = ours[name].get(power, NOTHING), theirs[name].get(power, NOTHING)
        assert a.distance(b) <= a.radius + b.radius, (name, power)
        assert not largest or a.radius <= largest / 2**bits


@given(degenerate_points(st.integers(1, 5), masses=(0, 1, "1/3", "1-1j", "2-0.5j")))
def test_minors_in_whole_numbers_equal_plain_determinants(point):
    minors, lines = minors_of(point), lines_of(point)
    for part in [part for count in range(1, 6) for part in combinations(lines, count)][-6:]:
        for block in minors.gram(part), minors.cayley(part):
            labels = block.labels
            assert block.det == determinant([[minors.matrix[i][j] for j in labels] for i in labels])
            assert block.singular == (block.det == 0)
            for (a, i), (b, j) in product(enumerate(labels), repeat=2):
                rows = [[minors.matrix[r][c] for c in without(labels, j)] for r in without(labels, i)]
                assert block[i, j] == block.minor((i,), (j,)) == (-1) ** (a + b) * determinant(rows)
    assert minors.gram(lines)[O, O] == point.cayley_determinant


def assert_equals_the_exact_sum(point, rank):
    sums = PointReducer(point, minors_of(point), "paper").coefficients(rank)
    ours, exact = (
        values.reduced_values(point, read_integrand(point, rank), True)(200),
        evaluate_terms(point, sums, 300, True),
    )
    assert_overlap(ours, exact, 100)
    return ours, exact


@given(degenerate_points(st.sampled_from([4, 4, 5])), st.integers(0, 5))
def test_the_reduction_on_values_equals_the_exact_sum_at_degenerate_points(point, rank):
    assert_equals_the_exact_sum(point, min(rank, 13 - 2 * point.legs))


@pytest.mark.parametrize(
    ("legs", "masses2", "rank"),
    [([0, 0, T, T], [0, 0, 0, T], 4), ([0] * 4, [0] * 4, 3), ([0, 0, T, "15625", T], [0, 0, 0, T, T], 2)],
)
def test_the_reduction_on_values_equals_the_exact_sum_on_events(legs, masses2, rank):
    assert_equals_the_exact_sum(event(legs, masses2), rank)


@pytest.mark.parametrize(
    ("masses2", "fields"),
    [
        ([0, 0, 0, 5, 5], {"numerator": "k.e*k.p2*(k.k - d) + kt.kt^3", "vectors": {"e": [0, 1, "1j", 2]}}),
        ([1, 2, "3-1j", 0, 5], {"rank": 2, "powers": [1, 2, 1, 1, 1]}),
        ([1, 2, 3, 0, 5], {"rank": 1, "dimension": 2, "derivative": ["s12"]}),
        ([1, 2, 3, 4, 5, 6], {"rank": 2, "derivative": ["m1^2"]}),
        ([1, 2, 3, 4, 5, 6], {"powers": [1, 1, -1, 1, 1, 1]}),
    ],
)
def test_general_integrands_on_values_equal_their_exact_sums(masses2, fields, monkeypatch):
    monkeypatch.setattr(values, "_SHORT_BITS", 0)
    momenta = [[1, 0, 0, 1], [2, 0, 0, -2], [-3, 2, 0, 0], [1, 2, -3, 1], [5, 1, 1, 3]]
    point = Point.from_momenta(momenta[: len(masses2) - 1], masses2)
    integrand = read_integrand(point, **fields)
    exact = evaluate_terms(point, reduced_sums(integrand, point, minors_of(point)), 300, True)
    monkeypatch.setattr(values, "reduced_sums", None)
    assert_overlap(values.reduced_values(point, integrand, True)(200), exact, 100)


@pytest.mark.parametrize("rank", [3, 4, 6])
def test_a_box_keeps_its_exact_ultraviolet_poles(rank):
    ours, exact = assert_equals_the_exact_sum(generic(4, [1, "2-1j", 3, 5]), rank)
    for name, series in ours.items():
        assert series.get(-1, NOTHING) == exact[name].get(-1, NOTHING)


@pytest.mark.parametrize(("legs", "rank"), [(2, 3), (3, 1), (4, 4), (6, 3), (3, 6)])
def test_components_hold_the_weighted_sum_of_any_numbers_in_the_balls(legs, rank):
    generator = random.Random(legs)
    point = Point.from_momenta(
        [[x * fmpq(2, 7) ** generator.randint(-9, 9) for x in p] for p in generic(legs).momenta[:-1]], [1] * legs
    )

    def number():
        return fmpq(generator.randint(-999, 999), generator.randint(1, 99))

    names, radius = [structure.name for structure in structures(legs, rank)], fmpq(1, 10**30)
    table = {name: {0: Value(number(), number(), radius), -1: Value(number(), number(), fmpq(0))} for name in names}
    found, weights = combine_many(Components(point, rank).weights, table), component_weights(point, rank)
    assert Components(point, rank).weights == weights
    for name, row in weights.items():
        finite, pole = (sum(w * gaussian(*table[key][k][:2]) for key, w in row.items()) + fmpq(0) for k in (0, -1))
        value, worst = found[name].get(0, NOTHING), radius * sum(map(abs, row.values()))
        assert value.distance(Value.exact(finite)) + worst <= value.radius <= 1000 * worst
        assert found[name].get(-1, NOTHING) == Value.exact(pole)


@pytest.mark.parametrize(("legs", "rank"), [(4, 4), (5, 3), (6, 4)])
def test_a_small_gram_determinant_needs_no_second_run(legs, rank, monkeypatch):
    runs, streamed = [], values.streamed
    monkeypatch.setattr(values, "streamed", lambda *call: runs.append(call) or streamed(*call))
    external, masses2 = [0, 0, T, "15625", "6460.5", 0][:legs], [8315, 6460, T, 15625, 17, 4900][:legs]
    record = next(sample(external, masses2, energy=1000, near="box", distance="1e-30"))
    evaluate(Point.from_momenta(record["momenta"], masses2), rank, 20, certify=True)
    assert len(runs) == 1


def test_a_point_remembers_its_scalar_integrals_for_no_higher_precision(monkeypatch):
    point, calls, triangle = generic(3), [], integrals.triangle
    monkeypatch.setattr(integrals, "triangle", lambda *call: calls.append(call) or triangle(*call))
    for digits, certify, count in (30, True, 1), (20, True, 1), (20, False, 2), (40, True, 3):
        assert evaluate(point, 0, digits, certify=certify).digits == digits
        assert len(calls) == count


@pytest.mark.parametrize("number", range(4))
def test_an_event_in_doubles_moves_on_shell_with_short_numbers(number):
    legs = [0, 0, T, T, B, B]
    point = event(legs, [0, 0, 0, T, 0, B], number)
    assert [square(p) for p in point.momenta] == [0, 0, 29929, 29929, fmpq(174724, 10**4), fmpq(174724, 10**4)]
    assert not any(total(point.momenta)) and 0 < point.moved < fmpq(1, 2**46)
    assert max(invariant.height_bits() for invariant in point.invariants) < 330


def test_a_leg_along_each_beam_moves_no_further_than_the_others():
    tiny, energy = 1e-5, (100**2 + 1e-10) ** 0.5
    outgoing = [[energy, tiny, 0, 100], [energy, -tiny, 0, -100], [400.0, 0.1, (400**2 - 0.01) ** 0.5, 0]]
    point = Point.from_momenta(
        [[500, 0, 0, 500], [500, 0, 0, -500], *([-x for x in p] for p in outgoing)], [1] * 6, leg_masses2=[0] * 6
    )
    assert 0 < point.moved < fmpq(1, 10**13)
