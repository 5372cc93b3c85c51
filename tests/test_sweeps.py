import json
import os
import signal
import subprocess
from pathlib import Path

import pytest
from studies.kills import wait_for
from support import COMMAND, SMALL_EVALUATION, TWELVE_JOBS, assert_eleven_finished, cli

import mixopt


@pytest.mark.slow
def test_a_bad_job_leaves_the_others_finished():
    result = cli(*TWELVE_JOBS, code=1)
    assert "11 of 12 jobs" in result.stdout
    assert_eleven_finished()
    assert (
        cli("evaluate", "sweep", *SMALL_EVALUATION, "evaluate.baselines=false", "fit.samples=5").stdout.count(
            "Mix-norm"
        )
        == 11
    )
    rows = mixopt.compare(["sweep"])
    assert [row["status"] for row in rows].count("failed") == 1
    assert all("budget.radius" in row for row in rows[:11])


@pytest.mark.slow
def test_joblib_jobs_share_the_cores_and_race_to_fill_the_cache(tmp_path):
    environment = {**os.environ, "MIXOPT_CACHE_DIR": str(tmp_path / "empty")}
    cli(*TWELVE_JOBS, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", code=1, env=environment)
    assert_eleven_finished()
    assert 2 * mixopt.open_run("sweep/0").summary["threads"] <= max(os.cpu_count(), 2)


@pytest.mark.slow
def test_an_interrupted_sweep_resumes_whole_and_evaluates_each_job():
    arguments = (
        "simulate",
        "-m",
        "time.horizon=0.1,0.2,1/3",
        "time.steps=10",
        "evaluate.after_run=true",
        *SMALL_EVALUATION,
    )
    with subprocess.Popen([*COMMAND, *arguments, "hydra.sweep.dir=sweep"], stderr=subprocess.DEVNULL) as process:
        wait_for(Path("sweep/multirun.yaml").exists, process)
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    assert json.loads(Path("sweep/2/summary.json").read_text())["stop_reason"] == "queued"
    cli("resume", "sweep")
    runs = [mixopt.open_run(f"sweep/{job}") for job in range(3)]
    assert [run["time"][-1] for run in runs] == pytest.approx([0.1, 0.2, 1 / 3])
    assert all(run.summary["status"] == "finished" and run.summary["mixnorm_final"] > 0 for run in runs)
