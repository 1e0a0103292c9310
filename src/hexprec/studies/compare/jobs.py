"""What a comparison does at each point: it checks the record's own values, or asks libraries for theirs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from hexprec.errors import InputError
from hexprec.exact.text import to_real
from hexprec.files.fields import VALUE_FIELDS
from hexprec.files.lines import Entry
from hexprec.files.records import Record, Request, identity
from hexprec.kinematics.point import Point
from hexprec.libraries.base import DOUBLE, Library
from hexprec.limits import chosen
from hexprec.notices import warn
from hexprec.results.conventions import NORMALIZATIONS, Convention
from hexprec.results.laurent import Laurent
from hexprec.runs.job import Done, RecordJob
from hexprec.scoring.reference import Reference, digits_of
from hexprec.scoring.values import UV, Answer
from hexprec.scoring.verdict import Verdict, first_of, judge
from hexprec.studies.compare.hints import convention_hints, smallest_gram
from hexprec.studies.compare.outcome import Outcome, to_record
from hexprec.studies.compare.stored import fill, is_result
from hexprec.version import FORMAT_VERSION

_HALF_A_DOUBLE = round(digits_of(DOUBLE) / 2)
_FIRST = 100


class ComparingJob(RecordJob):
    """A result holds the `outcomes` of its point."""

    reads = (*VALUE_FIELDS, "digits", "certified", "moved_momenta")
    reads_from_format_3 = ("convention", "checksum")
    min_digits: float | None

    @property
    def fingerprint(self) -> str:
        """Of the code that is judged."""
        return ""

    def is_stale(self, stored: Record) -> bool:
        return "outcomes" in stored and stored.get("fingerprint") != self.fingerprint

    @property
    def threshold(self) -> float:
        """The digits below which a point counts as a loss."""
        return self.min_digits or 0.0

    def __call__(self, entry: Entry) -> Done:
        if "error" in entry.fields and not {"masses", "masses2", "momenta", "invariants"} & set(entry.fields):
            return self.failure(entry, f"The file holds an error in the place of a point: {entry.fields['error']}")
        result, key, notes = super().__call__(entry)
        notes += tuple(result.pop("notes", ()))
        return Done(_place(entry) | result, key, notes)

    def failure(self, entry: Entry, why: object) -> Done:
        done = super().failure(entry, why)
        return done._replace(result=_place(entry) | done.result)

    def _result(self, request: Request, outcomes: Sequence[Outcome]) -> Record:
        given = request.extras.get("weight")
        try:
            weight = None if given in (None, "") else float(to_real(given, "weight"))
        except OverflowError:
            raise InputError("weight is too large.") from None
        written = [to_record(outcome._replace(weight=weight)) for outcome in outcomes]
        return identity(request.fields) | {
            "outcomes": written,
            "fingerprint": self.fingerprint,
            "format": FORMAT_VERSION,
        }


def _place(entry: Entry) -> Record:
    """The name of a record that has none."""
    return {"id": f"line {entry.line}" if entry.line else f"point {entry.number}"}


@dataclass(frozen=True)
class Check(ComparingJob):
    """Compares a record's values with hexprec's, which it proves to `digits` digits."""

    digits: int
    convention: Convention
    defaults: Mapping[str, Any] = field(default_factory=dict)
    min_digits: float | None = None

    def settings(self) -> Record:
        return {"digits": self.digits, "normalization": self.convention[0], "k_minus_q": self.convention.k_minus_q}

    def result(self, request: Request) -> Record:
        if not set(VALUE_FIELDS) & set(request.fields):
            raise InputError("There is no value to compare: give coefficients or components, or name a --library.")
        return self._result(request, [self._outcome(request.point, request.fields, request.options)])

    def _outcome(self, point: Point, values: Mapping[str, Any], options: Mapping[str, Any]) -> Outcome:
        """The digits of the `coefficients`, `components` or `value` among the values. `options` name the integral."""
        reference = Reference(point, self.digits, options, values.get("convention"))
        measure = reference.options.get("normalization", self.convention.normalization)
        convention = self.convention._replace(normalization=chosen(measure, "normalization", NORMALIZATIONS))
        if "numerator" in reference.options and convention.k_minus_q:
            raise InputError("k-minus-q does not go with a numerator: write it for denominators (k + q)^2 - m^2.")
        verdict = judge(Answer(values), reference, convention=convention)
        if verdict.missing_terms and not verdict.failure:
            warn(f"Not given, so not checked, but not zero: {first_of(verdict.missing_terms)}.")
        expected: dict[str, dict[Any, tuple[str, str]]] = {}
        for term in verdict.terms:
            series = reference.truth(term.wanted).table[term.name]
            expected[term.label] = {
                "uv" if power == UV else power: Laurent({0: value}, 0, term.known, certified=True).text()
                for power, value in series.items()
            }
        lacking = {"further terms": verdict.missing_terms, "further values": verdict.missing_values}
        unchecked = (*verdict.unchecked, *(kind for kind, names in lacking.items() if names))
        hints = convention_hints(verdict, "the values")
        return Outcome(
            None, verdict.digits, expected, smallest_gram(point), hints, failure=verdict.failure, unchecked=unchecked
        )


@dataclass(frozen=True)
class Trial(ComparingJob):
    """Judges libraries, by their names in the report, against one reference of `digits` digits."""

    digits: int
    libraries: Mapping[str, Library]
    described: Sequence[str]
    """What tells each library from any other when a run resumes."""
    fingerprints: Sequence[str]
    defaults: Mapping[str, Any] = field(default_factory=dict)
    min_digits: float | None = None
    first: bool = False
    """Whether the record is among the first. For later ones, and for those with a stored reference, only a loss
    is worth the evaluations that tell what the point allows."""

    def __call__(self, entry: Entry) -> Done:
        return ComparingJob.__call__(replace(self, first=entry.number <= _FIRST), entry)

    @property
    def threshold(self) -> float:
        return min(_HALF_A_DOUBLE, self.digits) if self.min_digits is None else self.min_digits

    @property
    def fingerprint(self) -> str:
        return " ".join(self.fingerprints)

    def settings(self) -> Record:
        return {"digits": self.digits, "min_digits": self.min_digits, "library": list(self.described)}

    def close(self) -> None:
        for library in self.libraries.values():
            library.close()

    def result(self, request: Request) -> Record:
        reference, note = Reference(request.point, self.digits, request.options), None
        if is_result(request) and set(VALUE_FIELDS) & set(request.fields):
            note = fill(reference, request)
        elif set(VALUE_FIELDS) & set(request.fields):
            note = "The file's own values are no results of batch, and are not used beside a library."
        point = reference.point
        always = self.first and not reference.known and (point.legs < 6 or point.vectors is not None)
        verdicts = {name: library.verdict(reference, request.rank) for name, library in self.libraries.items()}
        known = min((term.known for verdict in verdicts.values() for term in verdict.terms), default=self.digits)
        if known < self.digits:
            note = f"Rounded invariants fix only {known} digits of some true values, and prove none; give momenta."
            if known < self.threshold:
                raise InputError(note)
        gram = smallest_gram(point)
        outcomes = [self._outcome(name, v, always)._replace(smallest_gram=gram) for name, v in verdicts.items()]
        return self._result(request, outcomes) | {"notes": [note] * bool(note)}

    def _outcome(self, name: str, verdict: Verdict, always: bool) -> Outcome:
        faults, lacking = verdict.faults(self.threshold), verdict.fewest < self.threshold
        return Outcome(
            None,
            verdict.digits,
            {},
            hints=convention_hints(verdict, f"the values of {name}") if faults else [],
            library=name,
            allowed=(verdict.allowed or None) if lacking or always else None,
            explained=lacking and not (faults or verdict.failure or verdict.declined),
            fault=str(faults[0]) if faults else None,
            failure=verdict.failure,
            declined=verdict.declined,
            unchecked=verdict.unchecked,
            estimate=None if verdict.estimate is None else min(verdict.estimate, 1e300),
            underestimated=verdict.underestimated,
            silent=verdict.is_silent(self.threshold),
        )
