"""A run on one landscape page: the answer, the scalar, the measure that the run was for, and the protocol."""

import textwrap
from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure, SubFigure

from mixopt.base import shorten
from mixopt.plots import fields
from mixopt.plots.control import draw_control
from mixopt.plots.curves import charts_of
from mixopt.plots.elements import draw_elements, has_strip
from mixopt.plots.look import page_width
from mixopt.plots.panels import colour_bar, fitted_size, frame_domain
from mixopt.plots.rankings import rankings_of
from mixopt.plots.style import SECOND, Chart, columns_in, em, ink, legend_height, letters, new_figure, verbatim
from mixopt.reports import Run, outlines_of, statements
from mixopt.reports.answer import answer

_WIDTH = 11.7
_ROOMY = 70  # font sizes across a page that holds three panels
_MOST_WARNING_LINES = 3
# By aim. A narrow page shows only the first.
_LONG_RUN_FIELDS = {"final": (), "decay": ("eigenmode", "periodic_state"), "steady": ("periodic_state", "eigenmode")}

Block = tuple[float, Callable[[SubFigure], None]]


def overview_figure(run: Run) -> Figure:
    """Blocks from top to bottom, each as high in inches as its content and its legends need."""
    width = page_width(_WIDTH)
    columns = columns_in(width) + (width > _ROOMY * em())
    charts = _charts(run)
    blocks = [*_texts(run, width), *_domains(run, width, columns)]
    for first in range(0, len(charts), columns):
        blocks.append((17 * em(), partial(_side_by_side, charts[first : first + columns])))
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


def _texts(run: Run, width: float) -> list[Block]:
    record = run.record
    how = f"method {record.config.method}" if record.command == "optimize" else "simulated"
    details = [(shorten(record.config.experiment, 40), f"{how}, {record.status}"), *statements.details(run)]
    facts = " ".join(f"{label}: {text.removesuffix('.')}." for label, text in details)
    blocks = [_paragraph(answer(run), width, "large", ink()), _paragraph(facts, width, "small", ink())]
    if run.warnings:
        most_lines = round(_MOST_WARNING_LINES * _WIDTH / width)
        blocks.append(_paragraph(" ".join(run.warnings), width, "small", SECOND, most_lines))
    return blocks


def _paragraph(text: str, width: float, size: str, colour: str, most_lines: int | None = None) -> Block:
    text = textwrap.fill(text, letters(width - 0.3, size), max_lines=most_lines)

    def draw(block: SubFigure) -> None:
        verbatim(block.text(0.15 / width, 0.5, "", va="center", size=size, color=colour, in_layout=False), text)

    return (1.3 * text.count("\n") + 2.2) * em(size), draw


def _domains(run: Run, page: float, most: int) -> list[Block]:
    """The fields of the long run if that was the aim, or else the scalar on its way, or else the interface."""
    record = run.record
    outlines = outlines_of(record)
    pictures = run.evaluation and run.evaluation.pictures
    names = [name for name in _LONG_RUN_FIELDS[record.config.aim] if getattr(pictures, name, None) is not None][:most]
    stored = pictures or record.lengths
    if not stored:
        return []
    last = stored.snapshot_time.size - 1
    snapshots = sorted({0, (last + 1) // 3, last})[-most:][: most - len(names)]
    count = len(snapshots) + len(names)
    bars = len(names) + bool(snapshots)
    width, height = fitted_size(outlines, (page - 7 * bars * em()) / count - 5 * em(), 14 * em())

    def draw(block: SubFigure) -> None:
        panels = list(block.subplots(1, count, squeeze=False).flat)
        for axes in panels:
            frame_domain(axes, outlines, width, left=axes is panels[0])
        for axes, index in zip(panels, snapshots, strict=False):
            if pictures:
                image = fields.draw_scalar(
                    axes, record, pictures, pictures.scalar[index], pictures.snapshot_time[index]
                )
                if index == snapshots[-1]:
                    colour_bar(image, [axes], fields.SCALAR)
            elif record.lengths:
                fields.draw_interface(axes, record, record.lengths, index, width)
        for axes, name in zip(panels[len(snapshots) :], names, strict=True):
            assert pictures
            colour_bar(fields.draw_long_run(axes, record, pictures, name), [axes], fields.SCALAR)

    return [(height + 6.5 * em(), draw)]


def _charts(run: Run) -> list[Chart]:
    """The measure that the run was for, its rank among the baselines if that says more, and the protocol."""
    record = run.record
    charts = charts_of(run)
    first = "variation" if record.minimized else "length" if statements.is_for_length(record) else "mixnorm"
    shown = [charts.get(first) or next(iter(charts.values()))] if charts else []
    rankings = rankings_of(run)
    if record.config.aim != "final" and "long_run" in rankings:
        shown = [rankings["long_run"]]
    elif record.minimized and "time_to_mixed" in rankings:
        shown.append(rankings["time_to_mixed"])
    return [*shown, partial(draw_elements if has_strip(record) else draw_control, record)]


def _side_by_side(charts: list[Chart], block: SubFigure) -> None:
    for draw, axes in zip(charts, block.subplots(1, len(charts), squeeze=False).flat, strict=True):
        draw(axes)
