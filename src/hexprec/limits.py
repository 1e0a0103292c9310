"""Limits on the input, so that a mistyped number fails at once instead of running for days."""

import operator
from collections.abc import Collection
from typing import Any

from hexprec.errors import InputError

MAX_LEGS = 8
MAX_RANK = 8
MAX_DIGITS = 10_000
MAX_EPS_ORDER = 12
MAX_POWER = 24
MAX_SHIFT = 24
MAX_NUMBER_DIGITS = 10_000
MAX_SYMBOLIC_DEGREE = 16
MAX_FORMULA_CHARACTERS = 4_000_000
MAX_FORMULA_NESTING = 50
MAX_EXPONENT = 1000
MAX_ORDER = 40
MAX_DECADES = 200
MAX_NESTING = 20
MAX_PARTICLES = 100
MAX_RECORD_CHARACTERS = 16_000_000
MAX_RECORD_VALUES = 200_000
MAX_TYPED_CHARACTERS = 1_000_000
MAX_LIST_ENTRIES = 1000
MAX_LINES_WITHOUT_RECORD = 100_000
MAX_CHARACTERS_WITHOUT_RECORD = 256_000_000
MAX_SKIPPED_LINES = 10_000
MAX_BLANK_LINES = 1_100_000  # a spreadsheet can end in 2^20 empty rows
DEFAULT_DIGITS = 30


def shown(value: object) -> str:
    """A value as an error message quotes it: never longer than a few words."""
    try:
        text = repr(value)
    except ValueError:  # Python refuses to print an int of more than 4300 digits
        return "a huge number"
    except RecursionError:
        return "a deeply nested value"
    return text if len(text) <= 48 else f"{text[:32]}...{text[-8:]}"


def bounded(value: Any, field: str, lowest: int, highest: int) -> int:
    """The value as an int, or an error if it is not a whole number in the range."""
    if not isinstance(value, bool) and hasattr(value, "__index__") and lowest <= value <= highest:
        return operator.index(value)
    raise InputError(f"{field} must be a whole number from {lowest} to {highest}, not {shown(value)}.")


def chosen(value: Any, field: str, choices: Collection[str]) -> str:
    """The value, or an error if it is none of the choices."""
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"{field} must be one of {', '.join(choices)}, not {shown(value)}.")


def flag(value: Any, field: str) -> bool:
    """A truth value. Text is refused, since "false" would count as true."""
    if value is None or (not getattr(value, "ndim", 0) and value in (0, 1)):
        return bool(value)
    raise InputError(f"{field} must be true or false, not {shown(value)}.")
