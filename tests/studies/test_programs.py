"""A user's program that stands for a whole expression."""

import shlex
import shutil
import subprocess
import sys

import pytest

from hexprec import InputError, compare, hunt

LONG = 3000
LOOP = "import sys\nfor line in sys.stdin:\n    a, b = map(float, line.split())\n    print({}, 0)"


def program(tmp_path, source, settings=""):
    (tmp_path / "mine.py").write_text(source)
    return f"program{settings}={shlex.join([sys.executable, '-S', str(tmp_path / 'mine.py')])}"


def at_one_point(library, arguments="a, b", expression="a/b", **more):
    record = {"expression": expression, "parameters": {"a": 3, "b": 2}}
    return compare([record], library=library, arguments=arguments, min_digits=12, **more)


@pytest.mark.parametrize(
    "source",
    [
        LOOP.format("a / b"),
        "print('(1.5D0,0.0D0)')",
        "print(' FF 2.0, a package\\n ====\\n Physik C46(1990)425.\\n1.5 0\\n no errors')",
        "while True:\n    input()\n    print(1.5, 0)",
        "print('1.5 0', end='')",
    ],
)
def test_right_replies_pass(tmp_path, source):
    assert at_one_point(program(tmp_path, source)).passed


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("print(1.5)", "instead of a real and an imaginary part"),
        ("print(1.5, 0, 0)", "instead of a real"),
        ("print('1.5\\n0')", "instead of a real"),
        ("print('1.5 ****\\n1.5 0')", "instead of a real"),
        ("print('G = 7 0\\n1.5 0')", "instead of a real"),
        ("print('1.5 0\\n7 0')", "ambiguous"),
        ("print('7 0\\n1.5 0')", "ambiguous"),
        ("print('1.5 0\\nG=7')", "ambiguous"),
        ("import time\nprint(1.5, 0, flush=True)\ntime.sleep(0.2)\nprint('NaN')", "ambiguous"),
        ("print('(NaN,0.0)')", "gave NaN"),
        ("print('1.5 -Infinity')", "gave infinity"),
        ("print('hello')", "gave no value"),
        ("raise SystemExit(3)", "exit status 3"),
        ("import os\nprint(1.5, 0, flush=True)\nos.kill(os.getpid(), 9)", "SIGKILL"),
        ("import time\nprint(1.5, 0, flush=True)\ntime.sleep(60)", "no answer within 2 s"),
    ],
)
def test_other_replies_fail(tmp_path, source, words):
    found = at_one_point(program(tmp_path, source, ":2s"))
    assert not found.passed and words in found.outcomes[0].failure


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_program_need_not_flush(tmp_path):
    loop = 'double a, b; while (scanf("%lf %lf", &a, &b) == 2) printf("%.17g 0\\n", a / b);'
    (tmp_path / "mine.c").write_text(f"#include <stdio.h>\nint main(void) {{ {loop} }}")
    subprocess.run(["cc", "mine.c", "-o", "mine"], cwd=tmp_path, check=True)
    found = hunt(f"program={tmp_path}/mine", expression="a/b", arguments="a, b", points=40, seconds=LONG)
    assert found.passed and found.points > 20


def test_a_planted_error_is_found_and_repeats(tmp_path):
    library = program(tmp_path, LOOP.format("a / b * (1.001 if a == b else 1)"))
    (finding,) = hunt(library, expression="x/y", arguments=["x", "y"], points=60, seconds=LONG).findings
    assert finding.parameters["x"] == finding.parameters["y"]
    run = subprocess.run([sys.executable, "-m", *shlex.split(finding.command)], capture_output=True, text=True)
    assert run.returncode == 1 and "3.0" in run.stdout


@pytest.mark.parametrize(
    ("value", "arguments", "parameters"),
    [("a / b", "a, b", {"b": 2}), ("a / (7 - a)", "a, c", {"b": "c - a", "c": 7}), ("a / b", "a, b", {"b": "2 a"})],
)
def test_symbols_with_values_may_be_arguments(tmp_path, value, arguments, parameters):
    how = {"expression": "a/b", "parameters": parameters, "arguments": arguments, "over": "a = 1 .. 2"}
    assert hunt(program(tmp_path, LOOP.format(value)), points=10, seconds=LONG, **how).passed


def test_a_symbol_with_a_formula_excuses_no_loss(tmp_path):
    """The value is b, but the program loses it in c."""
    record = {"expression": "c - a", "parameters": {"c": "a + b", "a": "1/3", "b": "1e-12"}}
    assert compare([record], library=program(tmp_path, LOOP.format("b")), arguments="a, b", min_digits=8).passed
    lossy = program(tmp_path, LOOP.format("(a + b) - a"))
    assert not compare([record], library=lossy, arguments="a, b", min_digits=8).passed
    record["expression"] = "c - a + b"
    assert compare([record], library=lambda a, b: 2 * b, min_digits=8).passed
    assert not compare([record], library=lambda a, b: (a + b) - a + b, min_digits=8).passed
    assert compare([record], library=lambda a, b, c: c - a + b, min_digits=8).passed


def test_one_free_symbol_needs_no_order(tmp_path):
    library = program(tmp_path, "print(float(input()) / 3, 0)")
    (finding, *_) = hunt(library, expression="a/b", parameters={"b": 2}, points=3, seconds=LONG).findings
    assert finding.command.endswith("--arguments a")
    assert hunt(library, expression="a/b", parameters={"b": 3}, points=10, seconds=LONG).passed


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"expression": "a/b"}, "The symbols are a, b"),
        ({"expression": "a/b", "arguments": "a"}, "lack b"),
        ({"expression": "a/b", "arguments": "a, b, c"}, "c is among the arguments"),
        ({"expression": "a/b", "arguments": "a, b, a"}, "a twice"),
        ({"expression": "a/b", "arguments": ""}, "at least one"),
        ({}, "use command="),
    ],
)
def test_wrong_calls(tmp_path, how, words):
    with pytest.raises(InputError, match=words):
        hunt(program(tmp_path, ""), points=1, **how)


def test_what_is_no_use_to_a_program(tmp_path):
    library = program(tmp_path, "print(1.5, 0)")
    with pytest.raises(InputError, match="needs program="):
        at_one_point("paper")
    assert "use command=" in compare([{"invariants": [-1], "masses2": [1, 2]}], library=library).outcomes[0].error
    found = compare([{"expression": "a", "parameters": {"a": "1.5-1j"}}], library=library, min_digits=8)
    assert not found.passed and "not a real" in found.outcomes[0].declined


def test_a_stored_verdict_depends_on_the_order(tmp_path):
    library, output = program(tmp_path, LOOP.format("a / b")), tmp_path / "verdicts.jsonl"
    assert at_one_point(library, output=output).passed
    assert not at_one_point(library, "b, a").passed
    with pytest.raises(InputError):
        at_one_point(library, "b, a", output=output)
