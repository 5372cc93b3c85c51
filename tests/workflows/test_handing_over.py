"""A controller's limits, a goal in an engineer's terms, SI loads, and tables that play back."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import synthetic
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SMALL_EVALUATION, cli, problem

import mixopt
from mixopt.base import InputError
from mixopt.reports.answer import answer
from mixopt.workflows.baselines import _alternations, _stretched, baseline_controls

RELAY = (
    *("control.shape=switching", "control.tick=0.02", "control.min_pulse=0.09", "time.horizon=4"),
    *("budget.kind=none", "budget.lower=0", "budget.upper=0.5", "markers.verify_limit=0"),
)
DYE = "scalar=formula", "scalar.formula=1+(1+tanh((y-0.5)/0.05))", "diffusivity=3e-3"
BRIEF = "objective.cells=[24]", "solver.max_iterations=16", "starts=2"
SI = "units.length_name=mm", "units.time_name=min", "viscosity=0.7"


def shortest_pulse(rows, is_cyclic=False):
    """In steps, between two switches of one mode."""
    rows = np.tile(rows, (1 + is_cyclic, 1))
    return min((b - a for column in rows.T for a, b in pairwise(np.flatnonzero(np.diff(column)))), default=len(rows))


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([1, 4]), st.sampled_from([0.09, 0.3]), st.booleans())
def test_no_pulse_or_gap_is_too_short(seed, exclusive, repeats, pulse, has_norm):
    limits = f"control.exclusive={exclusive}", f"control.repeats={repeats}", f"control.min_pulse={pulse}"
    norm = ("budget.kind=l2", "budget.radius=0.6") if has_norm else ()
    task = problem(*RELAY, "budget.lower=-0.3", "control.intervals=7", *limits, *norm)
    rows = task.project(np.random.default_rng(seed).normal(0, 0.4, (7, 2)))
    assert 0.02 * shortest_pulse(rows, repeats > 1) >= pulse - 1e-12
    assert set(rows.flat) <= {-0.3, 0, 0.5} and (not exclusive or (rows.prod(axis=1) == 0).all())
    assert not has_norm or 0.02 * (rows**2).sum() <= 0.36


@pytest.mark.parametrize("more", [("budget.kind=l2", "budget.radius=0.6"), ("control.repeats=2",)])
def test_a_ducts_alternations_keep_the_shortest_pulse(more):
    duct = "duct.speed=1", "duct.profile=plug", "duct.element=0.25", "duct.length=8", "control.min_pulse=0.75"
    task = problem(
        *duct, "control.shape=switching", "control.exclusive=true", "budget.amplitude=0.3", "budget.kind=none", *more
    )
    alternations = _alternations(task, _stretched(task.controls.form, task.setup.repeats))
    assert alternations or not task.config.is_periodic
    for each in alternations.values():
        assert shortest_pulse(each.values) >= 3
        assert shortest_pulse(each.values[: task.setup.period.steps], task.config.is_periodic) >= 3


def test_a_least_time_is_no_shorter_than_a_pulse():
    """The baselines repeat the period, and would switch too soon."""
    goal = "goal.minimize=time", "goal.mixed=0.01", "control.min_pulse=0.5"
    run = mixopt.optimize(*RELAY, *DYE, "objective.cells=[16]", "solver.max_iterations=2", "starts=1", *goal)
    for family in baseline_controls(mixopt.load_problem(run), run.record).values():
        assert all(shortest_pulse(each.values) >= 25 for each in family.values())


@pytest.fixture(scope="module")
def soonest(tmp_path_factory):
    goal = "goal.minimize=time", "goal.variation=0.1"
    run = mixopt.optimize(*RELAY, *DYE, *BRIEF, *goal, folder=tmp_path_factory.mktemp("relay") / "run")
    return mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.cells=64", "evaluate.times=[0.25,0.5,1,3.9]")


@pytest.mark.slow
def test_a_least_time_keeps_the_controllers_limits_and_reaches_the_variation(soonest):
    summary = soonest.summary
    assert summary["goal_least"] == pytest.approx(0.02 * len(soonest.control), rel=1e-12) and summary["goal_least"] < 4
    assert shortest_pulse(soonest.control) >= 5
    assert 0.09 < summary["variation_final"] < 0.1005 and summary["goal_confirmed"]
    for family in baseline_controls(mixopt.load_problem(soonest), soonest.record).values():
        assert all(shortest_pulse(each.values) >= 5 for each in family.values())


@pytest.mark.slow
def test_the_answer_comes_first_on_one_landscape_page(soonest):
    assert answer(soonest).startswith("To reach 10 % variation, the least time") and "simple protocol" in answer(
        soonest
    )
    assert cli("resume", soonest.folder).stdout.split()[:3] == ["Answer", "To", "reach"]
    assert soonest["snapshot_time"] == pytest.approx([0.25, 0.5, 1, soonest.summary["horizon"]])
    figures = {path.name: path for path in mixopt.plot(soonest, formats="svg")}
    page = figures["overview.svg"].read_text()
    width, height = map(float, page.split('viewBox="0 0 ')[1].split('"')[0].split())
    assert height < width / 2**0.5 and "coefficient of variation" in page and "blinking" in page
    cli("plot", soonest.folder, "--no-baselines", "--format", "svg")
    assert "blinking" not in figures["overview.svg"].read_text() + figures["mixnorm.svg"].read_text()


@pytest.mark.slow
@pytest.mark.parametrize("table", ["controller.csv", "control.csv"])
def test_a_table_of_a_least_time_plays_back(soonest, table):
    mixopt.export(soonest, formats="csv", folder="tables")
    played = mixopt.simulate(*RELAY, *DYE, "goal.minimize=time", "guess=file", f"guess.path=tables/{table}")
    assert np.array_equal(played.control, soonest.control) and not played.summary["warnings"]
    assert played.summary["horizon"] == pytest.approx(soonest.summary["horizon"])


def test_a_table_brings_its_own_horizon_and_steps_unless_a_horizon_is_typed():
    rows = np.random.default_rng(0).normal(size=(7, 2))
    run = mixopt.simulate("time.horizon=0.3", "time.steps=7", "markers.verify_limit=0", control=rows)
    mixopt.export(run, formats="csv", folder="tables")
    replay = "guess=file", "guess.path=tables/controller.csv", "markers.verify_limit=0"
    played = mixopt.simulate(*replay)
    assert played.summary["horizon"] == 0.3 and np.array_equal(played.control, rows.repeat(143, axis=0))
    assert "cut off" in mixopt.simulate(*replay, "time.horizon=0.2").summary["warnings"]


@pytest.mark.slow
def test_a_missed_goal_says_where_the_unmixed_fluid_is():
    """One vortex stirs the left of a long box, and the dye lies at its right end."""
    box = "domain=rectangle", "domain.x=[0,3]", "basis=formula", "basis.modes=[exp(-4*x^2)*x*(3-x)*sin(pi*y)]"
    dye = "scalar=formula", "scalar.formula=exp(-9*((x-3)^2+y^2))", "diffusivity=1e-3"
    run = mixopt.optimize(*box, *dye, *BRIEF, "goal.minimize=time", "markers.verify_limit=0")
    assert "least mixed near (x, y) = (2.9" in run.summary["goal_note"] and "geometry" in run.summary["goal_note"]
    assert answer(run).startswith("The goal of 95 % mixed is out of reach by t = 1: ")


@pytest.mark.slow
def test_a_missed_goal_says_when_it_would_be_met():
    """Otherwise the baselines, which go on after the horizon, would seem to succeed where the design fails."""
    run = mixopt.optimize(*RELAY, *DYE, *BRIEF, "time.horizon=1", "goal.minimize=time", "goal.variation=0.1")
    run = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.cells=48")
    assert not run.summary["goal_met"] and run.summary["time_to_mixed"] > 1
    assert f"again, the goal is reached at t = {run.summary['time_to_mixed']:.4g}" in answer(run)
    assert run.evaluation.baselines.baseline_labels[1].endswith(", on average")


@pytest.mark.parametrize(("ratio", "is_same"), [(1.02, True), (1.03, False)])
def test_the_answer_says_if_its_lead_is_within_the_errors(tmp_path, ratio, is_same):
    own = synthetic.evaluation()  # its errors are 1.2 %, and 1 % for the baseline
    rival = replace(own.baselines, baseline_mixnorm=ratio * own.mixnorm[None])
    run = synthetic.store(tmp_path / "run", synthetic.record(), replace(own, baselines=rival))
    assert answer(run).endswith("the same within the errors.") == is_same


def test_a_herringbone_of_another_width_and_speed_is_similar():
    """Lengths and speeds that are all twice as large leave the flow's pattern, and double its speed."""
    sizes = "domain.x.1=0.4", "domain.y.1=0.16", "duct.speed=4"
    small, large = (mixopt.load_problem("experiment=herringbone", "basis.cells=48", *more) for more in ((), sizes))
    points = small.flow.domain.fill(50)
    assert large.flow.fields(points) == pytest.approx(4 * small.flow.fields(points), abs=1e-9)
    assert large.setup.scalar.values(points) == pytest.approx(small.setup.scalar.values(points))


@pytest.mark.slow
def test_power_and_torque_are_those_of_couette_flow():
    annulus = "domain=disc", "domain.center=[0,0]", "domain.radius=5", "domain.holes={rod:{center:[0,0],radius:2}}"
    drives = "basis=stokes", "basis.drives={inner:{wall:rod,spin:2},vessel:{wall:outer,spin:1}}"
    run = mixopt.simulate(*annulus, *drives, *SI, "depth=30", "markers.verify_limit=0", control=[[45, 30], [0, 0]])
    torque = 4 * np.pi * 0.7 * 0.03 * (2 * 45 - 30) / 60 / (0.002**-2 - 0.005**-2)
    assert (run.summary["torque_peak_rod"], run.summary["torque_peak_outer"]) == pytest.approx(
        (torque, torque), rel=2e-3
    )
    assert run.summary["power_mean"] == pytest.approx(torque / 2, rel=2e-3)


@pytest.mark.slow
def test_a_pipe_has_the_pressure_drop_of_hagen_and_poiseuille():
    pipe = "domain=disc", "domain.center=[0,0]", "basis=formula", "basis.modes=[(0.25-x^2-y^2)^2]"
    run = mixopt.simulate(*pipe, *SI, "duct.speed=120", "duct.length=40", "markers.verify_limit=0", control=[[0]])
    drop = 32 * 0.7 * 0.002 * 0.04 / 0.001**2
    assert run.summary["pressure_drop"] == pytest.approx(drop, rel=1e-3)
    assert run.summary["power_mean"] == pytest.approx(drop * 0.002 * np.pi * 0.0005**2, rel=2e-3)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (("control.tick=0.3",), "time.horizon: 1 is no whole number of ticks"),
        (("control.min_pulse=0.1",), "control.min_pulse: needs control.shape=switching"),
        ((*RELAY, "control.min_pulse=500"), "control.min_pulse: is longer than the period"),
        (("goal.minimize=time", "goal.variation=0.05"), "needs a diffusivity"),
        (("goal.minimize=time", "goal.variation=5", *DYE), "set it to 0.05"),
        (("goal.minimize=time", "goal.variation=0.05", "diffusivity=0.01"), "needs a concentration"),
        (("goal.minimize=time", "goal.variation=0.6", *DYE), "the scalar starts at 0.47"),
        (("goal.minimize=time", "goal.variation=0.05", "goal.mixed=0.9", *DYE), "takes its place"),
        (("viscosity=1", "depth=1"), "units.length_name"),
        (SI, "depth"),
        (("evaluate.times=[0.5,2]",), "after the horizon"),
    ],
)
def test_limits_that_cannot_hold_are_refused_by_name(overrides, message):
    with pytest.raises(InputError, match=message):
        mixopt.load_problem(*overrides)
