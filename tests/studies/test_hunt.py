import json
import math
import random
import shlex
import subprocess
import sys
import time
from itertools import islice, product

import pytest
from flint import fmpq

import hexprec
from hexprec import InputError, Point
from hexprec.evaluation import integrals as evaluation
from hexprec.exact.numbers import parts, size
from hexprec.kinematics.determinants import Target
from hexprec.libraries.loading import load
from hexprec.sampling.hard.recipes import Space
from hexprec.sampling.hard.regions import known_points, sweep
from hexprec.sampling.hard.traits import is_physical, traits
from hexprec.scoring.reference import Reference
from hexprec.studies.hunt import search as hunt_search
from hexprec.studies.hunt import trial as hunt_trial

LONG = 10**4
"""Seconds that no loaded machine needs: these hunts end by their count of points."""


def faithful(point, rank, factor=1):
    result = hexprec.evaluate(point, rank, 15, certify=True)
    return {"coefficients": {n: {k: complex(x[k]) * factor for k in x} for n, x in result.coefficients.items()}}


def wrong_where(holds):
    return lambda point, rank: faithful(point, rank, 1.001 if holds(point) else 1)


def off_threshold(point, leg, sign=1):
    """The relative distance of a leg from the threshold of two stable, massive lines."""
    a, b = point.m2[leg], point.m2[(leg + 1) % point.legs]
    if any(parts(m)[1] or parts(m)[0] <= 0 for m in (a, b)) or (sign < 0 and a == b):
        return math.nan
    return float(point.sij[leg]) / ((math.sqrt(a) + sign * math.sqrt(b)) ** 2 or math.nan) - 1


def swept(space, count, seed=0):
    return [found.point for found in islice(filter(None, sweep(space, random.Random(seed))), count)]


@pytest.fixture(scope="module")
def long_sweep():
    """About a third of the triangles that a hunt tries in a minute."""
    return swept(Space(3), 3600)


@pytest.fixture(scope="module")
def triangles(long_sweep):
    return long_sweep[:1700]


@pytest.mark.parametrize(("leg", "sign", "side"), list(product(range(3), (1, -1), (1, -1))))
def test_the_sweep_comes_near_each_threshold_from_each_side_at_each_distance(triangles, leg, sign, side):
    gaps = [side * off_threshold(point, leg, sign) for point in triangles]
    assert [n for n in range(2, 13, 2) if not any(10 ** -(n + 2) < gap < 10**-n for gap in gaps)] == []


def test_the_sweep_has_every_infrared_triangle_in_every_order(triangles):
    def zeros(point):
        return tuple(y == 0 for row in point.Y for y in row)

    candidates = [
        Point.from_invariants(invariants, masses2)
        for masses2 in product((0, 1), repeat=3)
        for invariants in product((0, 1, -3), repeat=3)
    ]
    divergent = {zeros(point) for point in candidates if {"soft", "collinear"} & set(traits(point))}
    assert len(divergent) == 22 and divergent <= set(map(zeros, triangles))


@pytest.mark.parametrize("cayley", [False, True])
def test_the_sweep_has_determinants_of_every_size(triangles, cayley):
    even = [p for p in triangles if 0 < max(sizes := list(map(size, p.sij + p.m2))) < 1000 * min(sizes)]
    distances = [float(Target((0, 1, 2), cayley).distance(point)) for point in even]
    assert 0 in distances and all(any(10 ** -(n + 3) < x < 10**-n for x in distances) for n in range(0, 13, 3))


def test_the_sweep_has_every_pattern_of_zero_and_equal_masses_at_zero_momenta(long_sweep):
    def pattern(masses2):
        return tuple(mass2 != 0 and masses2.index(mass2) + 1 for mass2 in masses2)

    at_rest = [point for point in long_sweep if not any(point.sij)]
    assert {pattern(point.m2) for point in at_rest} == set(map(pattern, product(range(4), repeat=3)))


@pytest.mark.parametrize(("masses", "lightlike", "power"), list(product((1, 3), (0, 2), (1, -1))))
def test_the_sweep_has_the_limits_of_low_and_high_energy(long_sweep, masses, lightlike, power):
    def fits(point):
        ratios = ((size(m) / abs(s)) ** power for m in point.m2 for s in point.sij if s)
        shape = len(set(point.m2)), point.sij.count(0)
        return 0 not in point.m2 and shape == (masses, lightlike) and min(ratios) > 10**6

    assert any(map(fits, long_sweep))


def test_the_terms_of_a_determinant_stay_within_the_range_of_doubles(triangles):
    cubes = [float(size(x) ** 3) for point in triangles for x in point.sij + point.m2 if x != 0]
    assert 1e-300 < min(cubes) < 1e-150 and 1e150 < max(cubes) < 1e300


def test_the_points_are_doubles_and_have_every_trait(triangles):
    assert all(Reference(point, 5).is_representable(53) for point in triangles if point.momenta is None)
    assert all(Reference(point, 5).is_representable(53) for legs in range(1, 7) for point in known_points(legs))
    assert {name for point in triangles for name in traits(point)} == {
        *("soft", "collinear", "lightlike", "on shell", "threshold", "pseudo-threshold", "equal invariants"),
        *("Gram", "Cayley", "negative mass", "width", "massless", "equal masses", "ratio", "large units"),
        *("small units", "mu2", "above threshold", "unphysical"),
    }


@pytest.mark.parametrize(
    ("invariants", "physical"),
    [
        ([0, 0, 4], True),
        ([1, -3, 1], True),
        ([5, 6, 7], False),
        ([-2, -3, -4], False),
        ([0, 0, 0, 0, 4, -1], True),
        ([0, 0, 0, 0, -3, -1], True),
        ([0, 0, 0, 0, 4, 1], False),
        ([0, 0, 0, 0, 4, -5], False),
    ],
)
def test_physical_means_real_momenta_of_a_collision(invariants, physical):
    assert is_physical(Point.from_invariants(invariants, [1] * (3 if len(invariants) == 3 else 4))) == physical


def test_a_physical_hunt_tries_no_other_point():
    def unreal(point):
        a, b, c = point.sij
        return (a - b - c) ** 2 < 4 * b * c or max(a, b, c) < 0 or min(parts(m)[0] for m in point.m2) < 0

    assert hexprec.hunt(wrong_where(unreal), physical=True, points=250, seconds=LONG).passed
    assert not hexprec.hunt(wrong_where(unreal), points=20, seconds=LONG).passed


@pytest.mark.slow
def test_a_narrow_fault_is_found_shrunk_and_reported_once():
    library = wrong_where(lambda point: 1e-12 < off_threshold(point, 1) < 1e-4)
    (finding,) = hexprec.hunt(library, points=400, seconds=LONG).findings
    assert "3.0 correct digits in C0" in finding.explanation and "above the threshold of lines 2,3" in str(finding)
    assert all(m.q == 1 and m < 100 for m in finding.point.m2) and finding.point.scale2 == 1 and finding.count > 1
    record = finding.to_dict()
    ours, theirs = (float(table["coefficients"]["0"]["0"][0]) for table in (record, record["library_values"]))
    assert record["certified"] and theirs / ours == pytest.approx(1.001, rel=1e-12)


def test_a_library_that_is_wrong_everywhere_gets_one_finding():
    (finding,) = hexprec.hunt(wrong_where(lambda point: True), legs=2, points=40, seconds=LONG).findings
    assert "No special kinematics" in finding.explanation


def test_two_faults_are_two_findings():
    def library(point, rank):
        if parts(point.m2[0])[1]:
            raise ZeroDivisionError
        return faithful(point, rank, -1 if point.scale2 != 1 else 1)

    found = hexprec.hunt(library, legs=2, points=150, seconds=LONG)
    kinds = {finding.to_dict()["kind"]: finding.explanation for finding in found.findings}
    assert set(kinds) == {"wrong digits, mu2", "raised ZeroDivisionError, width"}
    assert "the sign is wrong" in kinds["wrong digits, mu2"]


@pytest.mark.parametrize(("legs", "rank", "points"), [(1, 2, 40), (2, 2, 250), (3, 1, 200), (4, 0, 120), (5, 1, 25)])
def test_a_faithful_library_is_not_blamed(legs, rank, points):
    found = hexprec.hunt(faithful, legs, rank, min_digits=12, points=points, seconds=LONG)
    assert found.passed and found.points > 0.9 * points


@pytest.mark.filterwarnings("ignore:.*beside a massless line")
def test_a_loss_that_the_point_explains_is_no_finding():
    def library(point, rank):
        moved = [s if s in point.m2 else float(s) * (1 + 2**-52) for s in point.sij]
        return faithful(Point.from_invariants(moved, point.m2, point.scale2), rank)

    threshold = Point.from_invariants([9], [1, 4])
    assert abs(library(threshold, 0)["coefficients"]["0"][0] - faithful(threshold, 0)["coefficients"]["0"][0]) > 1e-9
    assert hexprec.hunt(library, legs=2, min_digits=12, points=100, seconds=LONG).passed


def test_a_library_of_components_gets_momenta():
    def library(point, rank):
        return {"components": hexprec.evaluate(point, rank, 17, certify=True).components}

    assert hexprec.hunt(library, rank=1, points=30, seconds=LONG).passed


def test_hypothesis_steers_to_a_failure_that_the_sweep_only_brushes(monkeypatch):
    def library(point, rank):
        """Loses digits as the second mass nears 7 times the first, which is no region."""
        a, b = (float(parts(mass2)[0]) for mass2 in point.m2)
        return faithful(point, rank, 1 + 1e-10 / (1e-4 + abs(b / a - 7) if a else math.inf))

    assert any(not hexprec.hunt(library, legs=2, points=500, seconds=LONG, seed=seed).passed for seed in range(6))
    monkeypatch.setattr(hunt_search, "maximize", lambda *_: None)
    assert hexprec.hunt(library, legs=2, points=500, seconds=LONG).passed


def test_what_the_direct_method_does_not_confirm_is_neither_a_finding_nor_a_pass(monkeypatch):
    right = evaluation.sum_values

    def wrong(*arguments, **keywords):
        """The direct method, with an error in the sixth digit."""
        tables = right(*arguments, **keywords).items()
        return {name: {k: x._replace(real=x.real * fmpq(100001, 100000)) for k, x in s.items()} for name, s in tables}

    assert hexprec.hunt(wrong_where(lambda point: True), legs=1, points=3, seconds=LONG).findings
    monkeypatch.setattr(evaluation, "sum_values", wrong)
    assert hexprec.verify(Point.from_invariants([], [2])).digits < 6
    found = hexprec.hunt(wrong_where(lambda point: True), legs=1, points=3, seconds=LONG)
    assert not found.findings and not found.passed and "direct method does not confirm" in " ".join(found.summary)


def test_a_failure_that_is_seen_as_the_time_ends_is_still_confirmed(monkeypatch):
    monkeypatch.setattr(hunt_trial, "_OVERTIME", LONG)
    judge = hunt_trial.Prober(load(wrong_where(lambda point: True)), 0, 8, LONG)
    trial = judge.trial(Point.from_invariants([-1], [1, 2]))
    judge.deadline = time.monotonic()
    assert judge.confirmed(trial, first=True).faults and judge.left <= 0


def test_a_hunt_ends_in_time_although_the_library_never_answers():
    started = time.monotonic()
    with pytest.raises(InputError, match="time ran out"):
        hexprec.hunt(lambda point, rank: time.sleep(600), seconds=0.5)
    assert time.monotonic() - started < 300


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"legs": 9}, "legs must be"),
        ({"seconds": 0}, "seconds must be"),
        ({"min_digits": 16}, "at most the 15"),
        ({"library": []}, "no library"),
        ({"library": lambda point, rank: {"declined": "it is tired"}}, "judged at no point: it is tired"),
    ],
)
def test_a_hunt_that_can_judge_nothing_is_an_error(options, message):
    with pytest.raises(InputError, match=message):
        hexprec.hunt(**{"library": faithful, "points": 5, "seconds": LONG} | options)


LIBRARY = """
import os, hexprec

def bubble(point, rank):
    if point.m2[0] == 0 != point.m2[1]:
        os._exit(3)
    value = hexprec.evaluate(point, rank, 17, certify=True).coefficients["0"]
    return {"coefficients": {"0": {0: complex(value), -1: complex(value[-1]) * (1 + (point.scale2 != 1))}}}
"""


@pytest.mark.slow
def test_the_command_writes_findings_whose_commands_reproduce_them(tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(LIBRARY)
    call = f"hunt --library python:600s=mine:bubble --legs 2 --points 25 --seconds {LONG} --output found.jsonl"
    status, printed, _ = run(*call.split())
    assert status == 1
    records = [json.loads(line) for line in (tmp_path / "found.jsonl").read_text().splitlines()]
    assert sorted(record["kind"].partition(",")[0] for record in records) == ["stopped with", "wrong digits"]
    assert "eps^-1 term of B0" in " ".join(printed.split())
    for record in records:
        done = subprocess.run([sys.executable, "-m", *shlex.split(record["command"])], capture_output=True, text=True)
        assert record["command"] in printed and done.returncode == 1 and "FAILED" in done.stdout


def test_a_hunt_leaves_no_file_behind(tmp_path):
    call = f"hexprec hunt --library paper --legs 1 --points 320 --seconds {LONG}"
    run = subprocess.run([sys.executable, "-m", *call.split()], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0 and "no finding" in run.stdout and not list(tmp_path.iterdir())


def test_the_command_overwrites_no_other_file(tmp_path, run):
    (path := tmp_path / "events.jsonl").write_text('{"id": "mine"}\n')
    status, _, error = run("hunt", "--library", "paper", "--points", 1, "--output", path)
    assert status == 2 and "other than findings" in error and path.read_text() == '{"id": "mine"}\n'


def tried_in(seconds, pause):
    """The points that a library is asked for in a hunt, which a slower machine must not change."""
    asked = []

    def library(a, b):
        asked.append((a, b))
        time.sleep(pause)
        return 1 - (a * math.log(a) - b * math.log(b)) / (a - b)

    hexprec.hunt(library, expression="B0[0, a, b]", seconds=seconds, points=330, seed=5)
    return asked


@pytest.mark.slow
def test_a_seed_fixes_a_hunt():
    assert tried_in(10_000, 0) == tried_in(200, 0.005)


def test_a_cure_is_tried_in_the_librarys_precision():
    """A series in c is exact to many digits here, but still divides by a - b."""

    def library(a, b, c):
        return (math.log(a / c) * a / (a - c) - math.log(b / c) * b / (b - c)) / (b - a)

    formula = hexprec.expression("C0[0, 0, 0, a, b, c]")
    found = hexprec.hunt(library, expression=formula, over=["c = 1e-9 .. 1e-8"], seconds=600, points=60, seed=1)
    cured = [finding for finding in found.findings if finding.series]
    assert cured
    for finding in cured:
        words = shlex.split(finding.series)
        name, at, order = (words[words.index(option) + 1] for option in ("--series", "--at", "--order"))
        code = {}
        exec(formula.series(name, int(order), at).format("python"), code)
        true = complex(formula.substitute(finding.parameters).evaluate()[0])
        assert complex(code["finite"](**finding.parameters)) == pytest.approx(true, rel=1e-8)
