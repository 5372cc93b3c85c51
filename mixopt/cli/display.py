"""Progress on standard error: bars on a terminal, and plain lines anywhere else."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mixopt.base import printable_lines
from mixopt.base.progress import Listener, Task, listening
from mixopt.cli.exits import interrupted

_SECONDS_BETWEEN_LINES = 10.0


class _Lines(Listener):
    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._last = time.monotonic()
        self._last_message = ""

    def started(self, task: Task) -> None:
        message = f"{task.title} ..."
        if message != self._last_message:
            self.noted(message)

    def changed(self, task: Task) -> None:
        _heed_interrupt()
        now = time.monotonic()
        if now - self._last > _SECONDS_BETWEEN_LINES:
            parts = [task.detail] if task.detail else []
            if task.total and task.done > 0:
                parts.insert(0, _forecast(task.done / task.total, now - task.began))
            self.noted(f"{task.title}: {', '.join(parts)}")

    def noted(self, message: str) -> None:
        self._last = time.monotonic()
        self._last_message = message
        with suppress(OSError):  # a full or closed log must not cost the run
            sys.stderr.write(f"{self._prefix}{printable_lines(message)}\n")


def _forecast(share: float, seconds: float) -> str:
    """A task's total is an estimate, which the work can pass."""
    share = min(share, 1.0)
    left = round(seconds * (1 / share - 1))
    return f"{share:.0%}, about {left} s left" if left else f"{share:.0%}"


class Bars(Listener):
    """A bar for each task. They show while `bars` is entered."""

    def __init__(self) -> None:
        from rich import progress as rich
        from rich.console import Console
        from rich.table import Column

        whole = Column(no_wrap=True)
        folding = Column(overflow="fold")
        self.bars = rich.Progress(
            rich.SpinnerColumn(table_column=whole),
            rich.TextColumn("{task.description}", markup=False, table_column=folding),
            rich.BarColumn(10, table_column=whole),
            rich.TaskProgressColumn(),
            rich.TimeRemainingColumn(table_column=whole),
            rich.TextColumn("{task.fields[detail]}", markup=False, table_column=folding),
            console=Console(stderr=True),
            transient=True,
            refresh_per_second=4,
        )
        self._ids: dict[Task, rich.TaskID] = {}

    def started(self, task: Task) -> None:
        self._ids[task] = self.bars.add_task(task.title, total=task.total, detail="")

    def changed(self, task: Task) -> None:
        _heed_interrupt()
        if task in self._ids:
            self.bars.update(self._ids[task], completed=task.done, detail=task.detail)

    def ended(self, task: Task) -> None:
        self.bars.remove_task(self._ids.pop(task))

    def noted(self, message: str) -> None:
        self.bars.console.print(printable_lines(message), markup=False, highlight=False)


def _heed_interrupt() -> None:
    """The compiler can swallow a KeyboardInterrupt, so it is raised again here."""
    if interrupted.is_set():
        raise KeyboardInterrupt


@contextmanager
def showing_progress(prefix: str = "", alone: bool = True) -> Iterator[None]:
    """Lines begin with `prefix`. Jobs that run side by side get them even on a terminal."""
    if alone and sys.stderr.isatty():
        listener = Bars()
        with listener.bars, listening(listener):
            yield
    else:
        with listening(_Lines(prefix)):
            yield
