"""The one table of a record's fields, and how a misspelt name is told from one of the user's own.

The readers, the columns of a CSV file, the options of the commands, the keywords in Python and the manual's list
all follow from it.
"""

import inspect
import re
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from enum import Enum, auto
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from hexprec.errors import InputError
from hexprec.limits import MAX_DIGITS, MAX_EPS_ORDER, MAX_RANK, bounded, chosen, flag, shown

Function = TypeVar("Function", bound=Callable[..., object])
MEASURES = "r-gamma, collier, msbar, feyncalc, package-x or none."


class Role(Enum):
    POINT = "names the point, and the tensor at it"
    INTEGRAL = "changes the integral at a point, and is a keyword of `evaluate`"
    VALUE = "holds values"
    CARRIED = "is copied to the result, like any field that is not known, but without a note"
    RESULT = "is added by a result, which gets it anew if it is read as input"
    REFERENCE = "belongs to a file of expected values"


class Kind(Enum):
    """The type of a field's value."""

    ANY = auto()
    TEXT = auto()
    TEXTS = auto()
    SWITCH = auto()
    WHOLE = auto()
    WHOLES = auto()
    RATIONAL = auto()
    SCALE = auto()
    NUMBERS = auto()
    MOMENTA = auto()
    VECTORS = auto()
    PARTICLES = auto()
    PARAMETERS = auto()
    JSON = auto()


class Field(NamedTuple):
    name: str
    role: Role
    kind: Kind = Kind.ANY
    help: str = ""
    default: int | str | None = None
    highest: int = 10**6
    """The limit of a whole number, which is never negative."""
    mistaken: str = ""
    """Names that are no misspelling of it, but whose value would be meant for it."""


_POINT, _INTEGRAL, _VALUE, _RESULT = Role.POINT, Role.INTEGRAL, Role.VALUE, Role.RESULT
_MASSES = r"m2?|(internal|loop|line)mass(es)?2?|(width|gamma)s?\d?|(re|im)m\d2?|m\d2?(re|im)"
_LEG_MASSES, _SCALES = "(ext|external|leg|particle)mass(es)?2?", r"mu\d?|mudim|mu(r|ren|uv|ir|dim)2|(ren)?scale2"
_TABLE = (
    Field("id", _POINT, Kind.ANY, "A name for the point, which its result repeats."),
    Field("invariants", _POINT, Kind.NUMBERS, "The invariants in the LoopTools order, such as '1, 2, -3'."),
    Field("momenta", _POINT, Kind.MOMENTA, "Incoming four-vectors, such as '5 0 0 5; 5 0 0 -5'.", mistaken="p|moms?"),
    Field("masses2", _POINT, Kind.NUMBERS, "The squared masses of the lines.", mistaken=_MASSES),
    Field("masses", _POINT, Kind.NUMBERS, "The masses of the lines, instead of their squares."),
    Field("leg_masses2", _POINT, Kind.NUMBERS, "The exact p^2 of each leg.", mistaken=_LEG_MASSES),
    Field("mu2", _POINT, Kind.SCALE, "The squared scale.", 1, mistaken=_SCALES),
    Field("rank", _POINT, Kind.WHOLE, "The rank of the tensor.", 0, MAX_RANK, mistaken="tensorrank"),
    Field("particles", _POINT, Kind.PARTICLES, "An event's particles around the loop, such as '1, 3+4, 2, 5'."),
    Field("expression", _POINT, Kind.TEXT, "A formula in place of a point, such as 's B0[s, a, b]', or its file."),
    Field("all_ranks", _INTEGRAL, Kind.SWITCH, "Add the coefficients of all lower ranks, in LoopTools' order.", False),
    Field("eps_order", _INTEGRAL, Kind.WHOLE, "The highest power of eps, for the direct method.", 0, MAX_EPS_ORDER),
    Field("regulate", _INTEGRAL, Kind.SWITCH, "On a Landau singularity, give the regulated value.", False),
    Field("powers", _INTEGRAL, Kind.WHOLES, "The powers of the denominators, such as '2, 1, 1'."),
    Field("dimension", _INTEGRAL, Kind.RATIONAL, "d is this number minus 2 eps.", 4, mistaken="d|dim"),
    Field("derivative", _INTEGRAL, Kind.TEXTS, "Differentiate by these, such as 'p1^2, m2^2'.", mistaken="deriv"),
    Field("numerator", _INTEGRAL, Kind.TEXT, "A polynomial in place of a rank, such as 'k.e1*k.p2 - k.k'."),
    Field("vectors", _INTEGRAL, Kind.VECTORS, "The numerator's vectors, such as 'e1 = 0 1 1i 0; e2 = ..'."),
    Field("uv", _INTEGRAL, Kind.SWITCH, "Add the ultraviolet part of each 1/eps pole.", False),
    Field("small", _INTEGRAL, Kind.NUMBERS, "Squared masses that are only regulators: just their logarithms are kept."),
    Field("normalization", _INTEGRAL, Kind.TEXT, f"The measure: {MEASURES}", "r-gamma"),
    Field("parameters", _INTEGRAL, Kind.PARAMETERS, "A symbol's value, such as s=125^2 or u=-s-t; once or more."),
    Field("coefficients", _VALUE, help="By name, a map from powers of eps to [real, imaginary].", mistaken="coeff?s"),
    Field("components", _VALUE, help="The same for the Lorentz components, which need momenta and a rank above 0."),
    Field("value", _VALUE, help="One such map, for a numerator or an expression. With uv, a map has the key 'uv' too."),
    *(Field(name, Role.CARRIED) for name in ("weight", "comment", "group", "source")),
    Field("digits", _RESULT, Kind.WHOLE, "The correct digits of each value.", highest=MAX_DIGITS),
    Field("format", _RESULT, Kind.WHOLE, "The version of the file format."),
    Field("cross_check", _RESULT, Kind.WHOLE, "The digits on which the other method agrees."),
    Field("record", _RESULT, Kind.WHOLE, "In CSV, the number of the record that a row belongs to."),
    Field("rows_left", _RESULT, Kind.WHOLE, "In CSV, it counts down within a record, so that a cut-off one shows."),
    Field("certified", _RESULT, Kind.SWITCH, "Whether the digits are proven."),
    Field("regulated", _RESULT, Kind.SWITCH, "Whether the point is singular, and regulate gave the value."),
    Field("method", _RESULT, Kind.TEXT, "reduction or direct."),
    Field("convention", _RESULT, Kind.TEXT, "The decomposition that the coefficients follow."),
    Field("version", _RESULT, Kind.TEXT, "The version of hexprec."),
    Field("key", _RESULT, Kind.TEXT, "A hash of the record and the options, by which a run resumes."),
    Field("checksum", _RESULT, Kind.TEXT, "For a proven result, a hash that ties its values to its exact integral."),
    Field("moved", _RESULT, Kind.TEXT, "How far leg_masses2 moved the momenta, against their largest component."),
    Field("error", _RESULT, Kind.TEXT, "Why the record failed; it then has no values."),
    Field("moved_momenta", _RESULT, Kind.MOMENTA, "The exact momenta that were evaluated."),
    Field("below", _RESULT, Kind.JSON, "A bound on each term that is given as 0, but only known to be small."),
    Field("run", _RESULT, Kind.JSON, "Beside an error in an output file, the options of its run."),
    Field("warnings", _RESULT, Kind.JSON, "Any warnings."),
    Field("minors", _RESULT, Kind.JSON, "From reduce, the definitions of named minors."),
    Field("uv_residues", _RESULT, Kind.JSON, "From reduce with uv, the ultraviolet part of each pole."),
    *(Field(name, Role.REFERENCE) for name in ("expected", "contract")),
)
FIELDS = {field.name: field for field in _TABLE}


def names(*wanted: Role | Kind) -> tuple[str, ...]:
    """The names of the fields that have one of these roles or kinds."""
    return tuple(field.name for field in _TABLE if field.role in wanted or field.kind in wanted)


INPUT_FIELDS, OPTION_FIELDS, VALUE_FIELDS = names(_POINT, _INTEGRAL), names(_INTEGRAL), names(_VALUE)
LIST_FIELDS = tuple(name for name in names(Kind.NUMBERS, Kind.MOMENTA) if name in INPUT_FIELDS)
_DEFAULTS: dict[str, object] = {name: FIELDS[name].default for name in OPTION_FIELDS}
_BY_KEY = {name.replace("_", ""): name for name in FIELDS}
_GREEK = str.maketrans(dict.fromkeys("\u03bc\u00b5", "mu"))
_SQUARE = re.compile(r"(\^2|\*\*2|sq|squared|\u00b2)$")
_OWN_NAMES = {"rand", "invariantmass", "particleids", "particlenames", "parameter"}


def keywords(given: Mapping[str, object]) -> dict[str, Any]:
    """The value of each keyword of `evaluate`: the given one, or its default. Switches and counts are checked."""
    values = dict(_DEFAULTS)
    for name, value in given.items():
        field = FIELDS[chosen(name, "A further keyword", OPTION_FIELDS)]
        if field.kind is Kind.WHOLE:
            value = bounded(value, name, 0, field.highest)
        values[name] = flag(value, name) if field.kind is Kind.SWITCH else value
    return values


def showing_keywords(function: Function, defaults: Mapping[str, object] = _DEFAULTS) -> Function:
    """Let a function's signature show its keywords in the place of its `**fields`."""
    signature, kind = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
    *own, _ = signature.parameters.values()
    shown_too = [inspect.Parameter(name, kind, default=default) for name, default in defaults.items()]
    function.__signature__ = signature.replace(parameters=[*own, *shown_too])  # type: ignore[attr-defined]
    return function


def key_of(written: object) -> str:
    """A name without what varies between spellings: case, spaces, dashes, braces, and the sign for a square.

    >>> key_of("Mu^2"), key_of("leg-masses2"), key_of("$p_{1}^{2}$")
    ('mu2', 'legmasses2', 'p12')
    """
    return _SQUARE.sub("2", re.sub(r"[\s_{}$\\-]", "", str(written)[:200].lower().translate(_GREEK)))


def known_name(written: object) -> str | None:
    return _BY_KEY.get(key_of(written))


@lru_cache(256)
def require_no_near_miss(written: str) -> None:
    """Refuse a name that is not known, if it was probably meant as one that is."""
    key = key_of(written)
    close = [field.name for field in _TABLE if field.mistaken and re.fullmatch(field.mistaken, key)]
    for name in (*INPUT_FIELDS[1:], "coefficients", "components"):
        cutoff = 0.65 if sorted(key) == sorted(name) else 0.9 if key[:1] != name[0] else 0.75 if len(name) < 7 else 0.8
        if key not in _OWN_NAMES and get_close_matches(key, [name.replace("_", "")], cutoff=cutoff):
            close.append(name)
    if close:
        best = get_close_matches(key, close, n=1, cutoff=0.75) or close
        raise InputError(f"The field {shown(written)} is not known; did you mean {best[0]!r}?")


def option_name(field: str) -> str:
    return "--set" if field == "parameters" else "--" + field.replace("_", "-")
