"""Tells what each line of a typed file or a table says. A line that says nothing is named in a note.

Each guess is a small detector. The tuples at the end of this file give the order in which they are tried.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from enum import Enum, auto
from itertools import chain, islice, takewhile
from typing import NamedTuple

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
_GOSAM_MOMENTUM = re.compile(r"p\(\d\)   =|vecs\(\d,:\) {2}")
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
                raise InputError(
                    "A bracket is not closed. Add the closing bracket to the list or the call that begins in this line."
                )
            text = tidy(f"{text} {more.text}")
        return Line(line.number, text)


class _UnderHeader(NamedTuple):
    """A line under the header of a table. It has no `cells` if a quotation mark stays open."""

    table: TableReader
    line: Line
    cells: list[str] | None
    table_begun_by: Callable[[Line], TableReader | None]


class _InTable(Enum):
    """What a line under a header is to that table."""

    ROW = auto()
    BLANK = auto()
    ROW_LEFT_OUT = auto()
    NO_ROW = auto()


class _FreeLine:
    """A line that is no part of a table: `raw` as it was typed, and `line` tidied and without a declaration."""

    def __init__(self, raw: Line, tidied: Line) -> None:
        self.raw, self.text = raw, _DECLARATION.sub(r"\1", tidied.text).strip()
        self.line = tidied._replace(text=self.text)
        setting = SETTING.match(self.text)
        # For `name = value`: the name as it is written, the field that it stands for, and the value.
        self.name = setting[1] if setting else None
        self.field = field_named(setting[1]) if setting else None
        self.value = self.text[setting.end() :].strip() if setting else ""


class StatementReader:
    """Turns lines into statements. A detector gives those of a line, or None if the line is not of its kind."""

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
        for detector in _KINDS_OF_LINE:
            if (statements := detector(self, line)) is not None:
                yield from statements
                return
        yield from self._free(line._replace(text=require_within(line, MAX_TYPED_CHARACTERS)))

    def _repeated_header(self, line: Line) -> Iterable[Statement] | None:
        """A program that prints its header for each point, or files that were joined, repeat it between points."""
        return [Break.END] if self._table and line.text == self._table.header.text else None

    def _sum_of_momenta(self, line: Line) -> Iterable[Statement] | None:
        """MadLoop prints the sum of the momenta under them, and that would pass for one more particle."""
        if not (isinstance(self._last, Row) and _CONSERVATION.match(line.text) and self._numbers_follow()):
            return None
        self._progress.skip(line)
        self._progress.skip(next(self._source.following()), "is the sum of the momenta")
        return [Break.TEXT]

    def _row_of_table(self, line: Line) -> Iterable[Statement] | None:
        """A line under a header is a row of that table, unless one of `_LINES_UNDER_A_HEADER` says otherwise."""
        if (table := self._table) is None:
            return None
        try:
            cells = self._source.cells(table, line)
        except InputError as error:
            return [Entry(line.number, {}, str(error))]
        under = _UnderHeader(table, line, cells, self._header)
        kind = next((kind for detector, kind in _LINES_UNDER_A_HEADER if detector(under)), _InTable.ROW)
        if kind is _InTable.ROW:
            return table.read(line, cells)
        if kind is _InTable.ROW_LEFT_OUT:
            self._progress.skip(line, "is a comment")
            return []
        return [Break.BLANK] if kind is _InTable.BLANK else None

    def _column_numbers(self, line: Line) -> Iterable[Statement] | None:
        """pandas writes `0 1 2 3` above an array without titles, and that would pass for a four-vector."""
        if isinstance(self._last, Row) or not _numbers_the_columns(line, self._source):
            return None
        self._progress.skip(line, "numbers the columns, as pandas does")
        return []

    def _new_table(self, line: Line) -> Iterable[Statement] | None:
        """A header ends the table above it. It is tried before comments, because NumPy writes it as one."""
        if (table := self._header(line)) is None:
            return None
        self._end_table()
        self._table, self._foreign = table, None
        return [Break.LIKELY]

    def _momentum_in_comment(self, line: Line) -> Iterable[Statement] | None:
        """GoSam prints its momenta as comments. Only its exact spacing counts, so that a user's comment stays one."""
        if not (COMMENT.match(line.text) and _GOSAM_MOMENTUM.match(line.text.lstrip("# "))):
            return None
        text = _text_of_comment(line)
        self._progress.note(line.number, "The momenta in comments are read, since GoSam prints them so.")
        return self._free(Line(line.number, text))

    def _comment(self, line: Line) -> Iterable[Statement] | None:
        """A comment often heads a point. One that looks like data was left out by the user, and gets a note."""
        if not COMMENT.match(line.text):
            return None
        text = _text_of_comment(line)
        setting = SETTING.match(text)
        if sum(map(is_figure, words(text))) >= 3 or (setting and field_named(setting[1])) or CALL.match(text):
            self._progress.skip(line, "is a comment")
            return []
        return [Break.LIKELY]

    def _numbers_follow(self) -> bool:
        """Whether the next line holds four or more numbers, and nothing else."""
        items = [item for line in self._source.ahead(1) for item in words(line.text[:1000])]
        return len(items) >= 4 and all(map(is_figure, items))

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
                    f"The header {shown(line.text.strip())} in line {line.number} must name E, px, py and pz. "
                    "Other coordinates, such as pt and eta, are not read, so convert them first."
                )
        return table

    def _free(self, raw: Line) -> Iterator[Statement]:
        """What a line says that is no part of a table. Text such as an id is read first, since tidying alters it."""
        if text_settings := read_text_settings(raw, self._progress):
            yield from text_settings
            return
        free = _FreeLine(raw, self._source.tidied(raw))
        for detector in _KINDS_OF_FREE_LINE:
            if (statements := detector(self, free)) is not None:
                yield from statements
                return

    def _named_momenta(self, free: _FreeLine) -> Iterable[Statement] | None:
        """`momenta = ..` is followed by four-vectors. With nothing after it, they stand in the lines below."""
        if free.field != "momenta" or not (_NUMBERS.match(free.value) or LABEL.match(free.value)):
            return None
        return self._vectors(free.line._replace(text=free.value), named=True) if free.value else [Break.LIKELY]

    def _known_setting(self, free: _FreeLine) -> Iterable[Statement] | None:
        """`masses = 1, 2, 3, 4` names a field, so its numbers are no four-vector."""
        if free.field in (None, "momenta"):
            return None
        return read_settings(self._source.closed(free.line), self._source.following(), self._progress)

    def _calls(self, free: _FreeLine) -> Iterable[Statement] | None:
        """A call such as `C0[..]` is a whole point. Only one that begins its line may go on in the next."""
        if not CALL.search(free.text):
            return None
        line = self._source.closed(free.line) if CALL.match(free.text) else free.line
        return read_calls(line, free.raw.text, self._progress) or None

    def _labelled_vector(self, free: _FreeLine) -> Iterable[Statement] | None:
        """A label such as `p1 =` or `p(0:3,1)` before numbers leaves no doubt that they are a four-vector."""
        label = LABEL.match(free.text)
        if not (label and _NUMBERS.match(free.text[label.end() :].strip())):
            return None
        self._labelled = True
        return self._vectors(free.line)

    def _bracketed_list(self, free: _FreeLine) -> Iterable[Statement] | None:
        """A list holds four-vectors if it has no name, is named like momenta, or holds lists itself."""
        listed = _LIST.match(free.text)
        if not listed or re.search(r"\d [a-z]{3}", free.text[:100]):  # such as '[4 rows x 4 columns]'
            return None
        if listed[1] and not _names_a_vector(listed[1]) and len(listed[2].strip()) <= 1:
            return None
        return self._vectors(free.line._replace(text=free.text[listed.start(2) :]), named=bool(listed[1]))

    def _unnumbered_vector(self, free: _FreeLine) -> Iterable[Statement] | None:
        """A loop may print `p = ..` for each particle, without its number."""
        if free.name and free.value and _NUMBERS.match(free.value) and _names_a_vector(free.name):
            return self._vectors(free.line._replace(text=free.value))
        return None

    def _unknown_setting(self, free: _FreeLine) -> Iterable[Statement] | None:
        """Any other `name = value` may be a misspelt field, or have a known one beside it."""
        return read_settings(free.line, iter(()), self._progress) if free.name and not free.field else None

    def _bare_row(self, free: _FreeLine) -> Iterable[Statement] | None:
        """Numbers without a label. What only looks like a four-vector counts too, so that a damaged one is an error."""
        items = words(free.text)
        if _is_process(free.text) or _is_result(free.text) or self._is_further_output(free.text, items):
            return None
        is_row = self._continues_rows(items) or _is_run_together(free.text, items) or _is_mostly_numbers(items)
        return self._vectors(free.line) if is_row and free.raw.number > self._first_header else None

    def _other_text(self, free: _FreeLine) -> Iterable[Statement] | None:
        """Words that no detector has taken are named in a note, so that nothing is dropped in silence."""
        if not re.search(r"[^\W_]", free.text):
            return None
        self._progress.skip(free.raw)
        return [Break.TEXT]

    def _rule(self, free: _FreeLine) -> Iterable[Statement] | None:
        """A rule such as `-----` parts points as a blank line does. Markup that tidies to nothing only hints at it."""
        if free.text:
            return [Break.BLANK]
        return [] if self._last is Break.TEXT else [Break.LIKELY]

    def _is_further_output(self, text: str, items: list[str]) -> bool:
        """After labelled momenta and text, a program prints its results. Only a block of bare rows is a point there."""
        if not (self._labelled and self._last is Break.TEXT):
            return False
        return "|" in text or len(items) < 4 or not all(map(is_figure, items)) or not self._numbers_follow()

    def _continues_rows(self, items: list[str]) -> bool:
        """Directly under a row, whatever begins with a number is meant as the next one."""
        return isinstance(self._last, Row) and bool(items) and (is_figure(items[0]) or items[0] == "...")

    def _vectors(self, line: Line, named: bool = False) -> Iterator[Statement]:
        self._end_table()
        for statement in VectorReader(self._order, named).read(chain([line], self._source.following())):
            foreign = self._foreign and isinstance(statement, Row)
            yield statement._replace(problem=self._foreign) if foreign and isinstance(statement, Row) else statement


def _text_of_comment(line: Line) -> str:
    return tidy(COMMENT.sub("", line.text[:1000], 1))


def _names_a_vector(name: str) -> bool:
    return bool(re.fullmatch(f"(?i){VECTOR_NAME}", name))


def _is_process(text: str) -> bool:
    """A process such as `21 21 -> 6 -6` has numbers, but they name particles."""
    return "->" in text or " > " in text


def _is_run_together(text: str, items: list[str]) -> bool:
    """A fixed format can leave no space between numbers. Their four decimal points still show a four-vector."""
    return bool(items) and all(map(is_figure, items)) and text.count(".") >= 4


def _is_mostly_numbers(items: list[str]) -> bool:
    """Two numbers alone, or three that outnumber the words, are more likely a damaged row than a sentence."""
    figures = sum(map(is_figure, items))
    return figures == len(items) == 2 or 2 < figures > len(items) / 2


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


def _has_only_empty_cells(under: _UnderHeader) -> bool:
    """A spreadsheet writes a blank line as its delimiters alone."""
    return under.cells is not None and not any(under.cells)


def _only_looks_like_comment(under: _UnderHeader) -> bool:
    """A row may begin with an id such as `#1`, or with a spreadsheet's error such as `#REF!`."""
    table, line, cells, _ = under
    if not (cells and COMMENT.match(line.text)):
        return False
    return _begins_with_id(cells, table) or bool(_SPREADSHEET_ERROR.fullmatch(cells[0]))


def _is_commented_row(under: _UnderHeader) -> bool:
    """A comment with the table's delimiters and a number is a row that the user has left out."""
    table, line, cells, _ = under
    if not (cells and COMMENT.match(line.text)):
        return False
    return len(cells) > 1 and table.delimiter != " " and any(map(is_figure, cells))


def _is_comment(under: _UnderHeader) -> bool:
    """Any other comment means the same as outside a table."""
    return bool(COMMENT.match(under.line.text))


def _is_equation_between_spaces(under: _UnderHeader) -> bool:
    """Where spaces part the cells, `masses = 1 2 3` or a printed result could fit the columns by accident."""
    return under.table.delimiter == " " and (_is_setting(under.line) or _is_result(under.line.text))


def _holds_numbers(under: _UnderHeader) -> bool:
    """A line that fits the header, with numbers where they belong, is a row whatever its other cells say."""
    return bool(under.cells and under.table.holds_numbers(under.cells))


def _is_setting_between_rows(under: _UnderHeader) -> bool:
    """A setting such as `mu2 = 100` may stand between the rows."""
    return _is_setting(under.line)


def _is_next_header(under: _UnderHeader) -> bool:
    """Another table may follow. But in a table of points, `s, t, m2` under the header is a point with symbols."""
    table, line, cells, table_begun_by = under
    symbols = cells and table.fits(cells) and all(re.fullmatch(r"[a-z]\d*(\^2|sq)?", cell) for cell in cells)
    return not (symbols and not table.of_particles) and table_begun_by(line) is not None


def _is_rule(under: _UnderHeader) -> bool:
    """A line without letters or digits, such as Markdown's `|---|---|`, only draws the table."""
    table, line, *_ = under
    return not re.search(r"\w", line.text) and not (table.delimiter in ",;\t" and table.delimiter in line.text)


def _follows_mere_title(under: _UnderHeader) -> bool:
    """If the very first line does not fit and is written in another way, the header was only a title."""
    table, line, cells, _ = under
    foreign = table.of_particles or table.delimiter not in line.text or re.match(r"\s*[pk]_?\d\s*=", line.text)
    return bool(foreign) and table.rows == 0 and cells is not None and not table.fits(cells)


def _is_prose(under: _UnderHeader) -> bool:
    """Programs print text around their tables. A line that is at least half words is no damaged row there."""
    table, _, cells, _ = under
    if cells is None or not (table.delimiter == " " or table.of_particles):
        return False
    return 2 * sum(map(is_figure, cells)) <= len(cells) and (table.rows > 0 or not table.fits(cells))


_KINDS_OF_LINE = (
    StatementReader._repeated_header,
    StatementReader._sum_of_momenta,
    StatementReader._row_of_table,
    StatementReader._column_numbers,
    StatementReader._new_table,
    StatementReader._momentum_in_comment,
    StatementReader._comment,
)
"""The first that knows a line reads it. Any other line is a free one."""

_LINES_UNDER_A_HEADER = (
    (_has_only_empty_cells, _InTable.BLANK),
    (_only_looks_like_comment, _InTable.ROW),
    (_is_commented_row, _InTable.ROW_LEFT_OUT),
    (_is_comment, _InTable.NO_ROW),
    (_is_equation_between_spaces, _InTable.NO_ROW),
    (_holds_numbers, _InTable.ROW),
    (_is_setting_between_rows, _InTable.NO_ROW),
    (_is_next_header, _InTable.NO_ROW),
    (_is_rule, _InTable.NO_ROW),
    (_follows_mere_title, _InTable.NO_ROW),
    (_is_prose, _InTable.NO_ROW),
)
"""The first that holds decides. Any other line is a row, so that a damaged one gets an error."""

_KINDS_OF_FREE_LINE = (
    StatementReader._named_momenta,
    StatementReader._known_setting,
    StatementReader._calls,
    StatementReader._labelled_vector,
    StatementReader._bracketed_list,
    StatementReader._unnumbered_vector,
    StatementReader._unknown_setting,
    StatementReader._bare_row,
    StatementReader._other_text,
    StatementReader._rule,
)
"""The first that knows a line reads it. The last takes whatever is left."""
