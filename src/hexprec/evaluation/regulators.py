"""Masses that are only regulators: the field `small`.

Each mass or invariant that equals a small one is multiplied by t. The value is the term of order `t^0` as t goes to 0,
which is a polynomial in `log t`, at t = 1. So the logarithms of the small masses stay, and their powers go.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from flint import fmpq

from hexprec.balls.asymptotics import Coefficients, NoFitError, Order, Sampler, determinants, expansion, scale_bits
from hexprec.balls.digits import Table, starting_bits
from hexprec.errors import PrecisionError, collected_warnings, warn
from hexprec.evaluation.evaluator import Evaluator
from hexprec.evaluation.laurent import series_of
from hexprec.exact.numbers import ZERO, Scalar, size
from hexprec.exact.rational_function import symbol
from hexprec.exact.text import to_text
from hexprec.integrand.definition import Integrand
from hexprec.kinematics.point import Point

SCALING = "<t>"
"""The name of t, which no user's symbol can have."""
SMALL_IS_NUMERICAL = "small gives numbers, and no formula. For a formula, make the mass a symbol, and take its series."
_NEARLY = fmpq(1, 10**6)


def has_small(entries: Iterable[Scalar], small: Sequence[Scalar]) -> bool:
    """Whether some invariants and squared masses hold a small one. One that just misses brings a warning."""
    entries = list(entries)
    for mass in small:
        for entry in (entry for entry in entries if entry not in small):
            if min(size(entry - mass) / size(mass), size(entry - mass * mass) / size(mass * mass)) < _NEARLY:
                warn(
                    f"small has {to_text(mass)}, but the integral has {to_text(entry)}, which is not taken as small. "
                    "For that, small must hold exactly the same squared mass: not the mass, and not a rounded square."
                )
    return any(entry in small for entry in entries)


def warn_of_no_proof() -> None:
    warn("The value is only estimated: the limit of the small masses is found numerically.")


def scaled_point(point: Point, small: Sequence[Scalar], t: Scalar) -> Point:
    """The point at t, without momenta."""
    invariants, masses2 = (tuple(x * t if x in small else x for x in each) for each in (point.sij, point.m2))
    return Point(invariants, masses2, point.scale2)


def massless_point(point: Point, small: Sequence[Scalar]) -> Point:
    """The point at t = 0, with the given momenta. The ultraviolet residues are those of this point."""
    return replace(scaled_point(point, small, ZERO), momenta=point.vectors)


def scale_of_limit(point: Point, small: Sequence[Scalar]) -> int:
    return scale_bits(determinants(scaled_point(point, small, symbol(SCALING))), SCALING)


def terms_in_the_limit(function: Sampler, digits: int, scale: int, eps_order: int = 0) -> dict[str, Coefficients]:
    """The terms of each value that do not vanish with t."""
    try:
        return expansion(function, 0, digits, scale, eps_order)
    except NoFitError as error:
        raise PrecisionError(
            f"The limit of the small masses was not found: {error}. "
            "Leave out small to get the value at the masses as they are given."
        ) from None


def constant_terms(terms: Mapping[str, Coefficients]) -> Table:
    """The values. At t = 1 each logarithm of t is zero."""
    if lowest := min((order.halves for each in terms.values() for order in each), default=0):
        warn(
            f"The value grows like 1/m^{-lowest} as the small masses m go to zero. With small, such terms are left "
            "out, and only the term of order m^0 is given. For the others, take the series in the mass."
        )
    return {name: each.get(Order(0, 0), {}) for name, each in terms.items()}


def regulated_evaluator(point: Point, integrand: Integrand, at: Callable[[Point], Evaluator]) -> Evaluator:
    """An evaluator for the limit. `at` gives the one for a point whose masses are all taken as they are."""
    small = integrand.small
    keeps_momenta = integrand.vectors or not any(invariant in small for invariant in point.sij)

    def values(t: fmpq, digits: int) -> Table:
        moved = scaled_point(point, small, t)
        with collected_warnings():  # they would speak of inputs that nobody gave
            found = at(replace(moved, momenta=point.vectors) if keeps_momenta else moved).settled(digits)[0]
        return {name: series_of(laurent) for name, laurent in found.items()}

    compute = partial(_in_the_limit, values, scale_of_limit(point, small), integrand.eps_order)
    return replace(at(point), integrand=integrand, compute=compute, certified=False, scalar=False)


def _in_the_limit(values: Sampler, scale: int, eps_order: int, bits: int) -> Table:
    digits = math.ceil((bits - starting_bits(0) / 2) * math.log10(2))
    return constant_terms(terms_in_the_limit(values, digits, scale, eps_order))
