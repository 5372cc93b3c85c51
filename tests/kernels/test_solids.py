"""Kernels keep points out of a shape's solids."""

import numpy as np
import pytest
from support import ANNULUS, ANNULUS_MODES, problem

from mixopt.controls.control import Control
from mixopt.flow.motion import motion_of
from mixopt.flow.tracer import carry, trace_tangents


@pytest.fixture
def flow():
    return problem(*ANNULUS, *ANNULUS_MODES).flow


@pytest.mark.slow
def test_stray_points_go_to_the_nearest_wall_and_others_stay(flow):
    """Bilinear distances miss a circle of radius R by h²/8R, and its normal by an angle of h/2R, for h = 1/384."""
    domain, rng = flow.domain, np.random.default_rng(0)
    points = domain.wall_points(300)
    points = np.clip(points + rng.uniform(-0.005, 0.005, points.shape), -0.5, 0.5)
    rest = motion_of(flow, Control(np.array([0, 1.0]), np.zeros((1, flow.modes))), step_limit=1.0)
    ends = trace_tangents(flow, rest, np.vstack([points, points]))[:, -1, :2].T
    np.testing.assert_allclose(ends, domain.clamp(points), atol=1e-4)
    is_inside = domain.outside(points) < -1e-4
    assert 100 < is_inside.sum() < points.shape[1] - 100
    np.testing.assert_array_equal(ends[:, is_inside], points[:, is_inside])


@pytest.mark.slow
def test_coarse_steps_leave_no_point_in_a_solid(flow):
    points = np.hstack([flow.domain.wall_points(200), flow.domain.fill(500)])
    steps = motion_of(flow, Control(np.array([0, 5.0]), np.ones((1, flow.modes))), step_limit=3.0)
    carry(flow, points, steps.impulses)
    assert flow.domain.outside(points).max() < 1e-14
