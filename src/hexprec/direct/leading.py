"""The leading poles in exact arithmetic, which can prove that a pole allowed by the rules is not there."""

import math

from flint import fmpq

from hexprec.direct.lift import Lift
from hexprec.direct.rules import OWN, Moment
from hexprec.direct.system import Chain
from hexprec.exact.numbers import ZERO, Scalar


def leading_poles(lift: Lift, chain: Chain) -> dict[Moment, Scalar]:
    """The coefficient of `eps^-lift.poles[moment]`, for the moments in which it is a sum of the masters' residues.

    At `s = -k`, such a residue is `(-1)^k / k!` times the integral of `F^k`.
    """
    if not lift.gamma_pole:
        return {}
    k, leading = int(-lift.s), {}
    residues = [mean * fmpq((-1) ** k, math.factorial(k)) for mean in mean_power(chain, k)]
    for moment in lift.needs:
        rule = lift.rules[moment]
        if rule is None:
            leading[moment] = residues[chain.places[moment.face]]
            continue
        poles = [lift.poles[term] + lift.shift(rule, line) for line, _, term in rule.terms]
        terms = [term for term, pole in zip(rule.terms, poles, strict=True) if pole == max(poles)]
        if max(poles) == lift.poles[moment] and all(term in leading for _, _, term in terms):
            factor = rule.offset - 2 * lift.s0 or fmpq(-2)
            parts = (rule.weights[i] * leading[term] * (factor if i == OWN else count) for i, count, term in terms)
            leading[moment] = sum(parts, ZERO) / (factor if rule.divides else 1)
    return leading


def mean_power(chain: Chain, power: int) -> list[Scalar]:
    """The integral of `F^power` for each link, by the recursion of the series at infinity."""
    count = power + 1 + max(link.lines for link in chain.links)
    rows: list[list[Scalar]] = []
    for lines, c, g, facets in chain.links:  # each level has one term fewer than the one below
        lower = [sum((x * rows[part][k] for part, x in facets.items()), ZERO) for k in range(count - lines + 1)]
        mu: list[Scalar] = [fmpq(1, math.factorial(lines - 1))]
        for k in range(1, count - lines):
            mu.append((c * mu[-1] * k + lower[k]) * 2 / (2 * k + lines - 1) if g else -lower[k + 1] / (k + 1))
        rows.append(mu)
    return [mu[power] for mu in rows]
