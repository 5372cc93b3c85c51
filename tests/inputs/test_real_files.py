"""Files that DOLFINx, Dedalus and OpenFOAM themselves wrote, from flows of our own. Each has a plainer twin."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from mixopt.base import InputError
from mixopt.inputs.contents import Layout
from mixopt.inputs.fields import read_fields

REAL = Path(__file__).parent / "real"
CAVITY = REAL / "foam_native_case"


def velocity(dataset):
    (vector,) = dataset.vectors
    return np.array([vector.u.values, vector.v.values])


def assert_same(dataset, twin):
    assert dataset.at_centres == twin.at_centres
    np.testing.assert_allclose(dataset.axes[0].values, twin.axes[0].values, atol=1e-6)
    np.testing.assert_allclose(dataset.axes[1].values, twin.axes[1].values, atol=1e-6)
    np.testing.assert_allclose(velocity(dataset), velocity(twin), atol=1e-5)


@pytest.mark.parametrize(
    ("case", "name", "twin"),
    [
        ("fenicsx_default_name", "input.xdmf", "clean.xdmf"),
        ("fenicsx_serial_pvd", "input.pvd", "clean.vtu"),
        ("fenicsx_serial_pvd", "named000000.pvtu", "clean.vtu"),
        ("dedalus_transposed", "input.h5", "clean.csv"),
        ("foam_native_case", "input.foam", "clean.vtu"),
        ("foam_native_case", ".", "clean.vtu"),
    ],
)
def test_a_file_gives_the_velocity_of_its_twin(case, name, twin):
    assert_same(read_fields(REAL / case / name), read_fields(REAL / case / twin))


def test_dolfinx_keeps_its_name_and_time():
    (vector,) = read_fields(REAL / "fenicsx_default_name/input.xdmf").vectors
    assert (vector.name, vector.u.name) == ("f @ t=0", "f_x @ t=0")


def test_the_points_of_foamtovtk_agree_with_its_cells():
    points = read_fields(REAL / "foam_coarse_cavity/input.vtu")
    cells = read_fields(REAL / "foam_coarse_cavity/clean.vtu")
    assert cells.at_centres and not points.at_centres
    np.testing.assert_allclose(
        cells.axes[0].values, (points.axes[0].values[1:] + points.axes[0].values[:-1]) / 2, atol=1e-7
    )
    at = velocity(cells)
    between = (at[:, 1:, 1:] + at[:, 1:, :-1] + at[:, :-1, 1:] + at[:, :-1, :-1]) / 4
    np.testing.assert_allclose(velocity(points)[:, 1:-1, 1:-1], between, atol=1e-5)


def test_an_openfoam_case_gives_its_latest_time(tmp_path):
    case = shutil.copytree(CAVITY, tmp_path / "case")
    (case / "0").mkdir()
    shutil.copy(case / "0.02/p", case / "0/p")
    assert_same(read_fields(case), read_fields(CAVITY / "clean.vtu"))


def test_an_openfoam_case_is_sliced():
    assert_same(read_fields(CAVITY, Layout(slice={"z": 0.002})), read_fields(CAVITY / "clean.vtu"))


def test_a_part_of_an_openfoam_case_points_to_its_folder():
    with pytest.raises(InputError, match="case's folder"):
        read_fields(CAVITY / "0.02/U")
    assert read_fields(CAVITY).vectors
