"""The axial speed, the paths and the measures of a duct, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.linalg import eigh
from scipy.special import jnp_zeros, jv
from support import ANNULUS, ANNULUS_MODES, CROSSING, SMALL_EVALUATION, gradient_error, problem, rough

import mixopt
from mixopt.analysis.finite_volumes import FiniteVolumes
from mixopt.analysis.grid_errors import TwoGrids
from mixopt.analysis.particles import particle_mixnorm
from mixopt.controls import Control

DUCT = "duct.speed=2", "time.steps=20", "control.intervals=4"
SWIRL = (
    *("domain=disc", "domain.center=[0,0]", "basis=formula", "basis.modes=[(x^2+y^2)/2]", "guess.values=[1]"),
    *("scalar=formula", "scalar.formula=x", *DUCT),
)
PARABOLAS = "duct.profile=x*(1-x)*y*(1-y)"
SLIT = "domain=channel", "basis=formula", "basis.modes=[y^2]", "scalar=formula", "scalar.formula=cos(pi*y)", *DUCT
_RING = 1 + 0.4**2 - (1 - 0.4**2) / np.log(1 / 0.4)


def square_profile(x, y):
    """The series for −Δw = 1 on the unit square, over its mean."""
    k = np.pi * np.arange(1, 80, 2)
    w = x * (1 - x) / 2 - (4 / k**3 * np.sin(k * x) * np.cosh(k * (y - 0.5)) / np.cosh(k / 2)).sum()
    return w / (1 / 12 - (16 / k**5 * np.tanh(k / 2)).sum())


@pytest.mark.parametrize(
    ("settings", "diameter", "friction"),
    [
        (SWIRL, 1, 64),
        (DUCT, 1, 56.908),
        (SLIT, 2, 96),
        ((*ANNULUS, *ANNULUS_MODES, *DUCT), 0.6, 64 * 0.6**2 / _RING),
        ((*SWIRL, "duct.profile=7*(0.25-x^2-y^2)"), 1, 64),
    ],
    ids=["pipe", "square", "slit", "annulus", "typed"],
)
def test_the_pressure_drop_gives_the_published_friction(settings, diameter, friction):
    summary = mixopt.simulate(*settings, "markers.verify_limit=0").summary
    found = 2 * diameter**2 * summary["pressure_drop"] / (2 * summary["duct_length"])
    assert abs(found / friction - 1) < summary["pressure_drop_error"] + 2e-5 < 1e-3


def test_a_point_in_a_swirling_pipe_turns_by_its_time_of_passage():
    radii = np.array([0.05, 0.2, 0.35, 0.45])
    ends = problem(*SWIRL).advect(np.outer(radii, [1, 0]), [[0.8]])
    assert ends @ [1, 1j] == pytest.approx(radii * np.exp(0.8j / (2 - 8 * radii**2)), abs=5e-4)


@pytest.mark.parametrize("basis", [(), ("basis=sine", "basis.count=17"), ("basis=file", "basis.path=modes.npy")])
def test_paths_are_the_streamlines_in_three_dimensions(basis):
    nodes = np.sin(np.pi * np.linspace(0, 1, 129))
    np.save("modes.npy", [np.outer(nodes, nodes)])
    task = mixopt.load_problem(*DUCT, *basis)
    control = np.zeros((2, task.guess.shape[1]))
    control[:, 0] = 0.4, -0.15

    def velocity(_, place):
        x, y, z = np.pi * place
        size = np.pi * control[int(z > np.pi), 0]
        return -size * np.sin(x) * np.cos(y), size * np.cos(x) * np.sin(y), 2 * square_profile(*place[:2])

    def outlet(_, place):
        return place[2] - 2

    outlet.terminal = True
    starts = [(0.3, 0.4), (0.8, 0.55), (0.5, 0.12)]
    traced = [
        solve_ivp(velocity, (0, 99), (*each, 0), events=outlet, rtol=1e-9, atol=1e-11).y[:2, -1] for each in starts
    ]
    assert task.advect(starts, control) == pytest.approx(np.array(traced), abs=1e-3)


def test_diffusion_in_a_slit_decays_at_the_graetz_rate():
    """φ″ + λ·6y(1 − y)·φ = 0 between walls that let nothing through, by Galerkin's method in cosines."""
    y, weights = np.polynomial.legendre.leggauss(200)
    k = np.pi * np.arange(1, 40, 2)
    waves = np.cos(np.outer(k, (y + 1) / 2))
    rate = eigh(np.diag(k**2 / 2), waves * 0.75 * (1 - y**2) * weights @ waves.T)[0][0]
    run = mixopt.simulate(*SLIT, "diffusivity=0.2", "guess.values=[0]", "fit.window=[0.5,1]", "markers.verify_limit=0")
    summary = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.cells=48").summary
    assert abs(summary["variance_rate"] - 0.4 * rate) < summary["variance_rate_error"] < 0.02 * rate


def test_particles_and_volumes_give_the_swirling_pipes_mix_norm():
    """θ is r cos(φ − t/w), and the norm sums the squares of wθ over the disc's Neumann waves."""

    def wave(zero):
        def part(r):
            speed = 2 - 8 * r * r
            return speed * r * r * np.exp(-1j / speed) * jv(1, 2 * zero * r)

        size = (1 - zero**-2) * jv(1, zero) ** 2 / 8
        return np.pi * abs(quad(part, 0, 0.4995, complex_func=True, limit=400)[0]) ** 2 / (size * 4 * zero**2)

    exact = np.sqrt(sum(map(wave, jnp_zeros(1, 30))))
    setup = problem(*SWIRL).setup
    control = Control(np.array([0.0, 1.0]), np.ones((1, 1)))
    particles = particle_mixnorm(setup.flow, setup.scalar, control, control.edges, 256)
    assert (
        abs(setup.mixnorm_unit * particles.best[-1] / exact - 1)
        < particles.errors[-1] + setup.flow.profile.error
        < 0.02
    )
    pair = TwoGrids(setup, "upwind", 96, 0.05).solve(control, control.edges)
    assert abs(setup.mixnorm_unit * pair.fine.mixnorm[-1] / exact - 1) < min(pair.mixnorm().errors[-1], 3e-3)
    assert abs(pair.fine.mass_drift).max() < 1e-12


def test_a_blobs_length_in_a_swirling_pipe():
    blob = "scalar=blob", "scalar.center=[0.2,0]", "scalar.radius=0.15"
    summary = mixopt.simulate(*(each for each in SWIRL if "scalar" not in each), *blob, "fit.samples=3").summary
    circle = 0.2 + 0.15 * np.exp(2j * np.pi * np.linspace(0, 1, 20001))
    exact = abs(np.diff(circle * np.exp(1j / (2 - 8 * abs(circle) ** 2)))).sum()
    assert abs(summary["length"] / exact - 1) < summary["length_error"] < 0.01


def test_an_interface_on_a_sliding_wall_has_no_length():
    summary = mixopt.simulate(*SWIRL).summary
    assert summary["length"] is None and "sliding wall" in summary["length_note"]


@pytest.mark.parametrize(
    ("settings", "tolerance"),
    [
        ((PARABOLAS, "method=grid"), 1e-6),
        ((*CROSSING, "method=grid"), 1e-4),
        ((PARABOLAS, "method=eulerian", "norm.order=2"), 1e-6),
        ((PARABOLAS,), 0.03),
        pytest.param((*ANNULUS, *ANNULUS_MODES, "guess.values=[1,1]"), 0.05, marks=pytest.mark.slow),
        pytest.param((*ANNULUS, *ANNULUS_MODES, "guess.values=[1,1]", "method=grid"), 0.05, marks=pytest.mark.slow),
    ],
)
def test_the_gradient_matches_finite_differences(settings, tolerance):
    task = problem(*DUCT, "diffusivity=3e-3", "objective.cells=32", *settings)
    assert gradient_error(task, rough(task, 0.1), 1e-6 if tolerance < 1e-3 else 3e-3) < tolerance


@pytest.mark.slow
def test_cut_cells_and_the_quick_model_agree_with_the_polar_grid():
    """An inscribed polygon of many sides stands for the pipe."""
    corners = 0.5 * np.exp(2j * np.pi * np.arange(120) / 120)
    polygon = "domain=polygon", f"domain.points={np.column_stack([corners.real, corners.imag]).tolist()}"
    stirring = "basis=stokes", "basis.drives={arc:{wall:outer,velocity:['-y*(1+4*y)','x*(1+4*y)']}}", *DUCT
    control = Control(np.array([0.0, 1.0]), np.array([[2.0]]))
    variances = []
    for domain in (SWIRL[:2], polygon):
        task = problem(*domain, *stirring, "diffusivity=4e-3", "scalar.width=0.1", "guess.values=[2]")
        variances.append(FiniteVolumes(task.setup, "upwind", 64).solve(control, control.edges).variance[-1])
    quick = task.objective.transport
    variances.append(quick.grid.measure.variance(*quick.solution(control, control.edges[1:]).fields(quick.initial)))
    assert variances[1:] == pytest.approx([variances[0]] * 2, rel=0.03)


def test_plug_flow_is_the_problem_without_a_duct():
    plain = problem(*DUCT[1:], "diffusivity=1e-3", "time.horizon=0.5", "objective.cells=24")
    plug = problem(*DUCT, "diffusivity=1e-3", "duct.length=1", "objective.cells=24", "duct.profile=plug")
    assert plug.cost(rough(plug)) == plain.cost(rough(plain))


@pytest.mark.slow
@pytest.mark.parametrize(("profile", "length", "expected"), [("laminar", 16, 15.2), ("plug", 26, 24.0)])
def test_the_herringbones_guess_has_its_reference_length(profile, length, expected):
    settings = f"duct.profile={profile}", f"duct.length={length}", f"guess.phases={length}", f"fit.samples={length + 1}"
    run = mixopt.simulate("experiment=herringbone", *settings, "markers.verify_limit=0")
    run = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.cells=80")
    assert abs(run.summary["length_to_mixed"] - expected) < 0.05 + expected * run.summary["length_to_mixed_error"] < 0.5
    if profile == "laminar":
        assert np.sqrt(run["variance"][[4, 8, 12]] / run["variance"][0]) == pytest.approx(
            [0.701, 0.239, 0.104], abs=2e-3
        )
