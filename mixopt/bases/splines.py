"""Sampled stream functions as modes."""

import numpy as np
from scipy.interpolate import make_interp_spline

from mixopt.bases.modes import SplineMode
from mixopt.domains.domain import Domain
from mixopt.domains.samples import Samples
from mixopt.model.arrays import Array, Field


def spline_mode(domain: Domain, stream: Field, shape: tuple[int, int]) -> SplineMode:
    """A uniform spline of a stream function that is nearly constant on the wall, and exactly 0 there."""
    x, y = (np.linspace(-side / 2, side / 2, n) for side, n in zip(domain.size, shape[::-1], strict=True))
    nodes = np.stack(np.meshgrid(x, y))
    values = stream(nodes) - stream(domain.wall_points(512)).mean()
    if domain.envelope:
        clear = domain.outside(nodes) < -(x[1] - x[0]) / 2
        quotient = np.divide(values, domain.envelope(x=nodes[0], y=nodes[1]), out=np.full(shape, np.nan), where=clear)
        values = Samples(x, y, quotient).extrapolated()
    else:
        values[[0, -1], :] = values[:, [0, -1]] = 0.0
    coefficients = _uniform_coefficients(_uniform_coefficients(values).T).T
    return SplineMode((shape[0] + 2, shape[1] + 2), np.ascontiguousarray(coefficients), domain.envelope)


def _uniform_coefficients(values: Array) -> Array:
    """Uniform cubic B-spline coefficients (n + 2, ·) of the not-a-knot spline through n rows."""
    index = np.arange(len(values))
    bend = make_interp_spline(index, values, k=3)(index, 2)
    inner = values - bend / 6
    return np.vstack([2 * inner[0] - inner[1] + bend[0], inner, 2 * inner[-1] - inner[-2] + bend[-1]])
