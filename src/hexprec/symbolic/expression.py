"""A whole formula of integrals, symbols and functions: an amplitude, a reduction, a closed form or a series."""

from __future__ import annotations

import operator
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

from flint import fmpq

from hexprec.balls.measures import normalization_named
from hexprec.display import working
from hexprec.errors import HexprecError, InputError, collected_warnings, warn
from hexprec.evaluation.arrays import ARRAY_DIGITS, is_array, over_arrays
from hexprec.evaluation.integrals import METHODS, check_options
from hexprec.evaluation.laurent import Laurent, series_of
from hexprec.evaluation.verification import Verification, compare_values
from hexprec.exact.interpreter import to_name
from hexprec.exact.numbers import ONE, ZERO, Scalar
from hexprec.exact.polynomial_text import is_symbolic
from hexprec.exact.text import NotANumberError, to_number
from hexprec.exact.tree import Node, difference, indices_of, power, product, symbols_in, total, tree, walk
from hexprec.integrand.definition import read_small
from hexprec.integrand.moments import VALUE
from hexprec.kinematics.point import read_list, read_scale
from hexprec.limits import DEFAULT_DIGITS, MAX_DIGITS, MAX_EPS_ORDER, MAX_ORDER, MAX_POWER, bounded, chosen, flag, shown
from hexprec.memo import once
from hexprec.symbolic import printing
from hexprec.symbolic.code import LANGUAGES
from hexprec.symbolic.conversion import DEFAULTS, form_of, has_integrals, is_integral, text_of
from hexprec.symbolic.definition import Definition, View, without_remainders
from hexprec.symbolic.enclosures import Asked
from hexprec.symbolic.models import read
from hexprec.symbolic.numerics import Evaluation, has_one_series
from hexprec.symbolic.reading import CONSTANTS, warn_of_conventions, with_resolved
from hexprec.symbolic.series import Limit
from hexprec.symbolic.ultraviolet import residue_formula

if TYPE_CHECKING:
    import sympy

NOTATIONS = (*printing.NOTATIONS, *LANGUAGES)


class Printed(ABC):
    """A formula, which prints as plain text, and as LaTeX in a notebook."""

    @abstractmethod
    def format(self, notation: str = "text") -> str: ...

    def __repr__(self) -> str:
        return self.format()

    def _repr_latex_(self) -> str:
        return rf"$\begin{{gathered}}{self.format('latex')}\end{{gathered}}$"


def _operators(
    on_numbers: Callable[[Laurent, Laurent], object], on_trees: Callable[[Node, Node], Node]
) -> tuple[Any, Any]:
    """An operator, and its reflection. Beside a `Laurent` series an expression is evaluated."""

    def method(order: int) -> Callable[[Expression, object], object]:
        def apply(self: Expression, other: object) -> object:
            if isinstance(other, Laurent):
                if on_numbers is operator.truediv and order < 0:
                    return other * (1 / self)
                depth = min(power for power in other if power >= 0 or other[power] or power in other.below)
                highest = min(max(0, max(other) - min(depth, 0)), MAX_EPS_ORDER)
                value = self.evaluate(other.digits + 4, certify=other.certified, eps_order=highest)
                return on_numbers(*(value, other)[::order])
            try:
                operand = _as_expression(other)
            except NotANumberError:
                return NotImplemented
            left, right = (x._definition for x in (self, operand)[::order])
            definition = replace(left.beside([right]), root=on_trees(left.root, right.root))
            if definition.is_truncated:
                definition.in_view(View.AS_WRITTEN)
            return Expression(definition, max(self._view, operand._view))

        return apply

    return method(1), method(-1)


class Expression(Printed):
    """A function of `eps` and of some `symbols`. Make one with `hexprec.expression`, or take it from a `Reduction`.

    Expressions add, multiply and divide, with each other and with numbers. Printing one gives plain text.
    One from a `Reduction` also has `terms`, each with its `coefficient`, its `eps_power` and its `integral`.
    """

    __array_priority__ = 100  # so that a NumPy number times an expression is an expression

    def __init__(self, definition: Definition, view: View = View.AS_WRITTEN) -> None:
        self._definition, self._view = definition, view

    def __reduce__(self) -> tuple[object, ...]:
        return Expression, (self._definition, self._view)

    @once
    def _shown(self) -> Node:
        """After a substitution or arithmetic the view is derived anew. If that fails, the exact formula stands."""
        with suppress(HexprecError):
            return self._definition.in_view(self._view)
        return self._definition.in_view(View.AS_WRITTEN)

    @property
    def _positive(self) -> frozenset[str]:
        """The symbols that the printed formula takes to be positive."""
        return self._definition.positive if self._view is View.CLOSED else self._definition.assumed_positive

    @once
    def symbols(self) -> frozenset[str]:
        """The names of the symbols that have no value yet, also of those that have dropped out of a reduction."""
        return self._definition.symbols

    def substitute(self, values: Mapping[str, object]) -> Expression:
        """The expression with numbers or formulas in the place of some symbols. The formulas may hold each other."""
        require_symbols(self, nodes_of(values))
        return with_parameters(self, values)

    def evaluate(
        self,
        digits: int = DEFAULT_DIGITS,
        *,
        method: str = "reduction",
        certify: bool = False,
        eps_order: int = 0,
        regulate: bool = False,
        uv: bool = False,
        small: Iterable[object] | None = None,
    ) -> Laurent:
        """The series in eps through `eps^eps_order`, with `digits` correct digits, which `certify` proves.

        Integrals that the poles need beyond `eps^0` come from the direct method. With `uv`, the result's `uv` is the
        ultraviolet part of its pole. Of the squared masses in `small`, the integrals keep only the logarithms.
        Such a value is always estimated, as is that of an integral with an irrational argument.
        """
        order = bounded(eps_order, "eps_order", 0, MAX_EPS_ORDER)
        asked = Asked(
            check_options(digits, method),
            method,
            flag(certify, "certify"),
            order,
            flag(regulate, "regulate"),
            flag(uv, "uv"),
            read_small(small),
        )
        with working("evaluating"):
            return value_of(self, asked)[0]

    def _for_values(self) -> Definition:
        """A symbol that has dropped out of the printed formula needs no value. Only then is that formula evaluated."""
        if self.symbols and self._view is not View.AS_WRITTEN:
            printed = self._definition.truncated_to(self._shown)
            return self._definition if printed.symbols else printed
        return self._definition

    def array(self, values: Mapping[str, object], *, power: int = 0, jobs: int = 1, regulate: bool = False) -> Any:
        """The coefficient of `eps^power` as NumPy's `complex128`, for values of the symbols that broadcast.

        Each entry is right to the last place or two of its modulus. `jobs` is the number of processes.
        """
        named = {to_name(name, "A symbol's name"): x for name, x in _mapping(values).items()}
        arrays = {name: x for name, x in named.items() if is_array(x)}
        single = {name: x for name, x in named.items() if name not in arrays}
        require_symbols(self, dict.fromkeys(arrays, ONE) | nodes_of(single))
        order = max(0, bounded(power, "power", -MAX_EPS_ORDER, MAX_EPS_ORDER))
        asked = Asked(ARRAY_DIGITS, "reduction", True, order, flag(regulate, "regulate"))
        return over_arrays(_OverValues(self, single, list(arrays), asked), list(arrays.values()), power, jobs)

    def _in_view(self, view: View) -> Expression:
        viewed = Expression(self._definition, max(view, self._view))
        with working("reducing"):
            viewed._shown = self._definition.in_view(viewed._view)
        return viewed

    def reduce(self) -> Expression:
        """The expression through `eps^0` in A0, B0, C0 and D0, with each integral once. An identity gives 0."""
        return self._in_view(View.REDUCED)

    def closed_form(self) -> Expression:
        """The expression through `eps^0` in logarithms and dilogarithms. An integral without a short form stays,
        with a warning.

        It holds for positive masses and real invariants, with every function on its principal branch.

        >>> expression("B0[0, m^2, m^2]").closed_form()
        1/eps - log(m^2)
        """
        closed = self._in_view(View.CLOSED)
        _warn_of_integrals_left(closed._shown)
        return closed

    def series(self, symbol: str, order: int, at: object = 0, *, digits: int = DEFAULT_DIGITS) -> Expression:
        """The series through `(symbol - at)^order` as the symbol comes down to `at`, with its logarithms.

        `at` is a number, a formula, or "infinity" for the series through `1/symbol^order`. The result holds as a
        closed form does, and hexprec checks it against the expression's value. Where no formula is known and all other
        symbols have values, its coefficients are numbers with `digits` estimated digits.

        >>> expression("B0[s, 1, 1]").series("s", 2)
        1/eps + s/6 + s^2/60
        """
        name, order = to_name(symbol, "The symbol of a series"), bounded(order, "order", -MAX_ORDER, MAX_ORDER)
        require_symbols(self, {name: ONE})
        limit = Limit.of(name, None if is_infinity(at) else _node(at, "at", {}))
        with working("expanding"):
            found = Expression(self._definition.series(limit, order, bounded(digits, "digits", 1, MAX_DIGITS)))
        found._shown = without_remainders(found._definition.root)
        return found

    def format(self, notation: str = "text") -> str:
        """The formula as `text`, `latex` or `mathematica`, or as functions in `python`, `c` or `fortran`.

        Those are the plain formula in doubles; `export` gives code that keeps its digits. They take the symbols in
        alphabetical order, capitals first, and are called `finite`, `pole1` and `pole2`.
        """
        if chosen(notation, "notation", NOTATIONS) in LANGUAGES:
            functions = {f"pole{-k}" if k else "finite": root for k, root in by_power(self).items()}
            return LANGUAGES[notation](functions, self.symbols, self._definition.mu2 or ONE, self._positive).source()
        writer, digits = printing.NOTATIONS[notation], self._definition.estimated_digits
        return writer.write(self._shown) + (writer.remark(f"estimated to {digits} digits") if digits else "")

    def export(
        self,
        language: str,
        *,
        name: str = "formula",
        arguments: str | Iterable[str] | None = None,
        complex: str | Iterable[str] = (),
    ) -> str:
        """The text of a file in `c`, `fortran` or `python` that stands alone, and has 12 digits everywhere.

        It has the functions `name`, `name_pole1` and `name_pole2` of the `arguments`, which are real unless they are
        listed as `complex`. The code is tried at hard points first, and an error says so if it fails.
        A Fortran module calls C code, which is the export in `c` under the name `name_core`.
        """
        from hexprec.export.exporting import exported_text

        return exported_text(self._definition, language, name, arguments, complex)

    def to_sympy(self) -> tuple[sympy.Expr, dict[sympy.Expr, sympy.Expr]]:
        """The formula in SymPy, and a dictionary that defines its named minors, if it has any."""
        return printing.to_sympy(self._shown), {}

    __add__, __radd__ = _operators(operator.add, lambda a, b: total([a, b]))
    __sub__, __rsub__ = _operators(operator.sub, difference)
    __mul__, __rmul__ = _operators(operator.mul, lambda a, b: product((a, 1), (b, 1)))
    __truediv__, __rtruediv__ = _operators(operator.truediv, lambda a, b: product((a, 1), (b, -1)))
    __pow__, __rpow__ = _operators(operator.pow, power)

    def __neg__(self) -> Expression:
        negative: Expression = self * -1
        return negative

    def __pos__(self) -> Expression:
        return self

    def __eq__(self, other: object) -> bool:
        """Whether two are the same term by term. `(a - b).reduce() == 0` asks more."""
        try:
            operand = _as_expression(other)
            self._definition.beside([operand._definition])
            return not form_of(difference(self._shown, operand._shown), positive=self._positive | operand._positive)
        except (InputError, TypeError):
            return False


# What other modules may know of an expression.


def definition_of(formula: Expression) -> Definition:
    return formula._definition


def value_of(formula: Expression, asked: Asked) -> tuple[Laurent, bool]:
    """The value, and whether it is regulated."""
    value, regulated = formula._for_values().value(asked)
    if asked.uv:
        residue = residue_formula(formula._definition, asked.small).value(asked._replace(eps_order=0))[0]
        value = Laurent(series_of(value), asked.eps_order, value.digits, value.certified, series_of(residue)[0])
    return value, regulated


def printed_tree(formula: Expression) -> Node:
    return formula._shown


def by_power(formula: Expression) -> dict[int, Node]:
    """The finite part and the poles of the printed formula."""
    return replace(formula._definition, root=formula._shown).by_power(formula._positive)


def require_symbols(formula: Expression, nodes: Mapping[str, Node]) -> None:
    """An error for a value whose symbol stands neither in the expression nor in another value."""
    definition, symbols = formula._definition, formula.symbols
    if strange := nodes.keys() - symbols:
        assumed = (assumption.node for assumption in definition.assumptions)
        strange -= symbols_in(
            formula._shown if "eps" in nodes else ONE, definition.mu2 or ONE, *assumed, *nodes.values()
        )
        strange -= {
            *(symbols_in(definition.root) & DEFAULTS.keys()),
            *(x for name in symbols for x in indices_of(name)),
        }
    for name in sorted(strange):
        left = f"Its symbols without a value are: {', '.join(sorted(symbols)) or 'none'}."
        left += " Name one of those, or take the value away." if symbols else " Take the value away."
        raise InputError(f"{shown(name)} is no symbol of this expression, or has a value already. {left}")


def with_parameters(formula: Expression, values: Mapping[str, object]) -> Expression:
    """A substitution that passes over values which the expression has no use for."""
    definition, nodes = formula._definition.beside(_definitions_in(values)), nodes_of(values)
    if "eps" in nodes:  # this is a number for the printed formula
        if has_integrals(formula._shown):
            raise InputError("eps can have a value only in a formula without integrals, such as a closed form.")
        definition = replace(definition, root=formula._shown).with_assumptions_of(definition, formula._positive)
    substituted = definition.with_values(nodes)
    if (
        formula._view is View.CLOSED and substituted.rational[1] and not has_integrals(formula._shown)
    ):  # that has a proof
        printed = definition.truncated_to(formula._shown).with_assumptions_of(definition, formula._positive)
        return Expression(printed.with_values(nodes))
    return Expression(substituted, formula._view)


def is_infinity(at: object) -> bool:
    return str(at).strip().lower() in ("infinity", "inf", "oo")


def _warn_of_integrals_left(closed: Node) -> None:
    if calls := list(dict.fromkeys(text_of(form_of(node)) for node in walk(closed) if is_integral(node))):
        which = ", ".join(calls[:3]) + (f" and {len(calls) - 3} more" if calls[3:] else "")
        warn(
            f"hexprec has no closed form for {which}, to the order in eps that is needed, so the result still holds "
            "integrals. It has them for real masses: for A0, B0, triangles with a lightlike leg or an infrared pole, "
            "and massless boxes with up to one leg off shell."
        )


def _definitions_in(values: Mapping[str, object]) -> list[Definition]:
    return [value._definition for value in values.values() if isinstance(value, Expression)]


def _as_expression(value: object) -> Expression:
    return value if isinstance(value, Expression) else Expression(Definition(_node(value, "The operand", {})))


def _mapping(values: object) -> Mapping[object, object]:
    if not isinstance(values, Mapping):
        raise InputError(f"The values must be a dictionary from symbols to numbers, not {shown(values)}.")
    return values


def _node(value: object, field: str, names: Mapping[str, Node]) -> Node:
    if isinstance(value, Expression):
        return value._definition.as_new_tree()
    return tree(value) if is_symbolic(value) else read(value, field, names).root


def nodes_of(values: Mapping[str, object]) -> dict[str, Node]:
    names = {to_name(name, "A symbol's name"): value for name, value in _mapping(values).items()}
    return {name: _node(value, name, {}) for name, value in names.items()}


@dataclass
class _OverValues:
    """An expression at many values of some symbols. Where it can, one series in eps serves all but special values."""

    formula: Expression
    single: Mapping[str, object]
    names: list[str]
    asked: Asked

    def __reduce__(self) -> tuple[object, ...]:
        return _OverValues, (self.formula, self.single, self.names, self.asked)

    @once
    def _general(self) -> tuple[Definition, Evaluation] | None:
        with suppress(HexprecError):
            definition = with_parameters(self.formula, self.single)._definition
            special = self.asked.regulate or self.asked.eps_order or {"eps", *DEFAULTS} & {*self.names}
            if self.names and not special and has_one_series(definition.form):
                return replace(definition, root=ZERO), definition.evaluation(self.asked, self.names)
        return None

    def __call__(self, numbers: Sequence[object]) -> Laurent:
        given = dict(zip(self.names, numbers, strict=True))
        with suppress(HexprecError, ZeroDivisionError):
            if self._general:
                (assumed, evaluation), values = self._general, {name: to_number(x, name) for name, x in given.items()}
                if assumed.assumptions:
                    assumed.with_values({name: tree(x) for name, x in values.items()})
                return evaluation.value(values)
        asked = self.asked._replace(certify=self.formula._definition.can_be_proven)
        return value_of(self.formula.substitute(given | dict(self.single)), asked)[0]


def expression(
    text: object, mu2: object = 1, normalization: str | None = None, *, parameters: Mapping[str, object] | None = None
) -> Expression:
    """Read a formula in Mathematica's input form, in Python's, or from SymPy. `d` and `D` stand for `4 - 2 eps`.

    `mu2` and `normalization`, which is "r-gamma" by default, hold for all its integrals. `mu2` may hold symbols.
    `parameters` gives values to symbols, in the place of any that the text assigns.

    >>> top = expression("8 m^2/s (1 - (s - 4 m^2)/2 C0[0, 0, s, m^2, m^2, m^2])")
    >>> top.substitute({"s": "125^2", "m": 173}).evaluate(10).text(0)
    ('1.376261150', '0')
    """
    if isinstance(text, str) and re.fullmatch(r"[\w/-]+\.\w+", text) and os.path.isfile(text):
        warn(
            f"{text} is read as a formula. For the file of that name, give its text: read the file, and pass "
            "what it holds."
        )
    values = nodes_of(parameters or {})
    if isinstance(text, Expression) and mu2 == 1 and normalization in (None, "r-gamma"):
        return with_parameters(text, parameters or {})
    for name in values.keys() & CONSTANTS.keys():
        raise InputError(f"{name} has a fixed meaning in an expression, and takes no value. Use another name.")
    if isinstance(text, str) and (left := _left_by_rules(text, values)):
        early = {name: x for name, x in (parameters or {}).items() if to_name(name, "A symbol's name") not in left}
        return with_parameters(expression(text, mu2, normalization, parameters=early), parameters or {})
    scale = _node(mu2, "mu2", {})
    if type(scale) is fmpq:
        read_scale(scale)
    measure = normalization_named("r-gamma" if normalization is None else normalization)
    definition = Definition(ZERO, with_resolved(scale, values), measure)
    if isinstance(text, str):
        definition = read(text, "expression", values, definition)
    else:
        definition = replace(definition, root=_node(text, "expression", values))
    if not (has_integrals(definition.root) or symbols_in(scale) or definition.is_truncated):
        definition = replace(definition, mu2=None, normalization="r-gamma", later=(scale, measure))
    elif isinstance(text, str):
        warn_of_conventions(text, symbols_in(scale), normalization)
    if others := _definitions_in(parameters or {}) + ([text._definition] if isinstance(text, Expression) else []):
        shared = (replace(x, mu2=None) if x is getattr(text, "_definition", None) else x for x in others)
        root = with_resolved(definition.root, values) if isinstance(text, Expression) else definition.root
        definition = replace(replace(definition.beside(shared), root=ZERO).with_values(values), root=root)
    return Expression(definition)


def _left_by_rules(text: str, values: Mapping[str, Node]) -> set[str]:
    """The parameters that have a rule and are still symbols after it, as t is in `s + t /. {s -> t, t -> u}`."""
    targets = set(re.findall(r"(\w+)(?:\[[^][]*\])?(?:\^\d+)? *[-:]>", text)) if values else set()
    if ruled := {name for name in values if name.partition("[")[0] in targets}:
        with suppress(InputError), collected_warnings():
            if (plain := read(text, "expression", {}, Definition(ZERO, ONE))).takes_late(values):
                return ruled & plain.symbols
    return set()


def integral(
    propagators: Sequence[object],
    powers: Sequence[int] | None = None,
    numerator: object = 1,
    loop_momentum: str = "k",
    *,
    mu2: object = 1,
    normalization: str | None = None,
    parameters: Mapping[str, object] | None = None,
) -> Expression:
    """The integral of a numerator over some denominators with these `powers`, which are 1 by default.

    Whatever is added to the loop momentum, or dotted into a vector, is a vector.
    The keywords are those of `expression`.

    >>> integral(["k^2 - m^2", "(k + p)^2"], numerator="k.p")
    p.p*B1(p.p, m^2, 0)
    """
    texts = read_list(propagators, "propagators", lambda text, _: str(text))
    whole = partial(bounded, lowest=-MAX_POWER, highest=MAX_POWER)
    exponents = (1,) * len(texts) if powers is None else read_list(powers, "powers", whole)
    if len(exponents) != len(texts):
        raise InputError(f"powers has {len(exponents)} entries, but there are {len(texts)} propagators.")
    factors = "".join(f"*({text})^({-exponent})" for text, exponent in zip(texts, exponents, strict=True))
    return expression(
        f"LoopIntegral[({numerator}){factors}, {loop_momentum}]", mu2, normalization, parameters=parameters
    )


def with_inputs(
    text: object, mu2: object, normalization: str, parameters: Mapping[str, object]
) -> tuple[Expression, dict[str, Scalar]]:
    """An expression in which the parameters that are numbers are still symbols, as in a program, and those numbers."""
    raw, numbers = None, dict[str, Scalar]()
    with suppress(InputError):  # the text may need the parameters' names to be understood
        raw = (read_once if isinstance(text, str) else expression)(text, mu2, normalization)
        nodes = nodes_of(parameters)
        late = raw.symbols if raw._definition.takes_late(nodes) else ()
        forms = {name: form_of(with_resolved(name, nodes)) for name in nodes if name in late}
        numbers = {name: form.exact for name, form in forms.items() if form.exact is not None and not form.symbols}
    rest = {name: value for name, value in parameters.items() if to_name(name, "A symbol's name") not in numbers}
    return expression(text, mu2, normalization, parameters=rest) if rest or raw is None else raw, numbers


read_once = lru_cache(16)(expression)


def verified(formula: Expression, digits: int, certify: bool, eps_order: int = 0, **how: Any) -> Verification:
    """Both methods on a whole expression. They share only the orders in eps that the reduction lacks."""
    if eps_order:
        warn("The reduction ends at eps^0, so no higher order is verified.")
    first, second = (formula.evaluate(digits, method=x, certify=certify, **how) for x in METHODS)
    return compare_values(first, second, [("", {VALUE: first}, {VALUE: second})])


eps, d = (Expression(Definition(CONSTANTS[name])) for name in ("eps", "d"))
