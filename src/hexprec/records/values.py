"""The fields of a record as plain values, whether a cell, an option or JSON gave them."""

import json
import re
import typing
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import islice
from typing import SupportsIndex, TypeGuard, overload

from hexprec import limits
from hexprec.errors import InputError
from hexprec.exact.interpreter import target_name, to_name
from hexprec.exact.syntax import Formula, Is
from hexprec.exact.text import to_real, to_text
from hexprec.fields import FIELDS, Kind
from hexprec.kinematics.events import Legs
from hexprec.limits import MAX_RECORD_CHARACTERS, MAX_RECORD_VALUES, bounded, shown
from hexprec.records.columns import Record
from hexprec.records.tokens import require_short, split_list, split_vectors, tidy

_TRUTH = dict.fromkeys(("true", "t", "yes", "on", "1", "1.0", "wahr", "vrai", "vero", "verdadero"), True)
_VECTOR_NAME = re.compile(r"""["']?\b([A-Za-z]\w{0,40})["']?\s*(?:=|:|->)""")
_TOO_DEEP = f"The JSON is nested too deeply: the limit is {limits.MAX_NESTING} levels. Check its brackets."
_TOO_LARGE = (
    f"The record is past the limit of {MAX_RECORD_VALUES:,} values or {MAX_RECORD_CHARACTERS:,} characters."
    " Give each point a record of its own."
)

_TRUTH |= dict.fromkeys(("false", "f", "no", "off", "0", "0.0", "falsch", "faux", "falso"), False)


@overload
def plain_value(name: typing.Literal["parameters"], value: object) -> Record: ...
@overload
def plain_value(name: typing.Literal["format", "rank"], value: object) -> int: ...
@overload
def plain_value(name: typing.Literal["momenta", "moved_momenta"], value: object) -> list[list[object]]: ...
@overload
def plain_value(name: str, value: object) -> object: ...
def plain_value(name: str, value: object) -> object:
    """The value of a field. What it means for the integral is checked when that is evaluated."""
    return _READERS[FIELDS[name].kind](value, name)


def whole(value: object, field: str, lowest: int, highest: int) -> int:
    return bounded(_int_if_whole(value), field, lowest, highest)


def _int_if_whole(value: object, field: str = "") -> object:
    """An int for `2`, and for the `2.0` or `2.00E+00` that tables make of it. Anything else stays as it is."""
    if isinstance(value, str | float) and len(str(value)) < 100:
        try:
            number = to_real(value, field)
        except InputError:
            return value
        return int(number.p) if number.q == 1 and abs(number) < 10**9 else value
    if isinstance(value, SupportsIndex) and not isinstance(value, bool) and not _listed(value):
        return int(value)
    return value


def _listed(value: object) -> TypeGuard[Iterable[object]]:
    return bool(getattr(value, "ndim", isinstance(value, Iterable) and not isinstance(value, str)))


def _truth(value: object, field: str) -> bool:
    word = str(value).strip(" .").lower() if not _listed(value) else ""
    if word not in _TRUTH:
        raise InputError(f"{field} must be true or false, not {shown(value)}.")
    return _TRUTH[word]


def _items(value: object, field: str) -> list[object]:
    if isinstance(value, str):
        return [*split_list(value, complex_pair=field.startswith("masses"))]
    if isinstance(value, bytes | Mapping | set) or not _listed(value):
        raise InputError(f"{field} must be a list, not {shown(value)}.")
    items = list(islice(value, limits.MAX_LIST_ENTRIES + 1))
    require_short(len(items), field)
    return items


def _momenta(value: object, field: str) -> list[list[object]]:
    vectors = split_vectors(value) if isinstance(value, str) else _items(value, field)
    return [_items(vector, f"{field}[{index}]") for index, vector in enumerate(vectors)]


def _text(value: object, field: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"{field} must be text, not {shown(value)}.")
    return str(value).strip()


def _rational(value: object, field: str) -> int | str:
    number = to_real(value, field)
    return int(number.p) if number.q == 1 and abs(number) < 10**9 else to_text(number)


def _vectors(value: object, field: str) -> dict[str, list[object]]:
    """Named four-vectors, from a mapping or from text such as `e1 = 0 1 1j 0; e2 = 0 1 -1j 0`."""
    if isinstance(value, str):
        before, *pieces = _VECTOR_NAME.split(value.strip().removeprefix("{").removesuffix("}"))
        if before.strip() or len(set(pieces[::2])) * 2 != len(pieces):
            raise InputError(f"{field} must name each four-vector once, as in 'e1 = 0 1 1j 0', not {shown(value)}.")
        value = {name: text.strip(" ,;") for name, text in zip(pieces[::2], pieces[1::2], strict=True)}
    if not isinstance(value, Mapping):
        raise InputError(f"{field} must map names to four-vectors, but it is {shown(value)}.")
    return {str(name): _items(vector, f"{field}[{shown(name)}]") for name, vector in value.items()}


def count_lines(fields: Mapping[str, object]) -> int:
    """How many masses of lines these fields give, or 0 if that cannot be told."""
    with suppress(InputError):
        return len(_items(fields.get("masses", fields.get("masses2")), "masses"))
    return sum(bool(re.fullmatch(r"m\d(\^2)?", name)) for name in fields)


def read_particles(value: object, field: str = "particles") -> Legs:
    """The legs that text or a list asks for.

    >>> read_particles("1, 3+4, 2"), read_particles([1, (3, 4), 2])
    (((1,), (3, 4), (2,)), ((1,), (3, 4), (2,)))
    """
    if isinstance(value, str):
        value = re.sub(r"\s*\+\s*", "+", value[:10_000])
    legs = tuple(
        tuple(
            whole(number, f"Each number in {field}", 1, limits.MAX_PARTICLES)
            for number in (leg.split("+") if isinstance(leg, str) else leg if _listed(leg) else [leg])
        )
        for leg in _items(value, field)
    )
    numbers = sorted(number for leg in legs for number in leg)
    if not all(legs) or numbers != list(range(1, len(numbers) + 1)) or not 1 <= len(legs) <= limits.MAX_LEGS:
        raise InputError(
            f"{field} must name each particle once, from 1 upwards, in up to {limits.MAX_LEGS} legs such as "
            f"'1, 3+4, 2', but it is {shown(value)}."
        )
    return legs


def _parameters(value: object, field: str) -> Record:
    """Values by the one name of each symbol, from a mapping or from text such as `s = 125^2; u = -s - t`."""
    if isinstance(value, str) and re.match(r'\s*\{\s*["}]', value):
        value = decoded(value)
    elif isinstance(value, str):
        pairs = Formula(value.strip() if value.strip().startswith("{") else f"{{{value}}}", field)
        settings = pairs.single().parts
        for part in (part for part in settings if part.kind not in (Is.ASSIGNMENT, Is.RULE)):
            written = shown(pairs.text[part.start : part.end])
            raise InputError(f"{field} must give each symbol as NAME=VALUE, as --set m=1 does, not {written}.")
        ends = [*(part.start for part in settings[1:]), -1]
        texts = (pairs.text[part.parts[0].end : end].strip(" ,;\n") for part, end in zip(settings, ends, strict=False))
        named = [
            (target_name(pairs, x.parts[0]), re.sub(r"^(:?=|[-:]>)\s*", "", text))
            for x, text in zip(settings, texts, strict=True)
        ]
        return _unique(named)
    if not isinstance(value, Mapping):
        raise InputError(f"{field} must map the names of symbols to values, but it is {shown(value)}.")
    return _unique([(to_name(name, "A parameter's name"), item) for name, item in value.items()])


def _json(value: object, field: str) -> object:
    return decoded(value) if isinstance(value, str) and value.startswith("{") else value


_READERS: dict[Kind, Callable[[object, str], object]] = {
    Kind.ANY: lambda value, _: value,
    Kind.TEXT: _text,
    Kind.TEXTS: lambda value, field: [_text(item, field) for item in _items(value, field)],
    Kind.SWITCH: _truth,
    Kind.WHOLE: lambda value, field: whole(value, field, 0, FIELDS[field].highest),
    Kind.WHOLES: lambda value, field: [_int_if_whole(item) for item in _items(value, field)],
    Kind.RATIONAL: _rational,
    Kind.SCALE: lambda value, _: tidy(value) if isinstance(value, str) and "GeV" in value else value,
    Kind.NUMBERS: _items,
    Kind.MOMENTA: _momenta,
    Kind.VECTORS: _vectors,
    Kind.PARTICLES: read_particles,
    Kind.PARAMETERS: _parameters,
    Kind.JSON: _json,
}


class Literal(str):
    """The text of a JSON number."""

    __slots__ = ()


def _unique(pairs: Iterable[tuple[str, object]]) -> Record:
    fields: Record = {}
    for name, value in pairs:
        if name in fields:
            raise InputError(f"The field {shown(name)} is given twice. Remove one of the two.")
        fields[name] = value
    return fields


_DECODER = json.JSONDecoder(parse_float=Literal, parse_int=Literal, parse_constant=str, object_pairs_hook=_unique)


def _too_large(text: str) -> bool:
    return len(text) > MAX_RECORD_CHARACTERS or text.count(",") + text.count("[") > MAX_RECORD_VALUES


def decoded(text: str) -> object:
    """The value of a text that is one piece of JSON, with perhaps a comma after it."""
    if _too_large(text):
        raise InputError(_TOO_LARGE)
    try:
        return _DECODER.decode(text.replace("\xa0", " ").strip().rstrip(" ,"))
    except json.JSONDecodeError as error:
        raise InputError(_invalid(error)) from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None


def _invalid(error: json.JSONDecodeError) -> str:
    return (
        f"This is not valid JSON: {error.msg}, column {error.colno}. "
        "Check the commas, brackets and double quotes there."
    )
