"""The functions of `hexagon.m` (arXiv:0807.2984, Table 1), with the paper's names and argument order.

Each takes the invariants and then the squared masses, as numbers or as polynomials in symbols, and
returns the exact reduction. Print it, or call its `evaluate` method.

>>> point = "0 0 49/256 9/100 49/256 4 -1/5 1/5 3/10 -1/2 49/256 49/256 49/256 81/1600 81/1600".split()
>>> RedEcoef("ee002", *point).evaluate(6).text(0)
('0.154517', '-0.387727')
"""

import re
from collections.abc import Callable, Sequence

from hexprec.errors import InputError
from hexprec.integrand.definition import Integrand, read_integrand
from hexprec.integrand.tensors import Structure, parse_structure, structures
from hexprec.kinematics.minors import Minors
from hexprec.kinematics.point import Point, point_from_arguments
from hexprec.limits import MAX_RANK, bounded, shown
from hexprec.reduction.combinations import Terms
from hexprec.reduction.sums import PointReducer
from hexprec.symbolic.derivation import derive
from hexprec.symbolic.expression import Expression
from hexprec.symbolic.reduction import Expressions, Reduction, reduce, would_explode

__all__ = ["RedE0", "RedE1", "RedE2", "RedE3", "RedEcoef", "RedEget"]
__all__ += ["RedF0", "RedF1", "RedF2", "RedF3", "RedF4", "RedFcoef", "RedFget"]


def _tensor(name: str, legs: int, rank: int) -> Callable[..., Reduction]:
    def function(*arguments: object, mu2: object = 1) -> Reduction:
        return reduce(point_from_arguments(name, legs, arguments, mu2), rank)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"The {legs}-point tensor integral of rank {rank}, as `hexprec.reduce` gives it."
    return function


RedE0, RedE1, RedE2, RedE3 = (_tensor(f"RedE{rank}", 5, rank) for rank in range(4))
RedF0, RedF1, RedF2, RedF3, RedF4 = (_tensor(f"RedF{rank}", 6, rank) for rank in range(5))


def RedEget(rank: int | str, *arguments: object, mu2: object = 1) -> Expressions:
    """All pentagon coefficients of a rank, given as 3 or "rank3", under names such as `ee123`."""
    return _coefficients("RedEget", 5, _rank(rank), arguments, mu2)


def RedFget(rank: int | str, *arguments: object, mu2: object = 1) -> Expressions:
    """All hexagon coefficients of a rank in the paper's decomposition, under names such as `ff312` and `ff0021`.

    The first chord index belongs to the first Lorentz index, and the coefficients are not symmetric in it.
    """
    return _coefficients("RedFget", 6, _rank(rank), arguments, mu2)


def RedEcoef(name: str, *arguments: object, mu2: object = 1) -> Expression:
    """One pentagon coefficient, such as `ee34` or `ee002`."""
    structure = parse_structure(name, 5)
    return _coefficients("RedEcoef", 5, structure.rank, arguments, mu2)[f"ee{structure.name}"]


def RedFcoef(name: str, *arguments: object, mu2: object = 1) -> Expression:
    """One hexagon coefficient of `RedFget`."""
    structure = parse_structure(name, 6)
    if structure.rank > 0 and not structure.chords:
        raise InputError(
            f"The paper's hexagon has no coefficient {shown(name)}: each of its terms has at least one "
            "momentum beside the metric tensors. Add the index of a momentum, as in ff001."
        )
    first = name.lower().lstrip("f0")[:1]
    key = _name(int(first), structure.without(structure.chords.index(int(first)))) if first else "ff0"
    return _coefficients("RedFcoef", 6, structure.rank, arguments, mu2)[key]


def _rank(rank: int | str) -> int:
    match = re.fullmatch(r"rank(\d)", rank) if isinstance(rank, str) else None
    return bounded(int(match[1]) if match else rank, "rank", 0, MAX_RANK)


def _name(first: int, rest: Structure) -> str:
    return "ff" + Structure(rest.metrics, (first, *rest.chords)).name


def _coefficients(function: str, legs: int, rank: int, arguments: Sequence[object], mu2: object) -> Expressions:
    point = point_from_arguments(function, legs, arguments, mu2)
    return Expressions(derive(point, read_integrand(point, rank), "paper", _recipe, would_explode(point, rank)))


def _recipe(integrand: Integrand, point: Point, minors: Minors) -> dict[str, Terms]:
    reducer, rank = PointReducer(point, minors, "paper"), integrand.rank
    if point.legs == 5 or rank == 0:
        prefix = "ee" if point.legs == 5 else "ff"
        return {prefix + name: terms for name, terms in reducer.coefficients(rank).items()}
    return {_name(i, rest): reducer.with_first_index(i, rest) for i in range(1, 6) for rest in structures(6, rank - 1)}
