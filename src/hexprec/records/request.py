"""From a record to the integral that it asks for, and from a result back to a record."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

from flint import fmpq

from hexprec import fields as known
from hexprec.errors import HexprecError, InputError, collected_warnings
from hexprec.evaluation.integrals import Result, result_notes
from hexprec.evaluation.laurent import Laurent
from hexprec.exact.interpreter import to_name
from hexprec.exact.numbers import ZERO, Scalar, is_number
from hexprec.exact.public import plain
from hexprec.exact.text import brief, to_number, to_real, to_text
from hexprec.exact.tree import symbols_in
from hexprec.fields import INPUT_FIELDS, LIST_FIELDS, OPTION_FIELDS, VALUE_FIELDS, Role, known_name, names, option_name
from hexprec.integrand.moments import VALUE
from hexprec.kinematics import events, rounding
from hexprec.kinematics.events import Event
from hexprec.kinematics.point import Point, read_list, read_masses, read_vector, with_parameters
from hexprec.kinematics.vectors import Vector, scaled, square, total
from hexprec.limits import shown
from hexprec.records.columns import UNIT, Entry, Logged, Record, list_in, table_in
from hexprec.records.values import Literal, plain_value, read_particles
from hexprec.symbolic.conversion import DEFAULTS
from hexprec.symbolic.expression import Expression, definition_of, expression, nodes_of, read_once
from hexprec.symbolic.expression import with_parameters as with_symbols
from hexprec.version import FORMAT_VERSION, __version__

_WINS = {
    True: " That of --set counts.",
    False: " The record's own counts. To use that of --set, remove the symbol from the record.",
}
_EVALUATING = "eps_order", "regulate", "uv", "small"
"""The fields that are keywords of an expression's `evaluate`."""
_RIVALS = {"masses": "masses2", "masses2": "masses", "rank": "numerator", "numerator": "rank"}


class Claims(NamedTuple):
    digits: int
    certified: bool
    checksum: str | None = None
    below: Mapping[str, Mapping[str, str]] | None = None


@dataclass(frozen=True)
class Request:
    """What a record asks for: `evaluate(request.point, request.rank, digits, **request.options)`, or an expression."""

    subject: Point | Expression
    rank: int
    options: dict[str, Any]
    """The keywords of `evaluate` that the record gives."""
    fields: Record
    """The known fields of the record, under their usual names."""
    extras: Record
    """What is only copied to the result: `weight`, `comment` and the user's own fields."""
    notes: list[str]
    """For standard error. Many records have the same note, which should be printed once."""
    logged: Logged | None = None

    @property
    def point(self) -> Point:
        if not isinstance(self.subject, Point):
            raise InputError(
                "This needs a point, with its invariants or momenta, but the record is an expression. "
                "Give invariants or momenta, and masses, in place of the expression."
            )
        return self.subject

    @property
    def moved(self) -> fmpq:
        return plain(self.subject.moved) if isinstance(self.subject, Point) else ZERO

    @property
    def has_values(self) -> bool:
        return any(name in self.fields for name in VALUE_FIELDS)

    @property
    def claims(self) -> Claims | None:
        """What the record says of its values, if it is one of hexprec's results."""
        if not {"format", "digits", "certified"} <= self.fields.keys():
            return None
        stated: dict[str, Any] = {x: plain_value(x, self.fields[x]) for x in Claims._fields if x in self.fields}
        return Claims(**stated)

    @property
    def eps_order(self) -> int:
        return int(self.options.get("eps_order", 0))


def parse(entry: Entry, defaults: Mapping[str, object] | None = None, *, replace: bool = False) -> Request:
    """What a record asks for. `defaults` fills the fields that it lacks, or with `replace` overrides its own."""
    if entry.problem:
        raise InputError(entry.problem)
    notes = list(entry.notes)
    options = {name: value for name, value in (defaults or {}).items() if value is not None}
    fields, extras = _sorted_out(_with_symbols_gathered(entry.fields, options, replace), options, notes)
    event = settle_mass_columns(entry.event, fields, options, notes)
    own_leg_masses = "leg_masses2" in fields and not (replace and "leg_masses2" in options)
    fields = _with_options(fields, options, replace, notes)
    if plain_value("format", fields.get("format", 1)) > FORMAT_VERSION:
        raise InputError(
            f"format is {fields['format']}, but this version of hexprec reads up to {FORMAT_VERSION}. "
            "A newer hexprec wrote this record, so upgrade to read it."
        )
    fields = {name: plain_value(name, value) if name in INPUT_FIELDS else value for name, value in fields.items()}
    keywords = {name: fields[name] for name in OPTION_FIELDS if name in fields}
    if "small" in keywords and (values := table_in(fields, "parameters")):
        keywords["small"] = [_with_values(mass2, values) for mass2 in list_in(keywords, "small")]
    if "expression" in fields:
        evaluating = {name: x for name, x in keywords.items() if name in _EVALUATING}
        return Request(_expression_of(fields, notes), 0, evaluating, fields, extras, notes)
    point = point_of(fields, event, own_leg_masses, notes)
    if "parameters" in fields and not point.symbols and "numerator" not in fields:
        notes.append(
            "parameters is not used for records that have no symbols. "
            "It only gives values to symbols, such as the s in 'invariants = s'."
        )
    point = with_parameters(point, table_in(fields, "parameters") if "parameters" in fields else None)
    return Request(point, plain_value("rank", fields.get("rank", 0)), keywords, fields, extras, notes, entry.logged)


def _with_values(entry: object, parameters: Mapping[str, object]) -> object:
    """An entry such as `me^2`, as a number if the parameters make it one."""
    value = definition_of(expression(entry, parameters=parameters)).form.exact if isinstance(entry, str) else None
    return value if is_number(value) else entry


@lru_cache(16)
def symbols_of_text(text: str, mu2: str = "1") -> frozenset[str]:
    """The symbols that an expression leaves without a value; none if it cannot be read."""
    with suppress(HexprecError), collected_warnings():
        formula = read_once(text, mu2, "r-gamma")
        return formula.symbols | (symbols_in(definition_of(formula).root) & DEFAULTS.keys())
    return frozenset()


def column_symbols(fields: Mapping[str, object]) -> frozenset[str]:
    """The names that a column may have to give a parameter: those of the expression, and of formulas for them."""
    formula, parameters = fields.get("expression"), fields.get("parameters")
    if not isinstance(formula, str):
        return frozenset()
    formulas = parameters.values() if isinstance(parameters, Mapping) else ()
    own = symbols_of_text(formula, str(fields.get("mu2", 1)))
    return own.union(*(symbols_of_text(text) for text in formulas if isinstance(text, str)))


def _with_symbols_gathered(written: Mapping[str, object], options: Record, replace: bool) -> Record:
    """A record in which the fields that are named as the expression's symbols have become its parameters."""
    own = {known_name(name) or name: value for name, value in written.items() if value is not None}
    symbols = column_symbols(own | options if replace else options | own)
    columns = {title: name for title in written if symbols and (name := symbol_in(title, symbols))}
    if not columns:
        return dict(written)
    given = plain_value("parameters", own.get("parameters", {}))
    for title, name in columns.items():  # a CSV result has both
        if name in given and ("format" not in own or str(written[title]).removeprefix("'") != str(given[name])):
            raise InputError(
                f"The parameter {name} is given twice. "
                "It has a column of its own and is also in parameters, so remove one."
            )
    kept = {title: x for title, x in written.items() if title not in columns or title == "mu2"}
    kept = {title: x for title, x in kept.items() if known_name(title) != "parameters" or title in columns}
    return kept | {"parameters": given | {name: written[title] for title, name in columns.items()}}


def symbol_in(title: object, symbols: frozenset[str]) -> str | None:
    with suppress(InputError):
        return name if (name := to_name(UNIT.sub("", str(title)), "")) in symbols else None
    return None


def _expression_of(fields: Record, notes: list[str]) -> Expression:
    allowed = "id", "expression", "parameters", "mu2", "normalization", *_EVALUATING
    for name in (name for name in INPUT_FIELDS if name not in allowed and fields.get(name) not in (None, 0, False)):
        raise InputError(
            f"An expression stands in place of a point and a rank, so it does not go with {name}. "
            f"Remove {name}, or remove the expression."
        )
    text, values = str(fields["expression"]), table_in(fields, "parameters")
    setting = fields.get("mu2", 1), str(fields["normalization"]) if "normalization" in fields else None
    symbols = column_symbols(fields)
    if values.keys() <= symbols and isinstance(setting[0], str | int):  # then a grid of records reads its text once
        formula = read_once(text, *setting)
        if definition_of(formula).takes_late(nodes_of(values)):
            return with_symbols(formula, values)
    for name in sorted(values.keys() - symbols):
        if not re.search(rf"(?<![A-Za-z]){re.escape(name.partition('.')[0].partition('_')[0])}", text):
            notes.append(f"The parameter {name} is no symbol of the expression, and is not used. Check its spelling.")
    return expression(text, *setting, parameters=values)


def _sorted_out(written: Mapping[str, object], options: Record, notes: list[str]) -> tuple[Record, Record]:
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
            raise InputError(
                f"The field {name} is given twice. Two of the record's names mean this field, so remove one."
            )
        (extras if name in (None, *names(Role.CARRIED)) else fields)[name or str(title)] = value
    fields, extras = ({name: x for name, x in part.items() if x is not None} for part in (fields, extras))
    single = {"numerator", "expression"} & {*fields, *options}
    for name in fields:
        of_result = name in names(Role.RESULT) and "format" not in fields
        if of_result or name in names(Role.REFERENCE) or (name == "value" and not single):
            notes.append(
                f"The field {name} of a record is not used. "
                "It belongs to results, and does not change what is computed."
            )
    return fields, {name: _plain(value) for name, value in extras.items()}


def _with_options(own: Record, options: Mapping[str, object], replace: bool, notes: list[str]) -> Record:
    fields = dict(own)
    for name, value in options.items():
        if name == "parameters" and name in own:
            first, second = (
                plain_value("parameters", x) for x in ((own[name], value) if replace else (value, own[name]))
            )
            notes += [
                f"{symbol} has a value in a record and in --set." + _WINS[replace]
                for symbol in first
                if symbol in second
            ]
            fields[name] = first | second
            continue
        clashes = [field for field in (name, _RIVALS.get(name, name)) if field in own]
        if clashes and not replace:
            notes.append(f"{option_name(name)} is not used for records that have their own {clashes[0]}.")
            continue
        if clashes:
            notes.append(f"{option_name(name)} replaces the {clashes[0]} that a record has.")
        fields = {field: x for field, x in fields.items() if field not in clashes} | {name: value}
    return fields


def _plain(value: object) -> object:
    """A value to be copied, in which a JSON number is a number again unless that would change its text."""
    if isinstance(value, Literal):
        exact = len(value) < 100 and json.dumps(json.loads(value)) == value
        return json.loads(value) if exact else str(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list) else value


def identity(fields: Mapping[str, object]) -> Record:
    """The `id` of a record, if it has one, as the only entry of a new record."""
    return next(({"id": _plain(value)} for name, value in fields.items() if str(name).strip().lower() == "id"), {})


def point_of(fields: Record, event: Event | None, own_leg_masses: bool, notes: list[str]) -> Point:
    """The point. The fields become those that its result repeats."""
    masses2 = read_masses(fields.get("masses2"), fields.get("masses"))
    if len(masses2) == 1 and "momenta" not in fields:
        fields.setdefault("invariants", [])
    if ("invariants" in fields) == ("momenta" in fields):
        found = "both. Remove one" if "momenta" in fields else "neither. Give one, as a field or as --invariants"
        raise InputError(f"A point needs either invariants or momenta, but has {found}.")
    if "momenta" in fields:
        return point_of_momenta(fields, masses2, event, own_leg_masses, notes)
    if fields.pop("particles", None):
        notes.append(
            "particles is not used for records that have no momenta. It only orders and joins four-vectors into legs."
        )
    if "leg_masses2" in fields:
        raise InputError(
            "leg_masses2 goes with momenta; the invariants hold the legs' masses already. Remove leg_masses2."
        )
    return Point.from_invariants(list_in(fields, "invariants"), masses2, fields.get("mu2", 1))


def settle_mass_columns(event: Event | None, fields: Record, options: Record, notes: list[str]) -> Event | None:
    """Decide whether the columns `m1`, `m2`, .., one for each momentum, are the particles' masses or the lines'."""
    if event is None or event.columns is None:
        return event
    pairs = zip(event.masses, _written_momenta(fields), strict=True)
    fit = all(events.is_roughly_the_mass(mass, vector, event.squared) for mass, vector in pairs)
    beside, given = event.columns == "beside", bool({"masses", "masses2"} & {*fields, *options})
    if given and (fit or beside):
        notes.append("The columns m1, m2, .. are taken as the masses of the particles, not of the lines.")
        return event
    if fit and beside:
        raise InputError(
            "The columns m1, m2, .. are the masses of the particles. Give the lines' by masses or --masses. "
            "The lines are the propagators of the loop, and the file does not state their masses."
        )
    if {"masses", "masses2"} & set(fields):
        raise InputError(
            "The masses of the lines are given both as one list and by its entries. "
            "Keep either the list or the columns m1, m2 and so on."
        )
    if fit or beside:
        notes.append("The columns m1, m2, .. are taken as the masses of the lines, not of the particles.")
    fields["masses2" if event.squared else "masses"] = list(event.masses)
    return None


def point_of_momenta(
    fields: Record, masses2: Sequence[Scalar], event: Event | None, own_leg_masses: bool, notes: list[str]
) -> Point:
    """The point of a record with momenta. Its fields become those of the legs, as a result repeats them.

    `own_leg_masses` says that `leg_masses2` comes from the record and not from an option.
    """
    vectors: list[Vector] = list(read_list(fields["momenta"], "momenta", read_vector))
    legs = read_particles(fields.pop("particles")) if "particles" in fields else None
    printed, mu2 = events.Rounding(_written_momenta(fields), vectors), fields.get("mu2", 1)
    events.check_count(vectors, legs, len(masses2), event, notes)
    complete = legs is not None or len(vectors) == len(masses2)
    incoming = events.all_incoming(vectors, event, notes) if complete else vectors
    stated: list[fmpq | None] = []
    if legs and own_leg_masses and len(list_in(fields, "leg_masses2")) == len(vectors):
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
        leg_masses2 = list_in(fields, "leg_masses2") if "leg_masses2" in fields else None
        return before or Point.from_momenta(_written_momenta(fields), masses2, mu2, leg_masses2=leg_masses2)
    wanted, free = events.leg_masses(legs, incoming, stated, printed, masses2, notes)
    fields["leg_masses2"] = list(map(to_text, wanted))
    try:
        if not free or 0 in wanted:
            return Point.from_momenta(_written_momenta(fields), masses2, mu2, leg_masses2=wanted)
    except InputError as error:
        if not free and isinstance(error, rounding.NoRationalMomentaError):
            free = events.gives_way(momenta, wanted, masses2, notes)
        if not free:
            raise
    exact = events.on_shell_but_for(momenta, wanted, free)
    fields["momenta"], fields["leg_masses2"] = _texts(exact), [to_text(square(vector)) for vector in exact]
    point = Point.from_momenta(exact, masses2, mu2, leg_masses2=list_in(fields, "leg_masses2"))
    return replace(point, moved=events.distance(exact, momenta))


def _as_evaluated_before(fields: Record, momenta: Sequence[Vector], masses2: Sequence[Scalar]) -> Point | None:
    """The point of a result's `moved_momenta`, unless the record was edited. Versions differ in how they move."""
    if not {"moved", "moved_momenta", "leg_masses2"} <= fields.keys():
        return None
    with suppress(InputError):
        exact, stated = plain_value("moved_momenta", fields["moved_momenta"]), to_real(fields["moved"], "moved")
        point = Point.from_momenta(exact, masses2, fields.get("mu2", 1), leg_masses2=list_in(fields, "leg_masses2"))
        moved = events.distance(point.vectors or (), rounding.conserved(momenta, len(masses2)))
        if not point.moved and abs(moved - stated) <= stated / 10:
            return replace(point, moved=moved)
    return None


def _written_momenta(fields: Record) -> list[list[object]]:
    """The components as they are written, whose figures tell how they were rounded."""
    return plain_value("momenta", fields["momenta"])


def _texts(momenta: Sequence[Vector]) -> list[list[str]]:
    return [list(map(to_text, vector)) for vector in momenta]


def input_record(request: Request) -> Record:
    """The input that a result repeats: text as it was given, and other numbers as exact text."""

    def text(value: object) -> object:
        if isinstance(value, str | Expression) or hasattr(value, "free_symbols"):
            return str(value)
        listed = getattr(value, "ndim", hasattr(value, "__len__"))
        if listed and isinstance(value, Iterable):
            return [text(item) for item in value]
        return to_text(to_number(value, ""))

    fields = {"mu2": "1"} | request.fields
    record = identity(fields) | {
        name: text(fields[name]) for name in ("expression", *LIST_FIELDS, "mu2") if name in fields
    }
    if request.rank or not {"numerator", "expression"} & fields.keys():
        record["rank"] = request.rank
    options = (name for name in OPTION_FIELDS if name in fields and name not in record)
    record |= {name: fields[name] for name in options if fields[name] or name != "eps_order"}
    for field in {"vectors", "parameters"} & record.keys():
        record[field] = {name: text(value) for name, value in table_in(record, field).items()}
    if request.moved:
        record |= {"moved": brief(request.moved), "moved_momenta": point_record(request.point)["momenta"]}
    return record


def point_record(point: Point) -> Record:
    """The fields that give exactly this point."""
    if point.vectors is None:
        kinematics: Record = {"invariants": list(map(to_text, point.sij))}
    else:
        kinematics = {"momenta": [list(map(to_text, vector)) for vector in point.vectors]}
    return kinematics | {"masses2": list(map(to_text, point.m2)), "mu2": to_text(point.scale2)}


class Valued(NamedTuple):
    """The value of an expression, with what a result says about itself."""

    value: Laurent
    method: str
    normalization: str
    regulated: bool
    digits: int
    certified: bool
    convention: str = "looptools"

    def _named(self) -> dict[str, Laurent]:
        return {VALUE: self.value}

    def __str__(self) -> str:
        sheet, notes = self.value._sheet(), result_notes(self.normalization, self.regulated)
        return sheet._replace(title=f"Expression, {self.method}: {sheet.title}", notes=notes).text()


def laurent_record(laurent: Laurent) -> dict[str, list[str]]:
    powers: list[int | str] = [*laurent] if laurent.uv is None else [*laurent, "uv"]
    return {str(power): list(laurent.text(power)) for power in powers}


def result_record(request: Request, result: Result | Valued) -> Record:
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
    if isinstance(result, Valued) or VALUE in named:
        record["value"] = laurent_record(named[VALUE])
    else:
        record["coefficients"] = {name: laurent_record(value) for name, value in result.coefficients.items()}
        if result.components:
            record["components"] = {name: laurent_record(value) for name, value in result.components.items()}
    if result.certified:
        record["checksum"] = checksum(request, record, Claims(result.digits, True, below=below or None))
    return record


def checksum(request: Request, result: Mapping[str, object], claims: Claims) -> str:
    """A hash that ties the values of a proven result to the exact integral that they were computed for."""
    asked = {name: value for name, value in input_record(request).items() if name in ("rank", *OPTION_FIELDS)}
    tables = {kind: table_in(result, kind) for kind in ("coefficients", "components")}
    values = {kind: {name.lstrip("ABCDEFGH"): x for name, x in table.items()} for kind, table in tables.items()}
    point, stated = request.subject, (claims.digits, claims.below, result.get("value"))
    if isinstance(point, Point):
        exact = [point.sij, point.m2, point.scale2, point.vectors]
    else:
        exact = [point, definition_of(point).mu2, definition_of(point).normalization]
    return digest([*exact, asked, values, stated], sort_keys=True)


def digest(value: object, sort_keys: bool = False) -> str:
    return hashlib.sha256(json.dumps(value, default=str, sort_keys=sort_keys).encode()).hexdigest()[:12]
