"""ESRI and GRASS ASCII grids: a header of keys, then the cells from the top row down."""

import re

import numpy as np

from mixopt.base import InputError
from mixopt.inputs.contents import Contents, Layout, Variable
from mixopt.inputs.numbers import NUMBER, read_numbers, to_float

_ENTRY = re.compile(r"\s*(?:#.*|(?!nan\b|inf\b)([a-z_]+)[ \t:=,;]+(\S+?)[ \t,;]*)\n", re.I)


def read_raster(text: str, layout: Layout) -> Contents | None:
    header = {}
    end = 0
    while entry := _ENTRY.match(text, end):
        if entry[1] and entry[2] != "*":
            header[entry[1].lower().replace("centre", "center")] = entry[2]
        end = entry.end()
    is_grass = {"north", "rows", "cols"} <= set(header)
    if not is_grass and not ({"ncols", "nrows"} <= set(header) and any(key[1:3] == "ll" for key in header)):
        return None

    def number(*keys: str, default: str = "") -> float:
        value = next((header[key] for key in keys if key in header), default)
        if not NUMBER.fullmatch(value):
            raise InputError(f"its header has no number for {keys[-1]}. Export it again.")
        return to_float(value)

    def centres(axis: str, count: float, low: str, high: str) -> Variable:
        cells = np.arange(count) + (0 if f"{axis}llcenter" in header else 0.5)
        if is_grass:
            values = number(low) + (number(high) - number(low)) * cells / count
        else:
            step = number(f"d{axis}", f"{axis}cellsize", f"{axis}dim", "cellsize")
            values = number(f"{axis}llcenter", f"{axis}llcorner") + step * cells
        return Variable(axis, values, dimensions=(axis,), role=axis)

    body = text[end:].replace("*", "nan")
    if "." not in body and re.search(r"\d[ \t]+-?\d", body):
        body = body.replace(",", ".")
    values = read_numbers(body, text.count("\n", 0, end) + 1)
    nx = number("ncols", "cols")
    ny = number("nrows", "rows")
    if values.size != nx * ny or ny < 1 or ny % 1 or nx % 1:
        raise InputError(f"has {values.size:,} values, and its header promises {nx:g} × {ny:g}. Export it again.")
    nodata = number("nodata_value", "nodata", "null", default="-9999")
    # The header and the cells may round the lowest float differently.
    missing = np.isclose(values, nodata, rtol=1e-5 if abs(nodata) > 1e30 else 0, atol=0)
    values = np.where(missing, np.nan, values) * number("multiplier", default="1")
    arrays = [
        centres("x", nx, "west", "east"),
        centres("y", ny, "south", "north"),
        Variable("values", values.reshape(int(ny), -1)[::-1], dimensions=("y", "x")),
    ]
    notes = [f"{missing.sum():,} points masked as NODATA"] if missing.any() else []
    return Contents("a GRASS ASCII grid" if is_grass else "an ESRI ASCII grid", arrays, at_centres=True, notes=notes)
