"""The expansion of a function at small t in powers `t^(n/2) log^k t`, found from its values alone.

Every one-loop integral has such an expansion, along any rational scaling of its arguments, and its values at a tiny t
are cheap. So the coefficients solve a linear system. A second system, at other values of t, must give the same ones,
and the difference between the two is the error. That is an estimate, and no proof.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

from flint import arb, arb_mat, fmpq

from hexprec.balls.digits import Table, cleaned, missing_bits
from hexprec.balls.value import NOTHING, Series, Value, flint_precision
from hexprec.display import with_progress
from hexprec.errors import PrecisionError
from hexprec.exact.numbers import ZERO, Scalar, dyadic, exponent2, log10, size
from hexprec.exact.rational_function import laurent, valuation
from hexprec.kinematics.point import Point, lines_of, minors_of
from hexprec.limits import MAX_DIGITS, MAX_ORDER

Sampler = Callable[[fmpq, int], Table]
"""Named values at a positive t, with so many digits."""

_LEAST_DIGITS = 20
"""With fewer, a slowly varying function such as `1/log t` could pass for a polynomial in `log t`."""
_SPARE_POWERS = 2
"""Half powers that are fitted beyond the last one that is wanted. They let t be larger, and so the values cheaper."""
_SHIFT = 2
"""The second system leaves out this many of the first one's points, and has as many new ones."""
_SAFETY = 1000
_BITS_PER_LOGARITHM = 12
"""At neighbouring points the powers of `log t` are nearly proportional. Telling one more apart costs this much."""
_SLOPE_DIGITS, _SLOPE_BITS = 5, 32


class Order(NamedTuple):
    """`t^(halves/2) log^logs t`."""

    halves: int
    logs: int


Coefficients = dict[Order, Series]
"""The coefficients other than zero. Each is a series in eps."""


class NoFitError(PrecisionError):
    """The values do not follow an expansion in half powers and logarithms."""


class _Ansatz(NamedTuple):
    step: int
    """The distance between the powers, in halves."""
    logs: int
    depth: int = 1
    """A factor on the digits, which takes t closer to zero."""


_ANSATZES = _Ansatz(2, 2), _Ansatz(1, 2), _Ansatz(1, 4), _Ansatz(1, 8, depth=2)
"""The cheapest first. The finite term of one integral has at most `log^2 t`, and a product of them has more."""


def scale_bits(values: Iterable[Scalar], name: str) -> int:
    """How far from 1, in bits, the terms of some rational functions of t overtake each other.

    For `t + 1e-30` that is about 100. The expansion at 0 holds only for a t below such scales.
    """
    bits = 0
    for value in (value for value in values if value != 0):
        first = valuation(value, name)
        sizes = {k - first: exponent2(size(x)) for k, x in laurent(value, name, first + 8).items()}
        bits = max([bits, *(abs(each - sizes[0]) // k + 2 for k, each in sizes.items() if k)])
    return bits


def determinants(point: Point) -> Iterable[Scalar]:
    """What vanishes wherever an integral at this point is singular, on any sheet."""
    minors, lines = minors_of(point), lines_of(point)
    yield from (entry for row in point.Y for entry in row)
    for part in (part for count in range(2, 6) for part in combinations(lines, count)):
        yield from (minors.cayley(part).det, minors.gram(part).det)


def leading_powers(function: Sampler, scale: int) -> dict[str, dict[int, float]]:
    """The power of t with which each term of each value vanishes, from two values below `2^-scale`.

    A logarithm lowers it by a few hundredths. Terms that are zero have none.
    """
    far, near = (function(dyadic(1, -scale - 2 * _SLOPE_BITS * k), _SLOPE_DIGITS) for k in (1, 2))
    decades = 2 * _SLOPE_BITS * math.log10(2)
    return {
        name: {
            power: (log10(far[name].get(power, NOTHING).size or value.size) - log10(value.size)) / decades
            for power, value in series.items()
            if value.size
        }
        for name, series in near.items()
    }


def expansion(function: Sampler, last: int, digits: int, scale: int, eps_order: int = 0) -> dict[str, Coefficients]:
    """The coefficients of each value through `t^(last/2)`. `scale` is the function's `scale_bits`.

    Each has `digits` digits, or is far below the others. Each order in eps may bring one more logarithm.
    """
    slopes = leading_powers(function, scale)
    starts = {name: round(2 * min(each.values())) for name, each in slopes.items() if each}
    names = [name for name, start in starts.items() if start <= last]
    first = min(starts.values(), default=0)
    if not names:
        return {name: {} for name in slopes}
    if first < -4 * MAX_ORDER:
        raise NoFitError(f"it grows faster than the power {2 * MAX_ORDER}")
    remembered = cache(function)
    for step, logs, depth in _ANSATZES:
        wanted = max(digits, _LEAST_DIGITS)
        fit = _Fit(remembered, range(first, last + _SPARE_POWERS + 1, step), logs + eps_order, last, scale)
        found = fit.solved(names, wanted * depth)
        confirmed = {name: fit.confirmed(found[name], wanted) for name in names}
        if None not in confirmed.values():
            return {name: confirmed.get(name) or {} for name in slopes}
    raise NoFitError(
        "its values fit no sum of whole and half powers of the small quantity, times powers of its logarithm"
    )


class _Fit(NamedTuple):
    """One ansatz: these `powers` of `sqrt t`, each with up to so many `logs`."""

    function: Sampler
    powers: range
    logs: int
    last: int
    scale: int

    def solved(self, names: Sequence[str], digits: int) -> dict[str, Coefficients]:
        """All coefficients, each with its error. The points are `sqrt t = 2^-depth`, and half of that, and so on."""
        orders = [Order(halves, logs) for halves in self.powers for logs in range(self.logs + 1)]
        bits = math.ceil(digits * math.log2(10)) + 24 + 2 * _BITS_PER_LOGARITHM * self.logs
        depth, span = self.scale // 2 + bits // (_SPARE_POWERS + 1), self.last - self.powers.start
        # The last power lies `span depth` bits below the first. Separating the powers costs the quadratic term.
        precision = bits + self.scale + span * depth + (self.logs + 1) * (span + _SPARE_POWERS + 1) ** 2 // 2
        if (needed := math.ceil(precision * math.log10(2))) > MAX_DIGITS:
            raise NoFitError(f"the fit needs values with {needed:,} digits, past the limit of {MAX_DIGITS:,}")
        depths = range(depth, depth + len(orders) + _SHIFT)
        tables = [self.function(dyadic(1, -2 * x), needed) for x in with_progress(depths, len(depths), "values")]
        terms = [(name, k) for name in names for k in sorted({k for table in tables for k in table[name]})]
        found: dict[str, Coefficients] = {name: {order: {} for order in orders} for name in names}
        with flint_precision(2 * precision):
            basis = [[arb(dyadic(1, -x * n)) * (-2 * x * arb.const_log2()) ** k for n, k in orders] for x in depths]
            balls = [[table[name].get(k, NOTHING).enclosed() for name, k in terms] for table in tables]
            sides = [[part for ball in row for part in (ball.real, ball.imag)] for row in balls]
            one, other = (_solution(basis[rows], sides[rows]) for rows in (slice(-_SHIFT), slice(_SHIFT, None)))
            for row, order in enumerate(orders):
                for column, (name, k) in enumerate(terms):
                    pairs = [(other[row, at], one[row, at]) for at in (2 * column, 2 * column + 1)]
                    error = max((_SAFETY * abs(a.mid() - b.mid()) + a.rad()).upper().fmpq() for a, b in pairs)
                    found[name][order][k] = Value(pairs[0][0].mid().fmpq(), pairs[1][0].mid().fmpq(), error)
        return found

    def confirmed(self, found: Coefficients, digits: int) -> Coefficients | None:
        """The coefficients through the last power, or None if one of them lacks its digits.

        A power that shows no digit at all must lie far below the nearest one that does. Then it is taken as absent.
        """
        sizes = {
            halves: max(x.size - x.radius for k in range(self.logs + 1) for x in found[Order(halves, k)].values())
            for halves in self.powers
        }
        present, kept = [halves for halves, each in sizes.items() if each > 0], Coefficients()
        for halves in (halves for halves in self.powers if halves <= self.last):
            nearest = min(present, key=lambda other: abs(other - halves), default=None)
            negligible = ZERO if nearest is None else sizes[nearest] * dyadic(1, -self.scale) / 10**digits
            table = {str(logs): found[Order(halves, logs)] for logs in range(self.logs + 1)}
            if missing_bits([table], digits, lambda bound=negligible: bound):  # type: ignore[misc]
                return None
            for logs, series in cleaned(table, digits).items():
                if terms := {k: value for k, value in series.items() if value.size}:
                    kept[Order(halves, int(logs))] = terms
        return kept


def _solution(matrix: list[list[arb]], sides: list[list[arb]]) -> arb_mat:
    """Each column is scaled to 1 first, since their sizes differ by thousands of bits."""
    units = matrix[0]
    scaled = arb_mat([[entry / unit for entry, unit in zip(row, units, strict=True)] for row in matrix])
    solution = (scaled.inv() * arb_mat(sides)).tolist()
    return arb_mat([[entry / unit for entry in row] for row, unit in zip(solution, units, strict=True)])
