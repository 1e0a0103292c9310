"""The series of an expression in one symbol, as a formula.

The symbol is first traded for a small positive one, under the same name. Each integral then has the series of its
`Regions`, or else that of its closed form.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import fmpq

from hexprec.balls.digits import Table
from hexprec.errors import InputError
from hexprec.evaluation.laurent import series_of
from hexprec.exact.numbers import ONE, Scalar, parts
from hexprec.exact.rational_function import symbol, valuation
from hexprec.exact.tree import Call, Node, fold, symbols_in, total, tree, with_children, with_values
from hexprec.kinematics.point import read_scale
from hexprec.symbolic.closed import Closing
from hexprec.symbolic.conversion import DEFAULTS, at_values, form_of, text_of, tree_of, with_integrals
from hexprec.symbolic.enclosures import Asked
from hexprec.symbolic.estimates import at_midpoints
from hexprec.symbolic.expansion import Expansion, FormsByPower, HalfPowerError, NoSeriesError, summed
from hexprec.symbolic.forms import Atom, Form
from hexprec.symbolic.functions import FUNCTIONS, KALLEN_ROOT, OF_MASSES, Positive, applied
from hexprec.symbolic.integrals import EPS, Integrals
from hexprec.symbolic.irrational import input_bits
from hexprec.symbolic.logarithms import mass_dimensions, with_ratios
from hexprec.symbolic.numerics import Evaluation
from hexprec.symbolic.oracle import BallOracle
from hexprec.symbolic.reading import parse_builtin
from hexprec.symbolic.regions import Regions
from hexprec.symbolic.series_check import check_series, points_in_each_region

_FAR_ROOT = "(s - a^2 - b^2) Sqrt[1 - 4 a^2 b^2/(a^2 + b^2 - s)^2]"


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

    def distance(self, value: Scalar) -> Scalar:
        """The small positive quantity in which the series is taken."""
        return 1 / value if self.at is None else value - self.at

    @property
    def offset(self) -> Node:
        """What the powers and logarithms of the printed series are of."""
        return total([self.name, tree(-self.at)]) if self.at else self.name

    def __str__(self) -> str:
        if self.at is None or self.at == 0:
            return f"at {'large' if self.at is None else 'small'} {self.name}"
        return f"at {self.name} = {text_of(Form.of(self.at))}"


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
        self._check(form, order)
        form = form_of(tree_of(form), {name: Form.of(1 / symbol(name))}, positive) if at is None else form
        form = with_ratios(form, mass_dimensions(form_of(self.root), form_of(self.mu2)), positive)
        found = tree_of(form, ("eps", name), at is None, by_functions=True)
        return with_values(found, {name: self.limit.offset}) if at else found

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
        integrals = Integrals(self.normalization, scale.as_exact)
        regions, closing = Regions(integrals, name, positive), Closing(integrals, positive, name)
        oracle = BallOracle(integrals, form.symbols | scale.symbols | {name}, positive)

        def prepared(atom: Atom) -> Form:
            return atom.form if regions.serve(atom) else integrals.reduced(atom.form, infrared=True)

        def in_eps(atom: Atom, highest: int) -> FormsByPower:
            found = integrals.whole(atom, highest) if regions.serve(atom) else closing.in_eps(atom, highest)
            if found is None:
                own = at_values(atom.form, {name: self.limit.distance(symbol(name))}) if step == symbol(name) else None
                raise NoSeriesError(
                    f"No formula is known for the series of {text_of(own) if own else 'one integral'} {self.limit}. "
                    f"In that limit it {regions.obstacle(atom)}, and it has no closed form."
                )
            return found

        finite = Expansion("eps", in_eps, oracle, positive).through(with_integrals(form, prepared, positive), 0)
        powers = Expansion(name, regions.series, oracle, positive).through(summed(finite, "eps"), order)
        return closing.closed(summed(powers, name), oracle)

    def _check(self, found: Form, order: int) -> None:
        """In the series that was `found`, the variable stands for its distance from the limit."""
        name, positive = self.limit.name, self.positive | {self.limit.name}
        others = symbols_in(self.root, self.mu2, tree(self.limit.value(ONE))) - {name, "eps", *DEFAULTS}
        original = self._at_scale({name: Form.of(self.limit.value(symbol(name)))}, positive)[0]
        points = points_in_each_region([original, found], name, others, self.positive)
        if (root := at_midpoints(self.root)) is not self.root:  # the errors of estimates would drown the remainder
            found = form_of(at_midpoints(tree_of(found)))
        check_series(replace(self, root=root)._remainder, found, order, points, input_bits(root))

    def _remainder(self, found: Form, values: Mapping[str, fmpq], step: fmpq, digits: int) -> Table:
        forms = {name: Form.of(value) for name, value in values.items()}
        forms[self.limit.name] = form_of(tree(self.limit.value(step)), forms)
        form, scale = self._at_scale(forms)
        difference = form - at_values(found, {**values, self.limit.name: step})
        rest = Evaluation(difference, Asked(digits, certify=True), read_scale(scale.exact), self.normalization)
        return {"": series_of(rest.value())}
