"""Prints the tables of docs/benchmark.md, which also gives the method."""

import argparse
import json
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from flint import acb, ctx
from rows import BATCH, LARGE, LEGS, LINES, ROWS, works

import hexprec


def unit(clock):
    """The time of one complex dilogarithm in Arb at 200 bits."""
    with ctx.workprec(200):
        z = acb(3, 8) / 10
        return min(timeit.repeat(lambda: z.polylog(2), number=50, repeat=3, timer=clock)) / 50


def measure(row, clock=time.perf_counter):
    """The median time of a row's work in u, one u in seconds, and the peak memory in MB."""
    costs, units = [], [unit(clock)]
    for work in works(row):
        start = clock()
        work()
        elapsed = clock() - start
        units.append(unit(clock))  # the machine's speed drifts within a row
        costs.append(elapsed / (BATCH if row.call else 1) / statistics.mean(units[-2:]))
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return statistics.median(costs[1:] or costs), statistics.median(units), memory


def in_new_process(row, clock=time.perf_counter):
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(measure, row, clock).result()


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


def line(*cells, met):
    print("| " + " | ".join([*cells, "yes" if met else "NO"]) + " |", flush=True)


def targets(rows, count, clock):
    measured = {}

    def figures(row):
        if row not in measured:
            measured[row] = in_new_process(row._replace(count=count or row.count), clock)
        return measured[row]

    print("| case | path | measured | target | memory | met |\n" + "| --- " * 6 + "|")
    for row in rows:
        cost, _, memory = figures(row)
        if row.against:
            cost /= figures(row.against)[0]
            texts = f"{cost:.1f} x {row.relation}", f"{row.target} x"
        else:
            texts = f"{float(f'{cost:.3g}'):,.0f} u", f"{row.target:,} u"
        line(row.name, row.path, *texts, f"{memory:.0f} MB", met=cost <= row.target and memory < 300)
    return statistics.median(u for _, u, _ in measured.values())


def commands():
    start_up, ratio = statistics.median(seconds("--help") for _ in range(5)), speedup()
    line("`hexprec --help`", "", f"{start_up:.2f} s", "0.3 s", "", met=start_up < 0.3)
    line("`batch --jobs 2`", "", f"{ratio:.2f} x one job", "1.7 x", "", met=ratio >= 1.7)


def large_cases(rows, clock):
    print("| case | digits | path | time | memory |\n" + "| --- " * 5 + "|")
    for row in rows:
        cost, u, memory = in_new_process(row._replace(count=0), clock)
        print(f"| {row.name} | {row.digits} | {row.path} | {cost * u:.2f} s | {memory:.0f} MB |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="time one point of each large case instead")
    parser.add_argument("--only", default="", help="only rows whose 'case | path' matches this regular expression")
    parser.add_argument("--count", type=int, help="the number of points in each row")
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, for a machine that is busy")
    options = parser.parse_args()
    clock = time.process_time if options.cpu else time.perf_counter
    rows = [row for row in (LARGE if options.large else ROWS) if re.search(options.only, f"{row.name} | {row.path}")]
    if not rows:
        parser.error("--only matches no row")
    if options.large:
        large_cases(rows, clock)
        return
    u = targets(rows, options.count, clock)
    if not options.only:
        commands()
    print(f"\nu = {1e6 * u:.1f} microseconds")


if __name__ == "__main__":
    main()
