"""The regions in which libraries break, each as the list of its cases, and the sweep through them all.

A case pins a few choices of a point. In the file known.jsonl, each record's comment says what makes its point hard.
"""

import random
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import as_file, files
from itertools import combinations, count, product
from typing import NamedTuple, TypeVar

from hexprec.errors import collected_warnings
from hexprec.exact.numbers import log10, size
from hexprec.kinematics.landau import may_diverge
from hexprec.kinematics.point import Point, invariant_pairs, rounded_point, same_shells, subpoint
from hexprec.readers.reading import read_entries
from hexprec.records.columns import list_in
from hexprec.records.request import parse
from hexprec.sampling.hard import recipes, symbols
from hexprec.sampling.hard.recipes import (
    GAPS,
    ORDINARY,
    RATIOS,
    WIDTHS,
    Choice,
    Choices,
    Name,
    Pair,
    Recipe,
    Sort,
    Space,
    line_sets,
)
from hexprec.sampling.hard.symbols import Symbols
from hexprec.sampling.hard.traits import Inputs

_SIDES = "spacelike", "above threshold", "below threshold"
FEW_GAPS = GAPS[4::5]


Case = dict[Name, Choice]
Special = tuple[Hashable, Case]
"""The entry or the determinant that is to have a special value, and the case that gives it that."""
Member = TypeVar("Member")


def at_gaps(cases: Iterable[Special], gaps: Sequence[int]) -> list[Case]:
    """Each case at each of these distances from its special value."""
    return [case | {(Sort.GAP, entry): gap} for entry, case in cases for gap in gaps]


def subsets(items: Sequence[Member]) -> list[tuple[Member, ...]]:
    return [some for size in range(1, len(items) + 1) for some in combinations(items, size)]


def each_of(sort: Sort, choices: Iterable[Choice]) -> list[Case]:
    return [{sort: choice} for choice in choices]


def of_kind(lines: Iterable[int | str], kind: str) -> Case:
    return {(Sort.LINE, line): kind for line in lines}


def equal_masses(first: int, *others: int) -> Case:
    return of_kind([first], "massive") | of_kind(others, "equal") | {(Sort.TWIN, line): first for line in others}


def mass_patterns(legs: int) -> list[Case]:
    """Every way for masses to be zero, equal or distinct. Lines after the fourth are left open."""
    found: list[Case] = [{}]
    for line in range(min(legs, 4)):
        kinds = [of_kind([line], "massive"), of_kind([line], "massless")]
        found = [
            case | kind
            for case in found
            for kind in [*kinds, *(equal_masses(i, line) for i in range(line) if case[Sort.LINE, i] == "massive")]
        ]
    return found


def one_mass(legs: int, zeros: Sequence[Special]) -> Iterator[Case]:
    """All lines equal or all massless beside each zero, and all lines nearly equal."""
    lines = range(legs)
    yield from (case | equal_masses(*lines) for case in at_gaps(zeros, FEW_GAPS))
    yield from (
        case | of_kind(lines, "massless") for case in at_gaps([x for x in zeros if x[0] == Sort.GRAM], FEW_GAPS)
    )
    yield from (equal_masses(*lines) | {(Sort.GAP, line): gap * (-1) ** line for line in lines} for gap in FEW_GAPS)


def energies(legs: int, patterns: Sequence[Case], lightlike: Sequence[Case]) -> Iterator[Case]:
    """All invariants that are not zero far below or above the masses. Most often, no line is massless."""
    lines, pairs = range(legs), invariant_pairs(legs)
    usual = [of_kind(lines, "massive"), equal_masses(*lines)]
    for tier, some in product((-2, 2), (some for some in lightlike if len(some) < len(pairs))):
        for masses in [*patterns, *usual * (2 if some else 6)]:
            yield masses | some | {(Sort.TIER, pair): tier for pair in pairs}


def signs(pairs: Sequence[Pair]) -> Iterator[Case]:
    """Each of the first invariants on each side of zero and of its threshold, and all of them on one side."""
    for sides in product(ORDINARY, repeat=min(len(pairs), 3)):
        yield {(Sort.SIDE, pair): side for pair, side in zip(pairs, sides, strict=False)}
    for side in ORDINARY * 4:
        yield {(Sort.SIDE, pair): side for pair in pairs}


def several_thresholds(pairs: Sequence[Pair]) -> Iterator[Case]:
    for kinds in product(("ordinary", "threshold", "pseudo-threshold"), repeat=3):
        if len(pairs) > 1 and kinds.count("ordinary") < 2:
            yield {(Sort.PAIR, pair): kind for pair, kind in zip(pairs, kinds, strict=False)}


def infrared_cases(legs: int) -> Iterator[Case]:
    """Every soft and collinear configuration, in every order.

    Each leg beside a massless line is on or off the shell of its other line. Two such legs on shell
    make the line between them soft, and one between two massless lines makes these collinear.
    """
    pairs = invariant_pairs(legs)[:legs]
    for massless in subsets(range(legs)):
        shells = ["second shell" if i in massless else "first shell" if j in massless else None for i, j in pairs]
        for kinds in product(*(("ordinary", shell) if shell else ("ordinary",) for shell in shells)):
            on = [set(pair) for pair, kind in zip(pairs, kinds, strict=True) if kind != "ordinary"]
            soft = any(sum(line in pair for pair in on) == 2 for line in massless)
            if soft or any(pair <= set(massless) for pair in on) or (on and legs == 2):
                case = of_kind(range(legs), "massive") | of_kind(massless, "massless")
                yield case | {(Sort.PAIR, pair): kind for pair, kind in zip(pairs, kinds, strict=True)}


def infrared_variants(case: Case, legs: int) -> list[Case]:
    """The branches of the formulas for one configuration. Larger integrals are reduced to these."""
    if legs > 4:
        return [{}]
    pairs = invariant_pairs(legs)
    free = [pair for pair in pairs if case.get((Sort.PAIR, pair), "ordinary") == "ordinary"][-2:]
    massive = [line for line in range(legs) if case[Sort.LINE, line] == "massive"]
    bound = {line for pair in pairs if case.get((Sort.PAIR, pair), "ordinary") != "ordinary" for line in pair}
    unbound = [line for line in massive if line not in bound]
    sides = [_SIDES if set(pair) & set(massive) else _SIDES[:2] for pair in free]
    values: list[Case] = [{(Sort.SIDE, p): x for p, x in zip(free, some, strict=True)} for some in product(*sides)]
    if len(free) == 2:
        values.append({(Sort.PAIR, free[1]): "equal", (Sort.TWIN, free[1]): pairs.index(free[0])})
    if free and massive:
        values.append({(Sort.TIER, pair): 2 for pair in free})
    for pair in (pair for pair in free if set(pair) <= set(massive)):
        values += [{(Sort.PAIR, pair): "pseudo-threshold", (Sort.GAP, pair): gap} for gap in (7, -7)]
        values += [{(Sort.PAIR, pair): "lightlike"}, {(Sort.PAIR, pair): "pseudo-threshold"}]
        values += [{(Sort.PAIR, pair): "threshold", (Sort.GAP, pair): gap} for gap in (5, -5)]
    masses: list[Case] = [{}, {(Sort.WIDTH, unbound[0]): 2}] if unbound else [{}]
    masses += [equal_masses(*massive)] if len(massive) > 1 else []
    return [value | mass for value in values for mass in masses] * (1 if free else 3)


def near_infrared(cases: Sequence[Case], legs: int) -> Iterator[Case]:
    """A leg just off its shell, or a tiny mass in place of none."""
    for case in cases:
        shells = [pair for pair in invariant_pairs(legs)[:legs] if case[Sort.PAIR, pair] != "ordinary"]
        yield from at_gaps([(pair, case) for pair in shells], FEW_GAPS[::2])
        light = [line for line in range(legs) if case[Sort.LINE, line] == "massless"]
        for ratio in RATIOS[8:27:6] if len(light) == 1 else RATIOS[14:15]:
            yield case | of_kind(light, "massive") | {(Sort.TIER, line): -2 for line in light} | {Sort.RATIO: ratio}


def lightlike_legs(legs: int) -> Iterator[Case]:
    """Each set of lightlike legs, between lines that are distinct, equal, light or heavy."""
    lines, pairs = range(legs), invariant_pairs(legs)
    masses: list[Case] = [{}, equal_masses(*lines), equal_masses(*lines) | {(Sort.WIDTH, 0): 2}]
    masses.append({(Sort.PAIR, pair): "equal" for pair in pairs})
    masses += [equal_masses(*sorted(pair)) for pair in pairs[:legs]]
    masses += [{(Sort.TIER, line): tier for line in lines} | {Sort.RATIO: 20} for tier in (-2, 2)]
    for some in [*subsets(pairs[:legs]), pairs] if pairs else ():
        for side, case in product(_SIDES[:2], masses):
            yield case | {(Sort.PAIR, pair): "lightlike" for pair in some} | {(Sort.SIDE, pair): side for pair in pairs}


def near_twins(legs: int) -> Iterator[Case]:
    """A lightlike leg between masses that differ a little, or only in their widths."""
    for pair in invariant_pairs(legs)[:legs]:
        first, second = sorted(pair)
        case = equal_masses(first, second) | {(Sort.PAIR, pair): "lightlike"}
        yield from at_gaps([(second, case)], FEW_GAPS)
        yield from (case | {(Sort.WIDTH, line): 2, (Sort.OWN_WIDTH, second): True} for line in pair)


def widths(legs: int) -> Iterator[Case]:
    """Widths of any size on one line, on each set of lines, and at or beside a threshold."""
    lines = range(legs)
    for some in subsets(lines):
        for width in WIDTHS[1:] if len(some) in (1, legs) else WIDTHS[1:4]:
            yield {(Sort.WIDTH, line): width if line in some else 0 for line in lines} | of_kind(some, "massive")
    for pair, line in product(invariant_pairs(legs)[:legs], lines):
        case = {(Sort.WIDTH, line): 2} | of_kind([line], "massive")
        yield from at_gaps([(pair, case | {(Sort.PAIR, pair): "threshold"})], [0, 8, -8])
        if line in pair:
            yield case | of_kind(set(pair) - {line}, "massless") | {(Sort.SIDE, pair): "above threshold"}


def ratios(legs: int) -> Iterator[Case]:
    """Each entry alone, all masses, all but one mass, or all but one invariant, far above or below the rest."""
    lines, pairs = tuple(range(legs)), invariant_pairs(legs)
    but_one = [some for group in (lines, pairs) if len(group) > 2 for some in combinations(group, len(group) - 1)]
    for at, (some, tier) in enumerate(product([*((x,) for x in (*lines, *pairs)), lines, lines, *but_one], (-2, 2))):
        for ratio in RATIOS[at % 3 :: 3] if len(some) == 1 else RATIOS[at % 8 :: 8]:
            tiers: Case = {(Sort.TIER, name): tier for name in some}
            yield tiers | {Sort.RATIO: ratio}


class Region(NamedTuple):
    """`turns` is the region's share of a sweep, and `wildness` says how special its cases are in other ways."""

    cases: Sequence[Case]
    turns: int = 1
    wildness: Sequence[float] = (0, 0.25, 0.5)


@cache
def regions(legs: int) -> dict[str, Region]:
    """The regions that an integral of so many legs has."""
    lines, pairs = range(legs), invariant_pairs(legs)
    exact: Case = {(name, entry): 0 for name in (Sort.GAP, Sort.TIER) for entry in (*lines, *pairs)}
    exact |= {Sort.GRAM: None, Sort.CAYLEY: None}
    twins = [(j, equal_masses(i, j)) for i, j in combinations(lines, 2)]
    grams: list[Special] = [(Sort.GRAM, {Sort.GRAM: some}) for some in line_sets(legs, 5)]
    cayleys: list[Special] = [(Sort.CAYLEY, {Sort.CAYLEY: some}) for some in line_sets(legs, 6)]
    thresholds, pseudo, shells = (
        [(pair, {(Sort.PAIR, pair): kind} | of_kind(pair, "massive")) for pair in pairs for kind in kinds]
        for kinds in (["threshold"], ["pseudo-threshold"], ["lightlike", "first shell", "second shell", "equal"])
    )
    infrared = list(infrared_cases(legs))
    patterns = mass_patterns(legs)
    lightlike: list[Case] = [
        {(Sort.PAIR, pair): "lightlike" for pair in some} for some in [(), *subsets(pairs[: min(legs, 4)])]
    ]
    both: list[Special] = [
        (Sort.CAYLEY, {Sort.GRAM: some, Sort.CAYLEY: some, Sort.SOLVE_CAYLEY: False}) for some in line_sets(legs, 5)
    ]
    few = 0, *FEW_GAPS
    found = {
        "signs": Region([*signs(pairs), *each_of(Sort.NEGATIVE, lines)], 2),
        "mixed": Region([{}], 4, (0.25, 0.5, 0.7)),
        "coincidences": Region([exact], 5, (0.5, 0.8)),
        "infrared": Region([case | more for case in infrared for more in infrared_variants(case, legs)], 8),
        "near infrared": Region(list(near_infrared(infrared[:100], legs)), 4),
        "lightlike legs": Region(list(lightlike_legs(legs)), 5),
        "massless lines": Region(
            [of_kind(some, "massless") for some in [*subsets(lines), *[lines] * legs]], 2, (0, 0, 0.25)
        ),
        "special legs": Region(at_gaps(shells, [0])),
        "near special legs": Region(at_gaps(shells, GAPS), 3),
        "equal masses": Region(at_gaps(twins, [0])),
        "near equal masses": Region([*at_gaps(twins, GAPS), *near_twins(legs)], 5),
        "mass patterns": Region([masses | some for masses in patterns for some in lightlike], 3, (0, 0, 0.25)),
        "one mass": Region(list(one_mass(legs, [*grams, *thresholds])), 2, (0, 0, 0.25)),
        "low and high energy": Region(list(energies(legs, patterns, lightlike)), 5, (0, 0, 0.25)),
        "threshold": Region([*at_gaps(thresholds, [0]) * 3, *several_thresholds(pairs)], 2),
        "near threshold": Region(at_gaps(thresholds, GAPS), 6),
        "pseudo-threshold": Region(at_gaps(pseudo, [0])),
        "near pseudo-threshold": Region(at_gaps(pseudo, GAPS), 6),
        "Gram": Region(at_gaps(grams, [0])),
        "near Gram": Region(at_gaps(grams, GAPS), 4),
        "Cayley": Region(at_gaps(cayleys, [0])),
        "near Cayley": Region(at_gaps(cayleys, GAPS), 2),
        "Gram and Cayley": Region(at_gaps([(Sort.GRAM, case) for case in at_gaps(both, few)], few)),
        "widths": Region(list(widths(legs)), 4),
        "ratios": Region(list(ratios(legs)), 5),
        "units": Region([*each_of(Sort.UNIT, recipes.UNITS), *each_of(Sort.MU2, recipes.SCALES)], 2),
    }
    return {name: region for name, region in found.items() if region.cases}


def symbol_regions(space: Symbols) -> dict[str, Region]:
    """Those of an expression's symbols."""
    landmarks: list[Special] = [
        (name, {(Sort.PAIR, name): text}) for name in space.names for text in space.landmarks_of(name)
    ]
    tiers = [{(Sort.TIER, name): tier} for name in space.names for tier in symbols.TIERS[1:]]
    found = {
        "mixed": Region([{}], 5, (0, 0, 0, 0.25, 0.7)),
        "landmarks": Region(at_gaps(landmarks, [0])),
        "near landmarks": Region(at_gaps(landmarks, GAPS), 5, (0, 0, 0.25)),
        "zeros": Region([of_kind([name], "zero") for name in space.names]),
        "ratios": Region(
            [case | {Sort.RATIO: ratio} for case in tiers for ratio in symbols.SYMBOL_RATIOS], 3, (0, 0, 0.25)
        ),
        "units": Region([{Sort.UNIT: unit} for unit in symbols.UNITS]),
    }
    return {name: region for name, region in found.items() if region.cases}


Ground = Space | Symbols
"""What a hunt goes through: the points of one integral, or the values of an expression's symbols."""


def regions_of(space: Ground) -> dict[str, Region]:
    return regions(space.legs) if isinstance(space, Space) else symbol_regions(space)


_ATTEMPTS = 25
_DECADES = 280


class Built(NamedTuple):
    """A point with the choices that made it."""

    point: Point | Inputs
    choices: Choices


def built(space: Ground, choices: Choices) -> Built | None:
    """The point of these choices, unless there is none or the integral may be infinite there.

    Up to four legs the invariants must be doubles. Beyond, rounding them must not change the kind of the point.
    """
    point = space.point(choices)
    if isinstance(point, Inputs):
        return Built(point, choices)
    if point is None or _is_extreme(point):
        return None
    rounded = rounded_point(point, 53)
    if rounded != replace(point, momenta=None) and (point.legs < 5 or not same_shells(rounded, point)):
        return None
    return None if may_diverge(point) or (point.vectors and may_diverge(rounded)) else Built(point, choices)


def _is_extreme(point: Point) -> bool:
    """Whether a product of N entries, as any library forms for a determinant, may leave the range of doubles."""
    return any(point.legs * abs(log10(size(x))) > _DECADES for x in (*point.sij, *point.m2) if x != 0)


def drawn(space: Ground, case: Recipe, generator: random.Random, wildness: float) -> Built | None:
    """A point of one case, with the other choices drawn, if a few attempts find one."""
    attempts = (built(space, Choices(case, generator, wildness)) for _ in range(_ATTEMPTS))
    return next(filter(None, attempts), None)


def sweep(space: Ground, generator: random.Random) -> Iterator[Built | None]:
    """Takes the regions in turn, without end. No case comes again before all of its region have come.

    The first time, a case is special in as few other ways as its region allows. Later it meets other regions at random.
    """

    def points(region: Region) -> Iterator[Built | None]:
        octave = generator.randrange(3)
        for lap in count():
            few_legs = isinstance(space, Space) and space.legs <= 4
            exactly: Recipe = {Sort.MOMENTA: False} if few_legs and not lap else {}  # momenta cannot serve every case
            for case in generator.sample(region.cases, len(region.cases)):
                wildness = generator.choice(region.wildness) if lap else region.wildness[0]
                yield drawn(space, {Sort.OCTAVE: (octave + lap) % 3, **exactly, **case}, generator, wildness)

    streams = [stream for region in regions_of(space).values() for stream in [points(region)] * region.turns]
    while True:
        yield from map(next, generator.sample(streams, len(streams)))


def known_points(legs: int) -> Iterator[Point]:
    """The points with so many legs. Those without momenta come once with each line first, and once mirrored."""
    with as_file(files(__package__) / "known.jsonl") as path, collected_warnings():  # some are nearly on shell
        points = [parse(entry).point for entry in read_entries(path) if len(list_in(entry.fields, "masses2")) == legs]
    orders = [[(first + k) % legs for k in range(legs)] for first in range(1, legs)] + [list(range(legs))[::-1]]
    turned = [subpoint(point, order) for order in orders for point in points if point.vectors is None]
    return iter(dict.fromkeys([*points, *turned]))
