"""Builds the form of control and the budget that a config describes, and refuses one that bounds nothing."""

import math
from dataclasses import replace

import numpy as np

from mixopt.base import Array, InputError
from mixopt.config import Config
from mixopt.config.limits import bounds_of
from mixopt.controls import Budget, Control, Form, Repeated
from mixopt.controls.smooth import Smooth
from mixopt.controls.switching import Switching
from mixopt.flow import Flow, mean_shear
from mixopt.solvers.feasible import Feasible
from mixopt.transport import Setup

_SMOOTH_PAIRS = 50
_INDEPENDENCE = 1e-10
_RIGID = 1e-5  # dissipation over enstrophy, with room for the error of a fitted mode
_UNIFORM = 1e-9  # enstrophy over energy, in the domain's size


def build_controls(config: Config, setup: Setup) -> Repeated:
    """The form of the control, with the limits of one period."""
    budget = config.budget
    lower, upper = bounds_of(budget, setup.modes)
    shares = None
    if config.control.exclusive:
        shares = np.divide(1, np.maximum(lower**2, upper**2), out=np.zeros_like(lower), where=lower < upper)
    limits = Budget(
        edges=setup.period.edges,
        weight=_weight(config, setup),
        radius=whole_radius(config, setup) / math.sqrt(setup.repeats),
        lower=lower,
        upper=upper,
        slew=np.ones(setup.modes) * (budget.slew or np.inf),
        per_instant=budget.per == "instant",
        cyclic=config.is_periodic,
        shares=shares,
    )
    period = setup.period
    form = Form(period, limits)
    if config.control.shape == "smooth":
        form = Smooth(period, limits, -(-_SMOOTH_PAIRS // setup.repeats))
    elif config.control.shape == "switching":
        form = Switching(period, limits, config.pulse_steps)
    if config.aim != "final" and (machine := setup.flow.machine):
        return Repeated(form, setup.repeats, machine.turns(setup.guess_control.until(period.horizon)))
    return Repeated(form, setup.repeats)


def whole_radius(config: Config, setup: Setup) -> float:
    """Over the whole horizon."""
    if config.budget.kind == "none":
        return math.inf
    guess = setup.timeline.control(setup.timeline.average(setup.guess))
    return config.budget.radius or guess.norm(_weight(config, setup))


def _weight(config: Config, setup: Setup) -> Array:
    """Without a norm, it only says how large a change of each amplitude is."""
    if config.budget.kind == "none":
        peaks = np.abs(bounds_of(config.budget, setup.modes)).max(axis=0)
        return np.diag(np.where(peaks > 0, peaks, 1.0) ** -2.0)
    return np.eye(setup.modes) if config.budget.kind == "l2" else getattr(setup.flow.survey.grams, config.budget.kind)


def least_radius(controls: Repeated) -> float:
    """Over the whole horizon: what the bounds on the amplitudes need."""
    form = controls.form
    power = float(form.budget.powers(form.budget.idle))
    if isinstance(form, Switching) and form.limits.per_instant:
        power = form.peak_power
    return math.sqrt(power * form.budget.horizon * controls.repeats)


def require_room(config: Config, controls: Repeated) -> None:
    radius = controls.form.limits.radius * math.sqrt(controls.repeats)
    needed = least_radius(controls)
    if needed <= radius * (1 + 1e-12):
        return
    cause = "budget.lower and budget.upper keep the amplitudes so far from 0 that they need"
    if config.control.shape == "switching" and config.budget.per == "instant":
        cause = "with budget.per=instant, the levels of control.shape=switching need"
    origin = "" if config.budget.radius else ", the guess's own norm"
    raise InputError(
        f"budget.radius: is {radius:.6g}{origin}, and {cause} {needed:.6g}. Raise it, or set budget.kind=none."
    )


def require_bounding(kind: str, flow: Flow) -> None:
    """Refuse modes of which some mixture would be free."""
    if flow.survey.independence < _INDEPENDENCE:
        raise InputError("basis: the modes are not independent. Remove the one that is a combination of the others.")
    if kind == "dissipation":
        ratio, shares = flow.survey.least_strained()
        if ratio < _RIGID:
            raise InputError(
                f"budget.kind: {_named(shares, flow)} is a rigid motion, which dissipates nothing, so this budget "
                "cannot bound it. Use budget.kind=energy, or leave out one such mode."
            )
    if kind == "enstrophy" and any(flow.domain.periodic):
        from scipy.linalg import eigh

        grams = flow.survey.grams
        ratios, flows = eigh(grams.enstrophy * flow.domain.scale**2, grams.energy)
        if ratios[0] < _UNIFORM:
            raise InputError(
                f"budget.kind: {_named(np.abs(flows[:, 0]) * np.sqrt(np.diag(grams.energy)), flow)} is a uniform flow, "
                "which has no enstrophy, so this budget cannot bound it. Use budget.kind=energy, or leave it out."
            )


def _named(shares: Array, flow: Flow) -> str:
    names = [name for name, share in zip(flow.basis.names, shares, strict=True) if share > 0.01 * shares.max()]
    return names[0] if len(names) == 1 else f"a combination of {' and '.join(names)}"


def typical_shear(controls: Repeated, flow: Flow) -> float:
    """The root mean square of |∇v| if the modes share the budget evenly."""
    budget = controls.form.budget
    sizes = np.sqrt(np.diag(budget.weight))
    if not (budget.radius and sizes.all()):
        return 0.0
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(budget.durations), len(sizes)))
    signs = np.where((budget.lower < 0) & (budget.upper > 0), signs, budget.signs)
    values = Feasible(replace(budget, slew=np.inf * budget.slew)).saturate(signs / sizes)
    return mean_shear(flow, Control(budget.edges, values))
