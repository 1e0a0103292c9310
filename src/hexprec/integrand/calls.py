"""Which integral a call such as `C0i[cc12, 1, 2, 3, 4, 5, 6]` names, in LoopTools, FeynCalc or Package-X."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hexprec.exact.syntax import Formula, Is, Syntax
from hexprec.integrand.tensors import Structure, parse_structure
from hexprec.kinematics.point import invariant_pairs
from hexprec.limits import MAX_LEGS, MAX_RANK

LOOP_FUNCTION = re.compile(r"PaVe|PV[A-D]|Scalar[CD]0|D?B\d{1,8}C?|[A-H](?:0i|get|_?\d{1,8})C?|[a-f]0i?")


class Called(NamedTuple):
    """LoopTools and FeynCalc take the invariants and then the squared masses. Package-X takes the masses."""

    structure: Structure | None
    """None for all coefficients at once."""
    invariants: Sequence[Syntax]
    masses: Sequence[Syntax]
    squared: bool
    differentiated: bool
    options: dict[str, Syntax]


def options_of(call: Syntax) -> tuple[list[Syntax], dict[str, Syntax]]:
    """The plain arguments of a call, and its rules or keywords by their names."""
    named = [part for part in call.parts if part.kind in (Is.RULE, Is.ASSIGNMENT) and part.parts[0].word]
    return [part for part in call.parts if part not in named], {part.parts[0].word: part for part in named}


def called(formula: Formula, call: Syntax) -> Called:
    name, (arguments, options) = call.word[0].upper() + call.word[1:].replace("_", ""), options_of(call)
    package_x = name.startswith(("PV", "Scalar"))
    if name == "PaVe":
        if [part.kind for part in arguments[-2:]] != [Is.LIST] * 2 or not 0 < len(arguments[-1].parts) <= MAX_LEGS:
            formula.fail(call, "PaVe takes its indices, a list of invariants, and a list of squared masses")
        legs, leading = len(arguments[-1].parts), len(arguments) - 2
    else:
        letter = name[2] if name.startswith("PV") else name[-2] if package_x else name.replace("DB", "B")[0]
        legs = "ABCDEFGH".index(letter) + 1
        leading = legs if name.startswith("PV") else 1 if "0i" in name else 0
    arguments = [x for part in arguments for x in (part.parts if part.kind is Is.LIST else [part])]
    count = len(invariant_pairs(legs))
    if len(arguments) != leading + count + legs:
        formula.fail(call, f"{name} takes {leading + count + legs} arguments, not {len(arguments)}")
    indices = [part.word.lower() for part in arguments[:leading]]
    label = indices[0] if "0i" in name else "0" if package_x else name.lower().removesuffix("c")
    if name == "PaVe" or name.startswith("PV"):
        if not all(re.fullmatch(f"[0-{MAX_RANK}]", index) for index in indices):
            formula.fail(call, f"an index of {name} must be a whole number from 0 to {MAX_RANK}")
        counted = ((str(line) if line else "00") * int(index) for line, index in enumerate(indices))
        label = "".join(sorted(indices) if name == "PaVe" else counted) or "0"
    differentiated = label.startswith("db") and legs == 2
    structure = None if "get" in name else parse_structure(label[1:] if differentiated else label, legs)
    return Called(structure, arguments[leading:-legs], arguments[-legs:], not package_x, differentiated, options)
