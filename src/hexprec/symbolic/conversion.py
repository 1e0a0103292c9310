"""From a tree to its normal form, and from a normal form to a tree that reads as in a paper."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeGuard

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ONE, I, Scalar, common_denominator, is_number, parts
from hexprec.exact.rational_function import RationalFunction, by_power, exact, laurent, symbol
from hexprec.exact.tree import Call, Node, Product, Sum, fold, product, total, tree, walk
from hexprec.integrand.definition import IntegralKind
from hexprec.symbolic.forms import GROUP, Atom, Form, Monomial, checked_size
from hexprec.symbolic.functions import FUNCTIONS, Positive, applied, definition
from hexprec.symbolic.printing import NOTATIONS
from hexprec.symbolic.reading import parse_builtin

DEFAULTS = {"Dminus4": Form.of(-2 * symbol("eps")), "Divergence": Form.of(1 / symbol("eps"))}
"""What FormCalc's symbols mean, unless they are given a value."""
_FREE_WORK, _WORK_PER_NODE = 20_000, 20


class _Budget:
    """Keeps the work linear in the size of a tree. Once multiplying out has used it up, long sums become groups."""

    def __init__(self) -> None:
        self.left = _FREE_WORK

    def spent_on(self, form: Form) -> Form:
        self.left += _WORK_PER_NODE - (size := form.size)
        return form.grouped() if self.left < 0 and size > 2 * _WORK_PER_NODE else form


def is_integral(node: Node) -> TypeGuard[Call]:
    return type(node) is Call and type(node.function) is IntegralKind


def has_integrals(root: Node) -> bool:
    return any(map(is_integral, walk(root)))


def form_of(root: Node, values: Mapping[str, Form] | None = None, positive: Positive = ()) -> Form:
    """The normal form of a tree, with forms in the place of some symbols."""
    named, budget = {"I": Form.of(I), **DEFAULTS, **(values or {})}, _Budget()

    def new(node: Node, forms: list[Form]) -> Form:
        match node:
            case Product(number, powers):
                result = Form.of(number)
                for form, (_, exponent) in zip(forms, powers, strict=True):
                    result *= form**exponent
                return checked_size(result)
            case Sum():
                return checked_size(Form.sum(forms))
            case Call(IntegralKind() as kind):
                for form in (form for form in forms if form.exact is None or "eps" in form.symbols):
                    raise InputError(
                        f"An integral's arguments must be rational and free of eps, but one is {text_of(form)}. "
                        "Write each invariant and squared mass as a ratio of polynomials. "
                        "Note that d stands for 4 - 2 eps."
                    )
                return Atom(kind, tuple(forms)).form
            case Call(name) if name in FUNCTIONS and FUNCTIONS[name].is_defined_as:
                arguments = dict(zip(FUNCTIONS[name].arguments.split(), forms, strict=True))
                return form_of(parse_builtin(definition(name, forms)), arguments, positive)
            case Call(name):
                return applied(name, forms, positive)
            case str():
                return named[node] if node in named else Form.of(symbol(node))
        return Form.of(node)

    return fold(root, lambda node, forms: new(node, forms) if node is root else budget.spent_on(new(node, forms)))


def with_integrals(
    form: Form, image: Callable[[Atom], Form], positive: Positive = (), values: Mapping[str, Scalar] = {}
) -> Form:
    """The form with values for some symbols, and with each integral replaced."""
    new: dict[Atom, Form] = {}
    for atom in form.atoms():
        if isinstance(atom.head, IntegralKind) and not values:
            new[atom] = image(atom)
            continue
        arguments = [argument.mapped(new.__getitem__, values) for argument in atom.arguments]
        head = atom.head
        new[atom] = applied(head, arguments, positive) if isinstance(head, str) else image(Atom(head, tuple(arguments)))
    return form.mapped(new.__getitem__, values)


def at_values(form: Form, values: Mapping[str, Scalar], positive: Positive = ()) -> Form:
    return with_integrals(form, lambda atom: atom.form, positive, values)


def text_of(form: Form) -> str:
    """A form for a message, cut short."""
    text = NOTATIONS["text"].write(tree_of(form, ()))
    return text if len(text) <= 70 else f"{text[:67]}..."


def tree_of(form: Form, by: Sequence[str] = ("eps",), falling: bool = False, by_functions: bool = False) -> Node:
    """The terms collected by the powers of some symbols, and then by their atoms, each with a factored coefficient.

    The powers of the last of these symbols rise, unless they are to be `falling`. With `by_functions`, each function
    stands once, and those that share a coefficient stand in one bracket.
    """
    nodes: dict[Atom, Node] = {}
    for atom in form.atoms():
        _node(atom, nodes)

    def collected(form: Form, by: Sequence[str]) -> Node:
        if not by:
            return _by_functions(form, nodes) if by_functions else _sum(form.terms, nodes)
        powers: dict[int, list[Form]] = {}
        for monomial, value in form.terms.items():
            for power, term in _powers(value, by[0]).items():
                powers.setdefault(power, []).append(Form({monomial: term}))
        order = sorted(powers, reverse=falling and len(by) == 1)
        return total(product((collected(Form.sum(powers[k]), by[1:]), 1), (by[0], k)) for k in order)

    return collected(form, by)


def _node(atom: Atom, nodes: dict[Atom, Node]) -> Node:
    """The tree of an atom, which all its uses share."""
    if atom not in nodes:
        arguments = tuple(_argument(argument, nodes) for argument in atom.arguments)
        nodes[atom] = arguments[0] if atom.head == GROUP else Call(atom.head, arguments)
    return nodes[atom]


def _sum(terms: Mapping[Monomial, Scalar], nodes: dict[Atom, Node]) -> Node:
    return total(_term(monomial, terms[monomial], nodes) for monomial in sorted(terms, key=_place))


def _by_functions(form: Form, nodes: dict[Atom, Node]) -> Node:
    coefficients: dict[Monomial, dict[Monomial, Scalar]] = {}
    for monomial, value in form.terms.items():
        roots = tuple(item for item in monomial if item[0].head == "Sqrt" or (item[0].head == GROUP and item[1] < 0))
        coefficients.setdefault(tuple(item for item in monomial if item not in roots), {})[roots] = value
    brackets: list[tuple[Form, dict[Monomial, Scalar]]] = []
    for functions in sorted(coefficients, key=_place):
        coefficient = Form(coefficients[functions])
        for shared, inside in brackets if coefficient.symbols else ():
            if (number := _numerical_ratio(coefficient, shared)) is not None:
                inside[functions] = number
                break
        else:
            is_imaginary = all(parts(value)[0] == 0 for value in coefficient.terms.values())
            brackets.append((coefficient * -I, {functions: I}) if is_imaginary else (coefficient, {functions: ONE}))
    return total(_bracket(shared, inside, nodes) for shared, inside in brackets)


def _numerical_ratio(top: Form, bottom: Form) -> Scalar | None:
    if top.terms.keys() != bottom.terms.keys() or top.longest != bottom.longest:
        return None
    first, *others = (value / bottom.terms[monomial] for monomial, value in top.terms.items())
    return first if is_number(first) and all(ratio == first for ratio in others) else None


def _bracket(coefficient: Form, functions: dict[Monomial, Scalar], nodes: dict[Atom, Node]) -> Node:
    """A coefficient times a sum of functions, in which all numbers are whole."""
    whole = common_denominator(functions.values())
    inside = _sum({monomial: number * whole for monomial, number in functions.items()}, nodes)
    return product((_argument(coefficient * (1 / whole), nodes), 1), (inside, 1))


def _powers(value: Scalar, name: str) -> dict[int, Scalar]:
    """A value by the powers of a symbol, if it has finitely many."""
    held = [part for part in parts(value) if type(part) is RationalFunction and name in part.symbols]
    if not held or any(len(by_power(part.denominator, name)) > 1 for part in held):
        return {0: value}
    return laurent(value, name, 10**9)


def _place(monomial: Monomial) -> tuple[int, int, Monomial]:
    """Integrals come first, those with most lines before the others. Then come the simplest functions."""
    legs = [atom.head.legs for atom, _ in monomial if isinstance(atom.head, IntegralKind)]
    return -max(legs, default=0), sum(len(atom.key) * abs(power) for atom, power in monomial), monomial


def _term(monomial: Monomial, value: Scalar, nodes: dict[Atom, Node]) -> Node:
    """A root whose square stands in the denominator goes there itself."""
    powers: list[tuple[Node, int]] = []
    for atom, power in sorted(monomial, key=lambda item: (item[0].head != "Sqrt", len(item[0].key))):
        square = atom.arguments[0].exact if atom.head == "Sqrt" else None
        if type(square) is RationalFunction and type(_divisor([value * square]) * square / _divisor([value])) is fmpq:
            value, power = value * square, -1
        powers.append((_node(atom, nodes), power))
    return product((tree(value), 1), *powers)


def _divisor(values: Sequence[Scalar]) -> Scalar:
    """The smallest polynomial that clears the denominators of some values."""
    divisor: Scalar = ONE
    for part in (part for value in values for part in parts(value)):
        if type(scaled := part * divisor) is RationalFunction:
            divisor *= exact(scaled.denominator)
    return divisor


def common_divisor(form: Form) -> Scalar:
    """The smallest factor that makes all coefficients polynomials with whole numbers."""
    divisor = _divisor(list(form.terms.values()))
    cleared = [part * divisor for value in form.terms.values() for part in parts(value)]
    numbers = (x for y in cleared for x in (y.numerator.coeffs() if type(y) is RationalFunction else [y]))
    return divisor * common_denominator(numbers)


def _argument(form: Form, nodes: dict[Atom, Node]) -> Node:
    """A sum over its common denominator, with the atoms that all its terms share in front."""
    if len(form.terms) <= 1:
        return _sum(form.terms, nodes)
    shared = tuple(item for item in next(iter(form.terms)) if all(item in monomial for monomial in form.terms))
    divisor = common_divisor(form)
    rest = {tuple(x for x in monomial if x not in shared): value * divisor for monomial, value in form.terms.items()}
    return product((_sum(rest, nodes), 1), (_term(shared, 1 / divisor, nodes), 1))
