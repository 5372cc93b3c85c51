"""Lays a flat mesh, or one that is one cell thick, in its plane."""

from dataclasses import replace

import numpy as np

from mixopt.base import Array
from mixopt.inputs.dataset import Dataset, Variable, Vector, with_values
from mixopt.inputs.meshes.arrays import listed, true_fields
from mixopt.inputs.meshes.mesh import Field, Mesh, cell_shape, cells_of, centres, on_points, require_fit
from mixopt.inputs.meshes.source import Refusal

_AXES = "xyz"
_SLICE_IT = "In ParaView, apply Slice with its normal along x, y or z, and save the data as .vtp."


def in_plane(file_format: str, mesh: Mesh) -> Dataset:
    notes = list(mesh.notes)
    if mesh.fields:
        require_fit(mesh)
    fields = true_fields(mesh.fields, notes)
    if not fields or not len(mesh.points):
        only = f", only {listed(each.name for each in mesh.fields)}" if mesh.fields else ""
        raise Refusal(f"holds no scalar or velocity on its points or cells{only}. Export it again with its fields.")
    if not (np.abs(mesh.points) < 1e100).all():
        raise ValueError("a point's coordinates are not finite")
    fields = _in_one_place(mesh, fields, notes)
    at_centres = fields[0].on_cells
    normal, kept = _normal(mesh.points, [] if at_centres else fields, notes)
    places = mesh.points
    if at_centres:
        places, kept = centres(mesh.points, cells_of(mesh)), slice(None)
        notes.append("values at the centres of cells")
    across, up = (axis for axis in range(3) if axis != normal)
    if normal != 2:
        notes.append(f"its {_AXES[across]} and {_AXES[up]} are taken as x and y")
    x, y = (Variable(_AXES[axis], places[kept, axis]) for axis in (across, up))
    scalars = [Variable(each.name, each.values[kept, 0]) for each in fields if each.values.shape[1] == 1]
    vectors = [_vector(each.name, each.values[kept], normal, notes) for each in fields if each.values.shape[1] > 1]
    dataset = Dataset(file_format, x, y, False, scalars, vectors, at_centres, notes)
    if mesh.shape is None:
        return dataset
    return _as_grid(dataset, x, y, cell_shape(mesh.shape) if at_centres else mesh.shape)


def _in_one_place(mesh: Mesh, fields: list[Field], notes: list[str]) -> list[Field]:
    """All on the points if any is, and otherwise all on the cells."""
    point_fields = [each for each in fields if not each.on_cells]
    if not point_fields:
        return fields
    names = {each.name for each in point_fields}
    if twice := listed(each.name for each in fields if each.on_cells and each.name in names):
        notes.append(f"{twice} on both points and cells, taken from the points")
    cell_fields = [each for each in fields if each.name not in names]
    if not cell_fields:
        return point_fields
    notes.append(f"{listed(each.name for each in cell_fields)} averaged from the cells onto the points")
    cells = cells_of(mesh)
    return point_fields + [
        Field(each.name, on_points(each.values, cells, len(mesh.points)), False) for each in cell_fields
    ]


def _normal(points: Array, fields: list[Field], notes: list[str]) -> tuple[int, Array | slice]:
    """The axis across the mesh, and which points to keep."""
    extents = np.ptp(points, axis=0)
    # Coordinates are often single precision, whose noise grows with the distance from the origin.
    noise = 1e-6 * extents.max() + np.minimum(2.5e-7 * np.abs(points).max(axis=0), 1e-3 * extents.max())
    flat = np.flatnonzero(extents <= noise)
    if flat.size > 1:
        raise Refusal("has all its points on one line. Export the fields over a plane.")
    if flat.size:
        return int(flat[0]), slice(None)
    for axis in 2, 1, 0:
        kept = _one_face(points, axis, fields, min(noise[axis], 0.01 * extents[axis]))
        if kept is not None:
            notes.append(f"one cell thick in {_AXES[axis]}, and flattened")
            return axis, kept
    size = " × ".join(f"{extent:.4g}" for extent in extents)
    raise Refusal(f"is a 3-D mesh or a tilted slice, of extent {size}, and mixopt works in a plane. {_SLICE_IT}")


def _one_face(points: Array, axis: int, fields: list[Field], noise: float) -> Array | None:
    """Which points are not on the back, if that repeats the front and the mesh is one cell thick."""
    from scipy.spatial import KDTree

    depth = points[:, axis] - points[:, axis].min()
    front, back = depth <= noise, depth >= depth.max() - noise
    # foamToVTK splits a polyhedron about a new point at its centre. A second layer of cells would add more points.
    inner = depth[~front & ~back]
    if inner.size >= front.sum() or (np.abs(inner / depth.max() - 0.5) > 0.01).any() or front.sum() != back.sum():
        return None
    flattened = np.delete(points, axis, axis=1)
    distances, twins = KDTree(flattened[front]).query(flattened[back])
    if front.sum() < 3 or distances.max() > 1e-5 * np.ptp(flattened, axis=0).max():
        return None
    for each in fields:
        values = np.nan_to_num(each.values)
        if np.abs(values[front][twins] - values[back]).max() > 1e-3 * np.ptp(values) + 1e-6 * np.abs(values).max():
            raise Refusal(
                f"is one cell thick, but {each.name[:40]!r} differs between its two faces, so it is 3-D. {_SLICE_IT}"
            )
    return ~back


def _vector(name: str, values: Array, normal: int, notes: list[str]) -> Vector:
    axes = [axis for axis in range(3) if axis != normal]
    if values.shape[1] == 3:
        sizes = np.abs(np.nan_to_num(values)).max(axis=0)
        if sizes[normal] > 0.01 * sizes.max():
            notes.append(f"the {_AXES[normal]} component of {name[:40]!r}, up to {sizes[normal]:.3g}, is left out")
        values = values[:, axes]
    base, separator, time = name.partition(" @ ")
    u, v = (Variable(f"{base}_{_AXES[axis]}{separator}{time}", values[:, index]) for index, axis in enumerate(axes))
    return Vector(name, u, v)


def _as_grid(dataset: Dataset, x: Variable, y: Variable, shape: tuple[int, ...]) -> Dataset:
    """A grid if the rows of a structured mesh run along x and its columns along y, and otherwise its points."""
    columns = next((size for size in reversed(shape) if size > 1), 1)
    if x.values.size % columns:
        return dataset
    across, up = x.values.reshape(-1, columns), y.values.reshape(-1, columns)
    if (across != across[0]).any() or (up != up[:, :1]).any() or np.unique(up[:, 0]).size < len(up):
        return dataset
    grid = replace(dataset, x=replace(x, values=across[0].copy()), y=replace(y, values=up[:, 0].copy()), is_grid=True)
    return with_values(grid, lambda variable: replace(variable, values=variable.values.reshape(across.shape)))
