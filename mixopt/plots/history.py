"""The optimizer's progress."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixopt.base import Array
from mixopt.plots.axes import label_axis, log_axis, round_ticks
from mixopt.plots.style import COLOURS, FIRST, GREY, Style, ink, legend_below, new_chart, peak
from mixopt.records import History, RunRecord

_LOG_SPAN = 10  # a positive cost that falls by more than this factor gets a logarithmic axis
_NEW_STAGE: Style = {"marker": "o", "markersize": 4.5, "fillstyle": "none", "linestyle": ""}


def history_figure(record: RunRecord, history: History) -> Figure:
    """The gradient norm has a panel only if some solver computed one."""
    has_gradient = bool((history.history_gradient_norm > 0).any())
    figure = new_chart(1.5 if has_gradient else 1)
    panels = figure.subplots(1 + has_gradient, sharex=True, squeeze=False)[:, 0]
    for axes, values in zip(panels, (history.history_cost, history.history_gradient_norm), strict=False):
        _draw_starts(axes, record, history, values)
        if record.stop_reason == "no_improvement" and record.cost is not None:
            level = record.cost if axes is panels[0] else np.nan  # the lower panel has the legend
            axes.axhline(level, color=ink(), linestyle="--", linewidth=1, label=f"{record.best_start}, scaled (best)")
    if 0 < _LOG_SPAN * history.history_cost.min(initial=np.inf) < peak(history.history_cost):
        log_axis(panels[0], "cost")
    else:
        label_axis(panels[0].yaxis, "cost", peak(history.history_cost))
    if has_gradient:
        log_axis(panels[1], "gradient norm")
    round_ticks(panels[-1].xaxis, 6, integer=True, min_n_ticks=1)
    panels[-1].set_xlabel("iteration")
    legend_below(panels[-1])
    figure.align_ylabels()
    return figure


def _draw_starts(axes: Axes, record: RunRecord, history: History, values: Array) -> None:
    """A line for each start, broken between stages because each has a cost of its own."""
    for start, style in _styles(record, np.unique(history.history_start).tolist()).items():
        chosen = history.history_start == start
        x = history.iterations()[chosen].astype(float)
        y = values[chosen]
        changes = np.flatnonzero(history.begins_stage()[chosen])[1:]
        broken = [np.insert(each, changes, np.nan) for each in (x, y)]
        axes.plot(*broken, marker="." if x.size <= 60 else "", markersize=4, linewidth=1.2, **style)
        axes.plot(x[changes], y[changes], color=style["color"], zorder=style["zorder"], **_NEW_STAGE)
    if history.begins_stage().sum() > len(set(history.history_start)):
        axes.plot([], [], color=ink(), label="new stage", **_NEW_STAGE)


def _styles(record: RunRecord, starts: list[int]) -> dict[int, Style]:
    """A colour for each start. Of too many, only the best has one."""
    names = dict(enumerate(start.name for start in record.starts))
    crowded = len(starts) > len(COLOURS)
    others = "other starts"
    styles: dict[int, Style] = {}
    for index, start in enumerate(starts):
        name = f"from {names[start]}" if start in names else f"start {start + 1}, unfinished"
        best = len(starts) > 1 and names.get(start) == record.best_start and record.stop_reason != "no_improvement"
        if crowded and not best:
            styles[start] = {"color": GREY, "zorder": 2, "label": others}
            others = ""  # one entry in the legend
        else:
            label = f"{name} (best)" if best else name
            styles[start] = {"color": FIRST if crowded else COLOURS[index], "zorder": 2 + best, "label": label}
    return styles
