"""Tells what each line of a typed file or a table says. A line that says nothing is named in a note."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice, takewhile

from hexprec.errors import InputError
from hexprec.kinematics.events import are_complete
from hexprec.limits import MAX_LEGS, MAX_TYPED_CHARACTERS, shown
from hexprec.readers.formulas import read_calls
from hexprec.readers.lines import COMMENT, Break, Line, Lookahead, ReadingState, Row, Statement, require_within
from hexprec.readers.settings import SETTING, field_named, read_settings, read_text_settings
from hexprec.readers.table import TableReader, table_under, words
from hexprec.readers.vectors import LABEL, VECTOR_NAME, VectorReader
from hexprec.records.columns import AXES, Entry, particle_column
from hexprec.records.tokens import WRAPPER, is_figure, tidy
from hexprec.symbolic.reading import CALL

_MOST_LINES_JOINED = 100
_TRAILING_COMMENT = re.compile(r"\(\*.{0,500}?\*\)|/\*.{0,500}?\*/|(?:[#!%]|//).*")
_DECLARATION = re.compile(
    r"^(?:(?:static|const|constexpr|long) )*(?:double(?: precision)?|float|auto|(?:std::)?(?:vector|array)<.{0,60}>"
    r"|(?i:real\b.{0,60}?::|real\*8)) ?(\w+)(?: ?\[[^]]*\]| ?\([\d:, ]*\))*|^(?:In|Out) ?\[\d+\] ?(?::=|:|=)|^>>>"
)
_LIST = re.compile(
    rf"(?:([A-Za-z]\w*)(?:\([:, ]+\))? ?(?::?=|:) ?)?((?:[(\[{{{WRAPPER}] ?)++)(?:[-+.\d'\"]|[pk]_?\d|$)"
)
_NUMBERS = re.compile(rf"[(\[{{{WRAPPER}'\" ]*+(?:[-+.\d*]|(?i:nan|inf)\b|[pk]_?\d|$)")
_CONSERVATION = re.compile(r"\s*+Four-momentum conservation sum:\s*+$")  # as MadLoop prints it
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/[AD]|NV)")
_OTHER_COORDINATES = {"pt", "eta", "phi", "theta", "rapidity"}


class LineSource(Lookahead[Line]):
    """Hands out each line once. `number` is that of the last one that a statement took."""

    number = 0

    def cells(self, table: TableReader, line: Line) -> list[str] | None:
        """The cells of a row, which may have line ends in quotes. A quote that never closes spoils only its line."""
        if (cells := table.cells(require_within(line))) is not None:
            return cells
        held = [line]
        while len(held) < 20 and (following := self.take()):
            held.append(following)
            if cells := table.cells(" ".join(part.text for part in held)):
                self.number = following.number
                return cells
        self._seen.extendleft(reversed(held[1:]))
        return None

    def tidied(self, line: Line) -> Line:
        """A line without its comments, and joined to the next where it says that it goes on."""
        text = _TRAILING_COMMENT.sub(" ", line.text).rstrip()
        for _ in range(_MOST_LINES_JOINED):
            if not re.search(r"(?:[&=]|(?<!\\)\\)$", text[-2:]) or not (following := self.take()):
                break
            self.number, rest = following.number, _TRAILING_COMMENT.sub(" ", following.text).strip()
            text = text[:-1] + rest if text.endswith("\\") else f"{text} {rest}"
        return Line(line.number, tidy(text))

    def following(self) -> Iterator[Line]:
        while line := self.take():
            self.number = line.number
            yield self.tidied(line._replace(text=require_within(line, MAX_TYPED_CHARACTERS)))

    def closed(self, line: Line) -> Line:
        """The line, with those that follow while one of its brackets is open."""
        text, following = line.text, islice(self.following(), _MOST_LINES_JOINED)
        while sum(map(text.count, "([{" + WRAPPER)) > sum(map(text.count, ")]}")):
            more = next(following, None)
            if more is None:
                raise InputError("A bracket is not closed.")
            text = tidy(f"{text} {more.text}")
        return Line(line.number, text)


class StatementReader:
    """Turns lines into statements."""

    def __init__(self, lines: Iterable[Line], progress: ReadingState, header: int = 0) -> None:
        """`header` is the line of a header of points near the top, if there is one. Above it stand no rows."""
        self._source, self._progress, self._first_header = LineSource(lines), progress, header
        self._table: TableReader | None = None
        self._order: tuple[int, ...] | None = None
        self._foreign: str | None = None  # a header that names no four components
        self._last: Statement = Break.BLANK
        self._labelled = False

    def statements(self) -> Iterator[Statement]:
        while line := self._source.take():
            blank = [Break.BLANK] if line.number > self._source.number + 1 else []
            self._source.number = line.number
            try:
                for statement in chain(blank, self._read(line)):
                    if statement is not Break.BLANK or self._last is not Break.TEXT:
                        self._last = statement
                    yield statement
            except InputError as error:
                yield Row(line.number, [], problem=str(error))
        self._end_table()

    def _end_table(self) -> None:
        table, self._table = self._table, None
        if table and table.rows == 0 and not table.of_particles:
            self._progress.skip(table.header, "is a header without rows")
        elif table and table.rows == 0 and set(table.names) - {*AXES, "n", "m"}:
            self._progress.skip(table.header, "gives the order of the components but does not fit the rows")

    def _read(self, line: Line) -> Iterator[Statement]:
        table = self._table
        if table and line.text == table.header.text:
            yield Break.END
        elif isinstance(self._last, Row) and _CONSERVATION.match(line.text) and self._numbers_follow():
            self._progress.skip(line)
            self._progress.skip(next(self._source.following()), "is the sum of the momenta")
            yield Break.TEXT
        elif table and (rows := self._under(table, line)) is not None:
            yield from rows
        elif not isinstance(self._last, Row) and _numbers_the_columns(line, self._source):
            self._progress.skip(line, "numbers the columns, as pandas does")
        elif header := self._header(line):
            self._end_table()
            self._table, self._foreign = header, None
            yield Break.LIKELY
        elif COMMENT.match(line.text):
            yield from self._comment(line)
        else:
            yield from self._free(line._replace(text=require_within(line, MAX_TYPED_CHARACTERS)))

    def _numbers_follow(self) -> bool:
        """Whether the next line holds four or more numbers, and nothing else."""
        items = [item for line in self._source.ahead(1) for item in words(line.text[:1000])]
        return len(items) >= 4 and all(map(is_figure, items))

    def _under(self, table: TableReader, line: Line) -> Iterable[Statement] | None:
        """What a line under a header says, or None if it is no row of that table."""
        try:
            cells = self._source.cells(table, line)
        except InputError as error:
            return [Entry(line.number, {}, str(error))]
        if cells is not None and not any(cells):
            return [Break.BLANK]
        if COMMENT.match(line.text):
            if cells and (_begins_with_id(cells, table) or _SPREADSHEET_ERROR.fullmatch(cells[0])):
                return table.read(line, cells)
            if cells and len(cells) > 1 and table.delimiter != " " and any(map(is_figure, cells)):
                self._progress.skip(line, "is a comment")
                return []
            return None
        if table.delimiter == " " and (_is_setting(line) or _is_result(line.text)):
            return None
        if cells and table.holds_numbers(cells):
            return table.read(line, cells)
        symbols = cells and table.fits(cells) and all(re.fullmatch(r"[a-z]\d*(\^2|sq)?", cell) for cell in cells)
        if _is_setting(line) or (not (symbols and not table.of_particles) and self._header(line)):
            return None
        if not re.search(r"\w", line.text) and not (table.delimiter in ",;\t" and table.delimiter in line.text):
            return None
        foreign = table.of_particles or table.delimiter not in line.text or re.match(r"\s*[pk]_?\d\s*=", line.text)
        if foreign and table.rows == 0 and cells is not None and not table.fits(cells):
            return None  # the header was only a title
        prose = table.delimiter == " " or table.of_particles
        figures = sum(map(is_figure, cells or ()))
        if prose and cells is not None and 2 * figures <= len(cells) and (table.rows or not table.fits(cells)):
            return None
        return table.read(line, cells)

    def _header(self, line: Line) -> TableReader | None:
        """The table that the line begins. Any line that names the four axes gives the order of the components."""
        remark = self._table and COMMENT.match(line.text) and not COMMENT.match(self._table.header.text)
        if remark or len(line.text) > MAX_TYPED_CHARACTERS or not re.search(r"[A-CF-Za-cf-z]|^\W0", line.text):
            return None
        table = table_under(line, self._progress)
        if table and not table.of_particles and _is_setting(line):
            return None
        if table is None or table.of_particles:
            titles = words(re.sub("[:=#]", " ", line.text[:1000]))
            if sum(map(is_figure, titles)) > 2:
                return table
            columns = [particle_column(title) for title in titles]
            axes = [name for name in (table.names if table else columns) if name in AXES]
            together = table or any(columns[at : at + 4] == axes for at in range(len(columns)))
            if sorted(axes) == sorted(AXES) and together:
                self._order = tuple(map(axes.index, AXES))
                if axes != list(AXES):
                    self._progress.note(line.number, f"The components are read in the order {' '.join(axes)}.")
            elif table is None and _names_other_columns(titles):
                self._foreign = (
                    f"The header {shown(line.text.strip())} in line {line.number} must name E, px, py and pz."
                )
        return table

    def _comment(self, line: Line) -> Iterator[Statement]:
        """A comment needs no note, unless it looks like data. GoSam prints its momenta as comments."""
        text = tidy(COMMENT.sub("", line.text[:1000], 1))
        setting = SETTING.match(text)
        if re.match(r"p\(\d\)   =|vecs\(\d,:\) {2}", line.text.lstrip("# ")):
            self._progress.note(line.number, "The momenta in comments are read, since GoSam prints them so.")
            yield from self._free(Line(line.number, text))
        elif sum(map(is_figure, words(text))) >= 3 or (setting and field_named(setting[1])) or CALL.match(text):
            self._progress.skip(line, "is a comment")
        else:
            yield Break.LIKELY

    def _free(self, raw: Line) -> Iterator[Statement]:
        """What a line says that is no part of a table."""
        if text_settings := read_text_settings(raw, self._progress):
            yield from text_settings
            return
        line = self._source.tidied(raw)
        line = line._replace(text=_DECLARATION.sub(r"\1", line.text).strip())
        text = line.text
        setting, listed, label = SETTING.match(text), _LIST.match(text), LABEL.match(text)
        listed = None if re.search(r"\d [a-z]{3}", text[:100]) else listed  # such as '[4 rows x 4 columns]'
        name = field_named(setting[1]) if setting else None
        rest = text[setting.end() :].strip() if setting else ""
        if name == "momenta" and (_NUMBERS.match(rest) or LABEL.match(rest)):
            yield from self._vectors(line._replace(text=rest), named=True) if rest else [Break.LIKELY]
        elif name and name != "momenta":
            yield from read_settings(self._source.closed(line), self._source.following(), self._progress)
        elif CALL.search(text) and (
            calls := read_calls(self._source.closed(line) if CALL.match(text) else line, raw.text, self._progress)
        ):
            yield from calls
        elif label and _NUMBERS.match(text[label.end() :].strip()):
            self._labelled = True
            yield from self._vectors(line)
        elif listed and (not listed[1] or re.fullmatch(f"(?i){VECTOR_NAME}", listed[1]) or len(listed[2].strip()) > 1):
            yield from self._vectors(line._replace(text=text[listed.start(2) :]), named=bool(listed[1]))
        elif setting and rest and _NUMBERS.match(rest) and re.fullmatch(f"(?i){VECTOR_NAME}", setting[1]):
            yield from self._vectors(line._replace(text=rest))
        elif setting and not name:
            yield from read_settings(line, iter(()), self._progress)
        elif self._is_row(text) and raw.number > self._first_header:
            yield from self._vectors(line)
        elif re.search(r"[^\W_]", text):
            self._progress.skip(raw)
            yield Break.TEXT
        elif text or self._last is not Break.TEXT:
            yield Break.BLANK if text else Break.LIKELY

    def _is_row(self, text: str) -> bool:
        """Whether a line without a label is a four-vector, or looks so much like one that it must be a damaged one."""
        items = words(text)
        figures = sum(map(is_figure, items))
        in_log = self._labelled and self._last is Break.TEXT  # a program's further output, after its momenta
        if "->" in text or " > " in text or _is_result(text):
            return False
        if in_log and ("|" in text or not 4 <= figures == len(items) or not self._numbers_follow()):
            return False
        beside_rows = isinstance(self._last, Row) and bool(items) and (is_figure(items[0]) or items[0] == "...")
        run_together = len(items) == figures > 0 and text.count(".") >= 4
        return beside_rows or run_together or (figures == len(items) == 2 or 2 < figures > len(items) / 2)

    def _vectors(self, line: Line, named: bool = False) -> Iterator[Statement]:
        self._end_table()
        for statement in VectorReader(self._order, named).read(chain([line], self._source.following())):
            foreign = self._foreign and isinstance(statement, Row)
            yield statement._replace(problem=self._foreign) if foreign and isinstance(statement, Row) else statement


def _is_setting(line: Line) -> bool:
    setting = SETTING.match(line.text[:1000].strip())
    return bool(setting and field_named(setting[1]) and re.search("[=:]", setting[0]))


def _is_result(text: str) -> bool:
    """Whether a line names a quantity in words and has too few numbers for a row, as `1eps / born = -8.5` does."""
    name, _, value = text[:1000].partition(" = ")
    return bool(value and re.search("[A-Za-z]{4}", name)) and sum(map(is_figure, words(text[:1000]))) < 4


def _numbers_the_columns(line: Line, source: LineSource) -> bool:
    """Whether `0 1 2 3` is no four-vector: the rows below have an index, add up without it, or all have points."""
    if not re.fullmatch(r"\s*0([,;]|\s)\s*1\1\s*2\1\s*3\s*", line.text[:1000]):
        return False
    below = (words(ahead.text[:1000]) for ahead in source.ahead(MAX_LEGS))
    rows = list(takewhile(lambda row: len(row) in (4, 5) and all(map(is_figure, row)), below))
    if len(rows) < 2 or are_complete([list("0123"), *rows]):
        return False
    indexed = all(len(row) == 5 and row[0] == str(at) for at, row in enumerate(rows))
    return indexed or (len(rows) > 2 and are_complete(rows)) or all("." in item for row in rows for item in row)


def _begins_with_id(cells: list[str], table: TableReader) -> bool:
    """Whether a row that starts like a comment has an id such as `#1` or `#a`. `# a` is a row that is left out."""
    if table.names[0] in table.numeric or not re.match(r"[#!%]([^\s#]|\s*\d+$|$)", cells[0]):
        return False
    return table.holds_numbers(cells) or bool(table.delimiter != " " and len(cells) > 1 and re.match(r"#\d", cells[0]))


def _names_other_columns(titles: list[str]) -> bool:
    keys = [title.lower().replace("_", "") for title in titles]
    named = sum(key in _OTHER_COORDINATES or key in ("e", "px", "py", "pz", "m", "mass") for key in keys)
    return named >= 3 and 2 * named > len(keys)
