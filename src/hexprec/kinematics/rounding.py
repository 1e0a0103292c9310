"""Momenta that were rounded: their conservation, their masses, and warnings where another point may be meant."""

from collections.abc import Sequence

from flint import fmpq

from hexprec.errors import InputError, warn
from hexprec.exact.numbers import ZERO, Scalar, exponent10, size
from hexprec.exact.text import brief, to_text
from hexprec.kinematics.mass_shell import nearby_on_shell
from hexprec.kinematics.vectors import Vector, add, largest, scaled, square, total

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
        raise InputError(
            f"momenta add up to ({text}) instead of zero, nor do the first one or two add up to the rest. Check "
            "the signs, or leave out the last momentum, which then follows from momentum conservation."
        )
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
            "hexprec tried to move the momenta onto the mass shells in leg_masses2, but no rational momenta "
            "with these masses were found nearby. Check that the masses are squared and in the order of the "
            "legs, or give invariants instead."
        )
    moved = largest(add(new, old, -1) for new, old in zip(exact, momenta, strict=True)) / scale
    if moved > allowed:
        raise InputError(refusal)
    return exact, moved


_SINGLE_PRECISION = fmpq(2, 10**7)
_NOISE_OF_DOUBLES = fmpq(1, 10**13)


def warn_if_misread(given: Sequence[Vector], masses2: Sequence[Scalar]) -> None:
    """Warn about momenta that make more sense with the energy last, or with other signs."""
    if has_energy_last(given):
        warn(
            "The energy seems to stand last in the momenta, but they are read as E, px, py, pz. "
            "If so, put the energy first."
        )
    elif len(given) < len(masses2) and (count := _physical_incoming(given, masses2)):
        warn(
            f"The momenta are all taken as incoming, but the last leg would be on a mass shell if only the first "
            f"{'two were' if count == 2 else 'one were'}. Reverse the outgoing ones, or give all {len(masses2)}."
        )


def may_have_energy_last(momenta: Sequence[Vector]) -> bool:
    """Whether all are spacelike, but none would be with its last component as the energy."""
    return all(square(p) < 0 and 1000 * square(_energy_first(p)) >= -(p[3] ** 2) for p in momenta)


def has_energy_last(momenta: Sequence[Vector]) -> bool:
    """Whether, read in that order, they also begin with two beams along z or have a massless leg."""
    if len(momenta) < 2 or not may_have_energy_last(momenta):
        return False
    first, second, *_ = turned = [_energy_first(p) for p in momenta]
    beams = not any([*first[1:3], *second[1:3]]) and first[3] * second[3] < 0
    massless = [p for p in turned if 1000 * abs(square(p)) < p[0] ** 2]
    return beams or len(massless) > 1 or bool(massless and incoming_count(turned))


def _energy_first(momentum: Vector) -> Vector:
    return momentum[3], *momentum[:3]


def _physical_incoming(given: Sequence[Vector], masses2: Sequence[Scalar]) -> int | None:
    """How many of N-1 momenta with positive energies come in, if that alone puts the last leg on a shell.

    A shell is zero, or the mass of a line or of another leg.
    """
    if not all(p[0] > 0 for p in given):
        return None
    shells = [ZERO, *(mass for mass in masses2 if type(mass) is fmpq), *map(square, given)]
    blur = tolerance(given) * largest(given) ** 2

    def is_on_shell(last: Vector) -> bool:
        return last[0] > 0 and any(abs(square(last) - mass) <= blur for mass in shells if mass >= 0)

    if is_on_shell(total(given)):
        return None
    return next((n for n in (2, 1) if n < len(given) and is_on_shell(total(all_incoming(given, n)))), None)


def warn_if_nearly_on_shell(momenta: Sequence[Vector], masses2: Sequence[Scalar]) -> None:
    """Warn about legs whose `p^2` misses zero or a line's squared mass by no more than rounding."""
    special = [ZERO, *(mass for mass in masses2 if type(mass) is fmpq)]
    rounding = tolerance(momenta[:-1])
    if rounding > fmpq(1, 10**5):  # so few figures are more likely exact than rounded
        rounding = fmpq(1, 10**6)
    suspects = []
    for leg, momentum in enumerate(momenta, 1):
        actual, reach = square(momentum), largest([momentum])
        meant = min(special, key=lambda mass: abs(mass - actual))
        if 0 < abs(actual - meant) <= rounding * reach * (largest(momenta) if leg == len(momenta) else reach):
            suspects.append(f"p{leg}^2 is {brief(abs(actual - meant))} from {to_text(meant)}")
    if suspects:
        advice = "If these legs are meant to be on shell, give leg_masses2: the poles in eps can depend on it."
        warn(f"{', '.join(suspects)}. {advice}")


def warn_if_poles_are_lost(invariants: Sequence[tuple[str, tuple[int, int], fmpq]], masses2: Sequence[Scalar]) -> None:
    """Warn about invariants beside a massless line that miss the shell of their other line only by rounding.

    Each invariant comes with its name and its two lines.
    """
    scale = max(map(size, [*masses2, *(value for *_, value in invariants)]))
    suspects = []
    for name, (i, j), value in invariants:
        shell = masses2[i] + masses2[j]
        rounding = size(shell) * _SINGLE_PRECISION or scale * _NOISE_OF_DOUBLES
        if 0 in (masses2[i], masses2[j]) and type(shell) is fmpq and 0 < abs(value - shell) <= rounding:
            suspects.append(f"{name} is {brief(abs(value - shell))} from {to_text(shell)}")
    if suspects:
        advice = "If it is meant to be on shell, give both as the same exact number: the poles in eps can depend on it."
        warn(f"{', '.join(suspects)}, beside a massless line. {advice}")
