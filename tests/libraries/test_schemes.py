import pickle

import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import by_invariants, degenerate_points, generic

from hexprec import InputError, Point, PrecisionError
from hexprec.exact.numbers import log10
from hexprec.kinematics.point import lines_of, minors_of
from hexprec.libraries.loading import load
from hexprec.reduction.small_gram import expansion_parameters
from hexprec.sampling.examples import example
from hexprec.scoring.reference import Reference

WIDTHS = ["1-1j", 2, "3-0.5j", 0, 7]


def digits(library, point, rank, known=40):
    return load(library).verdict(Reference(point, known), rank).overall


@pytest.mark.parametrize(
    ("point", "rank"),
    [(generic(1), 4), (generic(2), 3), (generic(3, [0, 0, 0]), 3), (generic(4), 4), (generic(5, WIDTHS), 3),
     (example("example1"), 2), (by_invariants(generic(5)), 1), (generic(6), 3), (generic(7), 1)],
)  # fmt: skip
def test_schemes_lose_nothing_but_rounding_errors_at_ordinary_points(point, rank):
    reference = Reference(point, 40)
    for kind in "paper", "textbook":
        double, quadruple = (load(f"{kind}:{bits}").verdict(reference, rank) for bits in (53, 113))
        assert 3 < double.overall < 18 and not double.unchecked
        assert quadruple.overall - double.overall == pytest.approx(18, abs=2.5)
    assert load("expansion").verdict(reference, rank).overall > 6


def test_a_pentagon_of_high_rank_gets_its_rational_term():
    assert digits("paper", generic(5), 6, known=18) > 6


@settings(max_examples=25, deadline=None, derandomize=True)
@given(degenerate_points(st.integers(2, 5)), st.integers(1, 3))
def test_schemes_follow_the_singular_cases_with_their_poles(point, rank):
    reference = Reference(point, 20)
    for name in "paper:600", "textbook:600", "expansion:600:order=3:threshold=1e-7":
        try:
            verdict = load(name).verdict(reference, rank)
        except PrecisionError:  # an integral that is zero
            return
        assert verdict.overall > 15


def test_doubles_round_as_any_other_53_bits_do_and_units_beyond_their_range_do_no_harm(monkeypatch):
    point = generic(5)
    for unit in fmpq(2) ** 300, fmpq(2) ** -300, fmpq(2) ** 30:
        far = Point.from_invariants([x * unit for x in point.invariants], [x * unit for x in point.masses2], unit)
        assert digits("paper", far, 3) > 10
    fast = load("paper").answer(point, 3)
    monkeypatch.setattr("hexprec.libraries.schemes._suits_doubles", lambda point: False)
    assert load("paper").answer(point, 3) == fast


def test_an_answer_does_not_depend_on_what_was_asked_before():
    point = example("tth")
    load("paper").answer(point, 3)
    after_paper = load("textbook").answer(point, 3)
    load("paper").answer(generic(2), 0)
    assert load("textbook").answer(point, 3) == after_paper


def box(t, masses2):
    return Point.from_invariants([0, 0, 0, 3, 10, -7 + t], masses2)


def triangle(t, masses2):
    return Point.from_invariants([1, 4, 9 + t], masses2)


def bubble(t, masses2):
    return Point.from_invariants([t], masses2)


@pytest.mark.parametrize(
    ("family", "masses2", "rank"),
    [(box, [1, 2, 3, 5], 2), (box, ["1-1j", 2, 3, "5-2j"], 1), (box, [1, 0, 3, 5], 3),
     (box, [0, 0, 0, 0], 3), (box, [0, 0, 2, 3], 1),  # infrared divergent
     (triangle, [2, 3, 7], 1), (triangle, [0, 0, 0], 2), (triangle, ["2-1j", 0, 7], 3), (bubble, [1, 3], 2)],
)  # fmt: skip
def test_each_order_gains_one_power_of_the_determinant(family, masses2, rank):
    far, near = (Reference(family(fmpq(1, 10**k), masses2), 50) for k in (6, 9))
    for order in range(4):
        library = load(f"expansion:300:order={order}:threshold=1e-3")
        before, after = (library.verdict(reference, rank) for reference in (far, near))
        assert (after.overall - before.overall) / 3 == pytest.approx(order + 1, abs=0.05)


@pytest.mark.parametrize(("family", "masses2", "rank"), [(box, [1, 2, 3, 5], 4), (triangle, [2, 0, 7], 3)])
def test_a_truncated_series_has_the_exact_ultraviolet_poles(family, masses2, rank):
    verdict = load("expansion:200:order=0:threshold=0.1").verdict(Reference(family(fmpq(1, 1000), masses2), 50), rank)
    poles = [term for term in verdict.terms if term.power < 0]
    assert any(term.true.size for term in poles) and all(term.digits(term.error) > 45 for term in poles)
    assert verdict.overall < 8


def test_the_error_of_a_finite_integrals_series_does_not_depend_on_the_scale():
    point, library = box(fmpq(1, 1000), [1, 2, 3, 5]), "expansion:order=1:threshold=0.1"
    assert digits(library, by_invariants(point, 10**30), 1) == pytest.approx(digits(library, point, 1), abs=0.01)


@pytest.mark.parametrize("legs", [5, 6])
def test_the_expansion_rescues_the_integrals_that_hold_a_small_box(legs):
    momenta = [[5, 1, 0, 2], [3, -2, 1, 0], [-11, 3, -2, "-2.000001"], [-9, 2, -1, 1], [2, 0, 1, -3]]
    point = Point.from_momenta(momenta[: legs - 1], [1, 2, 3, 5, 7, 4][:legs])
    assert log10(expansion_parameters(minors_of(point), lines_of(point))[0, 1, 2, 3]) < -8
    assert digits("paper", point, 3) < 3 < 8 < digits("expansion", point, 3)
    assert digits("expansion:threshold=0", point, 3) == digits("paper", point, 3)


def test_schemes_decline_invariants_that_fit_no_four_dimensions():
    assert "four-dimensional" in load("paper").answer(Point.from_invariants(range(1, 16), [1] * 6), 1).declined


def test_settings_survive_pickling():
    found = pickle.loads(pickle.dumps(load("expansion:order=2,threshold=1e-3:80")))
    assert (found.bits, found.order, found.threshold) == (80, 2, fmpq(1, 1000))


@pytest.mark.parametrize(
    ("text", "message"),
    [("paper:order=2", "no setting of paper"), ("paper:", "no setting"), ("textbook:4", "from 8 to 4096"),
     ("expansion:order=-1", "no setting"), ("expansion:order=99", "from 0 to 20"), ("paper:53:64", "twice"),
     ("expansion:threshold=-1", "negative"), ("expansion:threshold=small", "not a number")],
)  # fmt: skip
def test_bad_settings_are_named(text, message):
    with pytest.raises(InputError, match=message):
        load(text)
