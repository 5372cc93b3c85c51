"""Progress of long work, reported to whoever listens. The library itself never prints."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(eq=False)
class Task:
    """A piece of work. `total` is None when its size is unknown."""

    title: str
    total: float | None
    done: float = 0.0
    detail: str = ""

    def update(self, done: float, detail: str = "") -> None:
        self.done, self.detail = done, detail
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
def task(title: str, total: float | None = None) -> Iterator[Task]:
    work, listener = Task(title, total), _listeners[-1]
    listener.started(work)
    try:
        yield work
    finally:
        listener.ended(work)


def note(message: str) -> None:
    """Something worth knowing before the work ends."""
    _listeners[-1].noted(message)
