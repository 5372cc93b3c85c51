import json
import math
import os
import signal
import subprocess
from pathlib import Path

import pytest
from studies.kills import wait_for
from support import COMMAND, SMALL_EVALUATION, TWELVE_JOBS, assert_eleven_finished, cli

import mixopt
from mixopt.config.sweep_jobs import with_fixed_order

TINY = "method=paper", "markers.count=200", "time.steps=20", "time.horizon=0.2", "solver.max_iterations=2"
# Like Optuna's: it launches jobs of its own choosing, and needs a number from each.
SWEEPER = """
import json
from pathlib import Path
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.plugins.sweeper import Sweeper

class Steered(Sweeper):
    def setup(self, **parts):
        self.launcher = Plugins.instance().instantiate_launcher(**parts)

    def sweep(self, arguments):
        returns = self.launcher.launch([[*arguments, f"budget.radius={radius}"] for radius in (0.2, -1)], 0)
        Path("costs.json").write_text(json.dumps([float(each.return_value) for each in returns]))

ConfigStore.instance().store("steered", {"_target_": f"{__name__}.Steered"}, group="hydra/sweeper")
"""


@pytest.mark.parametrize("values", ["0,1,2,3,4,5,6,7", "range(8)"])
def test_a_shuffle_keeps_its_values_and_reads_the_same_each_time(values):
    (fixed,) = {with_fixed_order(f"seed=shuffle({values})") for _ in range(3)}
    seeds = fixed.removeprefix("seed=").split(",")
    assert seeds != sorted(seeds) == list("01234567")


@pytest.mark.slow
def test_a_shuffled_sweep_finishes_and_can_be_repeated():
    for _ in range(2):
        result = cli("simulate", "-m", *TINY, "seed=shuffle(0,1,2,3)", "hydra.sweep.dir=sweep")
        assert "4 of 4 jobs" in result.stdout and "Error" not in result.stderr
    assert sorted(mixopt.open_run(f"sweep/{job}").config["seed"] for job in range(4)) == [0, 1, 2, 3]


@pytest.mark.slow
@pytest.mark.parametrize("command", ["optimize", "simulate"])
def test_a_sweeper_gets_the_cost_of_each_job_and_infinity_for_a_failure(command):
    Path("hydra_plugins").mkdir()
    Path("hydra_plugins/steered.py").write_text(SWEEPER)
    arguments = command, "-m", *TINY, "hydra/sweeper=steered", "hydra.sweep.dir=sweep"
    assert "1 of 2 jobs" in cli(*arguments, code=1).stdout
    cost = mixopt.load_problem(*TINY).cost(mixopt.open_run("sweep/0").control)
    assert json.loads(Path("costs.json").read_text()) == pytest.approx([cost, math.inf])
    assert "would draw other jobs" in cli(*arguments, code=2).stderr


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
