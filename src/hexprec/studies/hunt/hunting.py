"""A hunt from its arguments to what it found, as records and as text."""

import math
import shlex
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from hexprec.balls.value import Value
from hexprec.display import Sheet, counted, printable
from hexprec.errors import InputError, collected_warnings
from hexprec.evaluation.integrals import Result, evaluate
from hexprec.exact.text import to_real, to_text
from hexprec.kinematics.point import Point
from hexprec.libraries.loading import LibraryLike, listed, load
from hexprec.limits import MAX_LEGS, MAX_RANK, bounded, flag
from hexprec.records.columns import Entry, Record
from hexprec.records.request import parse, point_record, result_record
from hexprec.sampling.hard.recipes import Space
from hexprec.sampling.hard.traits import is_physical, traits
from hexprec.scoring.reference import digits_of
from hexprec.scoring.values import UV, term_name
from hexprec.scoring.verdict import Term, required_digits
from hexprec.studies.hunt.search import Group, Search
from hexprec.studies.hunt.trial import Judge

_TRAITS_TOLD = 5
_SPARE_DIGITS = 3


@dataclass(frozen=True, repr=False)
class Finding:
    """One kind of failure of one library, at the simplest point that was found for it."""

    point: Point
    library: str
    explanation: str
    digits: float
    """The library's correct digits in its worst value."""
    true_value: str
    library_value: str
    command: str
    count: int
    """How many of the points that were tried failed in this way."""
    _group: Group
    _proven: Result
    _version: str | None
    _id: str

    def to_dict(self) -> Record:
        """The proven result at the point, with the library's values and the explanation; ready for `json.dump`."""
        trial, proven = self._group.trial, self._proven
        with collected_warnings():  # a point may lie beside a shell on purpose
            request = parse(Entry(0, {"id": self._id, **point_record(self.point), "rank": proven.rank}))
        about = {
            "library": self.library,
            "library_version": self._version,
            "explanation": self.explanation,
            "kind": ", ".join([str(trial.symptom).rstrip(":"), *sorted(self._group.traits)]),
            "library_digits": round(self.digits, 1),
            "library_values": _values(trial.verdict.terms, proven.digits - _SPARE_DIGITS),
            "failure": trial.verdict.failure and str(trial.verdict.failure),
            "alike": self.count,
            "confirmed_by": "direct",
            "command": self.command,
        }
        return result_record(request, proven) | {name: value for name, value in about.items() if value is not None}

    def __repr__(self) -> str:
        """Only the explanation is wrapped, so that the command can be pasted."""
        alike = f"{self.count} of the points tried"
        rows = {"proven": self.true_value, "library": self.library_value, "alike": alike, "repeat": self.command}
        lines = (f"  {name + ':':9}{printable(text)}" for name, text in rows.items())
        return "\n".join([Sheet(self.explanation, [], []).text(), *lines])


@dataclass(frozen=True, repr=False)
class Hunt:
    """What `hunt` returns."""

    findings: list[Finding]
    points: int
    """At how many points a library was judged."""
    summary: list[str]
    passed: bool
    """Whether there is no finding, and no wrong value that is left out only for want of confirmation."""

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return "\n\n".join([Sheet("\n".join(self.summary), [], []).text(), *map(repr, self.findings)])


def summary(search: Search) -> list[str]:
    found = f"{counted(len(search.groups), 'finding')} below {search.judge.min_digits:g} digits"
    lines = [f"{search.judge.library.name}: {found}, in {counted(search.judged, 'point')}."]
    for reason, _ in search.declined.most_common(1):
        lines.append(f"It declined {search.declined.total()} more, most often because {reason.removesuffix('.')}.")
    lines += [f"Its {what} were not checked, since it gives none." for what in sorted(search.unchecked)]
    return lines + [f"Failures are left out because {why}: {n}." for why, n in search.unconfirmed.items()]


def finding(search: Search, group: Group, option: str | None, number: int) -> Finding:
    """`option` is the value of `--library` that names the library, if there is one."""
    judge, trial, point = search.judge, group.trial, group.trial.point
    library, verdict = judge.library, trial.verdict
    shown = judge.digits - 1
    proven = evaluate(point, judge.rank, shown + _SPARE_DIGITS, certify=True)
    if trial.faults:
        worst = trial.faults[0]
        name = worst.label if worst.power == 0 else term_name(worst.label, worst.power)
        what = f"has {trial.digits:.1f} correct digits in {name}{_manner(worst, judge.min_digits)}"
        if worst.true.size == 0:
            what = f"does not give 0 for {name}"
        elif worst.label in verdict.allowed:
            what += f", where the point allows {verdict.allowed[worst.label]:.0f}"
        if verdict.warning or verdict.claimed < judge.min_digits:
            what += ", and warns of it"
        true, theirs = (f"{name} = {_text(value, shown)}" for value in (worst.true, worst.theirs))
    else:
        name, series = next(iter(proven.coefficients.named().items()))
        what, theirs = str(verdict.failure), "no usable answer"
        true = f"{name} = {_pair(*series.text())}"
    told = [words for words in traits(point).values() if words][:_TRAITS_TOLD]
    explanation = f"{library.name} {what}: {'; '.join(told) or 'the point is special in no way'}."
    command = _command(point, judge.rank, option, judge.min_digits)
    own = group, proven, library.version, f"finding-{number}"
    return Finding(point, library.name, explanation, trial.digits, true, theirs, command, group.count, *own)


def _manner(term: Term, digits: float) -> str:
    """Words for an error that has a simple shape."""
    if term.theirs is None:
        return ""
    (a, b, _), (c, d, _), small = term.true, term.theirs, term.true.size / 10 ** max(int(digits), 3)
    shapes = {
        "it is 0": c == d == 0,
        "the sign is wrong": max(abs(a + c), abs(b + d)) < small,
        "it is the complex conjugate, as with the wrong sign of i0": max(abs(a - c), abs(b + d)) < small,
        "only the imaginary part is wrong": abs(a - c) < small,
        "only the real part is wrong": abs(b - d) < small < abs(b),
    }
    return next((f" ({words})" for words, holds in shapes.items() if holds), "")


def _pair(real: str, imag: str) -> str:
    return real if float(imag) == 0 else f"{real} {'-' if imag[0] == '-' else '+'} {imag.lstrip('-')}j"


def _text(value: Value | None, digits: int) -> str:
    return "not a finite number" if value is None else _pair(*value.text(digits))


def _values(terms: tuple[Term, ...], digits: int) -> Record:
    """The library's values in the shape of a result's, and in its own convention."""
    tables: dict[str, Any] = {}
    for term in terms:
        series = tables.setdefault(term.wanted.part.kind, {}).setdefault(term.name, {})
        text = term.theirs.text(digits) if term.theirs else ("nan", "nan")
        series["uv" if term.power == UV else str(term.power)] = list(text)
    return tables


def _command(point: Point, rank: int, option: str | None, min_digits: float) -> str:
    """A comparison at the point alone; or its evaluation, for a library that no option can name."""
    words = ["compare", "--library", option, "--min-digits", f"{min_digits:g}"] if option else ["eval", "--certify"]
    if point.vectors:
        words += ["--momenta", "; ".join(" ".join(map(to_text, vector)) for vector in point.vectors)]
    elif point.sij:
        words += ["--invariants", " ".join(map(to_text, point.sij))]
    words += ["--masses2", " ".join(map(to_text, point.m2))]
    if point.scale2 != 1:
        words += ["--mu2", to_text(point.scale2)]
    return shlex.join(["hexprec", *words, "--rank", str(rank)])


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
    _clock: tuple[float, Callable[[], None]] | None = None,
) -> Hunt:
    """The kinds of points at which a library has fewer than `min_digits` correct digits, or gives no value.

    `library` is a value of `--library`, a `function(point, rank)`, or a list of these, which share the time.
    The hunt ends after `seconds`, or after trying `points` points on each library, or at Ctrl-C.
    """
    started, tick = _clock or (time.monotonic(), lambda: None)  # the command starts earlier, and shows its progress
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
