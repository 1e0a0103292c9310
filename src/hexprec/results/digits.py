"""The promise on digits, and the one loop that raises the working precision until it holds."""

import math
from collections.abc import Callable, Iterable

from flint import fmpq

from hexprec.errors import PrecisionError
from hexprec.exact.numbers import ZERO, exponent2, parts
from hexprec.exact.text import brief
from hexprec.kinematics.point import Point
from hexprec.results.value import Series, Value

Table = dict[str, Series]
_GUARD_BITS = 56


def starting_bits(digits: int) -> int:
    return math.ceil(digits * math.log2(10)) + _GUARD_BITS


def most_bits(point: Point, digits: int) -> int:
    """Where to give up. Cancellations come from small determinants, which the size of the input bounds."""
    entries = (*point.invariants, *point.masses2, point.mu2)
    height = max(part.height_bits() for entry in entries for part in parts(entry))
    return int(4 * starting_bits(digits) + 2048 + 128 * height)


def settle(compute: Callable[[int], list[Table]], digits: int, bits: int, cap: int) -> list[Table]:
    """Tables of values that keep the promise, from a working precision of at least `bits`."""
    while True:
        tables = compute(bits)
        missing = missing_bits(tables, digits, accept_zero=4 * bits >= cap)
        if missing == 0:
            return tables
        if bits >= cap:
            raise PrecisionError(_failure(tables, digits, bits))
        bits = min(cap, 2 * bits if missing == math.inf else bits + int(missing) + 24)


def missing_bits(tables: list[Table], digits: int, accept_zero: bool = False) -> float:
    """How many more bits the promise needs: 0 if it holds, and infinity if there is no telling.

    A value keeps it if its error is a hundred times below its last digit, or if it is below
    `10^-digits` of the largest value in its table. A table in which no value can be told from zero
    needs more bits, until `accept_zero` lets it be measured against the other tables.
    """
    resolution, largest = fmpq(1, 10) ** digits, [_largest(table) for table in tables]
    floors = [resolution * (own or max(largest) * accept_zero) for own in largest]
    pairs = zip(tables, floors, strict=True)
    return max((_shortfall(value, resolution, floor) for table, floor in pairs for value in _values(table)), default=0)


def _values(table: Table) -> Iterable[Value]:
    return (value for series in table.values() for value in series.values())


def _largest(table: Table) -> fmpq:
    """A lower bound on the largest modulus."""
    return max([ZERO, *(value.size - value.radius for value in _values(table))])


def _is_sharp(value: Value, resolution: fmpq) -> bool:
    return bool(100 * value.radius <= value.size * resolution)


def _shortfall(value: Value, resolution: fmpq, floor: fmpq) -> float:
    if _is_sharp(value, resolution) or 2 * (value.size + value.radius) <= floor:
        return 0
    if value.size > 2 * value.radius:
        return exponent2(200 * value.radius / (value.size * resolution))
    return exponent2(8 * value.radius / floor) if floor else math.inf


def cleaned(table: Table, digits: int) -> Table:
    """The table with zero for each value that is only known to be small."""
    resolution = fmpq(1, 10) ** digits
    return {
        name: {
            power: value if _is_sharp(value, resolution) else Value(ZERO, ZERO, value.size + value.radius)
            for power, value in series.items()
        }
        for name, series in table.items()
    }


def _failure(tables: list[Table], digits: int, bits: int) -> str:
    if any(map(_largest, tables)):
        return f"{digits} digits were not reached with a working precision of {bits} bits."
    bound = max(value.size + value.radius for table in tables for value in _values(table))
    return f"The result has no significant digit: at {bits} bits it is zero to within {brief(2 * bound)}."
