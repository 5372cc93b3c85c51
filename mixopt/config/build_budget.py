"""Builds the budget that a config describes, and refuses one that bounds nothing."""

from dataclasses import replace

import numpy as np

from mixopt.config.schema import BudgetConfig
from mixopt.kernels.flow import Flow
from mixopt.model.budget import Budget
from mixopt.model.control import Control
from mixopt.model.errors import InputError
from mixopt.model.setup import Setup
from mixopt.objectives.remapped import shear_of
from mixopt.solvers.feasible import Feasible

_INDEPENDENCE = 1e-10
_RIGID = 1e-5  # dissipation over enstrophy, with room for the error of a fitted mode
_UNIFORM = 1e-9  # enstrophy over energy, in the domain's size


def build_budget(limits: BudgetConfig, setup: Setup, flow: Flow) -> Budget:
    weight = np.eye(setup.modes) if limits.kind == "l2" else getattr(flow.survey.grams, limits.kind)
    guess = setup.timeline.control(setup.timeline.average(setup.guess))
    amplitude = np.ones(setup.modes) * (limits.amplitude or np.inf)
    slew = np.ones(setup.modes) * (limits.slew or np.inf)
    radius = limits.radius or guess.norm(weight)
    return Budget(guess.edges, weight, radius, -amplitude, amplitude, slew, limits.per == "instant")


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


def _named(shares: np.ndarray, flow: Flow) -> str:
    names = [name for name, share in zip(flow.basis.names, shares, strict=True) if share > 0.01 * shares.max()]
    return names[0] if len(names) == 1 else f"a combination of {' and '.join(names)}"


def typical_shear(budget: Budget, flow: Flow) -> float:
    """The root mean square of |∇v| if the modes share the budget evenly."""
    sizes = np.sqrt(np.diag(budget.weight))
    if not (budget.radius and sizes.all()):
        return 0.0
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(budget.durations), len(sizes)))
    values = Feasible(replace(budget, slew=np.inf * budget.slew)).saturate(signs / sizes)
    return shear_of(flow, Control(budget.edges, values))
