"""A failed command leaves a run as it was, and neither damage nor a killed writer blocks the next."""

import errno
import fcntl
import itertools
import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, SMALL_EVALUATION
from synthetic import evaluation, record, store

import mixopt
from mixopt.base import files
from mixopt.base.progress import Listener, listening
from mixopt.runs.folder import LOCK
from mixopt.workflows.writer import locked

QUICK = *SMALL_EVALUATION, "evaluate.baselines=false"
FOLDER = Path("run")


class Notes(Listener, list):
    def noted(self, message):
        self.append(message)


def snapshot(folder=FOLDER):
    return {path.name: path.read_bytes() for path in folder.iterdir() if not path.name.startswith(LOCK)}


def killed_after(*lines):
    """Run a process that ends without cleaning up."""
    code = "\n".join(["import os", "from pathlib import Path", *lines, "os._exit(7)"])
    assert subprocess.run([sys.executable, "-c", code]).returncode == 7


def age(path, seconds):
    os.utime(path, (time.time() - seconds,) * 2)


SETTINGS = {
    "fit.samples": [3, 4, 11, 501, 1001, 2, "nan"],
    "fit.window": ["null", "[0,1]", "[0.985,0.995]", "[0.99,1]", "[0,0.004]", "[0.41,0.59]", "[0.5,2]", "[1,0]"],
    "diffusivity": [0, 1e-300, 1e-15, 1e-3, 1, 10, -1],
    "evaluate.frames": [0, 1, 2, 7, -1],
    "evaluate.pixels": [8, 9, 33, 0],
    "evaluate.cells": [8, 9, 13, 24, 7],
    "evaluate.particles": [16, 17, 40, "many"],
    "evaluate.scheme": ["upwind", "centred", "spectral"],
    "evaluate.ftle": ["true", "false"],
    "evaluate.poincare": [0, 1, 2],
    "seed": [0, 5, -1],
}


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "count"), [(0, 10), (1, 40), (2, 40)])
def test_no_sequence_of_evaluations_leaves_a_run_that_will_not_open(seed, count):
    random, refused = np.random.default_rng(seed), 0
    mixopt.simulate("time.steps=20", "basis.count=2", "guess.values=[0.2,0.1]", folder=FOLDER)
    stored = (FOLDER / "run.h5").read_bytes()
    sequence = [["fit.samples=501", "fit.window=[0.985,0.995]"]]
    for _ in range(count):
        keys = [key for key in SETTINGS if random.random() < 0.4]
        sequence.append([f"{key}={random.choice(np.array(SETTINGS[key], object))}" for key in keys])
    for settings in sequence:
        before = snapshot()
        try:
            mixopt.evaluate(FOLDER, "evaluate.cells=12", "evaluate.particles=16", "evaluate.pixels=8", *settings)
        except (mixopt.InputError, mixopt.RunError):
            refused += 1
            assert snapshot() == before, settings
        run = mixopt.open_run(FOLDER)
        assert not run.damage, settings
        assert run.summary == json.loads((FOLDER / "summary.json").read_text(), parse_constant=pytest.fail), settings
        assert (FOLDER / "run.h5").read_bytes() == stored
    assert 0 < refused < count


def test_a_record_that_would_not_open_replaces_nothing():
    run = store(FOLDER, record(), evaluation())
    before = snapshot()
    with locked(FOLDER) as writer:
        for broken in (evaluation(mixnorm=np.ones(2)), evaluation(mass_drift=np.ones(0))):
            with pytest.raises(mixopt.RunError, match="left as it was"):
                writer.save_evaluation(broken)
        with pytest.raises(mixopt.RunError, match="left as it was"):
            writer.save_run(replace(run.record, control=np.nan * run.control))
    assert snapshot() == before


@pytest.mark.parametrize("failing", range(3))
def test_a_disk_that_fills_between_two_files_leaves_each_whole(failing, monkeypatch):
    run = store(FOLDER, record())
    before = snapshot()
    calls = itertools.count()

    def fsync(descriptor):
        if next(calls) == failing:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with locked(FOLDER) as writer, pytest.raises(mixopt.RunError, match="disk is full"):
        writer.save_run(replace(run.record, control=2 * run.control))
    names = "run.h5", "control.csv", "summary.json"
    assert snapshot().keys() == before.keys()
    assert [snapshot()[name] == before[name] for name in names] == [index >= failing for index in range(3)]
    assert mixopt.resume(FOLDER).summary == json.loads((FOLDER / "summary.json").read_text())


@pytest.mark.parametrize("kept", [0, pytest.param(0.5, marks=pytest.mark.slow)])
def test_a_damaged_evaluation_is_mentioned_ignored_and_replaced(kept):
    path = shutil.copytree(ROOT / "tests/data/format1/finished", FOLDER) / "evaluation.h5"
    whole = mixopt.open_run(FOLDER).summary
    os.truncate(path, int(kept * path.stat().st_size))
    summary = mixopt.open_run(FOLDER).summary
    assert summary["length"] == whole["length"] and "mixnorm_final" not in summary
    assert "evaluation.h5: is damaged" in summary["warnings"]
    assert mixopt.compare(FOLDER)[0]["mixnorm_final"] is None
    for command in (
        mixopt.export,
        mixopt.resume,
        *[mixopt.plot] * bool(kept),
        lambda run: mixopt.evaluate(run, *QUICK),
    ):
        with listening(notes := Notes()):
            command(FOLDER)
        assert sum("evaluation.h5: is damaged" in note for note in notes) == 1
    summary = mixopt.open_run(FOLDER).summary
    assert summary["mixnorm_final"] == pytest.approx(whole["mixnorm_final"], rel=0.01)
    assert "damaged" not in summary["warnings"]


def test_the_leftovers_of_a_killed_export_go_once_no_writer_can_need_them():
    folder = mixopt.export(store(FOLDER, record()), formats=["csv"])[0].parent
    killed_after(
        "from mixopt.base.files import atomic_path",
        f"held = atomic_path(Path('{folder}/a.csv'))",
        "held.__enter__().touch()",
    )
    (leftover,) = folder.glob(".partial-*")
    age(leftover, 7200)
    with files.atomic_path(folder / "live.csv") as live:
        live.touch()
        mixopt.export(FOLDER, formats=["csv"])
        assert list(folder.glob(".partial-*")) == [live]


@pytest.mark.parametrize("number", [None, errno.ENOSYS, errno.ENOLCK])
def test_a_killed_writer_neither_blocks_the_next_nor_leaves_anything(number, monkeypatch):
    if number:
        without_flock(number, monkeypatch)
    killed_after(
        "import fcntl",
        f"def flock(*arguments): raise OSError({number}, 'no locks')",
        "fcntl.flock = flock" if number else "",
        "from mixopt.runs.writing import hold, replacing",
        "lock = hold(Path('run'))",
        "held = replacing(Path('run/run.h5'))",
        "held.__enter__().touch()",
    )
    assert store(FOLDER, record()).summary["status"] == "finished"
    assert set(snapshot()) == {"run.h5", "control.csv", "summary.json"}


def without_flock(number, monkeypatch):
    def flock(*arguments):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.mark.parametrize("is_copied", [False, True])
@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_without_flock_a_run_still_has_one_writer(number, is_copied, monkeypatch):
    if is_copied:  # from a file system with flock, where the lock's empty file stays
        store(FOLDER, record())
    without_flock(number, monkeypatch)
    with locked(FOLDER), pytest.raises(mixopt.InputError, match=r"another process.*delete run/\.lock"):
        store(FOLDER, record())
    assert store(FOLDER, record()).summary["status"] == "finished"
    assert set(snapshot()) == {"run.h5", "control.csv", "summary.json"}
