"""Builds a machine's basis, flow and scalar, and refuses one whose parts could touch."""

import math
from dataclasses import replace

import numpy as np

from mixopt.base import Array, Field, InputError
from mixopt.bases import Basis
from mixopt.bases.machine import Machine, Motor, positions_at
from mixopt.config import Config
from mixopt.config.limits import bounds_of
from mixopt.controls import Control
from mixopt.domains import Domain
from mixopt.domains.outlines import make_shape, round_hole
from mixopt.flow import Flow
from mixopt.flow.rods import RodFlow
from mixopt.scalars import Scalar, make_scalar

_SAMPLES = 2**14
_PATH_SAMPLES = 8  # for each time step
_ZOOMS = 12
_NARROWEST = 12
_VISITED = 48


def machine_basis(machine: Machine, domain: Domain) -> Basis:
    if 2 * machine.radii.min() < machine.narrowest:
        key = f"basis.rods.{machine.rods[machine.radii.argmin()]}.radius"
        raise InputError(f"{key}: is too thin to resolve. It must be at least {machine.narrowest / 2:.2g}.")
    descriptions = (f"the motor {name} at the speed 1" for name in machine.motors)
    return Basis.on(domain, [Motor()] * len(machine.motors), descriptions, machine.motors)


def rod_flow(config: Config, machine: Machine, basis: Basis, domain: Domain, guess: Control) -> RodFlow:
    """The guess's path must be clear. The series are sized for it, and for all of the motors' reach if that is."""
    visited = positions_at(guess, np.linspace(0, guess.end, _PATH_SAMPLES * max(len(guess.values), 500) + 1))
    _require_clear(machine, visited, "With the guess,")
    if config.aim != "final" and not machine.returns(guess.until(guess.end / config.control.repeats)):
        raise InputError(
            f"aim={config.aim}: a period of the guess does not bring the rods back to where they began, so it cannot "
            "be played for ever. Give each motor whole turns in time.horizon / control.repeats."
        )
    within_reach = reach(config, machine, guess)
    if machine.least_gaps(within_reach).min() >= machine.narrowest:
        visited = np.vstack([visited, within_reach])
    moves = np.abs(machine.slopes(visited[:: 1 + len(visited) // 999])).max(axis=(0, 2))
    if not moves.all():
        raise InputError(f"basis.motors: {machine.motors[moves.argmin()]} moves nothing. Use it in a formula.")
    narrowest = np.argsort(machine.gaps(machine.centres(visited)), axis=0)[: _NARROWEST // len(machine.pairs)].ravel()
    others = np.random.default_rng(0).choice(len(visited), _VISITED)
    return RodFlow(basis, domain, machine, visited[np.append(narrowest, others)], within_reach)


def require_clear_reach(flow: Flow) -> None:
    """A search may try any control within the limits."""
    advice = " Change the machine, or limit the motors so that they cannot get there."
    if flow.machine and flow.reach is not None:
        _require_clear(flow.machine, flow.reach, "Within the motors' limits,", advice)


def reach(config: Config, machine: Machine, guess: Control) -> Array:
    """(n, motors) positions that the limits allow. They crowd where the gaps are narrowest."""
    horizon = config.time.horizon
    norm = math.inf if config.budget.kind == "none" else config.budget.radius or guess.norm()
    speeds = np.clip(bounds_of(config.budget, len(machine.motors)), -norm / horizon**0.5, norm / horizon**0.5)
    duration = (1 + config.robust.gain) * horizon
    low, high = duration * np.stack([np.minimum(speeds[0], 0), np.maximum(speeds[1], 0)])

    def allowed(positions: Array) -> Array:
        positions = np.clip(positions, low, high)
        loads = np.linalg.norm(positions, axis=-1, keepdims=True) * horizon**0.5 / (duration * norm + 1e-300)
        return positions / np.maximum(loads, 1)

    rng = np.random.default_rng(0)
    positions = allowed(rng.uniform(low, high, (_SAMPLES, low.size)))
    # Several turns hide a narrow gap from evenly spread samples, so ever smaller clouds close in on the least ones.
    best = positions[np.argsort(machine.least_gaps(positions))[:64]]
    width = np.minimum((high - low) / 10, machine.scales)
    for zoom in range(_ZOOMS):
        cloud = allowed(best + width * 0.5**zoom * rng.uniform(-1, 1, (32, *best.shape)))
        cloud[0] = best
        best = cloud[machine.least_gaps(cloud).argmin(axis=0), np.arange(len(best))]
    return np.vstack([positions, best])


def _require_clear(machine: Machine, positions: Array, subject: str, advice: str = "") -> None:
    least = machine.narrowest
    gaps = machine.least_gaps(positions)
    if gaps.min() >= least:
        return
    # Of the positions that are about the worst, the one that is reached first.
    bad = np.flatnonzero(gaps <= max(gaps.min(), 0))
    worst = bad[np.abs(positions[bad]).sum(axis=1).argmin()]
    where = f"at {machine.describe(positions[worst])}"
    if np.isinf(gaps[worst]):
        raise InputError(f"basis.rods: a formula is not finite {where}.{advice}")
    pair = machine.pairs[machine.gaps(machine.centres(positions[worst])).argmin()]
    fault = "touch" if gaps[worst] <= 0 else f"come within {gaps[worst]:.2g}, and a gap must be {least:.2g} wide,"
    raise InputError(f"basis.rods: {subject} {pair} {fault} {where}.{advice}")


def scalar_among_rods(machine: Machine, domain: Domain, field: Field, level: float | None) -> Scalar:
    """The rods hold the fluid's mean, and the interface ends on them."""
    rods = zip(machine.rods, machine.centres(np.zeros(len(machine.motors))), machine.radii, strict=True)
    holes = [round_hole(name, domain, (centre.real, centre.imag), radius) for name, centre, radius in rods]
    scalar = make_scalar(make_shape(domain, *domain.walls, *holes), field, level)

    def values(points: Array) -> Array:
        return np.where(
            np.max([hole.outside(points) for hole in holes], axis=0) > 0, scalar.mean, scalar.values(points)
        )

    return replace(scalar, values=values)
