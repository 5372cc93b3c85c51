"""The picture of a set-up shows it the right way up, in the user's coordinates."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import FancyArrowPatch

from mixopt.build.named_files import read_inputs
from mixopt.config.compose import compose_config
from mixopt.plots.preview import preview_figure
from mixopt.reports.outlines import Outlines
from mixopt.workflows.prepare import build_problem
from mixopt.workflows.preview import sample_preview

NAMES = "basis.names=['mode 1','$^$']"


@pytest.fixture(scope="module")
def preview():
    domain = ["domain=rectangle", "domain.x=[10,12]", "domain.y=[3,4]"]
    config = compose_config([*domain, "scalar=blob", "scalar.center=[10.5,3.7]", "scalar.radius=0.2", NAMES])
    return sample_preview(build_problem(config, read_inputs(config)))


def test_the_scalar_its_interface_and_a_solid_are_where_they_belong(preview):
    hole = np.array([(11.4, 3.2), (11.4, 3.4), (11.6, 3.4), (11.6, 3.2), (11.4, 3.2)])
    figure = preview_figure(replace(preview, outlines=Outlines(preview.outlines.outer, {"block": hole}), mode_count=30))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()

    def colour(x, y):
        column, row = figure.axes[0].transData.transform((x, y)).astype(int)
        return np.asarray(canvas.buffer_rgba())[-row, column, :3].astype(int)

    assert colour(10.5, 3.7).argmax() == 0  # red
    assert colour(10.5, 3.3).argmax() == colour(11.5, 3.7).argmax() == 2  # blue, in both mirror images
    assert colour(11.5, 3.3).tolist() == [204] * 3
    (curve,) = preview.interface
    np.testing.assert_allclose(np.hypot(*(curve - (10.5, 3.7)).T), 0.2, rtol=1e-3)
    assert figure.get_suptitle() == "2 of the 30 modes"
    assert figure.axes[2].get_title().startswith("Mode 2, $^$: sin(2πξ)")


def test_arrows_follow_the_flow(preview):
    """The velocity is (−∂ψ/∂y, ∂ψ/∂x), so the fluid turns clockwise around the peak of sin(πξ) sin(πη)."""
    axes = preview_figure(preview).axes[1]
    assert axes.get_title() == "Mode 1: sin(πξ) sin(πη)"
    arrows = np.array([patch._posA_posB for patch in axes.patches if isinstance(patch, FancyArrowPatch)])
    (x, y), (u, v) = (arrows[:, 0] - (11, 3.5)).T, (arrows[:, 1] - arrows[:, 0]).T
    assert len(arrows) > 4 and (x * v - y * u < 0).all()


@pytest.mark.slow
def test_of_many_modes_some_are_shown_under_their_own_numbers():
    config = compose_config(["domain=torus", "basis=fourier"])
    preview = sample_preview(build_problem(config, read_inputs(config)))
    numbers = [mode.number for mode in preview.modes]
    assert numbers[:2] == [1, 2] and numbers[-1] == 48 and len(set(numbers)) == 11
    stream = np.cos(6 * np.pi * (preview.x + preview.y[:, None]))
    np.testing.assert_allclose(preview.modes[-1].stream, stream, atol=1e-9)
    for curve in preview.interface:  # the layer, and its jump at the seam
        assert np.nansum(np.hypot(*np.diff(curve.T))) == pytest.approx(1)
