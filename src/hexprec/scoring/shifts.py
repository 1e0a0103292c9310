"""What a library's settings do to its values, and which settings the errors of some values ask for.

The scale, the constants that stand for the poles, and a photon mass each add a real multiple of a pole to a value.
"""

from collections.abc import Iterable
from statistics import median_low
from typing import NamedTuple

from flint import acb, fmpq

from hexprec.balls.digits import starting_bits
from hexprec.balls.measures import Convention
from hexprec.balls.value import NOTHING, Value, flint_precision
from hexprec.exact.numbers import ONE, ZERO, Scalar, rational_parts, size, to_bits
from hexprec.scoring.reference import Reference, Truth, Wanted
from hexprec.scoring.values import UV, Power, Terms
from hexprec.scoring.verdict import JudgedTerm, Verdict

AGREEMENT, SHARP = fmpq(1, 1000), fmpq(1, 10**11)
"""How far the multiples that two coefficients ask for may differ: to count as one, and to fix ten digits."""


class Shifts(NamedTuple):
    """What stands in a finite part for the ultraviolet pole, the infrared pole and the double pole.

    `scale` is the logarithm of a factor on mu^2, and `uv_pole` the factor on the ultraviolet pole itself.
    """

    uv: fmpq = ZERO
    ir1: fmpq = ZERO
    ir2: fmpq = ZERO
    scale: fmpq = ZERO
    uv_pole: fmpq = ONE
    photon: fmpq | None = None
    """log(lambda / mu^2), if a squared photon mass lambda takes the place of the infrared pole, which must be soft."""

    def applied(self, series: Terms) -> Terms:
        finite, single, double, uv = (series.get(power, NOTHING) for power in (0, -1, -2, UV))
        if self.photon is not None:  # the infrared pole is single - uv, and the scale drops out of what replaces it
            finite = _total(finite, (single, self.photon), (uv, self.uv + self.scale - self.photon))
            return {0: finite, -1: _total(NOTHING, (uv, self.uv_pole)), -2: NOTHING}
        weights = self.ir1 + self.scale, self.ir2 + self.scale**2 / 2, self.uv - self.ir1
        finite = _total(finite, *zip((single, double, uv), weights, strict=True))
        return {0: finite, -1: _total(single, (double, self.scale), (uv, self.uv_pole - 1)), -2: double}


def _total(start: Value, *terms: tuple[Value, fmpq]) -> Value:
    for value, weight in terms:
        start = start.plus(value.times(Value.exact(weight)))
    return start if start.size > 4 * start.radius else NOTHING


def logarithm(ratio: fmpq, digits: int) -> fmpq:
    with flint_precision(starting_bits(digits)):
        return Value.of_ball(acb(ratio).log()).real


class Shifted(Reference):
    """The values of a reference under other settings."""

    def __init__(self, plain: Reference, shifts: Shifts) -> None:
        super().__init__(plain.point, plain.digits, plain.options)
        self.plain, self.shifts = plain, shifts

    def converted(self, wanted: Wanted, convention: Convention) -> Truth:
        table, digits = self.plain.converted(wanted._replace(uv=True), convention)
        return Truth({name: self.shifts.applied(series) for name, series in table.items()}, digits)

    def movement(self, wanted: Wanted, bits: int, convention: Convention) -> dict[str, dict[Power, fmpq]] | None:
        return self.plain.movement(wanted, bits, convention)


class Poles(NamedTuple):
    """A term, with the ultraviolet, the infrared and the double pole of its value."""

    term: JudgedTerm
    uv: Value
    ir: Value
    double: Value

    @property
    def is_infrared(self) -> bool:
        return bool(self.ir.size or self.double.size)

    def multiple(self, pole: Value) -> list[Scalar]:
        """The term's error in units of a pole, if it has both."""
        term = self.term
        return [(term.theirs.centre - term.true.centre) / pole.centre] if term.theirs and pole.size else []


def poles_of(verdicts: Iterable[Verdict]) -> list[Poles]:
    """For each term of a coefficient, the poles of that coefficient in dimensional regularization."""
    found = []
    for verdict in verdicts:
        plain = verdict.reference.plain if isinstance(verdict.reference, Shifted) else verdict.reference
        for term in (term for term in verdict.terms if term.wanted.part.kind == "coefficients"):
            series = plain.converted(term.wanted._replace(uv=True), verdict.convention).table[term.name]
            found.append(Poles(term, series[UV], Shifts(uv_pole=ZERO).applied(series)[-1], series.get(-2, NOTHING)))
    return found


class Multiples(NamedTuple):
    """The errors of the terms that show one setting alone, each in units of the pole that this setting multiplies."""

    uv: list[Scalar]
    """They show the sum of delta and the logarithm of the scale."""
    ir: list[Scalar]
    """They show the logarithm of the scale, or of the photon mass if there is one."""
    uv_pole: list[Scalar]

    @classmethod
    def of(cls, terms: list[Poles]) -> "Multiples":
        finite, single = ([each for each in terms if each.term.power == power] for power in (0, -1))
        of_double = [x for each in single if not each.uv.size for x in each.multiple(each.double)]
        of_single = [x for each in finite if not (each.uv.size or each.double.size) for x in each.multiple(each.ir)]
        return cls(
            [x for each in finite if not each.is_infrared for x in each.multiple(each.uv)],
            of_double or of_single,
            [x for each in single for x in each.multiple(each.uv)],
        )


def common(multiples: list[Scalar]) -> fmpq:
    """The real number that most of some agree on, or else 0. It is their median, which no one error can move."""
    if not multiples:
        return ZERO
    median = median_low(rational_parts(x)[0] for x in multiples)
    gaps = sorted(size(x - median) for x in multiples)
    is_agreed = abs(median) > SHARP / 1000 and gaps[len(gaps) // 2] <= AGREEMENT * abs(median)
    return to_bits(median, 128) if is_agreed else ZERO
