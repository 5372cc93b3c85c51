"""The flow of rods that travel, against other solvers, reference values and its own symmetries."""

import numpy as np
import pytest
from support import problem

import mixopt
from mixopt.bases.machine import positions_at
from mixopt.controls import ALWAYS, NEVER, Control, Timeline
from mixopt.flow.motion import motion_of
from mixopt.flow.tracer import pull_back_legs, trace_legs

PI = np.pi
VAT = "domain=disc", "domain.center=[0,0]", "domain.radius=0.5", "time.horizon=2", "time.steps=200"
POINTS = np.array([[-0.1, 0.1], [0.05, -0.3], [0.0, 0.4], [-0.35, -0.2]])


def machine(rods, *settings, motors="[a]", guess="[1]"):
    return (
        *VAT,
        "basis=stirrers",
        f"basis.motors={motors}",
        f"basis.rods={{{rods}}}",
        f"guess.values={guess}",
        *settings,
    )


def stokes(drives, holes, *settings):
    return problem(*VAT, "basis=stokes", f"domain.holes={{{holes}}}", f"basis.drives={{{drives}}}", *settings)


def test_the_planetary_flow_has_its_reference_values():
    task = problem("experiment=planetary", "time.horizon=2")
    velocities = task.flow.fields(np.array([[-0.1], [0.1]]))[:, 0, :2]
    assert velocities == pytest.approx(np.array([[0.0621419, -0.0895338], [0.0395448, -0.0569760]]), abs=2e-7)
    assert task.advect([[-0.1, 0.1]], [[PI, -PI]])[0] == pytest.approx([0.112313, -0.031902], abs=2e-6)


@pytest.mark.slow
def test_rods_that_only_spin_agree_with_the_fixed_solver():
    rods = "p:{radius:0.1,center:[0.2,0],angle:a},q:{radius:0.06,center:[-0.2,-0.05],angle:b}"
    moving = problem(*machine(rods, "basis.vessel_angle=c", motors="[a,b,c]", guess="[1,1,1]"))
    holes = "p:{radius:0.1,center:[0.2,0]},q:{radius:0.06,center:[-0.2,-0.05]}"
    fixed = stokes("a:{wall:p,spin:1},b:{wall:q,spin:1},c:{wall:outer,spin:1}", holes, "guess.values=[1,1,1]")
    control = [[3, -2, 0.5], [-1, 4, -0.3]]
    assert moving.advect(POINTS, control) == pytest.approx(fixed.advect(POINTS, control), abs=5e-4)


@pytest.mark.slow
def test_an_orbiting_rod_is_a_fixed_one_in_the_turning_frame():
    moving = problem(*machine("p:{radius:0.1,center:['0.25*cos(a)','0.25*sin(a)'],angle:a}"))
    fixed = stokes("a:{wall:outer,spin:-1}", "p:{radius:0.1,center:[0.25,0]}", "guess.values=[1]")
    in_frame = fixed.advect(POINTS, [[1.5]]) @ [1, 1j]
    assert moving.advect(POINTS, [[1.5]]) @ [1, 1j] == pytest.approx(in_frame * np.exp(3j), abs=5e-4)


def test_a_motion_played_backward_unmixes():
    task = problem("experiment=planetary", "time.horizon=4")
    there = np.random.default_rng(0).uniform(-PI, PI, (4, 2))
    assert np.abs(task.advect(POINTS[:2], np.vstack([there, 0 * there])) - POINTS[:2]).max() > 0.02
    assert task.advect(POINTS[:2], np.vstack([there, -there[::-1]])) == pytest.approx(POINTS[:2], abs=1e-6)


def test_no_point_ends_in_a_rod():
    task = problem("experiment=planetary", "time.horizon=3", "time.steps=30")
    rim = 0.36j + np.outer(0.08 + np.geomspace(1e-7, 1e-2, 6), np.exp(2j * PI * np.arange(32) / 32)).ravel()
    control = np.random.default_rng(1).uniform(-PI, PI, (30, 2))
    ends = task.advect(np.column_stack([rim.real, rim.imag]), control) @ [1, 1j]
    (centre,) = task.flow.machine.centres(positions_at(task.setup.timeline.control(control), np.array([3.0]))[0])
    assert np.abs(ends - centre).min() >= 0.08 and np.abs(ends).max() <= 0.5


@pytest.mark.parametrize(
    "rods",
    [
        "p:{radius:0.1,center:['0.35*cos(a)','0.35*sin(a)']}",
        "p:{radius:0.1,center:[0,0]},q:{radius:0.1,center:['0.25*cos(a)','0.25*sin(a)'],angle:3*a}",
        "p:{radius:0.2,center:[0,0],angle:a},q:{radius:0.04,center:['0.26*cos(a)','0.26*sin(a)']}",
    ],
    ids=["wall", "rods", "unequal rods"],
)
def test_the_misfit_is_small_for_gaps_of_half_a_radius(rods):
    assert problem(*machine(rods)).flow.error < 1e-4


def test_the_flow_meets_each_wall_at_its_own_speed():
    rods = "p:{radius:0.1,center:['0.3*cos(a)','0.3*sin(a)'],angle:2*a},q:{radius:0.05,center:[0,0]}"
    flow = problem(*machine(rods, "basis.vessel_angle=-a")).flow
    spokes = np.exp(1j * np.arange(7.0))
    points = np.hstack([0.3 + 0.1000001 * spokes, 0.0500001 * spokes, 0.5 * spokes])
    expected = np.hstack([0.3j + 0.2j * spokes, 0 * spokes, -0.5j * spokes])
    found = flow.fields(np.stack([points.real, points.imag]))[0, :, :2] @ [1, 1j]
    assert found == pytest.approx(expected, abs=2e-5)


def test_the_tracers_gradient_is_exact():
    flow = problem("experiment=planetary").flow
    values, step = np.random.default_rng(4).uniform(-2, 3, (2, 4, 2))
    seeds = np.ones((1, *POINTS.T.shape))

    def traced(amplitudes):
        motion = motion_of(flow, Control(np.linspace(0, 2, 5), amplitudes), np.array([0, 2.0]), 0.3)
        return trace_legs(flow, POINTS.T.copy(), motion), motion

    origins, motion = traced(values)
    ahead, behind = (traced(values + sign * 1e-6 * step)[0].sum() for sign in (1, -1))
    gradient = pull_back_legs(flow, origins, seeds, motion)
    assert np.vdot(gradient, step) == pytest.approx((ahead - behind) / 2e-6, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("settings", [(), ("diffusivity=3e-4",)])
def test_the_gradient_passes_through_the_positions(settings):
    task = problem("experiment=planetary", "time.horizon=3", "time.steps=60", "control.intervals=6", *settings)
    objective = task.objective
    values = np.random.default_rng(2).uniform(-2, 3, (12, 2))
    timeline = Timeline(3.0, 60, 12)
    gradient = objective(timeline.control(values), ALWAYS)[1]
    for step in 1e-2 * np.random.default_rng(3).standard_normal((3, *values.shape)):
        ahead, behind = (objective(timeline.control(values + sign * step), NEVER)[0] for sign in (1, -1))
        scale = np.linalg.norm(gradient * step)
        assert (ahead - behind) / 2 == pytest.approx(np.vdot(gradient, step), abs=0.05 * scale)


@pytest.mark.slow
@pytest.mark.parametrize("per_radian", [1e-4, 509.3])
def test_a_motors_unit_does_not_matter(per_radian):
    def gradient(unit):
        rod = f"p:{{radius:0.1,center:['0.3*cos(a/{unit})','0.2*sin(a/{unit})']}}"
        task = problem(*machine(rod, "objective.cells=[24]", guess=f"[{2 * unit}]"))
        return unit * task.objective(task.setup.timeline.control(task.guess), ALWAYS)[1]

    assert gradient(per_radian) == pytest.approx(gradient(1), rel=1e-2, abs=1e-4)


def test_an_angle_may_wrap_round():
    rod = "p:{radius:0.1,center:['0.25*cos(a)','0.25*sin(a)'],angle:'%s'}"
    plain, wrapped = (problem(*machine(rod % each)).advect(POINTS, [[PI]]) for each in ("a", "atan2(sin(a),cos(a))"))
    assert wrapped == pytest.approx(plain, abs=1e-8)


@pytest.mark.slow
def test_the_planetary_guess_has_its_reference_length_and_mix_norm():
    run = mixopt.simulate("experiment=planetary", "time.horizon=2", "time.steps=200")
    summary = mixopt.evaluate(run, "evaluate.baselines=false", "evaluate.particles=192", "evaluate.cells=96").summary
    assert summary["length"] == pytest.approx(3.2045, abs=2e-4) and summary["basis_misfit"] < 1e-4
    assert (summary["mixnorm_initial"], summary["mixnorm_final"]) == pytest.approx((0.2037, 0.149), rel=5e-3)
    assert summary["fv_mixnorm_final"] == pytest.approx(0.149, rel=0.02)


@pytest.mark.slow
def test_taffy_stretches_faster_than_its_braid():
    """The lengths are from a separate solver, by least squares on Laurent series about the rods and their images."""
    lengths = [
        mixopt.simulate("experiment=taffy", f"time.horizon={n}", f"control.repeats={n}").summary["length"]
        for n in (1, 2)
    ]
    assert lengths == pytest.approx([11.4315, 88.365], rel=1e-3)
    assert lengths[1] / lengths[0] > 3 + 2 * np.sqrt(2)


@pytest.mark.slow
def test_nothing_diffuses_into_a_rod():
    """A rod in the middle of the vat, which only spins, is the wall of an annulus."""
    shared = "scalar=formula", "scalar.formula=y", "diffusivity=0.01", "guess.values=[3]"
    annulus = *VAT, "basis=stokes", "domain.holes={p:{radius:0.2,center:[0,0]}}", "basis.drives={a:{wall:p,spin:1}}"
    runs = (mixopt.simulate(*each, *shared) for each in (machine("p:{radius:0.2,center:[0,0],angle:a}"), annulus))
    found, expected = (mixopt.evaluate(run, "evaluate.baselines=false", "evaluate.cells=96").summary for run in runs)
    assert found["variance_final"] == pytest.approx(expected["variance_final"], rel=0.02)
