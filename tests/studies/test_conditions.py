"""The conditions that keep a hunt and a plot in a region."""

import math

import pytest
from flint import fmpq

from hexprec import InputError, expression, hunt
from hexprec.sampling.hard.conditions import Condition
from hexprec.studies.curve import curve

LONG = 3000


@pytest.mark.parametrize(
    ("text", "x", "holds"),
    [
        ("0 < x < 1", fmpq(1, 2), True),
        ("0 < x < 1", 1, False),
        ("1 >= x > 0", 1, True),
        ("x > 1", 1 + fmpq(1, 10**200), True),
        ("1/x > 0", 0, False),
        ("log(x) < 1", 0, False),
        ("log(x) < 1", 2, True),
        ("sqrt(x) >= 2", 4, True),
        ("sqrt(x) + 1 > sqrt(x)", -1, False),
        ("x + I > 0", 1, False),
        ("Abs[x] < 2", -1, True),
        ("Abs[x] <= 2", -2, True),
        ("x < Pi", 3, True),
    ],
)
def test_a_condition_is_decided(text, x, holds):
    assert Condition(text, ["x"], {}).holds({"x": fmpq(x)}) is holds


@pytest.mark.parametrize(
    "text",
    ["x", "x = 1", "x >", "x => 1", "x <> 1", "y > 0", "x > eps", "A0[x] > 0", "x > 0, x < 1", "x > 1 && x < 2", 3],
)
def test_what_is_no_condition(text):
    with pytest.raises(InputError, match="condition"):
        Condition(text, ["x"], {})


def test_no_point_outside_is_tried_and_the_edge_is_approached():
    seen = []

    def mine(a, b):
        seen.append(fmpq(*a.as_integer_ratio()) + 3 * fmpq(*b.as_integer_ratio()))
        return a / b * (1.001 if a + 3 * b > 16.999 else 1)

    how = {"expression": "a/b", "parameters": {"c": "a + 3 b", "top": 17}, "points": 200, "seconds": LONG}
    found = hunt(mine, where=["c < top", "b > 1/10"], **how)
    assert max(seen) < 17 and any("the edge of the region" in x.explanation for x in found.findings)
    assert hunt(mine, where="c < 16", **how).passed


def test_the_neighbours_of_an_isolated_failure_are_inside():
    seen = []

    def mine(a, m):
        seen.append((a, m))
        return a * m + (a == 2)

    found = hunt(mine, expression="a m", parameters={"m": 3}, where="a < 2 + 1/1024", points=30, seconds=LONG)
    assert not found.passed and all(a < 2 + 1 / 1024 and m == 3 for a, m in seen)


def test_an_empty_region_is_an_error():
    with pytest.raises(InputError, match="--over"):
        hunt(lambda t: t, expression="t", where="t < 0", seconds=LONG)
    assert hunt(lambda t: t, expression="t", where="t < 0", over="t = -1 .. 1", points=10, seconds=LONG).passed
    with pytest.raises(InputError, match="only to a hunt in an expression"):
        hunt("paper", where="t < 0")


def test_a_plot_leaves_out_what_is_outside():
    along = expression("B0[s, 1, 1]"), "s = 0 .. 3", None, 4, 0, 1
    values = curve(*along, where=["0 < u <= 2"], parameters={"u": "3 - s"}).values
    assert [s for s, value in values.items() if not math.isnan(value.real)] == [1, 2]
    with pytest.raises(InputError, match="No point of the plot"):
        curve(*along, where=["s > 3"])
