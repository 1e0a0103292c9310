"""Events in a Les Houches file (arXiv:hep-ph/0609017), one at a time and with the digits as they are printed."""

import re
from collections.abc import Iterable, Iterator

from hexprec.errors import InputError
from hexprec.kinematics.events import Event
from hexprec.limits import MAX_PARTICLES, MAX_TYPED_CHARACTERS, shown
from hexprec.readers.lines import Line, ReadingState, require_within
from hexprec.records.columns import Entry
from hexprec.records.values import whole

START = re.compile(r"\s*<(\?xml|!--|LesHouchesEvents|header|init|event(group)?\b)", re.IGNORECASE)
_MARKUP = re.compile(r"<!--|-->|<!\[CDATA\[|\]\]>|<(?:/?[A-Za-z?][^<>]*(?:>|$))")
_HIDDEN = {"<!--": "-->", "<![CDATA[": "]]>", "<header": "</header", "<init": "</init"}
"""What opens a part that holds no event, and what ends it."""
_NAME = re.compile(r"</?\w+")
_EVENT_COLUMNS, _PARTICLE_COLUMNS = 6, 13
_NOTE = "Of each event only the weight and the momenta and masses of status -1 and 1 are used; --mu2 sets the scale."


def read_les_houches(lines: Iterable[Line], progress: ReadingState) -> Iterator[Entry]:
    """Each event as a record, with its number as the `id`. A damaged event spoils only itself."""
    count, closed = 0, False
    body: list[Line] | None = None
    first = 0
    for line, tag in _parts(lines):
        if tag in ("<event", "</event", "</leshouchesevents") and (body is not None or tag == "</event"):
            count += 1
            progress.note(first, _NOTE)
            if body is None or tag != "</event":
                yield Entry(
                    first or line.number,
                    {"id": count},
                    "The event lacks its <event> or its </event>. Add the missing tag, or delete the event.",
                )
            else:
                yield _entry(count, first, body)
            body, first = None, 0
        if tag == "<event":
            body, first = [], line.number
        elif tag is None and body is None:
            progress.skip(line, "stands outside the events")
        elif body is not None and len(body) < _PARTICLE_COLUMNS * MAX_PARTICLES:
            body.append(line)
        closed = tag == "</leshouchesevents" or (closed and tag is None)
    if body is not None:
        yield Entry(
            first,
            {"id": count + 1},
            "The file is cut off within this event. Copy the file again, or delete its last event.",
        )
    elif not closed:
        progress.note(
            progress.line,
            "The file does not end with </LesHouchesEvents>, so it may be cut off. Check that you have all its events.",
        )


def _with_whole_tags(lines: Iterable[Line]) -> Iterator[Line]:
    """The lines, without the attributes of an `<event` that go on in further lines."""
    open_tag = False
    for line in lines:
        if open_tag:
            _, closed, rest = line.text.partition(">")
            line, open_tag = line._replace(text=rest), not closed
        if line.text.strip():
            open_tag = line.text.rfind("<event") > line.text.rfind(">")
            yield line


def _parts(lines: Iterable[Line]) -> Iterator[tuple[Line, str | None]]:
    """The tags, each with its name, and the text between them. Comments and the file's header are left out."""
    awaited: list[str] = []
    for line in _with_whole_tags(lines):
        if "<" not in line.text and ">" not in line.text:
            if not awaited and not line.text.lstrip().startswith(("#", "```")):
                yield line, None
            continue
        at = 0
        for match in [*_MARKUP.finditer(line.text[:MAX_TYPED_CHARACTERS]), None]:
            text = line.text[at : match.start() if match else None].strip()
            if text and not awaited and not text.startswith("#"):
                yield Line(line.number, text), None
            if match is None:
                break
            name, at = _NAME.match(match[0]), match.end()
            tag = name[0].lower() if name else match[0]
            if awaited and tag == awaited[-1]:
                awaited.pop()
            elif (
                tag in _HIDDEN and not match[0].endswith("/>") and (not awaited or (awaited[-1][0] == "<" and not name))
            ):
                awaited.append(_HIDDEN[tag])
            elif not awaited:
                yield Line(line.number, match[0]), tag


def _entry(number: int, first: int, body: list[Line]) -> Entry:
    lines = iter(body)
    at = first

    def row(columns: int, what: str) -> list[str]:
        """The next numbers. Fortran's free format may spread them over several lines."""
        nonlocal at
        items: list[str] = []
        for line in lines:
            if line.text.startswith("<"):
                break
            at = at if items else line.number
            items += require_within(line, MAX_TYPED_CHARACTERS).partition("#")[0].replace(",", " ").split()
            if len(items) >= columns:
                break
        if len(items) != columns:
            raise InputError(
                f"{what} needs {columns} numbers, but it is {shown(' '.join(items))}. "
                "Mend this line, or delete the event."
            )
        return items

    try:
        size, _, weight, *_ = row(_EVENT_COLUMNS, "The first line of an event")
        count = whole(size, "The number of particles", 1, MAX_PARTICLES)
        rows = [row(_PARTICLE_COLUMNS, f"Entry {k} of {count}") for k in range(1, count + 1)]
        following = next(lines, None)
        if (
            following
            and len(following.text.split()) == _PARTICLE_COLUMNS
            and following.text.strip()[0] in "+-0123456789"
        ):
            raise InputError(
                f"The event has more particles than the {count} that its first line gives. "
                "Correct that number, or delete the event."
            )
        kept = [(status, items) for items in rows if abs(status := whole(items[1], "The status", -99, 99)) == 1]
    except InputError as error:
        return Entry(at, {"id": number}, str(error))
    fields = {"id": number, "momenta": [[items[9], *items[6:9]] for _, items in kept], "weight": weight}
    event = Event(tuple(items[10] for _, items in kept), incoming=tuple(status < 0 for status, _ in kept))
    return Entry(first, fields, event=event)
