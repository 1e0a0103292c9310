"""Limits on the input, so that a mistyped number fails at once instead of running for days.

The manual lists each limit with its comment.
"""

from collections.abc import Collection

from hexprec.errors import InputError

MAX_LEGS = 8  #: legs
MAX_RANK = 8  #: `rank`
MAX_DIGITS = 10_000  #: `digits`
MAX_EPS_ORDER = 12  #: `eps_order`
MAX_POWER = 24  #: the positive `powers` together exceed 1 by less than this
MAX_SHIFT = 24  #: steps of two from 4 to the `dimension`
MAX_DEGREE = 12  #: loop momenta in the rank, the numerator and negative powers together
MAX_DERIVATIVES = 12  #: variables in `derivative`
MAX_VECTORS = 16  #: `vectors`
MAX_NUMERATOR_CHARACTERS = 100_000  #: characters in a `numerator`
MAX_NUMBER_DIGITS = 10_000  #: digits in the top or the bottom of a number
MAX_SYMBOLIC_DEGREE = 16  #: the degree of an invariant or a mass in symbols
MAX_FORMULA_CHARACTERS = 4_000_000  #: characters in an expression
MAX_FORMULA_NESTING = 50  #: levels of brackets in an expression
MAX_EXPONENT = 1000  #: a whole exponent of anything but a number
MAX_APPLICATIONS = 20_000  #: terms of sums and calls of your own functions in an expression, together
MAX_RECURSION = 30  #: levels of sums and of your own functions within each other
MAX_DERIVATIVE_PARTS = 10_000  #: sums, products and calls in a formula that `D` differentiates once more
MAX_INTEGRAND_TERMS = 100_000  #: products in one step of multiplying out an integrand or its indices
MAX_ORDER = 40  #: the order of a series
MAX_DECADES = 200  #: decades in a scan
MAX_NESTING = 20  #: levels of nesting in a record
MAX_PARTICLES = 100  #: particles in an event
MAX_RECORD_CHARACTERS = 16_000_000  #: characters in a JSON record or a table's row
MAX_RECORD_VALUES = 200_000  #: values in a JSON record or a table's row
MAX_TYPED_CHARACTERS = 1_000_000  #: characters in a typed line or a list's cell
MAX_LIST_ENTRIES = 1000  #: entries in a list, or settings for one point
MAX_LINES_WITHOUT_RECORD = 100_000  #: lines in a row without a record
MAX_CHARACTERS_WITHOUT_RECORD = 256_000_000  #: characters in a row without a record
MAX_SKIPPED_LINES = 10_000  #: skipped lines in a row
MAX_BLANK_LINES = 1_100_000  #: blank lines in a row, since a spreadsheet can end in 2^20 empty rows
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


def bounded(value: object, field: str, lowest: int, highest: int) -> int:
    """The value as an int, or an error if it is not a whole number in the range."""
    if not isinstance(value, bool) and hasattr(value, "__index__") and lowest <= value.__index__() <= highest:
        return int(value.__index__())
    raise InputError(f"{field} must be a whole number from {lowest} to {highest}, not {shown(value)}.")


def chosen(value: object, field: str, choices: Collection[str]) -> str:
    """The value, or an error if it is none of the choices."""
    if isinstance(value, str) and value in choices:
        return value
    raise InputError(f"{field} must be one of {', '.join(choices)}, not {shown(value)}.")


def flag(value: object, field: str) -> bool:
    """A truth value. Text is refused, since "false" would count as true."""
    if value is None or (not getattr(value, "ndim", 0) and value in (0, 1)):
        return bool(value)
    raise InputError(f"{field} must be true or false, not {shown(value)}.")
