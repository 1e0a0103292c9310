"""Exact sums of scalar integrals: one, and a table of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

from flint import fmpq

from hexprec.exact.numbers import Scalar
from hexprec.formulas import printing
from hexprec.formulas.derivation import Derivation
from hexprec.formulas.tree import Call, Determinant, Node, product, total, tree
from hexprec.integrand.moments import VALUE
from hexprec.kinematics.point import Point, subpoint
from hexprec.limits import DEFAULT_DIGITS, MAX_DIGITS, bounded, chosen
from hexprec.reduction.named_minors import MinorName, MinorPolynomial
from hexprec.results.laurent import Laurent
from hexprec.results.result import Values, integral_letter, plain_name


class Term(NamedTuple):
    """`coefficient eps^eps_power` times the scalar integral at the point `integral`, or times 1 if that is None."""

    coefficient: Scalar
    eps_power: int
    integral: Point | None


class Expression:
    """An exact sum of scalar integrals. Printing it gives plain text."""

    def __init__(self, derivation: Derivation, name: str) -> None:
        self._derivation, self._name, self.point = derivation, name, derivation.point

    @property
    def terms(self) -> list[Term]:
        """The terms, from the integrals with most lines down to the rational term."""
        items = sorted(self._derivation.table[self._name].items(), key=lambda item: (-len(item[0][0]), item[0]))
        return [Term(c, order, subpoint(self.point, lines) if lines else None) for (lines, order), c in items]

    def evaluate(self, digits: int = DEFAULT_DIGITS, *, certify: bool = False, regulate: bool = False) -> Laurent:
        digits = bounded(digits, "digits", 1, MAX_DIGITS)
        return self._derivation.evaluator(certify, regulate, self._name).settled(digits)[0][self._name]

    def substitute(self, values: Mapping[str, Any]) -> Expression:
        """The expression with numbers or polynomials in place of some symbols."""
        return Expression(self._derivation.substitute(values), self._name)

    def format(self, notation: str = "text") -> str:
        """The sum as `text`, `latex` or `mathematica`, after the definitions of its named minors."""
        writer = _writer(notation)
        return "\n".join([*_definitions([self], writer), writer.write(self._tree())])

    def to_sympy(self) -> tuple[Any, dict[Any, Any]]:
        """The sum in SymPy, and a dictionary that defines its named minors."""
        minors = _minors([self]).items()
        return printing.to_sympy(self._tree()), {printing.to_sympy(k): printing.to_sympy(v) for k, v in minors}

    def _tree(self) -> Node:
        def call(point: Point | None) -> Node:
            if point is None:
                return fmpq(1)
            return Call(f"{integral_letter(point.legs)}0", [tree(x) for x in (*point.sij, *point.m2)])

        return total([product((tree(c), 1), ("eps", order), (call(point), 1)) for c, order, point in self.terms])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and self.terms == other.terms

    def __repr__(self) -> str:
        return self.format()

    def _repr_latex_(self) -> str:
        return rf"$\begin{{gathered}}{self.format('latex')}\end{{gathered}}$"


class Expressions(Mapping[str, Expression]):
    """Expressions by name, which print and evaluate together. `prefix` goes before each printed name."""

    def __init__(self, derivation: Derivation, prefix: str = "") -> None:
        self._derivation, self._prefix = derivation, prefix

    def __getitem__(self, name: str) -> Expression:
        key = plain_name(name, self._prefix)
        if key not in self._derivation.table:
            raise KeyError(name)
        return Expression(self._derivation, key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._derivation.table)

    def __len__(self) -> int:
        return len(self._derivation.table)

    def evaluate(self, digits: int = DEFAULT_DIGITS, *, certify: bool = False, regulate: bool = False) -> Values:
        digits = bounded(digits, "digits", 1, MAX_DIGITS)
        return Values(self._derivation.evaluator(certify, regulate).settled(digits)[0], self._prefix)

    def substitute(self, values: Mapping[str, Any]) -> Expressions:
        return Expressions(self._derivation.substitute(values), self._prefix)

    def format(self, notation: str = "text") -> str:
        """One equation a line, after the definitions of the named minors."""
        writer = _writer(notation)
        equations = [writer.equation(writer.label(self._prefix + name), item._tree()) for name, item in self.items()]
        equations += [writer.equation(writer.residue(writer.label(self._prefix + n)), x) for n, x in self._uv().items()]
        return "\n".join([*_definitions(self.values(), writer), *equations])

    def _uv(self) -> dict[str, Node]:
        return (
            {name: tree(x) for name, x in self._derivation.residues().items()} if self._derivation.integrand.uv else {}
        )

    def __repr__(self) -> str:
        return self.format()

    def _repr_latex_(self) -> str:
        return rf"$\begin{{gathered}}{self.format('latex')}\end{{gathered}}$"


def formula_texts(expressions: Expressions, notation: str) -> dict[str, Any]:
    """The fields of a record: the named minors, the coefficients or the value, and the ultraviolet residues."""
    writer = _writer(notation)
    minors = {writer.write(name): writer.write(node) for name, node in _minors(expressions.values()).items()}
    sums = {name: writer.write(item._tree()) for name, item in expressions.items()}
    residues = {name: writer.write(node) for name, node in expressions._uv().items()}
    values = sums if VALUE in sums else {"coefficients": sums}
    return {"minors": minors, **values, **({"uv_residues": residues} if residues else {})}


def _writer(notation: str) -> printing.Text:
    return printing.NOTATIONS[chosen(notation, "notation", printing.NOTATIONS)]


def _minors(expressions: Iterable[Expression]) -> dict[MinorName, Node]:
    """Each named minor in some expressions of one point, as a determinant."""
    found: dict[MinorName, Point] = {}
    for expression in expressions:
        for coefficient in expression._derivation.table[expression._name].values():
            for monomial in coefficient.terms if type(coefficient) is MinorPolynomial else ():
                found.update((name, expression.point) for name, _ in monomial)
    nodes, entries = {}, cache(tree)
    for name in sorted(found, key=lambda name: (len(name.rows), name)):
        sign, matrix = name.definition(found[name])
        nodes[name] = product((fmpq(sign), 1), (Determinant([list(map(entries, row)) for row in matrix]), 1))
    return nodes


def _definitions(expressions: Iterable[Expression], writer: printing.Text) -> list[str]:
    return [writer.equation(writer.write(name), node) for name, node in _minors(expressions).items()]
