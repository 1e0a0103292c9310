"""From the particles of an event to the legs of an integral, with the masses that their rounding allows."""

from collections.abc import Sequence
from typing import NamedTuple

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ZERO, Scalar, exponent10, rounded
from hexprec.exact.text import brief, last_place, to_real, to_text
from hexprec.kinematics import rounding
from hexprec.kinematics.mass_shell import nearby_on_shell
from hexprec.kinematics.point import read_vector
from hexprec.kinematics.vectors import Vector, add, largest, scaled, square, total
from hexprec.limits import MAX_NUMBER_DIGITS
from hexprec.memo import once

_FEWEST_FIGURES = 4
_FIGURES_OF_DOUBLES = 14  # what is left of 16 after a generator's arithmetic
_LONGEST_DOUBLE = 26  # figures beyond these come from a higher precision
_FIGURES_DEMANDED = 8  # many files print more figures than their momenta were computed with
_TEN = fmpq(10)


class Event(NamedTuple):
    """What a file says about the particles whose four-vectors are a record's `momenta`."""

    masses: tuple[str | None, ...] = ()
    squared: bool = False
    incoming: tuple[bool, ...] | None = None
    columns: str | None = None
    """For columns `m1`, `m2`, .., which may be the lines' masses instead: "beside" the momenta, or "apart"."""


Legs = tuple[tuple[int, ...], ...]
"""For each leg, the numbers of the particles that it joins, counted from 1."""


def are_complete(texts: Sequence[Sequence[str]]) -> bool:
    """Whether these momenta add up, either all incoming or with physical signs."""
    try:
        vectors = [read_vector(vector, "") for vector in texts]
    except InputError:
        return False
    return rounding.incoming_count(vectors) is not None


def gives_way(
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


def distance(moved: Sequence[Vector], given: Sequence[Vector]) -> fmpq:
    return largest(add(new, old, -1) for new, old in zip(moved, given, strict=True)) / (largest(given) or 1)


def check_count(vectors: list[Vector], legs: Legs | None, lines: int, event: Event | None, notes: list[str]) -> None:
    """All N momenta must be there, or N-1 that are not a whole event themselves."""
    if legs is not None:
        named = sum(map(len, legs))
        if len(legs) != lines:
            raise InputError(
                f"particles makes {len(legs)} legs, but there are {lines} masses of lines. Give as many legs as masses."
            )
        if named != len(vectors):
            raise InputError(
                f"The event has {len(vectors)} particles, but particles names {named}. "
                "List each particle once, and join those of one leg with +, as in '1, 2, 3+4'."
            )
        return
    count = rounding.incoming_count(vectors) if len(vectors) == lines - 1 > 2 else None
    beams = count == 2 and not any(x for vector in vectors[:2] for x in vector[1:3])
    whole_event = event is not None and (event.incoming is not None or beams or bool(count and event.masses))
    if len(vectors) != lines and whole_event:
        advice = " To join particles into one leg, give particles, such as '1, 2, 3+4'."
        counts = f"The event has {len(vectors)} particles, but there are {lines} masses of lines."
        raise InputError(counts + advice if len(vectors) > lines else counts)
    rounding.require_count(len(vectors), lines)
    if count is not None:
        notes.append(f"{lines - 1} momenta that add up are taken as incoming legs of an integral with {lines} lines.")


def all_incoming(vectors: list[Vector], event: Event | None, notes: list[str]) -> list[Vector]:
    """The momenta with the outgoing ones reversed. They must add up."""
    if event is None or event.incoming is None:
        incoming, note = rounding.with_signs_settled(vectors)
        notes += [note] if note else []
        return incoming
    incoming = [vector if flag else scaled(vector, -1) for vector, flag in zip(vectors, event.incoming, strict=True)]
    if not rounding.add_up(incoming):
        excess = ", ".join(brief(x, 3) for x in total(incoming))
        raise InputError(
            f"The incoming momenta exceed the outgoing ones by ({excess}), which is more than rounding. "
            "Check that no particle is missing, and which ones are marked as incoming."
        )
    return incoming


class Rounding:
    """How finely the momenta of an event are printed: to so many figures, or to so many decimals."""

    def __init__(self, texts: Sequence[Sequence[object]], vectors: Sequence[Vector]) -> None:
        self._texts, self._vectors = texts, vectors

    @once
    def _places(self) -> list[tuple[int, int]]:
        pairs = [pair for both in zip(self._texts, self._vectors, strict=True) for pair in zip(*both, strict=True)]
        places = [last_place(text) if isinstance(text, str) else None for text, x in pairs if x != 0]
        return [] if None in places else [place for place in places if place]

    @once
    def figures(self) -> int:
        """Whole numbers alone, and fractions, count as having all figures."""
        if all(last >= 0 for _, last in self._places):
            return _FIGURES_OF_DOUBLES
        printed = max(figures for figures, _ in self._places)
        return min(printed, _FIGURES_OF_DOUBLES) if printed <= _LONGEST_DOUBLE else printed - 3

    def unit(self, vector: Vector, most: int = MAX_NUMBER_DIGITS) -> fmpq:
        """A unit in the last figure of the largest component."""
        if not any(vector):
            return ZERO
        last = exponent10(largest([vector])) + 1 - min(max(self.figures, _FEWEST_FIGURES), most)
        fixed = self.figures > _FEWEST_FIGURES and (finest := min((place for _, place in self._places), default=0)) < 0
        return _TEN ** (max(last, finest) if fixed else last)

    def blur(self, vectors: Sequence[Vector], most: int = MAX_NUMBER_DIGITS) -> fmpq:
        """How far rounding can move the square of the sum of these vectors."""
        return sum((self.unit(vector, most) for vector in vectors), ZERO) * sum(map(abs, total(vectors)), ZERO)


def is_roughly_the_mass(mass: object, vector: Sequence[object], squared: bool = False) -> bool:
    try:
        value, components = to_real(mass, ""), read_vector(vector, "")
    except InputError:
        return False
    miss = square(components) - (value if squared else value * abs(value))
    return bool(1000 * abs(miss) <= largest([components]) ** 2)


def particle_masses(
    vectors: Sequence[Vector], event: Event, printed: Rounding, masses2: Sequence[Scalar], notes: list[str]
) -> list[fmpq | None]:
    """The squared mass that each particle is meant to have, or an error for one that is off its shell."""
    found: list[fmpq | None] = []
    for number, (vector, text) in enumerate(zip(vectors, event.masses, strict=True), 1):
        if text is None:
            found.append(None)
            continue
        mass = to_real(text, f"The mass of particle {number}")
        place = last_place(text) if isinstance(text, str) and mass != 0 else None
        if place and _FIGURES_OF_DOUBLES + 1 < place[0] <= _LONGEST_DOUBLE:  # the double 4.7000000000000002 is 4.7
            mass = rounded(mass, _TEN ** (exponent10(mass) - _FIGURES_OF_DOUBLES))
        stated, actual = mass if event.squared else mass * abs(mass), square(vector)
        own = min(_TEN ** place[1], abs(mass) / 1000) * (1 if event.squared else abs(mass)) if place else ZERO
        allowed = min(10 * printed.blur([vector], _FIGURES_DEMANDED), largest([vector]) ** 2 / 1000)
        if abs(actual - stated) > allowed + own:
            raise InputError(
                f"Particle {number} is off shell by more than rounding explains: p^2 is {brief(actual, 8)}, but its "
                f"mass {text} gives {brief(stated, 8)}. Give leg_masses2 if the masses in the file do not apply."
            )
        blur = printed.blur([vector])
        finer = abs(actual - stated) <= own and (blur < own or printed.figures <= _FEWEST_FIGURES)
        meant = _special(actual if finer else stated, blur, masses2)
        if meant is not None and meant != stated:
            notes.append(_taken_as(meant))
        short = finer and printed.figures <= _FEWEST_FIGURES  # such momenta are exact, and the mass is what is rounded
        found.append(meant if meant is not None else actual if short else stated)
    return found


def _special(mass2: fmpq, blur: fmpq, masses2: Sequence[Scalar]) -> fmpq | None:
    """The line's squared mass within `blur` of this one, or else zero. A tenth of a line's mass is not that mass."""
    near = [line for line in masses2 if type(line) is fmpq and abs(line - mass2) <= blur and 100 * mass2 >= line]
    return min(near, key=lambda line: (line == 0, abs(line - mass2)), default=ZERO if abs(mass2) <= blur else None)


def _taken_as(mass2: fmpq) -> str:
    what = f"a line's mass, with m^2 = {to_text(mass2)}," if mass2 else "zero"
    return f"A mass that the rounding of the momenta cannot tell from {what} is taken as exactly that."


def leg_masses(
    legs: Legs,
    incoming: Sequence[Vector],
    stated: Sequence[fmpq | None],
    printed: Rounding,
    masses2: Sequence[Scalar],
    notes: list[str],
) -> tuple[list[fmpq], list[int]]:
    """The squared mass of each leg, and the legs for which it only follows from the momenta."""
    wanted, free = [], []
    for at, leg in enumerate(legs):
        vectors = [incoming[k - 1] for k in leg]
        mass2 = stated[leg[0] - 1] if len(leg) == 1 else None
        if mass2 is None:
            actual = square(total(vectors))
            mass2 = _special(actual, printed.blur(vectors), masses2)
            if mass2 is None:
                free.append(at)
                mass2 = actual
            elif mass2 != actual:
                notes.append(_taken_as(mass2))
        wanted.append(mass2)
    if len(legs) == 2:  # the two legs of a bubble have one mass
        surest = min(range(2), key=lambda at: (at in free, len(legs[at])))
        return (wanted if len(legs[0]) == len(legs[1]) == 1 and not free else [wanted[surest]] * 2), []
    return wanted, free


def on_shell_but_for(momenta: Sequence[Vector], masses2: Sequence[fmpq], free: Sequence[int]) -> list[Vector]:
    """Conserved momenta on their shells. The largest free leg takes up the difference, which needs no search."""
    taker = max(free, key=lambda at: largest([momenta[at]]))
    exact = list(momenta)
    for at, (vector, mass2) in enumerate(zip(momenta, masses2, strict=True)):
        if at not in free:  # a leg and its reverse are a bubble, which is put on shell without a search
            exact[at] = (nearby_on_shell([vector, scaled(vector, -1)], [mass2, mass2], fmpq(1)) or [vector])[0]
    exact[taker] = add(exact[taker], total(exact), -1)
    return exact
