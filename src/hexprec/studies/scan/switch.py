"""The digits of libraries along a scan's path, and where the expansion should take over from the plain reduction."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from flint import fmpq

from hexprec.errors import InputError
from hexprec.exact.numbers import log10
from hexprec.exact.text import brief, to_real
from hexprec.kinematics.point import Point, lines_of, minors_of
from hexprec.libraries.base import Library
from hexprec.libraries.schemes import Scheme
from hexprec.reduction.small_gram import expansion_parameters
from hexprec.scoring.reference import Reference, digits_of, reference_digits
from hexprec.studies.scan.result import Switch

_CLEAR_GAIN = 1
"""An expansion overtakes only if it gains this many digits somewhere; less is the noise of rounding."""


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
            raise InputError(f"The tensor of rank {self.rank} is zero at this point, so there are no digits to count.")
        if verdict.declined or (verdict.failure and not isinstance(library, Scheme)):
            self.remarks[id(library)] = verdict.failure or f"was left out, as {verdict.declined}"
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
