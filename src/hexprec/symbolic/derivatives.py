"""Derivatives of trees: by a symbol, and by the ultraviolet pole."""

from collections.abc import Callable, Iterator
from itertools import zip_longest

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ONE, ZERO
from hexprec.exact.tree import Call, Node, Product, Sum, factors_of, fold, indices_of, product, total, with_values
from hexprec.integrand.tensors import parse_structure
from hexprec.kinematics.point import invariant_pairs
from hexprec.symbolic.conversion import is_integral
from hexprec.symbolic.forms import REMAINDER
from hexprec.symbolic.functions import FUNCTIONS
from hexprec.symbolic.reading import coefficient_at, parse_builtin

_OF_A_POWER = "a^b (b da/a + Log[a] db)", "a^(b - 1) b da"


def _is_zero(node: Node) -> bool:
    return type(node) is fmpq and node == 0


def by_chain_rule(
    root: Node, of_symbol: Callable[[str], Node], of_integral: Callable[[Call, list[Node]], Node]
) -> Node:
    """The derivative of a tree from those of its symbols, and of its integrals, given those of their arguments."""

    def slope(node: Node, slopes: list[Node]) -> Node:
        if type(node) is str:
            return of_symbol(node)
        if is_integral(node):
            return of_integral(node, slopes)
        if type(node) is Call and node.function == REMAINDER:
            return Call(REMAINDER, (product((fmpq(2), 1), (node.arguments[0], 1)),))
        if all(map(_is_zero, slopes)):
            return ZERO
        if type(node) is Product:
            return total(_product_rule(node, slopes))
        return _of_function(node, slopes) if type(node) is Call else total(slopes) if type(node) is Sum else ZERO

    return fold(root, slope)


def _product_rule(node: Product, slopes: list[Node]) -> Iterator[Node]:
    for at, ((base, exponent), slope) in enumerate(zip(node.powers, slopes, strict=True)):
        if not _is_zero(slope):
            others = node.powers[:at] + node.powers[at + 1 :]
            yield product((node.number * exponent, 1), (slope, 1), (base, exponent - 1), *others)


def _of_function(call: Call, slopes: list[Node]) -> Node:
    name, arguments = call
    if name in ("Re", "Im"):
        return Call(name, (slopes[0],))
    if name == "Power":
        values = dict(zip(("a", "b", "da", "db"), (*arguments, *slopes), strict=True))
        return with_values(parse_builtin(_OF_A_POWER[_is_zero(slopes[1])]), values)
    function = FUNCTIONS.get(name)
    if not function or not (function.is_defined_as or (function.slope and all(map(_is_zero, slopes[:-1])))):
        raise InputError(
            f"hexprec has no derivative of {name} by this argument. "
            "It differentiates only by the last argument of such a function."
        )
    names = function.arguments.split()
    if function.is_defined_as:
        marked = {own: f"<{own}>" for own in names}
        general = by_chain_rule(parse_builtin(function.is_defined_as), lambda own: marked.get(own, ZERO), _by_arguments)
        return with_values(general, dict(zip([*names, *marked.values()], [*arguments, *slopes], strict=True)))
    return product(
        (with_values(parse_builtin(function.slope), dict(zip(names, arguments, strict=True))), 1), (slopes[-1], 1)
    )


def derivative(root: Node, name: str) -> Node:
    """By a real symbol, at a fixed scale."""

    def of_symbol(other: str) -> Node:
        if other != name and name in (*factors_of(other), *indices_of(other)):
            raise InputError(f"There is no derivative by {name}, since it is a vector or an index in {other}.")
        return ONE if other == name else ZERO

    return by_chain_rule(root, of_symbol, _by_arguments)


def _by_arguments(call: Call, slopes: list[Node]) -> Node:
    """A derivative by a squared mass raises the power of its line.

    One by the invariant between lines i and j brings down `x_i x_j`, which raises both powers and the dimension. A pair
    of indices 00 is -1/2 times such a step in the dimension.
    """
    (integrand, name, _), legs = call.function, call.function.legs
    invariants, masses, terms = call.arguments[:-legs], call.arguments[-legs:], []
    for lines, slope in zip_longest([*invariant_pairs(legs), *((line,) for line in range(legs))], slopes):
        structure, powers, factor = parse_structure(name, legs), list(integrand.powers), ONE
        differentiated = bool(integrand.derivative)
        if legs == len(lines) == 2 and integrand.plain:
            differentiated = True
        else:
            structure, factor = structure._replace(metrics=structure.metrics + len(lines) - 1), fmpq(4 - 3 * len(lines))
            for line in lines:
                factor, powers[line] = factor * powers[line], powers[line] + 1
        if factor and not _is_zero(slope):
            raised = coefficient_at(structure, invariants, masses, tuple(powers), integrand.dimension, differentiated)
            terms.append(product((factor, 1), (slope, 1), (raised, 1)))
    return total(terms)
