"""The value of a whole expression, with the promise on digits.

Its series in eps is formed exactly first. That tells which orders of which integrals are needed, and lets their
ultraviolet poles cancel exactly. The coefficients are then evaluated in balls, inside the one loop on the precision.
"""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from flint import acb, arb, fmpq

from hexprec.balls.digits import Table, cleaned, settle, starting_bits
from hexprec.balls.value import NOTHING, Series, Value, flint_precision
from hexprec.errors import InputError, NeedsDirectError, PrecisionError, SingularityError, warn
from hexprec.evaluation.evaluator import Evaluator
from hexprec.evaluation.integrals import evaluator_of
from hexprec.evaluation.laurent import Laurent
from hexprec.exact.numbers import ONE, ZERO, dyadic, parts
from hexprec.integrand.definition import Integrand
from hexprec.integrand.moments import height
from hexprec.kinematics.determinants import violation
from hexprec.kinematics.point import Point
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


class Evaluation:
    """One expression without symbols."""

    def __init__(self, form: Form, mu2: fmpq, normalization: str, asked: Asked) -> None:
        self.form, self.normalization, self.asked = form, normalization, asked
        self.integrals = Integrals(normalization, mu2, asked.regulate)
        self.series = self.integrals.in_eps(form, asked.eps_order)
        self.atoms = list(dict.fromkeys(atom for term in self.series.values() for atom in term.atoms()))
        groups: dict[tuple[int, Integrand], list[Atom]] = defaultdict(list)
        for atom in self.atoms:
            if isinstance(atom.head, Shape):
                groups[id(self.integrals.point(atom)), atom.head.integrand].append(atom)
        self.groups = [(self._evaluator(atoms), atoms) for atoms in groups.values()]
        self.certified = asked.certify and all(made.certified for made, _ in self.groups)
        self.regulated = any(made.regulated for made, _ in self.groups)
        self._largest = ZERO

    def _evaluator(self, atoms: list[Atom]) -> Evaluator:
        """The direct method serves where the reduction has no such order or convention, or needs other invariants."""
        point, shapes = self.integrals.point(atoms[0]), list(map(shape_of, atoms))
        order, names = max(0, *(shape.order or 0 for shape in shapes)), {shape.name for shape in shapes}
        if order > MAX_EPS_ORDER:
            raise InputError(
                f"The poles of the expression need an integral at eps^{order}; the limit is {MAX_EPS_ORDER}."
            )
        integrand = shapes[0].integrand._replace(eps_order=order, regulate=self.asked.regulate)
        ambiguous = point.legs > 4 and integrand.rank >= (2 if point.legs == 5 else 1)
        if ambiguous:
            warn("In an expression, the tensor coefficients of five or more legs follow the convention 'davydychev'.")
        with suppress(NeedsDirectError):
            if not ambiguous and self.asked.method == "reduction" and not violation(point):
                return evaluator_of(point, integrand, "reduction", self.asked.certify, only=names)[0]
        return evaluator_of(point, integrand, "direct", self.asked.certify, only=names)[0]

    def value(self) -> Laurent:
        digits, at = self.asked.digits, cache(self._at)
        bits, forms = (
            starting_bits(digits),
            [*self.series.values(), *(x for atom in self.atoms for x in atom.arguments)],
        )
        depth = cache(lambda: 12 * max(height([ONE, *form.terms.values()]) for form in [Form({}), *forms]))
        cap = 8 * bits + 2048
        if any(x.radius and x.size <= x.radius for k, x in at(bits, cap)[0][""].items() if k >= 0):
            exact = self._by_identities()
            self.series |= exact
            at = cache(self._at) if exact else at
        try:
            table = settle(lambda bits: at(bits, cap), digits, bits, bits)
        except PrecisionError:
            zero = self._largest * dyadic(1, -2 * bits - depth())
            table = settle(lambda bits: at(bits, cap), digits, bits, cap + 2 * depth(), lambda: zero)
        return Laurent(cleaned(table[0], digits)[""], self.asked.eps_order, digits, self.certified)

    def _by_identities(self) -> Powers:
        """The coefficients that the exact reduction shows to be rational. The direct method stays on its own."""
        if self.asked.method == "direct" or not self.groups or self.regulated:
            return {}
        with suppress(InputError):
            series = self.integrals.in_eps(self.integrals.reduced(self.form, infrared=True), self.asked.eps_order)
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
        values: dict[Atom, Value] = {}
        for made, atoms in self.groups if any(term.exact is None for term in self.series.values()) else ():
            table = made.compute(bits)
            for atom in atoms:  # the series was formed from a bound on the pole, so hold the method against it
                deeper = (x for k, x in table[shape_of(atom).name].items() if k < -self.integrals.depth(atom))
                if any(value.size > value.radius for value in deeper):
                    raise SingularityError(f"An integral at {made.point!r} has a pole that counting powers missed.")
            values |= {atom: table[shape_of(atom).name].get(shape_of(atom).order or 0, NOTHING) for atom in atoms}

        @cache
        def of_atom(atom: Atom) -> acb:
            if isinstance(atom.head, Shape):
                ball = values[atom].enclosed()
                return acb(ball.real) if _is_real(self.integrals.point(atom)) else ball
            arguments = [sum(terms(argument), acb()) for argument in atom.arguments]
            function = None if atom.head == GROUP else FUNCTIONS[atom.head].ball
            return function(*arguments) if function else arguments[0]

        def terms(form: Form) -> Iterable[acb]:
            for monomial, value in form.terms.items():
                term = acb(*parts(value))
                for atom, exponent in monomial:
                    term *= _power(of_atom(atom), exponent)
                yield term

        series: Series = {}
        with flint_precision(bits + 16):
            for power, form in self.series.items():
                balls = [] if form.exact is not None else list(terms(form))
                if not (total := sum(balls, acb())).is_finite():
                    return None
                largest = sum((ball.abs_upper() for ball in balls), arb()).mid()
                if any(
                    abs(x.mid().man_exp()[1]) > _LARGEST + 2 * bits
                    for x in (largest, total.real, total.imag, total.rad())
                ):
                    raise InputError(
                        f"A term of the expression is beyond the range from 2^-{_LARGEST} to 2^{_LARGEST}."
                    )
                self._largest = min(self._largest or largest.fmpq(), largest.fmpq() or self._largest)
                series[power] = Value.of_ball(total) if balls else Value.exact(form.exact)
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
