"""The meaning of a numerator such as `4*k.e1*k.e2 - (d - 2)*k.k*e1.e2`."""

import re

from hexprec.errors import InputError
from hexprec.exact.polynomial_text import symbol_name
from hexprec.exact.syntax import Formula, Is, Syntax
from hexprec.integrand.definition import numerator_syntax
from hexprec.integrand.ring import FREE, Polynomial, Ring
from hexprec.limits import MAX_DEGREE, MAX_NUMBER_DIGITS

_MAX_EXPONENT = 32
_MAX_PRODUCT_TERMS = 2_000_000

_Vector = dict[str, Polynomial]
"""A sum of named vectors, `k` and `kt` among them."""
_Value = Polynomial | _Vector


def read_numerator(ring: Ring, text: str, degree: int) -> Polynomial:
    """The polynomial that the text spells, if it holds at most `degree` loop momenta."""
    formula, syntax = numerator_syntax(text)
    value = _Reader(ring, formula, degree).value(syntax)
    if isinstance(value, dict):
        raise InputError("numerator is a vector; contract it with another, as in k.p1.")
    return value


class _Reader:
    def __init__(self, ring: Ring, formula: Formula, degree: int) -> None:
        self.ring, self.formula, self.degree = ring, formula, degree
        self.one: Polynomial = ring.zero + 1
        self.momenta = [(ring.index(x), 1) for x in ring.along.values()]
        self.momenta += [(ring.index(ring.k2), 2), (ring.index(ring.kt2), 2)]

    def value(self, node: Syntax) -> _Value:
        if node.kind in (Is.NUMBER, Is.PAIR):
            return self.ring.number(self.formula.number(node))
        if name := symbol_name(node):
            return self.named(node, name)
        match node.kind, list(map(self.value, node.parts)):
            case Is.SUM, terms:
                return self.sum(node, terms)
            case Is.NEGATIVE, [term]:
                return self.product(node, [-self.one, term])
            case Is.PRODUCT, factors:
                return self.product(node, factors)
            case Is.INVERSE, [divisor]:
                if isinstance(divisor, dict) or not (number := self.ring.constant(divisor)):
                    self.formula.fail(node, "only a number other than zero can divide")
                return self.ring.number(1 / number)
            case Is.POWER, [base, exponent]:
                return self.power(node, base, exponent)
            case Is.DOT, [dict() as left, dict() as right]:
                return self.dot(node, left, right)
        if node.kind is Is.DOT:
            self.formula.fail(node, "a dot goes between two vectors")
        self.formula.fail(node, "a numerator is a polynomial in scalar products, and this is no part of one")

    def sum(self, node: Syntax, terms: list[_Value]) -> _Value:
        vectors = [term for term in terms if isinstance(term, dict)]
        if 0 < len(vectors) < len(terms):
            self.formula.fail(node, "a vector and a number cannot be added")
        if vectors:
            return {name: sum((x[name] for x in vectors if name in x), self.ring.zero) for x in vectors for name in x}
        return sum((term for term in terms if not isinstance(term, dict)), self.ring.zero)

    def product(self, node: Syntax, factors: list[_Value]) -> _Value:
        vectors, total = [factor for factor in factors if isinstance(factor, dict)], self.one
        if len(vectors) > 1:
            self.formula.fail(node, "two vectors are multiplied with a dot, as in k.p1")
        for factor in factors:
            total = total if isinstance(factor, dict) else self.times(node, total, factor)
        return {name: self.times(node, x, total) for name, x in vectors[0].items()} if vectors else total

    def power(self, node: Syntax, base: _Value, exponent: _Value) -> _Value:
        whole = None if isinstance(exponent, dict) else self.ring.constant(exponent)
        if whole is None or whole not in range(_MAX_EXPONENT + 1):
            self.formula.fail(node.parts[1], f"an exponent must be one whole number from 0 to {_MAX_EXPONENT}")
        if not isinstance(base, dict):
            return self.product(node, [base] * int(whole))
        if int(whole) % 2:
            self.formula.fail(node, "a vector has only even powers")
        return self.product(node, [self.dot(node, base, base)] * (int(whole) // 2))

    def named(self, node: Syntax, name: str) -> _Value:
        ring, legs = self.ring, len(self.ring.lines)
        scalars = {"d": ring.d, "eps": ring.eps, "I": ring.i} | ring.symbols
        if name in ("k", "kt", *ring.names):
            return {name: self.one}
        if name in ("q0", f"q{legs}") or re.fullmatch(f"p[1-{legs}]", name):
            ends = [(int(name[1]), self.one), (int(name[1]) - 1, -self.one)] if name[0] == "p" else []
            return {f"q{chord}": sign for chord, sign in ends if 0 < chord < legs}
        if name not in scalars:
            own = "".join(f", {name}" for name in ring.names[legs - 1 :] if name != FREE)
            self.formula.fail(node, f"the vectors are k, kt, p1 to p{legs}, q0 to q{legs - 1}{own}")
        return scalars[name]

    def dot(self, node: Syntax, left: _Vector, right: _Vector) -> Polynomial:
        ring, total = self.ring, self.ring.zero
        for a, x in left.items():
            for b, y in right.items():
                if "kt" in (a, b):
                    product = ring.kt2 if {a, b} <= {"k", "kt"} else ring.zero
                elif "k" in (a, b):
                    product = ring.k2 if a == b else ring.along[b if a == "k" else a]
                else:
                    product = ring.product(a, b)
                total += self.times(node, self.times(node, x, y), product)
        return total

    def times(self, node: Syntax, a: Polynomial, b: Polynomial) -> Polynomial:
        """A product, checked against the limits so that nested powers cannot run away."""
        if len(a) * len(b) > _MAX_PRODUCT_TERMS or a.total_degree() + b.total_degree() > 2 * _MAX_EXPONENT:
            self.formula.fail(node, "the product is past the limits on its terms and its degree")
        result = self.ring.times(a, b)
        if any(sum(weight * powers[at] for at, weight in self.momenta) > self.degree for powers in result.monoms()):
            self.formula.fail(node, f"the integrand is past the limit of {MAX_DEGREE} loop momenta")
        if any(x.height_bits() > 4 * MAX_NUMBER_DIGITS for x in result.coeffs()):
            self.formula.fail(node, "a coefficient is past the limit on its digits")
        return result
