"""What exported code costs, against the plain formula of `--notation`, and what exporting it costs."""

import subprocess
import tempfile
from pathlib import Path

import numpy

from hexprec import expression

OBLIQUE_S = "(B00[q, a^2, b^2] - B00[0, a^2, b^2] - B00[q, c^2, c^2] + B00[0, c^2, c^2])/(Pi q)"
FORMULAS = {
    "top loop": "8 m^2/s (1 - (s - 4 m^2)/2 C0[0, 0, s, m^2, m^2, m^2])",
    "bubble": "B0[s, a^2, b^2]",
    "box at zero momenta": "D0[0, 0, 0, 0, 0, 0, a^2, b^2, c^2, e^2]",
    "S parameter": OBLIQUE_S,
    "$H\\to Z\\gamma$": "4 C12[z, h, 0, m^2, m^2, m^2] + C0[0, z, h, m^2, m^2, m^2]",
    "triangle with two masses": "C0[0, 0, s, a^2, b^2, a^2]",
}
INVARIANTS = "sqzh"
TIMER = """
#include <stdio.h>
#include <time.h>
double _Complex finite(%(types)s);
static double x[%(count)d][%(size)d];
int main(void) {
    if (!fread(x, sizeof x, 1, stdin)) return 1;
    double best = 1e9;
    for (int run = 0; run < 3; run++) {
        clock_t start = clock();
        for (int i = 0; i < %(count)d; i++) finite(%(arguments)s);
        double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
        best = seconds < best ? seconds : best;
    }
    printf("%%g", 1e6 * best / %(count)d);
}
"""


def ordinary(names, count=100_000):
    """Masses from 50 to 500, and invariants of either sign whose roots lie from 100 to 1,000."""
    generator = numpy.random.default_rng(0)
    masses = generator.uniform(50, 500, (count, len(names)))
    signs = generator.choice([-1, 1], masses.shape)
    return numpy.where([name in INVARIANTS for name in names], signs * (2 * masses) ** 2, masses)


def in_c(code, points, name="finite"):
    """Microseconds for a point."""
    count, size = points.shape
    fields = {"count": count, "size": size, "types": ", ".join(["double"] * size)}
    fields["arguments"] = ", ".join(f"x[i][{at}]" for at in range(size))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "code.c").write_text(code)
        Path(folder, "main.c").write_text((TIMER % fields).replace("finite", name))
        subprocess.run(["cc", "-O2", "-fno-builtin-finite", "code.c", "main.c", "-lm"], cwd=folder, check=True)
        return float(subprocess.check_output([Path(folder, "a.out")], input=points.tobytes()))


def in_python(code, points, clock, name="finite"):
    names, columns = {}, [column.copy() for column in points.T]
    exec(code, names)

    def once():
        start = clock()
        names[name](*columns)
        return 1e6 * (clock() - start) / len(points)

    return min(once() for _ in range(3))


def table(clock):
    print("| Formula | C, plain | C, exported | NumPy, plain | NumPy, exported | Export of C | of Python |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    for title, text in FORMULAS.items():
        formula, codes, seconds = expression(text), {}, []
        for language in "c", "python":
            start = clock()
            codes[language] = formula.export(language, name="loop")
            seconds.append(clock() - start)
        points, plain = ordinary(sorted(formula.symbols)), formula.closed_form()
        costs = [in_c(plain.format("c"), points), in_c(codes["c"], points, "loop")]
        costs += [in_python(plain.format("python"), points, clock), in_python(codes["python"], points, clock, "loop")]
        cells = [f"{x:.2f}" for x in costs] + [f"{x:.1f} s" for x in seconds]
        print(f"| {title} | {' | '.join(cells)} |", flush=True)
    code, generator = expression(OBLIQUE_S).export("c", name="loop"), numpy.random.default_rng(0)
    a, b, c = generator.uniform(1e3, 1e4, (3, 2000))
    scans = {"independent masses": (a, b, c), "masses within 50 GeV": (a, a + b / 200, a + c / 200)}
    for title, masses in (scans | {"two masses exactly equal": (a, a, c)}).items():
        points = numpy.stack([*masses, numpy.full_like(a, 91.1876**2)], axis=1)
        print(f"S from 1 to 10 TeV in C, {title}: {in_c(code, points, 'loop'):.1f} microseconds")
