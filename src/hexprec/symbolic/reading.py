"""The meaning of an expression as people write it, in Mathematica's input form, in Python's, or in SymPy."""

import re
from collections.abc import Collection, Mapping
from functools import cache
from math import isqrt
from typing import Any

from flint import fmpq

from hexprec.errors import InputError, warn
from hexprec.exact.interpreter import Interpreter, dimension_constants, target_name
from hexprec.exact.numbers import ONE
from hexprec.exact.polynomial_text import resolved
from hexprec.exact.syntax import Formula, Is, Syntax, spelt
from hexprec.exact.text import NotANumberError, to_number, to_text
from hexprec.exact.tree import Call, Node, product, symbols_in, tree, with_values
from hexprec.integrand.calls import LOOP_FUNCTION, called, options_of
from hexprec.integrand.definition import IntegralKind, read_integrand
from hexprec.kinematics.point import Point
from hexprec.limits import shown
from hexprec.symbolic.functions import FUNCTIONS

CONSTANTS: dict[str, Node] = {
    **dimension_constants(fmpq(4)),
    **dict.fromkeys(("I", "\\[ImaginaryI]"), "I"),
    **dict.fromkeys(("Pi", "pi", "\\[Pi]"), Call("Pi")),
    **dict.fromkeys(("EulerGamma", "euler_gamma"), Call("EulerGamma")),
}
_NAMES = {written: name for name, function in FUNCTIONS.items() for written in (name, name.lower(), function.python)}
_NAMES |= {"ln": "Log", "real": "Re", "imag": "Im", "conj": "Conjugate", "Kallen\\[Lambda]": "Kallen"}
_WRAPPERS = re.compile(
    r"PaVe(Reduce|Order)|ToPaVe2?|PaXEvaluate(UVIRSplit)?|LoopRefine|FC[EI]|FeynCalc(Ex|In)ternal|ExpandScalarProduct"
    r"|(Full)?Simplify|Expand(All)?|Factor[12]?|Collect2?|Together|Apart|Cancel|(Disc|Kallen|[CD]0)Expand|Contract"
    r"|(Input|Standard|Traditional|Hold)Form|Evaluate|Chop|[Pp]rint|simplify|expand|factor|together"
)
"""Functions that change no value."""
_IDLE_STATEMENTS = re.compile(r"Needs|Install|Clear(All|Cache)?|FCClearScalarProducts")
_IDLE_OPTIONS = re.compile(
    r"PaVeAuto(Order|Reduce)|PaVeOrderList|BReduce|B0Unique|A0ToB0|PaX([CD]0Expand|Analytic|SubstituteEpsilon)"
    r"|Assumptions|Organization|Analytic|ExplicitC0|Factoring|FCE|FCI|FCVerbose"
)
_INTEGRAL_OPTIONS = {"Weights": "powers", "powers": "powers", "Dimensions": "dimension", "dimension": "dimension"}
CALL = re.compile(rf"\b({LOOP_FUNCTION.pattern}) ?[(\[]")
_SCALE_NAMES = re.compile(r"\\\[Micro\]|\b(?:\u00b5|Mu|ScaleMu)\b(?!(?<=\\\[Mu)\])")
_SCALE = "the syntax never sets the scale; give mu2 beside the expression"


def is_function(name: str) -> bool:
    """Whether a name before round brackets with one argument is that of a function."""
    return name in _NAMES or bool(
        _WRAPPERS.fullmatch(name) or re.fullmatch(r"[Aa]00?C?|SPD?|Li2|log10|Set[A-Z]\w+", name)
    )


def read(given: Any, field: str, values: Mapping[str, Node] | None = None) -> Node:
    """The tree of text, of a SymPy expression or of a number. The `values` come before those that the text sets."""
    try:
        number = to_number(given, field)
        if field != "expression" or not isinstance(given, str):  # in a formula, `2 J` is a product
            return tree(number)
    except InputError as error:
        if not isinstance(given, str) and not (isinstance(error, NotANumberError) and hasattr(given, "free_symbols")):
            raise
        if isinstance(given, str) and re.fullmatch(r"(?i)\W*(nan|inf|infinity)\W*", given):
            raise
    try:
        formula = Formula(given if isinstance(given, str) else "", field)
        statements = formula.statements(is_function, values or ()) if isinstance(given, str) else [_syntax(given)]
        return _Reader(formula, values or {}).whole(statements)
    except RecursionError:
        raise InputError(f"{field} is nested too deeply.") from None


@cache
def parse_builtin(text: str) -> Node:
    """The tree of one of hexprec's own formulas."""
    return read(text, "A formula")


def with_resolved(root: Node, values: Mapping[str, Node]) -> Node:
    """A tree with values that may hold each other in the place of its symbols."""
    names = symbols_in(root) if values else ()
    wanted = {*names, *(vector for name in names for vector in name.split(".")), *(x for x in values if "." in x)}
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
        return not used and bool(CALL.search(formula.text, statement.start, statement.end))

    return [*filter(is_result, statements[:-1]), *statements[-1:]]


class _Reader(Interpreter):
    """Adds assignments, rules, functions and integrals to the arithmetic."""

    def __init__(self, formula: Formula, given: Mapping[str, Node]) -> None:
        super().__init__(formula, CONSTANTS)
        self.given = given
        self.assigned: dict[str, Node] = {}
        self.rules: dict[str, Syntax] = {}
        self.calls: dict[tuple[str, int], Node] = {}

    def whole(self, statements: list[Syntax]) -> Node:
        if not statements:
            self.formula.fail(None, "there is no formula")
        *before, last = statements
        for statement in before:
            if statement.kind is Is.ASSIGNMENT:
                self.assign(*statement.parts)
            elif statement.word.lower() == "setmudim":
                self.formula.fail(statement, _SCALE)
            elif not _IDLE_STATEMENTS.fullmatch(statement.word):
                self.formula.fail(
                    statement, "only assignments can stand before the expression; this may change its value"
                )
        for unused in results(self.formula, statements)[:-1]:
            warn(f"{unused.parts[0].word} holds integrals, but is not used: only the last formula counts.")
        while last.kind is Is.ASSIGNMENT:
            last = last.parts[1]
        return with_resolved(self.node(last), self.assigned | dict(self.given))

    def assign(self, target: Syntax, value: Syntax) -> None:
        if value.kind is Is.ASSIGNMENT:
            self.assign(*value.parts)
            value = value.parts[0]
        if all(part.kind is Is.RULE for part in (value.parts if value.kind is Is.LIST else [value])):
            self.rules[target.word] = value
        else:
            self.assigned |= self.setting(target, value)
            self.calls.clear()

    def setting(self, target: Syntax, value: Syntax) -> dict[str, Node]:
        """The value that an assignment or a rule gives, if it has any effect."""
        name, node = target_name(self.formula, target), self.node(value)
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
        return self.assigned.get(name, super().symbol(name))

    def power(self, syntax: Syntax, base: Node, exponent: Node) -> Node:
        euler = base == "\\[ExponentialE]" or (base == "E" and "E" not in self.given and type(exponent) is not fmpq)
        return Call("Exp", (exponent,)) if euler else super().power(syntax, base, exponent)

    def other(self, syntax: Syntax) -> Node:
        if syntax.kind is Is.REPLACED:
            return self.replaced(syntax.parts[0], syntax.parts[1], repeatedly=syntax.word == "//.")
        if syntax.kind is Is.LIST and len(syntax.parts) == 1:
            return self.node(syntax.parts[0])
        if syntax.kind is not Is.CALL:
            self.formula.fail(syntax, "this is no number, symbol or function")
        if (key := (syntax.word, id(syntax.parts))) not in self.calls:  # calls with the same text share their parts
            self.calls[key] = self.call(syntax)
        return self.calls[key]

    def replaced(self, body: Syntax, rules: Syntax, repeatedly: bool = False) -> Node:
        """As in Mathematica, `/.` applies all its rules at once, and `//.` goes on until none fits."""
        rules, values = self.rules.get(rules.word, rules), dict[str, Node]()
        for rule in rules.parts if rules.kind is Is.LIST else [rules]:
            if rule.kind is not Is.RULE:
                self.formula.fail(rule, "a rule such as m -> 173 must follow /.")
            for name, value in self.setting(*rule.parts).items():
                values.setdefault(name, value)  # the first rule that fits is the one that counts
        found = (with_resolved if repeatedly else with_values)(self.node(body), values)
        if repeatedly and (endless := sorted(name for name in symbols_in(found) if values.get(name, name) != name)):
            self.formula.fail(
                rules, f"these rules never end, as {endless[0]} leads back to itself; /. applies them once"
            )
        return found

    def call(self, call: Syntax) -> Node:
        name, (arguments, options) = call.word, options_of(call)
        if LOOP_FUNCTION.fullmatch(name):
            return self.integral(call)
        if name == "FCReplaceD" and len(call.parts) == 2:
            return self.replaced(call.parts[0], call.parts[1])
        if name in ("det", "Det"):
            return self.determinant(call)
        self.require_idle(options)
        if arguments and (
            _WRAPPERS.fullmatch(name) or (name == "N" and self.formula.text[call.start + 1 :][:1] != "(")
        ):
            return self.node(arguments[0])
        if name not in _NAMES and name not in ("Den", "Li2", "Power", "Rational", "Complex", "Log10", "log10"):
            advice = (
                f"; for a product, write {name}*(...)" if self.formula.text[call.start :].startswith(f"{name}(") else ""
            )
            self.formula.fail(call, f"the function {name} is not known{advice}")
        nodes = tuple(map(self.node, arguments))
        function = _NAMES.get(name, name)
        if (spelling := _SPELLINGS.get((name, len(nodes)))) is not None:
            return with_values(parse_builtin(spelling), dict(zip("ab", nodes, strict=False)))
        if function not in FUNCTIONS or len(nodes) != len(FUNCTIONS[function].arguments.split()):
            self.formula.fail(call, f"{name} does not take {len(nodes)} arguments")
        return Call(function, nodes)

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
            if not _IDLE_OPTIONS.fullmatch(name):
                self.formula.fail(
                    option, _SCALE if name == "mu2" else "this option may change the value, and is not known"
                )

    def integral(self, call: Syntax) -> Node:
        structure, invariants, masses, squared, differentiated, options = called(self.formula, call)
        if structure is None:
            self.formula.fail(call, f"{call.word} gives many coefficients, but an expression needs one")
        fields: dict[str, Any] = {"derivative": ["p1^2"] if differentiated else []}
        for name in options.keys() & _INTEGRAL_OPTIONS.keys():
            value = options.pop(name).parts[1]
            listed = value.kind in (Is.LIST, Is.PAIR)
            numbers = [self.node(part) for part in (value.parts if listed else [value])]
            if any(type(x) is not fmpq for x in numbers):
                self.formula.fail(value, f"{name} takes numbers; the dimension's own -2 eps is understood")
            numbers = [int(x.p) if type(x) is fmpq and x.q == 1 else x for x in numbers]  # type: ignore[misc]
            fields[_INTEGRAL_OPTIONS[name]] = numbers if listed else numbers[0]
        self.require_idle(options)
        arguments = [*map(self.node, invariants), *(product((self.node(x), 1 if squared else 2)) for x in masses)]
        if "eps" in symbols_in(*arguments):
            self.formula.fail(call, "an argument holds eps, or d, which stands for 4 - 2 eps; give a mass another name")
        integrand = read_integrand(_blank(len(invariants), len(masses)), structure.rank, **fields)
        return Call(IntegralKind(integrand, structure.name), tuple(arguments))


_SPELLINGS = {("Den", 2): "1/(a - b)", ("Li2", 1): "PolyLog[2, a]", ("PolyGamma", 1): "PolyGamma[0, a]"}
_SPELLINGS |= {("Log", 2): "Log[b]/Log[a]", ("log", 2): "Log[a]/Log[b]"}
_SPELLINGS |= dict.fromkeys((("Log10", 1), ("log10", 1)), "Log[a]/Log[10]")
_SPELLINGS |= {("ArcTan", 2): "-I Log[(a + I b)/Sqrt[a^2 + b^2]]"}
_SPELLINGS |= {("Power", 2): "a^b", ("Rational", 2): "a/b", ("Complex", 2): "a + I b"}


@cache
def _blank(invariants: int, legs: int) -> Point:
    return Point((ONE,) * invariants, (ONE,) * legs, ONE)


def _syntax(given: Any) -> Syntax:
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
