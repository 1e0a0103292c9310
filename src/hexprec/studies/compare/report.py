"""A comparison's totals as tables for people."""

import math
from collections.abc import Callable, Iterator

from hexprec.results.display import Sheet
from hexprec.scoring.verdict import NOTHING_REQUIRED
from hexprec.studies.compare.outcome import Outcome
from hexprec.studies.compare.summary import Summary, Tally, Texts

_GRAM = "smallest relative Gram determinant"
_FEWEST_NOTES = 10
_FEW_POINTS = 10
_TAIL_ROWS = 8


def report(summary: Summary) -> str:
    return "\n\n".join(sheet.text().strip("\n") for sheet in sheets(summary)).rstrip("\n")


def sheets(summary: Summary) -> list[Sheet]:
    """The totals of each library, if there are libraries or many points, and the worst points."""
    title = f"{summary.points - summary.errors.total} of {summary.points} points checked"
    worst = [outcome for outcomes in summary.worst.values() for outcome in outcomes]
    notes = [*_notes(summary), *_conclusion(summary)]
    if any(summary.tallies):
        header = ["library", "point", "digits", "allowed", "value", "smallest relative Gram"]
        rows = [
            [str(o.library), str(o.id), f"{o.fewest:.1f}", _allowed(o), o.worst_value, o.smallest_gram] for o in worst
        ]
        return [_totals(summary, title), Sheet("The worst points" * bool(rows), header, rows, notes)]
    for tally in summary.tallies.values():
        title += f": fewest digits {tally.fewest:.1f}, median {tally.median:.1f}"
    rows = [[str(o.id), f"{o.fewest:.1f}", o.worst_value, o.smallest_gram] for o in worst]
    listing = Sheet(title, ["point", "digits", "worst value", _GRAM], rows, notes)
    if not (tail := list(_tail(summary))):
        return [listing]
    return [Sheet(title, ["", "of the points"], tail), listing._replace(title="The worst points" * bool(rows))]


def _allowed(outcome: Outcome) -> str:
    allowed = (outcome.allowed or {}).get(outcome.worst_value)
    return "" if allowed is None else f"{allowed:.1f}"


def _totals(summary: Summary, title: str) -> Sheet:
    tallies, below = summary.tallies.values(), f"below {summary.threshold:g}"

    def row(label: str, cell: Callable[[Tally], object]) -> list[str]:
        return [label, *(str(cell(tally)) if tally.judged else "" for tally in tallies)]

    rows = [
        ["points judged", *(str(tally.judged) for tally in tallies)],
        row("median digits", lambda t: f"{t.median:.1f}"),
        row("fewest digits", lambda t: f"{t.fewest:.1f}"),
        *_tail(summary),
        row("no complete answer", lambda t: t.failures.total),
        row(f"{below}: the point's fault", lambda t: t.explained),
        row(f"{below}: its own fault", lambda t: t.below),
        row("  of these, silently", lambda t: t.silent),
    ]
    if any(tally.estimated for tally in tallies):
        label = "error above its estimate"
        rows.append(row(label, lambda t: f"{t.underestimated} of {t.estimated}" if t.estimated else "no estimate"))
    return Sheet(title, ["", *map(str, summary.tallies)], [row for row in rows if any(row[1:])])


def _tail(summary: Summary) -> Iterator[list[str]]:
    """The stability plot in numbers, from the best median down to the fewest digits. A few points have no tail."""
    if summary.points <= _FEW_POINTS:
        return
    judged = [tally for tally in summary.tallies.values() if tally.judged]
    lowest = math.floor(min((tally.fewest for tally in judged), default=0))
    highest = math.floor(max((tally.median for tally in judged), default=0))
    step = max(1, math.ceil((highest - lowest) / _TAIL_ROWS))
    for digits in range(highest // step * step, lowest, -step):
        shares = [_percent(t.fraction_below(digits)) if t.judged else "" for t in summary.tallies.values()]
        yield [f"fewer than {digits} digit{'s' * (digits > 1)}", *shares]


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.3g}%" if fraction else "0"


def _notes(summary: Summary) -> Iterator[str]:
    most = max(summary.shown, _FEWEST_NOTES)

    def listed(texts: Texts, line: Callable[[str, int], str], kind: str) -> Iterator[str]:
        common = texts.counts.most_common(most)
        yield from (line(text, count) for text, count in common)
        if rest := texts.total - sum(count for _, count in common):
            yield f"There are {rest} more {kind}; --json lists all."

    def where(texts: Texts, text: str) -> str:
        count, first = texts.counts[text], texts.first[text]
        return f"at {first}" if count == 1 else f"at {count} points, first at {first}"

    def about(library: str | None, tally: Tally) -> Iterator[str]:
        name = library or "The file"
        yield from listed(tally.failures, lambda x, _: f"{name} failed {where(tally.failures, x)}: it {x}.", "failures")
        yield from (f"{name} at {o.name}: {o.fault}." for o in [o for o in summary.worst[library] if o.fault][:1])
        declined = tally.declined
        yield from listed(
            declined, lambda x, _: f"{name} was not judged {where(declined, x)}: {x.rstrip('.')}.", "such"
        )
        for kind in tally.unchecked.counts:
            yield f"{name} gave no {kind} {where(tally.unchecked, kind)}, so these were not checked."

    if summary.weighted:
        yield f"Fractions and medians use the {'moduli of the ' * summary.signed}events' weights."
    for name, tally in summary.tallies.items():
        yield from about(name, tally)
    yield from listed(summary.hints, lambda hint, count: f"{count} of the points: {hint}", "hints")
    yield from listed(summary.errors, lambda error, _: error, "points that were not checked")


def _conclusion(summary: Summary) -> Iterator[str]:
    """The last line names every reason for a failure, and whatever a pass does not cover."""
    if not summary.min_digits and summary.passed:
        yield f"{NOTHING_REQUIRED} Give --min-digits for a verdict."
        return
    reasons, limit = [], f"below {summary.min_digits or 0:g} digits"
    for name, tally in summary.tallies.items():
        found = [f"{tally.below} {limit}"] * bool(summary.min_digits is not None and (tally.below or summary.passed))
        found += [f"{tally.failures.total} without a complete answer"] * bool(tally.failures.total)
        found += ["no point judged"] * (not tally.judged)
        if summary.passed:
            found += [f"apart from {tally.explained} that the point explains"] * bool(tally.explained)
            found += [f"{tally.declined.total} not judged"] * bool(tally.declined.total)
            found += [f"{kind} not checked" for kind in tally.unchecked.counts]
        reasons += [", ".join(found) if name is None else f"{name} has {', '.join(found)}"] * bool(found)
    if summary.errors.total or not summary.points:
        reasons.append(
            f"{summary.errors.total} of {summary.points} points not checked" if summary.points else "no point"
        )
    yield f"{'PASSED' if summary.passed else 'FAILED'}: {'; '.join(reasons)}."
