"""Length, mix-norm and variance against time."""

import math
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mixopt.base import Array, Map, number, order_text, percent, shorten
from mixopt.plots.axes import Unit, label_log_axis, log_axis, mark_periods, power_of_length, shared, time_axis
from mixopt.plots.style import COLOURS, FIRST, GREY, SECOND, Chart, Style, ink, legend_below
from mixopt.records import Baselines, EvaluationRecord, Lengths, Mixedness, RunRecord
from mixopt.reports import Law, LengthResult, MixingResult, Run
from mixopt.reports.comparison import evaluated_orders
from mixopt.reports.statements import exactness, level_name

LENGTH = "interface length $L$"
VARIANCE = "variance of $θ$"
AT_LEAST: Style = {"linestyle": ":", "marker": "^", "markersize": 4, "fillstyle": "none"}
_HEADLINE: Style = {"color": FIRST, "linewidth": 2, "zorder": 3}


def charts_of(run: Run) -> dict[str, Chart]:
    """For each measure that the run has, a function that draws it."""
    charts: dict[str, Chart] = {}
    if mixing := run.mixing:
        if mixing.variance:
            charts["variance"] = partial(_draw_variance, run.record, mixing.evaluation, mixing.variance.law)
            if run.record.minimized:
                charts["variation"] = partial(_draw_variation, run.record, mixing.evaluation)
        charts["mixnorm"] = partial(_draw_mixnorm, run, mixing)
    if run.length:
        charts["length"] = partial(_draw_length, run.record, run.length)
    return charts


def mixnorm_label(runs: list[Run]) -> str:
    """With the order in which these runs were evaluated."""
    orders = evaluated_orders(runs) or [1]
    if orders == [0]:
        return r"mix-norm $\|θ\|_{L^2}$"
    if len(orders) == 1:
        return rf"mix-norm $\|θ\|_{{\dot{{H}}^{{-{order_text(orders[0])}}}}}$"
    return r"mix-norm $\|θ\|_{\dot{H}^{-s}}$, each with its own $s$"


def mixnorm_unit(runs: list[Run]) -> Unit:
    """But for the scalar's own. Runs that disagree have none."""
    units = {
        power_of_length(
            run.record.config.units.length_name,
            np.ptp(run.record.wall, axis=0).max(),
            1 + run.evaluation.config.norm.order,
        )
        for run in runs
        if run.evaluation
    }
    return shared(units)


def _draw_length(record: RunRecord, length: LengthResult, axes: Axes) -> None:
    lengths = length.stored
    draw_verified(axes, lengths, ("verified length", "unresolved: at least this long"), **_HEADLINE)
    if lengths.polyline_length is not None:
        axes.plot(lengths.time, lengths.polyline_length, color=SECOND, label="polyline of the fixed markers")
    _finish(axes, record, LENGTH, record.config.units.length_name, length.law)


def draw_verified(axes: Axes, lengths: Lengths, labels: tuple[str, str] = ("", ""), **style: Any) -> None:
    """A line while the length is resolved, and upward triangles from where it is only a lower bound."""
    times = lengths.time
    resolved = np.argmin([*lengths.length_resolved, False])
    axes.plot(times[:resolved], lengths.length[:resolved], label=labels[0], **style)
    if count := times.size - resolved:
        style |= AT_LEAST | {"linewidth": 1, "markevery": 1 + int(count) // 25, "clip_on": False}
        axes.plot(times[resolved:], lengths.length[resolved:], label=labels[1], **style)


def _draw_mixnorm(run: Run, mixing: MixingResult, axes: Axes) -> None:
    evaluation = mixing.evaluation
    times = evaluation.time
    headline = evaluation.mixnorm
    names = {"particles": f"by {evaluation.particles}² particles", "finite_volumes": f"on {evaluation.cells}² cells"}
    label = f"this protocol, {names[evaluation.mixnorm_source]}"
    if np.isfinite(headline[-1]):
        label += f": ±{percent(evaluation.mixnorm_error)} at the end"
    draw_measure(axes, times, headline, label=label, **_HEADLINE)
    for source, other in zip(names, (evaluation.particle_mixnorm, evaluation.fv_mixnorm), strict=True):
        if source != evaluation.mixnorm_source and other is not None:
            label = f"the same, {names[source]}{_unless_known(other)}"
            axes.plot(times, other, "-.", color=SECOND, linewidth=1, label=label)
    _shade_gaps(axes, times, headline, evaluation.mixnorm_errors)
    mixed = evaluation.mixedness
    if mixed and evaluation.minimized and not evaluation.diffusion:
        _draw_goal(axes, run.record, mixed, headline[0] * (1 - mixed.level))
    if evaluation.baselines:
        _draw_baselines(axes, times, evaluation.baselines)
    _finish(axes, run.record, mixnorm_label([run]), mixnorm_unit([run]), mixing.headline.law)


def _draw_goal(axes: Axes, record: RunRecord, mixed: Mixedness, value: float) -> None:
    """A level line at the `value` that counts as mixed."""
    when = "" if mixed.time is None else f" at {record.config.clock.span(mixed.time)}"
    label = f"goal: {level_name(record)}{when}{exactness(record)}"
    axes.plot([0, record.timeline.horizon], [value, value], ":", color=ink(), linewidth=1.2, label=label)


def _draw_baselines(axes: Axes, times: Array, baselines: Baselines) -> None:
    axes.plot([], [], " ", label=f"Baselines, by {baselines.baseline_resolution}:")
    for index, name in enumerate(baselines.baseline_names):
        values = baselines.baseline_mixnorm[index]
        label = f"{name} ({shorten(baselines.baseline_labels[index], 22)})"
        axes.plot(
            times,
            values,
            color=(*COLOURS[2:], GREY)[index],
            linewidth=0.9,
            marker="osDv^P"[index],
            markersize=3,
            markevery=(index, 1 + values.size // 9),
            label=label + _unless_known(values),
        )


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


def _draw_variance(record: RunRecord, evaluation: EvaluationRecord, law: Law, axes: Axes) -> None:
    assert evaluation.diffusion
    _draw_spread(axes, evaluation, lambda variance: variance)
    if time := evaluation.diffusion.mixing_time:
        label = f"95 % mixed at {record.config.clock.span(time)}"
        axes.vlines(time, 0, 1, colors=GREY, linestyles=":", label=label, transform=axes.get_xaxis_transform())
    _finish(axes, record, VARIANCE, law=law)


def _draw_variation(record: RunRecord, evaluation: EvaluationRecord, axes: Axes) -> None:
    """A goal's own measure. A scalar that is no concentration has no coefficient of variation."""
    assert evaluation.diffusion
    name = "coefficient of variation"
    first = math.sqrt(evaluation.diffusion.variance[0])
    unit = evaluation.pictures.mean
    if evaluation.diffusion.variation is None:
        name = "standard deviation over its start"
        unit = first
    _draw_spread(axes, evaluation, lambda variance: np.sqrt(variance) / unit)
    if mixed := evaluation.mixedness:
        _draw_goal(axes, record, mixed, (1 - mixed.level) * first / unit)
    _finish(axes, record, name)


def _draw_spread(axes: Axes, evaluation: EvaluationRecord, shown: Map) -> None:
    """A function of the variance. Where that is withheld, the grid's own value shows about where it lies."""
    diffusion = evaluation.diffusion
    assert diffusion
    label = f"this protocol, at Péclet number {number(diffusion.peclet)}"
    draw_measure(axes, evaluation.time, shown(diffusion.variance), label=label, **_HEADLINE)
    own = diffusion.variance[0] * (1 + evaluation.l2_drift) ** 2 + 0 * evaluation.fv_mixnorm  # NaN on the floor
    if (np.isnan(diffusion.variance) & np.isfinite(own)).any():
        axes.plot(evaluation.time, shown(own), ":", color=FIRST, label="the grid's value, where it is not resolved")
    _shade_gaps(axes, evaluation.time, np.fmax(diffusion.variance, own), diffusion.variance_errors)


def _finish(axes: Axes, record: RunRecord, name: str, unit: Unit = None, law: Law | None = None) -> None:
    """With the law that fits better. A power law is a straight line only if the time is logarithmic too."""
    horizon = record.timeline.horizon
    clock = record.config.clock
    if law and law.fit:
        window = np.linspace(*law.fit.window, 200)
        axes.plot(window, law.fit.curve(window), "--", color=ink(), linewidth=1, zorder=4, label=law.text)
    time_axis(axes, horizon, clock)
    if law and law.better == "power" and clock.speed == 1:
        first = horizon / (record.config.fit.samples - 1)
        axes.set(xlim=(first, horizon), xscale="log")
        label_log_axis(axes.xaxis, f"{clock.name} ${clock.symbol}$", first, horizon, clock.unit)
    mark_periods(axes, horizon, record.config.control.repeats)
    log_axis(axes, name, "Not resolved at any time", unit)
    legend_below(axes)
