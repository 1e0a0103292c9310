import json
import math
import random
from itertools import combinations

import pytest
from flint import fmpq

from hexprec import InputError, Point, sample
from hexprec.sampling.flat import FlatEvents, massless, with_masses

TTH = [0, 0, 29929, 15625, 29929]


def outgoing(masses, energy, count, **cuts):
    events, generator = FlatEvents([fmpq(m * m) for m in (0, 0, *masses)], fmpq(energy), **cuts), random.Random(1)
    return [[[-x for x in p] for p in events.draw(generator)[2:]] for _ in range(count)]


def mass_of(*momenta):
    energy, *space = map(sum, zip(*momenta, strict=True))
    return math.sqrt(max(0, energy**2 - math.hypot(*space) ** 2))


def assert_uniform(values):
    """Kolmogorov and Smirnov's test, which a uniform sample fails once in a thousand times."""
    gap = max(abs(value - (at + 0.5) / len(values)) for at, value in enumerate(sorted(values)))
    assert gap * math.sqrt(len(values)) < 1.95


def momentum(whole, a, b):
    return math.sqrt(max(0, (whole**2 - (a + b) ** 2) * (whole**2 - (a - b) ** 2))) / (2 * whole)


def volume(whole, masses, below=None, steps=60):
    """Phase space as a chain of two-body decays, up to a factor; `below` limits the mass of all legs but the first."""
    first, *rest = masses
    if len(rest) == 1:
        return momentum(whole, first, rest[0]) / whole
    width = ((below or whole - first) - sum(rest)) / steps
    inner = [sum(rest) + (k + 0.5) * width for k in range(steps)]
    return sum(momentum(whole, first, m) / whole * volume(m, rest, steps=20) * m * width for m in inner)


@pytest.mark.parametrize(
    ("masses", "energy", "count"),
    [((0, 0, 0), 10, 2000), ((173, 125, 173), 500, 3000), ((0, 173, 173), 400, 1500), ((80, 0, 5, 173), 400, 800)],
)
@pytest.mark.slow
def test_invariant_masses_follow_phase_space(masses, energy, count):
    events = outgoing(masses, energy, count)
    for leg in 0, 1:
        order = [masses[leg], *masses[:leg], *masses[leg + 1 :]]
        whole = volume(energy, order)
        recoils = [mass_of(*event[:leg], *event[leg + 1 :]) for event in events]
        assert_uniform([volume(energy, order, recoil, steps=20) / whole for recoil in recoils])


def test_directions_are_isotropic():
    events = outgoing((173, 125, 0), 500, 1500)
    for leg in range(3):
        assert_uniform([(1 + event[leg][3] / math.hypot(*event[leg][1:])) / 2 for event in events])
        assert_uniform([0.5 + math.atan2(*event[leg][1:3]) / math.tau for event in events])


def test_no_weight_exceeds_the_bound_that_unweighting_uses():
    generator = random.Random(2)
    for _ in range(60):
        masses = [generator.choice([0, 1, 30, 100]) for _ in range(generator.randint(2, 6))]
        energy = sum(masses) + generator.choice([1, 30, 1000])
        events = FlatEvents([fmpq(m * m) for m in (0, 0, *masses)], fmpq(energy))
        weights = [with_masses(massless(len(masses), generator), events.masses)[1] for _ in range(40)]
        assert 0 < max(weights) <= events.weight_bound * (1 + 1e-10)


def test_cuts_hold_and_cut_no_deeper_than_asked():
    events = outgoing((0, 0, 0, 50), 500, 600, min_pt=fmpq(20), min_angle=fmpq(3, 10))
    assert 20 <= min(math.hypot(*p[1:3]) for event in events for p in event) < 21
    units = [[[x / math.hypot(*p[1:]) for x in p[1:]] for p in event] + [[0, 0, 1], [0, 0, -1]] for event in events]
    assert 0.3 <= min(2 * math.asin(math.dist(*pair) / 2.0000001) for u in units for pair in combinations(u, 2)) < 0.31


@pytest.mark.parametrize("legs", [TTH, [0] * 8, ["2.6e-7", "2.6e-7", "0.011", "0.011"], [-4, 1, 2, 3, 5, 7]])
def test_flat_records_are_seeded_doubles_that_read_back_on_shell(legs):
    def drawn(count, seed):
        return list(sample(legs, [1] * len(legs), count, seed=seed, flat=True, energy=1000))

    assert drawn(3, 5)[:2] == drawn(2, 5) != drawn(2, 6)
    for record in json.loads(json.dumps(drawn(3, 5))):
        assert all(repr(float(x)) == x for p in record["momenta"] for x in p)
        assert float(record["momenta"][0][0]) + float(record["momenta"][1][0]) == pytest.approx(1000, rel=1e-15)
        assert Point.from_momenta(record["momenta"], record["masses2"], leg_masses2=record["leg_masses2"]).moved < fmpq(
            1, 10**13
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"near": "box"}, "neither near"),
        ({"doubles": True}, "nor doubles"),
        ({"flat": False, "min_pt": 1}, "need flat"),
        ({"min_angle": 10}, "radians"),
        ({"min_pt": 400}, "min_pt must"),
        ({"min_pt": 300}, "passed the cuts"),
        ({"energy": 471}, "threshold"),
    ],
)
def test_impossible_flat_samples_are_refused(options, message, monkeypatch):
    monkeypatch.setattr("hexprec.sampling.flat._DRAWS", 1000)
    with pytest.raises(InputError, match=message):
        next(sample(TTH, [1] * 5, **{"flat": True} | options))
