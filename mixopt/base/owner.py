"""Naming this process in a file, so that another can tell whether it still lives."""

import hashlib
import os
import platform
from contextlib import suppress

import psutil


def this_process() -> str:
    return f"{_machine()}.{os.getpid()}"


def is_alive(owner: str) -> bool | None:
    """Whether the process that `this_process` named so is running. None if that cannot be seen from here."""
    machine, _, number = owner.partition(".")
    if machine != _machine() or not number.isdecimal() or int(number) >= 2**31:
        return None
    return psutil.pid_exists(int(number))


def _machine() -> str:
    name = platform.node()
    with suppress(OSError):  # containers can share a host name, and still number their processes apart
        name += os.readlink("/proc/self/ns/pid")
    return hashlib.sha256(name.encode()).hexdigest()[:8]
