"""What a reader of an evaluation must be told."""

from collections.abc import Iterator

import numpy as np

from mixopt.records import EvaluationRecord, RunRecord
from mixopt.records.verdict import beaten_by, goal_doubt, matched_by

_DISAGREEMENT = 0.05
_NEAR_NOISE = 5
_LARGE_ERROR = 0.05


def evaluation_warnings(evaluation: EvaluationRecord, record: RunRecord) -> list[str]:
    warnings = []
    if record.status != "finished":
        warnings.append("The run is unfinished, so this is its best control so far.")
    if doubt := goal_doubt(record, evaluation):
        warnings.append(doubt)
    if evaluation.mixnorm_note:
        warnings.append(f"There is no final mix-norm. {evaluation.mixnorm_note}")
    else:
        warnings += _doubts(evaluation)
    if (diffusion := evaluation.diffusion) and diffusion.variance_errors is not None:
        unresolved = evaluation.time[np.isnan(diffusion.variance) & ~np.isnan(diffusion.variance_errors)]
        if unresolved.size:
            warnings.append(
                f"The grid does not resolve the variance at t = {unresolved[0]:.4g}, "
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
    if evaluation.noise_floor is not None:
        gap = abs(evaluation.fv_mixnorm[-1] / final - 1)
        if gap > _DISAGREEMENT:
            weaker = "cells" if evaluation.fv_mixnorm_error > evaluation.mixnorm_error else "particles"
            yield f"The grid and the particles disagree by {gap:.0%} on the final mix-norm. Raise evaluate.{weaker}."
        if final < _NEAR_NOISE * evaluation.noise_floor:
            floor = f"{evaluation.noise_floor:.2g}"
            yield f"The final mix-norm is near the particles' noise floor, {floor}. Raise evaluate.particles."
    if evaluation.mixnorm_error > _LARGE_ERROR:
        yield f"The final mix-norm is uncertain by {evaluation.mixnorm_error:.0%}. Raise evaluate.{key}."
