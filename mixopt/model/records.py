"""What a run stores. Each field is a variable or an attribute of the same name in the HDF5 file.

All values are physical. An array that does not apply is None. Errors are relative. A measure is NaN where
it is not resolved, and its error is NaN too where it has sunk to the floor of the method.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np

from mixopt.model.arrays import Array
from mixopt.model.control import Control, Timeline

SNAPSHOTS = 6


def array(*dimensions: str) -> Any:
    """An array field. One that is named as its only dimension is that dimension's coordinate."""
    return field(default=None, metadata={"dimensions": dimensions})


def as_json(write: Callable[[Any], Any], read: Callable[[Any], Any], empty: Callable[[], Any]) -> Any:
    """A field whose value is stored, and shown to users, as the plain lists and dicts that `write` gives."""
    return field(default_factory=empty, metadata={"write": write, "read": read})


def one_as_json(kind: Any) -> Any:
    """A field that holds a small dataclass of this kind, or None."""
    return as_json(lambda one: asdict(one) if one else {}, lambda plain: kind(**plain) if plain else None, lambda: None)


def several_as_json(kind: Any) -> Any:
    return as_json(lambda many: [asdict(one) for one in many], lambda plain: [kind(**one) for one in plain], list)


def norm_order(config: dict[str, Any]) -> float:
    """The s of a stored config's Ḣ⁻ˢ. Older runs lack the key."""
    return float(config.get("norm", {}).get("order", 1))


@dataclass(frozen=True)
class Effort:
    """(∬|v|² dx dt)^½, (∬|∇v|² dx dt)^½, the peaks of speed and amplitude, and (∬2 S:S dx dt)^½.

    Older runs lack the last.
    """

    energy_norm: float
    enstrophy_norm: float
    peak_speed: float
    peak_amplitude: float
    dissipation_norm: float | None = None


@dataclass(frozen=True)
class StartResult:
    """How one start of a search fared. `cost` is that of its last `stage`, or None if it could not be evaluated."""

    name: str
    cost: float | None
    iterations: int
    stage: int
    stop_reason: str


@dataclass(frozen=True)
class GoalResult:
    """The `least` time or radius that was found, or the limit itself if the goal was not `met`.

    The search measured the fall `reached`, at worst. If it is out of reach, `note` says which limits bind.
    """

    least: float
    reached: float
    met: bool
    note: str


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
class NoiseResult:
    """The final mix-norms of controls whose amplitudes are off by random shares of about `percent`."""

    percent: int
    min: float
    median: float
    max: float
    std: float


NOISE_PERCENTS = 1, 5
_NOISE_FIGURES = "min", "median", "max", "std"


def noise_figures(results: list[NoiseResult]) -> dict[str, float]:
    return {f"noise_{each.percent}pct_{name}": getattr(each, name) for each in results for name in _NOISE_FIGURES}


def _noise_results(figures: dict[str, float]) -> list[NoiseResult]:
    if not figures:
        return []
    return [NoiseResult(n, *(figures[f"noise_{n}pct_{name}"] for name in _NOISE_FIGURES)) for n in NOISE_PERCENTS]


@dataclass(frozen=True)
class Inputs:
    """Copies of the files that the config names, in the user's units. `readings` say how each was read.

    Modes that come from a solve are kept as its result: `fitted_coefficients`, and the relative `fitted_misfit`.
    """

    outline_points: Array | None = array("outline_point", "axis")
    basis_x: Array | None = array("basis_x")
    basis_y: Array | None = array("basis_y")
    basis_samples: Array | None = array("basis_field", "basis_y", "basis_x")
    fitted_coefficients: Array | None = array("fitted_mode", "spline_row", "spline_column")
    fitted_misfit: Array | None = array("fitted_mode")
    fitted_names: list[str] = field(default_factory=list)
    fitted_descriptions: list[str] = field(default_factory=list)
    scalar_x: Array | None = array("scalar_x")
    scalar_y: Array | None = array("scalar_y")
    scalar_samples: Array | None = array("scalar_field", "scalar_y", "scalar_x")
    guess_time: Array | None = array("guess_time")
    guess_samples: Array | None = array("guess_time", "guess_mode")
    readings: list[str] = field(default_factory=list)
    reading_warnings: list[str] = field(default_factory=list)

    def holds_the_same(self, other: "Inputs") -> bool:
        """Whether the data are the same, from wherever they were read. Of fitted modes, only the shapes count."""
        for each in fields(self):
            mine, theirs = getattr(self, each.name), getattr(other, each.name)
            if "dimensions" not in each.metadata or (mine is None and theirs is None):
                continue
            if mine is None or theirs is None or mine.shape != theirs.shape:
                return False
            if not each.name.startswith("fitted_") and not np.array_equal(mine, theirs, equal_nan=True):
                return False
        return True


@dataclass(frozen=True)
class History:
    """One entry for each iterate. A stage's first entry is its start, and the others are iterations."""

    history_cost: Array = array("iterate")
    history_gradient_norm: Array = array("iterate")
    history_control_norm: Array = array("iterate")
    history_start: Array = array("iterate")
    history_stage: Array = array("iterate")


@dataclass(frozen=True)
class Journal:
    """The solvers' state: every evaluation so far. Replaying them resumes a run bit for bit."""

    journal_fingerprint: Array = array("evaluation")
    journal_cost: Array = array("evaluation")
    journal_outcome: Array = array("evaluation")
    journal_gradient: Array = array("gradient", "gradient_interval", "gradient_mode")
    journal_stream: Array | None = array("evaluation")


@dataclass(frozen=True)
class Lengths:
    """The verified length against time. `interface` holds the snapshots in a row, broken by NaN."""

    time: Array = array("time")
    length: Array = array("time")
    tangent_length: Array = array("time")
    length_resolved: Array = array("time")
    polyline_length: Array | None = array("time")
    length_errors: Array | None = array("time")
    snapshot_time: Array = array("snapshot_time")
    snapshot_size: Array = array("snapshot_time")
    interface: Array = array("interface_point", "axis")
    length_note: str = ""
    log_length_bound: float = 0.0

    def snapshots(self) -> list[Array]:
        """The (n, 2) points at each snapshot time."""
        return np.split(self.interface, np.cumsum(self.snapshot_size)[:-1])


@dataclass(frozen=True)
class RunRecord:
    """run.h5. `control` is the best so far, `wall` the domain's outline, and `holes` those of its holes.

    Each hole's outline is closed, and followed by a row of NaN. `periodic_axes` is "", "x" or "xy", and the
    outline is then that of one period. `own_objective` is the name of a user's function, if that was the cost.
    `horizon` is set where a goal has shortened that of the config.
    """

    command: str
    status: str
    config: dict[str, Any]
    versions: dict[str, str]
    control: Array = array("interval", "mode")
    interval_start: Array = array("interval")
    wall: Array = array("wall_point", "axis")
    holes: Array | None = array("hole_point", "axis")
    hole_names: list[str] = field(default_factory=list)
    periodic_axes: str = ""
    own_objective: str = ""
    mode_names: list[str] = field(default_factory=list)
    mode_descriptions: list[str] = field(default_factory=list)
    stop_reason: str = ""
    iterations: int = 0
    seconds: float = 0.0
    threads: int | None = None
    cost: float | None = None
    budget_radius: float | None = None
    effort: Effort | None = one_as_json(Effort)
    horizon: float | None = None
    goal: GoalResult | None = one_as_json(GoalResult)
    mode_stage_costs: list[list[float]] = field(default_factory=list)
    best_start: str = ""
    starts: list[StartResult] = several_as_json(StartResult)
    warnings: list[str] = field(default_factory=list)
    inputs: Inputs = Inputs()
    history: History | None = None
    journal: Journal | None = None
    lengths: Lengths | None = None

    @property
    def timeline(self) -> Timeline:
        return Timeline(self.horizon or self.config["time"]["horizon"], self.config["time"]["steps"], len(self.control))

    @property
    def experiment(self) -> str:
        return self.config["experiment"]

    @property
    def method(self) -> str:
        return self.config["method"]

    @property
    def budget_kind(self) -> str:
        return self.config["budget"]["kind"]

    @property
    def minimized(self) -> str | None:
        """What a goal asks for the least of, if the run has one."""
        return self.config.get("goal", {}).get("minimize") if self.command == "optimize" else None

    @property
    def length_unit(self) -> str:
        """Its name, which is empty if the config gives none."""
        return self.config.get("units", {}).get("length_name") or ""

    @property
    def time_unit(self) -> str:
        return self.config.get("units", {}).get("time_name") or ""

    @property
    def repeats(self) -> int:
        return self.config.get("control", {}).get("repeats", 1)

    @property
    def shape(self) -> str:
        return self.config.get("control", {}).get("shape", "steps")

    def norm(self, budget_kind: str) -> float | None:
        """The control's norm as a budget of this kind counts it, if that is known."""
        if budget_kind == "l2":
            return self.step_control().norm()
        return getattr(self.effort, f"{budget_kind}_norm", None)

    def step_control(self) -> Control:
        return self.timeline.per_step(self.control)


@dataclass(frozen=True)
class Baselines:
    """Simple protocols at the run's effort. `baseline_errors` are relative, at the horizon."""

    baseline_mixnorm: Array = array("baseline", "time")
    baseline_names: list[str] = field(default_factory=list)
    baseline_labels: list[str] = field(default_factory=list)
    baseline_errors: list[float] = field(default_factory=list)
    baseline_resolution: str = ""
    baseline_mixedness: list[Mixedness] = several_as_json(Mixedness)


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
    poincare: Array | None = array("repeat", "orbit", "axis")
    scalar_range: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class EvaluationRecord:
    """evaluation.h5. `mixnorm` is the headline. A single error is that at the horizon.

    `minimized` is that of the run's goal, by whose measure the baselines were then chosen. A final mix-norm that
    the particles lose in their noise is `mixnorm_at_most` so large.
    """

    config: dict[str, Any]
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
    robustness: list[NoiseResult] = as_json(noise_figures, _noise_results, list)
    spreads: list[Spread] = several_as_json(Spread)
    mixedness: Mixedness | None = one_as_json(Mixedness)
    minimized: str = ""
    warnings: list[str] = field(default_factory=list)
    baselines: Baselines | None = None
    diffusion: Diffusion | None = None
    grid_ladder: GridLadder | None = None
    particle_ladder: ParticleLadder | None = None

    @property
    def order(self) -> float:
        """Of its mix-norms, which need not be that of the run's cost."""
        return norm_order(self.config)

    @property
    def better_baseline(self) -> str | None:
        """The name of a baseline that mixes better, by more than both errors. A goal chooses the measure."""
        if not (baselines := self.baselines):
            return None
        pairs: list[tuple[float | None, float | None]]
        if self.minimized and self.mixedness and baselines.baseline_mixedness:
            all_runs = [self.mixedness, *baselines.baseline_mixedness]
            if self.minimized == "time" and self.mixedness.time is not None:
                pairs = [(each.time, each.time_error) for each in all_runs]
            else:
                pairs = [(each.left, each.left_error) for each in all_runs]
        else:
            rivals = zip(baselines.baseline_mixnorm[:, -1], baselines.baseline_errors, strict=True)
            pairs = [(self.mixnorm[-1], self.mixnorm_error), *rivals]
        values, errors = np.array(pairs, dtype=float).T
        at_most = values[1:] * (1 + errors[1:])
        best = int(np.argmin(np.nan_to_num(at_most, nan=np.inf)))
        if not at_most[best] < values[0] * (1 - errors[0]):
            return None
        return f"{baselines.baseline_names[best]}, {baselines.baseline_labels[best]}"
