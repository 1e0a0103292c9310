"""Integrals of monomials in the Feynman parameters, lifted from the scalar ones by Stokes' theorem.

For P homogeneous of degree k and each line i,

    sum_j Y_ij I_S[x_j P](s + 1) = I_S[dP/dx_i](s) + I_(S-i)[P](s) - (n - 1 + k - 2s) I_S[P](s).

No Gram determinant appears in it.
"""

from collections.abc import Iterable
from typing import NamedTuple

from flint import acb

from hexprec.direct.simplex import Face, Simplex, ball, facet
from hexprec.exact.numbers import ONE, ZERO, Scalar


class Moment(NamedTuple):
    """`I_face[prod_i x_i^powers_i](s0 + level)`."""

    face: Face
    powers: tuple[int, ...]
    level: int

    def times(self, line: int, by: int) -> "Moment":
        powers = self.powers
        return Moment(self.face, (*powers[:line], powers[line] + by, *powers[line + 1 :]), self.level)


class _Rule(NamedTuple):
    """`moment = sum_k weight_k term_k`, with a factor `(offset - 2 s0)` on the last term or dividing all."""

    weights: dict[int, Scalar]
    terms: list[tuple[int, int, Moment]]
    offset: int | None = None
    divides: bool = False


class Lift:
    """The steps from scalar integrals to some moments. They do not depend on s0, so they are planned once."""

    def __init__(self, simplex: Simplex, wanted: Iterable[Moment]) -> None:
        self.simplex = simplex
        self.scalars: list[Moment] = []
        self._rules: dict[Moment, _Rule | None] = {}
        self._weights: dict[tuple[Face, int], dict[int, Scalar]] = {}
        for moment in wanted:
            self._plan(moment)

    def _plan(self, moment: Moment) -> None:
        if moment not in self._rules:
            rule = self._rule(moment) if len(moment.face) > 1 and any(moment.powers) else None
            if rule is None:
                self.scalars.append(moment)
            for *_, term in rule.terms if rule else ():
                self._plan(term)
            self._rules[moment] = rule

    def _rule(self, moment: Moment) -> _Rule:
        face, powers, level = moment
        null = self.simplex.null_vectors(face)
        if not null:  # solve the identity for x_j P
            j = max(face, key=powers.__getitem__)
            lower = Moment(face, moment.times(j, -1).powers, level - 1)
            if (face, j) not in self._weights:
                row = self.simplex.inverse(face)[j]
                self._weights[face, j] = row | {-1: -sum(row.values(), ZERO)}
            offset = len(face) + sum(powers) - 2 * level
            return _Rule(self._weights[face, j], [*_boundary(lower, face), (-1, 1, lower)], offset)
        b = max(null, key=lambda vector: (sum(vector.values(), ZERO) != 0, -len(vector)))
        total, j = sum(b.values(), ZERO), next(iter(b))
        if (face, -1) not in self._weights:
            self._weights[face, -1] = {i: x * (ONE / total if total != 0 else -1 / b[j]) for i, x in b.items()}
        weights = self._weights[face, -1]
        if total != 0:  # contracted with b, the identity gives I_S[P] itself
            return _Rule(weights, _boundary(moment, b), len(face) - 1 + sum(powers) - 2 * level, divides=True)
        # With sum b = 0 it says that I_S[b.grad P] lives on the boundary. Take P = x_j times the monomial.
        terms = _boundary(moment.times(j, 1), [i for i in b if i != j])
        return _Rule({i: x / (powers[j] + 1) for i, x in weights.items()}, terms)

    def run(self, s0: acb, scalars: dict[Moment, acb]) -> dict[Moment, acb]:
        """All planned moments, from the values of `self.scalars`."""
        values = dict(scalars)
        rounded: dict[int, dict[int, acb]] = {}
        for moment, rule in self._rules.items():
            if rule is not None:
                if id(rule.weights) not in rounded:
                    rounded[id(rule.weights)] = {i: ball(x) for i, x in rule.weights.items()}
                weights = rounded[id(rule.weights)]
                terms = [weights[i] * values[term] * count for i, count, term in rule.terms]
                if rule.offset is not None and not rule.divides:
                    terms[-1] *= rule.offset - 2 * s0
                total = sum(terms, acb())
                values[moment] = total / (rule.offset - 2 * s0) if rule.offset is not None and rule.divides else total
        return values


def _boundary(moment: Moment, lines: Iterable[int]) -> list[tuple[int, int, Moment]]:
    """`I_S[dP/dx_i] + I_(S-i)[P]` for each line i, as a multiple of the one of the two that is not zero."""
    face, powers, level = moment
    return [
        (i, powers[i], moment.times(i, -1)) if powers[i] else (i, 1, Moment(facet(face, i), powers, level))
        for i in lines
    ]
