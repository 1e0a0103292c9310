import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from hexprec.display import Sheet
from hexprec.fields import INPUT_FIELDS

BUBBLE = ["--invariants", "-1", "--masses2", "1,1"]


def test_batch_from_standard_input_keeps_order_and_reports_failures():
    text = '{"id": "a", "invariants": ["-1"], "masses2": ["1", "1"], "mu2": "1", "rank": 0}\n{"id": "b"}\n'
    done = subprocess.run(
        [sys.executable, "-m", "hexprec", "batch", "-", "--digits", "12"], input=text, text=True, capture_output=True
    )
    first, second = map(json.loads, done.stdout.splitlines())
    assert first["coefficients"] == {"0": {"0": ["-0.152044704820", "0"], "-1": ["1", "0"], "-2": ["0", "0"]}}
    assert first == first | json.loads(text.splitlines()[0]) | {"format": 4, "certified": False, "method": "reduction"}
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
    assert (status, record["invariants"], record["rank"], record["format"]) == (0, ["-1"], 1, 4)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["eval"], 2, "Give a point"),
        (["eval", "--invariants", "1 2", "--masses2", "1 1"], 2, "invariants has 2 entries"),
        (["eval", "--invariants", "nan", "--masses2", "1 1"], 2, "finite"),
        (["eval", *BUBBLE, "--digits", 0], 2, "digits must be"),
        (["eval", *BUBBLE, "--example", "tth"], 2, "only one of"),
        (["eval", "--invariants", "3 3 3", "--masses", "1 1 1"], 1, "Landau"),
        (["batch", "no such file"], 2, "Check its name"),
        (["eval", "--invariants", "1", "--masses", "1", "1"], 2, 'needs quotes, as in --masses "1 1"'),
        (["eval", "--invariants", "1", "--masses", "\u201c1", "1\u201d"], 2, "curly quotes"),
        (["eval", "--expression", "A0[m]", "--set", "s=1", "--set", "m"], 2, "as --set m=1 does, not 'm'"),
        (["eval", "--invariants", "1", "--masses", "1 1 1 1"], 2, "give p1^2, p2^2, p3^2, p4^2, s12, s23"),
        (["eval", "--invariants", "1", "--masses", "m m"], 2, "--set"),
        (["hunt", "--library", "python=nowhere:f"], 2, "Check that nowhere.py in the current folder exists"),
        (["batch", "-", "--method", "guess"], 2, "method must be one of"),
        (["scan", "--approach", "box", "--lines", "1 2"], 2, "4 different lines"),
        (["sample", "--leg-masses2", "0 0 0", "--masses2", "1 1 1"], 2, "N >= 4"),
    ],
)
def test_an_error_is_one_sentence_and_a_status(arguments, status, message, run):
    code, out, err = run(*arguments)
    assert (code, out, err.count("\n")) == (status, "", 1) and message in err


def test_a_missing_package_is_named_with_the_command_that_installs_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.backend_bases", None)
    status, _, err = run("plot", "--expression", "A0[a]", "--over", "a = 1 .. 2", "--output", "a.png")
    assert status == 2 and f"{sys.executable} -m pip install matplotlib" in err


def test_a_formula_may_stand_in_a_file_and_the_commands_of_its_findings_still_run(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.m").write_text("(* two lines *)\nc = 2\nc A0[a] # and a comment\n")
    Path("grid.csv").write_text("a,weight\n1,1\n")
    Path("wrong.py").write_text("def f(a):\n    return a\n")
    assert json.loads(run("batch", "grid.csv", "--expression", "a.m")[1])["value"]["-1"] == ["2", "0"]
    status, out, _ = run("hunt", "a.m", "--library", "python=wrong:f", "--points", 3, "--seconds", 600)
    command = shlex.split(out.partition("repeat:")[2].partition("\n")[0])
    assert status == 1 and "FAILED: wrong:f has 1 point below 8" in run(*command[1:])[1]
    Path("none.m").touch()
    assert "holds no formulas" in run("batch", "grid.csv", "--expression", "none.m")[2]
    Path("two.m").write_text("2 A0[a]\n3 A0[b]\n")
    assert "holds 2 formulas" in run("hunt", "two.m", "--library", "python=wrong:f")[2]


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


@pytest.mark.parametrize(
    "command", ["", "eval", "reduce", "verify", "batch", "sample", "scan", "compare", "hunt", "validate"]
)
def test_help_ends_with_an_example(command, run):
    status, out, _ = run(*command.split(), "-h")
    assert status == 0 and f"hexprec {command}" in out.partition("Example:")[2]
    assert "Options:" in out.partition("Example:")[0] and max(map(len, out.splitlines())) <= 80


def test_a_missing_argument_is_named(run):
    status, _, err = run("batch")
    assert status == 2 and "Missing argument" in err


@pytest.mark.parametrize(
    ("command", "idle"),
    {
        "eval": [],
        "reduce": ["all_ranks", "eps_order", "small"],
        "verify": ["eps_order"],
        "batch": [],
        "compare": [],
    }.items(),
)
def test_help_shows_every_field_that_applies(command, idle, run):
    assert [name for name in INPUT_FIELDS if f"--{name.replace('_', '-')} " not in run(command, "-h")[1]] == idle


def test_help_has_groups_and_whole_descriptions_and_a_hidden_option_still_runs(run):
    assert "..." not in run("-h")[1].partition("Commands:")[2]
    assert "--momenta" in run("batch", "-h")[1].partition("The point or the formula:")[2].partition("Long runs:")[0]
    assert run("verify", "--masses2", 2, "--eps-order", 1)[0] == 0


@pytest.mark.parametrize(
    "arguments",
    [["eval", "--example", "tth", "--rank", 1], ["verify", *BUBBLE], ["validate"], ["scan", "--decades", 3]],
)
def test_tables_fit_80_columns(arguments, run):
    status, out, _ = run(*arguments)
    assert status == 0 and max(map(len, out.splitlines())) <= 80


def test_a_folded_table_loses_no_cell():
    long = "1" * 45
    values = Sheet("", ["", "real", "imaginary"], [["a", long, f"-{long}"], ["b", "2", "0"], ["c", "0", "3"]])
    assert values.text().split() == ["value", "a", long, f"-{long}", "i", "b", "2", "c", "0", "+3", "i"]
    assert Sheet("", [*"kxyz"], [["a", "0", long, long]]).text().split() == [*"kxya0", long, *"kza", long]


@pytest.fixture
def points(tmp_path):
    def write(*records):
        (tmp_path / "points").write_text("".join(json.dumps(record) + "\n" for record in records))
        return tmp_path / "points"

    return write


@pytest.mark.parametrize("options", [[], ["--csv"], ["--jobs", 2], ["--output", "out.csv"]])
def test_a_file_without_a_record_is_a_wrong_call(options, run, points, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, err = run("batch", points(), *options)
    assert (status, out, os.listdir()) == (2, "", ["points"]) and "holds no point" in err


def test_a_dash_is_standard_output(run, points, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = points({"masses2": [1]})
    assert run("batch", path, "--output", "-") == run("batch", path) and os.listdir() == ["points"]


@pytest.mark.parametrize(
    ("command", "option", "path"),
    [
        ("batch", "--output", "no/out"),
        ("batch", "--output", "."),
        ("compare", "--plot", "no/a.pdf"),
        ("scan", "--plot", "a.doc"),
    ],
)
def test_a_bad_path_is_found_before_the_work(command, option, path, run, points):
    status, out, err = run(command, points({"masses2": [1], "coefficients": {"0": 1}}), option, path)
    assert (status, out, err.count("\n")) == (2, "", 1) and ("Cannot write" in err or "suffix" in err)


def test_an_option_that_records_overrule_is_named_once(run, points):
    status, out, err = run("batch", points(*[{"masses2": [1], "rank": 0}] * 3, {"masses2": [1]}), "--rank", 2)
    assert (status, err.count("\n")) == (0, 1) and err.startswith("note: --rank")
    assert [json.loads(line)["rank"] for line in out.splitlines()] == [0, 0, 0, 2]


@pytest.mark.parametrize("command", [["eval"], ["batch"], ["batch", "--csv"], ["compare"]])
def test_escape_codes_do_not_reach_the_terminal(command, run, points):
    name = "a\x1b[2J\x9b\r\x07b"
    _, out, err = run(*command, points({"id": name, "masses2": [1], "coefficients": {"0": 1}}, {"id": name}))
    assert "[2J" in out and not set(out + err) & set("\x1b\x9b\r\x07")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("command", [["eval"], ["batch", "--jobs", "2"], ["batch", "--output", "/dev/full"]])
def test_a_full_disk_is_one_line(command, points):
    with open("/dev/full", "w") as full:
        arguments = [sys.executable, "-m", "hexprec", *command, points({"masses2": [1]})]
        done = subprocess.run(arguments, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "No space left" in done.stderr
