"""A failed command leaves a run as it was, and neither damage nor a killed writer blocks the next."""

import errno
import fcntl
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
from mixopt.runs import lock
from mixopt.runs.writer import locked

QUICK = *SMALL_EVALUATION, "evaluate.baselines=false"
FOLDER = Path("run")


class Notes(Listener, list):
    def noted(self, message):
        self.append(message)


def snapshot(folder=FOLDER):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != lock.LOCK}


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
        for broken in (evaluation(mixnorm=np.ones(2)), evaluation(config={})):
            with pytest.raises(mixopt.RunError, match="left as it was"):
                writer.save_evaluation(run.record, broken)
        with pytest.raises(mixopt.RunError, match="left as it was"):
            writer.save_run(replace(run.record, control=np.nan * run.control))
    assert snapshot() == before


@pytest.mark.parametrize("failing", range(3))
def test_a_disk_that_fills_between_two_files_replaces_neither(failing, monkeypatch):
    run = store(FOLDER, record(), evaluation())
    before, calls = snapshot(), iter(range(3))

    def fsync(descriptor):
        if next(calls) == failing:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with locked(FOLDER) as writer, pytest.raises(mixopt.RunError, match="disk is full"):
        writer.save_run(replace(run.record, control=2 * run.control))
    assert snapshot() == before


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


def held_by_a_reader(monkeypatch, name, times):
    real, refusals = os.replace, iter(range(times))

    def replace_as_on_windows(source, target):
        if Path(target).name == name and next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))
        real(source, target)

    monkeypatch.setattr(os, "replace", replace_as_on_windows)
    monkeypatch.setattr(time, "sleep", lambda seconds: None)


def test_a_writer_waits_for_a_reader(monkeypatch):
    store(FOLDER, record())
    held_by_a_reader(monkeypatch, "run.h5", 4)
    assert store(FOLDER, record(iterations=77)).summary["iterations"] == 77


@pytest.mark.parametrize("name", ["run.h5", "summary.json"])
def test_a_reader_that_never_lets_go_is_named_and_nothing_changes(name, monkeypatch):
    store(FOLDER, record(), evaluation())
    before = snapshot()
    held_by_a_reader(monkeypatch, name, 1000)
    with pytest.raises(mixopt.InputError, match=f"{name}: cannot be replaced.*Close any program"):
        store(FOLDER, record(iterations=77))
    assert snapshot() == before


def test_only_the_leftovers_of_dead_writers_are_removed():
    folder = mixopt.export(store(FOLDER, record()), formats=["csv"])[0].parent
    killed_after(
        "from mixopt.base.files import atomic_path",
        f"held = atomic_path(Path('{folder}/a.csv'))",
        "held.__enter__().touch()",
    )
    recent, old, unrelated = (folder / f".partial-{name}" for name in ("0123abcd.1-b.csv", "0123abcd-c.csv", "notes"))
    with files.atomic_path(folder / "live.csv") as live:
        for path in (recent, old, unrelated, live):
            path.touch()
            age(path, 60 if path == recent else 7200)
        assert len(list(folder.glob(".partial-*"))) == 5
        mixopt.export(FOLDER, formats=["csv"])
        assert set(folder.glob(".partial-*")) == {recent, unrelated, live}


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK])
def without_flock(request, monkeypatch):
    def flock(*arguments):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)


def test_without_flock_a_run_still_has_one_writer(without_flock):
    with locked(FOLDER), pytest.raises(mixopt.InputError, match="another process"):
        store(FOLDER, record())
    assert store(FOLDER, record()).summary["status"] == "finished"
    assert set(snapshot()) == {"run.h5", "control.csv", "summary.json"}


def test_the_lease_of_a_killed_process_is_taken_over_at_once(without_flock):
    FOLDER.mkdir()
    killed_after("from mixopt.base.owner import this_process", f"Path('run/{lock.LEASE}').write_text(this_process())")
    assert store(FOLDER, record()).summary["status"] == "finished"


def test_a_lease_from_another_machine_holds_until_it_lapses(without_flock):
    FOLDER.mkdir()
    (FOLDER / lock.LEASE).write_text("0123abcd.1 claim")
    age(FOLDER / lock.LEASE, 60)
    with pytest.raises(mixopt.InputError, match=r"try again in 90 s, or delete run/\.lock-lease"):
        store(FOLDER, record())
    age(FOLDER / lock.LEASE, 100)
    assert store(FOLDER, record()).summary["status"] == "finished"


def test_a_holder_renews_its_lease_and_stops_writing_once_it_is_lost(without_flock, monkeypatch):
    monkeypatch.setattr(lock, "_RENEWAL_SECONDS", 0.01)
    lease, deadline = FOLDER / lock.LEASE, time.monotonic() + 20
    with locked(FOLDER) as writer:
        age(lease, 1000)
        while time.time() - lease.stat().st_mtime > 100:
            assert time.monotonic() < deadline
            time.sleep(0.01)
        lease.write_text("0123abcd.1 claim")
        with pytest.raises(mixopt.RunError, match="taken over"):
            writer.save_run(record())
    assert snapshot() == {lock.LEASE: b"0123abcd.1 claim"}
