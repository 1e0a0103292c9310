"""Arb's ball arithmetic: every error is a proven bound."""

import math

from flint import acb, arb, ctx

from hexprec.exact.numbers import Scalar, parts
from hexprec.results.value import Value
from hexprec.scalars.arithmetic import Arithmetic, Number, Undecided

_I = acb(0, 1)


def _exponent(bound: arb) -> float:
    if not bound.is_finite():
        raise Undecided
    mantissa, exponent = bound.mid().man_exp()
    return int(exponent) + mantissa.bit_length() if mantissa else -math.inf


class Balls(Arithmetic):
    def __init__(self, bits: int) -> None:
        super().__init__(bits)
        self.set_precision(bits + 16)
        self.pi = acb.pi()
        self.i_pi, self.zeta2 = self.pi * _I, self.pi**2 / 6

    def set_precision(self, precision: int) -> None:
        self._precision = ctx.prec = precision

    def number(self, exact: Scalar) -> Number:
        return acb(*parts(exact))

    def value(self, number: Number) -> Value:
        if not number.is_finite():
            raise Undecided
        return Value.of_ball(number)

    def sqrt(self, number: Number) -> Number:
        return (-number).sqrt() * _I if self.leans_left(number) else number.sqrt()

    def _log(self, number: Number) -> Number:
        ctx.prec = self.bits
        result = number.log()
        ctx.prec = self._precision
        if not result.is_finite():
            raise Undecided
        return result

    def dilog(self, z: Number, u: Number) -> Number:
        ctx.prec = self.bits
        result = (+z).polylog(2)
        ctx.prec = self._precision
        return result

    def real(self, number: Number) -> Number:
        return acb(number.real)

    def imag(self, number: Number) -> Number:
        return acb(number.imag)

    def leans_left(self, number: Number) -> bool:
        return bool(number.real.mid() < 0)

    def imag_sign(self, number: Number) -> int:
        imag = number.imag
        return 1 if imag > 0 else -1 if imag < 0 else 0

    def size(self, number: Number) -> float:
        return _exponent(number.abs_upper())

    def error(self, number: Number) -> float:
        return _exponent(number.rad())
