"""What a reader of an evaluation must be told."""

from collections.abc import Iterator

import numpy as np

from mixopt.records import EvaluationRecord, RunRecord
from mixopt.records.verdict import beaten_by, goal_doubt, matched_by

_LARGE_ERROR = 0.05
_LARGE_ERROR_AT_MOST_WORK = 0.3  # the default lattice has then grown as far as is worth the wait


def evaluation_warnings(evaluation: EvaluationRecord, record: RunRecord) -> list[str]:
    warnings = []
    if record.status != "finished":
        warnings.append("The run is unfinished, so this is its best control so far.")
    if doubt := goal_doubt(record, evaluation):
        warnings.append(doubt)
    if evaluation.config.aim != "final":
        if evaluation.long_run and evaluation.long_run.note:
            warnings.append(f"The long run is not known. {evaluation.long_run.note}")
    elif evaluation.mixnorm_note:
        warnings.append(f"There is no final mix-norm. {evaluation.mixnorm_note}")
    else:
        warnings += _doubts(evaluation)
    if (diffusion := evaluation.diffusion) and diffusion.variance_errors is not None:
        unresolved = evaluation.time[np.isnan(diffusion.variance) & ~np.isnan(diffusion.variance_errors)]
        if unresolved.size:
            warnings.append(
                f"The grid does not resolve the variance at {record.config.clock.at(unresolved[0])}, "
                "and reports it only where it does. Raise evaluate.cells."
            )
    if better := beaten_by(record, evaluation):
        warnings.append(
            f"A baseline mixes better at the same effort: {better}. Try the default method, with a larger solver.work."
        )
    elif equal := matched_by(record, evaluation):
        warnings.append(f"A baseline mixes as well, within the errors: {equal}. A larger solver.work may beat it.")
    return warnings


def _doubts(evaluation: EvaluationRecord) -> Iterator[str]:
    """About a final mix-norm that is known."""
    final = evaluation.mixnorm[-1]
    key = "cells" if evaluation.noise_floor is None else "particles"
    most_error = _LARGE_ERROR
    if evaluation.noise_floor is not None:
        gap = abs(evaluation.fv_mixnorm[-1] - final)
        errors = evaluation.fv_mixnorm[-1] * evaluation.fv_mixnorm_error, final * evaluation.mixnorm_error
        if gap > sum(errors):
            yield (
                f"The grid and the particles disagree by {gap / final:.2%} on the final mix-norm, which is more than "
                "their errors. Raise evaluate.cells and evaluate.particles, to see which of them moves."
            )
        if not evaluation.config.evaluate.particles:
            most_error = _LARGE_ERROR_AT_MOST_WORK
    if evaluation.mixnorm_error > most_error:
        yield f"The final mix-norm is uncertain by {evaluation.mixnorm_error:.0%}. Raise evaluate.{key}."
