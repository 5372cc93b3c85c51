"""Checks of a set-up that need no kernel, so that a refusal comes before any work."""

import math
import os
from pathlib import Path

import psutil

from mixopt.config.schema import Config
from mixopt.model.errors import InputError
from mixopt.model.setup import Setup

_MARKER_METHODS = ("paper", "length", "interface")
_TWO_PHASE = 0.9


def require_interface(config: Config, setup: Setup) -> None:
    if config.objective.kind in _MARKER_METHODS and not setup.scalar.interface.curves:
        raise InputError(
            "scalar.level: the scalar has no interface at this level, and this method follows one. Use method=grid."
        )


def require_budget(config: Config, setup: Setup) -> None:
    if config.budget.radius is None and not setup.timeline.average(setup.guess).any():
        raise InputError("budget.radius: is not set, and the guess is zero, so there is no effort to spend.")


def model_warnings(config: Config, setup: Setup) -> list[str]:
    """What a method that follows the interface cannot see."""
    warnings = []
    if config.objective.kind in _MARKER_METHODS:
        if setup.scalar.two_phase < _TWO_PHASE:
            warnings.append(
                f"The scalar is far from two-phase: its interface accounts for {setup.scalar.two_phase:.0%} of its "
                "variance, and this method sees nothing else. Try method=grid."
            )
        if setup.diffusivity:
            warnings.append("This method does not see diffusion. Try method=grid.")
    return warnings


def threads_in_use(config: Config) -> int:
    return config.threads or os.cpu_count() or 1


def run_memory(config: Config, modes: int, optimizing: bool) -> dict[str, float]:
    """Rough peak bytes, by the key that drives each part."""
    kind, steps, cells = config.objective.kind, config.time.steps, config.objective.cells[-1] ** 2
    needs = {"time.steps": steps * (300 + 100 * modes), "fit.samples": 4e6 * config.fit.samples}
    if kind == "paper":
        needs["markers.count"] = 130 * config.markers.count
        needs["time.steps"] += steps * threads_in_use(config) * (4096 + 512 * modes) * optimizing
    if optimizing and kind in ("length", "interface"):
        needs["markers.limit"] = 400 * config.markers.limit
        needs["objective.cells"] = 300 * cells
    if optimizing and kind in ("grid", "eulerian"):
        needs["objective.cells"] = 2.6e8 + 8 * cells * (2 * math.sqrt(max(steps, 8 * cells**0.5)) + 30 + 5 * modes)
    return needs


def evaluation_memory(config: Config, modes: int) -> dict[str, float]:
    options = config.evaluate
    return {
        "evaluate.cells": 8 * (options.cells or 384) ** 2 * (30 + 5 * modes),
        "evaluate.particles": 150 * (options.particles or 1600) ** 2,
        "evaluate.pixels": 250 * options.pixels**2,
        "evaluate.poincare": 1e4 * options.poincare,
    }


def require_memory(needs: dict[str, float]) -> None:
    if (total := sum(needs.values())) > (available := _machine_memory()):
        raise InputError(
            f"{max(needs, key=needs.__getitem__)}: this would need about {total / 1e9:,.1f} GB of memory, and the "
            f"machine has {available / 1e9:,.1f} GB. Lower it."
        )


def _machine_memory() -> float:
    """All of the memory, or a container's share of it."""
    try:
        share = float(Path("/sys/fs/cgroup/memory.max").read_text())
    except (OSError, ValueError):
        share = math.inf
    return min(share, psutil.virtual_memory().total)
