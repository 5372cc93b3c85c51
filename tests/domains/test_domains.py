"""What every domain, and the grid that suits it, must answer."""

import numpy as np
import pytest
from matplotlib.path import Path as Polygon
from support import ANNULUS, ELL, quadrature

from mixopt.build.domain import build_domain
from mixopt.config.choices import shipped
from mixopt.config.compose import compose_config
from mixopt.kernels import elementary
from mixopt.kernels.solids import Solids
from mixopt.records.run import Inputs
from mixopt.transport.cut_grid import CutGrid
from mixopt.transport.registry import make_grid

# Settings, and the area and the mean of x² in physical units by their closed forms.
EXAMPLES = {
    "square": ((), 1, 1 / 3),
    "rectangle": (("domain.x=[1,4]", "domain.y=[-1,0]"), 3, 7),
    "disc": (("domain.center=[3,1]", "domain.radius=2", "basis=doswell"), 4 * np.pi, 10),
    "polygon": ((ELL,), 3, 1),
    "torus": (("domain.x=[1,4]", "domain.y=[-1,0]"), 3, 7),
    "channel": (("domain.x=[1,4]", "domain.y=[-1,3]"), 12, 7),
    "annulus": (ANNULUS, 0.21 * np.pi, 0.0725),
    "pillars": (
        (
            "domain=polygon",
            ELL,
            "domain.holes={a:{center:[0.5,1.5],radius:0.2},b:{points:[[1,0.2],[1,0.7],[1.5,0.7],[1.5,0.2]]}}",
        ),
        2.75 - 0.04 * np.pi,
        (3 - 0.04 * np.pi * 0.26 - (1.5**3 - 1) / 6) / (2.75 - 0.04 * np.pi),
    ),
}


@pytest.fixture(params=[*shipped("domain"), "annulus", "pillars"])
def name(request):
    return request.param


@pytest.fixture
def domain(name):
    choice = [f"domain={name}"] if name in shipped("domain") else []
    return build_domain(compose_config([*choice, *EXAMPLES[name][0]]).domain, Inputs())


def scattered(domain, count=2000):
    return np.array(domain.size)[:, None] * np.random.default_rng(0).uniform(-0.6, 0.6, (2, count))


def enclosed(points):
    x, y = points
    return (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def test_it_is_centred_in_a_box_whose_longest_side_is_one(domain):
    assert max(domain.size) == 1
    np.testing.assert_allclose(domain.outline.max(axis=1), np.divide(domain.size, 2), atol=1e-12)
    np.testing.assert_allclose(domain.outline.min(axis=1), np.divide(domain.size, -2), atol=1e-12)


def test_its_walls_are_named_and_have_the_fluid_on_their_left(domain):
    outer = {"": ["outer"], "x": ["bottom", "top"], "xy": []}[domain.periodic_axes]
    assert [wall.name for wall in domain.walls] == outer + [hole.name for hole in domain.holes]
    in_holes = sum(enclosed(hole.outline) for hole in domain.holes)
    assert enclosed(domain.outline) + in_holes == pytest.approx(domain.area, rel=1e-4)
    np.testing.assert_allclose(domain.outside(domain.wall_points(333)), 0, atol=1e-15)
    for wall in domain.walls:
        rule = wall.rule(0.01)
        left = rule.points + 1e-4 * np.stack([-rule.tangents[1], rule.tangents[0]])
        np.testing.assert_allclose(wall.outside(left), -1e-4, rtol=1e-6)
        np.testing.assert_allclose(wall.nearest(left), rule.points, atol=1e-12)
        np.testing.assert_allclose(wall.at(wall.position(left) % 1), rule.points, atol=1e-12)
        assert rule.weights.sum() == pytest.approx(np.hypot(*np.diff(wall.outline)).sum(), rel=1e-4)


def test_it_tells_inside_from_outside(domain):
    points = scattered(domain)
    clear = np.abs(domain.outside(points)) > 1e-4
    outlines = [domain.outline, *(hole.outline for hole in domain.holes)]
    winding = sum(Polygon(outline.T).contains_points(domain.wrap(points).T) for outline in outlines)
    np.testing.assert_array_equal((domain.outside(points) < 0)[clear], (winding == 1)[clear])


def test_it_clamps_to_the_nearest_point(domain):
    points = scattered(domain, 300)
    to_wall = np.hypot(*(domain.wrap(points)[:, :, None] - domain.wall_points(8000)[:, None])).min(axis=1, initial=1)
    moved = np.hypot(*(domain.clamp(points) - points))
    np.testing.assert_allclose(moved, np.where(domain.outside(points) > 0, to_wall, 0), atol=5e-4)
    assert domain.outside(domain.clamp(points)).max() < 1e-15
    assert domain.outside(domain.inset(points, 1e-3)).max() < -1e-4


def test_kernels_confine_points_as_it_does(domain):
    import numba

    if domain.distances.size:
        x, y = (
            np.linspace(-side / 2, side / 2, n)
            for side, n in zip(domain.size, domain.distances.shape[::-1], strict=True)
        )
        nodes = np.stack(np.meshgrid(x, y))
        np.testing.assert_allclose(domain.distances, domain.outside(nodes), atol=1e-12)
        return

    solids = Solids.of(domain)
    onto_curve = getattr(elementary, domain.confinement) if domain.confinement else numba.njit(lambda x, y: (x, y))
    right, top = solids.right, solids.top
    confine = numba.njit(lambda x, y: elementary.into_box(*onto_curve(x, y), right, top))
    points = np.hstack([domain.fill(20), (1 + 1e-5) * domain.outline])
    points += 3 * np.multiply(domain.size, domain.periodic)[:, None]
    np.testing.assert_allclose(np.transpose([confine(x, y) for x, y in points.T]), domain.clamp(points), atol=1e-9)


def test_its_lattice_and_quadrature_integrate(name, domain):
    _, area, mean = EXAMPLES[name]
    points, weights = quadrature(domain)
    assert weights.sum() * domain.scale**2 == pytest.approx(area) == domain.area * domain.scale**2
    assert weights @ domain.physical(points)[0] ** 2 / weights.sum() == pytest.approx(mean, rel=1e-6)
    lattice = domain.fill(20_000)
    assert domain.outside(np.hstack([points, lattice])).max() < 0
    for half in (lattice[:, ::2], lattice[:, 1::2]):
        assert np.mean(domain.physical(half)[0] ** 2) == pytest.approx(mean, rel=1e-3)


def test_its_chart_tiles_it(name, domain):
    _, area, mean = EXAMPLES[name]
    nodes = domain.panels.nodes
    points, weights = domain.chart(*nodes), domain.panels.weights * domain.density(*nodes)
    assert domain.outside(points).max() < 0
    assert weights.sum() * domain.scale**2 == pytest.approx(area)
    assert np.average(domain.physical(points)[0] ** 2, weights=weights) == pytest.approx(mean)


def test_paths_along_its_wall_close_a_chord_either_way(domain):
    if domain.periodic_axes:
        assert domain.closing_paths(domain.outline[:, :1], domain.outline[:, 2:3]) == []
        return
    start, end = domain.walls[0].points(7)[:, [1, 5]].T[:, :, None]
    (there,), (back,) = domain.closing_paths(start, end), domain.closing_paths(end, start)
    areas = enclosed(np.hstack([start, there])), enclosed(np.hstack([end, back]))
    assert min(areas) > 0
    assert sum(areas) == pytest.approx(enclosed(domain.outline), rel=1e-5)


def test_it_wraps_by_whole_periods_and_notices_lost_points(domain):
    points, periods = domain.fill(50), np.multiply(domain.size, domain.periodic)[:, None]
    turns = np.random.default_rng(0).integers(-9, 10, points.shape)
    np.testing.assert_allclose(domain.wrap(points + turns * periods), points, atol=1e-14)
    if domain.periodic_axes:
        assert np.isnan(domain.outside(np.array([[np.nan, 0], [0, np.nan]]))).all()


def test_its_envelope_vanishes_on_the_walls_alone(domain):
    wall = domain.wall_points(50)
    assert domain.fills_box == np.isclose(2 * np.abs(wall.T), domain.size).any(axis=1).all()
    if domain.envelope is not None:
        x, y = domain.fill(500)
        assert (domain.envelope(x=x, y=y) > 0).all()
        np.testing.assert_allclose(domain.envelope(x=wall[0], y=wall[1]), 0, atol=1e-15)


def test_its_grid_covers_it_and_says_truly_how_each_axis_ends(domain):
    grid = make_grid(domain, 16)
    assert grid.measure.integral(np.ones(grid.shape)) == pytest.approx(domain.area, rel=1e-4)
    corners = grid.corners
    if isinstance(grid, CutGrid):
        assert np.abs(corners).max(axis=(1, 2)) == pytest.approx(np.divide(domain.size, 2))
        return
    for periodic, has_pole, first, last in (
        (grid.periodic[0], grid.has_pole, corners[:, 0], corners[:, -1]),
        (grid.periodic[1], False, corners[:, :, 0], corners[:, :, -1]),
    ):
        for is_pole, points in ((has_pole, first), (False, last)):
            assert (not periodic and not is_pole) == np.allclose(domain.outside(points), 0)
            assert is_pole == np.allclose(points, points[:, :1])
        period = np.multiply(domain.size, domain.periodic)[:, None]
        assert periodic == bool(np.allclose(np.where(np.isclose(last - first, period), 0, last - first), 0))
