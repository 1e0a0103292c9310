"""Runs the rules on Laurent series in eps, and knows beforehand their poles and the orders that they need."""

import math
from collections.abc import Mapping, Sequence

from flint import acb, acb_poly, fmpq

from hexprec.direct.rules import OWN, FaceMoment, Rule, Rules
from hexprec.direct.simplex import Face, Simplex, ball
from hexprec.direct.system import Chain
from hexprec.exact.numbers import ZERO, Scalar, exponent2, size

_ZERO = -(10**6)
"""The order of the pole of a moment that vanishes for all eps."""


class Lift:
    """From the masters `M_S(s + eps)` at z = 0 to the wanted moments, through `eps^highest`.

    The factor `Gamma(s + eps)` is left out, but for its pole `1/eps` at a whole s.
    `poles` holds a proven bound on the order of each moment's pole. `needs` holds the highest power of eps
    that is needed of each moment, and `orders` the same for each master's M.
    """

    def __init__(self, simplex: Simplex, s0: fmpq, wanted: Sequence[FaceMoment], highest: int) -> None:
        found = Rules(simplex, s0, wanted)
        self.s0, self.s, self.rules = s0, s0 + found.base, found.rules
        self.gamma_pole = int(s0.q == 1)
        self._critical = int(2 * s0) if s0.q <= 2 else None
        self.poles = self._poles()
        self.needs = self._needed(dict.fromkeys(wanted, highest))
        self.depth = max([0, *(self.poles[moment] for moment in self.needs)])
        self.orders = {m.face: need + self.gamma_pole for m, need in self.needs.items() if self.rules[m] is None}

    def shift(self, rule: Rule, line: int) -> int:
        """How much a rule raises the order of the pole of one of its terms: its factor may be a multiple of eps."""
        if rule.offset != self._critical:
            return 0
        return 1 if rule.divides else -1 if line == OWN else 0

    def _poles(self) -> dict[FaceMoment, int]:
        """Where no rule below a moment divides by eps, its only pole is that of its own Gamma function."""
        poles, divided, last = {}, set(), int((-self.s0).floor())
        for moment, rule in self.rules.items():
            if rule is None:
                poles[moment] = self.gamma_pole
                continue
            pole = max([poles[term] + self.shift(rule, line) for line, _, term in rule.terms], default=_ZERO)
            if self.shift(rule, 0) > 0 or any(term in divided for _, _, term in rule.terms):
                divided.add(moment)
            elif moment.level > last:
                pole = min(pole, 0)
            poles[moment] = pole
        return poles

    def _needed(self, needs: dict[FaceMoment, int]) -> dict[FaceMoment, int]:
        """The highest power of eps that is needed of each moment, but for those that are zero up to it."""
        kept = []
        for moment, rule in reversed(self.rules.items()):
            need = needs.get(moment)
            if need is not None and need >= -self.poles[moment]:
                kept.append((moment, need))
                if rule is not None:
                    for line, _, term in rule.terms:
                        order = need + self.shift(rule, line)
                        needs[term] = max(order, needs.get(term, order))
        return dict(reversed(kept))

    def loss(self, of_masters: Mapping[Face, float]) -> float:
        """A guess at the bits that the worst moment loses, from those that each master has lost."""
        sizes: dict[int, dict[int, int]] = {}
        lost: dict[FaceMoment, float] = {}
        for moment in self.needs:
            rule = self.rules[moment]
            if rule is None:
                lost[moment] = of_masters[moment.face]
                continue
            if id(rule.weights) not in sizes:
                sizes[id(rule.weights)] = {line: exponent2(size(x)) for line, x in rule.weights.items()}
            bits = sizes[id(rule.weights)]
            lost[moment] = max([bits[line] + lost.get(term, -math.inf) for line, _, term in rule.terms])
        return max([0, *lost.values()])

    def run(self, masters: Mapping[Face, acb_poly]) -> dict[FaceMoment, acb_poly]:
        """The moments times `eps^depth`. Those not listed are zero through the order that is needed."""
        values: dict[FaceMoment, acb_poly] = {}
        rounded: dict[int, dict[int, acb_poly]] = {}
        factors: dict[tuple[int, bool], acb_poly] = {}
        length = self.depth + max(self.needs.values(), default=0) + 1
        for moment, need in self.needs.items():
            rule = self.rules[moment]
            if rule is None:
                values[moment] = masters[moment.face].left_shift(self.depth).right_shift(self.gamma_pole)
                continue
            if id(rule.weights) not in rounded:
                rounded[id(rule.weights)] = {line: acb_poly([ball(x)]) for line, x in rule.weights.items()}
            if (key := (rule.offset, rule.divides)) not in factors:
                factors[key] = _factor(rule.offset - 2 * self.s0, rule.divides, length)
            weights, total = rounded[id(rule.weights)], acb_poly()
            for line, count, term in rule.terms:
                if (value := values.get(term)) is not None:
                    value = value * weights[line] if count == 1 else value * weights[line] * count
                    total += value * factors[key] if line == OWN else value
            if rule.divides:
                total = (total * factors[key]).right_shift(self.shift(rule, 0))
            values[moment] = total.truncate(self.depth + need + 1)
        return values


def _factor(q: fmpq, inverse: bool, length: int) -> acb_poly:
    """`q - 2 eps` or its inverse as a series. For q = 0, the inverse leaves out the division by eps."""
    if not inverse:
        return acb_poly([acb(q), -2])
    return acb_poly([acb((2 / q) ** k / q) for k in range(length)] if q else [-0.5])


def leading_poles(lift: Lift, chain: Chain) -> dict[FaceMoment, Scalar]:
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
