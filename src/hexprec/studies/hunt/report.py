"""What a hunt found, as records and as text."""

import shlex
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from hexprec.evaluation import evaluate
from hexprec.exact.numbers import exponent10, nearest
from hexprec.exact.text import decimal_text
from hexprec.files.lines import Entry
from hexprec.files.records import Record, parse, point_record, result_record
from hexprec.kinematics.point import Point
from hexprec.points.hard.traits import traits
from hexprec.results.display import Sheet, printable
from hexprec.results.result import integral_letter
from hexprec.results.value import Value
from hexprec.scoring.values import UV, term_name
from hexprec.scoring.verdict import Term
from hexprec.studies.hunt.search import Group, Search

_TRAITS_TOLD = 5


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
    _record: Record

    def to_dict(self) -> Record:
        """The proven result at the point, with the library's values and the explanation; ready for `json.dump`."""
        return dict(self._record)

    def __repr__(self) -> str:
        """Only the explanation is wrapped, so that the command can be pasted."""
        rows = {
            "proven": self.true_value,
            "library": self.library_value,
            "alike": f"{self.count} of the points tried",
            "repeat": self.command,
        }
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
    judge, count = search.judge, len(search.groups)
    found = f"{count or 'no'} finding{'s' * (count > 1)} below {judge.min_digits:g} digits"
    lines = [f"{judge.library.name}: {found}, in {search.judged} point{'s' * (search.judged > 1)}."]
    for reason, _ in search.declined.most_common(1):
        lines.append(f"It declined {search.declined.total()} more, most often because {reason.removesuffix('.')}.")
    lines += [f"Its {what} were not checked, since it gives none." for what in sorted(search.unchecked)]
    return lines + [f"Failures are left out because {why}: {n}." for why, n in search.unconfirmed.items() if n]


def finding(search: Search, group: Group, option: str | None, number: int) -> Finding:
    """`option` is the value of `--library` that names the library, if there is one."""
    judge, trial, point = search.judge, group.trial, group.trial.point
    library, verdict = judge.library, trial.verdict
    request = parse(Entry(0, {"id": f"finding-{number}", **point_record(point), "rank": judge.rank}))
    record = result_record(request, evaluate(point, judge.rank, judge.digits + 2, certify=True))
    shown = judge.digits - 1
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
        name, series = next(iter(record["coefficients"].items()))
        what, theirs = str(verdict.failure), "no usable answer"
        true = f"{integral_letter(point.legs)}{name} = {_pair(*series['0'])}"
    told = [words for words in traits(point).values() if words][:_TRAITS_TOLD]
    explanation = f"{library.name} {what}: {'; '.join(told) or 'the point is special in no way'}."
    command = _command(record, option, judge.min_digits)
    record |= {"library": library.name} | ({"library_version": library.version} if library.version else {})
    record |= {"explanation": explanation, "kind": ", ".join([str(trial.symptom), *sorted(group.traits)])}
    record |= {"library_digits": round(trial.digits, 1), "library_values": _values(verdict.terms, shown)}
    record |= {"failure": verdict.failure} if verdict.failure else {}
    record |= {"alike": group.count, "confirmed_by": "direct", "command": command}
    return Finding(point, library.name, explanation, trial.digits, true, theirs, command, group.count, record)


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


def _parts(value: Value, digits: int) -> list[str]:
    last = exponent10(value.size) + 1 - digits if value.size else 0
    return [decimal_text(nearest(x / fmpq(10) ** last), last) for x in value[:2]]


def _pair(real: str, imag: str) -> str:
    return real if float(imag) == 0 else f"{real} {'-' if imag[0] == '-' else '+'} {imag.lstrip('-')}j"


def _text(value: Value | None, digits: int) -> str:
    return "not a finite number" if value is None else _pair(*_parts(value, digits))


def _values(terms: tuple[Term, ...], digits: int) -> Record:
    """The library's values in the shape of a result's, and in its own convention."""
    tables: dict[str, Any] = {}
    for term in terms:
        series = tables.setdefault(term.wanted.part.kind, {}).setdefault(term.name, {})
        series["uv" if term.power == UV else str(term.power)] = (
            _parts(term.theirs, digits) if term.theirs else ["nan"] * 2
        )
    return tables


def _command(record: Record, option: str | None, min_digits: float) -> str:
    """A comparison at the point alone; or its evaluation, for a library that no option can name."""
    words = ["compare", "--library", option, "--min-digits", f"{min_digits:g}"] if option else ["eval", "--certify"]
    if "momenta" in record:
        words += ["--momenta", "; ".join(map(" ".join, record["momenta"]))]
    elif record["invariants"]:
        words += ["--invariants", " ".join(record["invariants"])]
    words += ["--masses2", " ".join(record["masses2"]), *["--mu2", record["mu2"]] * (record["mu2"] != "1")]
    return shlex.join(["hexprec", *words, "--rank", str(record["rank"])])
