"""Every formula as one immutable tree, whose parts may be shared. All that is done to a formula is a `fold` over it."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from operator import is_
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast, overload

from flint import fmpq, fmpq_mpoly

from hexprec.errors import InputError, SingularityError
from hexprec.exact.numbers import ONE, ZERO, Gaussian, Scalar, as_rational
from hexprec.exact.rational_function import RationalFunction, monomials
from hexprec.limits import MAX_EXPONENT, MAX_NUMBER_DIGITS

Node: TypeAlias = "fmpq | str | Sum | Product | Call"
"""Text is the name of a symbol. The name `I` is the imaginary unit, and `p.q` is a scalar product."""
Item = TypeVar("Item")

_INDEX = re.compile(r"(?:[-/\w]|\\\[\w+\])+")
_INDEXED = re.compile(r"((?:\w|\\\[\w+\])+)\[(.+)\]")
_MOST_TERMS_TO_FACTOR = 300
_MOST_PARTS_TO_FLATTEN = 256
"""A longer sum or product stays one shared part. Copying it at each use would take quadratic time."""
_MOST_BITS = 100 * MAX_NUMBER_DIGITS


class Sum(NamedTuple):
    terms: tuple[Node, ...]


class Product(NamedTuple):
    number: fmpq
    powers: tuple[tuple[Node, int], ...]


class Call(NamedTuple):
    """A function by its name in Mathematica, an integral by its `IntegralKind`, or a constant such as `Pi`."""

    function: Any
    arguments: tuple[Node, ...] = ()


class ScalarProduct(NamedTuple):
    """The product of two vectors. In a tree or a polynomial it is the symbol with its `name`.

    >>> ScalarProduct.of("p1", "k").name, ScalarProduct.parse("k.p1"), ScalarProduct.parse("m")
    ('k.p1', ScalarProduct(left='k', right='p1'), None)
    """

    left: str
    right: str

    @staticmethod
    def of(first: str, second: str) -> "ScalarProduct":
        """The vectors are sorted, so that `p.k` and `k.p` are one symbol."""
        return ScalarProduct(first, second) if first <= second else ScalarProduct(second, first)

    @staticmethod
    def parse(name: str) -> "ScalarProduct | None":
        """None for the name of any other symbol."""
        left, dot, right = name.partition(".")
        return ScalarProduct(left, right) if dot else None

    @property
    def name(self) -> str:
        return f"{self.left}.{self.right}"


def factors_of(name: str) -> tuple[str, ...]:
    """The two vectors of a scalar product, or else the symbol itself."""
    return ScalarProduct.parse(name) or (name,)


class ZeroDivisorError(SingularityError):
    """An expression divides by an exact zero."""


def product(*powers: tuple[Node, int]) -> Node:
    """A product of powers, with nested products flattened and the rationals collected."""
    number, flat = ONE, list[tuple[Node, int]]()
    for base, exponent in powers:
        if type(base) is fmpq:
            number = checked_number(number * checked_power(base, exponent))
        elif type(base) is Product and exponent and len(base.powers) <= _MOST_PARTS_TO_FLATTEN:
            number = checked_number(number * checked_power(base.number, exponent))
            flat += [(inner, _checked(power * exponent)) for inner, power in base.powers]
        elif exponent:
            flat.append((base, _checked(exponent)))
    if not flat or (number == 0 and all(type(base) is str and power > 0 for base, power in flat)):
        return number
    return flat[0][0] if number == 1 and [power for _, power in flat] == [1] else Product(number, tuple(flat))


@overload
def checked_power(number: fmpq, exponent: int) -> fmpq: ...
@overload
def checked_power(number: Scalar, exponent: int) -> Scalar: ...
def checked_power(number: Scalar, exponent: int) -> Scalar:
    """A power of an exact number, which must not run away."""
    if exponent < 0 and number == 0:
        raise ZeroDivisorError("The expression divides by zero here. For its limit, take its series.")
    if type(number) is fmpq and (number.height_bits() - 1) * (abs(exponent) - 1) > 4 * MAX_NUMBER_DIGITS:
        raise InputError(f"A power is past the limit of {MAX_NUMBER_DIGITS} digits.")
    return number if exponent == 1 else number**exponent


def checked_number(number: fmpq) -> fmpq:
    """Each step of a rule such as `x -> x + 1/x` doubles the digits of an exact number."""
    if number.height_bits() > _MOST_BITS:
        raise InputError(
            f"An exact number in the expression grows past {_MOST_BITS:,} binary digits. "
            "Look for a rule or a definition that is applied to its own result many times."
        )
    return number


def _checked(exponent: int) -> int:
    if abs(exponent) > MAX_EXPONENT:
        raise InputError(
            f"A power is past the limit of {MAX_EXPONENT} for the exponent of anything but a number. "
            "Check the exponent, and the brackets around it."
        )
    return exponent


def power(base: Node, exponent: Node) -> Node:
    if type(exponent) is fmpq and exponent.q == 1:
        return product((base, int(exponent.p)))
    return Call("Power", (base, exponent))


def total(terms: Iterable[Node]) -> Node:
    """A sum, with nested sums flattened and the rationals collected in the place of the first."""
    short = (x.terms if type(x) is Sum and len(x.terms) <= _MOST_PARTS_TO_FLATTEN else [x] for x in terms)
    flat = [term for each in short for term in each]
    numbers = {at: term for at, term in enumerate(flat) if type(term) is fmpq}
    if numbers:
        first, number = min(numbers), checked_number(sum(numbers.values(), ZERO))
        flat = [
            number if at == first else x for at, x in enumerate(flat) if at not in numbers or (at == first and number)
        ]
    return Sum(tuple(flat)) if len(flat) > 1 else flat[0] if flat else ZERO


def difference(left: Node, right: Node) -> Node:
    return total([left, product((-ONE, 1), (right, 1))])


def tree(value: Scalar) -> Node:
    """The tree of an exact value. Polynomials of moderate size are factored."""
    if type(value) is Gaussian:
        return total([tree(value.real), product((tree(value.imag), 1), ("I", 1))])
    if type(value) is RationalFunction:
        return product((_polynomial(value.numerator), 1), (_polynomial(value.denominator), -1))
    return fmpq(as_rational(value))


def _polynomial(polynomial: fmpq_mpoly) -> Node:
    number, factors = polynomial.factor() if len(polynomial) <= _MOST_TERMS_TO_FACTOR else (ONE, [(polynomial, 1)])
    expanded = [(total([product((c, 1), *powers) for c, powers in monomials(f)]), int(n)) for f, n in factors]
    return product((fmpq(number), 1), *expanded)


def children(node: Node) -> Sequence[Node]:
    if type(node) is Product:
        return [base for base, _ in node.powers]
    return node.terms if type(node) is Sum else node.arguments if type(node) is Call else ()


def inside_out(
    roots: Iterable[Item], inside: Callable[[Item], Iterable[Item]], key: Callable[[Item], Hashable] = id
) -> Iterator[Item]:
    """Each item once, after those inside it. It uses no recursion, so the nesting may have any depth."""
    seen, opened, pending = set(), list[Item](), [iter(roots)]
    while pending:
        for item in pending[-1]:
            if key(item) not in seen:
                seen.add(key(item))
                opened.append(item)
                pending.append(iter(inside(item)))
                break
        else:
            pending.pop()
            if opened:
                yield opened.pop()


def walk(*roots: Node) -> Iterator[Node]:
    """Each part of some trees, after its own parts. One that is shared comes once."""
    return inside_out(roots, children)


def fold(root: Node, combine: Callable[[Node, list[Item]], Item]) -> Item:
    """What `combine` makes of the root, when it gets each node with what it made of that node's children."""
    done: dict[int, Item] = {}
    for node in walk(root):
        done[id(node)] = combine(node, [done[id(child)] for child in children(node)])
    return done[id(root)]


def as_steps(root: Node) -> list[Node]:
    """A tree as a flat list of its distinct parts. In each, the numbers of earlier steps stand for its children."""
    steps: dict[tuple[type, Node], int] = {}
    fold(root, lambda node, numbers: steps.setdefault((type(node), _holding(node, numbers)), len(steps)))
    return [step for _, step in steps]


def from_steps(steps: Sequence[Node]) -> Node:
    """The tree again, with equal parts shared."""
    done: list[Node] = []
    for step in steps:
        done.append(_holding(step, [done[cast(int, number)] for number in children(step)]))
    return done[-1]


def _holding(node: Node, parts: Sequence[Any]) -> Node:
    if type(node) is Product:
        return Product(node.number, tuple(zip(parts, (exponent for _, exponent in node.powers), strict=True)))
    return Call(node.function, tuple(parts)) if type(node) is Call else Sum(tuple(parts)) if parts else node


def with_children(node: Node, new: Sequence[Node]) -> Node:
    if all(map(is_, children(node), new)):
        return node
    if type(node) is Product:
        return product((node.number, 1), *((x, exponent) for x, (_, exponent) in zip(new, node.powers, strict=True)))
    if type(node) is Call:
        return power(*new) if node.function == "Power" else Call(node.function, tuple(new))
    return total(new)


def symbols_in(*roots: Node) -> frozenset[str]:
    """The names in some trees, `eps` among them."""
    return frozenset(node for node in walk(*roots) if type(node) is str) - {"I"}


def indexed_name(stem: str, indices: Sequence[Node]) -> str | None:
    """The name of a symbol such as `MSf2[1,3,3]` or `GaugeXi[Z]`, if each index is a number or a plain name."""
    plain = (type(x) is fmpq or (type(x) is str and _INDEX.fullmatch(x)) for x in indices)
    return f"{stem}[{','.join(map(str, indices))}]" if indices and all(plain) else None


def indices_of(name: str) -> list[str]:
    return match[2].split(",") if name[-1] == "]" and (match := _INDEXED.fullmatch(name)) else []


def with_values(root: Node, values: Mapping[str, Node]) -> Node:
    """A tree with others in the place of some symbols, all at once. A scalar product is bilinear in its vectors."""

    def new(node: Node, parts: list[Node]) -> Node:
        if type(node) is not str:
            return with_children(node, parts)
        if node not in values and values.keys() & (indices := indices_of(node)):
            if not (name := indexed_name(_INDEXED.sub(r"\1", node), [values.get(x, x) for x in indices])):
                raise InputError(
                    f"{node} is a symbol with indices, and no known function. An index cannot be a formula."
                )
            return values.get(name, name)
        if node in values or not (changed := sorted(values.keys() & factors_of(node))):
            return values.get(node, node)
        try:
            left, right = (values.get(name, name) for name in factors_of(node))
            return scalar_product(left, right, lambda name: values.get(name, name))
        except NotAVectorError:
            names = " or ".join(changed)
            raise InputError(f"{names} stands in a scalar product, so its value must be a sum of vectors.") from None

    return fold(root, new) if values else root


class NotAVectorError(InputError):
    """A factor of a scalar product is no sum of vectors."""


def scalar_product(
    left: Node, right: Node, named: Callable[[str], Node], is_vector: Callable[[str], bool] | None = None
) -> Node:
    """The product of two sums of vectors, multiplied out. `named` gives the meaning of a name such as `k.p`."""
    is_vector = is_vector or (lambda name: not ScalarProduct.parse(name) and name != "eps")
    weights: dict[str, list[Node]] = {}
    for a, x in _vectors(left, is_vector):
        for b, y in _vectors(right, is_vector):
            weights.setdefault(ScalarProduct.of(a, b).name, []).append(product((x, 1), (y, 1)))
    return total(product((total(each), 1), (named(name), 1)) for name, each in weights.items())


def _vectors(node: Node, is_vector: Callable[[str], bool]) -> list[tuple[str, Node]]:
    """The vectors in a sum of them, each with its factor."""
    if type(node) is Sum:
        return [pair for term in node.terms for pair in _vectors(term, is_vector)]
    if type(node) is Product:
        vectors = [item for item in node.powers if any(map(is_vector, symbols_in(item[0])))]
        if [exponent for _, exponent in vectors] == [1]:
            factor = product((node.number, 1), *(item for item in node.powers if item is not vectors[0]))
            return [(name, product((factor, 1), (x, 1))) for name, x in _vectors(vectors[0][0], is_vector)]
    if type(node) is str and node != "I" and is_vector(node):
        return [(node, ONE)]
    if node != 0:
        raise NotAVectorError("a dot goes between two vectors, or sums of vectors with numbers as their factors")
    return []
