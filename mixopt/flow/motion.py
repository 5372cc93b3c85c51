"""From a control to the row of coefficients that the velocity has in each step, and from a gradient back."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mixopt.base import Array
from mixopt.controls import Control
from mixopt.flow.flow import Flow
from mixopt.flow.steps import TimeSteps, divide

PARTICLE_STEP_LIMIT = 0.3
_FEW_MODES = 8


@dataclass(frozen=True)
class Motion(TimeSteps):
    """The steps of a `control` on a domain of this `scale`. No tracer knows how the rows depend on the control."""

    control: Control
    scale: float
    start: float = 0.0

    @cached_property
    def impulses(self) -> Array:
        """(steps, modes): amplitude × duration / scale². A row moves dimensionless points through one step."""
        return self.control.values[self.intervals] * (self.durations / self.scale**2)[:, None]

    def backward(self, steps: slice = slice(None)) -> Array:
        """The rows that undo these steps, in the order in which they act."""
        return -self.impulses[steps][::-1]

    def for_adjoint(self) -> Array:
        """All the rows of `backward`, with whatever `transpose_backward` needs the derivatives by."""
        return self.backward()

    def transpose(self, by_impulse: Array) -> Array:
        """From the derivatives by `impulses` to those by the control's values."""
        gradient = np.zeros(self.control.values.shape)
        np.add.at(gradient, self.intervals, by_impulse * self.durations[:, None] / self.scale**2)
        return gradient

    def transpose_backward(self, by_row: Array) -> Array:
        """The same from the derivatives by the rows `for_adjoint`."""
        return self.transpose(-by_row[::-1])

    def from_first_stop(self) -> "Motion":
        """Without the steps before that."""
        first = self.stops[0]
        return replace(
            self,
            durations=self.durations[first:],
            sizes=self.sizes[first:],
            intervals=self.intervals[first:],
            stops=self.stops - first,
            start=self.start + self.durations[:first].sum(),
        )

    @cached_property
    def halved(self) -> "Motion":
        """The same motion in twice the steps."""
        return replace(
            self,
            durations=np.repeat(self.durations / 2, 2),
            sizes=np.repeat(self.sizes / 2, 2),
            intervals=np.repeat(self.intervals, 2),
            stops=2 * self.stops,
        )


def motion_of(
    flow: Flow, control: Control, times: Array | None = None, step_limit: float = PARTICLE_STEP_LIMIT
) -> Motion:
    """Steps that honour the control's edges and stop at `times`, or else at its end."""
    steps = divide(control, rate_bounds(flow, control.values), times, step_limit)
    return flow.moving(Motion(**vars(steps), control=control, scale=flow.domain.scale))


def rate_bounds(flow: Flow, amplitudes: Array) -> Array:
    """For each row of amplitudes, a bound on how fast the velocity changes along a path, relative to itself.

    It is the peak speed times a wavenumber, weighted by strain. That also counts a fast mode that sweeps points
    through a fine one, and it is never below the strain rate. A few modes may well peak together, but many do not.
    In a duct, it is for the slowest fluid.
    """
    amplitudes = amplitudes / (flow.profile.least if flow.profile else 1.0)
    speeds = flow.survey.speeds
    strains = flow.survey.strains
    size = np.abs(amplitudes) / flow.domain.scale**2
    wavenumber = size @ (strains**2 / speeds) / (size @ strains + 1e-300)
    if flow.profile and not flow.domain.fills_box:  # a step along a curved wall must stay within its slow layer
        wavenumber = np.maximum(wavenumber, 1 / np.sqrt(flow.profile.least))
    together = size @ speeds * wavenumber
    if flow.modes <= _FEW_MODES:
        return together
    peak_speed, peak_strain = flow.survey.peak_bounds(amplitudes) / flow.domain.scale**2
    return np.minimum(together, np.maximum(peak_speed * wavenumber, peak_strain))


def shears(flow: Flow, amplitudes: Array) -> Array:
    """For each row of amplitudes, the root mean square of |∇v| over the fluid. In a duct, slow fluid adds."""
    domain = flow.domain
    squares = ((amplitudes @ flow.survey.grams.enstrophy) * amplitudes).sum(axis=1) / (domain.area * domain.scale**2)
    return np.sqrt(np.maximum(squares, 0)) * (flow.profile.slowness if flow.profile else 1.0)


def mean_shear(flow: Flow, control: Control) -> float:
    """The root mean square of |∇v|, over the fluid and the horizon."""
    return float(np.sqrt(control.durations @ shears(flow, control.values) ** 2 / control.end))
