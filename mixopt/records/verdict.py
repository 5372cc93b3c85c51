"""Whether an evaluation bears out a run: its answer to a goal, and its lead over the baselines."""

from mixopt.records.evaluation import EvaluationRecord
from mixopt.records.run import RunRecord

_MOST_ERROR = 0.25


def beaten_by(record: RunRecord, evaluation: EvaluationRecord) -> str | None:
    """The baseline that mixes better. A run with a user's own cost did not aim to mix, so none beats it."""
    return None if record.own_objective else evaluation.leading_baseline(1.0)


def matched_by(record: RunRecord, evaluation: EvaluationRecord) -> str | None:
    """The baseline whose figure is better, however slightly, than the one that the run gives as its answer."""
    least_time = record.goal.least if record.goal and record.goal.met else 0.0
    return None if record.own_objective else evaluation.leading_baseline(0.0, least_time)


def goal_doubt(record: RunRecord, evaluation: EvaluationRecord) -> str | None:
    """Why the answer is not confirmed. It is empty if it is, and None if there is no answer to confirm."""
    if not (record.goal and record.goal.met and (mixed := evaluation.mixedness)):
        return None
    bar = 1 - mixed.level
    opening = f"The evaluation does not confirm the goal of {record.config.goal.describe()}"
    finer = f"Raise evaluate.{'cells' if evaluation.diffusion else 'particles'}."
    if mixed.left is None or mixed.left_error is None:
        return f"{opening}: it does not resolve how much is left. {finer}"
    if mixed.left * (1 - mixed.left_error) > bar:
        found = f"{100 * (1 - mixed.left):.4g} ± {100 * mixed.left * mixed.left_error:.2g} % mixed"
        return f"{opening}: it finds {found}. Optimize with a stricter goal."
    if mixed.left_error > _MOST_ERROR and mixed.left * (1 + mixed.left_error) > bar:
        return f"{opening}: what is left is uncertain by {mixed.left_error:.0%}. {finer}"
    for spread in evaluation.spreads:
        worst = mixed.left * spread.excess
        if spread.size <= getattr(record.config.robust, spread.name, 0) and worst * (1 - mixed.left_error) > bar:
            return (
                f"{opening}: the worst of {spread.draws} fresh draws of the {spread.name} is {100 * (1 - worst):.4g} % "
                f"mixed. Optimize with a larger robust.{spread.name}."
            )
    return ""
