"""Transport on a cut grid: each node takes the value from where its fluid was a step earlier.

Fluxes between cut cells converge to a wrong answer where a wall slides, and these steps do not. They have
no Courant limit either. They conserve mass only approximately. Diffusion is split off, half before and half after.

A state has a value for each wet cell. One whose centre lies in a solid moves with its foot on the wall, and keeps its
distance from it. Without diffusion, so do the ghost nodes further in a solid, unless it is too thin to hold them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mixopt.base import Array, for_each, spans
from mixopt.controls import Control
from mixopt.flow import Flow, carry, motion_of, pull_back, shears
from mixopt.transport.atlas import GHOSTS
from mixopt.transport.cubic import interpolate_cubic, transpose_cubic
from mixopt.transport.cut_grid import CutGrid
from mixopt.transport.diffusion import Diffuser
from mixopt.transport.transport import SteppedSolution


@dataclass(frozen=True)
class StepTuning:
    """Found by trial."""

    path_step_limit: float = 0.6  # of the Runge–Kutta steps along a path
    # A step stretches the fluid by about e to this power. With diffusion, that shrinks on grids of more than
    # `stretch_cells` per side, so that the error of splitting shrinks too.
    stretch: float = 1.0
    stretch_cells: int = 96
    stretch_power: float = 0.75
    early_ratio: float = 1.2  # between the first times, when a sharp scalar diffuses fastest


_TUNING = StepTuning()
_TASK = 16384


class SemiLagrangian:
    """Of a pair of grids, the coarse one has `parts` 1 and the fine one 2: it takes two steps for each of the other's.

    They then differ by the error of splitting too, even where the times that are asked for set the steps.
    """

    def __init__(self, grid: CutGrid, flow: Flow, diffusivity: float, parts: int | None = None) -> None:
        self._parts = parts
        self.grid = grid
        self.flow = flow
        domain = flow.domain
        self.numbers = np.searchsorted(grid.wet, grid.atlas.numbers)
        self.owners = np.arange(grid.wet.size)  # the wet cell from which each entry of a state begins
        self.starts = grid.feet
        nodes = grid.centres[:, grid.wet]
        if not (diffusivity or grid.has_thin_solids):
            padded = grid.nodes(*(np.arange(-GHOSTS, count + GHOSTS) + 0.5 for count in grid.shape))
            is_ghost = (domain.outside(padded) < GHOSTS * grid.spacing) & ~np.pad(grid.volumes > 0, GHOSTS)
            self.owners = np.append(self.owners, self.numbers[is_ghost])
            self.numbers[is_ghost] = np.arange(grid.wet.size, self.owners.size)
            self.starts = np.ascontiguousarray(np.hstack([self.starts, domain.clamp(padded[:, is_ghost])]))
            nodes = np.hstack([nodes, padded[:, is_ghost]])
        offsets = nodes - self.starts
        self._in_solid = np.flatnonzero(np.hypot(*offsets) > 1e-12)
        self._offsets = (offsets[0] + 1j * offsets[1])[self._in_solid] * self._normals(self.starts).conj()
        self.diffusivity = diffusivity / domain.scale**2
        self.diffuser = Diffuser(grid, self.diffusivity) if diffusivity else None

    def _normals(self, points: Array) -> Array:
        x, y = self.flow.domain.outward(points[:, self._in_solid])
        return x + 1j * y

    def places(self, origins: Array) -> Array:
        """Where the nodes' values lie among `numbers`, if `starts` came from these origins."""
        grid = self.grid
        turned = self._offsets * self._normals(origins)
        offsets = np.zeros_like(origins)
        offsets[:, self._in_solid] = turned.imag / grid.height, turned.real / grid.widths[0]
        places = grid.locate(origins) - 0.5 + offsets
        grid.atlas.redirect(places, offsets)
        return places + GHOSTS

    def _cuts(self, control: Control, times: Array) -> Array:
        """The times between steps, from 0 to the last of `times`."""
        stretch = _TUNING.stretch
        cuts = np.union1d([0.0], times)
        parts = 1
        if self.diffusivity:
            cells = math.sqrt(math.prod(self.grid.shape))
            if self._parts:  # both take their steps from the fine grid's
                parts = self._parts
                cells *= 2 / parts
                stretch *= 2
            stretch *= min(1.0, _TUNING.stretch_cells / cells) ** _TUNING.stretch_power
            first = 4 * self.grid.spacing**2 / self.diffusivity
            early = first * _TUNING.early_ratio ** np.arange(
                max(math.log(times[-1] / first + 1e-300, _TUNING.early_ratio), 0)
            )
            cuts = np.union1d(cuts, early[early * (_TUNING.early_ratio - 1) < np.diff(cuts).max(initial=0)])
        cuts = cuts[np.append(np.diff(cuts) > 1e-8 * control.end, True)]
        strains = np.append(0, np.cumsum(control.durations * shears(self.flow, control.values)))
        counts = np.ceil(np.diff(np.interp(cuts, control.edges, strains)) / stretch).clip(1, 1e6)
        pairs = zip(pairwise(cuts), parts * counts.astype(int), strict=True)
        return np.concatenate([[0.0], *(np.linspace(a, b, count + 1)[1:] for (a, b), count in pairs)])

    def solution(self, control: Control, times: Array) -> SteppedSolution:
        # This refuses a flow that is too fast, before it is cut up.
        motion_of(self.flow, control, step_limit=_TUNING.path_step_limit)
        return Tracing(self, control, self._cuts(control, times), times)

    def work(self, control: Control, refinements: Array) -> Array:
        """As `Stepper.work`."""
        # Measured: a step along a path costs about 6 upwind steps, and a term of the diffusion's series 1.
        paths = (
            6 * max(self.flow.step_cost / 4, 1) * len(motion_of(self.flow, control, step_limit=_TUNING.path_step_limit))
        )
        rate = self.diffuser.fastest_rate if self.diffuser else 0.0
        slowing = refinements ** bool(self.flow.profile)  # in a duct, a finer grid has slower fluid at its walls
        return paths * slowing + 100 * np.sqrt(rate * control.end * slowing) * refinements


class Tracing(SteppedSolution):
    def __init__(self, scheme: SemiLagrangian, control: Control, cuts: Array, times: Array) -> None:
        self._scheme = scheme
        self._motion = motion_of(scheme.flow, control, cuts, _TUNING.path_step_limit)
        self.clock = cuts
        self.steps = cuts.size - 1
        self.stops = np.searchsorted(cuts, times - 1e-8 * control.end)
        self._latest: tuple[Array, Array, Array] | None = None
        self._places: dict[int, Array] = {}
        self._kept: list[tuple[Array, Array, Array]] | None = None

    def state(self, field: Array) -> Array:
        return field.ravel()[self._scheme.grid.wet[self._scheme.owners]]

    def field(self, state: Array) -> Array:
        return state[self._scheme.grid.nearest_wet]

    def _path(self, step: int) -> slice:
        return slice(self._motion.stops[step], self._motion.stops[step + 1])

    def _starts(self, step: int) -> Array:
        """The points whose fluid the nodes hold after the step."""
        return self._scheme.starts.copy()

    def _origins(self, step: int) -> tuple[Array, Array]:
        """Where `starts` were before the step, and the nodes' places. A steady flow repeats its last answer."""
        impulses = self._motion.backward(self._path(step))
        latest = self._latest
        if not (latest and latest[0].shape == impulses.shape and np.allclose(latest[0], impulses, 1e-12, 0)):
            origins = self._starts(step)
            carry(self._scheme.flow, origins, impulses)
            latest = self._latest = impulses, origins, self._scheme.places(origins)
        return latest[1:]

    def carried(self, state: Array, step: int) -> Array:
        return self._carried(state, step)

    def _carried(self, state: Array, step: int) -> Array:
        if (places := self._places.get(step)) is None:
            places = self._origins(step)[1]
            if len(self._places) * places.nbytes < self.kept_bytes:
                self._places[step] = places
        out = np.empty_like(state)
        numbers = self._scheme.numbers
        for_each(
            lambda span: interpolate_cubic(state, numbers, places, span.start, span.stop, out), spans(out.size, _TASK)
        )
        return out

    def _diffused(self, state: Array, step: int, transposed: bool = False) -> Array:
        """For half the step."""
        if not (diffuser := self._scheme.diffuser):
            return state
        half = float(self.clock[step + 1] - self.clock[step]) / 2
        return diffuser.transposed(state, half) if transposed else diffuser(state, half)

    def unforced(self, state: Array, step: int) -> Array:
        state = self._diffused(state, step)
        if self._kept is not None:
            self._kept.append((state, *self._origins(step)))
        return self._diffused(self._carried(state, step), step)

    def fields(self, initial: Array, for_gradient: bool = False) -> Iterator[Array]:
        state = self.state(initial)
        self._kept = [] if for_gradient else None
        for done, stop in pairwise([0, *self.stops]):
            for step in range(done, stop):
                state = self.step(state, step)
            yield self.field(state)

    def gradient(self, sources: list[Array]) -> Array:
        """It is exact but for the error of the paths' steps, and for how the nodes in solids turn."""
        assert self._kept is not None
        scheme = self._scheme
        grid = scheme.grid
        adjoint = np.zeros(scheme.starts.shape[1])
        by_rows = []
        for step in reversed(range(self.steps)):
            for stop, source in zip(self.stops, sources, strict=True):
                if stop == step + 1:
                    adjoint[: grid.wet.size] += (source * grid.measure.masses).ravel()[grid.wet]
            state, origins, places = self._kept.pop()
            earlier = np.zeros_like(adjoint)
            by_place = np.empty_like(places)
            transpose_cubic(
                state, scheme.numbers, places, self._diffused(adjoint, step, transposed=True), earlier, by_place
            )
            by_origin = np.stack([by_place[1] / grid.widths[0], by_place[0] / grid.height])
            by_rows.append(pull_back(scheme.flow, origins, by_origin, self._motion.backward(self._path(step))))
            adjoint = self._diffused(earlier, step, transposed=True)
        return self._motion.transpose_backward(np.concatenate(by_rows))
