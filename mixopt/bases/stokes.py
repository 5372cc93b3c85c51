"""Stokes flows: of all flows that slide with the walls, each has the least dissipation ∫ (ψxx − ψyy)² + 4ψxy²."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mixopt.base import Array
from mixopt.bases.drives import Sliding
from mixopt.bases.spline_space import Matrix, SplineSpace, solve_tangent
from mixopt.domains import Domain, WallRule


@dataclass(frozen=True)
class _Tuning:
    """Set by trial, and the trials were not recorded. tests/bases/test_stokes.py checks them against known flows."""

    # Over the spacing, and over its cube. A stiffer wall would stall the flow at each vertex of a faceted curve.
    slip_weight: float = 1e3
    leak_weight: float = 5e3
    roughness_weight: float = 1e-6  # over the spacing's square. It only continues the spline into the solids.
    cell_counts: tuple[int, ...] = 128, 192, 256
    cells_across: int = 20  # the narrowest gap or solid
    taper_cells: int = 3
    taper_share: float = 3 / 128  # of the shorter side
    clearance: float = 5  # default tapers
    safety: float = 1.5  # the factor on an estimated error


_TUNING = _Tuning()


@dataclass(frozen=True)
class StokesFlows:
    """(unknowns, modes) `splines`, and each one's largest error of velocity over its top speed, at (2, modes) `places`.

    The errors hold at the `clearances` from corners and jumps, and beyond.
    """

    splines: Array
    errors: Array
    places: Array
    clearances: Array


def cells_for(domain: Domain) -> int:
    """Cells per side that resolve the narrowest gap or solid, within reason."""
    rule = WallRule.joined([wall.rule(domain.perimeter / 1500) for wall in domain.walls])
    points = rule.points
    counts = _TUNING.cell_counts
    needed = _TUNING.cells_across * math.sqrt(domain.box_area)
    first, second = KDTree(points.T).query_pairs(needed / counts[0], output_type="ndarray").T
    facing = (rule.tangents[:, first] * rule.tangents[:, second]).sum(axis=0) < -0.95
    narrowest = np.hypot(*(points[:, first[facing]] - points[:, second[facing]])).min(initial=np.inf)
    return next((count for count in counts if count * narrowest >= needed), counts[-1])


def default_taper(space: SplineSpace) -> float:
    """It does not shrink with fine cells, since the strain in a taper sets the time step."""
    return max(_TUNING.taper_cells * space.spacing, _TUNING.taper_share * min(space.domain.size))


def solve_stokes(space: SplineSpace, drives: list[Sliding], taper: float | None) -> StokesFlows:
    """The error is estimated by how far the flows miss the walls' velocities, and by a solve on half as many cells.

    A given `taper` is part of the drives. The default one is not, so what it changes is an error too.
    """
    width = taper or default_taper(space)
    modes = len(drives)
    coarse = SplineSpace(space.domain, (max(space.cells[0] // 2, 2), max(space.cells[1] // 2, 2)))
    speeds = np.hstack([_wall_speeds(space, drives, each) for each in (width, taper or 2 * width)])
    splines, wider = np.hsplit(_least_dissipation(space, speeds), 2)
    coarser = _least_dissipation(coarse, _wall_speeds(coarse, drives, width))

    on_walls = space.wall_rule.points
    wanted = space.wall_rule.tangents[..., None] * speeds[:, :modes]
    misses = np.hypot(*(space.velocities(splines, on_walls) - wanted))
    inside = space.domain.fill(30_000)
    depths = -space.domain.outside(inside)
    differences = np.hypot(*(space.velocities(splines, inside) - coarse.velocities(coarser, inside)))
    differences[depths < min(coarse.spacing, np.median(depths))] = 0.0  # there the misses are the better estimate
    # The effect of a taper grows about as the square of its width.
    differences += np.hypot(*space.velocities(wider - splines, inside)) / 3
    errors = (
        _TUNING.safety * np.vstack([misses, differences]) / [drive.top_speed * space.domain.scale for drive in drives]
    )

    points = np.hstack([on_walls, inside])
    clearances = np.zeros(modes)
    for mode, drive in enumerate(drives):
        singular = _singular_points(space.domain, drive)
        if singular.size:
            distances = KDTree(singular.T).query(points.T)[0]
            clearances[mode] = min(_TUNING.clearance * default_taper(space), np.median(distances[len(misses) :]))
            errors[distances < clearances[mode], mode] = 0.0
    return StokesFlows(splines, errors.max(axis=0), points[:, errors.argmax(axis=0)], clearances)


def _wall_speeds(space: SplineSpace, drives: list[Sliding], taper: float) -> Array:
    """The (wall points, modes) slopes that the stream functions must have across the walls."""
    columns = []
    for drive in drives:
        walls = zip(drive.speeds.items(), space.wall_rules, strict=True)
        columns.append(np.hstack([track.sampled(track.tapered(each, taper), rule) for (track, each), rule in walls]))
    return space.domain.scale * np.column_stack(columns)


def _least_dissipation(space: SplineSpace, speeds: Array) -> Array:
    rule = space.wall_rule
    tangents = rule.tangents[..., None]
    weights = rule.weights[:, None] * _TUNING.slip_weight / space.spacing
    vx, vy = space.velocity(rule.points)
    along = Matrix(vx.multiply(tangents[0]) + vy.multiply(tangents[1]))
    dissipation = space.integral_of_square({(2, 0): 1, (0, 2): -1}) + space.integral_of_square({(1, 1): 2})
    roughness = _TUNING.roughness_weight / space.spacing**2 * space.roughness
    slip = along.T @ along.multiply(weights)
    loads = along.T @ (weights * speeds)
    return solve_tangent(space, dissipation + roughness + slip, loads, _TUNING.leak_weight / space.spacing**3)


def _singular_points(domain: Domain, drive: Sliding) -> Array:
    """The corners of the walls, and the places where the drive's speed jumps, in the periods on either side too."""
    walls = drive.speeds.items()
    points = np.hstack([track.rule.points[:, track.is_corner | (track.jumps(speeds) != 0)] for track, speeds in walls])
    period = np.multiply(domain.size, domain.periodic)[:, None]
    return np.hstack([points - period, points, points + period])
