"""The values of a point's scalar integrals."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from flint import fmpq

from hexprec.balls.sums import combine
from hexprec.balls.value import Series, Value, flint_precision, shifted
from hexprec.errors import PrecisionError
from hexprec.exact.numbers import ONE
from hexprec.kinematics.minors import Lines
from hexprec.kinematics.point import Point, minors_of, values_of
from hexprec.memo import memoized, once
from hexprec.reduction.combinations import Masters, NamedSpace, SparseSpace
from hexprec.reduction.recurrences import Recurrences
from hexprec.reduction.scalars.arithmetic import Arithmetic, Undecided
from hexprec.reduction.scalars.balls import Balls
from hexprec.reduction.scalars.box import box
from hexprec.reduction.scalars.bubble import bubble, tadpole
from hexprec.reduction.scalars.edge import Alphabet
from hexprec.reduction.scalars.estimates import Estimates
from hexprec.reduction.scalars.triangle import triangle

_SPACE: NamedSpace[Any] = SparseSpace(orders=3)
_MOST_DOUBLINGS = 14
"""Enough for the ratio of the largest and the smallest number that a point may hold."""


@contextmanager
def scalar_integrals(point: Point, bits: int, certify: bool) -> Iterator[Callable[[Lines], Series]]:
    """A function that gives the integral of some lines through `eps^0`, to at least about `bits` bits.

    The point remembers each value, so only a higher precision computes it again.
    """
    known = values_of(point)

    def series(lines: Lines) -> Series:
        if known.get((lines, certify), (0,))[0] < bits:
            known[lines, certify] = bits, integrals.series(lines, 0)
        found: Series = known[lines, certify][1]
        return found

    with flint_precision(bits):
        integrals = _Integrals(point, Balls(bits) if certify else Estimates(bits))
        yield series


class _Integrals:
    def __init__(self, point: Point, arith: Arithmetic) -> None:
        self.point, self.arith, self.minors, self.masters = point, arith, minors_of(point), Masters(point)
        self.alphabet = Alphabet(arith, self.minors, point.scale2)

    @once
    def recurrences(self) -> Recurrences:
        return Recurrences(self.minors, _SPACE)

    @memoized
    def series(self, lines: Lines, order: int) -> Series:
        """One integral through `eps^order`. Only A0 and B0 go beyond order 0."""
        arith, Y, mu2 = self.arith, self.minors.matrix, self.point.scale2
        if not lines:
            return {0: Value.exact(ONE)}
        if (first := self.masters.representative(lines)) != lines:
            return self.series(first, order)
        if self.minors.gram(lines).singular or self.minors.cayley(lines).singular:
            return self._singular(lines, order)
        if len(lines) == 4:
            return box(self.alphabet, lines, lambda part: self.series(part, 0))
        if len(lines) == 3:
            return triangle(self.alphabet, lines)
        i, j, precision = lines[0], lines[-1], arith.bits + 32
        for _ in range(_MOST_DOUBLINGS):
            arith.set_precision(precision)
            try:
                if i == j:
                    return shifted(tadpole(arith, Y[i][i] / 2, mu2), 0, order)
                return bubble(arith, Y[i][i] / (2 * mu2), Y[i][j] / mu2, Y[j][j] / (2 * mu2), order)
            except Undecided:  # a tiny p^2 or width
                precision *= 2
        raise PrecisionError(
            f"The branch cut of a bubble could not be resolved with {precision} bits. "
            "The point may lie extremely close to a threshold. Try the method 'direct'."
        )

    def _singular(self, lines: Lines, order: int) -> Series:
        """With a zero Gram or Cayley determinant, an integral is an exact sum of integrals with fewer lines."""
        recurrences, space, pole = self.recurrences, _SPACE, 0
        if self.minors.gram(lines).singular or len(lines) == 1:
            vector = recurrences.J(0, recurrences.powers(lines))
        elif len(lines) == 3:  # the factor d - 4 of the second relation makes the infrared poles
            vector, pole = space.sum([(fmpq(-1, 2), recurrences.second(lines, -1))]), 1
        else:
            vector = space.divided(recurrences.second(lines, -1), 3 - len(lines))
        terms = space.terms(vector).items()
        return combine([(c, shifted(self.series(part, order + pole), k - pole, order)) for (part, k), c in terms])
