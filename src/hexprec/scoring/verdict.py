"""The one judge, behind `compare`, `hunt`, `scan`, `assert_digits` and the drivers' self-test."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from typing import NamedTuple

from flint import fmpq

from hexprec.balls.digits import Table, digits_left
from hexprec.balls.measures import NORMALIZATIONS, Convention
from hexprec.balls.value import NOTHING, Value
from hexprec.errors import InputError
from hexprec.exact.numbers import ZERO, dyadic
from hexprec.exact.text import brief, to_real
from hexprec.integrand.tensors import structures
from hexprec.kinematics.determinants import grams_in
from hexprec.kinematics.point import Point, lines_of, minors_of
from hexprec.limits import MAX_DIGITS
from hexprec.memo import once
from hexprec.scoring.reference import ExpressionReference, Reference, Truth, Wanted, digits_of, scales
from hexprec.scoring.values import (
    UV,
    Answer,
    Failing,
    Failure,
    GivenValue,
    Losses,
    Part,
    Power,
    is_pole,
    order_of,
    read_values,
    series_in,
    term_name,
    unreadable,
)

NOTHING_REQUIRED = "No digit was required, so values pass however wrong they are."
HIDDEN = "parts of the coefficients that dependent momenta hide"
ESTIMATE_FACTOR = 10
"""An estimate of an error counts as exceeded beyond this many times itself."""
_SLACK = 10
"""The point explains an error of up to this many times the value's own movement."""
_FEWEST_ALLOWED = 2
"""With fewer allowed digits, ten times the movement would excuse a value that has no right digit."""
_SHOWN_DIGITS = 36
_NOISE_BITS = 16
"""A sum may cancel to exactly 0 if its true value lies within this many bits of its last place."""


def required_digits(value: object, field: str) -> float:
    """A count of digits that values must have. One between 0 and 1 is surely meant as a tolerance."""
    required = to_real(value, field)
    if 0 < required < 1:
        raise InputError(f"{field} is a count of digits, not a tolerance: for an error of 1e-8, give 8.")
    if not 0 <= required <= MAX_DIGITS:
        raise InputError(f"{field} must lie between 0 and {MAX_DIGITS}.")
    return float(required)


class JudgedTerm(NamedTuple):
    """One power of eps in one value. `theirs` is None for NaN or infinity."""

    label: str
    power: Power
    true: Value
    theirs: Value | None
    scale: fmpq
    """The largest true term of its kind, against which it is measured if it is zero."""
    known: int
    """The digits of `true`."""
    wanted: Wanted
    name: str
    floor: fmpq = ZERO
    """The least size against which it is measured otherwise."""

    @property
    def error(self) -> fmpq | None:
        return None if self.theirs is None else self.true.distance(self.theirs)

    def __str__(self) -> str:
        theirs = "no number" if self.theirs is None else _text(self.theirs, self.known)
        return f"{term_name(self.label, self.power)} is {_text(self.true, self.known)}, but it gave {theirs}"

    def digits(self, error: fmpq | None, against: fmpq = ZERO) -> float:
        """The digits that an error leaves."""
        size = against or (max(self.true.size, self.floor) if self.true.size else self.scale)
        return 0.0 if error is None else digits_left(error, size, self.known)


def _text(value: Value, digits: int) -> str:
    real, imag = value.text(min(digits, _SHOWN_DIGITS))
    return real if imag == "0" else f"({real}, {imag})"


@dataclass(frozen=True)
class Verdict:
    """One library, or one set of given values, at one point."""

    reference: Reference
    terms: tuple[JudgedTerm, ...] = ()
    bits: int = 53
    convention: Convention = field(default_factory=Convention)
    estimate: float | None = None
    """The library's own estimate of its relative error."""
    failure: Failure | None = None
    warning: str | None = None
    """What the library reported by its own means."""
    declined: str | None = None
    """Why the integral lies outside the library's limits."""
    unchecked: tuple[str, ...] = ()
    """What the library does not claim to give, such as "poles" if its values are bare numbers."""
    missing_terms: tuple[str, ...] = ()
    """The terms that are not zero, and that a map from powers of eps leaves out."""
    missing_values: tuple[str, ...] = ()
    """The values that are not zero, and that are not given although others of their rank are."""
    whole: bool = True
    """Whether a library answered. Then its rounded inputs can excuse a loss."""
    losses: Losses | None = None
    passed_over: str | None = None
    """Why some of the values that were given could not be judged."""

    @once
    def digits(self) -> dict[str, float]:
        """The correct digits of each value, which are those of its worst power of eps."""
        return _fewest((term.label, term.digits(term.error)) for term in self.terms)

    @property
    def fewest(self) -> float:
        """The digits of the worst value; 0 after a failure."""
        return 0.0 if self.failure else min(self.digits.values(), default=0.0)

    @property
    def overall(self) -> float:
        """The digits of the largest error against the largest value of its mass dimension, as libraries estimate."""
        return 0.0 if self.failure else min((term.digits(term.error, term.scale) for term in self.terms), default=0.0)

    @property
    def underestimated(self) -> bool:
        """Whether the true error is far larger than the library's own estimate, even allowing for rounded inputs.

        Like the estimate, it is measured on the finite terms without a metric tensor, against the largest of them.
        """
        if self.estimate is None or self.claimed == 0:
            return False
        terms = [t for t in self.terms if t.power == 0 and t.wanted.part.metrics(t.name) == 0]
        largest = max((term.true.size for term in terms), default=ZERO)
        promised = min(self.claimed, digits_of(self.bits - 1)) - math.log10(ESTIMATE_FACTOR)
        if not (over := [t for t in terms if t.digits(t.error, largest) < min(promised, t.known)]):
            return False
        if self.reference.is_representable(self.bits):
            return True
        rests = ((t, t.error and max(t.error - (self._movement(t) or ZERO), ZERO)) for t in over)
        return any(term.digits(rest, largest) < min(promised, term.known) for term, rest in rests)

    @property
    def claimed(self) -> float:
        """The digits that the library's own estimate promises. One that gives none warns of nothing."""
        if not self.estimate:
            return math.inf
        return -math.log10(self.estimate) if 0 < self.estimate < 1 else 0.0

    @once
    def allowed(self) -> dict[str, float]:
        """The digits of each value that survive a change of each input by one unit in its last place.

        This costs a few more evaluations. It is empty if there is no telling.
        """
        moves = ((term, self._movement(term)) for term in self.terms)
        return _fewest((t.label, min(t.digits(move), digits_of(self.bits))) for t, move in moves if move is not None)

    def faults(self, min_digits: float) -> list[JudgedTerm]:
        """The terms with fewer digits whose loss the point does not explain, the worst first.

        Rounded inputs are no excuse where more digits are asked for than the library's numbers hold, nor for
        values that are merely given, since their precision is not known.
        """
        poor = sorted((t for t in self.terms if t.digits(t.error) < min_digits), key=lambda t: t.digits(t.error))
        if min_digits > digits_of(self.bits) or not self.whole:
            return poor
        return [t for t in poor if t.error is None or t.error > _SLACK * (self._movement(t) or ZERO)]

    def fails(self, min_digits: float) -> bool:
        """Whether the library is to blame for having fewer digits here."""
        return bool(self.failure or self.faults(min_digits))

    def why_not_judged(self, min_digits: float) -> str | None:
        """Why a library that does not fail here has not passed either."""
        if self.declined or self.fails(min_digits):
            return self.declined
        excused = (t for t in self.terms if t.digits(t.error) < min_digits)
        if any(t.digits(self._movement(t)) < _FEWEST_ALLOWED for t in excused):
            return (
                f"rounding its inputs leaves the true value fewer than {_FEWEST_ALLOWED} digits, so no code of this "
                "precision can be right here"
            )
        return self.passed_over

    def is_silent(self, min_digits: float) -> bool:
        """Whether it fails with wrong numbers, and neither a warning nor its estimate lets one expect that."""
        unwarned = self.claimed >= min_digits and self.claimed > self.overall and not self.warning
        return unwarned and not self.failure and self.fails(min_digits)

    def _movement(self, term: JudgedTerm) -> fmpq | None:
        moved = self.reference.movement(term.wanted, self.bits, self.convention)
        return None if moved is None else moved[term.name].get(term.power, ZERO)


def _fewest(counts: Iterator[tuple[str, float]]) -> dict[str, float]:
    found: dict[str, float] = {}
    for label, digits in counts:
        found[label] = min(digits, found.get(label, digits))
    return found


def judge(
    answer: Answer,
    reference: Reference,
    rank: int | None = None,
    bits: int = 53,
    convention: Convention | None = None,
    *,
    tensor: bool = False,
) -> Verdict:
    """The verdict on every value in an answer.

    A library was asked for a `rank`, and must give all coefficients or all components of it. Without a rank, the
    values are somebody's own choice. With `tensor`, coefficients count only through the tensor that they give.
    """
    said = answer.error, answer.failure, answer.warning, answer.declined
    verdict = Verdict(
        reference, (), bits, convention or Convention(), *said, whole=rank is not None, losses=answer.losses
    )
    if answer.declined:
        return verdict
    try:
        tables, broken = read_values(reference.point, answer.values)
        if any((part.kind == "value") != reference.single for part in tables):
            raise InputError(
                "A numerator or an expression has one value, so give it as value, not as coefficients or components."
                if reference.single
                else "A tensor has coefficients or components. Only a numerator or an expression has a value."
            )
    except InputError as error:
        if rank is None:
            raise
        return replace(verdict, failure=answer.failure or unreadable(error))
    sheets = [_best_reading(verdict, part, table, part.rank == rank, tensor) for part, table in tables.items()]
    terms = tuple(term for sheet in sheets for term in sheet.terms)
    due = [sheet for part, sheet in zip(tables, sheets, strict=True) if rank in (None, part.rank)]
    values = tuple(name for sheet in due for name in sheet.missing_values)
    powers = tuple(name for sheet in sheets for name in sheet.missing_terms)
    failure = answer.failure or broken
    if (
        rank is not None
        and not answer.partial
        and (omitted := (*values, *powers) if due else (f"all values of rank {rank}",))
    ):
        failure = failure or Failure(Failing.INCOMPLETE, first_of(omitted))
    if powers + values and not any(term.true.size for term in terms):
        failure = failure or Failure(Failing.ONLY_ZEROS, first_of(powers + values))
    unchecked = tuple(sorted({kind for sheet in due for kind in sheet.unchecked}.union(answer.unchecked)))
    return replace(
        verdict, terms=terms, failure=failure, unchecked=unchecked, missing_terms=powers, missing_values=values
    )


def first_of(names: tuple[str, ...]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"


def _best_reading(blank: Verdict, part: Part, theirs: Mapping[str, GivenValue], asked: bool, tensor: bool) -> Verdict:
    """Coefficients that depend on an unknown convention are judged through the tensor that they give.

    Some conventions have no use for some coefficients. So if they were not `asked` for as a whole and some are
    lacking, they are either such a tensor or a choice of hexprec's own coefficients, whichever fits better.
    """
    reference, point = blank.reference, blank.reference.point
    ambiguous = part.depends_on_convention(point.legs) and reference.decomposition is None
    if not (ambiguous or (tensor and asked and part.kind == "coefficients" and part.rank > 0)):
        return _scored(blank, part, theirs)
    has_components = point.vectors and not reference.only_contractions_are_unique
    summed = Part("components" if has_components else "contractions", part.rank)
    readings = [_scored(blank, summed, _contracted(theirs, reference, summed))]
    if ambiguous and all(minors_of(point).gram(some).singular for some in combinations(lines_of(point), 5)):
        readings[0] = replace(readings[0], unchecked=(*readings[0].unchecked, HIDDEN))
    if not asked and len(theirs) < len(structures(point.legs, part.rank)):
        readings.insert(0, _scored(blank, part, theirs))
    return max(readings, key=lambda reading: reading.fewest)


def _contracted(theirs: Mapping[str, GivenValue], reference: Reference, part: Part) -> dict[str, GivenValue]:
    """Exact sums of the coefficients. One that is left out is zero."""
    powers = {power for given in theirs.values() for power in given.terms}
    broken = {power: None for given in theirs.values() for power, value in given.terms.items() if value is None}
    numbers = {name: {power: value for power, value in given.terms.items() if value} for name, given in theirs.items()}
    zeros: Table = {structure.name: {} for structure in structures(reference.point.legs, part.rank)}
    combined, bare = reference.weights(part).combined, all(given.bare for given in theirs.values())
    sums = combined(zeros | {name: series_in(terms) for name, terms in numbers.items()})
    residues = combined(zeros | {name: {-1: x[UV]} for name, x in numbers.items() if UV in x}) if UV in powers else {}

    def total(name: str, power: Power) -> Value:
        return residues[name].get(-1, NOTHING) if power is UV else sums[name].get(power, NOTHING)

    return {name: GivenValue({power: total(name, power) for power in powers} | broken, bare) for name in sums}


def _scored(blank: Verdict, part: Part, theirs: Mapping[str, GivenValue]) -> Verdict:
    """The verdict on one table of values."""
    reference, point = blank.reference, blank.reference.point
    powers = {power for given in theirs.values() for power in given.terms}
    wanted = Wanted(part, max(map(order_of, powers)), UV in powers)
    table, known = reference.converted(wanted, blank.convention)
    sizes, all_bare = scales(point, part, table), all(given.bare for given in theirs.values())
    terms, missing_terms, missing_values, unchecked = [], [], [], set()
    for name, series in table.items():
        label, given = part.label(name, point.legs), theirs.get(name)
        for power, value in given.terms.items() if given else ():
            true, scale = series.get(power, NOTHING), sizes[name, order_of(power)]
            term = JudgedTerm(label, power, true, value, scale, known, wanted, name)
            terms.append(_floored(term, series[0].size, blank.bits))
        lacking = [power for power, value in series.items() if value.size and not (given and power in given.terms)]
        if given is None and (0 in lacking if all_bare else lacking):
            missing_values.append(label)
        elif given and not given.bare:
            missing_terms += [term_name(label, power) for power in lacking]
        elif any(map(is_pole, lacking)):
            unchecked.add("poles")
    if wanted.order < reference.eps_order:
        unchecked.add("higher orders in eps")
    if reference.options.get("uv") and not wanted.uv:
        unchecked.add("UV parts")
    scored = replace(blank, terms=tuple(terms), failure=None, unchecked=tuple(unchecked))
    return replace(scored, missing_terms=tuple(missing_terms), missing_values=tuple(missing_values))


def _floored(term: JudgedTerm, finite: fmpq, bits: int) -> JudgedTerm:
    """A pole of a component or a contraction counts against the finite term, if that is larger.

    Such a pole is made of a few momenta only. Along a beam it is zero but for the rounding of the event, and no
    sum over all chords can give its digits. Still, 0 is wrong for a pole that the library's numbers resolve.
    """
    if term.wanted.part.kind not in ("components", "contractions") or not is_pole(term.power):
        return term
    dropped = term.theirs == NOTHING and term.true.size > finite * dyadic(1, _NOISE_BITS - bits)
    return term if dropped else term._replace(floor=finite)


_CLEAR_GAIN = 3
"""Another convention is suggested if it gives this many digits more."""


def smallest_gram(point: Point) -> tuple[str, fmpq]:
    """Its text, which a tadpole lacks, and its size in units of the point's largest invariant."""
    sizes = {gram.lines: gram.distance(point) for gram in grams_in(point)}
    lines, size = min(sizes.items(), key=lambda item: item[1], default=((), ZERO))
    return f"{brief(size)} (lines {','.join(str(line + 1) for line in lines)})" if lines else "", size


def convention_hints(verdict: Verdict, subject: str) -> list[str]:
    """Where few digits agree, the nearest convention in which many more do."""
    own, legs = min(verdict.digits.values(), default=math.inf), verdict.reference.point.legs
    if own >= 2 * _CLEAR_GAIN:
        return []
    rivals = [Convention(name, *flags) for name in NORMALIZATIONS for flags in product((False, True), repeat=3)]
    if isinstance(verdict.reference, ExpressionReference):  # a measure is no factor of a whole expression
        rivals = [rival for rival in rivals if rival[:2] == verdict.convention[:2]]
    worst = min(verdict.terms, key=lambda term: term.digits(term.error))
    rivals = [rival for rival in rivals if _digits_in(rival, worst, verdict) >= own + _CLEAR_GAIN]
    rivals.sort(key=lambda rival: len(rival.differences(verdict.convention)))
    scores = {rival: min(_digits_in(rival, term, verdict) for term in verdict.terms) for rival in rivals}
    best = next((rival for rival in rivals if scores[rival] > max(scores.values()) - 1), None)
    if best and scores[best] >= own + _CLEAR_GAIN:
        return [f"{subject} look like {' and '.join(best.differences(verdict.convention))}."]
    ambiguous = any(term.wanted.part.depends_on_convention(legs) for term in verdict.terms)
    ambiguous &= verdict.reference.decomposition is None
    return (
        [f"coefficients of {legs} legs depend on a convention, but components do not. Compare the components."]
        if ambiguous
        else []
    )


def _digits_in(rival: Convention, term: JudgedTerm, verdict: Verdict) -> float:
    """The digits of one term in another convention."""
    (table, digits), rank = verdict.reference.truth(term.wanted), term.wanted.part.rank
    alone = Truth({"": table[term.name]}, digits).converted(rival, rank, verdict.reference.integrand(rank).dimension)
    changed = term._replace(true=alone.table[""].get(term.power, NOTHING))
    return changed.digits(changed.error)
