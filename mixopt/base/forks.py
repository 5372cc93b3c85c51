"""Shares out work that spends much of its time in Python, where threads would wait for each other.

Each worker is a fork, so it has all that this process has built and compiled. It changes nothing here, and sends
back only its results. Where a fork is unsafe or forbidden, off Linux and in a daemon process, the work is done
in this process.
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
from functools import cache
from typing import Any, NamedTuple, TypeVar

from mixopt.base import progress
from mixopt.base.errors import RunError
from mixopt.base.threads import end_threads, thread_count, using_threads

R = TypeVar("R")
_PR_SET_PDEATHSIG = 1
_work: Callable[..., Any]  # in a worker, which inherits it: a closure cannot be pickled


def may_fork() -> bool:
    return thread_count() > 1 and sys.platform == "linux" and not multiprocessing.current_process().daemon


@contextmanager
def workers(work: Callable[..., R], most: int) -> Iterator[Callable[..., Future[R]]]:
    """Gives a function that has a fork call `work` with its arguments.

    The forks begin with its first call, and serve all the later ones: each pays dearly for the pages that it touches.
    """
    count = min(thread_count(), most)

    @cache
    def pool() -> Any:
        end_threads()
        return ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _start, (work, os.getpid()))

    def submit(*arguments: Any) -> Future[R]:
        # Signals are for this process to handle, so the workers, which the first task forks, must never hear one.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2})
        try:
            return pool().submit(_run, *arguments)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    try:
        yield submit
    except BrokenExecutor:
        raise RunError(
            "A worker process was killed, perhaps for lack of memory. Try again with fewer threads."
        ) from None
    finally:
        if pool.cache_info().currsize:
            # The pool has no public way to stop running tasks before Python 3.14.
            for process in list(pool()._processes.values()):
                process.kill()
            pool()._result_queue._writer.close()  # or it would wait for ever for the rest of a half-sent result
            pool().shutdown()


def in_forks(work: Callable[[int], R], count: int) -> Iterator[tuple[int, R]]:
    """Yield each index below `count` with `work(index)`, as they are finished."""
    if count < 2 or not may_fork():
        yield from enumerate(map(work, range(count)))
        return
    with workers(lambda index: (index, work(index)), count) as submit:
        for future in as_completed(map(submit, range(count))):
            yield future.result()


class Pending(NamedTuple):
    """`result` waits for the work, unless it `is_ready`."""

    result: Callable[[], Any]
    is_ready: Callable[[], bool]


@contextmanager
def meanwhile(*works: Callable[[], Any]) -> Iterator[Callable[[Callable[[], Any]], Pending]]:
    """Begins each work on one core, beside the body. It gives a function from a work to its `Pending`.

    A work that was not begun is done when its result is asked for.
    """
    with workers(lambda index: works[index](), len(works)) as submit:
        futures = {work: submit(index) for index, work in enumerate(works) if may_fork()}

        def pending(work: Callable[[], Any]) -> Pending:
            if future := futures.get(work):
                return Pending(future.result, lambda: future.done() and not future.exception())
            return Pending(work, lambda: False)

        yield pending


def _start(work: Callable[..., Any], parent: int) -> None:
    """A worker dies with its parent, and so lets go of the run folder's lock."""
    global _work
    _work = work
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(0)
    gc.freeze()  # a collection would touch, and so copy, every page of the parent's objects


def _run(*arguments: Any) -> Any:
    with progress.listening(progress.Listener()), using_threads(1):
        return _work(*arguments)
