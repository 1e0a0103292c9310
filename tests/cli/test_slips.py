"""What a newcomer gets wrong in the tutorial, and is told."""

import csv
from pathlib import Path

import pytest

import hexprec
from hexprec import batch

FILES = {
    "bubble.m": "B0[s, m^2, m^2]\n",
    "twice.m": "2 B0[s, m^2, m^2]\n",
    "misspelt.m": "2 BO[s, m^2, m^2]\n",
    "indented.m": "2 B0[10, 1, 1]\n 3 B0[-1, 1, 1]\n",
    "unimported.py": "def f(s, m):\n    return asin(s / m)\n",
    "conjugate.csv": "s,m,real,imag\n10,1,0.80333703848817908,-4.8669344111683343\n",
    "two.csv": "s,m,real\n-1,1,-0.30408940964\n-2,1,7\n",
}
HUNT = "--library python=unimported:f --points 3 --seconds 600"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("eval --invariants 0 0 10 --masses 1 1 1", 2, 'as in --invariants "0 0 10"'),
        ("eval twice.m --set s=1 m=2", 2, "its own --set"),
        ("eval twice.m --set s = 1", 2, 'as in --set "s = 1"'),
        ("eval \u2014invariants 10 \u2014masses 1", 2, "a long dash"),
        ("eval -invariants 10", 2, "two dashes: --invariants"),
        ("eval misspelt.m", 1, "the function BO is not known"),
        ("eval indented.m", 0, "line 2 is indented"),
        ("reduce twice.m --series m --at infinty --order 0", 0, "infinty as a new symbol"),
        (f"hunt twice.m {HUNT}", 1, "(unimported.py, line 2)"),
        (f"hunt {HUNT}", 1, "give that with --expression"),
        ("compare conjugate.csv --expression twice.m --min-digits 8", 1, "the complex conjugate"),
        ("compare two.csv --expression twice.m --min-digits 8", 1, "fewest digits 0.0, median 6.5"),
    ],
)
def test_a_slip_is_named(command, status, message, run):
    code, out, err = run(*command.split())
    assert code == status and message in " ".join((out + err).split())


def test_a_missing_file_after_an_option_is_not_taken_for_a_slip_of_the_shell(run):
    status, _, err = run("eval", "--digits", 5, "absent.m")
    assert status == 2 and "quotes" not in err


def test_a_file_with_one_integral_is_drawn(run):
    assert run("plot", "bubble.m", "--set", "m=1", "--over", "s = 1 .. 2", "--points", 2, "--output", "a.png")[0] == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_slips_in_python():
    with pytest.warns(hexprec.HexprecWarning, match="For the file of that name"):
        hexprec.expression("twice.m")
    with pytest.raises(KeyError, match="no value B11, only B1"):
        hexprec.evaluate(hexprec.Point.from_invariants([1], [1, 1]), rank=1).coefficients["B11"]


def test_a_second_series_is_not_dropped(run):
    status, _, errors = run("reduce", "--expression", "B0[s, m^2, m^2]", "--series", "m", "--series", "s")
    assert status == 2 and "--series is given 2 times" in errors


@pytest.mark.parametrize("over", ["s=1..1e400", "s=1e-400..1"])
def test_a_range_beyond_doubles_is_refused(over, run, tmp_path):
    for command in ["plot", "--output", tmp_path / "x.png"], ["hunt", "--library", "paper"]:
        status, _, errors = run(*command, "--expression", "B0[s, 1, 1]", "--over", over)
        assert status == 2 and "too wide for doubles" in errors


def test_a_plot_does_not_draw_what_doubles_cannot_tell_apart(run, tmp_path):
    pytest.importorskip("matplotlib")
    plot = "plot", "--output", tmp_path / "x.png", "--expression", "s^3 B0[s, 1, 1]", "--over"
    assert "too narrow" in run(*plot, "s=4..4.00000000000000000001")[2]
    assert "drawn as 0" in run(*plot, "s=1e-200..1e-150")[2]


def test_a_plot_says_what_it_leaves_out_and_replaces(run, tmp_path):
    pytest.importorskip("matplotlib")
    arguments = (
        "plot",
        "--expression",
        r"\[Mu]^2 A0[1]",
        "--over",
        r"\[Mu]=1e-300..1e300",
        "--output",
        tmp_path / "x.svg",
    )
    status, _, errors = run(*arguments, "--points", 9)
    assert status == 0 and "too large to draw" in errors and "replace" not in errors
    assert "<!-- \u03bc -->" in (tmp_path / "x.svg").read_text()
    assert "will replace it" in run(*arguments, "--points", 2)[2]


def test_a_grid_as_csv_keeps_its_columns_and_writes_a_long_formula_once(run, tmp_path):
    formula = "c = 2\n" + " + ".join(f"c t B0[s, {k}, 1]" for k in range(1, 40))
    (tmp_path / "formula.m").write_text(formula)
    (tmp_path / "grid.csv").write_text("s,t,note\n" + "".join(f"-{k},{k}/3,n\n" for k in range(1, 7)))
    arguments = "batch", tmp_path / "grid.csv", "--expression", tmp_path / "formula.m", "--digits", 12
    output = tmp_path / "out.csv"
    assert run(*arguments, "--output", output)[0] == 0
    rows = list(csv.DictReader(output.read_text().splitlines()))
    assert {(row["s"], row["t"], row["note"]) for row in rows} == {(f"-{k}", f"'{k}/3", "n") for k in range(1, 7)}
    assert {row["record"] for row in rows if "B0" in row["expression"] + row["extras"]} == {"1"}
    assert run("compare", output, "--min-digits", 10)[1].startswith("6 of 6 points checked")
    whole = output.read_text()
    output.write_text(whole[: len(whole) - 300])
    how = {"expression": formula, "digits": 12}
    assert list(batch(tmp_path / "grid.csv", output=output, **how)) == list(batch(tmp_path / "grid.csv", **how))
    lines = whole.splitlines(keepends=True)
    output.write_text("".join(line for line in lines if not line.startswith("1,")))
    assert "no longer above" in run("compare", output)[1].replace("\n", " ")
