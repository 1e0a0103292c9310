"""Programs in C, C++ and Fortran, built with the flags of `hexprec link`."""

import math
import os
import shutil
import struct
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from hexprec import Point, SingularityError, evaluate, expression
from hexprec.balls.value import Value
from hexprec.integrand.tensors import structures
from hexprec.link.build import Variant, flags
from hexprec.link.floats import FORMATS

PROGRAMS = Path(__file__).parent / "programs"
COMPILERS = {".c": "gcc", ".cc": "g++", ".F": "gfortran", ".f90": "gfortran"}


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    folder = tmp_path_factory.mktemp("link")

    @cache
    def build(name, variant=Variant(), *options):  # noqa: B008
        for compiler in "gcc", COMPILERS[Path(name).suffix]:
            if sys.platform != "linux" or not shutil.which(compiler):
                pytest.skip(f"linked programs need Linux and {compiler}")
        program = folder / f"program{build.cache_info().misses}"
        command = [compiler, "-Wall", "-Werror", PROGRAMS / name, *options, *flags(variant), "-o", program]
        subprocess.run(command, check=True, cwd=folder)
        return program

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HEXPREC_CACHE", str(folder))
        yield build


def ran(program, *arguments, **variables):
    environment = {name: x for name, x in os.environ.items() if not name.startswith("LT")} | variables
    return subprocess.run([program, *arguments], capture_output=True, text=True, env=environment, timeout=100)


def printed(run):
    rows = (line.split() for line in run.stdout.splitlines() if line.startswith("= "))
    return {name: (Fraction(real), Fraction(imag)) for _, name, real, imag in rows}


def agrees(parts, text, digits, power=0, **options):
    formula = expression(text.replace("0.5I", "I/2"), **options)
    true = [Fraction(x) for x in formula.evaluate(40, certify=True, method="direct").text(power)]
    return max(abs(a - b) for a, b in zip(parts, true, strict=True)) <= max(map(abs, true)) / 10**digits


@given(st.fractions() | st.floats(allow_nan=False, allow_infinity=False).map(Fraction), st.integers(-1100, 60))
@settings(max_examples=300)
def test_numbers_are_rounded_as_python_rounds_them(number, exponent):
    number = number / max(abs(number), 1) * Fraction(2) ** exponent
    data = FORMATS[8].rounded([Value.exact(fmpq(*number.as_integer_ratio()))])
    assert struct.unpack("2d", data) == (float(number), 0)
    assert FORMATS[8].numbers(data)[0] == fmpq(*float(number).as_integer_ratio())


@given(st.integers(2**52 - 1, 2**52 + 2), st.integers(-16, 16), st.integers(1, 40), st.integers(4, 9))
@settings(max_examples=300)
def test_a_rounded_ball_has_one_nearest_double(whole, sixteenths, radius, bits):
    middle, radius = whole + fmpq(sixteenths, 16), fmpq(radius, 2**bits)
    if data := FORMATS[8].rounded([Value(middle, fmpq(0), radius)]):
        assert {int(x.p) / int(x.q) for x in (middle - radius, middle + radius)} == {struct.unpack("2d", data)[0]}


def test_a_ball_around_the_middle_between_two_doubles_is_not_rounded():
    assert FORMATS[8].rounded([Value(1 + fmpq(1, 2**53), fmpq(0), fmpq(1, 2**99))]) is None


def test_a_value_exactly_between_two_doubles_is_rounded(ask):
    assert ask(4, [0, -543281.00120237155, -4301435.6790964836], [0, 0, 297274.07577488548], 1)[0] == 0
    for sign in 1, -1:
        tie = Value(sign * (1 + fmpq(3, 2**53)), fmpq(0), fmpq(1, 2**200))
        assert struct.unpack("2d", FORMATS[8].rounded([tie], ties=True))[0] == sign * (1 + 2**-51)


@pytest.fixture(scope="module")
def ask(build):
    with subprocess.Popen([build("coefficients.c")], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:

        def ask(rank, invariants, masses2, mu2):
            parts = (part for mass2 in masses2 for part in (mass2.real, mass2.imag))
            print(len(masses2), rank, mu2, *invariants, *parts, file=child.stdin, flush=True)
            status, *numbers = child.stdout.readline().split()
            return int(status), [math.nan if "nan" in x else float.fromhex(x) for x in numbers]

        yield ask


@settings(max_examples=settings().max_examples * 2)
@given(legs=st.integers(1, 4), rank=st.integers(0, 2), unit=st.sampled_from([1, 1e-6, 2.0**20]), data=st.data())
def test_values_are_the_nearest_doubles_to_those_of_the_other_method(ask, legs, rank, unit, data):
    def drawn(values, count):
        return [x * unit for x in data.draw(st.lists(st.sampled_from(values), min_size=count, max_size=count))]

    invariants = drawn([0.0, 1.0, 4.0, 9.0, -0.3, 17.1], legs * (legs - 1) // 2)
    masses2 = drawn([0.0, 1.0, 1.0, 4.0, 0.7, 2 - 0.25j], legs)
    status, found = ask(rank, invariants, masses2, 3.0)
    try:
        point = Point.from_invariants(invariants, masses2, 3)
        results = [evaluate(point, each, digits=40, method="direct", certify=True) for each in range(rank + 1)]
    except SingularityError:
        assert status == 2 and all(map(math.isnan, found))
        return
    true = [x.text(k) for result in results for x in result.coefficients.values() for k in (0, -1, -2)]
    assert status == 0
    for at, parts in enumerate(true):
        parts = list(map(float, parts))
        assert found[2 * at : 2 * at + 2] == pytest.approx(parts, rel=0, abs=1e-22 * max(map(abs, parts)))


def statuses(run):
    return [line.split()[0] for line in run.stdout.splitlines()]


def test_an_error_is_a_status_a_message_and_nan(build):
    run = ran(build("troubles.c"), "DB0[x, 1, 1]", "B0[x, 1", "B0[x, 1, m]")
    assert statuses(run) == ["0", "2", "1", "1", "1"]
    assert all("nan" in line.split()[1] and len(line) > 30 for line in run.stdout.splitlines()[1:])


@pytest.mark.parametrize(("how", "words"), [("killed", "has ended"), ("stopped", "no answer within 4 s")])
def test_a_lost_server_is_reported_and_replaced(build, how, words):
    lines = ran(build("troubles.c"), how, HEXPREC_TIMEOUT="4").stdout.splitlines()
    assert lines[1].startswith("4 ") and "nan" in lines[1] and words in lines[1]
    assert lines[2].split() == ["0", f"{2 - math.log(3):g}"]


def test_the_server_ends_with_the_program(build):
    command = Path("/proc", statuses(ran(build("troubles.c"), "crash"))[1], "cmdline")
    time.sleep(0.2)
    assert not command.exists() or not command.read_bytes()


def test_offsets_shells_and_an_error_before_a_handler_at_exit(build):
    run = ran(build("troubles.c"), "offsets")
    assert (statuses(run)[1:], run.returncode) == (["2", "2.00000000001", "1"], 1) and "infinite" in run.stderr


@pytest.mark.parametrize(("how", "count"), [("threads", 4), ("fork", 2)])
def test_threads_and_forks_get_their_own_answers(build, how, count):
    assert statuses(ran(build("troubles.c"), how)) == ["0"] * (1 + count)


def test_the_fortran_module(build):
    run = ran(build("module.f90", Variant(looptools=False)))
    found = printed(run)
    assert agrees(found["double"], "C12(1, 2, 30, 4, 5, 6)", 15)
    assert agrees(found["quad"], "C00(1, 2, 30, 4, 5 - I, 6)", 33, mu2=2)
    assert agrees(found["expression"], "I B0(5, 1, 1)", 15)
    assert "T T values must have the shape" in run.stdout


@pytest.mark.parametrize(
    ("variant", "options", "digits"),
    [(Variant(), (), 15), (Variant(quad=True), (), 33), (Variant(f2c=True), ["-ff2c"], 15)],
)
def test_each_family_of_looptools(build, variant, options, digits):
    found = printed(ran(build("families.F", variant, *options)))
    assert len(found) == 10
    assert [name for name, parts in found.items() if not agrees(parts, name, digits, mu2=2)] == []


def test_cpp_and_the_places_of_coefficients(build):
    names = [structure.name for rank in range(7) for structure in structures(5, rank)]
    run = ran(build("both.cc"), *names, "21", "5", "000", "")
    assert agrees(*reversed(printed(run).popitem()), 15)
    assert list(map(int, statuses(run)[1:])) == [*range(len(names)), -1, -1, -1, -1]


def test_a_photon_mass_is_the_limit_of_a_small_one(build):
    run = ran(build("settings.F"), LTLAMBDA="1D-40", LTMUDIM="7")
    assert agrees(printed(run)["soft"], "C0(1, 1, -3, 1, 10^-40, 1)", 15)
    assert run.returncode == 1 and "collinear" not in run.stdout and "LTLAMBDA=0" in run.stderr


@pytest.mark.parametrize("power", [0, -1, -2])
def test_lambda_chooses_the_power_of_eps(build, power):
    found = printed(ran(build("settings.F"), LTLAMBDA=str(power)))
    assert agrees(found["soft"], "C0(1, 1, -3, 1, 0, 1)", 15, power)
    assert agrees(found["collinear"], "C0(0, 0, -2, 0, 0, 0)", 15, power, mu2=4)


def test_the_other_settings(build):
    found = printed(ran(build("settings.F"), LTLAMBDA="0", LTDELTA="5", LTUVDIV="3", LTMINMASS="0.01"))
    assert agrees(found["bubble"], "B0(-3, 0, 1) + 5", 15) and found["pole"] == (3, 0)
    assert agrees(found["rescaled"], "B0(-3, 0, 1) + 5", 15, mu2=4)


@pytest.mark.parametrize("setting", [{"LTDEBUG": "4"}, {"LTMUDIM": "-1"}, {"LTLAMBDA": "-3"}, {"LTDELTA": "big"}])
def test_a_setting_that_cannot_be_honoured_stops_the_program(build, setting):
    run = ran(build("settings.F"), **setting)
    assert (run.returncode, run.stdout) == (1, "") and run.stderr.startswith("hexprec: error")


def test_objects_for_the_real_headers(build):
    if not (folder := os.environ.get("HEXPREC_LOOPTOOLS")):
        pytest.skip("HEXPREC_LOOPTOOLS names no build")
    header = next(Path(folder).rglob("looptools.h"))
    assert ran(build("families.F", Variant(), "-w", f"-I{header.parent}")).stdout == ran(build("families.F")).stdout


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("gcc"), reason="linked programs need Linux and gcc")
def test_two_builds_at_once_leave_one_folder(tmp_path, monkeypatch, run):
    monkeypatch.setenv("HEXPREC_CACHE", str(tmp_path))
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(flags, [Variant()] * 2)
    assert first == second == run("link")[1].split() and len(list(tmp_path.iterdir())) == 1


def test_without_a_compiler_the_error_says_so(monkeypatch, run):
    monkeypatch.setenv("CC", "no-such-compiler")
    status, output, said = run("link")
    assert status and not output and "CC" in said
