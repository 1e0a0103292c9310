"""Tests why a library fails at a point: which traits matter, whether a smaller integral fails, and how far it extends.

The traits of a failing point are only suspects. Each claim here is a count of failures at points that are drawn anew.
"""

import random
import time
from collections.abc import Callable, Iterator, Set
from dataclasses import replace
from itertools import chain, combinations, islice
from typing import NamedTuple

from flint import fmpq

from hexprec.evaluation.integrals import integral_letter
from hexprec.exact.numbers import gaussian, parts, to_bits
from hexprec.exact.text import to_text
from hexprec.kinematics.landau import may_diverge
from hexprec.kinematics.point import Point, subpoint
from hexprec.sampling.hard.recipes import Choices, Space, sort_of
from hexprec.sampling.hard.regions import Ground, built, sweep
from hexprec.sampling.hard.traits import Inputs, traits
from hexprec.studies.hunt.search import SPECIAL
from hexprec.studies.hunt.trial import Judge, Trial

_FRESH, _TO_DROP, _FEWEST, _ATTEMPTS = 20, 8, 4, 250
_REDRAWN = {"whole", "fraction", "shift", "factor", "step", "share", "side", "energy", "boost", "stride"}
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


class Explanation(NamedTuple):
    traits: dict[str, str]
    """Those that could not be dropped, with their words."""
    extent: Extent
    part: str = ""
    """The integral with fewer lines that fails alike, if there is one. Then the rest is said of that."""
    complete: bool = True
    """Whether there was time to try without each trait."""

    @property
    def isolated(self) -> bool:
        return self.extent.tried >= _FEWEST and self.extent.share <= 0.1

    def __str__(self) -> str:
        told = "; ".join([words for words in self.traits.values() if words][:_TRAITS_TOLD])
        (failed, tried), start = self.extent, f"so does its part {self.part}; " if self.part else ""
        if self.isolated:
            such = f"points at which {told}" if told else "ordinary points"
            return f"{start}the point is isolated. It fails at {failed} of {tried} fresh {such}"
        counted = f"It fails at {failed} of {tried} fresh points of that kind" if tried else "No fresh point was tried"
        doubt = "" if self.complete else ", and there was no time to test each of these traits"
        return f"{start}{told or 'the point is special in no way'}. {counted}{doubt}"


class Explainer:
    """For one failure, which `choices` made in a `space`. A point that was given has no choices."""

    def __init__(self, judge: Judge, space: Ground, trial: Trial, choices: Choices, until: float) -> None:
        self.judge, self.space, self.trial, self.choices, self.until = judge, space, trial, choices, until
        self.rank, self.generator = judge.rank, random.Random(0)
        self.view: Callable[[Subject], Subject] = lambda point: point

    @property
    def late(self) -> bool:
        return time.monotonic() > self.until

    def explanation(self) -> Explanation:
        part = self._failing_part(self.trial.point) if isinstance(self.trial.point, Point) else ""
        kept = traits(self.view(self.trial.point))
        found = Explanation(kept, self._extent(self._alike(), kept.keys(), _FRESH), part)
        if found.isolated:
            return found
        for trait in reversed(list(kept)):
            if self.late:
                return found._replace(complete=False)
            rest = {name: words for name, words in found.traits.items() if name != trait}
            without = self._extent(self._alike(), rest.keys(), _TO_DROP, trait)
            if without.tried < _FEWEST:
                without = self._extent(self._any(), rest.keys(), _TO_DROP, trait)
            if without.tried >= _FEWEST and without.share >= 0.6 * found.extent.share:
                found = found._replace(traits=rest, extent=without)
        if found.traits != kept and not self.late:
            found = found._replace(
                extent=max(
                    self._extent(self._alike(), found.traits.keys(), _FRESH), found.extent, key=lambda x: x.tried
                )
            )
        if found.traits.keys() & _IN_GENERAL.keys():
            anywhere = self._extent(self._any(), found.traits.keys(), _FRESH)
            if anywhere.tried >= _TO_DROP and anywhere.share >= 0.7 * found.extent.share:
                general = {name: _IN_GENERAL.get(name, words) for name, words in found.traits.items()}
                return found._replace(traits=general, extent=anywhere)
        return found

    def _fails(self, point: Subject, rank: int) -> bool | None:
        """Whether the library fails in the same way; None if it cannot be judged."""
        again = self.judge.trial(point, rank=rank)
        return None if again is None or again.verdict.declined else again.symptom == self.trial.symptom

    def _failing_part(self, point: Point) -> str:
        """The smallest integral within this one that fails, although the library has such integrals."""
        sets = (lines for count in range(1, point.legs) for lines in combinations(range(point.legs), count))
        deadline = (time.monotonic() + 2 * self.until) / 3
        for lines, rank in ((lines, rank) for lines in sets for rank in range(self.rank + 1)):
            if time.monotonic() > deadline:
                break
            part = replace(subpoint(point, lines), momenta=None)
            if self._fails(part, rank) and (plain := built(Space(len(lines), momenta=False), Choices({}))):
                ordinary = self.judge.trial(plain.point, rank=rank)
                if ordinary and ordinary.verdict.terms and not ordinary.symptom:
                    self.rank, self.view = rank, lambda x: replace(subpoint(x, lines), momenta=None)  # type: ignore[arg-type]  # noqa: B023
                    numbers = ", ".join(map(to_text, (*part.sij, *part.m2)))
                    return f"{integral_letter(len(lines))}({numbers}) at rank {rank}"
        return ""

    def _extent(self, points: Iterator[Subject | None], wanted: Set[str], count: int, without: str = "") -> Extent:
        """The failures among new points that have some traits, and perhaps lack one."""
        failed, tried, seen = 0, 0, {self.view(self.trial.point)}
        for point in map(self.view, filter(None, islice(points, _ATTEMPTS))):
            if tried == count or self.late:
                break
            if point not in seen and wanted <= (own := traits(point).keys()) and without not in own:
                seen.add(point)
                if (fails := self._fails(point, self.rank)) is not None:
                    failed, tried = failed + fails, tried + 1
        return Extent(failed, tried)

    def _any(self) -> Iterator[Subject | None]:
        return (found and found.point for found in sweep(self.space, self.generator))

    def _alike(self) -> Iterator[Subject | None]:
        """Points with other numbers that are special in the same ways, or in some of them."""
        point, generator = self.trial.point, self.generator
        if isinstance(point, Point) and not self.choices.made:
            yield from chain((_shaken(point, generator) for _ in range(_ATTEMPTS // 2)), self._any())
        recipe = {name: option for name, option in self.choices.made.items() if sort_of(name) not in _REDRAWN}
        recipe["places"] = max(recipe.get("places", 0), 7)
        while True:
            loose = generator.choice((0, 0.2, 0.5))
            kept = {
                name: x for name, x in recipe.items() if sort_of(name) not in SPECIAL or generator.random() >= loose
            }
            found = built(self.space, Choices(kept, generator))
            yield found and found.point


def _shaken(point: Point, generator: random.Random) -> Point | None:
    """A point whose numbers are scaled, those that are close to each other by one factor. Zeros may come loose."""
    if point.legs > 5:
        return None
    factors: list[tuple[fmpq, fmpq]] = []
    loose, largest = generator.choice((0, 0, 0.3)), max(map(abs, (*point.sij, *(parts(x)[0] for x in point.m2))))

    def shaken(x: fmpq) -> fmpq:
        own = fmpq(generator.randint(2**9, 2**11), 2**10)
        if generator.random() < loose:
            return (x or largest) * own
        factors.append((x, next((factor for y, factor in factors if abs(x - y) <= abs(y) / 50), own)))
        return x * factors[-1][1]

    masses2 = [gaussian(shaken(real), imag and shaken(imag)) for real, imag in map(parts, point.m2)]
    near = Point(tuple(to_bits(shaken(x), 53) for x in point.sij), tuple(to_bits(x, 53) for x in masses2), point.scale2)
    return None if may_diverge(near) else near
