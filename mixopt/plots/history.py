"""The optimizer's progress."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mixopt.base.arrays import Array
from mixopt.plots.axes import label_axis, log_axis
from mixopt.plots.look import page_width
from mixopt.plots.style import (
    CHART_WIDTH,
    COLOURS,
    FIRST,
    GREY,
    chart_height,
    ink,
    legend_below,
    make_room_for_legend,
    new_figure,
    peak,
)
from mixopt.records.run import History, RunRecord
from mixopt.reports.iterations import begins_stage, iteration_numbers

_LOG_SPAN = 10  # a positive cost that falls by more than this factor gets a logarithmic axis
_NEW_STAGE: dict[str, Any] = {"marker": "o", "markersize": 4.5, "fillstyle": "none", "linestyle": ""}


def history_figure(record: RunRecord, history: History) -> Figure:
    """The gradient norm has a panel only if some solver computed one."""
    has_gradient = bool((history.history_gradient_norm > 0).any())
    width = page_width(CHART_WIDTH)
    figure = new_figure(width, chart_height(width) * (1.5 if has_gradient else 1))
    panels = figure.subplots(1 + has_gradient, sharex=True, squeeze=False)[:, 0]
    draw_cost(panels[0], record, history)
    if has_gradient:
        _draw_starts(panels[1], record, history, history.history_gradient_norm)
        log_axis(panels[1], "gradient norm")
        panels[0].set_xlabel("")
        if _simple_protocol_won(record):  # the legend is this panel's
            panels[1].plot([], [], **_simple_protocol_style(record))
    legend_below(panels[-1])
    figure.align_ylabels()
    return make_room_for_legend(figure)


def draw_cost(axes: Axes, record: RunRecord, history: History) -> None:
    _draw_starts(axes, record, history, history.history_cost)
    if _simple_protocol_won(record) and record.cost is not None:
        axes.axhline(record.cost, **_simple_protocol_style(record))
    if 0 < _LOG_SPAN * history.history_cost.min(initial=np.inf) < peak(history.history_cost):
        log_axis(axes, "cost")
    else:
        label_axis(axes.yaxis, "cost", peak(history.history_cost))


def _simple_protocol_won(record: RunRecord) -> bool:
    return record.stop_reason == "no_improvement"


def _simple_protocol_style(record: RunRecord) -> dict[str, Any]:
    return {"color": ink(), "linestyle": "--", "linewidth": 1, "label": f"{record.best_start}, scaled (best)"}


def _draw_starts(axes: Axes, record: RunRecord, history: History, values: Array) -> None:
    """A line for each start, broken between stages because each has a cost of its own."""
    iterations = iteration_numbers(history)
    begins = begins_stage(history)
    staged = False
    for start, style in _styles(record, np.unique(history.history_start).astype(int).tolist()).items():
        chosen = history.history_start == start
        x = iterations[chosen].astype(float)
        y = values[chosen]
        changes = np.flatnonzero(begins[chosen])[1:]
        broken = [np.insert(each, changes, np.nan) for each in (x, y)]
        axes.plot(*broken, marker="." if x.size <= 60 else "", markersize=4, linewidth=1.2, **style)
        axes.plot(x[changes], y[changes], color=style["color"], zorder=style["zorder"], **_NEW_STAGE)
        staged |= bool(changes.size)
    if staged:
        axes.plot([], [], color=ink(), label="new stage", **_NEW_STAGE)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5], min_n_ticks=1))
    label_axis(axes.xaxis, "iteration", 1)


def _styles(record: RunRecord, starts: list[int]) -> dict[int, dict[str, Any]]:
    """A colour for each start. Of too many, only the best has one."""
    names = {index: str(start.name) for index, start in enumerate(record.starts)}
    crowded = len(starts) > len(COLOURS)
    others = 0
    styles: dict[int, dict[str, Any]] = {}
    for index, start in enumerate(starts):
        name = f"from {names[start]}" if start in names else f"start {start + 1}, unfinished"
        best = len(starts) > 1 and names.get(start) == record.best_start and not _simple_protocol_won(record)
        if crowded and not best:
            styles[start] = {"color": GREY, "zorder": 2, "label": "" if others else "other starts"}
            others += 1
        else:
            label = f"{name} (best)" if best else name
            styles[start] = {"color": FIRST if crowded else COLOURS[index], "zorder": 2 + best, "label": label}
    return styles
