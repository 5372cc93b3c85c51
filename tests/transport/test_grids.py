import tracemalloc

import numpy as np
import pytest
from reference import doswell_rate
from scipy.special import j0, j1, jn_zeros, jnp_zeros
from support import CROSSING, gradient_error, problem, rough

from mixopt.domains.disc import Disc
from mixopt.domains.rectangle import Rectangle
from mixopt.flow.motion import motion_of
from mixopt.markers.verified import interface_snapshots
from mixopt.transport import march
from mixopt.transport.deposit import deposit, interpolate
from mixopt.transport.operator import Operator
from mixopt.transport.registry import make_grid
from mixopt.transport.steppers import STEPPERS

SQUARE, DISC = ("experiment=cellular_osc",), ("experiment=doswell_const",)
RECTANGLE, CIRCLE = Rectangle.spanning((0, 2), (0, 1)), Disc.around((0, 0), 0.5)
EVERY_GRID = pytest.mark.parametrize(
    "settings", [SQUARE, DISC, CROSSING], ids=["cartesian", "polar", "across the pole"]
)
EVERY_SCHEME = pytest.mark.parametrize("scheme", STEPPERS)


def transported(task, scheme, cells, initial, values=None, diffusivity=0.0):
    grid, timeline = make_grid(task.setup.domain, cells), task.setup.timeline
    stepper = STEPPERS[scheme](Operator(grid, task.flow, diffusivity))
    control = timeline.per_step(task.guess if values is None else values)
    before = grid.average(initial)
    return grid, before, next(stepper.solution(control, timeline.times[-1:]).fields(before))


def short(settings, horizon=0.3, steps=30):
    return problem(*settings, f"time.horizon={horizon}", f"time.steps={steps}", "control.intervals=10")


@EVERY_GRID
@EVERY_SCHEME
@pytest.mark.parametrize("diffusivity", [0.0, 0.01])
def test_every_grid_conserves_mass_and_constants(settings, scheme, diffusivity):
    task = short(settings)
    grid, before, after = transported(task, scheme, 32, lambda p: np.exp(2 * p[0] - p[1]), rough(task), diffusivity)
    assert np.abs(after - before).max() > 0.01
    assert grid.measure.integral(after) == pytest.approx(grid.measure.integral(before), rel=1e-11)
    assert grid.measure.integral(after**2) <= grid.measure.integral(before**2) * (1 + 1e-5)
    np.testing.assert_allclose(
        transported(task, scheme, 32, lambda p: 1 + 0 * p[0], rough(task), diffusivity)[2], 1, atol=1e-10
    )


@pytest.mark.parametrize("settings", [SQUARE, DISC])
def test_the_papers_scheme_conserves_l2(settings):
    task = short(settings, 1)
    grid, before, after = transported(task, "centred", 48, task.setup.scalar.values)
    assert grid.measure.integral(after**2) == pytest.approx(grid.measure.integral(before**2), rel=1e-10)


def bessel(order, root, points):
    r = np.hypot(*points)
    return j0(2 * root * r) if order == 0 else j1(2 * root * r) * points[0] / r


@pytest.mark.parametrize(
    ("domain", "function", "wavenumber"),
    [
        (RECTANGLE, lambda p: np.cos(2 * np.pi * p[0]), 2 * np.pi),
        (RECTANGLE, lambda p: np.sin(np.pi * p[0]) * np.sin(2 * np.pi * p[1]), np.sqrt(5) * np.pi),
        (CIRCLE, lambda p: bessel(0, jn_zeros(1, 1)[0], p), 2 * jn_zeros(1, 1)[0]),
        (CIRCLE, lambda p: bessel(1, jnp_zeros(1, 2)[1], p), 2 * jnp_zeros(1, 2)[1]),
    ],
)
def test_every_grid_has_the_right_norm_of_eigenfunctions(domain, function, wavenumber):
    grid = make_grid(domain, 128)
    field = grid.average(function)
    assert grid.measure.integral(0 * field + 1) == pytest.approx(domain.area)
    assert grid.mixnorm(field + 7) == pytest.approx(np.sqrt(grid.measure.integral(field**2)) / wavenumber, rel=3e-4)


@pytest.mark.parametrize("domain", [RECTANGLE, CIRCLE])
def test_every_grid_locates_its_points(domain):
    grid, points = make_grid(domain, 64), 0.95 * domain.fill(500)
    np.testing.assert_allclose(grid.position(*grid.locate(points)), points, atol=1e-14)
    field, masses = grid.average(lambda p: p[0] - 2 * p[1]), np.cos(np.arange(500.0))
    np.testing.assert_allclose(interpolate(grid, field, points), points[0] - 2 * points[1], atol=3e-3)
    assert grid.measure.integral(deposit(grid, points, masses) * field) == pytest.approx(
        masses @ interpolate(grid, field, points)
    )


@pytest.mark.parametrize(("settings", "value", "tolerance"), [(SQUARE, 0.28853473, 1e-6), (DISC, 0.21249, 1e-4)])
def test_initial_layer_has_its_reference_mixnorm(settings, value, tolerance):
    """On the square by its cosine series, and on the disc by a separate particle program."""
    setup = problem(*settings).setup
    grid = make_grid(setup.domain, 1000)
    assert grid.mixnorm(grid.average(setup.scalar.values)) == pytest.approx(value, rel=tolerance)


@EVERY_SCHEME
def test_polar_grid_converges_to_the_exact_doswell_solution(scheme):
    def exact(points, time):
        angle = doswell_rate(np.hypot(*points)) * time
        return np.tanh(4 * (points[1] * np.cos(angle) - points[0] * np.sin(angle)))

    errors = []
    for cells in (64, 128):
        task = short(DISC, 1, cells)
        grid, _, field = transported(task, scheme, cells, lambda p: exact(p, 0), task.guess * [1, 0])
        errors.append(np.sqrt(grid.measure.integral((field - grid.average(lambda p: exact(p, 1))) ** 2)))
    assert np.log2(errors[0] / errors[1]) > 1.9


@EVERY_SCHEME
def test_cartesian_grid_converges_at_second_order_or_better(scheme):
    from mixopt.flow.tracer import carry

    def initial(points):
        return np.sin(np.pi * points[1])

    errors = []
    for cells in (48, 96):
        task = short(SQUARE, 0.15, cells)
        grid, _, field = transported(task, scheme, cells, initial, 0 * task.guess + (1, 0.3))
        steps = motion_of(task.flow, task.setup.timeline.control(0 * task.guess + (1, 0.3)), step_limit=0.1)

        def traced(points, task=task, steps=steps):
            origins = points.copy()
            carry(task.flow, origins, steps.backward())
            return initial(origins)

        exact = grid.average(traced)
        errors.append(np.sqrt(grid.measure.integral((field - exact) ** 2)))
    assert np.log2(errors[0] / errors[1]) > 1.9


@pytest.mark.slow
@pytest.mark.parametrize(("settings", "horizon"), [(SQUARE, 0.2), (DISC, 3)])
@EVERY_SCHEME
def test_markers_stay_on_the_zero_contour(settings, horizon, scheme):
    task = short((*settings, "scalar.width=0.3"), horizon, 400)
    grid, _, field = transported(task, scheme, 256, task.setup.scalar.values)
    control = task.setup.timeline.per_step(task.guess)
    markers = interface_snapshots(task.flow, task.setup.scalar.interface, control, np.array([0, horizon]), 10**5)[1]
    markers = markers[:, task.setup.domain.outside(markers) < -0.02]
    assert np.abs(markers[1]).max() > 0.2
    assert 0.3 * np.abs(interpolate(grid, field, markers)).max() < 0.005  # as a distance in the initial layer


@EVERY_SCHEME
@pytest.mark.parametrize(
    ("settings", "function", "wavenumber"),
    [
        (SQUARE, lambda p: np.cos(2 * np.pi * p[0]), 2 * np.pi),
        (DISC, lambda p: bessel(0, jn_zeros(1, 1)[0], p), 2 * jn_zeros(1, 1)[0]),
        (DISC, lambda p: bessel(1, jnp_zeros(1, 1)[0], p), 2 * jnp_zeros(1, 1)[0]),
    ],
)
def test_eigenfunctions_diffuse_at_their_exact_rate(scheme, settings, function, wavenumber):
    task = short(settings, 1)
    grid, before, after = transported(task, scheme, 64, function, 0 * task.guess, 0.01)
    assert np.log(grid.mixnorm(before) / grid.mixnorm(after)) == pytest.approx(0.01 * wavenumber**2, rel=2e-3)


@EVERY_GRID
@pytest.mark.parametrize("method", ["eulerian", "grid"])
@pytest.mark.parametrize("diffusivity", [0, 0.003])
def test_grid_gradients_match_finite_differences(settings, method, diffusivity):
    task = short(
        (*settings, f"method={method}", "objective.cells=24", f"diffusivity={diffusivity}", "objective.penalty=1e-3"),
        0.5,
        20,
    )
    assert task.gradient_is_exact
    assert gradient_error(task, rough(task), 1e-5) < 1e-6


def test_checkpoints_save_memory_and_change_nothing(monkeypatch):
    task = short((*SQUARE, "method=eulerian", "objective.cells=48"), 0.5, 900)
    stored = task.cost_and_gradient(task.guess)[1]
    monkeypatch.setattr(march, "_STORED_BYTES", 0)
    tracemalloc.start()
    recomputed = task.cost_and_gradient(task.guess)[1]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(recomputed, stored)
    assert peak < 100 * 54**2 * 8
