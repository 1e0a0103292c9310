"""Arb's ball arithmetic: every error is a proven bound."""

import math
from functools import lru_cache

from flint import acb, arb, arb_poly, ctx, fmpq

from hexprec.balls.value import Value, flint_precision
from hexprec.exact.numbers import Scalar, rational_parts
from hexprec.reduction.scalars.arithmetic import Arithmetic, Undecided

_I, _NOUGHT, _ZERO, _ONE = acb(0, 1), arb(0), acb(0), acb(1)
_HALF, _QUARTER = acb(0.5), acb(0.25)
_MOST_SERIES_BITS = 2000
_REACHES = [(arb(1.0625 / 2**k), 5 + 2 * k) for k in (2, 1, 0)]
"""Bounds on |u|, each with the bits b that a term of the series gains: `(reach / 2 pi)^2 < 2^-b`."""


@lru_cache(maxsize=64)
def _bernoulli_series(terms: int, gain: int) -> tuple[arb_poly, acb]:
    """The first terms of `sum_k B_2k v^k / (2k+1)!`, and a ball that holds the rest for `|v| < reach^2`.

    A term is at most `2 zeta(2k) / (2k+1) |v / 4 pi^2|^k < 1.1 2^(-gain k)`, so the rest is below `2^(1 - gain terms)`.
    """
    with flint_precision(gain * terms + 8):
        series = arb_poly([arb.bernoulli(2 * k) / arb.fac_ui(2 * k + 1) for k in range(terms)])
        tail = arb(0, arb(2) ** (1 - gain * terms))
        return series, acb(tail, tail)


def _exponent(bound: arb) -> float:
    if not bound.is_finite():
        raise Undecided
    mantissa, exponent = bound.mid().man_exp()
    return int(exponent) + mantissa.bit_length() if mantissa else -math.inf


@lru_cache(maxsize=32)
def _constants(bits: int) -> tuple[acb, acb, acb]:
    with flint_precision(bits):
        return acb.pi(), acb.pi() * _I, acb.pi() ** 2 / 6


class Balls(Arithmetic):
    def __init__(self, bits: int) -> None:
        super().__init__(bits)
        self.set_precision(bits + 16)
        self.zero, self.one, self.half, (self.pi, self.i_pi, self.zeta2) = _ZERO, _ONE, _HALF, _constants(bits + 16)

    def set_precision(self, precision: int) -> None:
        self.precision = ctx.prec = precision

    def number(self, exact: Scalar) -> acb:
        return acb(exact) if type(exact) is fmpq else acb(*rational_parts(exact))

    def value(self, number: acb) -> Value:
        if not number.is_finite():
            raise Undecided
        return Value.of_ball(number)

    def sqrt(self, number: acb) -> acb:
        return (-number).sqrt() * _I if self.leans_left(number) else number.sqrt()

    def _log(self, number: acb) -> acb:
        ctx.prec = self.bits
        result = number.log()
        ctx.prec = self.precision
        if not result.is_finite():
            raise Undecided
        return result

    def dilog(self, z: acb, u: acb) -> acb:
        """`u - u^2/4 + sum_k B_2k u^(2k+1) / (2k+1)!`, which is faster than Arb's own up to a few thousand bits."""
        ctx.prec = self.bits
        u = +u
        size = u.abs_upper()
        for reach, gain in _REACHES if self.bits < _MOST_SERIES_BITS else ():
            if size < reach:
                v = u * u
                series, tail = _bernoulli_series(self.bits // gain + 1, gain)
                result = (series(v) + tail) * u - v * _QUARTER
                break
        else:
            result = (+z).polylog(2)
        ctx.prec = self.precision
        return result

    def real(self, number: acb) -> acb:
        return acb(number.real)

    def imag(self, number: acb) -> acb:
        return acb(number.imag)

    def leans_left(self, number: acb) -> bool:
        return bool(number.real.mid() < _NOUGHT)

    def imag_sign(self, number: acb) -> int:
        imag = number.imag
        return 1 if imag > _NOUGHT else -1 if imag < _NOUGHT else 0

    def exceeds(self, first: acb, second: acb) -> bool:
        return bool(first.abs_upper() >= second.abs_upper())

    def size(self, number: acb) -> float:
        return _exponent(number.abs_upper())

    def error(self, number: acb) -> float:
        return _exponent(number.rad())
