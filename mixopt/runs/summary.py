"""The flat figures of a run, derived from its records."""

import math
from typing import Any

import numpy as np

from mixopt.model.arrays import Array
from mixopt.model.rates import Fit, fit_series
from mixopt.model.records import EvaluationRecord, RunRecord


def fit(record: RunRecord, evaluation: EvaluationRecord | None, times: Array, values: Array) -> Fit:
    """The fit over the window of the evaluation, or else of the run."""
    window = (evaluation or record).config["fit"]["window"]
    return fit_series(times, values, tuple(window) if window else None, steady=not np.ptp(record.control, axis=0).any())


def summarize(record: RunRecord, evaluation: EvaluationRecord | None) -> dict[str, Any]:
    """Growth of length and decay of mix-norm are both positive. What is unknown is None."""
    config = record.config
    figures = {
        "command": record.command,
        "experiment": config["experiment"],
        "method": config["method"],
        "status": record.status,
        "stop_reason": record.stop_reason,
        "iterations": record.iterations,
        "seconds": record.seconds,
        "threads": record.threads,
        "control_norm": record.step_control().norm(),
        **record.effort,
        "length": None,
        "length_rate": None,
        "length_resolved": False,
    }
    if record.command == "optimize":
        costs = [
            start["cost"] for start in record.starts if start["cost"] is not None and start["stop_reason"] != "dropped"
        ]
        figures |= {"cost": record.cost, "budget_kind": config["budget"]["kind"], "budget_radius": record.budget_radius}
        figures |= {"best_start": record.best_start, "starts": len(record.starts)}
        figures["iterations_of_all_starts"] = sum(start["iterations"] for start in record.starts)
        if len(costs) > 1:
            figures |= {
                "start_cost_min": min(costs),
                "start_cost_median": np.median(costs),
                "start_cost_max": max(costs),
            }
    if lengths := record.lengths:
        figures |= _law("length", fit(record, evaluation, lengths.time, lengths.length), 1)
        figures |= {"length": lengths.length[-1], "length_resolved": bool(lengths.length_resolved.all())}
        figures |= {"log_length_bound": lengths.log_length_bound}
        if not figures["length_resolved"]:
            figures["length_unresolved_from"] = lengths.time[np.argmin(lengths.length_resolved)]
            figures["length_note"] = lengths.length_note
        if lengths.polyline_length is not None:
            figures["polyline_length"] = lengths.polyline_length[-1]
    if evaluation:
        figures |= _mixing(record, evaluation)
    figures["warnings"] = " ".join(record.warnings + (evaluation.warnings if evaluation else []))
    plain = {key: value.item() if isinstance(value, np.generic) else value for key, value in figures.items()}
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value for key, value in plain.items()
    }


def _law(name: str, law: Fit, sign: int) -> dict[str, Any]:
    return {f"{name}_rate": sign * law.rate, f"{name}_exponent": sign * law.exponent, f"{name}_law": law.better}


def _mixing(record: RunRecord, evaluation: EvaluationRecord) -> dict[str, Any]:
    def decay(values: Array) -> Fit:
        return fit(record, evaluation, evaluation.time, values)

    figures = {
        "mixnorm_initial": evaluation.mixnorm[0],
        "mixnorm_final": evaluation.mixnorm[-1],
        **_law("mixnorm", decay(evaluation.mixnorm), -1),
        "mixnorm_error": evaluation.mixnorm_error,
        "mixnorm_source": evaluation.mixnorm_source,
        "fv_mixnorm_final": evaluation.fv_mixnorm[-1],
        "fv_mixnorm_rate": -decay(evaluation.fv_mixnorm).rate,
        "fv_mixnorm_error": evaluation.fv_mixnorm_error,
        "mass_drift": np.abs(evaluation.mass_drift).max(),
        "l2_drift": evaluation.l2_drift[-1],
        **evaluation.robustness,
    }
    if evaluation.particle_mixnorm is not None:
        figures["particle_mixnorm_final"] = evaluation.particle_mixnorm[-1]
        figures["particle_mixnorm_rate"] = -decay(evaluation.particle_mixnorm).rate
        figures["particle_mixnorm_error"] = evaluation.particle_mixnorm_error
    if baselines := evaluation.baselines:
        for name, values in zip(baselines.baseline_names, baselines.baseline_mixnorm, strict=True):
            figures |= {f"baseline_{name}_final": values[-1], f"baseline_{name}_rate": -decay(values).rate}
    if diffusion := evaluation.diffusion:
        figures |= {"peclet": diffusion.peclet, "variance_final": diffusion.variance[-1]}
        resolved = np.isfinite(diffusion.variance).all()
        figures["variance_rate"] = -decay(diffusion.variance).rate if resolved else None
        figures["variation_final"] = None if diffusion.variation is None else diffusion.variation[-1]
        figures["mixing_time"] = diffusion.mixing_time
    return figures
