"""Takes a run from its first record to its last, storing checkpoints on the way."""

import contextlib
import time
from dataclasses import replace
from typing import Any

from mixopt.analysis.effort import measure_effort
from mixopt.analysis.length import measure_lengths
from mixopt.config.schema import Config
from mixopt.config.validate import sample_times
from mixopt.kernels.threads import thread_count, using_threads
from mixopt.model.errors import InputError, RunError
from mixopt.model.records import RunRecord
from mixopt.model.setup import Setup
from mixopt.runs.writer import Writer
from mixopt.workflows.journal import MARKER_LIMIT, Recorder
from mixopt.workflows.problem import Problem
from mixopt.workflows.search import Optimization

# Seconds between checkpoints, and the most of a run's time that they may take.
_CHECKPOINT_INTERVAL, _CHECKPOINT_SHARE = 2.0, 0.02


class Session:
    """One process's work on a run, which an earlier one may have begun."""

    def __init__(self, writer: Writer, record: RunRecord, config: Config, setup: Setup) -> None:
        self._writer, self._config = writer, config
        self._problem = Problem(config, setup)
        self._recorder = Recorder(record.journal, self._checkpoint_if_due)
        self._search = Optimization(self._problem, self._recorder)
        self._record = replace(record, threads=config.threads or thread_count())
        self._began = time.monotonic() - record.seconds
        self._next_checkpoint = time.monotonic() + _CHECKPOINT_INTERVAL

    def run(self) -> None:
        try:
            with using_threads(self._config.threads):
                final = self._finish(self._optimize() if self._record.command == "optimize" else self._record)
        except BaseException as error:
            failed = isinstance(error, Exception)
            reason = str(error) if isinstance(error, InputError | RunError) else repr(error)
            with contextlib.suppress(InputError, RunError):  # the last checkpoint stands
                self._save(
                    status="failed" if failed else "interrupted", stop_reason=reason if failed else "interrupted"
                )
            raise
        self._writer.save_run(final)

    def _optimize(self) -> RunRecord:
        best = self._search.run()
        self._save()
        return replace(self._record, stop_reason=best.stop_reason)

    def _finish(self, record: RunRecord) -> RunRecord:
        config, flow, interface = self._config, self._problem.flow, self._problem.setup.scalar.interface
        control, lengths = record.step_control(), None
        if interface.curves:
            markers = config.markers.count if config.objective.kind == "paper" else None
            lengths = measure_lengths(
                flow, interface, control, sample_times(config), config.markers.verify_limit, markers
            )
        record = replace(record, status="finished", journal=None, lengths=lengths, effort=measure_effort(flow, control))
        return replace(
            record,
            stop_reason=record.stop_reason or "simulated",
            warnings=record.warnings + self._limit_warnings(record),
            seconds=time.monotonic() - self._began,
        )

    def _limit_warnings(self, record: RunRecord) -> list[str]:
        problem, best = self._problem, self._search.best
        if not best or problem.gradient_is_exact or not record.lengths:
            return []
        load, length = problem.budget.load(record.control), record.lengths.length[-1] / problem.setup.domain.scale
        at_wall = length > 0.75 * problem.length_ceiling
        if load < 0.99:
            held_back = at_wall or self._recorder.met(MARKER_LIMIT)
        else:  # a cost with a mix-norm comes to rest near the soft wall by design
            held_back = at_wall and not self._config.objective.mixnorm_weight
        if not (held_back or best.backed_off):
            return []
        return [
            f"markers.limit={self._config.markers.limit} held the search back, which used {load:.0%} of the budget. "
            "Raise it, or use method=grid, which needs no markers."
        ]

    def _checkpoint_if_due(self) -> None:
        if (began := time.monotonic()) >= self._next_checkpoint:
            self._save()
            ended = time.monotonic()
            self._next_checkpoint = ended + max(_CHECKPOINT_INTERVAL, (ended - began) / _CHECKPOINT_SHARE)

    def _save(self, **changes: Any) -> None:
        """Store the search as it stands. During a replay, the stored record is the further on."""
        search, problem = self._search, self._problem
        if (shown := search.best) and not self._recorder.replaying:
            changes |= {
                "control": search.whole(shown.values),
                "cost": problem.cost_unit * shown.cost,
                "best_start": shown.name,
                "budget_radius": problem.budget.radius,
                "iterations": shown.iterations,
                "starts": search.spread(),
                "history": search.history(),
            }
        journal = self._recorder.journal(self._record.control.shape)
        self._record = replace(self._record, journal=journal, seconds=time.monotonic() - self._began, **changes)
        self._writer.save_run(self._record)
