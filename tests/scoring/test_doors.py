"""The same wrong libraries, through every door to the one judge."""

import json
import subprocess
import sys
import warnings
from fractions import Fraction

import pytest

import hexprec
from hexprec import HexprecWarning, InputError, Point, batch, compare, evaluate
from hexprec.testing import assert_digits

RANK = 2
TRIANGLE = {"momenta": [[5, 1, 0, 2], [3, -2, 1, 0]], "masses2": [1, 2, 3]}
POINT = Point.from_momenta(**TRIANGLE)


def right(point, rank, kind="coefficients", **options):
    values = getattr(evaluate(point, rank, 20, **options), kind)
    return {name: {power: complex(x) for power, x in value.items()} for name, value in values.items()}


def scaled(values, factor):
    return {name: {power: x * factor for power, x in value.items()} for name, value in values.items()}


def smallest_wrong(values, _):
    name = min(values, key=lambda name: abs(values[name][0]) or float("inf"))
    return values | {name: values[name] | {0: values[name][0] * (1 + 1e-5)}}


CHANGES = {
    "zeros": lambda values, _: scaled(values, 0),
    "a wrong sign": lambda values, _: scaled(values, -1),
    "a missing pole": lambda values, _: values | {"00": {0: values["00"][0]}},
    "a missing value": lambda values, _: {name: value for name, value in values.items() if name != "12"},
    "NaN": lambda values, _: values | {"11": values["11"] | {0: float("nan")}},
    "one wrong small value": smallest_wrong,
    "a wrong value of lower rank": lambda values, point: values | scaled(right(point, 0), 2),
    "a right value of lower rank": lambda values, point: values | right(point, 0),
    "rounding noise": lambda values, _: scaled(values, 1 + 2**-51),
}


def in_compare(library):
    return compare([TRIANGLE], library=library, rank=RANK, min_digits=9).passed


def in_a_file(library):
    comparison = compare([TRIANGLE | library(POINT, RANK)], min_digits=9)
    return "warned" if comparison.passed and comparison.outcomes[0].unchecked else comparison.passed


def in_a_hunt(library):
    return hexprec.hunt(library, legs=3, rank=RANK, min_digits=9, points=1, seconds=600).passed


def in_a_scan(library):
    scan = hexprec.scan(POINT, rank=RANK, decades=3, precisions=[], libraries=library)
    return min(digits for step in scan.steps for digits in step.digits.values()) >= 9


def in_an_assertion(library):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            assert_digits(POINT, 9, **library(POINT, RANK))
        except AssertionError:
            return False
    return "warned" if caught else True


@pytest.mark.parametrize("door", [in_compare, in_a_file, in_a_hunt, in_a_scan, in_an_assertion])
@pytest.mark.parametrize("change", CHANGES)
def test_every_door_gives_the_same_verdict(door, change):
    def library(point, rank):
        return {"coefficients": CHANGES[change](right(point, rank), point)}

    if "missing" in change and door in (in_a_file, in_an_assertion):  # there the user chooses what is checked
        assert door(library) == "warned"
    else:
        assert door(library) is (change in ("rounding noise", "a right value of lower rank"))


@pytest.mark.parametrize(("noise", "passes"), [(1e-19, True), (1e-9, False)])
@pytest.mark.filterwarnings("ignore:p1")
def test_noise_in_the_pole_of_a_component_counts_alike_everywhere(noise, passes):
    box = {"momenta": [[5, "1e-17", 0, 5], [5, 0, 0, -5], [-4, -1, -2, -1]], "masses2": [0, 0, 0, 3]}
    point = Point.from_momenta(**box)
    values = right(point, 1, "components")
    values["1"][-1] += noise
    values["2"][-1] += noise
    asked = compare([box], library=lambda *_: {"components": values}, rank=1, min_digits=10)
    given = compare([box | {"components": values}], min_digits=10, digits=18)
    assert asked.passed is given.passed is passes and asked.outcomes[0].digits == given.outcomes[0].digits
    try:
        assert_digits(point, 10, components=values)
    except AssertionError:
        assert not passes
    else:
        assert passes


def test_a_value_far_below_the_others_counts_in_a_scan_too():
    record = {"momenta": [[3, "1e-30", 0, 2], [-4, 0, 2, 0]], "masses2": [1, 2, 3], "rank": 1}

    def flushed(point, rank):
        return {"components": right(point, rank, "components") | {"1": 0}}

    assert not compare([record], library=flushed, min_digits=8).passed
    scan = hexprec.scan(Point.from_momenta(record["momenta"], [1, 2, 3]), rank=1, decades=3, libraries=flushed)
    assert scan.steps[0].digits["flushed", 53] == 0


PENTAGON = {"momenta": [[5, 0, 0, 5], [5, 0, 0, -5], [-3, 1, 2, 0], [-4, -2, 1, 1]], "masses2": [1, 2, 3, 4, 5]}


@pytest.mark.parametrize("fields", [{"method": "direct"}, {}, {"powers": [2, 1, 1, 1, 1]}])
def test_own_results_pass_in_the_convention_that_they_name(fields):
    (result,) = batch([PENTAGON], rank=2, digits=15, **fields)
    assert compare([result], min_digits=14, digits=18).passed
    alone = result | {"coefficients": {"11": result["coefficients"]["11"]}, "components": None}
    assert compare([alone], min_digits=14, digits=18).passed
    other = "paper" if fields else "davydychev"
    assert "powers" in fields or not compare([alone | {"convention": other}], min_digits=3, digits=18).passed


def test_coefficients_of_an_unknown_convention_are_judged_by_their_tensor():
    point = Point.from_momenta(**PENTAGON)
    values = right(point, 2, method="direct")
    assert_digits(point, 12, coefficients=values)
    assert_digits(point, 12, coefficients={"12": right(point, 2)["12"]})
    wrong = {"coefficients": scaled(values, 1.001), "components": right(point, 2, "components")}
    assert not compare([PENTAGON], library=lambda *_: wrong, rank=2, min_digits=8).passed


def test_a_check_of_nothing_but_zeros_fails():
    point = Point.from_invariants([1, 2, 30], [1, 2, 3])
    with pytest.raises(AssertionError, match="only terms that are zero"):
        assert_digits(point, 10, coefficients={"0": {-2: 0}})
    record = {"invariants": [1, 2, 30], "masses2": [1, 2, 3], "coefficients": {"0": {-1: 0}}}
    assert not compare([record], min_digits=10).passed
    assert_digits(Point.from_invariants([0], [0, 0]), 10, coefficients={"0": {-1: 0}})  # it is zero throughout


def test_a_map_that_leaves_out_a_term_gets_a_warning_but_a_bare_number_does_not():
    point = Point.from_invariants([-1], [1, 1])
    with pytest.warns(HexprecWarning, match=r"eps\^-1 term of B0"):
        assert_digits(point, 5, coefficients={"0": {0: -0.1520447}})
    assert_digits(point, 5, coefficients={"0": -0.1520447})


@pytest.mark.parametrize("count", [1e-8, 0.5, Fraction(9, 10)])
def test_a_tolerance_is_no_count_of_digits(count):
    for call in (
        lambda: assert_digits(POINT, count, coefficients={"0": 1}),
        lambda: compare([TRIANGLE], library="paper", min_digits=count),
        lambda: hexprec.hunt("paper", min_digits=count, points=1),
    ):
        with pytest.raises(InputError, match="not a tolerance"):
            call()


@pytest.mark.parametrize("min_digits", [None, 0])
def test_a_pass_for_which_nothing_was_required_says_so(min_digits):
    comparison = compare([TRIANGLE], library=lambda *_: {"coefficients": {"0": 0}}, min_digits=min_digits)
    for read in bool, lambda comparison: comparison.passed:
        with pytest.warns(HexprecWarning, match="No digit was required"):
            assert read(comparison)
    assert "No digit was required" in repr(comparison) and "PASSED" not in repr(comparison)


def zeros(point, rank):
    return {"coefficients": dict.fromkeys(right(point, rank), 0)}


@pytest.mark.parametrize("suffix", ["jsonl", "csv"])
@pytest.mark.parametrize(("old", "new"), [("7.25", "7.5"), ("-13", "-14"), ("-0.", "-1.")])
def test_a_stored_value_serves_only_the_input_that_it_was_computed_for(old, new, suffix, tmp_path):
    path = tmp_path / f"reference.{suffix}"
    batch([{"invariants": [1, 2, "-13"], "masses2": [1, "7.25", 3]}], certify=True, output=path)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    assert not compare(path, library=zeros, min_digits=8).passed
    assert compare(path, library="paper", min_digits=14).outcomes[0].fewest > 14


LIBRARY = """
import hexprec, helper
def f(point, rank):
    return {"coefficients": {"0": helper.FACTOR * FACTOR * complex(hexprec.evaluate(point).coefficients["0"])}}
FACTOR = 1
"""
PROGRAM = """
import sys
for line in sys.stdin:
    print("coefficient 0", -0.15204470482002019 * 1, 0, "\\nend", flush=True)
"""


@pytest.mark.parametrize(
    ("library", "edited"),
    [("python=mine:f", "mine.py"), ("python=mine:f", "helper.py"), (f"command={sys.executable} run.py", "run.py")],
)
@pytest.mark.slow
def test_stored_verdicts_are_made_anew_for_a_changed_library(library, edited, tmp_path):
    record = json.dumps({"invariants": [-1], "masses2": [1, 1]})
    for name, text in {"mine.py": LIBRARY, "helper.py": "FACTOR = 1", "run.py": PROGRAM, "in.jsonl": record}.items():
        (tmp_path / name).write_text(text)

    def run():
        options = ["in.jsonl", "--library", library, "--min-digits", "9", "--output", "out.jsonl"]
        return subprocess.run([sys.executable, "-m", "hexprec", "compare", *options], cwd=tmp_path, capture_output=True)

    assert run().returncode == 0
    again = run()
    assert again.returncode == 0 and (b"anew" in again.stderr) == library.startswith("python=")
    path = tmp_path / edited
    path.write_text(path.read_text().replace("FACTOR = 1", "FACTOR = 20").replace("* 1,", "* 20,"))
    broken = run()
    assert broken.returncode == 1 and b"FAILED" in broken.stdout and b"anew" in broken.stderr


def test_stored_verdicts_tell_functions_of_one_name_apart(tmp_path):
    def times(factor):
        return lambda point, rank: {"coefficients": scaled(right(point, rank), factor)}

    passes = [compare([TRIANGLE], library=times(x), min_digits=9, output=tmp_path / "out").passed for x in (1, 2, 1)]
    assert passes == [True, False, True]


def test_what_a_degenerate_pentagon_hides_is_named():
    point = Point.from_invariants([0] * 10, [1, 2, 3, 4, 5])
    values = {name: x[0] if name == "00" else 777 for name, x in evaluate(point, 2).coefficients.items()}
    with pytest.warns(HexprecWarning, match="dependent momenta hide"):
        assert_digits(point, 12, coefficients=values)


def test_a_run_without_any_correct_digit_is_no_pass():
    record = {"invariants": [1, 1, "4.000000000000001"], "masses2": [1, 0, 1]}
    found = compare([record], library=lambda *_: {"coefficients": {"0": 12345}}, min_digits=10)
    assert (
        found.outcomes[0].status == "not judged"
        and not found.passed
        and "fewer than 2 digits" in found.outcomes[0].declined
    )
