"""Laurent series of forms in one symbol.

Every step is a `TruncatedSeries`, which knows through which power it holds. A factor that falls short is expanded
again to a greater depth. Whether a coefficient is zero, or lies on a cut, is never guessed: an `Oracle` is asked.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from math import inf, prod
from typing import Protocol

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ONE, Gaussian, I, Scalar, parts
from hexprec.exact.rational_function import laurent, symbol, valuation
from hexprec.exact.series import CoefficientArithmetic, TruncatedSeries
from hexprec.integrand.definition import IntegralKind
from hexprec.memo import memoized
from hexprec.symbolic.conversion import form_of, text_of
from hexprec.symbolic.forms import GROUP, REMAINDER, Atom, Form, Monomial, atoms_of
from hexprec.symbolic.functions import FUNCTIONS, Positive, applied
from hexprec.symbolic.reading import parse_builtin

FormsByPower = dict[int, Form]
"""The coefficients other than zero, by power."""
FormSeries = TruncatedSeries[Form]
Leaf = Callable[[Atom, int], FormsByPower]
"""The series of an integral through a power."""

_DEEPEST, _DEEPEST_ZERO = 32, 8
_MOST_ATOMS, _MOST_BITS = 200, 4000
_DILOGARITHM = {
    "one": "Pi^2/6 - Log[x] Log[1 - x] - PolyLog[2, 1 - x]",
    "infinity": "-Pi^2/6 - Log[-x]^2/2 - PolyLog[2, 1/x]",
}
_BESIDE_CUT = {
    "Log": {1: "Log[c]", -1: "-Log[1/c]", 0: "Log[c/(I y)] + Log[I y]"},
    "Sqrt": {1: "Sqrt[c]", -1: "c Sqrt[1/c]", 0: "Sqrt[c/(I y)] Sqrt[I y]"},
}
"""A function at `c + i y 0` for a real c, by the sign of y, which is 0 if it is not known."""


class NoSeriesError(InputError):
    """A function has no series of the kind that is asked for."""


class HalfPowerError(NoSeriesError):
    """A series needs the square root of its variable."""


class _TooShallowError(Exception):
    """The terms known so far do not show where a series starts, or on which side of a cut it lies."""


class Oracle(Protocol):
    """Answers about a coefficient's value at `eps = 0`, which hold for general values of its symbols."""

    def is_zero(self, form: Form) -> bool: ...
    def is_real(self, form: Form) -> bool: ...
    def sign(self, form: Form) -> int: ...
    def require_finite(self, form: Form) -> None: ...


def series(terms: Mapping[int, Form], last: float = inf) -> FormSeries:
    return TruncatedSeries(terms, last, CoefficientArithmetic(total=Form.sum)).through(last)


def summed(powers: Mapping[int, Form], variable: str) -> Form:
    return Form.sum(form * symbol(variable) ** power for power, form in powers.items())


def _is_truncated(atom: Atom) -> bool:
    return any(inner.head == REMAINDER for inner in atom.form.atoms())


def _bounded(term: Form) -> Form:
    """A long coefficient as a group. Otherwise it would grow with each function in a chain of them."""
    bits = (part.height_bits() for value in term.terms.values() for part in parts(value) if type(part) is fmpq)
    return term.grouped() if term.size > _MOST_ATOMS or max(bits, default=0) > _MOST_BITS else term


class Expansion:
    """A variable that is `positive` may come with its logarithm, which counts as a constant. Any other is real.

    Only hexprec's own formulas, in which eps stands in exponents and Gamma functions, need no `oracle`.
    """

    def __init__(self, variable: str, leaf: Leaf | None, oracle: Oracle | None, positive: Positive = ()) -> None:
        self.variable, self.leaf, self.oracle, self.positive = variable, leaf, oracle, positive
        self._known: dict[int, dict[Atom, FormSeries | None]] = defaultdict(dict)
        """By the depth, the series of each atom, or None for one that does not vary."""

    def through(self, form: Form, order: int) -> FormsByPower:
        """The terms through a power. Each factor is taken as far as the poles of the others demand."""
        terms = []
        for monomial, value in form.terms.items():
            varying = [item for item in monomial if self._varies(item[0])]
            poles = [self._reaching(*item, -1).first if len(varying) > 1 else 0 for item in varying]
            spare = order - valuation(value, self.variable) - sum(poles)
            factors = [self._reaching(*item, int(spare + pole)) for item, pole in zip(varying, poles, strict=True)]
            terms.append(self._term(monomial, value, factors, order))
        return dict(series({}).plus(*terms).terms)

    def _varies(self, atom: Atom) -> bool:
        return self.variable in atom.symbols or (self.variable == "eps" and atom.has_integral)

    def _reaching(self, atom: Atom, exponent: int, order: int) -> FormSeries:
        """A power of an atom through an order, from the least depth that gives it."""
        depth, reached = order, -inf
        while depth <= max(order, 0) + _DEEPEST:
            try:
                for inner in atoms_of([atom.form], skipped=self._known[depth]):
                    self._known[depth][inner] = self._new(inner, depth) if self._varies(inner) else None
                found = self._power(atom, exponent, depth)
            except _TooShallowError:
                if depth >= (_DEEPEST_ZERO if atom.has_integral else _DEEPEST) and not _is_truncated(atom):
                    raise NoSeriesError(
                        f"In {text_of(atom.form**exponent)}, a divisor or the argument of a logarithm or a root is "
                        f"zero at every order that was tried, through {self.variable}^{depth}. "
                        "If it is exactly zero, the expression has no value there."
                    ) from None
                depth = max(0, depth + 1, 2 * depth)
                continue
            if found.last >= order:
                return found
            if found.last <= reached and _is_truncated(atom):
                break
            depth, reached = depth + order - int(found.last), found.last
        if _is_truncated(atom):
            raise InputError(
                "This formula is known through eps^0 only, but a pole or eps_order needs more of it. "
                "Build the whole expression first, and reduce or expand it then."
            )
        raise NoSeriesError(
            f"{text_of(atom.form**exponent)} has so high a pole in {self.variable} that the expansion would go past "
            f"the limit of {self.variable}^{_DEEPEST}. Take a lower power of it."
        )

    def _term(self, monomial: Monomial, value: Scalar, factors: list[FormSeries], order: int) -> FormSeries:
        """One term of a form, from the series of those factors that vary."""
        fixed = Form({tuple(item for item in monomial if not self._varies(item[0])): ONE})
        last = int(order - sum(factor.first for factor in factors))
        found = series({k: fixed * x for k, x in laurent(value, self.variable, last).items()}, last)
        for factor in factors:
            last += int(factor.first)
            found = found.times(factor, last)
        if self.oracle and not found.terms and fixed.exact is None:  # zero times infinity is not zero
            self.oracle.require_finite(fixed)
        return found

    def _of_form(self, form: Form, depth: int) -> FormSeries:
        """The series of a form whose atoms are known at this depth."""
        terms = (
            self._term(monomial, value, [self._power(*x, depth) for x in monomial if self._varies(x[0])], depth)
            for monomial, value in form.terms.items()
        )
        return series({}, depth).plus(*terms)

    @memoized
    def _power(self, atom: Atom, exponent: int, depth: int) -> FormSeries:
        base = self._known[depth][atom]
        assert base is not None
        if exponent < 0:
            base = self._started(base)
            if self._has_logarithm(base.terms[min(base.terms)]):
                raise NoSeriesError(
                    f"The series of {text_of(atom.form**exponent)} would divide by a logarithm. "
                    "hexprec gives only series with positive powers of logarithms. Multiply by that divisor first."
                )
            base = series({0: Form.of(1)}).over(base, int(base.last - 2 * base.first))
        return base.power(abs(exponent), inf)

    def _started(self, found: FormSeries, below: float = inf) -> FormSeries:
        """The series with a first term that is not zero, unless that lies at the power `below` or higher."""
        while found.first < below:
            if not found.terms:
                raise _TooShallowError
            (power, first), *rest = found.terms.items()
            if not (self.oracle and self.oracle.is_zero(first)):
                break
            if self.variable == "eps" and first.has_integral:  # it holds higher orders, and so is of order eps
                rest.append((power + 1, first / symbol("eps")))
            found = found.collected(rest, found.last)
        return found

    def _new(self, atom: Atom, depth: int) -> FormSeries:
        if isinstance(atom.head, IntegralKind):
            assert self.leaf
            return series(self.leaf(atom, depth), depth)
        if atom.head == REMAINDER:
            return series({}, 0)
        argument = self._of_form(atom.arguments[-1], depth)
        if atom.head in (GROUP, "Re", "Im"):
            found = argument.mapped(lambda term: applied(str(atom.head), [term], self.positive))
        elif atom.head in ("Sqrt", "Log"):
            found = self._root_or_logarithm(atom, self._started(argument), depth)
        else:
            found = self._function(atom, self._started(argument, below=0), depth)
        return found.mapped(_bounded) if self.variable == "eps" else found

    def _root_or_logarithm(self, atom: Atom, argument: FormSeries, depth: int) -> FormSeries:
        name, (start, first), *others = str(atom.head), *argument.terms.items()
        if self.variable not in self.positive and (start % 4 if name == "Sqrt" else start):
            raise self._refusal(atom, "has a pole" if start < 0 else "has a zero")
        if name == "Sqrt" and start % 2:
            raise HalfPowerError(f"{text_of(atom.form)} has no series in whole or half powers of {self.variable}.")
        if self._has_logarithm(first):
            raise self._refusal(atom, "has a logarithm")
        value = applied(name, [first], self.positive)
        if self.oracle and (side := self._side(atom, atom.arguments[0], argument, depth)):
            value = form_of(
                parse_builtin(_BESIDE_CUT[name][self.oracle.sign(side)]), {"c": first, "y": side}, self.positive
            )
        rest = series({k - start: x / first for k, x in others}, argument.last - start)
        powers = range(1, int(rest.last // rest.first) + 1)
        if name == "Log":
            value += Atom("Log", (Form.of(symbol(self.variable)),)).form * start
            return rest.put_into([value, *(Form.of(fmpq((-1) ** (k + 1), k)) for k in powers)])
        binomials = [Form.of(1)]
        for k in powers:
            binomials.append(binomials[-1] * fmpq(3 - 2 * k, 2 * k))
        return rest.put_into(binomials).mapped(value.__mul__, start // 2)

    def _function(self, atom: Atom, argument: FormSeries, depth: int) -> FormSeries:
        """Taylor's series."""
        name, (*indices, x) = str(atom.head), atom.arguments
        if argument.last < 0 <= argument.first:
            raise _TooShallowError
        has_pole, centre = argument.first < 0, argument.terms.get(0, Form({}))
        if name == "PolyLog" and indices[0].exact == 2 and (has_pole or centre.exact == 1):
            near = form_of(parse_builtin(_DILOGARITHM["infinity" if has_pole else "one"]), {"x": x}, self.positive)
            return series(self.through(near, depth), depth)
        if has_pole or (self._has_logarithm(centre) and self._outlasts_eps(centre)):
            raise self._refusal(atom, "has a pole" if has_pole else "has a logarithm")
        if FUNCTIONS[name].cut:
            cut = form_of(parse_builtin(FUNCTIONS[name].cut), {"x": x}, self.positive)
            beside = series(self.through(cut, depth), depth)
            if self.oracle and 0 in beside.terms and (side := self._side(atom, cut, beside, depth)):
                sign = self.oracle.sign(side)  # the principal value lies above. A series in a symbol has its check
                if (sign < 0 and not beside.terms[0].symbols) or (sign <= 0 and self.variable == "eps"):
                    raise self._refusal(atom, "starts on the function's cut, and may leave it on the other side")
        value = applied(name, [*indices, centre], self.positive)
        if self.oracle and name in ("Gamma", "PolyGamma", "Zeta"):
            self.oracle.require_finite(value)
        step = series({k: term for k, term in argument.terms.items() if k > 0}, argument.last)
        if not step.last or not (step.terms or FUNCTIONS[name].cut):
            return series({0: value}, step.last)
        return step.put_into([value, *self._derivatives(atom, centre, int(step.last // step.first))])

    def _derivatives(self, atom: Atom, centre: Form, count: int) -> list[Form]:
        """A function's further Taylor coefficients, from the series of its slope."""
        function, step = FUNCTIONS[str(atom.head)], f"_{self.variable}"
        if not function.slope:
            raise self._refusal(atom, "has a part that varies")
        values = dict(zip(function.arguments.split(), [*atom.arguments[:-1], centre + symbol(step)], strict=True))
        slope = form_of(parse_builtin(function.slope), values, self.positive)
        try:
            slopes = Expansion(step, None, self.oracle, self.positive).through(slope, count - 1)
        except NoSeriesError:
            slopes = {-1: slope}
        if min(slopes, default=0) < 0:
            raise self._refusal(atom, "has a value at which the function is singular")
        return [slopes.get(k, Form({})) / (k + 1) for k in range(count)]

    def _side(self, atom: Atom, form: Form, found: FormSeries, depth: int) -> Form | None:
        """For a form that may start on the negative real axis and leave it, the first imaginary part of its series."""
        oracle, ((start, first), *rest) = self.oracle, found.terms.items()
        if not oracle or not oracle.is_real(first) or oracle.sign(first) > 0 or self._stays_real(form, depth):
            return None
        for power, term in rest:
            if not all(oracle.is_real(Form({monomial: ONE})) for monomial in term.terms):
                break
            imaginary = Form.sum(Form({monomial: ONE}) * parts(x)[1] for monomial, x in term.terms.items())
            if not oracle.is_zero(imaginary):
                if self.variable in self.positive or (power - start) % 2 == 0:
                    return imaginary
                raise NoSeriesError(
                    f"{text_of(atom.form)} lies on a cut, so its value depends on the sign of {self.variable}, "
                    "which is the dimensional regulator and no i0. For example, log(x - i0) is written -Log[1/x]."
                )
        else:
            if found.last < start + 2:
                raise _TooShallowError
        if self.variable == "eps" and not form.symbols - {"eps"}:
            raise self._refusal(atom, "starts on a cut, and its side cannot be told")
        return None  # a formula in symbols is given on the principal branch

    def _stays_real(self, form: Form, depth: int) -> bool:
        """Whether all orders are real. Those of a real function of a real series are, and a root may be imaginary."""
        assert self.oracle
        factors: dict[Atom, Scalar] = {}  # what makes each atom real
        parts_of_one = {atom for atom in form.atoms() if atom.head in ("Re", "Im")}

        def is_real(each: Form) -> bool:
            terms = (x * prod(factors.get(atom, ONE) ** -n for atom, n in key) for key, x in each.terms.items())
            return not any(type(term) is Gaussian for term in terms)

        for atom in atoms_of([form], skipped=parts_of_one):
            terms = (self._known[depth].get(atom) or series({0: atom.form})).terms.values()
            units = (ONE, I) if atom.head == "Sqrt" else (ONE,)
            unit = next((x for x in units if all(self.oracle.is_real(term * x) for term in terms)), None)
            if unit is None:
                return False
            factors[atom] = unit
            if not all(map(is_real, atom.arguments)):
                return False
        return is_real(form)

    def _outlasts_eps(self, form: Form) -> bool:
        """Whether the variable's logarithm is left at `eps = 0`. A factor such as `x^eps` is no new power of x."""
        return any(valuation(x, "eps") < 1 for key, x in form.terms.items() if self._has_logarithm(Form({key: ONE})))

    def _has_logarithm(self, form: Form) -> bool:
        return self.variable in self.positive and any(
            x.head == "Log" and self.variable in x.symbols for monomial in form.terms for x, _ in monomial
        )

    def _refusal(self, atom: Atom, what: str) -> NoSeriesError:
        return NoSeriesError(f"{text_of(atom.form)} has no Laurent series in {self.variable}: its argument {what}.")
