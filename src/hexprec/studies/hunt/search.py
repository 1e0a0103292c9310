"""The search: known hard points, then a sweep through all regions, in turns with Hypothesis' steering.

A failing point is shrunk by taking back the choices that made it, as long as the library fails alike.
Counts of evaluations steer all this. The clock only ends it, so a longer hunt with one seed goes on from a shorter one.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations, islice, takewhile
from tempfile import TemporaryDirectory
from typing import Any

import hypothesis
from hypothesis import strategies as st

from hexprec.kinematics.point import Point
from hexprec.sampling.hard.recipes import Choices, Name, Recipe, Sort, Space, sort_of, with_all_places
from hexprec.sampling.hard.regions import Built, Ground, built, drawn, known_points, sweep
from hexprec.sampling.hard.symbols import Symbols
from hexprec.sampling.hard.traits import Inputs, is_physical, traits
from hexprec.sampling.strategies import built_points
from hexprec.scoring.reference import digits_of
from hexprec.studies.hunt.trial import HANG, Attempt, Doubt, Prober

_SWEPT, _STEERED = 250, 30
"""The points of one turn of the sweep, and of one run of Hypothesis."""
_GAIN, _MISSES = 0.1, 3
"""Hypothesis keeps to a lead until so many runs in a row have not taken this many digits off it."""
_LEADS = 12
_TO_EXPLAIN = 0.3
_PATIENCE, _TO_SHRINK, _TO_LOOK_CLOSER = 400, 1000, 300
"""In the judge's `work`: how long failures wait to be filed, and what a new kind and a known one get for shrinking."""
_LEAD = 2
"""A loss of this many digits that the point does not explain is worth following."""
_NUMBERS = {Sort.WHOLE, Sort.FRACTION, Sort.PLACES, Sort.SHIFT, Sort.FACTOR, Sort.STEP, Sort.SHARE, Sort.OCTAVE}
SPECIAL = {
    Sort.LINE,
    Sort.PAIR,
    Sort.WIDTH,
    Sort.TIER,
    Sort.GAP,
    Sort.SIDE,
    Sort.GRAM,
    Sort.CAYLEY,
    Sort.UNIT,
    Sort.MU2,
    Sort.NEGATIVE,
    Sort.MOMENTA,
}
_MAX_SHRINK_CANDIDATES = 70
_ORDERED = {
    Sort.GAP,
    Sort.RATIO,
    Sort.UNIT,
    Sort.WIDTH,
    Sort.MU2,
    Sort.PLACES,
    Sort.WHOLE,
    Sort.SIDE,
    Sort.SHIFT,
    Sort.SHARE,
}
_FIGURES = Sort.WHOLE, Sort.FRACTION, Sort.SHIFT


@dataclass(eq=False)
class Group:
    """Failures of one kind: with one symptom, at points that all have the traits of the simplest one."""

    trial: Attempt
    traits: frozenset[str]
    shrunk: bool
    choices: Choices
    """Those that made the trial's point."""
    count: int = 1

    def covers(self, other: "Group") -> bool:
        """A failure at a point that is special in no way does not cover one that needs its traits."""
        needs_more = other.shrunk and other.traits and not self.traits
        return self.trial.symptom == other.trial.symptom and self.traits <= other.traits and not needs_more


def _easy(space: Ground) -> Built | None:
    return built(space, Choices({})) or drawn(space, {Sort.PLACES: 0, Sort.MU2: None}, random.Random(0), 0)


def _known(space: Space) -> Iterator[Point]:
    for point in known_points(space.legs):
        if space.momenta in (None, point.vectors is not None) and (not space.physical or is_physical(point)):
            yield point


class Search:
    """One library's hunt. `groups` holds only confirmed failures."""

    def __init__(self, judge: Prober, space: Ground, seed: int, most: float, tick: Callable[[], None]) -> None:
        self.judge, self.space, self._most, self._tick = judge, space, most, tick
        self.groups: list[Group] = []
        self.judged = self.tried = self.answered = 0
        self.declined: Counter[str] = Counter()
        self.unconfirmed: Counter[str] = Counter()
        self.doubtful = False
        """Whether wrong digits were seen that could be neither confirmed nor dismissed."""
        self.unchecked: set[str] = set()
        self._generator = random.Random(seed)
        self._leads: list[tuple[Attempt, Choices]] = []
        self._waiting: list[tuple[Built, Attempt]] = []
        """Failures that are not yet filed. The simplest go first, since they shrink fast and cover the most."""
        self._patience = math.inf
        """The work after which to file them."""
        self._shrinking, self._ended = 0, False

    @property
    def over(self) -> bool:
        """Whether to begin no further point. Time is kept back to confirm the last one, and to test explanations."""
        self._ended |= self.judge.left < self.judge.seconds * (_TO_EXPLAIN if self.groups or self._waiting else 1 / 30)
        return self._ended or self.tried >= self._most

    def run(self) -> None:
        self._give_momenta_if_needed()
        judge, space = self.judge, self.space
        if easy := _easy(space):
            self._try(easy)
        for point in _known(space) if isinstance(space, Space) else ():
            if not self.over and not self._hangs():
                self._try(Built(point, Choices({})))
        swept = sweep(space, self._generator)
        while not self.over:
            self._patience = judge.work + _PATIENCE
            for found in takewhile(lambda _: not self.over, filter(None, islice(swept, _SWEPT))):
                self._try(found)
            self._file_all()
            self._steer()
        self._file_all()

    def _steer(self) -> None:
        """Follow a lead for as long as the digits fall. Without one, Hypothesis draws from all regions."""
        lead, misses = self._lead(math.inf), 0
        while misses < (_MISSES if lead else 1) and not self.over:
            strategy = variations(self.space, lead[1], self._generator) if lead else built_points(self.space)
            maximize(self._try, strategy, _STEERED, self._generator.getrandbits(64), lambda: self.over)
            better = lead and self._lead(lead[0].digits - _GAIN)
            lead, misses = (better, 0) if better else (lead, misses + 1)
            if self._waiting:
                return

    def _hangs(self) -> list[frozenset[str]]:
        """The traits of the points at which the library has hung."""
        trials = [*(group.trial for group in self.groups), *(trial for _, trial in self._waiting)]
        return [frozenset(traits(trial.point)) for trial in trials if trial.symptom == HANG]

    def _give_momenta_if_needed(self) -> None:
        """A library that knows only components cannot answer at a point that is given by its invariants."""
        if isinstance(self.space, Space) and self.space.momenta is None and self.space.legs > 1:
            spaces = [replace(self.space, momenta=given) for given in (False, True)]
            trials = (found and self.judge.trial(found.point) for found in map(_easy, spaces))
            answered = (bool(trial and trial.verdict.terms) for trial in trials)
            if not next(answered) and next(answered):
                self.space = spaces[1]

    def _try(self, found: Built) -> float:
        """Try one point. The result is its promise: the digits lost there, unless that is nothing new."""
        self.tried += 1
        self._tick()
        if self._waiting and self.judge.work > self._patience:
            self._file_all()
        hangs = list(filter(None, self._hangs()))
        if hangs and any(map(set(traits(found.point)).issuperset, hangs)) and self._generator.random() > 0.02:
            return 0
        trial = self.judge.trial(found.point)
        if trial is None:
            return 0
        verdict = trial.verdict
        if verdict.declined:
            self.declined[verdict.declined] += 1
            return 0
        self.judged += 1
        if not verdict.failure:
            self.answered += 1
        self.unchecked.update(verdict.unchecked)
        if verdict.failure and self._is_outside(found.point):
            self.unconfirmed["a symbol is 0 there. To count them, give it a range with --over"] += 1
            return 0
        if trial.symptom:
            self._waiting.append((found, trial))
            return 0
        loss = max(digits_of(verdict.bits) - verdict.fewest, 0)
        if verdict.fewest < self.judge.min_digits:  # the point explains it
            return 0
        if loss > _LEAD and found.choices.made:
            self._leads = sorted([*self._leads, (trial, found.choices)], key=lambda lead: -lead[0].digits)[-_LEADS:]
        return loss

    def _is_outside(self, point: Point | Inputs) -> bool:
        """A function of positive numbers may refuse a zero, though it must not give a wrong value there."""
        ranges = {**self.space.fixed, **self.space.ranges} if isinstance(self.space, Symbols) else {}
        return isinstance(point, Inputs) and any(x == 0 and name not in ranges for name, x in point.values)

    def _lead(self, below: float) -> tuple[Attempt, Choices] | None:
        """The passing point with the fewest digits whose loss neither the point nor a finding explains."""
        while self._leads and self._leads[-1][0].digits < below:
            trial, choices = self._leads.pop()
            special = set(traits(trial.point))
            known = any(group.traits and group.traits <= special for group in self.groups)
            if not known and self.judge.unexplained(trial.verdict) > _LEAD:
                return trial, choices
        return None

    def _file_all(self) -> None:
        self._waiting.sort(key=lambda pair: (not pair[0].choices.made, len(traits(pair[0].point))))
        while self._waiting:
            self._file(*self._waiting.pop(0))
        self._patience = self.judge.work + _PATIENCE

    def _file(self, found: Built, trial: Attempt) -> None:
        """Count a failure with its group. It is shrunk if it has none, or if shrinking has had little work."""
        new, before = Group(trial, frozenset(traits(trial.point)), False, found.choices), self.judge.work
        spare = self._shrinking < before / 6 and trial.symptom != HANG
        unknown = not any(group.shrunk and group.covers(new) for group in self.groups)
        if found.choices.made and (unknown or spare):
            most, left = before + (_TO_SHRINK if unknown else _TO_LOOK_CLOSER), self.judge.left
            reserve = min(self.judge.seconds * _TO_EXPLAIN, left * (1 / 2 if unknown else 1))
            trial, choices = shrunk(self.judge, self.space, found, trial, most, reserve)
            self._ended |= self.judge.left < reserve
            new = Group(trial, frozenset(traits(trial.point)), True, choices)
        home = max((group for group in self.groups if group.covers(new)), key=lambda g: len(g.traits), default=None)
        if home and not (new.traits == home.traits and len(repr(trial.point)) < len(repr(home.trial.point))):
            home.count, home.shrunk = home.count + 1, home.shrunk or new.shrunk
        elif isinstance(confirmed := self.judge.confirmed(trial, first=not self.groups), Doubt):
            if home is None and (trial.symptom, confirmed) != (HANG, Doubt.GONE):
                self.unconfirmed[confirmed.value.format(point=trial.point)] += 1
            self.doubtful |= bool(trial.faults) and confirmed is not Doubt.GONE
        else:
            new.trial = confirmed
            new.count += sum(group.count for group in self.groups if new.covers(group))
            self.groups = [*(group for group in self.groups if not new.covers(group)), new]
        self._shrinking += self.judge.work - before


def shrunk(
    judge: Prober, space: Ground, start: Built, trial: Attempt, work: int, reserve: float
) -> tuple[Attempt, Choices]:
    """The simplest failure found until the judge has done so much `work`, or has only a `reserve` of time left.

    It keeps at least half of the shortfall in digits.
    """
    worst, tried = (trial.digits + judge.min_digits) / 2, {start.point}
    plain = built(space, Choices({}))
    ordinary = {"above threshold", *(traits(plain.point) if plain else ())}  # all that a point may gain as it shrinks
    choices, special = start.choices, {*traits(start.point), *ordinary}

    def accepted(recipe: Recipe) -> bool:
        nonlocal choices, special, trial
        found = built(space, Choices(recipe)) if judge.work < work and judge.left >= reserve else None
        if found is None:
            return False
        if found.point != trial.point:
            if found.point in tried or not traits(found.point).keys() <= special:
                return False
            tried.add(found.point)
            again = judge.trial(found.point)
            if again is None or again.symptom != trial.symptom or (again.faults and again.digits > worst):
                return False
            special, trial = {*traits(found.point), *ordinary}, again
        choices = found.choices
        return True

    any(map(accepted, islice(_cores(choices), _MAX_SHRINK_CANDIDATES)))
    while True:
        before = trial
        for sorts in _NUMBERS | {Sort.SIDE, Sort.UNIT, Sort.MU2}, _NUMBERS, {Sort.PLACES}:
            accepted({name: option for name, option in choices.made.items() if sort_of(name) not in sorts})
        for name in sorted(choices.made, key=lambda name: sort_of(name) in _NUMBERS):
            any(map(accepted, _simpler(choices, name)))
        if trial is before:
            return trial, choices


def _cores(choices: Choices) -> Iterator[Recipe]:
    """The recipes that keep only a few entries special, the fewest first, all with the simplest numbers.

    They come before all else, because a point that fails costs far more time than one that passes.
    """
    kept = {name: option for name, option in choices.made.items() if sort_of(name) not in _NUMBERS - {Sort.SHARE}}
    special = [name for name in kept if sort_of(name) in SPECIAL and kept[name] != choices.options[name][0]]
    special.sort(key=lambda name: sort_of(name) in (Sort.SIDE, Sort.MU2, Sort.MOMENTA))
    entries = {name: name[1] if isinstance(name, tuple) else name for name in special}
    for size in range(5):
        for some in combinations(dict.fromkeys(entries.values()), size):
            yield {name: option for name, option in kept.items() if name not in entries or entries[name] in some}


def _simpler(choices: Choices, name: Name) -> Iterator[Recipe]:
    """The recipes with an earlier option for one choice."""
    if name in choices.made:
        options = choices.options[name]
        at = options.index(choices.made[name])
        further = (1, 2, 3, 4, at // 2, at // 2 + 1, at - 4, at - 2) if sort_of(name) in _ORDERED else ()
        yield from (choices.made | {name: options[k]} for k in sorted({0, *further}) if 0 <= k < at)


_GRADED = Sort.GAP, Sort.RATIO, Sort.WIDTH, Sort.UNIT, *_FIGURES


def variations(space: Ground, start: Choices, generator: random.Random) -> st.SearchStrategy[Built]:
    """Points that differ from one in one or two choices: a distance, a ratio, or a number by a small or large step."""
    fine = generator.random() < 0.7
    centre = built(space, Choices(with_all_places(start.made))) if fine else None
    start = centre.choices if centre else start
    graded = (name for name in start.made if sort_of(name) in _GRADED)
    names = [name for name in graded if start.made[name] or sort_of(name) in _FIGURES]

    def varied(changes: list[tuple[Name, int]]) -> Built | None:
        recipe = dict(start.made)
        for name, step in changes:
            options = start.options[name]
            stride = (
                len(options) // 2 ** abs(step) * (1 if step > 0 else -1) if sort_of(name) == Sort.FRACTION else step
            )
            recipe[name] = options[(options.index(recipe[name]) + stride) % len(options)]
        return built(space, Choices(recipe))

    change = st.tuples(st.sampled_from(names or list(start.made)), st.integers(-11, 11))
    return st.lists(change, min_size=1, max_size=2).map(varied).filter(bool)  # type: ignore[return-value]


def maximize(
    score: Callable[[Built], float], strategy: st.SearchStrategy[Built], count: int, seed: int, over: Callable[[], bool]
) -> None:
    """Let Hypothesis try `count` points, steering towards high scores. It leaves no file behind."""

    @hypothesis.seed(seed)
    @hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=count,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.target],
        suppress_health_check=list(hypothesis.HealthCheck),
        verbosity=hypothesis.Verbosity.quiet,
    )
    @hypothesis.given(strategy)
    def steer(found: Built) -> None:
        if over():
            raise _Over
        hypothesis.target(float(score(found)))

    home: Any = hypothesis.configuration.storage_directory()
    with TemporaryDirectory() as scratch, suppress(_Over, hypothesis.errors.Unsatisfiable):
        hypothesis.configuration.set_hypothesis_home_dir(scratch)
        try:
            steer()
        finally:
            hypothesis.configuration.set_hypothesis_home_dir(getattr(home, "path", home))


class _Over(BaseException):
    """Ends a run of Hypothesis, which would take an ordinary exception for a failure and replay it."""
