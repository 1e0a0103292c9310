"""From a record to what it asks for, and from a result back to a record."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hexprec.errors import InputError
from hexprec.exact.public import plain
from hexprec.exact.text import brief, to_number, to_text
from hexprec.files.fields import (
    CARRIED_FIELDS,
    LIST_FIELDS,
    OPTION_FIELDS,
    REFERENCE_FIELDS,
    RESULT_FIELDS,
    known_name,
    option_name,
    require_no_near_miss,
)
from hexprec.files.json_input import Literal
from hexprec.files.lines import Entry
from hexprec.files.record_point import point_of, settle_mass_columns
from hexprec.files.values import plain_value, whole
from hexprec.integrand.moments import VALUE
from hexprec.kinematics.point import Point
from hexprec.limits import shown
from hexprec.results.laurent import Laurent
from hexprec.results.result import Result
from hexprec.version import FORMAT_VERSION, __version__

Record = dict[str, Any]


_RIVALS = {"masses": "masses2", "masses2": "masses", "rank": "numerator", "numerator": "rank"}


@dataclass(frozen=True)
class Request:
    """What a record asks for: `evaluate(request.point, request.rank, digits, **request.options)`."""

    point: Point
    rank: int
    options: Record
    """The keywords of `evaluate` that the record gives."""
    fields: Record
    """The known fields of the record, under their usual names."""
    extras: Record
    """What is only copied to the result: `weight`, `comment` and the user's own fields."""
    notes: tuple[str, ...]
    """For standard error. Many records have the same note, which should be printed once."""

    @property
    def eps_order(self) -> int:
        return int(self.options.get("eps_order", 0))


def parse(entry: Entry, defaults: Mapping[str, Any] | None = None, *, replace: bool = False) -> Request:
    """What a record asks for. `defaults` fills the fields that it lacks, or with `replace` overrides its own."""
    if entry.problem:
        raise InputError(entry.problem)
    notes = list(entry.notes)
    fields, extras = _sorted_out(entry.fields, notes)
    options = {name: value for name, value in (defaults or {}).items() if value is not None}
    event = settle_mass_columns(entry.event, fields, options, notes)
    own_leg_masses = "leg_masses2" in fields and not (replace and "leg_masses2" in options)
    fields = _with_options(fields, options, replace, notes)
    if whole(fields.get("format", 1), "format", 0, 10**6) > FORMAT_VERSION:
        raise InputError(f"format is {fields['format']}, but this version of hexprec reads up to {FORMAT_VERSION}.")
    fields = {name: plain_value(name, value) for name, value in fields.items()}
    point = point_of(fields, event, own_leg_masses, notes)
    keywords = {name: fields[name] for name in OPTION_FIELDS if name in fields}
    return Request(point, fields.get("rank", 0), keywords, fields, extras, tuple(notes))


def _sorted_out(written: Mapping[Any, Any], notes: list[str]) -> tuple[Record, Record]:
    """The fields that hexprec reads, and those that it only copies."""
    fields: Record = {}
    extras: Record = {}
    for title, value in written.items():
        name = known_name(title)
        if name is None:
            require_no_near_miss(str(title))
            if "format" not in written:  # a result has had its note
                notes.append(f"The field {shown(title)} is not known, and is only copied to the result.")
        elif name in fields or name in extras:
            raise InputError(f"The field {name} is given twice.")
        (extras if name in (None, *CARRIED_FIELDS) else fields)[name or str(title)] = value
    fields, extras = ({name: x for name, x in part.items() if x is not None} for part in (fields, extras))
    for name in fields:
        of_result = name in RESULT_FIELDS and "format" not in fields
        if of_result or name in REFERENCE_FIELDS or (name == "value" and "numerator" not in fields):
            notes.append(f"The field {name} of a record is not used.")
    return fields, {name: _plain(value) for name, value in extras.items()}


def _with_options(own: Record, options: Mapping[str, Any], replace: bool, notes: list[str]) -> Record:
    fields = dict(own)
    for name, value in options.items():
        clashes = [field for field in (name, _RIVALS.get(name, name)) if field in own]
        if clashes and not replace:
            notes.append(f"{option_name(name)} is not used for records that have their own {clashes[0]}.")
            continue
        if clashes:
            notes.append(f"{option_name(name)} replaces the {clashes[0]} that a record has.")
        fields = {field: x for field, x in fields.items() if field not in clashes} | {name: value}
    return fields


def _plain(value: Any) -> Any:
    """A value to be copied, in which a JSON number is a number again unless that would change its text."""
    if isinstance(value, Literal):
        exact = len(value) < 100 and json.dumps(json.loads(value)) == value
        return json.loads(value) if exact else str(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list) else value


def identity(fields: Mapping[str, Any]) -> Record:
    """The `id` of a record, if it has one, as the only entry of a new record."""
    return next(({"id": _plain(value)} for name, value in fields.items() if str(name).strip().lower() == "id"), {})


def input_record(request: Request) -> Record:
    """The input that a result repeats: text as it was given, and other numbers as exact text."""

    def text(value: Any) -> Any:
        if isinstance(value, str):
            return str(value)
        return (
            [text(item) for item in value]
            if getattr(value, "ndim", hasattr(value, "__len__"))
            else to_text(to_number(value, ""))
        )

    fields = {"mu2": "1"} | request.fields
    record = identity(fields) | {name: text(fields[name]) for name in (*LIST_FIELDS, "mu2") if name in fields}
    if request.rank or "numerator" not in fields:
        record["rank"] = request.rank
    record |= {name: value for name, value in request.options.items() if value or name != "eps_order"}
    if "vectors" in record:
        record["vectors"] = {name: text(vector) for name, vector in record["vectors"].items()}
    if request.point.moved:
        record |= {"moved": brief(plain(request.point.moved)), "moved_momenta": point_record(request.point)["momenta"]}
    return record


def point_record(point: Point) -> Record:
    """The fields that give exactly this point."""
    if point.vectors is None:
        kinematics: Record = {"invariants": list(map(to_text, point.sij))}
    else:
        kinematics = {"momenta": [list(map(to_text, vector)) for vector in point.vectors]}
    return kinematics | {"masses2": list(map(to_text, point.m2)), "mu2": to_text(point.scale2)}


def laurent_record(laurent: Laurent) -> dict[str, list[str]]:
    powers: list[Any] = [*laurent, *["uv"] * (laurent.uv is not None)]
    return {str(power): list(laurent.text(power)) for power in powers}


def result_record(request: Request, result: Result) -> Record:
    record = input_record(request) | request.extras
    record |= {"digits": result.digits, "certified": result.certified, "method": result.method}
    record |= {"convention": result.convention, "version": __version__, "format": FORMAT_VERSION}
    if result.normalization != "r-gamma":
        record["normalization"] = result.normalization
    if result.regulated:
        record["regulated"] = True
    named = (
        {VALUE: result.value} if result.value is not None else result.coefficients.named() | result.components.named()
    )
    if below := {name: {str(k): bound for k, bound in x.below.items()} for name, x in named.items() if x.below}:
        record["below"] = below
    if result.value is not None:
        record["value"] = laurent_record(result.value)
    else:
        record["coefficients"] = {name: laurent_record(value) for name, value in result.coefficients.items()}
    if result.components:
        record["components"] = {name: laurent_record(value) for name, value in result.components.items()}
    return record | {"checksum": checksum(request, record)} if result.certified else record


def checksum(request: Request, result: Mapping[str, Any]) -> str:
    """A hash that ties the values of a proven result to the exact integral that they were computed for."""
    asked = {name: value for name, value in input_record(request).items() if name in ("rank", *OPTION_FIELDS)}
    tables = {kind: result.get(kind, {}) for kind in ("coefficients", "components")}
    values = {kind: {name.lstrip("ABCDEFGH"): x for name, x in table.items()} for kind, table in tables.items()}
    claims = str(result["digits"]), result.get("below"), result.get("value")
    point = request.point
    return digest([point.sij, point.m2, point.scale2, point.vectors, asked, values, claims], sort_keys=True)


def digest(value: Any, sort_keys: bool = False) -> str:
    return hashlib.sha256(json.dumps(value, default=str, sort_keys=sort_keys).encode()).hexdigest()[:12]


def located(entry: Entry, message: object) -> str:
    """A message about a record, after the number of its line."""
    return f"line {entry.line}: {message}" if entry.line else str(message)
