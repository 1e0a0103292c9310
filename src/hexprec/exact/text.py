"""Exact numbers from whatever people have: text in any usual notation, and Python's numeric types."""

import math
import numbers
import re
from decimal import Decimal

from flint import fmpq, fmpz

from hexprec.errors import InputError, warn
from hexprec.exact.mpmath_floats import binary_parts, is_constant
from hexprec.exact.numbers import (
    ZERO,
    ExactNumber,
    Gaussian,
    Scalar,
    as_rational,
    dyadic,
    exponent10,
    gaussian,
    is_number,
    nearest,
    rational_parts,
)
from hexprec.exact.public import plain
from hexprec.limits import MAX_NUMBER_DIGITS, shown

_MAX_BITS = MAX_NUMBER_DIGITS * 3322 // 1000 + 1
_DECIMAL = re.compile(r"(\d*)\.?(\d*)(?:``?[\d.]*)?(?:(?:[edq]|\*\^)([+-]?\d+))?", re.ASCII)
UNSIGNED = r"(?:\d++\.?\d*+|\.\d++)(?:``?[\d.]*+)?(?:(?:[eEdDqQ]|\*\^)[+-]?\d++)?"
_FACTOR = rf"({UNSIGNED})(?: ?\^ ?([+-]?\d{{1,5}}|\([+-]?\d{{1,5}}\)))?"
_BARE_FACTOR = rf"{UNSIGNED}(?: ?\^ ?(?:[+-]?\d{{1,5}}|\([+-]?\d{{1,5}}\)))?"
_RATIO = rf"{_BARE_FACTOR}(?: ?\* ?{_BARE_FACTOR}){{0,3}}(?: ?/ ?{_BARE_FACTOR})?"
_OPERAND = re.compile(rf"([*/]?){_FACTOR}", re.ASCII)
_PLAIN = re.compile(r"([+-]?)(\d{1,40})(?:\.(\d{0,40}))?(?:[eE]([+-]?\d{1,3}))?", re.ASCII)
_LETTERLESS_EXPONENT = re.compile(r"(?<![^\s,;|=(\[])([+-]?\d?\.(\d+))([+-][1-9]\d\d)(?![^\s,;|)\]])")
_FORTRAN_FIGURES = 8
_TYPE_SUFFIX = re.compile(r"(\.\d*+(?:e[+-]?\d++)?|\de[+-]?\d++)[flq]$|(?<=[\d.])_(?:[a-z]\w+|4|8|10|16)(?![\w.])")
_HEXADECIMAL = re.compile(r"([+-]?)0x([\da-f]+)\.?([\da-f]*)p([+-]?\d{1,5})", re.ASCII)
_IMAGINARY = rf"(?:(?:({_RATIO}) ?\*? ?)?[ij]|[ij] ?\* ?({_RATIO}))"
_REAL = re.compile(rf"([+-]?) ?({_RATIO})", re.ASCII)
_COMPLEX = re.compile(rf"(?:([+-]? ?{_RATIO}) ?(?=[+-]))?([+-]?) ?{_IMAGINARY}", re.ASCII)
_PAIR = re.compile(r"\(([^,()]*)(?:,([^,()]*))?\)")
_NOT_FINITE = re.compile(r"[+-]?(s?nan|inf|infinity|oo|zoo|indeterminate)")
MINUS_SIGNS = str.maketrans(dict.fromkeys("\u2212\u2013\u2012\u2011\uff0d", "-"))
SIGNS = MINUS_SIGNS | str.maketrans({"\u00b2": "^2", "\u00d7": "*", "\u00b7": "*"})
SIGNS |= {ord(sign) + 0xFEE0: sign for sign in "0123456789.+"}  # their full-width forms


class NotANumberError(InputError):
    """Text that spells no number. It may still be a polynomial in symbols."""


class NotFiniteError(InputError):
    """NaN or an infinity."""


def to_number(value: object, field: str) -> ExactNumber:
    """The exact value of a number of any supported type; `field` names it in an error.

    >>> to_number("1.5D-3", "x"), to_number("(3,-0.5)", "x"), to_number(0.25, "x")
    (3/2000, 3-1/2j, 1/4)
    """
    if isinstance(value, float) and math.isfinite(value):
        return fmpq(*value.as_integer_ratio())
    if type(value) is fmpq and value.height_bits() <= _MAX_BITS:
        return value
    number = _from_text(value, field) if isinstance(value, str) else _from_object(value, field)
    real, imag = rational_parts(number)
    if real.height_bits() > _MAX_BITS or imag.height_bits() > _MAX_BITS:
        raise _too_large(field)
    return number


def to_real(value: object, field: str) -> fmpq:
    """Like `to_number`, for a value that must be real."""
    number = to_number(value, field)
    if type(number) is not fmpq:
        raise InputError(f"{field} must be real, but it is {shown(value)}.")
    return number


def to_text(number: Scalar) -> str:
    """Text that reads back as exactly this number: a decimal where one exists, or else a fraction.

    >>> to_text(fmpq(5, 4)), to_text(fmpq(1, 3)), to_text(Gaussian(fmpq(3), fmpq(-1, 2)))
    ('1.25', '1/3', '3-0.5j')
    """
    if not is_number(number := plain(number)):
        return str(number)
    if isinstance(number, Gaussian):
        real, imag = rational_parts(number)
        return f"{to_text(real)}{'-' if imag < 0 else '+'}{to_text(abs(imag))}j"
    if number.q == 1:
        return str(number)
    places = number.q.bit_length()
    scaled = number * fmpz(10) ** places
    if scaled.q != 1:
        return str(number)
    figures = str(scaled.p)
    kept = figures.rstrip("0")
    return decimal_text(fmpz(kept), len(figures) - len(kept) - places)


def decimal_text(mantissa: fmpz, exponent: int) -> str:
    """`mantissa 10^exponent`, showing exactly the figures of the mantissa."""
    if mantissa == 0:
        return "0"
    sign, figures = "-" if mantissa < 0 else "", str(abs(mantissa))
    leading = len(figures) + exponent - 1
    if exponent > 0 or leading < -4:
        return f"{sign}{figures[0]}.{figures[1:]}".rstrip(".") + f"e{leading:+d}"
    figures = figures.zfill(1 - exponent)
    return sign + (f"{figures[:exponent]}.{figures[exponent:]}" if exponent else figures)


def brief(number: fmpq, figures: int = 2) -> str:
    """A number to a few figures, also beyond the range of floats."""
    if number == 0:
        return "0"
    last = exponent10(number) - figures + 1
    mantissa = nearest(number / fmpq(10) ** last)
    return decimal_text(mantissa // 10, last + 1) if abs(mantissa) == 10**figures else decimal_text(mantissa, last)


def _too_large(field: str) -> InputError:
    return InputError(f"{field} is past the limit of {MAX_NUMBER_DIGITS} digits for a numerator or a denominator.")


def _not_finite(value: object, field: str) -> InputError:
    return NotFiniteError(f"{field} must be a finite number, but it is {value}.")


def _from_text(original: str, field: str) -> ExactNumber:
    if len(original) > 5 * MAX_NUMBER_DIGITS:
        raise _too_large(field)
    if plain := _PLAIN.fullmatch(original):  # most numbers, and several times faster
        sign, whole, fraction, power = plain.groups("")
        return int(sign + whole + fraction) * fmpq(10) ** (int(power or 0) - len(fraction))
    text = " ".join(original.translate(SIGNS).lower().replace("**", "^").split())
    if match := _HEXADECIMAL.fullmatch(text):
        return dyadic(int(match[1] + match[2] + match[3], 16), int(match[4]) - 4 * len(match[3]))
    text = _TYPE_SUFFIX.sub(r"\1", text)
    if (match := _LETTERLESS_EXPONENT.fullmatch(text)) and len(match[2]) >= _FORTRAN_FIGURES:
        text = with_exponent_letters(text)
        warn(f"{field} is read as Fortran's {text}. For a difference, put spaces round its sign.")
    if pair := _PAIR.fullmatch(text):
        if pair[2] is None:
            return _from_text(pair[1], field)
        return gaussian(to_real(pair[1], field), to_real(pair[2], field))
    if real := _REAL.fullmatch(text):
        return _ratio(real[1], real[2], field)
    if match := _COMPLEX.fullmatch(text):
        imag = _ratio(match[2], match[3] or match[4] or "1", field)
        return gaussian(as_rational(_from_text(match[1], field)) if match[1] else ZERO, imag)
    if _NOT_FINITE.fullmatch(text):
        raise _not_finite(original.strip(), field)
    raise NotANumberError(f"{field} is {shown(original)}, which is not a number.")


def with_exponent_letters(line: str) -> str:
    """A line of a data file, where Fortran drops the letter before an exponent of three digits.

    Elsewhere `4.75-173` is a difference, unless it has as many figures as only a program would write.

    >>> with_exponent_letters("1.0 0.1234-100 2.5 - 100")
    '1.0 0.1234e-100 2.5 - 100'
    """
    return _LETTERLESS_EXPONENT.sub(r"\1e\3", line)


def _ratio(sign: str, text: str, field: str) -> fmpq:
    """The value of a product of powers, such as `173^2` or `1.5*10^-3`, perhaps over a denominator."""
    value = fmpq(-1 if sign == "-" else 1)
    for operator, figures, written in _OPERAND.findall(text.replace(" ", "")):
        base, power = _decimal(figures, field), int(written.strip("()") or 1) * (-1 if operator == "/" else 1)
        if base == 0 and power < 0:
            raise InputError(f"{field} is {shown(text)}, which divides by zero.")
        if base.height_bits() * (abs(power) - 1) > 2 * _MAX_BITS:
            raise _too_large(field)
        value *= base**power
    return value


def last_place(text: str) -> tuple[int, int] | None:
    """The count of significant figures that a decimal number is printed with, and the power of ten of the last.

    >>> last_place("0.1730000E+03"), last_place("-0.050"), last_place("1/3")
    ((7, -4), (2, -3), None)
    """
    match = _DECIMAL.fullmatch(_TYPE_SUFFIX.sub(r"\1", text.strip().lower().lstrip("+-")))
    if not match or len(match[3] or "") > 6:
        return None
    return len((match[1] + match[2]).lstrip("0")), int(match[3] or 0) - len(match[2])


def _decimal(text: str, field: str) -> fmpq:
    match = _DECIMAL.fullmatch(text)
    assert match
    whole, fraction, power = match.groups("0")
    exponent = fmpz(power.lstrip("+")) - len(fraction)
    if abs(exponent) > 2 * MAX_NUMBER_DIGITS:
        raise _too_large(field)
    return fmpz(whole + fraction) * fmpq(10) ** int(exponent)


def _from_object(value: object, field: str) -> ExactNumber:
    if is_number(value := plain(value)):
        return value
    if type(value) is int or type(value) is fmpz:
        return fmpq(value)
    if isinstance(value, Decimal):
        return _from_text(str(value), field)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return fmpq(int(value.numerator), int(value.denominator))
    if binary := binary_parts(value):
        mantissa, exponent = binary
        if not mantissa and exponent:
            raise _not_finite(value, field)
        if abs(exponent) > 2 * _MAX_BITS:
            raise _too_large(field)
        if is_constant(value):
            message = f"{field} must be an exact rational, so {shown(value)} is rounded to mpmath's present precision."
            warn(message)
        return dyadic(mantissa, exponent)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            return fmpq(*map(int, value.as_integer_ratio()))  # type: ignore[attr-defined]
        except (ValueError, OverflowError):
            raise _not_finite(value, field) from None
    if isinstance(value, numbers.Complex) and not isinstance(value, bool):
        return gaussian(as_rational(_from_object(value.real, field)), as_rational(_from_object(value.imag, field)))
    if getattr(value, "shape", None) == () and hasattr(value, "item"):  # a NumPy array of no dimensions
        return to_number(value.item(), field)
    raise NotANumberError(f"{field} is {shown(value)}, which is not a number.")


def fortran_numbers(text: str) -> list[str]:
    """The numbers in a line. Fortran puts a complex one in brackets, and drops the E of a long exponent."""
    return [re.sub(r"(?<=[\d.])(?=[+-]\d{3,4}$)", "e", word) for word in re.split(r"[\s,()]+", text) if word]
