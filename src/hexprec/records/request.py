"""From a record to the integral that it asks for, and from a result back to a record."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from flint import fmpq

from hexprec import fields as known
from hexprec.errors import InputError
from hexprec.evaluation.integrals import Result
from hexprec.evaluation.laurent import Laurent
from hexprec.exact.numbers import Scalar, parts
from hexprec.exact.polynomial_text import to_polynomial
from hexprec.exact.public import plain
from hexprec.exact.rational_function import RationalFunction
from hexprec.exact.text import brief, to_number, to_real, to_text
from hexprec.fields import INPUT_FIELDS, LIST_FIELDS, OPTION_FIELDS, VALUE_FIELDS, Role, known_name, names, option_name
from hexprec.kinematics import events, rounding
from hexprec.kinematics.events import Event, Legs
from hexprec.kinematics.point import Point, read_list, read_vector
from hexprec.kinematics.vectors import Vector, scaled, square, total
from hexprec.limits import shown
from hexprec.records.columns import Entry, Record
from hexprec.records.values import Literal, plain_value
from hexprec.version import FORMAT_VERSION, __version__

_RIVALS = {"masses": "masses2", "masses2": "masses", "rank": "numerator", "numerator": "rank"}


class Claims(NamedTuple):
    digits: int
    certified: bool
    checksum: str | None = None
    below: Mapping[str, Mapping[str, str]] | None = None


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
    notes: list[str]
    """For standard error. Many records have the same note, which should be printed once."""

    @property
    def has_values(self) -> bool:
        return any(name in self.fields for name in VALUE_FIELDS)

    @property
    def claims(self) -> Claims | None:
        """What the record says of its values, if it is one of hexprec's results."""
        if not {"format", "digits", "certified"} <= self.fields.keys():
            return None
        return Claims(**{name: plain_value(name, self.fields[name]) for name in Claims._fields if name in self.fields})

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
    if plain_value("format", fields.get("format", 1)) > FORMAT_VERSION:
        raise InputError(f"format is {fields['format']}, but this version of hexprec reads up to {FORMAT_VERSION}.")
    fields = {name: plain_value(name, value) if name in INPUT_FIELDS else value for name, value in fields.items()}
    point = point_of(fields, event, own_leg_masses, notes)
    keywords = {name: fields[name] for name in OPTION_FIELDS if name in fields}
    return Request(point, fields.get("rank", 0), keywords, fields, extras, notes)


def _sorted_out(written: Mapping[Any, Any], notes: list[str]) -> tuple[Record, Record]:
    """The fields that hexprec reads, and those that it only copies."""
    fields: Record = {}
    extras: Record = {}
    for title, value in written.items():
        name = known_name(title)
        if name is None:
            known.require_no_near_miss(str(title))
            if "format" not in written:  # a result has had its note
                notes.append(f"The field {shown(title)} is not known, and is only copied to the result.")
        elif name in fields or name in extras:
            raise InputError(f"The field {name} is given twice.")
        (extras if name in (None, *names(Role.CARRIED)) else fields)[name or str(title)] = value
    fields, extras = ({name: x for name, x in part.items() if x is not None} for part in (fields, extras))
    for name in fields:
        of_result = name in names(Role.RESULT) and "format" not in fields
        if of_result or name in names(Role.REFERENCE) or (name == "value" and "numerator" not in fields):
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


def _one_of(fields: dict[str, Any], first: str, second: str) -> str:
    if (first in fields) == (second in fields):
        raise InputError(
            f"A point needs either {first} or {second}, but has {'both' if first in fields else 'neither'}."
        )
    return first if first in fields else second


def point_of(fields: dict[str, Any], event: Event | None, own_leg_masses: bool, notes: list[str]) -> Point:
    """The point. The fields become those that its result repeats."""
    if _one_of(fields, "masses2", "masses") == "masses":
        masses2 = [mass * mass for mass in read_list(fields["masses"], "masses", to_polynomial)]
        for index, mass2 in enumerate(masses2):
            if not isinstance(parts(mass2)[1], RationalFunction) and parts(mass2)[1] > 0:
                raise InputError(
                    f"masses[{index}] has a square with a positive imaginary part, but Im m^2 <= 0 is needed."
                )
    else:
        masses2 = list(read_list(fields["masses2"], "masses2", to_polynomial))
    if len(masses2) == 1 and "momenta" not in fields:
        fields.setdefault("invariants", [])
    if _one_of(fields, "invariants", "momenta") == "momenta":
        return point_of_momenta(fields, masses2, event, own_leg_masses, notes)
    if fields.pop("particles", None):
        notes.append("particles is not used for records that have no momenta.")
    if "leg_masses2" in fields:
        raise InputError("leg_masses2 goes with momenta; the invariants hold the legs' masses already.")
    return Point.from_invariants(fields["invariants"], masses2, fields.get("mu2", 1))


def settle_mass_columns(
    event: Event | None, fields: dict[str, Any], options: dict[str, Any], notes: list[str]
) -> Event | None:
    """Decide whether the columns `m1`, `m2`, .., one for each momentum, are the particles' masses or the lines'."""
    if event is None or event.columns is None:
        return event
    pairs = zip(event.masses, fields["momenta"], strict=True)
    fit = all(events.is_roughly_the_mass(mass, vector, event.squared) for mass, vector in pairs)
    beside, given = event.columns == "beside", bool({"masses", "masses2"} & {*fields, *options})
    if given and (fit or beside):
        notes.append("The columns m1, m2, .. are taken as the masses of the particles, not of the lines.")
        return event
    if fit and beside:
        raise InputError(
            "The columns m1, m2, .. are the masses of the particles. Give the lines' by masses or --masses."
        )
    if {"masses", "masses2"} & set(fields):
        raise InputError("The masses of the lines are given both as one list and by its entries.")
    if fit or beside:
        notes.append("The columns m1, m2, .. are taken as the masses of the lines, not of the particles.")
    fields["masses2" if event.squared else "masses"] = list(event.masses)
    return None


def point_of_momenta(
    fields: dict[str, Any], masses2: Sequence[Scalar], event: Event | None, own_leg_masses: bool, notes: list[str]
) -> Point:
    """The point of a record with momenta. Its fields become those of the legs, as a result repeats them.

    `own_leg_masses` says that `leg_masses2` comes from the record and not from an option.
    """
    vectors: list[Vector] = list(read_list(fields["momenta"], "momenta", read_vector))
    legs: Legs | None = fields.pop("particles", None)
    printed, mu2 = events.Rounding(fields["momenta"], vectors), fields.get("mu2", 1)
    events.check_count(vectors, legs, len(masses2), event, notes)
    complete = legs is not None or len(vectors) == len(masses2)
    incoming = events.all_incoming(vectors, event, notes) if complete else vectors
    stated: list[fmpq | None] = []
    if legs and own_leg_masses and len(fields["leg_masses2"]) == len(vectors):
        stated = list(read_list(fields.pop("leg_masses2"), "leg_masses2", to_real))
    elif event and event.masses and "leg_masses2" in fields:
        notes.append("leg_masses2 overrides the masses that the particles have in the file.")
    elif event and event.masses:
        stated = events.particle_masses(vectors, event, printed, masses2, notes)
    if not complete:
        incoming, stated = [*vectors, scaled(total(vectors), -1)], stated and [*stated, None]
    legs = legs or tuple((k,) for k in range(1, len(incoming) + 1))
    momenta = [total(incoming[k - 1] for k in leg) for leg in legs]
    if complete and momenta != vectors:
        if not rounding.add_up(momenta):  # a joined leg has more figures than it deserves
            momenta[-1] = scaled(total(momenta[:-1]), -1)
        fields["momenta"] = _texts(momenta)
    if not stated:
        before = _as_evaluated_before(fields, momenta, masses2)
        return before or Point.from_momenta(fields["momenta"], masses2, mu2, leg_masses2=fields.get("leg_masses2"))
    wanted, free = events.leg_masses(legs, incoming, stated, printed, masses2, notes)
    fields["leg_masses2"] = list(map(to_text, wanted))
    try:
        if not free or 0 in wanted:
            return Point.from_momenta(fields["momenta"], masses2, mu2, leg_masses2=wanted)
    except InputError as error:
        if not free and isinstance(error, rounding.NoRationalMomentaError):
            free = events.gives_way(momenta, wanted, masses2, notes)
        if not free:
            raise
    exact = events.on_shell_but_for(momenta, wanted, free)
    fields["momenta"], fields["leg_masses2"] = _texts(exact), [to_text(square(vector)) for vector in exact]
    point = Point.from_momenta(exact, masses2, mu2, leg_masses2=fields["leg_masses2"])
    return replace(point, moved=events.distance(exact, momenta))


def _as_evaluated_before(fields: dict[str, Any], momenta: Sequence[Vector], masses2: Sequence[Scalar]) -> Point | None:
    """The point of a result's `moved_momenta`, unless the record was edited. Versions differ in how they move."""
    if not {"moved", "moved_momenta", "leg_masses2"} <= fields.keys():
        return None
    with suppress(InputError):
        exact, stated = plain_value("moved_momenta", fields["moved_momenta"]), to_real(fields["moved"], "moved")
        point = Point.from_momenta(exact, masses2, fields.get("mu2", 1), leg_masses2=fields["leg_masses2"])
        moved = events.distance(point.vectors or (), rounding.conserved(momenta, len(masses2)))
        if not point.moved and abs(moved - stated) <= stated / 10:
            return replace(point, moved=moved)
    return None


def _texts(momenta: Sequence[Vector]) -> list[list[str]]:
    return [list(map(to_text, vector)) for vector in momenta]


def input_record(request: Request) -> Record:
    """The input that a result repeats: text as it was given, and other numbers as exact text."""

    def text(value: Any) -> Any:
        if isinstance(value, str):
            return str(value)
        listed = getattr(value, "ndim", hasattr(value, "__len__"))
        return [text(item) for item in value] if listed else to_text(to_number(value, ""))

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
    powers: list[Any] = [*laurent] if laurent.uv is None else [*laurent, "uv"]
    return {str(power): list(laurent.text(power)) for power in powers}


def result_record(request: Request, result: Result) -> Record:
    record = input_record(request) | request.extras
    record |= {"digits": result.digits, "certified": result.certified, "method": result.method}
    record |= {"convention": result.convention, "version": __version__, "format": FORMAT_VERSION}
    if result.normalization != "r-gamma":
        record["normalization"] = result.normalization
    if result.regulated:
        record["regulated"] = True
    named = result._named()
    if below := {name: {str(k): bound for k, bound in x.below.items()} for name, x in named.items() if x.below}:
        record["below"] = below
    if result.value is not None:
        record["value"] = laurent_record(result.value)
    else:
        record["coefficients"] = {name: laurent_record(value) for name, value in result.coefficients.items()}
    if result.components:
        record["components"] = {name: laurent_record(value) for name, value in result.components.items()}
    if result.certified:
        record["checksum"] = checksum(request, record, Claims(result.digits, True, below=below or None))
    return record


def checksum(request: Request, result: Mapping[str, Any], claims: Claims) -> str:
    """A hash that ties the values of a proven result to the exact integral that they were computed for."""
    asked = {name: value for name, value in input_record(request).items() if name in ("rank", *OPTION_FIELDS)}
    tables = {kind: result.get(kind, {}) for kind in ("coefficients", "components")}
    values = {kind: {name.lstrip("ABCDEFGH"): x for name, x in table.items()} for kind, table in tables.items()}
    point, stated = request.point, (claims.digits, claims.below, result.get("value"))
    return digest([point.sij, point.m2, point.scale2, point.vectors, asked, values, stated], sort_keys=True)


def digest(value: Any, sort_keys: bool = False) -> str:
    return hashlib.sha256(json.dumps(value, default=str, sort_keys=sort_keys).encode()).hexdigest()[:12]
