"""Builds the objective that a config describes."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.errors import InputError
from mixopt.build.budget import build_controls, typical_shear
from mixopt.config.schema import Config, ObjectiveConfig
from mixopt.config.values import shown
from mixopt.flow.flow import Flow
from mixopt.markers.adaptive import AdaptiveMarkers
from mixopt.markers.fixed import FixedMarkers
from mixopt.objectives.grid import GridCost
from mixopt.objectives.interface import InterfaceCost, LengthReward, length_ceiling
from mixopt.objectives.line_energy import LineEnergyCost
from mixopt.objectives.objective import Objective
from mixopt.objectives.own import OwnCost, OwnFunction
from mixopt.objectives.paper import Eulerian, FixedLength, Penalty
from mixopt.objectives.remapped import QuickModel, RemappedCost
from mixopt.objectives.scenarios import OverScenarios, design_scenarios
from mixopt.objectives.two_grid import TwoGridCost, contours_of
from mixopt.transport.model import GridModel
from mixopt.transport.registry import require_order
from mixopt.transport.setup import Setup

# The most cells per side of each quick model. A cut grid has fewer, as its Poisson solve is slow.
_BOX_CELLS = (40, 64, 128, 224, 384)
_CUT_CELLS = (40, 64, 112, 176, 256)
_GROWTH = 0, 0, 0.06, 0.12, 0.18  # as a power of the work
_ENOUGH = 1.0, 1.5, 2.0, 2.5, 3.0  # with diffusion, each one's cut-off over Batchelor's wavenumber
_OWN_CELLS = 48, 64, 128


def build_objectives(config: Config, setup: Setup, flow: Flow, own: OwnFunction | None = None) -> tuple[Objective, ...]:
    """The objective on each of its models, from coarse to fine. A user's `own` function takes the place of the cost."""
    require_order(setup.domain, setup.order, setup.diffusivity)
    kind = config.objective.kind
    robust = config.robust
    if config.goal.minimize and setup.diffusivity and kind in ("auto", "grid", "two_grid", "eulerian"):
        setup = replace(setup, order=0.0)  # the goal is on the standard deviation
    if own is not None:
        objectives = _own(config, setup, flow, own)
    elif not config.objective.cells:
        cells = np.array(_BOX_CELLS if setup.domain.fills_box else _CUT_CELLS) * config.solver.work ** np.array(_GROWTH)
        sizes = zip((8 * np.rint(cells / 8)).astype(int).tolist(), _ENOUGH, strict=True)
        objectives = tuple(_remapped(config, setup, flow, *size) for size in sizes)
    else:
        objectives = tuple(_BUILDERS[kind](config, setup, flow, cells) for cells in config.objective.cells)
    if not (robust.gain or robust.jitter):
        return objectives
    # Each model has draws of its own, so that the search cannot fit itself to one set.
    edges = _jittered_times(config, setup)
    rng = np.random.default_rng([config.seed, 5])
    return tuple(
        OverScenarios(each, design_scenarios(setup.modes, robust.gain, robust.jitter, edges, rng))
        for each in objectives
    )


def _jittered_times(config: Config, setup: Setup) -> Array:
    """The edges of the intervals. A switch may lie anywhere, so then they are as close as the jitter lets them be."""
    timeline = setup.timeline
    jitter = config.robust.jitter
    if config.control.shape == "switching" and jitter:
        return np.linspace(0, timeline.horizon, min(math.ceil(timeline.horizon / (2 * jitter)), timeline.steps) + 1)
    return replace(timeline, intervals=setup.period.intervals * setup.repeats).edges


def _remapped(config: Config, setup: Setup, flow: Flow, cells: int, enough: float = math.inf) -> RemappedCost:
    shear = cache(lambda: typical_shear(build_controls(config, setup, flow), flow))
    return RemappedCost(QuickModel(flow, setup, cells, enough, shear), config.time.horizon)


def _own(config: Config, setup: Setup, flow: Flow, function: OwnFunction) -> tuple[Objective, ...]:
    if not callable(function):
        raise InputError(f"objective: expected a function of theta, x and y, found {shown(function)}.")
    if config.goal.minimize:
        raise InputError("goal.minimize: a goal is on the mixing, so it cannot go with an objective of your own.")
    if config.objective.kind not in ("auto", "grid") or config.solver.kind == "greedy":
        raise InputError(f"objective: method={config.method} has a cost of its own. Use method=grid with a function.")
    models = [
        GridModel(flow, setup, "upwind", cells, equal_cells=True) for cells in config.objective.cells or _OWN_CELLS
    ]
    return tuple(OwnCost(model, models[-1], function) for model in models)


def _interface(config: Config, setup: Setup, flow: Flow, cells: int) -> Objective:
    options = config.objective
    markers = AdaptiveMarkers(flow, setup.scalar.interface, config.markers.spacing, config.markers.limit)
    reward = LengthReward(options.length_weight, options.length_onset, length_ceiling(markers))
    cost = LineEnergyCost if options.kind == "line_energy" else InterfaceCost
    return cost(setup, markers, cells, *_times_and_weights(config), reward)


def _two_grid(config: Config, setup: Setup, flow: Flow, cells: int) -> Objective:
    @cache
    def contours() -> tuple[AdaptiveMarkers, float]:
        interface, step = contours_of(setup)
        return AdaptiveMarkers(flow, interface, config.markers.spacing, config.markers.limit), step

    return TwoGridCost(_remapped(config, setup, flow, cells), contours, config.markers.limit)


def _grid(config: Config, setup: Setup, flow: Flow, cells: int) -> Objective:
    return GridCost(GridModel(flow, setup, "upwind", cells), *_times_and_weights(config))


def _paper(config: Config, setup: Setup, flow: Flow, cells: int) -> Objective:
    options = config.objective
    by_tangents = options.measure == "tangent"
    markers = FixedMarkers(flow, setup.scalar.interface, config.markers.count, options.epsilon, by_tangents)
    return FixedLength(setup, markers, _penalty(options, setup, flow))


def _eulerian(config: Config, setup: Setup, flow: Flow, cells: int) -> Objective:
    return Eulerian(GridModel(flow, setup, "centred", cells), _penalty(config.objective, setup, flow))


_BUILDERS: dict[str, Callable[[Config, Setup, Flow, int], Objective]] = {
    "auto": _remapped,
    "interface": _interface,
    "length": _interface,
    "line_energy": _interface,
    "two_grid": _two_grid,
    "grid": _grid,
    "paper": _paper,
    "eulerian": _eulerian,
}


def _times_and_weights(config: Config) -> tuple[Array, Array]:
    """When the mix-norm counts, and how much."""
    options = config.objective
    earlier = options.earlier_times if options.earlier_weight and options.mixnorm_weight else ()
    weights = [options.earlier_weight] * len(earlier) + [1.0]
    return config.time.horizon * np.array([*earlier, 1.0]), options.mixnorm_weight * np.array(weights)


def _penalty(options: ObjectiveConfig, setup: Setup, flow: Flow) -> Penalty:
    scale = setup.domain.scale
    speed = scale / setup.time_unit
    weight, unit = {
        "l2": (lambda: np.eye(setup.modes), setup.amplitude_unit),
        "energy": (lambda: flow.survey.grams.energy, speed * scale),
        "gram": (lambda: flow.survey.grams.stream, speed * scale**2),
    }[options.penalty_kind]
    return Penalty(np.ones(setup.modes) * options.penalty, weight, unit**2 * setup.time_unit)
