"""Which rows of four-vectors make up one point, and the record of those rows.

Where a file does not mark the end of a point, the rules in `_EXTENTS`, at the end of this file, guess it.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, islice
from typing import NamedTuple

from hexprec.errors import InputError
from hexprec.exact.text import to_real
from hexprec.fields import INPUT_FIELDS
from hexprec.kinematics.events import Event, are_complete, is_roughly_the_mass
from hexprec.kinematics.point import read_vector
from hexprec.kinematics.rounding import has_energy_last, may_have_energy_last
from hexprec.limits import MAX_LEGS, MAX_LIST_ENTRIES, MAX_PARTICLES, shown
from hexprec.readers.lines import Break, Lookahead, ReadingState, Row, Setting, Statement
from hexprec.readers.table import joined, with_extras
from hexprec.records.columns import Entry, Record
from hexprec.records.values import count_lines

_NUMBER = re.compile(r"(\d\d?)(?:[:.)]|\.0*)?")


@dataclass
class _Block:
    """Rows that surely belong together, or a whole point, and what stands before them."""

    before: list[Setting | Break] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    whole: Entry | None = None


def _blocks(statements: Iterable[Statement], progress: ReadingState, lines: int) -> Iterator[_Block]:
    block = _Block()
    for statement in statements:
        edge = _edge(block.rows, statement) if isinstance(statement, Row) and block.rows else None
        if isinstance(statement, Setting):
            lines = count_lines({statement.name: statement.value}) or lines
        elif isinstance(statement, Row) and not edge and _fills(block.rows, lines):
            edge = Break.END
        if block.rows and (edge or not isinstance(statement, Row)):
            yield block
            block = _Block([edge] if edge else [])
        if isinstance(statement, Entry):
            yield _Block(block.before, whole=statement)
            block = _Block([Break.END])
        elif isinstance(statement, Row):
            block.rows.append(statement)
            if len(block.rows) > MAX_PARTICLES:
                limit = f"These rows are past the limit of {MAX_PARTICLES} four-vectors for a point"
                progress.stop(block.rows[0].line, f"{limit}; number them, or put a blank line after each point")
                return
        elif block.before[-1:] != [statement]:
            block.before.append(statement)
            if isinstance(statement, Setting) and len(block.before) > MAX_LIST_ENTRIES:
                progress.stop(statement.line, f"The settings of a point are past the limit of {MAX_LIST_ENTRIES}")
                return
    yield block


def _edge(rows: list[Row], row: Row) -> Break | None:
    """What the next row shows about the end of a point."""
    last = rows[-1].columns
    if "event" in last and "event" in row.columns:
        return Break.END if last["event"] != row.columns["event"] else None
    if "event" in row.columns or begins_again(rows, row):
        return Break.END
    return Break.LIKELY if last.get("id") != row.columns.get("id") and row.number is None else None


def _is_complete(rows: Sequence[Row]) -> bool:
    try:
        return len(rows) > 1 and are_complete([vector for vector, _ in _parts(rows)])
    except InputError:
        return False


def _fills(rows: Sequence[Row], lines: int) -> bool:
    """Whether unmarked rows are a whole event with a particle for each line. Repeated rows add up by accident."""
    distinct = len(rows) == lines > 2 and len({tuple(row.items) for row in rows}) == lines
    return distinct and not _is_marked(rows) and _is_complete(rows)


def _is_marked(rows: Sequence[Row]) -> bool:
    """Whether the rows themselves show where their point ends."""
    return are_numbered(rows) or any("event" in row.columns for row in rows)


class _Ahead(NamedTuple):
    """The `blocks` at the head of the `queue` that may belong to the next point, and all their `rows`."""

    queue: Lookahead[_Block]
    blocks: list[_Block]
    rows: list[Row]
    lines: int
    """How many masses of lines the options give, or 0."""
    at_start: bool


def _may_join(first: _Block, rows: list[Row], block: _Block) -> bool:
    """Whether a block can go on with the rows so far. Marked rows go on with marked ones; a whole event has ended."""
    if not block.rows or Break.END in block.before or _edge(rows, block.rows[0]) is Break.END:
        return False
    numbered = _is_marked(first.rows)
    if _is_marked(block.rows) or (numbered and len(block.rows[0].items) > 4):
        return numbered
    return not (len(first.rows) > 1 and _is_complete(rows))


def _marked_or_alone(ahead: _Ahead) -> int | None:
    """Rows with numbers or an event's id show their own end, and a single block leaves no choice."""
    return len(ahead.blocks) if _is_marked(ahead.blocks[0].rows) or len(ahead.blocks) == 1 else None


def _all_add_up(ahead: _Ahead) -> int | None:
    """Momenta that are conserved together are one event, as when a blank line parts incoming from outgoing."""
    return len(ahead.blocks) if _is_complete(ahead.rows) else None


def _double_spaced(ahead: _Ahead) -> int | None:
    """A blank line after each row parts nothing, unless the points are bubbles, which need one momentum each."""
    return len(ahead.blocks) if len(ahead.rows) == len(ahead.blocks) <= MAX_LEGS and ahead.lines != 2 else None


def _first_few_add_up(ahead: _Ahead) -> int | None:
    """The fewest blocks that conserve momentum are an event. Two single rows are not: they add up too easily."""
    if ahead.lines == 2:
        return None
    for count in range(3 if len(ahead.blocks[0].rows) == 1 else 2, len(ahead.blocks)):
        if _is_complete([row for block in ahead.blocks[:count] for row in block.rows]):
            return count
    return None


def _as_many_as_masses(ahead: _Ahead) -> int | None:
    """N masses need N momenta, or N - 1 if the last is left to conservation. Masses nearby go before the options."""
    in_view = [item for block in ahead.queue.ahead(len(ahead.blocks) + 1) for item in block.before]
    lines = count_lines({x.name: x.value for x in in_view if isinstance(x, Setting)}) or ahead.lines
    sizes = accumulate(len(block.rows) for block in ahead.blocks)
    return next((count for count, size in enumerate(sizes, 1) if lines and lines - 1 <= size <= lines), None)


def _two_unlike_blocks(ahead: _Ahead) -> int | None:
    """A file of just two blocks of different lengths is more likely one event than two points."""
    first, second, third = ahead.blocks[0], ahead.blocks[1], ahead.queue.at(2)
    only_these = ahead.at_start and not (third and (third.rows or third.whole))
    apart = len(second.rows) == len(first.rows) or len(ahead.rows) > MAX_LEGS or _is_complete(second.rows)
    return 2 if only_these and not apart and not any(isinstance(item, Setting) for item in second.before) else None


def _extent(queue: Lookahead[_Block], first: _Block, lines: int, at_start: bool) -> int:
    """How many blocks make up the next point."""
    blocks, rows = [first], list(first.rows)
    most_rows = MAX_PARTICLES if _is_marked(rows) else MAX_LEGS
    while len(rows) <= most_rows and (block := queue.at(len(blocks))) and _may_join(first, rows, block):
        blocks.append(block)
        rows += block.rows
    ahead = _Ahead(queue, blocks, rows, lines, at_start)
    return next((count for rule in _EXTENTS if (count := rule(ahead))), 1)


def points(statements: Iterable[Statement], progress: ReadingState, lines: int) -> Iterator[Setting | Break | Entry]:
    """The statements, with the rows of each point as one entry. `lines` is how many rows the options expect, or 0."""
    queue, at_start = Lookahead(_blocks(joined(statements), progress, lines)), True
    while first := queue.at(0):
        count, at_start = _extent(queue, first, lines, at_start) if first.rows else 1, False
        blocks = list(islice(iter(queue.take, None), count))
        yield from first.before
        if first.whole:
            yield with_extras(first.whole)
        elif first.rows:
            yield _point(blocks, progress)


def _point(blocks: list[_Block], progress: ReadingState) -> Entry:
    rows = [row for block in blocks for row in block.rows]
    entry = entry_of(rows, progress)
    problem = entry.problem
    for block in blocks[1:]:
        for item in block.before:
            if isinstance(item, Setting):
                twice = (
                    f"{item.name} is given twice. Keep one of the two for this point."
                    if item.name in entry.fields
                    else None
                )
                problem = problem or item.problem or twice
                entry.fields[item.name] = item.value
            elif item is Break.TEXT and not are_numbered(rows) and not _is_complete(rows):
                problem = problem or (
                    f"The text above line {block.rows[0].line} stands among the rows of this point. "
                    "Delete it, or begin it with # to make it a comment."
                )
    return entry._replace(problem=problem)


class _RowError(InputError):
    def __init__(self, message: str, line: int) -> None:
        super().__init__(message)
        self.line = line


def _number(row: Row) -> int | None:
    """The number of a row: its label, or else a small whole number before four more."""
    match = _NUMBER.fullmatch(row.items[0]) if row.number is None and len(row.items) > 4 else None
    return int(match[1]) if match else row.number


def _ends_in_mass(row: Row) -> bool:
    """Whether the last of five numbers is roughly the mass of the first four."""
    return len(row.items) == 5 and is_roughly_the_mass(row.items[4], [row.items[k] for k in row.order or range(4)])


def are_numbered(rows: Sequence[Row]) -> bool:
    """Whether the rows have labels, or begin with 1, 2, .. or 0, 1, .. A row that cannot be read proves nothing."""
    sound = [(at, row) for at, row in enumerate(rows) if len(row.items) > 4 or row.number is not None]
    if any(row.number is not None or (len(row.items) == 6 and _number(row) is not None) for row in rows):
        return True
    offsets = {None if (number := _number(row)) is None else number - at for at, row in sound}
    return offsets in ({0}, {1}) and 2 * len(sound) > len(rows)


def begins_again(rows: Sequence[Row], row: Row) -> bool:
    """Whether this row is the first of a new point, by its number."""
    number = _number(row)
    if number not in (0, 1) or (number, _number(rows[-1])) == (1, 0):
        return False
    if row.number is not None or len(row.items) == 6:
        return True
    return not all(map(_ends_in_mass, [row, *rows])) or (len(rows) > 1 and are_numbered(rows))


def _parts(rows: Sequence[Row]) -> list[tuple[list[str], str | None]]:
    """The four-vector and the mass of each row."""
    numbered, parts = are_numbered(rows), []
    start = _number(rows[0]) if rows[0].columns or _number(rows[0]) == 0 else 1
    for at, row in enumerate(rows):
        items = row.items[1:] if numbered and row.number is None and len(row.items) > 4 else row.items
        text, expected = shown(" ".join(row.items)), (start or 0) + at
        if row.problem:
            raise _RowError(row.problem, row.line)
        if numbered and _number(row) not in (expected, None) and "event" not in row.columns:
            raise _RowError(
                f"p{expected} should come here, not p{_number(row)}. "
                "The momenta must be numbered in order, with none left out.",
                row.line,
            )
        if len(items) not in (4, 5) or (numbered and _number(row) is None and rows[0].number is None):
            due = "4 after its number" if len(items) == 4 else "4"
            raise _RowError(
                f"The row {text} has {len(row.items)} numbers, but a four-vector has {due}. Write it as E px py pz.",
                row.line,
            )
        for item in items:
            try:
                to_real(item, f"p{at + 1}")
            except InputError as error:
                raise _RowError(str(error), row.line) from None
        if len(items) == 5 and not numbered and row.order is None and not _ends_in_mass(row):
            advice = "If the order is not E px py pz m, name it in a header."
            raise _RowError(
                f"The row {text} has 5 numbers, and neither a row number nor a mass explains it. {advice}", row.line
            )
        mass = items[4] if len(items) == 5 else row.columns.get("m", row.columns.get("m^2"))
        parts.append(([items[k] for k in row.order or range(4)], mass))
    return parts


def entry_of(rows: Sequence[Row], progress: ReadingState) -> Entry:
    """The record of these rows. With a column `status`, as in a Les Houches file, only -1 and 1 count."""
    first = rows[0]
    fields: Record = {"id": first.columns["event"]} if "event" in first.columns else {}
    try:
        parts = _parts(rows)
        _add_columns(fields, rows)
    except _RowError as error:
        return Entry(error.line, fields, str(error))
    status = [re.sub(r"^\+|\.0*$", "", row.columns.get("status", "")) for row in rows]
    incoming = None
    if "-1" in status:
        parts = [part for part, code in zip(parts, status, strict=True) if code in ("-1", "1")]
        incoming = tuple(code == "-1" for code in status if code in ("-1", "1"))
        del fields["status"]
    vectors, masses = [vector for vector, _ in parts], tuple(mass for _, mass in parts)
    momenta = [read_vector(vector, "") for vector in vectors]
    if first.order is None and len(rows) > 1 and may_have_energy_last(momenta):
        if has_energy_last(momenta):
            doubt = "The energy seems to stand last. Write the order above the rows: 'px py pz E' or 'E px py pz'."
            return Entry(first.line, fields, doubt)
        progress.note(first.line, "The rows are read as E px py pz. If the energy is last, write 'px py pz E' above.")
    squared = "m^2" in first.columns and "m" not in first.columns
    event = Event(masses if any(masses) else (), squared, incoming)
    return Entry(first.line, fields | {"momenta": vectors}, event=event)


def _add_columns(fields: Record, rows: Sequence[Row]) -> None:
    """A column with one value for the whole point is a field. Any other is carried along as a list."""
    used = {"event", "m" if "m" in rows[0].columns else "m^2"}
    for name in dict.fromkeys(name for row in rows for name in row.columns if name not in used):
        cells = [row.columns.get(name, "") for row in rows]
        distinct = list(dict.fromkeys(filter(None, cells)))
        if name == "id" and (len(distinct) > 1 or "id" in fields):
            fields["particle_ids"] = cells
        elif len(distinct) == 1:
            fields[name] = distinct[0]
        elif name in (*INPUT_FIELDS, "weight"):
            values = " and ".join(map(shown, distinct[:2]))
            raise _RowError(
                f"{name} must be the same in all rows of a point, but it is {values}. "
                "Give it one value, or put a blank line between the points.",
                rows[0].line,
            )
        else:
            fields[name] = cells


_EXTENTS = (_marked_or_alone, _all_add_up, _double_spaced, _first_few_add_up, _as_many_as_masses, _two_unlike_blocks)
"""The first that gives a number of blocks decides. If none does, the first block is a point by itself."""
