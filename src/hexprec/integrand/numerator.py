"""Reads a numerator such as `4*k.e1*k.e2 - (d - 2)*k.k*e1.e2`. The text is parsed, and never run as code.

From the loosest to the tightest, the operators are `+ -`, `* /`, a sign, `^`, and the dot.
"""

import re
from typing import Any, NoReturn, cast

from hexprec.errors import InputError
from hexprec.exact.text import MINUS_SIGNS, to_number
from hexprec.integrand.definition import MAX_DEGREE
from hexprec.integrand.ring import FREE, Polynomial, Ring
from hexprec.limits import MAX_NUMBER_DIGITS, shown

MAX_LENGTH = 100_000
_MAX_NESTING = 50
_MAX_EXPONENT = 32
_MAX_PRODUCT_TERMS = 2_000_000
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?[ij]?|[A-Za-z]\w*|\*\*|\S", re.ASCII)

_Vector = dict[str, Polynomial]
"""A sum of named vectors, `k` and `kt` among them."""
_Value = Any


def read_numerator(ring: Ring, text: str, degree: int) -> Polynomial:
    """The polynomial that the text spells, if it holds at most `degree` loop momenta."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"numerator is past the limit of {MAX_LENGTH} characters.")
    return _Parser(ring, text.translate(MINUS_SIGNS), degree).whole()


def _is_vector(value: _Value) -> bool:
    return isinstance(value, dict)


class _Parser:
    def __init__(self, ring: Ring, text: str, degree: int) -> None:
        self.ring, self.text, self.degree = ring, text, degree
        self.tokens, self.at, self.nesting = list(_TOKEN.finditer(text)), 0, 0
        self.one: Polynomial = ring.zero + 1
        self.momenta = [(ring.index(x), 1) for x in ring.along.values()]
        self.momenta += [(ring.index(ring.k2), 2), (ring.index(ring.kt2), 2)]

    def whole(self) -> Polynomial:
        value = self.sum()
        if self.peek():
            self.at += 1
            self.fail("an operator such as * is missing before this")
        if _is_vector(value):
            raise InputError("numerator is a vector; contract it with another, as in k.p1.")
        return cast(Polynomial, value)

    def fail(self, why: str) -> NoReturn:
        if not 0 < self.at <= len(self.tokens):
            raise InputError(f"numerator ends too early: {why}.")
        token = self.tokens[self.at - 1]
        raise InputError(f"numerator, at {shown(token[0])} in column {token.start() + 1}: {why}.")

    def peek(self) -> str:
        return self.tokens[self.at][0] if self.at < len(self.tokens) else ""

    def take(self, *choices: str) -> str:
        """The next token, if it is one of the choices."""
        if (token := self.peek()) not in choices:
            return ""
        self.at += 1
        return token

    def sum(self) -> _Value:
        value = self.product()
        while self.peek() in ("+", "-"):
            term = self.product()  # which reads the sign
            if _is_vector(value) != _is_vector(term):
                self.fail("a vector and a number cannot be added")
            value = {v: value.get(v, 0) + term.get(v, 0) for v in value | term} if _is_vector(term) else value + term
        return value

    def product(self) -> _Value:
        value = self.signed()
        while operator := self.take("*", "/"):
            factor = self.signed()
            if operator == "/":
                divisor = None if _is_vector(factor) else self.ring.constant(factor)
                if divisor is None or divisor == 0:
                    self.fail("only a number other than zero can divide")
                factor = self.ring.number(1 / divisor)
            value = self.times(value, factor)
        return value

    def signed(self) -> _Value:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        value = self.power()
        return self.times(value, -self.one) if negative else value

    def power(self) -> _Value:
        value = self.dotted()
        if not self.take("^", "**"):
            return value
        exponent = self.atom()
        whole: Any = None if _is_vector(exponent) else self.ring.constant(exponent)
        if whole not in range(_MAX_EXPONENT + 1) or self.peek() in ("^", "**"):
            self.fail(f"an exponent must be one whole number from 0 to {_MAX_EXPONENT}")
        count, result = int(whole), self.one
        if _is_vector(value):
            if count % 2:
                self.fail("a vector has only even powers")
            value, count = self.dot(value, value), count // 2
        for _ in range(count):
            result = self.times(result, value)
        return result

    def dotted(self) -> _Value:
        value = self.atom()
        if self.take("."):
            other = self.atom()
            if not (_is_vector(value) and _is_vector(other)) or self.peek() == ".":
                self.fail("a dot goes between two vectors")
            return self.dot(value, other)
        return value

    def atom(self) -> _Value:
        token = self.peek()
        self.at += 1
        if token == "(":
            self.nesting += 1
            if self.nesting > _MAX_NESTING:
                self.fail(f"brackets are past the limit of {_MAX_NESTING} levels")
            value = self.sum()
            self.nesting -= 1
            if not self.take(")"):
                self.at += 1
                self.fail("a closing bracket or an operator is missing")
            return value
        if re.match(r"\.?[0-9]", token):
            return self.ring.number(to_number(token, "A number in the numerator"))
        if not re.match("[A-Za-z]", token):
            self.fail("a number, a name or a bracket is missing")
        return self.named(token)

    def named(self, name: str) -> _Value:
        ring, legs = self.ring, len(self.ring.lines)
        scalars = {"d": ring.d, "eps": ring.eps, "I": ring.i}
        if name in scalars:
            return scalars[name]
        if name in ("k", "kt", *ring.names):
            return {name: self.one}
        if name in ("q0", f"q{legs}"):
            return {}
        if not re.fullmatch(f"p[1-{legs}]", name):
            own = "".join(f", {name}" for name in ring.names[legs - 1 :] if name != FREE)
            self.fail(f"this name is none of d, eps, I, k, kt, p1 to p{legs}, q0 to q{legs - 1}{own}")
        head, tail = (self.named(f"q{int(name[1]) - back}") for back in (0, 1))
        return head | {chord: -x for chord, x in tail.items()}

    def dot(self, left: _Vector, right: _Vector) -> Polynomial:
        ring, total = self.ring, self.ring.zero
        for a, x in left.items():
            for b, y in right.items():
                if "kt" in (a, b):
                    product = ring.kt2 if {a, b} <= {"k", "kt"} else ring.zero
                elif "k" in (a, b):
                    product = ring.k2 if a == b else ring.along[b if a == "k" else a]
                else:
                    product = ring.product(a, b)
                total += self.times(self.times(x, y), product)
        return total

    def times(self, a: _Value, b: _Value) -> _Value:
        """A product, checked against the limits so that nested powers cannot run away."""
        if _is_vector(a) and _is_vector(b):
            self.fail("two vectors are multiplied with a dot, as in k.p1")
        if _is_vector(a) or _is_vector(b):
            vector, factor = (a, b) if _is_vector(a) else (b, a)
            return {name: self.times(x, factor) for name, x in vector.items()}
        if len(a) * len(b) > _MAX_PRODUCT_TERMS or a.total_degree() + b.total_degree() > 2 * _MAX_EXPONENT:
            self.fail("the product is past the limits on its terms and its degree")
        result = self.ring.times(a, b)
        if any(sum(weight * powers[at] for at, weight in self.momenta) > self.degree for powers in result.monoms()):
            self.fail(f"the integrand is past the limit of {MAX_DEGREE} loop momenta")
        if any(x.height_bits() > 4 * MAX_NUMBER_DIGITS for x in result.coeffs()):
            self.fail("a coefficient is past the limit on its digits")
        return result
