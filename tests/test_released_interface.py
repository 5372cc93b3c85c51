"""Programs written against releases 5297562 and 3e2e079 keep working. Only their public surface is used here."""

import csv
import functools
import inspect
import json
import logging
import os
import runpy
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import h5py
import numpy as np
import pytest
import released
import yaml

import mixopt

COMMAND = [sys.executable, "-m", "mixopt"]
BRIEF = ("time.horizon=0.2", "time.steps=12", "fit.samples=5")
SEARCH = (*BRIEF, "control.intervals=4", "solver.max_iterations=2", "objective.cells=[16]", "markers.count=200")
COARSE = ("evaluate.cells=16", "evaluate.particles=32", "evaluate.pixels=16", "evaluate.frames=2")
EXTRAS = ("evaluate.robustness=2", "evaluate.ftle=true", "evaluate.poincare=3")
TOO_FAST = (*BRIEF, "guess.values=[1e9,0]")


def changed(*keys):
    return {key: released.KEYS[key][1] for key in keys}


def changed_under(*groups):
    return changed(*(key for key in released.FIRST_KEYS if key.split(".")[0] in groups))


# Keys that go together. A kind is set as a key here, and as a group's choice further down.
SETTINGS = {
    "search": changed_under("solver", "time", "control", "budget", "fit", "units", "starts", "seed", "threads")
    | changed("markers.limit", "markers.spacing", "markers.verify_limit", "objective.cells", "objective.end_first")
    | changed("objective.length_weight", "objective.length_onset", "objective.mixnorm_weight")
    | changed("objective.earlier_weight", "objective.earlier_times"),
    "paper": changed("objective.kind", "objective.measure", "objective.epsilon", "objective.penalty")
    | changed("objective.penalty_kind", "markers.count", "starts"),
    "other words": {"objective.kind": "paper", "starts": 1} | released.OTHER_WORDS,
    "evaluation": changed_under("evaluate", "diffusivity"),
    "rectangle": {"domain.kind": "rectangle", "basis.kind": "sine", "guess.kind": "oscillatory"}
    | changed("domain.x", "domain.y", "basis.wavenumbers", "guess.period", "guess.values", "guess.sampling"),
    "disc": changed("domain.kind", "domain.center", "domain.radius", "basis.kind", "basis.satellites")
    | changed("basis.satellite_radius", "basis.core_radius", "basis.angle", "guess.kind", "guess.phases"),
    "blob": changed("basis.count", "scalar.kind", "scalar.width", "scalar.center", "scalar.radius", "scalar.level"),
    "formulas": {"basis.kind": "formula", "scalar.kind": "formula", "guess.kind": "formula"}
    | changed("basis.modes", "scalar.formula", "guess.formulas"),
    "files": {"basis.kind": "file", "scalar.kind": "file", "guess.kind": "file"}
    | changed("basis.path", "scalar.path", "guess.path", "guess.interpolation"),
    "limits": changed("solver.work", "solver.mode_stages", "solver.default_starts", "solver.scale_guess")
    | changed("solver.safeguards", "control.repeats", "budget.per", "budget.lower", "budget.upper", "norm.order")
    | changed("basis.names", "basis.units", "units.length_name", "units.time_name"),
    "goal": {"budget.kind": "none", "budget.radius": None, "starts": 1}
    | changed("control.shape", "control.exclusive", "budget.lower", "budget.upper")
    | changed("goal.minimize", "goal.mixed", "robust.gain", "robust.jitter"),
    "further words": {"starts": 1, "budget.radius": 5} | changed("goal.mixed") | released.FURTHER_WORDS,
    "stokes": {"domain.kind": "polygon", "basis.kind": "stokes"}
    | changed("domain.path", "domain.holes", "basis.drives", "basis.taper", "basis.cells"),
    "velocity": {"domain.kind": "polygon", "basis.kind": "velocity", "basis.path": "flow.csv"}
    | changed("domain.points", "basis.columns", "basis.smoothing", "basis.cells"),
    "fourier": {"domain.kind": "torus", "basis.kind": "fourier"} | changed("basis.max_wavenumber"),
    "named arrays": {"basis.kind": "file", "basis.path": "mode.npz", "scalar.kind": "file", "scalar.path": "scalar.npz"}
    | changed("basis.field", "basis.axes", "basis.scale", "scalar.field", "scalar.axes", "scalar.scale"),
    "bare arrays": {"basis.kind": "file", "scalar.kind": "file"}
    | changed("basis.path", "basis.order", "basis.centres", "basis.flip")
    | changed("scalar.path", "scalar.order", "scalar.centres", "scalar.flip"),
    "tables": {"scalar.kind": "file", "scalar.path": "flow.csv", "guess.kind": "file"}
    | changed("scalar.columns", "guess.path", "guess.columns"),
}
OPTIMIZING = {"search", "paper", "other words", "limits", "goal", "further words"}
NEEDED_BY_CHOICE = {
    "domain=disc": ["basis=doswell"],
    "basis=doswell": ["domain=disc"],
    "basis=formula": ["basis.modes=[sin(pi*x)*sin(pi*y), sin(2*pi*x)*sin(2*pi*y)]"],
    "basis=file": ["basis.path=modes.npy"],
    "scalar=formula": ["scalar.formula=tanh(20*(x-0.5))"],
    "scalar=file": ["scalar.path=scalar.npy"],
    "guess=formula": ["guess.formulas=[cos(t), t/T]"],
    "guess=file": ["guess.path=guess.csv"],
    "domain=polygon": ["domain.path=outline.csv", "basis=formula", "basis.modes=[sin(pi*x)*sin(pi*y)]"],
    "domain=torus": ["basis=fourier", "basis.max_wavenumber=1"],
    "domain=channel": ["basis=formula", "basis.modes=[sin(2*pi*x)*sin(pi*y)]"],
    "basis=fourier": ["domain=torus", "basis.max_wavenumber=1"],
    "basis=stokes": ["basis.drives={lid:{wall:top,velocity:[1,0]}}", "basis.cells=32"],
    "basis=velocity": ["basis.path=flow.csv", "basis.cells=32"],
    "solver=greedy": ["objective=grid"],
}
# Cases with a basis or a model of their own to compile, or with many searches.
COMPILING = {
    "disc",
    "blob",
    "files",
    "sampled",
    "stokes",
    "goal",
    "repeated",
    "auto",
    "line_energy",
    "two_grid",
    "greedy",
}


def cases(labels):
    return [pytest.param(label, marks=[pytest.mark.slow] * (label in COMPILING)) for label in labels]


def lookup(config, key):
    return functools.reduce(lambda tree, name: tree[name], key.split("."), config)


def overridden(base, settings):
    """The base's overrides, with these settings in place of its own."""
    kept = [each for each in base if each.split("=")[0] not in settings]
    return [*kept, *(f"{key}={typed(value)}" for key, value in settings.items())]


def typed(value):
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{typed(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(typed, value))}]"
    return value if isinstance(value, str) else json.dumps(value)


def assert_settings(config, *trees, but=()):
    """Every key has its default, or else its value in the last of these trees that sets it."""
    expected = {key: default for key, (default, _) in released.KEYS.items()}
    for tree in trees:
        for group, entry in tree.items():
            expected |= {f"{group}.{key}": entry[key] for key in entry} if isinstance(entry, dict) else {group: entry}
    keys = expected.keys() - {each.split("=")[0] for each in but}
    assert {key: lookup(config, key) for key in keys} == {key: expected[key] for key in keys}


def missing(words, found):
    return set(words.split()) - set(found)


def names(paths):
    return {path.name for path in paths if path.stat().st_size}


def write_inputs(folder):
    axis = np.linspace(0, 1, 33)
    x, y = np.meshgrid(axis, axis)
    modes = np.array([np.sin(k * np.pi * x) * np.sin(k * np.pi * y) for k in (1, 2)])
    for name, fields in {"modes": modes, "scalar": np.tanh(10 * (y - 0.5))}.items():
        np.save(folder / f"{name}.npy", fields)
        np.savez(folder / f"{name}.npz", x=axis, y=axis, fields=fields)
    (folder / "guess.csv").write_text("t,u1,u2\n0,1,0\n0.1,0,1\n0.2,1,1\n")
    (folder / "outline.csv").write_text("x,y\n0,0\n1,0\n1,1\n0,1\n")
    np.savez(folder / "mode.npz", x=axis, y=axis, fields=modes[0])
    flow = [x, y, np.sin(np.pi * x) * np.cos(np.pi * y), -np.cos(np.pi * x) * np.sin(np.pi * y)]
    np.savetxt(folder / "flow.csv", np.reshape(flow, (4, -1)).T, delimiter=",", header="x,y,u,v", comments="")


def assert_arrays(run, arrays):
    for dimensions, words in arrays.items():
        for name in words.split():
            assert isinstance(run[name], np.ndarray), name
            assert run[name].ndim == dimensions, name


@pytest.fixture
def inputs(tmp_path):
    write_inputs(tmp_path)


@pytest.fixture
def mixers(tmp_path):
    (tmp_path / "mixers/experiment").mkdir(parents=True)
    text = "defaults:\n  - override /guess: blinking\nguess: {values: [0.5, 0.25], phases: 2}\n"
    (tmp_path / "mixers/experiment/tank.yaml").write_text(text)
    return tmp_path / "mixers"


@pytest.fixture
def cli(capsys):
    """`python -m mixopt` in this process. It checks the exit code, and returns what was printed."""

    def run(*arguments, code=0):
        handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
        root, found = logging.getLogger(), 0
        level, log_handlers = root.level, root.handlers[:]
        try:
            with mock.patch.object(sys, "argv", ["mixopt", *map(str, arguments)]), mock.patch.dict(os.environ):
                runpy.run_module("mixopt", run_name="__main__")
        except SystemExit as stop:
            found = stop.code or 0
        finally:
            root.setLevel(level)
            root.handlers[:] = log_handlers
            for number, handler in handlers.items():
                signal.signal(number, handler)
        printed = capsys.readouterr()
        assert found == code, printed.out + printed.err
        return printed.err if code else printed.out

    return run


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A run of each kind, made on first use. Tests that write take a copy."""
    root = tmp_path_factory.mktemp("released")
    write_inputs(root)
    files = [f"basis.path={root}/modes.npz", f"scalar.path={root}/scalar.npz", f"guess.path={root}/guess.csv"]
    dye = ["scalar=formula", "scalar.formula=1+cos(pi*y)", "diffusivity=2", "guess.values=[0.1,0.1]", "fit.samples=21"]
    goal = overridden(SEARCH, SETTINGS["goal"] | {"diffusivity": 0.01})
    stokes = overridden(BRIEF, SETTINGS["stokes"] | {"domain.path": f"{root}/outline.csv"})
    recipes = {
        "optimized": (mixopt.optimize, *SEARCH, "budget.radius=0.3", "starts=2", *COARSE, *EXTRAS),
        "paper": (mixopt.optimize, *SEARCH, "method=paper", "budget.radius=0.6"),
        "unresolved": (mixopt.simulate, *BRIEF, "guess.values=[10,10]", "markers.verify_limit=100"),
        "diffusive": (mixopt.simulate, *BRIEF[:2], *dye, *COARSE[1:], "evaluate.cells=32"),
        "sampled": (mixopt.simulate, *BRIEF, "basis=file", "scalar=file", "guess=file", *files),
        "goal": (mixopt.optimize, *goal, *COARSE, "evaluate.robustness=2"),
        "repeated": (mixopt.simulate, *BRIEF[:2], *dye, *COARSE, "control.repeats=4"),
        "stokes": (mixopt.simulate, *stokes),
    }

    @functools.cache
    def make(kind):
        function, *overrides = recipes[kind]
        run = function(*overrides, folder=root / kind)
        if kind == "repeated":
            return mixopt.evaluate(run, "evaluate.cells=16,24,32")
        return mixopt.evaluate(run) if kind in ("optimized", "diffusive", "goal") else run

    return make


@pytest.fixture
def latest(stored):
    """An optimized and evaluated run, which is the only one under outputs/."""
    return Path(shutil.copytree(stored("optimized").folder, "outputs/latest"))


@pytest.fixture
def plain():
    """A simulated run, which is the only one under outputs/."""
    return mixopt.simulate(*BRIEF, *COARSE).folder


def test_the_public_names():
    public = "load_problem optimize simulate open_run evaluate resume plot export compare"
    assert not missing(f"{public} Problem Run InputError RunError", mixopt.__all__)
    assert isinstance(mixopt.__version__, str)


@pytest.mark.parametrize("name", released.SIGNATURES)
def test_every_function_keeps_its_arguments(name):
    """Further ones must be optional, and must move none that can be given by position."""
    found = inspect.signature(functools.reduce(getattr, name.split("."), mixopt)).parameters
    pinned = inspect.signature(released.SIGNATURES[name]).parameters
    for position, (key, each) in enumerate(pinned.items()):
        assert (found[key].kind, found[key].default) == (each.kind, each.default), key
        assert each.kind == each.KEYWORD_ONLY or list(found).index(key) == position, key
    assert all(found[key].default is not inspect.Parameter.empty for key in found.keys() - pinned.keys())


@pytest.mark.slow
def test_the_errors():
    with pytest.raises(mixopt.InputError, match=r"time\.steps") as refused:
        mixopt.load_problem("time.steps=-3")
    with pytest.raises(mixopt.RunError) as failed:
        mixopt.simulate(*TOO_FAST, folder="run")
    assert isinstance(refused.value, ValueError)
    assert isinstance(failed.value, RuntimeError)
    assert mixopt.open_run("run").summary["status"] == "failed"


@pytest.mark.slow
def test_compare_needs_no_folder(stored):
    rows = mixopt.compare(stored("optimized"), stored("paper").folder)
    assert [row["method"] for row in rows] == ["auto", "paper"]
    assert not missing(released.COMPARISON, rows[0])


def test_a_problem_gives_costs_and_partial_derivatives():
    problem = mixopt.load_problem("method=paper", *SEARCH)
    assert isinstance(problem, mixopt.Problem)
    np.testing.assert_allclose(problem.guess, np.full((4, 2), 5.0))
    control, step = problem.guess / 5, np.zeros((4, 2))
    step[1, 0] = 1e-5
    cost, gradient = problem.cost_and_gradient(control)
    assert gradient.shape == control.shape
    assert problem.cost(control=control.tolist()) == pytest.approx(cost)
    np.testing.assert_allclose(problem.cost_and_gradient(control=control)[1], gradient)
    slope = (problem.cost(control + step) - problem.cost(control - step)) / 2e-5
    assert gradient[1, 0] == pytest.approx(slope, rel=1e-3)
    with pytest.raises(mixopt.InputError):
        problem.cost(control[1:])


def test_a_problem_advects_points():
    """The first mode turns the fluid near the centre of the square at the rate π² for each unit of amplitude."""
    problem = mixopt.load_problem(*BRIEF)
    moved = problem.advect(points=[[0.5, 0.5], [0.501, 0.5]], control=[[5 / np.pi, 0]])
    np.testing.assert_allclose(moved, [[0.5, 0.5], [0.499, 0.5]], atol=1e-5)


@pytest.mark.slow
def test_simulate_takes_a_control():
    control = np.array([[0.5, 0], [0, 0.25], [-0.5, 0.25]])
    np.testing.assert_allclose(mixopt.simulate(*BRIEF, control=control).control, np.repeat(control, 4, axis=0))


@pytest.mark.slow
def test_optimize_takes_a_cost_of_ones_own():
    def mismatch(theta, x, y):
        assert theta.ndim == 2
        assert theta.shape == x.shape == y.shape
        gap = theta - np.sign(x - 0.5)
        return np.mean(gap**2), 2 * gap / gap.size

    run = mixopt.optimize("method=grid", *SEARCH, "budget.radius=0.3", "starts=1", objective=mismatch)
    summary = mixopt.open_run(run.folder).summary
    assert 0 < summary["cost"] < 1.9
    assert summary["cost_on_finer_grid"] == pytest.approx(summary["cost"], rel=0.2)


def test_load_problem_takes_a_config_folder(mixers):
    problem = mixopt.load_problem("experiment=tank", "control.intervals=2", config_dir=str(mixers))
    np.testing.assert_allclose(np.abs(problem.guess), [[0.5, 0], [0, 0.25]], atol=1e-12)


@pytest.mark.parametrize(("command", "intervals"), [("optimize", 4), ("simulate", 12)])
def test_optimize_and_simulate(command, intervals, mixers, capsys):
    run = getattr(mixopt, command)("experiment=tank", *SEARCH, "starts=1", folder="run", config_dir=mixers)
    assert isinstance(run, mixopt.Run)
    assert run.folder.samefile("run")
    assert run.control.shape == (intervals, 2)
    assert run.config["experiment"] == "tank"
    assert (run.summary["command"], run.summary["status"]) == (command, "finished")
    assert not missing("run.h5 control.csv summary.json", names(run.folder.iterdir()))
    table = np.genfromtxt("run/control.csv", delimiter=",", names=True)
    np.testing.assert_allclose(table["t"], np.arange(12) / 60)
    np.testing.assert_allclose(table["u2"], np.repeat(run.control[:, 1], 12 // intervals))
    assert capsys.readouterr() == ("", "")


@pytest.mark.slow
def test_open_run_and_resume(latest):
    run = mixopt.open_run(latest)
    opened = [mixopt.open_run(), mixopt.open_run(None), mixopt.open_run(folder=str(latest)), mixopt.open_run(run)]
    resumed = [mixopt.resume(run), mixopt.resume(latest, threads=1), mixopt.resume(run=str(latest), threads=None)]
    for each in opened + resumed:
        assert each.folder.samefile(latest)
        np.testing.assert_allclose(each.control, run.control)
    with pytest.raises(KeyError):
        run["no_such_variable"]
    with pytest.raises(mixopt.InputError):
        mixopt.open_run("nowhere")


def test_evaluate(plain):
    assert mixopt.evaluate()["cells"] == 16
    assert mixopt.evaluate(None, "evaluate.cells=20")["cells"] == 20
    assert mixopt.evaluate(run=plain)["cells"] == 16
    overrides = "evaluate=paper", "evaluate.cells=24", "fit.window=[0,0.1]", "fit.samples=9", "seed=1", "threads=1"
    run = mixopt.evaluate(str(plain), *overrides, "diffusivity=0.01")
    assert (run["cells"], len(run["mixnorm"])) == (24, 9)
    assert run.summary["peclet"] > 0


@pytest.mark.slow
def test_evaluate_takes_a_norm_errors_of_the_actuators_and_several_lattices(plain):
    run = mixopt.evaluate(plain, "norm.order=0.5", "robust.gain=0.1", "robust.jitter=0.01", "evaluate.particles=32,48")
    assert [run.summary[key] for key in ("mixnorm_order", "gain_size", "jitter_size")] == [0.5, 0.1, 0.01]
    assert run["convergence_particles"].tolist() == [32, 48]


@pytest.mark.slow
def test_plot(latest):
    figures = mixopt.plot(run=mixopt.open_run(latest), formats=["svg"], grid=True, animate=True)
    assert not missing(f"{released.FIGURES} grid_scalar", {path.stem for path in figures if path.suffix == ".svg"})
    assert any(name.endswith(".gif") for name in names(figures))
    assert all(path.parent.samefile(latest / "figures") for path in figures)


@pytest.mark.slow
def test_plot_by_default_draws_the_latest_run_as_png(stored):
    folder = shutil.copytree(stored("diffusive").folder, "outputs/latest")
    assert not missing("overview.png variance.png", names(mixopt.plot()))
    assert "overview.pdf" in names(mixopt.plot(folder, formats="pdf"))


def test_export(latest):
    assert not missing(f"{released.TABLES} {released.PARAVIEW}", names(mixopt.export()))
    assert (latest / "export/summary.csv").is_file()
    tables = names(mixopt.export(latest, formats=["csv"], folder="tables"))
    assert not missing(released.TABLES, tables & names(Path("tables").iterdir()))
    fields = names(mixopt.export(run=mixopt.open_run(), formats="vtk", folder=Path("fields")))
    assert not missing(released.PARAVIEW, fields)
    assert not tables & fields


@pytest.mark.slow
def test_a_repeated_protocol_exports_its_period():
    run = mixopt.simulate(*BRIEF, "control.repeats=2", control=[[1, 0], [0, 1]])
    mixopt.export(run, formats="csv", folder="tables")
    period = np.loadtxt("tables/controller_period.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(period, [[0, 1, 0], [0.05, 0, 1], [0.1, 0, 0]])


@pytest.mark.slow
def test_compare(stored):
    first, second = stored("optimized"), stored("paper")
    rows = mixopt.compare(first, str(second.folder), folder="table", formats=["pdf"])
    assert [row["method"] for row in rows] == ["auto", "paper"]
    assert not missing(released.COMPARISON, rows[0])
    assert rows[0]["mixnorm_final"] == pytest.approx(first.summary["mixnorm_final"])
    assert not missing("comparison.csv comparison.md comparison.pdf", names(Path("table").iterdir()))
    assert mixopt.compare([first, second.folder]) == rows


@pytest.mark.parametrize("kind", cases(released.SUMMARY))
def test_the_summary_keys(kind, stored):
    run = stored(kind)
    assert not missing(released.SUMMARY[kind], run.summary)
    assert not missing(released.SUMMARY[kind], json.loads((run.folder / "summary.json").read_text()))


@pytest.mark.parametrize("kind", cases(released.ARRAYS))
def test_the_stored_arrays(kind, stored):
    run = stored(kind)
    assert_arrays(run, released.ARRAYS[kind])
    variables = set()
    for path in run.folder.glob("*.h5"):
        with h5py.File(path) as file:
            assert file.attrs["format_version"] >= 1
            variables |= set(file)
    assert not missing(" ".join(released.ARRAYS[kind].values()), variables)


@pytest.mark.parametrize("kind", cases(released.ATTRIBUTES))
def test_the_stored_attributes(kind, stored):
    for expected, words in released.ATTRIBUTES[kind].items():
        for name in words.split():
            assert isinstance(stored(kind)[name], expected), name


def test_starts_effort_and_robustness_are_plain_data(stored):
    run = stored("optimized")
    assert len(run["starts"]) == run.summary["starts"] >= 2
    assert all(isinstance(start, dict) and not missing(released.START, start) for start in run["starts"])
    noise = [f"noise_{percent}pct_{name}" for percent in (1, 5) for name in ("min", "median", "max", "std")]
    for name, keys in {"effort": released.EFFORT.split(), "robustness": noise}.items():
        assert [run[name][key] for key in keys] == pytest.approx([run.summary[key] for key in keys])


def test_the_figures_keep_their_meaning(stored):
    run = stored("optimized")
    summary = run.summary
    assert summary["control_norm"] == pytest.approx(np.sqrt(0.05 * np.sum(run.control**2)))
    assert summary["control_norm"] <= 1.001 * summary["budget_radius"] == pytest.approx(1.001 * 0.3)
    assert summary["peak_amplitude"] == pytest.approx(np.abs(run.control).max())
    assert run["length"][[0, -1]] == pytest.approx([1, summary["length"]], rel=0.01)
    assert run["mixnorm"][[0, -1]] == pytest.approx([summary["mixnorm_initial"], summary["mixnorm_final"]])
    assert summary["length_rate"] > 0
    assert summary["mixnorm_rate"] > 0


def test_every_key_keeps_its_default():
    config = mixopt.simulate("method=interface").config
    assert {key: lookup(config, key) for key in released.KEYS} == {key: row[0] for key, row in released.KEYS.items()}
    assert (config["experiment"], config["method"]) == ("custom", "interface")


@pytest.mark.slow
@pytest.mark.parametrize("method", [None, *released.METHOD_SETTINGS])
def test_every_method_keeps_its_settings(method):
    config = mixopt.simulate(*BRIEF, *[f"method={method}"] * bool(method)).config
    assert config["method"] == (method or "auto")
    assert_settings(config, released.METHOD_SETTINGS[config["method"]], but=BRIEF)


def test_a_weight_of_the_cost_still_brings_the_method_that_has_it():
    weighed, named = (
        mixopt.simulate(*BRIEF, "objective.length_onset=9", *each).config for each in ([], ["method=interface"])
    )
    assert weighed == named


def test_the_settings_change_every_key():
    tried = [item for settings in SETTINGS.values() for item in settings.items()]
    assert all(other != default and (key, other) in tried for key, (default, other) in released.KEYS.items())


@pytest.mark.slow
@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize("name", cases(SETTINGS))
def test_every_key_takes_another_value(name):
    function = mixopt.optimize if name in OPTIMIZING else mixopt.simulate
    base = (*SEARCH, "budget.radius=0.3") if function is mixopt.optimize else BRIEF
    run = function(*overridden(base, SETTINGS[name]))
    assert run.summary["status"] == "finished"
    assert ("mixnorm_final" in run.summary) == (name == "evaluation")
    for key, value in SETTINGS[name].items():
        found = lookup(run.config, key)
        assert Path(found).samefile(value) if key.endswith(".path") else found == value, key


def test_values_may_be_written_loosely():
    loose = "budget.radius=4/3", "guess=oscillatory", "guess.period=2*pi", "markers.count=1e3", "budget.amplitude=2"
    config = mixopt.simulate(*BRIEF, *loose, "evaluate.robustness=true", "evaluate.poincare=true").config
    keys = "budget.radius", "guess.period", "markers.count", "evaluate.robustness", "evaluate.poincare"
    assert [lookup(config, key) for key in keys] == pytest.approx([4 / 3, 2 * np.pi, 1000, 16, 300])
    assert config["budget"]["amplitude"] == [2]


@pytest.mark.slow
@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize(
    "choice", [f"{group}={name}" for group, choices in released.CHOICES.items() for name in choices[1:]]
)
def test_every_choice_sets_its_kind(choice):
    group, name = choice.split("=")
    run = mixopt.simulate(choice, *NEEDED_BY_CHOICE.get(choice, []), *BRIEF)
    assert (run.config[group]["kind"], run.summary["status"]) == (name, "finished")


@pytest.mark.parametrize(("choice", "scheme", "cells"), [("default", "upwind", None), ("paper", "centred", 1000)])
def test_the_default_choices_and_those_of_evaluate(choice, scheme, cells):
    defaults = {group: choices[0] for group, choices in released.CHOICES.items()}
    config = mixopt.simulate(*overridden(BRIEF, defaults), f"evaluate={choice}").config
    assert {group: config[group]["kind"] for group in defaults} == defaults
    assert (config["evaluate"]["scheme"], config["evaluate"]["cells"]) == (scheme, cells)


@pytest.mark.parametrize("method", cases(released.METHODS))
@pytest.mark.slow
def test_every_method_optimizes(method):
    overrides = f"method={method}", *SEARCH, "units.amplitude=1", "budget.radius=0.7", "starts=1"
    run, problem = mixopt.optimize(*overrides), mixopt.load_problem(*overrides)
    assert run.config["method"] == method
    assert run.config["objective"]["kind"] == ("grid" if method == "greedy" else method)
    assert (run.config["solver"]["kind"], problem.gradient_is_exact) == released.METHODS[method]
    # The greedy protocol does not start from the guess, and may lose to it.
    rival = np.zeros_like(problem.guess) if method == "greedy" else problem.guess
    assert problem.cost(run.control) < problem.cost(rival)
    assert run.summary["control_norm"] <= 0.701


@pytest.mark.parametrize("name", released.EXPERIMENTS)
def test_every_experiment_keeps_its_settings(name, cli):
    config = yaml.safe_load(cli("optimize", f"experiment={name}", "--cfg", "job", "--resolve"))
    assert tuple(lookup(config, key) for key in released.EXPERIMENT_KEYS.split()) == released.EXPERIMENTS[name]


@pytest.mark.slow
@pytest.mark.parametrize("name", released.EXPERIMENTS)
def test_every_experiment_runs(name):
    steps = released.EXPERIMENT_SETTINGS[name].get("control", {}).get("intervals", 12)
    run = mixopt.simulate(f"experiment={name}", *overridden(BRIEF, {"time.steps": steps}))
    assert (run.summary["experiment"], run.summary["status"]) == (name, "finished")
    assert run.control.shape == (steps, released.MODES.get(name, released.EXPERIMENTS[name][2]))
    settings = released.METHOD_SETTINGS["auto"], released.EXPERIMENT_SETTINGS[name]
    assert_settings(run.config, *settings, but=[*BRIEF, *released.EXPERIMENT_KEYS.split()])


@pytest.mark.parametrize("method", ["paper", "eulerian"])
def test_the_papers_methods_get_its_ball_and_every_step(method):
    assert mixopt.simulate("experiment=cellular_const", f"method={method}", *BRIEF).config["budget"]["radius"] == 10
    assert mixopt.load_problem(f"method={method}").guess.shape == (1000, 2)


@pytest.mark.parametrize(
    ("choices", "starts", "scaled"),
    [
        ("solver=cg", 1, False),
        ("solver.kind=cg", 1, False),
        ("method=paper", 1, False),
        ("method=paper solver=lbfgs", 8, True),
        ("method=paper solver.kind=lbfgs", 8, True),
    ],
)
def test_the_solver_decides_the_starts_and_whether_the_guess_is_scaled(choices, starts, scaled):
    idle = {"solver.max_iterations": 0, "solver.continuation": [], "guess.values": [0.5, 0.5], "budget.radius": 0.6}
    run = mixopt.optimize(*choices.split(), *overridden(SEARCH, idle))
    assert run.summary["starts"] == len(run["starts"]) == starts
    assert run["starts"][0]["name"] == "guess"
    first_norm = run["history_control_norm"][run["history_start"] == 0][0]
    assert first_norm == pytest.approx(0.6 if scaled else np.sqrt(0.1), rel=1e-3)


@pytest.mark.parametrize("flag", ["-h", "--help"])
def test_help_names_every_command_and_flag(flag, cli):
    assert not missing(" ".join([*released.FLAGS, "--version"]), cli(flag).split())
    for command, flags in released.FLAGS.items():
        assert not missing(flags, cli(command, flag).replace(",", " ").split()), command


def test_the_version_flag(cli):
    assert cli("--version").split() == ["mixopt", mixopt.__version__]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("simulate -c job seed=5", "seed: 5"),
        ("check --cfg job --package time", "steps: 1000"),
        ("optimize -c job -p time", "steps: 1000"),
        ("optimize --config-name config --cfg job", "steps: 1000"),
        ("optimize -cn config -c job", "steps: 1000"),
        ("optimize --config-path {mixers}/experiment -cn own -c job", "seed: 9"),
        ("optimize -cp {mixers}/experiment -cn own -c job", "seed: 9"),
        ("optimize --info defaults", "basis/cellular"),
        ("optimize -i defaults", "basis/cellular"),
        ("optimize --hydra-help", "--multirun"),
        ("optimize --version", "Hydra"),
        ("optimize hydra/launcher=joblib --cfg hydra", "JoblibLauncher"),
    ],
)
def test_hydras_flags(arguments, text, cli, mixers):
    (mixers / "experiment/own.yaml").write_text("# @package _global_\nseed: 9\n")
    assert text in cli(*(each.format(mixers=mixers) for each in arguments.split()))


def test_the_slurm_choice(cli):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    printed = cli("optimize", "cluster=slurm", "hydra.launcher.partition=short", "--cfg", "hydra")
    launcher = yaml.safe_load(printed)["hydra"]["launcher"]
    assert launcher["_target_"].endswith("SlurmLauncher")
    keys = "partition", "cpus_per_task", "timeout_min", "max_num_timeout"
    assert [launcher[key] for key in keys] == ["short", 2, 60, 20]


@pytest.mark.parametrize(
    ("command", "mode", "folder"), [("optimize", "--run", "--config-dir"), ("simulate", "-r", "-cd")]
)
def test_the_commands_that_make_a_run(command, mode, folder, cli, mixers):
    cli(command, mode, folder, mixers, "experiment=tank", *SEARCH, "starts=1", "hydra.run.dir=run")
    summary = mixopt.open_run("run").summary
    assert (summary["command"], summary["experiment"], summary["status"]) == (command, "tank", "finished")


def test_the_check_command(cli):
    assert cli("check", *SEARCH, "budget.radius=0.3")
    assert not list(Path().rglob("run.h5"))


@pytest.mark.slow
def test_the_check_command_draws(cli):
    cli("check", *SEARCH, "budget.radius=0.3", "--plot", "hydra.run.dir=checked")
    assert "check.png" in names(Path("checked").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["-sc", "--shell-completion"])
@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_tab_completion_has_a_script(flag, shell, cli):
    assert f"query={'fish' if shell == 'fish' else 'bash'}" in cli(flag, f"install={shell}")


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["-m", "--multirun"])
def test_a_sweep_folder_stands_for_its_runs(flag, cli):
    cli("simulate", flag, *BRIEF, "seed=1,2", "hydra.sweep.dir=sweep")
    cli("resume", "sweep")
    cli("evaluate", "sweep", *COARSE)
    rows = list(csv.DictReader(cli("compare", "sweep", "--table", "csv", "-o", "table").splitlines()))
    assert [(row["run"], row["seed"]) for row in rows] == [("0", "1"), ("1", "2")]
    assert not missing(released.COMPARISON, rows[0])
    assert all(float(row["mixnorm_final"]) > 0 for row in rows)
    assert (Path("table") / "comparison.png").is_file()


@pytest.mark.slow
def test_the_evaluate_and_resume_commands(cli, plain):
    cli("evaluate")
    assert mixopt.open_run(plain)["cells"] == 16
    cli("evaluate", plain, "evaluate=default", "evaluate.cells=20")
    assert mixopt.open_run(plain)["cells"] == 20
    for arguments in [(), (plain, "--threads", 1)]:
        (plain / "summary.json").unlink()
        cli("resume", *arguments)
        assert json.loads((plain / "summary.json").read_text())["status"] == "finished"


@pytest.mark.slow
def test_the_plot_command(cli, plain):
    cli("plot", "-f", "svg")
    assert "overview.svg" in names((plain / "figures").iterdir())


@pytest.mark.slow
def test_the_plot_commands_other_flags(cli, plain):
    cli("evaluate")
    cli("plot", plain)
    assert "overview.png" in names((plain / "figures").iterdir())
    cli("plot", plain, "--format", "pdf,svg", "--grid", "--animate")
    figures = names((plain / "figures").iterdir())
    assert not missing("overview.pdf overview.svg grid_scalar.pdf", figures)
    assert any(name.endswith(".gif") for name in figures)


@pytest.mark.slow
def test_the_compare_command(cli, stored):
    folders = stored("optimized").folder, stored("paper").folder
    assert "| paper |" in cli("compare", *folders, "--table", "markdown", "--output", "table", "--format", "svg")
    assert not missing("comparison.csv comparison.md comparison.svg", names(Path("table").iterdir()))
    assert "optimized" in cli("compare", *folders, "--table", "terminal", "-f", "pdf")
    assert list(Path("outputs").glob("*/comparison.pdf"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "inches"),
    [("--width column --style ggplot", 85 / 25.4), ("-w page -s ggplot -s grayscale", 175 / 25.4), ("-w 4in", 4)],
)
def test_figures_take_a_width_and_styles(flags, inches, cli, plain):
    cli("plot", *flags.split())
    assert "\\toprule" in cli("compare", plain, "--table", "latex", "-o", "table", *flags.split())
    for path in (plain / "figures/control.png", Path("table/comparison.png")):
        pixels = int.from_bytes(path.read_bytes()[16:20])
        assert pixels == pytest.approx(300 * inches, abs=1)


@pytest.mark.slow
def test_the_export_command(cli, latest):
    cli("export")
    cli("export", latest, "--format", "csv,vtk", "--output", "long")
    cli("export", latest, "-f", "csv", "-f", "vtk", "-o", "short")
    for folder in (latest / "export", Path("long"), Path("short")):
        assert not missing(f"{released.TABLES} {released.PARAVIEW}", names(folder.iterdir()))


@pytest.mark.parametrize(
    "arguments",
    [
        *(f"{command} time.steps=-3" for command in ("optimize", "simulate", "check")),
        *(f"{command} nowhere" for command in ("evaluate", "plot", "compare", "resume", "export")),
        "plot --no-such-flag",
        "no-such-command",
    ],
)
def test_bad_input_exits_with_2(arguments, cli):
    assert arguments.split()[-1].split("=")[0] in cli(*arguments.split(), code=2)


@pytest.mark.slow
def test_a_failed_run_or_job_exits_with_1(cli):
    cli("simulate", *TOO_FAST, "hydra.run.dir=run", code=1)
    cli("simulate", "-m", *BRIEF, "budget.radius=-1,1", "hydra.sweep.dir=sweep", code=1)
    summaries = [json.loads(Path(folder, "summary.json").read_text()) for folder in ("run", "sweep/0", "sweep/1")]
    assert [summary["status"] for summary in summaries] == ["failed", "failed", "finished"]
    assert not missing("stop_reason swept_budget.radius", summaries[1])


@pytest.mark.slow
def test_a_sweep_runs_side_by_side():
    arguments = "optimize", "-m", *SEARCH, "starts=1", "budget.radius=0.2,0.3", "hydra/launcher=joblib"
    result = subprocess.run([*COMMAND, *arguments, "hydra.sweep.dir=sweep"], capture_output=True, timeout=300)
    assert result.returncode == 0, result.stderr
    assert [row["budget.radius"] for row in mixopt.compare("sweep") if row["status"] == "finished"] == [0.2, 0.3]


def has_a_journal(folder):
    try:
        return mixopt.open_run(folder)["journal_gradient"].size > 0
    except (mixopt.InputError, KeyError):
        return False


@pytest.mark.slow
def test_an_interrupted_run_exits_with_130_and_resumes():
    arguments = "experiment=cellular_osc", "time.steps=200", "starts=4", "budget.radius=1", "hydra.run.dir=run"
    with subprocess.Popen([*COMMAND, "optimize", *arguments], stderr=subprocess.DEVNULL) as process:
        deadline = time.monotonic() + 300
        while process.poll() is None and time.monotonic() < deadline and not has_a_journal("run"):
            time.sleep(0.05)
        process.terminate()
    assert process.returncode == 130
    run = mixopt.open_run("run")
    assert run.summary["status"] in ("interrupted", "running")
    assert_arrays(run, released.JOURNAL)
    assert mixopt.resume(run, threads=1).summary["status"] == "finished"
