"""The numbered lines of a file, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import sys
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import IO, Any

from hexprec.errors import InputError
from hexprec.files.lines import Line, Progress, Source
from hexprec.limits import (
    MAX_BLANK_LINES,
    MAX_CHARACTERS_WITHOUT_RECORD,
    MAX_LINES_WITHOUT_RECORD,
    MAX_RECORD_CHARACTERS,
)

_PIECE = 2**16
_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open}
_PACKED |= {b"BZh%d" % level: bz2.open for level in range(1, 10)}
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


def read_pieces(source: Source, progress: Progress) -> Iterator[Line]:
    """The lines that hold something, long ones in pieces. `-` is standard input. The file is opened at once."""
    try:
        stream = sys.stdin.buffer if source == "-" else open(source, "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}.") from None
    return _pieces(stream, source, progress)


def _pieces(stream: IO[bytes], source: Source, progress: Progress) -> Iterator[Line]:
    with ExitStack() as stack:
        try:
            text = _opened(stream if source == "-" else stack.enter_context(stream), source)
            stack.callback(text.detach)
            yield from _numbered(text, progress)
        except UnicodeError as error:
            progress.stop(progress.line + 1, f"The text is not valid {getattr(error, 'encoding', 'UTF-16')}")
        except EOFError:
            progress.stop(progress.line + 1, "The compressed file is cut off")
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


def _numbered(text: io.TextIOWrapper, progress: Progress) -> Iterator[Line]:
    ended, blank = True, 0
    while not progress.stopped and (piece := text.readline(_PIECE)):
        begins, ended = ended, len(piece) < _PIECE or piece[-1] == "\n"
        progress.line += begins
        progress.characters += len(piece)
        if not piece.isascii() or "\x1a" in piece or "\0" in piece:
            piece = _INVISIBLE.sub("", piece).replace("\0", "\ufffd")
            if _UNDECODED.search(piece):
                progress.note(progress.line, "The text is not UTF-8, and is read as Windows-1252.")
                piece = piece.translate(_WINDOWS_1252)
        if progress.characters > MAX_CHARACTERS_WITHOUT_RECORD:
            progress.stop(
                progress.line, f"No record ends within the limit of {MAX_CHARACTERS_WITHOUT_RECORD:,} characters"
            )
        elif begins and ended and (piece.isspace() or (not piece.strip(",; \t\n") and piece.strip() != ",")):
            blank += 1
            if blank > MAX_BLANK_LINES:
                progress.stop(progress.line, f"There are more blank lines than the limit of {MAX_BLANK_LINES:,}")
        elif progress.lines >= MAX_LINES_WITHOUT_RECORD:
            progress.stop(progress.line, f"No record ends within the limit of {MAX_LINES_WITHOUT_RECORD:,} lines")
        else:
            blank *= progress.lines > 0
            progress.lines += 1
            yield Line(progress.line, piece.removesuffix("\n"), ended)


def whole_lines(pieces: Iterable[Line]) -> Iterator[Line]:
    """The pieces joined. Of a line past the limit only the start is kept, and it does not count as `ended`."""
    held: list[str] = []
    for piece in pieces:
        if piece.ended and not held:
            yield piece
            continue
        if len(held) * _PIECE <= MAX_RECORD_CHARACTERS:
            held.append(piece.text)
        last = piece
        if piece.ended:
            yield _joined(last.number, held)
            held = []
    if held:
        yield _joined(last.number, held)


def _joined(number: int, texts: list[str]) -> Line:
    fits = sum(map(len, texts)) <= MAX_RECORD_CHARACTERS
    return Line(number, "".join(texts) if fits else texts[0], fits)
