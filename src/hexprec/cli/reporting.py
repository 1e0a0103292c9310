"""Runs a command over its points, and reports on standard error how it goes."""

import json
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import islice
from pathlib import Path

from hexprec.cli.options import GivenFields, Running
from hexprec.display import Progress, printable, working
from hexprec.errors import HexprecError, InputError, collected_warnings
from hexprec.exact.text import brief
from hexprec.limits import chosen
from hexprec.readers.reading import formula_in, read_entries
from hexprec.records.columns import Entry, located
from hexprec.records.request import Request, identity, parse
from hexprec.runs.job import Remarks, name_of
from hexprec.runs.output import Output
from hexprec.runs.run import Reporter, Run
from hexprec.sampling.examples import EXAMPLES
from hexprec.workers import dask_executor


def say(kind: str, message: object, name: str | None = None) -> None:
    print(printable(f"{kind}: {message}" if name is None else f"{kind}: {name}: {message}"), file=sys.stderr)


@contextmanager
def saying_warnings() -> Iterator[None]:
    with collected_warnings() as messages:
        yield
    for message in messages:
        say("warning", message)


def with_formula(file: str | None, given: GivenFields) -> GivenFields:
    """The options of a command whose file can only be a formula."""
    if file is not None and "expression" in given:
        raise InputError("Give only one of FILE and --expression.")
    return given if file is None else given | {"expression": formula_in(file)}


class Terminal(Reporter):
    """Says each error, and each distinct note or warning once. `close` sums up what many records have in common."""

    def __init__(self, errors: bool = True) -> None:
        super().__init__()
        self.errors = errors
        self.progress: Progress | None = None
        self._moved = self._repeated = 0
        self._farthest = Remarks()
        self._warned: deque[str] = deque(maxlen=256)

    def tell(self, note: str) -> None:
        say("note", note)

    def resumed(self, output: Output) -> None:
        super().resumed(output)
        if output.count:
            advice = " --retry tries those again." if output.failures > output.again - output.stale else ""
            held = f"{output.count} results already, {output.failures} of them errors"
            say("note", f"{output.path} holds {held}.{advice}")

    def finished(self, remarks: Remarks) -> None:
        super().finished(remarks)
        if remarks.moved:
            self._moved += 1
            self._farthest = max(self._farthest, remarks, key=lambda each: each.moved)
        for message in remarks.warnings:
            if message in self._warned:
                self._repeated += 1
            else:
                say("warning", message, remarks.name)
                self._warned.append(message)
        if remarks.error and self.errors:
            say("error", remarks.error, remarks.name)
        if self.progress:
            self.progress.show(self.count)

    def close(self) -> None:
        moved = f"{brief(self._farthest.moved)} of their largest component."
        if self._moved == 1:
            say("note", f"leg_masses2 moved the momenta by {moved}", self._farthest.name)
        elif self._moved:
            say("note", f"leg_masses2 moved the momenta of {self._moved} records, by up to {moved}")
        if self._repeated:
            say("note", f"The warnings above hold for further records, and {self._repeated} were left out.")


def _count(file: str, given: GivenFields, every_value: bool, progress: Progress) -> None:
    """This runs beside the work, since a long file takes a while to count."""
    with suppress(HexprecError):
        if Path(file).is_file():
            progress.show(total=sum(1 for _ in read_entries(file, defaults=given, every_value=every_value)))


@contextmanager
def run_for(
    file: str, given: GivenFields, running: Running, *, csv: bool = False, flat: bool = False, summary: bool = False
) -> Iterator[Run]:
    """The run that the options ask for. Read its results within the block. A file with no record is an error.

    Without an output file the run prints its results. A command that prints a `summary` after the block gets
    them instead, and lists the records' errors itself.
    """
    output = None if running.output == "-" else running.output
    terminal = Terminal(errors=not summary)
    target = "-" if output is None and not summary else output
    with saying_warnings():
        run = Run(running.jobs, None, running.timeout, target, running.retry, csv, terminal, flat)
    with ExitStack() as stack:
        if running.scheduler:
            run.executor = stack.enter_context(dask_executor(running.scheduler))
            if running.jobs > 1:
                say("note", "--jobs is not used with --scheduler: the cluster has its own workers.")
        stack.callback(terminal.close)
        if sys.stderr.isatty() and (summary or output or not sys.stdout.isatty()):  # or the results show the progress
            terminal.progress = progress = stack.enter_context(working("records"))
            if progress:
                progress.show(0)
                threading.Thread(target=_count, args=(file, given, summary, progress), daemon=True).start()
        try:
            yield run
        except KeyboardInterrupt:
            if output:
                say(
                    "note",
                    f"Interrupted. {output} is incomplete."
                    if flat
                    else f"Interrupted. The same command resumes {output}.",
                )
            raise
    if not terminal.count:
        raise InputError(f"{'Standard input' if file == '-' else file} holds no point.")


def for_each_point(
    file: str | None,
    example: str | None,
    given: GivenFields,
    as_json: bool,
    act: Callable[[Request], bool],
    only: int | None = None,
) -> bool:
    """Act on each point of a file, or on the one that the options give. Options replace a record's fields."""
    kinematics = [file, example, given.get("invariants", given.get("momenta"))]
    if sum(source is not None for source in kinematics) > 1:
        raise InputError("Give only one of FILE, --example, and --invariants or --momenta.")
    if kinematics == [None] * 3 and not {"masses", "masses2", "expression"} & set(given):
        raise InputError(
            "Give a point or a formula. A point is a FILE, an --example, or --masses2 together with --invariants or "
            "--momenta. A formula is a FILE or an --expression."
        )
    built_in = {} if example is None else EXAMPLES[chosen(example, "--example", EXAMPLES)]
    passed = True
    quiet = example is not None and not {"eps_order", "normalization"} & set(given)  # known to be rounded
    with closing(Terminal()) as terminal:
        entries = [Entry(0, built_in)] if file is None else read_entries(file, defaults=given)
        for entry in islice(entries, only - 1, only) if only else entries:
            named = identity(entry.fields) | identity(given)
            remarks = Remarks(name_of(named), entry.notes)
            try:
                with collected_warnings() as messages:
                    request = parse(entry, given, replace=True)
                    unused = (
                        ["The file's own values are not used here; compare checks them."] if request.has_values else []
                    )
                    remarks = remarks._replace(notes=[*request.notes, *unused])
                    if named and not as_json:
                        print("\n" if terminal.count else "", printable(f"id: {remarks.name}"), sep="")
                    passed &= act(request)
                remarks = remarks._replace(warnings=() if quiet else messages, moved=request.moved)
            except HexprecError as error:
                if file is None:
                    raise
                remarks, passed = remarks._replace(error=located(entry, error)), False
                if as_json:
                    print(json.dumps(named | {"error": remarks.error}))
            terminal.finished(remarks if example is None else remarks._replace(notes=()))
    if not terminal.count:
        raise InputError(f"{file or 'The command'} holds " + (f"fewer than {only} points." if only else "no point."))
    return passed
