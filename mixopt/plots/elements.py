"""A duct's elements, as a strip from its inlet to its outlet."""

from functools import partial

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixopt.base import Array, number, shorten
from mixopt.plots.axes import time_axis
from mixopt.plots.panels import SOLID, set_title
from mixopt.plots.style import COLOURS, chart_figure, em, legend_below
from mixopt.records import RunRecord
from mixopt.reports import mode_names

_MOST_SEAMS = 150


def has_strip(record: RunRecord) -> bool:
    """Whether it is a duct with so few kinds of element that each can have a colour or a hatching of its own."""
    return bool(record.config.duct.speed) and len(np.unique(record.control, axis=0)) <= 2 * len(COLOURS)


def elements_figure(record: RunRecord) -> Figure:
    return chart_figure(partial(draw_elements, record), 0, least_height=10 * em())


def draw_elements(record: RunRecord, axes: Axes) -> None:
    """An element that is another's reverse has its colour, and is hatched."""
    steps = record.step_control()
    control = steps.merged()
    paper = rcParams["figure.facecolor"]
    kinds = sorted(np.unique(control.values, axis=0), key=lambda row: (*-np.abs(row), *-row))
    colours: dict[bytes, int] = {}
    for row in kinds:
        sign = np.sign(row[np.argmax(row != 0)])
        index = colours.setdefault((sign * row + 0.0).tobytes(), len(colours))
        is_hatched = (sign < 0) != (index >= len(COLOURS))
        used = (control.values == row).all(axis=1)
        axes.broken_barh(
            list(zip(control.edges[:-1][used], control.durations[used], strict=True)),
            (0, 1),
            facecolor=COLOURS[index % len(COLOURS)] if row.any() else SOLID,
            hatch="////" if is_hatched else None,
            edgecolor=paper,
            linewidth=0,
            label="element",
        )
    title = "From inlet to outlet"
    if record.config.duct.element and (tick := record.config.tick):
        title = f"{len(steps.values)} elements of {record.config.clock.span(tick)}, from inlet to outlet"
        if len(steps.values) <= _MOST_SEAMS:
            axes.vlines(steps.edges[1:-1], 0, 1, colors=paper, linewidths=0.8)
    set_title(axes, title)
    time_axis(axes, control.end, record.config.clock)
    axes.set(ylim=(0, 1), yticks=[])
    axes.spines["left"].set_visible(False)
    axes.grid(False)
    legend_below(axes, [_label(row, mode_names(record)) for row in kinds])


def _label(row: Array, names: list[str]) -> str:
    pairs = zip(names, row, strict=True)
    parts = [f"{shorten(name, 24)} at {number(value, 3).replace('-', '−')}" for name, value in pairs if value]
    return shorten(", ".join(parts), 80) or "plain"
