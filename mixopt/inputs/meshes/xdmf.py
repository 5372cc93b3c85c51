"""XDMF 2 and 3. VTK builds the cells, and the rest is read here, since no library reads the common dialects.

meshio reads no structured grid, no hyperslab, and only the last of DOLFINx's series. VTK's reader crashes on DOLFINx's
includes and on joined arrays, repeats stale values in meshio's series, and reads a short array with no error.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, fromstring, tostring

import h5py
import numpy as np
import pyvista
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

from mixopt.base import Array, InputError
from mixopt.inputs.contents import require_size
from mixopt.inputs.hdf5_guard import require_self_contained
from mixopt.inputs.meshes.arrays import Part

_NUMBER_TYPES = {"float": "f{}", "int": "i{}", "uint": "u{}", "char": "i1", "uchar": "u1"}


def read_xdmf(path: Path) -> Iterator[Part]:
    document = Element("document")
    document.append(fromstring(path.read_bytes().lstrip()))
    for item in document.iter("DataItem"):
        if _setting(item, "Format") in ("hdf", "binary"):
            item.text = str(path.parent / (item.text or "").strip().replace("\\", "/"))
    for parent in list(document.iter()):
        parent[:] = [target for child in parent for target in _targets(child, document)]
    for domain in document.iterfind("Xdmf/Domain"):
        yield from _parts(domain, None)


def _setting(element: Any, name: str, default: str = "") -> str:
    """XDMF 3 shortened names such as GeometryType to Type."""
    return element.get(name, element.get("Type", default) if name.endswith("Type") else default).lower()


def _targets(element: Element, document: Element) -> list[Element]:
    """What an include or a reference stands for, within this file."""
    if "href" in element.attrib:
        raise InputError("includes another XML file, which is not followed. Put its text in place.")
    link = element.get("xpointer") or element.get("Reference")
    if not link:
        return [element]
    if link.startswith("element("):
        for position in re.findall(r"\d+", link):
            document = document[int(position) - 1]
        return [document]
    # ElementTree's XPath lacks the condition [self::Topology or self::Geometry].
    tags = re.findall(r"self::(\w+)", link)
    xpath = re.sub(r"xpointer\(|\)$|\[self::.*\]", "", element.text or "" if link == "XML" else link)
    return [each for each in document.findall("." + xpath.strip()) if each.tag in tags or not tags]


def _parts(parent: Element, time: float | None) -> Iterator[Part]:
    """A step of a series has its own time, or else that in the series' list, or else its number."""
    for index, grid in enumerate(parent.findall("Grid")):
        if _setting(parent, "CollectionType") == "temporal":
            time = index
            for listing in parent.findall("Time[DataItem]"):
                times = _values(listing[0]).ravel()
                time = times[index] if _setting(listing, "TimeType") == "list" else times[0] + times[1] * index
            for own in grid.findall("Time[@Value]"):
                time = float(own.attrib["Value"])
        yield from _parts(grid, time)
        if grid.findall("Attribute"):
            yield time, _with_fields(grid)


def _with_fields(grid: Element) -> Any:
    mesh = _mesh(grid.find("Topology"), grid.find("Geometry"))
    for attribute in grid.findall("Attribute"):
        if _setting(attribute, "ItemType") == "finiteelementfunction":
            raise InputError("is a checkpoint. In FEniCS, use XDMFFile.write in place of write_checkpoint.")
        centre = _setting(attribute, "Center", "node")
        if centre not in ("node", "cell"):
            continue
        values = _values(attribute.find("DataItem")).squeeze()
        shape = [mesh.n_points if centre == "node" else mesh.n_cells]
        if isinstance(mesh, pyvista.StructuredGrid):
            shape = [size - (centre == "cell") for size in mesh.dimensions[::-1] if size > 1]
        wanted = values.reshape(*shape, -1).squeeze().shape
        if values.shape != wanted and sorted(values.shape) == sorted(wanted):
            raise InputError(f"has an array of the shape {values.shape}, and its mesh needs {wanted}. Transpose it.")
        data = mesh.point_data if centre == "node" else mesh.cell_data
        data[attribute.get("Name") or "unnamed"] = values.reshape(np.prod(shape), -1)
    return mesh


def _mesh(topology: Any, geometry: Any) -> Any:
    """The sizes of a structured grid, its origin and its spacing come in the order z, y, x."""
    layout = _setting(geometry, "GeometryType", "xyz")
    columns = [_values(item).ravel() for item in geometry.findall("DataItem")]
    if _setting(topology, "TopologyType").endswith("mesh"):
        shape = _shape(topology)
        mesh = pyvista.StructuredGrid()
        mesh.SetDimensions([*shape[::-1], 1][:3])
    else:
        reader: Any = vtkXdmfReader(read_from_input_string=True)
        body = tostring(topology, "unicode") + tostring(geometry, "unicode")
        reader.SetInputString(f"<Xdmf><Domain><Grid>{body}</Grid></Domain></Xdmf>")
        mesh = pyvista.UnstructuredGrid(reader())
    if layout.startswith("origin"):
        columns = [start + step * np.arange(size) for start, step, size in zip(*columns, shape, strict=True)][::-1]
    if layout.startswith(("origin", "vx")):
        columns = [each.ravel() for each in np.meshgrid(*columns[::-1], indexing="ij")][::-1]
    points = np.column_stack(columns).reshape(-1, 3 if "z" in layout else 2)
    mesh.points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    return mesh


def _shape(element: Element) -> list[int]:
    shape = [int(size) for size in element.get("Dimensions", element.get("NumberOfElements", "-1")).split()]
    require_size(math.prod(shape))
    return shape


def _values(item: Any) -> Array:
    inner = [_values(each) for each in item.findall("DataItem")]
    kind = _setting(item, "ItemType")
    if kind == "hyperslab":
        slab = inner[0].astype(int).reshape(3, -1).T
        return inner[1][tuple(slice(start, start + step * count, step) for start, step, count in slab)]
    if inner:
        function = item.get("Function", item.text or "")
        if not re.fullmatch(r"(?i)\s*JOIN\s*\([$\d,\s]+\)\s*", function):
            raise InputError("computes an array, and only JOIN and hyperslabs are read. Write the values themselves.")
        return np.stack([inner[int(index)].squeeze() for index in re.findall(r"\d+", function)], axis=-1)
    shape = _shape(item)
    storage = _setting(item, "Format")
    if storage == "hdf":
        name, _, dataset = item.text.rpartition(":")
        with h5py.File(name, locking=False) as file:
            require_self_contained(file, soft_links=True)
            values = np.array(file[dataset], float)
        # The stored shape shows an array that is declared the wrong way round.
        return values if values.squeeze().ndim > 1 else values.reshape(shape)
    if storage == "binary":
        code = _NUMBER_TYPES[_setting(item, "NumberType", _setting(item, "DataType", "float"))]
        dtype = (">" if _setting(item, "Endian") == "big" else "<") + code.format(item.get("Precision", 4))
        return (
            np.fromfile(item.text, dtype, math.prod(shape), offset=int(item.get("Seek", 0)))
            .astype(float)
            .reshape(shape)
        )
    return np.array(item.text.lower().replace("d", "e").split(), float).reshape(shape)
