"""What Linux's control groups, as set by containers, systemd and Slurm, leave of the machine to this process."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

_PROCESS = Path("/proc/self")


def memory_limit(process: Path = _PROCESS) -> float:
    """Bytes, or infinity."""
    folders = _groups(process, "memory")
    limits = [_numbers(folder, name) for folder in folders for name in ("memory.max", "memory.limit_in_bytes")]
    return min((limit[0] for limit in limits if limit), default=math.inf)


def cores_within_quota(cores: int, process: Path = _PROCESS) -> int:
    """As many of `cores` as the quota of processor time can keep busy."""
    for folder in _groups(process, "cpu"):
        match _numbers(folder, "cpu.max") or _numbers(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period] if quota > 0 and period > 0:
                cores = min(cores, math.ceil(quota / period))
    return cores


def _numbers(folder: Path, *names: str) -> list[int]:
    """Empty if a file is missing, or says "max"."""
    try:
        return [int(word) for name in names for word in (folder / name).read_text().split()]
    except (OSError, ValueError):
        return []


def _groups(process: Path, controller: str) -> Iterator[Path]:
    """The folders of the process's own group and of all above it, since the limit of each applies."""
    own = {}
    for line in _lines(process / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers:
            own["cgroup2"] = Path(path)
        elif controller in controllers.split(","):
            own["cgroup"] = Path(path)
    for line in _lines(process / "mountinfo"):
        fields = line.split(" ")
        kind = fields[-3]
        options = fields[-1].split(",")
        if kind not in own or (kind == "cgroup" and controller not in options):
            continue
        # A container may mount only its own branch of the tree.
        branch = _unescaped(fields[3])
        mount = _unescaped(fields[4])
        if own[kind].is_relative_to(branch):
            group = own[kind].relative_to(branch)
            yield from (mount / each for each in (group, *group.parents))


def _lines(path: Path) -> list[str]:
    try:
        return [line for line in path.read_text(errors="surrogateescape").split("\n") if line]
    except OSError:
        return []


def _unescaped(field: str) -> Path:
    return Path(re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field))
