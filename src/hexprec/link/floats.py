"""IEEE 754 numbers in double and quadruple precision, as bytes: exactly in, and correctly rounded out."""

import sys
from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq

from hexprec.balls.value import Value
from hexprec.errors import InputError, PrecisionError
from hexprec.exact.numbers import dyadic


class Format(NamedTuple):
    width: int
    """In bytes."""
    fraction_bits: int
    digits: int
    """With so many, the rounding of a value is rarely left open."""

    @property
    def _bias(self) -> int:
        return (1 << (8 * self.width - self.fraction_bits - 2)) - 1

    @property
    def nan(self) -> bytes:
        return b"\xff" * self.width

    def numbers(self, data: bytes) -> list[fmpq]:
        pieces = (data[at : at + self.width] for at in range(0, len(data), self.width))
        return [self._number(int.from_bytes(piece, sys.byteorder)) for piece in pieces]

    def _number(self, bits: int) -> fmpq:
        sign, rest = divmod(bits, 1 << (8 * self.width - 1))
        exponent, mantissa = divmod(rest, 1 << self.fraction_bits)
        if exponent > 2 * self._bias:
            raise InputError("An argument is NaN or infinite.")
        mantissa += bool(exponent) << self.fraction_bits
        scale = max(exponent, 1) - self._bias - self.fraction_bits if mantissa else 0
        return dyadic(-mantissa if sign else mantissa, scale)

    def _bits(self, number: fmpq) -> int:
        """Those of the nearest number, and of the even one in a tie."""
        top, bottom = abs(int(number.p)), int(number.q)
        exponent = top.bit_length() - bottom.bit_length()
        exponent -= (top << max(-exponent, 0)) < (bottom << max(exponent, 0))
        exponent = max(exponent, 1 - self._bias)
        shift = self.fraction_bits - exponent
        top, bottom = (top << shift, bottom) if shift >= 0 else (top, bottom << -shift)
        mantissa, rest = divmod(top, bottom)
        mantissa += 2 * rest + mantissa % 2 > bottom
        bits = ((exponent + self._bias - 1) << self.fraction_bits) + mantissa  # the leading 1 goes into the exponent
        if bits >> self.fraction_bits > 2 * self._bias:
            raise PrecisionError("A value lies beyond the range of the program's numbers.")
        return bits | (number < 0) << (8 * self.width - 1)

    def rounded(self, values: Iterable[Value], ties: bool = False) -> bytes | None:
        """Both parts of each value, or None if an error leaves a rounding open. A part that shows no digit is 0.

        With `ties`, a ball around the middle between two numbers is taken for that middle.
        """
        found, zero = [], bytes(self.width)
        for real, imag, radius in values:
            for part in real, imag:
                if not part or abs(part) <= radius:
                    found.append(zero)
                    continue
                bits = self._bits(part - radius)
                if radius and bits != (other := self._bits(part + radius)):
                    if not ties or abs(other - bits) > 1:
                        return None
                    bits = other if bits % 2 else bits
                found.append(bits.to_bytes(self.width, sys.byteorder))
        return b"".join(found)


FORMATS = {8: Format(8, 52, 20), 16: Format(16, 112, 38)}
"""By their width."""
