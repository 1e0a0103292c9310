"""Finds, exactly, the pinches of a point that are neither soft nor collinear, and counts powers at them.

F is pinched at a point x of the simplex if `(Y x)_i = 0` on all the lines S with `x_i > 0`. Near x, F is
quadratic along S, and along the lines O outside it with `(Y x)_j = 0`. It is linear in the other lines.
Where all entries of Y between S and the lines S and O are zero, the pinch is soft or collinear, and
`eps` regulates it. Every other pinch is a Landau singularity.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

from flint import fmpq

from hexprec.exact.matrices import Matrix, null_space
from hexprec.exact.numbers import ONE, ZERO, as_rational
from hexprec.kinematics.minors import Lines, without
from hexprec.kinematics.point import Point, minors_of

_NAMES = {2: "normal threshold", 3: "triangle Landau singularity", 4: "box Landau singularity"}


class Pinch(NamedTuple):
    """The lines S and O of a family of pinched points, and the number of directions along S that leave it."""

    pinched: Lines
    on_shell: Lines
    width: int

    def degree(self, kappa: Sequence[int], s: fmpq) -> fmpq:
        """The power of z with which this pinch enters the integral of `x^kappa (F + z)^-s`."""
        weights = [0 if line in self.pinched else 1 if line in self.on_shell else 2 for line in range(len(kappa))]
        return fmpq(self.width + sum(w * (k + 1) for w, k in zip(weights, kappa, strict=True)), 2) - s

    def name(self, point: Point) -> tuple[str, Lines]:
        """What the singularity is called, and its lines."""
        Y, lines = point.Y, tuple(sorted(self.pinched + self.on_shell))
        massive = tuple(line for line in lines if Y[line][line] != 0)
        if any(Y[i][i] == Y[i][j] == Y[j][j] == 0 for i, j in combinations(self.pinched, 2)):
            return "double-parton-scattering singularity", lines
        if len(massive) == 2 < len(lines):
            return "Coulomb singularity at the normal threshold", massive
        return _NAMES.get(len(self.pinched), "Landau singularity"), self.pinched


def pinches(point: Point) -> Iterator[Pinch]:
    """All Landau pinches of a point of numbers, those of fewer lines first. Most points have none."""
    Y = point.Y
    stable = tuple([line for line, mass in enumerate(point.m2) if type(mass) is fmpq])
    signs = tuple(
        [
            (1 if as_rational(y).p > 0 else -1) if (y := Y[i][j]) else 0
            for i, j in combinations_with_replacement(stable, 2)
        ]
    )
    for S, others in _balanced(stable, signs):
        if minors_of(point).cayley(S).singular:
            yield from _pinches_on(Y, S, others)


@lru_cache(4096)
def _balanced(stable: Lines, signs: tuple[int, ...]) -> list[tuple[Lines, Lines]]:
    """The sets S that the signs of Y allow, each with the further lines whose `(Y x)_j` may vanish.

    A sum with positive x vanishes only if its terms are all zero or have both signs.
    """
    sign, found = dict(zip(combinations_with_replacement(stable, 2), signs, strict=True)), []
    for S in (S for count in range(2, len(stable) + 1) for S in combinations(stable, count)):
        balanced = tuple(i for i in stable if sum({sign[min(i, j), max(i, j)] for j in S}) == 0)
        if set(S).issubset(balanced):
            found.append((S, without(balanced, *S)))
    return found


def infrared_pinches(point: Point) -> Iterator[Pinch]:
    """The soft and collinear pinches, which `eps` regulates."""
    Y, lines = point.Y, range(point.legs)
    massless = [line for line in lines if Y[line][line] == 0]
    for S in (S for count in range(len(massless)) for S in combinations(massless, count + 1)):
        on_shell = tuple(j for j in lines if all(Y[i][j] == 0 for i in S))
        if set(S) <= set(on_shell):
            yield Pinch(S, without(on_shell, *S), 0)


def may_diverge(point: Point) -> bool:
    """Whether counting powers leaves it open that a tensor with unit powers in four dimensions is infinite."""
    return any(pinch.degree([0] * point.legs, fmpq(point.legs - 2)) <= 0 for pinch in pinches(point))


def is_only_soft(point: Point) -> bool:
    """Whether each infrared singularity is that of one massless line beside at most two lines on their shells."""
    are_soft = (len(pinch.pinched) == 1 and len(pinch.on_shell) <= 2 for pinch in infrared_pinches(point))
    return all(are_soft) and not may_diverge(point)


def _pinches_on(Y: Matrix, S: Lines, candidates: Lines) -> Iterator[Pinch]:
    flat = null_space([[Y[i][j] for j in S] for i in S])
    slopes = {j: [sum((Y[j][i] * x for i, x in zip(S, v, strict=True)), ZERO) for v in flat] for j in candidates}
    for count in range(len(candidates) + 1):
        for O in combinations(candidates, count):
            # If a move along the pinch changes these lines' `(Y x)_j` the same way, the contour avoids their zeros.
            if O and not _has_positive_solution([list(row) for row in zip(*map(slopes.get, O), strict=True)]):
                continue
            rows = [[Y[i][j] for j in S] for i in (*S, *O)]
            if any(map(any, rows)) and _has_positive_solution(rows):
                yield Pinch(S, O, len(S) - len(null_space(rows)))


def _has_positive_solution(matrix: Matrix) -> bool:
    """Whether `matrix x = 0` for some x > 0: the extreme solutions with x >= 0 must cover all columns."""
    columns, basis = range(len(matrix[0])), null_space(matrix)
    covered: set[int] = set()
    for zeros in combinations(columns, len(basis) - 1) if basis else ():
        rays = null_space([*matrix, *([ONE if j == zero else ZERO for j in columns] for zero in zeros)])
        if len(rays) == 1 and len({as_rational(x) > 0 for x in rays[0] if x != 0}) == 1:
            covered.update(j for j in columns if rays[0][j] != 0)
    return len(covered) == len(columns)
