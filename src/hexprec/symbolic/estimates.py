"""Series whose coefficients are numbers, found from the values of an expression, and the limit of small masses.

Such a coefficient is an `ESTIMATE` in the tree. It carries its error into whatever is computed from the series.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from flint import fmpq

from hexprec.balls.asymptotics import Coefficients, determinants, scale_bits
from hexprec.balls.value import Value
from hexprec.errors import collected_warnings
from hexprec.evaluation.regulators import SCALING, has_small
from hexprec.exact.numbers import ONE, Scalar, exponent10, is_number
from hexprec.exact.tree import Call, Node, Product, children, fold, product, symbols_in, total, walk, with_children
from hexprec.symbolic.conversion import form_of, is_integral
from hexprec.symbolic.forms import ESTIMATE, Form
from hexprec.symbolic.integrals import Integrals

GUARD_DIGITS = 10
"""A coefficient is known to this many digits more than it shows, so that a sum of them keeps the digits asked for."""


def at_midpoints(root: Node) -> Node:
    """A tree in which each estimate is the exact number in its middle."""

    def exact(node: Node, parts: list[Node]) -> Node:
        return parts[0] if type(node) is Call and node.function == ESTIMATE else with_children(node, parts)

    return fold(root, exact)


def scale_of(form: Form, name: str) -> int:
    """The `scale_bits` of a form in one symbol: those of its coefficients, its arguments and its determinants."""
    forms = [form, *(argument for atom in form.atoms() for argument in atom.arguments)]
    integrals, varying = Integrals(), [atom for atom in form.integrals() if atom.symbols == {name}]
    with collected_warnings():
        points = {id(point): point for point in map(integrals.point, varying)}
    values = [value for each in forms if each.symbols == {name} for value in each.terms.values()]
    return scale_bits([*values, *(x for point in points.values() for x in determinants(point))], name)


def highest_power(root: Node, name: str) -> int:
    """Of a function that holds a symbol. Its value in the limit may be small, and its power far smaller."""
    powers = (item for node in walk(root) if type(node) is Product for item in node.powers if abs(item[1]) > 1)
    varying = (n for base, n in powers if name in symbols_in(base) and any(type(x) is Call for x in walk(base)))
    return max(map(abs, varying), default=1)


def series_tree(coefficients: Coefficients, distance: Node, is_inverse: bool, digits: int) -> Node:
    """The series in t, by the powers of eps and then those of t. t is the `distance`, or its inverse."""
    sign = -1 if is_inverse else 1
    terms: dict[tuple[int, int], list[Node]] = defaultdict(list)
    for (halves, logs), series in sorted(coefficients.items()):
        for of_eps, value in series.items():
            number = _estimate(value.negative() if is_inverse and logs % 2 else value, digits)
            terms[of_eps, halves].append(product((number, 1), (Call("Log", (distance,)), logs)))

    def power(halves: int) -> Node:
        whole, half = divmod(abs(halves), 2)
        return product((product((distance, whole), (Call("Sqrt", (distance,)), half)), sign if halves > 0 else -sign))

    return total(product((total(terms[k, n]), 1), (power(n), 1), ("eps", k)) for k, n in sorted(terms))


def _estimate(value: Value, digits: int) -> Node:
    """Both parts are printed to the place of the last digit of the larger."""
    last, radius = (
        exponent10(value.size) + 1 - digits,
        max(value.radius, value.size / 10 ** (digits + 2 * GUARD_DIGITS)),
    )
    units: tuple[tuple[fmpq, Node], ...] = (value.real, ONE), (value.imag, "I")
    return total(
        product((ONE if x > 0 else -ONE, 1), (Call(ESTIMATE, (abs(x), radius, fmpq(last))), 1), (unit, 1))
        for x, unit in units
        if abs(x) > radius
    )


def with_small_scaled(root: Node, small: Sequence[Scalar]) -> Node | None:
    """The tree with a factor t on each small argument of an integral, or None if it has none."""
    arguments = {id(x): form_of(x).exact for node in walk(root) if is_integral(node) for x in children(node)}
    if not has_small({x for x in arguments.values() if is_number(x)}, small):
        return None

    def scaled(node: Node, parts: list[Node]) -> Node:
        if is_integral(node):
            parts = [product((x, 1), (SCALING, int(arguments[id(x)] in small))) for x in children(node)]
        return with_children(node, parts)

    return fold(root, scaled)
