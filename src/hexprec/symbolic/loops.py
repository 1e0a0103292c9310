"""From an integrand to a sum of tensor coefficients, exactly in d.

Each denominator is brought to the form `(k + q_i)^2 - m_i^2`, whatever its routing. With `Q_i = q_i - q_0`, write
`k = l - q_0 + sum_i x_i Q_i`, and average over l as if `<l^mu l^nu> = t g^mu nu`. Then `t^j x_1 x_2 ..` stands for the
coefficient with j pairs of indices 00 and the indices `12..`. That is Passarino and Veltman's decomposition, contracted
with the numerator. No Gram determinant divides, so the momenta may be dependent.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from itertools import combinations, count
from math import factorial, prod
from typing import NamedTuple

from hexprec.errors import InputError
from hexprec.exact.numbers import ONE, ZERO, Scalar
from hexprec.exact.rational_function import laurent, symbol
from hexprec.exact.tree import (
    Node,
    NotAVectorError,
    Product,
    ScalarProduct,
    Sum,
    factors_of,
    fold,
    indices_of,
    product,
    scalar_product,
    symbols_in,
    total,
    tree,
    walk,
    with_children,
    with_values,
)
from hexprec.integrand.tensors import Structure
from hexprec.kinematics.point import invariant_pairs
from hexprec.limits import MAX_LEGS, MAX_RANK
from hexprec.symbolic.conversion import form_of, text_of, tree_of
from hexprec.symbolic.forms import Form
from hexprec.symbolic.indices import NoPolynomialError, as_polynomial, contracted
from hexprec.symbolic.printing import Text
from hexprec.symbolic.reading import CONSTANTS, coefficient_at

MomentumSum = Mapping[str, Scalar]
"""The factor on each named vector in a sum of them."""
_D, _T = "<d>", "<t>"


class _Line(NamedTuple):
    """The denominator `(k + momentum)^2 - mass2`."""

    momentum: MomentumSum
    mass2: Form


def _sum(*terms: tuple[MomentumSum, Scalar]) -> MomentumSum:
    names = sorted({name for vector, _ in terms for name in vector})
    return {name: x for name in names if (x := sum(vector.get(name, ZERO) * c for vector, c in terms)) != 0}


def vector_name(name: str) -> str:
    """FormCalc's vector `k[1]` is `k1`, as it is in a scalar product."""
    indices = indices_of(name)
    return name.partition("[" + indices[0])[0] + indices[0] if len(indices) == 1 and indices[0].isdecimal() else name


class Loop:
    """Integrals over the momentum `k`. `named` gives what is known of a scalar product such as `p.q`."""

    def __init__(self, k: str, named: Callable[[str], Node]) -> None:
        self.k, self.named = k, named
        self._lines: dict[str, _Line] = {}
        """By the name of the variable that stands for the propagator."""

    def holds_k(self, name: str) -> bool:
        return self.k in factors_of(name)

    def integral(self, integrand: Node) -> tuple[Node, Node]:
        """The integral of the terms that hold k, and the other terms. Those with no denominator have no scale."""
        for name in sorted(name for name in symbols_in(integrand) if self.k in indices_of(name)):
            raise InputError(
                f"{name} depends on the loop momentum in a way that hexprec does not know. "
                f"Write it with scalar products such as {self.k}.p, or with FVD[{self.k}, mu]."
            )
        root = fold(contracted(self._with_squares(integrand)), self._with_lines)
        try:
            terms = as_polynomial(root, lambda name: name in self._lines or self.holds_k(name))
        except NoPolynomialError:
            raise InputError(
                f"The loop momentum {self.k} stands in a function or an integral, or under a power that is no whole "
                "number. hexprec integrates over one loop momentum, and only polynomials over propagators."
            ) from None
        coefficients: dict[tuple[tuple[tuple[str, int], ...], Structure], list[Node]] = {}
        for names, factor in terms.items():
            powers = tuple((line, names.count(line)) for line in self._lines if line in names)
            numerator = tuple(self._partner(name) for name in names if name not in self._lines)
            for structure, x in self._decomposed(numerator, [self._lines[line] for line, _ in powers]).items():
                coefficients.setdefault((powers, structure), []).append(product((factor, 1), (tree(x), 1)))
        found = total(product((total(each), 1), (self._coefficient(*key), 1)) for key, each in coefficients.items())
        return with_values(found, {_D: CONSTANTS["d"]}), terms.get((), ZERO)

    def _partner(self, name: str) -> str:
        """The vector that k is dotted into."""
        return next((vector for vector in factors_of(name) if vector != self.k), self.k)

    def _with_squares(self, root: Node) -> Node:
        """The tree with `(k + p)^2` as scalar products. What is added to a vector, or dotted into one, is a vector."""
        vectors = {self.k, *(vector for name in symbols_in(root) for vector in ScalarProduct.parse(name) or ())}

        def is_vector(node: Node) -> bool:
            if type(node) is Product:
                return any(exponent == 1 and is_vector(base) for base, exponent in node.powers)
            return any(map(is_vector, node.terms)) if type(node) is Sum else type(node) is str and node in vectors

        def squared(old: Node, parts: list[Node]) -> Node:
            if type(node := with_children(old, parts)) is not Product:
                return node
            powers = (
                (scalar_product(x, x, self.named, vectors.__contains__), n // 2)
                if n % 2 == 0 and is_vector(x)
                else (x, n)
                for x, n in node.powers
            )
            return product((node.number, 1), *powers)

        while True:
            root = with_values(
                root, {x: vector_name(x) for x in symbols_in(root) - vectors if vector_name(x) in vectors}
            )
            sums = (node for node in walk(root) if type(node) is Sum and is_vector(node))
            others = (symbols_in(term) for node in sums for term in node.terms if not is_vector(term))
            added = {
                vector_name(name)
                for names in others
                if len(names) == 1
                for name in names
                if not ScalarProduct.parse(name)
            }
            if added <= vectors:
                break
            vectors |= added
        try:
            root = fold(root, squared)
        except NotAVectorError:
            raise InputError(
                f"In a square such as ({self.k} + p)^2, each term must be a vector times scalars. If one is x p, show "
                f"that p is the vector by writing the square with {self.k}.p."
            ) from None
        for name in sorted(symbols_in(root) & vectors, key=lambda name: name != self.k):
            raise InputError(
                f"The vector {name} stands outside a scalar product. Write {name}.p, {name}^2 or FVD[{name}, mu]."
            )
        return root

    def _with_lines(self, old: Node, parts: list[Node]) -> Node:
        """A node with a variable for each propagator."""
        if type(node := with_children(old, parts)) is not Product:
            return node
        powers = (
            (self._propagator(x), -n) if n < 0 and any(map(self.holds_k, symbols_in(x))) else (x, n)
            for x, n in node.powers
        )
        return product((node.number, 1), *powers)

    def _propagator(self, denominator: Node) -> Node:
        """`1/(a k.k + 2 a k.q + c)` is `1/a` times the propagator with the squared mass `q.q - c/a`."""
        if self._lines.keys() & symbols_in(denominator):
            raise InputError(
                "A propagator stands within another divisor. Write the integrand without nested fractions."
            )
        text = f"1/({Text().write(denominator)[:200]})"
        try:
            terms = as_polynomial(denominator, self.holds_k)
        except NoPolynomialError:
            terms = {}
        forms = {tuple(map(self._partner, names)): form for names, x in terms.items() if (form := form_of(x))}
        if not terms or max(map(len, forms), default=0) > 1:
            raise InputError(f"{text} is no propagator. Write it as a product of ones like 1/(({self.k} + p)^2 - m^2).")
        if not any(forms):  # k has cancelled, as in a shifted routing
            return product((terms.get((), ZERO), -1))
        if (a := forms.pop((self.k,), None)) is None:
            raise InputError(
                f"The propagator {text} is linear in {self.k}, as in an eikonal or a light-cone gauge. hexprec needs "
                f"{self.k}^2 in each. Keep that term, and take the limit of a large mass with a series."
            )
        constant = forms.pop((), Form({}))
        if "eps" in constant.symbols | a.symbols or any("eps" in form.symbols for form in forms.values()):
            raise InputError(
                f"{text} holds eps, or d, which stands for 4 - 2 eps. Leave out an infinitesimal imaginary part, "
                "which is understood, and give a mass another name."
            )
        momentum = {vector: x for (vector,), form in forms.items() if (x := (form / (2 * a)).exact) is not None}
        if len(momentum) < len(forms):
            raise InputError(
                f"In {text}, the momenta must have rational factors, but {self.k}.{self.k} has {text_of(a)}. "
                "Rescale the loop momentum so that its square has the factor 1."
            )
        square = tree(self._dot(momentum, momentum))
        square = with_values(
            square, {name: self.named(name) for name in symbols_in(square) if ScalarProduct.parse(name)}
        )
        line = _Line(momentum, Form.of(form_of(square) - Form.of(constant / a)))
        name = f"<{sorted(momentum.items())} {line.mass2.key}>".replace(".", " ")
        self._lines.setdefault(name, line)
        return product((name, 1), (tree_of(a), -1))

    def _dot(self, a: MomentumSum, b: MomentumSum) -> Scalar:
        found: Scalar = ZERO
        for name, x in ((ScalarProduct.of(u, v).name, x * y) for u, x in a.items() for v, y in b.items()):
            value = form_of(self.named(name)).exact
            found += x * (symbol(name) if value is None else value)
        return found

    def _coefficient(self, powers: tuple[tuple[str, int], ...], structure: Structure) -> Node:
        lines = [self._lines[name] for name, _ in powers]
        chords = (_sum((lines[i].momentum, ONE), (lines[j].momentum, -ONE)) for i, j in invariant_pairs(len(lines)))
        invariants, masses = [tree(self._dot(q, q)) for q in chords], [tree_of(line.mass2) for line in lines]
        return coefficient_at(structure, invariants, masses, powers=tuple(power for _, power in powers))

    def _decomposed(self, numerator: tuple[str, ...], lines: list[_Line]) -> dict[Structure, Scalar]:
        """The factor on each coefficient, for the product of k dotted into each of some vectors."""
        if not lines:
            return {}
        if len(lines) > MAX_LEGS or len(numerator) + numerator.count(self.k) > MAX_RANK:
            raise InputError(
                f"A term of the integrand is past the limit of {MAX_LEGS} different propagators, or of {MAX_RANK} "
                f"powers of {self.k} in its numerator. Cancel {self.k}.{self.k} against a propagator first."
            )
        variables, origin = [_T, *(f"<x{at}>" for at in range(1, len(lines)))], lines[0].momentum
        chords = (_sum((line.momentum, ONE), (origin, -ONE)) for line in lines[1:])
        centre = _sum((origin, -ONE), *zip(chords, map(symbol, variables[1:]), strict=True))
        at_centre = {name: self._dot(centre, centre if name == self.k else {name: ONE}) for name in {*numerator}}
        average: Scalar = ZERO
        terms: Mapping[tuple[str, ...], Scalar] = {numerator: ONE}
        for order in count():  # the average of f is exp(t/2 Laplacian) f at the centre
            value = sum((x * prod(at_centre[name] for name in names) for names, x in terms.items()), ZERO)
            average += value * (symbol(_T) / 2) ** order / factorial(order)
            if not (terms := self._laplacian(terms)):
                break
        by_powers = {tuple[int, ...](): average}
        for name in variables:
            by_powers = {(*ns, n): y for ns, x in by_powers.items() for n, y in laurent(x, name, MAX_RANK).items()}
        return {Structure(j, tuple(Counter(dict(enumerate(ns, 1))).elements())): x for (j, *ns), x in by_powers.items()}

    def _laplacian(self, terms: Mapping[tuple[str, ...], Scalar]) -> dict[tuple[str, ...], Scalar]:
        found: dict[tuple[str, ...], Scalar] = {}
        for names, x in terms.items():
            squares, others = names.count(self.k), [name for name in names if name != self.k]
            new = [((self.k,) * (squares - 1), others, 2 * squares * (symbol(_D) + 2 * (squares - 1 + len(others))))]
            for i, j in combinations(range(len(others)), 2):
                rest = [name for at, name in enumerate(others) if at not in (i, j)]
                new.append(((self.k,) * squares, rest, 2 * self._dot({others[i]: ONE}, {others[j]: ONE})))
            for key, factor in (((*own, *rest), factor) for own, rest, factor in new if factor != 0):
                found[key] = found.get(key, ZERO) + x * factor
        return found
