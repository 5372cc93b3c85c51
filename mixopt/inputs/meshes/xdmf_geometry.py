"""The points and cells of an XDMF grid."""

import re
from xml.etree.ElementTree import Element

import numpy as np

from mixopt.base import Array
from mixopt.inputs.meshes.mesh import (
    Cells,
    Mesh,
    counted_corners,
    counts,
    grid_points,
    listed_cells,
    polyhedron_corners,
)
from mixopt.inputs.meshes.source import Refusal
from mixopt.inputs.meshes.xdmf_items import Items, dimensions, setting

_CORNERS = {"polyvertex": 1, "polyline": 2, "triangle": 3, "quadrilateral": 4, "tetrahedron": 4, "pyramid": 5}
_CORNERS |= {"wedge": 6, "hexahedron": 8}
# In a mixed topology each cell begins with a code. The codes 1 to 3 are followed by a count, and 16 by faces.
_MIXED_CORNERS = {4: 3, 5: 4, 6: 4, 7: 5, 8: 6, 9: 8, 34: 3, 35: 9, 36: 6, 37: 8, 38: 10, 39: 13, 40: 15, 41: 18}
_MIXED_CORNERS |= {48: 20, 49: 24, 50: 27}


def bare_mesh(items: Items, topology: Element, geometry: Element, needs_cells: bool) -> Mesh:
    kind = setting(topology, "TopologyType", "Type")
    layout = setting(geometry, "GeometryType", "Type", default="xyz")
    if not kind.endswith("mesh"):
        cells = _cells(items, topology, kind) if needs_cells else None
        return Mesh(_listed_points(items, geometry, layout), [], cells)
    shape = dimensions(setting(topology, "Dimensions", "NumberOfElements"))
    if len(shape) not in (2, 3):
        raise ValueError(f"a structured topology has the dimensions {shape}")
    items.allowance.spend(counts(shape)[0])
    notes = []
    if layout.startswith("origin"):
        origin, spacing = (each.ravel() for each in items.within(geometry, 2))
        if not origin.size == spacing.size == len(shape):
            raise ValueError(f"the origin and the spacing need {len(shape)} numbers each")
        axes = [start + step * np.arange(size) for start, step, size in zip(origin, spacing, shape, strict=True)][::-1]
        notes.append(f"origin and spacing in XDMF's order, {', '.join('zyx'[-len(shape) :])}")
    elif layout.startswith("vx"):
        axes = [each.ravel() for each in items.within(geometry, layout.count("v"))]
        sizes = tuple(axis.size for axis in axes)[::-1]
        if [size for size in sizes if size != 1] != [size for size in shape if size != 1] or len(axes) not in (2, 3):
            raise ValueError(f"the topology has the dimensions {shape}, and its axes have {sizes}, with x last")
    else:
        return Mesh(_listed_points(items, geometry, layout), [], shape=shape)
    return Mesh(grid_points(*[*axes, np.zeros(1)][:3]), [], shape=shape, notes=notes)


def _listed_points(items: Items, geometry: Element, layout: str) -> Array:
    if layout in ("xy", "xyz"):
        values = items.within(geometry, 1)[0]
        if values.ndim > 1 and values.shape[-1] not in (1, len(layout)):
            raise ValueError(f"a geometry of the kind {layout.upper()} has the shape {values.shape}")
        points = values.reshape(-1, len(layout))
    elif layout in ("x_y", "x_y_z"):
        points = np.column_stack([each.ravel() for each in items.within(geometry, layout.count("_") + 1)])
    else:
        raise Refusal(f"has a geometry of the kind {layout[:20].upper()!r}. Write its points as XY or XYZ.")
    items.allowance.spend(len(points))
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def _cells(items: Items, topology: Element, kind: str) -> Cells:
    arrays = items.within(topology)
    if not arrays:
        count = int(setting(topology, "NumberOfElements", "Dimensions"))
        size = _corner_count(topology, kind)
        items.allowance.spend(count * size)
        return Cells(np.arange(count * size), np.full(count, size))
    numbers, base = arrays[0].astype(np.int64), int(topology.get("BaseOffset", "0"))
    items.allowance.spend(numbers.size)
    if kind == "mixed":
        cells = _mixed(numbers.ravel().tolist())
        return Cells(cells.corners - base, cells.sizes)
    size = _corner_count(topology, kind)
    return Cells(numbers.ravel() - base, np.full(numbers.size // size, size))


def _corner_count(topology: Element, kind: str) -> int:
    numbered = re.fullmatch(r"[a-z_]+_(\d+)", kind)
    size = int(numbered[1]) if numbered else int(topology.get("NodesPerElement", "0")) or _CORNERS.get(kind, 0)
    if size < 1:
        raise Refusal(f"has cells of the kind {kind[:30]!r}, which are not read. Write its fields on the nodes.")
    return size


def _mixed(stream: list[int]) -> Cells:
    cells, position = [], 0
    while position < len(stream):
        code, start = stream[position], position + 1
        if code in (1, 2, 3):
            corners, position = counted_corners(stream, start)
        elif code == 16:
            corners, position = polyhedron_corners(stream, start)
        elif code in _MIXED_CORNERS:
            position = start + _MIXED_CORNERS[code]
            corners = stream[start:position]
        else:
            raise Refusal(f"has cells with the code {code}, which are not read. Write its fields on the nodes.")
        cells.append(corners)
    if position > len(stream):
        raise ValueError("its last cell is cut short")
    return listed_cells(cells)
