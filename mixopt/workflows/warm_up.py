"""Compiles what a run will need at its start, under one progress bar, by doing a little of each part."""

from contextlib import suppress

import numpy as np

from mixopt.analysis.effort import measure_effort
from mixopt.analysis.length import measure_lengths
from mixopt.base import progress
from mixopt.base.errors import BeyondModel, InputError
from mixopt.controls.control import Control
from mixopt.controls.cost import ALWAYS
from mixopt.solvers.feasible import Feasible
from mixopt.transport.grid_transport import GridTransport
from mixopt.workflows.prepare import controls_of
from mixopt.workflows.problem import Problem

_KERNELS = 14  # about


def warm_up(problem: Problem, optimizing: bool) -> None:
    flow = problem.flow
    setup = problem.setup
    objective = problem.objectives[0]
    rest = Control(setup.timeline.edges[[0, -1]], np.zeros((1, setup.modes)))
    instant = Control(1e-9 * rest.edges, rest.values)
    with progress.compiling_together(_KERNELS):
        measure_effort(flow, rest)
        if setup.scalar.interface.curves and problem.config.markers.verify_limit != 0:
            markers = 2 if objective.traits.fixed_markers else None
            measure_lengths(flow, setup.scalar.interface, rest, rest.edges, 100, markers)
        if not optimizing:
            return
        budget = controls_of(problem).form.budget
        Feasible(budget).project(np.zeros((len(budget.durations), setup.modes)))
        # What fails here fails again in the search, which knows what to make of it.
        with suppress(BeyondModel, InputError):
            objective.shrunk()(rest, ALWAYS)
            if objective.traits.aims_at_mixnorm:  # for the greedy protocol
                model = GridTransport(setup, 32)
                march = model.solution(instant, instant.edges[1:])
                march.gradient(list(march.fields(np.zeros(model.grid.shape), for_gradient=True)))
