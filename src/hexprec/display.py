"""Tables for people: aligned text for a terminal, and HTML for a notebook."""

import multiprocessing
import re
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from html import escape
from textwrap import TextWrapper
from typing import NamedTuple, TypeVar

TextRows = Sequence[Sequence[str]]
Item = TypeVar("Item")
WIDTH = 80
_QUIET_SECONDS = 1
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Text on one line, with the characters that would steer a terminal spelt out."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


class Sheet(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def text(self) -> str:
        """Plain columns, folded to fit `WIDTH`. No number is ever wrapped or shortened."""
        table = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        lines = _folded(table) if self.rows else []
        return "\n".join([*_wrapped(self.title), *lines, *(line for note in self.notes for line in _wrapped(note))])

    def html(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            inner = "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells)
            return f"<tr>{inner}</tr>"

        body = row(self.header, "th") + "".join(row(cells, "td") for cells in self.rows)
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f'<p><b>{escape(self.title)}</b></p><table style="font-family:monospace">{body}</table>{notes}'


def _wrapped(text: str) -> list[str]:
    wrapper = TextWrapper(WIDTH, break_long_words=False, break_on_hyphens=False)
    return [part for line in text.split("\n") for part in wrapper.wrap(printable(line)) or [""]]


def _aligned(table: TextRows) -> list[str]:
    cells = [[cell if cell.startswith(("-", "+")) else f" {cell}" for cell in row] for row in table]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [" ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def _folded(table: TextRows) -> list[str]:
    """Imaginary parts move under their real parts. Other columns go on in a further table, beside the first again."""
    lines, (header, *rows) = _aligned(table), table
    if max(map(len, lines)) <= WIDTH or len(header) <= 2:
        return lines
    if list(header[-2:]) == ["real", "imaginary"]:
        stacked = [[*header[:-2], "value"]]
        for *names, real, imag in rows:
            stacked.append([*names, real])
            if imag != "0":
                stacked.append([*[""] * len(names), f"{'' if imag.startswith('-') else '+'}{imag} i"])
        return _aligned(stacked)
    fitting = (n for n in range(len(header) - 1, 2, -1) if max(map(len, _aligned([row[:n] for row in table]))) <= WIDTH)
    cut = next(fitting, 2)
    return [*_aligned([row[:cut] for row in table]), "", *_folded([[row[0], *row[cut:]] for row in table])]


class Displayed(ABC):
    """An object that shows itself as a table."""

    @abstractmethod
    def _sheet(self) -> Sheet: ...

    def __repr__(self) -> str:
        return self._sheet().text()

    def _repr_html_(self) -> str:
        return self._sheet().html()


def those_that_hold(sentences: Mapping[str, object]) -> list[str]:
    """The sentences whose condition is true."""
    return [sentence for sentence, holds in sentences.items() if holds]


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count or 'no'} {noun}{'s' if count else ''}"


class Progress:
    """The one bar on a terminal or in a notebook. It appears once the work has taken a second."""

    current: "Progress | None" = None

    def __init__(self, what: str) -> None:
        from rich import progress
        from rich.console import Console

        columns = *progress.Progress.get_default_columns()[:3], progress.TimeElapsedColumn()
        self.bar = progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
        self.task, self.is_counting = self.bar.add_task(what, total=None), False

    def show(self, done: int | None = None, total: int | None = None) -> None:
        self.is_counting = True
        self.bar.update(self.task, completed=done, total=total)


@contextmanager
def working(what: str) -> Iterator[Progress | None]:
    """Show that a block is at work. One within another shares its bar, and a worker process shows none."""
    watched = (sys.stderr and sys.stderr.isatty()) or "ipykernel" in sys.modules
    if not watched or Progress.current or multiprocessing.parent_process():
        yield Progress.current
        return
    progress = Progress.current = Progress(what)
    (timer := threading.Timer(_QUIET_SECONDS, progress.bar.start)).start()
    try:
        yield progress
    finally:
        timer.cancel()
        timer.join()
        Progress.current = None
        if progress.bar.live.is_started:
            progress.bar.stop()


def with_progress(items: Iterable[Item], total: int, what: str) -> Iterator[Item]:
    """The items. The outermost loop over several of them is the one that the bar counts."""
    with working(what) if total > 1 else nullcontext() as progress:
        if not progress or progress.is_counting:
            yield from items
            return
        for done, item in enumerate(items, 1):
            progress.show(done - 1, total)
            yield item
        progress.show(total)
        progress.is_counting = False
