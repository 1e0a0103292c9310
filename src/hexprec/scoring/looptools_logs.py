"""The verdict on a call in LoopTools' log, which may not show the scale and the regulators that the call had.

Such a setting adds one real multiple of each coefficient's pole to it. So a call whose coefficients mostly ask for the
same multiple is judged twice: as stated, and with that fit. Which verdict counts depends on the calls around it.
"""

import math
from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from flint import fmpq

from hexprec.exact.numbers import ONE, ZERO, nearest, rounded, size
from hexprec.kinematics.landau import is_only_soft
from hexprec.scoring.logs import UNSTATED, BranchValues, Judged, LogJudge
from hexprec.scoring.shifts import AGREEMENT, SHARP, Multiples, Shifts, common, logarithm, poles_of

_LARGEST_LOGARITHM = 200
FITTED = "settings that only a fit gives"
LOG_LAMBDA = "log_lambda"
PHOTON = "photon"
"""The constant that is 1 for a call with a photon mass, and 0 for one with infrared poles."""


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
    _Regulator.UNSTATED: UNSTATED,
    _Regulator.OVERRIDDEN: "its infrared poles contradict LTLAMBDA. If the program calls setlambda, leave LTLAMBDA out",
    _Regulator.CUT_OFF: "it has a collinear or a power singularity, for which a photon mass defines no value."
    " Run with setlambda(0), or LTLAMBDA=0",
}


class _Fit(NamedTuple):
    shifts: Shifts
    constants: dict[str, fmpq]
    sensitivity: float
    hints: tuple[str, ...]


class LoopToolsJudge(LogJudge):
    """The settings are those of the environment variables that the log repeats, such as LTMUDIM."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._free_scale = not (self.has_scale or "MUDIM" in self.settings)
        self._free_delta = "DELTA" not in self.settings
        self._free_lambda, self._lambda = "LAMBDA" not in self.settings, self.settings.get("LAMBDA", ONE)

    def branch(self, name: str) -> Judged:
        if any(0 < size(mass) < self.settings.get("MINMASS", ZERO) for mass in self.point.m2):
            return self.declined(
                "one of its masses is below LTMINMASS, so LoopTools has computed the massless integral"
            )
        texts, shifts = self.logged.values[name], Shifts(uv=self.settings.get("DELTA", ZERO))
        tables = self.tables(texts, complete=True)
        verdicts = self.verdicts(tables, shifts)
        if any(each.is_infrared for each in poles_of(verdicts)):
            regulator = self._regulator(texts, self.are_right(verdicts))
            if regulator is _Regulator.UNSEEN:
                return self.judged(tables, verdicts)
            if regulator in _WHY_DECLINED:
                return self.declined(_WHY_DECLINED[regulator])
            if regulator is _Regulator.PHOTON_MASS:
                shifts = shifts._replace(photon=logarithm(self._lambda / self.point.scale2, self.digits))
                verdicts = self.verdicts(tables, shifts)
        stated, multiples = self.judged(tables, verdicts), Multiples.of(poles_of(verdicts))
        if self.are_right(verdicts):
            return stated._replace(constants=self._constants(multiples, shifts))
        fit = self._fit(tables, shifts, multiples)
        if fit.shifts == shifts:
            return stated._replace(hints=fit.hints)
        fitted = self.judged(tables, self.verdicts(tables, fit.shifts), FITTED)._replace(hints=fit.hints)
        return stated._replace(hints=fit.hints, constants=fit.constants, fitted=fitted, sensitivity=fit.sensitivity)

    def _regulator(self, texts: Mapping[str, str], is_right: bool) -> _Regulator:
        """That of an infrared-divergent call. `is_right` is whether its values are those of dimensional regularization.

        The scalar integral, or for a bubble its derivative, tells: it has no ultraviolet pole, so any pole is infrared.
        """
        legs, may_be_eps = self.point.legs, self._free_lambda or self._lambda <= 0
        if legs < 5 and any(texts.get(key) for key in (["d0:1"] if legs == 2 else ["0:1", "0:2"])):
            return _Regulator.EPS if may_be_eps else _Regulator.OVERRIDDEN
        if not any((*self.point.sij, *self.point.m2)):  # without a scale, the poles cancel under either regulator
            return _Regulator.UNSEEN if is_right else _Regulator.UNSTATED
        if legs > 4 and may_be_eps and is_right:  # LoopTools never gives a pentagon's infrared poles
            return _Regulator.UNSEEN
        if self._lambda <= 0:
            return _Regulator.UNSTATED if legs > 4 else _Regulator.OVERRIDDEN
        if not is_only_soft(self.point):
            return _Regulator.UNSTATED if legs > 4 and may_be_eps else _Regulator.CUT_OFF
        return _Regulator.PHOTON_MASS

    def _constants(self, multiples: Multiples, shifts: Shifts, **fitted: fmpq) -> dict[str, fmpq]:
        """The constants that a call's values show. One that is not `fitted` is 0, which means as stated."""
        has_photon = shifts.photon is not None
        shown = {
            "uv": multiples.uv and self._free_delta,
            "scale": (multiples.ir and not has_photon) or (multiples.uv and not self._free_delta),
            LOG_LAMBDA: multiples.ir and has_photon and self._free_lambda,
            "uvdiv": multiples.uv_pole,
        }
        constants = {name: fitted.get(name, ZERO) for name, is_shown in shown.items() if is_shown}
        return constants | ({PHOTON: ONE if has_photon else ZERO} if multiples.ir and self._free_lambda else {})

    def _fit(self, tables: BranchValues, stated: Shifts, multiples: Multiples) -> _Fit:
        """The settings that most of the values ask for, of those that nobody has given."""
        hints: list[str] = []
        shifts, of_scale, log_lambda = stated, multiples.ir, ZERO
        if stated.photon is not None:
            of_scale, asked = [], common(multiples.ir)
            if (SHARP if self._free_lambda else AGREEMENT) < abs(asked) <= _LARGEST_LOGARITHM:
                advice = (
                    ". Run the program with LTLAMBDA set, so that the log states it."
                    if self._free_lambda
                    else ", and not LTLAMBDA."
                )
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
            hints.append(
                f"the values fit delta = {float(stated.uv + delta):.10g}. Run the program with LTDELTA set, so "
                "that the log states it."
            )
        if (scale and not self._free_scale) or (delta and not self._free_delta):
            return _Fit(stated, {}, 0.0, tuple(hints))
        shifts = shifts._replace(uv=stated.uv + delta, scale=scale)
        of_pole = Multiples.of(poles_of(self.verdicts(tables, shifts))).uv_pole
        factor = ZERO if "UVDIV" in self.settings else rounded(common(of_pole), SHARP)
        hints += [f"the poles fit uvdiv = {float(1 + factor):.4g}."] * bool(factor)
        shifts = shifts._replace(uv_pole=ONE + factor)
        constants = self._constants(multiples, shifts, uv=both, scale=scale, log_lambda=log_lambda, uvdiv=factor)
        terms = (each for each in poles_of(self.verdicts(tables, shifts)) if each.term.true.size)
        ratios = (sum(x.size for x in each[1:]) * (1 + abs(scale)) / each.term.true.size for each in terms)
        return _Fit(shifts, constants, float(min(max([ONE, *ratios]), fmpq(10) ** 100)), tuple(hints))
