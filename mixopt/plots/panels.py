"""Axes in the shape of the domain."""

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mixopt.plots.solids import draw_solids
from mixopt.plots.style import FONT, label_axis, new_figure
from mixopt.runs.outlines import Outlines

_PAGE_WIDTH, _TALLEST, _WIDE = 7.2, 5.0, 2.5


def fitted_size(outlines: Outlines, width: float, height: float) -> tuple[float, float]:
    """The domain's size in inches, when it is as large as fits the box."""
    width = min(width, height * outlines.aspect)
    return width, width / outlines.aspect


def domain_panels(outlines: Outlines, count: int, bar: bool) -> tuple[Figure, list[Axes], float]:
    """A figure of one or six panels with room for a colour bar, and a panel's width in inches."""
    shape = outlines.aspect
    columns = min(count, 6 if shape < 0.45 else 3 if shape < 1.5 else 2 if shape < 4 else 1)
    rows = count // columns
    beside, below = (0.0, 0.0) if not bar else (0.0, 0.7) if shape > _WIDE else (0.9, 0.0)
    room = (_PAGE_WIDTH - 0.7 - beside) / columns - 0.25
    width, height = fitted_size(outlines, room, _TALLEST if count > 1 or shape < 0.45 else 3.6)
    figure = new_figure(
        max(0.7 + beside + columns * (max(width, 0.7) + 0.25), 3.4), 0.55 + below + rows * (height + 0.4)
    )
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for index, axes in enumerate(panels):
        frame_domain(axes, outlines, width, left=index % columns == 0, bottom=index >= count - columns)
    return figure, panels, width


def frame_domain(axes: Axes, outlines: Outlines, width: float, left: bool = True, bottom: bool = True) -> None:
    """The wall is the only frame. Any but a box gets its scales set off from it."""
    draw_solids(axes, outlines)
    axes.spines[:].set_visible(False)
    for axis, name, side, shown, inches in (
        (axes.xaxis, "$x$", "bottom", bottom, width),
        (axes.yaxis, "$y$", "left", left, width / outlines.aspect),
    ):
        axis.set_visible(shown)
        if shown and not outlines.is_box:
            axes.spines[side].set(visible=True, position=("outward", 5))
        axis.set_major_locator(MaxNLocator(max(1, min(int(inches / 0.45), 5)), steps=[1, 2, 5], min_n_ticks=1))
        label_axis(axis, name, float(outlines.size.max()))
    if width / outlines.aspect < 0.7:
        axes.set_ylabel(axes.get_ylabel().replace("  ", "\n"), rotation=0, ha="right", va="center", ma="center")


def set_title(axes: Axes, title: str) -> None:
    # A given height saves Matplotlib from measuring every axis to place the title.
    axes.set_title(title, fontsize=FONT - 0.5, y=1, pad=5)


def colour_bar(image: ScalarMappable, panels: list[Axes], name: str, outlines: Outlines | None = None) -> None:
    """Beside the panels, or below those of a wide domain."""
    location = "bottom" if outlines and outlines.aspect > _WIDE else "right"
    slender = 40 if location == "bottom" else 30 if len(panels) > 1 else 22
    bar = panels[0].figure.colorbar(image, ax=panels, location=location, aspect=slender, pad=0.03)
    low, high = image.get_clim()
    axis = bar.ax.xaxis if location == "bottom" else bar.ax.yaxis
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5]))
    label_axis(axis, name, high - low)
