"""Polygons and holes: what is refused, and transport on what is not."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import j1, jvp, y1, yvp
from support import (
    ANNULUS,
    ANNULUS_MODES,
    ELL,
    SMALL_EVALUATION,
    SMALL_RUN,
    final_mixnorm,
    gradient_error,
    problem,
    rough,
)

import mixopt
from mixopt.build.domain import build_domain
from mixopt.build.named_files import read_inputs
from mixopt.config.compose import compose_config
from mixopt.transport.grid_transport import GridTransport
from mixopt.transport.registry import make_grid

STIRRED = *ANNULUS, *ANNULUS_MODES
NORM_ALONE = "objective.length_weight=0", "objective.earlier_weight=0"


def domain_of(*settings):
    config = compose_config(settings)
    return build_domain(config.domain, read_inputs(config))


def polygon(*points):
    return "domain=polygon", f"domain.points={[list(point) for point in points]}"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (polygon((0, 0), (1, 1), (1, 0), (0, 1)), r"crosses or touches itself near \(0.5, 0.5\)"),
        (polygon((0, 0), (1, 0), (2, 0)), "one line"),
        (polygon((0, 0), (0.4, 0), (0.5, 0.998), (0.6, 0), (1, 0), (1, 1), (0, 1)), r"a gap near \(0.5, 0.9"),
        (
            polygon((0, 0), (0.5, 0), (0.5, 0.7), (0.502, 0.7), (0.502, 0), (1, 0), (1, 1), (0, 1)),
            r"a solid near \(0.50",
        ),
        (polygon((0, 0), (0.5, 0), (0.5, 0.7), (0.5001, 0.7), (0.5001, 0), (1, 0), (1, 1), (0, 1)), "a solid near"),
        (("domain=polygon",), "either its corners"),
        (("domain.holes={a:{center:[.5,.5],radius:.2},b:{center:[.6,.5],radius:.2}}",), r"a and b overlap near \(0.55"),
        (("domain.holes={a:{center:[.5,.5],radius:.3},b:{center:[.5,.5],radius:.1}}",), "a and b overlap"),
        (("domain.holes={a:{center:[.5,.201],radius:.2}}",), r"outer and a near \(0.5, 0.*too thin"),
        (("domain.holes={a:{center:[.5,.9],radius:.2}}",), r"a reaches beyond the outer wall near \(0.5, 1.0"),
        (("domain.holes={a:{center:[.5,.5],radius:.001}}",), "too thin"),
        (("domain.holes={a:{centre:[.5,.5],radius:.1}}",), r"domain\.holes\.a: .*Did you mean center"),
        (("domain.holes={a:{center:[.5,.5],radius:-1}}",), r"domain\.holes\.a\.radius: must be positive"),
        (("domain.holes={top:{center:[.5,.5],radius:.1}}",), "part of the outer wall"),
    ],
)
def test_unusable_outlines_are_refused_with_the_place(settings, message):
    with pytest.raises(mixopt.InputError, match=message):
        domain_of(*settings)


def test_an_outline_may_run_either_way_have_sharp_corners_and_come_from_a_table():
    Path("wedge.csv").write_text("y (mm),x (mm)\n0,0\n150,0\n0,1000\n0,0\n")
    wedge = domain_of("domain=polygon", "domain.path=wedge.csv", "units.length_name=m")
    assert wedge.area * wedge.scale**2 == pytest.approx(0.075)
    angles = np.linspace(0, 2 * np.pi, 500, endpoint=False)
    many = domain_of(*polygon(*np.column_stack([np.cos(angles), np.sin(angles)]).tolist()))
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 500))
    np.testing.assert_allclose(many.outside(points), np.hypot(*points) - 0.5, atol=2e-5)


def test_built_in_modes_are_refused_on_a_shape():
    with pytest.raises(mixopt.InputError, match="cross this wall"):
        mixopt.load_problem("domain=polygon", ELL)


@pytest.mark.parametrize(
    ("formula", "lengths"),
    [("y", [0.3, 0.3]), ("y-0.3", [0.8]), ("(x-0.2)^2+y^2<0.01", [0.1 * (2 * np.pi - 2 * np.arccos(0.25))])],
)
def test_an_interface_ends_on_holes(formula, lengths):
    scalar = problem(
        *STIRRED,
        "scalar=formula",
        f"scalar.formula={formula}",
        "scalar.level=0.5" if "<" in formula else "scalar.level=0",
    ).setup.scalar
    np.testing.assert_allclose([curve.length for curve in scalar.interface.curves], lengths, rtol=1e-3)


def test_the_annulus_has_its_closed_form_mixnorm():
    """θ = y has the potential (ar + b/r − r³/8) sin φ, which gives 0.0736215."""
    grid = make_grid(domain_of(*ANNULUS), 128)
    assert grid.mixnorm(grid.average(lambda points: points[1])) == pytest.approx(0.0736215, rel=1e-4)


@pytest.mark.slow
def test_a_mode_of_the_annulus_diffuses_at_its_exact_rate():
    """Its wavenumber makes the radial slope of a Bessel function vanish on both walls."""
    k = brentq(lambda k: jvp(1, 0.2 * k) * yvp(1, 0.5 * k) - jvp(1, 0.5 * k) * yvp(1, 0.2 * k), 2, 4)

    def mode(points):
        r = np.hypot(*points).clip(0.1)
        return (j1(k * r) * yvp(1, 0.2 * k) - y1(k * r) * jvp(1, 0.2 * k)) * points[0] / r

    task = problem(*STIRRED, "diffusivity=0.1")
    model = GridTransport(task.setup, 96)
    before = model.grid.average(mode)
    (after,) = model.solution(task.setup.timeline.control(0 * task.guess), np.array([1.0])).fields(before)
    assert np.log(model.grid.mixnorm(before) / model.grid.mixnorm(after)) == pytest.approx(0.1 * k**2, rel=1e-3)


@pytest.mark.slow
def test_steps_converge_to_the_exact_flow_between_sliding_walls():
    """The first mode turns each ring at the rate 0.1/r²."""
    task, errors = problem(*STIRRED), []
    control = task.setup.timeline.control(0 * task.guess + (1, 0))

    def exact(points, time):
        turned = (points[0] + 1j * points[1]) * np.exp(-0.1j * time / (points**2).sum(axis=0).clip(0.01))
        return np.tanh(3 * turned.imag)

    for cells in (48, 96):
        model = GridTransport(task.setup, cells)
        grid = model.grid
        (field,) = model.solution(control, np.array([1.0])).fields(grid.average(lambda p: exact(p, 0)))
        errors.append(grid.mixnorm(field - grid.average(lambda p: exact(p, 1))))
    assert errors[1] < min(errors[0] / 3, 2e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "formula", ["tanh(100*y)", "sign(0.1-x^2-y^2-x/9)", "sign(0.005-(x-0.35)^2-y^2)", "sign(x*y+0.01)"]
)
def test_an_interface_that_ends_on_a_hole_or_wraps_it_gives_the_particles_mixnorm(formula):
    task = problem(*STIRRED, "scalar=formula", f"scalar.formula={formula}", "guess.values=[3,0.3]", *NORM_ALONE)
    control = rough(task, 1)
    expected = final_mixnorm(task, control)
    assert np.exp(task.cost(control)) == pytest.approx(expected, rel=0.015)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        ("method=interface",),
        ("method=length",),
        ("method=grid",),
        ("method=grid", "diffusivity=2e-3"),
        ("method=paper",),
    ],
    ids=str,
)
def test_gradients_follow_finite_differences(settings):
    small = "objective.cells=40", "markers.spacing=0.01", "markers.count=400", "time.steps=100", "control.intervals=10"
    task = problem(*STIRRED, "guess.values=[1,0.3]", *small, *settings)
    step, tolerance = (1e-6, 1e-5) if task.gradient_is_exact else (1e-3, 0.03)
    assert gradient_error(task, rough(task), step) < tolerance


def test_what_cannot_serve_a_shape_says_so_before_any_work():
    with pytest.raises(mixopt.InputError, match="method=grid"):
        mixopt.optimize(*STIRRED, "method=eulerian", folder="run")
    assert not Path("run").exists()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["interface", "grid", "length", "paper"])
def test_every_method_runs_to_its_figures_with_no_point_in_a_solid(method):
    small = *SMALL_RUN, "markers.count=300", "objective.cells=24", "budget.radius=0.8", "markers.verify_limit=1e5"
    run = mixopt.optimize(*STIRRED, f"method={method}", *small)
    with pytest.raises(mixopt.InputError, match="evaluate=default"):
        mixopt.evaluate(run, "evaluate=paper")
    run = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.ftle=true", "evaluate.poincare=5")
    assert run.summary["iterations_of_all_starts"] > 0  # for length, steady stirring is already best
    assert (
        abs(run.summary["fv_mixnorm_final"] / run.summary["mixnorm_final"] - 1)
        < run.summary["fv_mixnorm_error"] + run.summary["mixnorm_error"]
    )
    for points in (run["interface"], run["poincare"].reshape(-1, 2)):
        radii = np.hypot(*points.T)
        assert np.nanmin(radii) >= 0.2 - 1e-12 and np.nanmax(radii) <= 0.5 + 1e-12
    assert np.isnan(run["scalar"][:, 16, 16]).all() and all(path.exists() for path in mixopt.plot(run))
