"""A formula as a short list of steps on real numbers, which each language only has to print.

Complex sums and products are written out in their parts. So a part that is zero costs nothing and stays exactly zero,
and it is that zero which decides the side of a cut. Equal steps are made once.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from enum import Enum, auto
from functools import reduce
from typing import NamedTuple

from flint import fmpq

from hexprec.errors import InputError
from hexprec.evaluation.laurent import series_of
from hexprec.exact.numbers import to_bits
from hexprec.exact.tree import Call, Node, Product, Sum, fold, inside_out, symbols_in
from hexprec.export.formulas import REAL_ROOT
from hexprec.symbolic.code import plainer
from hexprec.symbolic.conversion import form_of
from hexprec.symbolic.enclosures import Asked
from hexprec.symbolic.irrational import input_bits
from hexprec.symbolic.numerics import Evaluation
from hexprec.symbolic.printing import Text

_DIGIT_BITS = 48
"""A whole number that no double holds is put together from digits of so many bits."""
_CONSTANT_BITS = 400
"""A constant such as `Zeta[3]` is rounded to this, and counts as exact from then on."""


class Operation(Enum):
    ARGUMENT, NUMBER, PI = auto(), auto(), auto()
    ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATE, ROOT = auto(), auto(), auto(), auto(), auto(), auto()
    SQRT, LOG, EXP, DILOG = auto(), auto(), auto(), auto()

    @property
    def is_complex(self) -> bool:
        """Whether it takes the two parts of a number, and gives two."""
        return self.value >= Operation.SQRT.value


class ProgramStep(NamedTuple):
    """Targets and operands are slots. The `number` is a constant, or the position of an argument."""

    operation: Operation
    targets: tuple[int, ...]
    operands: tuple[int, ...]
    number: int


class StepProgram(NamedTuple):
    steps: list[ProgramStep]
    slots: int
    result: tuple[int, int]
    """The slots of the real and the imaginary part."""
    reach: int
    """How far from 1 the formula's own numbers lie, in bits."""


def program_of(formula: Node, arguments: Sequence[str], complex_symbols: Collection[str]) -> StepProgram:
    """A complex argument takes two positions."""
    builder = _Builder()
    positions = iter(range(2 * len(arguments)))
    for name in arguments:
        real = builder.step(Operation.ARGUMENT, number=next(positions))
        imag = builder.step(Operation.ARGUMENT, number=next(positions)) if name in complex_symbols else _ZERO
        builder.symbols[name] = real, imag
    result = fold(fold(formula, plainer), builder.node)
    return StepProgram(*builder.in_slots(result), reach=input_bits(formula) // 2)


class _Real(NamedTuple):
    """One part of what an instruction gives."""

    instruction: int
    part: int = 0


class _Instruction(NamedTuple):
    operation: Operation
    operands: tuple[_Real, ...] = ()
    number: int = 0


_Complex = tuple[_Real, _Real]
_ZERO, _ONE = _Real(0), _Real(1)
_FUNCTIONS = {"Sqrt": Operation.SQRT, "Log": Operation.LOG, "Exp": Operation.EXP, "Li2": Operation.DILOG}


class _Builder:
    def __init__(self) -> None:
        self.instructions = {_Instruction(Operation.NUMBER, number=n): n for n in (0, 1)}
        self.symbols: dict[str, _Complex] = {"I": (_ZERO, _ONE)}
        self._not_negative = {_ZERO, _ONE}
        self._negatives = {_ZERO: _ZERO}

    def step(self, operation: Operation, *operands: _Real, number: int = 0, not_negative: bool = False) -> _Real:
        found = _Real(self.instructions.setdefault(_Instruction(operation, operands, number), len(self.instructions)))
        self._not_negative.update([found] if not_negative else [])
        return found

    def whole(self, number: int) -> _Real:
        if number < 0:
            return self.negative(self.whole(-number))
        if number < 2**53:
            return self.step(Operation.NUMBER, number=number, not_negative=True)
        base, places = self.whole(1 << _DIGIT_BITS), range(0, number.bit_length(), _DIGIT_BITS)
        digits = [self.whole((number >> place) % (1 << _DIGIT_BITS)) for place in reversed(places)]
        return reduce(lambda high, digit: self.sum(self.product(high, base), digit), digits)

    def negative(self, x: _Real) -> _Real:
        if x not in self._negatives:
            self._negatives |= {x: (negative := self.step(Operation.NEGATE, x)), negative: x}
        return self._negatives[x]

    def _is_negated(self, x: _Real) -> bool:
        """Signs are moved outwards, where a sum can take them in."""
        return self._negatives.get(x, x) < x

    def sum(self, a: _Real, b: _Real) -> _Real:
        if _ZERO in (a, b) or self._negatives.get(a) == b:
            return b if a == _ZERO else a if b == _ZERO else _ZERO
        if self._is_negated(b):
            return self.step(Operation.SUBTRACT, a, self.negative(b))
        if self._is_negated(a):
            return self.step(Operation.SUBTRACT, b, self.negative(a))
        return self.step(Operation.ADD, *sorted((a, b)), not_negative={a, b} <= self._not_negative)

    def product(self, a: _Real, b: _Real, operation: Operation = Operation.MULTIPLY) -> _Real:
        """Or the quotient."""
        if self._is_negated(a) or self._is_negated(b):
            a, b = (self.negative(a), b) if self._is_negated(a) else (a, self.negative(b))
            return self.negative(self.product(a, b, operation))
        if operation is Operation.MULTIPLY:
            a, b = sorted((a, b), reverse=True)
        if b == _ONE or _ZERO in (a, b if operation is Operation.MULTIPLY else a):
            return a if b == _ONE else _ZERO
        return self.step(operation, a, b, not_negative=a == b or {a, b} <= self._not_negative)

    def times(self, z: _Complex, w: _Complex) -> _Complex:
        (a, b), (c, d) = z, w
        real = self.sum(self.product(a, c), self.negative(self.product(b, d)))
        return real, self.sum(self.product(a, d), self.product(b, c))

    def over(self, z: _Complex, w: _Complex) -> _Complex:
        divisor, imag = w
        if imag != _ZERO:
            z, divisor = self.times(z, (divisor, self.negative(imag))), self.times(w, (divisor, self.negative(imag)))[0]
        return self.product(z[0], divisor, Operation.DIVIDE), self.product(z[1], divisor, Operation.DIVIDE)

    def power(self, z: _Complex, exponent: int) -> _Complex:
        if exponent == 1:
            return z
        half = self.power(z, exponent // 2)
        return self.times(self.times(half, half), z) if exponent % 2 else self.times(half, half)

    def function(self, operation: Operation, z: _Complex) -> _Complex:
        is_real, is_positive = z[1] == _ZERO, z[1] == _ZERO and z[0] in self._not_negative
        if operation is Operation.SQRT and is_positive:
            return self.step(Operation.ROOT, z[0], not_negative=True), _ZERO
        real = self.step(operation, *z)
        stays_real = (operation is Operation.LOG and is_positive) or (operation is Operation.EXP and is_real)
        return real, _ZERO if stays_real else real._replace(part=1)

    def sine(self, z: _Complex, is_cosine: bool) -> _Complex:
        """From `exp(i z)` and `exp(-i z)`."""
        up = self.function(Operation.EXP, (self.negative(z[1]), z[0]))
        if z[1] == _ZERO:
            return up[0 if is_cosine else 1], _ZERO
        down, two = self.function(Operation.EXP, (z[1], self.negative(z[0]))), self.whole(2)
        a, b = (self.sum(x, y if is_cosine else self.negative(y)) for x, y in zip(up, down, strict=True))
        return self.over((a, b), (two, _ZERO) if is_cosine else (_ZERO, two))

    def rational(self, number: fmpq) -> _Real:
        return self.product(self.whole(int(number.p)), self.whole(int(number.q)), Operation.DIVIDE)

    def node(self, node: Node, parts: list[_Complex]) -> _Complex:
        match node:
            case Sum():
                return reduce(self.sum, (z[0] for z in parts)), reduce(self.sum, (z[1] for z in parts))
            case Product(number, powers):
                factors = [(self.power(z, abs(n)), n > 0) for z, (_, n) in zip(parts, powers, strict=True)]
                factors += [((self.whole(int(number.p)), _ZERO), True), ((self.whole(int(number.q)), _ZERO), False)]
                factors.sort(key=lambda factor: factor[0][1] != _ZERO)  # the real ones first, which is cheaper
                top, bottom = (reduce(self.times, (z for z, up in factors if up == side)) for side in (True, False))
                return self.over(top, bottom)
            case Call(name) if name in _FUNCTIONS:
                return self.function(_FUNCTIONS[name], parts[0])
            case Call("Sin" | "Cos" as name):
                return self.sine(parts[0], is_cosine=name == "Cos")
            case Call("Re" | "Im" as name):
                return parts[0][name == "Im"], _ZERO
            case Call("Pi"):
                return self.step(Operation.PI, not_negative=True), _ZERO
            case Call(name) if name == REAL_ROOT:
                return self.step(Operation.ROOT, parts[0][0], not_negative=True), _ZERO
            case Call():
                return self._constant(node)
            case str():
                return self.symbols[node]
        return self.rational(node), _ZERO

    def _constant(self, node: Node) -> _Complex:
        if symbols_in(node):
            raise InputError(
                f"Exported code cannot compute {Text().write(node)}: it has only the elementary functions and the "
                "dilogarithm. To evaluate any expression from C or Fortran, use hexprec link."
            )
        value = series_of(Evaluation(form_of(node), Asked(_CONSTANT_BITS // 3, certify=True)).value())[0]
        real, imag = (self.rational(to_bits(x, _CONSTANT_BITS)) if abs(x) > value.radius else _ZERO for x in value[:2])
        return real, imag

    def in_slots(self, result: _Complex) -> tuple[list[ProgramStep], int, tuple[int, int]]:
        """The steps that the result needs. A slot is used again once its number has had its last use."""
        listed = list(self.instructions)
        order = list(inside_out((x.instruction for x in result), lambda n: (x[0] for x in listed[n].operands), int))
        last_use = {x: at for at, n in enumerate(order) for x in listed[n].operands} | dict.fromkeys(result, len(order))
        slots: dict[_Real, int] = {}
        free, count, steps = list[int](), 0, list[ProgramStep]()
        for at, n in enumerate(order):
            operation, operands, number = listed[n]
            made = [_Real(n, part) for part in range(2 if operation.is_complex else 1)]
            for x in made:
                slots[x], count = (free.pop(), count) if free else (count, count + 1)
            steps.append(
                ProgramStep(operation, tuple(slots[x] for x in made), tuple(slots[x] for x in operands), number)
            )
            free += (slots[x] for x in dict.fromkeys((*operands, *made)) if last_use.get(x, at) == at)
        return steps, count, (slots[result[0]], slots[result[1]])
