"""The verdict on the values in a library's log, which may not show the scale and the regulators that they had.

Such a setting adds one real multiple of each coefficient's pole to it. So it is taken as the cause of an error only if
most coefficients with a pole ask for the same multiple. They are then judged with it, and the report says so.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from flint import fmpq

from hexprec.balls.measures import Convention
from hexprec.balls.value import NOTHING, Series, Value
from hexprec.errors import SingularityError
from hexprec.exact.numbers import ONE, ZERO, Scalar, nearest, parts, rounded, size, to_bits
from hexprec.exact.text import fortran_numbers, to_real
from hexprec.integrand.tensors import parse_structure, structures
from hexprec.kinematics.landau import infrared_pinches
from hexprec.kinematics.point import Point, rounded_point
from hexprec.kinematics.vectors import ORIGIN, momenta_of
from hexprec.records.columns import Logged
from hexprec.scoring.reference import Reference, Truth, Wanted, reference_digits
from hexprec.scoring.values import UV, Answer, Part
from hexprec.scoring.verdict import Term, Verdict, judge

_AGREEMENT, _SHARP = fmpq(1, 1000), fmpq(1, 10**11)
"""How far the multiples that two coefficients ask for may differ: to count as one, and to fix ten digits."""
_LARGEST_LOGARITHM = 200
FITTED = "settings that only a fit gives"


class Shifts(NamedTuple):
    """What stands in a finite part for the ultraviolet pole, the infrared pole and the double pole.

    `scale` is the logarithm of a factor on mu^2, and `uv_pole` the factor on the ultraviolet pole itself.
    """

    uv: fmpq = ZERO
    ir1: fmpq = ZERO
    ir2: fmpq = ZERO
    scale: fmpq = ZERO
    uv_pole: fmpq = ONE

    def applied(self, series: Series) -> Series:
        single, double, uv = (series.get(power, NOTHING) for power in (-1, -2, UV))

        def total(start: Value, *terms: tuple[Value, fmpq]) -> Value:
            for value, weight in terms:
                start = start.plus(value.times(Value.exact(weight)))
            return start if start.size > 4 * start.radius else NOTHING

        weights = self.ir1 + self.scale, self.ir2 + self.scale**2 / 2, self.uv - self.ir1
        finite = total(series.get(0, NOTHING), *zip((single, double, uv), weights, strict=True))
        return {0: finite, -1: total(single, (double, self.scale), (uv, self.uv_pole - 1)), -2: double}


class _Shifted(Reference):
    """The values of a reference under other settings."""

    def __init__(self, plain: Reference, shifts: Shifts) -> None:
        super().__init__(plain.point, plain.digits, plain.options)
        self.plain, self.shifts = plain, shifts

    def converted(self, wanted: Wanted, convention: Convention) -> Truth:
        table, digits = self.plain.converted(wanted._replace(uv=True), convention)
        return Truth({name: self.shifts.applied(series) for name, series in table.items()}, digits)

    def movement(self, wanted: Wanted, bits: int, convention: Convention) -> dict[str, dict[int, fmpq]] | None:
        return self.plain.movement(wanted, bits, convention)


class Judged(NamedTuple):
    """The verdicts on an integral and on its derivative, and what follows for the user."""

    verdicts: list[Verdict]
    hints: tuple[str, ...] = ()


def logged_bits(logged: Logged) -> int:
    """A build in quadruple precision prints twice the figures."""
    numbers = (x for values in logged.values.values() for text in values.values() for x in fortran_numbers(text))
    return 113 if any(len(number) > 30 for number in numbers) else 53


def logged_point(printed: Point, logged: Logged) -> Point:
    """The numbers that the library had. Up to four legs, it takes the invariants and the chords as they come."""
    bits, numbers = logged_bits(logged), [to_real(fortran_numbers(text)[0], "MomVec") for text in logged.chords]
    point, numbers = rounded_point(printed, bits), [to_bits(x, bits) for x in numbers]
    if len(numbers) != 4 * (point.legs - 1) or not any(key[0] == "^" for x in logged.values.values() for key in x):
        return point
    momenta = momenta_of([ORIGIN, *(tuple(numbers[at : at + 4]) for at in range(0, len(numbers), 4))])
    if point.legs <= 4:
        return replace(point, momenta=tuple(momenta))
    return Point.from_momenta(momenta, point.m2, point.scale2, leg_masses2=point.sij[: point.legs])


class _Poles(NamedTuple):
    """A term, with the ultraviolet, the infrared and the double pole of its value."""

    term: Term
    uv: Value
    ir: Value
    double: Value

    @property
    def is_infrared(self) -> bool:
        return bool(self.ir.size or self.double.size)

    def multiple(self, pole: Value) -> list[Scalar]:
        """The term's error in units of a pole, if it has both."""
        term = self.term
        return [(term.theirs.centre - term.true.centre) / pole.centre] if term.theirs and pole.size else []


class _Table(NamedTuple):
    """The values of the integral or of its derivative. There may be `others`, which have no known meaning."""

    reference: Reference
    values: dict[str, Any]
    others: bool


@dataclass
class LogJudge:
    """Judges what one block of a log holds for one branch, through `rank` if that is given."""

    point: Point
    logged: Logged
    convention: Convention
    min_digits: float
    rank: int | None = None
    regulate: bool = False

    def __post_init__(self) -> None:
        self.bits, settings = logged_bits(self.logged), self.logged.settings
        digits = reference_digits(self.bits, self.min_digits)
        self._references = [
            Reference(self.point, digits, x | {"regulate": self.regulate})
            for x in (dict[str, Any](), {"derivative": ["p1^2"]})
        ]
        number = {name: to_real(fortran_numbers(text)[0], name) for name, text in settings.items()}
        ratio = number["muUV2"] / number["muIR2"] if {"muUV2", "muIR2"} <= number.keys() else ONE
        uv = number.get("deltaUV", number.get("DELTA", ZERO)) + to_real(math.log(ratio), "muUV2")
        self.stated = Shifts(uv, number.get("deltaIR1", ZERO), number.get("deltaIR2", ZERO))
        small = [to_real(x, "minf2") for x in fortran_numbers(settings.get("minf2", ""))]
        self._has_small_mass = any(
            size(mass) < number.get("MINMASS", ZERO) or any(size(mass - x) <= _SHARP * abs(x) for x in small)
            for mass in self.point.m2
            if mass != 0
        )

    def declined(self, why: str, *hints: str) -> Judged:
        return Judged([Verdict(self._references[0], declined=why)], hints)

    def branch(self, name: str) -> Judged:
        if self._has_small_mass:
            return self.declined("a small mass serves as a regulator")
        texts, looptools = self.logged.values[name], self.logged.library == "looptools"
        own = self._table(self._references[0], {key: x for key, x in texts.items() if key[0] != "d"}, looptools)
        derivative = self._table(self._references[1], {key[1:]: x for key, x in texts.items() if key[0] == "d"}, False)
        tables, unchecked = (
            [table for table in (own, derivative) if table.values],
            ["further values"] * (own.others or derivative.others),
        )
        if not tables:
            return self.declined("its values follow a convention that hexprec does not have")
        shifts, hints = self.stated, tuple[str, ...]()
        try:
            verdicts = self._verdicts(tables, shifts)
        except SingularityError:  # at a threshold, the derivative alone is infinite
            tables, unchecked = tables[:1], ["derivatives"]
            verdicts = self._verdicts(tables, shifts)
        if "muUV2" not in self.logged.settings and min(verdict.fewest for verdict in verdicts) < self.min_digits:
            if len(tables) > 1 and self._regulated(derivative):
                tables, unchecked = tables[:1], ["derivatives"]
            fitted = self._regulated(tables[0]) or self._fitted(tables)
            if isinstance(fitted, Judged):
                return fitted
            shifts, hints = fitted
            verdicts, unchecked = self._verdicts(tables, shifts), unchecked + [FITTED] * (shifts != self.stated)
        return Judged([self._finished(verdict, unchecked) for verdict in verdicts], hints)

    def _table(self, reference: Reference, texts: Mapping[str, str], complete: bool) -> _Table:
        """In a table that is `complete`, what is left out is zero."""
        legs = self.point.legs  # LoopTools' pentagons have spurious poles, and lack true ones
        has_poles = legs < 5 and any(":" in key for branch in self.logged.values.values() for key in branch)
        names = dict.fromkeys(key.partition(":")[0] for key in texts)
        if complete:
            highest = max((parse_structure(name, legs).rank for name in names), default=0)
            names = dict.fromkeys(each.name for rank in range(highest + 1) for each in structures(legs, rank))
        values: dict[str, Any] = {}
        for name in names:
            series = {-k: fortran_numbers(texts.get(f"{name}:{k}" if k else name, "0 0")) for k in range(3)}
            if complete and not all(series.values()) and not any(infrared_pinches(self.point)):
                series[0], series[-1], series[-2] = [["nan", "nan"]] * 3  # undefined, although nothing diverges
            kind = "coefficients" if name.isdecimal() else "components" if name[0] == "^" else "contractions"
            part = Part(kind, parse_structure(name, legs).rank if name.isdecimal() else 0)
            if name != "?" and all(series.values()) and (complete or not part.depends_on_convention(legs)):
                values.setdefault(kind, {})[name.lstrip("^")] = series if has_poles else series[0]
        return _Table(reference, values, sum(map(len, values.values())) < len(names))

    def _verdicts(self, tables: Iterable[_Table], shifts: Shifts) -> list[Verdict]:
        how: dict[str, Any] = {"bits": self.bits, "convention": self.convention}
        return [
            judge(Answer(values), plain if shifts == Shifts() else _Shifted(plain, shifts), **how)
            for plain, values, _ in tables
        ]

    def _finished(self, verdict: Verdict, unchecked: list[str]) -> Verdict:
        """A log's values are a library's, so the point can explain a loss."""
        terms = (
            t._replace(label="D" + t.label) if "derivative" in verdict.reference.options else t for t in verdict.terms
        )
        wanted = tuple(t for t in terms if self.rank is None or t.wanted.part.rank <= self.rank)
        failure = verdict.failure if any(term.theirs is None for term in wanted) else None
        lacking = (*verdict.unchecked, *unchecked)
        return replace(
            verdict, terms=wanted, unchecked=lacking, failure=failure, warning=self.logged.warning, whole=True
        )

    def _poles(self, tables: Sequence[_Table], shifts: Shifts, power: int) -> Iterator[_Poles]:
        for table, verdict in zip(tables, self._verdicts(tables, shifts), strict=True):
            for term in (t for t in verdict.terms if t.power == power and t.wanted.part.kind == "coefficients"):
                series = table.reference.converted(term.wanted._replace(uv=True), self.convention).table[term.name]
                yield _Poles(term, series[UV], Shifts(uv_pole=ZERO).applied(series)[-1], series.get(-2, NOTHING))

    def _regulated(self, table: _Table) -> Judged | None:
        """No verdict, if an infrared-divergent value comes without its poles."""
        first = next((each for each in self._poles([table], self.stated, 0) if each.is_infrared), None)
        if first is None:
            return None
        if first.uv.size or self.logged.library != "looptools" or self.point.legs > 4:
            return self.declined("its value depends on regulators that the log does not state")
        series = table.values["coefficients"][first.term.name]
        if isinstance(series, dict) and any(float(x) for k in (-1, -2) for x in series[k]):
            return None
        what = "have no poles, as under a photon mass"
        for real, imag in map(parts, [] if first.double.size else first.multiple(first.ir)):
            if abs(imag) <= _AGREEMENT and abs(real) < _LARGEST_LOGARITHM:
                what = f"fit a photon mass, with lambda = {float(self.point.scale2) * math.exp(real):.4g}"
        hint = f"infrared values {what}. With setlambda(0), or LTLAMBDA=0, they can be judged."
        return self.declined("it is infrared divergent under a mass regulator", hint)

    def _fitted(self, tables: Sequence[_Table]) -> tuple[Shifts, tuple[str, ...]] | Judged:
        """Ultraviolet poles show the sum of delta and the logarithm of the scale, and infrared ones the scale."""
        finite, poles = (list(self._poles(tables, self.stated, power)) for power in (0, -1))
        of_uv = [x for each in finite if not each.is_infrared for x in each.multiple(each.uv)]
        of_ir = [x for each in poles if not each.uv.size for x in each.multiple(each.double)]
        of_ir = of_ir or [
            x for each in finite if not (each.uv.size or each.double.size) for x in each.multiple(each.ir)
        ]
        if len(alone := of_uv + of_ir) == 1 and _common(alone * 2)[0]:
            return self.declined("its one divergent value fits another scale, which the log does not state")
        both, spread = _common(of_uv)
        scale = _common(of_ir * 2 if both and len(of_ir) == 1 else of_ir)[0]
        scale = both if abs(scale - both) <= 1000 * _SHARP else scale
        shifts = self.stated._replace(uv=self.stated.uv + (both - scale if of_uv else ZERO), scale=scale)
        factor = _common([x for each in self._poles(tables, shifts, -1) for x in each.multiple(each.uv)])[0]

        def text(number: Any) -> str:
            return f"{float(number):.{10 if spread <= _SHARP * (1 + abs(both)) else 4}g}"

        hints, logarithm = [], scale if of_ir or abs(both) > _LARGEST_LOGARITHM else both
        if not of_ir and abs(both - nearest(both)) < 100 * _SHARP:  # no program has the scale e^3
            logarithm = ZERO
        if 100 * _SHARP < abs(logarithm) <= _LARGEST_LOGARITHM:
            mu2 = text(float(self.point.scale2) * math.exp(logarithm))
            hints.append(f"give --mu2 {mu2}. The values fit that scale, and are judged at it.")
        if abs(both - logarithm) > 100 * _SHARP:
            hints.append(f"the values fit delta = {text(shifts.uv)}, and are judged with it. LTDELTA would state it.")
        if factor:
            hints.append(f"the poles fit uvdiv = {float(1 + factor):.4g}, and are judged with it.")
        if self.point.legs == 1 and abs(both) > 100 * _SHARP:
            return self.declined("any value of a tadpole fits some scale", *hints)
        return shifts._replace(uv_pole=ONE + rounded(factor, _SHARP)), tuple(hints)


def _common(multiples: list[Scalar]) -> tuple[fmpq, fmpq]:
    """The real number that most of several agree on, and how well a second of them confirms it; or else 0."""
    for first in (parts(x)[0] for x in multiples[:2]):
        gaps = sorted(size(x - first) for x in multiples)
        if len(gaps) > 1 and abs(first) > _SHARP / 1000 and gaps[len(gaps) // 2] <= _AGREEMENT * abs(first):
            return to_real(float(first), "A fit"), gaps[1]
    return ZERO, ZERO
