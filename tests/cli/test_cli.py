import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from support import ROOT, SMALL_EVALUATION, SMALL_RUN, cli

import mixopt
from mixopt.cli.app import app
from mixopt.config.compose import compose_config, with_evaluation
from mixopt.config.schema import Config
from mixopt.workflows.check import check_config


def imported(*arguments):
    log = cli(*arguments, env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}).stderr
    return {line.split("|")[-1].strip().split(".")[0] for line in log.splitlines() if line.startswith("import time")}


@pytest.mark.slow
def test_optimize_evaluate_plot_compare_export():
    assert "Next         mixopt evaluate outputs/" in cli("optimize", "experiment=cellular_osc", *SMALL_RUN).stdout
    assert "Baselines" in cli("evaluate", *SMALL_EVALUATION).stdout
    assert not imported("plot") & {"numba", "sympy"}
    run = mixopt.open_run()
    assert json.loads((run.folder / "summary.json").read_text()) == run.summary
    table = np.genfromtxt(run.folder / "control.csv", delimiter=",", names=True)
    assert table.dtype.names == ("t", "u1", "u2")
    np.testing.assert_array_equal(table["t"], np.arange(40) / 40)
    np.testing.assert_array_equal(table["u2"], np.repeat(run.control[:, 1], 4))
    assert (run.folder / "figures" / "overview.png").stat().st_size > 10_000
    other = mixopt.simulate("time.horizon=0.1", "time.steps=10", folder="другой прогон")
    assert "unequal effort" in cli("compare", run.folder, other.folder, "-o", "table").stdout
    assert "length.csv" in cli("export", other.folder).stdout


@pytest.mark.slow
def test_a_second_run_compiles_nothing():
    arguments = "simulate", "time.horizon=0.1", "time.steps=10"
    cli(*arguments)
    assert "first use" not in cli(*arguments).stderr


def test_help_lists_the_choices_and_imports_nothing_heavy():
    assert not (imported("--help") | imported("optimize", "--help")) & {"numba", "scipy", "sympy", "matplotlib"}
    text = cli("optimize", "--help").stdout
    assert all(word in text for word in ("cellular_n4", "eulerian", "budget.slew"))
    assert cli("--version").stdout == f"mixopt {mixopt.__version__}\n"


@pytest.mark.slow
def test_hydras_flags_work_in_any_position():
    assert (
        "radius: 10" in cli("optimize", "method=paper", "--cfg", "job", "experiment=cellular_const", "--resolve").stdout
    )


@pytest.fixture
def in_process(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["mixopt"])
        app(list(arguments), standalone_mode=False)
        return capsys.readouterr().out

    return run


def test_a_sweep_shows_the_config_of_its_first_job(in_process):
    swept = "seed=range(4,9)", "experiment=glob(doswell_o*)", "diffusivity=interval(0.25,1)"
    config = yaml.safe_load(in_process("optimize", "-m", *swept, "--cfg", "job", "--resolve"))
    assert (config["seed"], config["domain"]["kind"], config["diffusivity"]) == (4, "disc", 0.25)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("optimize", "--resolve"), "Add --cfg job"),
        (("optimize", "--run", "-m"), "Leave one out"),
        (("optimize", "--experimental-re=config.pickle"), "unsafe"),
        (("optimize", "-sc", "install=csh"), "bash, zsh or fish"),
        (("optimize", "seed=1,2"), "Add -m"),
    ],
)
def test_flags_that_do_not_fit_are_explained(arguments, message, in_process):
    with pytest.raises(mixopt.InputError, match=message):
        in_process(*arguments)


def test_an_evaluation_is_not_told_to_sweep():
    with pytest.raises(mixopt.InputError, match="Give one at a time") as refusal:
        with_evaluation(Config(), ["evaluate.pixels=32,64"])
    assert "-m" not in str(refusal.value)


@pytest.mark.slow
@pytest.mark.parametrize("install", ["mixopt -sc", "mixopt optimize -sc"])
def test_bash_completes_commands_choices_and_keys(install):
    script = f"""
        eval "$({install} install=bash)"
        function=$(complete -p mixopt | sed 's/.*-F //; s/ .*//')
        for COMP_LINE in 'mixopt opt' 'mixopt optimize experiment=doswell_c' 'mixopt check seed=1 budget.rad'; do
            COMP_CWORD=$(($(wc -w <<<"$COMP_LINE") - 1))
            $function
            echo "${{COMPREPLY[@]}}"
        done
    """
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    result = subprocess.run(["bash", "-c", script], capture_output=True, text=True, env=environment)
    assert result.stdout.split() == ["optimize", "experiment=doswell_const", "budget.radius="], result.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("optimize", "time.steps=-3"), "time.steps"),
        (("simulate", "experiment=nothing"), "experiment"),
        (("optimize", "-m", "hydra.run.dir=here"), "hydra.sweep.dir"),
        (("optimize", "-m", "seed=1,2", "time.horizon=0"), "time.horizon"),
        (("optimize", "cluster=slurm"), "Add -m"),
        (("evaluate",), "no run under outputs"),
        (("plot", "nowhere"), "no such folder"),
        (("resume",), "no run under outputs"),
        (("check", "--threads", "1"), "threads=VALUE"),
        (("check", "mixers/experiment/tank.yaml"), "--config-dir DIR experiment=NAME"),
        (("optimize", "--plot"), "`mixopt check --plot` draws"),
        (("check", "cells=96"), "objective.cells or evaluate.cells"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(arguments, message):
    (line,) = cli(*arguments, code=2).stderr.splitlines()
    assert message in line
    assert not [path for path in Path().rglob("*") if path.name != "outputs"]


@pytest.mark.slow
def test_a_flow_too_fast_to_follow_is_a_failed_run():
    assert "too fast" in cli("simulate", "guess.values=[1e9,0]", "hydra.run.dir=run", code=1).stderr
    assert mixopt.open_run("run").summary["status"] == "failed"


@pytest.mark.slow
@pytest.mark.parametrize("method", ["paper", "eulerian", "length", "interface", "grid"])
def test_check_passes_a_sound_set_up(method):
    findings = check_config(
        compose_config(
            ["experiment=cellular_osc", f"method={method}", "time.horizon=0.2", "time.steps=100", "budget.radius=0.3"]
        )
    )
    assert [finding.subject for finding in findings] == [
        "Tangency",
        "Independence",
        "Effort",
        "Time step",
        "Gradient",
        "Time",
        "Memory",
    ]
    assert {finding.verdict for finding in findings} == {"ok"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "advice"), [(["budget.radius=1e-3"], "units"), (["budget.radius=5", "budget.amplitude=0.2"], "0.283")]
)
def test_check_questions_a_budget_that_does_nothing(settings, advice):
    (effort,) = [finding for finding in check_config(compose_config(settings)) if finding.subject == "Effort"]
    assert effort.verdict == "warning" and advice in effort.detail


@pytest.mark.slow
def test_check_finds_coarse_steps_and_dependent_modes():
    assert "Time step    warning" in cli("check", "time.steps=10").stdout
    with pytest.raises(mixopt.InputError, match="not independent"):
        check_config(compose_config(["basis=sine", "basis.wavenumbers=[[1,1],[1,1]]"]))


@pytest.mark.slow
def test_check_begins_with_what_was_read():
    Path("guess.csv").write_text("Time (ms),left\n0,1\n500,2\n1000,1\n")
    first, second, third, *_ = check_config(compose_config(["guess=file", "guess.path=guess.csv"]))
    assert (first.subject, first.verdict) == ("Read", "ok") and "mode 1 from 'left'" in first.detail
    assert second.verdict == "warning" and "times end at 1000" in second.detail
    assert third.subject == "Tangency"


@pytest.mark.slow
def test_check_draws_into_its_folder(in_process):
    assert "--plot" in in_process("check", "--help") and "--plot" not in in_process("optimize", "--help")
    assert "Wrote        here/check.png" in in_process("check", "--plot", "hydra.run.dir=here").replace(os.sep, "/")
    assert Path("here/check.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_each_check_of_a_sweep_is_drawn_and_a_failed_one_still_counts():
    text = cli("check", "-m", "--plot", "budget.radius=1,1e9", "hydra.sweep.dir=sweep", code=1).stdout
    pictures = list(Path("sweep").glob("*/check.png"))
    assert len(pictures) == 2 and all(picture.parent.name in text for picture in pictures)
    assert "1 of 2 jobs" in text


def test_imports_point_down():
    result = subprocess.run(
        [Path(sys.executable).with_name("lint-imports"), "--no-cache"], cwd=ROOT, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout
