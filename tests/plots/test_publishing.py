"""Figures and tables that can go into a paper: units, widths, styles, sweeps, films, and what comes first."""

import csv
import re
import warnings
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
import synthetic
from PIL import Image
from support import SMALL_EVALUATION, cli
from synthetic import TIMES, bare_record, config, evaluation, lengths, record, store, tree

import mixopt
from mixopt.cli.result_lines import run_lines
from mixopt.inputs.units import handy_unit
from mixopt.plots.comparison import comparison_figure
from mixopt.plots.figures import figure_makers
from mixopt.plots.look import look_of
from mixopt.plots.sweep import sweep_figure
from mixopt.records.evaluation import Mixedness, Spread
from mixopt.records.run import GoalResult
from mixopt.reports.answer import answer
from mixopt.reports.comparison import compare_runs
from mixopt.reports.comparison_tables import cells, sweep_to_csv, to_latex, to_lines, to_markdown
from mixopt.runs.folder import Refusal
from mixopt.workflows.films import films_of

pytestmark = pytest.mark.usefixtures("house_style")
SI = {"length_name": "m", "time_name": "s"}


@pytest.mark.parametrize(
    ("unit", "size", "expected"),
    [
        ("m", 0.002, ("mm", -3)),
        ("metre", 0.001, ("mm", -3)),
        ("cm", 0.02, ("µm", -4)),
        ("um", 2e4, ("mm", 3)),
        ("s", 0.02, ("ms", -3)),
        ("in", 0.02, ("in", 0)),
        ("min", 0.02, ("min", 0)),
    ],
)
def test_metric_units_get_a_handy_prefix(unit, size, expected):
    assert handy_unit(unit, size) == expected


def test_a_chamber_in_metres_is_drawn_in_millimetres(tmp_path):
    small = record(
        config=config(units=SI, basis={"units": ["mm/s"]}),
        wall=synthetic.WALL / 1000,
        lengths=lengths(synthetic.SNAPSHOT / 1000, length=np.exp(TIMES) / 1000),
    )
    makers = figure_makers(store(tmp_path, small, evaluation()))
    panel = makers["interface"]().axes[-1]
    assert panel.get_xlabel() == "$x$  (mm)" and panel.xaxis.get_major_formatter()(0.0015) == "1.5"
    assert re.fullmatch(r"\$t\$ = 2 s,\s+\$L\$ = 7.389 mm", panel.get_title())
    length, mixnorm, control = (makers[name]().axes[0] for name in ("length", "mixnorm", "control"))
    assert length.get_ylabel().endswith("(mm)") and length.yaxis.get_major_formatter()(0.002) == "2"
    assert mixnorm.get_ylabel().endswith("mm²)") and mixnorm.get_xlabel() == "time $t$  (s)"
    assert control.get_ylabel().endswith("(mm/s)")


def test_actuators_with_units_of_their_own_have_them_in_the_legend(tmp_path):
    mixed = record(config=config(basis={"units": ["rad/s", "V"]}), mode_names=["rod", "electrode"])
    legend = figure_makers(store(tmp_path, mixed))["control"]().axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["rod (rad/s)", "electrode (V)"]


@pytest.mark.parametrize(("width", "inches"), [("column", 3.346), ("8.6 cm", 3.386), ("246pt", 3.404), (4, 4)])
def test_widths_are_read_in_any_unit(width, inches):
    assert look_of(width, []).width == pytest.approx(inches, abs=1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("style", [[], ["ggplot"]])
def test_every_figure_has_the_width_that_was_asked_for_and_nothing_beyond_it(tmp_path, style):
    run = store(tmp_path, record(config=config(units=SI)), evaluation())
    with look_of("85mm", style).applied():
        for name, make in figure_makers(run).items():
            figure = make()
            figure.draw_without_rendering()
            used = figure.get_tightbbox()
            assert figure.get_figwidth() == pytest.approx(85 / 25.4), name
            assert used.x0 > -0.01 and used.x1 < figure.get_figwidth() + 0.01 and used.y0 > -0.01, name


def test_a_style_file_sets_fonts_and_colours_and_leaves_no_trace(tmp_path):
    text = (
        'font.size: 7  # small\r\naxes.prop_cycle: cycler(color=["#123456"])\r\nsavefig.bbox: tight\r\ntext.usetex: yes'
    )
    Path("journal.mplstyle").write_text(text, encoding="utf-16")
    before = dict(matplotlib.rcParams)
    *_, control = mixopt.plot(
        store(tmp_path / "run", bare_record()), formats="svg", width="4in", style="journal.mplstyle"
    )
    assert ElementTree.parse(control).getroot().get("width") == "288pt"
    assert "#123456" in control.read_text() and re.search(r"font(-size)?: 7px", control.read_text())
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize(
    ("width", "style", "message"),
    [
        ("85", "", "give the unit"),
        ("wide", "", "expected column"),
        ("nan", "", "expected column"),
        (None, "font.sise: 8", "line 1: 'font.sise' is no setting.*Did you mean font.size"),
        (None, "\nfont.size: large", "line 2"),
        (None, "font.size: 800", "from 1 to 40"),
        (None, "axes.prop_cycle: cycler(color=[open('made', 'w')])", "line 1"),
    ],
)
def test_a_bad_width_or_style_is_refused_by_name(width, style, message):
    Path("a.mplstyle").write_text(style)
    with pytest.raises(mixopt.InputError, match=message):
        look_of(width, ["a.mplstyle"])
    assert not Path("made").exists()


@pytest.mark.parametrize(("name", "message"), [("gplot", "Did you mean ggplot"), ("this.style", "no such file")])
def test_a_style_is_a_known_name_or_a_file(name, message):
    with pytest.raises(mixopt.InputError, match=message):
        look_of(None, [name])


def swept(folder, radius, seed, final, **changes):
    """A run without diffusion that uses all its budget."""
    keys = tree(budget={"kind": "l2", "radius": radius}, seed=seed, **changes)
    settings = config(**keys)
    measured = evaluation(config=settings, diffusion=None, mixnorm=final ** (TIMES / 2))
    stored = record(config=settings, control=radius * record().control)
    return replace(store(folder / f"{radius}_{seed}_{settings.method}", stored, measured), config=keys)


@pytest.mark.slow
def test_a_sweep_gathers_its_seeds_and_is_not_scolded(tmp_path):
    finals = {(2, 1): 0.01, (2, 2): 0.05, (2, 3): 0.02, (1, 1): 0.3, (1, 2): 0.1, (1, 3): 0.2}
    runs = [swept(tmp_path, *key, final) for key, final in finals.items()]
    comparison = compare_runs(runs, {})
    assert not any(row["unequal_effort"] for row in comparison.rows) and "unequal" not in " ".join(comparison.notes)
    rows = list(csv.reader(sweep_to_csv(comparison.sweep).splitlines()))
    assert rows[0][1:4] == ["budget.radius", "runs", "mixnorm_final_median"]
    np.testing.assert_allclose(
        np.array(rows)[1:3, 1:6].astype(float), [[1, 3, 0.2, 0.1, 0.3], [2, 3, 0.02, 0.01, 0.05]]
    )
    (axes,) = sweep_figure(runs, comparison.sweep).axes
    np.testing.assert_allclose(axes.lines[0].get_xydata(), [[1, 0.2], [2, 0.02]])
    np.testing.assert_allclose(axes.collections[0].get_paths()[0].get_extents().intervaly, [0.01, 0.3])
    bars = [line.get_ydata() for line in axes.lines if line.get_marker() == "_" and line.get_color() == "C0"]
    assert len(bars) == 6 and np.ptp(bars[0]) / 2 == pytest.approx(0.3 * runs[3].summary["mixnorm_error"])
    assert "Median and range of 3 seeds" in axes.get_legend().get_texts()[-1].get_text()


def test_a_run_that_was_measured_more_finely_stays_in_its_series(tmp_path):
    runs = [
        swept(tmp_path, radius, seed, 0.1, evaluate={"cells": 256 if radius == seed == 1 else None})
        for radius in (1, 2)
        for seed in (1, 2)
    ]
    comparison = compare_runs(runs, {})
    assert [len(point.values) for point in comparison.sweep.series[""]] == [2, 2]
    errors = [point.errors[0] for point in comparison.sweep.baselines["best simple protocol"]]
    assert min(errors) > 0 and set(errors) <= set(runs[0].evaluation.baselines.baseline_errors)


@pytest.mark.slow
def test_for_print_seeds_share_a_colour_and_the_caption_is_left_to_the_author(tmp_path):
    runs = [swept(tmp_path, radius, seed, 0.1) for radius in (3, 6, 9) for seed in (1, 2, 3)]
    comparison = compare_runs(runs, {})
    with look_of("column", []).applied():
        curves, (axes,) = comparison_figure(runs, comparison), sweep_figure(runs, comparison.sweep).axes
        assert curves.legends[0].get_window_extent().width <= curves.bbox.width
    assert [text.get_text() for text in curves.legends[0].get_texts()][:3] == [f"budget.radius={r}" for r in (3, 6, 9)]
    assert list(axes.get_xticks()) == [3, 6, 9]
    assert not any("Median" in text.get_text() for text in axes.get_legend().get_texts())
    assert "Median and range of 3 seeds" in to_markdown(comparison)


def blobs(folder, centres):
    """Each run's final mix-norm is the product of its blob's coordinates."""
    return [swept(folder / str(k), 1, 0, x * y, scalar={"center": [x, y]}) for k, (x, y) in enumerate(centres)]


def test_a_swept_entry_of_a_list_is_a_numeric_axis(tmp_path):
    runs = blobs(tmp_path, [(x, 0.5) for x in (0.5, 0.3, 0.4)])
    (axes,) = sweep_figure(runs, compare_runs(runs, {}).sweep).axes
    assert axes.get_xlabel() == "scalar.center.0"
    np.testing.assert_allclose(axes.lines[0].get_xydata(), [[0.3, 0.15], [0.4, 0.2], [0.5, 0.25]])


def test_swept_lists_of_several_lengths_are_categories(tmp_path):
    stages = [1], [1, 2], [1, 2, 3]
    runs = [swept(tmp_path / str(len(each)), 1, 0, 0.1, solver={"mode_stages": each}) for each in stages]
    assert [point.at for point in compare_runs(runs, {}).sweep.points] == ["[1]", "[1,2]", "[1,2,3]"]


def test_two_swept_numbers_are_a_heat_map_with_the_best_ringed(tmp_path):
    runs = blobs(tmp_path, [(x, y) for x in (0.6, 0.3, 0.4) for y in (0.5, 0.2)][1:])
    axes, _bar = sweep_figure(runs, compare_runs(runs, {}).sweep).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("scalar.center.0", "scalar.center.1")
    assert [label.get_text() for label in axes.get_xticklabels()] == ["0.3", "0.4", "0.6"]
    np.testing.assert_allclose(axes.images[0].get_array().filled(0), [[0.06, 0.08, 0.12], [0.15, 0.2, 0]])
    assert axes.lines[0].get_xydata().tolist() == [[0, 0]]


def test_settings_on_no_lattice_are_coloured_dots(tmp_path):
    centres = [[0.1, 0.7], [0.3, 0.2], [0.5, 0.9], [0.8, 0.4]]
    runs = blobs(tmp_path, centres)
    axes, _bar = sweep_figure(runs, compare_runs(runs, {}).sweep).axes
    (dots,) = axes.collections
    assert dots.get_offsets().tolist() == centres and axes.lines[0].get_xydata().tolist() == [[0.3, 0.2]]
    np.testing.assert_allclose(dots.get_array(), np.prod(centres, axis=1))


def test_a_journals_fonts_lose_no_sign(tmp_path, caplog, recwarn):
    Path("a.mplstyle").write_text("font.family: serif\nfont.serif: cmr10\nmathtext.fontset: cm")
    make = figure_makers(store(tmp_path / "run", record(), evaluation()))["mixnorm"]
    with look_of(None, ["a.mplstyle"]).applied(), warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        figure = make()
        figure.suptitle("‖u‖ in Ḣ⁻¹")
        figure.draw_without_rendering()
    assert "does not have a glyph" not in caplog.text


def test_a_users_text_is_no_command_in_a_latex_table(tmp_path):
    runs = [swept(tmp_path / str(n), 1, 0, 0.1, note=text) for n, text in enumerate((r"\input{a_b}", "5% & $x^2"))]
    table = to_latex(compare_runs(runs, {}))
    assert r"& \textbackslash{}input\{a\_b\} &" in table and r"& 5\% \& \$x\^{}2 &" in table
    assert table.partition(r"\end")[0].isascii()


def test_each_method_of_a_sweep_is_a_series(tmp_path):
    runs = [swept(tmp_path, radius, 0, 0.1, method=name) for name in ("auto", "greedy") for radius in (1, 2)]
    sweep = compare_runs(runs, {}).sweep
    assert sweep.key == "budget.radius" and list(sweep.series) == ["method=auto", "method=greedy"]


def test_a_radius_that_comes_with_the_method_is_still_unequal_effort(tmp_path):
    comparison = compare_runs(
        [swept(tmp_path, 1, 0, 0.1, method="auto"), swept(tmp_path, 9, 0, 0.1, method="paper")], {}
    )
    assert "unequal effort" in comparison.notes[0] and comparison.sweep.key == "method"


def test_the_table_fits_100_columns_with_the_results_first(tmp_path):
    many = [{f"group_{n}": {"a_long_key_name": value} for n in range(9)} for value in ("x" * 30, "y" * 30)]
    runs = [swept(tmp_path / ("long" * 20 + str(n)), 1, 0, 0.0123, **each) for n, each in enumerate(many)]
    lines, left_out = to_lines(compare_runs(runs, {}))
    assert max(map(len, lines)) <= 100 and "0.0123" in lines[2] and lines[2] != lines[3]
    assert lines[0].index("mix-norm") < lines[0].index("decay") and "group_8.a_long_key_name" in left_out


def test_a_refused_job_names_its_swept_value(tmp_path):
    comparison = compare_runs([swept(tmp_path, 1, 0, 0.1)], {tmp_path / "1": Refusal("No.", {"budget.radius": "-1"})})
    header, rows = cells(comparison)
    assert header[1] == "budget.radius" and [row[1] for row in rows] == ["1", "-1"]
    assert "(budget.radius=-1) failed" in comparison.notes[-1]


@pytest.mark.slow
def test_a_sweep_on_the_command_line_names_its_refused_value_and_draws_its_result():
    cli("simulate", "-m", "time.steps=10", "time.horizon=0.1,-1,0.2", "hydra.sweep.dir=sweep", code=1)
    printed = cli("compare", "sweep", "-o", "table", "--width", "column", "--style", "grayscale").stdout
    assert re.search(r"^1 +-1 ", printed, re.M) and "unequal" not in printed
    with Image.open("table/sweep.png") as figure:
        assert figure.width == int(300 * 85 / 25.4)


@pytest.mark.parametrize(
    ("settings", "first", "evaluated"),
    [
        ((), "least final mix-norm", "The mix-norm goes from"),
        (("diffusivity=0.01",), "least final mix-norm", "95 % mixed"),
        (("method=paper", "markers.count=100"), "grows to a length of", "The mix-norm goes from"),
    ],
)
@pytest.mark.slow
def test_results_lead_with_what_the_run_was_for(settings, first, evaluated):
    run = mixopt.optimize("time.steps=20", "budget.radius=0.2", "solver.max_iterations=2", "starts=1", *settings)
    assert run_lines(run)[0] == ("Answer", answer(run)) and first in answer(run)
    run = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.baselines=false")
    assert evaluated in answer(run)
    assert ("L² drift" in str(run_lines(run))) == (not run.config["diffusivity"])


@pytest.mark.slow
def test_the_film_of_a_shear_is_its_closed_form_and_shows_the_wall_that_drives_it():
    """The top of a unit channel slides at 1 and then at −2. Fluid at the height y moves y times as far."""
    settings = "domain=channel", "basis=stokes", "basis.drives={belt:{wall:top,velocity:[1,0]}}", "basis.cells=32"
    scalar = "scalar=formula", "scalar.formula=sin(2*pi*x)", "time.horizon=8"
    run = mixopt.simulate(*settings, *scalar, control=np.array([[1.0], [-2.0]]))
    run = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.cells=16")
    films = films_of(run, grid=True)
    x, y = np.meshgrid(run["x"], run["y"])
    exact = [128 + 127 * np.sin(2 * np.pi * (x - travel * y)) for travel in (0, 4, -4)]
    assert np.abs(films["stirring"].frames - exact).max() < 3
    assert np.abs(films["grid_stirring"].frames - exact).max() > 50
    walls = films["stirring"].walls
    speeds = np.outer([0.5, -1, -1], walls.points[:, 1])
    np.testing.assert_allclose(walls.velocities, np.stack([speeds, 0 * speeds], axis=-1), atol=1e-3)
    with Image.open(mixopt.plot(run, animate=True)[-1]) as film:
        rows, _ = np.nonzero((np.asarray(film.convert("RGB")) == (240, 228, 66)).all(axis=-1))
    assert rows.size > 100 and rows.max() < 45


@pytest.mark.slow
def test_walls_along_which_the_fluid_only_slips_have_no_arrows():
    run = mixopt.evaluate(mixopt.simulate("time.steps=10", "time.horizon=0.1"), *SMALL_EVALUATION)
    assert films_of(run, grid=False)["stirring"].walls is None


def robust_goal(folder):
    mixed = Mixedness(0.95, 0.03, 0.01, 1e-4, 1.5, 0.02, "", None)
    late = replace(mixed, time=None, time_error=None, followed_until=6.0)
    spreads = [
        Spread(name, 0.05, 16, 1, 1, 1, 1, None, None, 1.6, worst, 2.5, 1.1)
        for name, worst in (("gain", 1.9), ("jitter", None))
    ]
    settings = config(units=SI, goal={"minimize": "time", "mixed": 0.95}, robust={"gain": 0.05, "jitter": 0.0})
    baselines = evaluation().baselines
    baselines = replace(baselines, baseline_mixedness=[late] * len(baselines.baseline_names))
    measured = evaluation(
        config=settings, noise_floor=1e-3, mixedness=mixed, spreads=spreads, baselines=baselines, minimized="time"
    )
    return store(folder, record(config=settings, cost=-3.0, goal=GoalResult(2.0, 0.951, True, "")), measured)


def test_the_times_to_mixed_stand_side_by_side(tmp_path):
    (axes,) = figure_makers(robust_goal(tmp_path))["time_to_mixed"]().axes
    assert [bar.get_width() for bar in axes.patches][:4] == [1.5, 1.9, 2.5, 6.0]
    assert [text.get_text() for text in axes.texts][:4] == ["1.5 s", "1.9 s", "> 2.5 s", "> 6 s"]
    assert "time_to_mixed" not in figure_makers(store(tmp_path / "unmixed", record(), evaluation()))


def test_a_robust_result_says_which_times_allow_for_which_faults(tmp_path):
    (_, goal), _, (_, plain), *others = run_lines(robust_goal(tmp_path))
    assert "2 s, allowing for gain ±5 %" in goal and "1.5 s ± 2 % with exact actuators" in plain
    assert [text.split()[0] for _, text in others if "does not allow for" in text] == ["jitter"]
