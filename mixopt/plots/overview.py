"""A run on one page."""

import textwrap
from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure, SubFigure

from mixopt.base import shorten
from mixopt.plots import fields
from mixopt.plots.control import draw_control
from mixopt.plots.curves import Chart, charts_of
from mixopt.plots.elements import draw_elements, has_strip
from mixopt.plots.headlines import headlines
from mixopt.plots.history import draw_cost
from mixopt.plots.look import page_width
from mixopt.plots.panels import colour_bar, fitted_size, frame_domain
from mixopt.plots.style import SECOND, Style, columns_in, em, legend_height, letters, new_figure, verbatim
from mixopt.records import RunRecord
from mixopt.reports import Run, outlines_of
from mixopt.reports.statements import is_for_length

_WIDTH = 8.3
_MOST_WARNING_LINES = 5
_EARLY_SNAPSHOT = 2
Block = tuple[float, Callable[[SubFigure], None]]


def overview_figure(run: Run) -> Figure:
    """Blocks from top to bottom, each as high in inches as its content and its legends need."""
    width = page_width(_WIDTH)
    columns = columns_in(width)
    blocks = [_text(run, width), *_domains(run, width, columns)]
    protocol = _protocol(run.record)
    is_strip = has_strip(run.record) and len(protocol) == 1
    for charts, height in ((_measures(run), 18 * em()), (protocol, (9 if is_strip else 16) * em())):
        for first in range(0, len(charts), columns):
            blocks.append((height, partial(_side_by_side, charts[first : first + columns])))
    figure = new_figure(width, sum(height for height, _ in blocks), compress=False)
    grid = figure.add_gridspec(len(blocks))
    heights = []
    for row, (height, draw) in enumerate(blocks):
        block = figure.add_subfigure(grid[row])
        draw(block)
        heights.append(height + legend_height(block.axes))
    grid.set_height_ratios(heights)
    figure.set_figheight(sum(heights))
    return figure


def _text(run: Run, width: float) -> Block:
    record = run.record
    wrap = letters(width - 0.3, "small")
    how = f"method {record.config.method}" if record.command == "optimize" else "simulated"
    title = shorten(f"{run.folder.resolve().name}: {record.config.experiment}, {how}", 80)
    warnings = textwrap.wrap(" ".join(run.warnings), wrap, max_lines=_MOST_WARNING_LINES * (1 + 100 // wrap))
    lines: list[tuple[str, Style]] = [(part, {"weight": "bold"}) for part in textwrap.wrap(title, letters(0.8 * width))]
    for line in headlines(run):
        lines += [(part, {"size": "small"}) for part in textwrap.wrap(line, wrap, subsequent_indent="    ")]
    lines += [(line, {"size": "small", "color": SECOND}) for line in warnings]

    def draw(block: SubFigure) -> None:
        for row, (line, style) in enumerate(lines):
            verbatim(block.text(0.15 / width, 1 - (row + 1.3) / (len(lines) + 1), "", in_layout=False, **style), line)

    return 1.35 * em() * (len(lines) + 1), draw


def _domains(run: Run, page: float, most_columns: int) -> list[Block]:
    """The scalar and the interface at the horizon. With diffusion, an earlier scalar says more than the interface."""
    record = run.record
    outlines = outlines_of(record)
    evaluation = run.evaluation
    snapshots = []
    if evaluation:
        snapshots = [_EARLY_SNAPSHOT, -1] if evaluation.diffusion else [-1]
    lengths = record.lengths if len(snapshots) < 2 else None
    count = len(snapshots) + bool(lengths)
    if not count:
        return []
    rows, columns = (count, 1) if outlines.aspect > 4 or most_columns == 1 else (1, count)
    width, height = fitted_size(outlines, (page - 6 * em()) / columns - 6 * em(), 17 * em())

    def draw(block: SubFigure) -> None:
        panels = list(block.subplots(rows, columns, squeeze=False).flat)
        for axes in panels:
            frame_domain(axes, outlines, width)
        if lengths:
            fields.draw_interface(panels[-1], record, lengths, -1, width)
        if evaluation:
            pictures = evaluation.pictures
            for axes, index in zip(panels, snapshots, strict=False):
                image = fields.draw_scalar(
                    axes, record, pictures, pictures.scalar[index], pictures.snapshot_time[index]
                )
            colour_bar(image, panels if rows > 1 else panels[: len(snapshots)], fields.SCALAR)

    return [(rows * (height + 6.5 * em()), draw)]


def _measures(run: Run) -> list[Chart]:
    """Two at most, and first the one that the run was for."""
    charts = charts_of(run)
    if is_for_length(run.record) and "length" in charts:
        charts = {"length": charts["length"]} | charts
    return list(charts.values())[:2]


def _protocol(record: RunRecord) -> list[Chart]:
    """A goal takes many searches, of which the history has only the last."""
    charts: list[Chart] = [partial(draw_elements if has_strip(record) else draw_control, record=record)]
    if record.history and not record.minimized:
        charts.append(partial(draw_cost, record=record, history=record.history))
    return charts


def _side_by_side(charts: list[Chart], block: SubFigure) -> None:
    for draw, axes in zip(charts, block.subplots(1, len(charts), squeeze=False).flat, strict=True):
        draw(axes)
