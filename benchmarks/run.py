"""Prints the tables of docs/background/speed.md, which also gives the method."""

import argparse
import cProfile
import json
import pstats
import random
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

import exports
import expressions
import linked
import peers
from flint import acb, ctx
from rows import BATCH, LARGE, LEGS, LINES, ROWS, works

import hexprec
from hexprec.libraries.drivers.builds import KNOWN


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


def milliseconds(seconds):
    return f"{float(f'{1000 * seconds:.2g}'):g} ms"


def line(*cells, met):
    print("| " + " | ".join([*cells, "yes" if met else "NO"]) + " |", flush=True)


def targets(rows, count, clock):
    measured = {}

    def figures(row):
        if row not in measured:
            measured[row] = in_new_process(row._replace(count=count or row.count), clock)
        return measured[row]

    print("| case | path | time | measured | target | memory | met |\n" + "| --- " * 7 + "|")
    for row in rows:
        cost, u, memory = figures(row)
        took = milliseconds(cost * u)
        if row.against:
            cost /= figures(row.against)[0]
            texts = f"{cost:.1f} x {row.relation}", f"{row.target} x"
        else:
            texts = f"{float(f'{cost:.3g}'):,.0f} u", f"{row.target:,} u"
        line(row.name, row.path, took, *texts, f"{memory:.0f} MB", met=cost <= row.target and memory < 300)
        for kind, folder in peers.named().items() if row.call == "looptools" and row.path == "certified" else ():
            before, time_taken, after = unit(clock), peers.seconds(kind, folder, row), unit(clock)
            cost = 2 * time_taken / (before + after)
            print(f"| {row.name[-2:]} | {KNOWN[kind].title}, quad | {milliseconds(time_taken)} | {cost:.2g} u | | | |")
    return statistics.median(u for _, u, _ in measured.values())


def commands():
    start_up, ratio = statistics.median(seconds("--help") for _ in range(5)), speedup()
    line("`hexprec --help`", "", "", f"{start_up:.2f} s", "0.3 s", "", met=start_up < 0.3)
    line("`batch --jobs 2`", "", "", f"{ratio:.2f} x one job", "1.7 x", "", met=ratio >= 1.7)


def growth(calls=100_000):
    """The MB by which the peak memory grows over many calls at fresh points, after the first tenth."""
    generator, peaks = random.Random(0), []
    for call in range(calls):
        legs = 2 + call % 3
        numbers = [generator.uniform(-9, 90) for _ in range(legs * (legs - 1) // 2)]
        function = getattr(hexprec.looptools, "ABCD"[legs - 1] + "0")
        function(*numbers, *(generator.uniform(1, 9) for _ in range(legs)), certify=call % 10 > 0)
        if call in (calls // 10, calls - 1):
            peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    return peaks[1] - peaks[0]


STAGES = {
    "scalar integrals": ("scalars/integrals.py", "series"),
    "recurrences": ("reduction/values.py", "at"),
    "components": ("balls/sums.py", "combined"),
    "the promise on digits": ("evaluation/evaluator.py", "settled"),
}
"""The function in which each stage runs. The second holds the first, and the last holds all."""


def profiles(rows):
    print(f"| case | path | Python calls | {' | '.join(STAGES)} | point and guards |\n" + "| --- " * 8 + "|")
    for row in rows:
        (first, *rest), profile = works(row), cProfile.Profile()
        first()
        profile.runcall(lambda: [work() for work in rest])  # noqa: B023
        stats = pstats.Stats(profile)
        scalars, values, components, settled = (
            max([0, *(x[3] for (file, _, name), x in stats.stats.items() if file.endswith(path) and name == function)])
            for path, function in STAGES.values()
        )
        times = scalars, values - scalars, components, max(settled - values - components, 0)
        shares = [f"{100 * x / stats.total_tt:.0f}%" for x in (*times, stats.total_tt - sum(times))]
        calls = stats.total_calls // (len(rest) * (BATCH if row.call else 1))
        print(f"| {row.name} | {row.path} | {float(f'{calls:.2g}'):,.0f} | {' | '.join(shares)} |")


def large_cases(rows, clock):
    print("| case | digits | path | time | memory |\n" + "| --- " * 5 + "|")
    for row in rows:
        cost, u, memory = in_new_process(row._replace(count=0), clock)
        print(f"| {row.name} | {row.digits} | {row.path} | {cost * u:.2f} s | {memory:.0f} MB |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--large", action="store_true", help="time one point of each large case instead")
    parser.add_argument("--exports", action="store_true", help="time exported code instead")
    parser.add_argument("--linked", action="store_true", help="time calls from a linked program instead")
    parser.add_argument("--expressions", action="store_true", help="time long and hard expressions instead")
    parser.add_argument("--memory", action="store_true", help="watch the memory over 100,000 calls instead")
    parser.add_argument("--profile", action="store_true", help="show where the time of each row goes instead")
    parser.add_argument("--only", default="", help="only rows whose 'case | path' matches this regular expression")
    parser.add_argument("--count", type=int, help="the number of points in each row")
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, for a machine that is busy")
    options = parser.parse_args()
    clock = time.process_time if options.cpu else time.perf_counter
    rows = [row for row in (LARGE if options.large else ROWS) if re.search(options.only, f"{row.name} | {row.path}")]
    if not rows:
        parser.error("--only matches no row")
    if options.exports:
        exports.table(clock)
        return
    if options.linked:
        linked.table()
        return
    if options.expressions:
        expressions.table(clock)
        return
    if options.memory:
        print(f"The peak memory grows by {growth():.1f} MB from call 10,000 to call 100,000.")
        return
    if options.profile:
        profiles(rows)
        return
    if options.large:
        large_cases(rows, clock)
        return
    u = targets(rows, options.count, clock)
    if not options.only:
        commands()
    print(f"\nu = {1e6 * u:.1f} microseconds")


if __name__ == "__main__":
    main()
