"""Linear combinations of scalar integrals, with coefficients that depend on eps, and their normal form.

A scalar integral is known by the lines that it keeps; no lines stand for the constant 1. A space
says how its vectors are stored, and so at what cost and how exactly in eps they are added up.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import combinations, permutations
from typing import Generic, TypeAlias, TypeVar

from flint import fmpq, fmpq_poly

from hexprec.exact.numbers import ONE, ZERO, Gaussian, Scalar, gaussian, parts
from hexprec.exact.rational_function import symbol
from hexprec.kinematics.minors import Lines, Minors
from hexprec.kinematics.point import Point, minors_of
from hexprec.memo import memoized, once

Combination: TypeAlias = object
"""A vector of some `CombinationSpace`, which a formula can only hand back to it. None is zero."""
V = TypeVar("V")

Key = TypeVar("Key")

Terms = dict[tuple[Lines, int], Scalar]
"""The coefficient of each scalar integral times each power of eps."""


_Packed: TypeAlias = Scalar | None
"""An `fmpq_poly`, a `Gaussian` of two of them, or None for zero."""


class CombinationSpace(ABC, Generic[V]):
    """Combinations whose coefficients are power series in eps, cut after `orders` terms."""

    def __init__(self, orders: int) -> None:
        self.orders = orders

    @abstractmethod
    def unit(self, lines: Lines) -> V:
        """One scalar integral."""

    @abstractmethod
    def sum(self, pairs: Iterable[tuple[Scalar, V]]) -> V:
        """The sum of coefficients times combinations."""

    @abstractmethod
    def times_eps(self, vector: V) -> V: ...

    def times(self, vector: V, offset: int) -> V:
        """The vector times `offset - 2 eps`, the form of every factor that depends on d."""
        return self.sum([(offset, vector), (-2, self.times_eps(vector))])

    def divided(self, vector: V, offset: int) -> V:
        """The vector divided by `offset - 2 eps`."""
        series = []
        for order in range(self.orders):
            series.append((fmpq(2**order, offset ** (order + 1)), vector))
            vector = self.times_eps(vector)
        return self.sum(series)


class NamedSpace(CombinationSpace[V]):
    """A space whose vectors can be taken apart into their scalar integrals."""

    @abstractmethod
    def terms(self, vector: V) -> Terms: ...


class SparseSpace(NamedSpace[Terms | None]):
    """Vectors as dictionaries, for coefficients in any field."""

    def unit(self, lines: Lines) -> Terms:
        return {(lines, 0): ONE}

    def sum(self, pairs: Iterable[tuple[Scalar, Terms | None]]) -> Terms:
        return sum_terms((factor, vector) for factor, vector in pairs if vector is not None)

    def times_eps(self, vector: Terms | None) -> Terms:
        return {(lines, k + 1): c for (lines, k), c in self.terms(vector).items() if k + 1 < self.orders}

    def terms(self, vector: Terms | None) -> Terms:
        return vector or {}


class ExactSpace(SparseSpace):
    """Vectors whose coefficients are rational functions of the symbol `eps`, and so exact in d."""

    def __init__(self) -> None:
        super().__init__(orders=1)
        self.eps = symbol("eps")

    def times_eps(self, vector: Terms | None) -> Terms:
        return self.sum([(self.eps, vector)])

    def divided(self, vector: Terms | None, offset: int) -> Terms:
        return self.sum([(1 / (offset - 2 * self.eps), vector)])


class PackedSpace(NamedSpace[_Packed]):
    """Vectors of numbers, packed into flint polynomials so that each vector operation is one call."""

    def __init__(self, orders: int, legs: int) -> None:
        super().__init__(orders)
        self._integrals = [lines for count in range(6) for lines in combinations(range(legs), count)]
        self._positions = {lines: position for position, lines in enumerate(self._integrals)}
        self._keys = [(lines, k) for k in range(orders) for lines in self._integrals]

    def unit(self, lines: Lines) -> _Packed:
        return fmpq_poly([1]).left_shift(self._positions[lines])

    def sum(self, pairs: Iterable[tuple[Scalar, _Packed]]) -> _Packed:
        total = None
        for factor, vector in pairs:
            if vector is not None and factor:
                total = vector * factor if total is None else total + vector * factor
        return total

    def times_eps(self, vector: _Packed) -> _Packed:
        if isinstance(vector, Gaussian):
            return gaussian(self._shifted(vector.real), self._shifted(vector.imag))
        return None if vector is None else self._shifted(vector)

    def _shifted(self, part: Scalar) -> fmpq_poly:
        assert isinstance(part, fmpq_poly)
        return part.left_shift(len(self._integrals)).truncate(len(self._keys))

    def terms(self, vector: _Packed) -> Terms:
        if isinstance(vector, Gaussian):
            real, imag = map(self.terms, parts(vector))
            return {key: gaussian(real.get(key, ZERO), imag.get(key, ZERO)) for key in real | imag}
        if vector is None:
            return {}
        assert isinstance(vector, fmpq_poly)
        return {key: c for key, c in zip(self._keys, vector.coeffs(), strict=False) if c}


def sum_terms(pairs: Iterable[tuple[Scalar, dict[Key, Scalar]]]) -> dict[Key, Scalar]:
    """The sum of coefficients times tables of terms, without the terms that cancel."""
    total: dict[Key, Scalar] = {}
    for factor, terms in pairs:
        for key, value in terms.items() if factor != 0 else ():
            total[key] = total[key] + value * factor if key in total else value * factor
    return {key: value for key, value in total.items() if value != 0}


class Masters:
    """What is known of scalar integrals without evaluating them: which are equal, and what eps times a pole is."""

    def __init__(self, point: Point, minors: Minors | None = None) -> None:
        self.point, self.minors = point, minors or minors_of(point)

    @once
    def _codes(self) -> list[list[int]]:
        """Y with small numbers for its entries, which are equal where those are."""
        entries = [entry for row in self.point.Y for entry in row]
        return [[entries.index(entry) for entry in row] for row in self.point.Y]

    @once
    def _distinct(self) -> bool:
        return len(set().union(*self._codes)) == self.point.legs * (self.point.legs + 1) // 2

    def normal_form(self, terms: Terms) -> Terms:
        result: Terms = {}
        for key, value in terms.items():
            image = self._image(*key)
            if image is not None:
                target, factor = image
                term = value if factor is ONE else value * factor
                result[target] = result[target] + term if target in result else term
        return {key: value for key, value in result.items() if value != 0}

    @memoized
    def _image(self, lines: Lines, order: int) -> tuple[tuple[Lines, int], Scalar] | None:
        """`eps^order` times an integral as a multiple of a term in normal form, or None if it is `O(eps)`."""
        if not lines:
            return None if order else (((), 0), ONE)
        if all(self.point.Y[i][j] == 0 for i in lines for j in lines):
            return None
        if order == 1 and len(lines) <= 2:  # the residues of A0 and B0
            return ((), 0), self.minors.determinant(lines, lines) / 2 if len(lines) == 1 else ONE
        if order > 0 and (order > 2 or len(lines) <= 2 or not self._may_diverge(lines)):
            return None
        return (self.representative(lines), order), ONE

    def _may_diverge(self, lines: Lines) -> bool:
        """A triangle or a box has poles only if its own Cayley determinant or that of a triangle in it vanishes."""
        return any(self.minors.cayley(part).singular for part in (lines, *combinations(lines, 3)))

    def representative(self, lines: Lines) -> Lines:
        """The first set of lines whose integral equals this one after a relabelling."""
        if len(lines) == self.point.legs or self._distinct:
            return lines
        wanted, entries = self._matrix(lines), self._entries(lines)
        for other in combinations(range(self.point.legs), len(lines)):
            if other == lines or (self._entries(other) == entries and wanted in map(self._matrix, permutations(other))):
                return other
        raise AssertionError("the lines are among the combinations")

    @memoized
    def _entries(self, lines: Lines) -> list[int]:
        return sorted(self._matrix(lines))

    def _matrix(self, lines: Lines) -> list[int]:
        return [self._codes[i][j] for i in lines for j in lines]
