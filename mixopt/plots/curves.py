"""Length, mix-norm and variance against time."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mixopt.base.arrays import Array
from mixopt.plots.axes import Shown, log_axis, mark_periods, power_of_length, time_axis
from mixopt.plots.style import COLOURS, FIRST, GREY, SECOND, ink, legend_below
from mixopt.records.evaluation import Baselines, Diffusion, EvaluationRecord, Mixedness
from mixopt.records.run import Lengths
from mixopt.reports.results import Law
from mixopt.reports.statements import baseline_terms, duration, exactness, level_name
from mixopt.reports.wording import number, order_text, percent, shorten
from mixopt.runs.folder import Run

LENGTH = "interface length $L$"
VARIANCE = "variance of $θ$"
AT_LEAST: dict[str, Any] = {"linestyle": ":", "marker": "^", "markersize": 4, "fillstyle": "none"}
_HEADLINE: dict[str, Any] = {"color": FIRST, "linewidth": 2, "zorder": 3}
_SECOND_OPINION: dict[str, Any] = {"linewidth": 0.7, "zorder": 2.9, "marker": "x", "markersize": 5}


def mixnorm_label(runs: list[Run]) -> str:
    """With the order in which these runs were evaluated."""
    orders = sorted({run.evaluation.order for run in runs if run.evaluation}) or [1]
    if orders == [0]:
        return r"mix-norm $\|θ\|_{L^2}$"
    if len(orders) == 1:
        return rf"mix-norm $\|θ\|_{{\dot{{H}}^{{-{order_text(orders[0])}}}}}$"
    return r"mix-norm $\|θ\|_{\dot{H}^{-s}}$, each with its own $s$"


def mixnorm_unit(runs: list[Run]) -> Shown:
    """But for the scalar's own. Runs that disagree have none."""
    units = {
        power_of_length(run.record.length_unit, np.ptp(run.record.wall, axis=0).max(), 1 + run.evaluation.order)
        for run in runs
        if run.evaluation
    }
    return units.pop() if len(units) == 1 else Shown("", 0)


def draw_length(axes: Axes, run: Run, lengths: Lengths) -> None:
    draw_verified(axes, lengths, ("verified length", "unresolved: at least this long"), **_HEADLINE)
    if lengths.polyline_length is not None:
        axes.plot(lengths.time, lengths.polyline_length, color=SECOND, label="polyline of the fixed markers")
    if run.results.length:
        _draw_fit(axes, run.results.length.law)
    _finish(axes, run, LENGTH, run.record.length_unit)


def draw_verified(axes: Axes, lengths: Lengths, labels: tuple[str, str] = ("", ""), **style: Any) -> None:
    """A line while the length is resolved, and upward triangles from where it is only a lower bound."""
    resolved = int(np.argmin(np.append(lengths.length_resolved, 0)))
    axes.plot(lengths.time[:resolved], lengths.length[:resolved], label=labels[0], **style)
    if resolved < lengths.time.size:
        joint = max(resolved - 1, 0)
        count = lengths.time.size - resolved
        marked = list(range(resolved - joint, lengths.time.size - joint))[:: -1 - count // 25]
        bound: dict[str, Any] = style | AT_LEAST | {"linewidth": 1, "markevery": marked, "clip_on": False}
        axes.plot(lengths.time[joint:], lengths.length[joint:], label=labels[1], **bound)


def _draw_fit(axes: Axes, law: Law) -> None:
    """The law that fits better, over the window of the fit."""
    if not law.fit:
        return
    window = np.linspace(*law.fit.window, 200)
    rate = number(law.rate, 3)
    if law.better == "power":
        curve = law.fit.power(window)
        label = f"power law (exponent {number(law.exponent, 3)}) fits better than exponential rate {rate}"
    else:
        curve = law.fit.exponential(window)
        label = f"exponential fit, {'growth' if law.sign > 0 else 'decay'} rate {rate}"
    axes.plot(window, curve, "--", color=ink(), linewidth=1, zorder=4, label=label)


def source_name(evaluation: EvaluationRecord, source: str) -> str:
    if source == "particles":
        return f"{evaluation.particles}² particles"
    return f"grid of {evaluation.cells}² cells"


def draw_mixnorm(axes: Axes, run: Run, evaluation: EvaluationRecord) -> None:
    times = evaluation.time
    headline = evaluation.mixnorm
    error = evaluation.mixnorm_error
    label = source_name(evaluation, evaluation.mixnorm_source)
    if np.isfinite(headline[-1]):
        label += f": ±{percent(error)} at the end"
    draw_measure(axes, times, headline, label=label, **_HEADLINE)
    if np.isfinite(headline[-1]) and 0 < error < 1:
        ends = headline[-1] * np.array([1 - error, 1 + error])
        axes.plot(times[[-1, -1]], ends, marker="_", color=FIRST, clip_on=False, zorder=5)
    source, other = (
        ("finite_volumes", evaluation.fv_mixnorm)
        if evaluation.mixnorm_source == "particles"
        else ("particles", evaluation.particle_mixnorm)
    )
    if other is not None:
        label = source_name(evaluation, source) + _unless_known(other)
        axes.plot(times, other, color=SECOND, label=label, markevery=_marks(times, 20), **_SECOND_OPINION)
    if run.results.mixing:
        _draw_fit(axes, run.results.mixing.headline.law)
    _shade_gaps(axes, times, headline, evaluation.mixnorm_errors)
    if not evaluation.diffusion and (mixed := evaluation.mixedness) and evaluation.minimized:
        _draw_goal(axes, run, mixed, headline[0] * (1 - mixed.level))
    if evaluation.baselines:
        _draw_baselines(axes, run, times, evaluation.baselines)
    _finish(axes, run, mixnorm_label([run]), mixnorm_unit([run]))


def _draw_goal(axes: Axes, run: Run, mixed: Mixedness, value: float) -> None:
    """A level line at the `value` that counts as mixed."""
    label = f"goal: {level_name(mixed.level)}{_mixed_at(run, mixed)}{exactness(run.record)}"
    axes.plot([0, run.record.timeline.horizon], [value, value], ":", color=ink(), linewidth=1.2, label=label)


def _mixed_at(run: Run, mixed: Mixedness | None) -> str:
    return f" at {duration(run.record, mixed.time)}" if mixed and mixed.time is not None else ""


def _draw_baselines(axes: Axes, run: Run, times: Array, baselines: Baselines) -> None:
    axes.plot([], [], " ", label=f"Baselines {baseline_terms(run.record)}, {baselines.baseline_resolution}:")
    curves = zip(baselines.baseline_names, baselines.baseline_labels, baselines.baseline_mixnorm, strict=False)
    mixedness = dict(zip(baselines.baseline_names, baselines.baseline_mixedness, strict=False))
    for index, (name, label, values) in enumerate(curves):
        style: dict[str, Any] = {
            "color": COLOURS[2 + index % 5],
            "marker": "osDv^"[index % 5],
            "markevery": _marks(times, 9, shift=index % 5 / 5),
        }
        text = f"{name} ({shorten(label, 26)}){_unless_known(values)}"
        # With diffusion, that time is not read from this curve.
        if (when := _mixed_at(run, mixedness.get(name))) and not (run.evaluation and run.evaluation.diffusion):
            text += f", mixed{when}"
        axes.plot(times, values, linewidth=0.9, markersize=3, label=text, **style)


def _marks(times: Array, count: int, shift: float = 0) -> slice:
    """About `count` samples. Matplotlib can space markers by distance, but fails on a curve that is all NaN."""
    stride = math.ceil(times.size / count)
    return slice(int(shift * stride), None, stride)


def _unless_known(values: Array) -> str:
    return "" if np.isfinite(values).any() else ": not resolved"


def draw_measure(axes: Axes, times: Array, values: Array, **style: Any) -> None:
    """A line through the values that are known, with a dot at each one that has a gap beside it."""
    known = np.isfinite(values)
    beside_gap = known & (np.convolve(~known, [1, 1, 1])[1:-1] > 0)
    if beside_gap.any():
        style |= {"marker": "o", "markersize": 4, "markevery": beside_gap.tolist(), "clip_on": False}
    axes.plot(times, values, **style)


def _shade_gaps(axes: Axes, times: Array, values: Array, errors: Array | None) -> None:
    """A band over the times at which a measure is withheld, from the known sample before to the one after."""
    missing = ~np.isfinite(values)
    if not missing.any():
        return
    on_floor = errors is not None and np.isnan(errors[missing]).all()
    axes.fill_between(
        times,
        0,
        1,
        where=(np.convolve(missing, [1, 1, 1])[1:-1] > 0).tolist(),
        label="too small to measure" if on_floor else "not resolved",
        color=GREY,
        alpha=0.2,
        linewidth=0,
        transform=axes.get_xaxis_transform(),
    )


def draw_variance(axes: Axes, run: Run, times: Array, diffusion: Diffusion) -> None:
    label = f"variance at Péclet number {number(diffusion.peclet)}"
    draw_measure(axes, times, diffusion.variance, label=label, **_HEADLINE)
    if run.results.mixing and run.results.mixing.diffusion:
        _draw_fit(axes, run.results.mixing.diffusion.variance.law)
    _shade_gaps(axes, times, diffusion.variance, diffusion.variance_errors)
    mixed = run.evaluation.mixedness if run.evaluation else None
    if run.record.minimized and mixed and mixed.variance and mixed.left:
        _draw_goal(axes, run, mixed, mixed.variance * ((1 - mixed.level) / mixed.left) ** 2)
    elif (time := diffusion.mixing_time) is not None:
        label = f"95 % mixed at {duration(run.record, time)}"
        axes.vlines(time, 0, 1, colors=GREY, linestyles=":", label=label, transform=axes.get_xaxis_transform())
    _finish(axes, run, VARIANCE)


def _finish(axes: Axes, run: Run, name: str, unit: str | Shown = "") -> None:
    time_axis(axes, run.record.timeline.horizon, run.record.time_unit)
    mark_periods(axes, run.record.timeline.horizon, run.record.repeats)
    log_axis(axes, name, "Not resolved at any time", unit)
    legend_below(axes)
