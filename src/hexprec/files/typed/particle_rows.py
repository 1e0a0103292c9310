"""The rows of one point as a record: their numbers, their masses and their further columns."""

import re
from collections.abc import Sequence
from typing import Any

from hexprec.errors import InputError
from hexprec.exact.text import to_real
from hexprec.files.fields import INPUT_FIELDS
from hexprec.files.lines import Entry, Event, Progress
from hexprec.files.stated_masses import is_roughly_the_mass
from hexprec.files.typed.statements import Row
from hexprec.kinematics.point import read_vector
from hexprec.kinematics.slips import has_energy_last, may_have_energy_last
from hexprec.limits import shown

_NUMBER = re.compile(r"(\d\d?)(?:[:.)]|\.0*)?")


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
    if any(row.number is not None for row in rows) or any(
        len(row.items) == 6 and _number(row) is not None for row in rows
    ):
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
    return not (_ends_in_mass(row) and all(_ends_in_mass(other) for other in rows)) or (
        len(rows) > 1 and are_numbered(rows)
    )


def _parts(rows: Sequence[Row]) -> list[tuple[list[str], str | None]]:
    """The four-vector and the mass of each row. An error has the row's line as its second argument."""
    numbered, parts = are_numbered(rows), []
    start = _number(rows[0]) if rows[0].columns or _number(rows[0]) == 0 else 1
    for at, row in enumerate(rows):
        items, expected = row.items[numbered and row.number is None and len(row.items) > 4 :], (start or 0) + at
        text = shown(" ".join(row.items))
        if row.problem:
            raise InputError(row.problem, row.line)
        if numbered and _number(row) not in (expected, None) and "event" not in row.columns:
            raise InputError(f"p{expected} should come here, not p{_number(row)}.", row.line)
        if len(items) not in (4, 5) or (numbered and _number(row) is None and rows[0].number is None):
            count = f"{len(row.items)} numbers, but a four-vector has 4" + " after its number" * (len(items) == 4)
            raise InputError(f"The row {text} has {count}.", row.line)
        for item in items:
            try:
                to_real(item, f"p{at + 1}")
            except InputError as error:
                raise InputError(str(error), row.line) from None
        if len(items) == 5 and not numbered and row.order is None and not _ends_in_mass(row):
            advice = "If the order is not E px py pz m, name it in a header."
            raise InputError(
                f"The row {text} has 5 numbers, and neither a row number nor a mass explains it. {advice}", row.line
            )
        mass = items[4] if len(items) == 5 else row.columns.get("m", row.columns.get("m^2"))
        parts.append(([items[k] for k in row.order or range(4)], mass))
    return parts


def vectors_of(rows: Sequence[Row]) -> list[list[str]]:
    return [vector for vector, _ in _parts(rows)]


def entry_of(rows: Sequence[Row], progress: Progress) -> Entry:
    """The record of these rows. With a column `status`, as in a Les Houches file, only -1 and 1 count."""
    first = rows[0]
    fields: dict[str, Any] = {"id": first.columns["event"]} if "event" in first.columns else {}
    try:
        parts = _parts(rows)
        _add_columns(fields, rows)
    except InputError as error:
        return Entry(error.args[1], fields, error.args[0])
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
    return Entry(
        first.line, fields | {"momenta": vectors}, event=Event(masses if any(masses) else (), squared, incoming)
    )


def _add_columns(fields: dict[str, Any], rows: Sequence[Row]) -> None:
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
            raise InputError(f"{name} must be the same in all rows of a point, but it is {values}.", rows[0].line)
        else:
            fields[name] = cells
