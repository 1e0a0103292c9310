"""The fields that say which integral is meant at a point, checked."""

import re
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from flint import fmpq

from hexprec.display import those_that_hold
from hexprec.errors import InputError
from hexprec.exact.numbers import Scalar
from hexprec.exact.polynomial_text import read_parameters
from hexprec.exact.rational_function import substituted
from hexprec.exact.text import to_number, to_real, to_text
from hexprec.fields import keywords
from hexprec.integrand.numerator import OWN_VECTORS, loop_momenta, read_numerator, users_symbols
from hexprec.integrand.tensors import Structure, structures
from hexprec.kinematics.minors import Lines
from hexprec.kinematics.point import Point, invariant_names, invariant_pairs, read_list, subpoint
from hexprec.limits import (
    MAX_DEGREE,
    MAX_DERIVATIVES,
    MAX_POWER,
    MAX_RANK,
    MAX_SHIFT,
    MAX_VECTORS,
    bounded,
    shown,
)

Variable = tuple[int, int]
"""The two lines of an invariant, or twice the line of a squared mass."""

_OWN_NAMES = re.compile(rf"{OWN_VECTORS.pattern}|d|eps|I")


class Integrand(NamedTuple):
    """An integral, apart from its point. `docs/reference/general.md` explains the fields."""

    powers: tuple[int, ...]
    rank: int = 0
    dimension: fmpq = fmpq(4)
    derivative: tuple[Variable, ...] = ()
    numerator: Scalar | None = None
    """A polynomial, as `read_numerator` gives it."""
    vectors: tuple[tuple[str, tuple[Scalar, ...]], ...] = ()
    eps_order: int = 0
    uv: bool = False
    regulate: bool = False
    small: tuple[Scalar, ...] = ()
    """The squared masses that are only regulators."""
    all_ranks: bool = False
    """Whether the coefficients of the lower ranks are asked for too."""

    @property
    def ranks(self) -> range:
        return range(0 if self.all_ranks else self.rank, self.rank + 1)

    def structures(self) -> list[Structure]:
        """Those of the coefficients that are asked for, rank by rank, which is LoopTools' order."""
        return [structure for rank in self.ranks for structure in structures(len(self.powers), rank)]

    @property
    def lines(self) -> Lines:
        """The lines that are denominators."""
        return tuple(line for line, power in enumerate(self.powers) if power > 0)

    def loop(self, point: Point) -> Point:
        """The point of those lines alone."""
        return point if len(self.lines) == point.legs else subpoint(point, self.lines)

    @property
    def plain(self) -> bool:
        """Whether this is a tensor with unit powers in four dimensions, which the paper's formulas cover."""
        return self.dimension == 4 and set(self.powers) == {1} and not self.derivative and self.numerator is None

    def particulars(self) -> list[str]:
        """Words for what sets this apart from the plain tensor."""
        legs = len(self.powers)
        names = dict(zip(map(frozenset, invariant_pairs(legs)), invariant_names(legs), strict=True))
        variables = " and ".join(names.get(frozenset(pair), f"m{pair[0] + 1}^2") for pair in self.derivative)
        said = {
            f"powers {' '.join(map(str, self.powers))}": set(self.powers) != {1},
            f"in {to_text(self.dimension)} - 2 eps dimensions": self.dimension != 4,
            f"differentiated by {variables}": variables,
            f"small squared masses {' '.join(map(to_text, self.small))}": self.small,
        }
        return those_that_hold(said)

    @property
    def _numerator_symbols(self) -> frozenset[str]:
        return frozenset() if self.numerator is None else users_symbols(self.numerator)

    def require_numbers(self) -> None:
        for name in sorted(self._numerator_symbols):
            raise InputError(f"The numerator's symbol {name} has no value. Give it one among the parameters (--set).")

    def free_symbols(self, point: Point) -> frozenset[str]:
        """The symbols of the point and of the numerator that have no value."""
        return point.symbols | self._numerator_symbols

    def with_values(self, values: Mapping[str, Scalar]) -> "Integrand":
        if self.numerator is None:
            return self
        own = {name: values[name] for name in self._numerator_symbols & values.keys()}
        return self._replace(numerator=substituted(self.numerator, own))

    @property
    def tensor_degree(self) -> int:
        """The powers of the loop momentum that the rank and the negative powers bring."""
        return self.rank - 2 * sum(power for power in self.powers if power < 0)


class IntegralKind(NamedTuple):
    """One coefficient of an integral, apart from its invariants and squared masses, which are its arguments."""

    integrand: Integrand
    name: str = "0"
    order: int | None = None
    """If given, only the coefficient of this power of eps, in hexprec's own normalization."""

    @property
    def legs(self) -> int:
        return len(self.integrand.powers)


def read_integrand(point: Point, rank: object = 0, **fields: object) -> Integrand:
    """The integrand that the keywords of `evaluate` describe at a point, or an error that names the one at fault."""
    given = keywords(fields)
    numerator = given["numerator"]
    integrand = Integrand(
        _powers(point, given["powers"]),
        bounded(rank, "rank", 0, MAX_RANK),
        to_real(given["dimension"], "dimension"),
        _variables(point, given["derivative"]),
        None,
        _vectors(point, given["vectors"]),
        given["eps_order"],
        given["uv"],
        given["regulate"],
        read_small(given["small"]),
        given["all_ranks"],
    )
    if abs(integrand.dimension - 4) > 2 * MAX_SHIFT:
        raise InputError(f"dimension must lie within {2 * MAX_SHIFT} of 4.")
    if integrand.tensor_degree > MAX_DEGREE:
        raise InputError(f"The rank and the negative powers are past the limit of {MAX_DEGREE} loop momenta.")
    if numerator is None and integrand.vectors:
        raise InputError(
            "vectors are for a numerator, but none is given. Give one that uses them, such as 'k.e1', or leave "
            "them out."
        )
    if numerator is not None and not isinstance(numerator, str):
        raise InputError(f"numerator must be text such as 'k.p1*k.p2', not {shown(numerator)}.")
    if numerator is not None and integrand.rank:
        raise InputError("A numerator stands in place of the rank; give only one of them.")
    if numerator is not None and integrand.all_ranks:
        raise InputError(
            "A numerator has one value and no ranks, so it does not go with all_ranks. Leave out one of the two."
        )
    if any(i != j for i, j in integrand.derivative):
        _require_free_invariants(point, integrand)
    if numerator is None:
        return integrand
    values = read_parameters(given["parameters"] or {})
    vectors = tuple(name for name, _ in integrand.vectors)
    polynomial = read_numerator(numerator, point.legs, vectors, integrand.dimension, frozenset(values))
    if loop_momenta(polynomial) + integrand.tensor_degree > MAX_DEGREE:
        raise InputError(
            f"numerator is past the limit of {MAX_DEGREE} loop momenta in the integrand. "
            "Cancel factors of k.k against the denominators first."
        )
    return integrand._replace(numerator=polynomial).with_values(values)


def read_small(masses2: object) -> tuple[Scalar, ...]:
    """The field `small`. A zero is left out, since it needs no limit."""
    return () if masses2 is None else tuple(mass for mass in read_list(masses2, "small", to_number) if mass != 0)


def _powers(point: Point, powers: object) -> tuple[int, ...]:
    if powers is None:
        return (1,) * point.legs
    exponents = read_list(powers, "powers", partial(bounded, lowest=-MAX_DEGREE // 2, highest=MAX_POWER))
    if len(exponents) != point.legs:
        raise InputError(
            f"powers has {len(exponents)} entries, but the point has {point.legs} lines. Give one power for each line."
        )
    if sum(power - 1 for power in exponents if power > 0) >= MAX_POWER:
        raise InputError(
            f"powers are past the limit: the amounts by which they exceed 1 must add up to less than {MAX_POWER}."
        )
    return exponents


def _variables(point: Point, names: object) -> tuple[Variable, ...]:
    if isinstance(names, str):
        names = names.replace(",", " ").split()
    variables = () if names is None else read_list(names, "derivative", partial(_variable, point.legs))
    if len(variables) > MAX_DERIVATIVES:
        raise InputError(f"derivative is past the limit of {MAX_DERIVATIVES} variables.")
    return variables


def _variable(legs: int, name: object, field: str) -> Variable:
    """`m2^2`, `p1^2`, or `s` and the numbers of some adjacent legs."""
    match = re.fullmatch(r"([mp])([1-8])(?:\^|\*\*)2|s([1-8]{2,7})", name.strip()) if isinstance(name, str) else None
    numbers = [int(digit) - 1 for digit in match[2] or match[3]] if match else []
    if match and max(numbers) < legs and len(set(numbers)) == len(numbers):
        if match[1] == "m":
            return numbers[0], numbers[0]
        ends = [line for line in range(legs) if (line in numbers) != ((line - 1) % legs in numbers)]
        if len(ends) == 2:
            return ends[0], ends[1]
    known = [*invariant_names(legs), *(f"m{line + 1}^2" for line in range(legs))]
    raise InputError(f"{field} is {shown(name)}, but the variables of {legs} legs are {', '.join(known)}.")


def _vectors(point: Point, vectors: object) -> tuple[tuple[str, tuple[Scalar, ...]], ...]:
    if not isinstance(vectors, Mapping | None) or len(vectors or ()) > MAX_VECTORS:
        raise InputError(f"vectors must map up to {MAX_VECTORS} names to four-vectors, not {shown(vectors)}.")
    if vectors and point.vectors is None:
        raise InputError(
            "A point given by invariants has no frame, so vectors need momenta. Give the point by its momenta."
        )
    named = []
    for name, entries in (vectors or {}).items():
        if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII)) or _OWN_NAMES.fullmatch(name):
            raise InputError(f"{shown(name)} cannot name a vector; take a name such as e1 that has no meaning yet.")
        vector = read_list(entries, f"vectors[{name}]", to_number)
        if len(vector) != 4:
            raise InputError(f"vectors[{name}] has {len(vector)} components, but a four-vector has 4.")
        named.append((name, vector))
    return tuple(named)


def _require_free_invariants(point: Point, integrand: Integrand) -> None:
    """Refuse a derivative by an invariant where the rest cannot stay fixed, or where a convention would decide it."""
    if point.legs >= 6:
        why = "the invariants of four-dimensional momenta are not independent, so the others cannot stay fixed"
    elif point.legs == 5 and integrand.rank >= 2:
        why = "the coefficients of rank 2 and more depend on a convention, and the components on a frame"
    elif point.legs == 5 and integrand.vectors:
        why = "the momenta span all four dimensions, so the products of the vectors cannot stay fixed"
    else:
        return
    raise InputError(
        f"A derivative by an invariant has no meaning here: with {point.legs} legs, {why}. "
        "A derivative by a squared mass is possible."
    )
