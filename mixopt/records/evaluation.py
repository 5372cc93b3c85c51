"""What an evaluation stores, in the same way as a run. Errors are relative.

A measure is NaN where it is not resolved, and its error is NaN too where it has sunk to the floor of the method.
"""

from dataclasses import dataclass, field

import numpy as np

from mixopt.base import Array
from mixopt.config import Config
from mixopt.records.stored_fields import array, config_as_json, one_as_json, several_as_json


@dataclass(frozen=True)
class Mixedness:
    """A protocol is mixed once its standard deviation, or without diffusion its mix-norm, has fallen by `level`.

    `left` is the share of that measure which remains at the horizon. `note` says why there is no `time`.
    If that is because it is not mixed yet, `followed_until` says for how long it was played.
    """

    level: float
    left: float | None
    left_error: float | None
    variance: float | None
    time: float | None
    time_error: float | None
    note: str
    followed_until: float | None


@dataclass(frozen=True)
class LongRun:
    """A period's largest Floquet `multiplier`, and the mean `variance` that a source sustains, on so many `cells`.

    `note` says why one of them is missing.
    """

    multiplier: float | None = None
    multiplier_error: float | None = None
    variance: float | None = None
    variance_error: float | None = None
    cells: int | None = None
    note: str = ""


@dataclass(frozen=True)
class Spread:
    """Over some draws of one kind of error in the actuators: final mix-norms, and the other measures.

    `excess` is the most that is left, as in `Mixedness`, over what the same model leaves without the error.
    A time is None if it was not reached by `followed_until`, and that is None if no times were measured.
    """

    name: str
    size: float
    draws: int
    median: float
    worst: float
    ratio_median: float
    ratio_worst: float
    variance_median: float | None
    variance_worst: float | None
    time_median: float | None
    time_worst: float | None
    followed_until: float | None
    excess: float


@dataclass(frozen=True)
class Baselines:
    """Simple protocols at the run's effort. `baseline_errors` are relative, at the horizon."""

    baseline_mixnorm: Array = array("baseline", "time")
    baseline_names: list[str] = field(default_factory=list)
    baseline_labels: list[str] = field(default_factory=list)
    baseline_errors: list[float] = field(default_factory=list)
    baseline_resolution: str = ""
    baseline_mixedness: list[Mixedness] = several_as_json(Mixedness)
    baseline_long_run: list[LongRun] = several_as_json(LongRun)

    def mixedness(self) -> dict[str, Mixedness]:
        """By name. The first release stored none."""
        return dict(zip(self.baseline_names, self.baseline_mixedness, strict=False))

    def long_runs(self) -> dict[str, LongRun]:
        """By name, if the protocols repeat."""
        return dict(zip(self.baseline_names, self.baseline_long_run, strict=False))


@dataclass(frozen=True)
class Diffusion:
    """Each note says why its figure is missing at the horizon."""

    variance: Array = array("time")
    variation: Array | None = array("time")
    peclet: float = 0.0
    mixing_time: float | None = None
    mixing_time_error: float | None = None
    mixing_time_note: str = ""
    variance_errors: Array | None = array("time")
    variance_note: str = ""


@dataclass(frozen=True)
class GridLadder:
    """Each grid's own final figures, however poorly it resolves them. `convergence_spacing` is a cell's longer side.

    They are NaN on the floor, and the mixing time is NaN where it is after the horizon.
    """

    convergence_cells: Array = array("grid")
    convergence_spacing: Array = array("grid")
    convergence_mixnorm: Array = array("grid")
    convergence_variance: Array | None = array("grid")
    convergence_mixing_time: Array | None = array("grid")


@dataclass(frozen=True)
class ParticleLadder:
    """The final mix-norm by lattices with so many particles per side."""

    convergence_particles: Array = array("lattice")
    convergence_particle_mixnorm: Array = array("lattice")
    convergence_particle_errors: Array = array("lattice")


@dataclass(frozen=True)
class Pictures:
    """Fields at pixels, NaN beyond the wall. `frames` maps `scalar_range` to 1..255, and has 0 there."""

    x: Array = array("x")
    y: Array = array("y")
    snapshot_time: Array = array("snapshot_time")
    scalar: Array = array("snapshot_time", "y", "x")
    grid_scalar: Array = array("snapshot_time", "y", "x")
    frame_time: Array | None = array("frame_time")
    frames: Array | None = array("frame_time", "frame_y", "frame_x")
    ftle: Array | None = array("y", "x")
    eigenmode: Array | None = array("y", "x")
    periodic_state: Array | None = array("y", "x")
    poincare: Array | None = array("repeat", "orbit", "axis")
    scalar_range: list[float] = field(default_factory=list)
    scalar_mean: float | None = None

    @property
    def mean(self) -> float:
        """The first two releases stored none."""
        return float(np.nanmean(self.scalar[0])) if self.scalar_mean is None else self.scalar_mean


@dataclass(frozen=True, kw_only=True)
class EvaluationRecord:
    """evaluation.h5. `mixnorm` is the headline. A single error is that at the horizon.

    Its `config` may differ from the run's, as in the order of the mix-norm.

    `minimized` is that of the run's goal, by whose measure the baselines were then chosen. A final mix-norm that
    the particles lose in their noise is `mixnorm_at_most` so large.
    """

    config: Config = config_as_json()
    versions: dict[str, str]
    mixnorm_source: str
    mixnorm_error: float
    fv_mixnorm_error: float
    cells: int
    pictures: Pictures
    time: Array = array("time")
    mixnorm: Array = array("time")
    fv_mixnorm: Array = array("time")
    mass_drift: Array = array("time")
    l2_drift: Array = array("time")
    mixnorm_errors: Array | None = array("time")
    mixnorm_note: str = ""
    mixnorm_at_most: float | None = None
    particle_mixnorm: Array | None = array("time")
    particle_mixnorm_error: float | None = None
    time_step_error: float | None = None
    noise_floor: float | None = None
    particles: int | None = None
    seconds: float = 0.0
    # Figures such as `noise_1pct_median`, of final mix-norms when each amplitude is off by about that share
    robustness: dict[str, float] = field(default_factory=dict)
    spreads: list[Spread] = several_as_json(Spread)
    mixedness: Mixedness | None = one_as_json(Mixedness)
    long_run: LongRun | None = one_as_json(LongRun)
    minimized: str = ""
    warnings: list[str] = field(default_factory=list)
    baselines: Baselines | None = None
    diffusion: Diffusion | None = None
    grid_ladder: GridLadder | None = None
    particle_ladder: ParticleLadder | None = None

    def scores(self) -> Array:
        """Rows of a value and its error, by the measure that the run was for: its own, and then each baseline's."""
        baselines = self.baselines or Baselines(np.empty((0, 1)))
        pairs: list[tuple[float | None, float | None]]
        if self.config.aim != "final" and self.long_run:
            long_runs = self.long_run, *baselines.baseline_long_run
            pairs = [(each.multiplier, each.multiplier_error) for each in long_runs]
            if self.config.aim == "steady":
                pairs = [(each.variance, each.variance_error) for each in long_runs]
        elif self.minimized and self.mixedness:
            mixed = self.mixedness, *baselines.baseline_mixedness
            pairs = [(each.left, each.left_error) for each in mixed]
            if self.is_timed:
                pairs = [(each.time, each.time_error) for each in mixed]
        else:
            finals = zip(baselines.baseline_mixnorm[:, -1], baselines.baseline_errors, strict=True)
            pairs = [(self.mixnorm[-1], self.mixnorm_error), *finals]
        return np.array(pairs, dtype=float)

    @property
    def is_timed(self) -> bool:
        """Whether the `scores` are times to mixed."""
        return bool(self.minimized == "time" and self.mixedness and self.mixedness.time is not None)

    def leading_baseline(self, margin: float, least_time: float = 0.0) -> str | None:
        """One that leads by this share of both errors. The run's time to mixed counts as at least `least_time`."""
        values, errors = self.scores().T
        at_most = np.nan_to_num(values * (1 + margin * errors), nan=np.inf)
        at_most[0] = max(values[0], self.is_timed * least_time) * (1 - margin * errors[0])
        best = int(at_most.argmin()) - 1
        if best < 0 or not self.baselines:
            return None
        return f"{self.baselines.baseline_names[best]}, {self.baselines.baseline_labels[best]}"
