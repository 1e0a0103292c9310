"""Polynomials in the scalar products of the loop momentum, in which an integrand is worked out exactly."""

from typing import TypeAlias

from flint import fmpq_mpoly, fmpq_mpoly_ctx

from hexprec.exact.numbers import ONE, ZERO, I, Scalar, as_rational, parts
from hexprec.exact.rational_function import RationalFunction, symbol
from hexprec.integrand.definition import Integrand, Variable
from hexprec.integrand.numerator import vectors_in
from hexprec.kinematics.point import Point, distance2
from hexprec.kinematics.vectors import chords_of, dot
from hexprec.memo import memoized

Polynomial: TypeAlias = fmpq_mpoly

FREE = "_w"
"""The vector that takes all indices of a tensor. Its products with itself and the chords stay symbols."""


class Ring:
    """The four-dimensional vectors have names: `q1`.., the integrand's own, and `FREE`.

    `along[v]` stands for `k.v`, `k2` for `k.k` and `kt2` for `kt.kt`. `x` are the Feynman parameters, and the
    powers of `up` and `down` count how far s has moved. A variable of a derivative is its value plus its `shift`.
    `t` takes the place of `eps` where the loop momentum has more dimensions than `d`.
    """

    def __init__(self, point: Point, integrand: Integrand) -> None:
        self.point, self.lines = point, range(point.legs)
        self._own = dict(integrand.vectors)
        self.names = [*(f"q{i}" for i in self.lines[1:]), *self._own, FREE]
        variables = list(dict.fromkeys(integrand.derivative))
        self._symbols = sorted(integrand.free_symbols(point))
        # The generators that outlast the integration come first, in the order in which `terms` gives their powers.
        count = 2 * point.legs + 4
        inner = count + 2 + len(self.names) + len(variables)
        self.context = fmpq_mpoly_ctx.get((*(f"_{n}" for n in range(inner + 1)), *self._symbols), "lex")
        generators = iter(self.context.gens())
        self.x = [next(generators) for _ in self.lines]
        self.free = [next(generators) for _ in self.lines]
        self.up, self.down, self.eps, self.t, self.k2, self.kt2 = (next(generators) for _ in range(6))
        self.along = {name: next(generators) for name in self.names}
        self.shift = {variable: next(generators) for variable in variables}
        self.i = next(generators)
        self._of_symbols = dict(zip(self._symbols, generators, strict=True))
        self._count, self._inner = count, inner
        self.zero: Polynomial = self.context.constant(0)
        self.d = integrand.dimension - 2 * self.eps

    def number(self, exact: Scalar) -> Polynomial:
        """An exact value, or a polynomial from `read_numerator`."""
        real, imag = (
            x.numerator.compose(*map(self._image, x.numerator.context().names()), ctx=self.context)
            if type(x) is RationalFunction
            else as_rational(x)
            for x in parts(exact)
        )
        return (self.i * imag + real) % (self.i**2 + 1)

    def _image(self, name: str) -> Polynomial:
        match sorted(vectors_in(name), key=lambda vector: (vector != "kt", vector != "k")):
            case ["kt", other]:
                return self.kt2 if other in ("k", "kt") else self.zero
            case ["k", other]:
                return self.k2 if other == "k" else self.along[other]
            case [a, b]:
                return self.product(a, b)
        return self.eps if name == "eps" else self._of_symbols.get(name, self.zero)

    def times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        return a * b % (self.i**2 + 1)

    def variable(self, i: int, j: int) -> Polynomial:
        """`(q_i - q_j)^2` for two lines, and the squared mass for one."""
        key: Variable = min(i, j), max(i, j)
        value = self.point.m2[i] if i == j else distance2(self.point, i, j)
        return self.number(value) + self.shift.get(key, 0)

    @memoized
    def product(self, a: str, b: str) -> Polynomial:
        """The scalar product of two named vectors."""
        i, j = sorted(map(self.names.index, (a, b)))
        chords = len(self.lines) - 1
        if j < chords:
            between = self.variable(i + 1, j + 1) if i != j else 0
            return (self.variable(0, i + 1) + self.variable(0, j + 1) - between) / 2
        if self.names[j] == FREE:  # free[0] is its square; a tensor has no vectors of its own
            return self.free[i + 1] if i < chords else self.free[0]
        vectors = [*chords_of(self.point.vectors or ())[1:], *self._own.values()]
        return self.number(dot(vectors[i], vectors[j]))

    def substituted(self, polynomial: Polynomial, values: list[tuple[Polynomial, Polynomial]]) -> Polynomial:
        """The polynomial with some generators replaced."""
        images = list(self.context.gens())
        for generator, value in values:
            images[self.index(generator)] = value
        return polynomial.compose(*images)

    def derivative(self, polynomial: Polynomial, generator: Polynomial) -> Polynomial:
        return polynomial.derivative(self.index(generator))

    def index(self, generator: Polynomial) -> int:
        return int(generator.monomial(0).index(1))

    def terms(self, polynomial: Polynomial) -> dict[tuple[int, ...], Scalar]:
        """The exact coefficient of each monomial in `x`, `free`, `up`, `down`, `eps` and `t`."""
        table: dict[tuple[int, ...], Scalar] = {}
        for exponents, coefficient in (polynomial % (self.i**2 + 1)).terms():
            value: Scalar = coefficient
            key = tuple(map(int, exponents[: self._count]))
            for name, power in zip(self._symbols, exponents[self._inner + 1 :], strict=True):
                value = value * symbol(name) ** int(power)
            table[key] = table.get(key, ZERO) + (I if exponents[self._inner] else ONE) * value
        return table
