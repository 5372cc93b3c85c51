"""Shares out work that spends much of its time in Python, where threads would wait for each other.

Each worker is a fork, so it has all that this process has built and compiled. It changes nothing here, and sends
back only its results. Where a fork is unsafe or forbidden, off Linux and in a daemon process, the work is done
in turn, or on threads if it allows that.
"""

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from mixopt.base import progress
from mixopt.base.errors import RunError
from mixopt.base.threads import end_threads, parallel, thread_count, using_threads

R = TypeVar("R")
_PR_SET_PDEATHSIG = 1
_work: Callable[[int], Any]  # in a worker, which inherits it: a closure cannot be pickled


def in_forks(work: Callable[[int], R], count: int, or_threads: bool = False) -> Iterator[tuple[int, R]]:
    """Yield each index below `count` with `work(index)`, as they are finished."""
    if count < 2 or not _may_fork():
        yield from enumerate((parallel if or_threads else map)(work, range(count)))
        return
    with _forked(work, count) as futures:
        for future in as_completed(futures):
            yield future.result()


class Pending(NamedTuple):
    """`result` waits for the work, unless it `is_ready`."""

    result: Callable[[], Any]
    is_ready: Callable[[], bool]


@contextmanager
def meanwhile(*works: Callable[[], Any] | None) -> Iterator[list[Pending | None]]:
    """Begins each work that is given, on one core, beside the body."""
    given = list(filter(None, works))
    if not (given and _may_fork()):
        yield [Pending(work, lambda: False) if work else None for work in works]
        return
    with _forked(lambda index: given[index](), len(given)) as futures:
        begun = map(_pending, futures)
        yield [next(begun) if work else None for work in works]


def _pending(future: Future[tuple[int, Any]]) -> Pending:
    return Pending(lambda: future.result()[1], lambda: future.done() and not future.exception())


def _may_fork() -> bool:
    return thread_count() > 1 and sys.platform == "linux" and not multiprocessing.current_process().daemon


@contextmanager
def _forked(work: Callable[[int], R], count: int) -> Iterator[list[Future[tuple[int, R]]]]:
    end_threads()
    workers = min(thread_count(), count)
    pool: Any = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start, (work, os.getpid()))
    # Signals are for this process to handle, so the workers, which the first task forks, must never hear one.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2})
    try:
        try:
            futures = [pool.submit(_run, index) for index in range(count)]
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        yield futures
    except BrokenExecutor:
        raise RunError(
            "A worker process was killed, perhaps for lack of memory. Try again with fewer threads."
        ) from None
    finally:
        # The pool has no public way to stop running tasks before Python 3.14.
        for process in list(pool._processes.values()):
            process.kill()
        pool._result_queue._writer.close()  # or it would wait for ever for the rest of a half-sent result
        pool.shutdown()


def _start(work: Callable[[int], Any], parent: int) -> None:
    """A worker dies with its parent, and so lets go of the run folder's lock."""
    global _work
    _work = work
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(0)
    gc.freeze()  # a collection would touch, and so copy, every page of the parent's objects


def _run(index: int) -> tuple[int, Any]:
    with progress.listening(progress.Listener()), using_threads(1):
        return index, _work(index)
