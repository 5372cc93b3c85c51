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


def placed(dataset: Dataset, reading: Reading, config: LayoutConfig, units: Units) -> Dataset:
    if dataset.axes:
        if config.scale:
            axes = [Variable(axis.name, config.scale * axis.values) for axis in dataset.axes]
            reading.say(f"coordinates times {config.scale:g}")
        else:
            axes = [reading.converted(axis, units, 1, 0) for axis in dataset.axes]
        dataset = replace(dataset, axes=axes)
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
    x, y = physical_axes(dataset, config, domain, reading)
    if not (dataset.axes or config.centres):
        return Gridded(None, None, values, reading)
    if dataset.is_grid:
        return Gridded(x, y, values, reading)
    from mixopt.domains.scattered import resampled

    points = domain.dimensionless(np.stack([x, y]))
    with blaming(str(reading.path)):
        grids = [resampled(domain, points, each, smooth) for each in values]
    x, y = (middle + domain.scale * axis for middle, axis in zip(domain.center, (grids[0].x, grids[0].y), strict=True))
    if any(grid.values.shape != grids[0].values.shape for grid in grids):
        raise InputError(f"{reading.path}: its fields have values at very different points. Choose with basis.field.")
    reading.say(f"resampled on {x.size} × {y.size}")
    return Gridded(x, y, np.stack([grid.values for grid in grids]), reading)


def physical_axes(dataset: Dataset, config: LayoutConfig, domain: Domain, reading: Reading) -> list[Array]:
    """The file's own x and y, or else those that stretch it over the domain."""
    if dataset.axes:
        axes = [axis.values for axis in dataset.axes]
        _compare_extent(axes, dataset, domain, reading)
        return axes
    counts = dataset.shape[::-1]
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


def _compare_extent(points: list[Array], dataset: Dataset, domain: Domain, reading: Reading) -> None:
    """Refuse data that miss the domain or dwarf it, and warn of data that it uses only a part of."""
    lows, highs = np.transpose([(axis.min(), axis.max()) for axis in points])
    first, last = domain.physical(np.outer(domain.size, [-0.5, 0.5])).T
    inside = [(axis >= low) & (axis <= high) for axis, low, high in zip(points, first, last, strict=True)]
    count = min(map(np.sum, inside)) if dataset.is_grid else np.sqrt(np.sum(inside[0] & inside[1]))
    covered = (np.minimum(highs, last) - np.maximum(lows, first)) / (last - first)
    overhang = (highs - lows) / (last - first)
    misses = count < 2 or covered.min() <= 0.7
    if not misses and overhang.max() <= _MOST_OVERHANG:
        return
    unit = dataset.axes[0].unit
    in_unit = f" {unit[:20]}" if unit else ""
    extents = (
        f"its data span [{lows[0]:g}, {highs[0]:g}] × [{lows[1]:g}, {highs[1]:g}]{in_unit}, and the domain "
        f"[{first[0]:g}, {last[0]:g}] × [{first[1]:g}, {last[1]:g}]"
    )
    key = "units.length_name" if unit and not PIXELS.match(unit) else f"{reading.group}.scale"
    advice = f"Set the domain to match, or {key} if the units differ."
    if misses:
        raise InputError(f"{reading.path}: {extents}. {advice}")
    reading.warn(f"{extents}, so only a part is used. {advice}")
