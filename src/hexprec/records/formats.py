"""Files of results: how they are written, and how JSON Lines and CSV are read back, also after an interruption."""

import csv
import io
import json
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice, takewhile
from typing import IO, NamedTuple

from hexprec.errors import HexprecError, InputError
from hexprec.evaluation.integrals import integral_letter
from hexprec.fields import FIELDS, OPTION_FIELDS, VALUE_FIELDS, Kind, Role, names
from hexprec.records.columns import AXES, Entry, Record, Source, list_in, particle_column, point_column, table_in
from hexprec.records.request import column_symbols, digest, symbol_in
from hexprec.records.values import plain_value

_UNFIT = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\ud800-\udfff]")
_LOOKS_LIKE_A_VALUE = re.compile(
    r"(?i)[^a-z]|true$|false$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d"
)
_NUMBER = re.compile(r"[+-]?(0|[1-9]\d*)?(\.\d*)?([eE][+-]?\d+)?")
_PLAIN_TITLE = re.compile(r"[^\W\d][\w ()./\[\]-]*(?<! )")
_LONGEST_REPEATED, _REFERENCE = 200, re.compile(r"as above [\da-f]+")
_NOT_FIELDS = {"quantity", "eps", "real", "imag", "extras"}
_FORMAT_1 = (
    *("record", "id", "quantity", "eps", "real", "imag", "digits", "certified", "method", "convention", "invariants"),
    *("momenta", "masses2", "masses", "leg_masses2", "mu2", "rank", "eps_order", "moved", "moved_momenta"),
    *("cross_check", "warnings", "error", "version", "format", "key", "rows_left"),
)
_COLUMNS = (
    *_FORMAT_1,
    *("regulate", "regulated", "powers", "dimension", "derivative", "numerator", "vectors", "uv", "normalization"),
    *("run", "extras", "weight", "comment"),
)
_UNWRITTEN = ("particles", "minors", "uv_residues")
_LATER = tuple(name for name in names(Role.POINT, Role.INTEGRAL, Role.RESULT) if name not in _COLUMNS + _UNWRITTEN)
"""The columns of the fields that came after format 2."""


class Finished(NamedTuple):
    """A whole result in a file, and where it ends."""

    result: Record
    end: int


class Format(ABC):
    """Writes one file, or one stream."""

    resumes = True

    def prepared(self, entries: Iterator[Entry], ahead: int, defaults: Mapping[str, object]) -> Iterator[Entry]:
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

    def misfit(self, result: Record) -> str | None:
        """Why this result cannot follow those that were written. Its record then fails."""
        return None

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


def spreadsheet_text(value: object) -> str:
    """Text on one line, after an apostrophe if a spreadsheet would take it for a number, a date or a formula."""
    text = cell_text(value)
    return f"'{text}" if _LOOKS_LIKE_A_VALUE.match(text) else text


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def cell_text(value: object) -> str:
    if isinstance(value, list):
        return "[" + ", ".join(map(cell_text, value)) + "]"
    return _UNFIT.sub(" ", str(value).lower() if isinstance(value, bool) else str(value))


class Csv(Format):
    """One row for each value. `rows_left` counts down within a record, so a cut-off record shows.

    The user's own fields have a column each if the first records have them, and else go to `extras` as JSON.
    So does a second copy of any field whose cell would not read back as the same, such as the text "1.5".
    """

    def __init__(self) -> None:
        self.columns: Sequence[str] = _COLUMNS
        self._headed = False
        self._formulas: set[str] = set()
        """The references to the long formulas that have been written out."""

    def prepared(self, entries: Iterator[Entry], ahead: int, defaults: Mapping[str, object]) -> Iterator[Entry]:
        head: list[Entry] = []
        try:
            head.extend(islice(entries, ahead))
        except HexprecError as error:  # the records before it still get their results
            entries = _failing(error)
        symbols = [column_symbols({**defaults, **entry.fields}) for entry in head]
        titles = (
            (title, symbol_in(title, own)) for entry, own in zip(head, symbols, strict=True) for title in entry.fields
        )
        names = dict.fromkeys(symbol or title for title, symbol in titles if symbol or _has_own_column(title))
        self.columns = (*_COLUMNS, *_LATER, *(name for name in names if name not in (*_COLUMNS, *_LATER)))
        return chain(head, entries)

    def header(self) -> str:
        return csv_text([self.columns])

    def read_header(self, stream: IO[bytes]) -> int:
        columns = next(map(_cells, whole_lines(stream)), None)
        if columns is None:
            return stream.seek(0)
        if tuple(columns) != _FORMAT_1 and tuple(columns[: len(_COLUMNS)]) != _COLUMNS:
            raise ValueError("it has another header")
        self.columns, self._headed = columns, True
        return stream.tell()

    def notes(self, result: Record) -> tuple[str, ...]:
        dropped = () if "extras" in self.columns else self._extras(result).keys() - {"checksum"}
        return tuple(
            f"The output is a CSV file of format 1, which has no column for {name}. To keep it, write to a new file."
            for name in dropped
        )

    def _extras(self, result: Record) -> Record:
        placed = {*self.columns, *VALUE_FIELDS} - _NOT_FIELDS
        return {name: value for name, value in result.items() if name not in placed}

    def render(self, number: int, result: Record) -> str:
        if reference := _reference_to(result.get("expression")):
            result = result | {"expression": reference} if reference in self._formulas else result
            self._formulas.add(reference)
        extras = self._extras(result)
        shared = {name: _field(name, result[name]) for name in self.columns if name in result and name not in extras}
        copies = {name: result[name] for name, cell in shared.items() if not _reads_back(name, cell, result[name])}
        shared["record"] = str(number)
        for name in _symbol_columns(self.columns, result):
            shared[name] = _field(name, table_in(result, "parameters")[name])
        if "extras" in self.columns:
            shared["extras"] = json.dumps(extras | copies, default=str) if extras or copies else ""
        elif needed := [name for name in extras if name in OPTION_FIELDS and extras[name]]:
            raise InputError(f"A CSV file of format 1 has no column for {needed[0]}. Write to a new file.")
        values = _value_cells(result) or [{}]
        rows = [shared | value | {"rows_left": len(values) - at} for at, value in enumerate(values, 1)]
        return csv_text([row.get(name, "") for name in self.columns] for row in rows)

    def finished(self, stream: IO[bytes]) -> Iterator[Finished]:
        rows, formulas = [], dict[str, str]()
        for cells in map(_cells, whole_lines(stream)):
            rows.append({name: cell for name, cell in zip(self.columns, cells, strict=False) if cell})
            if len(cells) != len(self.columns) or not rows[-1].get("rows_left", "").isdecimal():
                raise ValueError("it holds something other than results")
            if rows[-1]["rows_left"] == "0":
                yield Finished(with_whole_formula(_result(rows), formulas), stream.tell())
                rows = []

    def begins(self, rest: bytes, number: int, result: Record) -> bool:
        starts = [f"{number},", *(",".join(columns) for columns in (_COLUMNS, _FORMAT_1))]
        due = starts[:1] if self._headed else starts[1:]
        return any(start.encode().startswith(rest[: len(start)]) for start in due)


def _value_cells(result: Record) -> list[Record]:
    """The cells in which the rows of a result differ: one row for each quantity and each power of eps."""
    letter = integral_letter(len(list_in(result, "masses2") or list_in(result, "masses")) or 1)
    named = {
        f"{letter}{mark}{name}": series
        for kind, mark in (("coefficients", ""), ("components", "^"))
        for name, series in table_in(result, kind).items()
    }
    named["value"] = table_in(result, "value")
    cells: list[Record] = []
    for quantity in named:
        for power in (series := table_in(named, quantity)):
            real, imag = list_in(series, power)
            cells.append({"quantity": quantity, "eps": power, "real": real, "imag": imag})
    return cells


def add_value(record: Record, row: Mapping[str, str]) -> None:
    """Put the value that a row gives into its record. Without the column `eps` it is a bare number."""
    if "real" not in row:
        if "quantity" in row or "imag" in row:
            raise InputError("The column real is empty. Give the real part of this value, or delete the row.")
        return
    quantity, power = row.get("quantity", "0"), re.sub(r"\.0*$", "", row.get("eps", "0"))
    kind, name = ("components", quantity.partition("^")[2]) if "^" in quantity else ("coefficients", quantity)
    name = re.sub(r"^[A-H](?=\d)", "", name) if "rows_left" in row else name
    table = record if quantity == "value" else record.setdefault(kind, {})
    number = [row["real"], row["imag"]] if "imag" in row else row["real"]
    if isinstance(table, dict) and name not in table:
        table[name] = {power: number} if "eps" in row else number
        return
    if isinstance(table, dict) and not isinstance(table[name], dict):
        table[name] = {"0": table[name]}
    if not isinstance(table, dict) or power in table[name]:
        raise InputError(
            f"The value of {quantity} at eps^{power} is given twice for this point. Delete one of the two rows."
        )
    table[name][power] = number


def _result(rows: Sequence[Mapping[str, str]]) -> Record:
    cells = {name: cell for name, cell in rows[0].items() if name not in {*_NOT_FIELDS, "record", "rows_left"}}
    extras = json.loads(rows[0].get("extras", "{}"))
    copies = {name: x for name, x in extras.items() if name not in cells or _field(name, x) == cells[name]}
    result = {name: copies[name] if name in copies else _read(name, cell) for name, cell in cells.items()} | copies
    result = {name: x for name, x in result.items() if name not in _symbol_columns(cells, result)}
    for row in rows:
        add_value(result, row)
    return result


def _symbol_columns(titles: Iterable[str], result: Record) -> list[str]:
    """The columns that show a result's parameters once more, each by itself."""
    parameters = result.get("parameters") if "expression" in result else None
    if not isinstance(parameters, Mapping):
        return []
    return [title for title in titles if title in parameters and title not in (*_COLUMNS, *_LATER)]


def _reference_to(formula: object) -> str | None:
    """What stands for a long formula in each record of a CSV file but the first."""
    is_long = isinstance(formula, str) and len(formula) > _LONGEST_REPEATED
    return f"as above {digest(formula)}" if is_long else None


def with_whole_formula(fields: Record, formulas: dict[str, str]) -> Record:
    """A record with its formula in the place of a reference to it. `formulas` keeps those of the records so far."""
    text = fields.get("expression")
    if reference := _reference_to(text):
        formulas[reference] = str(text)
    elif isinstance(text, str) and _REFERENCE.fullmatch(text):
        if text not in formulas:
            raise InputError(
                f"The expression is given '{text}', but the record that holds it is no longer above. "
                "After sorting or filtering a file of results, put its first record back at the top. "
                "A long formula is written out only in the first record that uses it, and later ones "
                "refer to that."
            )
        return fields | {"expression": formulas[text]}
    return fields


def _read(name: str, cell: str) -> object:
    """The inverse of `_field`."""
    if name == "warnings":
        return [cell[1:-1]]
    if name in FIELDS and FIELDS[name].kind not in (Kind.ANY, Kind.JSON, Kind.VECTORS, Kind.PARAMETERS):
        return plain_value(name, cell.removeprefix("'"))
    if cell.startswith("'"):
        return cell.removeprefix("'")
    with suppress(ValueError, RecursionError):
        if json.dumps(value := json.loads(cell)) == cell:
            return value
    return cell


def _reads_back(name: str, cell: str, value: object) -> bool:
    try:
        return bool(cell) and json.dumps(_read(name, cell)) == json.dumps(value, default=str)
    except InputError:
        return False


def _failing(error: Exception) -> Iterator[Entry]:
    yield from ()
    raise error


def _has_own_column(name: object) -> bool:
    """Whether a field is carried, and would be read back as that from a column of its name."""
    if not isinstance(name, str) or not _PLAIN_TITLE.fullmatch(name) or name in (*_COLUMNS, *_LATER):
        return False
    return name in names(Role.CARRIED) or (point_column(name) is None and particle_column(name) not in AXES)


def _cells(line: bytes) -> list[str]:
    """The cells of a line that `csv_text` wrote. Python's reader would refuse a long cell."""
    cells = re.findall(r'("(?:[^"]++|"")*+"|[^,\n]*)[,\n]', line.decode(errors="replace"))
    return [cell[1:-1].replace('""', '"') if cell.startswith('"') else cell for cell in cells]


def _field(name: str, value: object) -> str:
    """A field as a cell, which a spreadsheet leaves as it is."""
    if isinstance(value, dict) and name != "id":
        return json.dumps(value, default=str)
    text = cell_text(value)
    if name == "id" and type(value) is int and abs(value) < 10**11:
        return text
    if name in ("id", "key", "checksum", "numerator", "comment", "expression"):
        return spreadsheet_text(value)
    if name in ("mu2", "dimension"):
        return f"'{text}" if "/" in text else text
    plain = name in _FORMAT_1 or isinstance(value, bool | list) or _NUMBER.fullmatch(text)
    return text if plain else spreadsheet_text(text)
