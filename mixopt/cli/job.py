"""What Hydra runs for one config, here or on another machine."""

import sys
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode

from mixopt.cli.display import showing_progress
from mixopt.cli.exits import EXPECTED, FAILED, complain, resumable, stopping_on_sigterm
from mixopt.cli.report import Lines, ending, say, shown
from mixopt.cli.result_lines import evaluation_lines, run_lines
from mixopt.config.compose import job_config
from mixopt.config.schema import Config
from mixopt.model.errors import InputError, RunError
from mixopt.runs.writer import is_unused, locked
from mixopt.workflows.start import AlreadyFinished, resume_run, start_run


@dataclass
class Job:
    """One run or check. `threads` is its share of the cores in a sweep."""

    command: str
    threads: int | None = None

    def __call__(self, composed: Any) -> None:
        settings = HydraConfig.get()
        folder = Path(settings.runtime.output_dir)
        try:
            if settings.mode == RunMode.MULTIRUN:
                self._in_sweep(composed, folder, f"[{settings.job.num}] ", list(settings.overrides.task))
            else:
                self._alone(composed, folder)
        except EXPECTED as error:
            sys.exit(complain(error))  # Hydra would add lines of its own to an exception
        finally:
            with suppress(OSError):
                folder.rmdir()  # only if Hydra made it and nothing came of it

    def _alone(self, composed: Any, folder: Path) -> None:
        with showing_progress():
            config = job_config(composed)
            if self.command == "check":
                lines, failed = _check(config)
                lines += [] if failed else [("Next", "mixopt optimize, with the same arguments")]
            else:
                resumable[:] = [shown(folder)]
                run, failed = start_run(self.command, config, folder), False
                following = f"{'plot' if run.evaluation else 'evaluate'} {shown(folder)}"
                lines = run_lines(run) + evaluation_lines(run) + ending(folder, following)
        say(lines)
        if failed:
            sys.exit(FAILED)

    def _in_sweep(self, composed: Any, folder: Path, prefix: str, overrides: list[str]) -> None:
        """A failure is recorded and not raised, so that the other jobs go on."""
        heading = [("Job", prefix + " ".join(overrides))]
        try:
            config = job_config(composed)
            with ExitStack() as stack:
                from mixopt.kernels.threads import using_threads

                display = showing_progress(prefix, alone=self.threads is None)
                for context in (stopping_on_sigterm(), display, using_threads(self.threads)):
                    stack.enter_context(context)
                lines, failed = _check(config) if self.command == "check" else (self._run(config, folder), False)
            say([*heading, *lines, ("", "")])
            if failed:
                raise RunError("the check failed.")
        except Exception as error:
            say([*heading, ("", "failed")])
            complain(error)
            _record_failure(folder, str(error) if isinstance(error, EXPECTED) else repr(error))

    def _run(self, config: Config, folder: Path) -> Lines:
        try:
            run = start_run(self.command, config, folder)
        except AlreadyFinished:
            run = resume_run(folder, config.threads)
        return run_lines(run) + evaluation_lines(run)


def _check(config: Config) -> tuple[Lines, bool]:
    from mixopt.workflows import check

    findings = check.check_config(config)
    lines = [(finding.subject, f"{finding.verdict}: {finding.detail}") for finding in findings]
    return lines, any(finding.verdict == check.FAILED for finding in findings)


def _record_failure(folder: Path, reason: str) -> None:
    """A job that was refused has no run.h5, so its summary is its only record."""
    with suppress(InputError, RunError), locked(folder) as writer:
        if is_unused(folder):
            writer.save_summary({"status": "failed", "stop_reason": reason})
