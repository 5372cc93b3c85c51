"""The public functions. Each imports what is slow to load when it is called, so that plotting never loads Numba."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mixopt.base import progress
from mixopt.reports import PathLike, Run, open_run
from mixopt.reports.comparison import Comparison, compare_runs
from mixopt.reports.comparison_tables import write_comparison
from mixopt.reports.export import export_run, known_formats
from mixopt.runs.folder import EXPORT, FIGURE_FORMATS, find_runs, refusal

if TYPE_CHECKING:
    from mixopt.objectives.own import OwnFunction
    from mixopt.workflows.problem import Problem

RunLike = Run | PathLike
Styles = PathLike | Iterable[PathLike]


def load_problem(*overrides: RunLike, config_dir: PathLike | None = None) -> "Problem":
    """The problem that these command-line overrides describe, or that of a stored run, for a solver of your own."""
    from mixopt.build.named_files import read_inputs
    from mixopt.config.compose import compose_config
    from mixopt.workflows.memory import require_memory, run_memory
    from mixopt.workflows.prepare import build_problem, settled_problem, stored_config

    if len(overrides) == 1 and (not isinstance(overrides[0], str) or os.path.exists(overrides[0])):
        run = _opened(overrides[0])
        config = stored_config(run)
        if run.record.command == "simulate":  # its control has a row for each step
            config = replace(
                config, control=replace(config.control, intervals=len(run.control) // config.control.repeats)
            )
        return settled_problem(run, config)
    config = compose_config(list(map(str, overrides)), config_dir)
    problem = build_problem(config, read_inputs(config))
    require_memory(run_memory(problem, optimizing=True))
    return problem


def optimize(
    *overrides: str,
    folder: PathLike | None = None,
    config_dir: PathLike | None = None,
    objective: "OwnFunction | None" = None,
) -> Run:
    """Design a stirring protocol. The default folder is a new one under outputs/.

    `objective(theta, x, y)` is a cost of your own for the final scalar on a grid's cells. It returns a number
    to be minimized, and its derivative by each entry of theta. The run stores only its name.
    """
    return _start("optimize", overrides, folder, config_dir, own=objective)


def simulate(
    *overrides: str, folder: PathLike | None = None, config_dir: PathLike | None = None, control: Any = None
) -> Run:
    """Follow the interface under the guess, sampled at every time step and not rescaled.

    A `control` of (intervals, modes) amplitudes takes the place of the guess. Its rows share the time steps evenly.
    """
    return _start("simulate", overrides, folder, config_dir, control=control)


def _start(
    command: str, overrides: Sequence[str], folder: PathLike | None, config_dir: PathLike | None, **given: Any
) -> Run:
    from mixopt.config.compose import compose_config
    from mixopt.config.hydra_adapter import new_folder_name
    from mixopt.workflows.start import start_run

    config = compose_config(overrides, config_dir)
    typed = [each.partition("=")[2].strip("'\"") for each in overrides if each.startswith("hydra.run.dir=")]
    default = typed[-1] if typed else new_folder_name(f"{config.experiment}_{config.method}")
    return start_run(command, config, Path(folder or default), **given)


def evaluate(run: RunLike | None = None, *overrides: str) -> Run:
    """Measure the mixing of a stored run, by default the latest. It replaces any earlier evaluation."""
    from mixopt.config.compose import with_evaluation
    from mixopt.config.ladders import ladders_of
    from mixopt.workflows.evaluate import evaluate_run
    from mixopt.workflows.prepare import stored_config

    stored = _opened(run)
    return evaluate_run(stored, with_evaluation(stored_config(stored), overrides), ladders_of(overrides))


def resume(run: RunLike, *, threads: int | None = None) -> Run:
    """Continue an interrupted run. A finished one is returned as it is."""
    from mixopt.workflows.start import resume_run

    return resume_run(_opened(run).folder, threads)


def plot(
    run: RunLike | None = None,
    *,
    formats: Iterable[str] = ("png",),
    grid: bool = False,
    animate: bool = False,
    width: str | float | None = None,
    style: Styles = (),
    baselines: bool = True,
) -> list[Path]:
    """Draw what a run stores into its figures/ folder. `grid` adds the grid's own field, and `animate` a GIF.

    `width` is "column", "page", a length such as "85mm", or inches. `style` is the name or the file of a
    Matplotlib style, or several. `baselines=False` leaves out the simple protocols.
    """
    from mixopt.plots.figures import draw_run
    from mixopt.plots.look import look_of

    look = look_of(width, _listed(style))
    stored = _opened(run)
    if stored.evaluation and not baselines:
        stored = replace(stored, evaluation=replace(stored.evaluation, baselines=None))
    films = {}
    kinds = known_formats(_listed(formats), FIGURE_FORMATS)
    if animate:
        from mixopt.workflows.films import films_of

        films = films_of(stored, grid)
    return draw_run(stored, kinds, grid, look, films)


def export(
    run: RunLike | None = None, *, formats: Iterable[str] = ("csv", "vtk"), folder: PathLike | None = None
) -> list[Path]:
    """Write CSV tables and ParaView files, by default into the run's export/ folder."""
    stored = _opened(run)
    return export_run(stored, _listed(formats), Path(folder or stored.folder / EXPORT))


def compare(
    *runs: RunLike | Iterable[RunLike],
    folder: PathLike | None = None,
    formats: Iterable[str] = ("png",),
    width: str | float | None = None,
    style: Styles = (),
) -> list[dict[str, Any]]:
    """One row for each run, with the config keys that differ. A `folder` gets the tables and the figures.

    `width` and `style` are as for `plot`.
    """
    flat = [run for each in runs for run in ([each] if isinstance(each, Run | str | os.PathLike) else each)]
    paths = [run.folder if isinstance(run, Run) else Path(run) for run in flat]
    return comparison_of(paths, None if folder is None else Path(folder), _listed(formats), width, _listed(style)).rows


def comparison_of(
    paths: list[Path], folder: Path | None, formats: list[str], width: str | float | None, styles: list[str]
) -> Comparison:
    folders = find_runs(paths)
    refused = {each: reason for each in folders if (reason := refusal(each))}
    stored = [open_run(each) for each in folders if each not in refused]
    comparison = compare_runs(stored, refused)
    if folder is not None:
        from mixopt.plots.comparison import draw_comparison
        from mixopt.plots.look import look_of

        draw_comparison(stored, comparison, folder, known_formats(formats, FIGURE_FORMATS), look_of(width, styles))
        write_comparison(comparison, folder)
    return comparison


def _opened(run: RunLike | None) -> Run:
    stored = open_run(run)
    if stored.damage:
        progress.note(stored.damage)
    return stored


def _listed(names: Styles) -> list[str]:
    return [os.fspath(each) for each in ([names] if isinstance(names, str | os.PathLike) else names)]
