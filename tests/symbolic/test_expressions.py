"""Whole expressions: how they are read, and that the promise on digits holds for the whole."""

import pickle
from collections import Counter
from contextlib import suppress

import mpmath
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_close, generic, read_back

import hexprec
from hexprec import (
    HexprecError,
    HexprecWarning,
    InputError,
    Point,
    SingularityError,
    d,
    eps,
    evaluate,
    expression,
    reduce,
)
from hexprec import looptools as lt
from hexprec.balls.measures import NORMALIZATIONS
from hexprec.symbolic import enclosures
from hexprec.symbolic.functions import FUNCTIONS

TOP = "8 m^2/s (1 - (s - 4 m^2)/2 C0[0, 0, s, m^2, m^2, m^2])"


def value(text, digits=20, **values):
    return expression(text, parameters=values).evaluate(digits, certify=True)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("a/b c", "a*c/b"),
        ("-a^2 + 2^-1 - a^b^2", "1/2 - (a*a) - a^(b*b)"),
        ("2a(1 + a)\n b (* a (* nested *) comment *) # and another", "2*a*(1 + a)*b"),
        ("s(1 + x) A0[m]", "s*(1 + x)*A0(m)"),
        ("np.sqrt(x)**3 * math.pi * 1.5e-1j", "3 I Pi x Sqrt[x]/20"),
        ('Subscript[m, h] + SMP["m_t"] + \\[Mu]', "m_h + m_t + \u03bc"),
        ("SPD[p + 2 k, p - k] + Pair[Momentum[k, D], Momentum[k, D]] - SP[p]", "k.p - k.k"),
        ("Den[s, m^2]", "1/(s - m^2)"),
        ("u = -s - t; amp = u x; amp /. x -> 2 /. t -> 1", "-2 s - 2"),
        ("m = 173\nunused = 80\nm x", "173 x"),
        ("amp = A0[m]\n + 2 x\n", "A0[m] + 2 x"),
        ("rules = {x -> 1, y -> 2}; x + y z /. rules", "1 + 2 z"),
        ("In[1]:= PaXEvaluate[A0[m], PaXAnalytic -> True] /. D -> 4 - 2 Epsilon // Simplify", "A0(m)"),
        ("PaVe[0, 0, 1, {a, b, c}, {x, y, z}] + PVB[1, 0, s, m, n]", "C0i(cc001, a, b, c, x, y, z) + B00(s, m^2, n^2)"),
        ("Kallen\\[Lambda][a, b, c]", "a^2 + b^2 + c^2 - 2 (a b + a c + b c)"),
        ("Log[2, x] E^y", "log(x, 2) exp(y)"),
    ],
)
def test_spellings(text, plain):
    assert expression(text, normalization="r-gamma") == expression(plain) != 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("SetLambda[1]; A0[1]", "'SetLambda.1.' in column 1.*change"),
        ("SetMudim[4]; A0[1]", "never sets the scale"),
        ("1 +\n Vertex[1 + x]", "line 2, column 2.*Vertex is not known"),
        ("Vertex[1]", r"Vertex\[1\] has no value"),
        ("(D - 4) A0[1] /. D -> 4", "fixed meaning"),
        ("B0[s, mtop^2, 1] /. s -> 1", "mtop has no value"),
        ("D0[0, 0, 0, 0, 0, 0, 1, 2, 3, d]", "stands for 4 - 2 eps"),
        ("9^9^9", "limit"),
        ("x^9^9", "limit"),
        ("Exp[10^9]", "beyond the range"),
        ("(" * 99 + "1" + ")" * 99 + " x", "50 levels"),
        ("-" * 9999 + "x", "too deeply"),
        ("C0[1, 2, 3]", "takes 6 arguments"),
        ("(1 + A0[1]", "ends too early"),
        ("u = -s - t\nA0[1]", "may or may not go on"),
        ("m = 1; m = 2; m", "twice"),
        ("__import__('os')", "has no value"),
        ("Log[A0[1]]", "no Laurent series"),
        ("Abs[B0[1, 1, 1]]", "no Laurent series"),
        ("Sqrt[eps]", "no Laurent series"),
        ("1/(s - 1) /. s -> 1", "divides by zero"),
        ("1/(Log[6] + Sin[Pi] - Log[6])", "cannot be told from zero"),
        ("DB0[4, 1, 1] + 1", "infinite"),
    ],
)
def test_what_has_no_value_is_refused_with_its_cause(text, words):
    with pytest.raises(HexprecError, match=words):
        value(text)


PLAIN = "a", "m_t", "\\[Mu]", "p.k", "eps", "I", "Pi", "2", "3/7", "B0(a, 1, m_t^2)", "DB1(a, 2, 3)", "A00(a)"
LEAVES = st.sampled_from([*PLAIN, "C0i(cc001, 0, a, 1, 1, 2, 3)", "B11(a, 1, 2, Weights -> {2, 1}, Dimensions -> 6)"])
SHAPES = "({})+({})", "({})-({})", "({})*({})", "({})/(5+({}))", "(9+({}))^(-2)*({})", "Log(9+({}))*({})^3"
SHAPES += "(9+({}))^(a/2)+PolyLog(2,{})", "-Sqrt({})*ArcTan({})"
TEXTS = st.recursive(LEAVES, lambda x: st.builds(str.format, st.sampled_from(SHAPES), x, x), max_leaves=8)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(TEXTS)
def test_each_notation_reads_back(text):
    formula = expression(text)
    for notation in "text", "mathematica":
        assert expression(formula.format(notation)) == formula
    assert pickle.loads(pickle.dumps(formula)) == formula
    assert formula.format("latex").count("{") == formula.format("latex").count("}")


def test_sympy_goes_in_and_out():
    sympy = pytest.importorskip("sympy")
    formula = expression(f"{TOP} + Zeta[3] Log[m]/Sqrt[s] + PVB[0, 1, s, m, 1, Weights -> {{2, 1}}] Gamma[1 + eps]")
    assert expression(formula.to_sympy()[0]) == formula
    x = sympy.Symbol("x")
    assert expression(sympy.E**x * sympy.Float(0.5) + sympy.I * sympy.pi) == expression("Exp[x]/2 + I Pi")


@pytest.mark.parametrize(
    "name", [name for name, x in FUNCTIONS.items() if x.arguments == "x" and x.python[0].islower()]
)
@pytest.mark.parametrize("x", ["-2.5", "0.25", "2.5", "0.5-3j"])
def test_functions_and_their_series_follow_mpmath(name, x):
    function = getattr(mpmath, {"conjugate": "conj"}.get(FUNCTIONS[name].python, FUNCTIONS[name].python))
    order = 0 if name == "Zeta" else 2
    found = expression(f"{name}[{x} + {min(order, 1)} eps]").evaluate(20, eps_order=order, certify=True)
    with mpmath.workdps(40):
        start = mpmath.mpmathify(x)
        assert_close(found, dict(enumerate(mpmath.taylor(function, start, order, chop=False))), 19)


@pytest.mark.parametrize("method", ["reduction", "direct"])
def test_cancellations_cost_precision_and_no_digits(method):
    found = expression(f"({TOP} - 4/3) m^2").substitute({"s": 3, "m": "1e30"}).evaluate(30, method=method, certify=True)
    assert found.text(0) == ("0.233333333333333333333333333333", "0") and found.certified


def test_poles_call_for_higher_orders():
    b = evaluate(Point.from_invariants([10], [1, 2]), digits=30, method="direct", eps_order=2).value
    with mpmath.workdps(40):
        assert_close(value("B0[10, 1, 2]/eps^2"), {-3: 1, -2: b[0], -1: b[1], 0: b[2]}, 19)
        assert_close(value("B0[10, 1, 2]^2"), {-2: 1, -1: 2 * b[0], 0: b[0] ** 2 + 2 * b[1]}, 19)
        assert_close(value("1/(eps B0[10, 1, 2] - 1)"), {-1: 1 / b[0], 0: -b[1] / b[0] ** 2}, 19)
        assert_close(value("Abs[B0[10, 1, 2] - 1/eps]"), {0: abs(b[0])}, 19)


@pytest.mark.parametrize("normalization", NORMALIZATIONS)
@pytest.mark.parametrize("dimension", [4, 6])
def test_the_measure_is_that_of_evaluate(normalization, dimension):
    point = Point.from_invariants([0, 0, 3], [0, 0, 0], mu2=5)
    expected = evaluate(point, dimension=dimension, normalization=normalization, method="direct", eps_order=1).value
    formula = expression(f"C0[0, 0, 3, 0, 0, 0, Dimensions -> {dimension}]", "m^2 + 1", normalization)
    assert_close(formula.substitute({"m": 2}).evaluate(eps_order=1), expected, 28)


def test_an_identity_is_exactly_zero_and_a_near_one_is_not():
    identity = "2 s B1[s, a, b] + (s + a - b) B0[s, b, a] - A0[a] + A0[b]"
    found = value(identity, s=7, a=2, b=3)
    assert not any(found.values()) and not found.below and str(expression(identity).reduce()) == "0"
    assert (
        value(f"{identity} + (B0[s, a, b] - B0[s + x, a, b]) x", 5, s=7, a=2, b=3, x="1e-200")
        .text()[0]
        .endswith("e-401")
    )
    assert expression("s (d - 4) C0[0, 0, s, 0, 0, 0] + 2 (d - 3) B0[s, 0, 0]").reduce() == 0
    assert expression("C0[0, 0, 0, m^2, m^2, m^2]").reduce() == expression("-1/(2 m^2)")
    assert str(reduce(Point.from_invariants([0, 0, 0], ["m^2"] * 3))) == "C0 = -1/(2*m^2)"


@pytest.mark.parametrize(
    "text",
    [
        "C001(1, s, 3, 1, 2, 0) (d - 1)/(d - 4)",
        "B00(s, 1, 2) C0(1, s, 4, 0, 1, 4) + Log(B0(s, 1, 2) - B0(0, 1, 1))",
        "E1(0, 0, 1, 2, 3, s, -4, 9, 11, -6, 5, 5, 5, 5, 5)",
        "D00(0, 0, 0, 0, s, -2, 0, 0, 0, 0) + DB0(1, 0, 1) + C2(0, 0, s, 1, 1, 1, Weights -> {1, 2, -1})",
    ],
)
def test_the_reduction_keeps_the_value(text):
    assert_close(read_back(expression(text).reduce()).substitute({"s": 30}).evaluate(20), value(text, s=30), 18)


def test_package_x_functions_are_parts_of_their_integrals():
    for s, a, b in [(-5, 1, 2), (0, 1, 2), (1, 1, 2), (5, 1, 2), (30, 1, 2), (3, 2, 2), (0, 2, 2)]:
        soft = lt.C0(a * a, s, b * b, 0, a * a, b * b, mu2=a * b)
        assert_close(value("ScalarC0IR6[s, a, b]", s=s, a=a, b=b)[0], soft[0], 18, floor=1)
        if s:
            rest = "1/eps + 2 - Log[b^2] - (a^2 - b^2 + s)/s Log[a/b]"
            assert_close(value(f"DiscB[s, a, b] + {rest}", s=s, a=a, b=b), lt.B0(s, a * a, b * b), 18)


def test_reductions_build_an_amplitude_that_is_exact_in_eps():
    exact = reduce(Point.from_invariants(["s"], [1, 2]), 2).coefficients
    amplitude = d * exact["00"] + expression("s") * exact["11"] - fmpq(1, 3)
    assert "B00" not in str(amplitude)
    for formula, text in (amplitude, "d B00[s, 1, 2] + s B11[s, 1, 2] - 1/3"), (exact["00"] / eps, "B00[s, 1, 2]/eps"):
        for s in 7, 0:
            assert_close(formula.substitute({"s": s}).evaluate(20), value(text, s=s), 19)
    with pytest.raises(InputError, match=r"through eps\^0 only"):
        reduce(generic(5), 2).coefficients["00"] / eps
    with pytest.raises(InputError, match="differ in mu2"):
        exact["00"] + expression("A0[1]", mu2=2)
    with pytest.raises(SingularityError):
        2 * reduce(Point.from_invariants([4], [1, 1]), derivative=["p1^2"]).value
    assert_close((d - 2) * lt.B0(7, 1, 2) / (d - 1), value("(d - 2) B0[7, 1, 2]/(d - 1)"), 19)


def test_a_numerator_may_hold_symbols():
    point = Point.from_invariants([7], ["m", 2])
    expected = evaluate(Point.from_invariants([7], [3, 2]), numerator="5*k.p1 - 3").value
    assert_close(evaluate(point, numerator="c k.p1 - m", parameters={"c": "m + 2", "m": 3}).value, expected, 29)
    assert_close(reduce(point, numerator="c k.p1 - m").substitute({"c": 5, "m": 3}).value.evaluate(), expected, 29)


def test_values_may_hold_each_other_or_swap():
    assert expression("u").substitute({"u": "-s - t", "s": 1, "t": "2 s"}) == -3
    assert expression("a - 2 b").substitute({"a": "b", "b": "a"}) == expression("b - 2 a")
    with pytest.raises(InputError, match="no symbol"):
        expression("a").substitute({"b": 1})
    with pytest.warns(HexprecWarning, match="takes the place"):
        assert expression("m = 1; m", parameters={"m": 2}) == 2


def test_each_integral_is_evaluated_once(monkeypatch):
    calls, original = Counter(), enclosures.evaluator_of

    def counting(point, *arguments, **keywords):
        made, named = original(point, *arguments, **keywords)
        compute = made.compute
        made.compute = lambda bits: calls.update([(point, bits)]) or compute(bits)
        return made, named

    monkeypatch.setattr(enclosures, "evaluator_of", counting)
    value(" + ".join(f"{k} C0[1, 2, {k % 20} + 9, 1, 2, 3]" for k in range(1, 201)))
    assert len(calls) == 20 and set(calls.values()) == {1}


def test_arrays():
    numpy = pytest.importorskip("numpy")
    s, m = numpy.array([[-1.0], [1e-9], [15625.0]]), numpy.array([4.18, 173])
    found = expression(TOP).array({"s": s, "m": m})
    assert (found.shape, found.dtype) == ((3, 2), complex)
    for (i, j), x in numpy.ndenumerate(found):
        assert x == pytest.approx(complex(value(TOP, s=s[i, 0], m=m[j])), rel=3e-16, abs=0)
    assert (expression(TOP).array({"s": s, "m": m}, jobs=2) == found).all()
    assert list(lt.B1([1, 2], 1, 2, power=-1)) == [-0.5, -0.5]
    assert lt.Cget(numpy.arange(2), 2, 3, 1, 1, 1, rank=1)["cc2"][1] == complex(lt.C0i("cc2", 1, 2, 3, 1, 1, 1))
    with pytest.raises(SingularityError, match=r"At index 2: .*infinite"):
        lt.DB0(numpy.array([2, 3, 4]), 1, 1)


def test_a_finite_value_is_a_number_for_mpmath_and_scipy():
    def f(s):
        return lt.C0(0, 0, s, 1, 1, 1, digits=20)

    assert mpmath.quad(f, [0, 1], maxdegree=3) == pytest.approx(
        complex(mpmath.quad(lambda s: f(s)[0], [0, 1], maxdegree=3))
    )
    assert complex(f(mpmath.findroot(lambda s: f(s) + 0.6, 1))) == pytest.approx(-0.6)
    assert isinstance(mpmath.mpf(2) * f(1), hexprec.Laurent) and isinstance(mpmath.mpc(2, 1) + f(1), hexprec.Laurent)
    with pytest.raises(TypeError, match="pole"):
        mpmath.quad(lambda s: lt.B0(s, 1, 1), [0, 1], maxdegree=1)
    assert -0.55 < pytest.importorskip("scipy.integrate").quad(f, 0, 1)[0] < -0.5


def test_small_conveniences():
    result = evaluate(Point.from_invariants([30], masses=[1, 2]), digits=12, powers=[2, 1], derivative=["p1^2"])
    assert "powers 2 1, differentiated by p1^2" in " ".join(str(result).split())
    assert complex(format(result.value, ".10g")) == pytest.approx(complex(result.value), rel=1e-9)
    with pytest.raises(InputError, match="12 digits"):
        format(result.value, ".20f")
    expected = evaluate(Point.from_invariants([], [2]), method="direct", eps_order=1, normalization="COLLIER").value
    assert_close(lt.A0(2, eps_order=1, normalization="collier"), expected, 29)
    assert_close(lt.A0(2, normalization="LoopTools"), lt.A0(2), 29)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("SPD[p, q] + SPD[p, p] /. q -> -p", "0"),
        ("q = p1 + p2; SPD[p1, p2] = s/2; SPD[q]", "p1.p1 + p2.p2 + s"),
        ("Pair[k[2], k[1]]", "k1.k2"),
        ("2 J", "2*J"),
        (r"\[ScriptD] + 2 X`Eps", "4"),
        ("import numpy as np\nnp.log10(x)", "Log[x]/Log[10]"),
    ],
)
def test_text_that_is_easily_taken_for_something_else(text, meant):
    assert expression(text) == expression(meant)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("p.q /. q -> 2", "sum of vectors"), ("mu2 = 9; 2 A0[1]", "never sets the scale"), ("x.real", "Re, Im")],
)
def test_text_that_would_lose_its_meaning_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        expression(text)


@pytest.mark.parametrize(
    "text",
    ["C1[0, m^2, s, 0, 0, m^2] (d - 2)", "B0[s, m^2, 0] - B0[m^2, 0, m^2]", "Log[s + eps] Abs[C0[0, 0, s, 1, 1, 1]] m"],
)
def test_an_array_has_the_values_of_its_points_also_where_the_poles_change(text):
    whole, points = expression(text, mu2="1 + m^2"), [(s, m) for s in (-2.5, 1, 4, 9) for m in (0, 1, 2)]
    found = {}
    for s, m in points:
        with suppress(HexprecError):
            found[s, m] = complex(whole.substitute({"s": s, "m": m}).evaluate(20))
    values = dict(zip("sm", zip(*found, strict=True), strict=True))
    assert len(found) > 6 and list(whole.array(values)) == pytest.approx(list(found.values()), rel=1e-15, abs=0)
