"""The series of an expression in one symbol, and its check against the expression's own value.

The symbol is first traded for a small positive one, under the same name. Each integral then has one of three series.

- Where it is analytic, `F = F0 + dF` is expanded under the integral over the Feynman parameters. That raises the powers
  and the dimension, and the reduction takes the terms exactly, also at a zero Gram determinant.
- Beside a large mass that is one of two regions. In the other, the heavy lines are expanded in their masses.
- Otherwise its closed form is expanded.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations, product
from math import comb, factorial, prod
from typing import NamedTuple

from flint import fmpq

from hexprec.errors import InputError, PrecisionError, SingularityError, collected_warnings
from hexprec.evaluation.laurent import series_of
from hexprec.exact.numbers import ONE, ZERO, Scalar, dyadic, log10, parts
from hexprec.exact.rational_function import laurent, symbol, valuation
from hexprec.exact.tree import Call, Node, Product, fold, symbols_in, total, tree, walk, with_children, with_values
from hexprec.integrand.moments import Moment, Sum
from hexprec.kinematics.landau import pinches
from hexprec.kinematics.minors import Lines, without
from hexprec.kinematics.point import Point, distance2, lines_of, read_scale, subpoint, with_parameters
from hexprec.memo import memoized
from hexprec.symbolic.closed import Closing
from hexprec.symbolic.conversion import DEFAULTS, at_values, form_of, text_of, tree_of, with_integrals
from hexprec.symbolic.enclosures import Asked
from hexprec.symbolic.expansion import Expansion, HalfPowerError, NoSeriesError, Powers, series, summed
from hexprec.symbolic.forms import Atom, Form
from hexprec.symbolic.functions import FUNCTIONS, KALLEN_ROOT, OF_MASSES, Positive, applied
from hexprec.symbolic.integrals import EPS, Integrals, kind_of, moments_of, probes
from hexprec.symbolic.numerics import Evaluation
from hexprec.symbolic.oracle import BallOracle
from hexprec.symbolic.reading import parse_builtin

_PROBES = 4
_FAR_ROOT = "(s - a^2 - b^2) Sqrt[1 - 4 a^2 b^2/(a^2 + b^2 - s)^2]"
_STEPS = [(dyadic(1, -k), dyadic(1, -k - 40)) for k in (24, 200)]
"""Pairs of distances from the limit. The second serves where the expression holds very large or small numbers."""
_NO_VALUE = InputError, SingularityError, PrecisionError, ZeroDivisionError
_LEAST_GAIN = 0.25
"""The remainder must fall by this much more than the last power. The next is half a power on, less its logarithms."""

_Polynomial = dict[tuple[int, ...], Scalar]
"""By the power of the variable, and then those of the Feynman parameters."""


class Limit(NamedTuple):
    """A symbol that comes down to `at`, or goes up to infinity if that is None."""

    name: str
    at: Scalar | None

    @classmethod
    def of(cls, name: str, at: "Node | None") -> "Limit":
        if at is None:
            return cls(name, None)
        if (centre := form_of(at)).exact is None or centre.symbols & {name, "eps"} or parts(centre.exact)[1] != 0:
            raise InputError(
                f"at must be infinity, or real, rational and free of {name} and eps, not {text_of(centre)}."
            )
        return cls(name, centre.exact)

    def value(self, step: Scalar) -> Scalar:
        return 1 / step if self.at is None else self.at + step


@dataclass(frozen=True)
class Expander:
    """An expression's tree, with its scale and its measure, and the limit in which it is wanted."""

    root: Node
    mu2: Node
    normalization: str
    limit: Limit
    positive: frozenset[str]

    @property
    def scale(self) -> Node:
        """That of the integrals which the series still holds. A scale that moves becomes a factor."""
        return ONE if self.limit.name in symbols_in(self.mu2) else self.mu2

    def series(self, order: int) -> Node:
        """The series through a power. It has passed its check."""
        name, at = self.limit
        positive = self.positive | {name}
        try:
            form = self._expanded(symbol(name), order)
        except HalfPowerError:
            root = applied("Sqrt", [Form.of(symbol(name))], positive)
            form = form_of(tree_of(self._expanded(symbol(name) ** 2, 2 * order)), {name: root}, positive)
        self.check(form, order)
        form = form_of(tree_of(form), {name: Form.of(1 / symbol(name))}, positive) if at is None else form
        found = tree_of(form, ("eps", name), at is None, positive - {name} if at else positive)
        return with_values(found, {name: total([name, tree(-at)])}) if at else found

    def _at_scale(self, values: Mapping[str, Form], positive: Positive = ()) -> tuple[Form, Form]:
        """The expression's form with integrals at the series' scale, and that scale."""
        form, own, scale = (form_of(node, values, positive) for node in (self.root, self.mu2, self.scale))
        factor = applied("Power", [own / scale, Form.of(EPS)], positive)
        return with_integrals(form, lambda atom: atom.form * factor, positive), scale

    def _expanded(self, step: Scalar, order: int) -> Form:
        name, positive = self.limit.name, self.positive | {self.limit.name}
        values = {name: Form.of(self.limit.value(step))}

        def far_from_threshold(node: Node, arguments: list[Node]) -> Node:
            """There the other root of Kallen's function has one series for both signs of the invariant."""
            node = with_children(node, arguments)
            if type(node) is not Call or node.function not in OF_MASSES:
                return node
            s, a, b = (form_of(argument, values).exact for argument in arguments)
            if s is None or a is None or b is None or 0 in (s, a * b, gap := a * a + b * b - s):
                return node
            formula = parse_builtin(FUNCTIONS[node.function].is_defined_as.replace(KALLEN_ROOT, _FAR_ROOT))
            far = valuation(a * b / gap, name) > 0
            return with_values(formula, dict(zip("sab", arguments, strict=True))) if far else node

        form, scale = replace(self, root=fold(self.root, far_from_threshold))._at_scale(values, positive)
        integrals = Integrals(self.normalization, scale.exact)
        regions, closing = _Regions(integrals, name, positive), Closing(integrals, positive, name)
        oracle = BallOracle(integrals, form.symbols | scale.symbols | {name}, positive)

        def prepared(atom: Atom) -> Form:
            return atom.form if regions.serve(atom) else integrals.reduced(atom.form, infrared=True)

        def in_eps(atom: Atom, highest: int) -> Powers:
            found = integrals.whole(atom, highest) if regions.serve(atom) else closing.in_eps(atom, highest)
            if found is None:
                raise NoSeriesError(
                    f"There is no series here. With {name} as the small quantity, {text_of(atom.form)} "
                    f"{regions.obstacle(atom)}, and it has no closed form."
                )
            return found

        finite = Expansion("eps", in_eps, oracle, positive).through(with_integrals(form, prepared, positive), 0)
        powers = Expansion(name, regions.series, oracle, positive).through(summed(finite, "eps"), order)
        return closing.closed(summed(powers, name), oracle)

    def check(self, found: Form, order: int) -> None:
        """An error, unless the remainder falls faster than the last power, at seeded values of the other symbols.

        In the series that was `found`, the variable stands for its distance from the limit.
        """
        others, checked = (
            symbols_in(self.root, self.mu2, tree(self.limit.value(ONE))) - {self.limit.name, "eps", *DEFAULTS},
            0,
        )
        failure = None
        for values in self._probes(others):
            flaws = (self._flaw(found, order, values, steps) for steps in _STEPS)
            with collected_warnings(), suppress(*_NO_VALUE):
                if next(flaws) and (flaw := next(flaws)):
                    where = "".join(f", {name} = {float(value):.4g}" for name, value in values.items())
                    failure = f"{flaw}{where.replace(',', ' for', 1)}"
                    break
                checked += 1
        if failure:
            raise NoSeriesError(
                f"The series that hexprec found fails its check, and is not given: {failure}. "
                "The limit may have other series in other regions."
            )
        if not checked:
            raise NoSeriesError("The series could not be checked: the expression has no value at the points tried.")

    def _probes(self, names: frozenset[str]) -> Iterator[dict[str, fmpq]]:
        """Values of order one, and then beyond the expression's own numbers, where its thresholds and cuts may lie."""
        yield from (usual := probes(names, self.positive, _PROBES if names else 1))
        numbers = (x.number if type(x) is Product else x for x in walk(self.root))
        largest = max((max(abs(x), 1 / abs(x)) for x in numbers if type(x) is fmpq and x), default=ONE)
        for values in usual[:2] if names and 30 < largest < 10**12 else ():
            yield {name: x * largest**2 for name, x in values.items()}
            yield {name: x if name in self.positive else x * largest**2 for name, x in values.items()}

    def _flaw(self, found: Form, order: int, values: Mapping[str, fmpq], steps: tuple[fmpq, fmpq]) -> str | None:
        """What is wrong with a series at these values. An error if the expression itself has no value there."""
        try:
            far, near = (self._remainder(found, values, step) for step in steps)
        except _NO_VALUE:
            for step in steps:
                self._remainder(Form({}), values, step)
            return "it has no value"
        for power, rest in near.items():
            fall = (log10(far.get(power, ZERO)) - log10(rest)) / log10(steps[0] / steps[1]) if rest else order + 1
            if fall < order + _LEAST_GAIN:
                return f"at eps^{power} its remainder is of order {fall:.1f}"
        return None

    def _remainder(self, found: Form, values: Mapping[str, fmpq], step: fmpq) -> dict[int, fmpq]:
        forms = {name: Form.of(value) for name, value in values.items()}
        forms[self.limit.name] = form_of(tree(self.limit.value(step)), forms)
        form, scale = self._at_scale(forms)
        difference = form - at_values(found, {**values, self.limit.name: step})
        rest = Evaluation(difference, Asked(3, certify=True), read_scale(scale.exact), self.normalization)
        return {power: value.size for power, value in series_of(rest.value()).items()}


class _Regions:
    """The series of integrals in the small positive symbol `name`, exactly in eps."""

    def __init__(self, integrals: Integrals, name: str, positive: Positive) -> None:
        self.integrals, self.name, self.positive = integrals, name, positive

    def serve(self, atom: Atom) -> bool:
        return self.name not in atom.symbols or self.obstacle(atom) is None

    @memoized
    def obstacle(self, atom: Atom) -> str | None:
        """Why an integral has neither of the first two series."""
        point, integrand = self.integrals.point(atom), kind_of(atom).integrand
        if (integrand.dimension / 2).q != 1:
            return "has no reduction in its dimension"
        heavy = self._heavy(point, integrand.lines)
        return self._singularity(subpoint(point, without(integrand.lines, *heavy)))

    def _scale(self, entries: tuple[Scalar, ...]) -> int | None:
        """The lowest power of the variable in some entries, unless all are zero."""
        return min((valuation(entry, self.name) for entry in entries if entry != 0), default=None)

    def _leading(self, point: Point) -> tuple[int, Point]:
        """The power of a point's scale, and the point that this multiplies in the limit."""
        v = self._scale((*point.sij, *point.m2)) or 0
        sij, m2 = (tuple(laurent(x, self.name, v).get(v, ZERO) for x in entries) for entries in (point.sij, point.m2))
        return v, Point(sij, m2, ONE)

    def _heavy(self, point: Point, lines: Lines) -> Lines:
        """The lines whose masses lie far above all invariants and all other masses, if some lines are lighter."""
        leading = self._leading(point)[1]
        heavy = tuple(line for line in lines if leading.m2[line] != 0)
        return heavy if not any(x != 0 for x in leading.sij) and heavy != lines else ()

    def _singularity(self, point: Point) -> str | None:
        leading, lines = self._leading(point)[1], lines_of(point)
        if any(leading.Y[i][i] == leading.Y[i][j] == 0 and point.Y[i][j] != 0 for i in lines for j in lines):
            return "has a mass that vanishes, or a leg that goes on shell beside a massless line"
        for values in probes(leading.symbols, self.positive, _PROBES):
            with collected_warnings():
                for pinch in pinches(probe := with_parameters(leading, values)):
                    return f"lies on its {pinch.name(probe)[0]}"
        return None

    def series(self, atom: Atom, order: int) -> Powers:
        point, integrand = self.integrals.point(atom), kind_of(atom).integrand
        regions = [self._taylor(subpoint(point, integrand.lines), moments_of(atom), order)]
        if heavy := self._heavy(point, integrand.lines):
            light = subpoint(point, without(integrand.lines, *heavy))
            regions += (self._taylor(light, terms, order) for terms in self._soft(atom, heavy, light, order))
        return dict(
            series({}).plus(*map(series, regions)).mapped(self.integrals.shift(integrand.dimension).__mul__).terms
        )

    def _soft(self, atom: Atom, heavy: Lines, light: Point, order: int) -> Iterator[Sum]:
        """`1/(K - M^2) = -sum K^n / M^(2n + 2)` leaves the light lines under a numerator.

        How many terms are needed follows from counting powers of the variable x. Let `M^2 ~ x^v`. Let the largest of
        all other scales be `x^w`, with w > v, and the largest of the light lines' own be `x^own`, with own >= w.

        Without the heavy masses, a coefficient with j pairs of indices 00 has the mass dimension 2 D, where
        `D = d/2 - sum(powers) - derivatives + j`. If all its scales were alike it would go like `x^(w D)`. Each
        denominator, and each derivative, can at worst trade a factor `x^-w` for `x^-own`. A term that has taken N
        powers of `1/M^2` in all has N more powers of K, each of order `x^w`. So it starts no lower than
        `w D - (own - w) raised + N (w - v)`, and N may end where that passes the order.
        """
        kind, point = kind_of(atom), self.integrals.point(atom)
        own, powers = self._scale((*light.sij, *light.m2)), kind.integrand.powers
        if own is None:
            return
        masses2 = tuple(ZERO if line in heavy else mass for line, mass in enumerate(point.m2))
        v, w = self._leading(point)[0], self._scale((*point.sij, *masses2)) or 0
        raised = sum(powers[line] for line in kind.integrand.lines) + len(kind.integrand.derivative)
        dimension = int(kind.integrand.dimension / 2) - sum(powers) - len(kind.integrand.derivative)
        dimension += kind.name.count("00")
        most = (order - w * dimension + (own - w) * raised) // (w - v) - sum(powers[line] for line in heavy)
        for counts in (each for each in product(range(most + 1), repeat=len(heavy)) if sum(each) <= most):
            n = dict(zip(heavy, counts, strict=True))
            factor = prod(
                comb(powers[h] + n[h] - 1, n[h]) * (-1) ** powers[h] / point.m2[h] ** (powers[h] + n[h]) for h in n
            )
            integrand = kind.integrand._replace(powers=tuple(-n[h] if h in n else nu for h, nu in enumerate(powers)))
            term = Atom(kind._replace(integrand=integrand), tuple(map(Form.of, (*point.sij, *masses2))))
            yield {moment: weight * factor for moment, weight in moments_of(term).items()}

    def _taylor(self, point: Point, terms: Sum, order: int) -> Powers:
        """`I[x^kappa](s)` at `F0 + dF` is the sum over n of `(-1)^n / n! I[x^kappa dF^n](s + n)` at F0."""
        (v, leading), lines = self._leading(point), lines_of(point)
        weights = [
            (x, k - v * int(x.s), c)
            for x, w in terms.items()
            for k, c in laurent(w, self.name, order + v * int(x.s)).items()
        ]
        depth = order - min((power for _, power, _ in weights), default=order + 1)
        entries = [((i,), point.m2[i]) for i in lines] + [(x, -distance2(point, *x)) for x in combinations(lines, 2)]
        change = {
            (k - v, *(parameters.count(line) for line in lines)): c
            for parameters, entry in entries
            for k, c in laurent(entry, self.name, v + depth).items()
            if k > v
        }
        sums: dict[int, Sum] = defaultdict(lambda: defaultdict(fmpq))
        power: _Polynomial = {(0,) * (1 + len(lines)): ONE}
        for n in range(depth + 1):
            for ((kappa, s, of_eps), first, weight), ((k, *more), c) in product(weights, power.items()):
                if first + k <= order:
                    moment = Moment(tuple(a + b for a, b in zip(kappa, more, strict=True)), s + n, of_eps)
                    sums[first + k][moment] += weight * c * fmpq((-1) ** n, factorial(n))
            power = _times(power, change, depth)
        scaling = applied("Exp", [Atom("Log", (Form.of(symbol(self.name)),)).form * (-v * EPS)])
        return {k: self.integrals.of_moments(leading, lines, each, True) * scaling for k, each in sums.items()}


def _times(a: _Polynomial, b: _Polynomial, depth: int) -> _Polynomial:
    found: _Polynomial = defaultdict(fmpq)
    for (left, x), (right, y) in product(a.items(), b.items()):
        if left[0] + right[0] <= depth:
            found[tuple(i + j for i, j in zip(left, right, strict=True))] += x * y
    return found
