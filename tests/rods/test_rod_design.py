"""Designing a machine's motion: each form of search, what is written, and what is refused."""

from pathlib import Path

import numpy as np
import pytest
from support import SMALL_EVALUATION, cli

import mixopt
from mixopt.base import InputError
from mixopt.build.machine import reach

SMALL = (
    *("experiment=planetary", "time.horizon=4", "time.steps=80", "control.intervals=8"),
    *("objective.cells=[24,32]", "solver.max_iterations=12", "starts=2", "markers.verify_limit=0"),
)


@pytest.fixture(scope="module")
def designed(tmp_path_factory):
    run = mixopt.optimize(*SMALL, "markers.verify_limit=4000", folder=tmp_path_factory.mktemp("rods") / "run")
    return mixopt.evaluate(run, *SMALL_EVALUATION)


@pytest.mark.slow
def test_a_design_beats_the_best_gearing(designed):
    summary = designed.summary
    assert summary["mixnorm_final"] < 0.95 * summary["baseline_gearing_final"]
    assert summary["length_resolved"] and summary["dissipation_norm"] > 0


@pytest.mark.slow
def test_the_tables_have_the_motors_and_the_paths(designed):
    tables = {path.name: path for path in mixopt.export(designed, formats="csv")}
    motors, rods = (np.loadtxt(tables[name], delimiter=",", skiprows=1) for name in ("motors.csv", "rods.csv"))
    arm, planet = designed.control.mean(axis=0) * 4
    assert {round(arm, 6), round(planet, 6)} < set(motors[-1].round(6))
    assert rods[-1, 1:3] @ [1, 1j] == pytest.approx(0.22j * np.exp(1j * arm) + 0.14j * np.exp(1j * planet))


@pytest.mark.slow
def test_the_rods_are_drawn(designed):
    figures = {path.name: path for path in mixopt.plot(designed, formats="svg")}
    assert "hook" in figures["paths.svg"].read_text()
    assert "no parts can touch" in cli("check", *SMALL, "--plot").stdout
    assert list(Path().glob("**/check.png"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        ("control.repeats=2", "control.intervals=4"),
        ("control.shape=switching",),
        ("control.shape=smooth",),
        ("robust.gain=0.03", "robust.jitter=0.05", "solver.max_iterations=4", "starts=1"),
        ("budget.kind=l2", "budget.radius=7", "budget.amplitude=null"),
        ("diffusivity=1e-3",),
        ("diffusivity=1e-3", "goal.minimize=time", "goal.mixed=0.35"),
    ],
    ids=["repeats", "switching", "smooth", "robust", "l2", "diffusion", "goal"],
)
def test_every_form_of_search_serves_rods(settings):
    run = mixopt.optimize(*SMALL, *settings)
    summary = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.baselines=false", "evaluate.robustness=0").summary
    assert summary["mixnorm_ratio"] < 0.6 and summary.get("goal_confirmed", True)


SLIDE = *SMALL, "basis.motors=[s]", "basis.rods.hook.center=[s,0.1]", "guess.values=[0.099]"


@pytest.mark.slow
def test_an_evaluation_stops_what_would_collide():
    limits = "budget.amplitude=null", "budget.lower=0.09", "budget.upper=0.099"
    run = mixopt.optimize(*SLIDE, *limits, "diffusivity=1e-3", "goal.minimize=time", "goal.mixed=0.13")
    assert mixopt.evaluate(run, *SMALL_EVALUATION).summary["baseline_steady_final"] > 0
    summary = mixopt.evaluate(mixopt.simulate(*SLIDE), *SMALL_EVALUATION, "evaluate.robustness=4").summary
    assert "draws of gain, parts would touch" in summary["warnings"]


def test_a_norm_lets_the_motors_reach_a_ball():
    limits = "budget.kind=l2", "budget.radius=0.14", "budget.amplitude=null", "guess.values=[0.01,0.01]"
    task = mixopt.load_problem(*SMALL, "basis.rods.hook.center=[arm,planet+0.1]", *limits)
    machine = task.flow.machine
    gaps = machine.least_gaps(reach(task.config, machine, task.setup.guess_control))
    assert gaps.min() == pytest.approx(0.5 - 0.08 - 0.1 - 0.14 * 2, abs=1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("basis.rods.hook.radius=0.15", "With the guess, the rod hook and the vessel touch at arm = "),
        (
            "+basis.rods.post={radius:0.05,center:[0,0]} guess.values=[1,1]",
            "motors' limits, the rods hook and post touch",
        ),
        ("basis.rods.hook.center=['0.2*sin(am)',0]", "basis.rods.hook.center.*arm, planet.*am"),
        ("basis.rods.hook.center=['0.2*sin(arm)',0]", "planet moves nothing"),
        ("basis.rods.hook.center=['0.01*sqrt(arm+1)',0.01*planet]", "not finite"),
        ("basis.rods.hook.radius=0.002", "basis.rods.hook.radius: is too thin"),
        ("basis.motors=[arm,arm]", "name of its own"),
        ("method=interface", "method=interface: cannot serve basis=stirrers"),
        ("method=greedy", "the default method"),
        ("budget.kind=energy", "budget.kind: cannot serve"),
        ("domain=square", "domain"),
    ],
)
def test_a_machine_that_cannot_serve_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        mixopt.optimize(*SMALL, *settings.split())
