"""One table across runs: what differs in their configs, and what came of it."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

from mixopt.records.verdict import beaten_by
from mixopt.reports.differences import differing_keys, independent_keys, settings, swept_effort, swept_settings
from mixopt.reports.statements import is_for_length, time_comes_first
from mixopt.reports.sweep import Sweep, sweep_of
from mixopt.reports.wording import norm_name, number, printable, setting
from mixopt.runs.folder import Refusal, Run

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
    "mixnorm_at_most",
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
    "cost",
    "cost_on_finer_grid",
)
_MUST_AGREE = {
    "mixed_level": "These runs count different falls as mixed, so their times cannot be compared.",
    "gain_size": "These runs were tried with different errors of gain. Evaluate them with the same robust.gain.",
    "jitter_size": "These runs were tried with different jitter. Evaluate them with the same robust.jitter.",
}
DISSIPATION = "dissipation_norm"
_EFFORT_TOLERANCE = 0.01


@dataclass(frozen=True)
class Comparison:
    """`rows` has the runs in the order given, then the refused jobs. `keys` differ between the configs.

    `shown_keys` leaves out those that merely follow from the experiment, the method or the solver. The runs
    were for the "length", the "time" to mixed or the "mixnorm", and a table `leads_with` that.
    """

    rows: list[dict[str, Any]]
    keys: list[str]
    shown_keys: list[str]
    notes: list[str]
    sweep: Sweep | None
    leads_with: str

    @property
    def columns(self) -> list[str]:
        return list(self.rows[0]) if self.rows else _columns(self.keys)


def compare_runs(runs: list[Run], refused: dict[Path, Refusal]) -> Comparison:
    """`refused` has the jobs that failed before they began."""
    names = _short_names([*(run.folder for run in runs), *refused])
    configs = [settings(run) for run in runs]
    typed = [swept_settings(each, configs) for each in refused.values()]
    keys = [key for key in differing_keys(configs) if key not in _columns([])]
    shown_keys = independent_keys(keys, configs)
    swept = [key for each in typed for key in each if key not in _columns([])]
    kinds = {run.record.budget_kind for run in runs}
    kind = next(iter(kinds)) if len(kinds) == 1 else "l2"
    efforts = [run.record.norm(kind) for run in runs]
    unequal = _unequal(runs, configs, efforts)
    keys = list(dict.fromkeys(keys + swept))
    rows = [
        {"run": name}
        | {key: config.get(key) for key in keys}
        | _figures(run)
        | {"unequal_effort": is_unequal}
        | ({DISSIPATION: run.record.norm("dissipation")} if "dissipation" in kinds else {})
        for name, run, config, is_unequal in zip(names, runs, configs, unequal, strict=False)
    ]
    notes = [run.damage for run in runs if run.damage] + _caveats(runs, names)
    if marked := [effort for effort in compress(efforts, unequal) if effort is not None]:
        extremes = f"the {kind} norm ranges from {number(min(marked))} to {number(max(marked))}"
        notes.insert(0, f"These runs used unequal effort (*): {extremes}. More effort alone can mix better.")
    if len(orders := sorted({run.evaluation.order for run in runs if run.evaluation})) > 1:
        norms = ", ".join(map(norm_name, orders))
        advice = "Evaluate the runs with the same norm.order."
        notes.insert(0, f"These mix-norms differ in order ({norms}), so they cannot be compared. {advice}")
    notes += [note for name, note in _MUST_AGREE.items() if len({row[name] for row in rows} - {None}) > 1]
    blank = dict.fromkeys(rows[0] if rows else _columns(keys))
    for name, job, values in zip(names[len(runs) :], refused.values(), typed, strict=True):
        rows.append(blank | {key: values.get(key) for key in keys} | {"run": name, "status": "failed"})
        label = " ".join(f"{key}={setting(value)}" for key, value in values.items())
        notes.append(f"Run {name}{f' ({label})' if label else ''} failed before it began: {job.reason}")
    sweep = sweep_of(runs, configs, shown_keys)
    shown_keys = list(dict.fromkeys(shown_keys + swept))
    return Comparison(rows, keys, shown_keys, [printable(note) for note in notes], sweep, _leading(runs))


def _leading(runs: list[Run]) -> str:
    if all(is_for_length(run.record) for run in runs):
        return "length"
    return "time" if all(time_comes_first(run.evaluation) for run in runs if run.evaluation) else "mixnorm"


def _columns(keys: list[str]) -> list[str]:
    return ["run", *keys, *_RESULTS, "unequal_effort"]


def _short_names(folders: list[Path]) -> list[str]:
    """As few of the paths' last parts as tell them apart."""
    paths = [Path(os.path.abspath(folder)).parts for folder in folders]
    depth = 2 if len({parts[:-1] for parts in paths}) > 1 and any(parts[-1].isdigit() for parts in paths) else 1
    while len({parts[-depth:] for parts in paths}) < len(set(paths)):
        depth += 1
    return [Path(*parts[-depth:]).as_posix() for parts in paths]


def _figures(run: Run) -> dict[str, Any]:
    figures = {name: run.summary.get(name) for name in _RESULTS}
    if not run.record.own_objective:  # the methods' own costs cannot be compared
        figures["cost"] = None
    return figures if run.record.lengths else figures | {"length_resolved": None}


def _unequal(runs: list[Run], configs: list[dict[str, Any]], efforts: list[float | None]) -> list[bool | None]:
    """Whether a run's effort differs from that of another which was allowed the same.

    Effort that was swept differs on purpose, and under a goal it is part of the result.
    """
    swept = swept_effort(configs)
    allowed = [
        None if run.record.minimized else [config.get(key) for key in swept]
        for run, config in zip(runs, configs, strict=True)
    ]

    def differs(effort: float, allowance: list[Any] | None) -> bool:
        peers = [other for other, its in zip(efforts, allowed, strict=True) if its == allowance and other is not None]
        return allowance is not None and max(*peers, effort) > (1 + _EFFORT_TOLERANCE) * min(*peers, effort)

    return [None if effort is None else differs(effort, each) for effort, each in zip(efforts, allowed, strict=True)]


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
        "a baseline mixes better at the same effort": lambda run: (
            run.evaluation and beaten_by(run.record, run.evaluation)
        ),
        "there is no mix-norm until `mixopt evaluate` has run": lambda run: not run.evaluation,
    }
    notes = []
    for caveat, applies in caveats.items():
        if named := list(compress(names, map(applies, runs))):
            which = "All runs" if len(named) == len(runs) else f"Run{'s' * (len(named) > 1)} {', '.join(named)}"
            notes.append(f"{which}: {caveat}.")
    return notes
