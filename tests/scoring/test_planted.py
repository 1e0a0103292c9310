"""An error of 1e-3 in one term never passes at 8 digits, and a correctly rounded value never fails, by any way in."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hexprec
from hexprec import Point, compare, evaluate, expression
from hexprec.exact.text import to_text
from hexprec.testing import assert_digits

pytestmark = pytest.mark.filterwarnings("ignore::hexprec.HexprecWarning")

MASSES = st.sampled_from([0.5, 1.25, 2.0, 173.0])
ENERGIES = st.sampled_from([3.0, 7.5, 400.0])


@st.composite
def events(draw):
    """Momenta and squared masses of a triangle, all doubles."""
    m, other, energy = draw(MASSES), draw(MASSES), draw(ENERGIES)
    kinds = {
        "ordinary": ([[energy, 1, 0, 2], [3, -2, 1, 0]], [m * m, other * other, 3]),
        "mass shell": ([[m, 0, 0, 0], [-5 * m / 4, 3 * m / 4, 0, 0]], [m * m, 0, m * m]),
        "lightlike": ([[energy, 0, 0, energy], [energy, 0, 0, -energy]], [0, 0, 0]),
        "threshold": ([[m + other, 0, 0, 0], [1, 2, 0, 0]], [m * m, other * other, 5.0625]),
        "small Gram": ([[energy, 0, 0, 1], [2 * energy, 2.0**-12, 0, 2]], [m * m, other * other, 3]),
    }
    momenta, masses2 = kinds[draw(st.sampled_from(list(kinds)))]
    return {"momenta": momenta, "masses2": masses2}


def rounded(point, rank):
    values = evaluate(point, rank, 20, certify=True).coefficients
    return {name: {k: complex(x) for k, x in value.items()} for name, value in values.items()}


class Case:
    """A point, and a library that is right to the last place but for a `factor` on one term."""

    def __init__(self, event, rank, choice, factor):
        self.event, self.rank, self.factor = event, rank, factor
        self.point = Point.from_momenta(**event)
        self.record = {"invariants": [to_text(x) for x in self.point.sij], "masses2": event["masses2"], "rank": rank}
        terms = [(name, k) for name, value in rounded(self.point, rank).items() for k, x in value.items() if x]
        self.name, self.power = terms[choice % len(terms)]

    def library(self, point, rank):
        values = rounded(point, rank)
        if rank == self.rank:
            values[self.name][self.power] *= self.factor
        return {"coefficients": values}


def as_point(case, _):
    return compare([case.record], library=case.library, min_digits=8)


def as_event(case, folder):
    (path := folder / "event.txt").write_text("".join(" ".join(map(repr, p)) + "\n" for p in case.event["momenta"]))
    return compare(path, masses2=case.event["masses2"], rank=case.rank, library=case.library, min_digits=8)


def as_expression(case, _):
    """The masses are symbols, so that a move of one of them would leave the shell."""
    numbers = [*case.point.sij, *case.point.m2]
    text = f"3 C{case.name}[p, q, s, a^2/4, b, c]"
    values = dict(zip("pqsabc", map(to_text, numbers), strict=True)) | {"a": 2 * case.event["masses2"][0] ** 0.5}
    return compare([{"expression": text, "parameters": values}], library=case.library, min_digits=8)


def as_file(case, folder):
    values = case.library(case.point, case.rank)["coefficients"]
    written = {name: {k: [x.real, x.imag] for k, x in value.items()} for name, value in values.items()}
    (path := folder / "values.jsonl").write_text(json.dumps(case.record | {"coefficients": written}) + "\n")
    return compare(path, min_digits=8)


def as_log(case, folder):
    arguments = zip(["p1", "p2", "p1p2", "m1", "m2", "m3"], [*case.point.sij, *case.point.m2], strict=True)
    lines = [" Ccoeff 1", *(f"   {name} = {float(x):.17E}" for name, x in arguments)]
    for rank in range(3):
        for name, value in case.library(case.point, rank)["coefficients"].items():
            lines += [f" cc{name}{f':{-k}' * bool(k)} = ({z.real:.17E},{z.imag:.17E})" for k, z in value.items() if z]
    (path := folder / "calls.log").write_text("\n".join([*lines, " " + "=" * 52, ""]))
    return compare(path, min_digits=8)


@pytest.mark.parametrize("way", [as_point, as_event, as_expression, as_file, as_log])
@settings(max_examples=settings().max_examples * 2)
@given(events(), st.integers(0, 2), st.integers(0, 20))
def test_through_compare(way, tmp_path_factory, event, rank, choice):
    right, wrong = (way(Case(event, rank, choice, x), tmp_path_factory.mktemp("way")) for x in (1, 1.001))
    assert right.passed and [outcome.status for outcome in right.outcomes] == ["passed"]
    assert not wrong.passed and wrong.outcomes[0].status != "passed"


@given(events(), st.integers(0, 2), st.integers(0, 20), st.booleans())
def test_through_assert_digits(event, rank, choice, whole):
    def check(case):
        values = case.library(case.point, rank)["coefficients"]
        if whole:
            numbers = ", ".join(map(to_text, (*case.point.sij, *case.point.m2)))
            assert_digits(expression(f"C{case.name}[{numbers}]"), 8, value=values[case.name])
        else:
            assert_digits(case.point, 8, coefficients=values)

    check(Case(event, rank, choice, 1))
    with pytest.raises(AssertionError, match="fewer than 8"):
        check(Case(event, rank, choice, 1.001))


def faithful(point, rank):
    """Right at the inputs that a library in doubles gets."""
    doubles = Point.from_invariants(list(map(float, point.invariants)), list(map(float, point.masses2)))
    return {"coefficients": rounded(doubles, rank)}


def one_percent_off(point, rank):
    return {"coefficients": {"0": {k: 1.01 * x for k, x in rounded(point, rank)["0"].items()}}}


@pytest.mark.parametrize("p2", ["p2", "4"])
def test_the_neighbours_of_an_expression_stay_on_its_shells(p2):
    record = {"expression": f"C0[{p2},{p2},s,m^2,0,m^2]", "parameters": {"m": 2, "p2": 4, "s": -1}}
    (outcome,) = compare([record], library=one_percent_off, min_digits=10).outcomes
    assert outcome.status == "failed" and outcome.allowed["value"] > 14


def test_a_mass_moves_with_the_leg_on_its_shell():
    record = {"expression": "B0[p2, 0, m^2] - 2 + 2 Log[1.9999]", "parameters": {"m": 2, "p2": 4}}
    (outcome,) = compare([record], library=faithful, min_digits=8).outcomes
    assert 10 < outcome.allowed["value"] < 13


@pytest.mark.parametrize("text", ["B0[4.00000000000001, 1, 1]", "s = 4.00000000000001; B0[s, 1, 1]"])
def test_numbers_in_the_text_move_as_they_are_rounded(text):
    found, strict = (compare([{"expression": text}], library=faithful, min_digits=12, strict=x) for x in (False, True))
    assert (
        found.passed
        and found.outcomes[0].explained
        and "1 point passed only because rounded inputs" in " ".join(str(found).split())
    )
    assert not strict.passed and strict.outcomes[0].status == "failed"


def in_doubles(point, rank):
    return faithful(Point.from_invariants([*map(float, point.invariants)], [*map(float, point.masses2)]), rank)


@pytest.mark.parametrize(
    ("text", "parameters"),
    [
        *(("C0[p2, p2, -1, m^2, 0, m^2]", {"m": m, "p2": "m^2"}) for m in ("0.1", "4.18", "80.379")),
        ("C0[p2, p2, -1, m^2, 0, m^2]", {"m": "4.7", "p2": "22.09"}),
        ("C0[s + t + u, 0, t, 0, 0, 0]", {"s": "0.3", "t": "-0.1", "u": "-0.2"}),
    ],
)
def test_a_library_is_not_blamed_for_the_rounding_of_an_argument(text, parameters):
    assert compare([{"expression": text, "parameters": parameters}], library=in_doubles, min_digits=12).passed


@pytest.mark.parametrize(
    ("text", "parameters"),
    [
        ("(B0[3, 1 + x, 1] - B0[3, 1, 1])/x", {"x": "1e-12"}),
        ("8 m^2 (1 - (1 - 4 m^2)/2 C0[0, 0, 1, m^2, m^2, m^2])", {"m": "1234567.1"}),
    ],
)
def test_a_rounded_argument_is_no_excuse_for_a_cancellation(text, parameters):
    (outcome,) = compare([{"expression": text, "parameters": parameters}], library=in_doubles, min_digits=8).outcomes
    assert outcome.status == "failed"


@pytest.mark.parametrize("text", ["C0[1, 2, 30, 3, 4, 5]", "C0[2, 30, 2, 0, 2, 2]"])
def test_a_spurious_pole_of_an_integral_reaches_the_expression(text):
    def library(point, rank):
        return {"coefficients": {"0": rounded(point, rank)["0"] | {-2: 1e-3}}}

    assert compare([{"expression": text}], library=library, min_digits=8).outcomes[0].status == "failed"


def test_an_expression_says_that_the_library_gave_no_poles():
    def library(point, rank):
        return {"coefficients": {"0": rounded(point, rank)["0"][0]}}

    assert compare([{"expression": "C0[2, 30, 2, 0, 2, 2]"}], library=library).outcomes[0].unchecked == ("poles",)


def test_a_hunt_does_not_count_points_that_allow_no_digit():
    over = "s = 4.000000000000001 .. 4.000000000000003"
    with pytest.raises(hexprec.InputError, match="judged at no point"):
        hexprec.hunt(lambda *_: {"coefficients": {"0": 0}}, expression="C0[1, 1, s, 1, 0, 1]", over=over, points=3)


def test_a_constant_of_the_formula_is_no_excuse_for_its_cancellation():
    record = {"expression": "8 m^2 (1 - (1 - 4 m^2)/2 C0[0, 0, 1, m^2, m^2, m^2]) - 4/3", "parameters": {"m": 1000}}
    assert compare([record], library=faithful, min_digits=8).outcomes[0].status == "failed"


def test_an_excuse_never_passes_a_value_without_a_right_digit(tmp_path):
    def zero_at_threshold(point, rank):
        return {"coefficients": {"0": {0: 0, -1: 0}}} if point.invariants[2] > 4 else faithful(point, rank)

    records = [{"invariants": [1, 1, s], "masses2": [1, 0, 1]} for s in (4 + 2**-50, -1)]
    found = compare(records, library=zero_at_threshold, min_digits=8, output=tmp_path / "out.jsonl")
    stored = [json.loads(line)["outcomes"][0]["status"] for line in (tmp_path / "out.jsonl").read_text().splitlines()]
    assert stored == [outcome.to_dict()["status"] for outcome in found.outcomes] == ["not judged", "passed"]
    assert not found.passed and str(found).startswith("1 of 2 points checked") and "--allow-unjudged" in str(found)
    assert compare(records, library=zero_at_threshold, min_digits=8, allow_unjudged=True).passed
    strict = compare(records, library=zero_at_threshold, min_digits=8, strict=True, output=tmp_path / "out.jsonl")
    assert strict.outcomes[0].status == "failed"


def test_a_library_is_not_judged_on_a_kind_of_integral_that_it_lacks():
    def bubbles(point, rank):
        return faithful(point, rank) if point.legs == 2 else {"declined": "it has no triangles"}

    found = compare(
        [{"invariants": [1] * n, "masses2": [2] * k} for n, k in ((1, 2), (3, 3))], library=bubbles, min_digits=8
    )
    assert not found.passed and "not judged at point 2: it has no triangles" in " ".join(str(found).split())


def test_a_report_on_values_shows_the_right_one():
    found = compare([{"invariants": [-1], "masses2": [1, 1], "coefficients": {"0": -0.25}}], min_digits=5)
    assert "-0.15204470" in str(found) and "but it gave -0.25" in " ".join(str(found).split())


def test_the_column_allowed_says_why_it_has_no_number():
    def library(point, rank):
        return faithful(point, rank) if point.masses2[0] == 2 else {"coefficients": {"0": 1 / (point.masses2[0] - 1)}}

    assert "no value" in str(compare([{"masses2": [1]}], library=library))
    singular = {"invariants": [1, 1, 4], "masses2": [1, 0, 1], "regulate": True}
    assert " unknown " in str(compare([singular], library=lambda *_: {"coefficients": {"0": 7}}))
    stored = hexprec.batch([{"masses2": [2]}], certify=True)
    assert "not needed" in str(compare(list(stored), library=library))
