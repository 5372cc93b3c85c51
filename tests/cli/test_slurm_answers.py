"""Slurm's commands as small scripts. tests/cluster has the real ones."""

import os
from pathlib import Path

import pytest
from hydra.errors import MissingConfigException

from mixopt import InputError
from mixopt.cli import slurm
from mixopt.config.hydra_adapter import hydra_ready


@pytest.fixture
def install(monkeypatch):
    monkeypatch.setenv("PATH", os.getcwd())

    def write(name, script):
        Path(name).write_text(f"#!/bin/sh\n{script}\n")
        Path(name).chmod(0o755)

    return write


@pytest.mark.parametrize(
    ("settings", "size"),
    [
        ("MaxArraySize            = 1001", 1001),
        ("MaxArraySize = 100001\nSchedulerParameters = bf_continue,max_array_tasks=500", 500),
        ("MaxArraySize = 0", 1),
        ("", None),
    ],
)
def test_the_largest_array(settings, size, install):
    install("scontrol", f"echo '{settings}'")
    assert slurm.largest_array() == size


def test_the_queue_is_read_without_the_users_filters_and_silence_is_not_emptiness(install, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "other")
    install("squeue", '[ -n "$SQUEUE_PARTITION" ] || echo 7_0 7_1')
    assert slurm.queued_jobs(None) == {"7_0", "7_1"}
    install("squeue", "exit 1")
    assert slurm.queued_jobs(None) is None


@pytest.mark.parametrize(
    ("state", "time", "goes_on"),
    [
        ("RUNNING", "2024-05-01T10:00:00", True),
        ("COMPLETING", "2024-05-01T10:00:00", False),
        ("RUNNING", "None", False),
    ],
)
def test_only_the_sigterm_that_opens_a_grace_time_is_ignored(state, time, goes_on, install, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    install("scontrol", f"echo JobState={state} PreemptEligibleTime=2024-05-01T09:00:00 PreemptTime={time}")
    assert slurm.is_in_grace_time() == goes_on


def test_missing_commands_are_named(install):
    install("sbatch", "")
    with pytest.raises(InputError, match="found no srun, squeue on the PATH"):
        slurm.require_commands()


@pytest.mark.parametrize(
    ("options", "advice"), [(["basic", "joblib"], r'pip install "\.\[slurm\]"'), (["submitit_local"], "unknown choice")]
)
def test_a_missing_launcher_says_what_to_install(options, advice):
    with pytest.raises(InputError, match=advice), hydra_ready():
        raise MissingConfigException("not found", "hydra/launcher/submitit_slurm", options)
