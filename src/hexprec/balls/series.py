"""What arithmetic on results does to their digits, their proofs and their ultraviolet residues."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from flint import fmpq

from hexprec.balls.digits import missing_bits, starting_bits
from hexprec.balls.value import BALLS, NOTHING, Series, Value
from hexprec.errors import InputError
from hexprec.exact.numbers import ONE, ZERO, dyadic, square_root
from hexprec.exact.series import TruncatedSeries

EXACT = 10**9
"""The order and the digits of a plain number."""


class Operand(NamedTuple):
    """A series through `eps^highest`, whose operands had `digits` digits or more."""

    series: Series
    highest: int
    digits: int
    certified: bool
    uv: Value | None

    @classmethod
    def number(cls, value: Value) -> Operand:
        return cls({0: value}, EXACT, EXACT, True, NOTHING)

    def known_digits(self) -> int:
        """The most digits for which the series keeps the promise. A term that shows none must be twice as far down."""
        digits, largest = self.digits, max((value.size - value.radius for value in self.series.values()), default=ZERO)

        def zero() -> fmpq:
            return largest * fmpq(1, 100) ** digits

        while digits and (missing := missing_bits([{"": self.series}], digits, zero)):
            digits -= 1 if missing == math.inf else int(max(1, min(digits, missing // 4 - 2)))
        return digits

    def termwise(self, function: Callable[[Value], Value]) -> Operand:
        return self._replace(series={k: function(x) for k, x in self.series.items()}, uv=self.uv and function(self.uv))

    def plus(self, other: Operand) -> Operand:
        highest = min(self.highest, other.highest)
        powers = [k for k in self.series | other.series if k <= highest]
        series = {k: Value.plus(self.series.get(k, NOTHING), other.series.get(k, NOTHING)) for k in powers}
        uv = self.uv and other.uv and Value.plus(self.uv, other.uv)
        return Operand(series, highest, min(self.digits, other.digits), self.certified and other.certified, uv)

    def times(self, other: Operand) -> Operand:
        """A pole in one factor uses up an order of the other."""
        for number, rest in (self, other), (other, self):
            if number.highest == EXACT:
                return rest.termwise(lambda value, factor=number.series[0]: Value.times(value, factor))  # type: ignore[misc]
        lowest = self._lowest(), other._lowest()
        highest = min(self.highest + lowest[1], other.highest + lowest[0], max(self.highest, other.highest))
        (a, sure_of_a), (b, sure_of_b) = self._continued(highest, other), other._continued(highest, self)
        series = dict(TruncatedSeries(a, arithmetic=BALLS).times(TruncatedSeries(b), highest).terms)
        proven = self.certified and other.certified and sure_of_a and sure_of_b
        return Operand(series, highest, min(self.digits, other.digits), proven, None)

    def inverse(self) -> Operand:
        """A pole is refused: it would make the finite term of a relative error `(a - b)/b` zero, whatever a is."""
        if self._lowest() < 0:
            raise InputError(
                "A series with a pole cannot divide; its finite term [0] can. For a relative error, write "
                "(a - b)/b[0]: dividing by the pole would give the finite term 0, whatever a is."
            )
        one = TruncatedSeries({0: Value.exact(ONE)}, arithmetic=BALLS)
        divisor = TruncatedSeries({0: NOTHING} | {k: x for k, x in self.series.items() if k >= 0})
        terms = one.over(divisor, 0 if self.highest == EXACT else max(self.highest, 0)).terms
        inverse = self._replace(series=dict(terms), uv=NOTHING if self.highest == EXACT else None)
        if not (poles := {k: Value(ZERO, ZERO, x.size + x.radius) for k, x in self.series.items() if k < 0 and any(x)}):
            return inverse
        # Poles that are only known to be small enter to first order, which is no proof.
        change = inverse.times(inverse).times(self._replace(series=poles))
        return inverse.plus(change)._replace(certified=False)

    def modulus(self) -> Operand:
        bits = starting_bits(self.digits)

        def modulus(x: Value) -> Value:
            norm = x.real**2 + x.imag**2
            root = square_root(norm, bits)
            return Value(root, ZERO, 2 * x.radius + (ZERO if root**2 == norm else root * dyadic(1, 2 - bits)))

        return self.termwise(modulus)

    def _lowest(self) -> int:
        """The power of the highest pole that is surely there, or else 0."""
        return min([min(0, self.highest), *(k for k, value in self.series.items() if value.size > value.radius)])

    def _continued(self, highest: int, other: Operand) -> tuple[Series, bool]:
        """The terms that a product with another series needs through `eps^highest`, and whether all are known.

        A pole of the other that is only known to be small meets orders that were not computed. Each of those is
        guessed to be no larger than the largest known term, which keeps the error in sight but ends a proof.
        """
        needed = highest - min((k for k, value in other.series.items() if any(value)), default=0)
        guess = Value(ZERO, ZERO, max((value.size + value.radius for value in self.series.values()), default=ZERO))
        return self.series | dict.fromkeys(range(self.highest + 1, needed + 1), guess), needed <= self.highest
