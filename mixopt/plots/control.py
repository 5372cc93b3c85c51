"""The control against time."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mixopt.model.control import Control
from mixopt.model.records import RunRecord
from mixopt.plots.panels import colour_bar
from mixopt.plots.style import COLOURS, DIVERGING, label_axis, legend_below, peak, series_style, time_axis
from mixopt.runs.mode_names import mode_names, numbered_name
from mixopt.runs.wording import shorten

_AMPLITUDE = "amplitude $u_k$"
_LINE_CHARACTERS, _HANDLE_CHARACTERS, _LONGEST_TICK = 56, 8, 18
_MOST_LEGEND_ROWS, _MOST_NAMED_ROWS = 4, 12


def draw_control(axes: Axes, record: RunRecord) -> None:
    """Steps, or a map of mode against time when there are more modes than colours."""
    control = record.timeline.control(record.control).merged()
    time_axis(axes, control.edges[-1])
    if control.values.shape[1] > len(COLOURS):
        _draw_map(axes, control, mode_names(record))
    else:
        _draw_steps(axes, control, mode_names(record))


def _draw_steps(axes: Axes, control: Control, names: list[str]) -> None:
    axes.axhline(0, color="0.7", linewidth=0.6)
    width = 1.4 if len(control.values) <= 1000 else 0.8
    for mode, values in enumerate(control.values.T):
        held = np.append(values, values[-1])
        axes.step(control.edges, held, where="post", linewidth=width, label="mode", **series_style(mode))
    label_axis(axes.yaxis, _AMPLITUDE, peak(control.values))
    fewest_columns = math.ceil(len(names) / _MOST_LEGEND_ROWS)
    labels = [shorten(name, _LINE_CHARACTERS // fewest_columns - _HANDLE_CHARACTERS) for name in names]
    legend_below(axes, _LINE_CHARACTERS // (max(map(len, labels)) + _HANDLE_CHARACTERS), labels)


def _draw_map(axes: Axes, control: Control, names: list[str]) -> None:
    limit, rows = peak(control.values), np.arange(control.values.shape[1] + 1) + 0.5
    axes.grid(False)
    image = axes.pcolorfast(control.edges, rows, control.values.T, cmap=DIVERGING, vmin=-limit, vmax=limit)
    axes.yaxis.set_major_locator(MaxNLocator(8, integer=True))
    label_axis(axes.yaxis, "mode $k$", 1)
    named = any(name != numbered_name(index + 1) for index, name in enumerate(names))
    if named and len(names) <= _MOST_NAMED_ROWS:
        axes.set_yticks(
            rows[:-1] + 0.5, [shorten(name, _LONGEST_TICK) for name in names], parse_math=False, usetex=False
        )
    colour_bar(image, [axes], _AMPLITUDE)
