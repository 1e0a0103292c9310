"""The meaning of an expression as people write it, in Mathematica's input form, in Python's, or in SymPy."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache, lru_cache
from math import isqrt
from typing import TYPE_CHECKING, Any

from flint import fmpq

from hexprec.errors import InputError, warn
from hexprec.exact.interpreter import Interpreter, dimension_constants, target_name
from hexprec.exact.numbers import ONE
from hexprec.exact.polynomial_text import resolved
from hexprec.exact.syntax import Formula, Is, Syntax, spelt
from hexprec.exact.text import to_number, to_text
from hexprec.exact.tree import (
    Call,
    Node,
    Product,
    ScalarProduct,
    factors_of,
    fold,
    indices_of,
    product,
    symbols_in,
    with_children,
    with_values,
)
from hexprec.integrand.calls import LOOP_FUNCTION, called, options_of
from hexprec.integrand.definition import IntegralKind, read_integrand
from hexprec.integrand.tensors import Structure
from hexprec.kinematics.point import Point
from hexprec.limits import MAX_RECURSION, shown
from hexprec.symbolic.dialects import (
    FORMULAS,
    IDLE_OPTIONS,
    IDLE_STATEMENTS,
    KNOWN_FUNCTIONS,
    MEANINGS,
    NAMES,
    REFUSED,
    WRAPPERS,
    Meaning,
    suggestion,
)
from hexprec.symbolic.functions import FUNCTIONS

if TYPE_CHECKING:
    import sympy

CONSTANTS: dict[str, Node] = {
    **dimension_constants(fmpq(4)),
    **dict.fromkeys(("I", "\\[ImaginaryI]"), "I"),
    **dict.fromkeys(("Pi", "pi", "\\[Pi]"), Call("Pi")),
    **dict.fromkeys(("EulerGamma", "euler_gamma"), Call("EulerGamma")),
}
_INTEGRAL_OPTIONS = {"Weights": "powers", "powers": "powers", "Dimensions": "dimension", "dimension": "dimension"}
CALL = re.compile(rf"\b({LOOP_FUNCTION.pattern}) ?[(\[]")
INTEGRATION = re.compile(r"\b(?:LoopIntegra(?:l|te)|TID|OneLoop|GenPaVe|S?FAD|FeynAmpDenominator) ?[(\[]")
_REFUSED = re.compile(rf"\b(?:(?:{'|'.join(REFUSED)})(?=\[)|LeviCivitaE\b)")
_SCALE_NAMES = re.compile(r"\\\[Micro\]|\b(?:\u00b5|Mu|ScaleMu)\b(?!(?<=\\\[Mu)\])")
_BLANK = re.compile(r"_(?:Integer|Real|Rational|Complex|Symbol|List|String)?$")
_SCALE = "the syntax never sets the scale; give mu2 beside the expression"


def is_function(name: str) -> bool:
    """Whether a name before round brackets with one argument is that of a function."""
    return name in KNOWN_FUNCTIONS or bool(re.fullmatch(r"[Aa]00?C?|SPD?|Set[A-Z]\w+", name))


def statements_of(given: object, field: str, names: Collection[str] = ()) -> tuple[Formula, list[Syntax]]:
    """Those of a text or of a SymPy expression, in which some `names` are known to be symbols."""
    if not isinstance(given, str):
        return Formula("", field), [_syntax(given)]
    formula = Formula(given, field)
    for match in _REFUSED.finditer(re.sub(r"(?s)\(\*.*?\*\)", lambda comment: " " * len(comment[0]), formula.text)):
        formula.fail(Syntax(Is.NAME, start=match.start(), end=match.end()), REFUSED.get(match[0], REFUSED["LC"]))
    return formula, formula.statements(is_function, names)


@cache
def parse_builtin(text: str) -> Node:
    """The tree of one of hexprec's own formulas."""
    formula, statements = statements_of(text, "A formula")
    return Reader(formula, {}).whole(statements)


def with_resolved(root: Node, values: Mapping[str, Node]) -> Node:
    """A tree with values that may hold each other in the place of its symbols."""
    names = symbols_in(root) if values else ()
    wanted = {part for name in names for part in (name, *factors_of(name), *indices_of(name))}
    wanted |= {
        name for name in values if ScalarProduct.parse(name) or indices_of(name)
    }  # the others may bring these in
    return with_values(root, resolved(values, symbols_in, with_values, wanted))


def warn_of_conventions(text: str, scale_symbols: Collection[str], normalization: str | None) -> None:
    """Other tools keep their scale and their measure in the text, where hexprec does not look for them."""
    for name in sorted({spelt(word) for word in _SCALE_NAMES.findall(text)} - {*scale_symbols}):
        warn(f"{name} is only a symbol here. To make it the scale of the integrals, give mu2 the value {name}^2.")
    if normalization is None and re.search(r"\bPaXEvaluate", text):
        warn("PaXEvaluate uses FeynCalc's measure. For the numbers that it gives, use the normalization 'feyncalc'.")


def results(formula: Formula, statements: list[Syntax]) -> list[Syntax]:
    """The last statement, and before it those that hold integrals and that no other one uses."""
    last_use = {word[0]: word.start() for word in re.finditer(r"\w+", formula.text)} if len(statements) > 1 else {}

    def is_result(statement: Syntax) -> bool:
        used = statement.kind is Is.ASSIGNMENT and last_use.get(statement.parts[0].word, statement.end) >= statement.end
        return not used and any(x.search(formula.text, statement.start, statement.end) for x in (CALL, INTEGRATION))

    return [*filter(is_result, statements[:-1]), *statements[-1:]]


class Reader(Interpreter):
    """Adds assignments, rules, functions and integrals to the arithmetic."""

    def __init__(self, formula: Formula, given: Mapping[str, Node]) -> None:
        super().__init__(formula, CONSTANTS)
        self.given = given
        self.assigned: dict[str, Node] = {}
        self._met_free: set[str] = set()
        """The symbols that were used before any assignment. Only these can stand in their own values."""
        self.rules: dict[str, Syntax] = {}
        self.calls: dict[tuple[str, int], Node] = {}
        self.meanings: dict[Meaning, Callable[[Syntax], Node]] = {
            Meaning.DETERMINANT: self.determinant,
            Meaning.REPLACEMENT: lambda call: self.replaced(call.parts[0], self.listed_rules(call.parts[-1])),
        }

    def whole(self, statements: list[Syntax]) -> Node:
        if not statements:
            self.formula.fail(None, "there is no formula")
        *before, last = statements
        for statement in before:
            if statement.kind is Is.ASSIGNMENT:
                self.assign(statement)
            elif statement.word.lower() == "setmudim":
                self.formula.fail(statement, _SCALE)
            elif statement.word not in IDLE_STATEMENTS:
                self.formula.fail(
                    statement, "only assignments can stand before the expression; this may change its value"
                )
        for unused in results(self.formula, statements)[:-1]:
            warn(f"{unused.parts[0].word} holds integrals, but is not used: only the last formula counts.")
        while last.kind is Is.ASSIGNMENT:
            last = last.parts[1]
        return with_resolved(self.node(last), self.assigned | dict(self.given))

    def assign(self, statement: Syntax) -> None:
        target, value = statement.parts
        if value.kind is Is.ASSIGNMENT:
            self.assign(value)
            value = value.parts[0]
        if all(part.kind is Is.RULE for part in (value.parts if value.kind is Is.LIST else [value])):
            self.rules[target.word] = value
        else:
            for name, node in self.value_given(target, value).items():
                if name in self._met_free and node != name and name in symbols_in(node):
                    self.formula.fail(target, "this symbol stands in its own value; give the new value another name")
                self.assigned[name] = node
            self.calls.clear()

    def target(self, syntax: Syntax) -> str:
        return target_name(self.formula, syntax)

    def value_given(self, target: Syntax, value: Syntax) -> dict[str, Node]:
        """The value that an assignment or a rule gives, if it has any effect."""
        name, node = self.target(target), self.node(value)
        if LOOP_FUNCTION.fullmatch(target.word) and target.kind is Is.CALL:
            self.formula.fail(target, "an integral cannot be given a value; put a symbol in its place")
        if name in CONSTANTS:
            if node != CONSTANTS[name] and (CONSTANTS[name], node) != (CONSTANTS["d"], parse_builtin("-2 eps + 4")):
                self.formula.fail(target, "this has a fixed meaning, and another value would change the result")
            return {}
        if name.lower() in ("mu2", "mudim", "scalemu"):
            if len(re.findall(rf"\b{name}\b", self.formula.text)) < 2:
                self.formula.fail(target, _SCALE)
            warn(f"{name} is only a symbol: {_SCALE}.")
        if name in self.assigned:
            self.formula.fail(target, "this symbol is given a value twice")
        if name in self.given:
            warn(f"The parameter {name} takes the place of the value that the expression's own text gives it.")
        return {} if name in self.given else {name: node}

    def symbol(self, name: str) -> Node:
        if name not in self.assigned:
            self._met_free.add(name)
        return self.assigned.get(name, super().symbol(name))

    def power(self, syntax: Syntax, base: Node, exponent: Node) -> Node:
        euler = base == "\\[ExponentialE]" or (base == "E" and "E" not in self.given and type(exponent) is not fmpq)
        return Call("Exp", (exponent,)) if euler else super().power(syntax, base, exponent)

    def other(self, syntax: Syntax) -> Node:
        if syntax.kind is Is.REPLACED:
            return self.replaced(syntax.parts[0], self.listed_rules(syntax.parts[1]), repeatedly=syntax.word == "//.")
        if syntax.kind is Is.LIST and len(syntax.parts) == 1:
            return self.node(syntax.parts[0])
        if syntax.kind is not Is.CALL:
            self.formula.fail(syntax, "this is no number, symbol or function")
        if (key := (syntax.word, id(syntax.parts))) not in self.calls:  # calls with the same text share their parts
            self.calls[key] = self.call(syntax)
        return self.calls[key]

    def listed_rules(self, rules: Syntax) -> list[Syntax]:
        rules = self.rules.get(rules.word, rules)
        if rules.kind is Is.LIST:
            return [rule for part in rules.parts for rule in self.listed_rules(part)]
        if rules.kind is not Is.RULE:
            self.formula.fail(rules, "a rule such as m -> 173 must follow /.")
        return [rules]

    def replaced(self, body: Syntax, rules: list[Syntax], repeatedly: bool = False) -> Node:
        """As in Mathematica, `/.` applies all its rules at once, and `//.` goes on until none fits."""
        found = with_resolved(self.node(body), self.assigned)
        plain = {at: self.rule_values(rule) for at, rule in enumerate(rules) if not is_pattern(rule.parts[0])}
        powers = sorted((_power_named(x) for each in plain.values() for x in each if x[0] == "<"), reverse=True)
        for _ in range(MAX_RECURSION):
            found, values = _with_powers_named(found, powers), dict[str, Node]()
            for at in reversed(range(len(rules))):  # the first rule that fits is the one that counts
                values |= plain[at] if at in plain else self.pattern_values(rules[at], found)
            if not repeatedly:
                return self.checked(with_values(found, values), values)
            before, found = symbols_in(found), self.checked(with_resolved(found, values), values)
            if endless := sorted(name for name in symbols_in(found) if values.get(name, name) != name):
                why = f"the rules never end, as {endless[0]} leads back to itself; /. applies them once"
                self.formula.fail(body, why)
            if symbols_in(found) == before or (len(plain) == len(rules) and not powers):
                return found
        self.formula.fail(body, f"the rules do not end in {MAX_RECURSION} rounds; /. applies them once")

    def rule_values(self, rule: Syntax) -> dict[str, Node]:
        """A rule for a power gives its value to a name such as `<m^2>`."""
        target, value = rule.parts
        if target.kind is not Is.POWER:
            return self.value_given(target, value)
        name, exponent = self.target(target.parts[0]), self.node(target.parts[1])
        if type(exponent) is not fmpq or exponent.q != 1 or exponent < 2 or self.symbol(name) != name:
            self.formula.fail(target, "a rule for a power is like m^2 -> 2, for a symbol that has no value")
        return {} if name in self.given else {f"<{name}^{exponent}>": self.node(value)}

    def pattern_values(self, rule: Syntax, root: Node) -> dict[str, Node]:
        """The values that a rule such as `m[i_] -> i^2` gives to the symbols of a tree."""
        raise NotImplementedError

    def checked(self, root: Node, values: Mapping[str, Node]) -> Node:
        """A tree into which these values have just gone."""
        return root

    def call(self, call: Syntax) -> Node:
        name = call.word
        if LOOP_FUNCTION.fullmatch(name):
            return self.integral(call)
        if name in MEANINGS and call.parts:
            return self.meanings[MEANINGS[name]](call)
        is_number = name == "N" and self.formula.text[call.start + 1 :][:1] != "("
        if is_number and len(call.parts) == 2 and call.parts[0].word.isdecimal():
            self.formula.fail(call, "N is Mathematica's function; give a mixing matrix another name")
        if name not in KNOWN_FUNCTIONS and not is_number:
            return self.unknown(call)
        arguments, options = options_of(call)
        self.require_idle(options)
        if arguments and (name in WRAPPERS or is_number):
            return self.node(arguments[0])
        nodes, function = tuple(map(self.node, arguments)), NAMES.get(name, name)
        if (formula := FORMULAS.get((name, len(nodes)))) is not None:
            return with_values(parse_builtin(formula), dict(zip("ab", nodes, strict=False)))
        if function not in FUNCTIONS or len(nodes) != len(FUNCTIONS[function].arguments.split()):
            self.formula.fail(call, f"{name} does not take {len(nodes)} arguments")
        return Call(function, nodes)

    def unknown(self, call: Syntax) -> Node:
        round_brackets = self.formula.text.startswith(f"{call.word}(", call.start)
        advice = f" For a product, write {call.word}*(...)." * round_brackets
        self.formula.fail(
            call, f"the function {call.word} is not known.{suggestion(call.word)}{advice}".removesuffix(".")
        )

    def determinant(self, call: Syntax) -> Node:
        """`det[a, b; c, d]`, or `Det[{{a, b}, {c, d}}]`."""
        nested = [part.kind for part in call.parts] == [Is.LIST]
        rows = [row.parts if row.kind is Is.LIST else () for row in call.parts[0].parts] if nested else [call.parts]
        entries = tuple(self.node(entry) for row in rows for entry in row)
        if isqrt(len(entries)) ** 2 != len(entries) or (nested and {len(row) for row in rows} != {len(rows)}):
            self.formula.fail(call, "a determinant needs a square matrix")
        return Call("Det", entries)

    def require_idle(self, options: Mapping[str, Syntax]) -> None:
        for name, option in options.items():
            if name not in IDLE_OPTIONS:
                self.formula.fail(
                    option, _SCALE if name == "mu2" else "this option may change the value, and is not known"
                )

    def integral(self, call: Syntax) -> Node:
        structure, invariants, masses, squared, differentiated, options = called(self.formula, call)
        if structure is None:
            self.formula.fail(call, f"{call.word} gives many coefficients, but an expression needs one")
        if len(masses) > 4 and structure.rank >= (2 if len(masses) == 5 else 1):
            warn("In an expression, the tensor coefficients of five or more legs follow the convention 'davydychev'.")
        fields: dict[str, Any] = {}
        for name in options.keys() & _INTEGRAL_OPTIONS.keys():
            value = options.pop(name).parts[1]
            listed = value.kind in (Is.LIST, Is.PAIR)
            numbers = [self.node(part) for part in (value.parts if listed else [value])]
            if any(type(x) is not fmpq for x in numbers):
                self.formula.fail(value, f"{name} takes numbers; the dimension's own -2 eps is understood")
            numbers = [int(x.p) if type(x) is fmpq and x.q == 1 else x for x in numbers]  # type: ignore[misc]
            fields[_INTEGRAL_OPTIONS[name]] = tuple(numbers) if listed else numbers[0]
        self.require_idle(options)
        sij, m2 = list(map(self.node, invariants)), [product((self.node(x), 1 if squared else 2)) for x in masses]
        if "eps" in symbols_in(*sij, *m2):
            self.formula.fail(call, "an argument holds eps, or d, which stands for 4 - 2 eps; give a mass another name")
        return coefficient_at(structure, sij, m2, differentiated=differentiated, **fields)


def is_pattern(target: Syntax) -> bool:
    """Whether this is the left side of a definition, such as `F[x_, 0]`."""
    return target.kind is Is.CALL and any(x.kind is Is.NAME and _BLANK.search(x.word) for x in target.parts)


def _power_named(name: str) -> tuple[int, str]:
    base, _, exponent = name[1:-1].rpartition("^")
    return int(exponent), base


def _with_powers_named(root: Node, powers: Sequence[tuple[int, str]]) -> Node:
    """With a rule for `m^2`, the power `m^5` is the square of that, times m. The highest powers come first."""
    bases = {base for _, base in powers}

    def named(old: Node, parts: list[Node]) -> Node:
        if type(node := with_children(old, parts)) is not Product:
            return node
        factors, exponents = list[tuple[Node, int]](), Counter[str]()
        for base, exponent in node.powers:
            if type(base) is str and base in bases:
                exponents[base] += exponent
            else:
                factors.append((base, exponent))
        for step, name in powers:
            factors.append((f"<{name}^{step}>", whole := int(exponents[name] / step)))
            exponents[name] -= whole * step
        return product((node.number, 1), *factors, *exponents.items())

    return fold(root, named) if powers else root


def coefficient_at(
    structure: Structure,
    invariants: Sequence[Node],
    masses2: Sequence[Node],
    powers: tuple[int, ...] | None = None,
    dimension: object = 4,
    differentiated: bool = False,
) -> Node:
    """One coefficient of an integral, or with `differentiated` its derivative by the first invariant."""
    kind = _kind(structure, len(invariants), len(masses2), powers, dimension, differentiated)
    return Call(kind, (*invariants, *masses2))


@lru_cache(1024)
def _kind(
    structure: Structure, count: int, legs: int, powers: tuple[int, ...] | None, dimension: object, differentiated: bool
) -> IntegralKind:
    fields = {"powers": powers, "dimension": dimension, "derivative": ["p1^2"] * differentiated}
    return IntegralKind(
        read_integrand(Point((ONE,) * count, (ONE,) * legs, ONE), structure.rank, **fields), structure.name
    )


def _syntax(given: sympy.Basic) -> Syntax:
    """A SymPy expression, as if it had been written out."""
    if getattr(given, "is_Indexed", False):
        return Syntax(Is.NAME, word="_".join(map(str, given.args)))
    name, parts = type(given).__name__, tuple(map(_syntax, given.args))
    kinds = {"Add": Is.SUM, "Mul": Is.PRODUCT, "Pow": Is.POWER, "Tuple": Is.LIST, "Rule": Is.RULE}
    if name in kinds:
        return Syntax(kinds[name], parts)
    if getattr(given, "is_Rational", False) or getattr(given, "is_Float", False):
        return Syntax(Is.NUMBER, word=to_text(to_number(given, "expression")))
    if name == "Exp1":
        return Syntax(Is.CALL, (Syntax(Is.NUMBER, word="1"),), "Exp")
    if not parts and not (given.is_Symbol or str(given) in CONSTANTS):
        raise InputError(f"expression holds {shown(given)}, which is no finite number or symbol.")
    return Syntax(Is.CALL, parts, name) if parts else Syntax(Is.NAME, word=spelt(str(given)))
