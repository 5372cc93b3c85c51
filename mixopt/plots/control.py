"""The control against time."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mixopt.model.arrays import Array
from mixopt.model.control import Control
from mixopt.model.records import RunRecord
from mixopt.plots.panels import colour_bar, set_title
from mixopt.plots.style import (
    COLOURS,
    DIVERGING,
    SMALL_FONT,
    label_axis,
    legend_below,
    mark_periods,
    new_figure,
    peak,
    series_style,
    time_axis,
)
from mixopt.runs.mode_names import mode_names, numbered_name
from mixopt.runs.statements import duration
from mixopt.runs.wording import number, shorten

_AMPLITUDE = "amplitude $u_k$"
_LINE_CHARACTERS, _HANDLE_CHARACTERS, _LONGEST_TICK = 56, 8, 18
_MOST_LEGEND_ROWS = 4
_FEW_ROWS, _MANY_ROWS, _ROW_INCHES = 12, 48, 0.135  # that can each have a label
_MOST_IN_A_PANEL, _MOST_PERIODS, _FEW_PERIODS = 64, 8, 4
_LANE = 0.75  # of the distance between two


def control_figure(record: RunRecord) -> Figure:
    """All modes, in a figure that grows with their number."""
    rows = int(np.clip(record.control.shape[1], _FEW_ROWS, _MANY_ROWS))
    figure = new_figure(5.2, max(3.3, 0.8 + _ROW_INCHES * rows))
    _draw(figure.subplots(), record, rows)
    return figure


def draw_control(axes: Axes, record: RunRecord) -> None:
    """In a small panel. Of so many modes that a row could vanish, only the strongest are shown."""
    control, names = record.timeline.control(record.control), mode_names(record)
    if len(names) > _MOST_IN_A_PANEL:
        squares = control.durations @ control.values**2
        shown = np.sort(np.argsort(-squares, kind="stable")[:_FEW_ROWS])
        share = f": {100 * squares[shown].sum() / squares.sum():.0f}% of $\\|u\\|^2$" if squares.any() else ""
        set_title(axes, f"The {shown.size} strongest of {len(names)} modes{share}")
        _draw_map(axes, Control(control.edges, control.values[:, shown]).merged())
        _name_rows(axes, range(shown.size), [names[index] for index in shown])
    else:
        _draw(axes, record, _FEW_ROWS)


def _draw(axes: Axes, record: RunRecord, most_labels: int) -> None:
    """Curves or lanes, or a map of mode against time when there are more modes than colours."""
    control, names, periods = record.timeline.control(record.control), mode_names(record), record.repeats
    if periods > 1:
        title = f"{periods} periods of {duration(record, control.edges[-1] / periods, 3)}"
        if periods > _MOST_PERIODS:
            rows, periods = len(control.values) // periods * _FEW_PERIODS, _FEW_PERIODS
            control, title = (
                Control(control.edges[: rows + 1], control.values[:rows]),
                f"The first {periods} of {title}",
            )
        set_title(axes, title.replace("$", r"\$"))
    if len(names) > len(COLOURS):
        _draw_map(axes, control.merged())
        _label_map(axes, names, most_labels)
    elif record.shape == "switching" and record.command == "optimize":
        _draw_lanes(axes, control.merged(), names, _bounds(record))
    else:
        _draw_curves(axes, control, names, _bounds(record), record.shape == "smooth")
    mark_periods(axes, control.edges[-1], periods)


def _bounds(record: RunRecord) -> Array:
    """(modes, 2) least and largest amplitudes, infinite where there are none. A simulation keeps none."""
    budget = record.config["budget"] if record.command == "optimize" else {}
    peaks = np.ones(record.control.shape[1]) * (budget.get("amplitude") or np.inf)
    lower, upper = np.maximum(budget.get("lower") or -np.inf, -peaks), np.minimum(budget.get("upper") or np.inf, peaks)
    return np.column_stack([lower, upper])


def _label_map(axes: Axes, names: list[str], most_labels: int) -> None:
    if all(name == numbered_name(count) for count, name in enumerate(names, 1)):
        return
    if len(names) <= most_labels:
        _name_rows(axes, range(len(names)), names)
    else:
        rows = range(0, len(names), math.ceil(2 * len(names) / most_labels))
        _name_rows(axes, rows, [f"{row + 1}: {names[row]}" for row in rows])


def _draw_lanes(axes: Axes, control: Control, names: list[str], bounds: Array) -> None:
    """A timing diagram: each mode has a lane between its bounds, with the first on top."""
    time_axis(axes, control.edges[-1])
    axes.grid(False, axis="y")
    ticks, labels = list[float](), list[str]()
    for mode, (values, (lower, upper)) in enumerate(zip(control.values.T, bounds, strict=True)):
        levels = np.unique([lower, upper, np.clip(0, lower, upper)])
        span, lane = (min(lower, 0), max(upper, 0)), (-mode - _LANE / 2, -mode + _LANE / 2)
        held, heights = np.interp(np.append(values, values[-1]), span, lane), np.interp(levels, span, lane)
        zero = np.interp(0, span, lane)
        axes.hlines(heights, 0, control.edges[-1], colors="0.85", linewidths=0.6, zorder=1)
        axes.fill_between(control.edges, zero, held, step="post", color=COLOURS[mode], alpha=0.35, linewidth=0)
        axes.step(control.edges, held, where="post", linewidth=1.1, label="mode", color=COLOURS[mode])
        ticks.extend(heights)
        labels += [number(level, 3).replace("-", "−") for level in levels]
    label_axis(axes.yaxis, _AMPLITUDE, 1)
    axes.set_yticks(ticks, labels, size=SMALL_FONT if len(ticks) <= 12 else 6)
    _legend(axes, names)


def _draw_curves(axes: Axes, control: Control, names: list[str], bounds: Array, is_smooth: bool) -> None:
    time_axis(axes, control.edges[-1])
    axes.axhline(0, color="0.7", linewidth=0.6)
    control = control if is_smooth else control.merged()
    width = 1.4 if len(control.values) <= 1000 else 0.8
    for mode, values in enumerate(control.values.T):
        style: dict[str, Any] = {"linewidth": width, "label": "mode"} | series_style(mode)
        if is_smooth:
            axes.plot(control.edges[:-1] + control.durations / 2, values, **style)
        else:
            axes.step(control.edges, np.append(values, values[-1]), where="post", **style)
    label_axis(axes.yaxis, _AMPLITUDE, peak(control.values))
    # A bound far beyond the amplitudes would flatten them.
    levels = np.unique(bounds[np.abs(bounds) <= 2 * peak(control.values)])
    for level in levels:
        owners = np.flatnonzero((bounds == level).any(axis=1))
        colour = COLOURS[owners[0]] if owners.size == 1 else "0.3"
        axes.plot(control.edges[[0, -1]], [level, level], ":", color=colour, linewidth=1, zorder=1.9)
    if levels.size:
        axes.plot([], [], ":", color="0.3", linewidth=1, label="bounds")
    _legend(axes, [*names, "bounds"] if levels.size else names)


def _legend(axes: Axes, names: list[str]) -> None:
    fewest_columns = math.ceil(len(names) / _MOST_LEGEND_ROWS)
    labels = [shorten(name, _LINE_CHARACTERS // fewest_columns - _HANDLE_CHARACTERS) for name in names]
    legend_below(axes, _LINE_CHARACTERS // (max(map(len, labels)) + _HANDLE_CHARACTERS), labels)


def _draw_map(axes: Axes, control: Control) -> None:
    time_axis(axes, control.edges[-1])
    limit, rows = peak(control.values), np.arange(control.values.shape[1] + 1) + 0.5
    axes.grid(False)
    image = axes.pcolorfast(control.edges, rows, control.values.T, cmap=DIVERGING, vmin=-limit, vmax=limit)
    axes.yaxis.set_major_locator(MaxNLocator(8, integer=True))
    label_axis(axes.yaxis, "mode $k$", 1)
    colour_bar(image, [axes], _AMPLITUDE)


def _name_rows(axes: Axes, rows: range, names: list[str]) -> None:
    labels = [shorten(name, _LONGEST_TICK) for name in names]
    axes.set_yticks([row + 1 for row in rows], labels, parse_math=False, usetex=False)
