"""One table across runs: what differs in their configs, and what came of it."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

from mixopt.runs.csv_text import rows_to_csv
from mixopt.runs.destination import make_folder
from mixopt.runs.differences import differing_keys, independent_keys, settings
from mixopt.runs.folder import Run
from mixopt.runs.wording import UNKNOWN, length_text, norm_name, number, percent, printable, setting
from mixopt.runs.writer import write_text

_RESULTS = (
    "status",
    "iterations",
    "seconds",
    "control_norm",
    "energy_norm",
    "length",
    "length_resolved",
    "length_rate",
    "mixnorm_final",
    "mixnorm_rate",
    "mixnorm_error",
    "mixnorm_ratio",
    "variance_final",
    "horizon",
    "mixed_level",
    "time_to_mixed",
    "time_to_mixed_error",
    "goal_minimize",
    "goal_least",
    "goal_met",
    "goal_confirmed",
    "gain_size",
    "gain_worst",
    "jitter_size",
    "jitter_worst",
)
_MUST_AGREE = {
    "mixed_level": "These runs count different falls as mixed, so their times cannot be compared.",
    "gain_size": "These runs were tried with different errors of gain. Evaluate them with the same robust.gain.",
    "jitter_size": "These runs were tried with different jitter. Evaluate them with the same robust.jitter.",
}
_DISSIPATION = "dissipation_norm"
_EFFORT_TOLERANCE = 0.01
_MARKUP = re.compile(r"[\\`*|<>\[\]$&~]|(?<![^\W_])_|_(?![^\W_])")


@dataclass(frozen=True)
class Comparison:
    """`rows` has the runs in the order given, then the refused jobs. `keys` differ between the configs.

    `shown_keys` leaves out those that merely follow from the experiment, the method or the solver.
    """

    rows: list[dict[str, Any]]
    keys: list[str]
    shown_keys: list[str]
    notes: list[str]

    @property
    def columns(self) -> list[str]:
        return list(self.rows[0]) if self.rows else _columns(self.keys)


def compare_runs(runs: list[Run], refused: dict[Path, str]) -> Comparison:
    """`refused` gives the reason for each job that failed before it began."""
    names = _short_names([*(run.folder for run in runs), *refused])
    configs = [settings(run) for run in runs]
    keys = [key for key in differing_keys(configs) if key not in _columns([])]
    kinds = {run.record.budget_kind for run in runs}
    kind = next(iter(kinds)) if len(kinds) == 1 else "l2"
    efforts = [run.record.norm(kind) for run in runs]
    known = [effort for effort in efforts if effort is not None]
    rows = [
        {"run": name}
        | {key: config.get(key) for key in keys}
        | _figures(run)
        | {"unequal_effort": _is_unequal(effort, known)}
        | ({_DISSIPATION: run.record.norm("dissipation")} if "dissipation" in kinds else {})
        for name, run, config, effort in zip(names, runs, configs, efforts, strict=False)
    ]
    notes = [run.damage for run in runs if run.damage] + _caveats(runs, names)
    if any(row["unequal_effort"] for row in rows):
        extremes = f"the {kind} norm ranges from {number(min(known))} to {number(max(known))}"
        notes.insert(0, f"These runs used unequal effort (*): {extremes}. More effort alone can mix better.")
    if len(orders := sorted({run.evaluation.order for run in runs if run.evaluation})) > 1:
        norms = ", ".join(map(norm_name, orders))
        advice = "Evaluate the runs with the same norm.order."
        notes.insert(0, f"These mix-norms differ in order ({norms}), so they cannot be compared. {advice}")
    notes += [note for name, note in _MUST_AGREE.items() if len({row[name] for row in rows} - {None}) > 1]
    blank = dict.fromkeys(rows[0] if rows else _columns(keys))
    for name, reason in zip(names[len(runs) :], refused.values(), strict=True):
        rows.append(blank | {"run": name, "status": "failed"})
        notes.append(f"Run {name} failed before it began: {reason}")
    return Comparison(rows, keys, independent_keys(keys, configs), [printable(note) for note in notes])


def _columns(keys: list[str]) -> list[str]:
    return ["run", *keys, *_RESULTS, "unequal_effort"]


def _is_refused(row: dict[str, Any]) -> bool:
    return row["iterations"] is None


def _short_names(folders: list[Path]) -> list[str]:
    """As few of the paths' last parts as tell them apart."""
    paths = [Path(os.path.abspath(folder)).parts for folder in folders]
    depth = 2 if len({parts[:-1] for parts in paths}) > 1 and any(parts[-1].isdigit() for parts in paths) else 1
    while len({parts[-depth:] for parts in paths}) < len(set(paths)):
        depth += 1
    return [Path(*parts[-depth:]).as_posix() for parts in paths]


def _figures(run: Run) -> dict[str, Any]:
    figures = {name: run.summary.get(name) for name in _RESULTS}
    return figures if run.record.lengths else figures | {"length_resolved": None}


def _is_unequal(effort: float | None, efforts: list[float]) -> bool | None:
    if effort is None:
        return None
    return any(max(effort, other) > (1 + _EFFORT_TOLERANCE) * min(effort, other) for other in efforts)


def _caveats(runs: list[Run], names: list[str]) -> list[str]:
    caveats: dict[str, Callable[[Run], Any]] = {
        "the length is unresolved, so it is a lower bound (≥)": lambda run: (
            run.results.length and not run.results.length.resolved
        ),
        "a power law fits the length better than its rate does": lambda run: (
            run.results.length and run.results.length.law.better == "power"
        ),
        "a power law fits the mix-norm better": lambda run: (
            run.results.mixing and run.results.mixing.headline.law.better == "power"
        ),
        "the final mix-norm is too small or too uncertain to state": lambda run: (
            run.results.mixing and run.results.mixing.headline.final is None
        ),
        "the goal is out of reach": lambda run: run.record.goal and not run.record.goal.met,
        "the evaluation does not confirm the goal": lambda run: run.results.goal_confirmed is False,
        "a baseline mixes better at the same effort": lambda run: run.evaluation and run.evaluation.better_baseline,
        "there is no mix-norm until `mixopt evaluate` has run": lambda run: not run.evaluation,
    }
    notes = []
    for caveat, applies in caveats.items():
        if named := list(compress(names, map(applies, runs))):
            which = "All runs" if len(named) == len(runs) else f"Run{'s' * (len(named) > 1)} {', '.join(named)}"
            notes.append(f"{which}: {caveat}.")
    return notes


def cells(comparison: Comparison) -> tuple[list[str], list[list[str]]]:
    """The header and rows as short text. Columns that say nothing are left out."""
    keys = comparison.shown_keys
    rows = [_row_cells(row, keys) for row in comparison.rows]
    header = [
        name
        for name in (rows[0] if rows else ["run"])
        if name in ("run", *keys) or not {row[name] for row in rows} <= {UNKNOWN, "finished"}
    ]
    return [printable(name) for name in header], [[row[name] for name in header] for row in rows]


def _row_cells(row: dict[str, Any], keys: list[str]) -> dict[str, str]:
    return {
        "run": printable(row["run"]),
        **{key: UNKNOWN if _is_refused(row) else setting(row[key]) for key in keys},
        "status": setting(row["status"]),
        "least": f"{row['goal_minimize']} {number(row['goal_least'])}" if row["goal_met"] else UNKNOWN,
        "iter": number(row["iterations"]),
        "seconds": number(row["seconds"], 2),
        "‖u‖": _effort_cell(row, "control_norm"),
        "energy": _effort_cell(row, "energy_norm"),
        "dissipation": _effort_cell(row, _DISSIPATION),
        "length": length_text(row["length"], row["length_resolved"]),
        "growth": number(row["length_rate"], 3),
        "mix-norm": number(row["mixnorm_final"], 3),
        "error": percent(row["mixnorm_error"]),
        "decay": number(row["mixnorm_rate"], 3),
        "ratio": number(row["mixnorm_ratio"], 3),
        "variance": number(row["variance_final"], 3),
        "mixed at": _time_cell(row),
        "worst gain": number(row["gain_worst"], 3),
        "worst jitter": number(row["jitter_worst"], 3),
    }


def _time_cell(row: dict[str, Any]) -> str:
    time = row["time_to_mixed"]
    return UNKNOWN if time is None else f"{number(time)} ± {percent(row['time_to_mixed_error'])}"


def _effort_cell(row: dict[str, Any], name: str) -> str:
    norm = row.get(name)
    return number(norm, 3) + ("*" if row["unequal_effort"] and norm is not None else "")


def to_csv(comparison: Comparison) -> str:
    """Every column, at full precision."""
    columns = comparison.columns
    return rows_to_csv(columns, ([row[name] for name in columns] for row in comparison.rows))


def to_markdown(comparison: Comparison) -> str:
    header, rows = cells(comparison)
    table = [f"| {' | '.join(map(_escape, row))} |\n" for row in (header, ["---"] * len(header), *rows)]
    return "".join(table) + "".join(f"\nNote: {_escape(note)}\n" for note in comparison.notes)


def _escape(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text)


def write_comparison(comparison: Comparison, folder: Path) -> list[Path]:
    files = {folder / "comparison.csv": to_csv(comparison), folder / "comparison.md": to_markdown(comparison)}
    make_folder(folder)
    for path, text in files.items():
        write_text(path, text)
    return list(files)
