"""What a newcomer gets wrong in the tutorial, and is told."""

from pathlib import Path

import pytest

import hexprec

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
        (f"hunt {HUNT}", 1, "give that formula too"),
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
