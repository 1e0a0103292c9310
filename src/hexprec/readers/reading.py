"""The one way in for records: tells a file's format from its first lines, and reads it lazily."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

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
from hexprec.records.columns import Entry, Source, gathered
from hexprec.records.formats import with_whole_formula
from hexprec.records.request import column_symbols
from hexprec.records.values import count_lines, read_particles
from hexprec.symbolic.reading import CALL

Records = Source | Iterable[Mapping[str, Any]]
"""A file, or records as dictionaries."""

_LINES_TO_TELL = 12
_LINES_OF_A_FORMULA = 500
_CHARACTERS_TO_A_LOG = 3_000_000
_MAY_BE_FORMULA = re.compile(r"[A-Za-z]\w* ?[(\[]|=.*;|\(\*|[-+*] *$|^ *\w+ *= *[^\s,]+( [-+*/] .*)?$|^ *[+*] ")


def read_entries(
    records: Records, particles: Any = None, defaults: Mapping[str, Any] | None = None, every_value: bool = False
) -> Iterator[Entry]:
    """The records, read lazily. `particles`, such as "1, 3+4, 2", makes legs of the particles of each event.

    `defaults` are those that `parse` will get. They tell where a point of unlabelled rows ends.
    `every_value` repeats an integral that a log gives again with other values.
    """
    legs = {} if particles is None else {"particles": read_particles(particles)}
    if isinstance(records, str | os.PathLike):
        progress = ReadingState()
        named = legs.get("particles") or (defaults or {}).get("particles")
        rows = sum(map(len, read_particles(named))) if named else count_lines(defaults or {})
        entries = _in_file(read_pieces(records, progress), progress, rows, defaults or {}, every_value)
    elif isinstance(records, Mapping) or not isinstance(records, Iterable):
        raise InputError(f"records must be a file or a list of dictionaries, not {shown(records)}.")
    else:
        entries = (
            Entry(0, dict(item)) if isinstance(item, Mapping) else Entry(0, {}, f"{shown(item)} is not a record.")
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


def _too_deep(value: Any, room: int = MAX_NESTING) -> bool:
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
    problem = f"{shown(deep[0])} is nested too deeply: the limit is {MAX_NESTING} levels."
    return entry._replace(fields=kept, problem=problem)


def _in_file(
    pieces: Iterator[Line], progress: ReadingState, masses: int, defaults: Mapping[str, Any], every_value: bool
) -> Iterator[Entry]:
    """The entries with their notes. Each waits for the next, since the last takes the notes about the file's end."""
    head: list[Line] = []
    form = _format(pieces, head, symbols := column_symbols(defaults))
    table = table_under(head[-1], ReadingState()) if form == "typed" and head else None
    header = head[-1].number if table and not table.of_particles else 0
    held = None
    if form not in ("json", "json lines", "les houches") and not header and (library := _logging_library(pieces, head)):
        form, entries = (
            "log",
            read_log(library, chain(head, pieces), progress, defaults.get("mu2") is not None, every_value),
        )
    else:
        entries = _read(form, chain(head, pieces), progress, masses, header, symbols)
    for entry in entries:
        progress.found_record()
        if form == "json lines":  # a program that writes to standard input may be waiting for the result
            yield progress.with_notes(entry)
            continue
        if held:
            yield held
        held = progress.with_notes(entry)
    if progress.stopped:
        if held:  # rows that end where the reading stopped may be only a part of their point
            doubt = "The point may go on where the reading stopped." if form == "typed" and held.event else None
            yield held._replace(problem=held.problem or doubt)
        held = progress.stopped
    elif held is None and progress.skipped and form != "json lines":
        held = Entry(head[0].number, {}, "The file holds no point: no four-vectors, invariants, table or events.")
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
    form: str, pieces: Iterator[Line], progress: ReadingState, masses: int, header: int, symbols: frozenset[str]
) -> Iterator[Entry]:
    if form == "json":
        return read_json(pieces)
    lines = whole_lines(pieces)
    if form == "formula":
        return read_formulas(lines)
    if form != "json lines":
        lines = (x if CALL.search(x.text) else x._replace(text=with_exponent_letters(x.text)) for x in lines)
    if form == "grid":
        return _grid(lines, symbols, progress)
    if form == "typed" and symbols and not header:
        return iter(
            [Entry(1, {}, f"No header names the expression's symbols, which are {', '.join(sorted(symbols))}.")]
        )
    if form == "typed":
        found = points(StatementReader(lines, progress, header).statements(), progress, masses)
        return _with_whole_formulas(with_settings(found, progress))
    return read_json_lines(lines, progress) if form == "json lines" else les_houches.read_les_houches(lines, progress)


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


def _format(pieces: Iterator[Line], head: list[Line], symbols: frozenset[str]) -> str:
    form = _first_format(pieces, head, symbols)
    if (
        form != "typed"
        or not any(_MAY_BE_FORMULA.search(x.text) for x in head)
        or table_under(head[-1], ReadingState())
    ):
        return form
    size, called = 0, any(CALL.search(line.text) for line in head)
    while not called and size < MAX_FORMULA_CHARACTERS and (piece := next(pieces, None)):  # much may come before one
        head.append(piece)
        size, called = size + len(piece.text), bool(CALL.search(piece.text))
    head += islice(pieces, _LINES_OF_A_FORMULA)
    telling = head[:_LINES_OF_A_FORMULA] + head[_LINES_OF_A_FORMULA:][-2 * _LINES_OF_A_FORMULA :]
    return "formula" if is_formula([line.text for line in telling]) else form


def _first_format(pieces: Iterator[Line], head: list[Line], symbols: frozenset[str]) -> str:
    """The format, from as few lines as can tell it. Those that it reads go to `head`."""
    texts: list[str] = []
    for piece in pieces:
        head.append(piece)
        if not re.match(r"\s*[\[{<]", texts[0] if texts else piece.text) and grid_under(piece, symbols, ReadingState()):
            return "grid"
        if COMMENT.match(piece.text) and piece.ended:
            continue
        texts.append(text := piece.text)
        if les_houches.START.match(text):
            return "les houches"
        if text.lstrip().startswith("{") and not _opens_document(texts):
            if is_whole_value(text.rstrip(" ,")) or (not piece.ended and text.lstrip().startswith('{"')):
                return "json lines"
        elif not re.match(r"\s*[\[{]", texts[0]) and table_under(piece, ReadingState()):
            return "typed"
        if len(texts) == _LINES_TO_TELL or not piece.ended:
            break
    one_a_line = len(texts) > 1 and all(text.startswith('{"') for text in texts)
    if re.match(r'\s*+(\[\s*+)?\{\s*"', "".join(text[:1000] for text in texts)) and not one_a_line:
        return "json"
    return "json lines" if any(re.match(r"\s*+\[?\s*+\{\s*+[\"']?\w++[\"']?\s*+:", text) for text in texts) else "typed"


def _opens_document(texts: list[str]) -> bool:
    """Whether the last line lies within a value that the first line opens, rather than after a broken record."""
    first, last = texts[0].strip(), texts[-1]
    return len(texts) > 1 and not is_whole_value(first) and (first[0] == "[" or (first[0] == "{" and last[0] != "{"))
