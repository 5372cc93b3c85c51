"""The interface's length against time, with its evidence."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mixopt.analysis.estimate import Estimate, leading_count
from mixopt.base import Array, Clock, progress, spans
from mixopt.controls import Control
from mixopt.domains.seams import cut_at_seams
from mixopt.flow import Flow, motion_of, rate_bounds, shears
from mixopt.markers import fixed
from mixopt.markers.adaptive import AdaptiveMarkers
from mixopt.markers.ends import Ends
from mixopt.markers.midpoint import trace_by_midpoint
from mixopt.markers.verified import STEP_LIMIT, VerifiedLength, interface_snapshots, verified_length
from mixopt.records import SNAPSHOTS, Lengths
from mixopt.scalars import Interface


@dataclass(frozen=True)
class LengthTuning:
    """Tuned until the errors held on the cases of scripts/check-errors."""

    most_drift: float = 0.005  # of an end from its wall, in the domain's size
    least_points: int = 20_000
    most_points: int = 10_000_000
    point_steps: float = 5e9
    time_tolerance: float = 1e-3  # the relative gap between two lengths of step, below which none is halved
    most_halvings: int = 3
    # A belt's strain peaks in a corner, which need not set the steps everywhere. They begin longer, by up to so many
    # doublings, if the rate bound is above this multiple of the shear.
    most_doublings: int = 2
    usual_peak: float = 2.0
    # Markers inserted in flight: the spacing and the step limit of two runs, and the error at which they count.
    insertions: tuple[tuple[float, float], ...] = (0.04, 0.6), (0.02, 0.3)
    most_insertion_error: float = 0.005
    # In a duct: a wall's speed over the mode's peak at which it slides, and the error from the floor that is borne.
    least_slip: float = 0.01
    most_floor_gap: float = 0.05
    figure_points: int = 80_000  # for the snapshots that are unresolved anyway


_TUNING = LengthTuning()


def _doublings(flow: Flow, control: Control) -> int:
    peak = control.durations @ rate_bounds(flow, control.values)
    usual = _TUNING.usual_peak * control.durations @ shears(flow, control.values)
    return int(np.log2(np.clip(peak / (usual + 1e-300), 1, 2**_TUNING.most_doublings)))


def affordable_points(flow: Flow, control: Control, is_the_aim: bool) -> int:
    """A limit on material points that bounds their work. A method that is blind to length gets a hundredth."""
    steps = len(motion_of(flow, control.merged(), step_limit=STEP_LIMIT * 2 ** _doublings(flow, control)))
    work = _TUNING.point_steps if is_the_aim else _TUNING.point_steps / 100
    return int(np.clip(work / (steps * flow.step_cost), _TUNING.least_points, _TUNING.most_points))


def length_with_errors(
    flow: Flow, interface: Interface, control: Control, times: Array, limit: int
) -> tuple[VerifiedLength, Estimate]:
    """The length, and the evidence for it. Steps are halved until they hardly matter."""
    control = control.merged()
    doublings = _doublings(flow, control)
    steps, longer = (motion_of(flow, control, times, STEP_LIMIT * 2 ** (doublings + more)) for more in (0, 1))
    length = verified_length(flow, interface, steps, limit)
    # Longer steps are the cheaper comparison, unless the control's own edges forbid them.
    gaps = np.full(times.size, np.inf)
    if len(longer) < 0.67 * len(steps) and length.resolved[1]:
        count = leading_count(length.resolved)
        rough = verified_length(flow, interface, replace(longer, stops=longer.stops[:count]), limit)
        gaps[:count] = np.abs(rough.polyline / length.polyline[:count] - 1)
    for halvings in range(1, _TUNING.most_halvings + doublings + 1):
        count = leading_count(length.resolved)
        if count < 2 or gaps[:count].max() <= _TUNING.time_tolerance:
            break
        if np.isfinite(gaps[:count]).all() and 2**halvings * length.points > limit:  # the gap then stands as the error
            break
        steps = steps.halved
        finer = verified_length(flow, interface, replace(steps, stops=steps.stops[:count]), limit)
        gaps[:count] = np.abs(length.polyline[:count] / finer.polyline - 1)
        length = _begun_by(finer, length)
    gaps[0] = 0.0
    # A step of the fourth order errs by a fifteenth of the gap. Half of it allows for modes that are less smooth.
    errors = np.maximum.accumulate(gaps) / 2 + length.shortfall / length.polyline + interface.length_error
    estimate = Estimate(length.polyline, np.where(length.resolved, errors, np.nan))
    if not length.hit_limit and 1 < estimate.resolved_count < times.size:
        runs = (AdaptiveMarkers(flow, interface, spacing, limit, step) for spacing, step in _TUNING.insertions)
        estimate = _continued(estimate, *(each.lengths(control, times[1:]) for each in runs))
    return length, estimate.with_mode_error(flow.error)


def _continued(verified: Estimate, coarse: Array, fine: Array) -> Estimate:
    """Where float64 has stopped the material points, by inserted markers, whose lengths begin at the second time.

    Near a saddle those can invent length. So they must agree with each other, and with all that was verified.
    """
    count = verified.resolved_count
    coarse, fine = (np.append(verified.best[0], each) for each in (coarse, fine))
    gaps = fine / verified.best - 1
    gaps = np.where(verified.is_resolved, np.abs(gaps) + verified.errors, -gaps)  # later, it is a lower bound
    errors = np.maximum.accumulate(gaps) + 2 * np.maximum.accumulate(np.abs(coarse / fine - 1))
    is_taken = (np.arange(fine.size) >= count) & (errors < _TUNING.most_insertion_error)
    return Estimate(np.where(is_taken, fine, verified.best), np.where(is_taken, errors, verified.errors))


def _begun_by(first: VerifiedLength, whole: VerifiedLength) -> VerifiedLength:
    """`whole`, with its earlier times replaced by those of `first`."""
    joined = {
        name: np.append(getattr(first, name), getattr(whole, name)[first.polyline.size :])
        for name in ("polyline", "tangent", "resolved", "shortfall")
    }
    return VerifiedLength(**joined, points=whole.points, hit_limit=first.hit_limit or whole.hit_limit)


def measure_lengths(
    flow: Flow, interface: Interface, control: Control, times: Array, limit: int, markers: int | None, clock: Clock
) -> Lengths:
    """The verified length and snapshots, and the polyline of so many fixed `markers`. The control is per step."""
    scale = flow.domain.scale
    verified, length = length_with_errors(flow, interface, control, times, limit)
    adrift = Ends(flow, interface).drift(motion_of(flow, control.merged(), times, STEP_LIMIT)) > _TUNING.most_drift
    length = replace(length, errors=np.where(adrift, np.nan, length.errors))
    is_slow = np.zeros(times.size, bool)
    if flow.profile:  # how much the length changes with twice the floor of the axial speed
        flows = flow, flow.with_profile(replace(flow.profile, floor=2 * flow.profile.floor))
        steps = motion_of(flow, control.merged(), times, STEP_LIMIT * 2 ** _doublings(flow, control))
        own, raised = (verified_length(each, interface, steps, limit) for each in flows)
        gaps = np.maximum.accumulate(own.resolved * np.abs(raised.polyline / own.polyline - 1))
        is_slow = gaps > _TUNING.most_floor_gap
        length = replace(length, errors=np.where(is_slow, np.nan, length.errors + gaps))
    note = ""
    if (first := length.resolved_count) < times.size:
        if adrift[first]:
            cause = (
                "an end of the interface has left its wall where the flow separates, and the filament behind it is lost"
            )
        elif is_slow[first]:
            cause = (
                "the interface has reached the slowest fluid at the duct's wall, which stretches it beyond the model"
            )
        elif verified.hit_limit:
            cause = f"{limit:,} points do not suffice. Raise markers.verify_limit for a better bound"
        else:
            cause = "float64 cannot separate neighbouring points where a saddle stretches the interface most"
        note = f"Unresolved from {clock.at(times[first])} on: {cause}."
    snapshot_times = np.linspace(0, times[-1], SNAPSHOTS)
    # The later snapshots would use up the points that make the earlier ones whole.
    whole_times = leading_count(verified.resolved & ~adrift)
    is_whole = snapshot_times <= times[max(whole_times - 1, 0)] * (1 + 1e-9)
    unwrapped = interface_snapshots(flow, interface, control, snapshot_times[is_whole], limit)
    if not is_whole.all():
        few = min(limit, _TUNING.figure_points)
        unwrapped += interface_snapshots(flow, interface, control, snapshot_times, few)[len(unwrapped) :]
    snapshots = [cut_at_seams(flow.domain, points) for points in unwrapped]
    return Lengths(
        time=times,
        length=scale * length.best,
        tangent_length=scale * verified.tangent,
        length_resolved=length.is_resolved,
        length_errors=length.resolved_errors,
        polyline_length=scale * polyline_lengths(flow, interface, control, times, markers) if markers else None,
        snapshot_time=snapshot_times,
        snapshot_size=np.array([points.shape[1] for points in snapshots]),
        interface=flow.domain.physical(flow.domain.clamp(np.hstack(snapshots))).T,
        length_note=note,
        log_length_bound=None if flow.profile or flow.machine else log_length_bound(flow, interface, control),
    )


def winds_without_end(flow: Flow, interface: Interface) -> bool:
    """Whether it ends on a duct's wall where fluid slides and makes no way along z. Its length is then infinite."""
    if not flow.profile or all(curve.closed for curve in interface.curves):
        return False
    points = flow.domain.wall_points(256)
    speeds = np.linalg.norm(flow.fields(points)[..., :2], axis=-1) / flow.survey.speeds[:, None]
    return bool((speeds[:, flow.profile(points) < 2 * flow.profile.floor] > _TUNING.least_slip).any())


def polyline_lengths(flow: Flow, interface: Interface, control: Control, times: Array, count: int) -> Array:
    """What the paper reports as length."""
    motion = motion_of(flow, control, times, fixed.STEP_LIMIT)
    markers = interface.markers(count)[0]
    lengths = np.zeros(times.size)
    with progress.task("Following the fixed markers", count) as task:
        for span in spans(markers.joined.size - 1, 1 + 400_000 // times.size):
            points = markers.points[:, span.start : span.stop + 1]
            chords = np.diff(trace_by_midpoint(flow, motion, points)[..., :2], axis=0)
            lengths += markers.joined[span] @ np.hypot(chords[..., 0], chords[..., 1])
            task.update(span.stop)
    return lengths


def log_length_bound(flow: Flow, interface: Interface, control: Control) -> float:
    """log of the paper's a-priori bound L(0)·exp(√(NT)·B·‖u‖), which itself would overflow.

    B is the largest norm of a mode's Hessian, the only part of the paper's B⁽²⁾ that its proof uses.
    """
    scale = flow.domain.scale
    exponent = math.sqrt(flow.modes * control.end) * flow.survey.strains.max() / scale**2 * control.norm()
    return math.log(scale * interface.length) + float(exponent)
