"""Exact numbers as users get them. They mix with Python's numbers as `Fraction` does.

flint's own rationals do not: `fmpq(0) == 0.0` is False, and `fmpq(1) * 0.5` raises. Those are many times faster,
so everything inside hexprec computes with `plain` numbers.
"""

import numbers
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeVar, overload

from flint import fmpq

from hexprec.exact.numbers import Gaussian, Scalar, is_number, rational_parts

Number = TypeVar("Number")


@overload
def public(number: fmpq) -> "Rational": ...
@overload
def public(number: Scalar) -> Scalar: ...
def public(number: Scalar) -> Scalar:
    """A number for users. Anything else, such as a polynomial, stays as it is."""
    if type(number) is fmpq:
        return Rational(number)
    if type(number) is Fraction:
        return Rational(number.numerator, number.denominator)
    return Complex(*map(Rational, rational_parts(number))) if is_number(number) else number


@overload
def plain(number: fmpq) -> fmpq: ...
@overload
def plain(number: Scalar) -> Scalar: ...
@overload
def plain(number: object) -> object: ...
def plain(number: object) -> object:
    """A user's `Rational` or `Complex` in the fast types. Anything else stays as it is."""
    if type(number) is Rational:
        return fmpq(number)
    return Gaussian(fmpq(number.real), fmpq(number.imag)) if type(number) is Complex else number


def _operands(own: "Rational | Complex", other: Any, operation: object) -> tuple[object, object]:
    """Two numbers in types that go together: exact ones if both are exact, or else Python's."""
    other = plain(other)
    foreign = isinstance(other, numbers.Number) or hasattr(other, "ndim")
    if type(own) is Rational:
        if type(other) is fmpq and operation in (operator.floordiv, operator.mod, divmod):
            other, foreign = Fraction(int(other.p), int(other.q)), True
        return Fraction(own.numerator, own.denominator) if foreign else plain(own), other
    if operation is operator.pow:
        return plain(own) if isinstance(other, int) else complex(own), other
    if isinstance(other, numbers.Rational):
        return plain(own), fmpq(int(other.numerator), int(other.denominator))
    if hasattr(other, "context") and foreign:  # mpmath's numbers keep their precision
        return other.context.mpc(*map(other.context.convert, (own.real, own.imag))), other
    return complex(own) if foreign else plain(own), other


def _methods(operation: Callable[..., Any]) -> tuple[Any, Any]:
    """An operator, and its reflection."""

    def forward(self: "Rational | Complex", other: object) -> object:
        return public(operation(*_operands(self, other, operation)))

    def reflected(self: "Rational | Complex", other: object) -> object:
        return public(operation(*reversed(_operands(self, other, operation))))

    return forward, reflected


class _Mixing:
    __slots__ = ()
    __add__, __radd__ = _methods(operator.add)
    __sub__, __rsub__ = _methods(operator.sub)
    __mul__, __rmul__ = _methods(operator.mul)
    __truediv__, __rtruediv__ = _methods(operator.truediv)
    __pow__, __rpow__ = _methods(operator.pow)

    def __neg__(self) -> Any:
        return public(-plain(self))

    def __pos__(self: Number) -> Number:
        return self


class Rational(_Mixing, fmpq):
    """An `fmpq` that stays exact beside whole numbers and fractions, and gives a float beside a float."""

    __slots__ = ()
    __floordiv__, __rfloordiv__ = _methods(operator.floordiv)
    __mod__, __rmod__ = _methods(operator.mod)
    __divmod__, __rdivmod__ = _methods(divmod)
    __lt__, __gt__ = _methods(operator.lt)
    __le__, __ge__ = _methods(operator.le)
    __eq__, __ne__ = _methods(operator.eq)[0], _methods(operator.ne)[0]
    __hash__ = fmpq.__hash__

    @property
    def numerator(self) -> Any:
        return int(self.p)

    @property
    def denominator(self) -> Any:
        return int(self.q)

    @property
    def real(self) -> "Rational":
        return self

    @property
    def imag(self) -> "Rational":
        return Rational(0)

    def conjugate(self) -> "Rational":
        return self

    def as_integer_ratio(self) -> tuple[int, int]:
        return self.numerator, self.denominator

    def is_integer(self) -> bool:
        return bool(self.q == 1)

    def __abs__(self) -> "Rational":
        return Rational(abs(fmpq(self)))

    def __complex__(self) -> complex:
        return complex(float(self))

    def __round__(self, places: int | None = None) -> Any:
        return public(round(Fraction(self.numerator, self.denominator), places))

    def __format__(self, form: str) -> str:
        return format(float(self), form) if form.endswith((*"eEfFgG%",)) else format(str(self), form)

    def __reduce__(self) -> tuple[object, ...]:
        return Rational, (self.numerator, self.denominator)


class Complex(_Mixing, Gaussian):
    """A pair of `Rational`s."""

    __slots__ = ()
    real: Rational
    imag: Rational

    def conjugate(self) -> "Complex":
        return Complex(self.real, -self.imag)

    def __abs__(self) -> float:
        return abs(complex(self))

    def __eq__(self, other: object) -> bool:
        return bool(self.real == getattr(other, "real", None) and self.imag == getattr(other, "imag", None))

    def __hash__(self) -> int:
        return hash(plain(self))

    def __repr__(self) -> str:
        return repr(plain(self))


numbers.Rational.register(Rational)
numbers.Complex.register(Complex)
