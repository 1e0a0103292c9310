"""A series as a number: conversions, and arithmetic that carries its errors along."""

import pickle

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close

from hexprec import HexprecError, HexprecWarning, Point, PrecisionError, evaluate
from hexprec.looptools import B0, C0, Cget


@pytest.fixture
def numpy():
    return pytest.importorskip("numpy")


def test_numpy_takes_the_finite_term(numpy):
    a, b = B0(-1, 1, 1), B0(10, 1, 1)
    assert not numpy.allclose(a, b) and not numpy.allclose([a, a], [a, b]) and numpy.allclose(a, -0.152044704820)
    assert numpy.array([[a], [b]]).tolist() == [[complex(a)], [complex(b)]]
    assert (numpy.ones(2) * b).tolist() == (b * numpy.ones(2)).tolist() == [complex(b)] * 2
    assert (numpy.float64(2) * a).text(-1) == ("2", "0")


@pytest.mark.parametrize("name", ["allclose", "almost_equal", "array_almost_equal", "array_equal", "equal"])
def test_numpys_assertions_tell_values_apart(name, numpy):
    check = getattr(numpy.testing, f"assert_{name}")
    check(B0(10, 1, 1), B0(10, 1, 1))
    for pair in (B0(-1, 1, 1), B0(10, 1, 1)), ([B0(-1, 1, 1)], [B0(-2, 1, 1)]):
        with pytest.raises(AssertionError):
            check(*pair)


def test_approx_tells_values_apart():
    a, b = B0(-1, 1, 1), B0(10, 1, 1)
    assert a == pytest.approx(B0(-1, 1, 1, digits=12)) and a != pytest.approx(b) and a != pytest.approx(complex(b))


def test_a_cancelling_sum_shows_fewer_digits_and_only_right_ones():
    def slope(digits):
        return (B0("-1.000000000001", 1, 1, digits=digits) - B0(-1, 1, 1, digits=digits)) * 10**12

    short = slope(20)
    assert 7 <= short.digits <= 11 and short.text(-1) == ("0", "0")
    assert len(short.text(0)[0].lstrip("-0.")) == short.digits
    assert_close(mpmath.mpf(short.text(0)[0]), slope(60)[0], short.digits - 1)
    nothing = B0(-1, 1, 1) - B0(-1, 1, 1)
    assert (nothing.digits, nothing.text(0), complex(nothing)) == (0, ("0", "0"), 0)


@given(st.lists(st.tuples(st.sampled_from("+-*/"), st.integers(-20, 20).filter(bool)), min_size=1, max_size=4))
def test_a_proven_ball_survives_arithmetic(steps):
    def run(digits):
        value = C0(1, 2, 30, 1, 2, 3, digits=digits, certify=True)
        for operator, s in steps:
            other = C0(1, 2, s, 1, 2, 3, digits=digits, certify=True)
            value = {"+": value + other, "-": other.conjugate() - value, "*": value * other, "/": value / other}[
                operator
            ]
        return value

    for part in (lambda x: x), abs, (lambda x: x.imag):
        short, long = part(run(5)), part(run(40))
        assert short.ball().contains(long.ball())
    assert run(5).digits >= 3


def test_a_product_with_a_pole_uses_up_an_order():
    square = B0(-1, 1, 1) * B0(-1, 1, 1)
    assert list(square) == [-1, -2] and square.text(-2) == ("1", "0")
    with pytest.raises(HexprecError, match="eps_order"):
        complex(square)
    b = evaluate(Point.from_invariants([-1], [1, 1]), method="direct", eps_order=1).coefficients["0"]
    with mpmath.workdps(40):
        assert_close((b**2)[0], b[0] ** 2 + 2 * b[1], 27)
    c = evaluate(Point.from_invariants([1, 2, 30], [1, 2, 3]), method="direct", eps_order=2).coefficients["0"]
    assert_close(b * c / c, {0: b[0], -1: 1}, 27)


def test_a_relative_error_cannot_hide_behind_a_pole():
    a, b = B0(-1, 1, 1), B0(10, 1, 1)
    for relative in (lambda: abs((a - b) / b)), (lambda: abs(a - b) / abs(b)):
        with pytest.raises(HexprecError, match="pole cannot divide"):
            relative()
    assert abs((a - b) / b[0]) > 0.5


def test_parts_and_comparisons():
    b = B0(10, 1, 1)
    assert (float(b.real), float(b.imag), float(abs(b))) == pytest.approx(
        (complex(b).real, complex(b).imag, abs(complex(b)))
    )
    assert abs(b - complex(b)) < 1e-15 and not abs(b - complex(b)) < 1e-20 and sum([b, -b, b]).text(0) == b.text(0)
    with pytest.raises(PrecisionError, match="within their errors"):
        assert abs(b - b) < 1e-50
    for blind in (lambda: b < 5), (lambda: float(b)), (lambda: b + None):
        with pytest.raises(TypeError):
            blind()


def test_values_go_by_their_printed_names_and_print_as_a_table():
    result = evaluate(Point.from_momenta([[5, 1, 0, 2], [3, -2, 1, 0]], [1, 2, 3]), 2, 6)
    for values in result.coefficients, pickle.loads(pickle.dumps(result.coefficients)):
        assert values["C12"] is values["cc21"] is values["12"] is values.get("C12") and "C00" in values
        assert "D12" not in values and "C1" not in values and "C12 0" in " ".join(repr(values).split())
    assert result.components["C^01"] is result.components["01"] and "C01" not in result.components
    assert "cc1" in repr(Cget(1, 2, 3, 1, 1, 1, rank=1, digits=5))


@pytest.mark.parametrize("constant", [mpmath.pi, mpmath.euler])
def test_a_constant_of_mpmath_has_all_digits(constant):
    b = B0(-1, 1, 1, certify=True)
    products = b * constant, constant * b, constant / (1 / C0(1, 2, 3, 1, 1, 1, certify=True))
    with mpmath.workdps(60):
        for product, factor in zip(products, (b, b, C0(1, 2, 3, 1, 1, 1)), strict=True):
            assert product.certified and product.digits >= 29
            assert_close(product[0], factor[0] * constant, 29)
    with pytest.warns(HexprecWarning, match="exact rational"):
        B0(constant, 1, 1)


def test_a_product_keeps_the_error_of_a_pole_that_is_only_known_to_be_small():
    def soft(s, digits):
        return C0(1, 1, s, 1, 0, 1, digits=digits, certify=True)

    def product(digits):
        """The two poles differ by about 1e-21."""
        difference = soft("-3.00000000000000000001", digits) - soft(-3, digits) + 1
        return difference * evaluate(Point.from_invariants([1, 2, 3], [1, 1, 1]), 0, digits, **beyond).coefficients["0"]

    beyond = {"method": "direct", "eps_order": 1, "certify": True}
    short, long = product(10), product(60)
    assert long[-1] != 0 and short.certified and short.ball(-1).contains(long.ball(-1))
    assert short.ball().contains(long.ball())
    assert not ((soft(-3, 10) - soft(-3, 10) + 1) * C0(1, 2, 3, 1, 1, 1, certify=True)).certified
