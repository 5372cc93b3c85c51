"""VTK's XML formats, which ParaView reads: images, polylines, and collections of them in time."""

import base64
import zlib
from collections.abc import Mapping

import numpy as np

from mixopt.base.arrays import Array
from mixopt.reports.pieces import isolated, split_pieces

_TYPES = {"Float32": "<f4", "Float64": "<f8", "Int64": "<i8"}


def image(x: Array, y: Array, fields: Mapping[str, Array], time: float | None = None) -> str:
    """A .vti file of (y, x) fields, with a point at each pixel's centre."""
    extent = f"0 {x.size - 1} 0 {y.size - 1} 0 0"
    dx, dy = (float(axis[-1] - axis[0]) / (axis.size - 1) if axis.size > 1 else 1.0 for axis in (x, y))
    arrays = "".join(_array(name, values, "Float32") for name, values in fields.items())
    return _file(
        "ImageData",
        f'{_time(time)}<Piece Extent="{extent}">\n'
        f'<PointData Scalars="{next(iter(fields))}">\n{arrays}</PointData>\n</Piece>\n',
        f' WholeExtent="{extent}" Origin="{float(x[0])!r} {float(y[0])!r} 0" Spacing="{dx!r} {dy!r} {dx!r}"',
    )


def polylines(snapshot: Array, time: float) -> str:
    """A .vtp file of (n, 2) points broken by NaN: a line for each piece, and a vertex for a lone point."""
    return _poly_data(*split_pieces(snapshot), time=time)


def named_lines(lines: Mapping[str, Array]) -> str:
    """A .vtp file of (n, 2) lines, each a cell with its `name`, and its `number` from 0."""
    numbers = np.arange(len(lines))
    piece = np.repeat(numbers, [len(line) for line in lines.values()])
    labels = f"<CellData>\n{_array('number', numbers, 'Int64')}{_strings('name', list(lines))}</CellData>\n"
    return _poly_data(np.vstack(list(lines.values())), piece, labels)


def _poly_data(points: Array, piece: Array, cell_data: str = "", time: float | None = None) -> str:
    alone = isolated(piece)
    sizes = np.bincount(piece)
    in_space = _array("Points", np.column_stack([points, np.zeros(len(points))]), "Float64", components=3)
    return _file(
        "PolyData",
        f'{_time(time)}<Piece NumberOfPoints="{len(points)}" NumberOfVerts="{alone.sum()}" '
        f'NumberOfLines="{(sizes > 1).sum()}">\n{cell_data}<Points>\n{in_space}</Points>\n'
        f"{_cells('Verts', alone, sizes[sizes == 1])}{_cells('Lines', ~alone, sizes[sizes > 1])}</Piece>\n",
    )


def collection(times: Mapping[str, float]) -> str:
    """A .pvd file, from the time of each file."""
    entries = (f'<DataSet timestep="{time!r}" part="0" file="{name}"/>\n' for name, time in times.items())
    return _file("Collection", "".join(entries))


def _file(kind: str, content: str, attributes: str = "") -> str:
    return (
        f'<?xml version="1.0"?>\n<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" '
        'header_type="UInt64" compressor="vtkZLibDataCompressor">\n'
        f"<{kind}{attributes}>\n{content}</{kind}>\n</VTKFile>\n"
    )


def _time(time: float | None) -> str:
    if time is None:
        return ""
    return f"<FieldData>\n{_array('TimeValue', np.array([time]), 'Float64')}</FieldData>\n"


def _cells(tag: str, members: Array, sizes: Array) -> str:
    connectivity = _array("connectivity", np.flatnonzero(members), "Int64")
    return f"<{tag}>\n{connectivity}{_array('offsets', np.cumsum(sizes), 'Int64')}</{tag}>\n"


def _array(name: str, values: Array, kind: str, components: int = 1) -> str:
    return (
        f'<DataArray type="{kind}" Name="{name}" NumberOfComponents="{components}" '
        f'NumberOfTuples="{values.size // components}" format="binary">'
        f"{_block(values.astype(_TYPES[kind]).tobytes())}</DataArray>\n"
    )


def _strings(name: str, texts: list[str]) -> str:
    raw = b"".join(text.encode(errors="replace") + b"\0" for text in texts)
    return f'<Array type="String" Name="{name}" NumberOfTuples="{len(texts)}" format="binary">{_block(raw)}</Array>\n'


def _block(raw: bytes) -> str:
    """One compressed block. Its header holds the block count, and the full, last and packed sizes."""
    packed = zlib.compress(raw, 1) if raw else b""
    header = np.array([1, len(raw), len(raw), len(packed)] if raw else [0, 0, 0], "<u8").tobytes()
    return (base64.b64encode(header) + base64.b64encode(packed)).decode()
