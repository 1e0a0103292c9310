"""hexprec against the tables of arXiv:0807.2984."""

from collections import Counter

from support import assert_close

from hexprec import evaluate
from hexprec.sampling.examples import example
from hexprec.studies.validate import validate


def test_the_tables_agree_but_for_the_known_discrepancy():
    rows = list(validate())
    assert Counter(row.verdict for row in rows) == {"agrees": 24, "known discrepancy": 1}
    assert (rows[0].table, rows[0].verdict) == ("Table 2, example 1", "known discrepancy")


def test_the_direct_method_sides_with_the_other_libraries_on_example_1():
    value = evaluate(example("example1"), 3, 16, method="direct").contract("p1", "p1", "p1")
    assert_close(value, {0: "0.208425914575125", -1: "0.0499478587736222"}, 14)


def test_pentagon_coefficients_depend_on_the_convention():
    paper, direct = (evaluate(example("example3"), 3, 8, method=method) for method in ("reduction", "direct"))
    assert (paper.convention, direct.convention) == ("paper", "davydychev")
    assert_close(paper.coefficients["002"][0], 0.154517 - 0.387727j, 5)
    assert_close(direct.coefficients["002"][0], 0.180261 - 0.142303j, 5)
