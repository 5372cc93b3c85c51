"""Several runs against time in one figure, and the sweep that they make up in another."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mixopt.plots.axes import log_axis, shared_unit, time_axis
from mixopt.plots.curves import AT_LEAST, LENGTH, VARIANCE, draw_measure, draw_verified, mixnorm_label, mixnorm_unit
from mixopt.plots.look import Look, page_width, save_figure
from mixopt.plots.style import GREY, chart_height, columns_in, figure_legend, new_figure, series_style
from mixopt.plots.sweep import sweep_figure
from mixopt.reports.comparison import Comparison
from mixopt.reports.differences import design_keys
from mixopt.reports.run import Run
from mixopt.reports.wording import setting, shorten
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
    """The mix-norm beside the length, or beside the variance if the scalar diffuses in every run."""
    width = page_width(_WIDTH)
    columns = columns_in(width)
    figure = new_figure(width, chart_height(1.15 * width / columns) * (2 // columns))
    panels = list(figure.subplots(2 // columns, columns).flat)
    mixing, other = panels if comparison.leads_with == "mixnorm" else panels[::-1]
    diffuses = bool(runs) and all(run.evaluation and run.evaluation.diffusion for run in runs)
    labels = _labels(runs, comparison)
    styles = {label: series_style(index) for index, label in enumerate(dict.fromkeys(labels))}
    for run, label in zip(runs, labels, strict=True):
        evaluation = run.evaluation
        style = styles[label]
        if evaluation:
            draw_measure(mixing, evaluation.time, evaluation.mixnorm, **style)
        if diffuses and evaluation and evaluation.diffusion:
            draw_measure(other, evaluation.time, evaluation.diffusion.variance, **style)
        elif run.record.lengths:
            draw_verified(other, run.record.lengths, **style)
    horizon = max((run.record.timeline.horizon for run in runs), default=1.0)
    for axes in panels:
        time_axis(axes, horizon, shared_unit({run.record.config.units.time_name for run in runs}))
    if diffuses:
        log_axis(other, VARIANCE, "No variance is resolved")
    else:
        log_axis(
            other, LENGTH, "No run stores a length", shared_unit({run.record.config.units.length_name for run in runs})
        )
    if_empty = "No mix-norm is resolved" if mixing.lines else "No run is evaluated"
    log_axis(mixing, mixnorm_label(runs), if_empty, mixnorm_unit(runs))
    if any(row["unequal_effort"] for row in comparison.rows):
        figure.suptitle("These runs used unequal effort")
    drawn = {label for run, label in zip(runs, labels, strict=True) if run.record.lengths or run.evaluation}
    entries = {label: Line2D([], [], **style) for label, style in styles.items() if label in drawn}
    if not diffuses and any(row["length_resolved"] is False for row in comparison.rows):
        entries["unresolved: at least this long"] = Line2D([], [], color=GREY, **AT_LEAST)
    if entries:
        figure_legend(figure, list(entries.values()), list(entries))
    return figure


def _labels(runs: list[Run], comparison: Comparison) -> list[str]:
    """Of each run. The seeds of one setting share theirs. Where the keys do not tell runs apart, their names do."""
    rows = comparison.rows[: len(runs)]
    keys = comparison.shown_keys
    settings = design_keys(keys)

    def labelled(names: list[str]) -> list[str]:
        return [", ".join(f"{key}={setting(row[key])}" for key in names) for row in rows]

    labels = labelled(keys)
    is_distinct = len(set(labels)) == len(labels)
    if is_distinct and settings and "seed" in keys:
        labels = labelled(settings)
    if max(map(len, labels), default=0) > 80:  # the table has room for them
        labels = [""] * len(rows)
    if not (is_distinct and all(labels)):
        names = [shorten(row["run"], 40) for row in rows]
        labels = [f"{name}: {label}" if label else name for name, label in zip(names, labels, strict=True)]
    return labels
