from itertools import combinations, combinations_with_replacement
from math import factorial, prod

import mpmath
import pytest
from flint import fmpq
from hypothesis import assume, given, reject
from hypothesis import strategies as st
from support import MASSES, MOMENTA, assert_close, by_invariants, generic

from hexprec import InputError, Point, SingularityError, evaluate, evaluate_integral, reduce, reduce_integral
from hexprec.exact.rational_function import substituted, symbol
from hexprec.kinematics.minors import Minors
from hexprec.kinematics.point import point_at, subpoint
from hexprec.kinematics.vectors import add, chords_of, momenta_of, reflected, square
from hexprec.reduction import paper
from hexprec.reduction.combinations import ExactSpace
from hexprec.reduction.recurrences import Recurrences
from hexprec.testing import generic_points, near_singular_points, physical_points

PENTAGONS_AND_HEXAGONS = generic_points(st.integers(5, 6), masses="any") | physical_points(
    st.integers(5, 6), masses="any"
)


@pytest.mark.parametrize("rank", [2, 3])
def test_the_general_pentagon_formula_is_the_papers_where_both_apply(rank, monkeypatch):
    point = generic(5, [1, 2, "3-1j", 0, 7])
    printed = reduce(point, rank).coefficients
    monkeypatch.setattr(paper, "applies", lambda *_: False)
    assert dict(reduce(point, rank).coefficients) == dict(printed)


@given(near_singular_points(5, near="pentagon", exact=True), st.integers(2, 4))
def test_coefficients_stay_bounded_as_the_pentagon_gram_determinant_vanishes(point, rank):
    def largest(distance, scheme):
        chords = chords_of(point.momenta)
        chords = [add(q, (3, 1, 4, k**3), distance * k * k) for k, q in enumerate(chords)]
        near = point_at(momenta_of(chords), point.masses2, point.mu2)
        sums = reduce(near, rank, scheme=scheme).coefficients.values()
        return max(abs(term.coefficient) for expression in sums for term in expression.terms)

    regular = [point.minor(lines, lines) for size in (1, 2, 3) for lines in combinations(range(1, 6), size)]
    assume(all(regular) and point.cayley_determinant != 0)
    assert largest(fmpq(1, 10**24), "paper") < 2 * largest(fmpq(1, 10**14), "paper")
    assert largest(fmpq(1, 10**24), "textbook") > 10**8 * largest(fmpq(1, 10**14), "textbook")


@given(PENTAGONS_AND_HEXAGONS, st.integers(0, 4))
def test_the_exact_reduction_evaluates_to_the_same_values_in_both_schemes(point, rank):
    direct, exact = evaluate(point, rank, 22), reduce(point, rank).evaluate(22)
    textbook = reduce(point, rank, scheme="textbook").evaluate(22)
    for ours, theirs in (direct.coefficients, exact.coefficients), (direct.components, textbook.components):
        largest = max((abs(x) for value in ours.values() for x in value.values()), default=0)
        for name, value in ours.items():
            assert_close(theirs[name], value, 20, floor=largest)


@given(generic_points(st.integers(3, 6), masses="any"), st.integers(1, 4), st.data())
def test_contracting_with_a_chord_cancels_a_propagator(point, rank, data):
    """`2 q_j.k = D_j - D_0 - f_j`. Without line 0, the loop momentum is shifted by `q_1`."""
    j, w = data.draw(st.integers(1, point.legs - 1)), (fmpq(2), fmpq(1), fmpq(-1), fmpq(3))
    chords = chords_of(point.momenta)

    def contracted(removed, count):
        kept = [line for line in range(point.legs) if line != removed]
        part = point_at(momenta_of([chords[k] for k in kept]), [point.masses2[k] for k in kept], point.mu2)
        return evaluate(part, count, 40).contract(*[w] * count)

    with mpmath.workdps(50):
        f = mpmath.mpc(complex(square(chords[j]) - point.masses2[j] + point.masses2[0]))
        shift = -mpmath.mpf(float(2 * chords[1][0] - chords[1][1] + chords[1][2] - 3 * chords[1][3]))
        terms = [(1, contracted(j, rank - 1)), (-f, contracted(None, rank - 1))]
        terms += [(-mpmath.binomial(rank - 1, n) * shift ** (rank - 1 - n), contracted(0, n)) for n in range(rank)]
        expected = {k: sum(factor * value[k] for factor, value in terms) / 2 for k in (0, -1, -2)}
        floor = max(abs(factor * x) for factor, value in terms for x in value.values())
    assert_close(evaluate(point, rank, 40).contract(f"q{j}", *[w] * (rank - 1)), expected, 30, floor)


@given(PENTAGONS_AND_HEXAGONS, st.integers(1, 3))
def test_tensors_are_lorentz_covariant(point, rank):
    def boosted(vector):
        return reflected(reflected(tuple(map(fmpq, vector)), (3, 1, 0, 1)), (1, 0, 2, 1))

    vectors = MOMENTA[:rank]
    moved = point_at([boosted(p) for p in point.momenta], point.masses2, point.mu2)
    result = evaluate(point, rank, 22)
    floor = max(abs(x) for value in result.components.values() for x in value.values())
    assert_close(evaluate(moved, rank, 22).contract(*map(boosted, vectors)), result.contract(*vectors), 18, floor)


@given(generic_points(st.integers(3, 7), masses="complex"), st.integers(0, 5))
def test_ultraviolet_poles_cancel_exactly_below_the_rank_that_has_them(point, rank):
    rank = min(rank, 2 * point.legs - 5, 10 - point.legs)
    exact = reduce(point, rank)
    for expression in (exact.components or exact.coefficients).values():
        residues = {1: lambda integral: integral.masses2[0], 2: lambda _: 1}
        poles = [c * residues[x.legs](x) for c, _, x in expression.terms if x is not None and x.legs <= 2]
        assert sum(poles) == 0


def residue(point, shift, powers):
    """The ultraviolet pole of `J(4 + 2 shift - 2 eps; powers)`: the integral of a polynomial over the simplex."""
    lines = [line for line, power in enumerate(powers) if power]
    degree = 2 + shift - sum(powers)

    def moment(exponents, degree):
        if degree == 0:
            return fmpq(prod(factorial(exponents[k] - 1) for k in lines), factorial(sum(exponents) - 1))
        pairs = [(i, j) for i in lines for j in lines]
        raised = ([e + (k == i) + (k == j) for k, e in enumerate(exponents)] for i, j in pairs)
        return (
            sum(point.cayley_matrix[i][j] * moment(x, degree - 1) for (i, j), x in zip(pairs, raised, strict=True)) / 2
        )

    norm = factorial(max(degree, 0)) * prod(factorial(powers[k] - 1) for k in lines)
    return (-1) ** (sum(powers) + degree) * moment(powers, degree) / norm if degree >= 0 else 0


@given(generic_points(st.integers(1, 4), masses="complex") | near_singular_points(4, near="box", exact=True), st.data())
def test_the_recurrences_give_the_exact_ultraviolet_pole(point, data):
    powers = [data.draw(st.integers(1, 2)) for _ in range(point.legs)]
    shift = sum(powers) - 2 + data.draw(st.integers(-1, 2))
    terms = reduce_integral(point, powers, 4 + 2 * shift).terms
    pole = sum(substituted(c, {"eps": fmpq(0)}) * residue(x, 0, [1] * x.legs) for c, _, x in terms)
    assert pole == residue(point, shift, powers)


@pytest.mark.parametrize("legs", [2, 3, 4, 5])
@pytest.mark.parametrize("shift", [-1, 0, 1])
def test_each_recurrence_holds_exactly_in_d(legs, shift):
    """The reduction uses each relation in a part of its range only, so these hold only if all three are right."""
    point, space, j = generic(legs), ExactSpace(), legs - 1
    recurrences, m, lines = Recurrences(Minors(point.cayley_matrix), space), point.minor, range(legs)
    nu, d = [2, *[1] * (legs - 1)], 4 + 2 * shift - 2 * symbol("eps")

    def J(shift, up=None, down=None):
        return recurrences.J(shift, tuple(power + (k == up) - (k == down) for k, power in enumerate(nu)))

    first = [(-m((j + 1,), (0,)), J(shift)), *((m((j + 1,), (k + 1,)), J(shift, down=k)) for k in lines)]
    assert space.sum(first) == space.sum([(m() * nu[j], J(shift + 1, up=j))])
    second = [(m((0,), (0,)), J(shift)), *((-m((0,), (k + 1,)), J(shift, down=k)) for k in lines)]
    assert space.sum(second) == space.sum([((d - sum(nu) + 1) * m(), J(shift + 1))])
    third = [(m((0, j + 1), (0, k + 1)) * (d - sum(nu)), J(shift)) for k in lines]
    third += [(-m((0, j + 1), (0, k + 1)) * nu[i], J(shift, i, k)) for k in lines for i in lines]
    assert space.sum(third) == space.sum([(m((0,), (0,)) * nu[j], J(shift, up=j))]) != {}


@given(generic_points(st.integers(1, 4), masses="complex") | physical_points(4, masses="any"), st.data())
def test_reduced_single_integrals_equal_their_direct_values(point, data):
    powers, dimension = (
        [data.draw(st.integers(1, 2)) for _ in range(point.legs)],
        data.draw(st.sampled_from([4, 6, 2, 8])),
    )
    try:
        direct = evaluate_integral(point, powers, dimension, digits=17)
    except SingularityError:
        reject()
    assert_close(reduce_integral(point, powers, dimension).evaluate(17), direct, 15)


def test_a_six_dimensional_pentagon_needs_the_direct_method():
    exact = reduce_integral(generic(5), dimension=6)
    assert exact.terms[0].integral == by_invariants(generic(5))
    with pytest.raises(InputError, match="evaluate_integral"):
        exact.evaluate()
    assert_close(
        reduce_integral(generic(5), [2, 1, 1, 1, 1]).evaluate(17), evaluate_integral(generic(5), [2, 1, 1, 1, 1]), 15
    )


def test_equal_scalar_integrals_are_merged_and_scaleless_ones_dropped():
    terms = reduce(Point.from_invariants([0, 0, 0, 0, -1, -2], [0] * 4), 2).coefficients["11"].terms
    assert sorted(term.integral.legs for term in terms if term.integral and not term.eps_power) == [2, 2, 3, 3, 4]


def test_exact_components_and_contractions_evaluate_like_the_result():
    point = Point.from_momenta(MOMENTA[:4], MASSES[:5])
    exact, result = reduce(point, 3), evaluate(point, 3)
    assert list(exact.components) == ["".join(c) for c in combinations_with_replacement("0123", 3)]
    assert_close(exact.components["013"].evaluate(), result.components["013"], 29)
    assert_close(exact.contract("g", "p2").evaluate(), result.contract("p2", "g"), 29)
    assert exact.coefficients["002"].terms[0].integral == subpoint(point, (0, 1, 2, 3))
