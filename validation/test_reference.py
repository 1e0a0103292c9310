"""hexprec against the values of other programs; see reference/README.md."""

import json
from collections import Counter, defaultdict
from fractions import Fraction
from math import factorial, prod
from pathlib import Path

import pytest

from hexprec import batch

GROUPS = defaultdict(list)
for path in sorted(Path(__file__).with_name("reference").glob("*.jsonl")):
    for record in map(json.loads, path.read_text().splitlines()):
        GROUPS[record["group"]].append(record)


def contraction_terms(record, result, power, part):
    lower = [Fraction(x) * sign for x, sign in zip(record["contract"], (1, -1, -1, -1), strict=True)]
    for name, series in result["components"].items():
        orderings = factorial(len(name)) // prod(map(factorial, Counter(name).values()))
        yield orderings * prod(lower[int(mu)] for mu in name) * Fraction(series[power][part])


def assert_right(record, result):
    """Each value is right up to the rounding of the record's last digit, relative to its largest number."""
    assert "error" not in result, result
    ((kind, expected),) = record["expected"].items()
    errors, sizes = [], []
    for name, series in ({"": expected} if kind == "contraction" else expected).items():
        for power, part in ((power, part) for power in series for part in (0, 1)):
            wanted = Fraction(series[power][part])
            if kind == "contraction":
                terms = list(contraction_terms(record, result, power, part))
                sizes += map(abs, terms)
            else:
                terms = [Fraction(result[kind][name][power][part])]
            errors.append(abs(sum(terms) - wanted))
            sizes.append(abs(wanted))
    assert max(errors) * 10 ** (min(record["digits"], result["digits"]) - 1) <= (max(sizes) or 1), record["id"]


@pytest.mark.parametrize("certify", [False, True], ids=["mpmath", "arb"])
@pytest.mark.parametrize("group", [group for group in GROUPS if group != "eps-orders"])
def test_reduction(group, certify):
    for record, result in zip(GROUPS[group], batch(GROUPS[group], digits=50, certify=certify), strict=True):
        assert_right(record, result)
        assert (result["digits"], result["certified"]) == (50, certify)


@pytest.mark.parametrize("group", [group for group in GROUPS if "example1" not in group])
def test_direct_method_on_the_first_record_of_each_kind(group):
    records = [record for record in GROUPS[group] if record.get("method") != "reduction"]
    for record in records if group == "eps-orders" else records[:1]:
        assert_right(record, next(batch([record], digits=16, method="direct")))
