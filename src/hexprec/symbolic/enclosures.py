"""Balls that hold the values of forms in which each integral stands for one of its coefficients in eps."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

from flint import acb, arb

from hexprec.balls.value import NOTHING, flint_precision
from hexprec.display import with_progress
from hexprec.errors import InputError, NeedsDirectError, SingularityError
from hexprec.evaluation.evaluator import Evaluator
from hexprec.evaluation.integrals import evaluator_of
from hexprec.exact.matrices import is_rational
from hexprec.exact.numbers import Scalar, rational_parts
from hexprec.exact.rational_function import substituted
from hexprec.integrand.definition import IntegralKind, Integrand
from hexprec.kinematics.determinants import violation
from hexprec.kinematics.point import Point, read_scale, same_shells
from hexprec.limits import MAX_EPS_ORDER
from hexprec.memo import memoized
from hexprec.symbolic.forms import ESTIMATE, GROUP, Atom, Form, atoms_of
from hexprec.symbolic.functions import FUNCTIONS
from hexprec.symbolic.integrals import Integrals, kind_of

SPARE_BITS = 16
_BALLS: dict[str, Callable[..., acb]] = {name: function.ball for name, function in FUNCTIONS.items() if function.ball}
_BALLS |= {GROUP: lambda x: x, ESTIMATE: lambda middle, error, _: middle + arb(0, error.real.upper())}


class Asked(NamedTuple):
    digits: int
    method: str = "reduction"
    certify: bool = False
    eps_order: int = 0
    regulate: bool = False
    uv: bool = False
    small: tuple[Scalar, ...] = ()


class SpecialValuesError(InputError):
    """What was derived for general symbols does not hold at these values. They must go into the expression first."""


class Enclosures:
    """The forms of one expression at one point. If they have symbols, there are `values` for them."""

    def __init__(self, integrals: Integrals, asked: Asked, values: Mapping[str, Scalar] = {}) -> None:
        self.integrals, self.asked, self.values = integrals, asked, values
        self.evaluators: dict[tuple[int, Integrand, frozenset[str]], Evaluator] = {}
        self._balls: dict[int, dict[Atom, acb]] = defaultdict(dict)

    def point(self, atom: Atom) -> Point:
        general = self.integrals.point(atom)
        return self._at_values(general) if self.values else general

    @memoized
    def _at_values(self, general: Point) -> Point:
        invariants, masses2 = ([substituted(x, self.values) for x in each] for each in (general.sij, general.m2))
        point = Point.from_invariants(invariants, masses2, read_scale(substituted(self.integrals.mu2, self.values)))
        if not same_shells(point, general):
            raise SpecialValuesError("An integral has other poles at these values.")
        return point

    def groups(self, atoms: Iterable[Atom]) -> list[tuple[Evaluator, list[Atom]]]:
        """The integrals among some atoms. Those with one point and one integrand share an evaluator."""
        groups: dict[tuple[int, Integrand], list[Atom]] = defaultdict(list)
        for atom in atoms:
            if isinstance(atom.head, IntegralKind):
                groups[id(self.integrals.point(atom)), atom.head.integrand].append(atom)
        return [(self._evaluator(group), group) for group in groups.values()]

    def _evaluator(self, atoms: list[Atom]) -> Evaluator:
        kinds, point = list(map(kind_of, atoms)), self.point(atoms[0])
        if (order := max(0, *(kind.order or 0 for kind in kinds))) > MAX_EPS_ORDER:
            raise InputError(
                f"The poles of the expression need an integral at eps^{order}; the limit is {MAX_EPS_ORDER}. "
                "Lower eps_order, or the power of 1/eps that multiplies the integral."
            )
        integrand = kinds[0].integrand._replace(eps_order=order, regulate=self.asked.regulate)
        names = frozenset(kind.name for kind in kinds)
        if (key := (id(point), integrand, names)) not in self.evaluators:
            self.evaluators[key] = self._by_method(point, integrand, names)
        return self.evaluators[key]

    def _by_method(self, point: Point, integrand: Integrand, names: frozenset[str]) -> Evaluator:
        """The direct method serves where the reduction has no such order or convention, or needs other invariants."""
        ambiguous = point.legs > 4 and integrand.rank >= (2 if point.legs == 5 else 1)
        with suppress(NeedsDirectError):
            if not ambiguous and self.asked.method == "reduction" and not violation(point):
                return evaluator_of(point, integrand, "reduction", self.asked.certify, only=names)[0]
        return evaluator_of(point, integrand, "direct", self.asked.certify, only=names)[0]

    def terms(self, forms: list[Form], bits: int) -> list[list[acb]]:
        """The terms of each form, at a working precision. One is not finite if it divides by a ball that holds zero."""
        balls = self._balls[bits]
        atoms = list(atoms_of(forms, skipped=balls))
        groups = self.groups(atoms)
        for evaluator, group in with_progress(groups, len(groups), "integrals"):
            self._add_integrals(evaluator, group, bits)
        with flint_precision(bits + SPARE_BITS):
            for atom in (atom for atom in atoms if atom not in balls):
                arguments = [sum(self._terms(argument, balls), acb()) for argument in atom.arguments]
                balls[atom] = _BALLS[str(atom.head)](*arguments)
            return [self._terms(form, balls) for form in forms]

    def _add_integrals(self, evaluator: Evaluator, atoms: list[Atom], bits: int) -> None:
        table, real = evaluator.compute(bits), _is_real(evaluator.point)
        for atom in atoms:  # the series was formed from a bound on the pole, so hold the method against it
            found, depth = table[kind_of(atom).name], self.integrals.depth(atom)
            if any(value.size > value.radius for power, value in found.items() if power < -depth):
                raise SingularityError(
                    f"An integral at {evaluator.point!r} has a pole in eps that hexprec did not foresee by counting "
                    "powers, so no value is given. This is a fault in hexprec; please report it with this point."
                )
            ball = found.get(kind_of(atom).order or 0, NOTHING).ball(bits + SPARE_BITS)
            self._balls[bits][atom] = acb(ball.real) if real else ball

    def _terms(self, form: Form, balls: Mapping[Atom, acb]) -> list[acb]:
        terms = []
        for monomial, value in form.terms.items():
            terms.append(acb(*rational_parts(substituted(value, self.values))))
            for atom, exponent in monomial:
                terms[-1] *= balls[atom] ** exponent
        return terms


def _is_real(point: Point) -> bool:
    """Whether F is nowhere negative, so that a root or a logarithm of the integral knows its side."""
    if not is_rational(Y := point.Y):
        return False
    return min(map(min, Y)) >= 0 or (point.legs == 2 and Y[0][0] > 0 and Y[0][1] ** 2 < Y[0][0] * Y[1][1])
