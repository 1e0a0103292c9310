"""The form of D0 that holds wherever the Gram and Cayley determinants are not zero.

D0 is the limit of its values at Cayley matrices `Y + delta E` with `Im E < 0`, where one formula
holds without exceptions. The limit is not taken on trust: `_shift_bits` bounds how far the value
can drift between Y and `Y + delta E`, and that bound is part of the result's error. If a triangle
in the box has a zero Cayley determinant, D0 may diverge, but the six-dimensional box

    D6 = -(D0 + sum_t u_t C0_t) / sum_t u_t,        u = Y^-1 (1, 1, 1, 1),

stays continuous, and it is D6 that is carried over. `docs/background/scalar-integrals.md` proves the bounds.
"""

import random
from collections.abc import Callable
from itertools import combinations
from math import factorial

from flint import fmpq

from hexprec.balls.sums import combine
from hexprec.balls.value import Series, Value
from hexprec.exact.numbers import ONE, ZERO, Gaussian, Scalar, dyadic, exponent2, size
from hexprec.kinematics.minors import Lines, Minors, O, without
from hexprec.reduction.scalars.arithmetic import Number
from hexprec.reduction.scalars.edge import Alphabet
from hexprec.reduction.scalars.generic_box import form_of, generic_box
from hexprec.reduction.scalars.triangle import triangle

_ALL = (0, 1, 2, 3)


def _direction() -> list[list[Gaussian]]:
    """A symmetric E with `|E_ij| < 2` and `Im E_ij <= -1`, and with no relation among its entries."""
    draw = random.Random(2984).getrandbits
    entries = {
        (i, j): Gaussian(dyadic(draw(30), -29) - 1, -1 - dyadic(draw(30), -31)) for i in _ALL for j in _ALL if i <= j
    }
    return [[entries[min(i, j), max(i, j)] for j in _ALL] for i in _ALL]


_E = _direction()
_FORM = {(i, j): _E[i][j] / 2 if i == j else _E[i][j] for i in _ALL for j in _ALL}


def shifted_box(alphabet: Alphabet, lines: Lines, C0: Callable[[Lines], Series]) -> Series:
    """The box of these lines. `C0` gives a triangle in it, with its poles."""
    arith, minors, Y = alphabet.arith, alphabet.minors, alphabet.Y
    scale = dyadic(1, max(exponent2(size(Y[i][j])) for i in lines for j in lines if i <= j and Y[i][j]) + 1)
    depth = next((n for n in (3, 2) if any(minors.cayley(part).singular for part in combinations(lines, n))), 1)
    shift = _shift_bits(minors, lines, scale, depth, arith.bits)
    step, drift = dyadic(1, -shift) * scale, dyadic(1, -arith.bits) / scale**2

    def formula() -> tuple[Number, list[Number]]:
        form, delta = form_of(alphabet, lines), arith.number(step)
        return generic_box(arith, {pair: y + arith.number(_FORM[pair]) * delta for pair, y in form.items()})

    precision = (shift if depth < 3 else 2 * shift + 32) + 32
    D0 = arith.refined(formula, precision)[0]
    if depth < 3:
        return {0: D0._replace(radius=D0.radius + drift)}
    shifted = [[Y[i][j] + _E[a][b] * step for b, j in enumerate(lines)] for a, i in enumerate(lines)]
    nearby, m = Minors(shifted), minors.gram(lines)
    n = nearby.gram(_ALL)
    ratio = m.det / m[O, O]  # -sum u
    terms: list[tuple[Scalar, Series]] = [
        (ratio * n[O, O] / n.det, {0: D0}),
        (ratio * scale, {0: Value(ZERO, ZERO, drift)}),
    ]
    for t, line in enumerate(lines):
        # C0 is a sum of dilogarithms over the root of its Gram determinant, which may be as small as delta.
        part = without(_ALL, t)
        finer = type(arith)(arith.bits + max(0, -exponent2(size(nearby.gram(part).det) / scale**2) // 2))
        shifted_C0 = triangle(Alphabet(finer, nearby), part, precision)
        terms += [(-ratio * n[O, t] / n.det, shifted_C0), (m[O, line] / m[O, O], C0(without(lines, line)))]
    return combine(terms)


def _shift_bits(minors: Minors, lines: Lines, scale: fmpq, depth: int, bits: int) -> int:
    """A k such that the drift at `delta = 2^-k` is below `2^-bits`, in units where `|Y_ij| < 1`.

    No principal minor of more than `depth` lines is zero. With `K_n` a bound on the inverses of the
    blocks of n or more lines, and y the smallest of the largest entries of the blocks of `depth` lines,

        depth 1:      drift of D0 < 16 delta (48 K_4) (48 K_3) (48 K_2) (k + 10)
        depth 2:      drift of D0 < 16 delta (48 K_4) (48 K_3) 512 / sqrt(y delta)
        depth 3:      drift of D6 < 16 delta (48 K_4) 512 / sqrt(y delta)
    """
    bound, inverse = fmpq(16), ONE
    for n in range(4, depth, -1):
        smallest = minors.smallest(combinations(lines, n))
        inverse = max(inverse, factorial(n) * scale**n / smallest)
        bound *= 48 * inverse
    k = bits + exponent2(bound)
    if depth == 1:
        return k + (2 * k).bit_length()
    y = min(max(size(minors.matrix[i][j]) for i in part for j in part) for part in combinations(lines, depth)) / scale
    return 2 * (k + 9) + exponent2(1 / y)
