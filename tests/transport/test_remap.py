"""The quick model of the default method."""

from dataclasses import replace

import numpy as np
import pytest
from support import ANNULUS, ANNULUS_MODES, final_mixnorm, gradient_error, problem, rough

from mixopt.controls.cost import ALWAYS
from mixopt.domains.periodic import Torus
from mixopt.domains.rectangle import Rectangle
from mixopt.objectives.objective import Parameterized
from mixopt.transport.cut_grid import CutGrid
from mixopt.transport.grids import CartesianGrid
from mixopt.transport.lattice import Lattice

CASES = {
    "square": ("experiment=cellular_osc",),
    "odd rectangle": ("domain=rectangle", "domain.x=[0,1.7]", "norm.order=2"),
    "torus": ("experiment=sine_flow", "norm.order=0.5", "time.horizon=1"),
    "channel": ("domain=channel", "basis=formula", "basis.modes=[y^2, sin(2*pi*x)*sin(pi*y)/4]", "scalar=blob"),
    "disc": ("experiment=doswell_osc",),
    "annulus": (*ANNULUS, *ANNULUS_MODES),
}
MARKED = [
    pytest.param(name, marks=[pytest.mark.slow] * (name in ("channel", "annulus", "odd rectangle"))) for name in CASES
]


@pytest.mark.parametrize("periodic", [False, True])
def test_the_lattice_is_interpolated_to_sixth_order(periodic):
    def error(count):
        places = np.linspace(0, count, 101)
        taps, weights = Lattice((Torus if periodic else Rectangle).spanning((0, 1), (0, 1)), count).taps(
            0, places / count
        )
        return np.abs(
            (weights * np.sin(2 * np.pi * taps / count + 1)).sum(axis=1) - np.sin(2 * np.pi * places / count + 1)
        ).max()

    assert 40 < error(20) / error(40) < 100


def test_the_lattice_continues_a_cubic_into_the_solids():
    def cubic(x, y):
        return x**3 - 2 * x * y**2 + y**2 + x

    domain = problem(*ANNULUS, *ANNULUS_MODES).setup.domain
    lattice = Lattice(domain, 24)
    nodes = np.reshape(np.meshgrid(*domain.nodes((24, 24))), (2, -1))
    is_near = domain.outside(nodes) < 2 / 24
    assert domain.outside(lattice.points).max() < 1e-9
    assert (lattice.spread @ cubic(*lattice.points))[is_near] == pytest.approx(cubic(*nodes)[is_near], abs=1e-4)


@pytest.mark.parametrize("case", MARKED)
def test_it_agrees_with_the_particles_and_with_its_own_differences(case):
    task = problem(*CASES[case], "objective.cells=100")
    # A cut wall is of first order, so the layers that this flow presses onto the rod must stay thick.
    setup = task.setup
    control = rough(task, 0.1 if case == "annulus" else 0.5)
    expected = final_mixnorm(task, control)
    # The allowance for lost variance is the larger, the lower the order.
    assert np.exp(task.cost(control)) == pytest.approx(expected, rel=0.02 / min(setup.order, 1))
    assert gradient_error(task, control, 1e-3) < 0.01


@pytest.mark.parametrize("order", [0, 1])
def test_a_wave_diffuses_at_its_exact_rate(order):
    wave = "scalar=formula", "scalar.formula=cos(pi*x)*cos(2*pi*y)", "diffusivity=0.04", f"norm.order={order}"
    task = problem(*wave)
    exact = 0.5 * (5 * np.pi**2) ** (-order / 2) * np.exp(-0.04 * 5 * np.pi**2)
    assert np.exp(task.cost(0 * task.guess)) == pytest.approx(exact, rel=0.005)
    assert gradient_error(task, rough(task), 1e-3) < 0.01


def test_a_kept_beginning_changes_neither_the_cost_nor_the_later_gradient():
    task = problem("experiment=cellular_osc", "objective.cells=40")
    control, window = rough(task), Parameterized(task.objective, task.controls).between(30, 50)
    for change in (0, 0.1, 0.2):
        control[35 if change < 0.2 else 5] += change
        (cost, gradient), (expected, whole) = (
            window(control, ALWAYS),
            task.objective(task.controls.control(control), ALWAYS),
        )
        assert cost == expected
        np.testing.assert_allclose(gradient[30:], whole[30:], rtol=1e-5, atol=1e-9)


def test_a_control_far_beyond_the_budget_gets_shorter_legs():
    """The reference for the cellular_osc guess, by particles."""
    task = problem("experiment=cellular_osc", "budget.radius=0.01")
    assert np.exp(task.cost(task.guess)) == pytest.approx(0.0451, rel=0.02)


@pytest.mark.parametrize("modes", ["[-y,cos(2*pi*x)]", "[-y,x]"])
def test_a_uniform_mode_shifts_a_wave_without_mixing_it(modes):
    task = problem("experiment=sine_flow", f"basis.modes={modes}", "objective.cells=64")
    shifted = task.cost(np.ones_like(task.guess) * [0.37, 0])
    assert np.exp(shifted) == pytest.approx(1 / (2 * np.pi * np.sqrt(2)), rel=0.02)


@pytest.mark.parametrize("cut", [False, True], ids=["box", "cut"])
def test_screening_adds_its_square_to_a_waves_eigenvalue(cut):
    grid = (CutGrid if cut else CartesianGrid)(Rectangle.spanning((0, 1), (0, 1)), 48)
    wave = grid.average(lambda points: np.sin(np.pi * points[0]))
    assert grid.screened(7.0).mixnorm(wave) ** 2 == pytest.approx(0.5 / (np.pi**2 + 49), rel=2e-3)
    assert grid.mixnorm(wave) ** 2 == pytest.approx(0.5 / np.pi**2, rel=2e-3)


@pytest.mark.parametrize("screening", [0.05, 0.15, 0.5])
def test_the_screened_cost_has_its_own_gradient(screening):
    task = problem("experiment=cellular_osc", "objective.cells=100", "budget.radius=1")
    screened = replace(task, objectives=(replace(task.objective, screening=screening),))
    assert screened.cost(task.guess) < task.cost(task.guess)
    assert gradient_error(screened, task.guess, 1e-3) < 0.02
