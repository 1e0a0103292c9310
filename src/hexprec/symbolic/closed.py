"""The scalar integrals that have a short form, in one table, and an expression with them written out.

Each form holds for real invariants, with every function on its principal branch: `log(-s - i0)` is `-log(-1/s)`. The
same notation lets the squared masses have either sign, except in the order eps of a massive bubble.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import permutations
from typing import NamedTuple

from flint import fmpq

from hexprec.errors import warn
from hexprec.exact.numbers import Gaussian, Scalar, as_rational, dyadic
from hexprec.exact.rational_function import substituted, symbols_of, valuation
from hexprec.kinematics.point import subpoint
from hexprec.memo import memoized
from hexprec.symbolic.conversion import form_of, text_of
from hexprec.symbolic.expansion import Expansion, FormsByPower, Oracle, summed
from hexprec.symbolic.forms import Atom, Form
from hexprec.symbolic.functions import SOFT_TRIANGLE, Positive, applied
from hexprec.symbolic.integrals import EPS, Integrals, kind_of, measure, probes
from hexprec.symbolic.lightlike import lightlike_triangle
from hexprec.symbolic.reading import parse_builtin

_ALL = 10**6
_PROBES, _TINY = 12, dyadic(1, -200)
_G = "Gamma[1 - 2 eps]/Gamma[1 - eps]^2"  # Gamma(1 + eps) / r_Gamma
_ELLIS = "Ellis and Zanderighi, JHEP 0802 (2008) 002"


class ClosedForm(NamedTuple):
    """A scalar integral at `mu^2 = 1` through `eps^order`. No name among its `arguments` stands for zero.

    For the invariant s between the squared masses a and b, `r` is the root of Kallen's function,
    `y = (a + b - s + r)/(2 sqrt(a b))` and `q = sqrt(a/b)`. `z` is the same as `y` for the invariant t.
    """

    arguments: str
    order: int
    formula: str
    source: str


TABLE = (
    ClosedForm("a", _ALL, f"{_G} a (1/a)^eps/(eps (1 - eps))", _ELLIS),
    ClosedForm("s 0 0", _ALL, "(-1/s)^eps/(eps (1 - 2 eps))", _ELLIS),
    ClosedForm(
        "s 0 b",
        1,
        """(1/b)^eps (1/eps + 2 + (b - s)/s l + eps (Pi^2/6 + 4 + (b - s)/s (2 l - l^2/2 + PolyLog[2, s/(s - b)])))
        /. l -> Log[1/b] - Log[1/(b - s)]""",
        _ELLIS,
    ),
    ClosedForm(
        "s a b",
        1,
        f"""{_G} ((s + a - b) (1/a)^eps + (s - a + b) (1/b)^eps
        + 2 eps (1/a)^(eps/2) (1/b)^(eps/2) r (Log[y] + eps r {SOFT_TRIANGLE}))/(2 s eps (1 - 2 eps))""",
        "integration by parts, from the soft triangle of Beenakker and Denner, Nucl. Phys. B338 (1990) 349",
    ),
    ClosedForm("0 0 s a a a", 0, "Log[y]^2/(2 s)", "Gunion, Haber, Kane and Dawson, The Higgs Hunter's Guide"),
    ClosedForm("0 t s a a a", 0, "(Log[y]^2 - Log[z]^2)/(2 (s - t))", "the same, for H -> Z gamma"),
    ClosedForm(
        "0 0 0 0 s t 0 0 0 0",
        0,
        "(2 ((-1/s)^eps + (-1/t)^eps)/eps^2 - (Log[-1/s] - Log[-1/t])^2 - Pi^2)/(s t)",
        _ELLIS,
    ),
    ClosedForm(
        "0 0 0 p s t 0 0 0 0",
        0,
        """(2 ((-1/s)^eps + (-1/t)^eps - (-1/p)^eps)/eps^2 - (Log[-1/s] - Log[-1/t])^2 - Pi^2
        + 2 PolyLog[2, p/s] + 2 (Log[-1/s] - Log[-1/p]) Log[1 - p/s]
        + 2 PolyLog[2, p/t] + 2 (Log[-1/t] - Log[-1/p]) Log[1 - p/t])/(s t)""",
        f"{_ELLIS}, with each dilogarithm reflected so that its logarithm carries the branch",
    ),
)
"""The infrared-divergent triangles need no entry: the reduction gives them as bubbles over eps. The other
triangles with a lightlike leg are in `lightlike.py`."""


class Closing:
    """Writes out the integrals of one expression. With a `limit`, the forms suit a series in that symbol."""

    def __init__(self, integrals: Integrals, positive: Positive, limit: str | None = None) -> None:
        self.integrals, self.positive, self.limit = integrals, positive, limit
        scale = applied("Power", [Form.of(integrals.mu2), Form.of(EPS)], positive)
        self._factor = scale * measure(integrals.normalization, fmpq(4))
        self.taken_as_positive: set[Scalar] = set()
        """The squared masses whose sign matters to the forms that were given so far."""
        self._expansion = Expansion("eps", None, None, positive)

    def closed(self, form: Form, oracle: Oracle) -> Form:
        """The form through `eps^0`. An integral that has no entry, or not to the order needed, stays."""
        return summed(self.by_powers(form, oracle), "eps")

    def by_powers(self, form: Form, oracle: Oracle) -> FormsByPower:

        def leaf(atom: Atom, order: int) -> FormsByPower:
            found = self.in_eps(atom, order)
            return self.integrals.whole(atom, order) if found is None else found

        reduced = self.integrals.reduced(form, infrared=True, positive=self.positive)
        return Expansion("eps", leaf, oracle, self.positive).through(reduced, 0)

    def in_eps(self, atom: Atom, order: int) -> FormsByPower | None:
        highest, form = self._entry(atom) or (-_ALL, Form({}))
        if order > highest:
            return None
        if order > 0 and highest < _ALL and not all(map(self._is_mass, self.integrals.point(atom).m2)):
            return None
        return self._expansion.through(form, order)

    @memoized
    def _entry(self, atom: Atom) -> tuple[int, Form] | None:
        integrand, point = kind_of(atom).integrand, self.integrals.point(atom)
        if not integrand.plain or integrand.rank or point.legs > 4 or Gaussian in map(type, point.m2):
            return None
        for entry in TABLE:
            for lines in permutations(range(point.legs)):
                turned = subpoint(point, lines)
                if (values := _matched(entry.arguments.split(), (*turned.sij, *turned.m2))) is not None:
                    forms = {name: Form.of(value) for name, value in values.items()} | dict(self._helpers(values))
                    return entry.order, form_of(parse_builtin(entry.formula), forms, self.positive) * self._factor
        triangle = lightlike_triangle(point, self._kallen_root, self.positive) if point.legs == 3 else None
        return None if triangle is None else (0, triangle)

    @memoized
    def _is_mass(self, square: Scalar) -> bool:
        """Whether a squared mass can be positive. If it need not be, a warning says so."""
        self.taken_as_positive.add(square)
        signs = set()
        for values in probes(symbols_of(square), self.positive, _PROBES):
            with suppress(ZeroDivisionError):
                signs.add(as_rational(substituted(square, values | ({self.limit: _TINY} if self.limit else {}))) >= 0)
        if len(signs) > 1 and not all(name[0] == "<" for name in symbols_of(square)):  # irrational ones are checked
            warn(f"The closed form holds where the squared mass {text_of(Form.of(square))} is positive.")
        return True in signs

    def _kallen_root(self, s: Scalar, a: Scalar, b: Scalar) -> tuple[Form, bool]:
        """Far from the thresholds it is `-Y sqrt(1 - 4ab/Y^2)`, whose series has one form for both signs of Y.

        That is the principal root above the threshold, which is all that the branches need.
        """
        Y = a + b - s
        if self.limit and Y != 0 and valuation(a * b / (Y * Y), self.limit) > 0:
            return applied("Sqrt", [Form.of(1 - 4 * a * b / (Y * Y))], self.positive) * -Y, False
        return applied("Sqrt", [Form.of(Y * Y - 4 * a * b)], self.positive), True

    def _helpers(self, values: dict[str, Scalar]) -> Iterator[tuple[str, Form]]:
        for invariant, letter in ("t", "z"), ("s", "y"):
            if invariant in values and "a" in values:
                s, a, b = values[invariant], values["a"], values.get("b", values["a"])
                first, second = (applied("Sqrt", [Form.of(x) ** -1], self.positive) ** -1 for x in (a, b))
                r = self._kallen_root(s, a, b)[0]
                yield from ((letter, (r + (a + b - s)) / (first * second * 2)), ("r", r), ("q", first / second))


def _matched(pattern: list[str], entries: tuple[Scalar, ...]) -> dict[str, Scalar] | None:
    values: dict[str, Scalar] = {}
    if len(pattern) != len(entries):
        return None
    for name, entry in zip(pattern, entries, strict=True):
        if (name == "0") != (entry == 0) or values.setdefault(name, entry) != entry:
            return None
    return values
