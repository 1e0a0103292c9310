"""The points that lie one unit in the last place away, with exact zeros and on-shell conditions kept."""

import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

from flint import fmpq

from hexprec.exact.numbers import ZERO, Scalar, dyadic, exponent2, gaussian, parts, to_bits
from hexprec.kinematics.floats import same_shells
from hexprec.kinematics.mass_shell import nearby_on_shell
from hexprec.kinematics.point import Point, point_at
from hexprec.kinematics.vectors import Vector, add, largest, scaled, square, total

_DIRECTIONS = 2
"""How many random directions stand for all, where the inputs cannot move one by one."""

Move = Callable[[fmpq], fmpq]


def last_place(number: fmpq, bits: int) -> fmpq:
    """One unit in the last place of a floating-point number with this many bits; 0 for 0.

    >>> last_place(fmpq(1), 53) == fmpq(1, 2**52) == last_place(fmpq(-5, 3), 53)
    True
    """
    if number == 0:
        return ZERO
    exponent = exponent2(number)
    return dyadic(1, exponent - bits - (abs(number) < dyadic(1, exponent - 1)))


def is_representable(point: Point, bits: int) -> bool:
    """Whether a library with this many bits gets exactly this point."""
    numbers = chain(point.sij, point.m2, [point.scale2], *(point.vectors or ()))
    return all(to_bits(number, bits) == number for number in numbers)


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
    inputs = {part for entry in (*point.sij, *point.m2, point.scale2) for part in parts(entry)}
    for chosen in sorted(inputs - {ZERO}):
        yield _with_moved_invariants(point, _single_move(chosen, bits))
    if point.vectors is not None:
        for _ in range(_DIRECTIONS):
            yield replace(point, momenta=_moved_momenta(point.vectors, _random_move(bits, generator)))
    seen = _with_moved_invariants(point, lambda x: to_bits(x, bits))
    if not same_shells(seen, point):  # rounding puts the point on a shell, and so gives it other poles
        yield seen


def _single_move(chosen: fmpq, bits: int) -> Move:
    return lambda x: x + last_place(x, bits) if x == chosen else x


def _random_move(bits: int, generator: random.Random) -> Move:
    """Moves each number by half a last place to a whole one, up or down, and equal numbers alike."""
    steps: dict[fmpq, fmpq] = {}

    def move(x: fmpq) -> fmpq:
        step = steps.setdefault(abs(x), fmpq(generator.choice((-1, 1)) * generator.randint(8, 16), 16))
        return x + last_place(x, bits) * (step if x > 0 else -step)

    return move


def _moved(number: Scalar, move: Move) -> Scalar:
    return gaussian(*map(move, parts(number)))


def _with_moved_invariants(point: Point, move: Move) -> Point:
    masses2 = tuple(_moved(mass, move) for mass in point.m2)
    return replace(point, invariants=tuple(map(move, point.sij)), masses2=masses2, mu2=move(point.scale2))


def _moved_momenta(momenta: tuple[Vector, ...], move: Move) -> tuple[Vector, ...]:
    first = [tuple(map(move, momentum)) for momentum in momenta[:-1]]
    return (*first, scaled(total(first), -1))


def _with_moved_momenta(point: Point, move: Move, bits: int) -> Iterator[Point]:
    """The neighbour whose legs have their masses again, unless it has lost a soft or collinear singularity."""
    assert point.vectors is not None
    legs = [move(square(momentum)) for momentum in point.vectors]
    step = last_place(largest(point.vectors), bits) / 16
    momenta = nearby_on_shell(_moved_momenta(point.vectors, move), legs, step) if step else None
    if momenta is not None:
        near = point_at(momenta, [_moved(mass, move) for mass in point.m2], move(point.scale2))
        moved = largest(add(new, old, -1) for new, old in zip(momenta, point.vectors, strict=True))
        if moved <= 256 * step and same_shells(near, point):
            yield near
