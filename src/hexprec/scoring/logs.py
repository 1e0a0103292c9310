"""The verdict on the values in a library's log, which may not show the scale and the regulators that they had.

Such a setting adds one real multiple of each coefficient's pole to it. So a call whose coefficients mostly ask for the
same multiple is judged twice: as stated, and with that fit. Which verdict counts depends on the calls around it.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median_low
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
_OTHER_CONVENTION = "some of its values follow a convention that hexprec does not have"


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
    constants: Mapping[str, fmpq] = {}
    """What the values ask for, of the settings that they depend on and that nobody has given. 0 is as stated."""
    fitted: "Judged | None" = None
    """The verdicts with those constants, unless all are 0."""
    sensitivity: float = 0.0
    """The largest relative change of a term, for a change of a constant by 1."""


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


class _Fit(NamedTuple):
    shifts: Shifts
    constants: dict[str, fmpq]
    sensitivity: float
    hints: tuple[str, ...]


class _Table(NamedTuple):
    """The values of the integral or of its derivative."""

    reference: Reference
    values: dict[str, Any]
    passed_over: str | None
    """Why there are further values, which cannot be judged."""
    unchecked: list[str]
    """What the log makes no claim about."""


@dataclass
class LogJudge:
    """Judges what one block of a log holds for one branch, through `rank` if that is given."""

    point: Point
    logged: Logged
    convention: Convention
    min_digits: float
    rank: int | None = None
    regulate: bool = False
    has_scale: bool = False
    """Whether the user gave the scale."""
    top_rank: int = 0
    """The highest rank that the library has for this number of legs."""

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
        self._is_stated = "muUV2" in settings
        self._free_scale = not (self.has_scale or "MUDIM" in settings)
        self._free_delta = "DELTA" not in settings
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
        tables = [table for table in (own, derivative) if table.values]
        if not tables:
            return self.declined("its values follow a convention that hexprec does not have")
        unchecked, left = own.unchecked + derivative.unchecked, own.passed_over or derivative.passed_over
        try:
            verdicts = self._verdicts(tables, self.stated)
        except SingularityError:
            tables, left = tables[:1], "it is at a threshold, where derivatives are infinite"
            verdicts = self._verdicts(tables, self.stated)

        def judged(verdicts: list[Verdict], *more: str) -> Judged:
            return Judged([self._finished(verdict, [*unchecked, *more], left) for verdict in verdicts])

        def is_right() -> bool:
            return min(verdict.fewest for verdict in verdicts) >= self.min_digits

        if self._is_stated:
            return judged(verdicts)
        if not is_right() and len(tables) > 1 and self._regulated(derivative):
            tables, verdicts = tables[:1], verdicts[:1]
            left = "its derivatives are infrared divergent under a mass regulator"
        if is_right():
            return judged(verdicts)._replace(constants=dict.fromkeys(self._settings_seen(verdicts), ZERO))
        if regulated := self._regulated(tables[0]):
            return regulated
        fit, stated = self._fit(tables), judged(verdicts)
        if not any(fit.constants.values()):
            return stated._replace(hints=fit.hints)
        fitted = judged(self._verdicts(tables, fit.shifts), FITTED)._replace(hints=fit.hints)
        return stated._replace(hints=fit.hints, constants=fit.constants, fitted=fitted, sensitivity=fit.sensitivity)

    def _settings_seen(self, verdicts: Sequence[Verdict]) -> list[str]:
        """The names of the constants that a call's values depend on."""
        terms = [self._with_poles(verdict.reference, term) for verdict in verdicts for term in _coefficients(verdict)]
        ultraviolet = [each for each in terms if each.uv.size]
        seen = {
            "uv": ultraviolet and self._free_delta,
            "scale": any(each.is_infrared for each in terms) or (ultraviolet and not self._free_delta),
            "uvdiv": any(each.term.power == -1 for each in ultraviolet),
        }
        return [name for name, matters in seen.items() if matters]

    def _table(self, reference: Reference, texts: Mapping[str, str], complete: bool) -> _Table:
        """In a table that is `complete`, what is left out is zero."""
        legs = self.point.legs  # LoopTools' pentagons have spurious poles, and lack true ones
        has_poles = legs < 5 and any(":" in key for branch in self.logged.values.values() for key in branch)
        names, unchecked = dict.fromkeys(key.partition(":")[0] for key in texts), list[str]()
        if complete:
            highest = max([min(self.rank or 0, self.top_rank), *(parse_structure(name, legs).rank for name in names)])
            names = dict.fromkeys(each.name for rank in range(highest + 1) for each in structures(legs, rank))
            if texts and self.rank is None and highest < self.top_rank:
                unchecked.append("values of higher rank")
        values, passed_over, is_infrared = dict[str, Any](), None, any(infrared_pinches(self.point))
        for name in names:
            series = {-k: fortran_numbers(texts.get(f"{name}:{k}" if k else name, "0 0")) for k in range(3)}
            if complete and not all(series.values()) and not is_infrared:
                series[0], series[-1], series[-2] = [["nan", "nan"]] * 3  # undefined, although nothing diverges
            kind = "coefficients" if name.isdecimal() else "components" if name[0] == "^" else "contractions"
            part = Part(kind, parse_structure(name, legs).rank if name.isdecimal() else 0)
            is_defined = all(series.values())
            if name != "?" and is_defined and (complete or not part.depends_on_convention(legs)):
                values.setdefault(kind, {})[name.lstrip("^")] = series if has_poles else series[0]
            elif not is_defined and is_infrared and "derivative" in reference.options:  # LoopTools has none of these
                unchecked = ["derivatives that the log marks as undefined"]
            elif self.rank is None or part.rank <= self.rank:
                passed_over = _OTHER_CONVENTION if is_defined else "the log marks some of its values as undefined"
        return _Table(reference, values, passed_over, unchecked)

    def _verdicts(self, tables: Iterable[_Table], shifts: Shifts) -> list[Verdict]:
        how: dict[str, Any] = {"bits": self.bits, "convention": self.convention}
        return [
            judge(Answer(values), plain if shifts == Shifts() else _Shifted(plain, shifts), **how)
            for plain, values, *_ in tables
        ]

    def _finished(self, verdict: Verdict, unchecked: list[str], left: str | None) -> Verdict:
        """A log's values are a library's, so the point can explain a loss."""
        terms = (
            t._replace(label="D" + t.label) if "derivative" in verdict.reference.options else t for t in verdict.terms
        )
        wanted = tuple(t for t in terms if self.rank is None or t.wanted.part.rank <= self.rank)
        failure = verdict.failure if any(term.theirs is None for term in wanted) else None
        lacking = (*verdict.unchecked, *unchecked)
        verdict = replace(verdict, terms=wanted, unchecked=lacking, failure=failure, passed_over=left)
        return replace(verdict, warning=self.logged.warning, whole=True)

    def _poles(self, tables: Sequence[_Table], shifts: Shifts, power: int) -> Iterator[_Poles]:
        for table, verdict in zip(tables, self._verdicts(tables, shifts), strict=True):
            yield from (self._with_poles(table.reference, t) for t in _coefficients(verdict) if t.power == power)

    def _with_poles(self, reference: Reference, term: Term) -> _Poles:
        plain = reference.plain if isinstance(reference, _Shifted) else reference
        series = plain.converted(term.wanted._replace(uv=True), self.convention).table[term.name]
        return _Poles(term, series[UV], Shifts(uv_pole=ZERO).applied(series)[-1], series.get(-2, NOTHING))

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

    def _fit(self, tables: Sequence[_Table]) -> _Fit:
        """Ultraviolet poles show the sum of delta and the logarithm of the scale, and infrared ones the scale."""
        finite, poles = (list(self._poles(tables, self.stated, power)) for power in (0, -1))
        of_uv = [x for each in finite if not each.is_infrared for x in each.multiple(each.uv)]
        of_ir = [x for each in poles if not each.uv.size for x in each.multiple(each.double)]
        of_ir = of_ir or [x for y in finite if not (y.uv.size or y.double.size) for x in y.multiple(y.ir)]
        both, scale = _common(of_uv), _common(of_ir)
        is_whole = nearest(both) != 0 and abs(both - nearest(both)) < _SHARP * (100 + abs(both) / 1000)
        is_no_scale = is_whole or (self._free_scale and abs(both) > _LARGEST_LOGARITHM)  # no program has the scale e^3
        if self._free_delta and not of_ir and is_no_scale:
            both = fmpq(nearest(both)) if is_whole else both
        elif not of_ir or abs(scale - both) <= 1000 * _SHARP:
            scale = both
        delta, hints = both - scale if of_uv else ZERO, []
        if scale and abs(scale) <= _LARGEST_LOGARITHM:
            mu2 = f"{float(self.point.scale2) * math.exp(scale):.10g}"
            hints.append(
                f"the values fit --mu2 {mu2}{'' if self._free_scale else ', and not the scale that was given'}."
            )
        if delta:
            hints.append(f"the values fit delta = {float(self.stated.uv + delta):.10g}. LTDELTA would state it.")
        if (scale and not self._free_scale) or (delta and not self._free_delta):
            return _Fit(self.stated, {}, 0.0, tuple(hints))
        shifts = self.stated._replace(uv=self.stated.uv + delta, scale=scale)
        of_pole = [x for each in self._poles(tables, shifts, -1) for x in each.multiple(each.uv)]
        factor = ZERO if "UVDIV" in self.logged.settings else rounded(_common(of_pole), _SHARP)
        hints += [f"the poles fit uvdiv = {float(1 + factor):.4g}."] * bool(factor)
        shifts = shifts._replace(uv_pole=ONE + factor)
        constants = {"uv": both} if of_uv and self._free_delta else {}
        constants |= {"scale": scale} if of_ir or not self._free_delta else {}
        constants |= {"uvdiv": factor} if of_pole else {}
        terms = (each for power in (0, -1) for each in self._poles(tables, shifts, power) if each.term.true.size)
        ratios = (sum(x.size for x in each[1:]) * (1 + abs(scale)) / each.term.true.size for each in terms)
        return _Fit(shifts, constants, float(min(max([ONE, *ratios]), fmpq(10) ** 100)), tuple(hints))


def _coefficients(verdict: Verdict) -> Iterator[Term]:
    return (term for term in verdict.terms if term.wanted.part.kind == "coefficients")


def _common(multiples: list[Scalar]) -> fmpq:
    """The real number that most of some agree on, or else 0. It is their median, which no one error can move."""
    if not multiples:
        return ZERO
    median = median_low(parts(x)[0] for x in multiples)
    gaps = sorted(size(x - median) for x in multiples)
    is_agreed = abs(median) > _SHARP / 1000 and gaps[len(gaps) // 2] <= _AGREEMENT * abs(median)
    return fmpq(to_bits(median, 128)) if is_agreed else ZERO
