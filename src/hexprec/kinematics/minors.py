"""Signed minors of the modified Cayley matrix.

Rows and columns carry labels: the number of a line, from 0, or `O` for the border of ones, which
the paper calls 0. A signed minor does not depend on the order in which the labels are arranged.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import combinations

from flint import fmpq_mat

from hexprec.exact.matrices import Matrix, determinant, is_rational
from hexprec.exact.numbers import ONE, ZERO, Scalar
from hexprec.memo import memoized

O = -1
Lines = tuple[int, ...]


@cache
def without(lines: Lines, *removed: int) -> Lines:
    return tuple([line for line in lines if line not in removed])


class Minors:
    """The minors of one point, exactly. Subclasses give them as floats or as names."""

    def __init__(self, cayley: Matrix) -> None:
        self.matrix = [[*row, ONE] for row in cayley] + [[ONE] * len(cayley) + [ZERO]]
        self.rational = is_rational(cayley)
        self._blocks: dict[Lines, Block] = {}

    def determinant(self, rows: Lines, columns: Lines) -> Scalar:
        """The determinant of the given rows and columns, which are sorted."""
        entries = [[self.matrix[row][column] for column in columns] for row in rows]
        return fmpq_mat(entries).det() if self.rational and rows else determinant(entries)

    def vanishes(self, labels: Lines) -> bool:
        """Whether a principal minor is exactly zero."""
        return bool(self.block(labels).det == 0)

    def same_zeros(self, other: Minors) -> bool:
        """Whether each mass, and each principal minor used so far, is zero just where another point's is."""
        masses = [(line,) for line in range(len(self.matrix) - 1)]
        return all(self.vanishes(labels) == other.vanishes(labels) for labels in [*masses, *self._blocks])

    def block(self, labels: Lines) -> Block:
        if labels not in self._blocks:
            self._blocks[labels] = Block(self, labels)
        return self._blocks[labels]

    def gram(self, lines: Lines) -> Block:
        """The bordered matrix of some lines. Its determinant `()` is minus their Gram determinant."""
        return self.block((O, *lines))

    def cayley(self, lines: Lines) -> Block:
        """The matrix Y of some lines. Its determinant is `(0|0)`, and its cofactors are `(0i|0j)`."""
        return self.block(lines)


class Block:
    """A principal submatrix, with its determinant `det` and its signed minors `block[i, j]`."""

    def __init__(self, minors: Minors, labels: Lines) -> None:
        self.minors, self.labels = minors, labels
        self.det = minors.determinant(labels, labels)
        self._cofactors: dict[tuple[int, int], Scalar] = {}

    @cached_property
    def singular(self) -> bool:
        return self.minors.vanishes(self.labels)

    def __getitem__(self, pair: tuple[int, int]) -> Scalar:
        """The minor `(i|j)`. It is zero if i or j is no label here, like a minor with a repeated index."""
        try:
            return self._cofactors[pair]
        except KeyError:
            i, j = pair
        if not self._cofactors and self.minors.rational and not self.singular:
            self._invert()
        if pair not in self._cofactors:
            inside = i in self.labels and j in self.labels
            self._cofactors[i, j] = self._cofactors[j, i] = self.minor((i,), (j,)) if inside else 0
        return self._cofactors[pair]

    def _invert(self) -> None:
        """All first minors at once, from one inverse."""
        matrix, labels = self.minors.matrix, self.labels
        adjugate = fmpq_mat([[matrix[i][j] for j in labels] for i in labels]).inv() * self.det
        self._cofactors.update(zip([(i, j) for i in labels for j in labels], adjugate.entries(), strict=True))

    def minor(self, rows: Sequence[int], columns: Sequence[int]) -> Scalar:
        """The signed minor with these rows and columns removed."""
        if len(set(rows)) < len(rows) or len(set(columns)) < len(columns):
            return ZERO
        value = self.minors.determinant(without(self.labels, *rows), without(self.labels, *columns))
        swaps = sum(self.labels.index(label) for label in (*rows, *columns))
        swaps += sum(a > b for removed in (rows, columns) for a, b in combinations(removed, 2))
        return -value if swaps % 2 else value

    @memoized
    def second(self, a: int, b: int, c: int, d: int) -> Scalar:
        """The minor `(ab|cd)`, by Jacobi's identity where that is exact and the matrix has an inverse."""
        if self.minors.rational and not self.singular:
            return (self[a, c] * self[b, d] - self[a, d] * self[b, c]) / self.det
        return self.minor((a, b), (c, d))

    @cached_property
    def null_vectors(self) -> list[dict[int, Scalar]]:
        """A basis of the null space. Each vector maps labels to its entries other than zero."""
        for rank in range(len(self.labels), -1, -1):  # a symmetric matrix has a regular principal block of its rank
            for kept in combinations(self.labels, rank):
                if not self.minors.vanishes(kept):
                    blocks = {j: self.minors.block(tuple(sorted((*kept, j)))) for j in without(self.labels, *kept)}
                    return [{i: b[i, j] for i in b.labels if b[i, j] != 0} for j, b in blocks.items()]
        raise AssertionError("the empty determinant is 1")
