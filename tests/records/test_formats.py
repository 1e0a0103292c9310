"""Files that released versions wrote. They stay as they are, and every later version must open and resume them."""

import bz2
import json
import re
from pathlib import Path

import pytest

import hexprec
from hexprec import HexprecWarning, InputError, batch, compare

FOLDER = Path(__file__).parents[1] / "formats"
ROUNDED = [["5.00000001", "3", "0", "4"], ["7", "0", "0", "-2"]]
FORMAT_1 = [
    {"id": "bubble", "invariants": ["-1"], "masses": ["1", "3/2"], "mu2": "1/3", "rank": 2},
    {"id": "007", "momenta": [[5, 0, 0, 5], [5, 0, 0, -5], [-10, 0, 0, 0]], "masses2": [1, 2, "3-0.5j"], "rank": 1},
    {"id": "moved", "momenta": ROUNDED, "masses2": [0, 0, 0], "leg_masses2": [0, 45, 131]},
]
BUBBLE = {"invariants": ["-1"], "masses2": ["1", "2"]}
FORMAT_2 = [
    *FORMAT_1,
    {"id": "carried", **BUBBLE, "weight": "-0.5E+02", "comment": "=a, b", "channel": "gg"},
    {"id": "failed", **BUBBLE, "rank": 99},
    {"id": "raised", **BUBBLE, "powers": [2, 1], "dimension": 6, "derivative": ["p1^2"], "normalization": "msbar"},
    {"id": "uv", **BUBBLE, "rank": 1, "uv": True, "normalization": "feyncalc"},
    {"id": "threshold", "invariants": [1, 1, 4], "masses2": [1, 0, 1], "regulate": True},
    {
        "id": "value",
        "momenta": [[5, 0, 0, 4]],
        "masses2": [1, 2],
        "numerator": "-k.e^2",
        "vectors": {"e": [0, 1, "2j", 0]},
    },
]
FORMAT_3 = [
    *FORMAT_2,
    {"id": "expression", "expression": "(d - 2) B0[s, m^2, m^2]", "parameters": {"s": "9", "m": "s/4"}, "mu2": "m^2"},
    {"id": "symbols", "invariants": ["s"], "masses2": ["a", "2*a"], "rank": 1, "parameters": {"s": "-1", "a": "3"}},
]
FORMAT_4 = [
    *FORMAT_3,
    {"id": "ranks", **BUBBLE, "rank": 2, "all_ranks": True},
    {"id": "small", "invariants": [0, 0, -3], "masses2": ["1/100"] * 3, "small": ["1/100"]},
]
INPUTS = {
    f"format{number}.{suffix}": records
    for number, records in enumerate((FORMAT_1, FORMAT_2, FORMAT_3, FORMAT_4), 1)
    for suffix in ("jsonl", "csv")
}


def evaluated(results):
    return [result["id"] for result in results if "coefficients" in result or "value" in result]


def good(records):
    return [record["id"] for record in records if record["id"] != "failed"]


@pytest.mark.parametrize("name", INPUTS)
def test_a_file_opens_and_its_values_hold(name):
    assert evaluated(batch(FOLDER / name)) == good(INPUTS[name])
    outcomes = compare(FOLDER / name).outcomes
    assert [outcome.id for outcome in outcomes if not outcome.error and outcome.fewest >= 18] == good(INPUTS[name])


@pytest.mark.parametrize("name", INPUTS)
def test_a_file_resumes_wherever_it_was_cut_off(name, tmp_path):
    path, old, records = tmp_path / name, (FOLDER / name).read_bytes(), [*INPUTS[name], {"id": "new", "masses2": [1]}]
    for cut in [*range(7, len(old), len(old) // 9), old.index(b"\n"), len(old)]:
        path.write_bytes(old[:cut])
        assert evaluated(batch(records, digits=20, output=path)) == good(records)
    assert path.read_bytes().startswith(old)
    with pytest.raises(InputError, match="--digits was 20, and is now 21"):
        batch(records, digits=21, output=path)


@pytest.mark.parametrize("name", ["format1.jsonl", "format1.csv"])
def test_other_rounded_momenta_do_not_resume_a_file_of_format_1(name, tmp_path):
    (tmp_path / name).write_bytes((FOLDER / name).read_bytes())
    other = FORMAT_1[2] | {"momenta": [["5.00000002", "3", "0", "4"], ROUNDED[1]]}
    with pytest.raises(InputError, match="result 3 belongs to another record"):
        batch([*FORMAT_1[:2], other], digits=20, output=tmp_path / name)


def test_an_error_of_format_1_never_stands_for_a_record_that_has_a_value(tmp_path):
    path, errors = tmp_path / "out", [{"id": name, "error": "masses2 is empty."} for name in "ab"]
    path.write_text("".join(json.dumps(error) + "\n" for error in errors))
    kept, mended = batch([{"id": "a", "masses2": []}, {"id": "b", "masses2": [1]}], output=path)
    assert kept == errors[0] and evaluated([mended]) == ["b"]
    with pytest.raises(InputError, match="another record"):
        batch([{"id": "c", "masses2": [1]}, {"id": "b", "masses2": [1]}], output=path)


ODD = [
    *FORMAT_2,
    {"id": "total", **BUBBLE, "weight": 1.5, "note": "two\nlines", "count": "7", "more": {"a": [1, None]}},
    {"id": "Total", "invariants": ["1"]},
    {"id": 7, "invariants": [0], "masses2": ["(3,-0.5)", "3 - 0.5 I"], "weight": "1.5", "flag": True, "empty": ""},
    {"id": [1, "a"], "momenta": [[0, 0, 5, 5], [0, 0, -5, 5]], "masses2": [0, 0, "1.0000001"]},
    {"invariants": [0], "masses2": [1, 1], "uv": False},
]


@pytest.mark.parametrize("certify", [False, True])
def test_a_run_hands_back_the_same_data_from_either_kind_of_file(certify, tmp_path):
    lines, table = (list(batch(ODD, digits=8, certify=certify, output=tmp_path / f"x.{x}")) for x in ("jsonl", "csv"))
    assert table == lines and lines[0]["certified"] is certify and len(lines) == len(ODD)
    assert [result.get("id") for result in batch(tmp_path / "x.csv")][9:11] == ["total", "Total"]


def test_an_output_named_as_another_format_gets_a_warning(tmp_path):
    with pytest.warns(HexprecWarning, match="format .xlsx"):
        batch([BUBBLE], output=tmp_path / "x.xlsx")


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_is_read_at_every_level(level, tmp_path):
    (tmp_path / "in").write_bytes(bz2.compress(json.dumps(FORMAT_1[0]).encode(), level))
    assert evaluated(batch(tmp_path / "in")) == ["bubble"]


def test_verdicts_of_format_2_are_made_anew(tmp_path):
    """Nothing ties them to the code that they judged."""
    path = tmp_path / "out.jsonl"
    path.write_bytes((FOLDER / "format2-compare.jsonl").read_bytes())
    comparison = compare(FORMAT_1, library="paper", min_digits=10, output=path)
    assert comparison.passed and len(comparison.outcomes) == path.read_text().count('"fingerprint"') == 3


def test_verdicts_of_format_3_resume(tmp_path):
    path = tmp_path / "out.jsonl"
    path.write_bytes((FOLDER / "format3-compare.jsonl").read_bytes())
    comparison = compare(FORMAT_1, library="paper", min_digits=10, output=path)
    assert comparison.passed and len(comparison.outcomes) == len(path.read_text().splitlines()) == 3


def test_proven_results_of_format_3_serve_as_a_reference(caplog):
    with caplog.at_level("INFO", "hexprec"):
        assert compare(FOLDER / "format3-proven.jsonl", library="paper", min_digits=10).passed
    assert "anew" not in caplog.text


def test_findings_of_format_3_open_and_their_values_hold():
    comparison = compare(FOLDER / "format3-findings.jsonl", min_digits=15)
    assert comparison.passed and len(comparison.outcomes) > 1


def test_mpmaths_inner_names_stand_in_one_file():
    sources = Path(hexprec.__file__).parent.rglob("*.py")
    users = [path.name for path in sources if re.search("libmp|_mpf_|make_mp", path.read_text("utf-8"))]
    assert users == ["mpmath_floats.py"]
