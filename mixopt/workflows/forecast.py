"""How long an optimization will take, from the time of one small gradient."""

import time

from mixopt.base.arrays import Array
from mixopt.base.threads import thread_count
from mixopt.controls.cost import ALWAYS
from mixopt.search.tuning import BEAM
from mixopt.workflows.prepare import plan_of
from mixopt.workflows.problem import Problem

# As measured.
_GRADIENTS_PER_ITERATION = 1.7
_SEARCHES_OF_A_GOAL = 2


def forecast(problem: Problem, small: Problem, start: Array) -> str:
    """Time one gradient of the small model, and scale it to each stage's size and number of evaluations."""
    plan = plan_of(problem)
    workload = problem.objective.workload
    if small.objective.workload.most_extra_seconds:
        start = start / 2  # a model that grows with the stirring begins gently
    seconds_per_work = min(_seconds(small, start) for _ in range(2)) / small.objective.workload.work

    gradients = _GRADIENTS_PER_ITERATION * plan.max_iterations
    side_by_side = min(thread_count(), plan.starts) if workload.is_quick else 1
    gradients *= _SEARCHES_OF_A_GOAL if problem.config.goal.minimize else 1
    usual = gradients * seconds_per_work * sum(plan.weights) / side_by_side
    last = plan.stages[-1]
    whole = gradients * (seconds_per_work * workload.work + workload.most_extra_seconds)
    extra = 0.0
    reasons = []
    if workload.most_extra_seconds:
        extra += gradients * workload.most_extra_seconds * sum(plan.weights) / workload.work
        reasons.append("the interface grows long")
    if plan.safeguards and (plan.end or (plan.selects and not workload.is_quick)):
        newcomers = BEAM.newcomers * last.step.share / last.shares_left if plan.selects else 0
        extra += whole * (newcomers + (2 if plan.end else 0))
        reasons.append("a simple protocol comes close")
    detail = f"roughly {_duration(usual)} if every iteration is used"
    if reasons:
        detail += f", or up to {_duration(usual + extra)} if {' and '.join(reasons)}"
    return f"{detail}, before verification"


def _seconds(problem: Problem, values: Array) -> float:
    began = time.perf_counter()
    problem.objective(problem.setup.timeline.control(values).merged(), ALWAYS)
    return time.perf_counter() - began


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
