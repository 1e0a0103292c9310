import pickle

import pytest
from flint import fmpq
from support import MASSES, assert_close, by_invariants, generic

from hexprec import InputError, Point, reduce, reduce_integral
from hexprec.exact.tree import with_values
from hexprec.symbolic.conversion import form_of
from hexprec.symbolic.expression import nodes_of, printed_tree


def with_symbols(point, count):
    """The point with its first and last entries as symbols, and their values."""
    entries = [*point.invariants, *point.masses2]
    chosen = {*range(count // 2), *range(len(entries) - (count + 1) // 2, len(entries))}
    texts = [f"x{k}" if k in chosen else entry for k, entry in enumerate(entries)]
    return Point.from_invariants(texts[: -point.legs], texts[-point.legs :]), {f"x{k}": entries[k] for k in chosen}


@pytest.mark.parametrize(
    ("legs", "rank", "count", "named"),
    [(2, 4, 3, False), (3, 2, 6, False), (4, 2, 2, False), (5, 3, 1, False), (4, 3, 10, True), (5, 3, 15, True),
     (5, 4, 2, True), (6, 2, 21, True), (6, 1, 2, False)],
)  # fmt: skip
def test_putting_in_numbers_gives_exactly_the_numeric_reduction(legs, rank, count, named):
    point = by_invariants(generic(legs, [*MASSES[: legs - 1], "11-2j"]))
    symbolic, values = with_symbols(point, count)
    exact, expected = reduce(symbolic, rank, named_minors=named), reduce(point, rank)
    for name, formula in list(exact.coefficients.items())[
        :: 1 if rank < 4 else 12
    ]:  # `substitute` would derive the sums anew
        assert form_of(with_values(printed_tree(formula), nodes_of(values))).key == (
            form_of(printed_tree(expected.coefficients[name])).key
        )
    assert dict(exact.substitute(values).coefficients) == dict(expected.coefficients)


def test_values_that_make_a_determinant_vanish_still_give_the_numeric_reduction():
    exact = reduce(Point.from_invariants(["p", "p", "s"], ["m", "m", "m"]), 2)
    for p, s, m in (1, 0, 1), (0, 3, 0), (1, 4, 2):
        numeric = reduce(Point.from_invariants([p, p, s], [m] * 3), 2)
        assert dict(exact.substitute({"p": p, "s": s, "m": m}).coefficients) == dict(numeric.coefficients)
    assert exact.substitute({"s": "4*p - t"}).point.symbols == {"m", "p", "t"}
    with pytest.raises(InputError, match="no symbol"):
        exact.substitute({"u": 1})


def test_notations():
    exact = reduce(Point.from_invariants(["s12"], ["m^2", 0]), 1)
    assert exact.format() == "B1 = -(m^2 + s12)*B0(s12, m^2, 0)/(2*s12) + A0(m^2)/(2*s12)"
    assert exact.format("mathematica") == 'coefficient["1"] = -(m^2 + s12)*B0[s12, m^2, 0]/(2*s12) + A0[m^2]/(2*s12);'
    assert exact.coefficients["1"].format("latex").endswith(r"\frac{A_{0}\left(m^{2}\right)}{2\,s_{12}}")
    assert pickle.loads(pickle.dumps(exact)).format() == exact.format()


def test_named_minors_come_with_their_definitions():
    lines = str(reduce(with_symbols(generic(5), 15)[0], 0)).splitlines()
    assert lines[-1].startswith("E0 = (0|5)*D0(") and lines[0].startswith("(0|0) = det[2*x10, ")
    assert len(lines) == 7


@pytest.mark.parametrize("named", [False, True])
def test_sympy_gets_the_same_coefficients(named):
    sympy = pytest.importorskip("sympy")
    s, m = sympy.symbols("s m")
    point = Point.from_invariants([s, 2 * s + 1, 3], [m**2, 1, 2])
    exact = reduce(point, 2, named_minors=named).coefficients["12"]
    expression, minors = exact.to_sympy()
    assert bool(minors) == named
    numeric, _ = exact.substitute({"s": 5, "m": fmpq(1, 3)}).to_sympy()
    assert sympy.expand(expression.subs(minors).subs({s: 5, m: sympy.Rational(1, 3)}).doit() - numeric) == 0


def test_a_symbolic_single_integral_is_exact_in_eps():
    exact = reduce_integral(Point.from_invariants(["s"], [0, 0]), [2, 1])
    assert str(exact) == "(2*eps - 1)*B0(s, 0, 0)/s"
    assert_close(exact.substitute({"s": -1}).evaluate(), {-1: 1, 0: 0}, 29)
