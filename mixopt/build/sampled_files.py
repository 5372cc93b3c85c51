"""Reads a scalar, stream functions or velocities from a file, and says how it was read."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError, blaming
from mixopt.build.placement import Gridded, on_grid, physical_axes, placed
from mixopt.config import MAX_MODES, BasisConfig, LayoutConfig, ScalarConfig
from mixopt.domains import Domain
from mixopt.inputs.contents import Layout, Variable, listed
from mixopt.inputs.dataset import Dataset, Vector
from mixopt.inputs.fields import read_fields
from mixopt.inputs.reading import Reading, labelled, span
from mixopt.inputs.selection import one_scalar, own_names, stream_functions, velocities
from mixopt.inputs.speeds import speed_factor
from mixopt.inputs.units import Units, is_understood, is_velocity_unit


@dataclass(frozen=True)
class Velocities:
    """(2, n) `values` of a file's `vector` at (2, n) `points`, both in the user's units. NaN is masked.

    For a duct, a third row has the axial speed.
    """

    vector: Vector
    points: Array
    values: Array


def read_scalar(path: Path, config: ScalarConfig, domain: Domain, units: Units) -> Gridded:
    dataset, reading, _ = _read(path, "scalar", config, units)
    with blaming(str(path)):
        scalar = one_scalar(dataset, config.field)
    _describe(reading, dataset, {"the scalar": scalar})
    return on_grid(dataset, [scalar], config, domain, reading, smooth=False)


def read_modes(path: Path, config: BasisConfig, domain: Domain, units: Units) -> Gridded:
    dataset, reading, _ = _read(path, "basis", config, units)
    with blaming(str(path)):
        streams = stream_functions(dataset, config.field)
    if len(streams) > MAX_MODES:
        raise InputError(f"{path}: holds {len(streams)} fields, and the most is {MAX_MODES}. Choose with basis.field.")
    for stream in streams:
        if is_velocity_unit(stream.unit):
            raise InputError(f"{path}: {labelled(stream)} is a velocity, and no stream function. Use basis=velocity.")
    _describe(reading, dataset, {f"mode {number}": stream for number, stream in enumerate(streams, 1)})
    streams = [_in_own_units(each, reading, units) for each in streams]
    if not dataset.axes and config.centres is None and _stop_short(streams):
        raise InputError(
            f"{path}: its stream functions become constant half a cell beyond their outermost samples, so these seem "
            "to be at the centres of cells. Set basis.centres=true, or false if they run from wall to wall."
        )
    return replace(on_grid(dataset, streams, config, domain, reading, smooth=True), names=own_names(streams))


def _in_own_units(stream: Variable, reading: Reading, units: Units) -> Variable:
    """One in a known unit of another quantity is a shape, whose amplitudes have the unit."""
    if is_understood(stream.unit) and units.factor(stream.unit, 2, -1) is None:
        reading.warn(f"{labelled(stream)} is not in length²/time, so it is taken as it is, with no conversion.")
        return stream
    return reading.converted(stream, units, 2, -1)


def read_velocities(
    path: Path, names: Sequence[str] | None, config: BasisConfig, domain: Domain, units: Units, with_axial: bool = False
) -> tuple[list[Velocities], Reading]:
    """The file's velocities of these names, or all that it holds."""
    dataset, reading, file_length = _read(path, "basis", config, units)
    with blaming(str(path)):
        vectors = velocities(dataset, names, is_chosen=bool(config.components))
    if len(vectors) > MAX_MODES:
        raise InputError(
            f"{path}: holds {len(vectors)} velocities, and the most is {MAX_MODES}. Choose with basis.field."
        )
    roles: dict[str, Variable] = {}
    parts = []
    for number, vector in enumerate(vectors, 1):
        parts.append([vector.u, vector.v])
        if with_axial:
            if not vector.across:
                raise InputError(f"{path}: duct.profile=file needs the component of {vector.name} across the plane.")
            parts[-1].append(vector.across)
        elif vector.across and (peak := _peak(vector.across)) > 0.01 * max(map(_peak, parts[-1])):
            dataset.notes.append(f"{vector.across.name[:40]!r} is across the plane, up to {peak:.3g}, and is left out")
        suffix = f" of velocity {number}" if len(vectors) > 1 else ""
        roles |= {name + suffix: each for name, each in zip("uvw", parts[-1], strict=False)}
    _describe(reading, dataset, roles)
    axes = physical_axes(dataset, config, domain, reading)
    points = np.reshape(np.meshgrid(*axes) if dataset.is_grid else axes, (2, -1))
    found = []
    for vector, components in zip(vectors, parts, strict=True):
        rows = [
            speed_factor(each, file_length, config.scale, units, reading) * each.values.ravel() for each in components
        ]
        found.append(Velocities(vector, points, np.stack(rows)))
    return found, reading


def _peak(component: Variable) -> float:
    return np.abs(np.nan_to_num(component.values)).max()


def _read(path: Path, group: str, config: LayoutConfig, units: Units) -> tuple[Dataset, Reading, str]:
    """The file's fields, with any coordinates in the user's units and y upward, and the file's own unit of length."""
    keys = {key.name: getattr(config, key.name) for key in fields(Layout) if hasattr(config, key.name)}
    dataset = read_fields(path, Layout(**keys, group=group))
    reading = Reading(group, path, dataset.format)
    return placed(dataset, reading, config, units), reading, dataset.axes[0].unit if dataset.axes else ""


def _describe(reading: Reading, dataset: Dataset, used: dict[str, Variable]) -> None:
    """`used` gives the role of each variable that has one."""
    shape = dataset.shape
    reading.say(f"a grid of {shape[-1]} × {shape[0]}" if dataset.is_grid else f"{shape[0]:,} scattered points")
    if dataset.at_centres:
        reading.say("values at the centres of cells")
    for name, axis in zip("xy", dataset.axes, strict=False):
        reading.say(f"{name} from {axis.name[:60]!r}, {span(axis.values)}")
    for role, variable in used.items():
        missing = int(np.isnan(variable.values).sum())
        masked = f", with {missing:,} value{'s' if missing > 1 else ''} masked or missing" if missing else ""
        reading.say(f"{role} from {labelled(variable)}, {span(variable.values)}{masked}")
    if unused := listed(each for each in dataset.variables if each not in used.values()):
        reading.say(f"not used: {unused}")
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
