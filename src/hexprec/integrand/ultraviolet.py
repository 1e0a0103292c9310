"""Ultraviolet residues. They are integrals of polynomials, and so exact."""

from functools import cache
from math import factorial, prod

from flint import fmpq

from hexprec.exact.numbers import ZERO, Scalar
from hexprec.integrand.fields import Integrand
from hexprec.integrand.moments import moment_sums
from hexprec.integrand.ring import Ring
from hexprec.kinematics.point import Point


def uv_residues(point: Point, integrand: Integrand) -> dict[str, Scalar]:
    """The part of each value's `1/eps` pole that comes from `Gamma(-n + eps) = (-1)^n / (n! eps) + ...`."""
    ring, lines, Y = Ring(point, integrand), integrand.lines, point.Y
    F = sum((ring.number(Y[i][j]) * ring.x[i] * ring.x[j] for i in lines for j in lines), ring.zero) / 2
    powers_of_F = cache(lambda n: ring.terms(F**n))

    def residue(kappa: tuple[int, ...], n: int) -> Scalar:
        total = ZERO
        for exponents, value in powers_of_F(n).items():  # Dirichlet's integral of a monomial over the simplex
            total += value * prod(factorial(exponents[line] + k) for line, k in zip(lines, kappa, strict=True))
        return total * fmpq((-1) ** n, factorial(n) * factorial(len(lines) - 1 + sum(kappa) + 2 * n))

    return {
        name: sum(
            (c * residue(kappa, -int(s.p)) for (kappa, s, order), c in terms.items() if s.q == 1 and s <= 0 == order),
            ZERO,
        )
        for name, terms in moment_sums(point, integrand).items()
    }
