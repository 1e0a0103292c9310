"""hexprec's own reductions in floating point, as libraries under test."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from flint import fmpq

from hexprec.errors import HexprecError, InputError
from hexprec.exact.numbers import dyadic, gaussian, size
from hexprec.exact.text import to_number, to_real, to_text
from hexprec.kinematics.dimension import violation
from hexprec.kinematics.minors import Lines
from hexprec.kinematics.point import Point, lines_of, minors_of
from hexprec.libraries.base import DOUBLE, Library
from hexprec.libraries.floating import FloatMinors, FloatSpace, Rounding, rounding_to, to_double
from hexprec.limits import bounded, chosen, shown
from hexprec.memo import memoized
from hexprec.reduction.small_gram import ExpandingReducer, expansion_parameters
from hexprec.reduction.tensor import TensorReducer
from hexprec.results.digits import Table, most_bits, settle, starting_bits
from hexprec.scalars.integrals import scalar_integrals
from hexprec.scoring.values import Answer
from hexprec.tensors import component_weights, structures

KINDS = ("paper", "textbook", "expansion")
FEWEST_BITS, MOST_BITS = 8, 4096
_ORDER, _HIGHEST_ORDER = 8, 20
_POWERS = (0, -1, -2)
_Series = dict[int, Any]


@dataclass(repr=False)
class Scheme(Library):
    """One reduction at one precision. `order` and `threshold` belong to the expansion.

    The scalar integrals are rounded correctly, so every loss is the reduction's own.
    """

    kind: str
    bits: int = DOUBLE
    order: int = _ORDER
    threshold: fmpq | None = None
    name: str = field(default="scheme", compare=False)

    @property
    def short_name(self) -> str:
        """The name without the bits, for narrow columns: `expansion4@0.01` has the order 4 and that threshold."""
        order = "" if self.order == _ORDER else self.order
        return f"{self.kind}{order}{'' if self.threshold is None else f'@{to_text(self.threshold)}'}"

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
            return Answer({}, failure="divided by a determinant that was rounded to zero")
        except HexprecError as error:
            return Answer({}, failure=f"has no value: {error}")

    def expanded(self, point: Point) -> tuple[Lines, ...]:
        """The bubbles, triangles and boxes whose expansion parameter x is below the threshold.

        By default that is where the series' error `x^(order + 1)` meets a rounding error divided by `x^3`.
        """
        if self.kind != "expansion":
            return ()
        threshold = dyadic(1, -round(self.bits / (self.order + 4))) if self.threshold is None else self.threshold
        return tuple(lines for lines, x in _shared(point).parameters().items() if x < threshold)

    def _values(self, shared: _Shared, rank: int) -> dict[str, Any]:
        if self.bits == DOUBLE and _suits_doubles(shared.point):
            try:
                return self._computed(shared, rank, to_double)
            except (OverflowError, HexprecError):  # the range of doubles is not what a scheme is tested for
                pass
        return self._computed(shared, rank, rounding_to(self.bits))

    def _computed(self, shared: _Shared, rank: int, rounded: Rounding) -> dict[str, Any]:
        point, minors, space = shared.point, shared.minors(rounded), FloatSpace(4, rounded)
        small = self.expanded(point)
        reducer = (
            ExpandingReducer(minors, space, small, self.order)
            if small
            else TensorReducer(minors, space, textbook=self.kind == "textbook")
        )
        sums = {s.name: reducer.terms(reducer.coefficient(lines_of(point), s)) for s in structures(point.legs, rank)}
        scalars = shared.scalars({lines for terms in sums.values() for lines, _ in terms}, self.bits, rounded)
        kind, table = "coefficients", {name: _sum(terms, scalars) for name, terms in sums.items()}
        if point.legs > 4 and (weights := shared.weights(rank, rounded)):  # coefficients depend on a convention there
            kind, table = "components", {name: _sum(row, table) for name, row in weights.items()}
        return {kind: {name: {k: to_number(x, name) for k, x in series.items()} for name, series in table.items()}}


def _suits_doubles(point: Point) -> bool:
    """Whether products of a dozen invariants stay clear of underflow, which, unlike overflow, would go unnoticed."""
    return all(x == 0 or fmpq(1, 10**12) < size(x) < 10**12 for x in (*point.sij, *point.m2))


def _sum(terms: Mapping[tuple[Any, int], Any], table: Mapping[Any, _Series]) -> _Series:
    """A sum of a table's series, each times a coefficient and a power of eps."""
    total = dict.fromkeys(_POWERS, 0)
    for (key, order), coefficient in terms.items():
        for power, value in table[key].items():
            if power + order <= 0:
                total[power + order] += value * coefficient
    return total


class _Shared:
    """What all schemes have in common at one point."""

    def __init__(self, point: Point) -> None:
        self.point = point
        self._determinants: dict[Rounding, dict[tuple[Lines, Lines], Any]] = {}
        self._scalars: dict[Rounding, dict[Lines, _Series]] = {}

    def minors(self, rounded: Rounding) -> FloatMinors:
        return FloatMinors(self.point, rounded, self._determinants.setdefault(rounded, {}))

    @memoized
    def parameters(self) -> dict[Lines, fmpq]:
        return expansion_parameters(minors_of(self.point), lines_of(self.point))

    @memoized
    def weights(self, rank: int, rounded: Rounding) -> dict[str, dict[tuple[str, int], Any]]:
        rows = component_weights(self.point, rank).items()
        return {name: {(key, 0): rounded(weight) for key, weight in row.items()} for name, row in rows}

    def scalars(self, wanted: set[Lines], bits: int, rounded: Rounding) -> dict[Lines, _Series]:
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


def scheme(text: str) -> Scheme:
    """The scheme that a value of `--library` names: its kind, and settings after colons.

    >>> found = scheme("expansion:113:order=2:threshold=1e-3")
    >>> found.bits, found.order, found.threshold
    (113, 2, 1/1000)
    """
    kind, *words = (word.strip() for word in text.replace(",", ":").split(":"))
    known = ("bits", "order", "threshold") if chosen(kind, "A scheme", KINDS) == "expansion" else ("bits",)
    settings: dict[str, Any] = {}
    for word in words:
        name, value = word.split("=", 1) if "=" in word else ("bits", word)
        if name not in known or not (name == "threshold" or value.isdecimal()):
            example = "expansion:113:order=4:threshold=1e-3" if kind == "expansion" else f"{kind}:113"
            raise InputError(f"{shown(word)} is no setting of {kind}; write its settings as in {example}.")
        if name in settings:
            raise InputError(f"{shown(text)} sets its {name} twice.")
        settings[name] = _setting(name, value)
    return Scheme(kind, name=":".join([kind, *words]), **settings)


def _setting(name: str, value: str) -> Any:
    number = to_real(value, f"The scheme's {name}")
    if name != "threshold":
        limits = (FEWEST_BITS, MOST_BITS) if name == "bits" else (0, _HIGHEST_ORDER)
        return bounded(int(number), f"The scheme's {name}", *limits)
    if number < 0:
        raise InputError(f"The scheme's threshold cannot be negative, but it is {shown(value)}.")
    return number
