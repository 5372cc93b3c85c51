"""Builds a basis from its config, and refuses modes that cross the wall."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mixopt.base import Array, InputError, blaming, percent
from mixopt.base.formula import parse_formula
from mixopt.bases import MODE_FUNCTIONS, Basis, SplineMode
from mixopt.bases.doswell import doswell_basis
from mixopt.bases.fitted import FittedModes, fitted_peak
from mixopt.bases.fourier import fourier_basis
from mixopt.bases.machine import Machine
from mixopt.bases.sines import lowest_wavenumbers, sine_basis
from mixopt.bases.tangency import formula_peak, sampled_peak
from mixopt.build.machine import machine_basis
from mixopt.config import BasisConfig
from mixopt.domains import Domain, FormulaField
from mixopt.domains.disc import Disc
from mixopt.domains.rectangle import Rectangle
from mixopt.records import Inputs

if TYPE_CHECKING:
    from mixopt.domains.samples import Samples

_LARGE_CHANGE = 0.05
_MOST_FORMULAS = 64


def build_basis(
    config: BasisConfig, domain: Domain, inputs: Inputs, machine: Machine | None = None
) -> tuple[Basis, float]:
    """The basis, and the rough peak of its stream functions (1 for those built in)."""
    if machine:
        basis = machine_basis(machine, domain)
        peak = domain.scale**2
    elif inputs.fitted_coefficients is not None:
        basis = Basis.on(
            domain, map(SplineMode, inputs.fitted_coefficients), inputs.fitted_descriptions, inputs.fitted_names
        )
        peak = fitted_peak(inputs.fitted_coefficients, domain)
        if config.kind == "stokes" and inputs.fitted_misfit is not None:
            basis = replace(basis, error=float(inputs.fitted_misfit.max()))
    elif config.kind == "formula":
        basis, peak = _typed(config, domain)
    elif config.kind in ("file", "stokes", "velocity"):  # the last two only in a run that has lost its modes
        basis, peak = _sampled(config, domain, inputs)
    else:
        basis = _built_in(config, domain)
        peak = 1.0
    count = len(basis.modes)
    if config.units and len(config.units) not in (1, count):
        raise InputError(
            f"basis.units: has {len(config.units)} units for {count} modes. Give one, or one for each mode."
        )
    if config.names is None:
        return basis, peak
    if len(config.names) != count:
        raise InputError(f"basis.names: has {len(config.names)} names for {count} modes. Give one for each.")
    return replace(basis, names=config.names), peak


def _built_in(config: BasisConfig, domain: Domain) -> Basis:
    if config.kind == "fourier":
        if not all(domain.periodic):
            raise InputError("basis: fourier modes cross the walls. Use domain=torus, or another basis.")
        return fourier_basis(domain, config.max_wavenumber)
    if any(domain.periodic):  # only sines with whole waves along each periodic axis repeat
        if config.kind != "sine" or not config.wavenumbers or (np.mod(config.wavenumbers, 2) * domain.periodic).any():
            other, even = ("fourier", "m and n") if all(domain.periodic) else ("stokes", "m")
            raise InputError(
                f"basis: the velocity of these {config.kind} modes does not repeat with the domain. Use basis={other} "
                f"or formula, or basis=sine with an even {even} in each pair [m, n] of basis.wavenumbers."
            )
    elif not isinstance(domain, Disc if config.kind == "doswell" else Rectangle):
        needed, other = ("disc", "cellular") if config.kind == "doswell" else ("square or rectangle", "doswell")
        raise InputError(
            f"basis: {config.kind} modes cross this wall. Use domain={needed}, "
            f"or basis={other}, stokes, formula or file."
        )
    if config.kind == "doswell":
        return _doswell(config, domain)
    if config.kind == "cellular":
        return sine_basis(domain, [(k, k) for k in range(1, config.count + 1)])
    return sine_basis(domain, list(config.wavenumbers or lowest_wavenumbers(domain, config.count)))


def _doswell(config: BasisConfig, domain: Domain) -> Basis:
    if config.count > 2:
        raise InputError(f"basis.count: the Doswell basis has 1 or 2 modes, found {config.count}.")
    touching = 1 / (1 + 1 / math.sin(math.pi / config.satellites))
    satellite = config.satellite_radius or touching
    room = 1 - 2 * satellite
    if satellite > touching + 1e-9 or room < 0.01:
        raise InputError(f"basis.satellite_radius: the vortices overlap. It can be at most {min(touching, 0.495):.6f}.")
    core = config.core_radius or room
    if core > room + 1e-9:
        raise InputError(f"basis.core_radius: the vortices overlap. It can be at most {room:.6f}.")
    return doswell_basis(domain, config.count, config.satellites, satellite / 2, core / 2, config.angle)


def _typed(config: BasisConfig, domain: Domain) -> tuple[Basis, float]:
    if config.modes is None:
        raise InputError("basis.modes: is not set. Give a list of stream functions in x and y.")
    if len(config.modes) > _MOST_FORMULAS:
        raise InputError(
            f"basis.modes: has {len(config.modes)} formulas, and more than {_MOST_FORMULAS} take too long to compile. "
            "Use basis=fourier or sine, or sample them for basis=file."
        )
    modes = []
    peaks = []
    for index, text in enumerate(config.modes):
        with blaming(f"basis.modes[{index}]"):
            modes.append(FormulaField.physical(parse_formula(text, "xy", MODE_FUNCTIONS), domain))
            peaks.append(formula_peak(modes[-1], domain))
    return Basis.on(domain, modes, config.modes), max(peaks)


def _sampled(config: BasisConfig, domain: Domain, inputs: Inputs) -> tuple[Basis, float]:
    from mixopt.bases.splines import spline_mode

    modes = []
    peaks = []
    for key, samples in _sampled_modes(domain, inputs):
        with blaming(key):
            stream = samples.smooth()
            peaks.append(sampled_peak(samples, stream, domain))
            modes.append(spline_mode(domain, stream, samples.uniform_shape(domain)))
    names, descriptions = _field_labels(config, inputs, len(modes))
    return Basis.on(domain, modes, descriptions, names), max(peaks)


def fit_streams(config: BasisConfig, domain: Domain, inputs: Inputs) -> FittedModes:
    """The sampled stream functions on a shape or a periodic box. What a file holds within the solids is not used."""
    from mixopt.bases.splines import tangent_splines

    streams = []
    for key, samples in _sampled_modes(domain, inputs):
        in_solid = domain.outside(samples.nodes) > 1e-6
        wet = replace(samples, values=np.where(in_solid, np.nan, samples.values))
        with blaming(key):
            streams.append(wet.smooth())
            sampled_peak(wet, streams[-1], domain)
    coefficients, misfit = tangent_splines(domain, streams, samples.uniform_shape(domain))
    aim = "repeat with the domain" if any(domain.periodic) else "follow the walls"
    warnings = [
        f"Making mode {index + 1} {aim} changed its velocity by {percent(change)}. Sample it more finely."
        for index, change in enumerate(misfit)
        if change > _LARGE_CHANGE
    ]
    names, descriptions = _field_labels(config, inputs, len(streams))
    return FittedModes(coefficients, misfit, names, descriptions, warnings=warnings)


def _sampled_modes(domain: Domain, inputs: Inputs) -> Iterator[tuple[str, "Samples"]]:
    """Each with the words that name it in a message."""
    with blaming("basis.path"):
        grids = sampled_grid(domain, inputs.basis_x, inputs.basis_y, inputs.basis_samples)
    for index, samples in enumerate(grids):
        corners = domain.physical(np.array([samples.x[[0, -1]], samples.y[[0, -1]]]))
        yield "basis.path, mode {}, sampled on [{:g}, {:g}] × [{:g}, {:g}]".format(index + 1, *corners.ravel()), samples


def _field_labels(config: BasisConfig, inputs: Inputs, count: int) -> tuple[list[str], list[str]]:
    """Names and descriptions. One name in `basis.field` may stand for all the layers of an array."""
    names = list(config.field) if config.field and len(config.field) == count else inputs.fitted_names
    return names, [f"field {index + 1} of the file" for index in range(count)]


def sampled_grid(domain: Domain, x: Array | None, y: Array | None, fields: Array | None) -> list["Samples"]:
    """Each field at dimensionless coordinates. Without coordinates, the samples run from wall to wall."""
    from mixopt.domains.samples import Samples

    if fields is None:
        raise InputError("the run holds no copy of this file.")
    axes = [
        np.linspace(-side / 2, side / 2, count) if given is None else (given - centre) / domain.scale
        for given, side, count, centre in zip((x, y), domain.size, fields.shape[:0:-1], domain.center, strict=True)
    ]
    grids = [Samples(axes[0], axes[1], values) for values in fields]
    for samples in grids:
        samples.check_covers(domain)
    return grids
