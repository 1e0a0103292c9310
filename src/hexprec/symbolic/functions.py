"""The functions that an expression may hold: their names, their balls, their derivatives and their exact values.

Every function is on its principal branch, with the sides of its cuts as in Mathematica and SymPy.
"""

from collections.abc import Callable, Collection
from math import factorial, isqrt
from typing import NamedTuple, TypeVar

from flint import acb, arb, fmpq, fmpq_mpoly, fmpz

from hexprec.errors import InputError, SingularityError
from hexprec.exact.matrices import determinant
from hexprec.exact.numbers import ONE, ZERO, Gaussian, I, Scalar, as_rational, is_number, parts
from hexprec.exact.rational_function import RationalFunction, exact, laurent, monomials, symbols_of
from hexprec.symbolic.forms import ESTIMATE, GROUP, Atom, Form

Positive = Collection[str]
"""The symbols that are known to be positive."""

Item = TypeVar("Item")
_LARGEST_INDEX = 100
_SHORT_BITS = 24


class KnownFunction(NamedTuple):
    """`slope` is the derivative by the last argument `x`. A function without a `ball` `is_defined_as` a formula.

    Its branch cut lies where the formula `cut` is negative.
    """

    python: str
    arguments: str = "x"
    ball: Callable[..., acb] | None = None
    slope: str = ""
    cut: str = ""
    is_defined_as: str = ""


def _defined(python: str, formula: str, arguments: str = "x") -> KnownFunction:
    return KnownFunction(python, arguments, is_defined_as=formula)


SOFT_TRIANGLE = """(Log[y] (Log[y]/2 - 2 Log[1 - y^2]) + Pi^2/6 - PolyLog[2, y^2] - Log[q]^2/2
    - PolyLog[2, 1 - y q] - PolyLog[2, 1 - y/q])/r"""
"""The finite part of the soft triangle at `mu^2 = m1 m2`, with q their ratio and r the root of Kallen's function.

It is that of Beenakker and Denner, Nucl. Phys. B338 (1990) 349. With this y it holds on the principal branches.
"""
KALLEN_ROOT = "Sqrt[Kallen[s, a^2, b^2]]"
_WHERE = f" //. {{y -> (a^2 + b^2 - s + r)/(2 a b), q -> a/b, r -> {KALLEN_ROOT}}}"

FUNCTIONS = {
    "Pi": KnownFunction("pi", "", acb.pi),
    "EulerGamma": KnownFunction("EulerGamma", "", lambda: acb(arb.const_euler())),
    "Log": KnownFunction("log", "x", acb.log, "1/x"),
    "Sqrt": KnownFunction("sqrt", "x", acb.sqrt, "1/(2 Sqrt[x])"),
    "Exp": KnownFunction("exp", "x", acb.exp, "Exp[x]"),
    "Gamma": KnownFunction("gamma", "x", acb.gamma, "Gamma[x] PolyGamma[0, x]"),
    "PolyGamma": KnownFunction("polygamma", "n x", lambda n, x: x.polygamma(n), "PolyGamma[n + 1, x]"),
    "PolyLog": KnownFunction("polylog", "n x", lambda n, x: x.polylog(n), "PolyLog[n - 1, x]/x", cut="1 - x"),
    "Zeta": KnownFunction("zeta", "x", acb.zeta),
    "Sin": KnownFunction("sin", "x", acb.sin, "Cos[x]"),
    "Cos": KnownFunction("cos", "x", acb.cos, "-Sin[x]"),
    "ArcSin": KnownFunction("asin", "x", acb.asin, "1/Sqrt[1 - x^2]", cut="1 - x^2"),
    "ArcTan": KnownFunction("atan", "x", acb.atan, "1/(1 + x^2)", cut="1 + x^2"),
    "Re": KnownFunction("re", "x", lambda x: acb(x.real)),
    "Im": KnownFunction("im", "x", lambda x: acb(x.imag)),
    "Conjugate": _defined("conjugate", "Re[x] - I Im[x]"),
    "Abs": _defined("Abs", "Sqrt[Re[x]^2 + Im[x]^2]"),
    "Tan": _defined("tan", "Sin[x]/Cos[x]"),
    "Cot": _defined("cot", "Cos[x]/Sin[x]"),
    "Sinh": _defined("sinh", "(Exp[x] - Exp[-x])/2"),
    "Cosh": _defined("cosh", "(Exp[x] + Exp[-x])/2"),
    "Tanh": _defined("tanh", "Sinh[x]/Cosh[x]"),
    "ArcCos": _defined("acos", "Pi/2 - ArcSin[x]"),
    "ArcCot": _defined("acot", "ArcTan[1/x]"),
    "ArcCsc": _defined("acsc", "ArcSin[1/x]"),
    "ArcSec": _defined("asec", "ArcCos[1/x]"),
    "ArcSinh": _defined("asinh", "Log[x + Sqrt[1 + x^2]]"),
    "ArcCosh": _defined("acosh", "Log[x + Sqrt[x + 1] Sqrt[x - 1]]"),
    "ArcTanh": _defined("atanh", "(Log[1 + x] - Log[1 - x])/2"),
    "ArcCoth": _defined("acoth", "ArcTanh[1/x]"),
    "Kallen": _defined("Kallen", "(a - b - c)^2 - 4 b c", "a b c"),
    "DiscB": _defined("DiscB", f"r/s Log[y]{_WHERE}", "s a b"),
    "ScalarC0IR6": _defined("ScalarC0IR6", SOFT_TRIANGLE + _WHERE, "s a b"),
}
OF_MASSES = "DiscB", "ScalarC0IR6"
"""Package-X's functions of an invariant and two masses."""
PI = Atom("Pi").form


def definition(name: str, arguments: list[Form]) -> str:
    """The formula of a function, or of its limit at those arguments at which the general one is 0/0."""
    if name in OF_MASSES:
        s, a, b = arguments
        if not s:
            return "0" if name == "ScalarC0IR6" else "1/0" if a * a - b * b else "-2"
        if name == "ScalarC0IR6" and not s - (a - b) ** 2:
            return "(a + b) Log[a/b]/(2 a b (a - b)) - 1/(a b)"
    return "Pi/2" if name == "ArcCot" and not arguments[0] else FUNCTIONS[name].is_defined_as


def applied(name: str, arguments: list[Form], positive: Positive = ()) -> Form:
    """A function that has a ball, or a power, in normal form."""
    if name == GROUP:
        return arguments[0]
    if name == ESTIMATE:
        return Atom(name, tuple(arguments)).form
    if name == "Power":
        return _power(arguments[0], arguments[1], positive)
    if name == "Det":
        if any(entry.exact is None for entry in arguments):
            raise InputError(
                "The entries of a determinant must be rational: numbers, symbols or ratios of polynomials. Write "
                "out a determinant that holds functions or integrals."
            )
        return Form.of(determinant(rows_of([entry.as_exact for entry in arguments])))
    indices = [argument.exact for argument in arguments[:-1]]
    if any(type(n) is not fmpq or n not in range(_LARGEST_INDEX) for n in indices):
        raise InputError(f"The first argument of {name} must be a whole number from 0 to {_LARGEST_INDEX - 1}.")
    found = (
        _SIMPLER[name](*(int(n) for n in indices if type(n) is fmpq), arguments[-1], positive)
        if name in _SIMPLER
        else None
    )
    return Atom(name, tuple(arguments)).form if found is None else Form.of(found)


def rows_of(entries: list[Item]) -> list[list[Item]]:
    """The square matrix whose entries are the arguments of `Det`."""
    size = isqrt(len(entries))
    return [entries[at * size : (at + 1) * size] for at in range(size)]


def known_sign(x: Form, positive: Positive) -> int:
    """1 or -1 for an exact value that is positive or negative whatever its symbols are, and otherwise 0."""
    rest = _positive_factors(x.exact, positive)[1] if x and x.exact is not None and type(x.exact) is not Gaussian else 0
    return int(rest) if rest in (1, -1) else 0


def _power(base: Form, exponent: Form, positive: Positive) -> Form:
    """The whole and the half-integer part of an exponent at `eps = 0` are algebraic."""
    start = ZERO if exponent.exact is None else laurent(exponent.exact, "eps", 0).get(0, ZERO)
    if type(start) is not fmpq or start.q > 2:
        start = ZERO
    if not base and exponent.exact is not None and type(exponent.exact) is fmpq and exponent.exact > 0:
        return base
    if abs(start) > 10 * _LARGEST_INDEX:
        raise InputError(f"A power is past the limit of {10 * _LARGEST_INDEX} for its exponent.")
    algebraic = (base if start.q == 1 else applied("Sqrt", [base], positive)) ** int(start.p)
    rest = exponent - start
    return algebraic * applied("Exp", [rest * applied("Log", [base], positive)], positive) if rest else algebraic


def _positive_factors(value: Scalar, positive: Positive) -> tuple[list[tuple[Scalar, int]], Scalar]:
    """The powers in a real value that are known to be positive, and what is left of it."""
    if type(value) is fmpq:
        factors, number = list[tuple[Scalar, int]](), abs(value)
    else:
        assert isinstance(value, RationalFunction)
        (top, above), (bottom, below) = value.numerator.factor(), value.denominator.factor()
        signed = [*above, *((factor, -power) for factor, power in below)]
        factors = [(exact(factor), int(power)) for factor, power in signed if _is_positive(factor, positive)]
        number = abs(top / bottom)
    for whole, sign in (number.p, 1), (number.q, -1):
        short = whole.bit_length() <= _SHORT_BITS
        primes = whole.factor() if short else [(whole.isqrt(), 2) if whole.is_square() else (whole, 1)]
        factors += [(fmpq(prime), sign * power) for prime, power in primes]
    for factor, power in factors:
        value /= factor**power
    return factors, value


def _is_positive(polynomial: fmpq_mpoly, positive: Positive) -> bool:
    return all(c > 0 and all(name in positive for name, _ in powers) for c, powers in monomials(polynomial))


def _sqrt(x: Form, positive: Positive) -> Form | Scalar | None:
    if x.exact is None or type(x.exact) is Gaussian or not x:
        return None if x else ZERO
    factors, rest = _positive_factors(x.exact, positive)
    root, number = Form.of(I if rest == -1 else ONE), ONE
    for factor, power in factors:
        root *= factor ** (power // 2)
        if power % 2 and type(factor) is fmpq:
            number *= factor
        elif power % 2:
            root *= Atom("Sqrt", (Form.of(factor),)).form
    inside = number if is_number(rest) else number * rest
    return root if inside == 1 else root * Atom("Sqrt", (Form.of(inside),)).form


def _log(x: Form, positive: Positive) -> Form | None:
    """Positive factors leave the branch as it is, so each gets a logarithm of its own."""
    if not x:
        raise SingularityError(
            "The expression is infinite here: it takes the logarithm of zero. "
            "For its behaviour near this point, take its series."
        )
    if len(x.terms) > 1:
        return None
    ((monomial, value),) = x.terms.items()
    for atom, _ in monomial:
        if atom.head == "Sqrt" and known_sign(atom.arguments[0], positive) == 1:
            half = applied("Log", [atom.arguments[0]], positive) * fmpq(1, 2)
            return applied("Log", [x / atom.form], positive) + half
    real, imag = parts(value)
    if real != 0 and imag != 0:
        return None
    factors, rest = _positive_factors(real if imag == 0 else imag, positive)
    left = Form({monomial: rest if imag == 0 else rest * I})
    angle = next((angle for unit, angle in ((ONE, 0), (-ONE, 2), (I, 1), (-I, -1)) if left.exact == unit), None)
    logs = [Atom("Log", (Form.of(factor),)).form * power for factor, power in factors]
    return Form.sum([*logs, Atom("Log", (left,)).form if angle is None else PI * (I * fmpq(angle, 2))])


def _gamma(x: Form, positive: Positive) -> Form | None:
    """An argument that starts at a whole number is taken to 1, so that a pole becomes a factor."""
    start = None if x.exact is None else laurent(x.exact, "eps", 0).get(0, ZERO)
    if type(start) is not fmpq or start.q != 1 or abs(start) > _LARGEST_INDEX:
        return None
    if start == 1:
        return Form.of(1) if x.exact == 1 else None
    if not x:
        raise SingularityError(
            "The expression is infinite here: it holds the Gamma function at a pole. "
            "To regulate the pole, add eps to the argument."
        )
    return applied("Gamma", [x - 1], positive) * (x - 1) if start > 1 else Form.of(applied("Gamma", [x + 1]) / x)


def _zeta(x: Form, _: Positive) -> Form | None:
    if x.exact == 1:
        raise SingularityError("The expression is infinite here: it holds Zeta at 1.")
    if x.exact is None or x.exact not in range(2, _LARGEST_INDEX, 2):
        return None
    n = int(as_rational(x.exact))
    return PI**n * (abs(fmpq.bernoulli(n)) * fmpz(2) ** (n - 1) / factorial(n))


def _polygamma(n: int, x: Form, _: Positive) -> Form | None:
    if x.exact != 1:
        return None
    return applied("Zeta", [Form.of(n + 1)]) * (factorial(n) * (-1) ** (n + 1)) if n else -Atom("EulerGamma").form


def _polylog(n: int, x: Form, positive: Positive) -> Form | Scalar | None:
    if n <= 1:
        return -applied("Log", [1 - x], positive) if n else x / (1 - x)
    if x.exact is None or x.exact not in (0, 1, -1):
        return None
    return x and applied("Zeta", [Form.of(n)]) * (1 if x.exact == 1 else fmpq(2) ** (1 - n) - 1)


def _part(which: int) -> Callable[[Form, Positive], Form | Scalar | None]:
    """`Re` or `Im`. Only `eps` and the positive symbols are known to be real."""

    def part(x: Form, positive: Positive) -> Form | Scalar | None:
        real = x.exact is not None and symbols_of(x.exact) <= {"eps", *positive}
        return parts(x.as_exact)[which] if real else None

    return part


def _at_zero(value: int) -> Callable[[Form, Positive], Scalar | None]:
    return lambda x, _: None if x else fmpq(value)


_SIMPLER: dict[str, Callable[..., Form | Scalar | None]] = {"Sqrt": _sqrt, "Log": _log, "Gamma": _gamma, "Zeta": _zeta}
_SIMPLER |= {"PolyGamma": _polygamma, "PolyLog": _polylog, "Re": _part(0), "Im": _part(1), "Exp": _at_zero(1)}
_SIMPLER |= {"Cos": _at_zero(1), "Sin": _at_zero(0), "ArcSin": _at_zero(0), "ArcTan": _at_zero(0)}
