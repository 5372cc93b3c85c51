"""The mix-norm of any order: its closed forms, its units and its errors."""

import numpy as np
import pytest
from scipy.special import j0, jn_zeros
from studies.exact import Shears, sharp_step
from support import ELL, SMALL_EVALUATION, gradient_error, problem, rough

import mixopt
from mixopt.analysis.particles import Particles
from mixopt.build.domain import build_domain
from mixopt.cli.result_lines import evaluation_lines
from mixopt.config.compose import compose_config
from mixopt.domains.disc import Disc
from mixopt.domains.periodic import Channel, Torus
from mixopt.domains.rectangle import Rectangle
from mixopt.records.run import Inputs
from mixopt.transport.flow_map import FlowMap
from mixopt.transport.registry import make_grid, require_order
from mixopt.workflows.api import comparison_of

AT_REST = "guess.values=[0,0]", "scalar=formula", "time.steps=10", "markers.verify_limit=0", "fit.samples=3"
NO_PICTURES = "evaluate.pixels=8", "evaluate.frames=0"
CIRCLE = Disc.around((0, 0), 0.5)


@pytest.mark.parametrize("order", [0, 0.3, 1, 1.5, 2])
@pytest.mark.parametrize(
    ("kind", "along", "across", "phases"), [(Rectangle, 3, 2, (0, 0)), (Channel, 4, 2, (1, 0)), (Torus, 2, 4, (1, 2))]
)
def test_a_wave_in_a_box_is_scaled_by_a_power_of_its_wavenumber(kind, along, across, phases, order):
    """It has `along` and `across` half waves. The grid's sides are odd and even."""
    grid = make_grid(kind.spanning((0, 2), (0, 1)), 33, order)
    x, y = grid.nodes(np.arange(grid.shape[0]) + 0.5, np.arange(grid.shape[1]) + 0.5)
    wave = np.cos(along * np.pi * (x + 0.5) + phases[0]) * np.cos(2 * across * np.pi * (y + 0.25) + phases[1])
    wavenumber = np.pi * np.hypot(along, 2 * across)
    np.testing.assert_allclose(grid.potential(wave + 7) * wavenumber ** (2 * order), wave, atol=1e-10)
    assert grid.mixnorm(wave) == pytest.approx(np.sqrt(1 / 8) / wavenumber**order)
    assert grid.of_order(1).mixnorm(wave) == pytest.approx(np.sqrt(1 / 8) / wavenumber)


@pytest.mark.slow
@pytest.mark.parametrize("order", [0, 1, 2])
def test_whole_orders_have_their_closed_forms_on_the_disc_and_on_a_shape(order):
    root, grid = jn_zeros(1, 1)[0], make_grid(CIRCLE, 128, order)
    rings = grid.average(lambda points: j0(2 * root * np.hypot(*points)) + 7)
    assert grid.mixnorm(rings) == pytest.approx(np.sqrt(np.pi / 4) * abs(j0(root)) / (2 * root) ** order, rel=5e-4)
    config = compose_config(["domain=polygon", ELL])
    grid = make_grid(build_domain(config.domain, Inputs()), 96, order)
    cells = grid.average(lambda points: np.cos(2 * np.pi * points[0]) + 7)
    assert grid.mixnorm(cells) == pytest.approx(np.sqrt(3 / 8) / (2 * np.pi) ** order, rel=5e-4)


def test_orders_that_cannot_work_are_refused():
    with pytest.raises(mixopt.InputError, match=r"norm\.order: 0\.5 is fractional.*use 0, 1 or 2"):
        require_order(CIRCLE, 0.5, 0.1)
    with pytest.raises(mixopt.InputError, match=r"norm\.order: 0 .*Set a diffusivity"):
        require_order(CIRCLE, 0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["grid", "eulerian"])
@pytest.mark.parametrize("settings", [("norm.order=0.5",), ("norm.order=0", "diffusivity=0.01")])
def test_gradients_of_other_orders_match_finite_differences(method, settings):
    short = "time.horizon=0.5", "time.steps=20", "control.intervals=10", "objective.cells=24"
    task = problem("experiment=cellular_osc", f"method={method}", *short, *settings)
    assert gradient_error(task, rough(task), 1e-5) < 1e-6


@pytest.mark.parametrize("order", [0.1, 0.5, 1, 2])
def test_the_particles_error_covers_the_blur_of_a_short_wave(order):
    task = problem(*AT_REST, "scalar.formula=cos(40*pi*x)")
    steps = FlowMap.of(task.flow, task.setup.timeline.control(task.guess), np.ones(1))
    norm = Particles(task.flow, task.setup.scalar, 256, order).norms(steps)
    exact = np.sqrt(0.5) / (40 * np.pi) ** order / task.setup.scalar.amplitude
    assert abs(exact / norm.values[-1] - 1) < norm.errors[-1]


@pytest.mark.slow
def test_a_run_is_evaluated_in_other_orders_in_its_own_units():
    """A step of height 5 in a square of side 3: its norm is 5·3^(1 + s) times that of the unit one's series."""
    box = "domain=rectangle", "domain.x=[0,3]", "domain.y=[0,3]", "scalar.formula=5*(y<1.1)"
    runs = []
    for order, name in ((0.25, "Ḣ^(−0.25)"), (2, "Ḣ⁻²")):
        run = mixopt.simulate(*AT_REST, *box)
        run = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.particles=256", f"norm.order={order}")
        summary, exact = run.summary, 5 * 3 ** (1 + order) * sharp_step(1.1 / 3).mixnorm(order=order)
        for solver in ("mixnorm", "fv_mixnorm"):
            assert abs(exact / summary[f"{solver}_final"] - 1) < summary[f"{solver}_error"] < 0.02
        assert (summary["mixnorm_order"], summary["mixnorm_ratio"]) == (order, pytest.approx(1))
        assert f" in {name}," in dict(evaluation_lines(run))["Mix-norm"]
        runs.append(run.folder)
    comparison = comparison_of(runs, None, [], None, [])
    assert "differ in order (Ḣ^(−0.25), Ḣ⁻²)" in comparison.notes[0]
    assert [row["evaluated_order"] for row in comparison.rows] == [0.25, 2]


@pytest.mark.slow
@pytest.mark.parametrize(("order", "value", "rounding"), [(1, 0.0411, 5e-5), (0.5, 0.134, 5e-4)])
def test_the_sine_flow_has_its_reference_norms(order, value, rounding):
    """From pixels traced back through the exact shears."""
    run = mixopt.simulate("experiment=sine_flow", "markers.verify_limit=0", "fit.samples=3", f"norm.order={order}")
    summary = mixopt.evaluate(run, *NO_PICTURES, "evaluate.cells=192", "evaluate.particles=512").summary
    assert summary["mixnorm_final"] == pytest.approx(value, abs=rounding)
    assert abs(summary["mixnorm_final"] / summary["fv_mixnorm_final"] - 1) < summary["fv_mixnorm_error"] < 0.03
    assert summary["mixnorm_ratio"] == pytest.approx(value / (np.sqrt(0.5) / (2 * np.pi) ** order), rel=0.005)


@pytest.mark.slow
def test_a_low_order_that_the_particles_cannot_resolve_has_a_large_error_or_no_value():
    shears = Shears(1, True, 5, 1.0)
    settings = "scalar=formula", "scalar.formula=sin(2*pi*x)", "markers.verify_limit=0", "fit.samples=3"
    run = mixopt.simulate(*shears.settings, *settings)
    coarse = *NO_PICTURES, "evaluate.cells=32", "evaluate.particles=512"
    exact = shears.spectrum(lambda z: np.sin(2 * np.pi * z.real), 1).mixnorm(order=0.4)
    summary = mixopt.evaluate(run, *coarse, "norm.order=0.4").summary
    assert 0.02 < exact / summary["mixnorm_final"] - 1 < summary["mixnorm_error"]
    assert "Raise evaluate.particles" in summary["warnings"]
    summary = mixopt.evaluate(run, *coarse, "norm.order=0.05").summary
    assert summary["mixnorm_final"] is summary["mixnorm_ratio"] is None
    assert "finer than they resolve" in summary["mixnorm_note"]
