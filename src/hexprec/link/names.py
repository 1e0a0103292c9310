"""The names in LoopTools' interface, and the parts of the headers that list them.

The facts are from LoopTools 2.16 and its manual (T. Hahn). Each coefficient has three slots, for `eps^0`, `1/eps` and
`1/eps^2`, and its id is the number of the first. Fortran counts from 1, and C from 0.
"""

from collections.abc import Iterator
from typing import NamedTuple

from hexprec.integrand.tensors import structures

HIGHEST_RANKS = {1: 2, 2: 3, 3: 4, 4: 5, 5: 4}
"""By the number of legs."""
DERIVATIVES = "dbb0", "dbb1", "dbb00", "dbb11", "dbb001"

_KEYS = "KeyA0", "KeyBget", "KeyC0", "KeyD0", "KeyD0C", "KeyE0", "KeyEget", "KeyEgetC"
_REAL_SETTINGS = "mudim", "delta", "lambda", "minmass", "maxdev", "uvdiv", "diffeps", "zeroeps"
_WHOLE_SETTINGS = "warndigits", "errdigits", "versionkey", "debugkey", "cmpbits"
_UNDECLARED = "uvdiv", "diffeps", "zeroeps", "cmpbits"
"""LoopTools' Fortran header does not declare their `get` functions, so programs do it themselves."""
_ACTIONS = "ltini", "ltexi", "clearcache", "markcache", "restorecache"


class _Family(NamedTuple):
    """The functions for a number of legs, with real arguments or with complex ones."""

    legs: int
    suffix: str

    @property
    def letter(self) -> str:
        return "ABCDE"[self.legs - 1]

    @property
    def kind(self) -> str:
        """The parts of an argument, and its type."""
        return "2, ComplexType" if self.suffix else "1, RealType"

    @property
    def ids(self) -> list[str]:
        ranks = range(HIGHEST_RANKS[self.legs] + 1)
        own = [2 * self.letter.lower() + structure.name for rank in ranks for structure in structures(self.legs, rank)]
        return [*own, *DERIVATIVES] if self.legs == 2 else own

    @property
    def functions(self) -> dict[str, str]:
        """The coefficients that have a function of their own, such as DB0, each with its id."""
        named = self.ids if self.legs <= 2 else self.ids[:1]
        return {name.replace(2 * self.letter.lower(), self.letter).upper(): name for name in named}

    @property
    def uncached(self) -> tuple[str, int]:
        """The name of the routine that LoopTools does not cache, and whether it gives the scalar integral only."""
        return self.letter + ("putnocache" if self.legs <= 2 else "0nocache") + self.suffix, int(self.legs > 2)


_FAMILIES = [_Family(legs, suffix) for legs in HIGHEST_RANKS for suffix in ("", "C")]
_DILOGARITHMS = [
    (f"{name}{suffix}", "ComplexType" if suffix else "RealType", int(name != "Li2"))
    for name in ("Li2", "Li2omx")
    for suffix in ("", "C")
]


def _ids(first: int) -> Iterator[str]:
    for family in _FAMILIES[::2]:
        yield from (f"#define {name} {3 * at + first}" for at, name in enumerate(family.ids))
        yield f"#define N{2 * family.letter.lower()} {3 * len(family.ids)}"
    yield from (f"#define {name} {4**at}" for at, name in enumerate(_KEYS))
    yield f"#define KeyAll {(4 ** len(_KEYS) - 1) // 3}"
    yield from (f"#define Debug{family.letter} {2 ** (family.legs - 1)}" for family in _FAMILIES[::2])
    yield f"#define DebugAll {2 ** len(HIGHEST_RANKS) - 1}"


def _fortran_macros() -> Iterator[str]:
    yield from _ids(first=1)
    yield from (f"#define {x.letter}val{x.suffix}(id,p) cache(p+id,{at})" for at, x in enumerate(_FAMILIES, 1))
    yield from ("#define Ccache 0", "#define Dcache 0")


def _fortran_declarations() -> Iterator[str]:
    types = {name + x.suffix: "ComplexType" for x in _FAMILIES for name in (*x.functions, f"{x.letter}0i")}
    types |= {name: "ComplexType" for name, *_ in _DILOGARITHMS}
    types |= {f"{x.letter}get{x.suffix}": "memindex" for x in _FAMILIES}
    types |= {f"get{name}": "RealType" for name in _REAL_SETTINGS if name not in _UNDECLARED}
    types |= {f"get{name}": "integer" for name in (*_WHOLE_SETTINGS, "epsi", "cachelast") if name not in _UNDECLARED}
    return (f"      {kind}, external :: {name}" for name, kind in types.items())


def _c_functions() -> Iterator[str]:
    for x in _FAMILIES:
        yield f"HEXPREC_FAMILY({x.letter}, {x.suffix}, {x.legs}, {x.kind})"
        yield f"HEXPREC_UNCACHED({x.uncached[0]}, {x.letter}, {x.legs}, {x.kind}, {x.uncached[1]})"
        for name, identifier in x.functions.items():
            yield f"HEXPREC_COEFFICIENT({name}, {x.letter}, {x.suffix}, {x.kind[3:]}, {identifier})"
    yield from (f"HEXPREC_DILOGARITHM({name}, {kind}, {flag})" for name, kind, flag in _DILOGARITHMS)
    yield from (f"HEXPREC_SETTING({name}, RealType)" for name in _REAL_SETTINGS)
    yield from (f"HEXPREC_SETTING({name}, int)" for name in _WHOLE_SETTINGS)
    yield from (f"HEXPREC_ACTION({name})" for name in _ACTIONS)


def _fortran_entries() -> Iterator[str]:
    """The linker knows Fortran's names in small letters."""
    for x in _FAMILIES:
        shared = f"{x.legs}, {x.kind}"
        yield f"HEXPREC_FAMILY({x.letter}, {x.letter.lower()}, {x.suffix.lower()}, {shared})"
        yield f"HEXPREC_UNCACHED({x.uncached[0].lower()}, {x.letter}, {shared}, {x.uncached[1]})"
        for name, identifier in x.functions.items():
            yield f"HEXPREC_COEFFICIENT({(name + x.suffix).lower()}, {x.letter}, {shared}, {identifier})"
    yield from (f"HEXPREC_DILOGARITHM({name.lower()}, {kind}, {flag})" for name, kind, flag in _DILOGARITHMS)


def listing_headers() -> dict[str, str]:
    """By the names under which the sources include them."""
    lines = {
        "looptools_fortran_ids.h": _fortran_macros(),
        "looptools_fortran_names.h": _fortran_declarations(),
        "looptools_fortran_entries.h": _fortran_entries(),
        "looptools_c_ids.h": _ids(first=0),
        "looptools_c_names.h": _c_functions(),
    }
    return {name: "\n".join([*each, ""]) for name, each in lines.items()}
