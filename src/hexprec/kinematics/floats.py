"""A point as a library in floating point gets it."""

from hexprec.exact.numbers import to_bits
from hexprec.kinematics.point import Point


def rounded_point(point: Point, bits: int) -> Point:
    """The point of the rounded invariants and masses, without momenta. Zeros and equal numbers stay so."""
    invariants, masses2 = (tuple(to_bits(x, bits) for x in numbers) for numbers in (point.sij, point.m2))
    return Point(invariants, masses2, to_bits(point.scale2, bits))


def same_shells(first: Point, second: Point) -> bool:
    """Whether the same entries of the Cayley matrix are zero, so that the soft and collinear poles are the same."""
    rows = zip(first.Y, second.Y, strict=True)
    return all((a == 0) == (b == 0) for ours, theirs in rows for a, b in zip(ours, theirs, strict=True))
