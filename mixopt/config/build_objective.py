"""Builds the objective that a config describes."""

import numpy as np

from mixopt.config.schema import Config, ObjectiveConfig
from mixopt.kernels.flow import Flow
from mixopt.markers.adaptive import AdaptiveMarkers
from mixopt.markers.fixed import FixedMarkers
from mixopt.model.arrays import Array
from mixopt.model.setup import Setup
from mixopt.objectives.grid import GridCost
from mixopt.objectives.interface import InterfaceCost, LengthReward, length_ceiling
from mixopt.objectives.objective import Objective
from mixopt.objectives.paper import Eulerian, FixedLength, Penalty
from mixopt.transport.model import GridModel


def build_objectives(config: Config, setup: Setup, flow: Flow) -> tuple[Objective, ...]:
    """The objective on each of `objective.cells`, from coarse to fine."""
    build = _BUILDERS[config.objective.kind]
    return tuple(build(config, setup, flow, cells) for cells in config.objective.cells)


def _interface(config: Config, setup: Setup, flow: Flow, cells: int) -> Objective:
    options = config.objective
    markers = AdaptiveMarkers(flow, setup.scalar.interface, config.markers.spacing, config.markers.limit)
    reward = LengthReward(options.length_weight, options.length_onset, length_ceiling(markers))
    return InterfaceCost(setup, markers, cells, *_times_and_weights(config), reward)


def _grid(config: Config, setup: Setup, flow: Flow, cells: int) -> Objective:
    return GridCost(GridModel(flow, setup, "upwind", cells), *_times_and_weights(config))


def _paper(config: Config, setup: Setup, flow: Flow, cells: int) -> Objective:
    options = config.objective
    by_tangents = options.measure == "tangent"
    markers = FixedMarkers(flow, setup.scalar.interface, config.markers.count, options.epsilon, by_tangents)
    return FixedLength(setup, markers, _penalty(options, setup, flow))


def _eulerian(config: Config, setup: Setup, flow: Flow, cells: int) -> Objective:
    return Eulerian(GridModel(flow, setup, "centred", cells), _penalty(config.objective, setup, flow))


_BUILDERS = {"interface": _interface, "length": _interface, "grid": _grid, "paper": _paper, "eulerian": _eulerian}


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
