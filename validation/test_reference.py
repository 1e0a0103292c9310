"""hexprec against the values of other programs; see reference/README.md."""

import json
from collections import Counter, defaultdict
from fractions import Fraction
from math import factorial, prod
from pathlib import Path

import pytest

from hexprec import batch
from hexprec.balls.digits import by_mass_dimension

pytestmark = pytest.mark.slow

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
    """Each value is right to the result's digits of its own size, as far as the record's digits reach.

    Those count from the record's largest number. A zero must be small among the values of its mass dimension.
    """
    ((kind, expected),) = record["expected"].items()
    if kind == "error":
        assert expected in result["error"], record["id"]
        return
    assert "error" not in result, result
    assert result.get("regulated", False) == record.get("regulate", False)
    table = {"": expected} if kind in ("contraction", "value") else expected
    pairs = {}
    for name, series in table.items():
        pairs[name] = []
        for power, wanted in series.items():
            if kind == "contraction":
                terms = [list(contraction_terms(record, result, power, part)) for part in (0, 1)]
            else:
                terms = [[Fraction(x)] for x in (result[kind][name] if name else result[kind])[power]]
            error = max(abs(sum(got) - Fraction(x)) for got, x in zip(terms, wanted, strict=True))
            summed = [abs(x) for got in terms for x in got] * (kind == "contraction")
            pairs[name].append((error, max([*summed, *(abs(Fraction(x)) for x in wanted)])))
    known = Fraction(max(size for row in pairs.values() for _, size in row) or 1, 10 ** (record["digits"] - 1))
    resolution = Fraction(10, 10 ** result["digits"])
    for part in by_mass_dimension(pairs, combinations=kind != "coefficients"):
        floor = resolution / 10 * max(size for row in part.values() for _, size in row)
        for name, row in part.items():
            for error, size in row:
                assert error <= max(known, size * resolution if size > floor else floor), (record["id"], name)


def records_for(group, method):
    return [record for record in GROUPS[group] if record.get("method", method) == method]


@pytest.mark.parametrize(("digits", "certify"), [(50, False), (50, True), (8, False)], ids=["mpmath", "arb", "short"])
@pytest.mark.parametrize("group", [group for group in GROUPS if records_for(group, "reduction")])
def test_reduction(group, digits, certify):
    records = records_for(group, "reduction")[:: 1 if digits == 50 or group == "units" else 4]
    for record, result in zip(records, batch(records, digits=digits, certify=certify), strict=True):
        assert_right(record, result)
        assert "error" in result or (result["digits"], result["certified"]) == (digits, certify)


@pytest.mark.parametrize("group", [group for group in GROUPS if records_for(group, "direct")])
def test_direct_method(group):
    """The first record of each kind, and all that are for this method alone."""
    first, *others = records_for(group, "direct")
    records = [first, *(record for record in others if "method" in record or group in ("units", "regulated"))]
    for record, result in zip(records, batch(records, digits=16, method="direct", certify=True), strict=True):
        assert_right(record, result)
