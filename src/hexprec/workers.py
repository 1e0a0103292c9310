"""Maps a function over a stream of items in order, in one process, several, or a cluster.

A worker process can be stopped at any moment, together with all that it has started.
"""

import atexit
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pickle import PicklingError
from typing import Generic, NamedTuple, TypeVar

from hexprec.errors import HexprecError, InputError, optional

_GRACE = 0.5
"""The seconds that a worker gets to tidy up before it is killed."""
_STARTING = threading.RLock()
MAX_JOBS = 1024
_AHEAD = 16
"""How many items for each job may wait for a slow one before them."""


Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Returned(NamedTuple, Generic[Outcome]):
    value: Outcome


class Raised(NamedTuple):
    error: Exception


class Lost(NamedTuple):
    why: str


Reply = Returned[Outcome] | Raised | Lost
"""What became of an item: the function's value, what it raised, or why there is neither."""


class Worker(Generic[Item, Outcome]):
    """Applies a function to one item at a time. It starts when it is needed, and again after it has died."""

    def __init__(self, function: Callable[[Item], Outcome], timeout: float | None) -> None:
        self.function, self.timeout = function, timeout
        self.process: BaseProcess | None = None
        self.deadline = float("inf")

    @property
    def started(self) -> BaseProcess:
        """The process of a worker that has been given an item."""
        assert self.process is not None
        return self.process

    def give(self, item: Item) -> None:
        if self.process is None or self.pipe.poll():  # an idle worker has nothing to say, unless it has died
            stop([self])
            self._start()
        try:
            with suppress(ConnectionError):  # `reply` reports it
                self.pipe.send(item)
        except (PicklingError, TypeError, AttributeError) as error:
            raise InputError(
                f"A record cannot be sent to a worker process: {error}. "
                "Give its fields as numbers, text and lists, or run with one job and no timeout."
            ) from None
        self.deadline = time.monotonic() + (self.timeout or float("inf"))

    def reply(self) -> Reply[Outcome]:
        """What has become of the item. If the work still goes on, it is given up."""
        process, ended = self.started, False
        try:
            if self.pipe.poll():
                reply: Reply[Outcome] = self.pipe.recv()
                return reply
        except (EOFError, OSError):
            ended = True
        ended = ended or time.monotonic() < self.deadline
        stop([self])
        if ended:
            return Lost(f"The worker process {_fate(process.exitcode or 0)} at this record.")
        return Lost(f"The timeout of {self.timeout:g} s ran out.")

    def _start(self) -> None:
        with _STARTING:
            self.pipe, theirs = multiprocessing.Pipe()
            process = multiprocessing.Process(target=_serve, args=(self.function, theirs), daemon=True)
            me = multiprocessing.current_process()
            daemon, me.daemon = me.daemon, False  # a daemon may have children, since these cannot outlive it
            try:
                process.start()
            except OSError as error:
                raise HexprecError(f"Cannot start a worker process: {error.strerror}. Ask for fewer jobs.") from None
            finally:
                me.daemon = daemon
                theirs.close()
            self.process = process
        try:
            self.pipe.recv()  # the time to start is not the first item's
        except (EOFError, OSError):
            raise HexprecError(
                "A worker process died as it started. A script needs `if __name__ == '__main__':` around its run."
            ) from None


def replies_of(busy: Collection[Worker[Item, Outcome]]) -> list[tuple[Worker[Item, Outcome], Reply[Outcome]]]:
    """Wait for at least one of these workers to finish, die or run out of time. After a minute, give none."""
    seconds = min(worker.deadline for worker in busy) - time.monotonic()
    ready = wait([end for worker in busy for end in (worker.pipe, worker.started.sentinel)], min(max(seconds, 0), 60))
    now = time.monotonic()
    done = [each for each in busy if each.pipe in ready or each.started.sentinel in ready or each.deadline <= now]
    return [(worker, worker.reply()) for worker in done]


def stop(workers: Collection[Worker[Item, Outcome]]) -> None:
    """Ask the workers to end, and then kill what is left of them and of their own children."""
    started = [worker for worker in workers if worker.process is not None]
    try:
        for worker in started:
            worker.started.terminate()
        deadline = time.monotonic() + _GRACE
        for worker in started:
            wait([worker.started.sentinel], max(deadline - time.monotonic(), 0))
    finally:
        for worker in started:
            _kill_group(worker.started.pid)
            worker.started.kill()
        for worker in started:
            worker.started.join()
            worker.pipe.close()
            worker.process = None


def _kill_group(leader: int | None) -> None:
    if sys.platform != "win32" and leader is not None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def _fate(code: int) -> str:
    if code == -9:
        return "was killed, perhaps for want of memory,"
    return f"died of signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"ended with status {code}"


def _serve(function: Callable[[Item], Outcome], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, lambda *_: None)  # interrupts are the parent's; SIG_IGN would pass on to children
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    _end_with_parent()
    multiprocessing.current_process().daemon = False
    try:
        pipe.send(None)
        while True:
            item = pipe.recv()
            try:
                pipe.send(Returned(function(item)))
            except Exception as error:
                pipe.send(Raised(error))
    except (EOFError, ConnectionError):
        pass
    finally:
        getattr(function, "close", lambda: None)()


def _end_with_parent() -> None:
    """Lead a group of processes that ends when the parent does, even if the parent is killed."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    if sys.platform != "win32":
        os.setsid()
    if sys.platform == "linux":  # no thread runs while flint computes, so let the kernel send the signal
        import fcntl

        fcntl.fcntl(parent.sentinel, fcntl.F_SETOWN, -os.getpid())
        fcntl.fcntl(parent.sentinel, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(parent.sentinel, fcntl.F_SETFL, os.O_ASYNC)

    def watch() -> None:
        parent.join()
        _kill_group(os.getpid())
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def ordered_map(
    function: Callable[[Item], Outcome],
    items: Iterable[Item],
    jobs: int,
    executor: Executor | None = None,
    *,
    timeout: float | None = None,
    lost: Callable[[Item, str], Outcome] | None = None,
) -> Generator[Outcome, None, None]:
    """The results in the order of the items. Only a bounded number of items is under way at any time.

    An item that takes more than `timeout` seconds, or whose worker dies, gives `lost(item, why)`, or an error.
    If the function has a method `close`, each worker calls it on its copy at the end.
    """
    if executor is None and jobs == 1 and timeout is None:
        yield from map(function, items)
        return
    unreadable: list[HexprecError] = []

    def readable() -> Iterator[Item]:
        try:
            yield from items
        except HexprecError as error:  # the items before it still get their results
            unreadable.append(error)

    if executor is None:
        replies = _pooled(function, readable(), jobs, timeout)
    else:
        task = partial(_apart if timeout or hasattr(function, "close") else _inline, function, timeout)
        replies = _submitted(task, readable(), executor, max(256, _AHEAD * jobs))
    try:
        for item, reply in replies:
            if isinstance(reply, Raised):
                raise reply.error
            if isinstance(reply, Returned):
                yield reply.value
            elif lost is None:
                raise HexprecError(reply.why)
            else:
                yield lost(item, reply.why)
    finally:
        replies.close()
    if unreadable:
        raise unreadable[0]


def _pooled(
    function: Callable[[Item], Outcome], items: Iterator[Item], jobs: int, timeout: float | None
) -> Generator[tuple[Item, Reply[Outcome]], None, None]:
    workers = [Worker(function, timeout) for _ in range(jobs)]
    idle, numbered = workers.copy(), enumerate(items)
    pending: deque[tuple[int, Item]] = deque()
    busy: dict[Worker[Item, Outcome], int] = {}
    replies: dict[int, Reply[Outcome]] = {}
    end = atexit.register(partial(stop, workers))  # or Python would wait for the workers of a run that was dropped
    try:
        while True:
            while idle and len(pending) < _AHEAD * jobs and (task := next(numbered, None)):
                worker = idle.pop()
                worker.give(task[1])
                busy[worker] = task[0]
                pending.append(task)
            if not pending:
                return
            for worker, reply in replies_of(busy):
                replies[busy.pop(worker)] = reply
                idle.append(worker)
            while pending and pending[0][0] in replies:
                number, item = pending.popleft()
                yield item, replies.pop(number)
    finally:
        end()
        atexit.unregister(end)


def _inline(function: Callable[[Item], Outcome], _: float | None, item: Item) -> Reply[Outcome]:
    try:
        return Returned(function(item))
    except Exception as error:  # to be told from a fault of the executor
        return Raised(error)


def _apart(function: Callable[[Item], Outcome], timeout: float | None, item: Item) -> Reply[Outcome]:
    """An executor cannot stop a task, nor what a task has started, so the item gets a process of its own."""
    [(_, reply)] = _pooled(function, iter([item]), 1, timeout)
    return reply


def _submitted(
    task: Callable[[Item], Reply[Outcome]], items: Iterator[Item], executor: Executor, window: int
) -> Generator[tuple[Item, Reply[Outcome]], None, None]:
    pending: deque[tuple[Item, Future[Reply[Outcome]]]] = deque()

    def first() -> tuple[Item, Reply[Outcome]]:
        item, future = pending.popleft()
        with _executor_errors():
            while not future.done():
                _require_connected(executor)
                with suppress(TimeoutError):
                    future.exception(timeout=0.2)
            if type(future.exception()).__name__ == "KilledWorker":  # Dask has tried it on several
                return item, Lost("The cluster's workers died at this record.")
            return item, future.result()

    try:
        for item in items:
            with _executor_errors():
                pending.append((item, executor.submit(task, item)))
            while pending and (len(pending) >= window or pending[0][1].done()):
                yield first()
        while pending:
            yield first()
    finally:
        for _, future in pending:
            with suppress(Exception):
                future.cancel()


def _require_connected(executor: Executor) -> None:
    """Dask's executor leaves its futures pending for ever once its client has lost the scheduler."""
    if getattr(getattr(executor, "_client", None), "status", None) in ("connecting", "closing", "closed"):
        raise ConnectionError("the Dask cluster is closed or out of reach")


@contextmanager
def _executor_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(":. ")
        raise HexprecError(
            f"The workers stopped ({cause}). Start them again and repeat the run; an output file resumes."
        ) from error


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """For a command, whose process ends with the run."""
    distributed = optional("distributed", "dask[distributed]")
    for name in list(logging.root.manager.loggerDict):
        if name.startswith(("distributed", "tornado", "asyncio")):  # they log a traceback for each broken connection
            logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    try:
        if not client.nthreads():
            logging.getLogger("hexprec").warning(f"note: The scheduler at {address} has no workers yet; waiting.")
        yield client.get_executor(pure=False)
    finally:
        with suppress(Exception):  # the cluster may be gone
            client.close(timeout=1)
