"""The look that all figures share."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

from mixopt.model.arrays import Array
from mixopt.runs.wording import printable_lines

# Okabe and Ito's colours, which colour-blind readers can tell apart. Their yellow is too pale for lines.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREY = COLOURS[0], COLOURS[1], "#8C8C8C"
# Without its darkest ends, where red and blue look alike in thin filaments.
DIVERGING = ListedColormap(colormaps["RdBu_r"](np.linspace(0.1, 0.9, 255)))
SEQUENTIAL = colormaps["viridis"]
FONT, SMALL_FONT = 10, 8.5
_MOST_PERIOD_MARKS = 24
_DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.5, 1, 1.5)))
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def new_figure(width: float, height: float, compress: bool = True) -> Figure:
    """`compress` draws panels of fixed aspect together."""
    return Figure((width, height), layout=ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.06, compress=compress))


def series_style(index: int) -> dict[str, Any]:
    """Colour and dashes, in 21 distinct pairs."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index // len(COLOURS) % len(_DASHES)]}


def verbatim(text: Text, content: str) -> None:
    """Show `content` as it is. It may be a user's, so it is never read as mathtext or TeX."""
    text.set(text=printable_lines(content), parse_math=False, usetex=False)


def label_axis(axis: Axis, name: str, size: float) -> None:
    """Name a linear axis whose values span `size`. Extreme ones get a power of 1000 in the label."""
    power = 3 * math.floor(math.log10(size) / 3 + 0.1) if 0 < size < 0.05 or 1e4 < size < math.inf else 0
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(round(value / 10.0**power, 9))))
    axis.set_label_text(f"{name}  (×{_power_of_ten(power)})" if power else name, fontsize=FONT)
    axis.set_tick_params(labelsize=SMALL_FONT)


def _tick(value: float) -> str:
    return f"{value + 0.0:.10g}".replace("-", "−")


def _power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_SUPERSCRIPT)


def time_axis(axes: Axes, horizon: float) -> None:
    axes.set_xlim(0, horizon)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5]))
    label_axis(axes.xaxis, "time $t$", horizon)
    open_frame(axes)


def mark_periods(axes: Axes, horizon: float, repeats: int) -> None:
    """Upright lines between the periods, in place of the grid's, unless they would crowd."""
    if 1 < repeats <= _MOST_PERIOD_MARKS:
        axes.grid(False, axis="x")
        seams = horizon * np.arange(1, repeats) / repeats
        axes.vlines(seams, 0, 1, colors="0.55", linewidths=0.7, linestyles="--", transform=axes.get_xaxis_transform())


def open_frame(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92", linewidth=0.6)
    axes.set_axisbelow(True)


def log_axis(axes: Axes, name: str, if_empty: str = "") -> None:
    """Make y logarithmic once the data is drawn, with enough labelled ticks for any range."""
    values = np.concatenate([[], *(np.asarray(line.get_ydata(), float) for line in axes.lines)])
    positive = values[np.isfinite(values) & (values > 0)]
    if not positive.size:
        label_axis(axes.yaxis, name, 1)
        axes.set_yticks([])
        axes.text(0.5, 0.5, if_empty, ha="center", color="0.35", transform=axes.transAxes)
        return
    low, high = positive.min(), positive.max()
    margin = max((high / low) ** 0.05, 1.02)
    axes.set_ylim(low / margin, high * margin)
    axes.set_yscale("log", nonpositive="mask")
    if high < 300 * low:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 6 * low else MaxNLocator(8, steps=[1, 2, 5]))
        axes.yaxis.set_minor_formatter(NullFormatter())
        label_axis(axes.yaxis, name, 1 if low >= 1e-3 and high < 1e5 else high)
    else:
        axes.set_ylabel(name, fontsize=FONT)
        axes.tick_params(labelsize=SMALL_FONT)


def legend_below(axes: Axes, columns: int = 1, labels: list[str] | None = None) -> None:
    """A legend under the x label, where it hides nothing.

    `labels` replace the artists' own, of which Matplotlib would drop one that begins with an underscore.
    """
    handles, own_labels = axes.get_legend_handles_labels()
    legend = axes.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=axes.transAxes + ScaledTranslation(0, -0.5, axes.figure.dpi_scale_trans),
        ncols=columns,
        frameon=False,
        fontsize=SMALL_FONT,
        borderaxespad=0,
        borderpad=0,
        columnspacing=1.2,
    )
    for text, label in zip(legend.get_texts(), labels or own_labels, strict=True):
        verbatim(text, label)


def peak(values: Array) -> float:
    """The largest finite magnitude, or 1 if there is none above zero."""
    return float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0
