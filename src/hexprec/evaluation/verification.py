"""Both methods at one point, and the digits on which they agree."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from hexprec.balls.digits import agreeing_digits, by_mass_dimension, overlap
from hexprec.display import Displayed, Sheet
from hexprec.errors import warn
from hexprec.evaluation.integrals import METHODS, Result, contractions, evaluate, integral_letter
from hexprec.evaluation.laurent import Laurent, series_of
from hexprec.evaluation.regulators import scaled_point
from hexprec.exact.numbers import ZERO
from hexprec.fields import showing_keywords
from hexprec.integrand.tensors import component_weights, invariant_weights
from hexprec.kinematics.point import Point
from hexprec.limits import DEFAULT_DIGITS, MAX_EPS_ORDER, bounded

_Group = tuple[str, Mapping[str, Laurent], Mapping[str, Laurent]]
"""What goes before the names of some values, and those values by either method."""


@dataclass(frozen=True, repr=False)
class Verification(Displayed):
    """What `verify` returns. `agreement` maps each quantity to the digits on which the methods agree."""

    reduction: Result | Laurent
    direct: Result | Laurent
    """The `Result` of each method, or for an expression its `Laurent` series."""
    agreement: dict[str, float]
    required: int
    """The digits that both results claim."""
    disjoint: tuple[str, ...] | None = None
    """If both results are proven, the quantities whose two balls do not overlap."""
    unresolved: tuple[str, ...] = ()
    """The quantities that both methods only know to be small. They count as 0 digits if there is no other."""

    @property
    def digits(self) -> float:
        """The fewest digits of agreement."""
        return min(self.agreement.values(), default=self.required)

    @property
    def passed(self) -> bool:
        """Whether the methods agree on the required digits, and with `certify` in every ball."""
        return self.digits >= self.required and not self.disjoint

    def __bool__(self) -> bool:
        return self.passed

    def _sheet(self) -> Sheet:
        verdict = "agree" if self.passed else "SHOW NO DIGIT" if self.unresolved == (*self.agreement,) else "DISAGREE"
        title = f"Reduction and direct method {verdict}: {self.digits:.1f} digits, of {self.required} required"
        notes = [f"The proven balls of {name} do not overlap." for name in self.disjoint or ()]
        notes += ["All proven balls overlap."] if self.disjoint == () else []
        notes += [f"Both methods only know {name} to be small." for name in self.unresolved]
        notes += ["The values are regulated."] if getattr(self.reduction, "regulated", False) else []
        return Sheet(title, ["quantity", "digits"], [[name, f"{x:.1f}"] for name, x in self.agreement.items()], notes)


@showing_keywords
def verify(
    point: Point, rank: int = 0, digits: int = DEFAULT_DIGITS, *, certify: bool = False, **fields: object
) -> Verification:
    """Evaluate by reduction and directly, and compare all that does not depend on a convention.

    That is the coefficients for up to four legs or rank 0, and the components for a point with momenta.
    Otherwise it is the contractions with the chords and the four-dimensional metric. With `certify`, both
    methods give proven balls, which must overlap. The count of digits ends two above those asked for.
    The other keywords are those of `evaluate`. With `all_ranks`, each rank is compared in this way.
    """
    if bounded(fields.pop("eps_order", 0), "eps_order", 0, MAX_EPS_ORDER):
        warn("The reduction ends at eps^0, so no higher order is verified.")
    fields = {name: list(x) if isinstance(x, Iterator) else x for name, x in fields.items()}
    return compare_results(*(evaluate(point, rank, digits, method=x, certify=certify, **fields) for x in METHODS))


def compare_results(reduction: Result, direct: Result) -> Verification:
    point, letter = reduction.point, integral_letter(reduction.point.legs)
    groups: list[_Group] = []
    small = reduction._evaluator.integrand.small if point.legs > 4 else ()
    is_limit = any(invariant in small for invariant in point.sij)
    if is_limit:  # the conventions then agree for the massless chords, and not for the given momenta
        point = scaled_point(point, small, ZERO)
    if reduction._single:
        groups.append(("", reduction._single, direct._single))
    elif point.legs <= 4 or reduction.rank == 0:
        groups.append((letter, reduction.coefficients, direct.coefficients))
    if reduction.components and not is_limit:
        groups.append((f"{letter}^", reduction.components, direct.components))
    if not groups:
        weights = invariant_weights(point, reduction.rank)
        groups.append((f"{letter}.", contractions(reduction, weights), contractions(direct, weights)))
    for rank in reduction._evaluator.integrand.ranks[:-1] if point.legs > 4 else ():
        has_components = reduction.components and rank and not is_limit
        weights = (component_weights if has_components else invariant_weights)(point, rank)
        prefix = letter + ("^" if has_components else ".")
        groups.append((prefix, contractions(reduction, weights), contractions(direct, weights)))
    return compare_values(reduction, direct, groups)


def compare_values(reduction: Result | Laurent, direct: Result | Laurent, groups: Sequence[_Group]) -> Verification:
    required = min([reduction.digits, *(x.digits for _, *tables in groups for t in tables for x in t.values())])
    counts: dict[str, float | None] = {}
    disjoint = []
    for prefix, ours, theirs in groups:
        first, second = ({name: series_of(x) for name, x in table.items()} for table in (ours, theirs))
        for part in by_mass_dimension(first, combinations=len(prefix) > 1):
            counts |= {prefix + name: x for name, x in agreeing_digits(part, second, required).items()}
        disjoint += [prefix + name for name in first if not overlap(first[name], second[name])]
    proven = reduction.certified and direct.certified
    unresolved = tuple(name for name, count in counts.items() if count is None)
    agreement = {name: count for name, count in counts.items() if count is not None} or dict.fromkeys(unresolved, 0.0)
    return Verification(reduction, direct, agreement, required, tuple(disjoint) if proven else None, unresolved)
