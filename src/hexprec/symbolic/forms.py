"""The normal form of an expression: a polynomial in atoms, whose coefficients are exact rational functions.

An atom is an integral, a function of forms, or a `GROUP`: a sum that divides, or that is too long to multiply out.
Equal terms cancel exactly. A form that is not empty may still be zero, as `log(6) - log(2) - log(3)` would be.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from math import comb, prod

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ONE, ZERO, FieldElement, Scalar, parts
from hexprec.exact.rational_function import RationalFunction, symbols_of
from hexprec.memo import once
from hexprec.symbolic.tree import Shape, checked_power

GROUP = "Group"
_MOST_TERMS = 2000
_MOST_MONOMIALS = 10**6


class Atom:
    def __init__(self, head: str | Shape, arguments: tuple[Form, ...] = ()) -> None:
        self.head, self.arguments = head, arguments
        name = head if isinstance(head, str) else (*head.integrand[:4], *head[1:])
        self.key = f"{name}[{','.join(argument.key for argument in arguments)}]"
        self.symbols: frozenset[str] = frozenset().union(*(argument.symbols for argument in arguments))
        inner = (atom.has_integral for argument in arguments for monomial in argument.terms for atom, _ in monomial)
        self.has_integral: bool = head.order is None if isinstance(head, Shape) else any(inner)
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
        terms: dict[Monomial, Scalar] = {}
        for form in forms:
            for monomial, value in form.terms.items():
                terms[monomial] = terms[monomial] + value if monomial in terms else value
        return Form({monomial: value for monomial, value in terms.items() if value != 0})

    @property
    def exact(self) -> Scalar | None:
        """The value of a form that holds no atom."""
        return None if any(self.terms) else self.terms.get((), ZERO)

    @once
    def key(self) -> str:
        terms = (f"({value})" + "".join(f"{x.key}^{n}" for x, n in monomial) for monomial, value in self.terms.items())
        return "+".join(sorted(terms))

    @once
    def symbols(self) -> frozenset[str]:
        own = (symbols_of(value) for value in self.terms.values() if type(value) is not fmpq)
        return frozenset().union(*own, *(atom.symbols for monomial in self.terms for atom, _ in monomial))

    def atoms(self) -> Iterator[Atom]:
        """Each atom, also those within others."""
        pending, seen = [self], set()
        while pending:
            for atom in (atom for monomial in pending.pop().terms for atom, _ in monomial if atom not in seen):
                seen.add(atom)
                pending += atom.arguments
                yield atom

    def mapped(self, image: Callable[[Atom], Form]) -> Form:
        """The form with its outermost atoms replaced."""
        terms = []
        for monomial, value in self.terms.items():
            terms.append(Form.of(value))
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
        for one, rest in (left, right), (right, left):
            if (factor := one.exact) is not None:
                return Form({key: value * factor for key, value in rest.terms.items()} if one else {})
        if len(left.terms) > 1 and len(left.terms) * len(right.terms) > _MOST_TERMS:
            left, right = Atom(GROUP, (left,)).form, Atom(GROUP, (right,)).form
        return Form.sum(_term((*a, *b), x * y) for a, x in left.terms.items() for b, y in right.terms.items())

    __radd__, __rmul__ = __add__, __mul__

    def __rtruediv__(self, other: Scalar) -> Form:
        return Form.of(self**-1 * other)

    def __pow__(self, exponent: int) -> Form:
        if exponent in (0, 1):
            return self if exponent else Form.of(1)
        if len(self.terms) <= 1:
            ((monomial, value),) = self.terms.items() or [((), ZERO)]
            return _term([(atom, n * exponent) for atom, n in monomial], _power(value, exponent))
        if exponent < 0 or comb(len(self.terms) + exponent - 1, exponent) > _MOST_TERMS // 10:
            return Form({((Atom(GROUP, (self,)), exponent),): ONE})
        return Form.of(self ** (exponent // 2) * self ** (exponent - exponent // 2))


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


def _power(value: Scalar, exponent: int) -> Scalar:
    for part in parts(value):
        if type(part) is not RationalFunction:
            checked_power(part or ONE, exponent)
            continue
        terms, degree = max(len(part.numerator), len(part.denominator)), abs(exponent)
        degrees = (a + b for a, b in zip(part.numerator.degrees(), part.denominator.degrees(), strict=True))
        if (
            degree > 1
            and min(comb(terms + degree - 1, degree), prod(degree * n + 1 for n in degrees)) > _MOST_MONOMIALS
        ):
            raise InputError(
                f"A power of a sum is past the limit of {_MOST_MONOMIALS:,} terms; give its symbols values."
            )
    return checked_power(value, exponent)
