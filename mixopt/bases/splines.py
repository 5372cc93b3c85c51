"""Sampled stream functions as modes."""

import numpy as np
from scipy.interpolate import make_interp_spline

from mixopt.base import Array, Field
from mixopt.bases.modes import SplineMode
from mixopt.bases.spline_space import SplineSpace, solve_tangent
from mixopt.domains import Domain
from mixopt.domains.gaps import fill_gaps

_FITTED_CELLS = 96, 256  # the fewest and the most per side
_ROUGHNESS_WEIGHT = 1e-5
_LEAK_WEIGHT = 1e5


def spline_mode(domain: Domain, stream: Field, shape: tuple[int, int]) -> SplineMode:
    """A uniform spline of a stream function that is nearly constant on the wall, and exactly 0 there."""
    rows, columns = shape
    x, y = domain.nodes((columns - 1, rows - 1))
    nodes = np.stack(np.meshgrid(x, y))
    values = stream(nodes) - stream(domain.wall_points(512)).mean()
    if domain.envelope:
        clear = domain.outside(nodes) < -(x[1] - x[0]) / 2
        quotient = np.divide(values, domain.envelope(x=nodes[0], y=nodes[1]), out=np.full(shape, np.nan), where=clear)
        values = fill_gaps(x, y, quotient)
    else:
        values[[0, -1], :] = values[:, [0, -1]] = 0.0
    return SplineMode(_interpolating(values), domain.envelope)


def tangent_splines(domain: Domain, streams: list[Field], shape: tuple[int, int]) -> tuple[Array, Array]:
    """For any walls, the coefficients of the flows along them whose velocities are nearest to those of the streams.

    The second array has the root mean square change of each velocity, as a share of its own.
    """
    cells = np.subtract(shape[::-1], 1)
    count = np.sqrt(cells.prod())
    columns, rows = np.rint(cells * np.clip(count, *_FITTED_CELLS) / count).astype(int).tolist()
    space = SplineSpace(domain, (columns, rows))
    nodes = np.stack(np.meshgrid(*domain.nodes(space.cells)))
    datum = domain.datum_points(512)
    given = np.column_stack([_interpolating(each(nodes) - each(datum).mean()).ravel() for each in streams])
    energy = space.gradient_energy
    matrix = energy + _ROUGHNESS_WEIGHT * space.roughness
    fitted = solve_tangent(space, matrix, energy @ given, _LEAK_WEIGHT / space.spacing)
    changed, whole = ((each * (energy @ each)).sum(axis=0) for each in (fitted - given, given))
    return fitted.T.reshape(-1, *space.shape), np.sqrt(np.abs(changed) / whole)


def _interpolating(values: Array) -> Array:
    """The (rows + 2, columns + 2) uniform B-spline coefficients of the not-a-knot bicubic through some values."""
    for axis, count in enumerate(values.shape):
        spline = make_interp_spline(np.arange(count), values, axis=axis)
        knots = np.arange(-1, count + 1)
        values = spline(knots) - spline(knots, 2) / 6
    return values
