"""A protocol beside the baselines, as bars: by the time to mixed, and in the long run."""

from dataclasses import dataclass
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixopt.base import number
from mixopt.plots.axes import label_axis, round_ticks
from mixopt.plots.look import page_width
from mixopt.plots.style import CHART_WIDTH, FIRST, GREY, SECOND, em, ink, new_figure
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


@dataclass(frozen=True)
class Ranking:
    """The values are shown times the `factor`."""

    bars: list[Bar]
    name: str
    unit: str | None = None
    factor: float = 1.0

    def figure(self) -> Figure:
        figure = new_figure(page_width(CHART_WIDTH), (4 + 2.2 * len(self.bars)) * em())
        self.draw(figure.subplots())
        return figure

    def draw(self, axes: Axes) -> None:
        for row, bar in enumerate(self.bars):
            value = self.factor * (bar.value or bar.bound or 0.0)
            error = value * (bar.error or 0.0)
            axes.barh(row, value, 0.65, facecolor=bar.colour if bar.value else "none", edgecolor=bar.colour)
            if error:
                axes.errorbar(value, row, xerr=error, color=ink(), linewidth=0.8, capsize=2)
            text = f"{'' if bar.value else '> '}{number(value, 3)} {self.unit or ''}" if value else "not resolved"
            axes.annotate(text, (value + error, row), (4, 0), textcoords="offset points", va="center", size="small")
        axes.set_yticks(range(len(self.bars)), [bar.label for bar in self.bars], parse_math=False)
        axes.invert_yaxis()
        axes.grid(False, axis="y")
        axes.set_xlim(0, _ROOM_FOR_TEXT * axes.dataLim.x1)
        round_ticks(axes.xaxis, 5)
        label_axis(axes.xaxis, self.name, axes.dataLim.x1, self.unit)


def rankings_of(run: Run) -> dict[str, Ranking]:
    """By the name of the figure. A time to mixed needs something to stand beside."""
    record = run.record
    evaluation = run.evaluation
    if not evaluation:
        return {}
    own = "optimized" if record.command == "optimize" else "simulated"
    baselines = evaluation.baselines
    rankings = {}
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
            rankings["time_to_mixed"] = Ranking(bars, f"{clock.name} to {level_name(record)}", clock.unit, clock.speed)
    measure, name = (
        ("variance", "steady variance") if record.config.aim == "steady" else ("multiplier", "Floquet multiplier")
    )
    if getattr(evaluation.long_run, measure, None):
        long_runs = {own: evaluation.long_run} | (baselines.long_runs() if baselines else {})
        bars = [
            Bar(label, FIRST if label == own else GREY, getattr(each, measure), getattr(each, f"{measure}_error"))
            for label, each in long_runs.items()
        ]
        rankings["long_run"] = Ranking(bars, f"{name} (less is better)")
    return rankings
