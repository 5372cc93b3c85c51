"""A run's results as the flat keys of summary.json, for users. Code in the package reads `Results`."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from mixopt.records.evaluation import EvaluationRecord, Mixedness, Spread, noise_figures
from mixopt.records.run import Lengths, RunRecord
from mixopt.reports.results import Decay, Law, LengthResult, MixingResult, Results, derive_results, why_no_length

Figures = dict[str, Any]


def summarize(record: RunRecord, evaluation: EvaluationRecord | None) -> Figures:
    """What is unknown is None."""
    results = derive_results(record, evaluation)
    misfit = record.inputs.fitted_misfit
    figures = {
        "command": record.command,
        "experiment": record.experiment,
        "method": record.method,
        "status": record.status,
        "stop_reason": record.stop_reason,
        "iterations": record.iterations,
        "seconds": record.seconds,
        "threads": record.threads,
        "horizon": record.timeline.horizon,
        "control_norm": results.control_norm,
        **(asdict(record.effort) if record.effort else {}),
        "basis_misfit": None if misfit is None else misfit.max(),
        "length": None,
        "length_error": None,
        "length_rate": None,
        "length_resolved": False,
    }
    if record.command == "optimize":
        figures |= _search(record, results)
    if record.minimized:
        figures |= _goal(record, results)
    if record.lengths and results.length:
        figures |= _length(record.lengths, results.length)
    elif record.status == "finished":
        figures |= _note("length", why_no_length(record))
    if evaluation and results.mixing:
        figures |= _mixing(evaluation, results.mixing)
    for name, each in results.per_period.items():
        figures[f"{name}_per_period"] = each.factor if each else None
        figures[f"{name}_per_period_error"] = each.error if each else None
    figures["warnings"] = " ".join(results.warnings)
    return {key: _plain(value) for key, value in figures.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _search(record: RunRecord, results: Results) -> Figures:
    figures: Figures = {
        "cost": record.cost,
        "cost_on_finer_grid": record.cost_on_finer_grid,
        "budget_kind": record.budget_kind,
        "budget_radius": record.budget_radius,
        "best_start": record.best_start,
        "starts": len(record.starts),
        "iterations_of_all_starts": results.iterations_of_all_starts,
    }
    costs = results.finishing_costs
    if len(costs) > 1:
        figures |= {"start_cost_min": min(costs), "start_cost_median": np.median(costs), "start_cost_max": max(costs)}
    return figures


def _goal(record: RunRecord, results: Results) -> Figures:
    goal = record.goal
    return {
        "goal_minimize": record.minimized,
        "goal_mixed": record.config["goal"]["mixed"],
        "goal_least": goal.least if goal and goal.met else None,
        "goal_met": goal.met if goal else None,
        "goal_reached": goal.reached if goal else None,
        "goal_note": goal.note if goal else "The search is unfinished.",
        "goal_confirmed": results.goal_confirmed,
    }


def _mixedness(prefix: str, mixed: Mixedness) -> Figures:
    figures = {
        f"{prefix}mixed_final": None if mixed.left is None else 1 - mixed.left,
        f"{prefix}time_to_mixed": mixed.time,
        f"{prefix}time_to_mixed_error": mixed.time_error,
    }
    return figures | _note(f"{prefix}time_to_mixed", mixed.note)


def _spread(spread: Spread) -> Figures:
    names = ["size", "draws", "median", "worst", "ratio_median", "ratio_worst"]
    if spread.variance_worst is not None:
        names += ["variance_median", "variance_worst"]
    if spread.followed_until is not None:
        names += ["time_median", "time_worst"]
    return {f"{spread.name}_{name}": getattr(spread, name) for name in names}


def _law(name: str, law: Law) -> Figures:
    return _rate(name, law) | {f"{name}_exponent": law.exponent, f"{name}_law": law.better}


def _rate(name: str, law: Law) -> Figures:
    return {f"{name}_rate": law.rate, f"{name}_rate_error": law.error} | _note(f"{name}_rate", law.note)


def _note(name: str, text: str) -> Figures:
    return {f"{name}_note": text} if text else {}


def _length(lengths: Lengths, length: LengthResult) -> Figures:
    figures = _law("length", length.law) | {"length_error": length.error} | _note("length", length.note)
    figures |= {
        "length": length.final,
        "length_resolved": length.resolved,
        "log_length_bound": lengths.log_length_bound,
    }
    if not length.resolved:
        figures["length_unresolved_from"] = length.unresolved_from
    if lengths.polyline_length is not None:
        figures["polyline_length"] = lengths.polyline_length[-1]
    return figures


def _solver(name: str, decay: Decay) -> Figures:
    return {f"{name}_final": decay.final, f"{name}_rate": decay.law.rate, f"{name}_error": decay.error}


def _mixing(evaluation: EvaluationRecord, mixing: MixingResult) -> Figures:
    figures = {
        "mixnorm_order": evaluation.order,
        "mixnorm_initial": mixing.headline.initial,
        "mixnorm_final": mixing.headline.final,
        "mixnorm_ratio": mixing.headline.ratio,
        **_law("mixnorm", mixing.headline.law),
        "mixnorm_error": mixing.headline.error,
        **_note("mixnorm", evaluation.mixnorm_note),
        "mixnorm_at_most": evaluation.mixnorm_at_most,
        "mixnorm_source": evaluation.mixnorm_source,
        **_solver("fv_mixnorm", mixing.volumes),
        "mass_drift": mixing.mass_drift,
        "l2_drift": mixing.l2_drift,
        **noise_figures(evaluation.robustness),
    }
    if mixing.particles:
        figures |= _solver("particle_mixnorm", mixing.particles)
    for name, rungs in mixing.convergence.items():
        figures |= {f"{name}_observed_order": rungs[-1].order} | _note(f"{name}_observed_order", rungs[-1].note)
    for name, decay in mixing.baselines.items():
        figures |= {f"baseline_{name}_final": decay.final, f"baseline_{name}_rate": decay.law.rate}
        figures[f"baseline_{name}_ratio"] = decay.ratio
        figures[f"baseline_{name}_error"] = decay.error
    if baselines := evaluation.baselines:
        for name, mixed in zip(baselines.baseline_names, baselines.baseline_mixedness, strict=False):
            figures |= _mixedness(f"baseline_{name}_", mixed)
            if mixing.diffusion:
                figures[f"baseline_{name}_variance"] = mixed.variance
    if evaluation.mixedness:
        figures |= {"mixed_level": evaluation.mixedness.level} | _mixedness("", evaluation.mixedness)
    for spread in evaluation.spreads:
        figures |= _spread(spread)
    if diffusion := mixing.diffusion:
        figures |= {
            "peclet": diffusion.stored.peclet,
            "variance_final": diffusion.variance.final,
            "variance_error": diffusion.variance.error,
            **_note("variance", diffusion.stored.variance_note),
            **_rate("variance", diffusion.variance.law),
            "variation_final": diffusion.variation,
            "mixing_time": diffusion.stored.mixing_time,
            "mixing_time_error": diffusion.stored.mixing_time_error,
            **_note("mixing_time", diffusion.stored.mixing_time_note),
        }
    return figures
