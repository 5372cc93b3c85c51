"""Stream functions or a scalar sampled on a grid, from NumPy, HDF5, netCDF-4 or text files."""

import math
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from mixopt.inputs.hdf5_guard import open_guarded
from mixopt.inputs.tables import Table, read_table
from mixopt.inputs.text import require_file
from mixopt.model.arrays import Array
from mixopt.model.errors import InputError

MIN_POINTS = 4
MAX_VALUES = 10**8

Fields = tuple[Array | None, Array | None, Array]
# Coordinates closer than this fraction of their range are one grid line, rounded in different ways.
_ROUNDING = 5e-7


@dataclass(frozen=True)
class _Stored:
    """An array in a file, not yet read. `axes` names its dimensions, where the file does."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    load: Callable[[], Array]
    axes: tuple[str, ...] = ()


def read_fields(path: Path) -> Fields:
    """Ascending x (nx,) and y (ny,), or None for both, and values (count, ny, nx), which may hold NaN."""
    require_file(path)
    readers = {".npy": _numpy, ".npz": _numpy, ".h5": _hdf5, ".hdf5": _hdf5, ".nc": _hdf5}
    x, y, values = readers.get(path.suffix.lower(), _text)(path)
    count, ny, nx = values.shape
    if count == 0 or min(nx, ny) < MIN_POINTS:
        raise InputError(
            f"{path}: found {count} fields of {nx} × {ny} points. "
            f"Give at least one, with {MIN_POINTS} or more points along each axis."
        )
    bad = np.isinf(values)
    if bad.any():
        field, row, column = np.argwhere(bad)[0] + 1
        raise InputError(
            f"{path}: field {field} is infinite in row {row}, column {column}. "
            "Write a finite number, or NaN outside the domain."
        )
    if x is None or y is None:
        return None, None, np.ascontiguousarray(values)
    along_x, along_y = _ascending(path, "x", x), _ascending(path, "y", y)
    return x[along_x].copy(), y[along_y].copy(), np.ascontiguousarray(values[:, along_y, along_x])


def _ascending(path: Path, name: str, axis: Array) -> slice:
    rising = axis[-1] > axis[0]
    ordered = np.r_[True, axis[1:] > axis[:-1] if rising else axis[1:] < axis[:-1]]
    bad = ~(ordered & np.isfinite(axis))
    if bad.any():
        index = np.argmax(bad)
        raise InputError(
            f"{path}: {name}[{index}] is {axis[index]}. Make the coordinates finite and strictly monotonic."
        )
    return slice(None, None, 1 if rising else -1)


def _check_size(path: Path, size: int) -> None:
    if size > MAX_VALUES:
        raise InputError(f"{path}: has {size:,} values, above the limit of {MAX_VALUES:,}. Use a coarser grid.")


def _numpy(path: Path) -> Fields:
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                return _assemble(path, [_npy("array", file)])
            archive = zipfile.ZipFile(file)
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            return _assemble(path, [_npy(name[:-4], archive.open(name)) for name in names])
    except InputError:
        raise
    except Exception as error:  # Damage surfaces from zipfile, zlib, tokenize, ast and NumPy alike.
        raise InputError(
            f"{path}: is damaged or not a NumPy file ({error}). Write it again with numpy.save or savez."
        ) from error


def _npy(name: str, file: IO[bytes]) -> _Stored:
    def load() -> Array:
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)

    file.seek(0)
    old = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)
    return _Stored(name, shape, dtype, load)


def _hdf5(path: Path) -> Fields:
    import h5py

    stored = []

    def collect(name: str, item: Any) -> None:
        # netCDF stores a dimension that has no coordinates as a dataset of zeros.
        if isinstance(item, h5py.Dataset) and "not a netCDF variable" not in str(item.attrs.get("NAME")):
            axes = tuple(_leaf(dim.label or (dim[0].name if len(dim) else "")) for dim in item.dims)
            stored.append(_Stored(name, item.shape or (), item.dtype, partial(_unpack, item), axes))

    with open_guarded(path) as file:
        file.visititems(collect)
        return _assemble(path, stored)


def _unpack(dataset: Any) -> Array:
    """The values that a dataset stands for under the netCDF conventions."""
    raw, attrs = dataset[()], dataset.attrs
    values = raw.astype(float)
    for key in {"_FillValue", "missing_value"}.intersection(attrs):
        values[np.isin(raw, attrs[key])] = np.nan
    if "scale_factor" in attrs or "add_offset" in attrs:
        values = values * attrs.get("scale_factor", 1.0) + attrs.get("add_offset", 0.0)
    return values


def _leaf(name: str) -> str:
    return name.rpartition("/")[2].lower()


def _natural(name: str) -> list[str]:
    """A sort key that puts psi2 before psi10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]


def _load(path: Path, item: _Stored) -> Array:
    if item.dtype.kind == "c":
        raise InputError(f"{path}: {item.name!r} is complex. Store real values.")
    return np.asarray(item.load(), dtype=float)


def _assemble(path: Path, stored: list[_Stored]) -> Fields:
    numeric = sorted((s for s in stored if s.dtype.kind in "biufc"), key=lambda s: _natural(s.name))
    axes = sorted((s for s in numeric if _leaf(s.name) in ("x", "y")), key=lambda s: _leaf(s.name))
    fields = [s for s in numeric if len(s.shape) in (2, 3) and _leaf(s.name) not in ("x", "y")]
    if not fields:
        found = ", ".join(f"{s.name} {s.shape} of {s.dtype}" for s in stored[:5]) or "nothing"
        raise InputError(f"{path}: found {found}. Store numbers of shape (ny, nx) or (count, ny, nx).")
    for group in (fields, axes):
        _check_size(path, sum(math.prod(s.shape) for s in group))
    x, y, x_first = _coordinates(path, axes) if axes else (None, None, False)
    grid = None if x is None or y is None else (len(y), len(x))
    blocks = []
    for item in fields:
        blocks.append(_orient(path, item, grid, x_first))
        grid = blocks[0].shape[1:]
    return x, y, np.concatenate(blocks)


def _coordinates(path: Path, axes: list[_Stored]) -> tuple[Array, Array, bool]:
    """The vectors x and y, and whether meshgrids of them show that x is the first index."""
    if [_leaf(s.name) for s in axes] == ["x", "y"] and all(math.prod(s.shape) for s in axes):
        x, y = (_load(path, item) for item in axes)
        if x.squeeze().ndim == y.squeeze().ndim == 1:
            return x.ravel(), y.ravel(), x.shape == (x.size, 1) and y.shape == (1, y.size)
        if x.ndim == y.ndim == 2:
            for across, up, x_first in ((x, y, False), (x.T, y.T, True)):
                if _rows_repeat(across) and _rows_repeat(up.T):
                    return across[0], up[:, 0], x_first
    found = ", ".join(f"{s.name} {s.shape}" for s in axes)
    raise InputError(
        f"{path}: the coordinates {found} do not form a rectangular grid. "
        "Store one x and one y, as vectors or meshgrids, or neither."
    )


def _rows_repeat(mesh: Array) -> bool:
    return bool(np.isfinite(mesh).all() and (np.abs(mesh - mesh[0]) <= _ROUNDING * np.ptp(mesh)).all())


def _orient(path: Path, item: _Stored, grid: tuple[int, ...] | None, x_first: bool) -> Array:
    """The array as (count, ny, nx). Dimension names decide the order, and otherwise the sizes do."""
    values, axes = _load(path, item), item.axes
    if values.ndim == 2:
        values, axes = values[None], ("", *axes)
    pairs = [(2, 1), (1, 2), (1, 0), (0, 1)] if x_first else [(1, 2), (2, 1), (0, 1), (1, 0)]
    if "x" in axes and "y" in axes:
        pairs = [(axes.index("y"), axes.index("x"))]
    for pair in pairs:
        if grid in (None, tuple(values.shape[axis] for axis in pair)):
            return np.moveaxis(values, pair, (1, 2))
    raise InputError(
        f"{path}: {item.name!r} has shape {item.shape}, but the grid has (ny, nx) = {grid}. "
        "Sample every field at the same points, and remove other arrays."
    )


def _text(path: Path) -> Fields:
    table = read_table(path)
    bad = np.isinf(table.values)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"{path}, line {table.lines[row]}: found {table.values[row, column]}. "
            "Write a finite number, or nan outside the domain."
        )
    if table.names is not None:
        return _long_form(path, table, _named_columns(path, table))
    width = table.values.shape[1]
    if width == 3 or (width > 3 and _is_grid(table.values[:, :2])):
        return _long_form(path, table, list(range(width)))
    _check_size(path, table.values.size)
    # Empty rows and columns were left out, so a matrix with gaps may have lost its edges.
    if table.empty.any():
        row = np.argwhere(table.empty)[0, 0]
        raise InputError(
            f"{path}, line {table.lines[row]}: the matrix has an empty cell. "
            "Write nan for a missing value, and leave out row and column labels."
        )
    return None, None, table.values[None]


def _named_columns(path: Path, table: Table) -> list[int]:
    """The columns of x, y and the fields. The constant z of a slice through a 3-D mesh is no field."""
    names = table.names or ()
    fields = sorted(set(names) - {"x", "y"}, key=lambda name: (_natural(name), name))
    if not fields or len(fields) != len(names) - 2 or not {"x", "y"} <= set(names) or "" in names:
        raise InputError(
            f"{path}, line {table.header_line}: found the columns {list(names[:8])}. Name x, y and each "
            "field once, or give a bare matrix. If the line is a title, start it with #."
        )
    if "z" in fields and len(fields) > 1 and np.unique(table.values[:, names.index("z")]).size == 1:
        fields.remove("z")
    if blank := [name for name in fields if table.empty[:, names.index(name)].all()]:
        raise InputError(f"{path}, line {table.header_line}: column {blank[0]} is empty. Fill or remove it.")
    return [names.index(name) for name in ("x", "y", *fields)]


def _grid_lines(coordinates: Array) -> tuple[Array, Array]:
    """The distinct coordinates in ascending order, and the index of each point among them."""
    distinct, index = np.unique(coordinates, return_inverse=True)
    halves = distinct / 2  # Their differences cannot overflow.
    new = np.r_[True, np.diff(halves) > _ROUNDING * np.ptp(halves)]
    return distinct[new], (np.cumsum(new) - 1)[index]


def _is_grid(points: Array) -> bool:
    if np.isnan(points).all(axis=1).any() or np.isnan(points).mean() > 0.1:
        return False
    (x, i), (y, j) = map(_grid_lines, points[~np.isnan(points).any(axis=1)].T)
    distinct = np.unique(j * len(x) + i).size
    return min(len(x), len(y)) >= MIN_POINTS and distinct > max(0.9 * len(points), 0.5 * len(x) * len(y))


def _long_form(path: Path, table: Table, columns: list[int]) -> Fields:
    data, lines = table.values[:, columns], table.lines
    bad = np.isnan(data[:, :2]).any(axis=1)
    if bad.any():
        row = np.argmax(bad)
        raise InputError(f"{path}, line {lines[row]}: x or y is empty or NaN. Give both coordinates.")
    (x, i), (y, j) = map(_grid_lines, data[:, :2].T)
    cells = j * len(x) + i
    order = np.argsort(cells, kind="stable")
    bad = np.diff(cells[order]) == 0
    if bad.any():
        k = np.argmax(bad)
        first, second = order[k : k + 2]
        raise InputError(
            f"{path}, line {lines[second]}: the point ({data[second, 0]}, {data[second, 1]}) is also on "
            f"line {lines[first]}. Give each point once."
        )
    if 4 * len(data) <= len(x) * len(y):
        raise InputError(
            f"{path}: the {len(data)} points have {len(x)} different x and {len(y)} different y, so they are "
            "scattered. Interpolate them onto a rectangular grid."
        )
    _check_size(path, (len(columns) - 2) * len(x) * len(y))
    values = np.full((len(columns) - 2, len(y), len(x)), np.nan)
    values[:, j, i] = data[:, 2:].T
    return x, y, values
