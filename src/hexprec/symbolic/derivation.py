"""Named sums of scalar integrals at a point, together with the recipe that made them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

from hexprec.balls.digits import Table
from hexprec.errors import InputError
from hexprec.evaluation.evaluator import Evaluator, evaluator, residues
from hexprec.exact.numbers import Scalar
from hexprec.exact.polynomial_text import read_parameters, to_polynomial
from hexprec.exact.rational_function import symbols_of
from hexprec.integrand.definition import Integrand
from hexprec.integrand.moments import MomentSum
from hexprec.integrand.tensors import Weights, combined
from hexprec.kinematics.determinants import warn_if_rounded
from hexprec.kinematics.minors import Minors
from hexprec.kinematics.point import Point, minors_of, require_numbers, with_parameters
from hexprec.limits import flag, shown
from hexprec.reduction.combinations import Key, Terms, sum_terms
from hexprec.reduction.named_minors import NamedMinors
from hexprec.reduction.sums import convention, expanded_in_eps
from hexprec.reduction.values import evaluate_terms

Derive = Callable[[Integrand, Point, Minors], dict[str, Terms]]
EXACT_IN_D = "exact in d"
"""The scheme of a single integral whose coefficients are rational functions of eps."""


@dataclass(frozen=True)
class Derivation:
    """The sums are the values of the integrand in a `scheme`, or the combinations of them that `weights` gives."""

    point: Point
    integrand: Integrand
    scheme: str
    minors: Minors
    recipe: Derive
    table: dict[str, Terms]
    weights: Callable[[Point], dict[str, Weights]] | None = None

    def substitute(self, values: Mapping[str, object]) -> Derivation:
        """The sums with numbers or polynomials in place of symbols.

        Values that make a determinant vanish change the form of the result, so it is derived anew.
        """
        exact, symbols = read_parameters(values), self.integrand.free_symbols(self.point)
        used = symbols.union(*(symbols_of(to_polynomial(value, "A value")) for value in values.values()))
        for name in exact.keys() - used:
            raise InputError(
                f"{shown(name)} is no symbol of this point, which has {', '.join(sorted(symbols)) or 'no symbols'}."
            )
        point, named = with_parameters(self.point, values), isinstance(self.minors, NamedMinors)
        integrand = self.integrand.with_values(exact)
        return replace(derive(point, integrand, self.scheme, self.recipe, named), weights=self.weights)

    def weighted(self, weights: Callable[[Point], dict[str, Weights]]) -> Derivation:
        """Some combinations of the sums."""
        table = _sums(weights(self.point), self.table)
        return replace(self, recipe=partial(_weighted, self.recipe, weights), table=table, weights=weights)

    def residues(self) -> dict[str, Scalar]:
        """The ultraviolet residue of each sum."""
        own = residues(self.point, self.minors, self.integrand, convention(self.point, self.minors, self.scheme))
        return combined(self.weights(self.point), own) if self.weights else own

    def evaluator(self, certify: bool, regulate: bool, only: str | None = None) -> Evaluator:
        """Evaluates all sums, or only one of them."""
        point, certify = require_numbers(self.point), flag(certify, "certify")
        self.integrand.require_numbers()
        integrand = self.integrand._replace(regulate=self.integrand.regulate or flag(regulate, "regulate"))

        def values(at: Point) -> Callable[[int], Table]:
            table = self.table if at is point else self.recipe(self.integrand, at, minors_of(at))
            chosen = table if only is None else {only: table[only]}
            if self.scheme == EXACT_IN_D:
                chosen = {name: expanded_in_eps(at, terms) for name, terms in chosen.items()}
            return partial(evaluate_terms, at, chosen, certify=certify)

        asked = partial(_asked, point, self.weights, only)
        made = evaluator(point, integrand, values, certify, asked=asked, four_dimensional=self.is_four_dimensional)
        made.combinations, made.uv = self.weights is not None, self.residues() if integrand.uv else None
        return made

    @property
    def is_four_dimensional(self) -> bool:
        return self.integrand.plain and self.scheme != EXACT_IN_D


def derive(point: Point, integrand: Integrand, scheme: str, recipe: Derive, named: bool) -> Derivation:
    """Run a recipe, with minors as names if the point has symbols and `named` asks for it."""
    minors = NamedMinors(point) if named and point.symbols else minors_of(point)
    empty = Derivation(point, integrand, scheme, minors, recipe, {})
    if empty.is_four_dimensional:
        warn_if_rounded(point)
    return replace(empty, table=recipe(integrand, point, minors))


def _asked(
    point: Point, weights: Callable[[Point], dict[str, Weights]] | None, only: str | None, sums: Mapping[str, MomentSum]
) -> Mapping[str, MomentSum]:
    """The moments behind the sums. From five legs on, a coefficient is a mixture of all of Davydychev's."""
    if weights is not None:
        sums = _sums(weights(point), sums)
    unmixed = weights is not None or point.legs <= 4
    return {only: sums[only]} if only is not None and only in sums and unmixed else sums


def _weighted(
    recipe: Derive, weights: Callable[[Point], dict[str, Weights]], integrand: Integrand, point: Point, minors: Minors
) -> dict[str, Terms]:
    return _sums(weights(point), recipe(integrand, point, minors))


def _sums(weights: Mapping[str, Weights], table: Mapping[str, dict[Key, Scalar]]) -> dict[str, dict[Key, Scalar]]:
    return {name: sum_terms((weight, table[key]) for key, weight in row.items()) for name, row in weights.items()}
