"""The totals of a comparison, in memory that does not grow, and their tables and plot."""

import math
from bisect import bisect_left, bisect_right, insort
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate
from typing import Any

from hexprec.display import Sheet, counted, those_that_hold
from hexprec.records.columns import Source
from hexprec.scoring.looptools_logs import FITTED
from hexprec.scoring.verdict import ESTIMATE_FACTOR, HIDDEN, NOTHING_REQUIRED
from hexprec.studies.compare.outcome import Outcome
from hexprec.studies.plots import new_figure, save_figure, styles

UNJUDGED = "A point that is not judged has not passed. To accept such points, give --allow-unjudged."
_ESTIMATED = "are estimated, and not proven: the limit of the small masses is found numerically."
_MOST_TEXTS = 1000
"""How many different messages are told apart."""


class Texts:
    """How often each message came, and at which point first."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.first: dict[str, str] = {}
        self.total = 0

    def add(self, text: str, point: str) -> None:
        self.total += 1
        if text in self.counts or len(self.counts) < _MOST_TEXTS:
            self.counts[text] += 1
            self.first.setdefault(text, point)


class Tally:
    """One library's points. Each counts with the modulus of its weight."""

    def __init__(self) -> None:
        self.judged, self.counts = 0, Counter[str]()
        self.failures, self.declined, self.unchecked, self.warnings = Texts(), Texts(), Texts(), Texts()
        self.fewest = math.inf
        self.weights: defaultdict[int, float] = defaultdict(float)
        """By the digits of a point's worst value, in twentieths."""
        self.cells: defaultdict[tuple[float, float], float] = defaultdict(float)
        """By the logarithm of the smallest Gram determinant and the digits, both to a tenth."""

    def add(self, outcome: Outcome) -> None:
        if outcome.declined:
            self.declined.add(outcome.declined, outcome.name)
            return
        if outcome.failure:
            self.failures.add(outcome.failure, outcome.name)
        if outcome.warning:
            self.warnings.add(outcome.warning, outcome.name)
        for kind in (kind for kind in outcome.unchecked if kind != FITTED):
            self.unchecked.add(kind, outcome.name)
        digits, weight = outcome.fewest, 1.0 if outcome.weight is None else abs(outcome.weight)
        self.judged, self.fewest = self.judged + 1, min(self.fewest, digits)
        kinds = {
            "below": outcome.fault and not outcome.failure,
            "fitted": FITTED in outcome.unchecked and outcome.status == "passed",
            "limit": outcome.in_the_limit,
            "estimated": outcome.estimate is not None,
            **{kind: getattr(outcome, kind) for kind in ("explained", "silent", "underestimated")},
        }
        self.counts.update(those_that_hold(kinds))
        self.weights[math.floor(20 * digits)] += weight
        if outcome.smallest_gram:
            gram = -math.inf if outcome.log_gram is None else round(outcome.log_gram, 1)
            self.cells[gram, round(digits, 1)] += weight

    def fraction_below(self, digits: float) -> float:
        """The fraction of the points with fewer digits."""
        total = sum(self.weights.values())
        return sum(weight for step, weight in self.weights.items() if step < 20 * digits) / total if total else 0.0

    @property
    def median(self) -> float:
        return (median(self.weights.items()) + 0.5) / 20


def median(weighted: Iterable[tuple[float, float]]) -> float:
    """The value at which half of the weight is passed, or the mean of the two between which it is."""
    values, weights = zip(*sorted(weighted), strict=True)
    sums = list(accumulate(weights))
    low, high = (min(find(sums, sums[-1] / 2), len(values) - 1) for find in (bisect_left, bisect_right))
    return float(values[low] + values[high]) / 2


class Summary:
    """Takes the outcomes of one point after another. Values from a file count as the library None."""

    def __init__(self, min_digits: float | None, threshold: float, shown: int, allow_unjudged: bool = False) -> None:
        self.min_digits, self.shown, self.allow_unjudged = min_digits, shown, allow_unjudged
        self.threshold = threshold if min_digits is None else min_digits
        self.tallies: defaultdict[str | None, Tally] = defaultdict(Tally)
        self.points, self.weighted, self.signed = 0, False, False
        self.judged, self._last_judged = 0, 0
        """How many points were judged for some library, and the number of the last of them."""
        self.errors, self.hints = Texts(), Texts()
        self.worst: defaultdict[str | None, list[Outcome]] = defaultdict(list)
        """Each library's worst points, after those at which it is to blame."""

    def add(self, outcome: Outcome) -> None:
        if outcome.error:
            self.points, error = self.points + 1, outcome.error.removeprefix(f"{outcome.id}: ")  # a line is named once
            self.errors.add(f"{outcome.name} was not checked: {error}", outcome.name)
            return
        self.tallies[outcome.library].add(outcome)
        if outcome.library == next(iter(self.tallies)):
            self.points += 1
        self.weighted |= outcome.weight is not None
        self.signed |= (outcome.weight or 0) < 0
        for hint in outcome.hints:
            self.hints.add(hint, outcome.name)
        if not outcome.declined:
            self.judged, self._last_judged = self.judged + (self._last_judged != self.points), self.points
            worst = self.worst[outcome.library]
            insort(worst, outcome, key=lambda o: (o.status != "failed", o.fewest))
            del worst[self.shown :]

    @property
    def passed(self) -> bool:
        """Whether hexprec had a value at each point, each library was judged, and no point failed or was left out."""
        return bool(self.tallies) and not self.errors.total and all(map(self._passes, self.tallies.values()))

    @property
    def leaves_points_unjudged(self) -> bool:
        """Whether those are a reason to fail that `allow_unjudged` would take away."""
        left = any(tally.judged and tally.declined.total for tally in self.tallies.values())
        return left and bool(self.min_digits) and not self.allow_unjudged

    def _passes(self, tally: Tally) -> bool:
        short = tally.counts["below"] or (tally.declined.total and not self.allow_unjudged)
        return bool(tally.judged) and not tally.failures.total and not (self.min_digits and short)


_GRAM = "smallest relative Gram determinant"
_KEY = (
    '"digits" are those of the worst value. "allowed" are the digits that survive when each input moves in its last '
    "place. Code is not blamed for having only about that many."
)
_FEWEST_NOTES, _MOST_WARNINGS = 10, 3
_FEW_POINTS = 10
_TAIL_ROWS = 8


def report(summary: Summary) -> str:
    return "\n\n".join(sheet.text().strip("\n") for sheet in sheets(summary)).rstrip("\n")


def sheets(summary: Summary) -> list[Sheet]:
    """The totals of each library, if there are libraries or many points, and the worst points."""
    title = f"{summary.judged} of {summary.points} points checked"
    worst = [outcome for outcomes in summary.worst.values() for outcome in outcomes]
    notes = [*_notes(summary), *_conclusion(summary)]
    if any(summary.tallies):
        whole = any(o.worst_integral for o in worst)
        last = ["in its worst integral", "with exact integrals"] if whole else ["value", "smallest relative Gram"]
        header = ["library", "point", "digits", "allowed", *last]
        rows = [[str(o.library), str(o.id), f"{o.fewest:.1f}", _allowed(o), *_cause(o)] for o in worst]
        return [
            _totals(summary, title),
            Sheet("The worst points" if rows else "", header, rows, [_KEY] * bool(rows) + notes),
        ]
    for tally in summary.tallies.values():
        title += f": fewest digits {tally.fewest:.1f}, median {tally.median:.1f}"
    rows = [[str(o.id), f"{o.fewest:.1f}", o.worst_value, o.smallest_gram] for o in worst]
    listing = Sheet(title, ["point", "digits", "worst value", _GRAM], rows, notes)
    if not (tail := list(_tail(summary))):
        return [listing]
    return [Sheet(title, ["", "of the points"], tail), listing._replace(title="The worst points" if rows else "")]


def _allowed(outcome: Outcome) -> str:
    allowed = (outcome.allowed or {}).get(outcome.worst_value)
    if allowed is not None:
        return f"{allowed:.1f}"
    return "no value" if outcome.failure else "not needed" if outcome.allowed is None else "unknown"


def _cause(outcome: Outcome) -> list[str]:
    if outcome.worst_integral:
        return [f"{outcome.in_integrals:.1f} ({outcome.worst_integral})", f"{outcome.in_sum:.1f}"]
    return [outcome.worst_value, outcome.smallest_gram or "none"]


def _above_estimate(tally: Tally) -> str:
    above, count = tally.counts["underestimated"], tally.counts["estimated"]
    return f"{above} of {count}" if count else "no estimate"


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
        row(f"{below} digits: from rounded inputs", lambda t: t.counts["explained"]),
        row(f"{below} digits: its own fault", lambda t: t.counts["below"]),
        row("  of these, with no warning", lambda t: t.counts["silent"]),
    ]
    if any(tally.counts["estimated"] for tally in tallies):
        rows.append(row(f"error over {ESTIMATE_FACTOR} x its estimate", _above_estimate))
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
        yield [f"fewer than {counted(digits, 'digit')}", *shares]


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.3g}%" if fraction else "0"


def _notes(summary: Summary) -> Iterator[str]:
    most = max(summary.shown, _FEWEST_NOTES)

    def listed(texts: Texts, line: Callable[[str, int], str], kind: str, most: int = most) -> Iterator[str]:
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
        wrong = [o for o in summary.worst[library] if o.fault][: 1 if library else None]
        yield from (f"{name} at {o.name}: {o.fault}." for o in wrong)
        for o in [o for o in summary.worst[library] if o.fault and o.in_sum is not None][:1]:
            more = max((o.in_integrals or 0) - o.fewest, 0)
            yield (
                f"Its {o.worst_integral} has {o.in_integrals:.1f} digits there, and the sum loses {more:.1f} more "
                "because its terms cancel. That part of the loss is the formula's, and no library can cure it."
            )
        said, left = tally.warnings, tally.declined
        yield from listed(said, lambda x, _: f'{name} warned {where(said, x)}: "{x}"', "warnings", _MOST_WARNINGS)
        yield from listed(
            left,
            lambda x, _: f"{name} was not judged {where(left, x)}: {x.rstrip('.')}.",
            "points that were not judged",
        )
        if tally.counts["limit"]:
            yield f"The true values at {counted(tally.counts['limit'], 'point')} {_ESTIMATED}"
        for kind in tally.unchecked.counts:
            lacking = f"There are {kind}" if kind in (HIDDEN, "derivatives") else f"{name} gave no {kind}"
            yield f"{lacking} {where(tally.unchecked, kind)}, so these were not checked."

    if summary.weighted:
        yield f"Fractions and medians use the {'moduli of the ' if summary.signed else ''}events' weights."
    for name, tally in summary.tallies.items():
        yield from about(name, tally)
    yield from listed(summary.hints, lambda hint, count: f"At {counted(count, 'point')}: {hint}", "hints")
    yield from listed(summary.errors, lambda error, _: error, "points that were not checked")


def _conclusion(summary: Summary) -> Iterator[str]:
    """The last line names every reason for a failure, and whatever a pass does not cover."""
    if not summary.min_digits and summary.passed:
        yield f"{NOTHING_REQUIRED} Give --min-digits for a verdict."
        return
    if summary.leaves_points_unjudged:
        yield UNJUDGED
    reasons, limit = [], f"below {summary.min_digits or 0:g} digits"
    for name, tally in summary.tallies.items():
        below, explained, fitted, estimated = (
            counted(tally.counts[kind], "point") for kind in ("below", "explained", "fitted", "limit")
        )
        said = {
            f"{below} {limit}": summary.min_digits is not None and (tally.counts["below"] or summary.passed),
            f"{counted(tally.failures.total, 'point')} without a complete answer": tally.failures.total,
            "no point judged": not tally.judged,
            f"{counted(tally.declined.total, 'point')} not judged": tally.judged and tally.declined.total,
            f"{explained} passed only because rounded inputs excuse the loss": tally.counts["explained"],
            f"{fitted} passed only with fitted settings, which --strict would refuse": tally.counts["fitted"],
            f"{estimated} judged against estimated values": tally.counts["limit"],
            **{f"{kind} not checked": summary.passed for kind in tally.unchecked.counts},
        }
        if found := ", ".join(those_that_hold(said)):
            reasons.append(found if name is None else f"{name} has {found}")
    unchecked = f"{summary.errors.total} of {summary.points} points not checked"
    reasons += those_that_hold({unchecked: summary.errors.total, "no point": not summary.points})
    yield f"{'PASSED' if summary.passed else 'FAILED'}: {'; '.join(reasons)}."


_FEWEST_CELLS = 5
"""A decade of the determinant needs this many different dots to get a median."""


def save_stability(summary: Summary, path: Source) -> None:
    tallies = {name or "the file's values": tally for name, tally in summary.tallies.items() if tally.judged}
    grams = [gram for tally in tallies.values() for gram, _ in tally.cells]
    figure = new_figure(9.6 if grams else 4.8)
    tail, *beside = figure.subplots(1, 2 if grams else 1, squeeze=False)[0]
    zero = min((math.floor(gram) for gram in grams if gram > -math.inf), default=0) - 2
    for name, style in styles(tallies).items():
        _draw_tail(tail, tallies[name], name, style)
        for axes in beside:
            _draw_dots(axes, tallies[name], zero, style)
    if summary.min_digits is not None:
        tail.axvline(summary.min_digits, color="gray", linestyle="--", linewidth=1, label="required")
    share = "Weighted fraction" if summary.weighted else "Fraction"
    tail.set(xlabel="Correct digits $x$ of an event's worst value", ylabel=f"{share} of events with fewer than $x$")
    tail.set(yscale="log")
    tail.set_ylim(top=1.5)
    tail.xaxis.get_major_locator().set_params(integer=True)
    tail.grid(alpha=0.25)
    if tallies:
        tail.legend(frameon=False, loc="best")
    for axes in beside:
        _label_grams(axes, zero, -math.inf in grams)
    save_figure(figure, path)


def _draw_tail(axes: Any, tally: Tally, name: str, style: dict[str, Any]) -> None:
    steps = sorted(step for step, weight in tally.weights.items() if weight)
    sums = list(accumulate(tally.weights[step] for step in steps))
    digits, fractions = [(step + 1) / 20 for step in steps], [total / sums[-1] for total in sums]
    look = style | {"marker": style["marker"] if len(steps) < 20 else None, "markersize": 4}
    axes.plot(digits, fractions, drawstyle="steps-post", label=name.replace("$", r"\$").lstrip("_"), **look)


def _draw_dots(axes: Any, tally: Tally, zero: int, style: dict[str, Any]) -> None:
    """A dot where there are events, and a line through the median of each decade. Zero is drawn at `zero`."""
    decades = defaultdict(list)
    for (gram, digits), weight in tally.cells.items():
        if gram > -math.inf:
            decades[math.floor(gram)].append((digits, weight))
    crowded = len(tally.cells) > 200
    dots = [max(gram, zero) for gram, _ in tally.cells], [digits for _, digits in tally.cells]
    look = {"s": 4, "alpha": 0.3} if crowded else {"s": 16, "alpha": 0.7}
    axes.scatter(*dots, color=style["color"], marker=style["marker"], linewidths=0, rasterized=crowded, **look)
    full = sorted(decade for decade, cells in decades.items() if len(cells) >= _FEWEST_CELLS)
    line = style | {"markersize": 4, "markeredgecolor": "white", "markeredgewidth": 0.5, "zorder": 4}
    axes.plot([decade + 0.5 for decade in full], [median(decades[decade]) for decade in full], **line)


def _label_grams(axes: Any, zero: int, with_zero: bool) -> None:
    axes.set(xlabel="Smallest relative Gram determinant", ylabel="Correct digits (lines: medians)")
    low, high = axes.get_xlim()
    low, high = math.floor(low), math.ceil(high)
    step = math.ceil((high - low + 1) / 8)
    lowest = zero + step / 2 if with_zero else -math.inf
    ticks = {k: f"$10^{{{k}}}$" for k in range(low, high + 1) if k % step == 0 and k > lowest}
    ticks |= {zero: "0"} if with_zero else {}
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.grid(alpha=0.25)
