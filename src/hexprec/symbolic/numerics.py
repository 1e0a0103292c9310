"""The value of a whole expression, with the promise on digits.

Its series in eps is formed exactly first. That tells which orders of which integrals are needed, and lets their
ultraviolet poles cancel exactly. The coefficients are then evaluated in balls, inside the one loop on the precision.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

from flint import acb, arb, fmpq

from hexprec.balls.digits import Table, cleaned, missing_bits, settle, starting_bits
from hexprec.balls.value import NOTHING, Series, Value, flint_precision
from hexprec.errors import InputError, NeedsDirectError, PrecisionError, SingularityError, warn
from hexprec.evaluation.evaluator import Evaluator
from hexprec.evaluation.integrals import evaluator_of
from hexprec.evaluation.laurent import Laurent
from hexprec.exact.numbers import ONE, ZERO, Scalar, dyadic, parts
from hexprec.exact.rational_function import substituted
from hexprec.integrand.definition import Integrand
from hexprec.integrand.moments import height
from hexprec.kinematics.determinants import violation
from hexprec.kinematics.point import Point, same_shells
from hexprec.limits import MAX_EPS_ORDER, MAX_NUMBER_DIGITS
from hexprec.symbolic.expansion import Powers
from hexprec.symbolic.forms import GROUP, Atom, Form
from hexprec.symbolic.functions import FUNCTIONS
from hexprec.symbolic.integrals import Integrals, shape_of
from hexprec.symbolic.tree import Shape

_LARGEST = 40 * MAX_NUMBER_DIGITS
"""The bits above and below 1 that a value may reach."""


class Asked(NamedTuple):
    digits: int
    method: str = "reduction"
    certify: bool = False
    eps_order: int = 0
    regulate: bool = False


class Plan:
    """What follows from an expression's form alone: its series in eps, and the integrals that this needs."""

    def __init__(self, form: Form, mu2: fmpq, normalization: str, asked: Asked) -> None:
        self.form, self.normalization, self.asked = form, normalization, asked
        self.integrals = Integrals(normalization, mu2, asked.regulate)
        self.series = self.integrals.in_eps(form, asked.eps_order)
        self.atoms = list(dict.fromkeys(atom for term in self.series.values() for atom in term.atoms()))
        self.has_functions = not all(isinstance(atom.head, Shape) for atom in self.atoms)
        groups: dict[tuple[int, Integrand], list[Atom]] = defaultdict(list)
        for atom in self.atoms:
            if isinstance(atom.head, Shape):
                groups[id(self.integrals.point(atom)), atom.head.integrand].append(atom)
        self.groups = [
            (self.integrals.point(x[0]), self._integrand(list(map(shape_of, x))), x) for x in groups.values()
        ]
        """The integrals that share a point and an integrand."""

    def _integrand(self, shapes: list[Shape]) -> Integrand:
        if (order := max(0, *(shape.order or 0 for shape in shapes))) > MAX_EPS_ORDER:
            raise InputError(
                f"The poles of the expression need an integral at eps^{order}; the limit is {MAX_EPS_ORDER}."
            )
        return shapes[0].integrand._replace(eps_order=order, regulate=self.asked.regulate)


class SpecialValuesError(InputError):
    """A plan with symbols does not hold at these values. They must go into the expression first."""


class Evaluation:
    """An expression at one point. If its plan has symbols, there are `values` for them, and for the scale."""

    def __init__(self, plan: Plan, values: Mapping[str, Scalar] = {}, mu2: fmpq = ONE) -> None:
        self.plan, self.values, self.asked, self.series = plan, values, plan.asked, dict(plan.series)
        self.groups = [(self._evaluator(self._point(at, mu2), how, atoms), atoms) for at, how, atoms in plan.groups]
        self.certified = self.asked.certify and all(made.certified for made, _ in self.groups)
        self.regulated = any(made.regulated for made, _ in self.groups)
        self._largest = ZERO

    def _point(self, general: Point, mu2: fmpq) -> Point:
        if not self.values:
            return general
        invariants, masses2 = ([substituted(x, self.values) for x in each] for each in (general.sij, general.m2))
        point = Point.from_invariants(invariants, masses2, mu2)
        if not same_shells(point, general):
            raise SpecialValuesError("An integral has other poles at these values.")
        return point

    def _evaluator(self, point: Point, integrand: Integrand, atoms: list[Atom]) -> Evaluator:
        """The direct method serves where the reduction has no such order or convention, or needs other invariants."""
        names = {shape_of(atom).name for atom in atoms}
        ambiguous = point.legs > 4 and integrand.rank >= (2 if point.legs == 5 else 1)
        if ambiguous:
            warn("In an expression, the tensor coefficients of five or more legs follow the convention 'davydychev'.")
        with suppress(NeedsDirectError):
            if not ambiguous and self.asked.method == "reduction" and not violation(point):
                return evaluator_of(point, integrand, "reduction", self.asked.certify, only=names)[0]
        return evaluator_of(point, integrand, "direct", self.asked.certify, only=names)[0]

    def value(self) -> Laurent:
        digits = self.asked.digits
        bits = starting_bits(digits, bool(self.groups) and all(made.scalar for made, _ in self.groups))
        (table,) = self._at(bits, 8 * bits + 2048)
        if (shown := cleaned(table, digits)) is not table and missing_bits([table], digits):
            shown = cleaned(self._settled(table[""])[0], digits)
        return Laurent(shown[""], self.asked.eps_order, digits, self.certified)

    def _settled(self, first: Series) -> list[Table]:
        digits, bits = self.asked.digits, starting_bits(self.asked.digits)
        if any(x.radius and x.size <= x.radius for k, x in first.items() if k >= 0):
            if self.values:
                raise SpecialValuesError("The value may be exactly zero.")
            self.series |= self._by_identities()
        forms = [*self.plan.series.values(), *(x for atom in self.plan.atoms for x in atom.arguments)]
        at, cap = cache(partial(self._at, cap=8 * bits + 2048)), 8 * bits + 2048
        try:
            return settle(at, digits, bits, cap if self.values else bits)
        except PrecisionError:
            if self.values:
                raise
            depth = 12 * max(height([ONE, *form.terms.values()]) for form in [Form({}), *forms])
            zero = self._largest * dyadic(1, -2 * bits - depth)
            return settle(at, digits, bits, cap + 2 * depth, lambda: zero)

    def _by_identities(self) -> Powers:
        """The coefficients that the exact reduction shows to be rational. The direct method stays on its own."""
        if self.asked.method == "direct" or not self.groups or self.regulated:
            return {}
        with suppress(InputError):
            series = self.plan.integrals.in_eps(
                self.plan.integrals.reduced(self.plan.form, infrared=True), self.asked.eps_order
            )
            return {k: term for k in self.series if (term := series.get(k, Form({}))).exact is not None}
        return {}

    def _at(self, bits: int, cap: int) -> list[Table]:
        """The coefficients at a working precision, or at a higher one if a divisor needs that."""
        while (series := self._series(bits)) is None:
            if (bits := 2 * bits) > 2 * cap:
                raise PrecisionError(
                    "A divisor in the expression, or a logarithm's argument, cannot be told from zero."
                )
        return [{"": series}]

    def _series(self, bits: int) -> Series | None:
        balls: dict[Atom, acb] = {}
        for made, atoms in self.groups if any(term.exact is None for term in self.series.values()) else ():
            table = made.compute(bits)
            for atom in atoms:  # the series was formed from a bound on the pole, so hold the method against it
                deeper = (x for k, x in table[shape_of(atom).name].items() if k < -self.plan.integrals.depth(atom))
                if any(value.size > value.radius for value in deeper):
                    raise SingularityError(f"An integral at {made.point!r} has a pole that counting powers missed.")
                ball = table[shape_of(atom).name].get(shape_of(atom).order or 0, NOTHING).ball(bits + 16)
                balls[atom] = acb(ball.real) if self.plan.has_functions and _is_real(made.point) else ball

        def of_atom(atom: Atom) -> acb:
            if atom not in balls:
                arguments = [sum(terms(argument), acb()) for argument in atom.arguments]
                function = None if atom.head == GROUP else FUNCTIONS[str(atom.head)].ball
                balls[atom] = function(*arguments) if function else arguments[0]
            return balls[atom]

        def terms(form: Form) -> Iterable[acb]:
            for monomial, value in form.terms.items():
                term = acb(*parts(substituted(value, self.values)))
                for atom, exponent in monomial:
                    term *= _power(of_atom(atom), exponent)
                yield term

        series: Series = {}
        with flint_precision(bits + 16):
            for power, form in self.series.items():
                if form.exact is not None:
                    series[power] = Value.exact(substituted(form.exact, self.values))
                    continue
                each = list(terms(form))
                if not (total := sum(each, acb())).is_finite():
                    return None
                largest = sum((ball.abs_upper() for ball in each), arb()).mid()
                exponents = (abs(x.mid().man_exp()[1]) for x in (largest, total.real, total.imag, total.rad()))
                if max(exponents) > _LARGEST + 2 * bits:
                    raise InputError(
                        f"A term of the expression is beyond the range from 2^-{_LARGEST} to 2^{_LARGEST}."
                    )
                self._largest = min(filter(None, (self._largest, largest.fmpq())), default=ZERO)
                series[power] = Value.of_ball(total)
        return series


def _is_real(point: Point) -> bool:
    """Whether F is nowhere negative, so that a root or a logarithm of the integral knows its side."""
    return all(type(entry) is fmpq and entry >= 0 for row in point.Y for entry in row)


def _power(ball: acb, exponent: int) -> acb:
    """By products, which also serve a ball that holds zero."""
    if exponent < 0:
        return 1 / _power(ball, -exponent)
    if exponent == 1:
        return ball
    half = _power(ball, exponent // 2)
    return half * half * ball if exponent % 2 else half * half
