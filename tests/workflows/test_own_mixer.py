import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import SMALL_EVALUATION, problem

import mixopt


@pytest.mark.slow
def test_circle_in_leveques_swirl_deforms_and_returns():
    run = mixopt.simulate(
        *(
            "basis=formula",
            "basis.modes=[sin(pi*x)^2*sin(pi*y)^2/pi]",
            "scalar=blob",
            "time.horizon=4",
            "time.steps=400",
        ),
        *("guess=formula", "guess.formulas=[cos(pi*t/T)]", "guess.sampling=middle", "fit.samples=3"),
    )

    def velocity(t, flat):
        x, y = np.pi * flat.reshape(2, -1)
        return np.cos(np.pi * t / 4) * np.concatenate(
            [-(np.sin(x) ** 2) * np.sin(2 * y), np.sin(2 * x) * np.sin(y) ** 2]
        )

    angle = np.linspace(0, 2 * np.pi, 3000)
    start = np.concatenate([0.5 + 0.15 * np.cos(angle), 0.75 + 0.15 * np.sin(angle)])
    later, middle = solve_ivp(velocity, (0, 2), start, t_eval=[1.6, 2], rtol=1e-9, atol=1e-9).y.T.reshape(2, 2, -1)
    np.testing.assert_allclose(run["length"], [0.3 * np.pi, np.hypot(*np.diff(middle)).sum(), 0.3 * np.pi], rtol=2e-4)
    snapshots = [points[np.isfinite(points[:, 0])] for points in run.record.lengths.snapshots()]
    assert np.hypot(*(snapshots[2][:, :, None] - later).transpose(1, 0, 2)).min(axis=1).max() < 3e-3
    np.testing.assert_allclose(np.hypot(*(snapshots[-1] - (0.5, 0.75)).T), 0.15, atol=1e-7)


def scaled(size, duration, method, domain):
    """The same problem in other units, away from the origin, with concentrations in place of ±1."""
    shape = {
        "rectangle": (f"domain.x=[{size},{3 * size}]", f"domain.y=[0,{size}]", "basis=sine"),
        "disc": (f"domain.center=[{2 * size},{size / 2}]", f"domain.radius={size}", "basis=doswell"),
    }[domain]
    scalar = f"tanh((y/{size}-0.4)*30)" if size == 1 else f"(1+tanh((y/{size}-0.4)*30))/2"
    speed = size**2 / duration
    return (
        *(f"domain={domain}", *shape, "scalar=formula", f"scalar.formula={scalar}", f"time.horizon={duration}"),
        *(
            "guess=oscillatory",
            f"guess.values=[{speed},{speed / 2}]",
            f"method={method}",
            "time.steps=40",
            "control.intervals=8",
        ),
        *("markers.count=300", "objective.cells=24", "objective.penalty=0.1"),
    )


@pytest.mark.slow
@pytest.mark.parametrize("domain", ["rectangle", "disc"])
@pytest.mark.parametrize(
    ("method", "factor"), [("paper", 2e-3), ("eulerian", (2e-3**2 / 2) ** 2), ("interface", 1), ("grid", 1)]
)
def test_cost_and_gradient_scale_with_space_and_time(method, factor, domain):
    unit, small = problem(*scaled(1, 1, method, domain)), problem(*scaled(2e-3, 30, method, domain))
    (cost, gradient), (small_cost, small_gradient) = (task.cost_and_gradient(task.guess) for task in (unit, small))
    assert small_cost == pytest.approx(factor * cost, rel=1e-8)
    np.testing.assert_allclose(small_gradient * (2e-3**2 / 30) / factor, gradient, atol=1e-7 * np.abs(gradient).max())


@pytest.mark.slow
def test_a_small_chamber_is_optimized_and_measured_like_the_unit_one():
    unit, small = (
        mixopt.evaluate(
            mixopt.optimize(*scaled(*units, "interface", "rectangle"), "solver.max_iterations=6", "starts=2"),
            *SMALL_EVALUATION,
            "evaluate.baselines=false",
        ).summary
        for units in ((1, 1), (2e-3, 30))
    )
    factors = {
        "length": 2e-3,
        "length_rate": 1 / 30,
        "mixnorm_final": 2e-3**2 / 2,
        "fv_mixnorm_rate": 1 / 30,
        "peak_speed": 2e-3 / 30,
        "enstrophy_norm": 2e-3 / 30**0.5,
        "cost": 1,
    }
    for key, factor in factors.items():
        assert small[key] == pytest.approx(factor * unit[key], rel=1e-4), key


@pytest.mark.parametrize(
    ("settings", "lengths"),
    [
        (("scalar.formula=y-x",), [np.sqrt(2)]),
        (("scalar.formula=y", "scalar.level=0.123"), [1]),
        (("scalar.formula=sin(2*pi*y)",), [1]),
        (("scalar.formula=mod(floor(4*x),2)",), [1, 1, 1]),
        (("scalar.formula=cos(4*pi*x)",), [1, 1, 1, 1]),
        (("scalar.formula=x^2+y^2<0.25",), [np.pi / 4]),
        (
            ("scalar.formula=min((x-0.3)^2+(y-0.3)^2, 4*((x-0.8)^2+(y-0.8)^2))", "scalar.level=0.04"),
            [0.2 * np.pi, 0.4 * np.pi],
        ),
        (("scalar.formula=y", "scalar.level=0.8", "domain=disc", "basis=doswell"), [0.8]),
        (("scalar.formula=(x-1)^2+(y-0.5)^2", "scalar.level=0.25", "domain=disc", "basis=doswell"), [np.pi / 3]),
    ],
)
def test_interface_is_the_contour_with_the_higher_scalar_on_its_left(settings, lengths):
    scalar = problem("scalar=formula", *settings).setup.scalar
    np.testing.assert_allclose(sorted(curve.length for curve in scalar.interface.curves), lengths, rtol=2e-5)
    for curve in scalar.interface.curves:
        x, y, ax, ay = curve.at(curve.spaced(9)[1:-1])
        left, right = (scalar.values(np.array([x - d * ay, y + d * ax])) for d in (1e-3, -1e-3))
        assert (left > right).all()
        np.testing.assert_allclose(np.hypot(ax, ay), 1, atol=1e-6)


def test_a_checkerboard_is_followed_without_its_wall():
    run = mixopt.simulate(
        "scalar=formula", "scalar.formula=sin(4*pi*x)*sin(4*pi*y)", "time.horizon=0.2", "time.steps=20"
    )
    assert run["length"][0] == pytest.approx(6, rel=5e-3)


def test_a_table_that_does_not_fit_the_horizon_is_a_warning(tmp_path):
    (tmp_path / "ms.csv").write_text("t,u1,u2\n0,0.1,0\n500,0,0.1\n")
    assert "cut off" in mixopt.simulate("guess=file", "guess.path=ms.csv", "time.steps=10").summary["warnings"]


def test_sampled_scalar_matches_its_formula():
    x, y = np.meshgrid(np.linspace(0, 1, 81), np.linspace(0, 1, 61))
    np.savetxt(
        "scalar.csv", np.column_stack([x.ravel(), y.ravel(), np.tanh(8 * (y - 0.3 - x**2 / 3)).ravel()]), header="x y c"
    )
    sampled = mixopt.load_problem("scalar=file", "scalar.path=scalar.csv", "guess.values=[0.3,0.1]")
    typed = problem("scalar=formula", "scalar.formula=tanh(8*(y-0.3-x^2/3))", "guess.values=[0.3,0.1]")
    assert sampled.cost(sampled.guess) == pytest.approx(typed.cost(typed.guess), abs=1e-3)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (("guess=blinking", "guess.phases=2", "guess.values=[2,3]"), [[2, 0], [2, 0], [0, 3], [0, 3]]),
        (("guess=formula", "guess.formulas=[t,max(t,0.5)]"), [[0, 0.5], [0.25, 0.5], [0.5, 0.5], [0.75, 0.75]]),
        (("guess=file", "guess.path=table.txt"), [[1, 5], [2, 5], [2, 5], [9, 5]]),
        (("guess=file", "guess.path=table.txt", "guess.interpolation=linear"), [[1, 5], [3.5, 5], [6, 5], [9, 5]]),
    ],
)
def test_guesses_are_sampled_at_the_start_of_each_step(settings, expected, tmp_path):
    (tmp_path / "table.txt").write_text("U2;Time;u1\n5;0;1\n5;0,1;2\n5;0,7;8\n5;0,75;9\n")
    np.testing.assert_allclose(mixopt.load_problem("time.steps=4", *settings).guess, expected)


def test_random_guess_is_seeded():
    first, again, other = (mixopt.load_problem("guess=random", f"seed={seed}").guess for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)
