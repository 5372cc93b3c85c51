"""Modes that were found by a solve, which a run stores so that it never has to solve again."""

import math
from dataclasses import dataclass, field

import numpy as np

from mixopt.base import Array
from mixopt.domains import Domain

# A mode whose speed is above this many times its stream function's peak is sized by its speed.
_SPEED_OVER_PEAK = 4 * math.pi
_ROUNDING = 1e-5


@dataclass(frozen=True)
class FittedModes:
    """(modes, rows, columns) coefficients of physical stream functions in a `SplineSpace`, with no envelope.

    `misfit` is each mode's relative error. Each of the `readings` completes a sentence that begins with "Read".
    """

    coefficients: Array
    misfit: Array
    names: list[str]
    descriptions: list[str]
    readings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def fitted_peak(coefficients: Array, domain: Domain) -> float:
    """The peak of the stream functions to two digits, or more if a fast wall moves little fluid."""
    streams, speeds = _in_the_fluid(coefficients, domain)
    return float(f"{max(streams.max(), speeds.max() / _SPEED_OVER_PEAK):.2g}")


def equal_but_for_rounding(first: Array, second: Array, domain: Domain) -> bool:
    """Only the fluid counts, since deep in a solid the solve amplifies rounding enormously."""
    return bool((_in_the_fluid(first - second, domain)[0] <= _ROUNDING * _in_the_fluid(first, domain)[0]).all())


def _in_the_fluid(coefficients: Array, domain: Domain) -> tuple[Array, Array]:
    """For each mode, the peaks of its stream function and of its slope."""
    from mixopt.bases.spline_space import SplineSpace

    modes, rows, columns = coefficients.shape
    space = SplineSpace(domain, (columns - 3, rows - 3))
    splines = coefficients.reshape(modes, -1).T
    points = np.hstack([domain.fill(10_000), domain.wall_points(512)])
    speeds = np.hypot(*space.velocities(splines, points))
    return np.abs(space.design(points) @ splines).max(axis=0), speeds.max(axis=0)
