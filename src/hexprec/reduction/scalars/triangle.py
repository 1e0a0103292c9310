"""The finite C0, for any masses and invariants with Gram and Cayley determinants other than zero.

    C0 = -sum_e (0|e)/[2 ()] integral over edge e of (log F - log r)/(F - r),     r = -(0|0) / [ 2 () ]

The integrand has no poles, so the two zeros of `F - r` may be taken on either side of the edge.
"""

from hexprec.balls.value import Series
from hexprec.exact.numbers import Scalar
from hexprec.kinematics.minors import Lines, O, without
from hexprec.reduction.scalars.arithmetic import Number, Undecided
from hexprec.reduction.scalars.edge import Alphabet, Factored, G, Letter, roots


def triangle(alphabet: Alphabet, lines: Lines, precision: int = 0) -> Series:
    arith, m = alphabet.arith, alphabet.minors.gram(lines)
    r = -m[O, O] / (2 * m.det)

    def formula() -> tuple[Number, list[Number]]:
        # On each edge, the discriminant of Q - r (1 + y)^2 is (0|e)^2 / (). So 1/sqrt() is a common factor.
        root, log_r, total = arith.sqrt(arith.number(m.det)), arith.exact_log(r), arith.zero
        for e in lines:
            if m[O, e]:
                total += edge_integral(alphabet, without(lines, e), 2, r, log_r, arith.number(m[O, e]) / root)
        return -1 / (root * 2), [total]

    return arith.refined(formula, precision)


def edge_integral(alphabet: Alphabet, ends: Lines, power: int, r: Scalar, log_r: Number, root: Number) -> Number:
    """`G(alpha_-) - G(alpha_+)` for `log F - log r`, with `F = Q / (1 + y)^power` and a power of 0 or 2.

    The alphas factor `Q - r (1 + y)^power`, whose discriminant is the square of `root`.
    """
    arith, (i, j) = alphabet.arith, ends
    quadratic, edge = alphabet.quadratic(i, j), alphabet.edge(i, j, power)
    edge, (first, middle, last) = Factored(edge.lead - log_r, *edge[1:]), quadratic
    exact = (first - r, middle - (r + r), last - r) if power else (first, middle, last - r)
    a, b, c = map(arith.number, exact)

    def regular(alpha: Number) -> Number:
        if arith.imag_sign(alpha) == 0 and arith.leans_left(alpha):
            # Either side will do once F is seen to stay near r between the pole and the edge.
            level = arith.number(r) * (1 - alpha) * (1 - alpha) if power else arith.number(r)
            if arith.size(((a * alpha - b) * alpha + c) / level) > -2:
                raise Undecided
            return G(arith, edge, Letter(alpha, arith.log(-alpha) + arith.i_pi))
        return G(arith, edge, Letter(alpha, arith.log(alpha)))

    if exact[0] and exact[2]:
        minus, plus = roots(arith, a, b, c, root)
        return regular(minus) - regular(plus)
    # A squared mass equal to r moves a zero to an end of the edge, where the numerator vanishes too.
    small = regular(c / b) if exact[2] else G(arith, edge, Letter(arith.one, arith.zero, 1))
    large = regular(b / a) if exact[0] else G(arith, edge, Letter(arith.one, arith.zero, -1))
    return (small - large) * (root / b)  # here root = +-b
