"""Integrals at irrational arguments, such as a mass eigenvalue with a square root.

Both methods need rational points. So each irrational part gets a name, and a rational value that is close to it. The
digits of the result are those on which two such values agree. They are an estimate.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from itertools import compress

from flint import fmpq

from hexprec.balls.digits import Table, cleaned, settle, starting_bits
from hexprec.balls.value import NOTHING, Series, Value
from hexprec.errors import HexprecError, InputError, PrecisionError, collected_warnings
from hexprec.evaluation.laurent import series_of
from hexprec.exact.numbers import ONE, ZERO, dyadic, exponent2, gaussian, to_bits
from hexprec.exact.tree import (
    Call,
    Node,
    Product,
    Sum,
    children,
    fold,
    inside_out,
    product,
    symbols_in,
    total,
    tree,
    walk,
    with_children,
    with_values,
)
from hexprec.integrand.moments import height
from hexprec.symbolic.conversion import form_of, has_integrals, is_integral, tree_of
from hexprec.symbolic.enclosures import Asked
from hexprec.symbolic.forms import ESTIMATE
from hexprec.symbolic.numerics import Evaluation
from hexprec.symbolic.printing import Text

_REFINEMENTS = 3
_DIGITS_TO_BE_REAL = 1000
_MOST_BITS_FOR_SIZE = 4000


def with_irrational_parts_named(root: Node) -> tuple[Node, dict[str, Node]]:
    """A tree whose integrals have rational arguments, and what its new symbols stand for. Each is named by its text.

    Arguments that are equal as forms, such as `(1 + Sqrt[2])^2` and `3 + 2 Sqrt[2]`, become one and stay equal.
    """
    arguments = [argument for node in walk(root) if is_integral(node) for argument in children(node)]
    if not any(type(node) is Call for node in walk(*arguments)):
        return root, {}
    if any(type(node) is Call and node.function == ESTIMATE for node in walk(*arguments)):
        raise InputError(
            "A series with numerical coefficients stands in an integral's argument, where its errors cannot be "
            "followed. Evaluate the series first, and give its value."
        )
    first: dict[str, Node] = {}
    usual: dict[int, Node] = {}
    for argument in arguments:
        if (form := form_of(argument)).has_integral:
            raise InputError("An integral stands in the argument of another. Evaluate it first, and give its value.")
        usual[id(argument)] = first.setdefault(
            form.key, _real_if_so(argument) if form.exact is None else tree(form.exact)
        )
    outermost = inside_out(first.values(), lambda node: () if type(node) is Call else children(node))
    parts = {_name(node): node for node in outermost if type(node) is Call}
    functions = {call.function for call in parts.values()}

    def named(old: Node, new: list[Node]) -> Node:
        if is_integral(old):
            return with_children(old, [fold(usual[id(argument)], named) for argument in children(old)])
        is_part = type(old) is Call and old.function in functions and not has_integrals(old)
        return name if is_part and (name := _name(old)) in parts else with_children(old, new)

    return fold(root, named), dict(parts)


def _real_if_so(argument: Node) -> Node:
    """`z Conjugate[z]` becomes one part. With a rounded value for each factor, it would not stay real."""
    if type(argument) is not Call and not symbols_in(argument) and any(node == "I" for node in walk(argument)):
        with suppress(HexprecError):
            if abs((value := _value(argument, _DIGITS_TO_BE_REAL)).imag) <= value.radius:
                return Call("Re", (argument,))
    return argument


def with_parts_in_functions(root: Node, parts: Mapping[str, Node]) -> Node:
    """A tree with the exact parts back in its functions, where a rounded one could fall on the wrong side of a cut."""

    def exact(old: Node, new: list[Node]) -> Node:
        is_plain = type(old) is Call and not has_integrals(old)
        return with_values(old, parts) if is_plain else with_children(old, new)

    return fold(root, exact)


def _value(number: Node, digits: int) -> Value:
    return series_of(Evaluation(form_of(number), Asked(digits, certify=True)).value())[0]


def _sizes(root: Node) -> list[fmpq]:
    """Powers of two that are as large or as small as the constants in a tree, such as `Exp[-200]` or `Pi^200`.

    Those are its functions of numbers, its largest parts without symbols, and the sum of the
    constant terms in each sum.
    """
    constants: list[Node] = []

    def is_constant(node: Node, inner: list[bool]) -> bool:
        if type(node) is Call and all(inner) and not has_integrals(node):
            constants.append(node)
        if type(node) is str or all(inner):
            return type(node) is not str or node == "I"
        if type(node) is Product:
            constants.append(product(*compress(node.powers, inner)))
        constants.extend(fixed := list(compress(children(node), inner)))
        constants.extend([total(fixed)] if type(node) is Sum and fixed[1:] else [])
        return False

    fold(root, is_constant)
    sizes: dict[str, fmpq] = {}
    for constant in (x for x in constants if any(type(part) is Call for part in walk(x))):
        with collected_warnings(), suppress(HexprecError):
            if (form := form_of(constant)).key not in sizes:
                size = series_of(Evaluation(form, Asked(3, certify=True)).value())[0].size or ONE
                sizes[form.key] = dyadic(1, min(abs(exponent2(size)), _MOST_BITS_FOR_SIZE))
    return list(sizes.values())


def input_bits(root: Node) -> int:
    """How small, in bits, the numbers in a tree can make a quantity by their sizes and by cancelling."""
    numbers = (x.number if type(x) is Product else x for x in walk(root))
    return 2 * height([ONE, *_sizes(root), *(x for x in numbers if type(x) is fmpq)])


def _name(part: Node) -> str:
    return f"<{Text().write(tree_of(form_of(part)))}>".replace(".", " ")


def refined(
    root: Node, parts: Mapping[str, Node], value_at: Callable[[dict[str, Node]], Series], digits: int
) -> Series:
    """The limit of a value as the approximations of the parts get better."""
    start = starting_bits(digits) + input_bits(root)

    @cache
    def at(bits: int) -> Series:
        return value_at({name: _near(part, bits, number) for number, (name, part) in enumerate(parts.items())})

    def compared(bits: int) -> list[Table]:
        rough, fine = at(bits), at(2 * bits)
        return [{"": {k: x._replace(radius=x.radius + x.distance(rough.get(k, NOTHING))) for k, x in fine.items()}}]

    def zero() -> fmpq:
        """A value is taken for zero once it has fallen with the errors of the parts, far below where it began."""
        return max((x.size for x in at(start).values()), default=ZERO) * dyadic(1, -start)

    for bits in (start << step for step in range(_REFINEMENTS)):
        try:
            return cleaned(settle(compared, digits, bits, bits, zero)[0], digits)[""]
        except PrecisionError:
            continue
    raise PrecisionError(
        f"The value does not settle as {next(iter(parts))[1:-1]} is refined. The point may be singular, "
        "or two arguments may be equal by an identity that hexprec does not see. Write such arguments in the same way."
    )


def _near(part: Node, bits: int, number: int) -> Node:
    """Each part is off by an error of its own, so that no two become equal by rounding, nor equal to a short number."""
    value = _value(part, bits // 3 + 5)
    real, imag = (x if abs(x) > value.radius else ZERO for x in (value.real, value.imag))
    return tree(to_bits(gaussian(real, imag) * (1 + dyadic(2 * number + 3, -bits)), bits + 8))
