"""VTK's XML formats: .vtu, .vtp, .vti, .vtr and .vts."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from mixopt.base import Array
from mixopt.inputs.meshes.arrays import listed
from mixopt.inputs.meshes.mesh import Cells, Field, Mesh, chained, counts, grid_points, joined
from mixopt.inputs.meshes.source import Allowance, Refusal, child, contents, numbers_in
from mixopt.inputs.meshes.vtk_arrays import VtkDocument

_FORMATS = {
    "UnstructuredGrid": "VTU",
    "PolyData": "VTP",
    "ImageData": "VTI",
    "RectilinearGrid": "VTR",
    "StructuredGrid": "VTS",
}
_CELL_LISTS = {"UnstructuredGrid": ("Cells",), "PolyData": ("Verts", "Lines", "Polys", "Strips")}
_OTHER_ROLES = "Normals", "Tangents", "TCoords", "GlobalIds", "PedigreeIds", "ProcessIds", "HigherOrderDegrees"


def read_vtk_xml(path: Path) -> tuple[str, Mesh]:
    document = VtkDocument(contents(path), Allowance(path))
    kind = document.root.get("type", "")
    if kind not in _FORMATS:
        raise Refusal(_advice(document.root, kind))
    grid = child(document.root, kind)
    read = _unstructured if kind in _CELL_LISTS else _structured
    return _FORMATS[kind], joined([read(document, grid, piece) for piece in grid.findall("Piece")])


def _advice(root: Element, kind: str) -> str:
    files = [name for element in root.iter() if (name := element.get("file") or element.get("Source"))]
    if not files:
        return f"is a VTK file of the kind {kind[:40]!r}, which is not read. Save it from ParaView as .vtu."
    names = ", ".join(repr(name[:200]) for name in files[:5]) + (f", ..., {files[-1][:200]!r}" if files[5:] else "")
    if root.find("*/Piece") is not None and len(files) > 1:
        return f"only lists the pieces of a mesh: {names}. Open it in ParaView, save it as one .vtu, and name that."
    return f"only lists other files. Name the one that you want instead: {names}."


def _fields(document: VtkDocument, piece: Element, points: int, cells: int) -> tuple[list[Field], list[str]]:
    """With a note of the arrays that are not numbers, or that the file gives another role."""
    fields, skipped = [], []
    for tag, count in ("PointData", points), ("CellData", cells):
        roles = {data.get(role) for data in piece.findall(tag) for role in _OTHER_ROLES}
        for element in piece.findall(f"{tag}/*"):
            name = element.get("Name") or "unnamed"
            if element.get("type") in ("String", "Bit") or name in roles:
                skipped.append(name)
            else:
                fields.append(Field(name, document.array(element, count), tag == "CellData"))
    return fields, [f"not read: {listed(skipped)}"] if skipped else []


def _points(document: VtkDocument, piece: Element, count: int) -> Array:
    points = document.array(child(piece, "Points/*"), count)
    if points.shape[1] not in (2, 3):
        raise ValueError(f"its points have {points.shape[1]} coordinates")
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def _unstructured(document: VtkDocument, grid: Element, piece: Element) -> Mesh:
    count = int(piece.get("NumberOfPoints", "0"))
    if not count:
        return Mesh(np.zeros((0, 3)), [])
    lists = {tag: int(piece.get(f"NumberOf{tag}", "0")) for tag in _CELL_LISTS[grid.tag]}
    fields, notes = _fields(document, piece, count, sum(lists.values()))
    cells = None
    if any(each.on_cells for each in fields):
        cells = chained([_cells(document, child(piece, tag), size) for tag, size in lists.items() if size])
    return Mesh(_points(document, piece, count), fields, cells, notes=notes)


def _cells(document: VtkDocument, element: Element, count: int) -> Cells:
    ends = document.array(child(element, "*[@Name='offsets']"), count).ravel().astype(np.int64)
    if not ends.size:
        raise ValueError("its cells have no offsets")
    corners = document.array(child(element, "*[@Name='connectivity']"), int(ends[-1]))
    return Cells(corners.ravel().astype(np.int64), np.diff(ends, prepend=0))


def _structured(document: VtkDocument, grid: Element, piece: Element) -> Mesh:
    first, last = numbers_in(piece.get("Extent"), 6, "Extent").reshape(3, 2).T
    sizes = [int(size) for size in last - first + 1]
    if min(sizes) < 1:
        return Mesh(np.zeros((0, 3)), [])
    shape = tuple(sizes[::-1])
    count, cells = counts(shape)
    fields, notes = _fields(document, piece, count, cells)
    if not fields:
        return Mesh(np.zeros((0, 3)), [])
    if grid.tag == "StructuredGrid":
        return Mesh(_points(document, piece, count), fields, shape=shape, notes=notes)
    document.allowance.spend(count)
    if grid.tag == "RectilinearGrid":
        elements = piece.findall("Coordinates/*")
        if len(elements) != 3:
            raise ValueError(f"it has coordinates along {len(elements)} axes")
        points = grid_points(*(document.array(*axis).ravel() for axis in zip(elements, sizes, strict=True)))
    else:
        indices = grid_points(*(start + np.arange(size) for start, size in zip(first, sizes, strict=True)))
        spacing = numbers_in(grid.get("Spacing", "1 1 1"), 3, "Spacing")
        direction = numbers_in(grid.get("Direction", "1 0 0 0 1 0 0 0 1"), 9, "Direction").reshape(3, 3)
        points = (indices * spacing) @ direction.T + numbers_in(grid.get("Origin", "0 0 0"), 3, "Origin")
    return Mesh(points, fields, shape=shape, notes=notes)
