"""The one interpreter of the grammar. Invariants, numerators and expressions all get their trees from it."""

import re
from collections.abc import Callable, Mapping

from flint import fmpq

from hexprec.exact.numbers import ONE
from hexprec.exact.syntax import Formula, Is, Syntax
from hexprec.exact.tree import (
    Node,
    NotAVectorError,
    indexed_name,
    power,
    product,
    scalar_product,
    symbols_in,
    total,
    tree,
)

EPS_NAMES = "eps", "Eps", "epsilon", "Epsilon", "EpsilonUV", "EpsilonIR", "\\[Epsilon]", "\\[CurlyEpsilon]"
DIMENSION_NAMES = "d", "D", "Dim", "\\[ScriptD]"
INDEX = "~"
"""The mark before a Lorentz index, which counts as a unit vector."""
_PRODUCT_NAMES = "SP", "SPD", "ScalarProduct", "Pair", "LDot"


def dimension_constants(dimension: fmpq) -> dict[str, Node]:
    """What the names of eps and of the dimension stand for."""
    d = total([dimension, product((fmpq(-2), 1), ("eps", 1))])
    return {**dict.fromkeys(EPS_NAMES, "eps"), **dict.fromkeys(DIMENSION_NAMES, d)}


class Interpreter:
    """Reads arithmetic, symbols and scalar products. A subclass adds functions and rules through `other`.

    `values` gives names their meaning. If `is_vector` tells which names are vectors, `k^2` is `k.k`.
    """

    def __init__(
        self, formula: Formula, values: Mapping[str, Node] = {}, is_vector: Callable[[str], bool] | None = None
    ) -> None:
        self.formula, self.values, self.is_vector = formula, dict(values), is_vector

    def node(self, syntax: Syntax) -> Node:
        kind, parts = syntax.kind, syntax.parts
        if kind in (Is.NUMBER, Is.PAIR):
            return tree(self.formula.number(syntax))
        if kind is Is.PRODUCT:
            return product(*((self.node(x.parts[0]), -1) if x.kind is Is.INVERSE else (self.node(x), 1) for x in parts))
        if name := symbol_name(syntax):
            return self.symbol(name)
        if kind is Is.SUM:
            return total(map(self.node, parts))
        if kind is Is.NEGATIVE:
            return product((-ONE, 1), (self.node(parts[0]), 1))
        if kind is Is.POWER:
            return self.power(syntax, *map(self.node, parts))
        if _is_scalar_product(syntax):
            if kind is Is.DOT and parts[1].word in ("real", "imag", "conjugate", "conj"):
                self.formula.fail(syntax, "write this with Re, Im or Conjugate")
            return self.dot(syntax, self.vector(parts[0]), self.vector(parts[-1]))
        return self.other(syntax)

    def symbol(self, name: str) -> Node:
        return self.values.get(name, name)

    def vector(self, syntax: Syntax) -> Node:
        return _Vectors(self.formula, self.values if self.is_vector else {}, self.is_vector).node(syntax)

    def power(self, syntax: Syntax, base: Node, exponent: Node) -> Node:
        if not self.is_vector or not any(map(self.is_vector, symbols_in(base))):
            return power(base, exponent)
        if type(exponent) is not fmpq or (exponent / 2).q != 1:
            self.formula.fail(syntax, "a vector has only even powers")
        return power(self.dot(syntax, base, base), exponent / 2)

    def dot(self, syntax: Syntax, left: Node, right: Node) -> Node:
        try:
            return scalar_product(left, right, self.symbol, self.is_vector)
        except NotAVectorError as error:
            self.formula.fail(syntax, str(error))

    def other(self, syntax: Syntax) -> Node:
        self.formula.fail(syntax, "this is no part of a polynomial in symbols and scalar products")


class _Vectors(Interpreter):
    """Reads a factor of a scalar product, where FormCalc writes `k[1]` and FeynCalc `Momentum[k, D]`."""

    def other(self, syntax: Syntax) -> Node:
        words = [part.word for part in syntax.parts]
        if syntax.kind is Is.CALL and len(words) == 1 and words[0].isdecimal():
            return syntax.word + words[0]
        is_whole_space = bool(words) and words[1:] in ([], ["D"], ["4"])
        if syntax.word == "LorentzIndex" and is_whole_space and syntax.parts[0].kind is Is.NAME:
            return INDEX + words[0]
        if syntax.word != "Momentum" or not is_whole_space:
            self.formula.fail(syntax, "a scalar product takes sums of vectors, with numbers as their factors")
        return self.node(syntax.parts[0])


def _is_scalar_product(node: Syntax) -> bool:
    return node.kind is Is.DOT or (node.kind is Is.CALL and node.word in _PRODUCT_NAMES and 0 < len(node.parts) < 3)


def symbol_name(node: Syntax) -> str | None:
    """The name of a symbol. `Subscript[m, t]` and `SMP["m_t"]` are `m_t`, and `SignedMinor[{0}, {5}]` is `(0|5)`."""
    if node.kind is not Is.CALL or not node.parts:
        return node.word if node.kind is Is.NAME else None
    if node.word == "SignedMinor" and [part.kind for part in node.parts] == [Is.LIST] * 2:
        return f"({'|'.join(''.join(index.word for index in part.parts) for part in node.parts)})"
    if node.word not in ("Subscript", "SMP", "coefficient"):
        return None
    pieces = [part.word if part.kind in (Is.STRING, Is.NUMBER) else symbol_name(part) for part in node.parts]
    name = "_".join(piece or "?" for piece in ([node.word, *pieces] if node.word == "coefficient" else pieces))
    return name if re.fullmatch(r"[A-Za-z\\][\w\\\[\]]*", name, re.ASCII) else None


def to_name(text: object, field: str) -> str:
    """The one name of a symbol, however it is written."""
    formula = Formula(str(text), field)
    if re.fullmatch("<.+>", formula.text):  # hexprec's own name for an irrational part
        return formula.text
    if formula.text.isascii() and formula.text.isalnum() and formula.text[0].isalpha():
        return formula.text
    return target_name(formula, formula.single())


def target_name(formula: Formula, node: Syntax) -> str:
    """The name of the symbol that is to be given a value."""
    name = Interpreter(formula).node(node) if _is_scalar_product(node) else symbol_name(node)
    if name is None and node.kind is Is.CALL:
        name = indexed_name(
            node.word, [x.word if x.kind is Is.STRING else Interpreter(formula).node(x) for x in node.parts]
        )
    if type(name) is not str:
        formula.fail(node, "only a symbol, with or without indices, or a product of two vectors can be given a value")
    return name
