"""Series in any limit, triangles with a lightlike leg, and small masses, against values that use none of them."""

import json
import pickle
from fractions import Fraction

import mpmath
import pytest
from flint import fmpq
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import assert_close, generic, read_back

import hexprec
from hexprec import HexprecError, HexprecWarning, InputError, Point, PrecisionError, expression
from hexprec.symbolic import series
from hexprec.symbolic.conversion import form_of, has_integrals
from hexprec.symbolic.expression import printed_tree
from hexprec.symbolic.reading import parse_builtin

quiet = pytest.mark.filterwarnings("ignore::hexprec.HexprecWarning")
BOX = "D0[0, 0, 0, 0, 10, -3, m^2, m^2, m^2, m^2]"


def at(formula, values, digits=25, **how):
    return formula.substitute({name: values[name] for name in formula.symbols}).evaluate(digits, **how)


@st.composite
def lightlike_triangles(draw):
    """A call with any masses, and values in any region: below, on and between thresholds, and on mass shells."""
    masses = [draw(st.sampled_from(["a^2", "b^2", "c^2", "a^2", "0"])) for _ in range(3)]
    others = [draw(st.sampled_from(["s", "s", "0", "a^2", "(a + b)^2"])), draw(st.sampled_from(["t", "t", "0", "c^2"]))]
    invariants = draw(st.permutations(["0", *others]))
    sizes = st.builds(fmpq, st.integers(1, 40), st.sampled_from([7, 11]))
    energies = st.builds(fmpq, st.integers(-100, 400).filter(bool), st.sampled_from([3, 13, 97]))
    values = draw(st.fixed_dictionaries(dict.fromkeys("abc", sizes) | dict.fromkeys("st", energies)))
    assume(len({*values.values()}) == 5)
    return f"{draw(st.sampled_from(['C0', 'C0', 'C1', 'C12']))}[{', '.join(invariants + masses)}]", values


@quiet
@settings(max_examples=settings().max_examples * 4)
@given(lightlike_triangles())
def test_every_triangle_with_a_lightlike_leg_has_a_closed_form(case):
    formula, values = expression(case[0]), case[1]
    try:
        expected = at(formula, values, method="direct")
    except hexprec.SingularityError:
        assume(False)
    form = formula.closed_form()
    assert not has_integrals(printed_tree(form))
    assert_close(at(read_back(form), values), expected, 22)


@quiet
@pytest.mark.slow
@settings(max_examples=settings().max_examples * 2)
@given(lightlike_triangles(), st.sampled_from([("s", "infinity"), ("a", 0), ("b", 0), ("c", "infinity")]))
def test_the_series_of_such_a_triangle_is_right_or_refused(case, limit):
    (name, centre), formula, step = limit, expression(case[0]), fmpq(1, 10**12)
    assume(name in formula.symbols)
    near = case[1] | {name: 1 / step if centre == "infinity" else step}
    try:
        found = formula.series(name, 2, at=centre)
    except HexprecError:
        assume(False)
    assert_close(at(read_back(found), near, 40), at(formula, near, 40, certify=True), 23, floor=1)


@quiet
@given(st.sampled_from([-7, fmpq(1, 2), 1, 9, 40]), st.sampled_from(["m", "M"]), st.sampled_from(["C0", "C1", "C00"]))
def test_the_soft_triangle_with_a_small_photon_mass(s, other, name):
    formula = expression(f"{name}[m^2, s, {other}^2, g^2, m^2, {other}^2]", 3, "msbar")
    near = {"s": s, "m": 2, "M": 3, "g": "1e-20"}
    assume(s != 1 or other == "m")  # on the pseudo-threshold a general formula is 0/0
    assert_close(at(read_back(formula.series("g", 0)), near), at(formula, near, certify=True), 17)


def test_the_soft_triangle_at_zero_momentum_transfer_and_beyond_its_leading_power():
    formula = expression("C0[m^2, 0, m^2, g^2, m^2, m^2]")
    assert formula.series("g", 0) == expression("Log[g^2/m^2]/(2 m^2)")
    with pytest.raises(InputError, match=r"leading power.*Give m a value"):
        formula.series("g", 1)


NUMBERS = st.sampled_from(["0", "1", "4", "-3", "9", "10.3"])
MASSES = st.sampled_from(["0", "1", "4", "x", "x", "x^2", "1 + x", "2 - I/10"])


@quiet
@settings(max_examples=settings().max_examples * 2)
@given(
    st.sampled_from(["C0", "C1", "D0", "D0", "D00"]),
    st.lists(st.one_of(NUMBERS, NUMBERS, st.sampled_from(["x", "4 + x", "1/x"])), min_size=6, max_size=6),
    st.lists(MASSES, min_size=4, max_size=4),
)
def test_any_integral_has_a_series_in_any_limit(name, invariants, masses2):
    arguments = invariants + masses2 if name[0] == "D" else invariants[:3] + masses2[:3]
    formula, near = expression(f"{name}[{', '.join(arguments)}]"), {"x": fmpq(1, 3 * 10**20)}
    assume("x" in formula.symbols)
    try:
        expected = at(formula, near, 90, certify=True)
    except hexprec.SingularityError:
        assume(False)
    found = at(formula.series("x", 1, digits=90), near, 90)
    with mpmath.workdps(90):
        assert all(abs(found[k] - expected[k]) < 1e-25 for k in expected)


def test_numerical_coefficients_are_those_of_the_textbook():
    """The massless limit of the box, from its Mellin-Barnes form: `(2 log(m^2/-s) log(m^2/-t) - pi^2)/(s t)`."""
    leading = "(2 Log[-m^2/10] Log[m^2/3] - Pi^2)/(-30)"
    found = expression(BOX).series("m", 0, digits=60)
    assert_close(at(found, {"m": 2}, 60), at(expression(leading), {"m": 2}, 60), 59)
    assert str(expression(f"{BOX} - {leading}").series("m", 1)) == "0 (* estimated to 30 digits *)"
    assert "log" in str(expression(f"{BOX} - {leading} + 1e-200 Log[m]").series("m", 1))


@pytest.mark.parametrize("tiny", ["1e-300", "Exp[-500]", "(1 - 0.999999999999999999999999999999999999999999999999999)"])
def test_a_hidden_scale_is_no_limit(tiny):
    """Above the tiny mass this looks like the box of massless lines, with its logarithms of m."""
    found = expression(f"D0[0, 0, 0, 0, 10, -3, m, {tiny}, {tiny}, {tiny}] + 0 Sqrt[m]").series("m", 0, digits=10)
    assert "log" not in str(found)


@pytest.mark.parametrize(
    "tiny", ["Pi^-200", "C0[0, 0, 1, 10^6, 10^6, 10^6]^16", "(Pi - 355/113)^40", "Sin[1/100 + t]^99"]
)
def test_nor_is_a_small_constant(tiny):
    triangle = "C0[1, 4 + t, 1, 9, 1, 1]"
    found, expected = (expression(text).series("t", 0, digits=5) for text in (f"{triangle} + t/(t + {tiny})", triangle))
    assert str(found) == str(expected)


def test_an_estimate_is_refused_as_the_argument_of_an_integral():
    with pytest.raises(InputError, match="errors cannot be followed"):
        expression("B0[x, 1, 1]").substitute({"x": expression("C0[1, 4 + t, 1, 9, 1, 1]").series("t", 0)}).evaluate()


def test_the_side_of_a_cut_may_turn_far_away():
    with pytest.raises(InputError, match="fails its check"):
        expression("PolyLog[2, 3 + I t (x - 1000)]").series("t", 0)


def test_a_series_warns_on_the_other_side_of_its_limit():
    with pytest.warns(HexprecWarning, match="only where s is above 4"):
        expression("B0[s, 1, 1]").series("s", 1, at=4).substitute({"s": "3.9"})
    assert at(expression("B0[s, 1, 1]").series("s", 1), {"s": -6})[0] == -1


def test_at_and_small_take_the_values_of_symbols(run):
    given = "--expression", "B0[s, m^2, m^2]", "--set", "m=2"
    assert "sqrt(s - 16)" in run("reduce", *given, "--series", "s", "--at", "4 m^2")[1]
    assert run("eval", *given, "--set", "s=-1", "--small", "m^2")[1].split()[-6:-3] == ["0", "2." + "0" * 29, "0"]


@quiet
def test_whatever_is_computed_from_estimates_is_an_estimate():
    found, values = expression(BOX).series("m", 2, digits=20), {"m": "1e-3", "y": 2}
    zero = expression(f"m^3 {BOX}").series("m", 1)
    derived = [found, 2 * found + 1, found.reduce(), found.closed_form(), found.series("m", 1), zero + 1]
    derived += [expression("y A0[y]").substitute({"y": 2}) + found, pickle.loads(pickle.dumps(found)), found - found]
    derived += [expression("x + y").substitute({"x": found}), expression(f"Series[{BOX}, {{m, 0, 2}}]")]
    for formula in derived:
        assert not at(formula, values, 15, certify=True).certified
        assert "estimated" in formula.format() and "estimated" in formula.format("latex")


def test_estimates_give_no_more_digits_than_they_have():
    coarse, fine = (expression(BOX).series("m", 2, digits=digits) for digits in (20, 120))
    with pytest.warns(HexprecWarning, match="has only"):
        value = at(coarse, {"m": "0.1"}, 100)
    assert 20 <= value.digits < 100
    assert_close(value, at(fine, {"m": "0.1"}, 100), value.digits - 1)
    with pytest.warns(HexprecWarning, match="only 0 digits"):
        assert at(coarse - fine, {"m": "0.1"}).digits == 0
    with pytest.warns(HexprecWarning), pytest.raises(PrecisionError, match="more digits"):
        (coarse - fine).array({"m": [0.1]})
    assert complex(fine.array({"m": [0.1]})[0]) == pytest.approx(complex(value), rel=1e-15)


@pytest.mark.parametrize("notation", ["text", "mathematica"])
def test_a_numerical_series_reads_back(notation):
    found = expression("1e-9 D0[1, 2, 3, 4, s, -7, 1, 2, 3, 5]").series("s", 2, at="infinity")
    assert_close(at(read_back(found, notation=notation), {"s": 100}), at(found, {"s": 100}), 24)


@pytest.mark.parametrize("text", [f"{BOX} m^(1/3)", f"1/{BOX}", f"{BOX} Sin[Log[m]]", f"Log[{BOX}]"])
def test_what_fits_no_such_series_is_refused(text):
    with pytest.raises(InputError, match="not found either"):
        expression(text).series("m", 1, digits=2)


def test_with_symbols_left_the_error_names_them():
    with pytest.raises(InputError, match=r"D0\(0, 0, 0, 0, s, t, m, m, m, m\) at large s.*values to m, t"):
        expression("D0[0, 0, 0, 0, s, t, m, m, m, m]").series("s", 2, at="infinity")


@pytest.mark.parametrize(
    "mistake",
    [
        "1e-30 x^2",
        "x (Log[-1/(s - 10^6 a)] + Log[10^6 a - s])",  # 2 pi i, but only for s > 10^6 a
        "x^2 (Sqrt[(s - 4 a)^2 (s - 5 a)^2] - (s - 4 a) (s - 5 a))",  # only between 4 a and 5 a
    ],
)
def test_the_check_finds_a_small_mistake_and_one_in_a_far_region(mistake, monkeypatch):
    expanded = series.Expander._expanded
    monkeypatch.setattr(series.Expander, "_expanded", lambda *x: expanded(*x) + form_of(parse_builtin(mistake)))
    with pytest.raises(InputError, match="fails its check"):
        expression("B0[s, a, x]").series("x", 2)


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("B0[s, 0, m^2]", "1/eps + 2 - log(m^2) - (m^2 - s)*log(m^2/(m^2 - s))/s"),
        ("B0[0, m^2, M^2] - B0[0, M^2, M^2] - 1", "m^2*log(m^2/M^2)/((M - m)*(M + m))"),
        ("C0[0, 0, s, 0, M^2, 0]", "(pi^2 + 6*polylog(2, (M^2 + s)/s) + 3*log(-M^2/s)^2)/(6*s)"),
    ],
)
def test_logarithms_are_ratios_and_functions_share_their_coefficient(text, printed):
    assert str(expression(text).closed_form()) == printed


def test_a_number_stays_in_its_logarithm():
    found = expression("C0[0, 0, s, m^2, m^2, m^2]", parameters={"m": "0.1725"}).series("s", 1, at="infinity")
    assert str(found) == "(-pi^2/2 - I*pi*log(160000*s/4761) + log(160000*s/4761)^2/2)/s"


def test_a_call_without_a_closed_form_is_named():
    with pytest.warns(HexprecWarning, match=r"no closed form for C0\(1, 2, s, 1, 2, 3\)"):
        expression("C0[1, 2, s, 1, 2, 3]").closed_form()


def test_a_complex_invariant_is_shown_its_way():
    with pytest.raises(InputError, match=r"\(sp - s\) DB0"):
        expression("B0[9 - I, 1, 2]").evaluate()


# The field `small`.

SMALL = Fraction(1, 1000)
ENTRIES = st.sampled_from([0, SMALL, SMALL, 7, -3, 100])


@quiet
@given(st.integers(2, 4), st.integers(0, 2), st.data())
def test_small_masses_keep_their_logarithms_alone(legs, rank, data):
    """The limit is a polynomial of degree 2 in `log t`. Three proven values at tiny t give it at t = 1."""
    invariants = data.draw(st.lists(ENTRIES, min_size=(n := legs * (legs - 1) // 2), max_size=n))
    masses2 = data.draw(st.lists(st.sampled_from([0, SMALL, SMALL, 5]), min_size=legs, max_size=legs))

    def scaled(t):
        point = Point.from_invariants(*([x * t if x == SMALL else x for x in each] for each in (invariants, masses2)))
        return hexprec.evaluate(point, rank, 45, certify=True).coefficients

    try:
        tables = [scaled(Fraction(1, 10 ** (80 * k))) for k in (1, 2, 3)]
    except hexprec.SingularityError:
        assume(False)
    assume(all(abs(x) < 1e20 for value in tables[0].values() for x in value.values()))
    found = hexprec.evaluate(Point.from_invariants(invariants, masses2), rank, 25, small=[SMALL])
    with mpmath.workdps(45):
        for name, value in found.coefficients.items():
            first, second, third = (table[name] for table in tables)
            assert_close(value, {k: 3 * first[k] - 3 * second[k] + third[k] for k in first}, 23, floor=1e-3)


def test_small_in_points_expressions_records_and_verify(run, tmp_path):
    point, text = Point.from_invariants(["1e-4", 0, 100], [0, "1e-4", "1e-4"]), "C00[m, 0, 100, 0, m, m] + A0[m]"
    expected = hexprec.evaluate(point, 2, small=["1e-4"], uv=True).coefficients["00"]
    value = expression(text, parameters={"m": "1e-4"}).evaluate(small=["1e-4"], uv=True)
    assert_close(value, expected, 29)
    assert value.uv == expected.uv == 0.25 and not value.certified
    assert hexprec.verify(point, 1, 12, small=["1e-4"]).passed
    options = "--expression", text, "--set", "m=1e-4", "--small", "1e-4", "--digits", 12
    assert run("verify", *options)[0] == 0
    status, output, messages = run("eval", *options, "--certify", "--json")
    record = json.loads(output)
    assert (status, record["small"], record["certified"]) == (0, ["1e-4"], False) and "estimated" in messages
    assert "no formula" in run("reduce", *options)[2]
    for name in "results.csv", "results.jsonl":
        given = [{"invariants": [1e-4], "masses2": [0, 1e-4], "small": [1e-4]}]
        (first,) = hexprec.batch(given, output=tmp_path / name)
        (again,) = hexprec.batch(tmp_path / name)
        assert again["coefficients"] == first["coefficients"] and again["small"] == first["small"]


@pytest.mark.slow
def test_small_beyond_four_legs():
    pentagon = Point.from_invariants(["1e-4", "1e-4", 0, 2, 3, -5, 7, -11, 13, 17], [0, "1e-4", 0, 1, 2])
    assert hexprec.verify(pentagon, 2, 6, small=["1e-4"]).passed
    hexagon = generic(6, [1, 2, 3, "1e-4", 5, 7])
    assert_close(
        hexprec.evaluate(hexagon, 0, 20, small=["1e-4"]).value,
        hexprec.evaluate(generic(6, [1, 2, 3, 0, 5, 7]), 0, 20).value,
        19,
    )
    with pytest.raises(InputError, match="direct"):
        hexprec.evaluate(hexagon, small=[hexagon.invariants[0]])


def test_small_warns_of_a_near_miss_and_of_powers_that_it_drops():
    point = Point.from_invariants(["1e-4"], [0, "1e-4"])
    for missed in 1e-4, "1e-2":
        with pytest.warns(HexprecWarning, match="not taken as small"):
            assert hexprec.evaluate(point, small=[missed], certify=True).certified
    with pytest.warns(HexprecWarning, match=r"grows like 1/m\^2"):
        hexprec.evaluate(point, derivative=["p1^2"], small=["1e-4"])
