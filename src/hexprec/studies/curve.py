"""An expression over a range of one symbol, with the thresholds of its integrals."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import combinations
from typing import NamedTuple

from flint import fmpq

from hexprec.display import with_progress
from hexprec.errors import InputError, SingularityError, warn
from hexprec.exact.numbers import as_rational, parts
from hexprec.exact.rational_function import substituted
from hexprec.exact.text import to_real
from hexprec.kinematics.point import Point, distance2
from hexprec.limits import MAX_EPS_ORDER, bounded
from hexprec.records.columns import Source
from hexprec.sampling.families import real_zeros
from hexprec.sampling.hard.conditions import read_conditions
from hexprec.sampling.hard.symbols import read_range
from hexprec.studies.plots import new_figure, save_figure
from hexprec.symbolic.expression import Expression, definition_of, require_symbols
from hexprec.symbolic.integrals import Integrals
from hexprec.workers import MAX_JOBS, ordered_map

_LARGEST, _NARROWEST, _GAP = 1e300, 1e-13, complex("nan+nanj")


def _in_letters(name: str) -> str:
    r"""A symbol's name with Greek letters in the place of `\[Mu]` and its like."""

    def letter(match: re.Match[str]) -> str:
        word = {"Lambda": "Lamda", "Micro": "Mu"}.get(match[2], match[2])
        with suppress(KeyError):
            return unicodedata.lookup(f"GREEK {'CAPITAL' if match[1] else 'SMALL'} LETTER {word}")
        return match[2]

    return re.sub(r"\\\[(Capital)?(\w+)\]", letter, name)


class PlottedCurve(NamedTuple):
    name: str
    log: bool
    power: int
    values: dict[float, complex]
    """NaN where the expression is infinite, and where a condition does not hold."""
    thresholds: list[float]

    def plot(self, path: Source) -> None:
        figure = new_figure(5.6)
        axes, values = figure.subplots(), self.values.values()
        axes.plot(list(self.values), [z.real for z in values], color="#0072B2", label="real part")
        axes.plot(list(self.values), [z.imag for z in values], "--", color="#D55E00", label="imaginary part")
        for at, x in enumerate(self.thresholds):
            axes.axvline(x, color="gray", linestyle=":", linewidth=1, label=None if at else "threshold")
        what = f"Coefficient of $\\epsilon^{{{self.power}}}$" if self.power else "Finite part"
        axes.set(xlabel=_in_letters(self.name), ylabel=what, xscale="log" if self.log else "linear")
        axes.margins(x=0)
        axes.grid(alpha=0.25)
        axes.legend(frameon=False)
        save_figure(figure, path)


def curve(
    formula: Expression | Point,
    over: str,
    log: bool | None,
    points: int,
    power: int,
    jobs: int,
    regulate: bool = False,
    where: Sequence[str] = (),
    parameters: Mapping[str, object] = {},
) -> PlottedCurve:
    """The conditions in `where` may use the `parameters`, which the formula has had put in."""
    name, low, high = read_range(over)
    if not isinstance(formula, Expression):
        raise InputError("A plot needs an expression, but this is a point. Give its integral with --expression.")
    require_symbols(formula, {name: low})
    if unset := sorted(formula.symbols - {name}):
        raise InputError(f"The symbol {unset[0]} has no value. Give it one, as in --set {unset[0]}=1.")
    if log and low <= 0:
        raise InputError("A logarithmic axis needs a range above zero. Give --linear, or another range.")
    a, b, count = float(low), float(high), bounded(points, "points", 2, 10**6) - 1
    if b - a < _NARROWEST * max(abs(a), abs(b)):
        raise InputError(f"The range of {name} is too narrow to draw. Write {name} as {a:g} + x, and plot over x.")
    log = 0 < 100 * low <= high if log is None else log
    marks = sorted({float(x) for x in thresholds(formula, name) if low < x < high})
    shares = [k / count for k in range(count + 1)]
    places = {a ** (1 - share) * b**share if log else a + (b - a) * share for share in shares}
    width = {x: x * min(b ** shares[1] / a ** shares[1] - 1, 1e3) if log else (b - a) / count for x in marks}
    places |= {x + sign * width[x] / 4**k for x in marks for sign in (1, -1) for k in range(1, 5)}
    grid = sorted(x for x in places if a - abs(a) * 1e-12 <= x <= b + abs(b) * 1e-12)
    conditions = read_conditions(where, [name], parameters)
    ordered = [x for x in grid if all(condition.holds({name: to_real(x, name)}) for condition in conditions)]
    if not ordered:
        raise InputError(f"No point of the plot has {' and '.join(where)}. Give another range with --over.")
    at = partial(_value, formula, name, bounded(power, "power", -MAX_EPS_ORDER, MAX_EPS_ORDER), regulate)
    values = list(with_progress(ordered_map(at, ordered, bounded(jobs, "jobs", 1, MAX_JOBS)), len(ordered), "points"))
    gaps = [x for x, value in zip(ordered, values, strict=True) if value != value]
    if len(gaps) == len(ordered):
        formula.substitute({name: gaps[0]}).evaluate(5)
    huge = [x for x, value in zip(ordered, values, strict=True) if max(abs(value.real), abs(value.imag)) > _LARGEST]
    for left_out, why in (gaps, "has no finite value"), (huge, f"is above {_LARGEST:g}, which is too large to draw,"):
        if left_out:
            more = f" So are {len(left_out) - 1} more points." * (len(left_out) > 1)
            warn(f"The expression {why} at {name} = {left_out[0]:g}, which is left out.{more}")
    values = [_GAP if x in huge else value for x, value in zip(ordered, values, strict=True)]
    return PlottedCurve(name, log, power, dict.fromkeys(grid, _GAP) | dict(zip(ordered, values, strict=True)), marks)


def _value(formula: Expression, name: str, power: int, regulate: bool, x: float) -> complex:
    try:
        value = formula.substitute({name: x}).evaluate(8, certify=True, eps_order=max(power, 0), regulate=regulate)
    except SingularityError:
        return _GAP
    term = value[power] if power >= min(value) else 0
    if 0 < abs(term) < 1 / _LARGEST:
        warn(f"Some values of the expression are below {1 / _LARGEST:g}, and are drawn as 0.")
    return complex(term)


def thresholds(formula: Expression, name: str) -> Iterator[fmpq]:
    """The values of the one symbol at which an invariant is the squared sum of the masses of its two lines."""
    points = set(map(Integrals().point, (x for x in definition_of(formula).form.integrals() if x.symbols <= {name})))
    for point, (i, j) in ((each, pair) for each in points for pair in combinations(range(each.legs), 2)):
        s, a, b = distance2(point, i, j), parts(point.m2[i])[0], parts(point.m2[j])[0]
        for zero in real_zeros((s - a - b) ** 2 - 4 * a * b, name, 80):
            with suppress(ZeroDivisionError):
                above, size = (as_rational(substituted(x, {name: zero})) for x in (s - a - b, a + b))
                yield from [zero] if above >= -abs(size) / 2**40 else []
