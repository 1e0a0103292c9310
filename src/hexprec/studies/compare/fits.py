"""Decides which fitted settings of a log are believed.

Any one call can be fitted by some scale, so its own fit shows nothing. A constant is believed only if the next call
that depends on it asks for the same. It then holds for a run of calls, until two in a row agree on another.

That a call has a photon mass is such a constant too, or else a lost infrared pole would pass for one.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from flint import fmpq

from hexprec.exact.numbers import ZERO
from hexprec.exact.text import to_real
from hexprec.records.columns import table_in
from hexprec.scoring.looptools_logs import LOG_LAMBDA, PHOTON
from hexprec.studies.compare.outcome import Outcome, from_record

_ROUGHLY = fmpq(1, 1000)
_ALONE = "its values would fit other settings, but the calls before and after it do not share them."
_DEFAULT_LAMBDA = "its values are those of lambda = 1, but the calls around it have another photon mass"
_NO_POLES = "it has no infrared poles, as under a photon mass, but the calls around it have them"


@dataclass
class _Call:
    """An outcome, and what its record says of a `fit`: the `constants`, and the outcomes `stated` and `fitted`."""

    outcome: Outcome
    fit: Mapping[str, object]
    waiting: set[str] = field(default_factory=set)
    """The constants that the next call must confirm."""
    refused: set[str] = field(default_factory=set)
    """The constants that the other calls speak against."""
    gap: float = 0.0
    """The relative error that comes from taking the run's constants in the place of its own."""

    def constant(self, name: str) -> fmpq:
        return to_real(table_in(self.fit, "constants")[name], name)

    @property
    def is_faulty(self) -> bool:
        """Whether it fails even with its own fit. Then it has no say."""
        return "fitted" in self.fit and from_record(table_in(self.fit, "fitted")).status == "failed"

    def takes(self, name: str, value: fmpq, threshold: float) -> bool:
        """Take a run's constant, if that leaves this call the digits that are required."""
        change = abs(self.constant(name) - value)
        sensitivity = float(str(self.fit.get("sensitivity", math.inf)))
        gap = float(change) * sensitivity if change else 0.0
        fits = change <= _ROUGHLY * abs(value) if self.is_faulty else gap <= 10.0**-threshold / 4
        self.gap += gap if fits else 0.0
        return bool(fits)

    def takes_any(self, name: str, believed: dict[str, fmpq], threshold: float) -> bool:
        """Without a delta, infrared poles show the same scale as ultraviolet ones."""
        names = [name, "uv"] if name == "scale" else [name]
        return any(self.takes(name, believed[other], threshold) for other in names if other in believed)

    def decided(self) -> Outcome:
        if PHOTON in self.refused or (LOG_LAMBDA in self.refused and "fitted" not in self.fit):
            why = _NO_POLES if PHOTON in self.refused else _DEFAULT_LAMBDA
            return Outcome(self.outcome.id, {}, {}, library=self.outcome.library, declined=why)
        if "fitted" not in self.fit or (self.waiting - {PHOTON} and not self.refused):
            return self.outcome
        outcome = from_record(table_in(self.fit, "stated" if self.refused else "fitted"))
        hints = [*outcome.hints, *[_ALONE] * bool(self.refused and not self.is_faulty)]
        digits = {name: max(0, -math.log10(10**-x + self.gap)) for name, x in outcome.digits.items()}
        outcome = outcome._replace(digits=digits) if self.gap and not self.refused else outcome
        return outcome._replace(id=self.outcome.id, hints=hints)


def with_fits_decided(outcomes: Iterable[tuple[Outcome, Mapping[str, object]]], threshold: float) -> Iterator[Outcome]:
    """The outcomes in their order. A call with a fit of its own is held back until the next has had its say."""
    held: deque[_Call] = deque()
    believed: dict[str, fmpq] = {}
    proposed: dict[str, _Call] = {}
    for outcome, fit in outcomes:
        held.append(call := _Call(outcome, fit))
        for name in table_in(fit, "constants"):
            if call.is_faulty:
                if name != PHOTON and not call.takes_any(name, believed, threshold):
                    call.refused.add(name)
                continue
            before = proposed.pop(name, None)
            if before:
                before.waiting.remove(name)
            if before and call.takes(name, before.constant(name), threshold):
                believed[name] = before.constant(name)
                continue
            if before and before.takes(name, call.constant(name), threshold):  # the later call fixes it more sharply
                believed[name] = call.constant(name)
                continue
            if before:
                before.refused.add(name)
                believed.setdefault(name, ZERO)
            # A lost logarithm of the photon mass looks like the default lambda = 1, so that must be confirmed too.
            if call.constant(name) == 0 and not (name == LOG_LAMBDA and believed.get(name)):
                believed[name] = ZERO
            elif not call.takes_any(name, believed, threshold):
                proposed[name] = call
                call.waiting.add(name)
        while held and not held[0].waiting:
            yield held.popleft().decided()
    for call in held:  # one that no other call speaks for or against stays unjudged
        call.refused |= call.waiting & believed.keys()
        yield call.decided()
