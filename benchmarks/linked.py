"""What a call from a linked program costs, against the same call in Python."""

import subprocess
import tempfile
import time
from pathlib import Path

from hexprec import Point, evaluate
from hexprec.link.build import Variant, flags

COUNT = 400
CASES = {
    "B0": (0, [-3.0], [1.0, 2.0]),
    "C0": (0, [1.0, 2.0, 30.0], [4.0, 5.0, 6.0]),
    "box, ranks 0 to 4": (4, [0.0, 0.0, 1.5, 2.0, 50.0, -9.0], [3.0] * 4),
}
TIMER = """
#include <stdio.h>
#include <time.h>
#include "clooptools.h"
#include "hexprec.h"
static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return 1e3 * t.tv_sec + 1e-6 * t.tv_nsec;
}
int main(void) {
    double s[] = {%(invariants)s}, m[] = {%(masses)s}, last = s[%(last)d];
    hexprec_complex values[50][3];
    for (int i; scanf("%%d", &i) == 1; fflush(stdout)) {
        s[%(last)d] = last + i * 0.0137;
        double start = now();
        if (hexprec_coefficients(%(legs)d, %(rank)d, s, m, 1, values)) return 1;
        double first = now();
        hexprec_coefficients(%(legs)d, %(rank)d, s, m, 1, values);
        double second = now();
        B0(1, 2, 3);
        double third = now();
        for (int k = 0; k < 100; k++) B0(1, 2, 3);
        printf("%%g %%g %%g\\n", first - start, second - first, (now() - third) / 100);
    }
}
"""


def timings(program, rank, invariants, masses2):
    """For each point the milliseconds in Python, and those in C. They take turns, since the machine's speed drifts."""
    with subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        for i in range(COUNT):
            start = time.perf_counter()
            point = Point.from_invariants([*invariants[:-1], invariants[-1] + i * 0.0137], masses2)
            [
                complex(x[0])
                for x in evaluate(point, rank, digits=20, certify=True, all_ranks=True).coefficients.values()
            ]
            elapsed = 1e3 * (time.perf_counter() - start)
            print(i, file=child.stdin, flush=True)
            yield elapsed, *map(float, child.stdout.readline().split())


def table():
    print("| Milliseconds for | Python | C | C, again | LoopTools' `B0`, again |\n| --- | ---: | ---: | ---: | ---: |")
    for name, (rank, invariants, masses2) in CASES.items():
        numbers = {"invariants": str(invariants)[1:-1], "masses": str(masses2)[1:-1], "last": len(invariants) - 1}
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "main.c").write_text(TIMER % (numbers | {"legs": len(masses2), "rank": rank}))
            subprocess.run(["gcc", "-O2", "main.c", *flags(Variant())], cwd=folder, check=True)
            columns = zip(*timings(Path(folder, "a.out"), rank, invariants, masses2), strict=True)
            print(f"| {name} | {' | '.join(f'{sorted(column)[COUNT // 2]:.2g}' for column in columns)} |")
