"""The one integral that all scalar formulas are made of.

On the edge between two lines, `Q(y) = m_i^2 y^2 + Y_ij y + m_j^2` for `0 < y < infinity`, and

    integral of log Q(y) [ 1/(y + alpha_1) - 1/(y + alpha_2) ] dy = G(alpha_1) - G(alpha_2).

Every number that enters G carries its logarithm, and with it its sheet, so G has no cuts of its own.
"""

import math
from typing import NamedTuple

from flint import fmpq

from hexprec.exact.numbers import ONE, Scalar, as_rational
from hexprec.kinematics.minors import Minors
from hexprec.memo import memoized
from hexprec.reduction.scalars.arithmetic import Arithmetic, Number

_HALF = fmpq(1, 2)


class Letter(NamedTuple):
    """A number together with the logarithm that says on which sheet it lies.

    With an `order` other than 0 it is that power of an infinitesimal, whose logarithm is left out.
    """

    value: Number
    log: Number
    order: int = 0


class Factored(NamedTuple):
    """`log Q(y) = lead + zeros log y + ones log(1 + y) + sum_beta log(y + beta)` on the positive axis."""

    lead: Number
    zeros: int
    letters: list[Letter]
    ones: int = 0


def roots(arith: Arithmetic, a: Number, b: Number, c: Number, root: Number) -> tuple[Number, Number]:
    """`(b - root)/2a` and `(b + root)/2a` for `root^2 = b^2 - 4ac`, without cancellation."""
    minus, plus = b - root, b + root
    if arith.exceeds(plus, minus):
        return (c + c) / plus, plus / (a + a)
    return minus / (a + a), (c + c) / minus


def factored(arith: Arithmetic, a: Scalar, b: Scalar, c: Scalar, power: int = 0) -> Factored:
    """`(a y^2 + b y + c - i0) / (1 + y)^power` with exact coefficients and no positive imaginary part, factored.

    Only real coefficients can put a zero on the positive axis. The slope of Q there gives its side.
    """
    coefficients, zeros, ones = [a, b, c], 0, -power
    if power and a + c == b:  # a lightlike leg: 1 + y cancels, and twice between equal masses
        coefficients, ones = ([a], ones + 2) if a == c else ([a, c], ones + 1)
    while not coefficients[0]:
        del coefficients[0]
    while not coefficients[-1]:
        del coefficients[-1]
        zeros += 1
    lead = coefficients[0]
    real = all(type(x) is fmpq for x in coefficients)
    if len(coefficients) == 3:
        discriminant = b * b - 4 * a * c
        real = real and as_rational(discriminant) >= 0
        root = arith.sqrt(arith.number(discriminant))
        betas = list(roots(arith, arith.number(a), arith.number(b), arith.number(c), root))
        sides = [-1, 1]
    else:
        betas = [arith.number(x / lead) for x in coefficients[1:]]
        sides = [-1 if real and as_rational(lead) > 0 else 1]
    letters = [
        Letter(beta, arith.log(-beta) + arith.i_pi * side if real and arith.leans_left(beta) else arith.log(beta))
        for beta, side in zip(betas, sides, strict=False)
    ]
    return Factored(arith.exact_log(lead), zeros, letters, ones)


def G(arith: Arithmetic, edge: Factored, alpha: Letter) -> Number:
    """The primitive in the module's formula."""
    slope = edge.lead + alpha.log * arith.half * edge.zeros if edge.zeros else edge.lead
    for beta in edge.letters:
        slope += beta.log
    total = -(slope * alpha.log)
    for beta in edge.letters:
        total += continued_dilog(arith, alpha, beta)
    if edge.ones:
        total += continued_dilog(arith, alpha, Letter(arith.one, arith.zero)) * edge.ones
    return total


def continued_dilog(arith: Arithmetic, top: Letter, bottom: Letter) -> Number:
    """`Li2(1 - w)` for `w = top/bottom`, continued in `l = log w` through the strip `|Im l| <= 2 pi`."""
    l = top.log - bottom.log
    if top.order != bottom.order:
        return arith.zeta2 if top.order > bottom.order else -(arith.zeta2 + l * l / 2)
    rough = complex(l)
    turns = round(rough.imag / math.tau)
    inverted = rough.real > 0
    if turns and abs(rough.real) < 0.01 and math.cos(rough.imag) > 0.9:  # near a branch point: keep off its cut
        inverted = arith.leans_left(1 - top.value / bottom.value)
    if inverted:
        top, bottom, l, turns = bottom, top, -l, -turns
    w = top.value / bottom.value
    if math.exp(-abs(rough.real)) * math.cos(rough.imag) < 0.5:
        u = -arith.log(arith.one - w)
        result = arith.zeta2 - arith.dilog(w, u) + l * u
    elif turns:
        winding = arith.i_pi * (2 * turns)
        result = arith.dilog(1 - w, winding - l) - winding * arith.log(1 - w)
    else:
        result = arith.dilog(arith.one - w, -l)
    return -(result + l * l * arith.half) if inverted else result


class Alphabet:
    """Remembers logarithms and factored edges for each precision of the algebra."""

    def __init__(self, arith: Arithmetic, minors: Minors, mu2: fmpq = ONE) -> None:
        self.arith, self.minors, self.Y, self.mu2 = arith, minors, minors.matrix, mu2

    def mass2(self, i: int) -> Scalar:
        return self.Y[i][i] * _HALF

    def quadratic(self, i: int, j: int) -> tuple[Scalar, Scalar, Scalar]:
        """The coefficients of `Q(y) = m_i^2 y^2 + Y_ij y + m_j^2`."""
        return self.mass2(i), self.Y[i][j], self.mass2(j)

    def edge(self, i: int, j: int, power: int = 0) -> Factored:
        """`Q(y) / (1 + y)^power`."""
        return self._edge(i, j, power, self.arith.precision)

    def log(self, i: int, j: int) -> Number:
        """`log(Y_ij / mu^2 - i0)`, and on the diagonal `log(m_i^2 / mu^2 - i0)`."""
        return self._log(min(i, j), max(i, j), self.arith.precision)

    @memoized
    def _edge(self, i: int, j: int, power: int, precision: int) -> Factored:
        return factored(self.arith, *self.quadratic(i, j), power)

    @memoized
    def _log(self, i: int, j: int, precision: int) -> Number:
        return self.arith.exact_log((self.mass2(i) if i == j else self.Y[i][j]) / self.mu2)
