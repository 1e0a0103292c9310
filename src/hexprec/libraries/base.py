"""A library under test: something that is given a point and a rank, and answers with values. A function is one."""

from __future__ import annotations

import os
import sysconfig
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Self

from hexprec.balls.measures import Convention
from hexprec.errors import InputError
from hexprec.exact.numbers import Scalar, to_double
from hexprec.exact.text import NotFiniteError, to_real
from hexprec.kinematics.point import Point
from hexprec.libraries.amplitudes import amplitude
from hexprec.libraries.fingerprints import never_repeated
from hexprec.libraries.signatures import Signature, signature_of
from hexprec.scoring.reference import ExpressionReference, Reference, Wanted
from hexprec.scoring.values import Answer, Failing, Failure, broken_value, exact_values, unreadable
from hexprec.scoring.verdict import Verdict, judge

DOUBLE, QUADRUPLE = 53, 113
_NOT_OWN = "<", os.path.dirname(os.path.dirname(__file__)), *map(sysconfig.get_path, ("stdlib", "purelib"))
_OTHER_INTEGRAL = "powers", "dimension", "derivative", "numerator", "small"


class Library(ABC):
    """The base of all libraries. They can be pickled, and a `with` block closes them."""

    name: str = "library"
    version: str | None = None
    bits: int = DOUBLE
    convention: Convention = Convention()
    timeout: float = 10.0
    """The seconds after which a library in its own process counts as hanging."""
    is_users: bool = True
    """Whether it is the user's own code, and so follows the conventions that the options name."""
    signature: Signature = Signature()

    @property
    def short_name(self) -> str:
        """The name without the bits, for narrow columns."""
        return self.name

    def declines(self, point: Point, rank: int) -> str | None:
        """Why the library's documented limits exclude this integral, or None. The library is not called."""
        legs, names = self.signature.legs, self.signature.names
        if legs and legs != point.legs:
            return f"it takes the arguments of {legs} legs"
        return "it has no parameter mu2" if legs and point.scale2 != 1 and "mu2" not in names else None

    @abstractmethod
    def answer(self, point: Point, rank: int) -> Answer:
        """The values at the point. Whatever goes wrong at this one point is a failure, not an exception."""

    def call(self, numbers: Sequence[Scalar]) -> Answer:
        """The one value of a function that stands for a whole expression."""
        return Answer({}, declined="it is no function of symbols")

    def for_expression(self, symbols: Collection[str], free: Collection[str], parameters: Mapping[str, object]) -> Self:
        """The library, ready for an expression. Of its `symbols` the `free` ones vary; `parameters` may define more."""
        return self

    def answer_to(self, reference: Reference, rank: int) -> Answer:
        """The tensor at the reference's point, or the value of its expression."""
        if not isinstance(reference, ExpressionReference):
            return self.answer(reference.point, rank)
        if (symbols := self.signature.symbols(reference.values)) is None:
            return amplitude(reference, self.bits, self.verdict)
        return self.call([reference.values[symbol] for symbol in symbols])

    def verdict(self, reference: Reference, rank: int, *, tensor: bool = False) -> Verdict:
        """Ask for the tensor of a rank at the reference's point, and have the answer judged.

        An error is raised only if hexprec has no value there, as on a Landau singularity. Then nothing is asked.
        """
        whole = isinstance(reference, ExpressionReference)
        reason = None if whole else self.declines(reference.point, rank)
        if not reference.integrand(rank).plain or reference.is_limit:
            other = ", ".join(name for name in _OTHER_INTEGRAL if name in reference.options)
            reason = f"it takes a point and a rank, but no {other}"
        if reason:
            return Verdict(reference, bits=self.bits, declined=reason)
        reference.truth(Wanted(reference.part(rank)))
        return self.judged(self.answer_to(reference, rank), reference, rank, tensor)

    def judged(self, answer: Answer, reference: Reference, rank: int, tensor: bool = False) -> Verdict:
        """An expression has its own measure."""
        convention = Convention() if isinstance(reference, ExpressionReference) else self.convention
        return judge(answer, reference, rank, self.bits, convention, tensor=tensor)

    def fingerprint(self) -> str:
        """Text that changes when the library's code does. Where that cannot be told, it is new each time."""
        return never_repeated()

    def close(self) -> None:  # noqa: B027
        """End the library's process, if it has one. The next question starts it again."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<library {self.name}>"


class FunctionLibrary(Library):
    """A function that is called in this process: with the exact point and the rank, or else with floats."""

    def __init__(self, function: Callable[..., object]) -> None:
        self.function, self.name = function, getattr(function, "__name__", type(function).__name__)
        self.signature = signature_of(function)

    def answer(self, point: Point, rank: int) -> Answer:
        if not self.signature.legs:
            return _guarded(lambda: checked(self.function(point, rank)))

        def coefficient() -> Answer:
            scale = {"mu2": float(point.scale2)} if "mu2" in self.signature.names else {}
            value = self.function(*map(to_double, (*point.sij, *point.m2)), **scale)
            return checked({"coefficients": {self.signature.structure.name: value}})._replace(partial=True)

        return _guarded(coefficient)

    def call(self, numbers: Sequence[Scalar]) -> Answer:
        return _guarded(lambda: checked({"value": self.function(*map(to_double, numbers))}))


def _guarded(answer: Callable[[], Answer]) -> Answer:
    try:
        return answer()
    except SystemExit as stop:
        return Answer({}, failure=Failure(Failing.STOPPED, repr(stop)))
    except Exception as error:
        return Answer({}, failure=described(error))


def described(error: Exception) -> Failure:
    """With its place in the user's own code: the last one outside Python, its packages and hexprec."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(_NOT_OWN)]
    places = [f"({os.path.basename(frame.filename)}, line {frame.lineno})" for frame in own[-1:]]
    return Failure(Failing.RAISED, " ".join([shortened(str(error)), *places]).strip(), type(error).__name__)


def shortened(text: str) -> str:
    """A library's own words as part of one line, without control characters."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return line if len(line) <= 160 else f"{line[:157]}..."


def checked(returned: object) -> Answer:
    """The answer in what a library returned. Its numbers become exact, and the verdict reads its names."""
    if isinstance(returned, Answer):
        if returned.failure or returned.declined:
            return returned
        return checked({**returned.values, "error": returned.error})._replace(warning=returned.warning)
    if isinstance(returned, Mapping) and returned.get("declined"):
        return Answer({}, declined=shortened(str(returned["declined"])))
    try:
        values = exact_values(returned)
        failure = broken_value(values) if values else Failure(Failing.EMPTY)
        tables = {kind: table[""] if kind == "value" else table for kind, table in values.items()}
        estimate = returned.get("error") if isinstance(returned, Mapping) else None
        return Answer({}, failure=failure) if failure else Answer(tables, _estimate(estimate))
    except InputError as error:
        return Answer({}, failure=unreadable(error))


def _estimate(error: object) -> float | None:
    if error is None:
        return None
    try:
        return float(abs(to_real(error, "its error estimate")))
    except (NotFiniteError, OverflowError):
        return float("inf")
