"""Against the real Slurm that scripts/test-slurm starts."""

import contextlib
import functools
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
from studies.kills import wait_for
from support import COMMAND, TWELVE_JOBS, assert_eleven_finished, cli

import mixopt

SLURM = "cluster=slurm", "hydra.launcher.cpus_per_task=1"
# The cost is smooth, so the search uses all its iterations, and goes on well beyond its first checkpoint.
LONG = (
    "experiment=cellular_osc",
    "method=grid",
    "objective.cells=128",
    "starts=1",
    "solver.max_iterations=30",
    "solver.tolerance=0",
    "markers.verify_limit=0",
)


def launched():
    process = subprocess.Popen([*COMMAND, "optimize", "-m", *LONG, *SLURM, "hydra.sweep.dir=sweep"])
    wait_for(lambda: Path("sweep/0/run.h5").exists() and mixopt.open_run("sweep/0").record.journal, process)
    return process, subprocess.check_output(
        ["squeue", "--noheader", "--states=RUNNING", "--format=%i"], text=True
    ).strip()


def logs():
    return "".join(log.read_text() for log in Path("sweep/.submitit").rglob("*.err"))


def assert_resumes(process):
    """A requeued job is held for `cred_expire`. Releasing it sooner can make Slurm refuse its credential."""
    wait_for(lambda: "Resuming" in logs(), process, pause=1)
    assert process.wait(300) == 0
    assert mixopt.open_run("sweep/0").control.tobytes() == uninterrupted_control()


@functools.cache
def uninterrupted_control():
    return mixopt.optimize(*LONG).control.tobytes()


def test_two_arrays_finish_despite_a_bad_job_a_slow_sbatch_and_filters_on_squeue():
    """MaxArraySize is 7. The second sbatch takes longer than a job may be missing from the queue."""
    sbatch = Path("bin/sbatch").absolute()
    sbatch.parent.mkdir()
    sbatch.write_text(f'#!/bin/sh\n[ -e called ] && sleep 22\ntouch called\nexec {shutil.which("sbatch")} "$@"\n')
    sbatch.chmod(0o755)
    changes = {"PATH": f"{sbatch.parent}:{os.environ['PATH']}", "SQUEUE_PARTITION": "urgent", "SQUEUE_STATES": "S"}
    printed = cli(*TWELVE_JOBS, *SLURM, code=1, env=os.environ | changes).stdout
    assert "11 of 12 jobs" in printed and "Lost" not in printed
    assert_eleven_finished()
    assert len(list(Path("sweep/.submitit").glob("*/*_submission.sh"))) == 2


def test_a_wrong_partition_is_explained_and_leaves_nothing():
    result = cli("simulate", "-m", *SLURM, "hydra.launcher.partition=nowhere", "hydra.sweep.dir=sweep", code=2)
    *from_sbatch, line = result.stderr.splitlines()
    assert all(each.startswith("sbatch:") for each in from_sbatch)
    assert "invalid partition specified: nowhere" in line and "hydra.launcher.KEY=VALUE" in line
    assert not Path("sweep").exists()


def test_a_requeued_job_resumes_from_its_checkpoint():
    process, job = launched()
    subprocess.run(["scontrol", "requeue", job], check=True)
    assert_resumes(process)


def test_a_job_pre_empted_with_a_grace_time_is_requeued_and_resumes():
    process, job = launched()
    # Slurm may take half a minute to end the grace time. Holding the run keeps a fast machine from finishing first.
    (worker,) = [each for each in psutil.process_iter() if is_worker(each, job)]
    subprocess.run(["sbatch", "--partition=urgent", "--cpus-per-task=3", "--wrap=true"], check=True)

    def requeued():
        worker.suspend()
        time.sleep(0.9)
        worker.resume()
        return "Restarts=1" in subprocess.check_output(["scontrol", "show", "job", job], text=True)

    with contextlib.suppress(psutil.NoSuchProcess):
        wait_for(requeued, process, pause=0.1)
    assert_resumes(process)


def is_worker(process, job):
    with contextlib.suppress(psutil.Error):
        command = process.cmdline()
        is_ours = command[:1] == [sys.executable] and str(Path("sweep").absolute()) in command[-1]
        return is_ours and process.environ().get("SLURM_JOB_ID") == job
    return False


def test_a_cancelled_job_ends_the_sweep():
    process, job = launched()
    subprocess.run(["scancel", job], check=True)
    assert process.wait(120) == 1
    assert mixopt.open_run("sweep/0").summary["status"] == "interrupted"
    assert "Traceback" not in logs()
