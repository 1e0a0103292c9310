"""The value of an integral by either method: its coefficients, components and contractions, each with its digits."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from typing import Any, TypeVar

from hexprec.balls.digits import Item, Table
from hexprec.balls.measures import Measure, normalization_named
from hexprec.balls.sums import Combinations, Components
from hexprec.direct.integrals import sum_values
from hexprec.display import Displayed, Sheet, those_that_hold
from hexprec.errors import InputError, NeedsDirectError
from hexprec.evaluation.evaluator import Evaluator, evaluator, residues
from hexprec.evaluation.laurent import Laurent, promise, rows_of
from hexprec.evaluation.regulators import has_small, massless_point, regulated_evaluator, warn_of_no_proof
from hexprec.fields import showing_keywords
from hexprec.integrand.definition import Integrand, read_integrand
from hexprec.integrand.moments import VALUE, moment_sums
from hexprec.integrand.tensors import Weights, contraction_weights
from hexprec.kinematics.determinants import warn_if_rounded
from hexprec.kinematics.point import Point, minors_of, require_numbers, with_parameters
from hexprec.limits import DEFAULT_DIGITS, MAX_DIGITS, bounded, chosen, flag
from hexprec.reduction.sums import SCHEMES, convention
from hexprec.reduction.values import reduced_values

Name = TypeVar("Name")
_HEADER = ("", "eps", "real", "imaginary")


class Values(Displayed, dict[str, Laurent]):
    """Values by name. The name that a table prints, such as `C1` or `C^01`, and LoopTools' `cc1` work too."""

    def __init__(self, values: Mapping[str, Laurent] | None = None, prefix: str = "") -> None:
        super().__init__(values or {})
        self._prefix = prefix

    def _key(self, name: Name) -> Name | str:
        return plain_name(name, self._prefix)

    def __getitem__(self, name: str) -> Laurent:
        key = self._key(name)
        if not super().__contains__(key):
            raise KeyError(f"There is no value {name}, only {', '.join(self.named()) or 'none'}. Is the rank right?")
        return super().__getitem__(key)

    def __contains__(self, name: object) -> bool:
        return super().__contains__(self._key(name))

    def get(self, name: str, default: Any = None) -> Any:
        return super().get(self._key(name), default)

    def named(self) -> dict[str, Laurent]:
        """The values under their printed names."""
        return {self._prefix + name: laurent for name, laurent in self.items()}

    def rows(self) -> list[list[str]]:
        return [[name, *row] for name, laurent in self.named().items() for row in rows_of(laurent)]

    def _sheet(self) -> Sheet:
        first = next(iter(self.values()), None)
        return Sheet("No values" if first is None else promise(first.digits, first.certified), _HEADER, self.rows())


def plain_name(name: Name, prefix: str) -> Name | str:
    """A name without the letter of its integral, which is `prefix` or its LoopTools form, and with sorted indices."""
    pattern = rf"(?:{re.escape(prefix)}|{re.escape(prefix * 2)})?(\d+)"
    match = re.fullmatch(pattern, name, re.IGNORECASE) if prefix and isinstance(name, str) else None
    return "".join(sorted(match[1])) if match else name


class Result(Displayed):
    """What `evaluate` returns.

    `coefficients` and `components` map names to `Laurent` series; with a numerator there is one `value` instead.
    "12", "C12" and "cc12" name the same coefficient.
    With `all_ranks`, `coefficients` starts at rank 0, while `components` and `contract` are those of the top `rank`.
    A scalar integral has its one coefficient as its `value` too.
    `digits` says how many digits each has, `certified` whether that is proven, and `convention` which decomposition
    the coefficients follow. `regulated` marks a value that is finite only through dimensional regularisation.
    """

    def __init__(
        self, evaluator: Evaluator, digits: int, method: str, convention: str, normalization: str = "r-gamma"
    ) -> None:
        self._evaluator, self.point, self.rank = evaluator, evaluator.point, evaluator.integrand.rank
        self.method, self.convention, self.normalization = method, convention, normalization
        self.certified, self.regulated = evaluator.certified, evaluator.regulated
        self.eps_order, letter = evaluator.integrand.eps_order, integral_letter(self.point.legs)
        coefficients, components, self.digits = evaluator.settled(digits, Components(self.point, self.rank))
        self.value = coefficients.pop(VALUE, None) or (coefficients["0"] if self.rank == 0 else None)
        self.coefficients, self.components = Values(coefficients, letter), Values(components, f"{letter}^")

    def contract(self, *vectors: object) -> Laurent:
        """The tensor contracted in every index, with the same digits even if the sum cancels.

        Each argument is a momentum `"p1"`.., a chord `"q1"`.., a four-vector with upper indices, or
        `"g"`: the four-dimensional metric, which takes two indices.
        """
        if self._single:
            raise InputError("An integral with a numerator has no index to contract; take its value.")
        return contractions(self, {"": contraction_weights(self.point, self.rank, vectors)})[""]

    @property
    def _single(self) -> dict[str, Laurent]:
        """The value of a numerator, if that is what was asked for."""
        return {} if self.value is None or self.coefficients else {VALUE: self.value}

    def _named(self) -> dict[str, Laurent]:
        return self._single or self.coefficients.named() | self.components.named()

    def _sheet(self) -> Sheet:
        legs, rows = self.point.legs, Values(self._named()).rows()
        ranks = f"ranks 0 to {self.rank}" if len(self._evaluator.integrand.ranks) > 1 else f"rank {self.rank}"
        kind = "with a numerator" if self._single else f"of {ranks}"
        kind = ", ".join([kind, *self._evaluator.integrand.particulars()])
        title = f"{legs}-point integral {kind}, {self.method}: {promise(self.digits, self.certified)}"
        notes = [f"The coefficients follow the convention '{self.convention}'."] if legs > 4 and self.rank > 0 else []
        return Sheet(title, _HEADER, rows, notes + result_notes(self.normalization, self.regulated))


def result_notes(normalization: str, regulated: bool) -> list[str]:
    notes = {
        f"The values have the normalization '{normalization}'.": normalization != "r-gamma",
        "Regulated: the point lies on a Landau singularity, where the integral is infinite.": regulated,
    }
    return those_that_hold(notes)


def integral_letter(legs: int) -> str:
    return "ABCDEFGH"[legs - 1]


def contractions(result: Result, weights: Mapping[str, Weights]) -> dict[str, Laurent]:
    """Combinations of a result's coefficients. The precision rises again if they cancel."""
    return result._evaluator.settled(result.digits, Combinations(weights))[1]


METHODS = ("reduction", "direct")


def check_options(digits: int, method: str) -> int:
    """The digits as an int, or an error if they or the method are none."""
    chosen(method, "method", METHODS)
    return bounded(digits, "digits", 1, MAX_DIGITS)


@showing_keywords
def evaluate(
    point: Point,
    rank: int = 0,
    digits: int = DEFAULT_DIGITS,
    *,
    method: str = "reduction",
    certify: bool = False,
    **fields: object,
) -> Result:
    """The tensor integral of a rank, or the integral of a numerator, with `digits` correct digits in each value.

    With `certify` the digits are proven. The method "direct" also gives the orders up to `eps^eps_order`.
    `regulate` gives the value of dimensional regularisation on a Landau singularity. `powers`, `dimension`,
    `derivative`, `numerator` and `vectors` change the integral, `uv` adds the ultraviolet part of each pole,
    `normalization` chooses another library's measure, and `parameters` gives values to symbols. `small` lists squared
    masses that are only regulators, of which just the logarithms are kept; such a value is estimated.
    `all_ranks` adds the coefficients of all lower ranks, from the same pass.

    >>> evaluate(Point.from_invariants(["-1"], ["1", "1"]), digits=12).coefficients["0"].text(0)
    ('-0.152044704820', '0')
    >>> evaluate(Point.from_invariants([1, 2, 3], [1, 1, 1]), numerator="kt.kt").value.text(0)
    ('-0.5', '0')
    """
    digits, certify = check_options(digits, method), flag(certify, "certify")
    point = require_numbers(with_parameters(point, fields.get("parameters")))
    integrand, normalization = read_integrand(point, rank, **fields), fields.get("normalization", "r-gamma")
    made, named = evaluator_of(point, integrand, method, certify, normalization)
    return Result(made, digits, method, named, made.measure.name)


def evaluator_of(
    point: Point,
    integrand: Integrand,
    method: str,
    certify: bool,
    normalization: object = "r-gamma",
    only: Collection[str] | None = None,
) -> tuple[Evaluator, str]:
    """The one way to the numbers of all coefficients, or `only` of some, and the name of their convention."""
    integrand.require_numbers()
    if has_small((*point.sij, *point.m2), integrand.small):
        return _with_small_masses(point, integrand, method, certify, normalization, only)
    by_paper, asked = method == "reduction" and integrand.plain, partial(_selected, only)
    measure = Measure(normalization_named(normalization), integrand.dimension)

    def values(at: Point) -> Callable[[int], Table]:
        compute: Callable[[int], Table]
        if method == "direct":
            sums = asked(moment_sums(at, integrand))
            compute = partial(sum_values, integrand.loop(at), sums, integrand.eps_order, certify=certify)
        else:
            compute = reduced_values(at, integrand, certify)
        return partial(_converted, compute, measure, integrand.eps_order, only)

    if method == "direct":
        named = "looptools" if point.legs <= 4 else "davydychev"
    elif integrand.eps_order > 0:
        raise NeedsDirectError("eps_order above 0 needs the method 'direct'.")
    else:
        named = convention(point, minors_of(point), "paper" if by_paper else "textbook")
    if by_paper:
        warn_if_rounded(point)
    mixed = named in SCHEMES  # from five legs on, a coefficient is a mixture of all of Davydychev's
    made = evaluator(point, integrand, values, certify, asked=dict if mixed else asked, four_dimensional=by_paper)
    made.uv, made.measure = residues(point, minors_of(point), integrand, named) if integrand.uv else None, measure
    made.scalar = by_paper and point.legs <= 4 and not integrand.rank
    return made, named


def _with_small_masses(
    point: Point, integrand: Integrand, method: str, certify: bool, normalization: object, only: Collection[str] | None
) -> tuple[Evaluator, str]:
    if point.legs > 5 and method == "reduction" and any(invariant in integrand.small for invariant in point.sij):
        raise NeedsDirectError(
            f"With {point.legs} legs, a small invariant cannot go to zero in four dimensions while the others stay "
            "fixed. Use the method 'direct', which takes any invariants."
        )
    ordinary = integrand._replace(small=(), uv=False)
    at = partial(evaluator_of, integrand=ordinary, method=method, certify=False, normalization=normalization, only=only)
    made, named = regulated_evaluator(point, integrand, lambda moved: at(moved)[0]), at(point)[1]
    if integrand.uv:
        massless = massless_point(point, integrand.small)
        made.uv = residues(massless, minors_of(massless), integrand, named)
    if certify:
        warn_of_no_proof()
    return made, named


def evaluate_integral(
    point: Point,
    powers: Iterable[int] | None = None,
    dimension: object = 4,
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
    fields = {"powers": powers, "dimension": dimension, "eps_order": eps_order, "regulate": regulate}
    return evaluate(point, 0, digits, method="direct", certify=certify, **fields).coefficients["0"]


def _selected(only: Collection[str] | None, table: Mapping[str, Item]) -> dict[str, Item]:
    return dict(table) if only is None else {name: table[name] for name in only}


def _converted(
    compute: Callable[[int], Table], measure: Measure, highest: int, only: Collection[str] | None, bits: int
) -> Table:
    return {name: measure.applied(series, highest, bits) for name, series in _selected(only, compute(bits)).items()}
