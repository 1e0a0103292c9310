"""A whole formula of integrals, symbols and functions: an amplitude, a reduction, a closed form or a series."""

from __future__ import annotations

import operator
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from flint import fmpq

from hexprec.balls.measures import normalization_named
from hexprec.errors import HexprecError, InputError, warn
from hexprec.evaluation.arrays import ARRAY_DIGITS, is_array, over_arrays
from hexprec.evaluation.integrals import METHODS, check_options
from hexprec.evaluation.laurent import Laurent
from hexprec.evaluation.verification import Verification, compare_values
from hexprec.exact.numbers import ONE, Scalar, parts
from hexprec.exact.polynomial_text import to_name
from hexprec.exact.rational_function import RationalFunction, substituted
from hexprec.exact.text import NotANumberError, to_number
from hexprec.integrand.moments import VALUE
from hexprec.kinematics.point import read_scale
from hexprec.limits import DEFAULT_DIGITS, MAX_EPS_ORDER, MAX_ORDER, bounded, chosen, flag, shown
from hexprec.memo import once
from hexprec.symbolic import printing
from hexprec.symbolic.closed import Closing
from hexprec.symbolic.code import LANGUAGES
from hexprec.symbolic.conversion import form_of, tree_of
from hexprec.symbolic.expansion import Expansion
from hexprec.symbolic.forms import Form
from hexprec.symbolic.functions import OF_MASSES
from hexprec.symbolic.integrals import Integrals, monomial_symbols, positive_symbols
from hexprec.symbolic.numerics import Asked, Evaluation, Plan
from hexprec.symbolic.reading import CONSTANTS, read, resolved_values
from hexprec.symbolic.series import Expander, Limit
from hexprec.symbolic.tree import (
    DIMENSION,
    Call,
    Node,
    Shape,
    ZeroDivisorError,
    has_integrals,
    power,
    product,
    symbols_in,
    total,
    tree,
    walk,
    with_values,
)

NOTATIONS = (*printing.NOTATIONS, *LANGUAGES)


class Setting(NamedTuple):
    """What the integrals of an expression share. A formula without any has no scale, and goes with all others."""

    mu2: Node | None = None
    normalization: str = "r-gamma"
    positive: frozenset[str] = frozenset()
    """The symbols that were masses before the integrals were written out."""


class Content(NamedTuple):
    """A tree, and one that is exact in eps. They differ if the first holds through `eps^0` only.

    Then there may be no second.
    """

    shown: Node
    exact: Node | None

    def in_full(self) -> Node:
        if self.exact is None:
            raise InputError(
                "This formula is known through eps^0 only, but a pole or eps_order needs more of it. "
                "Build the whole expression first, and reduce or expand it then."
            )
        return self.exact


class Printed(ABC):
    """A formula, which prints as plain text, and as LaTeX in a notebook."""

    @abstractmethod
    def format(self, notation: str = "text") -> str: ...

    def __repr__(self) -> str:
        return self.format()

    def _repr_latex_(self) -> str:
        return rf"$\begin{{gathered}}{self.format('latex')}\end{{gathered}}$"


def _operators(on_numbers: Callable[[Any, Any], Any], on_trees: Callable[[Node, Node], Node]) -> tuple[Any, Any]:
    """An operator, and its reflection. Beside a `Laurent` series an expression is evaluated."""

    def method(order: int) -> Callable[[Expression, Any], Any]:
        def apply(self: Expression, other: Any) -> Any:
            if isinstance(other, Laurent):
                if on_numbers is operator.truediv and order < 0:
                    return other * (1 / self)
                depth = min(power for power in other if power >= 0 or other[power] or power in other.below)
                highest = min(max(0, max(other) - min(depth, 0)), MAX_EPS_ORDER)
                value = self.evaluate(other.digits + 4, certify=other.certified, eps_order=highest)
                return on_numbers(*(value, other)[::order])
            try:
                operand = other if isinstance(other, Expression) else _plain(_node(other, "The operand", {}))
            except NotANumberError:
                return NotImplemented
            return _combined(on_numbers, on_trees, *(self, operand)[::order])

        return apply

    return method(1), method(-1)


class Expression(Printed):
    """A function of `eps` and of some `symbols`. Make one with `hexprec.expression`, or take it from a `Reduction`.

    Expressions add, multiply and divide, with each other and with numbers. Printing one gives plain text.
    One from a `Reduction` also has `terms`, each with its `coefficient`, its `eps_power` and its `integral`.
    """

    __array_priority__ = 100  # so that a NumPy number times an expression is an expression

    def __init__(self, content: Content, setting: Setting) -> None:
        self._content, self._setting = content, setting

    @once
    def symbols(self) -> frozenset[str]:
        """The names of the symbols that have no value yet."""
        return self._symbols_of(self._content.shown)

    def _symbols_of(self, root: Node) -> frozenset[str]:
        of_scale = symbols_in(self._setting.mu2 or ONE)
        return (symbols_in(root) | (of_scale if of_scale and has_integrals(root) else frozenset())) - {"eps"}

    def substitute(self, values: Mapping[str, Any]) -> Expression:
        """The expression with numbers or formulas in the place of some symbols. The formulas may hold each other."""
        self._require(nodes := nodes_of(values))
        return self._with(nodes)

    def _require(self, nodes: Mapping[str, Node]) -> None:
        symbols = self.symbols
        if strange := nodes.keys() - symbols:  # they may have dropped out, or stand in the other values
            strange -= symbols_in(*filter(None, (self._content.exact, self._setting.mu2, *nodes.values())))
        for name in sorted(strange):
            left = f"Its symbols without a value are: {', '.join(sorted(symbols)) or 'none'}."
            left += " Name one of those, or take the value away." if symbols else " Take the value away."
            raise InputError(f"{shown(name)} is no symbol of this expression, or has a value already. {left}")

    def _with(self, nodes: Mapping[str, Node]) -> Expression:
        """Values at which a reduced formula would divide by zero go into the exact one."""
        (shown, exact), (mu2, normalization, positive), values = self._content, self._setting, resolved_values(nodes)
        new = None if exact is None else with_values(exact, values)
        try:
            content = Content(new if new is not None and exact is shown else with_values(shown, values), new)
        except ZeroDivisorError:
            if new is None:
                raise
            content = Content(new, new)
        return Expression(content, Setting(mu2 and with_values(mu2, values), normalization, positive - values.keys()))

    def evaluate(
        self,
        digits: int = DEFAULT_DIGITS,
        *,
        method: str = "reduction",
        certify: bool = False,
        eps_order: int = 0,
        regulate: bool = False,
    ) -> Laurent:
        """The series in eps through `eps^eps_order`, with `digits` correct digits, which `certify` proves.

        Integrals that the poles need beyond `eps^0` come from the direct method.
        """
        order = bounded(eps_order, "eps_order", 0, MAX_EPS_ORDER)
        asked = Asked(
            check_options(digits, method), method, flag(certify, "certify"), order, flag(regulate, "regulate")
        )
        return self._evaluation(asked).value()

    def _evaluation(self, asked: Asked) -> Evaluation:
        root = self._content.in_full() if asked.eps_order else self._content.shown
        if missing := sorted(self._symbols_of(root) if asked.eps_order else self.symbols):
            names = f"symbol {missing[0]} has" if len(missing) == 1 else f"symbols {', '.join(missing[:12])} have"
            raise InputError(f"The {names} no value. Give each one, as in --set {missing[0]}=1, or substitute it.")
        scale = self._scale()
        return Evaluation(
            Plan(form_of(root), ONE if scale.symbols else read_scale(scale.exact), self._setting.normalization, asked)
        )

    def _scale(self) -> Form:
        scale = form_of(ONE if self._setting.mu2 is None else self._setting.mu2)
        if scale.exact is None or "eps" in scale.symbols:
            raise InputError("mu2 must be rational, and free of eps.")
        return scale

    def array(self, values: Mapping[str, Any], *, power: int = 0, jobs: int = 1, regulate: bool = False) -> Any:
        """The coefficient of `eps^power` as NumPy's `complex128`, for values of the symbols that broadcast.

        Each entry is right to the last place or two of its modulus. `jobs` is the number of processes.
        """
        named = {to_name(name, "A symbol's name"): x for name, x in _mapping(values).items()}
        arrays = {name: x for name, x in named.items() if is_array(x)}
        single = nodes_of({name: x for name, x in named.items() if name not in arrays})
        self._require(dict.fromkeys(arrays, ONE) | single)
        order = max(0, bounded(power, "power", -MAX_EPS_ORDER, MAX_EPS_ORDER))
        asked = Asked(ARRAY_DIGITS, "reduction", True, order, flag(regulate, "regulate"))
        return over_arrays(_OverValues(self._with(single), list(arrays), asked), list(arrays.values()), power, jobs)

    def reduce(self) -> Expression:
        """The expression through `eps^0` in A0, B0, C0 and D0, with each integral once. An identity gives 0."""
        form, integrals, _ = self._analysis()
        both = (integrals.through_finite(integrals.reduced(form, infrared)) for infrared in (False, True))
        shortest = min(both, key=lambda reduced: len(reduced.terms))
        return Expression(Content(tree_of(shortest, ()), self._content.exact), self._setting)

    def closed_form(self) -> Expression:
        """The expression through `eps^0` in logarithms and dilogarithms. An integral without a short form stays.

        It holds for positive masses and real invariants, with every function on its principal branch.

        >>> expression("B0[0, m^2, m^2]").closed_form()
        1/eps - 2*log(m)
        """
        _, integrals, positive = self._analysis()
        form = Closing(integrals, self._scale(), positive).closed(form_of(self._content.shown, positive=positive))
        return Expression(
            Content(tree_of(form, positive=positive), self._content.exact), self._setting._replace(positive=positive)
        )

    def series(self, symbol: str, order: int, at: Any = 0) -> Expression:
        """The series through `(symbol - at)^order` as the symbol comes down to `at`, with its logarithms.

        `at` is a number, a formula, or "infinity" for the series through `1/symbol^order`. The result holds as a
        closed form does. hexprec checks it against the expression's value, and refuses what it cannot expand.

        >>> expression("B0[s, 1, 1]").series("s", 2)
        1/eps + s/6 + s^2/60
        """
        name, order = to_name(symbol, "The symbol of a series"), bounded(order, "order", -MAX_ORDER, MAX_ORDER)
        self._require({name: ONE})
        infinite = str(at).strip().lower() in ("infinity", "inf", "oo")
        centre = Form({}) if infinite else form_of(_node(at, "at", {}))
        if centre.exact is None or centre.symbols & {name, "eps"} or parts(centre.exact)[1] != 0:
            raise InputError(f"at must be infinity, or real, rational and free of {name} and eps, not {shown(at)}.")
        whole, limit = self._content.shown, Limit(name, None if infinite else centre.exact)
        positive = self._analysis()[2]
        if name in positive:  # a mass comes down to a mass
            positive |= monomial_symbols([centre])
        expander = Expander(whole, self._setting.mu2 or ONE, self._setting.normalization, limit, positive)
        setting = self._setting if self._setting.mu2 is None else self._setting._replace(mu2=expander.scale)
        return Expression(Content(expander.series(order), None), setting._replace(positive=positive))

    def _analysis(self) -> tuple[Form, Integrals, frozenset[str]]:
        """The normal form, if no integral in it is infinite, and the symbols that are masses."""
        form, integrals = form_of(self._content.shown), Integrals(self._setting.normalization)
        calls = (x for x in walk(self._content.shown) if type(x) is Call and x.function in OF_MASSES)
        masses = monomial_symbols(form_of(mass) for call in calls for mass in call.arguments[1:])
        positive = positive_symbols(form, self._scale()) | masses | self._setting.positive
        for atom in form.atoms():
            if isinstance(atom.head, Shape):
                integrals.require_finite(atom, positive)
        return form, integrals, positive

    def format(self, notation: str = "text") -> str:
        """The formula as `text`, `latex` or `mathematica`, or as functions in `python`, `c` or `fortran`.

        Those take the symbols in alphabetical order, and are called `finite`, `pole1` and `pole2`.
        """
        if chosen(notation, "notation", NOTATIONS) in LANGUAGES:
            return LANGUAGES[notation](self._by_power(), self.symbols, self._setting.mu2 or ONE).source()
        return printing.NOTATIONS[notation].write(self._content.shown)

    def _by_power(self) -> dict[str, Node]:
        """The finite part, and the poles unless they hold those of integrals."""
        form, integrals, positive = self._analysis()
        powers = {0: Form({})} | integrals.in_eps(form, 0)
        plain = [
            k
            for k in sorted(powers, reverse=True)
            if not k or not any(isinstance(x.head, Shape) for x in powers[k].atoms())
        ]
        return {
            f"pole{-k}" if k else "finite": tree_of(form_of(tree_of(powers[k]), positive=positive), positive=positive)
            for k in plain
        }

    def to_sympy(self) -> tuple[Any, dict[Any, Any]]:
        """The formula in SymPy, and a dictionary that defines its named minors, if it has any."""
        return printing.to_sympy(self._content.shown), {}

    __add__, __radd__ = _operators(operator.add, lambda a, b: total([a, b]))
    __sub__, __rsub__ = _operators(operator.sub, lambda a, b: total([a, product((-ONE, 1), (b, 1))]))
    __mul__, __rmul__ = _operators(operator.mul, lambda a, b: product((a, 1), (b, 1)))
    __truediv__, __rtruediv__ = _operators(operator.truediv, lambda a, b: product((a, 1), (b, -1)))
    __pow__, __rpow__ = _operators(operator.pow, power)

    def __neg__(self) -> Expression:
        negative: Expression = self * -1
        return negative

    def __pos__(self) -> Expression:
        return self

    def __eq__(self, other: Any) -> bool:
        """Whether two are the same term by term. `(a - b).reduce() == 0` asks more."""
        try:
            difference = self - other
            return not form_of(difference._content.shown, positive=difference._setting.positive)
        except (InputError, TypeError, AttributeError):
            return False


def _plain(node: Node) -> Expression:
    return Expression(Content(node, node), Setting())


def _combined(operation: Any, on_trees: Callable[[Node, Node], Node], a: Expression, b: Expression) -> Expression:
    """A formula that ends at `eps^0` gives way to the exact one behind it, where the other may use up an order."""
    settings = [x._setting for x in (a, b) if x._setting.mu2 is not None]
    if len(settings) == 2 and (settings[0].normalization != settings[1].normalization or a._scale() - b._scale()):
        raise InputError("The two expressions differ in mu2 or in their normalization, so they do not go together.")
    left, right, setting = a._content, b._content, next(iter(settings), Setting())
    setting = setting._replace(positive=a._setting.positive | b._setting.positive)
    exact = None if left.exact is None or right.exact is None else on_trees(left.exact, right.exact)
    rough = [x.shown is not x.exact for x in (left, right)]
    if not any(rough) or (operation not in (operator.add, operator.sub) and _uses_up_orders(operation, left, right)):
        exact = on_trees(left.in_full(), right.in_full())
        return Expression(Content(exact, exact), setting)
    return Expression(Content(on_trees(left.shown, right.shown), exact), setting)


def _uses_up_orders(operation: Any, left: Content, right: Content) -> bool:
    def poles(node: Node) -> bool:
        return bool(Expansion("eps", Integrals().by_orders).through(form_of(node), -1))

    rough_left, rough_right = (x.shown is not x.exact for x in (left, right))
    if operation is operator.pow:
        return (
            rough_right or type(right.shown) is not fmpq or poles(left.shown) or poles(power(left.shown, right.shown))
        )
    factor = right.shown if operation is operator.mul else product((right.shown, -1))
    if rough_right and operation is operator.truediv and poles(factor):
        return True
    return (rough_left and poles(factor)) or (rough_right and poles(left.shown))


def _mapping(values: Any) -> Mapping[Any, Any]:
    if not isinstance(values, Mapping):
        raise InputError(f"The values must be a dictionary from symbols to numbers, not {shown(values)}.")
    return values


def _node(value: Any, field: str, names: Mapping[str, Node]) -> Node:
    if isinstance(value, Expression):
        return value._content.in_full()
    symbolic = any(type(part) is RationalFunction for part in parts(value))
    return tree(value) if symbolic else read(value, field, names)


def nodes_of(values: Mapping[str, Any]) -> dict[str, Node]:
    names = {to_name(name, "A symbol's name"): value for name, value in _mapping(values).items()}
    return {name: _node(value, name, {}) for name, value in names.items()}


@dataclass
class _OverValues:
    """An expression at many values of some symbols. One plan serves all but special values."""

    formula: Expression
    names: list[str]
    asked: Asked

    def __reduce__(self) -> tuple[Any, ...]:
        return _OverValues, (self.formula, self.names, self.asked)

    @once
    def _general(self) -> tuple[Plan, Scalar] | None:
        formula, asked = self.formula, self.asked
        with suppress(HexprecError):
            if formula.symbols <= set(self.names) and not (asked.regulate or asked.eps_order):
                return Plan(
                    form_of(formula._content.shown), ONE, formula._setting.normalization, asked
                ), formula._scale().exact
        return None

    def __call__(self, numbers: Sequence[Any]) -> Laurent:
        with suppress(HexprecError, ZeroDivisionError):
            values = {name: to_number(number, name) for name, number in zip(self.names, numbers, strict=True)}
            if values and self._general:
                plan, scale = self._general
                return Evaluation(plan, values, read_scale(substituted(scale, values))).value()
        nodes = {name: _node(number, name, {}) for name, number in zip(self.names, numbers, strict=True)}
        return self.formula._with(nodes)._evaluation(self.asked).value()


def expression(
    text: Any, mu2: Any = 1, normalization: str = "r-gamma", *, parameters: Mapping[str, Any] | None = None
) -> Expression:
    """Read a formula in Mathematica's input form, in Python's, or from SymPy. `d` and `D` stand for `4 - 2 eps`.

    `mu2` and `normalization` hold for all its integrals, and `mu2` may hold symbols. `parameters` gives values to
    symbols, in the place of any that the text assigns.

    >>> top = expression("8 m^2/s (1 - (s - 4 m^2)/2 C0[0, 0, s, m^2, m^2, m^2])")
    >>> top.substitute({"s": "125^2", "m": 173}).evaluate(10).text(0)
    ('1.376261150', '0')
    """
    if isinstance(text, str) and re.fullmatch(r"[\w/-]+\.\w+", text) and os.path.isfile(text):
        warn(f"{text} is read as a formula. For the file of that name, give its text.")
    values = nodes_of(parameters or {})
    if isinstance(text, Expression) and (mu2, normalization) == (1, "r-gamma"):
        return text._with(values)
    for name in values.keys() & CONSTANTS.keys():
        raise InputError(f"{name} has a fixed meaning in an expression, and takes no value. Use another name.")
    scale = _node(mu2, "mu2", {})
    if type(scale) is fmpq:
        read_scale(scale)
    node = _node(text, "expression", values)
    setting = Setting(with_values(scale, resolved_values(values)), normalization_named(normalization))
    return Expression(Content(node, node), setting if has_integrals(node) or symbols_in(scale) else Setting())


def with_inputs(
    text: Any, mu2: Any, normalization: str, parameters: Mapping[str, Any]
) -> tuple[Expression, dict[str, Scalar]]:
    """An expression in which the parameters that are numbers are still symbols, as in a program, and those numbers."""
    raw, numbers = None, dict[str, Scalar]()
    with suppress(InputError):  # the text may need the parameters' names to be understood
        raw = (read_once if isinstance(text, str) else expression)(text, mu2, normalization)
        nodes = resolved_values(nodes_of(parameters))
        forms = {name: form_of(node) for name, node in nodes.items() if name in raw.symbols}
        numbers = {name: form.exact for name, form in forms.items() if form.exact is not None and not form.symbols}
    rest = {name: value for name, value in parameters.items() if to_name(name, "A symbol's name") not in numbers}
    return expression(text, mu2, normalization, parameters=rest) if rest or raw is None else raw, numbers


read_once = lru_cache(16)(expression)


def verified(
    formula: Expression, digits: int, certify: bool, regulate: bool = False, eps_order: int = 0
) -> Verification:
    """Both methods on a whole expression. They share only the orders in eps that the reduction lacks."""
    if eps_order:
        warn("The reduction ends at eps^0, so no higher order is verified.")
    first, second = (formula.evaluate(digits, method=x, certify=certify, regulate=regulate) for x in METHODS)
    return compare_values(first, second, [("", {VALUE: first}, {VALUE: second})])


eps, d = _plain("eps"), _plain(DIMENSION)
