"""No grid joins fluid across a solid: not in diffusion, interpolation, a deposit or the Poisson solve."""

import cmath
import functools

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu, spsolve
from support import SMALL_RUN, gradient_error, problem, rough

import mixopt
from mixopt.build.domain import build_domain
from mixopt.config.compose import compose_config
from mixopt.records import Inputs
from mixopt.scalars.scalar import make_scalar
from mixopt.transport import GridTransport, make_grid
from mixopt.transport.deposit import interpolate, scatter, sharp_density
from mixopt.transport.quick import QuickTransport

# A unit tank with a baffle 1.25 % thick, whose walls lie on the lines of a grid of 80².
TANK = np.array([0, 0.45, 0.45 + 0.8j, 0.4625 + 0.8j, 0.4625, 1, 1 + 1j, 1j])
MIDDLE = 0.45625
COMB = [0, *(x + z for x in np.arange(0.3, 0.5, 0.02) for z in (0, 0.7j, 0.01 + 0.7j, 0.01)), 1, 1 + 1j, 1j]


def outline(corners, angle=0.0):
    turned = np.asarray(corners) * cmath.rect(1, angle)
    return "domain=polygon", f"domain.points={np.column_stack([turned.real, turned.imag]).tolist()}"


def tank(angle):
    """Dye fills the left side, and the lid stirs."""
    c, s = np.cos(angle), np.sin(angle)
    lid = f"(({-s})*x+({c})*y>0.9999)"
    return (
        *outline(TANK, angle),
        "basis=stokes",
        f"basis.drives={{lid:{{wall:outer,velocity:['({c})*{lid}','({s})*{lid}']}}}}",
        "basis.cells=64",
        "basis.taper=0.15",
        "scalar=formula",
        f"scalar.formula='({c})*x+({s})*y<{MIDDLE}'",
        "time.steps=20",
        "control.intervals=4",
        "markers.verify_limit=0",
    )


def upright(domain, points, angle):
    x, y = domain.physical(points)
    return (x + 1j * y) * cmath.rect(1, -angle)


@functools.cache
def by_plain_differences(spread=0.1, cells=160):
    """The variance after diffusion, and the first mix-norm, on a grid whose lines are the walls."""
    x, y = (np.indices((cells, cells)) + 0.5) / cells
    is_wet = ~((np.abs(x - MIDDLE) < 0.00625) & (y < 0.8)).ravel()
    line = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(cells, cells))
    links = sparse.csr_array(sparse.kronsum(line, line))[is_wet][:, is_wet]
    laplacian = sparse.csc_array(sparse.diags_array(links.sum(axis=1)) - links) * cells**2
    first = 1.0 * (x < MIDDLE).ravel()[is_wet]
    first -= first.mean()
    potential = spsolve(laplacian + 1e-8 * sparse.eye_array(first.size), first)
    step = splu(sparse.csc_array(sparse.eye_array(first.size) + spread / 200 * laplacian))
    last = functools.reduce(lambda field, _: step.solve(field), range(200), first)
    return last.var(), np.sqrt(first @ potential) / cells


@pytest.mark.parametrize(("angle", "cells"), [(0, 23), (0, 80), (np.pi / 4, 32), (0.3, 50)])
def test_points_beside_a_baffle_neither_read_nor_write_the_other_side(angle, cells):
    domain = build_domain(compose_config(outline(TANK, angle)).domain, Inputs())
    grid = make_grid(domain, cells)
    left = grid.average(lambda points: 1.0 * (upright(domain, points, angle).real < MIDDLE))
    assert grid.measure.total == pytest.approx(domain.area, rel=1e-7)
    assert grid.measure.integral(left) * domain.scale**2 == pytest.approx(MIDDLE - 0.005, rel=2e-3)
    beside = (0.45 - np.geomspace(1e-9, 0.05, 30)[:, None] + 1j * np.linspace(0.01, 0.6, 40)) * cmath.rect(1, angle)
    points = domain.dimensionless(np.stack([beside.real.ravel(), beside.imag.ravel()]))
    np.testing.assert_allclose(interpolate(grid, left, points), 1, atol=1e-12)
    nodes = np.zeros(grid.stencil_cells.shape)
    scatter(grid, points, np.ones(beside.size), nodes)
    density = sharp_density(grid, nodes)
    assert grid.measure.integral(density * left) == pytest.approx(beside.size, rel=1e-12)
    assert grid.mixnorm(left) * domain.scale**2 == pytest.approx(by_plain_differences()[1], rel=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("angle", [0, np.pi / 4, 0.3])
@pytest.mark.parametrize("kind", ["short steps", "quick"])
def test_stirred_dye_gets_past_a_baffle_only_over_its_tip(kind, angle):
    task = problem(*tank(angle), "diffusivity=1e-3")
    model = GridTransport(task.setup, 48) if kind == "short steps" else QuickTransport(task.setup, 48, lambda: 8.0)
    grid = model.grid
    (field,) = model.solution(task.played([[1.0]]), np.array([1.0])).fields(model.initial)
    is_deep = (upright(task.setup.domain, grid.centres, angle).imag < 0.3).reshape(grid.shape) & (grid.volumes > 0)
    assert np.abs(field - model.initial)[is_deep].max() < 1e-3 < 0.5 < np.abs(field - model.initial).max()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "grid"])
def test_gradients_beside_a_baffle_follow_finite_differences(method):
    task = problem(*tank(0.3), f"method={method}", "objective.cells=40", "diffusivity=1e-3", "guess.values=[2]")
    assert gradient_error(task, rough(task), 1e-2) < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "grid", "interface", "two_grid"])
def test_every_search_sees_the_baffle_in_its_mixnorm(method):
    weights = ("objective.earlier_weight=0", "objective.length_weight=0")[: {"grid": 1, "interface": 2}.get(method, 0)]
    task = problem(*tank(0.3), f"method={method}", "objective.cells=48", *weights)
    mixnorm = np.exp(task.cost(0 * task.guess)) * task.setup.mixnorm_unit
    assert mixnorm == pytest.approx(by_plain_differences()[1], rel=0.025)


@pytest.mark.slow
@pytest.mark.parametrize(("angle", "cells"), [(0, 64), (0, 96), (np.pi / 4, 64)])
def test_diffusion_round_a_baffle_is_within_its_stated_errors(angle, cells):
    variance, first = by_plain_differences()
    run = mixopt.simulate(*tank(angle), "guess.values=[0]", "diffusivity=0.1", "fit.samples=5")
    run = mixopt.evaluate(run, f"evaluate.cells={cells}", "evaluate.pixels=8", "evaluate.frames=0")
    summary = run.summary
    assert abs(summary["variance_final"] / variance - 1) < summary["variance_error"] < 0.05
    assert abs(summary["mixnorm_initial"] / first - 1) < run["mixnorm_errors"][0] < 0.05
    assert summary["mixing_time"] is summary["time_to_mixed"] is None
    assert summary["mixing_time_note"] == summary["time_to_mixed_note"] == "Not by the horizon."


@pytest.mark.slow
def test_a_goal_is_not_met_through_a_baffle():
    """At rest, the tank is about 20 % mixed by then. Its first variance is 0.248."""
    goal = "goal.minimize=time", "goal.mixed=0.5", "budget.kind=none", "budget.lower=0", "budget.upper=0"
    summary = mixopt.optimize(*tank(0), *goal, "diffusivity=0.1", "objective.cells=24").summary
    assert not summary["goal_met"]
    true = 1 - np.sqrt(by_plain_differences()[0] / 0.248)
    assert true - 0.02 < summary["goal_reached"] < true


@pytest.mark.slow
def test_a_forced_grid_that_cannot_hold_a_comb_is_refused_with_one_that_can():
    comb = *outline(COMB), *tank(0)[2:], "diffusivity=0.01", "guess.values=[0.1]"
    with pytest.raises(mixopt.InputError, match=r"objective\.cells: 12 cells are too few"):
        mixopt.optimize(*comb, *SMALL_RUN, "objective.cells=12")
    run = mixopt.simulate(*comb)
    with pytest.raises(mixopt.InputError, match=r"evaluate\.cells: 24 cells are too few") as refusal:
        mixopt.evaluate(run, "evaluate.cells=24")
    advised = int(str(refusal.value).split()[-1].rstrip("."))
    assert mixopt.evaluate(run, f"evaluate.cells={advised}", "evaluate.pixels=8")["cells"] == advised


@pytest.mark.parametrize("corners", [TANK, [0, 3, 3 + 1j, 1j], [0, 1, 1j]])
def test_the_size_in_the_peclet_number_does_not_turn_with_the_drawing(corners):
    domains = [build_domain(compose_config(outline(corners, angle)).domain, Inputs()) for angle in (0, 0.3, np.pi / 4)]
    expected = {8: 1, 4: 3, 3: np.sqrt(2)}[len(corners)]
    assert [domain.scale * domain.breadth for domain in domains] == pytest.approx([expected] * 3)


@pytest.mark.parametrize("graze", [1e-3, 6e-5, 1e-7, 0])
def test_a_wall_that_grazes_the_corners_of_cells_leaves_the_grid_in_one_piece(graze):
    corners = [0, 1, 1 + (0.5 + graze / 16) * 1j, 0.5 + graze / 16 + 1j, 1j]
    domain = build_domain(compose_config(outline(corners)).domain, Inputs())
    grid = make_grid(domain, 16)
    assert connected_components(grid.laplacian)[0] == 1
    assert grid.measure.total == pytest.approx(domain.area, rel=1e-7)


def test_an_interface_that_meets_a_baffle_at_a_slant_runs_on_to_its_wall():
    """The baffle takes 0.0125 of the line's run along x."""
    domain = build_domain(compose_config(outline(TANK)).domain, Inputs())
    interface = make_scalar(domain, lambda points: points[1] - 0.5 * points[0], 0.0).interface
    assert interface.length == pytest.approx(0.9875 * np.hypot(1, 0.5), rel=1e-9)


@pytest.mark.parametrize("angle", [0, 0.3, 1])
def test_the_length_of_an_arc_that_meets_a_wall_at_a_slant_is_within_its_error(angle):
    """A circle of radius 0.25 whose centre is 0.24 from the left wall."""
    domain = build_domain(compose_config(outline([0, 1, 1 + 1j, 1j], angle)).domain, Inputs())
    interface = make_scalar(domain, lambda points: np.abs(upright(domain, points, angle) - 0.24 - 0.5j), 0.25).interface
    true = 0.5 * (np.pi - np.arccos(0.96))
    assert abs(interface.length * domain.scale / true - 1) < interface.length_error < 2e-3
