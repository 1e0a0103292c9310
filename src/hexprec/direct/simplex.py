"""The exact data of the equation in z, for every face of the Feynman-parameter simplex."""

from typing import NamedTuple

from flint import acb

from hexprec.exact.matrices import Matrix, null_space
from hexprec.exact.numbers import ONE, ZERO, Scalar, parts, size
from hexprec.memo import memoized

Face = tuple[int, ...]


def ball(exact: Scalar) -> acb:
    return acb(*parts(exact))


def facet(face: Face, line: int) -> Face:
    """The face without one line."""
    return tuple([other for other in face if other != line])


class Equation(NamedTuple):
    """`(c + 2zB) I' = (n - 1 - 2s) B I - sum_i b_i I_(S-i)`, where `Y b = c (1, .., 1)` and `B = sum b`."""

    b: dict[int, Scalar]
    c: Scalar
    B: Scalar


class Simplex:
    """A Cayley matrix other than zero, in units of `scale` such that `|F| <= 1`."""

    def __init__(self, cayley: Matrix) -> None:
        self.scale = max(abs(real) + abs(imag) for row in cayley for real, imag in map(parts, row)) / 2
        self.Y = [[entry / self.scale for entry in row] for row in cayley]
        self.whole = tuple(range(len(cayley)))

    def _rows(self, face: Face) -> list[list[Scalar]]:
        return [[self.Y[i][j] for j in face] for i in face]

    @memoized
    def equation(self, face: Face) -> Equation:
        equations = []
        for *b, c in null_space([[*row, -ONE] for row in self._rows(face)]):
            norm = max(size(c), size(sum(b, ZERO)))
            if norm != 0:
                weights = {line: x / norm for line, x in zip(face, b, strict=True) if x != 0}
                equations.append(Equation(weights, c / norm, sum(b, ZERO) / norm))
        return min(equations, key=lambda equation: len(equation.b))

    @memoized
    def null_vectors(self, face: Face) -> list[dict[int, Scalar]]:
        vectors = null_space(self._rows(face))
        return [{line: x for line, x in zip(face, vector, strict=True) if x != 0} for vector in vectors]

    @memoized
    def inverse(self, face: Face) -> dict[int, dict[int, Scalar]]:
        rows = [[*row, *(-ONE * (i == j) for j in face)] for i, row in zip(face, self._rows(face), strict=True)]
        return {j: dict(zip(face, x, strict=False)) for j, x in zip(face, null_space(rows), strict=True)}

    def closure(self, faces: set[Face]) -> dict[Face, Equation]:
        """The equations of these faces and of all that they refer to, smaller faces first."""
        found, pending = set(), list(faces)
        while pending:
            face = pending.pop()
            if face and face not in found:
                found.add(face)
                pending += [facet(face, line) for line in self.equation(face).b]
        return {face: self.equation(face) for face in sorted(found, key=lambda face: (len(face), face))}
