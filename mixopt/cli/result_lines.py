"""The short result that ends each command."""

import statistics

from mixopt.cli.convergence_lines import convergence_lines
from mixopt.cli.report import Lines
from mixopt.model.records import Baselines, EvaluationRecord
from mixopt.runs.folder import Run
from mixopt.runs.results import Decay, DiffusionResult, Law, why_no_length
from mixopt.runs.statements import (
    fault_name,
    goal_text,
    level_name,
    mixed_text,
    per_period_text,
    spread_text,
    tells_time,
    when_mixed,
)
from mixopt.runs.wording import measured, norm_name, percent

_USUAL_LEVEL = 0.95
_STOPS = {
    "tolerance": "the cost stopped changing",
    "max_iterations": "it reached solver.max_iterations",
    "line_search": "the line search found no lower cost",
    "greedy": "the greedy protocol is not searched for",
    "no_improvement": "no search beat this simple protocol",
}


def run_lines(run: Run) -> Lines:
    """What the run was for comes first, and the warnings last."""
    lines = _goal_lines(run) + _mixing_lines(run) + _work_lines(run) + _length_lines(run) + _period_lines(run)
    return lines + [("Warning", warning) for warning in run.results.warnings]


def evaluation_lines(run: Run) -> Lines:
    warnings = run.evaluation.warnings if run.evaluation else []
    return _goal_lines(run) + _mixing_lines(run) + _period_lines(run) + [("Warning", each) for each in warnings]


def _goal_lines(run: Run) -> Lines:
    return [("Goal", goal_text(run))] if run.record.minimized else []


def _period_lines(run: Run) -> Lines:
    return [("Per period", per_period_text(run))] if run.results.per_period else []


def _work_lines(run: Run) -> Lines:
    record = run.record
    lines = _search_lines(run) if record.command == "optimize" else []
    if effort := record.effort:
        norms = (
            f"l2 {run.results.control_norm:.6g}, energy {effort.energy_norm:.5g}, enstrophy {effort.enstrophy_norm:.5g}"
        )
        if effort.dissipation_norm is not None:
            norms += f", dissipation {effort.dissipation_norm:.5g}"
        lines.append(("Effort", f"{norms}, peak speed {effort.peak_speed:.4g}"))
    return lines


def _search_lines(run: Run) -> Lines:
    record, costs, limits = run.record, run.results.finishing_costs, run.config["budget"]
    reason = _STOPS.get(record.stop_reason, record.stop_reason)
    iterations = record.iterations or run.results.iterations_of_all_starts
    cost = f"{record.cost:.6g}, from {record.best_start}, the best of {len(record.starts)}"
    if len(costs) > 1:
        cost += f" (of the starts that finished: median {statistics.median(costs):.6g}, worst {max(costs):.6g})"
    budget = f"{record.budget_kind} norm {record.budget_radius:.6g}" if record.budget_radius else "no bound on a norm"
    if limits.get("per") == "instant":
        budget += ", held at each instant"
    budget += "".join(
        f", {name} {_numbers(limits[name])}" for name in ("amplitude", "lower", "upper", "slew") if limits.get(name)
    )
    used = record.norm(record.budget_kind)
    if used is not None and record.budget_radius and used < 0.9 * record.budget_radius:
        budget += f"; only {percent(used / record.budget_radius)} of this norm was used"
    return [
        ("Stopped", f"after {iterations} iterations in {record.seconds:.1f} s: {reason}"),
        ("Cost", cost),
        ("Budget", budget),
    ]


def _numbers(values: list[float]) -> str:
    text = ", ".join(f"{value:g}" for value in values)
    return text if len(values) == 1 else f"[{text}]"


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


def _mixing_lines(run: Run) -> Lines:
    evaluation, mixing = run.evaluation, run.results.mixing
    if not (evaluation and mixing):
        return []
    headline, source = mixing.headline, evaluation.mixnorm_source.replace("_", " ")
    change = f"{measured(headline.initial, None, 5)} to {measured(headline.final, headline.error)}"
    norm = norm_name(evaluation.order)
    ratio = "" if headline.ratio is None else f", {headline.ratio:.3g} of its start"
    lines = [("Mix-norm", f"{change} in {norm}{ratio}, by {source}; {_law(headline.law)}"), *_notes(headline.law.note)]
    if (mixed := evaluation.mixedness) and tells_time(evaluation):
        line = level_name(mixed.level), mixed_text(run.record, mixed, bool(mixing.diffusion))
        lines.insert(0 if run.record.minimized else len(lines), line)
        lines += _notes(mixed.note if mixed.followed_until is None else "")
    if mixing.particles:
        size = f"{evaluation.particles}², noise floor {evaluation.noise_floor:.1g}"
        lines.append(("Particles", _decay(mixing.particles, size)))
    size = f"{evaluation.cells}² cells, {evaluation.config['evaluate']['scheme']}"
    drift = f"mass drift {mixing.mass_drift:.0e}"
    if not mixing.diffusion:
        drift += f", L² drift {mixing.l2_drift:.2g}"
    lines.append(("Grid", _decay(mixing.volumes, f"{size}; {drift}")))
    if window := evaluation.config["fit"]["window"]:
        lines.append(("Fit window", f"t = {window[0]:g} to {window[1]:g}"))
    if mixing.diffusion:
        lines += _diffusion_lines(mixing.diffusion, evaluation)
    lines += convergence_lines(run)
    if evaluation.baselines:
        lines += _baseline_lines(run, evaluation, evaluation.baselines, mixing.baselines)
    return lines + _robustness_lines(run, evaluation)


def _baseline_lines(run: Run, evaluation: EvaluationRecord, stored: Baselines, decays: dict[str, Decay]) -> Lines:
    effort = "power, carried on after the horizon" if evaluation.minimized == "time" else "effort"
    lines = [("Baselines", f"at the same {effort}, with {stored.baseline_resolution}:")]
    mixedness = dict(zip(stored.baseline_names, stored.baseline_mixedness, strict=False))
    for (name, decay), label in zip(decays.items(), stored.baseline_labels, strict=True):
        parts, mixed = [f"mix-norm {measured(decay.final, decay.error, 3)}"], mixedness.get(name)
        if decay.ratio is not None:
            parts.append(f"ratio {decay.ratio:.3g}")
        if mixed and mixed.variance is not None:
            parts.append(f"variance {mixed.variance:.3g}")
        if not evaluation.minimized:
            parts.append(_rate(decay.law))
        if mixed and (tells_time(evaluation) or mixed.time is not None):
            parts.insert(0 if evaluation.minimized else len(parts), f"mixed {when_mixed(run.record, mixed)}")
        lines.append((f"  {name}", f"{', '.join(parts)} ({label})"))
    return lines


def _robustness_lines(run: Run, evaluation: EvaluationRecord) -> Lines:
    if not evaluation.spreads:  # the first release stored only the noise
        return [
            (f"{noise.percent} % noise", f"final mix-norm {noise.median:.3g}, from {noise.min:.3g} to {noise.max:.3g}")
            for noise in evaluation.robustness
        ]
    lines = [("Robustness", f"the median / the worst of {evaluation.spreads[0].draws} fresh draws:")]
    return lines + [
        ("", f"{fault_name(run.record, each)}: {spread_text(run.record, each)}") for each in evaluation.spreads
    ]


def _diffusion_lines(diffusion: DiffusionResult, evaluation: EvaluationRecord) -> Lines:
    stored, variance = diffusion.stored, diffusion.variance
    parts = [f"final {measured(variance.final, variance.error, 3)}", _rate(variance.law)]
    if diffusion.variation is not None:
        parts.append(f"coefficient of variation {diffusion.variation:.3g}")
    mixed = stored.mixing_time_note or "unknown"
    if stored.mixing_time is not None:
        mixed = f"at t = {measured(stored.mixing_time, stored.mixing_time_error)}"
    lines = [("Diffusion", f"Péclet number {stored.peclet:.3g}"), ("Variance", ", ".join(parts))]
    lines += _notes(variance.law.note)
    is_told = evaluation.mixedness and evaluation.mixedness.level == _USUAL_LEVEL
    return lines if is_told else [*lines, (level_name(_USUAL_LEVEL), mixed)]
