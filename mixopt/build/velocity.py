"""Makes modes from the velocities in files, and says what was lost on the way."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mixopt.base import Array, InputError, blaming
from mixopt.bases.fitted import FittedModes
from mixopt.bases.velocity_fit import VelocityFit, fit_flows
from mixopt.bases.velocity_samples import ON_THE_WALL, VelocitySamples
from mixopt.build.sampled_files import Velocities, read_velocities
from mixopt.config import BasisConfig
from mixopt.domains import Domain
from mixopt.domains.scattered import thinned, widest_gap
from mixopt.inputs.dataset import Vector
from mixopt.inputs.reading import Reading
from mixopt.inputs.units import Units

_LEAST_SAMPLES = 30
# In domain sizes.
_FINEST_DETAIL = 1 / 200
_WIDE_GAP = 0.12
_LARGE_MISFIT = 0.1


@dataclass(frozen=True)
class _Source:
    """`label` tells this velocity from any others in its file, in a message."""

    name: str
    label: str
    vector: Vector
    reading: Reading
    samples: VelocitySamples


def fit_velocities(
    config: BasisConfig, domain: Domain, units: Units, with_axial: bool
) -> tuple[FittedModes, Array | None]:
    """Modes that have the files' velocities at amplitude 1, and if asked for, rows of x, y and the axial speed."""
    axial = []
    sources = []
    readings = []
    with blaming("basis.path"):
        files = _files(config)
        for path, names in files:
            found, reading = read_velocities(path, names, config, domain, units, with_axial)
            if len(found) > 1 and len(files) > 1:
                raise InputError(
                    f"{path}: holds {len(found)} velocities, and each file of a list gives one mode. "
                    f"Choose with basis.field, as in {found[0].vector.u.name[:40]!r}."
                )
            for each in found:
                name = _own_name(each.vector) if len(found) > 1 else path.stem
                label = f"the velocity {name!r}" if len(found) > 1 else "the velocity"
                sources.append(_Source(name, label, each.vector, reading, _in_the_fluid(each, label, reading, domain)))
                if with_axial:
                    axial.append(np.vstack(_known(each.points, each.values[2:], domain)[:2]))
            readings.append(reading)
        space, fits = fit_flows(domain, [source.samples for source in sources], config.cells, config.smoothing)
        for reading in readings:
            reading.say("fitted on {} × {} cells".format(*space.cells))
        for source, fit in zip(sources, fits, strict=True):
            _report(source, fit, domain, config.max_misfit)
    modes = FittedModes(
        coefficients=domain.scale * np.stack([fit.coefficients for fit in fits]),
        misfit=np.array([fit.misfit for fit in fits]),
        names=_distinct_names(sources),
        descriptions=[f"fitted to {each.vector.name[:80]!r} in {each.reading.path.name}" for each in sources],
        readings=[reading.text for reading in readings],
        warnings=[warning for reading in readings for warning in reading.warnings],
    )
    return modes, np.hstack(axial) if axial else None


def _files(config: BasisConfig) -> list[tuple[Path, tuple[str, ...] | None]]:
    """Each file, with the names of the velocities that are wanted from it."""
    if config.path is None:
        raise InputError("is not set. Name the file of velocities, or a list with one for each mode.")
    paths = [Path(name) for name in ([config.path] if isinstance(config.path, str) else config.path)]
    if len(paths) == 1 or config.field is None or len(config.field) == 1:
        return [(path, config.field) for path in paths]
    if len(config.field) != len(paths):
        raise InputError(
            f"has {len(paths)} files, and basis.field {len(config.field)} names. Give one name, or one for each file."
        )
    return [(path, (name,)) for path, name in zip(paths, config.field, strict=True)]


def _own_name(vector: Vector) -> str:
    """The time, parameter or frame that sets a vector apart, or else its name."""
    if frame := re.search(r"\[(\d+)\]$", vector.u.name):
        return f"frame {frame[1]}"
    return (vector.u.name.partition(" @ ")[2] or vector.name)[:40]


def _distinct_names(sources: list[_Source]) -> list[str]:
    """Solvers give the export of every case the same name, so then its folder may tell them apart."""
    for names in (
        [source.name for source in sources],
        [f"{source.reading.path.parent.name}/{source.name}" for source in sources],
    ):
        if len(set(names)) == len(names):
            return names
    return [f"{source.name} ({number})" for number, source in enumerate(sources, 1)]


def _known(points: Array, values: Array, domain: Domain) -> tuple[Array, Array, Array]:
    """The dimensionless points in the fluid that have values, those values, and which of all known ones are wet."""
    known = np.isfinite(values).all(axis=0)
    points = domain.wrap(domain.dimensionless(points[:, known]))
    wet = domain.outside(points) <= ON_THE_WALL
    return points[:, wet], values[:, known][:, wet], wet


def _in_the_fluid(found: Velocities, label: str, reading: Reading, domain: Domain) -> VelocitySamples:
    points, values, wet = _known(found.points, found.values[:2], domain)
    if not wet.all():
        reading.say(f"{np.sum(~wet):,} of {wet.size:,} samples left out, in solids or beyond the walls")
    if points.shape[1] < _LEAST_SAMPLES:
        raise InputError(
            f"{reading.path}: {label} has {points.shape[1]} samples in the fluid, and needs {_LEAST_SAMPLES}. "
            "Export more points, or set the domain to match them."
        )
    fastest = np.abs(values).max()
    if fastest == 0:
        raise InputError(
            f"{reading.path}: {label} is 0 throughout the fluid, so it does not stir. "
            "Export a flow that moves, or choose another with basis.field."
        )
    if not 1e-60 < fastest < 1e60:
        raise InputError(f"{reading.path}: {label} reaches {fastest:g}, and must be from 1e-60 to 1e60 in your units.")
    if gap := widest_gap(domain, points[:, thinned(points, _FINEST_DETAIL)], _WIDE_GAP):
        reading.warn(
            f"{label} has no sample within {gap.radius * domain.scale:.2g} of {domain.describe(gap.place)}, so the "
            "flow there is a smooth guess. If that is a solid, add it to domain.holes."
        )
    return VelocitySamples.weighted(domain, points, values)


def _report(source: _Source, fit: VelocityFit, domain: Domain, max_misfit: float) -> None:
    reading = source.reading
    share = f"{100 * fit.misfit:.3g} %"
    reading.say(f"{share} of {source.label} discarded, at a smoothing of {fit.smoothing:.2g}")
    if fit.bulk_misfit <= _LARGE_MISFIT and fit.misfit <= max_misfit:
        return
    advice = (
        "The cause may be flow through the walls, motion out of the plane, noise, or walls that are not the file's."
    )
    turned = replace(source.samples, velocities=source.samples.velocities * [[1], [-1]])
    if (misfit := fit_flows(domain, [turned])[1][0].misfit) < fit.misfit / 2:
        advice = (
            f"With one component turned round, it is only {100 * misfit:.2g} %. Add or remove a minus sign, as in "
            f"basis.components=[{source.vector.u.name.split(' @')[0]},-{source.vector.v.name.split(' @')[0]}]."
        )
    message = (
        f"{share} of {source.label} was discarded to make it incompressible and tangent to the walls, "
        f"most near {domain.describe(fit.worst)}. {advice}"
    )
    if fit.misfit > max_misfit:
        raise InputError(f"{reading.path}: {message} To use what is left, raise basis.max_misfit, up to 0.99.")
    reading.warn(message)
