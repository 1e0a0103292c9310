"""Davydychev's decomposition and the paper's three recurrence relations.

`J(shift, powers)` is the scalar integral in `d = 4 + 2 shift - 2 eps` dimensions, with one power for
each line of the point. A line of power 0 is absent. The operators `k^-` and `j^+` shift one power.
"""

from functools import lru_cache
from typing import Any

from flint import fmpq

from hexprec.exact.numbers import Scalar
from hexprec.integrand.tensors import Structure, repeats
from hexprec.kinematics.minors import Lines, Minors, O, without
from hexprec.memo import memoized
from hexprec.reduction.combinations import Combination, CombinationSpace

Powers = tuple[int, ...]


@lru_cache(maxsize=1 << 14)
def moved(powers: Powers, line: int, by: int) -> Powers:
    return (*powers[:line], powers[line] + by, *powers[line + 1 :])


@lru_cache(maxsize=1 << 14)
def present_lines(powers: Powers) -> tuple[Lines, int | None]:
    """The lines that are there, and the first one whose power is raised."""
    lines = tuple([line for line, power in enumerate(powers) if power])
    return lines, next((line for line in lines if powers[line] > 1), None)


@lru_cache(maxsize=1 << 14)
def _lowered(powers: Powers) -> list[Powers]:
    """The powers as they are, and with each that is there lowered."""
    return [powers, *(moved(powers, line, -1) for line in present_lines(powers)[0])]


@lru_cache(maxsize=1 << 14)
def _davydychev(unit: Powers, structure: Structure) -> tuple[fmpq, Powers]:
    powers = tuple([power + structure.chords.count(line) for line, power in enumerate(unit)])
    return fmpq(-1, 2) ** structure.metrics * repeats(structure.chords), powers


class Recurrences:
    """Reduces any `J` to integrals with unit powers and a Gram determinant that is not zero.

    Those stay in 4 dimensions, except that pentagons stay in `4 + 2 pentagon_shift`.
    """

    def __init__(self, minors: Minors, space: CombinationSpace[Any], pentagon_shift: int = 0) -> None:
        self.minors, self.space, self.pentagon_shift = minors, space, pentagon_shift
        self._known: dict[tuple[int, Powers], Combination] = {}

    @memoized
    def powers(self, lines: Lines) -> Powers:
        """Unit powers on these lines."""
        return tuple([int(line in lines) for line in range(len(self.minors.matrix) - 1)])

    def davydychev(self, lines: Lines, structure: Structure) -> Combination:
        """The coefficient `(-1/2)^l prod_i kappa_i! J(d + 2(R - l); 1 + kappa)` of `[g]^l prod_i [q_i]^kappa_i`."""
        factor, powers = _davydychev(self.powers(lines), structure)
        return self.space.sum([(factor, self.J(structure.rank - structure.metrics, powers))])

    def J(self, shift: int, powers: Powers) -> Combination:
        key = shift, powers
        if (vector := self._known.get(key, key)) is key:  # None is zero, so it cannot stand for a missing one
            vector = self._known[key] = self._reduced(shift, powers)
        return vector

    def _reduced(self, shift: int, powers: Powers) -> Combination:
        lines, raised = present_lines(powers)
        if not lines or (len(lines) == 1 and self.minors.cayley(lines).singular):
            return None
        if self.minors.gram(lines).singular:
            return self._zero_gram(lines, shift, powers)
        if raised is not None:
            if shift > 0 or self.minors.cayley(lines).singular:
                return self._first(lines, raised, shift - 1, moved(powers, raised, -1))
            return self._third(lines, raised, shift, moved(powers, raised, -1))
        resting = self.pentagon_shift if len(lines) == 5 else 0
        if shift == resting:
            return self.space.unit(lines)
        offset = 3 + 2 * shift - len(lines)
        if shift > resting or self.minors.cayley(lines).singular:
            return self.space.divided(self.second(lines, shift - 1), offset)
        return self._second_backwards(lines, shift, powers)

    def _first(self, lines: Lines, j: int, shift: int, powers: Powers) -> Combination:
        """`j^+ J(d+2)` from `() nu_j j^+ J(d+2) = [ -(j|0) + sum_k (j|k) k^- ] J(d)`."""
        weights = self._first_weights(lines, j, powers[j])
        return self.space.sum(
            [(weight, self.J(shift, each)) for weight, each in zip(weights, _lowered(powers), strict=True)]
        )

    @memoized
    def _first_weights(self, lines: Lines, j: int, nu: int) -> list[Scalar]:
        m = self.minors.gram(lines)
        scale = 1 / (m.det * nu)
        return [-m[j, O] * scale, *[m[j, k] * scale for k in lines]]

    def second(self, lines: Lines, shift: int) -> Combination:
        """`(d - sum nu + 1) J(d+2) = [ (0|0) - sum_k (0|k) k^- ] J(d) / ()`, for unit powers."""
        m, powers = self.minors.gram(lines), self.powers(lines)
        terms = [(-m[O, k] / m.det, self.J(shift, moved(powers, k, -1))) for k in lines]
        if not self.minors.cayley(lines).singular:
            terms.append((m[O, O] / m.det, self.J(shift, powers)))
        return self.space.sum(terms)

    def _second_backwards(self, lines: Lines, shift: int, powers: Powers) -> Combination:
        """The second relation solved for `J(d)`."""
        m = self.minors.gram(lines)
        higher = self.space.times(self.J(shift + 1, powers), 5 + 2 * shift - len(lines))
        lower = [(m[O, k] / m[O, O], self.J(shift, moved(powers, k, -1))) for k in lines]
        return self.space.sum([(m.det / m[O, O], higher), *lower])

    def _third(self, lines: Lines, j: int, shift: int, powers: Powers) -> Combination:
        """`j^+ J` from `(0|0) nu_j j^+ J = sum_k (0j|0k) [ d - sum_i nu_i (k^- i^+ + 1) ] J`."""
        y = self.minors.cayley(lines)
        scale = 1 / (y.det * powers[j])
        same = self.space.times(self.J(shift, powers), 4 + 2 * shift - sum(powers))
        terms = [(y[j, k] * scale, same) for k in lines]
        for k in lines:
            for i in lines:
                terms.append((-powers[i] * y[j, k] * scale, self.J(shift, moved(moved(powers, k, -1), i, 1))))
        return self.space.sum(terms)

    def _zero_gram(self, lines: Lines, shift: int, powers: Powers) -> Combination:
        """A null vector b of the bordered matrix gives `b_0 J = sum_k b_k k^- J`, the second relation at `() = 0`.

        With `b_0 = 0` the propagators are linearly dependent, and one line takes over the powers of the others.
        """
        vectors = self.minors.gram(lines).null_vectors
        b = min(vectors, key=lambda vector: (O not in vector, len(vector)))
        others = without(tuple(b), O)
        if O in b:
            return self.space.sum([(b[k] / b[O], self.J(shift, moved(powers, k, -1))) for k in others])
        j, raised = others[0], moved(powers, others[0], 1)
        return self.space.sum([(-b[k] / b[j], self.J(shift, moved(raised, k, -1))) for k in others[1:]])
