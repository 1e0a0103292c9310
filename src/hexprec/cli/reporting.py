"""Sets up a run over many records, and reports on standard error how it goes."""

import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from hexprec.cli.options import Running
from hexprec.errors import HexprecError, InputError
from hexprec.exact.text import to_real
from hexprec.files.reading import read_entries
from hexprec.notices import collected_warnings
from hexprec.results.display import printable
from hexprec.runs.job import Done
from hexprec.runs.run import Reporter, Run
from hexprec.runs.stored import Output
from hexprec.runs.workers import dask_executor


def say(kind: str, message: object, record: dict[str, Any] | None = None) -> None:
    name = f"{record['id']}: " if record and "id" in record else ""
    print(printable(f"{kind}: {name}{message}"), file=sys.stderr)


@contextmanager
def saying_warnings() -> Iterator[None]:
    with collected_warnings() as messages:
        yield
    for message in messages:
        say("warning", message)


class Terminal(Reporter):
    """Says each error, and each distinct note or warning once. `close` sums up what many records have in common."""

    def __init__(self, errors: bool = True) -> None:
        super().__init__()
        self.errors, self.bar = errors, _Bar()
        self._moved = self._repeated = 0
        self._farthest: dict[str, Any] = {"moved": "0"}
        self._warned: deque[str] = deque(maxlen=256)

    def tell(self, note: str) -> None:
        say("note", note)

    def resumed(self, output: Output) -> None:
        super().resumed(output)
        if output.count:
            advice = " --retry tries those again." * (output.failures > output.again - output.stale)
            say(
                "note", f"{output.path} holds {output.count} results already, {output.failures} of them errors.{advice}"
            )

    def finished(self, done: Done) -> None:
        super().finished(done)
        result = done.result
        if "moved" in result:
            self._moved += 1
            self._farthest = max(self._farthest, result, key=lambda record: to_real(record["moved"], "moved"))
        for message in result.get("warnings", ()):
            if message in self._warned:
                self._repeated += 1
            else:
                say("warning", message, result)
                self._warned.append(message)
        if "error" in result and self.errors:
            say("error", result["error"], result)
        self.bar.show(self.count)

    def close(self) -> None:
        self.bar.hide()
        moved = f"{self._farthest['moved']} of their largest component."
        if self._moved == 1:
            say("note", f"leg_masses2 moved the momenta by {moved}", self._farthest)
        elif self._moved:
            say("note", f"leg_masses2 moved the momenta of {self._moved} records, by up to {moved}")
        if self._repeated:
            say("note", f"The warnings above hold for further records, and {self._repeated} were left out.")


class _Bar:
    """A progress bar, once it has been started."""

    progress: Any = None

    def start(self, file: str) -> None:
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        self.progress = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
        self.task = self.progress.add_task("records", total=None)
        self.progress.start()
        if Path(file).is_file():  # beside the run, since a long file takes a while to count
            threading.Thread(target=self._count, args=(file,), daemon=True).start()

    def _count(self, file: str) -> None:
        with suppress(HexprecError):
            self.progress.update(self.task, total=sum(1 for _ in read_entries(file)))

    def show(self, count: int) -> None:
        if self.progress is not None:
            self.progress.update(self.task, completed=count)

    def hide(self) -> None:
        if self.progress is not None:
            self.progress.stop()


@contextmanager
def run_for(file: str, running: Running, *, csv: bool = False, summary: bool = False) -> Iterator[Run]:
    """The run that the options ask for. Read its results within the block. A file with no record is an error.

    Without an output file the run prints its results. A command that prints a `summary` after the block gets
    them instead, and lists the records' errors itself.
    """
    output = None if running.output == "-" else running.output
    terminal = Terminal(errors=not summary)
    target = "-" if output is None and not summary else output
    with saying_warnings():
        run = Run(running.jobs, None, running.timeout, target, running.retry, csv, terminal)
    with ExitStack() as stack:
        if running.scheduler:
            run.executor = stack.enter_context(dask_executor(running.scheduler))
            if running.jobs > 1:
                say("note", "--jobs is not used with --scheduler: the cluster has its own workers.")
        stack.callback(terminal.close)
        if sys.stderr.isatty() and (summary or output or not sys.stdout.isatty()):  # or the results show the progress
            terminal.bar.start(file)
        try:
            yield run
        except KeyboardInterrupt:
            if output:
                say("note", f"Interrupted. The same command resumes {output}.")
            raise
    if not terminal.count:
        raise InputError(f"{'Standard input' if file == '-' else file} holds no point.")
