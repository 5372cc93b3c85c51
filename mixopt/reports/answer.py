"""What a run came to, in a sentence or two: the result, how sure it is, and the best simple protocol's."""

import numpy as np

from mixopt.base import measured, norm_name, number
from mixopt.records import EvaluationRecord, RunRecord
from mixopt.reports import statements
from mixopt.reports.run import Run

_VERDICTS = {None: "not yet evaluated", True: "confirmed by the evaluation", False: "NOT confirmed by the evaluation"}


def answer(run: Run) -> str:
    record = run.record
    if record.own_objective:
        text = f"The least {record.own_objective} found is {number(record.cost)} on the search's grid"
        finer = record.cost_on_finer_grid
        return f"{text}." if finer is None else f"{text}, and {number(finer)} on one twice as fine."
    if not run.evaluation:
        return f"{_goal(run) if record.minimized else _unmeasured(run)}."
    text = _goal(run) if record.minimized else _measured(run, run.evaluation)
    return f"{text}. {_comparison(record, run.evaluation)}".strip()


def _goal(run: Run) -> str:
    record = run.record
    config = record.config
    goal = record.goal
    wanted = config.goal.describe()
    if not goal:
        return f"The search for the least {config.goal.minimize} to reach {wanted} is unfinished"
    mixed = run.evaluation and run.evaluation.mixedness
    when = statements.when_mixed(record, mixed) if mixed else ""
    if not goal.met:
        text = f"The goal of {wanted} is out of reach by {config.clock.at(record.timeline.horizon)}"
        text += f": the best protocol found is then at {config.goal.describe(goal.reached)}"
        return f"{text}, and if it is played again, the goal is {when}" if mixed and mixed.time else text
    least = f"{config.clock.name} found is {config.clock.span(goal.least)}"
    if record.minimized == "budget":
        least = f"{config.budget.kind} norm found is {number(goal.least)}"
    if faults := statements.designed_faults(record):
        least += f", allowing for {' and '.join(faults)}"
    text = f"To reach {wanted}, the least {least}, which is {_VERDICTS[run.goal_confirmed]}"
    return f"{text} ({when})" if run.goal_confirmed else text


def _unmeasured(run: Run) -> str:
    config = run.record.config
    if run.length and (statements.is_for_length(run.record) or not (run.record.starts or config.diffusivity)):
        done = f"The interface grows to a length of {statements.length_text(run.length, config)}"
    elif run.record.command == "optimize":
        aims = {"decay": "Floquet multiplier", "steady": "steady variance"}
        aim = aims.get(config.aim, f"final mix-norm in {norm_name(config.norm.order)}")
        done = f"The protocol is designed for the least {aim}"
    else:
        done = "The protocol is stored"
    return f"{done}. Its mixing is not measured yet: `mixopt evaluate` does that"


def _measured(run: Run, evaluation: EvaluationRecord) -> str:
    assert run.mixing
    value, error = evaluation.scores()[0]
    if evaluation.config.aim != "final" and evaluation.long_run:
        if np.isnan(value):
            return f"The long run is not known. {evaluation.long_run.note.removesuffix('.')}"
        if evaluation.config.aim == "steady":
            return f"In the long run, the source sustains a variance of {measured(value, error, 3)}"
        meaning = "in the long run, each period multiplies the slowest pattern of unmixed fluid by that"
        return f"The Floquet multiplier is {measured(value, error, 3)}: {meaning}"
    ratio = run.mixing.headline.ratio
    text = f"The mix-norm goes from {statements.change_text(run.mixing)}"
    if ratio is not None:
        text += f", which is {number(100 * ratio, 2)} % of its start"
    if (mixed := evaluation.mixedness) and statements.tells_time(evaluation):
        text += f", and {statements.level_name(run.record)} is {statements.when_mixed(run.record, mixed)}"
    return text


def _comparison(record: RunRecord, evaluation: EvaluationRecord) -> str:
    values, errors = evaluation.scores().T
    if not evaluation.baselines or values.size == 1:
        return ""
    terms = statements.baseline_terms(record)
    if np.isnan(values[1:]).all():
        return f"No simple protocol {terms} {'gets there' if evaluation.is_timed else 'has a resolved result'}."
    best = np.nanargmin(values[1:]) + 1
    result = f"reaches {measured(values[best], errors[best], 3)}"
    if evaluation.is_timed:
        result = f"needs {record.config.clock.span(values[best], 3)} ± {100 * errors[best]:.2g} %"
    elif evaluation.minimized:
        result = f"reaches {record.config.goal.describe(1 - values[best])}"
    if abs(values[best] - values[0]) < values[best] * errors[best] + values[0] * errors[0]:
        result += ", which is the same within the errors"
    return f"The best simple protocol {terms} ({evaluation.baselines.baseline_names[best - 1]}) {result}."
