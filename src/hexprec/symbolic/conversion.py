"""From a tree to its normal form, and from a normal form to a tree that reads as in a paper."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import combinations

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.matrices import determinant
from hexprec.exact.numbers import ONE, I, Scalar, common_denominator, parts
from hexprec.exact.rational_function import RationalFunction, by_power, exact, laurent, symbol, symbols_of
from hexprec.symbolic.forms import GROUP, Atom, Form, Monomial
from hexprec.symbolic.functions import FUNCTIONS, Positive, applied, definition
from hexprec.symbolic.printing import NOTATIONS
from hexprec.symbolic.reading import known
from hexprec.symbolic.tree import Call, Determinant, Node, Product, Shape, Sum, product, total, tree


def form_of(root: Node, values: Mapping[str, Form] | None = None, positive: Positive = ()) -> Form:
    """The normal form of a tree, with forms in the place of some symbols."""
    done: dict[int, Form] = {}
    named = {"I": Form.of(I), **(values or {})}

    def form(node: Node) -> Form:
        if id(node) not in done:
            done[id(node)] = new(node)
        return done[id(node)]

    def new(node: Node) -> Form:
        match node:
            case Product(number, powers):
                result = Form.of(number)
                for base, exponent in powers:
                    result *= form(base) ** exponent
                return result
            case Sum(terms):
                return Form.sum(map(form, terms))
            case Call(Shape() as shape, arguments):
                for argument in arguments:
                    if form(argument).exact is None or "eps" in form(argument).symbols:
                        text = NOTATIONS["text"].write(argument)
                        raise InputError(
                            f"An integral's arguments must be rational and free of eps, but one is {text}."
                        )
                return Atom(shape, tuple(map(form, arguments))).form
            case Call(str() as name, arguments):
                forms = list(map(form, arguments))
                if name in FUNCTIONS and FUNCTIONS[name].is_defined_as:
                    named_forms = dict(zip(FUNCTIONS[name].arguments.split(), forms, strict=True))
                    return form_of(known(definition(name, forms)), named_forms, positive)
                return applied(name, forms, positive)
            case Determinant(rows):
                return Form.of(determinant([[form(entry).exact for entry in row] for row in rows]))
            case str():
                return named[node] if node in named else Form.of(symbol(node))
        return Form.of(node)

    return form(root)


def with_integrals(form: Form, image: Callable[[Atom], Form], positive: Positive = ()) -> Form:
    """The form with each integral replaced."""

    @cache
    def new(atom: Atom) -> Form:
        if isinstance(atom.head, Shape):
            return image(atom)
        return applied(atom.head, [argument.mapped(new) for argument in atom.arguments], positive)

    return form.mapped(new)


def tree_of(form: Form, by: Sequence[str] = ("eps",), falling: bool = False, positive: Positive = ()) -> Node:
    """The terms collected by the powers of some symbols, and then by their atoms, each with a factored coefficient.

    The powers of the last of these symbols rise, unless they are to be `falling`.
    """
    if not by or by[0] not in form.symbols:
        if by:
            return tree_of(form, by[1:], falling, positive)
        ordered = sorted(_with_ratios(form, positive).items(), key=lambda term: _place(term[0]))
        return total(_term(monomial, value) for monomial, value in ordered)
    powers: dict[int, list[Form]] = {}
    for monomial, value in form.terms.items():
        for power, term in _powers(value, by[0]).items():
            powers.setdefault(power, []).append(Form({monomial: term}))
    order = sorted(powers, reverse=falling and len(by) == 1)
    return total(product((tree_of(Form.sum(powers[k]), by[1:], falling, positive), 1), (by[0], k)) for k in order)


def _with_ratios(form: Form, positive: Positive) -> dict[Monomial, Scalar]:
    """The terms, with `c log(a) - c log(b)` as `c log(a/b)` for positive symbols."""
    terms = dict(form.terms)
    for a, b in combinations(sorted(form.symbols.intersection(positive)), 2):
        top, bottom, ratio = (((Atom("Log", (Form.of(x),)), 1),) for x in (symbol(a), symbol(b), symbol(a) / symbol(b)))
        if top in terms and bottom in terms and terms[top] + terms[bottom] == 0:
            terms[ratio] = terms.pop(top)
            del terms[bottom]
    return terms


def _powers(value: Scalar, name: str) -> dict[int, Scalar]:
    """A value by the powers of a symbol, if it has finitely many."""
    held = [part for part in parts(value) if name in symbols_of(part)]
    if any(len(by_power(part.denominator, name)) > 1 for part in held):
        return {0: value}
    return laurent(value, name, 10**9)


def _place(monomial: Monomial) -> tuple[int, int, Monomial]:
    """Integrals come first, those with most lines before the others. Then come the simplest functions."""
    legs = [atom.head.legs for atom, _ in monomial if isinstance(atom.head, Shape)]
    return -max(legs, default=0), sum(len(atom.key) * abs(power) for atom, power in monomial), monomial


def _term(monomial: Monomial, value: Scalar) -> Node:
    """A root whose square stands in the denominator goes there itself."""
    powers: list[tuple[Node, int]] = []
    for atom, power in sorted(monomial, key=lambda item: (item[0].head != "Sqrt", len(item[0].key))):
        square = atom.arguments[0].exact if atom.head == "Sqrt" else None
        if type(square) is RationalFunction and type(_divisor([value * square]) * square / _divisor([value])) is fmpq:
            value, power = value * square, -1
        arguments = tuple(map(_argument, atom.arguments))
        powers.append((arguments[0] if atom.head == GROUP else Call(atom.head, arguments), power))
    return product((tree(value), 1), *powers)


def _divisor(values: Sequence[Scalar]) -> Scalar:
    """The smallest polynomial that clears the denominators of some values."""
    divisor: Scalar = ONE
    for part in (part for value in values for part in parts(value)):
        if type(scaled := part * divisor) is RationalFunction:
            divisor *= exact(scaled.denominator)
    return divisor


def _argument(form: Form) -> Node:
    """A sum over its common denominator, with the atoms that all its terms share in front."""
    if len(form.terms) <= 1:
        return tree_of(form, ())
    shared = tuple(item for item in next(iter(form.terms)) if all(item in monomial for monomial in form.terms))
    divisor = _divisor(list(form.terms.values()))
    cleared = [part * divisor for value in form.terms.values() for part in parts(value)]
    divisor *= common_denominator(
        x for y in cleared for x in (y.numerator.coeffs() if type(y) is RationalFunction else [y])
    )
    rest = {tuple(x for x in monomial if x not in shared): value * divisor for monomial, value in form.terms.items()}
    return product((tree_of(Form(rest), ()), 1), (_term(shared, 1 / divisor), 1))
