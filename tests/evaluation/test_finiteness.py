"""Which values are infinite, and what `regulate` gives for them."""

from fractions import Fraction
from itertools import combinations

import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from support import assert_close

from hexprec import HexprecWarning, Point, SingularityError, evaluate, evaluate_integral, looptools, reduce, verify
from hexprec.kinematics.landau import may_diverge
from hexprec.kinematics.point import invariant_pairs

DPS = Point.from_invariants([0, -1, 0, -4, 2, 2], [0] * 4)
COULOMB = Point.from_invariants([1, 1, 4], [1, 0, 1])
DOUBLY_DEGENERATE = Point.from_invariants([9, 9, 4, 1, 2, 0, 3, 1, 4, 9], [1, 4, 1, 1, 1])
METHODS = pytest.mark.parametrize("method", ["reduction", "direct"])


def from_cayley(Y):
    masses2 = [Fraction(Y[i][i]) / 2 for i in range(len(Y))]
    return Point.from_invariants([masses2[i] + masses2[j] - Y[i][j] for i, j in invariant_pairs(len(Y))], masses2)


@st.composite
def singular_points(draw):
    """Small whole Cayley matrices in which some lines have a null vector, of any signs."""
    legs = draw(st.sampled_from([4, 3, 5]))
    Y = [[0] * legs for _ in range(legs)]
    for i in range(legs):
        Y[i][i] = draw(st.sampled_from([0, 2, 0]))
    for i, j in combinations(range(legs), 2):
        Y[i][j] = Y[j][i] = draw(st.sampled_from([0, -2, 1, -1, 2]))
    for i in range(draw(st.integers(0, legs))):  # row i comes to vanish on the vector (1, 1, 0, ..)
        if i > 1:
            Y[i][1] = Y[1][i] = -Y[i][0]
        else:
            Y[0][1] = Y[1][0] = -Y[0][0]
            Y[1][1] = Y[0][0]
    assume(any(map(any, Y)))
    return from_cayley(Y)


def gap(point, value, slope):
    """How far the reduction lies from a value at 1e-30 from the point, where the poles in eps are the same.

    All entries of the Cayley matrix but its soft and collinear zeros move: alike, as by the i0, or with a slope.
    """
    Y = [[Fraction(str(entry)) for entry in row] for row in point.cayley_matrix]
    lines = range(point.legs)
    moves = [[(1 + slope * (i * j + i + j)) * bool(Y[i][j] or Y[i][i] * Y[j][j]) for j in lines] for i in lines]
    near = from_cayley([[Y[i][j] - Fraction(moves[i][j], 10**30) for j in lines] for i in lines])
    return max(abs(x - value[power]) for power, x in evaluate(near, digits=10).coefficients["0"].items())


@settings(max_examples=3 * settings().max_examples)
@given(singular_points())
@example(DPS)
@example(COULOMB)
@example(DOUBLY_DEGENERATE)
@example(Point.from_invariants([0, 0, 0, 0, 4, -1], [0] * 4))
@example(Point.from_invariants([0, 0, 0, 0, 4, 0], [1] * 4))
def test_a_point_is_refused_exactly_when_nearby_values_do_not_tend_to_its_own(point):
    """hexprec counts powers, and then comes from one side by the direct method. This comes from the other."""
    regulated = evaluate(point, digits=10, regulate=True)
    alike, sloped = (gap(point, regulated.coefficients["0"], slope) for slope in (0, 3))
    assert regulated.regulated == (alike > 1e-7), alike
    assert may_diverge(point) or sloped < 1e-7
    if regulated.regulated:
        with pytest.raises(SingularityError, match=r"infinite.*regulate"):
            evaluate(point)


@METHODS
@pytest.mark.parametrize("certify", [False, True])
def test_double_parton_scattering_is_infinite(method, certify):
    with pytest.raises(SingularityError, match="double-parton-scattering"):
        evaluate(DPS, method=method, certify=certify)


@METHODS
def test_regulate_gives_the_value_of_dimensional_regularisation_and_says_so(method):
    result = evaluate(COULOMB, method=method, regulate=True)
    assert_close(result.coefficients["0"], {0: 1, -1: -0.5, -2: 0}, 29)
    assert result.regulated and "Regulated" in repr(result)
    assert not evaluate(Point.from_invariants([4], [1, 1]), method=method, regulate=True).regulated


def test_regulate_works_wherever_a_value_is_made():
    exact = reduce(COULOMB)
    values = [looptools.C0(1, 1, 4, 1, 0, 1, regulate=True), evaluate_integral(COULOMB, regulate=True)]
    values += [exact.coefficients["0"].evaluate(regulate=True), exact.evaluate(regulate=True).coefficients["0"]]
    for value in values:
        assert_close(value, {0: 1, -1: -0.5}, 29)
    assert verify(DPS, 2, 15, regulate=True, certify=True)


def test_finiteness_is_decided_for_the_value_that_was_asked_for():
    assert_close(looptools.C0i("cc00", 1, 4, 1, 0, 1, 1), {0: 0.75, -1: 0.25}, 29)
    with pytest.raises(SingularityError, match="Coulomb"):
        looptools.C0i("cc11", 1, 4, 1, 0, 1, 1)
    # A numerator that cancels the massless line leaves the bubble at its threshold, unless anything is added to it.
    assert_close(evaluate(COULOMB, numerator="(k + q1)^2").value, looptools.B0(4, 1, 1), 29)
    with pytest.raises(SingularityError):
        evaluate(COULOMB, numerator="(k + q1)^2 + 1e-30")


def test_a_pentagon_whose_divergences_cancel_is_finite():
    check = verify(DOUBLY_DEGENERATE, digits=12)
    assert check.passed and check.reduction.coefficients["0"].text(0) == ("-13.2468075191", "0")


@pytest.mark.parametrize("heavy", [100, 10**12])
def test_a_divergence_with_a_tiny_coefficient_is_found(heavy):
    with pytest.raises(SingularityError, match="threshold"):
        bubble = Point.from_invariants([(1 + heavy) ** 2], [1, heavy**2])
        evaluate(bubble, powers=[1, 24], dimension=48, certify=True)
    with pytest.raises(SingularityError, match="Coulomb"):
        looptools.C0i("cc22222222", 1, heavy**2, (1 + heavy) ** 2, 1, 0, heavy**2)


@pytest.mark.parametrize("dimension", [3.9, "3.999999999", "3.9"])
def test_a_numerator_that_cancels_a_power_leaves_a_finite_value_in_any_dimension(dimension):
    threshold, fields = Point.from_invariants([4], [1, 1]), {"method": "direct", "dimension": dimension}
    result = evaluate(threshold, powers=[2, 1], numerator="k.k-1", certify=True, **fields)
    assert result.certified and not result.regulated
    assert_close(result.value, evaluate(threshold, **fields).coefficients["0"], 29)
    with pytest.raises(SingularityError):
        evaluate(threshold, powers=[2, 1], numerator="k.k-1+1e-40", **fields)


@METHODS
def test_a_numerator_that_cancels_a_line_leaves_no_pinch(method):
    value = evaluate(Point.from_invariants([4], [1, 1]), powers=[1, 3], numerator="k.k-1", method=method).value
    assert_close(value, {0: -0.5}, 29)
    assert_close(evaluate(DPS, numerator="k.k", method=method).value, looptools.C0(-1, 0, 2, 0, 0, 0), 29)


def test_an_explicit_d_hides_no_divergence():
    with pytest.raises(SingularityError):
        evaluate(Point.from_invariants([4], [1, 1]), powers=[2, 1], numerator="d - 5")


def test_finiteness_that_is_not_proven_is_not_certified():
    with pytest.warns(HexprecWarning, match="not certified"):
        result = evaluate(DOUBLY_DEGENERATE, digits=12, certify=True)
    assert not result.certified and not result.coefficients["0"].certified
    assert evaluate(DOUBLY_DEGENERATE, digits=12, certify=True, regulate=True).certified
