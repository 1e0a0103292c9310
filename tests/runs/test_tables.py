"""Files of results with all ranks, and flat tables."""

import json
import shutil
import subprocess
import sys

import pytest
from support import MOMENTA

from hexprec import InputError, Point, batch, evaluate
from hexprec.readers.reading import read_entries
from hexprec.records.request import checksum, parse

BUBBLE = {"invariants": [3], "masses2": [1, 2], "rank": 1}
INFINITE = BUBBLE | {"invariants": [4], "masses2": [1, 1], "derivative": ["p1^2"]}
PENTAGON = {"momenta": MOMENTA[:4], "masses2": [1, 2, 3, 5, 7], "rank": 2}


def hexprec(*arguments, records=()):
    text = "".join(json.dumps(record) + "\n" for record in records)
    command = [sys.executable, "-m", "hexprec", *map(str, arguments)]
    return subprocess.run(command, input=text, capture_output=True, text=True, check=False)


def flat(records, *options):
    return hexprec("batch", "-", "--flat", "--all-ranks", *options, records=records)


@pytest.mark.parametrize("name", ["values.jsonl", "values.csv"])
def test_a_result_with_all_ranks_reads_back(tmp_path, name):
    path, records, options = tmp_path / name, [BUBBLE, PENTAGON], {"all_ranks": True, "certify": True}
    list(batch(records[:1], output=path, **options))
    assert list(batch(records, output=path, **options)) == list(batch(records, **options))
    with pytest.raises(InputError, match="--all-ranks was given"):
        batch(records, output=path, certify=True)
    for request in map(parse, read_entries(path, every_value=True)):
        assert request.options == {"all_ranks": True}
        assert request.claims.checksum == checksum(request, request.fields, request.claims)
    assert hexprec("compare", path, "--min-digits", 12).returncode == 0


def test_compare_sees_a_wrong_lower_rank_and_refuses_a_library():
    (result,) = batch([PENTAGON], all_ranks=True)
    refused = hexprec("compare", "-", "--library", "paper", records=[result])
    assert refused.returncode
    assert "all_ranks" in refused.stdout + refused.stderr
    result["coefficients"]["0"]["0"][0] = "1"
    assert hexprec("compare", "-", "--min-digits", 12, records=[result]).returncode == 1


def test_an_expression_has_no_ranks():
    assert "all_ranks" in next(batch([{"expression": "A0[1]"}], all_ranks=True))["error"]


def test_a_failed_record_keeps_its_row():
    others = [BUBBLE | {"rank": 2}, {"expression": "A0[1]"}, BUBBLE | {"rank": 0, "numerator": "k.k"}]
    done = flat([{"masses2": []}, INFINITE, BUBBLE, *others, BUBBLE], "--jobs", 2)
    rows, nothing = [line.split() for line in done.stdout.splitlines()], ["NaN"] * 18
    assert (done.returncode, done.stderr.count("error: ")) == (1, 5)
    assert rows == [nothing, ["4", "1", "0", "1", "0", "1", *nothing[6:]], rows[2], *[nothing] * 3, rows[2]]
    assert "NaN" not in rows[2]
    assert "record 4: This is a 2-point integral of ranks 0 to 2" in done.stderr


def test_a_flat_table_goes_only_to_an_empty_file(tmp_path):
    path = tmp_path / "table.dat"
    assert (flat([{"masses2": []}], "--output", path).returncode, path.exists()) == (1, False)
    path.touch()
    assert flat([BUBBLE], "--output", path).returncode == 0
    for text in (path.read_text(), "1 2"):
        path.write_text(text)
        assert "is not empty" in flat([BUBBLE, BUBBLE], "--output", path).stderr
        assert path.read_text() == text


@pytest.mark.parametrize("option", ["--csv", "--json", "--retry", "--numerator=k.k"])
def test_options_that_do_not_go_with_flat(option):
    done = flat([BUBBLE], option)
    assert (done.returncode, done.stdout) == (2, "")
    assert "--flat" in done.stderr


READER = """
real(8) :: invariants(6), masses2(2, 4), mu2, coefficients(2, 0:2, 46)
do row = 1, 3
  read (*, *) invariants, masses2, mu2, coefficients
  print '(*(es26.17e3))', invariants, masses2, mu2, coefficients
end do
end
"""


@pytest.mark.skipif(not shutil.which("gfortran"), reason="needs gfortran")
def test_fortran_reads_a_row_with_one_read(tmp_path):
    boxes = [
        {"invariants": ["1/3", 2, "1e-30", 4, 50, -7], "masses2": [1, "2-0.5j", "3/7", 4], "mu2": "2/3"},
        {"invariants": [0, 0, 0, 0, 5, -7], "masses2": [0, 0, 0, 0], "mu2": 1},
    ]
    (tmp_path / "read.f90").write_text(READER)
    subprocess.run(["gfortran", "read.f90", "-o", "read"], cwd=tmp_path, check=True)
    table = flat([*boxes, {"masses2": []}], "--rank", 4, "--digits", 20).stdout
    read = subprocess.run([tmp_path / "read"], input=table, capture_output=True, text=True, check=True)
    *rows, failed = (line.split() for line in read.stdout.splitlines())
    inputs = [1 / 3, 2, 1e-30, 4, 50, -7, 1, 0, 2, -0.5, 3 / 7, 0, 4, 0, 2 / 3], [0, 0, 0, 0, 5, -7, *[0] * 8, 1]
    for box, row, given in zip(boxes, rows, inputs, strict=True):
        results = [evaluate(Point.from_invariants(*box.values()), rank, 20) for rank in range(5)]
        terms = [x.text(power) for result in results for x in result.coefficients.values() for power in (0, -1, -2)]
        expected = given + [float(part) for term in terms for part in term]
        assert list(map(float, row)) == pytest.approx(expected, rel=1e-15, abs=0)
    assert failed == ["NaN"] * 291
