"""Results as JSON Lines or CSV, and what an interrupted run left of them in a file."""

import csv
import io
import json
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import IO, Any, NamedTuple

from hexprec.files.fields import LIST_FIELDS
from hexprec.files.lines import Source
from hexprec.files.reading import read_entries
from hexprec.files.records import Record
from hexprec.results.result import integral_letter

_LOOKS_LIKE_A_VALUE = re.compile(
    r"(?i)[^a-z]|true$|false$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d"
)


class Finished(NamedTuple):
    """A whole result in a file: its `key` (None for a record that could not be evaluated), and where it ends."""

    key: str | None
    failed: bool
    end: int


class Format(ABC):
    header = ""

    @abstractmethod
    def render(self, number: int, result: Record) -> str: ...

    @abstractmethod
    def finished(self, stream: IO[bytes]) -> Iterator[Finished]:
        """The whole results after the header. Raises ValueError at anything but a result or its beginning."""

    @abstractmethod
    def results(self, path: Source) -> Iterator[Record]:
        """The results in a file, as records."""


class JsonLines(Format):
    def render(self, number: int, result: Record) -> str:
        return json.dumps(result, default=str) + "\n"

    def finished(self, stream: IO[bytes]) -> Iterator[Finished]:
        for line in iter(stream.readline, b""):
            try:
                result = json.loads(line)
            except ValueError:
                if line.endswith(b"\n") or not b'{"'.startswith(line[:2]):
                    raise
                return
            if not isinstance(result, dict) or not {"key", "error"} & set(result):
                raise ValueError("not a result")
            if line.endswith(b"\n"):
                yield Finished(result.get("key"), "error" in result, stream.tell())

    def results(self, path: Source) -> Iterator[Record]:
        with open(path, "rb") as stream:
            yield from map(json.loads, stream)


class Csv(Format):
    """One row for each value. `rows_left` counts down within a record, so a cut-off record shows."""

    columns = (
        *("record", "id", "quantity", "eps", "real", "imag", "digits", "certified", "method", "convention"),
        *(*LIST_FIELDS, "mu2", "rank", "eps_order", "moved", "moved_momenta", "cross_check", "warnings", "error"),
        *("version", "format", "key", "rows_left"),
    )
    header = ",".join(columns) + "\n"

    def render(self, number: int, result: Record) -> str:
        shared = {name: _cell(result[name]) for name in self.columns if name in result} | {"record": number}
        for name in {"id", "key"} & set(result):
            shared[name] = spreadsheet_text(result[name])
        if "/" in result.get("mu2", ""):
            shared["mu2"] = f"'{result['mu2']}"
        letter = integral_letter(len(result.get("masses2") or result.get("masses") or "A"))
        values = [
            {"quantity": f"{letter}{mark}{name}", "eps": power, "real": real, "imag": imag}
            for kind, mark in (("coefficients", ""), ("components", "^"))
            for name, series in result.get(kind, {}).items()
            for power, (real, imag) in series.items()
        ] or [{}]
        rows = [shared | value | {"rows_left": len(values) - at} for at, value in enumerate(values, 1)]
        return csv_text([row.get(name, "") for name in self.columns] for row in rows)

    def finished(self, stream: IO[bytes]) -> Iterator[Finished]:
        for line in iter(stream.readline, b""):
            if line.endswith(b"\n"):
                row = dict(zip(self.columns, next(csv.reader([line.decode()])), strict=True))
                if int(row["rows_left"]) == 0:
                    yield Finished(row["key"].removeprefix("'") or None, bool(row["error"]), stream.tell())

    def results(self, path: Source) -> Iterator[Record]:
        return (entry.fields for entry in read_entries(path))


FORMATS: dict[str, Format] = {"jsonl": JsonLines(), "csv": Csv()}


def spreadsheet_text(value: Any) -> str:
    """Text on one line, after an apostrophe if a spreadsheet would take it for a number, a date or a formula."""
    text = _cell(value)
    return f"'{text}" if _LOOKS_LIKE_A_VALUE.match(text) else text


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(_cell, value)) + "]"
    return re.sub(r"[\r\n\ud800-\udfff]", " ", str(value).lower() if isinstance(value, bool) else str(value))
