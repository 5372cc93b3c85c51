"""Which figures a run has, and writing them into its folder."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from mixopt.model.errors import InputError
from mixopt.model.records import EvaluationRecord
from mixopt.plots import curves, fields
from mixopt.plots.animation import save_animation
from mixopt.plots.control import control_figure
from mixopt.plots.history import history_figure
from mixopt.plots.overview import overview_figure
from mixopt.plots.saving import FORMATS, save_figure
from mixopt.plots.style import new_figure
from mixopt.runs.destination import known_formats, make_folder, remove
from mixopt.runs.folder import FIGURES, Run
from mixopt.runs.outlines import outlines_of

ANIMATION = "stirring.gif"
_OPTIONAL = ("interface", "length", "history", "scalar", "grid_scalar", "mixnorm", "variance", "ftle", "poincare")
Makers = dict[str, Callable[[], Figure]]


def draw_run(run: Run, formats: list[str], grid: bool, animate: bool) -> list[Path]:
    """Draw what the run stores, and remove the figures whose data is gone."""
    formats, folder, makers = known_formats(formats, FORMATS), run.folder / FIGURES, figure_makers(run)
    film = _film(run)
    if animate and not film:
        raise InputError(
            f"{run.folder}: stores no frames to animate. Run `mixopt evaluate` on it, with evaluate.frames above 0."
        )
    make_folder(folder)
    wanted = [name for name in makers if grid or name != "grid_scalar"]
    paths = [path for name in wanted for path in save_figure(makers[name](), folder, name, formats)]
    if animate and film:
        paths.append(film(folder / ANIMATION))
    remove(folder / f"{name}.{kind}" for name in _OPTIONAL if name not in makers for kind in FORMATS)
    if not film:
        remove([folder / ANIMATION])
    return paths


def figure_makers(run: Run) -> Makers:
    """For each figure that the run has data for, a function that draws it."""
    record = run.record
    makers: Makers = {"overview": partial(overview_figure, run), "control": partial(control_figure, record)}
    if record.lengths:
        makers["interface"] = partial(fields.interface_figure, outlines_of(record), record.lengths)
        makers["length"] = _chart(4.1, curves.draw_length, run, record.lengths)
    if record.history:
        makers["history"] = partial(history_figure, record, record.history)
    return makers | (_evaluation_makers(run, run.evaluation) if run.evaluation else {})


def _evaluation_makers(run: Run, evaluation: EvaluationRecord) -> Makers:
    outlines, pictures = outlines_of(run.record), evaluation.pictures
    on_grid = f"{fields.SCALAR}, finite volumes"
    makers: Makers = {
        "scalar": partial(fields.scalar_figure, outlines, pictures, pictures.scalar),
        "grid_scalar": partial(fields.scalar_figure, outlines, pictures, pictures.grid_scalar, on_grid),
        "mixnorm": _chart(5.1 if evaluation.baselines else 4.1, curves.draw_mixnorm, run, evaluation),
    }
    if evaluation.diffusion:
        makers["variance"] = _chart(4.1, curves.draw_variance, run, evaluation.time, evaluation.diffusion)
    if pictures.ftle is not None:
        makers["ftle"] = partial(fields.ftle_figure, outlines, pictures.ftle)
    if pictures.poincare is not None:
        makers["poincare"] = partial(fields.poincare_figure, outlines, pictures.poincare)
    return makers


def _chart(height: float, draw: Callable[..., None], *data: Any) -> Callable[[], Figure]:
    def make() -> Figure:
        figure = new_figure(5.2, height)
        draw(figure.subplots(), *data)
        return figure

    return make


def _film(run: Run) -> Callable[[Path], Path] | None:
    """What writes the animation, if there are frames."""
    if not run.evaluation or (pictures := run.evaluation.pictures).frames is None or pictures.frame_time is None:
        return None
    source = curves.source_name(run.evaluation, "finite_volumes")
    return partial(
        save_animation,
        outlines=outlines_of(run.record),
        times=pictures.frame_time,
        frames=pictures.frames,
        source=source,
    )
