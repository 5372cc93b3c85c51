"""Turns failures and signals into one message and an exit code."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from mixopt.base import InputError, RunError, printable_lines
from mixopt.cli.slurm import is_in_grace_time

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
EXPECTED = InputError, RunError, MemoryError, OSError
_GRACE_SECONDS = 1.5
_OUT_OF_MEMORY = "out of memory. Lower the number of markers, cells or particles."

interrupted = threading.Event()
resumable: list[str] = []  # the folders in progress, ready to paste


def complain(error: BaseException) -> int:
    """Say what went wrong, and return its exit code."""
    text = _OUT_OF_MEMORY if isinstance(error, MemoryError) else str(error)
    with suppress(OSError):
        sys.stderr.write(f"Error: {printable_lines(text)}\n")
    return BAD_INPUT if isinstance(error, InputError) else FAILED


@contextmanager
def explained() -> Iterator[None]:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    signal.signal(signal.SIGINT, _interrupt)
    signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
    except BaseException as error:
        # Libraries turn an interrupt into all sorts of other exceptions.
        if interrupted.is_set() or isinstance(error, KeyboardInterrupt):
            _leave()
        if isinstance(error, EXPECTED):
            sys.exit(complain(error))
        raise


@contextmanager
def stopping_on_sigterm() -> Iterator[None]:
    """For a sweep's workers: joblib's would die without a checkpoint, and submitit's ignore `scancel`."""
    previous = signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
    except KeyboardInterrupt:
        if "SUBMITIT_EXECUTOR" in os.environ:  # nothing above would catch it, and the log would get a traceback
            _leave()
        raise
    finally:
        signal.signal(signal.SIGTERM, previous)


def _terminate(*_: Any) -> None:
    """Slurm requeues a pre-empted job only if it outlasts its grace time. A second SIGTERM then ends it."""
    if not is_in_grace_time():
        _interrupt()


def _interrupt(*_: Any) -> None:
    """Unwind, which stores a checkpoint. Every write is atomic, so leaving regardless is safe too."""
    if not interrupted.is_set():
        interrupted.set()
        sys.unraisablehook = lambda _: None  # inside a finalizer, Python would print the exception and go on
        deadline = threading.Timer(_GRACE_SECONDS, _leave)
        deadline.daemon = True
        deadline.start()
        raise KeyboardInterrupt


def _leave() -> None:
    """Exit without waiting for threads, which may be compiling, and take a sweep's workers along."""
    import psutil

    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.terminate()
    with suppress(OSError):
        sys.stdout.flush()
        show_cursor = "\x1b[?25h" if sys.stderr.isatty() else ""
        advice = f" To continue: mixopt resume {' '.join(resumable)}" if resumable else ""
        os.write(2, f"{show_cursor}Interrupted.{printable_lines(advice)}\n".encode())
    os._exit(INTERRUPTED)
