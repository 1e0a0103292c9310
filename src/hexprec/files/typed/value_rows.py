"""Tables that give values one a row, as CSV results and the files for `compare` do."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

from hexprec.errors import InputError
from hexprec.files.columns import INDEXED, VALUE_COLUMNS
from hexprec.files.csv_output import add_value
from hexprec.files.fields import INPUT_FIELDS
from hexprec.files.json_input import decoded
from hexprec.files.lines import Entry
from hexprec.files.typed.statements import Statement


def joined(statements: Iterable[Statement]) -> Iterator[Statement]:
    """The statements, with the successive rows that give values of one point as one entry."""

    def point(statement: Statement) -> Any:
        if not isinstance(statement, Entry) or not statement.fields.keys() & {"quantity", "real", "imag"}:
            return None
        fields = statement.fields.items()
        return [statement.problem and statement.line] + [
            (name, x) for name, x in fields if name in ("record", *INPUT_FIELDS) or INDEXED.fullmatch(name)
        ]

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
            add_value(fields, row)
        except InputError as error:
            return Entry(line, fields, str(error))
    return rows[0]._replace(fields=fields)


def with_extras(entry: Entry) -> Entry:
    """The entry with the fields that a CSV result holds as JSON in its column `extras`."""
    if not {"format", "rows_left"} & entry.fields.keys() or "extras" not in entry.fields:
        return entry
    fields = dict(entry.fields)
    try:
        extras = decoded(fields.pop("extras"))
    except InputError as error:
        return entry._replace(problem=entry.problem or f"extras: {error}")
    return entry._replace(fields=extras | fields) if isinstance(extras, dict) else entry
