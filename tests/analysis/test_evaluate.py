from dataclasses import replace

import numpy as np
import pytest
from reference import doswell_rate
from support import CROSSING, SMALL_EVALUATION, SMALL_RUN, problem

import mixopt
from mixopt.analysis.particles import particle_mixnorm
from mixopt.analysis.warnings import evaluation_warnings
from mixopt.base.rates import fit_series
from mixopt.reports.comparison import compare_runs


@pytest.mark.slow
def test_oscillatory_guess_has_its_reference_mixnorms():
    """The first is the cosine series of the tanh layer. The others are from a separate particle program."""
    run = mixopt.evaluate(
        mixopt.simulate("experiment=cellular_osc"), "evaluate.cells=192", "evaluate.particles=400", "evaluate.pixels=16"
    )
    summary = run.summary
    np.testing.assert_allclose(run["mixnorm"][10::10], [0.2229, 0.1487, 0.0839, 0.0801, 0.0451], rtol=3e-3)
    assert summary["mixnorm_initial"] == pytest.approx(0.28853473, rel=1e-4)
    assert summary["mixnorm_rate"] == pytest.approx(1.81, abs=0.01)
    assert summary["fv_mixnorm_final"] == pytest.approx(0.0451, rel=0.02)
    assert (summary["mixnorm_source"], summary["length_law"], summary["warnings"]) == ("particles", "exponential", "")
    assert summary["mass_drift"] < 1e-13
    assert summary["energy_norm"] ** 2 == pytest.approx(np.pi**2 * (0.25 + 1), rel=1e-3)
    assert 2 * np.pi <= summary["peak_speed"] <= np.sqrt(5) * np.pi


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "value"),
    [
        (("experiment=cellular_const",), 0.1555),
        (("experiment=cellular_steady",), 0.0150),
        (("experiment=doswell_const",), 0.1493),
        (("experiment=doswell_steady",), 0.0601),
    ],
)
def test_particles_give_the_reference_mixnorms(settings, value):
    """From a separate particle program."""
    task = problem(*settings)
    control = task.setup.timeline.control(task.guess)
    result = particle_mixnorm(task.flow, task.setup.scalar, control, control.edges[[0, -1]], 400)
    assert abs(result.values[-1] - value) < result.errors[-1] * value + 5e-5
    assert result.errors[-1] < 0.03


@pytest.mark.slow
def test_the_pilots_noise_is_not_taken_for_an_error_of_the_time_step():
    task = problem("guess=random", "guess.values=[2.5,2.5]", "seed=1")
    control = task.setup.timeline.control(task.guess)
    assert particle_mixnorm(task.flow, task.setup.scalar, control, control.edges[[0, -1]], 640).time_error < 0.02


@pytest.mark.slow
def test_steady_doswell_flow_is_exact_in_pictures_and_polynomial_in_rate():
    run = mixopt.simulate("experiment=doswell_steady", "time.steps=500")
    run = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.ftle=true", "evaluate.poincare=3")
    x, y = np.meshgrid(run["x"] - 0.5, run["y"] - 0.5)
    r = np.where(np.hypot(x, y) < 0.5, np.hypot(x, y), np.nan)
    angle = 10 * doswell_rate(r)
    np.testing.assert_allclose(run["scalar"][-1], np.tanh(100 * (y * np.cos(angle) - x * np.sin(angle))), atol=0.06)
    shear = 10 * r * (doswell_rate(r + 1e-6) - doswell_rate(r - 1e-6)) / 2e-6
    np.testing.assert_allclose(run["ftle"], np.arcsinh(np.abs(shear) / 2) / 10, atol=1e-3)
    assert np.ptp(np.hypot(*(run["poincare"] - 0.5).T), axis=1).max() < 1e-4
    assert (run.summary["length_law"], run.summary["mixnorm_law"]) == ("power", "power")


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["upwind", "centred"])
def test_flow_across_the_centre_of_the_disc_evaluates_correctly(scheme):
    run = mixopt.simulate(
        *CROSSING, "guess.values=[3,1]", "scalar=formula", "scalar.formula=tanh(20*x)", "time.steps=100"
    )
    summary = mixopt.evaluate(
        run, *SMALL_EVALUATION, "evaluate.cells=96", "evaluate.particles=256", f"evaluate.scheme={scheme}"
    ).summary
    assert summary["mixnorm_final"] < 0.8 * summary["mixnorm_initial"]
    assert summary["fv_mixnorm_final"] == pytest.approx(summary["particle_mixnorm_final"], rel=3e-3)


@pytest.mark.slow
def test_baselines_use_the_effort_of_the_run():
    """The guess, scaled to 1.6, is the steady cell at 1.6 times its speed, so a simulation of that must agree."""
    run = mixopt.optimize(
        "experiment=cellular_const",
        *SMALL_RUN,
        "budget.radius=1.6",
        "solver.max_iterations=0",
        "guess.values=[1,0]",
        "starts=1",
        "solver.continuation=[]",
    )
    run = mixopt.evaluate(run, *SMALL_EVALUATION)
    assert run["baseline_names"] == ["guess", "steady", "blinking", "random", "greedy"]
    steady = mixopt.simulate("guess.values=[1.6,0]", "time.steps=10", "markers.verify_limit=1000")
    steady = mixopt.evaluate(steady, *SMALL_EVALUATION, "evaluate.particles=320").summary
    assert run.summary["baseline_guess_final"] == pytest.approx(steady["mixnorm_final"], rel=0.01)
    assert run.summary["baseline_guess_rate"] == pytest.approx(steady["mixnorm_rate"], abs=0.02)
    assert run.summary["baseline_steady_final"] <= run.summary["baseline_guess_final"]


@pytest.mark.slow
def test_a_run_that_loses_to_a_baseline_is_told_so():
    unsearched = "solver.max_iterations=0", "starts=1", "solver.continuation=[]", "solver.safeguards=false"
    run = mixopt.optimize("experiment=cellular_const", *SMALL_RUN, "time.horizon=1", *unsearched)
    run = mixopt.evaluate(run, *SMALL_EVALUATION)
    assert "A baseline mixes better" in run.summary["warnings"]
    assert "All runs: a baseline mixes better at the same effort." in compare_runs([run], {}).notes


@pytest.mark.slow
def test_poor_resolution_is_reported_with_the_key_to_raise():
    run = mixopt.simulate("experiment=cellular_steady", "time.steps=50")
    run = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.cells=8", "evaluate.particles=96")
    assert "evaluate.particles" in run.summary["warnings"]
    # The grid is far off, and its error says so. Only a gap beyond both errors is a disagreement.
    assert run.summary["fv_mixnorm_final"] < 0.8 * run.summary["mixnorm_final"]
    assert "disagree" not in run.summary["warnings"]
    overconfident = replace(run.evaluation, fv_mixnorm_error=0.01, mixnorm_error=0.01)
    assert "evaluate.cells" in " ".join(evaluation_warnings(overconfident, run.record))


@pytest.mark.slow
def test_noise_spreads_the_result_in_proportion():
    run = mixopt.simulate("experiment=cellular_osc", "time.horizon=0.3", "time.steps=5")
    summary = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.robustness=8").summary
    assert 2 < summary["noise_5pct_std"] / summary["noise_1pct_std"] < 12
    assert summary["noise_1pct_median"] == pytest.approx(summary["mixnorm_final"], rel=0.01)


def test_diffusion_measures_match_a_decaying_cosine():
    settings = (
        "scalar=formula",
        "scalar.formula=1+cos(pi*y)",
        "guess.values=[1e-6,0]",
        "diffusivity=0.4",
        "time.steps=10",
    )
    summary = mixopt.evaluate(mixopt.simulate(*settings), *SMALL_EVALUATION).summary
    rate = 0.4 * np.pi**2
    assert summary["mixnorm_source"] == "finite_volumes"
    assert summary["mixnorm_rate"] == pytest.approx(rate, rel=2e-3)
    assert summary["variance_rate"] == pytest.approx(2 * rate, rel=2e-3)
    assert summary["mixing_time"] == pytest.approx(np.log(20) / rate, rel=2e-3)
    assert summary["variation_final"] == pytest.approx(np.exp(-rate) / np.sqrt(2), rel=0.01)
    assert summary["peclet"] == pytest.approx(np.pi * 1e-6 / 0.4, rel=1e-3)


@pytest.mark.slow
def test_variance_that_the_grid_cannot_resolve_is_withheld():
    summary = mixopt.evaluate(
        mixopt.simulate("experiment=cellular_osc", "time.steps=50", "diffusivity=1e-7"), *SMALL_EVALUATION
    ).summary
    assert summary["variance_final"] is None
    assert "does not resolve the variance" in summary["warnings"]


@pytest.mark.slow
def test_fit_window_selects_the_times():
    run = mixopt.evaluate(
        mixopt.simulate("experiment=cellular_osc", "time.steps=50"), *SMALL_EVALUATION, "fit.window=[0.5,1]"
    )
    for name, sign in (("mixnorm", -1), ("length", 1)):
        assert run.summary[f"{name}_rate"] == pytest.approx(
            sign * np.polyfit(run["time"][25:], np.log(run[name][25:]), 1)[0]
        )


@pytest.mark.parametrize(
    ("law", "function"),
    [
        ("power", lambda t: 1 + 8 * t),
        ("power", lambda t: 1 / np.hypot(1, t)),
        ("exponential", np.exp),
        ("exponential", lambda t: np.cosh(2 * t)),
    ],
)
def test_the_better_law_is_named(law, function):
    times = np.linspace(0, 5, 51)
    assert fit_series(times, function(times)).better == law
