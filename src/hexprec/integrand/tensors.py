"""Tensor bookkeeping: the names of coefficients, and the exact weights that turn them into contractions.

The tensor is the sum of its coefficients, each times all distinct arrangements of its chords and
metric tensors. Contracted with one vector w in every index, the coefficient `0012` therefore
multiplies `w^2 (q_1.w) (q_2.w)` as often as there are arrangements.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache
from itertools import combinations, combinations_with_replacement
from math import factorial, prod
from typing import NamedTuple

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import ONE, ZERO, Scalar, common_denominator
from hexprec.kinematics.point import Point, distance2, read_vector
from hexprec.kinematics.vectors import METRIC, Vector, chords_of, dot, scaled
from hexprec.limits import MAX_RANK, shown

Weights = dict[str, Scalar]
"""A linear combination of coefficients, by name."""

_Polynomial = dict[tuple[int, ...], Scalar]


class Structure(NamedTuple):
    """What a coefficient multiplies: a number of metric tensors, and the sorted indices of its chords."""

    metrics: int
    chords: tuple[int, ...]

    @property
    def name(self) -> str:
        return _name(self)

    @property
    def rank(self) -> int:
        return 2 * self.metrics + len(self.chords)

    @property
    def parent(self) -> "Structure":
        """The structure less its last chord, or else less a metric tensor."""
        return Structure(self.metrics, self.chords[:-1]) if self.chords else Structure(self.metrics - 1, ())

    def without(self, *positions: int) -> "Structure":
        """The structure less the chords at these positions."""
        return Structure(self.metrics, tuple([i for at, i in enumerate(self.chords) if at not in positions]))


@cache
def _name(structure: Structure) -> str:
    return "00" * structure.metrics + "".join(map(str, structure.chords)) or "0"


@cache
def structures(legs: int, rank: int) -> tuple[Structure, ...]:
    """All structures of exactly this rank, in the order of their names.

    >>> [structure.name for structure in structures(3, 2)]
    ['00', '11', '12', '22']
    """
    return tuple(
        Structure(metrics, chords)
        for metrics in range(rank // 2, -1, -1)
        for chords in combinations_with_replacement(range(1, legs), rank - 2 * metrics)
    )


def parse_structure(name: object, legs: int) -> Structure:
    """The structure of a coefficient named like `0012`, `D0012` or `dd0012`. Its chords may come in any order."""
    if structure := isinstance(name, str) and _parsed(name, legs):
        return structure
    raise InputError(
        f"{shown(name)} names no coefficient of a {legs}-point integral up to rank {MAX_RANK}. "
        "A name has 00 for each metric tensor and one digit for each momentum, as in 1, 00 or 001."
    )


@lru_cache(4096)
def structure_named(name: str) -> Structure | None:
    """The structure of a coefficient of any integral, or None for another name, such as that of a numerator's value.

    >>> structure_named("dd0021"), structure_named("value")
    (Structure(metrics=1, chords=(1, 2)), None)
    """
    match = re.fullmatch(r"[a-h]{0,2}(?:0|((?:00)*)([1-9]*))", name.lower())
    if not match or not name[-1:].isdigit():
        return None
    return Structure(len(match[1] or "") // 2, tuple(sorted(map(int, match[2] or ""))))


@lru_cache(4096)
def _parsed(name: str, legs: int) -> Structure | None:
    structure, has_own_letter = structure_named(name), name.lower().lstrip("abcdefgh"[legs - 1]).isdigit()
    if structure and has_own_letter and structure.rank <= MAX_RANK and max(structure.chords, default=0) < legs:
        return structure
    return None


def combined(weights: Mapping[str, Weights], values: Mapping[str, Scalar]) -> dict[str, Scalar]:
    """Some combinations of exact values."""
    return {name: sum((values[key] * weight for key, weight in row.items()), ZERO) for name, row in weights.items()}


def chord_product(point: Point, i: int, j: int) -> Scalar:
    """`q_i.q_j`."""
    return (distance2(point, 0, i) + distance2(point, 0, j) - distance2(point, i, j)) / 2


def component_weights(point: Point, rank: int) -> dict[str, Weights]:
    """The weights of all independent components with upper indices; none without momenta or at rank 0."""
    if point.vectors is None or rank == 0:
        return {}
    metric = [[fmpq(METRIC[mu] if mu == nu else 0) for nu in range(4)] for mu in range(4)]
    chords = chords_of(point.vectors)
    units = [common_denominator(chord) for chord in chords]
    table = _contractions(point.legs, rank, list(map(scaled, chords, units)), metric, units)
    return {"".join(map(str, key)): table.get(key, {}) for key in combinations_with_replacement(range(4), rank)}


def invariant_weights(point: Point, rank: int) -> dict[str, Weights]:
    """The weights of all contractions with chords and metric tensors, under names such as `g q1 q2`."""
    lines = range(1, point.legs)
    products = [[chord_product(point, i, j) for j in lines] for i in range(point.legs)]
    result = {}
    for traces in range(rank // 2 + 1):
        table = _contractions(point.legs, rank - 2 * traces, products, products[1:])
        for key in combinations_with_replacement(range(len(lines)), rank - 2 * traces):
            name = " ".join(["g"] * traces + [f"q{i + 1}" for i in key]) or "scalar"
            result[name] = _traced(point, table.get(key, {}), rank, traces)
    return result


def contraction_weights(point: Point, rank: int, arguments: Sequence[object]) -> Weights:
    """The weights of one contraction with momenta `p1`.., chords `q1`.., four-vectors, and `g` for two indices."""
    vectors = [argument for argument in arguments if not (isinstance(argument, str) and argument == "g")]
    traces = len(arguments) - len(vectors)
    if len(vectors) + 2 * traces != rank:
        raise InputError(
            f"A tensor of rank {rank} has {rank} indices to contract, not {len(vectors) + 2 * traces}. "
            "Each vector takes one index, and g takes two."
        )
    labels = [v if isinstance(v, str) else read_vector(v, f"vectors[{at}]") for at, v in enumerate(vectors)]
    distinct = list(dict.fromkeys(labels))
    with_chords, mutual = _products(point, distinct)
    table = _contractions(point.legs, len(vectors), with_chords, mutual)
    return _traced(point, table.get(tuple(sorted(map(distinct.index, labels))), {}), rank, traces)


def _products(point: Point, vectors: Sequence[str | Vector]) -> tuple[list[list[Scalar]], list[list[Scalar]]]:
    """The scalar products of the chords with some vectors, and of those with each other."""
    lines = range(point.legs)
    names = [vector for vector in vectors if isinstance(vector, str)]
    if len(names) == len(vectors):
        ends = [_ends(point, name) for name in names]
        rows = [[chord_product(point, i, head) - chord_product(point, i, tail) for head, tail in ends] for i in lines]
        return rows, [[a - b for a, b in zip(rows[head], rows[tail], strict=True)] for head, tail in ends]
    if point.vectors is None:
        raise InputError("A point given by invariants has no frame, so contract it with momenta by name, such as 'p1'.")
    chords = chords_of(point.vectors)

    def explicit(name: str) -> tuple[fmpq, ...]:
        head, tail = _ends(point, name)
        return tuple(a - b for a, b in zip(chords[head], chords[tail], strict=True))

    given = [explicit(vector) if isinstance(vector, str) else vector for vector in vectors]
    return [[dot(q, v) for v in given] for q in chords], [[dot(u, v) for v in given] for u in given]


def _ends(point: Point, name: str) -> tuple[int, int]:
    """The two chords whose difference is the named vector."""
    match = re.fullmatch(r"([pq])([1-9])", name)
    if not match or int(match[2]) > point.legs:
        raise InputError(f"{shown(name)} is none of the momenta p1 to p{point.legs}, a chord such as q1, or g.")
    index = int(match[2])
    return index % point.legs, index - 1 if match[1] == "p" else 0


def _contractions(
    legs: int,
    rank: int,
    with_chords: Sequence[Sequence[Scalar]],
    mutual: Sequence[Sequence[Scalar]],
    units: Sequence[fmpq] = (),
) -> dict[tuple[int, ...], Weights]:
    """The contractions with every choice of `rank` vectors `v_a`, by expanding in `w = sum t_a v_a`.

    With `units`, the products with each chord come multiplied by its unit.
    """
    vectors = range(len(mutual))
    linear = [[((a,), row[a]) for a in vectors if row[a] != 0] for row in with_chords]
    quadratic = [((a, b), mutual[a][b]) for a in vectors for b in vectors if mutual[a][b] != 0]

    expansions: dict[Structure, _Polynomial] = {Structure(0, ()): {(): ONE}}
    for lower in range(1, rank + 1):
        for structure in structures(legs, lower):
            factor = linear[structure.chords[-1]] if structure.chords else quadratic
            expansions[structure] = _times(expansions[structure.parent], factor)
    table: dict[tuple[int, ...], Weights] = {}
    for structure in structures(legs, rank):
        name = structure.name
        shares = prod(units[i] for i in structure.chords if units) * ONE * repeats(structure.chords)
        shares *= 2**structure.metrics * factorial(structure.metrics)
        for key, value in expansions[structure].items():
            table.setdefault(key, {})[name] = value * repeats(key) / shares
    return table


@cache
def repeats(indices: tuple[int, ...]) -> int:
    """The number of permutations that leave these indices as they are."""
    return prod(map(factorial, Counter(indices).values()))


@cache
def _merged(left: tuple[int, ...], right: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(sorted(left + right))


def _times(polynomial: _Polynomial, factor: Iterable[tuple[tuple[int, ...], Scalar]]) -> _Polynomial:
    result: _Polynomial = {}
    for extra, weight in factor:
        for key, value in polynomial.items():
            merged = _merged(key, extra)
            result[merged] = result[merged] + value * weight if merged in result else value * weight
    return result


def _traced(point: Point, weights: Weights, rank: int, traces: int) -> Weights:
    """Weights on the coefficients of a tensor traced with the four-dimensional g, as weights on its own."""
    lines = range(1, point.legs)
    for lower in range(rank - 2 * traces, rank, 2):
        raised: Weights = {}
        for metrics, chords in structures(point.legs, lower):
            weight = weights.get(Structure(metrics, chords).name, ZERO)
            terms: list[tuple[Structure, Scalar]]
            terms = [(Structure(metrics + 1, chords), fmpq(4 + 2 * metrics + 2 * len(chords)))]
            terms += [(Structure(metrics, _merged(chords, (i, i))), chord_product(point, i, i)) for i in lines]
            for pair in combinations(lines, 2):
                terms.append((Structure(metrics, _merged(chords, pair)), 2 * chord_product(point, *pair)))
            for structure, factor in terms if weight != 0 else ():
                raised[structure.name] = raised.get(structure.name, ZERO) + weight * factor
        weights = raised
    return weights
