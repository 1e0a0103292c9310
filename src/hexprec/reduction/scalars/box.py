"""D0 with its poles, for any masses and invariants with Gram and Cayley determinants other than zero.

Closed forms serve where they are known to hold. The shifted form behind them holds everywhere.

The finite D0 with two massless lines, 0 and 1, in at most eight dilogarithms.

The quadratic form is `w x_0 x_1 + x_0 L_0 + x_1 L_1 + Q`, with `w = Y_01`, `L_i = Y_i2 y + Y_i3`, and Q that
of the edge from line 2 to line 3. The integrals over `x_0` and `x_1` are elementary:

    D0 = integral dy (log L_0 + log L_1 - log w - log Q) / P,        P = L_0 L_1 - w Q.

No triangle in the box may have a zero Cayley determinant. Then P has two finite zeros other than 0, and
shares none with its factors.
"""

from collections.abc import Callable
from itertools import combinations

from flint import fmpq

from hexprec.balls.value import Series
from hexprec.exact.numbers import ZERO, as_rational
from hexprec.kinematics.minors import Lines, without
from hexprec.reduction.scalars.arithmetic import Number
from hexprec.reduction.scalars.divergent_box import collinear_box, soft_box
from hexprec.reduction.scalars.edge import Alphabet, G, Letter, factored, roots
from hexprec.reduction.scalars.generic_box import unshifted_box
from hexprec.reduction.scalars.shifted_box import shifted_box


def box(alphabet: Alphabet, lines: Lines, C0: Callable[[Lines], Series]) -> Series:
    """The box of these lines. `C0` gives a triangle in it, with its poles."""
    return closed_box(alphabet, lines) or shifted_box(alphabet, lines, C0)


def closed_box(alphabet: Alphabet, lines: Lines) -> Series | None:
    """None if no closed form applies, as where a triangle that is finite has a zero Cayley determinant."""
    Y, minors = alphabet.Y, alphabet.minors
    singular: list[Lines] = [part for part in combinations(lines, 3) if minors.cayley(part).singular]
    massless = tuple([line for line in lines if not Y[line][line]])
    if not singular:
        if len(massless) >= 2:
            return massless_box(alphabet, massless[:2] + without(lines, *massless[:2]))
        return None if massless else unshifted_box(alphabet, lines)
    if pairs := [(i, j) for i, j in combinations(massless, 2) if not Y[i][j]]:
        divergent = {part: (i, j) for part in singular for i, j in pairs if i in part and j in part}
        return collinear_box(alphabet, lines, divergent) if len(divergent) == len(singular) else None
    soft = {part: i for part in singular for i in massless if i in part and not any(Y[i][j] for j in part)}
    return soft_box(alphabet, lines, soft) if len(soft) == len(singular) else None


def massless_box(alphabet: Alphabet, lines: Lines) -> Series:
    """The box whose first two lines are massless."""
    arith, Y, (i, j, k, l) = alphabet.arith, alphabet.Y, lines
    w, Q, L0, L1 = Y[i][j], alphabet.quadratic(k, l), (ZERO, Y[i][k], Y[i][l]), (ZERO, Y[j][k], Y[j][l])
    P = L0[1] * L1[1] - w * Q[0], L0[1] * L1[2] + L0[2] * L1[1] - w * Q[1], L0[2] * L1[2] - w * Q[2]
    discriminant = P[1] * P[1] - 4 * P[0] * P[2]
    real = type(Q[0]) is type(Q[2]) is fmpq

    def pole(alpha: Number, slope: int) -> Letter:
        """The zero of P at `y = -alpha`, where its slope has the sign `slope` if P is real."""
        if not arith.leans_left(alpha) or arith.imag_sign(alpha) or (real and as_rational(discriminant) < 0):
            return Letter(alpha, arith.log(alpha))
        values = [(a * alpha - b) * alpha + c for a, b, c in (map(arith.number, form) for form in (L0, L1, Q))]
        if not real:  # either side will do once all three are seen to stay off the real axis near the pole
            return Letter(alpha, arith.log(-alpha) + arith.i_pi * min(map(arith.side, values)))
        # The side matters only if w and Q have one sign and the L the other. Then Im P has the sign of -L.
        side = -slope * arith.side(values[0] * arith.i_pi)
        return Letter(alpha, arith.log(-alpha) + arith.i_pi * side)

    def formula() -> tuple[Number, list[Number]]:
        root = arith.sqrt(arith.number(discriminant))
        first, second, edge = factored(arith, *L0), factored(arith, *L1), alphabet.edge(k, l)
        edge = edge._replace(lead=edge.lead + arith.exact_log(w))
        a, b, c = map(arith.number, P)
        minus, plus = (
            G(arith, first, alpha) + G(arith, second, alpha) - G(arith, edge, alpha)
            for alpha in map(pole, roots(arith, a, b, c, root), (1, -1))
        )
        return 1 / root, [minus - plus]

    return arith.refined(formula)
