"""The interface's length against time, with its evidence."""

import math
from dataclasses import replace

import numpy as np

from mixopt.analysis.mode_errors import errors_from_modes
from mixopt.base import progress
from mixopt.base.arrays import Array
from mixopt.base.threads import spans
from mixopt.controls.control import Control
from mixopt.domains.seams import cut_at_seams
from mixopt.flow.flow import Flow
from mixopt.flow.motion import motion_of
from mixopt.markers import fixed
from mixopt.markers.ends import Ends
from mixopt.markers.midpoint import MidpointTracer
from mixopt.markers.verified import STEP_LIMIT, VerifiedLength, interface_snapshots, verified_length
from mixopt.records.run import SNAPSHOTS, Lengths
from mixopt.scalars.interface import Interface, Polyline

_MOST_DRIFT = 0.005  # of the domain's size
_LEAST_POINTS = 20_000
_MOST_POINTS = 10_000_000
_POINT_STEPS = 5e9
_TIME_TOLERANCE = 1e-3
_MOST_HALVINGS = 3


def affordable_points(flow: Flow, control: Control, is_the_aim: bool) -> int:
    """A limit on material points that bounds their work. A method that is blind to length gets a twentieth."""
    steps = len(motion_of(flow, control.merged(), step_limit=STEP_LIMIT))
    work = _POINT_STEPS if is_the_aim else _POINT_STEPS / 20
    return int(np.clip(work / (steps * flow.step_cost), _LEAST_POINTS, _MOST_POINTS))


def length_with_errors(
    flow: Flow, interface: Interface, control: Control, times: Array, limit: int
) -> tuple[VerifiedLength, Array]:
    """The length and its relative errors, NaN where unresolved. Steps are halved until they hardly matter."""
    control = control.merged()
    steps, longer = (motion_of(flow, control, times, turn) for turn in (STEP_LIMIT, 2 * STEP_LIMIT))
    length = verified_length(flow, interface, steps, limit)
    # Longer steps are the cheaper comparison, unless the control's own edges forbid them.
    gaps = np.full(times.size, np.inf)
    if len(longer) < 0.67 * len(steps) and length.resolved[1]:
        count = int(np.argmin(np.append(length.resolved, False)))
        rough = verified_length(flow, interface, replace(longer, stops=longer.stops[:count]), limit)
        gaps[:count] = np.abs(rough.polyline / length.polyline[:count] - 1)
    for halvings in range(1, _MOST_HALVINGS + 1):
        count = int(np.argmin(np.append(length.resolved, False)))
        if count < 2 or gaps[:count].max() <= _TIME_TOLERANCE:
            break
        if np.isfinite(gaps[:count]).all() and 2**halvings * length.points > limit:  # the gap then stands as the error
            break
        steps = steps.halved()
        finer = verified_length(flow, interface, replace(steps, stops=steps.stops[:count]), limit)
        gaps[:count] = np.abs(length.polyline[:count] / finer.polyline - 1)
        length = _begun_by(finer, length)
    gaps[0] = 0.0
    # A step of the fourth order errs by a fifteenth of the gap. Half of it allows for modes that are less smooth.
    errors = np.maximum.accumulate(gaps) / 2 + length.shortfall / length.polyline + interface.length_error
    errors += errors_from_modes(flow.basis, length.polyline)
    return length, np.where(length.resolved & (errors < 1), errors, np.nan)


def _begun_by(first: VerifiedLength, whole: VerifiedLength) -> VerifiedLength:
    """`whole`, with its earlier times replaced by those of `first`."""

    def joined(name: str) -> Array:
        return np.concatenate([getattr(first, name), getattr(whole, name)[first.polyline.size :]])

    return VerifiedLength(
        joined("polyline"),
        joined("tangent"),
        joined("resolved"),
        joined("shortfall"),
        whole.points,
        first.hit_limit or whole.hit_limit,
    )


def measure_lengths(
    flow: Flow, interface: Interface, control: Control, times: Array, limit: int, markers: int | None
) -> Lengths:
    """The verified length and snapshots, and the polyline of so many fixed `markers`. The control is per step."""
    scale = flow.domain.scale
    verified, errors = length_with_errors(flow, interface, control, times, limit)
    adrift = Ends(flow, interface).drift(motion_of(flow, control.merged(), times, STEP_LIMIT)) > _MOST_DRIFT
    errors[adrift] = np.nan
    verified = replace(verified, resolved=np.isfinite(errors))
    snapshot_times = np.linspace(0, times[-1], SNAPSHOTS)
    unwrapped = interface_snapshots(flow, interface, control, snapshot_times, limit)
    snapshots = [cut_at_seams(flow.domain, points) for points in unwrapped]
    return Lengths(
        time=times,
        length=scale * verified.polyline,
        tangent_length=scale * verified.tangent,
        length_resolved=verified.resolved,
        length_errors=errors,
        polyline_length=scale * polyline_lengths(flow, interface, control, times, markers) if markers else None,
        snapshot_time=snapshot_times,
        snapshot_size=np.array([points.shape[1] for points in snapshots]),
        interface=flow.domain.physical(flow.domain.clamp(np.hstack(snapshots))).T,
        length_note=_explain(verified, times, limit, adrift),
        log_length_bound=log_length_bound(flow, interface, control),
    )


def _explain(verified: VerifiedLength, times: Array, limit: int, adrift: Array) -> str:
    if verified.resolved.all():
        return ""
    first = np.argmin(verified.resolved)
    if adrift[first]:
        cause = "an end of the interface has left its wall where the flow separates, and the filament behind it is lost"
    elif verified.hit_limit:
        cause = f"{limit:,} points do not suffice. Raise markers.verify_limit for a better bound"
    else:
        cause = "float64 cannot separate neighbouring points where a saddle stretches the interface most"
    return f"Unresolved from t = {times[first]:.4g} on: {cause}."


def polyline_lengths(flow: Flow, interface: Interface, control: Control, times: Array, count: int) -> Array:
    """What the paper reports as length."""
    trace = MidpointTracer(flow, motion_of(flow, control, times, fixed.STEP_LIMIT))
    markers = interface.markers(count)[0]
    lengths = np.zeros(times.size)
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
