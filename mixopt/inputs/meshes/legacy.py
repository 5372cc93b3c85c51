"""Legacy VTK files (.vtk), ASCII or binary."""

from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from mixopt.base import Array
from mixopt.inputs.meshes.legacy_stream import Stream
from mixopt.inputs.meshes.mesh import (
    Cells,
    Field,
    Mesh,
    chained,
    counted_corners,
    counts,
    grid_points,
    listed_cells,
    polyhedron_corners,
)
from mixopt.inputs.meshes.source import Allowance, Refusal, contents

_STRUCTURED = "STRUCTURED_POINTS", "RECTILINEAR_GRID", "STRUCTURED_GRID"
_KINDS = (*_STRUCTURED, "UNSTRUCTURED_GRID", "POLYDATA")
# Cell data follow this order, whichever the file has.
_CELL_LISTS = "CELLS", "VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS"
_COORDINATES = "X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES"
_HEADER_NUMBERS = {"DIMENSIONS": 3, "EXTENT": 6, "ORIGIN": 3, "SPACING": 3, "ASPECT_RATIO": 3, "DIRECTION": 9}
_OTHER_ARRAYS = {"NORMALS": 3, "TENSORS": 9, "TENSORS6": 6, "GLOBAL_IDS": 1, "PEDIGREE_IDS": 1, "EDGE_FLAGS": 1}
_POLYHEDRON = 42


@dataclass
class _Geometry:
    """Each section under its keyword."""

    arrays: dict[str, Array] = field(default_factory=dict)
    cells: dict[str, Cells] = field(default_factory=dict)

    def needed(self, keyword: str) -> Array:
        if keyword not in self.arrays:
            raise ValueError(f"it has no {keyword}")
        return self.arrays[keyword]


def read_legacy(path: Path) -> tuple[str, Mesh]:
    stream = Stream(contents(path).lstrip(), Allowance(path))
    stream.line()
    stream.line()
    stream.is_binary = stream.takes("BINARY")
    if not stream.is_binary and not stream.takes("ASCII"):
        raise ValueError("its third line is neither ASCII nor BINARY")
    kind = stream.word().upper() if stream.takes("DATASET") else stream.word()
    if kind not in _KINDS:
        raise Refusal(f"is a VTK file of the kind {kind[:30]!r}. Save it as one of: {', '.join(_KINDS)}.")
    geometry, fields = _Geometry(), []
    count, on_cells = None, False
    while keyword := stream.word().upper():
        if keyword in ("POINT_DATA", "CELL_DATA"):
            count, on_cells = stream.count(), keyword == "CELL_DATA"
        elif count is None:
            _read_geometry(stream, keyword, geometry)
        else:
            fields += [Field(name, values, on_cells) for name, values in _attributes(stream, keyword, count)]
    return "legacy VTK", _mesh(kind, geometry, fields, stream.allowance)


def _read_geometry(stream: Stream, keyword: str, geometry: _Geometry) -> None:
    if keyword in _HEADER_NUMBERS:
        geometry.arrays[keyword.replace("ASPECT_RATIO", "SPACING")] = stream.numbers(_HEADER_NUMBERS[keyword])
    elif keyword == "POINTS":
        geometry.arrays[keyword] = stream.array(stream.count(), 3, stream.word())
    elif keyword in _COORDINATES:
        geometry.arrays[keyword] = stream.array(stream.count(), 1, stream.word()).ravel()
    elif keyword == "CELL_TYPES":
        geometry.arrays[keyword] = _integers(stream, stream.count(), "int")
    elif keyword in _CELL_LISTS:
        geometry.cells[keyword] = _cells(stream)
    elif keyword == "FIELD":
        _field_arrays(stream)
    else:
        raise ValueError(f"found {keyword[:20]!r} in place of a keyword")


def _integers(stream: Stream, count: int, kind: str) -> Array:
    return stream.array(count, 1, kind).ravel().astype(np.int64)


def _cells(stream: Stream) -> Cells:
    """Version 5 has offsets and points apart. Before it, each cell is its size and then its points."""
    count, size = stream.count(), stream.count()
    if stream.takes("OFFSETS"):
        offsets = _integers(stream, count, stream.word())
        if not stream.takes("CONNECTIVITY"):
            raise ValueError("no CONNECTIVITY follows the OFFSETS")
        return Cells(_integers(stream, size, stream.word()), np.diff(offsets))
    numbers = _integers(stream, size, "int")
    if count and size and size % count == 0 and (numbers[:: size // count] == size // count - 1).all():
        table = numbers.reshape(count, -1)
        return Cells(table[:, 1:].ravel(), table[:, 0])
    cells, position, listing = [], 0, numbers.tolist()
    for _ in range(count):
        corners, position = counted_corners(listing, position)
        cells.append(corners)
    return listed_cells(cells)


def _attributes(stream: Stream, keyword: str, count: int) -> list[tuple[str, Array]]:
    """The arrays of one section that may be fields."""
    if keyword == "FIELD":
        return _field_arrays(stream)
    name = unquote(stream.word())
    colour = "unsigned_char" if stream.is_binary else "float"
    if keyword == "VECTORS":
        return [(name, stream.array(count, 3, stream.word()))]
    if keyword == "SCALARS":
        kind, components = stream.word(), 1
        if not stream.takes("LOOKUP_TABLE"):
            components = int(stream.line() or 1)
            if not stream.takes("LOOKUP_TABLE"):
                raise ValueError(f"no LOOKUP_TABLE follows the SCALARS {name[:40]!r}")
        stream.word()
        return [(name, stream.array(count, components, kind))]
    if keyword == "COLOR_SCALARS":
        # VTK writes any scalar of bytes like this, and divides it by 255 in an ASCII file.
        values = stream.array(count, stream.count(), colour)
        if values.shape[1] == 1:
            return [(name, values if stream.is_binary else np.rint(255 * values))]
    elif keyword == "LOOKUP_TABLE":
        stream.array(stream.count(), 4, colour)
    elif keyword == "TEXTURE_COORDINATES":
        stream.array(count, stream.count(), stream.word())
    elif keyword == "PEDIGREE_IDS" and stream.takes("STRING"):
        stream.skip_strings(count)
    elif keyword in _OTHER_ARRAYS:
        stream.array(count, _OTHER_ARRAYS[keyword], stream.word())
    else:
        raise ValueError(f"found {keyword[:20]!r} in place of a keyword")
    return []


def _field_arrays(stream: Stream) -> list[tuple[str, Array]]:
    stream.word()
    arrays = []
    for _ in range(stream.count()):
        name = unquote(stream.word())
        if name == "NULL_ARRAY":
            continue
        components, tuples, kind = stream.count(), stream.count(), stream.word()
        if kind.lower() in ("string", "utf8_string"):
            stream.skip_strings(components * tuples)
        else:
            arrays.append((name, stream.array(tuples, components, kind)))
    return arrays


def _mesh(kind: str, geometry: _Geometry, fields: list[Field], allowance: Allowance) -> Mesh:
    if not fields:
        return Mesh(np.zeros((0, 3)), [])
    if kind not in _STRUCTURED:
        cells = chained([geometry.cells[keyword] for keyword in _CELL_LISTS if keyword in geometry.cells])
        return Mesh(geometry.needed("POINTS"), fields, _with_polyhedra(cells, geometry.arrays.get("CELL_TYPES")))
    if "EXTENT" in geometry.arrays:
        first, last = geometry.arrays["EXTENT"].reshape(3, 2).T
    else:
        first, last = np.zeros(3), geometry.needed("DIMENSIONS") - 1
    sizes = [int(size) for size in last - first + 1]
    shape = tuple(sizes[::-1])
    if kind == "STRUCTURED_GRID":
        return Mesh(geometry.needed("POINTS"), fields, shape=shape)
    allowance.spend(counts(shape)[0])
    if kind == "RECTILINEAR_GRID":
        axes = [geometry.needed(keyword) for keyword in _COORDINATES]
        if [axis.size for axis in axes] != sizes:
            raise ValueError("its coordinates do not match its DIMENSIONS")
        return Mesh(grid_points(*axes), fields, shape=shape)
    indices = grid_points(*(start + np.arange(size) for start, size in zip(first, sizes, strict=True)))
    direction = geometry.arrays.get("DIRECTION", np.eye(3)).reshape(3, 3)
    points = (indices * geometry.arrays.get("SPACING", 1.0)) @ direction.T + geometry.arrays.get("ORIGIN", 0.0)
    return Mesh(points, fields, shape=shape)


def _with_polyhedra(cells: Cells, types: Array | None) -> Cells:
    """A polyhedron lists its faces where other cells list their points."""
    if types is None or _POLYHEDRON not in types:
        return cells
    if types.size != cells.sizes.size or (cells.sizes < 0).any():
        raise ValueError("its CELL_TYPES do not match its CELLS")
    lists = [each.tolist() for each in np.split(cells.corners, np.cumsum(cells.sizes)[:-1])]
    for index in np.flatnonzero(types == _POLYHEDRON):
        lists[index] = polyhedron_corners(lists[index], 0)[0]
    return listed_cells(lists)
