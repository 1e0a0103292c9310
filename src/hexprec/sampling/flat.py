"""Events that cover phase space evenly, in doubles.

The method is RAMBO (Kleiss, Stirling and Ellis, Comput. Phys. Commun. 40 (1986) 359). Its massless
events are flat. Its massive ones have a weight, which here decides how likely an event is to be kept.
"""

import math
import random
from collections.abc import Sequence
from itertools import combinations

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ZERO, log10

Momentum = list[float]

_DRAWS = 300_000


class FlatEvents:
    """`2 -> N-2` scattering in its rest frame, with leg 1 along the z axis. It works in units of the total energy.

    Each outgoing leg has at least the transverse momentum `min_pt`, and an angle of at least `min_angle`
    radians to every other leg, the beams included.
    """

    def __init__(self, legs: Sequence[fmpq], energy: fmpq, min_pt: fmpq = ZERO, min_angle: fmpq = ZERO) -> None:
        if min(legs[2:]) < 0:
            raise InputError(
                "An outgoing leg of a flat event cannot have a negative entry in leg_masses2. "
                "Only the first two legs, which come in, may be spacelike."
            )
        if abs(log10(energy)) > 100:
            raise InputError(
                "Flat events are drawn in doubles, so their energy must lie between 1e-100 and 1e100. "
                "Give the energy and the masses in other units."
            )
        if not 0 <= min_pt < energy / (len(legs) - 2):
            raise InputError("min_pt must lie between 0 and the energy divided by the number of outgoing legs.")
        if not 0 <= min_angle < fmpq(157, 100):
            raise InputError("min_angle is in radians, and must lie between 0 and 1.57.")
        self.energy, self.min_pt, self.min_angle = float(energy), float(min_pt / energy), float(min_angle)
        first, second, *outgoing = (float(mass2 / energy**2) for mass2 in legs)
        along = _two_body_momentum(first, second)
        self.beams = [[(1 + first - second) / 2, 0.0, 0.0, along], [(1 - first + second) / 2, 0.0, 0.0, -along]]
        self.masses = [math.sqrt(mass2) for mass2 in outgoing]
        self.weight_bound = _weight_bound(self.masses)

    def draw(self, generator: random.Random) -> list[Momentum]:
        """The N momenta of one event, all incoming."""
        flat = 0
        for _ in range(_DRAWS):
            outgoing, weight = with_masses(massless(len(self.masses), generator), self.masses)
            if generator.random() * self.weight_bound < weight:
                flat += 1
                if self._passes(outgoing):
                    signed = [*self.beams, *([-x for x in p] for p in outgoing)]
                    return [[x * self.energy for x in p] for p in signed]
        if flat > 30:
            raise InputError(f"None of {flat} flat events passed the cuts; lower min_pt or min_angle.")
        raise InputError(f"The energy is so near the threshold that none of {_DRAWS} draws was kept; raise it.")

    def _passes(self, outgoing: Sequence[Momentum]) -> bool:
        angles = (_angle(p, q) for p, q in combinations([*self.beams, *outgoing], 2))
        return all(math.hypot(p[1], p[2]) >= self.min_pt for p in outgoing) and min(angles) >= self.min_angle


def massless(count: int, generator: random.Random) -> list[Momentum]:
    """Isotropic momenta with the density `E exp(-E)`, boosted and scaled so that they add up to (1, 0, 0, 0)."""
    free = []
    for _ in range(count):
        energy, cosine = generator.gammavariate(2, 1), generator.uniform(-1, 1)
        across, azimuth = energy * math.sqrt(1 - cosine**2), generator.uniform(0, math.tau)
        free.append([energy, across * math.cos(azimuth), across * math.sin(azimuth), energy * cosine])
    for _ in range(2):  # the second, tiny boost removes the rounding errors that a large first one has magnified
        total, *drift = map(math.fsum, zip(*free, strict=True))
        mass = math.sqrt(total**2 - math.hypot(*drift) ** 2)
        boosted = []
        for energy, *space in free:
            shift = (sum(a * b for a, b in zip(drift, space, strict=True)) / (total + mass) - energy) / mass
            moved = [(x + shift * d) / mass for x, d in zip(space, drift, strict=True)]
            boosted.append([math.hypot(*moved), *moved])
        free = boosted
    return free


def with_masses(momenta: Sequence[Momentum], masses: Sequence[float]) -> tuple[list[Momentum], float]:
    """Massless momenta with their space parts shrunk by the one factor xi that makes room for the masses.

    With the massless energies x and the new velocities v, the weight is `xi^(2n - 4) prod v / sum x v`.
    """
    shares, xi = [p[0] for p in momenta], math.sqrt(1 - sum(masses) ** 2)
    while True:  # the total energy is convex in xi, so Newton's steps fall to the root from this upper bound
        energies = [math.hypot(mass, xi * x) for mass, x in zip(masses, shares, strict=True)]
        velocities = [xi * x / energy for x, energy in zip(shares, energies, strict=True)]
        slope = sum(x * v for x, v in zip(shares, velocities, strict=True))
        step = math.fsum([*energies, -1]) / slope
        if not xi - step < xi:
            break
        xi -= step
    shrunk = [[energy, *(xi * x for x in p[1:])] for energy, p in zip(energies, momenta, strict=True)]
    return shrunk, xi ** (2 * len(masses) - 4) * math.prod(velocities) / slope


def _weight_bound(masses: Sequence[float]) -> float:
    """A number that no weight exceeds, from the largest xi and the largest velocities.

    xi is the sum of the legs' `|p|`, of which one leg has at most half. So `sum x v` is at least the lowest
    velocity, and at least half of the next. A leg is fastest when all the others recoil together.
    """
    if 1 - sum(masses) < 1e-9:
        raise InputError("The energy is too near the threshold for events in doubles; raise it.")
    most = [_two_body_momentum(mass**2, (sum(masses) - mass) ** 2) for mass in masses]
    lowest, second, *others = sorted(p / math.hypot(p, mass) for p, mass in zip(most, masses, strict=True))
    all_but_heaviest = math.sqrt((1 - max(masses)) ** 2 - (sum(masses) - max(masses)) ** 2)
    xi = min(math.sqrt(1 - sum(masses) ** 2), sum(most), 2 * all_but_heaviest)
    return xi ** (2 * len(masses) - 4) * min(second, 2 * lowest) * math.prod(others)


def _two_body_momentum(first: float, second: float) -> float:
    """The momentum of two bodies with these squared masses at the total energy 1."""
    return math.sqrt(max(0, (1 - first - second) ** 2 - 4 * first * second)) / 2


def _angle(p: Momentum, q: Momentum) -> float:
    (_, x, y, z), (_, u, v, w) = p, q
    return math.atan2(math.hypot(y * w - z * v, z * u - x * w, x * v - y * u), x * u + y * v + z * w)
