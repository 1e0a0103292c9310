"""Long and hard expressions, each at its usual size and at a larger one."""

import resource
from concurrent.futures import ProcessPoolExecutor

from hexprec import HexprecError, expression


def abbreviations(count):
    steps = "".join(f"a{k + 1} = a{k}/2 + B0[{k + 1}, 1, 2]; " for k in range(count))
    expression(f"a0 = 1; {steps}a{count}").evaluate(certify=True)


def nested_divisors(count):
    steps = "".join(f"a{k + 1} = 1/(2 + a{k}) + C0[0, 0, -{k + 1}, 1, 1, 1]; " for k in range(count))
    expression(f"a0 = 1; {steps}a{count}").evaluate(certify=True)


def reduction(count):
    str(expression(" + ".join(f"C12[{k + 1}, 2, {k + 10}, 1, 2, 3]" for k in range(count))).reduce())


def series(order):
    str(expression("C0[x s, x t, x u, a, b, c]").series("x", order))


def numerical_series(digits):
    expression("D0[0.3, 0.7, 0, 0, 1234.5678, -321.0987, m^2, m^2, m^2, m^2]").series("m", 3, digits=digits)


def power_of_a_pole(exponent):
    expression(f"B0[2, 1, 1]^{exponent}").evaluate()


def power_of_a_sum(exponent):
    str(expression(f"(a + b + c)^{exponent} A0[a]").reduce())


def rules(count):
    listed = ", ".join(f"x{k} -> x{k + 1} + 1/x{k + 1}" for k in range(count))
    str(expression(f"x0 A0[1] //. {{{listed}}}").reduce())


JOBS = [
    ("abbreviations, each of the last and a bubble", abbreviations, 3000, 30_000),
    ("abbreviations, each dividing by the last", nested_divisors, 3000, 30_000),
    ("integrals `C12` in `reduce`", reduction, 2000, 20_000),
    ("order of the series of `C0[x s, x t, x u, a, b, c]` in x", series, 4, 6),
    ("digits of the numerical series of a box at small mass, to order 3", numerical_series, 30, 300),
    ("power of `B0[2, 1, 1]`", power_of_a_pole, 50, 500),
    ("power of `a + b + c` in `reduce`", power_of_a_sum, 1000, 10_000),
    ("rules `x1 -> x2 + 1/x2`", rules, 30, 300),
]


def timed(job, size, clock):
    expression("B0[1, 2, 3]").evaluate()  # loads the modules
    start, outcome = clock(), ""
    try:
        job(size)
    except HexprecError:
        outcome = ", refused"
    return (
        f"{size:,} | {clock() - start:.2f} s, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB{outcome}"
    )


def table(clock):
    print("| What grows | Size | Cost | Size | Cost |\n| --- | ---: | --- | ---: | --- |")
    for name, job, *sizes in JOBS:
        cells = []
        for size in sizes:
            with ProcessPoolExecutor(1) as pool:
                cells.append(pool.submit(timed, job, size, clock).result())
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
