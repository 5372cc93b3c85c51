"""Against the real Slurm that scripts/test-slurm starts."""

import subprocess
from pathlib import Path

from studies.kills import wait_for
from support import COMMAND, TWELVE_JOBS, assert_eleven_finished, cli

import mixopt

SLURM = "cluster=slurm", "hydra.launcher.cpus_per_task=1"
LONG = (
    "experiment=cellular_osc",
    "method=paper",
    "markers.count=3e4",
    "solver.max_iterations=25",
    "budget.radius=0.6",
    "solver.tolerance=0",
)


def launched():
    process = subprocess.Popen([*COMMAND, "optimize", "-m", *LONG, *SLURM, "hydra.sweep.dir=sweep"])
    wait_for(lambda: Path("sweep/0/run.h5").exists() and mixopt.open_run("sweep/0").record.journal, process)
    return process, subprocess.check_output(
        ["squeue", "--noheader", "--states=RUNNING", "--format=%i"], text=True
    ).strip()


def test_a_bad_job_leaves_the_others_finished():
    cli(*TWELVE_JOBS, *SLURM, code=1)
    assert_eleven_finished()


def test_a_requeued_job_resumes_from_its_checkpoint():
    process, job = launched()
    subprocess.run(["scontrol", "requeue", job], check=True)

    def released():
        """Slurm holds a requeued job for two minutes, unless it is told a start time."""
        subprocess.run(["scontrol", "update", f"JobId={job}", "StartTime=now"], capture_output=True)
        return "Resuming" in "".join(log.read_text() for log in Path("sweep/.submitit").rglob("*.err"))

    wait_for(released, process, pause=1)
    assert process.wait(300) == 0
    assert mixopt.open_run("sweep/0").control.tobytes() == mixopt.optimize(*LONG).control.tobytes()


def test_a_cancelled_job_ends_the_sweep():
    process, job = launched()
    subprocess.run(["scancel", job], check=True)
    assert process.wait(120) == 1
    assert mixopt.open_run("sweep/0").summary["status"] == "interrupted"
