"""Exported code against proven values, at points that its own trial does not draw."""

import csv
import importlib.util
import math
import shutil
import subprocess
from functools import cache

import mpmath
import numpy
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import hexprec
from hexprec import HexprecError, HexprecWarning, InputError, PrecisionError, expression
from hexprec.export import exporting, languages, trial

pytestmark = pytest.mark.filterwarnings("ignore:.*(beside a massless|between massless)")
needs = {
    name: pytest.mark.skipif(not shutil.which(name), reason=f"needs {name}") for name in ("gcc", "g++", "gfortran")
}

TOP = "8 m^2/s (1 - (s - 4 m^2)/2 C0[0, 0, s, m^2, m^2, m^2])"
OBLIQUE_S = "(B00[s, a^2, b^2] - B00[0, a^2, b^2] - B00[s, c^2, c^2] + B00[0, c^2, c^2])/(Pi s)"
FORMULAS = ["a B0[s, a^2, b^2] - b B1[s, a^2, b^2]", OBLIQUE_S, "C0[0, 0, s, a^2, b^2, c^2]", "B1[s, a, b] + c"]


@pytest.fixture(autouse=True)
def short_trials(monkeypatch):
    monkeypatch.setattr(trial, "_POINTS", 12)


@cache
def in_python(text, **options):
    exec(expression(text).export("python", name="f", **options), names := {"__name__": __name__})
    return names


def proven(text, **values):
    formula = expression(text)
    return formula.substitute({name: values[name] for name in formula.symbols}).evaluate(30, certify=True)


@st.composite
def special_points(draw):
    a = draw(st.sampled_from([1.0, 172.5, 5.11e-4, 1e4, 1e16]))
    ratios = st.sampled_from([1, 1, -1, 1 + 2**-52, 1 - 1e-9, 1.0001, 0.3, -2.5, 1e-7, 1e6, 0])
    b, c = a * draw(ratios), a * draw(ratios)
    scales = st.sampled_from(
        [(a + b) ** 2, (a - b) ** 2, 4 * c * c, a * a, b * b, 7 * a * a, 1e-13 * a * a, 1e9 * a * a]
    )
    return {"a": a, "b": b, "c": c, "s": draw(scales) * draw(st.sampled_from([1, 1, -1, 1 + 2**-50, 0]))}


def true_or_skip(text, point):
    try:
        true, near = proven(text, **point), proven(text, **{name: x or 1e-100 for name, x in point.items()})
    except HexprecError:
        assume(False)
    assume(abs(true[0] - near[0]) <= 1e-15 * abs(true[0]))
    return true


@pytest.mark.parametrize("text", FORMULAS)
@given(points=st.lists(special_points(), min_size=1, max_size=5))
def test_python_has_twelve_digits_at_special_points(text, points):
    names = sorted(expression(text).symbols)
    truths = [true_or_skip(text, point) for point in points[:1]]
    columns = [[point[name] for point in points] for name in names]
    for suffix, power in ("", 0), ("_pole1", -1), ("_pole2", -2):
        function, true = in_python(text)["f" + suffix], complex(truths[0][power])
        for found in function(*columns)[0], function(*(column[0] for column in columns)):
            assert abs(found - true) <= 1e-12 * abs(true) + 1e-28 * abs(truths[0][0])


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """Two exported files in one program, one of them compiled as C++ beside its headers."""
    folder = tmp_path_factory.mktemp("export")
    for name, text in ("first", OBLIQUE_S), ("second", FORMULAS[2]):
        (folder / f"{name}.c").write_text(expression(text).export("c", name=name))
    (folder / "both.cc").write_text('#include <cmath>\n#include <complex>\n#include "second.c"\n')
    (folder / "main.c").write_text(r"""
        #include <complex.h>
        #include <math.h>
        #include <stdio.h>
        double complex first(double, double, double, double), second(double, double, double, double);
        int main(void) {
            double a, b, c, s;
            if (scanf("%lf %lf %lf %lf", &a, &b, &c, &s) != 4) return 1;
            double complex x = first(a, b, c, s), y = second(a, b, c, s);
            printf("%.17g %.17g %.17g %.17g", creal(x), cimag(x), creal(y), cimag(y));
        }""")
    strict = "-O2", "-Wall", "-Wextra", "-Werror"
    subprocess.run(["g++", *strict, "-c", "both.cc"], cwd=folder, check=True)
    subprocess.run(["gcc", *strict, "main.c", "first.c", "both.o", "-o", "main", "-lm"], cwd=folder, check=True)
    return folder / "main"


@needs["g++"]
@pytest.mark.slow
@settings(max_examples=settings().max_examples * 8)
@given(point=special_points(), which=st.sampled_from([0, 1]))
def test_c_has_twelve_digits_at_special_points(compiled, point, which):
    true = complex(true_or_skip([OBLIQUE_S, FORMULAS[2]][which], point)[0])
    line = " ".join(repr(float(point[name])) for name in "abcs")
    numbers = list(map(float, subprocess.check_output([compiled], input=line, text=True).split()))
    assert abs(complex(*numbers[2 * which : 2 * which + 2]) - true) <= 1e-12 * abs(true)


def test_the_oblique_parameter_at_ten_tev():
    assert in_python(OBLIQUE_S)["f"](10000, 10001, 10002, 91.1876**2) == pytest.approx(-7.96e-6, rel=1e-3)


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("B0[s, m^2, m^2]", (0, 0)),
        ("C0[0, 0, s, m^2, m^2, m^2]", (0, -3)),
        ("DB0[s, m^2, m^2]", (1, 4)),
        ("A0[m^2]/s", (1, 0)),
        ("B0[s, 0, 0] - B0[t, 0, 0]", (0, 0)),
        ("(d - 4) C0[1, 1, s, 1, l, 1]", (0, -1)),
        ("g (1 + (d - 4) DB0[1, a, 1])", (0, 1e-11)),
        ("B0[q, a, b] + g DB0[q, a, b]", (1, 1, 1e-50, 4)),
        ("Sqrt[(x - 7 y z)^2]/(x - 7 y z)", (42, 2, 3)),
        ("eps/(x + eps)", (0,)),
        ("1/(1 + x B0[2, 1, 1])", (0,)),
        ("C0[a, s, a, 0, a, a]", (-1, 3)),
        ("B0[s, Sqrt[x], 1]", (1, -4)),
        ("B0[s, m^2, m^2]", (math.nan, 1)),
        ("B0[s, m^2, m^2]", (1, math.inf)),
    ],
)
def test_no_plausible_number_where_the_formula_does_not_hold(text, point):
    for name in "f", "f_pole1", "f_pole2":
        assert numpy.isnan(in_python(text)[name](*point))


def test_limits_and_zeros():
    assert in_python(TOP)["f"]([173, 0], [0, 5]).tolist() == [pytest.approx(4 / 3, rel=1e-15), 0]
    assert in_python("(d - 4) m^2 B0[0, m^2, m^2]")["f"](0) == 0
    assert in_python("B0[s, a^2, b^2] - B0[s, b^2, b^2]")["f"](3, -3, 7) == 0
    assert in_python("A0[2] + Zeta[3]")["f"]() == pytest.approx(complex(proven("A0[2] + Zeta[3]")[0]), rel=1e-14)


@pytest.mark.parametrize(
    ("text", "point", "limit"),
    [
        ("(a - b) B0[q, a, b]/q + B0[0, a, b]", (2, 2, 1e-140), -math.log(2)),
        ("(B0[q, a, b] - B0[0, a, b])/q - 1/(6 a)", (1, 1, 1e-110), 1e-110 / 60),
        ("(x - y)/(x - y + z) + z/(Sqrt[1 + z] - 1)", (1, 1, 1e-100), 2),
    ],
)
def test_a_limit_is_taken_below_the_smallest_scale(text, point, limit):
    assert in_python(text)["f"](*point) == pytest.approx(limit, rel=1e-12, abs=0)


def test_a_pole_far_below_the_finite_term_passes_the_trial():
    text = "x + 10^-40 A0[x^2]"
    assert in_python(text)["f_pole1"](3) == pytest.approx(9e-40, rel=1e-12, abs=0)


@given(st.complex_numbers(min_magnitude=0.1, max_magnitude=9), st.floats(-3, 3).filter(lambda x: abs(x) > 1e-3))
def test_complex_couplings_and_other_functions(y, x):
    text = "Conjugate[y] y B0[x, 1, 4] + y^2 Sin[x] + Abs[y] ArcTan[x] + Cos[y] Exp[x] + Log[x y] + x^(1/3)"
    assume(abs(y.imag) > 1e-100 or not y.imag)
    found = in_python(text, arguments="y, x", complex="y")["f"](y, x)
    assert found == pytest.approx(complex(proven(text, x=x, y=y)[0]), rel=1e-12)


def test_arrays_broadcast_and_leave_the_precision_alone():
    top, precision = in_python(TOP)["f"], mpmath.mp.prec
    values = top(numpy.geomspace(1, 1e12, 9000)[:, None], [15625.0, -3.0])
    assert values.shape == (9000, 2) and values[-1, 0] == pytest.approx(4 / 3, rel=1e-12) and top([], 1).shape == (0,)
    assert mpmath.mp.prec == precision
    with pytest.raises(TypeError, match="must be real"):
        top(173 - 1j, 1)


@pytest.mark.parametrize(
    "language", [pytest.param("c", marks=needs["gcc"]), pytest.param("fortran", marks=needs["gfortran"]), "python"]
)
def test_names_stay_text(language):
    text = r"lambda A0[M^2] + m int + NAN x + \[Mu] p.q + MSf2[1, 3] + f + c_double + pi2/t"
    code = expression(text).export(language, name="f", complex=["x"])
    assert "fewest digits" in code and "MSf2[1,3] (real)" in " ".join(code.split()) and "x (complex)" in code


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("C0[1, 2, s, 1, 2, 3]", {}, r"C0\(1, 2, s, 1, 2, 3\) has no closed form.*hexprec link"),
        ("B0[s, 1, 2 - I]", {}, "no closed form"),
        ("B0[s, 1, m]", {"complex": "m"}, "m is complex"),
        ("Gamma[s]", {}, "cannot compute gamma"),
        (TOP, {"arguments": "s"}, "lack m"),
        (TOP, {"arguments": "s, m, s"}, "s twice"),
        (TOP, {"arguments": "s, m, x"}, "x is among"),
        (TOP, {"complex": "y"}, "not among"),
        (TOP, {"name": "import"}, "another name"),
        (TOP, {"name": "abs"}, "another name"),
        (TOP, {"name": "f(); g"}, "cannot name"),
    ],
)
def test_what_cannot_be_exported_is_named(text, options, words):
    with pytest.raises(InputError, match=words):
        expression(text).export("python", **options)


@pytest.mark.parametrize(
    ("old", "new"), [("_TOLERANCE = 9e-13", "_TOLERANCE = 1e-3"), ("return value\n", "return value * (1 + 1e-11)\n")]
)
def test_the_trial_catches_wrong_code(old, new, monkeypatch):
    text = languages.runtime("runtime.py")
    assert old in text
    monkeypatch.setattr(languages, "runtime", lambda _: text.replace(old, new))
    monkeypatch.setattr(trial, "_POINTS", 60)
    with pytest.raises(PrecisionError, match="fails its trial"):
        expression(TOP).export("python")


@pytest.mark.parametrize("made_up", ["0", "1e3", "_NO_VALUE"])
def test_the_trial_catches_a_made_up_limit(made_up, monkeypatch):
    text = languages.runtime("runtime.py").replace("before = last = _NO_VALUE", f"return {made_up}")
    monkeypatch.setattr(languages, "runtime", lambda _: text)
    monkeypatch.setattr(trial, "_POINTS", 100)
    with pytest.raises(PrecisionError, match="fails its trial"):
        expression("B0[s, a^2, b^2]").export("python")


def test_without_a_compiler_it_says_what_was_not_tried(monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.warns(HexprecWarning, match="The C itself was not tried"):
        assert "not tried" in " ".join(expression(TOP).export("c").replace("*/\n/*", "").split())


def test_the_command_writes_code_and_a_table_and_loses_nothing(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "top.m").write_text(TOP)
    command = "export", "top.m", "--arguments", "s, m", "--output", "top.py", "--tests", "top.csv"
    for _ in range(2):
        status, output, _ = run(*command)
        assert status == 0 and "top(s, m)" in output and "fewest digits" in output
    specification = importlib.util.spec_from_file_location("top", "top.py")
    specification.loader.exec_module(module := importlib.util.module_from_spec(specification))
    rows = [{name: float(x) for name, x in row.items()} for row in csv.DictReader((tmp_path / "top.csv").open())]
    assert rows and "hexprec" not in (tmp_path / "top.py").read_text().split("import", 1)[1]
    for row in rows:
        assert module.top(row["s"], row["m"]) == pytest.approx(complex(row["finite_real"], row["finite_imag"]), 1e-12)
    assert hexprec.hunt(module.top, expression=TOP, min_digits=12, points=60)
    (tmp_path / "top.py").write_text("# mine\n")
    assert run(*command)[0] == 2 and (tmp_path / "top.py").read_text() == "# mine\n"
    assert "suffix" in run("export", "top.m", "--output", "top.txt")[2]


@needs["gfortran"]
def test_fortran_comes_with_its_c_code(run, tmp_path):
    assert run("export", "--expression", TOP, "--output", tmp_path / "top.f90")[0] == 0
    (tmp_path / "main.f90").write_text("use top_module\nprint '(f16.13)', real(top(m=[173d0, 1d9], s=15625d0))\nend\n")
    subprocess.run("gfortran -Wall -Wextra -Werror top.f90 top_core.c main.f90", shell=True, cwd=tmp_path, check=True)
    assert subprocess.check_output([tmp_path / "a.out"], text=True).split() == ["1.3762611500275", "1.3333333333333"]
    assert exporting.core_path("a/top.f90") == "a/top_core.c"


def test_the_cure_of_a_hunt_is_an_export(run, tmp_path, monkeypatch):
    def mine(b, a):
        return 1 - (a * math.log(a) - b * math.log(b)) / (a - b)

    monkeypatch.chdir(tmp_path)
    cure = hexprec.hunt(mine, expression="B0[0, a, b]", points=60).findings[0].cure
    assert cure == "hexprec export --expression 'B0[0, a, b]' --arguments 'b, a' --output cured.py"


@pytest.mark.parametrize("notation", ["c", "fortran", "python"])
def test_the_plain_formula_says_what_it_is(notation):
    head = " ".join(expression("A0[m] + M").closed_form().format(notation).split()[:60])
    assert "plain formula" in head and "first: M, m" in head.replace("*/ /* ", "").replace("! ", "").replace("# ", "")
