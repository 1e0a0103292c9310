"""An integrand has one value, however its loop momentum is routed and in whichever notation it is written."""

from pathlib import Path

import mpmath
import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close, read_back

import hexprec
from hexprec import HexprecWarning, InputError, Point, expression

VECTORS = {"u": (1, 0, 0, 1), "v": (2, 0, 0, 0), "w": (1, 2, 0, -1), "e": (3, 1, -1, 2)}
"""With the masses 0 and 1, u is on the light cone, v/2 on the shell and v at the threshold."""
CHORDS = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0.5, 0), (1, 1, 0), (-1, 0.5, 0), (0, 0, 1), (2, 0, 0)]
NUMERATORS = ["1", "K.e", "K.K", "K.e K.e - (d - 2) K.K", "K.K K.u + K.v K.w K.e"]
BUBBLE = "LoopIntegral[k.p/((k^2 - m^2) ((k + p)^2 - m^2)), k]"


def dot(a, b):
    return a[0] * b[0] - sum(x * y for x, y in zip(a[1:], b[1:], strict=True))


PRODUCTS = {f"{a}.{b}": dot(VECTORS[a], VECTORS[b]) for a in VECTORS for b in VECTORS if a <= b}


def written(chord):
    return " + ".join(f"({x}) {name}" for x, name in zip(chord, "uvw", strict=True))


def components(chord):
    return numpy.dot(chord, [VECTORS[name] for name in "uvw"])


def assert_same(text, expected):
    assert (expression(text) - expression(expected)).reduce() == 0


def directly(lines, numerator):
    """The value from four-vectors by the direct method, which knows nothing of routings. The first chord is 0."""
    chords = [components(chord) for chord, _, _ in lines]
    point = Point.from_momenta(numpy.diff(chords, axis=0).tolist(), [mass**2 for _, mass, _ in lines])
    fields = {"numerator": numerator.replace("K", "k"), "vectors": VECTORS, "powers": [power for *_, power in lines]}
    return hexprec.evaluate(point, digits=15, method="direct", regulate=True, **fields).value


def routed(lines, numerator, shift, sign, notation):
    k = f"({sign}k + {written(shift)})"
    numerator, lines = numerator.replace("K", k), [(f"{k} + {written(chord)}", m, n) for chord, m, n in lines]
    listed = ", ".join(f"{{{q}, {m}, {n}}}" for q, m, n in lines)
    squared = ", ".join(f"{{{q}, {m}^2, {n}}}" for q, m, n in lines)
    plain = "".join(f"/(({q}).({q}) - {m}^2)^{n}" for q, m, n in lines)
    return {
        "plain": f"LoopIntegral[({numerator}){plain}, k]",
        "package-x": f"LoopIntegrate[{numerator}, k, {listed}]",
        "FAD": f"TID[({numerator}) FAD[{listed}], k]/(I Pi^2)",
        "SFAD": f"OneLoop[k, ({numerator}) SFAD[{squared}]]/(I Pi^2)",
    }[notation]


def assert_routed_rightly(lines, numerator, reordered, *routing):
    expected = directly(lines, numerator)
    value = expression(routed(reordered, numerator, *routing), parameters=PRODUCTS).evaluate(15, regulate=True)
    assert_close(value, {k: expected[k] for k in (-2, -1, 0)}, 13, floor=1e-3)


@pytest.mark.parametrize("notation", ["plain", "package-x", "FAD", "SFAD"])
@given(data=st.data())
def test_no_routing_changes_the_value(notation, data):
    masses, powers = st.sampled_from([1, 0, 2]), st.sampled_from([1, 1, 2])
    others = st.lists(st.tuples(st.sampled_from(CHORDS), masses, powers), min_size=1, max_size=2)
    lines = [(CHORDS[0], data.draw(masses), 1), *data.draw(others)]
    routing = data.draw(st.sampled_from(CHORDS)), data.draw(st.sampled_from("+-")), notation
    assert_routed_rightly(lines, data.draw(st.sampled_from(NUMERATORS)), data.draw(st.permutations(lines)), *routing)


@pytest.mark.parametrize(
    "lines",
    [
        pytest.param([(0, 1, 1), (2, 1, 1)], id="threshold"),
        pytest.param([(0, 0, 2), (3, 1, 1)], id="shell"),
        pytest.param([(0, 0, 1), (1, 0, 1), (4, 0, 1)], id="massless"),
        pytest.param([(0, 1, 1), (6, 2, 1), (0, 1, 1), (6, 2, 1)], id="repeated"),
        pytest.param([(0, 1, 1), (1, 1, 1), (7, 1, 1)], id="parallel"),
        pytest.param([(0, 2, 1), (1, 2, 1), (4, 2, 1), (2, 2, 1)], id="dependent"),
    ],
)
def test_special_points(lines):
    lines = [(CHORDS[at], mass, power) for at, mass, power in lines]
    assert_routed_rightly(lines, NUMERATORS[3], lines[::-1], CHORDS[5], "-", "FAD")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (BUBBLE, "-p.p/2 B0[p.p, m^2, m^2]"),
        ("LoopIntegral[k^2/((k^2 - a) ((k - p)^2 - b)), k]", "A0[b] + a B0[p.p, a, b]"),
        ("LoopIntegral[1/((a - k^2) (2 k^2 + 4 k.p)), k]", "-B0[p.p, a, p.p]/2"),
        ("LoopIntegral[k.q/((k + p)^2 - a), k]", "-p.q A0[a]"),
        ("LoopIntegral[1/(k^2 (k^2 + 2 x k.p + x^2 p.p)), k]", "B0[x^2 p.p, 0, 0]"),
        ("LoopIntegral[k.k + a, k]", "0"),
        ("LoopIntegral[1/((q[1]^2 - a) (q[1] + k[1])^2), q[1]]", "B0[k1.k1, a, 0]"),
        ("TID[x + FAD[{k, m}], k]", "x + I Pi^2 A0[m^2]"),
        ("TID[FAD[{k, m}, k + p] /. p -> q - k, k]", "I Pi^2 A0[m^2]/q.q"),
        ("TID[SFAD[{{k, 2 k.p}, a}, k], k]", "I Pi^2 B0[p.p, a + p.p, 0]"),
        ("SPD[p, p] = Sqrt[s]; ToPaVe[FAD[{k, SmallVariable[m]}, k + p], k]", "I Pi^2 B0[Sqrt[s], m^2, 0]"),
        ("GenPaVe[{1}, {{p, m}, {q, 0}}]", "B1[(p - q).(p - q), m^2, 0]"),
        ("LoopIntegrate[LTensor[k, a] LTensor[k, b] LTensor[MetricG, a, b], k, {k, m}]", "m^2 A0[m^2]"),
        ("Contract[FVD[p, a] FVD[q, a]] MTD[a, a] /. p.q -> 7", "7 d"),
        ("(FVD[p, a] /. a -> b) FVD[q, b]", "p.q"),
    ],
)
def test_written_out(text, expected):
    assert_same(text, expected)


def test_a_list_of_denominators():
    found = hexprec.integral(["l^2 - a", "(l + p)^2 - b", "(l + q)^2"], [1, 1, 0], "l.p", "l")
    assert (found - expression("p.p B1[p.p, a, b]")).reduce() == 0


@pytest.mark.parametrize("notation", ["text", "mathematica"])
def test_open_indices_are_printed_and_read_back(notation):
    tensor = expression("TID[FVD[k, mu] FVD[k, nu] FAD[{k, m}, k + p], k]")
    expected = "I Pi^2 (MTD[mu, nu] B00[p.p, m^2, 0] + FVD[p, mu] FVD[p, nu] B11[p.p, m^2, 0])"
    for printed in tensor, tensor.reduce():
        assert (read_back(printed, notation=notation) - expression(expected)).reduce() == 0
    contracted = f"({tensor.reduce().format(notation)}) FVD[a, mu] FVD[b, nu]"
    assert_same(contracted, "TID[k.a k.b FAD[{k, m}, k + p], k]")
    with pytest.raises(InputError, match="open Lorentz indices"):
        tensor.substitute({"m": 1, "p.p": 2}).evaluate()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("TID[GSD[k] FAD[k, k + p], k]", "no Dirac matrices. Take the traces"),
        ("LoopIntegrate[Spur[k.g], k, {k, m}]", "no Dirac matrices"),
        ("TID[LCD[a, b][k, p] FAD[k, k + p], k]", "no epsilon tensor. Contract"),
        ("LoopIntegral[1/(k^2 l^2 (k + l + p)^2), {k, l}]", "exactly one loop momentum"),
        ("TID[TID[FAD[{k, m}, l, k + l], k], l]", "one loop momentum"),
        ("LoopIntegral[1/(k^2 (k.v + a)), k]", "linear in k.* large mass"),
        ("TID[SFAD[k, {{0, k.v}}], k]", "linear in k"),
        ("FAD[{k, m}]", "no loop momentum named. Write TID"),
        ("LoopIntegral[1/(l^2 - m^2), k]", "does not hold k"),
        ("TID[Mine[k, k] FAD[{k, m}], k]", "depends on the loop momentum"),
        ("TID[Log[k.k] FAD[{k, m}], k]", "in a function"),
        ("LoopIntegral[1/(k^2 - m^2 + I eps), k]", "holds eps"),
        ("LoopIntegral[1/(k^2 - m^2 + 1/k^2), k]", "nested fractions"),
        ("TID[SFAD[{-I k, a}], k]", "conjugate or negate"),
        ("TID[SFAD[{k, {a, -1}}], k]", "conjugate or negate"),
        ("TID[FAD[{k, m, -1}], k]", "no divisor"),
        ("TID[FVD[k, a]^3 FAD[{k, m}], k]", "stands 3 times"),
        ("TID[k.k^5 FAD[{k, m}], k]", "past the limit"),
    ],
)
def test_an_error_names_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        expression(text)


def test_a_product_in_four_dimensions_gets_a_warning():
    with pytest.warns(HexprecWarning, match="have d dimensions"):
        expression("x = SP[k, k] FAD[{k, m}]; TID[x, k]")


def test_an_integrand_has_a_series_and_an_array():
    bubble = expression(BUBBLE).substitute({"m": 1, "p.p": "s"})
    assert read_back(bubble.series("s", 2)) == expression("-s/(2 eps) - s^2/12")
    s = numpy.array([-3, 0, 4, 7.5])
    assert numpy.allclose(bubble.array({"s": s}), -s / 2 * expression("B0[s, 1, 1]").array({"s": s}), 1e-14, 0)


def test_an_integrand_is_proven_by_both_methods():
    for method in "reduction", "direct":
        value = expression(BUBBLE, parameters={"m": 1, "p.p": 4}).evaluate(20, method=method, certify=True)
        assert value.certified
        assert_close(value, {-1: mpmath.mpf(-2), 0: mpmath.mpf(-4)}, 20)


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "bubble.m").write_text("SPD[p, p] = s;\nx = SPD[k, p] FAD[{k, m}, {k + p, m}];\nTID[x, k]\n")
    return path


def test_an_integrand_in_a_file(run, file):
    status, out, _ = run("reduce", file)
    assert status == 0
    assert_same(out, "-I Pi^2 s/2 B0[s, m^2, m^2]")
    status, out, _ = run("eval", file, "--set", "m=1", "--set", "s=4", "--digits", 10)
    assert status == 0 and "-39.47841760" in out


def test_an_integrand_is_drawn(run, file):
    pytest.importorskip("matplotlib")
    picture = Path(file).with_suffix(".png")
    assert run("plot", file, "--set", "m=1", "--over", "s = 1 .. 5", "--points", 3, "--output", picture)[0] == 0
    assert picture.read_bytes().startswith(b"\x89PNG")
