"""The README's picture: three optimized stirrings, each at a time when its filaments can still be seen."""

from pathlib import Path

import numpy as np
from matplotlib.colors import Normalize
from PIL import Image

import mixopt
from mixopt.analysis.pictures import Canvas, traced_scalar
from mixopt.plots.look import Look
from mixopt.plots.panels import draw_field, draw_solids
from mixopt.plots.style import DIVERGING, new_figure
from mixopt.reports.outlines import outlines_of
from mixopt.workflows.prepare import stored_config, stored_problem

# Each experiment's title, and the share of its horizon at which it is shown.
PANELS = {
    "cellular_const": ("A square, with two cellular flows", 0.45),
    "torus_enstrophy": ("A torus, with 48 Fourier modes", 0.6),
    "journal_bearing": ("A vessel and a rod that spin", 0.7),
}
PIXELS, FINER = 440, 2


def draw_picture(runs: dict[str, mixopt.Run], path: Path) -> None:
    with Look().applied():
        figure = new_figure(9, 3.2)
        for axes, (name, (title, share)) in zip(figure.subplots(1, 3), PANELS.items(), strict=True):
            run = runs[name]
            problem, control = stored_problem(run, stored_config(run)), run.record.step_control()
            canvas, times = Canvas(problem.setup.domain, FINER * PIXELS), share * control.edges[-1:]
            (fine,) = traced_scalar(problem.flow, problem.setup.scalar, control, times, canvas)
            field = np.mean(fine.reshape(PIXELS, FINER, PIXELS, FINER), axis=(1, 3))
            draw_solids(axes, outlines_of(run.record))
            draw_field(axes, outlines_of(run.record), field, DIVERGING, Normalize(-1, 1))
            axes.set_axis_off()
            axes.set_title(title)
        figure.savefig(path, dpi=150)
    with Image.open(path) as whole:
        small = whole.convert("RGB").quantize(64)
    small.save(path, optimize=True)
