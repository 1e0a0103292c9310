from decimal import Decimal
from fractions import Fraction
from itertools import product

import mpmath
import numpy
import pytest
from flint import fmpq, fmpz
from hypothesis import given
from hypothesis import strategies as st

from hexprec import InputError
from hexprec.balls.sums import combine
from hexprec.balls.value import Value
from hexprec.exact.numbers import Gaussian, gaussian, two_squares
from hexprec.exact.polynomial_text import to_polynomial
from hexprec.exact.text import brief, to_number, to_text

RATIONALS = st.builds(fmpq, st.integers(-(10**30), 10**30), st.integers(1, 10**30) | st.sampled_from([1, 8, 10**40]))
WIDE = Gaussian(fmpq(3), fmpq(-1, 2))


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("0.1", fmpq(1, 10)),
        (" +.5 ", fmpq(1, 2)),
        ("0.21774554E+03", fmpq(21774554, 10**5)),
        ("1.5D-3", fmpq(3, 2000)),
        ("1.5*^-3", fmpq(3, 2000)),
        ("1.5`20.*^-3", fmpq(3, 2000)),
        ("\u221249/256", fmpq(-49, 256)),
        *((text, WIDE) for text in ("3-0.5j", "3-0.5i", "3 - 0.5*I", "(3,-0.5)", "(3-0.5j)", "3 - I*1/2", "3-5e-1j")),
        *((text, fmpq(29929)) for text in ("173^2", "173**2", "173.^2", "173\u00b2", "173*173", "2.9929 \u00d7 10^4")),
        ("-2^2", fmpq(-4)),
        ("3/2^2", fmpq(3, 4)),
        ("1.5*10^-3", fmpq(3, 2000)),
        *(
            (text, fmpq(3, 2))
            for text in ("1.5_ki", "0.15E+01_8", "1.5f", "1.5L", "1.5Q", "15q-1", "0x1.8p+0", "1.5``9")
        ),
        ("-i", Gaussian(fmpq(0), fmpq(-1))),
        ("1e-3j", Gaussian(fmpq(0), fmpq(1, 1000))),
        ("3-0.0j", fmpq(3)),
        ("7" * 5000, fmpq(fmpz("7" * 5000))),
        (0.1, fmpq(3602879701896397, 2**55)),
        (Fraction(1, 3), fmpq(1, 3)),
        (Decimal("0.1"), fmpq(1, 10)),
        (mpmath.mpf(-0.375), fmpq(-3, 8)),
        (mpmath.mpc(3, -0.5), WIDE),
        (3 - 0.5j, WIDE),
        (numpy.complex64(3 - 0.5j), WIDE),
        (numpy.float32(0.25), fmpq(1, 4)),
        (numpy.int64(7), fmpq(7)),
        (numpy.array(0.5), fmpq(1, 2)),
    ],
    ids=lambda value: str(value)[:20],
)
def test_input_means_exactly_what_it_says(value, expected):
    assert to_number(value, "x") == expected


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        *((bad, "finite") for bad in ("NaN", "-inf", float("nan"), float("inf"), mpmath.inf, Decimal("NaN"))),
        *(
            (bad, "not a number")
            for bad in (
                "",
                "1.2.3",
                "1 2",
                "1e",
                "1,5",
                "1_000",
                "10q",
                "2f",
                "1_j",
                "1.5-10",
                "1.5 - 100",
                "2020-100",
                "2^0.5",
                True,
                None,
                [1],
            )
        ),
        *(
            (bad, "limit")
            for bad in ("1e999999999", "1e-99999", "10^99999", 10**20000, mpmath.mpf(2) ** 10**9, Decimal("1e999999"))
        ),
        ("1/0", "divides by zero"),
        ("0^-1", "divides by zero"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_bad_numbers_name_the_field_and_the_cause(value, cause):
    with pytest.raises(InputError, match=f"^mu2 .*{cause}"):
        to_number(value, "mu2")


@pytest.mark.parametrize(
    "text", ["s/t", "s^-1", "f(s)", "1 000 s", "__import__('os')", "((s+1)^16)^16", "s + 1e999999999", "eps"]
)
def test_only_modest_polynomials_are_read(text):
    with pytest.raises(InputError, match=r"^x "):
        to_polynomial(text, "x")


def test_decimals_of_any_length_agree_with_python():
    for whole, fraction, power in product(range(0, 90, 3), (None, 0, 1, 40, 41), ("", "e-7", "E+1000")):
        text = "-" + "7" * (whole + 1) + ("" if fraction is None else "." + "3" * fraction) + power
        assert to_number(text, "x") == fmpq(*Fraction(Decimal(text)).as_integer_ratio()), text


def test_a_mass_may_be_a_sum_of_products():
    assert to_polynomial("80^2 - I*80*2", "x") == to_polynomial("(80 - I)^2 + 1", "x") == to_number("6400-160j", "x")


@given(RATIONALS, RATIONALS)
def test_text_reads_back_exactly(real, imag):
    assert to_number(to_text(gaussian(real, imag)), "x") == gaussian(real, imag)


def test_brief_text_carries():
    assert [brief(fmpq(996, 10**k)) for k in (3, 9)] == ["1.0", "1.0e-6"]


@given(st.integers(0, 10**6), st.integers(1, 10**6), st.integers(1, 999))
def test_sums_of_two_squares_are_found(a, b, c):
    x, y = two_squares(fmpq(a * a + b * b, c * c))
    assert x * x + y * y == fmpq(a * a + b * b, c * c)


@given(st.lists(st.tuples(RATIONALS, RATIONALS, RATIONALS, RATIONALS), min_size=1, max_size=6))
def test_a_sum_of_values_encloses_the_exact_sum_narrowly(rows):
    terms = [(gaussian(a, b), gaussian(c, d), (abs(c) + abs(d)) / 2**80) for a, b, c, d in rows]
    total = combine((w, {0: Value.exact(x - error)._replace(radius=error)}) for w, x, error in terms)[0]
    assert total.distance(Value.exact(sum(w * x for w, x, _ in terms))) <= total.radius
    assert total.radius <= 2 * sum(
        (abs(a) + abs(b)) * error for (a, b, *_), (*_, error) in zip(rows, terms, strict=True)
    )
