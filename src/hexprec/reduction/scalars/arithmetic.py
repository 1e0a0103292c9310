"""What the scalar formulas need from a kind of number, whether mpmath or Arb provides it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol, Self, TypeAlias

from hexprec.balls.value import Series, Value
from hexprec.errors import PrecisionError
from hexprec.exact.numbers import Scalar


class Number(Protocol):
    """A complex number with an error. It goes with its own kind and with ints, and never with an exact number."""

    def __add__(self, other: Self | int, /) -> Self: ...
    def __sub__(self, other: Self | int, /) -> Self: ...
    def __mul__(self, other: Self | int, /) -> Self: ...
    def __truediv__(self, other: Self | int, /) -> Self: ...
    def __rsub__(self, other: int, /) -> Self: ...
    def __rtruediv__(self, other: int, /) -> Self: ...
    def __neg__(self) -> Self: ...
    def __complex__(self) -> complex: ...


ScalarFormula: TypeAlias = Callable[[], tuple[Number, list[Number]]]
"""Gives an algebraic factor, and the sums of logarithms that it multiplies at the orders `eps^0`, `eps^-1`."""

_MOST_DOUBLINGS = 9


class Undecided(ArithmeticError):
    """The precision is too low to tell a sign, or a side of a cut."""


class Arithmetic(ABC):
    """Algebraic operations run at `precision` bits, logarithms and dilogarithms at `bits`.

    The formulas raise `precision` on their own, where that is cheap. Use an instance only
    inside `flint_precision`, which keeps other threads out and restores the caller's precision.
    """

    pi: Number
    i_pi: Number
    zeta2: Number
    zero: Number
    one: Number
    half: Number
    precision: int

    def __init__(self, bits: int) -> None:
        self.bits = bits

    @abstractmethod
    def set_precision(self, precision: int) -> None: ...

    @abstractmethod
    def number(self, exact: Scalar) -> Number:
        """An exact number, rounded."""

    @abstractmethod
    def value(self, number: Number) -> Value:
        """The exact midpoint and radius."""

    @abstractmethod
    def sqrt(self, number: Number) -> Number:
        """One of the two square roots."""

    @abstractmethod
    def _log(self, number: Number) -> Number: ...

    @abstractmethod
    def dilog(self, z: Number, u: Number) -> Number:
        """`Li2(z)` for about `|z| <= 1` and `Re z <= 1/2`, given also `u = -log(1 - z)`."""

    @abstractmethod
    def real(self, number: Number) -> Number: ...

    @abstractmethod
    def imag(self, number: Number) -> Number: ...

    @abstractmethod
    def leans_left(self, number: Number) -> bool:
        """Whether the midpoint has a negative real part. For choices that are right either way."""

    @abstractmethod
    def imag_sign(self, number: Number) -> int:
        """The sign of the imaginary part, or 0 if the error hides it."""

    @abstractmethod
    def size(self, number: Number) -> float:
        """An e with `|number| < 2^e`, the error included."""

    @abstractmethod
    def error(self, number: Number) -> float:
        """An e with an error below `2^e`."""

    def exceeds(self, first: Number, second: Number) -> bool:
        """Whether the first is about the larger. For choices that are right either way."""
        return self.size(first) >= self.size(second)

    def side(self, number: Number) -> int:
        """The sign of the imaginary part."""
        sign = self.imag_sign(number)
        if sign == 0:
            raise Undecided
        return sign

    def log(self, number: Number) -> Number:
        """The principal logarithm, away from its cut."""
        if not self.imag_sign(number) and self.leans_left(number):
            raise Undecided
        return self._log(number)

    def lower_log(self, number: Number) -> Number:
        """`log(number - i0)`: the logarithm whose cut lies along the positive imaginary axis."""
        return self._log(-number) - self.i_pi if self.leans_left(number) else self._log(number)

    def exact_log(self, exact: Scalar) -> Number:
        """`lower_log` of an exact number. Rounding keeps the sign of its real part."""
        return self.lower_log(self.number(exact))

    def attempt(self, formula: ScalarFormula, precision: int) -> Series | None:
        """The series of a formula, or None if this precision of the algebra would limit it."""
        self.set_precision(precision)
        try:
            factor, sums = formula()
            lost = max(self.error(factor) - self.size(factor), max(map(self.error, sums)) - 48)
            return {-k: self.value(factor * term) for k, term in enumerate(sums)} if lost < -self.bits else None
        except Undecided:
            return None

    def refined(self, formula: ScalarFormula, precision: int = 0) -> Series:
        """The series of a formula. The precision of the algebra starts as given, and doubles until it suffices."""
        precision = max(precision, self.bits + 32)
        for _ in range(_MOST_DOUBLINGS):
            if series := self.attempt(formula, precision):
                return series
            precision *= 2
        raise PrecisionError(
            f"The branch cuts of a scalar integral could not be resolved with {precision} bits. "
            "The point may lie extremely close to a threshold. Try the method 'direct'."
        )
