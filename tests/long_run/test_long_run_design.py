"""Designing for the long run: the costs, each domain and form of control, and what is refused."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ANNULUS, SMALL_EVALUATION, cli, gradient_error, problem

import mixopt
from mixopt.base import InputError
from mixopt.controls import Control
from mixopt.controls.returning import Returning

SINE_FLOW = (
    *("experiment=sine_flow", "time.horizon=3.2", "time.steps=160", "control.repeats=2", "control.intervals=8"),
    *("guess.phases=2", "diffusivity=3e-3", "source.formula=sin(2*pi*x)"),
)
BRIEF = "objective.cells=[24,32]", "solver.max_iterations=30", "starts=4", "markers.verify_limit=0"
PLANETARY = "experiment=planetary", "diffusivity=2e-3", "control.repeats=5", "budget.amplitude=7"
FIGURES = {"decay": "floquet_multiplier", "steady": "steady_variance"}


@pytest.mark.parametrize("aim", FIGURES)
def test_the_gradient_matches_finite_differences(aim):
    task = problem(*SINE_FLOW, f"aim={aim}", "objective.cells=[32]")
    control = task.guess + 0.2 * np.random.default_rng(1).standard_normal(task.guess.shape)
    assert gradient_error(task, control, 3e-3) < 0.02


@pytest.mark.parametrize(("aim", "power", "exact"), [("decay", 1, 0.4081), ("steady", 2, 0.3951)])
def test_the_cost_is_about_the_logarithm_of_its_figure(aim, power, exact):
    task = problem(*SINE_FLOW, f"aim={aim}", "diffusivity=1e-3")
    assert np.exp(power * task.cost(task.guess)) == pytest.approx(exact, rel=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("aim", FIGURES)
@pytest.mark.parametrize(
    "setting",
    [
        SINE_FLOW,
        (*SINE_FLOW, "control.shape=smooth"),
        (*SINE_FLOW, "control.shape=switching", "budget.kind=none", "budget.amplitude=1"),
        (*SINE_FLOW, "robust.gain=0.05"),
        ("experiment=journal_bearing", "diffusivity=2e-3", "source.formula=y", "control.repeats=4"),
        ("duct.speed=1", "duct.profile=1+y", "diffusivity=3e-3", "source.formula=y", "guess.values=[0.4,0.4]"),
    ],
    ids=["steps", "smooth", "switching", "robust", "bearing", "duct"],
)
def test_no_baseline_beats_a_design(aim, setting):
    """For a source a steady flow can be the optimum. The two then tie, to far less than their errors."""
    run = mixopt.optimize(*setting, *BRIEF, f"aim={aim}")
    run = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.cells=48", "robust.gain=0")
    rivals = [run.summary[f"baseline_{name}_{FIGURES[aim]}"] for name in run["baseline_names"]]
    tie = 1.001 if aim == "steady" else 1
    assert len(rivals) >= 5 and run.summary[FIGURES[aim]] <= tie * min(rivals)


@pytest.mark.slow
def test_the_commands_tell_and_draw_the_long_run():
    cli("simulate", *SINE_FLOW, "aim=decay", "markers.verify_limit=0", "hydra.run.dir=run")
    assert "Floquet multiplier 0.3" in cli("evaluate", "run", *SMALL_EVALUATION, "evaluate.cells=48").stdout
    run = mixopt.open_run("run")
    assert run.summary["floquet_rate"] == pytest.approx(-np.log(run.summary["floquet_multiplier"]) / 1.6)
    assert np.abs(run["eigenmode"]).max() == pytest.approx(1, abs=0.1) and run["periodic_state"].std() > 0.1
    assert {"eigenmode.png", "periodic_state.png"} < {path.name for path in mixopt.plot(run)}


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["steps", "smooth"])
def test_a_machine_is_brought_back_by_its_design_and_its_baselines(shape):
    search = *BRIEF, "starts=12"  # about one in four leads beyond the best gearing
    run = mixopt.optimize(*PLANETARY, *search, "aim=decay", f"control.shape={shape}", "control.intervals=8")
    turns = 2 * run.control.mean(axis=0) / (2 * np.pi)
    assert turns == pytest.approx(turns.round(), abs=1e-9) and np.abs(run.control).max() <= 7
    summary = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.cells=64").summary
    assert summary["floquet_multiplier"] < summary["baseline_gearing_floquet_multiplier"]


@given(st.integers(0, 10**6))
def test_whole_turns_only_slow_the_motors_and_have_the_right_gradient(seed):
    rng = np.random.default_rng(seed)
    edges = np.append(0, np.cumsum(rng.uniform(0.5, 1, 6)))
    values, by_value, nudge = rng.normal(0.3, 1, (3, 6, 3))

    def trimmed(speeds):
        return Returning(Control(edges, speeds), np.array([1.5, np.inf, 0]), np.zeros(3))

    speeds = trimmed(values).control.values
    turns, still, _ = np.diff(edges) @ speeds / 1.5
    assert (turns, still) == pytest.approx((round(turns), 0), abs=1e-9)
    assert (np.abs(speeds) <= np.abs(values)).all() and (speeds[:, 2] == values[:, 2]).all()
    change = np.vdot(by_value, trimmed(values + 1e-8 * nudge).control.values - speeds) / 1e-8
    assert change == pytest.approx(np.vdot(trimmed(values).transpose(by_value), nudge), abs=1e-4)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (("aim=decay",), "needs diffusion"),
        (("source.formula=x",), "needs diffusion"),
        (("aim=steady", "diffusivity=0.01"), "needs a source"),
        (("aim=decay", "diffusivity=0.01", "method=paper"), "method=paper"),
        (("aim=decay", "diffusivity=0.01", "goal.minimize=time"), "goal.minimize"),
        (("source.formula=x", "diffusivity=0.01", "method=length"), "method=length"),
        (("source.formula=3", "diffusivity=0.01"), "source.formula: the source runs from 3 to 3"),
        (("source.formula=sin(t)", "diffusivity=0.01"), "source.formula"),
        (("source.formula=sqrt(x)", "diffusivity=0.01", *ANNULUS, "basis=formula", "basis.modes=[x^2+y^2]"), "finite"),
        ((*PLANETARY, "control.repeats=4", "aim=decay"), "does not bring the rods back"),
        ((*PLANETARY, "aim=decay", "control.shape=switching"), "control.shape"),
    ],
)
def test_what_has_no_long_run_is_refused_by_name(overrides, message):
    with pytest.raises(InputError, match=message):
        mixopt.load_problem(*overrides)
