"""A0 and B0 through order eps, which the infrared-divergent triangles need.

With the normalisation of the measure, `Gamma(1 + eps) / r_Gamma = 1 + zeta(2) eps^2 + O(eps^3)`.
"""

from hexprec.balls.value import Series, Value
from hexprec.exact.numbers import ONE, Scalar
from hexprec.reduction.scalars.arithmetic import Arithmetic
from hexprec.reduction.scalars.edge import G, Letter, factored


def tadpole(arith: Arithmetic, mass2: Scalar, mu2: Scalar) -> Series:
    """`A0 = m^2 (m^2/mu^2)^-eps Gamma(1 + eps) / [ r_Gamma eps (1 - eps) ]`, for a mass other than zero."""
    mass, log = arith.number(mass2), arith.exact_log(mass2 / mu2)
    finite, linear = 1 - log, 1 - log + log * log / 2 + arith.zeta2
    return {-1: Value.exact(mass2), 0: arith.value(mass * finite), 1: arith.value(mass * linear)}


def bubble(arith: Arithmetic, a: Scalar, b: Scalar, c: Scalar, order: int) -> Series:
    """`B0 = Gamma(eps) <F^-eps> / r_Gamma`, the mean over `F = (a y^2 + b y + c)/(1 + y)^2` in `x = y/(1 + y)`.

    The coefficients are in units of `mu^2`, and `p^2` and the Cayley determinant are not zero. With
    the zeros `x_k = beta_k/(beta_k - 1)` of F, integration by parts gives

        <log F> = lead - 2 + sum_k x_k log beta_k
        <log^2 F> = log^2 a - 4 <log F> - 2 sum_k x_k [ G(beta_k) - G(1) ].
    """
    if a == 0:
        a, c = c, a
    edge = factored(arith, a, b, c, 2)
    zeros = [(beta.value / (beta.value - 1), beta) for beta in edge.letters]
    mean = sum((x * beta.log for x, beta in zeros), edge.lead - 2)
    series = {-1: Value.exact(ONE), 0: arith.value(-mean)}
    if order > 0:
        if a == 0:
            mean_square = mean * mean + 4 - arith.zeta2 * 2
        else:
            mean_square, at_one = edge.lead * edge.lead - mean * 4, G(arith, edge, Letter(arith.one, arith.zero))
            for x, beta in zeros:
                mean_square -= x * (G(arith, edge, beta) - at_one) * 2
        series[1] = arith.value(mean_square / 2 + arith.zeta2)
    return series
