"""Designing a duct: its elements, its files, and what is refused."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from support import SMALL_EVALUATION, cli, problem

import mixopt
from mixopt.base import InputError, using_threads
from mixopt.controls import Control
from mixopt.controls.protocols import alternation_family
from mixopt.search.goal import Attempt, least_share

ELEMENTS = (
    *("duct.speed=2", "duct.element=0.5", "duct.length=8", "diffusivity=4e-3", "units.length_name=mm"),
    *("control.shape=switching", "control.exclusive=true", "budget.kind=none", "budget.amplitude=0.2"),
    *("objective.cells=[16,24]", "solver.work=0.02"),
)
GOAL = "goal.minimize=length", "goal.mixed=0.7"


@pytest.fixture(scope="module")
def shortest(tmp_path_factory):
    run = mixopt.optimize(*ELEMENTS, *GOAL, folder=tmp_path_factory.mktemp("duct") / "run")
    return mixopt.evaluate(run, *SMALL_EVALUATION)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_wide_beam_finds_the_best_of_all_patterns(threads):
    task = mixopt.load_problem(*ELEMENTS, "norm.order=0")
    beam = task.pattern_beams(100.0)
    model = beam._transport
    edges = 0.25 * np.arange(4)

    def variance(rows):
        *_, last = model.solution(Control(edges, np.array(rows)), edges[1:]).fields(model.initial)
        return model.grid.measure.variance(last)

    with using_threads(threads):
        found = variance(beam.best(3)[0])
    kinds = [0.2, 0], [-0.2, 0], [0, 0.2], [0, -0.2]
    assert found == pytest.approx(min(map(variance, product(kinds, repeat=3))), rel=1e-5)


@pytest.mark.parametrize("needed", [0.01, 0.3, 0.4125, 0.97, 1.0])
def test_a_goal_in_whole_units_finds_the_least_of_them(needed):
    best = least_share(lambda share, *_: Attempt(share, (share / needed) ** 1.3, None), unit=1 / 40)
    assert 40 * best.share == pytest.approx(np.ceil(40 * needed))


@pytest.mark.slow
def test_the_shortest_duct_is_whole_elements_and_beats_the_best_alternation(shortest):
    summary = shortest.summary
    assert summary["goal_confirmed"] and summary["goal_least"] == summary["duct_length"] == 0.5 * len(shortest.control)
    assert summary["length_to_mixed"] <= summary["duct_length"] < summary["baseline_alternation_length_to_mixed"] + 0.5
    assert set(np.abs(shortest.control).sum(axis=1)) == {0.2}
    printed = cli("evaluate", shortest.folder, *SMALL_EVALUATION).stdout
    assert "at z = " in printed and "pressure drop" in printed and "t = " not in printed


@pytest.mark.slow
def test_each_table_of_a_duct_plays_back(shortest):
    tables = {path.name: path for path in mixopt.export(shortest, formats="csv")}
    assert tables["elements.csv"].read_text().startswith("z [mm],")
    assert len(tables["elements.csv"].read_text().splitlines()) == len(shortest.control) + 2
    length = f"duct.length={shortest.summary['duct_length']}"
    for name in ("elements.csv", "controller.csv", "control.csv"):
        run = mixopt.simulate(*ELEMENTS, length, "guess=file", f"guess.path={tables[name]}")
        assert np.array_equal(run.control, shortest.control) and not run.summary["warnings"]


@pytest.mark.slow
def test_a_duct_is_drawn_with_its_strip(shortest):
    figures = {path.name: path for path in mixopt.plot(shortest, formats="svg")}
    assert "from inlet to outlet" in figures["elements.svg"].read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        ("control.repeats=2", *GOAL),
        ("robust.gain=0.1", *GOAL),
        ("control.shape=steps", "control.exclusive=false", *GOAL),
        ("control.shape=smooth", "control.exclusive=false", "control.intervals=5"),
        ("diffusivity=0", "duct.length=3", "evaluate.particles=64"),
        ("diffusivity=0", "duct.element=null", "duct.length=2", "time.steps=40", "control.intervals=4"),
    ],
    ids=["repeats", "robust", "steps", "smooth", "no diffusion", "no elements"],
)
def test_every_form_of_search_serves_a_duct(settings):
    run = mixopt.optimize(*ELEMENTS, "solver.max_iterations=12", "starts=2", *settings)
    summary = mixopt.evaluate(run, *SMALL_EVALUATION, "evaluate.baselines=false", "evaluate.robustness=0").summary
    assert summary["mixnorm_ratio"] < 0.7 and summary.get("goal_confirmed", True)
    assert abs(run.control).max() <= 0.2 and (summary["duct_length"] / 0.5) % 1 == 0


def test_an_alternation_has_each_mode_at_its_own_bound():
    limits = problem(
        *ELEMENTS, "budget.amplitude=null", "budget.lower=[-1,-4]", "budget.upper=[2,3]"
    ).controls.form.limits
    found = {
        remark: rows[:2].sum(axis=0).tolist() for (spell, remark), rows in alternation_family(4, 2, limits).items()
    }
    assert found == {"": [2, -4], ", every other one reversed": [2, 3], ", reversed": [-1, 3]}


@pytest.mark.slow
def test_a_sweep_over_lengths_is_compared_by_length():
    quick = *ELEMENTS, "solver.max_iterations=0", "duct.profile=1"
    runs = [mixopt.simulate(*quick, f"duct.length={length}", folder=f"sweep/{length}") for length in (2, 4)]
    printed = cli("compare", "sweep").stdout
    assert "duct.length" in printed and "time." not in printed
    assert runs[0].summary["pressure_drop"] is None  # it slips


@pytest.mark.parametrize("header", ["Element,z (cm)", "time [s],Length (cm)"])
def test_a_table_in_other_units_of_z_is_converted(header):
    Path("made.csv").write_text(f"{header},u1,u2\n1,0,1,0\n2,0.3,0,-1\n")
    guess = problem(*ELEMENTS, "guess=file", "guess.path=made.csv").guess
    assert guess.tolist() == [[1, 0]] * 6 + [[0, -1]] * 10


def write_slice(axial, header="x,y,u,v,w"):
    x, y = np.reshape(np.meshgrid(*[(np.arange(40) + 0.5) / 40] * 2), (2, -1))
    u = -np.pi * np.sin(np.pi * x) * np.cos(np.pi * y)
    v = np.pi * np.cos(np.pi * x) * np.sin(np.pi * y)
    columns = np.column_stack([x, y, u, v, axial(x, y)])[:, : header.count(",") + 1]
    np.savetxt("slice.csv", columns, delimiter=",", header=header, comments="")
    return "basis=velocity", "basis.path=slice.csv", "duct.speed=2", "duct.profile=file"


@pytest.mark.parametrize(("sign", "keys"), [(1, ()), (-1, ()), (1, ("basis.components=[u,v]",))])
def test_a_slice_of_cfd_gives_both_the_cross_flow_and_the_axial_speed(sign, keys):
    task = mixopt.load_problem(*write_slice(lambda x, y: sign * 72 * x * (1 - x) * y * (1 - y)), *keys)
    typed = problem("basis.count=1", "duct.speed=2", "duct.profile=x*(1-x)*y*(1-y)")
    points = [[0.3, 0.4], [0.8, 0.5]]
    assert task.advect(points, [[0.3]]) == pytest.approx(typed.advect(points, [[0.3]]), abs=2e-3)


def test_a_slice_that_cannot_serve_is_refused_or_doubted():
    with pytest.raises(InputError, match=r"duct.profile: the axial speed is -.* near \(0.01.*, "):
        mixopt.load_problem(*write_slice(lambda x, y: x - 0.2))
    with pytest.raises(InputError, match="needs the component of u, v across the plane"):
        mixopt.load_problem(*write_slice(np.add, "x,y,u,v"))
    run = mixopt.simulate(*write_slice(np.add), "markers.verify_limit=0")
    assert "has the mean 1, and is scaled to duct.speed, 2" in run.summary["warnings"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("duct.length=3", "duct.speed is not set"),
        ("goal.minimize=length", "needs a duct"),
        ("duct.speed=1 duct.length=3 time.horizon=2", "duct.length=3 takes its place"),
        ("duct.speed=1 duct.length=3 duct.element=0.7", "no whole number of elements"),
        ("duct.speed=1 duct.length=3 duct.element=7", "no whole number of elements"),
        ("duct.speed=1 duct.length=3 duct.element=1 control.repeats=2", "for each of control.repeats"),
        ("duct.speed=1 duct.profile=y-0.1", r"axial speed is -0.1 near \(.*, 0\)"),
        ("duct.speed=1 duct.profile=0", "must move forward"),
        ("duct.speed=1 duct.profile=sqrt(x-0.5)", "not finite"),
        ("duct.speed=1 duct.profile=parabolic", "is not laminar, plug or file"),
        ("duct.speed=1 duct.profile=file", "needs basis=velocity"),
        ("duct.speed=1 method=paper", "method=paper follows the interface"),
        ("duct.speed=1 experiment=torus_energy", "a torus has none"),
    ],
)
def test_a_duct_that_cannot_be_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        mixopt.load_problem(*settings.split())


@pytest.mark.parametrize(
    ("setting", "doubt"), [("diffusivity=0.1", "axial Péclet number is only 20"), ("duct.element=0.1", "far shorter")]
)
def test_the_models_doubts_are_told(setting, doubt):
    assert doubt in mixopt.simulate(*ELEMENTS, setting).summary["warnings"]
