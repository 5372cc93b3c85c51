"""Builds the `Setup` from a config and its input data, refusing what cannot work."""

import math
from functools import partial

import numpy as np

from mixopt.base import Array, Field, InputError, blaming
from mixopt.base.formula import parse_formula
from mixopt.bases.machine import Machine
from mixopt.bases.profile import Profile
from mixopt.build.basis import build_basis, sampled_grid
from mixopt.build.domain import build_domain
from mixopt.build.guess import build_guess
from mixopt.build.machine import rod_flow, scalar_among_rods
from mixopt.config import Config, ScalarConfig
from mixopt.config.limits import check_modes
from mixopt.controls import Control, Timeline
from mixopt.domains import Domain, FormulaField
from mixopt.flow import Flow
from mixopt.records import Inputs
from mixopt.scalars import make_scalar
from mixopt.transport import Setup


def build_setup(config: Config, inputs: Inputs) -> Setup:
    domain = build_domain(config.domain, inputs)
    machine = Machine.of(config)
    basis, peak = build_basis(config.basis, domain, inputs, machine)
    timeline, period = build_timelines(config)
    time_unit = config.units.time or timeline.horizon
    amplitude_unit = config.units.amplitude or domain.scale**2 / (time_unit * peak)
    check_modes(config, basis.names)
    guess = build_guess(config, period, len(basis.modes), (time_unit, amplitude_unit), inputs)
    guess = np.tile(guess, (config.control.repeats, 1))
    spline = inputs.profile_coefficients
    flow: Flow
    if machine:
        flow = rod_flow(config, machine, basis, domain, Control(timeline.times, guess))
    else:
        flow = Flow(basis, domain, None if spline is None else Profile.of(domain, spline))
    with blaming({"formula": "scalar.formula", "file": "scalar.path"}.get(config.scalar.kind, "scalar")):
        make = partial(scalar_among_rods, machine) if machine else make_scalar
        scalar = make(domain, _scalar_field(config.scalar, domain, inputs), config.scalar.level)
    return Setup(
        domain=domain,
        basis=basis,
        flow=flow,
        scalar=scalar,
        timeline=timeline,
        guess=guess,
        diffusivity=config.diffusivity,
        time_unit=time_unit,
        amplitude_unit=amplitude_unit,
        order=config.norm.order,
        period=period,
        source=_source(config.source.formula, domain, scalar.amplitude) if config.source.formula else None,
    )


def _source(formula: str, domain: Domain, unit: float) -> Field:
    with blaming("source.formula"):
        source = make_scalar(domain, FormulaField.physical(parse_formula(formula, "xy"), domain), math.inf, "source")
    return lambda points: source.amplitude / unit * source.values(points)


def build_timelines(config: Config) -> tuple[Timeline, Timeline]:
    """That of the stored control, and that of one period's parameters."""
    horizon = config.time.horizon
    steps = config.time.steps
    repeats = config.control.repeats
    stored = config.intervals * repeats if config.control.shape == "steps" else steps
    return Timeline(horizon, steps, stored), Timeline(horizon / repeats, steps // repeats, config.intervals)


def _scalar_field(config: ScalarConfig, domain: Domain, inputs: Inputs) -> Field:
    width = config.width / domain.scale if config.width else 0.01 * domain.size[1]
    if config.kind == "layer":
        return lambda points: np.tanh(points[1] / width)
    if config.kind == "blob":
        x, y = np.subtract(config.center, domain.center) / domain.scale if config.center else (0, domain.size[1] / 4)
        radius = config.radius / domain.scale if config.radius else 0.15 * min(domain.size)

        def blob(points: Array) -> Array:
            offsets = domain.wrap(np.stack([points[0] - x, points[1] - y]))
            return np.tanh((radius - np.hypot(*offsets)) / width)

        return blob
    if config.kind == "file":
        (samples,) = sampled_grid(domain, inputs.scalar_x, inputs.scalar_y, inputs.scalar_samples)
        return samples.repeated(domain).within_range()
    if config.formula is None:
        raise InputError("is not set. Give a formula in x and y.")
    return FormulaField.physical(parse_formula(config.formula, "xy"), domain)
