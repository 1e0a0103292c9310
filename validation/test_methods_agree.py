"""The reduction against the direct method, at points that Hypothesis constructs."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import degenerate_points, generic

from hexprec import batch, verify
from hexprec.cli import main
from hexprec.files.records import point_record
from hexprec.reduction.paper import PaperPentagon
from hexprec.reduction.recurrences import Recurrences
from hexprec.testing import generic_points, near_singular_points, physical_points

DIGITS = 15
DEEP = settings().max_examples > settings.get_profile("quick").max_examples


def share(divisor):
    """Fewer examples where each one is slow."""
    return settings(max_examples=max(2, settings().max_examples // divisor))


@pytest.fixture
def agree(record_property):
    def agree(point, rank):
        check = verify(point, rank, DIGITS)
        record_property("agreement", check.digits)
        assert check.passed and check.required == DIGITS, check

    return agree


def any_points(legs):
    kinds = [generic_points(legs, masses="any")]
    kinds += [near_singular_points(legs, masses="any", max_decades=20 if DEEP else 4)] * (legs >= 3)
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
    # Near a Cayley zero, each decade costs the direct method steps.
    decades = 6 if near == "cayley" and not DEEP else 60
    agree(data.draw(near_singular_points(legs, near=near, exact=exact, masses="any", max_decades=decades)), rank)


@share(3 if DEEP else 4)
@given(point=degenerate_points(st.just(5)), rank=st.sampled_from([2, 3, 1, 0]))
def test_pentagons_given_by_invariants(agree, point, rank):
    agree(point, rank)


@pytest.mark.parametrize(
    ("owner", "formula", "legs", "rank"), [(PaperPentagon, "E_00j", 5, 3), (Recurrences, "second", 3, 2)]
)
def test_a_wrong_sign_in_a_formula_is_caught(owner, formula, legs, rank, monkeypatch):
    right = getattr(owner, formula)

    def wrong(self, *arguments):
        return (self if owner is PaperPentagon else self.space).sum([(-1, right(self, *arguments))])

    point = generic(legs)
    assert verify(point, rank, 10).passed
    monkeypatch.setattr(owner, formula, wrong)
    assert verify(point, rank, 10).digits < 2
    assert "agree on" in next(batch([point_record(point) | {"rank": rank}], digits=10, cross_check=True))["error"]
    arguments = ["--invariants", " ".join(map(str, point.invariants)), "--masses2", " ".join(map(str, point.masses2))]
    with pytest.raises(SystemExit, match="1"):
        main(["verify", *arguments, "--rank", str(rank), "--digits", "10"])
