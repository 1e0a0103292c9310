"""hexprec's own reductions as libraries under test, with every operation rounded as in an ordinary program."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any, TypeVar

import mpmath
from flint import fmpq

from hexprec.balls.digits import Table, most_bits, settle, starting_bits
from hexprec.errors import HexprecError, InputError
from hexprec.exact.matrices import eliminated
from hexprec.exact.mpmath_floats import to_mpc, to_mpf
from hexprec.exact.numbers import Gaussian, Scalar, dyadic, gaussian, rational_parts, size, to_double
from hexprec.exact.text import to_number, to_text
from hexprec.integrand.tensors import component_weights, structures
from hexprec.kinematics.determinants import violation
from hexprec.kinematics.minors import Block, Lines, Minors
from hexprec.kinematics.point import Point, distance2, lines_of, minors_of
from hexprec.libraries.base import DOUBLE, Library
from hexprec.libraries.fingerprints import of_hexprec
from hexprec.memo import memoized
from hexprec.reduction.combinations import SparseSpace, Terms
from hexprec.reduction.scalars.integrals import scalar_integrals
from hexprec.reduction.small_gram import ExpandingReducer, expansion_parameters
from hexprec.reduction.tensor import TensorReducer
from hexprec.scoring.values import Answer, Failing, Failure

KINDS = ("paper", "textbook", "expansion")
FEWEST_BITS, MOST_BITS = 8, 4096
DEFAULT_ORDER, HIGHEST_ORDER = 8, 20
_POWERS = (0, -1, -2)


ToFloat = Callable[[Scalar], Scalar]
"""Turns an exact number into the nearest one of a floating-point format."""


@cache
def rounding_to(bits: int) -> ToFloat:
    """The rounding to the numbers of a private mpmath context, whose exponents have no limit."""
    context = mpmath.mp.clone()
    context.prec = bits

    def rounded(number: Scalar) -> Scalar:
        real, imag = rational_parts(number)
        nearest: Scalar = to_mpc(real, imag, bits, context) if type(number) is Gaussian else to_mpf(real, bits, context)
        return nearest

    return rounded


def _modulus(number: Any) -> float:
    """Of a rounded number, which is Python's or mpmath's. It stays in that type, as it may not fit a double."""
    modulus: float = abs(number)
    return modulus


class FloatMinors(Minors):
    """Each minor by pivoted elimination of rounded entries. Which formula applies is still decided exactly."""

    def __init__(self, point: Point, rounded: ToFloat, known: dict[tuple[Lines, Lines], Scalar]) -> None:
        """Runs at one point may share the determinants `known`, but no blocks: those take `(i|j)` for `(j|i)`."""
        masses, lines = list(map(rounded, point.m2)), lines_of(point)
        super().__init__([[masses[i] + masses[j] - rounded(distance2(point, i, j)) for j in lines] for i in lines])
        self.matrix = [[rounded(x) if type(x) is fmpq else x for x in row] for row in self.matrix]
        self._exact, self._one, self._known = minors_of(point), rounded(1), known

    def determinant(self, rows: Lines, columns: Lines) -> Scalar:
        if (rows, columns) not in self._known:
            entries = [[self.matrix[row][column] for column in columns] for row in rows]
            self._known[rows, columns] = self._one * eliminated(entries, _modulus)
        return self._known[rows, columns]

    def vanishes(self, labels: Lines) -> bool:
        return self._exact.vanishes(labels)

    def _new_block(self, labels: Lines) -> Block:
        return _FloatBlock(self, labels)


class _FloatBlock(Block):
    def minor(self, rows: Sequence[int], columns: Sequence[int]) -> Scalar:
        return super().minor(rows, columns) or 0  # flint's exact zero does not mix with floats


class FloatSpace(SparseSpace):
    """Combinations with rounded coefficients. The formulas' rational constants are rounded as they come."""

    def __init__(self, orders: int, rounded: ToFloat) -> None:
        super().__init__(orders)
        self._rounded, self._one = rounded, rounded(1)

    def unit(self, lines: Lines) -> Terms:
        return {(lines, 0): self._one}

    def sum(self, pairs: Iterable[tuple[Scalar, Terms | None]]) -> Terms:
        return super().sum([(self._rounded(c) if type(c) is fmpq else c, vector) for c, vector in pairs if vector])


_Series = dict[int, Scalar]
_Key = TypeVar("_Key")


@dataclass(repr=False)
class Scheme(Library):
    """One reduction at one precision. `order` and `threshold` belong to the expansion.

    The scalar integrals are rounded correctly, so every loss is the reduction's own.
    """

    kind: str
    bits: int = DOUBLE
    order: int = DEFAULT_ORDER
    threshold: fmpq | None = None
    name: str = field(default="scheme", compare=False)
    is_users = False

    @property
    def short_name(self) -> str:
        """`expansion4@0.01` has the order 4 and that threshold."""
        order = "" if self.order == DEFAULT_ORDER else self.order
        return f"{self.kind}{order}{'' if self.threshold is None else f'@{to_text(self.threshold)}'}"

    def fingerprint(self) -> str:
        return of_hexprec()

    def declines(self, point: Point, rank: int) -> str | None:
        try:
            violation(point)
        except InputError:
            return "its formulas for six or more legs need the invariants of four-dimensional momenta"
        return None

    def answer(self, point: Point, rank: int) -> Answer:
        if reason := self.declines(point, rank):
            return Answer({}, declined=reason)
        try:
            return Answer(self._values(_shared(point), rank))
        except ZeroDivisionError:
            return Answer({}, failure=Failure(Failing.ZERO_DIVISOR))
        except HexprecError as error:
            return Answer({}, failure=Failure(Failing.NO_VALUE, str(error)))

    def expanded(self, point: Point) -> tuple[Lines, ...]:
        """The bubbles, triangles and boxes whose expansion parameter x is below the threshold.

        By default that is where the series' error `x^(order + 1)` meets a rounding error divided by `x^3`.
        """
        if self.kind != "expansion":
            return ()
        threshold = dyadic(1, -round(self.bits / (self.order + 4))) if self.threshold is None else self.threshold
        return tuple(lines for lines, x in _shared(point).parameters().items() if x < threshold)

    def _values(self, shared: _Shared, rank: int) -> dict[str, dict[str, _Series]]:
        if self.bits == DOUBLE and _suits_doubles(shared.point):
            try:
                return self._computed(shared, rank, to_double)
            except (OverflowError, HexprecError):  # the range of doubles is not what a scheme is tested for
                pass
        return self._computed(shared, rank, rounding_to(self.bits))

    def _computed(self, shared: _Shared, rank: int, rounded: ToFloat) -> dict[str, dict[str, _Series]]:
        point, minors, space = shared.point, shared.minors(rounded), FloatSpace(4, rounded)
        reducer = TensorReducer(minors, space, textbook=self.kind == "textbook")
        if small := self.expanded(point):
            reducer = ExpandingReducer(minors, space, small, self.order)
        sums = {s.name: reducer.terms(reducer.coefficient(lines_of(point), s)) for s in structures(point.legs, rank)}
        scalars = shared.scalars({lines for terms in sums.values() for lines, _ in terms}, self.bits, rounded)
        kind, table = "coefficients", {name: _sum(terms, scalars) for name, terms in sums.items()}
        if point.legs > 4 and (weights := shared.weights(rank, rounded)):  # coefficients depend on a convention there
            kind, table = "components", {name: _sum(row, table) for name, row in weights.items()}
        return {kind: {name: {k: to_number(x, name) for k, x in series.items()} for name, series in table.items()}}


def _suits_doubles(point: Point) -> bool:
    """Whether products of a dozen invariants stay clear of underflow, which, unlike overflow, would go unnoticed."""
    return all(x == 0 or fmpq(1, 10**12) < size(x) < 10**12 for x in (*point.sij, *point.m2))


def _sum(terms: Mapping[tuple[_Key, int], Scalar], table: Mapping[_Key, _Series]) -> _Series:
    """A sum of a table's series, each times a coefficient and a power of eps."""
    total: _Series = dict.fromkeys(_POWERS, 0)
    for (key, order), coefficient in terms.items():
        for power, value in table[key].items():
            if power + order <= 0:
                total[power + order] += value * coefficient
    return total


class _Shared:
    """What all schemes have in common at one point."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self._determinants: dict[ToFloat, dict[tuple[Lines, Lines], Scalar]] = {}
        self._scalars: dict[ToFloat, dict[Lines, _Series]] = {}

    def minors(self, rounded: ToFloat) -> FloatMinors:
        return FloatMinors(self.point, rounded, self._determinants.setdefault(rounded, {}))

    @memoized
    def parameters(self) -> dict[Lines, fmpq]:
        return expansion_parameters(minors_of(self.point), lines_of(self.point))

    @memoized
    def weights(self, rank: int, rounded: ToFloat) -> dict[str, dict[tuple[str, int], Scalar]]:
        rows = component_weights(self.point, rank).items()
        return {name: {(key, 0): rounded(weight) for key, weight in row.items()} for name, row in rows}

    def scalars(self, wanted: set[Lines], bits: int, rounded: ToFloat) -> dict[Lines, _Series]:
        """The scalar integrals by their lines, each term proven to four more digits than it is rounded to."""
        known, digits = self._scalars.setdefault(rounded, {}), math.ceil(bits * math.log10(2)) + 2
        missing = sorted(wanted - known.keys())

        def compute(precision: int) -> list[Table]:
            with scalar_integrals(self.point, precision, certify=True) as series:
                return [{"": series(lines)} for lines in missing]

        tables = settle(compute, digits, starting_bits(digits), most_bits(self.point, digits)) if missing else []
        for lines, table in zip(missing, tables, strict=True):
            known[lines] = {power: rounded(gaussian(x.real, x.imag)) for power, x in table[""].items()}
        return known


_shared = lru_cache(maxsize=1)(_Shared)
