"""Decides whether the values that were asked for are finite at a point on a Landau singularity.

Add z to every squared mass. Counting powers of z at each pinch clears most values. For the others, the term `z^-h`
of the expansion at z = 0 is a pole of the same integral in 2h more dimensions, which the direct method gives.
Only where a soft or collinear pinch could have made that pole is the value followed numerically towards the point.
`docs/background/landau.md` derives this.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from enum import Enum, auto
from itertools import combinations

from flint import fmpq

from hexprec.balls.value import NOTHING, Series
from hexprec.direct.integrals import sum_values
from hexprec.direct.poles import has_pole
from hexprec.errors import PrecisionError, SingularityError
from hexprec.exact.numbers import ONE, ZERO, Scalar, dyadic, exponent2, size
from hexprec.integrand.definition import Integrand
from hexprec.integrand.moments import MomentSum, height, moment_sums, natural_size, raised_sums, scale_of
from hexprec.kinematics.landau import Pinch, infrared_pinches, pinches
from hexprec.kinematics.point import Point, invariant_pairs, lines_of, minors_of
from hexprec.memo import memoized

Selection = Callable[[Mapping[str, MomentSum]], Mapping[str, MomentSum]]
"""From the sums of an integrand to those that were asked for."""

_DOUBLINGS = 4


class Finiteness(Enum):
    PROVEN = auto()
    LIKELY = auto()
    INFINITE = auto()


def finiteness(point: Point, integrand: Integrand, asked: Selection) -> Finiteness:
    """Whether all values are finite. An infinite one is an error, unless the integrand says `regulate`."""
    loop = integrand.loop(point)
    found = list(pinches(loop))
    if not found:
        return Finiteness.PROVEN
    expansion, verdict = _Expansion(point, integrand, asked), Finiteness.PROVEN
    for name, terms in asked(moment_sums(point, integrand)).items():
        pinch = next((pinch for pinch in found if _degree([pinch], terms) <= 0), None)
        if pinch is None:
            continue
        own = expansion.finiteness(name, _degree(found, terms), _degree(infrared_pinches(loop), terms))
        if own is Finiteness.INFINITE and not integrand.regulate:
            kind, pinched = pinch.name(loop)
            numbers = ", ".join(str(integrand.lines[line] + 1) for line in pinched)
            raise SingularityError(
                f"The integral is infinite: the point lies exactly on the {kind} of lines {numbers}. "
                "The option regulate gives the value of dimensional regularisation."
            )
        if own is Finiteness.INFINITE:
            return own
        if own is Finiteness.LIKELY:
            verdict = own
    return verdict


def _degree(some: Iterable[Pinch], terms: MomentSum) -> fmpq:
    """The lowest power of z that these pinches can bring into a sum, or 1 if there is none."""
    return min((pinch.degree(kappa, s) for pinch in some for kappa, s, _ in terms), default=ONE)


class _Expansion:
    """The terms of an integral's values that do not vanish with z."""

    def __init__(self, point: Point, integrand: Integrand, asked: Selection) -> None:
        self.point, self.integrand, self.asked, self.loop = point, integrand, asked, integrand.loop(point)

    def finiteness(self, name: str, lowest: fmpq, infrared: fmpq) -> Finiteness:
        """For a value whose terms start at `z^lowest`. From `z^infrared` on they may be soft or collinear."""
        own, verdict = self.integrand.dimension, Finiteness.PROVEN
        for dimension in range(int(own - 2 * lowest), int(own.ceil()) - 1, -1):
            for order, sums in self._raised(dimension).items():
                # A pole in the integral's own dimension can take a factor eps off again.
                least = max(1, order - self.integrand.eps_order)
                if order > self.integrand.eps_order and dimension != own:
                    continue
                pole = has_pole(self.loop, {moment: x for moment, x in sums[name].items() if moment.s > 0}, least)
                if pole and (own - dimension) / 2 < infrared:
                    return Finiteness.INFINITE
                if pole:
                    return Finiteness.LIKELY if self._has_limit(name) else Finiteness.INFINITE
                if pole is None:
                    verdict = Finiteness.LIKELY
        return verdict

    @memoized
    def _raised(self, dimension: int) -> dict[int, Mapping[str, MomentSum]]:
        return {order: self.asked(sums) for order, sums in raised_sums(self.point, self.integrand, dimension).items()}

    def _has_limit(self, name: str) -> bool:
        """Whether the distance from the regulated value shrinks between two small moves that keep the poles in eps.

        In the next whole dimension, the distance goes like a power of `sqrt(delta)` times logarithms.
        """
        integrand = self.integrand._replace(dimension=fmpq(self.integrand.dimension.ceil()))

        def value(point: Point, bits: int) -> Series:
            sums = {name: self.asked(moment_sums(point, integrand))[name]}
            return sum_values(integrand.loop(point), sums, integrand.eps_order, bits, False)[name]

        terms, gain = self.asked(moment_sums(self.point, integrand))[name], 16 + 2 * integrand.eps_order
        # A divergence has a small coefficient if the pinch has a small Feynman parameter, or if weights nearly cancel.
        degree = max((sum(moment.kappa) for moment in terms), default=0)
        far = 2 * (gain + (1 + degree) * _smallness(self.loop) + height(terms.values()))
        near = far + 2 * gain
        moved = [_moved(self.point, scale_of(self.loop) * dyadic(1, -bits)) for bits in (far, near)]
        for doubling in range(_DOUBLINGS):
            regulated, *others = (value(point, (near // 2 + 64) << doubling) for point in (self.point, *moved))
            (least, most), (lower, upper) = (_distance(regulated, other) for other in others)
            if lower * 2 ** (gain // 2) > most:
                return False
            if upper * 2 ** (gain // 2) <= least or upper <= natural_size(self.loop, terms) * dyadic(1, -near):
                return True
        raise PrecisionError(
            "The point lies on a Landau singularity, and whether the value is finite could not be told. "
            "Move the point slightly off the singularity."
        )


def _smallness(point: Point) -> int:
    """The bits by which the smallest entry or principal minor of Y that is not zero lies below the point's scale."""
    minors, lines, scale = minors_of(point), lines_of(point), scale_of(point)
    blocks = [part for count in lines for part in combinations(lines, count + 1)]
    values = [size(minors.cayley(part).det) / scale ** len(part) for part in blocks]
    values += [size(entry) / scale for row in point.Y for entry in row]
    return max(0, *(-exponent2(value) for value in values if value))


def _moved(point: Point, delta: fmpq) -> Point:
    """The point with delta added to each entry of Y, but for its soft and collinear zeros."""
    Y = point.Y

    def entry(i: int, j: int) -> Scalar:
        infrared = Y[i][j] == 0 and 0 in (Y[i][i], Y[j][j])
        return Y[i][j] if infrared else Y[i][j] + delta

    masses2 = tuple(entry(i, i) / 2 for i in lines_of(point))
    invariants = tuple(masses2[i] + masses2[j] - entry(i, j) for i, j in invariant_pairs(point.legs))
    return replace(point, invariants=invariants, masses2=masses2)


def _distance(a: Series, b: Series) -> tuple[fmpq, fmpq]:
    """A lower and an upper bound on the largest difference of the terms of two series."""
    pairs = [(a.get(power, NOTHING), b.get(power, NOTHING)) for power in a | b]
    lower, upper = (max([ZERO, *(x.distance(y) + k * (x.radius + y.radius) for x, y in pairs)]) for k in (-1, 1))
    return lower, upper
