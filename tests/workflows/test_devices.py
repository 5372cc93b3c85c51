"""Whole runs on devices."""

import numpy as np
import pytest
from scipy.integrate import quad
from support import SMALL_EVALUATION, SMALL_RUN
from test_durability import interrupted

import mixopt

BEARING = "experiment=journal_bearing"


@pytest.mark.slow
def test_the_bearings_guess_has_its_reference_mixnorms_by_both_solvers():
    """From a separate particle program, on the bearing's flows as Goursat series."""
    run = mixopt.evaluate(mixopt.simulate(BEARING, "markers.verify_limit=0", "fit.samples=5"), "evaluate.pixels=16")
    np.testing.assert_allclose(run["mixnorm"][:2], [0.24472, 0.1388], rtol=1e-3)
    for solver, tolerance in (("particle", 0.01), ("fv", 0.03)):
        gap = abs(0.0705 / run.summary[f"{solver}_mixnorm_final"] - 1)
        assert gap < tolerance
        assert gap < run.summary[f"{solver}_mixnorm_error"] + 0.00005 / 0.0705  # the reference has three digits


@pytest.mark.slow
@pytest.mark.parametrize("method", ["interface", "grid"])
def test_a_device_resumes_bit_for_bit_and_diffuses_with_baselines(method):
    settings = (
        BEARING,
        *SMALL_RUN,
        f"method={method}",
        "objective.cells=32",
        "budget.radius=4",
        "markers.verify_limit=0",
    )
    whole = mixopt.optimize(*settings)
    assert interrupted(settings, 6).summary["status"] == "interrupted"
    assert mixopt.resume("run").control.tobytes() == whole.control.tobytes()
    summary = mixopt.evaluate(whole, *SMALL_EVALUATION, "evaluate.cells=64", "diffusivity=1e-3").summary
    assert summary["dissipation_norm"] == pytest.approx(4)
    assert summary["mass_drift"] < 0.01 and summary["mixnorm_final"] < summary["baseline_random_final"]


@pytest.mark.slow
def test_the_error_of_a_stokes_flow_is_part_of_the_lengths():
    """Couette flow turns each radius r by (¼/r² − 1)/5.25, so a radial line's length is a plain integral."""
    annulus = "domain=disc", "domain.center=[0,0]", "domain.holes={rod:{center:[0,0],radius:0.2}}"
    run = mixopt.simulate(*annulus, "basis=stokes", "basis.drives={rod:{wall:rod,spin:1}}", "guess.values=[1]")
    exact = 2 * quad(lambda r: np.hypot(1, 0.5 / r**2 / 5.25), 0.2, 0.5)[0]
    assert abs(exact / run.summary["length"] - 1) < run.summary["length_error"] < 1e-3


@pytest.mark.slow
def test_an_end_at_an_inner_corner_neither_fools_the_cost_nor_passes_as_verified():
    settings = (
        "domain=polygon",
        "domain.points=[[0,0],[2,0],[2,1],[1,1],[1,2],[0,2]]",
        "domain.holes={a:{center:[0.45,1],radius:0.2},b:{center:[1,0.45],radius:0.2}}",
        "basis=stokes",
        "basis.drives={a:{wall:a,spin:1},b:{wall:b,spin:1}}",
        "scalar=formula",
        "scalar.formula=tanh(200*(y-x))",
        "guess.values=[-10,40]",
        "time.horizon=3",
    )
    run = mixopt.simulate(*settings)
    summary = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.particles=128").summary
    assert not summary["length_resolved"] and "left its wall" in summary["length_note"]
    only_the_end = "objective.length_weight=0", "objective.earlier_weight=0", "objective.penalty=0"
    problem = mixopt.load_problem(*settings, *only_the_end)
    fall = np.exp(problem.cost(problem.guess) - problem.cost(0 * problem.guess))
    assert fall == pytest.approx(summary["mixnorm_final"] / summary["mixnorm_initial"], rel=0.03)
