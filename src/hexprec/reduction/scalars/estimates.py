"""mpmath's floating point, with a running estimate of each number's error.

The numbers are mpmath's raw pairs of floats, on which its inner functions work at a precision
given with each call. So `mp.prec` plays no part.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, ClassVar

from flint import fmpq, fmpz

from hexprec.balls.value import Value
from hexprec.exact import mpmath_floats as raw
from hexprec.exact.mpmath_floats import fzero, mpc_add, mpc_div, mpc_div_mpf, mpc_mul, mpc_mul_mpf, mpc_neg, mpc_sub
from hexprec.exact.numbers import ZERO, Scalar, dyadic, parts
from hexprec.reduction.scalars.arithmetic import Arithmetic, Undecided

_NONE = -(1 << 60)  # the exponent of zero
_BLOCK = 64
_MARGIN = 8  # each operation keeps only its largest error; these bits cover the sum of the others


class Estimate:
    """A complex float whose parts are below `2^size`, with an error of about `2^error`."""

    __slots__ = ("error", "pair", "size")
    precision: ClassVar[int] = 53

    def __init__(self, pair: Any, inherited: int) -> None:
        (_, real, real_exponent, real_bits), (_, imag, imag_exponent, imag_bits) = self.pair = pair
        size = real_exponent + real_bits if real else _NONE
        if imag and imag_exponent + imag_bits > size:
            size = imag_exponent + imag_bits
        self.size: int = size
        self.error: int = max(inherited, size - Estimate.precision)

    def __add__(self, other: Estimate | int) -> Estimate:
        b = other if isinstance(other, Estimate) else _integer(other)
        return Estimate(mpc_add(self.pair, b.pair, Estimate.precision, "n"), max(self.error, b.error))

    def __sub__(self, other: Estimate | int) -> Estimate:
        b = other if isinstance(other, Estimate) else _integer(other)
        return Estimate(mpc_sub(self.pair, b.pair, Estimate.precision, "n"), max(self.error, b.error))

    def __mul__(self, other: Estimate | int) -> Estimate:
        b = other if isinstance(other, Estimate) else _integer(other)
        error = max(self.error + max(b.size, b.error), b.error + self.size)
        if b.pair[1][1]:
            return Estimate(mpc_mul(self.pair, b.pair, Estimate.precision, "n"), error)
        return Estimate(mpc_mul_mpf(self.pair, b.pair[0], Estimate.precision, "n"), error)

    def __truediv__(self, other: Estimate | int) -> Estimate:
        b = other if isinstance(other, Estimate) else _integer(other)
        error = max(self.error, b.relative_error() + self.size) - b.size + 1
        if b.pair[1][1]:
            return Estimate(mpc_div(self.pair, b.pair, Estimate.precision, "n"), error)
        return Estimate(mpc_div_mpf(self.pair, b.pair[0], Estimate.precision, "n"), error)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: int) -> Estimate:
        return _integer(other) - self

    def __rtruediv__(self, other: int) -> Estimate:
        return _integer(other) / self

    def __neg__(self) -> Estimate:
        return Estimate(mpc_neg(self.pair), self.error)

    def __complex__(self) -> complex:
        return complex(raw.to_float(self.pair[0]), raw.to_float(self.pair[1]))

    def relative_error(self) -> int:
        """The exponent of the relative error, for a number that is surely not zero."""
        if self.error + _MARGIN >= self.size:
            raise Undecided
        return self.error - self.size + 1


@lru_cache(maxsize=64)
def _integer(value: int) -> Estimate:
    result = Estimate((raw.from_int(value), fzero), _NONE)
    result.error = _NONE
    return result


@lru_cache(maxsize=8)
def _bernoulli_series(bits: int) -> list[Any]:
    """`4^k B_2k / (2k+1)!` for k = 1, 2, ... in fixed point, enough for `|u| <= 1.1`."""
    coefficients, factorial, terms = [], fmpz(1), bits // 5 + 3
    fmpq.bernoulli(2 * terms, cache=True)  # all at once take far less time than one by one
    for k in range(1, terms):
        factorial *= 2 * k * (2 * k + 1)
        bernoulli = fmpq.bernoulli(2 * k)
        coefficients.append(_whole(bits)((bernoulli.p << (bits + 2 * k)) // (bernoulli.q * factorial)))
    return coefficients


def _whole(bits: int) -> Any:
    """The type of whole numbers whose products are faster at this length."""
    return fmpz if bits > 1000 else int


def _remainder(x: Any, norm: Any, bits: int) -> tuple[Any, Any]:
    """The last two sums in the division of the series by `(t - v)(t - conj v)`, for `x = Re v` and `norm = |v|^2`.

    A late term is small, and a small power of v multiplies it, so each block of terms drops the bits that both hide.
    """
    fall = (bits - math.log2(int(norm) + 1)) / 2  # |v| < 2^-fall
    gain = math.log2(math.pi**2) + fall
    if gain < 5:  # only an argument that has lost all its digits is so large
        raise Undecided
    coefficients = _bernoulli_series(bits)[: int(bits / gain) + 2]
    near = far = before = 0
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
        self.pi = Estimate((raw.mpf_pi(bits + 16, "n"), fzero), _NONE)
        self.i_pi, self.zeta2 = Estimate(self.pi.pair[::-1], _NONE), self.pi * self.pi / 6
        self.zero, self.one = _integer(0), _integer(1)

    def set_precision(self, precision: int) -> None:
        self.precision = Estimate.precision = precision

    def number(self, exact: Scalar) -> Estimate:
        real, imag = parts(exact)
        return Estimate((raw.to_raw(real, Estimate.precision), raw.to_raw(imag, Estimate.precision)), _NONE)

    def value(self, number: Estimate) -> Value:
        real, imag = (dyadic(int(-man if sign else man), exponent) for sign, man, exponent, _ in number.pair)
        return Value(real, imag, dyadic(1, number.error + _MARGIN) if number.error > _NONE // 2 else ZERO)

    def sqrt(self, number: Estimate) -> Estimate:
        root = raw.mpc_sqrt(number.pair, Estimate.precision, "n")
        return Estimate(root, number.error - max(number.size, number.error) // 2 + 1)

    def _log(self, number: Estimate) -> Estimate:
        error = number.relative_error()
        real, imag = (raw.mpf_pos(part, self.bits, "n") for part in number.pair)
        modulus2 = raw.mpf_add(raw.mpf_mul(real, real), raw.mpf_mul(imag, imag), self.bits, "n")
        modulus = raw.mpf_shift(raw.mpf_ln(modulus2, self.bits, "n"), -1)
        result = Estimate((modulus, raw.mpf_atan2(imag, real, self.bits, "n")), error)
        result.error = max(result.error, max(result.size, 1) - self.bits)
        return result

    def dilog(self, z: Estimate, u: Estimate) -> Estimate:
        """`u - u^2/4 + sum_k B_2k u^(2k+1) / (2k+1)!`, in fixed point with two real products a term."""
        bits = self.bits
        a, b = (_whole(bits)(int(raw.to_fixed(part, bits))) for part in u.pair)
        x, y = (a * a - b * b) >> (bits + 2), (a * b) >> (bits + 1)  # v = u^2 / 4
        norm = (x * x + y * y) >> bits
        near, far = _remainder(x, norm, bits)
        real, imag = (1 << bits) + ((x * near - norm * far) >> bits), (y * near) >> bits
        real, imag = ((a * real - b * imag) >> bits) - x, ((a * imag + b * real) >> bits) - y
        pair = raw.from_man_exp(int(real), -bits), raw.from_man_exp(int(imag), -bits)
        return Estimate(pair, max(u.error + 1, bits.bit_length() - bits))

    def real(self, number: Estimate) -> Estimate:
        return Estimate((number.pair[0], fzero), number.error)

    def imag(self, number: Estimate) -> Estimate:
        return Estimate((number.pair[1], fzero), number.error)

    def leans_left(self, number: Estimate) -> bool:
        return bool(number.pair[0][0])

    def imag_sign(self, number: Estimate) -> int:
        negative, mantissa, exponent, bits = number.pair[1]
        return 0 if not mantissa or exponent + bits <= number.error + _MARGIN else -1 if negative else 1

    def size(self, number: Estimate) -> float:
        return int(max(number.size + 1, number.error + _MARGIN))

    def error(self, number: Estimate) -> float:
        return int(number.error + _MARGIN)
