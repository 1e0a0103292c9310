"""Moments of the Feynman parameters, and sums of them, as Laurent series in eps."""

from collections.abc import Iterable, Mapping

from flint import acb, acb_poly, acb_series, arb, ctx, fmpq

from hexprec.balls.sums import combine_many
from hexprec.balls.value import Series, Value, flint_precision, shifted
from hexprec.direct.flow import masters
from hexprec.direct.lift import Lift, leading_poles
from hexprec.direct.rules import moment_on
from hexprec.direct.simplex import Simplex
from hexprec.direct.system import Chain
from hexprec.errors import PrecisionError, SingularityError
from hexprec.exact.numbers import ONE
from hexprec.integrand.moments import MomentSum
from hexprec.kinematics.point import Point

_SPARE_BITS = 32
"""Guard bits meant for the reduction's cancellations, which this method foresees on its own."""
_ROUNDING_BITS = 12


def sum_values(
    point: Point, sums: Mapping[str, MomentSum], eps_order: int, bits: int, certify: bool
) -> dict[str, Series]:
    """The sums through `eps^eps_order`, at a point that has just the lines of their moments.

    Each radius is a proven bound. So `certify` adds only one demand: a proof that there is no pole above the
    second order, where otherwise it is enough that its ball holds zero.
    """
    terms = dict.fromkeys(moment for row in sums.values() for moment in row)
    if not terms:
        return {name: {} for name in sums}
    s0 = max(moment.s for moment in terms)
    wanted = {str((kappa, s)): (ONE, kappa, int(s - s0)) for kappa, s, _ in terms}
    values = moments(point, s0, wanted, eps_order, bits)
    totals = combine_many(sums, {m: shifted(values[str((m.kappa, m.s))], m.order, eps_order) for m in terms})
    _require_double_poles(totals.values(), certify)
    return {name: {k: value for k, value in series.items() if k >= -2} for name, series in totals.items()}


def _require_double_poles(totals: Iterable[Series], certify: bool) -> None:
    """An error if a sum has a pole above the second order. Its terms may have one, which cancels or meets an eps."""
    poles = [(-k, value) for series in totals for k, value in series.items() if k < -2]
    if orders := [order for order, value in poles if value.size > value.radius]:
        raise SingularityError(
            f"The integral is infinite, with a pole of order {max(orders)} in eps. Results hold orders up to 2. "
            "Move the point slightly off this singular configuration, or give the massless lines a mass."
        )
    if certify and any(value.radius for _, value in poles):
        raise PrecisionError(
            "The direct method cannot prove that this degenerate point has no pole above the second order in eps. "
            "Evaluate it without certify."
        )


WantedMoments = Mapping[str, tuple[fmpq, tuple[int, ...], int]]
"""For each name: a factor, the powers of the Feynman parameters, and the level of s."""


def moments(point: Point, s0: fmpq, wanted: WantedMoments, eps_order: int, bits: int) -> dict[str, Series]:
    """For each name, `factor I[x^powers](s0 + level + eps)` times `mu^(2 eps) / r_Gamma`, through `eps^eps_order`.

    Each radius is a proven bound, and falls like `2^-bits`. A series starts at the highest pole that the rules
    allow. If that is above the second order, its coefficient is exact wherever `leading_poles` knows it.
    """
    if not wanted or all(entry == 0 for row in point.Y for entry in row):  # scaleless
        return {name: {} for name in wanted}
    simplex = Simplex(point.Y)
    named = {name: moment_on(simplex.whole, tuple(powers), level) for name, (_, powers, level) in wanted.items()}
    lift = Lift(simplex, s0, list(named.values()), eps_order)
    chain = Chain(simplex, lift.orders)
    accuracy = max(bits - _SPARE_BITS, 8) + int(lift.loss(chain.losses()) + 2.4 * abs(float(lift.s)))
    with flint_precision(accuracy + _ROUNDING_BITS):
        values = lift.run(masters(chain, lift.s, lift.orders, arb((1, -accuracy))) if lift.orders else {})
        if not all(x.is_finite() for moment in named.values() for x in values.get(moment, acb_poly()).coeffs()):
            raise PrecisionError(
                f"The direct method found no bound on its error at {accuracy} bits. Try the method 'reduction'."
            )
        leading = leading_poles(lift, chain) if lift.depth > 2 else {}
        common = _common_factor(lift.s, point.scale2 / simplex.scale, lift.depth + eps_order + 1)
        result = {}
        for name, (factor, _, level) in wanted.items():
            moment, pole = named[name], lift.poles[named[name]]
            series = values.get(moment, acb_poly()) * common * (arb(simplex.scale) ** arb(-s0 - level) * factor)
            result[name] = {k: Value.of_ball(series[k + lift.depth]) for k in range(-pole, eps_order + 1)}
            if pole > 2 and moment in leading:
                result[name][-pole] = Value.exact(leading[moment] * (simplex.scale ** int(-s0 - level) * factor))
    return result


def _common_factor(s: fmpq, mu2: fmpq, length: int) -> acb_poly:
    """`Gamma(s + eps) mu2^eps / r_Gamma` as a series, times eps if Gamma has a pole."""
    before, ctx.cap = ctx.cap, max(length, 2)
    try:
        eps = acb_series([0, 1])
        series = (1 - 2 * eps).gamma() * (1 - eps).rgamma() ** 2 * (eps * acb(mu2).log()).exp()
        while s <= fmpq(1, 2):  # exact factors take s away from the poles
            series /= eps + acb(s) if s else 1
            s += 1
        series *= (eps + acb(s)).gamma() * (1 + eps).rgamma()
        return acb_poly(series.coeffs())
    finally:
        ctx.cap = before
