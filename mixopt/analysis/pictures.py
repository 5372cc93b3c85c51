"""Fields to look at: the scalar, and where the flow fails to mix it."""

import math

import numpy as np

from mixopt.base import Array, progress, spans
from mixopt.controls import Control
from mixopt.domains import Domain
from mixopt.flow import PARTICLE_STEP_LIMIT, Flow, carry, motion_of, trace_tangents
from mixopt.markers import verified
from mixopt.scalars import Scalar
from mixopt.transport.flow_map import FlowMap

FRAME_PIXELS = 320
_ORBITS = 192
_MOST_MAP_CELLS = 256


class Canvas:
    """Pixels over the domain's bounding box. `points` are the centres of those inside the wall."""

    def __init__(self, domain: Domain, pixels: int) -> None:
        x, y = domain.pixels(pixels)
        centres = np.stack(np.meshgrid(x, y))
        self._inside = domain.outside(centres) < 0
        self.points = np.ascontiguousarray(centres[:, self._inside])
        self.x, self.y = (domain.center[axis] + domain.scale * values for axis, values in enumerate((x, y)))

    def paint(self, values: Array) -> Array:
        image = np.full(self._inside.shape, np.nan)
        image[self._inside] = values
        return image


def frame_levels(images: Array) -> Array:
    """A dimensionless scalar as bytes: 1 to 255 in the fluid, and 0 in the solids."""
    return np.nan_to_num(np.rint(128 + 127 * np.clip(images, -1, 1))).astype(np.uint8)


def traced_scalar(flow: Flow, scalar: Scalar, control: Control, times: Array, canvas: Canvas) -> Array:
    """Sharp pictures without diffusion: each pixel takes the initial value at its origin."""
    paths = FlowMap.of(flow, control, times).on_lattice(min(math.sqrt(canvas.points.size) / 4, _MOST_MAP_CELLS))
    pictures = []
    with progress.task("Tracing pixels back", paths.stops.sum()) as task:
        for stop in paths.stops.tolist():
            origins = canvas.points.copy()
            paths.carry(origins, stop, 0)
            pictures.append(canvas.paint(scalar.values(origins)))
            task.advance(stop)
    return np.stack(pictures)


def lyapunov_map(flow: Flow, control: Control, canvas: Canvas) -> Array:
    """log(σ)/T at each starting point, σ being the larger singular value of the flow's Jacobian."""
    motion = motion_of(flow, control.merged(), step_limit=verified.STEP_LIMIT)
    points = canvas.points
    exponents = []
    with progress.task("Lyapunov exponents", points.shape[1]) as task:
        for span in spans(points.shape[1], 8192):
            ones = np.ones(span.stop - span.start)
            first, second = (
                trace_tangents(flow, motion, np.vstack([points[:, span], np.outer(unit, ones)]))[:, 0, 2:] @ [1, 1j]
                for unit in np.eye(2)
            )
            exponents.append(np.log((np.abs(first + 1j * second) + np.abs(first - 1j * second)) / 2))
            task.update(span.stop)
    return canvas.paint(np.concatenate(exponents) / control.end)


def poincare_section(flow: Flow, control: Control, repeats: int) -> Array:
    """(repeats, orbits, 2) positions after each repeat of the protocol."""
    impulses = motion_of(flow, control.merged(), step_limit=PARTICLE_STEP_LIMIT / 2).impulses
    points = flow.domain.fill(_ORBITS)
    section = []
    with progress.task("Poincaré section", repeats) as task:
        for _ in range(repeats):
            carry(flow, points, impulses)
            points = np.ascontiguousarray(flow.domain.wrap(flow.domain.clamp(points)))
            section.append(flow.domain.physical(points).T)
            task.advance()
    return np.array(section)
