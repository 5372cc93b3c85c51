"""How far a control has come toward a goal, allowing for the error of the measurement."""

import math

import numpy as np

from mixopt.analysis.finite_volumes import FLOOR, affordable_cells
from mixopt.analysis.grid_errors import solve_twice, two_grids
from mixopt.analysis.particles import Particles
from mixopt.base import progress
from mixopt.controls.control import Control
from mixopt.flow.flow import Flow
from mixopt.flow.motion import motion_of
from mixopt.transport.setup import Setup

_SIDE = 448
_CELLS = 192
_CELL_STEPS = 3e8
_SAMPLES = 21


def ratio_left(flow: Flow, setup: Setup, control: Control, rough: bool, most_cells: int) -> float:
    """The most that is left at the horizon: of the standard deviation, or without diffusion of the mix-norm."""
    times = np.linspace(0, control.edges[-1], _SAMPLES)
    share = 0.6 if rough else 1.0
    with progress.listening(progress.Listener()):
        if setup.diffusivity:
            cells = affordable_cells(
                flow, setup, control, round(share * min(_CELLS, most_cells)), share**3 * _CELL_STEPS
            )
            pair = solve_twice(two_grids(flow, setup, "upwind", cells), control, times)
            # The coarser grid has half the cells, and the finer has at most a third of the gap left.
            gap = abs(pair.coarse.variance[-1] - pair.fine.variance[-1]) / 3
            variance = pair.fine.variance[-1] + gap + pair.fine.lost[-1] / 2
            return max(math.sqrt(variance / pair.fine.first_variance), FLOOR)
        particles = Particles(flow, setup.scalar, round(share * _SIDE), setup.order)
        norm = particles.norms(motion_of(flow, control.merged(), times[[0, -1]]))
    return float(norm.values[-1] * (1 + min(norm.errors[-1], 1.0) / 2) / norm.values[0])
