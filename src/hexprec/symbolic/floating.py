"""An expression as a program would compute it: in the order in which it is written, with each step rounded."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import NamedTuple

from flint import fmpq

from hexprec.errors import InputError
from hexprec.evaluation.laurent import series_of
from hexprec.exact.numbers import ONE, ZERO, I, Scalar, to_bits
from hexprec.symbolic.conversion import form_of
from hexprec.symbolic.numerics import Asked, Evaluation, Plan
from hexprec.symbolic.tree import Call, Node, Product, Shape, Sum, ZeroDivisorError, product, total, tree

_EXACT = 4
"""The power of eps through which a polynomial is followed."""

Integral = Callable[[Shape, list[Scalar], Scalar], Mapping[int, Scalar]]
"""The terms through `eps^0` of an integral, at its arguments and mu^2."""


class BeyondFiniteError(InputError):
    """A pole multiplies an integral, whose higher orders are not to be had."""


class _Series(NamedTuple):
    terms: Mapping[int, Scalar]
    through: int = _EXACT

    @property
    def lowest(self) -> int:
        return min(self.terms, default=self.through + 1)


class Floating:
    def __init__(self, values: Mapping[str, Scalar], mu2: Node, bits: int, integral: Integral) -> None:
        self.bits, self.mu2, self.integral = bits, mu2, integral
        self.symbols = {"I": {0: I}, "eps": {1: ONE}} | {name: {0: value} for name, value in values.items()}
        self._done: dict[int, _Series] = {}

    def terms(self, root: Node) -> dict[int, Scalar]:
        """The finite part and the poles."""
        series = self._of(root)
        if series.through < 0:
            raise BeyondFiniteError("the expression needs integrals beyond eps^0")
        return {power: series.terms.get(power, ZERO) for power in range(min(series.lowest, -2), 1)}

    def _rounded(self, terms: Mapping[int, Scalar], through: int = _EXACT) -> _Series:
        return _Series({k: to_bits(x, self.bits) for k, x in terms.items() if x != 0 and k <= through}, through)

    def _of(self, node: Node) -> _Series:
        if id(node) not in self._done:
            self._done[id(node)] = self._new(node)
        return self._done[id(node)]

    def _new(self, node: Node) -> _Series:
        match node:
            case Sum(terms):
                return reduce(self._plus, map(self._of, terms))
            case Product(number, powers):
                found = self._rounded({0: number})
                for base, exponent in powers:
                    factor = reduce(self._times, [self._of(base)] * abs(exponent))
                    found = self._times(found, factor) if exponent > 0 else self._over(found, factor)
                return found
            case Call(Shape() as shape, arguments):
                *numbers, mu2 = (self._of(argument).terms.get(0, ZERO) for argument in (*arguments, self.mu2))
                return self._rounded(self.integral(shape, numbers, mu2), 0)
            case Call(str() as name, arguments):
                return self._function(name, list(map(self._of, arguments)))
            case str():
                return self._rounded(self.symbols[node])
        return self._rounded({0: form_of(node).exact})

    def _plus(self, a: _Series, b: _Series) -> _Series:
        powers = a.terms.keys() | b.terms.keys()
        return self._rounded(
            {k: a.terms.get(k, ZERO) + b.terms.get(k, ZERO) for k in powers}, min(a.through, b.through)
        )

    def _times(self, a: _Series, b: _Series) -> _Series:
        through = min(a.through + b.lowest, b.through + a.lowest, _EXACT)
        rows = (self._rounded({i + j: x * y for j, y in b.terms.items()}, through) for i, x in a.terms.items())
        return reduce(self._plus, rows, _Series({}, through))

    def _over(self, a: _Series, b: _Series) -> _Series:
        if not b.terms:
            raise ZeroDivisorError("a divisor is rounded to zero")
        through = min(a.through - b.lowest, b.through + a.lowest - 2 * b.lowest, _EXACT)
        found: dict[int, Scalar] = {}
        for k in range(a.lowest - b.lowest, through + 1):
            known = sum((x * b.terms.get(k + b.lowest - j, ZERO) for j, x in found.items()), ZERO)
            found[k] = to_bits((a.terms.get(k + b.lowest, ZERO) - known) / b.terms[b.lowest], self.bits)
        return self._rounded(found, through)

    def _function(self, name: str, arguments: list[_Series]) -> _Series:
        """Each function is rounded correctly."""
        trees = (total(product((tree(x), 1), ("eps", k)) for k, x in each.terms.items()) for each in arguments)
        plain = all(each.terms.keys() <= {0} for each in arguments)
        through = min([_EXACT if plain else 2, *(each.through for each in arguments)])
        asked = Asked(math.ceil(self.bits / 3), certify=True, eps_order=0 if plain else max(through, 0))
        value = Evaluation(Plan(form_of(Call(name, tuple(trees))), fmpq(1), "r-gamma", asked)).value()
        return self._rounded({k: x.centre for k, x in series_of(value).items()}, through)
