"""Every headline number has an error that holds, or is null with a reason."""

import json
from pathlib import Path

import numpy as np
import pytest
from studies.errors import run_generated
from studies.exact import Twists
from support import SMALL_EVALUATION, SMALL_RUN, problem

import mixopt
from mixopt.analysis.length import affordable_points
from mixopt.config.compose import compose_config
from mixopt.workflows.check import check_config
from mixopt.workflows.plan import plan_of

AT_REST = "guess.values=[0,0]", "scalar=formula", "time.steps=10"
NO_PICTURES = "evaluate.pixels=8", "evaluate.frames=0"


def bump(x, radius):
    return f"max(0,1-((x-{x})^2+(y-0.5)^2)/{radius}^2)^4"


def evaluated(*settings, then=()):
    return mixopt.evaluate(mixopt.simulate(*settings, "markers.verify_limit=0"), *NO_PICTURES, *then)


def assert_within(summary, name, truth, error=None):
    assert abs(truth / summary[name] - 1) <= summary[error or f"{name}_error"]


@pytest.mark.slow
def test_two_grids_that_both_damp_the_filaments_do_not_count_as_resolved():
    """Diffusion is negligible, so the variance stays that of the layer: 1 − 0.02 tanh 50."""
    settings = "basis=formula", f"basis.modes=[{bump(0.5, 0.3)}]", "guess.values=[5]", "diffusivity=1e-15"
    run = evaluated(*settings, then=["evaluate.cells=96"])
    assert run["variance"][0] == pytest.approx(0.98, rel=0.01)
    assert run.summary["variance_final"] is run.summary["variance_rate"] is None
    assert "evaluate.cells" in run.summary["variance_note"] and "unresolved" in run.summary["variance_rate_note"]


@pytest.mark.slow
def test_a_sharp_disc_is_within_the_bar_of_each_solver():
    """0.001800995 is the sum of the disc's cosine series."""
    run = evaluated(
        *AT_REST, "scalar.formula=(x-0.38)^2+(y-0.47)^2<0.03^2", "fit.samples=3", then=["evaluate.particles=512"]
    )
    assert run.summary["mixnorm_source"] == "particles"
    for solver in ("mixnorm", "fv_mixnorm"):
        assert_within(run.summary, f"{solver}_final", 0.001800995, f"{solver}_error")
        assert run.summary[f"{solver}_error"] < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["upwind", "centred"])
def test_a_grid_far_too_coarse_is_within_its_bar_and_not_the_headline(scheme):
    """0.0150 is from a separate particle program."""
    settings = "evaluate.cells=32", "evaluate.particles=256", f"evaluate.scheme={scheme}"
    summary = evaluated("time.horizon=5", "guess.values=[1,0]", "time.steps=500", then=settings).summary
    assert summary["mixnorm_source"] == "particles"
    assert_within(summary, "fv_mixnorm_final", 0.0150, "fv_mixnorm_error")
    assert_within(summary, "mixnorm_final", 0.0150, "mixnorm_error")


@pytest.mark.slow
def test_a_mixing_time_between_two_samples_is_found():
    """The root of exp(−128π²t) + 0.0016 exp(−2π²t) = 0.0025 × 1.0016."""
    settings = "scalar.formula=cos(8*pi*x)+0.04*cos(pi*x)", "diffusivity=1", "time.horizon=0.06", "fit.samples=4"
    summary = evaluated(*AT_REST, *settings, then=["evaluate.cells=64"]).summary
    assert_within(summary, "mixing_time", 0.005417)
    assert summary["mixing_time_error"] < 0.1


@pytest.mark.slow
def test_the_floor_of_rounding_is_neither_fitted_nor_published():
    """cos πx decays at the rate 10π²."""
    run = evaluated(*AT_REST, "scalar.formula=1+cos(pi*x)", "diffusivity=10", then=["evaluate.cells=24"])
    summary = run.summary
    for name in ("mixnorm", "variance"):
        assert summary[f"{name}_final"] is summary[f"{name}_error"] is None
        assert "rounding" in summary[f"{name}_note"]
    assert "above the floor" in summary["mixnorm_rate_note"]
    assert abs(summary["mixnorm_rate"] - 10 * np.pi**2) <= summary["mixnorm_rate_error"] < 1
    assert np.nanmin(run["mixnorm"]) > 1e-13
    assert_within(summary, "mixing_time", np.log(20) / (10 * np.pi**2))
    assert json.loads((run.folder / "summary.json").read_text()) == summary


def test_a_scalar_that_no_particle_samples_has_no_mixnorm():
    formula = "scalar.formula=(x-0.38)^2+(y-0.47)^2<0.004^2"
    summary = evaluated(*AT_REST, formula, then=[*SMALL_EVALUATION, "evaluate.particles=16"]).summary
    assert summary["mixnorm_final"] is summary["mixnorm_rate"] is None
    assert "evaluate.particles" in summary["mixnorm_note"]


@pytest.mark.slow
@pytest.mark.parametrize("window", ["[0.99,1]", "[0.985,0.995]"])
def test_a_window_with_too_few_stored_lengths_gives_no_rate(window):
    run = mixopt.simulate("experiment=cellular_osc", "time.steps=20", "guess.values=[0.2,0.2]")
    summary = mixopt.evaluate(run, *SMALL_EVALUATION, "fit.samples=501", f"fit.window={window}").summary
    assert summary["length_rate"] is None and "a fit needs 3" in summary["length_rate_note"]
    assert summary["mixnorm_rate"] is not None


@pytest.mark.slow
def test_the_length_of_exact_twists_is_within_its_error():
    run = mixopt.simulate(
        *("basis=formula", f"basis.modes=[{bump(0.4, 0.35)},{bump(0.6, 0.35)}]", "time.steps=992"),
        *("guess=blinking", "guess.phases=16", "guess.values=[1.47,1.47]"),
        *("scalar=blob", "scalar.center=[0.5,0.7]", "scalar.radius=0.0025", "scalar.width=0.0002"),
    )
    exact = Twists((0.4, 0.6), 0.35, 1.47, 16).length(lambda s: 0.5 + 0.7j + 0.0025 * np.exp(2j * np.pi * s), 1)
    assert run.summary["length"] == pytest.approx(77.205, rel=5e-4)  # by a separate program
    assert_within(run.summary, "length", exact)
    assert run.summary["length_error"] < 2e-3


@pytest.mark.slow
def test_lengths_and_their_rate_are_within_their_errors():
    """A separate bisection program gave 8.23752."""
    summary = mixopt.simulate("guess.values=[1,0]", "time.steps=2").summary
    assert_within(summary, "length", 8.23752)
    assert summary["length_error"] < 1e-3 and 0 < summary["length_rate_error"] < 1e-2


def test_the_corners_of_an_interface_count_in_its_error():
    summary = mixopt.simulate(*AT_REST, "scalar.formula=max(abs(x-0.4),abs(y-0.47))<0.1").summary
    assert_within(summary, "length", 0.8)


def test_the_length_can_be_skipped():
    run = mixopt.simulate("time.steps=10", "markers.verify_limit=0")
    assert run.summary["length"] is None and "markers.verify_limit" in run.summary["length_note"]


@pytest.mark.slow
def test_the_default_work_on_the_length_is_in_proportion():
    x = np.sin(np.pi * np.linspace(0, 1, 33))
    np.save("modes.npy", [np.outer(x, x), np.outer(x, x**2)])
    typed, sampled = (
        problem("guess.values=[3,3]"),
        mixopt.load_problem("guess.values=[3,3]", "basis=file", "basis.path=modes.npy"),
    )
    control = typed.setup.timeline.control(typed.guess)
    aimed, blind = (affordable_points(typed.flow, control, is_the_aim) for is_the_aim in (True, False))
    assert blind <= aimed / 9 and affordable_points(sampled.flow, control, False) < blind


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        (("guess=file", "guess.path=late.csv"), "t = 2.027 is played at 2.1"),
        (("guess=file", "guess.path=late.csv", "time.steps=3000"), ""),
        (("guess=blinking", "guess.phases=4"), "t = 0.75 is played at 0.8"),
        (("guess=blinking", "guess.phases=3"), ""),
        (("guess=formula", "guess.formulas=[0.1*(t<2.027),0]"), "is played at 2.1"),
        (("guess=formula", "guess.formulas=[0.1*sign(t-2),0.1*sin(9*t)]"), ""),
    ],
)
@pytest.mark.slow
def test_a_switch_between_two_steps_is_a_warning(settings, warning):
    Path("late.csv").write_text("t,u1,u2\n0,0.1,0\n2.027,0,0.1\n")
    warnings = mixopt.simulate("time.horizon=3", "time.steps=30", *settings, "markers.verify_limit=0").summary[
        "warnings"
    ]
    assert warning in warnings and bool(warnings) == bool(warning)


def test_a_key_with_no_effect_has_none():
    plain, other = (
        plan_of(problem(*SMALL_RUN, "method=interface", *extra)) for extra in ((), ("objective.epsilon=1e-6",))
    )
    assert plain.end and other.end


@pytest.mark.slow
def test_a_run_stores_what_its_modes_are():
    run = mixopt.simulate("basis=sine", "basis.count=2", "time.steps=5", "markers.verify_limit=0")
    assert run["mode_descriptions"] == ["sin(πξ) sin(πη)", "sin(2πξ) sin(πη)"]


@pytest.mark.slow
def test_check_shows_the_budget_that_the_guess_brings_and_the_cost_of_a_long_interface():
    findings = {
        each.subject: each.detail
        for each in check_config(
            compose_config(["method=interface", "budget.amplitude=2", "time.horizon=0.25", "units.amplitude=1"])
        )
    }
    assert "l2 norm is at most 0.7071, the guess's own" in findings["Effort"]
    assert "if the interface grows long" in findings["Time"]


@pytest.mark.slow
def test_check_does_not_blame_the_time_step_for_a_thin_layer_at_a_wall():
    mode = "basis.modes=[(1-exp(-x/0.002))*(1-x)*sin(pi*y)*0.1]"
    findings = check_config(
        compose_config(["basis=formula", mode, "guess.values=[0.2]", "method=paper", "markers.count=200"])
    )
    assert [each.verdict for each in findings if each.subject == "Time step"] == ["ok"]


@pytest.mark.slow
def test_a_mixnorm_that_is_lost_in_the_noise_has_an_upper_bound_that_holds():
    """At rest, cos(40πx) has the Ḣ⁻¹ norm 1/(40π√2), far below what 24² particles resolve."""
    run = evaluated(*AT_REST, "scalar.formula=cos(40*pi*x)", then=[*SMALL_EVALUATION, "evaluate.particles=24"])
    assert run.summary["mixnorm_final"] is None
    assert 1 / (40 * np.pi * np.sqrt(2)) < run.summary["mixnorm_at_most"] < 0.2


@pytest.mark.parametrize("seed", [8, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (7, 13))])
def test_the_errors_of_a_generated_problem_and_of_its_twin_hold(seed):
    """A baffle with diffusion, a rod and a plate without, and a plain box that is turned."""
    ratios = run_generated(seed, "basis.cells=64")
    assert {"mixnorm", "mixnorm, twin", "mixnorm, between"} <= set(ratios) and min(ratios.values()) >= 1
