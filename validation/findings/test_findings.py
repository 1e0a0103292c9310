"""hexprec's values at the points where the hunt found a public library to fail; see docs/background/findings.md."""

import json
from pathlib import Path

import pytest
from builds import real_library
from findings.kinds import extent

from hexprec import compare, evaluate
from hexprec.records.columns import Entry
from hexprec.records.request import parse
from hexprec.scoring.reference import Reference
from hexprec.scoring.values import Answer
from hexprec.scoring.verdict import judge

HERE = Path(__file__).parent
FINDINGS = [json.loads(line) for path in sorted(HERE.glob("*.jsonl")) for line in path.read_text().splitlines()]
each = pytest.mark.parametrize("finding", FINDINGS, ids=lambda finding: finding["id"])


def point_of(finding):
    return parse(Entry(0, finding)).point


def options_of(finding):
    return {name: finding[name] for name in ("derivative", "small") if name in finding}


def build_for(finding):
    if options_of(finding):
        pytest.skip("the drivers ask for no derivatives")
    return real_library(finding["library"])


@each
def test_both_methods_give_the_stored_values(finding):
    digits = finding["digits"]
    assert compare([finding], min_digits=digits - 1, digits=digits + 2).passed
    direct = evaluate(point_of(finding), finding["rank"], digits, method="direct", **options_of(finding))
    # A pentagon's coefficients differ between the methods by convention.
    values = {"coefficients": None, "components": direct.components} if direct.components else {}
    values = values or {"coefficients": direct.coefficients}
    assert compare([finding | values], min_digits=digits - 1, digits=digits + 2).passed


@pytest.mark.parametrize("finding", [f for f in FINDINGS if "library_values" in f], ids=lambda finding: finding["id"])
def test_the_librarys_value_has_the_stated_digits(finding):
    point = point_of(finding)
    verdict = judge(Answer(finding["library_values"]), Reference(point, 40, options_of(finding)))
    assert min(verdict.digits.values()) == pytest.approx(finding["library_digits"], abs=0.06)


@each
def test_the_same_version_still_fails(finding):
    library = build_for(finding)
    if library.version != finding["library_version"]:
        pytest.skip(f"the build is of version {library.version}")
    assert library.verdict(Reference(point_of(finding), 36), finding["rank"]).fails(finding["min_digits"])


@each
def test_the_explanation_holds_at_fresh_points(finding):
    """With its cause a kind fails, and without it does not. An isolated point is called one."""
    isolated = finding["extent"]["failed"] <= 1
    assert isolated == ("isolated" in finding["explanation"]) and (isolated or not finding["control"]["failed"])
    library = build_for(finding)
    if library.version == finding["library_version"]:
        assert (extent(finding, True), extent(finding, False)) == (finding["extent"], finding["control"])


def test_the_manual_lists_each_finding():
    rows = [
        line.split(" | ") for line in (HERE.parents[1] / "docs/background/findings.md").read_text("utf-8").splitlines()
    ]
    results = {row[0].strip("| `"): row[2:] for row in rows if row[0].startswith("| `")}
    assert results.keys() == {finding["id"] for finding in FINDINGS}
    for finding in FINDINGS:
        stated = f"{finding['library_digits']} digits" if "library_digits" in finding else None
        where, failed, gives = results[finding["id"]]
        assert (where, int(failed)) == (finding["explanation"], finding["extent"]["failed"])
        assert gives.startswith(stated or ("NaN" if "NaN" in finding["failure"] else "crash"))
