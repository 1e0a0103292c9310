"""The proven values at one point, computed once for all that is judged there, and at its neighbours."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from flint import fmpq

from hexprec.balls.asymptotics import leading_powers
from hexprec.balls.digits import Table, starting_bits
from hexprec.balls.measures import Convention
from hexprec.balls.sums import Combinations, Components
from hexprec.balls.value import NOTHING, Value
from hexprec.errors import HexprecError, InputError, NeedsDirectError, collected_warnings
from hexprec.evaluation.evaluator import residues
from hexprec.evaluation.integrals import Result, contractions, evaluate
from hexprec.evaluation.laurent import Laurent, series_of
from hexprec.evaluation.regulators import massless_point, scale_of_limit, scaled_point
from hexprec.exact.numbers import ONE, ZERO, Scalar, size, to_bits
from hexprec.exact.tree import tree
from hexprec.integrand.definition import Integrand, read_integrand, read_small
from hexprec.integrand.tensors import invariant_weights
from hexprec.kinematics.determinants import violation
from hexprec.kinematics.landau import may_diverge
from hexprec.kinematics.point import Point, minors_of, require_numbers
from hexprec.limits import MAX_DIGITS, MAX_EPS_ORDER, bounded, chosen, flag
from hexprec.memo import memoized, once
from hexprec.reduction.sums import SCHEMES
from hexprec.scoring.neighbours import neighbouring_values, neighbours, with_rounded_numbers_named
from hexprec.scoring.values import UV, Part, Power, Terms, is_pole, order_of, series_in, terms_of
from hexprec.symbolic.enclosures import Asked
from hexprec.symbolic.expression import Expression, definition_of
from hexprec.symbolic.reduction import reduce
from hexprec.symbolic.ultraviolet import residue_formula

_SPARE_DIGITS = 2
_FEW_NUMBERS = 4


def digits_of(bits: int) -> float:
    """The decimal digits that so many bits hold."""
    return bits * math.log10(2)


def reference_digits(bits: int, min_digits: float | None = None) -> int:
    """The digits that a reference needs to judge a library with this many bits."""
    return min(math.ceil(max(digits_of(bits), min_digits or 0)) + _SPARE_DIGITS, MAX_DIGITS)


class Wanted(NamedTuple):
    """A table of values through `eps^order`, with their ultraviolet residues if `uv`."""

    part: Part
    order: int = 0
    uv: bool = False


class Truth(NamedTuple):
    """True values by name, and their digits."""

    table: dict[str, Terms]
    digits: int

    @classmethod
    def of(cls, table: Table, digits: int) -> "Truth":
        return cls({name: terms_of(series) for name, series in table.items()}, digits)

    def converted(self, convention: Convention, rank: int, dimension: fmpq) -> "Truth":
        """The values as another convention has them."""
        if convention == Convention():
            return self
        bits = starting_bits(self.digits)

        def applied(terms: Terms) -> Terms:
            residue = convention.applied({-1: terms.get(UV, NOTHING)}, rank, dimension, bits).get(-1, NOTHING)
            # The terms of a converted series may cancel, and leave no digit.
            changed = convention.applied(series_in(terms), rank, dimension, bits)
            kept: Terms = {k: x if x.size > 4 * x.radius else NOTHING for k, x in changed.items()}
            return kept | {UV: residue} if UV in terms else kept

        return Truth({name: applied(series) for name, series in self.table.items()}, self.digits)


class Reference:
    """The values at a point to `digits` proven digits. `options` are further keywords of `evaluate`.

    Two kinds are only estimated: the rounded invariants of a hexagon, which fit no momenta, and `small` masses.
    """

    def __init__(
        self, point: Point, digits: int, options: Mapping[str, object] | None = None, decomposition: str | None = None
    ) -> None:
        """`decomposition` is the `convention` of a result, for coefficients of five or more legs."""
        self.decomposition = decomposition if require_numbers(point).legs > 4 and decomposition != "looptools" else None
        if decomposition is not None:
            chosen(decomposition, "convention", ("looptools", "davydychev", *SCHEMES))
        self.point, self.digits, self.options = point, digits, dict(options or {})
        self.known: dict[Wanted, Truth] = {}
        """The tables so far. A file of results can fill them in."""
        asked_later = "eps_order", "uv", "normalization", "all_ranks"
        self._fields: dict[str, Any] = {name: x for name, x in self.options.items() if name not in asked_later}
        self._unconstrained, self._small = False, read_small(self.options.get("small"))

    @property
    def is_limit(self) -> bool:
        """Whether some mass or invariant is `small`."""
        return any(entry in self._small for entry in (*self.point.sij, *self.point.m2))

    @property
    def only_contractions_are_unique(self) -> bool:
        """From five legs on, conventions agree only for chords at which the small invariants are zero."""
        return self.point.legs > 4 and any(invariant in self._small for invariant in self.point.sij)

    @once
    def grows_in_the_limit(self) -> bool:
        """Whether the scalar integral has negative powers of the small masses, which its value leaves out."""
        if not self.is_limit:
            return False
        method = "direct" if self.point.legs > 5 else "reduction"
        fields = {name: x for name, x in self._fields.items() if name != "small"}

        def scalar(t: fmpq, digits: int) -> Table:
            with collected_warnings():  # they would speak of inputs that nobody gave
                result = evaluate(scaled_point(self.point, self._small, t), 0, digits, method=method, **fields)
            return {"": series_of(result.coefficients["0"])}

        powers = leading_powers(scalar, scale_of_limit(self.point, self._small))[""]
        return any(power < -1 / 4 for power in powers.values())

    @property
    def eps_order(self) -> int:
        return bounded(self.options.get("eps_order", 0), "eps_order", 0, MAX_EPS_ORDER)

    @property
    def single(self) -> bool:
        """Whether there is one `value`, and no coefficients."""
        return "numerator" in self.options

    def part(self, rank: int) -> Part:
        """What a library is asked for."""
        if self.options.get("all_ranks"):
            raise InputError(
                "A library is asked for one rank, so it does not go with all_ranks. Compare each rank in turn."
            )
        return Part("coefficients", rank)

    def is_representable(self, bits: int) -> bool:
        """Whether a library with this many bits gets exactly these inputs."""
        numbers = chain(self.point.sij, self.point.m2, [self.point.scale2], *(self.point.vectors or ()))
        return all(to_bits(number, bits) == number for number in numbers)

    @memoized
    def integrand(self, rank: int) -> Integrand:
        return read_integrand(self.point, rank, **self._fields)

    def truth(self, wanted: Wanted) -> Truth:
        if wanted not in self.known:
            self.known[wanted] = self._with_residues(wanted) if wanted.uv else self._resolved(wanted)
        return self.known[wanted]

    def converted(self, wanted: Wanted, convention: Convention) -> Truth:
        return self.truth(wanted).converted(convention, wanted.part.rank, self.integrand(wanted.part.rank).dimension)

    @memoized
    def weights(self, part: Part) -> Combinations:
        """What turns coefficients into these components or contractions."""
        if part.kind == "components":
            return Components(self.point, part.rank)
        point = scaled_point(self.point, self._small, ZERO) if self.only_contractions_are_unique else self.point
        return Combinations(invariant_weights(point, part.rank))

    @memoized
    def movement(self, wanted: Wanted, bits: int, convention: Convention) -> dict[str, dict[Power, fmpq]] | None:
        """How far each term moves when each input moves by one unit in its last place. None if there is no telling."""
        if self.options.get("regulate") and may_diverge(self.point):  # beside it the values grow without limit
            return None
        centre = self.converted(wanted, convention).table
        moved, measured = {name: dict.fromkeys(series, ZERO) for name, series in centre.items()}, False
        for near in self._neighbours(bits):
            try:
                with collected_warnings():  # they would speak of inputs that nobody gave
                    table = near.converted(wanted, convention).table
            except HexprecError:
                continue
            measured = True
            for name, series in centre.items():
                for power, value in series.items():
                    moved[name][power] += value.distance(table[name].get(power, NOTHING))
        return moved if measured else None

    @memoized
    def _neighbours(self, bits: int) -> list["Reference"]:
        points = neighbours(self.point, bits)
        found = [Reference(near, reference_digits(bits), self._options_at(near)) for near in points]
        for near in found:  # from six legs on, moved invariants fit no four-dimensional momenta
            near._unconstrained = self.point.legs > 5 and self.point.vectors is None
        return found

    def _options_at(self, near: Point) -> dict[str, object]:
        """A small mass stays small when it moves."""
        pairs = zip((*self.point.sij, *self.point.m2), (*near.sij, *near.m2), strict=True)
        return self.options | ({"small": [new for old, new in pairs if old in self._small]} if self._small else {})

    def _resolved(self, wanted: Wanted) -> Truth:
        """A finite term that is only known to be small gets a second look, lest a wrong 0 pass for it."""
        truth = self._computed(wanted, self.digits)
        if any(x.is_only_small for series in truth.table.values() for power, x in series.items() if not is_pole(power)):
            closer = self._computed(wanted, min(3 * self.digits + 20, MAX_DIGITS))
            return Truth(closer.table, min(closer.digits, self.digits))
        return truth

    def _with_residues(self, wanted: Wanted) -> Truth:
        """The ultraviolet residues are exact, and need no evaluation."""
        (table, digits), (part, order, _) = self.truth(wanted._replace(uv=False)), wanted
        unique = not part.depends_on_convention(self.point.legs)
        convention = "davydychev" if unique else self._result(part.rank, self.digits, order).convention
        point = massless_point(self.point, self._small) if self.is_limit else self.point
        exact = residues(point, minors_of(point), self.integrand(part.rank), convention)
        poles = {name: {-1: Value.exact(residue)} for name, residue in exact.items()}
        if part.kind == "value":
            poles = {"": poles.popitem()[1]}
        elif part.kind != "coefficients":
            poles = self.weights(part).combined(poles)
        return Truth({name: terms | {UV: poles[name].get(-1, NOTHING)} for name, terms in table.items()}, digits)

    def _computed(self, wanted: Wanted, digits: int) -> Truth:
        kind, result = wanted.part.kind, self._result(wanted.part.rank, digits, wanted.order)
        found: Mapping[str, Laurent]
        if kind == "contractions":
            found = contractions(result, self.weights(wanted.part).weights)
        else:
            found = {"": getattr(result, kind)} if kind == "value" else getattr(result, kind)
        known = min([digits, result.digits, *(laurent.digits for laurent in found.values())])
        return Truth.of({name: series_of(laurent) for name, laurent in found.items()}, known)

    @memoized
    def _result(self, rank: int, digits: int, order: int) -> Result:
        by = partial(evaluate, self.point, rank, digits, eps_order=order, **self._fields)
        if self._unconstrained:
            return by(method="direct")
        try:
            if self.decomposition == "davydychev" or order > 0:
                return by(method="direct", certify=not self.is_limit)
            certify = not self.is_limit and not (self.integrand(rank).plain and violation(self.point))
            if self.decomposition == "textbook":
                return reduce(self.point, rank, scheme="textbook", **self._fields).evaluate(digits, certify=certify)
            return by(certify=certify)
        except NeedsDirectError:
            return by(method="direct", certify=not self.is_limit)


class ExpressionReference(Reference):
    """The proven value of an expression whose symbols have these `values`. It stands at a point that says nothing."""

    single = True

    def __init__(self, formula: Expression, values: Mapping[str, Scalar], digits: int, options: Mapping[str, object]):
        super().__init__(Point((), (ONE,), ONE), digits, options)
        self.formula, self.values = formula, values

    @property
    def is_limit(self) -> bool:
        return bool(self._small)

    def is_representable(self, bits: int) -> bool:
        return all(to_bits(number, bits) == number for number in self.values.values())

    @property
    def has_few_inputs(self) -> bool:
        """Each number that is an input costs one more evaluation, to tell what the point allows."""
        return len(with_rounded_numbers_named(definition_of(self.formula), 53)[1]) <= _FEW_NUMBERS

    @memoized
    def _neighbours(self, bits: int) -> list[Reference]:
        """A value that is zero because two inputs are equal moves only if those move apart.

        An argument such as `1 + x` is no input. To move it by itself would excuse the formula's own cancellations.
        """
        if self.is_limit:  # a mass that has moved would no longer be small
            return []
        formula, numbers = with_rounded_numbers_named(definition_of(self.formula), bits)
        is_zero = not self.truth(Wanted(Part("value", 0))).table[""][0].size
        found: list[Reference] = []
        for near in neighbouring_values(formula, {**self.values, **numbers}, bits, apart=is_zero):
            with suppress(HexprecError):
                moved = Expression(formula.with_values({name: tree(x) for name, x in near.items()}))
                found.append(ExpressionReference(moved, {}, reference_digits(bits), self.options))
        return found

    def part(self, rank: int) -> Part:
        return Part("value", 0)

    def _with_residues(self, wanted: Wanted) -> Truth:
        table, digits = self.truth(wanted._replace(uv=False))
        formula = residue_formula(definition_of(self.formula.substitute(self.values)), self._small)
        residue = formula.value(Asked(digits, certify=True))
        return Truth({"": table[""] | {UV: series_of(residue[0])[0]}}, digits)

    def _computed(self, wanted: Wanted, digits: int) -> Truth:
        evaluated = partial(self.formula.substitute(self.values).evaluate, certify=not self.is_limit, small=self._small)
        value = evaluated(
            digits, eps_order=wanted.order, regulate=flag(self.options.get("regulate", False), "regulate")
        )
        return Truth.of({"": series_of(value)}, digits)


def scales(point: Point, part: Part, table: Mapping[str, Terms]) -> dict[tuple[str, int], fmpq]:
    """For each name and each power of eps from 0 on, the size against which a true zero is measured.

    That is the largest term of the same mass dimension: of the same power if that is above 0, and else of the
    finite terms and the poles. Where those are all zero, the point's own scale carries over the size of others.
    """
    groups = {(name, order_of(k)): (_level(part, name), order_of(k)) for name in table for k in (0, *table[name])}
    largest = dict.fromkeys(groups.values(), ZERO)
    for name, series in table.items():
        for power, value in series.items():
            group = groups[name, order_of(power)]
            largest[group] = max(largest[group], value.size)
    unit, known = max(map(size, (*point.sij, *point.m2))) or point.scale2, {g: x for g, x in largest.items() if x}
    for level, order in largest.keys() - known.keys():
        nearest = min((abs(k - order) for _, k in known), default=0)
        sizes = (x * unit ** (level - j) for (j, k), x in known.items() if abs(k - order) == nearest)
        largest[level, order] = max(sizes, default=ZERO)
    return {key: largest[group] for key, group in groups.items()}


def _level(part: Part, name: str) -> int:
    """The power of a squared mass in a value, up to one that its whole table shares."""
    return len(name.split()) if part.kind == "contractions" else part.metrics(name)
