"""A point as a bug report names it: by a call such as `C0[1, 0.49, 0.49, 0.49, 0.49, 1]`."""

import re
from collections.abc import Iterator
from typing import Any

from hexprec.errors import InputError
from hexprec.fields import OPTION_FIELDS, known_name
from hexprec.integrand.tensors import parse_structure
from hexprec.kinematics.point import invariant_pairs
from hexprec.limits import MAX_LEGS, MAX_RANK, shown
from hexprec.readers.lines import Line, Progress
from hexprec.records.columns import Entry
from hexprec.records.tokens import is_figure, split_list
from hexprec.records.values import whole

CALL = re.compile(r"\b(PaVe|PV[A-D]|Scalar[CD]0|D?B\d{1,8}C?|[A-H](?:0i|get|_?\d{1,8})C?|[a-f]0i?) ?[(\[]")
_KEYWORD = re.compile(r",\s?(\w+)\s?(?:=|->)\s?([^,]*)")
_PROMPT = re.compile(r"In ?\[\d+\] ?:=?|>>>|(hexprec\.|looptools\.|X`)|[\s;,.]")


def read_calls(line: Line, progress: Progress) -> list[Entry]:
    """The points of the calls in a tidied line. A name with other things in brackets, such as `E1(beam)`, is none."""
    entries, rest, at = [], [], 0
    for start, end, name, text in _calls(line.text):
        keywords = dict(_KEYWORD.findall(text))
        arguments = _KEYWORD.sub("", text)
        alone = not _PROMPT.sub("", line.text[:start] + line.text[end:])
        figures = [is_figure(item.strip(" {[")) for item in arguments.split(",")]
        if 2 * sum(figures) < len(figures) and not (alone and len(figures) > 1):
            continue
        fields: dict[str, Any] = {"id": line.text[start:end]}
        try:
            fields |= _fields(name[0].upper() + name[1:].replace("_", ""), arguments)
            for keyword, value in keywords.items():
                if known_name(keyword) in ("mu2", "rank", *OPTION_FIELDS):
                    fields[keyword] = value
                else:
                    progress.note(line.number, f"The option {shown(keyword)} of a call is not used.")
            entries.append(Entry(line.number, fields))
        except InputError as error:
            entries.append(Entry(line.number, {"id": fields["id"]}, str(error)))
        rest.append(line.text[at:start])
        at = end
    beside = " ".join([*rest, line.text[at:]])
    if entries and _PROMPT.sub("", beside):
        progress.skip(Line(line.number, beside), "stands beside a call")
    return entries


def _calls(text: str) -> Iterator[tuple[int, int, str, str]]:
    """Where each call starts and ends, its name, and the text in its brackets."""
    at = 0
    while call := CALL.search(text, at):
        depth, at = 1, len(text)
        for bracket in re.compile(r"[][()]").finditer(text, call.end()):
            depth += 1 if bracket[0] in "([" else -1
            if not depth:
                at = bracket.end()
                yield call.start(), at, call[1], text[call.end() : bracket.start()]
                break


def _fields(name: str, text: str) -> dict[str, Any]:
    """LoopTools and FeynCalc take the invariants and then the squared masses. Package-X takes the masses."""
    package_x, arguments = name.startswith(("PV", "Scalar")), split_list(text)
    if name == "PaVe":  # PaVe[i, j, .., {invariants}, {squared masses}]
        legs = whole(len(split_list(text.rpartition("{")[2])), "The number of masses in PaVe", 1, MAX_LEGS)
        leading = len(split_list(text.partition("{")[0]))
    else:
        letter = name[2] if name.startswith("PV") else name[-2] if package_x else name[name.startswith("DB")]
        legs = "ABCDEFGH".index(letter) + 1
        leading = legs if name.startswith("PV") else int("0i" in name)
    count = len(invariant_pairs(legs))
    if len(arguments) != leading + count + legs:
        raise InputError(f"{name} takes {leading + count + legs} arguments, not {len(arguments)}.")
    indices, numbers = arguments[:leading], arguments[leading:]
    fields: dict[str, Any] = {"invariants": numbers[:count], "masses" if package_x else "masses2": numbers[count:]}
    label = indices[0].lower() if "0i" in name else "" if "get" in name else name.lower().removesuffix("c")
    if label.startswith("db") and legs == 2:
        fields["derivative"], label = ["p1^2"], label[1:]
    if name.startswith("PV"):
        rank = sum(whole(index, f"An index of {name}", 0, MAX_RANK) for index in [*indices, indices[0]])
    elif name == "PaVe":
        rank = parse_structure("".join(sorted(indices)), legs).rank
    else:
        rank = parse_structure(label, legs).rank if label and not package_x else 0
    return fields | ({"rank": rank} if rank else {})
