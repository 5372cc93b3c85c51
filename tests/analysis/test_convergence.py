"""One evaluation at several resolutions."""

import numpy as np
import pytest
from support import SMALL_EVALUATION, cli

import mixopt
from mixopt.base import measured
from mixopt.config.compose import with_evaluation
from mixopt.config.ladders import Ladders, ladders_of
from mixopt.config.schema import Config
from mixopt.records.evaluation import GridLadder
from mixopt.reports.convergence import convergence_csv, convergence_tables, observed_order


@pytest.mark.parametrize("cells", [(16, 32, 64), (20, 24, 90), (16, 100, 110)])
@pytest.mark.parametrize(("order", "factor"), [(0.5, 1), (2, -30), (5, 1e4)])
def test_the_order_of_a_power_law_is_found_for_any_ratios(cells, order, factor):
    spacings = 1 / np.array(cells)
    assert observed_order(spacings, 3 + factor * spacings**order) == (pytest.approx(order), "")


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ([1, 2], "three different grids"),
        ([1, 2, 1.9], "differ in sign"),
        ([1, 2, 3.5], "do not shrink"),
        ([1, 2, 3], "do not shrink"),
        ([1, 1, 1], "rounding"),
        ([1, np.nan, 1], "no value"),
    ],
)
def test_values_that_show_no_order_are_given_none(values, reason):
    order, note = observed_order(0.5 ** np.arange(len(values)), np.array(values, float))
    assert order is None
    assert reason in note


@pytest.mark.parametrize(
    "typed", ["64,128,192", "[64,128,192]", "[192, 64, 128, 64]", "range(64,193,64)", "64,2*64,192"]
)
@pytest.mark.slow
def test_sizes_are_read_however_they_are_listed(typed):
    overrides = [f"evaluate.cells={typed}", "evaluate=paper"]
    assert with_evaluation(Config(), overrides).evaluate.cells == 192
    assert ladders_of(overrides) == Ladders(cells=(64, 128))
    assert ladders_of([*overrides, "evaluate.cells=32"]) == Ladders()


@pytest.mark.parametrize("typed", ["[]", "4,64", "64,null", "64,many", "[[64],128]", "64.5,128", "range(8,99999)"])
def test_bad_lists_of_sizes_are_refused(typed):
    with pytest.raises(mixopt.InputError, match=r"^evaluate\.cells: "):
        with_evaluation(Config(), [f"evaluate.cells={typed}"])


@pytest.mark.slow
def test_a_decaying_cosine_converges_at_second_order_and_the_finest_grid_is_kept():
    """On n cells its cell means are sinc(1/2n) of it, and they decay at the rate κ·(2n sin(π/2n))²."""
    settings = "scalar=formula", "scalar.formula=3*cos(pi*y)", "guess.values=[0,0]", "diffusivity=0.4", "time.steps=10"
    run = mixopt.simulate(*settings, "markers.verify_limit=0", "fit.samples=3")
    run = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.cells=32,16,20")
    n = np.array([16, 20, 32])
    deviations = 3 * np.sinc(0.5 / n) * np.exp(-0.4 * (2 * n * np.sin(np.pi / (2 * n))) ** 2) / np.sqrt(2)
    np.testing.assert_array_equal(run["convergence_cells"], n)
    np.testing.assert_allclose(run["convergence_mixnorm"], deviations / np.pi, rtol=1e-5)
    np.testing.assert_allclose(run["convergence_variance"], deviations**2, rtol=1e-5)
    assert (run["cells"], run["convergence_mixing_time"][-1]) == (32, run.summary["mixing_time"])
    for name in ("fv_mixnorm", "variance", "mixing_time"):
        assert run.summary[f"{name}_observed_order"] == pytest.approx(2, abs=0.05)
    table = np.genfromtxt(convergence_csv(run.mixing.convergence).splitlines(), delimiter=",", names=True)
    np.testing.assert_array_equal(table["variance_change"][1:], np.diff(run["convergence_variance"]))
    with pytest.raises(mixopt.InputError, match="with diffusion there are no particles"):
        mixopt.evaluate(run, "evaluate.particles=64,128")


@pytest.mark.slow
def test_the_command_prints_the_grids_and_the_particles_beside_them():
    run = mixopt.simulate("experiment=sine_flow", "markers.verify_limit=0", "fit.samples=3", folder="run")
    printed = cli("evaluate", "run", *SMALL_EVALUATION, "evaluate.cells=32,64", "evaluate.particles=[96,128]").stdout
    run = mixopt.open_run("run")
    for value in (*run["convergence_mixnorm"], *run["convergence_particle_mixnorm"]):
        assert f"{value:.6g}" in printed
    assert f"{measured(run.summary['mixnorm_final'], run.summary['mixnorm_error'], 6)} by 128² particles" in printed
    assert "There is no observed order. It takes three different grids." in printed
    coarse = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.particles=96", "evaluate.frames=0")
    assert coarse.summary["fv_mixnorm_final"] == pytest.approx(run["convergence_mixnorm"][0], rel=1e-4)
    assert coarse.summary["mixnorm_final"] == pytest.approx(run["convergence_particle_mixnorm"][0], rel=1e-4)
    assert "fv_mixnorm_observed_order" not in coarse.summary


def test_the_limit_of_a_power_law_is_found():
    cells = np.array([20, 24, 90])
    ladder = GridLadder(cells, 1 / cells, 3 - 30 / cells**2, None, None)
    assert [rung.limit for rung in convergence_tables(ladder)["fv_mixnorm"]] == [None, None, pytest.approx(3)]
