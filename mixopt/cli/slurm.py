"""Without Slurm's accounting, submitit waits for ever on a job that was cancelled. This ends the wait."""

import os
import re
import signal
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_POLL_SECONDS, _POLLS_OF_GRACE = 5.0, 4


class QueueEmptied(BaseException):
    """All of the sweep's jobs have left the queue, and the launcher is still waiting."""


@contextmanager
def watching_queue(logs: Path) -> Iterator[None]:
    """Watch the jobs that appear in submitit's folder `logs` from now on."""
    earlier, done = _job_ids(logs), threading.Event()

    def watch() -> None:
        absences = 0
        while absences < _POLLS_OF_GRACE:
            if done.wait(_POLL_SECONDS):
                return
            absences = absences + 1 if _have_left(_job_ids(logs) - earlier) else 0
        os.kill(os.getpid(), signal.SIGUSR1)

    def stop_waiting(*_: Any) -> None:
        raise QueueEmptied

    previous = signal.signal(signal.SIGUSR1, stop_waiting)
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        signal.signal(signal.SIGUSR1, previous)


def _job_ids(logs: Path) -> set[str]:
    return {found[0] for path in logs.glob("*") if (found := re.match(r"\d+", path.name))}


def _have_left(ids: set[str]) -> bool:
    try:
        queue = subprocess.run(
            ["squeue", "--noheader", "--me", "--format=%F"], capture_output=True, text=True, timeout=60, check=True
        )
    except (OSError, subprocess.SubprocessError):
        return False
    return bool(ids) and ids.isdisjoint(queue.stdout.split())
