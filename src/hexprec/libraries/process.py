"""Another program as a child process that may crash, stop, hang or flood its output."""

import os
import re
import selectors
import signal
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from subprocess import DEVNULL, PIPE, Popen

from hexprec.errors import InputError
from hexprec.libraries.base import shortened
from hexprec.scoring.values import Failing, Failure

CLEAN_END = Failure(Failing.STOPPED, "exit status 0")
_MOST_BYTES = 1 << 24
_GUARD = "import os; os.read(0, 1); os.killpg(os.getpid(), 9)"
"""Leads the program's process group, and ends it when its own input closes: even if hexprec is killed."""

_UNBUFFERED = {"GFORTRAN_UNBUFFERED_PRECONNECTED": "y", "GFORTRAN_ERROR_BACKTRACE": "n", "PYTHONUNBUFFERED": "1"}


ProgramOutput = tuple[str, Failure | None]
"""All that the program printed, and why it did not finish if it did not."""


class Process:
    """Starts with the first request, and again after each failure. Whatever the program starts ends with it."""

    def __init__(self, arguments: Sequence[str], folder: str, environment: Mapping[str, str]) -> None:
        self.arguments, self.folder, self.environment = arguments, folder, environment
        self.lock, self.used = threading.Lock(), time.monotonic()
        self.replies = 0
        """How many requests the program has answered since it last started."""
        self._guard: Popen[bytes] | None = None
        self._program: Popen[bytes] | None = None

    def exchange(self, request: str, last_line: re.Pattern[bytes] | None, timeout: float) -> ProgramOutput:
        """Send one line, and read up to the line that ends the reply.

        Without a `last_line` the input ends after the request, and the reply ends with the program.
        """
        try:
            self.running()
            text, failure = self._exchange(self._program or self._start(), f"{request}\n".encode(), last_line, timeout)
        except BaseException:
            self.close()
            raise
        self.replies += 1
        if failure:
            self.close()
        return text, failure

    def running(self) -> bool:
        """Whether the program waits for a request. One that has printed since is ended, lest that pass for a reply."""
        if self._program is not None and _read(_pipes(self._program)[1]) is not None:
            self.close()
        return self._program is not None

    def end_program(self) -> None:
        """End the program alone, which makes the next start quick."""
        _end(self._program)
        self._program, self.replies = None, 0

    def close(self) -> None:
        if self._guard is not None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._guard.pid, signal.SIGKILL)
        self.end_program()
        _end(self._guard)
        self._guard = None

    def _start(self) -> Popen[bytes]:
        if os.name != "posix":
            raise InputError("A library in its own process needs Linux or macOS; on Windows, use WSL.")
        try:
            guard = [sys.executable, "-I", "-S", "-c", _GUARD]
            self._guard = self._guard or Popen(guard, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, process_group=0)
            environment, group = {**_UNBUFFERED, **os.environ, **self.environment}, self._guard.pid
            self._program = Popen(
                self.arguments,
                cwd=self.folder,
                env=environment,
                process_group=group,
                stdin=PIPE,
                stdout=PIPE,
                stderr=PIPE,
            )
        except OSError as error:
            raise InputError(
                f"{self.arguments[0]} cannot be started: {error.strerror}. "
                "Check that it runs when you start it yourself."
            ) from None
        for pipe in _pipes(self._program):
            os.set_blocking(pipe, False)
        return self._program

    @staticmethod
    def _exchange(
        program: Popen[bytes], request: bytes, last_line: re.Pattern[bytes] | None, timeout: float
    ) -> ProgramOutput:
        stdin, stdout, stderr = _pipes(program)
        output, errors, deadline = bytearray(), b"", time.monotonic() + timeout
        with selectors.DefaultSelector() as selector:
            selector.register(stdin, selectors.EVENT_WRITE)
            selector.register(stdout, selectors.EVENT_READ)
            selector.register(stderr, selectors.EVENT_READ)
            while True:
                status, late = program.poll(), time.monotonic() > deadline
                closed = stdout not in selector.get_map()
                ready = selector.select(0 if status is not None or late else 0.002 if closed else 0.05)
                unsearched = output.rfind(b"\n") + 1
                for key, _ in ready:
                    if key.fd == stdin:
                        request = _unwritten(stdin, request)
                        finished = not request
                    else:
                        chunk = _read(key.fd)
                        finished = chunk == b""
                        if key.fd == stdout:
                            output += chunk or b""
                        else:
                            errors = (errors + (chunk or b""))[-4096:]
                    if finished:
                        selector.unregister(key.fd)
                if last_line is None and not request and program.stdin is not None:
                    program.stdin.close()
                if last_line and last_line.search(output, unsearched):
                    return output.decode(errors="replace"), None
                if len(output) > _MOST_BYTES:
                    return "", Failure(Failing.CHATTER, f"more than {_MOST_BYTES >> 20} MB without an answer")
                if late or (status is not None and not ready):
                    failure = hang(timeout) if status is None else _ending(status, _last_words(errors or output))
                    return output.decode(errors="replace"), failure


def _pipes(program: Popen[bytes]) -> list[int]:
    return [pipe.fileno() for pipe in (program.stdin, program.stdout, program.stderr) if pipe is not None]


def _read(pipe: int) -> bytes | None:
    """What a pipe holds: None if there is nothing yet, and no bytes at its end."""
    try:
        return os.read(pipe, 1 << 16)
    except BlockingIOError:
        return None


def _unwritten(pipe: int, data: bytes) -> bytes:
    try:
        return data[os.write(pipe, data) :]
    except BlockingIOError:
        return data
    except BrokenPipeError:
        return b""


def _end(process: Popen[bytes] | None) -> None:
    if process is not None:
        with process:
            process.kill()


def hang(seconds: float) -> Failure:
    return Failure(Failing.HANG, f"within {seconds:g} s")


def _ending(status: int, last_words: str) -> Failure:
    if status >= 0:
        return Failure(Failing.STOPPED, f"exit status {status}", last_words=last_words)
    name = next((x.name for x in signal.Signals if x == -status), f"signal {-status}")
    return Failure(Failing.CRASHED, name, last_words=last_words)


def _last_words(printed: bytes | bytearray) -> str:
    """The end of what a program printed, before any backtrace of gfortran's."""
    text = re.split("Program received signal|Error termination", printed[-4096:].decode(errors="replace"))[0]
    return shortened(" ".join([line for line in text.splitlines() if line.strip()][-2:]))
