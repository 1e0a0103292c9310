"""The inputs that lie one unit in the last place away from those of a point or of an expression.

Zeros never move, and neither do mass shells and equalities, on which the poles in eps depend.
"""

import random
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations

from flint import fmpq

from hexprec.exact.numbers import ONE, ZERO, Scalar, as_rational, gaussian, last_bit, parts, rational_parts, to_bits
from hexprec.exact.rational_function import RationalFunction, by_power, substituted
from hexprec.exact.tree import Node, Product, fold, product, walk, with_children
from hexprec.kinematics.mass_shell import nearby_on_shell
from hexprec.kinematics.point import Point, point_at, same_shells
from hexprec.kinematics.vectors import Vector, add, largest, scaled, square, total
from hexprec.symbolic.conversion import is_integral
from hexprec.symbolic.definition import Definition
from hexprec.symbolic.integrals import Integrals

_DIRECTIONS = 2
"""How many random directions stand for all, where the inputs cannot move one by one."""
_FIGURES_OF_A_CONSTANT = 10**4

InputValues = Mapping[str, Scalar]
Move = Callable[[fmpq], fmpq]


def neighbours(point: Point, bits: int) -> Iterator[Point]:
    """Points whose changes of the value add up to the effect of one last place in every input.

    Inputs that are equal move together, which keeps a leg on the shell of a line and equal masses equal.
    Up to four legs the tensor is smooth in its invariants and its momenta apart, as a library takes them.
    From five legs on they must fit each other, so the invariants follow the momenta.
    """
    generator = random.Random(0)
    if point.vectors is not None and point.legs > 4:
        for _ in range(_DIRECTIONS):
            yield from _with_moved_momenta(point, _random_move(bits, generator), bits)
        return
    for move in _single_moves((*point.sij, *point.m2, point.scale2), bits):
        yield _with_moved_invariants(point, move)
    if point.vectors is not None:
        for _ in range(_DIRECTIONS):
            yield replace(point, momenta=_moved_momenta(point.vectors, _random_move(bits, generator)))
    seen = _with_moved_invariants(point, lambda x: to_bits(x, bits))
    if not same_shells(seen, point):  # rounding puts the point on a shell, and so gives it other poles
        yield seen


def _single_moves(numbers: Iterable[Scalar], bits: int) -> list[Move]:
    """For each distinct number other than zero, the move of that number alone."""

    def move(moving: fmpq, x: fmpq) -> fmpq:
        return x + last_bit(x, bits) if x == moving else x

    return [partial(move, x) for x in sorted({part for number in numbers for part in rational_parts(number)} - {ZERO})]


def _random_move(bits: int, generator: random.Random) -> Move:
    """Moves each number by half a last place to a whole one, up or down, and equal numbers alike."""
    steps: dict[fmpq, fmpq] = {}

    def move(x: fmpq) -> fmpq:
        step = steps.setdefault(abs(x), fmpq(generator.choice((-1, 1)) * generator.randint(8, 16), 16))
        return x + last_bit(x, bits) * (step if x > 0 else -step)

    return move


def _moved(number: Scalar, move: Move) -> Scalar:
    return gaussian(*map(move, rational_parts(number)))


def _with_moved_invariants(point: Point, move: Move) -> Point:
    masses2 = tuple(_moved(mass, move) for mass in point.m2)
    return replace(
        point, invariants=tuple(move(as_rational(x)) for x in point.sij), masses2=masses2, mu2=move(point.scale2)
    )


def _moved_momenta(momenta: tuple[Vector, ...], move: Move) -> tuple[Vector, ...]:
    first = [tuple(map(move, momentum)) for momentum in momenta[:-1]]
    return (*first, scaled(total(first), -1))


def _with_moved_momenta(point: Point, move: Move, bits: int) -> Iterator[Point]:
    """The neighbour whose legs have their masses again, unless it has lost a soft or collinear singularity."""
    assert point.vectors is not None
    legs = [move(square(momentum)) for momentum in point.vectors]
    step = last_bit(largest(point.vectors), bits) / 16
    momenta = nearby_on_shell(_moved_momenta(point.vectors, move), legs, step) if step else None
    if momenta is not None:
        near = point_at(momenta, [_moved(mass, move) for mass in point.m2], move(point.scale2))
        moved = largest(add(new, old, -1) for new, old in zip(momenta, point.vectors, strict=True))
        if moved <= 256 * step and same_shells(near, point):
            yield near


def with_rounded_numbers_named(formula: Definition, bits: int) -> tuple[Definition, dict[str, Scalar]]:
    """A formula with symbols for those of its own numbers that are inputs and get rounded, and their values.

    Inputs are the arguments of integrals, and long decimals. The 4/3 of a formula that cancels against it is none.
    """

    def number(node: Node) -> fmpq:
        return abs(node.number if type(node) is Product else node if type(node) is fmpq else ONE)

    calls = filter(is_integral, walk(formula.root))
    inputs = set(map(number, walk(*(argument for call in calls for argument in call.arguments))))
    inputs |= {x for x in map(number, walk(formula.root)) if x.q > _FIGURES_OF_A_CONSTANT and 10**100 % x.q == 0}
    names = {x: f"<{at}>" for at, x in enumerate(sorted(inputs)) if to_bits(x, bits) != x}

    def named(old: Node, children: list[Node]) -> Node:
        node = with_children(old, children)
        return product((1 / x, 1), (node, 1), (names[x], 1)) if (x := number(old)) in names else node

    return replace(formula, root=fold(formula.root, named)), {name: x for x, name in names.items()}


def neighbouring_values(formula: Definition, values: InputValues, bits: int, apart: bool) -> Iterator[InputValues]:
    """The values of an expression's symbols, moved as the entries of a point are.

    If a move of m takes `p2` off the shell `m^2`, then p2 follows. With `apart`, equal values move one by one.
    """
    points = set(map(Integrals().point, formula.form.integrals()))
    shells = [entry for point in points for row in point.Y for entry in row]
    equalities = [a - b for point in points for a, b in combinations((*point.sij, *point.m2, ZERO), 2)]
    conditions = {part for entry in (shells if apart else shells + equalities) for part in parts(entry)}
    kept = sorted((x for x in conditions if type(x) is RationalFunction and substituted(x, values) == 0), key=str)
    for move in _single_moves(values.values(), bits):
        changed = {name: new for name, old in values.items() if (new := _moved(old, move)) != old}
        for change in [{name: new} for name, new in changed.items()] if apart else [changed]:
            with suppress(ZeroDivisionError):
                yield from _with_conditions_kept(values, change, kept)
    seen = {name: to_bits(value, bits) for name, value in values.items()}
    with suppress(ZeroDivisionError):  # rounding may put an integral on a shell, and so give it other poles
        yield from [seen] if any(substituted(x, seen) == 0 != substituted(x, values) for x in shells) else []


def _with_conditions_kept(
    values: InputValues, change: dict[str, Scalar], zeros: list[RationalFunction]
) -> Iterator[InputValues]:
    """The changed values, if each of the `zeros` can be made zero again by solving for a further symbol."""
    while broken := next((x for x in zeros if substituted(x, {**values, **change}) != 0), None):
        terms = {name: by_power(broken.numerator, name) for name in sorted(broken.symbols - change.keys())}
        linear = next((name for name, each in terms.items() if max(each) == 1 and values[name] != 0), None)
        if linear is None:
            return
        constant, slope = (substituted(terms[linear].get(k, ZERO), {**values, **change}) for k in (0, 1))
        change[linear] = -constant / slope
    yield {**values, **change}
