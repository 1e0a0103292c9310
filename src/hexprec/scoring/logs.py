"""The values of one block of a log, and the verdicts on them under given settings.

Which settings a block had is each library's own matter: see `looptools_logs.py` and `collier_logs.py`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import fmpq

from hexprec.balls.measures import Convention
from hexprec.errors import SingularityError
from hexprec.exact.numbers import Scalar, to_bits
from hexprec.exact.text import fortran_numbers, to_real
from hexprec.integrand.tensors import parse_structure, structures
from hexprec.kinematics.landau import infrared_pinches
from hexprec.kinematics.point import Point, rounded_point
from hexprec.kinematics.vectors import ORIGIN, momenta_of
from hexprec.records.columns import Logged
from hexprec.scoring.reference import Reference, reference_digits
from hexprec.scoring.shifts import Shifted, Shifts
from hexprec.scoring.values import Answer, Part
from hexprec.scoring.verdict import Verdict, judge

UNSTATED = "its value depends on regulators that the log does not state, such as the scale or a photon mass"
_OTHER_CONVENTION = "some of its values follow a convention that hexprec does not have"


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


def logged_point(printed: Point, logged: Logged, small: Sequence[Scalar] = ()) -> Point:
    """The numbers that the library had. Up to four legs, it takes the invariants and the chords as they come."""
    bits, numbers = logged_bits(logged), [to_real(fortran_numbers(text)[0], "MomVec") for text in logged.chords]
    point, numbers = rounded_point(printed, bits), [to_bits(x, bits) for x in numbers]
    if len(numbers) != 4 * (point.legs - 1) or not any(key[0] == "^" for x in logged.values.values() for key in x):
        return point
    momenta = momenta_of([ORIGIN, *(tuple(numbers[at : at + 4]) for at in range(0, len(numbers), 4))])
    if point.legs <= 4:
        return replace(point, momenta=tuple(momenta))
    if any(invariant in small for invariant in printed.sij):  # the chords may be massless all the same
        return point
    return Point.from_momenta(momenta, point.m2, point.scale2, leg_masses2=point.sij[: point.legs])


class _Table(NamedTuple):
    """The values of the integral or of its derivative."""

    reference: Reference
    values: dict[str, dict[str, object]]
    passed_over: str | None
    """Why there are further values, which cannot be judged."""
    unchecked: list[str]
    """What the log makes no claim about."""


class BranchValues(NamedTuple):
    """All that can be judged of a branch. The last two fields are those of `_Table`, for the whole."""

    each: list[_Table]
    passed_over: str | None
    unchecked: list[str]


@dataclass
class LogJudge(ABC):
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
    small: Sequence[Scalar] = ()
    """The squared masses that are only regulators."""

    def __post_init__(self) -> None:
        self.bits, settings = logged_bits(self.logged), self.logged.settings
        self.digits = reference_digits(self.bits, self.min_digits)
        self.settings = {name: to_real(fortran_numbers(text)[0], name) for name, text in settings.items()}
        options: dict[str, object] = {"regulate": self.regulate}
        options |= {"small": [to_bits(mass, self.bits) for mass in self.small]} if self.small else {}
        self._integral = Reference(self.point, self.digits, options)
        self._derivative = Reference(self.point, self.digits, options | {"derivative": ["p1^2"]})

    @abstractmethod
    def branch(self, name: str) -> Judged:
        """The verdicts on the values of one of the library's branches."""

    def declined(self, why: str) -> Judged:
        return Judged([Verdict(self._integral, declined=why)])

    def tables(self, texts: Mapping[str, str], complete: bool = False) -> BranchValues:
        own = self._table(self._integral, {key: x for key, x in texts.items() if key[0] != "d"}, complete)
        slopes = {key[1:]: x for key, x in texts.items() if key[0] == "d"}
        derivative = self._table(self._derivative, {"0": "0 0"} | slopes if complete and slopes else slopes, False)
        each = [table for table in (own, derivative) if table.values]
        tables = BranchValues(each, own.passed_over or derivative.passed_over, own.unchecked + derivative.unchecked)
        try:
            self.verdicts(tables._replace(each=each[1:]), Shifts())
        except SingularityError:
            return tables._replace(each=[own], passed_over="it is at a threshold, where derivatives are infinite")
        return tables

    def verdicts(self, tables: BranchValues, shifts: Shifts) -> list[Verdict]:
        return [
            judge(
                Answer(values),
                plain if shifts == Shifts() else Shifted(plain, shifts),
                None,
                self.bits,
                self.convention,
            )
            for plain, values, *_ in tables.each
        ]

    def are_right(self, verdicts: Sequence[Verdict]) -> bool:
        return min((verdict.fewest for verdict in verdicts), default=0) >= self.min_digits

    def judged(self, tables: BranchValues, verdicts: Sequence[Verdict], *unchecked: str) -> Judged:
        if not verdicts:
            return self.declined("its values follow a convention that hexprec does not have")
        return Judged([self._finished(x, [*tables.unchecked, *unchecked], tables.passed_over) for x in verdicts])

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
        values, passed_over, is_infrared = dict[str, dict[str, object]](), None, any(infrared_pinches(self.point))
        # LoopTools has few derivatives at a soft or collinear singularity, but it has DB0 if a line is massive.
        may_lack_derivatives = is_infrared and "derivative" in reference.options
        for name in names:
            series = {-k: fortran_numbers(texts.get(f"{name}:{k}" if k else name, "0 0")) for k in range(3)}
            if complete and not all(series.values()) and not is_infrared:
                series[0], series[-1], series[-2] = [["nan", "nan"]] * 3  # undefined, although nothing diverges
            kind = "coefficients" if name.isdecimal() else "components" if name[0] == "^" else "contractions"
            part = Part(kind, parse_structure(name, legs).rank if name.isdecimal() else 0)
            is_defined = all(series.values())
            is_unique = not (
                part.depends_on_convention(legs) or (name != "0" and reference.only_contractions_are_unique)
            )
            if name != "?" and is_defined and (complete or is_unique):
                values.setdefault(kind, {})[name.lstrip("^")] = series if has_poles else series[0]
            elif not is_defined and may_lack_derivatives and not (name == "0" and any(self.point.m2)):
                unchecked = ["derivatives that the log marks as undefined"]
            elif self.rank is None or part.rank <= self.rank:
                passed_over = _OTHER_CONVENTION if is_defined else "the log marks some of its values as undefined"
        return _Table(reference, values, passed_over, unchecked)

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
