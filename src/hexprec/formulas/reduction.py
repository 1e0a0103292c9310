"""The exact reduction of an integral, as users ask for it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from math import comb
from typing import Any

from hexprec.errors import InputError
from hexprec.formulas.derivation import EXACT_IN_D, Derivation, Recipe, derive
from hexprec.formulas.expression import Expression, Expressions, formula_texts
from hexprec.integrand.fields import Integrand, read_integrand
from hexprec.integrand.moments import VALUE, moment_sums
from hexprec.kinematics.minors import Minors
from hexprec.kinematics.point import Point, require_point
from hexprec.limits import DEFAULT_DIGITS, MAX_DIGITS, bounded, chosen, flag
from hexprec.notices import warn
from hexprec.reduction.combinations import Terms
from hexprec.reduction.general import exact_sums, reduced_sums
from hexprec.reduction.plan import SCHEMES, PointReducer, convention
from hexprec.results.result import Result, integral_letter
from hexprec.tensors import Weights, component_weights, contraction_weights

_MOST_MONOMIALS = 3000


class Reduction:
    """What `reduce` returns: each coefficient of a tensor, or a numerator's `value`, as a sum of scalar integrals."""

    def __init__(self, derivation: Derivation) -> None:
        self._derivation, self.point, self.rank = derivation, derivation.point, derivation.integrand.rank
        self.convention = convention(self.point, derivation.minors, derivation.scheme)
        self.value = Expression(derivation, VALUE) if VALUE in derivation.table else None
        self._all = Expressions(derivation, "" if self.value else integral_letter(self.point.legs))
        self.coefficients = Expressions(replace(derivation, table={})) if self.value else self._all

    @cached_property
    def components(self) -> Expressions:
        """The independent components, for a point that has momenta."""
        combined = self._derivation.weighted(partial(component_weights, rank=self.rank))
        return Expressions(combined, f"{integral_letter(self.point.legs)}^")

    def contract(self, *vectors: Any) -> Expression:
        """The tensor contracted in every index, with the arguments of `Result.contract`."""
        if self.value:
            raise InputError("An integral with a numerator has no index to contract; take its value.")
        return Expression(self._derivation.weighted(partial(_contraction, self.rank, vectors)), "")

    def evaluate(self, digits: int = DEFAULT_DIGITS, *, certify: bool = False, regulate: bool = False) -> Result:
        digits = bounded(digits, "digits", 1, MAX_DIGITS)
        return Result(self._derivation.evaluator(certify, regulate), digits, "reduction", self.convention)

    def substitute(self, values: Mapping[str, Any]) -> Reduction:
        """The reduction with numbers or polynomials in place of some symbols."""
        return Reduction(self._derivation.substitute(values))

    def format(self, notation: str = "text") -> str:
        """The coefficients or the value as `text`, `latex` or `mathematica`."""
        return self._all.format(notation)

    def __repr__(self) -> str:
        return self.format()

    def _repr_latex_(self) -> str:
        return self._all._repr_latex_()


def reduction_texts(reduction: Reduction, notation: str) -> dict[str, Any]:
    """The fields of a reduction's record."""
    return formula_texts(reduction._all, notation)


def reduce(
    point: Point, rank: int = 0, *, scheme: str = "paper", named_minors: bool | None = None, **fields: Any
) -> Reduction:
    """Reduce a tensor integral, or the integral of a numerator, exactly to A0, B0, C0 and D0.

    The `scheme` "textbook" divides pentagons by their Gram determinant, which "paper" avoids.
    With symbols, `named_minors` keeps signed minors as names; by default it does where expanding would explode.
    The other keywords say which integral is meant, as for `evaluate`.

    >>> reduce(Point.from_invariants(["s"], ["m", "m"]), rank=1)
    B1 = -B0(s, m, m)/2
    """
    unused = fields.pop("eps_order", 0), fields.pop("normalization", "r-gamma")
    if unused != (0, "r-gamma"):
        warn("A reduction has no use for eps_order and normalization.")
    integrand, scheme = read_integrand(require_point(point), rank, **fields), chosen(scheme, "scheme", SCHEMES)
    if integrand.plain:
        recipe: Recipe = partial(_coefficients, integrand.rank, scheme)
    else:
        recipe, scheme = partial(reduced_sums, integrand), "textbook"
    return Reduction(derive(point, integrand, scheme, recipe, _named(point, integrand, named_minors)))


def reduce_integral(
    point: Point, powers: Iterable[int] | None = None, dimension: int = 4, *, named_minors: bool | None = None
) -> Expression:
    """Reduce the scalar integral with these powers in `dimension - 2 eps` dimensions, exactly in `eps`.

    The dimension is even. The result holds scalar integrals with unit powers in `4 - 2 eps` dimensions.

    >>> reduce_integral(Point.from_invariants([], ["m"]), powers=[2])
    -(eps - 1)*A0(m)/m
    """
    integrand = read_integrand(require_point(point), powers=powers, dimension=dimension)
    recipe = partial(exact_sums, integrand)
    return Expression(derive(point, integrand, EXACT_IN_D, recipe, _named(point, integrand, named_minors)), "0")


def _named(point: Point, integrand: Integrand, choice: bool | None) -> bool:
    if choice is not None or not point.symbols:
        return flag(choice, "named_minors")
    if integrand.plain:
        return would_explode(point, integrand.rank)
    moments = [moment for terms in moment_sums(point, integrand).values() for moment in terms]
    efforts = [max(sum(kappa), 2 * abs(int(sum(kappa) + len(kappa) - s - 2))) for kappa, s, _ in moments]
    return would_explode(point, max(efforts, default=0))


def would_explode(point: Point, rank: int) -> bool:
    """Whether polynomials of the degree that the coefficients reach can have too many terms."""
    count = len(point.symbols)
    return comb(count + min(point.legs - 1, 4) * rank + 4 * max(point.legs - 4, 0), count) > _MOST_MONOMIALS


def _coefficients(rank: int, scheme: str, point: Point, minors: Minors) -> dict[str, Terms]:
    return PointReducer(point, minors, scheme).coefficients(rank)


def _contraction(rank: int, vectors: tuple[Any, ...], point: Point) -> dict[str, Weights]:
    return {"": contraction_weights(point, rank, vectors)}
