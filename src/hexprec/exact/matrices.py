"""Determinants and null spaces over any field, through flint where the entries are rational."""

from collections.abc import Callable, Sequence
from typing import TypeGuard

from flint import fmpq, fmpq_mat

from hexprec.exact.numbers import ONE, ZERO, Scalar, is_number

Matrix = Sequence[Sequence[Scalar]]


def is_rational(matrix: Matrix) -> TypeGuard[Sequence[Sequence[fmpq]]]:
    return all(type(entry) is fmpq for row in matrix for entry in row)


def determinant(matrix: Matrix) -> Scalar:
    """The determinant of a matrix of exact entries."""
    if not matrix:
        return ONE
    if is_rational(matrix):
        return fmpq_mat([list(row) for row in matrix]).det()
    if all(is_number(entry) for row in matrix for entry in row):
        return eliminated(matrix, lambda entry: entry != 0)
    return _expanded(matrix)


def eliminated(matrix: Matrix, merit: Callable[[Scalar], float]) -> Scalar:
    """The determinant by Gaussian elimination, pivoting on the entry of most merit in each column."""
    rows = [list(row) for row in matrix]
    result: Scalar = 1
    while rows:
        best = max(range(len(rows)), key=lambda i: merit(rows[i][0]))
        pivot, *tail = rows.pop(best)
        result *= -pivot if best % 2 else pivot
        if pivot == 0:
            break
        factors = [row[0] / pivot for row in rows]
        rows = [[a - f * b for a, b in zip(row[1:], tail, strict=True)] for f, row in zip(factors, rows, strict=True)]
    return result


def _expanded(matrix: Matrix) -> Scalar:
    """Laplace's expansion with shared subdeterminants. It never divides, which suits polynomials."""
    minors: dict[tuple[int, ...], Scalar] = {(): ONE}
    for row in matrix:
        larger: dict[tuple[int, ...], Scalar] = {}
        for used, minor in minors.items():
            for column, entry in enumerate(row):
                if column not in used and entry != 0:
                    key = tuple(sorted((*used, column)))
                    term = minor * entry
                    larger[key] = larger.get(key, ZERO) + (-term if sum(c > column for c in used) % 2 else term)
        minors = larger
    return minors.get(tuple(range(len(matrix))), ZERO)


def null_space(matrix: Matrix) -> list[list[Scalar]]:
    """A basis of the solutions of `matrix x = 0`, for a matrix of numbers."""
    rows: Matrix
    rows = fmpq_mat([list(row) for row in matrix]).rref()[0].tolist() if is_rational(matrix) else _echelon(matrix)
    pivots = {next(j for j, entry in enumerate(row) if entry != 0): row for row in rows if any(row)}
    columns = range(len(matrix[0]))
    free = [column for column in columns if column not in pivots]
    return [[-pivots[j][column] if j in pivots else fmpq(int(j == column)) for j in columns] for column in free]


def _echelon(matrix: Matrix) -> list[list[Scalar]]:
    """The reduced row echelon form, without its zero rows."""
    done: list[list[Scalar]] = []
    rows = [list(row) for row in matrix]
    for column in range(len(matrix[0])):
        found = next((row for row in rows if row[column] != 0), None)
        if found is not None:
            rows.remove(found)
            inverse = 1 / found[column]
            pivot = [entry * inverse for entry in found]
            for row in (*done, *rows):
                row[:] = [a - row[column] * b for a, b in zip(row, pivot, strict=True)]
            done.append(pivot)
    return done
