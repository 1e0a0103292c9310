"""How many digits a floating-point reduction keeps as a determinant goes to zero."""

import random
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import count, product

from hexprec.errors import InputError
from hexprec.exact.numbers import log10
from hexprec.kinematics.point import Point, read_list, require_numbers
from hexprec.libraries.base import Library
from hexprec.libraries.loading import LibraryLike, listed, load
from hexprec.libraries.schemes import FEWEST_BITS, MOST_BITS, Scheme, scheme
from hexprec.limits import MAX_DECADES, MAX_RANK, bounded
from hexprec.points.examples import example
from hexprec.points.families import Family, at_distance, family_towards
from hexprec.points.targets import Target, read_targets
from hexprec.reduction.plan import SCHEMES
from hexprec.studies.scan.result import Curve, Scan, Step
from hexprec.studies.scan.switch import Path, Probe

Progress = Callable[[Sequence[Probe]], Iterable[Probe]]
_GRAMS = {5: "pentagon", 4: "box", 3: "triangle"}


def scan(
    point: Point | None = None,
    approach: str | None = None,
    *,
    lines: Iterable[int] | None = None,
    rank: int = 3,
    decades: int = 16,
    precisions: Iterable[int] = (53, 113),
    libraries: LibraryLike | Iterable[LibraryLike] = (),
    progress: Progress = iter,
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
    numbers = None if lines is None else read_list(lines, "lines", lambda value, _: value)
    widths = read_list(precisions, "precisions", partial(bounded, lowest=FEWEST_BITS, highest=MOST_BITS))
    with ExitStack() as stack:
        added = [stack.enter_context(load(library)) for library in listed(libraries)]
        curves = _curves([*(scheme(f"{kind}:{bits}") for kind, bits in product(SCHEMES, widths)), *added])
        approach, target, family = _way_to_zero(start, approach, numbers, decades)

        def probe(decade: float) -> Probe:
            near = at_distance(family, target, decade)
            return Probe(near, target.distance(near), rank, max(bits for _, bits in curves))

        # The first decades may lie above the family's reach.
        probes = [p for decade in range(1, decades + 1) if abs(log10((p := probe(decade)).distance) + decade) < 0.5]
        if not probes:
            raise InputError(f"The {target} is below 1e-{decades} all along its family; ask for more decades.")
        path = Path(probes, probe)
        steps = [
            Step(at.point, at.distance, {curve: path.digits(at, library) for curve, library in curves.items()})
            for at in progress(probes)
        ]
        switches = {c: path.switch(x) for c, x in curves.items() if isinstance(x, Scheme) and x.kind == "expansion"}
    last = steps[-1].point
    kept = last.m2 == start.m2 and last.sij[: start.legs] == start.sij[: start.legs]
    remarks = {curve: path.remarks(library) for curve, library in curves.items()}
    return Scan(approach, str(target), rank, steps, kept, switches, remarks)


def _curves(libraries: Iterable[Library]) -> dict[Curve, Library]:
    """The libraries by a name and their bits. A scheme counts once, and other namesakes are numbered."""
    curves: dict[Curve, Library] = {}
    for library in libraries:
        name = library.short_name if isinstance(library, Scheme) else library.name.removesuffix(" (quad)")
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
    raise InputError(f"No family of points was found on which the {first} goes to zero from this point.")
