"""The effort of a control, in every currency."""

import numpy as np

from mixopt.kernels.flow import Flow
from mixopt.kernels.threads import spans
from mixopt.model.control import Control
from mixopt.model.records import Effort


def measure_effort(flow: Flow, control: Control) -> Effort:
    return Effort(
        energy_norm=control.norm(flow.survey.grams.energy),
        enstrophy_norm=control.norm(flow.survey.grams.enstrophy),
        peak_speed=_peak_speed(flow, control) / flow.domain.scale,
        peak_amplitude=float(np.abs(control.values).max()),
    )


def _peak_speed(flow: Flow, control: Control) -> float:
    """Rows are tried in order of their bound on speed, until no other can beat the best."""
    rows = np.unique(control.values, axis=0)
    bounds = np.abs(rows) @ flow.survey.speeds
    order, peak = np.argsort(-bounds), 0.0
    for span in spans(len(rows), 16):
        if bounds[order[span.start]] <= peak * 1.001:
            break
        values = flow.fields(flow.survey.probes, rows[order[span]])
        peak = max(peak, float(np.sqrt((values[..., 0] ** 2 + values[..., 1] ** 2).max())))
    return peak
