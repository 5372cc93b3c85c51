"""Fields in text files read back as their writers meant them, or the message says why not."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mixopt.base.errors import InputError
from mixopt.inputs.contents import Layout
from mixopt.inputs.fields import read_fields
from mixopt.inputs.lattice import flipped

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=6)
X, Y = np.linspace(0, 2.5, 6), np.linspace(-1, 0, 5)


def lopsided(x, y):
    return 1 + np.sin(2 * x + 0.3) * np.exp(y) + 0.2 * x * y


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "field.txt"

    def read(text, **layout):
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_fields(path, Layout(**layout))

    return read


def rows(table, delimiter=" ", style="{:.12g}"):
    return "".join(delimiter.join(style.format(value) for value in row) + "\n" for row in table)


def points(head, order="xyc", delimiter=" ", style="{:.12g}"):
    """A writer of a table. In `order`, n counts the rows, 0 and 1 are constants, and d is twice c."""

    def write(x, y):
        x, y = x.ravel(), y.ravel()
        c = lopsided(x, y)
        columns = {"x": x, "y": y, "c": c, "d": 2 * c, "n": np.arange(x.size) + 1, "0": 0 * x, "1": 0 * x + 1}
        return head + rows(zip(*(columns[name] for name in order), strict=True), delimiter, style)

    return write


def axes_and_values(x, y):
    x, y = (x, y) if x[0, 0] != x[0, 1] else (x.T, y.T)
    return x[0], y[:, 0], lopsided(x, y)


def labelled(corner, delimiter=","):
    def write(x, y):
        x, y, c = axes_and_values(x, y)
        return corner + rows([x], delimiter) + rows(np.column_stack([y, c]), delimiter)

    return write


def comsol_grid(x, y):
    x, y, c = axes_and_values(x, y)
    return f"% Length unit: mm\n% Grid\n{rows([x, y])}% Data\n% c (mol/m^3) @ t=1\n{rows(c)}"


def comsol_sectionwise(x, y):
    head = "% Dimension: 2\n% Coordinates\n"
    return points(head, "xy")(x, y) + "% Elements (triangles)\n1 2 7\n" + points("% Data (c)\n", "c")(x, y)


def blocks(x, y):
    return rows(np.ravel([x, y, lopsided(x, y)]).reshape(-1, 3))


def quadrilaterals(shape):
    node = np.arange(shape[0] * shape[1]).reshape(shape) + 1
    return np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], axis=-1).reshape(-1, 4)


def tecplot(zone, body, has_elements=False):
    def write(x, y):
        head = 'TITLE = "a ZONE, I=2"\n# note\nVARIABLES = "X [m]"\n"Y [m]", "c"\n' + zone.format(*x.shape[::-1])
        return head + "\n" + body(x, y) + rows(quadrilaterals(x.shape)) * has_elements

    return write


def tecplot_halves(x, y):
    halves = (x[:3], y[:3]), (x[2:], y[2:])
    zones = (f"zone i={a.shape[1]} j={a.shape[0]} f=point\n" + points("")(a, b) for a, b in halves)
    return "variables=x,y,c\n" + "".join(zones)


def esri(origin):
    def write(x, y):
        head = f"NCOLS 6\nNROWS 5\n{origin}\ndx 0.5\ndy 0.25\nNODATA_value -9999\n"
        return head + rows(lopsided(*np.meshgrid(X, Y[::-1])))

    return write


def grass(x, y):
    head = "north: 0.125\nsouth: -1.125\neast: 2.75\nwest: -0.25\nrows: 5\ncols: 6\n"
    return head + rows(lopsided(*np.meshgrid(X, Y[::-1])))


def fluent_profile(x, y):
    fields = zip("xyc", (x, y, lopsided(x, y)), strict=True)
    return "((plane point 30)\n" + "".join(f"({name}\n{rows(values)})\n" for name, values in fields) + ")\n"


COMSOL = "% Model: a.mph\n% Dimension: 2\n% Nodes: 30\n% Length unit: mm\n"
WRITERS = {
    "plain": points("X,y [m],c\n", delimiter=","),
    "commented": points("# made today\n# dye y_mm x_mm\n", "cyx"),
    "aligned": points("x position   y position   dye amount\n"),
    "row of units": points("xpos;ypos;dye\nmm;mm;mol/L\n", delimiter=";"),
    "decimal commas": lambda x, y: points("x\ty\tc\n", delimiter="\t")(x, y).replace(".", ","),
    "index and time": points(",id,time,x,y,c\n", "nn1xyc", ","),
    "slice across y": points("x y z c\n", "x1yc"),
    "slice across x": points("x y z c\n", "0xyc"),
    "headerless": points(""),
    "fortran": lambda x, y: points("", delimiter="", style="{:16.10E}")(x, y).replace("E", "D"),
    "fixed width": points("", delimiter="", style="{:12.10f}"),
    "cfx": points("[Name]\nPlane 1\n\n[Data]\nX [ m ], Y [ m ], Z [ m ], Dye [ kg m^-3 ]\n", "xy0c", ", "),
    "fluent": points("cellnumber,    x-coordinate,    y-coordinate,  dye, x-coordinate\n", "nxycx", ", "),
    "fluent profile": fluent_profile,
    "paraview": points('"c_2","vtkValidPointMask","Points:0","Points:1","Points:2"\n', "c1xy0", ","),
    "paraview view": points("Point ID,Points_0,Points_1,Points_2,Points_Magnitude,dye\n", "nxy0dc", ","),
    "comsol": points(COMSOL + "% x      y      c (mol/m^3) @ t=1\n"),
    "comsol tight": points(COMSOL + "% cpl1x cpl1y comp1.c (kg/(m*s)) @ t=1, k=2\n"),
    "comsol csv": points('% Model,a.mph\n% Dimension,2\n% X,Y,"c (1) @ t=1, k=2"\n', delimiter=","),
    "comsol axisymmetric": points(COMSOL + "% r      z      c\n"),
    "comsol cut plane": points(COMSOL.replace("n: 2", "n: 3") + "% a  b  d  c\n", "xy1c"),
    "comsol grid": comsol_grid,
    "comsol sectionwise": comsol_sectionwise,
    "tecplot point": tecplot("ZONE I={}, J={}, F=POINT", points("")),
    "tecplot block": tecplot('ZONE T="a"\n I={}, J={}, K=1\n DATAPACKING=BLOCK\n DT=(SINGLE SINGLE SINGLE)', blocks),
    "tecplot unstated point": tecplot("ZONE I={} J={}", points("")),
    "tecplot unstated block": tecplot("ZONE I={} J={}", blocks),
    "tecplot fepoint": tecplot("ZONE N=30, E=20, F=FEPOINT, ET=QUADRILATERAL", points(""), True),
    "tecplot fe": tecplot("ZONE Nodes=30, Elements=20, ZONETYPE=FEQuadrilateral DATAPACKING=BLOCK", blocks, True),
    "tecplot zones": tecplot_halves,
    "esri corner": esri("xllcorner -0.25\nyllcorner -1.125"),
    "esri centre": esri("XLLCENTER 0\nYLLCENTER -1"),
    "grass": grass,
    **{f"corner {corner}": labelled(corner) for corner in (",", "0,", "nan,", "6,", "y\\x,", "position,", "")},
    "corner absent": labelled("   ", " "),
    "corner of words": labelled("y \\ x ", " "),
}


@pytest.mark.parametrize("name", WRITERS)
@SEEDED
@given(across=st.sampled_from([1, -1]), up=st.sampled_from([1, -1]), indexing=st.sampled_from(["xy", "ij"]))
def test_a_lopsided_field_reads_back_in_every_layout_order_and_direction(read, name, across, up, indexing):
    found = read(WRITERS[name](*np.meshgrid(X[::across], Y[::up], indexing=indexing)))
    (field,) = found.variables
    np.testing.assert_allclose(found.axes[0].values, X, atol=1e-9)
    np.testing.assert_allclose(found.axes[1].values, Y, atol=1e-9)
    np.testing.assert_allclose(field.values, lopsided(X, Y[:, None]), atol=1e-9)
    assert not found.doubts


GRID = np.meshgrid(X, Y)
C = lopsided(*GRID)
JUNK = [b"", b"\n", b" ", b",", b'"', b"=", b"(", b"%", b"-", b"0", b"*", b"nan", b"1e999", b"9" * 11, b"x", b"\xff"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", WRITERS)
def test_a_mutated_file_gives_fields_or_an_input_error(read, name):
    rng, data = np.random.default_rng(0), WRITERS[name](*GRID).encode()
    for _ in range(15):
        start = int(len(data) * rng.random() ** 3)
        rest = data[start + rng.choice([0, 1, 5, len(data)]) :]
        with suppress(InputError):
            assert read(data[:start] + JUNK[rng.integers(len(JUNK))] + rest).variables[0].values.size


@pytest.mark.parametrize(
    ("name", "length", "field", "unit"),
    [
        ("comsol", "mm", "c @ t=1", "mol/m^3"),
        ("comsol tight", "mm", "comp1.c @ t=1, k=2", "kg/(m*s)"),
        ("comsol grid", "mm", "c @ t=1", "mol/m^3"),
        ("commented", "mm", "dye", ""),
        ("row of units", "mm", "dye", "mol/L"),
        ("cfx", "m", "Dye", "kg m^-3"),
        ("tecplot block", "m", "c", ""),
    ],
)
def test_names_and_units_are_the_files_own(read, name, length, field, unit):
    found = read(WRITERS[name](*GRID))
    assert (found.axes[0].unit, found.axes[1].unit, found.scalars[0].name, found.scalars[0].unit) == (
        length,
        length,
        field,
        unit,
    )


INSIGHT = 'TITLE="C:\\a.vec" VARIABLES="X mm", "Y mm", "U m/s", "V m/s", "CHC", ZONE I=6, J=5, F=POINT\n'
PIVLAB = "PIVlab, ASCII chart output\nFRAME: 1, filenames: A: 1.tif & B: 2.tif, conversion factor xy (px -> m): 1\n"
PIVLAB_TECPLOT = (
    "# PIVlab, TECPLOT output\n# x [mm] y [mm] u [m/s] v [m/s] isNaN?\n"
    'TITLE = "frame: 1"\nVARIABLES = "x", "y", "u", "v", "isNaN"\nZONE I=6, J=5, K=1, F=POINT, T="1"\n'
)
DANTEC = ">>*HEADER*<<\nGridSize:{Width=6, Height=5}\n6 5\n>>*DATA*<<\n"


@pytest.mark.parametrize(
    ("head", "delimiter", "valid", "invalid"),
    [
        ('#DaVis 8.1.6 2D-vector 32 6 5 "position" "mm" "position" "mm" "velocity" "m/s"\n', "\t", [], []),
        ('#DaVis;10.1;2C vector field;16;6;5;"x";"mm";"y";"mm";"velocity";"m/s"\n', ";", [], []),
        ("x [mm];y [mm];Velocity u [m/s];Velocity v [m/s]\n", ";", [], []),
        ('VARIABLES = "x [mm]", "y [mm]", "Vx [m/s]", "Vy [m/s]", "isValid"\nZONE I=6, J=5\n', " ", [1], [0]),
        (INSIGHT, ", ", [1], [-1]),
        ("# x\ty\tu\tv\tflags\tmask\n", "\t", [0, 0], [1, 0]),
        ("# x\ty\tu\tv\tflags\tmask\n", "\t", [0, 0], [0, 1]),
        (PIVLAB + "x [m],y [m],u [m/s],v [m/s],Vector type [-]\n", ",", [2], [0]),
        (DANTEC + "x (mm)[mm]\ty (mm)[mm]\tU[m/s]\tV[m/s]\tx\ty\tU pix[pix]\tStatus\n", "\t", [1, 2, 3, 0], [1] * 4),
        (DANTEC + "X (m)[m],Y (m)[m],U[m/s],V[m/s],Status[-]\n", ",", [16], [1]),
        (PIVLAB_TECPLOT, " ", [0], [1]),
        ("Points:0,Points:1,U:0,U:1,U:2,vtkValidPointMask\n", ",", [0, 1], [0, 0]),
    ],
)
def test_velocities_are_vectors_without_their_invalid_points(read, head, delimiter, valid, invalid):
    table = [[x, y, c, 2 * c, *valid] for x, y, c in zip(*map(np.ravel, (*GRID, C)), strict=True)]
    table[8][2:] = [9, 9, *invalid] if invalid else [0, 0]
    found = read(head + rows(table, delimiter))
    expected = np.where(np.arange(30).reshape(5, 6) == 8, np.nan, C)
    (vector,) = found.vectors
    np.testing.assert_allclose([vector.u.values, vector.v.values], [expected, 2 * expected])
    assert not found.scalars


@pytest.mark.parametrize("head", ["x y z u v w", "Points:0 Points:1 Points:2 U:0 U:1 U:2"])
def test_a_slice_across_y_has_the_velocity_along_x_and_z(read, head):
    (vector,) = read(points(head + "\n", "x0yc1d")(*GRID)).vectors
    np.testing.assert_allclose([vector.u.values, vector.v.values], [C, 2 * C])


@pytest.mark.parametrize("zone", ["I=6 J=5", "N=30 E=20 ZONETYPE=FEQUADRILATERAL"])
def test_tecplot_cell_values_are_at_the_centres_and_may_repeat(read, zone):
    x, y = X[1:] - 0.25, Y[1:] - 0.125
    head = f"VARIABLES=x y c\nZONE {zone} DATAPACKING=BLOCK VARLOCATION=([1-2]=NODAL,[3]=CELLCENTERED)\n"
    body = rows(GRID[0]) + rows([Y], ", ", "6*{}") + rows(lopsided(x, y[:, None]))
    found = read(head + body + rows(quadrilaterals((5, 6))) * ("N=" in zone))
    np.testing.assert_allclose([*found.axes[0].values, *found.axes[1].values], [*x, *y])
    np.testing.assert_allclose(found.scalars[0].values, lopsided(x, y[:, None]))


def test_tecplot_zones_on_the_same_points_are_layers(read):
    found = read(WRITERS["tecplot block"](*GRID) + "ZONE I=6 J=5 F=BLOCK VARSHARELIST=([1,2]=1)\n" + rows(2 * C))
    assert [each.name for each in found.scalars] == ["c[1]", "c[2]"]
    np.testing.assert_allclose([each.values for each in found.scalars], [C, 2 * C])


def test_tecplot_times_are_layers_that_join_their_zones(read):
    halves = tecplot_halves(*GRID)
    later = halves.partition("\n")[2].replace("f=point", "f=point solutiontime=2")
    found = read(halves + later)
    assert [each.name for each in found.scalars] == ["c[1]", "c[2]"]
    np.testing.assert_allclose([each.values for each in found.scalars], [C, C])


def test_tecplot_zones_may_share_their_elements(read):
    zone = "ZONE N=30 E=20 ZONETYPE=FEQUADRILATERAL DATAPACKING=BLOCK VARLOCATION=([3]=CELLCENTERED)"
    first = f"VARIABLES=x y c\n{zone}\n{rows(np.vstack(GRID))}20*1\n{rows(quadrilaterals((5, 6)))}"
    found = read(f"{first}{zone} VARSHARELIST=([1-2]) CONNECTIVITYSHAREZONE=1\n20*2\n")
    np.testing.assert_allclose([each.values for each in found.scalars], [np.ones((4, 5)), np.full((4, 5), 2)])


@pytest.mark.parametrize("head", [PIVLAB_TECPLOT, PIVLAB + "x [mm] y [mm] u [m/s] v [m/s] vorticity [1/s]\n"])
def test_pivlab_gives_its_units_and_the_key_that_turns_y_round(read, head):
    text = points(head, "xycd0")(*GRID)
    found = read(text)
    assert (found.axes[0].unit, found.vectors[0].u.unit) == ("mm", "m/s")
    assert any("scalar.flip=true" in note for note in found.notes)
    np.testing.assert_allclose(flipped(found).vectors[0].v.values, -2 * C[::-1])


def test_dantec_indices_give_way_to_its_coordinates(read):
    i, j = np.meshgrid(range(6), range(5))
    head = DANTEC + '"X[-]","Y[-]","X (m)[m]","Y (m)[m]","Status[-]","U[m/s]","V[m/s]"\n'
    found = read(head + rows(np.reshape([i, j, *GRID, 0 * C, C, 2 * C], (7, -1)).T, ","))
    np.testing.assert_allclose(found.axes[0].values, X)
    np.testing.assert_allclose(found.vectors[0].u.values, C)


def test_an_axisymmetric_comsol_model_has_the_velocity_along_r_and_z(read):
    (vector,) = read(points(COMSOL + "% r  z  u (m/s)  v (m/s)  w (m/s)\n", "xyc1d")(*GRID)).vectors
    np.testing.assert_allclose([vector.u.values, vector.v.values], [C, 2 * C])


def test_a_grass_multiplier_scales_all_but_the_missing_values(read):
    head = "north: 4\nsouth: 0\neast: 4\nwest: 0\nrows: 4\ncols: 4\nnull: -1\ntype: int\nmultiplier: 0.5\n"
    np.testing.assert_allclose(read(head + "-1 *" + " 6" * 14).scalars[0].values[3], [np.nan, np.nan, 3, 3])


def test_esri_nodata_is_missing_and_the_top_row_is_first(read):
    found = read("ncols 4\nnrows 4\nxllcorner 0\nyllcorner 0\ncellsize 1\nnodata_value -1\n-1" + " 2" * 15)
    assert np.argwhere(np.isnan(found.scalars[0].values)).tolist() == [[3, 0]]


@pytest.mark.parametrize("matrix", [C, X + Y[:, None] + 1, np.eye(7), np.random.default_rng(0).random((8, 6))])
def test_a_bare_matrix_has_no_coordinates_and_either_order(read, matrix):
    found = read("My field\n" + rows(matrix))
    assert found.axes == [] and not found.doubts
    np.testing.assert_allclose(found.scalars[0].values, matrix)
    np.testing.assert_allclose(read(rows(matrix), order="xy").scalars[0].values, matrix.T)


def test_a_labelled_matrix_may_have_x_down_its_first_column(read):
    text = rows([Y], ",") + rows(np.column_stack([X, C.T]), ",")
    for found in (read("x\\y," + text), read("," + text, order="xy")):
        np.testing.assert_allclose(found.scalars[0].values, C)


def test_labels_that_only_count_are_no_coordinates(read):
    found = read("," + rows([range(6)], ",") + rows(np.column_stack([range(5), C]), ","))
    assert found.axes == []
    np.testing.assert_allclose(found.scalars[0].values, C)


@SEEDED
@given(st.permutations(range(30)), st.integers(0, 3), st.sampled_from(["", "x y a b\n"]))
def test_points_in_any_order_leave_nan_where_they_are_absent(read, order, absent, head):
    lines = points("", "xycd")(*GRID).splitlines(keepends=True)
    expected = C.copy()
    expected.flat[order[:absent]] = np.nan
    found = read(head + "".join(lines[k] for k in order[absent:]))
    np.testing.assert_allclose([each.values for each in found.scalars], [expected, 2 * expected])


SCATTERED = np.random.default_rng(1).random((2, 40))


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (points("", "xycd")(*GRID), "columns"),
        (points("", "xycd")(*SCATTERED), "columns"),
        (points("")(*SCATTERED), "columns"),
        (points("# r theta c\n")(*GRID), "columns"),
        (points("x y z c\n", "xydc")(*GRID), "axes"),
        (rows([range(6), *C]), "order"),
    ],
)
def test_what_was_assumed_is_a_doubt_that_names_its_key(read, text, key):
    assert f"basis.{key}" in read(text, group="basis").doubts[0]


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        (points("", "nyxdc")(*GRID), {"columns": ("-", "y", "x", "-", "c")}),
        (points(",a,b,c\n", "nxyc", ",")(*GRID), {"columns": ("-", "x", "y", "c")}),
        (points("height width c\n", "yxc")(*GRID), {"axes": ("width", "Height")}),
        (WRITERS["tecplot block"](*GRID), {"columns": ("x", "y", "dye")}),
    ],
)
def test_keys_settle_the_columns(read, text, layout):
    found = read(text, **layout)
    np.testing.assert_allclose([each.values for each in found.variables], [C])
    assert not found.doubts


XYC = {"columns": ("x", "y", "c")}
TALL = np.random.default_rng(2).random((20, 4))
COUNTED = np.column_stack([range(20), TALL])


def remarks(read, text, **layout):
    """All that reading a text tells the user."""
    try:
        found = read(text, **layout)
    except InputError as error:
        return str(error)
    return " ".join(found.doubts + found.notes)


@pytest.mark.parametrize(
    ("text", "advice", "layout", "expected"),
    [
        (points("#DaVis 8.1 2D-vector\n")(*GRID), "Name them in scalar.columns", XYC, C),
        (points(COMSOL)(*GRID), "Name them in scalar.columns", XYC, C),
        ("ZONE I=6 J=5 F=BLOCK\n" + blocks(*GRID), "Name them in scalar.columns", XYC, C),
        (points("", "nxyc")(*GRID), "Name the columns in scalar.columns", {"columns": ("-", "x", "y", "c")}, C),
        (points("", "xycd")(*GRID), "Name the columns in scalar.columns", {"columns": ("x", "y", "c", "-")}, C),
        (
            "x,y,c,d\n" + points("", delimiter=",")(*GRID).replace("\n", ",\n"),
            "skip it with - in scalar.columns",
            {"columns": ("x", "y", "c", "-")},
            C,
        ),
        (rows(TALL), "If it is a matrix, set scalar.order=yx", {"order": "yx"}, TALL),
        (rows(np.vstack([COUNTED, COUNTED + 20])), "set scalar.order=yx", {"order": "yx"}, [*COUNTED, *COUNTED + 20]),
        (rows([range(6), *C]), "If neither is, set scalar.order=yx", {"order": "yx"}, [range(6), *C]),
        (rows([range(7), *np.column_stack([Y, C])]), "set scalar.axes=[x,y]", {"axes": ("x", "y")}, C),
        (rows([[np.nan, *range(6)], *np.column_stack([range(5), C])]), "scalar.axes=[x,y]", {"axes": ("x", "y")}, C),
        ("x," + rows([Y, *np.column_stack([X, C.T])], ","), "Set scalar.order=xy", {"order": "xy"}, C),
        ("x," + rows([X, *np.column_stack([Y, C])], ","), "or else yx", {"order": "yx"}, C),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_advice_on_a_key_works(read, text, advice, layout, expected):
    assert advice in remarks(read, text)
    assert advice not in remarks(read, text, **layout)
    np.testing.assert_allclose(read(text, **layout).scalars[0].values, expected)


BLOCK = WRITERS["tecplot block"](*GRID)
MATRIX = labelled("y\\x,")(*GRID)
CURVED = "VARIABLES=x y c\nZONE I=6 J=5 {}\n" + rows(np.reshape([GRID[0] + C, GRID[1] + C, C], (-1, 6)))


@pytest.mark.parametrize(
    ("text", "advice", "mended"),
    [
        (BLOCK + "the end\n", "start it with #", BLOCK + "#the end\n"),
        (CURVED.format(""), "Add DATAPACKING=BLOCK", CURVED.format("DATAPACKING=BLOCK")),
        (labelled("y\\x,")(*np.meshgrid(X, np.roll(Y, 1))), "Sort them", MATRIX),
        (rows(C, ",") + "1,,1,1,1,1\n", "Write nan", rows(C, ",") + "1,nan,1,1,1,1\n"),
        (rows(C) + "\n" + rows(C), "one matrix to a file", rows(C)),
        (points("", "xc")(*GRID), "Give x, y and a value", points("")(*GRID)),
        (comsol_grid(*GRID).replace(rows(C), rows(C.T)), "Write one for each y", comsol_grid(*GRID)),
        (WRITERS["comsol"](*GRID).rsplit("\n", 2)[0], "cut short", WRITERS["comsol"](*GRID)),
    ],
    ids=lambda value: value[:20],
)
def test_advice_on_the_file_works(read, text, advice, mended):
    assert advice in remarks(read, text)
    assert not read(mended).doubts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (points("node east north dye\n", "nxyc")(*GRID), "no x and y among .*'east'.*scalar.axes"),
        (points("", "nxyc")(*GRID), "columns 2 and 3 form a grid.*scalar.columns"),
        (points("", "nxyc")(*SCATTERED), "counts the rows.*scalar.columns"),
        (points("Points:0 Points:1 Points:2 c\n", "xydc")(*GRID), "vary in all of"),
        (points("x y c c\n", "xycd")(*GRID), "2 columns are named 'c'"),
        (points("x y c\n")(*GRID) + "0 -1 7\n", "both at"),
        (points("x y c\n")(*GRID) + "0 1 inf\n", "inf"),
        (points("x y c\n")(*GRID) + "nan 1 2\n", "line 32"),
        (points("x y c\n")(*np.meshgrid(X, Y[:3])), "6 × 3 points"),
        (points("x y c isValid\n", "xyc0")(*GRID), "every point"),
        (WRITERS["tecplot block"](*GRID) + "1\n", "91 numbers.* promises 90"),
        (WRITERS["tecplot block"](*GRID) + "1 oops\n", "line 39: 'oops'"),
        ("VARIABLES=x y c\nZONE I=5 J=5\n99999999999*0\n", "above the limit"),
        (labelled("y\\x,")(*GRID).replace("0.5,", "half,", 1), "line 1: 'half' is not a number"),
        (comsol_grid(*GRID) + "1\n", "31 values for 30 points"),
        (grass(*GRID) + "1\n", "31 values.* 6 × 5"),
        (fluent_profile(*GRID)[:-9], "breaks off"),
    ],
)
def test_a_refusal_names_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
