"""Momenta that were rounded: their conservation, and the legs' masses that they were meant to have."""

from collections.abc import Sequence

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ZERO, exponent10
from hexprec.exact.text import brief, to_text
from hexprec.kinematics.mass_shell import nearby_on_shell
from hexprec.kinematics.vectors import Vector, add, largest, scaled, square, total
from hexprec.notices import warn

_MOST_FIGURES = 8
_LOOSEST = fmpq(1, 1000)


class NoRationalMomentaError(InputError):
    """The momenta fit their masses, but no exact ones were found."""


def tolerance(momenta: Sequence[Vector]) -> fmpq:
    """The error that rounding can explain, relative to the largest component.

    It is ten units in the last figure of the longest component, but from 1e-6 to 1e-3.
    Momenta of whole numbers alone count as having all figures.
    """
    components = [x for vector in momenta for x in vector if x != 0]
    if any(x.q != 1 for x in components):
        for figures in range(5, _MOST_FIGURES):
            if all((x * fmpq(10) ** (figures - 1 - exponent10(x))).q == 1 for x in components):
                return min(fmpq(10) ** (2 - figures), _LOOSEST)
    return fmpq(10) ** (2 - _MOST_FIGURES)


def add_up(momenta: Sequence[Vector]) -> bool:
    """Whether the sum is zero within the rounding."""
    excess, scale = largest([total(momenta)]), largest(momenta)
    return bool(excess == 0 or (excess <= _LOOSEST * scale and excess <= tolerance(momenta) * scale))


def incoming_count(momenta: Sequence[Vector]) -> int | None:
    """How many are incoming: all if they add up to zero, or the first one or two if those add up to the rest."""
    if add_up(momenta):
        return len(momenta)
    counts = [count for count in (2, 1) if count < len(momenta) and add_up(all_incoming(momenta, count))]
    return min(counts, key=lambda count: largest([total(all_incoming(momenta, count))]), default=None)


def all_incoming(momenta: Sequence[Vector], count: int) -> list[Vector]:
    """The momenta with those after the first `count` reversed."""
    return [*momenta[:count], *(scaled(vector, -1) for vector in momenta[count:])]


def with_signs_settled(momenta: Sequence[Vector]) -> tuple[list[Vector], str | None]:
    """All N momenta as incoming ones, and a note if they were given with physical signs."""
    count = incoming_count(momenta)
    if count is None:
        text = ", ".join(brief(x, 3) for x in total(momenta))
        raise InputError(f"momenta add up to ({text}) instead of zero, nor do the first one or two add up to the rest.")
    first = "momentum equals" if count == 1 else "two momenta add up to"
    note = f"The first {first} the rest, which are taken as outgoing: their signs are reversed."
    return all_incoming(momenta, count), note if count < len(momenta) else None


def require_count(count: int, legs: int) -> None:
    if count not in (legs - 1, legs):
        raise InputError(f"momenta has {count} four-vectors, but {legs} masses need {legs} or {legs - 1}.")


def conserved(momenta: Sequence[Vector], legs: int) -> list[Vector]:
    """The first N-1 incoming momenta and minus their sum. If all N are given, they must add up."""
    require_count(len(momenta), legs)
    if len(momenta) == legs:
        momenta, note = with_signs_settled(momenta)
        if note:
            warn(note)
    first = list(momenta[: legs - 1])
    return [*first, scaled(total(first), -1)]


def on_shell(momenta: Sequence[Vector], leg_masses2: Sequence[fmpq]) -> tuple[list[Vector], fmpq]:
    """Nearby momenta with exactly these squares, and how far they lie, relative to the largest component."""
    if len(leg_masses2) != len(momenta):
        raise InputError(f"leg_masses2 has {len(leg_masses2)} entries, but the point has {len(momenta)} legs.")
    misses = [abs(square(momentum) - mass) for momentum, mass in zip(momenta, leg_masses2, strict=True)]
    if not any(misses):
        return list(momenta), ZERO
    scale, allowed = largest(momenta), min(10 * tolerance(momenta[:-1]), _LOOSEST)
    worst = misses.index(max(misses))
    refusal = (
        f"leg_masses2[{worst}] is {to_text(leg_masses2[worst])}, but p{worst + 1}^2 is "
        f"{brief(square(momenta[worst]), 6)}: the momenta would have to move by more than rounding explains."
    )
    if misses[worst] > 8 * allowed * scale**2:
        raise InputError(refusal)
    exact = nearby_on_shell(momenta, leg_masses2, misses[worst] / scale / 1024)
    if exact is None:
        raise NoRationalMomentaError(
            "leg_masses2: no rational momenta with these masses were found nearby; give invariants."
        )
    moved = largest(add(new, old, -1) for new, old in zip(exact, momenta, strict=True)) / scale
    if moved > allowed:
        raise InputError(refusal)
    return exact, moved
