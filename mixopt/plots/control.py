"""The control against time."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mixopt.model.control import Control
from mixopt.model.records import RunRecord
from mixopt.plots.panels import colour_bar, set_title
from mixopt.plots.style import COLOURS, DIVERGING, label_axis, legend_below, new_figure, peak, series_style, time_axis
from mixopt.runs.mode_names import mode_names, numbered_name
from mixopt.runs.wording import shorten

_AMPLITUDE = "amplitude $u_k$"
_LINE_CHARACTERS, _HANDLE_CHARACTERS, _LONGEST_TICK = 56, 8, 18
_MOST_LEGEND_ROWS = 4
_FEW_ROWS, _MANY_ROWS, _ROW_INCHES = 12, 48, 0.135  # that can each have a label
_MOST_IN_A_PANEL = 64


def control_figure(record: RunRecord) -> Figure:
    """All modes, in a figure that grows with their number."""
    rows = int(np.clip(record.control.shape[1], _FEW_ROWS, _MANY_ROWS))
    figure = new_figure(5.2, max(3.3, 0.8 + _ROW_INCHES * rows))
    _draw(figure.subplots(), record.timeline.control(record.control), mode_names(record), rows)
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
        _draw(axes, control, names, _FEW_ROWS)


def _draw(axes: Axes, control: Control, names: list[str], most_labels: int) -> None:
    """Steps, or a map of mode against time when there are more modes than colours."""
    if len(names) <= len(COLOURS):
        _draw_steps(axes, control.merged(), names)
        return
    _draw_map(axes, control.merged())
    if all(name == numbered_name(number) for number, name in enumerate(names, 1)):
        return
    if len(names) <= most_labels:
        _name_rows(axes, range(len(names)), names)
    else:
        rows = range(0, len(names), math.ceil(2 * len(names) / most_labels))
        _name_rows(axes, rows, [f"{row + 1}: {names[row]}" for row in rows])


def _draw_steps(axes: Axes, control: Control, names: list[str]) -> None:
    time_axis(axes, control.edges[-1])
    axes.axhline(0, color="0.7", linewidth=0.6)
    width = 1.4 if len(control.values) <= 1000 else 0.8
    for mode, values in enumerate(control.values.T):
        held = np.append(values, values[-1])
        axes.step(control.edges, held, where="post", linewidth=width, label="mode", **series_style(mode))
    label_axis(axes.yaxis, _AMPLITUDE, peak(control.values))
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
