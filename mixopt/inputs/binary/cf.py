"""The attributes of the netCDF and CF conventions: what an array is, and which values it stands for.

Plain HDF5 files use them too, and netCDF4 cannot open all of those. So they are applied here, and tested against it.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from mixopt.base import Array
from mixopt.inputs.contents import Variable

Attributes = dict[str, Any]

# Each is matched with the attributes `axis`, `standard_name` and `units`, joined by commas.
_AXES = {
    "x": r"x,.*|.*,((grid_)?longitude|projection_x_(angular_)?coordinate),.*|.*,degrees?_?e(ast)?",
    "y": r"y,.*|.*,((grid_)?latitude|projection_y_(angular_)?coordinate),.*|.*,degrees?_?n(orth)?",
    "z": r"z,.*",
    "t": r"t,.*|.*,time,.*|.*,\w+ since .*",
}
_COMPONENT = re.compile(r"(?<![a-z])(?:(eastward|x)|(northward|y)|(upward|z))_(?=(?:\w+_)?(?:velocity|wind))")


def text_of(attributes: Attributes, key: str) -> str:
    value = attributes.get(key)
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return value.strip("\0 ") if isinstance(value, str) else ""


def described(arrays: list[tuple[Variable, Attributes]], is_netcdf: bool) -> list[Variable]:
    """The arrays with their units, roles and true values. The bounds of cells are left out."""

    def referred(*keys: str) -> set[str]:
        return {name for _, attributes in arrays for key in keys for name in text_of(attributes, key).split()}

    bounds = referred("bounds", "climatology", "edges")
    auxiliary = referred("coordinates", "ancillary_variables", "cell_measures")
    return [
        replace(
            array,
            values=_decoded(array.values, attributes, is_netcdf),
            unit=max(text_of(attributes, key) for key in ("units", "unit", "Units")),
            role=_axis(attributes, array) or ("auxiliary" if array.leaf in auxiliary else ""),
            vector=_component(array, text_of(attributes, "standard_name")),
        )
        for array, attributes in arrays
        if array.leaf not in bounds or array.values.ndim == 1
    ]


def _axis(attributes: Attributes, array: Variable) -> str:
    if text_of(attributes, "positive") == "down" and array.axis:
        return ""  # it is known by its name alone, so that taking it for y draws a doubt
    declared = text_of(attributes, "axis") or text_of(attributes, "cartesian_axis")
    told = ",".join([declared, text_of(attributes, "standard_name"), text_of(attributes, "units")])
    for axis, pattern in _AXES.items():
        if re.fullmatch(pattern, told, re.I):
            return axis
    return "z" if array.values.ndim == 1 and "positive" in attributes else ""


def _component(array: Variable, standard_name: str) -> tuple[str, int] | None:
    found = _COMPONENT.search(standard_name)
    return (array.scope[0] + _COMPONENT.sub("", standard_name), (found.lastindex or 0) - 1) if found else None


def _decoded(raw: Array, attributes: Attributes, is_netcdf: bool) -> Array:
    """Fills and valid ranges apply to the values as stored, before they are unpacked."""
    from netCDF4 import default_fillvals

    sign = {"true": "u", "false": "i"}.get(text_of(attributes, "_Unsigned").lower(), raw.dtype.kind)
    packed = raw.astype(f"{sign}{raw.itemsize}") if raw.dtype.kind in "iu" else raw

    def numbers(key: str, *default: Any) -> Array:
        """Those of the array's own type, or of a float array, are as its values are."""
        text = text_of(attributes, key).replace(",", " ")
        given = np.array(text.split(), float) if text else np.ravel(attributes.get(key, default))
        return given.astype(packed.dtype) if given.dtype.str[1:] == raw.dtype.str[1:] or sign == "f" else given

    # Bytes have no default fill, since all their values may be needed.
    has_default = raw.itemsize > 1 and sign == raw.dtype.kind and (is_netcdf or sign == "f")
    fills = numbers("_FillValue", default_fillvals.get(raw.dtype.str[1:], np.nan) if has_default else np.nan)
    missing = np.isin(packed, fills) | np.isin(packed, numbers("missing_value"))
    scale, offset = (
        float(np.ravel(attributes.get(key, usual))[0]) for key, usual in (("scale_factor", 1), ("add_offset", 0))
    )
    values = packed * np.float64(scale) + offset
    limits = numbers("valid_range")
    for limit, is_beyond in (
        (numbers("valid_min", *limits[:1]), np.less),
        (numbers("valid_max", *limits[1:]), np.greater),
    ):
        if limit.size:
            # Some writers give the range of packed integers in the unpacked numbers, which its type shows.
            is_unpacked = limit.dtype.kind == "f" and sign != "f"
            missing |= is_beyond(values.astype(limit.dtype) if is_unpacked else packed, limit[0])
    return np.where(missing, np.nan, values)
