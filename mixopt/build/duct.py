"""Finds a duct's axial speed, and says where the model of a duct is in doubt."""

import math
from dataclasses import replace

import numpy as np

from mixopt.base import Array, InputError, blaming, percent
from mixopt.base.formula import parse_formula
from mixopt.bases.profile import fitted_spline, laminar_spline, spline_values
from mixopt.bases.spline_space import SplineSpace
from mixopt.bases.stokes import cells_for
from mixopt.config import Config
from mixopt.domains import Domain, FormulaField
from mixopt.records import Inputs

_FORMULA_SAMPLES = 100_000
# How far w may be below 0, over its mean: by the rounding of a typed wall, and by the noise of a file.
_TYPED_SLACK = 2e-3
_SAMPLED_SLACK = 0.05
_LARGE_MISFIT = 0.05
_MOST_SLIP = 0.1  # w on the walls over its mean, beyond which friction does not give the pressure drop
_SAFETY = 2  # an error, over the gap to half the cells
_LEAST_PECLET = 50
_SHORTEST_ELEMENT = 1 / 3  # of the duct's width


def with_profile(inputs: Inputs, config: Config, domain: Domain, from_files: Array | None) -> Inputs:
    """`from_files` has x, y and w in its rows, if the modes' files hold w. Half the cells give the error."""
    duct = config.duct
    if not duct.speed or duct.profile == "plug":
        return inputs
    if not domain.walls:
        raise InputError("duct.speed: a duct needs walls, and a torus has none.")
    cells = cells_for(domain)
    with blaming("duct.profile"):
        samples = None if duct.profile == "laminar" else _samples(duct.profile, domain, from_files)
    if samples is not None:
        cells = min(cells, max(round(math.sqrt(samples.shape[1]) / 2), 8))
    (spline, friction), (_, coarser) = (_solved(SplineSpace.over(domain, n), samples) for n in (cells, cells // 2))
    warnings = []
    slips = np.abs(spline_values(domain, spline, domain.wall_points(64))).mean() > _MOST_SLIP
    if samples is not None:
        mean = samples[2] @ (fitted := spline_values(domain, spline, samples[:2])) / (fitted @ fitted)
        if (misfit := np.std(samples[2] / mean - fitted)) > _LARGE_MISFIT:
            warnings.append(f"Making the axial speed one smooth field changed it by {percent(misfit)} of its mean.")
        if duct.profile == "file" and abs(mean / duct.speed - 1) > _LARGE_MISFIT:
            warnings.append(
                f"The file's axial speed has the mean {mean:.4g}, and is scaled to duct.speed, {duct.speed:g}. "
                "Its cross-flow is not scaled."
            )
    return replace(
        inputs,
        profile_coefficients=spline,
        profile_friction=None if slips else friction,
        profile_friction_error=None if slips else _SAFETY * abs(coarser / friction - 1),
        reading_warnings=inputs.reading_warnings + warnings,
    )


def _samples(profile: str, domain: Domain, from_files: Array | None) -> Array:
    """Rows of x, y and w."""
    if profile != "file":
        try:
            field = FormulaField.physical(parse_formula(profile, "xy"), domain)
        except InputError as error:
            raise InputError(f"is not laminar, plug or file, and no formula in x and y: {error}") from None
        points = domain.fill(_FORMULA_SAMPLES)
        samples = np.vstack([points, field(points)])
    elif from_files is None:
        raise InputError("`file` needs basis=velocity, with files that also hold the component across the plane.")
    else:
        samples = from_files * [[1], [1], [np.sign(from_files[2].mean())]]  # the file's z may point upstream
    worst = samples[2].argmin()  # the first NaN, if there is one
    place = domain.describe(samples[:2, worst])
    if not np.isfinite(samples[2]).all():
        raise InputError(f"the axial speed is not finite near {place}.")
    if samples[2, worst] <= -(_SAMPLED_SLACK if profile == "file" else _TYPED_SLACK) * samples[2].mean():
        raise InputError(
            f"the axial speed is {samples[2, worst]:.3g} near {place}, and the fluid must move forward everywhere. "
            "A duct whose flow runs backward cannot be followed from inlet to outlet."
        )
    return samples


def _solved(space: SplineSpace, samples: Array | None) -> tuple[Array, float]:
    """The coefficients of w over its mean, and the physical mean of that one's squared gradient."""
    domain = space.domain
    spline = laminar_spline(space) if samples is None else fitted_spline(space, samples[:2], samples[2])
    area = space.integrals.sum()
    spline *= area / (space.integrals @ spline)
    return spline.reshape(space.shape), float(spline @ (space.gradient_energy @ spline) / (area * domain.scale**2))


def duct_warnings(config: Config, domain: Domain) -> list[str]:
    duct = config.duct
    if not duct.speed:
        return []
    warnings = []
    width = domain.scale * domain.breadth
    diameter = 4 * domain.scale * domain.area / (domain.perimeter or 4)
    if duct.speed * diameter < _LEAST_PECLET * config.diffusivity:
        warnings.append(
            f"The axial Péclet number is only {duct.speed * diameter / config.diffusivity:.3g}, by the hydraulic "
            f"diameter. Below {_LEAST_PECLET}, diffusion along z matters, and the model leaves it out."
        )
    if duct.element and duct.element < _SHORTEST_ELEMENT * width:
        warnings.append(
            f"The elements are {duct.element:g} long, and the duct is {width:.3g} wide. The model has each one's "
            "cross-flow set in at once, so it is in doubt for elements that are far shorter than the width."
        )
    return warnings
