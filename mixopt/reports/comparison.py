"""One table across runs: what differs in their configs, and what came of it."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

from mixopt.base import norm_name, number, printable, setting
from mixopt.records.verdict import beaten_by
from mixopt.reports.differences import (
    Settings,
    differing_keys,
    independent_keys,
    settings,
    swept_effort,
    swept_settings,
)
from mixopt.reports.run import Run
from mixopt.reports.statements import is_for_length
from mixopt.reports.sweep import Sweep, sweep_of
from mixopt.runs.folder import Refusal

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
Row = dict[str, Any]


@dataclass(frozen=True)
class Comparison:
    """`rows` has the runs in the order given, then the refused jobs. `keys` differ between the configs.

    `shown_keys` leaves out those that merely follow from the experiment, the method or the solver. The runs
    were for the "length", the "time" to mixed or the "mixnorm", and a table `leads_with` that.
    """

    columns: list[str]
    rows: list[Row]
    keys: list[str]
    shown_keys: list[str]
    notes: list[str]
    sweep: Sweep | None
    leads_with: str


def compare_runs(runs: list[Run], refused: dict[Path, Refusal]) -> Comparison:
    """`refused` has the jobs that failed before they began."""
    names = _short_names([*(run.folder for run in runs), *refused])
    configs = [settings(run) for run in runs]
    typed = [swept_settings(each, configs) for each in refused.values()]
    swept = [key for each in typed for key in each]
    differing = differing_keys(configs)
    independent = independent_keys(differing, configs)
    keys = list(dict.fromkeys(differing + swept))
    kinds = {run.record.config.budget.kind for run in runs}
    kind = min(kinds) if len(kinds) == 1 else "l2"
    efforts = [run.record.norm(kind) for run in runs]
    unequal = _unequal(runs, configs, efforts)
    columns = list(dict.fromkeys(["run", *keys, *_RESULTS, "unequal_effort"]))
    if any(run.record.config.duct.speed for run in runs):
        columns += ["duct_length", "length_to_mixed", "pressure_drop"]
    if any(run.evaluation and run.evaluation.long_run for run in runs):
        columns += ["floquet_multiplier", "floquet_error", "steady_variance", "steady_variance_error"]
    if "dissipation" in kinds:
        columns.append(DISSIPATION)
    rows = [
        _figures(run) | config | {"run": name, "unequal_effort": is_unequal}
        for name, run, config, is_unequal in zip(names, runs, configs, unequal, strict=False)
    ]
    notes = [run.damage for run in runs if run.damage]
    notes += _caveat_notes(runs, names)
    if marked := [effort for effort in compress(efforts, unequal) if effort is not None]:
        extremes = f"the {kind} norm ranges from {number(min(marked))} to {number(max(marked))}"
        notes.insert(0, f"These runs used unequal effort (*): {extremes}. More effort alone can mix better.")
    orders = evaluated_orders(runs)
    if len(orders) > 1:
        norms = ", ".join(map(norm_name, orders))
        advice = "Evaluate the runs with the same norm.order."
        notes.insert(0, f"These mix-norms differ in order ({norms}), so they cannot be compared. {advice}")
    notes += [note for name, note in _MUST_AGREE.items() if len({row.get(name) for row in rows} - {None}) > 1]
    for name, job, values in zip(names[len(runs) :], refused.values(), typed, strict=True):
        rows.append(values | {"run": name, "status": "failed"})
        label = " ".join(f"{key}={setting(value)}" for key, value in values.items())
        notes.append(f"Run {name}{f' ({label})' if label else ''} failed before it began: {job.reason}")
    return Comparison(
        columns,
        [{name: row.get(name) for name in columns} for row in rows],
        keys,
        shown_keys=list(dict.fromkeys(independent + swept)),
        notes=list(map(printable, notes)),
        sweep=sweep_of(runs, configs, independent),
        leads_with=_leading(runs),
    )


def evaluated_orders(runs: list[Run]) -> list[float]:
    """Of their mix-norms."""
    return sorted({run.evaluation.config.norm.order for run in runs if run.evaluation})


def _leading(runs: list[Run]) -> str:
    if all(is_for_length(run.record) for run in runs):
        return "length"
    evaluations = filter(None, (run.evaluation for run in runs))
    return "time" if all(each.minimized or each.diffusion for each in evaluations) else "mixnorm"


def _short_names(folders: list[Path]) -> list[str]:
    """As few of the paths' last parts as tell them apart."""
    paths = [Path(os.path.abspath(folder)).parts for folder in folders]
    depth = 2 if len({parts[:-1] for parts in paths}) > 1 and any(parts[-1].isdigit() for parts in paths) else 1
    while len({parts[-depth:] for parts in paths}) < len(set(paths)):
        depth += 1
    return [Path(*parts[-depth:]).as_posix() for parts in paths]


def _figures(run: Run) -> Row:
    return run.summary | {
        "cost": run.record.cost if run.record.own_objective else None,  # the methods' own costs cannot be compared
        "length_resolved": run.length and run.length.resolved,
        DISSIPATION: run.record.norm("dissipation"),
    }


def _unequal(runs: list[Run], configs: list[Settings], efforts: list[float | None]) -> list[bool | None]:
    """Whether a run's effort differs from that of another which was allowed the same.

    Effort that was swept differs on purpose, and under a goal it is part of the result.
    """
    swept = swept_effort(configs)
    allowed = [
        None if run.record.minimized else [config.get(key) for key in swept]
        for run, config in zip(runs, configs, strict=True)
    ]

    def differs(allowance: list[Any] | None) -> bool:
        peers = [other for other, its in zip(efforts, allowed, strict=True) if its == allowance and other is not None]
        return allowance is not None and max(peers) > (1 + _EFFORT_TOLERANCE) * min(peers)

    return [None if effort is None else differs(each) for effort, each in zip(efforts, allowed, strict=True)]


def _caveats(run: Run) -> dict[str, Any]:
    """Each with whether it applies."""
    figure = run.summary.get
    return {
        "the length is unresolved, so it is a lower bound (≥)": run.length and not run.length.resolved,
        "a power law fits the length better than its rate does": figure("length_law") == "power",
        "a power law fits the mix-norm better": figure("mixnorm_law") == "power",
        "the final mix-norm is too small or too uncertain to state": run.mixing and figure("mixnorm_final") is None,
        "the goal is out of reach": figure("goal_met") is False,
        "the evaluation does not confirm the goal": run.goal_confirmed is False,
        "a baseline mixes better at the same effort": run.evaluation and beaten_by(run.record, run.evaluation),
        "there is no mix-norm until `mixopt evaluate` has run": not run.evaluation,
    }


def _caveat_notes(runs: list[Run], names: list[str]) -> Iterator[str]:
    caveats = list(map(_caveats, runs))
    for caveat in caveats[0] if runs else ():
        if named := list(compress(names, (each[caveat] for each in caveats))):
            which = "All runs" if len(named) == len(runs) else f"Run{'s' * (len(named) > 1)} {', '.join(named)}"
            yield f"{which}: {caveat}."
