"""Several runs against time in one figure, and the sweep that they make up in another."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mixopt.base import Clock, setting, shorten
from mixopt.plots.axes import log_axis, shared, time_axis
from mixopt.plots.curves import AT_LEAST, LENGTH, VARIANCE, draw_measure, draw_verified, mixnorm_label, mixnorm_unit
from mixopt.plots.look import Look, page_width, save_figure
from mixopt.plots.style import CHART_WIDTH, GREY, chart_height, columns_in, figure_legend, new_figure, series_style
from mixopt.plots.sweep import sweep_figure
from mixopt.reports import Run
from mixopt.reports.comparison import Comparison, Row
from mixopt.reports.differences import design_keys
from mixopt.runs.writing import make_folder

_WIDTH = 8.6


def draw_comparison(
    runs: list[Run], comparison: Comparison, folder: Path, formats: list[str], look: Look
) -> list[Path]:
    """`comparison` is that of these `runs`, in the same order."""
    make_folder(folder)
    with look.applied():
        paths = save_figure(comparison_figure(runs, comparison), folder, "comparison", formats)
        if comparison.sweep:
            paths += save_figure(sweep_figure(runs, comparison.sweep), folder, "sweep", formats)
    return paths


def comparison_figure(runs: list[Run], comparison: Comparison) -> Figure:
    """The mix-norm beside the length, or beside the variance if the scalar diffuses in every run, or else alone."""
    diffuses = bool(runs) and all(run.evaluation and run.evaluation.diffusion for run in runs)
    names = ["mixnorm"] * any(run.evaluation for run in runs)
    if diffuses or not names or any(run.record.lengths for run in runs):
        names.insert(comparison.leads_with == "mixnorm", "other")
    width = page_width(_WIDTH if len(names) > 1 else CHART_WIDTH)
    columns = min(columns_in(width), len(names))
    figure = new_figure(width, chart_height(1.15 * width / columns) * (len(names) // columns))
    panels = dict(zip(names, figure.subplots(len(names) // columns, columns, squeeze=False).flat, strict=True))
    labels = _labels(comparison.rows[: len(runs)], comparison.shown_keys)
    styles = {label: series_style(index) for index, label in enumerate(dict.fromkeys(labels))}
    entries = {}
    for run, label in zip(runs, labels, strict=True):
        evaluation = run.evaluation
        style = styles[label]
        if evaluation:
            draw_measure(panels["mixnorm"], evaluation.time, evaluation.mixnorm, **style)
        if diffuses and evaluation and evaluation.diffusion:
            draw_measure(panels["other"], evaluation.time, evaluation.diffusion.variance, **style)
        elif run.record.lengths:
            draw_verified(panels["other"], run.record.lengths, **style)
        if evaluation or run.record.lengths:
            entries[label] = Line2D([], [], **style)
    horizon = max((run.record.timeline.horizon for run in runs), default=1.0)
    clock = shared({run.record.config.clock for run in runs}) or Clock()
    for axes in panels.values():
        time_axis(axes, horizon, clock)
    if diffuses:
        log_axis(panels["other"], VARIANCE, "No variance is resolved")
    elif "other" in panels:
        unit = shared({run.record.config.units.length_name for run in runs})
        log_axis(panels["other"], LENGTH, "No run stores a length", unit)
    if "mixnorm" in panels:
        log_axis(panels["mixnorm"], mixnorm_label(runs), "No mix-norm is resolved", mixnorm_unit(runs))
    if any(row["unequal_effort"] for row in comparison.rows):
        figure.suptitle("These runs used unequal effort")
    if not diffuses and any(row["length_resolved"] is False for row in comparison.rows):
        entries["unresolved: at least this long"] = Line2D([], [], color=GREY, **AT_LEAST)
    if entries:
        figure_legend(figure, entries)
    return figure


def _labels(rows: list[Row], keys: list[str]) -> list[str]:
    """Of each run. The seeds of one setting share theirs. Where the keys do not tell runs apart, their names do."""
    settings = design_keys(keys)

    def labelled(names: list[str]) -> list[str]:
        return [", ".join(f"{key}={setting(row[key])}" for key in names) for row in rows]

    labels = labelled(keys)
    is_distinct = len(set(labels)) == len(labels)
    if is_distinct and settings and "seed" in keys:
        labels = labelled(settings)
    names = [shorten(row["run"], 40) for row in rows]
    if not keys or any(len(label) > 80 for label in labels):  # the table has room for them
        return names
    return labels if is_distinct else [f"{name}: {label}" for name, label in zip(names, labels, strict=True)]
