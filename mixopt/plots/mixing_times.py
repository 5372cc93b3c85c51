"""How soon a protocol is mixed, beside how soon it is with faulty actuators, and how soon the baselines are."""

from typing import NamedTuple

from matplotlib.figure import Figure

from mixopt.plots.axes import time_axis, time_quantity
from mixopt.plots.look import page_width
from mixopt.plots.style import CHART_WIDTH, FIRST, GREY, SECOND, em, ink, new_figure
from mixopt.records import EvaluationRecord, Mixedness, RunRecord
from mixopt.reports.statements import fault_name, level_name

_ROOM_FOR_TEXT = 1.3


class Bar(NamedTuple):
    """`time` is only a lower bound if it `is_open`. Its `error` is relative."""

    label: str
    colour: str
    time: float
    is_open: bool
    error: float = 0.0


def bars_of(record: RunRecord, evaluation: EvaluationRecord) -> list[Bar]:
    """There are none unless the protocol gets mixed, and has something to stand beside."""
    if not evaluation.mixedness or evaluation.mixedness.time is None:
        return []
    bars = _measured("optimized" if record.command == "optimize" else "simulated", FIRST, evaluation.mixedness)
    for spread in evaluation.spreads:
        end = spread.followed_until
        if spread.name in ("gain", "jitter") and end:
            label = f"{fault_name(record, spread.name, spread.size)},\nworst of {spread.draws}"
            bars.append(Bar(label, SECOND, spread.time_worst or end, spread.time_worst is None))
    if evaluation.baselines:
        for name, mixed in evaluation.baselines.mixedness().items():
            bars += _measured(name, GREY, mixed)
    return bars if len(bars) > 1 else []


def _measured(label: str, colour: str, mixed: Mixedness) -> list[Bar]:
    if mixed.time is not None:
        return [Bar(label, colour, mixed.time, False, mixed.time_error or 0.0)]
    return [Bar(label, colour, mixed.followed_until, True)] if mixed.followed_until else []


def mixing_time_figure(record: RunRecord, level: float, bars: list[Bar]) -> Figure:
    figure = new_figure(page_width(CHART_WIDTH), (4 + 2.2 * len(bars)) * em())
    axes = figure.subplots()
    clock = record.config.clock
    longest = max(bar.time * (1 + bar.error) for bar in bars)
    for row, bar in enumerate(bars):
        axes.barh(row, bar.time, 0.65, facecolor="none" if bar.is_open else bar.colour, edgecolor=bar.colour)
        if bar.error:
            axes.errorbar(bar.time, row, xerr=bar.time * bar.error, color=ink(), linewidth=0.8, capsize=2)
        text = ("> " if bar.is_open else "") + time_quantity(
            float(f"{clock.speed * bar.time:.3g}") / clock.speed, clock, longest
        )
        place = bar.time * (1 + bar.error), row
        axes.annotate(text, place, (4, 0), textcoords="offset points", va="center", fontsize="small")
    axes.set_yticks(range(len(bars)), [bar.label for bar in bars], parse_math=False)
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    time_axis(axes, _ROOM_FOR_TEXT * longest, clock, f"{clock.name} to {level_name(level)}")
    return figure
