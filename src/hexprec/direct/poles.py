"""The poles of a sum of moments, as exact combinations of the masters, so that a zero among them can be proven."""

from collections import defaultdict

from flint import acb, arb, fmpq

from hexprec.balls.value import flint_precision
from hexprec.direct.flow import masters
from hexprec.direct.lift import Lift, mean_power
from hexprec.direct.rules import OWN, FaceMoment, moment_on
from hexprec.direct.simplex import Face, Simplex, ball
from hexprec.direct.system import Chain
from hexprec.exact.numbers import Scalar
from hexprec.integrand.moments import MomentSum, height
from hexprec.kinematics.point import Point

_Weight = dict[int, Scalar]
"""An exact Laurent polynomial in eps."""
_Form = dict[tuple[Face, int], Scalar]
"""An exact combination of the Taylor coefficients of masters. The empty face stands for the number 1."""

_FIRST_BITS, _MOST_BITS = 64, 8192


def has_pole(point: Point, terms: MomentSum, least: int) -> bool | None:
    """Whether a sum has a pole of the order `least` or above, if either answer can be proven.

    None says that the poles vanish to far more bits than their terms have, but not term by term.
    """
    if not terms:
        return False
    simplex, s0 = Simplex(point.Y), max(moment.s for moment in terms)
    weights: dict[FaceMoment, _Weight] = defaultdict(lambda: defaultdict(fmpq))
    for (kappa, s, order), weight in terms.items():
        level = int(s - s0)
        weights[moment_on(simplex.whole, kappa, level)][order] += weight / simplex.scale**level
    lift = Lift(simplex, s0, list(weights), -least)
    forms = [form for power, form in _on_masters(lift, weights).items() if power <= -least]
    orders = dict(sorted((key for form in forms for key in form), key=lambda key: key[1]))
    chain = Chain(simplex, orders)
    orders = {face: chain.orders[chain.places[face]] for face in orders}  # equal masters stand for each other
    if not (forms := [form for form in _simplified(forms, chain, lift) if form]):
        return False
    bits, most = _FIRST_BITS, min(_MOST_BITS, 2 * max(height(form.values()) for form in forms) + 2 * _FIRST_BITS)
    while True:
        accuracy = bits + int(max(chain.losses().values()) + 2.4 * abs(float(lift.s)))
        with flint_precision(accuracy + 12):
            values = masters(chain, lift.s, orders, arb((1, -accuracy)))
            for form in forms:
                total = sum((ball(x) * (values[face][j] if face else 1) for (face, j), x in form.items()), acb())
                if total.is_finite() and not total.contains(0):
                    return True
        if bits >= most:
            return None
        bits = min(most, 4 * bits)


def _on_masters(lift: Lift, weights: dict[FaceMoment, _Weight]) -> dict[int, _Form]:
    """Runs the rules backwards, from the weights of the wanted moments to the form of each negative power of eps.

    A factor that all masters share is left out. It is analytic and not zero, so it changes no pole's order.
    """
    forms: dict[int, _Form] = defaultdict(lambda: defaultdict(fmpq))
    for moment, rule in reversed(lift.rules.items()):
        bound = lift.poles[moment]
        weight = {k: x for k, x in weights.pop(moment, {}).items() if k < bound and x != 0}
        if rule is None:
            for k, x in weight.items():
                for j in range(lift.gamma_pole - k):
                    forms[k + j - lift.gamma_pole][moment.face, j] += x
            continue
        q = rule.offset - 2 * lift.s0
        if rule.divides:
            weight = _divided(weight, q, bound)
        for line, count, term in rule.terms:
            for order, factor in enumerate((q, -2) if line == OWN else (count,)):
                for k, x in weight.items():
                    weights[term][k + order] += x * rule.weights[line] * factor
    return forms


def _divided(weight: _Weight, q: fmpq, bound: int) -> _Weight:
    """A weight divided by `q - 2 eps`, without the powers from `bound` on."""
    if q == 0:
        return {k - 1: x / -2 for k, x in weight.items()}
    quotient: _Weight = {}
    for k in range(min(weight, default=bound), bound):
        quotient[k] = (weight.get(k, 0) + 2 * quotient.get(k - 1, 0)) / q
    return quotient


def _simplified(forms: list[_Form], chain: Chain, lift: Lift) -> list[_Form]:
    """The forms with equal masters merged, and with the order `eps^0` as the rational that it is at a whole s."""
    first: dict[int, Face] = {}
    means = mean_power(chain, int(-lift.s)) if lift.gamma_pole and chain.links else None
    merged: list[_Form] = [defaultdict(fmpq) for _ in forms]
    for form, simple in zip(forms, merged, strict=True):
        for (face, j), x in form.items():
            place = chain.places[face]
            if means and j == 0:
                simple[(), 0] += x * means[place]
            else:
                simple[first.setdefault(place, face), j] += x
    return [{key: x for key, x in form.items() if x != 0} for form in merged]
