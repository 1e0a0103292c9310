"""A computed number as an exact midpoint and a radius, and the guard on flint's precision, which all threads share."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial, reduce
from typing import NamedTuple

from flint import acb, arb, ctx, fmpq

from hexprec.errors import PrecisionError
from hexprec.exact.numbers import ONE, ZERO, Scalar, exponent10, gaussian, nearest, rational_parts
from hexprec.exact.series import CoefficientArithmetic
from hexprec.exact.text import decimal_text, to_text

_LOCK = threading.RLock()


@contextmanager
def flint_precision(bits: int) -> Iterator[None]:
    """Run a block at this precision, with no other evaluation at the same time, and restore the old one."""
    with _LOCK, ctx.workprec(bits):
        yield


class Value(NamedTuple):
    """A complex number whose real and imaginary parts each lie within `radius` of the ones given."""

    real: fmpq
    imag: fmpq
    radius: fmpq

    @classmethod
    def exact(cls, number: Scalar) -> Value:
        return cls(*rational_parts(number), ZERO)

    @classmethod
    def of_ball(cls, ball: acb) -> Value:
        real, imag = ball.real, ball.imag
        return cls(real.mid().fmpq(), imag.mid().fmpq(), max(real.rad(), imag.rad()).fmpq())

    @property
    def size(self) -> fmpq:
        """The larger part of the midpoint."""
        return max(abs(self.real), abs(self.imag)) if self.imag else abs(self.real)

    @property
    def is_only_small(self) -> bool:
        """Whether the number is given as 0, without being known to be zero."""
        return bool(self.radius and not (self.real or self.imag))

    @property
    def centre(self) -> Scalar:
        return gaussian(self.real, self.imag)

    def times(self, other: Value) -> Value:
        a, b, r = self
        c, d, s = other
        return Value(a * c - b * d, a * d + b * c, (abs(a) + abs(b)) * s + (abs(c) + abs(d)) * r + 2 * r * s)

    def plus(self, other: Value) -> Value:
        return Value(self.real + other.real, self.imag + other.imag, self.radius + other.radius)

    def negative(self) -> Value:
        return Value(-self.real, -self.imag, self.radius)

    def over(self, other: Value) -> Value:
        """`|1/z - 1/x| = |z - x| / (|z| |x|)`."""
        (real, imag, radius), size = other, other.size
        if size <= 2 * radius:
            if not radius:
                raise ZeroDivisionError
            raise PrecisionError(
                "The divisor cannot be told from zero. Unless it is exactly zero, compute it with more digits."
            )
        norm = ONE / (real**2 + imag**2)
        return self.times(Value(real * norm, -imag * norm, 2 * radius / (size * (size - radius))))

    def distance(self, other: Value) -> fmpq:
        """The larger part of the difference of the midpoints."""
        return max(abs(self.real - other.real), abs(self.imag - other.imag))

    def text(self, digits: int) -> tuple[str, str]:
        """Both parts, to the place of the last of so many digits in the larger. Exact ones have no trailing zeros."""
        if self.size == 0:
            return "0", "0"
        last = exponent10(self.size) + 1 - digits
        real, imag = (x / fmpq(10) ** last for x in self[:2])
        if self.radius == 0 and real.q == imag.q == 1:
            return to_text(self.real), to_text(self.imag)
        return decimal_text(nearest(real), last), decimal_text(nearest(imag), last)

    def ball(self, bits: int) -> acb:
        with flint_precision(bits):
            return self.enclosed()

    def enclosed(self) -> acb:
        """A ball at flint's present precision."""
        error = arb(0, arb(self.radius).upper())
        return acb(self.real, self.imag) + acb(error, error)


NOTHING = Value(ZERO, ZERO, ZERO)
BALLS = CoefficientArithmetic(partial(reduce, Value.plus), Value.times, Value.over, Value.negative, any)

Series = dict[int, Value]
"""The coefficients of a Laurent series in eps, by power. Those not listed are exactly zero."""


def shifted(series: Series, by: int, highest: int) -> Series:
    """The series times `eps^by`, through `eps^highest`."""
    return {power + by: value for power, value in series.items() if power + by <= highest}
