"""Writes trees as plain text, LaTeX, Mathematica input or SymPy objects."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import count
from typing import TYPE_CHECKING

from flint import fmpq, fmpz

from hexprec.errors import optional
from hexprec.evaluation.integrals import integral_letter
from hexprec.exact.interpreter import INDEX
from hexprec.exact.numbers import nearest
from hexprec.exact.syntax import MINOR
from hexprec.exact.text import decimal_text
from hexprec.exact.tree import Call, Node, Product, ScalarProduct, Sum, factors_of, fold, indices_of, symbols_in
from hexprec.integrand.definition import IntegralKind
from hexprec.symbolic.forms import ESTIMATE
from hexprec.symbolic.functions import FUNCTIONS, rows_of

if TYPE_CHECKING:
    from sympy import Expr

_MOST_NODES, _MOST_LEVELS = 5_000_000, 400


def loop_name(kind: IntegralKind) -> str:
    """Such as `C0`, `C12` or `DB1`."""
    return ("D" if kind.integrand.derivative else "") + integral_letter(kind.legs) + kind.name


def _options(kind: IntegralKind) -> dict[str, tuple[fmpq, ...] | fmpq]:
    """What the name of an integral does not say, under Package-X's names."""
    powers, dimension = kind.integrand.powers, kind.integrand.dimension
    options: dict[str, tuple[fmpq, ...] | fmpq] = {} if set(powers) == {1} else {"Weights": tuple(map(fmpq, powers))}
    return options if dimension == 4 else options | {"Dimensions": dimension}


def _python_name(function: str) -> str:
    return FUNCTIONS[function].python if function in FUNCTIONS else function


def _rounded(middle: fmpq, last: fmpq) -> str:
    """An estimate, through the place of `10^last`."""
    return decimal_text(nearest(middle / fmpq(10) ** int(last)), int(last))


def is_unwieldy(root: Node) -> bool:
    """Whether a tree is too long or too deep to be one formula, once its shared parts are written out."""

    def extent(_: Node, parts: list[tuple[int, int]]) -> tuple[int, int]:
        return 1 + sum(nodes for nodes, _ in parts), 1 + max((levels for _, levels in parts), default=0)

    nodes, levels = fold(root, extent)
    return nodes > _MOST_NODES or levels > _MOST_LEVELS


class Text:
    """Plain text. The other notations override the pieces that differ."""

    times, statement_end = "*", ""

    def write(self, root: Node) -> str:
        """One formula. An unwieldy one comes after the assignments of its abbreviations."""
        if not is_unwieldy(root):
            return fold(root, self.piece)
        parts, text = self.with_abbreviations(root, lambda node: type(node) in (Sum, Call))
        return "\n".join([*(f"{name} = {part}{self.statement_end or ';'}" for name, part in parts.items()), text])

    def with_abbreviations(self, root: Node, is_named: Callable[[Node], bool]) -> tuple[dict[str, str], str]:
        """The texts of some parts by their new names, each after those that it holds, and the text of the whole."""
        taken, parts = symbols_in(root), dict[str, str]()
        names = (f"t{number}" for number in count(1) if f"t{number}" not in taken)

        def piece(node: Node, texts: list[str]) -> str:
            if node is root or not is_named(node):
                return self.piece(node, texts)
            parts[name := next(names)] = self.piece(node, texts)
            return name

        return parts, fold(root, piece)

    def piece(self, node: Node, texts: list[str]) -> str:
        """The text of a node, from those of its children."""
        match node:
            case Sum():
                return texts[0] + "".join(f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in texts[1:])
            case Product(number, powers):
                factors = [(self._power(x, text, abs(n)), n) for (x, n), text in zip(powers, texts, strict=True)]
                top, bottom = [text for text, n in factors if n > 0], [text for text, n in factors if n < 0]
                top = [self.number(abs(int(number.p))), *top] if abs(number.p) != 1 or not top else top
                bottom = bottom if number.q == 1 else [self.number(int(number.q)), *bottom]
                return ("-" if number < 0 else "") + (self.fraction(top, bottom) if bottom else self.times.join(top))
            case Call("Power", (base, exponent)):
                return self.power(self._atom(base, texts[0]), self.exponent(exponent, texts[1]))
            case Call(function, (fmpq() as middle, _, fmpq() as last)) if function == ESTIMATE:
                return self.decimal(_rounded(middle, last))
            case Call("Det"):
                return self.determinant(rows_of(texts))
            case Call(IntegralKind() as kind):
                return self.integral(kind, [*texts, *(self.rule(name, x) for name, x in _options(kind).items())])
            case Call(function):
                return self.function(function, texts)
            case str() if INDEX in node:
                return self.tensor(*factors_of(node))
            case str():
                return self.minor(*node[1:-1].split("|")) if re.fullmatch(MINOR, node) else self.symbol(node)
        return self.piece(Product(node, ()), [])

    def _atom(self, node: Node, text: str) -> str:
        """The text of a node, in brackets unless a power can stand beside it."""
        whole = type(node) is fmpq and node.q == 1 and node >= 0
        plain = whole or type(node) is str or (type(node) is Call and node.function != "Power")
        return text if plain else self.bracketed(text)

    def _power(self, base: Node, text: str, exponent: int) -> str:
        if exponent == 1:
            return self.bracketed(text) if type(base) in (Sum, Product) else text
        return self.power(self._atom(base, text), str(exponent))

    def exponent(self, node: Node, text: str) -> str:
        return self._atom(node, text)

    def function(self, name: str, arguments: list[str]) -> str:
        return self.call(_python_name(name), ", ".join(arguments)) if arguments else _python_name(name)

    def integral(self, kind: IntegralKind, arguments: list[str]) -> str:
        return self.call(loop_name(kind), ", ".join(arguments))

    def number(self, whole: int) -> str:
        return str(fmpz(whole))

    def decimal(self, text: str) -> str:
        return text

    def remark(self, sentence: str) -> str:
        """A comment, which can follow a formula."""
        return f" (* {sentence} *)"

    def rule(self, name: str, value: tuple[fmpq, ...] | fmpq) -> str:
        return f"{name} -> " + (f"{{{', '.join(map(str, value))}}}" if isinstance(value, tuple) else str(value))

    def equation(self, left: str, right: Node) -> str:
        return f"{left} = {self.write(right)}{self.statement_end}"

    def label(self, name: str) -> str:
        """The left side for a coefficient such as `E123`, or a component such as `E^013`."""
        return name

    def residue(self, label: str) -> str:
        """The left side for the ultraviolet residue of a value."""
        return self.call("UV", label)

    def bracketed(self, text: str) -> str:
        return f"({text})"

    def power(self, base: str, exponent: str) -> str:
        return f"{base}^{exponent}"

    def fraction(self, top: list[str], bottom: list[str]) -> str:
        return f"{'*'.join(top)}/" + (bottom[0] if len(bottom) == 1 else f"({'*'.join(bottom)})")

    def call(self, function: str, arguments: str) -> str:
        return f"{function}({arguments})"

    def tensor(self, first: str, index: str) -> str:
        """A component of a vector, or of the metric."""
        return self.call("MTD" if first[0] == INDEX else "FVD", f"{first.lstrip(INDEX)}, {index[1:]}")

    def determinant(self, rows: list[list[str]]) -> str:
        return "det[" + "; ".join(", ".join(row) for row in rows) + "]"

    def minor(self, rows: str, columns: str) -> str:
        return f"({rows}|{columns})"

    def symbol(self, name: str) -> str:
        return f"({name})" if re.search(r"[-+*/^ ]", name) and not indices_of(name) else name  # SymPy allows any name


class Mathematica(Text):
    statement_end = ";"

    def label(self, name: str) -> str:
        if "^" in name:
            return f'component["{name[2:]}"]'
        return name if name[0].islower() else f'coefficient["{name[1:]}"]'

    def call(self, function: str, arguments: str) -> str:
        return f"{function}[{arguments}]"

    def decimal(self, text: str) -> str:
        return text.replace("e+", "e").replace("e", "*^")

    def function(self, name: str, arguments: list[str]) -> str:
        return self.call(name, ", ".join(arguments)) if arguments else name

    def integral(self, kind: IntegralKind, arguments: list[str]) -> str:
        """LoopTools has a name of its own for few coefficients, and an id for all."""
        if kind.name == "0" or (kind.legs <= 2 and len(kind.name) <= 2):
            return super().integral(kind, arguments)
        letter = integral_letter(kind.legs)
        identifier = loop_name(kind).replace(letter + kind.name, 2 * letter + kind.name).lower()
        return self.call(f"{letter}0i", ", ".join([identifier, *arguments]))

    def symbol(self, name: str) -> str:
        if vectors := ScalarProduct.parse(name):
            return self.call("SPD", ", ".join(map(self.symbol, vectors)))
        if not re.fullmatch(r"[^_]+(_[^\W_]+)+", name) or indices_of(name):
            return name
        return self.call("Subscript", name.replace("_", ", "))

    def determinant(self, rows: list[list[str]]) -> str:
        return "Det[{" + ", ".join("{" + ", ".join(row) + "}" for row in rows) + "}]"

    def minor(self, rows: str, columns: str) -> str:
        return "SignedMinor[" + ", ".join("{" + ", ".join(part) + "}" for part in (rows, columns)) + "]"


class Latex(Text):
    times, statement_end = r"\,", r" \\"

    def label(self, name: str) -> str:
        return re.sub(r"(\^?)(\d+)$", lambda match: f"{match[1] or '_'}{{{match[2]}}}", name)

    def bracketed(self, text: str) -> str:
        return rf"\left({text}\right)"

    def decimal(self, text: str) -> str:
        return re.sub(r"e\+?(.*)", r" \\cdot 10^{\1}", text)

    def remark(self, sentence: str) -> str:
        return rf" \quad \text{{({sentence})}}"

    def power(self, base: str, exponent: str) -> str:
        return f"{base}^{{{exponent}}}"

    def fraction(self, top: list[str], bottom: list[str]) -> str:
        return rf"\frac{{{self.times.join(top)}}}{{{self.times.join(bottom)}}}"

    def call(self, function: str, arguments: str) -> str:
        return self.symbol(function) + self.bracketed(arguments)

    def tensor(self, first: str, index: str) -> str:
        stem, indices = ("g", (first, index)) if first[0] == INDEX else (self.symbol(first), (index,))
        return f"{{{stem}}}^{{{' '.join(self.symbol(each[1:]) for each in indices)}}}"

    def determinant(self, rows: list[list[str]]) -> str:
        return r"\begin{vmatrix}" + r" \\ ".join(" & ".join(row) for row in rows) + r"\end{vmatrix}"

    def minor(self, rows: str, columns: str) -> str:
        return rf"\binom{{{rows}}}{{{columns}}}"

    def exponent(self, node: Node, text: str) -> str:
        return text

    def function(self, name: str, arguments: list[str]) -> str:
        if name == "Sqrt":
            return rf"\sqrt{{{arguments[0]}}}"
        if name in ("PolyLog", "PolyGamma"):
            head = rf"\mathrm{{Li}}_{{{arguments[0]}}}" if name == "PolyLog" else rf"\psi^{{({arguments[0]})}}"
            return head + self.bracketed(arguments[1])
        head = _LATEX.get(name, rf"\operatorname{{{name}}}")
        return head + self.bracketed(", ".join(arguments)) if arguments else head

    def symbol(self, name: str) -> str:
        if vectors := ScalarProduct.parse(name):
            return self.bracketed(r" \cdot ".join(map(self.symbol, vectors)))
        if indices := indices_of(name):
            stem = self.symbol(name[: -len(",".join(indices)) - 2])
            return f"{{{stem}}}_{{{','.join(self.symbol(x) if x[0].isalpha() else x for x in indices)}}}"
        stem, _, index = name.partition("_") if "_" in name else re.split(r"()(?=\d*$)", name, maxsplit=1)
        text = {"eps": r"\epsilon", "I": r"\mathrm{i}"}.get(stem, stem if len(stem) == 1 else rf"\mathit{{{stem}}}")
        text = f"{text}_{{{index.replace('_', ',')}}}" if index else text
        return re.sub(r"\\\[(Capital)?(\w+)\]", lambda x: f"{{\\{x[2] if x[1] else x[2].lower()}}}", text)


_LATEX = {"Pi": r"\pi", "EulerGamma": r"\gamma_E", "Gamma": r"\Gamma", "Zeta": r"\zeta", "Log": r"\ln", "Exp": r"\exp"}
NOTATIONS = {"text": Text(), "latex": Latex(), "mathematica": Mathematica()}


def to_sympy(root: Node) -> Expr:
    """Scalar integrals become undefined functions, and the minor `(02|03)` the symbol `M_02_03`."""
    sympy = optional("sympy")

    def converted(node: Node, parts: list[Expr]) -> Expr:
        match node:
            case Sum():
                return sympy.Add(*parts)
            case Product(number, powers):
                return sympy.Mul(to_sympy(number), *(x**n for x, (_, n) in zip(parts, powers, strict=True)))
            case Call(IntegralKind() as kind):
                for name, x in _options(kind).items():
                    value = sympy.Tuple(*map(to_sympy, x)) if isinstance(x, tuple) else to_sympy(x)
                    parts.append(sympy.Function("Rule")(sympy.Symbol(name), value))
                return sympy.Function(loop_name(kind))(*parts)
            case Call(function, (fmpq() as middle, _, fmpq() as last)) if function == ESTIMATE:
                return sympy.Float(_rounded(middle, last), "")
            case Call("Det"):
                return sympy.Determinant(sympy.Matrix(rows_of(parts)))
            case Call(function):
                known = getattr(sympy, "Pow" if function == "Power" else _python_name(function), None)
                return (known or sympy.Function(function))(*parts) if parts else known
            case str() if re.fullmatch(MINOR, node):
                return sympy.Symbol(f"M_{node[1:-1].replace('|', '_')}")
            case fmpq():
                return sympy.Rational(int(node.p), int(node.q))
        return sympy.I if node == "I" else sympy.Symbol(node)

    return fold(root, converted)
