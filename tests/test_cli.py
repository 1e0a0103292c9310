import json
import os
import subprocess
import sys

import pytest

from hexprec.cli import main

BUBBLE = ["--invariants", "-1", "--masses2", "1,1"]


@pytest.fixture
def run(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return stop.value.code, *capsys.readouterr()

    return run


def test_batch_from_standard_input_keeps_order_and_reports_failures():
    text = '{"id": "a", "invariants": ["-1"], "masses2": ["1", "1"], "mu2": "1", "rank": 0}\n{"id": "b"}\n'
    done = subprocess.run(
        [sys.executable, "-m", "hexprec", "batch", "-", "--digits", "12"], input=text, text=True, capture_output=True
    )
    first, second = map(json.loads, done.stdout.splitlines())
    assert first["coefficients"] == {"0": {"0": ["-0.152044704820", "0"], "-1": ["1", "0"], "-2": ["0", "0"]}}
    assert first == first | json.loads(text.splitlines()[0]) | {"format": 1, "certified": False, "method": "reduction"}
    assert (done.returncode, set(second)) == (1, {"id", "error"}) and done.stderr.startswith("error: b: line 2")


def test_output_is_utf8_whatever_the_locale():
    done = subprocess.run(
        [sys.executable, "-m", "hexprec", "batch", "-", "--csv"],
        input='{"id": "\u03bc", "masses2": [1]}'.encode(),
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        check=True,
    )
    assert "\u03bc" in done.stdout.decode()


@pytest.mark.parametrize("command", ["eval", "reduce", "verify"])
def test_json_output_repeats_the_input(command, run):
    status, out, _ = run(command, *BUBBLE, "--rank", 1, "--json")
    record = json.loads(out)
    assert (status, record["invariants"], record["rank"], record["format"]) == (0, ["-1"], 1, 1)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["eval"], 2, "Give a point"),
        (["eval", "--invariants", "1 2", "--masses2", "1 1"], 2, "invariants has 2 entries"),
        (["eval", "--invariants", "nan", "--masses2", "1 1"], 2, "finite"),
        (["eval", *BUBBLE, "--digits", 0], 2, "digits must be"),
        (["eval", *BUBBLE, "--example", "tth"], 2, "only one of"),
        (["eval", "--invariants", "3 3 3", "--masses", "1 1 1"], 1, "Landau"),
        (["batch", "no such file"], 2, "Cannot read"),
        (["batch", "-", "--method", "guess"], 2, "method must be one of"),
        (["scan", "--approach", "box", "--lines", "1 2"], 2, "4 different lines"),
        (["sample", "--leg-masses2", "0 0 0", "--masses2", "1 1 1"], 2, "N >= 4"),
    ],
)
def test_an_error_is_one_sentence_and_a_status(arguments, status, message, run):
    code, out, err = run(*arguments)
    assert (code, out, err.count("\n")) == (status, "", 1) and message in err


def test_options_complete_a_file_of_momenta_and_warnings_go_to_standard_error(run, tmp_path):
    path = tmp_path / "momenta.txt"
    path.write_text("5.00000001 3 0 4\n7 0 0 -2\n")
    status, out, err = run("eval", path, "--masses2", "0 0 0")
    assert status == 0 and "leg_masses2" in err and "leg_masses2" not in out
    status, out, err = run("eval", path, "--masses2", "0 0 0", "--leg-masses2", "0 45 131", "--json")
    assert "moved the momenta by" in err and json.loads(out)["coefficients"]["0"]["-1"] != ["0", "0"]


def test_compare_exits_with_1_below_min_digits(run, tmp_path):
    path = tmp_path / "values.csv"
    path.write_text("id,p1^2,m1,m2,quantity,eps,real,imag\na,-1,1,1,B0,0.0,-0.152044,0\n")
    assert [run("compare", path, "--min-digits", digits)[0] for digits in (5, 6)] == [0, 1]
    assert json.loads(run("compare", path, "--json")[1])["digits"] == {"B0": 5.3}
