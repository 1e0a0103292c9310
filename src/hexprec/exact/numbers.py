"""The exact numbers: flint's rationals, and pairs of them for complex masses. Their sizes, roundings and roots."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import reduce
from typing import Any, Protocol, TypeAlias, TypeGuard, overload

from flint import fmpq, fmpz

ZERO, ONE = fmpq(0), fmpq(1)
_WHOLE_ONE = fmpz(1)
_SMOOTH_BITS = 8


class Scalar(Protocol):
    """An element of whichever field a formula runs over: a rational, a Gaussian, a rational function or a float.

    The other operand is left open, since each kind of number accepts itself and the simpler kinds.
    """

    def __add__(self, other: Any, /) -> Scalar: ...
    def __radd__(self, other: Any, /) -> Scalar: ...
    def __sub__(self, other: Any, /) -> Scalar: ...
    def __rsub__(self, other: Any, /) -> Scalar: ...
    def __mul__(self, other: Any, /) -> Scalar: ...
    def __rmul__(self, other: Any, /) -> Scalar: ...
    def __truediv__(self, other: Any, /) -> Scalar: ...
    def __rtruediv__(self, other: Any, /) -> Scalar: ...
    def __neg__(self) -> Scalar: ...
    def __pow__(self, exponent: int, /) -> Scalar: ...
    def __hash__(self) -> int: ...


class FieldElement:
    """Subtraction and division, for a kind of exact number that has sums, products, negatives and inverses."""

    __slots__ = ()

    def __sub__(self: Scalar, other: Scalar) -> Scalar:
        return self + -other

    def __rsub__(self: Scalar, other: Scalar) -> Scalar:
        return -self + other

    def __truediv__(self: Scalar, other: Scalar) -> Scalar:
        return self * (ONE / other)


class Gaussian(FieldElement):
    """`real + i imag` with exact parts. Arithmetic returns the bare real part whenever `imag` is zero.

    The parts are rationals, or anything that forms a vector space over them.
    """

    __slots__ = ("imag", "real")

    def __init__(self, real: Scalar, imag: Scalar) -> None:
        self.real, self.imag = real, imag

    def __add__(self, other: Scalar) -> Scalar:
        if type(other) is Gaussian:
            return gaussian(self.real + other.real, self.imag + other.imag)
        return Gaussian(self.real + other, self.imag)

    def __sub__(self, other: Scalar) -> Scalar:
        if type(other) is Gaussian:
            return gaussian(self.real - other.real, self.imag - other.imag)
        return Gaussian(self.real - other, self.imag)

    def __mul__(self, other: Scalar) -> Scalar:
        a, b = self.real, self.imag
        if type(other) is Gaussian:
            return gaussian(a * other.real - b * other.imag, a * other.imag + b * other.real)
        return gaussian(a * other, b * other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Gaussian:
        return Gaussian(-self.real, -self.imag)

    def __rtruediv__(self, other: Scalar) -> Scalar:
        norm = self.real * self.real + self.imag * self.imag
        return Gaussian(self.real / norm, -self.imag / norm) * other

    def __pow__(self, exponent: int) -> Scalar:
        result: Scalar = ONE
        for _ in range(abs(exponent)):
            result = self * result
        return result if exponent >= 0 else 1 / result

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Gaussian) and bool(self.real == other.real and self.imag == other.imag)

    def __hash__(self) -> int:
        return hash((self.real, self.imag))

    def __complex__(self) -> complex:
        return complex(*map(float, rational_parts(self)))

    def __repr__(self) -> str:
        if type(self.real) is type(self.imag) is fmpq:
            return f"{self.real}{'-' if self.imag < 0 else '+'}{abs(self.imag)}j"
        return f"{self.real} + ({self.imag})*I"


ExactNumber: TypeAlias = fmpq | Gaussian
"""A rational or a Gaussian rational."""

I: Scalar = Gaussian(ZERO, ONE)


@overload
def gaussian(real: fmpq, imag: fmpq) -> ExactNumber: ...
@overload
def gaussian(real: Scalar, imag: Scalar) -> Scalar: ...
def gaussian(real: Scalar, imag: Scalar) -> Scalar:
    """`real + i imag`, as a plain real number if it is one."""
    return Gaussian(real, imag) if (imag if type(imag) is fmpq else imag != 0) else real


def parts(number: Scalar) -> tuple[Scalar, Scalar]:
    """The real and the imaginary part."""
    return (number.real, number.imag) if type(number) is Gaussian else (number, ZERO)


def as_rational(number: Scalar) -> fmpq:
    """A number that the caller knows to be rational, such as a minor of a point with real masses."""
    if isinstance(number, fmpq):
        return number
    if isinstance(number, int | fmpz):
        return fmpq(number)
    raise TypeError(f"A rational number is needed here, not {number!r}.")


def rational_parts(number: Scalar) -> tuple[fmpq, fmpq]:
    """The real and the imaginary part of a number that the caller knows to be exact and free of symbols."""
    if type(number) is fmpq:
        return number, ZERO
    if isinstance(number, Gaussian):
        return as_rational(number.real), as_rational(number.imag)
    return as_rational(number), ZERO


def to_double(number: Scalar) -> float | complex:
    """The rounding to Python's own floats, which are fast but can overflow."""
    if type(number) is Gaussian:
        return complex(to_double(number.real), to_double(number.imag))
    rational = as_rational(number)
    return int(rational.p) / int(rational.q)


def is_number(value: object) -> TypeGuard[ExactNumber]:
    """Whether a value is a rational or a Gaussian rational, and so free of symbols."""
    return type(value) is fmpq or (type(value) is Gaussian and type(value.real) is type(value.imag) is fmpq)


def size(number: Scalar) -> fmpq:
    """The larger of |real| and |imag|: an exact stand-in for the modulus, at most sqrt(2) below it."""
    if type(number) is fmpq:
        return abs(number)
    real, imag = rational_parts(number)
    return max(abs(real), abs(imag))


def exponent2(number: fmpq) -> int:
    """An e with `2^(e-2) < |number| < 2^e`, for a number other than zero."""
    return number.p.bit_length() - number.q.bit_length() + 1


def exponent10(number: fmpq) -> int:
    """The e with `10^e <= |number| < 10^(e+1)`, for a number other than zero."""
    exponent = exponent2(number) * 30103 // 100000 + 1
    while fmpq(10) ** exponent > abs(number):
        exponent -= 1
    return exponent


def log10(number: fmpq) -> float:
    """The decimal logarithm of |number|, also beyond the range of floats."""
    if number == 0:
        return -math.inf
    return math.log10(abs(int(number.p))) - math.log10(int(number.q))


def dyadic(mantissa: int | fmpz, exponent: int) -> fmpq:
    """`mantissa 2^exponent`."""
    return fmpq(mantissa << exponent) if exponent >= 0 else fmpq(mantissa, _WHOLE_ONE << -exponent)


def floor_shifted(number: fmpq, shift: int) -> fmpz:
    """`floor(number 2^shift)`."""
    return (number.p << shift if shift >= 0 else number.p >> -shift) // number.q


def common_denominator(numbers: Iterable[Scalar]) -> fmpq:
    """The smallest factor that makes all these numbers whole. Products of whole numbers need no gcd."""
    return fmpq(
        reduce(fmpz.lcm, [part.q for x in numbers for part in ((x,) if type(x) is fmpq else rational_parts(x))], ONE.q)
    )


def nearest(number: fmpq) -> fmpz:
    """The nearest whole number."""
    return (2 * number.p + number.q) // (2 * number.q)


def rounded(number: fmpq, step: fmpq) -> fmpq:
    """The multiple of `step` nearest to a number."""
    return nearest(number / step) * step


def last_bit(number: fmpq, bits: int) -> fmpq:
    """One unit in the last place of a floating-point number with this many bits; 0 for 0.

    >>> last_bit(fmpq(1), 53) == fmpq(1, 2**52) == last_bit(fmpq(-5, 3), 53)
    True
    """
    if number == 0:
        return ZERO
    exponent = exponent2(number)
    return dyadic(1, (exponent - 1 if abs(number) < dyadic(1, exponent - 1) else exponent) - bits)


@overload
def to_bits(number: fmpq, bits: int) -> fmpq: ...
@overload
def to_bits(number: Scalar, bits: int) -> ExactNumber: ...
def to_bits(number: Scalar, bits: int) -> ExactNumber:
    """The nearest number with so many binary digits in each part, and the even one in a tie.

    >>> to_bits(fmpq(1, 10), 53) == fmpq(*(0.1).as_integer_ratio())
    True
    """
    real, imag = (x and round(x / (unit := last_bit(x, bits))) * unit for x in rational_parts(number))
    return gaussian(real, imag)


def square_root(number: fmpq, bits: int) -> fmpq:
    """The square root of a number that is not negative: exact if it is rational, else to `bits` bits."""
    if number.p.is_square() and number.q.is_square():
        return number.sqrt()
    shift = bits - exponent2(number) // 2 + 1
    return dyadic((number * dyadic(1, 2 * shift)).floor().isqrt(), -shift)


def two_squares(number: fmpq) -> tuple[fmpq, fmpq] | None:
    """Rational x and y with `x^2 + y^2 = number`; None if there are none, or if finding them needs hard factoring."""
    if number <= 0:
        return (ZERO, ZERO) if number == 0 else None
    top, bottom = _with_norm(number.p), _with_norm(number.q)
    return None if top is None or bottom is None else rational_parts(top / bottom)


def _with_norm(norm: fmpz) -> Scalar | None:
    """A Gaussian integer of this norm, as the product of one for each prime factor."""
    result: Scalar = ONE
    for factor, power in norm.factor_smooth(_SMOOTH_BITS if norm.bit_length() > 64 else 32):
        if factor.is_square():
            factor, power = factor.isqrt(), 2 * power
        result *= fmpq(factor ** (power // 2))
        if power % 2:
            if factor % 4 == 3 or not factor.is_probable_prime():
                return None
            a, b = factor, (factor - 1).sqrtmod(factor)
            while b * b > factor:  # Cornacchia's algorithm
                a, b = b, a % b
            result *= Gaussian(fmpq(b), fmpq((factor - b * b).isqrt()))
    return result
