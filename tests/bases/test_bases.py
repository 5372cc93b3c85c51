import math
import platform
import re

import numba
import numpy as np
import pytest
from reference import cellular, doswell_rate, five_vortices
from support import CELLULAR_FORMULAS, CROSSING, gradient_error, problem, rough

import mixopt
from mixopt.kernels import elementary

BUBBLE = "x*(1-x)*y*(1-y)"
EVERY_FUNCTION = (
    f"{BUBBLE}*(tanh(3*x-y)+exp(-x*y)+log(2+x)+atan(4*y-2)+sqrt(1+x)+sech(y)+tan(x)+cos(7*x*y)+sinh(x)/cosh(y))",
    f"{BUBBLE}*((1+x)^1.3+2^y+max(0,x-0.4)^4+abs(y-0.3)^5+min(x-0.8,0)^4+sin(pi*x+1)+cos(-3*pi*y))",
)
TYPED = "basis=formula", f"basis.modes=[{','.join(EVERY_FUNCTION)}]"


def sampled_cellular(nodes):
    x = np.linspace(0, 1, nodes)
    np.save(f"modes{nodes}.npy", [np.outer(np.sin(k * np.pi * x), np.sin(k * np.pi * x)) for k in (1, 2)])
    return "basis=file", f"basis.path=modes{nodes}.npy"


def sampled_disc():
    x, y = np.meshgrid(*[np.linspace(-0.5, 0.5, 65)] * 2)
    np.save("disc.npy", np.where(x**2 + y**2 <= 0.25, 3 + y * np.sin(np.pi * (0.25 - x**2 - y**2)), np.nan))
    return "domain=disc", "basis=file", "basis.path=disc.npy"


BASES = {
    "cellular": lambda: ("experiment=cellular_n4",),
    "doswell": lambda: ("experiment=doswell_const",),
    "three satellites": lambda: (
        "experiment=doswell_const",
        "basis.satellites=3",
        "basis.angle=0.3",
        "basis.satellite_radius=0.4",
    ),
    "sine": lambda: ("domain=rectangle", "domain.x=[1,3]", "basis=sine", "basis.count=5"),
    "typed": lambda: TYPED,
    "typed on a disc": lambda: CROSSING,
    "sampled": lambda: sampled_cellular(33),
    "sampled on a disc": sampled_disc,
}


SLOW_TO_COMPILE = "three satellites", "typed", "sampled on a disc"


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW_TO_COMPILE)) for name in BASES]
)
def test_every_basis_is_solenoidal_tangent_and_consistent(name):
    flow = mixopt.load_problem(*BASES[name]()).flow
    points, h = 0.99 * flow.domain.fill(300), 1e-6
    shifts = [np.array([[h], [0]]), np.array([[0], [h]])]
    values = flow.fields(points)
    psi_x, psi_y = ((flow.streams(points + s) - flow.streams(points - s)) / (2 * h) for s in shifts)
    by_x, by_y = ((flow.fields(points + s) - flow.fields(points - s)) / (2 * h) for s in shifts)
    np.testing.assert_allclose(values[..., :2], np.stack([-psi_y, psi_x], -1), atol=1e-7 * flow.survey.speeds.max())
    expected = np.stack([by_x[..., 0], by_y[..., 0], by_x[..., 1]], -1)
    np.testing.assert_allclose(values[..., 2:], expected, atol=1e-6 * flow.survey.strains.max())
    assert np.abs(by_x[..., 0] + by_y[..., 1]).max() < 1e-6 * flow.survey.strains.max()
    assert np.ptp(flow.streams(flow.domain.wall_points(999)), axis=1).max() < 1e-13


@pytest.mark.slow
def test_built_in_modes_match_their_formulas():
    square, disc = problem("experiment=cellular_n4").flow, problem("experiment=doswell_const").flow
    points = disc.domain.fill(2000)
    for k, values in enumerate(square.fields(points), 1):
        np.testing.assert_allclose(values[:, :2].T, cellular(k, points + 0.5)[0], atol=1e-13)
    single, five = disc.fields(points)[..., :2].transpose(0, 2, 1)
    np.testing.assert_allclose(single, doswell_rate(np.hypot(*points)) * [-points[1], points[0]], atol=1e-13)
    np.testing.assert_allclose(five, five_vortices(points), atol=1e-13)


def test_sine_modes_are_described_in_order_of_wavelength():
    basis = problem("basis=sine", "basis.count=4").setup.basis
    assert basis.descriptions == ("sin(πξ) sin(πη)", "sin(2πξ) sin(πη)", "sin(πξ) sin(2πη)", "sin(2πξ) sin(2πη)")
    assert "ξ" not in repr(basis)


@pytest.mark.slow
def test_compiled_formulas_match_numpy():
    task = problem(*TYPED)
    points = task.flow.domain.fill(500)
    np.testing.assert_allclose(task.flow.streams(points), [mode(points) for mode in task.setup.basis.modes], atol=1e-14)


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("sin", np.linspace(-20, 20, 999)),
        ("cos", np.linspace(-20, 20, 999)),
        ("exp", np.linspace(-700, 700, 999)),
        ("sinh", np.sinh(np.linspace(-11, 11, 999)) / 100),
        ("cosh", np.linspace(-700, 700, 999)),
        ("tanh", np.sinh(np.linspace(-8, 8, 999)) / 100),
        ("atan", np.sinh(np.linspace(-12, 12, 999))),
        ("log", np.geomspace(1e-300, 1e300, 999)),
    ],
)
def test_elementary_functions_are_accurate_to_rounding(name, points):
    function = getattr(elementary, name)
    call = numba.njit(lambda x: function(x))
    np.testing.assert_allclose(
        [call(x) for x in points], [getattr(math, name)(x) for x in points], rtol=2e-15, atol=5e-15 * (name in "sincos")
    )


def test_gram_matrices_match_closed_forms():
    grams, k = problem("experiment=cellular_n4").flow.survey.grams, np.arange(1, 5) * np.pi
    for name, diagonal in {"stream": 0 * k + 0.25, "energy": k**2 / 2, "enstrophy": k**4}.items():
        np.testing.assert_allclose(getattr(grams, name), np.diag(diagonal), atol=1e-9)


@pytest.mark.slow
def test_doswell_gram_matrix_has_zero_on_the_wall():
    gram = problem("experiment=doswell_const").flow.survey.grams.stream
    r = (np.arange(4000) + 0.5) / 8000
    psi = 2.59807 * (np.tanh(r) ** 2 - np.tanh(0.5) ** 2) / 2
    assert gram[0, 0] == pytest.approx(np.sum(psi**2 * 2 * np.pi * r) / 8000, rel=1e-6)
    assert gram[0, 1] > 0.3 * np.sqrt(gram[0, 0] * gram[1, 1])


def resolved(*basis):
    task = mixopt.load_problem("experiment=cellular_osc", "method=paper", "time.steps=100", "markers.count=500", *basis)
    return task, *task.cost_and_gradient(0.25 * task.guess)


@pytest.mark.slow
def test_typed_cellular_modes_match_the_built_in_ones():
    (_, cost, gradient), (_, typed_cost, typed_gradient) = resolved(), resolved(*CELLULAR_FORMULAS)
    assert typed_cost == pytest.approx(cost, rel=1e-12)
    np.testing.assert_allclose(typed_gradient, gradient, atol=1e-12)


@pytest.mark.slow
def test_sampled_modes_converge_to_the_built_in_ones():
    exact = resolved()[1]
    (task, coarse, _), (_, fine, _) = (resolved(*sampled_cellular(nodes)) for nodes in (33, 129))
    assert abs(fine - exact) < min(abs(coarse - exact) / 50, 1e-6)
    assert gradient_error(task, rough(task, 0.25)) < 1e-5


@pytest.mark.slow
def test_mode_sampled_only_inside_a_disc_has_the_right_velocity():
    flow = mixopt.load_problem(*sampled_disc()).flow
    x, y = points = flow.domain.fill(3000)
    expected = -2 * np.pi * x * y * np.cos(np.pi * (0.25 - x**2 - y**2))
    np.testing.assert_allclose(flow.fields(points)[0, :, 1], expected, atol=2e-3)


@pytest.mark.parametrize(
    ("modes", "message"),
    [
        ("[sin(pi*x)*sin(pi*y), x^9*sin(2*pi*y)^2*y]", r"basis.modes\[1\]: the flow crosses the wall near \(1, 0.[68]"),
        ("[3]", "does not move"),
        ("[log(x)*y*(1-y)*(1-x)]", "not finite near"),
        ("[sign(x)]", "sign cannot be used"),
    ],
)
def test_unusable_modes_are_refused(modes, message):
    with pytest.raises(mixopt.InputError, match=message):
        mixopt.load_problem("basis=formula", f"basis.modes={modes}")


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
@pytest.mark.parametrize("experiment", ["cellular_const", "doswell_const"])
def test_hot_loops_use_packed_instructions(experiment):
    from studies.assembly import arithmetic_by_block, gradient_assembly

    assembly = gradient_assembly(problem(f"experiment={experiment}").flow)
    # A vectorized loop keeps a scalar twin as its fallback, so no scalar block may outweigh the packed ones.
    packed, scalar = (sorted(counts, reverse=True) for counts in arithmetic_by_block(assembly))
    assert packed[1] > 40
    assert all(one <= max(other, 16) for one, other in zip(scalar, packed, strict=True))
    assert not re.search(r"\b(sin|cos|exp|tanh)\b", assembly)
