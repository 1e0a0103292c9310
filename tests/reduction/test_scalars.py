"""Tests that find wrong sheets."""

import mpmath
import pytest
from flint import arb, ctx, fmpq
from hypothesis import assume, given
from hypothesis import strategies as st
from support import assert_close, by_invariants, degenerate_points, generic

from hexprec import Point, SingularityError, evaluate, looptools, verify
from hexprec.exact.numbers import Gaussian, parts
from hexprec.kinematics.point import subpoint
from hexprec.testing import generic_points, near_singular_points, physical_points

DIGITS = 25
POINTS = st.one_of(
    degenerate_points(st.sampled_from([4, 3, 2])),
    generic_points(st.sampled_from([4, 3]), masses="any"),
    physical_points(4, masses="any"),
    near_singular_points(st.sampled_from([4, 3]), masses="any"),
)


def scalar(point, digits=DIGITS + 2, **options):
    return evaluate(point, digits=digits, **options).coefficients["0"]


@given(POINTS, st.data())
def test_relabelling_the_lines_changes_nothing(point, data):
    assert_close(scalar(subpoint(point, data.draw(st.permutations(range(point.legs))))), scalar(point), DIGITS)


@given(POINTS, st.sampled_from([fmpq(3), fmpq(1, 10**30), fmpq(7 * 10**20)]))
def test_scaling_follows_the_mass_dimension(point, factor):
    scaled = Point.from_invariants([x * factor for x in point.sij], [x * factor for x in point.m2], factor)
    with mpmath.workdps(60):
        weight = (mpmath.mpf(int(factor.p)) / int(factor.q)) ** (2 - point.legs)
        assert_close(scalar(scaled), {k: weight * value for k, value in scalar(point).items()}, DIGITS)


@given(POINTS)
def test_mu2_enters_as_its_power_of_eps(point):
    old = scalar(point)
    with mpmath.workdps(60):
        L = mpmath.log(50)
        expected = {-2: old[-2], -1: old[-1] + L * old[-2], 0: old[0] + L * old[-1] + L**2 / 2 * old[-2]}
    assert_close(scalar(by_invariants(point, mu2=50)), expected, DIGITS - 1)


@given(degenerate_points(st.sampled_from([4, 3, 2]), masses=(1, 4, 2, -1, "1-1j")), st.data())
def test_a_width_that_goes_to_zero_leaves_no_jump(point, data):
    widths = [fmpq(data.draw(st.integers(0, 3)), 10**90) for _ in point.m2]
    assume(any(widths))
    masses2 = [m - Gaussian(fmpq(0), width) if width else m for m, width in zip(point.m2, widths, strict=True)]
    assert_close(scalar(Point.from_invariants(point.sij, masses2)), scalar(point), DIGITS)


@given(POINTS)
def test_the_mpmath_value_lies_in_a_narrow_proven_ball(point):
    proven, estimated = scalar(point, DIGITS, certify=True), scalar(point, 3 * DIGITS + 20)
    with ctx.workprec(400):
        largest = max(abs(proven.ball(k)).upper() for k in proven)
        for power in proven:
            ball, (real, imag) = proven.ball(power), estimated.text(power)
            assert ball.real.overlaps(arb(real, largest / 10**90)) and ball.imag.overlaps(arb(imag, largest / 10**90))
            assert ball.rad() <= 2 * largest / 10**DIGITS


@pytest.mark.parametrize("masses", [[1, 2, 3, 5], ["1-1j", 2, "3-0.1j", 5], [0, 0, 3, -5]])
@pytest.mark.slow
def test_the_closed_form_of_the_box_equals_its_integral_over_an_auxiliary_mass(masses):
    """`D0 = integral dz sum_t b_t T_t(z) / [c sqrt(1 + 2zB/c)]`, in which only logarithms of the edges appear."""
    point = generic(4, masses)
    Y = mpmath.matrix([[complex(*map(float, parts(y))) for y in row] for row in point.Y])

    def solution(lines):
        return dict(
            zip(lines, mpmath.lu_solve([[Y[i, j] for j in lines] for i in lines], [1] * len(lines)), strict=True)
        )

    def edge(i, j, z):
        a, b, c = Y[i, i] / 2 + z, Y[i, j] + 2 * z, Y[j, j] / 2 + z
        root = mpmath.sqrt(b * b - 4 * a * c)
        root *= 1 if abs(b + root) > abs(b - root) else -1
        return (mpmath.log((b + root) / (2 * a)) - mpmath.log(2 * c / (b + root))) / root

    def integrand(t):
        z, total = -1j * mpmath.exp(t), 0
        for lines, b, weight in triangles:
            total += (
                weight * sum(b[e] * edge(*(k for k in lines if k != e), z) for e in b) / (1 + 2 * z * sum(b.values()))
            )
        return z * total / mpmath.sqrt(1 + 2 * z * sum(box.values()))

    with mpmath.workdps(20):
        box = solution(range(4))
        triangles = [(lines := [k for k in range(4) if k != t], solution(lines), box[t]) for t in range(4)]
        assert_close(
            scalar(point)[0], mpmath.quad(integrand, range(-36, 41, 2), method="gauss-legendre", maxdegree=3), 11
        )


def test_a_box_to_a_thousand_digits():
    point = generic(4)
    proven, estimated = scalar(point, 1000, certify=True), scalar(point, 1000)
    assert len(proven.text(0)[0]) > 1000
    assert_close(estimated, proven, 999)


def test_known_closed_forms():
    with mpmath.workdps(60):
        assert_close(looptools.C0(0, 0, 4, 1, 1, 1, digits=50)[0], -(mpmath.pi**2) / 8, 49)
        assert_close(looptools.B0(-3, 0, 0, digits=50), {-1: 1, 0: 2 - mpmath.log(3)}, 49)
        L = mpmath.log(3)
        assert_close(
            looptools.C0(0, 0, -3, 0, 0, 0, digits=50), {-2: -1 / mpmath.mpf(3), -1: L / 3, 0: -(L**2) / 6}, 49
        )
    assert dict(looptools.B0(0, 0, 0)) == {0: 0, -1: 0, -2: 0}


@pytest.mark.parametrize(
    ("invariants", "masses2", "name"),
    [
        ([1, 4, 1], [0, 1, 1], "Coulomb singularity"),
        ([3, 3, 3], [1, 1, 1], "triangle Landau singularity"),
        (["8/3"] * 6, [1] * 4, "box Landau singularity"),
        ([0, 4, 4], [1, 1, 1], "normal threshold"),
    ],
)
@pytest.mark.parametrize("method", ["reduction", "direct"])
def test_an_infinite_integral_names_its_singularity(invariants, masses2, name, method):
    with pytest.raises(SingularityError, match=name):
        evaluate(Point.from_invariants(invariants, masses2), method=method)


@pytest.mark.parametrize(
    ("invariants", "masses2"),
    [
        ([-1, -1, -1, 0, -1, 0], [5, 1, 2, 1]),  # one triangle has a zero Cayley and another a zero Gram determinant
        ([1, 1, -3, 0, 0, 0], [0, 0, 1, 0]),  # the same with infrared poles
        ([10**30, 1, -(10**15), 3, 7, 2 * 10**30], [1, 10**30, 0, 10**15]),
    ],
)
def test_boxes_that_once_lost_their_precision(invariants, masses2):
    assert verify(Point.from_invariants(invariants, masses2), digits=12).passed
