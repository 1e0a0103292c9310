"""The series at large z: `M = z^-s sum_k binomial(-s, k) z^-k mu_k`, with `mu_k` the integral of `F^k`."""

import math

from flint import acb, acb_mat, acb_poly, arb, ctx, fmpq

from hexprec.balls.value import flint_precision
from hexprec.direct.simplex import ball
from hexprec.direct.system import Approximation, Chain, System, total
from hexprec.exact.numbers import rational_parts

_FAR = 8
"""Beyond this distance of a face's singular point, the recursion for `mu_k` runs backwards."""


def far_values(chain: Chain, s: fmpq, z: acb, tolerance: arb) -> tuple[System, list[Approximation]]:
    """The system, and its unknowns at a point with `|z| >= 4`. It needs `s <= 1/2`."""
    length = max(chain.orders) + 1
    weights: list[list[acb]] = []
    weight = acb_poly([(-z.log()) ** j / math.factorial(j) for j in range(length)]) * z ** -arb(s)
    while (k := len(weights)) <= abs(s) or _size(weight) > tolerance:
        weights.append([weight[j] for j in range(length)])
        weight = (weight * acb_poly([acb(-s - k), -1])).truncate(length) * (1 / (z * (k + 1)))
    mu = mean_powers(chain, len(weights))
    sums = acb_mat(mu) * acb_mat(weights)
    system = System(chain, s, [_polynomial(row, int(-s)) for row in mu] if s.q == 1 else [])
    tails = [tail(weight.truncate(j + 1), len(weights), z) for j in range(length)]
    volumes = [fmpq(1, math.factorial(link.lines - 1)) for link in chain.links]
    return system, [Approximation.of(sums[y.link, y.order], tails[y.order] * volumes[y.link]) for y in system.unknowns]


def tail(first: acb_poly, index: int, z: acb) -> arb:
    """A bound on each order in eps of the sum of the weights' moduli, from the one at this index on."""
    return _size(first) / (1 - fmpq(index + 2, index + 1) / z.abs_lower())


def _size(series: acb_poly) -> arb:
    return sum((x.abs_upper() for x in series.coeffs()), arb()).upper()


def _polynomial(mu: list[acb], power: int) -> acb_poly:
    """The integral of `(F + z)^power`."""
    return acb_poly([mu[power - k] * math.comb(power, k) for k in range(power + 1)])


def mean_powers(chain: Chain, count: int) -> list[list[acb]]:
    """The first `mu_k` of each link, from `g (k + (n - 1)/2) mu_k = k c mu_(k-1) + sum_i b_i mu_k^(S-i)`.

    A large c makes the recursion unstable. It then runs backwards, from a ball that holds every possible `mu_k`.
    """
    length = count + 4 * max(link.lines for link in chain.links)
    series: list[acb_poly] = []
    with flint_precision(ctx.prec + length + 16):
        for lines, exact, g, facets in chain.links:
            c, volume = ball(exact), arb(fmpq(1, math.factorial(lines - 1)))
            lower = total(series[part] * ball(x) for part, x in facets.items())
            if g and sum(map(abs, rational_parts(exact))) <= _FAR:  # the factor by which c widens a rectangular ball
                mu = [acb(volume)]
                for k in range(1, length):
                    mu.append((mu[-1] * c * k + lower[k]) * 2 / (2 * k + lines - 1))
            else:
                mu, inverse = [acb(arb(0, volume), arb(0, volume))], 1 / c
                for k in range(length - 1, 0, -1):
                    mu.append((mu[-1] * (g * (2 * k + lines - 1)) / 2 - lower[k]) * inverse / k)
                mu.reverse()
            series.append(acb_poly(mu))
    return [[mu[k] for k in range(count)] for mu in series]
