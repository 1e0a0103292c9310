"""The infrared-divergent D0, in two closed forms. `docs/background/scalar-integrals.md` derives both.

They hold if the only triangles with a zero Cayley determinant are the soft and collinear ones.
"""

from collections.abc import Mapping

from flint import fmpq

from hexprec.balls.value import Series, Value
from hexprec.exact.numbers import ONE, ZERO
from hexprec.kinematics.minors import Lines, without
from hexprec.reduction.scalars.arithmetic import Arithmetic, Number
from hexprec.reduction.scalars.edge import Alphabet, Factored, G, Letter, continued_dilog, factored
from hexprec.reduction.scalars.triangle import edge_integral


def collinear_box(alphabet: Alphabet, lines: Lines, divergent: Mapping[Lines, tuple[int, int]]) -> Series:
    """`divergent` gives for each divergent triangle two massless lines in it with `Y_ij = 0`.

    Infinitesimal entries of Y regulate the box. For such lines 0 and 1, and the names of `massless_box`,

        R = integral dy (log L_0 + log L_1 - log Q) / (L_0 L_1).

    The six-dimensional box needs no regulator, so D0 differs from R as its divergent triangles do.
    """
    arith, Y, (i, j) = alphabet.arith, alphabet.Y, next(iter(divergent.values()))
    k, l = without(lines, i, j)
    determinant = Y[i][k] * Y[j][l] - Y[i][l] * Y[j][k]
    triangles, double_pole = [], ZERO
    for part, (a, b) in divergent.items():
        (c,), (d,) = without(part, a, b), without(lines, *part)
        sign = 1 if Y[a][c] * Y[b][d] - Y[a][d] * Y[b][c] == determinant else -1
        triangles.append((a, b, c, sign) if Y[b][c] else (b, a, c, -sign))
        if not (Y[a][c] and Y[b][c]):
            double_pole -= fmpq(triangles[-1][3], 2 if Y[c][c] else 1)

    def formula() -> tuple[Number, list[Number]]:
        first, second, edge = _ratio(alphabet, i, l, k), _ratio(alphabet, j, l, k), _regulated_edge(alphabet, k, l)
        finite = _odd_dilog(arith, first, second) - G(arith, edge, first) + G(arith, edge, second)
        finite -= (_entry(alphabet, i, l).log + _entry(alphabet, j, l).log) * (first.log - second.log)
        pole = arith.zero
        for a, b, c, sign in triangles:
            terms = _conversion(alphabet, a, b, c)
            finite, pole = finite + terms[0] * sign, pole + terms[1] * sign
        return 1 / arith.number(determinant), [finite, pole]

    return arith.refined(formula) | ({-2: Value.exact(double_pole / determinant)} if double_pole else {})


def _entry(alphabet: Alphabet, i: int, j: int) -> Letter:
    """`Y_ij`, or an infinitesimal in place of 0. Its logarithm drops out in the end, and is taken as that of `mu^2`."""
    arith, entry = alphabet.arith, alphabet.Y[i][j]
    return Letter(arith.number(entry), alphabet.log(i, j)) if entry else Letter(arith.one, arith.zero, 2)


def _ratio(alphabet: Alphabet, i: int, top: int, bottom: int) -> Letter:
    a, b = _entry(alphabet, i, top), _entry(alphabet, i, bottom)
    return Letter(a.value / b.value, a.log - b.log, a.order - b.order)


def _regulated_edge(alphabet: Alphabet, k: int, l: int) -> Factored:
    """`Q / mu^2`. If `Y_kl = 0` beside a massless line, an infinitesimal far above the others takes its place."""
    arith, (a, b, c) = alphabet.arith, alphabet.quadratic(k, l)
    if b or (a and c):
        edge = alphabet.edge(k, l)
    else:
        edge = factored(arith, a, alphabet.mu2, c)
        edge = edge._replace(letters=[beta._replace(order=1 if a else -1) for beta in edge.letters])
    return edge if alphabet.mu2 == ONE else edge._replace(lead=edge.lead - arith.exact_log(alphabet.mu2))


def _odd_dilog(arith: Arithmetic, top: Letter, bottom: Letter) -> Number:
    """`Li2(1 - w) - Li2(1 - 1/w)` for `w = top/bottom`."""
    log = top.log - bottom.log
    return continued_dilog(arith, top, bottom) * 2 + log * log / 2


def _conversion(alphabet: Alphabet, a: int, b: int, c: int) -> tuple[Number, Number]:
    """The finite term and the simple pole of `(Y_ac - Y_bc) (regulated C0 - C0)`, for collinear lines a and b."""
    arith, top, bottom = alphabet.arith, _entry(alphabet, a, c), _entry(alphabet, b, c)
    finite, pole = _odd_dilog(arith, top, bottom), bottom.log - top.log
    if top.order and alphabet.Y[c][c]:  # line a is soft too, beside a massive line on its shell
        log = alphabet.log(c, c)
        return finite - (log * log + arith.zeta2 * 6) / 4, pole - log / 2
    return finite, pole


def soft_box(alphabet: Alphabet, lines: Lines, soft: Mapping[Lines, int]) -> Series:
    """`soft` gives for each divergent triangle its massless line, whose neighbours are massive and on shell.

    Let that be line 0, with `Y_01 = Y_03 = 0`. Let A be the quadratic form of lines 1 and 3, and let that of
    lines 1, 2, 3 be stationary at `(z_1, 1, z_3)`, with the value r. Then

        Y_02 D0 = [ log(Y_02 / mu^2) - log(r / mu^2) / 2 - 1 / (2 eps) ] integral dy / A
                  + z_3 / 2 integral dy (log Q_12 - log r) / (Q_12 - r) + (1 <-> 3).

    If line 2 is soft too, then `Y_02 D0 = [ log(Y_02 / mu^2) - 1 / eps ] integral dy / A`.
    """
    arith, Y, (part, i) = alphabet.arith, alphabet.Y, next(iter(soft.items()))
    (j, l), (k,) = without(part, i), without(lines, *part)
    discriminant = Y[j][l] * Y[j][l] - Y[j][j] * Y[l][l]
    z = {a: (Y[b][b] * Y[a][k] - Y[a][b] * Y[b][k]) / discriminant for a, b in ((j, l), (l, j))}
    r = (Y[k][k] + Y[j][k] * z[j] + Y[l][k] * z[l]) / 2

    def formula() -> tuple[Number, list[Number]]:
        root, (minus, plus) = arith.sqrt(arith.number(discriminant)), alphabet.edge(j, l).letters
        factor, span = 1 / (root * arith.number(Y[i][k])), plus.log - minus.log
        if len(soft) == 2:
            return factor, [span * alphabet.log(i, k), -span]
        log_r = arith.exact_log(r)
        finite = span * (alphabet.log(i, k) * 2 - arith.exact_log(r / alphabet.mu2))
        for a, b in (j, l), (l, j):
            if z[b]:
                finite += edge_integral(alphabet, (a, k), 0, r, log_r, root * arith.number(z[b]))
        return factor / 2, [finite, -span]

    return arith.refined(formula)
