"""Signed minors of the modified Cayley matrix.

Rows and columns carry labels: the number of a line, from 0, or `O` for the border of ones, which
the paper calls 0. A signed minor does not depend on the order in which the labels are arranged.

The minors of a bordered Cayley matrix of numbers, in whole numbers, where no step needs a gcd.

The widths of the lines enter as `Im Y_ij = w_i + w_j`, a matrix of rank two. So each minor of
`Re Y + t Im Y` is a quadratic polynomial in t, and its values at t = 0, 1 and -1 give it at `t = i`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations, product, repeat
from operator import mul

from flint import fmpq, fmpz, fmpz_mat

from hexprec.exact.matrices import Matrix, determinant
from hexprec.exact.numbers import ONE, ZERO, Gaussian, Scalar, common_denominator, is_number, parts, rational_parts
from hexprec.memo import memoized, once

O = -1
"""The label of the border."""
_ZERO, _ONE = fmpz(0), fmpz(1)


_NOTHING = _ZERO, _ZERO
Whole = tuple[fmpz, fmpz]
"""The real and the imaginary part of a Gaussian integer."""


class WholeMatrix:
    """`scale Y`, with its border of ones as the last row and column."""

    def __init__(self, scale: fmpz, real: list[list[fmpz]], widths: list[fmpz]) -> None:
        self.scale, self._wide = scale, {line for line, width in enumerate(widths) if width}
        self._widths, versions = widths, [real]
        for t in (1, -1) if self._wide else ():
            versions.append([[y + t * (v + widths[j]) for j, y in enumerate(real[i])] for i, v in enumerate(widths)])
        self._versions = [[[*row, _ONE] for row in Y] + [[_ONE] * len(Y) + [_ZERO]] for Y in versions]

    @staticmethod
    def of(cayley: Matrix) -> WholeMatrix | None:
        """None unless the entries are exact numbers, and their imaginary parts come from widths."""
        entries = [entry for row in cayley for entry in row]
        real, widths = [y for y in entries if type(y) is fmpq], [ZERO] * len(cayley)
        if len(real) < len(entries):
            if not all(map(is_number, entries)):
                return None
            real, widths = (
                [rational_parts(y)[0] for y in entries],
                [rational_parts(row[i])[1] / 2 for i, row in enumerate(cayley)],
            )
            if [parts(y)[1] for y in entries] != [v + w for v in widths for w in widths]:
                return None
        scale, size = common_denominator([*widths, *real]).p, len(cayley)
        whole = [y.p * (scale // y.q) for y in (*real, *widths)]
        return WholeMatrix(scale, [whole[at : at + size] for at in range(0, size * size, size)], whole[size * size :])

    def _parts(self, rows: Sequence[int], columns: Sequence[int]) -> list[list[fmpz]]:
        """The entries of a submatrix at the three values of t, or only at 0 if it has no width."""
        count = 1 if self._wide.isdisjoint((*rows, *columns)) else 3
        return [[Y[i][j] for i in rows for j in columns] for Y in self._versions[:count]]

    @memoized
    def determinant(self, rows: Sequence[int], columns: Sequence[int]) -> Whole:
        if rows == columns and len(rows) > 1 and rows[0] == O:  # the border takes the masses out
            return -_determinant(self._gram(rows[1:]), len(rows) - 2), _ZERO
        if not self._wide or (O in rows and O in columns) or self._wide.isdisjoint((*rows, *columns)):
            Y = self._versions[0]
            return _determinant([Y[i][j] for i in rows for j in columns], len(rows)), _ZERO
        return _at_i(*[_determinant(part, len(rows)) for part in self._parts(rows, columns)])

    def _gram(self, lines: Sequence[int]) -> list[fmpz]:
        """The matrix `2 q_i.q_j` of the chords from the first of some lines."""
        Y, (first, *rest) = self._versions[0], lines
        steps = [(j, Y[first][j] - Y[first][first]) for j in rest]
        return [Y[i][j] - Y[i][first] - step for i in rest for j, step in steps]

    def _bordered_adjugate(self, lines: Sequence[int]) -> list[fmpz]:
        """From that of the Gram matrix, which has two rows fewer."""
        Y, (first, *rest), size = self._versions[0], lines, len(lines) - 1
        gram, steps = self._gram(lines), [Y[first][j] - Y[first][first] for j in rest]
        entries = [-x for x in _adjugate(gram, size)]
        rows = [entries[at * size : (at + 1) * size] for at in range(size)]
        determinant = sum(map(mul, gram[:size], entries), _ZERO) if size else -_ONE
        border, sums = [-sum(map(mul, row, steps), _ZERO) for row in rows], [-sum(row, _ZERO) for row in rows]
        corner, own = (
            -determinant * Y[first][first] - sum(map(mul, border, steps), _ZERO),
            determinant - sum(border, _ZERO),
        )
        others = (x for at, row in enumerate(rows) for x in (border[at], sums[at], *row))
        return [corner, own, *border, own, -sum(sums, _ZERO), *sums, *others]

    @memoized
    def cofactors(self, labels: Sequence[int]) -> dict[tuple[int, int], Whole]:
        """The first minors `(i|j)` of a principal block. With the border, only the `(0|j)` depend on the masses."""
        pairs, bordered = product(labels, labels), labels[0] == O
        if bordered and labels[1:]:
            versions = [self._bordered_adjugate(labels[1:])]
        else:
            versions = [_adjugate(part, len(labels)) for part in self._parts(labels, labels)]
        if len(versions) > 1:
            return dict(zip(pairs, map(_at_i, *versions), strict=True))
        table = dict(zip(pairs, zip(versions[0], repeat(_ZERO)), strict=True))
        if bordered and (wide := self._wide.intersection(labels)):
            for j in labels[1:]:
                imag = -sum([self._widths[k] * table[k, j][0] for k in wide], _ZERO)
                table[O, j] = table[j, O] = table[O, j][0], imag
            table[O, O] = self.determinant(labels[1:], labels[1:])
        return table


def _at_i(middle: fmpz, above: fmpz, below: fmpz) -> Whole:
    """A quadratic polynomial at i, from its values at 0, 1 and -1."""
    return middle + middle - ((above + below) >> 1), (above - below) >> 1


def _determinant(entries: list[fmpz], size: int) -> fmpz:
    """Small matrices are the most common, and take less time written out than a call of flint does."""
    if size <= 1:
        return entries[0] if size else _ONE
    if size == 2:
        return entries[0] * entries[3] - entries[1] * entries[2]
    if size == 3:
        a, b, c, d, e, f, g, h, i = entries
        return a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
    return fmpz_mat(size, size, entries).det()


def _adjugate(entries: list[fmpz], size: int) -> list[fmpz]:
    """Of a symmetric matrix, by the theorem of Cayley and Hamilton. It never divides, so a singular one will do."""
    if size <= 1:
        return [_ONE] * size
    if size == 2:
        return [entries[3], -entries[1], -entries[1], entries[0]]
    if size == 3:
        a, b, c, _, e, f, _, _, i = entries
        x, y, z = c * f - b * i, b * f - c * e, b * c - a * f
        return [e * i - f * f, x, y, x, a * i - c * c, z, y, z, a * e - b * b]
    matrix = fmpz_mat(size, size, entries)
    identity = total = _identity(size)
    for step, coefficient in enumerate(matrix.charpoly().coeffs()[-2:0:-1]):
        total = (total * matrix if step else matrix) + identity * coefficient
    return (total if size % 2 else -total).entries()


@cache
def _identity(size: int) -> fmpz_mat:
    return fmpz_mat(size, size, [int(i == j) for i in range(size) for j in range(size)])


Lines = tuple[int, ...]


@cache
def without(lines: Lines, *removed: int) -> Lines:
    return tuple([line for line in lines if line not in removed])


class Minors:
    """The minors of one point, exactly. Subclasses give them as floats or as names."""

    def __init__(self, cayley: Matrix) -> None:
        self.matrix = [[*row, ONE] for row in cayley] + [[ONE] * len(cayley) + [ZERO]]
        self.whole = WholeMatrix.of(cayley)
        self._blocks: dict[Lines, Block] = {}

    def determinant(self, rows: Lines, columns: Lines) -> Scalar:
        """The determinant of the given rows and columns, which are sorted."""
        if self.whole is None:
            return determinant([[self.matrix[row][column] for column in columns] for row in rows])
        return self.unscaled(self.whole.determinant(rows, columns), len(rows) - (*rows, *columns).count(O))

    def unscaled(self, minor: Whole, degree: int) -> Scalar:
        """A minor of the whole matrix as one of Y, given its degree in Y."""
        (real, imag), unit = minor, self.scale_to(max(degree, 0))  # the border alone has the determinant 0
        return Gaussian(fmpq(real, unit), fmpq(imag, unit)) if imag else fmpq(real, unit)

    @memoized
    def scale_to(self, degree: int) -> fmpz:
        assert self.whole is not None
        return self.whole.scale**degree

    def vanishes(self, labels: Lines) -> bool:
        """Whether a principal minor is exactly zero."""
        return self.whole.determinant(labels, labels) == _NOTHING if self.whole else bool(self.block(labels).det == 0)

    def smallest(self, blocks: Iterable[Lines]) -> fmpq:
        """The least size among the Cayley determinants of some sets of equally many lines, for a point of numbers."""
        assert self.whole is not None
        least, count = min([(max(map(abs, self.whole.determinant(lines, lines))), len(lines)) for lines in blocks])
        return fmpq(least, self.scale_to(count))

    def block(self, labels: Lines) -> Block:
        if (block := self._blocks.get(labels)) is None:
            block = self._blocks[labels] = self._new_block(labels)
        return block

    def _new_block(self, labels: Lines) -> Block:
        return Block(self, labels)

    def gram(self, lines: Lines) -> Block:
        """The bordered matrix of some lines. Its determinant `()` is minus their Gram determinant."""
        return self.block((O, *lines))

    def cayley(self, lines: Lines) -> Block:
        """The matrix Y of some lines. Its determinant is `(0|0)`, and its cofactors are `(0i|0j)`."""
        return self.block(lines)


class Block(dict[tuple[int, int], Scalar]):
    """A principal submatrix, with its determinant `det` and its signed minors `block[i, j]`."""

    def __init__(self, minors: Minors, labels: Lines) -> None:
        self.minors, self.labels = minors, labels

    @once
    def det(self) -> Scalar:
        return self.minors.determinant(self.labels, self.labels)

    @once
    def singular(self) -> bool:
        return self.minors.vanishes(self.labels)

    def __missing__(self, pair: tuple[int, int]) -> Scalar:
        """The minor `(i|j)`. It is zero if i or j is no label here, like a minor with a repeated index."""
        (i, j), minors, labels = pair, self.minors, self.labels
        if i not in labels or j not in labels:
            value: Scalar = 0
        elif minors.whole is None:
            value = self.minor((i,), (j,))
        else:
            degree = len(labels) - 1 - 2 * labels.count(O) + pair.count(O)
            value = minors.unscaled(minors.whole.cofactors(labels)[pair], degree)
        self[i, j] = self[j, i] = value
        return value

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
        """The minor `(ab|cd)`."""
        return self.minor((a, b), (c, d))

    @once
    def null_vectors(self) -> list[dict[int, Scalar]]:
        """A basis of the null space. Each vector maps labels to its entries other than zero."""
        for rank in range(len(self.labels), -1, -1):  # a symmetric matrix has a regular principal block of its rank
            for kept in combinations(self.labels, rank):
                if not self.minors.vanishes(kept):
                    blocks = {j: self.minors.block(tuple(sorted((*kept, j)))) for j in without(self.labels, *kept)}
                    return [{i: b[i, j] for i in b.labels if b[i, j] != 0} for j, b in blocks.items()]
        raise AssertionError("the empty determinant is 1")
