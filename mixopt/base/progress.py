"""Progress of long work, reported to whoever listens. The library itself never prints."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field

_COMPILING = "Compiling (first use only)"


@dataclass(eq=False)
class Task:
    """A piece of work. `total` is None when its size is unknown."""

    title: str
    total: float | None
    done: float = 0.0
    detail: str = ""
    began: float = field(default_factory=time.monotonic)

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


@dataclass
class _Gathering(Listener):
    """Shows compilations as the steps of one task, from the first on, and hides all other tasks."""

    outer: Listener
    whole: Task
    is_shown: bool = False

    def started(self, task: Task) -> None:
        if task.title == _COMPILING:
            if not self.is_shown:
                self.is_shown = True
                self.outer.started(self.whole)
            self.whole.detail = task.detail
            self.outer.changed(self.whole)

    def ended(self, task: Task) -> None:
        if task.title == _COMPILING:
            self.whole.done += 1

    def noted(self, message: str) -> None:
        self.outer.noted(message)


def compiling(what: str) -> AbstractContextManager[Task]:
    return task(_COMPILING, detail=what)


@contextmanager
def compiling_together(expected: int) -> Iterator[None]:
    """One task for about so many compilations, and none if nothing is compiled."""
    gathering = _Gathering(_listeners[-1], Task(_COMPILING, expected))
    try:
        with listening(gathering):
            yield
    finally:
        if gathering.is_shown:
            gathering.outer.ended(gathering.whole)
