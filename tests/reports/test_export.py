"""Other programs read back what was stored."""

import csv
import io
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pytest
from synthetic import ELL, ROD, SNAPSHOT_TIMES, WALL, WEDGE, bare_record, chamber, evaluation, lengths, record, store
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLPolyDataReader

from mixopt.base.arrays import Array
from mixopt.base.errors import InputError
from mixopt.records.evaluation import GridLadder
from mixopt.records.run import RunRecord
from mixopt.reports.csv_text import rows_to_csv
from mixopt.reports.export import export_run
from mixopt.reports.run import Run


@pytest.fixture(scope="module")
def run(tmp_path_factory: pytest.TempPathFactory) -> Run:
    stored = store(tmp_path_factory.mktemp("run"), record(warnings=["=1+1"]), evaluation())
    export_run(stored, ["csv", "vtk"], stored.folder / "export")
    return stored


def table(run: Run, name: str) -> dict[str, list[str]]:
    with open(run.folder / "export" / f"{name}.csv", encoding="utf-8", newline="") as file:
        return {column[0]: list(column[1:]) for column in zip(*csv.reader(file), strict=True)}


def read_vtk(path: Path) -> Any:
    reader = vtkXMLImageDataReader() if path.suffix == ".vti" else vtkXMLPolyDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def series(run: Run, name: str) -> dict[float, Any]:
    folder = run.folder / "export"
    entries = ElementTree.parse(folder / f"{name}.pvd").iter("DataSet")
    return {float(entry.attrib["timestep"]): read_vtk(folder / entry.attrib["file"]) for entry in entries}


def test_tables_keep_full_precision(run: Run) -> None:
    for name, column in [("length", "length"), ("mixnorm", "fv_mixnorm"), ("mixnorm", "l2_drift")]:
        assert [float(cell) for cell in table(run, name)[column]] == run[column].tolist()
    assert float(table(run, "mixnorm")["baseline_steady"][-1]) == run["baseline_mixnorm"][0, -1]
    assert table(run, "mixnorm")["variance"][-1] == ""
    assert table(run, "control")["u2"] == ["-1.0"] * 2 + ["1.0"] * 6
    assert table(run, "history")["iteration"] == list("0122301")


def test_the_interface_table_numbers_its_pieces(run: Run) -> None:
    columns = table(run, "interface")
    assert list(columns) == ["time", "piece", "x", "y"] and columns["piece"] == list("000122") * 6


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@A1", "\t=1", "\r=1", " =1"])
def test_formulas_are_neutralised_and_numbers_are_not(text: str) -> None:
    written = rows_to_csv([text, "b", "c"], [[-1.5, 'a\r=1,"', -2]])
    rows = list(csv.reader(io.StringIO(written, newline="")))
    assert rows == [["'" + text, "b", "c"], ["-1.5", 'a\r=1,"', "-2"]]


def test_the_summary_is_one_safe_row(run: Run) -> None:
    columns = table(run, "summary")
    assert list(columns) == list(run.summary) and columns["warnings"] == ["'=1+1"]


def test_vtk_finds_the_scalar_at_its_place_and_time(run: Run) -> None:
    images = series(run, "scalar")
    assert list(images) == SNAPSHOT_TIMES.tolist()
    for time, image in images.items():
        assert image.GetOrigin() == pytest.approx((1.125, -0.9, 0))
        assert image.GetSpacing()[:2] == pytest.approx((0.25, 0.2)) and image.GetDimensions() == (8, 5, 1)
        x, y, _ = np.array([image.GetPoint(k) for k in range(40)]).T
        for name, factor in [("scalar", 1), ("grid_scalar", 0.5)]:
            values = vtk_to_numpy(image.GetPointData().GetArray(name))
            np.testing.assert_allclose(values, factor * (x + 10 * y + time), atol=1e-5)
        assert image.GetFieldData().GetArray("TimeValue").GetValue(0) == time
    ftle = read_vtk(run.folder / "export" / "ftle.vti").GetPointData().GetArray("ftle")
    np.testing.assert_array_equal(vtk_to_numpy(ftle), run["ftle"].ravel())


def test_vtk_finds_lines_that_end_at_the_breaks(run: Run) -> None:
    data = series(run, "interface")[2.0]
    x = [vtk_to_numpy(data.GetCell(k).GetPoints().GetData())[:, 0].tolist() for k in range(3)]
    assert (data.GetNumberOfVerts(), data.GetNumberOfLines()) == (1, 2)
    assert x == [[2], [1.1, 1.3, 1.5], [2.5, 2.9]]


def test_vtk_reads_an_unbroken_interface(tmp_path: Path) -> None:
    run = store(tmp_path, record(lengths=lengths(np.array([[1.0, 0], [2, -1]]))))
    data = read_vtk(export_run(run, ["vtk"], tmp_path / "export")[0])
    assert (data.GetNumberOfPoints(), data.GetNumberOfVerts(), data.GetNumberOfLines()) == (2, 0, 1)


@pytest.mark.parametrize(
    ("stored", "walls"),
    [
        (record(), {"outer": WALL}),
        (chamber()[0], {"outer": ELL, "rod": ROD, "Keil_ä": WEDGE}),
        (
            record(periodic_axes="x"),
            {"bottom": WALL[:2], "top": WALL[2:4], "right_seam": WALL[1:3], "left_seam": WALL[3:]},
        ),
        (
            record(periodic_axes="xy"),
            {"bottom_seam": WALL[:2], "right_seam": WALL[1:3], "top_seam": WALL[2:4], "left_seam": WALL[3:]},
        ),
    ],
)
def test_each_wall_and_seam_is_a_named_line(tmp_path: Path, stored: RunRecord, walls: dict[str, Array]) -> None:
    run = store(tmp_path, stored)
    export_run(run, ["csv", "vtk"], tmp_path / "export")
    columns, data = table(run, "walls"), read_vtk(tmp_path / "export" / "walls.vtp")
    assert list(columns) == ["name", "x", "y"] and data.GetNumberOfLines() == data.GetNumberOfCells() == len(walls)
    points = np.array([columns["x"], columns["y"]], float).T
    for index, (name, wall) in enumerate(walls.items()):
        np.testing.assert_array_equal(points[np.array(columns["name"]) == name], wall)
        np.testing.assert_array_equal(vtk_to_numpy(data.GetCell(index).GetPoints().GetData())[:, :2], wall)
        assert data.GetCellData().GetAbstractArray("name").GetValue(index) == name
        assert data.GetCellData().GetArray("number").GetValue(index) == index


def test_modes_are_named_beside_the_control_table(run: Run, tmp_path: Path) -> None:
    assert table(run, "modes") == {"number": ["1", "2"], "name": ["mode 1", "mode 2"], "description": ["", ""]}
    named = store(tmp_path, record(mode_names=["rod", "=A1"], mode_descriptions=["-x*y", "a, b"]))
    export_run(named, ["csv"], tmp_path / "export")
    assert table(named, "modes") == {"number": ["1", "2"], "name": ["rod", "'=A1"], "description": ["'-x*y", "a, b"]}
    assert list(table(named, "control")) == ["t", "u1", "u2"]


def test_a_convergence_study_has_a_table_while_it_is_stored(tmp_path: Path) -> None:
    cells = np.array([8, 16, 32])
    ladder = GridLadder(cells, 1 / cells, 0.1 + 1 / cells**2)
    run = store(tmp_path, record(), evaluation(grid_ladder=ladder))
    export_run(run, ["csv"], tmp_path / "export")
    assert float(table(run, "convergence")["fv_mixnorm_observed_order"][-1]) == pytest.approx(2)
    export_run(store(tmp_path, record(), evaluation()), ["csv"], tmp_path / "export")
    assert not (tmp_path / "export" / "convergence.csv").exists()


def test_outdated_files_go_only_from_the_runs_own_folder(tmp_path: Path) -> None:
    own, other = tmp_path / "run" / "export", tmp_path / "other"
    for stored in (record(), bare_record()):
        run = store(tmp_path / "run", stored)
        for folder in (own, other):
            export_run(run, ["csv", "vtk"], folder)
    assert {path.name for path in own.iterdir()} == {
        "summary.csv",
        "units.csv",
        "control.csv",
        "controller.csv",
        "modes.csv",
        "walls.csv",
        "walls.vtp",
    }
    assert (other / "length.csv").exists()


def test_bad_requests_are_refused_before_anything_is_written(tmp_path: Path) -> None:
    run = store(tmp_path / "run", bare_record())
    with pytest.raises(InputError, match="Did you mean vtk"):
        export_run(run, ["csv", "vtp"], run.folder / "export")
