"""Time to mixed, goals, periods and faulty actuators, as they are measured and reported."""

import math
from dataclasses import replace

import numpy as np
import pytest
import synthetic
from support import SMALL_EVALUATION, problem

import mixopt
from mixopt.analysis.estimate import Estimate
from mixopt.analysis.estimators import FOR_GOALS
from mixopt.analysis.mixedness import mixedness_on_curve
from mixopt.analysis.robustness import pulses, with_gains, with_jitter, with_noise
from mixopt.cli.result_lines import run_lines
from mixopt.config.schema import GoalConfig
from mixopt.controls.control import Control
from mixopt.controls.protocols import steady_rows
from mixopt.plots.control import control_figure
from mixopt.records.evaluation import Mixedness, Spread
from mixopt.records.run import GoalResult
from mixopt.reports.answer import answer
from mixopt.reports.comparison import compare_runs
from mixopt.reports.comparison_tables import cells
from mixopt.workflows.baselines import baseline_controls

BRIEF = "time.steps=40", "control.intervals=4", "solver.max_iterations=2", "starts=1", "objective.cells=16"
QUIET = "markers.verify_limit=0", "threads=1"
WAVE = "scalar=formula", "scalar.formula=cos(pi*x)", "diffusivity=0.5"
PULSES = Control(np.arange(7.0), np.array([[1.0, 0], [1, 0], [1, 2], [0, 2], [1, 2], [1, 2]]))
ANSWER = GoalResult(2.0, 0.901, True, "")


def test_a_gain_is_constant_and_uniform_within_its_size():
    ones = Control(np.arange(4.0), np.ones((3, 2)))
    gains = np.array([each.values for each in with_gains(ones, 0.1, 2000, 0)]) - 1
    assert not np.ptp(gains, axis=1).any()
    assert 0.099 < np.abs(gains).max() <= 0.1
    np.testing.assert_allclose(np.cov(gains[:, 0].T), np.eye(2) * 0.01 / 3, atol=2e-4)


def test_jitter_moves_each_switch_and_keeps_the_levels():
    merged = PULSES.merged()
    draws = list(with_jitter(merged, merged.edges, 0.3, 500, 0))
    shifts = np.array([each.edges - merged.edges for each in draws])
    assert all(np.array_equal(each.values, merged.values) for each in draws)
    assert not shifts[:, [0, -1]].any() and np.abs(shifts).max() <= 0.3
    np.testing.assert_allclose(shifts[:, 1:-1].std(axis=0), 0.3 / math.sqrt(3), rtol=0.1)
    for each in with_jitter(merged, merged.edges, 5.0, 200, 0):
        assert each.durations.min() > 0 and each.edges[[0, -1]].tolist() == [0, 6]


def test_noise_is_drawn_once_for_each_pulse():
    (noisy,) = with_noise(PULSES, pulses(PULSES), 0.05, 1, np.random.default_rng(0))
    np.testing.assert_array_equal(noisy.merged().edges, PULSES.merged().edges)
    assert [np.unique(values[values > 0]).size for values in noisy.values.T] == [2, 1]


def test_a_control_is_played_again_or_cut_short():
    times = np.arange(0.25, 14, 0.5)
    np.testing.assert_array_equal(PULSES.until(14.5).at(times), PULSES.at(times % 6))
    assert PULSES.until(2.5).edges.tolist() == [0, 1, 2, 2.5]


@pytest.mark.parametrize("exact", [0.43, 1.0, 1.002])
def test_the_time_on_a_curve_is_within_its_error_even_at_the_end(exact):
    times = np.linspace(0, 1, 21)
    mixed = mixedness_on_curve(times, Estimate(3 * 0.1 ** ((times / exact) ** 2), 0.02 * times), 0.9, 1.0)
    assert abs(mixed.time / exact - 1) < mixed.time_error < 0.02


def test_a_time_that_is_too_late_differs_from_one_that_is_unresolved():
    times, errors = np.linspace(0, 1, 5), np.full(5, 0.01)
    late = mixedness_on_curve(times, Estimate(np.exp(-times), errors), 0.9, 1.0)
    lost = mixedness_on_curve(times, Estimate(np.exp(-times), np.where(times < 0.6, errors, 1)), 0.9, 1.0)
    assert (late.time, late.followed_until, late.left) == (None, 1, pytest.approx(math.exp(-1)))
    assert (lost.time, lost.followed_until, lost.left) == (None, None, None)


def test_steady_protocols_take_the_modes_names():
    rows = steady_rows(["top", "bottom"])
    assert (rows["bottom"].tolist(), rows["top and bottom as 2:-1"].tolist()) == ([0, 1], [2, -1])


def goal_run(folder, left, excess=1.0, gain=0.05, goal=ANSWER):
    config = synthetic.config(
        goal={"minimize": "time", "mixed": 0.9}, robust={"gain": 0.05, "jitter": 0.0}, evaluate={"scheme": "upwind"}
    )
    mixed = Mixedness(0.9, left, 0.02, None, 1.99, 0.01, "", None)
    spread = Spread("gain", gain, 16, 0.01, 0.02, 0.1, 0.2, None, None, 2.0, None, 2.5, excess)
    evaluation = synthetic.evaluation(
        mixedness=mixed, spreads=[spread], minimized="time", noise_floor=1e-4, config=config
    )
    return synthetic.store(folder, synthetic.record(config=config, goal=goal, cost=-1.0), evaluation)


@pytest.mark.parametrize(
    ("left", "excess", "gain", "confirmed"),
    [(0.101, 1.0, 0.05, True), (0.103, 1.0, 0.05, False), (0.09, 1.2, 0.05, False), (0.09, 1.2, 0.1, True)],
)
def test_a_goal_is_confirmed_only_within_the_error_and_at_the_designed_gain(tmp_path, left, excess, gain, confirmed):
    run = goal_run(tmp_path, left, excess, gain)
    assert (run.summary["goal_confirmed"], run.summary["goal_least"]) == (confirmed, 2.0)
    label, text = run_lines(run)[0]
    assert label == "Answer" and ("NOT confirmed" in text) != confirmed
    assert answer(run) == text


def test_a_comparison_shows_goals_and_faults(tmp_path):
    missed = replace(ANSWER, met=False)
    comparison = compare_runs([goal_run(tmp_path / "a", 0.1), goal_run(tmp_path / "b", 0.2, gain=0.1, goal=missed)], {})
    header, (first, second) = cells(comparison)
    assert [first[header.index(name)] for name in ("least", "mixed at", "worst gain")] == [
        "time 2",
        "1.99 ± 1%",
        "0.02",
    ]
    assert "time 2" not in second and "Run b: the goal is out of reach." in comparison.notes
    assert any("robust.gain" in note for note in comparison.notes)


def test_only_whole_periods_count_per_period(tmp_path):
    times = synthetic.TIMES
    lengths = synthetic.lengths(length=3**times * (1 + np.sin(np.pi * times) ** 2), length_errors=np.full(11, 0.01))
    record = synthetic.record(config=synthetic.config(control={"repeats": 2}), lengths=lengths)
    summary = synthetic.store(tmp_path, record, synthetic.evaluation()).summary
    assert summary["length_per_period"] == pytest.approx(3)
    assert summary["length_per_period_error"] == pytest.approx(1 / 0.99 - 1)
    assert summary["mixnorm_per_period"] == pytest.approx(math.exp(-synthetic.DECAY))


def test_a_switching_control_has_a_lane_for_each_mode_and_marks_its_periods():
    budget = {"kind": "none", "lower": [0, -2], "amplitude": [1, 2]}
    config = synthetic.config(control={"repeats": 2, "shape": "switching"}, budget=budget)
    control = np.tile([[1.0, 0], [0, -2]], (2, 1))
    (axes,) = control_figure(synthetic.record(config=config, control=control)).axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["0", "1", "−2", "0"]
    assert axes.lines[0].get_ydata().min() > axes.lines[1].get_ydata().max()
    assert [segment[0, 0] for segment in axes.collections[-1].get_segments()] == [1]


@pytest.mark.slow
def test_the_least_time_of_diffusion_is_confirmed_and_every_protocol_takes_as_long(monkeypatch):
    """cos πx decays as exp(−κπ²t), and so weak a flow changes nothing."""
    monkeypatch.setattr("mixopt.workflows.goal.FOR_GOALS", replace(FOR_GOALS, cells=32))
    settings = "goal.minimize=time", "goal.mixed=0.8", "budget.radius=1e-4", "control.repeats=2"
    run = mixopt.optimize(*BRIEF, *QUIET, *WAVE, *settings)
    summary = mixopt.evaluate(run, *SMALL_EVALUATION, "robust.gain=0.1", "evaluate.robustness=1").summary
    exact = math.log(5) / (0.5 * math.pi**2)
    assert abs(summary["time_to_mixed"] / exact - 1) < summary["time_to_mixed_error"] < 0.01
    assert (summary["goal_confirmed"], summary["mixing_time"], summary["gain_size"]) == (True, None, 0.1)
    for key in ("horizon", "baseline_steady_time_to_mixed", "gain_time_worst", "jitter_time_median"):
        assert summary[key] == pytest.approx(exact, rel=5e-3)
    assert summary["variance_per_period"] == pytest.approx(0.2, rel=0.01)


@pytest.mark.slow
def test_baselines_go_on_at_the_same_power_and_within_the_slew():
    settings = *BRIEF, *QUIET, "budget.radius=0.5", "budget.slew=1"
    record = mixopt.optimize(*settings).record
    timed = replace(record, config=replace(record.config, goal=GoalConfig("time", 0.9)))
    families = baseline_controls(problem(*settings), timed)
    for control in (control for family in families.values() for control in family.values()):
        assert control.edges[-1] == pytest.approx(3)
        assert control.norm() <= math.sqrt(3) * record.step_control().norm() * (1 + 1e-9)
        assert np.abs(np.diff(control.values, axis=0)).max() <= control.durations.max() * (1 + 1e-9)
    assert families["steady"]["mode 1"].norm() == pytest.approx(math.sqrt(3) * record.step_control().norm())


@pytest.mark.slow
def test_the_worst_gain_is_what_a_simulation_with_that_gain_gives():
    settings = "time.steps=5", "time.horizon=0.3", *QUIET
    run = mixopt.simulate(*settings, "guess.values=[1,0.5]")
    summary = mixopt.evaluate(run, *SMALL_EVALUATION, "robust.gain=0.3", "evaluate.robustness=1").summary
    (faulty,) = with_gains(run.record.step_control(), 0.3, 1, 0)
    again = mixopt.evaluate(
        mixopt.simulate(*settings, control=faulty.values), *SMALL_EVALUATION, "evaluate.particles=320"
    )
    assert summary["gain_worst"] == pytest.approx(again.summary["mixnorm_final"], rel=2e-3)
    assert summary["gain_ratio_worst"] == pytest.approx(again.summary["mixnorm_ratio"], rel=2e-3)
    assert summary["jitter_worst"] != pytest.approx(summary["gain_worst"], rel=5e-3)
