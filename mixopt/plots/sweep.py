"""The result of a sweep against the swept key."""

from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from mixopt.base import number
from mixopt.config import Config
from mixopt.plots.axes import Unit, axis_label, label_axis, label_log_axis, log_axis, round_ticks, shared
from mixopt.plots.curves import LENGTH, mixnorm_label, mixnorm_unit
from mixopt.plots.look import is_for_print
from mixopt.plots.panels import colour_bar, set_title
from mixopt.plots.style import Style, escaped, ink, legend_below, new_chart, peak, series_style
from mixopt.reports import Run
from mixopt.reports.statements import level_name
from mixopt.reports.sweep import Point, Sweep

_MARKERS = "osD^vPX"
_MOST_TICKS = 7
_LOG_SPAN = 8  # a key whose values span more than this factor gets a logarithmic axis
_TIME_KEYS = ("time.horizon", "robust.jitter", "guess.period")
_LENGTH_KEYS = ("radius", "width", "taper", "duct.length", "duct.element", "center.0", "center.1", "x.1", "y.1")


def sweep_figure(runs: list[Run], sweep: Sweep) -> Figure:
    figure = new_chart(1.3 if sweep.second_key else 1)
    axes = figure.subplots()
    if sweep.second_key:
        _draw_map(axes, runs, sweep, sweep.second_key)
        return figure
    places = list(dict.fromkeys(point.at for point in sweep.points))
    positions = {at: index if isinstance(at, str) else at for index, at in enumerate(places)}
    labels = []
    for index, (label, points) in enumerate(sweep.series.items()):
        # Side by side, where the axis is a list of names.
        shift = 0 if sweep.is_numeric else 0.5 * ((index + 0.5) / len(sweep.series) - 0.5)
        style = series_style(index) | {"marker": _MARKERS[index % len(_MARKERS)]}
        _draw_series(axes, sweep, points, [positions[point.at] + shift for point in points], style)
        labels.append(label or ("optimized" if runs[0].record.command == "optimize" else "simulated"))
    for index, (label, points) in enumerate(sweep.baselines.items()):
        shown = [point for point in points if point.at in positions]
        style = series_style(1 + index) | {"linestyle": "--", "marker": _MARKERS[1 + index], "fillstyle": "none"}
        _draw_series(axes, sweep, shown, [positions[point.at] for point in shown], style)
        labels.append(label)
    _label_key(axes, runs[0].record.config, sweep, places)
    name, unit = _measure_name(runs, sweep.measure)
    if sweep.measure in ("mixnorm_final", "length"):
        log_axis(axes, name, unit=unit)
    else:
        label_axis(axes.yaxis, name, peak(axes.dataLim.intervaly), unit)
        axes.set_ylim(bottom=None if sweep.measure == "cost" else 0)
    if sweep.caption and not is_for_print():
        axes.plot([], [], " ", label="caption")
        labels.append(sweep.caption)
    legend_below(axes, labels)
    return figure


def _draw_map(axes: Axes, runs: list[Run], sweep: Sweep, second_key: str) -> None:
    """The medians as cells, or as dots where the settings lie on no lattice. The best is ringed."""
    x, y, values = np.transpose([(each.at, at, each.median) for at, points in sweep.series.items() for each in points])
    (across, columns), (up, rows) = (np.unique(each, return_inverse=True) for each in (x, y))
    image: ScalarMappable
    if 2 * values.size > across.size * up.size:
        cells = np.full((up.size, across.size), np.nan)
        cells[rows, columns] = values
        image = axes.imshow(cells, "viridis_r", origin="lower", aspect="auto")
        for axis, places in (axes.xaxis, across), (axes.yaxis, up):
            ticks = range(0, places.size, 1 + places.size // (_MOST_TICKS + 1))
            axis.set_ticks(ticks, [number(places[tick]) for tick in ticks])
        axes.grid(False)
        x, y = columns, rows
    else:
        image = axes.scatter(x, y, 80, values, cmap="viridis_r")
        axes.margins(0.08)
    best = values.argmax() if sweep.measure == "length" else values.argmin()
    axes.plot(x[best], y[best], "o", markersize=14, fillstyle="none", color=ink())
    unmoved = [any(point.unmoved) for point in sweep.points]
    bounds = [any(point.bounds) for point in sweep.points]
    for marked, marker in (unmoved, "X"), (bounds, _bound_marker(sweep)):
        axes.plot(x[marked], y[marked], marker, color="white", markersize=7, markeredgecolor="black")
    for axis, key in (axes.xaxis, sweep.key), (axes.yaxis, second_key):
        axis.set_label_text(axis_label(*_key_name(runs[0].record.config, key)))
    name, unit = _measure_name(runs, sweep.measure)
    colour_bar(image, [axes], name, unit=unit)
    set_title(axes, f"The best, {number(values[best], 3)}, is ringed")


def _bound_marker(sweep: Sweep) -> str:
    return "^" if sweep.measure == "length" else "v"


def _draw_series(axes: Axes, sweep: Sweep, points: list[Point], x: list[float], style: Style) -> None:
    """The medians, the range over the seeds, and each run with its error."""
    colour = style["color"]
    lows = [min(each.values) for each in points]
    highs = [max(each.values) for each in points]
    if sweep.is_numeric and sweep.key != "seed":
        axes.fill_between(x, lows, highs, color=colour, alpha=0.18, linewidth=0)
    else:
        axes.vlines(x, lows, highs, color=colour, alpha=0.25, linewidth=8)
        style = style | {"linestyle": ""}
    axes.plot(x, [point.median for point in points], label="series", zorder=3, **style)
    size = rcParams["lines.markersize"]
    for at, point in zip(x, points, strict=True):
        for value, error, is_bound, is_unmoved in zip(
            point.values, point.errors, point.bounds, point.unmoved, strict=True
        ):
            if is_unmoved:
                axes.plot(at, value, "x", color=ink(), markersize=2.4 * size, zorder=4)
            if is_bound:
                axes.plot(at, value, _bound_marker(sweep), color=colour, fillstyle="none", markersize=2 * size)
            else:
                axes.plot(at, value, ".", color=colour)
            if error:
                axes.plot([at, at], value * np.array([1 - error, 1 + error]), "_-", color=colour, linewidth=0.8)


def _label_key(axes: Axes, config: Config, sweep: Sweep, places: list[Any]) -> None:
    name, unit = _key_name(config, sweep.key)
    if not sweep.is_numeric:
        axes.set_xlabel(name)
        axes.set_xticks(range(len(places)), places, parse_math=False, rotation=20, rotation_mode="xtick")
        axes.set_xlim(-0.5, len(places) - 0.5)
        return
    low = min(places)
    high = max(places)
    if 0 < _LOG_SPAN * low <= high and sweep.key != "seed":
        axes.set_xscale("log")
        label_log_axis(axes.xaxis, name, low, high, unit)
        return
    label_axis(axes.xaxis, name, max(-low, high) or 1, unit)
    if len(places) <= _MOST_TICKS and (np.diff(sorted(places)) > (high - low) / (_MOST_TICKS + 1)).all():
        axes.set_xticks(places)
    else:
        round_ticks(axes.xaxis, 6, integer=all(at % 1 == 0 for at in places))


def _key_name(config: Config, key: str) -> tuple[str, str | None]:
    """What its axis is called, and its unit."""
    units = config.units
    if key == "budget.radius":
        return f"{config.budget.kind} norm of the control", None
    if key == "diffusivity" and units.length_name and units.time_name:
        return key, f"{units.length_name}²/{units.time_name}"
    if key in _TIME_KEYS:
        return key, units.time_name
    return escaped(key), units.length_name if key.endswith(_LENGTH_KEYS) else None


def _measure_name(runs: list[Run], measure: str) -> tuple[str, Unit]:
    record = runs[0].record
    config = record.config
    mixed = shared({level_name(run.record) for run in runs}) or "mixed"
    to_mixed = f"time to {mixed}", config.units.time_name
    if record.minimized == "budget":
        to_mixed = f"least {config.budget.kind} norm for {mixed}", None
    elif measure == "length_to_mixed" or config.goal.minimize == "length":
        to_mixed = f"length to {mixed}", config.units.length_name
    names: dict[str, tuple[str, Unit]] = {
        "mixnorm_final": (f"final {mixnorm_label(runs)}", mixnorm_unit(runs)),
        "length": (f"final {LENGTH}", config.units.length_name),
        "cost": ("cost", None),
        "floquet_multiplier": ("Floquet multiplier", None),
        "steady_variance": ("steady variance", None),
    }
    return names.get(measure, to_mixed)
