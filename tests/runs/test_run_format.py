import json
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import synthetic
import xarray
from support import ROOT, SMALL_EVALUATION, problem

import mixopt
from mixopt.records.evaluation import EvaluationRecord
from mixopt.runs.hdf5 import read_record, record_bytes, variables

STORED = ROOT / "tests" / "data" / "format1"


@pytest.fixture
def folder():
    return shutil.copytree(STORED / "finished", Path("run"))


def test_a_stored_run_of_format_1_opens_whole(folder):
    run, recorded = mixopt.open_run(folder), json.loads((folder / "summary.json").read_text())
    assert {key: run.summary[key] for key in recorded} == pytest.approx(recorded)
    for name in ("run.h5", "evaluation.h5"):
        with xarray.open_dataset(folder / name, engine="h5netcdf") as dataset:
            for variable in dataset.data_vars:
                np.testing.assert_array_equal(run[variable], dataset[variable])
    again = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.baselines=false").summary
    assert again["mixnorm_final"] == pytest.approx(recorded["mixnorm_final"], rel=0.01)


def test_a_stored_unfinished_run_of_format_1_resumes(folder):
    resumed = mixopt.resume(shutil.copytree(STORED / "interrupted", Path("other")))
    assert resumed.summary["status"] == "finished"
    assert resumed.summary["cost"] == pytest.approx(mixopt.open_run(folder).summary["cost"], rel=0.05)


def test_xarray_sees_named_dimensions():
    run = mixopt.evaluate(mixopt.simulate("time.horizon=0.1", "time.steps=10"), *SMALL_EVALUATION)
    with xarray.open_dataset(run.folder / "run.h5", engine="h5netcdf") as dataset:
        assert dataset.control.dims == ("interval", "mode")
        assert dataset.length.sel(time=0.1) == run.summary["length"]
        assert dataset.length_resolved.dtype == run["length_resolved"].dtype == bool
    with xarray.open_dataset(run.folder / "evaluation.h5", engine="h5netcdf") as dataset:
        assert dataset.scalar.dims == ("snapshot_time", "y", "x")
        assert dataset.scalar.sel(snapshot_time=0, x=0.5, y=0.9, method="nearest") == 1


def test_a_newer_format_is_refused(folder):
    with h5py.File(folder / "run.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(mixopt.InputError, match=r"version 99.*Upgrade"):
        mixopt.open_run(folder)


@pytest.mark.parametrize("damage", ["truncate", "flip", "drop", "reshape", "config"])
def test_damage_is_named(folder, damage):
    path, data = folder / "run.h5", bytearray((folder / "run.h5").read_bytes())
    if damage in ("truncate", "flip"):
        data[data.index(mixopt.open_run(folder).control.tobytes())] ^= 1
        path.write_bytes(data[: len(data) // 2] if damage == "truncate" else data)
    else:
        with h5py.File(path, "r+") as file:
            if damage == "config":
                file.attrs["config"] = "{}"
            else:
                del file["length"]
            if damage == "reshape":
                file["length"] = [1.0, 2.0]
    with pytest.raises(mixopt.InputError, match=r"run\.h5: is damaged"):
        mixopt.open_run(folder)


def test_someone_elses_run_reads_nothing_outside(folder, monkeypatch):
    monkeypatch.setenv("SECRET", "0.123")
    with h5py.File(folder / "run.h5", "r+") as file:
        config = json.loads(file.attrs["config"])
        file.attrs["config"] = json.dumps({**config, "diffusivity": "${oc.env:SECRET}"})
    with pytest.raises(mixopt.InputError, match="diffusivity: expected a number") as error:
        mixopt.evaluate(folder)
    assert "0.123" not in str(error.value)
    with h5py.File(folder / "run.h5", "r+") as file:
        file["more"] = h5py.ExternalLink("elsewhere.h5", "/")
    with pytest.raises(mixopt.InputError, match="external link"):
        mixopt.open_run(folder)


def test_public_names_are_the_promised_ones():
    promised = (
        "InputError Problem Run RunError compare evaluate export load_problem open_run optimize plot resume simulate"
    )
    assert mixopt.__all__ == promised.split()
    assert all(getattr(mixopt, name).__doc__ for name in mixopt.__all__)
    assert isinstance(problem(), mixopt.Problem)


def contents(path):
    record, _ = read_record(path, EvaluationRecord)
    return {field.name: np.asarray(value).tolist() for field, value in variables(record)}


def flipped(data, offset, bit):
    changed = bytearray(data)
    changed[offset] ^= 1 << bit
    Path("flipped.h5").write_bytes(changed)
    return Path("flipped.h5")


@pytest.fixture
def fresh():
    """The stored evaluation, as it is written today."""
    record, _ = read_record(STORED / "finished" / "evaluation.h5", EvaluationRecord)
    Path("fresh.h5").write_bytes(record_bytes(record))
    return Path("fresh.h5")


def heap_headers(data):
    """The bytes that give the number and size of each object in HDF5's global heaps. Damage there can hang it."""
    offsets = set()
    for match in re.finditer(b"GCOL", data):
        position = match.start() + 16
        end = match.start() + int.from_bytes(data[position - 8 : position], "little")
        while position < end:
            offsets.update(range(position, position + 16))
            size = int.from_bytes(data[position + 8 : position + 16], "little")
            position += 16 + size + -size % 8
    return offsets


@pytest.mark.parametrize("count", [60, pytest.param(1000, marks=pytest.mark.slow)])
def test_a_flipped_bit_is_detected_or_harmless(fresh, count):
    data, whole, detected = fresh.read_bytes(), repr(contents(fresh)), 0
    skipped = heap_headers(data)
    for position in np.random.default_rng(count).integers(8 * len(data), size=count).tolist():
        if position // 8 in skipped:
            continue
        try:
            assert repr(contents(flipped(data, *divmod(position, 8)))) == whole
        except mixopt.InputError as error:
            assert "is damaged" in str(error)
            detected += 1
    assert detected > count / 2


def test_a_flipped_digit_of_the_config_is_detected(fresh):
    data = fresh.read_bytes()
    with pytest.raises(mixopt.InputError, match="config does not match its checksum"):
        contents(flipped(data, data.index(b'"seed": 0') + 8, 0))


def test_a_file_that_a_user_has_annotated_still_opens(fresh):
    whole = repr(contents(fresh))
    with h5py.File(fresh, "r+") as file:
        file.attrs["note"], file["mine"] = "for the paper", [1.0, 2.0]
    assert repr(contents(fresh)) == whole


def test_a_config_that_this_release_would_refuse_still_opens(folder):
    with h5py.File(folder / "run.h5", "r+") as file:
        config = json.loads(file.attrs["config"]) | {"seed": -1, "later": {"key": 1}}
        del config["budget"]
        file.attrs["config"] = json.dumps(config)
    run = mixopt.open_run(folder)
    assert run.config == run["config"] == config
    assert (run.record.config.seed, run.summary["budget_kind"]) == (-1, "l2")
    with pytest.raises(mixopt.InputError, match=r"run\.h5: seed"):
        mixopt.evaluate(run)


def test_a_stored_config_reads_back_as_it_was():
    config = problem("experiment=cellular_osc", "basis=sine", "basis.wavenumbers=[[1,2],[2,1]]").config
    assert synthetic.store(Path("run"), synthetic.record(config=config)).record.config == config


def test_a_newer_evaluation_is_never_replaced(folder):
    with h5py.File(folder / "evaluation.h5", "r+") as file:
        file.attrs["format_version"], file["alias"] = 2, h5py.SoftLink("/time")
    before = (folder / "evaluation.h5").read_bytes()
    for command in (mixopt.evaluate, mixopt.resume):
        with pytest.raises(mixopt.InputError, match=r"version 2.*Upgrade"):
            command(folder)
    assert (folder / "evaluation.h5").read_bytes() == before
