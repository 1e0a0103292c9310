"""The paper's pentagon formulas of rank 2 and 3 (Diakonidis et al., arXiv:0807.2984, section 3).

The minors of the paper are cofactors of the pentagon `p`, of a `box` that lacks line s, or of a
triangle `tri` that lacks s and t:

    p[s, O] = (s|0)     box[t, i] = (ts|is)     box.det = (s|s)     tri[u, i] = (ust|ist)     tri.det = (st|st)

The formulas hold for `(k - q)^2`; with `(k + q)^2` a coefficient of rank R changes by `(-1)^R`.
Their indices run over all lines whose chord is not zero, so no shift of the loop momentum is needed.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations

from hexprec.exact.numbers import Scalar
from hexprec.kinematics.minors import Lines, Minors, O, without
from hexprec.reduction.combinations import Combination, Space
from hexprec.tensors import Structure


def applies(minors: Minors, lines: Lines, rank: int) -> bool:
    """Whether the printed formulas cover this rank and divide by no zero, given that `(0|0)` is not zero."""
    sizes = {2: (4,), 3: (4, 3)}.get(rank, ())
    return bool(sizes) and not any(minors.gram(part).singular for n in sizes for part in combinations(lines, n))


class PaperPentagon:
    """The coefficients of one pentagon, in boxes `I4^s`, triangles `I3^st` and bubbles `I2^stu`."""

    def __init__(self, minors: Minors, space: Space, lines: Lines) -> None:
        self.space, self.lines, self.p = space, lines, minors.gram(lines)
        self.box = {s: minors.gram(without(lines, s)) for s in lines}
        self.others = {s: without(lines, s) for s in lines}
        self.tri = cache(lambda s, t: minors.gram(without(lines, s, t)))
        self.I = cache(lambda *removed: space.unit(without(lines, *removed)))
        self.m: Callable[[int, int, int, int], Scalar] = cache(self.p.second)
        self.A, self.B, self.bubbles = cache(self._A), cache(self._B), cache(self._bubbles)

    def coefficient(self, structure: Structure) -> Combination:
        formulas: dict[tuple[int, int], Callable[..., Combination]] = {
            (0, 2): self.E_ij,
            (1, 2): self.E_00,
            (0, 3): self.E_ijk,
            (1, 3): self.E_00j,
        }
        return formulas[structure.metrics, structure.rank](*structure.chords)

    def E_ij(self, i: int, j: int) -> Combination:
        """`sum_s [ X(0) I4^s - sum_t X(t) I3^st ] / [ (0|0) (s|s) ]`, `X(t) = (0i|sj)(ts|0s) - (0s|0j)(ts|is)`."""
        p, m, I = self.p, self.m, self.I
        terms = []
        for s, box in self.box.items():
            X = {t: (m(O, i, s, j) * box[t, O] - m(O, s, O, j) * box[t, i]) / (p[O, O] * box.det) for t in box.labels}
            terms += [(X[O], I(s)), *((-X[t], I(s, t)) for t in self.others[s])]
        return self.space.sum(terms)

    def E_00(self) -> Combination:
        """`-sum_s (s|0) [ (0s|0s) I4^s - sum_t (ts|0s) I3^st ] / [ 2 (0|0) (s|s) ]`."""
        p, I = self.p, self.I
        terms = []
        for s, box in self.box.items():
            factor = -p[s, O] / (2 * p[O, O] * box.det)
            terms += [(factor * box[O, O], I(s)), *((-factor * box[t, O], I(s, t)) for t in self.others[s])]
        return self.space.sum(terms)

    def E_ijk(self, *indices: int) -> Combination:
        """The printed `S^(4,s)`, `S^(3,st)` and `S^(2,stu)`, collected by their minors that hold k:

        E_ijk = sum_s [ (0s|0k) A_ij + (0i|sk) B_j + (0j|sk) B_i ] / [ 3 (0|0) (s|s)^2 ] + (i <-> k) + (j <-> k)
        """
        m, A, B = self.m, self.A, self.B
        a, b, c = indices
        by_box = []
        for s, box in self.box.items():
            terms = []
            for i, j, k in (a, b, c), (c, b, a), (a, c, b):
                terms += [(m(O, s, O, k), A(s, i, j)), (m(O, i, s, k), B(s, j)), (m(O, j, s, k), B(s, i))]
            by_box.append((-1 / (3 * self.p[O, O] * box.det**2), self.space.sum(terms)))
        return self.space.sum(by_box)

    def _A(self, s: int, i: int, j: int) -> Combination:
        """A_ij = - [ (0s|is)(0s|js) + (is|js)(0s|0s) ] I4^s
        + sum_t [ (ts|is)(0s|js) + (is|js)(ts|0s) + (s|s)(0st|ist)(ts|js)/(st|st) ] I3^st
        - sum_tu (s|s)(ts|js)(ust|ist)/(st|st) I2^stu
        """
        box, I = self.box[s], self.I
        if s in (i, j):
            return None
        terms = [(-(box[O, i] * box[O, j] + box[i, j] * box[O, O]), I(s))]
        for t in self.others[s]:
            tri = self.tri(s, t)
            ratio = box.det * box[t, j] / tri.det
            terms.append((box[t, i] * box[O, j] + box[i, j] * box[t, O] + ratio * tri[O, i], I(s, t)))
            terms.append((-ratio, self.bubbles(s, t, i)))
        return self.space.sum(terms)

    def _B(self, s: int, j: int) -> Combination:
        """B_j = (0s|0s)(0s|js) I4^s
        - sum_t [ (0s|js)(ts|0s) + (ts|js)(s|s)(0st|0st) / (2 (st|st)) ] I3^st
        + sum_tu (s|s)(ust|jst)(ts|0s) / (2 (st|st)) I2^stu
        """
        box, I = self.box[s], self.I
        terms = [(box[O, O] * box[O, j], I(s))]
        for t in self.others[s]:
            tri = self.tri(s, t)
            ratio = box.det / (2 * tri.det)
            terms.append((-(box[O, j] * box[t, O] + box[t, j] * ratio * tri[O, O]), I(s, t)))
            terms.append((ratio * box[t, O], self.bubbles(s, t, j)))
        return self.space.sum(terms)

    def E_00j(self, j: int) -> Combination:
        """6 (0|0) E_00j = - sum_s [ 3 (s|0)(0s|js) - (s|j)(0s|0s) ] (0s|0s) I4^s / (s|s)^2
        + sum_st [ 3 (s|0)(0s|js) - (s|j)(ts|0s)^2/(st|st) ] (ts|0s) I3^st / (s|s)^2
        - sum_stu (s|j)(ust|0st)(ts|0s) I2^stu / [ (s|s)(st|st) ]
        """
        p, I = self.p, self.I
        by_box = []
        for s, box in self.box.items():
            first = 3 * p[s, O] * box[O, j]
            terms = [(-(first - p[s, j] * box[O, O]) * box[O, O], I(s))]
            for t in self.others[s]:
                ratio = p[s, j] * box[t, O] / self.tri(s, t).det
                terms.append(((first - ratio * box[t, O]) * box[t, O], I(s, t)))
                terms.append((-ratio * box.det, self.bubbles(s, t, O)))
            by_box.append((-1 / (6 * p[O, O] * box.det**2), self.space.sum(terms)))
        return self.space.sum(by_box)

    def _bubbles(self, s: int, t: int, i: int) -> Combination:
        """`sum_u (ust|ist) I2^stu`."""
        tri = self.tri(s, t)
        return self.space.sum([(tri[u, i], self.I(s, t, u)) for u in without(self.lines, s, t)])
