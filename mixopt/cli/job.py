"""What Hydra runs for one config, here or on another machine."""

import math
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode

from mixopt.base import InputError, RunError, using_threads
from mixopt.base.progress import note
from mixopt.cli.display import showing_progress
from mixopt.cli.exits import EXPECTED, FAILED, complain, resumable, stopping_on_sigterm
from mixopt.cli.report import Lines, say, shown
from mixopt.cli.result_lines import finished_lines, run_lines
from mixopt.config import Config
from mixopt.config.compose import read_composed
from mixopt.config.overrides import key_of
from mixopt.config.sweep_jobs import is_steered
from mixopt.reports import Run
from mixopt.runs.folder import CHECK_PICTURE, SWEPT, is_unused
from mixopt.workflows.api import load_problem
from mixopt.workflows.start import AlreadyFinished, resume_run, start_run
from mixopt.workflows.writer import locked

# Sweepers minimize, and several stop at an exception or a NaN.
FAILED_COST = math.inf


@dataclass
class Job:
    """One run or check. With `plot` a check draws. In a sweep, `threads` is its share of the cores."""

    command: str
    threads: int | None = None
    plot: bool = False
    swept: Sequence[str] = ()

    @property
    def after_check(self) -> str:
        return "optimize, with the same arguments" + (" but for --plot" if self.plot else "")

    def __call__(self, composed: Any) -> float | None:
        """For a sweeper that needs it, the run's cost."""
        settings = HydraConfig.get()
        folder = Path(settings.runtime.output_dir)
        try:
            if settings.mode == RunMode.MULTIRUN:
                return self._in_sweep(composed, folder, settings)
            self._alone(composed, folder, settings)
            return None
        except EXPECTED as error:
            sys.exit(complain(error))  # Hydra would add lines of its own to an exception
        finally:
            with suppress(OSError):
                folder.rmdir()  # only if Hydra made it and nothing came of it

    def _alone(self, composed: Any, folder: Path, settings: Any) -> None:
        with showing_progress():
            if uses_slurm(settings):
                if self.command != "check":
                    raise InputError("cluster=slurm: only a sweep is sent to Slurm. Add -m, even for a single job.")
                note("This check runs here. Only with -m is anything sent to Slurm.")
            config = read_composed(composed, settings)
            if self.command == "check":
                lines, failed = self._check(config, folder)
                lines += [] if failed else [("Next", f"mixopt {self.after_check}")]
            else:
                resumable[:] = [shown(folder)]
                lines = finished_lines(start_run(self.command, config, folder))
                failed = False
        say(lines)
        if failed:
            sys.exit(FAILED)

    def _in_sweep(self, composed: Any, folder: Path, settings: Any) -> float | None:
        """A failure is recorded and not raised, so that the other jobs go on."""
        prefix = f"[{settings.job.num}] "
        heading = [("Job", prefix + " ".join(settings.overrides.task))]
        try:
            config = read_composed(composed, settings)
            failed = False
            cost = None
            with stopping_on_sigterm(), showing_progress(prefix, alone=not self.threads), using_threads(self.threads):
                if self.command == "check":
                    lines, failed = self._check(config, folder)
                else:
                    try:
                        run = start_run(self.command, config, folder)
                    except AlreadyFinished:
                        run = resume_run(folder, config.threads)
                    lines = run_lines(run)
                    if is_steered(settings):
                        cost = _cost(run)
                        lines.append(("Cost", f"{cost:.6g}"))
            say([*heading, *lines, ("", "")])
            if failed:
                raise RunError("the check failed.")
            return cost
        except Exception as error:
            say([*heading, ("", "failed")])
            complain(error)
            typed = {key_of(each): each.partition("=")[2] for each in settings.overrides.task}
            swept = {SWEPT + key: typed[key] for key in self.swept if key in typed}
            reason = str(error) if isinstance(error, EXPECTED) else repr(error)
            # A job that was refused has no run.h5, so its summary is its only record.
            with suppress(InputError, RunError), locked(folder) as writer:
                if is_unused(folder):
                    writer.save_summary({"status": "failed", "stop_reason": reason} | swept)
            return FAILED_COST

    def _check(self, config: Config, folder: Path) -> tuple[Lines, bool]:
        """The findings, and whether any is a failure."""
        from mixopt.workflows import check

        picture = folder / CHECK_PICTURE if self.plot else None
        findings = check.check_config(config, picture)
        lines = [(finding.subject, f"{finding.verdict}: {finding.detail}") for finding in findings]
        if picture:
            lines.append(("Wrote", shown(picture)))
        return lines, any(finding.verdict == check.FAILED for finding in findings)


def uses_slurm(hydra: Any) -> bool:
    return hydra.launcher._target_.endswith("SlurmLauncher")


def _cost(run: Run) -> float:
    """A goal's answer, or about what it would take where it is out of reach. Otherwise the objective's cost."""
    if goal := run.record.goal:
        shortfall = math.log(1 - run.record.config.goal.mixed) / math.log(min(1 - goal.reached, 0.999))
        return goal.least * (1 if goal.met else shortfall)
    return load_problem(run).cost(run.control) if run.record.cost is None else run.record.cost
