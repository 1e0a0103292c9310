"""The names of a record's fields."""

from collections.abc import Iterable
from difflib import get_close_matches

from hexprec.limits import shown

LIST_FIELDS = ("invariants", "momenta", "masses2", "masses", "leg_masses2")
INPUT_FIELDS = ("id", *LIST_FIELDS, "mu2", "rank", "eps_order")
OTHER_FIELDS = (
    # what a result adds, so that results can be read as input again
    *("coefficients", "components", "digits", "certified", "method", "convention", "version", "format", "key"),
    *("moved", "moved_momenta", "warnings", "cross_check", "error", "record", "rows_left"),
    # notes in reference sets
    *("comment", "group", "source", "expected", "contract"),
)


def unknown_field(name: object, known: Iterable[str]) -> str:
    """The message for a field that is not known, with the one that was probably meant."""
    close = get_close_matches(str(name).lower(), list(known), n=1)
    return f"The field {shown(name)} is not known" + (
        f"; did you mean {close[0]!r}?" if close else "; notes go in 'comment'."
    )
