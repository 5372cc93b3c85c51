"""The effort of a control, in every currency."""

import numpy as np

from mixopt.base import spans
from mixopt.controls import Control
from mixopt.flow import Flow
from mixopt.flow.rod_survey import RodSurvey
from mixopt.records import Effort

_PEAK_MARGIN = 1.02  # for a peak that the survey has missed by a little


def measure_effort(flow: Flow, control: Control) -> Effort:
    if isinstance(flow.survey, RodSurvey):
        return flow.survey.effort(control)
    # Rows are tried in order of their bound on speed, until no other can beat the best.
    rows = np.unique(control.values, axis=0)
    bounds = np.abs(rows) @ flow.survey.speeds * _PEAK_MARGIN
    order = np.argsort(-bounds)
    peak = 0.0
    for span in spans(len(rows), 256):
        if bounds[order[span.start]] <= peak:
            break
        peak = max(peak, float(flow.survey.peak_speeds(rows[order[span]]).max()))
    grams = flow.survey.grams
    return Effort(
        energy_norm=control.norm(grams.energy),
        enstrophy_norm=control.norm(grams.enstrophy),
        peak_speed=peak / flow.domain.scale,
        peak_amplitude=float(np.abs(control.values).max()),
        dissipation_norm=control.norm(grams.dissipation),
        peak_loads=np.abs(control.values @ grams.dissipation).max(axis=0).tolist(),
    )
