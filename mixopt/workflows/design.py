"""One search for a protocol, or the series of them that a goal needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from mixopt.analysis.goal import ratio_left
from mixopt.config.build_budget import least_radius, whole_radius
from mixopt.model import progress
from mixopt.model.arrays import Array
from mixopt.model.cost import NEVER
from mixopt.model.records import GoalResult
from mixopt.objectives.scenarios import OverScenarios
from mixopt.search.goal import Attempt, Effort, least_share
from mixopt.search.journal import Recorder
from mixopt.search.ledger import Candidate, Ledger
from mixopt.search.stages import at_rest_after
from mixopt.search.strategy import search
from mixopt.workflows.prepare import controls_of, plan_of, rescaled
from mixopt.workflows.problem import Problem

_BINDING = 0.98


@dataclass
class Design:
    """A search on a problem, as it stands."""

    problem: Problem
    winner: Candidate | None = None
    ledger: Ledger = field(init=False)

    def __post_init__(self) -> None:
        self.ledger = Ledger(self.problem.objective.unit, self._norm)

    def _whole(self, values: Array) -> Array:
        return at_rest_after(values, self.problem.setup.period.intervals)

    def _norm(self, values: Array) -> float:
        return self.problem.controls.control(self._whole(values)).norm()

    @property
    def best(self) -> Candidate | None:
        return self.winner or self.ledger.leader

    def played(self, candidate: Candidate) -> Array:
        return self.problem.controls.played(self._whole(candidate.values))

    @property
    def radius(self) -> float:
        return whole_radius(self.problem.config, self.problem.setup, self.problem.flow)

    def run(self, recorder: Recorder, effort: Effort = Effort.FULL, start: Candidate | None = None) -> None:
        """The winner's cost is that of what is played."""
        problem, plan = self.problem, plan_of(self.problem, effort)
        if start and problem.config.solver.kind != "greedy":
            name = start.name.removesuffix(", refitted") + ", refitted"
            plan = replace(
                plan, protocols=replace(plan.protocols, guess=start.values), first_name=name, scale_guess=True
            )
            plan = replace(plan, subject=f"{plan.subject} from {start.cost:.6g}")
        self.winner = search(plan, self.ledger, recorder)
        if problem.config.control.shape != "steps":
            played = problem.setup.timeline.control(self.played(self.winner)).merged()
            self.winner = replace(self.winner, cost=problem.objective(played, NEVER)[0])


def reach_goal(problem: Problem, recorder: Recorder, watch: Callable[[Design], None]) -> tuple[Design, GoalResult]:
    """`watch` is told of the design that a checkpoint should hold."""
    goal, horizon = problem.config.goal, problem.config.time.horizon
    radius, wanted = Design(problem).radius, math.log(1 - goal.mixed)
    met: list[Attempt[Design]] = []

    def attempt(share: float, effort: Effort, near: Attempt[Design] | None) -> Attempt[Design]:
        if goal.minimize == "time":
            design = Design(rescaled(problem, share * horizon, math.sqrt(share) * radius))
        else:
            design = Design(rescaled(problem, horizon, share * radius))
        if not met:
            watch(design)
        design.run(recorder, effort, near.result.winner if near and effort is not Effort.BRIEF else None)
        result = Attempt(share, math.log(_worst_left(design, effort is Effort.BRIEF)) / wanted, design)
        if result.is_met:
            met.append(result)
            watch(min(met, key=lambda each: each.share).result)
        subject = f"time {share * horizon:.4g}" if goal.minimize == "time" else f"radius {share * radius:.4g}"
        progress.note(f"With the {subject}, it is {-math.expm1(result.progress * wanted):.2%} mixed.")
        return result

    lowest = (1 + 1e-9) * least_radius(controls_of(problem)) / radius if goal.minimize == "budget" else 0.0
    best = least_share(attempt, min(lowest, 1.0))
    reached = -math.expm1(best.progress * wanted)
    least = best.share * (horizon if goal.minimize == "time" else radius)
    return best.result, GoalResult(
        least, reached, best.is_met, "" if best.is_met else _out_of_reach(best.result, reached)
    )


def _worst_left(design: Design, rough: bool) -> float:
    """Over the scenarios of the design, if it has any."""
    assert design.winner
    problem = design.problem
    control = problem.setup.timeline.control(design.played(design.winner)).merged()
    scenarios = problem.objective.scenarios if isinstance(problem.objective, OverScenarios) else ()
    controls = [control, *(each(control) for each in scenarios)]
    return max(ratio_left(problem.flow, problem.setup, each, rough) for each in controls)


def _out_of_reach(design: Design, reached: float) -> str:
    assert design.winner
    config, limits = design.problem.config, design.problem.controls.shape.limits
    played = design.problem.setup.timeline.per_step(design.played(design.winner))
    binding = [f"time.horizon={config.time.horizon:g}"]
    if played.norm(limits.weight) > _BINDING * design.radius:
        binding.append(f"budget.radius={design.radius:.6g}")
    sizes = np.abs(played.values).max() + 1e-300
    for key, bound in (("lower", limits.lower), ("upper", limits.upper)):
        if (np.abs(played.values - bound) < 0.02 * sizes).any():
            is_own = getattr(config.budget, key) is not None and np.isin(bound, getattr(config.budget, key)).any()
            binding.append(f"budget.{key if is_own else 'amplitude'}")
    if limits.limits_slew and (np.abs(limits.changes(design.winner.values)) > _BINDING * limits.jumps).any():
        binding.append("budget.slew")
    return (
        f"The goal of {100 * config.goal.mixed:g} % mixed is out of reach: the best protocol found is "
        f"{100 * reached:.3g} % mixed. These limits bind: {', '.join(dict.fromkeys(binding))}."
    )
