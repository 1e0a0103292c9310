"""Records in JSON and JSON Lines. Numbers keep the text that they were written with."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from hexprec.errors import InputError
from hexprec.files.lines import Entry, Line, require_decoded
from hexprec.limits import shown


class Literal(str):
    """The text of a JSON number."""


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise InputError(f"The field {shown(name)} is given twice.")
        fields[name] = value
    return fields


_DECODER = json.JSONDecoder(parse_float=Literal, parse_int=Literal, parse_constant=str, object_pairs_hook=_unique)


def is_whole_value(text: str) -> bool:
    try:
        json.loads(text, parse_int=str)
    except (ValueError, RecursionError):
        return False
    return True


def read_json_lines(lines: Iterable[Line]) -> Iterator[Entry]:
    """One record a line. A broken line spoils only its own record."""
    for line in lines:
        yield from _values([line], many=False)


def read_json(lines: Iterable[Line]) -> Iterator[Entry]:
    """Records, or lists of records, that may span lines."""
    return _values(list(lines), many=True)


def _values(lines: list[Line], many: bool) -> Iterator[Entry]:
    text = "\n".join(line.text.replace("\xa0", " ").strip() for line in lines)
    position, row = 0, 0
    for line in lines:
        try:
            require_decoded(line.text)
        except InputError as error:
            yield Entry(line.number, {}, str(error))
            return
    try:
        while position < len(text):
            value, end = _DECODER.raw_decode(text, position)
            end += len(text[end : end + 80]) - len(text[end : end + 80].lstrip(" \t\n,"))
            if not many and end < len(text):
                raise json.JSONDecodeError("Extra data", text, end)
            listed = many and isinstance(value, list) and value and not isinstance(value[0], list)
            for item in value if listed else [value]:
                yield _entry(0 if listed else lines[row].number, item)
            position, row = end, row + text.count("\n", position, end)
    except json.JSONDecodeError as error:
        yield Entry(lines[error.lineno - 1].number, {}, f"This is not valid JSON: {error.msg}, column {error.colno}.")
    except RecursionError:
        yield Entry(lines[row].number, {}, "The JSON is nested too deeply.")
    except InputError as error:
        yield Entry(lines[row].number, {}, str(error))


def _entry(line: int, value: Any) -> Entry:
    if isinstance(value, dict):
        return Entry(line, value)
    if isinstance(value, list) and value and all(isinstance(vector, list) for vector in value):
        return Entry(line, {"momenta": value})
    return Entry(line, {}, f"A record must be a JSON object, not {shown(value)}.")
