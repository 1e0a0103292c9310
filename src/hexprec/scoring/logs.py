"""The verdict on the values in a library's log, which may not show the scale and the regulators that they had.

Such a setting adds one real multiple of each coefficient's pole to it. So a call whose coefficients mostly ask for the
same multiple is judged twice: as stated, and with that fit. Which verdict counts depends on the calls around it.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

from flint import fmpq

from hexprec.balls.measures import Convention
from hexprec.errors import SingularityError
from hexprec.exact.numbers import ONE, ZERO, nearest, rounded, size, to_bits
from hexprec.exact.text import fortran_numbers, to_real
from hexprec.integrand.tensors import parse_structure, structures
from hexprec.kinematics.landau import infrared_pinches, may_diverge
from hexprec.kinematics.point import Point, rounded_point
from hexprec.kinematics.vectors import ORIGIN, momenta_of
from hexprec.records.columns import Logged
from hexprec.scoring.reference import Reference, reference_digits
from hexprec.scoring.shifts import AGREEMENT, SHARP, Multiples, Shifted, Shifts, common, logarithm, poles_of
from hexprec.scoring.values import Answer, Part
from hexprec.scoring.verdict import Verdict, judge

_LARGEST_LOGARITHM = 200
FITTED = "settings that only a fit gives"
PHOTON = "photon"
"""The constant that is 1 for a call with a photon mass, and 0 for one with infrared poles."""
_OTHER_CONVENTION = "some of its values follow a convention that hexprec does not have"


class _Regulator(Enum):
    """What has made an infrared-divergent call finite."""

    EPS = auto()
    PHOTON_MASS = auto()
    UNSEEN = auto()
    """The call has no poles to show it, but its finite terms are right for eps."""
    UNSTATED = auto()
    OVERRIDDEN = auto()
    CUT_OFF = auto()
    """LoopTools at lambda > 0 puts 1e-14 in the place of some zeros, and calls other such integrals ill-defined."""


_WHY_DECLINED = {
    _Regulator.UNSTATED: "its value depends on regulators that the log does not state",
    _Regulator.OVERRIDDEN: "its infrared poles contradict LTLAMBDA. If the program calls setlambda, leave LTLAMBDA out",
    _Regulator.CUT_OFF: "it has a collinear or a power singularity, for which a photon mass defines no value."
    " Run with setlambda(0), or LTLAMBDA=0",
}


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
        uv = number.get("deltaUV", number.get("DELTA", ZERO)) + logarithm(ratio, digits)
        self.stated = Shifts(uv, number.get("deltaIR1", ZERO), number.get("deltaIR2", ZERO))
        self._is_stated = "muUV2" in settings
        self._free_scale = not (self.has_scale or "MUDIM" in settings)
        self._free_delta = "DELTA" not in settings
        self._free_lambda, self._lambda = "LAMBDA" not in settings, number.get("LAMBDA", ONE)
        small = [to_real(x, "minf2") for x in fortran_numbers(settings.get("minf2", ""))]
        self._has_small_mass = any(
            size(mass) < number.get("MINMASS", ZERO) or any(size(mass - x) <= SHARP * abs(x) for x in small)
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
            shifts, verdicts = self.stated, self._verdicts(tables, self.stated)
        except SingularityError:
            tables, left = tables[:1], "it is at a threshold, where derivatives are infinite"
            shifts, verdicts = self.stated, self._verdicts(tables, self.stated)

        def judged(verdicts: list[Verdict], *more: str) -> Judged:
            return Judged([self._finished(verdict, [*unchecked, *more], left) for verdict in verdicts])

        def is_right() -> bool:
            return min(verdict.fewest for verdict in verdicts) >= self.min_digits

        if self._is_stated:
            return judged(verdicts)
        if any(each.is_infrared for each in poles_of(verdicts)):
            regulator = self._regulator(texts, is_right())
            if regulator is _Regulator.UNSEEN:
                return judged(verdicts)
            if regulator in _WHY_DECLINED:
                return self.declined(_WHY_DECLINED[regulator])
            if regulator is _Regulator.PHOTON_MASS:
                shifts = shifts._replace(photon=logarithm(self._lambda / self.point.scale2, own.reference.digits))
                verdicts = self._verdicts(tables, shifts)
        if is_right():
            return judged(verdicts)._replace(constants=self._constants(Multiples.of(poles_of(verdicts)), shifts))
        fit, stated = self._fit(tables, shifts), judged(verdicts)
        if fit.shifts == shifts:
            return stated._replace(hints=fit.hints)
        fitted = judged(self._verdicts(tables, fit.shifts), FITTED)._replace(hints=fit.hints)
        return stated._replace(hints=fit.hints, constants=fit.constants, fitted=fitted, sensitivity=fit.sensitivity)

    def _regulator(self, texts: Mapping[str, str], is_right: bool) -> _Regulator:
        """That of an infrared-divergent call. `is_right` is whether its values are those of dimensional regularization.

        The scalar integral, or for a bubble its derivative, tells: it has no ultraviolet pole, so any pole is infrared.
        """
        if self.logged.library != "looptools":
            return _Regulator.UNSEEN if is_right else _Regulator.UNSTATED
        legs, may_be_eps = self.point.legs, self._free_lambda or self._lambda <= 0
        if legs < 5 and any(texts.get(key) for key in (["d0:1"] if legs == 2 else ["0:1", "0:2"])):
            return _Regulator.EPS if may_be_eps else _Regulator.OVERRIDDEN
        if not any((*self.point.sij, *self.point.m2)):  # without a scale, the poles cancel under either regulator
            return _Regulator.UNSEEN if is_right else _Regulator.UNSTATED
        if legs > 4 and may_be_eps and is_right:  # LoopTools never gives a pentagon's infrared poles
            return _Regulator.UNSEEN
        if self._lambda <= 0:
            return _Regulator.UNSTATED if legs > 4 else _Regulator.OVERRIDDEN
        if not _is_only_soft(self.point):
            return _Regulator.UNSTATED if legs > 4 and may_be_eps else _Regulator.CUT_OFF
        return _Regulator.PHOTON_MASS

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
            judge(Answer(values), plain if shifts == Shifts() else Shifted(plain, shifts), **how)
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

    def _constants(self, multiples: Multiples, shifts: Shifts, **fitted: fmpq) -> dict[str, fmpq]:
        """The constants that a call's values show. One that is not `fitted` is 0, which means as stated."""
        has_photon = shifts.photon is not None
        shown = {
            "uv": multiples.uv and self._free_delta,
            "scale": (multiples.ir and not has_photon) or (multiples.uv and not self._free_delta),
            "log_lambda": multiples.ir and has_photon and self._free_lambda,
            "uvdiv": multiples.uv_pole,
        }
        constants = {name: fitted.get(name, ZERO) for name, is_shown in shown.items() if is_shown}
        is_open = multiples.ir and self._free_lambda and self.logged.library == "looptools"
        return constants | ({PHOTON: ONE if has_photon else ZERO} if is_open else {})

    def _fit(self, tables: Sequence[_Table], stated: Shifts) -> _Fit:
        """The settings that most of the values ask for, of those that nobody has given."""
        multiples, hints = Multiples.of(poles_of(self._verdicts(tables, stated))), list[str]()
        shifts, of_scale, log_lambda = stated, multiples.ir, ZERO
        if stated.photon is not None:
            of_scale, asked = [], common(multiples.ir)
            if (SHARP if self._free_lambda else AGREEMENT) < abs(asked) <= _LARGEST_LOGARITHM:
                advice = ". LTLAMBDA would state it." if self._free_lambda else ", and not LTLAMBDA."
                hints.append(f"the values fit lambda = {float(self._lambda) * math.exp(asked):.4g}{advice}")
                log_lambda = asked if self._free_lambda else ZERO
            shifts = shifts._replace(photon=stated.photon + log_lambda)
        both, scale = common(multiples.uv), common(of_scale)
        is_whole = nearest(both) != 0 and abs(both - nearest(both)) < SHARP * (100 + abs(both) / 1000)
        is_no_scale = is_whole or (self._free_scale and abs(both) > _LARGEST_LOGARITHM)  # no program has the scale e^3
        if self._free_delta and not of_scale and is_no_scale:
            both = fmpq(nearest(both)) if is_whole else both
        elif not of_scale or abs(scale - both) <= 1000 * SHARP:
            scale = both
        delta = both - scale if multiples.uv else ZERO
        if scale and abs(scale) <= _LARGEST_LOGARITHM:
            mu2 = f"{float(self.point.scale2) * math.exp(scale):.10g}"
            hints.append(
                f"the values fit --mu2 {mu2}{'' if self._free_scale else ', and not the scale that was given'}."
            )
        if delta:
            hints.append(f"the values fit delta = {float(stated.uv + delta):.10g}. LTDELTA would state it.")
        if (scale and not self._free_scale) or (delta and not self._free_delta):
            return _Fit(stated, {}, 0.0, tuple(hints))
        shifts = shifts._replace(uv=stated.uv + delta, scale=scale)
        of_pole = Multiples.of(poles_of(self._verdicts(tables, shifts))).uv_pole
        factor = ZERO if "UVDIV" in self.logged.settings else rounded(common(of_pole), SHARP)
        hints += [f"the poles fit uvdiv = {float(1 + factor):.4g}."] * bool(factor)
        shifts = shifts._replace(uv_pole=ONE + factor)
        constants = self._constants(multiples, shifts, uv=both, scale=scale, log_lambda=log_lambda, uvdiv=factor)
        terms = (each for each in poles_of(self._verdicts(tables, shifts)) if each.term.true.size)
        ratios = (sum(x.size for x in each[1:]) * (1 + abs(scale)) / each.term.true.size for each in terms)
        return _Fit(shifts, constants, float(min(max([ONE, *ratios]), fmpq(10) ** 100)), tuple(hints))


def _is_only_soft(point: Point) -> bool:
    """Whether each infrared singularity is that of one massless line beside at most two lines on their shells."""
    are_soft = (len(pinch.pinched) == 1 and len(pinch.on_shell) <= 2 for pinch in infrared_pinches(point))
    return all(are_soft) and not may_diverge(point)
