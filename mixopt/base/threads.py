"""Runs kernels on several threads.

Work is cut into short tasks whose bounds never depend on the thread count, and results come back
in order. Sums are therefore bit-identical for any count, and Ctrl-C is heard between tasks. Plain
threads over GIL-free kernels, unlike `prange`, are safe to fork, do not spin on a loaded machine,
and compile several times faster.
"""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")

_TASKS_PER_WAVE = 64  # per thread; bounds the results that wait to be consumed
_counts: list[int] = []


def thread_count() -> int:
    """The count in force: by default NUMBA_NUM_THREADS, or all the cores that this process may use."""
    return _counts[-1] if _counts else _default_count()


@cache
def _default_count() -> int:
    import joblib

    return int(os.environ.get("NUMBA_NUM_THREADS") or joblib.cpu_count())


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    """Use `count` threads for kernels. BLAS gets one, since its sums depend on its thread count."""
    _counts.append(count or thread_count())
    try:
        with _libraries(len(sys.modules)).limit(limits=1):
            yield
    finally:
        _counts.pop()


@lru_cache(maxsize=1)
def _libraries(modules: int) -> Any:
    """Finding them takes milliseconds, so it is repeated only after an import, which may have loaded one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@cache
def _pool(process: int, workers: int) -> Any:
    """Keyed by process, because a fork leaves the threads behind."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(workers, "mixopt")


def end_threads() -> None:
    """Before a fork. If a live thread has factorized a matrix with SciPy's `splu`, the child starts with an error."""
    _pool(os.getpid(), thread_count() - 1).shutdown()
    _pool.cache_clear()


def parallel(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """Yield `function(item)` for each item, in order."""
    threads = min(thread_count(), len(items))
    if threads <= 1:
        yield from map(function, items)
        return
    for span in spans(len(items), _TASKS_PER_WAVE * threads):
        yield from _wave(function, items[span], threads)


def for_each(function: Callable[[T], object], items: Sequence[T]) -> None:
    """Call `function(item)` for each item, for its effect."""
    list(parallel(function, items))


def spans(count: int, size: int) -> list[slice]:
    """Cut range(count) into slices of `size`."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def _wave(function: Callable[[T], R], items: Sequence[T], threads: int) -> list[R]:
    """The caller takes tasks too, and does without any helper that has not begun.

    With `Executor.map` it would only wait. Then a task that calls `parallel` would deadlock, the main thread would run
    no task to show its progress, and each task would cost a future and a wake-up.
    """
    from concurrent.futures import wait

    results: list[Any] = [None] * len(items)
    queue = enumerate(items)

    def work() -> None:
        try:
            for index, item in queue:
                results[index] = function(item)
        finally:
            list(queue)  # after a failure, the others find nothing left to do

    helpers = [_pool(os.getpid(), thread_count() - 1).submit(work) for _ in range(threads - 1)]
    try:
        work()
    except BaseException:
        wait(helpers, timeout=0.5)
        raise
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return results
