"""The integrals in a form: their points, their poles in eps, their measure, and their exact reduction."""

import random
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, lru_cache
from itertools import permutations
from math import comb
from typing import cast

from flint import fmpq

from hexprec.balls.measures import NORMALIZATIONS
from hexprec.errors import InputError, collected_warnings
from hexprec.evaluation.finiteness import Finiteness, finiteness
from hexprec.exact.numbers import ONE, Scalar, is_number
from hexprec.exact.rational_function import RationalFunction, monomials, substituted, symbol
from hexprec.exact.tree import Call, Node, tree, with_values
from hexprec.integrand.definition import IntegralKind, Integrand
from hexprec.integrand.moments import MomentSum, moment_sums, uv_residues
from hexprec.kinematics.landau import infrared_pinches, pinches
from hexprec.kinematics.minors import Lines, O, without
from hexprec.kinematics.point import Point, invariant_pairs, lines_of, minors_of, subpoint, with_parameters
from hexprec.memo import memoized, once
from hexprec.reduction.combinations import ExactSpace, NamedSpace
from hexprec.reduction.recurrences import Recurrences
from hexprec.reduction.sums import reduced_sum
from hexprec.symbolic.conversion import form_of, with_integrals
from hexprec.symbolic.expansion import Expansion, FormsByPower, series
from hexprec.symbolic.forms import Atom, Form
from hexprec.symbolic.functions import Positive
from hexprec.symbolic.reading import parse_builtin

_MOST_MONOMIALS = 300_000
EPS = symbol("eps")


def kind_of(atom: Atom) -> IntegralKind:
    return cast(IntegralKind, atom.head)


def coefficient_of(atom: Atom, order: int | None) -> Atom:
    """The coefficient of one power of eps in an integral, or for None the whole of it."""
    return Atom(kind_of(atom)._replace(order=order), atom.arguments)


@lru_cache(64)
def measure(normalization: str, dimension: fmpq) -> Form:
    """The factor on an integral in hexprec's own normalization."""
    _, gammas, euler, keeps_pi = NORMALIZATIONS[normalization]
    factors = [f"Gamma[1 + ({c}) eps]^({n})" for c, n in gammas.items()]
    factors += [f"Exp[{euler} EulerGamma eps]", f"Pi^(({dimension})/2 - 2 - eps)" if keeps_pi else "1"]
    return form_of(parse_builtin(" ".join(factors)))


@lru_cache(256)
def _measure_in_eps(normalization: str, dimension: fmpq, order: int) -> FormsByPower:
    return Expansion("eps", None, None).through(measure(normalization, dimension), order)


@cache
def _generic(legs: int) -> Point:
    entries = [symbol(f"_{at}") for at in range(len(invariant_pairs(legs)) + legs)]
    return Point(tuple(entries[:-legs]), tuple(entries[-legs:]), ONE)


@lru_cache(256)
def _generic_sums(integrand: Integrand) -> dict[str, MomentSum]:
    return moment_sums(_generic(len(integrand.powers)), integrand)


@lru_cache(256)
def _generic_residues(integrand: Integrand) -> dict[str, Scalar]:
    return uv_residues(_generic(len(integrand.powers)), integrand)


def _at(atom: Atom, generic: Scalar) -> Scalar:
    """A function of the invariants and masses, at those of an integral."""
    if type(generic) is fmpq:
        return generic
    return substituted(generic, {f"_{at}": argument.as_exact for at, argument in enumerate(atom.arguments)})


def uv_residue(call: Call) -> Node:
    """That of an integral, as a polynomial in its arguments."""
    residue = _generic_residues(call.function.integrand)[call.function.name]
    return with_values(tree(residue), {f"_{at}": argument for at, argument in enumerate(call.arguments)})


def moments_of(atom: Atom) -> MomentSum:
    integrand, name, _ = kind_of(atom)
    return {moment: x for moment, weight in _generic_sums(integrand)[name].items() if (x := _at(atom, weight)) != 0}


def probes(names: Iterable[str], positive: Positive, count: int) -> list[dict[str, fmpq]]:
    """Seeded values for some symbols. Those that may be negative take both signs, and small and large sizes."""
    generator, found = random.Random(0), []
    for at in range(count):
        values = {name: fmpq(generator.randint(1000, 3000), 1009) for name in sorted(names)}
        factors = {name: generator.choice((-30, -1, 1, 30)) if at > 1 else (-1, 30)[at] for name in values}
        found.append({name: x if name in positive else x * factors[name] for name, x in values.items()})
    return found


def require_finite(atom: Atom, point: Point, regulate: bool = False) -> Finiteness:
    """An error for an integral that is infinite at a point, for which the reduction would give the regulated value."""
    integrand, name, _ = kind_of(atom)
    return finiteness(point, integrand._replace(regulate=regulate), lambda sums: {name: sums[name]})


class Integrals:
    """What is known of the integrals of one expression. Those with the same arguments share a point."""

    def __init__(self, normalization: str = "r-gamma", mu2: Scalar = ONE, regulate: bool = False) -> None:
        self.normalization, self.mu2, self.regulate = normalization, mu2, regulate
        self.has_symbolic_scale = not is_number(mu2)
        self._points: dict[tuple[str, ...], Point] = {}
        self._masters: dict[tuple[str, ...], Atom] = {}

    @once
    def unnormalized(self) -> "Integrals":
        """The same in hexprec's own normalization, which is that of the coefficients in eps."""
        return Integrals(mu2=self.mu2, regulate=self.regulate)

    def point(self, atom: Atom) -> Point:
        key, legs = tuple(argument.key for argument in atom.arguments), kind_of(atom).legs
        if key not in self._points:
            entries, mu2 = [x.exact for x in atom.arguments], ONE if self.has_symbolic_scale else self.mu2
            self._points[key] = Point.from_invariants(entries[:-legs], entries[-legs:], mu2)
        return self._points[key]

    @memoized
    def residue(self, atom: Atom) -> Scalar | None:
        """The exact residue of an integral whose only pole is ultraviolet; None if it may have others."""
        (integrand, name, _), terms = kind_of(atom), moments_of(atom)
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
        if len(kind_of(atom).integrand.lines) <= 2 and not self.regulate:
            return 1
        point = self.point(atom)
        collinear = any(len(pinch.pinched) > 1 for pinch in infrared_pinches(point))
        return 2 if collinear or self.regulate or not kind_of(atom).integrand.plain else 1

    def by_orders(self, atom: Atom, order: int) -> FormsByPower:
        """An integral's series in eps, with an atom for each coefficient that is not known exactly."""
        residue = self.residue(atom)
        lowest = -self.depth(atom) if residue is None else 0
        own = {k: coefficient_of(atom, k).form for k in range(lowest, order + 1)}
        own |= {} if residue is None else {-1: Form.of(residue)}
        if self.normalization == "r-gamma":
            return own
        factor = _measure_in_eps(self.normalization, kind_of(atom).integrand.dimension, order + self.depth(atom))
        return dict(series(own).times(series(factor), order).terms)

    @memoized
    def in_scalars(self, atom: Atom) -> Form:
        """A coefficient in eps, exactly in those of scalar integrals. Their poles are given by bubbles and tadpoles."""
        own, order = self.unnormalized, kind_of(atom).order or 0
        reduced = own.reduced(coefficient_of(atom, None).form, infrared=True)
        found = Expansion("eps", own.by_orders, None).through(reduced, order).get(order, Form({}))
        return with_integrals(found, own._box_pole)

    def _box_pole(self, atom: Atom) -> Form:
        """A box is `sum_k (0|k)/(0|0) C0_k`, where `C0_k` lacks line k, plus a finite box in six dimensions."""
        (integrand, _, order), point = kind_of(atom), self.point(atom)
        if point.legs != 4 or not integrand.plain or (order or 0) >= 0 or self.regulate:
            return atom.form
        gram, triangle = minors_of(point).gram(lines := lines_of(point)), scalar_kind(3)._replace(order=order)
        poles = {k: self.in_scalars(_integral_at(subpoint(point, without(lines, k)), triangle)) for k in lines}
        return Form.sum(pole * (gram[O, k] / gram[O, O]) for k, pole in poles.items())

    def whole(self, atom: Atom, _: int) -> FormsByPower:
        """An integral as a series in eps whose last coefficient stays finite, and holds all further orders."""
        if (residue := self.residue(atom)) is None:
            return {-self.depth(atom): atom.form * EPS ** self.depth(atom)}
        return {-1: Form.of(residue), 0: atom.form - residue / EPS}

    def require_finite(self, form: Form, positive: Positive) -> None:
        """An error if one of a form's integrals is infinite for general values of its symbols."""
        for atom in form.integrals():
            point = self.point(atom)
            with collected_warnings(), suppress(ZeroDivisionError, InputError):
                point = with_parameters(point, probes(point.symbols, positive, 1)[0])
            if not point.symbols:
                require_finite(atom, point, self.regulate)

    def reduced(self, form: Form, infrared: bool, positive: Positive = ()) -> Form:
        """A form in scalar integrals, exactly in eps. With `infrared`, divergent triangles become bubbles over eps."""
        return with_integrals(form, lambda atom: self._reduced(atom, infrared), positive)

    def is_singular_triangle(self, atom: Atom) -> bool:
        """Whether the option `infrared` changes a scalar integral."""
        return kind_of(atom).legs == 3 and minors_of(self.point(atom)).cayley((0, 1, 2)).singular

    @memoized
    def _reduced(self, atom: Atom, infrared: bool) -> Form:
        integrand, point = kind_of(atom).integrand, self.point(atom)
        if (integrand.dimension / 2).q != 1:
            return atom.form
        count, degree = len(point.symbols), min(point.legs - 1, 4) * integrand.rank + 4 * max(point.legs - 4, 0)
        if comb(count + degree, count) > _MOST_MONOMIALS and sum(x != 0 for x in point.sij) > 3:
            raise InputError(
                f"The reduction of an integral with {point.legs} legs and {count} symbols would be too large. "
                "Give some of them values, or reduce its point alone, which keeps the minors as names."
            )
        return self.of_moments(point, integrand.lines, moments_of(atom), infrared) * self.shift(integrand.dimension)

    def of_moments(self, point: Point, lines: Lines, terms: MomentSum, infrared: bool) -> Form:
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
        kind = scalar_kind(len(lines), dimension=6 if len(lines) == 5 else 4)
        master = self._masters.setdefault(key, _integral_at(subpoint(point, lines), kind))
        return Form.of(master.form / self.shift(kind.integrand.dimension))


def scalar_kind(legs: int, dimension: int = 4) -> IntegralKind:
    return IntegralKind(Integrand((1,) * legs, dimension=fmpq(dimension)))


def _integral_at(point: Point, kind: IntegralKind) -> Atom:
    return Atom(kind, tuple(map(Form.of, (*point.sij, *point.m2))))


def positive_symbols(masses: Iterable[Form], invariants: Iterable[Form] = ()) -> frozenset[str]:
    """The symbols that are positive because these masses, or squared masses, are.

    `x m^2` shows that x is positive once m is known to be, but `s x` alone says nothing of s or of x. A symbol with an
    even power is taken to be a mass, unless it is also one of the invariants.
    """
    products, signed = [], {invariant.key for invariant in invariants}
    for x in (mass.exact for mass in masses):
        if x and type(x) is RationalFunction and len(x.numerator) == len(x.denominator) == 1:
            ((number, above),), ((_, below),) = monomials(x.numerator), monomials(x.denominator)
            products += [above + below] if number > 0 else []
    even = {name for powers in products for name, n in powers if n % 2 == 0}
    found, new = set[str](), {name for name in even if Form.of(symbol(name)).key not in signed}
    while True:
        found |= new
        unknown = ([name for name, n in powers if n % 2 and name not in found] for powers in products)
        if not (new := {names[0] for names in unknown if len(names) == 1}):
            return frozenset(found)
