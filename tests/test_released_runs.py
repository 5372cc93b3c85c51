"""Runs that release 3e2e079 wrote keep working. Only its public surface is used here.

That release wrote tests/data/3e2e079 with the commands below. Never write them again.

    SMALL="time.steps=24 control.intervals=4 fit.samples=5 starts=2 solver.max_iterations=3 objective.cells=[16]
        markers.verify_limit=2000 markers.spacing=0.05 threads=1
        evaluate.cells=24 evaluate.particles=32 evaluate.pixels=16 evaluate.frames=2"
    mixopt optimize experiment=journal_bearing basis.cells=32 time.horizon=2 $SMALL hydra.run.dir=shape
    mixopt optimize experiment=torus_energy basis.max_wavenumber=1 time.horizon=0.3 control.repeats=2 $SMALL \\
        hydra.run.dir=torus
    mixopt optimize basis=velocity basis.path=[swirl.csv,rolls.csv] basis.cells=16 domain=rectangle \\
        domain.x=[0,3] domain.y=[0,2] 'domain.holes={pillar:{center:[1.2,1.1],radius:0.3}}' \\
        units.length_name=mm units.time_name=s guess.values=[1,1] $SMALL hydra.run.dir=velocity
    mixopt optimize goal.minimize=time goal.mixed=0.3 robust.gain=0.05 robust.jitter=0.005 diffusivity=0.01 \\
        control.shape=switching budget.kind=none budget.amplitude=1 $SMALL hydra.run.dir=goal
    mixopt evaluate shape velocity
    mixopt evaluate torus evaluate.cells=16,24,32 evaluate.particles=32,48 evaluate.ftle=true evaluate.poincare=3
    mixopt evaluate goal evaluate.robustness=2
    mixopt optimize experiment=cellular_osc budget.radius=1 time.steps=24 control.intervals=8 fit.samples=5 \\
        starts=4 solver.max_iterations=60 objective.cells=[32] markers.verify_limit=2000 markers.spacing=0.05 \\
        threads=1 hydra.run.dir=interrupted

The last got SIGTERM a second into its search. The two tables were copies of those in examples/data. A run stores
the absolute paths of its inputs, and nothing is at those paths now.
"""

import csv
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import released

import mixopt

STORED = Path(__file__).parent / "data" / "3e2e079"
# What each evaluation was given, and the figures and exports that the run has beyond the usual ones.
EVALUATED = {
    "shape": ("", "", ""),
    "torus": (
        "evaluate.cells=16,24,32 evaluate.particles=32,48 evaluate.ftle=true evaluate.poincare=3",
        "ftle poincare",
        "convergence.csv ftle.vti",
    ),
    "velocity": ("", "", ""),
    "goal": ("evaluate.robustness=2", "variance time_to_mixed", ""),
}
RUNS = [*EVALUATED, "interrupted"]
# These describe the file and not the run.
BOOKKEEPING = {"format_version", "checksums"}
# What the release reached when it resumed the interrupted run.
RESUMED_COST = -4.7545


def copy_of(name):
    return shutil.copytree(STORED / name, Path(name))


def stored_summary(name):
    return json.loads((STORED / name / "summary.json").read_text(encoding="utf-8"))


def is_bare_dimension(dataset):
    return b"not a netCDF variable" in dataset.attrs.get("NAME", b"")


def contents(folder):
    """Every dataset and attribute. Where both files have a name, `run[name]` is that of run.h5."""
    found = {}
    for path in sorted(folder.glob("*.h5"), key=lambda path: path.name == "run.h5"):
        with h5py.File(path) as file:
            found |= {name: dataset[()] for name, dataset in file.items() if not is_bare_dimension(dataset)}
            found |= {name: value for name, value in file.attrs.items() if name not in BOOKKEEPING}
    return found


def holds(found, stored):
    """Whether they are equal, but for keys that later releases have added."""
    if isinstance(stored, dict):
        return all(key in found and holds(found[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(holds, found, stored))
    return found == stored


def written(paths):
    return {path.name for path in paths if path.stat().st_size}


@pytest.mark.parametrize("name", RUNS)
def test_all_that_a_run_stores_is_reachable(name):
    run = mixopt.open_run(STORED / name)
    for key, stored in contents(STORED / name).items():
        if isinstance(stored, np.ndarray):
            np.testing.assert_array_equal(run[key], stored, err_msg=key)
        else:
            assert holds(run[key], json.loads(stored) if isinstance(run[key], dict | list) else stored), key
    np.testing.assert_array_equal(run.control, run["control"])
    assert run.config == run["config"]


@pytest.mark.parametrize("name", RUNS)
def test_the_summary_is_derived_as_it_was(name):
    stored = stored_summary(name)
    (copy_of(name) / "summary.json").unlink()
    summary = mixopt.open_run(name).summary
    assert {key: summary[key] for key in stored} == pytest.approx(stored)


@pytest.mark.parametrize("name", RUNS)
def test_a_run_exports(name):
    expected = "summary.csv control.csv history.csv controller.csv modes.csv walls.csv walls.vtp"
    if name in EVALUATED:
        expected += f" {released.TABLES} scalar.pvd interface.pvd {EVALUATED[name][2]}"
    assert set(expected.split()) <= written(mixopt.export(copy_of(name)))
    assert Path(name, "export/control.csv").read_text() == (STORED / name / "control.csv").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_a_run_plots(name):
    figures = "overview control history"
    if name in EVALUATED:
        figures += f" interface scalar grid_scalar length mixnorm {EVALUATED[name][1]}"
    drawn = written(mixopt.plot(copy_of(name), formats=["svg"], grid=True, animate=name in EVALUATED))
    assert {f"{figure}.svg" for figure in figures.split()} <= drawn
    assert ("stirring.gif" in drawn) == (name in EVALUATED)


@pytest.mark.slow
def test_the_runs_compare_with_each_other_and_an_older_one():
    older = shutil.copytree(STORED.parent / "format1/finished", Path("older"))
    rows = {row["run"]: row for row in mixopt.compare(*map(copy_of, RUNS), older, folder="table")}
    assert set(rows) == {*RUNS, "older"}
    assert rows["interrupted"]["status"] == "interrupted"
    for name in EVALUATED:
        for key in ("length", "mixnorm_final"):
            assert rows[name][key] == pytest.approx(stored_summary(name)[key])
    with open("table/comparison.csv", encoding="utf-8") as table:
        assert {row["run"] for row in csv.DictReader(table)} == set(rows)
    assert {"comparison.md", "comparison.png"} <= written(Path("table").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("name", EVALUATED)
def test_a_run_evaluates_to_the_same_figures(name):
    stored = stored_summary(name)
    (copy_of(name) / "evaluation.h5").unlink()
    summary = mixopt.evaluate(name, *EVALUATED[name][0].split()).summary
    assert set(stored) <= set(summary)
    for key in ("mixnorm_initial", "mixnorm_final", "fv_mixnorm_final", "baseline_guess_final"):
        assert summary[key] == pytest.approx(stored[key], rel=0.01), key
    assert Path(name, "run.h5").read_bytes() == (STORED / name / "run.h5").read_bytes()


@pytest.mark.slow
def test_the_interrupted_run_evaluates_and_resumes():
    run = mixopt.open_run(copy_of("interrupted"))
    assert run["journal_gradient"].size
    coarse = "evaluate.cells=24", "evaluate.particles=32", "evaluate.pixels=16", "evaluate.baselines=false"
    assert mixopt.evaluate(run, *coarse).summary["mixnorm_initial"] > 0
    summary = mixopt.resume(run).summary
    assert summary["status"] == "finished"
    assert summary["cost"] == pytest.approx(RESUMED_COST, rel=0.05)
    assert summary["control_norm"] <= 1.001
