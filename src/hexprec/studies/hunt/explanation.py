"""Tests why a library fails at a point: which traits matter, whether a smaller integral fails, and how far it extends.

The traits of a failing point are only suspects. Each claim here is a count of failures at points that are drawn anew.
"""

import random
import time
from collections.abc import Callable, Iterator, Set
from dataclasses import replace
from itertools import combinations, islice, takewhile
from typing import NamedTuple

from flint import fmpq

from hexprec.evaluation.integrals import integral_letter
from hexprec.exact.numbers import ONE, Scalar, size, to_bits
from hexprec.exact.text import to_text
from hexprec.kinematics.landau import may_diverge
from hexprec.kinematics.point import Point, subpoint
from hexprec.sampling.hard.recipes import Choices, Recipe, Sort, Space, sort_of
from hexprec.sampling.hard.regions import Ground, built, sweep
from hexprec.sampling.hard.symbols import Symbols
from hexprec.sampling.hard.traits import Inputs, gaps, traits
from hexprec.studies.hunt.search import SPECIAL
from hexprec.studies.hunt.trial import Attempt, Prober

_FRESH, _TO_DROP, _FEWEST, _ATTEMPTS, _PARTS = 20, 8, 4, 300, 200
_LEEWAY, _NEAR, _FAR = 30, fmpq(1, 100), fmpq(1, 2)
_HARMLESS = "above threshold", "equal invariants"
_REDRAWN = {
    Sort.WHOLE,
    Sort.FRACTION,
    Sort.SHIFT,
    Sort.FACTOR,
    Sort.STEP,
    Sort.SHARE,
    Sort.SIDE,
    Sort.ENERGY,
    Sort.BOOST,
    Sort.STRIDE,
}
_IN_GENERAL = {
    "width": "one or more lines have a width",
    "massless": "one or more lines have no mass",
    "negative mass": "a squared mass is negative",
    "above threshold": "an invariant is above threshold",
    "soft": "a line is soft",
    "collinear": "two lines are collinear",
    "mu2": "mu2 is not 1",
}
"""The words for a trait that makes a library fail whatever its lines and its size."""
_TRAITS_TOLD = 5

Subject = Point | Inputs


class Extent(NamedTuple):
    failed: int = 0
    tried: int = 0

    @property
    def share(self) -> float:
        return self.failed / (self.tried or 1)


class SmallerIntegral(NamedTuple):
    legs: int
    numbers: tuple[Scalar, ...]
    rank: int

    def __str__(self) -> str:
        return f"{integral_letter(self.legs)}({', '.join(map(to_text, self.numbers))}) at rank {self.rank}"


class Explanation(NamedTuple):
    traits: dict[str, str]
    """Those that could not be dropped, with their words."""
    extent: Extent
    part: SmallerIntegral | None = None
    """The integral with fewer lines that fails alike, if there is one. Then the rest is said of that."""
    complete: bool = True
    """Whether there was time to try without each trait."""
    nearby: Extent = Extent()
    """For a failure that fresh points hardly share, the points whose numbers lie within 1% of its own."""

    @property
    def isolated(self) -> bool:
        return self.extent.tried >= _FEWEST and max(self.extent.share, self.nearby.share / 4) <= 0.05

    def __str__(self) -> str:
        told = "; ".join([words for words in self.traits.values() if words][:_TRAITS_TOLD])
        (failed, tried), sentences = self.extent, []
        if self.part:
            sentences.append(f"The fault lies in {self.part}, which this integral contains: that fails by itself")
        if self.isolated:
            such = f"points at which {told}" if told else "points"
            sentences.append(f"This failure is isolated: it occurs at {failed} of {tried} random {such}")
            return ". ".join(sentences)
        if self.nearby.failed:
            near = f"{self.nearby.failed} of {self.nearby.tried} points within 1% of this one fail too"
            sentences.append(f"The failing region is narrow: {near}")
        if told or not self.nearby.failed:
            sentences.append(f"This happens where {told}" if told else "No special kinematics is needed")
        kind = " of that kind" if told else ""
        sentences.append(
            f"It fails at {failed} of {tried} random points{kind}" if tried else "No other point was tried"
        )
        if not self.complete:
            sentences.append("There was no time to test which of these conditions matter, so try more --seconds")
        return ". ".join(sentences)


class Explainer:
    """For one failure, which `choices` made in a `space`. A point that was given has no choices."""

    def __init__(self, judge: Prober, space: Ground, trial: Attempt, choices: Choices, until: float) -> None:
        self.judge, self.space, self.trial, self.choices, self.until = judge, space, trial, choices, until
        self.rank, self.generator = judge.rank, random.Random(0)
        self.view: Callable[[Subject], Subject] = lambda point: point

    @property
    def late(self) -> bool:
        return time.monotonic() > self.until

    def explanation(self) -> Explanation:
        part = self._failing_part(self.trial.point) if isinstance(self.trial.point, Point) else None
        kept, self.gaps = traits(self.view(self.trial.point)), gaps(self.view(self.trial.point))
        self.recipes = [self.choices.made] if self.choices.made else list(islice(self._recipes(), _FEWEST))
        found = first = Explanation(kept, self._extent(self._alike(), kept.keys(), _FRESH), part)
        if found.isolated:
            near = (_shaken(self.view(self.trial.point), self.space, self.generator, _NEAR) for _ in range(_TO_DROP))
            results = [self._fails(point, self.rank) for point in near if point and not self.late]
            return found._replace(nearby=Extent(results.count(True), len(results) - results.count(None)))
        for trait in reversed(list(kept)):
            if self.late:
                return found._replace(complete=False)
            rest, without = self._without(trait, found.traits) if trait in found.traits else ({}, Extent())
            if without.tried >= _FEWEST and without.failed > 1 and without.share >= 0.6 * found.extent.share:
                found = found._replace(traits=rest, extent=without)
        if (
            found.traits != kept
            and (wider := self._extent(self._alike(), found.traits.keys(), _FRESH)).tried >= _TO_DROP
        ):
            found = found._replace(extent=wider) if wider.share >= first.extent.share / 3 else first
        if found.traits.keys() & _IN_GENERAL.keys():
            self.gaps |= dict.fromkeys(self.gaps.keys() & _IN_GENERAL.keys(), ONE)
            anywhere = self._extent(self._any(8 * _ATTEMPTS), found.traits.keys(), _FRESH)
            if anywhere.tried >= _TO_DROP and anywhere.share >= 0.7 * found.extent.share:
                general = {name: _IN_GENERAL.get(name, words) for name, words in found.traits.items()}
                return found._replace(traits=general, extent=anywhere)
        return found

    def _without(self, trait: str, kept: dict[str, str]) -> tuple[dict[str, str], Extent]:
        """The other traits, and the failures with those alone. Traits that cannot be had without this one go too."""
        rest = {name: words for name, words in kept.items() if name != trait}
        for points in self._alike(), self._any():
            if (extent := self._extent(points, rest.keys(), _TO_DROP, trait)).tried >= _FEWEST:
                return rest, extent
        others = islice(self._tried(self._alike(), set(), trait), 2 * _TO_DROP)
        failing = [traits(point) for point, fails in others if fails]
        rest = {name: words for name, words in rest.items() if all(name in own for own in failing)}
        return rest, self._extent(self._alike(), rest.keys(), _TO_DROP, trait) if failing else Extent()

    def _fails(self, point: Subject, rank: int) -> bool | None:
        """Whether the library fails in the same way; None if it cannot be judged."""
        again = self.judge.trial(point, rank=rank)
        return None if again is None or again.verdict.declined else again.symptom == self.trial.symptom

    def _failing_part(self, point: Point) -> SmallerIntegral | None:
        """The smallest integral within this one that fails, although the library has such integrals."""
        sets = (lines for count in range(1, point.legs) for lines in combinations(range(point.legs), count))
        tries = islice(((lines, rank) for lines in sets for rank in range(self.rank + 1)), _PARTS)
        for lines, rank in takewhile(lambda _: not self.late, tries):
            part = replace(subpoint(point, lines), momenta=None)
            if self._fails(part, rank) and (plain := built(Space(len(lines), momenta=False), Choices({}))):
                ordinary = self.judge.trial(plain.point, rank=rank)
                if ordinary and ordinary.verdict.terms and not ordinary.symptom:
                    self.rank, self.view = rank, lambda x: replace(subpoint(x, lines), momenta=None)  # type: ignore[arg-type]  # noqa: B023
                    return SmallerIntegral(len(lines), (*part.sij, *part.m2), rank)
        return None

    def _extent(self, points: Iterator[Subject | None], wanted: Set[str], count: int, without: str = "") -> Extent:
        results = [fails for _, fails in islice(self._tried(points, wanted, without), count)]
        return Extent(sum(results), len(results))

    def _tried(
        self, points: Iterator[Subject | None], wanted: Set[str], without: str
    ) -> Iterator[tuple[Subject, bool]]:
        """New points that have some traits, and perhaps lack one, each with whether it fails."""
        seen = {self.view(self.trial.point)}
        for point in takewhile(lambda _: not self.late, map(self.view, filter(None, points))):
            if point not in seen and self._fits(point, wanted, without):
                seen.add(point)
                if (fails := self._fails(point, self.rank)) is not None:
                    yield point, fails

    def _fits(self, point: Subject, wanted: Set[str], without: str = "") -> bool:
        """Whether a point has these traits about as markedly, and none that could make it fail for another reason."""
        own = gaps(point)
        marked = all(name in own and own[name] <= _LEEWAY * self.gaps[name] for name in wanted)
        return marked and without not in own and own.keys() <= {*self.gaps, *_HARMLESS}

    def _recipes(self) -> Iterator[Recipe]:
        """For a point that was given, those of others with its traits."""
        for found in takewhile(lambda _: not self.late, islice(sweep(self.space, self.generator), 5 * _ATTEMPTS)):
            if found and self._fits(self.view(found.point), self.gaps.keys()):
                yield found.choices.made

    def _any(self, attempts: int = _ATTEMPTS) -> Iterator[Subject | None]:
        return (found and found.point for found in islice(sweep(self.space, self.generator), attempts))

    def _alike(self) -> Iterator[Subject | None]:
        """Points with other numbers that are special in the same ways, or in some of them."""
        point, generator = self.trial.point, self.generator
        if not self.recipes:
            yield from (_shaken(point, self.space, generator, _FAR) for _ in range(_ATTEMPTS))
        for _ in range(_ATTEMPTS if self.recipes else 0):
            recipe, loose = generator.choice(self.recipes), generator.choice((0, 0.2, 0.5))
            dropped = {name for name in recipe if sort_of(name) in SPECIAL and generator.random() < loose}
            kept = {name: x for name, x in recipe.items() if name not in dropped and sort_of(name) not in _REDRAWN}
            found = built(self.space, Choices(kept | {Sort.PLACES: max(recipe.get(Sort.PLACES, 0), 7)}, generator))
            yield found and found.point


def _shaken(point: Subject, space: Ground, generator: random.Random, reach: fmpq) -> Subject | None:
    """A point whose numbers change by up to some share, those that are close to each other by the same."""
    factors: list[tuple[Scalar, fmpq]] = []

    def shaken(number: Scalar) -> Scalar:
        own = 1 + reach * fmpq(generator.randint(-(2**10), 2**10), 2**10)
        factors.append((number, next((factor for y, factor in factors if size(number - y) <= size(y) / 50), own)))
        return to_bits(number * factors[-1][1], 53)

    if isinstance(point, Inputs):
        assert isinstance(space, Symbols)
        return space.point_at({name: shaken(x) for name, x in point.values})
    near = Point(tuple(map(shaken, point.sij)), tuple(map(shaken, point.m2)), point.scale2)
    return None if point.legs > 5 or may_diverge(near) else near
