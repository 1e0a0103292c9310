"""Reads what a model's amplitude is written with: indexed symbols, sums, definitions, derivatives and series."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from flint import fmpq

from hexprec.errors import InputError, warn
from hexprec.exact.interpreter import INDEX, target_name
from hexprec.exact.numbers import ONE, ZERO
from hexprec.exact.syntax import SLOT, Formula, Is, Syntax
from hexprec.exact.text import NotANumberError, to_number
from hexprec.exact.tree import Node, indexed_name, symbols_in, total, tree, with_values
from hexprec.integrand.calls import LOOP_FUNCTION, options_of
from hexprec.limits import MAX_APPLICATIONS, MAX_ORDER, MAX_RECURSION
from hexprec.symbolic.conversion import form_of
from hexprec.symbolic.definition import Definition
from hexprec.symbolic.derivatives import derivative
from hexprec.symbolic.dialects import KNOWN_FUNCTIONS, MEANINGS, Meaning, suggestion
from hexprec.symbolic.integrands import IntegrandReader
from hexprec.symbolic.reading import CONSTANTS, statements_of, with_resolved
from hexprec.symbolic.series import Limit
from hexprec.symbolic.ultraviolet import uv_pole, with_uv_parts


def read(given: Any, field: str, values: Mapping[str, Node] = {}, setting: Definition | None = None) -> Definition:
    """Text, a SymPy expression or a number, in the scale and the measure of a `setting`.

    The `values` come before those that the text sets.
    """
    empty = setting or Definition(ZERO)
    try:
        number = to_number(given, field)
        if field != "expression" or not isinstance(given, str):  # in a formula, `2 J` is a product
            return replace(empty, root=tree(number))
    except InputError as error:
        if not isinstance(given, str) and not (isinstance(error, NotANumberError) and hasattr(given, "free_symbols")):
            raise
        if isinstance(given, str) and re.fullmatch(r"(?i)\W*(nan|inf|infinity)\W*", given):
            raise
    try:
        formula, statements = statements_of(given, field, values)
        root = (reader := _ModelReader(formula, values, setting)).whole(statements)
    except RecursionError:
        raise InputError(f"{field} is nested too deeply.") from None
    return replace(reader.setting or empty, root=root)


class _Function(NamedTuple):
    """One line of a definition, such as `F[x_, 0] := ...`."""

    patterns: tuple[Syntax, ...]
    body: Syntax

    @property
    def variables(self) -> list[str | None]:
        return [x.word[:-1] if x.kind is Is.NAME and x.word.endswith("_") else None for x in self.patterns]


def _is_pattern(target: Syntax) -> bool:
    return target.kind is Is.CALL and any(_Function(target.parts, target).variables)


class _ModelReader(IntegrandReader):
    """Sums and definitions read their bodies again and again, each time with other values `bound` to some names."""

    def __init__(self, formula: Formula, given: Mapping[str, Node], setting: Definition | None) -> None:
        super().__init__(formula, given)
        self.setting = setting
        """The scale and the measure, and what the series in the text so far assume."""
        self.functions: dict[str, list[_Function]] = {}
        self.bound: dict[str, Node] = {}
        self.summed: dict[str, Node] = {}
        self._depth, self._applications, self._weight = 0, 0, 1
        self._has_sum_over = "SumOver" in formula.text
        self.meanings |= {
            Meaning.SUM: self.sum,
            Meaning.SUM_OVER: lambda call: formula.fail(call, "SumOver must be a factor of the term that it sums"),
            Meaning.DERIVATIVE: self.derivative,
            Meaning.SERIES: self.series,
            Meaning.UV_PARTS: lambda call: with_uv_parts(self.in_setting(call, self.of_loop_terms(call))),
            Meaning.UV_POLE: lambda call: uv_pole(self.in_setting(call, self.of_loop_terms(call))),
        }

    def node(self, syntax: Syntax) -> Node:
        if self._has_sum_over and syntax.kind is Is.PRODUCT:
            factors = list(_factors(syntax))
            for at, factor in enumerate(factors):
                if factor.kind is Is.CALL and MEANINGS.get(factor.word) is Meaning.SUM_OVER:
                    rest = syntax._replace(parts=(*factors[:at], *factors[at + 1 :]))
                    return self.summed_over(rest, [factor._replace(kind=Is.LIST)])
        return super().node(syntax)

    def symbol(self, name: str) -> Node:
        if name in self.bound:
            return self.bound[name]
        return with_values(super().symbol(name), self.summed)

    def vector(self, syntax: Syntax) -> Node:
        indices = {INDEX + name: INDEX + x for name, x in self.bound.items() if type(x) is str}
        return with_values(super().vector(syntax), self.bound | indices)

    def index(self, syntax: Syntax) -> str:
        if type(name := self.bound.get(syntax.word, syntax.word)) is not str:
            self.formula.fail(syntax, "a Lorentz index must be a name")
        return INDEX + name

    @contextmanager
    def binding(self, call: Syntax, bound: dict[str, Node], summed: dict[str, Node]) -> Iterator[None]:
        self._applications += 1
        if self._applications > MAX_APPLICATIONS or self._depth >= MAX_RECURSION:
            limit = (
                f"{MAX_RECURSION} levels" if self._depth >= MAX_RECURSION else f"{MAX_APPLICATIONS:,} terms and calls"
            )
            self.formula.fail(call, f"sums and definitions are past the limit of {limit}")
        before = self.bound, self.summed, self.calls, self._depth
        self.bound, self.summed, self.calls, self._depth = bound, summed, {}, self._depth + 1
        yield
        self.bound, self.summed, self.calls, self._depth = before

    def whole(self, statements: list[Syntax]) -> Node:
        return self.checked(super().whole(statements), self.assigned | dict(self.given))

    def assign(self, target: Syntax, value: Syntax) -> None:
        if not _is_pattern(target):
            return super().assign(target, value)
        if target.word in KNOWN_FUNCTIONS or LOOP_FUNCTION.fullmatch(target.word):
            self.formula.fail(target, f"{target.word} has a fixed meaning; give your function another name")
        lines = [_Function(target.parts, value), *self.functions.get(target.word, [])]
        self.functions[target.word] = sorted(
            lines, key=lambda line: len({*line.variables} - {None})
        )  # special cases first
        return self.calls.clear()

    def target(self, syntax: Syntax) -> str:
        if syntax.kind is Is.CALL and syntax.word not in KNOWN_FUNCTIONS and self.bound:
            return indexed_name(syntax.word, list(map(self.node, syntax.parts))) or super().target(syntax)
        return super().target(syntax)

    def replaced(self, body: Syntax, rules: list[Syntax], repeatedly: bool = False) -> Node:
        """A rule such as `F[x_] -> ...` is a definition for the body alone."""
        before = self.functions, self.calls
        if patterns := [rule for rule in rules if _is_pattern(rule.parts[0])]:
            self.functions, self.calls = dict(self.functions), {}
            for rule in reversed(patterns):
                self.assign(*rule.parts)
        found = super().replaced(body, [rule for rule in rules if not _is_pattern(rule.parts[0])], repeatedly)
        self.functions, self.calls = before
        return found

    def checked(self, root: Node, values: Mapping[str, Node]) -> Node:
        """Values that have gone into a series must keep what it assumes."""
        if not (self.setting and self.setting.is_truncated):
            return root
        changed = replace(self.setting, root=ZERO).with_values(values)
        self.setting = self.setting.beside([replace(changed, mu2=None)])
        return replace(self.setting, root=root).as_new_tree()

    def unknown(self, call: Syntax) -> Node:
        """A function that the text defines, or else a symbol with indices."""
        arguments = [part.word if part.kind is Is.STRING else self.node(part) for part in call.parts]
        name = indexed_name(call.word, arguments)
        if name in self.assigned or (name and call.word not in self.functions):
            if (hint := suggestion(call.word)) and any(type(x) is str for x in arguments) and name not in self.given:
                warn(f"{name} is read as a symbol with indices.{hint}")
            return self.symbol(name)
        for function in self.functions.get(call.word, []):
            if (bound := self.matched(function, arguments)) is not None:
                with self.binding(call, self.summed | bound, self.summed):
                    return self.node(function.body)
        if call.word in self.functions:
            self.formula.fail(call, f"no definition of {call.word} fits these arguments")
        return super().unknown(call)

    def call(self, call: Syntax) -> Node:
        if call.word != SLOT:
            return super().call(call)
        with self.binding(call, self.bound | {SLOT: self.node(call.parts[0])}, self.summed):
            return self.node(call.parts[1])

    def matched(self, function: _Function, arguments: list[Node]) -> dict[str, Node] | None:
        if len(arguments) != len(function.patterns):
            return None
        bound: dict[str, Node] = {}
        for name, pattern, argument in zip(function.variables, function.patterns, arguments, strict=True):
            wanted = bound.setdefault(name, argument) if name else self.node(pattern)
            if wanted is not argument and form_of(wanted).key != form_of(argument).key:
                return None
        return bound

    def whole_number(self, syntax: Syntax) -> int:
        number = form_of(with_resolved(self.node(syntax), self.given)).exact
        if type(number) is not fmpq or number.q != 1:
            self.formula.fail(syntax, "this must be a whole number, or a symbol that has one as its value")
        return int(number)

    def sum(self, call: Syntax) -> Node:
        if len(call.parts) < 2:
            self.formula.fail(call, "Sum takes a term, and then a range such as {i, 1, 3}")
        return self.summed_over(call.parts[0], list(call.parts[1:]))

    def summed_over(self, body: Syntax, ranges: list[Syntax]) -> Node:
        """Each range is `{i, last}`, `{i, first, last}`, that with a step, or `{i, {a, b}}`."""
        if not ranges:
            return self.node(body)
        if (
            ranges[0].kind is not Is.LIST
            or not 2 <= len(ranges[0].parts) <= 4
            or ranges[0].parts[0].kind is not Is.NAME
        ):
            self.formula.fail(ranges[0], "a sum needs a finite range, such as {i, 3} or {i, 1, 3}")
        index, *ends = ranges[0].parts
        values: Any = [self.node(item) for item in ends[0].parts] if ends[0].kind is Is.LIST else None
        if values is None:
            first, last, step, *_ = [1] * (len(ends) == 1) + [*map(self.whole_number, ends), 1]
            values = range(first, last + (1 if step > 0 else -1), step or 1)[: MAX_APPLICATIONS + 1]
        weight, terms = self._weight, []
        if weight * len(values) > MAX_APPLICATIONS:
            self.formula.fail(ranges[0], f"the sum is past the limit of {MAX_APPLICATIONS:,} terms")
        self._weight *= len(values)
        for value in values:
            own = {index.word: fmpq(value) if type(value) is int else value}
            with self.binding(ranges[0], self.bound | own, self.summed | own):
                terms.append(self.summed_over(body, ranges[1:]))
        self._weight = weight
        return total(terms)

    def variable(self, syntax: Syntax) -> str:
        name = target_name(self.formula, syntax)
        if type(node := self.symbol(name)) is not str or node == "I":
            self.formula.fail(syntax, "this has a value already. Give it one afterwards, with a rule or with --set")
        return node

    def derivative(self, call: Syntax) -> Node:
        """`D[f, x]`, `D[f, {x, n}]` and `D[f, x, y]`."""
        if len(call.parts) < 2:
            self.formula.fail(call, "D takes a formula and a symbol; for a product with the dimension, write D*(...)")
        found = with_resolved(self.node(call.parts[0]), self.assigned)
        for part in call.parts[1:]:
            listed = part.kind is Is.LIST and len(part.parts) == 2
            name, times = (
                self.variable(part.parts[0] if listed else part),
                self.whole_number(part.parts[1]) if listed else 1,
            )
            if name == "eps" or not 0 <= times <= MAX_ORDER:
                self.formula.fail(
                    part, f"a derivative is by a symbol other than eps, and of an order up to {MAX_ORDER}"
                )
            for _ in range(times):
                found = derivative(found, name)
        return found

    def in_setting(self, call: Syntax, root: Node) -> Definition:
        if self.setting is None:
            self.formula.fail(call, f"{call.word} can stand in an expression, but not in a symbol's value")
        return replace(self.setting, root=with_resolved(root, self.assigned))

    def series(self, call: Syntax) -> Node:
        """`Series[f, {x, at, order}, ..]`. The other symbols get the numbers that are given first."""
        arguments, options = options_of(call)
        self.require_idle(options)
        if len(arguments) < 2 or any(x.kind is not Is.LIST or len(x.parts) != 3 for x in arguments[1:]):
            self.formula.fail(call, f"{call.word} takes a formula, and then a limit such as {{x, 0, 2}}")
        found = self.in_setting(call, self.node(arguments[0]))
        variables = {target_name(self.formula, limit.parts[0]) for limit in arguments[1:]}
        numbers = {name: x for name, x in self.given.items() if name not in variables and not symbols_in(x)}
        for variable, at, last in (limit.parts for limit in arguments[1:]):
            centre, order = (
                None if at.word == "Infinity" else with_resolved(self.node(at), numbers),
                self.whole_number(last),
            )
            if (CONSTANTS.get(variable.word), centre) in (("eps", ZERO), (CONSTANTS["d"], 4 * ONE)):
                found = found.through_power_of_eps(order)
            else:
                found = found.with_values(numbers).series(Limit.of(self.variable(variable), centre), order)
        if (
            found.mu2 != self.in_setting(call, ZERO).with_values(numbers).mu2
            and found.mu2 != self.in_setting(call, ZERO).mu2
        ):
            self.formula.fail(call, "mu2 holds the variable of this series; take it with --series instead")
        self.setting = replace(found, root=ZERO, mu2=self.in_setting(call, ZERO).mu2)
        return found.root


def _factors(syntax: Syntax) -> Iterator[Syntax]:
    if syntax.kind is Is.NEGATIVE:
        yield Syntax(Is.NEGATIVE, (Syntax(Is.NUMBER, word="1"),))
    if syntax.kind not in (Is.PRODUCT, Is.NEGATIVE):
        yield syntax
    for part in syntax.parts if syntax.kind in (Is.PRODUCT, Is.NEGATIVE) else ():
        yield from _factors(part)
