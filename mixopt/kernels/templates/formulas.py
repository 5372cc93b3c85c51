"""Fulfils `contract` for modes that are compiled to straight-line code. `total` has a sum for each mode."""

from typing import Any

from mixopt.base import Array
from mixopt.base.jit import inline

from .generated import *  # noqa: F403
from .generated import MODES, add_scaled

SUMS_MODES = False


@inline
def _nothing(*_: Any) -> None:
    pass


begin_row = at_stage = evaluate = contract_deposits = _nothing


@inline
def seed_velocity(b: Any, j: int, total: Any, modes: Any, weight: float, on_vx: float, on_vy: float) -> Any:
    return add_scaled(add_scaled(total, on_vx, modes[0]), on_vy, modes[1])


@inline
def seed_gradient(b: Any, j: int, total: Any, modes: Any, on_gxx: float, on_gxy: float, on_gyx: float) -> Any:
    return add_scaled(add_scaled(add_scaled(total, on_gxx, modes[0]), on_gxy, modes[1]), on_gyx, modes[2])


@inline
def deposit(b: Any, count: int, order: int, weight: float, total: Any, gradient: Array, n: int, work: None) -> None:
    for k in range(MODES):
        gradient[n, k] += weight * total[k]
