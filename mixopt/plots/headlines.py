"""The lines of text at the top of the overview."""

from mixopt.reports.results import Law, why_no_length
from mixopt.reports.statements import (
    change_text,
    fault_name,
    is_for_length,
    level_name,
    mixed_text,
    opening,
    per_period_text,
    spread_text,
    tells_time,
    time_comes_first,
)
from mixopt.reports.wording import length_text, measured, norm_name, number
from mixopt.runs.folder import Run


def headlines(run: Run) -> list[str]:
    """What the run was for comes first."""
    record = run.record
    mixing = [f"{label}: {text}" for label, text in opening(run)] + _mixing(run)
    if run.results.per_period:
        mixing.append(f"Per period: {per_period_text(run)}")
    lines = _length(run) + mixing if is_for_length(record) else mixing + _length(run)
    # A goal's iterations are only those of its last refit.
    state = f"{record.status} ({record.stop_reason})" if record.stop_reason and not record.goal else record.status
    work = f"{record.iterations} iterations in " if record.command == "optimize" and not record.goal else ""
    effort = f"Effort: ‖u‖ = {number(run.results.control_norm)}, energy norm {number(record.norm('energy'))}"
    if record.budget_radius is not None:
        effort += f", budget {number(record.budget_radius)} ({record.budget_kind})"
    return [*lines, effort, f"Status: {state}, {work}{number(record.seconds, 3)} s"]


def _length(run: Run) -> list[str]:
    if length := run.results.length:
        final = f"{length_text(length.final, length.resolved)} {run.record.length_unit}".strip()
        return [f"Length: {final}, {_law(length.law, 'growth')}"]
    return [f"Length: none. {why_no_length(run.record)}"] if run.record.status == "finished" else []


def _mixing(run: Run) -> list[str]:
    record = run.record
    evaluation = run.evaluation
    mixing = run.results.mixing
    if not (evaluation and mixing):
        return []
    times = []
    headline = mixing.headline
    if (mixed := evaluation.mixedness) and tells_time(evaluation):
        times.append(f"{level_name(mixed.level)}: {mixed_text(record, mixed, bool(mixing.diffusion))}")
    if diffusion := mixing.diffusion:
        variance = measured(diffusion.variance.final, diffusion.variance.error, 3)
        times.append(f"Variance: {variance} at the end, at Péclet number {number(diffusion.stored.peclet)}")
    source = "particles" if mixing.particles else "grid"
    ratio = "" if headline.ratio is None else f", ratio {number(headline.ratio, 3)}"
    norm = f"Mix-norm in {norm_name(evaluation.order)}"
    mixnorm = f"{norm}: {change_text(run)} ({source}){ratio}, {_law(headline.law, 'decay')}"
    lines = [*times, mixnorm] if time_comes_first(evaluation) else [mixnorm, *times]
    for spread in evaluation.spreads:
        if spread.name in ("gain", "jitter"):
            fault = fault_name(record, spread.name, spread.size)
            lines.append(f"With {fault}, median / worst: {spread_text(record, spread)}")
    return lines


def _law(law: Law, change: str) -> str:
    if not law.fit:
        return f"no {change} rate"
    if law.better == "power":
        return f"power-law {change}, exponent {number(law.exponent, 3)}"
    return f"{change} rate {number(law.rate, 3)}"
