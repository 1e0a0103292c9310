"""What an expression is: one tree that is exact in eps, its scale and its measure, and what it assumes.

Every value comes from this tree. A reduction or a closed form is only a `View` of it, so no later substitution can
break what those took for granted. A formula that has no exact tree behind it, such as a series, says so itself: it
ends in a remainder of order eps, and lists its assumptions.
"""

from __future__ import annotations

import secrets
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any, NamedTuple, cast

from flint import fmpq

from hexprec.balls.asymptotics import Sampler, expansion
from hexprec.balls.digits import Table
from hexprec.balls.value import Series
from hexprec.errors import HexprecError, InputError, collected_warnings, warn
from hexprec.evaluation.laurent import Laurent, series_of
from hexprec.evaluation.regulators import SCALING, constant_terms, terms_in_the_limit, warn_of_no_proof
from hexprec.exact.numbers import ONE, ZERO, Scalar, is_number
from hexprec.exact.rational_function import symbol, symbols_of
from hexprec.exact.tree import (
    Call,
    Node,
    as_steps,
    children,
    fold,
    from_steps,
    indices_of,
    product,
    symbols_in,
    total,
    tree,
    walk,
    with_children,
    with_values,
)
from hexprec.integrand.definition import IntegralKind
from hexprec.kinematics.landau import Pinch, infrared_pinches
from hexprec.kinematics.point import Point, read_scale
from hexprec.limits import DEFAULT_DIGITS
from hexprec.memo import once
from hexprec.symbolic.closed import Closing
from hexprec.symbolic.conversion import DEFAULTS, form_of, has_integrals, text_of, tree_of, with_integrals
from hexprec.symbolic.dialects import suggestion
from hexprec.symbolic.enclosures import Asked
from hexprec.symbolic.estimates import GUARD_DIGITS, highest_power, scale_of, series_tree, with_small_scaled
from hexprec.symbolic.expansion import Expansion, NoSeriesError, summed
from hexprec.symbolic.forms import REMAINDER, Atom, Form, Monomial
from hexprec.symbolic.functions import OF_MASSES, Positive, known_sign
from hexprec.symbolic.indices import has_index
from hexprec.symbolic.integrals import Integrals, kind_of, positive_symbols
from hexprec.symbolic.irrational import input_bits, refined, with_irrational_parts_named, with_parts_in_functions
from hexprec.symbolic.logarithms import mass_dimensions, with_ratios
from hexprec.symbolic.numerics import Evaluation, has_one_series
from hexprec.symbolic.oracle import BallOracle, UndecidedError
from hexprec.symbolic.printing import Text
from hexprec.symbolic.reading import with_resolved
from hexprec.symbolic.series import Expander, Limit

_ADVICE = "Give the symbols their values first, and take the series or the reduction then."


class View(IntEnum):
    """How an expression is printed. A sum or a product takes the later view of its two operands."""

    AS_WRITTEN = 0
    EXACTLY_REDUCED = 1
    REDUCED = 2
    CLOSED = 3


class IsMass(NamedTuple):
    """The assumption that a symbol, or what has taken its place, is not negative."""

    node: Node
    name: str

    def check(self) -> None:
        value, oracle = form_of(self.node), BallOracle(Integrals())
        if value and not value.symbols and not (oracle.is_real(value) and oracle.sign(value) > 0):
            raise InputError(f"This formula was derived for a positive {self.name}, not {text_of(value)}. {_ADVICE}")


class HasPinches(NamedTuple):
    """The assumption that an integral keeps its soft and collinear regions, and so its poles in eps."""

    node: Node
    pinches: tuple[Pinch, ...]

    @classmethod
    def of(cls, integral: Node) -> HasPinches:
        """An irrational argument counts as a symbol of its own."""
        forms, legs = list(map(form_of, children(integral))), cast(Call, integral).function.legs
        entries = [symbol(f"_{abs(hash(form.key))}") if form.exact is None else form.exact for form in forms]
        return cls(integral, tuple(infrared_pinches(Point.from_invariants(entries[:-legs], entries[-legs:]))))

    def check(self) -> None:
        if self.of(self.node).pinches != self.pinches:
            raise InputError(
                f"This formula was derived for general values, but {Text().write(self.node)} has a zero mass or "
                f"a mass shell that may bring other poles. {_ADVICE}"
            )


class IsApproached(NamedTuple):
    """The assumption that the variable of a series is on the side of its limit from which that was approached."""

    node: Node
    """The distance from the limit."""
    limit: Limit

    def check(self) -> None:
        if known_sign(form_of(self.node), ()) < 0:
            side = "positive" if self.limit.at is None else f"above {text_of(Form.of(self.limit.at))}"
            warn(
                f"This series {self.limit} holds only where {self.limit.name} is {side}, since it has logarithms or "
                f"roots. For the other side, take the series in x at {self.limit.name} = "
                f"{text_of(Form.of(self.limit.at)) + ' - x' if self.limit.at else '-x'}."
            )


def _remainder(factor: Node) -> Node:
    return Call(REMAINDER, (product((fmpq(1 + secrets.randbits(64)), 1), (factor, 1)),))


def _is_remainder(node: Node) -> bool:
    return type(node) is Call and node.function == REMAINDER


def without_remainders(root: Node) -> Node:
    return fold(root, lambda node, parts: ZERO if _is_remainder(node) else with_children(node, parts))


@dataclass(frozen=True, eq=False)
class Definition:
    """A formula that has had no integrals has no `mu2`, and goes with all others."""

    root: Node
    mu2: Node | None = None
    normalization: str = "r-gamma"
    assumptions: tuple[IsMass | HasPinches | IsApproached, ...] = ()
    is_truncated: bool = False
    """Whether the tree holds a remainder."""
    later: tuple[Node, str] = ONE, "r-gamma"
    """The `mu2` and the normalization for such a formula, if a substitution brings integrals."""
    deciding: frozenset[str] = frozenset()
    """The symbols whose values would have chosen another case of a function that the text defines."""
    has_variables: bool = False
    """Whether the text had a sum, a derivative or a series, which saw only the dependence that the text shows."""
    estimated_digits: int | None = None
    """If a part of it is a series with numerical coefficients, the digits of those."""

    def __reduce__(self) -> tuple[object, ...]:
        """Pickling a deep tree as it is would pass Python's limit on recursion."""
        return _restored, (as_steps(self.root), *(getattr(self, each.name) for each in fields(self)[1:]))

    @once
    def symbols(self) -> frozenset[str]:
        of_scale = symbols_in(self.mu2 or ONE)
        return (symbols_in(self.root) | (of_scale if of_scale and has_integrals(self.root) else set())) - {
            "eps",
            *DEFAULTS,
        }

    @once
    def rational(self) -> tuple[Definition, dict[str, Node]]:
        """The formula with symbols for the irrational parts of its integrals' arguments, and those parts."""
        root, parts = with_irrational_parts_named(self.root)
        return replace(self, root=root), parts

    @once
    def form(self) -> Form:
        return form_of(self.rational[0].root)

    @once
    def scale(self) -> Scalar:
        scale = form_of(ONE if self.mu2 is None else self.mu2)
        if scale.exact is None or "eps" in scale.symbols:
            raise InputError(
                "mu2 must be rational, and free of eps. Give a number, a symbol or a ratio of polynomials, such as m^2."
            )
        return read_scale(scale.exact) if is_number(scale.exact) else scale.exact

    @property
    def assumed_positive(self) -> frozenset[str]:
        return frozenset(x.node for x in self.assumptions if type(x) is IsMass and type(x.node) is str)

    @once
    def positive(self) -> frozenset[str]:
        """The symbols that a closed form or a series takes to be positive: masses, and the scale."""
        masses, invariants = [Form.of(self.scale), *map(form_of, self.assumed_positive)], list[Form]()
        for atom in self.form.integrals():
            invariants += atom.arguments[: -kind_of(atom).legs]
            masses += atom.arguments[-kind_of(atom).legs :]
        for call in (x for x in walk(self.root) if type(x) is Call and x.function in OF_MASSES):
            masses += map(form_of, call.arguments[1:])
        return frozenset(name for name in positive_symbols(masses, invariants) if name[0] != "<") | {
            name for name in self.assumed_positive if name[0] == "<"
        }

    def takes_late(self, values: Mapping[str, Node]) -> bool:
        """Whether these values may go in after the text is read, with the same result as before."""
        return self.deciding.isdisjoint(values) and not (self.has_variables and symbols_in(*values.values()))

    def with_values(self, values: Mapping[str, Node]) -> Definition:
        """Values may hold each other. An error if they break an assumption."""
        assumptions = tuple(x._replace(node=with_resolved(x.node, values)) for x in self.assumptions)
        for assumption in assumptions:
            assumption.check()
        root, mu2, normalization = with_resolved(self.root, values), self.mu2, self.normalization
        if mu2 is None and any(map(has_integrals, values.values())):
            mu2, normalization = self.later
        new = replace(self, root=root, mu2=mu2 and with_resolved(mu2, values), normalization=normalization)
        return replace(new, root=new.as_new_tree(), assumptions=assumptions)

    def as_new_tree(self) -> Node:
        """The tree with other remainders. Those of one formula at two values must not cancel."""
        if not self.is_truncated:
            return self.root
        return fold(self.root, lambda x, parts: _remainder(parts[0]) if _is_remainder(x) else with_children(x, parts))

    def truncated_to(self, root: Node) -> Definition:
        """Another formula in the same setting, which holds through `eps^0` only."""
        return replace(self, root=total([root, _remainder("eps")]), is_truncated=True)

    def beside(self, others: Iterable[Definition]) -> Definition:
        """The same tree with the scale, the measure and the assumptions that it must share with some others."""
        every = [self, *others]
        first, *rest = [x for x in every if x.mu2 is not None] or [self]
        if any((x.normalization, x.scale) != (first.normalization, first.scale) for x in rest):
            raise InputError(
                "The two expressions differ in mu2 or in their normalization, so they do not go together. "
                "Build both with the same mu2 and normalization."
            )
        assumptions = tuple(dict.fromkeys(assumption for x in every for assumption in x.assumptions))
        truncated = any(x.is_truncated for x in every)
        digits = min((x.estimated_digits for x in every if x.estimated_digits), default=None)
        shared = Definition(self.root, first.mu2, first.normalization, assumptions, truncated, self.later)
        return replace(shared, estimated_digits=digits)

    @property
    def can_be_proven(self) -> bool:
        return not (self.estimated_digits or self.rational[1])

    def evaluation(self, asked: Asked, given: Iterable[str] = ()) -> Evaluation:
        """For a rational formula. Its symbols must be `given` values when the result is asked for its own."""
        self.rational[0].require_values(given)
        asked = asked._replace(certify=False) if self.estimated_digits else asked
        return Evaluation(self.form, asked, self.scale if self.form.has_integral else ONE, self.normalization)

    def require_values(self, given: Iterable[str] = ()) -> None:
        if any(map(has_index, missing := sorted(self.symbols.difference(given)))):
            raise InputError("The expression has open Lorentz indices. Contract them, or print the tensor with reduce.")
        if missing:
            names = f"symbol {missing[0]} has" if len(missing) == 1 else f"symbols {', '.join(missing[:12])} have"
            hint = next(filter(None, (suggestion(x.partition("[")[0]) for x in missing if indices_of(x))), "")
            raise InputError(
                f"The {names} no value. Give each one, as in --set {missing[0]}=1, or substitute it.{hint}"
            )

    def value(self, asked: Asked) -> tuple[Laurent, bool]:
        """The series in eps, and whether it is the regulated value on a Landau singularity."""
        self.require_values()
        if asked.small and (scaled := with_small_scaled(self.root, asked.small)) is not None:
            return replace(self, root=scaled)._without_regulators(asked)
        if asked.certify and self.estimated_digits:
            warn("The value is only estimated: it is computed from the numerical coefficients of a series.")
        rational, parts = self.rational
        if not parts:
            return (evaluation := self.evaluation(asked)).value(), evaluation.regulated
        if asked.certify:
            warn(f"The value is only estimated: an integral's argument holds the irrational {min(parts)[1:-1]}.")
        # A divisor's first term may be zero, and only its approximation not. Then the next order does not settle.
        order, regulated = asked.eps_order + (not has_one_series(self.form)), []
        rational = replace(rational, root=with_parts_in_functions(rational.root, parts))

        def at(values: dict[str, Node]) -> Series:
            value, flag = rational.with_values(values).value(asked._replace(digits=asked.digits + 4, eps_order=order))
            regulated.append(flag)
            return series_of(value)

        return Laurent(refined(self.root, parts, at, asked.digits), asked.eps_order, asked.digits, False), any(
            regulated
        )

    def _along(self, limit: Limit, asked: Asked, regulated: list[bool]) -> tuple[Sampler, int]:
        """The values as a function of the distance from a limit, and that function's `scale_bits`."""

        def values(distance: fmpq, digits: int) -> Table:
            near = replace(self, assumptions=()).with_values({limit.name: tree(limit.value(distance))})
            with collected_warnings():  # they would speak of inputs that nobody gave
                value, is_regulated = near.value(asked._replace(digits=digits, certify=True, small=()))
            regulated.append(is_regulated)
            return {"": series_of(value)}

        form = form_of(self.rational[0].root, {limit.name: Form.of(limit.value(symbol(limit.name)))})
        numbers = total([self.root, self.mu2 or ONE, tree(limit.value(ONE))])
        return values, max(scale_of(form, limit.name), input_bits(numbers)) * highest_power(self.root, limit.name)

    def _without_regulators(self, asked: Asked) -> tuple[Laurent, bool]:
        """The value of a formula whose small masses have a factor t."""
        if asked.certify:
            warn_of_no_proof()
        values, scale = self._along(Limit(SCALING, ZERO), asked, regulated := list[bool]())
        table = constant_terms(terms_in_the_limit(values, asked.digits, scale, asked.eps_order))
        return Laurent(table[""], asked.eps_order, asked.digits, False), any(regulated)

    def oracle(self, positive: Positive = ()) -> BallOracle:
        """One for a formula in general symbols, if none of its integrals is infinite."""
        integrals = Integrals(self.normalization, self.scale)
        integrals.require_finite(self.form, self.positive)
        return BallOracle(integrals, {*self.symbols, *self.rational[1]}, positive, self.positive)

    def in_view(self, view: View) -> Node:
        """The tree to print. If it cannot be told which terms vanish with eps, they all stay."""
        if view is View.AS_WRITTEN:
            if self.is_truncated:
                self._through_finite(self.form, self.oracle())  # refuses if a pole meets the remainder
            return without_remainders(self.root)
        for mass in self._irrational_masses() if view is View.CLOSED else ():
            mass._replace(node=with_values(mass.node, self.rational[1])).check()
        return with_values(self._derived(view), self.rational[1])

    def _irrational_masses(self) -> list[IsMass]:
        """A closed form or a series takes these to be positive, since it sees only the names of their parts."""
        masses = (mass for atom in self.form.integrals() for mass in atom.arguments[-kind_of(atom).legs :])
        return [IsMass(tree_of(mass), "squared mass") for mass in masses if mass.symbols & self.rational[1].keys()]

    def _derived(self, view: View) -> Node:
        oracle = self.oracle(self.positive if view is View.CLOSED else ())
        with suppress(UndecidedError):
            if view is View.CLOSED:
                form = form_of(self.rational[0].root, positive=self.positive)
                closed = Closing(oracle.integrals, self.positive).closed(form, oracle)
                dimensions = mass_dimensions(form, Form.of(self.scale))
                return tree_of(with_ratios(closed, dimensions, self.positive), by_functions=True)
        reduced = oracle.integrals.reduced(self.form, infrared=False)
        with suppress(UndecidedError):
            if view is View.REDUCED:
                shorter = any(map(oracle.integrals.is_singular_triangle, reduced.integrals()))
                forms = [reduced, oracle.integrals.reduced(self.form, infrared=True)] if shorter else [reduced]
                shortest = min((self._through_finite(x, oracle) for x in forms), key=lambda x: len(x.terms))
                return tree_of(shortest, sorted(filter(has_index, self.symbols)))
        return without_remainders(tree_of(reduced, ()))

    @staticmethod
    def _through_finite(form: Form, oracle: BallOracle) -> Form:
        """A form without what vanishes with eps. A product of integrals in which no eps stands has nothing to lose."""
        kept, rest = dict[Monomial, Scalar](), dict[Monomial, Scalar]()
        for monomial, value in form.terms.items():
            plain = all(isinstance(atom.head, IntegralKind) and exponent > 0 for atom, exponent in monomial)
            (kept if plain and "eps" not in Form.of(value).symbols else rest)[monomial] = value
        return Form(kept) + summed(Expansion("eps", oracle.integrals.whole, oracle).through(Form(rest), 0), "eps")

    def by_power(self, positive: Positive) -> dict[int, Node]:
        """The finite part and the poles, at least two of them, in the finite parts of integrals."""
        oracle = self.oracle()

        def finite(form: Form) -> Node:
            exact = with_integrals(form, lambda x: oracle.integrals.in_scalars(x) if _is_pole(x) else x.form)
            found = tree_of(form_of(tree_of(exact), positive=positive))
            return with_values(found, self.rational[1])

        powers = oracle.in_eps(self.form, 0)
        return {k: finite(powers.get(k, Form({}))) for k in range(0, min([-2, *powers]) - 1, -1)}

    def poles(self) -> dict[int, Node]:
        """The coefficients of the poles, but for those that an identity shows to be zero."""
        oracle = self.oracle()
        found = {k: oracle.simplest(x) for k, x in oracle.in_eps(self.form, -1).items()}
        return {k: with_values(tree_of(x), self.rational[1]) for k, x in found.items() if x}

    def through_power_of_eps(self, order: int) -> Definition:
        """The series in eps, whose higher orders cannot be asked for. Poles alone are exact."""
        if order >= 0:
            return replace(
                self, root=total([self.root, product((_remainder("eps"), 1), ("eps", order))]), is_truncated=True
            )
        root = total(product((x, 1), ("eps", k)) for k, x in self.poles().items() if k <= order)
        if has_integrals(root):
            raise InputError("The poles of this formula hold integrals that have no closed form. Evaluate it instead.")
        return replace(self, root=root)

    def series(self, limit: Limit, order: int, digits: int = DEFAULT_DIGITS) -> Definition:
        """As a formula if one is known, and otherwise with numbers of so many digits as its coefficients."""
        found = self._series(limit, order, digits)
        if limit.name in found.assumed_positive or not any(
            type(x) is Call and limit.name in symbols_in(x) for x in walk(found.root)
        ):
            return found
        return replace(found, assumptions=(*found.assumptions, IsApproached(limit.offset, limit)))

    def _series(self, limit: Limit, order: int, digits: int) -> Definition:
        try:
            return self._series_formula(limit, order)
        except (NoSeriesError, UndecidedError) as error:
            reason = str(error)
        if others := sorted((self.symbols | symbols_of(limit.at or ZERO)) - {limit.name}):
            values = f"{others[0]} a value" if len(others) == 1 else f"values to {', '.join(others)}"
            raise NoSeriesError(f"{reason} Give {values} to get the series with numerical coefficients.")
        try:
            return self._numerical_series(limit, order, digits)
        except HexprecError as error:
            why = str(error).rstrip(".")
            raise NoSeriesError(f"{reason} A series with numerical coefficients was not found either: {why}.") from None

    def _numerical_series(self, limit: Limit, order: int, digits: int) -> Definition:
        values, scale = self._along(limit, Asked(digits), [])
        coefficients = expansion(values, 2 * order, digits + GUARD_DIGITS, scale)[""]
        found = self.truncated_to(series_tree(coefficients, limit.offset, limit.at is None, digits))
        found = replace(found, estimated_digits=min(digits, self.estimated_digits or digits))
        return found.with_assumptions_of(self, self.positive - {limit.name} if limit.at else self.positive)

    def _series_formula(self, limit: Limit, order: int) -> Definition:
        if parts := self.rational[1]:
            if limit.name in symbols_in(*parts.values()):
                raise NoSeriesError(
                    f"No formula is known: {limit.name} stands in an irrational argument of an integral."
                )
            assumed = self._irrational_masses()
            for name in sorted(symbols_in(*(mass.node for mass in assumed)) & parts.keys()):
                with suppress(InputError):  # a negative part, such as a cosine, stays a general symbol
                    IsMass(parts[name], name).check()
                    assumed.append(IsMass(name, name[1:-1]))
            named = replace(self.rational[0], assumptions=(*self.assumptions, *assumed))
            replace(named, root=ZERO).with_values(parts)  # refuses a negative mass
            return named._series_formula(limit, order).with_values(parts)
        self.oracle()
        positive = self.positive
        if limit.name in positive and limit.at is not None:  # a mass comes down to a mass
            positive |= positive_symbols([Form.of(limit.at)])
        expander = Expander(self.root, self.mu2 or ONE, self.normalization, limit, positive)
        found = self.truncated_to(expander.series(order))
        found = replace(found, mu2=expander.scale) if has_integrals(found.root) else found
        return found.with_assumptions_of(self, positive - {limit.name} if limit.at else positive)

    def with_assumptions_of(self, original: Definition, positive: frozenset[str]) -> Definition:
        """For a formula that was derived from another, for general values and these positive symbols."""
        masses = (IsMass(name, name) for name in sorted(positive - original.assumed_positive))
        poles = (
            HasPinches.of(with_values(tree_of(atom.form), original.rational[1]))
            for atom in original.form.integrals()
            if atom.symbols
        )
        return replace(self, assumptions=(*original.assumptions, *masses, *poles))


def _restored(steps: list[Node], *others: Any) -> Definition:
    return Definition(from_steps(steps), *others)


def _is_pole(atom: Atom) -> bool:
    return (kind_of(atom).order or 0) < 0
