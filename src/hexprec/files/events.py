"""From the particles of an event to the legs of an integral."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import Scalar
from hexprec.exact.text import brief, to_real, to_text
from hexprec.files.lines import Event
from hexprec.files.stated_masses import Rounding, leg_masses, on_shell_but_for, particle_masses
from hexprec.files.values import Legs, plain_value
from hexprec.kinematics import rounding
from hexprec.kinematics.point import Point, read_list, read_vector
from hexprec.kinematics.vectors import Vector, add, largest, scaled, square, total


def are_complete(texts: Sequence[Sequence[str]]) -> bool:
    """Whether these momenta add up, either all incoming or with physical signs."""
    try:
        vectors = [read_vector(vector, "") for vector in texts]
    except InputError:
        return False
    return rounding.incoming_count(vectors) is not None


def point_of_momenta(
    fields: dict[str, Any], masses2: Sequence[Scalar], event: Event | None, own_leg_masses: bool, notes: list[str]
) -> Point:
    """The point of a record with momenta. Its fields become those of the legs, as a result repeats them.

    `own_leg_masses` says that `leg_masses2` comes from the record and not from an option.
    """
    vectors: list[Vector] = list(read_list(fields["momenta"], "momenta", read_vector))
    legs: Legs | None = fields.pop("particles", None)
    printed, mu2 = Rounding(fields["momenta"], vectors), fields.get("mu2", 1)
    _check_count(vectors, legs, len(masses2), event, notes)
    complete = legs is not None or len(vectors) == len(masses2)
    incoming = _incoming(vectors, event, notes) if complete else vectors
    stated: list[fmpq | None] = []
    if legs and own_leg_masses and len(fields["leg_masses2"]) == len(vectors):
        stated = list(read_list(fields.pop("leg_masses2"), "leg_masses2", to_real))
    elif event and event.masses and "leg_masses2" in fields:
        notes.append("leg_masses2 overrides the masses that the particles have in the file.")
    elif event and event.masses:
        stated = particle_masses(vectors, event, printed, masses2, notes)
    if not complete:
        incoming, stated = [*vectors, scaled(total(vectors), -1)], stated and [*stated, None]
    legs = legs or tuple((k,) for k in range(1, len(incoming) + 1))
    momenta = [total(incoming[k - 1] for k in leg) for leg in legs]
    if complete and momenta != vectors:
        if not rounding.add_up(momenta):  # a joined leg has more figures than it deserves
            momenta[-1] = scaled(total(momenta[:-1]), -1)
        fields["momenta"] = _texts(momenta)
    if not stated:
        return _as_evaluated_before(fields, momenta, masses2) or Point.from_momenta(
            fields["momenta"], masses2, mu2, leg_masses2=fields.get("leg_masses2")
        )
    wanted, free = leg_masses(legs, incoming, stated, printed, masses2, notes)
    fields["leg_masses2"] = list(map(to_text, wanted))
    try:
        if not free or 0 in wanted:
            return Point.from_momenta(fields["momenta"], masses2, mu2, leg_masses2=wanted)
    except InputError as error:
        if not free and isinstance(error, rounding.NoRationalMomentaError):
            free = _gives_way(momenta, wanted, masses2, notes)
        if not free:
            raise
    exact = on_shell_but_for(momenta, wanted, free)
    fields["momenta"], fields["leg_masses2"] = _texts(exact), [to_text(square(vector)) for vector in exact]
    point = Point.from_momenta(exact, masses2, mu2, leg_masses2=fields["leg_masses2"])
    return replace(point, moved=_distance(exact, momenta))


def _gives_way(
    momenta: Sequence[Vector], wanted: Sequence[fmpq], masses2: Sequence[Scalar], notes: list[str]
) -> list[int]:
    """The leg, if any, that can miss its stated mass by the rounding without changing a pole in eps."""
    beside = zip(masses2, [*masses2[1:], masses2[0]], strict=True)
    loose = [at for at, lines in enumerate(beside) if wanted[at] and lines not in ((0, wanted[at]), (wanted[at], 0))]
    if len(momenta) < 3 or not loose:
        return []
    leg = max(loose, key=lambda at: abs(wanted[at]))
    notes.append(f"No rational momenta with all stated masses were found; leg {leg + 1} has its own to the rounding.")
    return [leg]


def _as_evaluated_before(fields: dict[str, Any], momenta: Sequence[Vector], masses2: Sequence[Scalar]) -> Point | None:
    """The point of a result's `moved_momenta`, unless the record was edited. Versions differ in how they move."""
    if not {"moved", "moved_momenta", "leg_masses2"} <= fields.keys():
        return None
    with suppress(InputError):
        exact, stated = plain_value("momenta", fields["moved_momenta"]), to_real(fields["moved"], "moved")
        point = Point.from_momenta(exact, masses2, fields.get("mu2", 1), leg_masses2=fields["leg_masses2"])
        moved = _distance(point.vectors or (), rounding.conserved(momenta, len(masses2)))
        if not point.moved and abs(moved - stated) <= stated / 10:
            return replace(point, moved=moved)
    return None


def _distance(moved: Sequence[Vector], given: Sequence[Vector]) -> fmpq:
    return largest(add(new, old, -1) for new, old in zip(moved, given, strict=True)) / (largest(given) or 1)


def _texts(momenta: Sequence[Vector]) -> list[list[str]]:
    return [list(map(to_text, vector)) for vector in momenta]


def _check_count(vectors: list[Vector], legs: Legs | None, lines: int, event: Event | None, notes: list[str]) -> None:
    """All N momenta must be there, or N-1 that are not a whole event themselves."""
    if legs is not None:
        named = sum(map(len, legs))
        if len(legs) != lines:
            raise InputError(f"particles makes {len(legs)} legs, but there are {lines} masses of lines.")
        if named != len(vectors):
            raise InputError(f"The event has {len(vectors)} particles, but particles names {named}.")
        return
    count = rounding.incoming_count(vectors) if len(vectors) == lines - 1 > 2 else None
    beams = count == 2 and not any(x for vector in vectors[:2] for x in vector[1:3])
    whole_event = event is not None and (event.incoming is not None or beams or bool(count and event.masses))
    if len(vectors) != lines and whole_event:
        advice = " To join particles into one leg, give particles, such as '1, 2, 3+4'." * (len(vectors) > lines)
        raise InputError(f"The event has {len(vectors)} particles, but there are {lines} masses of lines.{advice}")
    rounding.require_count(len(vectors), lines)
    if count is not None:
        notes.append(f"{lines - 1} momenta that add up are taken as incoming legs of an integral with {lines} lines.")


def _incoming(vectors: list[Vector], event: Event | None, notes: list[str]) -> list[Vector]:
    """The momenta with the outgoing ones reversed. They must add up."""
    if event is None or event.incoming is None:
        incoming, note = rounding.with_signs_settled(vectors)
        notes += [note] if note else []
        return incoming
    incoming = [vector if flag else scaled(vector, -1) for vector, flag in zip(vectors, event.incoming, strict=True)]
    if not rounding.add_up(incoming):
        excess = ", ".join(brief(x, 3) for x in total(incoming))
        raise InputError(f"The incoming momenta exceed the outgoing ones by ({excess}), which is more than rounding.")
    return incoming
