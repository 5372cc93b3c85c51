"""The scales, labels and units of axes. Data stay in the user's units, and only the ticks' text changes."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from mixopt.base import Clock, number
from mixopt.inputs.units import handy_unit
from mixopt.plots.style import GREY, escaped
from mixopt.records import RunRecord

_MOST_PERIOD_MARKS = 24
_LONG_UNIT = 12  # letters, beyond which it gets a line of its own
_PLAIN = 0.05, 1e4  # sizes whose ticks need few digits
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Shown(NamedTuple):
    """The unit in which values are shown, which is 10^shift of their own."""

    unit: str
    shift: int


Unit = str | Shown | None


def shared(values: set[Any]) -> Any:
    """None, unless there is just one."""
    return values.pop() if len(values) == 1 else None


def label_axis(axis: Axis, name: str, size: float, unit: Unit = None, factor: float = 1.0) -> None:
    """Name a linear axis whose values span `size`, once they are multiplied by the `factor`.

    Extreme ones get a handier unit, or else a power of 1000.
    """
    unit, shift = _handy(unit, size)
    size = size / 10.0**shift
    power = 3 * math.floor(math.log10(size) / 3 + 0.1) if _is_extreme(size) else 0
    scale = 10.0 ** (power + shift) / factor
    # Adding zero drops the sign of −0.
    axis.set_major_formatter(lambda value, _: f"{round(value / scale, 9) + 0.0:.10g}".replace("-", "−"))
    times = f"×{_power_of_ten(power)}" if power else ""
    axis.set_label_text(axis_label(name, f"{times} {unit}".strip()))


def round_ticks(axis: Axis, most: int, **options: Any) -> None:
    """Space the ticks by 1, 2 or 5 times a power of ten."""
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5], **options))


def _is_extreme(size: float) -> bool:
    return 0 < size < _PLAIN[0] or _PLAIN[1] < size < math.inf


def _handy(unit: Unit, size: float) -> Shown:
    if isinstance(unit, Shown):
        return unit
    return Shown(*handy_unit(unit, size)) if unit and _is_extreme(size) else Shown(unit or "", 0)


def power_of_length(unit: str | None, size: float, power: float) -> Shown:
    """In the unit of an axis that spans `size`, unless ticks would then lie between its powers of ten."""
    handy, shift = _handy(unit, size)
    if not float(shift * power).is_integer():
        return Shown(to_the_power(unit, power), 0)
    return Shown(to_the_power(handy, power), round(shift * power))


def axis_label(name: str, unit: str | None) -> str:
    if not unit:
        return name
    gap = "\n" if len(unit) > _LONG_UNIT else "  "
    return f"{name}{gap}({escaped(typeset(unit))})"


def typeset(unit: str) -> str:
    return re.sub(r"\bu(?=[ms](?![a-z]))", "µ", unit).replace("^2", "²")


def _power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_SUPERSCRIPT)


def to_the_power(unit: str | None, power: float) -> str:
    if not unit or power == 1:
        return unit or ""
    return unit + f"{power:g}".translate(_SUPERSCRIPT).replace(".", "·")


def quantity(value: float, unit: Unit, size: float) -> str:
    """In the unit of an axis that spans `size`."""
    unit, shift = _handy(unit, size)
    return f"{number(value / 10.0**shift)} {escaped(typeset(unit))}".strip()


def time_quantity(time: float, record: RunRecord) -> str:
    """As its axis shows it."""
    clock = record.config.clock
    return quantity(clock.speed * time, clock.unit, clock.speed * record.timeline.horizon)


def time_title(time: float, record: RunRecord) -> str:
    return f"${record.config.clock.symbol}$ = {time_quantity(time, record)}"


def time_axis(axes: Axes, horizon: float, clock: Clock) -> None:
    """The data are times, also where the ticks show a duct's lengths."""
    end = clock.speed * horizon
    axes.set_xticks(np.divide(MaxNLocator(6, steps=[1, 2, 5]).tick_values(0, end), clock.speed))
    axes.set_xlim(0, horizon)
    label_axis(axes.xaxis, f"{clock.name} ${clock.symbol}$", end, clock.unit, clock.speed)


def mark_periods(axes: Axes, horizon: float, repeats: int) -> None:
    """Upright lines between the periods, in place of the grid's, unless they would crowd."""
    if 1 < repeats <= _MOST_PERIOD_MARKS:
        axes.grid(False, axis="x")
        seams = horizon * np.arange(1, repeats) / repeats
        axes.vlines(seams, 0, 1, colors=GREY, linewidths=0.7, linestyles="--", transform=axes.get_xaxis_transform())


def log_axis(axes: Axes, name: str, if_empty: str = "", unit: Unit = None) -> None:
    """Make y logarithmic once the data is drawn."""
    values = np.concatenate([[], *(np.asarray(line.get_ydata(), float) for line in axes.lines)])
    positive = values[np.isfinite(values) & (values > 0)]
    if not positive.size:
        label_axis(axes.yaxis, name, 1, unit)
        axes.set_yticks([])
        axes.text(0.5, 0.5, if_empty, ha="center", color=GREY, transform=axes.transAxes)
        return
    low = positive.min()
    high = positive.max()
    margin = max((high / low) ** 0.05, 1.02)
    axes.set_ylim(low / margin, high * margin)
    axes.set_yscale("log", nonpositive="mask")
    label_log_axis(axes.yaxis, name, low, high, unit)


def label_log_axis(axis: Axis, name: str, low: float, high: float, unit: Unit = None) -> None:
    """With enough labelled ticks for any range."""
    unit, shift = _handy(unit, min(low, 1.0))
    axis.set_minor_formatter(NullFormatter())
    if high >= 300 * low:
        axis.set_major_formatter(lambda value, _: _power_of_ten(round(math.log10(value)) - shift))
        axis.set_label_text(axis_label(name, unit))
        return
    if high > 3 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 6 * low else (1, 1.5, 2, 3, 5, 7)))
    else:
        round_ticks(axis, 8)
    scale = 10.0**shift
    is_plain = low / scale >= 1e-3 and high / scale < 1e5
    label_axis(axis, name, scale if is_plain else high, Shown(unit, shift))
