"""Holds a series against the values of its expression, on both sides of each threshold and each cut.

The expression minus its series is expanded numerically. If each coefficient is right, that remainder starts beyond the
last power. A wrong one makes it start at that coefficient's power, however small the mistake, since the variable is
taken below 1e-38. This is a test, and no proof: it is made at a few values of the other symbols.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import combinations_with_replacement, islice, pairwise
from typing import Any

from flint import fmpq, fmpq_poly

from hexprec.balls.asymptotics import leading_powers
from hexprec.balls.digits import Table
from hexprec.balls.value import flint_precision
from hexprec.errors import InputError, PrecisionError, SingularityError, collected_warnings
from hexprec.exact.numbers import ONE, ZERO, Scalar, as_rational, exponent2, parts, rational_parts, to_bits
from hexprec.exact.rational_function import (
    RationalFunction,
    by_power,
    exact,
    laurent,
    substituted,
    symbols_of,
    valuation,
)
from hexprec.kinematics.point import lines_of, minors_of
from hexprec.symbolic.conversion import form_of
from hexprec.symbolic.expansion import NoSeriesError
from hexprec.symbolic.forms import Form, atoms_of
from hexprec.symbolic.functions import FUNCTIONS, Positive
from hexprec.symbolic.integrals import Integrals, kind_of, probes
from hexprec.symbolic.reading import parse_builtin

Substitution = Mapping[str, fmpq]
Remainder = Callable[[Form, Substitution, fmpq, int], Table]
"""An expression minus a series, at values of the other symbols and of the variable, with so many digits."""

_NO_VALUE = InputError, SingularityError, PrecisionError, ZeroDivisionError
_LEAST_GAIN = 0.25
"""The remainder must fall by this much more than the last power. The next is half a power on, less its logarithms."""
_DEEPER_BITS = 400
"""A point beside a threshold has a scale of its own. So a series fails only if it fails this much closer, too."""
_SEEDS, _MOST_BOUNDARIES, _MOST_POINTS = 4, 60, 24
_CUTS = {"Log": "x", "Sqrt": "x"} | {name: function.cut for name, function in FUNCTIONS.items() if function.cut}


def check_series(remainder: Remainder, found: Form, order: int, points: Iterable[Substitution], scale: int) -> None:
    """An error, unless the series that was `found` holds at each point where its expression has a value."""
    checked, failure = 0, None
    for values in points:
        flaw = partial(_flaw, remainder, found, order, values)
        with collected_warnings(), suppress(*_NO_VALUE):
            if flaw(scale) and (why := flaw(2 * scale + _DEEPER_BITS)):
                where = ", ".join(f"{name} = {float(value):.4g}" for name, value in values.items())
                failure = f"{why} for {where}" if where else why
                break
            checked += 1
    if failure:
        raise NoSeriesError(
            f"The series that hexprec found fails its check, and is not given: {failure}. "
            "The limit may have other series in other regions."
        )
    if not checked:
        raise NoSeriesError(
            "The series could not be checked: the expression has no value at the points tried. "
            "So it is not given. Give the other symbols values, and take the series again."
        )


def _flaw(remainder: Remainder, found: Form, order: int, values: Substitution, scale: int) -> str | None:
    """What is wrong with a series at these values. An error if the expression itself has no value there."""
    try:
        powers = leading_powers(partial(remainder, found, values), scale)[""]
    except _NO_VALUE:
        leading_powers(partial(remainder, Form({}), values), scale)
        return "it has no value"
    for of_eps, power in powers.items():
        if power < order + _LEAST_GAIN:
            return f"at eps^{of_eps}, its coefficient of order {round(2 * power) / 2:g} is not the numerical one"
    return None


def points_in_each_region(
    forms: Sequence[Form], variable: str, names: Positive, positive: Positive
) -> list[Substitution]:
    """Seeded values for the other symbols, which give each pair of boundaries all the signs that they can have.

    A threshold needs such a pair: Kallen's function is positive both above it and below the pseudo-threshold.
    """
    seeds: list[Substitution] = [*probes(names, positive, _SEEDS if names else 1)]
    in_the_limit = partial(_leading, variable=variable)
    boundaries = list(islice(_factors(map(in_the_limit, _critical(forms))), _MOST_BOUNDARIES))
    masses = {
        in_the_limit(x.as_exact) for form in forms for y in form.integrals() for x in y.arguments[-kind_of(y).legs :]
    }
    candidates = [point for seed in seeds for name in sorted(names) for point in _across(boundaries, seed, name)]
    allowed = [x for x in candidates if all(x[name] > 0 for name in names if name in positive)]
    physical = [x for x in allowed if all(_sign(mass, x) >= 0 for mass in masses if symbols_of(mass))] or allowed

    def regions(point: Substitution) -> set[tuple[tuple[int, int], ...]]:
        return set(combinations_with_replacement(enumerate(_sign(x, point) for x in boundaries), 2))

    chosen, left = seeds[:2], [(point, regions(point)) for point in (*seeds[2:], *physical)]
    covered = set().union(*map(regions, chosen))
    while left and len(chosen) < _MOST_POINTS:
        point, own = max(left, key=lambda item: _novelty(item[1] - covered))
        if own <= covered:
            break
        chosen.append(point)
        covered |= own
    return chosen if boundaries else seeds


def _novelty(regions: set[tuple[tuple[int, int], ...]]) -> tuple[int, int]:
    """A new side of one boundary counts before any new pair."""
    return sum(first == second for first, second in regions), len(regions)


def _critical(forms: Sequence[Form]) -> Iterator[Scalar]:
    """What changes its sign at a threshold of an integral, or where a function's argument crosses a cut."""
    integrals = Integrals()
    for atom in atoms_of(forms):
        if atom.head in _CUTS:  # the imaginary part, however small, decides the side
            cut = form_of(parse_builtin(_CUTS[str(atom.head)]), {"x": atom.arguments[-1]})
            yield from (part for value in cut.terms.values() for part in parts(value))
        elif not isinstance(atom.head, str) and atom.symbols:
            with collected_warnings():
                point = integrals.point(atom)
            subsets = {tuple(sorted({*x})) for x in combinations_with_replacement(lines_of(point), 4)}
            yield from (entry for row in point.Y for entry in row)
            yield from (minors_of(point).cayley(lines).det for lines in sorted(subsets, key=lambda x: (len(x), x)))


def _leading(value: Scalar, variable: str) -> Scalar:
    if value == 0:
        return value
    power = valuation(value, variable)
    return laurent(value, variable, power)[power]


def _factors(values: Iterable[Scalar]) -> Iterator[Scalar]:
    """Each irreducible polynomial in some values once."""
    seen = set()
    for part in (part for value in values for part in parts(value) if type(part) is RationalFunction):
        for factor, _ in (*part.numerator.factor()[1], *part.denominator.factor()[1]):
            monic = exact(factor / factor.leading_coefficient())
            if monic not in seen and "eps" not in symbols_of(monic):
                seen.add(monic)
                yield monic


def _sign(value: Scalar, point: Substitution) -> int:
    with suppress(ZeroDivisionError):
        real = rational_parts(substituted(value, point))[0]
        return int(real > 0) - int(real < 0)
    return 0


def _across(boundaries: Sequence[Scalar], seed: Substitution, name: str) -> Iterator[Substitution]:
    """One point in each interval into which the boundaries cut the axis of one symbol."""
    others, roots = {other: value for other, value in seed.items() if other != name}, {ZERO}
    for along in (substituted(boundary, others) for boundary in boundaries):
        if type(along) is RationalFunction:
            powers = by_power(along.numerator, name)
            polynomial = fmpq_poly([as_rational(powers.get(k, ZERO)) for k in range(max(powers) + 1)])
            with flint_precision(128):
                found: list[Any] = polynomial.complex_roots()  # flint's stubs omit the multiplicities
            roots |= {to_bits(root.real.mid().fmpq(), 100) for root, _ in found if root.imag.is_zero()}
    reach = 3 * max(ONE, *map(abs, roots))
    for low, high in pairwise([-reach, *sorted(roots), reach]):
        inside = low + (high - low) * fmpq(1009, 2311)  # no simple fraction, which might be a special point
        bits = 16 + max(0, exponent2(inside) - exponent2(high - low))
        yield {**seed, name: to_bits(inside, bits)}
