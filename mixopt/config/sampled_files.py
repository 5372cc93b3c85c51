"""Lays a file's fields over the domain, as its keys say, and notices data that do not suit it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mixopt.config.schema import MAX_MODES, BasisConfig, LayoutConfig, ScalarConfig
from mixopt.config.validate import blaming
from mixopt.domains.domain import Domain
from mixopt.inputs.dataset import Dataset, Layout, Variable, Vector
from mixopt.inputs.fields import read_fields
from mixopt.inputs.lattice import flipped
from mixopt.inputs.reading import Reading, labelled, span
from mixopt.inputs.selection import one_scalar, stream_functions, velocities
from mixopt.inputs.speeds import speed_factor
from mixopt.inputs.units import PIXELS, Units, is_velocity_unit
from mixopt.model.arrays import Array
from mixopt.model.errors import InputError

_MOST_STRETCH, _MOST_OVERHANG = 1.25, 1.5


@dataclass(frozen=True)
class Gridded:
    """(fields, ny, nx) values at physical coordinates. Without those, the samples run from wall to wall."""

    x: Array | None
    y: Array | None
    values: Array
    reading: Reading
    names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Velocities:
    """(2, n) `values` of a file's `vector` at (2, n) `points`, both in the user's units. NaN is masked."""

    vector: Vector
    points: Array
    values: Array


def read_scalar(path: Path, config: ScalarConfig, domain: Domain, units: Units) -> Gridded:
    dataset, reading = read_placed(path, "scalar", config, units)
    scalar = one_scalar(path, dataset, config.field)
    describe(reading, dataset, {"the scalar": scalar})
    return _gridded(dataset, [scalar], config, domain, reading, smooth=False)


def read_modes(path: Path, config: BasisConfig, domain: Domain, units: Units) -> Gridded:
    dataset, reading = read_placed(path, "basis", config, units)
    streams = stream_functions(path, dataset, config.field)
    if len(streams) > MAX_MODES:
        raise InputError(f"{path}: holds {len(streams)} fields, and the most is {MAX_MODES}. Choose with basis.field.")
    for stream in streams:
        if is_velocity_unit(stream.unit):
            raise InputError(f"{path}: {labelled(stream)} is a velocity, and no stream function. Use basis=velocity.")
    describe(reading, dataset, {f"mode {number}": stream for number, stream in enumerate(streams, 1)})
    # A stream function in any other unit is a shape, whose amplitudes have the unit.
    streams = [reading.converted(each, units, 2, -1) if units.factor(each.unit, 2, -1) else each for each in streams]
    if dataset.x is None and config.centres is None and _stop_short(streams):
        raise InputError(
            f"{path}: its stream functions become constant half a cell beyond their outermost samples, so these seem "
            "to be at the centres of cells. Set basis.centres=true, or false if they run from wall to wall."
        )
    return replace(_gridded(dataset, streams, config, domain, reading, smooth=True), names=_own_names(streams))


def _own_names(streams: list[Variable]) -> tuple[str, ...]:
    """None unless the file itself gives each field a name of its own."""
    names = tuple(stream.name for stream in streams)
    is_made_up = any(re.fullmatch(r"(|values|column \d+|arr_\d+)(\[\d+\])?", name) for name in names)
    return () if is_made_up or len(set(names)) < len(names) else names


def read_velocities(
    path: Path, names: Sequence[str] | None, config: BasisConfig, domain: Domain, units: Units
) -> tuple[list[Velocities], Reading]:
    """The file's velocities of these names, or all that it holds."""
    dataset, reading = _read(path, "basis", config)
    file_length = dataset.x.unit if dataset.x else ""
    dataset = _placed(dataset, reading, config, units)
    vectors = velocities(path, dataset, names)
    if len(vectors) > MAX_MODES:
        raise InputError(
            f"{path}: holds {len(vectors)} velocities, and the most is {MAX_MODES}. Choose with basis.field."
        )
    roles: dict[str, Variable] = {}
    for number, vector in enumerate(vectors, 1):
        suffix = f" of velocity {number}" if len(vectors) > 1 else ""
        roles |= {f"u{suffix}": vector.u, f"v{suffix}": vector.v}
    describe(reading, dataset, roles)
    points = _sample_points(dataset, config, domain, reading)
    found = []
    for vector in vectors:
        u, v = (speed_factor(each, file_length, config.scale, units, reading) for each in (vector.u, vector.v))
        found.append(Velocities(vector, points, np.stack([u * vector.u.values.ravel(), v * vector.v.values.ravel()])))
    return found, reading


def _sample_points(dataset: Dataset, config: LayoutConfig, domain: Domain, reading: Reading) -> Array:
    """(2, n) physical points, in the order of the flattened values."""
    if dataset.x and dataset.y:
        compare_extent(dataset, domain, reading)
        x, y = dataset.x.values, dataset.y.values
    else:
        x, y = _stretched_axes(dataset.variables[0].values.shape[::-1], config, domain, reading)
    return np.reshape(np.meshgrid(x, y), (2, -1)) if dataset.is_grid else np.stack([x, y])


def read_placed(path: Path, group: str, config: LayoutConfig, units: Units) -> tuple[Dataset, Reading]:
    """The file's fields, with any coordinates in the user's units and y upward."""
    dataset, reading = _read(path, group, config)
    return _placed(dataset, reading, config, units), reading


def _read(path: Path, group: str, config: LayoutConfig) -> tuple[Dataset, Reading]:
    dataset = read_fields(path, Layout(group, config.order, config.columns, config.axes))
    return dataset, Reading(group, path, dataset.format)


def _placed(dataset: Dataset, reading: Reading, config: LayoutConfig, units: Units) -> Dataset:
    if dataset.x and dataset.y:
        if config.scale:
            x, y = (Variable(axis.name, config.scale * axis.values) for axis in (dataset.x, dataset.y))
            reading.say(f"coordinates times {config.scale:g}")
        else:
            x, y = (reading.converted(axis, units, 1, 0) for axis in (dataset.x, dataset.y))
        dataset = replace(dataset, x=x, y=y)
    elif config.scale:
        raise InputError(
            f"{reading.path}: has no coordinates for {reading.group}.scale to multiply. "
            "It is stretched over the domain."
        )
    if config.flip:
        dataset = flipped(dataset)
        reading.say("turned upside down")
    return dataset


def describe(reading: Reading, dataset: Dataset, used: dict[str, Variable]) -> None:
    """`used` gives the role of each variable that has one."""
    shape = dataset.variables[0].values.shape
    reading.say(f"a grid of {shape[-1]} × {shape[0]}" if dataset.is_grid else f"{shape[0]:,} scattered points")
    if dataset.at_centres:
        reading.say("values at the centres of cells")
    for name, axis in (("x", dataset.x), ("y", dataset.y)):
        if axis:
            reading.say(f"{name} from {axis.name[:60]!r}, {span(axis.values)}")
    for role, variable in used.items():
        missing = int(np.isnan(variable.values).sum())
        masked = f", with {missing:,} value{'s' if missing > 1 else ''} masked or missing" if missing else ""
        reading.say(f"{role} from {labelled(variable)}, {span(variable.values)}{masked}")
    unused = [each.name[:40] for each in dataset.variables if not any(each is other for other in used.values())]
    if unused:
        reading.say(f"not used: {', '.join(unused[:8])}" + (", ..." if len(unused) > 8 else ""))
    reading.add(dataset.notes, dataset.doubts)


def _stop_short(streams: list[Variable]) -> bool:
    """Whether the edges of all these arrays vary, and hardly do once continued by half a cell."""
    for stream in streams:
        values = stream.values
        sides = values[:3], values[:-4:-1], values.T[:3], values.T[:-4:-1]
        edges = np.concatenate([side[0] for side in sides])
        beyond = np.concatenate([(15 * side[0] - 10 * side[1] + 3 * side[2]) / 8 for side in sides])
        if not np.ptp(beyond) < 0.1 * np.ptp(edges) or np.ptp(edges) < 1e-9 * np.ptp(values):
            return False
    return True


def _gridded(
    dataset: Dataset, variables: list[Variable], config: LayoutConfig, domain: Domain, reading: Reading, smooth: bool
) -> Gridded:
    values = np.stack([variable.values for variable in variables])
    if not (dataset.x and dataset.y):
        x, y = _stretched_axes(values.shape[:0:-1], config, domain, reading)
        return Gridded(x, y, values, reading) if config.centres else Gridded(None, None, values, reading)
    compare_extent(dataset, domain, reading)
    if dataset.is_grid:
        return Gridded(dataset.x.values, dataset.y.values, values, reading)
    from mixopt.domains.scattered import resampled

    points = domain.dimensionless(np.stack([dataset.x.values, dataset.y.values]))
    with blaming(str(reading.path)):
        grids = [resampled(domain, points, each, smooth) for each in values]
    x, y = (middle + domain.scale * axis for middle, axis in zip(domain.center, (grids[0].x, grids[0].y), strict=True))
    if any(grid.values.shape != grids[0].values.shape for grid in grids):
        raise InputError(f"{reading.path}: its fields have values at very different points. Choose with basis.field.")
    reading.say(f"resampled on {x.size} × {y.size}")
    return Gridded(x, y, np.stack([grid.values for grid in grids]), reading)


def _stretched_axes(counts: tuple[int, ...], config: LayoutConfig, domain: Domain, reading: Reading) -> list[Array]:
    """Physical x and y for an array that has none."""
    _compare_shape(counts, domain, reading)
    if config.centres:
        reading.say("no coordinates, so as cells that fill the domain")
        shares = [(np.arange(n) + 0.5) / n - 0.5 for n in counts]
    else:
        reading.say("no coordinates, so from wall to wall with the lowest row first")
        shares = [np.linspace(-0.5, 0.5, n) for n in counts]
    sides = zip(domain.center, domain.size, shares, strict=True)
    return [middle + domain.scale * side * share for middle, side, share in sides]


def _compare_shape(counts: tuple[int, ...], domain: Domain, reading: Reading) -> None:
    """An array without coordinates is stretched over the domain, which hides a wrong order of its indices."""
    wanted, found = domain.size[0] / domain.size[1], counts[0] / counts[1]
    if max(found / wanted, wanted / found) <= _MOST_STRETCH:
        return
    warning = f"its {counts[0]} × {counts[1]} samples are stretched over a domain of the shape {wanted:.3g} × 1."
    if max(found * wanted, 1 / (found * wanted)) <= _MOST_STRETCH:
        warning += f" Transposed they would fit: if x is the first index, set {reading.group}.order=xy."
    reading.warn(warning)


def compare_extent(dataset: Dataset, domain: Domain, reading: Reading) -> None:
    """Refuse data that miss the domain or dwarf it, and warn of data that it uses only a part of."""
    assert dataset.x and dataset.y
    points = [dataset.x.values, dataset.y.values]
    lows, highs = (np.array([extreme(axis) for axis in points]) for extreme in (np.min, np.max))
    first, last = domain.physical(np.outer(domain.size, [-0.5, 0.5])).T
    inside = [(axis >= low) & (axis <= high) for axis, low, high in zip(points, first, last, strict=True)]
    count = min(map(np.sum, inside)) if dataset.is_grid else np.sqrt(np.sum(inside[0] & inside[1]))
    covered = (np.minimum(highs, last) - np.maximum(lows, first)) / (last - first)
    overhang = (highs - lows) / (last - first)
    if count >= 2 and covered.min() > 0.7 and overhang.max() <= _MOST_OVERHANG:
        return
    unit = f" {dataset.x.unit[:20]}" if dataset.x.unit else ""
    extents = (
        f"its data span [{lows[0]:g}, {highs[0]:g}] × [{lows[1]:g}, {highs[1]:g}]{unit}, and the domain "
        f"[{first[0]:g}, {last[0]:g}] × [{first[1]:g}, {last[1]:g}]"
    )
    key = "units.length_name" if dataset.x.unit and not PIXELS.match(dataset.x.unit) else f"{reading.group}.scale"
    advice = f"Set the domain to match, or {key} if the units differ."
    if count < 2 or covered.min() <= 0.7:
        raise InputError(f"{reading.path}: {extents}. {advice}")
    reading.warn(f"{extents}, so only a part is used. {advice}")
