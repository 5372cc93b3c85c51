"""Progress of long work, reported to whoever listens. The library itself never prints."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

_COMPILING = "Compiling (first use only)"


@dataclass(eq=False)
class Task:
    """A piece of work. `total` is None when its size is unknown."""

    title: str
    total: float | None
    done: float = 0.0
    detail: str = ""

    def update(self, done: float, detail: str = "") -> None:
        self.done = done
        self.detail = detail
        _listeners[-1].changed(self)

    def advance(self, amount: float = 1) -> None:
        self.update(self.done + amount, self.detail)


class Listener:
    """Ignores everything. Subclass it to show progress."""

    def started(self, task: Task) -> None: ...

    def changed(self, task: Task) -> None: ...

    def ended(self, task: Task) -> None: ...

    def noted(self, message: str) -> None: ...


_listeners = [Listener()]


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.pop()


@contextmanager
def task(title: str, total: float | None = None, detail: str = "") -> Iterator[Task]:
    work = Task(title, total, detail=detail)
    listener = _listeners[-1]
    listener.started(work)
    try:
        yield work
    finally:
        listener.ended(work)


def note(message: str) -> None:
    """Something worth knowing before the work ends."""
    _listeners[-1].noted(message)


class _Gathering(Listener):
    """Shows compilations as the steps of one task, from the first on, and hides all other tasks."""

    def __init__(self, outer: Listener, whole: Task) -> None:
        self._outer = outer
        self._whole = whole
        self.is_shown = False

    def started(self, task: Task) -> None:
        if task.title == _COMPILING:
            if not self.is_shown:
                self.is_shown = True
                self._outer.started(self._whole)
            self._whole.detail = task.detail
            self._outer.changed(self._whole)

    def ended(self, task: Task) -> None:
        if task.title == _COMPILING:
            self._whole.done += 1

    def noted(self, message: str) -> None:
        self._outer.noted(message)


def compiling(what: str) -> AbstractContextManager[Task]:
    return task(_COMPILING, detail=what)


@contextmanager
def compiling_together(expected: int) -> Iterator[None]:
    """One task for about so many compilations, and none if nothing is compiled."""
    whole = Task(_COMPILING, expected)
    outer = _listeners[-1]
    gathering = _Gathering(outer, whole)
    try:
        with listening(gathering):
            yield
    finally:
        if gathering.is_shown:
            outer.ended(whole)
