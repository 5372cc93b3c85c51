import contextlib
import math
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mixopt
from mixopt import InputError
from mixopt.config.choices import shipped
from mixopt.config.compose import compose_config, with_evaluation
from mixopt.config.schema import Config
from mixopt.config.validate import from_tree, schema_keys, to_tree


def with_file(text, *overrides, name="mine.yaml", encoding="utf-8"):
    path = Path("my conf", "experiment", name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return compose_config(["experiment=mine", *overrides], "my conf")


@pytest.mark.parametrize(
    ("name", "modes", "horizon", "radius"),
    [
        ("cellular_const", 2, 1, 1.6),
        ("cellular_osc", 2, 1, 1.5),
        ("cellular_n4", 4, 1, 1.5),
        ("doswell_const", 2, 5, 10),
        ("doswell_osc", 2, 5, 7),
    ],
)
def test_experiments_have_the_papers_settings(name, modes, horizon, radius):
    """Each radius is the norm of the control that Li and Zuazua report."""
    ours, papers = (compose_config([f"experiment={name}", *method]) for method in ([], ["method=paper"]))
    assert (ours.basis.count, ours.time.horizon, ours.time.steps) == (modes, horizon, 1000 * horizon)
    assert (ours.method, ours.budget.radius, ours.intervals) == ("auto", radius, 50)
    assert (papers.solver.kind, papers.budget.radius, papers.intervals) == ("cg", 10, 1000 * horizon)
    assert papers.markers.count == (500_000 if modes == 4 else 100_000)


@pytest.mark.parametrize("method", shipped("method"))
def test_configs_survive_storage(method):
    config = compose_config(["experiment=cellular_n4", f"method={method}"])
    assert from_tree(to_tree(config)) == config


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("1e5", 1e5),
        ("2*pi", math.tau),
        ("1/3", 1 / 3),
        ("010", 10),
        ("1d-5", 1e-5),
        (".5", 0.5),
        ("sqrt(2)^3", 8**0.5),
        ("max(1,2)", 2),
    ],
)
def test_numbers_are_read_as_people_write_them(typed, value):
    assert compose_config([f"time.horizon={typed}"]).time.horizon == pytest.approx(value)
    assert with_file(f"time:\n  horizon: {typed}").time.horizon == pytest.approx(value)


def test_counts_may_be_written_as_floats():
    config = with_file("markers: {count: 1e5}\ntime: {steps: 50.0}\nevaluate: {baselines: no}", "markers.limit=2e6")
    assert (config.markers.count, config.time.steps, config.markers.limit, config.evaluate.baselines) == (
        10**5,
        50,
        2 * 10**6,
        False,
    )


@pytest.mark.parametrize("name", ["a b.csv", "данные/表 (1),=.csv", "it's.csv", "a\\b.csv", "010"])
def test_paths_need_no_inner_quotes(name):
    assert compose_config(["guess=file", f"guess.path={name}"]).guess.path == str(Path.cwd() / name)


def test_formulas_need_no_inner_quotes():
    expected = ("max(t, 1)*sin(t)", "1-t^2")
    assert compose_config(["guess=formula", "guess.formulas=[max(t, 1)*sin(t), 1-t^2]"]).guess.formulas == expected
    assert (
        with_file(
            "defaults:\n  - override /guess: formula\nguess:\n  formulas: [max(t, 1)*sin(t), 1-t^2]"
        ).guess.formulas
        == expected
    )


@pytest.mark.parametrize(
    ("start", "options"),
    [
        ("\ufeff# @package _global_\n", {}),
        ("---\n# @package _global_\n", {}),
        ("# A comment\n# @package _global_\r\n", {}),
        ("", {"name": "mine.yml"}),
        ("# Ø 2 mm\n", {"encoding": "utf-16"}),
    ],
)
def test_files_are_read_however_they_were_saved(start, options):
    assert with_file(f"{start}time: {{steps: 77}}\n", **options).time.steps == 77


def test_an_experiment_overrules_the_method_and_a_typed_choice_overrules_both():
    config = with_file(
        "defaults:\n  - override /guess: blinking\nmarkers: {limit: 500}", "method=length", "guess=random"
    )
    assert (config.markers.limit, config.guess.kind) == (500, "random")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time: {stpes: 3}", "time.stpes: no such key. Did you mean time.steps"),
        ("time: {horizon: '1:30'}", "time.horizon: expected a number"),
        ("time:\n  horizon: 1:30", "time.horizon: expected a number"),
        ("time: {horizon: .nan}", "time.horizon"),
        ("time: {steps: 3}\ntime: {horizon: 2}", "line 2: the key 'time' is given twice"),
        ("time: [", "line 1: not valid YAML"),
        ("basis: formula", "override /basis"),
        ("basis: {modes: [x]}", "only basis=formula reads this key"),
        ("scalar: {formula: '${oc.env:HOME}'}", "only references to other keys"),
        ("seed: ${nothing}", "nothing"),
        ("seed: !!python/object/apply:os.getpid []", "not valid YAML"),
        ("seed: ${threads}\nthreads: ${seed}", "ecursive"),
        ("guess: {values: [1, '${oc.decode:2}']}", "guess.values: only references"),
        ("# nothing yet", "sets nothing"),
    ],
    ids=range(14),
)
def test_traps_in_files_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        with_file(text)


def test_a_file_that_a_shipped_one_would_hide_is_refused():
    with pytest.raises(InputError, match="Rename it"):
        with_file("seed: 1", name="cellular_const.yaml")


@pytest.mark.parametrize(
    ("overrides", "starts", "iterations", "safeguards"),
    [
        ([], 12, 200, True),
        (["objective.length_weight=0.8"], 8, 125, True),
        (["method=paper"], 1, 100, False),
        (["method=grid", "solver.kind=cg"], 1, 125, False),
        (["method=paper", "solver.kind=lbfgs"], 8, 100, True),
        (["solver=cg", "solver.safeguards=true"], 1, 100, True),
    ],
)
def test_the_search_suits_the_cost_and_the_solver_unless_it_is_set(overrides, starts, iterations, safeguards):
    solver = compose_config(overrides).solver
    assert (solver.default_starts, solver.max_iterations, solver.safeguards) == (starts, iterations, safeguards)


def test_an_evaluation_changes_only_what_it_names():
    stored = compose_config(["evaluate=paper", "evaluate.pixels=64", "seed=3", "fit.window=[0,1]"])
    assert with_evaluation(stored, []) == stored
    tree = to_tree(stored)
    tree["evaluate"] |= {"scheme": "upwind", "cells": 48}
    tree["fit"]["window"] = [0.5, 1]
    assert to_tree(with_evaluation(stored, ["evaluate.cells=48", "evaluate=default", "fit.window=[1/2,1]"])) == tree
    with pytest.raises(InputError, match=r"time\.steps: is fixed by the run"):
        with_evaluation(stored, ["time.steps=5"])


def test_only_the_adapter_uses_hydras_internals():
    private = re.compile(r"\b(hydra|omegaconf)(\.\w+)*(\.| import (\w+, )*)_(?!target_)")
    users = [path.name for path in Path(mixopt.__file__).parent.rglob("*.py") if private.search(path.read_text())]
    assert users == ["hydra_adapter.py"]


def test_a_kind_set_in_a_file_cannot_silently_overrule_a_choice():
    with pytest.raises(InputError, match="overrules guess=random"):
        with_file("guess: {kind: blinking}", "guess=random")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("method=papr", "Did you mean paper"),
        ("evaluate=null", "unknown choice 'null'"),
        ("budget.kind=enrgy", "Did you mean energy"),
        ("horizon=2", "Did you mean time.horizon"),
        ("time.steps=0", "time.steps"),
        ("time.steps=2.5", "whole number"),
        ("time.horizon=inf", "time.horizon"),
        ("time.horizon=0,5", "decimals with a point"),
        ("budget.radius=nan", "budget.radius"),
        ("diffusivity=-1", "diffusivity"),
        ("guess.values=[1,x]", r"guess.values\[1\]"),
        ("guess.values=[1]", "1 values for 2 modes"),
        ("control.intervals=2000", "more than time.steps"),
        ("domain.x=[0,2]", "domain=rectangle"),
        ("domain=disc", "cross this wall"),
        ("objective.cells=8000", "objective.cells: this would need"),
        ("fit.window=[0.5,2]", "after the horizon"),
    ],
)
def test_bad_overrides_name_their_key(override, message):
    with pytest.raises(InputError, match=message):
        mixopt.load_problem(override)


VALUES = st.recursive(
    st.one_of(
        st.none(),
        st.booleans(),
        st.integers(),
        st.floats(),
        st.text(max_size=8),
        st.sampled_from(["1e5", "1/0", "pi", 10**400]),
    ),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=1),
    max_leaves=4,
)


@pytest.mark.slow
@settings(max_examples=600)
@given(st.sampled_from(list(schema_keys())), VALUES)
def test_any_value_gives_a_config_or_names_its_key(key, value):
    tree = to_tree(Config())
    group, _, name = key.rpartition(".")
    (tree[group] if group else tree)[name] = value
    try:
        config = from_tree(tree)
    except InputError as error:
        assert key in str(error)
    else:
        assert from_tree(to_tree(config)) == config


@pytest.mark.slow
@settings(max_examples=30)
@given(st.sampled_from([*schema_keys(), "guess", "~seed", "+x"]), st.text("[](){}$'\"\\,:=?.-+*e019 aé", max_size=8))
def test_any_override_gives_a_config_or_a_clear_error(key, text):
    with contextlib.suppress(InputError):
        assert isinstance(compose_config([f"{key}={text}"]), Config)


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("budget.enstrophy=9", "Did you mean budget.kind=enstrophy"),
        ("norm.order=-0.5", "set it to 0.5"),
        ("goal.mixed=95", "set it to 0.95"),
        ("robust.gain=5", "set it to 0.05"),
    ],
)
def test_common_slips_get_the_right_advice(typed, advice):
    with pytest.raises(mixopt.InputError, match=advice):
        mixopt.load_problem(typed)
