"""An integral's values by the reduction, at a working precision.

Wherever it can, the reduction runs on the values of the scalar integrals, in ball arithmetic. Then no rational
coefficient of a scalar integral is ever formed. For a hexagon those have thousands of digits, and would cost many
times as much as all the rest. The exact sum is for terms that must cancel exactly, and for small integrals.
"""

from collections.abc import Callable, Iterable, Mapping
from itertools import combinations

from flint import acb, acb_poly, ctx, fmpq

from hexprec.balls.digits import Table
from hexprec.balls.sums import combine_many
from hexprec.balls.value import NOTHING, Series, Value, flint_precision, shifted
from hexprec.exact.numbers import Scalar, as_rational, rational_parts
from hexprec.integrand.definition import Integrand
from hexprec.kinematics.determinants import four_dimensional, violation
from hexprec.kinematics.minors import Block, Lines, Minors, O, Whole
from hexprec.kinematics.point import Point, minors_of
from hexprec.memo import memoized_hot, once
from hexprec.reduction.combinations import Combination, CombinationSpace, Terms
from hexprec.reduction.scalars.integrals import scalar_integrals
from hexprec.reduction.sums import PointReducer, reduced_sums, reduced_vectors
from hexprec.reduction.tensor import TensorReducer, ultraviolet

_SHORT_BITS = 64
_COVERED, _STEP = 16, 32
"""The guard bits of every evaluation cover a small loss. Few different precisions share more constants."""


def reduced_values(point: Point, integrand: Integrand, certify: bool) -> Callable[[int], Table]:
    """A function from bits to the values, as dimensional regularisation has them.

    With unit powers in four dimensions, coefficients follow the scheme "paper", and otherwise "textbook".
    """
    return _Route(point, integrand, certify).at


class _Route:
    def __init__(self, point: Point, integrand: Integrand, certify: bool) -> None:
        self.point, self.integrand, self.certify = point, integrand, certify
        self.minors, self.lines = minors_of(point), integrand.lines
        self.rank, self.plain = integrand.rank, integrand.plain
        self.extra_bits = foreseen_bits(self.minors, self.lines, self.rank) if self.rank else 0
        self.sums = None if self._is_scalar() or self._can_stream() else self._exact_sums()

    def _is_scalar(self) -> bool:
        return self.plain and self.rank == 0 and len(self.lines) <= 4

    def _can_stream(self) -> bool:
        """Where the numbers are short, exact zeros and poles are worth what the exact sum costs."""
        long = any(as_rational(invariant).height_bits() > _SHORT_BITS for invariant in self.point.sij)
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

    @once
    def _infrared(self) -> bool:
        """Without a zero Cayley determinant of three lines, no triangle or box has an infrared pole."""
        return self._singular(3)

    def _exact_sums(self) -> dict[str, Terms]:
        if self.plain:
            return PointReducer(self.point, self.minors, "paper").coefficients_of(self.integrand.structures())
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
        if not self.plain or self._infrared:
            return table
        for structure in self.integrand.structures():
            if legs > 4 and structure.rank > legs - 2:
                continue
            series = table[structure.name]
            series.pop(-1, None)
            if legs == 4 and (pole := ultraviolet(self.minors, self.lines, structure)):
                series[-1] = Value.exact(pole)
        return table


def evaluate_terms(point: Point, sums: Mapping[str, Terms], bits: int, certify: bool) -> dict[str, Series]:
    """Sums of scalar integrals through `eps^0`."""
    keys = dict.fromkeys(key for terms in sums.values() for key in terms)
    with scalar_integrals(point, bits, certify) as series:
        return combine_many(sums, {(lines, k): shifted(series(lines), k, 0) for lines, k in keys})


def foreseen_bits(minors: Minors, lines: Lines, rank: int) -> int:
    """The bits to add for small Gram determinants. A wrong guess costs time, but never a digit.

    Each recurrence for n lines multiplies by `(0|k) / ()`, and the sum then cancels to its usual size.
    A tensor takes such steps for as many indices as are left after it has lost its other lines.
    """
    assert minors.whole is not None
    whole, loss = minors.whole, 0
    for count in range(max(2, len(lines) - rank + 1), 5):
        for part in combinations(lines, count):
            if not minors.gram(part).singular:
                cofactors = whole.cofactors((O, *part))
                ratio = max(_length(cofactors[O, k]) for k in part) - _length(whole.determinant((O, *part), (O, *part)))
                loss = max(loss, ratio * (rank - len(lines) + count))
    return _STEP * -(-max(loss - _COVERED, 0) // _STEP)


def _length(minor: Whole) -> int:
    return max(minor[0].bit_length(), minor[1].bit_length())


_GUARD_BITS = 4  # the scalar integrals' own errors are larger than the rounding of the sums
_SPARE_BITS = 14


def streamed(point: Point, integrand: Integrand, bits: int, certify: bool, lowest: int = -2) -> dict[str, Series]:
    """The values that `reduce(...).evaluate()` gives, for a point without a zero Cayley determinant of 5 or 6 lines.

    No scalar integral may start below `eps^lowest`.
    """
    with scalar_integrals(point, bits, certify) as series, flint_precision(bits + _GUARD_BITS):
        space = _ValueSpace(series, bits + _GUARD_BITS, lowest)
        reducer, lines = TensorReducer(RoundedMinors(minors_of(point)), space), integrand.lines
        if integrand.plain:
            vectors = {s.name: reducer.coefficient(lines, s) for s in integrand.structures()}
        else:
            vectors = reduced_vectors(point, integrand, reducer.recurrences)
        return {name: space.series(vector) for name, vector in vectors.items()}


class _ValueSpace(CombinationSpace[acb_poly | None]):
    """Vectors that are Laurent series from `eps^lowest` through `eps^0`, held as polynomials of balls."""

    def __init__(self, scalar: Callable[[Lines], Series], bits: int, lowest: int) -> None:
        super().__init__(orders=1 - lowest)
        self.scalar, self.bits, self.lowest = scalar, bits, lowest

    @memoized_hot
    def unit(self, lines: Lines) -> acb_poly | None:
        if len(lines) == 5:  # the six-dimensional pentagon is finite, and drops out in up to four dimensions
            return None
        with flint_precision(self.bits):  # the scalar formulas choose their own precision
            series = self.scalar(lines)
        assert min(series, default=0) >= self.lowest
        return acb_poly([series[k].enclosed() if k in series else 0 for k in range(self.lowest, 1)]) if series else None

    def sum(self, pairs: Iterable[tuple[Scalar, acb_poly | None]]) -> acb_poly | None:
        total = None
        for factor, vector in pairs:
            if vector is not None:
                term = vector * (factor if isinstance(factor, (acb, fmpq, int)) else acb(*rational_parts(factor)))
                total = term if total is None else total + term
        return total

    def times_eps(self, vector: acb_poly | None) -> acb_poly | None:
        shifted = None if vector is None else vector.left_shift(1).truncate(self.orders)
        return shifted if shifted is not None and shifted.length() else None

    def series(self, vector: Combination) -> Series:
        assert vector is None or isinstance(vector, acb_poly)
        balls = () if vector is None else vector.coeffs()
        return {power: Value.of_ball(ball) for power, ball in enumerate(balls, self.lowest) if not ball.is_zero()}


class RoundedMinors(Minors):
    """Exact minors, each rounded to a ball once, with its full relative precision. What vanishes is decided exactly.

    flint's precision must not change while they are in use.
    """

    def __init__(self, exact: Minors) -> None:
        self.exact, self.matrix, self.whole, self._blocks = exact, exact.matrix, exact.whole, {}

    def unscaled(self, minor: Whole, degree: int) -> Scalar:
        return acb(*minor) * self._unit(degree)

    @memoized_hot
    def _unit(self, degree: int) -> acb:
        return 1 / acb(self.exact.scale_to(max(degree, 0)))

    def _new_block(self, labels: Lines) -> Block:
        return _RoundedBlock(self, labels)


class _RoundedBlock(Block):
    minors: RoundedMinors

    @memoized_hot
    def second(self, a: int, b: int, c: int, d: int) -> Scalar:
        """The minor `(ab|cd)` by Jacobi's identity, unless that cancels, as it does where `det` is small."""
        if a == b or c == d:
            return 0
        value = (self[a, c] * self[b, d] - self[a, d] * self[b, c]) / self.det
        return (
            value
            if isinstance(value, acb) and value.rel_accuracy_bits() > ctx.prec - _SPARE_BITS
            else self.minor((a, b), (c, d))
        )

    @once
    def null_vectors(self) -> list[dict[int, Scalar]]:
        exact = self.minors.exact.block(self.labels).null_vectors
        return [{label: acb(*rational_parts(entry)) for label, entry in vector.items()} for vector in exact]
