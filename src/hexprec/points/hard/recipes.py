"""Builds a hard point from named choices: masses, invariants, zeros of determinants, and units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from flint import fmpq

from hexprec.exact.numbers import ONE, ZERO, Scalar, dyadic, gaussian, parts, to_bits
from hexprec.kinematics.point import Point, invariant_pairs, point_at
from hexprec.kinematics.vectors import scaled
from hexprec.points.hard.choices import Choices
from hexprec.points.hard.polygons import chosen_momenta
from hexprec.points.hard.traits import is_physical
from hexprec.points.hard.zeros import Pair, line_sets, moved, towards_cayley_zero, towards_gram_zero

ORDINARY = "spacelike", "timelike", "above threshold", "below threshold"
SPECIAL = (
    "lightlike",
    "first shell",
    "second shell",
    "threshold",
    "pseudo-threshold",
    "equal",
    "any shell",
    "orthogonal",
)
WIDTHS = 0, 2, 1, 4, -1, 6, 8, 10, 13, 16, 20, 25, 30, 45
"""The width n makes `-Im m^2` about `4^-n m^2`; 0 is none."""
RATIOS = (*range(3, 30), *range(30, 54, 3), 60, 70, 80)
"""The ratio n sets light and heavy masses apart from the others by `2^n`."""
UNITS = tuple(sign * n for n in (*range(3, 36, 2), 40, 45, 52, 60, 70, 85, 120, 170) for sign in (1, -1))
"""The unit n multiplies masses and momenta by `2^n`."""
SCALES = tuple(sign * n for n in (1, 3, 7, 13, 20, 30, 45, 70) for sign in (1, -1))


@dataclass(frozen=True)
class Space:
    """The points that may be built. `momenta` says whether all, none or (None) some of them have momenta."""

    legs: int
    physical: bool = False
    momenta: bool | None = None

    def point(self, choices: Choices) -> Point | None:
        """The point of these choices, if they fit together. Without momenta, its entries are doubles."""
        odds = (False,) * (1 if self.legs > 4 else 7) + (True,)
        momenta = self.legs > 1 and (choices.pick("momenta", odds) if self.momenta is None else self.momenta)
        if momenta:  # their invariants have four times as many binary digits as the masses
            choices.pick("places", (0, 2))
        masses2, roots = _masses(choices, self.legs)
        negative = None if self.physical else choices.special("negative", (None, *range(self.legs)), 0.08)
        if negative is not None:
            masses2[negative] -= 2 * roots[negative] ** 2
        point: Point | None
        if momenta:
            point = _with_momenta(choices, masses2, roots)
        else:
            point = Point(tuple(_invariants(choices, invariant_pairs(self.legs), roots)), tuple(masses2), ONE)
            point = towards_gram_zero(choices, point)
        point = point and towards_cayley_zero(choices, point)
        if point is None or (negative is None and any(parts(mass2)[0] < 0 for mass2 in point.m2)):
            return None
        point = _in_units(choices, point)
        return point if not self.physical or is_physical(point) else None


def _tier(choices: Choices, name: object) -> fmpq:
    """The factor that makes a mass light or heavy. A point has one ratio, so that several entries share a scale."""
    tier = choices.special(("tier", name), (0, -2, 2, -1), 0.15)
    return dyadic(1, tier * choices.pick("ratio", RATIOS) // 2) if tier else ONE


def _masses(choices: Choices, legs: int) -> tuple[list[Scalar], list[fmpq]]:
    """The squared masses, and the square roots of their real parts."""
    masses2: list[Scalar] = []
    roots: list[fmpq] = []
    for line in range(legs):
        kind = choices.special(("line", line), ("massive", "massless", *("equal",) * bool(line)))
        twin = choices.pick(("twin", line), range(line)) if kind == "equal" else None
        if twin is not None:
            root = roots[twin] * (1 + choices.gap(line))
        elif kind == "massless":
            root = ZERO
        else:
            root = choices.number(line, line + 1) * dyadic(
                1, choices.pick(("shift", line), (0, 0, 0, -1, 1, -2, -4, 3))
            )
            root *= _tier(choices, line)
        width = choices.special(("width", line), WIDTHS, 0.35) if root else 0
        imag = -(root**2) * dyadic(1, -2 * width) * choices.number(("width", line)) / 4 if width else ZERO
        if twin is not None and not choices.special(("own width", line), (False, True), 0.5):
            imag = parts(masses2[twin])[1]
        masses2.append(gaussian(root**2, imag))
        roots.append(root)
    return masses2, roots


def _invariants(choices: Choices, pairs: Sequence[Pair], roots: Sequence[fmpq]) -> list[fmpq]:
    values: list[fmpq] = []
    for pair in pairs:
        a, b = roots[pair[0]], roots[pair[1]]
        kind = choices.special(("pair", pair), ("ordinary", *SPECIAL[:3], *SPECIAL), 1.1)
        if kind == "equal" and values:
            value = values[choices.pick(("twin", pair), range(len(values)))]
        elif kind == "any shell":
            value = roots[choices.pick(("shell", pair), range(len(roots)))] ** 2
        elif kind in ("ordinary", "equal"):
            values.append(_ordinary(choices, pair, len(values) + 2, a, b))
            continue
        else:
            squares = {"first shell": a, "second shell": b, "threshold": a + b, "pseudo-threshold": a - b}
            value = a * a + b * b if kind == "orthogonal" else squares.get(kind, ZERO) ** 2
        values.append(moved(value, choices.gap(pair), max(roots) ** 2 or ONE))
    return values


def _ordinary(choices: Choices, pair: Pair, simplest: int, a: fmpq, b: fmpq) -> fmpq:
    """An invariant that is to be far from the masses is only spacelike or timelike, whatever its threshold."""
    side, number = choices.pick(("side", pair), ORDINARY), choices.number(pair, min(simplest, 9))
    tier = _tier(choices, pair)
    if side == "below threshold" and a + b and tier == 1:
        return (a - b) ** 2 + a * b * number * 3 / 8 if a * b else (a + b) ** 2 * number * 3 / 32
    value = number * dyadic(1, choices.pick(("shift", pair), (0, 0, 2, 2, 4, 4, 6, 9, -3, -6))) * tier**2
    return -value if side == "spacelike" else value + (a + b) ** 2 if side == "above threshold" and tier == 1 else value


def _with_momenta(choices: Choices, masses2: list[Scalar], roots: Sequence[fmpq]) -> Point | None:
    """The legs' masses are chosen. The other invariants follow from the momenta, so masses adapt to them."""
    legs = len(masses2)
    pairs = invariant_pairs(legs)
    flat = choices.special("gram", (None, *line_sets(legs, 5)), 0.25)
    momenta = chosen_momenta(choices, _invariants(choices, pairs[:legs], roots), legs, flat)
    if momenta is None:
        return None
    point = point_at(momenta, masses2, ONE)
    for pair, value in zip(pairs[legs:], point.sij[legs:], strict=True):
        kind = choices.special(("pair", pair), ("ordinary", "threshold", "pseudo-threshold"), 0.5 / legs)
        if kind != "ordinary":
            share = fmpq(choices.pick(("share", pair), (4, 2, 6, 1, 3, 5, 7)), 8) * (1 if kind == "threshold" else -1)
            value *= 1 - choices.gap(pair)
            masses2[pair[0]], masses2[pair[1]] = value * share**2, value * (1 - share) ** 2
    return replace(point, masses2=tuple(masses2))


def _in_units(choices: Choices, point: Point) -> Point:
    unit = dyadic(1, choices.special("unit", (0, *UNITS), 0.15))
    scale = choices.pick("mu2", (None,) * 24 + (0,) * 4 + SCALES[:8] + SCALES)
    mu2 = ONE if scale is None else to_bits(choices.number("mu2", 2) * unit**2 * dyadic(1, scale), 53)
    factor = unit**2 * (1 if point.vectors else choices.pick("factor", (1, 1, 1, 1, 3, 5, 7, 1000)))
    masses2 = tuple(to_bits(mass2 * factor, 53) for mass2 in point.m2)
    if point.vectors:
        return point_at([scaled(p, unit) for p in point.vectors], masses2, mu2)
    return Point(tuple(to_bits(s * factor, 53) for s in point.sij), masses2, mu2)
