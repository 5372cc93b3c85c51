"""Refuses settings that contradict each other, by name. These checks need nothing but the config."""

from operator import attrgetter

import numpy as np

from mixopt.base import Array, InputError
from mixopt.config.schema import BudgetConfig, Config, DuctConfig

MOST_JITTER = 0.25  # of a period
_PER_MODE = "budget.amplitude", "budget.lower", "budget.upper", "budget.slew", "objective.penalty"


def check_choices(config: Config) -> None:
    control = config.control
    budget = config.budget
    objective = config.objective
    if (control.exclusive or control.min_pulse) and control.shape != "switching":
        key = "exclusive" if control.exclusive else "min_pulse"
        raise InputError(f"control.{key}: needs control.shape=switching, and the shape is {control.shape}.")
    if config.goal.variation and not config.diffusivity:
        raise InputError("goal.variation: needs a diffusivity, since stirring alone does not change the variation.")
    if config.viscosity and not (config.units.length_name and config.units.time_name):
        raise InputError("viscosity: is in Pa s, so it needs units.length_name and units.time_name.")
    if bool(config.depth) != bool(config.viscosity and not config.duct.speed):
        raise InputError("depth: and viscosity give the power together. Set both, or in a duct only the viscosity.")
    if control.shape == "switching" and budget.slew:
        raise InputError("budget.slew: limits jumps, and control.shape=switching is made of them. Drop one of the two.")
    if budget.kind == "none" and budget.per == "instant":
        raise InputError("budget.per: with budget.kind=none there is no norm to hold at each instant.")
    if budget.kind == "none" and config.goal.minimize == "budget":
        raise InputError("goal.minimize: with budget.kind=none there is no radius to lower. Choose a budget.kind.")
    if objective.takes_time_steps and (control.shape != "steps" or config.robust.jitter):
        key = "robust.jitter" if control.shape == "steps" else "control.shape"
        raise InputError(f"{key}: the paper's two methods change the control only at time steps. Use another method.")
    period = config.time.horizon / control.repeats
    if config.robust.jitter > MOST_JITTER * period:
        raise InputError(
            f"robust.jitter: {config.robust.jitter:g} is over a quarter of the period, {period:g}. It is a time."
        )
    if not objective.mixnorm_weight:
        if objective.kind in ("interface", "length", "line_energy") and not objective.length_weight:
            raise InputError(
                "objective.length_weight: it and objective.mixnorm_weight are both 0, so there is no cost."
            )
        if objective.kind == "grid":
            raise InputError("objective.mixnorm_weight: must be positive with method=grid, found 0.")


def check_duct(config: Config) -> None:
    duct = config.duct
    if not duct.speed:
        keys = [f"duct.{name}" for name, value in vars(duct).items() if value != getattr(DuctConfig, name)]
        if config.goal.minimize == "length":
            keys.append("goal.minimize=length")
        if keys:
            raise InputError(f"{keys[0]} needs a duct, and duct.speed is not set. Give the mean axial speed.")
        return
    if duct.profile != "plug" and config.objective.kind not in ("auto", "grid", "eulerian"):
        raise InputError(
            f"duct.speed: method={config.method} follows the interface, and serves only duct.profile=plug. "
            "Use the default method, or method=grid."
        )
    if duct.element and config.control.tick:
        raise InputError("control.tick: duct.element already sets the steps. Drop one of the two.")


def check_stirrers(config: Config) -> None:
    basis = config.basis
    if basis.kind != "stirrers":
        return
    if not (basis.motors and basis.rods):
        raise InputError(
            "basis.motors and basis.rods must be set, as in [arm] and {rod: {radius: 0.1, center: [0.3*cos(arm), 0]}}."
        )
    is_round = config.domain.kind == "disc" and not config.domain.holes
    has_aim = config.aim != "final"
    _refuse(
        "basis=stirrers",
        (not is_round, "domain", "a round vessel. Use domain=disc, with no holes"),
        (config.duct.speed, "duct.speed", "a closed vessel"),
        (not config.is_default_method, f"method={config.method}", "the default method"),
        (config.budget.kind not in ("l2", "none"), "budget.kind", "l2 or none: other norms depend on the rods' places"),
        (config.evaluate.scheme != "upwind", "evaluate.scheme", "evaluate=default"),
        (has_aim and config.robust.gain, "robust.gain", f"exact gains, to bring the rods back for aim={config.aim}"),
        (has_aim and config.control.shape == "switching", "control.shape", f"free speeds for aim={config.aim}"),
    )


def check_long_run(config: Config) -> None:
    method = f"method={config.method}"
    if config.aim != "final":
        _refuse(
            f"aim={config.aim}",
            (not config.diffusivity, "diffusivity=0", "diffusion: without it, a scalar's variance never falls"),
            (config.aim == "steady" and not config.source.formula, "source.formula=null", "a source, as in sin(x)"),
            (not config.is_default_method, method, "the default method"),
            (config.goal.minimize, "goal.minimize", "a given period and budget. Set goal.minimize=null"),
        )
    if config.source.formula:
        _refuse(
            "source.formula",
            (not config.diffusivity, "diffusivity=0", "diffusion, to balance what the source adds"),
            (not config.is_default_method and config.method != "grid", method, "the default method, or method=grid"),
        )


def _refuse(subject: str, *refusals: tuple[object, str, str]) -> None:
    """Each refusal has whether it applies, the setting at fault, and what the subject needs instead."""
    for is_refused, key, need in refusals:
        if is_refused:
            raise InputError(f"{key}: cannot serve {subject}, which needs {need}.")


def bounds_of(budget: BudgetConfig, modes: int) -> tuple[Array, Array]:
    """Each mode's least and largest amplitude. An absent bound is infinite."""
    peak = np.ones(modes) * (budget.amplitude or np.inf)
    return np.maximum(budget.lower or -np.inf, -peak), np.minimum(budget.upper or np.inf, peak)


def check_modes(config: Config, names: tuple[str, ...]) -> None:
    """Refuse settings that do not fit the modes of these names."""
    budget = config.budget
    control = config.control
    modes = len(names)
    for key in _PER_MODE:
        values = attrgetter(key)(config)
        if values and len(values) not in (1, modes):
            raise InputError(f"{key}: has {len(values)} values for {modes} modes. Give one, or one for each mode.")
    stages = config.solver.mode_stages
    if stages and stages[-1] > modes:
        raise InputError(f"solver.mode_stages: asks for {stages[-1]} modes, and the basis has {modes}.")
    peaks = np.ones(modes) * (budget.amplitude or np.inf)
    for name, low, high, peak in zip(names, *bounds_of(budget, modes), peaks, strict=True):
        if low > high:
            first = "-budget.amplitude" if low == -peak else "budget.lower"
            second = "budget.amplitude" if high == peak else "budget.upper"
            raise InputError(f"{first.lstrip('-')}: for {name}, {first} is {low:g}, which is above {second}, {high:g}.")
        if not np.isfinite([low, high]).all() and (budget.kind == "none" or control.shape == "switching"):
            choice = "budget.kind: none" if budget.kind == "none" else "control.shape: switching"
            raise InputError(
                f"{choice} needs both bounds of each amplitude. Set budget.lower and budget.upper, or budget.amplitude."
            )
        if control.exclusive and low < high and not low <= 0 <= high:
            raise InputError(
                f"control.exclusive: {name} can never be off, as budget.lower and budget.upper keep it between "
                f"{low:g} and {high:g}. Let them include 0, or make them equal for a background flow."
            )


def budget_warnings(config: Config) -> list[str]:
    """Of a limit that binds although the user has hardly meant it."""
    if config.control.shape != "switching" or config.budget.kind == "none" or config.budget.radius:
        return []
    return [
        f"budget.radius is not set, so the modes may be on for only as long as the guess's own {config.budget.kind} "
        "norm pays for. If the bounds on the amplitudes are your only limit, set budget.kind=none."
    ]
