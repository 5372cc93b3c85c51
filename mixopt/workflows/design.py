"""One search for a protocol, or the series of them that a goal needs."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from mixopt.analysis.goal import ratio_left
from mixopt.config.build_budget import least_radius, whole_radius
from mixopt.config.limits import MOST_JITTER
from mixopt.model import progress
from mixopt.model.arrays import Array
from mixopt.model.cost import NEVER
from mixopt.model.errors import BeyondModel
from mixopt.model.records import GoalResult
from mixopt.objectives.scenarios import OverScenarios
from mixopt.search.goal import Attempt, Effort, least_share
from mixopt.search.journal import Recorder
from mixopt.search.ledger import Candidate, Ledger
from mixopt.search.stages import at_rest_after
from mixopt.search.strategy import Plan, search
from mixopt.workflows.prepare import controls_of, plan_of, rescaled
from mixopt.workflows.problem import Problem

_BINDING = 0.98


@dataclass
class Design:
    """A search on a problem, as it stands. `stage_costs` has the best cost with each number of modes."""

    problem: Problem
    winner: Candidate | None = None
    stage_costs: dict[int, float] = field(default_factory=dict)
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
        """Search with more and more modes. A stage that ends worse than the one before is set aside."""
        setup, wanted = self.problem.setup, self.problem.config.solver.mode_stages
        counts = sorted({*wanted, setup.modes}) if wanted and effort is Effort.FULL else [setup.modes]
        label = "refitted"
        for count in counts:
            if len(counts) > 1:
                progress.note(f"With {count} of the {setup.modes} modes:")
            ledger = self.ledger if self.winner is None else Ledger(self.ledger.unit, self._norm)
            found = self._search(_begun_by(plan_of(self.problem, effort, count), start, label), ledger, recorder)
            if self.winner is None or found.cost < self.winner.cost:
                self.winner, self.ledger = found, ledger
            self.stage_costs[count] = self.ledger.unit * self.winner.cost
            start, label = self.winner, "with more modes"

    def _search(self, plan: Plan, ledger: Ledger, recorder: Recorder) -> Candidate:
        """The winner's cost is that of what is played."""
        problem, winner = self.problem, search(plan, ledger, recorder)
        if problem.config.control.shape == "steps":
            return winner
        with suppress(BeyondModel):  # shorter steps may need a few more markers than are allowed
            played = problem.setup.timeline.control(self.played(winner))
            winner = replace(winner, cost=problem.objective(played, NEVER)[0])
        return winner


def _begun_by(plan: Plan, start: Candidate | None, label: str) -> Plan:
    """An earlier winner takes the place of the guess, unless that is the greedy protocol."""
    if start is None or plan.first_name == "greedy":
        return plan
    protocols, name = replace(plan.protocols, guess=start.values), f"{start.name.removesuffix(f', {label}')}, {label}"
    subject = f"{plan.subject} from {start.cost:.6g}"
    return replace(plan, protocols=protocols, first_name=name, scale_guess=True, subject=subject)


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
    if goal.minimize == "time":  # a period must stay far longer than the jitter
        lowest = problem.config.robust.jitter * problem.setup.repeats / (MOST_JITTER * horizon)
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
