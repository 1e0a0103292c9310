"""How large a value would be without any cancellation, and how deep a cancellation its input allows."""

from collections.abc import Iterable

from flint import fmpq

from hexprec.exact.numbers import ONE, ZERO, Scalar, dyadic, exponent2, parts, size
from hexprec.integrand.moments import Sum
from hexprec.kinematics.point import Point


def scale_of(point: Point) -> fmpq:
    """The largest entry of the Cayley matrix, or 1 if it has none."""
    return max(size(entry) for row in point.Y for entry in row) or ONE


def natural_size(point: Point, terms: Sum) -> fmpq:
    """The size of the largest term of a sum, by its mass dimension."""
    bits = exponent2(scale_of(point))
    return max(
        (size(weight) * dyadic(1, int((-s * bits).floor())) for (_, s, _), weight in terms.items()), default=ZERO
    )


def height(numbers: Iterable[Scalar]) -> int:
    """The most bits that one of the numbers has, in units of the largest."""
    values = [part for number in numbers for part in parts(number) if part]
    largest = max(map(abs, values), default=ONE)
    return max((int((value / largest).height_bits()) for value in values), default=0)
