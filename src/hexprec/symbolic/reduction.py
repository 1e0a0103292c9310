"""The exact reduction of an integral, as users ask for it: sums of scalar integrals."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from math import comb
from typing import TYPE_CHECKING, Any, NamedTuple

from flint import fmpq

from hexprec.balls.measures import normalization_named
from hexprec.errors import InputError, warn
from hexprec.evaluation.integrals import Result, Values, integral_letter, plain_name
from hexprec.evaluation.laurent import Laurent
from hexprec.evaluation.regulators import SMALL_IS_NUMERICAL
from hexprec.exact.numbers import Scalar
from hexprec.exact.tree import Call, Node, product, total, tree, with_values
from hexprec.fields import showing_keywords
from hexprec.integrand.definition import IntegralKind, Integrand, read_integrand
from hexprec.integrand.moments import VALUE, moment_sums
from hexprec.integrand.tensors import Weights, component_weights, contraction_weights
from hexprec.kinematics.determinants import violation
from hexprec.kinematics.minors import Minors
from hexprec.kinematics.point import Point, require_point, subpoint, with_parameters
from hexprec.limits import DEFAULT_DIGITS, chosen, flag
from hexprec.memo import once
from hexprec.reduction.combinations import Terms
from hexprec.reduction.named_minors import MinorName, MinorPolynomial
from hexprec.reduction.sums import SCHEMES, PointReducer, convention, exact_sums, reduced_sums
from hexprec.symbolic import printing
from hexprec.symbolic.code import LANGUAGES
from hexprec.symbolic.definition import Definition, HasPinches, View
from hexprec.symbolic.derivation import EXACT_IN_D, Derivation, Derive, derive
from hexprec.symbolic.expression import NOTATIONS, Expression, Printed, by_power
from hexprec.symbolic.integrals import scalar_kind

if TYPE_CHECKING:
    import sympy


class Term(NamedTuple):
    """`coefficient eps^eps_power` times the scalar integral at the point `integral`, or times 1 if that is None."""

    coefficient: Scalar
    eps_power: int
    integral: Point | None


class _Reduced(Expression):
    """One sum of a reduction, which knows its point and how it was derived."""

    def __init__(self, derivation: Derivation, name: str) -> None:
        self._derivation, self._name, self.point = derivation, name, derivation.point
        self._view = View.AS_WRITTEN if not self._is_nameable else View.REDUCED
        if self._is_nameable and derivation.scheme == EXACT_IN_D:
            self._view = View.EXACTLY_REDUCED

    def __reduce__(self) -> tuple[object, ...]:
        return _Reduced, (self._derivation, self._name)

    @property
    def terms(self) -> list[Term]:
        """The terms, from the integrals with most lines down to the rational term."""
        items = sorted(self._derivation.table[self._name].items(), key=lambda item: (-len(item[0][0]), item[0]))
        return [Term(c, order, subpoint(self.point, lines) if lines else None) for (lines, order), c in items]

    def evaluate(
        self, digits: int = DEFAULT_DIGITS, *, certify: bool = False, regulate: bool = False, **how: Any
    ) -> Laurent:
        if how.items() - {("method", "reduction"), ("eps_order", 0)}:
            return super().evaluate(digits, certify=certify, regulate=regulate, **how)
        return self._derivation.evaluator(certify, regulate, self._name).settled(digits)[0][self._name]

    def substitute(self, values: Mapping[str, object]) -> Expression:
        return _Reduced(self._derivation.substitute(values), self._name)

    @once
    def symbols(self) -> frozenset[str]:
        return self._derivation.integrand.free_symbols(self.point)

    def format(self, notation: str = "text") -> str:
        if notation not in printing.NOTATIONS:
            return super().format(notation)
        writer = _writer(notation)
        return "\n".join([*_definitions([self], writer), writer.write(self._named_tree())])

    def to_sympy(self) -> tuple[sympy.Expr, dict[sympy.Expr, sympy.Expr]]:
        minors = _minors([self]).items()
        return printing.to_sympy(self._named_tree()), {printing.to_sympy(k): printing.to_sympy(v) for k, v in minors}

    def _named_tree(self) -> Node:
        def call(point: Point | None) -> Node:
            return fmpq(1) if point is None else _call(point, scalar_kind(point.legs))

        return total([product((_tree(c), 1), ("eps", order), (call(point), 1)) for c, order, point in self.terms])

    @once
    def _shown(self) -> Node:
        return with_values(self._named_tree(), _minors([self]))

    @property
    def _is_nameable(self) -> bool:
        """Whether an expression can name the integral itself, and means the same by that name."""
        integrand, legs = self._derivation.integrand, self.point.legs
        plain = integrand.numerator is None and not integrand.regulate and (legs <= 4 or self._name == "0")
        return plain and (not integrand.derivative or (legs, integrand.derivative) == (2, ((0, 1),)))

    @once
    def _definition(self) -> Definition:  # type: ignore[override]
        """The integral itself where it can be named, and otherwise the sum with what that assumes."""
        derivation, point = self._derivation, self.point
        if derivation.is_four_dimensional and violation(point):
            raise InputError(
                "The invariants miss ()_6 = 0, the constraint that the Gram determinant of five momenta vanishes "
                "in four dimensions. So this sum is known to a few digits only; give momenta."
            )
        if not self.symbols:
            derivation.evaluator(False, False, self._name)  # refuses an infinite value, which the sum would not show
        if not self._is_nameable:
            assumption = HasPinches.of(_call(point, scalar_kind(point.legs)))
            exact = Definition(self._shown, point.scale2, assumptions=(assumption,))
            return exact if derivation.scheme == EXACT_IN_D else exact.truncated_to(self._shown)
        weights = derivation.weights(point)[self._name] if derivation.weights else {self._name: fmpq(1)}
        kinds = {IntegralKind(derivation.integrand._replace(uv=False), name): x for name, x in weights.items()}
        root = total(product((tree(weight), 1), (_call(point, kind), 1)) for kind, weight in kinds.items())
        return Definition(root, point.scale2)

    def __eq__(self, other: object) -> bool:
        return self.terms == other.terms if isinstance(other, _Reduced) else super().__eq__(other)


def _call(point: Point, kind: IntegralKind) -> Node:
    return Call(kind, tuple(map(tree, (*point.sij, *point.m2))))


def _symbol(minor: MinorName) -> str:
    return f"({'|'.join(''.join(map(str, indices)) for indices in minor)})"


def _tree(value: Scalar) -> Node:
    if type(value) is not MinorPolynomial:
        return tree(value)
    return total(product((tree(c), 1), *((_symbol(x), n) for x, n in powers)) for powers, c in value.terms.items())


class Expressions(Printed, Mapping[str, _Reduced]):
    """Expressions by name, which print and evaluate together. `prefix` goes before each printed name."""

    def __init__(self, derivation: Derivation, prefix: str = "") -> None:
        self._derivation, self._prefix = derivation, prefix

    def __getitem__(self, name: str) -> _Reduced:
        key = plain_name(name, self._prefix)
        if key not in self._derivation.table:
            raise KeyError(name)
        return _Reduced(self._derivation, key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._derivation.table)

    def __len__(self) -> int:
        return len(self._derivation.table)

    def evaluate(self, digits: int = DEFAULT_DIGITS, *, certify: bool = False, regulate: bool = False) -> Values:
        return Values(self._derivation.evaluator(certify, regulate).settled(digits)[0], self._prefix)

    def substitute(self, values: Mapping[str, object]) -> Expressions:
        return Expressions(self._derivation.substitute(values), self._prefix)

    def format(self, notation: str = "text") -> str:
        """One equation a line, after the definitions of the named minors."""
        if notation in LANGUAGES:
            sums = {f"finite_{name}": by_power(item)[0] for name, item in self.items()}
            symbols = self._derivation.integrand.free_symbols(self._derivation.point)
            return LANGUAGES[notation](sums, symbols, self._derivation.point.scale2).source()
        writer = _writer(notation)
        equations = [
            writer.equation(writer.label(self._prefix + name), item._named_tree()) for name, item in self.items()
        ]
        equations += [writer.equation(writer.residue(writer.label(self._prefix + n)), x) for n, x in self._uv().items()]
        return "\n".join([*_definitions(self.values(), writer), *equations])

    def _texts(self, notation: str) -> dict[str, object]:
        """The fields of a record: the named minors, the coefficients or the value, and the ultraviolet residues."""
        if notation in LANGUAGES:
            return {"value": self.format(notation)}
        writer = _writer(notation)
        minors = {writer.write(name): writer.write(node) for name, node in _minors(self.values()).items()}
        sums = {name: writer.write(item._named_tree()) for name, item in self.items()}
        residues = {name: writer.write(node) for name, node in self._uv().items()}
        values = sums if VALUE in sums else {"coefficients": sums}
        return {"minors": minors, **values, **({"uv_residues": residues} if residues else {})}

    def _uv(self) -> dict[str, Node]:
        residues = self._derivation.residues() if self._derivation.integrand.uv else {}
        return {name: tree(x) for name, x in residues.items()}


def _writer(notation: str) -> printing.Text:
    return printing.NOTATIONS[chosen(notation, "notation", NOTATIONS)]


def _minors(expressions: Iterable[_Reduced]) -> dict[str, Node]:
    """Each named minor in some expressions of one point, as a determinant."""
    found: dict[MinorName, Point] = {}
    for expression in expressions:
        for coefficient in expression._derivation.table[expression._name].values():
            for monomial in coefficient.terms if type(coefficient) is MinorPolynomial else ():
                found.update((name, expression.point) for name, _ in monomial)
    nodes, entries = {}, cache(tree)
    for name in sorted(found, key=lambda name: (len(name.rows), name)):
        sign, matrix = name.definition(found[name])
        determinant = Call("Det", tuple(entries(entry) for row in matrix for entry in row))
        nodes[_symbol(name)] = product((fmpq(sign), 1), (determinant, 1))
    return nodes


def _definitions(expressions: Iterable[_Reduced], writer: printing.Text) -> list[str]:
    return [writer.equation(writer.write(name), node) for name, node in _minors(expressions).items()]


_MOST_MONOMIALS = 3000


class Reduction(Printed):
    """What `reduce` returns: each coefficient of a tensor, or a numerator's `value`, as a sum of scalar integrals."""

    def __init__(self, derivation: Derivation) -> None:
        self._derivation, self.point, self.rank = derivation, derivation.point, derivation.integrand.rank
        self.convention = convention(self.point, derivation.minors, derivation.scheme)
        self._single = VALUE in derivation.table
        self.value = _Reduced(derivation, next(iter(derivation.table))) if self.rank == 0 else None
        self._all = Expressions(derivation, "" if self._single else integral_letter(self.point.legs))
        self.coefficients = Expressions(replace(derivation, table={})) if self._single else self._all

    @once
    def components(self) -> Expressions:
        """The independent components, for a point that has momenta."""
        combined = self._derivation.weighted(partial(component_weights, rank=self.rank))
        return Expressions(combined, f"{integral_letter(self.point.legs)}^")

    def contract(self, *vectors: object) -> Expression:
        """The tensor contracted in every index, with the arguments of `Result.contract`."""
        if self._single:
            raise InputError("An integral with a numerator has no index to contract; take its value.")
        return _Reduced(self._derivation.weighted(partial(_contraction, self.rank, vectors)), "")

    def evaluate(self, digits: int = DEFAULT_DIGITS, *, certify: bool = False, regulate: bool = False) -> Result:
        """The values, as `hexprec.evaluate` gives them."""
        return Result(self._derivation.evaluator(certify, regulate), digits, "reduction", self.convention)

    def substitute(self, values: Mapping[str, object]) -> Reduction:
        """The reduction with numbers or polynomials in place of some symbols."""
        return Reduction(self._derivation.substitute(values))

    def format(self, notation: str = "text") -> str:
        """The coefficients or the value as `text`, `latex` or `mathematica`."""
        return self._all.format(notation)


@showing_keywords
def reduce(
    point: Point, rank: int = 0, *, scheme: str = "paper", named_minors: bool | None = None, **fields: object
) -> Reduction:
    """Reduce a tensor integral, or the integral of a numerator, exactly to A0, B0, C0 and D0.

    The `scheme` "textbook" divides pentagons by their Gram determinant, which "paper" avoids.
    With symbols, `named_minors` keeps signed minors as names; by default it does where expanding would explode.
    The other keywords say which integral is meant, as for `evaluate`.

    >>> reduce(Point.from_invariants(["s"], ["m", "m"]), rank=1)
    B1 = -B0(s, m, m)/2
    """
    unused = fields.pop("eps_order", 0), fields.pop("normalization", "r-gamma")
    if unused[0] or normalization_named(unused[1]) != "r-gamma":
        warn("A reduction has no use for eps_order and normalization, so they are ignored. They apply to evaluate.")
    point = with_parameters(point, fields.get("parameters"))
    integrand, scheme = read_integrand(require_point(point), rank, **fields), chosen(scheme, "scheme", SCHEMES)
    if integrand.small:
        raise InputError(SMALL_IS_NUMERICAL)
    if integrand.all_ranks:
        raise InputError("A reduction is that of one rank, so it does not go with all_ranks. Reduce each rank in turn.")
    if integrand.plain:
        recipe: Derive = partial(_coefficients, scheme)
    else:
        recipe, scheme = reduced_sums, "textbook"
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
    return _Reduced(derive(point, integrand, EXACT_IN_D, exact_sums, _named(point, integrand, named_minors)), "0")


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


def _coefficients(scheme: str, integrand: Integrand, point: Point, minors: Minors) -> dict[str, Terms]:
    return PointReducer(point, minors, scheme).coefficients(integrand.rank)


def _contraction(rank: int, vectors: tuple[object, ...], point: Point) -> dict[str, Weights]:
    return {"": contraction_weights(point, rank, vectors)}
