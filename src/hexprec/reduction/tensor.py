"""The coefficients of a tensor integral with any number of legs and any rank.

`docs/methods.md` derives the formulas. With Y the Cayley matrix of the lines in question,
`Y^-1_ij = (0i|0j)/(0|0)` and `u_i = sum_j Y^-1_ij = -(0|i)/(0|0)`.
"""

from collections import Counter
from functools import cache
from itertools import combinations, combinations_with_replacement, permutations
from math import factorial, prod

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ZERO, Scalar
from hexprec.kinematics.minors import Lines, Minors, O, without
from hexprec.reduction import paper
from hexprec.reduction.combinations import Combination, Space, Terms
from hexprec.reduction.recurrences import Recurrences
from hexprec.tensors import Structure


def removable_lines(minors: Minors, lines: Lines) -> Lines | None:
    """The lines of a pentagon, or six lines of a larger integral, if their Cayley determinant is not zero."""
    choices = combinations(lines, min(len(lines), 6)) if len(lines) >= 5 else ()
    return next((choice for choice in choices if not minors.cayley(choice).singular), None)


class TensorReducer:
    """Reduces the tensor integrals of one point, and of the points that lack some of its lines.

    More than five lines must have four-dimensional momenta. With `textbook`, pentagons follow
    Davydychev's decomposition and divide by their Gram determinant.
    """

    def __init__(self, minors: Minors, space: Space, textbook: bool = False) -> None:
        self.minors, self.space = minors, space
        self.recurrences = Recurrences(minors, space, pentagon_shift=1)
        self.coefficient = cache(self._coefficient)
        self.with_first_index = cache(self._with_first_index)
        self.removable = cache(lambda lines: None if textbook and len(lines) == 5 else removable_lines(minors, lines))
        self._printed = cache(lambda lines: paper.PaperPentagon(minors, space, lines))
        self._printed_applies = cache(lambda lines, rank: paper.applies(minors, lines, rank))

    def _coefficient(self, lines: Lines, structure: Structure) -> Combination:
        if any(index not in lines for index in structure.chords):
            return None
        removable = self.removable(lines)
        if removable is None:
            return self.recurrences.davydychev(lines, structure)
        if structure.rank == 0:  # I_N = sum_r (0|r)/(0|0) I_(N-1)^r
            m = self.minors.gram(removable)
            return self.space.sum(
                [(m[O, r] / m[O, O], self.coefficient(without(lines, r), structure)) for r in removable]
            )
        if len(lines) == 5 and self._printed_applies(lines, structure.rank):
            return self._printed(lines).coefficient(structure)
        chords = structure.chords
        terms = [
            (fmpq(chords.count(i), structure.rank), self.with_first_index(lines, i, structure.without(chords.index(i))))
            for i in dict.fromkeys(chords)
        ]
        if len(lines) == 5:
            terms.append((fmpq(2, structure.rank), self._pentagon_remainder(lines, structure)))
        return self.space.sum(terms)

    def _with_first_index(self, lines: Lines, i: int, rest: Structure) -> Combination:
        """The paper's hexagon coefficient `F_(i rest) = sum_r (0i|0r)/(0|0) E^r_rest`."""
        removable = self.removable(lines)
        assert removable is not None
        if i not in removable:
            return None
        y = self.minors.cayley(removable)
        return self.space.sum([(y[i, r] / y.det, self.coefficient(without(lines, r), rest)) for r in removable])

    def _pentagon_remainder(self, lines: Lines, structure: Structure) -> Combination:
        """What a pentagon needs beyond the hexagon's formula, without dividing by `()_5`:

        sum_r [ l (0|r) D^r + sum_(pairs ij of chords) (0i|rj) D^r_(00 rest) ] / (0|0) + 2 eps sum_i u_i E_(00 rest)
        """
        p, metrics, chords = self.minors.gram(lines), structure.metrics, structure.chords
        raised = Structure(metrics + 1, chords)
        pairs = Counter((chords[a], chords[b]) for a, b in permutations(range(len(chords)), 2))
        terms = []
        for r in lines:
            box = without(lines, r)
            if metrics:
                terms.append((metrics * p[O, r], self.coefficient(box, structure)))
            for i, j in combinations_with_replacement(dict.fromkeys(chords), 2):
                if pairs[i, j]:
                    weight = p.second(O, i, r, j) + p.second(O, j, r, i) if i != j else p.second(O, i, r, i)
                    rest = raised.without(chords.index(i), chords.index(j) + (i == j))
                    terms.append((-pairs[i, j] * weight, self.coefficient(box, rest)))
        pole = sum((p[O, i] * self._ultraviolet(lines, raised.without(at)) for at, i in enumerate(chords)), ZERO)
        terms.append((-2 * pole, self.space.unit(())))
        return self.space.sum([(1 / p[O, O], self.space.sum(terms))])

    def _ultraviolet(self, lines: Lines, structure: Structure) -> Scalar:
        """The residue in eps of Davydychev's pentagon coefficient: the integral of a polynomial."""
        degree = structure.metrics - 3
        if degree < 0:
            return ZERO

        def moment(indices: tuple[int, ...], power: int) -> Scalar:
            """The integral of `F^power prod_i x_i` over the simplex."""
            if power == 0:
                return fmpq(prod(map(factorial, Counter(indices).values())), factorial(len(indices) + 4))
            entry = self.minors.determinant
            return sum(entry((i,), (j,)) * moment((*indices, i, j), power - 1) for i in lines for j in lines) / 2

        sign = (-1) ** (1 + len(structure.chords) + degree)
        return moment(structure.chords, degree) * (sign * fmpq(-1, 2) ** structure.metrics / factorial(degree))

    def terms(self, vector: Combination) -> Terms:
        """The terms of a coefficient, without the six-dimensional pentagons of Davydychev's decomposition.

        Such a pentagon drops out of every four-dimensional component, up to eps times itself. That
        is zero, unless its Cayley determinant vanishes; then the second relation gives it in boxes.
        """
        terms = self.space.terms(vector)
        if any(len(lines) > 5 for lines, _ in terms):
            raise InputError(
                "These invariants do not belong to four-dimensional momenta: () is not zero, but (0|0) is."
            )
        pentagons = [(lines, order) for lines, order in terms if len(lines) == 5]
        corrections = []
        for lines, order in pentagons:
            if order > 0 and self.minors.cayley(lines).singular:
                boxes = self.recurrences.second(lines, 0)
                for _ in range(order - 1):
                    boxes = self.space.times_eps(boxes)
                corrections.append((-terms[lines, order] / 2, boxes))
        if corrections:
            terms = self.space.terms(self.space.sum([(1, vector), *corrections]))
        return {key: value for key, value in terms.items() if len(key[0]) < 5} if pentagons else terms
