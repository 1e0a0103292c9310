"""Other libraries' conventions, as changes to hexprec's values."""

from functools import lru_cache
from typing import NamedTuple

from flint import acb, arb, fmpq

from hexprec.balls.value import BALLS, NOTHING, Series, Value, flint_precision
from hexprec.exact.series import TruncatedSeries
from hexprec.limits import chosen


class Normalization(NamedTuple):
    """A measure, as a factor on hexprec's own: `exp(euler gamma_E eps) prod_c Gamma(1 + c eps)^gammas[c]`.

    Where all others divide by `pi^(d/2)`, FeynCalc divides by `pi^2`. That `keeps_pi^(d/2 - 2)` in the factor.
    """

    description: str
    gammas: dict[int, int]
    euler: int = 0
    keeps_pi: bool = False


_R_GAMMA = {-1: 2, 1: 1, -2: -1}
NORMALIZATIONS = {
    "r-gamma": Normalization("the measure divided by r_Gamma", {}),
    "collier": Normalization("the measure divided by Gamma(1+eps), as in COLLIER", _R_GAMMA | {1: 0}),
    "msbar": Normalization("the measure multiplied by exp(gamma_E eps)", _R_GAMMA, euler=1),
    "none": Normalization("the measure without r_Gamma", _R_GAMMA),
    "feyncalc": Normalization("the measure 1/(i pi^2), as in FeynCalc", _R_GAMMA, keeps_pi=True),
    "package-x": Normalization("the measure multiplied by exp(gamma_E eps), as in Package-X", _R_GAMMA, euler=1),
}


def normalization_named(name: object) -> str:
    """The usual name of a measure, which may be given in capitals, or as that of a library that uses it."""
    usual = name.lower() if isinstance(name, str) else name
    return "r-gamma" if usual in ("looptools", "oneloop", "qcdloop") else chosen(usual, "normalization", NORMALIZATIONS)


class Measure(NamedTuple):
    """A normalization in `dimension - 2 eps` dimensions."""

    name: str = "r-gamma"
    dimension: fmpq = fmpq(4)

    def applied(self, series: Series, highest: int, bits: int, power: int = 1) -> Series:
        """One of hexprec's values in this measure, or with `power=-1` the way back, through `eps^highest`.

        The series must be whole up to that power. The radii take in the factor's own error, of about `2^-bits`.
        In four dimensions the factor is `1 + O(eps)`, so a term that gets nothing from deeper poles stays exact.
        """
        if self.name == "r-gamma":
            return series
        own = TruncatedSeries(series, arithmetic=BALLS).through(highest)
        factor = TruncatedSeries(_factor(self, power, highest - min(own.terms, default=highest), bits))
        return dict.fromkeys(series, NOTHING) | dict(own.times(factor).terms)

    def residue(self, value: Value, bits: int) -> Value:
        """An ultraviolet residue in this measure."""
        return self.applied({0: value}, 0, bits)[0]


class Convention(NamedTuple):
    normalization: str = "r-gamma"
    k_minus_q: bool = False
    conjugate: bool = False
    negated: bool = False

    def applied(self, series: Series, rank: int, dimension: fmpq, bits: int) -> Series:
        """One of hexprec's values as this convention has it."""
        sign = -1 if self.negated != (self.k_minus_q and rank % 2 == 1) else 1
        turned = -sign if self.conjugate else sign
        converted = Measure(self.normalization, dimension).applied(series, max(series, default=0), bits)
        return {k: Value(sign * v.real, turned * v.imag, v.radius) for k, v in converted.items()}

    def differences(self, other: "Convention") -> list[str]:
        """What a user would have to change to get from the other convention to this one."""
        descriptions = (
            f"{NORMALIZATIONS[self.normalization].description} (normalization '{self.normalization}')",
            f"denominators (k {'-' if self.k_minus_q else '+'} q)^2 (k-minus-q {'on' if self.k_minus_q else 'off'})",
            "the complex conjugate (is the sign of i0 right?)",
            "the opposite overall sign",
        )
        return [text for text, mine, theirs in zip(descriptions, self, other, strict=True) if mine != theirs]


@lru_cache(256)
def _factor(measure: Measure, power: int, highest: int, bits: int) -> Series:
    """A power of the factor on hexprec's values, through `eps^highest`.

    Its logarithm follows from `log Gamma(1+x) = -gamma x + sum zeta(k) (-x)^k / k`, and `f' = f (log f)'`.
    """
    _, gammas, euler, keeps_pi = NORMALIZATIONS[measure.name]
    with flint_precision(bits + 16):
        pi = arb.pi() if keeps_pi else arb(1)
        derivative = [arb.const_euler() * (euler - sum(c * n for c, n in gammas.items())) - pi.log()]
        derivative += [arb(k).zeta() * sum((-c) ** k * n for c, n in gammas.items()) for k in range(2, highest + 1)]
        terms = [pi ** arb(power * (measure.dimension - 4) / 2)]
        for n in range(1, highest + 1):
            terms.append(power * sum((a * b for a, b in zip(derivative, reversed(terms), strict=False)), arb(0)) / n)
        return {n: Value.of_ball(acb(term)) for n, term in enumerate(terms) if not term.is_zero()}
