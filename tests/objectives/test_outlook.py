"""The three ideas of the paper's last section."""

import numpy as np
import pytest
from support import SMALL_RUN, gradient_error, problem, rough

import mixopt
from mixopt.base import progress
from mixopt.scalars.interface import Polyline
from mixopt.transport.line_measure import LineEnergy


def test_the_energy_of_a_straight_line_is_its_closed_form():
    """A line at the height a of the unit square has ∫(y − [y > a])² dy = (a³ + (1 − a)³)/3."""
    x = np.linspace(-0.5, 0.5, 400)
    line = Polyline(np.stack([x, np.full_like(x, -0.2)]), x < 0.5)
    assert LineEnergy(problem().setup.domain, 256).squared(line)[0] == pytest.approx((0.3**3 + 0.7**3) / 3, rel=0.01)


@pytest.mark.parametrize(
    "settings",
    [
        ("experiment=cellular_osc",),
        ("experiment=cellular_osc", "scalar=formula", "scalar.formula=y"),
        pytest.param(("experiment=doswell_osc",), marks=pytest.mark.slow),
        pytest.param(
            ("domain=torus", "basis=formula", "basis.modes=[y+cos(2*pi*y)/7,sin(2*pi*x)/7-x]", "scalar=blob"),
            marks=pytest.mark.slow,
        ),
    ],
    ids=["layer", "smooth", "disc", "net flows"],
)
def test_the_gradient_from_the_interface_is_that_of_the_grids_adjoint(settings):
    two, one = (problem(*settings, f"method={method}", "objective.cells=128") for method in ("two_grid", "auto"))
    (cost, gradient), (same, adjoint) = (task.cost_and_gradient(rough(one)) for task in (two, one))
    assert cost == same
    assert np.linalg.norm(gradient - adjoint) < 0.12 * np.linalg.norm(adjoint)


@pytest.mark.slow
@pytest.mark.parametrize(("experiment", "tolerance"), [("sine_flow", 0.05), ("doswell_osc", 0.15)])
def test_the_energys_gradient_follows_finite_differences(experiment, tolerance):
    task = problem(f"experiment={experiment}", "method=line_energy", "markers.spacing=0.005")
    assert gradient_error(task, rough(task), 1e-3) < tolerance


@pytest.mark.parametrize("iterations", [0, 6])
def test_a_stage_with_more_modes_never_ends_worse(iterations):
    small = *SMALL_RUN, "objective.cells=24", "markers.verify_limit=0", f"solver.max_iterations={iterations}"
    run = mixopt.optimize(*small, "solver.mode_stages=[1]", "solver.safeguards=false")
    (few, first), (all_modes, second) = run["mode_stage_costs"]
    assert (few, all_modes) == (1, 2)
    assert run.summary["cost"] == second <= first
    assert run.control[:, 1].any() == (second < first)


def test_more_stages_than_modes_are_refused():
    with pytest.raises(mixopt.InputError, match=r"solver\.mode_stages: asks for 4 modes"):
        mixopt.optimize("solver.mode_stages=[2,4]")


class Titles(progress.Listener):
    def __init__(self):
        self.seen = []

    def started(self, task):
        self.seen.append(task.title)


@pytest.mark.slow
def test_a_first_run_compiles_under_one_bar(monkeypatch, tmp_path):
    monkeypatch.setenv("MIXOPT_CACHE_DIR", str(tmp_path / "kernels"))
    new_modes = "basis=formula", "basis.modes=[sin(pi*x)*sin(pi*y)*1.2345]"
    counts = []
    for _ in range(2):
        with progress.listening(titles := Titles()):
            mixopt.optimize(*new_modes, *SMALL_RUN, "objective.cells=24")
        counts.append(sum(title.startswith("Compiling") for title in titles.seen))
    assert counts == [1, 0]
