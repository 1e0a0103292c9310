"""Writes polynomials so that they round well: `(a - b)^2 - s` keeps the digits that `a^2 - 2 a b + b^2 - s` loses."""

from __future__ import annotations

from functools import lru_cache

from hexprec.exact.numbers import Scalar
from hexprec.exact.rational_function import RationalFunction, by_power, exact
from hexprec.exact.tree import Call, Node, Sum, fold, product, total, tree, walk, with_children
from hexprec.symbolic.conversion import form_of

_MOST_TERMS = 300


def nested(root: Node) -> Node:
    """The same formula, with each polynomial collected by one symbol after another, and its coefficients factored."""

    def rewritten(node: Node, parts: list[Node]) -> Node:
        if type(node) is Sum and len(node.terms) <= _MOST_TERMS and not any(type(x) is Call for x in walk(node)):
            value = form_of(node).exact
            if type(value) is RationalFunction and value.denominator.is_one():
                return _factored(value)
        return with_children(node, parts)

    return fold(root, rewritten)


@lru_cache(4096)
def _factored(polynomial: Scalar) -> Node:
    if type(polynomial) is not RationalFunction:
        return tree(polynomial)
    number, factors = polynomial.numerator.factor()
    return product((number, 1), *((_collected(exact(factor)), int(power)) for factor, power in factors))


def _collected(polynomial: Scalar) -> Node:
    """By the symbol whose coefficients have the shortest factors."""
    assert isinstance(polynomial, RationalFunction)
    choices = {name: by_power(polynomial.numerator, name) for name in sorted(polynomial.symbols)}
    name = min(choices, key=lambda name: sum(map(_length, choices[name].values())))
    return total(product((_factored(coefficient), 1), (name, power)) for power, coefficient in choices[name].items())


def _length(polynomial: Scalar) -> int:
    """The terms in its factors. One that is a single symbol costs no accuracy, and does not count."""
    factors = polynomial.numerator.factor()[1] if type(polynomial) is RationalFunction else []
    return 1 + sum(len(factor) ** 2 - 1 for factor, _ in factors)
