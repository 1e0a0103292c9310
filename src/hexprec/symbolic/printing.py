"""Writes trees as plain text, LaTeX, Mathematica input or SymPy objects."""

import re
from typing import Any, cast

from flint import fmpq, fmpz

from hexprec.errors import optional
from hexprec.evaluation.integrals import integral_letter
from hexprec.reduction.named_minors import MinorName
from hexprec.symbolic.functions import FUNCTIONS
from hexprec.symbolic.tree import Call, Determinant, Node, Product, Shape, Sum


def loop_name(shape: Shape) -> str:
    """Such as `C0`, `C12` or `DB1`."""
    return ("D" if shape.integrand.derivative else "") + integral_letter(shape.legs) + shape.name


def _options(shape: Shape) -> dict[str, tuple[fmpq, ...] | fmpq]:
    """What the name of an integral does not say, under Package-X's names."""
    powers, dimension = shape.integrand.powers, shape.integrand.dimension
    options: dict[str, tuple[fmpq, ...] | fmpq] = {} if set(powers) == {1} else {"Weights": tuple(map(fmpq, powers))}
    return options if dimension == 4 else options | {"Dimensions": dimension}


def _python_name(function: str) -> str:
    return FUNCTIONS[function].python if function in FUNCTIONS else function


def _digits(indices: tuple[int, ...]) -> str:
    return "".join(map(str, indices))


class Text:
    """Plain text. The other notations override the pieces that differ."""

    times, statement_end = "*", ""

    def write(self, node: Node) -> str:
        match node:
            case Sum(terms):
                first, *rest = map(self.write, terms)
                return first + "".join(f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in rest)
            case Product(number, powers):
                top = [self._power(base, power) for base, power in powers if power > 0]
                bottom = [self._power(base, -power) for base, power in powers if power < 0]
                top = [self.number(abs(int(number.p))), *top] if abs(number.p) != 1 or not top else top
                bottom = bottom if number.q == 1 else [self.number(int(number.q)), *bottom]
                return ("-" if number < 0 else "") + (self.fraction(top, bottom) if bottom else self.times.join(top))
            case Call("Power", (base, exponent)):
                return self.power(self._atom(base), self.exponent(exponent))
            case Call(str() as function, arguments):
                return self.function(function, list(map(self.write, arguments)))
            case Call(Shape() as shape, arguments):
                rules = (self.rule(name, value) for name, value in _options(shape).items())
                return self.integral(shape, [*map(self.write, arguments), *rules])
            case Determinant(rows):
                return self.determinant([[self.write(entry) for entry in row] for row in rows])
            case MinorName():
                return self.minor(node)
            case str():
                return self.symbol(node)
        return self.write(Product(cast(fmpq, node), ()))

    def _atom(self, node: Node) -> str:
        """The text of a node, in brackets unless a power can stand beside it."""
        whole = type(node) is fmpq and node.q == 1 and node >= 0
        plain = whole or type(node) in (str, MinorName, Determinant) or (type(node) is Call and node[0] != "Power")
        return self.write(node) if plain else self.bracketed(self.write(node))

    def _power(self, base: Node, exponent: int) -> str:
        if exponent == 1:
            return self._atom(base) if type(base) is Sum else self.write(base)
        return self.power(self._atom(base), str(exponent))

    def exponent(self, node: Node) -> str:
        return self._atom(node)

    def function(self, name: str, arguments: list[str]) -> str:
        return self.call(_python_name(name), ", ".join(arguments)) if arguments else _python_name(name)

    def integral(self, shape: Shape, arguments: list[str]) -> str:
        return self.call(loop_name(shape), ", ".join(arguments))

    def number(self, whole: int) -> str:
        return str(fmpz(whole))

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

    def determinant(self, rows: list[list[str]]) -> str:
        return "det[" + "; ".join(", ".join(row) for row in rows) + "]"

    def minor(self, name: MinorName) -> str:
        return f"({_digits(name.rows)}|{_digits(name.columns)})"

    def symbol(self, name: str) -> str:
        return f"({name})" if re.search(r"[-+*/^ ]", name) else name  # SymPy allows any name


class Mathematica(Text):
    statement_end = ";"

    def label(self, name: str) -> str:
        if "^" in name:
            return f'component["{name[2:]}"]'
        return name if name[0].islower() else f'coefficient["{name[1:]}"]'

    def call(self, function: str, arguments: str) -> str:
        return f"{function}[{arguments}]"

    def function(self, name: str, arguments: list[str]) -> str:
        return self.call(name, ", ".join(arguments)) if arguments else name

    def integral(self, shape: Shape, arguments: list[str]) -> str:
        """LoopTools has a name of its own for few coefficients, and an id for all."""
        if shape.name == "0" or (shape.legs <= 2 and len(shape.name) <= 2):
            return super().integral(shape, arguments)
        letter = integral_letter(shape.legs)
        identifier = loop_name(shape).replace(letter + shape.name, 2 * letter + shape.name).lower()
        return self.call(f"{letter}0i", ", ".join([identifier, *arguments]))

    def symbol(self, name: str) -> str:
        if "." in name:
            return self.call("SPD", ", ".join(map(self.symbol, name.split("."))))
        if not re.fullmatch(r"[^_]+(_[^\W_]+)+", name):
            return name
        return self.call("Subscript", name.replace("_", ", "))

    def determinant(self, rows: list[list[str]]) -> str:
        return "Det[{" + ", ".join("{" + ", ".join(row) + "}" for row in rows) + "}]"

    def minor(self, name: MinorName) -> str:
        return "SignedMinor[" + ", ".join("{" + ", ".join(map(str, part)) + "}" for part in name) + "]"


class Latex(Text):
    times, statement_end = r"\,", r" \\"

    def label(self, name: str) -> str:
        return re.sub(r"(\^?)(\d+)$", lambda match: f"{match[1] or '_'}{{{match[2]}}}", name)

    def bracketed(self, text: str) -> str:
        return rf"\left({text}\right)"

    def power(self, base: str, exponent: str) -> str:
        return f"{base}^{{{exponent}}}"

    def fraction(self, top: list[str], bottom: list[str]) -> str:
        return rf"\frac{{{self.times.join(top)}}}{{{self.times.join(bottom)}}}"

    def call(self, function: str, arguments: str) -> str:
        return self.symbol(function) + self.bracketed(arguments)

    def determinant(self, rows: list[list[str]]) -> str:
        return r"\begin{vmatrix}" + r" \\ ".join(" & ".join(row) for row in rows) + r"\end{vmatrix}"

    def minor(self, name: MinorName) -> str:
        return rf"\binom{{{_digits(name.rows)}}}{{{_digits(name.columns)}}}"

    def exponent(self, node: Node) -> str:
        return self.write(node)

    def function(self, name: str, arguments: list[str]) -> str:
        if name == "Sqrt":
            return rf"\sqrt{{{arguments[0]}}}"
        if name in ("PolyLog", "PolyGamma"):
            head = rf"\mathrm{{Li}}_{{{arguments[0]}}}" if name == "PolyLog" else rf"\psi^{{({arguments[0]})}}"
            return head + self.bracketed(arguments[1])
        head = _LATEX.get(name, rf"\operatorname{{{name}}}")
        return head + self.bracketed(", ".join(arguments)) if arguments else head

    def symbol(self, name: str) -> str:
        if "." in name:
            return self.bracketed(r" \cdot ".join(map(self.symbol, name.split("."))))
        stem, _, index = name.partition("_") if "_" in name else re.split(r"()(?=\d*$)", name, maxsplit=1)
        text = {"eps": r"\epsilon", "I": r"\mathrm{i}"}.get(stem, stem if len(stem) == 1 else rf"\mathit{{{stem}}}")
        text = f"{text}_{{{index.replace('_', ',')}}}" if index else text
        return re.sub(r"\\\[(Capital)?(\w+)\]", lambda x: f"{{\\{x[2] if x[1] else x[2].lower()}}}", text)


_LATEX = {"Pi": r"\pi", "EulerGamma": r"\gamma_E", "Gamma": r"\Gamma", "Zeta": r"\zeta", "Log": r"\ln", "Exp": r"\exp"}
NOTATIONS = {"text": Text(), "latex": Latex(), "mathematica": Mathematica()}


def to_sympy(node: Node) -> Any:
    """Scalar integrals become undefined functions, and the minor `(02|03)` the symbol `M_02_03`."""
    sympy = optional("sympy")
    match node:
        case Sum(terms):
            return sympy.Add(*map(to_sympy, terms))
        case Product(number, powers):
            return sympy.Mul(to_sympy(number), *(to_sympy(base) ** power for base, power in powers))
        case Call(Shape() as shape, arguments):
            values = {
                k: sympy.Tuple(*map(to_sympy, x)) if isinstance(x, tuple) else to_sympy(x)
                for k, x in _options(shape).items()
            }
            rules = (sympy.Function("Rule")(sympy.Symbol(name), value) for name, value in values.items())
            return sympy.Function(loop_name(shape))(*map(to_sympy, arguments), *rules)
        case Call(str() as function, arguments):
            known = getattr(sympy, "Pow" if function == "Power" else _python_name(function), None)
            return (known or sympy.Function(function))(*map(to_sympy, arguments)) if arguments else known
        case Determinant(rows):
            return sympy.Determinant(sympy.Matrix([[to_sympy(entry) for entry in row] for row in rows]))
        case MinorName(rows, columns):
            return sympy.Symbol(f"M_{_digits(rows)}_{_digits(columns)}")
        case fmpq():
            return sympy.Rational(int(node.p), int(node.q))
    return sympy.I if node == "I" else sympy.Symbol(node)
