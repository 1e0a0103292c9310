"""The closed forms of D0 against the shifted form, which holds everywhere, and the two dilogarithms against Arb's."""

import random
from itertools import combinations

import pytest
from flint import acb, fmpq

from hexprec import Point, verify
from hexprec.balls.value import NOTHING, Value, flint_precision
from hexprec.exact.numbers import Gaussian, gaussian
from hexprec.kinematics.point import invariant_pairs, minors_of
from hexprec.reduction.scalars.balls import Balls
from hexprec.reduction.scalars.box import closed_box
from hexprec.reduction.scalars.edge import Alphabet
from hexprec.reduction.scalars.estimates import Estimates
from hexprec.reduction.scalars.integrals import scalar_integrals
from hexprec.reduction.scalars.shifted_box import shifted_box

LINES = (0, 1, 2, 3)
SOFT, COLLINEAR = ((0, 1), (0, 3)), ((0, 1),)
KINDS = {  # the massless lines, and the zeros of Y
    "widths": ((), ()),
    "two massless lines": ((0, 1), ()),
    "three massless lines, a leg on shell": ((0, 1, 2), ((0, 3),)),
    "four massless lines": (LINES, ()),
    "soft": ((0,), SOFT),
    "soft, and a massless line opposite": ((0, 2), SOFT),
    "twice soft": ((0, 2), (*SOFT, (1, 2), (2, 3))),
    "collinear": ((0, 1), COLLINEAR),
    "collinear and soft": ((0, 1), (*COLLINEAR, (0, 3))),
    "collinear and twice soft": ((0, 1), (*COLLINEAR, (0, 3), (1, 2))),
    "twice collinear": ((0, 1, 2), (*COLLINEAR, (1, 2))),
    "twice collinear, a leg on shell": ((0, 1, 2), (*COLLINEAR, (1, 2), (2, 3))),
    "twice collinear, all on shell": ((0, 1, 2), (*COLLINEAR, (1, 2), (2, 3), (0, 3))),
    "massless, three masses": (LINES, COLLINEAR),
    "massless, two opposite masses": (LINES, (*COLLINEAR, (2, 3))),
    "massless, two adjacent masses": (LINES, (*COLLINEAR, (1, 2))),
    "massless, one mass": (LINES, (*COLLINEAR, (1, 2), (2, 3))),
    "massless": (LINES, (*COLLINEAR, (1, 2), (2, 3), (0, 3))),
}


def boxes(massless, zeros, generator):
    """Boxes with these zeros, in any order of the lines and any region. Small whole numbers bring coincidences."""
    on_shell = {line for pair in zeros for line in pair}
    while True:
        spread = generator.choice([0, 0, 1, 8])

        def number(lowest, spread=spread):
            whole = generator.choice([n for n in range(lowest, 10) if n])
            return whole * (fmpq(generator.randint(50, 150), 7) ** generator.randint(-spread, spread))

        masses2 = [fmpq(0) if line in massless else number(-1) for line in LINES]
        for line in set(LINES) - on_shell - set(massless):
            masses2[line] = gaussian(masses2[line], -number(1) * (not massless or generator.random() < 0.4))
        s = {(i, j): masses2[i] + masses2[j] if (i, j) in zeros else number(-9) for i, j in combinations(LINES, 2)}
        order = generator.sample(LINES, 4)
        invariants = tuple(s[tuple(sorted((order[i], order[j])))] for i, j in invariant_pairs(4))
        point = Point(invariants, tuple(masses2[line] for line in order), number(1))
        if not (minors_of(point).gram(LINES).singular or minors_of(point).cayley(LINES).singular):
            yield point


def closed_form_was_checked(point, kind):
    with scalar_integrals(point, 130, certify=True) as series:
        closed = closed_box(Alphabet(kind(130), minors_of(point), point.scale2), LINES)
        if closed is None:
            return False
        shifted = shifted_box(Alphabet(Balls(130), minors_of(point), point.scale2), LINES, series)
    largest = max(value.size for value in shifted.values())
    for power in 0, -1, -2:
        ours, theirs = closed.get(power, NOTHING), shifted.get(power, NOTHING)
        assert ours.distance(theirs) <= ours.radius + theirs.radius < largest / 2**30, (power, point)
    return True


@pytest.mark.parametrize("name", KINDS)
def test_each_closed_form_equals_the_shifted_box(name):
    points = boxes(*KINDS[name], random.Random(name))
    assert sum(closed_form_was_checked(next(points), kind) for kind in [Balls, Balls, Estimates] * 4) >= 8


@pytest.mark.parametrize(
    ("invariants", "masses2"),
    [
        ([0, 1, 4, 2, 3, -5], [0, 0, 1, 1]),  # collinear, at the threshold of the other two lines
        ([2, 4, 1, 1, 4, 6], [0, 2, 1, 1]),  # soft, with the mass of line 2 equal to the stationary value
        ([1, 4, 3, 3, -1, 4], [0, 1, 3, 3]),  # soft, with the stationary point on an edge
        ([-2, -3, 6, 0, -2, 5], [0, 0, "1-1j", "1-1j"]),  # P has a real zero, although the masses are complex
    ],
)
@pytest.mark.parametrize("kind", [Balls, Estimates])
def test_closed_forms_hold_at_coincidences(invariants, masses2, kind):
    assert closed_form_was_checked(Point.from_invariants(invariants, masses2), kind)


def test_a_finite_triangle_with_a_zero_cayley_determinant_leaves_the_box_to_the_shifted_form():
    point = Point.from_invariants([0, 3, "1", 0, -1, -2], [0, 0, 1, 4])
    assert minors_of(point).cayley((0, 2, 3)).singular
    assert not closed_form_was_checked(point, Balls)
    assert verify(point, digits=12).passed


@pytest.mark.parametrize("bits", [64, 200, 700, 1500, 2500])
@pytest.mark.parametrize("kind", [Balls, Estimates])
def test_the_series_for_the_dilogarithm_holds_to_the_edge_of_its_region(kind, bits):
    corner, tiny = Gaussian(fmpq(1, 2), fmpq(866, 1000)), Gaussian(fmpq(1, 10**40), fmpq(-1, 10**50))
    for z in corner, tiny, fmpq(-1), fmpq(1, 2), fmpq(0), Gaussian(fmpq(-1, 50), fmpq(1, 70)):
        with flint_precision(bits + 64):
            exact = Value.of_ball(acb(*Value.exact(z)[:2]).polylog(2))
            arith = kind(bits)
            found = arith.value(arith.dilog(arith.number(z), -arith.log(arith.number(1 - z))))
        assert found.distance(exact) <= found.radius + exact.radius < fmpq(2) ** (24 - bits)
