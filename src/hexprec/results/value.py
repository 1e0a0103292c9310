"""A computed number as an exact midpoint and a radius."""

from __future__ import annotations

from typing import NamedTuple

from flint import acb, arb, fmpq

from hexprec.exact.numbers import ZERO, Scalar, exponent2, parts
from hexprec.results.precision import flint_precision


class Value(NamedTuple):
    """A complex number whose real and imaginary parts each lie within `radius` of the ones given."""

    real: fmpq
    imag: fmpq
    radius: fmpq

    @classmethod
    def exact(cls, number: Scalar) -> Value:
        return cls(*parts(number), ZERO)

    @classmethod
    def of_ball(cls, ball: acb) -> Value:
        real, imag = ball.real, ball.imag
        return cls(real.mid().fmpq(), imag.mid().fmpq(), max(real.rad().fmpq(), imag.rad().fmpq()))

    @property
    def size(self) -> fmpq:
        """The larger part of the midpoint."""
        return max(abs(self.real), abs(self.imag))

    @property
    def is_only_small(self) -> bool:
        """Whether the number is given as 0, without being known to be zero."""
        return bool(self.radius and not (self.real or self.imag))

    def times(self, other: Value) -> Value:
        a, b, r = self
        c, d, s = other
        return Value(a * c - b * d, a * d + b * c, (abs(a) + abs(b)) * s + (abs(c) + abs(d)) * r + 2 * r * s)

    def plus(self, other: Value) -> Value:
        return Value(self.real + other.real, self.imag + other.imag, self.radius + other.radius)

    def is_sharp(self, resolution: fmpq) -> bool:
        """Whether the radius is at most `resolution` times the size. The lengths of the numbers nearly always tell."""
        if not self.radius:
            return True
        part = self.real or self.imag
        if part and exponent2(self.radius) <= exponent2(part) + exponent2(resolution) - 4:
            return True
        return bool(self.radius <= self.size * resolution)

    def distance(self, other: Value) -> fmpq:
        """The larger part of the difference of the midpoints."""
        return max(abs(self.real - other.real), abs(self.imag - other.imag))

    def ball(self, bits: int) -> acb:
        with flint_precision(bits):
            return self.enclosed()

    def enclosed(self) -> acb:
        """A ball at flint's present precision."""
        error = arb(0, arb(self.radius).upper())
        return acb(arb(self.real) + error, arb(self.imag) + error)


NOTHING = Value(ZERO, ZERO, ZERO)

Series = dict[int, Value]
"""The coefficients of a Laurent series in eps, by power. Those not listed are exactly zero."""


def shifted(series: Series, by: int, highest: int) -> Series:
    """The series times `eps^by`, through `eps^highest`."""
    return {power + by: value for power, value in series.items() if power + by <= highest}
