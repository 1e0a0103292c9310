"""Runs a job over many records: in order, with workers and a time limit, and into a file that resumes."""

import logging
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field
from functools import lru_cache, partial
from numbers import Real

from hexprec.errors import InputError
from hexprec.files.csv_output import Csv
from hexprec.files.lines import Entry, Source
from hexprec.files.output import JsonLines
from hexprec.files.reading import Records, read_entries
from hexprec.files.records import Record
from hexprec.limits import bounded, flag, shown
from hexprec.runs.job import Done, RecordJob
from hexprec.runs.paths import require_distinct, require_text_name, writable
from hexprec.runs.stored import Output
from hexprec.runs.workers import MAX_JOBS, ordered_map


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
                f"{output.stale} verdicts in {output.path} are of other code or of an older hexprec, and are made anew."
            )

    def finished(self, done: Done) -> None:
        self.count, self.failures = self.count + 1, self.failures + ("error" in done.result)
        for note in done.notes:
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

    def __post_init__(self) -> None:
        self.jobs, self.retry = bounded(self.jobs, "jobs", 1, MAX_JOBS), flag(self.retry, "retry")
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError(f"executor must be one of concurrent.futures, not {shown(self.executor)}.")
        seconds: object = self.timeout
        if seconds is not None:
            if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) > 0:
                raise InputError(f"timeout must be a number of seconds above 0, not {shown(seconds)}.")
            self.timeout = float(seconds)
        if self.output is not None and self.output != "-":
            require_text_name(writable(self.output))
        elif self.retry:
            raise InputError("retry needs the output file whose failed records are to be tried again.")

    def results(self, job: RecordJob, records: Records) -> Iterator[Record]:
        """The result of each record, in order.

        Without an output, records are evaluated as the iterator is read. With one, all that the file still
        lacks are evaluated and written at once, and the iterator reads the file. `-` is standard output.
        """
        entries = read_entries(records, defaults=job.defaults)
        if self.output is None:
            return self._reported(self._mapped(job, entries))
        form = Csv() if self.csv or str(self.output).lower().endswith(".csv") else JsonLines()
        entries = form.prepared(entries, 1 if isinstance(records, str) and records == "-" else 100)
        if self.output == "-":
            with closing(self._reported(self._mapped(job, entries))) as results:
                for number, result in enumerate(results, 1):
                    print((form.header() if number == 1 else "") + form.render(number, result), end="", flush=True)
            return iter(())
        require_distinct(records, self.output)
        with Output(self.output, form, job, entries, self.retry) as output:
            self.reporter.resumed(output)
            for _ in self._reported(output.completed(partial(self._mapped, job))):
                pass
        return form.results(self.output) if output.count and output.path.is_file() else iter(())

    def _mapped(self, job: RecordJob, entries: Iterable[Entry]) -> Generator[Done, None, None]:
        def lost(entry: Entry, why: str) -> Done:
            return job.failure(entry, f"{why} --retry tries the failed records of an --output file again.")

        return ordered_map(job, entries, self.jobs, self.executor, timeout=self.timeout, lost=lost)

    def _reported(self, results: Generator[Done, None, None]) -> Generator[Record, None, None]:
        with closing(results):
            for done in results:
                self.reporter.finished(done)
                yield done.result
