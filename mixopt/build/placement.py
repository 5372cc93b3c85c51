"""Lays a file's fields over the domain, as its keys say, and notices data that do not suit it."""

from dataclasses import dataclass, replace

import numpy as np

from mixopt.base import Array, InputError, blaming
from mixopt.config import LayoutConfig
from mixopt.domains import Domain
from mixopt.inputs.contents import Variable
from mixopt.inputs.dataset import Dataset
from mixopt.inputs.lattice import flipped
from mixopt.inputs.reading import Reading
from mixopt.inputs.units import PIXELS, Units

_MOST_STRETCH = 1.25
_MOST_OVERHANG = 1.5


@dataclass(frozen=True)
class Gridded:
    """(fields, ny, nx) values at physical coordinates. Without those, the samples run from wall to wall."""

    x: Array | None
    y: Array | None
    values: Array
    reading: Reading
    names: tuple[str, ...] = ()


def sample_points(dataset: Dataset, config: LayoutConfig, domain: Domain, reading: Reading) -> Array:
    """(2, n) physical points, in the order of the flattened values."""
    if dataset.x and dataset.y:
        _compare_extent(dataset, domain, reading)
        axes = [dataset.x.values, dataset.y.values]
    else:
        axes = _stretched_axes(dataset.variables[0].values.shape[::-1], config, domain, reading)
    return np.reshape(np.meshgrid(*axes) if dataset.is_grid else axes, (2, -1))


def placed(dataset: Dataset, reading: Reading, config: LayoutConfig, units: Units) -> Dataset:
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
    reading.say("its y taken to run downward, so turned over" if config.flip else "its y taken to run upward")
    return dataset


def on_grid(
    dataset: Dataset, variables: list[Variable], config: LayoutConfig, domain: Domain, reading: Reading, smooth: bool
) -> Gridded:
    values = np.stack([variable.values for variable in variables])
    if not (dataset.x and dataset.y):
        x, y = _stretched_axes(values.shape[:0:-1], config, domain, reading)
        return Gridded(x, y, values, reading) if config.centres else Gridded(None, None, values, reading)
    _compare_extent(dataset, domain, reading)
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
    wanted = domain.size[0] / domain.size[1]
    found = counts[0] / counts[1]
    if max(found / wanted, wanted / found) <= _MOST_STRETCH:
        return
    warning = f"its {counts[0]} × {counts[1]} samples are stretched over a domain of the shape {wanted:.3g} × 1."
    if max(found * wanted, 1 / (found * wanted)) <= _MOST_STRETCH:
        warning += f" Transposed they would fit: if x is the first index, set {reading.group}.order=xy."
    reading.warn(warning)


def _compare_extent(dataset: Dataset, domain: Domain, reading: Reading) -> None:
    """Refuse data that miss the domain or dwarf it, and warn of data that it uses only a part of."""
    assert dataset.x and dataset.y
    points = [dataset.x.values, dataset.y.values]
    lows, highs = np.transpose([(axis.min(), axis.max()) for axis in points])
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
