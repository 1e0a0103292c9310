"""Counts the digits on which two tables of values agree."""

from hexprec.results.digits import Table, digits_left, yardsticks
from hexprec.results.value import Series

_SPARE_DIGITS = 2


def agreeing_digits(reference: Table, other: Table, digits: int) -> dict[str, float | None]:
    """For each name, the fewest digits of agreement among the powers of eps that both tables have.

    The values have one mass dimension. A difference is measured as the promise on `digits` has it, so two terms
    far below their yardstick agree. The count ends a little above `digits`. It is None for a value that shows no
    digit, has no yardstick, and is exactly zero in neither table.
    """
    yardstick, most = yardsticks(reference), digits + _SPARE_DIGITS

    def agreement(name: str) -> float | None:
        terms = [(k, a, other[name][k]) for k, a in reference[name].items() if k in other[name]]
        blind = any(a.is_only_small and b.is_only_small and not yardstick[name, k] for k, a, b in terms)
        if blind and not any(a.size or b.size for _, a, b in terms):
            return None
        return min(
            most if max(a.size, b.size) <= yardstick[name, k] / 10**digits else digits_left(a.distance(b), a.size, most)
            for k, a, b in terms
        )

    return {name: agreement(name) for name in reference if name in other}


def overlap(a: Series, b: Series) -> bool:
    """Whether the balls of two series meet, at each power of eps that both have."""
    return all(value.distance(b[k]) <= value.radius + b[k].radius for k, value in a.items() if k in b)
