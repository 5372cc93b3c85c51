"""Which figures a run has, and writing them into its folder."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from mixopt.plots import curves, fields
from mixopt.plots.animation import Film, save_animation
from mixopt.plots.control import control_figure
from mixopt.plots.history import history_figure
from mixopt.plots.look import Look, page_width
from mixopt.plots.mixing_times import bars_of, mixing_time_figure
from mixopt.plots.overview import overview_figure
from mixopt.plots.saving import FORMATS, save_figure
from mixopt.plots.style import CHART_WIDTH, chart_height, make_room_for_legend, new_figure
from mixopt.records.evaluation import EvaluationRecord
from mixopt.reports.destination import make_folder, remove
from mixopt.reports.outlines import outlines_of
from mixopt.runs.folder import FIGURES, Run

FILM = "stirring"
GRID_FILM = "grid_stirring"
_CURVES = "length", "history", "mixnorm", "variance", "time_to_mixed"
_OPTIONAL = *_CURVES, "interface", "scalar", "grid_scalar", "ftle", "poincare"
Makers = dict[str, Callable[[], Figure]]


def draw_run(run: Run, formats: list[str], grid: bool, look: Look, films: dict[str, Film]) -> list[Path]:
    """Draw what the run stores and the `films`, by name, and remove the figures whose data is gone."""
    folder = run.folder / FIGURES
    makers = figure_makers(run)
    make_folder(folder)
    wanted = [name for name in makers if grid or name != "grid_scalar"]
    with look.applied():
        paths = [path for name in wanted for path in save_figure(makers[name](), folder, name, formats)]
    with Look().applied():  # a GIF has few colours, and is sized in pixels
        paths += [save_animation(folder / f"{name}.gif", run.record, film) for name, film in films.items()]
    remove(folder / f"{name}.{kind}" for name in _OPTIONAL if name not in makers for kind in FORMATS)
    if not run.evaluation or run.evaluation.pictures.frames is None:
        remove(folder / f"{name}.gif" for name in (FILM, GRID_FILM))
    return paths


def figure_makers(run: Run) -> Makers:
    """For each figure that the run has data for, a function that draws it."""
    record = run.record
    makers: Makers = {"overview": partial(overview_figure, run), "control": partial(control_figure, record)}
    if record.lengths:
        makers["interface"] = partial(fields.interface_figure, record, record.lengths)
        makers["length"] = partial(_chart, curves.draw_length, run, record.lengths)
    if record.history:
        makers["history"] = partial(history_figure, record, record.history)
    return makers | (_evaluation_makers(run, run.evaluation) if run.evaluation else {})


def _evaluation_makers(run: Run, evaluation: EvaluationRecord) -> Makers:
    record = run.record
    pictures = evaluation.pictures
    makers: Makers = {
        "scalar": partial(fields.scalar_figure, record, pictures, pictures.scalar),
        "grid_scalar": partial(fields.scalar_figure, record, pictures, pictures.grid_scalar, f"{fields.SCALAR}, grid"),
        "mixnorm": partial(_chart, curves.draw_mixnorm, run, evaluation),
    }
    if evaluation.diffusion:
        makers["variance"] = partial(_chart, curves.draw_variance, run, evaluation.time, evaluation.diffusion)
    if evaluation.mixedness and (bars := bars_of(record, evaluation)):
        makers["time_to_mixed"] = partial(mixing_time_figure, record, evaluation.mixedness.level, bars)
    if pictures.ftle is not None:
        makers["ftle"] = partial(fields.ftle_figure, record, pictures.ftle)
    if pictures.poincare is not None:
        makers["poincare"] = partial(fields.poincare_figure, outlines_of(record), pictures.poincare)
    return makers


def _chart(draw: Callable[..., None], *data: Any) -> Figure:
    width = page_width(CHART_WIDTH)
    figure = new_figure(width, chart_height(width))
    draw(figure.subplots(), *data)
    return make_room_for_legend(figure)
