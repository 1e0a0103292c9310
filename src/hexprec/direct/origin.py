"""The solution near z = 0, by the method of Frobenius.

Where a Cayley determinant is zero, z = 0 is a singular point, and

    M(z) = a Taylor series + z^-s (a series in sqrt(z) and log z).

Dimensional regularisation keeps the Taylor series alone. Each face has one free constant, which its
value at a point z0 fixes. All series are in `z/z0`, so that their value at z0 is their sum.
"""

from collections.abc import Mapping

from flint import acb, acb_poly

from hexprec.direct.series import System, source, summed
from hexprec.direct.simplex import Face

_Singular = list[acb_poly]
"""The terms of `(z/z0)^alpha sum_k y_k (z/z0)^k`, each a polynomial in `L = log(z/z0)`."""


def taylor_part(
    system: System, s: acb, z0: acb, values: Mapping[Face, acb], terms: int, singular: bool
) -> dict[Face, list[acb]]:
    taylor: dict[Face, list[acb]] = {}
    polynomials: dict[Face, acb_poly] = {}
    branches: list[dict[Face, _Singular]] = [{}, {}] if singular else []
    for face, (b, c, B) in system.items():
        n, rest = len(face), values[face]
        for half, known in enumerate(branches):
            lower = [
                sum((known[part][k] * x for part, x in b.items() if known[part]), acb_poly()) for k in range(terms)
            ]
            known[face] = _singular_series(lower, n, half, s, c / z0, B)
            rest -= summed([y[0] for y in known[face]]) if known[face] else 0
        r, exponent = source(b, polynomials, acb(-1)), n - 1 - 2 * s
        if c.is_zero():
            y = [r[k] / (B * (2 * k - exponent)) for k in range(terms)]
            free = branches[(n - 1) % 2]  # the homogeneous solution is z^((n-1)/2 - s)
            free[face] = free[face] or [acb_poly()] * terms
            free[face][(n - 1) // 2] += rest - summed(y)
        else:
            particular, homogeneous, gamma = [acb()], [acb(1)], z0 / c
            for k in range(terms - 1):
                step = gamma / (k + 1)
                ratio = (exponent - 2 * k) * B * step
                particular.append(particular[-1] * ratio + r[k] * step)
                homogeneous.append(homogeneous[-1] * ratio)
            constant = (rest - summed(particular)) / summed(homogeneous)
            y = [p + h * constant for p, h in zip(particular, homogeneous, strict=True)]
        taylor[face], polynomials[face] = y, acb_poly(y)
    return taylor


def _singular_series(lower: _Singular, n: int, half: int, s: acb, c: acb, B: acb) -> _Singular:
    """A particular solution with `alpha = half/2 - s`, or nothing if its source is zero. With `D = d/dL`,

    c (k + alpha + D) y_k + B (2k + half - n - 1 + 2D) y_(k-1) = -r_(k-1).
    """
    if not any(r.length() for r in lower):
        return []
    if c.is_zero():
        return [_solved(acb(2 * k + half - n + 1) / 2, r * (-1 / (2 * B))) for k, r in enumerate(lower)]
    series, alpha, inverse = [acb_poly()], acb(half) / 2 - s, -1 / c
    for k, r in enumerate(lower[:-1], 1):
        y = series[-1]
        series.append(_solved(alpha + k, (r + (y * (2 * k + half - n - 1) + y.derivative() * 2) * B) * inverse))
    return series


def _solved(e: acb, right: acb_poly) -> acb_poly:
    """A polynomial y with `(e + D) y = right`."""
    if e.is_zero():
        return right.integral()
    total = term = right * (1 / e)
    for _ in range(right.degree()):
        term = term.derivative() * (-1 / e)
        total += term
    return total
