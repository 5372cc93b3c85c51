"""What driving the flow takes, in SI units: power, torque and pressure drop."""

from dataclasses import dataclass, field

import numpy as np

from mixopt.base.formula import parse_formula
from mixopt.config import Config
from mixopt.inputs.units import size_in
from mixopt.records import RunRecord
from mixopt.reports.outlines import outlines_of


@dataclass(frozen=True)
class Loads:
    """In Pa, W, and N m for each wall that a drive of its own spins.

    Without a viscosity there is only the pressure drop, in the user's units and for a viscosity of 1.
    """

    pressure_drop: float | None
    power: float | None = None
    torques: dict[str, float] = field(default_factory=dict)


def loads_of(record: RunRecord, config: Config) -> Loads:
    """`config` has the viscosity and the depth. A duct whose flow slips at the walls has no pressure drop."""
    speed = config.clock.speed
    horizon = record.timeline.horizon
    friction = record.inputs.profile_friction
    drop = friction and friction * speed**2 * horizon
    effort = record.effort
    if not (config.viscosity and effort and effort.dissipation_norm is not None):
        return Loads(drop)
    metres = size_in(str(config.units.length_name), "m")
    seconds = size_in(str(config.units.time_name), "s")
    assert metres and seconds
    pascals = config.viscosity / seconds
    joules = pascals * metres**3
    depth = config.depth or speed * horizon
    power = depth * effort.dissipation_norm**2 / horizon + (drop or 0.0) * speed * outlines_of(record).fluid_area
    torques = {}
    for (motion, *others), load in zip((config.basis.drives or {}).values(), effort.peak_loads or (), strict=False):
        if "spin" in motion and not others:
            spins = parse_formula(motion["spin"], "xy")(x=record.wall[:, 0], y=record.wall[:, 1])
            if not np.ptp(spins):
                torques[motion["wall"]] = joules * depth * load / abs(spins[0])
    return Loads(drop and pascals * drop, joules / seconds * power, torques)
