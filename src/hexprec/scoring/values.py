"""What a library or a file says of one point: the one parser of other people's values."""

import re
from collections.abc import Mapping
from enum import Enum
from typing import Final, NamedTuple

from hexprec.balls.value import Series, Value
from hexprec.errors import InputError
from hexprec.evaluation.integrals import integral_letter
from hexprec.exact.numbers import Scalar, gaussian
from hexprec.exact.text import NotFiniteError, to_number, to_real
from hexprec.integrand.tensors import parse_structure
from hexprec.kinematics.point import Point
from hexprec.limits import MAX_EPS_ORDER, MAX_LEGS, MAX_RANK, bounded, shown

KINDS = "coefficients", "components", "contractions"


class Residue(Enum):
    """What a value may have beside its powers of eps, by its key in a record."""

    UV = "uv"
    """The ultraviolet part of the simple pole."""


UV: Final = Residue.UV
Power = int | Residue
Terms = dict[Power, Value]
"""A value: its series in eps, and perhaps its ultraviolet residue."""


def is_pole(power: Power) -> bool:
    return power is not UV and power < 0


def order_of(power: Power) -> int:
    """The order in eps through which a value must be computed to have this term."""
    return 0 if power is UV else max(power, 0)


def key_of(power: Power) -> int | str:
    return power.value if power is UV else power


def series_in(terms: Mapping[Power, Value]) -> Series:
    """The powers of eps alone."""
    return {power: value for power, value in terms.items() if power is not UV}


def terms_of(series: Series) -> Terms:
    return dict[Power, Value](series.items())


class Failing(Enum):
    """The ways to fail, each as the first words of its sentence."""

    WRONG = "wrong digits"
    NAN = "gave NaN"
    INFINITY = "gave infinity"
    EMPTY = "gave no value"
    UNREADABLE = "gave an unreadable answer:"
    MALFORMED = "gave"
    INCOMPLETE = "left out"
    ONLY_ZEROS = "gave only terms that are zero, and left out"
    RAISED = "raised"
    STOPPED = "stopped with"
    CRASHED = "crashed with"
    HANG = "gave no answer"
    CHATTER = "printed"
    NO_START = "could not start again:"
    ZERO_DIVISOR = "divided by a determinant that was rounded to zero"
    NO_VALUE = "has no value:"


class Failure(NamedTuple):
    """Why there is no complete answer. Its text follows the library's name: "gave NaN for coefficient 00"."""

    kind: Failing
    detail: str = ""
    cause: str = ""
    """What tells failures of one kind apart at any point: the type of an exception."""
    last_words: str = ""

    def __str__(self) -> str:
        text = " ".join(filter(None, [self.kind.value, ": ".join(filter(None, [self.cause, self.detail]))]))
        return f'{text}, after "{self.last_words}"' if self.last_words else text


class Losses(NamedTuple):
    """Where a whole expression loses its digits."""

    in_integrals: float
    """The correct digits of the `worst_integral`."""
    worst_integral: str
    in_sum: float
    """The digits that the expression would keep if all its integrals were rounded correctly."""


class Answer(NamedTuple):
    """What a library says about one point."""

    values: Mapping[str, object]
    """`{"coefficients": {...}}` or `{"components": {...}}`, as a `python=` function returns them. Perhaps empty."""
    error: float | None = None
    """The library's own estimate of its error, relative to the largest finite term that holds no metric tensor."""
    failure: Failure | None = None
    """There may be values too."""
    declined: str | None = None
    """Why the point is outside the library's limits. This is no failure, and there are no values."""
    warning: str | None = None
    """What the library reported by its own means. Wrong values with a warning are no silent failure."""
    partial: bool = False
    """Whether the library is not meant to give all values of a rank."""
    losses: Losses | None = None
    unchecked: tuple[str, ...] = ()
    """For an expression, what the library does not give of its integrals."""


class Part(NamedTuple):
    """The `coefficients`, `components` or `contractions` of one rank, or the `value` of a numerator."""

    kind: str
    rank: int

    def label(self, name: str, legs: int) -> str:
        """A value's name in a report, such as `C12`, `C^03` or `E.g q1`."""
        marks = {"coefficients": "", "components": "^", "contractions": "."}
        return integral_letter(legs) + marks[self.kind] + name if self.kind in marks else self.kind

    def metrics(self, name: str) -> int:
        """How many metric tensors a coefficient multiplies."""
        return parse_structure(name, MAX_LEGS).metrics if self.kind == "coefficients" else 0

    def depends_on_convention(self, legs: int) -> bool:
        """Four chords span the metric, and five are not independent, so such coefficients are not unique."""
        return self.kind == "coefficients" and legs > 4 and self.rank >= (2 if legs == 5 else 1)


class GivenValue(NamedTuple):
    """One value by power of eps, with None for NaN or infinity. A `bare` number is a finite term alone."""

    terms: Mapping[Power, Value | None]
    bare: bool = False


Tables = dict[Part, dict[str, GivenValue]]
ExactValue = Scalar | Failing | dict[int | str, Scalar | Failing]
"""One number, or a map of them by the keys of a record. A NaN or an infinity is the failure that it stands for."""


def exact_values(values: object) -> dict[str, dict[str, ExactValue]]:
    """The tables in a dictionary, and its one `value`. Each becomes an exact number, or a map of them."""
    if not isinstance(values, Mapping) or not all(isinstance(values.get(kind, {}), Mapping) for kind in KINDS):
        raise InputError(f'The values must be {{"coefficients": {{name: value}}}} or the like, not {shown(values)}.')
    tables = {kind: values[kind] for kind in KINDS if values.get(kind)}
    tables |= {} if values.get("value") is None else {"value": {"": values["value"]}}
    return {
        kind: {str(name): _exact_value(x, f"{kind.removesuffix('s')} {name}".strip()) for name, x in table.items()}
        for kind, table in tables.items()
    }


def broken_value(exact: Mapping[str, Mapping[str, ExactValue]]) -> Failure | None:
    """The first NaN or infinity among exact values, as a failure."""
    for kind, table in exact.items():
        for name, value in table.items():
            for number in value.values() if isinstance(value, dict) else [value]:
                if isinstance(number, Failing):
                    return Failure(number, f"for {kind.removesuffix('s')} {name}".rstrip())
    return None


def unreadable(error: InputError) -> Failure:
    return Failure(Failing.UNREADABLE, str(error).removesuffix("."))


def _exact_value(value: object, label: str) -> ExactValue:
    if not isinstance(value, Mapping):
        return _number(value, label)
    if not value:
        raise InputError(f"{label} holds no value. Give a number, or a map from powers of eps to numbers.")
    residue = getattr(value, "uv", None)  # one of hexprec's own series
    terms = {**value} if residue is None else {**value, "uv": residue}
    exact = {_power(written, label): _number(number, label) for written, number in terms.items()}
    if len(exact) < len(terms):
        raise InputError(f"{label} holds a power of eps twice. Keep only one of them.")
    return exact


def _power(written: object, label: str) -> int | str:
    whole = int(str(written)) if re.fullmatch(r"[+-]?\d{1,3}", str(written)) else written
    return "uv" if written == "uv" else bounded(whole, f"A power of eps in {label}", -MAX_EPS_ORDER, MAX_EPS_ORDER)


def _number(number: object, label: str) -> Scalar | Failing:
    """An exact number, or the failure that stands in its place."""
    try:
        if isinstance(number, list | tuple) and len(number) == 2:
            return gaussian(to_real(number[0], label), to_real(number[1], label))
        return number if isinstance(number, Failing) else to_number(number, label)
    except NotFiniteError:
        return Failing.NAN if "nan" in str(number).lower() else Failing.INFINITY


def read_values(point: Point, values: object) -> tuple[Tables, Failure | None]:
    """The values of a record or of an answer by their parts, and the failure that a NaN among them is."""
    exact = exact_values(values)
    if not exact:
        raise InputError("There is no value to compare: give coefficients or components.")
    tables: Tables = {}
    for kind, named in exact.items():
        for written, value in named.items():
            part, name = _named(kind, written, point)
            if name in tables.setdefault(part, {}):
                raise InputError(f"{kind} holds {part.label(name, point.legs)} twice. Keep only one of them.")
            tables[part][name] = _given(value)
    return tables, broken_value(exact)


def term_name(label: str, power: Power) -> str:
    """How a message names one term of a value."""
    if power is UV:
        return f"the UV part of {label}"
    return f"the eps^{power} term of {'the ' * (label == 'value')}{label}"


def _named(kind: str, written: str, point: Point) -> tuple[Part, str]:
    if kind == "value":
        return Part(kind, 0), written
    if kind == "coefficients":
        structure = parse_structure(written, point.legs)
        return Part(kind, structure.rank), structure.name
    if kind == "contractions" and re.fullmatch(rf"(g |q[1-{point.legs - 1}] ){{1,{MAX_RANK}}}", f"{written} "):
        return Part(kind, written.count("q") + 2 * written.count("g")), " ".join(sorted(written.split()))
    if point.vectors is None or not re.fullmatch(f"[0-3]{{1,{MAX_RANK}}}", written):
        raise InputError(
            f"{shown(written)} names no component. A component is named by its Lorentz indices from 0 to 3, such as "
            "'03', and the point must be given by momenta."
        )
    return Part(kind, len(written)), "".join(sorted(written))


def _given(value: ExactValue) -> GivenValue:
    terms: dict[Power, Value | None] = {}
    for key, x in value.items() if isinstance(value, dict) else [(0, value)]:
        terms[key if isinstance(key, int) else Residue(key)] = None if isinstance(x, Failing) else Value.exact(x)
    return GivenValue(terms, bare=not isinstance(value, dict))
