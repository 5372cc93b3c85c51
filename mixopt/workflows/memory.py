"""Refuses work that would not fit the machine's memory."""

from collections import defaultdict

import psutil

from mixopt.analysis.finite_volumes import MODE_BYTES
from mixopt.base import InputError, thread_count
from mixopt.base.machine import memory_limit
from mixopt.config import Config
from mixopt.transport.streams import FEW_MODES
from mixopt.workflows.problem import Problem


def run_memory(problem: Problem, optimizing: bool) -> dict[str, float]:
    """Rough peak bytes, by the key that drives each part."""
    config = problem.config
    needs: dict[str, float] = defaultdict(float)
    if optimizing:
        needs |= problem.objective.memory(config.threads or thread_count())
    else:
        needs["markers.count"] = 130 * (problem.objective.traits.fixed_markers or 0)
    needs["time.steps"] += config.time.steps * (300 + 100 * problem.setup.modes)
    needs["fit.samples"] = 4e6 * config.fit.samples
    return needs


def evaluation_memory(config: Config, modes: int) -> dict[str, float]:
    options = config.evaluate
    cells = options.cells or 384
    mode_bytes = 10 * cells**2 * modes  # on both grids
    # Beyond their limit, modes are sampled anew. Only the polar grid keeps them all.
    if config.domain.kind != "disc" and modes > FEW_MODES:
        mode_bytes = min(mode_bytes, round(2 * MODE_BYTES))
    return {
        "evaluate.cells": 320 * cells**2 + mode_bytes,
        "evaluate.particles": 150 * min(options.particles or 2000, 2000) ** 2,
        "evaluate.pixels": 250 * options.pixels**2,
        "evaluate.poincare": 1e4 * options.poincare,
    }


def require_memory(needs: dict[str, float]) -> None:
    total = sum(needs.values())
    available = min(memory_limit(), psutil.virtual_memory().total)
    if total > available:
        raise InputError(
            f"{max(needs, key=needs.__getitem__)}: this would need about {total / 1e9:,.1f} GB of memory, and this "
            f"process may use {available / 1e9:,.1f} GB. Lower it."
        )
