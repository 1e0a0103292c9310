"""What may explain a poor match: a small Gram determinant, or another convention."""

import math
from itertools import product

from hexprec.exact.text import brief
from hexprec.kinematics.point import Point
from hexprec.points.targets import grams_in
from hexprec.results.conventions import NORMALIZATIONS, Convention
from hexprec.results.value import NOTHING
from hexprec.scoring.reference import Truth
from hexprec.scoring.verdict import Term, Verdict

_CLEAR_GAIN = 3
"""Another convention is suggested if it gives this many digits more."""


def smallest_gram(point: Point) -> str:
    """The smallest relative Gram determinant in a point and its lines, such as `9.9e-6 (lines 1,2,3)`."""
    distances = {gram: gram.distance(point) for gram in grams_in(point)}
    gram = min(distances, key=distances.__getitem__, default=None)
    return f"{brief(distances[gram])} (lines {','.join(str(line + 1) for line in gram.lines)})" if gram else ""


def convention_hints(verdict: Verdict, subject: str) -> list[str]:
    """Where few digits agree, the nearest convention in which many more do."""
    own, legs = min(verdict.digits.values(), default=math.inf), verdict.reference.point.legs
    if own >= 2 * _CLEAR_GAIN:
        return []
    rivals = [Convention(name, *flags) for name in NORMALIZATIONS for flags in product((False, True), repeat=3)]
    worst = min(verdict.terms, key=lambda term: term.digits(term.error))
    rivals = [rival for rival in rivals if _digits_in(rival, worst, verdict) >= own + _CLEAR_GAIN]
    rivals.sort(key=lambda rival: len(rival.differences(verdict.convention)))
    scores = {rival: min(_digits_in(rival, term, verdict) for term in verdict.terms) for rival in rivals}
    best = next((rival for rival in rivals if scores[rival] > max(scores.values()) - 1), None)
    if best and scores[best] >= own + _CLEAR_GAIN:
        return [f"{subject} look like {' and '.join(best.differences(verdict.convention))}."]
    ambiguous = any(term.wanted.part.depends_on_convention(legs) for term in verdict.terms)
    ambiguous &= verdict.reference.decomposition is None
    return [f"coefficients of {legs} legs depend on a convention, but components do not."] * ambiguous


def _digits_in(rival: Convention, term: Term, verdict: Verdict) -> float:
    """The digits of one term in another convention."""
    (table, digits), rank = verdict.reference.truth(term.wanted), term.wanted.part.rank
    alone = Truth({"": table[term.name]}, digits).converted(rival, rank, verdict.reference.integrand(rank).dimension)
    changed = term._replace(true=alone.table[""].get(term.power, NOTHING))
    return changed.digits(changed.error)
