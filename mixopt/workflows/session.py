"""Takes a run from its first record to its last, storing checkpoints on the way."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mixopt.analysis.effort import measure_effort
from mixopt.analysis.length import affordable_points, measure_lengths, winds_without_end
from mixopt.base import BeyondModel, InputError, RunError, progress, thread_count, using_threads
from mixopt.base.forks import meanwhile
from mixopt.build.duct import duct_warnings
from mixopt.build.switches import switch_warnings
from mixopt.config import sample_times
from mixopt.controls import ALWAYS, NEVER, Control
from mixopt.objectives.objective import Outcome
from mixopt.records import Lengths, RunRecord
from mixopt.search.journal import Recorder
from mixopt.solvers.feasible import Feasible
from mixopt.transport import GridTransport
from mixopt.workflows.design import Design
from mixopt.workflows.goal import reach_goal
from mixopt.workflows.prepare import controls_of, diffusion_warnings
from mixopt.workflows.problem import Problem
from mixopt.workflows.writer import Writer

# Seconds between checkpoints, and the most of a run's time that they may take.
_CHECKPOINT_INTERVAL = 2.0
_CHECKPOINT_SHARE = 0.02
_KERNELS = 10  # about


class Session:
    """One process's work on a run, which an earlier one may have begun."""

    def __init__(self, writer: Writer, record: RunRecord, problem: Problem) -> None:
        self._writer = writer
        self._recorder = Recorder(record.journal, self._checkpoint_if_due)
        self._design = Design(problem)
        self._record = replace(record, threads=problem.config.threads or thread_count())
        self._began = time.monotonic() - record.seconds
        self._next_checkpoint = time.monotonic() + _CHECKPOINT_INTERVAL

    def run(self) -> None:
        problem = self._design.problem
        optimizing = self._record.command == "optimize"
        try:
            with using_threads(problem.config.threads):
                _warm_up(problem, optimizing)
                self._describe_set_up(problem)
                if optimizing:
                    self._optimize(problem)
                final = self._finished()
        except BaseException as error:
            status = reason = "interrupted"
            if isinstance(error, Exception):
                status = "failed"
                reason = str(error) if isinstance(error, InputError | RunError) else repr(error)
            with suppress(InputError, RunError):  # the last checkpoint stands
                self._save(status=status, stop_reason=reason)
            raise
        self._writer.save_run(final)

    def _describe_set_up(self, problem: Problem) -> None:
        """Store what each mode is, and tell at once what is doubtful. A resumed run has done so before."""
        record = self._record
        warnings = problem.flow.survey.warnings + duct_warnings(problem.config, problem.setup.domain)
        if record.command == "simulate":
            warnings += switch_warnings(problem.config, problem.setup, record.inputs)
        else:
            warnings += diffusion_warnings(problem)
        warnings = [warning for warning in warnings if warning not in record.warnings]
        for warning in warnings:
            progress.note(warning)
        self._record = replace(
            record,
            warnings=record.warnings + warnings,
            mode_descriptions=list(problem.setup.basis.descriptions),
            series_misfit=problem.flow.error if problem.flow.machine else None,
        )

    def _optimize(self, problem: Problem) -> None:
        if problem.config.goal.minimize:
            self._design, goal = reach_goal(problem, self._recorder, lambda design: setattr(self, "_design", design))
            warnings = self._record.warnings
            if goal.note and goal.note not in warnings:
                warnings = [*warnings, goal.note]
            self._save(goal=goal, warnings=warnings)
        else:
            self._design.run(self._recorder)
            self._save()

    def _finished(self) -> RunRecord:
        problem = self._design.problem
        winner = self._design.winner
        control = self._record.step_control()
        lengths = _lengths(problem, control)
        warnings = list(self._record.warnings)
        finer_cost = None
        if winner:
            if finer := problem.objective.finer():
                with suppress(Exception):  # a user's function may be written for one grid alone
                    finer_cost = finer.unit * finer(control.merged(), NEVER)[0]
            load = problem.controls.form.budget.load(winner.values)
            length = lengths.length[-1] / problem.setup.domain.scale if lengths else None
            outcome = Outcome(load, length, self._recorder.ran_out_of_room, winner.backed_off)
            warnings += problem.objective.nominal.limit_warnings(outcome)
        record = replace(
            self._record,
            status="finished",
            stop_reason=winner.stop_reason if winner else "simulated",
            journal=None,
            moved=None if self._record.goal else self._design.moved,
            lengths=lengths,
            cost_on_finer_grid=finer_cost,
            effort=measure_effort(problem.flow, control),
            warnings=warnings,
            seconds=time.monotonic() - self._began,
        )
        if record.is_unmoved and winner and winner.number is not None:
            warning = "The search ended where it began: the result is within 1 % of its start, or of a simple protocol."
            return replace(record, warnings=[*warnings, warning])
        return record

    def _checkpoint_if_due(self) -> None:
        if (began := time.monotonic()) >= self._next_checkpoint:
            self._save()
            ended = time.monotonic()
            self._next_checkpoint = ended + max(_CHECKPOINT_INTERVAL, (ended - began) / _CHECKPOINT_SHARE)

    def _save(self, **changes: Any) -> None:
        """Store the search as it stands. During a replay, the stored record is the further on."""
        design = self._design
        best = design.winner or design.leaderboard.leader
        if best and (design.winner or not self._recorder.replaying):
            timeline = design.problem.setup.timeline
            self._record = replace(
                self._record,
                control=design.played(best).values,
                interval_start=timeline.edges[:-1],
                horizon=timeline.horizon if design.problem.config.goal.resource == "time" else None,
                cost=design.leaderboard.unit * best.cost,
                best_start=best.label,
                budget_radius=design.problem.radius if math.isfinite(design.problem.radius) else None,
                iterations=best.iterations,
                starts=design.leaderboard.results(),
                history=design.leaderboard.history(),
                mode_stage_costs=[list(each) for each in design.stage_costs.items() if len(design.stage_costs) > 1],
            )
        journal = self._recorder.journal()
        self._record = replace(self._record, journal=journal, seconds=time.monotonic() - self._began, **changes)
        self._writer.save_run(self._record)


def _lengths(problem: Problem, control: Control) -> Lengths | None:
    interface = problem.setup.scalar.interface
    traits = problem.objective.traits
    limit = problem.config.markers.verify_limit
    if limit == 0 or not interface.curves or winds_without_end(problem.flow, interface):
        return None
    limit = limit or affordable_points(problem.flow, control, is_the_aim=traits.needs_interface)
    times = sample_times(problem.config)
    return measure_lengths(problem.flow, interface, control, times, limit, traits.fixed_markers, problem.config.clock)


def _warm_up(problem: Problem, optimizing: bool) -> None:
    """Compile what the run will need at its start, under one progress bar, by doing a little of each part.

    What a fork has compiled reaches this process through the cache.
    """
    setup = problem.setup
    objective = problem.objectives[0]
    rest = Control(setup.timeline.edges[[0, -1]], np.zeros((1, setup.modes)))

    def later_parts() -> None:
        if setup.scalar.interface.curves and problem.config.markers.verify_limit != 0:
            markers = 2 if objective.traits.fixed_markers else None
            measure_lengths(setup.flow, setup.scalar.interface, rest, rest.edges, 100, markers, problem.config.clock)
        if optimizing and objective.traits.aims_at_mixnorm and not setup.flow.machine:  # for the greedy protocol
            with suppress(BeyondModel, InputError):
                model = GridTransport(setup, 32)
                march = model.solution(Control(1e-9 * rest.edges, rest.values), 1e-9 * rest.edges[1:])
                march.gradient(list(march.fields(np.zeros(model.grid.shape), for_gradient=True)))

    with progress.compiling_together(_KERNELS):
        measure_effort(setup.flow, rest)
        if not optimizing:
            return later_parts()
        controls = controls_of(problem)
        with meanwhile(*[later_parts] * objective.workload.is_light) as pending:
            budget = controls.form.budget
            Feasible(budget).project(np.zeros((len(budget.durations), setup.modes)))
            # What fails here fails again in the search, which knows what to make of it.
            with suppress(BeyondModel, InputError):
                objective.shrunk()(rest, ALWAYS)
            pending(later_parts).result()
