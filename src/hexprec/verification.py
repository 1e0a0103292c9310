"""Both methods at one point, and the digits on which they agree."""

from collections.abc import Mapping
from dataclasses import dataclass

from hexprec.evaluation import evaluate
from hexprec.kinematics.point import Point
from hexprec.limits import DEFAULT_DIGITS
from hexprec.results.agreement import agreeing_digits
from hexprec.results.display import Displayed, Sheet
from hexprec.results.laurent import Laurent, series_of
from hexprec.results.result import Result, contractions, integral_letter
from hexprec.tensors import invariant_weights


@dataclass(frozen=True, repr=False)
class Verification(Displayed):
    """What `verify` returns. `agreement` maps each quantity to the digits on which the methods agree."""

    reduction: Result
    direct: Result
    agreement: dict[str, float]
    required: int
    """The digits that both results claim."""

    @property
    def digits(self) -> float:
        """The fewest digits of agreement."""
        return min(self.agreement.values(), default=self.required)

    @property
    def passed(self) -> bool:
        return self.digits >= self.required

    def __bool__(self) -> bool:
        return self.passed

    def _sheet(self) -> Sheet:
        verdict = "agree" if self.passed else "DISAGREE"
        title = f"Reduction and direct method {verdict}: {self.digits:.1f} digits, of {self.required} required"
        return Sheet(title, ["quantity", "digits"], [[name, f"{x:.1f}"] for name, x in self.agreement.items()])


def verify(point: Point, rank: int = 0, digits: int = DEFAULT_DIGITS) -> Verification:
    """Evaluate by reduction and directly, and compare all that does not depend on a convention.

    That is the coefficients for up to four legs or rank 0, and the components for a point with
    momenta. Otherwise it is the contractions with the chords and the four-dimensional metric.
    """
    return compare_results(evaluate(point, rank, digits), evaluate(point, rank, digits, method="direct"))


def compare_results(reduction: Result, direct: Result) -> Verification:
    point, letter = reduction.point, integral_letter(reduction.point.legs)
    groups: list[tuple[str, Mapping[str, Laurent], Mapping[str, Laurent]]] = []
    if point.legs <= 4 or reduction.rank == 0:
        groups.append((letter, reduction.coefficients, direct.coefficients))
    if reduction.components:
        groups.append((f"{letter}^", reduction.components, direct.components))
    if not groups:
        weights = invariant_weights(point, reduction.rank)
        groups.append((f"{letter}.", contractions(reduction, weights), contractions(direct, weights)))
    required = min([reduction.digits, *(x.digits for _, *tables in groups for t in tables for x in t.values())])
    agreement: dict[str, float] = {}
    for prefix, ours, theirs in groups:
        first, second = ({name: series_of(x) for name, x in table.items()} for table in (ours, theirs))
        agreement |= {prefix + name: x for name, x in agreeing_digits(first, second, required).items()}
    return Verification(reduction, direct, agreement, required)
