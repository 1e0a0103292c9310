"""The exact reduction of a whole integrand to A0, B0, C0 and D0, in the field and the vector space that suit it.

A plain tensor goes through `TensorReducer`. Any other integrand is a sum of moments, and goes through the recurrences:

    I[x^kappa](s) = (-1)^(sum nu) prod_i kappa_i! J(2 sum nu - 2s; nu),        nu = 1 + kappa.
"""

from collections.abc import Iterable
from itertools import combinations, starmap
from math import factorial, prod
from typing import Any

from hexprec.errors import InputError, NeedsDirectError
from hexprec.exact.numbers import ONE, ZERO, Scalar
from hexprec.exact.rational_function import laurent
from hexprec.integrand.definition import Integrand
from hexprec.integrand.moments import Moment, MomentSum, moment_sums, uv_residues
from hexprec.integrand.tensors import Structure, structures
from hexprec.kinematics.determinants import four_dimensional
from hexprec.kinematics.minors import Lines, Minors
from hexprec.kinematics.point import Point, lines_of, minors_of
from hexprec.memo import memoized
from hexprec.reduction import combinations as spaces
from hexprec.reduction.combinations import Combination, Masters, NamedSpace, SparseSpace, Terms, sum_terms
from hexprec.reduction.recurrences import Recurrences
from hexprec.reduction.tensor import TensorReducer, removable_lines

SCHEMES = ("paper", "textbook")
_ADVICE = "Use the direct method."
_ORDERS = 3


class PointReducer:
    """The tensor coefficients of one point, as terms in normal form."""

    def __init__(self, point: Point, minors: Minors, scheme: str) -> None:
        self.point, self.lines = point, lines_of(point)
        # The poles are at most double, and simple if every line has a mass.
        space = _space(minors, self.lines, 3 if 0 in point.m2 else 2, bool(point.symbols))
        self.tensors = TensorReducer(minors, space, textbook=scheme == "textbook")
        self.masters = Masters(point, minors)

    def coefficients(self, rank: int) -> dict[str, Terms]:
        if rank == 0 and self.point.legs <= 4 and not self.tensors.minors.gram(self.lines).singular:
            return {"0": self.masters.normal_form({(self.lines, 0): ONE})}
        return self.coefficients_of(structures(self.point.legs, rank))

    def coefficients_of(self, asked: Iterable[Structure]) -> dict[str, Terms]:
        return {structure.name: self._terms(self.tensors.coefficient(self.lines, structure)) for structure in asked}

    def with_first_index(self, index: int, rest: Structure) -> Terms:
        """A hexagon coefficient as the paper defines it, which is not symmetric in its first index."""
        if self.tensors.removable(self.lines) is None:
            raise InputError(
                "The paper's hexagon coefficients divide by (0|0), the determinant of the Cayley matrix Y, which "
                "is zero here. Use hexprec.reduce, which chooses formulas that hold at this point."
            )
        return self._terms(self.tensors.with_first_index(self.lines, index, rest))

    def _terms(self, vector: Combination) -> Terms:
        return self.masters.normal_form(self.tensors.terms(vector))


def _space(minors: Minors, lines: Lines, orders: int, symbolic: bool) -> NamedSpace[Any]:
    """One more order of eps is used up where a pentagon with a zero Cayley determinant is traded for boxes."""
    if any(minors.cayley(part).singular for part in combinations(lines, 5)):
        orders += 1
    return SparseSpace(orders) if symbolic else spaces.PackedSpace(orders, len(minors.matrix) - 1)


def convention(point: Point, minors: Minors, scheme: str) -> str:
    """The name of the decomposition that `PointReducer` follows at this point."""
    if point.legs <= 4:
        return "looptools"
    return scheme if removable_lines(minors, lines_of(point)) else "textbook"


def reduced_sums(integrand: Integrand, point: Point, minors: Minors) -> dict[str, Terms]:
    """Each value of the integrand through `eps^0`. From five legs on, coefficients follow the scheme "textbook"."""
    lines = integrand.lines
    if not four_dimensional(minors, lines):
        raise NeedsDirectError(f"These invariants are not exactly those of four-dimensional momenta. {_ADVICE}")
    space = _space(minors, lines, _ORDERS, bool(integrand.free_symbols(point)))
    reducer, masters = TensorReducer(minors, space, textbook=True), Masters(point, minors)
    # In up to four dimensions, the six-dimensional pentagons of a tensor's coefficients cancel in its components.
    cancelling = {s.name for s in integrand.structures() if s.rank >= 2 and integrand.dimension <= 4}
    table = {}
    for name, vector in reduced_vectors(point, integrand, reducer.recurrences).items():
        if name not in cancelling and any(len(kept) == 5 and order == 0 for kept, order in space.terms(vector)):
            raise NeedsDirectError(f"This needs the six-dimensional pentagon, which no reduction gives. {_ADVICE}")
        table[name] = masters.normal_form(reducer.terms(vector))
    return table


def exact_sums(integrand: Integrand, point: Point, minors: Minors) -> dict[str, Terms]:
    """Each value in d-dimensional scalar integrals, with rational functions of `eps` as coefficients."""
    space: NamedSpace[Any] = spaces.ExactSpace()
    vectors = reduced_vectors(point, integrand, Recurrences(minors, space))
    return {name: Masters(point, minors).normal_form(space.terms(vector)) for name, vector in vectors.items()}


def reduced_vectors(point: Point, integrand: Integrand, recurrences: Recurrences) -> dict[str, Combination]:
    """Each value as a vector in the space of these recurrences."""
    if (integrand.dimension / 2).q != 1:
        raise NeedsDirectError(f"dimension must be even for a reduction, not {integrand.dimension}. {_ADVICE}")
    sums = moment_sums(point, integrand)
    return {name: reduced_sum(terms, integrand.lines, recurrences) for name, terms in sums.items()}


def reduced_sum(terms: MomentSum, lines: Lines, recurrences: Recurrences) -> Combination:
    """A sum of moments on some lines, in an even dimension, as a vector in the space of these recurrences."""
    space, absent = recurrences.space, dict.fromkeys(range(len(recurrences.minors.matrix) - 1), 0)

    def term(moment: Moment, weight: Scalar) -> tuple[Scalar, Combination]:
        powers = tuple((absent | dict(zip(lines, (k + 1 for k in moment.kappa), strict=True))).values())
        vector = recurrences.J(int(sum(powers) - moment.s - 2), powers)
        for _ in range(moment.order):
            vector = space.times_eps(vector)
        return weight * ((-1) ** sum(powers) * prod(map(factorial, moment.kappa))), vector

    return space.sum(starmap(term, terms.items()))


def expanded_in_eps(point: Point, terms: Terms) -> Terms:
    """The terms through `eps^2`, with each scalar pentagon as its boxes. The point holds numbers only."""
    reducer = TensorReducer(minors_of(point), SparseSpace(_ORDERS))
    pairs = []
    for (lines, _), coefficient in terms.items():
        if len(lines) > 5:
            raise _unknown(lines)
        scalar = reducer.terms(reducer.coefficient(lines, Structure(0, ()))) if len(lines) == 5 else {(lines, 0): ONE}
        for order, value in laurent(coefficient, "eps", _ORDERS - 1).items():
            if order < 0:
                raise _unknown(lines)
            pairs.append((value, {(kept, k + order): c for (kept, k), c in scalar.items()}))
    return sum_terms(pairs)


def _unknown(lines: Lines) -> NeedsDirectError:
    return NeedsDirectError(
        f"This reduction needs an integral with {len(lines)} lines beyond four dimensions; "
        "hexprec.evaluate_integral gives its value."
    )


_POLE = (), -1


def paper_residues(point: Point, minors: Minors, asked: Iterable[Structure]) -> dict[str, Scalar]:
    """The ultraviolet residues of the coefficients in the paper's convention, which are not Davydychev's."""
    reducer = _Residues(point, minors)
    vectors = {s.name: reducer.coefficient(lines_of(point), s) for s in asked}
    return {name: reducer.terms(vector).get(_POLE, ZERO) for name, vector in vectors.items()}


class _Residues(TensorReducer):
    """The reduction of pentagons and hexagons, run on the residues of their boxes."""

    def __init__(self, point: Point, minors: Minors) -> None:
        super().__init__(minors, SparseSpace(1))
        self.point = point

    def coefficient(self, lines: Lines, structure: Structure) -> Combination:
        if structure.rank < len(lines) - 1:  # no box in it reaches rank 4
            return None
        if self.removable(lines) is None:
            return {_POLE: self._davydychev(lines, structure.rank)[structure.name]}
        return super().coefficient(lines, structure)

    @memoized
    def _davydychev(self, lines: Lines, rank: int) -> dict[str, Scalar]:
        return uv_residues(self.point, Integrand(self.recurrences.powers(lines), rank))
