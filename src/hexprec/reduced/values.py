"""An integral's values by the reduction, at a working precision.

Wherever it can, the reduction runs on the values of the scalar integrals. The exact sum is the case for
terms that must cancel exactly, and for small integrals, where it costs little.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import combinations

from hexprec.integrand.fields import Integrand
from hexprec.kinematics.dimension import four_dimensional, violation
from hexprec.kinematics.point import Point, minors_of
from hexprec.reduced.cancellation import foreseen_bits
from hexprec.reduced.streaming import streamed
from hexprec.reduced.sums import evaluate_terms
from hexprec.reduction.combinations import Terms
from hexprec.reduction.general import reduced_sums
from hexprec.reduction.plan import PointReducer
from hexprec.reduction.tensor import ultraviolet
from hexprec.results.digits import Table
from hexprec.results.value import NOTHING, Value
from hexprec.scalars.integrals import scalar_integrals
from hexprec.tensors import structures

_SHORT_BITS = 64


def reduced_values(point: Point, integrand: Integrand, certify: bool) -> Callable[[int], Table]:
    """A function from bits to the values, as dimensional regularisation has them.

    With unit powers in four dimensions, coefficients follow the scheme "paper", and otherwise "textbook".
    """
    return _Route(point, integrand, certify).at


class _Route:
    def __init__(self, point: Point, integrand: Integrand, certify: bool) -> None:
        self.point, self.integrand, self.certify = point, integrand, certify
        self.minors, self.lines, self.rank, self.plain = (
            minors_of(point),
            integrand.lines,
            integrand.rank,
            integrand.plain,
        )
        self.extra_bits = foreseen_bits(self.minors, self.lines, self.rank)
        self.sums = None if self._is_scalar() or self._can_stream() else self._exact_sums()

    def _is_scalar(self) -> bool:
        return self.plain and self.rank == 0 and len(self.lines) <= 4

    def _can_stream(self) -> bool:
        """Where the numbers are short, exact zeros and poles are worth what the exact sum costs."""
        long = any(invariant.height_bits() > _SHORT_BITS for invariant in self.point.sij)
        if len(self.lines) <= 4:
            return self.plain and len(self.lines) == 4 and self.rank > 0 and (long or not self._infrared)
        if self._singular(5) or self._singular(6):  # then a pentagon is traded for boxes, term by term
            return False
        if self.plain:
            return not violation(self.point)
        dimension = self.integrand.dimension
        return long and dimension <= 4 and (dimension / 2).q == 1 and four_dimensional(self.minors, self.lines)

    def _singular(self, count: int) -> bool:
        return any(self.minors.cayley(part).singular for part in combinations(self.lines, count))

    @cached_property
    def _infrared(self) -> bool:
        """Without a zero Cayley determinant of three lines, no triangle or box has an infrared pole."""
        return self._singular(3)

    def _exact_sums(self) -> dict[str, Terms]:
        if self.plain:
            return PointReducer(self.point, self.minors, "paper").coefficients(self.rank)
        return reduced_sums(self.integrand, self.point, self.minors)

    def at(self, bits: int) -> Table:
        bits += self.extra_bits
        if self._is_scalar():
            with scalar_integrals(self.point, bits, self.certify) as series:
                return {"0": dict(series(self.lines))}
        if self.sums is None:
            lowest = -2 if self._infrared else -1
            table = self._with_exact_poles(streamed(self.point, self.integrand, bits, self.certify, lowest))
            finite = (values.get(0, NOTHING) for values in table.values())
            if len(self.lines) > 4 or all(value.size > value.radius for value in finite):
                return table
            self.sums = self._exact_sums()  # which tell whether such a value of a box is zero
        return evaluate_terms(self.point, self.sums, bits, self.certify)

    def _with_exact_poles(self, table: Table) -> Table:
        """The table with its poles exact, if they can only be the ultraviolet ones of a box, or if there are none."""
        legs = len(self.lines)
        if not self.plain or self._infrared or (legs > 4 and self.rank > legs - 2):
            return table
        for structure in structures(legs, self.rank):
            series = table[structure.name]
            series.pop(-1, None)
            if legs == 4 and (pole := ultraviolet(self.minors, self.lines, structure)):
                series[-1] = Value.exact(pole)
        return table
