"""Rational functions of symbols, as quotients of flint's multivariate polynomials."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from hexprec.exact.numbers import ZERO, FieldElement, Gaussian, I, Scalar, gaussian, parts
from hexprec.exact.series import TruncatedSeries

_Terms = dict[tuple[int, ...], fmpq]
"""The coefficient of each monomial, by its exponents."""


class RationalFunction(FieldElement):
    """A quotient of polynomials in lowest terms, with a monic denominator. A constant is an `fmpq` instead."""

    __slots__ = ("denominator", "numerator")

    def __init__(self, numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> None:
        self.numerator, self.denominator = numerator, denominator

    def _aligned(
        self, other: RationalFunction | fmpq | fmpz | int
    ) -> tuple[fmpq_mpoly, fmpq_mpoly, fmpq_mpoly, fmpq_mpoly]:
        """The four polynomials of two operands, over one set of symbols."""
        context = self.numerator.context()
        if not isinstance(other, RationalFunction):
            return self.numerator, self.denominator, context.constant(other), context.constant(1)
        polynomials = self.numerator, self.denominator, other.numerator, other.denominator
        if other.numerator.context() is context:
            return polynomials
        context = _context({*context.names(), *other.numerator.context().names()})
        a, b, c, d = (polynomial.project_to_context(context) for polynomial in polynomials)
        return a, b, c, d

    def __add__(self, other: Scalar) -> Scalar:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        a, b, c, d = self._aligned(other)
        if b.is_one() and d.is_one():
            return _quotient(a + c, b)
        shared = b.gcd(d)
        b, d = b / shared, d / shared
        top = a * d + c * b
        cancelled = top.gcd(shared)
        return _quotient(top / cancelled, b * d * (shared / cancelled))

    def __mul__(self, other: Scalar) -> Scalar:
        if not isinstance(other, _OPERANDS):
            return NotImplemented
        if not isinstance(other, RationalFunction):
            return RationalFunction(self.numerator * other, self.denominator) if other else ZERO
        a, b, c, d = self._aligned(other)
        left, right = a.gcd(d), c.gcd(b)
        return _quotient((a / left) * (c / right), (b / right) * (d / left))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> RationalFunction:
        return RationalFunction(-self.numerator, self.denominator)

    def __rtruediv__(self, other: Scalar) -> Scalar:
        return _quotient(self.denominator, self.numerator) * other

    def __pow__(self, exponent: int) -> Scalar:
        power = _quotient(self.numerator ** abs(exponent), self.denominator ** abs(exponent))
        return power if exponent >= 0 else 1 / power

    def __eq__(self, other: object) -> bool:
        if type(other) is not RationalFunction:
            return False
        a, b, c, d = self._aligned(other)
        return bool(a == c and b == d)

    def __hash__(self) -> int:
        return hash((self.symbols, len(self.numerator), self.numerator.leading_coefficient()))

    def __repr__(self) -> str:
        return str(self.numerator) if self.denominator.is_one() else f"({self.numerator})/({self.denominator})"

    def __reduce__(self) -> tuple[object, ...]:
        names = self.numerator.context().names()
        return _restore, (names, self.numerator.to_dict(), self.denominator.to_dict())

    @property
    def symbols(self) -> frozenset[str]:
        """The symbols that the function depends on."""
        unused = set(self.numerator.unused_gens()) & set(self.denominator.unused_gens())
        return frozenset(self.numerator.context().names()) - unused


_OPERANDS = (RationalFunction, fmpq, fmpz, int)


def symbol(name: str) -> RationalFunction:
    """The rational function that is one symbol."""
    context = _context({name})
    return RationalFunction(context.gen(0), context.constant(1))


def symbols_of(value: Scalar) -> frozenset[str]:
    """The symbols in an exact value."""
    return frozenset().union(*(part.symbols for part in parts(value) if type(part) is RationalFunction))


def monomials(polynomial: fmpq_mpoly) -> Iterator[tuple[fmpq, list[tuple[str, int]]]]:
    """Each term of a flint polynomial as its coefficient and its powers of symbols."""
    names = polynomial.context().names()
    for exponents, coefficient in polynomial.terms():
        yield coefficient, [(name, int(power)) for name, power in zip(names, exponents, strict=True) if power]


def substituted(value: Scalar, values: Mapping[str, Scalar]) -> Scalar:
    """An exact value with some of its symbols replaced. Raises ZeroDivisionError at a pole."""
    if type(value) is Gaussian:
        return substituted(value.real, values) + I * substituted(value.imag, values)
    if type(value) is not RationalFunction:
        return value
    return _evaluated(value.numerator, values) / _evaluated(value.denominator, values)


def laurent(value: Scalar, name: str, order: int) -> dict[int, Scalar]:
    """The terms other than zero of an exact value's series in one symbol, through this power."""
    if name not in symbols_of(value):
        return {0: value} if order >= 0 and value != 0 else {}
    if type(value) is Gaussian:
        real, imag = laurent(value.real, name, order), laurent(value.imag, name, order)
        return {k: gaussian(real.get(k, ZERO), imag.get(k, ZERO)) for k in sorted(real | imag)}
    assert isinstance(value, RationalFunction)
    top, bottom = by_power(value.numerator, name), by_power(value.denominator, name)
    return dict(TruncatedSeries(top).over(TruncatedSeries(bottom), order).terms)


def valuation(value: Scalar, name: str) -> int:
    """The lowest power of a symbol in the series of an exact value other than zero."""
    if type(value) is Gaussian:
        return min(valuation(part, name) for part in parts(value) if part != 0)
    if type(value) is not RationalFunction or name not in value.symbols:
        return 0
    at = value.numerator.context().names().index(name)
    top, bottom = (min(int(powers[at]) for powers in x.monoms()) for x in (value.numerator, value.denominator))
    return top - bottom


def by_power(polynomial: fmpq_mpoly, name: str) -> dict[int, Scalar]:
    """The coefficient of each power of one symbol in a flint polynomial."""
    context = polynomial.context()
    at, terms = context.names().index(name), defaultdict[int, _Terms](dict)
    for powers, coefficient in polynomial.terms():
        terms[int(powers[at])][(*powers[:at], 0, *powers[at + 1 :])] = coefficient
    return {power: exact(context.from_dict(each)) for power, each in terms.items()}


def exact(polynomial: fmpq_mpoly) -> Scalar:
    """A flint polynomial as an exact value."""
    return _quotient(polynomial, polynomial.context().constant(1))


def _evaluated(polynomial: fmpq_mpoly, values: Mapping[str, Scalar]) -> Scalar:
    if polynomial.is_one():
        return fmpq(1)
    names = polynomial.context().names()
    rationals: dict[str | int, fmpq]
    rationals = {name: x for name in names if type(x := values.get(name)) is fmpq}
    if len(rationals) == len(names):
        return polynomial(*rationals.values())
    polynomial = polynomial.subs(rationals)
    if not (set(names) - set(polynomial.unused_gens())) & set(values):
        return exact(polynomial)
    total: Scalar = ZERO
    for coefficient, powers in monomials(polynomial):
        term: Scalar = coefficient
        for name, power in powers:
            term *= values.get(name, symbol(name)) ** power
        total += term
    return total


def _context(names: Iterable[str]) -> fmpq_mpoly_ctx:
    return fmpq_mpoly_ctx.get(tuple(sorted(names)), "lex")


def _quotient(numerator: fmpq_mpoly, denominator: fmpq_mpoly) -> Scalar:
    """The quotient of two coprime polynomials."""
    if numerator.is_zero():
        return ZERO
    leading = denominator.leading_coefficient()
    if numerator.is_constant() and denominator.is_constant():
        return numerator.leading_coefficient() / leading
    return RationalFunction(numerator / leading, denominator / leading)


def _restore(names: tuple[str, ...], numerator: _Terms, denominator: _Terms) -> RationalFunction:
    context = _context(names)
    return RationalFunction(context.from_dict(numerator), context.from_dict(denominator))
