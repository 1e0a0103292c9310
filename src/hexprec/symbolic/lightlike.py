"""The closed form of a finite triangle with a lightlike leg, for any real masses and invariants.

Let the lightlike leg join the lines 0 and 1. Then F is linear in one Feynman parameter, and the integral over it is
elementary ('t Hooft and Veltman, Nucl. Phys. B153 (1979) 365). With x the parameter of line 2,

    C0 = 1/(s - t) integral_0^1 dx [log(F_s(x) - i0) - log(F_t(x) - i0)] / (x - x0),     x0 = (m1^2 - m0^2)/(s - t),

where `F_s = (1 - x) m1^2 + x m2^2 - x (1 - x) s`, and `F_t` has m0 and t. The two are equal at x0. Each linear factor f
of either gives `G(1) - G(0)`, with

    G(x) = Li2(w) + log(1 - w) L(x),        w = f(x)/f(x0),        L(x) = log f(x) - log f(x0).

For a negative w the cuts of Li2 and of `log(1 - w)` are not reached, and for w > 1 they cancel. So only L needs the i0,
and every function can stay on its principal branch: `log(f - i0)` is `-log(1/f)`.
"""

from collections.abc import Callable, Iterator
from itertools import permutations
from typing import NamedTuple

from flint import fmpq

from hexprec.exact.numbers import ONE, ZERO, Scalar
from hexprec.exact.rational_function import symbol
from hexprec.kinematics.point import Point, subpoint
from hexprec.symbolic.conversion import at_values, common_divisor
from hexprec.symbolic.forms import Atom, Form
from hexprec.symbolic.functions import PI, Positive, applied, known_sign

KallenRoot = Callable[[Scalar, Scalar, Scalar], tuple[Form, bool]]
"""A root of Kallen's function of an invariant and two squared masses, and whether it is the principal one."""


class _Factor(NamedTuple):
    """`f(x) = constant + slope x`, with `+ i0` or `- i0`."""

    constant: Form
    slope: Scalar
    is_above: bool = False

    def at(self, x: Scalar) -> Form:
        return self.constant + Form.of(self.slope * x)


def lightlike_triangle(point: Point, kallen_root: KallenRoot, positive: Positive) -> Form | None:
    """The shortest form that any order of the lines gives. None if no leg is lightlike, or a determinant is zero."""
    turned = (subpoint(point, lines) for lines in permutations(range(3)))
    triangles = (_Triangle(each, kallen_root, positive) for each in turned if _is_suitable(each))
    return min((triangle.value() for triangle in triangles), key=lambda form: len(form.key), default=None)


def _is_suitable(point: Point) -> bool:
    (lightlike, s, t), (m0, m1, m2) = point.sij, point.m2
    if lightlike != 0 or s == t:
        return False
    x0 = (m1 - m0) / (s - t)
    return bool((1 - x0) * m1 + x0 * m2 - x0 * (1 - x0) * s != 0)


class _Triangle:
    def __init__(self, point: Point, kallen_root: KallenRoot, positive: Positive) -> None:
        (_, self.s, self.t), (self.m0, self.m1, self.m2) = point.sij, point.m2
        self.x0, self.kallen_root, self.positive = (self.m1 - self.m0) / (self.s - self.t), kallen_root, positive
        self.keeps_branch = True
        """Whether the logarithms of the factors are known to add up to `log(F - i0)` at x0 too, outside 0 < x < 1."""

    def value(self) -> Form:
        of_s, of_t = list(self._factors(self.s, self.m1)), list(self._factors(self.t, self.m0))
        signed = [*((factor, 1) for factor in of_s), *((factor, -1) for factor in of_t)]
        terms = [(self._primitive(factor, ONE) - self._primitive(factor, ZERO)) * sign for factor, sign in signed]
        if not self.keeps_branch and self.x0 not in (ZERO, ONE):
            # F_s and F_t are equal at x = 1 as at x0. So this is a multiple of 2 pi i, and zero for 0 < x0 < 1.
            mismatch = Form.sum(self._log_ratio(factor, ONE) * sign for factor, sign in signed)
            terms.append(-mismatch * self._log(Form.of(1 - 1 / self.x0)))
        return Form.of(Form.sum(terms) / (self.s - self.t))

    def _factors(self, s: Scalar, mass2: Scalar) -> Iterator[_Factor]:
        """Those of `F - i0`, but for constants, and for a factor `1 - x` that F_s and F_t share."""
        if self.m2 == 0:
            factors = [_Factor(Form.of(mass2), -s)]
        elif s == 0:
            factors = [_Factor(Form.of(mass2), self.m2 - mass2)]
        elif mass2 == 0:
            factors, self.keeps_branch = [_Factor(Form({}), ONE), _Factor(Form.of(self.m2 - s), s)], False
        else:
            root, is_principal = self.kallen_root(s, mass2, self.m2)
            roots = {sign: (root * sign + (s + mass2 - self.m2)) * (1 / (2 * s)) for sign in (1, -1)}
            factors = [_Factor(-x, ONE, is_above=sign < 0) for sign, x in roots.items()]
            self.keeps_branch &= is_principal
        return (factor for factor in factors if factor.slope != 0)

    def _primitive(self, factor: _Factor, x: fmpq) -> Form:
        """`G(x)`. It is `pi^2/6 - Li2(1 - w)`, so it is shorter where the side of that function's cut is known."""
        here, at_pole = factor.at(x), factor.at(self.x0)
        if not here:
            return Form({})
        step, zeta2 = here + -at_pole, PI * PI * fmpq(1, 6)
        # On the cut w is negative, and these three have one sign.
        sign = next(filter(None, map(self._sign, (here, step, -at_pole))), 0)
        if not step or sign == (-1 if factor.is_above else 1):  # 1 - w lies below the cut, as the principal value does
            return zeta2 + -self._dilogarithm(_ratio(-step, at_pole))
        if sign:  # the map to 1 - 1/w turns the side over
            return zeta2 + self._dilogarithm(_ratio(step, here)) + self._log(_ratio(at_pole, here)) ** 2 * fmpq(1, 2)
        logarithms = self._log(_ratio(-step, at_pole)) * self._log_ratio(factor, x).grouped()
        return self._dilogarithm(_ratio(here, at_pole)) + logarithms

    def _sign(self, x: Form) -> int:
        """An even power of a symbol is positive too, since all symbols in an integral's arguments are real."""
        is_even = all(x.key == at_values(x, {name: -symbol(name)}).key for name in x.symbols if x.exact is not None)
        return known_sign(x, x.symbols if is_even else self.positive)

    def _log_ratio(self, factor: _Factor, x: fmpq) -> Form:
        """`L(x)`."""
        here, at_pole, one = factor.at(x), factor.at(self.x0), Form.of(1)
        if factor.is_above:
            return self._log(here) + -self._log(at_pole)
        return self._log(_ratio(one, at_pole)) + -self._log(_ratio(one, here))

    def _dilogarithm(self, x: Form) -> Form:
        return applied("PolyLog", [Form.of(2), x], self.positive)

    def _log(self, x: Form) -> Form:
        """An argument with a root stays whole, which reads better than the logarithms of its positive factors."""
        return Atom("Log", (x,)).form if x.exact is None else applied("Log", [x], self.positive)


def _ratio(top: Form, bottom: Form) -> Form:
    """A quotient whose divisor holds no fraction."""
    divisor = common_divisor(bottom)
    return Form.of(top * divisor / (bottom * divisor))
