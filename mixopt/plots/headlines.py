"""The lines of text at the top of the overview."""

from mixopt.base import Lines, length_text, measured, norm_name, number
from mixopt.records import RunRecord
from mixopt.reports import Law, MixingResult, Run, statements


def headlines(run: Run) -> list[str]:
    """What the run was for comes first."""
    record = run.record
    mixing = statements.opening(run) + (_mixing(record, run.mixing) if run.mixing else []) + statements.per_period(run)
    mixing += statements.duct(run)
    lines = _length(run) + mixing if statements.is_for_length(record) else mixing + _length(run)
    # A goal's iterations are only those of its last refit.
    state = f"{record.status} ({record.stop_reason})" if record.stop_reason and not record.goal else record.status
    work = f"{record.iterations} iterations in " if record.command == "optimize" and not record.goal else ""
    effort = f"Effort: ‖u‖ = {number(record.norm('l2'))}, energy norm {number(record.norm('energy'))}"
    if record.budget_radius is not None:
        effort += f", budget {number(record.budget_radius)} ({record.config.budget.kind})"
    return [*map(": ".join, lines), effort, f"Status: {state}, {work}{number(record.seconds, 3)} s"]


def _length(run: Run) -> Lines:
    if length := run.length:
        final = f"{length_text(length.final, length.resolved)} {run.record.config.units.length_name or ''}".strip()
        return [("Length", f"{final}, {_law(length.law)}")]
    return [("Length", f"none. {run.why_no_length}")] if run.record.status == "finished" else []


def _mixing(record: RunRecord, mixing: MixingResult) -> Lines:
    evaluation = mixing.evaluation
    headline = mixing.headline
    times = statements.time_to_mixed(record, evaluation)
    if evaluation.diffusion and mixing.variance:
        variance = measured(mixing.variance.final, mixing.variance.error, 3)
        times.append(("Variance", f"{variance} at the end, at Péclet number {number(evaluation.diffusion.peclet)}"))
    source = "particles" if mixing.particles else "grid"
    ratio = "" if headline.ratio is None else f", ratio {number(headline.ratio, 3)}"
    text = f"{statements.change_text(mixing)} ({source}){ratio}, {_law(headline.law)}"
    mixnorm = [(f"Mix-norm in {norm_name(evaluation.config.norm.order)}", text)]
    lines = times + mixnorm if statements.time_comes_first(evaluation) else mixnorm + times
    for spread in evaluation.spreads:
        if spread.name in ("gain", "jitter"):
            fault = statements.fault_name(record, spread.name, spread.size)
            lines.append((f"With {fault}, median / worst", statements.spread_text(record, spread)))
    return lines


def _law(law: Law) -> str:
    if not law.fit:
        return f"no {law.change} rate"
    if law.better == "power":
        return f"power-law {law.change}, exponent {number(law.exponent, 3)}"
    return f"{law.change} rate {number(law.shown.rate, 3)}"
