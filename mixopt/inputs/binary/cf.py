"""The attributes of the netCDF and CF conventions: what an array is, and which values it stands for."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mixopt.base import Array
from mixopt.inputs.binary.stored import Stored

Attributes = Mapping[str, Any]

# Bytes have none, since all their values may be needed.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
_STANDARD_AXES = {
    "x": re.compile(r"(grid_)?longitude|projection_x_(angular_)?coordinate"),
    "y": re.compile(r"(grid_)?latitude|projection_y_(angular_)?coordinate"),
    "t": re.compile(r"time"),
}
_UNIT_AXES = {"x": r"degrees?_?e(ast)?", "y": r"degrees?_?n(orth)?", "t": r"\w+ since .*"}


def text_of(attributes: Attributes, key: str) -> str:
    value = attributes.get(key)
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return value.strip("\0 ") if isinstance(value, str) else ""


def described(arrays: list[tuple[Stored, Attributes]], is_netcdf: bool) -> list[Stored]:
    """The arrays with their units, axes and true values. The bounds of cells are left out."""

    def referred(*keys: str) -> set[str]:
        return {name for _, attributes in arrays for key in keys for name in text_of(attributes, key).split()}

    bounds = referred("bounds", "climatology", "edges")
    auxiliary = referred("coordinates", "ancillary_variables", "cell_measures")
    return [
        replace(
            array,
            load=partial(_decoded, array, attributes, is_netcdf),
            unit=text_of(attributes, "units") or text_of(attributes, "unit"),
            axis=_axis(attributes, len(array.extents)),
            standard_name=text_of(attributes, "standard_name"),
            is_auxiliary=array.leaf in auxiliary,
        )
        for array, attributes in arrays
        if array.leaf not in bounds or (len(array.extents) == 1 and array.size > 2)
    ]


def _axis(attributes: Attributes, rank: int) -> str | None:
    declared = (text_of(attributes, "axis") or text_of(attributes, "cartesian_axis")).lower()
    if declared in ("x", "y", "z", "t"):
        return declared
    for axis, pattern in _STANDARD_AXES.items():
        if pattern.fullmatch(text_of(attributes, "standard_name")):
            return axis
    for axis, unit in _UNIT_AXES.items():
        if re.fullmatch(unit, text_of(attributes, "units").lower()):
            return axis
    return "z" if rank == 1 and text_of(attributes, "positive") else None


def _numbers(attributes: Attributes, key: str) -> Array:
    """Empty unless the attribute holds numbers, or a text of them."""
    if text := text_of(attributes, key):
        try:
            return np.array(text.replace(",", " ").split(), dtype=float)
        except ValueError:
            return np.empty(0)
    values = np.ravel(attributes.get(key, []))
    return values if values.dtype.kind in "iuf" else np.empty(0)


def _decoded(array: Stored, attributes: Attributes, is_netcdf: bool) -> Array:
    """Fills and valid ranges apply to the values as stored, before they are unpacked."""
    raw = np.asarray(array.load())
    sign = {"true": "u", "false": "i"}.get(text_of(attributes, "_Unsigned").lower(), raw.dtype.kind)
    meant = np.dtype(f"{sign}{raw.dtype.itemsize}") if raw.dtype.kind in "iu" else raw.dtype
    packed = raw.astype(meant, copy=False)

    def like_packed(key: str) -> Array:
        numbers = _numbers(attributes, key)
        is_same_type = numbers.dtype.str[1:] == raw.dtype.str[1:]
        return numbers.astype(meant) if is_same_type or meant.kind == "f" else numbers

    missing = np.isin(packed, like_packed("_FillValue")) | np.isin(packed, like_packed("missing_value"))
    default = _DEFAULT_FILLS.get(meant.str[1:])
    if default and "_FillValue" not in attributes and sign == raw.dtype.kind and (is_netcdf or sign == "f"):
        missing |= packed == meant.type(default)
    scale, offset = _numbers(attributes, "scale_factor"), _numbers(attributes, "add_offset")
    values = packed.astype(float) * (scale[0] if scale.size else 1) + (offset[0] if offset.size else 0)
    limits = like_packed("valid_range")
    lower, upper = (
        (limits[:1], limits[1:]) if limits.size == 2 else (like_packed("valid_min"), like_packed("valid_max"))
    )
    for limit, is_beyond in ((lower, np.less), (upper, np.greater)):
        if limit.size:
            # Some writers give the range of packed integers in the unpacked numbers, which its type shows.
            is_unpacked = limit.dtype.kind == "f" and meant.kind != "f"
            missing |= is_beyond(values.astype(limit.dtype) if is_unpacked else packed, limit[0])
    return np.where(missing, np.nan, values)
