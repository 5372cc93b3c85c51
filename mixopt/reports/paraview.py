"""A run's walls, interface and pictures as the VTK files that ParaView reads."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyvista

from mixopt.base import Array
from mixopt.records import Pictures
from mixopt.reports.outlines import outlines_of
from mixopt.reports.pieces import split_pieces
from mixopt.reports.run import Run

# Each name, with a mesh or a text
Files = Iterator[tuple[str, Any]]


def paraview_files(run: Run) -> Files:
    if lengths := run.record.lengths:
        curves = (_lines(*split_pieces(snapshot)) for snapshot in lengths.snapshots())
        yield from _series("interface", "vtp", lengths.snapshot_time, curves)
    if run.evaluation:
        pictures = run.evaluation.pictures
        pairs = zip(pictures.scalar, pictures.grid_scalar, strict=True)
        images = (_image(pictures, scalar=traced, grid_scalar=on_grid) for traced, on_grid in pairs)
        yield from _series("scalar", "vti", pictures.snapshot_time, images)
        if pictures.ftle is not None:
            yield "ftle.vti", _image(pictures, ftle=pictures.ftle)
    named = outlines_of(run.record).named
    numbers = np.arange(len(named))
    walls = _lines(np.vstack(list(named.values())), np.repeat(numbers, list(map(len, named.values()))))
    walls.cell_data["number"] = numbers
    walls.cell_data["name"] = np.char.encode(list(named), "utf-8")  # as text, only ASCII would be taken
    yield "walls.vtp", walls


def _series(stem: str, suffix: str, times: Array, meshes: Iterable[Any]) -> Files:
    """A file for each time, and last the collection, so that it never names a missing file. VTK cannot write one."""
    entries = ""
    for number, (time, mesh) in enumerate(zip(times.tolist(), meshes, strict=True)):
        name = f"{stem}_{number}.{suffix}"
        mesh.field_data["TimeValue"] = [time]
        yield name, mesh
        entries += f'<DataSet timestep="{time!r}" part="0" file="{name}"/>\n'
    yield f"{stem}.pvd", f'<VTKFile type="Collection">\n<Collection>\n{entries}</Collection>\n</VTKFile>\n'


def _image(pictures: Pictures, **fields: Array) -> Any:
    """It has a point at each pixel's centre."""
    x = pictures.x
    y = pictures.y
    image = pyvista.ImageData(
        dimensions=(x.size, y.size, 1), spacing=(x[1] - x[0], y[1] - y[0], 1), origin=(x[0], y[0], 0)
    )
    for name, values in fields.items():
        image[name] = values.ravel()
    return image


def _lines(points: Array, piece: Array) -> Any:
    """A line for each piece of the (n, 2) points, and a vertex for a lone point."""
    sizes = np.bincount(piece)
    cells = np.insert(np.arange(piece.size), np.cumsum(sizes) - sizes, sizes)
    is_alone = np.repeat(sizes == 1, sizes + 1)
    return pyvista.PolyData(np.pad(points, ((0, 0), (0, 1))), verts=cells[is_alone], lines=cells[~is_alone])
