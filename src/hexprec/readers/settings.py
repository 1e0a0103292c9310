"""Lines such as `mu2 = 100`, and the points that each of them holds for.

Above the first point a setting holds for all. Between two points it belongs to the one that it touches. Where it
touches both or neither, the file's habit decides: it has that setting either above its first point or below its last.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

from hexprec.errors import InputError
from hexprec.exact.text import to_real, to_text
from hexprec.fields import INPUT_FIELDS, LIST_FIELDS, Kind, Role, names, require_no_near_miss
from hexprec.limits import shown
from hexprec.readers.lines import Break, Line, ReadingState, Setting, Statement
from hexprec.readers.table import words
from hexprec.records.columns import Entry, point_column
from hexprec.records.tokens import is_figure
from hexprec.symbolic.reading import CALL

_NAME = r"(?:leg |eps )?[^\W\d](?:[\w^]|\*\*|-(?=[a-z])){0,40}+(?:\(\d\)|\[\d\])?"
_BARE = r"(?:mu\^?2|rank|masses2?|invariants)(?=[\s,;]+[-+.\d(\[{])"
_TEXTS = {"id", *names(Role.CARRIED), *set(INPUT_FIELDS).intersection(names(Kind.TEXT, Kind.VECTORS))} - {"weight"}
_POINTS_AHEAD = 1000
_OF_ONE_POINT = ("id", "weight")

SETTING = re.compile(rf"(?i)({_NAME}(?=\s?(?:[=:]|->))|{_BARE})\s?(?::?=|:|->|[\s,;]+)")
_FURTHER = re.compile(rf"(?<=[\s,;])({_NAME})\s?(?::?=|:|->)")


def field_named(name: str) -> str | None:
    """The field, or the entry of a list such as `m1`, that a setting with this name gives."""
    column = point_column(name)
    known = column in (*INPUT_FIELDS, *names(Role.CARRIED)) or re.fullmatch(r"[pm]\d\^2|m\d|s\d\d+", column or "")
    return column if known else None


def read_text_settings(raw: Line, progress: ReadingState) -> list[Statement]:
    """The settings in a line that begins with one whose value is text, such as an id, and so must not be tidied."""
    first = SETTING.match(raw.text.strip())
    if not first or field_named(first[1]) not in _TEXTS:
        return []
    text = re.sub(r"(?<=[^\s=:])\s++[#!].*", "", raw.text.strip())
    return list(read_settings(Line(raw.number, text), iter(()), progress))


def read_settings(line: Line, following: Iterator[Line], progress: ReadingState) -> Iterator[Statement]:
    """The settings in a line. A list may stand in the next one."""
    text, first = line.text, SETTING.match(line.text)
    if first is None:
        raise InputError(f"{shown(text)} is not a setting such as 'masses = 1, 2, 3'.")
    titles, values, at = [first[1]], [], first.end()
    for further in _FURTHER.finditer(text, at):
        inside = field_named(titles[-1])
        if inside != "comment" and (inside not in _TEXTS or field_named(further[1]) in INPUT_FIELDS):
            titles.append(further[1])
            values.append(text[at : further.start()])
            at = further.end()
    for written, value in zip(titles, [*values, text[at:]], strict=True):
        name, value = field_named(written), value.strip(" ,;")
        if name in LIST_FIELDS and not value:
            value = next(following, line).text
        try:
            alone = f"{written} = {value}" if len(titles) > 1 else text
            yield _setting(Line(line.number, alone), written, value, progress)
        except InputError as error:
            yield Setting(line.number, name or written, value, str(error))


def _setting(line: Line, written: str, value: str, progress: ReadingState) -> Statement:
    name = field_named(written)
    if written.lower() == "mu_r":  # MadLoop's scale
        return Setting(line.number, "mu2", to_text(to_real(value, written) ** 2))
    if name is None or (name == "particles" and not is_figure(value.lstrip("[{('\" "))):
        _skip(line, written, value, progress)
        return Break.TEXT
    if name in _TEXTS:
        return Setting(line.number, name, value.strip("\"'"))
    if re.search(r"\d,\d", value) and re.search(r"\d[ ;]+[-\d]", value) and "(" not in value:
        raise InputError(f"{written} is {shown(value)}, where a comma may be a decimal mark; write a point.")
    if name == "invariants":
        return Entry(line.number, {name: value})
    return Setting(line.number, name, value.removesuffix("."))


def _skip(line: Line, name: str, value: str, progress: ReadingState) -> None:
    """Pass over a setting that is not known, unless it looks like one that matters."""
    items = words(value)
    if items and is_figure(items[0]):
        require_no_near_miss(name)
        if len(items) in (4, 5) and all(map(is_figure, items)) and (len(name) < 4 or name[-1] in "0123456789])"):
            raise InputError(
                f"{shown(name)} has a four-vector, but the momenta are called p1, p2 and so on. "
                "Rename it, or begin its line with # if it is no momentum."
            )
        if re.match(r"(?i)[pk]\w?[(\[]", name):
            raise InputError(f"{shown(name)} is one component; give the four in a row.")
    progress.skip(line, "sets no field")


class _Placed(NamedTuple):
    setting: Setting
    touches_previous: bool
    touches_next: bool


_Gap = tuple[list[_Placed], Entry | None]
"""The settings before a point, and that point. The last gap has none."""


def _family(name: str) -> str:
    """Settings of one family replace each other together, as the masses of one point replace all those of another."""
    if re.fullmatch(r"m\d(\^2)?|masses2?", name):
        return "masses"
    return "leg_masses2" if re.fullmatch(r"p\d\^2", name) else "rank" if name == "numerator" else name


def _gaps(statements: Iterable[Setting | Break | Entry]) -> Iterator[_Gap]:
    settings: list[tuple[Setting, int]] = []
    breaks, opener = 0, None
    for statement in chain(statements, [None]):
        if isinstance(statement, Setting | Entry):
            opener = opener or (statement.name if isinstance(statement, Setting) else "a point")
        if isinstance(statement, Setting):
            if statement.name == opener == "id":  # in a file that begins with an id, each id begins a point
                breaks += 1
            settings.append((statement, breaks))
        elif isinstance(statement, Break):
            if statement in (Break.BLANK, Break.TEXT):
                breaks += 1
        else:
            yield [_Placed(setting, before == 0, before == breaks) for setting, before in settings], statement
            settings, breaks = [], 0


def with_settings(statements: Iterable[Setting | Break | Entry], progress: ReadingState) -> Iterator[Entry]:
    """The points, each with the settings that hold for it."""
    gaps = _gaps(statements)
    placed, point = next(gaps)
    own = [setting for setting, *_ in placed if setting.name in _OF_ONE_POINT or point is None]
    general = [setting for setting, *_ in placed if setting not in own]
    on_top = {_family(setting.name) for setting, *_ in placed}
    if point is None and any(setting.name not in ("comment", "source", "group") for setting in own):
        yield _completed(Entry(own[0].line, {}), own, [], {}, progress)
    at_end: set[str] | None = None
    changed: dict[str, Setting] = {}
    earlier: set[str] = set()
    count = 0
    while point is not None:
        (placed, following), count = next(gaps), count + 1
        above, onwards = [], []
        for setting, touches_previous, touches_next in placed:
            family = _family(setting.name)
            if following and touches_previous == touches_next and at_end is None:
                ahead = list(islice(gaps, _POINTS_AHEAD))
                gaps, at_end = chain(ahead, gaps), {_family(last.name) for last, *_ in ahead[-1][0]}
                at_end -= on_top if ahead[-1][1] else set()
            below = family in (at_end or ())
            if following is None or touches_previous > touches_next:
                own.append(setting)
                if count > 1 and not (following or (touches_previous and family in earlier)):
                    progress.note(
                        setting.line, f"{setting.name} holds for the last point only; on top it holds for all."
                    )
            elif touches_next > touches_previous or (touches_next and family in on_top and not below):
                above.append(setting)
            elif below and family not in on_top:
                own.append(setting)
            elif not (touches_next or below):
                onwards.append(setting)
                progress.note(setting.line, f"{setting.name} stands between points, and holds for those that follow.")
            else:
                doubt = f"{setting.name} in line {setting.line} may belong to the point above or below it; "
                doubt += "put a blank line between it and the other point."
                point, following = (entry._replace(problem=entry.problem or doubt) for entry in (point, following))
        yield _completed(point, own, general, changed, progress)
        earlier |= {_family(setting.name) for setting in own}
        replaced = {_family(setting.name) for setting in onwards}
        general = [setting for setting in general if _family(setting.name) not in replaced]
        general += [setting for setting in onwards if setting.name not in _OF_ONE_POINT]
        changed = {family: setting for family, setting in changed.items() if family not in replaced}
        changed |= {_family(x.name): x for x in above if x.name not in (*_OF_ONE_POINT, "comment", "source", "group")}
        point, own = following, above + [setting for setting in onwards if setting.name in _OF_ONE_POINT]


def _completed(
    point: Entry, own: list[Setting], general: list[Setting], changed: dict[str, Setting], progress: ReadingState
) -> Entry:
    """A point with its `own` settings and the `general` ones. `changed` are those above earlier points."""
    fields, problems = dict(point.fields), []
    in_point = {_family(name) for name in fields}
    taken = in_point | {_family(setting.name) for setting in own}
    for setting in general:
        if _family(setting.name) in in_point:
            progress.note(setting.line, f"{setting.name} is not used for points that have their own {setting.name}.")
    for setting in own + [setting for setting in general if _family(setting.name) not in taken]:
        if setting.problem:
            return point._replace(line=setting.line, problem=setting.problem)
        if setting.name == "id" and "id" in point.fields and not CALL.match(str(point.fields["id"])):
            progress.note(setting.line, "id is not used for points that have their own id.")
            continue
        if setting.name in fields and not (setting.name == "id" and fields["id"] == point.fields.get("id")):
            problems.append(
                f"{setting.name} is given twice, again in line {setting.line}. "
                "Keep one of the two, or put a blank line between the points."
            )
        fields[setting.name] = setting.value
    problems += [
        f"{setting.name} in line {setting.line} may or may not hold for this later point too; give it here, or "
        "set it off by blank lines to make it hold for all that follow."
        for family, setting in changed.items()
        if family not in taken and fields.get(setting.name) != setting.value
    ]
    return point._replace(fields=fields, problem=point.problem or next(iter(problems), None))
