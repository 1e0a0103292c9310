"""What a comparison finds at one point, and its record."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from hexprec.records.columns import Record

_ALWAYS_WRITTEN = ("id", "digits", "smallest_gram", "hints")


class Outcome(NamedTuple):
    """One point: the correct digits of each value by name, or the error that kept it from being checked.

    With libraries there is one for each point and library. `hints` suggest a convention that would fit better.
    """

    id: object
    digits: dict[str, float]
    expected: dict[str, dict[int | str, tuple[str, str]]]
    smallest_gram: str = ""
    hints: Sequence[str] = ()
    error: str | None = None
    weight: float | None = None
    library: str | None = None
    allowed: Mapping[str, float] | None = None
    """The digits of each value that the point allows, where they were worked out."""
    explained: bool = False
    """Whether it passes only by an excuse: digits are lacking, but no more than the point explains."""
    fault: str | None = None
    """If digits are lacking by the library's fault, its worst term beside the true one."""
    failure: str | None = None
    """What the library did instead of giving all values."""
    declined: str | None = None
    """Why the point is not judged, such as that the integral lies outside the library's limits."""
    unchecked: Sequence[str] = ()
    """The kinds of terms that the library does not give."""
    estimate: float | None = None
    """The library's own estimate of its relative error."""
    underestimated: bool = False
    silent: bool = False
    """Whether digits are lacking by the library's fault, and it gave no sign of that."""
    log_gram: float | None = None
    """The decimal logarithm of the smallest Gram determinant, unless that is zero."""
    warning: str | None = None
    """What the library reported by its own means."""
    in_integrals: float | None = None
    """For an expression, the correct digits of its `worst_integral`."""
    worst_integral: str | None = None
    in_sum: float | None = None
    """The digits that the expression would keep if its integrals were rounded correctly."""
    in_the_limit: bool = False
    """Whether the true values are those for `small` masses, which are estimated and not proven."""

    @property
    def status(self) -> Literal["passed", "failed", "not judged"]:
        """Whether the point has the digits of `min_digits`, or 8 if none are required."""
        return "not judged" if self.error or self.declined else "failed" if self.fault or self.failure else "passed"

    @property
    def fewest(self) -> float:
        return 0.0 if self.failure else min(self.digits.values(), default=0.0)

    @property
    def name(self) -> str:
        """The point as a sentence names it."""
        return f"point {self.id}" if str(self.id).isdecimal() else str(self.id)

    @property
    def worst_value(self) -> str:
        return "" if self.failure else min(self.digits, key=self.digits.__getitem__, default="")

    def to_dict(self) -> Record:
        """The outcome, ready for `json.dump`."""
        if self.error:
            return {"id": self.id, "status": self.status, "error": self.error}
        written = {name: value for name, value in to_record(self).items() if name not in ("expected", "log_gram")}
        for name, table in ("digits", self.digits), ("allowed", self.allowed):
            written |= {} if table is None else {name: {label: round(found, 1) for label, found in table.items()}}
        losses = {"in_integrals": self.in_integrals, "in_sum": self.in_sum}
        return written | {name: round(found, 1) for name, found in losses.items() if found is not None}


def to_record(outcome: Outcome) -> Record:
    """All that an outcome holds, for a file from which a run resumes."""
    idle: Record = Outcome._field_defaults | {"expected": {}}
    fields = outcome._asdict().items()
    kept = {name: value for name, value in fields if name in _ALWAYS_WRITTEN or value != idle[name]}
    return (
        kept | {name: list(kept[name]) for name in ("hints", "unchecked") if name in kept} | {"status": outcome.status}
    )


def from_record(record: Mapping[str, Any]) -> Outcome:
    expected = {
        label: {power if power == "uv" else int(power): tuple(text) for power, text in series.items()}
        for label, series in record.get("expected", {}).items()
    }
    fields = {name: value for name, value in record.items() if name != "status"}
    return Outcome(**{**fields, "expected": expected, "unchecked": tuple(record.get("unchecked", ()))})
