"""A table of bare numbers with one row for each record, which Fortran reads with one `read`."""

from collections.abc import Iterator
from typing import IO, NamedTuple

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import as_rational, rational_parts
from hexprec.exact.text import brief, to_text
from hexprec.integrand.definition import Integrand
from hexprec.kinematics.point import Point, require_numbers
from hexprec.records.columns import Record, list_in, table_in
from hexprec.records.formats import Finished, Format
from hexprec.records.request import Request

_POWERS = "0", "-1", "-2"
_LEAST_FIGURES = 40
"""More than quadruple precision holds."""


class Layout(NamedTuple):
    """What a record's row has apart from its values. A result for `Flat` holds it as its `layout`."""

    legs: int
    ranks: range
    inputs: list[str]
    width: int

    def shape(self) -> str:
        ranks = f"ranks 0 to {self.ranks[-1]}" if len(self.ranks) > 1 else f"rank {self.ranks[0]}"
        return f"a {self.legs}-point integral of {ranks}"


def layout_of(request: Request, digits: int) -> Layout:
    if not isinstance(request.subject, Point) or "numerator" in request.options:
        raise InputError(
            "A flat table holds tensor coefficients, so it has no row for an expression or a numerator. "
            "Leave out --flat to get JSON Lines or CSV."
        )
    point = require_numbers(request.subject)
    integrand = Integrand((1,) * point.legs, request.rank, all_ranks=request.options.get("all_ranks", False))
    numbers = [
        *map(as_rational, point.sij),
        *(part for mass2 in point.m2 for part in rational_parts(mass2)),
        point.scale2,
    ]
    inputs = [_decimal(number, max(digits + 10, _LEAST_FIGURES)) for number in numbers]
    return Layout(point.legs, integrand.ranks, inputs, len(inputs) + 2 * len(_POWERS) * len(integrand.structures()))


def _decimal(number: fmpq, figures: int) -> str:
    """The exact decimal if there is one. At the slash of a fraction, Fortran would stop reading without an error."""
    text = to_text(number)
    return brief(number, figures) if "/" in text else text


def _layout_in(result: Record) -> Layout | None:
    layout = result.get("layout")
    return layout if isinstance(layout, Layout) else None


class Flat(Format):
    """The first record that has a layout sets the table's shape. What a failed record lacks is NaN."""

    resumes = False

    def __init__(self) -> None:
        self._first: Layout | None = None

    def misfit(self, result: Record) -> str | None:
        layout, first = _layout_in(result), self._first
        if layout is None or first is None or (layout.legs, layout.ranks) == (first.legs, first.ranks):
            return None
        return f"This is {layout.shape()}, but each row of the flat table is {first.shape()}. Give it its own file."

    def render(self, number: int, result: Record) -> str:
        layout, waiting = _layout_in(result), 0
        if self._first is None:
            if layout is None:  # its row waits until the width is known
                return ""
            self._first, waiting = layout, number - 1
        table = table_in(result, "coefficients")
        values = [str(x) for name in table for power in _POWERS for x in list_in(table_in(table, name), power)]
        rows = [list[str]()] * waiting + [layout.inputs + values if layout else []]
        return "".join(" ".join(row + ["NaN"] * (self._first.width - len(row))) + "\n" for row in rows)

    def finished(self, stream: IO[bytes]) -> Iterator[Finished]:
        if stream.read(1):
            raise ValueError("it is not empty, and a flat table cannot be resumed")
        return iter(())

    def begins(self, rest: bytes, number: int, result: Record) -> bool:
        return False
