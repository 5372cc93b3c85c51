"""Stokes flows in a channel, and modes from files on periodic domains, against closed forms."""

import numpy as np
import pytest
from test_stokes import Modes, drives, modes_of

import mixopt
from mixopt.base.errors import InputError

CHANNEL, TORUS = (("domain=" + kind, "domain.x=[0,2]", "domain.y=[0,1]") for kind in ("channel", "torus"))
SLIDING = (
    *CHANNEL,
    "basis.cells=48",
    *drives(
        "lid:{wall:top,velocity:[3,0]},wave:{wall:bottom,velocity:['cos(pi*x+1)',0]},"
        "plug:[{wall:top,velocity:[1,0]},{wall:bottom,velocity:[1,0]}]"
    ),
)


def wall_wave(x, y):
    """The velocity over a wall that slides at cos(πx + 1), under one at rest at y = 1.

    ψ = f(y) cos(πx + 1) is biharmonic for f = (a + by) sinh πy + cy cosh πy, which has f(0) = 0.
    Then f′(0) = −1 and f(1) = f′(1) = 0.
    """

    def shapes(y):
        sinh, cosh = np.sinh(np.pi * y), np.cosh(np.pi * y)
        slopes = [np.pi * cosh, sinh + np.pi * y * cosh, cosh + np.pi * y * sinh]
        return np.array([sinh, y * sinh, y * cosh]), np.array(slopes)

    factors = np.linalg.solve([shapes(0.0)[1], *shapes(1.0)], [-1, 0, 0])
    f, slope = (factors @ each for each in shapes(y))
    return np.column_stack([-slope * np.cos(np.pi * x + 1), -np.pi * f * np.sin(np.pi * x + 1)])


def sliding_flows(x, y):
    return np.array([np.column_stack([3 * y, 0 * y]), wall_wave(x, y), np.column_stack([1 + 0 * y, 0 * y])])


def test_channel_flows_match_couette_flow_and_the_wall_wave_within_their_stated_errors():
    modes = modes_of(*SLIDING)
    x, y = modes.everywhere()
    errors = np.linalg.norm(modes.velocity(x, y) - sliding_flows(x, y), axis=2).max(axis=1) / [3, 1, 1]
    assert (errors < [1e-3, 5e-3, 1e-6]).all()
    assert (errors[:2] <= modes.inputs.fitted_misfit[:2]).all()


@pytest.mark.slow
def test_a_patch_across_the_seam_is_a_shifted_patch_and_drives_half_its_mean_speed():
    patches = "middle:{wall:top,velocity:['abs(x-1)<0.25',0]},seam:{wall:top,velocity:['abs(x-1)>0.75',0]}"
    modes = Modes(*CHANNEL, "basis.cells=48", *drives(patches))
    x, y = modes.everywhere()
    np.testing.assert_allclose(modes.velocity(x, y)[0], modes.velocity((x + 1) % 2, y)[1], atol=1e-6)
    # Without a pressure gradient, the mean over x is Couette flow under a wall with the speed ¼.
    np.testing.assert_allclose(-np.diff(modes.stream([0.3, 0.3], [0, 1])), 1 / 8, rtol=1e-3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ((*TORUS, *drives("lid:{wall:top,velocity:[1,0]}")), "a torus has no walls to drive"),
        ((*CHANNEL, *drives("lid:{wall:left,velocity:[0,1]}")), "no wall named 'left'. A channel has bottom and top"),
        ((*CHANNEL, *drives("lid:{wall:top,velocity:[0,1]}")), "moves the wall top across itself"),
    ],
)
def test_drives_need_a_wall_to_slide(settings, message):
    with pytest.raises(InputError, match=message):
        Modes(*settings)


def drifting_cells(x, y, across):
    """ψ, u and v of cells that drift along x, and along y at the speed `across`."""
    a, b = np.pi * x + 1, 2 * np.pi * y
    stream = np.sin(a) * np.sin(b) / np.pi - 0.5 * y + across * x
    return stream, 0.5 - 2 * np.sin(a) * np.cos(b), np.cos(a) * np.sin(b) + across


def saved(kind, across):
    """Settings for a file whose samples leave out the end of the period in x."""
    x, y = np.meshgrid(np.arange(48) / 24, np.linspace(0, 1, 33))
    stream, u, v = drifting_cells(x, y, across)
    np.savez("flow.npz", x=x[0], y=y[:, 0], **({"psi": stream} if kind == "file" else {"u": u, "v": v}))
    options = ("basis.cells=32", "basis.smoothing=1e-10") if kind == "velocity" else ()
    return f"basis={kind}", "basis.path=flow.npz", *options


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["file", "velocity"])
@pytest.mark.parametrize(("domain", "across"), [(CHANNEL, 0.0), (TORUS, 0.3)])
def test_files_keep_their_net_flow_and_repeat_exactly(kind, domain, across):
    modes = Modes(*domain, *saved(kind, across))
    x, y = modes.everywhere()
    np.testing.assert_allclose(modes.velocity(x, y)[0].T, drifting_cells(x, y, across)[1:], atol=5e-3)
    np.testing.assert_allclose(modes.velocity(0 * y, y), modes.velocity(0 * y + 2, y), atol=1e-10)
    assert not modes.inputs.reading_warnings


@pytest.mark.slow
def test_spline_kernels_hold_many_periods_away():
    flow = mixopt.load_problem(*TORUS, *saved("file", 0.3)).flow
    points = np.hstack([np.random.default_rng(0).uniform(-9, 9, (2, 200)), flow.domain.outline])
    stream, *velocity = drifting_cells(*flow.domain.physical(points), 0.3)
    np.testing.assert_allclose(flow.fields(points)[0, :, :2].T / flow.domain.scale, velocity, atol=5e-3)
    assert np.ptp(flow.streams(points)[0] - stream) < 5e-3


@pytest.mark.slow
def test_channel_flows_carry_points_through_the_seam_and_a_plug_flow_is_no_fault():
    flow = mixopt.load_problem(*SLIDING).flow
    assert not flow.survey.warnings
    assert flow.survey.least_strained()[0] < 1e-5
    starts = flow.domain.fill(100)
    ends = starts.copy()
    impulses = np.tile([1.0, 0.0, 2.0], (20, 1)) / 20 / flow.domain.scale**2
    flow.kernels("runge_kutta").carry(ends, 0, 100, impulses, flow.solids)
    x, y = flow.domain.physical(starts)
    np.testing.assert_allclose(flow.domain.physical(ends), [x + 3 * y + 2, y], atol=3e-3)
