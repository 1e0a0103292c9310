"""The exact data of the equation in z, for every face of the Feynman-parameter simplex."""

from typing import NamedTuple

from flint import acb

from hexprec.exact.matrices import Matrix, null_space
from hexprec.exact.numbers import ONE, ZERO, Scalar, rational_parts
from hexprec.memo import memoized

Face = tuple[int, ...]
SparseVector = dict[int, Scalar]
"""The entries that are not zero, by line."""


def ball(exact: Scalar) -> acb:
    return acb(*rational_parts(exact))


def facet(face: Face, line: int) -> Face:
    """The face without one line."""
    return tuple([other for other in face if other != line])


class Equation(NamedTuple):
    """`(c + gz) I' = g ((n - 1)/2 - s) I - sum_i b_i I_(S-i)`, where `Y b = c (1, .., 1)` and `g = 2 sum b`.

    It is scaled so that either `g = 1`, or `g = 0` and `c = 1`.
    """

    b: SparseVector
    c: Scalar
    g: int


class Simplex:
    """A Cayley matrix other than zero, in units of `scale` such that `|F| <= 1`."""

    def __init__(self, cayley: Matrix) -> None:
        self.scale = max(abs(real) + abs(imag) for row in cayley for real, imag in map(rational_parts, row)) / 2
        self.Y = [[entry / self.scale for entry in row] for row in cayley]
        self.whole = tuple(range(len(cayley)))

    def _rows(self, face: Face) -> list[list[Scalar]]:
        return [[self.Y[i][j] for j in face] for i in face]

    @memoized
    def equation(self, face: Face) -> Equation:
        equations = []
        for *b, c in null_space([[*row, -ONE] for row in self._rows(face)]):
            g = 2 * sum(b, ZERO)
            if g != 0 or c != 0:
                unit = ONE / (g if g != 0 else c)
                equations.append(Equation(_sparse(face, [x * unit for x in b]), c * unit, int(g != 0)))
        return min(equations, key=lambda equation: len(equation.b))

    @memoized
    def null_vectors(self, face: Face) -> list[SparseVector]:
        return [_sparse(face, vector) for vector in null_space(self._rows(face))]

    @memoized
    def inverse(self, face: Face) -> dict[int, SparseVector]:
        units = ([-ONE if i == j else ZERO for j in face] for i in face)
        rows = [row + unit for row, unit in zip(self._rows(face), units, strict=True)]
        return {j: _sparse(face, x[: len(face)]) for j, x in zip(face, null_space(rows), strict=True)}


def _sparse(face: Face, vector: list[Scalar]) -> SparseVector:
    return {line: x for line, x in zip(face, vector, strict=True) if x != 0}
