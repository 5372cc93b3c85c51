"""Questions to Slurm's own commands."""

import os
import re
import shutil
import subprocess

from mixopt.base import InputError

_PATIENCE_SECONDS = 60


def require_commands() -> None:
    if missing := [name for name in ("sbatch", "srun", "squeue") if not shutil.which(name)]:
        raise InputError(
            f"cluster=slurm: found no {', '.join(missing)} on the PATH. Run this on a login node with Slurm loaded, "
            "or leave the choice out to run here."
        )


def largest_array() -> int | None:
    """The most jobs that one submission may hold, if Slurm tells."""
    settings = _ask("scontrol", "show", "config") or ""
    limits = re.findall(r"\b(?:MaxArraySize|max_array_tasks) *= *(\d+)", settings)
    # A limit of 0 forbids arrays, and a single job is submitted as none.
    return max(min(map(int, limits)), 1) if limits else None


def queued_jobs(clusters: str | None) -> set[str] | None:
    """The user's jobs that wait or run, named like 12 or 12_0. None if Slurm does not answer."""
    elsewhere = [f"--clusters={clusters}"] if clusters else []
    answer = _ask("squeue", "--noheader", "--me", "--all", "--array", "--format=%i", *elsewhere)
    return None if answer is None else set(answer.split())


def is_in_grace_time() -> bool:
    """Whether this process belongs to a job that Slurm has marked for pre-emption, and still lets run."""
    job = os.environ.get("SLURM_JOB_ID")
    if not job:
        return False
    if array := os.environ.get("SLURM_ARRAY_JOB_ID"):
        job = f"{array}_{os.environ.get('SLURM_ARRAY_TASK_ID')}"
    answer = _ask("scontrol", "show", "job", job)
    if answer is None:
        # Under submitit, only Slurm sends signals, and it kills the job anyway if it meant to.
        return os.environ.get("SUBMITIT_EXECUTOR") == "slurm"
    return "JobState=RUNNING" in answer and bool(re.search(r"\bPreemptTime=\d", answer))


def _ask(*command: str) -> str | None:
    """The user's own filters and formats are left out, since they would hide jobs or reword the answer."""
    personal = "SQUEUE_", "SLURM_TIME_FORMAT"
    environment = {name: value for name, value in os.environ.items() if not name.startswith(personal)}
    try:
        answer = subprocess.run(command, capture_output=True, env=environment, timeout=_PATIENCE_SECONDS, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    return answer.stdout.decode(errors="replace")
