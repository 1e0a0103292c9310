"""What either method, and a printed formula, go through on the way to numbers."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from operator import is_

from flint import fmpq

from hexprec.balls.digits import (
    Table,
    by_mass_dimension,
    cleaned,
    digits_kept,
    missing_bits,
    most_bits,
    settle,
    starting_bits,
)
from hexprec.balls.measures import Measure
from hexprec.balls.sums import Combinations
from hexprec.balls.value import NOTHING, Value
from hexprec.errors import InputError, warn
from hexprec.evaluation.finiteness import Finiteness, Selection, finiteness
from hexprec.evaluation.laurent import Laurent
from hexprec.exact.numbers import ONE, ZERO, Scalar, dyadic, size
from hexprec.integrand.definition import Integrand
from hexprec.integrand.moments import MomentSum, height, moment_sums, natural_size, uv_residues
from hexprec.integrand.tensors import combined, structures
from hexprec.kinematics import determinants
from hexprec.kinematics.minors import Minors
from hexprec.kinematics.point import Point
from hexprec.limits import MAX_DEGREE, MAX_DIGITS, bounded
from hexprec.reduction.sums import paper_residues


@dataclass
class Evaluator:
    """`compute` gives named values at a working precision: coefficients, or else `combinations` of them.

    `sums` gives their moments, and `uv` their ultraviolet residues if those were asked for. Rounded invariants
    have a relative `uncertainty`, and `neighbours` that are just as likely to be meant.
    """

    point: Point
    integrand: Integrand
    compute: Callable[[int], Table]
    sums: Callable[[], Mapping[str, MomentSum]]
    certified: bool = False
    regulated: bool = False
    combinations: bool = False
    uv: Mapping[str, Scalar] | None = None
    measure: Measure = field(default_factory=Measure)
    uncertainty: fmpq = ZERO
    neighbours: Sequence[Evaluator] = ()
    scalar: bool = False
    """Whether it gives one of A0 to D0 by its own formula."""
    _bits: int = 0
    _table: Table | None = None

    def settled(
        self, digits: int, weights: Combinations | None = None
    ) -> tuple[dict[str, Laurent], dict[str, Laurent], int]:
        """The values, some combinations of them, and their digits: as asked, or as rounded invariants allow."""
        digits, weights = bounded(digits, "digits", 1, MAX_DIGITS), weights or Combinations({})
        tables, shown = self._tables(digits, weights)
        own_digits: dict[str, int] = {}
        if self.uncertainty:
            others = [neighbour._tables(digits, weights)[0] for neighbour in self.neighbours]
            tables = [self._widened(*versions) for versions in zip(tables, *others, strict=True)]
            kept = partial(digits_kept, most=digits, zero=cache(partial(self._zero, digits, weights)))
            digits = kept(self._split(tables))
            if digits == 0:
                raise InputError(
                    "The invariants are rounded so coarsely that no digit of the result is known: they miss the "
                    "constraint that four-dimensional momenta fulfil. Give more of their digits, or give momenta."
                )
            shown = [cleaned(table, digits) for table in tables]
            for rank in self.integrand.ranks[:-1]:  # a lower rank often loses fewer digits, and keeps its own
                part = {s.name: tables[0][s.name] for s in structures(self.point.legs, rank) if s.name in tables[0]}
                own = kept(by_mass_dimension(part))
                shown[0], own_digits = shown[0] | cleaned(part, own), own_digits | dict.fromkeys(part, own)
        residues: list[Mapping[str, Value]] = [{}, {}]
        if self.uv is not None:
            both, bits = (self.uv, combined(weights.weights, self.uv)), starting_bits(digits)
            residues = [{name: self.measure.residue(Value.exact(x), bits) for name, x in uv.items()} for uv in both]
        values, combinations = (
            {
                name: Laurent(series, self.integrand.eps_order, more.get(name, digits), self.certified, known.get(name))
                for name, series in table.items()
            }
            for table, known, more in zip(shown, residues, (own_digits, {}), strict=True)
        )
        return values, combinations, digits

    def _tables(self, digits: int, weights: Combinations) -> tuple[list[Table], list[Table]]:
        """The values and their combinations, as they are and cleaned."""
        tables: list[Table] = []
        shown: list[Table] = []

        def at(bits: int) -> list[Table]:
            if self._table is None or bits > self._bits:
                self._table, self._bits, tables[:] = self.compute(bits), bits, []
            if not tables:
                tables[:] = self._table, weights.combined(self._table)
                shown[:] = (cleaned(table, digits) for table in tables)
            return [] if all(map(is_, tables, shown)) else self._split(tables)  # sharp values keep the promise

        bits = max(self._bits, starting_bits(digits, self.scalar))
        if missing_bits(at(bits), digits):
            zero = cache(partial(self._zero, digits, weights))
            settle(at, digits, bits, most_bits(self.point, digits, self._degree), zero)
        return tables, shown

    @property
    def _degree(self) -> int:
        """How often a value may hold the ratio of two scales, beyond what a scalar integral in four dimensions does."""
        integrand = self.integrand
        raised = sum(abs(power - 1) for power in integrand.powers) + len(integrand.derivative)
        loop_momenta = integrand.rank if integrand.numerator is None else MAX_DEGREE // 2
        return raised + loop_momenta + abs(int((integrand.dimension - 4) / 2))

    def _split(self, tables: list[Table]) -> list[Table]:
        return by_mass_dimension(tables[0], self.combinations) + by_mass_dimension(tables[1], combinations=True)

    def _zero(self, digits: int, weights: Combinations) -> fmpq:
        """Below what a value that shows no digit counts as zero: far below all that its input could make small."""
        sums = [terms for terms in self.sums().values() if terms]
        factors = [weight for row in weights.weights.values() for weight in row.values() if weight != 0]
        natural = min((natural_size(self.point, terms) for terms in sums), default=ONE)
        natural *= min([ONE, *map(size, factors)])
        depth = (4 + self._degree) * height(entry for row in self.point.Y for entry in row)
        depth += 2 * (height(factors) + max((height(terms.values()) for terms in sums), default=0))
        return natural * dyadic(1, -2 * starting_bits(digits) - depth)

    def _widened(self, table: Table, *others: Table) -> Table:
        """The table with errors that stay below a last digit only if the neighbours agree well beyond it."""

        def widened(name: str, power: int, value: Value) -> Value:
            spread = [value.distance(other[name].get(power, NOTHING)) for other in others]
            return value._replace(radius=value.radius + max([self.uncertainty * value.size, *spread]) / 2)

        return {name: {k: widened(name, k, value) for k, value in series.items()} for name, series in table.items()}


Computation = Callable[[Point], Callable[[int], Table]]
"""For a point, its values at a working precision."""


def evaluator(
    point: Point,
    integrand: Integrand,
    values: Computation,
    certify: bool,
    *,
    asked: Selection = dict,
    four_dimensional: bool = False,
) -> Evaluator:
    """An evaluator for values that are finite, or may be regulated.

    `asked` picks or combines the sums, if not all of the integrand's are asked for. `four_dimensional` says that
    the values rest on `()_6 = 0`, which rounded invariants miss.
    """
    sums = partial(_asked_sums, point, integrand, asked)
    made = Evaluator(point, integrand, values(point), sums, certify)
    finite = finiteness(point, integrand, asked)
    made.regulated = finite is Finiteness.INFINITE
    if certify and finite is Finiteness.LIKELY and not integrand.regulate:
        made.certified = False
        warn(
            "The result is not certified: the point lies on a Landau singularity, and that its divergences cancel is "
            "seen only numerically. With regulate, the same digits are proven as those of dimensional regularisation."
        )
    if four_dimensional and (uncertainty := determinants.violation(point)):
        if certify:
            raise InputError(
                "The invariants do not fulfil ()_6 = 0 exactly, so no digit can be proven. ()_6 is the Gram "
                "determinant of five momenta, which vanishes in four dimensions. Use the direct method, or give "
                "momenta."
            )
        made.uncertainty = uncertainty
        made.neighbours = [Evaluator(p, integrand, values(p), sums) for p in determinants.neighbours(point)]
    return made


def _asked_sums(point: Point, integrand: Integrand, asked: Selection) -> Mapping[str, MomentSum]:
    return asked(moment_sums(point, integrand))


def residues(point: Point, minors: Minors, integrand: Integrand, convention: str) -> dict[str, Scalar]:
    """The exact ultraviolet residue of each value, for coefficients that follow this convention."""
    if convention == "paper":
        return paper_residues(point, minors, integrand.structures())
    return uv_residues(point, integrand)
