"""Turns the blocks and times of a mesh into flat arrays over one list of points."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from mixopt.base import Array, InputError
from mixopt.inputs.contents import Contents, Layout, Variable, require_size
from mixopt.inputs.names import NO_VELOCITY

# A time, if it is a step of a series, and a pyvista data set.
Part = tuple[float | None, Any]

_BOOKKEEPING = re.compile(
    r"vtk[A-Z_].*|avt[A-Z].*|(?:gmsh|medit):.*|(?i:TimeValue|cell_tags|point_tags|CellEntityIds|ObjectId|RegionId|"
    r"(?:cell|point|patch|proc|process|face|node|element|block)[ _]?ids?|Normals|"
    r"(?:global|pedigree)(?:node|element|point|cell)?ids?)"
)


def gathered(kind: str, parts: Iterable[Part], layout: Layout) -> Contents:
    """Values are on the points if any field is, and otherwise at the centres of the cells."""
    parts = [(time, mesh) for time, mesh in parts if _clean(mesh)]
    if not parts:
        raise InputError("holds no scalar or velocity on its points or cells. Export it again with its fields.")
    # Blocks of a lower dimension are boundaries.
    dimension = max(mesh.GetMaxSpatialDimension() for _, mesh in parts)
    parts = [(time, mesh) for time, mesh in parts if mesh.GetMaxSpatialDimension() == dimension]
    if layout.slice and dimension == 3:
        parts = list(_cut(parts, layout))
    # A vector such as a displacement is no reason to average the flow onto the points.
    on_points = [(name, mesh.point_data[name]) for _, mesh in parts for name in _fields(mesh.point_data)]
    has_cell_fields = any(_fields(mesh.cell_data) for _, mesh in parts)
    at_centres = has_cell_fields and all(values.ndim > 1 and NO_VELOCITY.search(name) for name, values in on_points)
    contents = Contents(kind, [], at_centres=at_centres)
    # All times get the same decimals, so that the names sort in the order of time.
    texts = [np.format_float_positional(time or 0.0, precision=9, fractional=False, trim="-") for time, _ in parts]
    decimals = max(len(text.partition(".")[2]) for text in texts)
    # Parts with the same points pool their fields. Those that remain lie side by side.
    pieces: dict[bytes, Any] = defaultdict(lambda: defaultdict(list))
    for time, mesh in parts:
        points, arrays = _in_one_place(mesh, contents)
        for name, values in arrays.items():
            pieces[points.tobytes()][name, "" if time is None else f" @ t={time:.{decimals}f}"].append(values)
    contents.arrays += _variables(pieces)
    contents.notes = sorted(set(contents.notes))
    return contents


def _fields(data: Any) -> list[str]:
    return [name for name in data if not _BOOKKEEPING.fullmatch(name)]


def _clean(mesh: Any) -> bool:
    """Leave only floats of up to three components, with NaN where they are hidden. Say whether a field is left."""
    require_size(mesh.n_points * mesh.n_arrays)
    # The bits of vtkGhostType for a hidden point, and for a hidden or refined cell.
    for data, bits in (mesh.point_data, 2), (mesh.cell_data, 32 | 8):
        hidden = (data.pop("vtkGhostType", 0) & bits != 0) | (data.pop("vtkValidPointMask", 1) == 0)
        # VTK numbers an array's purposes: 0 and 1 are scalars and vectors, and the rest are normals and the like.
        arrays = {name: data[name] for index, name in enumerate(data) if data.IsArrayAnAttribute(index) < 2}
        data.clear()
        for name, values in arrays.items():
            if values.dtype.kind in "biuf" and values.size <= 3 * len(values):
                data[name] = np.where(hidden, np.nan, values.astype(float).T).T
    return bool(mesh.n_points and _fields(mesh.point_data) + _fields(mesh.cell_data))


def _cut(parts: list[Part], layout: Layout) -> Iterator[Part]:
    ((name, level),) = (layout.slice or {}).items()
    axis = "xyz".index(name)
    ends = [mesh.bounds[2 * axis : 2 * axis + 2] for _, mesh in parts]
    low = np.min(ends)
    high = np.max(ends)
    # A plane on the very face of a mesh may cut nothing, so it moves a little inward.
    inside = np.clip(level, low + 1e-9 * (high - low), high - 1e-9 * (high - low))
    if abs(inside - level) > 1e-6 * (high - low):
        raise InputError(f"spans {name} from {low:.7g} to {high:.7g}. Put {layout.group}.slice in that range.")
    for time, mesh in parts:
        section = mesh.slice(name, origin=[inside] * 3)
        if section.n_points:
            section.points = np.where(np.arange(3) == axis, level, section.points.astype(float))
            yield time, section


def _in_one_place(mesh: Any, contents: Contents) -> tuple[Array, dict[str, Array]]:
    points = np.array(mesh.points, float)
    if contents.at_centres:
        return _mean(_corners(mesh), points), dict(mesh.cell_data)
    arrays = dict(mesh.point_data)
    for name in _fields(mesh.cell_data):
        if name in arrays:
            contents.notes.append(f"{name!r} on both points and cells, taken from the points")
        else:
            contents.notes.append(f"{name!r} averaged from the cells onto the points")
            arrays[name] = _mean(_corners(mesh).T, mesh.cell_data[name])
    return points, arrays


def _corners(mesh: Any) -> Any:
    """A (cells, points) matrix that is 1 where a point is a corner of a cell."""
    cells = mesh.cast_to_unstructured_grid().GetCells()
    corners = np.array(cells.GetConnectivityArray())
    matrix = csr_array((np.ones(corners.size), corners, cells.GetOffsetsArray()), (mesh.n_cells, mesh.n_points))
    matrix.check_format()
    return matrix


def _mean(weights: Any, values: Array) -> Array:
    """Of the values that are known."""
    known = ~np.isnan(values)
    return weights @ np.where(known, values, 0) / (weights @ known)


def _variables(pieces: dict[bytes, Any]) -> Iterator[Variable]:
    """Each piece is under its points' bytes, and has a list of arrays for each name and time."""
    points = np.frombuffer(b"".join(pieces)).reshape(-1, 3).copy()
    for name, values in zip("xyz", points.T, strict=True):
        yield Variable(name, values, role=name)
    # A vector of two components lies in the mesh's plane, whichever that is.
    extents = np.ptp(points, axis=0)
    normal = next((axis for axis in (2, 1, 0) if extents[axis] <= 1e-6 * extents.max()), 2)
    for name, time in dict.fromkeys(chain(*pieces.values())):
        role = "auxiliary" if _BOOKKEEPING.fullmatch(name) else ""
        shares = [piece[name, time] for piece in pieces.values()]
        if not role and not all(shares):
            raise InputError("holds different fields on different meshes. Write those that you need on one mesh.")
        for number, arrays in enumerate(zip(*shares, strict=False), 1):
            suffix = f"{time}[{number}]" if shares[0][1:] else time
            values = np.concatenate(arrays)
            if values.ndim == 1:
                yield Variable(name + suffix, np.array(values), role=role)
            elif not role:
                axes = [axis for axis in range(3) if axis != normal or values.shape[1] == 3]
                for axis, component in zip(axes, np.array(values).T, strict=True):
                    yield Variable(f"{name}_{'xyz'[axis]}{suffix}", component, vector=(name + suffix, axis))
