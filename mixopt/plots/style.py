"""Colours, text and legends. All but the colour maps follow the style in force."""

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from mixopt.base import Array, printable_lines
from mixopt.plots.look import page_width

COLOURS = tuple(f"C{index}" for index in range(7))
FIRST = "C0"
SECOND = "C1"
Style = dict[str, Any]  # keywords for Matplotlib
Chart = Callable[[Axes], None]
GREY = "#8C8C8C"
# Without its darkest ends, where red and blue look alike in thin filaments.
DIVERGING = ListedColormap(colormaps["RdBu_r"](np.linspace(0.1, 0.9, 255)))
CHART_WIDTH = 5.2
_DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1.2)))
_LETTER = 0.52  # its mean width, in font sizes
_HANDLE_LETTERS = 7
_MOST_COLUMNS = 4


def ink() -> Any:
    """The colour of text, and so of walls and fits."""
    return rcParams["text.color"]


def em(size: str | float = "medium") -> float:
    """A font size in inches."""
    return FontProperties(size=size).get_size_in_points() / 72


def letters(inches: float, size: str | float = "medium") -> int:
    """About how many fit."""
    return max(int(inches / (_LETTER * em(size))), 12)


def new_figure(width: float, height: float, compress: bool = True) -> Figure:
    """`compress` draws panels of fixed aspect together."""
    layout = ConstrainedLayoutEngine(w_pad=0.58 * em(), h_pad=0.43 * em(), compress=compress)
    return Figure((width, height), layout=layout)


def new_chart(stretch: float = 1, least_height: float = 0) -> Figure:
    """A figure for one chart, with its usual height times `stretch`."""
    width = page_width(CHART_WIDTH)
    return new_figure(width, max(stretch * chart_height(width), least_height))


def chart_figure(draw: Chart, stretch: float = 1, least_height: float = 0) -> Figure:
    figure = new_chart(stretch, least_height)
    draw(figure.subplots())
    return figure


def columns_in(width: float) -> int:
    """How many charts fit side by side on a page: one or two."""
    return 2 if width >= 44 * em() else 1


def chart_height(width: float) -> float:
    """Of a chart with its axes' labels, and without its legend."""
    return min(0.55 * width, 2.7 + 0.1 * width) + 3 * em()


def series_style(index: int) -> Style:
    """A colour, with other dashes each time that the colours run out."""
    count = len(rcParams["axes.prop_cycle"].by_key().get("color", "k"))
    return {"color": f"C{index % count}", "linestyle": _DASHES[index // count % len(_DASHES)]}


def verbatim(text: Text, content: str) -> None:
    """Show `content` as it is. It may be a user's, so it is never read as mathtext."""
    text.set(text=printable_lines(content), parse_math=False)


def escaped(text: str) -> str:
    """A user's text, to stand beside mathtext."""
    return printable_lines(text).replace("$", r"\$")


def legend_below(axes: Axes, labels: list[str] | None = None) -> None:
    """A legend under the x label, where it hides nothing. The figure grows to hold it.

    `labels` replace the artists' own.
    """
    handles, own_labels = axes.get_legend_handles_labels()
    spec = axes.get_subplotspec()
    room = axes.figure.bbox.width / axes.figure.dpi / (spec.get_gridspec().ncols if spec else 1) - 6 * em()
    texts, columns = _fitted(labels or own_labels, room)
    scale = axes.xaxis.get_tightbbox() or axes.bbox
    drop = (axes.bbox.y0 - scale.y0) / axes.figure.dpi + 0.5 * em()
    legend = axes.legend(
        handles,
        ["label"] * len(handles),
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=axes.transAxes + ScaledTranslation(0, -drop, axes.figure.dpi_scale_trans),
        ncols=columns,
        borderaxespad=0,
        borderpad=0.4 * rcParams["legend.frameon"],
        columnspacing=1.2,
    )
    _relabel(legend, texts)
    if isinstance(axes.figure, Figure):  # the overview sizes its own subfigures
        axes.figure.set_figheight(axes.figure.get_figheight() + legend_height([axes]))


def figure_legend(figure: Figure, entries: dict[str, Line2D]) -> None:
    """One legend under all the panels. The figure grows to hold it."""
    texts, columns = _fitted(list(entries), figure.get_figwidth() - 2 * em())
    for count in range(columns, 0, -1):
        legend = figure.legend(entries.values(), ["label"] * len(entries), loc="outside lower center", ncols=count)
        _relabel(legend, texts)
        if count == 1 or legend.get_window_extent().width <= figure.bbox.width:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + legend.get_window_extent().height / figure.dpi)


def _fitted(labels: list[str], room: float) -> tuple[list[str], int]:
    """The labels broken into lines that fit so many inches, and the number of columns."""
    line = letters(room, rcParams["legend.fontsize"])
    texts = [textwrap.fill(label, max(line - _HANDLE_LETTERS, 8)) for label in labels]
    return texts, max(min(line // (max(map(len, labels), default=0) + _HANDLE_LETTERS), _MOST_COLUMNS), 1)


def _relabel(legend: Legend, texts: list[str]) -> None:
    """Given to Matplotlib at first, a label would be mathtext, or be dropped if it began with an underscore."""
    for text, content in zip(legend.get_texts(), texts, strict=True):
        verbatim(text, content)


def legend_height(panels: list[Axes]) -> float:
    """The inches that the tallest of their legends needs."""
    legends = [legend for axes in panels if (legend := axes.get_legend())]
    return max((each.get_window_extent().height / each.figure.dpi + 0.1 for each in legends), default=0.0)


def peak(values: Array) -> float:
    """The largest finite magnitude, or 1 if there is none above zero."""
    return np.abs(values[np.isfinite(values)]).max(initial=0) or 1.0
