"""The numbered lines of a file, whatever its compression and encoding, the notes on them, and what they can say."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import sys
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from enum import Enum
from typing import IO, Any, Generic, NamedTuple, TypeVar

from hexprec import limits
from hexprec.errors import InputError
from hexprec.limits import shown
from hexprec.records.columns import Entry, Source

COMMENT = re.compile(r"\s*(#|//|!|%|```)")
_MOST_NOTES = 20
_ENDLESS = "No record ends within the limit of {:,} {}"
_PIECE = 2**16
_PACKED: dict[bytes, Callable[[IO[bytes]], object]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive; save the table as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save the table as CSV",
    b"\x93NUMPY": "a binary NumPy file; write it with numpy.savetxt",
    b"\x89HDF": "an HDF5 file; convert it to a Les Houches file",
    b"\x28\xb5\x2f\xfd": "compressed by Zstandard; unpack it, or use gzip, bzip2 or xz",
    b"root\0": "a ROOT file; export the momenta as CSV",
    b"HepMC::": "a HepMC file; give the Les Houches file of the hard process",
}
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
_INVISIBLE = re.compile('[\ufeff\u200b\x1a]|(?<!\0)\0++(?=[\\s,;"]|$)')  # zero bytes pad fixed widths
_UNDECODED = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


class Line(NamedTuple):
    number: int
    text: str
    ended: bool = True
    """False for a piece of a long line that goes on."""


Item = TypeVar("Item")


class Lookahead(Generic[Item]):
    """Hands out each item once, with a view of the next few."""

    def __init__(self, items: Iterable[Item]) -> None:
        self._items, self._seen = iter(items), deque[Item]()

    def at(self, index: int) -> Item | None:
        while len(self._seen) <= index and (item := next(self._items, None)):
            self._seen.append(item)
        return self._seen[index] if index < len(self._seen) else None

    def ahead(self, count: int) -> list[Item]:
        """The next items, which stay to be taken."""
        return [item for index in range(count) if (item := self.at(index))]

    def take(self) -> Item | None:
        return self._seen.popleft() if self.at(0) else None


class ReadingState:
    """What the reading of one file has to say, and how far it has gone since the last record."""

    def __init__(self) -> None:
        self.line = self.lines = self.characters = self.skipped = self._named = 0
        self.stopped: Entry | None = None
        self._said: set[str] = set()
        self._notes: list[str] = []
        self._shapes: set[str] = set()
        self._unnamed = (0, 0, 0)

    def note(self, line: int, text: str) -> None:
        """Say something, once for the whole file."""
        if text not in self._said and len(self._said) < 10 * _MOST_NOTES:
            self._said.add(text)
            self._notes.append(f"line {line}: {text}")

    def skip(self, line: Line, why: str = "is no part of a point") -> None:
        """Name a line that is not used. After many, only new kinds are named, and the others are counted."""
        shape = re.sub(r"[-+\s\d.]+", " ", line.text[:200])
        if self._named >= (_MOST_NOTES if shape in self._shapes else 3 * _MOST_NOTES):
            count, first, _ = self._unnamed
            self._unnamed = count + 1, first or line.number, line.number
        else:
            self._shapes.add(shape)
            self._named += 1
            self._notes.append(f"line {line.number}: {shown(line.text.strip())} {why}, and is skipped.")
        self.skipped += 1 + len(line.text) // 200  # a long line counts as several
        if self.skipped > limits.MAX_SKIPPED_LINES:
            self.stop(
                line.number,
                f"{limits.MAX_SKIPPED_LINES:,} lines were skipped since the last record, which is the limit",
            )

    def stop(self, line: int, why: str) -> None:
        """End the reading. The last entry will say why."""
        self.stopped = self.stopped or Entry(line, {}, f"{why}. The rest of the file is not read.")

    def found_record(self) -> None:
        self.lines = self.characters = self.skipped = 0

    def with_notes(self, entry: Entry, last: bool = False) -> Entry:
        """The entry with the notes that no earlier one took."""
        notes, self._notes = self._notes, []
        count, first, final = self._unnamed
        if last and count:
            lines = f"{count} more lines, from line {first} to line {final}, are" if count > 1 else f"Line {first} is"
            notes.append(f"{lines} skipped likewise.")
        return entry._replace(notes=(*entry.notes, *notes)) if notes else entry


def require_within(line: Line, limit: int = limits.MAX_RECORD_CHARACTERS) -> str:
    """The text of a line, or an error if it is too long."""
    if not line.ended or len(line.text) > limit:
        raise InputError(f"The line is past the limit of {limit:,} characters. Give each point a line of its own.")
    return line.text


_PACKED |= {b"BZh%d" % level: bz2.open for level in range(1, 10)}


def read_pieces(source: Source, progress: ReadingState) -> Iterator[Line]:
    """The lines that hold something, long ones in pieces. `-` is standard input. The file is opened at once."""
    try:
        stream = sys.stdin.buffer if source == "-" else open(source, "rb")  # noqa: SIM115
    except OSError as error:
        advice = " Check its name, and the folder that you are in." if isinstance(error, FileNotFoundError) else ""
        raise InputError(f"Cannot read {source}: {error.strerror}.{advice}") from None
    return _pieces(stream, source, progress)


def _pieces(stream: IO[bytes], source: Source, progress: ReadingState) -> Iterator[Line]:
    with ExitStack() as stack:
        try:
            text = _opened(stream if source == "-" else stack.enter_context(stream), source)
            stack.callback(text.detach)
            yield from _numbered(text, progress)
        except UnicodeError as error:
            progress.stop(progress.line + 1, f"The text is not valid {getattr(error, 'encoding', 'UTF-16')}")
        except EOFError:
            progress.stop(progress.line + 1, "The compressed file is cut off, so copy or download it again")
        except (OSError, zlib.error, lzma.LZMAError) as error:
            progress.stop(progress.line + 1, f"The file is damaged or cannot be read ({error})")


def _opened(stream: Any, source: Source) -> io.TextIOWrapper:
    stream = stream if hasattr(stream, "peek") else io.BufferedReader(stream)
    for _ in range(2):  # a browser may compress a compressed file again
        for mark, unpacked in _PACKED.items():
            if stream.peek(8).startswith(mark):
                stream = unpacked(stream)
    start = stream.peek(16)[:16]
    for mark, kind in _NOT_TEXT.items():
        if start.lstrip().startswith(mark):
            raise InputError(f"{'Standard input' if source == '-' else source} is {kind}.")
    unmarked = "utf-16-be" if start[:1] == b"\0" else "utf-16-le" if start[1:2] == b"\0" else "utf-8"
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), unmarked)
    return io.TextIOWrapper(stream, encoding, errors="surrogateescape")


def _numbered(text: io.TextIOWrapper, progress: ReadingState) -> Iterator[Line]:
    ended, blank = True, 0
    while not progress.stopped and (piece := text.readline(_PIECE)):
        begins, ended = ended, len(piece) < _PIECE or piece[-1] == "\n"
        if begins:
            progress.line += 1
        progress.characters += len(piece)
        if not piece.isascii() or "\x1a" in piece or "\0" in piece:
            piece = _INVISIBLE.sub("", piece).replace("\0", "\ufffd")
            if _UNDECODED.search(piece):
                progress.note(
                    progress.line,
                    "The text is not UTF-8, and is read as Windows-1252. "
                    "If a name comes out wrong, save the file as UTF-8.",
                )
                piece = piece.translate(_WINDOWS_1252)
        if progress.characters > limits.MAX_CHARACTERS_WITHOUT_RECORD:
            progress.stop(progress.line, _ENDLESS.format(limits.MAX_CHARACTERS_WITHOUT_RECORD, "characters"))
        elif begins and ended and (piece.isspace() or (not piece.strip(",; \t\n") and piece.strip() != ",")):
            blank += 1
            if blank > limits.MAX_BLANK_LINES:
                progress.stop(progress.line, f"There are more blank lines than the limit of {limits.MAX_BLANK_LINES:,}")
        elif progress.lines >= limits.MAX_LINES_WITHOUT_RECORD:
            progress.stop(progress.line, _ENDLESS.format(limits.MAX_LINES_WITHOUT_RECORD, "lines"))
        else:
            blank = blank if progress.lines else 0
            progress.lines += 1
            yield Line(progress.line, piece.removesuffix("\n"), ended)


def whole_lines(pieces: Iterator[Line]) -> Iterator[Line]:
    """The pieces joined. Of a line past the limit only the start is kept, and it does not count as `ended`."""
    for number, text, ended in pieces:
        texts = [text]
        while not ended:
            _, text, ended = next(pieces, Line(number, ""))
            if len(texts) * _PIECE <= limits.MAX_RECORD_CHARACTERS:
                texts.append(text)
        fits = sum(map(len, texts)) <= limits.MAX_RECORD_CHARACTERS
        yield Line(number, "".join(texts) if fits else texts[0], fits)


class Row(NamedTuple):
    """A four-vector, perhaps with its number before it and its mass after it."""

    line: int
    items: list[str]
    number: int | None = None
    """That of a label such as `p2 =`, or of a column."""
    order: tuple[int, ...] | None = None
    """Where E, px, py and pz stand among the four components, if a header says so."""
    columns: Mapping[str, str] = {}
    """The further cells of a table's row."""
    problem: str | None = None


class Setting(NamedTuple):
    line: int
    name: str
    value: str
    problem: str | None = None


class Break(Enum):
    """What lies between rows. Only END is sure to end a point."""

    BLANK = "a blank line"
    TEXT = "other text"
    LIKELY = "a sign that a point may end, within a paragraph"
    END = "the end of a point"


Statement = Row | Setting | Break | Entry
