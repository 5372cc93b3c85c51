"""Figures show what is stored, and say what it means."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import synthetic
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image
from synthetic import TIMES, bare_record, chamber, evaluation, lengths, record, store, withheld

import mixopt
from mixopt.base.arrays import Array
from mixopt.base.errors import InputError
from mixopt.plots.animation import Film, save_animation
from mixopt.plots.fields import draw_scalar
from mixopt.plots.figures import draw_run, figure_makers
from mixopt.plots.look import Look, save_figure
from mixopt.reports.answer import answer
from mixopt.reports.outlines import Outlines
from mixopt.reports.run import Run

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("house_style")]


@pytest.fixture
def run(tmp_path: Path) -> Run:
    return store(tmp_path / "run", record(), evaluation())


def figure(run: Run, name: str) -> Figure:
    return figure_makers(run)[name]()


def legend(run: Run, name: str) -> str:
    legends = [axes.get_legend() for axes in figure(run, name).axes]
    return "\n".join(text.get_text() for each in legends if each for text in each.get_texts())


def rendered(drawn: Figure) -> Array:
    """(rows, columns, 3) colours, from the bottom up. The layout, which takes most of the time, is skipped."""
    drawn.set_layout_engine("none")
    canvas = FigureCanvasAgg(drawn)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int)


@pytest.mark.slow
def test_a_full_run_gets_every_figure_and_loses_those_whose_data_goes(run: Run) -> None:
    paths = draw_run(run, ["png"], True, Look(), {"stirring": Film(TIMES[:4], run["frames"], "")})
    names = "overview control interface length history scalar grid_scalar mixnorm variance ftle poincare stirring"
    assert [path.stem for path in paths] == names.split()
    with Image.open(paths[-1]) as film:
        assert film.n_frames == synthetic.FRAMES
        top, bottom = (film.convert("RGB").getpixel((100, y)) for y in (40, film.height - 20))
    assert top[0] > top[2] and bottom[0] < bottom[2]

    (run.folder / "figures" / "mine.png").touch()
    draw_run(store(run.folder, bare_record()), ["pdf"], True, Look(), {})
    left = {path.name for path in (run.folder / "figures").iterdir()}
    assert left == {"mine.png", "overview.png", "control.png", "overview.pdf", "control.pdf"}


def assert_solids_are_clean(colours: Array, corner: Array, scale: float) -> None:
    """Over 2.5 pixels from a wall, the chamber's solids are grey and its fluid has one colour, which is not grey.

    `corner` is the pixel of the origin, and `scale` the pixels in a unit of length. The field's own are far larger.
    """
    centres = np.stack(np.meshgrid(*(np.arange(n) + 0.5 for n in colours.shape[1::-1])), axis=-1)
    points = (centres - corner) / scale
    x, y = np.moveaxis(points, -1, 0)
    sides = np.diff(synthetic.WEDGE, axis=0)
    normals = sides[:, ::-1] * [-1, 1] / np.hypot(*sides.T)[:, None]
    from_wedge = (points @ normals.T - (synthetic.WEDGE[:-1] * normals).sum(axis=1)).max(axis=-1)
    from_solids = scale * np.min([1 - np.minimum(x, y), np.hypot(x - 0.5, y - 1.4) - 0.3, from_wedge], axis=0)
    in_box = scale * (1 - np.abs(points - 1).max(axis=-1)) > 2.5
    assert np.unique(colours[in_box & (from_solids < -2.5)]).tolist() == [204]
    (fluid,) = np.unique(colours[in_box & (from_solids > 2.5)], axis=0)
    assert np.ptp(fluid) > 100


@pytest.mark.parametrize("name", ["scalar", "ftle"])
def test_a_field_fills_the_fluid_up_to_the_walls_of_grey_solids(tmp_path: Path, name: str) -> None:
    drawn = figure(store(tmp_path, *chamber()), name)
    colours, (origin, unit) = rendered(drawn), drawn.axes[0].transData.transform([(0, 0), (1, 1)])
    assert_solids_are_clean(colours, origin, (unit - origin)[0])


def test_the_film_has_the_same_solids_with_soft_edges(tmp_path: Path) -> None:
    stored, measured = chamber()
    path = save_animation(
        tmp_path / "a.gif", store(tmp_path, stored, measured), Film(TIMES[:2], measured.pictures.frames[:2], "")
    )
    with Image.open(path) as film:
        film.seek(1)
        colours = np.asarray(film.convert("RGB"))[::-1].astype(int)
    assert_solids_are_clean(colours, np.array([14, 14]), 315 / 2)  # a margin of 14, and 15 pixels zoomed 21 times
    assert len(np.unique(colours[170:290, 30:145].reshape(-1, 3), axis=0)) > 6  # around the rod


@pytest.mark.parametrize("name", ["interface", "grid_scalar", "poincare", "overview"])
def test_every_panel_of_the_domain_has_the_holes(tmp_path: Path, name: str) -> None:
    panels = [axes for axes in figure(store(tmp_path, *chamber()), name).axes if axes.get_title()]
    assert panels
    for axes in panels:
        *_, rod, wedge = axes.patches
        np.testing.assert_array_equal(rod.get_xy(), synthetic.ROD)
        np.testing.assert_array_equal(wedge.get_xy(), synthetic.WEDGE)


@pytest.mark.parametrize(("axes", "walls", "seams"), [("x", [-1, 0], 2), ("xy", [], 4)])
def test_seams_are_dashed_and_only_walls_are_solid(tmp_path: Path, axes: str, walls: list[int], seams: int) -> None:
    lines = figure(store(tmp_path, record(periodic_axes=axes), evaluation()), "ftle").axes[0].lines
    assert [line.get_ydata().tolist() for line in lines if not line.is_dashed()] == [[y, y] for y in walls]
    assert sum(line.is_dashed() for line in lines) == seams


@pytest.mark.parametrize(("norm", "label"), [({}, "^{-1}"), ({"order": 0.5}, "^{-1/2}"), ({"order": 0.0}, "L^2")])
def test_the_mixnorm_is_labelled_with_its_order(tmp_path: Path, norm: dict[str, float], label: str) -> None:
    measured = evaluation(config=synthetic.config(**{"norm": norm} if norm else {}))
    assert label in figure(store(tmp_path, record(), measured), "mixnorm").axes[0].get_ylabel()


def test_no_mode_is_lost_among_hundreds(tmp_path: Path) -> None:
    control = np.random.default_rng(0).normal(size=(4, 440))
    run = store(tmp_path, record(control=control, mode_names=[f"w{k}" for k in range(440)], lengths=None))
    (panel,) = (axes for axes in figure(run, "overview").axes if axes.images)
    whole = figure(run, "control").axes[0]
    assert whole.get_window_extent().height > 440
    for axes in panel, whole:
        np.testing.assert_array_equal(axes.images[0].get_array(), control.T)
        assert [label.get_text() for label in axes.get_yticklabels()] == [f"w{k - 1}" for k in axes.get_yticks()]


def test_ink_is_shared_out_over_the_fluid_alone(tmp_path: Path) -> None:
    """The L has area 3, less a circle of radius 0.3 and a triangle of base 0.7 and height 0.6."""
    stored = replace(chamber()[0], lengths=lengths(np.tile([[0.1, 0.1], [0.1, 1.9]], (100, 1))))
    runs = store(tmp_path / "holes", stored), store(tmp_path / "none", replace(stored, holes=None, hole_names=[]))
    thin, thick = (figure(run, "interface").axes[0].lines[1].get_linewidth() for run in runs)
    assert thin / thick == pytest.approx((3 - 0.09 * np.pi - 0.21) / 3, rel=1e-4)


def test_only_an_outline_with_a_recess_is_not_convex() -> None:
    for turn in (1, -1):
        assert Outlines(synthetic.ROD[::turn]).is_convex and Outlines(synthetic.WALL[::turn]).is_convex
        assert not Outlines(synthetic.ELL[::turn]).is_convex


@pytest.mark.parametrize(
    ("known", "error", "reason"), [(0, np.inf, "not resolved"), (1, np.inf, "not resolved"), (2, np.nan, "too small")]
)
def test_a_withheld_measure_is_a_band_that_says_why(tmp_path: Path, known: int, error: float, reason: str) -> None:
    run = store(tmp_path, record(lengths=None), withheld(known, error))
    for name in ("mixnorm", "variance"):
        drawn = figure(run, name)
        rendered(drawn)
        (axes,) = drawn.axes
        (band,) = axes.collections
        assert reason in band.get_label()
        assert band.get_paths()[0].get_extents().intervalx.tolist() == [TIMES[max(known - 1, 0)], 2]
        assert (axes.lines[0].get_marker() == "o") == bool(known) == bool(len(axes.get_yticks()))
    assert "to unresolved" in answer(run)


@pytest.mark.parametrize(("aim", "title"), [("decay", "Slowest eigenmode"), ("steady", "Periodic state")])
def test_an_overview_in_one_column_shows_the_field_of_its_aim(tmp_path: Path, aim: str, title: str) -> None:
    field = synthetic.pictures().scalar[0]
    measured = evaluation(pictures=synthetic.pictures(eigenmode=field, periodic_state=field))
    with Look(3.3).applied():
        drawn = figure(store(tmp_path, record(config=synthetic.config(aim=aim)), measured), "overview")
    assert [axes.get_title() for axes in drawn.axes if axes.images] == [title]


def test_the_history_names_a_simple_protocol_that_won(tmp_path: Path) -> None:
    run = store(tmp_path, record(stop_reason="no_improvement", best_start="guess", cost=-7.0))
    assert legend(run, "history").splitlines() == ["from guess", "from random 1", "new stage", "guess, scaled (best)"]


def test_the_control_shows_the_names_of_the_modes_as_they_are(run: Run, tmp_path: Path) -> None:
    assert legend(run, "control") == "mode 1\nmode 2"
    names = ["_rod", "$\\nonsense{$", *"abcdef"]
    few = figure(store(tmp_path / "few", record(mode_names=names[:2])), "control")
    many = figure(store(tmp_path / "many", record(mode_names=names, control=np.eye(4, 8))), "control")
    for drawn in (few, many):
        rendered(drawn)
    assert [text.get_text() for text in few.axes[0].get_legend().get_texts()] == names[:2]
    assert [text.get_text() for text in many.axes[0].get_yticklabels()] == names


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
    np.testing.assert_array_equal(bound.get_xdata()[:: bound.get_markevery()], TIMES[count:])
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


def test_the_scalar_is_to_scale_and_centred_on_its_mean(run: Run) -> None:
    axes = figure(run, "scalar").axes[0]
    image = axes.images[0]
    assert axes.get_aspect() == 1 and list(image.get_extent()) == [1, 3, -1, 0] and image.origin == "lower"
    assert min(image.to_rgba(run["scalar"][0].mean())) > 0.95
    np.testing.assert_array_equal(axes.lines[0].get_xydata(), synthetic.WALL)
    assert not any(spine.get_visible() for spine in axes.spines.values())


def test_a_finely_mixed_scalar_is_pale_and_shows_no_plaid() -> None:
    """Noise drawn at nearly its own resolution has the same contrast everywhere."""
    noise = np.random.default_rng(0).choice([-1.0, 1.0], (1, 512, 512))
    canvas = FigureCanvasAgg(Figure((5.3, 5.3), 100))
    square = record(wall=np.array([[0.0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]))
    axes = canvas.figure.add_axes((0, 0, 1, 1))
    axes.grid(False)
    draw_scalar(axes, square, synthetic.pictures(scalar_range=[-1, 1], scalar_mean=0.0), noise[0], 0)
    canvas.draw()
    colours = np.asarray(canvas.buffer_rgba())[9:-9, 9:-9, :3]
    contrast = colours[..., 0].std(axis=0)
    assert contrast.min() > 0.5 * contrast.max() and colours.mean(axis=(0, 1)).min() > 200


def test_a_decayed_scalar_is_drawn_with_more_contrast() -> None:
    axes = Figure().add_subplot()
    pictures = synthetic.pictures(scalar_range=[0, 1], scalar_mean=0.1)
    image = draw_scalar(axes, record(), pictures, 0.1 + np.linspace(-1e-4, 1e-4, 64).reshape(8, 8), 0)
    assert "contrast × 900" in axes.get_title() and image.get_array().min() == pytest.approx(0.01)


def test_a_name_in_any_script_is_legible(tmp_path: Path) -> None:
    """It is drawn by a font that has it, or else spelt in Latin letters. An SVG file keeps it."""
    drawn = figure(store(tmp_path, record(mode_names=["左電極", "θ₂"])), "control")
    svg, _ = save_figure(drawn, tmp_path, "control", ["svg", "png"])
    first, second = drawn.axes[0].get_legend().get_texts()
    assert "左電極" in svg.read_text() and second.get_text() == "θ₂"
    assert first.get_text() == "ZuoDianJi" or len(first.get_fontfamily()) > len(second.get_fontfamily())


def test_a_power_law_is_drawn_on_logarithmic_axes(tmp_path: Path, run: Run) -> None:
    sheared = replace(record().lengths, length=np.hypot(1, 9 * TIMES))
    assert figure(store(tmp_path / "sheared", record(lengths=sheared)), "length").axes[0].get_xscale() == "log"
    assert figure(run, "length").axes[0].get_xscale() == "linear"


def test_an_on_off_table_is_drawn_in_lanes(tmp_path: Path) -> None:
    rows = np.resize([[2.0, 0], [2, 1], [0, 1]], record().control.shape)
    first, second = figure(store(tmp_path, record(command="simulate", control=rows)), "control").axes[0].lines
    assert first.get_ydata().min() > second.get_ydata().max()


def test_small_numbers_without_a_unit_get_short_ticks(tmp_path: Path) -> None:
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


@pytest.mark.slow
def test_a_users_text_is_never_mathtext(tmp_path: Path) -> None:
    text = "$\\nonsense{$ 混合 \x1b"
    odd = record(
        config=synthetic.config(experiment=text),
        starts=[synthetic.start(text)],
        warnings=[text],
        lengths=None,
        mode_names=[text, text],
    )
    paths = draw_run(store(tmp_path / "$a_$", odd), ["svg"], False, Look(), {})
    texts = {path.stem: [each.text for each in ElementTree.parse(path).iterfind(".//{*}text")] for path in paths}
    shown = "$\\nonsense{$ 混合 ?"
    assert texts["control"].count(shown) == 2
    assert f"from {shown}" in texts["history"]
    assert {f"{shown}: method interface, finished.", shown} <= set(texts["overview"])


def test_bad_requests_are_refused_before_anything_is_written(tmp_path: Path) -> None:
    run = store(tmp_path / "run", bare_record())
    with pytest.raises(InputError, match="Did you mean pdf"):
        mixopt.plot(run, formats=["png", "pfd"])
    with pytest.raises(InputError, match="mixopt evaluate"):
        mixopt.plot(run, animate=True)


@pytest.mark.slow
def test_plotting_and_exporting_load_no_compiler(tmp_path: Path) -> None:
    store(tmp_path, bare_record())
    script = (
        "import sys, mixopt; mixopt.plot(sys.argv[1]); mixopt.export(sys.argv[1]);"
        "assert not {'numba', 'sympy', 'hydra', 'vtk', 'matplotlib.pyplot'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
