"""Tables of the flow's legs carry points as short Runge–Kutta steps do, and as closed forms say."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import jv
from support import problem

from mixopt.analysis import particles
from mixopt.flow import carry, motion_of
from mixopt.transport.flow_map import FlowMap

SHEAR = "experiment=sine_flow", "guess=constant", "guess.values=[1,0]", "time.horizon=1"
PLATE = (
    "domain.holes={plate:{points:[[0.3,0.5],[0.7,0.6],[0.7,0.61],[0.3,0.51]]}}",
    "basis=stokes",
    "basis.cells=48",
    "basis.drives={lid:{wall:top,velocity:[1,0]}}",
)


def paths_of(*settings, samples=2):
    task = problem(*settings)
    control = task.setup.timeline.control(task.guess).merged()
    return task, control, FlowMap.of(task.flow, control, np.linspace(0, control.edges[-1], samples))


@pytest.mark.parametrize(
    "settings",
    [
        ("time.horizon=0.1", "guess.values=[1,1]"),
        ("experiment=sine_flow", "time.horizon=0.6"),
        pytest.param(("experiment=doswell_const", "time.horizon=1"), marks=pytest.mark.slow),
        pytest.param(PLATE, marks=pytest.mark.slow),
    ],
)
def test_tables_agree_with_short_steps_everywhere_and_backward(settings):
    task, control, paths = paths_of(*settings)
    paths = paths.on_lattice(96)
    domain = task.setup.domain
    start = np.ascontiguousarray(np.hstack([domain.fill(3001), domain.wall_points(200) * 0.999]))
    start = np.ascontiguousarray(start[:, domain.outside(start) < 0])
    exact = start.copy()
    carry(task.flow, exact, motion_of(task.flow, control, step_limit=0.05).impulses)
    points = start.copy()
    paths.carry(points, 0, len(paths.legs))
    assert np.quantile(np.abs(points - exact), 0.9) < 5e-5
    # The steps suit the bulk, so a point that hugs the wall into a belt's corner is placed less well.
    assert np.abs(points - exact)[:, :3001].max() < 2e-3
    assert np.abs(points - exact).max() < 0.02
    assert paths.work < 0.7 * paths.on_lattice(0).work
    paths.carry(points, len(paths.legs), 0)
    assert np.median(np.abs(points - start)) < 2e-5


def test_a_kink_is_left_to_the_steps():
    """The shear's second derivative jumps, so a cubic would be off by over 10⁻⁴ there."""
    task, _, paths = paths_of(*SHEAR, "basis.modes=[cos(2*pi*y)/(2*pi),abs(sin(2*pi*x))^3]", "guess.values=[0,0.01]")
    start = task.setup.domain.fill(5000)
    points = start.copy()
    paths.on_lattice(50).carry(points, 0, len(paths.legs))
    angle = 2 * np.pi * (start[0] + 0.5)
    np.testing.assert_allclose(
        points[1] - start[1], 0.06 * np.pi * np.abs(np.sin(angle)) * np.sin(angle) * np.cos(angle), atol=2e-5
    )


@pytest.mark.parametrize(("batch", "middle"), [(2**21, False), (2**21, True), (2**13, True)])
def test_a_sheared_wave_has_its_norm_wherever_the_lattice_lies_and_in_batches(monkeypatch, batch, middle):
    monkeypatch.setattr(particles, "_TUNING", replace(particles.ParticleTuning(), batch=batch))
    task, _, paths = paths_of(*SHEAR, samples=3)
    lattice = particles.Particles(task.flow, task.setup.scalar, 256)
    paths = replace(lattice.tabulated(paths), stops=paths.stops[1:])
    norm = lattice.norms(paths, start=middle * int(paths.stops[0]))
    n = np.arange(-40, 41)
    exact = [np.sqrt((jv(n, 2 * np.pi * t) ** 2 / (8 * np.pi**2 * (1 + n**2))).sum()) for t in (0.5, 1)]
    assert (np.abs(task.setup.mixnorm_unit * norm.best / exact - 1) < norm.errors + 1e-5).all()
    assert norm.errors.max() < 0.02
