"""Control groups, laid out as the kernel's documentation describes them."""

import math
from pathlib import Path

import pytest

import mixopt
from mixopt.base import threads
from mixopt.base.machine import memory_limit
from mixopt.workflows import memory


def root_with(groups, files):
    """A folder like /, with `files` in the usual place of control groups."""
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{key}": files[key] for key in files}}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{text}\n")
    return Path()


def test_the_tightest_group_above_a_process_counts_in_version_2():
    files = {
        "slurm/memory.max": 9000,
        "slurm/job/memory.max": 4000,
        "slurm/job/step/memory.max": "max",
        "slurm/other/memory.max": 1,
    }
    assert memory_limit(root_with("0::/slurm/job/step", files)) == 4000


def test_the_group_of_a_job_counts_in_version_1():
    files = {
        "memory/memory.limit_in_bytes": 9223372036854771712,  # the kernel's "no limit"
        "memory/slurm/job/memory.limit_in_bytes": 5000,
        "memory/slurm/other/memory.limit_in_bytes": 1,
    }
    assert memory_limit(root_with("4:memory:/slurm/job\n3:cpuset:/\n2:cpu,cpuacct:/slurm/other\n0::/", files)) == 5000


def test_version_1_in_a_container_that_mounts_only_its_branch():
    assert memory_limit(root_with("4:memory:/docker/a", {"memory/memory.limit_in_bytes": 5000})) == 5000


def test_a_system_without_control_groups_has_no_limit():
    assert memory_limit(Path("nowhere")) == math.inf


def test_the_limits_set_the_threads_and_refuse_a_large_run(monkeypatch):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    assert threads._default_count.__wrapped__() == 1
    monkeypatch.setattr(memory, "memory_limit", lambda: 2e8)
    with pytest.raises(mixopt.InputError, match=r"evaluate\.cells: .* may use 0\.2 GB"):
        memory.require_memory({"evaluate.cells": 3e8})
