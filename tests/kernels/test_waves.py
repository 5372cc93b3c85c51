"""Fourier modes and many sines, which share the kernels for waves."""

import numpy as np
import pytest
from support import gradient_error, problem, quadrature, rough
from test_periodic_kernels import assert_legs_are_separate_calls

import mixopt
from mixopt.base.errors import InputError
from mixopt.bases import sines
from mixopt.bases.fourier import fourier_basis
from mixopt.domains.periodic import Torus
from mixopt.domains.rectangle import Rectangle
from mixopt.flow.flow import Flow
from mixopt.flow.motion import rate_bounds
from mixopt.flow.survey import speed, strain

TORUS, BOX = Torus.spanning((1, 4), (0, 2)), Rectangle.spanning((1, 4), (0, 2))


def fourier(most):
    return Flow(fourier_basis(TORUS, most), TORUS)


def many_sines(count):
    return Flow(sines.sine_basis(BOX, sines.lowest_wavenumbers(BOX, count)), BOX)


def plane_waves(most, points):
    """Stream functions and fields as the manual defines them: sin and cos are the parts of one exponential."""
    pairs = [(m, n) for m in range(most + 1) for n in range(-most, most + 1) if m > 0 or n > 0]
    x, y = TORUS.physical(points)
    waves = np.exp(2j * np.pi * np.array(pairs) @ [(x - 1) / 3, y / 2])
    dx, dy = (2j * np.pi * np.array(pairs) / TORUS.size).T[..., None]
    values = np.stack([1 + 0 * dx, -dy, dx, -dx * dy, -dy * dy, dx * dx], axis=-1) * waves[..., None]
    values = np.stack([values.imag, values.real], axis=1).reshape(-1, len(x), 6)
    return values[..., 0], values[..., 1:]


@pytest.mark.parametrize("most", [1, 3, 10])
def test_fourier_modes_are_the_plane_waves_in_order(most):
    flow, points = fourier(most), np.random.default_rng(0).uniform(-3, 3, (2, 45))
    streams, fields = plane_waves(most, points)
    assert flow.modes == 4 * most * (most + 1)
    np.testing.assert_allclose(flow.streams(points), streams, atol=1e-12)
    np.testing.assert_allclose(flow.fields(points), fields, atol=1e-12 * np.abs(fields).max())


def test_each_fourier_mode_says_what_it_is():
    basis = fourier_basis(TORUS, 2)
    assert basis.names[:2] + basis.names[4:5] == ("sin(0,1)", "cos(0,1)", "sin(1,-2)")
    assert basis.descriptions[1::4] == (
        *("cos(2πη)", "cos(2πξ − 4πη)", "cos(2πξ)", "cos(2πξ + 4πη)", "cos(4πξ − 2πη)", "cos(4πξ + 2πη)"),
    )


def test_many_sines_are_their_formulas_and_follow_the_walls_exactly():
    flow, points = many_sines(512), BOX.fill(40)
    m, n = np.pi * np.array(sines.lowest_wavenumbers(BOX, 512)).T[..., None]
    xi, eta = points / np.array(BOX.size)[:, None] + 0.5
    np.testing.assert_allclose(flow.streams(points), np.sin(m * xi) * np.sin(n * eta), atol=1e-13)
    np.testing.assert_allclose(flow.fields(points)[..., 1], m * np.cos(m * xi) * np.sin(n * eta), atol=1e-11)
    sides = np.array([[-0.5, 0.5, 0.1, 0.1], [0.1, 0.1, -BOX.size[1] / 2, BOX.size[1] / 2]])
    fields = flow.fields(sides, np.ones((1, 512)))[0]
    assert not fields[:2, 0].any()
    assert not fields[2:, 1].any()


@pytest.mark.parametrize("flow", [fourier(2), many_sines(20)])
def test_closed_forms_match_a_quadrature(flow):
    survey, area = flow.survey, flow.domain.scale**2
    points, weights = quadrature(flow.domain)
    vx, vy, gxx, gxy, gyx = np.moveaxis(flow.fields(points), -1, 0)
    integrands = {
        "stream": ([flow.streams(points)], area),
        "energy": ([vx, vy], 1),
        "enstrophy": ([gxx, gxx, gxy, gyx], 1 / area),
        "dissipation": ([2 * gxx, gxy + gyx], 1 / area),
    }
    for name, (parts, unit) in integrands.items():
        expected = unit * sum((part * weights) @ part.T for part in parts)
        np.testing.assert_allclose(getattr(survey.grams, name), expected, atol=1e-11 * expected.max())
    fields = flow.fields(lattice(flow, 121))
    np.testing.assert_allclose(survey.speeds, speed(fields).max(axis=1), rtol=1e-3)
    np.testing.assert_allclose(survey.strains, strain(fields).max(axis=1), rtol=1e-3)


def lattice(flow, count):
    return np.reshape(np.meshgrid(*(np.linspace(-side / 2, side / 2, count) for side in flow.domain.size)), (2, -1))


def trying_rows(flow):
    """Random rows with flat and falling spectra, a few modes at a time, and all modes peaking at one point."""
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((6, flow.modes))
    aligned = flow.fields(rng.uniform(-0.3, 0.3, (2, 2)))[..., [0, 3]].reshape(flow.modes, -1).T
    sparse = noise * (rng.random(noise.shape) < 0.1)
    return np.vstack([noise, noise / flow.survey.strains, sparse, np.sign(aligned), np.eye(flow.modes)[-2:]])


def assert_rate_bound_is_safe(flow):
    rows = trying_rows(flow)
    fields = flow.fields(lattice(flow, 161), rows)
    peaks = np.stack([speed(fields).max(axis=1), strain(fields).max(axis=1)])
    assert (flow.survey.peak_bounds(rows) >= 0.98 * peaks).all()
    assert (rate_bounds(flow, rows) >= 0.98 * peaks[1] / flow.domain.scale**2).all()
    np.testing.assert_allclose(flow.survey.peak_speeds(rows), peaks[0], rtol=5e-3)
    return rate_bounds(flow, rows) * flow.domain.scale**2, peaks[1]


@pytest.mark.parametrize("flow", [fourier(3), many_sines(48)])
def test_the_rate_bound_of_many_waves_is_safe_and_tight(flow):
    bounds, strains = assert_rate_bound_is_safe(flow)
    assert (bounds[:6] <= 1.5 * strains[:6]).all()  # the sum of the modes' peaks is about three times as much


@pytest.mark.slow
def test_the_rate_bound_of_separate_vortices_is_that_of_one():
    bump = "max(0, 1-((x-{}/6)^2+(y-{}/6)^2)/0.01)^6"
    modes = ",".join(f"'{bump.format(i, j)}'" for i in (1, 3, 5) for j in (1, 3, 5))
    flow = problem("basis=formula", f"basis.modes=[{modes}]").flow
    assert_rate_bound_is_safe(flow)
    assert rate_bounds(flow, np.ones((1, 9))) == pytest.approx(rate_bounds(flow, np.eye(1, 9)), rel=0.1)


@pytest.mark.slow
def test_fourier_legs_move_as_in_separate_calls():
    assert_legs_are_separate_calls(fourier(3))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["paper", "length", "interface", "grid"])
def test_sines_as_waves_give_the_costs_and_gradients_of_their_formulas(monkeypatch, method):
    settings = "basis.count=2", f"method={method}", "time.steps=40", "control.intervals=4"
    formulas = mixopt.load_problem(*settings)
    monkeypatch.setattr(sines, "_MOST_FORMULAS", 0)
    waves, control = mixopt.load_problem(*settings), rough(formulas, 0.2)
    assert waves.flow.basis != formulas.flow.basis
    for found, expected in zip(waves.cost_and_gradient(control), formulas.cost_and_gradient(control), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "tolerance"),
    [(("method=paper",), 1e-6), (("method=paper", "objective.measure=tangent"), 1e-6), (("method=grid",), 1e-3)],
)
def test_fourier_gradients_match_differences(settings, tolerance):
    task = problem("experiment=torus_enstrophy", "time.steps=100", "control.intervals=4", *settings)
    control = np.random.default_rng(0).standard_normal(task.guess.shape) / task.flow.survey.strains / 2
    assert gradient_error(task, control) < tolerance


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (("basis=fourier",), "fourier modes cross the walls. Use domain=torus"),
        (("basis=fourier", "domain=channel"), "fourier modes cross the walls"),
        (("domain=torus",), "cellular modes does not repeat with the domain. Use basis=fourier"),
        (("domain=torus", "basis=doswell"), "doswell modes does not repeat"),
        (("domain=torus", "basis=sine", "basis.wavenumbers=[[2,1]]"), "an even m and n"),
        (("domain=channel", "basis=sine", "basis.wavenumbers=[[2,1],[1,2]]"), "an even m in"),
        (("basis=formula", f"basis.modes=[{','.join(['x*y'] * 65)}]"), "has 65 formulas, and more than 64"),
    ],
)
def test_modes_that_do_not_suit_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        mixopt.load_problem(*settings)
