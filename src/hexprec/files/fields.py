"""The names of a record's fields, and how a misspelt one is told from one of the user's own."""

import re
from difflib import get_close_matches
from functools import lru_cache

from hexprec.errors import InputError
from hexprec.limits import shown

LIST_FIELDS = ("invariants", "momenta", "masses2", "masses", "leg_masses2")
OPTION_FIELDS = (
    *("eps_order", "regulate", "powers", "dimension", "derivative"),
    *("numerator", "vectors", "uv", "normalization"),
)
"""The fields that are keywords of `evaluate`."""
INPUT_FIELDS = ("id", *LIST_FIELDS, "mu2", "rank", "particles", *OPTION_FIELDS)
VALUE_FIELDS = ("coefficients", "components", "value")
CARRIED_FIELDS = ("weight", "comment", "group", "source")
"""These are copied to the result, like any field that is not known, but without a note."""
RESULT_FIELDS = (
    *("digits", "certified", "method", "convention", "version", "format", "key", "regulated", "moved"),
    *("moved_momenta", "warnings", "cross_check", "error", "record", "rows_left", "run", "minors", "uv_residues"),
    *("below", "checksum"),
)
"""What a result adds beside its values. A result that is read as input gets them anew."""
REFERENCE_FIELDS = ("expected", "contract")
KNOWN_FIELDS = (*INPUT_FIELDS, *VALUE_FIELDS, *CARRIED_FIELDS, *RESULT_FIELDS, *REFERENCE_FIELDS)

_BY_KEY = {name.replace("_", ""): name for name in KNOWN_FIELDS}
_GREEK = str.maketrans(dict.fromkeys("\u03bc\u00b5", "mu"))
_SQUARE = re.compile(r"(\^2|\*\*2|sq|squared|\u00b2)$")
_MISTAKEN = {  # names that are no misspelling, but whose value would be meant to change the integral
    r"mu\d?|mudim|mu(r|ren|uv|ir|dim)2|(ren)?scale2": "mu2",
    r"m2?|(internal|loop|line)mass(es)?2?|(width|gamma)s?\d?|(re|im)m\d2?|m\d2?(re|im)": "masses2",
    r"(ext|external|leg|particle)mass(es)?2?": "leg_masses2",
    r"d|dim": "dimension",
    r"tensorrank": "rank",
    r"deriv": "derivative",
    r"coeff?s": "coefficients",
    r"p|moms?": "momenta",
}
_OWN_NAMES = {"rand", "invariantmass", "particleids", "particlenames"}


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
    close = [name for pattern, name in _MISTAKEN.items() if re.fullmatch(pattern, key)]
    for name in (*INPUT_FIELDS[1:], "coefficients", "components"):
        cutoff = 0.65 if sorted(key) == sorted(name) else 0.9 if key[:1] != name[0] else 0.75 if len(name) < 7 else 0.8
        if key not in _OWN_NAMES and get_close_matches(key, [name.replace("_", "")], cutoff=cutoff):
            close.append(name)
    if close:
        best = get_close_matches(key, close, n=1, cutoff=0.75) or close
        raise InputError(f"The field {shown(written)} is not known; did you mean {best[0]!r}?")


def option_name(field: str) -> str:
    return "--" + field.replace("_", "-")
