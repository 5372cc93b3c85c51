"""Shares out work that spends much of its time in Python, where threads would wait for each other.

Each worker is a fork, so it has all that this process has built and compiled. It changes nothing here, and sends
back only its results. That is safe on Linux alone, and elsewhere threads do the work.
"""

import ctypes
import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection, wait
from typing import Any, NoReturn, TypeVar

from mixopt.base import progress
from mixopt.base.errors import RunError
from mixopt.base.threads import parallel, thread_count, using_threads

R = TypeVar("R")
_PR_SET_PDEATHSIG = 1


def in_forks(work: Callable[[int], R], count: int) -> Iterator[tuple[int, R]]:
    """Yield each index below `count` with `work(index)`, as they are finished."""
    workers: dict[Any, int] = {}
    try:
        if sys.platform == "linux" and min(thread_count(), count) > 1:
            with suppress(OSError):  # a limit on processes or memory leaves fewer
                for _ in range(min(thread_count(), count)):
                    workers.update([_fork(work)])
        yield from _shared_out(list(workers), count) if workers else enumerate(parallel(work, range(count)))
    finally:
        # Freeing a worker's memory takes a while, so all are stopped before any is waited for.
        for process in workers.values():
            with suppress(OSError):
                os.kill(process, signal.SIGKILL)
        for line, process in workers.items():
            with suppress(OSError):
                os.waitpid(process, 0)
            line.close()


def _shared_out(lines: list[Any], count: int) -> Iterator[tuple[int, Any]]:
    """A worker gets its next index before its result is yielded, since the caller may stop to store a checkpoint."""
    waiting = iter(range(count))
    busy: dict[Any, int] = {}

    def employ(line: Any) -> None:
        if (index := next(waiting, None)) is not None:
            busy[line] = index
            line.send(index)

    try:
        for line in lines:
            employ(line)
        while busy:
            for line in list[Any](wait(list(busy))):
                (result, error) = line.recv()
                index = busy.pop(line)
                if error:
                    raise error
                employ(line)
                yield index, result
    except (EOFError, ConnectionError):
        raise RunError("A worker process was killed, perhaps for lack of memory. Resume with fewer threads.") from None


def _fork(work: Callable[[int], Any]) -> tuple[Connection, int]:
    (ours, theirs) = Pipe()
    parent = os.getpid()
    # Signals are for this process to handle, so a worker must never hear one.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2})
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of other threads, whose locks a worker never takes
            process = os.fork()
        if not process:
            _serve(work, theirs, parent)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    theirs.close()
    return ours, process


def _serve(work: Callable[[int], Any], line: Connection, parent: int) -> NoReturn:
    try:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        gc.freeze()  # a collection would touch, and so copy, every page of the parent's objects
        with progress.listening(progress.Listener()), using_threads(1):
            while os.getppid() == parent:
                index = line.recv()
                try:
                    line.send((work(index), None))
                except Exception as error:
                    line.send((None, error))
    finally:
        os._exit(0)
