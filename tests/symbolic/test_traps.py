"""Inputs at which a symbolic shortcut gives a wrong value, or takes for ever."""

import math
import shutil
import subprocess

import mpmath
import numpy
import pytest
from support import assert_close, read_back

import hexprec
from hexprec import HexprecError, HexprecWarning, InputError, PrecisionError, SingularityError, eps, expression

BOX = "1/(s t D0[0,0,0,0,s,t,0,0,0,0] - 2 s C0[0,0,s,0,0,0] - 2 t C0[0,0,t,0,0,0])"


def finite(formula, **values):
    formula = expression(formula) if isinstance(formula, str) else formula
    return complex(formula.substitute(values).evaluate(20, certify=True)[0])


@pytest.mark.filterwarnings("ignore:hexprec has no closed form")
def test_a_divisor_starts_at_its_first_term_that_is_not_zero():
    assert finite("1/(C0[0,0,-1,0,0,0] + 1/eps^2 + 1)") == 1
    expected = pytest.approx(-1 / (math.log(2) ** 2 + math.pi**2))
    assert finite(BOX, s=-1, t=-2) == expected
    assert complex(expression(BOX).substitute({"s": -1, "t": -2}).evaluate(method="direct")[0]) == expected
    for view in expression(BOX).reduce(), expression(BOX).closed_form():
        assert finite(read_back(view), s=-1, t=-2) == expected


def test_the_inverse_of_a_finite_coefficient_is_not_reduced_to_zero():
    formula = expression("1/D00[0,0,0,0,s,t,0,0,0,0]")
    assert finite(read_back(formula.reduce()), s=-1, t=-2) == pytest.approx(finite(formula, s=-1, t=-2)) != 0


def test_a_first_term_that_cannot_be_told_from_zero_is_refused():
    formula = expression("eps/(Sin[1]^2 + Cos[1]^2 - 1 + eps)")
    with pytest.raises(PrecisionError, match="cannot be told from zero"):
        formula.evaluate()
    assert "eps" in str(formula.reduce())


@pytest.mark.parametrize("text", ["(ArcSin[1 - eps^2] - Pi/2)/eps", "eps Gamma[Sin[1]^2 + Cos[1]^2 - 1 + eps]"])
def test_a_function_at_a_singular_point_is_refused(text):
    with pytest.raises(HexprecError):
        expression(text).evaluate()


def test_a_new_pole_meets_the_terms_that_were_dropped():
    reduced = expression("C111[p,q,s,0,0,0]").reduce()
    assert finite(reduced, p=0, q=-2, s=-1) == pytest.approx(-0.176620, abs=1e-6)
    assert expression("(d-4) C0[1,1,s,1,l,1]").array({"s": [-1], "l": [0]})[0] == pytest.approx(-0.860818, abs=1e-6)


def test_an_infinite_integral_is_not_hidden_by_a_factor_eps():
    with pytest.raises(SingularityError):
        expression("eps DB0[4, 1, 1]").evaluate()
    with pytest.raises(SingularityError):
        expression("eps DB0[s, 1, 1]").array({"s": [1, 4]})


@pytest.mark.filterwarnings("ignore:The closed form holds where")
def test_signs_of_symbols():
    closed = expression("B0[s, s x, s x]").closed_form()
    for form in closed, read_back(closed):
        assert finite(form, s=-1, x=-1) == pytest.approx(-0.152045, abs=1e-6)
    closed = expression("B0[s,m^2,M^2]").closed_form()
    assert finite(closed, s=1, m=-2, M=3) == finite(closed, s=1, m=2, M=3) == pytest.approx(-1.82, abs=0.1)
    assert finite(read_back(closed.substitute({"m": -2})), s=1, M=3) == pytest.approx(finite(closed, s=1, m=2, M=3))


def test_a_series_knows_what_it_assumes():
    series = expression("(d - 4) C0[1, 1, s, 1, l^2, 1] + B0[s, l^2, 1]").series("s", 1)
    for value, words in (-2, "positive l"), (0, "other poles"):
        with pytest.raises(InputError, match=words):
            (2 * series).substitute({"l": value})
        with pytest.raises(InputError, match=words):
            series.array({"s": 0.01, "l": [3, value]})
    first, second = (expression(text).series("s", 1) for text in ("B0[s, 1, 1]", "B0[s, 1, 1] + eps"))
    with pytest.raises(InputError, match=r"through eps\^0 only"):
        (first - second) / eps


def test_a_symbol_that_drops_out_is_listed_and_needs_no_value():
    reduced = expression("2 B1[s, 1, 1] + B0[s, 1, 1] + A0[m]").reduce()
    assert reduced.symbols == {"s", "m"} and finite(reduced, m=1) == finite(reduced, m=1, s=3) == 1


def test_an_expression_as_a_value_brings_its_scale():
    assert finite(expression("2 x"), x=expression("A0[1]", mu2=3)) == pytest.approx(2 + 2 * math.log(3))
    with pytest.raises(InputError, match="differ in mu2"):
        expression("x A0[2]").substitute({"x": expression("A0[1]", mu2=3)})


def test_eps_takes_a_value_only_where_no_integral_hides_more_of_it():
    assert finite(expression("A0[1]").closed_form(), eps="1/4") == 5
    with pytest.raises(InputError, match="without integrals"):
        expression("(d - 4) A0[1]").substitute({"eps": 0})


def test_sides_of_a_cut():
    series = expression("Log[1 - s/(91^2 - 91 I g)]").series("g", 1)
    assert finite(series, s=10000, g=0).imag == pytest.approx(-math.pi)
    with pytest.raises(InputError, match="depends on the sign of eps"):
        expression("Log[-2 - I eps]").evaluate(certify=True)


@pytest.mark.parametrize("text", ["Log[8281 - s - I g Sqrt[s]]", "Log[1000 - s - I g^3]"])
def test_a_series_is_checked_beyond_the_numbers_of_its_expression(text):
    with pytest.raises(InputError, match="fails its check"):
        expression(text).series("g", 1)


@pytest.mark.parametrize("text", ["PolyLog[2, -1/(m^2 - I m g)]", "ArcTan[m + I g]", "PolyLog[2, m - I g] /. m -> 2"])
def test_a_series_that_keeps_to_the_principal_side_is_given(text):
    whole = expression(text)
    values = {name: x for name, x in {"m": 3, "g": "1e-9"}.items() if name in whole.symbols}
    assert finite(whole.series("g", 1), **values) == pytest.approx(finite(whole, **values), rel=1e-14)


def test_the_remainders_of_one_series_at_two_values_do_not_cancel():
    series = expression("B0[s, m^2, m^2]").series("s", 0)
    for at in (lambda m: series.substitute({"m": m})), (lambda m: expression("x", parameters={"x": series, "m": m})):
        with pytest.raises(InputError, match=r"through eps\^0 only"):
            (at(2) - at(1)) / eps
        for m in "-Sqrt[2]", "-1 + I/2":
            with pytest.raises(InputError, match="positive m"):
                at(m)


def test_a_dropped_symbol_leaves_each_point_of_an_array_its_own_formula():
    assert list(expression("eps/(x + eps) + x + y - y").reduce().array({"x": [0, 3]})) == [1, 3]
    closed = expression("Abs[a] B0[-1, a, a] + y - y").closed_form()
    assert closed.array({"a": [4 - 3j]})[0] == pytest.approx(finite("5 B0[-1, 4 - 3 I, 4 - 3 I]"))
    assert expression("x eps").array({"x": 2, "eps": [0.25]})[0] == 0.5
    summed = hexprec.reduce(hexprec.Point.from_invariants(["s"], ["m", "M"]), numerator="k.p1^2").value
    assert summed.array({"s": 2, "m": [0], "M": 2})[0] == pytest.approx(0.613706)


def test_integrals_that_a_value_brings_have_the_scale_of_the_expression():
    assert finite(expression("2 x", mu2=4), x="A0[1]") == pytest.approx(2 + 2 * math.log(4))
    series = expression("B0[0, m^2, m^2]", mu2="m^2").series("m", 2, at="infinity")
    assert finite(series + "A0[m^2]", m=2) == 4


@pytest.mark.parametrize("text", ["eps/Sin[Pi]", "eps ArcTan[I]", "eps Gamma[-101]"])
def test_a_factor_eps_hides_no_infinite_constant(text):
    with pytest.raises(HexprecError, match="infinite"):
        expression(text).evaluate()


def test_a_closed_form_and_a_series_take_irrational_values():
    assert finite(expression("B0[s, 1, 1]").closed_form(), s="Sqrt[2]") == pytest.approx(0.277921, abs=1e-6)
    series = expression("B0[s, m^2, m^2]").series("s", 0)
    assert finite(series, m="Cos[1]") == pytest.approx(-2 * math.log(math.cos(1)))
    assert finite("Log[-eps B0[3, 1, 1]]") == pytest.approx(math.pi * 1j)


def test_rules_apply_at_once():
    assert expression("B0[s,1,1] - B0[t,1,1] /. {s -> t, t -> u}") == expression("B0[t,1,1] - B0[u,1,1]")
    assert expression("A0[s] //. {s -> t, t -> u}") == expression("A0[u]")
    with pytest.raises(InputError, match="never end"):
        expression("A0[s] //. {s -> t, t -> 2 s}")


def value_by_command(run, *arguments):
    status, output, errors = run("eval", "--digits", 8, *arguments)
    assert status == 0, errors
    return float(next(line.split()[1] for line in output.splitlines() if line.split()[:1] == ["0"]))


def test_an_exponent_without_a_letter_belongs_to_data_files(run, tmp_path):
    assert value_by_command(run, "--expression", "s A0[1]", "--set", "s=4.75-173") == -168.25
    (tmp_path / "grid.csv").write_text("s\n4.75-173\n")
    assert value_by_command(run, tmp_path / "grid.csv", "--expression", "s A0[1]") == 4.75e-173
    with pytest.warns(HexprecWarning, match="Fortran"):
        assert finite("s", s="0.1234567890-100") == pytest.approx(1.23456789e-101, abs=0)


def test_a_space_between_thousands_is_no_product(run, tmp_path):
    (tmp_path / "grid.csv").write_text("id,s\nfirst,1 250\n")
    for arguments in ["--set", "s=1 250"], [tmp_path / "grid.csv"]:
        status, _, errors = run("eval", "--expression", "s A0[1]", *arguments)
        assert status and "one number or a product" in errors
    with pytest.raises(InputError, match="one number or a product"):
        expression("12 345 A0[1]")
    assert finite("4 173^2") == 4 * 173**2 and finite("3^2 125") == 1125


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1234\\\n    5678 A0[1]", 12345678),
        ("In[1]:= c = 3\n\nOut[1]= 3\n\nIn[2]:= c A0[1]", 3),
        ("In[1]:= c = 3\nOut[1]= 3\nIn[2]:= c A0[1]\nOut[2]= 3 A0[1]", 3),
        ("In[1]:= c = 3\nOut[1]= 3\n\nc A0[1]", 3),
        ("mt = 173\nb = A0[1]\namp = mt*b", 173),
        ("b = A0[1]\n2 b", 2),
        ("1 +\n" * 601 + "A0[1]", 602),
        ("".join(f"c{k} = {k}\n" for k in range(900)) + "c899 A0[1]", 899),
        ("".join(f"c{k} = {k};\n" for k in range(900)) + "c899 A0[1]", 899),
        ("h = 3\nm2 = 1\ns = 0\nt = 2\nu = 2*h - s - t\nCab = C0(0,0,s,m2,m2,m2)\ng = u*Cab", -2),
    ],
    ids=range(10),
)
def test_a_file_is_read_as_its_whole_formula(text, expected, run, tmp_path):
    (path := tmp_path / "formula.txt").write_text(text + "\n")
    assert value_by_command(run, path) == value_by_command(run, "--expression", path) == expected


def test_formulas_that_end_in_the_same_integral_are_a_record_each(run, tmp_path):
    (path := tmp_path / "formulas.txt").write_text("F1 = 2 A0[1]\nF2 = 3 A0[1]\nF3 = 4 A0[1]\n")
    assert run("reduce", path)[1].split()[2::3] == ["2*A0(1)", "3*A0(1)", "4*A0(1)"]


@pytest.mark.parametrize("text", ["1/A0[0]", "1/(2 B1[1, 1, 1] + B0[1, 1, 1])"])
def test_a_divisor_that_is_zero_is_named(text):
    with pytest.raises(InputError, match=r"a divisor .* is zero at every order"):
        expression(text).evaluate()


def test_code_gives_no_number_for_a_mass_of_the_wrong_sign():
    names = {}
    exec(expression("B0[s, m^2, 4] + C0[0, 0, 0, M^2, M^2, M^2]").closed_form().format("python"), names)
    with numpy.errstate(invalid="ignore"):
        assert numpy.isnan(names["finite"](1, -1, 10)) and names["finite"](-1, 1, 10) == names["finite"](1, 1, 10)


def test_assignments_with_commas_are_no_header(run, tmp_path):
    (path := tmp_path / "formula.txt").write_text("u = 2*h - s - t\nCab = C0(0,0,s,m2,m2,m2)\ng = u*Cab\n")
    assert value_by_command(run, path, *(f"--set={x}" for x in ("h=3", "s=0", "t=2", "m2=1"))) == -2


@pytest.mark.parametrize("text", [r"LoopRefine[PVA[0,3]] /. \[Micro] -> 5", "Mu A0[1]", "A0[1] Log[ScaleMu]"])
def test_another_tools_scale_is_pointed_to_mu2(text):
    with pytest.warns(HexprecWarning, match="give mu2 the value"):
        expression(text)


def test_another_tools_measure_is_named(run):
    assert "'feyncalc'" in run("eval", "--expression", "PaXEvaluate[A0[1/10]]")[2]
    assert not run("eval", "--expression", "PaXEvaluate[A0[1/10]]", "--normalization", "feyncalc")[2]
    assert expression(r"Mu \[Mu] A0[1]", mu2="Mu^2").symbols == {"Mu", r"\[Mu]"}


def test_code_keeps_a_width(tmp_path):
    formula = expression("B0[s, m^2 - I m g, m^2]")
    assert "B0C(cmplx(" in formula.format("fortran")
    if not shutil.which("gcc"):
        pytest.skip("needs gcc")
    (tmp_path / "clooptools.h").write_text("#define B0C(s, a, b) (a)\n")
    main = '#include <stdio.h>\nint main(void) { printf("%g", cimag(finite(2, 3, 5))); }'
    (tmp_path / "f.c").write_text(f"{formula.format('c')}\n{main}\n")
    subprocess.run(["gcc", "f.c", "-o", "f", "-lm"], cwd=tmp_path, check=True)
    assert subprocess.check_output([tmp_path / "f"]) == b"-6"


@pytest.mark.parametrize(
    "text", ["C0[0,0,s,0,0,0]", "C0[0,0,s,1,1,1]", "D0[0,0,0,0,s,-3,0,0,0,0]", "d C0[1,1,s,1,0,1]"]
)
def test_code_has_all_three_functions(text):
    formula, names = expression(text, mu2=2), {}
    exec(formula.format("python"), names)
    found = {-k: complex(names[name](7)) for k, name in enumerate(["finite", "pole1", "pole2"])}
    assert_close(found, formula.substitute({"s": 7}).evaluate(), 12)
    for notation in "c", "fortran":
        assert all(word in formula.format(notation) for word in ("pole1", "pole2", "ltini", "setlambda(0)"))


@pytest.mark.parametrize("notation", ["text", "mathematica"])
def test_a_reduction_with_named_minors_reads_back(notation):
    point = hexprec.Point.from_invariants(["s", 2, "t"], ["a", 2, 3])
    sum_of_minors = hexprec.reduce(point, 2, named_minors=True).coefficients["12"]
    assert "et[" in sum_of_minors.format(notation)
    found = finite(read_back(sum_of_minors, notation=notation), s=-1, t=7, a=5)
    assert found == pytest.approx(finite("C12[-1, 2, 7, 5, 2, 3]"))


def test_a_numerator_is_read_as_an_expression_is():
    point = hexprec.Point.from_invariants([3], [1, 2])
    first, second = (hexprec.evaluate(point, numerator=x).value for x in ("D SPD[k, p1]", "d*k.p1"))
    assert first == second


def test_a_long_chain_of_abbreviations():
    text = "a0 = 1; " + "".join(f"a{k + 1} = 1/(2 + a{k}) + a{k}/2 + eps A0[{k % 7 + 1}]; " for k in range(600))
    expected = mpmath.mpf(1)
    for k in range(600):
        expected = 1 / (2 + expected) + expected / 2 + k % 7 + 1
    formula = expression(text + "a600")
    assert finite(formula) == finite(read_back(formula)) == pytest.approx(float(expected))


def test_what_would_run_away_gives_a_value_or_a_refusal():
    assert str(expression("(a+b+c)^1000 A0[a]").reduce()) == "(a + b + c)^1000*A0(a)"
    with pytest.raises(InputError, match="limit on its terms"):
        expression("(a+b+c+eps)^1000 A0[a]").reduce()
    rules = ", ".join(f"x{k} -> x{k + 1} + 1/x{k + 1}" for k in range(30))
    for text in "B0[2,1,1]^50", f"x0 A0[1] //. {{{rules}, x30 -> 2}}":
        with pytest.raises(InputError, match=r"limit|grows past"):
            expression(text).evaluate()
    with pytest.raises(InputError, match="grows past"):
        expression(f"x0 A0[1] //. {{{rules}}}").reduce()
