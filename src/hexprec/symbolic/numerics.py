"""The value of a whole expression, with the promise on digits. Every route to a number ends here.

Its series in eps is formed exactly first. That tells which orders of which integrals are needed, and lets their
ultraviolet poles cancel exactly. The coefficients are then evaluated in balls, inside the one loop on the precision.
"""

from collections.abc import Mapping
from functools import cache, partial

from flint import acb, arb

from hexprec.balls.digits import Table, cleaned, digits_kept, missing_bits, settle, starting_bits
from hexprec.balls.value import Series, Value, flint_precision
from hexprec.errors import InputError, PrecisionError, warn
from hexprec.evaluation.finiteness import Finiteness
from hexprec.evaluation.laurent import Laurent
from hexprec.exact.numbers import ONE, ZERO, Scalar, dyadic, parts
from hexprec.exact.rational_function import RationalFunction, exact, substituted, symbols_of
from hexprec.integrand.definition import IntegralKind
from hexprec.limits import MAX_NUMBER_DIGITS
from hexprec.symbolic.enclosures import SPARE_BITS, Asked, Enclosures, SpecialValuesError
from hexprec.symbolic.forms import ESTIMATE, GROUP, Form, atoms_of
from hexprec.symbolic.integrals import Integrals, coefficient_of, require_finite
from hexprec.symbolic.oracle import BallOracle, height_of

_LARGEST = 40 * MAX_NUMBER_DIGITS
"""The bits above and below 1 that a value may reach."""


class Evaluation:
    """A form's series in eps, and then its value. Only a form that `has_one_series` may have symbols."""

    def __init__(self, form: Form, asked: Asked, mu2: Scalar = ONE, normalization: str = "r-gamma") -> None:
        self.asked, self.integrals = asked, Integrals(normalization, mu2, asked.regulate)
        self.oracle = BallOracle(self.integrals, form.symbols | symbols_of(mu2), asked=asked)
        self.series = self.oracle.in_eps(form, asked.eps_order)
        self.atoms = list(atoms_of(self.series.values()))
        needed = {coefficient_of(atom, None) for atom in self.atoms if isinstance(atom.head, IntegralKind)}
        self.dropped = [atom for atom in form.integrals() if atom not in needed]
        """The integrals of which a factor eps leaves no coefficient. They must be finite all the same."""
        self.regulated = False

    def value(self, values: Mapping[str, Scalar] = {}) -> Laurent:
        enclosures = Enclosures(self.integrals, self.asked, values) if values else self.oracle.enclosures
        digits, groups = self.asked.digits, enclosures.groups(self.atoms)
        dropped = {require_finite(atom, enclosures.point(atom), self.asked.regulate) for atom in self.dropped}
        evaluators = enclosures.evaluators.values()
        certified = self.asked.certify and all(x.certified for x in evaluators) and Finiteness.LIKELY not in dropped
        self.regulated = any(x.regulated for x in evaluators) or Finiteness.INFINITE in dropped
        terms = _Terms(dict(self.series), enclosures)
        bits = starting_bits(digits, bool(groups) and all(evaluator.scalar for evaluator, _ in groups))
        if any(atom.head == ESTIMATE for atom in self.atoms):
            return self._estimated(terms, bits)
        (table,) = terms.at(bits, 8 * bits + 2048)
        if (shown := cleaned(table, digits)) is not table and missing_bits([table], digits):
            shown = cleaned(self._settled(terms, table[""])[0], digits)
        return Laurent(shown[""], self.asked.eps_order, digits, certified)

    def _estimated(self, terms: "_Terms", bits: int) -> Laurent:
        """The errors of numerical coefficients stay at any precision, so there may be fewer digits than asked for."""
        bits += 2 * height_of(self.series.values())
        (table,) = terms.at(bits, 8 * bits + 2048)
        if (digits := digits_kept([table], self.asked.digits)) < self.asked.digits:
            warn(
                f"The value has only {digits} digits, since it is computed from the numerical coefficients of a "
                "series. For more, take that series with more digits."
            )
        return Laurent(cleaned(table, digits)[""], self.asked.eps_order, digits, False)

    def _settled(self, terms: "_Terms", first: Series) -> list[Table]:
        digits, bits, general = self.asked.digits, starting_bits(self.asked.digits), bool(terms.enclosures.values)
        if any(x.radius and x.size <= x.radius for k, x in first.items() if k >= 0):
            if general:
                raise SpecialValuesError("The value may be exactly zero.")
            if self.asked.method != "direct" and not self.regulated:  # the direct method stays on its own
                simplest = {k: self.oracle.simplest(term) for k, term in self.series.items()}
                terms.series |= {k: term for k, term in simplest.items() if term.exact is not None}
        at, cap = cache(partial(terms.at, cap=8 * bits + 2048)), 8 * bits + 2048
        try:
            return settle(at, digits, bits, cap if general else bits)
        except PrecisionError:
            if general:
                raise
            depth = 12 * height_of(self.series.values())
            zero = terms.largest * dyadic(1, -2 * bits - depth)
            return settle(at, digits, bits, cap + 2 * depth, lambda: zero)


class _Terms:
    """The coefficients of a series at one point."""

    def __init__(self, series: dict[int, Form], enclosures: Enclosures) -> None:
        self.series, self.enclosures = series, enclosures
        self.largest = ZERO
        """The size of the largest term, in the coefficient where that is least."""

    def at(self, bits: int, cap: int) -> list[Table]:
        """The coefficients at a working precision, or at a higher one if a divisor needs that."""
        while (series := self._series(bits)) is None:
            if (bits := 2 * bits) > 2 * cap:
                raise PrecisionError(
                    "A divisor in the expression, or a logarithm's argument, cannot be told from zero. "
                    "If it is exactly zero here, take the series of the expression to get its limit."
                )
        return [{"": series}]

    def _series(self, bits: int) -> Series | None:
        series: Series = {}
        balls = self.enclosures.terms(list(self.series.values()), bits)
        with flint_precision(bits + SPARE_BITS):
            for (power, form), each in zip(self.series.items(), balls, strict=True):
                if form.exact is not None:
                    series[power] = Value.exact(substituted(form.exact, self.enclosures.values))
                    continue
                if not (total := sum(each, acb())).is_finite():
                    return None
                largest = sum((ball.abs_upper() for ball in each), arb()).mid()
                exponents = (abs(x.mid().man_exp()[1]) for x in (largest, total.real, total.imag, total.rad()))
                if max(exponents) > _LARGEST + 2 * bits:
                    raise InputError(
                        f"A term of the expression is beyond the range from 2^-{_LARGEST} to 2^{_LARGEST}. "
                        "Check its exponents, and the arguments of Exp and Gamma."
                    )
                self.largest = min(filter(None, (self.largest, largest.fmpq())), default=ZERO)
                series[power] = Value.of_ball(total)
        return series


def has_one_series(form: Form) -> bool:
    """Whether one series in eps serves all values of a form's symbols at which its integrals keep their poles.

    It does unless a part that holds both eps and the symbols divides, or stands in a function with singularities.
    """
    for each in (form, *(argument for atom in form.atoms() for argument in atom.arguments)):
        for monomial, value in each.terms.items():
            fractions = (x for x in parts(value) if type(x) is RationalFunction and "eps" in x.symbols)
            factors = (symbols_of(exact(factor)) for x in fractions for factor, _ in x.denominator.factor()[1])
            if any(symbols > {"eps"} for symbols in factors):
                return False
            for atom, exponent in monomial:
                entire = isinstance(atom.head, IntegralKind) or atom.head in (GROUP, "Re", "Im", "Exp", "Sin", "Cos")
                if (atom.has_integral or atom.symbols > {"eps"}) and (exponent < 0 or not entire):
                    return False
    return True
