"""The exact reduction of an integral, as users ask for it: sums of scalar integrals."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property, partial
from math import comb
from typing import Any, NamedTuple

from flint import fmpq

from hexprec.errors import InputError, warn
from hexprec.evaluation.integrals import Result, Values, integral_letter, plain_name
from hexprec.evaluation.laurent import Laurent
from hexprec.exact.numbers import Scalar
from hexprec.fields import showing_keywords
from hexprec.integrand.definition import Integrand, read_integrand
from hexprec.integrand.moments import VALUE, moment_sums
from hexprec.integrand.tensors import Weights, component_weights, contraction_weights
from hexprec.kinematics.minors import Minors
from hexprec.kinematics.point import Point, require_point, subpoint
from hexprec.limits import DEFAULT_DIGITS, MAX_DIGITS, bounded, chosen, flag
from hexprec.reduction.combinations import Terms
from hexprec.reduction.named_minors import MinorName, MinorPolynomial
from hexprec.reduction.sums import SCHEMES, PointReducer, convention, exact_sums, reduced_sums
from hexprec.symbolic import printing
from hexprec.symbolic.derivation import EXACT_IN_D, Derivation, Recipe, derive
from hexprec.symbolic.printing import Call, Determinant, Node, product, total, tree


class Term(NamedTuple):
    """`coefficient eps^eps_power` times the scalar integral at the point `integral`, or times 1 if that is None."""

    coefficient: Scalar
    eps_power: int
    integral: Point | None


class Printed(ABC):
    """A formula, which prints as plain text, and as LaTeX in a notebook."""

    @abstractmethod
    def format(self, notation: str = "text") -> str: ...

    def __repr__(self) -> str:
        return self.format()

    def _repr_latex_(self) -> str:
        return rf"$\begin{{gathered}}{self.format('latex')}\end{{gathered}}$"


class Expression(Printed):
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


class Expressions(Printed, Mapping[str, Expression]):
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

    def _texts(self, notation: str) -> dict[str, Any]:
        """The fields of a record: the named minors, the coefficients or the value, and the ultraviolet residues."""
        writer = _writer(notation)
        minors = {writer.write(name): writer.write(node) for name, node in _minors(self.values()).items()}
        sums = {name: writer.write(item._tree()) for name, item in self.items()}
        residues = {name: writer.write(node) for name, node in self._uv().items()}
        values = sums if VALUE in sums else {"coefficients": sums}
        return {"minors": minors, **values, **({"uv_residues": residues} if residues else {})}

    def _uv(self) -> dict[str, Node]:
        residues = self._derivation.residues() if self._derivation.integrand.uv else {}
        return {name: tree(x) for name, x in residues.items()}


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


_MOST_MONOMIALS = 3000


class Reduction(Printed):
    """What `reduce` returns: each coefficient of a tensor, or a numerator's `value`, as a sum of scalar integrals."""

    def __init__(self, derivation: Derivation) -> None:
        self._derivation, self.point, self.rank = derivation, derivation.point, derivation.integrand.rank
        self.convention = convention(self.point, derivation.minors, derivation.scheme)
        self.value = Expression(derivation, VALUE) if VALUE in derivation.table else None
        self._all = Expressions(derivation, "" if self.value else integral_letter(self.point.legs))
        self.coefficients = Expressions(replace(derivation, table={})) if self.value else self._all

    @cached_property
    def components(self) -> Expressions:
        """The independent components, for a point that has momenta."""
        combined = self._derivation.weighted(partial(component_weights, rank=self.rank))
        return Expressions(combined, f"{integral_letter(self.point.legs)}^")

    def contract(self, *vectors: Any) -> Expression:
        """The tensor contracted in every index, with the arguments of `Result.contract`."""
        if self.value:
            raise InputError("An integral with a numerator has no index to contract; take its value.")
        return Expression(self._derivation.weighted(partial(_contraction, self.rank, vectors)), "")

    def evaluate(self, digits: int = DEFAULT_DIGITS, *, certify: bool = False, regulate: bool = False) -> Result:
        digits = bounded(digits, "digits", 1, MAX_DIGITS)
        return Result(self._derivation.evaluator(certify, regulate), digits, "reduction", self.convention)

    def substitute(self, values: Mapping[str, Any]) -> Reduction:
        """The reduction with numbers or polynomials in place of some symbols."""
        return Reduction(self._derivation.substitute(values))

    def format(self, notation: str = "text") -> str:
        """The coefficients or the value as `text`, `latex` or `mathematica`."""
        return self._all.format(notation)


@showing_keywords
def reduce(
    point: Point, rank: int = 0, *, scheme: str = "paper", named_minors: bool | None = None, **fields: Any
) -> Reduction:
    """Reduce a tensor integral, or the integral of a numerator, exactly to A0, B0, C0 and D0.

    The `scheme` "textbook" divides pentagons by their Gram determinant, which "paper" avoids.
    With symbols, `named_minors` keeps signed minors as names; by default it does where expanding would explode.
    The other keywords say which integral is meant, as for `evaluate`.

    >>> reduce(Point.from_invariants(["s"], ["m", "m"]), rank=1)
    B1 = -B0(s, m, m)/2
    """
    unused = fields.pop("eps_order", 0), fields.pop("normalization", "r-gamma")
    if unused != (0, "r-gamma"):
        warn("A reduction has no use for eps_order and normalization.")
    integrand, scheme = read_integrand(require_point(point), rank, **fields), chosen(scheme, "scheme", SCHEMES)
    if integrand.plain:
        recipe: Recipe = partial(_coefficients, integrand.rank, scheme)
    else:
        recipe, scheme = partial(reduced_sums, integrand), "textbook"
    return Reduction(derive(point, integrand, scheme, recipe, _named(point, integrand, named_minors)))


def reduce_integral(
    point: Point, powers: Iterable[int] | None = None, dimension: int = 4, *, named_minors: bool | None = None
) -> Expression:
    """Reduce the scalar integral with these powers in `dimension - 2 eps` dimensions, exactly in `eps`.

    The dimension is even. The result holds scalar integrals with unit powers in `4 - 2 eps` dimensions.

    >>> reduce_integral(Point.from_invariants([], ["m"]), powers=[2])
    -(eps - 1)*A0(m)/m
    """
    integrand = read_integrand(require_point(point), powers=powers, dimension=dimension)
    recipe = partial(exact_sums, integrand)
    return Expression(derive(point, integrand, EXACT_IN_D, recipe, _named(point, integrand, named_minors)), "0")


def _named(point: Point, integrand: Integrand, choice: bool | None) -> bool:
    if choice is not None or not point.symbols:
        return flag(choice, "named_minors")
    if integrand.plain:
        return would_explode(point, integrand.rank)
    moments = [moment for terms in moment_sums(point, integrand).values() for moment in terms]
    efforts = [max(sum(kappa), 2 * abs(int(sum(kappa) + len(kappa) - s - 2))) for kappa, s, _ in moments]
    return would_explode(point, max(efforts, default=0))


def would_explode(point: Point, rank: int) -> bool:
    """Whether polynomials of the degree that the coefficients reach can have too many terms."""
    count = len(point.symbols)
    return comb(count + min(point.legs - 1, 4) * rank + 4 * max(point.legs - 4, 0), count) > _MOST_MONOMIALS


def _coefficients(rank: int, scheme: str, point: Point, minors: Minors) -> dict[str, Terms]:
    return PointReducer(point, minors, scheme).coefficients(rank)


def _contraction(rank: int, vectors: tuple[Any, ...], point: Point) -> dict[str, Weights]:
    return {"": contraction_weights(point, rank, vectors)}
