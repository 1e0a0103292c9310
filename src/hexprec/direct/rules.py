"""Exact rules at z = 0 that take any moment down to scalar integrals at one level of s, the masters.

They all come from Stokes' theorem. For P homogeneous of degree k and each line i,

    sum_j Y_ij I_S[x_j P](s + 1) = I_S[dP/dx_i](s) + I_(S-i)[P](s) - (n - 1 + k - 2s) I_S[P](s).

No rule divides by a Gram determinant.
"""

from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq

from hexprec.direct.simplex import Face, Simplex, SparseVector, facet
from hexprec.exact.numbers import ONE, ZERO
from hexprec.memo import memoized

OWN = -1
"""In place of a line, this marks the term that carries the factor `offset - 2 s0 - 2 eps`."""


class FaceMoment(NamedTuple):
    """`I_face[prod_i x_i^powers_i](s0 + level + eps)`."""

    face: Face
    powers: tuple[int, ...]
    level: int

    def times(self, line: int, by: int) -> "FaceMoment":
        powers = self.powers
        return FaceMoment(self.face, (*powers[:line], powers[line] + by, *powers[line + 1 :]), self.level)


def moment_on(face: Face, powers: tuple[int, ...], level: int) -> FaceMoment:
    """A moment in its standard form: on a single line, x is 1."""
    return FaceMoment(face, powers if len(face) > 1 else (0,) * len(powers), level)


RuleTerm = tuple[int, int, FaceMoment]
"""The line whose weight applies, a whole factor, and a moment."""


class Rule(NamedTuple):
    """`moment = sum of weight * count * term`. The factor `offset - 2 s0 - 2 eps` is on one term, or divides all."""

    weights: SparseVector
    terms: list[RuleTerm]
    offset: int = 0
    divides: bool = False


class Rules:
    """`rules` holds the rule of each moment that the wanted ones need, or None for a master, which lies at `base`.

    Each moment comes after its terms.
    """

    def __init__(self, simplex: Simplex, s0: fmpq, wanted: Iterable[FaceMoment]) -> None:
        self.simplex = simplex
        self._found: dict[FaceMoment, Rule | None] = {}
        # The equation in z gives the value at z = 0 as a plain limit if s < 1. Up to 1/2, it comes quickly.
        self.base = min([int((fmpq(1, 2) - s0).floor()), *(moment.level for moment in self._scalars(wanted))])
        self.rules: dict[FaceMoment, Rule | None] = {}
        pending = [(moment, False) for moment in self._found]
        while pending:
            moment, ready = pending.pop()
            if ready:
                self.rules[moment] = self._found[moment]
            elif moment not in self.rules:
                rule = self._found[moment] = self._found.get(moment) or self._scalar_rule(moment)
                pending.append((moment, True))
                pending += [(term, False) for _, _, term in rule.terms if term not in self.rules] if rule else []

    def _scalars(self, wanted: Iterable[FaceMoment]) -> list[FaceMoment]:
        """Finds the rules for powers of x, and returns the scalar integrals in which they end."""
        pending = list(wanted)
        while pending:
            moment = pending.pop()
            if moment not in self._found:
                rule = self._found[moment] = self._rule(moment) if any(moment.powers) else None
                pending += [term for _, _, term in rule.terms] if rule else []
        return [moment for moment, rule in self._found.items() if rule is None]

    def _scalar_rule(self, moment: FaceMoment) -> Rule | None:
        """The equation in z at z = 0, where `d/dz I(s) = -I(s + 1)`."""
        face, powers, level = moment
        if self.simplex.equation(face).c == 0:
            weights = self._equation_weights(face)
            return Rule(weights, _boundary(moment, weights), len(face) - 1 - 2 * level, divides=True)
        return (
            None if level == self.base else _raised(self._equation_weights(face), FaceMoment(face, powers, level - 1))
        )

    def _rule(self, moment: FaceMoment) -> Rule:
        face, powers, level = moment
        if not self.simplex.null_vectors(face):  # solve the identity for x_j P
            j = max(face, key=powers.__getitem__)
            return _raised(self._inverse_weights(face, j), FaceMoment(face, moment.times(j, -1).powers, level - 1))
        b, balanced = self._null_weights(face)
        if not balanced:  # contracted with b, the identity gives I_S[P] itself
            return Rule(b, _boundary(moment, b), len(face) - 1 + sum(powers) - 2 * level, divides=True)
        # With sum b = 0 it says that I_S[b.grad P] lives on the boundary. Take P = x_j times the monomial.
        j, *others = b
        weights = self._balanced_weights(face, powers[j] + 1)
        return Rule(weights, _boundary(moment.times(j, 1), others))

    @memoized
    def _equation_weights(self, face: Face) -> SparseVector:
        b, c, g = self.simplex.equation(face)
        unit = ONE / c if c != 0 else 2 * ONE
        return {i: x * unit for i, x in b.items()} | ({OWN: -unit / 2} if g and c != 0 else {})

    @memoized
    def _inverse_weights(self, face: Face, j: int) -> SparseVector:
        row = self.simplex.inverse(face)[j]
        total = sum(row.values(), ZERO)
        return row | ({OWN: -total} if total != 0 else {})

    @memoized
    def _null_weights(self, face: Face) -> tuple[SparseVector, bool]:
        """A null vector of Y with the sum 1, or else one with the sum 0 whose first entry is -1; and which it is."""
        b = max(self.simplex.null_vectors(face), key=lambda vector: (sum(vector.values(), ZERO) != 0, -len(vector)))
        total = sum(b.values(), ZERO)
        unit = ONE / total if total != 0 else -ONE / next(iter(b.values()))
        return {i: x * unit for i, x in b.items()}, total == 0

    @memoized
    def _balanced_weights(self, face: Face, power: int) -> SparseVector:
        return {i: x / power for i, x in self._null_weights(face)[0].items()}


def _raised(weights: SparseVector, lower: FaceMoment) -> Rule:
    """The right side of the identity for the moment `lower`, contracted with some weights."""
    terms = _boundary(lower, [i for i in weights if i != OWN]) + ([(OWN, 1, lower)] if OWN in weights else [])
    return Rule(weights, terms, len(lower.face) - 1 + sum(lower.powers) - 2 * lower.level)


def _boundary(moment: FaceMoment, lines: Iterable[int]) -> list[RuleTerm]:
    """`I_S[dP/dx_i] + I_(S-i)[P]` for each line i, as a multiple of the one of the two that is not zero."""
    face, powers, level = moment
    if len(face) == 1:
        return []
    return [
        (i, powers[i], moment.times(i, -1)) if powers[i] else (i, 1, moment_on(facet(face, i), powers, level))
        for i in lines
    ]
