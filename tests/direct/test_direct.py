import ast
import math
from pathlib import Path

import mpmath
import numpy
import pytest
from flint import acb, acb_poly, acb_series, arb, ctx, fmpq
from support import assert_close

from hexprec import Point, PrecisionError, SingularityError, evaluate, evaluate_integral
from hexprec.direct import integrals
from hexprec.direct.flow import plan
from hexprec.direct.integrals import sum_values
from hexprec.integrand.moments import Moment


def cubature(point, powers, dimension, nodes):
    """Gauss cubature of the Feynman-parameter integral, which uses no identity at all."""
    x, w = numpy.polynomial.legendre.leggauss(nodes)
    grids = numpy.meshgrid(*[(x + 1) / 2] * (point.legs - 1), indexing="ij")
    weight, rest, parameters = math.prod(numpy.meshgrid(*[w / 2] * (point.legs - 1), indexing="ij")), 1, []
    for t in grids:
        weight, parameters, rest = weight * rest, [*parameters, rest * t], rest * (1 - t)
    parameters.append(rest)
    rows = zip(point.Y, parameters, strict=True)
    F = sum(complex(y) * a * b for row, a in rows for y, b in zip(row, parameters, strict=True)) / 2
    s = sum(powers) - dimension / 2
    monomial = math.prod(a ** (nu - 1) / math.factorial(nu - 1) for a, nu in zip(parameters, powers, strict=True))
    return (-1) ** sum(powers) * math.gamma(s) * complex((weight * monomial * F**-s).sum())


@pytest.mark.parametrize(
    ("invariants", "masses2", "powers", "dimension"),
    [
        ([-2], [1, 3], [3, 1], 3.5),
        ([1, -2, -1], [2, "3-1j", 4], [1, 1, 1], 4),
        ([1, 1, 4], [3, 3, 3], [2, 1, 3], 6),  # a zero Gram determinant
        ([-1, 1, -2, 0, -3, 1], [2, 3, 4, 3], [1, 2, 1, 1], 5),
        ([-1, 0, -2, 1, -1, -3, 1, -2, -1, 0], [3, 4, 5, 4, 3], [1] * 5, 6),
        ([-1] * 15, [4, 5, 4, 5, 6, 4], [1] * 6, 4),  # a hexagon in five dimensions
    ],
)
def test_against_plain_cubature(invariants, masses2, powers, dimension):
    point = Point.from_invariants(invariants, masses2)
    expected = cubature(point, powers, dimension, 11 if point.legs > 4 else 24)
    assert_close(evaluate_integral(point, powers, dimension, digits=14)[0], expected, 11)


def test_higher_orders_of_the_massless_triangle_and_of_the_tadpole():
    def series(function, lowest):
        return dict(enumerate(mpmath.taylor(function, 0, 4 - lowest), lowest))

    triangle = evaluate(
        Point.from_invariants([0, 0, 3], [0] * 3), digits=25, method="direct", eps_order=4, certify=True
    )
    tadpole = evaluate(Point.from_invariants([], [2], mu2=5), digits=25, method="direct", eps_order=4, certify=True)
    with mpmath.workdps(60):
        expected = series(lambda e: mpmath.exp(-e * (mpmath.log(3) - 1j * mpmath.pi)) / 3, -2)
        assert_close(triangle.coefficients["0"], expected, 24)
        expected = series(lambda e: 2 * 2.5**e / (1 - e) * mpmath.gamma(1 - 2 * e) / mpmath.gamma(1 - e) ** 2, -1)
        assert_close(tadpole.coefficients["0"], expected, 24)


def test_the_massless_bubble_in_three_dimensions():
    with mpmath.workdps(60):
        assert_close(
            evaluate_integral(Point.from_invariants([-4], [0, 0]), dimension=3, digits=50)[0], mpmath.pi**1.5 / 2, 49
        )


@pytest.mark.parametrize("dimension", [2, 3, 4, 6, "10/3"])
@pytest.mark.parametrize(("massive", "massless"), [(2, 1), (1, 2), (2, 2), (3, 1), (1, 4), (4, 3)])
def test_on_shell_bubbles_with_raised_powers(massive, massless, dimension):
    """Their Feynman-parameter integral is a beta function, whose series comes from values on a circle."""
    point, gamma, rgamma = Point.from_invariants([1], [1, 0]), mpmath.gamma, mpmath.rgamma
    got = evaluate(point, digits=15, method="direct", certify=True, powers=[massive, massless], dimension=dimension)

    def closed(e):
        d, total = mpmath.mpmathify(dimension) - 2 * e, massive + massless
        measure = gamma(1 - 2 * e) * rgamma(1 - e) ** 2 * rgamma(1 + e) * (-1) ** total * rgamma(massive)
        return measure * gamma(total - d / 2) * gamma(d - total - massless) * rgamma(d - total)

    with mpmath.workdps(50):
        values = {e: closed(e) for e in (root / 10**6 for root in mpmath.unitroots(6))}
        expected = {k: sum(value * e**-k for e, value in values.items()) / 6 for k in (0, -1, -2)}
        assert_close(got.coefficients["0"], expected, 14)


def test_the_on_shell_bubble_with_a_squared_massive_line_is_a_bare_pole():
    value = evaluate_integral(Point.from_invariants([1], [1, 0]), [2, 1], 4)
    assert (value[0], value[-1], value[-2]) == (0, 0.5, 0)


@pytest.mark.parametrize("dimension", [fmpq(3), fmpq(10, 3), fmpq(-7, 5), fmpq(41, 4)])
def test_the_branch_of_a_fractional_power_through_high_orders(dimension):
    """The timelike massless bubble has F < 0 throughout. Its closed form is expanded in proven balls."""
    got = evaluate_integral(
        Point.from_invariants([3], [0, 0]), dimension=dimension, eps_order=12, digits=5, certify=True
    )
    before, ctx.cap = ctx.cap, 13
    try:
        with ctx.workprec(150):
            e = acb_series([0, 1])
            s, log = e + acb(2 - dimension / 2), acb(arb(3).log(), -arb.pi())
            measure = (1 - 2 * e).gamma() * (1 - e).rgamma() ** 2 * (1 + e).rgamma()
            closed = measure * s.gamma() * (1 - s).gamma() ** 2 * (2 - 2 * s).rgamma() * (-s * log).exp()
    finally:
        ctx.cap = before
    for k in range(13):
        assert got.ball(k).contains(closed[k])
        assert got.ball(k).rad() < abs(closed[k]) / 10**5


TRIPLE = Point.from_invariants([0, -1, 0, -1, 0, 0, 0, 0, 0, 0], [0] * 5)  # F = x1 x2 + x3 x4
CANCELLED = Point.from_invariants([0, 2, 0, 0, 0, 2, 4, 0, 1, 0], [1, 0, 0, 0, 0])
UNPROVEN = Point.from_invariants([1, 3, 1, 0, 3, 0, -1, 1, -2, 2, 0, 4, 0, 2, 0], [0, 1, 0, 0, 0, 1])


def moment(point, s, powers=None, eps_order=0, bits=90):
    return integrals.moments(point, fmpq(s), {"": (fmpq(1), powers or (0,) * point.legs, 0)}, eps_order, bits)[""]


def scalar(point, s, certify):
    return sum_values(point, {"": {Moment((0,) * point.legs, fmpq(s)): fmpq(1)}}, 0, 90, certify)[""]


@pytest.mark.parametrize(
    ("point", "s", "powers"),
    [
        (TRIPLE, 2, None),
        (TRIPLE, 3, (1, 0, 0, 0, 1)),
        (CANCELLED, 2, None),
        (CANCELLED, 4, (0, 2, 0, 1, 0)),
        (Point.from_invariants([4], [1, 1]), fmpq(3, 2), (1, 0)),  # a threshold
        (Point.from_invariants([0, 0, 0], [0, 0, 1]), 2, (1, 0, 1)),
        (Point.from_invariants([0, 0, 0, 0, 5, -2], [0] * 4), 1, (0, 3, 0, 0)),
    ],
)
def test_a_laurent_series_sums_to_the_value_in_a_nearby_dimension(point, s, powers):
    """In that dimension no rule meets a pole, so this checks the count of poles and the orders that are kept."""
    eps = fmpq(1, 2**24)
    series, nearby = moment(point, s, powers, 2, 200), moment(point, s + eps, powers, 0, 260)[0]
    with ctx.workprec(300):
        r_gamma = arb(1 - eps).gamma() ** 2 * arb(1 + eps).gamma() / arb(1 - 2 * eps).gamma()
        rest = nearby.enclosed() / r_gamma - sum(value.enclosed() * eps**k for k, value in series.items())
        assert abs(rest) < 100 * eps**3 * max(value.size for value in series.values())


@pytest.mark.parametrize("certify", [False, True])
def test_a_triple_pole_is_an_error(certify):
    with pytest.raises(SingularityError, match="pole of order 3"):
        scalar(TRIPLE, 2, certify)


def test_a_triple_pole_times_eps_is_a_double_pole():
    fields = {"numerator": "kt.kt", "regulate": True, "certify": True, "digits": 12}
    direct, reduced = (evaluate(TRIPLE, method=method, **fields).value for method in ("direct", "reduction"))
    assert direct[-2] == 2
    assert all(direct.ball(k).overlaps(reduced.ball(k)) for k in (0, -1, -2))


def test_triple_poles_that_cancel_between_terms_are_proven_absent():
    """The Feynman parameters sum to 1."""
    terms = {Moment(tuple(int(i == j) for i in range(5)), fmpq(2)): fmpq(1) for j in range(5)}
    zero = sum_values(TRIPLE, {"": terms | {Moment((0,) * 5, fmpq(2)): fmpq(-1)}}, 0, 90, True)[""]
    assert set(zero) == {-2, -1, 0}
    assert all(value.size <= value.radius < fmpq(1, 10**12) for value in zero.values())


@pytest.mark.parametrize(("s", "powers"), [(2, None), (3, (1, 0, 1, 0, 0)), (4, (2, 1, 0, 1, 0))])
def test_an_exact_pole_lies_in_its_ball(s, powers, monkeypatch):
    point = Point.from_invariants([0, -3, 0, 7, 0, 0, 0, 0, 0, 0], [0] * 5, mu2=5)
    exact = moment(point, s, powers)[-3]
    monkeypatch.setattr(integrals, "leading_poles", lambda *_: {})
    rounded = moment(point, s, powers)[-3]
    assert exact.radius == 0
    assert exact.distance(rounded) <= rounded.radius < exact.size / 10**10


def test_a_triple_pole_that_cancels_is_proven_absent():
    assert moment(CANCELLED, 2)[-3] == (0, 0, 0)
    assert set(scalar(CANCELLED, 2, True)) == {-2, -1, 0}


def test_a_triple_pole_whose_ball_holds_zero_is_not_certified():
    assert set(scalar(UNPROVEN, fmpq(5, 2), False)) == {-2, -1, 0}
    with pytest.raises(PrecisionError, match="cannot prove"):
        scalar(UNPROVEN, fmpq(5, 2), True)


def test_a_bound_that_is_not_finite_is_an_error(monkeypatch):
    monkeypatch.setattr(
        integrals, "masters", lambda chain, s, orders, _: dict.fromkeys(orders, acb_poly([1, arb.nan()]))
    )
    with pytest.raises(PrecisionError, match="no bound"):
        moment(Point.from_invariants([-1], [1, 2]), 0)


def test_the_units_change_no_relative_error_at_any_level():
    def relative_errors(unit):
        point = Point.from_invariants([unit * x for x in (0, 3, -2)], [unit * x for x in (0, 0, 5)], unit)
        wanted = {str(level): (fmpq(1), (0, 1, 1), level) for level in range(-3, 3)}
        values = integrals.moments(point, fmpq(1), wanted, 1, 100).values()
        return [float(series[k].radius / series[k].size) for series in values for k in (0, 1)]

    for unit in (fmpq(10) ** 40, fmpq(7, 10**30)):
        assert relative_errors(unit) == pytest.approx(relative_errors(fmpq(1)), rel=0.5, abs=0)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_dimension_next_to_a_pole(sign):
    eps = fmpq(sign, 10**60)
    value = evaluate_integral(Point.from_invariants([0, 0, -1], [0] * 3), dimension=4 - 2 * eps, digits=12)
    assert_close(value[0], -(10**120), 11)


def test_the_path_does_not_grow_with_the_gaps_between_scales():
    near, far = (plan([fmpq(-1), fmpq(1, 10**decades), fmpq(0)]) for decades in (30, 200))
    assert abs(len(near) - len(far)) <= 1
    assert len(far) <= 2 * len(plan([fmpq(-1), fmpq(1, 10), fmpq(0)]))


def test_the_direct_method_takes_no_minor_from_a_point():
    """import-linter sees only modules, and the point's module offers minors beside the point."""
    files = Path(integrals.__file__).parent.rglob("*.py")
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]
    imported = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    imported |= {f"{node.module}.{x.name}" for node in nodes if isinstance(node, ast.ImportFrom) for x in node.names}
    assert {name for name in imported if "kinematics" in name} == {"hexprec.kinematics.point.Point"}
    attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    assert attributes & {name for name in dir(TRIPLE) if not name.startswith("__")} == {"Y", "scale2"}
