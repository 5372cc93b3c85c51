"""Refuses a stream function that is no mode of a domain."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mixopt.base import Array, Field, InputError, Map
from mixopt.bases.refinement import refine_for_field
from mixopt.domains import Cells, Domain, FormulaField
from mixopt.domains.local_maxima import LocalMaxima

if TYPE_CHECKING:
    from mixopt.domains.samples import Samples

# How much a stream function may vary along a wall, relative to its peak. A sampled one is then
# made exactly constant there.
_FORMULA_LEAK = 1e-6
_SAMPLED_LEAK = 1e-2
# How much the velocity along a seam may differ between its two sides, relative to the speed.
_FORMULA_SLIP = 1e-4
_SAMPLED_SLIP = 5e-2
_WALL_POINTS = 2048
_STEP = 1e-5


def formula_peak(mode: FormulaField, domain: Domain) -> float:
    """The mode's peak to two digits, once it is known to be finite, moving, constant on each wall, and to repeat."""
    cells, _ = refine_for_field(mode, domain.panels, domain.chart)
    signs = np.array([1.0, -1.0])
    heights = (np.multiply.outer(signs, _finite(mode, domain.chart(*part.nodes), domain)) for part in cells.batches(32))
    extremes = LocalMaxima.among(heights, 16).climbed(
        cells, domain.chart, lambda points, which: np.nan_to_num(signs[which, None] * mode(points), nan=-np.inf)
    )
    span = float(extremes.heights.max(axis=1).sum())
    walls = [wall.at(_refined_positions(mode, wall.at, span)) for wall in domain.walls]
    peak = _checked_peak(mode, domain, extremes.points(cells, domain.chart).reshape(2, -1), walls, _FORMULA_LEAK)
    for axis in domain.periods:
        sides = (partial(_on_seam, domain, axis, side) for side in (-1, 1))
        positions = np.union1d(*(_refined_positions(mode, side, span) for side in sides))
        _require_periodic(mode, domain, axis, positions, peak, _FORMULA_LEAK, _FORMULA_SLIP)
    return peak


def sampled_peak(samples: "Samples", stream: Field, domain: Domain) -> float:
    """The same for the `stream` function through some samples."""
    nodes = samples.nodes.reshape(2, -1)
    inside = np.flatnonzero((domain.outside(nodes) <= 0) & np.isfinite(samples.values.ravel()))
    ordered = inside[np.argsort(samples.values.ravel()[inside])]
    points = np.hstack([domain.fill(20_000), nodes[:, ordered[:1]], nodes[:, ordered[-1:]]])
    count = max(_WALL_POINTS, 16 * max(samples.uniform_shape(domain)))
    peak = _checked_peak(stream, domain, points, [wall.points(count) for wall in domain.walls], _SAMPLED_LEAK)
    for axis in domain.periods:
        _require_periodic(stream, domain, axis, np.linspace(0, 1, count), peak, _SAMPLED_LEAK, _SAMPLED_SLIP)
    return peak


def _refined_positions(mode: FormulaField, line: Map, span: float) -> Array:
    """In order along a line. They crowd where a mode with the range `span` has narrow features."""
    cells, _ = refine_for_field(mode, Cells.tiling(16, 1), lambda along, _: line(along), span)
    return np.union1d(cells.nodes[0, :, :, 0], np.linspace(0, 1, _WALL_POINTS + 1))


def _on_seam(domain: Domain, axis: int, side: int, positions: Array) -> Array:
    """Points on the low (−1) or the high (1) side of the box along this axis."""
    points = np.multiply.outer(domain.size, positions - 0.5)
    points[axis] = side * domain.size[axis] / 2
    return points


def _require_periodic(
    stream: Field, domain: Domain, axis: int, positions: Array, peak: float, most_leak: float, most_slip: float
) -> None:
    """The stream function may rise by a constant over a period, which is a net flow. Its slope must repeat."""
    low = _on_seam(domain, axis, -1, positions)
    high = _on_seam(domain, axis, 1, positions)
    step = _STEP * domain.size[axis]
    values = []
    slopes = []
    for points, inward in ((low, step), (high, -step)):
        shift = inward * np.eye(2)[axis, :, None]
        on, near, far = (_finite(stream, points + count * shift, domain) for count in range(3))
        values.append(on)
        slopes.append((4 * near - 3 * on - far) / (2 * inward))
    rises = values[1] - values[0]
    leaks = np.abs(rises - np.median(rises)) / (most_leak * peak)
    rounding = 1e-14 * np.abs(values).max() / step
    slips = np.abs(slopes[1] - slopes[0]) / (most_slip * max(peak, np.abs(slopes).max()) + rounding)
    excess = np.maximum(leaks, slips)
    if excess.max() > 1:
        worst = excess.argmax()
        name = "xy"[axis]
        raise InputError(
            f"the velocity is not periodic in {name}: it differs between {domain.describe(low[:, worst])} and "
            f"{domain.describe(high[:, worst])}. Make the stream function repeat after "
            f"{domain.size[axis] * domain.scale:g} in {name}, apart from a constant, or change domain.{name}."
        )


def _finite(stream: Field, points: Array, domain: Domain) -> Array:
    values = stream(points)
    finite = np.abs(values) < 1e60
    if not finite.all():
        raise InputError(f"the stream function is not finite near {domain.describe(points[:, ~finite][:, 0])}.")
    return values


def _checked_peak(stream: Field, domain: Domain, inside: Array, walls: list[Array], tolerance: float) -> float:
    on_walls = [_finite(stream, wall, domain) for wall in walls]
    values = np.hstack([*on_walls, _finite(stream, inside, domain)])
    peak = float(np.abs(values - np.median(stream(domain.datum_points(_WALL_POINTS)))).max())
    if peak <= max(1e-12 * np.abs(values).max(), 1e-60):
        raise InputError("the stream function is constant, so this mode does not move the fluid.")
    for wall, on_wall in zip(walls, on_walls, strict=True):
        if np.ptp(on_wall) > tolerance * peak:
            slopes = np.abs(np.diff(on_wall)) / (np.hypot(*np.diff(wall)) + 1e-12)
            raise InputError(
                f"the flow crosses the wall near {domain.describe(wall[:, slopes.argmax()])}. Make the stream function "
                f"constant on the wall: there it varies by {np.ptp(on_wall) / peak:.2g} times its peak, and "
                f"{tolerance:g} is allowed."
            )
    return float(f"{peak:.2g}")
