"""The line protocol: the request for one point, and the reply. docs/libraries.md defines it."""

import re
from typing import Any, NamedTuple

from flint import fmpq

from hexprec.exact.numbers import exponent2, parts, to_bits
from hexprec.exact.text import to_text
from hexprec.kinematics.point import Point
from hexprec.libraries.base import DOUBLE
from hexprec.libraries.functions import checked, shortened
from hexprec.scoring.values import Answer

END = re.compile(rb"^[ \t]*end[ \t\r]*\n", re.MULTILINE)
_VALUE = re.compile(r"(coefficient|component)\s*([A-Za-z]{0,2}\d+)[\s,(]+(.*)")
_NOTE = re.compile(r"(estimate|flag|decline)(?:\s+(.*))?")
_SLOTS = 0, -1, -2, "uv"


def inputs(point: Point) -> list[fmpq]:
    """The real numbers that make up a point, apart from its momenta."""
    return [point.scale2, *point.sij, *(part for mass in point.m2 for part in parts(mass))]


def out_of_range(point: Point, bits: int) -> str | None:
    """Why a program's floating-point numbers cannot hold the point, or None."""
    limit = 1021 if bits <= DOUBLE else 16381
    if any(x != 0 and abs(exponent2(x)) > limit for x in inputs(point)):
        return "the point is beyond the range of its floating-point numbers"
    return None


def request(point: Point, rank: int, bits: int) -> str:
    """One line. Each number is rounded to `bits` and then written exactly, so that every reader gets the same.

    >>> request(Point.from_invariants(["-1.5"], ["1", "2-0.25j"]), 1, 53)
    '2 1 1 -1.5 1 0 2 -0.25 0'
    """
    momenta = point.vectors or ()
    numbers = [to_text(to_bits(x, bits)) for x in inputs(point)]
    components = [to_text(to_bits(x, bits)) for momentum in momenta for x in momentum]
    return " ".join([str(point.legs), str(rank), *numbers, str(len(momenta)), *components])


class Heard(NamedTuple):
    """An answer, and the lines around it that are no part of the protocol."""

    answer: Answer
    chatter: list[str]


def read_reply(text: str) -> Heard:
    """The answer in the lines up to `end`.

    >>> read_reply(" coefficient 00 (1.5D0,-2.0) \\n hello\\n end\\n")[1]
    ['hello']
    """
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    last = lines.index("end")
    returned: dict[str, Any] = {"coefficients": {}, "components": {}}
    notes: dict[str, str] = {}
    chatter, problem = [], None
    for line in lines[:last]:
        if value := _VALUE.fullmatch(line):
            table, numbers = returned[value[1] + "s"], _numbers(value[3])
            pairs = list(zip(numbers[::2], numbers[1::2], strict=False))
            if len(numbers) not in (2, 4, 6, 8):
                problem = f'gave {len(numbers)} numbers instead of 2, 4, 6 or 8 in "{shortened(line)}"'
            elif value[2] in table:
                problem = f"gave {value[1]} {value[2]} twice"
            table[value[2]] = pairs[0] if len(pairs) == 1 else dict(zip(_SLOTS, pairs, strict=False))
        elif (note := _NOTE.fullmatch(line)) and (note[1] != "estimate" or len(_numbers(note[2] or "")) == 1):
            notes[note[1]] = shortened(note[2] or "no reason given")
        else:
            chatter.append(line)
    if "estimate" in notes:
        returned["error"] = _numbers(notes["estimate"])[0]
    answer = Answer({}, failure=problem) if problem else checked(returned | {"declined": notes.get("decline")})
    return Heard(answer._replace(warning=notes.get("flag")), chatter + lines[last + 1 :])


def _numbers(text: str) -> list[str]:
    """Fortran puts a complex number in brackets, and drops the E before an exponent of three figures."""
    return [re.sub(r"(?<=[\d.])(?=[+-]\d{3,4}$)", "e", word) for word in re.split(r"[\s,()]+", text) if word]
