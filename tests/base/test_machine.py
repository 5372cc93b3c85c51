"""Control groups, laid out as the kernel's documentation describes them."""

import math
from pathlib import Path

import pytest

import mixopt
from mixopt.base import threads
from mixopt.base.machine import cores_within_quota, memory_limit
from mixopt.workflows import memory


def process_with(groups, mounts, files):
    """A folder like /proc/self. A mount is (branch, folder, kind, options)."""
    lines = []
    for branch, folder, kind, options in mounts:
        place = str(Path(folder).absolute()).replace(" ", r"\040")
        lines.append(f"30 20 0:26 {branch} {place} rw shared:4 - {kind} cgroup {options}\n")
    for name, text in {"self/cgroup": groups, "self/mountinfo": "".join(lines), **files}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{text}\n")
    return Path("self")


def test_the_tightest_group_above_a_process_counts_in_version_2():
    files = {
        "c g/slurm/memory.max": 9000,
        "c g/slurm/cpu.max": "250000 100000",
        "c g/slurm/job/memory.max": 4000,
        "c g/slurm/job/cpu.max": "800000 100000",
        "c g/slurm/job/step/memory.max": "max",
        "c g/slurm/job/step/cpu.max": "max 100000",
        "c g/slurm/other/memory.max": 1,
    }
    process = process_with("0::/slurm/job/step", [("/", "c g", "cgroup2", "rw")], files)
    assert memory_limit(process) == 4000
    assert [cores_within_quota(cores, process) for cores in (2, 64)] == [2, 3]


def test_version_1_in_a_container_that_mounts_only_its_branch():
    groups = "4:memory:/docker/a/job\n3:cpuset:/\n2:cpu,cpuacct:/docker/a/job\n0::/"
    mounts = [
        ("/docker/a", "memory", "cgroup", "rw,memory"),
        ("/docker/a", "cpu", "cgroup", "rw,cpu,cpuacct"),
        ("/docker/b", "other", "cgroup", "rw,memory"),
    ]
    files = {
        "memory/memory.limit_in_bytes": 9223372036854771712,  # the kernel's "no limit"
        "memory/job/memory.limit_in_bytes": 5000,
        "other/memory.limit_in_bytes": 1,
        "cpu/cpu.cfs_quota_us": 50000,
        "cpu/cpu.cfs_period_us": 100000,
        "cpu/job/cpu.cfs_quota_us": -1,
        "cpu/job/cpu.cfs_period_us": 100000,
    }
    process = process_with(groups, mounts, files)
    assert (memory_limit(process), cores_within_quota(64, process)) == (5000, 1)


def test_a_system_without_control_groups_has_no_limit():
    assert (memory_limit(Path("nowhere")), cores_within_quota(64, Path("nowhere"))) == (math.inf, 64)


def test_the_limits_set_the_threads_and_refuse_a_large_run(monkeypatch):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setattr(threads, "cores_within_quota", lambda cores: 1)
    assert threads._default_count.__wrapped__() == 1
    monkeypatch.setattr(memory, "memory_limit", lambda: 2e8)
    with pytest.raises(mixopt.InputError, match=r"evaluate\.cells: .* may use 0\.2 GB"):
        memory.require_memory({"evaluate.cells": 3e8})
