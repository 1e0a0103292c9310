"""The formulas that exported code computes: the finite term and the poles, for real symbols of either sign.

They are derived for general values. Where that breaks down, most are 0/0, and the runtime takes their limit, or else
finds that there is none. For the few points at which they would be finite and wrong, one of some further
formulas, the `conditions`, is infinite or has no value.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import combinations
from typing import NamedTuple

from hexprec.errors import InputError, collected_warnings
from hexprec.exact.numbers import ONE, Scalar, is_number, parts
from hexprec.exact.rational_function import RationalFunction, by_power, laurent, valuation
from hexprec.exact.tree import Call, Node, product, symbols_in, total, tree, with_values
from hexprec.export.nesting import nested
from hexprec.integrand.definition import IntegralKind
from hexprec.kinematics.landau import Pinch
from hexprec.kinematics.minors import without
from hexprec.kinematics.point import lines_of
from hexprec.symbolic.closed import Closing
from hexprec.symbolic.conversion import form_of, text_of, tree_of
from hexprec.symbolic.definition import Definition, IsMass
from hexprec.symbolic.forms import Atom, Form, atoms_of
from hexprec.symbolic.integrals import Integrals, kind_of, moments_of
from hexprec.symbolic.logarithms import mass_dimensions, with_ratios

POWERS = 0, -1, -2
REAL_ROOT = "RealRoot"
"""A square root that has no value for a negative argument."""


class Formulas(NamedTuple):
    by_power: dict[int, Node]
    conditions: list[Node]
    not_negative: list[Node]
    """What must not be negative, although the expression itself may have a value if it is."""


def formulas_of(definition: Definition, complex_symbols: Collection[str] = ()) -> Formulas:
    if definition.estimated_digits:
        raise InputError("This is a series with numerical coefficients, so no value of it is proven. Export a formula.")
    irrational, oracle = definition.rational[1], definition.oracle()
    _require_real_arguments(definition, complex_symbols)
    closing = Closing(oracle.integrals, positive=())
    with collected_warnings():  # the conditions stand for those on the signs of masses
        powers = closing.by_powers(definition.form, oracle)
    for atom in (atom for atom in atoms_of(powers.values()) if isinstance(atom.head, IntegralKind)):
        raise InputError(
            f"{text_of(atom.form)} has no closed form that hexprec knows, so the code could not stand alone. "
            "To call hexprec's own integrals from C or Fortran instead, use hexprec link."
        )
    normal = {name: tree_of(form_of(part), ()) for name, part in irrational.items()}
    masses = [*map(tree, closing.taken_as_positive), *(x.node for x in definition.assumptions if type(x) is IsMass)]
    masses = [with_values(tree_of(form_of(x), ()), normal) for x in masses if symbols_in(x)]
    roots = [
        *(Call(REAL_ROOT, (x,)) for x in (*masses, definition.mu2 or ONE) if symbols_in(x)),
        *(Call(REAL_ROOT, (product((-ONE, 1), (Call("Im", (part,)), 2)),)) for part in normal.values()),
    ]
    conditions = [  # those that diverge stand apart, since a sum could hide them
        *([total([ONE, *roots])] if roots else []),
        *(product((tree_of(first, ()), -1)) for first in _first_terms(definition.form, oracle.not_zero)),
        *_lost_poles(definition.form, oracle.integrals),
    ]
    dimensions = mass_dimensions(definition.form, Form.of(definition.scale))
    ratios = {k: with_ratios(powers.get(k, Form({})), dimensions, ()) for k in POWERS}  # large logarithms would cancel
    terms = {k: with_values(nested(tree_of(form, (), by_functions=True)), normal) for k, form in ratios.items()}
    return Formulas(terms, [with_values(x, normal) for x in dict.fromkeys(conditions)], masses)


def _require_real_arguments(definition: Definition, complex_symbols: Collection[str]) -> None:
    for atom in definition.form.integrals():
        call = with_values(tree_of(atom.form), definition.rational[1])
        for name in sorted(symbols_in(call, definition.mu2 or ONE).intersection(complex_symbols)):
            raise InputError(
                f"{name} is complex, but stands in {text_of(atom.form)} or in mu2, and the closed forms need real "
                "arguments. If only its modulus stands there, give that a symbol of its own. For complex masses in C "
                "or Fortran, use hexprec link."
            )


def _first_terms(form: Form, of_functions: list[Form]) -> Iterator[Form]:
    """The first term in eps of each divisor that holds eps. If it vanishes, the series in eps is another one."""
    for first in of_functions:
        yield from [first] if "eps" not in first.symbols and not first.has_integral else []
    for each in (form, *(argument for atom in form.atoms() for argument in atom.arguments)):
        for part in (part for value in each.terms.values() for part in parts(value) if type(part) is RationalFunction):
            for factor, _ in part.denominator.factor()[1] if "eps" in part.symbols else ():
                if len(powers := by_power(factor, "eps")) > 1 and not is_number(powers[min(powers)]):
                    yield Form.of(powers[min(powers)])


def _lost_poles(form: Form, integrals: Integrals) -> Iterator[Node]:
    """A term such as `(d - 4) C0` has dropped out, but comes back where its integral gets an infrared pole.

    The logarithm here diverges just as that integral does.
    """
    for monomial, value in form.terms.items():
        if (order := valuation(value, "eps")) > 0:
            factor = tree(laurent(value, "eps", order)[order])
            for atom in Form({monomial: ONE}).integrals():
                for entries in _infrared_conditions(atom, integrals):
                    distance = total(product((tree(entry), 2)) for entry in entries)
                    yield product((factor, 1), (Call("Log", (distance,)), 1))


def _infrared_conditions(atom: Atom, integrals: Integrals) -> Iterator[list[Scalar]]:
    """Sets of entries of the Cayley matrix. Where all of one set vanish, the integral has a new infrared pole."""
    point = kind_of(atom).integrand.loop(integrals.point(atom))
    lines, moments = lines_of(point), moments_of(atom)
    for pinched in (*combinations(lines, 1), *combinations(lines, 2)):
        others = without(lines, *pinched)
        for on_shell in (part for count in range(len(others) + 1) for part in combinations(others, count)):
            if any(Pinch(pinched, on_shell, 0).degree(kappa, s) <= 0 for kappa, s, _ in moments):
                entries = [x for i in pinched for j in (*pinched, *on_shell) for x in parts(point.Y[i][j]) if x != 0]
                yield from [entries] if entries and not any(map(is_number, entries)) else []
