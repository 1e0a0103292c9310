"""Rational square roots, and rationals as sums of two squares."""

from flint import fmpq, fmpz

from hexprec.exact.numbers import ONE, ZERO, Gaussian, Scalar, dyadic, exponent2, parts

_SMOOTH_BITS = 8


def square_root(number: fmpq, bits: int) -> fmpq:
    """The square root of a number that is not negative: exact if it is rational, else to `bits` bits."""
    if number.p.is_square() and number.q.is_square():
        return number.sqrt()
    shift = bits - exponent2(number) // 2 + 1
    return dyadic((number * dyadic(1, 2 * shift)).floor().isqrt(), -shift)


def two_squares(number: fmpq) -> tuple[fmpq, fmpq] | None:
    """Rational x and y with `x^2 + y^2 = number`; None if there are none, or if finding them needs hard factoring."""
    if number <= 0:
        return (ZERO, ZERO) if number == 0 else None
    top, bottom = _with_norm(number.p), _with_norm(number.q)
    return None if top is None or bottom is None else parts(top / bottom)


def _with_norm(norm: fmpz) -> Scalar | None:
    """A Gaussian integer of this norm, as the product of one for each prime factor."""
    result: Scalar = ONE
    for factor, power in norm.factor_smooth(_SMOOTH_BITS if norm.bit_length() > 64 else 32):
        if factor.is_square():
            factor, power = factor.isqrt(), 2 * power
        result *= fmpq(factor ** (power // 2))
        if power % 2:
            if factor % 4 == 3 or not factor.is_probable_prime():
                return None
            a, b = factor, (factor - 1).sqrtmod(factor)
            while b * b > factor:  # Cornacchia's algorithm
                a, b = b, a % b
            result *= Gaussian(fmpq(b), fmpq((factor - b * b).isqrt()))
    return result
