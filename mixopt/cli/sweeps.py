"""What a Hydra sweep needs around its jobs: a folder of its own, shared threads, and a verdict."""

import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import joblib
from hydra.experimental.callback import Callback

from mixopt.base import InputError
from mixopt.cli import slurm
from mixopt.cli.exits import FAILED, complain, resumable
from mixopt.cli.job import Job, uses_slurm
from mixopt.cli.report import ending, say, shown
from mixopt.cli.slurm_wait import NothingSubmitted, Waiter
from mixopt.config import Config
from mixopt.config.hydra_adapter import plain_errors
from mixopt.config.overrides import key_of
from mixopt.config.sweep_jobs import is_steered, limit_batches, sweep_jobs, swept_keys
from mixopt.reports import open_run
from mixopt.runs.folder import find_runs, refusal
from mixopt.runs.writing import write_text
from mixopt.workflows.start import queue_run
from mixopt.workflows.writer import locked

PLAN = "sweep.json"


@dataclass
class Sweep:
    """The sweep that this process launches, once Hydra has named its folder."""

    job: Job
    folder: Path | None = None
    jobs: int = 0
    is_new: bool = False
    waiter: Waiter | None = None
    held: ExitStack = field(default_factory=ExitStack)

    @plain_errors()
    def claim(self, config: Any) -> None:
        """A used folder is refused, unless it holds this same sweep, which then continues."""
        hydra = config.hydra
        folder = Path(hydra.sweep.dir).absolute()
        overrides = [each for each in hydra.overrides.task if key_of(each) != "threads"]
        plan = {"command": self.job.command, "overrides": overrides}
        self._check_folder(folder, plan, is_steered(hydra))
        if uses_slurm(hydra):
            slurm.require_commands()
        jobs = sweep_jobs(config)
        if all(isinstance(job, InputError) for _, job in jobs) and len({str(job) for _, job in jobs}) == 1:
            raise InputError(str(jobs[0][1]))
        self.is_new = not folder.exists()
        self.held.enter_context(locked(folder))
        write_text(folder / PLAN, json.dumps(plan, indent=2))
        self.folder = folder
        self.jobs = len(jobs)
        self.job.threads = _threads_per_job(hydra.launcher, len(jobs))
        self.job.swept = swept_keys(config)
        say([("Sweep", f"{len(jobs) or 'some'} jobs in {shown(folder)}")])
        if self.job.command != "check":
            resumable[:] = [shown(folder)]
            # With a record for each job from the outset, `mixopt resume` can finish the sweep from its folder alone.
            for subfolder, job in jobs:
                if subfolder and isinstance(job, Config):
                    with suppress(InputError):  # the job itself will report it
                        queue_run(self.job.command, job, folder / subfolder)
        if uses_slurm(hydra):
            self._prepare_slurm(config)

    def _check_folder(self, folder: Path, plan: dict[str, Any], steered: bool) -> None:
        if steered and self.job.command == "check":
            raise InputError("hydra/sweeper: this sweeper needs a cost, and a check has none. Leave the sweeper out.")
        if not any(folder.glob("[!.]*")):
            return
        if steered:
            raise InputError(
                f"{folder}: is in use, and this sweeper would draw other jobs. Choose another hydra.sweep.dir. "
                "`mixopt resume` finishes the runs that were begun."
            )
        with suppress(OSError, ValueError):
            if json.loads((folder / PLAN).read_bytes()) == plan:
                return
        raise InputError(
            f"{folder}: holds something other than this sweep. Only the very same command continues one. "
            "Choose another hydra.sweep.dir: `mixopt compare` takes several."
        )

    def _prepare_slurm(self, config: Any) -> None:
        largest = slurm.largest_array()
        if largest and self.jobs > largest:
            limit_batches(config, largest)
            say([("Arrays", f"Slurm takes {largest:,} at a time. Keep this command running: it submits the rest.")])
        clusters = os.environ.get("SBATCH_CLUSTERS") or config.hydra.launcher.additional_parameters.get("clusters")
        self.waiter = Waiter(clusters)
        self.held.enter_context(self.waiter.in_charge())

    def conclude(self, sweep_folder: Path) -> None:
        """Read the outcome from the folders: Slurm and Hydra both take a job that failed for completed."""
        folders = []
        failures = []
        unevaluated = False
        with suppress(InputError):
            folders = find_runs([sweep_folder])
        for folder in folders:
            reason, is_unevaluated = _outcome(folder)
            unevaluated |= is_unevaluated
            if reason:
                failures.append(("Failed", f"{shown(folder)}: {reason}"))
        lost = self.waiter.lost if self.waiter else 0
        passed = len(folders) - len(failures)
        following = f"{'evaluate' if unevaluated else 'compare'} {shown(sweep_folder)}"
        if self.job.command == "check":
            passed = self.jobs - len(failures) - lost
            following = self.job.after_check
        total = max(self.jobs, len(folders))
        say([("Finished", f"{passed} of {total} jobs"), *failures, *ending(sweep_folder, following)])
        if failures or lost or passed < self.jobs:
            sys.exit(FAILED)


def _outcome(folder: Path) -> tuple[str | None, bool]:
    """Why a job failed, if it did, and whether it finished without an evaluation."""
    if refused := refusal(folder):
        return refused.reason, False
    try:
        run = open_run(folder)
        if run.record.status != "finished":
            return run.record.stop_reason or run.record.status, False
        if not run.evaluation and run.record.config.evaluate.after_run:
            return "its evaluation failed", True
        return None, not run.evaluation
    except InputError as error:
        return str(error), False


_current: list[Sweep] = []


@contextmanager
def watching(job: Job) -> Iterator[None]:
    """If Hydra launches a sweep of this job meanwhile, claim its folder, and end with its verdict."""
    sweep = Sweep(job)
    _current[:] = [sweep]
    try:
        with sweep.held:
            yield
    except NothingSubmitted:
        if sweep.folder and sweep.is_new:
            shutil.rmtree(sweep.folder, ignore_errors=True)
        raise
    if sweep.folder:
        sweep.conclude(sweep.folder)


class SweepFolder(Callback):
    """Hears of a sweep before Hydra writes to its folder."""

    def on_multirun_start(self, config: Any, **kwargs: Any) -> None:
        try:
            _current[0].claim(config)
        except Exception as error:
            raise SystemExit(complain(error)) from None  # Hydra would make any Exception a warning


def _threads_per_job(launcher: Any, jobs: int) -> int | None:
    """Launchers do not cap threads, so jobs that run side by side share out the cores."""
    if launcher._target_.endswith("JoblibLauncher"):
        cores = joblib.cpu_count()
        workers = min(joblib.effective_n_jobs(launcher.n_jobs), jobs or cores)
        return max(cores // workers, 1)
    if "submitit" in launcher._target_:
        return launcher.get("cpus_per_task") or 1
    return None
