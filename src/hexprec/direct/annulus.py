"""The solution in an annulus around z = 0 that holds no singular point, by the method of Frobenius.

With `z = start t` and `L = log t`, each unknown is a two-sided sum of terms `t^e L^l / l!`. One such series crosses
any number of decades between two clusters of singular points. Where a Cayley determinant is zero, the inner radius
is 0, and the series' constant term is the value at z = 0.

With `p = c/start` and `D = d/dL`, the polynomials in L at two neighbouring powers of t obey

    p (e + 1 + D) y_(e+1) + g (e - a + D) y_e = r_e,

where r is the sum of the sources. A face whose singular point is outside solves this upwards, any other downwards.
"""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from flint import acb, acb_poly, arb, ctx, fmpq

from hexprec.direct.system import Approximation, System, total
from hexprec.memo import memoized

_ONE = acb(1)
_NOUGHT = acb()


Column = list[acb]
"""The coefficients of `L^l / l!` at one power of t."""
Rows = list[acb_poly]
"""For each power of L, the coefficients of rising powers of t."""
LogSeries = dict[int, Rows]
"""The rows for each class of exponents that differ by whole numbers."""


class Scaled(NamedTuple):
    """The equation `(p + gt) y' = g a y + r`, and whether its singular point is outside. `a` is times `unit`."""

    p: acb
    g: int
    a: int
    outer: bool


class Annulus:
    """The segment from `start` to `start * shrink`, where `shrink` is exact and may be 0. It needs `s <= 1/2`.

    Exponents are counted in steps of `1/unit`, and a series has room for `offset` negative powers.
    Errors are bounded by multiples of `t^-sigma`, with `max(s, 0) < sigma < 1`.
    """

    def __init__(self, system: System, start: acb, shrink: arb, tolerance: arb) -> None:
        self.system, self.start, self.shrink, self.tolerance = system, start, shrink, tolerance
        self.unit, self.final = 2 * int(system.s.q), shrink.is_zero()
        self.offset = 1 if self.final else ctx.prec // 2 + 16
        self.log = arb() if self.final else -shrink.log()
        self.sigma = 1 - arb(1 - system.s).min(1) * (1 - 1 / (2 + self.log))

    def cross(self, values: list[Approximation]) -> list[Approximation]:
        """The unknowns at the inner end. At z = 0, those whose own c is zero have an infinite error."""
        line = acb_poly([0, self.start])
        series: list[LogSeries] = [{0: [polynomial(line).left_shift(self.offset)]} for polynomial in self.system.known]
        errors = [arb()] * len(series)
        result = []
        for (_, _, c, g, a, sources), (value, error) in zip(self.system.unknowns, values, strict=True):
            p = c / self.start
            equation = Scaled(p, g, int(a * self.unit), not g or p.abs_lower() > 1)
            y, residual = self._matched(equation, combined((series[place], w) for place, w in sources), value)
            inherited = sum((w.abs_upper() * errors[place] for place, w in sources), arb())
            series.append(y)
            errors.append(self.error(equation, error, residual + inherited))
            result.append(self._at_end(y, errors[-1], equation.outer))
        return result

    def error(self, equation: Scaled, initial: arb, source: arb) -> arb:
        """Variation of constants, for an error in the equation of at most `source * t^-sigma`.

        The bound holds as it is for an outer face, and times `t^-sigma` for an inner one.
        """
        p, a = equation.p, fmpq(equation.a, self.unit)
        if equation.outer:
            delta, integral = equation.g / p.abs_lower(), 1 / (p.abs_lower() * (1 - self.sigma))
        else:
            delta, integral = arb() if p.is_zero() else p.abs_upper() / self.shrink, 1 / (self.sigma + a)
        least = (1 - delta).max(0)
        return (least ** -arb(abs(a)) * (initial + source * integral / least)).upper()

    def residual(self, e: int, column: Column) -> arb:
        """A bound on the term that a truncated series leaves over in its equation, on the whole segment."""
        if e >= self.unit or not column:  # t |L|^l / l! <= 1
            return sum((x.abs_upper() for x in column), arb())
        if self.final:
            return arb.pos_inf()
        logs = sum((x.abs_upper() * self.log**k / math.factorial(k) for k, x in enumerate(column)), arb())
        return (logs * self.shrink ** self._exponent(min(e, 0)).real).upper()

    def _matched(self, equation: Scaled, source: LogSeries, value: acb) -> tuple[LogSeries, arb]:
        """A truncated solution with this value at t = 1, and a bound on its residual."""
        y, residual = {}, arb()
        for kind, rows in source.items():
            if columns := columns_of(rows):
                y[kind], left = self._solved(equation, kind, columns, {}, self.tolerance)
                residual += left
        rest = value - sum((rows[0](_ONE) for rows in y.values()), acb())
        # The homogeneous solution starts at t^0 for an outer face, and at t^a for an inner one.
        power, kind = divmod(0 if equation.outer else equation.a, self.unit)
        tolerance = self.tolerance / rest.abs_upper().max(self.tolerance)
        (free,), left = self._solved(equation, kind, {}, {power + self.offset: [_ONE]}, tolerance)
        constant = rest / free(_ONE)
        first, *others = y.get(kind, [acb_poly()])
        y[kind] = [first + free * constant, *others]
        return y, residual + left * constant.abs_upper()

    def _solved(
        self, equation: Scaled, kind: int, source: dict[int, Column], y: dict[int, Column], tolerance: arb
    ) -> tuple[Rows, arb]:
        """The solution for a source, or else from the one column y, and a bound on its residual.

        It uses up the source and goes on while the terms matter, so that the last term alone makes the residual.
        """
        p, g, a, outer = equation
        direction, inverse = (1, 1 / p) if outer else (-1, _ONE)
        if source:
            index, last = (min(source), max(source))[::direction]
            column: Column = []
        else:
            ((seed, column),) = y.items()
            index, last = (seed, seed - 1) if outer else (seed - 1, seed)
        while True:  # the relation between the columns `index` and `index + 1`
            e = kind + (index - self.offset) * self.unit
            if outer:
                carried = applied(self._exponent(e - a), column) if g else []
            else:
                carried = [] if p.is_zero() else [x * p for x in applied(self._exponent(e + self.unit), column)]
            beyond, at_limit = (index - last) * direction - 1, not 0 <= index <= self.offset + self.system.longest
            if beyond >= 0 and (beyond % 4 == 0 or at_limit):
                residual = self.residual(e, carried)
                if at_limit or not residual > tolerance:
                    return rows_of(y), residual
            right = minus(source.get(index, []), carried)
            if outer:
                column = y[index + 1] = inverted(self._exponent(e + self.unit), [x * inverse for x in right])
            else:
                column = y[index] = inverted(self._exponent(e - a), right)
            index += direction

    def _at_end(self, y: LogSeries, error: arb, outer: bool) -> Approximation:
        if self.final:  # all other terms of an outer face have positive exponents
            return Approximation.of(y[0][0][self.offset], error) if outer else Approximation(acb(), arb.pos_inf())
        t, value = acb(self.shrink), acb()
        for kind, rows in y.items():
            logs = sum((row(t) * (-self.log) ** k / math.factorial(k) for k, row in enumerate(rows)), acb())
            value += logs * t ** self._exponent(kind - self.offset * self.unit)
        return Approximation.of(value, error if outer else error * self.shrink**-self.sigma)

    @memoized
    def _exponent(self, e: int) -> acb:
        return acb(fmpq(e, self.unit))


def combined(terms: Iterable[tuple[LogSeries, acb]]) -> LogSeries:
    """The sum of some series times weights."""
    parts: dict[int, dict[int, list[acb_poly]]] = {}
    for series, weight in terms:
        for kind, rows in series.items():
            for k, row in enumerate(rows):
                parts.setdefault(kind, {}).setdefault(k, []).append(row * weight)
    return {kind: [total(row) for row in rows.values()] for kind, rows in parts.items()}


def columns_of(rows: Rows) -> dict[int, Column]:
    """The columns that are not zero, by index and without zeros at their end."""
    columns: dict[int, Column] = {}
    for k, row in enumerate(rows):
        for index, x in enumerate(row.coeffs()):
            if not x.is_zero():
                column = columns.setdefault(index, [])
                column += [_NOUGHT] * (k - len(column)) + [x]
    return columns


def rows_of(columns: dict[int, Column]) -> Rows:
    rows = [[_NOUGHT] * (max(columns) + 1) for _ in range(max(map(len, columns.values())))]
    for index, column in columns.items():
        for row, x in zip(rows, column, strict=False):
            row[index] = x
    return [acb_poly(row) for row in rows]


def minus(left: Column, right: Column) -> Column:
    return [x - y for x, y in zip(left, right, strict=False)] + left[len(right) :] + [-y for y in right[len(left) :]]


def applied(e: acb, column: Column) -> Column:
    """`(e + D)` times a column."""
    return [x * e + y for x, y in pairwise(column)] + [x * e for x in column[-1:]]


def inverted(e: acb, right: Column) -> Column:
    """A column y with `(e + D) y = right`."""
    if e.is_zero():
        return [_NOUGHT, *right]
    y = _NOUGHT
    return [y := (x - y) / e for x in reversed(right)][::-1]
