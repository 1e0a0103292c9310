"""Moves a point onto a zero of a Gram or Cayley determinant, or next to it, as named choices say."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from flint import fmpq

from hexprec.exact.numbers import ONE, ZERO, parts, size
from hexprec.exact.squares import square_root
from hexprec.kinematics.minors import Lines, without
from hexprec.kinematics.point import Point, distance2, invariant_pairs
from hexprec.points.hard.choices import Choices
from hexprec.points.hard.polygons import shares
from hexprec.points.targets import Target

Pair = tuple[int, int]


def line_sets(legs: int, most: int) -> list[Lines]:
    """The sets of three to `most` lines, the largest first."""
    return [lines for count in range(min(legs, most), 2, -1) for lines in combinations(range(legs), count)]


def moved(value: fmpq, gap: fmpq, scale: fmpq) -> fmpq:
    """The value changed by this fraction of itself, or of `scale` if it is zero."""
    return value + gap * (abs(value) or scale)


def _with_invariants(point: Point, values: dict[Pair, fmpq]) -> Point:
    pairs = zip(invariant_pairs(point.legs), point.sij, strict=True)
    return replace(point, invariants=tuple(values.get((i, j), values.get((j, i), old)) for (i, j), old in pairs))


def _distances_from(point: Point, weights: dict[int, fmpq], lines: Sequence[int]) -> dict[int, fmpq]:
    """`(q_i - sum_j w_j q_j)^2` for each line i, where the weights add up to 1."""
    pulls = {i: sum((distance2(point, i, j) * w for j, w in weights.items()), ZERO) for i in lines}
    spread = sum((pulls[j] * w for j, w in weights.items()), ZERO) / 2
    return {i: pull - spread for i, pull in pulls.items()}


def towards_gram_zero(choices: Choices, point: Point) -> Point | None:
    """Either one invariant is solved for, or one chord becomes a combination of the others, which is exact."""
    lines = choices.special("gram", (None, *line_sets(point.legs, 5)), 0.25)
    if lines is None:
        return point
    if choices.pick("solve gram", (False, True)):
        return _solved(choices, point, Target(lines), "gram")
    last = choices.pick("dependent", lines)
    others = without(lines, last)
    row = {(last, i): s for i, s in _distances_from(point, shares(choices, "gram", others), others).items()}
    row[last, others[0]] = moved(row[last, others[0]], choices.gap("gram"), max(map(abs, point.sij)))
    return _with_invariants(point, row)


def towards_cayley_zero(choices: Choices, point: Point) -> Point | None:
    """Either one invariant is solved for, or the masses put all the lines on shell at once, which is exact."""
    lines = choices.special("cayley", (None, *line_sets(point.legs, 6)), 0.2)
    if lines is None:
        return point
    masses2 = {line: parts(point.m2[line])[0] for line in lines}
    solve = point.vectors is None and choices.pick("solve cayley", (False, True))
    if not solve:
        masses2 = _distances_from(point, shares(choices, "cayley", lines), lines)
        masses2[lines[0]] = moved(masses2[lines[0]], choices.gap("cayley"), max(map(abs, point.sij)))
    point = replace(point, masses2=tuple(masses2.get(line, old) for line, old in enumerate(point.m2)))
    return _solved(choices, point, Target(lines, True), "cayley") if solve else point


def _solved(choices: Choices, point: Point, target: Target, name: str) -> Point | None:
    """The point with one invariant at a real zero of the determinant, which is quadratic in it."""
    pair = choices.pick(("unknown", name), list(combinations(target.lines, 2)))
    below, c, above = (target.determinant(_with_invariants(point, {pair: x})) for x in (-ONE, ZERO, ONE))
    a, b = (above + below) / 2 - c, (above - below) / 2
    if a == b == 0 or b * b < 4 * a * c:
        return None
    root = square_root(b * b - 4 * a * c, 100)
    half = -(b + (root if b > 0 else -root)) / 2
    zero = half / a if a and (not half or choices.pick(("far zero", name), (False, True))) else c / half
    return _with_invariants(point, {pair: moved(zero, choices.gap(name), max(map(size, point.sij)))})
