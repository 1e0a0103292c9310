"""Decides what a series must know of a coefficient: whether it is zero, whether it is real, and its sign.

A ball that excludes zero shows that a value is not zero. Only an exact identity shows that it is. With symbols, the
balls are taken at seeded values, since what is not zero there is not zero in general.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress
from weakref import proxy

from flint import acb

from hexprec.balls.value import flint_precision
from hexprec.errors import HexprecError, InputError, PrecisionError, SingularityError, collected_warnings
from hexprec.exact.numbers import ONE, Gaussian
from hexprec.integrand.moments import height
from hexprec.memo import memoized, once
from hexprec.symbolic.closed import Closing
from hexprec.symbolic.conversion import text_of, with_integrals
from hexprec.symbolic.enclosures import SPARE_BITS, Asked, Enclosures
from hexprec.symbolic.expansion import Expansion, FormsByPower
from hexprec.symbolic.forms import Atom, Form, atoms_of
from hexprec.symbolic.functions import Positive, known_sign
from hexprec.symbolic.integrals import Integrals, kind_of, probes

_FIRST_BITS, _PROBES = 64, 4


class UndecidedError(PrecisionError):
    """A value is smaller than every ball that was tried, but no identity shows that it is zero."""


def height_of(forms: Collection[Form]) -> int:
    """The bits in the numbers of some forms, which bound how closely their terms can cancel by accident."""
    inner = [argument for atom in atoms_of(forms) for argument in atom.arguments]
    return height([ONE, *(value for form in (*forms, *inner) for value in form.terms.values() if not form.symbols)])


class BallOracle:
    """The oracle for one expression. Some of its symbols are known to be `positive`; `masses` are only tried so."""

    def __init__(
        self,
        integrals: Integrals,
        symbols: Collection[str] = (),
        positive: Positive = (),
        masses: Positive = (),
        asked: Asked = Asked(1, certify=True),  # noqa: B008
    ) -> None:
        self.integrals, self.symbols, self.positive = integrals, {*symbols} - {"eps"}, positive
        self.enclosures, self._masses = Enclosures(integrals, asked), {*positive, *masses}
        self.not_zero: list[Form] = []
        """The first terms that were found not to be zero. With symbols, a series holds only where they are not."""
        self._in_eps = Expansion("eps", integrals.by_orders, proxy(self), positive)

    def in_eps(self, form: Form, order: int) -> FormsByPower:
        """A form's series, in the coefficients of integrals that have hexprec's own normalization."""
        return self._in_eps.through(form, order)

    @once
    def _probes(self) -> list[Enclosures]:
        values = probes(self.symbols, self._masses, _PROBES)
        return [Enclosures(self.integrals, self.enclosures.asked, each) for each in values]

    def _balls(self, term: Form, bits: int) -> Iterator[acb]:
        """The value of a coefficient, or its values at those probes at which it has one."""
        general = bool(term.symbols or (self.integrals.has_symbolic_scale and term.integrals()))
        for place in self._probes if general else [self.enclosures]:
            with suppress(*((HexprecError, ZeroDivisionError) if general else ())):
                (terms,) = place.terms([term], bits)
                with flint_precision(bits + SPARE_BITS):
                    ball = sum(terms, acb())
                yield ball

    def _through_finite(self, form: Form) -> list[Form]:
        return list(self.in_eps(form, 0).values()) if form.has_integral or "eps" in form.symbols else [form]

    def is_zero(self, form: Form) -> bool:
        if not (vanishes := self._is_zero(form)) and form.symbols:
            self.not_zero.append(form)
        return vanishes

    def _is_zero(self, form: Form) -> bool:
        terms = self._through_finite(form)
        if all(term.exact is not None for term in terms) or any(term.exact for term in terms):
            return not any(terms)
        if self._show_a_digit(terms, _FIRST_BITS):
            return False
        if not any(map(self.simplest, terms)):
            return True
        if self._show_a_digit(terms, 4 * (_FIRST_BITS + height_of(terms))):
            return False
        raise UndecidedError(
            f"A divisor, or the argument of a function, has a first term that cannot be told from zero: "
            f"{text_of(form)}. If that term is zero, write the expression without it."
        )

    def _show_a_digit(self, terms: list[Form], bits: int) -> bool:
        return any(ball.is_finite() and not ball.contains(0) for term in terms for ball in self._balls(term, bits))

    def is_real(self, form: Form) -> bool:
        """Symbols count as real."""
        if form.exact is not None:
            return type(form.exact) is not Gaussian
        return all(ball.imag.is_zero() for x in self._through_finite(form) for ball in self._balls(x, _FIRST_BITS))

    def sign(self, form: Form) -> int:
        """That of a real value, or 0 if it is not known."""
        value = Form.sum(self._through_finite(form))
        if value.symbols or value.exact is not None or self.integrals.has_symbolic_scale:
            return known_sign(value, self.positive)
        (ball,) = self._balls(value, _FIRST_BITS)
        return (ball.real > 0) - (ball.real < 0)

    def require_finite(self, form: Form) -> None:
        if form.symbols or form.has_integral or self.integrals.has_symbolic_scale:
            return
        if not all(ball.is_finite() for ball in self._balls(form, _FIRST_BITS + 2 * height_of([form]))):
            raise UndecidedError(
                f"{text_of(form)} is infinite, or too close to a pole to tell. Give its symbols other values."
            )

    def simplest(self, term: Form) -> Form:
        """A coefficient in those of scalar integrals, and in closed forms where there are any. Identities give 0."""
        with collected_warnings(), suppress(InputError, SingularityError):
            return with_integrals(with_integrals(term, self.integrals.in_scalars), self._closed, self.positive)
        return term

    @memoized
    def _closed(self, atom: Atom) -> Form:
        order = kind_of(atom).order or 0
        with suppress(InputError, SingularityError):
            found = Closing(self.integrals.unnormalized, self.positive).in_eps(atom, order)
            return atom.form if found is None else found.get(order, Form({}))
        return atom.form
