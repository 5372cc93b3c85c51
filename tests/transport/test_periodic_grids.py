"""Finite volumes on the torus and in the channel, and with many modes."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from plain_flow import PlainFlow, typed_basis
from scipy.special import jv
from support import gradient_error, problem, rough

from mixopt.base.threads import using_threads
from mixopt.controls.control import Control
from mixopt.domains.disc import Disc
from mixopt.domains.periodic import Channel, Torus
from mixopt.domains.rectangle import Rectangle
from mixopt.transport import operator, streams
from mixopt.transport.operator import Operator
from mixopt.transport.registry import make_grid
from mixopt.transport.steppers import STEPPERS

TORUS, CHANNEL = Torus.spanning((0, 3), (0, 2)), Channel.spanning((0, 3), (0, 2))
UNIT = Torus.spanning((0, 1), (0, 1))
WAVES = [
    f"sin({m}*pi*x/1.5+{m * n})*sin({n}*pi*y+{m + n})/{m * m + n * n}" for m, n in product(range(1, 5), range(1, 3))
]
# The first modes of each are net flows.
FLOWS = {
    "torus": (TORUS, "y", "x", "sin(pi*x/1.5+1)*cos(pi*y+2)"),
    "channel": (CHANNEL, "y+7", "y^2", "sin(pi*x/1.5+1)*sin(pi*y/2)"),
    "many modes": (TORUS, "y", "x", *WAVES),
    "many across the pole": (
        Disc.around((0, 0), 1),
        *(f"(1-x^2-y^2)*x^{m}*y^{n}/4" for m, n in product(range(3), range(3))),
    ),
}
EVERY_FLOW = pytest.mark.parametrize("name", FLOWS)
EVERY_SCHEME = pytest.mark.parametrize("scheme", STEPPERS)


@cache
def flow_of(domain, *modes):
    return PlainFlow(typed_basis(domain, *modes), domain)


def stepper_of(flow, scheme, cells, diffusivity=0.0, **options):
    return STEPPERS[scheme](Operator(make_grid(flow.domain, cells), flow, diffusivity, **options))


def spells(values, horizon, repeats=1):
    values = np.repeat(np.array(values, float), repeats, axis=0)
    return Control(edges=np.linspace(0, horizon, len(values) + 1), values=values)


def seeded(flow, rows=3):
    return np.random.default_rng(0).uniform(-1, 1, (rows, flow.modes))


def final(stepper, control, initial):
    return next(stepper.solution(control, control.edges[-1:]).fields(initial))


def lumps(points):
    """It has the periods of `TORUS`, and no symmetry."""
    return np.exp(np.sin(2 * np.pi * points[0] + 1) + np.cos(3 * np.pi * points[1] + 2) / 2)


def cost_and_gradient(stepper, values):
    grid, control = stepper.operator.grid, spells(values, 0.4)
    march = stepper.solution(control, control.edges[-1:])
    (field,) = march.fields(grid.average(lumps), for_gradient=True)
    potential = grid.potential(field)
    return grid.measure.integral(field * potential) / 2, march.gradient([potential])


@EVERY_FLOW
@EVERY_SCHEME
@pytest.mark.parametrize("diffusivity", [0.0, 0.01])
def test_mass_and_constants_are_conserved(name, scheme, diffusivity):
    flow = flow_of(*FLOWS[name])
    stepper, control = stepper_of(flow, scheme, 16, diffusivity), spells(seeded(flow), 1)
    grid = stepper.operator.grid
    before = grid.average(lumps)
    after = final(stepper, control, before)
    assert np.abs(after - before).max() > 0.1
    assert grid.measure.integral(after) == pytest.approx(grid.measure.integral(before), rel=1e-11)
    assert grid.measure.integral(after**2) <= grid.measure.integral(before**2) * (1 + 1e-5)
    np.testing.assert_allclose(final(stepper, control, np.ones(grid.shape)), 1, atol=1e-10)


@EVERY_FLOW
@EVERY_SCHEME
@pytest.mark.parametrize("diffusivity", [0.0, 0.01])
def test_adjoints_match_finite_differences(name, scheme, diffusivity):
    flow = flow_of(*FLOWS[name])
    stepper, values = stepper_of(flow, scheme, 16, diffusivity), seeded(flow)
    gradient = cost_and_gradient(stepper, values)[1]
    change = 1e-6 * (gradient / np.abs(gradient).max() + np.random.default_rng(1).standard_normal(values.shape) / 2)
    above, below = (cost_and_gradient(stepper, values + sign * change)[0] for sign in (1, -1))
    assert (above - below) / 2 == pytest.approx(np.vdot(gradient, change), rel=1e-6)


@pytest.mark.parametrize(("scheme", "tolerance"), [("upwind", 1e-4), ("centred", 0.03)])
@pytest.mark.parametrize(("name", "speeds"), [("torus", (3, -2)), ("channel", (3, 0))])
def test_a_uniform_flow_shifts_the_scalar_and_brings_it_back_after_a_period(scheme, tolerance, name, speeds):
    """v = (−∂ψ/∂y, ∂ψ/∂x)."""
    stepper = stepper_of(flow_of(*FLOWS[name]), scheme, 80)
    grid, control = stepper.operator.grid, spells([[-speeds[0], speeds[1], 0]], 1, 200)
    before = grid.average(lumps)
    early, after = stepper.solution(control, np.array([0.25, 1])).fields(before)
    shifted = grid.average(lambda points: lumps(points - np.array(speeds)[:, None] / 12))
    assert np.abs(early - shifted).mean() < tolerance
    assert np.abs(after - before).mean() < tolerance


def test_a_sheared_wave_has_the_norm_of_its_bessel_series():
    n = np.arange(-40, 41)
    exact = np.sqrt((jv(n, 2 * np.pi) ** 2 / (8 * np.pi**2 * (1 + n**2))).sum())
    assert exact == pytest.approx(0.0442658, abs=5e-8)
    stepper = stepper_of(flow_of(UNIT, "cos(2*pi*y)/(2*pi)"), "upwind", 128)
    grid = stepper.operator.grid
    after = final(stepper, spells([[1]], 1), grid.average(lambda points: np.sin(2 * np.pi * points[0])))
    assert grid.mixnorm(after) == pytest.approx(exact, rel=2e-3)


@EVERY_SCHEME
@pytest.mark.parametrize(("name", "corner"), [("torus", (0.75, -0.5)), ("channel", (0.75, 0))])
def test_moving_the_origin_by_whole_cells_only_rolls_the_field(scheme, name, corner):
    domain, *modes = FLOWS[name]
    moved = replace(domain, center=tuple(np.add(domain.center, corner)))
    steppers = [stepper_of(flow_of(each, *modes), scheme, 20, 0.01) for each in (domain, moved)]
    grid, control = steppers[0].operator.grid, spells(seeded(flow_of(domain, *modes)), 1)
    assert grid.shape == (16, 24)
    cells, before = (round(-8 * corner[1]), round(-8 * corner[0])), grid.average(lumps)
    here, there = final(steppers[0], control, before), final(steppers[1], control, np.roll(before, cells, (0, 1)))
    np.testing.assert_allclose(there, np.roll(here, cells, (0, 1)), atol=1e-11)
    assert grid.mixnorm(there) == pytest.approx(grid.mixnorm(here), rel=1e-11)


@EVERY_SCHEME
@pytest.mark.parametrize(("name", "across"), [("torus", np.pi), ("channel", np.pi / 2)])
def test_waves_in_a_net_flow_diffuse_at_their_exact_rate(scheme, name, across):
    """The waves that are longest across: a whole one on the torus, and half of one between walls."""
    flow, along = flow_of(*FLOWS[name]), 2 * np.pi / 3
    stepper = stepper_of(flow, scheme, 64, 0.05)
    grid = stepper.operator.grid
    before = grid.average(lambda points: np.sin(3 * along * points[0] + 1) * np.sin(3 * across * points[1]))
    after = final(stepper, spells([[1, 0, 0]], 1, 40), before)
    rate = np.log(grid.mixnorm(before) / grid.mixnorm(after))
    assert rate == pytest.approx(0.05 * (along**2 + across**2), rel=2e-3)


@pytest.mark.slow
@EVERY_SCHEME
@pytest.mark.parametrize("name", ["torus", "channel"])
def test_strips_that_wrap_round_give_the_same_bits_as_one_thread(scheme, name, monkeypatch):
    flow = flow_of(*FLOWS[name])
    stepper, values = stepper_of(flow, scheme, 80, 0.001), seeded(flow, 8) / 20
    with using_threads(1):
        cost, gradient = cost_and_gradient(stepper, values)
    monkeypatch.setattr(operator, "_CELL_STAGES_PER_STRIP", 1)
    for threads in (2, 5):
        with using_threads(threads):
            assert len(stepper.operator.strips(4, 3)) == threads
            again = cost_and_gradient(stepper, values)
        assert again[0] == cost
        np.testing.assert_array_equal(again[1], gradient)


@EVERY_SCHEME
def test_one_model_serves_several_threads_at_once(scheme):
    flow = flow_of(*FLOWS["many modes"])
    stepper, controls = stepper_of(flow, scheme, 48), seeded(flow, 12).reshape(4, 3, -1)
    alone = [cost_and_gradient(stepper, values)[1] for values in controls]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda values: cost_and_gradient(stepper, values)[1], controls))
    np.testing.assert_array_equal(together, alone)


def test_the_steps_of_many_modes_follow_the_flow_and_not_its_parts():
    """Twelve copies of a mode that cancel but for one take the steps of that one."""
    cell = "sin(pi*x)*sin(pi*y)"
    square, counts = Rectangle.spanning((0, 1), (0, 1)), []
    for values in ([1], [5, -5] * 6 + [1]):
        stepper = stepper_of(flow_of(square, *[cell] * len(values)), "upwind", 32)
        counts.append(stepper.solution(spells([values], 1), np.array([1.0])).steps)
    assert counts == [63, 63]  # the Courant number per unit time is 32π, and 1.6 per step


def test_neither_blocks_nor_sampling_the_modes_again_change_the_result(monkeypatch):
    flow = flow_of(*FLOWS["many modes"])
    whole, values = stepper_of(flow, "upwind", 16), np.repeat(seeded(flow, 6), 2, axis=0)
    monkeypatch.setattr(streams, "_BLOCK_VALUES", 2000)
    in_blocks, lean = stepper_of(flow, "upwind", 16), stepper_of(flow, "upwind", 16, most_bytes=0)
    assert in_blocks.operator.modes.block == 4
    np.testing.assert_allclose(cost_and_gradient(in_blocks, values)[1], cost_and_gradient(whole, values)[1], atol=1e-15)
    before, control = whole.operator.grid.average(lumps), spells(values, 1)
    np.testing.assert_allclose(final(lean, control, before), final(whole, control, before), atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["torus", "channel"])
@pytest.mark.parametrize("method", ["eulerian", "grid"])
@pytest.mark.parametrize("diffusivity", [0, 0.003])
def test_both_methods_have_exact_gradients_with_a_net_flow(name, method, diffusivity):
    box = (
        f"domain={name}",
        "domain.x=[0,3]",
        "domain.y=[0,2]",
        "scalar=formula",
        "scalar.formula=sin(pi*x/1.5+sin(pi*y))",
    )
    modes = "basis=formula", "basis.modes=[y, sin(pi*x/1.5+1)*sin(pi*y)]", "guess.values=[1,1]"
    short = "time.horizon=0.5", "time.steps=20", "control.intervals=10", "objective.cells=24", "objective.penalty=1e-3"
    task = problem(*box, *modes, *short, f"method={method}", f"diffusivity={diffusivity}")
    assert task.gradient_is_exact
    assert gradient_error(task, rough(task), 1e-5) < 1e-6
