"""Every formula as one immutable tree. Printing, substituting and evaluating are walks over it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq

from hexprec.errors import InputError, SingularityError
from hexprec.exact.numbers import ONE, ZERO, Gaussian, Scalar
from hexprec.exact.rational_function import RationalFunction, monomials
from hexprec.integrand.definition import Integrand
from hexprec.limits import MAX_EXPONENT, MAX_NUMBER_DIGITS
from hexprec.reduction.named_minors import MinorName, MinorPolynomial

Node: TypeAlias = "fmpq | str | MinorName | Sum | Product | Call | Determinant"
"""Text is the name of a symbol. The name `I` is the imaginary unit."""

_MOST_TERMS_TO_FACTOR = 300


class Shape(NamedTuple):
    """One coefficient of a tensor integral, apart from its invariants and squared masses, which are its arguments."""

    integrand: Integrand
    name: str = "0"
    order: int | None = None
    """If given, only the coefficient of this power of eps."""

    @property
    def legs(self) -> int:
        return len(self.integrand.powers)


def scalar_shape(legs: int) -> Shape:
    return Shape(Integrand((1,) * legs))


class Sum(NamedTuple):
    terms: tuple[Node, ...]


class Product(NamedTuple):
    number: fmpq
    powers: tuple[tuple[Node, int], ...]


class Call(NamedTuple):
    """An integral, a function by its name in Mathematica, or without arguments a constant such as `Pi`."""

    function: str | Shape
    arguments: tuple[Node, ...] = ()


class Determinant(NamedTuple):
    rows: tuple[tuple[Node, ...], ...]


def product(*powers: tuple[Node, int]) -> Node:
    """A product of powers, with nested products flattened and the rationals collected."""
    number, flat = ONE, list[tuple[Node, int]]()
    for base, exponent in powers:
        if type(base) is fmpq:
            number *= checked_power(base, exponent)
        elif type(base) is Product and exponent:
            number *= checked_power(base.number, exponent)
            flat += [(inner, _checked(power * exponent)) for inner, power in base.powers]
        elif exponent:
            flat.append((base, _checked(exponent)))
    if not flat or (number == 0 and all(type(base) is str and power > 0 for base, power in flat)):
        return number
    return flat[0][0] if number == 1 and [power for _, power in flat] == [1] else Product(number, tuple(flat))


def checked_power(number: Scalar, exponent: int) -> Scalar:
    """A power of an exact number, which must not run away."""
    if exponent < 0 and number == 0:
        raise ZeroDivisorError("The expression divides by zero here. For its limit, take its series.")
    if type(number) is fmpq and (number.height_bits() - 1) * (abs(exponent) - 1) > 4 * MAX_NUMBER_DIGITS:
        raise InputError(f"A power is past the limit of {MAX_NUMBER_DIGITS} digits.")
    return number if exponent == 1 else number**exponent


class ZeroDivisorError(SingularityError):
    """An expression divides by an exact zero."""


def _checked(exponent: int) -> int:
    if abs(exponent) > MAX_EXPONENT:
        raise InputError(f"A power is past the limit of {MAX_EXPONENT} for the exponent of anything but a number.")
    return exponent


def power(base: Node, exponent: Node) -> Node:
    if type(exponent) is fmpq and exponent.q == 1:
        return product((base, int(exponent.p)))
    return Call("Power", (base, exponent))


def total(terms: Iterable[Node]) -> Node:
    """A sum, with nested sums flattened and the rationals collected in the place of the first."""
    flat = [inner for term in terms for inner in (term.terms if type(term) is Sum else [term])]
    numbers = {at: term for at, term in enumerate(flat) if type(term) is fmpq}
    if numbers:
        first, number = min(numbers), sum(numbers.values(), ZERO)
        flat = [
            number if at == first else x for at, x in enumerate(flat) if at not in numbers or (at == first and number)
        ]
    return Sum(tuple(flat)) if len(flat) > 1 else flat[0] if flat else ZERO


DIMENSION = total([fmpq(4), product((fmpq(-2), 1), ("eps", 1))])


def tree(value: Scalar) -> Node:
    """The tree of an exact value. Polynomials of moderate size are factored."""
    if type(value) is Gaussian:
        return total([tree(value.real), product((tree(value.imag), 1), ("I", 1))])
    if type(value) is RationalFunction:
        return product((_polynomial(value.numerator), 1), (_polynomial(value.denominator), -1))
    if type(value) is MinorPolynomial:
        return total([product((tree(c), 1), *monomial) for monomial, c in value.terms.items()])
    return fmpq(value)


def _polynomial(polynomial: Any) -> Node:
    number, factors = polynomial.factor() if len(polynomial) <= _MOST_TERMS_TO_FACTOR else (ONE, [(polynomial, 1)])
    expanded = [(total([product((c, 1), *powers) for c, powers in monomials(f)]), int(n)) for f, n in factors]
    return product((fmpq(number), 1), *expanded)


def children(node: Node) -> Iterable[Node]:
    match node:
        case Sum(parts) | Call(_, parts):
            return parts
        case Product(_, powers):
            return [base for base, _ in powers]
        case Determinant(rows):
            return [entry for row in rows for entry in row]
    return ()


def walk(root: Node) -> Iterator[Node]:
    """Each part of a tree. One that is shared comes once."""
    pending, seen = [root], set()
    while pending:
        if id(node := pending.pop()) not in seen:
            seen.add(id(node))
            pending += children(node)
            yield node


def symbols_in(*roots: Node) -> frozenset[str]:
    """The names in some trees, `eps` among them."""
    return frozenset(node for node in walk(Sum(roots)) if type(node) is str) - {"I"}


def has_integrals(root: Node) -> bool:
    return any(type(node) is Call and type(node.function) is Shape for node in walk(root))


def rebuilt(root: Node, replacement: Callable[[Node], "Node | None"]) -> Node:
    """A tree with some of its parts replaced. Those that it shares stay shared."""
    done: dict[int, Node] = {}

    def new(node: Node) -> Node:
        if id(node) not in done:
            found = replacement(node)
            done[id(node)] = joined(node) if found is None else found
        return done[id(node)]

    def joined(node: Node) -> Node:
        match node:
            case Sum(terms):
                return total(map(new, terms))
            case Product(number, powers):
                return product((number, 1), *((new(base), exponent) for base, exponent in powers))
            case Call(function, arguments):
                return power(*map(new, arguments)) if function == "Power" else Call(function, (*map(new, arguments),))
            case Determinant(rows):
                return Determinant(tuple(tuple(map(new, row)) for row in rows))
        return node

    return new(root)


def with_values(root: Node, values: Mapping[str, Node]) -> Node:
    """A tree with others in the place of some symbols. A scalar product is bilinear in the values of its vectors."""

    def value(node: Node) -> "Node | None":
        if type(node) is not str or node in values or values.keys().isdisjoint(node.split(".")):
            return values.get(node) if type(node) is str else None
        left, right = (_vectors(name, values.get(name, name)) for name in node.split("."))
        terms = ((x * y, ".".join(sorted((a, b)))) for a, x in left for b, y in right)
        return total(product((weight, 1), (values.get(name, name), 1)) for weight, name in terms)

    return rebuilt(root, value) if values else root


def _vectors(name: str, value: Node) -> list[tuple[str, fmpq]]:
    match value:
        case Sum(terms):
            return [pair for term in terms for pair in _vectors(name, term)]
        case Product(number, ((base, 1),)):
            return [(vector, number * x) for vector, x in _vectors(name, base)]
        case str() if "." not in value and value not in ("I", "eps"):
            return [(value, ONE)]
    if value != 0:
        raise InputError(f"{name} stands in a scalar product, so its value must be a sum of vectors.")
    return []
