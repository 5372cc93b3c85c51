"""The table for a controller says what to play, and gives the same run when it is read as a guess."""

import csv
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from synthetic import bare_record, store

import mixopt
from mixopt.base.errors import InputError
from mixopt.build.basis import build_basis
from mixopt.build.domain import build_domain
from mixopt.build.guess import build_guess
from mixopt.build.named_files import read_inputs
from mixopt.build.playback import guess_warnings
from mixopt.build.setup import build_timelines
from mixopt.build.switches import switch_warnings
from mixopt.config.compose import compose_config
from mixopt.config.schema import GuessConfig
from mixopt.records.run import Inputs
from mixopt.reports.export import export_run

BLINKING = np.repeat([[1.5, 0], [0, -2.0]], 6, axis=0)
RANDOM = np.random.default_rng(0).standard_normal((12, 2))


@cache
def composed(keys):
    return compose_config(["time.steps=12", *keys])


def configured(keys, **basis):
    config = composed(keys)
    return replace(config, basis=replace(config.basis, **basis))


def names_of(config):
    return list(build_basis(config.basis, build_domain(config.domain, Inputs()), Inputs())[0].names)


def exported(folder, values, *keys, horizon=None, **basis):
    config = configured(keys, **basis)
    names = names_of(config)
    starts = np.arange(12) * (horizon or config.time.horizon) / 12
    stored = replace(
        bare_record(), config=config, control=values, interval_start=starts, mode_names=names, horizon=horizon
    )
    export_run(store(folder, stored), ["csv"], folder / "export")
    return folder / "export" / "controller.csv"


def played(path, *keys, **basis):
    config = configured(keys, **basis)
    config = replace(config, guess=GuessConfig(kind="file", path=str(path)))
    inputs = read_inputs(config)
    timeline, period = build_timelines(config)
    modes = len(names_of(config))
    guess = np.tile(build_guess(config, period, modes, (1, 1), inputs), (timeline.steps // period.steps, 1))
    setup = SimpleNamespace(period=period, modes=modes)
    warnings = inputs.reading_warnings + guess_warnings(inputs, config) + switch_warnings(config, setup, inputs)
    return guess.tolist(), warnings


def test_there_is_a_row_for_each_change_and_one_for_the_end(tmp_path):
    values = np.repeat([[1.5, -0.0], [0, -2], [0, -2], [1 / 3, 1]], 3, axis=0)
    path = exported(tmp_path, values, "time.horizon=0.4", "units.time_name=s", "units.length_name=mm")
    assert path.read_text().splitlines() == [
        "time [s],mode 1 [mm^2/s],mode 2 [mm^2/s]",
        "0.0,1.5,0.0",
        "0.1,0.0,-2.0",
        "0.3,0.3333333333333333,1.0",
        "0.4,0.0,0.0",
    ]


@pytest.mark.slow
def test_a_formula_has_no_unit_but_the_one_that_is_given(tmp_path):
    keys = "basis=formula", "basis.modes=['x*y*(1-x)*(1-y)']", "units.time_name=s", "units.length_name=m"
    assert exported(tmp_path, RANDOM[:, :1], *keys).read_text().startswith("time [s],mode 1 [multiple of formula]\n")
    path = exported(tmp_path, RANDOM[:, :1], *keys, "basis.units=cm2/s")
    assert path.read_text().startswith("time [s],mode 1 [cm2/s]\n")
    assert played(path, *keys, "basis.units=cm2/s") == (RANDOM[:, :1].tolist(), [])
    assert "is not converted" in played(path, *keys, "basis.units=rpm")[1][0]
    with pytest.raises(InputError, match="has 2 units for 1 modes"):
        played(path, *keys, "basis.units=[a,b]")


@pytest.mark.parametrize(
    ("values", "repeats"),
    [
        (RANDOM, 1),
        (BLINKING, 1),
        (BLINKING * [1, 0], 1),
        (np.ones((12, 2)), 1),
        (np.zeros((12, 2)), 1),
        (np.tile(RANDOM[:4], (3, 1)), 3),
        (np.ones((12, 2)), 3),
        (np.tile(BLINKING[::2] * [1, 0], (2, 1)), 2),
    ],
)
@pytest.mark.slow
def test_every_export_reads_back_exactly_or_names_its_horizon(tmp_path, values, repeats):
    key, horizon = f"control.repeats={repeats}", 0.987654321012345
    path = exported(tmp_path, values, key, horizon=horizon)
    for source in (path, tmp_path, tmp_path / "control.csv"):
        assert played(source, key, f"time.horizon={horizon}") == (values.tolist(), [])
        for other in (1, 0.5, 3 * horizon):
            advised = played(source, key, f"time.horizon={other}")[1][0].partition("set time.horizon=")[2]
            assert float(advised.rstrip(".")) == pytest.approx(horizon, rel=2e-15)
    assert played(path, f"time.horizon={horizon}") == (values.tolist(), [])


def test_a_steady_protocol_that_repeats_has_a_table_of_one_period(tmp_path):
    path = exported(tmp_path, np.ones((12, 2)), "control.repeats=3", horizon=3).with_name("controller_period.csv")
    np.testing.assert_allclose(np.loadtxt(path, delimiter=",", skiprows=1), [[0, 1, 1], [1, 0, 0]])


@pytest.mark.slow
def test_one_period_has_a_table_of_its_own(tmp_path):
    values = np.tile(RANDOM[:4], (3, 1))
    path = exported(tmp_path, values, "control.repeats=3").with_name("controller_period.csv")
    assert len(path.read_text().splitlines()) == 6
    assert played(path, "control.repeats=3") == (values.tolist(), [])
    path = exported(tmp_path, values, "control.repeats=3", "time.horizon=3").with_name(path.name)
    assert "set time.horizon=3" in played(path, "control.repeats=3", "time.horizon=2")[1][0]
    exported(tmp_path, values)
    assert not path.exists()


@pytest.mark.parametrize("values", [RANDOM, BLINKING])
@pytest.mark.slow
def test_a_table_that_does_not_repeat_is_not_cut_in_silence(tmp_path, values):
    (tmp_path / "two.csv").write_text("t,u1,u2\n0,1,0\n0.5,0,1\n")
    for source in (exported(tmp_path / "run", values), tmp_path / "run", tmp_path / "two.csv"):
        (warning,) = played(source, "control.repeats=2")[1]
        assert "does not repeat every 0.5" in warning


@pytest.mark.parametrize(
    "names",
    [
        ("sin(1,-2)", "cos(1,-2)"),
        ('the "left"; belt', "=A1+1"),
        ("насос [2]", "насос"),
        ("time", "note"),
        ("u2", "u1"),
        ("2", "1"),
        ("a", "A"),
        ("# 1\nrod", "'x|y"),
        ("ch1", "ch2"),
    ],
)
@pytest.mark.slow
def test_columns_are_matched_by_name_in_any_order(tmp_path, names):
    path = exported(tmp_path, RANDOM, names=names)
    for source in (path, tmp_path / "control.csv"):
        assert played(source, names=names) == (RANDOM.tolist(), [])
    rows = list(csv.reader(path.read_text(encoding="utf-8").splitlines()))
    assert not any(cell.startswith("=") for cell in rows[0])
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=";").writerows([row[0], row[2], row[1]] for row in rows)
    assert played(path, names=names) == (RANDOM.tolist(), [])


def test_modes_without_a_column_rest_and_columns_without_a_mode_are_refused(tmp_path):
    path = exported(tmp_path, RANDOM, names=("top", "bottom"))
    for source in (path, tmp_path):
        values, _ = played(source, names=("bottom", "rod", "top"), count=3)
        assert values == [[bottom, 0, top] for top, bottom in RANDOM.tolist()]
    with pytest.raises(InputError, match=r"but not 'bottom'\. The modes are 'top', 'rod'"):
        played(path, names=("top", "rod"))
    path.write_text("t,top,top\n0,1,2\n")
    with pytest.raises(InputError, match="'top' appears twice"):
        played(path, names=("top", "rod"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        ["control.shape=smooth", "control.repeats=2"],
        ["control.shape=switching", "budget.kind=none", "budget.amplitude=1", "goal.minimize=time", "goal.mixed=0.2"],
    ],
)
def test_simulating_the_table_reproduces_the_run(tmp_path, keys):
    keys = [*keys, "time.steps=60", "starts=1", "solver.max_iterations=2", "objective.cells=24", "threads=1"]
    keys += ["markers.verify_limit=20000", "evaluate.cells=24", "evaluate.particles=32", "evaluate.pixels=16"]
    keys += ["evaluate.frames=0", "evaluate.baselines=false", "evaluate.after_run=true"]
    run = mixopt.optimize(*keys, folder=tmp_path / "design")
    assert bool(run.record.horizon and run.record.horizon < 1) == ("goal.minimize=time" in keys)
    mixopt.export(run, formats=["csv"])
    path = run.folder / "export" / "controller.csv"
    end = path.read_text().splitlines()[-1].partition(",")[0]
    again = mixopt.simulate(*keys, "guess=file", f"guess.path={path}", f"time.horizon={end}", folder=tmp_path / "again")
    np.testing.assert_array_equal(again.record.step_control().values, run.record.step_control().values)
    assert not [warning for warning in again.record.warnings if "guess" in warning]
    for name in ("length", "mixnorm"):
        np.testing.assert_allclose(again[name], run[name], rtol=1e-9)
