"""Sums of exact weights times computed values, with a rigorous radius: any sums, and all components of a tensor."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cache
from itertools import combinations_with_replacement
from math import factorial
from typing import Any, TypeVar

from flint import acb, acb_poly, fmpq, fmpz, fmpz_mpoly_ctx

from hexprec.balls.value import NOTHING, Series, Value, flint_precision
from hexprec.exact.numbers import (
    ZERO,
    Scalar,
    common_denominator,
    dyadic,
    exponent2,
    floor_shifted,
    gaussian,
    rational_parts,
)
from hexprec.integrand.tensors import Structure, Weights, component_weights, repeats, structures
from hexprec.kinematics.point import Point
from hexprec.kinematics.vectors import METRIC, chords_of
from hexprec.memo import once

Key = TypeVar("Key", bound=Hashable)


def combine(terms: Iterable[tuple[Scalar, Series]]) -> Series:
    """The sum of exact numbers times series."""
    pairs = list(terms)
    weights = {index: factor for index, (factor, _) in enumerate(pairs)}
    return combine_many({"": weights}, {index: series for index, (_, series) in enumerate(pairs)})[""]


def combine_many(sums: Mapping[str, Mapping[Key, Scalar]], values: Mapping[Key, Series]) -> dict[str, Series]:
    """Several sums of exact weights times the same series. A power of eps whose values are all exact stays so."""
    rounded = sorted({power for series in values.values() for power, value in series.items() if value.radius})
    exact = {key: {k: gaussian(*x[k][:2]) for k in x if k not in rounded} for key, x in values.items()}
    result: dict[str, Series] = {}
    with flint_precision(_lossless_bits([x for series in values.values() for k, x in series.items() if k in rounded])):
        balls = {key: acb_poly([x[k].enclosed() if k in x else 0 for k in rounded]) for key, x in values.items()}
        for name, row in sums.items():
            total = sum((balls[key] * acb(*rational_parts(weight)) for key, weight in row.items()), acb_poly()).coeffs()
            result[name] = {k: Value.of_ball(x) for k, x in zip(rounded, total, strict=False) if not x.is_zero()}
            totals: dict[int, Scalar] = {}
            for key, weight in row.items():
                for power, number in exact[key].items():
                    totals[power] = totals.get(power, ZERO) + number * weight
            result[name] |= {power: Value.exact(number) for power, number in totals.items()}
    return result


class Combinations:
    """Exact combinations of named values, by their weights. A subclass may know a faster way to form them."""

    def __init__(self, weights: Mapping[str, Weights]) -> None:
        self.weights = weights

    def combined(self, table: Mapping[str, Series]) -> dict[str, Series]:
        return combine_many(self.weights, table) if self.weights else {}


def _lossless_bits(values: list[Value]) -> int:
    """Enough bits to round each value far below its radius, and an exact one far below the smallest radius."""
    finest = min((value.radius for value in values if value.radius), default=ZERO)
    radii = [(value.size, value.radius or finest) for value in values]
    return 32 + max((exponent2(size + radius) - exponent2(radius) for size, radius in radii), default=0)


_RING = fmpz_mpoly_ctx.get(("w0", "w1", "w2", "w3"))
_W, _ZERO = _RING.gens(), _RING.constant(0)


class Components(Combinations):
    """The coefficients of one polynomial: the tensor contracted with a vector w. `combined` needs no weights."""

    def __init__(self, point: Point, rank: int) -> None:
        self.point, self.rank = point, rank
        self._names = _components(rank) if rank and point.vectors is not None else {}

    @once
    def weights(self) -> Mapping[str, Weights]:  # type: ignore[override]
        return component_weights(self.point, self.rank)

    def combined(self, table: Mapping[str, Series]) -> dict[str, Series]:
        """The components from the coefficients. A power of eps whose values are all exact stays so."""
        if not self._names:
            return {}
        table = {s.name: table[s.name] for s in structures(self.point.legs, self.rank)}  # without any lower rank
        chords = chords_of(self.point.vectors or ())
        scale = common_denominator(x for chord in chords for x in chord).p
        whole = [[x.p * (scale // x.q) for x in chord] for chord in chords]
        powers = sorted({power for series in table.values() for power in series})
        grids = {power: _Grid([series[power] for series in table.values() if power in series]) for power in powers}
        midpoints: dict[Structure, list[int]] = {}
        radii: dict[Structure, list[int]] = {}
        for structure, count in _arrangements(self.point.legs, self.rank):
            terms = [grid.whole(table[structure.name].get(power, NOTHING)) for power, grid in grids.items()]
            midpoints[structure] = [x * count for real, imag, _ in terms for x in (real, imag)]
            radii[structure] = [radius * count for *_, radius in terms]
        metric = [sign * scale * scale for sign in METRIC]
        middle = _contracted(midpoints, whole, metric, self.rank)
        radius = _contracted(radii, [list(map(abs, chord)) for chord in whole], list(map(abs, metric)), self.rank)
        result: dict[str, Series] = {}
        volume = int(scale) ** self.rank
        for name, (w, orderings) in self._names.items():
            result[name], divisor, centres, errors = {}, volume * orderings, middle(w), radius(w)
            for at, (power, grid) in enumerate(grids.items()):
                if any(term := (centres[2 * at], centres[2 * at + 1], errors[at])):
                    result[name][power] = grid.value(*term, divisor)
        return result


class _Grid:
    """A unit far below the radii of some values. If all are exact, they are whole multiples of it."""

    def __init__(self, values: list[Value]) -> None:
        self.exponent = min((exponent2(value.radius) - 8 for value in values if value.radius), default=None)
        self.denominator = common_denominator(x for value in values for x in value) if self.exponent is None else ZERO

    def whole(self, value: Value) -> tuple[int, int, int]:
        real, imag, radius = value
        if not (real or imag or radius):
            return 0, 0, 0
        if self.exponent is None:
            return int((real * self.denominator).p), int((imag * self.denominator).p), 0
        shift = -self.exponent
        return int(floor_shifted(real, shift)), int(floor_shifted(imag, shift)), int(floor_shifted(radius, shift)) + 2

    def value(self, real: int, imag: int, radius: int, divisor: int) -> Value:
        if self.exponent is None:
            return Value(fmpq(real, divisor) / self.denominator, fmpq(imag, divisor) / self.denominator, ZERO)
        shift = divisor.bit_length() - radius.bit_length() + 10  # ten bits of the radius stay
        up, divisor, exponent = max(shift, 0), divisor << max(-shift, 0), self.exponent - shift
        real, imag, radius = (real << up) // divisor, (imag << up) // divisor, (radius << up) // divisor
        return Value(dyadic(real, exponent), dyadic(imag, exponent), dyadic(radius + 2, exponent))


def _contracted(
    slots: Mapping[Structure, list[int]], chords: list[list[fmpz]], metric: list[fmpz], rank: int
) -> Callable[[tuple[int, ...]], list[int]]:
    """The sum of some lists of numbers, each times its `(w.w)^l prod_i (q_i.w)`, as a list for each monomial in w.

    Each list is packed into one long integer, with room for the largest sum. Then Horner's rule does all at once.
    """
    longest = max([1, *(x.bit_length() for each in slots.values() for x in each)])
    growth = max(metric[0].bit_length() // 2 + 2, *(x.bit_length() + 2 for chord in chords for x in chord))
    width, count = longest + rank * growth + len(slots).bit_length() + 1, max(map(len, slots.values()), default=0)
    terms: dict[Structure, Any] = {s: sum([x << at * width for at, x in enumerate(each)]) for s, each in slots.items()}
    factors = [sum([w * w * g for w, g in zip(_W, metric, strict=True)], _ZERO)]
    factors += [sum([w * q for w, q in zip(_W, chord, strict=True) if q], _ZERO) for chord in chords[1:]]
    for structure, parent, factor in _steps(len(chords), rank):
        term = factors[factor] * terms[structure]
        terms[parent] = terms[parent] + term if parent in terms else term
    total, half = terms.get(Structure(0, ()), _ZERO), 1 << width - 1
    offset, mask = sum([half << at * width for at in range(count)]), 2 * half - 1

    def unpacked(monomial: tuple[int, ...]) -> list[int]:
        packed = int(total[monomial]) + offset
        return [(packed >> at * width & mask) - half for at in range(count)]

    return unpacked


@cache
def _steps(legs: int, rank: int) -> list[tuple[Structure, Structure, int]]:
    """Each structure that Horner's rule meets, its parent, and the chord that it loses, or 0 for a metric tensor."""
    found, steps = set(structures(legs, rank)), []
    for structure in (s for lower in range(rank, 0, -1) for s in structures(legs, lower) if s in found):
        found.add(structure.parent)
        steps.append((structure, structure.parent, structure.chords[-1] if structure.chords else 0))
    return steps


@cache
def _components(rank: int) -> dict[str, tuple[tuple[int, ...], int]]:
    """For each component, its monomial in w and the number of orderings of its indices."""
    keys = combinations_with_replacement(range(4), rank)
    return {"".join(map(str, key)): (tuple(map(key.count, range(4))), factorial(rank) // repeats(key)) for key in keys}


@cache
def _arrangements(legs: int, rank: int) -> list[tuple[Structure, int]]:
    """Each structure with the number of distinct arrangements of its chords and metrics."""
    symmetries = {s: repeats(s.chords) * 2**s.metrics * factorial(s.metrics) for s in structures(legs, rank)}
    return [(structure, factorial(rank) // count) for structure, count in symmetries.items()]
