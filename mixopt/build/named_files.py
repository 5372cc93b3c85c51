"""The data in the files that a config names. A run stores copies, and never reads the files again."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mixopt.base import InputError, blaming
from mixopt.bases.fitted import FittedModes
from mixopt.bases.machine import Machine
from mixopt.build.basis import build_basis, fit_streams
from mixopt.build.domain import build_domain
from mixopt.build.duct import with_profile
from mixopt.build.guess_file import guess_from_run, guess_from_table
from mixopt.build.sampled_files import read_modes, read_scalar
from mixopt.config import Config, UnitsConfig
from mixopt.inputs.outline_table import read_outline
from mixopt.inputs.reading import Reading, span
from mixopt.inputs.units import Units, is_unit_of
from mixopt.records import Inputs


def read_inputs(config: Config) -> Inputs:
    units = _units(config.units)
    inputs = Inputs()
    if config.domain.kind == "polygon" and config.domain.path:
        reading = Reading("domain", Path(config.domain.path), "a table")
        with blaming("domain.path"):
            x, y = (reading.converted(axis, units, 1, 0).values for axis in read_outline(reading.path))
        reading.say(f"{x.size} corners, with x from {span(x)} and y from {span(y)}")
        inputs = _told(Inputs(outline_points=np.column_stack([x, y])), reading)
    domain = build_domain(config.domain, inputs)
    if config.basis.kind == "file":
        with blaming("basis.path"):
            modes = read_modes(_path(config.basis.path), config.basis, domain, units)
        inputs = _told(
            replace(
                inputs, basis_x=modes.x, basis_y=modes.y, basis_samples=modes.values, fitted_names=list(modes.names)
            ),
            modes.reading,
        )
        # No interpolant could be held constant on the walls of a shape, or would join smoothly across a seam.
        if any(domain.periodic) or not (domain.fills_box or domain.envelope):
            inputs = _with_fitted(inputs, fit_streams(config.basis, domain, inputs))
    if config.basis.kind == "stokes":
        from mixopt.build.stokes import solve_drives

        inputs = _with_fitted(inputs, solve_drives(config.basis, domain))
    axial_speeds = None
    if config.basis.kind == "velocity":
        from mixopt.build.velocity import fit_velocities

        fitted, axial_speeds = fit_velocities(config.basis, domain, units, config.duct.profile == "file")
        inputs = _with_fitted(inputs, fitted)
    inputs = with_profile(inputs, config, domain, axial_speeds)
    if config.scalar.kind == "file":
        with blaming("scalar.path"):
            scalar = read_scalar(_path(config.scalar.path), config.scalar, domain, units)
        inputs = _told(
            replace(inputs, scalar_x=scalar.x, scalar_y=scalar.y, scalar_samples=scalar.values), scalar.reading
        )
    if config.guess.kind == "file":
        names = build_basis(config.basis, domain, inputs, Machine.of(config))[0].names
        with blaming("guess.path"):
            path = _path(config.guess.path)
            if path.is_dir() or path.name == "run.h5":
                return _told(*guess_from_run(path, inputs, names))
            return _told(*guess_from_table(path, inputs, names, config, units))
    return inputs


def _with_fitted(inputs: Inputs, modes: FittedModes) -> Inputs:
    return replace(
        inputs,
        fitted_coefficients=modes.coefficients,
        fitted_misfit=modes.misfit,
        fitted_names=modes.names,
        fitted_descriptions=modes.descriptions,
        readings=inputs.readings + modes.readings,
        reading_warnings=inputs.reading_warnings + modes.warnings,
    )


def _told(inputs: Inputs, reading: Reading) -> Inputs:
    return replace(
        inputs, readings=[*inputs.readings, reading.text], reading_warnings=inputs.reading_warnings + reading.warnings
    )


def _units(config: UnitsConfig) -> Units:
    for name, dimension, example in ((config.length_name, "length", "m or mm"), (config.time_name, "time", "s or min")):
        if name is not None and not is_unit_of(name, dimension):
            raise InputError(f"units.{dimension}_name: {name[:40]!r} is no unit of {dimension}, such as {example}.")
    return Units(config.length_name, config.time_name)


def _path(name: str | tuple[str, ...] | None) -> Path:
    if isinstance(name, tuple):
        raise InputError("takes one file here. A list is for basis=velocity.")
    if name is None:
        raise InputError("is not set. Name the file to read.")
    return Path(name)
