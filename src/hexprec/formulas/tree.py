"""Exact values as small syntax trees, from which every output format is written."""

from typing import Any, NamedTuple, TypeAlias

from flint import fmpq

from hexprec.exact.numbers import Gaussian, Scalar
from hexprec.exact.rational_function import RationalFunction, monomials
from hexprec.reduction.named_minors import MinorPolynomial

Node: TypeAlias = Any
"""A rational, the name of a symbol, a `MinorName`, or one of the classes here. The name `I` is the imaginary unit."""

_MOST_TERMS_TO_FACTOR = 300


class Sum(NamedTuple):
    terms: list[Node]


class Product(NamedTuple):
    number: fmpq
    powers: list[tuple[Node, int]]


class Call(NamedTuple):
    function: str
    arguments: list[Node]


class Determinant(NamedTuple):
    rows: list[list[Node]]


def product(*powers: tuple[Node, int]) -> Node:
    """A product of powers, with nested products flattened and the rationals collected."""
    number, flat = fmpq(1), []
    for base, exponent in powers:
        if type(base) is fmpq:
            number *= base**exponent
        elif type(base) is Product:
            number *= base.number**exponent
            flat += [(inner, power * exponent) for inner, power in base.powers]
        elif exponent:
            flat.append((base, exponent))
    if number == 0 or not flat:
        return number
    return flat[0][0] if number == 1 and [power for _, power in flat] == [1] else Product(number, flat)


def total(terms: list[Node]) -> Node:
    flat = [inner for term in terms for inner in (term.terms if type(term) is Sum else [term]) if inner != 0]
    return Sum(flat) if len(flat) > 1 else flat[0] if flat else fmpq(0)


def tree(value: Scalar) -> Node:
    """The tree of an exact value. Polynomials of moderate size are factored."""
    if type(value) is Gaussian:
        return total([tree(value.real), product((tree(value.imag), 1), ("I", 1))])
    if type(value) is RationalFunction:
        return product((_polynomial(value.numerator), 1), (_polynomial(value.denominator), -1))
    if type(value) is MinorPolynomial:
        return total([product((tree(c), 1), *monomial) for monomial, c in value.terms.items()])
    return fmpq(value)


def _polynomial(polynomial: Any) -> Node:
    number, factors = polynomial.factor() if len(polynomial) <= _MOST_TERMS_TO_FACTOR else (fmpq(1), [(polynomial, 1)])
    expanded = [(total([product((c, 1), *powers) for c, powers in monomials(f)]), int(n)) for f, n in factors]
    return product((fmpq(number), 1), *expanded)
