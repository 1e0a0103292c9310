"""Searches for the points at which a library fails."""

import math
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import Any

from hexprec.errors import InputError
from hexprec.exact.text import to_real
from hexprec.libraries.loading import LibraryLike, listed, load
from hexprec.limits import MAX_LEGS, MAX_RANK, bounded, flag
from hexprec.points.hard.recipes import Space
from hexprec.points.hard.traits import is_physical
from hexprec.scoring.reference import digits_of
from hexprec.scoring.verdict import required_digits
from hexprec.studies.hunt.report import Finding, Hunt, finding, summary
from hexprec.studies.hunt.search import Group, Search
from hexprec.studies.hunt.trial import Judge

_LONGEST = 10**7


def hunt(
    library: LibraryLike | Iterable[LibraryLike],
    legs: int = 3,
    rank: int = 0,
    *,
    min_digits: float = 8,
    seconds: float = 60,
    seed: int = 0,
    physical: bool = False,
    points: int | None = None,
) -> Hunt:
    """The kinds of points at which a library has fewer than `min_digits` correct digits, or gives no value.

    `library` is a value of `--library`, a `function(point, rank)`, or a list of these, which share the time.
    The hunt ends after `seconds`, or after trying `points` points on each library, or at Ctrl-C.
    """
    return hunted(library, legs, rank, min_digits, seconds, seed, physical, points, time.monotonic(), lambda: None)


def hunted(
    library: Any,
    legs: int,
    rank: int,
    min_digits: Any,
    seconds: Any,
    seed: int,
    physical: bool,
    points: int | None,
    started: float,
    tick: Callable[[], None],
) -> Hunt:
    """`hunt`, with its time counted from `started`, and a call of `tick` at each point."""
    legs, rank = bounded(legs, "legs", 1, MAX_LEGS), bounded(rank, "rank", 0, MAX_RANK)
    seed, most = bounded(seed, "seed", 0, 2**64), math.inf if points is None else bounded(points, "points", 1, 10**12)
    digits, duration = required_digits(min_digits, "min_digits"), to_real(seconds, "seconds")
    if not 0 < duration <= _LONGEST:
        raise InputError(f"seconds must be above 0 and at most {_LONGEST}.")
    named = listed(library)
    if not named:
        raise InputError("There is no library to try.")
    space = Space(legs, flag(physical, "physical"), True if legs > 5 or (legs == 5 and rank) else None)
    searches: list[Search] = []
    with ExitStack() as stack:
        loading = time.monotonic()
        libraries = [stack.enter_context(load(one)) for one in named]
        for loaded in libraries:
            if not 0 < digits <= (held := math.floor(digits_of(loaded.bits))):
                raise InputError(f"min_digits must be above 0, and at most the {held} that {loaded.name} can hold.")
        compiling = max(0, time.monotonic() - loading - float(duration) / 5)  # it must not use up the hunt's time
        end = max(started + float(duration) + compiling, time.monotonic() + float(duration) / 2)
        try:
            for done, loaded in enumerate(libraries):
                judge = Judge(loaded, rank, float(digits), 0.98 * (end - time.monotonic()) / (len(libraries) - done))
                searches.append(Search(judge, space, seed, most, tick))
                searches[-1].run()
                _require_an_answer(searches[-1])
            stopped = []
        except KeyboardInterrupt:
            if not any(search.groups for search in searches):
                raise
            stopped = ["The hunt was stopped early."]
    findings: list[Finding] = []
    for one, search in zip(named, searches, strict=False):
        for group in sorted(search.groups, key=_order):
            findings.append(finding(search, group, _option(one), len(findings) + 1))
    lines = [line for search in searches for line in summary(search)]
    passed = not findings and not any(search.doubtful for search in searches)
    return Hunt(findings, sum(search.judged for search in searches), lines + stopped, passed)


def _order(group: Group) -> tuple[bool, bool, int, int]:
    """Physical points first, then others with real momenta; and among those, the least special."""
    return "unphysical" in group.traits, not is_physical(group.trial.point), len(group.traits), -group.count


def _require_an_answer(search: Search) -> None:
    """A hunt that judged nothing must not look like one that found nothing."""
    if not search.judged:
        name = search.judge.library.name
        if search.declined:
            raise InputError(f"{name} declined every point: {search.declined.most_common(1)[0][0].removesuffix('.')}.")
        raise InputError(f"The time ran out before {name} could be judged at any point; give it more seconds.")


def _option(library: LibraryLike) -> str | None:
    """The value of `--library` for a library, if it is text or a function that another process can import."""
    if isinstance(library, str):
        return library
    module, name = getattr(library, "__module__", ""), getattr(library, "__name__", "")
    importable = module != "__main__" and getattr(sys.modules.get(module), name, None) is library
    return f"python={module}:{name}" if importable else None
