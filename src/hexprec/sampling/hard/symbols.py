"""Hard values of an expression's symbols: equal and close ones, zeros, huge ratios, thresholds, and other landmarks.

A landmark is a polynomial in the symbols at whose zero something happens to an integral, a divisor or a function.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

from flint import fmpq

from hexprec.errors import HexprecError, InputError, collected_warnings
from hexprec.exact.interpreter import to_name
from hexprec.exact.numbers import ONE, ZERO, Scalar, as_rational, dyadic, log10, parts, rational_parts, size, to_bits
from hexprec.exact.rational_function import (
    RationalFunction,
    exact,
    monomials,
    substituted,
    symbol,
    symbols_of,
)
from hexprec.exact.text import brief, to_real
from hexprec.exact.tree import tree
from hexprec.integrand.definition import IntegralKind
from hexprec.kinematics.determinants import Target
from hexprec.kinematics.point import distance2
from hexprec.limits import shown
from hexprec.sampling.families import real_zeros
from hexprec.sampling.hard.conditions import Condition
from hexprec.sampling.hard.recipes import RATIOS, Choices, Sort, line_sets, moved
from hexprec.sampling.hard.traits import Inputs, Trait
from hexprec.symbolic.expression import Expression, definition_of, printed_tree
from hexprec.symbolic.integrals import Integrals
from hexprec.symbolic.printing import NOTATIONS

_NEAR, _FAR_APART = fmpq(1, 50), 10**3
TIERS = 0, -1, 1
SYMBOL_RATIOS = tuple(ratio for ratio in RATIOS if ratio < 54)
UNITS = tuple(sign * n for n in (7, 13, 20, 30, 40) for sign in (1, -1))
_MOST_LANDMARKS = 200
_LARGEST_END = fmpq(10) ** 300


def read_range(text: str) -> tuple[str, fmpq, fmpq]:
    """A symbol and its two ends, from text such as `s = 1e3 .. 4*173^2`."""
    match = re.fullmatch(r"(.+?)=(.+?)\.\.+(.+)", text.replace("...", " .. "))
    if not match:
        raise InputError(f"A range is written as 's = 1 .. 100', not {shown(text)}.")
    low, high = (to_real(end.strip(), "An end of the range") for end in match.groups()[1:])
    if any(end and not 1 / _LARGEST_END <= abs(end) <= _LARGEST_END for end in (low, high)):
        raise InputError(
            f"The range {shown(text)} is too wide for doubles: an end must be 0, or of size 1e-300 to 1e300."
        )
    if not low < high:
        raise InputError(f"The range {shown(text)} must go from the smaller number to the larger.")
    return to_name(match[1].strip(), "The symbol of a range"), low, high


class Symbols:
    """The values that may be built. A symbol is positive, unless it is `fixed` or has a range in `over`.

    All conditions in `where` hold at each point.
    """

    def __init__(
        self,
        formula: Expression,
        fixed: Mapping[str, Scalar] = {},
        over: Iterable[str] = (),
        where: Sequence[Condition] = (),
    ) -> None:
        self.formula, self.fixed, self.names = formula, dict(fixed), sorted(formula.symbols - fixed.keys())
        self.where = where
        self.ranges = {
            name: (low, high) for name, low, high in map(read_range, [over] if isinstance(over, str) else over)
        }
        for name in sorted(self.ranges.keys() - self.names):
            free = ", ".join(self.names) or "none"
            raise InputError(
                f"{name} has a range, but the symbols without a value are {free}. Check its name, or leave it unset."
            )
        if not self.names:
            raise InputError("The expression has no symbol left to vary. Leave at least one symbol without a value.")
        self._pairs: set[tuple[Scalar, Scalar, Scalar]] = set()
        self.landmarks: dict[str, tuple[RationalFunction, str]] = {}
        """Each polynomial by its text, with what its zero is."""
        for value, what in self._special():
            for factor, _ in value.numerator.factor()[1] if type(value) is RationalFunction else ():
                if (
                    len(factor) > 1
                    and isinstance(zero := exact(factor), RationalFunction)
                    and symbols_of(zero) <= formula.symbols
                    and len(self.landmarks) < _MOST_LANDMARKS
                ):
                    self.landmarks.setdefault(NOTATIONS["text"].write(tree(zero)), (zero, what))

    def _special(self) -> Iterator[tuple[Scalar, str]]:
        yield from ((x, "the edge of the region") for condition in self.where for x in condition.boundaries())
        form = replace(definition_of(self.formula), root=printed_tree(self.formula)).form
        for point in dict.fromkeys(map(Integrals().point, form.integrals())):
            for i, j in combinations(range(point.legs), 2):
                s, a, b = distance2(point, i, j), parts(point.m2[i])[0], parts(point.m2[j])[0]
                self._pairs |= {(s, a, b)} if point.symbols <= self.formula.symbols else set()
                yield from ((a - b, "equal masses"), ((s - a - b) ** 2 - 4 * a * b, "a threshold"))
                yield from ((s - mass, "a mass shell") for mass in (a, b))
            yield from ((Target(x).determinant(point), "a Gram determinant") for x in line_sets(point.legs, 4))
        forms = [form, *(x for atom in form.atoms() if not isinstance(atom.head, IntegralKind) for x in atom.arguments)]
        for value in (part for each in forms for x in each.terms.values() for part in parts(x) if part != 0):
            yield 1 / value, "a divisor"
        for value in (each.exact for each in forms[1:] if each.exact is not None):
            yield from ((value, "a function's argument"), (value - 1, "a function's argument"))

        linked = [symbols_of(zero) for zero, _ in self.landmarks.values() if len(zero.numerator) == 2]
        pairs = combinations(sorted(self.formula.symbols)[:10], 2)
        yield from ((symbol(a) - symbol(b), "") for a, b in pairs if {a, b} not in linked)

    def landmarks_of(self, name: str) -> list[str]:
        return [text for text, (zero, _) in self.landmarks.items() if name in symbols_of(zero)]

    def point(self, choices: Choices) -> Inputs | None:
        unit = dyadic(1, choices.special(Sort.UNIT, (0, *UNITS), 0.15))
        values = self.fixed | {name: self._ordinary(choices, name, at, unit) for at, name in enumerate(self.names)}
        for name in self.names:
            if text := choices.special((Sort.PAIR, name), (None, *self.landmarks_of(name)), 0.6):
                rest = substituted(self.landmarks[text][0], {other: x for other, x in values.items() if other != name})
                zeros = [x for x in real_zeros(rest, name, 100) if self._allows(name, x)] if symbols_of(rest) else []
                if not zeros:
                    return None
                zero = zeros[choices.pick((Sort.ROOT, name), range(4)) % len(zeros)]
                values[name] = to_bits(moved(zero, choices.gap(name), ZERO), 53)
        return self.point_at(values)

    def point_at(self, values: Mapping[str, Scalar]) -> Inputs | None:
        """The point at which the free symbols have these values, if it may be tried."""
        values = {**values, **self.fixed}
        in_range = all(self._allows(name, as_rational(values[name])) for name in self.names)
        if not (in_range and all(condition.holds(values) for condition in self.where) and self._is_continuous(values)):
            return None
        return Inputs(tuple(sorted(values.items())), tuple(self._traits(values)))

    def _allows(self, name: str, value: fmpq) -> bool:
        low, high = self.ranges.get(name, (ZERO, value))
        return bool(low <= value <= high)

    def _ordinary(self, choices: Choices, name: str, at: int, unit: fmpq) -> Scalar:
        if choices.special((Sort.LINE, name), ("ordinary", "zero"), 0.2) == "zero":
            return ZERO
        number = choices.number(name, (2, 3, 5, 7)[at % 4])
        tier = choices.special((Sort.TIER, name), TIERS, 0.4)
        factor = dyadic(1, tier * choices.pick(Sort.RATIO, SYMBOL_RATIOS)) if tier else ONE
        if name not in self.ranges:
            return to_bits(
                number * dyadic(1, choices.pick((Sort.SHIFT, name), (0, 0, 0, -1, 1, -3, 3, 6))) * factor * unit, 53
            )
        (low, high), share = self.ranges[name], (number - 1) / 9
        if 0 < 100 * low < high:
            return to_bits(to_real(10 ** (log10(low) + float(share) * log10(high / low)), name) * factor, 53)
        return to_bits((low + share * (high - low)) * factor, 53)

    def _is_continuous(self, values: Mapping[str, Scalar]) -> bool:
        """Whether the value at a zero is its limit, and not one that only the regularisation gives."""
        zeros = {name: dyadic(2 * at + 1, -400) for at, name in enumerate(self.names) if values[name] == 0}
        with suppress(HexprecError), collected_warnings():
            at, near = (
                (self.formula.substitute(x).evaluate(8, certify=True)[0] for x in (values, {**values, **zeros}))
                if zeros
                else (0, 0)
            )
            return bool(abs(at - near) <= 1e-6 * (abs(at) or 1e-20))
        return False

    def _traits(self, values: Mapping[str, Scalar]) -> Iterator[Trait]:
        apart: dict[str, Trait] = {}
        for text, (zero, what) in self.landmarks.items():
            if symbols_of(zero) <= self.fixed.keys():
                continue
            terms = [(x, c * math.prod(values[y] ** n for y, n in x)) for c, x in monomials(zero.numerator)]
            (low, small), *middle, (high, large) = sorted(((x, size(y)) for x, y in terms), key=lambda term: term[1])
            if large and (gap := size(sum(x for _, x in terms)) / large) < _NEAR:
                words = f"{text} is {f'{brief(gap)} of its terms' if gap else 'zero'}{f' ({what})' * bool(what)}"
                yield Trait(text, words, gap, tuple(self._roots(zero)))
            elif not middle and 0 < small * _FAR_APART < large:
                key, ends = f"{_text(low)} << {_text(high)}", ((low, ZERO), (high, None))
                limits = tuple((name, at) for powers, at in ends for name, _ in powers if name in self.names)
                words = f"{key}: one term of {text} is {brief(small / large)} of the other"
                apart.setdefault(key, Trait(key, words, small / large, limits))
        yield from (Trait(f"{name} = 0", f"{name} is zero") for name in self.names if values[name] == 0)
        yield from apart.values()
        for pair in self._pairs:
            with suppress(ZeroDivisionError):
                s, a, b = (rational_parts(substituted(x, values))[0] for x in pair)
                if s > a + b and (s - a - b) ** 2 > 4 * a * b:
                    yield Trait("above threshold", "an invariant is above threshold")
        for name in () if apart else self.names:
            if values[name] != 0 and abs(log10(x := size(values[name]))) > 3:
                key, limit = (f"{name} << 1", (name, ZERO)) if x < 1 else (f"1 << {name}", (name, None))
                yield Trait(key, f"{name} is {brief(x)}", min(x, 1 / x), (limit,))
        yield from (Trait(f"{name} < 0", f"{name} is negative") for name in self.names if as_rational(values[name]) < 0)

    def _roots(self, zero: Scalar) -> Iterator[tuple[str, Scalar]]:
        """The value at which a landmark vanishes, for each free symbol in which it is linear."""
        for name in sorted(symbols_of(zero).intersection(self.names), reverse=True):
            start = substituted(zero, {name: ZERO})
            if name not in symbols_of(slope := (zero - start) / symbol(name)):
                yield name, -start / slope


def _text(powers: Iterable[tuple[str, int]]) -> str:
    return " ".join(name if n == 1 else f"{name}^{n}" for name, n in powers) or "1"
