"""The line protocol, and Python functions as libraries. These tests need no compiler."""

import os
import pickle
import shlex
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from multiprocessing import get_context
from operator import methodcaller
from pathlib import Path

import pytest
from flint import fmpq
from hypothesis import example, given
from hypothesis import strategies as st

from hexprec import InputError, Point
from hexprec.balls.measures import Convention
from hexprec.exact.numbers import to_bits
from hexprec.exact.text import to_number
from hexprec.libraries.loading import load
from hexprec.libraries.programs import read_reply, request

FAULTS = """
import os, signal, subprocess, sys, time

def misbehave(case):
    if case == 1: os.kill(os.getpid(), signal.SIGKILL)
    if case == 2: print("no such case", file=sys.stderr, flush=True); os._exit(3)
    if case == 3: os._exit(0)
    if case == 4:
        child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
        with open("new", "w") as file: file.write(f"{os.getpid()} {child.pid}")
        os.rename("new", "pids")
        time.sleep(600)
    if case == 5: os.write(1, b"lost \\xff digits\\n")
    while case == 7: os.write(1, b"again\\n" * 10000)
    if case == 8: os.write(2, b"standard error is free\\n" * 10000)
    return float("nan") if case == 6 else case
"""
PROGRAM = """
import os, sys
from faults import misbehave
print("Welcome", sys.argv[1:])
for line in sys.stdin:
    print("coefficient 0", misbehave(float(line.split()[3])), os.getpid())
    print("end")
"""
MODULE = """
import os
from faults import misbehave
print("Welcome")
def bubble(point, rank):
    return {"coefficients": {"0": (misbehave(point.invariants[0]), os.getpid())}}
"""
PYTHON = f"{shlex.quote(sys.executable)} -S"
BOTH = pytest.mark.parametrize(
    "text", [f"command={PYTHON} program.py", "python=mine:bubble"], ids=["command", "python"]
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name, text in ("faults", FAULTS), ("program", PROGRAM), ("mine", MODULE):
        (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.chdir(tmp_path)


def bubble(invariant):
    return Point.from_invariants([invariant], [1, 2])


def ask(library, invariant):
    """The number that the library got, and its process."""
    answer = library.answer(bubble(invariant), 0)
    assert answer.failure is None
    value = answer.values["coefficients"]["0"]
    return value.real, int(value.imag)


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def ended(pid):
    """An orphan that nobody has collected yet counts as ended."""
    try:
        os.kill(pid, 0)
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z"
    except ProcessLookupError:
        return True
    except FileNotFoundError:
        return False


@BOTH
def test_each_mishap_is_a_failure_at_its_point_only(text):
    failures = {
        1: "crashed with SIGKILL",
        2: 'stopped with exit status 3, after "no such case"',
        3: "stopped with exit status 0",
        5: 'printed "lost \ufffd digits"',
        6: "gave NaN for coefficient 0",
        7: "printed more than 16 MB without an answer",
    }
    with load(text) as library:
        library.timeout = 120
        for case, failure in failures.items():
            assert ask(library, -case)[0] == -case
            answer = library.answer(bubble(case), 0)
            assert (str(answer.failure), bool(answer.values)) == (failure, case == 5)
        number, pid = ask(library, 8)
        assert number == 8
        assert ask(library, 9) == (9, pid) != (9, os.getpid())
    assert ended(pid)


@BOTH
def test_a_hang_ends_with_all_that_the_library_started(text):
    with load(text) as library:
        library.timeout = 0.5
        while not Path("pids").exists():
            library.timeout *= 2
            assert str(library.answer(bubble(4), 0).failure) == f"gave no answer within {library.timeout:g} s"
        eventually(lambda: all(ended(int(pid)) for pid in Path("pids").read_text().split()))
        library.timeout = 120
        assert ask(library, -1)[0] == -1


def test_a_hanging_library_does_not_outlive_a_killed_run():
    script = (
        "import sys, hexprec; from hexprec.libraries.loading import load\n"
        "load(sys.argv[1]).answer(hexprec.Point.from_invariants([4], [1, 2]), 0)"
    )
    with subprocess.Popen([sys.executable, "-c", script, f"command:600s={PYTHON} program.py"]) as run:
        try:
            eventually(Path("pids").exists)
        finally:
            run.kill()
    eventually(lambda: all(ended(int(pid)) for pid in Path("pids").read_text().split()))


def test_copies_share_one_process_and_keep_their_answers_apart():
    with load(f"command:120s={PYTHON} program.py") as library:
        copies = [pickle.loads(pickle.dumps(library)) for _ in range(20)]
        with ThreadPoolExecutor(4) as pool:
            numbers, here = zip(*pool.map(ask, copies, range(-20, 0)), strict=True)
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            answers = list(pool.map(methodcaller("answer", bubble(-1), 0), copies[:3]))
    there = {int(answer.values["coefficients"]["0"].imag) for answer in answers}
    assert numbers == tuple(range(-20, 0))
    assert len(set(here)) == len(there) == 1
    assert there != set(here)
    eventually(lambda: ended(*there))


def test_a_command_meets_no_shell():
    Path("echo.py").write_text("import sys; input(); print('decline', sys.argv[1:]); print('end')")
    with load(f"command:120s={PYTHON} echo.py 'a b' $HOME > out; *") as library:
        for _ in range(3):  # a program may end after each answer
            assert library.answer(bubble(1), 0).declined == "['a b', '$HOME', '>', 'out;', '*']"


def test_a_second_reply_is_not_taken_for_the_next_point():
    reply = "f'coefficient 0 {line.split()[3]} 1\\nend\\n'.encode()"
    Path("twice.py").write_text(f"import os, sys\nfor line in sys.stdin: os.write(1, 2 * {reply})")
    with load(f"command:120s={PYTHON} twice.py") as library:
        for number in 1, 2:
            answer = library.answer(bubble(number), 0)
            assert str(answer.failure) == f'printed "coefficient 0 {number} 1 end"'


def test_a_program_gets_rounded_numbers_exactly_and_a_function_the_point_itself():
    point = Point.from_momenta([["0.1", 0, 0, 2]], ["1/3", "2-0.5j"], 7)
    expected = [2, 1, 7, -3.99, 1 / 3, 0, 2, -0.5, 2, 0.1, 0, 0, 2, -0.1, 0, 0, -2]
    assert list(map(Fraction, request(point, 1, 53).split())) == list(map(Fraction, expected))
    with load("python:120s=mine.py:bubble") as library:
        assert ask(library, "-1/3")[0] == fmpq(-1, 3)
    assert "range" in load(f"command={PYTHON} program.py").answer(bubble("1e400"), 0).declined


@given(st.integers(-(2**60), 2**60), st.integers(1, 10**9))
@example(2**53 + 1, 1)
@example(-(2**53) - 3, 4)
@example(2**54 - 1, 2)
def test_rounding_is_that_of_floats(top, bottom):
    assert to_bits(fmpq(top, bottom), 53) == to_number(top / bottom, "x")


def test_replies_as_fortran_writes_them():
    answer, chatter = read_reply(
        " coefficient00 (1.5D0,-2.0) (0.25,0.0)\r\n component 03  1.0-100 0 0 0 0 0 4 0\n\n"
        " estimate 1E-12\n flag small Gram\n estimate of error\n end\n"
    )
    assert answer.values == {
        "coefficients": {"00": {0: to_number("1.5-2j", "x"), -1: fmpq(1, 4)}},
        "components": {"03": {0: fmpq(1, 10**100), -1: 0, -2: 0, "uv": 4}},
    }
    assert (answer.error, answer.warning, chatter) == (1e-12, "small Gram", ["estimate of error"])


@pytest.mark.parametrize(
    ("reply", "failure"),
    [
        ("", "gave no value"),
        ("coefficient 0 1", "gave 1 numbers instead of 2, 4, 6 or 8"),
        ("coefficient 0 1 0\ncoefficient 0 2 0", "gave coefficient 0 twice"),
        ("coefficient 0 1 0 -Infinity 0", "gave infinity for coefficient 0"),
        ("coefficient 0 ****** 0", "gave an unreadable answer"),
    ],
)
def test_bad_replies(reply, failure):
    assert str(read_reply(f"{reply}\nend\n").answer.failure).startswith(failure)


@pytest.mark.parametrize(
    ("function", "failure"),
    [
        (lambda point, rank: 1 / 0, "raised ZeroDivisionError: division by zero"),
        (lambda point, rank: sys.exit(4), "stopped with SystemExit(4)"),
        (lambda point, rank: 1.5, "gave an unreadable answer"),
        (lambda point, rank: {"coefficients": {"0": {0: 1, -1: complex("nan")}}}, "gave NaN for coefficient 0"),
    ],
)
def test_bad_functions(function, failure):
    assert str(load(function).answer(bubble(1), 0).failure).startswith(failure)


def test_a_function_may_estimate_and_decline():
    answer = load(lambda point, rank: {"coefficients": {"0": 0.5}, "error": 1e-9}).answer(bubble(1), 0)
    assert answer[:3] == ({"coefficients": {"0": fmpq(1, 2)}}, 1e-9, None)
    assert load(lambda point, rank: {"declined": "no bubbles"}).answer(bubble(1), 0).declined == "no bubbles"


def test_settings():
    library = load(f"command:quad:2.5s:msbar:k-minus-q={PYTHON} program.py --x=1:2")
    assert (library.bits, library.timeout, library.convention) == (113, 2.5, Convention("msbar", True))
    assert library.arguments[-1] == "--x=1:2"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("golem=x", "Choose from collier=FOLDER"),
        (3, "a function or text"),
        ("command=", "needs the program"),
        ("command=program.py", "written as ./program.py"),
        ("command=a 'b", "no closing quotation"),
        ("command:fast=x", "'fast' is no setting"),
        ("command:0s=x", "'0s' is no setting"),
        ("collier:msbar=x", "'msbar' is no setting"),
        ("python=mine", "needs MODULE:FUNCTION"),
        ("python=absent:f", "No module named 'absent'"),
        ("python=mine:absent", "no attribute 'absent'"),
    ],
)
def test_a_wrong_name_is_an_error_before_the_run(text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_only_python_functions_get_a_new_fingerprint_each_time(tmp_path):
    (tmp_path / "mine.py").write_text("def f(point, rank):\n    return {}\n")
    with load(f"python={tmp_path / 'mine.py'}:f") as served:
        for library in served, load(lambda point, rank: {}):
            assert library.fingerprint() != library.fingerprint()
    for text in "paper", f"command={shlex.quote(sys.executable)}":
        assert load(text).fingerprint() == load(text).fingerprint()
