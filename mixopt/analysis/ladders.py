"""The final figures at several resolutions."""

from collections.abc import Sequence

import numpy as np

from mixopt.analysis.finite_volumes import FiniteVolumes, GridSeries
from mixopt.analysis.grid_errors import GridPair, coarser_cells, own_mixing_time
from mixopt.analysis.particles import ParticleResult, particle_mixnorm
from mixopt.controls.control import Control
from mixopt.flow.flow import Flow
from mixopt.records.evaluation import GridLadder, ParticleLadder
from mixopt.transport.setup import Setup


def grid_ladder(
    flow: Flow, setup: Setup, control: Control, scheme: str, cells: Sequence[int], finest: GridPair
) -> GridLadder:
    """`cells` rise to those of the `finest` pair, whose solutions are used again."""
    solved = {("upwind", coarser_cells(cells[-1])): finest.coarse, (scheme, cells[-1]): finest.fine}
    series = [
        solved.get((scheme, count)) or FiniteVolumes(flow, setup, scheme, count).solve(control, finest.fine.times)
        for count in cells
    ]
    mixnorms, variances, times = np.transpose([_finals(each) for each in series])
    return GridLadder(
        convergence_cells=np.array(cells),
        convergence_spacing=setup.domain.scale * np.array([each.spacing for each in series]),
        convergence_mixnorm=setup.mixnorm_unit * mixnorms,
        convergence_variance=setup.scalar.amplitude**2 * variances if setup.diffusivity else None,
        convergence_mixing_time=times if setup.diffusivity else None,
    )


def _finals(series: GridSeries) -> tuple[float, float, float]:
    time = own_mixing_time(series)
    mixnorm, variance = (np.nan, np.nan) if series.on_floor[-1] else (series.mixnorm[-1], series.variance[-1])
    return mixnorm, variance, np.nan if time is None else time


def particle_ladder(
    flow: Flow, setup: Setup, control: Control, coarser: Sequence[int], finest: ParticleResult
) -> ParticleLadder:
    ends = control.edges[[0, -1]]
    results = [*(particle_mixnorm(flow, setup.scalar, control, ends, side, setup.order) for side in coarser), finest]
    return ParticleLadder(
        convergence_particles=np.array([each.side for each in results]),
        convergence_particle_mixnorm=setup.mixnorm_unit * np.array([each.values[-1] for each in results]),
        convergence_particle_errors=np.array([each.errors[-1] for each in results]),
    )
