"""Exact values as small syntax trees, written as plain text, LaTeX, Mathematica input or SymPy objects."""

import re
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq

from hexprec.errors import optional
from hexprec.exact.numbers import Gaussian, Scalar
from hexprec.exact.rational_function import RationalFunction, monomials
from hexprec.reduction.named_minors import MinorName, MinorPolynomial

Node: TypeAlias = "fmpq | str | MinorName | Sum | Product | Call | Determinant"
"""Text is the name of a symbol. The name `I` is the imaginary unit."""

_MOST_TERMS_TO_FACTOR = 300


class Sum(NamedTuple):
    terms: list[Node]


class Product(NamedTuple):
    number: fmpq
    powers: list[tuple[Node, int]]


class Call(NamedTuple):
    function: str
    arguments: list[Node]


class Determinant(NamedTuple):
    rows: list[list[Node]]


def product(*powers: tuple[Node, int]) -> Node:
    """A product of powers, with nested products flattened and the rationals collected."""
    number, flat = fmpq(1), []
    for base, exponent in powers:
        if type(base) is fmpq:
            number *= base**exponent
        elif type(base) is Product:
            number *= base.number**exponent
            flat += [(inner, power * exponent) for inner, power in base.powers]
        elif exponent:
            flat.append((base, exponent))
    if number == 0 or not flat:
        return number
    return flat[0][0] if number == 1 and [power for _, power in flat] == [1] else Product(number, flat)


def total(terms: list[Node]) -> Node:
    flat = [inner for term in terms for inner in (term.terms if type(term) is Sum else [term]) if inner != 0]
    return Sum(flat) if len(flat) > 1 else flat[0] if flat else fmpq(0)


def tree(value: Scalar) -> Node:
    """The tree of an exact value. Polynomials of moderate size are factored."""
    if type(value) is Gaussian:
        return total([tree(value.real), product((tree(value.imag), 1), ("I", 1))])
    if type(value) is RationalFunction:
        return product((_polynomial(value.numerator), 1), (_polynomial(value.denominator), -1))
    if type(value) is MinorPolynomial:
        return total([product((tree(c), 1), *monomial) for monomial, c in value.terms.items()])
    return fmpq(value)


def _polynomial(polynomial: Any) -> Node:
    number, factors = polynomial.factor() if len(polynomial) <= _MOST_TERMS_TO_FACTOR else (fmpq(1), [(polynomial, 1)])
    expanded = [(total([product((c, 1), *powers) for c, powers in monomials(f)]), int(n)) for f, n in factors]
    return product((fmpq(number), 1), *expanded)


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
                top = [str(abs(number.p)), *top] if abs(number.p) != 1 or not top else top
                bottom = bottom if number.q == 1 else [str(number.q), *bottom]
                return ("-" if number < 0 else "") + (self.fraction(top, bottom) if bottom else self.times.join(top))
            case Call(function, arguments):
                return self.call(function, ", ".join(map(self.write, arguments)))
            case Determinant(rows):
                return self.determinant([[self.write(entry) for entry in row] for row in rows])
            case MinorName():
                return self.minor(node)
            case str():
                return self.symbol(node)
        return self.write(Product(node, []))

    def _power(self, base: Node, exponent: int) -> str:
        text = self.bracketed(self.write(base)) if type(base) is Sum else self.write(base)
        return text if exponent == 1 else self.power(text, exponent)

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

    def power(self, base: str, exponent: int) -> str:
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
        return name


class Mathematica(Text):
    statement_end = ";"

    def label(self, name: str) -> str:
        if "^" in name:
            return f'component["{name[2:]}"]'
        return name if name[0].islower() else f'coefficient["{name[1:]}"]'

    def call(self, function: str, arguments: str) -> str:
        return f"{function}[{arguments}]"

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

    def power(self, base: str, exponent: int) -> str:
        return f"{base}^{{{exponent}}}"

    def fraction(self, top: list[str], bottom: list[str]) -> str:
        return rf"\frac{{{self.times.join(top)}}}{{{self.times.join(bottom)}}}"

    def call(self, function: str, arguments: str) -> str:
        return self.symbol(function) + self.bracketed(arguments)

    def determinant(self, rows: list[list[str]]) -> str:
        return r"\begin{vmatrix}" + r" \\ ".join(" & ".join(row) for row in rows) + r"\end{vmatrix}"

    def minor(self, name: MinorName) -> str:
        return rf"\binom{{{_digits(name.rows)}}}{{{_digits(name.columns)}}}"

    def symbol(self, name: str) -> str:
        stem = name.rstrip("0123456789")
        text = {"eps": r"\epsilon", "I": r"\mathrm{i}"}.get(stem, stem if len(stem) == 1 else rf"\mathit{{{stem}}}")
        return text if stem == name else f"{text}_{{{name[len(stem) :]}}}"


NOTATIONS = {"text": Text(), "latex": Latex(), "mathematica": Mathematica()}


def to_sympy(node: Node) -> Any:
    """Scalar integrals become undefined functions, and the minor `(02|03)` the symbol `M_02_03`."""
    sympy = optional("sympy", "sympy")
    match node:
        case Sum(terms):
            return sympy.Add(*map(to_sympy, terms))
        case Product(number, powers):
            return sympy.Mul(to_sympy(number), *(to_sympy(base) ** power for base, power in powers))
        case Call(function, arguments):
            return sympy.Function(function)(*map(to_sympy, arguments))
        case Determinant(rows):
            return sympy.Determinant(sympy.Matrix([[to_sympy(entry) for entry in row] for row in rows]))
        case MinorName(rows, columns):
            return sympy.Symbol(f"M_{_digits(rows)}_{_digits(columns)}")
        case fmpq():
            return sympy.Rational(int(node.p), int(node.q))
    return sympy.I if node == "I" else sympy.Symbol(node)
