"""A record as it arrives: the titles of its columns, and how columns of single numbers make up its lists."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from hexprec.errors import InputError
from hexprec.fields import key_of, known_name
from hexprec.kinematics.events import Event
from hexprec.kinematics.point import invariant_names
from hexprec.limits import MAX_LEGS, shown

Source = str | os.PathLike[str]
Record = dict[str, object]


class Logged(NamedTuple):
    """What a library's log says of one integral, as text."""

    library: str
    values: Mapping[str, Mapping[str, str]]
    """For each branch of the library: `12` is a coefficient, `12:1` its pole, `d0` a derivative by the invariant,
    and `g q1` a contraction. A value that the library leaves undefined is empty, and `?` has no known meaning."""
    settings: Mapping[str, str]
    warning: str | None = None
    chords: Sequence[str] = ()
    """The components of each chord in turn, if there are values such as `^01`."""


class Entry(NamedTuple):
    """A record as a file has it, or what is wrong with it. `line` is 0 for a record that no file holds."""

    line: int
    fields: Record
    problem: str | None = None
    notes: tuple[str, ...] = ()
    """What the reader has to say, such as the lines that it passed over."""
    event: Event | None = None
    number: int = 0
    """Its place in the input, from 1."""
    logged: Logged | None = None


def table_in(record: Mapping[str, object], name: str) -> Mapping[str, object]:
    """A field that maps names to values, such as `parameters` or `coefficients`. It is empty if the record lacks it."""
    table = record.get(name, {})
    if not isinstance(table, Mapping):
        raise InputError(f"{name} must map names to values, as a JSON object does, but it is {shown(table)}.")
    return table


def list_in(record: Mapping[str, object], name: str) -> Sequence[object]:
    """A field that has been read as a list, such as `momenta`. It is empty if the record lacks it."""
    items = record.get(name, ())
    if not isinstance(items, list | tuple):
        raise InputError(f"{name} must be a list, not {shown(items)}.")
    return items


def located(entry: Entry, message: object) -> str:
    """A message about a record, after the number of its line."""
    return f"line {entry.line}: {message}" if entry.line else str(message)


AXES = ("E", "px", "py", "pz")
VALUE_COLUMNS = ("quantity", "eps", "real", "imag")
UNIT = re.compile(r"(?i)\s*(?:[\[(/]|\bin |_|\s)\s*([kmgt]?ev)(?:\^2|\*\*2|\u00b2|2|/c\^?2?)?\s*[\])]?$")
INDEXED = re.compile(r"[pm]\d\^2|p\d[exyz]|m\d|s\d+")
_PREFIX = re.compile(r"^[A-Za-z]+[._]|^f(?=[A-Z])")  # as in `part_px`, `p.x` and ROOT's `fX`
_SPELLINGS: Sequence[tuple[str, str | Callable[[re.Match[str]], str]]] = (
    # The ways to write a column of a point, as `key_of` gives them.
    (r"([pm])(?:ass)?(\d)2|([pm])sq(\d)", r"\1\3\2\4^2"),
    (r"m(?:ass)?(\d)|p(\d)m(?:ass)?", r"m\1\2"),
    (r"p(\d)p?([exyz])", r"p\1\2"),
    (r"p?e(?:nergy)?(\d)", r"p\1e"),
    (r"p([xyz])(\d)", r"p\2\1"),
    (r"s(\d+)", lambda match: "s" + "".join(sorted(match[1]))),
    (r"re(al)?", "real"),
    (r"im(ag|aginary)?", "imag"),
    (r"(quantity|eps|extras)", r"\1"),
    (r"(event|evt)?(weight|wgt)", "weight"),
)
_OF_PARTICLES = {  # likewise where each row is a particle
    "E": r"p?e|en|energy|t|[pk]0",
    "px": r"[pk]?x|[pk]1",
    "py": r"[pk]?y|[pk]2",
    "pz": r"[pk]?z|[pk]3",
    "m": r"m|mass",
    "m^2": r"m2|mass2",
    "n": r"[nij#]|no\.?|nr\.?|num|index|idx|leg|particle|moment(a|um)|components?|unnamed:0|",
    "event": r"i?(event|evt|ev|point|entry)(id|no|nr|num|number|index|idx)?",
    "status": r"status|istup",
}


def _key(title: str) -> str:
    return key_of(re.sub(r"[()\[\]]", "", UNIT.sub("", title[:200])))


@lru_cache(1024)
def point_column(title: str) -> str | None:
    """The usual name of a column of a table whose rows are points, or None for one of the user's own.

    >>> point_column("P1sq"), point_column("m_0 [GeV]"), point_column("px3"), point_column("s21"), point_column("x1")
    ('p1^2', 'm0', 'p3x', 's12', None)
    """
    key = _key(title)
    if re.match(r"(?i)m(ass)?_?(\^|\*|sq$|\u00b2)", title):  # a squared mass without a number, not the second mass
        return None
    for pattern, usual in _SPELLINGS:
        if match := re.fullmatch(pattern, key):
            return str(usual(match) if callable(usual) else match.expand(usual))
    return known_name(key)


def point_columns(titles: Sequence[str]) -> list[str | None]:
    """The columns of a header. Beside a `p1_0`, `p1_2` is a component and not a square."""
    keys = [_key(title) for title in titles]
    return [
        f"p{key[1]}{'exyz'[int(key[2])]}"
        if "p10" in keys and re.fullmatch(r"p\d[0-3]", key) and not re.search(r"\^|\*|sq", title)
        else point_column(title)
        for key, title in zip(keys, titles, strict=True)
    ]


@lru_cache(1024)
def particle_column(title: str) -> str | None:
    """The usual name of a column of a table whose rows are particles."""
    key = _key(title).replace("^", "").rstrip(":")
    found = next((name for name, pattern in _OF_PARTICLES.items() if re.fullmatch(pattern, key)), None)
    return found or point_column(title)


def particle_columns(titles: Sequence[str]) -> list[str | None] | None:
    """The columns of a header, if it has each of the four axes. Beside `px`, a plain `x` or `y` is the user's own."""
    columns = [particle_column(title) for title in titles]
    if not set(AXES) <= set(columns):
        bare = [name or particle_column(_PREFIX.sub("", title)) for name, title in zip(columns, titles, strict=True)]
        if all(bare.count(axis) == 1 for axis in AXES):
            columns = [name if name in (*AXES, "m") else plain for name, plain in zip(bare, columns, strict=True)]
    for at, title in enumerate(titles):
        twice = columns[at] in (*AXES, "n") and columns.count(columns[at]) > 1
        if twice and title.lower() in ("", *"txyzij", "particle"):
            columns[at] = "event" if not title and at == 0 and "event" not in columns and not titles[1] else None
    return columns if set(AXES) <= set(columns) and not {"p1^2", "p1e", "invariants"} & set(columns) else None


def gathered(entry: Entry) -> Entry:
    """The entry with fields such as `m1` and `p1^2` gathered into the lists of a record."""
    columns = {title: point_column(title) for title in entry.fields if isinstance(title, str)}
    titles = {name: title for title, name in columns.items() if name and INDEXED.fullmatch(name)}
    if not titles or entry.problem:
        return entry
    fields = {title: value for title, value in entry.fields.items() if title not in titles.values()}
    try:
        if twice := [title for title in fields if columns.get(title) in titles]:
            raise InputError(
                f"{shown(twice[0])} is given twice. Two columns or fields mean the same entry, so remove one of them."
            )
        cells = {name: entry.fields[title] for name, title in titles.items() if entry.fields[title] is not None}
        event = _gather(cells, fields)
    except InputError as error:
        return entry._replace(problem=str(error))
    from_zero = "derivative" in fields and {"m0", "m0^2"} & set(titles)
    notes = (
        [
            (
                "In derivative, m1^2 is the first mass, though the columns count from m0. "
                "For the derivative by the column m0, write m1^2."
            )
        ]
        if from_zero
        else []
    )
    return entry._replace(fields=fields, event=event or entry.event, notes=(*entry.notes, *notes))


def _gather(cells: dict[str, Any], fields: Record) -> Event | None:
    """Move the cells to the fields. As many masses as momenta may be the particles', which `parse` decides."""
    order, event = list(cells), None

    def numbers(*patterns: str) -> range:
        found = [k for k in range(10) for pattern in patterns if pattern.format(k) in cells]
        return range(min(found[0], 1), found[-1] + 1) if found else range(0)

    def take(field: str, names: Sequence[str]) -> list[Any]:
        if field in fields:
            raise InputError(
                f"{field} is given both as one list and by its entries. Keep either the list or the single columns."
            )
        if missing := [name for name in names if name not in cells]:
            raise InputError(f"{missing[0]} is missing or empty. Give it a value; write 0 if it is zero.")
        return [cells.pop(name) for name in names]

    if legs := numbers(*(f"p{{}}{axis}" for axis in "exyz")):
        flat = take("momenta", [f"p{k}{axis}" for k in legs for axis in "exyz"])
        fields["momenta"] = [flat[at : at + 4] for at in range(0, len(flat), 4)]
    for field, pattern in ("masses2", "m{}^2"), ("masses", "m{}"):
        names = [pattern.format(k) for k in numbers(pattern)]
        if len(legs) > 1 and numbers(pattern) == legs and event is None and "p1^2" not in cells:
            place = "beside" if _interleaved(order, names) else "apart"
            event = Event(tuple(take("", names)), squared=field == "masses2", columns=place)
        elif names:
            fields[field] = take(field, names)
    if squares := numbers("p{}^2"):
        if "momenta" in fields:
            fields["leg_masses2"] = take("leg_masses2", [f"p{k}^2" for k in squares])
        else:
            fields["invariants"] = take("invariants", invariant_names(_legs(fields, squares)))
    if cells and "momenta" not in fields:
        raise InputError(
            f"{next(iter(cells))} does not belong to a point with these legs. "
            "Remove it, or check that there is one mass for each line of the loop."
        )
    fields |= cells
    return event


def _legs(fields: Mapping[str, object], squares: range) -> int:
    masses = fields.get("masses2") or fields.get("masses")
    return min(len(masses) if isinstance(masses, list) else max(len(squares), 2), MAX_LEGS)


def _interleaved(order: Sequence[str], masses: Sequence[str]) -> bool:
    """Whether a momentum's column stands between the first and the last mass."""
    places = [order.index(name) for name in masses if name in order]
    return any(re.fullmatch(r"p\d[exyz]", name) for name in order[min(places) : max(places)])
