"""Carries `M_S(z) = integral of (F + z)^-s` from infinity along the path, for all faces at once."""

import math
from itertools import pairwise

from flint import acb, acb_poly, arb

from hexprec.direct.origin import taylor_part
from hexprec.direct.path import Path
from hexprec.direct.series import rounded_system, source, summed
from hexprec.direct.simplex import Equation, Face
from hexprec.exact.numbers import exponent2, size
from hexprec.results.precision import flint_precision


class Flow:
    """Use an instance at a flint precision of `bits`. `steepness` is the largest s that it will meet."""

    def __init__(self, equations: dict[Face, Equation], path: Path, bits: int, steepness: float) -> None:
        self.path, self.system = path, rounded_system(equations)
        self._wanted = bits + max(steepness - 1, 0) * math.log2(bits)  # the terms also carry a power of their index
        self._powers = _mean_powers(equations, self._terms(2), bits)

    def _terms(self, gain: float) -> int:
        """The length of a series whose terms gain this many bits each."""
        return int(self._wanted / gain) + 8

    def taylor_coefficients(self, s: acb, count: int) -> dict[Face, list[acb]]:
        """The first Taylor coefficients of each M at z = 0."""
        points = self.path.points
        values = self._far_values(s, points[0])
        slopes = {n: [(n - 1 - 2 * s - 2 * k) / (k + 1) for k in range(self._terms(1))] for n in set(map(len, values))}
        for start, end in pairwise(points):
            values = self._step(slopes, start, end, values)
        terms = self._terms(self.path.last_gain) + count
        series = taylor_part(self.system, s, points[-1], values, terms, self.path.singular_origin)
        return {face: [scaled[k] / points[-1] ** k for k in range(count)] for face, scaled in series.items()}

    def _far_values(self, s: acb, z: acb) -> dict[Face, acb]:
        """`M = z^-s sum_k binomial(-s, k) z^-k integral of F^k`."""
        weights = [z**-s]
        for k in range(self._terms(2) - 1):
            weights.append(weights[-1] * (-s - k) / (z * (k + 1)))
        return {face: summed([w * x for w, x in zip(weights, mu, strict=False)]) for face, mu in self._powers.items()}

    def _step(self, slopes: dict[int, list[acb]], start: acb, end: acb, values: dict[Face, acb]) -> dict[Face, acb]:
        """One Taylor step. The series are in `(z - start)/(end - start)`, so their value at `end` is their sum."""
        series: dict[Face, acb_poly] = {}
        lengths: dict[Face, int] = {}
        result = {}
        for face, (b, c, B) in self.system.items():
            gamma = (end - start) / (c + 2 * start * B)
            beta, y = gamma * B, values[face]
            # The face's own singular point makes its terms fall like (2 beta)^k; those of its facets count too.
            own = self._terms(-math.log2(min(max(2 * abs(complex(beta)), 1e-9), 0.5)))
            length = lengths[face] = max([own, *(lengths[part] for part in b)])
            sources = source(b, series, -gamma).integral().coeffs()[1:length]
            sources += [acb()] * (length - 1 - len(sources))
            coefficients = [y] + [y := y * beta * w + q for w, q in zip(slopes[len(face)], sources, strict=False)]
            series[face] = acb_poly(coefficients)
            result[face] = summed(coefficients, series[face])
        return result


def _mean_powers(equations: dict[Face, Equation], count: int, bits: int) -> dict[Face, list[acb]]:
    """The integrals `mu_k` of `F^k`, from `(n - 1 + 2k) B mu_k = k c mu_(k-1) + sum_i b_i mu_k^(S-i)`.

    A tiny B makes the recursion unstable, which costs only precision, and only here.
    """
    growth = max(exponent2(size(e.c) / size(e.B)) if e.c != 0 and e.B != 0 else 0 for e in equations.values())
    count += max(map(len, equations))  # a face with B = 0 has one term fewer than its facets
    precision = bits + count * max(growth, 0) + 32
    while True:
        with flint_precision(precision):
            powers: dict[Face, list[acb]] = {}
            series: dict[Face, acb_poly] = {}
            for face, (b, c, B) in rounded_system(equations).items():
                n, known = len(face), min((len(powers[part]) for part in b), default=count)
                lower = source(b, series, acb(1))
                if B.is_zero():
                    mu = [-lower[k] / (c * k) for k in range(1, known)]
                else:
                    mu = [acb(1) / math.factorial(n - 1)]
                    for k in range(1, known):
                        mu.append((mu[-1] * c * k + lower[k]) / (B * (n - 1 + 2 * k)))
                powers[face], series[face] = mu, acb_poly(mu)
            if all(x.rad() < arb(2) ** (2 * k - bits) for mu in powers.values() for k, x in enumerate(mu)):
                return powers
        precision *= 2
