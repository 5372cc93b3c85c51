"""Meshes written by VTK and meshio, and by hand as FEniCS and OpenFOAM write them, read back against closed forms."""

import itertools
import multiprocessing
import os

import h5py
import meshio
import numpy as np
import pytest
import pyvista
from vtkmodules import vtkCommonCore, vtkCommonDataModel, vtkFiltersCore, vtkIOLegacy, vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk

from mixopt.base.errors import InputError
from mixopt.inputs.child import in_child
from mixopt.inputs.contents import Layout
from mixopt.inputs.fields import read_fields
from mixopt.inputs.meshes import read_mesh

X, Y = np.linspace(1, 4, 7), np.linspace(-1, 0, 5)
KINDS = "ImageData", "RectilinearGrid", "StructuredGrid", "UnstructuredGrid", "PolyData"


def lopsided(x, y):
    return x + 3 * y + x * x * y


def middles(axis):
    return (axis[1:] + axis[:-1]) / 2 if axis.size > 1 else axis


def points_of(axes):
    return np.array([point[::-1] for point in itertools.product(*axes[::-1])])


def add(data, name, values):
    array = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
    array.SetName(name)
    data.AddArray(array)
    return array


def grid(kind, normal=2, depths=(0.5,), on_cells=False, x=X, y=Y):
    """c is lopsided and U is (2c, −c), in the plane across `normal`."""
    axes = [x, y]
    axes.insert(normal, np.array(depths))
    mesh = getattr(vtkCommonDataModel, "vtk" + (kind if kind in KINDS[:2] else "StructuredGrid"))()
    mesh.SetDimensions(*map(len, axes))
    if kind == "ImageData":
        mesh.SetOrigin(*(axis[0] for axis in axes))
        mesh.SetSpacing(*(axis[1] - axis[0] if axis.size > 1 else 1 for axis in axes))
    elif kind == "RectilinearGrid":
        for name, axis in zip("XYZ", axes, strict=True):
            getattr(mesh, f"Set{name}Coordinates")(numpy_to_vtk(axis.copy(), deep=True))
    else:
        points = vtkCommonCore.vtkPoints()
        points.SetData(numpy_to_vtk(points_of(axes), deep=True))
        mesh.SetPoints(points)
    places = points_of([middles(axis) for axis in axes] if on_cells else axes)
    c = lopsided(*np.delete(places, normal, axis=1).T)
    data = mesh.GetCellData() if on_cells else mesh.GetPointData()
    add(data, "c", c)
    add(data, "U", np.insert(np.column_stack([2 * c, -c]), normal, 0, axis=1)).SetComponentName(1, "second")
    add(data, "cellID", np.arange(c.size, dtype=np.int32))
    add(mesh.GetFieldData(), "TimeValue", np.ones(1))
    if kind in KINDS[:3]:
        return mesh
    append = vtkFiltersCore.vtkAppendFilter()
    append.AddInputData(mesh)
    append.Update()
    if kind == "UnstructuredGrid":
        return append.GetOutput()
    surface = vtkCommonDataModel.vtkPolyData()
    surface.SetPoints(mesh.GetPoints())
    surface.SetPolys(append.GetOutput().GetCells())
    surface.GetPointData().ShallowCopy(mesh.GetPointData())
    surface.GetCellData().ShallowCopy(mesh.GetCellData())
    return surface


def legacy(binary, version):
    return {"FileType": 2 if binary else 1, "FileVersion": version}


ENCODINGS = [legacy(binary, version) for binary in (False, True) for version in (42, 51)] + [{"DataMode": 0}]
ENCODINGS += [
    {"DataMode": mode, "EncodeAppendedData": encoded, "CompressorType": compressor, "BlockSize": 64}
    | {"HeaderType": (32, 64)[(compressor + mode) % 2], "ByteOrder": (compressor // 2 + encoded) % 2}
    for mode, encoded in ((1, 1), (2, 0), (2, 1))
    for compressor in range(4)
]


def write(path, mesh, encoding):
    is_legacy = "FileType" in encoding
    writer = vtkIOLegacy.vtkDataSetWriter() if is_legacy else vtkIOXML.vtkXMLDataSetWriter()
    if is_legacy and not mesh.IsA("vtkImageData"):
        writer = getattr(vtkIOLegacy, mesh.GetClassName() + "Writer")()
    for name, value in encoding.items():
        getattr(writer, "Set" + name)(value)
    writer.SetFileName(str(path))
    writer.SetInputData(mesh)
    assert writer.Write()
    return path


def assert_lopsided(dataset, on_cells=False):
    x, y = (middles(X), middles(Y)) if on_cells else (X, Y)
    assert dataset.is_grid and dataset.at_centres == on_cells
    np.testing.assert_allclose(dataset.axes[0].values, x, atol=1e-6)
    np.testing.assert_allclose(dataset.axes[1].values, y, atol=1e-6)
    (scalar,), (vector,) = dataset.scalars, dataset.vectors
    c = lopsided(x, y[:, None])
    np.testing.assert_allclose([scalar.values, vector.u.values, vector.v.values], [c, 2 * c, -c], atol=1e-5)


@pytest.mark.parametrize("stride", [23, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", KINDS)
def test_every_encoding_plane_and_direction_gives_the_same_field(tmp_path, kind, stride):
    random = np.random.default_rng(KINDS.index(kind))
    for encoding, on_cells, normal in list(itertools.product(ENCODINGS, (False, True), range(3)))[::stride]:
        depths = (0.5, 0.6) if kind != "PolyData" and random.integers(2) else (0.5,)
        x, y = X[:: random.choice([1, -1])], Y[:: random.choice([1, -1])]
        dataset = read_fields(write(tmp_path / "mesh", grid(kind, normal, depths, on_cells, x, y), encoding))
        assert_lopsided(dataset, on_cells)


def test_an_image_is_placed_by_its_extent_and_direction(tmp_path):
    image = vtkCommonDataModel.vtkImageData()
    image.SetExtent(2, 6, -3, 3, 0, 0)
    image.SetSpacing(0.25, 0.5, 1)
    image.SetDirectionMatrix(0, -1, 0, 1, 0, 0, 0, 0, 1)
    image.SetOrigin(2.5, -1.5, 0)
    x, y, _ = np.transpose([image.GetPoint(index) for index in range(35)])
    add(image.GetPointData(), "c", lopsided(x, y))
    add(image.GetPointData(), "U", np.outer(lopsided(x, y), [2, -1]))
    assert_lopsided(read_fields(write(tmp_path / "a.vti", image, {})))


@pytest.mark.parametrize("on_cells", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_pieces_are_joined(tmp_path, kind, on_cells):
    halves = grid(kind, on_cells=on_cells, x=X[:4]), grid(kind, on_cells=on_cells, x=X[3:])
    if kind == "ImageData":
        halves[1].SetOrigin(halves[0].GetOrigin())
        halves[1].SetExtent(3, 6, 0, 4, 0, 0)
    left, right = (write(tmp_path / "half", half, {"DataMode": 1}).read_text() for half in halves)
    piece = right[right.index("<Piece") : right.index("</Piece>")]
    left = left.replace('WholeExtent="0 3', 'WholeExtent="0 6')
    if kind in KINDS[1:3]:
        piece = piece.replace('Extent="0 3', 'Extent="3 6')
    (tmp_path / "whole").write_text(left.replace("</Piece>", f"</Piece>{piece}</Piece>"))
    assert_lopsided(read_fields(tmp_path / "whole"), on_cells)


@pytest.mark.parametrize("encoding", ENCODINGS[:7])
def test_points_win_over_cells_and_masks_and_other_arrays_are_no_fields(tmp_path, encoding):
    mesh = grid("UnstructuredGrid")
    add(mesh.GetCellData(), "c", np.zeros(24))
    add(mesh.GetCellData(), "ramp", np.tile(middles(X), 4))
    add(mesh.GetPointData(), "Normals", np.ones((35, 3)))
    add(mesh.GetPointData(), "vtkValidPointMask", (np.arange(35) != 1).astype(np.int8))
    add(mesh.GetPointData(), "vtkGhostType", np.array([1, 0, 2] + [0] * 32, np.uint8))
    words = vtkCommonCore.vtkStringArray()
    words.SetName("case name")
    for word in "a b", "", "c" * 300:
        words.InsertNextValue(word)
    mesh.GetFieldData().AddArray(words)
    dataset = read_fields(write(tmp_path / "mesh", mesh, encoding))
    c, ramp = dataset.scalars
    expected = lopsided(X, Y[:, None])
    expected[0, 1:3] = np.nan
    np.testing.assert_allclose(c.values, expected)
    np.testing.assert_allclose(ramp.values[2, 1:-1], X[1:-1])
    assert [vector.name for vector in dataset.vectors] == ["U"]
    assert "'c' on both points and cells, taken from the points" in dataset.notes


@pytest.mark.parametrize("encoding", ENCODINGS[:6])
def test_polyhedra_have_the_centres_of_their_corners(tmp_path, encoding):
    boxes = grid("UnstructuredGrid", depths=(0, 0.1), on_cells=True)
    mesh = vtkCommonDataModel.vtkUnstructuredGrid()
    mesh.SetPoints(boxes.GetPoints())
    for index in range(24):
        box, faces = boxes.GetCell(index), [6]
        for face in range(6):
            faces += [4, *(box.GetFace(face).GetPointId(corner) for corner in range(4))]
        numbers = vtkCommonCore.vtkIdList()
        for number in faces:
            numbers.InsertNextId(number)
        mesh.InsertNextCell(*((42, numbers) if index % 2 else (12, box.GetPointIds())))
    mesh.GetCellData().ShallowCopy(boxes.GetCellData())
    assert_lopsided(read_fields(write(tmp_path / "mesh", mesh, encoding)), on_cells=True)


def test_a_3d_mesh_is_refused_and_its_slice_is_read(tmp_path):
    mesh = grid("UnstructuredGrid", normal=1, depths=(0, 0.1, 0.2))
    with pytest.raises(InputError, match="slice"):
        read_fields(write(tmp_path / "a.vtu", mesh, {}))
    assert_lopsided(read_fields(tmp_path / "a.vtu", Layout(slice={"y": 0.13})))
    plane, cutter = vtkCommonDataModel.vtkPlane(), vtkFiltersCore.vtkCutter()
    plane.SetOrigin(0, 0.13, 0)
    plane.SetNormal(0, 1, 0)
    cutter.SetCutFunction(plane)
    cutter.SetInputData(mesh)
    cutter.Update()
    assert_lopsided(read_fields(write(tmp_path / "a.vtp", cutter.GetOutput(), {})))
    thin = grid("ImageData", depths=(0, 1))
    add(thin.GetPointData(), "depth", np.repeat([0.0, 1.0], 35))
    with pytest.raises(InputError, match="slice"):
        read_fields(write(tmp_path / "a.vti", thin, {}))


def test_an_exported_image_is_read_back(tmp_path):
    image = pyvista.ImageData(dimensions=(7, 5, 1), spacing=(0.5, 0.25, 1), origin=(1, -1, 0))
    image["c"] = lopsided(X, Y[:, None]).ravel()
    image.save(tmp_path / "a.vti")
    np.testing.assert_allclose(read_fields(tmp_path / "a.vti").scalars[0].values, lopsided(X, Y[:, None]), atol=1e-5)


@pytest.mark.parametrize("on_cells", [False, True])
@pytest.mark.parametrize("kind", KINDS[:4])
def test_a_slice_is_interpolated_and_flat_up_to_the_faces(tmp_path, kind, on_cells):
    mesh = pyvista.wrap(grid(kind, depths=(0, 0.1, 0.2), on_cells=on_cells))
    if not on_cells:
        mesh["c"] = mesh["c"] + mesh.points[:, 2]
    path = write(tmp_path / "mesh", mesh, {})
    for level in 0, 0.1, 0.13, 0.2:
        dataset = read_fields(path, Layout(slice={"z": level}))
        dataset.scalars[0].values[:] -= 0 if on_cells else level
        assert_lopsided(dataset, on_cells)
    with pytest.raises(InputError, match=r"z from 0 to 0\.2\. Put scalar\.slice"):
        read_fields(path, Layout(slice={"z": 0.3}))


def collection(path, files):
    entries = "".join(f'<DataSet timestep="{time}" file="{name}"/>' for time, name in files)
    path.write_text(f'<VTKFile type="Collection"><Collection>{entries}</Collection></VTKFile>')
    return path


def test_each_time_of_a_collection_is_a_field(tmp_path):
    mesh = pyvista.wrap(grid("ImageData"))
    mesh.save(tmp_path / "a.vti")
    mesh["c"] = 2 * mesh["c"]
    mesh.save(tmp_path / "b.vti")
    dataset = read_fields(collection(tmp_path / "series", [(0.5, "a.vti"), (1, "b.vti")]))
    assert [each.name for each in dataset.scalars] == ["c @ t=0.5", "c @ t=1.0"]
    assert [each.u.name for each in dataset.vectors] == ["U_x @ t=0.5", "U_x @ t=1.0"]
    np.testing.assert_allclose(dataset.scalars[1].values, 2 * lopsided(X, Y[:, None]))
    twice = read_fields(collection(tmp_path / "series", [(0, "a.vti"), (0, "b.vti")]))
    assert [each.name for each in twice.scalars] == ["c @ t=0[1]", "c @ t=0[2]"]
    (tmp_path / "a.txt").write_text("1 2 3")
    for name in "absent.vti", "a.txt":
        with pytest.raises(InputError, match=name):
            read_fields(collection(tmp_path / "series", [(0, name)]))


@pytest.mark.parametrize("kind", KINDS)
def test_parallel_files_are_read(tmp_path, kind):
    writer = pytest.importorskip("vtkmodules.vtkIOParallelXML").vtkXMLPDataSetWriter()
    writer.SetFileName(str(tmp_path / "mesh.p"))
    writer.SetInputData(grid(kind))
    assert writer.Write()
    assert_lopsided(read_fields(tmp_path / "mesh.p"))


@pytest.mark.parametrize("on_cells", [False, True])
def test_blocks_are_joined_without_their_boundaries(tmp_path, on_cells):
    halves = [grid("UnstructuredGrid", on_cells=on_cells, x=x) for x in (X[:4], X[3:])]
    wall = pyvista.Line((1, -1, 0.5), (4, -1, 0.5))
    pyvista.MultiBlock([*halves, pyvista.MultiBlock([wall])]).save(tmp_path / "a.vtm")
    assert_lopsided(read_fields(tmp_path / "a.vtm"), on_cells)


def test_vtkhdf_is_a_mesh(tmp_path):
    pyvista.wrap(grid("UnstructuredGrid")).save(tmp_path / "a.vtkhdf")
    assert_lopsided(read_fields((tmp_path / "a.vtkhdf").rename(tmp_path / "mesh")))


def test_each_time_of_a_vtkhdf_file_is_a_field(tmp_path):
    with h5py.File(tmp_path / "a.vtkhdf", "w") as file:
        root = file.create_group("VTKHDF")
        root.attrs.update(Version=[2, 0], Type=np.bytes_("ImageData"), WholeExtent=[0, 6, 0, 4, 0, 0])
        root.attrs.update(Origin=[1.0, -1, 0], Spacing=[0.5, 0.25, 1], Direction=np.eye(3).ravel())
        root["PointData/c"] = [lopsided(X, Y[:, None]), 2 * lopsided(X, Y[:, None])]
        root["Steps/Values"] = [0.5, 1]
        root["Steps/PointDataOffsets/c"] = [0, 1]
        root["Steps"].attrs["NSteps"] = 2
    first, second = read_fields(tmp_path / "a.vtkhdf").scalars
    assert (first.name, second.name) == ("c @ t=0.5", "c @ t=1.0")
    np.testing.assert_allclose([2 * first.values, second.values], 2 * [2 * lopsided(X, Y[:, None])])


def test_pivlab_states_its_unit_and_runs_downward(tmp_path):
    path = write(tmp_path / "a.vtk", grid("StructuredGrid"), legacy(True, 42) | {"Header": "VTK from PIVlab [m/s]"})
    dataset = read_fields(path, Layout(group="basis"))
    assert (dataset.axes[0].unit, dataset.vectors[0].u.unit) == ("m", "m/s")
    assert "basis.flip=true" in dataset.doubts[0]
    assert not read_fields(path, Layout(flip=True)).doubts


@pytest.mark.parametrize(
    "text",
    [
        '<VTKFile type="ImageData"><ImageData WholeExtent="0 99999 0 99999 0 0">'
        '<Piece Extent="0 99999 0 99999 0 0"/></ImageData></VTKFile>',
        "# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\nDIMENSIONS 40000 40000 1\n",
    ],
)
def test_a_declared_size_is_refused_before_reading(tmp_path, text):
    (tmp_path / "mesh").write_text(text)
    with pytest.raises(InputError, match="above the limit"):
        read_fields(tmp_path / "mesh")


@pytest.mark.parametrize("encoding", ENCODINGS[:6] + ENCODINGS[9:10])
def test_a_truncated_file_is_refused_in_silence(tmp_path, capfd, encoding):
    path = write(tmp_path / "mesh", grid("UnstructuredGrid"), encoding)
    path.write_bytes(path.read_bytes()[:-600])
    with pytest.raises(InputError, match="damaged"):
        read_fields(path)
    assert capfd.readouterr() == ("", "")


def test_a_legacy_file_that_ends_within_a_line_is_refused(tmp_path):
    path = write(tmp_path / "mesh", grid("ImageData"), legacy(False, 42))
    text = path.read_text()
    path.write_text(text[: text.rindex(" 33")])
    with pytest.raises(InputError, match="damaged"):
        read_fields(path)


def test_a_reader_that_never_ends_is_stopped(monkeypatch):
    monkeypatch.setattr("mixopt.inputs.child.CPU_SECONDS", 0.05)
    with pytest.raises(InputError, match="out of time"):
        in_child(lambda: sum(itertools.count()))


def test_a_crash_is_an_input_error():
    with pytest.raises(InputError, match="crashed"):
        in_child(os.abort)


def test_a_daemon_process_reads(tmp_path):
    path = write(tmp_path / "mesh", grid("ImageData"), {})
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_lopsided(pool.apply(read_fields, (path,)))


POINTS = points_of([X, Y])
QUADS = np.array([[0, 1, 8, 7]]) + np.arange(35).reshape(5, 7)[:-1, :-1].reshape(-1, 1)


def meshio_mesh(on_cells, is_mixed=False):
    c = lopsided(*(POINTS[QUADS].mean(axis=1) if on_cells else POINTS).T)
    fields, points = {"c": c, "U": np.outer(c, [2, -1, 0])}, np.pad(POINTS, ((0, 0), (0, 1)))
    blocks = [("quad", QUADS[:9]), ("quad8", np.tile(QUADS[9:], 2))] if is_mixed else [("quad", QUADS)]
    if not on_cells:
        return meshio.Mesh(points, blocks, point_data=fields)
    return meshio.Mesh(points, blocks, cell_data={k: np.split(v, [9]) if is_mixed else [v] for k, v in fields.items()})


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.xdmf", {"data_format": storage}) for storage in ("XML", "HDF", "Binary")]
    + [("a.vtu", {"compression": compression}) for compression in (None, "zlib", "lzma")]
    + [("a.vtk", {"binary": binary}) for binary in (False, True)],
)
def test_meshio_files_are_read(tmp_path, monkeypatch, name, options):
    monkeypatch.chdir(tmp_path)
    for on_cells, is_mixed in itertools.product((False, True), repeat=2):
        meshio_mesh(on_cells, is_mixed).write(name, **options)
        assert_lopsided(read_fields(tmp_path / name), on_cells)


def test_each_time_is_a_field_whose_name_sorts_in_time(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with meshio.xdmf.TimeSeriesWriter("a.xdmf") as writer:
        writer.write_points_cells(POINTS, [("quad", QUADS)])
        for time in 0.25, 0.5, 10:
            writer.write_data(time, point_data={"psi": time * lopsided(*POINTS.T)})
    scalars = read_fields(tmp_path / "a.xdmf").scalars
    assert [each.name for each in scalars] == ["psi @ t=0.25", "psi @ t=0.50", "psi @ t=10.00"]
    np.testing.assert_allclose(scalars[1].values, 0.5 * lopsided(X, Y[:, None]))


def item(values):
    shape, text = " ".join(map(str, np.shape(values))), " ".join(map(str, np.ravel(values)))
    return f'<DataItem Dimensions="{shape}" Precision="8" Format="XML">{text}</DataItem>'


def xdmf(path, body, declarations=""):
    path.write_text(
        f'<?xml version="1.0"?>\n<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" [{declarations}]>\n'
        f'<Xdmf Version="3.0" xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>{body}</Domain></Xdmf>'
    )
    return path


MESH = (
    f'<Topology TopologyType="Quadrilateral" NumberOfElements="24">{item(QUADS)}</Topology>'
    f'<Geometry GeometryType="XY">{item(POINTS)}</Geometry>'
)
C = lopsided(X, Y[:, None])


def fenics(path, pointer="/Xdmf/Domain/Grid[@GridType='Uniform'][1]"):
    include = f'<xi:include xpointer="xpointer({pointer}/*[self::Topology or self::Geometry])"/>'
    series = (
        f'<Grid Name="{name}" GridType="Collection" CollectionType="Temporal"><Grid>{include}<Time Value="0"/>'
        f'<Attribute Name="{name}" Center="Node">{item(values)}</Attribute></Grid></Grid>'
        for name, values in (("c", C.reshape(-1, 1)), ("u", np.outer(C, [2, -1, 0])))
    )
    return xdmf(path, f'<Grid Name="mesh" GridType="Uniform">{MESH}</Grid>{"".join(series)}')


@pytest.mark.parametrize("pointer", ["/Xdmf/Domain/Grid[@GridType='Uniform'][1]", "//Grid[@Name=&quot;mesh&quot;]"])
def test_series_that_include_one_mesh_share_it(tmp_path, pointer):
    assert_lopsided(read_fields(fenics(tmp_path / "a.xdmf", pointer)))


def structured(path, topology="2DRectMesh", shape="5 7", layout="VXVY", arrays=(X, Y), c=C):
    slab = f'<DataItem ItemType="HyperSlab">{item([[1, 0, 0], [1, 1, 1], [1, 5, 7]])}{item([C, -C])}</DataItem>'
    join = f'<DataItem ItemType="Function" Function="JOIN($0, $1)">{item(2 * C)}{slab}</DataItem>'
    return xdmf(
        path,
        f'{item(c)}<Grid><Topology TopologyType="{topology}" Dimensions="{shape}"/>'
        f'<Geometry GeometryType="{layout}">{"".join(map(item, arrays))}</Geometry>'
        '<Attribute Name="c"><DataItem Reference="XML">/Xdmf/Domain/DataItem[1]</DataItem></Attribute>'
        f'<Attribute Name="U" AttributeType="Vector">{join}</Attribute></Grid>',
    )


@pytest.mark.parametrize(
    "layout",
    [
        ("2DRectMesh", "5 7", "VXVY", (X, Y)),
        ("3DRectMesh", "5 1 7", "VXVYVZ", (X, [3], Y)),
        ("2DCoRectMesh", "5 7", "ORIGIN_DXDY", ([-1, 1], [0.25, 0.5])),
        ("3DCoRectMesh", "1 5 7", "ORIGIN_DXDYDZ", ([0, -1, 1], [1, 0.25, 0.5])),
        ("2DSMesh", "5 7", "X_Y", np.meshgrid(X, Y)),
    ],
)
def test_structured_xdmf_runs_slowest_axis_first(tmp_path, layout):
    assert_lopsided(read_fields(structured(tmp_path / "a.xmf", *layout)))
    with pytest.raises(InputError, match="Transpose it"):
        read_fields(structured(tmp_path / "a.xmf", *layout, c=C.T))


@pytest.mark.parametrize("storage", ["HDF", "Binary"])
def test_xdmf_finds_its_data_from_its_own_folder(tmp_path, storage):
    folder = tmp_path / "case"
    (folder / "data").mkdir(parents=True)
    if storage == "HDF":
        with h5py.File(folder / "data/c", "w") as file:
            file["c"] = C
    else:
        (folder / "data/c").write_bytes(b"skip" + C.astype(">f8").tobytes())

    def read(name):
        where = f"{name}:/c" if storage == "HDF" else name
        data = f'<DataItem Format="{storage}" Dimensions="35" Precision="8" Endian="Big" Seek="4">{where}</DataItem>'
        return read_fields(xdmf(folder / "a.xdmf", f'<Grid>{MESH}<Attribute Name="c">{data}</Attribute></Grid>'))

    np.testing.assert_array_equal(read("data/c").scalars[0].values, C)
    with pytest.raises(InputError, match="absent"):
        read("absent")


@pytest.mark.parametrize(
    ("body", "declarations", "message"),
    [
        ("&a;", '<!ENTITY a SYSTEM "other.xml">', "undefined entity"),
        ('<xi:include href="other.xml"/>', "", "not followed"),
        ('<Grid GridType="Tree"><xi:include xpointer="element(/1/1/1)"/></Grid>', "", "damaged"),
    ],
)
def test_xml_fetches_nothing(tmp_path, body, declarations, message):
    (tmp_path / "other.xml").write_text(f'<Grid>{MESH}<Attribute Name="c">{item(C)}</Attribute></Grid>')
    with pytest.raises(InputError, match=message):
        read_fields(xdmf(tmp_path / "a.xdmf", body, declarations))


@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_mutated_files_are_read_or_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("mixopt.inputs.child.CPU_SECONDS", 1)
    random, path = np.random.default_rng(0), tmp_path / "mesh"
    originals = [fenics(path).read_bytes(), structured(path).read_bytes()]
    for kind, encoding in itertools.product(KINDS, ENCODINGS):
        originals.append(write(path, grid(kind, on_cells=bool(random.integers(2))), encoding).read_bytes())
    refused = 0
    for original in 2 * (originals + 9 * originals[:2]):
        data = bytearray(original)
        digits = [index for index, byte in enumerate(data) if 48 <= byte <= 57]
        start = random.choice(digits) if random.integers(2) else random.integers(len(data))
        length = random.choice([0, 1, 1, 1, 9, len(data)])
        data[start : start + length] = random.choice([b"", b"0", b"-1", b"7", b"9" * 20, b" ", b"nan", b"\xff"])
        path.write_bytes(data)
        try:
            read_mesh(path, bytes(data[:4096]), Layout())
        except InputError:
            refused += 1
    assert refused > 60
