"""What a run says when its numbers could mislead, and what it keeps when it is stopped."""

import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest
from support import SMALL_EVALUATION, SMALL_RUN, cli

import mixopt
from mixopt.analysis.warnings import evaluation_warnings
from mixopt.config.compose import compose_config
from mixopt.reports import statements
from mixopt.workflows import evaluate, session
from mixopt.workflows.api import comparison_of
from mixopt.workflows.check import check_config

QUIET = "markers.verify_limit=0"
SMALL = *SMALL_RUN, QUIET, "objective.cells=24"
WAVE = "scalar=formula", "scalar.formula=cos(pi*x)"  # it diffuses as exp(−κπ²t)


def interrupt(*_):
    raise KeyboardInterrupt


def test_a_goal_that_diffusion_meets_needs_no_budget():
    run = mixopt.optimize(*SMALL, *WAVE, "diffusivity=0.4", "goal.minimize=budget")
    assert run.summary["goal_least"] == 0 and not run.control.any()
    assert run.summary["goal_reached"] == pytest.approx(-math.expm1(-0.4 * math.pi**2), abs=1e-3)
    assert "No stirring is needed" in run.summary["goal_note"]
    assert mixopt.evaluate(run, *SMALL_EVALUATION).summary["goal_confirmed"]


@pytest.mark.slow
def test_a_design_that_misses_its_goal_is_followed_for_as_long_as_the_baselines():
    run = mixopt.optimize(*SMALL, *WAVE, "diffusivity=0.15", "goal.minimize=time", "budget.radius=1e-3")
    summary = mixopt.evaluate(run, *SMALL_EVALUATION).summary
    assert not summary["goal_met"]
    for key in ("time_to_mixed", "mixing_time", "baseline_steady_time_to_mixed"):
        assert summary[key] == pytest.approx(math.log(20) / (0.15 * math.pi**2), rel=0.01)


@pytest.mark.parametrize("diffusivity", [1, 1e6])
def test_check_warns_at_once_when_diffusion_alone_mixes(diffusivity):
    findings = {each.subject: each for each in check_config(compose_config([*SMALL, f"diffusivity={diffusivity}"]))}
    assert findings["Diffusion"].verdict == "warning"
    assert (
        f"alone mixes this by about t = {math.log(20) / (diffusivity * math.pi**2):.2g}" in findings["Diffusion"].detail
    )


def test_a_search_that_ends_where_it_began_says_so():
    settings = "method=paper", "markers.count=200", "time.steps=20", "solver.max_iterations=3", QUIET
    assert "ended where it began" not in mixopt.optimize(*settings).summary["warnings"]
    stuck = mixopt.optimize(*settings, "budget.lower=0.999", "budget.upper=1.001")
    assert "The search ended where it began" in stuck.summary["warnings"]


@pytest.mark.slow
def test_a_sweep_marks_where_no_search_won_and_a_tie_with_a_baseline_gets_a_word():
    """With one mode, nothing beats steady stirring until that turns the fluid too far."""
    folders = [Path(f"run{count}") for count in (1, 2)]
    for count, folder in enumerate(folders, 1):
        mixopt.optimize(
            *SMALL,
            *SMALL_EVALUATION,
            "basis.count=1",
            f"budget.radius={count**2 / 8}",
            "evaluate.after_run=true",
            folder=folder,
        )
    sweep = comparison_of(folders, Path("compared"), ["png"], None, []).sweep
    assert [point.unmoved for point in sweep.points] == [[True], [False]]
    assert "no search beat a simple protocol" in sweep.caption and "scatter is not shown" in sweep.caption
    run = mixopt.open_run(folders[1])
    best = run.evaluation.baselines.baseline_mixnorm[:, -1].min()
    for factor, is_told in ((1.0001, True), (0.9999, False)):
        close = dataclasses.replace(run.evaluation, mixnorm=np.append(run["mixnorm"][:-1], factor * best))
        assert ("mixes as well, within the errors" in " ".join(evaluation_warnings(close, run.record))) == is_told


@pytest.mark.slow
def test_factors_per_period_share_their_periods_and_are_for_one_scalar():
    settings = "experiment=sine_flow", "diffusivity=1e-3", "time.horizon=8", "control.repeats=5", "norm.order=0"
    run = mixopt.simulate(*settings, "guess.phases=2", QUIET)
    run = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.cells=96")
    assert run.summary["variance_per_period"] == pytest.approx(run.summary["mixnorm_per_period"] ** 2)
    assert "for this scalar only" in statements.per_period(run)[0][1]


@pytest.mark.slow
def test_a_snapshot_is_whole_wherever_the_length_is_resolved():
    run = mixopt.simulate("guess=blinking", "guess.values=[3,3]", "time.steps=200", "markers.verify_limit=1e5")
    lengths = run.record.lengths
    assert lengths.length_resolved[20] and not lengths.length_resolved[-1]
    for index, points in enumerate(lengths.snapshots()):
        if lengths.length_resolved[10 * index]:
            drawn = np.nansum(np.hypot(*np.diff(points, axis=0).T))
            assert drawn == pytest.approx(lengths.length[10 * index], rel=0.01)


def test_an_evaluation_that_is_stopped_in_its_baselines_keeps_its_result(monkeypatch):
    run = mixopt.optimize(*SMALL)
    monkeypatch.setattr(evaluate, "baselines_of", interrupt)
    with pytest.raises(KeyboardInterrupt):
        mixopt.evaluate(run, *SMALL_EVALUATION)
    summary = mixopt.open_run(run.folder).summary
    assert summary["mixnorm_final"] > 0 and "stopped before its comparisons" in summary["warnings"]


@pytest.mark.slow
def test_the_export_of_an_unfinished_run_warns_and_does_not_outlive_the_resume(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(session.Session, "_optimize", interrupt)
        mixopt.optimize(*SMALL, folder="run")
    result = cli("export", "run", "--format", "csv")
    assert "unfinished" in result.stdout + result.stderr and Path("run/export/controller.csv").exists()
    Path("run/export/mine.csv").touch()
    mixopt.resume("run")
    assert {path.name for path in Path("run/export").iterdir()} == {"mine.csv", "modes.csv", "units.csv", "walls.csv"}
