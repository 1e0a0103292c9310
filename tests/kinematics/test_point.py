import cmath
import pickle
import re
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy
import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st
from support import MOMENTA, generic

import hexprec
from hexprec import HexprecWarning, InputError, Point, batch
from hexprec.kinematics.vectors import METRIC, chords_of, square
from hexprec.testing import generic_points

BEAMS = [[5, 0, 0, 5], [5, 0, 0, -5]]


def test_invariants_come_in_the_looptools_order():
    point = generic(6)
    sums = [
        [0],
        [1],
        [2],
        [3],
        [4],
        [5],
        [0, 1],
        [1, 2],
        [2, 3],
        [3, 4],
        [4, 5],
        [5, 0],
        [0, 1, 2],
        [1, 2, 3],
        [2, 3, 4],
    ]
    vectors = [tuple(sum(point.momenta[leg][mu] for leg in legs) for mu in range(4)) for legs in sums]
    assert point.invariants == tuple(map(square, vectors))


def test_equal_input_gives_equal_points():
    point = generic(4)
    assert point == Point.from_momenta(point.momenta, point.masses2) == pickle.loads(pickle.dumps(point))
    assert point == Point.from_momenta(numpy.array(MOMENTA[:3], float), numpy.array([1, 2, 3, 5])) == eval(repr(point))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Point.from_invariants([1, 2], [1, 1, 1]), "invariants has 2 entries, but 3 masses need 3"),
        (lambda: Point.from_invariants(["1-1j"], [1, 1]), r"invariants\[0\] must be real"),
        (lambda: Point.from_invariants([1], [1, "1+1j"]), r"masses2\[1\] has a positive imaginary part"),
        (lambda: Point.from_invariants([float("nan")], [1, 1]), r"invariants\[0\] must be a finite number"),
        (lambda: Point.from_invariants("1", [1, 1]), "invariants must be a list"),
        (lambda: Point.from_invariants([1], [1, 1], mu2=0), "mu2 must be positive"),
        (lambda: Point.from_invariants([0] * 36, [1] * 9), "1 to 8 lines"),
        (lambda: Point.from_momenta([*BEAMS, [11, 0, 0, 0]], [1] * 3), "momenta add up to"),
        (lambda: Point.from_momenta([*BEAMS, ["-10.01000001", 0, 0, 0]], [1] * 3), "momenta add up to"),
        (lambda: Point.from_momenta([[1, 2, 3]], [1, 1]), r"momenta\[0\] has 3 components"),
        (lambda: Point.from_momenta(BEAMS, [1] * 3, leg_masses2=[0, 0, 90]), "more than rounding"),
        (lambda: generic(3).minor((0, 4), (0, 1)), r"rows\[1\] must be a whole number from 0 to 3"),
        (lambda: hexprec.evaluate(generic(2), rank=9), "rank must be a whole number from 0 to 8"),
        (lambda: hexprec.evaluate(generic(2), digits=10**6), "digits must be"),
        (lambda: hexprec.evaluate(generic(2), eps_order=1), "needs the method 'direct'"),
        (lambda: hexprec.evaluate(Point.from_invariants(["abc"], [1, 1])), r"invariants\[0\] is 'abc'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()


@given(generic_points(st.integers(3, 6), masses="any"), st.data())
def test_identities_among_signed_minors(point, data):
    m, lines = point.minor, range(1, point.legs + 1)
    a, b, c, d = (data.draw(st.integers(0, point.legs)) for _ in range(4))
    assert m() * m((a, b), (c, d)) == m((a,), (c,)) * m((b,), (d,)) - m((a,), (d,)) * m((b,), (c,))
    assert m((a, b), (c, d)) == -m((b, a), (c, d)) == m((c, d), (a, b))
    assert sum(m((a,), (i,)) for i in lines) == (a == 0) * m()


@given(generic_points(5))
def test_the_metric_decomposes_into_the_chords_of_a_pentagon(point):
    q, lines = chords_of(point.momenta), range(5)
    for mu in range(4):
        for nu in range(4):
            total = sum(point.minor((i + 1,), (j + 1,)) * q[i][mu] * q[j][nu] for i in lines for j in lines)
            assert 2 * total == point.minor() * METRIC[mu] * (mu == nu)


@given(generic_points(6, masses="any"), st.lists(st.integers(-9, 9), min_size=4, max_size=4))
def test_the_propagators_of_a_hexagon_are_linearly_related(point, k):
    shifted = [tuple(a + b for a, b in zip(q, k, strict=True)) for q in chords_of(point.momenta)]
    propagators = [square(vector) - mass2 for vector, mass2 in zip(shifted, point.masses2, strict=True)]
    assert point.gram_determinant == 0
    assert sum(point.minor((0,), (j,)) * D for j, D in enumerate(propagators, 1)) == point.cayley_determinant


@pytest.mark.parametrize("legs", [[0] * 5, [0, 0, 29929, 15625, 29929], [3, 3, "6460.5", "0.1", 7, 7], [2, 3, 5, 7]])
def test_leg_masses_move_rounded_momenta_onto_their_shell(legs):
    record = next(hexprec.sample(legs, [1] * len(legs)))
    exact = Point.from_momenta(record["momenta"], record["masses2"], leg_masses2=legs)
    floats = [[float(x) for x in vector] for vector in exact.momenta]
    point = Point.from_momenta(floats, exact.masses2, leg_masses2=legs)
    assert point.invariants[: len(legs)] == exact.invariants[: len(legs)]
    assert exact.moved == 0 < point.moved < fmpq(1, 10**13)


@pytest.mark.parametrize(
    ("momenta", "incoming"),
    [([*BEAMS, [10, 0, 0, 0]], BEAMS), ([[10, 0, 0, 0], *BEAMS], [[10, 0, 0, 0], [-5, 0, 0, -5]])],
)
def test_momenta_with_physical_signs_are_taken_with_a_warning(momenta, incoming):
    with pytest.warns(HexprecWarning, match="taken as outgoing"):
        assert Point.from_momenta(momenta, [1, 2, 3]) == Point.from_momenta(incoming, [1, 2, 3])


def test_a_nearly_massless_leg_gets_a_warning_that_names_the_cure():
    with pytest.warns(HexprecWarning, match=r"p1\^2 is .* from 0.*leg_masses2"):
        Point.from_momenta([[0.5, 0.3, 0, 0.4], [3, 1, 0, 0]], [0, 0, 0])


SLIPS = {
    "energy seems to stand last": {"momenta": [[0, 0, 5, 5], [0, 0, -5, 5], [-3, 0, -4, -5]], "masses2": [1] * 4},
    "only the first two": {"momenta": [[5, 0, 0, 5], [5, 0, 0, -5], [5, 3, 0, 4]], "masses2": [1] * 4},
    "only the first one": {"momenta": [[10, 0, 0, 0], [5, 3, 0, 4]], "masses2": [1] * 3},
    "beside a massless line": {"invariants": [173.1**2, "29963.61", -1], "masses2": ["29963.61", 0, "29963.61"]},
    "p1.2 is 1.0e-13 from 0": {"invariants": ["1e-13", 0, 10000], "masses2": [0, 0, 0]},
    "from 9, beside": {"momenta": [[5, 0, 0, 4]], "leg_masses2": [9 + 2e-15] * 2, "masses2": [0, 9]},
}


@pytest.mark.parametrize("words", SLIPS)
def test_a_likely_slip_gets_a_warning_on_every_route(words):
    fields = SLIPS[words]
    with pytest.warns(HexprecWarning, match=words):
        (Point.from_momenta if "momenta" in fields else Point.from_invariants)(**fields)
    (result,) = batch([fields], digits=5)
    assert re.search(words, " ".join(result["warnings"])) and "coefficients" in result


def test_sound_points_get_no_warning():
    Point.from_momenta([[5, 0, 0, 5], [5, 0, 0, -5], [-5, -3, 0, -4]], [1] * 4)
    Point.from_momenta([[5, 0, 0, 5], [5, 0, 0, -5]], [1] * 3)
    Point.from_invariants([173.1**2, "29963.61", -1], ["29963.61", 1, "29963.61"])
    assert Point.from_invariants(["1.001", 1, -1], [1, 0, 1]).legs == 3


def test_the_numbers_of_a_point_are_exact_and_mix_with_pythons():
    point = Point.from_momenta([[3, "1/3", 0, 2]], [0, "2-0.5j"], mu2=2)
    numbers = point.invariants[0], point.momenta[0][1], point.mu2, point.gram_determinant, point.cayley_matrix[0][0]
    for x in (*numbers, point.masses2[0], point.masses2[1].real, pickle.loads(pickle.dumps(point.mu2))):
        same = Fraction(int(x.p), int(x.q))
        assert isinstance(x, fmpq) and x == same and hash(x) == hash(same) and (x.real, x.imag) == (same, 0)
        for other in 0.0, 0.5, 3, Fraction(2, 7), 1 - 2j, mpmath.mpf(3):
            assert (x == other, x != other, x + other, other * x) == (
                same == other,
                same != other,
                same + other,
                other * same,
            )
        assert (x < 0.5, x >= 0.0, x**0.5, x % 0.75, -x * 0.5) == (
            same < 0.5,
            same >= 0,
            same**0.5,
            same % 0.75,
            -same * 0.5,
        )
        assert isinstance((x * x - x / 3 + Fraction(1, 3)) ** 2, fmpq) and (x + 1) * 0.5 == (same + 1) * 0.5
    wide = point.masses2[1]
    assert wide == 2 - 0.5j and wide != 2.0 and wide * 0.5 == 1 - 0.25j and abs(wide) == abs(2 - 0.5j)
    assert (wide * wide.conjugate()) * 1.0 == 4.25 and cmath.sqrt(wide) == cmath.sqrt(2 - 0.5j)
    assert Point.from_momenta(point.momenta, point.masses2, point.mu2) == point == replace(point, mu2=point.mu2)
