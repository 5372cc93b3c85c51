"""A run's results as the flat keys of summary.json, for users. Code in the package reads `Results`."""

import math
from typing import Any

import numpy as np

from mixopt.records import EvaluationRecord, Mixedness, Spread
from mixopt.reports.csv_text import plain
from mixopt.reports.results import Decay, Law, LengthResult, MixingResult, Results

Figures = dict[str, Any]
SOURCE_NOTE = "The variances, mix-norms, rates and times to mixed include what the source keeps adding."


def summarize(results: Results) -> Figures:
    """What is unknown is None. A note is left out where there is nothing to say, but for that of a goal."""
    record = results.record
    misfit = record.inputs.fitted_misfit
    figures = {
        "command": record.command,
        "experiment": record.config.experiment,
        "method": record.config.method,
        **named_fields(record, "status", "stop_reason", "iterations", "seconds", "threads"),
        "horizon": record.timeline.horizon,
        "control_norm": record.norm("l2"),
        **(vars(record.effort) if record.effort else {}),
        "basis_misfit": record.series_misfit if misfit is None else misfit.max(),
        "length": None,
        "length_error": None,
        "length_rate": None,
        "length_resolved": False,
    }
    figures.pop("peak_loads", None)
    if record.command == "optimize":
        figures |= _search(results)
    if record.minimized:
        figures |= _goal(results)
    if results.loads.power is not None:
        figures["power_mean"] = results.loads.power
        figures |= {f"torque_peak_{wall}": torque for wall, torque in results.loads.torques.items()}
    if results.length:
        figures |= _length(results.length)
    elif record.status == "finished":
        figures["length_note"] = results.why_no_length
    if results.mixing:
        figures |= _mixing(results.mixing)
    for name, each in results.per_period.items():
        figures[f"{name}_per_period"] = each and each.factor
        figures[f"{name}_per_period_error"] = each and each.error
    if results.evaluation:
        figures |= _long_runs(results.evaluation, record.timeline.horizon / record.config.control.repeats)
    if speed := record.config.duct.speed:
        figures |= _duct(results, speed, figures)
    silent = [key for key, value in figures.items() if key.endswith("_note") and key != "goal_note" and not value]
    return {key: plain(value) for key, value in figures.items() if key not in silent}


def named_fields(source: Any, *names: str, prefix: str = "") -> Figures:
    """Figures or columns that are called as the fields that hold them."""
    return {prefix + name: getattr(source, name) for name in names}


def _search(results: Results) -> Figures:
    record = results.record
    figures = {
        **named_fields(record, "cost", "cost_on_finer_grid"),
        "budget_kind": record.config.budget.kind,
        **named_fields(record, "budget_radius", "best_start"),
        "starts": len(record.starts),
        "iterations_of_all_starts": sum(start.iterations for start in record.starts),
    }
    costs = results.finishing_costs
    if len(costs) > 1:
        figures |= {"start_cost_min": min(costs), "start_cost_median": np.median(costs), "start_cost_max": max(costs)}
    return figures


def _duct(results: Results, speed: float, in_time: Figures) -> Figures:
    """With a length for each time to mixed."""
    record = results.record
    figures = {
        "duct_length": float(f"{speed * record.timeline.horizon:.12g}"),
        "pressure_drop": results.loads.pressure_drop,
        "pressure_drop_error": record.inputs.profile_friction_error,
        "length_to_mixed": None,
    }
    for key, time in in_time.items():
        if key.endswith("time_to_mixed"):
            name = key.replace("time_to", "length_to")
            figures |= {name: time and speed * time, f"{name}_error": in_time[f"{key}_error"]}
    if record.config.goal.minimize == "length" and in_time.get("goal_least"):
        figures["goal_least"] = figures["duct_length"]
    return figures


def _long_runs(evaluation: EvaluationRecord, period: float) -> Figures:
    figures: Figures = {"source_note": SOURCE_NOTE} if evaluation.config.source.formula else {}
    long_runs = {"": evaluation.long_run} if evaluation.long_run else {}
    if evaluation.baselines:
        long_runs |= {f"baseline_{name}_": each for name, each in evaluation.baselines.long_runs().items()}
    for prefix, each in long_runs.items():
        figures |= {
            f"{prefix}floquet_multiplier": each.multiplier,
            f"{prefix}floquet_error": each.multiplier_error,
            f"{prefix}floquet_rate": each.multiplier and -math.log(each.multiplier) / period,
            f"{prefix}floquet_note": each.note,
        }
        if evaluation.config.source.formula:
            figures |= named_fields(each, "variance", "variance_error", prefix=f"{prefix}steady_")
    return figures


def _goal(results: Results) -> Figures:
    goal = results.record.goal
    return {
        **named_fields(results.record.config.goal, "minimize", "mixed", prefix="goal_"),
        **({"goal_variation": variation} if (variation := results.record.config.goal.variation) else {}),
        "goal_least": goal.least if goal and goal.met else None,
        "goal_met": goal and goal.met,
        "goal_reached": goal and goal.reached,
        "goal_note": goal.note if goal else "The search is unfinished.",
        "goal_confirmed": results.goal_confirmed,
    }


def _rate(name: str, law: Law) -> Figures:
    return {f"{name}_rate": law.rate, f"{name}_rate_error": law.error, f"{name}_rate_note": law.note}


def _law(name: str, law: Law) -> Figures:
    return _rate(name, law) | {f"{name}_exponent": law.exponent, f"{name}_law": law.better}


def _length(length: LengthResult) -> Figures:
    figures = {
        "length": length.final,
        **_law("length", length.law),
        **named_fields(length, "error", "note", "resolved", prefix="length_"),
        "log_length_bound": length.stored.log_length_bound,
    }
    if not length.resolved:
        figures["length_unresolved_from"] = length.unresolved_from
    if length.stored.polyline_length is not None:
        figures["polyline_length"] = length.stored.polyline_length[-1]
    return figures


def _mixing(mixing: MixingResult) -> Figures:
    evaluation = mixing.evaluation
    figures = {
        "mixnorm_order": evaluation.config.norm.order,
        **named_fields(mixing.headline, "initial", "final", "ratio", prefix="mixnorm_"),
        **_law("mixnorm", mixing.headline.law),
        "mixnorm_error": mixing.headline.error,
        **named_fields(evaluation, "mixnorm_note", "mixnorm_at_most", "mixnorm_source"),
        **_decay("fv_mixnorm", mixing.volumes),
        "mass_drift": mixing.mass_drift,
        "l2_drift": evaluation.l2_drift[-1],
        **evaluation.robustness,
    }
    if mixing.particles:
        figures |= _decay("particle_mixnorm", mixing.particles)
    for name, rungs in mixing.convergence.items():
        figures |= {f"{name}_observed_order": rungs[-1].order, f"{name}_observed_order_note": rungs[-1].note}
    for name, decay in mixing.baselines.items():
        figures |= {f"baseline_{name}_final": decay.final, f"baseline_{name}_rate": decay.law.rate}
        figures |= named_fields(decay, "ratio", "error", prefix=f"baseline_{name}_")
    if evaluation.baselines:
        for name, mixed in evaluation.baselines.mixedness().items():
            figures |= _mixedness(f"baseline_{name}_", mixed)
            if evaluation.diffusion:
                figures[f"baseline_{name}_variance"] = mixed.variance
    if evaluation.mixedness:
        figures |= {"mixed_level": evaluation.mixedness.level} | _mixedness("", evaluation.mixedness)
    for spread in evaluation.spreads:
        figures |= _spread(spread)
    if evaluation.diffusion and mixing.variance:
        figures |= {
            "peclet": evaluation.diffusion.peclet,
            **named_fields(mixing.variance, "final", "error", prefix="variance_"),
            "variance_note": evaluation.diffusion.variance_note,
            **_rate("variance", mixing.variance.law),
            "variation_final": mixing.variation,
            **named_fields(evaluation.diffusion, "mixing_time", "mixing_time_error", "mixing_time_note"),
        }
    return figures


def _decay(name: str, decay: Decay) -> Figures:
    return {f"{name}_final": decay.final, f"{name}_rate": decay.law.rate, f"{name}_error": decay.error}


def _mixedness(prefix: str, mixed: Mixedness) -> Figures:
    return {
        f"{prefix}mixed_final": None if mixed.left is None else 1 - mixed.left,
        f"{prefix}time_to_mixed": mixed.time,
        f"{prefix}time_to_mixed_error": mixed.time_error,
        f"{prefix}time_to_mixed_note": mixed.note,
    }


def _spread(spread: Spread) -> Figures:
    names = ["size", "draws", "median", "worst", "ratio_median", "ratio_worst"]
    if spread.variance_worst is not None:
        names += ["variance_median", "variance_worst"]
    if spread.followed_until is not None:
        names += ["time_median", "time_worst"]
    return named_fields(spread, *names, prefix=f"{spread.name}_")
