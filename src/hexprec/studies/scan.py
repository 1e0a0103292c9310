"""How many digits libraries keep as a determinant goes to zero, and where an expansion should take over."""

import math
import random
import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations, count, product
from typing import NamedTuple

from flint import fmpq

from hexprec.display import Displayed, Sheet
from hexprec.errors import InputError
from hexprec.exact.numbers import log10
from hexprec.exact.text import brief, to_real
from hexprec.kinematics.determinants import Target, read_targets
from hexprec.kinematics.point import Point, lines_of, minors_of, read_list, require_numbers
from hexprec.libraries.base import Library
from hexprec.libraries.loading import LibraryLike, listed, load
from hexprec.libraries.schemes import FEWEST_BITS, MOST_BITS, Scheme
from hexprec.limits import MAX_DECADES, MAX_RANK, bounded
from hexprec.records.columns import Source
from hexprec.records.formats import csv_text
from hexprec.records.request import point_record
from hexprec.reduction.small_gram import expansion_parameters
from hexprec.reduction.sums import SCHEMES
from hexprec.sampling.examples import example
from hexprec.sampling.families import Family, at_distance, family_towards
from hexprec.scoring.reference import Reference, digits_of, reference_digits
from hexprec.studies.plots import new_figure, save_figure, styles
from hexprec.version import FORMAT_VERSION, __version__

Curve = tuple[str, int]
"""A library's name and its bits, such as `("paper", 53)`."""


class Step(NamedTuple):
    """One point of a scan. `digits` maps each curve to the digits kept, or to None if its library declines."""

    point: Point
    distance: fmpq
    digits: dict[Curve, float | None]


class Switch(NamedTuple):
    """The distance below which an expansion beats the plain reduction, and the threshold that switches there."""

    distance: fmpq
    threshold: fmpq
    fewest: float
    """The fewest digits along the scan with that threshold."""
    fewest_without: float
    """The fewest digits of the plain reduction."""

    def to_dict(self) -> dict[str, object]:
        digits = {"fewest": round(self.fewest, 2), "fewest_without": round(self.fewest_without, 2)}
        return {"distance": brief(self.distance, 3), "threshold": brief(self.threshold), **digits}


@dataclass(frozen=True, repr=False)
class Scan(Displayed):
    """What `scan` returns: its `steps`, and in `switches` each expansion's `Switch`, or None if it never overtakes."""

    approach: str
    target: str
    rank: int
    steps: list[Step]
    masses_kept: bool
    switches: Mapping[Curve, Switch | None] = field(default_factory=dict)
    remarks: Mapping[Curve, Sequence[str]] = field(default_factory=dict)

    @property
    def loss_per_decade(self) -> dict[Curve, float | None]:
        """The fitted digits lost per decade, over the steps that keep at least one; None if they are too few.

        An expansion gains digits before it levels off, so no slope describes it.
        """
        slopes: dict[Curve, float | None] = {}
        for key in self.steps[0].digits:
            kept = {log10(step.distance): x for step in self.steps if (x := step.digits[key] or 0) >= 1}
            fitted = len(kept) > 1 and key not in self.switches
            slopes[key] = statistics.linear_regression(list(kept), list(kept.values())).slope if fitted else None
        return slopes

    @property
    def notes(self) -> list[str]:
        """The sentences below the table."""
        notes = (
            [] if self.masses_kept else ["No path to the zero was found that keeps all masses, so some of them change."]
        )
        for curve, switch in self.switches.items():
            if switch is None:
                notes.append(f"{_column(curve)} does not overtake the plain reduction on this path.")
            else:
                at_once = switch.distance == self.steps[0].distance
                where = "from the first step on" if at_once else f"below {brief(switch.distance)}"
                best = f"switching at threshold={brief(switch.threshold)} keeps {switch.fewest:.1f} digits or more"
                notes.append(f"{_column(curve)} has more digits than the plain reduction {where}: {best}.")
        return notes + [f"{_column(curve)} {text}." for curve, texts in self.remarks.items() for text in texts]

    def plot(self, path: Source) -> None:
        """Write the figure to a file, such as a PDF or a PNG."""
        save_scans([self], path)

    def to_csv(self) -> str:
        """The table as CSV."""
        header, rows = self._table(missing="")
        return csv_text([header, *rows])

    def to_dict(self) -> dict[str, object]:
        """The scan with its exact points, ready for `json.dump`."""

        def named(values: dict[Curve, float | None]) -> dict[str, float | None]:
            return {_column(curve): x and round(x, 2) for curve, x in values.items()}

        steps = [{"distance": brief(d, 3), "digits": named(kept)} | point_record(p) for p, d, kept in self.steps]
        summary = {"target": self.target, "rank": self.rank, "masses_kept": self.masses_kept}
        summary["loss_per_decade"] = named(self.loss_per_decade)
        summary["switches"] = {_column(curve): x and x.to_dict() for curve, x in self.switches.items()}
        return summary | {"notes": self.notes, "steps": steps, "version": __version__, "format": FORMAT_VERSION}

    def _table(self, missing: str) -> tuple[list[str], list[list[str]]]:
        rows = [
            [brief(step.distance), *(missing if x is None else f"{x:.1f}" for x in step.digits.values())]
            for step in self.steps
        ]
        return ["distance", *map(_column, self.steps[0].digits)], rows

    def _sheet(self) -> Sheet:
        header, rows = self._table(missing="n/a")
        rows.append(["lost/decade", *("n/a" if x is None else f"{x:.2f}" for x in self.loss_per_decade.values())])
        return Sheet(f"Digits kept at rank {self.rank} as the {self.target} vanishes", header, rows, self.notes)


def _column(curve: Curve) -> str:
    return f"{curve[0]}_{curve[1]}"


def save_scans(scans: Sequence[Scan], path: Source) -> None:
    """One panel for each scan: the digits kept against the distance from the zero. A ring marks the best switch."""
    looks = curve_styles([curve for scan in scans for curve in scan.steps[0].digits])
    figure = new_figure(5.4 * len(scans))
    panels = figure.subplots(1, len(scans), sharey=True, squeeze=False)[0]
    legend = {}
    for axes, scan in zip(panels, scans, strict=True):
        distances = [log10(step.distance) for step in scan.steps]
        for curve in scan.steps[0].digits:
            digits = [math.nan if step.digits[curve] is None else step.digits[curve] for step in scan.steps]
            (line,) = axes.plot(distances, digits, markersize=3.5, linewidth=1.2, **looks[curve])
            legend[f"{curve[0]}, {curve[1]} bits".replace("$", r"\$")] = line
        for switch in filter(None, scan.switches.values()):
            ring = {"markersize": 9, "fillstyle": "none", "zorder": 4}
            (legend["best switch"],) = axes.plot(log10(switch.distance), switch.fewest, "ko", **ring)
        zero = "Cayley" if scan.approach == "cayley" else f"{scan.approach}'s Gram"
        axes.set_title(f"{scan.steps[0].point.legs} legs, rank {scan.rank}: a {zero} determinant vanishes", fontsize=10)
        axes.set_xlabel(f"Relative {scan.target}")
        axes.xaxis.get_major_locator().set_params(integer=True)
        axes.xaxis.set_major_formatter(lambda x, _: f"$10^{{{x:.0f}}}$")
        axes.invert_xaxis()
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("Correct digits")
    panels[0].set_ylim(bottom=-0.8)
    columns = 2 * len(scans)
    figure.set_figheight(3.2 + 0.22 * math.ceil(len(legend) / columns))
    figure.legend(legend.values(), legend, loc="outside upper center", ncols=columns, frameon=False, handlelength=3.5)
    save_figure(figure, path)


def curve_styles(curves: Sequence[Curve]) -> dict[Curve, dict[str, object]]:
    """A colour and a marker for each library, and dashes for each precision: none, one, and then ever more dots."""
    by_name, precisions = styles(dict.fromkeys(name for name, _ in curves)), sorted({bits for _, bits in curves})
    looks = {}
    for name, bits in curves:
        step = precisions.index(bits)
        dashed = {"linestyle": (0, (4, 1.5, *(1, 1.5) * (step - 1))), "markerfacecolor": "white"}
        looks[name, bits] = by_name[name] | (dashed if step else {"linestyle": "-"})
    return looks


_CLEAR_GAIN = 1
"""An expansion overtakes only if it gains this many digits somewhere; less is the noise of rounding."""
_POOR, _SMALL = 7, fmpq(1, 100)
"""An expansion that lacks so many digits gets a note, which names a relative determinant below this."""
_GRAMS = {5: "pentagon", 4: "box", 3: "triangle"}


class Probe:
    """One point, at which libraries of up to so many bits are judged."""

    def __init__(self, point: Point, distance: fmpq, rank: int, bits: int) -> None:
        self.point, self.distance, self.rank = point, distance, rank
        self.parameters = expansion_parameters(minors_of(point), lines_of(point))
        self.remarks: dict[int, str] = {}
        self._reference = Reference(point, reference_digits(bits))
        self._schemes: dict[object, float | None] = {}

    def digits(self, library: Library) -> float | None:
        """The digits of the worst value, or None if the library declines."""
        if not isinstance(library, Scheme):
            return self._judged(library)
        small = library.expanded(self.point)
        key = library.kind == "textbook", library.bits, small, library.order if small else None
        if key not in self._schemes:
            self._schemes[key] = self._judged(library)
        return self._schemes[key]

    def _judged(self, library: Library) -> float | None:
        verdict = library.verdict(self._reference, self.rank, tensor=True)
        if verdict.terms and not any(term.true.size for term in verdict.terms):
            raise InputError(
                f"The tensor of rank {self.rank} is zero at this point, so there are no digits to count. "
                "Choose another rank."
            )
        if verdict.declined or (verdict.failure and not isinstance(library, Scheme)):
            self.remarks[id(library)] = str(verdict.failure or f"was left out, as {verdict.declined}")
        return None if verdict.declined else min(verdict.fewest, digits_of(library.bits))


class Path:
    """The steps of a scan. `probe` gives a further point, so many decades from the zero."""

    def __init__(self, probes: Sequence[Probe], probe: Callable[[float], Probe]) -> None:
        self.probes, self.probe = probes, probe
        far, near = probes[0].parameters, probes[-1].parameters
        self.vanishing = [lines for lines, x in near.items() if lines in far and 8 * x < far[lines]]
        """The sets of lines whose series gets better along the path."""

    def digits(self, at: Probe, library: Library) -> float | None:
        """A curve's value. An expansion with no threshold of its own is used at every step, to show where it wins."""
        if isinstance(library, Scheme) and library.kind == "expansion" and library.threshold is None and self.vanishing:
            library = replace(library, threshold=self._threshold(at, library))
        return at.digits(library)

    def remarks(self, library: Library) -> list[str]:
        """What kept a library from giving values, in words that follow its name."""
        found = Counter(at.remarks[id(library)] for at in self.probes if id(library) in at.remarks)
        return [f"{text.rstrip('.')} ({count} of {len(self.probes)} steps)" for text, count in found.most_common(3)]

    def obstacle(self, library: Library) -> list[str]:
        """Why an expansion stays poor at the end of the path, where it should be at its best."""
        last = self.probes[-1]
        kept = self.digits(last, library) if isinstance(library, Scheme) and library.kind == "expansion" else None
        if kept is None or kept > digits_of(library.bits) - _POOR:
            return []
        sets = (some for size in (2, 3, 4) for some in combinations(lines_of(last.point), size))
        targets = [Target(lines, cayley=True) if lines in self.vanishing else Target(lines) for lines in sets]
        targets = [target for target in targets if target.distance(last.point)]
        smallest = min(targets, key=lambda target: target.distance(last.point), default=None)
        if smallest is None or smallest.distance(last.point) > _SMALL:
            return [f"keeps only {kept:.1f} digits at the end; a higher order or threshold may help"]
        size = brief(smallest.distance(last.point))
        return [
            f"keeps only {kept:.1f} digits at the end: it divides by the {smallest}, which is small there too ({size})"
        ]

    def switch(self, expansion: Scheme) -> Switch | None:
        """The switch that keeps the most digits at the worst point, or None if the expansion never overtakes."""
        if not self.vanishing:
            return None

        def kept(at: Probe, threshold: fmpq) -> float:
            return at.digits(replace(expansion, threshold=threshold)) or 0.0

        plain = [kept(at, fmpq(0)) for at in self.probes]
        expanded = [kept(at, self._threshold(at, expansion)) for at in self.probes]
        joined = [plain[:k] + expanded[k:] for k in range(len(plain) + 1)]
        first = max(range(len(joined)), key=lambda k: (min(joined[k]), sum(joined[k])))
        gains = [new - old for old, new in zip(plain, expanded, strict=True)]
        if max(gains[first:], default=0) < _CLEAR_GAIN:
            return None
        crossing, both_sides = self.probes[0], []
        if first > 0:  # the worst point lies between two steps, where the curves cross, so it is measured too
            far, near = (-log10(at.distance) for at in self.probes[first - 1 : first + 1])
            crossing = self.probe(far + (near - far) * gains[first - 1] / (gains[first - 1] - gains[first] or 1))
            both_sides = [kept(crossing, fmpq(0))]
        threshold = self._threshold(crossing, expansion)
        fewest = min([*both_sides, *(kept(at, threshold) for at in (crossing, *self.probes))])
        return Switch(crossing.distance, threshold, fewest, min(plain))

    def _threshold(self, at: Probe, expansion: Scheme) -> fmpq:
        """The best threshold at a point, of those with two figures that just take in a vanishing determinant.

        One at least is expanded. Others may vanish more slowly, and then their series need not converge yet.
        """
        first, *later = sorted(at.parameters[lines] for lines in self.vanishing if lines in at.parameters) or [fmpq(0)]
        choices = [to_real(brief(x * fmpq(106, 100)), "threshold") for x in (first, *(x for x in later if x < 1))]
        return max(choices, key=lambda threshold: at.digits(replace(expansion, threshold=threshold)) or 0.0)


ShowProgress = Callable[[Sequence[Probe]], Iterable[Probe]]


def scan(
    point: Point | None = None,
    approach: str | None = None,
    *,
    lines: Iterable[int] | None = None,
    rank: int = 3,
    decades: int = 16,
    precisions: Iterable[int] = (53, 113),
    libraries: LibraryLike | Iterable[LibraryLike] = (),
    progress: ShowProgress = iter,
) -> Scan:
    """Approach a zero a decade at a time, and count the digits that the paper's and the textbook reduction keep.

    `approach` is "pentagon", "box" or "triangle" for a Gram determinant, or "cayley"; by default the first
    of these that the point has. `lines` says whose, counted from 1; by default the first that can vanish with
    the legs' masses fixed. The default point is a pentagon of `e+ e- -> t tbar H`.

    `libraries` adds curves, named as for `--library`. For each "expansion" among them, the scan also finds
    the best switch. `progress` wraps the list of steps, as `tqdm` does.
    """
    start = example("tth") if point is None else require_numbers(point)
    rank, decades = bounded(rank, "rank", 0, MAX_RANK), bounded(decades, "decades", 3, MAX_DECADES)
    numbers = None if lines is None else read_list(lines, "lines", partial(bounded, lowest=1, highest=start.legs))
    widths = read_list(precisions, "precisions", partial(bounded, lowest=FEWEST_BITS, highest=MOST_BITS))
    with ExitStack() as stack:
        added = [stack.enter_context(load(library)) for library in listed(libraries)]
        curves = _curves([*(Scheme(kind, bits) for kind, bits in product(SCHEMES, widths)), *added])
        approach, target, family = _way_to_zero(start, approach, numbers, decades)

        def probe(decade: float) -> Probe:
            near = at_distance(family, target, decade)
            return Probe(near, target.distance(near), rank, max(bits for _, bits in curves))

        # The first decades may lie above the family's reach.
        probes = [p for decade in range(1, decades + 1) if abs(log10((p := probe(decade)).distance) + decade) < 0.5]
        if not probes:
            raise InputError(
                f"The {target} is below 1e-{decades} on the whole path to its zero. Ask for more --decades."
            )
        path = Path(probes, probe)
        steps = [
            Step(at.point, at.distance, {curve: path.digits(at, library) for curve, library in curves.items()})
            for at in progress(probes)
        ]
        switches = {c: path.switch(x) for c, x in curves.items() if isinstance(x, Scheme) and x.kind == "expansion"}
    last = steps[-1].point
    kept = last.m2 == start.m2 and last.sij[: start.legs] == start.sij[: start.legs]
    remarks = {curve: path.remarks(library) + path.obstacle(library) for curve, library in curves.items()}
    return Scan(approach, str(target), rank, steps, kept, switches, remarks)


def _curves(libraries: Iterable[Library]) -> dict[Curve, Library]:
    """The libraries by a name and their bits. A scheme counts once, and other namesakes are numbered."""
    curves: dict[Curve, Library] = {}
    for library in libraries:
        name = library.short_name
        if library not in curves.values():
            names = (name if number == 1 else f"{name}#{number}" for number in count(1))
            curves[next(name for name in names if (name, library.bits) not in curves), library.bits] = library
    if not curves:
        raise InputError("precisions must hold at least one number of bits, unless a library is given.")
    return curves


def _way_to_zero(
    start: Point, approach: str | None, lines: Sequence[int] | None, decades: int
) -> tuple[str, Target, Family]:
    """The kind of determinant, the determinant itself, and a family of points on which it goes to zero."""
    if start.legs == 1:
        raise InputError("A tadpole has no determinant that could vanish; a scan needs two legs or more.")
    sizes = [n for n in _GRAMS if n <= start.legs and (lines is None or n == len(lines))]
    kinds = [*(_GRAMS[n] for n in sizes), "cayley"] if approach is None else [approach]
    for kind in kinds:
        targets = read_targets(kind, lines, start.legs)
        # Towards a Cayley zero it is a line's mass that may give way, which leaves the legs as they are.
        for masses, target in product((True,) if kind == "cayley" else (False, True), targets):
            family = family_towards(start, target, decades, random.Random(0), masses)
            if family is not None:
                return kind, target, family
    first = read_targets(kinds[0], lines, start.legs)[0]
    raise InputError(
        f"No family of points was found on which the {first} goes to zero from this point. "
        "Try another --approach or other --lines."
    )
