"""The promise on digits, the one loop that raises the working precision until it holds, and how digits are counted."""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import lru_cache
from typing import TypeVar

from flint import fmpq

from hexprec.balls.value import NOTHING, Series, Value
from hexprec.errors import PrecisionError
from hexprec.exact.numbers import ZERO, dyadic, exponent2, log10, rational_parts
from hexprec.exact.text import brief
from hexprec.integrand.tensors import structure_named
from hexprec.kinematics.point import Point

_GUARD_BITS = 56
_SCALAR_SPARE_BITS = 32
_SPARE_DIGITS = 2


Table = dict[str, Series]
Item = TypeVar("Item")


def starting_bits(digits: int, scalar: bool = False) -> int:
    """A scalar integral needs fewer guard bits than a reduction's sums, and at few digits they are worth saving."""
    spare = max(_SCALAR_SPARE_BITS - digits // 16, 0) if scalar else 0
    return math.ceil(digits * math.log2(10)) + _GUARD_BITS - spare


@lru_cache(64)
def _unit(digits: int) -> fmpq:
    return fmpq(1, 10) ** digits


@lru_cache(64)
def _power_below(digits: int) -> fmpq:
    return dyadic(1, exponent2(_unit(digits)) - 2)


def most_bits(point: Point, digits: int, degree: int = 0) -> int:
    """Where to give up. Cancellations come from small determinants, which the size of the input bounds.

    `degree` is the most powers of the input that a value holds beyond those of a plain tensor.
    """
    entries = (*point.sij, *point.m2, point.scale2)
    height = max(part.height_bits() for entry in entries for part in rational_parts(entry))
    return int(4 * starting_bits(digits) + 2048 + (128 + 8 * degree) * height)


def settle(
    compute: Callable[[int], list[Table]], digits: int, bits: int, cap: int, zero: Callable[[], fmpq] = lambda: ZERO
) -> list[Table]:
    """Tables of values that keep the promise, from a working precision of at least `bits`."""
    while True:
        tables = compute(bits)
        missing = missing_bits(tables, digits, zero)
        if missing == 0:
            return tables
        if bits >= cap:
            raise PrecisionError(_failure(tables, digits, bits))
        bits = min(cap, 2 * bits if missing == math.inf else bits + int(missing) + 24)


def missing_bits(tables: list[Table], digits: int, zero: Callable[[], fmpq] = lambda: ZERO) -> float:
    """How many more bits the promise needs: 0 if it holds, and infinity if there is no telling.

    The values of a table have one mass dimension. A term keeps the promise if its error is a hundred times below
    its last digit, or if it is below `10^-digits` of its yardstick. A term without one keeps it below `zero()`.
    """
    resolution, sharp, missing = _unit(digits), digits + _SPARE_DIGITS, 0.0
    for table in tables:
        blunt = [
            (name, k, x)
            for name, k, x in _blunt(table, sharp)
            if k >= 0 or not _vanishes(x, table[name].get(0, NOTHING), resolution)
        ]
        yardstick = yardsticks(table) if blunt else {}
        for name, power, value in blunt:
            if floor := resolution * yardstick[name, power]:
                missing = max(missing, _shortfall(value, resolution, floor))
            elif 2 * (value.size + value.radius) > zero():
                return math.inf
    return missing


def digits_kept(tables: list[Table], most: int, zero: Callable[[], fmpq] = lambda: ZERO) -> int:
    """The digits that can be promised for values whose errors no precision will shrink."""
    return next((digits for digits in range(most, 0, -1) if not missing_bits(tables, digits, zero)), 0)


def _blunt(table: Table, digits: int) -> list[tuple[str, int, Value]]:
    """The terms whose radius is above `10^-digits` of their size. A power of two is quicker to try."""
    finer, found = _power_below(digits), []
    for name, series in table.items():
        for power, value in series.items():
            real, imag, radius = value
            if radius and radius > abs(real or imag) * finer and radius > value.size * _unit(digits):
                found.append((name, power, value))
    return found


def _vanishes(pole: Value, finite: Value, resolution: fmpq) -> bool:
    """Whether a pole is so far below its own finite term that it needs no other yardstick."""
    size = abs(finite.real or finite.imag)
    return bool(2 * finite.radius <= size and 8 * max(map(abs, pole)) <= size * resolution)


def yardsticks(table: Table) -> dict[tuple[str, int], fmpq]:
    """What each term is measured against if it is small: a lower bound on the largest term of its power of eps.

    A pole takes its own finite term if that is larger, or the largest one if its own is zero too.
    """
    known = {(name, k): max(x.size - x.radius, ZERO) for name, series in table.items() for k, x in series.items()}
    largest: dict[int, fmpq] = {0: ZERO}
    for (_, power), size in known.items():
        largest[power] = max(size, largest.get(power, ZERO))
    finite = {name: known.get((name, 0)) or largest[0] for name in table}
    return {(name, k): max(largest[k], finite[name]) if k < 0 else largest[k] for name, k in known}


def digits_left(error: fmpq, size: fmpq, most: float) -> float:
    """The one count of correct digits: those that an error leaves of a size, from 0 to `most`."""
    return float(most) if error == 0 else min(max(0.0, log10(size) - log10(error)), float(most))


def by_mass_dimension(table: Mapping[str, Item], combinations: bool = False) -> list[dict[str, Item]]:
    """Coefficients split by their rank and their metric tensors, or components and contractions by their `g`."""

    def kind(name: str) -> Hashable:
        if combinations:
            return name.count("g")
        structure = structure_named(name)
        return (structure.metrics, structure.rank) if structure else name

    parts: dict[Hashable, dict[str, Item]] = {}
    for name, item in table.items():
        parts.setdefault(kind(name), {})[name] = item
    return list(parts.values())


def _shortfall(value: Value, resolution: fmpq, floor: fmpq) -> float:
    if 2 * (value.size + value.radius) <= floor:
        return 0
    if value.size > 2 * value.radius:
        return exponent2(200 * value.radius / (value.size * resolution))
    return exponent2(8 * value.radius / floor)


def cleaned(table: Table, digits: int) -> Table:
    """The table with zero for each value that is only known to be small; the same object if there is none."""
    blunt = _blunt(table, digits + _SPARE_DIGITS)
    shown = dict(table) if blunt else table
    for name, power, value in blunt:
        shown[name] = shown[name] | {power: Value(ZERO, ZERO, value.size + value.radius)}
    return shown


def _failure(tables: list[Table], digits: int, bits: int) -> str:
    lost = [table[name][k] for table in tables for (name, k), size in yardsticks(table).items() if not size]
    if bound := max((value.size + value.radius for value in lost), default=ZERO):
        return (
            f"A value has no significant digit: at {bits} bits it is zero to within {brief(2 * bound)}. "
            "It may be exactly zero. If you expect a smaller value, ask for more digits."
        )
    return (
        f"{digits} digits were not reached with a working precision of {bits} bits. "
        "The point may lie extremely close to a singularity. Try the other method."
    )


def agreeing_digits(reference: Table, other: Table, digits: int) -> dict[str, float | None]:
    """For each name, the fewest digits of agreement among the powers of eps that both tables have.

    The values have one mass dimension. A difference is measured as the promise on `digits` has it, so two terms
    far below their yardstick agree. The count ends a little above `digits`. It is None for a value that shows no
    digit, has no yardstick, and is exactly zero in neither table.

    The judge of libraries is stricter: it measures a small term against itself, and only a true zero against others.
    It can, because it computes its reference anew until each term shows its digits. Here both tables are results
    that promise no digit of a term below `10^-digits` of its yardstick, so that rule would fail two right results.
    """
    yardstick, most = yardsticks(reference), digits + _SPARE_DIGITS

    def agreement(name: str) -> float | None:
        terms = [(k, a, other[name][k]) for k, a in reference[name].items() if k in other[name]]
        blind = any(a.is_only_small and b.is_only_small and not yardstick[name, k] for k, a, b in terms)
        if blind and not any(a.size or b.size for _, a, b in terms):
            return None
        return min(
            most if max(a.size, b.size) <= yardstick[name, k] / 10**digits else digits_left(a.distance(b), a.size, most)
            for k, a, b in terms
        )

    return {name: agreement(name) for name in reference if name in other}


def overlap(a: Series, b: Series) -> bool:
    """Whether the balls of two series meet, at each power of eps that both have."""
    return all(value.distance(b[k]) <= value.radius + b[k].radius for k, value in a.items() if k in b)
