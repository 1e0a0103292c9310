"""Counts the correct digits of other libraries, over many points."""

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import dataclass

from hexprec.balls.measures import Convention, normalization_named
from hexprec.errors import InputError, warn
from hexprec.libraries.base import Library
from hexprec.libraries.loading import LibraryLike, listed, load
from hexprec.libraries.programs import ExpressionProgram, set_arguments
from hexprec.libraries.signatures import Names
from hexprec.limits import MAX_DIGITS, bounded, flag
from hexprec.readers.reading import Records
from hexprec.records.columns import Record, Source, list_in, table_in
from hexprec.runs.job import defaults_of
from hexprec.runs.run import Run
from hexprec.scoring.reference import reference_digits
from hexprec.scoring.verdict import NOTHING_REQUIRED, required_digits
from hexprec.studies.compare.fits import with_fits_decided
from hexprec.studies.compare.jobs import Check, ComparingJob, LibraryJob
from hexprec.studies.compare.outcome import Outcome, from_record
from hexprec.studies.compare.report import Summary, report, save_stability, sheets

_DIGITS_FOR_VALUES = 40


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` returns. It prints as the report, and its `outcomes` hold an `Outcome` for each point."""

    outcomes: list[Outcome]
    min_digits: float | None
    shown: int = 10
    threshold: float = 0.0
    """The digits below which the report counts a loss if there is no `min_digits`."""
    allow_unjudged: bool = False

    @property
    def passed(self) -> bool:
        """Whether there are points, and the `status` of every one is "passed".

        With `allow_unjudged`, some may be "not judged". Without `min_digits` any numbers pass, so a warning says that.
        """
        passed = self._summary().passed
        if passed and not self.min_digits:
            warn(f"{NOTHING_REQUIRED} Give min_digits.")
        return passed

    def __bool__(self) -> bool:
        return self.passed

    def worst(self, count: int = 10) -> list[Outcome]:
        """The judged outcomes with the fewest digits."""
        judged = (o for o in self.outcomes if not (o.error or o.declined))
        return sorted(judged, key=lambda o: o.fewest)[: bounded(count, "count", 0, 10**18)]

    def plot(self, path: Source) -> None:
        """Write the stability plot to a file."""
        save_stability(self._summary(), path)

    def __repr__(self) -> str:
        return report(self._summary())

    def _repr_html_(self) -> str:
        return "".join(sheet.html() for sheet in sheets(self._summary()))

    def _summary(self) -> Summary:
        summary = Summary(self.min_digits, self.threshold, self.shown, self.allow_unjudged)
        for outcome in self.outcomes:
            summary.add(outcome)
        return summary


@contextmanager
def comparing(
    library: LibraryLike | Iterable[LibraryLike] | None,
    digits: int | None,
    min_digits: object,
    normalization: str,
    k_minus_q: bool,
    defaults: Mapping[str, object],
    strict: bool = False,
    arguments: Names | None = None,
) -> Iterator[ComparingJob]:
    """The job for these libraries, which are closed after the block, or without any for the records' own values."""
    given = [] if library is None else listed(library)
    if library is not None and not given:
        raise InputError("library must name at least one library.")
    with ExitStack() as stack:
        loaded = [stack.enter_context(load(each)) for each in given]
        set_arguments(loaded, arguments)
        required = None if min_digits is None else required_digits(min_digits, "min_digits")
        needed = reference_digits(max(each.bits for each in loaded), required) if loaded else _DIGITS_FOR_VALUES
        digits = bounded(needed if digits is None else digits, "digits", 1, MAX_DIGITS)
        if (required or 0) > digits:
            raise InputError(f"min_digits must lie between 0 and the {digits} digits of the reference values.")
        convention = Convention(normalization_named(normalization), flag(k_minus_q, "k_minus_q"))
        if not loaded:
            yield Check(digits, convention, defaults, required, strict)
            return
        libraries: dict[str, Library] = {}
        described = []
        for source, each in zip(given, loaded, strict=True):
            names = (f"{each.name} ({n})" if n > 1 else each.name for n in range(1, len(given) + 1))
            libraries[next(name for name in names if name not in libraries)] = judged = _following(each, convention)
            origin = source if isinstance(source, str) else f"{getattr(source, '__module__', '')}:{each.name}"
            changes = judged.convention.differences(each.convention)
            order = [f"({', '.join(each.signature.names)})"] if isinstance(each, ExpressionProgram) else []
            described.append(" ".join([origin, *filter(None, [each.version]), *changes, *order]))
        fingerprint = " ".join(each.fingerprint() for each in loaded)
        yield LibraryJob(
            digits, libraries, described, fingerprint, defaults, required, convention.normalization, strict
        )


def _following(library: Library, convention: Convention) -> Library:
    """A user's own function or program follows the conventions of the options. The others know theirs."""
    if not library.is_users or convention == Convention():
        return library
    changed, (measure, k_minus_q, *_) = copy(library), library.convention
    measure = convention.normalization if measure == "r-gamma" else measure
    changed.convention = Convention(measure, k_minus_q or convention.k_minus_q)
    return changed


def outcomes_of(job: ComparingJob, records: Records, run: Run) -> Iterator[Outcome]:
    """The outcomes of all records in order, also those that the run's output holds already."""
    if str(run.output).lower().endswith(".csv"):
        raise InputError(
            f"The output of compare is JSON Lines, but the name {run.output} asks for CSV. End the name with .jsonl."
        )
    yield from with_fits_decided(_stored(run.results(job, records)), job.threshold)


def _stored(results: Iterable[Record]) -> Iterator[tuple[Outcome, Mapping[str, object]]]:
    """Each outcome, with what its record says of a fit."""
    for result in results:
        name, warnings = result["id"], list(map(str, list_in(result, "warnings")))
        if "error" in result:
            yield Outcome(name, {}, {}, error=str(result["error"])), {}
        for written in list_in(result, "outcomes"):
            outcome = from_record(table_in({"An outcome": written}, "An outcome"))
            yield outcome._replace(id=name, hints=[*outcome.hints, *warnings]), table_in(result, "fit")
            warnings = []


def compare(
    records: Records,
    *,
    library: LibraryLike | Iterable[LibraryLike] | None = None,
    arguments: str | Iterable[str] | None = None,
    min_digits: float | None = None,
    digits: int | None = None,
    normalization: str = "r-gamma",
    k_minus_q: bool = False,
    strict: bool = False,
    allow_unjudged: bool = False,
    jobs: int = 1,
    executor: Executor | None = None,
    timeout: float | None = None,
    output: Source | None = None,
    retry: bool = False,
    **fields: object,
) -> Comparison:
    """The correct digits of libraries at the points of a file or a list, or else of the records' own values.

    `library` is a function `f(point, rank)`, a value of `--library` such as "paper", or a list of those.
    `arguments` is the order in which a "program=COMMAND" reads an expression's symbols, such as "s, t, m".
    `normalization` and `k_minus_q` say which conventions your values, functions and programs follow.
    `digits` are those of the proven reference: by default what the libraries need, or 40 for the records' values.
    `strict` excuses no loss that rounded inputs explain, and fits no setting of a log. With `allow_unjudged` the
    comparison may pass although some points are not judged.
    The keywords from `jobs` on, and further ones such as `masses` or `rank`, are those of `batch`.

    >>> compare([{"invariants": [-1], "masses2": [1, 1], "coefficients": {"0": -0.152044}}], min_digits=5).passed
    True
    >>> compare([{"invariants": [-1], "masses2": [1, 2]}], library="paper", rank=2, min_digits=12).passed
    True
    """
    run = Run(jobs, executor, timeout, output, retry)
    strict, allowed = flag(strict, "strict"), flag(allow_unjudged, "allow_unjudged")
    defaults = defaults_of(fields)
    with comparing(library, digits, min_digits, normalization, k_minus_q, defaults, strict, arguments) as job:
        outcomes = list(outcomes_of(job, records, run))
        return Comparison(outcomes, job.min_digits, threshold=job.threshold, allow_unjudged=allowed)
