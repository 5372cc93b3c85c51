"""Builds the objective that a config describes."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from mixopt.base import Array, InputError
from mixopt.build.budget import build_controls, typical_shear
from mixopt.config import Config, ObjectiveConfig
from mixopt.config.values import shown
from mixopt.markers.adaptive import AdaptiveMarkers
from mixopt.markers.fixed import FixedMarkers
from mixopt.objectives.grid import GridCost
from mixopt.objectives.interface import InterfaceCost, LengthReward, LineEnergyCost, length_ceiling
from mixopt.objectives.long_run import DecayCost, SteadyCost
from mixopt.objectives.objective import Objective
from mixopt.objectives.own import OwnCost, OwnFunction
from mixopt.objectives.paper import Eulerian, FixedLength, Penalty
from mixopt.objectives.quick import QuickCost
from mixopt.objectives.scenarios import OverScenarios, design_scenarios
from mixopt.objectives.two_grid import TwoGridCost, contours_of
from mixopt.scalars import Interface
from mixopt.transport import GridTransport, Setup, Transport, require_order
from mixopt.transport.quick import QuickTransport


@dataclass(frozen=True)
class Resolutions:
    """The default method's grids, from coarse to fine. Found by trial on the shipped experiments."""

    box_cells: tuple[int, ...] = 40, 64, 112, 192, 384  # the most per side
    cut_cells: tuple[int, ...] = 40, 64, 112, 176, 256  # fewer, as a cut grid's Poisson solve is slow
    growth: tuple[float, ...] = 0, 0, 0.06, 0.12, 0.18  # as a power of solver.work
    cutoff_ratios: tuple[float, ...] = (1.0, 1.5, 2.0, 2.5, 3.0)  # as in `QuickTransport`
    screening: tuple[float, ...] = 0.55, 0.55, 0.3, 0, 0  # as in `QuickCost`
    long_run_cells: tuple[int, ...] = 32, 48, 80, 128, 192
    blocks: tuple[tuple[int, float], ...] = (4, 35), (4, 56), (3, 85), (2, 140), (2, 220)  # as in `DecayCost`
    own_cells: tuple[int, ...] = 48, 64, 128  # for a user's cost


_RESOLUTIONS = Resolutions()


def build_objectives(config: Config, setup: Setup, own: OwnFunction | None = None) -> tuple[Objective, ...]:
    """The objective on each of its models, from coarse to fine. A user's `own` function takes the place of the cost."""
    require_order(setup.domain, setup.order, setup.diffusivity)
    robust = config.robust
    if config.goal.minimize and setup.diffusivity and config.objective.kind in ("auto", "grid", "two_grid", "eulerian"):
        setup = replace(setup, order=0.0)  # the goal is on the standard deviation
    if own is not None:
        objectives = _own(config, setup, own)
    elif config.aim != "final":
        levels = list(zip(_RESOLUTIONS.long_run_cells, _RESOLUTIONS.cutoff_ratios, _RESOLUTIONS.blocks, strict=True))
        if config.objective.cells:
            levels = [(cells, math.inf, _RESOLUTIONS.blocks[-1]) for cells in config.objective.cells]
        if config.aim == "steady":
            objectives = tuple(SteadyCost(_quick(config, setup, cells, ratio)) for cells, ratio, _ in levels)
        else:
            unforced = replace(setup, source=None)
            objectives = tuple(
                DecayCost(_quick(config, unforced, cells, ratio), *block) for cells, ratio, block in levels
            )
    elif config.objective.cells:
        objectives = tuple(_objective(config, setup, cells) for cells in config.objective.cells)
    else:
        most = np.array(_RESOLUTIONS.box_cells if setup.domain.fills_box else _RESOLUTIONS.cut_cells)
        grown = 8 * np.rint(most * config.solver.work ** np.array(_RESOLUTIONS.growth) / 8)
        *coarser, finest = (
            QuickCost(_quick(config, setup, int(cells), ratio), config.time.horizon, screening=screening)
            for cells, ratio, screening in zip(grown, _RESOLUTIONS.cutoff_ratios, _RESOLUTIONS.screening, strict=True)
        )
        objectives = *coarser, finest.as_last()
    if not (robust.gain or robust.jitter):
        return objectives
    timeline = setup.timeline
    edges = replace(timeline, intervals=setup.period.intervals * setup.repeats).edges
    if config.control.shape == "switching" and robust.jitter:  # a switch may lie anywhere
        count = min(math.ceil(timeline.horizon / (2 * robust.jitter)), timeline.steps)
        edges = np.linspace(0, timeline.horizon, count + 1)
    # Each model has draws of its own, so that the search cannot fit itself to one set.
    rng = np.random.default_rng([config.seed, 5])
    return tuple(
        OverScenarios(each, design_scenarios(setup.modes, robust.gain, robust.jitter, edges, rng))
        for each in objectives
    )


def _quick(config: Config, setup: Setup, cells: int, cutoff_ratio: float = math.inf) -> QuickTransport:
    shear = cache(lambda: typical_shear(build_controls(config, setup), setup.flow))
    return QuickTransport(setup, cells, shear, cutoff_ratio)


def _own(config: Config, setup: Setup, function: OwnFunction) -> tuple[Objective, ...]:
    if not callable(function):
        raise InputError(f"objective: expected a function of theta, x and y, found {shown(function)}.")
    if config.goal.minimize or config.aim != "final":
        key = "goal.minimize" if config.goal.minimize else "aim"
        raise InputError(f"{key}: is on the mixing, so it cannot go with an objective of your own.")
    if config.objective.kind not in ("auto", "grid") or config.solver.kind == "greedy":
        raise InputError(f"objective: method={config.method} has a cost of its own. Leave it out, or use method=grid.")
    sizes = config.objective.cells or _RESOLUTIONS.own_cells
    transports: list[Transport]
    if config.objective.kind == "auto":
        transports = [_quick(config, setup, cells) for cells in sizes]
    else:
        transports = [GridTransport(setup, cells, equal_cells=True) for cells in sizes]
    return tuple(OwnCost(each, np.array([config.time.horizon]), transports[-1], function) for each in transports)


def _objective(config: Config, setup: Setup, cells: int) -> Objective:
    options = config.objective
    horizon = config.time.horizon

    def adaptive(interface: Interface) -> AdaptiveMarkers:
        return AdaptiveMarkers(setup.flow, interface, config.markers.spacing, config.markers.limit)

    @cache
    def contours() -> tuple[AdaptiveMarkers, float]:
        interface, step = contours_of(setup)
        return adaptive(interface), step

    match options.kind:
        case "auto":
            return QuickCost(_quick(config, setup, cells), horizon)
        case "two_grid":
            return TwoGridCost(QuickCost(_quick(config, setup, cells), horizon), contours, config.markers.limit)
        case "grid":
            return GridCost(GridTransport(setup, cells), *_times_and_weights(config))
        case "eulerian":
            transport = GridTransport(setup, cells, "centred")
            return Eulerian(transport, np.array([horizon]), _penalty(options, setup))
        case "paper":
            by_tangents = options.measure == "tangent"
            fixed = FixedMarkers(setup.flow, setup.scalar.interface, config.markers.count, options.epsilon, by_tangents)
            return FixedLength(setup, fixed, _penalty(options, setup))
    markers = adaptive(setup.scalar.interface)
    reward = LengthReward(options.length_weight, options.length_onset, length_ceiling(markers))
    cost = LineEnergyCost if options.kind == "line_energy" else InterfaceCost
    return cost(setup, markers, cells, *_times_and_weights(config), reward)


def _times_and_weights(config: Config) -> tuple[Array, Array]:
    """When the mix-norm counts, and how much."""
    options = config.objective
    earlier = options.earlier_times if options.earlier_weight and options.mixnorm_weight else ()
    weights = [options.earlier_weight] * len(earlier) + [1.0]
    return config.time.horizon * np.array([*earlier, 1.0]), options.mixnorm_weight * np.array(weights)


def _penalty(options: ObjectiveConfig, setup: Setup) -> Penalty:
    scale = setup.domain.scale
    speed = scale / setup.time_unit
    weight, unit = {
        "l2": (lambda: np.eye(setup.modes), setup.amplitude_unit),
        "energy": (lambda: setup.flow.survey.grams.energy, speed * scale),
        "gram": (lambda: setup.flow.survey.grams.stream, speed * scale**2),
    }[options.penalty_kind]
    return Penalty(np.ones(setup.modes) * options.penalty, weight, unit**2 * setup.time_unit)
