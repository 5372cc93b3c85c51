"""The control against time."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixopt.base import number, shorten
from mixopt.config.limits import bounds_of
from mixopt.controls import Control
from mixopt.plots.axes import label_axis, mark_periods, shared, time_axis, time_quantity, typeset
from mixopt.plots.panels import colour_bar, set_title
from mixopt.plots.style import COLOURS, DIVERGING, GREY, Style, chart_figure, em, legend_below, peak, series_style
from mixopt.records import RunRecord
from mixopt.reports import amplitude_units, mode_names

_AMPLITUDE = "amplitude $u_k$"
_LONGEST_NAME = 40
_LONGEST_TICK = 18
# Rows that can each have a label.
_FEW_ROWS = 12
_MANY_ROWS = 48
_MOST_PERIODS = 8
_FEW_PERIODS = 4
_LANE = 0.75  # of the distance between two


def control_figure(record: RunRecord) -> Figure:
    """All modes, in a figure that grows with their number."""
    rows = min(max(record.control.shape[1], _FEW_ROWS), _MANY_ROWS)
    return chart_figure(partial(draw_control, record, most_labels=rows), 0.9, least_height=(6 + rows) * em())


def draw_control(record: RunRecord, axes: Axes, most_labels: int = _FEW_ROWS) -> None:
    """Curves or lanes, or a map of mode against time when there are more modes than colours."""
    control = record.timeline.control(record.control)
    periods = record.config.control.repeats
    if periods > 1:
        title = f"{periods} periods of {time_quantity(control.end / periods, record)}"
        if periods > _MOST_PERIODS:
            control = control.until(_FEW_PERIODS * control.end / periods)
            periods = _FEW_PERIODS
            title = f"The first {periods} of {title}"
        set_title(axes, title)
    time_axis(axes, control.end, record.config.clock)
    if record.control.shape[1] > len(COLOURS):
        _draw_map(axes, record, control.merged(), most_labels)
    elif _is_switched(control) or (record.config.control.shape == "switching" and record.command == "optimize"):
        _draw_lanes(axes, record, control.merged())
    else:
        _draw_curves(axes, record, control)
    mark_periods(axes, control.end, periods)


def _is_switched(control: Control) -> bool:
    """Whether some mode is off at times, and each is otherwise at one level or its reverse."""
    sizes = np.abs(control.values)
    return bool(np.isin(sizes / (sizes.max(axis=0) + 1e-300), (0, 1)).all() and np.ptp(sizes, axis=0).any())


def _draw_lanes(axes: Axes, record: RunRecord, control: Control) -> None:
    """A timing diagram: each mode has a lane between its extremes, with the first on top."""
    ticks = []
    labels = []
    for mode, values in enumerate(control.values.T):
        levels = np.unique([*values, 0])
        span = levels[[0, -1]]
        lane = (-mode - _LANE / 2, -mode + _LANE / 2)
        held = np.interp(np.append(values, values[-1]), span, lane)
        zero = np.interp(0, span, lane)
        axes.fill_between(control.edges, zero, held, step="post", color=COLOURS[mode], alpha=0.35, linewidth=0)
        axes.step(control.edges, held, where="post", linewidth=1.1, label="mode", color=COLOURS[mode])
        ticks += np.interp(levels, span, lane).tolist()
        labels += [number(level, 3).replace("-", "−") for level in levels]
    label_axis(axes.yaxis, _AMPLITUDE, 1, shared(set(_named_units(record))))
    axes.set_yticks(ticks, labels)
    if len(ticks) > 12:
        axes.tick_params(axis="y", labelsize="xx-small")
    legend_below(axes, _legend_labels(record))


def _draw_curves(axes: Axes, record: RunRecord, control: Control) -> None:
    steps = control.merged()
    for mode, values in enumerate(control.values.T):
        style: Style = series_style(mode) | {"linewidth": 1.2, "label": "mode"}
        if record.config.control.shape == "smooth":
            axes.plot(control.edges[:-1] + control.durations / 2, values, **style)
        else:
            axes.step(steps.edges, np.append(steps.values[:, mode], values[-1]), where="post", **style)
    size = peak(control.values)
    label_axis(axes.yaxis, _AMPLITUDE, size, shared(set(_named_units(record))))
    labels = _legend_labels(record)
    if record.command == "optimize":  # a simulation keeps no bounds
        bounds = np.unique(bounds_of(record.config.budget, len(labels)))
        near = bounds[np.abs(bounds) <= 2 * size]  # one far beyond the amplitudes would flatten them
        if near.size:
            axes.hlines(near, 0, control.end, GREY, ":", linewidths=1, label="bounds")
            labels.append("bounds")
    legend_below(axes, labels)


def _named_units(record: RunRecord) -> list[str]:
    """Each is empty where the config names none."""
    config = record.config
    is_named = config.basis.units or (config.units.length_name and config.units.time_name)
    return [unit if is_named else "" for unit in amplitude_units(record)]


def _legend_labels(record: RunRecord) -> list[str]:
    """Units that differ go with the names."""
    names = [shorten(name, _LONGEST_NAME) for name in mode_names(record)]
    units = _named_units(record)
    if len(set(units)) == 1:
        return names
    return [f"{name} ({typeset(unit)})" for name, unit in zip(names, units, strict=True)]


def _draw_map(axes: Axes, record: RunRecord, control: Control, most_labels: int) -> None:
    names = [shorten(name, _LONGEST_TICK) for name in mode_names(record)]
    limit = peak(control.values)
    rows = np.arange(len(names) + 1)
    axes.grid(False)
    image = axes.pcolorfast(control.edges, rows + 0.5, control.values.T, cmap=DIVERGING, vmin=-limit, vmax=limit)
    stride = math.ceil(len(names) / most_labels)
    axes.set_yticks(rows[1::stride], names[::stride], parse_math=False)
    colour_bar(image, [axes], _AMPLITUDE, unit=shared(set(_named_units(record))))
