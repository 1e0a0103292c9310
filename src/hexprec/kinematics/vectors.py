"""Exact four-vectors in the metric (+,-,-,-)."""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import overload

from flint import fmpq

from hexprec.exact.numbers import ZERO, Scalar

Vector = tuple[fmpq, ...]
ORIGIN: Vector = (ZERO,) * 4
METRIC = (1, -1, -1, -1)


@overload
def dot(a: Vector, b: Vector) -> fmpq: ...
@overload
def dot(a: Sequence[Scalar], b: Sequence[Scalar]) -> Scalar: ...
def dot(a: Sequence[Scalar], b: Sequence[Scalar]) -> Scalar:
    return a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3]


def square(a: Vector) -> fmpq:
    return dot(a, a)


def add(a: Vector, b: Vector, factor: fmpq | int = 1) -> Vector:
    """`a + factor b`."""
    return tuple([x + factor * y for x, y in zip(a, b, strict=True)])


def scaled(a: Vector, factor: fmpq | int) -> Vector:
    return tuple(factor * x for x in a)


def total(vectors: Iterable[Vector]) -> Vector:
    return tuple(sum(column, ZERO) for column in zip(ORIGIN, *vectors, strict=True))


def largest(vectors: Iterable[Vector]) -> fmpq:
    """The largest absolute value of any component."""
    return max((abs(x) for vector in vectors for x in vector), default=ZERO)


def chords_of(momenta: Sequence[Vector]) -> list[Vector]:
    """`q_0 = 0, q_1, ..., q_(N-1)` from all N momenta."""
    return list(accumulate(momenta[:-1], add, initial=ORIGIN))


def momenta_of(chords: Sequence[Vector]) -> list[Vector]:
    """All N momenta from the N chords."""
    return [add(after, before, -1) for before, after in zip(chords, [*chords[1:], chords[0]], strict=True)]


def reflected(a: Vector, normal: Vector) -> Vector:
    """The mirror image in the hyperplane orthogonal to `normal`: a rational Lorentz transformation."""
    return add(a, normal, -2 * dot(a, normal) / square(normal))
