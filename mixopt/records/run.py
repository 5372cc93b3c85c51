"""What a run stores. Each field is a variable or an attribute of the same name in the HDF5 file.

All values are physical. An array that does not apply is None. Errors are relative, and NaN where a
length is not resolved.
"""

from dataclasses import dataclass, field, fields

import numpy as np

from mixopt.base import Array
from mixopt.config import Config
from mixopt.controls import Control, Timeline
from mixopt.records.stored_fields import array, config_as_json, one_as_json, several_as_json

SNAPSHOTS = 6


@dataclass(frozen=True)
class Effort:
    """(∬|v|² dx dt)^½, (∬|∇v|² dx dt)^½, the peaks of speed and amplitude, and (∬2 S:S dx dt)^½.

    `peak_loads` has each mode's largest |∫2 S:S_k dx|, which is its drive's force over the viscosity and the depth.
    Older runs lack the last two.
    """

    energy_norm: float
    enstrophy_norm: float
    peak_speed: float
    peak_amplitude: float
    dissipation_norm: float | None = None
    peak_loads: list[float] | None = None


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
class Inputs:
    """Copies of the files that the config names, in the user's units. `readings` say how each was read.

    Modes that come from a solve are kept as its result: `fitted_coefficients`, and the relative `fitted_misfit`.
    So is a duct's axial speed over its mean. `profile_friction` is the mean of that one's squared gradient.
    """

    outline_points: Array | None = array("outline_point", "axis")
    basis_x: Array | None = array("basis_x")
    basis_y: Array | None = array("basis_y")
    basis_samples: Array | None = array("basis_field", "basis_y", "basis_x")
    fitted_coefficients: Array | None = array("fitted_mode", "spline_row", "spline_column")
    fitted_misfit: Array | None = array("fitted_mode")
    fitted_names: list[str] = field(default_factory=list)
    fitted_descriptions: list[str] = field(default_factory=list)
    profile_coefficients: Array | None = array("profile_row", "profile_column")
    profile_friction: float | None = None
    profile_friction_error: float | None = None
    scalar_x: Array | None = array("scalar_x")
    scalar_y: Array | None = array("scalar_y")
    scalar_samples: Array | None = array("scalar_field", "scalar_y", "scalar_x")
    guess_time: Array | None = array("guess_time")
    guess_samples: Array | None = array("guess_time", "guess_mode")
    guess_end: float | None = None
    readings: list[str] = field(default_factory=list)
    reading_warnings: list[str] = field(default_factory=list)

    def holds_the_same(self, other: "Inputs") -> bool:
        """Whether the data are the same, from wherever they were read. Of solved ones, only the shapes count."""
        for each in fields(self):
            mine = getattr(self, each.name)
            theirs = getattr(other, each.name)
            if "dimensions" not in each.metadata:
                continue
            if np.shape(mine) != np.shape(theirs):
                return False
            is_solved = each.name.startswith(("fitted_", "profile_"))
            if not (mine is None or is_solved or np.array_equal(mine, theirs, equal_nan=True)):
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

    def begins_stage(self) -> Array:
        return (np.diff(self.history_start, prepend=-1) != 0) | (np.diff(self.history_stage, prepend=-1) != 0)

    def iterations(self) -> Array:
        """For each entry, the iterations since its start began, over all stages."""
        total = np.cumsum(~self.begins_stage())
        begins_start = np.diff(self.history_start, prepend=-1) != 0
        return total - np.maximum.accumulate(np.where(begins_start, total, 0))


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
    log_length_bound: float | None = None

    def snapshots(self) -> list[Array]:
        """The (n, 2) points at each snapshot time."""
        return np.split(self.interface, np.cumsum(self.snapshot_size)[:-1])


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    """run.h5. `control` is the best so far, `wall` the domain's outline, and `holes` those of its holes.

    Each hole's outline is closed, and followed by a row of NaN. `periodic_axes` is "", "x" or "xy", and the
    outline is then that of one period. `own_objective` is the name of a user's function, if that was the cost.
    `horizon` is set where a goal has shortened that of the config. `moved` is the norm of what the search added to its
    winner's start, over that start's, or 0 if the winner only ties with a simple protocol.
    """

    command: str
    status: str
    config: Config = config_as_json()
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
    series_misfit: float | None = None  # of the flow around rods that travel
    stop_reason: str = ""
    iterations: int = 0
    seconds: float = 0.0
    threads: int | None = None
    cost: float | None = None
    cost_on_finer_grid: float | None = None
    budget_radius: float | None = None
    effort: Effort | None = one_as_json(Effort)
    horizon: float | None = None
    goal: GoalResult | None = one_as_json(GoalResult)
    mode_stage_costs: list[list[float]] = field(default_factory=list)
    best_start: str = ""
    moved: float | None = None
    starts: list[StartResult] = several_as_json(StartResult)
    warnings: list[str] = field(default_factory=list)
    inputs: Inputs = Inputs()
    history: History | None = None
    journal: Journal | None = None
    lengths: Lengths | None = None

    @property
    def timeline(self) -> Timeline:
        horizon = self.horizon or self.config.time.horizon
        return Timeline(horizon, self.config.steps_in(horizon), len(self.control))

    @property
    def minimized(self) -> str | None:
        """What a goal asks for the least of, if the run has one."""
        return self.config.goal.resource if self.command == "optimize" else None

    @property
    def is_unmoved(self) -> bool:
        """Whether the search ended at one of its starts, or at a simple protocol."""
        return self.stop_reason == "no_improvement" or (self.moved is not None and self.moved < 0.01)

    def norm(self, budget_kind: str) -> float | None:
        """The control's norm as a budget of this kind counts it, if that is known."""
        if budget_kind == "l2":
            return self.step_control().norm()
        return getattr(self.effort, f"{budget_kind}_norm", None)

    def step_control(self) -> Control:
        return self.timeline.per_step(self.control)
