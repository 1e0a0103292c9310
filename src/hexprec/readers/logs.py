"""The logs of LoopTools and COLLIER as files of points: one record for each distinct integral.

All that is kept of an integral that has been read is a hash, so a log may be of any length.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, count, islice
from typing import TypedDict

from hexprec.errors import InputError
from hexprec.exact.numbers import gaussian, size, to_bits
from hexprec.exact.text import fortran_numbers, to_number, to_real, to_text
from hexprec.integrand.tensors import Structure, structures
from hexprec.readers.lines import Line, ReadingState
from hexprec.records.columns import Entry, Logged

_HEADER = re.compile(r" ?([A-E])coeff[ab]?C? +(?:\d+|\*+) *$")
_ENVIRONMENT = re.compile(r" ?env LT(\w+) = *(\S+)")
_ARGUMENT = re.compile(r" +(p|m)(?:\d(?:p\d)?)? *= *(.+)")
_COEFFICIENT = re.compile(r" ?(d?)([a-e])\2(\d+(?::[12])?) *= *(\(.*\))")
_COMPLAINT = re.compile(r"ffwarn|fferr|Discrepancy|Loss of digits")
_UNDEFINED = re.compile(r"\( *-?(\d\.\d+E\+1[12]\d), *-?\1\)")  # 1e123 (1 + i), and what is computed from it

_BLOCK = re.compile(r"(?i) *(?:\w+(?: with N *= *\d+,?)? +difference|Critical Point|ERROR) NO\. *[\d*]+ *$")
_BANNER = re.compile(r" +file containing (problematic integrals|integrals which lead|the error output of COLLIER)")
_COMPLEX = re.compile(r"(?i) *(p\d\d|m\d2|MomInv|masses2) *(?:\( *\d+ *\))? *= *dcmplx(\(.*\))")
_CHORD = re.compile(r"(?i) *MomVec *\([\d, ]+\) *= *dcmplx(\(.*\))")
_PARAMETER = re.compile(r" *(mu(?:UV|IR)2|delta(?:UV|IR[12])|minf2) +(?:\d+ +)?(\S.*)")
_RANK = re.compile(r"(?i) *(?:rmax *=|.* integral with .*rank *\d+ +of) *(\d+) *$")
_ROUTINE = re.compile(r"(?i) *(?:master call: *|integral +)(DB(\d*)|[A-Z]+)")
_BRANCH = re.compile(r" *(COLI|DD) *: *(?:([A-Z]+(?:ten)?)(\*T)?\(([\d, *]+)\) *= *)?(\([^()]*\))")
_MOST_HELD = 1000


def library_of(text: str) -> str | None:
    """The library in whose log alone this line can stand."""
    if _HEADER.match(text) or text.startswith(" env LTDEBUG ="):
        return "looptools"
    return "collier" if _BLOCK.match(text) or _BANNER.match(text) else None


class _Stated(TypedDict, total=False):
    """The fields of a record that a block may state beside its arguments."""

    mu2: str
    rank: int
    derivative: list[str]


@dataclass
class _Block:
    """What a log says of one call, as text."""

    line: int
    legs: int = 0
    arguments: dict[str, list[str]] = field(default_factory=lambda: {"p": [], "m": []})
    fields: _Stated = field(default_factory=lambda: _Stated())
    values: dict[str, dict[str, str]] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)
    warning: str | None = None
    chords: list[str] = field(default_factory=list)


def read_log(
    library: str, lines: Iterable[Line], progress: ReadingState, scale_given: bool, every_value: bool
) -> Iterator[Entry]:
    """A program can change the scale that LoopTools' log states, so one that is given goes before that.

    With `every_value`, an integral that comes with other values or settings comes again, under the same id.
    """

    def counted() -> Iterator[Line]:
        for line in lines:
            progress.found_record()  # the program's own output may be as long as it likes
            yield line

    seen: dict[int, int] = {}
    is_looptools = library == "looptools"
    for block in _looptools(counted(), progress, scale_given) if is_looptools else _with_settings(_collier(counted())):
        invariants, masses = block.arguments.values()
        if not masses or len(invariants) != len(masses) * (len(masses) - 1) // 2 or len(masses) < block.legs:
            progress.note(
                block.line,
                "Blocks that lack the arguments of their integral are skipped. "
                "The log does not state all their invariants and masses.",
            )
            continue
        try:
            fields = {"invariants": list(map(_number, invariants)), "masses2": list(map(_number, masses))}
            fields, problem = fields | _small(block), None
        except InputError as error:
            fields, problem = {"invariants": invariants, "masses2": masses}, str(error)
        key = hash(repr((fields, block.fields | {"rank": 0})))
        if (own := hash((key, repr((block.values, block.settings)))) if every_value else key) not in seen:
            seen[own] = seen.setdefault(key, block.line)
            logged = Logged(library, block.values, block.settings, block.warning, block.chords if block.values else ())
            yield Entry(block.line, {"id": f"line {seen[key]}", **fields, **block.fields}, problem, logged=logged)
    if not seen:
        advice = " Run the program with LTDEBUG=31." if is_looptools else ""
        yield Entry(1, {}, f"The log holds no integral with its arguments.{advice}")


def _number(text: str) -> str:
    real, imag, *_ = *fortran_numbers(text), "0", "0"
    return to_text(gaussian(to_real(real, "An argument"), to_real(imag, "An argument")))


def _small(block: _Block) -> dict[str, list[str]]:
    """The field `small`: the arguments that are in COLLIER's list `minf2`.

    COLLIER asks for the same double. But some compilers print the list with fewer than the 17 figures that fix one.
    """
    arguments = dict.fromkeys(_number(text) for texts in block.arguments.values() for text in texts)
    values, small = {text: to_bits(to_number(text, "An argument"), 53) for text in arguments}, []
    for text in re.findall(r"\([^()]*\)", block.settings.get("minf2", "")):
        mass = to_bits(to_number(_number(text), "minf2"), 53)
        figures = len(re.sub(r"\D", "", re.split("(?i)[de,]", text)[0]).lstrip("0"))
        slack = size(mass) / 10 ** max(figures - 1, 11) if figures < 17 else 0
        small += [text for text, value in values.items() if value != 0 and size(value - mass) <= slack]
    has_large = any(value != 0 and text not in small for text, value in values.items())
    if "derivative" in block.fields and block.fields.get("rank", 0) < 4 and not has_large:
        return {}  # DB0(m^2, 0, m^2) is of order 1/m^2. Nothing in it is negligible, and COLLIER gives all of it.
    return {"small": list(dict.fromkeys(small))} if small else {}


def _looptools(lines: Iterable[Line], progress: ReadingState, scale_given: bool) -> Iterator[_Block]:
    """A block is a header, the arguments, perhaps messages and smaller blocks, the coefficients, and a rule.

    At lambda > 0 LoopTools leaves out the poles of bubbles with complex masses. The triangles and boxes that it reduces
    to those then have numbers in the place of their poles that mean nothing, and these are not read.
    """
    opened: list[_Block] = []
    lacks_poles = False
    settings: dict[str, str] = {}
    for number, text, _ in chain(lines, [Line(0, " Ecoeff 0")]):
        if opened and (value := _COEFFICIENT.match(text)):
            not_computed = value[1] and "NaN" in value[4] and not any(map(_is_nonzero, opened[-1].arguments["p"]))
            name, defined = value[1] + value[3], not (not_computed or _UNDEFINED.match(value[4]))
            if "abcde".index(value[2]) + 1 == opened[-1].legs:
                opened[-1].values["LoopTools"][name] = value[4] if defined else ""
        elif opened and (argument := _ARGUMENT.match(text)):
            if len(opened[-1].arguments["m"]) < opened[-1].legs:  # messages repeat them in other orders
                opened[-1].arguments[argument[1]].append(argument[2])
        elif opened and text.startswith(" " + "=" * 52):
            block = opened.pop()
            if any(_is_nonzero(mass.partition(",")[2].partition("E")[0]) for mass in block.arguments["m"]):
                values = block.values["LoopTools"]
                if block.legs == 2:
                    lacks_poles = not any(":" in name for name in values)
                elif lacks_poles and not values.keys() & {"0:1", "0:2"}:
                    block.values["LoopTools"] = {name: x for name, x in values.items() if ":" not in name}
            yield block
        elif header := _HEADER.match(text):
            legs = "ABCDE".index(header[1]) + 1
            while opened and opened[-1].legs <= legs:
                progress.note(
                    opened[-1].line,
                    "A block is cut off, and is skipped. "
                    "The log ends, or the next integral begins, before its values are complete.",
                )
                opened.pop()
            scale: _Stated = {"mu2": _number(settings["MUDIM"])} if "MUDIM" in settings and not scale_given else {}
            opened.append(_Block(number, legs, fields=scale, values={"LoopTools": {}}, settings=settings))
        elif stated := _ENVIRONMENT.match(text):
            settings = settings | {stated[1]: stated[2]}
        elif opened and _COMPLAINT.search(text):
            opened[-1].warning = opened[-1].warning or text.strip()


def _is_nonzero(text: str) -> bool:
    return bool(re.search("[1-9]", text))


def _collier(lines: Iterable[Line]) -> Iterator[_Block]:
    block, own, called = None, "0", False
    for number, text, _ in chain(lines, [Line(0, "ERROR NO. 0")]):
        if _BLOCK.match(text):
            yield from [block] if block else []
            block, own, called = _Block(number, warning="COLI and DD do not agree!"), "0", False
        elif block is None:
            continue
        elif argument := _COMPLEX.match(text):
            block.arguments["p" if argument[1].lower().startswith(("p", "mom")) else "m"].append(argument[2])
        elif chord := _CHORD.match(text):
            block.chords.append(chord[1])
        elif value := _BRANCH.match(text):
            name = _name(value, len(block.arguments["m"])) if value[2] else f"d{own}"
            block.values.setdefault(value[1], {})[name] = value[5]
        elif parameter := _PARAMETER.match(text):
            name, given = parameter[1], parameter[2].strip()
            block.settings[name] = f"{block.settings.get(name, '')} {given}" if name == "minf2" else given
            block.fields |= {"mu2": _number(given)} if name == "muIR2" else {}
        elif (rank := _RANK.match(text)) and (called or "rank" in text):  # an error's own text may state one too
            block.fields["rank"] = int(rank[1])
        elif routine := _ROUTINE.match(text):
            called, own = True, routine[2] or "0"
            block.fields |= {"rank": len(own)} if own != "0" else {}
        if block and re.match(r"(?i) *(master call: *|integral +)?DB\d*(_cll| difference|\s*$)", text):
            block.fields["derivative"] = ["p1^2"]


def _with_settings(blocks: Iterable[_Block]) -> Iterator[_Block]:
    """COLLIER states no settings with a derivative's values. They get those of the block before, or of the first."""
    stating, held = _Block(0), list[_Block]()
    for block in blocks:
        stating = block if block.settings else stating
        held.append(block)
        if stating.settings or not block.values or len(held) > _MOST_HELD:
            for each in (each for each in held if each.values and not each.settings and stating.settings):
                each.settings = stating.settings
                each.fields |= {"mu2": stating.fields["mu2"]} if "mu2" in stating.fields else {}
            yield from held
            held.clear()
    yield from held


def _name(value: re.Match[str], legs: int) -> str:
    """A value's name as `Logged` has it. `D(n0,n1,..)` counts the metric tensors, and then each index."""
    counts = [int(word) for word in re.findall(r"\d+", value[4])]
    if not counts or not legs or (value[2] == "TN" and value[3]):
        return "?"
    if value[2].endswith("ten"):
        return "^" + "".join(str(index) * n for index, n in enumerate(counts)) if any(counts) else "0"
    if value[2] == "TN":
        structure = next(islice((each for rank in count() for each in structures(legs, rank)), counts[0] - 1, None))
    else:
        structure = Structure(counts[0], tuple(i for i, n in enumerate(counts[1:], 1) for _ in range(n)))
    if value[3] and structure.rank:
        return " ".join(["g"] * structure.metrics + [f"q{i}" for i in structure.chords])
    return "d" * (value[2] == "DB") + structure.name
