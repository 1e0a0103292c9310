"""Numbers for a point, by either method."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from hexprec.direct.sums import sum_values
from hexprec.errors import NeedsDirectError
from hexprec.evaluators import Values, evaluator, residues
from hexprec.integrand.fields import Integrand, read_integrand
from hexprec.integrand.moments import moment_sums
from hexprec.kinematics.dimension import warn_if_rounded
from hexprec.kinematics.point import Point, minors_of, require_numbers
from hexprec.limits import DEFAULT_DIGITS, MAX_DIGITS, bounded, chosen, flag
from hexprec.reduced.values import reduced_values
from hexprec.reduction.plan import convention
from hexprec.results.conventions import NORMALIZATIONS, Measure
from hexprec.results.digits import Table
from hexprec.results.laurent import Laurent
from hexprec.results.result import Result

METHODS = ("reduction", "direct")


def check_options(digits: int, method: str) -> int:
    """The digits as an int, or an error if they or the method are none."""
    chosen(method, "method", METHODS)
    return bounded(digits, "digits", 1, MAX_DIGITS)


def evaluate(
    point: Point,
    rank: int = 0,
    digits: int = DEFAULT_DIGITS,
    *,
    method: str = "reduction",
    certify: bool = False,
    eps_order: int = 0,
    regulate: bool = False,
    powers: Iterable[int] | None = None,
    dimension: Any = 4,
    derivative: Iterable[str] | None = None,
    numerator: str | None = None,
    vectors: Mapping[str, Iterable[Any]] | None = None,
    uv: bool = False,
    normalization: str = "r-gamma",
) -> Result:
    """The tensor integral of a rank, or the integral of a numerator, with `digits` correct digits in each value.

    With `certify` the digits are proven. The method "direct" also gives the orders up to `eps^eps_order`.
    `regulate` gives the value of dimensional regularisation on a Landau singularity. `powers`, `dimension`,
    `derivative`, `numerator` and `vectors` change the integral, `uv` adds the ultraviolet part of each pole,
    and `normalization` chooses another library's measure.

    >>> evaluate(Point.from_invariants(["-1"], ["1", "1"]), digits=12).coefficients["0"].text(0)
    ('-0.152044704820', '0')
    >>> evaluate(Point.from_invariants([1, 2, 3], [1, 1, 1]), numerator="kt.kt").value.text(0)
    ('-0.5', '0')
    """
    digits, certify = check_options(digits, method), flag(certify, "certify")
    integrand = read_integrand(
        require_numbers(point),
        rank,
        powers=powers,
        dimension=dimension,
        derivative=derivative,
        numerator=numerator,
        vectors=vectors,
        eps_order=eps_order,
        uv=uv,
        regulate=regulate,
    )
    values: Values
    by_paper = method == "reduction" and integrand.plain
    if method == "direct":
        values, named = partial(_direct, integrand, certify), "looptools" if point.legs <= 4 else "davydychev"
    elif integrand.eps_order > 0:
        raise NeedsDirectError("eps_order above 0 needs the method 'direct'.")
    else:
        values = partial(reduced_values, integrand=integrand, certify=certify)
        named = convention(point, minors_of(point), "paper" if by_paper else "textbook")
    measure = Measure(chosen(normalization, "normalization", NORMALIZATIONS), integrand.dimension)
    if normalization != "r-gamma":
        values = partial(_normalized, values, measure, integrand.eps_order)
    if by_paper:
        warn_if_rounded(point)
    made = evaluator(point, integrand, values, certify, four_dimensional=by_paper)
    if integrand.uv:
        made.uv, made.measure = residues(point, minors_of(point), integrand, named), measure
    return Result(made, digits, method, named, normalization)


def evaluate_integral(
    point: Point,
    powers: Iterable[int] | None = None,
    dimension: Any = 4,
    *,
    digits: int = DEFAULT_DIGITS,
    eps_order: int = 0,
    certify: bool = False,
    regulate: bool = False,
) -> Laurent:
    """The scalar integral with these powers in `d = dimension - 2 eps`, by the direct method.

    The dimension is any rational. Where the integral is finite, the `eps^0` term is its value there.

    >>> evaluate_integral(Point.from_invariants([], ["1"]), powers=[2], dimension=3, digits=10).text(0)
    ('1.772453851', '0')
    """
    fields: dict[str, Any] = {"powers": powers, "dimension": dimension, "eps_order": eps_order, "regulate": regulate}
    return evaluate(point, 0, digits, method="direct", certify=certify, **fields).coefficients["0"]


def _direct(integrand: Integrand, certify: bool, point: Point) -> Callable[[int], Table]:
    sums = moment_sums(point, integrand)
    return partial(sum_values, integrand.loop(point), sums, integrand.eps_order, certify=certify)


def _normalized(values: Values, measure: Measure, highest: int, point: Point) -> Callable[[int], Table]:
    return partial(_converted, values(point), measure, highest)


def _converted(compute: Callable[[int], Table], measure: Measure, highest: int, bits: int) -> Table:
    return {name: measure.applied(series, highest, bits) for name, series in compute(bits).items()}
