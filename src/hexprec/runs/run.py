"""Runs a job over many records: in order, with workers and a time limit, and into a file that resumes."""

import logging
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from numbers import Real

from hexprec.balls.measures import normalization_named
from hexprec.errors import HexprecError, InputError, collected_warnings
from hexprec.evaluation.integrals import Result, check_options, evaluate
from hexprec.evaluation.verification import compare_results, compare_values
from hexprec.integrand.definition import read_small
from hexprec.integrand.moments import VALUE
from hexprec.kinematics.point import Point
from hexprec.limits import DEFAULT_DIGITS, bounded, flag, shown
from hexprec.readers.reading import Records, read_entries
from hexprec.records.columns import Entry, Record, Source
from hexprec.records.flat import Flat, layout_of
from hexprec.records.formats import Csv, Format, JsonLines
from hexprec.records.request import Request, Valued, parse, result_record
from hexprec.runs.job import Done, RecordJob, Remarks, defaults_of
from hexprec.runs.output import Output, require_distinct, require_text_name, writable
from hexprec.symbolic.enclosures import Asked
from hexprec.symbolic.expression import definition_of, value_of
from hexprec.workers import MAX_JOBS, ordered_map


class Reporter:
    """Hears how a run goes, and counts its records. Each note is logged once, however many records have it."""

    def __init__(self) -> None:
        self.count = self.failures = 0
        self.note = lru_cache(1024)(self.tell)

    def tell(self, note: str) -> None:
        logging.getLogger("hexprec").warning(note)

    def resumed(self, output: Output) -> None:
        self.count, self.failures = output.count - output.again, output.failures - output.again + output.stale
        if output.stale:
            self.note(
                f"{output.stale} verdicts in {output.path} may be of other code or other settings, and are made anew. "
                "Those of a Python function always are, since hexprec cannot tell whether it has changed."
            )

    def finished(self, remarks: Remarks) -> None:
        self.count += 1
        if remarks.error:
            self.failures += 1
        for note in remarks.notes:
            self.note(note)


@dataclass
class Run:
    """How records are run. The results do not depend on it, but for those that the timeout turns into errors."""

    jobs: int = 1
    executor: Executor | None = None
    timeout: float | None = None
    output: Source | None = None
    retry: bool = False
    csv: bool = False
    reporter: Reporter = field(default_factory=Reporter)
    flat: bool = False
    """Whether to write a flat table, for a `FlatJob`."""

    def __post_init__(self) -> None:
        self.jobs, self.retry = bounded(self.jobs, "jobs", 1, MAX_JOBS), flag(self.retry, "retry")
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError(f"executor must be one of concurrent.futures, not {shown(self.executor)}.")
        seconds: object = self.timeout
        if seconds is not None:
            if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) > 0:
                raise InputError(f"timeout must be a number of seconds above 0, not {shown(seconds)}.")
            self.timeout = float(seconds)
        if self.flat and (self.csv or self.retry or str(self.output).lower().endswith((".csv", ".gz"))):
            raise InputError(
                "--flat writes a new table of bare numbers, so it does not go with CSV, gzip or --retry. "
                "Leave out either those or --flat."
            )
        if self.flat and self.output not in (None, "-"):
            writable(self.output)
        elif self.output is not None and self.output != "-":
            require_text_name(writable(self.output))
        elif self.retry:
            raise InputError(
                "retry needs the output file whose failed records are to be tried again. Name it with --output."
            )

    def results(self, job: RecordJob, records: Records) -> Iterator[Record]:
        """The result of each record, in order.

        Without an output, records are evaluated as the iterator is read. With one, all that the file still
        lacks are evaluated and written at once, and the iterator reads the file. `-` is standard output.
        """
        entries = read_entries(records, defaults=job.defaults, every_value=job.judges_values)
        if self.output is None:
            return self._reported(self._mapped(job, entries))
        is_csv = self.csv or str(self.output).lower().endswith(".csv")
        form = Flat() if self.flat else Csv() if is_csv else JsonLines()
        entries = form.prepared(entries, 1 if isinstance(records, str) and records == "-" else 100, job.defaults)
        if self.output == "-":
            with closing(self._reported(self._fitted(form, job, entries))) as results:
                for number, result in enumerate(results, 1):
                    print((form.header() if number == 1 else "") + form.render(number, result), end="", flush=True)
            return iter(())
        require_distinct(records, self.output)
        with Output(self.output, form, job, entries, self.retry) as output:
            self.reporter.resumed(output)
            for _ in self._reported(output.completed(partial(self._fitted, form, job))):
                pass
        return form.results(self.output) if output.count and output.path.is_file() else iter(())

    def _mapped(self, job: RecordJob, entries: Iterable[Entry]) -> Generator[Done, None, None]:
        def lost(entry: Entry, why: str) -> Done:
            advice = "" if self.flat else " --retry tries the failed records of an --output file again."
            return job.failure(entry, why + advice)

        return ordered_map(job, entries, self.jobs, self.executor, timeout=self.timeout, lost=lost)

    def _fitted(self, form: Format, job: RecordJob, entries: Iterable[Entry]) -> Generator[Done, None, None]:
        """The results, with a failure in the place of each that the format cannot take."""
        with closing(self._mapped(job, entries)) as results:
            for number, done in enumerate(results, 1):
                why = form.misfit(done.result)
                error = f"record {number}: {why}"
                yield Done({"error": error}, done.key, done.remarks._replace(error=error)) if why else done

    def _reported(self, results: Generator[Done, None, None]) -> Generator[Record, None, None]:
        with closing(results):
            for done in results:
                self.reporter.finished(done.remarks)
                yield done.result


@dataclass(frozen=True)
class Job(RecordJob):
    """What `batch` and `eval` do to each record."""

    digits: int
    method: str
    certify: bool
    cross_check: bool
    defaults: Mapping[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "digits", check_options(self.digits, self.method))
        normalization_named(self.defaults.get("normalization", "r-gamma"))

    def settings(self) -> Record:
        return {"digits": self.digits, "method": self.method, "certify": self.certify, "cross_check": self.cross_check}

    def repeated(self, stored: Record) -> Record:
        flags = {"certify": stored.get("certified") is True, "cross_check": "cross_check" in stored}
        return {"digits": stored.get("digits"), "method": stored.get("method")} | flags

    def result(self, request: Request) -> Record:
        result = self.evaluate(request)
        return result_record(request, result) | (self._cross_check(request, result) if self.cross_check else {})

    def evaluate(self, request: Request) -> Result | Valued:
        subject, how = request.subject, (self.digits, self.method, self.certify)
        if isinstance(subject, Point):
            return evaluate(
                subject, request.rank, self.digits, method=self.method, certify=self.certify, **request.options
            )
        asked = Asked(*how, **request.options)._replace(small=read_small(request.options.get("small")))
        value, regulated = value_of(subject, asked)
        return Valued(
            value, self.method, definition_of(subject).normalization, regulated, value.digits, value.certified
        )

    def _cross_check(self, request: Request, result: Result | Valued) -> Record:
        options = {name: value for name, value in request.options.items() if name != "eps_order"}
        method = "reduction" if self.method == "direct" else "direct"
        try:
            other = replace(self, method=method, certify=False).evaluate(replace(request, options=options))
        except HexprecError as error:
            raise HexprecError(f"The cross-check by the method '{method}' failed: {error}") from None
        first, second = (result, other) if method == "direct" else (other, result)
        if isinstance(first, Result) and isinstance(second, Result):
            check = compare_results(first, second)
        else:
            check = compare_values(
                first._named()[VALUE], second._named()[VALUE], [("", first._named(), second._named())]
            )
        if not check.passed:
            raise HexprecError(
                f"The two methods agree on {check.digits:.1f} digits only, of {check.required}. "
                "So no value is given. Please report this point as a fault of hexprec."
            )
        return {"cross_check": int(check.digits)}


class FlatJob(Job):
    """What `batch --flat` does to each record. One that fails keeps the layout of its row, if it has one."""

    def result(self, request: Request) -> Record:
        layout = layout_of(request, self.digits)
        if request.eps_order or request.options.get("uv"):
            request.notes.append(
                "A flat table has no columns for the terms that eps_order and uv add. To get them, leave out --flat."
            )
        return super().result(request) | {"layout": layout}

    def __call__(self, entry: Entry) -> Done:
        done = super().__call__(entry)
        if done.remarks.error:
            with suppress(Exception), collected_warnings():  # it has its error already, and this may be the same one
                done.result["layout"] = layout_of(parse(entry, self.defaults), self.digits)
        return done


def batch(
    records: Records,
    *,
    digits: int = DEFAULT_DIGITS,
    method: str = "reduction",
    certify: bool = False,
    cross_check: bool = False,
    jobs: int = 1,
    executor: Executor | None = None,
    timeout: float | None = None,
    output: Source | None = None,
    retry: bool = False,
    **fields: object,
) -> Iterator[Record]:
    """The result of each record of a file or a list, in order. A record that fails gives `{"id", "error"}`.

    Further keywords, such as `masses`, `rank`, `particles` or `normalization`, fill the fields that a record
    lacks. A record fails if it takes more than `timeout` seconds.

    Without `output`, records are evaluated as the iterator is read. With it, all that the file still
    lacks are evaluated and appended at once, and the iterator reads the file. `retry` tries the file's
    failed records again. A name that ends in `.csv` gives CSV. Notes go to the logger `hexprec`.

    `jobs` processes share the work, or any `executor` of `concurrent.futures`. That cannot stop a task, so with a
    `timeout` each record gets a process of its own there. On macOS and Windows, and from Python 3.14 on, a script
    that uses `jobs` or `timeout` needs the usual `if __name__ == "__main__":`.

    >>> [result["coefficients"]["0"]["-1"] for result in batch([{"masses2": [2]}, {"masses2": [3]}])]
    [['2', '0'], ['3', '0']]
    """
    job = Job(digits, method, flag(certify, "certify"), flag(cross_check, "cross_check"), defaults_of(fields))
    return Run(jobs, executor, timeout, output, retry).results(job, records)
