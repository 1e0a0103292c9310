"""Warnings about a point that is valid, but probably not the one that was meant."""

from collections.abc import Sequence

from flint import fmpq

from hexprec.exact.numbers import ZERO, Scalar, size
from hexprec.exact.text import brief, to_text
from hexprec.kinematics.rounding import all_incoming, incoming_count, tolerance
from hexprec.kinematics.vectors import Vector, largest, square, total
from hexprec.notices import warn

_SINGLE_PRECISION = fmpq(2, 10**7)
_NOISE_OF_DOUBLES = fmpq(1, 10**13)


def warn_if_misread(given: Sequence[Vector], masses2: Sequence[Scalar]) -> None:
    """Warn about momenta that make more sense with the energy last, or with other signs."""
    if has_energy_last(given):
        warn("The energy seems to stand last in the momenta, but they are read as E, px, py, pz.")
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
