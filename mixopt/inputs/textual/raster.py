"""ESRI and GRASS ASCII grids: a header of keys, then the cells from the top row down."""

import re
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError
from mixopt.inputs.dataset import Dataset, Layout, Variable, require_size
from mixopt.inputs.numbers import NUMBER, read_numbers, to_float
from mixopt.inputs.textual.masks import masked

_ENTRY = re.compile(r"\s*(?:#.*|(?!nan\b|inf\b)([a-z_]+)[ \t:=,;]+(\S+?)[ \t,;]*)\n", re.I)
_DEFAULT_MISSING = -9999.0


def read_raster(path: Path, text: str, layout: Layout) -> Dataset | None:
    header, end = {}, 0
    while entry := _ENTRY.match(text, end):
        header[(entry[1] or "").lower().replace("centre", "center")] = entry[2]
        end = entry.end()
    is_grass = {"north", "rows", "cols"} <= set(header)
    if not is_grass and not ({"ncols", "nrows"} <= set(header) and any(key[1:3] == "ll" for key in header)):
        return None
    nx, ny = (_count(path, header, key) for key in (("cols", "rows") if is_grass else ("ncols", "nrows")))
    require_size(path, nx * ny)
    body = text[end:].replace("*", "nan") if is_grass else text[end:]
    if "." not in body and re.search(r"\d[ \t]+-?\d", body):
        body = body.replace(",", ".")
    values = read_numbers(path, body, text.count("\n", 0, end) + 1)
    if values.size != nx * ny:
        raise InputError(f"{path}: has {values.size:,} values, and its header promises {nx} × {ny}. Export it again.")
    if is_grass:
        x, y = _between(path, header, "west", "east", nx), _between(path, header, "south", "north", ny)
    else:
        x, y = _centres(path, header, "x", nx), _centres(path, header, "y", ny)
    values = values.reshape(ny, nx)[::-1]
    name = "a GRASS ASCII grid" if is_grass else "an ESRI ASCII grid"
    dataset = Dataset(name, Variable("x", x), Variable("y", y), True, [Variable("values", values)], at_centres=True)
    stated = [key for key in ("nodata_value", "nodata", "null") if header.get(key, "*") != "*"]
    missing = _number(path, header, stated[0]) if stated else _DEFAULT_MISSING
    # The header and the cells may round the lowest float differently.
    return masked(dataset, np.isclose(values, missing, rtol=1e-5 if abs(missing) > 1e30 else 0, atol=0), "as NODATA")


def _number(path: Path, header: dict[str, str], key: str) -> float:
    if not NUMBER.fullmatch(header.get(key, "")):
        raise InputError(f"{path}: its header has no number for {key}. Add it, or export the grid again.")
    return to_float(header[key])


def _count(path: Path, header: dict[str, str], key: str) -> int:
    count = _number(path, header, key)
    if not (count >= 1 and count.is_integer()):
        raise InputError(f"{path}: {key} is {count:g}. Give a whole number above 0.")
    return int(count)


def _centres(path: Path, header: dict[str, str], axis: str, count: int) -> Array:
    size = next((key for key in (f"d{axis}", f"{axis}cellsize", f"{axis}dim") if key in header), "cellsize")
    step = _number(path, header, size)
    if not 0 < step < 1e100:
        raise InputError(f"{path}: {size} is {step:g}. Give a size above 0.")
    if f"{axis}llcenter" in header:
        return _number(path, header, f"{axis}llcenter") + step * np.arange(count)
    return _number(path, header, f"{axis}llcorner") + step * (np.arange(count) + 0.5)


def _between(path: Path, header: dict[str, str], first: str, last: str, count: int) -> Array:
    low, high = _number(path, header, first), _number(path, header, last)
    return low + (high - low) * (np.arange(count) + 0.5) / count
