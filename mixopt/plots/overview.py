"""A run on one page."""

import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from mixopt.plots import curves, fields
from mixopt.plots.control import draw_control
from mixopt.plots.history import draw_cost, legend_columns
from mixopt.plots.panels import colour_bar, fitted_size, frame_domain
from mixopt.plots.style import COLOURS, FONT, RED, legend_below, new_figure, verbatim
from mixopt.runs.folder import Run
from mixopt.runs.outlines import outlines_of
from mixopt.runs.results import Law, why_no_length
from mixopt.runs.statements import (
    fault_name,
    goal_text,
    level_name,
    mixed_text,
    per_period_text,
    spread_text,
    tells_time,
)
from mixopt.runs.wording import length_text, norm_name, number, percent, shorten

_WIDTH, _LINE, _WRAP, _MOST_WARNING_LINES = 8.3, 0.19, 112, 5
Block = tuple[float, Callable[[SubFigure], None]]


def overview_figure(run: Run) -> Figure:
    """Blocks from top to bottom, each as high in inches as its content needs."""
    blocks = [block for block in (_text(run), _domains(run), _measures(run), _protocol(run)) if block]
    heights = [height for height, _ in blocks]
    figure = new_figure(_WIDTH, sum(heights), compress=False)
    grid = figure.add_gridspec(len(blocks), height_ratios=heights)
    for row, (_, draw) in enumerate(blocks):
        draw(figure.add_subfigure(grid[row]))
    return figure


def headlines(run: Run) -> list[str]:
    """What the run was for comes first."""
    record, length = run.record, run.results.length
    lines = [f"Goal: {goal_text(run)}"] if record.minimized else []
    lines += _mixing_headlines(run)
    if run.results.per_period:
        lines.append(f"Per period: {per_period_text(run)}")
    if length:
        lines.append(f"Length: {length_text(length.final, length.resolved)}, {_law(length.law, 'growth')}")
    elif record.status == "finished":
        lines.append(f"Length: none. {why_no_length(record)}")
    state = f"{record.status} ({record.stop_reason})" if record.stop_reason else record.status
    work = f"{record.iterations} iterations in " if record.command == "optimize" else ""
    effort = f"Effort: ‖u‖ = {number(run.results.control_norm)}, energy norm {number(record.norm('energy'))}"
    if record.budget_radius is not None:
        effort += f", budget {number(record.budget_radius)} ({record.budget_kind})"
    return [*lines, effort, f"Status: {state}, {work}{number(record.seconds, 3)} s"]


def _mixing_headlines(run: Run) -> list[str]:
    record, evaluation, mixing = run.record, run.evaluation, run.results.mixing
    if not (evaluation and mixing):
        return []
    lines, mixnorm = [], mixing.headline
    if (mixed := evaluation.mixedness) and tells_time(evaluation):
        lines.append(f"{level_name(mixed.level)}: {mixed_text(record, mixed, bool(mixing.diffusion))}")
    change = f"{_measured(mixnorm.initial)} → {_measured(mixnorm.final)}"
    source = evaluation.mixnorm_source.replace("_", " ")
    if mixnorm.error is not None:
        source = f"±{percent(mixnorm.error)}, {source}"
    ratio = "" if mixnorm.ratio is None else f", ratio {number(mixnorm.ratio, 3)}"
    lines.append(f"Mix-norm in {norm_name(evaluation.order)}: {change} ({source}){ratio}, {_law(mixnorm.law, 'decay')}")
    if diffusion := mixing.diffusion:
        variance = _measured(diffusion.variance.final)
        lines.append(f"Diffusion: Péclet number {number(diffusion.stored.peclet)}, final variance {variance}")
    for spread in evaluation.spreads:
        if spread.name in ("gain", "jitter"):
            lines.append(f"With {fault_name(record, spread)}, median / worst: {spread_text(record, spread)}")
    return lines


def _measured(value: float | None) -> str:
    return "unresolved" if value is None else number(value)


def _law(law: Law, change: str) -> str:
    if not law.fit:
        return f"no {change} rate"
    if law.better == "power":
        return f"power-law {change}, exponent {number(law.exponent, 3)}"
    return f"{change} rate {number(law.rate, 3)}"


def _text(run: Run) -> Block:
    record = run.record
    how = f"method {record.method}" if record.command == "optimize" else "simulated"
    warnings = textwrap.wrap(" ".join(run.results.warnings), _WRAP, max_lines=_MOST_WARNING_LINES)
    lines: list[tuple[str, dict[str, Any]]] = [
        (shorten(f"{run.folder.resolve().name}: {record.experiment}, {how}", 80), {"weight": "bold", "size": FONT + 1}),
        *((part, {}) for line in headlines(run) for part in textwrap.wrap(line, _WRAP, subsequent_indent="    ")),
        *((line, {"color": RED}) for line in warnings),
    ]

    def draw(block: SubFigure) -> None:
        axes = block.subplots()
        axes.set_axis_off()
        for row, (line, style) in enumerate(lines):
            text = axes.text(0.01, 1 - (row + 0.8 + 0.3 * bool(row)) / (len(lines) + 0.5), "", size=FONT - 1)
            text.set(in_layout=False, **style)
            verbatim(text, line)

    return _LINE * (len(lines) + 1.2), draw


def _domains(run: Run) -> Block | None:
    """The scalar and the interface at the horizon: side by side, or stacked if the domain is wide."""
    outlines, lengths, evaluation = outlines_of(run.record), run.record.lengths, run.evaluation
    count = bool(lengths) + bool(evaluation)
    if not count:
        return None
    rows, columns = (count, 1) if outlines.aspect > 4 else (1, count)
    width, height = fitted_size(outlines, (_WIDTH - 0.8) / columns - 0.8, 2.4)

    def draw(block: SubFigure) -> None:
        panels = list(block.subplots(rows, columns, squeeze=False).flat)
        for axes in panels:
            frame_domain(axes, outlines, width)
        if lengths:
            fields.draw_interface(panels[-1], outlines, lengths, -1, width)
        if evaluation:
            pictures = evaluation.pictures
            image = fields.draw_scalar(panels[0], outlines, pictures, pictures.scalar[-1], pictures.snapshot_time[-1])
            colour_bar(image, panels if rows > 1 else panels[:1], fields.SCALAR)

    return rows * (height + 0.9), draw


def _measures(run: Run) -> Block | None:
    """Two charts at most. With diffusion, the variance says more than the length."""
    charts, evaluation = [], run.evaluation
    if evaluation:
        charts.append(partial(curves.draw_mixnorm, run=run, evaluation=evaluation))
    if evaluation and evaluation.diffusion:
        charts.append(partial(curves.draw_variance, run=run, times=evaluation.time, diffusion=evaluation.diffusion))
    elif run.record.lengths:
        charts.append(partial(curves.draw_length, run=run, lengths=run.record.lengths))
    height = 4.5 if run.evaluation and run.evaluation.baselines else 3.4
    return (height, partial(_side_by_side, charts)) if charts else None


def _protocol(run: Run) -> Block:
    charts: list[Callable[[Axes], None]] = [partial(draw_control, record=run.record)]
    if history := run.record.history:

        def cost(axes: Axes) -> None:
            draw_cost(axes, run.record, history)
            legend_below(axes, columns=legend_columns(axes))

        charts.append(cost)
    is_map = run.record.control.shape[1] > len(COLOURS)
    return 3.1 if is_map else 2.7, partial(_side_by_side, charts)


def _side_by_side(charts: list[Any], block: SubFigure) -> None:
    for draw, axes in zip(charts, block.subplots(1, len(charts), squeeze=False).flat, strict=True):
        draw(axes)
