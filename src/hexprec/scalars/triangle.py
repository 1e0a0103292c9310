"""The finite C0, for any masses and invariants with Gram and Cayley determinants other than zero.

    C0 = -sum_e (0|e)/[2 ()] integral over edge e of (log F - log r)/(F - r),     r = -(0|0) / [ 2 () ]

The integrand has no poles, so the two zeros of `F - r` may be taken on either side of the edge.
"""

from hexprec.exact.numbers import ZERO, Scalar
from hexprec.kinematics.minors import Lines, Minors, O, without
from hexprec.scalars.arithmetic import Arithmetic, Number, Undecided
from hexprec.scalars.edge import Factored, G_of_F, Letter, factored, roots


def triangle(arith: Arithmetic, minors: Minors, lines: Lines, precision: int) -> Number:
    m, Y = minors.gram(lines), minors.matrix
    r = -m[O, O] / (2 * m.det)

    def formula() -> tuple[Number, Number]:
        # On each edge, the discriminant of Q - r (1 + y)^2 is (0|e)^2 / (). So 1/sqrt() is a common factor.
        root, log_r, total = arith.sqrt(arith.number(m.det)), arith.exact_log(r), arith.number(ZERO)
        for e in lines:
            if m[O, e] != 0:
                i, j = without(lines, e)
                quadratic = Y[i][i] / 2, Y[i][j], Y[j][j] / 2
                total += _edge(arith, quadratic, r, log_r, arith.number(m[O, e]) / root)
        return -1 / (root * 2), total

    return arith.refined(formula, precision)


def _edge(
    arith: Arithmetic, quadratic: tuple[Scalar, Scalar, Scalar], r: Scalar, log_r: Number, root: Number
) -> Number:
    """`G(alpha_-) - G(alpha_+)` for `log F - log r`, where the alphas factor `Q - r (1 + y)^2`."""
    edge = factored(arith, *quadratic)
    edge = edge._replace(lead=edge.lead - log_r)
    exact = quadratic[0] - r, quadratic[1] - 2 * r, quadratic[2] - r
    a, b, c = map(arith.number, exact)

    def regular(alpha: Number) -> Number:
        if arith.leans_left(alpha) and arith.imag_sign(alpha) == 0:
            # Either side will do once F is seen to stay near r between the pole and the edge.
            if arith.size(((a * alpha - b) * alpha + c) / (arith.number(r) * (1 - alpha) * (1 - alpha))) > -2:
                raise Undecided
            return G_of_F(arith, edge, Letter(alpha, arith.log(-alpha) + arith.i_pi))
        return G_of_F(arith, edge, Letter(alpha, arith.log(alpha)))

    if exact[0] != 0 and exact[2] != 0:
        minus, plus = roots(arith, a, b, c, root)
        return regular(minus) - regular(plus)
    # A squared mass equal to r moves a zero to an end of the edge, where the numerator vanishes too.
    small = arith.zeta2 * (len(edge.letters) - 2) if exact[2] == 0 else regular(c / b)
    large = _at_infinity(arith, edge) if exact[0] == 0 else regular(b / a)
    return (small - large) * (root / b)  # here root = +-b


def _at_infinity(arith: Arithmetic, edge: Factored) -> Number:
    return sum((-(beta.log * beta.log) / 2 for beta in edge.letters), arith.zeta2 * (2 - len(edge.letters)))
