"""A protocol beside the baselines, as bars: by the time to mixed, and in the long run."""

from functools import partial
from typing import NamedTuple

from matplotlib.axes import Axes

from mixopt.base import Clock
from mixopt.plots.axes import label_axis, round_ticks
from mixopt.plots.style import FIRST, GREY, SECOND, Chart, ink
from mixopt.reports import Run
from mixopt.reports.statements import fault_name, level_name

_ROOM_FOR_TEXT = 1.3


class Bar(NamedTuple):
    """Its `error` is relative. Without a `value` it is hollow, and reaches to any lower `bound`."""

    label: str
    colour: str
    value: float | None
    error: float | None
    bound: float | None = None


def _draw_bars(bars: list[Bar], name: str, clock: Clock, axes: Axes) -> None:
    """Times are shown as the `clock` does, and other values as they are."""
    for row, bar in enumerate(bars):
        value = bar.value or bar.bound or 0.0
        width = clock.speed * value
        error = width * (bar.error or 0.0)
        axes.barh(row, width, 0.65, facecolor=bar.colour if bar.value else "none", edgecolor=bar.colour)
        if error:
            axes.errorbar(width, row, xerr=error, color=ink(), linewidth=0.8, capsize=2)
        text = f"{'' if bar.value else '> '}{clock.span(value, 3)}" if value else "not resolved"
        axes.annotate(text, (width + error, row), (4, 0), textcoords="offset points", va="center", size="small")
    axes.set_yticks(range(len(bars)), [bar.label for bar in bars], parse_math=False)
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.set_xlim(0, _ROOM_FOR_TEXT * axes.dataLim.x1)
    round_ticks(axes.xaxis, 5)
    label_axis(axes.xaxis, name, axes.dataLim.x1, clock.unit)


def rankings_of(run: Run) -> dict[str, Chart]:
    """By the name of the figure. A time to mixed needs something to stand beside."""
    record = run.record
    evaluation = run.evaluation
    if not evaluation:
        return {}
    own = "optimized" if record.command == "optimize" else "simulated"
    baselines = evaluation.baselines
    rankings: dict[str, Chart] = {}
    if (mixed := evaluation.mixedness) and mixed.time is not None:
        bars = [Bar(own, FIRST, mixed.time, mixed.time_error)]
        for spread in evaluation.spreads:
            if spread.name in ("gain", "jitter") and spread.followed_until:
                label = f"{fault_name(record, spread.name, spread.size)},\nworst of {spread.draws}"
                bars.append(Bar(label, SECOND, spread.time_worst, None, spread.followed_until))
        for name, each in baselines.mixedness().items() if baselines else ():
            bars.append(Bar(name, GREY, each.time, each.time_error, each.followed_until))
        clock = record.config.clock
        if len(bars) > 1:
            rankings["time_to_mixed"] = partial(_draw_bars, bars, f"{clock.name} to {level_name(record)}", clock)
    measure, name = (
        ("variance", "steady variance") if record.config.aim == "steady" else ("multiplier", "Floquet multiplier")
    )
    if getattr(evaluation.long_run, measure, None):
        long_runs = {own: evaluation.long_run} | (baselines.long_runs() if baselines else {})
        bars = [
            Bar(label, FIRST if label == own else GREY, getattr(each, measure), getattr(each, f"{measure}_error"))
            for label, each in long_runs.items()
        ]
        rankings["long_run"] = partial(_draw_bars, bars, f"{name} (less is better)", Clock())
    return rankings
