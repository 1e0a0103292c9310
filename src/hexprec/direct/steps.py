"""One Taylor step of the system, with a bound on its error from the residual of the truncated series.

With `z = start + u (end - start)`, each equation reads `(1 + beta u) y' = beta a y + q(u)` for u from 0 to 1.
"""

from flint import acb, acb_poly, arb, fmpq

from hexprec.direct.system import Approximation, System, total

_ONE = acb(1)


class Stepper:
    """Steps with `|beta|` of at most about 1/2, whose series end where the next term is below the tolerance."""

    def __init__(self, system: System, tolerance: arb) -> None:
        self.system, self.tolerance = system, tolerance
        shared: dict[fmpq, list[acb]] = {}
        self._ratios = [shared.setdefault(unknown.a, []) for unknown in system.unknowns]

    def step(self, start: acb, end: acb, values: list[Approximation]) -> list[Approximation]:
        h = end - start
        line = acb_poly([start, h])
        series = [polynomial(line) for polynomial in self.system.known]
        errors = [arb()] * len(series)  # each holds on the whole step
        result = []
        for (_, _, c, g, a, sources), ratios, (value, error) in zip(
            self.system.unknowns, self._ratios, values, strict=True
        ):
            gamma = h / (c + start) if g else h
            beta = gamma * g
            weights = [(place, weight * gamma) for place, weight in sources]
            y, next_term = self._series(value, beta, a, ratios, total(series[place] * w for place, w in weights))
            inherited = sum((w.abs_upper() * errors[place] for place, w in weights), arb())
            series.append(y)
            errors.append(step_error(beta, a, error, next_term, inherited))
            result.append(Approximation.of(y(_ONE), errors[-1]))
        return result

    def _series(self, y: acb, beta: acb, a: fmpq, ratios: list[acb], q: acb_poly) -> tuple[acb_poly, arb]:
        """The solution from `(k + 1) y_(k+1) = beta (a - k) y_k + q_k`, and the modulus of the first term left out.

        It uses up all of q, so that this term alone makes the residual. `ratios` holds the `(a - k)/(k + 1)`.
        """
        sources = q.integral().coeffs()[1:]
        _extend(ratios, a, len(sources))
        terms = [y] + [y := y * beta * ratio + x for x, ratio in zip(sources, ratios, strict=False)]
        while True:
            k = len(terms) - 1
            _extend(ratios, a, k + 4)
            next_term = (y * beta * ratios[k]).abs_upper()
            if not next_term > self.tolerance or k > self.system.longest:
                return acb_poly(terms), next_term
            terms += [y := y * beta * ratio for ratio in ratios[k : k + 4]]


def _extend(ratios: list[acb], a: fmpq, length: int) -> None:
    if len(ratios) < length:
        ratios += [acb((a - k) / (k + 1)) for k in range(len(ratios), length)]


def step_error(beta: acb, a: fmpq, initial: arb, next_term: arb, inherited: arb) -> arb:
    """Variation of constants: `|(1 + beta u)/(1 + beta v)|^a <= growth` for `v <= u`, and `|1 + beta u| >= least`."""
    least = (1 + beta.real).lower().min(1).max(0)
    growth = (((1 + beta).abs_upper() if a >= 0 else arb(1)) / least).max(1) ** arb(abs(a))
    return (growth * (initial + (next_term + inherited) / least)).upper()
