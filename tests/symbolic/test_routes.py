"""Whatever route an expression takes, it arrives at one value or at an error.

The right value uses nothing of the symbolic layer. Each integral comes alone from the direct method, as a polynomial in
eps. The formula is computed with mpmath on a small circle of eps, and Cauchy's integral gives its coefficients.
"""

import operator
import pickle
from contextlib import suppress
from functools import cache

import mpmath
import numpy
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import assert_close, read_back

import hexprec
from hexprec import HexprecError, InputError, expression

pytestmark = pytest.mark.filterwarnings("ignore::hexprec.HexprecWarning")

OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
FACTORS = {"1": lambda e: 1, "(d - 4)": lambda e: -2 * e, "(d - 1)": lambda e: 3 - 2 * e, "1/eps": lambda e: 1 / e}
MASS, INVARIANT = st.sampled_from(["0", "a^2", "b^2"]), st.sampled_from(["0", "s", "t", "a^2"])
CALLS = st.one_of(
    st.tuples(st.just("A0"), st.tuples(), st.tuples(MASS)),
    st.tuples(st.sampled_from(["B0", "B1", "B00"]), st.tuples(INVARIANT), st.tuples(MASS, MASS)),
    st.tuples(st.sampled_from(["C0", "C1", "C00"]), st.tuples(*[INVARIANT] * 3), st.tuples(MASS, MASS, MASS)),
    st.tuples(st.just("D0"), st.just(("0", "0", "0", "0", "s", "t")), st.sampled_from([("0",) * 4, ("a^2",) * 4])),
)
FORMULAS = st.recursive(
    st.tuples(st.sampled_from(list(FACTORS)), CALLS),
    lambda inner: st.tuples(inner, st.sampled_from("+-*//"), inner),
    max_leaves=3,
)


@st.composite
def special_points(draw, widths=True):
    a, b = draw(st.sampled_from([2, 1, 0, -2])), draw(st.sampled_from([3, 2, 0, -1, *([3 - 0.5j] if widths else [])]))
    s = draw(st.sampled_from([-1, 7, 40, 0, a * a, (a - b.real) ** 2, (a + b.real) ** 2]))
    return {"a": a, "b": b, "s": s, "t": draw(st.sampled_from([-2, 11, 0, s]))}


ORDINARY_POINTS = st.fixed_dictionaries(
    {"a": st.sampled_from([0.5, 2]), "b": st.sampled_from([1.25, 3]), "s": st.sampled_from([-7, 0.375, 41])}
    | {"t": st.sampled_from([-3, 5.5, 90])}
)


def text_of(formula):
    if len(formula) == 3:
        return f"({text_of(formula[0])}) {formula[1]} ({text_of(formula[2])})"
    factor, (name, invariants, masses2) = formula
    return f"{factor} {name}[{', '.join(invariants + masses2)}]"


@cache
def coefficients(name, invariants, masses2):
    point, index = hexprec.Point.from_invariants(invariants, masses2), name[1:]
    value = hexprec.evaluate(point, 0 if index == "0" else len(index), 60, method="direct", eps_order=4)
    return {k: value.coefficients[index][k] for k in range(-2, 5)}


def at_eps(formula, at, eps, highest):
    if len(formula) == 3:
        return OPERATIONS[formula[1]](*(at_eps(part, at, eps, highest) for part in formula[::2]))
    factor, (name, *arguments) = formula
    numbers = at | {"0": 0, "a^2": at["a"] ** 2, "b^2": at["b"] ** 2}
    terms = coefficients(name, *(tuple(numbers[x] for x in each) for each in arguments))
    return FACTORS[factor](eps) * sum(x * eps**k for k, x in terms.items() if k <= highest)


def right_value(formula, at):
    """The finite part and two poles. The example is dropped if it has none, or if they need higher orders."""
    with mpmath.workdps(80):
        circle = [mpmath.expjpi(mpmath.mpf(k) / 8) / 10**4 for k in range(16)]
        try:
            both = [[at_eps(formula, at, eps, highest) for eps in circle] for highest in (3, 4)]
        except (HexprecError, ZeroDivisionError):
            assume(False)
        fewer, found = (
            {k: sum(x / e**k for x, e in zip(xs, circle, strict=True)) / 16 for k in (0, -1, -2)} for xs in both
        )
        assume(all(abs(fewer[k] - found[k]) < 1e-25 for k in found) and max(map(abs, both[1])) < 1e30)
    return found


def value_at(formula, at, **how):
    return formula.substitute({name: at[name] for name in formula.symbols}).evaluate(20, **how)


def as_array(formula, at):
    return {k: formula.array({name: [at[name]] * 2 for name in formula.symbols}, power=k).flat[0] for k in (0, -1, -2)}


def one_by_one(formula, at):
    for name in sorted(formula.symbols):
        formula = formula.reduce().substitute({name: at[name]}).closed_form()
    return formula.evaluate(20)


def substituted(formula, at):
    return formula.substitute({name: at[name] for name in formula.symbols})


ROUTES = {
    "proven": lambda x, at: value_at(x, at, certify=True),
    "direct": lambda x, at: value_at(x, at, method="direct"),
    "reduced": lambda x, at: value_at(x.reduce(), at),
    "closed, as an array": lambda x, at: as_array(x.closed_form(), at),
    "one symbol at a time": one_by_one,
    "pickled": lambda x, at: value_at(pickle.loads(pickle.dumps(x.reduce())), at),
    "read back": lambda x, at: value_at(read_back(x), at),
    "the text of a reduction at the point": lambda x, at: read_back(substituted(x.reduce(), at)).evaluate(20),
    "the text of a closed form at the point": lambda x, at: read_back(substituted(x.closed_form(), at)).evaluate(20),
}


def check_routes(routes, formula, at, digits=14):
    expected, arrived = right_value(formula, at), 0
    for route in routes:
        with suppress(HexprecError):
            assert_close(route(expression(text_of(formula)), at), expected, digits, floor=1e-3)
            arrived += 1
    assert arrived > len(routes) / 2


@settings(max_examples=settings().max_examples * 3)
@given(FORMULAS, special_points())
def test_all_routes_agree_at_special_points(formula, at):
    check_routes(ROUTES.values(), formula, at)


def by_code(formula, at):
    names = {}
    exec(formula.format("python"), names)
    arguments = [at[name] for name in sorted(formula.symbols)]
    return {k: complex(names[f"pole{-k}" if k else "finite"](*arguments)) for k in (0, -1, -2)}


@settings(max_examples=settings().max_examples * 2)
@given(FORMULAS, ORDINARY_POINTS)
def test_printed_formulas_and_code_hold_for_general_symbols(formula, at):
    routes = [
        lambda x, at: value_at(read_back(x.reduce()), at),
        lambda x, at: value_at(read_back(x.closed_form(), notation="mathematica"), at),
        lambda x, at: by_code(x.closed_form(), at),
    ]
    check_routes(routes, formula, at, digits=7)


@pytest.mark.parametrize("s", [-7, 0.375, 5.5, 41], ids=["spacelike", "low", "between thresholds", "above"])
@settings(max_examples=settings().max_examples // 2)
@given(st.sampled_from(["0", "t"]), st.tuples(MASS, MASS, MASS), st.sampled_from([-3, 0.125, 7.5, 90]))
def test_triangles_with_a_lightlike_leg_in_every_region(s, third, masses2, t):
    routes = [
        ROUTES["closed, as an array"],
        ROUTES["the text of a closed form at the point"],
        lambda x, at: value_at(read_back(x.closed_form(), notation="mathematica"), at),
        lambda x, at: by_code(x.closed_form(), at),
    ]
    formula, at = ("1", ("C0", ("0", "s", third), masses2)), {"a": 2, "b": 1.25, "s": s, "t": t}
    for route in routes:
        check_routes([route], formula, at, digits=10)


@given(CALLS, CALLS, special_points(), st.sampled_from([2, 1, 0]))
def test_a_divisor_whose_poles_cancel(first, second, at, kept):
    """The poles of the second integral are taken away as numbers, from the deepest, until some are `kept`."""
    assume(at["b"].imag == 0)
    poles = right_value(("1", second), at)
    exact = {k: mpmath.chop(poles[k], 1e-30) for k in (-2, -1)[: 2 - kept]}
    fractions = {k: mpmath.identify(x.real, tol=1e-25) if x else "0" for k, x in exact.items() if not x.imag}
    assume(len(fractions) == len(exact) and all(x and "sqrt" not in x for x in fractions.values()))
    divisor = text_of(("1", second)) + "".join(f" - ({x}) eps^({k})" for k, x in fractions.items()) + " + 1/7"
    numerator, whole = (value_at(expression(text_of(("1", x))), at, eps_order=4) for x in (first, second))
    rest = {k: whole[k] + (k == 0) * mpmath.mpf(1) / 7 for k in range(-2, 5) if k not in fractions}
    found, start = value_at(expression(f"{text_of(('1', first))}/({divisor})"), at, eps_order=2), min(rest)
    product = {k: sum(found[k - j] * x for j, x in rest.items() if -2 <= k - j <= 2) for k in range(-2, start + 3)}
    assert_close(product, {k: numerator[k] for k in product}, 12, floor=1)


ON_CUTS = {
    "Log": (mpmath.log, -2),
    "Sqrt": (mpmath.sqrt, -3),
    "ArcSin": (mpmath.asin, 2),
    "ArcTan": (mpmath.atan, 2j),
    "ArcTanh": (mpmath.atanh, 3),
    "PolyLog[2, x]": (lambda x: mpmath.polylog(2, x), 3),
}


@pytest.mark.parametrize("name", ON_CUTS)
@given(st.lists(st.sampled_from([0, 1, -2, 1j, -1j, 1 - 3j]), min_size=3, max_size=3))
def test_a_function_on_its_cut_is_the_limit_from_both_signs_of_eps(name, steps):
    function, centre = ON_CUTS[name]
    argument = " + ".join(f"({x.real} + {x.imag} I) eps^{k}" for k, x in enumerate(map(complex, [centre, *steps])))
    with mpmath.workdps(150):
        limits = [function(mpmath.polyval([*steps[::-1], centre], sign * mpmath.mpf(10) ** -30)) for sign in (1, -1)]
    try:
        found = expression(f"{name if '[' in name else name + '[x]'} /. x -> {argument}").evaluate(20, certify=True)
    except InputError:
        assert any((step / centre).imag for step in steps)  # only one that leaves the cut may be refused
        return
    for limit in limits:
        assert_close(found[0], limit, 18)


@pytest.mark.parametrize("name", ["Log", "Sqrt"])
@given(st.sampled_from([10000, 50, -3]), st.sampled_from([1, -1]), st.booleans())
def test_a_series_beside_a_cut_keeps_its_side(name, s, sign, s_first):
    formula = expression(f"{name}[1 - s/(91^2 - {sign * 91} I g)]")
    series = formula.substitute({"s": s}).series("g", 2) if s_first else formula.series("g", 2)
    expected = ON_CUTS[name][0](1 - s / (91**2 - sign * 91j * 1e-4))
    assert_close(value_at(read_back(series), {"s": s, "g": "1e-4"})[0], expected, 12, floor=1)


@pytest.mark.slow
@given(FORMULAS, special_points(widths=False))
def test_a_series_is_right_or_refuses_at_special_values(formula, at):
    whole, near = expression(text_of(formula)), at | {"t": 2**-12}
    assume("t" in whole.symbols and "D0" not in text_of(formula) and "/" not in text_of(formula).replace("1/eps", ""))
    takes_minutes = "C" in text_of(formula) and ("1/eps" in text_of(formula) or text_of(formula).count("[") > 2)
    assume(settings().max_examples > 100 or not takes_minutes)  # those are left to the profile "deep"
    expected = right_value(formula, near)
    try:
        found = whole.series("t", 3).substitute({name: near[name] for name in whole.symbols}).evaluate(20)
    except HexprecError:
        assume(False)
    assert_close(found, expected, 8, floor=1e-3)


def test_a_point_of_an_array_has_its_own_series():
    for text, expected in ("eps/(x + eps)", [1, 0]), ("1/(1 + x B0[2, 1, 1])", [1, 0]), ("eps Gamma[x + eps]", [1, 0]):
        assert list(expression(text).array({"x": numpy.array([0.0, 1.0])})) == expected
