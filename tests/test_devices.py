"""Whole runs on devices."""

import numpy as np
import pytest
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
