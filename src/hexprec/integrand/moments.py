"""Forms each value of an integral as an exact sum of Feynman-parameter moments.

With `Q = sum x_i q_i`, the integral over k of a polynomial N is Gaussian:

    (-1)^(sum nu) / prod (nu_i - 1)!  sum_l  I[ x^(nu - 1) (-box/4)^l N(-Q) / l! ](sum nu - dimension/2 - l),

where `box` is the Laplacian in d dimensions, and the sums and products over nu take the positive powers.
A derivative acts on N, and on `F = sum x_i m_i^2 - sum_(i<j) x_i x_j (q_i - q_j)^2`, which raises s by one.

The sums also give each value's ultraviolet residue, and the size that it would have without any cancellation.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from math import factorial, prod
from typing import NamedTuple

from flint import fmpq

from hexprec.exact.numbers import ONE, ZERO, Scalar, dyadic, exponent2, rational_parts, size
from hexprec.integrand.definition import Integrand
from hexprec.integrand.ring import FREE, Polynomial, Ring
from hexprec.integrand.tensors import Structure
from hexprec.kinematics.point import Point

VALUE = "value"
"""The name of a numerator's one value."""


class Moment(NamedTuple):
    """`eps^order I[x^kappa](s)` on the lines that are denominators, with one entry of kappa for each."""

    kappa: tuple[int, ...]
    s: fmpq
    order: int = 0


MomentSum = dict[Moment, Scalar]


def moment_sums(point: Point, integrand: Integrand) -> dict[str, MomentSum]:
    """The sum for each of Davydychev's coefficients that is asked for, or for the `VALUE` of the numerator."""
    ring = Ring(point, integrand)
    sums = _no_sums(integrand)
    for name, kappa, s, order, _, weight in _terms(ring, integrand, integrand.dimension, ring.eps):
        sums[name][Moment(kappa, s, order)] = weight
    return sums


def raised_sums(point: Point, integrand: Integrand, dimension: int) -> dict[int, dict[str, MomentSum]]:
    """The sums for a loop momentum in `dimension - 2t` dimensions, in which the `order` of a moment is a power of t.

    The numerator's `d` and `kt` stay as they are. The sums come for each power of the `eps` that these bring.
    """
    ring = Ring(point, integrand)
    found: dict[int, dict[str, MomentSum]] = {}
    for name, kappa, s, of_eps, of_t, weight in _terms(ring, integrand, fmpq(dimension), ring.t):
        found.setdefault(of_eps, _no_sums(integrand))[name][Moment(kappa, s, of_t)] = weight
    return found


def _no_sums(integrand: Integrand) -> dict[str, MomentSum]:
    if integrand.numerator is not None:
        return {VALUE: {}}
    return {structure.name: {} for structure in integrand.structures()}


def _terms(
    ring: Ring, integrand: Integrand, dimension: fmpq, regulator: Polynomial
) -> Iterator[tuple[str, tuple[int, ...], fmpq, int, int, Scalar]]:
    """Each term in `dimension - 2 regulator` dimensions: a value's name, kappa, s, powers of eps and t, weight."""
    legs, lines = len(ring.lines), integrand.lines
    polynomial = _integrated(ring, _above_the_line(ring, integrand), dimension - 2 * regulator)
    for i, j in integrand.derivative:
        slope = ring.x[i] if i == j else -ring.x[i] * ring.x[j]
        polynomial = ring.derivative(polynomial, ring.shift[i, j]) - slope * ring.up * polynomial
    gone = [*ring.shift.values(), *(ring.x[line] for line in ring.lines if line not in lines)]
    polynomial = polynomial.subs({ring.index(generator): 0 for generator in gone})

    nu = [integrand.powers[line] for line in lines]
    factor = fmpq((-1) ** sum(nu), prod(factorial(power - 1) for power in nu))
    weights: dict[tuple[str, tuple[int, ...], fmpq, int, int], Scalar] = {}
    for exponents, value in ring.terms(polynomial).items() if lines else ():
        (metrics, *counts), (up, down, of_eps, of_t) = exponents[legs : 2 * legs], exponents[2 * legs :]
        structure = Structure(metrics, tuple(line for line, count in enumerate(counts, 1) for _ in range(count)))
        kappa = tuple(exponents[line] + power - 1 for line, power in zip(lines, nu, strict=True))
        name = structure.name if integrand.numerator is None else VALUE
        key = name, kappa, sum(nu) - dimension / 2 + up - down, of_eps, of_t
        # The tensor times w^R/R! holds each coefficient times (w.w/2)^l/l! prod_i (w.q_i)^kappa_i/kappa_i!.
        weights[key] = weights.get(key, ZERO) + value * factor * (2**metrics * prod(map(factorial, (metrics, *counts))))
    return ((*key, weight) for key, weight in weights.items() if weight != 0)


def _above_the_line(ring: Ring, integrand: Integrand) -> Polynomial:
    """The numerator or the tensor, times the denominators with a negative power."""
    if integrand.numerator is None:
        result = sum((ring.along[FREE] ** rank / factorial(rank) for rank in integrand.ranks), ring.zero)
    else:
        result = ring.number(integrand.numerator)
    for line, power in enumerate(integrand.powers):
        if power < 0:
            shifted = 2 * ring.along[f"q{line}"] + ring.variable(0, line) if line else 0
            result = ring.times(result, (ring.k2 + shifted - ring.variable(line, line)) ** -power)
    return result


def _integrated(ring: Ring, numerator: Polynomial, d: Polynomial) -> Polynomial:
    """`sum_l (-box/4)^l N / l!` at `k = -Q`, with a power of `down` for each l."""
    degrees = numerator.degrees()
    used = [name for name in ring.names if degrees[ring.index(ring.along[name])] > 0]
    total, term, level = ring.zero, numerator, 0
    while not term.is_zero():
        total, level = total + term, level + 1
        term = _laplacian(ring, term, used, d) * ring.down / (-4 * level)

    def with_Q(name: str) -> Polynomial:
        return sum((ring.x[i] * ring.product(f"q{i}", name) for i in ring.lines[1:]), ring.zero)

    values = [(ring.kt2, ring.zero), *((ring.along[name], -with_Q(name)) for name in used)]
    if degrees[ring.index(ring.k2)] > 0:
        values.append((ring.k2, sum((ring.x[i] * with_Q(f"q{i}") for i in ring.lines[1:]), ring.zero)))
    return ring.substituted(total, values)


def _laplacian(ring: Ring, f: Polynomial, names: list[str], d: Polynomial) -> Polynomial:
    """The Laplacian in d dimensions of a function of `k.k`, `kt.kt` and the `k.v`, by the chain rule."""
    D, K, T = ring.derivative, ring.k2, ring.kt2
    f_K, f_T = D(f, K), D(f, T)
    result = 2 * d * f_K + 2 * (ring.d - 4) * f_T + 4 * K * D(f_K, K) + 8 * T * D(f_K, T) + 4 * T * D(f_T, T)
    for a in names:
        f_a = D(f, ring.along[a])
        result += 4 * ring.along[a] * D(f_a, K)
        for b in names:
            result += ring.times(ring.product(a, b), D(f_a, ring.along[b]))
    return result


def uv_residues(point: Point, integrand: Integrand) -> dict[str, Scalar]:
    """The part of each value's `1/eps` pole that comes from `Gamma(-n + eps) = (-1)^n / (n! eps) + ...`."""
    ring, lines, Y = Ring(point, integrand), integrand.lines, point.Y
    F = sum((ring.number(Y[i][j]) * ring.x[i] * ring.x[j] for i in lines for j in lines), ring.zero) / 2
    powers_of_F = cache(lambda n: ring.terms(F**n))

    def residue(kappa: tuple[int, ...], n: int) -> Scalar:
        total: Scalar = ZERO
        for exponents, value in powers_of_F(n).items():  # Dirichlet's integral of a monomial over the simplex
            total += value * prod(factorial(exponents[line] + k) for line, k in zip(lines, kappa, strict=True))
        return total * fmpq((-1) ** n, factorial(n) * factorial(len(lines) - 1 + sum(kappa) + 2 * n))

    def of_sum(terms: MomentSum) -> Scalar:
        poles = [(c, kappa, -int(s.p)) for (kappa, s, order), c in terms.items() if s.q == 1 and s <= 0 == order]
        return sum((c * residue(kappa, n) for c, kappa, n in poles), ZERO)

    return {name: of_sum(terms) for name, terms in moment_sums(point, integrand).items()}


def scale_of(point: Point) -> fmpq:
    """The largest entry of the Cayley matrix, or 1 if it has none."""
    return max(size(entry) for row in point.Y for entry in row) or ONE


def natural_size(point: Point, terms: MomentSum) -> fmpq:
    """The size of the largest term of a sum, by its mass dimension."""
    bits = exponent2(scale_of(point))
    sizes = (size(weight) * dyadic(1, int((-s * bits).floor())) for (_, s, _), weight in terms.items())
    return max(sizes, default=ZERO)


def height(numbers: Iterable[Scalar]) -> int:
    """The most bits that one of the numbers has, in units of the largest."""
    values = [part for number in numbers for part in rational_parts(number) if part]
    largest = max(map(abs, values), default=ONE)
    return max((int((value / largest).height_bits()) for value in values), default=0)
