"""The optimizer's progress."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixopt.base import Array
from mixopt.plots.axes import label_axis, log_axis, round_ticks
from mixopt.plots.style import COLOURS, FIRST, GREY, Style, ink, legend_below, make_room_for_legend, new_chart, peak
from mixopt.records import History, RunRecord

_LOG_SPAN = 10  # a positive cost that falls by more than this factor gets a logarithmic axis
_NEW_STAGE: Style = {"marker": "o", "markersize": 4.5, "fillstyle": "none", "linestyle": ""}


def history_figure(record: RunRecord, history: History) -> Figure:
    """The gradient norm has a panel only if some solver computed one."""
    has_gradient = bool((history.history_gradient_norm > 0).any())
    figure = new_chart(1.5 if has_gradient else 1)
    panels = figure.subplots(1 + has_gradient, sharex=True, squeeze=False)[:, 0]
    _draw_cost(panels[0], record, history)
    if has_gradient:
        panels[0].set_xlabel("")
        _draw_starts(panels[1], record, history, history.history_gradient_norm)
        log_axis(panels[1], "gradient norm")
        if style := _simple_protocol_style(record):  # the legend is this panel's
            panels[1].plot([], [], **style)
    legend_below(panels[-1])
    figure.align_ylabels()
    return make_room_for_legend(figure)


def _draw_cost(axes: Axes, record: RunRecord, history: History) -> None:
    costs = history.history_cost
    _draw_starts(axes, record, history, costs)
    style = _simple_protocol_style(record)
    if style and record.cost is not None:
        axes.axhline(record.cost, **style)
    if 0 < _LOG_SPAN * costs.min(initial=np.inf) < peak(costs):
        log_axis(axes, "cost")
    else:
        label_axis(axes.yaxis, "cost", peak(costs))


def _simple_protocol_style(record: RunRecord) -> Style | None:
    """Of the line for a simple protocol, if no search beat it."""
    if record.stop_reason != "no_improvement":
        return None
    return {"color": ink(), "linestyle": "--", "linewidth": 1, "label": f"{record.best_start}, scaled (best)"}


def _draw_starts(axes: Axes, record: RunRecord, history: History, values: Array) -> None:
    """A line for each start, broken between stages because each has a cost of its own."""
    staged = False
    for start, style in _styles(record, np.unique(history.history_start).tolist()).items():
        chosen = history.history_start == start
        x = history.iterations()[chosen].astype(float)
        y = values[chosen]
        changes = np.flatnonzero(history.begins_stage()[chosen])[1:]
        broken = [np.insert(each, changes, np.nan) for each in (x, y)]
        axes.plot(*broken, marker="." if x.size <= 60 else "", markersize=4, linewidth=1.2, **style)
        axes.plot(x[changes], y[changes], color=style["color"], zorder=style["zorder"], **_NEW_STAGE)
        staged |= bool(changes.size)
    if staged:
        axes.plot([], [], color=ink(), label="new stage", **_NEW_STAGE)
    round_ticks(axes.xaxis, 6, integer=True, min_n_ticks=1)
    label_axis(axes.xaxis, "iteration", 1)


def _styles(record: RunRecord, starts: list[int]) -> dict[int, Style]:
    """A colour for each start. Of too many, only the best has one."""
    names = dict(enumerate(start.name for start in record.starts))
    crowded = len(starts) > len(COLOURS)
    others = "other starts"
    styles: dict[int, Style] = {}
    for index, start in enumerate(starts):
        name = f"from {names[start]}" if start in names else f"start {start + 1}, unfinished"
        best = len(starts) > 1 and names.get(start) == record.best_start and not _simple_protocol_style(record)
        if crowded and not best:
            styles[start] = {"color": GREY, "zorder": 2, "label": others}
            others = ""  # one entry in the legend
        else:
            label = f"{name} (best)" if best else name
            styles[start] = {"color": FIRST if crowded else COLOURS[index], "zorder": 2 + best, "label": label}
    return styles
