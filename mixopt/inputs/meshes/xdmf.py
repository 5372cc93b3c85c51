"""XDMF 2 and 3: grids, their pieces and their steps in time."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from mixopt.inputs.meshes.arrays import listed
from mixopt.inputs.meshes.mesh import Field, Mesh, cell_shape, joined
from mixopt.inputs.meshes.source import Refusal, contents, explained, xml_tree
from mixopt.inputs.meshes.xdmf_geometry import bare_mesh
from mixopt.inputs.meshes.xdmf_items import Items, setting
from mixopt.inputs.meshes.xdmf_links import Links


def read_xdmf(path: Path) -> tuple[str, Mesh]:
    root = xml_tree(contents(path))
    links = Links(root)
    # Faults of the XML are explained before the HDF5 files close, which would take the blame for them.
    with ExitStack() as stack, explained(path):
        items = Items(path, links, stack)
        grids = [grid for domain in links.children(root, "Domain") for grid in _leaves(items, domain, None, 0)]
        return "XDMF", _gathered(items, grids)


def _leaves(items: Items, parent: Element, time: float | None, depth: int) -> Iterator[tuple[Element, float | None]]:
    """The grids that are not collections, each with its time if it is a step of a series."""
    grids = items.links.children(parent, "Grid", depth)
    is_series = setting(parent, "CollectionType") == "temporal"
    times = _times(items, parent, grids) if is_series else [time] * len(grids)
    for grid, own_time in zip(grids, times, strict=True):
        kind = setting(grid, "GridType", default="uniform")
        if kind in ("collection", "tree"):
            yield from _leaves(items, grid, own_time, depth + 1)
        elif kind == "subset":
            raise Refusal("has a grid that is a subset of another. Save it from ParaView as .vtu.")
        else:
            yield grid, own_time


def _times(items: Items, series: Element, grids: list[Element]) -> list[float]:
    """A step's own time, or else that in the series' list, or else its number."""
    times = [float(index) for index in range(len(grids))]
    for element in items.links.children(series, "Time"):
        kind = setting(element, "TimeType", "Type")
        if kind in ("list", "hyperslab"):
            values = items.within(element, 1)[0].ravel().tolist()
            if len(values) < (len(grids) if kind == "list" else 2):
                raise ValueError("its series has fewer times than grids")
            times = values[: len(grids)] if kind == "list" else [values[0] + values[1] * step for step in times]
    for index, grid in enumerate(grids):
        for element in items.links.children(grid, "Time"):
            times[index] = float(element.get("Value", times[index]))
    if not all(map(math.isfinite, times)):
        raise ValueError("a time is not finite")
    return times


def _gathered(items: Items, grids: list[tuple[Element, float | None]]) -> Mesh:
    """Grids with the same points and cells pool their fields. Those that remain are pieces of one mesh."""
    attributes = {grid: items.links.children(grid, "Attribute") for grid, _ in grids}
    needs_cells = any(_centre(each) == "cell" for found in attributes.values() for each in found)
    by_elements: dict[tuple[Element, Element], Mesh] = {}
    by_content: dict[tuple[bytes, bytes, tuple[int, ...] | None], Mesh] = {}
    skipped = []
    for grid, time in grids:
        if not attributes[grid]:
            continue
        elements = _only(items, grid, "Topology"), _only(items, grid, "Geometry")
        if elements not in by_elements:
            mesh = bare_mesh(items, *elements, needs_cells)
            content = mesh.points.tobytes(), mesh.cells.corners.tobytes() if mesh.cells else b"", mesh.shape
            by_elements[elements] = by_content.setdefault(content, mesh)
        items.links.visit(len(attributes[grid]))
        for attribute in attributes[grid]:
            if _centre(attribute) in ("node", "cell"):
                by_elements[elements].fields.append(_field(items, attribute, by_elements[elements], time))
            else:
                skipped.append(attribute.get("Name", ""))
    mesh = joined(list(by_content.values()))
    if skipped:
        return replace(mesh, notes=[*mesh.notes, f"on neither nodes nor cells, and not read: {listed(skipped)}"])
    return mesh


def _only(items: Items, grid: Element, tag: str) -> Element:
    found = items.links.children(grid, tag)
    if not found:
        raise ValueError(f"a grid has no <{tag}>")
    return found[0]


def _centre(attribute: Element) -> str:
    if setting(attribute, "ItemType") == "finiteelementfunction":
        raise Refusal(
            "is a checkpoint of finite-element coefficients. In FEniCS, save the function with XDMFFile.write "
            "in place of write_checkpoint."
        )
    return setting(attribute, "Center", default="node")


def _field(items: Items, attribute: Element, mesh: Mesh, time: float | None) -> Field:
    name, on_cells = attribute.get("Name") or "unnamed", _centre(attribute) == "cell"
    if mesh.shape:
        places = cell_shape(mesh.shape) if on_cells else mesh.shape
    else:
        places = (len(mesh.cells.sizes) if mesh.cells and on_cells else len(mesh.points),)
    values, count = items.within(attribute, 1)[0], math.prod(places)
    components = values.size // max(count, 1)
    stored, wanted = ([size for size in sizes if size != 1] for sizes in (values.shape, [*places, components]))
    is_scalar = setting(attribute, "AttributeType", "Type") == "scalar"
    if not components or components * count != values.size or (is_scalar and components > 1 and len(stored) < 2):
        raise ValueError(f"{name[:40]!r} has {values.size} values for {count} {'cells' if on_cells else 'nodes'}")
    if stored != wanted and sorted(stored) == sorted(wanted):
        raise Refusal(
            f"stores {name[:40]!r} with the shape {tuple(stored)}, and its mesh needs {tuple(wanted)}. "
            "Transpose it: in XDMF, y comes before x, and components come last."
        )
    return Field(name, np.reshape(values, (count, components)), on_cells, time)
