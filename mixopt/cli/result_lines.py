"""The short result that ends each command."""

import statistics

from mixopt.cli.mixing_lines import law_text, mixing_lines, notes
from mixopt.records.run import RunRecord
from mixopt.reports.run import Run
from mixopt.reports.statements import is_for_length, opening, per_period
from mixopt.reports.wording import Lines, measured, percent

_STOPS = {
    "tolerance": "the cost stopped changing",
    "max_iterations": "it reached solver.max_iterations",
    "line_search": "the line search found no lower cost",
    "greedy": "the greedy protocol is not searched for",
    "no_improvement": "no search beat this simple protocol",
}


def run_lines(run: Run) -> Lines:
    """What the run was for comes first, and the warnings last."""
    first = opening(run) + mixing_lines(run)
    rest = per_period(run) + _work_lines(run)
    if first and not is_for_length(run.record):
        lines = first + rest + _length_lines(run)
    else:
        lines = _length_lines(run) + mixing_lines(run) + rest
    return lines + [("Warning", warning) for warning in run.warnings]


def evaluation_lines(run: Run) -> Lines:
    warnings = run.evaluation.warnings if run.evaluation else []
    return opening(run) + mixing_lines(run) + per_period(run) + [("Warning", each) for each in warnings]


def _work_lines(run: Run) -> Lines:
    record = run.record
    lines = []
    if record.command == "optimize":
        lines = [*_search_lines(run), ("Budget", _budget_text(record))]
    if effort := record.effort:
        norms = f"l2 {record.norm('l2'):.6g}, energy {effort.energy_norm:.5g}, enstrophy {effort.enstrophy_norm:.5g}"
        if effort.dissipation_norm is not None:
            norms += f", dissipation {effort.dissipation_norm:.5g}"
        lines.append(("Effort", f"{norms}, peak speed {effort.peak_speed:.4g}"))
    return lines


def _search_lines(run: Run) -> Lines:
    record = run.record
    costs = run.finishing_costs
    if record.goal:  # its iterations and starts are only those of the last refit
        return [("Searched", f"for {record.seconds:.1f} s")]
    reason = _STOPS.get(record.stop_reason, record.stop_reason)
    iterations = record.iterations or run.summary["iterations_of_all_starts"]
    cost = f"{record.cost:.6g}, from {record.best_start}, the best of {len(record.starts)}"
    if len(costs) > 1:
        cost += f" (of the starts that finished: median {statistics.median(costs):.6g}, worst {max(costs):.6g})"
    return [("Stopped", f"after {iterations} iterations in {record.seconds:.1f} s: {reason}"), ("Cost", cost)]


def _budget_text(record: RunRecord) -> str:
    limits = record.config.budget
    budget = f"{limits.kind} norm {record.budget_radius:.6g}" if record.budget_radius else "no bound on a norm"
    if limits.per == "instant":
        budget += ", held at each instant"
    for name in ("amplitude", "lower", "upper", "slew"):
        if values := getattr(limits, name):
            text = ", ".join(f"{value:g}" for value in values)
            budget += f", {name} {text}" if len(values) == 1 else f", {name} [{text}]"
    used = record.norm(limits.kind)
    if used is not None and record.budget_radius and used < 0.9 * record.budget_radius:
        budget += f"; only {percent(used / record.budget_radius)} of this norm was used"
    return budget


def _length_lines(run: Run) -> Lines:
    length = run.length
    if not length:
        return [("Length", f"none. {run.why_no_length}")]
    unit = f" {run.record.config.units.length_name or ''}".rstrip()
    if length.resolved:
        lines = [("Length", f"{measured(length.final, length.error, 6, unit)}, verified; {law_text(length.law)}")]
    else:
        lines = [("Length", f"at least {length.final:.6g}{unit}; for this bound, {law_text(length.law)}")]
    lines += notes(length.note, length.law.note if length.resolved or not length.law.fit else "")
    if length.stored.polyline_length is not None:
        lines.append(("Polyline", f"{length.stored.polyline_length[-1]:.6g}, through the fixed markers"))
    return lines
