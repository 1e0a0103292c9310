"""Runs one method at one point as often as the digits need, and remembers its most precise values."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ZERO
from hexprec.kinematics.point import Point
from hexprec.results.digits import Table, cleaned, missing_bits, most_bits, settle, starting_bits
from hexprec.results.laurent import Laurent
from hexprec.results.sums import combine_many
from hexprec.results.value import NOTHING, Value
from hexprec.tensors import Weights


@dataclass
class Evaluator:
    """`compute` gives named values at a working precision.

    Rounded invariants have a relative `uncertainty`, and `neighbours` that are just as likely to be meant.
    """

    point: Point
    compute: Callable[[int], Table]
    certified: bool = False
    eps_order: int = 0
    uncertainty: fmpq = ZERO
    neighbours: Sequence[Evaluator] = ()
    _bits: int = 0
    _table: Table | None = None

    def settled(
        self, digits: int, weights: Mapping[str, Weights] | None = None
    ) -> tuple[dict[str, Laurent], dict[str, Laurent], int]:
        """The values, some combinations of them, and their digits: as asked, or as rounded invariants allow."""
        tables = self._tables(digits, weights or {})
        if self.uncertainty:
            others = [neighbour._tables(digits, weights or {}) for neighbour in self.neighbours]
            tables = [self._widened(*versions) for versions in zip(tables, *others, strict=True)]
            digits = next((fewer for fewer in range(digits, 0, -1) if not missing_bits(tables, fewer)), 0)
            if digits == 0:
                raise InputError(
                    "invariants are rounded so coarsely that no digit of the result is known; give momenta."
                )
        values, combinations = (
            {name: Laurent(s, self.eps_order, digits, self.certified) for name, s in cleaned(table, digits).items()}
            for table in tables
        )
        return values, combinations, digits

    def _tables(self, digits: int, weights: Mapping[str, Weights]) -> list[Table]:
        def at(bits: int) -> list[Table]:
            if self._table is None or bits > self._bits:
                self._table, self._bits = self.compute(bits), bits
            return [self._table, combine_many(weights, self._table)]

        return settle(at, digits, max(self._bits, starting_bits(digits)), most_bits(self.point, digits))

    def _widened(self, table: Table, *others: Table) -> Table:
        """The table with errors that stay below a last digit only if the neighbours agree well beyond it."""

        def widened(name: str, power: int, value: Value) -> Value:
            spread = [value.distance(other[name].get(power, NOTHING)) for other in others]
            return value._replace(radius=value.radius + max([self.uncertainty * value.size, *spread]) / 2)

        return {name: {k: widened(name, k, value) for k, value in series.items()} for name, series in table.items()}
