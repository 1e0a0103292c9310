"""A model's amplitude as it is written: indices, sums, definitions, derivatives, irrational masses and UV parts."""

from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_close, read_back

import hexprec
from hexprec import HexprecError, HexprecWarning, InputError, Point, evaluate, expression

SMALL = st.integers(1, 9)


def value(text, digits=20, **values):
    return expression(text, parameters=values).evaluate(digits)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("MSf2(1,3,3) + MSf2[1, 3, 1 + 2]", "2 MSf2[1,3,3]"),
        ("i = 1; m[i] = 4; m[1]", "4"),
        ("a = m[i]; m[1] = 4; i = 1; a", "4"),
        ("Sum[i j, {i, 3}, {j, i}]", "25"),
        ("Sum[i, {i, 3, 1}] + Sum[i x, {i, 5, 1, -2}] + Sum[i^2, {i, {a, b}}]", "9 x + a^2 + b^2"),
        ("i = 5; Sum[i, {i, 3}] + i", "11"),
        ("a = b; b = m[i]; Sum[a, {i, 2}]", "m[1] + m[2]"),
        ("Sum[Subscript[m, i] SPD[p[i], q], {i, 2}]", "m_1 p1.q + m_2 p2.q"),
        ("Sum[SPD[p, q] /. SPD[p, q] -> i, {i, 2}]", "3"),
        ("x - m[i] SumOver[i, 2]/z[i]", "x - m[1]/z[1] - m[2]/z[2]"),
        ("S[t_] := Sum[t, {i, 2}]; S[m[i]]", "m[1] + m[2]"),
        ("F[x_] := x y; G[y_] := F[y + 1]; G[3]", "4 y"),
        ("a = x^2; F[x_] := a x; F[3]", "3 x^2"),
        ("a = x^2; F[x_] = a x; F[3]", "27"),
        ("F[x_, y_] = x - y; F[y, x]", "y - x"),
        ("F[x_] = D[x^3, x]; F[2]", "12"),
        ("a = F[x + 1]; F[x_] := 2 x; a", "2 x + 2"),
        ("F[n_] := n F[n - 1]; F[0] = 1; F[5]", "120"),
        ("F[x_, x_] := 1; F[_, _] := 2; F[3, 3] + 10 F[3, 4]", "21"),
        ("a = m[1] + m[2]; a /. m[i_] -> i^2", "5"),
        ("m[1] + m[2] /. {m[1] -> 5, m[_] -> 0}", "5"),
        ("m[1] /. m[1] -> 5 /. m[i_] -> i", "5"),
        ("F[1] /. {F[x_] :> x a, a -> 2}", "a"),
        ("F[1] //. {F[x_] :> G[x] a, a -> 2, G[x_] -> 3 x}", "6"),
        ("F[x + 1] /. F[y_] -> y^2", "(x + 1)^2"),
        ("a = b; b = x; a /. x -> 2", "2"),
        ("m^5 + 1/m^2 + m m /. m^2 -> 2", "4 m + 5/2"),
        ("m^4 + m^2 /. {m^2 -> 2, m^4 -> 5}", "7"),
        ("x^2 //. {x -> m, m^2 -> 3}", "3"),
        ("x + 1 // # + 1 & // #1^2 &", "(x + 2)^2"),
        ("a = x + &\n  y*&\n  &z\na", "x + y z"),
        ("      a = x\n     * +y\n     2 *2\n      a", "x + 2 y"),
        ("x\n     2 + y\n     & + z", "x + y + z"),
        ("Sqr(x) + AbsSqr(y) + conj(z)", "x^2 + Abs[y]^2 + Conjugate[z]"),
        ("Dminus4 x + Divergence", "-2 eps x + 1/eps"),
        ("D[x^3 y^2, {x, 2}, y]", "12 x y"),
        ("D[FVD[p, mu] FVD[q, mu], p.q] + PaXEvaluateUV[MTD[mu, mu] A0[m]]", "1 + 4 m/eps"),
        ("D[B0[s, a, b], s]", "DB0[s, a, b]"),
        ("Series[1/(1 - x), {x, Infinity, 2}] // Normal", "-1/x - 1/x^2"),
        ("LoopRefineSeries[PVB[0, 0, s, 1, 1], {s, 0, 2}]", "1/eps + s/6 + s^2/60"),
        ("PaVeUVPart[d B1[s, a, b] + C0[1, 2, 3, 4, 5, 6] + x]", "x - d/(2 eps)"),
        ("PaXEvaluateUV[d B1[s, a, b] + C0[0, 0, s, 0, 0, 0] + x]", "-2/eps"),
    ],
)
@pytest.mark.filterwarnings("ignore:PaXEvaluate uses")
def test_what_is_read(text, plain):
    found = expression(text)
    assert found == expression(plain)
    assert read_back(found, notation="mathematica") == found == read_back(found)


@pytest.mark.parametrize(
    ("text", "values", "cause"),
    [
        ("dB0[1, 2, 3]", {}, "the function DB0"),
        ("Sqrtt[x + 1]", {}, r"the function Sqrt\?$"),
        ("m[1][2]", {}, "one pair of brackets"),
        ("Sum[i, {i, 1, 3, 0}]", {}, "step"),
        ("Sum[1/i^2, {i, Infinity}]", {}, "whole number"),
        ("m[i] SumOver[i, 2] SumOver[i, 2]", {}, "not yet summed"),
        ("m[i] SumOver[i, 3, External]", {}, "SumOver takes"),
        ("F[x_Integer] := 1; F[x_] := 2; F[1]", {}, "no condition"),
        ("F[i_, i_] := 1; F[_, _] := 0; a := F[i, 1]; Sum[a, {i, 2}]", {}, "special cases"),
        ("x // #1 #2 &", {}, "one argument"),
        ("x = x + 1; x", {}, "its own value"),
        ("x //. x -> x + 1", {}, "never end"),
        ("Sum[a, {i, 2}]", {"a": "m[i]"}, "too late"),
        ("D[a, x]", {"a": "b", "b": "x^2", "x": 1}, "too late"),
        ("b := D[a, x]; a = x^2; b", {}, "too late"),
        ("Series[B0[s, a, a], {s, 0, 1}]", {"a": "s"}, "too late"),
        ("PaVeUVPart[a]", {"a": "A0[1]"}, "too late"),
        ("PaVeUVPart[Series[B0[s, 1, 1], {s, 0, 1}]]", {}, "original expression"),
        ("Series[B0[s, m^2, m^2], {s, 0, 1}] /. m -> -1", {}, "positive m"),
        ("Series[B0[s, 1 - Pi, 1 - Pi], {s, 0, 1}]", {"s": 1}, "positive squared mass"),
        ("D[B0[s, 1, 1], s]", {"s": 4}, "threshold"),
        ("DB0[4 Sqrt[2], Sqrt[2], Sqrt[2]]", {}, "threshold"),
        ("DB0[(Sqrt[2] + Sqrt[3])^2, 2, 3]", {}, "does not settle"),
    ],
)
def test_refusals(text, values, cause):
    with pytest.raises(HexprecError, match=cause):
        value(text, 10, **values)


@pytest.mark.parametrize(
    "text",
    [
        "Sum[i, {i, 10^30}]",
        "Sum[i j k, {i, 1000}, {j, 1000}, {k, 1000}]",
        "F[x_] := F[x] + F[x + 1]; F[1]",
        "F[0] = 1; F[n_] := F[n - 1] + F[-1 + n] + F[n - 2 + 1]; F[25]",
        "m^2 //. m^2 -> m^2 + 1",
        "m[1] //. m[i_] :> m[i + 1]",
        "Series[1/(1 - x), {x, 0, 200000}]",
        "D[Log[1 + x] Exp[x]/(1 + x^2), {x, 40}]",
    ],
)
def test_what_passes_a_limit_is_refused(text):
    with pytest.raises(InputError, match=r"limit|30 rounds"):
        expression(text)


def test_values_from_outside():
    assert expression("m[1, 2] GaugeXi[Z]", parameters={"m(1,2)": 2, "GaugeXi[Z]": 3}) == 6
    assert expression("Sum[m[i], {i, n}]", parameters={"n": 2, "m[1]": 3}) == expression("3 + m[2]")
    assert expression("F[x_] := x; F[1] + F[2]", parameters={"F[1]": 7}) == 9
    assert expression("F[0] = 1; F[x_] := x; F[y]", parameters={"y": 0}) == 1
    assert expression("F[x_, x_] := 1; F[x_, y_] := 0; F[a, b]", parameters={"a": 2, "b": 2}) == 1
    assert [*expression("m[1] x").array({"m[1]": [1, 2], "x": 3})] == [3, 6]


def test_the_symbols_of_formcalc():
    assert value("Dminus4 B0[1, 2, 3]")[0] == -2
    assert value("Dminus4 B0[1, 2, 3]", Dminus4=0)[0] == 0
    assert [*expression("Dminus4 x").array({"x": [1, 2], "Dminus4": [3, 4]})] == [3, 8]
    assert expression("B0[1, 2, 3] - Divergence").evaluate(uv=True).uv == 0


@settings(max_examples=15)
@given(st.integers(-2, 2), st.integers(-2, 4), st.sampled_from([1, 2, -1]), SMALL)
def test_a_sum_is_its_terms(first, last, step, s):
    indices = range(first, last + (1 if step > 0 else -1), step)
    terms = " + ".join(["0", *(f"c[{i}] B0[{s}, ({i})^2, m]" for i in indices)])
    assert expression(f"F[i_, s_] := c[i] B0[s, i^2, m]; Sum[F[j, {s}], {{j, {first}, {last}, {step}}}]") == expression(
        terms
    )


@settings(max_examples=12)
@given(
    st.sampled_from(
        [
            "B0[x, {a}, {a}]",
            "B1[-{a}, x, 0]",
            "B0[x, 0, x]",  # on the mass shell
            "B00[0, x, x]",
            "x Log[x] DB0[-{a}, x, {b}]",
            "C0[0, 0, -x, {a}, x, {b}]",
            "C0[x, -{a}, x, 0, x, x]",  # with a soft pole
            "C12[-x, -{a}, 0, {a}, {b}, x]",
        ]
    ),
    SMALL,
    SMALL,
    st.integers(1, 3),
)
def test_a_derivative_is_the_limit_of_differences(form, a, b, x):
    text = form.format(a=a, b=b)
    quotient = f"10^15 (({text} /. x -> {x} + 10^-15) - ({text} /. x -> {x} - 10^-15))/2"
    assert_close(value(f"D[{text}, x]", x=x), value(quotient), 18, floor=1e-6)


def test_a_series_is_made_of_derivatives():
    text = "B1[s, 2, 3]"
    taylor = f"{text} + t D[{text}, s] + t^2 D[{text}, {{s, 2}}]/2 /. s -> 0"
    assert_close(value(f"Series[{text}, {{s, 0, 2}}]", s=5), value(taylor, t=5), 19)


@settings(max_examples=8)
@given(st.sampled_from([2, 3, 5]), st.integers(-3, 1), st.sampled_from(["0", "same", "other"]))
def test_irrational_arguments_against_quadrature(n, s, second):
    with mpmath.workdps(40):
        a = 1 + mpmath.sqrt(n)
        text, b = {"0": ("0", 0), "same": (f"Sqrt[{n}] + 1", a), "other": ("1/Cos[1]^2", mpmath.sec(1) ** 2)}[second]
        finite = -mpmath.quad(lambda x: mpmath.log(x * a + (1 - x) * b - x * (1 - x) * s * mpmath.pi / 2), [0, 1])
    assert_close(value(f"B0[{s} Pi/2, 1 + Sqrt[{n}], {text}]"), {0: finite, -1: 1}, 19)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("B0[4 Sqrt[2], Sqrt[2], Sqrt[2]]", "1/eps + 2 - Log[2]/2"),
        ("DB0[Sqrt[8], 0, 2 Sqrt[2]]", "-(1/eps + 2 - Log[8]/2)/(2 Sqrt[8])"),
        ("A0[Pi] + Exp[-10^4]", "Pi (1/eps + 1 - Log[Pi])"),
        ("A0[Pi] Log[Pi]", "Pi (1/eps + 1 - Log[Pi]) Log[Pi]"),
        ("B0[(2 + Exp[I]) Conjugate[2 + Exp[I]], 0, 0]", "1/eps + 2 + I Pi - Log[5 + 4 Cos[1]]"),
        ("Exp[400] (B0[0, Cos[Exp[-200]], Cos[Exp[-200]]] - 1/eps) + 1", "3/2"),
        ("Series[B0[s, Sqrt[2], Sqrt[2]], {s, 0, 1}] /. s -> 6", "1/eps - Log[2]/2 + 1/Sqrt[2]"),
    ],
)
def test_irrational_arguments_at_special_points(text, plain):
    assert_close(value(text), value(plain), 19)


def test_rounding_never_chooses_the_side_of_a_cut():
    with pytest.raises(HexprecError):
        value("A0[Pi] Log[-1 + I Sin[Pi]]", 10)


def test_an_irrational_argument_has_no_proof():
    with pytest.warns(HexprecWarning, match="only estimated"):
        assert not expression("A0[Sqrt[2]]").evaluate(certify=True).certified
    assert expression("A0[m^2] /. m -> Sqrt[2]").evaluate(certify=True).certified


@settings(max_examples=15)
@given(st.data(), st.sampled_from([("B", 2, "0"), ("B", 2, "11"), ("B", 2, "00"), ("C", 3, "00"), ("C", 3, "001")]))
def test_the_uv_part_is_that_of_the_integrals(data, kind):
    letter, legs, name = kind
    invariants = [data.draw(st.sampled_from([0, -1, -3])) for _ in range(2 * legs - 3)]
    masses = [data.draw(st.sampled_from([0, 0, 2])) for _ in range(legs)]
    rank = len(name) if name != "0" else 0
    expected = evaluate(Point.from_invariants(invariants, masses), rank=rank, uv=True).coefficients[name].uv
    found = expression(f"(d - 1) {letter}{name}{[*invariants, *masses]} + 7").evaluate(uv=True).uv
    assert_close(found, 3 * expected, 12, floor=1)


def test_an_amplitude_is_uv_finite_beside_infrared_poles():
    amplitude = expression("x (B0[s, 0, 0] - B0[0, 0, 0]) + C0[0, 0, s, 0, 0, 0]")
    for each in (amplitude, amplitude.reduce(), amplitude.closed_form()):
        found = each.substitute({"s": -1, "x": Fraction(1, 2)}).evaluate(uv=True)
        assert (found.uv, found[-1], found[-2]) == (0, 0.5, -1)


@pytest.mark.parametrize("text", ["B0[1, 0, 0]/eps", "B0[1, 0, 0]^2", "Series[B0[s, 1, 1], {s, 0, 1}] /. s -> 1"])
def test_no_uv_part_where_the_poles_are_mixed(text):
    with pytest.raises(InputError, match="ultraviolet"):
        expression(text).evaluate(uv=True)


def test_a_symbol_that_drops_out_still_counts_in_the_uv_part():
    with pytest.raises(InputError, match="x has no value"):
        expression("x B0[0, 0, 0]").reduce().evaluate(uv=True)


def test_a_file_with_a_model(run, tmp_path):
    (file := tmp_path / "self.m").write_text("F[m_] := m B0[s, m, m];\nSum[F[M[i]], {i, 2}] - 3 Divergence\n")
    values = "--set", "M[1]=1", "--set", "M[2]=2", "--set", "s=Sqrt[2]"
    for command in ("eval", "verify"):
        status, printed, messages = run(command, file, *values, "--uv", "--digits", 10)
        assert status == 0, (printed, messages)


@pytest.mark.filterwarnings("ignore::hexprec.HexprecWarning")
@pytest.mark.parametrize(
    ("text", "parameters", "expected"),
    [
        ("s - 2 t /. {s -> t, t -> u}", {"t": 1, "u": 3}, -5),
        ("(s - 2 t /. t -> u) /. s -> t", {"t": 1, "u": 3}, -5),
        ("m^3 /. m^2 -> 2", {"m": 5}, 10),
        ("s + t /. t -> 7", {"s": 1, "t": 2}, 3),
        ("F[0] = 7; F[x_] := x + 1; F[n]", {"n": 0}, 7),
        ("F[x_, x_] := 7; F[x_, y_] := x - y; F[a, b]", {"a": 2, "b": 2}, 7),
    ],
)
def test_parameters_mean_the_same_in_python_and_in_a_record(text, parameters, expected):
    (result,) = hexprec.batch([{"expression": text, "parameters": parameters}])
    assert float(result["value"]["0"][0]) == expected == hexprec.expression(text, parameters=parameters).evaluate()[0]


def test_a_record_cannot_bring_a_variable_into_a_derivative_unnoticed():
    (result,) = hexprec.batch([{"expression": "D[a x, x] + x", "parameters": {"a": "x^2", "x": 3}}])
    assert "comes too late" in result["error"]


def test_an_index_of_the_extra_dimensions_is_refused():
    with pytest.raises(hexprec.InputError):
        hexprec.expression("Pair[LorentzIndex[mu, D - 4], LorentzIndex[mu, D - 4]]")
