"""What a Hydra sweep needs around its jobs: a folder of its own, shared threads, and a verdict."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback

from mixopt.base.errors import InputError
from mixopt.cli import slurm
from mixopt.cli.exits import DONE, FAILED, complain, resumable
from mixopt.cli.job import Job, uses_slurm
from mixopt.cli.report import ending, say, shown
from mixopt.cli.slurm_wait import NothingSubmitted, Waiter
from mixopt.config.compose import is_steered, limit_batches, sweep_jobs, swept_keys
from mixopt.config.overrides import key_of
from mixopt.config.schema import Config
from mixopt.runs.folder import find_runs, open_run, refusal
from mixopt.runs.writer import locked, write_text
from mixopt.workflows.start import queue_run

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

    def claim(self, config: Any) -> None:
        """A used folder is refused, unless it holds this same sweep, which then continues."""
        folder = Path(config.hydra.sweep.dir).absolute()
        launcher = config.hydra.launcher
        overrides = [each for each in config.hydra.overrides.task if key_of(each) != "threads"]
        plan = {"command": self.job.command, "overrides": overrides}
        self._check_folder(folder, plan, is_steered(config.hydra))
        if uses_slurm(launcher):
            slurm.require_commands()
        jobs = sweep_jobs(config)
        if all(isinstance(job, InputError) for _, job in jobs) and len({str(job) for _, job in jobs}) == 1:
            raise InputError(str(jobs[0][1]))
        self.is_new = not folder.exists()
        self.held.enter_context(locked(folder))
        write_text(folder / PLAN, json.dumps(plan, indent=2))
        self.folder = folder
        self.jobs = len(jobs)
        self.job.threads = _threads_per_job(launcher, len(jobs))
        self.job.swept = swept_keys(config)
        resumable[:] = [] if self.job.command == "check" else [shown(folder)]
        say([("Sweep", f"{len(jobs) or 'some'} jobs in {shown(folder)}")])
        # With a record for each job from the outset, `mixopt resume` can finish the sweep from its folder alone.
        for subfolder, job in jobs:
            if subfolder and isinstance(job, Config) and self.job.command != "check":
                with suppress(InputError):  # the job itself will report it
                    queue_run(self.job.command, job, folder / subfolder)
        if uses_slurm(launcher):
            self._prepare_slurm(config)

    def _check_folder(self, folder: Path, plan: dict[str, Any], steered: bool) -> None:
        if steered and self.job.command == "check":
            raise InputError("hydra/sweeper: this sweeper needs a cost, and a check has none. Leave the sweeper out.")
        if not (folder.is_dir() and any(path.name[0] != "." for path in folder.iterdir())):
            return
        if steered:
            raise InputError(
                f"{folder}: is in use, and this sweeper would draw other jobs. Choose another hydra.sweep.dir. "
                "`mixopt resume` finishes the runs that were begun."
            )
        if _plan(folder) != plan:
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

    def conclude(self) -> int:
        """Read the outcome from the folders: Slurm and Hydra both take a job that failed for completed."""
        assert self.folder
        folders = []
        failures = []
        unevaluated = False
        with suppress(InputError):
            folders = find_runs([self.folder])
        for folder in folders:
            try:
                refused = refusal(folder)
                run, reason = (None, refused.reason) if refused else (open_run(folder), None)
                if run and run.record.status != "finished":
                    reason = run.record.stop_reason or run.record.status
                elif run and not run.evaluation:
                    unevaluated = True
                    reason = "its evaluation failed" if run.config["evaluate"]["after_run"] else None
            except InputError as error:
                reason = str(error)
            if reason:
                failures.append(("Failed", f"{shown(folder)}: {reason}"))
        lost = self.waiter.lost if self.waiter else 0
        passed = len(folders) - len(failures)
        following = f"{'evaluate' if unevaluated else 'compare'} {shown(self.folder)}"
        if self.job.command == "check":
            passed = self.jobs - len(failures) - lost
            following = self.job.after_check
        total = max(self.jobs, len(folders))
        say([("Finished", f"{passed} of {total} jobs"), *failures, *ending(self.folder, following)])
        return FAILED if failures or lost or passed < self.jobs else DONE


_current: list[Sweep] = []


@contextmanager
def watching(job: Job) -> Iterator[Sweep]:
    _current.append(sweep := Sweep(job))
    try:
        with sweep.held:
            yield sweep
    except NothingSubmitted:
        if sweep.folder and sweep.is_new:
            shutil.rmtree(sweep.folder, ignore_errors=True)
        raise
    finally:
        _current.pop()


class SweepFolder(Callback):
    """Hears of a sweep before Hydra writes to its folder."""

    def on_multirun_start(self, config: Any, **kwargs: Any) -> None:
        try:
            _current[-1].claim(config)
        except Exception as error:
            raise SystemExit(complain(error)) from None  # Hydra would make any Exception a warning


def _threads_per_job(launcher: Any, jobs: int) -> int | None:
    """Launchers do not cap threads, so jobs that run side by side share out the cores."""
    if str(launcher._target_).endswith("JoblibLauncher"):
        import joblib

        cores = joblib.cpu_count()
        wanted = int(launcher.n_jobs)
        workers = min(wanted if wanted > 0 else cores + 1 + wanted, jobs or cores)
        return max(cores // max(workers, 1), 1)
    return launcher.get("cpus_per_task") or 1 if "submitit" in str(launcher._target_) else None


def _plan(folder: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        if isinstance(plan := json.loads((folder / PLAN).read_bytes()), dict):
            return plan
    return None
