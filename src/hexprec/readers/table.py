"""The one model of a table: a header names the columns, and each row under it is a point or a particle."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import groupby, islice
from math import isclose

from hexprec.errors import InputError
from hexprec.fields import INPUT_FIELDS, LIST_FIELDS, Kind, known_name, names
from hexprec.limits import MAX_LIST_ENTRIES, MAX_RECORD_VALUES, shown
from hexprec.readers.lines import COMMENT, Line, ReadingState, Row, Statement
from hexprec.records.columns import (
    AXES,
    INDEXED,
    UNIT,
    VALUE_COLUMNS,
    Entry,
    Record,
    particle_columns,
    point_column,
    point_columns,
)
from hexprec.records.formats import add_value, cell_text
from hexprec.records.request import symbol_in
from hexprec.records.tokens import PUNCTUATION, is_figure, separated, tidy, tokens
from hexprec.records.values import decoded, plain_value
from hexprec.symbolic.reading import CALL

_ASSIGNED_CALL = re.compile(r" *\w+(?:\[[^]]*\] *:?=| *:?=[^,;\t]*[(\[])|[^,]*\b(?:S?FAD|SPD|TID|LoopIntegra\w+)\[")
"""The commas of `Cab = C0(0,0,s,m2,m2,m2)` part no titles."""
_LONGEST_HEADER = 20_000
_NUMERIC = set(INPUT_FIELDS).intersection(names(Kind.NUMBERS, Kind.MOMENTA, Kind.SCALE, Kind.WHOLE, Kind.RATIONAL))
_NUMERIC |= {*AXES, "m", "m^2", "eps", "real", "imag"}
_PROSE = {"in", "the", "of", "as", "are", "is", "with", "and", "order", "four", "columns", "format"}
_SUMMARY = re.compile(r"(?i)((grand |sub-?)?totals?|totale|sum|summe|somme|suma|gesamt|mean|average|\u03a3)\s*:?")
_UNIT_CELL = re.compile(r"(?i)[\[(]?(-*|units?|[kmgt]?ev(\^?-?\d|\u00b2|/c\^?2?)?)[\])]?")
_VALUES = {name: name for name in VALUE_COLUMNS}
DELIMITERS = ",;\t|"
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)(?![^(),]*\))")


def words(text: str) -> list[str]:
    """The items of a line whose cells are separated by spaces."""
    found = islice(tokens(tidy(text)), 2 * MAX_LIST_ENTRIES)
    return [word for word in found if word not in PUNCTUATION and word not in ("=", ":")]


def table_under(line: Line, progress: ReadingState) -> "TableReader | None":
    """The table that this line is the header of, if it is one. NumPy writes a header as a comment."""
    if match := re.fullmatch(r"([,;\t])0\1+1\1+2\1+3", line.text):  # pandas, for an array without titles
        return TableReader(line, ["", *AXES], ["n", *AXES], match[1], progress)
    if len(line.text) > _LONGEST_HEADER or not re.search(r"(?i)[pmxzs]", line.text) or _ASSIGNED_CALL.match(line.text):
        return None
    found = []
    for text in dict.fromkeys([COMMENT.sub("", line.text, 1) if COMMENT.match(line.text) else line.text, line.text]):
        for delimiter in [mark for mark in DELIMITERS if mark in text] + [" "]:
            titles = words(text) if delimiter == " " else split_cells(text, delimiter) or []
            columns = particle_columns(titles) or point_columns(titles)
            if _is_header(titles, columns, delimiter):
                found.append((sum(map(bool, columns)), titles, columns, delimiter))
    if not found:
        return None
    _, titles, columns, delimiter = max(found, key=lambda candidate: candidate[0])
    return TableReader(line, titles, columns, delimiter, progress)


def grid_under(line: Line, symbols: frozenset[str], progress: ReadingState) -> "TableReader | None":
    """The table of parameters that this line is the header of: one that names a symbol, or has an `expression`."""
    text = COMMENT.sub("", line.text[:_LONGEST_HEADER], 1) if COMMENT.match(line.text) else line.text[:_LONGEST_HEADER]
    for delimiter in [mark for mark in DELIMITERS if mark in text] + [" "]:
        titles = text.split() if delimiter == " " else split_cells(text, delimiter) or []
        named = [title for title in titles if symbol_in(title, symbols)]
        columns = [
            None if title in named else _VALUES.get(point_column(title) or "", known_name(title)) for title in titles
        ]
        is_formula = any(is_figure(title) or "=" in title for title in titles) or (delimiter == " " and not symbols)
        if (named or "expression" in columns) and not is_formula and "rows_left" not in columns:
            table = TableReader(line, titles, columns, delimiter, progress)
            table.numeric.update(named)
            table.sums.update(dict.fromkeys(named, 0.0))
            return table
    return None


def _is_header(titles: list[str], columns: list[str | None], delimiter: str) -> bool:
    known = [name for name in columns if name]
    if delimiter == " " and any(is_figure(title) or re.search("[=:]", title[:-1]) for title in titles):
        return False
    if delimiter == "," and any(map(_ends_within_a_call, titles)):
        return False
    if "E" in known:
        return delimiter != " " or not _PROSE & {title.lower() for title in titles}
    kinematic = any(name.startswith("p") and INDEXED.fullmatch(name) for name in known)
    if delimiter == " ":
        return kinematic and 2 * len(known) > len(titles)
    return kinematic or (len(known) >= 2 and any(name in INPUT_FIELDS or INDEXED.fullmatch(name) for name in known))


def _ends_within_a_call(title: str) -> bool:
    """The commas of `C0[0,0,s,m1,m2,m3]` part arguments, although those look like the titles of columns."""
    call = CALL.search(title)
    return call is not None and not re.search(r"[)\]]", title[call.end() :])


class TableReader:
    """A header, and what the rows so far have shown. A fault of the header is that of each row."""

    def __init__(
        self, line: Line, titles: list[str], columns: list[str | None], delimiter: str, progress: ReadingState
    ):
        self.header, self.delimiter, self._progress = line, delimiter, progress
        self.of_particles = "E" in columns
        self.names = [name or title for name, title in zip(columns, titles, strict=True)]
        if not self.of_particles and re.fullmatch(r"(?i)|index|unnamed: 0|#", titles[0]) and "id" not in columns:
            self.names[0] = "id"  # the index that pandas writes
        self.names[0] = self.names[0] or "index"
        if self.of_particles:
            self.names = ["particle_names" if name.lower() == "particle" else name for name in self.names]
        self.rows = 0
        self._width = max(at for at, name in enumerate(self.names) if name) + 1
        self.numeric = {name for name in self.names if name in _NUMERIC or INDEXED.fullmatch(name)}
        self._decimals = DecimalMark(delimiter)
        self.sums: dict[str, float] = dict.fromkeys(self.numeric, 0.0)
        self._units = {unit[1].lower() for title in titles if (unit := UNIT.search(title))}
        twice = [name for name, count in Counter(self.names).items() if name and count > 1]
        self.fault = (
            f"The column {shown(twice[0])} in line {line.number} is given twice. Remove or rename one of the two."
            if twice
            else None
        )

    def cells(self, text: str) -> list[str] | None:
        if self.delimiter != " ":
            return split_cells(text, self.delimiter)
        text = separated(text) if self.of_particles else text
        cells = words(text) if "," not in text or re.search(r",\s|[.(]", text) else text.split()
        if len(cells) == self._width + 1 and not self.rows and cells[0] == "0" and not {"n", "id"} & set(self.names):
            self.names.insert(0, "n" if self.of_particles else "id")  # pandas prints its index without a title
            self._width += 1
        return cells

    def fits(self, cells: list[str]) -> bool:
        """Whether the row has a cell for each column, and none beside them."""
        unnamed = [cell for name, cell in zip(self.names, cells, strict=False) if not name] + cells[len(self.names) :]
        return len(cells) >= self._width and not any(unnamed)

    def holds_numbers(self, cells: list[str]) -> bool:
        """Whether the row fits, and has numbers in most of the columns that need them."""
        named = zip(self.names, cells, strict=False)
        found = [is_figure(cell.lstrip("'[{")) for name, cell in named if name in self.numeric and cell]
        return self.fits(cells) and 2 * sum(found) > len(found)

    def read(self, line: Line, cells: list[str] | None) -> Iterator[Row | Entry]:
        """The point or the particle in a row, unless that holds units or totals."""
        named = zip(self.names, cells or (), strict=False)
        row = {name: cell.removeprefix("'") for name, cell in named if name and cell}
        try:
            if cells is None:
                raise InputError("A quotation mark is not closed. Close it, or remove it from this row.")
            numeric = [row[name] for name in self.numeric & row.keys()]
            if not self.rows and numeric and all(map(_UNIT_CELL.fullmatch, numeric)):
                self._units |= {unit[1].lower() for cell in cells if (unit := UNIT.search(f" {cell}"))}
                self._progress.skip(line, "is taken as the units")
                return
            self.rows += 1
            if self.fault or len(self._units) > 1:
                raise InputError(
                    self.fault
                    or (
                        f"The columns mix the units {' and '.join(sorted(self._units))}. "
                        "Units are not converted, so give all columns in the same one."
                    )
                )
            if not self.fits(cells):
                raise InputError(
                    f"The row has {len(cells)} cells, which do not fit the {self._width} columns of the header. "
                    "Look for a missing or an extra separator."
                )
            row = self._decimals.with_points(row, self.numeric)
            if "weight" in row and re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", row["weight"]):
                row = self._decimals.with_points(row, {"weight"})
            if not self._is_summary(line, row):
                yield self._particle(line, row) if self.of_particles else Entry(line.number, _fields(row))
        except InputError as error:
            known: dict[str, str] = {name: row[name] for name in ("id", "event") if name in row}
            if self.of_particles:
                yield Row(line.number, [], columns=known, problem=str(error))
            else:
                yield Entry(line.number, dict(known), str(error))

    def _is_summary(self, line: Line, row: dict[str, str]) -> bool:
        """Whether a row sums up those above it. One that is called a total but is none is an error."""
        label = next((cell for name, cell in row.items() if name != "comment" and _SUMMARY.fullmatch(cell)), None)
        numbers = {}
        for name in self.numeric & row.keys():
            with suppress(ValueError):
                numbers[name] = float(row[name])
        unnamed = self.rows > 2 and "id" in self.names and "id" not in row and any(numbers.values())
        if (label or unnamed) and self.rows > 1 and not {"format", "rows_left"} & row.keys():
            sums, means = (
                all(isclose(x * count, self.sums[name], rel_tol=1e-4) for name, x in numbers.items())
                and all(name in numbers or row[name] == label for name in self.numeric & row.keys())
                for count in (1, self.rows - 1)
            )
            if sums or (label and (means or self.of_particles)):
                self._progress.skip(line, "sums up the rows above it")
                self.rows -= 1
                if label and label.lower().startswith("sub"):
                    self.sums = dict.fromkeys(self.numeric, 0.0)
                return True
            if label and "total" in label.lower():
                raise InputError(f"The row {shown(label)} may be a total or a point; delete it or rename it.")
            if label:
                self._progress.note(
                    line.number,
                    f"The row {shown(label)} does not sum up the others, and is read as a point. "
                    "If it is no point, delete it.",
                )
        for name, number in numbers.items():
            self.sums[name] += number
        return False

    def _particle(self, line: Line, row: dict[str, str]) -> Row:
        if missing := [axis for axis in AXES if axis not in row]:
            raise InputError(
                f"{missing[0]} is empty. Each particle needs E, px, py and pz; write 0 for a component that is zero."
            )
        number = re.fullmatch(r"(?i)[pk]?_?[\[(]?(\d{1,9})[\])]?(\.0*|:)?", row.get("n", ""))
        columns = {name: cell for name, cell in row.items() if name not in AXES and not (number and name == "n")}
        return Row(line.number, [row[axis] for axis in AXES], int(number[1]) if number else None, (0, 1, 2, 3), columns)


def _fields(row: dict[str, str]) -> Record:
    return {name: plain_value(name, cell) if name in LIST_FIELDS else cell for name, cell in row.items()}


@cache
def _cell(delimiter: str) -> re.Pattern[str]:
    """Python's `csv` refuses long cells unless a limit is raised for the whole process."""
    mark = re.escape(delimiter)
    return re.compile(rf' *+(?:"((?:[^"]++|"")*+)("?))?+([^{mark}]*+)(?:{mark}|$)')


def split_cells(text: str, delimiter: str) -> list[str] | None:
    """The cells of a row, or None while a quoted cell is still open.

    >>> split_cells('a, "b,""c"" ",', ",")
    ['a', 'b,"c"', '']
    """
    if text.count(delimiter) > MAX_RECORD_VALUES:
        raise InputError(
            f"The row is past the limit of {MAX_RECORD_VALUES:,} values. Give each point a row of its own."
        )
    if '"' not in text:
        return [cell.strip() for cell in text.split(delimiter)]
    matches = list(_cell(delimiter).finditer(text + delimiter))[:-1]
    if any(match[2] == "" for match in matches):
        return None
    return [((match[1] or "").replace('""', '"') + match[3]).strip() for match in matches]


class DecimalMark:
    """Without commas between cells, a comma between digits is a decimal mark, if the file keeps to it."""

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter
        self._mark: str | None = None

    def with_points(self, row: dict[str, str], numeric: Collection[str]) -> dict[str, str]:
        """The row with a decimal point in its `numeric` columns, or an error if a number can be read in two ways."""
        cells = {name: cell for name, cell in row.items() if name in numeric}
        for name, cell in cells.items():
            if re.fullmatch(r"\([\d.]+\)", cell):
                raise InputError(
                    f"{name} is {shown(cell)}, where the brackets may or may not be a minus sign. "
                    "Write the number without brackets, with its sign."
                )
        if self._delimiter == ",":
            return row
        for name, cell in cells.items():
            for mark in {"."} & set(cell) | {","} & set(_DECIMAL_COMMA.findall(cell)):
                if self._mark not in (None, mark) or re.search(r"\d,\d++,\d", cell):
                    raise InputError(
                        f"{name} is {shown(cell)}, where the comma or point may or may not be a decimal mark. "
                        "Use one decimal mark in the whole file, and no mark between thousands."
                    )
                if self._mark is None and not re.fullmatch(r"-?[1-9]\d{0,2}[,.]\d{3}", cell):
                    self._mark = mark
        for name, cell in cells.items():
            if self._mark != "," and _DECIMAL_COMMA.search(cell) and (self._mark or self._delimiter != ";"):
                raise InputError(
                    f"{name} is {shown(cell)}, where the comma may separate thousands; write a point. "
                    "That is, write 1.234 with a decimal point if it is near one, or 1234 if it is above a "
                    "thousand."
                )
            if self._mark == "," and "." in cell:
                raise InputError(
                    f"{name} is {shown(cell)}, where the point may separate thousands; write a comma. "
                    "That is, write 1,234 with a decimal comma if it is near one, or 1234 if it is above a "
                    "thousand."
                )
        return row | {name: _DECIMAL_COMMA.sub(".", cell) for name, cell in cells.items()}


def joined(statements: Iterable[Statement], symbols: Collection[str] = ()) -> Iterator[Statement]:
    """The statements, with the successive rows that give values of one point as one entry."""

    def point(statement: Statement) -> list[object] | None:
        if not isinstance(statement, Entry) or not statement.fields.keys() & {"quantity", "real", "imag"}:
            return None
        fields = statement.fields.items()
        own = [
            (name, x) for name, x in fields if name in ("record", *INPUT_FIELDS, *symbols) or INDEXED.fullmatch(name)
        ]
        return [statement.problem and statement.line, *own]

    for key, group in groupby(statements, point):
        if key is None:
            yield from group
        else:
            yield _with_values([entry for entry in group if isinstance(entry, Entry)])


def _with_values(rows: list[Entry]) -> Entry:
    """One record of the successive rows that give the values of one point."""
    fields = {name: value for name, value in rows[0].fields.items() if name not in VALUE_COLUMNS}
    for line, row, *_ in rows:
        try:
            add_value(fields, {name: str(row[name]) for name in (*VALUE_COLUMNS, "rows_left") if name in row})
        except InputError as error:
            return Entry(line, fields, str(error))
    return rows[0]._replace(fields=fields)


def with_extras(entry: Entry) -> Entry:
    """The entry with the fields that a CSV result holds as JSON in its column `extras`."""
    if not {"format", "rows_left"} & entry.fields.keys() or "extras" not in entry.fields:
        return entry
    fields = dict(entry.fields)
    try:
        extras = decoded(str(fields.pop("extras")))
    except InputError as error:
        return entry._replace(problem=entry.problem or f"extras: {error}")
    if not isinstance(extras, dict):
        return entry
    if cell_text(extras.get("expression", "")).split() == str(fields.get("expression", "")).split():
        fields.pop("expression", None)  # its cell has lost the ends of its lines
    return entry._replace(fields=extras | fields)
