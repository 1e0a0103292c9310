"""Reads what a model's amplitude is written with: indexed symbols, sums, definitions, derivatives and series."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from hexprec.errors import InputError, warn
from hexprec.exact.interpreter import INDEX, symbol_name
from hexprec.exact.numbers import ONE, ZERO
from hexprec.exact.syntax import SLOT, Formula, Is, Syntax
from hexprec.exact.text import NotANumberError, to_number
from hexprec.exact.tree import (
    Node,
    ScalarProduct,
    indexed_name,
    indices_of,
    inside_out,
    symbols_in,
    total,
    tree,
    walk,
    with_values,
)
from hexprec.integrand.calls import LOOP_FUNCTION, options_of
from hexprec.limits import MAX_APPLICATIONS, MAX_DERIVATIVE_PARTS, MAX_ORDER, MAX_RECURSION
from hexprec.symbolic.conversion import DEFAULTS, form_of, has_integrals
from hexprec.symbolic.definition import Definition
from hexprec.symbolic.derivatives import derivative
from hexprec.symbolic.dialects import KNOWN_FUNCTIONS, MEANINGS, Meaning, suggestion
from hexprec.symbolic.indices import contracted
from hexprec.symbolic.integrands import IntegrandReader
from hexprec.symbolic.reading import CONSTANTS, is_pattern, statements_of, with_resolved
from hexprec.symbolic.series import Limit
from hexprec.symbolic.ultraviolet import uv_pole, with_uv_parts


def read(given: object, field: str, values: Mapping[str, Node] = {}, setting: Definition | None = None) -> Definition:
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
    found = replace(reader.setting or empty, root=root)
    return replace(found, deciding=frozenset(reader.undecided), has_variables=bool(reader.independent))


class _Function(NamedTuple):
    """One line of a definition, such as `F[x_, 0] := ...`, or a rule of that kind."""

    patterns: tuple[Syntax, ...]
    body: Syntax
    is_delayed: bool
    """After `:=` and `:>` the arguments go into the body's text. After `=` and `->` they go into its value."""

    @property
    def variables(self) -> list[str | None]:
        """None for a fixed argument, and no text for `_`."""
        return [x.word[:-1] if x.kind is Is.NAME and x.word.endswith("_") else None for x in self.patterns]

    @property
    def generality(self) -> int:
        return len({*self.variables} - {None, ""}) + self.variables.count("")


class _ModelReader(IntegrandReader):
    """Sums and definitions read their bodies again and again, each time with other values `bound` to some names."""

    def __init__(self, formula: Formula, given: Mapping[str, Node], setting: Definition | None) -> None:
        super().__init__(formula, given)
        self.setting = setting
        """The scale and the measure, and what the series in the text so far assume."""
        self.functions: dict[str, list[_Function]] = {}
        self.pattern_rules: list[Syntax] = []
        """Those that follow the text which is being read."""
        self.undecided: set[str] = set()
        """The symbols for which a special case of a definition was passed over."""
        self.independent: list[tuple[Syntax, frozenset[str], Callable[[Node], bool]]] = []
        """Each sum, derivative, series or ultraviolet part, its symbols, and a test for values that it would miss."""
        self.bound: dict[str, Node] = {}
        self.summed: dict[str, Node] = {}
        self._depth, self._applications, self._weight = 0, 0, 1
        self._has_sum_over = "SumOver" in formula.text
        self.meanings |= {
            Meaning.SUM: self.sum,
            Meaning.SUM_OVER: lambda call: formula.fail(call, "SumOver must be a factor of the term that it sums"),
            Meaning.DERIVATIVE: self.derivative,
            Meaning.SERIES: self.series,
            Meaning.UV_PARTS: lambda call: with_uv_parts(self.whole_loop(call)),
            Meaning.UV_POLE: lambda call: uv_pole(self.whole_loop(call)),
        }

    def node(self, syntax: Syntax) -> Node:
        if self._has_sum_over and syntax.kind is Is.PRODUCT:
            factors = list(_factors(syntax))
            for at, factor in enumerate(factors):
                if factor.kind is Is.CALL and MEANINGS.get(factor.word) is Meaning.SUM_OVER:
                    if len(factor.parts) != 2 or factor.parts[0].word in self.summed:
                        self.formula.fail(factor, "SumOver takes an index that is not yet summed, and its last value")
                    rest = syntax._replace(parts=(*factors[:at], *factors[at + 1 :]))
                    return self.summed_over(rest, [factor._replace(kind=Is.LIST)])
        return super().node(self.with_indices(syntax) if self.bound and syntax.word == "Subscript" else syntax)

    def with_indices(self, syntax: Syntax) -> Syntax:
        """`Subscript[m, i]`, or a sum of vectors such as `p[i]`, with the values that their indices have now."""

        def index(part: Syntax) -> Syntax:
            if not (part.kind is Is.NAME and part.word in self.bound) and part.kind not in (Is.SUM, Is.PRODUCT):
                return part
            if type(value := self.node(part)) not in (fmpq, str):
                self.formula.fail(part, "an index must be a number or a name")
            return part._replace(kind=Is.NAME if type(value) is str else Is.NUMBER, parts=(), word=str(value))

        is_indexed = syntax.kind is Is.CALL and syntax.word not in ("Momentum", "LorentzIndex")
        return syntax._replace(parts=tuple(map(index if is_indexed else self.with_indices, syntax.parts)))

    def symbol(self, name: str) -> Node:
        if name in self.bound:
            return self.bound[name]
        found = super().symbol(name)
        return with_values(with_resolved(found, self.unbound) if self.summed and found != name else found, self.summed)

    @property
    def unbound(self) -> dict[str, Node]:
        """The assignments that no index or argument hides."""
        return {name: x for name, x in self.assigned.items() if name not in self.summed}

    def vector(self, syntax: Syntax) -> Node:
        indices = {INDEX + name: INDEX + x for name, x in self.bound.items() if type(x) is str}
        return with_values(super().vector(self.with_indices(syntax) if self.bound else syntax), self.bound | indices)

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
        """A definition holds in all the text, so it is read first, with its special values such as `F[0] = 1`."""
        targets = {id(x): x.parts[0] for x in statements[:-1] if x.kind is Is.ASSIGNMENT}
        defined = {target.word for target in targets.values() if is_pattern(target)}
        first = {at for at, target in targets.items() if target.word in defined}
        root = super().whole(sorted(statements, key=lambda x: id(x) not in first))
        values = self.assigned | dict(self.given)
        for call, names, is_missed in self.independent:
            for name in sorted(names & values.keys()):
                if any(is_missed(values[x]) for x in _reached(name, values)):
                    why = f"the value of {name} changes this, but comes too late. Assign it in the text before this"
                    self.formula.fail(call, why)
        return self.checked(root, values)

    def require_free(self, call: Syntax, root: Node, variable: str) -> None:
        """No later value of a symbol in a tree may bring in the variable of a sum, a derivative or a series."""

        def holds_variable(value: Node) -> bool:
            return any(variable in (name, *indices_of(name)) for name in symbols_in(value))

        self.independent.append((call, symbols_in(root) - {variable}, holds_variable))

    def function(self, line: Syntax) -> _Function:
        target, body = line.parts
        if target.word in KNOWN_FUNCTIONS or LOOP_FUNCTION.fullmatch(target.word):
            self.formula.fail(target, f"{target.word} has a fixed meaning; give your function another name")
        for part in target.parts:
            if is_pattern(target._replace(parts=(part,))) and not re.fullmatch("[^_]*_", part.word):
                self.formula.fail(part, "an argument of a definition is written as x_, with no condition")
        return _Function(target.parts, body, line.word.startswith(":"))

    def assign(self, statement: Syntax) -> None:
        if not is_pattern(target := statement.parts[0]):
            return super().assign(statement)
        lines = [self.function(statement), *self.functions.get(target.word, [])]
        self.functions[target.word] = sorted(lines, key=lambda line: line.generality)
        return self.calls.clear()

    def target(self, syntax: Syntax) -> str:
        """The indices of a symbol have their values here too."""
        name = super().target(self.with_indices(syntax) if self.bound and syntax.word == "Subscript" else syntax)
        if not indices_of(name) or symbol_name(syntax):
            return name
        return indexed_name(syntax.word, self.arguments(syntax)) or name

    def arguments(self, call: Syntax) -> list[Node]:
        return [part.word if part.kind is Is.STRING else self.node(part) for part in call.parts]

    def replaced(self, body: Syntax, rules: list[Syntax], repeatedly: bool = False) -> Node:
        """A call with a formula as an argument is no symbol, so a rule such as `F[x_] -> ...` must meet it as text."""
        before = self.pattern_rules, self.calls
        if patterns := [rule for rule in rules if is_pattern(rule.parts[0])]:
            self.pattern_rules, self.calls = patterns + self.pattern_rules, {}
        found = super().replaced(body, rules, repeatedly)
        self.pattern_rules, self.calls = before
        return found

    def pattern_values(self, rule: Syntax, root: Node) -> dict[str, Node]:
        function, values = self.function(rule), {}
        for name in sorted(symbols_in(root) - self.given.keys()):
            if name.startswith(f"{rule.parts[0].word}[") and not ScalarProduct.parse(name):
                indices: list[Node] = [fmpq(x) if re.fullmatch(r"[-\d/]+", x) else x for x in indices_of(name)]
                if (found := self.applied(rule, [function], indices)) is not None:
                    values[name] = found
        return values

    def checked(self, root: Node, values: Mapping[str, Node]) -> Node:
        """Values that have gone into a series must keep what it assumes."""
        if not (self.setting and self.setting.is_truncated):
            return root
        changed = replace(self.setting, root=ZERO).with_values(values)
        self.setting = self.setting.beside([replace(changed, mu2=None)])
        return replace(self.setting, root=root).as_new_tree()

    def unknown(self, call: Syntax) -> Node:
        """A function that the text defines, or else a symbol with indices."""
        name = indexed_name(call.word, arguments := self.arguments(call))
        if name and self.formula.text[call.end :][:1] == "[":
            self.formula.fail(call, "write all the indices in one pair of brackets, or else write *")
        if name and (name in self.assigned or name in self.given or call.word not in self.functions):
            if (hint := suggestion(call.word)) and any(type(x) is str for x in arguments) and name not in self.given:
                warn(f"{name} is read as a symbol with indices.{hint}")
            return self.symbol(name)
        if name and (special := self.special_value(name)):
            return self.symbol(special)
        rules = [self.function(rule) for rule in self.pattern_rules if rule.parts[0].word == call.word]
        if (found := self.applied(call, self.functions.get(call.word, []) + rules, arguments)) is not None:
            return found
        if call.word in self.functions:
            self.formula.fail(call, f"no definition of {call.word} fits these arguments")
        return super().unknown(call)

    def special_value(self, name: str) -> str | None:
        """The name `F[0]` for `F[n]`, if that has a value of its own and n is given as 0."""
        stem, indices = name.partition("[")[0], indices_of(name)
        if not any(other.startswith(f"{stem}[") for other in self.assigned):
            return None
        self.undecided |= {*indices}
        found = indexed_name(stem, [self.with_given(index) for index in indices])
        return found if found in self.assigned else None

    def with_given(self, root: Node) -> Node:
        return with_resolved(root, self.assigned | dict(self.given))

    def applied(self, call: Syntax, lines: list[_Function], arguments: list[Node]) -> "Node | None":
        """The value by the first line that fits."""
        for line in lines:
            if (bound := self.matched(line, arguments)) is None:
                continue
            if line.is_delayed:
                with self.binding(call, self.summed | bound, self.summed):
                    return self.node(line.body)
            own: dict[str, Node] = {name: name for name in bound}
            with self.binding(call, self.summed | own, self.summed | own):
                general = self.node(line.body)
            found = self.checked(with_values(general, bound), bound)
            return with_resolved(found, self.unbound)
        return None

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
            wanted = self.node(pattern) if name is None else bound.setdefault(name, argument) if name else argument
            if wanted is not argument and len({form_of(self.with_given(x)).key for x in (wanted, argument)}) > 1:
                self.undecided |= symbols_in(wanted, argument)
                return None
        return bound

    def whole_number(self, syntax: Syntax) -> int:
        number = form_of(self.with_given(self.node(syntax))).exact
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
        values: Sequence[Node | int] | None
        values = [self.node(item) for item in ends[0].parts] if ends[0].kind is Is.LIST else None
        if values is None:
            first, last, step, *_ = [1] * (len(ends) == 1) + [*map(self.whole_number, ends), 1]
            if not step:
                self.formula.fail(ends[2], "the step of a sum cannot be zero")
            values = range(first, last + (1 if step > 0 else -1), step)[: MAX_APPLICATIONS + 1]
        if index.word in self.undecided:
            why = f"a definition with special cases was used for a general {index.word}; write that call inside the sum"
            self.formula.fail(index, why)
        weight, terms = self._weight, []
        if weight * len(values) > MAX_APPLICATIONS:
            self.formula.fail(ranges[0], f"the sum is past the limit of {MAX_APPLICATIONS:,} terms")
        self._weight *= len(values)
        for value in values:
            own = {index.word: fmpq(value) if isinstance(value, int) else value}
            bound = {name: with_values(x, own) for name, x in self.bound.items()}
            with self.binding(ranges[0], bound | own, self.summed | own):
                terms.append(self.summed_over(body, ranges[1:]))
        self._weight = weight
        self.require_free(ranges[0], found := total(terms), index.word)
        return found

    def variable(self, syntax: Syntax) -> str:
        name = self.target(syntax)
        if type(node := self.symbol(name)) is not str or node == "I":
            self.formula.fail(syntax, "this has a value already. Give it one afterwards, with a rule or with --set")
        return node

    def complete(self, root: Node) -> Node:
        """A tree with its assignments and contractions done, so that it shows what it depends on."""
        return with_resolved(contracted(with_resolved(root, self.unbound)), self.unbound)

    def derivative(self, call: Syntax) -> Node:
        """`D[f, x]`, `D[f, {x, n}]` and `D[f, x, y]`."""
        if len(call.parts) < 2:
            self.formula.fail(call, "D takes a formula and a symbol; for a product with the dimension, write D*(...)")
        found = self.complete(self.node(call.parts[0]))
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
            self.require_free(call, found, name)
            for done in range(times):
                if done and sum(1 for _ in walk(found)) > MAX_DERIVATIVE_PARTS:
                    why = f"the derivative is past the limit of {MAX_DERIVATIVE_PARTS:,} parts; use Series"
                    self.formula.fail(call, why)
                found = derivative(found, name)
        return found

    def in_setting(self, call: Syntax, root: Node) -> Definition:
        if self.setting is None:
            self.formula.fail(call, f"{call.word} can stand in an expression, but not in a symbol's value")
        switches = {name: x for name, x in self.given.items() if name in DEFAULTS}
        return replace(self.setting, root=with_resolved(self.complete(root), switches))

    def whole_loop(self, call: Syntax) -> Definition:
        """The formula whose ultraviolet part a call asks for."""
        found = self.in_setting(call, self.of_loop_terms(call))
        self.independent.append((call, symbols_in(found.root), lambda x: has_integrals(x) or "eps" in symbols_in(x)))
        return found

    def series(self, call: Syntax) -> Node:
        """`Series[f, {x, at, order}, ..]`. The other symbols get the numbers that are given first."""
        arguments, options = options_of(call)
        self.require_idle(options)
        if len(arguments) < 2 or any(x.kind is not Is.LIST or len(x.parts) != 3 for x in arguments[1:]):
            self.formula.fail(call, f"{call.word} takes a formula, and then a limit such as {{x, 0, 2}}")
        found = self.in_setting(call, self.node(arguments[0]))
        variables = {*map(self.target, (limit.parts[0] for limit in arguments[1:]))} | self.summed.keys()
        numbers = {name: x for name, x in self.given.items() if name not in variables and not symbols_in(x)}
        for variable, at, last in (limit.parts for limit in arguments[1:]):
            centre, order = (
                None if at.word == "Infinity" else with_resolved(self.node(at), numbers),
                self.whole_number(last),
            )
            if abs(order) > MAX_ORDER:
                self.formula.fail(last, f"the order of a series is past the limit of {MAX_ORDER}")
            self.require_free(call, found.root, "eps" if variable.word in CONSTANTS else self.variable(variable))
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


def _reached(name: str, values: Mapping[str, Node]) -> Iterator[str]:
    """A symbol, and those with values that its own value leads to."""
    return inside_out([name], lambda each: symbols_in(values[each]) & values.keys(), str)


def _factors(syntax: Syntax) -> Iterator[Syntax]:
    if syntax.kind is Is.NEGATIVE:
        yield Syntax(Is.NEGATIVE, (Syntax(Is.NUMBER, word="1"),))
    if syntax.kind not in (Is.PRODUCT, Is.NEGATIVE):
        yield syntax
    for part in syntax.parts if syntax.kind in (Is.PRODUCT, Is.NEGATIVE) else ():
        yield from _factors(part)
