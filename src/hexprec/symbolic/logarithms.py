"""Writes the logarithms of a formula as ratios, such as `log(m^2/M^2)`, whose arguments have no mass dimension.

The normal form gives each mass a logarithm of its own, so that equal terms cancel. For a reader, every argument is
measured in units of one mass instead. The logarithm of that mass itself then stays only where the scale does.
"""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import permutations

from flint import fmpq, fmpq_mpoly

from hexprec.exact.numbers import ONE, ZERO, Scalar, parts
from hexprec.exact.rational_function import RationalFunction, monomials, symbol
from hexprec.symbolic.forms import GROUP, Atom, Form
from hexprec.symbolic.functions import Positive, known_sign

Dimensions = Mapping[str, fmpq]
"""The power of a squared mass that each symbol has: 1/2 for a mass, and 1 for an invariant."""

_MOST_UNITS, _MOST_LOGARITHMS = 4, 12
_HIGHEST_POWER = 64


def mass_dimensions(form: Form, scale: Form) -> Dimensions:
    """What follows from the arguments of the integrals and from `mu2`, which are all squared masses."""
    arguments = [x.exact for x in (scale, *(argument for atom in form.integrals() for argument in atom.arguments))]
    rational = (part for x in arguments if x is not None for part in parts(x) if type(part) is RationalFunction)
    products = [powers for x in rational if x.denominator.is_one() for _, powers in monomials(x.numerator)]
    found: dict[str, fmpq] = {}
    while solvable := [powers for powers in products if sum(name not in found for name, _ in powers) == 1]:
        ((name, power),) = (item for item in solvable[0] if item[0] not in found)
        found[name] = (1 - sum((found.get(other, ZERO) * n for other, n in solvable[0]), ZERO)) / power
    return found


def with_ratios(form: Form, dimensions: Dimensions, positive: Positive) -> Form:
    """The same value, in units of the mass that gives the shortest formula. The result is no longer a normal form."""
    form = _joined(form, positive)
    squared = {name for name in form.symbols if dimensions.get(name) == fmpq(1, 2)}  # which need not be positive
    masses = sorted(squared | {name for name in form.symbols if name in positive and dimensions.get(name) == 1})
    versions = (
        _in_units(form, symbol(x) ** int(1 / dimensions[x]), dimensions, positive) for x in masses[:_MOST_UNITS]
    )
    return min(versions, key=_length, default=form)


def _length(form: Form) -> tuple[int, int]:
    return len(form.terms), sum(len(atom.key) for monomial in form.terms for atom, _ in monomial)


def _joined(form: Form, positive: Positive) -> Form:
    """Puts a positive sum or a prime back into the logarithm that it came from, as in `log(a + b) + log(a - b)`."""
    logarithms = sorted({atom for monomial in form.terms for atom, _ in monomial if atom.head == "Log"})
    rational = [atom for atom in logarithms if atom.arguments[0].exact is not None][:_MOST_LOGARITHMS]
    for factor, other in permutations(rational, 2):
        x = factor.arguments[0]
        is_part = (x.longest > 1 or not x.symbols) and known_sign(x, positive) == 1
        if is_part and (power := _power_beside(form, factor, other)):
            whole = _logarithm(other.arguments[0] * x**power) + factor.form * -power
            if not _holds(joined := form.mapped(partial(_replaced, other, whole)), factor):
                return _joined(joined, positive)
    return form


def _power_beside(form: Form, factor: Atom, other: Atom) -> int:
    """The only whole k for which a form can depend on the two logarithms through `other + k factor`, or else 0."""
    powers, value = next((dict(key), x) for key, x in form.terms.items() if factor in dict(key))
    ((partner, _),) = (Form({tuple(powers.items()): ONE}) * other.form * factor.form**-1).terms.items()
    if partner not in form.terms:
        return 0
    k = value * powers[factor] / (form.terms[partner] * dict(partner)[other])
    return int(k) if type(k) is fmpq and k.q == 1 and abs(k) <= _HIGHEST_POWER else 0


def _replaced(old: Atom, new: Form, atom: Atom) -> Form:
    return new if atom == old else atom.form


def _holds(form: Form, factor: Atom) -> bool:
    return any(atom == factor for monomial in form.terms for atom, _ in monomial)


def _logarithm(x: Form) -> Form:
    return Form({}) if x.exact == 1 else Atom("Log", (x,)).form


def _in_units(form: Form, unit: Scalar, dimensions: Dimensions, positive: Positive) -> Form:
    """`log x = log(x/unit^n) + n log(unit)` holds on the principal branch, since the unit is positive."""

    def image(atom: Atom) -> Form:
        if atom.head != "Log" or not (dimension := _dimension(x := atom.arguments[0], dimensions)):
            return atom.form
        power = int(dimension.q)  # a mass is squared first
        if power > (2 if known_sign(x, positive) == 1 else 1):
            return atom.form
        n = int(dimension.p)
        if (ratio := x**power * unit**-n).exact != 1 and not ratio.symbols:  # such as log(4 m^2)
            return atom.form
        return (_logarithm(ratio) + _logarithm(Form.of(unit)) * n) * fmpq(1, power)

    return form.mapped(image)


def _dimension(form: Form, dimensions: Dimensions) -> fmpq | None:
    """That of a form whose terms all have the same."""

    def of_polynomial(polynomial: fmpq_mpoly) -> fmpq | None:
        terms = [[(dimensions.get(name), n) for name, n in powers] for _, powers in monomials(polynomial)]
        return _common(_weighted(term) for term in terms)

    def of_value(x: Scalar) -> fmpq | None:
        if type(x) is not RationalFunction:
            return ZERO
        return _weighted([(of_polynomial(x.numerator), 1), (of_polynomial(x.denominator), -1)])

    def of_atom(atom: Atom) -> fmpq | None:
        if atom.head not in (GROUP, "Sqrt"):
            return ZERO if isinstance(atom.head, str) else None
        inner = _dimension(atom.arguments[0], dimensions)
        return inner / 2 if inner and atom.head == "Sqrt" else inner

    return _common(
        _weighted([(of_value(part), 1), *((of_atom(atom), n) for atom, n in monomial)])
        for monomial, value in form.terms.items()
        for part in parts(value)
        if part != 0
    )


def _weighted(factors: list[tuple[fmpq | None, int]]) -> fmpq | None:
    """The dimension of a product of powers."""
    known = [dimension * power for dimension, power in factors if dimension is not None]
    return sum(known, ZERO) if len(known) == len(factors) else None


def _common(each: Iterable[fmpq | None]) -> fmpq | None:
    distinct = set(each)
    return distinct.pop() if len(distinct) == 1 else None
