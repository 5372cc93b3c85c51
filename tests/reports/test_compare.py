"""A comparison shows what differs, and says when it is unfair."""

import csv
import io
from dataclasses import replace
from pathlib import Path
from typing import Any

import pytest
from synthetic import DECAY, GROWTH, TIMES, bare_record, config, evaluation, lengths, record, store, tree, withheld

from mixopt.plots.comparison import comparison_figure, draw_comparison
from mixopt.plots.look import Look
from mixopt.records.run import Effort, RunRecord
from mixopt.reports.comparison import compare_runs
from mixopt.reports.comparison_tables import cells, to_csv, to_markdown, write_comparison
from mixopt.reports.run import Run
from mixopt.runs.folder import Refusal

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("house_style")]


def sweep(folder: Path, *changes: dict[str, Any]) -> list[Run]:
    """Runs that store only the keys which are given, as if other releases had written them."""
    runs = [store(folder / str(k), record(config=config(**each))) for k, each in enumerate(changes)]
    return [replace(run, config=tree(**each)) for run, each in zip(runs, changes, strict=True)]


def test_rows_hold_the_keys_that_differ_and_the_results(tmp_path: Path) -> None:
    first = store(tmp_path / "a" / "0", record(), evaluation())
    second = store(tmp_path / "b" / "0", bare_record(config=config(solver={"kind": "cg"}, threads=4)))
    comparison = compare_runs([first, second], {})
    done, begun = comparison.rows
    assert comparison.keys == ["solver.kind"] and list(done) == comparison.columns
    assert (done["run"], begun["run"], begun["solver.kind"]) == ("a/0", "b/0", "cg")
    assert (done["length_rate"], done["mixnorm_rate"]) == pytest.approx((GROWTH, DECAY))
    assert begun["length"] is begun["length_resolved"] is begun["mixnorm_final"] is None


def test_an_evaluation_with_its_own_diffusivity_gets_a_column(tmp_path: Path) -> None:
    runs = [store(tmp_path / str(n), record(), evaluation(config=config(diffusivity=n))) for n in (0, 1)]
    comparison = compare_runs(runs, {})
    assert comparison.shown_keys == ["evaluated_diffusivity"] and comparison.rows[1]["evaluated_diffusivity"] == 1


def test_the_evaluations_own_settings_are_shown(tmp_path: Path) -> None:
    planned = record(config=config(evaluate={"cells": None}))
    made = [config(evaluate={"cells": 128}, seed=3), config(evaluate={"cells": 64})]
    runs = [store(tmp_path / str(k), planned, evaluation(config=each)) for k, each in enumerate(made)]
    header, rows = cells(compare_runs(runs, {}))
    assert header[1:3] == ["evaluate.cells", "evaluated_seed"]
    assert [row[1] for row in rows] == ["128", "64"] and rows[0][2] == "3"


def test_a_key_that_an_older_run_lacks_is_no_difference(tmp_path: Path) -> None:
    old, new, other = sweep(tmp_path, {}, {"later": {"key": 1}}, {"later": {"key": 2}})
    assert compare_runs([old, new], {}).keys == []
    assert compare_runs([old, new, other], {}).shown_keys == ["later.key"]


ROD = {"center": [0, 0], "radius": 0.2}
SPIN, BELT = {"wall": "rod", "spin": "1"}, {"wall": "top", "velocity": ["1", "0"]}


def test_a_hole_that_only_one_run_has_is_a_difference(tmp_path: Path) -> None:
    holes = None, {"rod": ROD}, {"rod": ROD, "pin": ROD}, {"pin": ROD, "rod": ROD}
    old, plain, one, two, swapped = sweep(tmp_path, {}, *({"domain": {"holes": each}} for each in holes))
    assert compare_runs([old, plain], {}).keys == compare_runs([two, swapped], {}).keys == []
    named = sweep(tmp_path / "named", {}, {"experiment": "bearing", "domain": {"holes": {"rod": ROD}}})
    assert compare_runs(named, {}).shown_keys == ["experiment", "domain.holes"]
    for runs, shown in [([old, one], "null"), ([plain, one], "null"), ([two, one], '["pin","rod"]')]:
        header, rows = cells(compare_runs(runs, {}))
        assert header[1:3] == ["domain.holes", "length"] and [row[1] for row in rows] == [shown, '["rod"]']


@pytest.mark.parametrize(
    ("key", "one", "other", "differing"),
    [
        ("domain.holes", {"a": ROD}, {"a": ROD | {"radius": 0.1}}, [".a.radius"]),
        (
            "domain.holes",
            {"a": ROD},
            {"a": {"points": [[0, 0], [1, 0], [0, 1]]}},
            [".a.center", ".a.radius", ".a.points"],
        ),
        ("basis.drives", {"a": [SPIN]}, {"a": [SPIN | {"spin": "-1"}]}, [".a.spin"]),
        ("basis.drives", {"a": [SPIN]}, {"a": [SPIN, BELT]}, [".a.wall", ".a.spin", ".a.velocity"]),
        ("basis.drives", {"a": [SPIN]}, {"a": [SPIN], "b": [BELT]}, [""]),
        ("basis.drives", {"a": [SPIN], "b": [BELT]}, {"b": [BELT], "a": [SPIN]}, [""]),
    ],
)
def test_holes_and_drives_differ_key_by_key(
    tmp_path: Path, key: str, one: Any, other: Any, differing: list[str]
) -> None:
    group, name = key.split(".")
    runs = sweep(tmp_path, {group: {name: one}}, {group: {name: other}})
    assert compare_runs(runs, {}).shown_keys == [key + ending for ending in differing]


def test_a_withheld_mixnorm_has_a_note_and_an_empty_panel(tmp_path: Path) -> None:
    runs = [store(tmp_path, record(lengths=None), withheld(0))]
    comparison = compare_runs(runs, {})
    assert "All runs: the final mix-norm is too small or too uncertain to state." in comparison.notes
    texts = [axes.texts[0].get_text() for axes in comparison_figure(runs, comparison).axes]
    assert texts == ["No variance is resolved", "No mix-norm is resolved"]


def test_keys_that_follow_from_the_solver_are_not_shown(tmp_path: Path) -> None:
    lbfgs = {"kind": "lbfgs", "default_starts": 8, "scale_guess": True, "safeguards": True}
    cg = {"kind": "cg", "default_starts": 1, "scale_guess": False, "safeguards": False}
    runs = sweep(tmp_path, {}, {"solver": lbfgs}, {"solver": cg}, {"solver": lbfgs | {"safeguards": False}})
    assert compare_runs(runs[:3], {}).shown_keys == ["solver.kind"]
    assert compare_runs(runs, {}).shown_keys == ["solver.kind", "solver.safeguards"]


def test_keys_that_follow_from_the_method_are_only_in_the_csv(tmp_path: Path) -> None:
    paper = {"method": "paper", "solver": {"kind": "cg"}}
    comparison = compare_runs(sweep(tmp_path, {}, {"seed": 1}, paper), {})
    assert cells(comparison)[0][:4] == ["run", "method", "seed", "length"]
    assert "solver.kind" not in to_markdown(comparison)
    rows = list(csv.DictReader(io.StringIO(to_csv(comparison))))
    assert rows[2]["solver.kind"] == "cg" and float(rows[0]["length"]) == comparison.rows[0]["length"]


@pytest.mark.parametrize(
    ("kinds", "scale", "energy", "unequal"),
    [
        (("l2", "l2"), 1.005, 6.0, False),
        (("l2", "l2"), 1.02, 3.0, True),
        (("energy", "energy"), 2.0, 3.0, False),
        (("energy", "energy"), 1.0, 3.1, True),
        (("energy", "l2"), 2.0, 3.0, True),
    ],
)
def test_effort_is_compared_in_the_shared_norm(
    tmp_path: Path, kinds: tuple[str, str], scale: float, energy: float, unequal: bool
) -> None:
    one, other = (config(budget={"kind": kind}) for kind in kinds)
    scaled = record(config=other, control=scale * record().control, effort=Effort(energy, 9.0, 2.0, 1.0))
    comparison = compare_runs([store(tmp_path / "a", record(config=one)), store(tmp_path / "b", scaled)], {})
    assert [row["unequal_effort"] for row in comparison.rows] == [unequal, unequal]
    assert any("unequal effort" in note for note in comparison.notes) == unequal


def test_budgets_of_dissipation_are_compared_in_it(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    plain = store(tmp_path / "plain", record())
    assert "dissipation" not in to_csv(compare_runs([plain], {}))
    budget = config(budget={"kind": "dissipation"})
    runs = [store(tmp_path / str(k), record(config=budget, budget_radius=k)) for k in (5.0, 7.0)]
    monkeypatch.setattr(RunRecord, "norm", lambda self, kind: {"dissipation": self.budget_radius}[kind])
    comparison = compare_runs(runs, {tmp_path / "3": Refusal("Too large.")})
    rows = csv.DictReader(io.StringIO(to_csv(comparison)))
    assert [row["dissipation_norm"] for row in rows] == ["5.0", "7.0", ""]
    assert "the dissipation norm ranges from 5 to 7" in comparison.notes[0] and "7*" in cells(comparison)[1][1]


def test_an_unresolved_length_is_a_bound(tmp_path: Path) -> None:
    run = store(tmp_path, record(lengths=lengths(length_resolved=TIMES < 1)))
    assert "≥ 33.12" in cells(compare_runs([run], {}))[1][0]


def test_a_refused_job_has_a_row_and_a_note(tmp_path: Path) -> None:
    comparison = compare_runs(sweep(tmp_path, {}, {"seed": 1}), {tmp_path / "2": Refusal("seed: is negative.")})
    assert [row["status"] for row in comparison.rows] == ["finished", "finished", "failed"]
    assert "Run 2 failed before it began: seed: is negative." in comparison.notes
    assert len({len(row) for row in cells(comparison)[1]}) == 1


def test_only_refused_jobs_still_give_every_file(tmp_path: Path) -> None:
    comparison = compare_runs([], {tmp_path / "0": Refusal("Too large.")})
    paths = write_comparison(comparison, tmp_path / "out") + draw_comparison([], comparison, tmp_path, ["png"], Look())
    assert [path.name for path in paths if path.exists()] == [f"comparison.{e}" for e in ("csv", "md", "png")]


def test_a_users_text_stays_text(tmp_path: Path) -> None:
    names = ["=1+1", "_$\\x{$|<b>"]
    runs = [store(tmp_path / name, record()) for name in names]
    comparison = compare_runs(runs, {})
    assert to_csv(comparison).splitlines()[1].startswith("'=1+1,")
    assert r"\|\<b\>" in to_markdown(comparison)
    assert [text.get_text() for text in comparison_figure(runs, comparison).legends[0].get_texts()] == names
    draw_comparison(runs, comparison, tmp_path, ["svg"], Look())


def test_twelve_runs_have_their_own_labels_and_styles(tmp_path: Path) -> None:
    runs = sweep(tmp_path, *({"seed": seed} for seed in range(12)))
    figure = comparison_figure(runs, compare_runs(runs, {}))
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [f"seed={k}" for k in range(12)]
    assert len({(line.get_color(), line.get_linestyle()) for line in figure.axes[0].lines}) == 12
