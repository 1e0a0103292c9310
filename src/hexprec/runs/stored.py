"""A file of results that one run at a time continues."""

import os
import pickle
import re
import shutil
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, NamedTuple, Self

from hexprec.errors import HexprecError, InputError
from hexprec.files.lines import Entry, Source
from hexprec.files.output import Format
from hexprec.files.records import located
from hexprec.runs.job import Done, RecordJob
from hexprec.runs.locking import open_locked

Results = Generator[Done, None, None]
_BLOCK = 1 << 20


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
                advice = ". It is an error, which --retry would replace" * replaceable
                raise ValueError(f"result {self.count} {why}{advice}")
            message = str(result.get("error"))
            recognised = recognised or bool({"key", "id"} & set(result) or re.match(r"line \d+: ", message))
            stale = self.job.is_stale(result)
            self.stale += stale
            if stale or ("error" in result and (self.retry or "key" not in result)):
                if not self.again:  # on disk, since every record of a long run may have failed
                    self._failed, self._retried = (self._closing(TemporaryFile()) for _ in range(2))  # noqa: SIM115
                stays = not (self.retry or stale) and message.startswith(located(entry, ""))
                pickle.dump(_Failed(self.count, self._end, end, stays), self._failed)
                pickle.dump(entry, self._retried)
                self.again += 1
            self.failures, self._end = self.failures + ("error" in result), end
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
            yield done._replace(notes=done.notes + self.form.notes(done.result))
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
                old, failed = pickle.load(self._failed), "error" in done.result
                if not (failed and old.stays):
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
        return InputError(f"{self.path} does not continue this run, and is left as it is: {why}.")

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            message = f"Cannot write {self.path}: {error.strerror}."
            if not hasattr(self, "_stream"):
                raise InputError(message) from None
            raise HexprecError(f"{message} Once that is mended, the same run resumes.") from None
