"""Figures show what is stored, and say what it means."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import synthetic
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from synthetic import TIMES, bare_record, evaluation, lengths, record, store

from mixopt.model.errors import InputError
from mixopt.plots.fields import draw_scalar
from mixopt.plots.figures import draw_run, figure_makers
from mixopt.runs.folder import Run

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def run(tmp_path: Path) -> Run:
    return store(tmp_path / "run", record(), evaluation())


def figure(run: Run, name: str) -> Figure:
    return figure_makers(run)[name]()


def legend(run: Run, name: str) -> str:
    legends = [axes.get_legend() for axes in figure(run, name).axes]
    return "\n".join(text.get_text() for each in legends if each for text in each.get_texts())


def test_a_full_run_gets_every_figure_and_loses_those_whose_data_goes(run: Run) -> None:
    paths = draw_run(run, ["png"], grid=True, animate=True)
    names = "overview control interface length history scalar grid_scalar mixnorm variance ftle poincare stirring"
    assert [path.stem for path in paths] == names.split()
    with Image.open(paths[-1]) as film:
        assert film.n_frames == synthetic.FRAMES
        top, bottom = (film.convert("RGB").getpixel((100, y)) for y in (40, film.height - 20))
    assert top[0] > top[2] and bottom[0] < bottom[2]

    (run.folder / "figures" / "mine.png").touch()
    draw_run(store(run.folder, bare_record()), ["pdf"], grid=True, animate=False)
    left = {path.name for path in (run.folder / "figures").iterdir()}
    assert left == {"mine.png", "overview.png", "control.png", "overview.pdf", "control.pdf"}


def test_legends_give_rates_sources_and_errors(run: Run) -> None:
    assert "growth rate 1.75" in legend(run, "length")
    for part in ("decay rate 0.625", "64² particles: ±1.2%", "32² cells", "steady (mode 1)", "16² particles"):
        assert part in legend(run, "mixnorm")
    assert "not resolved" in legend(run, "variance")


def test_linear_growth_is_drawn_as_a_power_law(tmp_path: Path) -> None:
    run = store(tmp_path, record(lengths=lengths(length=np.hypot(1, 5 * TIMES))))
    assert "power law" in legend(run, "length") and "fits better" in legend(run, "length")
    times, values = figure(run, "length").axes[0].lines[-1].get_data()
    np.testing.assert_allclose(values, np.hypot(1, 5 * times), rtol=0.03)


@pytest.mark.parametrize("count", [0, 6])
def test_the_unresolved_length_is_marked_as_a_bound(tmp_path: Path, count: int) -> None:
    partly = lengths(length_resolved=np.arange(TIMES.size) < count, polyline_length=1 + TIMES)
    run = store(tmp_path, record(lengths=partly))
    solid, bound, *_ = figure(run, "length").axes[0].lines
    np.testing.assert_array_equal(solid.get_xdata(), TIMES[:count])
    np.testing.assert_array_equal(np.sort(bound.get_xdata()[bound.get_markevery()]), TIMES[count:])
    assert "at least" in legend(run, "length") and "polyline" in legend(run, "length")
    assert "≥" in figure(run, "interface").axes[-1].get_title()


def test_no_chord_crosses_a_break_and_a_lone_point_is_a_dot(run: Run) -> None:
    _wall, curve, dots = figure(run, "interface").axes[0].lines
    assert np.nansum(np.hypot(*np.diff(curve.get_xydata(), axis=0).T)) == pytest.approx(0.8)
    assert dots.get_xydata().tolist() == [[2, -0.5]] and dots.get_linestyle() == "None"


def test_a_long_interface_is_whole_thin_and_rasterized(tmp_path: Path) -> None:
    points = np.random.default_rng(0).uniform([1, -1], [3, 0], (25_000, 2))
    _wall, *parts = figure(store(tmp_path, record(lengths=lengths(points))), "interface").axes[0].lines
    assert sum(len(part.get_xdata()) - 1 for part in parts) == len(points) - 1
    assert all(part.get_rasterized() and part.get_linewidth() < 0.2 for part in parts)


def test_the_scalar_is_to_scale_and_centred_on_its_range(run: Run) -> None:
    axes = figure(run, "scalar").axes[0]
    image = axes.images[0]
    assert axes.get_aspect() == 1 and list(image.get_extent()) == [1, 3, -1, 0] and image.origin == "lower"
    assert min(image.to_rgba(-2.0)) > 0.95
    np.testing.assert_array_equal(axes.lines[0].get_xydata(), synthetic.WALL)
    assert not any(spine.get_visible() for spine in axes.spines.values())


def test_a_finely_mixed_scalar_shows_no_plaid() -> None:
    """Noise drawn at nearly its own resolution has the same contrast everywhere."""
    noise = np.random.default_rng(0).choice([-1.0, 1.0], (1, 200, 200))
    canvas = FigureCanvasAgg(Figure((2.1, 2.1), 100))
    square = np.array([[0.0, 0], [1, 1]])
    draw_scalar(canvas.figure.add_axes((0, 0, 1, 1)), square, synthetic.pictures(scalar_range=[-1, 1]), noise[0], 0)
    canvas.draw()
    contrast = np.asarray(canvas.buffer_rgba())[5:-5, 5:-5, 0].std(axis=0)
    assert contrast.min() > 0.9 * contrast.max()


def test_millimetres_get_short_ticks(tmp_path: Path) -> None:
    small = record(wall=synthetic.WALL / 1000, lengths=lengths(synthetic.SNAPSHOT / 1000))
    axes = figure(store(tmp_path, small), "interface").axes[-1]
    assert "10⁻³" in axes.get_xlabel() and axes.xaxis.get_major_formatter()(0.0015) == "1.5"


def test_many_modes_become_a_map(tmp_path: Path) -> None:
    control = np.random.default_rng(0).normal(size=(4, 64))
    image = figure(store(tmp_path, record(control=control)), "control").axes[0].images[0]
    np.testing.assert_array_equal(image.get_array(), control.T)


def test_a_history_without_gradients_has_one_panel(tmp_path: Path) -> None:
    partial = record(history=synthetic.history(history_gradient_norm=np.full(7, np.nan)), starts=[])
    (axes,) = figure(store(tmp_path, partial), "history").axes
    np.testing.assert_array_equal(axes.lines[0].get_xdata(), [0, 1, 2, np.nan, 2, 3])


def test_a_users_text_is_never_mathtext(tmp_path: Path) -> None:
    text = "$\\nonsense{$ 混合 \x1b"
    odd = record(
        config=synthetic.config(experiment=text), starts=[synthetic.start(text)], warnings=[text], lengths=None
    )
    for path in draw_run(store(tmp_path / "$a_$", odd), ["svg"], grid=False, animate=False):
        ElementTree.parse(path)


def test_bad_requests_are_refused_before_anything_is_written(tmp_path: Path) -> None:
    run = store(tmp_path / "run", bare_record())
    with pytest.raises(InputError, match="Did you mean pdf"):
        draw_run(run, ["png", "pfd"], grid=False, animate=False)
    with pytest.raises(InputError, match="mixopt evaluate"):
        draw_run(run, ["png"], grid=False, animate=True)
    (tmp_path / "elsewhere").mkdir()
    (run.folder / "figures").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(InputError, match="link"):
        draw_run(run, ["png"], grid=False, animate=False)
    assert not list((tmp_path / "elsewhere").iterdir())


def test_plotting_and_exporting_load_no_compiler(tmp_path: Path) -> None:
    store(tmp_path, bare_record())
    script = (
        "import sys, mixopt; mixopt.plot(sys.argv[1]); mixopt.export(sys.argv[1]);"
        "assert not {'numba', 'sympy', 'hydra', 'vtk', 'matplotlib.pyplot'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
