"""The series of one integral in a small positive symbol, exactly in eps, as a sum over its regions.

- Where it is analytic, `F = F0 + dF` is expanded under the integral over the Feynman parameters. That raises the powers
  and the dimension, and the reduction takes the terms exactly, also at a zero Gram determinant.
- Beside a large mass that is one of two regions. In the other, the heavy lines are expanded in their masses.
- A triangle with a small photon mass has a hard and a soft region. Only their leading power is known.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, permutations, product
from math import comb, factorial, prod

from flint import fmpq

from hexprec.errors import collected_warnings
from hexprec.exact.numbers import ONE, ZERO, Gaussian, Scalar
from hexprec.exact.rational_function import laurent, symbol, symbols_of, valuation
from hexprec.integrand.moments import Moment, MomentSum
from hexprec.integrand.tensors import structure_named
from hexprec.kinematics.landau import pinches
from hexprec.kinematics.minors import Lines, without
from hexprec.kinematics.point import Point, distance2, lines_of, subpoint, with_parameters
from hexprec.memo import memoized
from hexprec.symbolic.conversion import form_of, text_of
from hexprec.symbolic.expansion import FormsByPower, NoSeriesError, series
from hexprec.symbolic.forms import Atom, Form
from hexprec.symbolic.functions import Positive, applied
from hexprec.symbolic.integrals import EPS, Integrals, kind_of, measure, moments_of, probes, scalar_kind
from hexprec.symbolic.reading import parse_builtin

_PROBES = 4
_SOFT_REGION = "-Gamma[1 - 2 eps]/Gamma[1 - eps]^2 (scale/photon)^eps cusp/(2 eps)"
"""Where k is as small as the photon's mass, the two other denominators are linear in k."""
_CUSP = "2 Log[(a + b - s + r)/(2 Sqrt[a] Sqrt[b])]/r /. r -> Sqrt[Kallen[s, a, b]]", "1/(Sqrt[a] Sqrt[b])"
"""The integral of `1/(x a + (1 - x) b - x (1 - x) s)` from 0 to 1, in general and at the pseudo-threshold."""

_Polynomial = dict[tuple[int, ...], Scalar]
"""By the power of the variable, and then those of the Feynman parameters."""


class Regions:
    """The series of integrals in the small positive symbol `name`, exactly in eps."""

    def __init__(self, integrals: Integrals, name: str, positive: Positive) -> None:
        self.integrals, self.name, self.positive = integrals, name, positive

    def serve(self, atom: Atom) -> bool:
        return self.name not in atom.symbols or self.obstacle(atom) is None

    @memoized
    def obstacle(self, atom: Atom) -> str | None:
        """Why an integral has none of these series."""
        point, integrand = self.integrals.point(atom), kind_of(atom).integrand
        if (integrand.dimension / 2).q != 1:
            return "has no reduction in its dimension"
        if self._with_photon_first(atom):
            return None
        heavy = self._heavy(point, integrand.lines)
        return self._singularity(subpoint(point, without(integrand.lines, *heavy)))

    def _scale(self, entries: tuple[Scalar, ...]) -> int | None:
        """The lowest power of the variable in some entries, unless all are zero."""
        return min((valuation(entry, self.name) for entry in entries if entry != 0), default=None)

    def _leading(self, point: Point) -> tuple[int, Point]:
        """The power of a point's scale, and the point that this multiplies in the limit."""
        v = self._scale((*point.sij, *point.m2)) or 0
        sij, m2 = (tuple(laurent(x, self.name, v).get(v, ZERO) for x in entries) for entries in (point.sij, point.m2))
        return v, Point(sij, m2, ONE)

    def _heavy(self, point: Point, lines: Lines) -> Lines:
        """The lines whose masses lie far above all invariants and all other masses, if some lines are lighter."""
        leading = self._leading(point)[1]
        heavy = tuple(line for line in lines if leading.m2[line] != 0)
        return heavy if not any(x != 0 for x in leading.sij) and heavy != lines else ()

    def _singularity(self, point: Point) -> str | None:
        leading, lines = self._leading(point)[1], lines_of(point)
        if any(leading.Y[i][i] == leading.Y[i][j] == 0 and point.Y[i][j] != 0 for i in lines for j in lines):
            return "has a mass that vanishes, or a leg that goes on shell beside a massless line"
        for values in probes(leading.symbols, self.positive, _PROBES):
            with collected_warnings():
                for pinch in pinches(probe := with_parameters(leading, values)):
                    return f"lies on its {pinch.name(probe)[0]}"
        return None

    def _with_photon_first(self, atom: Atom) -> Point | None:
        """The point of a scalar triangle that becomes the soft one, as its only mass that varies goes to zero."""
        for lines in permutations(range(3)) if kind_of(atom) == scalar_kind(3) else ():
            point = subpoint(self.integrals.point(atom), lines)
            (first, _, last), (photon, a, b) = point.sij, point.m2
            fixed = not any(type(x) is Gaussian or self.name in symbols_of(x) for x in point.sij)
            if fixed and (first, last) == (a, b) and 0 not in point.m2 and valuation(photon, self.name) > 0:
                return point
        return None

    def _photon(self, point: Point, order: int) -> FormsByPower:
        """The hard region has a massless photon. The soft one trades its infrared pole for a logarithm."""
        s, (photon, a, b) = point.sij[1], point.m2
        if 2 * order >= (power := valuation(photon, self.name)):
            raise NoSeriesError(
                f"Only the leading power is known as a formula where the squared mass {text_of(Form.of(photon))} "
                "of a soft line goes to zero. "
                "For higher powers, give the other symbols values; the coefficients are then numbers."
            )
        leading = laurent(photon, self.name, power)[power] * symbol(self.name) ** power
        names = {"s": s, "a": a, "b": b, "photon": leading, "scale": self.integrals.mu2}
        values = {name: Form.of(value) for name, value in names.items()}
        cusp = form_of(parse_builtin(_CUSP[(a + b - s) ** 2 == 4 * a * b]), values, self.positive)
        soft = form_of(parse_builtin(_SOFT_REGION), values | {"cusp": cusp}, self.positive)
        hard = Atom(scalar_kind(3), tuple(map(Form.of, (*point.sij, ZERO, a, b))))
        return {0: hard.form + soft * measure(self.integrals.normalization, fmpq(4))}

    def series(self, atom: Atom, order: int) -> FormsByPower:
        if with_photon := self._with_photon_first(atom):
            return self._photon(with_photon, order)
        point, integrand = self.integrals.point(atom), kind_of(atom).integrand
        regions = [self._taylor(subpoint(point, integrand.lines), moments_of(atom), order)]
        if heavy := self._heavy(point, integrand.lines):
            light = subpoint(point, without(integrand.lines, *heavy))
            regions += (self._taylor(light, terms, order) for terms in self._light_region(atom, heavy, light, order))
        return dict(
            series({}).plus(*map(series, regions)).mapped(self.integrals.shift(integrand.dimension).__mul__).terms
        )

    def _light_region(self, atom: Atom, heavy: Lines, light: Point, order: int) -> Iterator[MomentSum]:
        """`1/(K - M^2) = -sum K^n / M^(2n + 2)` leaves the light lines under a numerator.

        How many terms are needed follows from counting powers of the variable x. Let `M^2 ~ x^v`. Let the largest of
        all other scales be `x^w`, with w > v, and the largest of the light lines' own be `x^own`, with own >= w.

        Without the heavy masses, a coefficient with j pairs of indices 00 has the mass dimension 2 D, where
        `D = d/2 - sum(powers) - derivatives + j`. If all its scales were alike it would go like `x^(w D)`. Each
        denominator, and each derivative, can at worst trade a factor `x^-w` for `x^-own`. A term that has taken N
        powers of `1/M^2` in all has N more powers of K, each of order `x^w`. So it starts no lower than
        `w D - (own - w) raised + N (w - v)`, and N may end where that passes the order.
        """
        kind, point = kind_of(atom), self.integrals.point(atom)
        own, powers = self._scale((*light.sij, *light.m2)), kind.integrand.powers
        if own is None:
            return
        masses2 = tuple(ZERO if line in heavy else mass for line, mass in enumerate(point.m2))
        v, w = self._leading(point)[0], self._scale((*point.sij, *masses2)) or 0
        raised = sum(powers[line] for line in kind.integrand.lines) + len(kind.integrand.derivative)
        dimension = int(kind.integrand.dimension / 2) - sum(powers) - len(kind.integrand.derivative)
        if structure := structure_named(kind.name):
            dimension += structure.metrics
        most = (order - w * dimension + (own - w) * raised) // (w - v) - sum(powers[line] for line in heavy)
        for counts in (each for each in product(range(most + 1), repeat=len(heavy)) if sum(each) <= most):
            n = dict(zip(heavy, counts, strict=True))
            factor = prod(
                comb(powers[h] + n[h] - 1, n[h]) * (-1) ** powers[h] / point.m2[h] ** (powers[h] + n[h]) for h in n
            )
            integrand = kind.integrand._replace(powers=tuple(-n[h] if h in n else nu for h, nu in enumerate(powers)))
            term = Atom(kind._replace(integrand=integrand), tuple(map(Form.of, (*point.sij, *masses2))))
            yield {moment: weight * factor for moment, weight in moments_of(term).items()}

    def _taylor(self, point: Point, terms: MomentSum, order: int) -> FormsByPower:
        """`I[x^kappa](s)` at `F0 + dF` is the sum over n of `(-1)^n / n! I[x^kappa dF^n](s + n)` at F0."""
        (v, leading), lines = self._leading(point), lines_of(point)
        weights = [
            (x, k - v * int(x.s), c)
            for x, w in terms.items()
            for k, c in laurent(w, self.name, order + v * int(x.s)).items()
        ]
        depth = order - min((power for _, power, _ in weights), default=order + 1)
        entries = [((i,), point.m2[i]) for i in lines] + [(x, -distance2(point, *x)) for x in combinations(lines, 2)]
        change = {
            (k - v, *(parameters.count(line) for line in lines)): c
            for parameters, entry in entries
            for k, c in laurent(entry, self.name, v + depth).items()
            if k > v
        }
        sums: dict[int, MomentSum] = defaultdict(lambda: defaultdict(fmpq))
        power: _Polynomial = {(0,) * (1 + len(lines)): ONE}
        for n in range(depth + 1):
            for ((kappa, s, of_eps), first, weight), ((k, *more), c) in product(weights, power.items()):
                if first + k <= order:
                    moment = Moment(tuple(a + b for a, b in zip(kappa, more, strict=True)), s + n, of_eps)
                    sums[first + k][moment] += weight * c * fmpq((-1) ** n, factorial(n))
            power = _times(power, change, depth)
        scaling = applied("Exp", [Atom("Log", (Form.of(symbol(self.name)),)).form * (-v * EPS)])
        return {k: self.integrals.of_moments(leading, lines, each, True) * scaling for k, each in sums.items()}


def _times(a: _Polynomial, b: _Polynomial, depth: int) -> _Polynomial:
    found: _Polynomial = defaultdict(fmpq)
    for (left, x), (right, y) in product(a.items(), b.items()):
        if left[0] + right[0] <= depth:
            found[tuple(i + j for i, j in zip(left, right, strict=True))] += x * y
    return found
