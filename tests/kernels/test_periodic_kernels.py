"""Formula kernels on periodic domains, and the entry points that carry many legs at once."""

import functools

import numpy as np
import pytest
from support import problem

from mixopt.base.formula import parse_formula
from mixopt.bases.modes import MODE_FUNCTIONS, Basis
from mixopt.domains.formula_field import FormulaField
from mixopt.domains.periodic import Torus
from mixopt.flow.flow import Flow
from mixopt.flow.motion import rate_bounds


@functools.cache
def drift_and_shear():
    """The velocities (1, 0) and (0, cos πx), on a torus of 2 by 1."""
    torus, texts = Torus.spanning((0, 2), (0, 1)), ["-y", "sin(pi*x)/pi"]
    modes = [FormulaField.physical(parse_formula(text, "xy", MODE_FUNCTIONS), torus) for text in texts]
    return Flow(Basis.on(torus, modes, texts), torus)


def test_formulas_hold_many_periods_away():
    flow, points = drift_and_shear(), np.random.default_rng(0).uniform(-9, 9, (2, 50))
    x, y = flow.domain.physical(points)
    np.testing.assert_allclose(flow.streams(points), [-y, np.sin(np.pi * x) / np.pi], atol=1e-13)
    velocities = flow.fields(points)[..., :2] / flow.domain.scale
    np.testing.assert_allclose(velocities[0], [[1, 0]] * 50, atol=1e-13)
    np.testing.assert_allclose(velocities[1], np.column_stack([0 * x, np.cos(np.pi * x)]), atol=1e-13)


def test_a_uniform_flow_has_energy_but_no_strain():
    flow = drift_and_shear()
    survey = flow.survey
    np.testing.assert_allclose(survey.grams.energy, np.diag([2, 1]), atol=1e-12)
    np.testing.assert_allclose(survey.grams.enstrophy, np.diag([0, np.pi**2]), atol=1e-12)
    np.testing.assert_allclose(np.diag(survey.grams.stream), [2 / 12, 1 / np.pi**2])  # the area times the variance
    assert not survey.warnings
    ratio, shares = survey.least_strained()
    np.testing.assert_allclose([ratio, *shares], [0, 1, 0], atol=1e-9)
    # The drift counts only where it sweeps points through the shear, whose wavenumber is π.
    bounds = rate_bounds(flow, np.array([[3.0, 0], [0, 1], [3, 1]]))
    np.testing.assert_allclose(bounds, [0, np.pi, 4 * np.pi], rtol=0.02)


def assert_legs_are_separate_calls(flow):
    rng, kernels, bounds = np.random.default_rng(0), flow.kernels("runge_kutta"), np.array([0, 2, 2, 5])
    impulses = 0.02 * rng.standard_normal((5, flow.modes)) / flow.survey.strains.max()
    starts, seeds = rng.uniform(-0.2, 0.2, (2, 3, 2, 70))
    ends, adjoints, gradient = starts.copy(), seeds.copy(), np.zeros_like(impulses)
    kernels.carry_legs(ends, bounds, impulses, flow.solids)
    kernels.carry_legs_adjoint(ends.copy(), adjoints, bounds, impulses, flow.solids, gradient)
    expected = np.zeros_like(impulses)
    for leg, steps in enumerate(map(slice, bounds, bounds[1:])):
        kernels.carry(starts[leg], 0, 70, impulses[steps], flow.solids)
        kernels.carry_adjoint(starts[leg], seeds[leg], 0, 70, impulses[steps], flow.solids, expected[steps])
    for found, wanted in (ends, starts), (adjoints, seeds), (gradient, expected):
        np.testing.assert_allclose(found, wanted, rtol=1e-12, atol=1e-14)
    assert np.abs(gradient).min() > 0


@pytest.mark.parametrize(
    "settings",
    [
        (),
        pytest.param(
            ("basis=stokes", "basis.cells=16", "basis.drives={lid:{wall:top,velocity:[1,0]}}"), marks=pytest.mark.slow
        ),
    ],
)
def test_legs_move_as_in_separate_calls(settings):
    assert_legs_are_separate_calls(problem(*settings).flow)
