"""Records in JSON and JSON Lines. Numbers keep the text that they were written with."""

import json
import re
from collections.abc import Iterable, Iterator

from hexprec.errors import InputError
from hexprec.limits import MAX_RECORD_VALUES, shown
from hexprec.readers.lines import COMMENT, Line, ReadingState, require_within
from hexprec.records.columns import Entry
from hexprec.records.values import _DECODER, _TOO_DEEP, _TOO_LARGE, _invalid, _too_large, decoded

_BETWEEN = re.compile(r"[\s,]*")


def is_whole_value(text: str) -> bool:
    try:
        json.loads(text, parse_int=str)
    except (ValueError, RecursionError):
        return False
    return True


def read_json_lines(lines: Iterable[Line], progress: ReadingState) -> Iterator[Entry]:
    """One record a line. A broken line spoils only its own record."""
    for line in lines:
        if COMMENT.match(line.text):
            if '{"' in line.text:
                progress.skip(line, "is a comment")
            continue
        try:
            yield _entry(line.number, decoded(require_within(line)))
        except InputError as error:
            yield Entry(line.number, {}, str(error))


def read_json(pieces: Iterator[Line]) -> Iterator[Entry]:
    """Records, or lists of records, that may span lines. A list is read record by record, however long it is."""
    window, listed = _Window(pieces), False
    try:
        while start := window.start():
            if start == ("]" if listed else "["):
                listed = not listed
                window.drop(1)
            else:
                yield _entry(window.line, window.value())
        if listed:
            raise InputError(
                "This is not valid JSON: the list is not closed. Add the last ], or check whether the file is cut off."
            )
    except InputError as error:
        yield Entry(window.line, {}, str(error))


class _Window:
    """The part of a file that has been read but not yet decoded. It begins on `line`."""

    def __init__(self, pieces: Iterator[Line]) -> None:
        self._pieces, self._text, self._at = pieces, "", 0
        self.line = self._last = 1
        self._begins = True

    def _grow(self) -> bool:
        """Double the text, so that decoding it again and again takes linear time. False at the end of the file."""
        texts, size = [self._text[self._at :]], 0
        for piece in self._pieces:
            comment, self._begins = self._begins and piece.ended and COMMENT.match(piece.text), piece.ended
            texts.append("\n" * (piece.number - self._last) + ("" if comment else piece.text.replace("\xa0", " ")))
            self._last, size = piece.number, size + len(texts[-1])
            if size > min(len(texts[0]), MAX_RECORD_VALUES):
                break
        self._text, self._at = "".join(texts), 0
        return len(texts) > 1

    def drop(self, count: int) -> None:
        self.line += self._text.count("\n", self._at, self._at + count)
        self._at += count

    def start(self) -> str:
        """The next character after spaces and commas, or nothing at the end of the file."""
        while True:
            between = _BETWEEN.match(self._text, self._at)
            self.drop(len(between[0]) if between else 0)
            if self._at < len(self._text) or not self._grow():
                return self._text[self._at : self._at + 1]

    def value(self) -> object:
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
            except RecursionError:
                raise InputError(_TOO_DEEP) from None
            except json.JSONDecodeError as error:
                if _too_large(self._text[self._at :]):
                    raise InputError(_TOO_LARGE) from None
                cut_off = error.pos > len(self._text) - 10 or error.msg.startswith("Unterminated")
                line = self.line + self._text.count("\n", self._at, error.pos)
                if not (cut_off and self._grow()):
                    self.line = line
                    raise InputError(_invalid(error)) from None
            else:
                self.drop(end - self._at)
                return value


def _entry(line: int, value: object) -> Entry:
    if isinstance(value, dict):
        return Entry(line, value)
    if isinstance(value, list) and value and all(isinstance(vector, list) for vector in value):
        return Entry(line, {"momenta": value})
    return Entry(
        line,
        {},
        f"A record must be a JSON object, not {shown(value)}. "
        "Write its fields, such as invariants and masses, in curly brackets.",
    )
