"""The interface's length against time, with its evidence."""

import math

import numpy as np

from mixopt.kernels.flow import Flow
from mixopt.kernels.schedule import schedule_steps
from mixopt.kernels.threads import spans
from mixopt.markers import fixed
from mixopt.markers.midpoint import Tracer
from mixopt.markers.verified import VerifiedLength, interface_snapshots, verified_length
from mixopt.model import progress
from mixopt.model.arrays import Array
from mixopt.model.control import Control
from mixopt.model.interface import Interface, Polyline
from mixopt.model.records import SNAPSHOTS, Lengths


def measure_lengths(
    flow: Flow, interface: Interface, control: Control, times: Array, limit: int, markers: int | None
) -> Lengths:
    """The verified length and snapshots, and the polyline of so many fixed `markers`. The control is per step."""
    scale = flow.domain.scale
    verified = verified_length(flow, interface, control, times, limit)
    snapshot_times = np.linspace(0, times[-1], SNAPSHOTS)
    snapshots = interface_snapshots(flow, interface, control, snapshot_times, limit)
    return Lengths(
        time=times,
        length=scale * verified.polyline,
        tangent_length=scale * verified.tangent,
        length_resolved=verified.resolved,
        polyline_length=scale * polyline_lengths(flow, interface, control, times, markers) if markers else None,
        snapshot_time=snapshot_times,
        snapshot_size=np.array([points.shape[1] for points in snapshots]),
        interface=flow.domain.physical(np.hstack(snapshots)).T,
        length_note=_explain(verified, times, limit),
        log_length_bound=log_length_bound(flow, interface, control),
    )


def _explain(verified: VerifiedLength, times: Array, limit: int) -> str:
    if verified.resolved.all():
        return ""
    cause = (
        f"markers.verify_limit={limit} points do not suffice. Raise it for a better bound"
        if verified.hit_limit
        else "float64 cannot separate neighbouring points where a saddle stretches the interface most"
    )
    return f"Unresolved from t = {times[np.argmin(verified.resolved)]:.4g} on: {cause}."


def polyline_lengths(flow: Flow, interface: Interface, control: Control, times: Array, count: int) -> Array:
    """What the paper reports as length."""
    trace = Tracer(flow, schedule_steps(flow, control, fixed.MAX_TURN, times))
    markers, lengths = interface.markers(count)[0], np.zeros(times.size)
    with progress.task("Following the fixed markers", count) as task:
        for span in spans(markers.joined.size - 1, 1 + 400_000 // times.size):
            part = Polyline(markers.points[:, span.start : span.stop + 1], markers.joined[span])
            chords = np.diff(trace(part.points)[..., :2], axis=0)
            lengths += part.joined @ np.hypot(chords[..., 0], chords[..., 1])
            task.update(span.stop)
    return lengths


def log_length_bound(flow: Flow, interface: Interface, control: Control) -> float:
    """log of the paper's a-priori bound L(0)·exp(√(NT)·B·‖u‖), which itself would overflow.

    B is the largest norm of a mode's Hessian, the only part of the paper's B⁽²⁾ that its proof uses.
    """
    scale = flow.domain.scale
    exponent = math.sqrt(flow.modes * control.edges[-1]) * flow.survey.strains.max() / scale**2 * control.norm()
    return math.log(scale * interface.length) + float(exponent)
