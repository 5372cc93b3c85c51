import errno
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from studies.kills import killed_and_resumed, wait_for
from support import COMMAND, SMALL_EVALUATION, SMALL_RUN, cli

import mixopt
from mixopt.base.progress import Listener, listening
from mixopt.workflows import session
from mixopt.workflows.writer import locked

ENDLESS = "method=paper", "experiment=cellular_osc", "solver.tolerance=0", "solver.max_iterations=1e5"


class StopAfter(Listener):
    def __init__(self, updates):
        self.left = updates

    def changed(self, task):
        self.left -= 1
        if self.left == 0:
            raise KeyboardInterrupt


def interrupted(settings, updates, folder="run"):
    with listening(StopAfter(updates)), pytest.raises(KeyboardInterrupt):
        mixopt.optimize(*settings, folder=folder)
    return mixopt.open_run(folder)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["cg", "lbfgs", "cmaes"])
def test_a_resumed_run_ends_bit_for_bit_the_same(solver):
    settings = "experiment=cellular_osc", *SMALL_RUN, f"solver={solver}", "solver.max_iterations=12"
    whole = mixopt.optimize(*settings)
    first = interrupted(settings, 4)
    second = interrupted(settings, 16)
    assert first.summary["status"] == second.summary["status"] == "interrupted"
    assert 0 < len(first["journal_cost"]) < len(second["journal_cost"])
    shutil.move("run", "elsewhere")
    resumed = mixopt.resume("elsewhere")
    assert resumed.control.tobytes() == whole.control.tobytes()
    np.testing.assert_array_equal(resumed["history_cost"], whole["history_cost"])


@pytest.mark.slow
def test_runs_killed_at_random_moments_resume_to_the_same_control():
    settings = ("experiment=cellular_osc", *SMALL_RUN, "budget.radius=0.6", "solver.max_iterations=60", "starts=3")
    whole = mixopt.optimize(*settings)
    for trial, delay in enumerate(np.random.default_rng(0).uniform(0, 3, 2)):
        assert killed_and_resumed(settings, Path(f"run{trial}"), delay)[1].control.tobytes() == whole.control.tobytes()


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_run_that_opens_and_plots(number):
    with subprocess.Popen(
        [*COMMAND, "optimize", *ENDLESS, "markers.count=2e4", "hydra.run.dir=run"], stderr=subprocess.DEVNULL
    ) as process:
        try:
            wait_for(lambda: Path("run/run.h5").exists() and mixopt.open_run("run").record.history, process)
            with pytest.raises(mixopt.InputError, match="another process"):
                mixopt.resume("run")
            assert mixopt.compare("run")[0]["status"] == "running"
            process.send_signal(number)
            assert process.wait(10) == 130
        finally:
            process.kill()
    assert mixopt.open_run("run").summary["status"] == "interrupted"
    assert "history.png" in {path.name for path in mixopt.plot("run")}


@pytest.mark.slow
def test_a_full_disk_loses_nothing(monkeypatch):
    settings = "experiment=cellular_osc", *SMALL_RUN
    real, calls = os.fsync, iter(range(10**6))

    def fsync(descriptor):
        if next(calls) >= 30:
            raise OSError(errno.ENOSPC, "No space left on device")
        real(descriptor)

    whole = mixopt.optimize(*settings)
    with monkeypatch.context() as patch:
        patch.setattr(session, "_CHECKPOINT_INTERVAL", 0)
        patch.setattr(session, "_CHECKPOINT_SHARE", 1e9)
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(mixopt.RunError, match="disk is full"):
            mixopt.optimize(*settings, folder="run")
    assert not list(Path("run").glob(".partial*"))
    assert len(mixopt.open_run("run")["journal_cost"]) > 3
    assert mixopt.resume("run").control.tobytes() == whole.control.tobytes()


@pytest.mark.slow
def test_used_folders_are_refused_untouched():
    settings = "time.horizon=0.1", "time.steps=10"
    mixopt.simulate(*settings, folder="finished")
    Path("other").mkdir()
    Path("other/notes.txt").write_text("mine")
    before = {path: path.read_bytes() for path in Path().glob("*/*")}
    assert "never overwritten" in cli("simulate", *settings, "hydra.run.dir=finished", code=2).stderr
    assert "other than this sweep" in cli("simulate", *settings, "-m", "hydra.sweep.dir=finished", code=2).stderr
    for folder, message in (("finished", "another config"), ("other", "other files")):
        with pytest.raises(mixopt.InputError, match=message):
            mixopt.simulate(*settings, "seed=3", folder=folder)
    assert {path: path.read_bytes() for path in Path().glob("*/*")} == before


@pytest.mark.slow
def test_two_writers_cannot_share_a_run():
    run = mixopt.simulate("time.horizon=0.1", "time.steps=10")
    with locked(run.folder):
        assert "another process" in cli("evaluate", code=2).stderr


@pytest.mark.slow
def test_runs_started_in_the_same_second_do_not_collide(monkeypatch):
    monkeypatch.setattr(time, "strftime", lambda *_: "now")
    assert len({mixopt.simulate("time.horizon=0.1", "time.steps=10").folder for _ in range(2)}) == 2


@pytest.mark.slow
def test_a_moved_run_needs_none_of_its_input_files():
    """θ = y has the potential y²/4 − y³/6, so its mix-norm is 120^−½."""
    Path("guess.csv").write_text("t,u1,u2\n0,0.2,0.1\n0.5,0.1,0.3\n")
    np.save("scalar.npy", np.linspace(0, 1, 8)[:, None] * np.ones(9))
    mixopt.simulate(
        "guess=file", "guess.path=guess.csv", "scalar=file", "scalar.path=scalar.npy", "time.steps=10", folder="run"
    )
    for name in ("guess.csv", "scalar.npy"):
        os.remove(name)
    shutil.move("run", "moved")
    assert mixopt.evaluate("moved", *SMALL_EVALUATION).summary["mixnorm_initial"] == pytest.approx(120**-0.5, rel=2e-3)
