"""Trees as polynomials in some of their symbols, and the contraction of Lorentz indices.

An index counts as a unit vector, named with a mark. So `p^mu` is the product `p.~mu`, and the metric `~mu.~nu`.
"""

from collections import Counter
from collections.abc import Callable

from hexprec.errors import InputError
from hexprec.exact.interpreter import INDEX
from hexprec.exact.numbers import ONE
from hexprec.exact.tree import (
    Call,
    Node,
    Product,
    ScalarProduct,
    Sum,
    factors_of,
    fold,
    product,
    symbols_in,
    total,
    with_children,
)
from hexprec.limits import MAX_INTEGRAND_TERMS
from hexprec.symbolic.reading import CONSTANTS

IndexedPolynomial = dict[tuple[str, ...], Node]
"""The coefficient of each product of variables."""


class NoPolynomialError(InputError):
    """A variable stands in a function or in a divisor."""


def as_polynomial(root: Node, is_variable: Callable[[str], bool]) -> IndexedPolynomial:
    """Only what holds a variable is multiplied out."""

    def collected(terms: list[tuple[tuple[str, ...], Node]]) -> IndexedPolynomial:
        found: dict[tuple[str, ...], list[Node]] = {}
        for variables, coefficient in terms:
            found.setdefault(tuple(sorted(variables)), []).append(coefficient)
        return {variables: total(each) for variables, each in found.items()}

    def combine(node: Node, parts: list[IndexedPolynomial]) -> IndexedPolynomial:
        if type(node) is str and is_variable(node):
            return {(node,): ONE}
        if all(part.keys() == {()} for part in parts):
            return {(): node}
        if type(node) is Sum:
            return collected([term for part in parts for term in part.items()])
        if type(node) is not Product:
            raise NoPolynomialError
        factors = [(part, exponent) for part, (_, exponent) in zip(parts, node.powers, strict=True)]
        found: IndexedPolynomial = {
            (): product((node.number, 1), *((x[()], n) for x, n in factors if x.keys() == {()}))
        }
        for part, exponent in ((x, n) for x, n in factors if x.keys() != {()}):
            if exponent < 0:
                raise NoPolynomialError
            for _ in range(exponent):
                if len(found) * len(part) > MAX_INTEGRAND_TERMS:
                    raise InputError(
                        f"Multiplied out, the integrand is past the limit of {MAX_INTEGRAND_TERMS:,} terms. "
                        "Split it into several integrals."
                    )
                found = collected([(a + b, product((x, 1), (y, 1))) for a, x in found.items() for b, y in part.items()])
        return found

    return fold(root, combine)


def has_index(name: str) -> bool:
    return INDEX in name


def contracted(root: Node) -> Node:
    """A tree in which each index that stands twice in a product is summed over, in d dimensions."""

    def within_functions(old: Node, parts: list[Node]) -> Node:
        if type(old) is Product:
            parts = [_contracted(x) if n < 0 else x for x, (_, n) in zip(parts, old.powers, strict=True)]
        return with_children(old, list(map(_contracted, parts)) if type(old) is Call else parts)

    return _contracted(fold(root, within_functions)) if any(map(has_index, symbols_in(root))) else root


def _contracted(root: Node) -> Node:
    try:
        terms = as_polynomial(root, has_index)
    except NoPolynomialError:
        raise InputError("An open Lorentz index stands in a divisor or in a function. Contract it there.") from None
    return total(product((x, 1), *((factor, 1) for factor in _joined(names))) for names, x in terms.items())


def _joined(names: tuple[str, ...]) -> list[Node]:
    """The scalar products that are left of some, once their repeated indices are summed over."""
    pairs, traces = [factors_of(name) for name in names], 0
    for index, count in Counter(filter(has_index, (vector for pair in pairs for vector in pair))).items():
        if count > 2:
            raise InputError(f"The Lorentz index {index[1:]} stands {count} times in one product. Rename one pair.")
        if count == 2:
            ends = tuple(vector for pair in pairs if index in pair for vector in pair if vector != index)
            pairs, traces = [pair for pair in pairs if index not in pair] + [ends] * bool(ends), traces + (not ends)
    return [*(ScalarProduct.of(*pair).name if pair[1:] else pair[0] for pair in pairs), *[CONSTANTS["d"]] * traces]
