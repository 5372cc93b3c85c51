"""The short result that ends each command."""

import statistics

from mixopt.cli.mixing_lines import law_text, mixing_lines, notes
from mixopt.cli.report import Lines
from mixopt.reports.results import why_no_length
from mixopt.reports.statements import is_for_length, opening, per_period_text
from mixopt.reports.wording import measured, percent
from mixopt.runs.folder import Run

_STOPS = {
    "tolerance": "the cost stopped changing",
    "max_iterations": "it reached solver.max_iterations",
    "line_search": "the line search found no lower cost",
    "greedy": "the greedy protocol is not searched for",
    "no_improvement": "no search beat this simple protocol",
}


def run_lines(run: Run) -> Lines:
    """What the run was for comes first, and the warnings last."""
    if is_for_length(run.record):
        lines = _length_lines(run) + mixing_lines(run) + _period_lines(run) + _work_lines(run)
    elif first := opening(run) + mixing_lines(run):
        lines = first + _period_lines(run) + _work_lines(run) + _length_lines(run)
    else:
        lines = _length_lines(run) + _period_lines(run) + _work_lines(run)
    return lines + [("Warning", warning) for warning in run.results.warnings]


def evaluation_lines(run: Run) -> Lines:
    warnings = run.evaluation.warnings if run.evaluation else []
    return opening(run) + mixing_lines(run) + _period_lines(run) + [("Warning", each) for each in warnings]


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
    record = run.record
    costs = run.results.finishing_costs
    if record.goal:  # its iterations and starts are only those of the last refit
        return [("Searched", f"for {record.seconds:.1f} s"), ("Budget", _budget_text(run))]
    reason = _STOPS.get(record.stop_reason, record.stop_reason)
    iterations = record.iterations or run.results.iterations_of_all_starts
    cost = f"{record.cost:.6g}, from {record.best_start}, the best of {len(record.starts)}"
    if len(costs) > 1:
        cost += f" (of the starts that finished: median {statistics.median(costs):.6g}, worst {max(costs):.6g})"
    return [
        ("Stopped", f"after {iterations} iterations in {record.seconds:.1f} s: {reason}"),
        ("Cost", cost),
        ("Budget", _budget_text(run)),
    ]


def _budget_text(run: Run) -> str:
    record = run.record
    limits = run.config["budget"]
    budget = f"{record.budget_kind} norm {record.budget_radius:.6g}" if record.budget_radius else "no bound on a norm"
    if limits.get("per") == "instant":
        budget += ", held at each instant"
    budget += "".join(
        f", {name} {_numbers(limits[name])}" for name in ("amplitude", "lower", "upper", "slew") if limits.get(name)
    )
    used = record.norm(record.budget_kind)
    if used is not None and record.budget_radius and used < 0.9 * record.budget_radius:
        budget += f"; only {percent(used / record.budget_radius)} of this norm was used"
    return budget


def _numbers(values: list[float]) -> str:
    text = ", ".join(f"{value:g}" for value in values)
    return text if len(values) == 1 else f"[{text}]"


def _length_lines(run: Run) -> Lines:
    lengths = run.record.lengths
    length = run.results.length
    if not (lengths and length):
        return [("Length", f"none. {why_no_length(run.record)}")]
    unit = f" {run.record.length_unit}".rstrip()
    if length.resolved:
        lines = [("Length", f"{measured(length.final, length.error, 6, unit)}, verified; {law_text(length.law)}")]
    else:
        lines = [("Length", f"at least {length.final:.6g}{unit}; for this bound, {law_text(length.law)}")]
    lines += notes(length.note, length.law.note if length.resolved or not length.law.fit else "")
    if lengths.polyline_length is not None:
        lines.append(("Polyline", f"{lengths.polyline_length[-1]:.6g}, through the fixed markers"))
    return lines
