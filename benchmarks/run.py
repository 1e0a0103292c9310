"""Prints the tables of docs/benchmark.md, which also gives the method."""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from flint import acb, ctx

import hexprec

LINES = ["8315.25", "6460.5", "29929", "15625", "17.5", "4900", "2500", "11025"]
WIDE = ["8315.25-227.5j", "6460.5-167.5j", "29929-242j", "15625-0.5j"]
LEGS = ["0", "0", "29929", "15625", "6460.5", "0", "0", "0"]


class Row(NamedTuple):
    name: str
    target: float
    legs: int
    rank: int = 0
    digits: int = 50
    certify: bool = False
    method: str = "reduction"
    kind: str = "generic"
    count: int = 7

    @property
    def path(self):
        return "certified" if self.certify else "default" if self.method == "reduction" else "direct"


def both(name, default, certified, legs, **options):
    return [Row(name, default, legs, **options), Row(name, certified, legs, certify=True, **options)]


ROWS = [
    *both("C0", 150, 60, 3, count=41),
    *both("D0", 300, 100, 4, count=41),
    *both("D0, complex masses", 1000, 400, 4, kind="complex", count=41),
    *both("pentagon, rank 3", 4000, 1500, 5, rank=3, count=15),
    *both("hexagon, rank 4", 15_000, 6000, 6, rank=4),
    Row("hexagon, rank 4, 1000 digits", 300_000, 6, rank=4, digits=1000, certify=True, count=3),
    *both("hexagon, rank 4, box Gram 1e-30", 5, 5, 6, rank=4, kind="near"),
    Row("scalar hexagon", 30_000, 6, digits=30, method="direct", count=5),
    Row("hexagon, rank 4", 300_000, 6, rank=4, digits=30, method="direct", count=3),
    Row("massless pentagon, rank 3", 300_000, 5, rank=3, digits=30, method="direct", kind="massless", count=3),
]
LARGE = [
    Row("D0", 0, 4, digits=1000),
    Row("D0", 0, 4, digits=1000, certify=True),
    *(Row(f"{legs} legs, rank 8", 0, legs, rank=8, digits=30) for legs in (5, 6, 7, 8)),
    *(Row(f"{legs} legs, rank 8", 0, legs, rank=8, digits=30, method="direct") for legs in (5, 6)),
]


def unit():
    """The time of one complex dilogarithm in Arb at 200 bits."""
    with ctx.workprec(200):
        z = acb(3, 8) / 10
        return min(timeit.repeat(lambda: z.polylog(2), number=50, repeat=3)) / 50


def records(row):
    """One point more than the row times: the first one warms up imports and constants."""
    legs = max(row.legs, 4)
    external, internal = (
        (["0"] * legs,) * 2 if row.kind == "massless" else (LEGS, WIDE if row.kind == "complex" else LINES)
    )
    near = {"near": "box", "distance": "1e-30"} if row.kind == "near" else {}
    for record in hexprec.sample(external[:legs], internal[:legs], row.count + 1, energy=1000, **near):
        momenta = record["momenta"][1:3] if row.legs == 3 else record["momenta"]
        yield momenta, record["masses2"][: row.legs], None if row.legs == 3 else record["leg_masses2"]


def measure(row):
    """The median time of `evaluate` in u, one u in seconds, and the peak memory in MB."""
    points = [hexprec.Point.from_momenta(p, masses2, leg_masses2=legs) for p, masses2, legs in records(row)]
    costs, units = [], [unit()]
    for point in points:
        start = time.perf_counter()
        hexprec.evaluate(point, row.rank, row.digits, method=row.method, certify=row.certify)
        elapsed = time.perf_counter() - start
        units.append(unit())  # the machine's speed drifts within a row
        costs.append(elapsed / statistics.mean(units[-2:]))
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return statistics.median(costs[1:] or costs), statistics.median(units), memory


def in_new_process(row):
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(measure, row).result()


def seconds(*arguments):
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "hexprec", *arguments], stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def speedup():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points.jsonl")
        points = hexprec.sample(LEGS[:5], LINES[:5], 200, rank=3, energy=1000)
        path.write_text("".join(json.dumps(record) + "\n" for record in points))
        one, two = (seconds("batch", str(path), "--digits", "50", "--jobs", jobs) for jobs in "12")
    return one / two


def targets():
    def line(*cells, met):
        print("| " + " | ".join([*cells, "yes" if met else "NO"]) + " |", flush=True)

    print("| case | path | measured | target | memory | met |\n" + "| --- " * 6 + "|")
    generic, units = {}, []
    for row in ROWS:
        cost, u, memory = in_new_process(row)
        units.append(u)
        generic.setdefault((row.legs, row.rank, row.path), cost)
        if row.kind == "near":
            cost /= generic[row.legs, row.rank, row.path]
            texts = f"{cost:.1f} x generic", f"{row.target} x"
        else:
            texts = f"{float(f'{cost:.3g}'):,.0f} u", f"{row.target:,} u"
        line(row.name, row.path, *texts, f"{memory:.0f} MB", met=cost <= row.target and memory < 300)
    start_up, ratio = statistics.median(seconds("--help") for _ in range(5)), speedup()
    line("`hexprec --help`", "", f"{start_up:.2f} s", "0.3 s", "", met=start_up < 0.3)
    line("`batch --jobs 2`", "", f"{ratio:.2f} x one job", "1.7 x", "", met=ratio >= 1.7)
    print(f"\nu = {1e6 * statistics.median(units):.1f} microseconds")


def large_cases():
    print("| case | digits | path | time | memory |\n" + "| --- " * 5 + "|")
    for row in LARGE:
        cost, u, memory = in_new_process(row._replace(count=0))
        print(f"| {row.name} | {row.digits} | {row.path} | {cost * u:.2f} s | {memory:.0f} MB |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="time one point of each large case instead")
    (large_cases if parser.parse_args().large else targets)()
