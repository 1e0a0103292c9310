"""The exact reduction of a tensor integral, and of a single integral in any even dimension."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from math import comb
from typing import Any

from hexprec.errors import InputError
from hexprec.formulas.derivation import Derivation, Recipe, derive
from hexprec.formulas.expression import Expression, Expressions
from hexprec.kinematics.minors import Minors
from hexprec.kinematics.point import Point, read_list, require_point
from hexprec.limits import DEFAULT_DIGITS, MAX_DIGITS, MAX_POWER, MAX_RANK, MAX_SHIFT, bounded, chosen
from hexprec.reduction.combinations import Terms, sum_terms
from hexprec.reduction.plan import SCHEMES, PointReducer, convention, exact_in_d
from hexprec.results.result import Result, integral_letter
from hexprec.tensors import Weights, component_weights, contraction_weights

_MOST_MONOMIALS = 3000


class Reduction:
    """What `reduce` returns: each coefficient of a tensor as an exact sum of scalar integrals."""

    def __init__(self, derivation: Derivation, rank: int, scheme: str) -> None:
        self._derivation, self._scheme = derivation, scheme
        self.point, self.rank = derivation.point, rank
        self.convention = convention(self.point, derivation.minors, scheme)
        self.coefficients = Expressions(derivation, integral_letter(self.point.legs))

    @cached_property
    def components(self) -> Expressions:
        """The independent components, for a point that has momenta."""
        combined = self._combined(partial(component_weights, rank=self.rank))
        return Expressions(combined, f"{integral_letter(self.point.legs)}^")

    def contract(self, *vectors: Any) -> Expression:
        """The tensor contracted in every index, with the arguments of `Result.contract`."""
        return Expression(self._combined(partial(_contraction, self.rank, vectors)), "")

    def evaluate(self, digits: int = DEFAULT_DIGITS, *, certify: bool = False) -> Result:
        digits = bounded(digits, "digits", 1, MAX_DIGITS)
        return Result(self._derivation.evaluator(bool(certify)), self.rank, digits, "reduction", self.convention)

    def substitute(self, values: Mapping[str, Any]) -> Reduction:
        """The reduction with numbers or polynomials in place of some symbols."""
        return Reduction(self._derivation.substitute(values), self.rank, self._scheme)

    def format(self, notation: str = "text") -> str:
        """The coefficients as `text`, `latex` or `mathematica`."""
        return self.coefficients.format(notation)

    def _combined(self, weights: Callable[[Point], dict[str, Weights]]) -> Derivation:
        own = self._derivation
        return replace(own, recipe=partial(_weighted, own.recipe, weights), table=_sums(weights(self.point), own.table))

    def __repr__(self) -> str:
        return self.format()

    def _repr_latex_(self) -> str:
        return self.coefficients._repr_latex_()


def reduce(point: Point, rank: int = 0, *, scheme: str = "paper", named_minors: bool | None = None) -> Reduction:
    """Reduce a tensor integral exactly to A0, B0, C0 and D0.

    The `scheme` "textbook" divides pentagons by their Gram determinant, which "paper" avoids.
    With symbols, `named_minors` keeps signed minors as names; by default it does where expanding would explode.

    >>> reduce(Point.from_invariants(["s"], ["m", "m"]), rank=1)
    B1 = -B0(s, m, m)/2
    """
    rank, scheme = bounded(rank, "rank", 0, MAX_RANK), chosen(scheme, "scheme", SCHEMES)
    named = would_explode(require_point(point), rank) if named_minors is None else named_minors
    return Reduction(derive(point, partial(_coefficients, rank, scheme), named), rank, scheme)


def reduce_integral(
    point: Point, powers: Iterable[int] | None = None, dimension: int = 4, *, named_minors: bool | None = None
) -> Expression:
    """Reduce the scalar integral with these powers in `dimension - 2 eps` dimensions, exactly in `eps`.

    The dimension is even. The result holds scalar integrals with unit powers in `4 - 2 eps` dimensions.

    >>> reduce_integral(Point.from_invariants([], ["m"]), powers=[2])
    -(eps - 1)*A0(m)/m
    """
    exponents = read_powers(require_point(point), powers)
    shift, odd = divmod(bounded(dimension, "dimension", 4 - 2 * MAX_SHIFT, 4 + 2 * MAX_SHIFT) - 4, 2)
    if odd:
        raise InputError(f"dimension must be even for a reduction, not {dimension}.")
    effort = sum(exponents) - point.legs + 2 * abs(shift)
    named = would_explode(point, effort) if named_minors is None else named_minors
    return Expression(derive(point, partial(_single, shift, exponents), named, (shift, exponents)), "")


def read_powers(point: Point, powers: Iterable[int] | None) -> tuple[int, ...]:
    if powers is None:
        return (1,) * point.legs
    exponents = read_list(powers, "powers", partial(bounded, lowest=1, highest=MAX_POWER))
    if len(exponents) != point.legs:
        raise InputError(f"powers has {len(exponents)} entries, but the point has {point.legs} lines.")
    if sum(exponents) - point.legs >= MAX_POWER:
        raise InputError(f"powers are past the limit: together they may exceed 1 by less than {MAX_POWER}.")
    return exponents


def would_explode(point: Point, rank: int) -> bool:
    """Whether polynomials of the degree that the coefficients reach can have too many terms."""
    count = len(point.symbols)
    return comb(count + min(point.legs - 1, 4) * rank + 4 * max(point.legs - 4, 0), count) > _MOST_MONOMIALS


def _coefficients(rank: int, scheme: str, point: Point, minors: Minors) -> dict[str, Terms]:
    return PointReducer(point, minors, scheme).coefficients(rank)


def _single(shift: int, powers: tuple[int, ...], point: Point, minors: Minors) -> dict[str, Terms]:
    return {"": exact_in_d(point, minors, shift, powers)}


def _contraction(rank: int, vectors: tuple[Any, ...], point: Point) -> dict[str, Weights]:
    return {"": contraction_weights(point, rank, vectors)}


def _weighted(
    recipe: Recipe, weights: Callable[[Point], dict[str, Weights]], point: Point, minors: Minors
) -> dict[str, Terms]:
    return _sums(weights(point), recipe(point, minors))


def _sums(weights: Mapping[str, Weights], table: Mapping[str, Terms]) -> dict[str, Terms]:
    return {name: sum_terms((weight, table[key]) for key, weight in row.items()) for name, row in weights.items()}
