"""The reduction as an ordinary program runs it: every operation rounded to a fixed number of bits."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

import mpmath
from flint import fmpq

from hexprec.exact.matrices import eliminated
from hexprec.exact.mpmath_floats import to_mpc, to_mpf
from hexprec.exact.numbers import Gaussian, Scalar
from hexprec.kinematics.minors import Block, Lines, Minors
from hexprec.kinematics.point import Point, distance2, lines_of, minors_of
from hexprec.memo import memoized
from hexprec.reduction.combinations import Combination, SparseSpace

Rounding = Callable[[Scalar], Any]
"""Turns an exact number into the nearest one of a floating-point format."""


def to_double(number: Scalar) -> float | complex:
    """The rounding to Python's own floats, which are fast but can overflow."""
    if type(number) is Gaussian:
        return complex(to_double(number.real), to_double(number.imag))
    return int(number.numerator) / int(number.denominator)


@cache
def rounding_to(bits: int) -> Rounding:
    """The rounding to the numbers of a private mpmath context, whose exponents have no limit."""
    context = mpmath.mp.clone()
    context.prec = bits

    def rounded(number: Scalar) -> Any:
        if type(number) is Gaussian:
            return to_mpc(number.real, number.imag, bits, context)
        return to_mpf(fmpq(number), bits, context)

    return rounded


class FloatMinors(Minors):
    """Each minor by pivoted elimination of rounded entries. Which formula applies is still decided exactly."""

    def __init__(self, point: Point, rounded: Rounding, known: dict[tuple[Lines, Lines], Scalar]) -> None:
        """Runs at one point may share the determinants `known`, but no blocks: those take `(i|j)` for `(j|i)`."""
        masses, lines = list(map(rounded, point.m2)), lines_of(point)
        super().__init__([[masses[i] + masses[j] - rounded(distance2(point, i, j)) for j in lines] for i in lines])
        self.matrix = [[rounded(x) if type(x) is fmpq else x for x in row] for row in self.matrix]
        self._exact, self._one, self._known = minors_of(point), rounded(1), known

    def determinant(self, rows: Lines, columns: Lines) -> Scalar:
        if (rows, columns) not in self._known:
            entries = [[self.matrix[row][column] for column in columns] for row in rows]
            self._known[rows, columns] = self._one * eliminated(entries, abs)
        return self._known[rows, columns]

    def vanishes(self, labels: Lines) -> bool:
        return self._exact.vanishes(labels)

    @memoized
    def block(self, labels: Lines) -> Block:
        return _FloatBlock(self, labels)


class _FloatBlock(Block):
    def minor(self, rows: Sequence[int], columns: Sequence[int]) -> Scalar:
        return super().minor(rows, columns) or 0  # flint's exact zero does not mix with floats


class FloatSpace(SparseSpace):
    """Combinations with rounded coefficients. The formulas' rational constants are rounded as they come."""

    def __init__(self, orders: int, rounded: Rounding) -> None:
        super().__init__(orders)
        self._rounded, self._one = rounded, rounded(1)

    def unit(self, lines: Lines) -> Combination:
        return {(lines, 0): self._one}

    def sum(self, pairs: Iterable[tuple[Scalar, Combination]]) -> Combination:
        return super().sum([(self._rounded(c) if type(c) is fmpq else c, vector) for c, vector in pairs if vector])
