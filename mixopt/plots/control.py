"""The control against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mixopt.model.control import Control
from mixopt.model.records import RunRecord
from mixopt.plots.panels import colour_bar
from mixopt.plots.style import COLOURS, DIVERGING, label_axis, legend_below, peak, series_style, time_axis

_AMPLITUDE = "amplitude $u_k$"


def draw_control(axes: Axes, record: RunRecord) -> None:
    """Steps, or a map of mode against time when there are more modes than colours."""
    control = record.timeline.control(record.control).merged()
    time_axis(axes, control.edges[-1])
    if control.values.shape[1] > len(COLOURS):
        _draw_map(axes, control)
    else:
        _draw_steps(axes, control)


def _draw_steps(axes: Axes, control: Control) -> None:
    axes.axhline(0, color="0.7", linewidth=0.6)
    width = 1.4 if len(control.values) <= 1000 else 0.8
    for mode, values in enumerate(control.values.T):
        held = np.append(values, values[-1])
        axes.step(control.edges, held, where="post", linewidth=width, label=f"mode {mode + 1}", **series_style(mode))
    label_axis(axes.yaxis, _AMPLITUDE, peak(control.values))
    legend_below(axes, columns=4)


def _draw_map(axes: Axes, control: Control) -> None:
    limit, rows = peak(control.values), np.arange(control.values.shape[1] + 1) + 0.5
    axes.grid(False)
    image = axes.pcolorfast(control.edges, rows, control.values.T, cmap=DIVERGING, vmin=-limit, vmax=limit)
    axes.yaxis.set_major_locator(MaxNLocator(8, integer=True))
    label_axis(axes.yaxis, "mode $k$", 1)
    colour_bar(image, [axes], _AMPLITUDE)
