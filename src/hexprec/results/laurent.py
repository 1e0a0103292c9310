"""One result shape everywhere: a Laurent series in eps whose coefficients know their digits."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import mpmath
from flint import acb, fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ZERO, exponent10, nearest
from hexprec.exact.text import decimal_text, to_text
from hexprec.results.digits import starting_bits
from hexprec.results.display import Displayed, Sheet
from hexprec.results.value import NOTHING, Series, to_mpf


class Laurent(Mapping[int, Any], Displayed):
    """Maps each power of eps, from -2 upwards, to an `mpmath.mpc` with `digits` correct digits."""

    def __init__(self, series: Series, highest: int, digits: int, certified: bool) -> None:
        self._series = {power: series.get(power, NOTHING) for power in range(highest, -3, -1)}
        self.digits, self.certified = digits, certified

    def __getitem__(self, power: int) -> Any:
        real, imag, radius = self._series[power]
        bits = starting_bits(self.digits)
        return mpmath.mp.make_mpc(tuple(to_mpf(x if abs(x) > radius else ZERO, bits) for x in (real, imag)))

    def __iter__(self) -> Iterator[int]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

    def __complex__(self) -> complex:
        return complex(self[0])

    def ball(self, power: int = 0) -> acb:
        """An Arb ball that provably holds one coefficient."""
        if not self.certified:
            raise InputError("Only a result computed with certify=True has a proven ball.")
        return self._series[power].ball(starting_bits(self.digits) + 64)

    def text(self, power: int = 0) -> tuple[str, str]:
        """The real and imaginary part of one coefficient as decimal text, with known digits only."""
        value = self._series[power]
        if value.size == 0:
            return "0", "0"
        last = exponent10(value.size) + 1 - self.digits
        unit = fmpq(10) ** last
        real, imag = (x / unit for x in value[:2])
        if value.radius == 0 and real.q == imag.q == 1:
            return to_text(value.real), to_text(value.imag)
        return decimal_text(nearest(real), last), decimal_text(nearest(imag), last)

    def _sheet(self) -> Sheet:
        return Sheet(promise(self.digits, self.certified), ["eps", "real", "imaginary"], rows_of(self))


def series_of(laurent: Laurent) -> Series:
    return laurent._series


def promise(digits: int, certified: bool) -> str:
    return f"{digits} digits, {'proven' if certified else 'estimated'}"


def rows_of(laurent: Laurent) -> list[list[str]]:
    """A row for the finite term and for each other power that is not zero."""
    return [[str(k), *laurent.text(k)] for k, value in series_of(laurent).items() if k == 0 or value.size]
