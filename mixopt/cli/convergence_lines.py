"""The tables of an evaluation at several resolutions."""

import math

from mixopt.cli.report import Lines
from mixopt.records.evaluation import ParticleLadder
from mixopt.reports.convergence import Rung
from mixopt.reports.wording import UNKNOWN, measured, number
from mixopt.runs.folder import Run

_TITLES = {"fv_mixnorm": "mix-norm", "variance": "variance", "mixing_time": "95 % mixed"}


def convergence_lines(run: Run) -> Lines:
    evaluation = run.evaluation
    mixing = run.results.mixing
    if not (evaluation and mixing):
        return []
    texts = []
    for name, rungs in mixing.convergence.items():
        if name == "mixing_time" and all(rung.value is None for rung in rungs):
            continue
        texts += _grid_table(_TITLES[name], rungs)
        if rungs[-1].limit is not None:
            texts.append(f"{'limit':<11}{number(rungs[-1].limit, 6)}")
        if mixing.particles:
            texts.append(f"{'particles':<11}{measured(mixing.particles.final, mixing.particles.error, 6)}")
        if rungs[-1].note:
            texts.append(f"There is no observed order. {rungs[-1].note}")
    if evaluation.particle_ladder:
        texts += _particle_table(evaluation.particle_ladder)
    return [("" if index else "Convergence", text) for index, text in enumerate(texts)]


def _grid_table(title: str, rungs: list[Rung]) -> list[str]:
    rows = [("cells", title, "change", "observed order")]
    for rung in rungs:
        change = UNKNOWN if rung.change is None else f"{rung.change:+.2e}"
        order = UNKNOWN if rung.order is None else f"{rung.order:.2f}"
        rows.append((f"{rung.cells}²", number(rung.value, 6), change, order))
    return [f"{cells:<11}{value:<13}{change:<11}{order}" for cells, value, change, order in rows]


def _particle_table(ladder: ParticleLadder) -> list[str]:
    """Their error is noise, so they have no order."""
    rows = zip(
        ladder.convergence_particles,
        ladder.convergence_particle_mixnorm,
        ladder.convergence_particle_errors,
        strict=True,
    )
    return [
        f"{'particles':<11}mix-norm",
        *(f"{f'{side}²':<11}{measured(None if math.isnan(value) else value, error, 6)}" for side, value, error in rows),
    ]
