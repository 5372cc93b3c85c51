"""The memory that Linux's control groups, as set by containers, systemd and Slurm, leave to this process."""

import math
from contextlib import suppress
from pathlib import Path

# By the name of the controller, which version 2 leaves empty
_LIMIT_FILES = {"": "memory.max", "memory": "memory.limit_in_bytes"}


def memory_limit(root: Path = Path("/")) -> float:
    """Bytes, or infinity: the tightest limit of the process's own group and of all above it."""
    limit = math.inf
    groups = root / "proc/self/cgroup"
    for line in groups.read_text().splitlines() if groups.exists() else ():
        _, controller, group = line.split(":", 2)
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(KeyError, OSError, ValueError):  # another controller, no such file, or "max"
                path = Path(root, "sys/fs/cgroup", controller, folder, _LIMIT_FILES[controller])
                limit = min(limit, int(path.read_text()))
    return limit
