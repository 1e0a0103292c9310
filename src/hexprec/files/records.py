"""From a record to what it asks for, and from a result back to a record."""

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from hexprec.errors import InputError
from hexprec.exact.numbers import parts
from hexprec.exact.polynomial_text import to_polynomial
from hexprec.exact.rational_function import RationalFunction
from hexprec.exact.text import brief, to_number, to_text
from hexprec.files.fields import INPUT_FIELDS, LIST_FIELDS, OTHER_FIELDS, unknown_field
from hexprec.files.json_input import Literal
from hexprec.files.lines import Entry
from hexprec.kinematics.point import Point, read_list
from hexprec.limits import MAX_EPS_ORDER, MAX_RANK, bounded
from hexprec.results.laurent import Laurent
from hexprec.results.result import Result
from hexprec.version import FORMAT_VERSION, __version__

Record = dict[str, Any]


class Request(NamedTuple):
    point: Point
    rank: int
    eps_order: int
    fields: Record
    """All fields of the record, under their usual names."""


def parse(entry: Entry, defaults: Mapping[str, Any] | None = None) -> Request:
    """What a record asks for. `defaults` fills the fields that it lacks."""
    if entry.problem:
        raise InputError(entry.problem)
    fields: Record = {}
    for written, value in entry.fields.items():
        name = re.sub(r"[\s-]", "_", str(written).strip().lower())
        if name not in (*INPUT_FIELDS, *OTHER_FIELDS):
            raise InputError(unknown_field(written, INPUT_FIELDS))
        if name in fields:
            raise InputError(f"The field {name} is given twice.")
        fields[name] = value
    given = {name: value for name, value in fields.items() if value is not None}
    rivals = {"masses": "masses2", "masses2": "masses"}
    fields = {name: value for name, value in (defaults or {}).items() if rivals.get(name) not in given} | given
    if _whole(fields.get("format", 1), "format", 10**6) > FORMAT_VERSION:
        raise InputError(f"format is {fields['format']}, but this version of hexprec reads up to {FORMAT_VERSION}.")
    rank, order = _whole(fields.get("rank", 0), "rank", MAX_RANK), fields.get("eps_order", 0)
    return Request(_point(fields), rank, _whole(order, "eps_order", MAX_EPS_ORDER), fields)


def _whole(value: Any, field: str, highest: int) -> int:
    if isinstance(value, str) and (match := re.fullmatch(r"\s*([+-]?\d{1,9})(\.0*)?\s*", value)):
        value = int(match[1])
    return bounded(value, field, 0, highest)


def _one_of(fields: Record, first: str, second: str) -> str:
    if (first in fields) == (second in fields):
        raise InputError(
            f"A point needs either {first} or {second}, but has {'both' if first in fields else 'neither'}."
        )
    return first if first in fields else second


def _point(fields: Record) -> Point:
    if _one_of(fields, "masses2", "masses") == "masses":
        masses2 = [mass * mass for mass in read_list(fields["masses"], "masses", to_polynomial)]
        for index, mass2 in enumerate(masses2):
            if not isinstance(parts(mass2)[1], RationalFunction) and parts(mass2)[1] > 0:
                raise InputError(
                    f"masses[{index}] has a square with a positive imaginary part, but Im m^2 <= 0 is needed."
                )
    else:
        masses2 = list(read_list(fields["masses2"], "masses2", lambda value, _: value))
    if len(masses2) == 1 and "momenta" not in fields:
        fields.setdefault("invariants", [])
    if _one_of(fields, "invariants", "momenta") == "momenta":
        return Point.from_momenta(
            fields["momenta"], masses2, fields.get("mu2", 1), leg_masses2=fields.get("leg_masses2")
        )
    if "leg_masses2" in fields:
        raise InputError("leg_masses2 goes with momenta; the invariants hold the legs' masses already.")
    return Point.from_invariants(fields["invariants"], masses2, fields.get("mu2", 1))


def identity(fields: Mapping[str, Any]) -> Record:
    """The `id` of a record, if it has one, as the only entry of a new record."""

    def plain(value: Any) -> Any:
        if isinstance(value, Literal):
            exact = len(value) < 100 and json.dumps(json.loads(value)) == value
            return json.loads(value) if exact else str(value)
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        return [plain(item) for item in value] if isinstance(value, list) else value

    return next(({"id": plain(value)} for name, value in fields.items() if str(name).strip().lower() == "id"), {})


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
    record["rank"] = request.rank
    if request.eps_order:
        record["eps_order"] = request.eps_order
    if request.point.moved:
        record |= {"moved": brief(request.point.moved), "moved_momenta": point_record(request.point)["momenta"]}
    return record


def point_record(point: Point) -> Record:
    """The fields that give exactly this point."""
    if point.momenta is None:
        kinematics: Record = {"invariants": list(map(to_text, point.invariants))}
    else:
        kinematics = {"momenta": [list(map(to_text, vector)) for vector in point.momenta]}
    return kinematics | {"masses2": list(map(to_text, point.masses2)), "mu2": to_text(point.mu2)}


def laurent_record(laurent: Laurent) -> dict[str, list[str]]:
    return {str(power): list(laurent.text(power)) for power in laurent}


def result_record(request: Request, result: Result) -> Record:
    record = input_record(request) | {"digits": result.digits, "certified": result.certified, "method": result.method}
    record |= {"convention": result.convention, "version": __version__, "format": FORMAT_VERSION}
    record["coefficients"] = {name: laurent_record(value) for name, value in result.coefficients.items()}
    if result.components:
        record["components"] = {name: laurent_record(value) for name, value in result.components.items()}
    return record


def located(entry: Entry, message: object) -> str:
    """A message about a record, after the number of its line."""
    return f"line {entry.line}: {message}" if entry.line else str(message)
