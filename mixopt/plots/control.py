"""The control against time."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mixopt.base import Array, number, shorten
from mixopt.config import BudgetConfig
from mixopt.config.limits import bounds_of
from mixopt.controls import Control
from mixopt.plots.axes import Unit, label_axis, mark_periods, shared_unit, time_axis, time_quantity, typeset
from mixopt.plots.panels import colour_bar, set_title
from mixopt.plots.style import (
    COLOURS,
    DIVERGING,
    GREY,
    Style,
    em,
    legend_below,
    make_room_for_legend,
    new_chart,
    peak,
    series_style,
)
from mixopt.records import RunRecord
from mixopt.reports import amplitude_units, mode_names, numbered_name

_AMPLITUDE = "amplitude $u_k$"
_LONGEST_NAME = 40
_LONGEST_TICK = 18
# Rows that can each have a label.
_FEW_ROWS = 12
_MANY_ROWS = 48
_MOST_IN_A_PANEL = 64
_MOST_PERIODS = 8
_FEW_PERIODS = 4
_LANE = 0.75  # of the distance between two


def control_figure(record: RunRecord) -> Figure:
    """All modes, in a figure that grows with their number."""
    rows = min(max(record.control.shape[1], _FEW_ROWS), _MANY_ROWS)
    figure = new_chart(0.9, least_height=(6 + rows) * em())
    _draw(figure.subplots(), record, rows)
    return make_room_for_legend(figure)


def draw_control(axes: Axes, record: RunRecord) -> None:
    """In a small panel. Of so many modes that a row could vanish, only the strongest are shown."""
    names = mode_names(record)
    if len(names) <= _MOST_IN_A_PANEL:
        _draw(axes, record, _FEW_ROWS)
        return
    timeline = record.timeline
    squares = np.diff(timeline.edges) @ record.control**2
    shown = np.sort(np.argsort(-squares, kind="stable")[:_FEW_ROWS])
    share = f": {100 * squares[shown].sum() / squares.sum():.0f}% of $\\|u\\|^2$" if squares.any() else ""
    set_title(axes, f"The {shown.size} strongest of {len(names)} modes{share}")
    time_axis(axes, timeline.horizon, record.config.clock)
    _draw_map(axes, record, timeline.control(record.control[:, shown]))
    _name_rows(axes, range(shown.size), [names[index] for index in shown])


def _draw(axes: Axes, record: RunRecord, most_labels: int) -> None:
    """Curves or lanes, or a map of mode against time when there are more modes than colours."""
    control = record.timeline.control(record.control)
    names = mode_names(record)
    clock = record.config.clock
    periods = record.config.control.repeats
    if periods > 1:
        title = f"{periods} periods of {time_quantity(control.end / periods, clock, control.end)}"
        if periods > _MOST_PERIODS:
            rows = len(control.values) // periods * _FEW_PERIODS
            periods = _FEW_PERIODS
            control = Control(control.edges[: rows + 1], control.values[:rows])
            title = f"The first {periods} of {title}"
        set_title(axes, title)
    time_axis(axes, control.end, clock)
    if len(names) > len(COLOURS):
        _draw_map(axes, record, control)
        _label_map(axes, names, most_labels)
    elif _is_switched(control) or (record.config.control.shape == "switching" and record.command == "optimize"):
        _draw_lanes(axes, record, control.merged())
    else:
        _draw_curves(axes, record, control)
    mark_periods(axes, control.end, periods)


def _is_switched(control: Control) -> bool:
    """Whether some mode is off at times, and each is otherwise at one level or its reverse."""
    sizes = np.abs(control.values)
    return bool(np.isin(sizes / (sizes.max(axis=0) + 1e-300), (0, 1)).all() and np.ptp(sizes, axis=0).any())


def _bounds(record: RunRecord) -> Array:
    """(modes, 2) least and largest amplitudes, infinite where there are none. A simulation keeps none."""
    budget = record.config.budget if record.command == "optimize" else BudgetConfig()
    return np.column_stack(bounds_of(budget, record.control.shape[1]))


def _label_map(axes: Axes, names: list[str], most_labels: int) -> None:
    if all(name == numbered_name(count) for count, name in enumerate(names, 1)):
        return
    if len(names) <= most_labels:
        _name_rows(axes, range(len(names)), names)
    else:
        rows = range(0, len(names), math.ceil(2 * len(names) / most_labels))
        _name_rows(axes, rows, [f"{row + 1}: {names[row]}" for row in rows])


def _draw_lanes(axes: Axes, record: RunRecord, control: Control) -> None:
    """A timing diagram: each mode has a lane between its extremes, with the first on top."""
    axes.grid(False, axis="y")
    ticks = []
    labels = []
    for mode, values in enumerate(control.values.T):
        levels = np.unique([*values, 0])
        span = levels[[0, -1]]
        lane = (-mode - _LANE / 2, -mode + _LANE / 2)
        held = np.interp(np.append(values, values[-1]), span, lane)
        heights = np.interp(levels, span, lane)
        zero = np.interp(0, span, lane)
        axes.hlines(heights, 0, control.end, colors=GREY, alpha=0.4, linewidths=0.6, zorder=1)
        axes.fill_between(control.edges, zero, held, step="post", color=COLOURS[mode], alpha=0.35, linewidth=0)
        axes.step(control.edges, held, where="post", linewidth=1.1, label="mode", color=COLOURS[mode])
        ticks += heights.tolist()
        labels += [number(level, 3).replace("-", "−") for level in levels]
    label_axis(axes.yaxis, _AMPLITUDE, 1, _shared_unit(record))
    axes.set_yticks(ticks, labels)
    if len(ticks) > 12:
        axes.tick_params(axis="y", labelsize="xx-small")
    legend_below(axes, _legend_labels(record))


def _draw_curves(axes: Axes, record: RunRecord, control: Control) -> None:
    bounds = _bounds(record)
    is_smooth = record.config.control.shape == "smooth"
    axes.axhline(0, color=GREY, linewidth=0.6)
    control = control if is_smooth else control.merged()
    width = 1.4 if len(control.values) <= 1000 else 0.8
    for mode, values in enumerate(control.values.T):
        style: Style = {"linewidth": width, "label": "mode"} | series_style(mode)
        if is_smooth:
            axes.plot(control.edges[:-1] + control.durations / 2, values, **style)
        else:
            axes.step(control.edges, np.append(values, values[-1]), where="post", **style)
    size = peak(control.values)
    label_axis(axes.yaxis, _AMPLITUDE, size, _shared_unit(record))
    # A bound far beyond the amplitudes would flatten them.
    levels = np.unique(bounds[np.abs(bounds) <= 2 * size])
    for level in levels:
        owners = np.flatnonzero((bounds == level).any(axis=1))
        colour = COLOURS[owners[0]] if owners.size == 1 else GREY
        axes.plot(control.edges[[0, -1]], [level, level], ":", color=colour, linewidth=1, zorder=1.9)
    labels = _legend_labels(record)
    if levels.size:
        labels.append("bounds")
        axes.plot([], [], ":", color=GREY, linewidth=1, label="bounds")
    legend_below(axes, labels)


def _named_units(record: RunRecord) -> list[str]:
    """Each is empty where the config names none."""
    config = record.config
    is_named = config.basis.units or (config.units.length_name and config.units.time_name)
    return [unit if is_named else "" for unit in amplitude_units(record)]


def _shared_unit(record: RunRecord) -> Unit:
    return shared_unit(set(_named_units(record)))


def _legend_labels(record: RunRecord) -> list[str]:
    """Units that differ go with the names."""
    names = [shorten(name, _LONGEST_NAME) for name in mode_names(record)]
    units = _named_units(record)
    if len(set(units)) == 1:
        return names
    return [f"{name} ({typeset(unit)})" for name, unit in zip(names, units, strict=True)]


def _draw_map(axes: Axes, record: RunRecord, control: Control) -> None:
    control = control.merged()
    limit = peak(control.values)
    rows = np.arange(control.values.shape[1] + 1) + 0.5
    axes.grid(False)
    image = axes.pcolorfast(control.edges, rows, control.values.T, cmap=DIVERGING, vmin=-limit, vmax=limit)
    axes.yaxis.set_major_locator(MaxNLocator(8, integer=True))
    label_axis(axes.yaxis, "mode $k$", 1)
    colour_bar(image, [axes], _AMPLITUDE, unit=_shared_unit(record))


def _name_rows(axes: Axes, rows: range, names: list[str]) -> None:
    labels = [shorten(name, _LONGEST_TICK) for name in names]
    axes.set_yticks([row + 1 for row in rows], labels, parse_math=False)
