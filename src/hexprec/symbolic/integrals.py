"""The integrals in a form: their points, their poles in eps, their measure, and their exact reduction."""

import random
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, lru_cache
from itertools import permutations
from math import comb
from typing import cast

from flint import fmpq

from hexprec.errors import InputError, collected_warnings
from hexprec.evaluation.finiteness import finiteness
from hexprec.exact.numbers import ONE, Scalar
from hexprec.exact.rational_function import RationalFunction, substituted, symbol
from hexprec.integrand.definition import Integrand
from hexprec.integrand.moments import Sum, moment_sums, uv_residues
from hexprec.kinematics.landau import infrared_pinches, pinches
from hexprec.kinematics.minors import Lines
from hexprec.kinematics.point import Point, invariant_pairs, minors_of, subpoint, with_parameters
from hexprec.memo import memoized
from hexprec.reduction.combinations import ExactSpace, NamedSpace
from hexprec.reduction.recurrences import Recurrences
from hexprec.reduction.sums import reduced_sum
from hexprec.symbolic.conversion import form_of, with_integrals
from hexprec.symbolic.expansion import Expansion, Powers, summed
from hexprec.symbolic.forms import Atom, Form
from hexprec.symbolic.functions import Positive
from hexprec.symbolic.reading import known
from hexprec.symbolic.tree import Shape

_R_GAMMA = "Gamma[1 - eps]^2 Gamma[1 + eps]/Gamma[1 - 2 eps]"
_MEASURES = {"collier": "1/Gamma[1 + eps]", "none": "1", "feyncalc": "Pi^(n/2 - 2 - eps)"}
"""Each normalization as a multiple of `r_Gamma` times hexprec's own, in `n - 2 eps` dimensions."""
_MEASURES |= dict.fromkeys(("msbar", "package-x"), "Exp[EulerGamma eps]")
_MOST_MONOMIALS = 300_000
EPS = symbol("eps")


def shape_of(atom: Atom) -> Shape:
    return cast(Shape, atom.head)


def integral_at(point: Point, shape: Shape) -> Atom:
    return Atom(shape, tuple(map(Form.of, (*point.sij, *point.m2))))


@lru_cache(64)
def measure(normalization: str, dimension: fmpq) -> Form:
    """The factor on an integral in hexprec's own normalization."""
    if normalization == "r-gamma":
        return Form.of(1)
    return form_of(known(f"{_R_GAMMA} {_MEASURES[normalization]}"), {"n": Form.of(dimension)})


@cache
def _generic(legs: int) -> Point:
    entries = [symbol(f"_{at}") for at in range(len(invariant_pairs(legs)) + legs)]
    return Point(tuple(entries[:-legs]), tuple(entries[-legs:]), ONE)


@lru_cache(256)
def _generic_sums(integrand: Integrand) -> dict[str, Sum]:
    return moment_sums(_generic(len(integrand.powers)), integrand)


@lru_cache(256)
def _generic_residues(integrand: Integrand) -> dict[str, Scalar]:
    return uv_residues(_generic(len(integrand.powers)), integrand)


def _at(atom: Atom, generic: Scalar) -> Scalar:
    """A function of the invariants and masses, at those of an integral."""
    if type(generic) is fmpq:
        return generic
    return substituted(generic, {f"_{at}": argument.exact for at, argument in enumerate(atom.arguments)})


def moments_of(atom: Atom) -> Sum:
    integrand, name, _ = shape_of(atom)
    return {moment: x for moment, weight in _generic_sums(integrand)[name].items() if (x := _at(atom, weight)) != 0}


def probes(names: Iterable[str], positive: Positive, count: int) -> list[dict[str, fmpq]]:
    """Seeded values for some symbols. Those that may be negative take both signs, and small and large sizes."""
    generator, found = random.Random(0), []
    for at in range(count):
        values = {name: fmpq(generator.randint(1000, 3000), 1009) for name in sorted(names)}
        factors = {name: generator.choice((-30, -1, 1, 30)) if at > 1 else (-1, 30)[at] for name in values}
        found.append({name: x if name in positive else x * factors[name] for name, x in values.items()})
    return found


class Integrals:
    """What is known of the integrals of one expression. Those with the same arguments share a point."""

    def __init__(self, normalization: str = "r-gamma", mu2: fmpq = ONE, regulate: bool = False) -> None:
        self.normalization, self.mu2, self.regulate = normalization, mu2, regulate
        self._points: dict[tuple[str, ...], Point] = {}
        self._masters: dict[tuple[str, ...], Atom] = {}

    def point(self, atom: Atom) -> Point:
        key, legs = tuple(argument.key for argument in atom.arguments), shape_of(atom).legs
        if key not in self._points:
            entries = [argument.exact for argument in atom.arguments]
            self._points[key] = Point.from_invariants(entries[:-legs], entries[-legs:], self.mu2)
        return self._points[key]

    @memoized
    def residue(self, atom: Atom) -> Scalar | None:
        """The exact residue of an integral whose only pole is ultraviolet; None if it may have others."""
        (integrand, name, _), terms = shape_of(atom), moments_of(atom)
        loop = integrand.loop(self.point(atom)) if terms else None
        if loop is None or not any(entry != 0 for row in loop.Y for entry in row):
            return fmpq(0)
        suspects = [*infrared_pinches(loop), *(pinches(loop) if self.regulate and not loop.symbols else ())]
        if any(pinch.degree(kappa, s) <= 0 for pinch in suspects for kappa, s, _ in terms):
            return None
        return _at(atom, _generic_residues(integrand)[name]) if any(s <= 0 for _, s, _ in terms) else fmpq(0)

    def depth(self, atom: Atom) -> int:
        """A bound on the order of an integral's pole."""
        if (residue := self.residue(atom)) is not None:
            return 0 if residue == 0 else 1
        if len(shape_of(atom).integrand.lines) <= 2 and not self.regulate:
            return 1
        point = self.point(atom)
        collinear = any(len(pinch.pinched) > 1 for pinch in infrared_pinches(point))
        return 2 if collinear or self.regulate or not shape_of(atom).integrand.plain else 1

    def by_orders(self, atom: Atom, order: int) -> Powers:
        """An integral's series in eps, with an atom for each coefficient that is not known exactly."""
        residue = self.residue(atom)
        lowest = -self.depth(atom) if residue is None else 0
        series = {k: Atom(shape_of(atom)._replace(order=k), atom.arguments).form for k in range(lowest, order + 1)}
        return series if residue is None else series | {-1: Form.of(residue)}

    def in_eps(self, form: Form, order: int) -> Powers:
        """A form's series, in the coefficients of integrals that have hexprec's own normalization."""
        if self.normalization != "r-gamma":
            form = with_integrals(form, lambda x: x.form * measure(self.normalization, shape_of(x).integrand.dimension))
        return Expansion("eps", self.by_orders).through(form, order)

    def whole(self, atom: Atom, _: int) -> Powers:
        """An integral as a series in eps whose last coefficient stays finite, and holds all further orders."""
        if (residue := self.residue(atom)) is None:
            return {-self.depth(atom): atom.form * EPS ** self.depth(atom)}
        return {-1: Form.of(residue), 0: atom.form - residue / EPS}

    def require_finite(self, atom: Atom, positive: Positive) -> None:
        """An error for an integral that is infinite, for which the reduction would give the regulated value."""
        (integrand, name, _), point = shape_of(atom), self.point(atom)
        with collected_warnings(), suppress(ZeroDivisionError, InputError):
            point = with_parameters(point, probes(point.symbols, positive, 1)[0])
        if not point.symbols:
            finiteness(point, integrand._replace(regulate=self.regulate), lambda sums: {name: sums[name]})

    def reduced(self, form: Form, infrared: bool, positive: Positive = ()) -> Form:
        """A form in scalar integrals, exactly in eps. With `infrared`, divergent triangles become bubbles over eps."""
        return with_integrals(form, lambda atom: self._reduced(atom, infrared), positive)

    def through_finite(self, form: Form, positive: Positive = ()) -> Form:
        """A form without what vanishes with eps."""
        return summed(Expansion("eps", self.whole, positive).through(form, 0), "eps")

    @memoized
    def _reduced(self, atom: Atom, infrared: bool) -> Form:
        integrand, point = shape_of(atom).integrand, self.point(atom)
        if (integrand.dimension / 2).q != 1:
            return atom.form
        count, degree = len(point.symbols), min(point.legs - 1, 4) * integrand.rank + 4 * max(point.legs - 4, 0)
        if comb(count + degree, count) > _MOST_MONOMIALS and sum(x != 0 for x in point.sij) > 3:
            raise InputError(
                f"The reduction of an integral with {point.legs} legs and {count} symbols would be too large. "
                "Give some of them values, or reduce its point alone, which keeps the minors as names."
            )
        return self.of_moments(point, integrand.lines, moments_of(atom), infrared) * self.shift(integrand.dimension)

    def of_moments(self, point: Point, lines: Lines, terms: Sum, infrared: bool) -> Form:
        """A sum of moments in scalar integrals."""
        return self._form(point, reduced_sum(terms, lines, self._recurrences(point)), infrared)

    def shift(self, dimension: fmpq) -> Form:
        """How the normalization in a dimension differs from that in four."""
        return Form.of(measure(self.normalization, dimension) / measure(self.normalization, fmpq(4)))

    @memoized
    def _recurrences(self, point: Point) -> Recurrences:
        """Pentagons end in six dimensions, where they are finite and come with a factor eps."""
        return Recurrences(minors_of(point), ExactSpace(), pentagon_shift=1)

    def _form(self, point: Point, vector: object, infrared: bool) -> Form:
        terms = cast(NamedSpace[object], self._recurrences(point).space).terms(vector)
        return Form.sum(self._master(point, lines, infrared) * value for (lines, _), value in terms.items())

    @memoized
    def _master(self, point: Point, lines: Lines, infrared: bool) -> Form:
        """With a zero Cayley determinant, the second relation takes a line away. Relabelled integrals are one."""
        recurrences = self._recurrences(point)
        if minors_of(point).cayley(lines).singular and len(lines) in ((2, 3, 4) if infrared else (2, 4)):
            return self._form(point, recurrences.space.divided(recurrences.second(lines, -1), 3 - len(lines)), infrared)
        entries = [[str(entry) for entry in row] for row in point.Y]
        key = min(tuple(entries[i][j] for i in order for j in order) for order in permutations(lines))
        shape = Shape(Integrand((1,) * len(lines), dimension=fmpq(6 if len(lines) == 5 else 4)))
        master = self._masters.setdefault(key, integral_at(subpoint(point, lines), shape))
        return Form.of(master.form / self.shift(shape.integrand.dimension))


def positive_symbols(form: Form, mu2: Form) -> frozenset[str]:
    """The symbols that are masses or squared masses, or the scale."""
    integrals = (atom for atom in form.atoms() if isinstance(atom.head, Shape))
    return monomial_symbols([mu2, *(mass for atom in integrals for mass in atom.arguments[-shape_of(atom).legs :])])


def monomial_symbols(masses: Iterable[Form]) -> frozenset[str]:
    """The symbols of those forms that are one product with a positive factor."""
    terms = (mass.exact for mass in masses if type(mass.exact) is RationalFunction)
    simple = (x for x in terms if x and len(x.numerator) == len(x.denominator) == 1 and x.numerator.coeffs()[0] > 0)
    return frozenset().union(*(x.symbols for x in simple))
