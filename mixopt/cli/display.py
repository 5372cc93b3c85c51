"""Progress on standard error: bars on a terminal, and plain lines anywhere else."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mixopt.base.progress import Listener, Task, listening
from mixopt.cli.exits import interrupted
from mixopt.reports.wording import printable_lines

_SECONDS_BETWEEN_LINES = 10.0


class _Lines(Listener):
    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._began: dict[Task, float] = {}
        self._last = time.monotonic()
        self._last_message = ""

    def started(self, task: Task) -> None:
        self._began[task] = time.monotonic()
        if (message := f"{task.title} ...") != self._last_message:
            self.noted(message)

    def changed(self, task: Task) -> None:
        _heed_interrupt()
        if (now := time.monotonic()) - self._last > _SECONDS_BETWEEN_LINES:
            parts = [task.detail] if task.detail else []
            if task.total and task.done > 0:
                parts.insert(0, _forecast(task.done / task.total, now - self._began.get(task, now)))
            self.noted(f"{task.title}: {', '.join(parts)}")

    def ended(self, task: Task) -> None:
        self._began.pop(task, None)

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


class _Bars(Listener):
    def __init__(self) -> None:
        from rich import progress as rich
        from rich.console import Console
        from rich.table import Column

        self.bars = rich.Progress(
            rich.SpinnerColumn(table_column=Column(no_wrap=True)),
            rich.TextColumn("{task.description}", markup=False, table_column=Column(overflow="fold")),
            rich.BarColumn(10, table_column=Column(no_wrap=True)),
            rich.TaskProgressColumn(),
            rich.TimeRemainingColumn(table_column=Column(no_wrap=True)),
            rich.TextColumn("{task.fields[detail]}", markup=False, table_column=Column(overflow="fold")),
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
    if not (alone and sys.stderr.isatty()):
        with listening(_Lines(prefix)):
            yield
    else:
        listener = _Bars()
        with listener.bars, listening(listener):
            yield
