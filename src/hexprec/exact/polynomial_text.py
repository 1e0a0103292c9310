"""Polynomials in symbols, read from text such as `s + t - 2*m^2`, and values for symbols that hold each other."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import cache
from typing import Any, TypeVar

from hexprec.errors import InputError
from hexprec.exact.numbers import ONE, ZERO, Scalar, is_number, parts
from hexprec.exact.rational_function import RationalFunction, substituted, symbol, symbols_of
from hexprec.exact.syntax import Formula, Is, Syntax
from hexprec.exact.text import NotANumberError, to_number
from hexprec.limits import MAX_SYMBOLIC_DEGREE, shown

_RESERVED = {"eps", "mu2", "A0", "B0", "C0", "D0", "E0", "F0", "G0", "H0"}
_MAX_LENGTH = 1000
_MAX_PRODUCT_TERMS = 100_000
_PRODUCTS = "SP", "SPD", "ScalarProduct", "Pair", "LDot"

Item = TypeVar("Item")


def to_polynomial(value: Any, field: str) -> Scalar:
    """A number as `to_number` reads it, or else a polynomial given as text or as a SymPy expression."""
    if RationalFunction in map(type, parts(value)):
        return value
    try:
        return to_number(value, field)
    except NotANumberError:
        if not isinstance(value, str) and not hasattr(value, "free_symbols"):
            raise
    neither = InputError(f"{field} is {shown(value)}, which is neither a number nor a polynomial.")
    if len(text := str(value)) > _MAX_LENGTH or not re.search(r"[^\W\d_]|[*^]| [-+] [1-9]", text):
        raise neither
    formula = Formula(text, field)
    try:
        syntax = formula.single()
    except InputError:
        raise neither from None

    def polynomial(node: Syntax) -> Scalar:
        if node.kind is Is.NAME and node.word in _RESERVED:
            raise InputError(f"{field} uses the symbol {node.word}, whose name is reserved for the result.")
        if node.kind is Is.NAME and (node.word == "I" or node.word.lower() in ("nan", "inf", "infinity")):
            return to_number(node.word, field)
        if name := symbol_name(node):
            return symbol(name)
        if node.kind in (Is.NUMBER, Is.PAIR):
            return formula.number(node)
        if (products := scalar_products(formula, node)) is not None:
            return sum((weight * symbol(name) for name, weight in products.items()), ZERO)
        match node.kind, list(map(polynomial, node.parts)):
            case Is.SUM, terms:
                return sum(terms, ZERO)
            case Is.NEGATIVE, [term]:
                return -term
            case Is.INVERSE, [divisor] if is_number(divisor) and divisor != 0:
                return 1 / divisor
            case Is.PRODUCT, factors:
                return _product(factors, field)
            case Is.POWER, [base, exponent] if exponent in range(MAX_SYMBOLIC_DEGREE + 1):
                return _product([base] * int(exponent), field)
        raise neither

    return polynomial(syntax)


def _product(factors: list[Scalar], field: str) -> Scalar:
    """A product, checked against the limits so that nested powers cannot run away."""
    result = ONE
    for factor in factors:
        result *= factor
        for part in parts(result):
            top = part.numerator if type(part) is RationalFunction else None
            if top is not None and (top.total_degree() > MAX_SYMBOLIC_DEGREE or len(top) ** 2 > _MAX_PRODUCT_TERMS):
                raise InputError(f"{field} is past the limit of degree {MAX_SYMBOLIC_DEGREE} or has too many terms.")
            for coefficient in [part] if top is None else top.coeffs():
                to_number(coefficient, field)
    return result


def symbol_name(node: Syntax) -> str | None:
    """The name of a symbol. `Subscript[m, t]` and `SMP["m_t"]` are `m_t`."""
    if node.kind is Is.NAME:
        return node.word
    if node.kind is not Is.CALL or node.word not in ("Subscript", "SMP") or not node.parts:
        return None
    pieces = [part.word if part.kind in (Is.STRING, Is.NUMBER) else symbol_name(part) for part in node.parts]
    name = "_".join(piece or "?" for piece in pieces)
    return name if re.fullmatch(r"[A-Za-z\\][\w\\\[\]]*", name, re.ASCII) else None


def scalar_products(formula: Formula, node: Syntax) -> dict[str, Scalar] | None:
    """`(p + k).p`, `SPD[p + k, p]` or the like as a sum of symbols such as `k.p`; None for anything else."""
    if node.kind is not Is.DOT and not (node.kind is Is.CALL and node.word in _PRODUCTS and 0 < len(node.parts) < 3):
        return None
    if node.kind is Is.DOT and node.parts[1].word in ("real", "imag", "conjugate", "conj"):
        formula.fail(node, "write this with Re, Im or Conjugate")
    found: dict[str, Scalar] = {}
    for a, x in _vectors(formula, node.parts[0]):
        for b, y in _vectors(formula, node.parts[-1]):
            name = ".".join(sorted((a, b)))
            found[name] = found.get(name, ZERO) + x * y
    return {name: weight for name, weight in found.items() if weight != 0}


def _vectors(formula: Formula, node: Syntax) -> list[tuple[str, Scalar]]:
    """The vectors in a sum of them, each with its factor."""
    if name := symbol_name(node):
        return [(name, ONE)]
    if node.kind is Is.CALL and len(node.parts) == 1 and node.parts[0].word.isdecimal():  # FormCalc's k[1]
        return [(node.word + node.parts[0].word, ONE)]
    if node.kind is Is.CALL and node.word == "Momentum" and [x.word for x in node.parts[1:]] in ([], ["D"], ["4"]):
        return _vectors(formula, node.parts[0])
    if node.kind in (Is.SUM, Is.NEGATIVE):
        sign = -1 if node.kind is Is.NEGATIVE else 1
        return [(name, sign * x) for part in node.parts for name, x in _vectors(formula, part)]
    factors = [(part, _factor(formula, part)) for part in node.parts] if node.kind is Is.PRODUCT else []
    if len(others := [part for part, factor in factors if factor is None]) == 1:
        factor = _product([x for _, x in factors if x is not None], formula.field)
        return [(name, factor * x) for name, x in _vectors(formula, others[0])]
    if _factor(formula, node) != 0:
        formula.fail(node, "a scalar product takes sums of vectors, with numbers as their factors")
    return []


def _factor(formula: Formula, node: Syntax) -> Scalar | None:
    if node.kind in (Is.NEGATIVE, Is.INVERSE) and (inner := _factor(formula, node.parts[0])):
        return -inner if node.kind is Is.NEGATIVE else 1 / inner
    return formula.number(node) if node.kind is Is.NUMBER else None


def to_name(text: Any, field: str) -> str:
    """The one name of a symbol, however it is written."""
    formula = Formula(str(text), field)
    if formula.text.isascii() and formula.text.isalnum() and formula.text[0].isalpha():
        return formula.text
    return target_name(formula, formula.single())


def target_name(formula: Formula, node: Syntax) -> str:
    """The name of the symbol that is to be given a value."""
    if name := symbol_name(node):
        return name
    if list((products := scalar_products(formula, node) or {}).values()) != [1]:
        formula.fail(node, "only a symbol, or a product of two vectors, can be given a value")
    return next(iter(products))


def resolved(
    values: Mapping[str, Item], symbols: Callable[[Item], Collection[str]], put: Callable[[Item, dict[str, Item]], Item]
) -> dict[str, Item]:
    """Values with each other put in. A symbol that leads back to the one being set stays, so that two can swap."""
    direct = {name: [other for other in symbols(value) if other in values] for name, value in values.items()}

    @cache
    def reached(name: str) -> set[str]:
        found, pending = set(), list(direct[name])
        while pending:
            if (other := pending.pop()) not in found:
                found.add(other)
                pending += direct[other]
        return found

    done: dict[str, Item] = {}
    for name in sorted(values, key=lambda name: len(reached(name) | {name})):
        inner = {other: done[other] for other in direct[name] if name not in reached(other)}
        done[name] = put(values[name], inner) if inner else values[name]
    return done


def read_parameters(parameters: Any) -> dict[str, Scalar]:
    """Numbers or polynomials by the names of their symbols."""
    if not isinstance(parameters, Mapping):
        raise InputError(f"parameters must map the names of symbols to values, not {shown(parameters)}.")
    values = {to_name(name, "A parameter's name"): to_polynomial(x, str(name)) for name, x in parameters.items()}
    return resolved(values, symbols_of, substituted)
