"""IEEE 754 numbers in double and quadruple precision, as bytes: exactly in, and correctly rounded out."""

import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from hexprec.balls.value import Value
from hexprec.errors import InputError, PrecisionError
from hexprec.exact.numbers import dyadic, exponent2


@dataclass(frozen=True)
class FloatFormat:
    width: int
    """In bytes."""
    fraction_bits: int
    digits: int
    """With so many, the rounding of a value is rarely left open."""

    @cached_property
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
            raise InputError(
                "An argument is NaN or infinite. Check how the program computes the invariants and the masses."
            )
        mantissa += bool(exponent) << self.fraction_bits
        scale = max(exponent, 1) - self._bias - self.fraction_bits if mantissa else 0
        return dyadic(-mantissa if sign else mantissa, scale)

    def _bits(self, number: fmpq, error_bits: float, ties: bool) -> int | None:
        """Those of the nearest number, and of the even one in a tie. None if an error below `2^error_bits` matters."""
        top, bottom = int(number.p), int(number.q)
        is_negative, top = top < 0, abs(top)
        exponent = top.bit_length() - bottom.bit_length()
        exponent -= top < bottom << exponent if exponent >= 0 else top << -exponent < bottom
        exponent = max(exponent, 1 - self._bias)
        shift = self.fraction_bits - exponent
        top, bottom = (top << shift, bottom) if shift >= 0 else (top, bottom << -shift)
        mantissa, rest = divmod(top, bottom)
        past_middle = 2 * rest - bottom
        margin_bits = past_middle.bit_length() - bottom.bit_length() - 2 if past_middle else -math.inf
        if error_bits + shift > margin_bits:
            if not ties or error_bits + shift > -self.fraction_bits:
                return None
            past_middle = 0
        mantissa += past_middle + mantissa % 2 > 0
        bits = ((exponent + self._bias - 1) << self.fraction_bits) + mantissa  # the leading 1 goes into the exponent
        if bits >> self.fraction_bits > 2 * self._bias:
            raise PrecisionError(
                "A value lies beyond the range of the program's numbers. "
                "Take other units for the masses, or build with --quad."
            )
        return bits | is_negative << (8 * self.width - 1)

    def rounded(self, values: Iterable[Value], ties: bool = False) -> bytes | None:
        """Both parts of each value, or None if an error leaves a rounding open. A part that shows no digit is 0.

        With `ties`, a narrow ball at the middle between two numbers is taken for that middle.
        """
        found, zero = [], bytes(self.width)
        for real, imag, radius in values:
            error_bits = exponent2(radius) if radius else -math.inf
            for part in real, imag:
                if part and (bits := self._bits(part, error_bits, ties)) is not None:
                    found.append(bits.to_bytes(self.width, sys.byteorder))
                elif not part or abs(part) <= radius:
                    found.append(zero)
                else:
                    return None
        return b"".join(found)


FORMATS = {8: FloatFormat(8, 52, 20), 16: FloatFormat(16, 112, 38)}
"""By their width."""
