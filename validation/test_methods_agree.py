"""The reduction against the direct method, at points that Hypothesis constructs."""

import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from support import degenerate_points, generic

from hexprec import batch, evaluate, verify
from hexprec.errors import NeedsDirectError
from hexprec.evaluation.verification import compare_results
from hexprec.kinematics.point import invariant_names
from hexprec.records.request import point_record
from hexprec.reduction.paper import PaperPentagon
from hexprec.reduction.recurrences import Recurrences
from hexprec.testing import generic_points, near_singular_points, physical_points

pytestmark = pytest.mark.slow

DIGITS = 15
DEEP = settings().max_examples > settings.get_profile("quick").max_examples


def share(divisor):
    """Fewer examples where each one is slow."""
    return settings(max_examples=max(2, settings().max_examples // divisor))


@pytest.fixture
def agree(record_property):
    def agree(point, rank, **fields):
        """The two proven balls overlap and are narrow, and the default path has the same digits."""
        check = verify(point, rank, DIGITS, certify=True, **fields)
        if check.agreement:  # a tadpole of odd rank has no value to compare
            record_property("agreement", check.digits)
        assert check.disjoint == () and check.digits >= check.required == DIGITS, check
        assert compare_results(evaluate(point, rank, DIGITS, **fields), check.direct)

    return agree


def any_points(legs):
    kinds = [generic_points(legs, masses="any")]
    kinds += [near_singular_points(legs, masses="any", max_decades=30)] * (legs >= 3)
    kinds += [physical_points(legs, masses="any")] * (legs >= 4)
    return st.one_of(kinds)


@settings(max_examples=settings().max_examples * (5 if DEEP else 2))
@given(point=degenerate_points(st.sampled_from([4, 3, 2])), rank=st.integers(0, 2))
def test_degenerate_invariants(agree, point, rank):
    agree(point, rank)


@pytest.mark.parametrize("legs", [1, 2, 3, 4])
@given(data=st.data(), rank=st.integers(0, 8))
def test_up_to_four_legs_at_every_rank(agree, legs, data, rank):
    agree(data.draw(any_points(legs)), rank)


@pytest.mark.parametrize(
    ("legs", "rank"), [(5, rank) for rank in range(9)] + [(6, rank) for rank in range(9 if DEEP else 5)]
)
@share(15)
@given(data=st.data())
def test_pentagons_and_hexagons_of_each_rank(agree, legs, rank, data):
    agree(data.draw(any_points(legs)), rank)


@pytest.mark.parametrize(
    ("legs", "rank"), [(legs, rank) for legs in (7, 8) for rank in (range(9) if DEEP else [9 - legs])]
)
@share(75)
@given(data=st.data())
def test_seven_and_eight_legs(agree, legs, rank, data):
    agree(data.draw(generic_points(legs, masses="complex") if rank > 4 or not DEEP else any_points(legs)), rank)


@pytest.mark.parametrize("exact", [True, False], ids=["on", "near"])
@pytest.mark.parametrize("near", ["pentagon", "box", "triangle", "cayley"])
@share(5)
@given(data=st.data(), legs=st.integers(5, 6), rank=st.sampled_from([3, 2, 1, 0, 4]))
def test_on_and_near_singular_points(agree, near, exact, data, legs, rank):
    agree(data.draw(near_singular_points(legs, near=near, exact=exact, masses="any", max_decades=60)), rank)


@share(3 if DEEP else 4)
@given(point=degenerate_points(st.just(5)), rank=st.sampled_from([2, 3, 1, 0]))
def test_pentagons_given_by_invariants(agree, point, rank):
    agree(point, rank)


@st.composite
def fields_for(draw, point):
    """A rank, and any combination of the fields that change the integral."""
    legs, fields = point.legs, {"regulate": True, "uv": draw(st.booleans())}
    most = 3 if legs <= 4 else 2
    if draw(st.booleans()):
        changes = draw(st.dictionaries(st.integers(0, legs - 1), st.sampled_from([2, 0, 3, -1]), max_size=most - 1))
        fields["powers"] = [changes.get(line, 1) for line in range(legs)]
    fields["dimension"] = draw(st.sampled_from([4, 4, 2, 6, 8, 0] if legs <= 4 else [4, 4, 2]))
    rank, vectors = draw(st.integers(0, most)), ["k", "k", "k", "p1", f"q{legs - 1}"]
    if draw(st.booleans()):
        if point.momenta is not None and legs != 5:
            fields["vectors"], vectors = {"e": [1, "2j", "-1/3", "1-1j"]}, [*vectors, "e"]
        factors = st.sampled_from(["kt.kt", "d", "eps", "(2 - 3j)", *(f"k.{vector}" for vector in vectors)])
        terms = draw(st.lists(st.lists(factors, min_size=1, max_size=most), min_size=1, max_size=3))
        rank, fields["numerator"] = 0, " - ".join(map("*".join, terms))
    variables = [f"m{line + 1}^2" for line in range(legs)]
    variables += invariant_names(legs) * (legs <= 4 or (legs == 5 and rank <= 1))
    return rank, fields | {"derivative": draw(st.lists(st.sampled_from(variables), max_size=most - 1))}


@pytest.mark.parametrize("legs", [1, 2, 3, 4, 5, 6])
@given(data=st.data())
def test_any_combination_of_the_fields(agree, legs, data):
    points = [any_points(legs), *[degenerate_points(st.just(legs))] * (legs <= 5)]
    points += [near_singular_points(legs, near="box" if legs > 3 else "triangle", max_decades=12)] if legs >= 3 else []
    point = data.draw(st.one_of(points))
    rank, fields = data.draw(fields_for(point))
    try:
        agree(point, rank, **fields)
    except NeedsDirectError:  # the six-dimensional pentagon
        assert legs >= 5
        reject()


@pytest.mark.parametrize(
    ("owner", "formula", "legs", "rank"), [(PaperPentagon, "E_00j", 5, 3), (Recurrences, "second", 3, 2)]
)
def test_a_wrong_sign_in_a_formula_is_caught(owner, formula, legs, rank, monkeypatch, run):
    right = getattr(owner, formula)

    def wrong(self, *arguments):
        return (self if owner is PaperPentagon else self.space).sum([(-1, right(self, *arguments))])

    point = generic(legs)
    assert verify(point, rank, 10).passed
    monkeypatch.setattr(owner, formula, wrong)
    assert verify(point, rank, 10).digits < 2
    assert "agree on" in next(batch([point_record(point) | {"rank": rank}], digits=10, cross_check=True))["error"]
    arguments = ["--invariants", " ".join(map(str, point.invariants)), "--masses2", " ".join(map(str, point.masses2))]
    assert run("verify", *arguments, "--rank", rank, "--digits", 10)[0] == 1
