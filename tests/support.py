"""Small problems and a way to run the command."""

import functools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import mixopt

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "mixopt"]
SMALL_RUN = ("time.steps=40", "control.intervals=10", "budget.radius=0.5", "solver.max_iterations=6", "starts=2")
SMALL_EVALUATION = ("evaluate.cells=32", "evaluate.particles=64", "evaluate.pixels=32", "evaluate.frames=3")
CELLULAR_FORMULAS = ("basis=formula", "basis.modes=[sin(pi*x)*sin(pi*y), sin(2*pi*x)*sin(2*pi*y)]")
# The first mode flows across the centre, and the second is a rigid rotation.
CROSSING = ("domain=disc", "domain.center=[0,0]", "basis=formula", "basis.modes=[y*(0.25-x^2-y^2), (x^2+y^2)/2]")
ELL = "domain.points=[[0,0],[2,0],[2,1],[1,1],[1,2],[0,2]]"
ANNULUS = "domain=disc", "domain.center=[0,0]", "domain.holes={rod:{center:[0,0],radius:0.2}}"
# A vortex that slides along both walls, and a flow that runs into the rod.
ANNULUS_MODES = "basis=formula", "basis.modes=[log(x^2+y^2)/20, 30*x*(0.25-x^2-y^2)*(x^2+y^2-0.04)]"

problem = functools.cache(mixopt.load_problem)


def cli(*arguments, code=0, **options):
    result = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=200, **options)
    assert result.returncode == code, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return result


def gradient_error(task, control, step=1e-6):
    """The relative gap between the gradient and central differences, in a seeded random direction."""
    gradient = task.cost_and_gradient(control)[1]
    direction = gradient / np.abs(gradient).max() + np.random.default_rng(0).standard_normal(control.shape) / 2
    direction *= step * np.abs(control).max()
    return abs(
        (task.cost(control + direction) - task.cost(control - direction)) / (2 * np.vdot(gradient, direction)) - 1
    )


def final_mixnorm(task, control, side=256):
    """Dimensionless, by particles."""
    from mixopt.analysis.particles import Particles
    from mixopt.transport.flow_map import FlowMap

    played = task.setup.timeline.control(control)
    paths = FlowMap.of(task.flow, played, played.edges[-1:])
    return Particles(task.flow, task.setup.scalar, side, task.setup.order).norms(paths, spectra=0).best[-1]


def quadrature(domain, halvings=2):
    """Gauss points over a domain's panels, and their weights."""
    cells = domain.panels
    for _ in range(halvings):
        cells = cells.halved(np.ones((2, len(cells)), bool))
    return domain.chart(*cells.nodes).reshape(2, -1), np.ravel(cells.weights * domain.density(*cells.nodes))


def rough(task, size=0.5):
    """A seeded control near the guess, with no symmetry."""
    return size * (task.guess + 0.3 * np.random.default_rng(1).standard_normal(task.guess.shape))


RADII = "0.1,0.11,0.12,0.13,-1,0.15,0.16,0.17,0.18,0.19,0.2,1/4"
TWELVE_JOBS = (
    *("optimize", "-m", "experiment=cellular_osc", f"budget.radius={RADII}", "hydra.sweep.dir=sweep"),
    *("method=paper", "markers.count=200", "time.steps=20", "solver.max_iterations=2"),
)


def assert_eleven_finished():
    summaries = [json.loads(Path(f"sweep/{job}/summary.json").read_text()) for job in range(12)]
    assert [summary["status"] for summary in summaries] == ["finished"] * 4 + ["failed"] + ["finished"] * 7
    assert "budget.radius" in summaries[4]["stop_reason"]
    assert 0 < summaries[11]["control_norm"] <= 0.25
