"""A file of results that one run at a time continues.

Its path is checked before the work starts. The system holds its lock, so that goes when the run ends in any way.
"""

import logging
import os
import pickle
import re
import shutil
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, NamedTuple, Self, TypeVar
from weakref import WeakSet

from hexprec.errors import HexprecError, InputError, warn
from hexprec.limits import shown
from hexprec.records.columns import Entry, Source, located
from hexprec.records.formats import Format
from hexprec.runs.job import Done, RecordJob

_BLOCK = 1 << 20
_TEXT_SUFFIXES = ".csv", ".jsonl", ".ndjson", ".json", ".txt", ".out", ".log", ".dat", ".tmp"
_LOCKED: WeakSet[IO[bytes]] = WeakSet()


Results = Generator[Done, None, None]


class _Failed(NamedTuple):
    """A stored result that is to be made again, and where it stands. It `stays` there if the record fails again."""

    number: int
    start: int
    end: int
    stays: bool


class Output(ExitStack):
    """Holds the file's lock while it is entered. Entering skips, in `entries`, the records that it has results for.

    With `retry`, the records that failed are evaluated again, also if they or the options have been mended.
    So are always those whose errors have no key, and those that the job calls `stale`.
    """

    def __init__(self, path: Source, form: Format, job: RecordJob, entries: Iterator[Entry], retry: bool) -> None:
        super().__init__()
        self.path, self.form, self.job, self.entries, self.retry = Path(path), form, job, entries, retry
        self.count = self.failures = self.again = self.stale = self._end = 0

    def __enter__(self) -> Self:
        try:
            with self._errors():
                self._open()
        except BaseException:
            self.close()
            raise
        return self

    def _open(self) -> None:
        self._regular, new = self.path.is_file() or not self.path.exists(), not self.path.exists()
        self._stream = self._closing(open_locked(self.path) if self._regular else self.path.open("ab"))
        if new:  # a run that gets no result leaves no file
            self.callback(lambda: None if self._end else self.path.unlink(missing_ok=True))
        elif self._regular:
            try:
                self._check()
            except ValueError as error:
                raise error if isinstance(error, InputError) else self._refusal(error) from None

    def _closing(self, stream: IO[bytes]) -> IO[bytes]:
        def close() -> None:
            with suppress(OSError):  # each write is flushed, so this only repeats an error
                stream.close()

        self.callback(close)
        return stream

    def _check(self) -> None:
        self._stream.seek(0)
        self._end, recognised = self.form.read_header(self._stream), False
        for result, end in self.form.finished(self._stream):
            entry, self.count = next(self.entries, None), self.count + 1
            if entry is None:
                raise ValueError("it holds more results than there are records")
            replaceable = "error" in result and "key" in result
            if not (self.retry and replaceable) and (why := self.job.mismatch(entry, result)):
                advice = ". It is an error, which --retry would replace" if replaceable else ""
                raise ValueError(f"result {self.count} {why}{advice}")
            message = str(result.get("error"))
            recognised = recognised or bool({"key", "id"} & set(result) or re.match(r"line \d+: ", message))
            if stale := self.job.is_stale(result):
                self.stale += 1
            if stale or ("error" in result and (self.retry or "key" not in result)):
                if not self.again:  # on disk, since every record of a long run may have failed
                    self._failed, self._retried = (self._closing(TemporaryFile()) for _ in range(2))  # noqa: SIM115
                stays = not (self.retry or stale) and message.startswith(located(entry, ""))
                pickle.dump(_Failed(self.count, self._end, end, stays), self._failed)
                pickle.dump(entry, self._retried)
                self.again += 1
            if "error" in result:
                self.failures += 1
            self._end = end
        if self.count and not recognised:
            raise ValueError("it holds only errors, which may be those of other records")

    def completed(self, mapped: Callable[[Iterable[Entry]], Results]) -> Results:
        """The results that the file lacks, each after it has been written."""
        if self.again:
            self._retried.seek(0)
            entries = (pickle.load(self._retried) for _ in range(self.again))
            yield from self._replaced(self.enter_context(closing(mapped(entries))))
        start = self.count
        for done in self.enter_context(closing(mapped(self.entries))):
            result = self.job.stored(done)
            with self._errors():
                if self.count == start and self._regular:
                    self._drop_rest(lambda rest: self.form.begins(rest, start + 1, result))  # noqa: B023
                text = ("" if self._end else self.form.header()) + self.form.render(self.count + 1, result)
                self._end += self._stream.write(text.encode())
                self._stream.flush()
            self.count += 1
            notes = (*done.remarks.notes, *self.form.notes(done.result))
            yield done._replace(remarks=done.remarks._replace(notes=notes))
        if self.count == start and self._regular:
            self._drop_rest(lambda rest: False)

    def _drop_rest(self, is_ours: Callable[[bytes], bool]) -> None:
        self._stream.seek(self._end)
        if (rest := self._stream.read(_BLOCK)) and not is_ours(rest):
            raise self._refusal("it ends in something other than the start of the next result")
        self._stream.truncate(self._end)

    def _replaced(self, results: Iterator[Done]) -> Iterator[Done]:
        """Write a copy with the new results, which takes the file's place at the end or at an interrupt."""
        real = self.path.resolve()
        draft, position, growth = real.with_name(f".{real.name}.retry"), 0, 0
        self._failed.seek(0)
        with self._errors():
            copy, whole = self._closing(open_locked(draft)), 0
            self.callback(draft.unlink, missing_ok=True)
            copy.truncate(0)
        try:
            for done in results:
                old = pickle.load(self._failed)
                if not (done.remarks.error and old.stays):
                    with self._errors():
                        text = self.form.render(old.number, self.job.stored(done)).encode()
                        self._copy(position, old.start, copy)
                        copy.write(text)
                    position, whole, growth = old.end, copy.tell(), growth + len(text) - old.end + old.start
                yield done
        finally:
            if position:
                with self._errors():
                    copy.truncate(whole)
                    self._copy(position, self._stream.seek(0, os.SEEK_END), copy)
                    copy.flush()
                    os.fsync(copy.fileno())
                    shutil.copymode(real, draft)
                    draft.replace(real)
                self._stream, self._end = copy, self._end + growth

    def _copy(self, start: int, end: int, target: IO[bytes]) -> None:
        self._stream.seek(start)
        for at in range(start, end, _BLOCK):
            target.write(self._stream.read(min(_BLOCK, end - at)))

    def _refusal(self, why: object) -> InputError:
        advice = "Remove it, or write to another file."
        return InputError(f"{self.path} does not continue this run, and is left as it is: {why}. {advice}")

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            message = f"Cannot write {self.path}: {error.strerror}."
            if not hasattr(self, "_stream"):
                raise InputError(message) from None
            advice = "Once that is mended, the same run resumes." if self.form.resumes else "It is incomplete."
            raise HexprecError(f"{message} {advice}") from None


Name = TypeVar("Name", bound=str | os.PathLike[str])


def writable(path: Name) -> Name:
    """The path, or an error if no file can be written there. No file is made or changed."""
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise InputError(f"{shown(path)} is not a path to write to. Give the name of a file, such as results.jsonl.")
    folder = os.path.dirname(os.fsdecode(path)) or "."
    if os.path.isdir(path):
        raise InputError(f"Cannot write {path}: it is a folder. Give the name of a file in it.")
    if not os.path.isdir(folder):
        raise InputError(
            f"Cannot write {path}: there is no folder {folder}. Make that folder first, or choose another."
        )
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise InputError(f"Cannot write {path}: permission denied. Choose a place where you may write.")
    return path


def require_text_name(path: str | os.PathLike[str]) -> None:
    """Results are plain text. Refuse a name that asks for gzip, and warn about one of any other format."""
    stem, suffix = os.path.splitext(path)
    if suffix.lower() == ".gz":
        raise InputError(f"A compressed file cannot be resumed. Write {stem}, and compress it then.")
    if suffix[1:2].isalpha() and suffix.lower() not in _TEXT_SUFFIXES:
        warn(f"{path} will not be in the format {suffix}: hexprec writes JSON Lines, or CSV for a name in .csv.")


def require_distinct(records: object, output: str | os.PathLike[str]) -> None:
    if not (isinstance(records, str | os.PathLike) and os.path.isfile(records) and os.path.isfile(output)):
        return
    if os.path.samefile(records, output):
        raise InputError(f"The output {output} is also the input. Write the results to another file.")


def open_locked(path: Path) -> IO[bytes]:
    """The file, made if need be, for reading and appending."""
    while True:
        stream = path.open("a+b")
        try:
            _lock(stream)
        except (BlockingIOError, PermissionError):
            stream.close()
            raise InputError(f"Another run is writing {path}. Wait for it to end, or write to another file.") from None
        except OSError as error:
            logging.getLogger("hexprec").warning(
                f"{path} cannot be locked ({error.strerror}); start no second run on it."
            )
        if path.exists() and os.path.samestat(path.stat(), os.fstat(stream.fileno())):
            _LOCKED.add(stream)
            return stream
        stream.close()  # the run before has put a new file in its place


if sys.platform == "win32":
    import msvcrt

    def _lock(stream: IO[bytes]) -> None:
        stream.seek(2**40)  # a locked byte cannot be read, so take one that no file reaches
        msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _lock(stream: IO[bytes]) -> None:
        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _let_go() -> None:
        """A forked process must neither keep the lock nor write what its parent has buffered."""
        with open(os.devnull, "r+b") as nothing:
            for stream in _LOCKED:
                if not stream.closed:
                    os.dup2(nothing.fileno(), stream.fileno(), inheritable=False)

    os.register_at_fork(after_in_child=_let_go)
