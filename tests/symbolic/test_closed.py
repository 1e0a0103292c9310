"""Closed forms, series and code, against the proven values of what they come from."""

import shutil
import subprocess

import mpmath
import pytest
from flint import fmpq
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import assert_close, read_back

from hexprec import HexprecError, HexprecWarning, InputError, SingularityError, eps, expression
from hexprec.symbolic import closed, regions
from hexprec.symbolic.definition import has_integrals
from hexprec.symbolic.expression import printed_tree

INVARIANTS = st.builds(fmpq, st.integers(-30, 200).filter(bool), st.sampled_from([1, 7, 31]))
MASSES = st.builds(fmpq, st.integers(1, 30), st.sampled_from([1, 5]))


def call_of(entry):
    names = entry.arguments.split()
    text = f"{'ABCD'[[1, 3, 6, 10].index(len(names))]}0({', '.join(names)})"
    return f"{text}/eps^{min(entry.order, 2)}"


def at(formula, values):
    return formula.substitute({name: values[name] for name in formula.symbols}).evaluate(25, certify=True)


@pytest.mark.parametrize("entry", closed.TABLE, ids=lambda entry: entry.arguments)
@settings(max_examples=15, derandomize=True, deadline=None)
@given(values=st.fixed_dictionaries(dict.fromkeys("stp", INVARIANTS) | dict.fromkeys("abx", MASSES)))
@pytest.mark.slow
def test_each_entry_holds_in_every_region(entry, values):
    formula = expression(call_of(entry), mu2="x")
    form = formula.closed_form()
    assert not has_integrals(printed_tree(form)) and entry.source
    assume(values["b"] != values["s"] and len({values[name] for name in "stp"}) == 3)
    assume((values["s"] - values["a"] - values["b"]) ** 2 != 4 * values["a"] * values["b"])
    expected = at(formula, values)
    assert_close(at(read_back(form), values), expected, 23)
    sympy = pytest.importorskip("sympy")
    numbers = {sympy.Symbol(name): sympy.Rational(str(value)) for name, value in values.items()}
    found = sympy.expand(form.to_sympy()[0].xreplace(numbers).evalf(35))
    with mpmath.workdps(35):
        terms = {
            k: mpmath.mpc(*map(str, found.coeff(sympy.Symbol("eps"), k).evalf(30).as_real_imag())) for k in expected
        }
    assert_close(terms, expected, 22)


@pytest.mark.parametrize(
    "text",
    [
        *("C0(0, 0, s, 0, 0, 0)", "C0(0, s, t, 0, 0, a)", "C0(0, s, a, 0, 0, a)", "C0(0, a, a, 0, 0, a)"),
        *(
            "C0(a, s, b, 0, a, b)",
            "C12(a, s, a, 0, a, a)",
            "DB00(s, a, b) + DB1(a, a, 0)",
            "D0011(0, 0, 0, 0, s, t, 0, 0, 0, 0)",
        ),
        *("B0(s, a, b) B1(t, 0, a)", "C001(s, 0, t, a, a, a)", "D0(0, 0, 0, 0, 0, 0, a, b, a, 0)"),
    ],
)
@pytest.mark.parametrize("normalization", ["r-gamma", "feyncalc"])
def test_what_reduces_to_the_table_is_written_out(text, normalization):
    formula = expression(text, 3, normalization)
    form = formula.closed_form()
    assert not has_integrals(printed_tree(form))
    for s, t in (-3, 50), (fmpq(1, 9), -2), (6, 1), (40, 90):
        values = {"s": s, "t": t, "a": 2, "b": 5}
        assert_close(at(read_back(form), values), at(formula, values), 23)


@pytest.mark.filterwarnings("ignore:hexprec has no closed form")
def test_other_integrals_stay_and_poles_go_back_to_the_origin():
    formula = expression("d C00(1, 2, s, 1, 2, 3) + B0(s, 1, 2 - I)")
    assert "C0(" in str(formula.closed_form()) and "2 - I" in str(formula.closed_form())
    assert_close(at(read_back(formula.closed_form()), {"s": 30}), at(formula, {"s": 30}), 23)
    assert_close(at(expression("A0(2)").closed_form() / eps, {}), at(expression("A0(2)/eps"), {}), 23)
    with pytest.raises(SingularityError):
        expression("DB0(4 m^2, m^2, m^2)").closed_form()


@pytest.mark.parametrize(
    ("text", "name", "centre", "order", "expected"),
    [
        ("B0(s, a, a) - B0(0, a, a)", "s", 0, 2, "s/(6 a) + s^2/(60 a^2)"),
        ("B0(0, a, b) - B0(0, a, a)", "b", "a", 2, "-(b - a)/(2 a) + (b - a)^2/(6 a^2)"),
        ("B0(1, b, 1) - B0(1, 0, 1)", "b", 0, 1, "-Pi Sqrt[b] + b - b Log[b]/2"),
        ("B0(s, 1, 1) - 1/eps", "s", 4, 1, "2 + I Pi Sqrt[s - 4]/2 - (s - 4)/2"),
        ("B0(s, 1, 1) - 1/eps", "s", "infinity", 1, "2 + I Pi - Log[s] + 2 (1 - I Pi + Log[s])/s"),
        ("C0(0, 0, 0, x, x, x)/x + Sin[x]/x^2 + Exp[x] PolyLog[3, x]", "x", 0, 1, "-1/(2 x^2) + 1/x + 5 x/6"),
        ("E0(0, 0, 0, 0, 0, s, s, s, s, s, 1, 1, 1, 1, 1)", "s", 0, 1, "-1/12 - s/24"),
    ],
)
def test_known_series(text, name, centre, order, expected):
    found, values = expression(text).series(name, order, at=centre), {"a": 3, "b": 7, "s": 5, "x": 2}
    assert_close(at(found, values), at(expression(expected), values), 23)


@pytest.mark.filterwarnings("ignore:.*beside a massless line")
@pytest.mark.parametrize(
    ("text", "name", "centre"),
    [
        ("D00(0, 0, 0, 0, s, t, M^2, 0, m^2, 0)", "M", "infinity"),
        ("C1(s, 0, t, M^2, 2 M^2, m^2) (d - 2)/(d - 4)", "M", "infinity"),
        ("C0(m^2, s, m^2, 0, m^2, m^2)", "m", 0),
        ("C0(m^2, s, m^2, 0, m^2, m^2)", "s", 0),
        ("Abs[C0(0, 0, s, m^2, m^2, m^2)]^2", "m", "infinity"),
        ("DB0(s, a, b) + B00(s x, a x, b)", "x", 0),
        ("D1(1, 2, 3, 4, s, 6, 9, 9, 8, 7)", "s", 5),
        ("C0(0, 0, s, m^2, m^2, m^2)", "m", 0),
    ],
)
def test_the_remainder_falls(text, name, centre):
    formula = expression(text, mu2="3 m" if "D00" in text else 2, normalization="msbar")
    found = formula.series(name, 2, at=centre)
    values = {"s": 11, "t": -3, "m": 2, "a": 1, "b": 4}

    def remainder(step):
        near = values | {name: 1 / step if centre == "infinity" else centre + step}
        difference = [x.substitute({k: near[k] for k in x.symbols}).evaluate(60)[0] for x in (formula, found)]
        with mpmath.workdps(60):
            return abs(difference[0] - difference[1])

    assert remainder(fmpq(1, 10**8)) <= remainder(fmpq(1, 10**4)) * 1e-11


@pytest.mark.parametrize(
    ("text", "name", "centre", "words"),
    [
        ("C0(t, 2, s, 1, 2, 1)", "s", 4, "normal threshold.*no closed form"),
        ("C0(1, 2, s, m^2, 2, 3)", "m", 0, "mass that vanishes"),
        ("1/Log[x]", "x", 0, "logarithm"),
        ("Exp[1/x]", "x", 0, "pole"),
        ("x^(1/3)", "x", 0, "logarithm"),
        ("A0[x]", "y", 0, "no symbol"),
        ("A0[x]", "x", "2 x", "free of x"),
    ],
)
def test_other_series_are_refused_with_the_reason(text, name, centre, words):
    with pytest.raises(InputError, match=words):
        expression(text).series(name, 2, at=centre)


def test_the_check_catches_a_missed_logarithm_and_a_missed_region(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(regions.Regions, "_singularity", lambda *_: None)
        with pytest.raises(HexprecError, match="fails its check"):
            expression("B0(s, 0, b)").series("s", 1, at="b")
    monkeypatch.setattr(regions.Regions, "_light_region", lambda *_: iter(()))
    with pytest.raises(HexprecError, match="fails its check"):
        expression("B0(s, m^2, M^2)").series("M", 2, at="infinity")


FORMULA = "C0(m^2, s, M^2, 0, m^2, M^2) + B0(s, 0, m^2) Zeta[3] + ArcSin[s] + I lambda Sqrt[-s]"
POINTS = [(2.0, 0.5, 1.25, s) for s in (-7.0, 0.25, 3.0, 40.0)]


def expected_values():
    return [complex(at(expression(FORMULA), dict(zip(("M", "lambda", "m", "s"), x, strict=True)))) for x in POINTS]


def test_python_code_runs_under_numpy():
    numpy, names = pytest.importorskip("numpy"), {}
    exec(expression(FORMULA).closed_form().format("python"), names)
    assert list(names["finite"](*numpy.array(POINTS).T)) == pytest.approx(expected_values(), rel=1e-12)
    assert "pole1" in names
    exec(expression("d C00(1, 2, s, 1, 2, 3)", mu2=7).reduce().format("python"), names)
    assert names["finite"](30) == pytest.approx(complex(at(expression("d C00(1, 2, 30, 1, 2, 3)", mu2=7), {})))


@pytest.mark.parametrize(
    ("notation", "compiler", "file", "program", "line"),
    [
        (
            "c",
            "gcc",
            "f.c",
            "#include <stdio.h>\nint main(void) {{ double complex z;\n{}}}",
            'z = finite{}; printf("%.17g %.17g ", creal(z), cimag(z));',
        ),
        ("fortran", "gfortran", "f.f90", "use formula\n{}end", "print '(2es30.17)', finite{}"),
    ],
)
def test_compiled_code(notation, compiler, file, program, line, tmp_path):
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    suffix = "d0" if notation == "fortran" else ""
    calls = "".join(line.format(f"({', '.join(f'{x}{suffix}' for x in point)})") + "\n" for point in POINTS)
    (tmp_path / file).write_text(f"{expression(FORMULA).closed_form().format(notation)}\n{program.format(calls)}\n")
    subprocess.run([compiler, "-O2", file, "-o", "f", "-lm"], cwd=tmp_path, check=True)
    numbers = list(map(float, subprocess.check_output([tmp_path / "f"]).split()))
    assert list(map(complex, numbers[::2], numbers[1::2])) == pytest.approx(expected_values(), rel=1e-12)


@pytest.mark.parametrize("text", ["DiscB[s, m, m]", "ScalarC0IR6[s, m, m]", "DiscB[s, m, M]"])
@pytest.mark.parametrize("s", [5, -5, "1/2"])
def test_a_small_mass_series_holds_for_both_signs_of_the_invariant(text, s):
    whole = expression(text)
    values = {name: x for name, x in {"s": s, "m": "1e-6", "M": 1}.items() if name in whole.symbols}
    found, true = (complex(x.substitute(values).evaluate(15)[0]) for x in (whole.series("m", 1), whole))
    assert found == pytest.approx(true, rel=1e-9)


def test_a_series_without_a_value_in_some_region_is_refused():
    with pytest.raises(InputError, match="it has no value for s = -"):
        expression("Log[Sqrt[s^2 + x] + s]").series("x", 0)


@pytest.mark.parametrize(
    "text",
    [
        "B00[s, a, b]",
        "B1[s, 0, b]",
        "DB0[s, a, a]",
        "C0[0, s, t, a, a, a]",
        "C1[0, s, t, a, b, 0]",
        "C0[0, s, t, a, b, a]",
    ],
)
@given(st.lists(st.integers(-300, 300).filter(bool), min_size=4, max_size=4))
def test_squared_masses_may_be_negative(text, numbers):
    """With a minus sign in the text, no symbol is taken for a mass. The denominators keep the values general."""
    formula = expression(text).substitute({name: f"-{name}0" for name in "ab" if name in text})
    values = dict(zip(("s", "t", "a0", "b0"), map(fmpq, numbers, (307, 311, 313, 317)), strict=True))
    assert_close(at(read_back(formula.closed_form()), values), at(formula, values), 22)


def test_the_order_eps_of_a_bubble_needs_positive_masses():
    with pytest.warns(HexprecWarning, match="no closed form"):
        assert has_integrals(printed_tree(expression("B0[s, -m^2, 1]/eps").closed_form()))
