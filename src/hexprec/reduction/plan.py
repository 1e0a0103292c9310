"""Chooses the field and the vector space for a point, and runs a reduction in them."""

from itertools import combinations

from hexprec.errors import InputError
from hexprec.exact.numbers import ONE
from hexprec.kinematics.minors import Minors
from hexprec.kinematics.point import Point, lines_of
from hexprec.reduction.combinations import Combination, PackedSpace, SparseSpace, Terms
from hexprec.reduction.masters import Masters
from hexprec.reduction.tensor import TensorReducer, removable_lines
from hexprec.tensors import Structure, structures

SCHEMES = ("paper", "textbook")


class PointReducer:
    """The tensor coefficients of one point, as terms in normal form."""

    def __init__(self, point: Point, minors: Minors, scheme: str) -> None:
        self.point, self.lines = point, lines_of(point)
        # The poles are at most double, and simple if every line has a mass. One more order of eps
        # is used up where a pentagon with a zero Cayley determinant is traded for boxes.
        orders = 2 + any(mass == 0 for mass in point.m2)
        orders += any(minors.cayley(part).singular for part in combinations(self.lines, 5))
        space = SparseSpace(orders) if point.symbols else PackedSpace(orders, point.legs)
        self.tensors = TensorReducer(minors, space, textbook=scheme == "textbook")
        self.masters = Masters(point, minors)

    def coefficients(self, rank: int) -> dict[str, Terms]:
        if rank == 0 and self.point.legs <= 4:
            return {"0": self.masters.normal_form({(self.lines, 0): ONE})}
        found = structures(self.point.legs, rank)
        return {structure.name: self._terms(self.tensors.coefficient(self.lines, structure)) for structure in found}

    def with_first_index(self, index: int, rest: Structure) -> Terms:
        """A hexagon coefficient as the paper defines it, which is not symmetric in its first index."""
        if self.tensors.removable(self.lines) is None:
            raise InputError(
                "The paper's hexagon coefficients divide by (0|0), which is zero here; use hexprec.reduce."
            )
        return self._terms(self.tensors.with_first_index(self.lines, index, rest))

    def _terms(self, vector: Combination) -> Terms:
        return self.masters.normal_form(self.tensors.terms(vector))


def convention(point: Point, minors: Minors, scheme: str) -> str:
    """The name of the decomposition that `PointReducer` follows at this point."""
    if point.legs <= 4:
        return "looptools"
    return scheme if removable_lines(minors, lines_of(point)) else "textbook"
