"""Each arithmetic of the runtime against mpmath: its balls must hold the true value, and be narrow."""

import shutil
import subprocess
from fractions import Fraction

import mpmath
import numpy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hexprec.export.languages import runtime

FUNCTIONS = {"sqrt": mpmath.sqrt, "log": mpmath.log, "exp": mpmath.exp, "dilog": lambda z: mpmath.polylog(2, z)}
SIZES = st.one_of(st.floats(0.01, 3), st.floats(1e-9, 1e9), st.sampled_from([0.5, 2, 0.75**0.5, 1 + 2**-40]))
PARTS = st.builds(lambda size, sign: size * sign, SIZES, st.sampled_from([1, -1]))
POINTS = st.lists(st.tuples(PARTS, st.one_of(st.just(0.0), PARTS)), min_size=5, max_size=5)
HARNESS = r"""
#include <stdio.h>
static void show_fast(hp_fast_real x) { printf("%a %a\n", log2(x.error), x.middle); }
static void show_pair(hp_pair_real x) { printf("%a %a %a\n", log2(x.error), x.high, x.low); }
static void show_long(hp_long_real x) {
    printf("%a", x.error);
    for (int i = 0; i < 2 * x.length; i++) {
        double half = (double)(uint32_t)(x.limb[i / 2] >> (i % 2 * HP_LIMB_BITS / 2) & (hp_limb)-1 >> HP_LIMB_BITS / 2);
        printf(" %a", ldexp(x.sign * half, (int)(2 * x.lowest + i) * HP_LIMB_BITS / 2));
    }
    printf("\n");
}
#define SHOW(tier, name) { \
    hp_##tier##_real three = hp_##tier##_number(3); \
    hp_##tier##_complex z = {hp_##tier##_divide(hp_##tier##_number(x), three), \
                             hp_##tier##_divide(hp_##tier##_number(y), three)}; \
    z = hp_##tier##_##name(z); show_##tier(z.real); show_##tier(z.imag); }
#define ALL(name) SHOW(fast, name) SHOW(pair, name) SHOW(long, name)
int main(void) {
    double x, y;
    hp_precision = 512;
    while (scanf("%lf %lf", &x, &y) == 2) { ALL(sqrt) ALL(log) ALL(exp) ALL(dilog) }
    return 0;
}
"""


def assert_holds(name, point, balls, bits):
    """`balls` are the middle and the error of each part of a function at a third of the point."""
    with mpmath.workprec(bits + 100):
        z = mpmath.mpc(*point) / 3
        if (name == "exp" and abs(z) > 100) or (name == "dilog" and z == 1):
            return
        true = mpmath.mpc(FUNCTIONS[name](z))
        if name == "dilog" and z.imag == 0 and z.real < 1:  # mpmath leaves rounding noise in the imaginary part
            true = mpmath.mpc(true.real)
        slope = {"exp": abs(true) * (1 + abs(z)), "dilog": abs(true) + 50}.get(name, abs(true) + 1)
        for (middle, error), part in zip(balls, (true.real, true.imag), strict=True):
            assert abs(mpmath.mpf(middle) - part) <= error <= slope * mpmath.ldexp(1, 26 - bits), (name, point, bits)
            assert error == 0 or point[1] != 0 or part != 0 or name != "sqrt"


@pytest.fixture(scope="module", params=[[], ["-U__SIZEOF_INT128__"]], ids=["long limbs", "short limbs"])
def harness(request, tmp_path_factory):
    if not shutil.which("gcc"):
        pytest.skip("needs gcc")
    folder = tmp_path_factory.mktemp("runtime")
    (folder / "main.c").write_text(runtime("runtime.c") + HARNESS)
    checks = ["-Wall", "-Wextra", "-Werror", "-fsanitize=undefined", "-fno-sanitize-recover=all"]
    subprocess.run(["gcc", "-O1", *checks, *request.param, "main.c", "-o", "main", "-lm"], cwd=folder, check=True)
    return folder / "main"


@settings(max_examples=settings().max_examples // 2)
@given(points=POINTS)
def test_the_balls_of_c(harness, points):
    text = "".join(f"{x!r} {y!r}\n" for x, y in points)
    lines = iter(subprocess.run([harness], input=text, capture_output=True, text=True, check=True).stdout.splitlines())

    def ball():
        error, *pieces = map(float.fromhex, next(lines).split())
        return mpmath.fsum(pieces), mpmath.mpf(2) ** error

    with mpmath.workprec(700):
        for point in points:
            for name in FUNCTIONS:
                for bits in 53, 106, 512:
                    assert_holds(name, point, [ball(), ball()], bits)


@pytest.fixture(scope="module")
def python():
    exec(runtime("runtime.py"), names := {"__name__": __name__})
    return names


def exact(middle, at, count):
    pieces = (middle.high, middle.low) if hasattr(middle, "high") else (middle,)
    total = sum(Fraction(float(numpy.broadcast_to(x, count)[at])) for x in pieces)
    return mpmath.mpf(total.numerator) / total.denominator


@settings(max_examples=settings().max_examples // 2)
@given(points=POINTS)
def test_the_balls_of_python(python, points):
    def computed(f, name, x, y):
        with numpy.errstate(all="ignore"):
            return getattr(f, name)(f.number(x) / f.number(3), f.number(y) / f.number(3))

    for name in FUNCTIONS:
        for f, bits in [(python["_DOUBLES"], 53), (python["_PAIRS"], 106)][: 1 if name == "exp" else 2]:
            parts, count = computed(f, name, *numpy.array(points).T), len(points)
            for at, point in enumerate(points):
                if name != "exp" or abs(complex(*point)) < 300:
                    with mpmath.workprec(300):
                        balls = [(exact(x.middle, at, count), exact(x.error, at, count)) for x in parts]
                        assert_holds(name, point, balls, bits)
        for point in points:
            parts = computed(python["_long"](256), name, *point)
            assert_holds(name, point, [(x.middle, x.error) for x in parts], 256)
