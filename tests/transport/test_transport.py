"""What every `Transport` must answer: it is linear, and its transpose is that of the map from field to field."""

import numpy as np
import pytest
from support import ANNULUS, ANNULUS_MODES, problem, rough

from mixopt.transport.grid_transport import GridTransport
from mixopt.transport.quick import QuickTransport

DOMAINS = {"square": ("experiment=cellular_osc",), "annulus": (*ANNULUS, *ANNULUS_MODES)}
TRANSPORTS = {
    "upwind": lambda setup: GridTransport(setup, 32),
    "centred": lambda setup: GridTransport(setup, 32, "centred"),
    "quick": lambda setup: QuickTransport(setup, 32, lambda: 10.0),
}
CASES = [("square", kind) for kind in TRANSPORTS]
CASES += [pytest.param("annulus", kind, marks=pytest.mark.slow) for kind in ("upwind", "quick")]
TIMES = np.array([0.2, 0.5])


@pytest.mark.parametrize(("domain", "kind"), CASES)
def test_its_transpose_gives_the_gradient_by_the_control(domain, kind):
    task = problem(*DOMAINS[domain], "diffusivity=1e-3", "time.steps=40", "control.intervals=8")
    transport = TRANSPORTS[kind](task.setup)
    grid = transport.grid
    values = rough(task, 0.2)
    sources = [grid.average(lambda p, k=k: np.sin(k * p[0] + 2 * p[1] + 1)) for k in (3, 5)]

    def cost(values, initial, for_gradient=False):
        solution = transport.solution(task.setup.timeline.control(values), TIMES)
        pairs = zip(solution.fields(initial, for_gradient), sources, strict=True)
        return sum(grid.measure.integral(field * source) for field, source in pairs), solution

    initial = grid.average(lambda p: np.cos(4 * p[1] - p[0]))
    solution = cost(values, initial, for_gradient=True)[1]
    gradient = solution.gradient(sources)
    step = 1e-2 * gradient / np.abs(gradient).max()
    change = (cost(values + step, initial)[0] - cost(values - step, initial)[0]) / 2
    assert np.vdot(gradient, step) == pytest.approx(change, rel=0.01)
