"""The short result that ends each command."""

import statistics

from mixopt.cli.report import Lines
from mixopt.runs.folder import Run
from mixopt.runs.results import Decay, DiffusionResult, Law
from mixopt.runs.wording import percent

_STOPS = {
    "tolerance": "the cost stopped changing",
    "max_iterations": "it reached solver.max_iterations",
    "line_search": "the line search found no lower cost",
    "no_improvement": "no search beat this simple protocol",
}


def run_lines(run: Run) -> Lines:
    record = run.record
    lines = _search_lines(run) if record.command == "optimize" else []
    if effort := record.effort:
        norms = (
            f"l2 {run.results.control_norm:.6g}, energy {effort.energy_norm:.5g}, enstrophy {effort.enstrophy_norm:.5g}"
        )
        lines.append(("Effort", f"{norms}, peak speed {effort.peak_speed:.4g}"))
    return lines + _length_lines(run) + [("Warning", warning) for warning in record.warnings]


def _search_lines(run: Run) -> Lines:
    record, costs, limits = run.record, run.results.finishing_costs, run.config["budget"]
    reason = _STOPS.get(record.stop_reason, record.stop_reason)
    iterations = record.iterations or run.results.iterations_of_all_starts
    cost = f"{record.cost:.6g}, from {record.best_start}, the best of {len(record.starts)}"
    if len(costs) > 1:
        cost += f" (of the starts that finished: median {statistics.median(costs):.6g}, worst {max(costs):.6g})"
    budget = f"{record.budget_kind} norm {record.budget_radius:.6g}"
    budget += "".join(f", {name} {limits[name]}" for name in ("amplitude", "slew") if limits[name])
    used = record.norm(record.budget_kind)
    if used is not None and record.budget_radius and used < 0.9 * record.budget_radius:
        budget += f"; only {percent(used / record.budget_radius)} of this norm was used"
    return [
        ("Stopped", f"after {iterations} iterations in {record.seconds:.1f} s: {reason}"),
        ("Cost", cost),
        ("Budget", budget),
    ]


def _length_lines(run: Run) -> Lines:
    lengths, length = run.record.lengths, run.results.length
    if not (lengths and length):
        return [("Length", "none: the scalar has no interface at scalar.level")]
    if length.resolved:
        lines = [("Length", f"{length.final:.6g}, verified; {_law(length.law)}")]
    else:
        lines = [("Length", f"at least {length.final:.6g}; for this bound, {_law(length.law)}")]
        lines.append(("", lengths.length_note))
    if lengths.polyline_length is not None:
        lines.append(("Polyline", f"{lengths.polyline_length[-1]:.6g}, through the fixed markers"))
    return lines


def _law(law: Law) -> str:
    if law.better == "power":
        return f"a power law with exponent {law.exponent:.2f} fits better than the exponential rate {law.rate:.3g}"
    return f"exponential rate {law.rate:.3g}"


def _final(decay: Decay, digits: int = 4) -> str:
    return f"{decay.final:.{digits}g} ± {100 * (decay.error or 0):.2g} %"


def _decay(decay: Decay, remark: str, digits: int = 4) -> str:
    return f"{_final(decay, digits)}, rate {decay.law.rate:.3g} ({remark})"


def evaluation_lines(run: Run) -> Lines:
    evaluation, mixing = run.evaluation, run.results.mixing
    if not (evaluation and mixing):
        return []
    headline, source = mixing.headline, evaluation.mixnorm_source.replace("_", " ")
    lines = [("Mix-norm", f"{headline.initial:.5g} to {_final(headline)}, by {source}; {_law(headline.law)}")]
    if mixing.particles:
        size = f"{evaluation.particles}², noise floor {evaluation.noise_floor:.1g}"
        lines.append(("Particles", _decay(mixing.particles, size)))
    size = f"{evaluation.cells}² finite volumes, {evaluation.config['evaluate']['scheme']}"
    drift = f"mass drift {mixing.mass_drift:.0e}, L² drift {mixing.l2_drift:.2g}"
    lines.append(("Grid", _decay(mixing.volumes, f"{size}; {drift}")))
    if window := evaluation.config["fit"]["window"]:
        lines.append(("Fit window", f"t = {window[0]:g} to {window[1]:g}"))
    if mixing.diffusion:
        lines.append(("Diffusion", _diffusion(mixing.diffusion)))
    if baselines := evaluation.baselines:
        lines.append(("Baselines", f"at the same effort, with {baselines.baseline_resolution}:"))
        for (name, decay), label in zip(mixing.baselines.items(), baselines.baseline_labels, strict=True):
            lines.append((f"  {name}", _decay(decay, label, 3)))
    for noise in evaluation.robustness:
        finals = f"final mix-norm {noise.median:.3g}, from {noise.min:.3g} to {noise.max:.3g}"
        lines.append((f"{noise.percent} % noise", finals))
    return lines + [("Warning", warning) for warning in evaluation.warnings]


def _diffusion(diffusion: DiffusionResult) -> str:
    figures = {
        "Péclet number": diffusion.peclet,
        "final variance": diffusion.variance,
        "its decay rate": diffusion.variance_rate,
        "coefficient of variation": diffusion.variation,
        "95 % mixed at t =": diffusion.mixing_time,
    }
    parts = [f"{name} {value:.3g}" for name, value in figures.items() if value is not None]
    if diffusion.mixing_time is None and diffusion.variance_rate is not None:
        parts.append("not 95 % mixed by the horizon")
    return ", ".join(parts)
