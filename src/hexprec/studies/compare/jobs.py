"""What a comparison does at each point: it checks the record's own values, or asks libraries for theirs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from flint import fmpq

from hexprec.balls.digits import Table, starting_bits
from hexprec.balls.measures import Convention, Measure, normalization_named
from hexprec.balls.value import Series
from hexprec.errors import InputError, warn
from hexprec.exact.numbers import ZERO, log10
from hexprec.exact.text import to_real, to_text
from hexprec.exact.tree import symbols_in
from hexprec.fields import VALUE_FIELDS, option_name
from hexprec.integrand.definition import read_small
from hexprec.kinematics.point import Point
from hexprec.libraries.base import DOUBLE, Library
from hexprec.libraries.drivers.builds import KNOWN
from hexprec.libraries.programs import ExpressionProgram
from hexprec.records.columns import Entry, Logged, Record, table_in
from hexprec.records.request import Claims, Request, checksum, identity
from hexprec.runs.job import Done, RecordJob
from hexprec.scoring.collier_logs import CollierJudge
from hexprec.scoring.logs import Judged, LogJudge, logged_point
from hexprec.scoring.looptools_logs import LoopToolsJudge
from hexprec.scoring.reference import ExpressionReference, Reference, Truth, Wanted, digits_of, scales
from hexprec.scoring.values import Answer, GivenValue, Part, key_of, order_of, read_values, series_in
from hexprec.scoring.verdict import Verdict, convention_hints, first_of, judge, smallest_gram
from hexprec.studies.compare.outcome import Outcome, to_record
from hexprec.symbolic.conversion import form_of
from hexprec.symbolic.expression import Expression, definition_of, nodes_of, with_inputs
from hexprec.symbolic.reading import with_resolved
from hexprec.version import FORMAT_VERSION

_HALF_A_DOUBLE = round(digits_of(DOUBLE) / 2)
_FIRST = 100
_JUDGES: dict[str, type[LogJudge]] = {"looptools": LoopToolsJudge, "collier": CollierJudge}
_UNCONFIRMED = "its values fit other settings than the log states, and no other call confirms them. Give --mu2"
_ANEW = "so the reference values are computed anew."


class ComparingJob(RecordJob):
    """A result holds the `outcomes` of its point."""

    reads = (*VALUE_FIELDS, "digits", "certified", "moved_momenta")
    reads_from_format_3 = ("convention", "checksum")
    digits: int
    min_digits: float | None
    strict: bool
    """Whether nothing is excused, and no setting is fitted."""
    fingerprint: str = ""
    """Of the code that is judged."""

    def is_stale(self, stored: Record) -> bool:
        return "outcomes" in stored and any(stored.get(name) != value for name, value in self._terms.items())

    @property
    def _terms(self) -> Record:
        """What a stored verdict rests on beside its point. Those of earlier formats were given by laxer rules."""
        return {"fingerprint": self.fingerprint, "threshold": self.threshold, "strict": self.strict}

    @property
    def threshold(self) -> float:
        """The digits below which a point counts as a loss."""
        return min(_HALF_A_DOUBLE, self.digits) if self.min_digits is None else self.min_digits

    def __call__(self, entry: Entry) -> Done:
        if "error" in entry.fields and not {"masses", "masses2", "momenta", "invariants"} & set(entry.fields):
            return self.failure(entry, f"The file holds an error in the place of a point: {entry.fields['error']}")
        return _placed(entry, super().__call__(entry))

    def failure(self, entry: Entry, why: object) -> Done:
        return _placed(entry, super().failure(entry, why))

    def _result(self, request: Request, outcomes: Sequence[Outcome]) -> Record:
        written = self._written(request, outcomes)
        return identity(request.fields) | {"outcomes": written, **self._terms, "format": FORMAT_VERSION}

    def _written(self, request: Request, outcomes: Sequence[Outcome]) -> list[Record]:
        given = request.extras.get("weight")
        try:
            weight = None if given in (None, "") else float(to_real(given, "weight"))
        except OverflowError:
            raise InputError("weight is too large.") from None
        gram, size = smallest_gram(request.subject) if isinstance(request.subject, Point) else ("", ZERO)
        log = log10(size) if size else None
        return [to_record(each._replace(weight=weight, smallest_gram=gram, log_gram=log)) for each in outcomes]

    def _judged(self, name: str, verdict: Verdict, always: bool = False) -> Outcome:
        """With `always`, what the point allows is worked out even if no digit is lacking."""
        verdict, threshold = replace(verdict, whole=False) if self.strict else verdict, self.threshold
        faults, lacking, declined = (
            verdict.faults(threshold),
            verdict.fewest < threshold,
            verdict.why_not_judged(threshold),
        )
        return Outcome(
            None,
            verdict.digits,
            {},
            library=name,
            allowed=verdict.allowed if verdict.terms and (lacking or always) else None,
            explained=lacking and not (faults or verdict.failure or declined),
            fault=str(faults[0]) if faults else None,
            failure=verdict.failure and str(verdict.failure),
            declined=declined,
            unchecked=verdict.unchecked,
            estimate=None if verdict.estimate is None else min(verdict.estimate, 1e300),
            underestimated=verdict.underestimated,
            silent=verdict.is_silent(threshold),
            warning=verdict.warning,
            in_the_limit=verdict.reference.is_limit,
            **(verdict.losses._asdict() if verdict.losses else {}),
        )


def _placed(entry: Entry, done: Done) -> Done:
    """A record that has no name goes by its place."""
    result = {"id": f"line {entry.line}" if entry.line else f"point {entry.number}"} | done.result
    return Done(result, done.key, done.remarks._replace(name=str(result["id"])))


@dataclass(frozen=True)
class Check(ComparingJob):
    """Compares a record's values with hexprec's, which it proves to `digits` digits."""

    judges_values = True
    digits: int
    convention: Convention
    defaults: Mapping[str, object] = field(default_factory=dict)
    min_digits: float | None = None
    strict: bool = False

    def settings(self) -> Record:
        return {"digits": self.digits, "normalization": self.convention[0], "k_minus_q": self.convention.k_minus_q}

    @property
    def _terms(self) -> Record:
        """A scale that the user gives is never fitted, even if it is the default."""
        return super()._terms | {"scale_given": "mu2" in self.defaults}

    def result(self, request: Request) -> Record:
        if request.logged:
            return self._of_log(request, request.logged)
        if not request.has_values:
            raise InputError("There is no value to compare: give coefficients or components, or name a --library.")
        return self._result(request, [self._outcome(request)])

    def _outcome(self, request: Request) -> Outcome:
        """The digits of the record's `coefficients`, `components` or `value`."""
        values, subject = request.fields, request.subject
        measure = normalization_named(values.get("normalization", self.convention.normalization))
        if isinstance(subject, Point):
            decomposition = None if values.get("convention") is None else str(values["convention"])
            reference = Reference(subject, self.digits, request.options, decomposition)
        else:  # its measure belongs to each integral, and not to the whole
            formula = Expression(replace(definition_of(subject), normalization=measure))
            reference, measure = ExpressionReference(formula, {}, self.digits, request.options), "r-gamma"
        convention = self.convention._replace(normalization=measure)
        if reference.single and convention.k_minus_q:
            raise InputError(
                "k-minus-q does not go with a numerator or an expression. Write yours for the denominators "
                "(k + q)^2 - m^2, by changing the sign of k."
            )
        verdict = judge(Answer(values), reference, convention=convention)
        if verdict.missing_terms and not verdict.failure:
            warn(
                f"The file lacks {first_of(verdict.missing_terms)}. The true value is not zero, so add it to "
                "have it checked."
            )
        expected: dict[str, dict[int | str, tuple[str, str]]] = {}
        for term in verdict.terms:
            series = reference.truth(term.wanted).table[term.name]
            expected[term.label] = {key_of(k): value.text(term.known) for k, value in series.items()}
        lacking = {"further terms": verdict.missing_terms, "further values": verdict.missing_values}
        unchecked = (*verdict.unchecked, *(kind for kind, names in lacking.items() if names))
        hints = convention_hints(verdict, "the values")
        failure, fault = verdict.failure and str(verdict.failure), next(map(str, verdict.faults(self.threshold)), None)
        outcome = Outcome(None, verdict.digits, expected, hints=hints, fault=fault, failure=failure)
        return outcome._replace(unchecked=unchecked, in_the_limit=reference.is_limit)

    def _of_log(self, request: Request, logged: Logged) -> Record:
        """An outcome for each branch of the library. It covers the integral, and its derivative if the log has that."""
        if not logged.values:
            raise InputError(
                "This log holds no values, only the calls. To try a library on them, name it with --library."
            )
        applying = {"derivative", "regulate", *({"small"} - self.defaults.keys())}  # only the log may name small masses
        for name in sorted(request.options.keys() - applying):
            raise InputError(
                f"The values of a log are judged as they are, so {option_name(name)} does not apply. Leave it out."
            )
        small = read_small(request.options.get("small"))
        known, point = KNOWN[logged.library], logged_point(request.point, logged, small)
        how = (
            request.rank if "rank" in request.fields else None,
            bool(request.options.get("regulate")),
            "mu2" in self.defaults,
        )
        top_rank = known.ranks[min(point.legs, len(known.ranks)) - 1]
        convention = Convention(known.normalization)
        log = _JUDGES[logged.library](point, logged, convention, self.threshold, *how, top_rank, small)
        declined, outcomes, fit = known.declines(point, 0, log.bits), [], dict[str, object]()
        for branch in logged.values:
            judged = log.declined(declined) if declined else log.branch(branch)
            outcomes.append(stated := self._of_branch(branch, judged))
            constants = {} if self.strict and judged.fitted else judged.constants
            fit = {"constants": {name: to_text(x) for name, x in constants.items()}}
            if judged.fitted and not self.strict:
                both = {"stated": stated, "fitted": self._of_branch(branch, judged.fitted)}
                fit |= dict(zip(both, self._written(request, list(both.values())), strict=True))
                fit["sensitivity"] = judged.sensitivity
                outcomes[-1] = Outcome(None, {}, {}, hints=stated.hints, library=branch, declined=_UNCONFIRMED)
        right = [str(outcome.library) for outcome in outcomes if outcome.status == "passed"]
        if len(outcomes) == 2 and not any(outcome.declined for outcome in outcomes):
            who = ["neither branch is right", f"only {''.join(right)} is right", "both branches are right"][len(right)]
            outcomes[0] = outcomes[0]._replace(hints=[*outcomes[0].hints, f"{who} to {self.threshold:g} digits."])
        return self._result(request, outcomes) | ({"fit": fit} if fit.get("constants") else {})

    def _of_branch(self, branch: str, judged: Judged) -> Outcome:
        each = [self._judged(branch, verdict) for verdict in judged.verdicts]
        unchecked = sorted({kind for outcome in each for kind in outcome.unchecked})
        digits = {label: found for outcome in each for label, found in outcome.digits.items()}
        worst = min(each, key=lambda outcome: (outcome.status != "failed", not outcome.declined, outcome.fewest))
        return worst._replace(digits=digits, unchecked=tuple(unchecked), hints=list(judged.hints))


@dataclass(frozen=True)
class LibraryJob(ComparingJob):
    """Judges libraries, by their names in the report, against one reference of `digits` digits."""

    digits: int
    libraries: Mapping[str, Library]
    described: Sequence[str]
    """What tells each library from any other when a run resumes."""
    fingerprint: str
    defaults: Mapping[str, object] = field(default_factory=dict)
    min_digits: float | None = None
    normalization: str = "r-gamma"
    """That of an expression whose record names none."""
    strict: bool = False
    first: bool = False
    """Whether the record is among the first. For later ones, and for those with a stored reference, only a loss
    is worth the evaluations that tell what the point allows."""

    def __call__(self, entry: Entry) -> Done:
        return ComparingJob.__call__(replace(self, first=entry.number <= _FIRST), entry)

    def settings(self) -> Record:
        return {"digits": self.digits, "min_digits": self.min_digits, "library": list(self.described)}

    def close(self) -> None:
        for library in self.libraries.values():
            library.close()

    def result(self, request: Request) -> Record:
        if isinstance(request.subject, Expression):
            return self._of_expression(request)
        reference, note = Reference(request.point, self.digits, request.options), None
        if request.has_values and (claims := request.claims):
            note = fill(reference, request, claims)
        elif request.has_values or (request.logged and request.logged.values):
            note = "The file's own values are not used beside a library. To check them, run compare without --library."
        point = reference.point
        always = self.first and not reference.known and (point.legs < 6 or point.vectors is not None)
        verdicts = {name: library.verdict(reference, request.rank) for name, library in self.libraries.items()}
        known = min((term.known for verdict in verdicts.values() for term in verdict.terms), default=self.digits)
        if known < self.digits:
            note = (
                f"Rounded invariants fix only {known} digits of some true values, and prove none, since they fit no "
                "momenta in four dimensions. Give the momenta instead."
            )
            if known < self.threshold:
                raise InputError(note)
        outcomes = []
        for name, verdict in verdicts.items():
            outcome = self._judged(name, verdict, always)
            outcomes.append(
                outcome._replace(hints=convention_hints(verdict, f"the values of {name}") if outcome.fault else [])
            )
        if note:
            request.notes.append(note)
        return self._result(request, outcomes)

    def _of_expression(self, request: Request) -> Record:
        fields, parameters = request.fields, table_in(request.fields, "parameters")
        normalization = str(fields.get("normalization", self.normalization))
        formula, values = with_inputs(fields["expression"], fields.get("mu2", 1), normalization, parameters)
        reference = ExpressionReference(formula, values, self.digits, request.options)
        verdicts = {}
        for name, library in self.libraries.items():
            own = _with_formulas(reference, parameters, library)
            verdicts[name] = library.for_expression(own.values, (), parameters).verdict(own, 0)
        always = self.first and reference.has_few_inputs
        return self._result(request, [self._judged(*each, always) for each in verdicts.items()])


def _with_formulas(
    reference: ExpressionReference, parameters: Mapping[str, object], library: Library
) -> ExpressionReference:
    """The reference in which a parameter such as `u = 2 h - s - t` follows its symbols, as it does in a hunt.

    As an input of its own, its rounding would excuse the cancellations in code that computes it. It stays one only
    for a function that takes it, and for a library that computes just the integrals.
    """
    taken = [] if isinstance(library, ExpressionProgram) else library.signature.symbols(reference.values)
    nodes = nodes_of(parameters)
    formulas = {name: node for name, node in nodes.items() if symbols_in(node) and name not in (taken or ())}
    if taken is None or formulas.keys().isdisjoint(reference.values):
        return reference
    formula = Expression(definition_of(reference.formula).with_values(formulas))
    values = {name: x for name in formula.symbols if (x := form_of(with_resolved(name, nodes)).exact) is not None}
    if len(values) < len(formula.symbols):
        return reference
    return ExpressionReference(formula, values, reference.digits, reference.options)


def fill(reference: Reference, request: Request, claims: Claims) -> str | None:
    """Let a result's values stand in for an evaluation. The answer is a note if they cannot."""
    fields, point, digits = request.fields, reference.point, claims.digits
    if not claims.certified:
        return f"The results in the file are not proven (batch --certify), {_ANEW}"
    if digits < reference.digits:
        return f"The results in the file have {digits} digits of the {reference.digits} that are needed, {_ANEW}"
    try:
        tied = claims.checksum == checksum(request, fields, claims)
    except (AttributeError, TypeError):  # the values have another shape than hexprec writes
        tied = False
    if not tied:
        return f"Some results in the file have no checksum that ties their values to this input, {_ANEW}"
    stored, dimension = read_values(point, fields)[0], reference.integrand(request.rank).dimension
    measure = Measure(normalization_named(request.options.get("normalization", "r-gamma")), dimension)
    tables = {part: {name: _restored(x, digits, measure) for name, x in stored[part].items()} for part in stored}
    coefficients = Part("coefficients", request.rank)
    if coefficients.depends_on_convention(point.legs) and point.vectors is None and coefficients in tables:
        part = Part("contractions", request.rank)
        tables[part] = reference.weights(part).combined(tables[coefficients])
    unresolved = any("0" in powers for powers in (claims.below or {}).values())  # a finite term would get a second look
    if unresolved or not all(_suffices(table, part, reference) for part, table in tables.items()):
        return f"Some results in the file have too few digits for their smallest values, {_ANEW}"
    for part, table in tables.items():
        for order in range(request.eps_order + 1):
            kept = {name: {k: x for k, x in series.items() if k <= order} for name, series in table.items()}
            reference.known[Wanted(part, order)] = Truth.of(kept, reference.digits)
    return None


def _restored(given: GivenValue, digits: int, measure: Measure) -> Series:
    """The series in hexprec's own normalization, with the errors that its printed digits leave."""
    unit = fmpq(1, 10) ** (digits - 1)
    stored = {
        k: x._replace(radius=x.size * unit) for k, x in series_in({k: x for k, x in given.terms.items() if x}).items()
    }
    return measure.applied(stored, max(stored), starting_bits(digits), power=-1)


def _suffices(table: Table, part: Part, reference: Reference) -> bool:
    """Whether each value has the digits."""
    unit, sizes = fmpq(1, 10) ** (reference.digits - 1), scales(reference.point, part, Truth.of(table, 0).table)
    return all(
        value.radius <= (value.size or sizes[name, order_of(power)]) * unit
        for name, series in table.items()
        for power, value in series.items()
    )
