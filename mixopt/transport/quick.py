"""The quick model of the default method: how fine its grid, its legs and its lattice are."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from mixopt.base import Array
from mixopt.controls import Control, Timeline, Workload
from mixopt.flow import Flow, mean_shear, motion_of, rate_bounds, trace_legs
from mixopt.transport.cut_grid import CutGrid
from mixopt.transport.grids import CartesianGrid
from mixopt.transport.lattice import Lattice
from mixopt.transport.remap import Legs, Remap
from mixopt.transport.thin_remap import ThinRemap
from mixopt.transport.transport import Solution, Transport


@dataclass(frozen=True)
class QuickTuning:
    """Found by trial, for the best verified mix-norms in a given time on the shipped experiments."""

    cells: int = 64  # per side, of the grid that the sizes below are for
    # A leg's duration times the shear. A finer grid needs shorter ones, or its noise would outweigh its damping.
    leg: float = 0.8
    leg_power: float = 0.2
    fewest_legs: int = 6
    most_legs: int = 2000
    excess_shear: float = 2.5  # a control with more than this, over what its legs suit, gets twice the legs
    # A path takes the first of these step limits that misplaces the lattice by less than so many cells for each strain.
    step_limits: tuple[float, ...] = 8.1, 5.4, 4.1, 3.3, 2.7, 2.1, 1.7, 1.4, 1.1
    rod_step_limit: float = 8.0
    step_error: float = 0.12
    least_step_cells: int = 256  # a grid of the user's choice may be the last, so its steps suit at least so many
    # The lattice's cells per side
    lattice: int = 14
    lattice_among_solids: int = 22
    lattice_in_ducts: int = 28
    lattice_among_rods: tuple[int, int] = 17, 40
    lattice_per_rod: float = 1.35  # for each radius
    lattice_per_wavenumber: float = 0.8
    lattice_power: float = 0.3
    lattice_power_among_rods: float = 0.58  # of the cells before diffusion spares any, as it spares no paths
    cutoff: float = 1.7  # the wavenumber at which the grid loses variance, times its spacing
    fading: float = 0.3  # the rate at which lost variance ceases to count in Ḣ⁻¹, over the shear
    screened_from: float = 0.35  # screening sets in when its wavenumber is this share of the scalar's own
    # Its flow is as accurate as for a grid that is so many times coarser: usually, and if it traces once.
    coarsening: tuple[float, float] = 3.5, 1.5
    fewest_cells: int = 24  # with diffusion, for each unit of the cut-off ratio


TUNING = QuickTuning()
_TRIALS = 8
_TRIAL_SIZE = 16.0  # its duration times its rate bound


@dataclass(frozen=True)
class QuickTransport(Transport):
    """`budget_shear()` is the root mean square of |∇v| that the budget pays for.

    With diffusion the grid has fewer than `cells` per side, if they put its cut-off at `cutoff_ratio` times
    Batchelor's wavenumber, beyond which nothing is left. If it `traces_once`, it can afford every node's path.
    """

    budget_shear: Callable[[], float]
    cutoff_ratio: float = math.inf
    traces_once: bool = False

    small_cells = TUNING.cells

    @cached_property
    def used_cells(self) -> int:
        domain = self.setup.domain
        if not self.setup.diffusivity or math.isinf(self.cutoff_ratio):
            return self.cells
        batchelor = domain.scale * math.sqrt(self.budget_shear() / 2 / self.setup.diffusivity)
        resolving = max(batchelor * math.sqrt(math.prod(domain.size)) / TUNING.cutoff, TUNING.fewest_cells)
        return min(self.cells, 4 * math.ceil(self.cutoff_ratio * resolving / 4))

    @cached_property
    def flow(self) -> Flow:
        return self.setup.flow.for_grid(self.used_cells / TUNING.coarsening[self.traces_once])

    @cached_property
    def grid(self) -> CartesianGrid:
        domain = self.setup.domain
        kind = CartesianGrid if domain.fills_box else CutGrid
        return kind(domain, self.used_cells, self.setup.order).in_duct(self.flow.profile)

    @cached_property
    def screened(self) -> Callable[[float], CartesianGrid]:
        """`grid.screened`, which a search asks for with only a few wavenumbers."""
        return cache(self.grid.screened)

    @cached_property
    def first_square(self) -> float:
        """∫ (θ₀ − its mean)²."""
        return self.grid.measure.variance(self.initial) * self.grid.measure.total

    @cached_property
    def remap(self) -> Remap:
        kind = ThinRemap if self.grid.has_thin_solids else Remap
        paths = (self.used_cells, TUNING.step_limits[-1]) if self.traces_once else (self._lattice_cells, self._steps[0])
        return kind(self.flow, self.grid, *paths, self.setup.diffusivity).forced(self.forcing)

    @cached_property
    def shear(self) -> float:
        """What the legs suit."""
        return max(self.budget_shear(), TUNING.fewest_legs * TUNING.leg / self.setup.timeline.horizon)

    def shear_factor(self, control: Control) -> float:
        """A power of 2, which is 1 unless the control is far beyond the budget."""
        shear = mean_shear(self.setup.flow, control)
        factor = 1.0
        while factor < TUNING.most_legs and shear > TUNING.excess_shear * factor * self.shear:
            factor *= 2
        return factor

    def legs(self, duration: float, shear_factor: float = 1.0) -> int:
        return min(math.ceil(shear_factor * self.shear * duration / self._leg), TUNING.most_legs)

    def solution(self, control: Control, times: Array) -> Solution:
        factor = self.shear_factor(control)
        cuts = [np.linspace(a, b, self.legs(b - a, factor) + 1) for a, b in pairwise([0, *times])]
        return Legs(self.remap, control, cuts)

    @property
    def _leg(self) -> float:
        return TUNING.leg * min(TUNING.cells / self.used_cells, 1.0) ** TUNING.leg_power

    @cached_property
    def _lattice_cells(self) -> int:
        """Per side. They resolve the finest mode, or the thinnest rod."""
        domain = self.setup.domain
        if machine := self.setup.flow.machine:
            per_side = np.clip(TUNING.lattice_per_rod * domain.scale / machine.radii.min(), *TUNING.lattice_among_rods)
            growth = max(self.cells / TUNING.cells, 0.8) ** TUNING.lattice_power_among_rods
            return min(round(per_side * growth), self.used_cells)
        grams = self.setup.flow.survey.grams
        wavenumber = domain.scale * np.sqrt(np.diag(grams.enstrophy) / np.diag(grams.energy)).max()
        least = TUNING.lattice_among_solids if self.setup.flow.solids.is_near.size else TUNING.lattice
        if self.setup.flow.profile:
            least = TUNING.lattice_in_ducts
        wanted = max(least, TUNING.lattice_per_wavenumber * wavenumber * math.sqrt(math.prod(domain.size)))
        return min(round(wanted * (self.used_cells / TUNING.cells) ** TUNING.lattice_power), self.used_cells)

    @cached_property
    def _steps(self) -> tuple[float, float]:
        """The step limit, and the steps that it takes for a unit of strain, by a trial of some steady flows.

        A belt's peak strain lies in a corner, which is too small for the lattice, and need not set its steps.
        """
        flow = self.flow
        if flow.machine:  # a trial could drive its motors beyond their reach
            return TUNING.rod_step_limit, 1.0

        def rates(rows: Array) -> Array:
            """A uniform flow has none, so it counts by how soon it crosses the domain."""
            return np.maximum(rate_bounds(flow, rows), np.abs(rows * flow.survey.speeds).max(1) / flow.domain.scale**2)

        rows = np.random.default_rng(0).standard_normal((_TRIALS, flow.modes)) / rates(np.eye(flow.modes))
        rows *= _TRIAL_SIZE / rates(rows)[:, None]
        control = Control(np.arange(_TRIALS + 1.0), rows)
        points = Lattice(flow.domain, TUNING.lattice, bool(flow.profile)).points
        weights = np.sqrt(flow.profile(points)) if flow.profile else 1.0
        strain = max(mean_shear(flow, control), _TRIAL_SIZE / 100)

        def origins(limit: float) -> Array:
            return weights * trace_legs(flow, points, motion_of(flow, control, control.edges, limit))

        exact = origins(TUNING.step_limits[-1] / 2)
        cells = max(self.cells, TUNING.least_step_cells) if math.isinf(self.cutoff_ratio) else self.used_cells
        allowed = TUNING.step_error * strain * math.sqrt(flow.domain.box_area * exact[:, 0].size) / cells
        suitable = (limit for limit in TUNING.step_limits if np.linalg.norm(origins(limit) - exact) < allowed)
        limit = next(suitable, TUNING.step_limits[-1])
        return limit, _TRIAL_SIZE / (strain * limit)

    @property
    def workload(self) -> Workload:
        return self.workload_of(self.setup.timeline)

    def workload_of(self, timeline: Timeline, passes: int = 1) -> Workload:
        """About the nanoseconds of a gradient, as measured: for the grid's nodes, the lattice's paths, and Python."""
        period = self.setup.period
        legs = self.legs(timeline.horizon)
        pieces = legs + period.intervals * timeline.steps // period.steps
        strain = self.shear * timeline.horizon
        steps = max(pieces, pieces / 2 + strain * self._steps[1])
        # The points of a lattice are too far apart to share the sums of sampled modes.
        per_step = (60 if self.setup.flow.sampled else 25) * self.flow.step_cost
        work = float(12 * passes * legs * self.used_cells**2 + per_step * steps * self._lattice_cells**2 + 1e6)
        return Workload(
            work, f"{self.used_cells}² cells", is_quick=True, is_light=self.used_cells <= 160, strain=strain
        )

    def memory(self, threads: int) -> float:
        return 1e8 + 1500 * threads * self.cells**2
