"""The short result that ends each command."""

import os
import shlex
import shutil
import sys
import textwrap
from pathlib import Path
from typing import Any

import typer

from mixopt.runs.folder import Run
from mixopt.runs.wording import percent, printable_lines

Lines = list[tuple[str, str]]

_INDENT = 13
_STOPS = {
    "tolerance": "the cost stopped changing",
    "max_iterations": "it reached solver.max_iterations",
    "line_search": "the line search found no lower cost",
    "no_improvement": "no search beat this simple protocol",
}


def say(lines: Lines) -> None:
    typer.echo("\n".join(_fitted(label, printable_lines(text)) for label, text in lines))


def _fitted(label: str, text: str) -> str:
    """On a terminal, lines break between words. Those to be pasted stay whole."""
    if sys.stdout.isatty() and label not in ("Wrote", "Next", "Run"):
        width = max(shutil.get_terminal_size().columns - _INDENT, 30)
        text = f"\n{'':<{_INDENT}}".join(textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False))
    return f"{label:<{_INDENT}}{text}"


def shown(path: Path) -> str:
    """A path to paste into the next command."""
    path = Path(os.path.abspath(path))
    return shlex.quote(str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path))


def ending(wrote: Path, following: str) -> Lines:
    return [("Wrote", shown(wrote)), ("Next", f"mixopt {following}")]


def run_lines(run: Run) -> Lines:
    summary = run.summary
    lines = _search_lines(summary, run.config["budget"]) if summary["command"] == "optimize" else []
    effort = (
        f"l2 {summary['control_norm']:.6g}, energy {summary['energy_norm']:.5g}, "
        f"enstrophy {summary['enstrophy_norm']:.5g}"
    )
    lines.append(("Effort", f"{effort}, peak speed {summary['peak_speed']:.4g}"))
    return lines + _length_lines(summary) + [("Warning", warning) for warning in run.record.warnings]


def _search_lines(summary: dict[str, Any], limits: dict[str, Any]) -> Lines:
    reason = _STOPS.get(summary["stop_reason"], summary["stop_reason"])
    iterations = summary["iterations"] or summary["iterations_of_all_starts"]
    cost = f"{summary['cost']:.6g}, from {summary['best_start']}, the best of {summary['starts']}"
    if "start_cost_max" in summary:
        median, worst = summary["start_cost_median"], summary["start_cost_max"]
        cost += f" (of the starts that finished: median {median:.6g}, worst {worst:.6g})"
    kind, radius = summary["budget_kind"], summary["budget_radius"]
    others = "".join(f", {name} {limits[name]}" for name in ("amplitude", "slew") if limits[name])
    share = summary["control_norm" if kind == "l2" else f"{kind}_norm"] / radius
    unused = f"; only {percent(share)} of this norm was used" if share < 0.9 else ""
    return [
        ("Stopped", f"after {iterations} iterations in {summary['seconds']:.1f} s: {reason}"),
        ("Cost", cost),
        ("Budget", f"{kind} norm {radius:.6g}{others}{unused}"),
    ]


def _length_lines(summary: dict[str, Any]) -> Lines:
    if summary["length"] is None:
        return [("Length", "none: the scalar has no interface at scalar.level")]
    length, law = f"{summary['length']:.6g}", _law(summary, "length")
    if summary["length_resolved"]:
        lines = [("Length", f"{length}, verified; {law}")]
    else:
        lines = [("Length", f"at least {length}; for this bound, {law}"), ("", summary["length_note"])]
    if "polyline_length" in summary:
        lines.append(("Polyline", f"{summary['polyline_length']:.6g}, through the fixed markers"))
    return lines


def _law(summary: dict[str, Any], name: str) -> str:
    rate = f"rate {summary[f'{name}_rate']:.3g}"
    if summary[f"{name}_law"] == "power":
        return f"a power law with exponent {summary[f'{name}_exponent']:.2f} fits better than the exponential {rate}"
    return f"exponential {rate}"


def evaluation_lines(run: Run) -> Lines:
    summary, evaluation = run.summary, run.evaluation
    if evaluation is None:
        return []
    change = (
        f"{summary['mixnorm_initial']:.5g} to {summary['mixnorm_final']:.4g} ± {100 * summary['mixnorm_error']:.2g} %"
    )
    lines = [("Mix-norm", f"{change}, by {summary['mixnorm_source'].replace('_', ' ')}; {_law(summary, 'mixnorm')}")]

    def solver(label: str, name: str, size: str) -> None:
        final, error, rate = (summary[f"{name}_mixnorm_{part}"] for part in ("final", "error", "rate"))
        lines.append((label, f"{final:.4g} ± {100 * error:.2g} %, rate {rate:.3g} ({size})"))

    if evaluation.particles:
        solver("Particles", "particle", f"{evaluation.particles}², noise floor {evaluation.noise_floor:.1g}")
    drift = f"mass drift {summary['mass_drift']:.0e}, L² drift {summary['l2_drift']:.2g}"
    solver("Grid", "fv", f"{evaluation.cells}² finite volumes, {evaluation.config['evaluate']['scheme']}; {drift}")
    if window := evaluation.config["fit"]["window"]:
        lines.append(("Fit window", f"t = {window[0]:g} to {window[1]:g}"))
    if evaluation.diffusion:
        lines.append(("Diffusion", _diffusion(summary)))
    if baselines := evaluation.baselines:
        lines.append(("Baselines", f"at the same effort, with {baselines.baseline_resolution}:"))
        for name, label, error in zip(
            baselines.baseline_names, baselines.baseline_labels, baselines.baseline_errors, strict=True
        ):
            final, rate = summary[f"baseline_{name}_final"], summary[f"baseline_{name}_rate"]
            lines.append((f"  {name}", f"{final:.3g} ± {100 * error:.2g} %, rate {rate:.3g} ({label})"))
    for level in (1, 5) if evaluation.robustness else ():
        low, median, high = (summary[f"noise_{level}pct_{name}"] for name in ("min", "median", "max"))
        lines.append((f"{level} % noise", f"final mix-norm {median:.3g}, from {low:.3g} to {high:.3g}"))
    return lines + [("Warning", warning) for warning in evaluation.warnings]


def _diffusion(summary: dict[str, Any]) -> str:
    names = {
        "peclet": "Péclet number",
        "variance_final": "final variance",
        "variance_rate": "its decay rate",
        "variation_final": "coefficient of variation",
        "mixing_time": "95 % mixed at t =",
    }
    parts = [f"{name} {summary[key]:.3g}" for key, name in names.items() if summary[key] is not None]
    if summary["mixing_time"] is None and summary["variance_rate"] is not None:
        parts.append("not 95 % mixed by the horizon")
    return ", ".join(parts)
