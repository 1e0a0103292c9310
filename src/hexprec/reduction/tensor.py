"""The coefficients of a tensor integral with any number of legs and any rank.

`docs/background/reduction.md` explains the formulas. A superscript r removes that line, l counts the metric
tensors of a coefficient, and `rest` stands for the indices that a term has not used.
"""

from collections import Counter
from functools import cache
from itertools import combinations
from math import factorial
from typing import Any

from hexprec.errors import InputError
from hexprec.exact.numbers import Scalar
from hexprec.integrand.tensors import Structure, repeats
from hexprec.kinematics.minors import Lines, Minors, O, without
from hexprec.memo import memoized, memoized_hot
from hexprec.reduction import paper
from hexprec.reduction.combinations import Combination, CombinationSpace, NamedSpace, Terms
from hexprec.reduction.recurrences import Recurrences


def removable_lines(minors: Minors, lines: Lines) -> Lines | None:
    """The lines of a pentagon, or six lines of a larger integral, if their Cayley determinant is not zero."""
    choices = combinations(lines, min(len(lines), 6)) if len(lines) >= 5 else ()
    return next((choice for choice in choices if not minors.cayley(choice).singular), None)


def ultraviolet(minors: Minors, lines: Lines, structure: Structure) -> Scalar:
    """The residue in eps of Davydychev's coefficient: the integral of a polynomial."""
    degree = structure.metrics + 2 - len(lines)
    if degree < 0:
        return 0
    one = minors.determinant((), ())

    def moment(indices: tuple[int, ...], power: int) -> Scalar:
        """The integral of `F^power prod_i x_i` over the simplex."""
        if power == 0:
            return one * repeats(indices) / factorial(len(indices) + len(lines) - 1)
        entry = minors.determinant
        total: Scalar = sum(entry((i,), (j,)) * moment((*indices, i, j), power - 1) for i in lines for j in lines)
        return total / 2

    sign: int = (-1) ** (len(lines) + len(structure.chords) + degree + structure.metrics)
    return moment(structure.chords, degree) * sign / (factorial(degree) << structure.metrics)


@cache
def _first_indices(structure: Structure) -> list[tuple[int, Structure, int]]:
    """Each index of a structure, with what is left without it, and how often it stands."""
    return [(i, structure.without(structure.chords.index(i)), count) for i, count in Counter(structure.chords).items()]


@cache
def _index_pairs(structure: Structure) -> list[tuple[int, int, Structure, int]]:
    """Each pair `i <= j` of indices, the structure with a metric in its place, and how often it can be picked."""
    raised = Structure(structure.metrics + 1, structure.chords)
    return [
        (i, j, rest, m * n) for i, less, m in _first_indices(raised) for j, rest, n in _first_indices(less) if i <= j
    ]


class TensorReducer:
    """Reduces the tensor integrals of one point, and of the points that lack some of its lines.

    More than five lines must have four-dimensional momenta. With `textbook`, pentagons follow
    Davydychev's decomposition and divide by their Gram determinant.
    """

    def __init__(self, minors: Minors, space: CombinationSpace[Any], textbook: bool = False) -> None:
        self.minors, self.space, self.textbook = minors, space, textbook
        self.recurrences = Recurrences(minors, space, pentagon_shift=1)
        self._parts = paper.PaperParts(minors, space)

    @memoized_hot
    def removable(self, lines: Lines) -> Lines | None:
        return None if self.textbook and len(lines) == 5 else removable_lines(self.minors, lines)

    @memoized
    def _printed(self, lines: Lines, rank: int) -> paper.PaperPentagon | None:
        return paper.PaperPentagon(self._parts, lines) if paper.applies(self.minors, lines, rank) else None

    @memoized_hot
    def coefficient(self, lines: Lines, structure: Structure) -> Combination:
        if not set(lines).issuperset(structure.chords):
            return None
        removable = self.removable(lines)
        if removable is None:
            return self.recurrences.davydychev(lines, structure)
        if structure.rank == 0:  # I_N = sum_r (0|r)/(0|0) I_(N-1)^r
            m = self.minors.gram(removable)
            lower = [(m[O, r] / m[O, O], self.coefficient(without(lines, r), structure)) for r in removable]
            return self.space.sum(lower)
        if len(lines) == 5 and (printed := self._printed(lines, structure.rank)):
            return printed.coefficient(structure)
        # The mean over all indices of `with_first_index`. The determinant divides once, at the end.
        y, terms = self.minors.cayley(removable), []
        for i, rest, count in _first_indices(structure):
            terms += self._removals(lines, i, rest, count)
        if len(lines) == 5:
            terms += self._pentagon_remainder(lines, structure)
        return self.space.sum([(1 / (structure.rank * y.det), self.space.sum(terms))])

    def with_first_index(self, lines: Lines, i: int, rest: Structure) -> Combination:
        """The paper's hexagon coefficient `F_(i rest) = sum_r (0i|0r)/(0|0) E^r_rest`."""
        return self.space.sum([(1 / self.minors.cayley(lines).det, self.space.sum(self._removals(lines, i, rest)))])

    def _removals(self, lines: Lines, i: int, rest: Structure, count: int = 1) -> list[tuple[Scalar, Combination]]:
        """The terms of `count sum_r (0i|0r) E^r_rest`."""
        chords, weights = rest.chords, self._weights(lines, i, count)
        return [(weight, self.coefficient(kept, rest)) for r, kept, weight in weights if r not in chords]

    @memoized_hot
    def _weights(self, lines: Lines, i: int, count: int) -> list[tuple[int, Lines, Scalar]]:
        removable = self.removable(lines) or ()
        y = self.minors.cayley(removable)
        return [(r, without(lines, r), count * y[i, r]) for r in removable if i in removable]

    def _pentagon_remainder(self, lines: Lines, structure: Structure) -> list[tuple[Scalar, Combination]]:
        """What `R (0|0) E` needs for a pentagon beyond the hexagon's formula, without dividing by `()_5`:

        2 sum_r [ l (0|r) D^r - sum_(pairs ij) (0i|rj) D^r_(00 rest) ] - 4 eps sum_i (0|i) E_(00 rest)
        """
        p, metrics, terms = self.minors.gram(lines), structure.metrics, []
        for r in lines:
            box = without(lines, r)
            if metrics and r not in structure.chords:
                terms.append((2 * metrics * p[O, r], self.coefficient(box, structure)))
            for i, j, rest, count in _index_pairs(structure):
                if r not in rest.chords:
                    terms.append((self._pair_weight(lines, r, i, j, count), self.coefficient(box, rest)))
        raised = ((i, Structure(metrics + 1, rest.chords), count) for i, rest, count in _first_indices(structure))
        pole = sum(
            p[O, i] * x * count for i, rest, count in raised if (x := ultraviolet(self.minors, lines, rest)) != 0
        )
        return [*terms, (-4 * pole, self.space.unit(()))]

    @memoized_hot
    def _pair_weight(self, lines: Lines, r: int, i: int, j: int, count: int) -> Scalar:
        p = self.minors.gram(lines)
        return -2 * count * (p.second(O, i, r, j) + p.second(O, j, r, i) if i != j else p.second(O, i, r, i))

    def terms(self, vector: Combination) -> Terms:
        """The terms of a coefficient, without the six-dimensional pentagons of Davydychev's decomposition.

        Such a pentagon drops out of every four-dimensional component, up to eps times itself. That
        is zero, unless its Cayley determinant vanishes; then the second relation gives it in boxes.
        """
        assert isinstance(self.space, NamedSpace)
        terms = self.space.terms(vector)
        if any(len(lines) > 5 for lines, _ in terms):
            raise InputError(
                "These invariants do not belong to four-dimensional momenta: their Gram determinant () is not "
                "zero, but their Cayley determinant (0|0) is. Give momenta, or use the direct method."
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
