"""A mesh in space with its fields, whichever format held it."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from mixopt.base import Array
from mixopt.inputs.meshes.source import Refusal


@dataclass(frozen=True)
class Field:
    """`values` is (points or cells, components). `time` is that of a step in a series."""

    name: str
    values: Array
    on_cells: bool
    time: float | None = None


@dataclass(frozen=True)
class Cells:
    """The points of one cell after another in `corners`, and how many each cell has in `sizes`."""

    corners: Array
    sizes: Array


@dataclass(frozen=True)
class Mesh:
    """`points` is (n, 3). A structured mesh has a `shape` in place of `cells`: its points each way, slowest first."""

    points: Array
    fields: list[Field]
    cells: Cells | None = None
    shape: tuple[int, ...] | None = None
    notes: list[str] = field(default_factory=list)


def cell_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(max(size - 1, 1) for size in shape)


def counts(shape: tuple[int, ...]) -> tuple[int, int]:
    """How many points and cells a structured mesh has."""
    if min(shape, default=0) < 1:
        raise ValueError(f"the grid's dimensions are {shape}")
    return math.prod(shape), math.prod(cell_shape(shape))


def grid_points(x: Array, y: Array, z: Array) -> Array:
    """With x running fastest."""
    return np.stack(np.meshgrid(z, y, x, indexing="ij", copy=False)[::-1], axis=-1).reshape(-1, 3)


def chained(groups: list[Cells]) -> Cells:
    none = [np.zeros(0, np.int64)]
    corners = np.concatenate(none + [each.corners for each in groups])
    return Cells(corners, np.concatenate(none + [each.sizes for each in groups]))


def cells_of(mesh: Mesh) -> Cells:
    if mesh.shape is not None:
        corners = np.arange(len(mesh.points)).reshape(*mesh.shape, 1)
        for axis, size in enumerate(mesh.shape):
            if size > 1:
                corners = np.concatenate([np.delete(corners, -1, axis), np.delete(corners, 0, axis)], axis=-1)
        return Cells(corners.ravel(), np.full(corners[..., 0].size, corners.shape[-1]))
    cells = mesh.cells or chained([])
    if (cells.sizes < 1).any() or cells.sizes.sum() != cells.corners.size:
        raise ValueError("the cells' sizes do not match their lists of points")
    if ((cells.corners < 0) | (cells.corners >= len(mesh.points))).any():
        raise ValueError(f"a cell names a point that is not among the {len(mesh.points)}")
    return cells


def centres(points: Array, cells: Cells) -> Array:
    """The mean of each cell's points."""
    starts = np.cumsum(cells.sizes) - cells.sizes
    return np.column_stack([np.add.reduceat(axis[cells.corners], starts) / cells.sizes for axis in points.T])


def on_points(values: Array, cells: Cells, points: int) -> Array:
    """At each point, the mean of the known values of the cells around it."""
    columns = []
    for column in values.T:
        spread = np.repeat(column, cells.sizes)
        known = ~np.isnan(spread)
        corners = cells.corners[known]
        columns.append(np.bincount(corners, spread[known], points) / np.bincount(corners, minlength=points))
    return np.column_stack(columns)


def polyhedron_corners(faces: list[int], start: int) -> tuple[list[int], int]:
    """The distinct points of a polyhedron, and where it ends. It counts its faces, then lists each."""
    corners: set[int] = set()
    position = start + 1
    for _ in range(_count_at(faces, start)):
        end = position + 1 + _count_at(faces, position)
        corners.update(faces[position + 1 : end])
        position = end
    return sorted(corners), position


def counted_corners(stream: list[int], start: int) -> tuple[list[int], int]:
    """The points of a cell that begins with their count, and where it ends."""
    end = start + 1 + _count_at(stream, start)
    return stream[start + 1 : end], end


def _count_at(stream: list[int], position: int) -> int:
    if position >= len(stream) or not 0 <= stream[position] < len(stream) - position:
        raise ValueError("a cell runs past the end of the list of cells")
    return stream[position]


def listed_cells(cells: list[list[int]]) -> Cells:
    corners = np.array([corner for cell in cells for corner in cell], np.int64)
    return Cells(corners, np.array([len(cell) for cell in cells], np.int64))


def joined(pieces: list[Mesh]) -> Mesh:
    """One mesh from pieces that lie side by side."""
    pieces = [piece for piece in pieces if len(piece.points) and piece.fields]
    if len(pieces) < 2:
        return pieces[0] if pieces else Mesh(np.zeros((0, 3)), [])
    ordered = [sorted(piece.fields, key=_identity) for piece in pieces]
    if len({tuple(map(_identity, fields)) for fields in ordered}) > 1:
        raise Refusal("holds different fields on different meshes. Write the fields that you need on one mesh.")
    fields = [
        replace(parts[0], values=np.concatenate([part.values for part in parts]))
        for parts in zip(*ordered, strict=True)
    ]
    groups, first = [], 0
    for piece in pieces:
        require_fit(piece)
        cells = cells_of(piece)
        groups.append(Cells(cells.corners + first, cells.sizes))
        first += len(piece.points)
    notes = [*pieces[0].notes, f"{len(pieces)} pieces joined"]
    return Mesh(np.concatenate([piece.points for piece in pieces]), fields, chained(groups), notes=notes)


def _identity(each: Field) -> tuple[str, bool, float, int]:
    return each.name, each.on_cells, each.time or 0.0, each.values.shape[1]


def require_fit(mesh: Mesh) -> None:
    points, cells = len(mesh.points), len(mesh.cells.sizes) if mesh.cells else 0
    if mesh.shape is not None:
        points, cells = counts(mesh.shape)
    if points != len(mesh.points):
        raise ValueError(f"the grid has {len(mesh.points)} points, and its dimensions need {points}")
    for each in mesh.fields:
        count, places = (cells, "cells") if each.on_cells else (points, "points")
        if len(each.values) != count:
            raise ValueError(f"{each.name[:40]!r} has {len(each.values)} values for {count} {places}")
