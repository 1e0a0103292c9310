"""The reduction with small Gram determinants expanded in, instead of divided by.

The method is that of Denner and Dittmaier (hep-ph/0509141), in the form with shifted dimensions of
Fleischer and Riemann (arXiv:1009.4436). It divides by the Cayley determinant `(0|0)` instead.
"""

from collections.abc import Collection
from itertools import combinations, combinations_with_replacement
from math import factorial, prod
from typing import Any

from flint import fmpq

from hexprec.exact.numbers import Scalar, size
from hexprec.kinematics.minors import Lines, Minors, O, without
from hexprec.memo import memoized
from hexprec.reduction.combinations import Combination, CombinationSpace
from hexprec.reduction.paper import PaperPentagon
from hexprec.reduction.recurrences import Powers, Recurrences, moved, present_lines
from hexprec.reduction.tensor import TensorReducer


def expansion_parameters(minors: Minors, lines: Lines) -> dict[Lines, fmpq]:
    """`max |Y_ij| |()| / |(0|0)|` of each bubble, triangle and box, from exact minors: about what one order gains.

    Those with a zero determinant are left out: `() = 0` needs no series, and `(0|0) = 0` has none.
    """
    parameters = {}
    for part in (part for count in (2, 3, 4) for part in combinations(lines, count)):
        gram, cayley = minors.gram(part), minors.cayley(part)
        if not gram.singular and not cayley.singular:
            scale = max(size(minors.matrix[i][j]) for i in part for j in part)
            parameters[part] = scale * size(gram.det) / size(cayley.det)
    return parameters


class ExpandingReducer(TensorReducer):
    """Expands the integrals of the `small` sets of lines, with an error of the order `()^(order + 1)`."""

    def __init__(self, minors: Minors, space: CombinationSpace[Any], small: Collection[Lines], order: int) -> None:
        super().__init__(minors, space)
        self.small = small
        self.recurrences = _ExpandingRecurrences(minors, space, small, order)

    def _printed(self, lines: Lines, rank: int) -> PaperPentagon | None:
        """The printed formulas always divide, so a pentagon with a small part goes through its boxes."""
        return None if any(set(part) < set(lines) for part in self.small) else super()._printed(lines, rank)


class _ExpandingRecurrences(Recurrences):
    def __init__(self, minors: Minors, space: CombinationSpace[Any], small: Collection[Lines], order: int) -> None:
        super().__init__(minors, space, pentagon_shift=1)
        self.small, self.order = small, order

    def _reduced(self, shift: int, powers: Powers) -> Combination:
        lines, raised = present_lines(powers)
        if lines not in self.small or shift <= 0:
            return super()._reduced(shift, powers)
        if raised is None:
            return self._series(lines, shift, self.order + 1)
        return self._third(lines, raised, shift, moved(powers, raised, -1))

    def _series(self, lines: Lines, shift: int, terms: int) -> Combination:
        """The second relation solved for the lower dimension, and put into itself until it has so many terms:

        (0|0) J(d) = sum_k (0|k) k^- J(d) + () (d - n + 1) J(d+2)

        The eps in `d - n + 1` meets the ultraviolet pole of `J(d+2)`, and leaves a finite term.
        """
        if terms == 0:
            return self._pole(lines, shift)
        m = self.minors.gram(lines)
        higher = self.space.times(self._series(lines, shift + 1, terms - 1), 5 + 2 * shift - len(lines))
        lower = [(m[O, k] / m[O, O], self.J(shift, self.powers(without(lines, k)))) for k in lines]
        return self.space.sum([(m.det / m[O, O], higher), *lower])

    def _pole(self, lines: Lines, shift: int) -> Combination:
        """What stands for the last `J`: its residue `(-1)^(n+k) / k! integral F^k`, with `k = d/2 - n`, times a B0.

        Dropping that `J` whole would leave a false pole in a finite integral. A bare `1/eps` would make the error
        depend on the units, while B0 brings the logarithm of the scale that goes with the pole.
        """
        n, Y = len(lines), self.minors.matrix
        k = shift + 2 - n
        moments = sum(c * prod(map(factorial, exponents)) for exponents, c in self._power(lines, k).items())
        bubble = next(pair for pair in combinations(lines, 2) if any(Y[i][j] != 0 for i in pair for j in pair))
        factor = fmpq((-1) ** (n + k), 2**k * factorial(k) * factorial(2 * k + n - 1))
        return self.space.sum([(factor, self.space.sum([(moments, self.space.unit(bubble))]))])

    @memoized
    def _power(self, lines: Lines, k: int) -> dict[tuple[int, ...], Scalar]:
        """The polynomial `(2 F)^k = (x.Y.x)^k`, by the exponents of x."""
        if k == 0:
            return {(0,) * len(lines): 1}
        product: dict[tuple[int, ...], Scalar] = {}
        for (a, i), (b, j) in combinations_with_replacement(enumerate(lines), 2):
            entry = self.minors.matrix[i][j] * (1 if i == j else 2)
            for exponents, c in self._power(lines, k - 1).items() if entry != 0 else ():
                key = moved(moved(exponents, a, 1), b, 1)
                product[key] = product.get(key, 0) + c * entry
        return product
