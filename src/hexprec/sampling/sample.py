"""Seeded phase-space points: flat events in doubles, or exactly conserved, exactly on-shell rational momenta."""

import math
import random
from collections.abc import Iterable, Iterator, Sequence

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ZERO, dyadic, exponent2, log10, rounded, size, square_root
from hexprec.exact.text import brief, to_real, to_text
from hexprec.kinematics.determinants import Target, read_targets
from hexprec.kinematics.mass_shell import nearby_on_shell
from hexprec.kinematics.point import Point, invariant_pairs, point_at, read_list, require_numbers
from hexprec.kinematics.vectors import Vector
from hexprec.limits import MAX_DECADES, MAX_RANK, bounded, flag
from hexprec.records.columns import Entry, Record
from hexprec.records.request import parse, point_record
from hexprec.sampling.doubles import double_point, require_doubles
from hexprec.sampling.families import at_distance, family_towards
from hexprec.sampling.flat import FlatEvents

_ATTEMPTS = 60
_GRID_BITS = 13


def sample(
    leg_masses2: Iterable[object],
    masses2: Iterable[object] | None = None,
    count: int = 1,
    *,
    masses: Iterable[object] | None = None,
    seed: int = 0,
    rank: int = 0,
    mu2: object = 1,
    energy: object = None,
    near: str | None = None,
    lines: Iterable[int] | None = None,
    distance: object = None,
    doubles: bool = False,
    flat: bool = False,
    min_pt: object = None,
    min_angle: object = None,
) -> Iterator[Record]:
    """Input records of `2 -> N-2` scattering, in which legs 1 and 2 come in with about the total `energy`.

    `near` and `lines` name a determinant as in `scan`, and `distance` its relative size. Without
    `lines`, each record draws them, and says in its `comment` which they are. With `doubles`,
    every momentum component, invariant and mass is exactly a double. A record depends only on the
    arguments and its number, not on `count`. `masses` gives the lines' masses instead of their squares.

    With `flat`, the events cover phase space evenly at exactly that energy, and their momenta are rounded
    to doubles. `min_pt` cuts on the transverse momenta, and `min_angle`, in radians, on the angles between legs.
    They come from RAMBO (Kleiss, Stirling and Ellis, Comput. Phys. Commun. 40 (1986) 359), and are unweighted by
    rejection. That is slow for light legs beside heavy ones just above their threshold, and ends with an error if
    300,000 draws in a row give no event. Without `flat`, momenta are rational and exactly on shell, but not even.

    `energy` is by default twice the threshold or three times the heaviest line's mass, whichever is more. `distance`
    holds within a factor of 2. With `doubles`, the legs' masses need few binary digits, and only a pentagon's or a
    box's Gram determinant can be made small, down to about 1e-13.
    """
    legs = read_list(leg_masses2, "leg_masses2", to_real)
    base = _lines(len(legs), masses2, masses, mu2)
    count, rank = bounded(count, "count", 0, 10**12), bounded(rank, "rank", 0, MAX_RANK)
    seed, total = bounded(seed, "seed", 0, 2**64), _energy(energy, legs, base)
    flat, doubles = flag(flat, "flat"), flag(doubles, "doubles")
    if flat and (near is not None or doubles):
        raise InputError(
            "flat goes with neither near nor doubles, whose points are not spread evenly. "
            "Ask either for flat, or for those."
        )
    if near is None and (lines is not None or distance is not None):
        raise InputError("lines and distance need near, which names the determinant. Add it, as in --near pentagon.")
    targets: Sequence[Target | None] = [None] if near is None else read_targets(near, lines, base.legs)
    closeness = to_real("1e-8" if distance is None else distance, "distance")
    if not fmpq(10) ** -MAX_DECADES <= closeness <= fmpq(1, 10):
        raise InputError(f"distance must lie between 1e-{MAX_DECADES} and 0.1.")
    if doubles:
        require_doubles(legs, base)
    cuts = {name: to_real(cut, name) for name, cut in (("min_pt", min_pt), ("min_angle", min_angle)) if cut is not None}
    if cuts and not flat:
        raise InputError(
            "min_pt and min_angle cut on flat events, so they need flat. Give --flat, or leave out the cuts."
        )
    events, make = FlatEvents(legs, total, **cuts) if flat else None, double_point if doubles else _rational_point

    def record(number: int) -> Record:
        generator = random.Random(f"{seed}:{number}")
        name, common = {"id": f"s{seed}-{number}"}, {"leg_masses2": list(map(to_text, legs)), "rank": rank}
        if events is not None:
            momenta = [list(map(repr, p)) for p in events.draw(generator)]
            lines = {"masses2": list(map(to_text, base.m2)), "mu2": to_text(base.scale2)}
            return name | {"momenta": momenta} | lines | common
        for attempt in range(_ATTEMPTS):
            target = generator.choice(targets)
            point = make(legs, base, total, target, closeness, generator, attempt)
            if point is not None:
                note = {"comment": f"relative {target}: {brief(target.distance(point))}"} if target else {}
                return name | point_record(point) | common | note
        goal = f" at {brief(closeness)} from a zero of that determinant" if near else ""
        raise InputError(
            f"No physical point{' of doubles' if doubles else ''} with these masses was found{goal}. "
            f"Try another energy or other masses{', or a larger distance' if near else ''}."
        )

    return map(record, range(1, count + 1))


def _lines(legs: int, masses2: Iterable[object] | None, masses: Iterable[object] | None, mu2: object) -> Point:
    """A point that holds the masses of the lines and the scale."""
    if (masses2 is None) == (masses is None):
        raise InputError("Give the masses of the lines once: either masses2 or masses.")
    name, given = ("masses2", masses2) if masses is None else ("masses", masses)
    entries = list(read_list(given, name, lambda x, _: x))
    if len(entries) != legs or legs < 4:
        raise InputError(
            f"leg_masses2 and {name} must both have N entries, and sampling needs N >= 4. "
            f"Here leg_masses2 has {legs} and {name} has {len(entries)}."
        )
    fields = {"invariants": [0] * len(invariant_pairs(legs)), name: entries, "mu2": mu2}
    return require_numbers(parse(Entry(0, fields)).point)


def _energy(energy: object, legs: Sequence[fmpq], base: Point) -> fmpq:
    roots = [square_root(abs(mass2), 53) for mass2 in legs]
    threshold = max(sum(roots[:2], ZERO), sum(roots[2:], ZERO))
    if energy is None:
        return max(2 * threshold, 3 * square_root(max(map(size, base.m2)), 53)) or fmpq(10)
    total = to_real(energy, "energy")
    if total <= threshold:
        raise InputError(f"energy must be above the threshold {brief(threshold, 6)} of these legs.")
    return total


def _rational_point(
    legs: Sequence[fmpq],
    base: Point,
    energy: fmpq,
    target: Target | None,
    distance: fmpq,
    generator: random.Random,
    attempt: int,
) -> Point | None:
    """One attempt at a point. Later attempts round more finely, which a narrow phase space needs."""
    step = dyadic(1, exponent2(energy) - _GRID_BITS - attempt // 2)
    floats = _scattering([float(mass2 / energy**2) for mass2 in legs], generator)
    momenta = nearby_on_shell([tuple(rounded(to_real(x, "") * energy, step) for x in p) for p in floats], legs, step)
    if momenta is None or abs(momenta[0][0] + momenta[1][0] - energy) > energy / 50:
        return None
    point = point_at(momenta, base.m2, base.scale2)
    if target is not None:
        family = family_towards(point, target, -log10(distance), generator, masses=False)
        if family is None:
            return None
        point = at_distance(family, target, -log10(distance))
        if not distance / 2 < target.distance(point) < 2 * distance:
            return None
    return point if _is_physical(point.vectors or (), legs) else None


def _is_physical(momenta: Sequence[Vector], masses2: Sequence[fmpq]) -> bool:
    return all((p[0] > 0) == (leg < 2) for leg, p in enumerate(momenta) if masses2[leg] >= 0)


def _scattering(masses2: Sequence[float], generator: random.Random) -> list[list[float]]:
    """Approximate momenta at total energy 1: the final state is a chain of isotropic two-body decays."""
    whole = [1.0, 0.0, 0.0, 0.0]
    momenta = list(_decay(whole, 1.0, masses2[0], masses2[1], [0.0, 0.0, 1.0]))
    roots, mass = [math.sqrt(abs(mass2)) for mass2 in masses2], 1.0
    for leg in range(2, len(masses2) - 1):
        lightest, later = sum(roots[leg + 1 :]), len(masses2) - leg - 2
        rest = lightest + (mass - roots[leg] - lightest) * generator.betavariate(later + 1, 1.5) if later else 0.0
        direction = [generator.gauss(0, 1) for _ in range(3)]
        emitted, whole = _decay(whole, mass, masses2[leg], rest**2 if later else masses2[-1], direction)
        momenta.append([-x for x in emitted])
        mass = rest
    return [*momenta, [-x for x in whole]]


def _decay(whole: list[float], mass: float, m1: float, m2: float, axis: list[float]) -> tuple[list[float], list[float]]:
    """Two momenta with the squares m1 and m2 that add up to `whole`, back to back along an axis in its rest frame."""
    energy = (mass**2 + m1 - m2) / (2 * mass)
    rest = [x * math.sqrt(max(energy**2 - m1, 0)) / math.hypot(*axis) for x in axis]
    boosted = (whole[0] * energy + sum(a * b for a, b in zip(whole[1:], rest, strict=True))) / mass
    first = [boosted, *(x + p * (energy + boosted) / (whole[0] + mass) for x, p in zip(rest, whole[1:], strict=True))]
    return first, [a - b for a, b in zip(whole, first, strict=True)]
