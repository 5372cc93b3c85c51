"""The mixing of one control, measured in two independent ways, as the fields of an `EvaluationRecord`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mixopt.analysis.effort import measure_effort
from mixopt.analysis.estimate import Estimate
from mixopt.analysis.finite_volumes import MIXED, FiniteVolumes
from mixopt.analysis.grid_errors import TUNING, GridPair
from mixopt.analysis.mixedness import mixedness_on_curve, mixedness_on_grids, time_on_grids, time_on_one_grid
from mixopt.analysis.particles import particle_mixnorm
from mixopt.base import Array
from mixopt.controls import Control
from mixopt.records import Diffusion, GridLadder, ParticleLadder
from mixopt.transport import Setup


def measure_on_grids(setup: Setup, control: Control, pair: GridPair, level: float) -> dict[str, Any]:
    """With diffusion, the grids are the headline."""
    mixnorm = pair.mixnorm().with_mode_error(setup.flow.error).scaled(setup.mixnorm_unit)
    fields = {
        **_headline("finite_volumes", mixnorm, mixnorm.errors),
        "fv_mixnorm": np.where(pair.fine.on_floor, np.nan, mixnorm.best),
        "fv_mixnorm_error": mixnorm.errors[-1],
        "mass_drift": pair.fine.mass_drift,
        "l2_drift": np.sqrt(pair.fine.variance / pair.fine.trace.variance[0]) - 1,
    }
    if setup.diffusivity:
        variance = replace(pair.variance(), most_error=TUNING.most_variance_error).scaled(setup.variance_unit)
        mean = setup.scalar.physical(pair.fine.mean)
        time = time_on_grids(pair, MIXED)
        fields["diffusion"] = Diffusion(
            variance=variance.values,
            variation=np.sqrt(variance.values) / mean if setup.scalar.is_concentration else None,
            peclet=setup.peclet(measure_effort(setup.flow, control).peak_speed),
            mixing_time=time.final,
            mixing_time_error=time.final_error,
            mixing_time_note=time.note,
            variance_errors=variance.errors,
            variance_note=variance.note,
        )
        fields["mixedness"] = mixedness_on_grids(pair, level, setup.variance_unit)
    return fields


def measure_by_particles(
    setup: Setup, control: Control, times: Array, sides: Sequence[int | None], level: float
) -> dict[str, Any]:
    """On the last of `sides`. Any before it are for a table of convergence.

    Without diffusion they are always the headline. Choosing by the smaller error would choose those that are too small.
    """
    unit = setup.mixnorm_unit
    finest = particle_mixnorm(setup.flow, setup.scalar, control, times, sides[-1], setup.order)
    floor = f"the particles' noise floor, {unit * finest.noise:.2g}"
    reason = f"It is lost in {floor}, or in scales finer than they resolve. Raise evaluate.particles."
    error = setup.flow.error + (setup.flow.profile.error if setup.flow.profile else 0.0)
    mixnorm = replace(finest.with_mode_error(error).scaled(unit), reason=reason)
    fields = {
        **_headline("particles", mixnorm, mixnorm.resolved_errors),
        "particle_mixnorm": mixnorm.values,
        "particle_mixnorm_error": mixnorm.resolved_errors[-1],
        "time_step_error": finest.time_error,
        "noise_floor": unit * finest.noise,
        "particles": finest.side,
        "mixedness": mixedness_on_curve(times, mixnorm, level, times[-1]),
    }
    if coarser := sides[:-1]:
        ladder = [
            particle_mixnorm(setup.flow, setup.scalar, control, times[[0, -1]], side, setup.order) for side in coarser
        ]
        ladder.append(finest)
        fields["particle_ladder"] = ParticleLadder(
            convergence_particles=np.array([each.side for each in ladder]),
            convergence_particle_mixnorm=unit * np.array([each.values[-1] for each in ladder]),
            convergence_particle_errors=np.array([each.resolved_errors[-1] for each in ladder]),
        )
    return fields


def _headline(source: str, mixnorm: Estimate, errors: Array) -> dict[str, Any]:
    return {
        "mixnorm_source": source,
        "mixnorm": mixnorm.values,
        "mixnorm_errors": errors,
        "mixnorm_error": errors[-1],
        "mixnorm_note": mixnorm.note,
        "mixnorm_at_most": mixnorm.final_bound,
    }


def grid_ladder(setup: Setup, control: Control, scheme: str, cells: Sequence[int], finest: GridPair) -> GridLadder:
    """`cells` rise to those of the `finest` pair, whose solution is used again."""
    series = [FiniteVolumes(setup, scheme, count).solve(control, finest.fine.times) for count in cells[:-1]]
    series.append(finest.fine)
    finals = [(np.nan, np.nan) if each.on_floor[-1] else (each.mixnorm[-1], each.variance[-1]) for each in series]
    mixnorms, variances = np.transpose(finals)
    times = np.array([time_on_one_grid(each, MIXED) for each in series], float)  # NaN where it is not mixed
    return GridLadder(
        convergence_cells=np.array(cells),
        convergence_spacing=setup.domain.scale * np.array([each.grid.spacing for each in series]),
        convergence_mixnorm=setup.mixnorm_unit * mixnorms,
        convergence_variance=setup.variance_unit * variances if setup.diffusivity else None,
        convergence_mixing_time=times if setup.diffusivity else None,
    )
