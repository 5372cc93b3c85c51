"""The instantaneous optimum, and a budget for each instant."""

import numpy as np
import pytest
from support import ANNULUS, ANNULUS_MODES, SMALL_EVALUATION

import mixopt

QUIET = "markers.verify_limit=0", "objective.cells=48"
LOPSIDED = "scalar=formula", "scalar.formula=sin(2*pi*x)+0.7*cos(2*pi*(x+y)+1)+0.4*sin(4*pi*y+2)"
TORUS = "experiment=torus_enstrophy", "basis.max_wavenumber=1"


def powers(run):
    """∫|∇v|² of each row. A wave of unit amplitude has |k|⁴/2."""
    squares = np.repeat([1, 2, 1, 2], 2) * (2 * np.pi) ** 2
    return run.control**2 @ (squares**2 / 2)


@pytest.mark.parametrize(
    "settings",
    [
        (*TORUS, *LOPSIDED),
        (*TORUS, *LOPSIDED, "norm.order=0.5", "budget.amplitude=4"),
        ("basis.count=2", *LOPSIDED, "budget.radius=0.03"),
        pytest.param((*ANNULUS, *ANNULUS_MODES, *LOPSIDED, "budget.radius=0.03"), marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_on_one_step_no_admissible_control_lowers_the_norm_faster(settings):
    step = *settings, *QUIET, "time.horizon=1e-6", "time.steps=1", "control.intervals=1", "method=greedy"
    run, task = mixopt.optimize(*step), mixopt.load_problem(*step)
    weight = task.flow.survey.grams.enstrophy if settings[0] == TORUS[0] else np.eye(2)
    rest, peak = task.cost(0 * run.control), run.config["budget"]["amplitude"] or np.inf
    fall, rng = rest - task.cost(run.control), np.random.default_rng(0)
    assert fall > 0
    slack = 1.001 if task.gradient_is_exact else 1.01  # on a cut grid, the rate is only nearly linear in the control
    for spread in np.geomspace(0.03, 10, 25):
        row = run.control + spread * np.abs(run.control).max() * rng.standard_normal(run.control.shape)
        row = np.clip(
            row * run.summary["budget_radius"] / np.sqrt(1e-6 * row @ weight @ row.T), np.negative(peak), peak
        )
        assert rest - task.cost(row) <= slack * fall


def test_from_one_sine_wave_it_starts_with_the_steepest_second_derivative():
    """A shear (A sin 2πy, 0) lowers the squared norm by (2πAt)²/4 at first, and has the enstrophy 2π²A²."""
    run = mixopt.optimize(
        *TORUS, *QUIET, "method=greedy", "time.horizon=0.01", "control.intervals=1", "budget.radius=1.2"
    )
    assert powers(run) == pytest.approx(144)
    assert np.log((8 * np.pi**2) ** -0.5) - run.summary["cost"] >= 0.95 * 144 * 0.01**2 / 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "choice",
    ["method=auto", "method=greedy", "method=grid", "method=length", "method=paper", "solver=cg", "solver=cmaes"],
)
def test_every_solver_holds_the_budget_at_each_instant(choice):
    small = "time.steps=20", "control.intervals=5", "solver.max_iterations=6", "starts=2", "markers.count=200"
    used = powers(mixopt.optimize(*TORUS, *QUIET, *small, "budget.radius=4", "time.horizon=0.5", choice))
    assert used.max() <= 32 and used.min() > 16


def test_greedy_keeps_the_limits_on_amplitude_and_slew():
    limits = "budget.radius=1", "budget.amplitude=[0.9,0.5]", "budget.slew=4", "control.intervals=20"
    control = mixopt.optimize("method=greedy", *QUIET, *limits).control
    assert (np.abs(control) <= [0.9, 0.5]).all() and np.hypot(*control.T).max() <= 1
    assert 0.19 < np.abs(np.diff(control, axis=0)).max() <= 0.2


@pytest.mark.slow
@pytest.mark.parametrize("experiment", ["torus_enstrophy", "torus_energy"])
def test_greedy_reaches_the_reference_and_is_the_baseline(experiment):
    """A separate spectral program gives 0.0058 for both. It is chaotic, and at fixed energy ours ends lower."""
    run = mixopt.optimize(f"experiment={experiment}", "method=greedy", "markers.verify_limit=0")
    summary = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.particles=400", "fit.samples=3").summary
    assert run.control.shape == (200, 48)
    assert {"torus_enstrophy": 0.85, "torus_energy": 0.5}[experiment] < summary["mixnorm_final"] / 0.0058 < 1.15
    assert summary["baseline_greedy_final"] == pytest.approx(summary["mixnorm_final"], rel=0.25)
