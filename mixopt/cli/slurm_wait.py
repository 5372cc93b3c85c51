"""Waits for the jobs that submitit has handed to Slurm.

Left alone, submitit ends the whole sweep at the first job that Slurm killed, or, on a cluster without
accounting, waits for that job for ever.
"""

import os
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from hydra.core.utils import JobReturn, JobStatus

from mixopt.base import InputError, RunError
from mixopt.cli import slurm
from mixopt.cli.job import FAILED_COST
from mixopt.cli.report import say, shown

# A result can take a while to show on a shared disk, so a job is given up only after several looks at the queue.
_SECONDS_BETWEEN_LOOKS = 5.0
_LOOKS = 4


class NothingSubmitted(InputError):
    """Slurm refused the sweep's first submission."""


class Waiter:
    """`lost` counts the jobs that ended without a result."""

    def __init__(self, clusters: str | None) -> None:
        self.lost = 0
        self._clusters = clusters
        self._submission: str | None = None
        self._looks: deque[set[str]] = deque(maxlen=_LOOKS)
        self._next_look = 0.0

    @contextmanager
    def in_charge(self) -> Iterator[None]:
        """Stand in for `SlurmJob.results`, which Hydra's launcher calls for each job once it is submitted."""
        from submitit import SlurmJob
        from submitit.core.utils import FailedJobError, FailedSubmissionError, UncompletedJobError

        original = SlurmJob.results

        def results(job: Any) -> list[Any]:
            if self._wait_for_result(job):
                with suppress(UncompletedJobError):
                    return original(job)
            return [self._give_up(job)]

        SlurmJob.results = results  # type: ignore[method-assign, assignment]
        try:
            yield
        except (FailedJobError, FailedSubmissionError) as error:
            raise self._refusal(error) from None
        finally:
            SlurmJob.results = original  # type: ignore[method-assign]

    def _wait_for_result(self, job: Any) -> bool:
        submission = job.job_id.partition("_")[0]
        if submission != self._submission:
            self._submission = submission
            self._looks.clear()  # they were taken before this job existed
        while not job.paths.result_pickle.exists():
            if self._has_left(job.job_id):
                return False
            time.sleep(_SECONDS_BETWEEN_LOOKS / 10)
            with suppress(OSError):
                os.utime(job.paths.folder)  # makes NFS list the folder afresh
        return True

    def _has_left(self, job_id: str) -> bool:
        if time.monotonic() >= self._next_look:
            if (jobs := slurm.queued_jobs(self._clusters)) is not None:
                self._looks.append(jobs)
            self._next_look = time.monotonic() + _SECONDS_BETWEEN_LOOKS
        return len(self._looks) == _LOOKS and not any(job_id in jobs for jobs in self._looks)

    def _give_up(self, job: Any) -> JobReturn:
        self.lost += 1
        log = f" See {shown(job.paths.stderr)}" if job.paths.stderr.exists() else ""
        say([("Lost", f"Slurm's job {job.job_id} ended without a result.{log}")])
        outcome = JobReturn(status=JobStatus.COMPLETED)
        outcome.return_value = FAILED_COST
        return outcome

    def _refusal(self, error: Exception) -> Exception:
        reason = " ".join(str(error).replace("sbatch: error:", "").split()).rstrip(".")
        if self._submission:
            return RunError(f"Slurm refused the next jobs: {reason}. Repeat the command with this hydra.sweep.dir.")
        return NothingSubmitted(
            f"Slurm refused the jobs: {reason}. Set what it needs with hydra.launcher.KEY=VALUE, "
            "such as partition, account or timeout_min."
        )
