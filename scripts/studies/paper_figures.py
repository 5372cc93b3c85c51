"""One experiment in the paper's layout: a row of six interfaces, a row of six scalars, and a row of curves."""

from pathlib import Path

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure

import mixopt
from mixopt.flow import motion_of
from mixopt.markers.fixed import STEP_LIMIT
from mixopt.markers.midpoint import trace_by_midpoint
from mixopt.plots.look import Look
from mixopt.plots.panels import draw_field, draw_solids
from mixopt.plots.style import DIVERGING, FIRST, new_figure
from mixopt.reports.outlines import outlines_of
from mixopt.workflows.prepare import stored_config, stored_problem


def draw_figures(run: mixopt.Run, folder: Path, name: str) -> None:
    folder.mkdir(exist_ok=True)
    with Look().applied():
        figure: Figure = new_figure(11, 7.7)
        figure.suptitle(name)
        interfaces, scalars, curves = figure.subfigures(3, height_ratios=[1, 1.25, 1.45])
        _draw_snapshots(run, interfaces, scalars)
        _draw_curves(run, curves)
        figure.savefig(folder / f"{name}.png", dpi=130)


def _draw_snapshots(run: mixopt.Run, interfaces: SubFigure, scalars: SubFigure) -> None:
    """The interface is the paper's fixed markers. They are drawn as dots, since late chords cut across the folds."""
    assert run.evaluation
    pictures = run.evaluation.pictures
    problem = stored_problem(run, stored_config(run))
    outlines = outlines_of(run.record)
    start = problem.setup.scalar.interface.markers(problem.config.markers.count)[0].points
    motion = motion_of(problem.flow, run.record.step_control(), pictures.snapshot_time, STEP_LIMIT)
    markers = problem.setup.domain.physical(trace_by_midpoint(problem.flow, motion, start).T)
    rows = interfaces.subplots(1, 6), scalars.subplots(1, 6)
    for index, (above, below) in enumerate(zip(*rows, strict=True)):
        above.plot(*markers[:, index], ".", color=FIRST, markersize=0.45, markeredgewidth=0)
        image = draw_field(below, outlines, pictures.scalar[index], DIVERGING, Normalize(-1, 1))
        for axes in (above, below):
            draw_solids(axes, outlines)
            axes.set_axis_off()
        above.set_title(f"$t$ = {pictures.snapshot_time[index]:g}")
    scalars.colorbar(image, ax=rows[1], location="bottom", label=r"scalar $\theta$", shrink=0.25, ticks=[-1, 0, 1])


def _draw_curves(run: mixopt.Run, figure: SubFigure) -> None:
    """A steady flow gets the linear and logarithmic axes on which its laws are straight."""
    lengths = run.record.lengths
    evaluation = run.evaluation
    assert lengths and evaluation
    is_steady = run.record.command == "simulate"
    panels = figure.subplots(1, 2 if is_steady else 3)
    curves = (
        (lengths.time, lengths.polyline_length, "length of the polyline"),
        (evaluation.time, evaluation.mixnorm, r"mix-norm in $\dot H^{-1}$"),
    )
    for axes, (times, values, label) in zip(panels, curves, strict=False):
        axes.plot(times, values, label="measured")
        axes.set(xlabel="time $t$", ylabel=label)
        if not is_steady and np.isfinite(values).all():
            fit = np.polyfit(times, np.log(values), 1)
            axes.semilogy(times, np.exp(np.polyval(fit, times)), "--", label=f"rate {abs(fit[0]):.2f}")
            axes.legend()
    if is_steady:
        panels[1].set(xscale="log", yscale="log")
        return
    control = run.record.step_control()
    for number, values in enumerate(control.values.T, 1):
        panels[2].stairs(values, control.edges, baseline=None, label=f"$u_{number}$")
    panels[2].set(xlabel="time $t$", ylabel="amplitude")
    panels[2].legend(ncols=2)
