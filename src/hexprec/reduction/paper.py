"""The paper's pentagon formulas of rank 2 and 3 (Diakonidis et al., arXiv:0807.2984, section 3).

The minors of the paper are cofactors of the pentagon `p`, of a `box` that lacks line s, or of a
triangle `tri` that lacks s and t:

    p[s, O] = (s|0)     box[t, i] = (ts|is)     box.det = (s|s)     tri[u, i] = (ust|ist)     tri.det = (st|st)

and `m(O, i, s, k)` is `(0i|sk)`. The printed sums over t and u come in just two shapes:

    I4^s(i)  =   (0s|is) I4^s    - sum_t (ts|is) I3^st
    I3^st(i) = [ (0st|ist) I3^st - sum_u (ust|ist) I2^stu ] / (st|st)

The formulas hold for `(k - q)^2`; with `(k + q)^2` a coefficient of rank R changes by `(-1)^R`.
Their indices run over all lines whose chord is not zero, which stands for the shift of the loop
momentum in the one pentagon of a hexagon that lacks the line with `q = 0`.
"""

from collections import Counter
from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import Any

from hexprec.exact.numbers import Scalar
from hexprec.integrand.tensors import Structure
from hexprec.kinematics.minors import Lines, Minors, O, without
from hexprec.memo import memoized, memoized_hot
from hexprec.reduction.combinations import Combination, CombinationSpace


def applies(minors: Minors, lines: Lines, rank: int) -> bool:
    """Whether the printed formulas cover this rank and divide by no zero, given that `(0|0)` is not zero."""
    sizes = {2: (4,), 3: (4, 3)}.get(rank, ())
    return bool(sizes) and not any(minors.gram(part).singular for n in sizes for part in combinations(lines, n))


class PaperParts:
    """The sums that belong to one box or triangle, which the pentagons of a hexagon share."""

    def __init__(self, minors: Minors, space: CombinationSpace[Any]) -> None:
        self.minors, self.space = minors, space

    @memoized_hot
    def lower(self, lines: Lines, i: int) -> Combination:
        """`sum_t (ts|is) I3^st` of a box, and `sum_u (ust|ist) I2^stu` of a triangle."""
        box, I = self.minors.gram(lines), self.space.unit
        return self.space.sum([(box[t, i], I(without(lines, t))) for t in lines])

    @memoized_hot
    def I4(self, lines: Lines, i: int) -> Combination:
        box, I = self.minors.gram(lines), self.space.unit
        return self.space.sum([(box[O, i], I(lines)), (-1, self.lower(lines, i))]) if i == O or i in lines else None

    @memoized_hot
    def I3(self, lines: Lines, i: int) -> Combination:
        return self.space.sum([(1 / self.minors.gram(lines).det, self.I4(lines, i))])  # the same sum, a line fewer

    @memoized_hot
    def A(self, lines: Lines, i: int, j: int) -> Combination:
        """`A_ij = -(0s|js) I4^s(i) - (is|js) I4^s(0) + (s|s) sum_t (ts|js) I3^st(i)`."""
        if i not in lines or j not in lines:
            return None
        box = self.minors.gram(lines)
        triangles = [(box.det * box[t, j], self.I3(without(lines, t), i)) for t in lines]
        return self.space.sum([(-box[O, j], self.I4(lines, i)), (-box[i, j], self.I4(lines, O)), *triangles])

    @memoized_hot
    def B(self, lines: Lines, j: int) -> Combination:
        """`B_j = (0s|js) I4^s(0)
        - (s|s) sum_t [ (ts|js)(0st|0st) I3^st - (ts|0s) sum_u (ust|jst) I2^stu ] / [ 2 (st|st) ]`.
        """
        if j not in lines:
            return None
        box, I = self.minors.gram(lines), self.space.unit
        terms = [(box[O, j], self.I4(lines, O))]
        for t in lines:
            kept = without(lines, t)
            tri = self.minors.gram(kept)
            scale = box.det / (2 * tri.det)
            terms += (-scale * box[t, j] * tri[O, O], I(kept)), (scale * box[t, O], self.lower(kept, j))
        return self.space.sum(terms)

    @memoized
    def C(self, lines: Lines) -> Combination:
        """`C = (0s|0s)^2 I4^s - sum_t (ts|0s) [ (ts|0s)^2 I3^st + (s|s) sum_u (ust|0st) I2^stu ] / (st|st)`."""
        box, I = self.minors.gram(lines), self.space.unit
        terms = [(box[O, O] * box[O, O], I(lines))]
        for t in lines:
            kept = without(lines, t)
            tri = self.minors.gram(kept)
            scale = -box[t, O] / tri.det
            terms += (scale * box[t, O] * box[t, O], I(kept)), (scale * box.det, self.lower(kept, O))
        return self.space.sum(terms)


class PaperPentagon:
    """The coefficients of one pentagon."""

    def __init__(self, parts: PaperParts, lines: Lines) -> None:
        self.parts, self.sum, self.p = parts, parts.space.sum, parts.minors.gram(lines)
        self.boxes = [(s, without(lines, s), parts.minors.gram(without(lines, s))) for s in lines]

    def coefficient(self, structure: Structure) -> Combination:
        formulas: dict[tuple[int, int], Callable[..., Combination]] = {
            (0, 2): self.E_ij,
            (1, 2): self.E_00,
            (0, 3): self.E_ijk,
            (1, 3): self.E_00j,
        }
        return formulas[structure.metrics, structure.rank](*structure.chords)

    def E_ij(self, i: int, j: int) -> Combination:
        """`E_ij = sum_s [ (0i|sj) I4^s(0) - (0s|0j) I4^s(i) ] / [ (0|0) (s|s) ]`."""
        p, m, I4 = self.p, self.p.second, self.parts.I4
        return self.sum(
            (1 / (p[O, O] * box.det), self.sum([(m(O, i, s, j), I4(kept, O)), (-m(O, s, O, j), I4(kept, i))]))
            for s, kept, box in self.boxes
        )

    def E_00(self) -> Combination:
        """`E_00 = -sum_s (s|0) I4^s(0) / [ 2 (0|0) (s|s) ]`."""
        p, I4 = self.p, self.parts.I4
        return self.sum((-p[s, O] / (2 * p[O, O] * box.det), I4(kept, O)) for s, kept, box in self.boxes)

    def E_ijk(self, i: int, j: int, k: int) -> Combination:
        """The printed `S^(4,s)`, `S^(3,st)` and `S^(2,stu)`, collected by their minors that hold k:

        E_ijk = sum_s [ (0s|0k) A_ij + (0i|sk) B_j + (0j|sk) B_i ] / [ 3 (0|0) (s|s)^2 ] + (i <-> k) + (j <-> k)

        The indices are sorted, and `A_ij` is symmetric. Each sum over s serves all orders of its indices.
        """
        terms: list[tuple[Scalar, Combination]] = []
        for (a, b, c), count in _splits(i, j, k):
            terms += zip(self._on_A(c, count), self._A(a, b), strict=True)
            terms += zip(self._on_B(a, b, count), self._B(c), strict=True)
        return self.sum(terms)

    @memoized
    def _A(self, i: int, j: int) -> list[Combination]:
        return [self.parts.A(kept, i, j) for _, kept, _ in self.boxes]

    @memoized
    def _B(self, j: int) -> list[Combination]:
        return [self.parts.B(kept, j) for _, kept, _ in self.boxes]

    @memoized
    def _on_A(self, k: int, count: int) -> list[Scalar]:
        m = self.p.second
        return [m(O, s, O, k) * scale for s, scale in self._scales(count)]

    @memoized
    def _on_B(self, i: int, j: int, count: int) -> list[Scalar]:
        m = self.p.second
        return [(m(O, i, s, j) + m(O, j, s, i)) * scale for s, scale in self._scales(count)]

    @memoized
    def _scales(self, count: int) -> list[tuple[int, Scalar]]:
        """`-count / [ 3 (0|0) (s|s)^2 ]` for each s."""
        return [(s, -count / (3 * self.p[O, O] * box.det * box.det)) for s, _, box in self.boxes]

    def E_00j(self, j: int) -> Combination:
        """`E_00j = sum_s [ -3 (s|0)(0s|js) I4^s(0) + (s|j) C ] / [ 6 (0|0) (s|s)^2 ]`."""
        p, I4, C = self.p, self.parts.I4, self.parts.C
        terms: list[tuple[Scalar, Combination]] = []
        for (s, kept, box), (_, scale) in zip(self.boxes, self._scales(1), strict=True):
            terms += (-3 * p[s, O] * box[O, j] * scale / 2, I4(kept, O)), (p[s, j] * scale / 2, C(kept))
        return self.sum(terms)


@cache
def _splits(i: int, j: int, k: int) -> list[tuple[tuple[int, int, int], int]]:
    """The different ways to set one of three sorted indices apart, and how often each occurs."""
    return list(Counter([(i, j, k), (j, k, i), (i, k, j)]).items())
