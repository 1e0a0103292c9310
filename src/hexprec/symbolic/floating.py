"""An expression as a program would compute it: in the order in which it is written, with each step rounded.

The arguments of an integral are exact. A library rounds each of them once, as it does the entries of a point, so that
`m^2` and a `p2` that equals it stay on the mass shell.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce

from hexprec.errors import InputError
from hexprec.evaluation.laurent import series_of
from hexprec.exact.numbers import ONE, ZERO, I, Scalar, to_bits
from hexprec.exact.series import CoefficientArithmetic, TruncatedSeries
from hexprec.exact.tree import Call, Node, Product, Sum, ZeroDivisorError, fold, product, total, tree
from hexprec.integrand.definition import IntegralKind
from hexprec.symbolic.conversion import form_of
from hexprec.symbolic.enclosures import Asked
from hexprec.symbolic.numerics import Evaluation

_EXACT = 4
"""The power of eps through which a polynomial is followed."""

Integral = Callable[[IntegralKind, list[Scalar], Scalar], Mapping[int, Scalar]]
"""The terms through `eps^0` of an integral, at its arguments and mu^2."""
_Series = TruncatedSeries[Scalar]


class BeyondFiniteError(InputError):
    """A pole multiplies an integral, whose higher orders are not to be had."""


class Floating:
    def __init__(self, values: Mapping[str, Scalar], mu2: Node, bits: int, integral: Integral) -> None:
        self.bits, self.integral = bits, integral
        self._round: Callable[[Scalar], Scalar] = partial(to_bits, bits=bits)
        self.symbols: dict[str, Mapping[int, Scalar]]
        self.symbols = {"I": {0: I}, "eps": {1: ONE}, "Dminus4": {1: -2 * ONE}, "Divergence": {-1: ONE}}
        self.symbols |= {name: {0: value} for name, value in values.items()}
        self.arithmetic = CoefficientArithmetic(
            total=partial(reduce, lambda a, b: self._round(a + b)),
            times=lambda a, b: self._round(a * b),
            over=lambda a, b: self._round(a / b),
        )
        self.mu2 = self._exact(mu2)

    def terms(self, root: Node) -> dict[int, Scalar]:
        """The finite part and the poles."""
        series = fold(root, self._new)
        if series.last < 0:
            raise BeyondFiniteError("the expression needs integrals beyond eps^0")
        return {power: series.terms.get(power, ZERO) for power in range(int(min(series.first, -2)), 1)}

    def _exact(self, argument: Node) -> Scalar:
        rounding, self._round = self._round, lambda x: x
        try:
            return fold(argument, self._new).terms.get(0, ZERO)
        finally:
            self._round = rounding

    def _rounded(self, terms: Mapping[int, Scalar], last: float = _EXACT) -> _Series:
        rounded = {k: self._round(x) for k, x in terms.items()}
        return TruncatedSeries(rounded, last, self.arithmetic).through(last)

    def _new(self, node: Node, parts: list[_Series]) -> _Series:
        match node:
            case Sum():
                return parts[0].plus(*parts[1:])
            case Product(number, powers):
                found = self._rounded({0: number})
                for base, (_, exponent) in zip(parts, powers, strict=True):
                    factor = reduce(lambda a, b: a.times(b, _EXACT), [base] * abs(exponent))
                    if exponent < 0 and not factor.terms:
                        raise ZeroDivisorError("a divisor is rounded to zero")
                    found = found.times(factor, _EXACT) if exponent > 0 else found.over(factor, _EXACT)
                return found
            case Call(IntegralKind() as kind, arguments):
                return self._rounded(self.integral(kind, list(map(self._exact, arguments)), self.mu2), 0)
            case Call(name):
                return self._function(name, parts)
            case str():
                return self._rounded(self.symbols[node])
        return self._rounded({0: node})

    def _function(self, name: str, arguments: list[_Series]) -> _Series:
        """Each function is rounded correctly."""
        trees = (total(product((tree(x), 1), ("eps", k)) for k, x in each.terms.items()) for each in arguments)
        plain = all(each.terms.keys() <= {0} for each in arguments)
        last = int(min([_EXACT if plain else 2, *(each.last for each in arguments)]))
        asked = Asked(math.ceil(self.bits / 3), certify=True, eps_order=0 if plain else max(last, 0))
        value = Evaluation(form_of(Call(name, tuple(trees))), asked).value()
        return self._rounded({k: x.centre for k, x in series_of(value).items()}, last)
