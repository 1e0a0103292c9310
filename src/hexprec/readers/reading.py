"""The one way in for records: tells a file's format from its first lines, and reads it lazily."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum, auto
from itertools import chain, islice

from hexprec.errors import InputError
from hexprec.exact.text import with_exponent_letters
from hexprec.limits import MAX_FORMULA_CHARACTERS, MAX_NESTING, shown
from hexprec.readers import les_houches
from hexprec.readers.formulas import is_formula, read_formulas
from hexprec.readers.grouping import points
from hexprec.readers.json import is_whole_value, read_json, read_json_lines
from hexprec.readers.lines import COMMENT, Line, ReadingState, Statement, read_pieces, whole_lines
from hexprec.readers.logs import library_of, read_log
from hexprec.readers.settings import SETTING, field_named, with_settings
from hexprec.readers.table import grid_under, joined, table_under
from hexprec.readers.typed import LineSource, StatementReader
from hexprec.records.columns import Entry, Record, Source, gathered
from hexprec.records.formats import with_whole_formula
from hexprec.records.request import column_symbols
from hexprec.records.values import count_lines, read_particles
from hexprec.symbolic.reading import CALL

Records = Source | Iterable[Mapping[str, object]]
"""A file, or records as dictionaries."""

_LINES_TO_TELL = 12
_LINES_OF_A_FORMULA = 500
_CHARACTERS_TO_A_LOG = 3_000_000
_MAY_BE_FORMULA = re.compile(r"[A-Za-z]\w* ?[(\[]|=.*;|\(\*|[-+*] *$|^ *\w+ *= *[^\s,]+( [-+*/] .*)?$|^ *[+*] ")


class _Form(Enum):
    """The formats of files. `TYPED` is all that is read line by line: tables, four-vectors, settings and calls."""

    JSON = auto()
    JSON_LINES = auto()
    LES_HOUCHES = auto()
    GRID = auto()
    FORMULA = auto()
    LOG = auto()
    TYPED = auto()


def read_entries(
    records: Records, particles: object = None, defaults: Mapping[str, object] | None = None, every_value: bool = False
) -> Iterator[Entry]:
    """The records, read lazily. `particles`, such as "1, 3+4, 2", makes legs of the particles of each event.

    `defaults` are those that `parse` will get. They tell where a point of unlabelled rows ends.
    `every_value` repeats an integral that a log gives again with other values.
    """
    legs: Record = {} if particles is None else {"particles": read_particles(particles)}
    if isinstance(records, str | os.PathLike):
        progress = ReadingState()
        named = legs.get("particles") or (defaults or {}).get("particles")
        rows = sum(map(len, read_particles(named))) if named else count_lines(defaults or {})
        entries = _in_file(read_pieces(records, progress), progress, rows, defaults or {}, every_value)
    elif isinstance(records, Mapping) or not isinstance(records, Iterable):
        raise InputError(f"records must be a file or a list of dictionaries, not {shown(records)}.")
    else:
        entries = (
            Entry(0, dict(item))
            if isinstance(item, Mapping)
            else Entry(
                0,
                {},
                f"{shown(item)} is not a record. A record is a dictionary of fields, such as invariants and masses.",
            )
            for item in records
        )
    numbered = (_shallow(x._replace(fields=legs | x.fields, number=number)) for number, x in enumerate(entries, 1))
    return (x if "expression" in {*x.fields, *(defaults or ())} else gathered(x) for x in numbered)


def formula_in(path: Source) -> str:
    """The text of the one expression that a file holds."""
    first, *more = read_formulas(whole_lines(read_pieces(path, progress := ReadingState())))
    if problem := (progress.stopped or first).problem:
        raise InputError(f"{path}: {problem}")
    if more or not first.fields["expression"]:
        raise InputError(f"{path} holds {len(more) + 1 if more else 'no'} formulas. Give a file that holds one.")
    return str(first.fields["expression"])


def _too_deep(value: object, room: int = MAX_NESTING) -> bool:
    if not isinstance(value, dict | list | tuple):
        return False
    items = value.values() if isinstance(value, dict) else value
    return not room or any(_too_deep(item, room - 1) for item in items if not isinstance(item, str))


def _shallow(entry: Entry) -> Entry:
    """The entry, or an error in its place if it is nested so deeply that copying or printing it could fail."""
    deep = [name for name, value in entry.fields.items() if _too_deep(value)]
    if not deep:
        return entry
    kept = {"id": entry.fields["id"]} if "id" in entry.fields and "id" not in deep else {}
    problem = f"{shown(deep[0])} is nested too deeply: the limit is {MAX_NESTING} levels. Check its brackets."
    return entry._replace(fields=kept, problem=problem)


def _in_file(
    pieces: Iterator[Line], progress: ReadingState, masses: int, defaults: Mapping[str, object], every_value: bool
) -> Iterator[Entry]:
    """The entries with their notes. Each waits for the next, since the last takes the notes about the file's end."""
    head: list[Line] = []
    form = _format(pieces, head, symbols := column_symbols(defaults))
    table = table_under(head[-1], ReadingState()) if form is _Form.TYPED and head else None
    header = head[-1].number if table and not table.of_particles else 0
    held = None
    may_be_log = form not in (_Form.JSON, _Form.JSON_LINES, _Form.LES_HOUCHES) and not header
    if may_be_log and (library := _logging_library(pieces, head)):
        form = _Form.LOG
        entries = read_log(library, chain(head, pieces), progress, defaults.get("mu2") is not None, every_value)
    else:
        entries = _read(form, chain(head, pieces), progress, masses, header, symbols)
    for entry in entries:
        progress.found_record()
        if form is _Form.JSON_LINES:  # a program that writes to standard input may be waiting for the result
            yield progress.with_notes(entry)
            continue
        if held:
            yield held
        held = progress.with_notes(entry)
    if progress.stopped:
        if held:  # rows that end where the reading stopped may be only a part of their point
            doubt = (
                (
                    "The point may go on where the reading stopped. "
                    "So it is not evaluated. Mend the fault that the next error names."
                )
                if form is _Form.TYPED and held.event
                else None
            )
            yield held._replace(problem=held.problem or doubt)
        held = progress.stopped
    elif held is None and progress.skipped and form is not _Form.JSON_LINES:
        held = Entry(
            head[0].number,
            {},
            "The file holds no point: no four-vectors, invariants, table or events. "
            "Write each four-vector in a line as E px py pz, or give 'invariants = ..' and "
            "'masses = ..'.",
        )
    if held:
        yield progress.with_notes(held, last=True)


def _logging_library(pieces: Iterator[Line], head: list[Line]) -> str | None:
    """The library whose log this is. A program may print much before its first integral."""
    library, size = next(filter(None, (library_of(line.text) for line in head)), None), 0
    while not library and size < _CHARACTERS_TO_A_LOG and (piece := next(pieces, None)):
        head.append(piece)
        library, size = library_of(piece.text), size + len(piece.text) + 40
    return library


def _read(
    form: _Form, pieces: Iterator[Line], progress: ReadingState, masses: int, header: int, symbols: frozenset[str]
) -> Iterator[Entry]:
    if form is _Form.JSON:
        return read_json(pieces)
    lines = whole_lines(pieces)
    if form is _Form.FORMULA:
        return read_formulas(lines)
    if form is not _Form.JSON_LINES:
        lines = (x if CALL.search(x.text) else x._replace(text=with_exponent_letters(x.text)) for x in lines)
    if form is _Form.GRID:
        return _grid(lines, symbols, progress)
    if form is _Form.TYPED and symbols and not header:
        return iter(
            [
                Entry(
                    1,
                    {},
                    f"No header names the expression's symbols, which are {', '.join(sorted(symbols))}. "
                    "Write their names above the columns, or give them values with --set.",
                )
            ]
        )
    if form is _Form.TYPED:
        found = points(StatementReader(lines, progress, header).statements(), progress, masses)
        return _with_whole_formulas(with_settings(found, progress))
    return (
        read_json_lines(lines, progress) if form is _Form.JSON_LINES else les_houches.read_les_houches(lines, progress)
    )


def _grid(lines: Iterator[Line], symbols: frozenset[str], progress: ReadingState) -> Iterator[Entry]:
    """The rows of a table of parameters. A value in it is that of the expression."""
    source, table = LineSource(lines), None

    def rows() -> Iterator[Statement]:
        nonlocal table
        while line := source.take():
            if table is None:
                if not (table := grid_under(line, symbols, progress)):
                    if (setting := SETTING.match(line.text)) and (name := field_named(setting[1])):
                        progress.stop(line.number, f"{name} stands above the table; give it as a column or an option")
                        return
                    progress.skip(line, "stands above the table")
            elif COMMENT.match(line.text):
                progress.skip(line, "is a comment")
            elif line.text != table.header.text:
                for row in table.read(line, line.text.split() if table.delimiter == " " else source.cells(table, line)):
                    if isinstance(row, Entry):
                        yield row._replace(fields={"quantity": "value"} | row.fields) if "real" in row.fields else row

    return (row for row in joined(rows(), symbols) if isinstance(row, Entry))


def _with_whole_formulas(entries: Iterator[Entry]) -> Iterator[Entry]:
    formulas: dict[str, str] = {}
    for entry in entries:
        try:
            yield (
                entry._replace(fields=with_whole_formula(entry.fields, formulas))
                if "rows_left" in entry.fields
                else entry
            )
        except InputError as error:
            yield entry._replace(problem=str(error))


def _format(pieces: Iterator[Line], head: list[Line], symbols: frozenset[str]) -> _Form:
    """The format, from as few lines as can tell it. Those that it reads go to `head`."""
    form = _first_format(pieces, head, symbols)
    return _Form.FORMULA if form is _Form.TYPED and _holds_formula(pieces, head) else form


def _first_format(pieces: Iterator[Line], head: list[Line], symbols: frozenset[str]) -> _Form:
    texts: list[str] = []
    for piece in pieces:
        head.append(piece)
        if _heads_grid(piece, texts, symbols):  # before comments are passed over, since NumPy writes a header as one
            return _Form.GRID
        if COMMENT.match(piece.text) and piece.ended:
            continue
        texts.append(piece.text)
        for detector, form in _TOLD_BY_ONE_LINE:
            if detector(piece, texts):
                return form
        if len(texts) == _LINES_TO_TELL or not piece.ended:
            break
    return next((form for detector, form in _TOLD_BY_THE_FIRST_LINES if detector(texts)), _Form.TYPED)


def _holds_formula(pieces: Iterator[Line], head: list[Line]) -> bool:
    """A formula may have many definitions before its first integral, so text that looks like code is read on."""
    if not any(_MAY_BE_FORMULA.search(line.text) for line in head) or table_under(head[-1], ReadingState()):
        return False
    size, called = 0, any(CALL.search(line.text) for line in head)
    while not called and size < MAX_FORMULA_CHARACTERS and (piece := next(pieces, None)):
        head.append(piece)
        size, called = size + len(piece.text), bool(CALL.search(piece.text))
    head += islice(pieces, _LINES_OF_A_FORMULA)
    telling = head[:_LINES_OF_A_FORMULA] + head[_LINES_OF_A_FORMULA:][-2 * _LINES_OF_A_FORMULA :]
    return is_formula([line.text for line in telling])


def _heads_grid(piece: Line, texts: list[str], symbols: frozenset[str]) -> bool:
    """A header that names an expression or its symbols begins a table of parameters, unless it is in JSON or XML."""
    if re.match(r"\s*[\[{<]", texts[0] if texts else piece.text):
        return False
    return grid_under(piece, symbols, ReadingState()) is not None


def _opens_les_houches(piece: Line, texts: list[str]) -> bool:
    """Any of the format's tags will do, since people cut single events out of a file."""
    return bool(les_houches.START.match(piece.text))


def _is_json_record(piece: Line, texts: list[str]) -> bool:
    """One whole object in a line decides at once: a program that writes to standard input may wait for its result."""
    if not _begins_record(texts):
        return False
    return is_whole_value(piece.text.rstrip(" ,")) or (not piece.ended and piece.text.lstrip().startswith('{"'))


def _heads_table(piece: Line, texts: list[str]) -> bool:
    """A header begins a table, unless it is in JSON, whose keys between commas look like titles."""
    if _begins_record(texts) or re.match(r"\s*[\[{]", texts[0]):
        return False
    return table_under(piece, ReadingState()) is not None


def _is_json_document(texts: list[str]) -> bool:
    """An object or a list of them spans lines. But if each line opens an object, these are broken JSON Lines."""
    one_a_line = len(texts) > 1 and all(text.startswith('{"') for text in texts)
    return bool(re.match(r'\s*+(\[\s*+)?\{\s*"', "".join(text[:1000] for text in texts))) and not one_a_line


def _has_broken_json_records(texts: list[str]) -> bool:
    """A line such as `{'masses': ..` was meant as JSON, and its error should say what is wrong with that."""
    return any(re.match(r"\s*+\[?\s*+\{\s*+[\"']?\w++[\"']?\s*+:", text) for text in texts)


def _begins_record(texts: list[str]) -> bool:
    """Whether the last line opens an object of its own."""
    return texts[-1].lstrip().startswith("{") and not _opens_document(texts)


def _opens_document(texts: list[str]) -> bool:
    """Whether the last line lies within a value that the first line opens, rather than after a broken record."""
    first, last = texts[0].strip(), texts[-1]
    return len(texts) > 1 and not is_whole_value(first) and (first[0] == "[" or (first[0] == "{" and last[0] != "{"))


_TOLD_BY_ONE_LINE = (
    (_opens_les_houches, _Form.LES_HOUCHES),
    (_is_json_record, _Form.JSON_LINES),
    (_heads_table, _Form.TYPED),
)
"""Tried in this order on each of the first lines, with the `texts` up to it that are no comments."""

_TOLD_BY_THE_FIRST_LINES = (
    (_is_json_document, _Form.JSON),
    (_has_broken_json_records, _Form.JSON_LINES),
)
"""Tried in this order if no single line tells. Any other file is typed, or else a formula or a log."""
