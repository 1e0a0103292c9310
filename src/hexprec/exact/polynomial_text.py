"""Polynomials in symbols, read from text such as `s + t - 2*m^2`, and values for symbols that hold each other."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import TypeGuard, TypeVar

from hexprec.errors import InputError
from hexprec.exact.interpreter import Interpreter, to_name
from hexprec.exact.numbers import ZERO, Gaussian, I, Scalar, is_number, parts
from hexprec.exact.rational_function import RationalFunction, substituted, symbol, symbols_of
from hexprec.exact.syntax import Formula, FormulaError
from hexprec.exact.text import NotANumberError, to_number
from hexprec.exact.tree import Call, Node, Product, Sum, ZeroDivisorError, fold, inside_out, symbols_in
from hexprec.limits import MAX_SYMBOLIC_DEGREE, shown

_RESERVED = {"eps", "mu2", "A0", "B0", "C0", "D0", "E0", "F0", "G0", "H0"}
_MAX_LENGTH = 1000
_MAX_TERMS = 316
_MAX_TERM_PRODUCTS = 2_000_000

Item = TypeVar("Item")


class NotAPolynomialError(InputError):
    """A formula divides by a symbol, or has a power that is no whole number."""


def is_symbolic(value: object) -> TypeGuard[RationalFunction | Gaussian]:
    """Whether a value is one of hexprec's exact values that holds symbols."""
    if type(value) is Gaussian:
        return type(value.real) is RationalFunction or type(value.imag) is RationalFunction
    return type(value) is RationalFunction


def to_polynomial(value: object, field: str) -> Scalar:
    """A number as `to_number` reads it, or else a polynomial given as text or as a SymPy expression."""
    if is_symbolic(value):
        return value
    try:
        return to_number(value, field)
    except NotANumberError:
        if not isinstance(value, str) and not hasattr(value, "free_symbols"):
            raise
    neither = InputError(f"{field} is {shown(value)}, which is neither a number nor a polynomial.")
    if len(text := str(value)) > _MAX_LENGTH or not re.search(r"[^\W\d_]|[*^]|\d ?[-+] ?[1-9]", text):
        raise neither
    try:
        root = Interpreter(formula := Formula(text, field)).node(formula.single())
        for name in sorted(symbols_in(root)):
            if name in _RESERVED:
                raise InputError(
                    f"{field} uses the symbol {name}, whose name is reserved for the result. Give it another name."
                )
            if name.lower() in ("nan", "inf", "infinity"):
                to_number(name, field)
        return polynomial_of(root, field, MAX_SYMBOLIC_DEGREE, _MAX_TERMS)
    except (FormulaError, NotAPolynomialError, ZeroDivisorError):
        raise neither from None


def polynomial_of(root: Node, field: str, degree: int, terms: int = _MAX_TERM_PRODUCTS) -> Scalar:
    """A tree multiplied out. No product may pass the limits on its degree and its terms, so powers cannot run away."""

    def times(a: Scalar, b: Scalar) -> Scalar:
        (a_degree, a_terms), (b_degree, b_terms) = _extent(a), _extent(b)
        within = a_degree + b_degree <= degree and a_terms * b_terms <= _MAX_TERM_PRODUCTS
        if not within or _extent(result := a * b)[1] > terms:
            raise InputError(
                f"{field} is past the limit of degree {degree} or has too many terms: multiplied out, it may have "
                f"{terms:,}. Write it more simply, or give some of its symbols values."
            )
        for part in parts(result):
            for coefficient in part.numerator.coeffs() if type(part) is RationalFunction else [part]:
                to_number(coefficient, field)  # refuses one with too many digits
        return result

    def combine(node: Node, values: list[Scalar]) -> Scalar:
        match node:
            case Sum():
                return sum(values, ZERO)
            case Product(number, powers):
                result: Scalar = number
                for value, (_, exponent) in zip(values, powers, strict=True):
                    if exponent < 0 and (value == 0 or not is_number(value)):
                        raise NotAPolynomialError(f"{field} is a polynomial: only a number other than zero can divide.")
                    for _ in range(abs(exponent)):
                        result = times(result, value if exponent > 0 else 1 / value)
                return result
            case Call():
                raise NotAPolynomialError(f"{field} is a polynomial: an exponent must be one whole number.")
            case str():
                return I if node == "I" else symbol(node)
        return node

    return fold(root, combine)


def _extent(value: Scalar) -> tuple[int, int]:
    """The degree of a polynomial, and the number of its terms."""
    tops = [part.numerator for part in parts(value) if type(part) is RationalFunction]
    return max((top.total_degree() for top in tops), default=0), max(map(len, tops), default=1)


def resolved(
    values: Mapping[str, Item],
    symbols: Callable[[Item], Collection[str]],
    put: Callable[[Item, dict[str, Item]], Item],
    wanted: Collection[str] | None = None,
) -> dict[str, Item]:
    """Values with each other put in. A symbol that leads back to the one being set stays, so that two can swap.

    If only some are `wanted`, those that they do not need are left out.
    """
    direct = cache(lambda name: [other for other in sorted(symbols(values[name])) if other in values])
    order = list(inside_out([name for name in values if wanted is None or name in wanted], direct, str))
    place = {name: at for at, name in enumerate(order)}
    circular = any(place[other] >= place[name] for name in order for other in direct(name))
    reached = cache(lambda name: set(inside_out(direct(name), direct, str)) if circular else set())
    done: dict[str, Item] = {}
    for name in sorted(order, key=lambda name: len(reached(name) | {name})):
        inner = {other: done[other] for other in direct(name) if name not in reached(other)}
        done[name] = put(values[name], inner) if inner else values[name]
    return done


def read_parameters(parameters: object) -> dict[str, Scalar]:
    """Numbers or polynomials by the names of their symbols."""
    if not isinstance(parameters, Mapping):
        raise InputError(f"parameters must map the names of symbols to values, not {shown(parameters)}.")
    values = {to_name(name, "A parameter's name"): to_polynomial(x, str(name)) for name, x in parameters.items()}
    return resolved(values, symbols_of, substituted)
