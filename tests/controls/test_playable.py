"""Controls that hardware can play: each form's gradient, its limits, and limits that contradict each other."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import problem

import mixopt
from mixopt.config.compose import compose_config
from mixopt.controls.cost import ALWAYS, NEVER
from mixopt.objectives.objective import Parameterized
from mixopt.solvers.feasible import Feasible
from mixopt.workflows.check import check_config

BASE = "time.steps=120", "time.horizon=0.4", "control.intervals=5", "budget.radius=0.5", "objective.cells=32"
BRIEF = "solver.max_iterations=8", "starts=2", "markers.verify_limit=0"
ON_OFF = "control.shape=switching budget.lower=0 budget.upper=[1.6,1]"
# These two modes are far from orthogonal.
COUPLED = "basis=formula basis.modes=[sin(pi*x)*sin(pi*y),sin(pi*x)*sin(pi*y)+sin(2*pi*x)*sin(pi*y)] budget.kind=energy"
FORMS = {
    "repeated": "control.repeats=3 budget.slew=12",
    "smooth": "control.shape=smooth",
    "smooth, limited": "control.shape=smooth control.repeats=2 budget.slew=6 budget.lower=-0.2 budget.per=instant",
    "background": "budget.lower=[0.3,-9] budget.upper=[0.3,9]",
    "on and off": ON_OFF,
    "in turn": f"{ON_OFF} control.exclusive=true budget.kind=none control.repeats=2",
    "three levels": "control.shape=switching control.exclusive=true budget.lower=[-1,-0.5] budget.upper=1",
    "never off": "control.shape=switching budget.lower=[0.2,-1] budget.upper=[0.9,-0.1]",
    "coupled switches": f"{ON_OFF} {COUPLED}",
}


def assert_playable(task, control):
    """Each limit, straight from the config, on the amplitudes of each time step."""
    config, steps = task.config, task.setup.timeline.per_step(control).values
    budget, repeats = config.budget, config.control.repeats
    lower, upper = np.array(budget.lower or -np.inf), np.array(budget.upper or np.inf)
    assert (steps >= lower).all() and (steps <= upper).all()
    np.testing.assert_array_equal(steps, np.tile(steps[: 120 // repeats], (repeats, 1)))
    weight = task.flow.survey.grams.energy if budget.kind == "energy" else np.eye(2)
    powers = np.einsum("ik,kj,ij->i", steps, weight, steps)
    if budget.kind != "none":
        assert 0.4 * (powers.max() if budget.per == "instant" else powers.mean()) <= 0.5**2
    if budget.slew:
        assert np.abs(np.diff(control, axis=0)).max() <= budget.slew[0] * 0.4 / len(control)
    if config.control.shape == "switching":
        assert ((steps == lower) | (steps == upper) | (steps == 0)).all()
    if config.control.exclusive:
        assert np.count_nonzero(steps, axis=1).max() <= 1
    if config.control.shape == "smooth":
        assert np.abs(np.diff(steps, 2, axis=0)).max() < 0.1 * np.abs(steps).max()


def drawn(task, seed, size=1.0):
    return Feasible(task.controls.form.budget).project(size * np.random.default_rng(seed).standard_normal((5, 2)))


@settings(max_examples=80)
@given(st.sampled_from(list(FORMS)), st.integers(0, 10**6), st.sampled_from([0.3, 1, 30]))
@pytest.mark.slow
def test_whatever_keeps_the_parameters_budget_is_playable(form, seed, size):
    task = problem(*BASE, *FORMS[form].split())
    assert_playable(task, task.controls.played(drawn(task, seed, size)))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_each_form_has_its_gradient_and_plays_what_the_model_saw(form):
    task = problem(*BASE, *FORMS[form].split(), "time.steps=2400")
    cost, parameters = Parameterized(task.objective, task.controls), drawn(task, 3, 0.4)
    inside = 0.8 * parameters + 0.2 * np.where(parameters < 0, -0.5, 0.5)
    gradient = cost(inside, ALWAYS)[1]
    step = 1e-3 * gradient / np.abs(gradient).max()
    change = cost(inside + step, NEVER)[0] - cost(inside - step, NEVER)[0]
    # That of a switch leaves out that the grid damps the scalar meanwhile.
    assert change == pytest.approx(2 * np.vdot(gradient, step), rel=0.08 if "switching" in FORMS[form] else 0.02)
    assert task.cost(task.controls.played(parameters)) == pytest.approx(cost(parameters, NEVER)[0], abs=4e-3)


def test_a_smooth_control_spends_its_whole_norm():
    task = problem(*BASE, "control.shape=smooth")
    assert task.setup.timeline.control(task.controls.played(drawn(task, 0, 30))).norm() == pytest.approx(0.5)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ["auto", "interface", "grid", "length", "greedy"])
def test_every_method_gives_every_form(method, form):
    settings = *BASE, *FORMS[form].split(), *BRIEF, f"method={method}"
    run, task = mixopt.optimize(*settings), problem(*settings)
    assert_playable(task, run.control)
    assert run.summary["cost"] == pytest.approx(task.cost(run.control), rel=1e-9)
    assert run.summary["cost"] < task.cost(0 * run.control) - 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_the_baselines_obey_the_same_limits(form):
    from mixopt.workflows.baselines import baseline_controls

    settings = *BASE, *FORMS[form].split(), *BRIEF
    families = baseline_controls(problem(*settings), mixopt.optimize(*settings).record)
    for control in (control for family in families.values() for control in family.values()):
        task = problem(*settings, *["control.intervals=120"] * (len(control.values) == 120 and form == "background"))
        assert_playable(task, control.values)


def test_a_guess_is_one_period_and_the_steps_fit_the_periods():
    run = mixopt.simulate(
        "control.repeats=3", "time.steps=10", "guess=blinking", "guess.phases=2", "markers.verify_limit=0"
    )
    np.testing.assert_array_equal(run.control, np.tile([[1, 0], [1, 0], [0, 1], [0, 1]], (3, 1)))


@pytest.mark.parametrize(
    ("settings", "keys"),
    [
        ("budget.lower=1 budget.upper=0", "budget.lower.*budget.upper"),
        ("budget.lower=2 budget.amplitude=1", "budget.lower.*budget.amplitude"),
        ("budget.upper=-2 budget.amplitude=1", "budget.amplitude.*budget.upper"),
        ("budget.lower=[0,0,0]", "budget.lower: has 3 values"),
        ("budget.lower=1 budget.radius=1", "budget.radius.*budget.lower"),
        ("budget.kind=none", "budget.kind.*budget.lower"),
        ("budget.kind=none budget.amplitude=1 budget.per=instant", "budget.per.*budget.kind"),
        ("budget.kind=none budget.amplitude=1 goal.minimize=budget", "goal.minimize.*budget.kind"),
        ("control.shape=switching budget.upper=1", "control.shape.*budget.lower"),
        ("control.shape=switching budget.amplitude=1 budget.slew=3", "budget.slew.*control.shape"),
        ("control.shape=switching budget.amplitude=1 budget.radius=1 budget.per=instant", "budget.radius.*budget.per"),
        ("control.exclusive=true", "control.exclusive.*control.shape"),
        ("control.exclusive=true control.shape=switching budget.lower=0.1 budget.upper=1", "exclusive.*budget.lower"),
        ("control.repeats=100 control.intervals=20", "control.intervals.*time.steps"),
        ("control.shape=smooth method=paper", "control.shape.*paper"),
        ("robust.jitter=5", "robust.jitter.*period"),
    ],
)
@pytest.mark.slow
def test_limits_that_contradict_each_other_are_refused_by_name(settings, keys):
    with pytest.raises(mixopt.InputError, match=keys):
        mixopt.optimize(*settings.split())


@pytest.mark.parametrize("radius", [0.2, 0.5, 0.9])
@pytest.mark.parametrize("exclusive", ["true", "false"])
@pytest.mark.slow
def test_pulses_shorter_than_a_step_add_up_and_spend_the_norm(exclusive, radius):
    forms = *ON_OFF.split(), f"control.exclusive={exclusive}", "control.intervals=60", f"budget.radius={radius}"
    task = problem(*BASE, *forms, "time.horizon=1")
    steady = Feasible(task.controls.form.budget).saturate(np.ones((60, 2)))
    used = task.setup.timeline.control(task.controls.played(steady)).norm() ** 2
    assert radius**2 - (1.6**2 + 1) / 120 <= used <= radius**2


def test_check_warns_of_a_forgotten_budget_and_of_a_diffusivity_in_other_units():
    def warned(*settings):
        switched = "control.shape=switching", "budget.lower=0", "budget.upper=1", "objective.cells=24", *settings
        findings = check_config(compose_config(switched, None))
        return {each.subject: each.detail for each in findings if each.verdict == "warning"}

    both = warned("diffusivity=1e-9")
    assert "budget.kind=none" in both["Budget"] and "Péclet" in both["Diffusion"]
    assert not {"Budget", "Diffusion"} & set(warned("diffusivity=1e-3", "budget.kind=none"))
