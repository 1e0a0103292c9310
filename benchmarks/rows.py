"""The rows of the benchmark: what each one times, and its target."""

import random
from functools import partial
from typing import NamedTuple

import numpy

import hexprec
from hexprec import looptools

T, B, H, W, Z = "29929", "17.4724", "15625", "6460.5-167.5j", "8315.25-227.5j"
LINES = ["8315.25", "6460.5", T, H, "17.5", "4900", "2500", "11025"]
WIDE = [Z, W, "29929-242j", "15625-0.5j"]
LEGS = ["0", "0", T, H, "6460.5", "0", "0", "0"]
PATHS = {
    "certified": {"certify": True},
    "default": {},
    "direct": {"method": "direct"},
    "direct, certified": {"method": "direct", "certify": True},
}


class Row(NamedTuple):
    """A row with `against` has the ratio to that row as its figure, and `relation` names that row."""

    name: str
    path: str
    target: float
    legs: int
    rank: int = 0
    digits: int = 50
    count: int = 7
    external: tuple = tuple(LEGS)
    internal: tuple = tuple(LINES)
    near: str | None = None
    event: bool = False
    all_ranks: bool = False
    against: "Row | None" = None
    relation: str = ""
    call: str = ""
    """`looptools` or `array`, for a row that starts from doubles there."""


def both(name, default, certified, legs, **options):
    return [Row(name, "default", default, legs, **options), Row(name, "certified", certified, legs, **options)]


def events(name, final, lines, rank, targets):
    shared = {"digits": 20, "external": ("0", "0", *final), "internal": tuple(lines), "event": True}
    return [
        Row(f"event {name}, rank {rank}", path, target, len(lines), rank, count=count, **shared)
        for path, target, count in zip(PATHS, targets, (15, 15, 5), strict=False)
    ]


def ratio(row, relation, target, **changes):
    return row._replace(target=target, against=row, relation=relation, **changes)


HEXAGONS = both("hexagon, rank 4", 15_000, 6000, 6, rank=4)
MASSLESS = {"external": ("0",) * 5, "internal": ("0",) * 5}
DIRECT = [
    Row("scalar hexagon", "direct", 30_000, 6, digits=30, count=5),
    Row("hexagon, rank 4", "direct", 300_000, 6, rank=4, digits=30, count=3),
    Row("massless pentagon, rank 3", "direct", 300_000, 5, rank=3, digits=30, count=3, **MASSLESS),
]
PENTAGON_TARGETS, HEXAGON_TARGETS = (700, 1200, 12_000), (1400, 2600, 100_000)
SCALARS = {"digits": 32, "count": 15, "call": "looptools"}
BATCH = 40
"""The points in one timed call of a row that starts from doubles."""
TOP_LOOP = "8 m^2/s (1 - (s - 4 m^2)/2 C0[0, 0, s, m^2, m^2, m^2])"
ROWS = [
    *both("looptools.B0", 14, 8, 2, **SCALARS),
    *both("looptools.C0", 55, 25, 3, **SCALARS),
    *both("looptools.D0", 100, 35, 4, **SCALARS),
    Row("array of H -> gamma gamma, a point", "certified", 15, 3, call="array"),
    *both("C0", 150, 60, 3, count=41),
    *both("D0", 300, 100, 4, count=41),
    *both("D0, complex masses", 1000, 400, 4, internal=tuple(WIDE), count=41),
    ratio(Row("box, ranks 0 to 4", "certified", 0, 4, rank=4, count=41), "rank 4 alone", 1.4, all_ranks=True),
    *both("pentagon, rank 3", 4000, 1500, 5, rank=3, count=15),
    *HEXAGONS,
    Row("hexagon, rank 4, 1000 digits", "certified", 300_000, 6, rank=4, digits=1000, count=3),
    *(ratio(row, "generic", 5, name="hexagon, rank 4, box Gram 1e-30", near="box") for row in HEXAGONS),
    ratio(Row("C0, 4500 digits", "certified", 0, 3, digits=4500, count=3), "certified", 10, path="default"),
    *events("H H; t t t t", [H, H], [T] * 4, 4, (250, 450, 4000)),
    *events("t H t; 0 0 0 t t", [T, H, T], ["0", "0", "0", T, T], 4, PENTAGON_TARGETS),
    *events("three massless; massless", ["0"] * 3, ["0"] * 5, 4, PENTAGON_TARGETS),
    *events("t t b b; 0 0 0 t 0 b", [T, T, B, B], ["0", "0", "0", T, "0", B], 4, HEXAGON_TARGETS),
    *events("four massless; massless", ["0"] * 4, ["0"] * 6, 4, HEXAGON_TARGETS),
    *events("four massless; W 0 W 0 Z 0", ["0"] * 4, [W, "0", W, "0", Z, "0"], 4, HEXAGON_TARGETS),
    *events("four massless; six t", ["0"] * 4, [T] * 6, 4, HEXAGON_TARGETS),
    *DIRECT,
    *(ratio(row, "estimated", 3, path="direct, certified") for row in DIRECT),
    ratio(DIRECT[0], "generic", 10, name="scalar hexagon, Cayley 1e-30", near="cayley"),
    ratio(DIRECT[1], "generic", 10, name="hexagon, rank 4, Cayley 1e-30", near="cayley"),
]
LARGE = [
    *both("D0", 0, 0, 4, digits=1000),
    *(Row(f"{legs} legs, rank 8", "default", 0, legs, rank=8, digits=30) for legs in (5, 6, 7, 8)),
    *(Row(f"{legs} legs, rank 8", "direct", 0, legs, rank=8, digits=30) for legs in (5, 6)),
]


def doubles(legs, count):
    """Invariants of events at 1 TeV, and squared masses that all differ, as LoopTools takes them."""
    generator, found = random.Random(0), []
    for record in hexprec.sample(LEGS[: max(legs, 4)], LINES[: max(legs, 4)], count, energy=1000):
        masses2 = [float(mass2) * generator.uniform(0.5, 2) for mass2 in LINES[:legs]]
        point = hexprec.Point.from_momenta(record["momenta"][1:legs] if legs < 4 else record["momenta"], masses2)
        found.append([float(x) * generator.uniform(1, 1.001) for x in point.invariants] + masses2)
        found[-1][0] = generator.uniform(-1e5, 1e5) if legs == 2 else found[-1][0]
    return found


def works(row):
    """The calls that a row times, and one more before them that warms up imports and constants."""
    if row.call == "looptools":
        function = partial(getattr(looptools, row.name[-2:]), digits=row.digits, **PATHS[row.path])
        points = doubles(row.legs, BATCH * (row.count + 1))
        return [lambda k=k: [function(*x)[0] for x in points[k : k + BATCH]] for k in range(0, len(points), BATCH)]
    if row.call == "array":
        energies = numpy.random.default_rng(0).uniform(1e3, 1e6, (row.count + 1, BATCH))
        return [partial(hexprec.expression(TOP_LOOP).array, {"s": s, "m": 173}) for s in energies]
    evaluate = partial(hexprec.evaluate, rank=row.rank, digits=row.digits, all_ranks=row.all_ranks, **PATHS[row.path])
    legs = max(row.legs, 4)
    external, internal = row.external[:legs], row.internal[: row.legs]

    def from_event(momenta):
        return evaluate(hexprec.Point.from_momenta(momenta, internal, leg_masses2=external))

    if row.event:
        records = hexprec.sample(external, internal, row.count + 1, energy=1000, flat=True)
        return [partial(from_event, [list(map(float, p)) for p in record["momenta"]]) for record in records]
    near = {"near": row.near, "distance": "1e-30"} if row.near else {}
    records = hexprec.sample(external, row.internal[:legs], row.count + 1, energy=1000, **near)
    if row.legs == 3:
        points = [hexprec.Point.from_momenta(record["momenta"][1:3], internal) for record in records]
    else:
        points = [hexprec.Point.from_momenta(record["momenta"], internal, leg_masses2=external) for record in records]
    return [partial(evaluate, point) for point in points]
