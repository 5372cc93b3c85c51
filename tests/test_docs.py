"""Runs the manual's commands and examples, shrunk."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from support import ROOT, SMALL_EVALUATION, cli

import mixopt
from mixopt.cli.app import app
from mixopt.config.choices import GROUPS, shipped
from mixopt.config.topics import keys_by_topic
from mixopt.config.validate import schema_keys

PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
RUN = "time.steps=20", "control.intervals=4", "solver.max_iterations=2", "starts=1", "solver.continuation=[0.5]"
MODEL = "markers.count=200", "markers.verify_limit=2000", "objective.cells=16", "fit.samples=6"
EVALUATION = *SMALL_EVALUATION, "evaluate.baselines=false"
SHRUNK = {"optimize": (*RUN, *MODEL, *EVALUATION), "simulate": (*RUN, *MODEL), "check": MODEL, "evaluate": EVALUATION}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page].read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]
    return [words[1:] for words in lines if words[:1] == ["mixopt"]]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)])
def test_commands_run(page, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["mixopt"])
    shutil.copytree(ROOT / "examples", "examples")
    for text in blocks(page, "yaml")[:1]:
        Path("mixers/experiment").mkdir(parents=True)
        Path("mixers/experiment/tank.yaml").write_text(text, encoding="utf-8")
    for arguments in commands(page):
        with pytest.raises(SystemExit) as end:
            app([*arguments, *SHRUNK.get(arguments[0], ())])
        assert end.value.code == 0, arguments
    if any(arguments[0] in ("optimize", "simulate") for arguments in commands(page)):
        assert {row["status"] for row in mixopt.compare("outputs")} == {"finished"}


@pytest.mark.slow
def test_python_example_runs(monkeypatch, capsys):
    optimize, evaluate = mixopt.optimize, mixopt.evaluate
    monkeypatch.setattr(mixopt, "optimize", lambda *a, **k: optimize(*a, *RUN, *MODEL, **k), raising=False)
    monkeypatch.setattr(mixopt, "evaluate", lambda *a: evaluate(*a, *EVALUATION), raising=False)
    exec(blocks("python.md", "python")[0], {})
    assert capsys.readouterr().out.endswith("(4, 2)\n")
    exec(blocks("python.md", "python")[1], {})
    gain, norm = map(float, capsys.readouterr().out.split())
    assert gain < 0.8 and 0.49 < norm <= 0.5
    exec(blocks("python.md", "python")[2], {})
    assert float(capsys.readouterr().out) < 2  # its value at rest


@pytest.mark.slow
def test_optuna_finds_that_a_rod_belongs_off_the_centre():
    """Near the centre, the vat and the rod do little but turn rings of fluid."""
    pytest.importorskip("optuna")
    shutil.copytree(ROOT / "examples", "examples")
    (line,) = (each for each in blocks("sweeps.md", "console") if "optuna" in each)
    brief = "hydra.sweeper.n_trials=5", "hydra.sweeper.sampler.seed=1", "solver.max_iterations=10"
    cli(*shlex.split(line)[2:], *brief)
    best = yaml.safe_load(Path("outputs/placed/optimization_results.yaml").read_text())
    centred = mixopt.optimize("experiment=vat", "domain.holes.rod.center.0=0.02", brief[-1], config_dir="examples")
    assert best["best_params"]["domain.holes.rod.center.0"] > 0.05 and best["best_value"] < centred.summary["cost"]
    assert len(mixopt.compare("outputs/placed", folder="map")) == 5 and Path("map/sweep.png").exists()


@pytest.mark.slow
def test_the_gallery_is_remade(monkeypatch):
    from studies import gallery

    monkeypatch.setattr(sys, "argv", ["gallery", "--docs", "docs", "--mixers", "source", "--set", *SHRUNK["optimize"]])
    gallery.main()
    page = Path("docs/gallery.md").read_text(encoding="utf-8")
    assert "aim=steady" in page and "oscillatory" in page and Path("docs/images/source.png").exists()


def test_configuration_lists_every_key_and_choice():
    text = PAGES["configuration.md"].read_text(encoding="utf-8")
    for topic, keys in keys_by_topic().items():
        section = text.split(f"### {topic}\n")[1].split("\n#")[0]
        rows = [f"| `{key}` | `{default}` | {meaning} |" for key, default, meaning in keys]
        assert [line for line in section.splitlines() if line.startswith("| `")] == rows
    listed = [each.key for keys in keys_by_topic().values() for each in keys]
    assert sorted(listed) == sorted(key for key, field in schema_keys().items() if field.metadata["meaning"])
    assert [name for group in GROUPS for name in shipped(group) if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page].read_text(encoding="utf-8")):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


@pytest.mark.slow
def test_quick_reproduction_writes_its_table_and_resumes(monkeypatch, capsys):
    from studies import reproduce

    monkeypatch.setattr(sys, "argv", ["reproduce", "--quick", "--experiments", "doswell_osc", "--methods", "length"])
    monkeypatch.setattr(reproduce, "QUICK", " ".join(SHRUNK["optimize"]))
    tables = []
    for _ in range(2):
        reproduce.main()
        tables.append(Path("outputs/reproduce-quick/results.md").read_text(encoding="utf-8"))
    assert "| `method=length` |" in tables[0]
    assert tables[0] == tables[1]


@pytest.mark.slow
def test_the_papers_table_and_figures_are_remade(monkeypatch):
    from studies import paper

    chosen = "--experiments", "cellular_steady", "cellular_osc", "--perturbations", "2"
    monkeypatch.setattr(sys, "argv", ["reproduce-paper", "--quick", *chosen])
    monkeypatch.setattr(paper, "QUICK", " ".join(SHRUNK["optimize"]))
    paper.main()
    table = Path("outputs/paper-quick/results.md").read_text(encoding="utf-8")
    assert "| 2 perturbed |" in table and "(1.81)" in table
    assert {path.stem for path in Path("outputs/paper-quick/figures").iterdir()} == {"cellular_steady", "cellular_osc"}
    eulerian = mixopt.open_run("outputs/paper-quick/cellular_osc/eulerian_128").config
    assert (eulerian["objective"]["penalty_kind"], eulerian["solver"]["kind"]) == ("l2", "cg")
