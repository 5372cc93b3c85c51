"""Stokes flows and other fitted modes, against closed forms and published values. Few of these tests compile."""

import functools
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import ANNULUS, ELL, ROOT, problem

import mixopt
from mixopt.base.errors import InputError
from mixopt.bases.spline_space import SplineSpace
from mixopt.build import stokes as build_stokes
from mixopt.build.named_files import read_inputs
from mixopt.build.setup import build_setup
from mixopt.config.compose import compose_config
from mixopt.reports.run import open_run
from mixopt.workflows.prepare import controls_of
from mixopt.workflows.start import queue_run

BEARING = "experiment=journal_bearing"
LID = "{wall:top,velocity:[1,0]}"


def drives(text):
    return "basis=stokes", f"basis.drives={{{text}}}"


class Modes:
    """The fitted modes of a config, at physical points."""

    def __init__(self, *settings):
        config = compose_config(settings)
        self.inputs = read_inputs(config)
        self.setup = build_setup(config, self.inputs)
        self.domain = self.setup.domain
        modes, rows, columns = self.inputs.fitted_coefficients.shape
        self._space = SplineSpace(self.domain, (columns - 3, rows - 3))
        self._splines = self.inputs.fitted_coefficients.reshape(modes, -1).T

    def _placed(self, x, y):
        return self.domain.dimensionless(np.reshape([x, y], (2, -1)).astype(float))

    def stream(self, x, y):
        """(modes, points)."""
        return (self._space.design(self._placed(x, y)) @ self._splines).T

    def velocity(self, x, y):
        """(modes, points, 2)."""
        parts = self._space.velocity(self._placed(x, y))
        return np.stack([(part @ self._splines).T for part in parts], axis=-1) / self.domain.scale

    def everywhere(self):
        return self.domain.physical(np.hstack([self.domain.fill(5000), self.domain.wall_points(700)]))


modes_of = functools.cache(Modes)


def couette(x, y, inner, outer):
    """The velocity around a rod that spins at the rate 1 in a vessel at rest."""
    rate = (outer**2 / (x**2 + y**2) - 1) / (outer**2 / inner**2 - 1)
    return np.column_stack([-rate * y, rate * x])


@pytest.mark.slow
@pytest.mark.parametrize(("cells", "most"), [(32, 2e-2), (128, 1e-3)])
def test_couette_flow_in_millimetres_is_within_its_stated_error(cells, most):
    annulus = "domain=disc", "domain.center=[0,0]", "domain.radius=1e-3", "domain.holes={a:{center:[0,0],radius:4e-4}}"
    modes = Modes(*annulus, *drives("rod:{wall:a,spin:1}"), f"basis.cells={cells}")
    x, y = modes.everywhere()
    error = np.hypot(*(modes.velocity(x, y)[0] - couette(x, y, 4e-4, 1e-3)).T).max() / 4e-4
    assert error < modes.inputs.fitted_misfit[0] < most


def test_the_cavity_has_its_published_stream_function():
    """The values for a lid of speed 1 on the unit square, at the centre and at the peak."""
    halves = "left:{wall:top,velocity:['x<0.5',0]},right:{wall:outer,velocity:['(x>=0.5)*(y>0.99999)',0]}"
    modes = Modes(*drives(f"lid:{LID},{halves}"))
    lid, left, right = modes.stream([0.5, 0.5], [0.5, 0.765])
    assert lid == pytest.approx([0.0589512, 0.100076], abs=5e-6)
    assert left == pytest.approx(lid / 2, abs=1e-6)
    assert right == pytest.approx(lid / 2, abs=1e-6)
    on_lid = modes.velocity([0.2, 0.4, 0.6, 0.8], [1, 1, 1, 1])
    assert on_lid[1] == pytest.approx(np.array([[1, 0], [1, 0], [0, 0], [0, 0]]), abs=1e-3)
    x, y = modes.domain.physical(modes.domain.wall_points(4000))
    assert np.abs(modes.stream(x, y)).max() < 1e-5
    assert "tapered over 0.0234" in modes.inputs.readings[0]
    assert modes.inputs.reading_warnings == []
    assert modes.setup.amplitude_unit == pytest.approx(10)


def test_the_bearing_has_the_values_of_its_goursat_series():
    modes = modes_of(BEARING)
    on_rod, on_vessel = modes.stream([0.15, 0], [1 / 6, 0.5]).T
    assert on_rod - on_vessel == pytest.approx([-0.0650470, -0.0157636], abs=5e-6)
    expected = np.array([[-0.0412872, -0.0894857], [-0.0023083, -0.0108458]])
    assert modes.velocity(-0.25, 0.1)[:, 0] == pytest.approx(expected, abs=2e-5)
    assert modes.inputs.fitted_misfit.max() < 1e-3
    assert modes.setup.basis.names == ("vessel", "rod")


def test_the_bearings_guess_carries_a_point_where_the_series_does():
    modes, point = modes_of(BEARING), [-0.25, 0.1]
    first, second = modes.setup.guess[[0, len(modes.setup.guess) // 8]]
    for row in (first, second):
        path = solve_ivp(lambda _, at, row=row: row @ modes.velocity(*at)[:, 0], (0, 1), point, rtol=1e-6, atol=1e-8)
        point = path.y[:, -1]
    assert point == pytest.approx([-0.229162, -0.018265], abs=1e-4)


def test_sides_and_lists_of_motions_slide_as_stated_on_a_small_rectangle_with_a_hole():
    chamber = "domain=rectangle", "domain.x=[0,2e-3]", "domain.y=[0,1e-3]"
    hole = "domain.holes={pin:{center:[1e-3,5e-4],radius:2e-4}}"
    sides = "{wall:left,velocity:[0,3e-3]},{wall:right,velocity:[0,1e-3]},{wall:bottom,velocity:['2*x',0]}"
    modes = Modes(*chamber, hole, *drives(f"all:[{sides},{{wall:pin,spin:-5}}]"), "basis.cells=64")
    found = modes.velocity([0, 2e-3, 1e-3, 1e-3, 1e-3], [5e-4, 5e-4, 0, 1e-3, 7e-4])[0]
    assert found == pytest.approx(np.array([[0, 3], [0, 1], [2, 0], [0, 0], [1, 0]]) * 1e-3, abs=1e-5)


@pytest.mark.slow
def test_a_belt_round_a_polygon_of_many_sides_is_not_stopped_at_each_vertex():
    """The fluid nearly turns as a rigid body."""
    angles = np.arange(48) * np.pi / 24
    points = np.column_stack([np.cos(angles), np.sin(angles)]).round(9).tolist()
    belt = drives("belt:{wall:outer,velocity:[-y,x]}")
    modes = Modes("domain=polygon", f"domain.points={points}", *belt, "basis.cells=32")
    assert modes.velocity(0.5, 0)[0, 0] == pytest.approx([0, 0.5], abs=5e-3)


@pytest.mark.slow
def test_the_error_in_an_l_with_a_pillar_holds_against_a_finer_solve():
    chamber = "domain=polygon", ELL, "domain.holes={a:{center:[0.5,1.4],radius:0.2}}"
    walls = drives("a:{wall:a,spin:5},shelf:{wall:outer,velocity:['(abs(y-1)<1e-6)*(x>1)',0]}")
    coarse, fine = (Modes(*chamber, *walls, f"basis.cells={cells}") for cells in (64, 256))
    x, y = points = coarse.everywhere()
    corners = coarse.domain.physical(coarse.domain.outline)
    far = np.hypot(*(points[:, None] - corners[..., None])).min(axis=0) > 0.47
    errors = np.linalg.norm(coarse.velocity(x, y) - fine.velocity(x, y), axis=-1)[:, far].max(axis=1)
    assert "beyond 0.47 " in coarse.inputs.readings[0]
    assert (errors < coarse.inputs.fitted_misfit).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (("basis=stokes",), "basis.drives: is not set"),
        (drives("a:{wall:outer,spin:1}"), r"basis.drives.a: outer is no circle.* near \(0, 0\)"),
        (drives("a:{wall:top,velocity:[0,1]}"), r"moves the wall top across itself near \(0.\d+, 1\)"),
        (drives(f"a:[{LID},{{wall:left,velocity:[2,1]}}]"), r"drives.a\[1\]: .* across itself near \(0, "),
        (drives("a:{wall:topp,velocity:[1,0]}"), "no wall named 'topp'. Did you mean top?"),
        (("domain=disc", *drives(f"a:{LID}")), "only a rectangle has a wall named top"),
        (drives("a:{wall:outer,velocity:[1,0]}"), "moves the wall outer across itself"),
        ((*ANNULUS, *drives("a:{wall:rod,velocity:[1,0]}")), "rod across itself.* needs basis=stirrers"),
        (
            ("domain.holes={bar:{points:[[.2,.4],[.8,.4],[.8,.5],[.2,.5]]}}", *drives("a:{wall:bar,velocity:[1,0]}")),
            "bar across itself.* needs basis=stirrers",
        ),
        ((*ANNULUS, *drives("a:{wall:rod,velocity:[x,y]}")), "moves the wall rod across itself"),
        (drives("a:{wall:top,velocity:['x>2',0]}"), "basis.drives.a: moves nothing"),
        (drives(f"a:[{LID},{{wall:top,velocity:[-1,0]}}]"), "moves nothing"),
        (drives("a:{wall:top,velocity:['sqrt(x-0.5)',0]}"), r"not finite near \(0.5, 1\)"),
        (drives("a:{wall:top,velocity:[t,0]}"), "unknown name 't'"),
        ((*drives(f"a:{LID}"), "basis.taper=1e-3"), "basis.taper: 0.001 is under two cells"),
        (("basis.names=[a,b,c]",), "basis.names: has 3 names for 2 modes"),
    ],
)
def test_drives_that_cannot_work_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Modes(*settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ((*ANNULUS, *drives("a:{wall:rod,spin:'sin(60*x)'}")), "may be off by"),
        (drives("a:{wall:top,velocity:[2,1]}"), "points partly across its wall"),
        (drives("a:{wall:top,velocity:['abs(x-0.5)<0.02',0]}"), "The taper changes"),
    ],
)
def test_doubtful_drives_draw_a_warning(settings, message):
    assert message in " ".join(Modes(*settings, "basis.cells=16").inputs.reading_warnings)


def test_modes_are_named():
    assert problem().setup.basis.names == ("mode 1", "mode 2")
    named = problem("basis.names=[slow,fast]").setup.basis
    assert named.names == ("slow", "fast")
    assert repr(named) == repr(problem().setup.basis)


@pytest.mark.parametrize("in_solids", [pytest.param(np.nan, marks=pytest.mark.slow), 0.0])
def test_a_sampled_stream_function_on_a_shape_keeps_its_net_flow(in_solids):
    x, y = np.meshgrid(*[np.linspace(-0.5, 0.5, 80)] * 2)
    squares = x**2 + y**2
    stream = np.where((squares >= 0.04) & (squares <= 0.25), (np.log(squares) / 2 - 2 * squares) / 21, in_solids)
    np.savez("couette.npz", x=x[0], y=y[:, 0], psi=stream)
    modes = Modes(*ANNULUS, "basis=file", "basis.path=couette.npz", "basis.field=psi")
    x, y = modes.everywhere()
    assert np.abs(modes.velocity(x, y)[0] - couette(x, y, 0.2, 0.5)).max() < 0.01 * 0.2
    for wall in modes.domain.walls:
        assert np.ptp(modes.stream(*wall.points(500))) < 1e-7
    assert modes.inputs.fitted_misfit[0] < 0.01
    assert modes.setup.basis.names == ("psi",)


def test_a_sampled_stream_function_that_crosses_a_hole_is_refused():
    x, y = np.meshgrid(*[np.linspace(-0.5, 0.5, 24)] * 2)
    np.save("crossing.npy", x * (0.25 - x**2 - y**2))
    with pytest.raises(InputError, match="the flow crosses the wall near"):
        Modes(*ANNULUS, "basis=file", "basis.path=crossing.npy")


@pytest.mark.slow
@pytest.mark.parametrize(("horizon", "length"), [(2, 6.5961), (8, 52.27)])
def test_the_bearings_guess_has_its_length_and_dissipation(horizon, length):
    """The lengths are by bisection in the flow of the Goursat series. Over 8 the dissipation norm is 14.07."""
    run = mixopt.simulate(BEARING, f"time.horizon={horizon}")
    assert run.summary["length"] == pytest.approx(length, rel=1e-3)
    assert run.summary["dissipation_norm"] == pytest.approx(14.07 * (horizon / 8) ** 0.5, rel=1e-3)
    assert 0 < run.summary["basis_misfit"] < 1e-3
    assert run.summary["warnings"] == ""
    assert run.record.mode_names == ["vessel", "rod"]


@pytest.mark.slow
def test_dissipation_is_the_work_of_the_torque_and_cannot_bound_a_rigid_rotation():
    """A rod of radius a in a vessel of radius b meets the torque 4πa²b²/(b² − a²), in units of any size."""
    annulus = "domain=disc", "domain.center=[0,0]", "domain.radius=5", "domain.holes={rod:{center:[0,0],radius:2}}"
    task = problem(*annulus, *drives("in:{wall:rod,spin:1},out:{wall:outer,spin:1}"), "budget.kind=dissipation")
    torque = 4 * np.pi * 4 * 25 / 21
    assert task.flow.survey.grams.dissipation == pytest.approx(torque * np.array([[1, -1], [-1, 1]]), rel=1e-3)
    with pytest.raises(InputError, match="a combination of in and out is a rigid motion"):
        controls_of(task)


@pytest.mark.slow
def test_ghost_rods_stretch_just_faster_than_their_braid():
    """Its entropy is 0.9624 in each period (Grover, Ross, Stremler and Kumar, 2012), and growth tends to that."""
    run = mixopt.simulate("experiment=ghost_rods", "fit.samples=9")
    assert run["length_resolved"].all()
    growth = np.diff(np.log(run["length"]))
    assert (np.diff(growth) < 0).all()
    assert 0.9624 < growth[-1] < 0.964


def test_a_run_of_the_first_format_has_no_dissipation_or_misfit():
    summary = open_run(ROOT / "tests/data/format1/finished").summary
    assert summary["energy_norm"] > 0
    assert summary["dissipation_norm"] is None
    assert summary["basis_misfit"] is None


@pytest.mark.slow
def test_a_run_resumes_with_its_stored_modes_whatever_a_fresh_solve_gives(monkeypatch):
    settings = BEARING, "time.horizon=1", "control.intervals=4", "solver.max_iterations=2", "starts=1"
    queue_run("optimize", compose_config(settings), Path("repeated"))
    shutil.copytree("repeated", "moved")
    solve = build_stokes.solve_drives

    def off_by(share, *arguments):
        modes = solve(*arguments)
        return replace(modes, coefficients=modes.coefficients * (1 + share))

    monkeypatch.setattr(build_stokes, "solve_drives", functools.partial(off_by, 1e-3))
    with pytest.raises(InputError, match="holds a run of another config"):
        mixopt.optimize(*settings, folder="repeated")
    monkeypatch.setattr(build_stokes, "solve_drives", functools.partial(off_by, 1e-7))
    repeated = mixopt.optimize(*settings, folder="repeated")
    monkeypatch.delattr(build_stokes, "solve_drives")
    assert np.array_equal(mixopt.resume("moved").control, repeated.control)
