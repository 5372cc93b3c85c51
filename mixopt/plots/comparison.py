"""Length and mix-norm of several runs in one figure."""

import math
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mixopt.plots.curves import AT_LEAST, LENGTH, draw_measure, draw_verified, mixnorm_label
from mixopt.plots.saving import FORMATS, save_figure
from mixopt.plots.style import FONT, GREY, SMALL_FONT, log_axis, new_figure, series_style, time_axis, verbatim
from mixopt.runs.comparison import Comparison
from mixopt.runs.destination import known_formats, make_folder
from mixopt.runs.folder import Run
from mixopt.runs.wording import setting, shorten

_WIDTH, _LINE_CHARACTERS, _HANDLE_CHARACTERS = 8.6, 125, 10


def draw_comparison(runs: list[Run], comparison: Comparison, folder: Path, formats: list[str]) -> list[Path]:
    """`comparison` is that of these `runs`, in the same order."""
    formats = known_formats(formats, FORMATS)
    make_folder(folder)
    return save_figure(comparison_figure(runs, comparison), folder, "comparison", formats)


def comparison_figure(runs: list[Run], comparison: Comparison) -> Figure:
    entries = _entries(runs, comparison)
    widest = max((len(label) for label, _ in entries), default=0)
    columns = max(1, min(4, len(entries), _LINE_CHARACTERS // (widest + _HANDLE_CHARACTERS)))
    figure = new_figure(_WIDTH, 3.7 + 0.18 * math.ceil(len(entries) / columns))
    left, right = figure.subplots(1, 2)
    for index, run in enumerate(runs):
        if run.record.lengths:
            draw_verified(left, run.record.lengths, **series_style(index))
        if run.evaluation:
            draw_measure(right, run.evaluation.time, run.evaluation.mixnorm, **series_style(index))
    horizon = max((run.record.timeline.horizon for run in runs), default=1.0)
    time_axis(left, horizon)
    time_axis(right, horizon)
    log_axis(left, LENGTH, "No run stores a length")
    log_axis(right, mixnorm_label(runs), "No mix-norm is resolved" if right.lines else "No run is evaluated")
    if any(row["unequal_effort"] for row in comparison.rows):
        figure.suptitle("These runs used unequal effort", fontsize=FONT)
    if entries:
        _legend(figure, entries, columns)
    return figure


def _entries(runs: list[Run], comparison: Comparison) -> list[tuple[str, dict[str, Any]]]:
    """The legend's labels and line styles. Where the keys do not tell runs apart, their names do."""
    rows, keys = comparison.rows[: len(runs)], comparison.shown_keys
    labels = [", ".join(f"{key}={setting(row[key])}" for key in keys) for row in rows]
    if max(map(len, labels), default=0) > 80:  # the table has room for them
        labels = [""] * len(rows)
    if len(set(labels)) < len(labels) or not all(labels):
        names = [shorten(row["run"], 40) for row in rows]
        labels = [f"{name}: {label}" if label else name for name, label in zip(names, labels, strict=True)]
    entries = [
        (label, series_style(index))
        for index, (run, label) in enumerate(zip(runs, labels, strict=True))
        if run.record.lengths or run.evaluation
    ]
    if any(row["length_resolved"] is False for row in rows):
        entries.append(("unresolved: at least this long", AT_LEAST | {"color": GREY}))
    return entries


def _legend(figure: Figure, entries: list[tuple[str, dict[str, Any]]], columns: int) -> None:
    # The labels are set afterwards, since Matplotlib drops one that begins with an underscore.
    legend = figure.legend(
        handles=[Line2D([], [], label="run", **style) for _, style in entries],
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=SMALL_FONT,
        handlelength=3,
    )
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        verbatim(text, label)
