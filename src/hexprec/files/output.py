"""Formats of results, and what an interrupted run left of them in a file. JSON Lines, and the text of CSV cells."""

import csv
import io
import json
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import IO, Any, NamedTuple

from hexprec.files.lines import Entry, Source
from hexprec.files.records import Record

_UNFIT = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\ud800-\udfff]")
_LOOKS_LIKE_A_VALUE = re.compile(
    r"(?i)[^a-z]|true$|false$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d"
)


class Finished(NamedTuple):
    """A whole result in a file, and where it ends."""

    result: Record
    end: int


class Format(ABC):
    """Writes one file, or one stream."""

    def prepared(self, entries: Iterator[Entry], ahead: int) -> Iterator[Entry]:
        """The same entries, after a look at up to `ahead` of them for what their results will hold."""
        return entries

    def header(self) -> str:
        """What stands before the first result."""
        return ""

    def read_header(self, stream: IO[bytes]) -> int:
        """Go past a whole header, keep to it from now on, and give its length. Without one, stay at the start."""
        return 0

    def notes(self, result: Record) -> tuple[str, ...]:
        """What the user should know about how this result is written."""
        return ()

    @abstractmethod
    def render(self, number: int, result: Record) -> str: ...

    @abstractmethod
    def finished(self, stream: IO[bytes]) -> Iterator[Finished]:
        """The whole results after the header. Raises ValueError at a whole line that is not of a result."""

    @abstractmethod
    def begins(self, rest: bytes, number: int, result: Record) -> bool:
        """Whether the rest of a file is what a run left that was cut off as it wrote this result."""

    def results(self, path: Source) -> Iterator[Record]:
        """The results in a file, just as they were before they were written."""
        with open(path, "rb") as stream:
            self.read_header(stream)
            yield from (result for result, _ in self.finished(stream))


class JsonLines(Format):
    def render(self, number: int, result: Record) -> str:
        return json.dumps(result, default=str) + "\n"

    def finished(self, stream: IO[bytes]) -> Iterator[Finished]:
        for line in whole_lines(stream):
            try:
                result = json.loads(line)
            except (ValueError, RecursionError):
                result = None
            if not isinstance(result, dict) or not ("key" in result or set(result) - {"id"} == {"error"}):
                raise ValueError("it holds something other than results")
            yield Finished(result, stream.tell())

    def begins(self, rest: bytes, number: int, result: Record) -> bool:
        if number > 1:
            return b'{"'.startswith(rest[:2])
        if rest.endswith(b"}") and rest.count(b"{") == rest.count(b"}"):  # whole, so a user's unless it is tied to us
            return f'"key": "{result["key"]}"'.encode() in rest or b'"version": "0.1.0"' in rest
        lines = rest, self.render(number, result).encode()
        old, new = (re.split(b'"(?:moved|version|error)"', line)[0] for line in lines)  # what no version changes
        return new.startswith(old)


def whole_lines(stream: IO[bytes]) -> Iterator[bytes]:
    return takewhile(lambda line: line.endswith(b"\n"), iter(stream.readline, b""))


def spreadsheet_text(value: Any) -> str:
    """Text on one line, after an apostrophe if a spreadsheet would take it for a number, a date or a formula."""
    text = cell_text(value)
    return f"'{text}" if _LOOKS_LIKE_A_VALUE.match(text) else text


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def cell_text(value: Any) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(cell_text, value)) + "]"
    return _UNFIT.sub(" ", str(value).lower() if isinstance(value, bool) else str(value))
