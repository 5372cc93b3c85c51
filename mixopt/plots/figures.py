"""Which figures a run has, and writing them into its folder."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from mixopt.base.forks import in_forks
from mixopt.bases.machine import Machine
from mixopt.plots import fields
from mixopt.plots.animation import Film, save_animation
from mixopt.plots.control import control_figure
from mixopt.plots.curves import charts_of
from mixopt.plots.elements import elements_figure, has_strip
from mixopt.plots.history import history_figure
from mixopt.plots.look import Look, save_figure
from mixopt.plots.overview import overview_figure
from mixopt.plots.rankings import rankings_of
from mixopt.plots.rods import paths_figure
from mixopt.plots.style import chart_figure
from mixopt.reports import Run
from mixopt.runs.folder import FIGURE_FORMATS, FIGURES
from mixopt.runs.writing import make_folder, remove

FILM = "stirring"
GRID_FILM = "grid_stirring"
Makers = dict[str, Callable[[], Figure]]
# In the order in which they are drawn.
_NAMES = (
    "overview",
    "control",
    "elements",
    "paths",
    "interface",
    "length",
    "history",
    "scalar",
    "grid_scalar",
    *fields.LONG_RUN,
    "mixnorm",
    "variance",
    "variation",
    "time_to_mixed",
    "long_run",
    "ftle",
    "poincare",
)


def draw_run(run: Run, formats: list[str], grid: bool, look: Look, films: dict[str, Film]) -> list[Path]:
    """Draw what the run stores and the `films`, by name, and remove the figures whose data is gone."""
    folder = run.folder / FIGURES
    makers = figure_makers(run)
    make_folder(folder)
    wanted = [name for name in _NAMES if name in makers and (grid or name != "grid_scalar")]
    with look.applied():
        drawn = in_forks(
            lambda index: save_figure(makers[wanted[index]](), folder, wanted[index], formats), len(wanted)
        )
        paths = [path for _, saved in sorted(drawn) for path in saved]
    with Look().applied():  # a GIF has few colours, and is sized in pixels
        paths += [save_animation(folder / f"{name}.gif", run, film) for name, film in films.items()]
    remove(folder / f"{name}.{kind}" for name in _NAMES if name not in makers for kind in FIGURE_FORMATS)
    if not run.evaluation or run.evaluation.pictures.frames is None:
        remove(folder / f"{name}.gif" for name in (FILM, GRID_FILM))
    return paths


def figure_makers(run: Run) -> Makers:
    """For each figure that the run has data for, a function that draws it."""
    record = run.record
    makers: Makers = {name: partial(chart_figure, draw) for name, draw in (charts_of(run) | rankings_of(run)).items()}
    makers["overview"] = partial(overview_figure, run)
    makers["control"] = partial(control_figure, record)
    if has_strip(record):
        makers["elements"] = partial(elements_figure, record)
    if machine := Machine.of(record.config):
        makers["paths"] = partial(paths_figure, record, machine)
    if record.lengths:
        makers["interface"] = partial(fields.interface_figure, record, record.lengths)
    if record.history:
        makers["history"] = partial(history_figure, record, record.history)
    if evaluation := run.evaluation:
        pictures = evaluation.pictures
        scalar = partial(fields.scalar_figure, record, pictures)
        makers["scalar"] = partial(scalar, pictures.scalar)
        makers["grid_scalar"] = partial(scalar, pictures.grid_scalar, f"{fields.SCALAR}, grid")
        for name in fields.LONG_RUN:
            if getattr(pictures, name) is not None:
                makers[name] = partial(fields.long_run_figure, record, pictures, name)
        if pictures.ftle is not None:
            makers["ftle"] = partial(fields.ftle_figure, record, pictures.ftle)
        if pictures.poincare is not None:
            makers["poincare"] = partial(fields.poincare_figure, record, pictures.poincare)
    return makers
