"""The normal form of an expression: a polynomial in atoms, whose coefficients are exact rational functions.

An atom is an integral, a function of forms, or a `GROUP`: a sum that divides, or that is too long to multiply out.
Equal terms cancel exactly. A form that is not empty may still be zero, as `log(6) - log(2) - log(3)` would be.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from functools import lru_cache
from hashlib import blake2b
from math import comb, prod
from typing import TYPE_CHECKING

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ONE, ZERO, FieldElement, Scalar, as_rational, parts
from hexprec.exact.rational_function import RationalFunction, substituted, symbols_of
from hexprec.exact.tree import checked_number, checked_power, inside_out
from hexprec.integrand.definition import IntegralKind
from hexprec.limits import MAX_EXPONENT
from hexprec.memo import once

GROUP = "Group"
REMAINDER = "O"
"""The terms of order eps that a formula lacks. Its argument, a multiple of eps, tells it from other remainders."""
ESTIMATE = "Estimate"
"""A positive number that was found numerically. Its arguments are its middle, its error, and its last decimal place."""
_MOST_TERMS = 2000
_MOST_MONOMIALS, _MOST_PRODUCTS = 20_000, 20_000_000
_LONGEST_KEY = 600


class Atom:
    """Two atoms are equal if their heads and their arguments are. The `key` spells both, or ends in their digest."""

    def __init__(self, head: str | IntegralKind, arguments: tuple[Form, ...] = ()) -> None:
        self.head, self.arguments = head, arguments
        key = f"{_spelling(head)}[{','.join(argument.key for argument in arguments)}]"
        self.key = key if len(key) <= _LONGEST_KEY else key[:_LONGEST_KEY] + blake2b(key.encode()).hexdigest()
        self.symbols: frozenset[str] = frozenset().union(*(argument.symbols for argument in arguments))
        inner = (argument.has_integral for argument in arguments)
        self.has_integral: bool = head.order is None if isinstance(head, IntegralKind) else any(inner)
        """Whether it holds a whole integral, and so depends on eps."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Atom) and self.key == other.key

    def __lt__(self, other: Atom) -> bool:
        return self.key < other.key

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def form(self) -> Form:
        return Form({((self, 1),): ONE})


@lru_cache(1024)
def _spelling(head: str | IntegralKind) -> str:
    return head if isinstance(head, str) else str((*head.integrand, head.name, head.order))


def atoms_of(forms: Iterable[Form], skipped: Container[Atom] = ()) -> Iterator[Atom]:
    """Each atom of some forms once, after those within it. What lies only within the `skipped` ones is left out."""

    def outermost(some: Iterable[Form]) -> Iterator[Atom]:
        return (atom for form in some for monomial in form.terms for atom, _ in monomial if atom not in skipped)

    return inside_out(outermost(forms), lambda atom: outermost(atom.arguments), lambda atom: atom.key)


Monomial = tuple[tuple[Atom, int], ...]


class Form(FieldElement):
    def __init__(self, terms: dict[Monomial, Scalar]) -> None:
        self.terms = terms

    @staticmethod
    def of(value: Form | Scalar) -> Form:
        if isinstance(value, Form):
            return value
        return Form({(): fmpq(value) if isinstance(value, int) else value} if value != 0 else {})

    @staticmethod
    def sum(forms: Iterable[Form]) -> Form:
        terms: dict[Monomial, list[Scalar]] = {}
        for form in forms:
            for monomial, value in form.terms.items():
                terms.setdefault(monomial, []).append(value)
        return Form({monomial: value for monomial, values in terms.items() if (value := _added(values)) != 0})

    @property
    def exact(self) -> Scalar | None:
        """The value of a form that holds no atom."""
        return None if any(self.terms) else self.terms.get((), ZERO)

    @property
    def as_exact(self) -> Scalar:
        """The value of a form that the caller knows to hold no atom, such as the argument of an integral."""
        value = self.exact
        assert value is not None, "the form holds an atom"
        return value

    @once
    def key(self) -> str:
        terms = (f"({value})" + "".join(f"{x.key}^{n}" for x, n in monomial) for monomial, value in self.terms.items())
        return "+".join(sorted(terms))

    @once
    def symbols(self) -> frozenset[str]:
        own = (symbols_of(value) for value in self.terms.values() if type(value) is not fmpq)
        return frozenset().union(*own, *(atom.symbols for monomial in self.terms for atom, _ in monomial))

    @property
    def has_integral(self) -> bool:
        return any(atom.has_integral for monomial in self.terms for atom, _ in monomial)

    @property
    def longest(self) -> int:
        """The terms in the longest numerator of a coefficient."""
        return max([1, *(len(x.numerator) for x in self.terms.values() if type(x) is RationalFunction)])

    @property
    def size(self) -> int:
        return sum(map(len, self.terms))

    def atoms(self) -> Iterator[Atom]:
        return atoms_of([self])

    def integrals(self) -> list[Atom]:
        return [atom for atom in self.atoms() if isinstance(atom.head, IntegralKind)]

    def grouped(self) -> Form:
        """The same value as one atom, which further products do not multiply out."""
        return Atom(GROUP, (self,)).form

    def mapped(self, image: Callable[[Atom], Form], values: Mapping[str, Scalar] = {}) -> Form:
        """The form with its outermost atoms replaced, and with values for the symbols of its coefficients."""
        terms = []
        for monomial, value in self.terms.items():
            terms.append(Form.of(substituted(value, values) if values else value))
            for atom, exponent in monomial:
                terms[-1] *= image(atom) ** exponent
        return Form.sum(terms)

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: Form | Scalar) -> Form:
        return Form.sum([self, Form.of(other)])

    def __neg__(self) -> Form:
        return self * -1

    def __mul__(self, other: Form | Scalar) -> Form:
        left, right = sorted((self, Form.of(other)), key=lambda form: len(form.terms))
        if left.longest * right.longest > _MOST_PRODUCTS:
            raise InputError("A product of sums is past the limit on its terms. Give some of its symbols values.")
        for one, rest in (left, right), (right, left):
            if (factor := one.exact) is not None:
                return Form({key: value * factor for key, value in rest.terms.items()} if one else {})
        if len(left.terms) > 1 and len(left.terms) * len(right.terms) > _MOST_TERMS:
            left, right = left.grouped(), right.grouped()
        return Form.sum(_term((*a, *b), x * y) for a, x in left.terms.items() for b, y in right.terms.items())

    __radd__, __rmul__ = __add__, __mul__

    if TYPE_CHECKING:  # these come from FieldElement, and give a Form here

        def __sub__(self, other: Scalar) -> Form: ...
        def __rsub__(self, other: Scalar) -> Form: ...
        def __truediv__(self, other: Scalar) -> Form: ...

    def __rtruediv__(self, other: Scalar) -> Form:
        return Form.of(self**-1 * other)

    def __pow__(self, exponent: int) -> Form:
        if exponent in (0, 1):
            return self if exponent else Form.of(1)
        if len(self.terms) <= 1:
            ((monomial, value),) = self.terms.items() or [((), ZERO)]
            powers = [(atom, n * exponent) for atom, n in monomial]
            if _power_is_too_long(value, abs(exponent)):
                return _term([*powers, (Atom(GROUP, (Form.of(value),)), exponent)], ONE)
            return _term(powers, checked_power(value, exponent))
        if exponent < 0 or comb(len(self.terms) + exponent - 1, exponent) > _MOST_TERMS // 10:
            return Form({((Atom(GROUP, (self,)), exponent),): ONE})
        return Form.of(self ** (exponent // 2) * self ** (exponent - exponent // 2))


def _added(values: list[Scalar]) -> Scalar:
    """By halves, so that few of the additions have the long denominator of the whole sum."""
    return values[0] if len(values) == 1 else _added(values[: len(values) // 2]) + _added(values[len(values) // 2 :])


def _term(powers: Iterable[tuple[Atom, int]], value: Scalar) -> Form:
    """A product of powers of atoms, in which a square root stands at most once, and never divides."""
    exponents: dict[Atom, int] = {}
    for atom, exponent in powers:
        exponents[atom] = exponents.get(atom, 0) + exponent
    roots = {atom: exponent for atom, exponent in exponents.items() if atom.head == "Sqrt" and exponent != 1}
    exponents |= {atom: exponent % 2 for atom, exponent in roots.items()}
    form = Form({tuple(sorted(item for item in exponents.items() if item[1])): value} if value != 0 else {})
    for atom, exponent in roots.items():
        form *= atom.arguments[0] ** (exponent // 2)
    return form


def _power_is_too_long(value: Scalar, exponent: int) -> bool:
    for part in parts(value):
        if type(part) is not RationalFunction:
            checked_power(part or ONE, exponent)
        elif exponent > 1:
            terms = max(len(part.numerator), len(part.denominator))
            degrees = (a + b for a, b in zip(part.numerator.degrees(), part.denominator.degrees(), strict=True))
            if min(comb(terms + exponent - 1, exponent), prod(exponent * n + 1 for n in degrees)) > _MOST_MONOMIALS:
                return True
    return False


def checked_size(form: Form) -> Form:
    """Each step of a rule such as `x -> x + 1/x` doubles the digits or the degree of a coefficient."""
    for part in (part for value in form.terms.values() for part in parts(value)):
        if type(part) is not RationalFunction:
            checked_number(as_rational(part))
        elif max(part.numerator.total_degree(), part.denominator.total_degree()) > 2 * MAX_EXPONENT:
            raise InputError(
                f"A polynomial in the expression grows past the degree {2 * MAX_EXPONENT}. "
                "Give some of its symbols values first."
            )
    return form
