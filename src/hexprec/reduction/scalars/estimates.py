"""mpmath's functions on floating-point numbers that carry a running estimate of their error.

The two parts of a number share their exponent, as they share their error, so a sum or a product is a few operations
on Python's integers. mpmath's inner functions take their precision with each call, so `mp.prec` plays no part.
"""

from __future__ import annotations

import math
from functools import lru_cache

from flint import fmpq, fmpz

from hexprec.balls.value import Value
from hexprec.exact import mpmath_floats as raw
from hexprec.exact.mpmath_floats import RawFloat
from hexprec.exact.numbers import ZERO, Scalar, dyadic, exponent2, floor_shifted, rational_parts, size
from hexprec.reduction.scalars.arithmetic import Arithmetic, Undecided

_NONE = -(1 << 60)  # the exponent of zero
_BLOCK = 64
_MARGIN = 8  # each operation keeps only its largest error; these bits cover the sum of the others


class _Working:
    """The precision of all estimates. As an attribute of their class, each change of it would slow them down."""

    __slots__ = ("bits",)

    def __init__(self) -> None:
        self.bits = 53


_working = _Working()


class Estimate:
    """`(real + i imag) 2^exponent`, whose parts are below `2^size`, with an error of about `2^error`."""

    __slots__ = ("error", "exponent", "imag", "real", "size")

    def __init__(self, real: int, imag: int, exponent: int, inherited: int) -> None:
        length, other = real.bit_length(), imag.bit_length()
        if other > length:
            length = other
        self.size = exponent + length if length else _NONE
        if (excess := length - _working.bits) > 0:  # rounding down keeps a negative part negative
            self.real, self.imag, self.exponent = real >> excess, imag >> excess, exponent + excess
        else:
            self.real, self.imag, self.exponent = real, imag, exponent
        self.error = exponent + excess if length and exponent + excess > inherited else inherited

    def __add__(self, other: Estimate | int, sign: int = 1) -> Estimate:
        b = other if isinstance(other, Estimate) else _integer(other)
        real, imag = (b.real, b.imag) if sign > 0 else (-b.real, -b.imag)
        error, gap = self.error if self.error > b.error else b.error, self.exponent - b.exponent
        if b.size < self.size - _working.bits - 1:
            return Estimate(self.real, self.imag, self.exponent, error)
        if self.size < b.size - _working.bits - 1:
            return Estimate(real, imag, b.exponent, error)
        if gap >= 0:
            return Estimate((self.real << gap) + real, (self.imag << gap) + imag, b.exponent, error)
        return Estimate(self.real + (real << -gap), self.imag + (imag << -gap), self.exponent, error)

    def __sub__(self, other: Estimate | int) -> Estimate:
        return self.__add__(other, -1)

    def __mul__(self, other: Estimate | int) -> Estimate:
        b = other if isinstance(other, Estimate) else _integer(other)
        error = max(self.error + b.size, self.error + b.error, b.error + self.size)
        x, y, u, v = self.real, self.imag, b.real, b.imag
        return Estimate(x * u - y * v, x * v + y * u, self.exponent + b.exponent, error)

    def __truediv__(self, other: Estimate | int) -> Estimate:
        b = other if isinstance(other, Estimate) else _integer(other)
        error = max(self.error, b.relative_error() + self.size) - b.size + 1
        x, y, u, v = self.real, self.imag, b.real, b.imag
        shift = max(_working.bits + 2 + (b.size - b.exponent) - (abs(x) | abs(y)).bit_length(), 0)
        if v:
            x, y, u = x * u + y * v, y * u - x * v, u * u + v * v
        return Estimate((x << shift) // u, (y << shift) // u, self.exponent - b.exponent - shift, error)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: int) -> Estimate:
        return _integer(other) - self

    def __rtruediv__(self, other: int) -> Estimate:
        return _integer(other) / self

    def __neg__(self) -> Estimate:
        return Estimate(-self.real, -self.imag, self.exponent, self.error)

    def __complex__(self) -> complex:
        drop = max(self.size - self.exponent - 60, 0)
        return complex(
            math.ldexp(self.real >> drop, self.exponent + drop), math.ldexp(self.imag >> drop, self.exponent + drop)
        )

    def raw(self, bits: int) -> tuple[RawFloat, RawFloat]:
        return raw.cut(self.real, self.exponent, bits), raw.cut(self.imag, self.exponent, bits)

    @staticmethod
    def of_raw(real: RawFloat, imag: RawFloat, point: int, error: int) -> Estimate:
        """From two of mpmath's floats, cut so many bits after the binary point."""
        return Estimate(int(raw.to_fixed(real, point)), int(raw.to_fixed(imag, point)), -point, error)

    def relative_error(self) -> int:
        """The exponent of the relative error, for a number that is surely not zero."""
        if self.error + _MARGIN >= self.size:
            raise Undecided
        return self.error - self.size + 1


@lru_cache(maxsize=64)
def _integer(value: int) -> Estimate:
    result = Estimate(value, 0, 0, _NONE)
    result.error = _NONE
    return result


@lru_cache(maxsize=8)
def _bernoulli_series(bits: int) -> list[int | fmpz]:
    """`4^k B_2k / (2k+1)!` for k = 1, 2, ... in fixed point, enough for `|u| <= 1.1`."""
    coefficients, factorial, terms = [], fmpz(1), bits // 5 + 3
    fmpq.bernoulli(2 * terms, cache=True)  # all at once take far less time than one by one
    for k in range(1, terms):
        factorial *= 2 * k * (2 * k + 1)
        bernoulli = fmpq.bernoulli(2 * k)
        coefficients.append(_whole(bits)((bernoulli.p << (bits + 2 * k)) // (bernoulli.q * factorial)))
    return coefficients


def _whole(bits: int) -> type[int | fmpz]:
    """The type of whole numbers whose products are faster at this length."""
    return fmpz if bits > 1000 else int


def _remainder(x: int | fmpz, norm: int | fmpz, bits: int) -> tuple[int | fmpz, int | fmpz]:
    """The last two sums in the division of the series by `(t - v)(t - conj v)`, for `x = Re v` and `norm = |v|^2`.

    A late term is small, and a small power of v multiplies it, so each block of terms drops the bits that both hide.
    """
    fall = (bits - math.log2(int(norm) + 1)) / 2  # |v| < 2^-fall
    gain = math.log2(math.pi**2) + fall
    if gain < 5:  # only an argument that has lost all its digits is so large
        raise Undecided
    coefficients = _bernoulli_series(bits)[: int(bits / gain) + 2]
    near: int | fmpz = 0
    far: int | fmpz = 0
    before = 0
    for start in range((len(coefficients) - 1) // _BLOCK * _BLOCK, -1, -_BLOCK):
        drop, cut = (max(int((start - 2) * rate) - 32, 0) for rate in (fall, gain))
        near, far, before = near << max(before - drop, 0), far << max(before - drop, 0), drop
        short_trace, short_norm, point = 2 * x >> cut, norm >> cut, bits - cut
        for coefficient in reversed(coefficients[start : start + _BLOCK]):
            near, far = (coefficient >> drop) + ((short_trace * near - short_norm * far) >> point), near
    return near, far


class Estimates(Arithmetic):
    def __init__(self, bits: int) -> None:
        super().__init__(bits)
        self.set_precision(bits + 16)
        pi = int(raw.to_fixed(raw.mpf_pi(bits + 24, "n"), bits + 24))
        self.pi, self.i_pi = Estimate(pi, 0, -bits - 24, _NONE), Estimate(0, pi, -bits - 24, _NONE)
        self.zeta2, self.zero, self.one = self.pi * self.pi / 6, _integer(0), _integer(1)
        self.half = Estimate(1, 0, -1, _NONE)

    def set_precision(self, precision: int) -> None:
        self.precision = _working.bits = precision

    def number(self, exact: Scalar) -> Estimate:
        real, imag = rational_parts(exact)
        shift = self.precision + 2 - exponent2(size(exact) if imag else real)
        return Estimate(int(floor_shifted(real, shift)), int(floor_shifted(imag, shift)) if imag else 0, -shift, _NONE)

    def value(self, number: Estimate) -> Value:
        real, imag = (dyadic(part, number.exponent) if part else ZERO for part in (number.real, number.imag))
        return Value(real, imag, dyadic(1, number.error + _MARGIN) if number.error > _NONE // 2 else ZERO)

    def sqrt(self, number: Estimate) -> Estimate:
        real, imag = raw.mpc_sqrt(number.raw(self.precision), self.precision, "n")
        error = number.error - max(number.size, number.error) // 2 + 1
        return Estimate.of_raw(real, imag, self.precision + 2 - (number.size // 2 if number.size > _NONE else 0), error)

    def _log(self, number: Estimate) -> Estimate:
        error, bits, (real, imag) = number.relative_error(), self.bits, (number.real, number.imag)
        modulus2 = raw.cut(real * real + imag * imag, 2 * number.exponent, bits)
        angle = (
            int(raw.to_fixed(raw.mpf_atan2(*number.raw(bits)[::-1], bits, "n"), bits + 1)) if imag or real < 0 else 0
        )
        result = Estimate(int(raw.to_fixed(raw.mpf_ln(modulus2, bits, "n"), bits)), angle, -bits - 1, error)
        result.error = max(result.error, max(result.size, 1) - bits)
        return result

    def dilog(self, z: Estimate, u: Estimate) -> Estimate:
        """`u - u^2/4 + sum_k B_2k u^(2k+1) / (2k+1)!`, in fixed point with two real products a term."""
        bits, whole = self.bits, _whole(self.bits)
        up, down = max(u.exponent + bits, 0), max(-u.exponent - bits, 0)
        a, b = whole(u.real << up >> down), whole(u.imag << up >> down)
        x, y = (a * a - b * b) >> (bits + 2), (a * b) >> (bits + 1)  # v = u^2 / 4
        norm = (x * x + y * y) >> bits
        near, far = _remainder(x, norm, bits)
        real, imag = (1 << bits) + ((x * near - norm * far) >> bits), (y * near) >> bits
        real, imag = ((a * real - b * imag) >> bits) - x, ((a * imag + b * real) >> bits) - y
        return Estimate(int(real), int(imag), -bits, max(u.error + 1, bits.bit_length() - bits))

    def real(self, number: Estimate) -> Estimate:
        return Estimate(number.real, 0, number.exponent, number.error)

    def imag(self, number: Estimate) -> Estimate:
        return Estimate(number.imag, 0, number.exponent, number.error)

    def leans_left(self, number: Estimate) -> bool:
        return number.real < 0

    def imag_sign(self, number: Estimate) -> int:
        hidden = not number.imag or number.exponent + number.imag.bit_length() <= number.error + _MARGIN
        return 0 if hidden else -1 if number.imag < 0 else 1

    def size(self, number: Estimate) -> float:
        return max(number.size + 1, number.error + _MARGIN)

    def error(self, number: Estimate) -> float:
        return number.error + _MARGIN
