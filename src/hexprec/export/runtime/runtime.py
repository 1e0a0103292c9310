# The runtime of exported formulas. It is the same in every file.
#
# Every number is a ball: a middle, and a bound on its error. A formula runs on arrays of doubles first. The points at
# which the bound on its result is too wide run again in pairs of doubles, and then one by one in mpmath, with more
# and more bits. Where the formula is 0/0, as at equal masses, its value is the limit from nearby points.

from __future__ import annotations

import math as _math
from collections.abc import Callable, Sequence
from fractions import Fraction as _Fraction
from functools import cache as _cache
from functools import lru_cache as _lru_cache
from typing import Any, NamedTuple

import mpmath as _mpmath
import numpy as _numpy

_TOLERANCE = 9e-13  # the errors of both parts together, against the larger part
_NOISE = 5e-14  # a part below this and below its own error is given as 0
_LONG_TOLERANCE, _AGREEMENT = 1e-18, 1e-15
_LIBRARY_UNITS = 4  # what log, exp and arctan2 may be off by
_FIRST_BITS, _MOST_BITS = 256, 8192
_FIRST_DEPTH, _DEPTHS = 128, 4
_CHUNK = 8192  # so many points fit into the processor's cache
_FEWEST_FOR_PAIRS = 4  # fewer points are quicker one by one
_NO_VALUE = complex(_math.nan, _math.nan)


class _Ball:
    """The middle and the error are arrays, or single numbers. A ball that has no value has NaN as its error."""

    __slots__ = ("error", "f", "middle", "rough", "size")

    def __init__(self, f: _Arithmetic, middle: Any, error: Any = 0, units: int = 0) -> None:
        """The error grows by so many `units` in the last place of the middle. That of an exact number is the int 0."""
        self.f, self.middle, self.rough = f, middle, middle.high if type(middle) is _Pair else middle
        self.size = abs(self.rough)
        self.error = error + (units * f.unit) * self.size if units else error

    @property
    def is_zero(self) -> Any:
        return (self.rough == 0) & (self.error == 0)

    @property
    def has_sign(self) -> Any:
        return self.size > self.error

    def __neg__(self) -> _Ball:
        return _Ball(self.f, -self.middle, self.error)

    def __abs__(self) -> _Ball:
        return _Ball(self.f, abs(self.middle), self.error)

    def __add__(self, other: _Ball) -> _Ball:
        return _Ball(self.f, self.middle + other.middle, self.error + other.error, 1)

    def __sub__(self, other: _Ball) -> _Ball:
        return _Ball(self.f, self.middle - other.middle, self.error + other.error, 1)

    def __mul__(self, other: _Ball) -> _Ball:
        error = 0 if type(self.error) is int else other.size * self.error
        if type(other.error) is not int:
            error = error + (self.size + self.error) * other.error
        return _Ball(self.f, self.middle * other.middle, error, 1)

    def __truediv__(self, other: _Ball) -> _Ball:
        has_sign, f = other.has_sign, self.f
        quotient = _Ball(f, self.middle / f.where(has_sign, other.middle, f.one.middle), 0, 1)
        quotient.error += (self.error + quotient.size * other.error) / f.where(
            has_sign, other.size - other.error, f.nan
        )
        return quotient


_Complex = tuple[_Ball, _Ball]


class _Arithmetic:
    """The functions of balls, on their principal branches. A ball that reaches across a cut has no value.

    This class has doubles as the middles, and its subclasses longer numbers. Each choice between two formulas is a
    `where`, so that arrays work too.
    """

    library: Any = _numpy
    convert: Any = _numpy.float64
    unit: Any = 2.0**-53
    log_error = 0.0  # what a logarithm near 1 may be off by

    def __init__(self) -> None:
        self.nan: Any = _math.nan
        self.zero, self.one, self.half = self.number(0), self.number(1), self.number(0.5)
        self.pi = _Ball(self, self.atan2(self.one.middle, self.zero.middle) * self.convert(2), 0, _LIBRARY_UNITS)

    def number(self, x: Any) -> _Ball:
        return _Ball(self, self.convert(x))

    def atan2(self, y: Any, x: Any) -> Any:
        return self.library.arctan2(y, x)

    def where(self, condition: Any, first: Any, second: Any) -> Any:
        if isinstance(condition, _numpy.ndarray):
            if 0 < _numpy.count_nonzero(condition) < condition.size:
                return (
                    _Pair.where(condition, first, second)
                    if type(first) is _Pair
                    else _numpy.where(condition, first, second)
                )
            condition = condition[0]
        return first if condition else second

    def choice(self, condition: Any, first: _Ball, second: _Ball) -> _Ball:
        middle = self.where(condition, first.middle, second.middle)
        return _Ball(self, middle, self.where(condition, first.error, second.error))

    def off_the_cut(self, x: _Ball, y: _Ball) -> _Ball:
        """x, unless `x + i y` reaches across the negative real axis."""
        is_clear = y.has_sign | (x.rough > x.error) | (y.is_zero & (x.has_sign | x.is_zero))
        return _Ball(self, x.middle, self.where(is_clear, x.error, self.nan))

    def root(self, x: _Ball) -> _Ball:
        is_positive, upper = x.rough > x.error, x.rough + x.error
        root = _Ball(self, self.library.sqrt(self.where(is_positive, x.middle, self.one.middle)), 0, 1)
        root.error += x.error / root.size
        return self.choice(
            is_positive, root, _Ball(self, self.zero.middle, self.where(upper >= 0, upper, self.nan) ** 0.5)
        )

    def sqrt(self, x: _Ball, y: _Ball) -> _Complex:
        x = self.off_the_cut(x, y)
        if _everywhere(y.is_zero):
            larger, smaller = self.root(abs(x)), self.zero
        else:
            larger = self.root((self.root(x * x + y * y) + abs(x)) * self.half)
            smaller = self.choice(y.is_zero, self.zero, y / larger * self.half)
        real, imag = (self.choice(y.rough < 0, -part, part) for part in (smaller, larger))
        return self.choice(x.rough < 0, real, larger), self.choice(x.rough < 0, imag, smaller)

    def real_log(self, x: _Ball) -> _Ball:
        is_positive = x.rough > x.error
        error = x.error / self.where(is_positive, x.rough - x.error, self.nan) + self.log_error
        return _Ball(self, self.library.log(self.where(is_positive, x.middle, self.one.middle)), error, _LIBRARY_UNITS)

    def log(self, x: _Ball, y: _Ball) -> _Complex:
        x, is_real = self.off_the_cut(x, y), y.is_zero
        on_axis = self.choice(x.rough < 0, self.pi, self.zero)
        if _everywhere(is_real):
            real = self.real_log(abs(x))
        else:
            real, norm = self.real_log(x * x + y * y) * self.half, x.size * x.size + y.size * y.size
            error = (y.size * x.error + x.size * y.error) / self.where(norm > 0, norm, self.nan)
            angle = _Ball(self, self.atan2(y.middle, x.middle), error, _LIBRARY_UNITS)
            on_axis = self.choice(is_real, on_axis, angle)
        return real, _Ball(self, on_axis.middle, self.where(real.error < 0.01, on_axis.error, self.nan))

    def exp(self, x: _Ball, y: _Ball) -> _Complex:
        size, shift = self.library.exp(x.middle), x.error + y.error
        error = size * (self.where(shift < 1, 2 * shift, self.nan) + 3 * _LIBRARY_UNITS * self.unit)
        real, imag = (_Ball(self, size * part(y.middle), error) for part in (self.library.cos, self.library.sin))
        return real, self.choice(y.is_zero, self.zero, imag)

    def dilog(self, x: _Ball, y: _Ball) -> _Complex:
        """One map takes z to a w with `|w| <= 1` and `Re w <= 1/2`, where the series in `u = -log(1 - w)` serves.

        Li2(z) = pi^2/6 - log(z) log(1 - z) - Li2(1 - z) = -pi^2/6 - log(-z)^2/2 - Li2(1/z).
        """
        norm, rest, minus_y = x * x + y * y, self.one - x, -y
        reflects = (x.rough > 0.5) & (norm.rough <= 2 * x.rough)
        is_mapped = reflects | (norm.rough > 1)
        inverts = is_mapped ^ reflects
        divisor = self.choice(inverts, norm, self.one)
        real = self.choice(reflects, x, self.choice(inverts, self.one - x / divisor, rest))
        u, v = (-part for part in self.log(real, self.choice(is_mapped, y / divisor, minus_y)))
        series = self.dilog_series(u, v)
        if not _numpy.any(is_mapped):
            return series
        a, b = self.log(self.choice(reflects, rest, self.choice(inverts, -x, self.one)), minus_y)
        c, d = self.choice(reflects, u, -a * self.half), self.choice(reflects, v, -b * self.half)
        constant = self.pi * self.pi / self.number(6)
        mapped = self.choice(reflects, constant, -constant) + (a * c - b * d) - series[0], a * d + b * c - series[1]
        return self.choice(is_mapped, mapped[0], series[0]), self.choice(is_mapped, mapped[1], series[1])

    def dilog_series(self, u: _Ball, v: _Ball) -> _Complex:
        """Its derivative by `u + i v` is below 1.5."""
        real, imag = self.dilog_of_middle(u.middle, v.middle)
        error = 1.5 * (u.error + v.error) + _LIBRARY_UNITS * self.unit * (u.size + v.size)
        return _Ball(self, real, error), self.choice(v.is_zero, self.zero, _Ball(self, imag, error))

    def dilog_of_middle(self, u: Any, v: Any) -> tuple[Any, Any]:
        """`u - u^2/4 + sum_k B_2k u^(2k+1)/(2k+1)!`."""
        z = u if _everywhere(v == 0) else u + 1j * v
        square, total = z * z, 0
        for term in _bernoulli_terms()[-12:]:
            total = total * square + term.high
        value = total * z - square / 4
        return value.real, value.imag


class _Pair:
    """The sum of two doubles, with 31 digits (Dekker, Numer. Math. 18 (1971) 224)."""

    __slots__ = ("high", "low")

    def __init__(self, high: Any, low: Any = 0.0) -> None:
        self.high, self.low = high, low

    @staticmethod
    def of_fraction(x: _Fraction) -> _Pair:
        return _Pair(float(x), float(x - _Fraction(float(x))))

    @staticmethod
    def where(condition: Any, first: _Pair, second: _Pair) -> _Pair:
        return _Pair(_numpy.where(condition, first.high, second.high), _numpy.where(condition, first.low, second.low))

    @staticmethod
    def exact_sum(a: Any, b: Any) -> _Pair:
        total = a + b
        share = total - a
        return _Pair(total, (a - (total - share)) + (b - share))

    @staticmethod
    def exact_product(a: Any, b: Any) -> _Pair:
        """Each factor is split into two halves, whose products a double holds."""
        p, q = ((scaled := x * 134217729.0) - (scaled - x) for x in (a, b))
        product = a * b
        return _Pair(product, ((p * q - product) + p * (b - q) + (a - p) * q) + (a - p) * (b - q))

    def plus_small(self, small: Any) -> _Pair:
        low = self.low + small
        high = self.high + low
        return _Pair(high, low - (high - self.high))

    def scaled(self, exact: Any) -> _Pair:
        return _Pair(self.high * exact, self.low * exact)

    def __neg__(self) -> _Pair:
        return self.scaled(-1.0)

    def __abs__(self) -> _Pair:
        return self.scaled(_numpy.sign(self.high))

    def __add__(self, other: _Pair) -> _Pair:
        low = _Pair.exact_sum(self.low, other.low)
        return _Pair.exact_sum(self.high, other.high).plus_small(low.high).plus_small(low.low)

    def __sub__(self, other: _Pair) -> _Pair:
        return self + -other

    def __mul__(self, other: _Pair) -> _Pair:
        return _Pair.exact_product(self.high, other.high).plus_small(self.high * other.low + self.low * other.high)

    def __truediv__(self, other: _Pair) -> _Pair:
        quotient = _numpy.divide(self.high, other.high)
        back = _Pair.exact_product(quotient, other.high)
        return _Pair(quotient).plus_small(
            ((self.high - back.high) - back.low + (self.low - quotient * other.low)) / other.high
        )

    def sqrt(self) -> _Pair:
        root = _numpy.sqrt(self.high)
        back = _Pair.exact_product(root, root)
        return _Pair(root).plus_small(((self.high - back.high) - back.low + self.low) / (2 * root))

    def odd_series(self, sign: float) -> _Pair:
        """atanh for the sign 1, and atan for -1, of a number below 1/20."""
        square, total = (self * self).scaled(sign), _Pair(0.0)
        for k in range(12, -1, -1):
            total = total * square + _Pair.of_fraction(_Fraction(1, 2 * k + 1))
        return total * self

    def log(self) -> Any:
        """`2 atanh((x - 1)/(x + 1))`, once a power of two and two roots have taken x close to 1."""
        twos = _numpy.rint(_numpy.log2(self.high))
        x = self.scaled(_numpy.ldexp(1.0, -twos.astype(int))).sqrt().sqrt()
        t = (x - _Pair(1.0)) / (x + _Pair(1.0))
        return _Pair(twos) * _Pair(0.6931471805599453, 2.3190468138462996e-17) + t.odd_series(1.0).scaled(8.0)


class _PairArithmetic(_Arithmetic):
    library, unit, log_error = _Pair, 2.0**-102, 2.0**-100

    @staticmethod
    def convert(x: Any) -> _Pair:
        return _Pair(_numpy.float64(x))

    def atan2(self, y: _Pair, x: _Pair) -> _Pair:
        """Adding `|z|` to z halves its angle."""
        square = y * y
        longer = (x * x + square).sqrt() + abs(x)
        x = self.where(x.high < 0, square / longer, longer)
        for _ in range(5):
            x = x + (x * x + square).sqrt()
        tangent: _Pair = y / x
        return tangent.odd_series(-1.0).scaled(64.0)

    def exp(self, x: _Ball, y: _Ball) -> _Complex:
        """It is rare, and left to the long numbers."""
        return _Ball(self, x.middle, self.nan), _Ball(self, y.middle, self.nan)

    def dilog_of_middle(self, u: _Pair, v: _Pair) -> tuple[_Pair, _Pair]:
        p, q, a, b = u * u - v * v, (u * v).scaled(2.0), _Pair(0.0), _Pair(0.0)
        for term in _bernoulli_terms():
            a, b = a * p - b * q + term, a * q + b * p
        return a * u - b * v - p.scaled(0.25), a * v + b * u - q.scaled(0.25)


class _LongArithmetic(_Arithmetic):
    def __init__(self, bits: int) -> None:
        self.library = _mpmath.mp.clone()  # the caller's precision stays as it is
        self.library.prec = self.bits = bits
        self.convert, self.unit = self.library.mpf, self.library.ldexp(1, -bits)
        super().__init__()
        self.nan = self.library.nan

    def atan2(self, y: Any, x: Any) -> Any:
        return self.library.atan2(y, x)

    def dilog_of_middle(self, u: Any, v: Any) -> tuple[Any, Any]:
        """With `y = tanh(u/2)`, it is `2 y sum_k (1 + 1/3 + ... + 1/(2k+1)) y^2k/(2k+1) - u^2/4`, and `|y|^2 <= 1/3`.

        The sum is taken in whole numbers, in units of `2^-bits`.
        """
        z, bits, ldexp = self.library.mpc(u, v), self.bits + 16, self.library.ldexp
        if not abs(z) < 1.5:
            return self.nan, self.nan
        y = self.library.tanh(z / 2)
        p, q = (int(ldexp(part, bits)) for part in ((y * y).real, (y * y).imag))
        a, b, odd, harmonic, real, imag = 1 << bits, 0, 1, 0, 0, 0
        while abs(a) + abs(b) > 8:
            harmonic += (1 << bits) // odd
            real, imag = real + a * harmonic // odd, imag + b * harmonic // odd
            a, b, odd = (a * p - b * q) >> bits, (a * q + b * p) >> bits, odd + 2
        value = y * self.library.mpc(ldexp(real, 1 - 2 * bits), ldexp(imag, 1 - 2 * bits)) - z * z / 4
        return value.real, value.imag


def _size(z: complex) -> float:
    """Unlike `abs`, it never raises an error."""
    return abs(z.real) + abs(z.imag)


def _everywhere(condition: Any) -> bool:
    return bool(condition.all() if isinstance(condition, _numpy.ndarray) else condition)


@_cache
def _bernoulli_terms() -> list[_Pair]:
    """`B_2k/(2k+1)!`, from the last that matters to 31 digits. They fall by 4.6 bits a term, or faster."""
    ratios = [_Fraction(1)]  # B_n/n!
    for n in range(1, 47):
        ratios.append(-sum((x / _math.factorial(n + 1 - k) for k, x in enumerate(ratios)), _Fraction(0)))
    return [_Pair.of_fraction(x / (n + 1)) for n, x in enumerate(ratios)][::-2]


_DOUBLES, _PAIRS, _long = _Arithmetic(), _PairArithmetic(), _cache(_LongArithmetic)


class _Program(NamedTuple):
    steps: Callable[[_Arithmetic, Sequence[_Ball]], _Complex]
    is_imaginary_part: str  # "1" or "0" for each argument
    reach: int  # how far from 1 the formula's own numbers lie, in bits

    def in_floats(self, f: _Arithmetic, x: Sequence[Any]) -> tuple[Any, Any]:
        """The values, and whether each has its digits."""
        try:
            with _numpy.errstate(all="ignore", under="raise"):
                real, imag = self.steps(f, [f.number(each) for each in x])
        except FloatingPointError:
            return _NO_VALUE, False
        with _numpy.errstate(all="ignore"):
            larger = _numpy.maximum(real.size, imag.size)
            is_done = (real.error + imag.error <= _TOLERANCE * larger) & (larger < 1e308)
            a, b = (part.rough * (part.has_sign | (part.size > _NOISE * larger)) for part in (real, imag))
            return a + 1j * b, is_done

    def spread(self, x: Sequence[float]) -> int:
        """How many bits lie between the smallest and the largest of the arguments, 1, and the formula's own numbers."""
        exponents = [_math.frexp(each)[1] for each in (0, *x)]
        return max(exponents) - min(exponents) + self.reach

    def moved(self, x: Sequence[float], turn: int, depth: int, bits: int) -> tuple[complex | None, int]:
        """The value with each argument moved by its own multiple of `2^-depth`. The turn 0 moves nothing. The others
        go to and fro, in slightly different directions, but a zero always moves up.

        It is None where the formula divides by zero. The bits that it took are returned too. An error below the
        smallest double is none, which is how a zero is found.
        """
        while bits <= _MOST_BITS:
            f, arguments = _long(bits), []
            for i, (each, is_imaginary) in enumerate(zip(x, self.is_imaginary_part, strict=True)):
                weight = 1 + (i + 1) ** 2 * (0.6180339887498949 + turn * 1e-7) % 1
                weight *= -1 if each and turn % 2 == 0 else 1
                step = f.library.ldexp(weight, (_math.frexp(each)[1] if each else -self.spread(x)) - depth)
                moves = turn and is_imaginary == "0"  # an imaginary part might leave a cut
                arguments.append(f.number(each) + f.number(step) if moves else f.number(each))
            real, imag = self.steps(f, arguments)
            error = f.convert(real.error + imag.error)
            if error <= _LONG_TOLERANCE * max(real.size, imag.size) or error < f.library.ldexp(1, -1080):
                return complex(*(float(part.middle) if part.has_sign else 0 for part in (real, imag))), bits
            if not turn and not f.library.isfinite(error):
                return None, bits
            bits *= 2
        return _NO_VALUE, bits

    @_lru_cache(1024)  # noqa: B019  The poles ask for the finite term again.
    def carefully(self, x: tuple[float, ...]) -> complex:
        """Where the formula is 0/0, two values from opposite sides must agree. If they keep falling instead, the limit
        is 0. Otherwise there is none. Each move is far below the square of any ratio."""
        if not all(map(_math.isfinite, x)):
            return _NO_VALUE
        value, bits = self.moved(x, 0, 0, min(max(_FIRST_BITS, 4 << self.spread(x).bit_length()), _MOST_BITS))
        if value is not None:
            return value
        before = last = _NO_VALUE
        depth = max(_FIRST_DEPTH, _FIRST_DEPTH // 2 + 2 * self.spread(x))
        for turn in range(1, _DEPTHS + 1):
            value, bits = self.moved(x, turn, depth, bits)
            if value is None or not (size := _size(value)) < _math.inf:
                return _NO_VALUE
            before, last, depth = last, value, depth + depth // 2
            if _size(last - before) <= _AGREEMENT * size:
                return complex(*(part if abs(part) >= _LONG_TOLERANCE * size else 0 for part in (last.real, last.imag)))
        return 0j if _size(last) < _LONG_TOLERANCE * _size(before) else _NO_VALUE

    def __call__(self, x: Sequence[Any]) -> Any:
        """At real arguments that broadcast."""
        arrays = _numpy.broadcast_arrays(*x)
        shape = arrays[0].shape if x else ()
        columns = [array.reshape(-1) for array in arrays]
        values = _numpy.empty(_math.prod(shape), complex)
        left = _numpy.arange(values.size)
        for f in _DOUBLES, _PAIRS:
            if f is _PAIRS and left.size < _FEWEST_FOR_PAIRS:
                break
            is_done = _numpy.empty(left.size, bool)
            for chunk in (slice(start, start + _CHUNK) for start in range(0, left.size, _CHUNK)):
                at = 0 if values.size == 1 else chunk if left.size == values.size else left[chunk]
                values[at], is_done[chunk] = self.in_floats(f, [column[at] for column in columns])
            left = left[~is_done]
        for index in left:
            values[index] = self.carefully(tuple(float(column[index]) for column in columns))
        return values.reshape(shape)[()]


def _real(name: str, x: Any) -> Any:
    if _numpy.iscomplexobj(x) and _numpy.any(_numpy.imag(x)):
        raise TypeError(f"{name} must be real. For a complex one, export the formula again with --complex.")
    return _numpy.asarray(_numpy.real(x), float)


def _parts(z: Any) -> tuple[Any, Any]:
    z = _numpy.asarray(z, complex)
    return z.real, z.imag


def _where_defined(value: Any, *others: Any) -> Any:
    for other in others:
        value = _numpy.where(_numpy.isfinite(other), value, _NO_VALUE)[()]
    return value
