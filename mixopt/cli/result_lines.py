"""The short result that ends each command."""

import statistics

from mixopt.cli.convergence_lines import convergence_lines
from mixopt.cli.report import Lines
from mixopt.runs.folder import Run
from mixopt.runs.results import Decay, DiffusionResult, Law, why_no_length
from mixopt.runs.wording import measured, norm_name, percent

_STOPS = {
    "tolerance": "the cost stopped changing",
    "max_iterations": "it reached solver.max_iterations",
    "line_search": "the line search found no lower cost",
    "greedy": "the greedy protocol is not searched for",
    "no_improvement": "no search beat this simple protocol",
}


def run_lines(run: Run) -> Lines:
    record = run.record
    lines = _search_lines(run) if record.command == "optimize" else []
    if effort := record.effort:
        norms = (
            f"l2 {run.results.control_norm:.6g}, energy {effort.energy_norm:.5g}, enstrophy {effort.enstrophy_norm:.5g}"
        )
        if effort.dissipation_norm is not None:
            norms += f", dissipation {effort.dissipation_norm:.5g}"
        lines.append(("Effort", f"{norms}, peak speed {effort.peak_speed:.4g}"))
    return lines + _length_lines(run) + [("Warning", warning) for warning in record.warnings]


def _search_lines(run: Run) -> Lines:
    record, costs, limits = run.record, run.results.finishing_costs, run.config["budget"]
    reason = _STOPS.get(record.stop_reason, record.stop_reason)
    iterations = record.iterations or run.results.iterations_of_all_starts
    cost = f"{record.cost:.6g}, from {record.best_start}, the best of {len(record.starts)}"
    if len(costs) > 1:
        cost += f" (of the starts that finished: median {statistics.median(costs):.6g}, worst {max(costs):.6g})"
    budget = f"{record.budget_kind} norm {record.budget_radius:.6g}" if record.budget_radius else "no norm"
    budget += "".join(
        f", {name} {limits[name]}" for name in ("amplitude", "lower", "upper", "slew") if limits.get(name)
    )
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
        return [("Length", f"none. {why_no_length(run.record)}")]
    if length.resolved:
        lines = [("Length", f"{measured(length.final, length.error, 6)}, verified; {_law(length.law)}")]
    else:
        lines = [("Length", f"at least {length.final:.6g}; for this bound, {_law(length.law)}")]
    lines += _notes(length.note, length.law.note if length.resolved or not length.law.fit else "")
    if lengths.polyline_length is not None:
        lines.append(("Polyline", f"{lengths.polyline_length[-1]:.6g}, through the fixed markers"))
    return lines


def _notes(*notes: str) -> Lines:
    return [("", note) for note in notes if note]


def _rate(law: Law) -> str:
    if law.rate is None:
        return "no rate"
    return f"rate {law.rate:.3g}" if law.error is None else f"rate {law.rate:.4g} ± {law.error:.2g}"


def _law(law: Law) -> str:
    if law.better == "power":
        return f"a power law with exponent {law.exponent:.2f} fits better than the exponential {_rate(law)}"
    return f"exponential {_rate(law)}" if law.fit else _rate(law)


def _decay(decay: Decay, remark: str, digits: int = 4) -> str:
    return f"{measured(decay.final, decay.error, digits)}, {_rate(decay.law)} ({remark})"


def evaluation_lines(run: Run) -> Lines:
    evaluation, mixing = run.evaluation, run.results.mixing
    if not (evaluation and mixing):
        return []
    headline, source = mixing.headline, evaluation.mixnorm_source.replace("_", " ")
    change = f"{measured(headline.initial, None, 5)} to {measured(headline.final, headline.error)}"
    norm = norm_name(evaluation.order)
    lines = [("Mix-norm", f"{change} in {norm}, by {source}; {_law(headline.law)}"), *_notes(headline.law.note)]
    if mixing.particles:
        size = f"{evaluation.particles}², noise floor {evaluation.noise_floor:.1g}"
        lines.append(("Particles", _decay(mixing.particles, size)))
    size = f"{evaluation.cells}² cells, {evaluation.config['evaluate']['scheme']}"
    drift = f"mass drift {mixing.mass_drift:.0e}, L² drift {mixing.l2_drift:.2g}"
    lines.append(("Grid", _decay(mixing.volumes, f"{size}; {drift}")))
    if window := evaluation.config["fit"]["window"]:
        lines.append(("Fit window", f"t = {window[0]:g} to {window[1]:g}"))
    if mixing.diffusion:
        lines += _diffusion_lines(mixing.diffusion)
    lines += convergence_lines(run)
    if baselines := evaluation.baselines:
        lines.append(("Baselines", f"at the same effort, with {baselines.baseline_resolution}:"))
        for (name, decay), label in zip(mixing.baselines.items(), baselines.baseline_labels, strict=True):
            lines.append((f"  {name}", _decay(decay, label, 3)))
    for noise in evaluation.robustness:
        finals = f"final mix-norm {noise.median:.3g}, from {noise.min:.3g} to {noise.max:.3g}"
        lines.append((f"{noise.percent} % noise", finals))
    return lines + [("Warning", warning) for warning in evaluation.warnings]


def _diffusion_lines(diffusion: DiffusionResult) -> Lines:
    stored, variance = diffusion.stored, diffusion.variance
    parts = [f"final {measured(variance.final, variance.error, 3)}", _rate(variance.law)]
    if diffusion.variation is not None:
        parts.append(f"coefficient of variation {diffusion.variation:.3g}")
    mixed = stored.mixing_time_note or "unknown"
    if stored.mixing_time is not None:
        mixed = f"at t = {measured(stored.mixing_time, stored.mixing_time_error)}"
    return [
        ("Diffusion", f"Péclet number {stored.peclet:.3g}"),
        ("Variance", ", ".join(parts)),
        *_notes(variance.law.note),
        ("95 % mixed", mixed),
    ]
