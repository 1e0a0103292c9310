"""A computed number as an exact midpoint and a radius. Sums of values are exact and lose no rigour."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

from flint import acb, arb, fmpq, fmpq_mat
from mpmath import libmp

from hexprec.exact.numbers import ZERO, Gaussian, Scalar, dyadic, exponent2, parts, rounded
from hexprec.results.precision import flint_precision

Key = TypeVar("Key", bound=Hashable)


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

    def distance(self, other: Value) -> fmpq:
        """The larger part of the difference of the midpoints."""
        return max(abs(self.real - other.real), abs(self.imag - other.imag))

    def ball(self, bits: int) -> acb:
        with flint_precision(bits):
            error = arb(0, arb(self.radius).upper())
            return acb(arb(self.real) + error, arb(self.imag) + error)


NOTHING = Value(ZERO, ZERO, ZERO)

Series = dict[int, Value]
"""The coefficients of a Laurent series in eps, by power. Those not listed are exactly zero."""


def to_mpf(number: fmpq, bits: int) -> Any:
    """A rational rounded to mpmath's raw float."""
    return libmp.from_rational(int(number.p), int(number.q), bits, "n") if number else libmp.fzero


def shifted(series: Series, by: int, highest: int) -> Series:
    """The series times `eps^by`, through `eps^highest`."""
    return {power + by: value for power, value in series.items() if power + by <= highest}


def combine(terms: Iterable[tuple[Scalar, Series]]) -> Series:
    """The sum of exact numbers times series."""
    pairs = list(terms)
    weights = {index: factor for index, (factor, _) in enumerate(pairs)}
    return combine_many({"": weights}, {index: series for index, (_, series) in enumerate(pairs)})[""]


def combine_many(sums: Mapping[str, Mapping[Key, Scalar]], values: Mapping[Key, Series]) -> dict[str, Series]:
    """Several sums of exact weights times the same series, as products of matrices."""
    powers = sorted({power for series in values.values() for power in series})
    if not sums or not powers:
        return {name: {} for name in sums}
    table = [series.get(power, NOTHING) for series in values.values() for power in powers]

    def matrix(entries: list[fmpq]) -> fmpq_mat:
        return fmpq_mat(len(sums), len(values), entries)

    def column(entries: list[fmpq]) -> fmpq_mat:
        return fmpq_mat(len(values), len(entries) // len(values), entries)

    weights = [row.get(key, ZERO) for row in sums.values() for key in values]
    plain = column([part for value in table for part in value[:2]])
    if any(type(weight) is Gaussian for weight in weights):
        real, imag = map(list, zip(*map(parts, weights), strict=True))
        rotated = column([part for value in table for part in (-value.imag, value.real)])
        midpoints = matrix(real) * plain + matrix(imag) * rotated
        moduli = [_above(a) + _above(b) for a, b in zip(real, imag, strict=True)]
    else:
        midpoints, moduli = matrix(weights) * plain, list(map(_above, weights))
    radii = matrix(moduli) * column([value.radius for value in table])
    return {
        name: {p: _short(*middle[2 * at : 2 * at + 2], errors[at]) for at, p in enumerate(powers)}
        for name, middle, errors in zip(sums, midpoints.tolist(), radii.tolist(), strict=True)
    }


def _above(weight: fmpq) -> fmpq:
    """A power of two above the modulus of a weight."""
    return dyadic(1, exponent2(weight)) if weight else ZERO


def _short(real: fmpq, imag: fmpq, radius: fmpq) -> Value:
    """The value with its midpoint cut off a little below its error, so that later sums stay cheap."""
    if not radius:
        return Value(real, imag, radius)
    step = dyadic(1, exponent2(radius) - 8)
    return Value(rounded(real, step), rounded(imag, step), rounded(radius, step) + step)
