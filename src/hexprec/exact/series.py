"""A Laurent series that knows its last valid power. Its arithmetic works out that of each result."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from math import inf
from typing import Any, Generic, NamedTuple, TypeVar

Coefficient = TypeVar("Coefficient")


class CoefficientArithmetic(NamedTuple):
    """How coefficients combine. By default they do so through Python's operators."""

    total: Callable[[Sequence[Any]], Any] = partial(reduce, operator.add)
    times: Callable[[Any, Any], Any] = operator.mul
    over: Callable[[Any, Any], Any] = operator.truediv
    negative: Callable[[Any], Any] = operator.neg
    is_nonzero: Callable[[Any], bool] = bool


@dataclass(frozen=True)
class TruncatedSeries(Generic[Coefficient]):
    """`sum_k terms[k] x^k + O(x^(last + 1))`. If `last` is infinite, the sum is exact.

    >>> pole, known = TruncatedSeries({-1: 1}), TruncatedSeries({0: 2, 1: 3}, last=1)
    >>> (product := pole.times(known)).terms, product.last
    ({-1: 2, 0: 3}, 0)
    """

    terms: Mapping[int, Coefficient]
    last: float = inf
    arithmetic: CoefficientArithmetic = CoefficientArithmetic()  # noqa: RUF009

    @property
    def first(self) -> float:
        """No lower power has a term."""
        return min(self.terms, default=self.last + 1)

    def collected(self, terms: Iterable[tuple[int, Coefficient]], last: float) -> TruncatedSeries[Coefficient]:
        """A series with the same arithmetic, from terms whose powers may repeat."""
        by_power: dict[int, list[Coefficient]] = {}
        for power, term in terms:
            if power <= last:
                by_power.setdefault(power, []).append(term)
        sums = {power: self.arithmetic.total(by_power[power]) for power in sorted(by_power)}
        return TruncatedSeries({k: x for k, x in sums.items() if self.arithmetic.is_nonzero(x)}, last, self.arithmetic)

    def through(self, order: float) -> TruncatedSeries[Coefficient]:
        return self.collected(self.terms.items(), min(self.last, order))

    def mapped(self, function: Callable[[Coefficient], Coefficient], shift: int = 0) -> TruncatedSeries[Coefficient]:
        """The series of a linear function of each coefficient, times `x^shift`."""
        return self.collected(((k + shift, function(x)) for k, x in self.terms.items()), self.last + shift)

    def plus(self, *others: TruncatedSeries[Coefficient]) -> TruncatedSeries[Coefficient]:
        every = self, *others
        return self.collected((term for x in every for term in x.terms.items()), min(x.last for x in every))

    def times(self, other: TruncatedSeries[Coefficient], order: float = inf) -> TruncatedSeries[Coefficient]:
        """The product, through `order` at most. A pole in one factor uses up an order of the other."""
        last, times = min(self.last + other.first, other.last + self.first, order), self.arithmetic.times
        terms = ((i + j, times(x, y)) for i, x in self.terms.items() for j, y in other.terms.items() if i + j <= last)
        return self.collected(terms, last)

    def over(self, other: TruncatedSeries[Coefficient], order: int) -> TruncatedSeries[Coefficient]:
        """The quotient, through `order` at most. The caller must know that the divisor's first term is not zero."""
        (total, times, over, negative, _), start = self.arithmetic, min(other.terms)
        last = min(self.last - start, other.last + self.first - 2 * start, inf if len(other.terms) == 1 else order)
        highest = max(self.terms, default=0) - start if len(other.terms) == 1 else last
        found: dict[int, Coefficient] = {}
        for k in range(min(self.terms, default=0) - start, int(min(highest, order)) + 1):
            rest = [negative(times(found[k + start - j], y)) for j, y in other.terms.items() if k + start - j in found]
            if rest := [self.terms[k + start], *rest] if k + start in self.terms else rest:
                found[k] = over(total(rest), other.terms[start])
        return self.collected(found.items(), min(last, order))

    def power(self, exponent: int, order: float) -> TruncatedSeries[Coefficient]:
        """A positive power, through `order` at most."""
        if exponent == 1:
            return self.through(order)
        half = self.power(exponent // 2, order - (exponent - exponent // 2) * min(self.first, 0))
        return half.times(half).times(self, order) if exponent % 2 else half.times(half, order)

    def put_into(self, taylor: Sequence[Coefficient]) -> TruncatedSeries[Coefficient]:
        """`sum_n taylor[n] self^n` by Horner's rule, for a series that starts above the power 0."""
        last = min(self.last, len(taylor) * self.first - 1)
        found = self.collected([], last)
        for coefficient in reversed(taylor):
            found = found.times(self, last).plus(self.collected([(0, coefficient)], last))
        return found
