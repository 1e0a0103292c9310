"""One result shape everywhere: a Laurent series in eps whose coefficients know their digits."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import mpmath
from flint import acb, fmpq

from hexprec.balls.digits import cleaned, starting_bits
from hexprec.balls.series import Operand
from hexprec.balls.value import NOTHING, Series, Value
from hexprec.display import Displayed, Sheet
from hexprec.errors import InputError, PrecisionError
from hexprec.exact.mpmath_floats import in_users_arithmetic, is_constant, to_mpc
from hexprec.exact.numbers import ONE, ZERO, Scalar, dyadic
from hexprec.exact.text import NotANumberError, brief, to_number, to_real
from hexprec.limits import bounded

if TYPE_CHECKING:
    from numpy import generic
    from numpy.typing import DTypeLike, NDArray

_FREE_DIGITS = 4
"""An operand counts as this many digits more precise than it claims, so that a sum loses only what cancels."""


class UnknownOrderError(InputError, KeyError):
    """A power of eps beyond those that were computed."""

    __str__ = InputError.__str__


def _arithmetic(
    on_series: Callable[[Operand, Operand], Operand], on_arrays: Callable[..., object]
) -> tuple[Callable[[Laurent, object], Any], Callable[[Laurent, object], Any]]:
    """The two methods of one operator. With an array, a series counts as its finite term."""

    def method(order: int) -> Callable[[Laurent, object], object]:
        def apply(self: Laurent, other: object) -> object:
            if getattr(other, "ndim", 0):
                return on_arrays(*(complex(self), other)[::order])
            operand = _operand(other, self.digits)
            return NotImplemented if operand is None else _computed(on_series(*(self._operand(), operand)[::order]))

        return apply

    return method(1), method(-1)


def _comparison(holds: Callable[[fmpq, int], bool]) -> Callable[[Laurent, object], bool]:
    """Compares real finite terms, and refuses where their errors leave the answer open."""

    def compare(self: Laurent, other: object) -> Any:
        operand = _operand(other, self.digits)
        if operand is None:
            return NotImplemented
        real, imag, radius = _computed(self._operand().plus(operand.termwise(Value.negative)))._uncleaned(0)
        if abs(imag) > radius:
            raise TypeError("Complex values have no order; compare abs(), .real or .imag.")
        if radius and abs(real) <= radius:
            raise PrecisionError("The two sides are equal within their errors; compare values with more digits.")
        return holds(real, 0)

    return compare


class Laurent(Mapping[int, mpmath.mpc], Displayed):
    """Maps each power of eps, from -2 upwards, to an `mpmath.mpc` with `digits` correct digits.

    `[0]` is the finite term, and `[-1]` and `[-2]` are the poles. Such a number holds all its digits, but mpmath
    prints it and computes with it at `mp.dps`. `certified` says whether the digits are proven.

    Arithmetic works on the whole series and carries the errors along, so a sum that cancels has fewer digits:

    >>> from hexprec.looptools import B0
    >>> ((B0("-1.000001", 1, 1, digits=12) - B0(-1, 1, 1, digits=12)) * 10**6).text()
    ('-0.1391821', '0')

    - `complex()`, `float()`, NumPy and `<` take the finite term, and ignore the poles. A comparison that the errors
      leave open raises `PrecisionError`. `abs` acts on each term, and `pytest.approx` compares each.
    - A pole in one factor uses up an order of the other, so `B0 * B0` has a finite term only with `eps_order=1`.
      A series with a pole cannot divide; write a relative error as `abs((a - b) / b[0])`.
    - `mpmath.pi` and its like are taken with all the digits needed. Any other `mpf`, such as `2 * mpmath.pi`, means
      the binary value that it holds.
    """

    __array_priority__ = 100  # so that a NumPy number times a series is a series

    def __init__(
        self, series: Series, highest: int, digits: int, certified: bool, uv: Value | Scalar | None = None
    ) -> None:
        lowest = min(-2, highest, *series) if series else min(-2, highest)
        self._series = {power: series.get(power, NOTHING) for power in range(highest, lowest - 1, -1)}
        self.digits, self.certified = digits, certified
        self._uv = uv if uv is None or isinstance(uv, Value) else Value.exact(uv)
        self._source: Operand | None = None
        self._is_real = False

    def _value(self, power: int | str) -> Value:
        if power == "uv" and self._uv is not None:
            return self._uv
        if isinstance(power, int) and power > (highest := next(iter(self._series))):
            raise UnknownOrderError(
                f"The series is known through eps^{highest} only. Higher orders, which a product with a pole uses up, "
                "come from method='direct' with eps_order."
            )
        return self._series[power]  # type: ignore[index]

    def __getitem__(self, power: int | str) -> mpmath.mpc:
        real, imag, radius = self._value(power)
        return to_mpc(
            real if abs(real) > radius else ZERO, imag if abs(imag) > radius else ZERO, starting_bits(self.digits)
        )

    def __iter__(self) -> Iterator[int]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

    @property
    def uv(self) -> mpmath.mpc | None:
        """The ultraviolet part of the `1/eps` term if it was asked for, or else None."""
        return self.get("uv")  # type: ignore[call-overload]

    @property
    def below(self) -> dict[int, str]:
        """The terms that are given as 0 but only known to be small, each with a bound on its modulus."""
        return {power: brief(value.radius * 3 / 2) for power, value in self._series.items() if value.is_only_small}

    def ball(self, power: int = 0) -> acb:
        """An Arb ball that provably holds one coefficient."""
        if not self.certified:
            raise InputError(
                "Only a result computed with certify=True has a proven ball. Evaluate it again with that option."
            )
        return self._value(power).ball(starting_bits(self.digits) + 64)

    def text(self, power: int | str = 0) -> tuple[str, str]:
        """The real and imaginary part of one coefficient as decimal text, with known digits only."""
        return self._value(power).text(self.digits)

    def _sheet(self) -> Sheet:
        notes = ["All digits have cancelled: the terms are zero within their errors."] if self.digits == 0 else []
        return Sheet(promise(self.digits, self.certified), ["eps", "real", "imaginary"], rows_of(self), notes)

    def __complex__(self) -> complex:
        return complex(self[0])

    def __float__(self) -> float:
        if self[0].imag:
            raise TypeError("The value is complex; take complex() of it, or float() of its .real.")
        return float(self[0].real)

    def __format__(self, form: str) -> str:
        """The finite term, as a float or a complex number would be written. No unknown digit is shown."""
        if not form:
            return repr(self)
        real, imag = (Decimal(text) for text in self.text(0))
        last = max(abs(real), abs(imag)).adjusted() + 1 - self.digits
        places, kind = (asked[1], asked[2]) if (asked := re.search(r"\.(\d+)([eEfF%])$", form)) else (0, "")
        leading = (
            min((x.adjusted() for x in (real, imag) if x), default=0) if kind in "eE" else -2 if kind == "%" else 0
        )
        if kind and self._value(0).radius and leading - int(places) < last:
            raise InputError(
                f"The format {form} asks for more than the {self.digits} digits that are known. "
                "Print fewer places, or evaluate with more digits."
            )
        sign = "" if imag < 0 else "+"
        return f"{real:{form}}{sign}{format(imag, form).strip().lstrip('+')}j" if imag else format(real, form)

    @property
    def _mpmath_(self) -> Callable[[int, str], mpmath.mpf | mpmath.mpc]:
        """How mpmath's functions take a series without poles as a number. Beside a user's own `mpf` it stays one."""
        if in_users_arithmetic():
            raise AttributeError("_mpmath_")
        if any(value.size for power, value in self._series.items() if power < 0):
            raise TypeError("The value has a pole in eps, so it is no number; [0] is its finite term.")
        return lambda *_: self[0] if self[0].imag else self[0].real

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[generic]:
        import numpy

        return numpy.array(float(self) if self._is_real else complex(self), dtype)

    def _operand(self) -> Operand:
        """The series as an operand. Its guard digits do not count, since they vary from point to point."""
        if self._source is not None:
            return self._source
        resolution = fmpq(1, 10) ** (self.digits + _FREE_DIGITS)
        series = {
            k: x._replace(radius=max(x.radius, x.size * resolution)) if x.radius else x for k, x in self._series.items()
        }
        return Operand(series, next(iter(series)), self.digits, self.certified, self._uv)

    def _uncleaned(self, power: int) -> Value:
        self._value(power)
        return self._operand().series.get(power, NOTHING)

    __add__, __radd__ = _arithmetic(Operand.plus, operator.add)
    __sub__, __rsub__ = _arithmetic(lambda a, b: a.plus(b.termwise(Value.negative)), operator.sub)
    __mul__, __rmul__ = _arithmetic(Operand.times, operator.mul)
    __truediv__, __rtruediv__ = _arithmetic(lambda a, b: a.times(b.inverse()), operator.truediv)
    __lt__, __le__, __gt__, __ge__ = map(_comparison, (operator.lt, operator.le, operator.gt, operator.ge))

    def __pow__(self, exponent: int) -> Laurent:
        power = self._operand()
        if bounded(exponent, "An exponent of a series", 0, 64) == 0:
            return _computed(power._replace(series={0: Value.exact(ONE)}, uv=None))
        for _ in range(exponent - 1):
            power = power.times(self._operand())
        return _computed(power)

    def __pos__(self) -> Laurent:
        return self

    def __neg__(self) -> Laurent:
        return _computed(self._operand().termwise(Value.negative))

    def __abs__(self) -> Laurent:
        """The modulus of each term."""
        return _computed(self._operand().modulus(), real=True)

    @property
    def real(self) -> Laurent:
        """The real part of each term."""
        return _computed(self._operand().termwise(lambda x: Value(x.real, ZERO, x.radius)), real=True)

    @property
    def imag(self) -> Laurent:
        """The imaginary part of each term."""
        return _computed(self._operand().termwise(lambda x: Value(x.imag, ZERO, x.radius)), real=True)

    def conjugate(self) -> Laurent:
        """The complex conjugate of each term."""
        return _computed(self._operand().termwise(lambda x: Value(x.real, -x.imag, x.radius)))


def _operand(other: object, digits: int) -> Operand | None:
    if isinstance(other, Laurent):
        return other._operand()
    if is_constant(other):
        bits = starting_bits(digits)
        rounded = to_real(other(prec=bits + 8), "The operand")
        return Operand.number(Value(rounded, ZERO, abs(rounded) * dyadic(1, -bits)))
    try:
        return Operand.number(Value.exact(to_number(other, "The operand")))
    except NotANumberError:
        return None


def _computed(source: Operand, real: bool = False) -> Laurent:
    digits = source.known_digits()
    laurent = Laurent(cleaned({"": source.series}, digits)[""], source.highest, digits, source.certified, source.uv)
    laurent._source, laurent._is_real = source, real
    return laurent


def series_of(laurent: Laurent) -> Series:
    return laurent._series


def residue_of(laurent: Laurent) -> Value:
    """The ultraviolet part of its pole, which must have been asked for."""
    return laurent._value("uv")


def promise(digits: int, certified: bool) -> str:
    return f"{digits} digits, {'proven' if certified else 'estimated'}"


def rows_of(laurent: Laurent) -> list[list[str]]:
    """A row for the finite term, for each other power that is not zero, and for the ultraviolet residue."""
    below, rows = laurent.below, []
    for power, value in series_of(laurent).items():
        if power in below:
            rows.append([str(power), f"below {below[power]}", "0"])
        elif power == 0 or value.size:
            rows.append([str(power), *laurent.text(power)])
    return rows if laurent._uv is None else [*rows, ["uv", *laurent.text("uv")]]
