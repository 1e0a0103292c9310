"""Tries a library at one point of a hunt, within the hunt's time."""

import gc
import math
import signal
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from enum import Enum
from statistics import median_low
from types import FrameType
from typing import NamedTuple

from hexprec.errors import HexprecError
from hexprec.evaluation.verification import verify
from hexprec.exact.numbers import log10
from hexprec.kinematics.point import Point
from hexprec.libraries.base import FunctionLibrary, Library
from hexprec.libraries.process import hang
from hexprec.sampling.hard.traits import Inputs
from hexprec.scoring.reference import ExpressionReference, Reference, Wanted, reference_digits
from hexprec.scoring.values import Answer, Failing, Failure
from hexprec.scoring.verdict import JudgedTerm, Verdict
from hexprec.symbolic.expression import Expression, verified

HANG = Failure(Failing.HANG)
_OVERTIME = 3
"""The seconds by which a hunt may overrun, rather than end with a failure seen and nothing to show for it."""
_TO_EVALUATE = 10
_LARGEST_EXPONENT = 290
"""Values beyond this power of ten, up or down, are too close to the ends of the range of doubles."""


class TimeIsUp(BaseException):
    """No `except Exception` in a library's function may swallow this."""


@contextmanager
def at_most(seconds: float) -> Iterator[None]:
    """Interrupts the block with `TimeIsUp`, where the alarm clock is to be had and nobody else has set it."""

    def ring(_: int, frame: FrameType | None) -> None:
        """The garbage collector would swallow the exception, so there the alarm waits to ring again."""
        if not any(frame and frame.f_code is getattr(callback, "__code__", None) for callback in gc.callbacks):
            raise TimeIsUp

    free = threading.current_thread() is threading.main_thread() and hasattr(signal, "setitimer")
    if not free or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return
    before = signal.signal(signal.SIGALRM, ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, max(seconds, 0.001), 0.5)
        yield
    finally:
        try:
            signal.setitimer(signal.ITIMER_REAL, 0)
        finally:
            signal.signal(signal.SIGALRM, before)


class Doubt(Enum):
    """Why a failure is not confirmed."""

    GONE = "they did not recur when the library was asked again"
    NO_TIME = "there was no time to confirm them by the second method. Give more --seconds"
    DISAGREEMENT = "the direct method does not confirm hexprec's value at {point!r}"


class Attempt(NamedTuple):
    """A verdict, and the terms for which the library is to blame."""

    point: Point | Inputs
    verdict: Verdict
    faults: list[JudgedTerm]

    @property
    def symptom(self) -> Failure | None:
        """How the library fails, without what depends on the point."""
        failure = Failure(Failing.WRONG) if self.faults else self.verdict.failure
        return failure and Failure(failure.kind, cause=failure.cause)

    @property
    def digits(self) -> float:
        return self.faults[0].digits(self.faults[0].error) if self.faults else self.verdict.fewest


class Prober:
    """Asks one library about points, until the `deadline` on `time.monotonic`."""

    def __init__(
        self, library: Library, rank: int, min_digits: float, seconds: float, formula: Expression | None = None
    ) -> None:
        self.formula = formula
        self.library, self.rank, self.min_digits, self.seconds = library, rank, min_digits, seconds
        self.deadline = time.monotonic() + seconds
        self.digits = reference_digits(library.bits, min_digits)
        self.work = 0
        """A measure of the effort so far that does not depend on the clock: a failure costs about ten points."""
        self._waits: deque[float] = deque(maxlen=50)
        self._fresh = True
        """Whether the next answer may have to wait for the library to start."""

    @property
    def left(self) -> float:
        return self.deadline - time.monotonic()

    def trial(self, point: Point | Inputs, patient: bool = False, rank: int | None = None) -> Attempt | None:
        """The library at a point. None if hexprec has no value there in time, or none that a double can hold."""
        library, rank = self.library, self.rank if rank is None else rank
        if isinstance(point, Inputs):
            assert self.formula is not None
            reference: Reference = ExpressionReference(self.formula, dict(point.values), self.digits, {})
        else:
            reference = Reference(point, self.digits)
            if reason := library.declines(point, rank):
                return Attempt(point, Verdict(reference, declined=reason), [])
        try:
            with at_most(min(self.left, _TO_EVALUATE)):
                table = reference.truth(Wanted(reference.part(rank))).table
            sizes = [value.size for series in table.values() for value in series.values() if value.size]
            if any(abs(log10(size)) > _LARGEST_EXPONENT for size in sizes):
                return None
        except (HexprecError, TimeIsUp):
            return None
        answer = self._answer(reference, rank, patient)
        if answer is None:
            return None
        try:
            with at_most(self.left):
                verdict = library.judged(answer, reference, rank)
                verdict = replace(verdict, declined=verdict.why_not_judged(self.min_digits))
                trial = Attempt(point, verdict, verdict.faults(self.min_digits))
        except (HexprecError, TimeIsUp):
            return None
        self.work += 10 if trial.symptom else 1
        return trial

    def confirmed(self, trial: Attempt, first: bool) -> Attempt | Doubt:
        """The trial once more with the library started anew, if the direct method agrees; or else why not."""
        deadline = self.deadline
        if first:
            self.deadline += _OVERTIME
        try:
            return self._repeated(trial)
        finally:
            self.deadline = deadline

    def _repeated(self, trial: Attempt) -> Attempt | Doubt:
        self.library.close()
        self._fresh = True
        again = self.trial(trial.point, patient=True)
        if again is None:
            return Doubt.NO_TIME
        if again.symptom is None:
            return Doubt.GONE
        try:
            with at_most(min(self.left, 6 * _TO_EVALUATE)):
                digits, point = min(self.digits, math.ceil(self.min_digits) + 10), trial.point
                if isinstance(point, Point):
                    agreed = verify(point, self.rank, digits).passed
                else:
                    assert self.formula is not None
                    agreed = verified(self.formula.substitute(dict(point.values)), digits, False).passed
        except TimeIsUp:
            return Doubt.NO_TIME
        except HexprecError:
            agreed = False
        return again if agreed else Doubt.DISAGREEMENT

    def unexplained(self, verdict: Verdict) -> float:
        """The digits that the library loses beyond those that the point itself costs."""
        try:
            with at_most(self.left):
                return max((allowed - verdict.digits[name] for name, allowed in verdict.allowed.items()), default=0)
        except TimeIsUp:
            return 0

    def _answer(self, reference: Reference, rank: int, patient: bool) -> Answer | None:
        """A hunt cannot afford the library's whole time limit at each point, so it goes by the answers so far.

        To confirm a hang it waits in full, or in a short hunt for most of the time that is left.
        """
        library, limit, started = self.library, self.library.timeout, time.monotonic()
        wait = limit
        if self._waits and not patient:
            wait = min(limit, math.ceil(30 * median_low(self._waits)))
        elif self._waits and limit == Library.timeout and self.left < limit + 2:
            wait = min(limit, math.ceil(max(3, self.left * 0.6, 50 * max(self._waits))))
        own_process, in_time = not isinstance(library, FunctionLibrary), wait < self.left
        try:
            library.timeout = wait
            with at_most(self.left if own_process else min(wait, self.left)):
                answer = library.answer_to(reference, rank)
        except TimeIsUp:
            return Answer({}, failure=hang(wait)) if in_time and not own_process else None
        finally:
            library.timeout = limit
        if answer.values and not self._fresh:
            self._waits.append(time.monotonic() - started)
        self._fresh = not answer.values
        return answer
