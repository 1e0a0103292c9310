"""Expressions in files, in tables and on the command line."""

import json

import pytest

from hexprec import batch, compare, expression
from hexprec.studies.curve import curve


def finite(text):
    return list(expression(text).evaluate(12).text(0))


@pytest.mark.parametrize(
    ("content", "meant"),
    [
        ("2 B0[1, 2, 3]", ["2 B0[1, 2, 3]"]),
        ("2 Pi B0[1, 2, 3]", ["2 Pi B0[1, 2, 3]"]),
        ("1/(16 Pi^2)\nB0[1, 2, 3]", ["B0[1, 2, 3]/(16 Pi^2)"]),
        ("Pi/2 - 3 (Pi - 4)\n B0[1, 2, 3]", ["Pi/2 - 3 (Pi - 4) B0[1, 2, 3]"]),
        ("B0[1, 2, 3]\n (Pi - 4)", ["(Pi - 4) B0[1, 2, 3]"]),
        ("2 (1 - 3/2\nB0[1, 2, 3])", ["2 - 3 B0[1, 2, 3]"]),
        ("g = 2\n-g B0[1, 1, 1]", ["-2 B0[1, 1, 1]"]),
        ("Im@B0[10, 1, 1]", ["Im[B0[10, 1, 1]]"]),
        ("x = A0[3];\namp1 = 2 B0[1, 1, 1];\namp2 = x A0[2];", ["2 B0[1, 1, 1]", "A0[3] A0[2]"]),
        ("x = -B0(1d0, 2d0, 3d0)", ["-B0[1, 2, 3]"]),
        ("(* a header *)\nm = 2;\nB0[1, m, m]", ["B0[1, 2, 2]"]),
        ("m1 = 2; (* top *)\namp = 3 -\n  m1*\n  A0[m1]\n", ["3 - 2 A0[2]"]),
        ("A0[1]\n+ A0[2]\n- A0[3]", ["A0[1] + A0[2] - A0[3]"]),
        ("A0[1]\n- A0[3]", ["A0[1] - A0[3]"]),
        ("B0[s, 1, 1] /. s -> 3", ["B0[3, 1, 1]"]),
        ("2 C0[0,0,3,m1,m2,m2] + m1 /. {m1 -> 4, m2 -> 5}", ["2 C0[0, 0, 3, 4, 5, 5] + 4"]),
        ("Re[B0[30, 1, 1]]", ["Re[B0[30, 1, 1]]"]),
        ("2 A0[1]\n3 A0[2]\n", ["2 A0[1]", "3 A0[2]"]),
        ("\n".join(f"x{k} = {k};" for k in range(40)) + "\nx39 A0[x2]", ["39 A0[2]"]),
        ('expression,a\n"a A0[2]",3\n"A0[a]",4\n', ["3 A0[2]", "A0[4]"]),
    ],
)
def test_arithmetic_around_a_call_is_evaluated(content, meant, tmp_path):
    (path := tmp_path / "amplitude.m").write_text(content)
    assert [result["value"]["0"] for result in batch(path, digits=12)] == list(map(finite, meant))


@pytest.mark.parametrize(
    "table", ["E,m1,x\n1,2,3\n4,5,6\n", "# E m1 x\n1 2 3\n4 5 6\n", "E [GeV];m1;x\n1,0;2;3\n4,0;5;6\n"]
)
def test_the_columns_of_a_table_are_parameters(table, tmp_path):
    (path := tmp_path / "grid.csv").write_text(table)
    results = batch(path, expression="u B0[E, m1, 1]", parameters={"u": "2 x"}, digits=12)
    assert [result["value"]["0"] for result in results] == [finite("6 B0[1, 2, 1]"), finite("12 B0[4, 5, 1]")]


@pytest.mark.parametrize("name", ["values.jsonl", "values.csv"])
def test_results_resume_and_are_judged(name, tmp_path):
    text = "m = 2 # the mass\nm B0[s, m, m]/(d - 4)"
    records = [{"expression": text, "parameters": {"s": s}, "normalization": "msbar"} for s in ("1/3", 30)]
    results = list(batch(records, output=tmp_path / name, certify=True))
    assert list(batch(records, output=tmp_path / name, certify=True)) == results
    assert compare(tmp_path / name, min_digits=28).passed
    results[1]["value"]["-1"][0] = "1" + results[1]["value"]["-1"][0].lstrip("-")
    assert [outcome.fewest > 28 for outcome in compare(results).outcomes] == [True, False]


def test_a_table_of_values_is_judged(tmp_path):
    (path := tmp_path / "mine.csv").write_text("s,real\n-1,-0.30408940964\n-2,0.5\n")
    assert [x.fewest > 10 for x in compare(path, expression="2 B0[s, 1, 1]").outcomes] == [True, False]


def test_commands(run, tmp_path):
    given = "--expression", "B1[s, a, b] + B1[s, b, a] + B0[s, a, b] x"
    values = "--set", "s=3", "--set", "a = 1, b = 2 a", "--set", "x=2"
    assert json.loads(run("eval", *given, *values, "--json", "--digits", "12")[1])["value"]["0"] == finite(
        "B0[3, 1, 2]"
    )
    assert run("verify", *given, *values, "--certify")[0] == 0
    assert run("reduce", *given, "--set", "x=1")[1] == "0\n"
    code, _, error = run("eval", *given, *values[:-2])
    assert code == 2 and "symbol x has no value" in error
    pytest.importorskip("matplotlib")
    figure = tmp_path / "curve.png"
    assert run("plot", *given, *values[2:], "--over", "s = -1 .. 9", "--points", "5", "--output", str(figure))[0] == 0
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_a_curve_marks_thresholds_and_no_pseudo_thresholds():
    found = curve(expression("B0[x^2, 1, 4] + B0[x, 0, 7]"), "x = 0.01 .. 10", None, 4, 0, 1)
    assert found.thresholds == [3, 7] and found.log
    assert all((value.imag > 0) == (x > 3) for x, value in found.values.items())
