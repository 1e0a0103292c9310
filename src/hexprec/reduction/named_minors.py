"""Signed minors as names, for symbolic points at which expanding them would explode."""

from __future__ import annotations

import random
from functools import cache
from typing import NamedTuple

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.matrices import determinant
from hexprec.exact.numbers import ONE, ZERO, FieldElement, Scalar
from hexprec.exact.rational_function import substituted
from hexprec.kinematics.minors import Lines, Minors, O, without
from hexprec.kinematics.point import Point, minors_of

_MAX_TERMS = 200_000


class MinorName(NamedTuple):
    """The signed minor with these rows and columns removed; 0 is the border, and 1 the first line."""

    rows: tuple[int, ...]
    columns: tuple[int, ...]

    def definition(self, point: Point) -> tuple[int, list[list[Scalar]]]:
        """The sign and the matrix whose determinant give this minor."""
        matrix, labels = minors_of(point).matrix, range(point.legs + 1)
        kept = [[matrix[i - 1][j - 1] for j in labels if j not in self.columns] for i in labels if i not in self.rows]
        return (-1) ** sum(self.rows + self.columns), kept


MinorProduct = tuple[tuple[MinorName, int], ...]


@cache
def _product(left: MinorProduct, right: MinorProduct) -> MinorProduct:
    powers = dict(left)
    for name, power in right:
        powers[name] = powers.get(name, 0) + power
    return tuple(sorted(item for item in powers.items() if item[1]))


class MinorPolynomial(FieldElement):
    """A polynomial in named minors and their inverses. The reductions divide by single minors only."""

    __slots__ = ("terms",)

    def __init__(self, terms: dict[MinorProduct, Scalar]) -> None:
        if len(terms) > _MAX_TERMS:
            raise InputError(f"A symbolic coefficient is past the limit of {_MAX_TERMS} terms; use a lower rank.")
        self.terms = terms

    def __add__(self, other: Scalar) -> Scalar:
        terms = dict(self.terms)
        for monomial, value in _terms(other).items():
            terms[monomial] = terms[monomial] + value if monomial in terms else value
            if not terms[monomial]:
                del terms[monomial]
        return _simplest(terms)

    def __mul__(self, other: Scalar) -> Scalar:
        total: Scalar = ZERO
        for right, factor in _terms(other).items():
            total += _simplest({_product(left, right): value * factor for left, value in self.terms.items()})
        return total

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Scalar:
        return self * -1

    def __pow__(self, exponent: int) -> Scalar:
        ((monomial, value),) = self.terms.items()
        return MinorPolynomial({tuple((name, power * exponent) for name, power in monomial): value**exponent})

    def __rtruediv__(self, other: Scalar) -> Scalar:
        return self**-1 * other

    def __eq__(self, other: object) -> bool:
        return type(other) is MinorPolynomial and self.terms == other.terms


def _terms(value: Scalar) -> dict[MinorProduct, Scalar]:
    return value.terms if type(value) is MinorPolynomial else {(): ONE * value} if value else {}


def _simplest(terms: dict[MinorProduct, Scalar]) -> Scalar:
    return terms.get((), ZERO) if len(terms) <= (() in terms) else MinorPolynomial(terms)


class NamedMinors(Minors):
    """Gives each minor as its name, unless it is zero or a small determinant with a rational value."""

    def __init__(self, point: Point) -> None:
        super().__init__(point.Y)
        generator = random.Random(0)
        probe = {name: fmpq(generator.getrandbits(64)) for name in sorted(point.symbols)}
        self._probe = Minors([[substituted(entry, probe) for entry in row] for row in point.Y])
        self._labels = (O, *range(point.legs))

    def determinant(self, rows: Lines, columns: Lines) -> Scalar:
        # Expanding is needed only to confirm a zero: a polynomial that is not zero at the probe is not zero.
        if len(rows) <= 2 or self._probe.determinant(rows, columns) == 0:
            value = determinant([[self.matrix[row][column] for column in columns] for row in rows])
            if type(value) is fmpq:
                return value
        removed = sorted(tuple(label + 1 for label in without(self._labels, *kept)) for kept in (rows, columns))
        return MinorPolynomial({((MinorName(*removed), 1),): fmpq((-1) ** sum(removed[0] + removed[1]))})
