"""Every config key: its default, how it is read, and what it means.

A default of null is worked out later: see `resolve`.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from mixopt.base import Clock
from mixopt.config import devices
from mixopt.config.values import (
    Reader,
    between,
    count_or_flag,
    flag,
    increasing,
    not_negative,
    number,
    one_of,
    point,
    positive,
    several,
    share,
    sobolev_order,
    text,
    whole,
)

MAX_MODES = 512
GREEDY_UPDATES = 200
_MOST_FREE_TICKS = 2000
Pair = tuple[float, float]
Numbers = tuple[float, ...]
Texts = tuple[str, ...]

_text_per_mode = several(text, 1, MAX_MODES)


def key(default: Any, reader: Reader, meaning: str, only: str = "", lenient: bool = False) -> Any:
    """`only` names the kinds of its group that read this key, if not all do. With another kind, setting it is refused.

    A `lenient` key draws a warning instead, and only if it is typed: files set it for a kind that is then changed.
    A key whose default is null may also be set to null.
    """
    metadata = {"read": reader, "meaning": meaning, "only": only, "lenient": lenient}
    return dataclasses.field(default=default, metadata=metadata)


def kind(*choices: str) -> Any:
    return key(choices[0], one_of(*choices), "")


@dataclass(frozen=True)
class DomainConfig:
    kind: str = kind("square", "rectangle", "disc", "polygon", "torus", "channel")
    x: Pair = key((0.0, 1.0), increasing(number, 2, 2), "Left and right sides", "rectangle torus channel")
    y: Pair = key((0.0, 1.0), increasing(number, 2, 2), "Lower and upper sides", "rectangle torus channel")
    center: Pair = key((0.5, 0.5), point, "Centre of the disc", "disc")
    radius: float = key(0.5, positive, "Radius of the disc", "disc")
    points: tuple[Pair, ...] | None = key(None, devices.corners, "Corners [x, y] in order", "polygon")
    path: str | None = key(None, text, "Or a table of them", "polygon")
    holes: dict[str, Any] | None = key(
        None, devices.holes, "Solids by name, each with `center` and `radius`, or `points`"
    )


@dataclass(frozen=True)
class LayoutConfig:
    """Keys that settle what a file of fields leaves open."""

    columns: Texts | None = key(None, several(text), "Names for a table's columns, with - to skip one", "file velocity")
    axes: tuple[str, str] | None = key(None, several(text, 2, 2), "The variables that hold x and y", "file velocity")
    order: str | None = key(None, one_of("yx", "xy"), "Which index of an array is first: `yx` or `xy`", "file velocity")
    centres: bool | None = key(
        None, flag, "Whether samples without coordinates are at the centres of cells", "file velocity"
    )
    flip: bool = key(False, flag, "The file's y runs downward, so turn the field over", "file velocity")
    scale: float | None = key(None, positive, "Length of the file's unit of length, in yours", "file velocity")
    slice: dict[str, float] | None = key(
        None, devices.plane, "The plane to take from 3-D data, as in `{z: 0.5}`", "file velocity"
    )


@dataclass(frozen=True)
class BasisConfig(LayoutConfig):
    kind: str = kind("cellular", "doswell", "sine", "fourier", "formula", "file", "stokes", "velocity", "stirrers")
    count: int = key(
        2, whole(1, MAX_MODES), "Number of `cellular`, `sine` or `doswell` modes", "cellular doswell sine", lenient=True
    )
    wavenumbers: tuple[tuple[int, int], ...] | None = key(
        None, several(several(whole(1, 128), 2, 2), 1, MAX_MODES), "Pairs [m, n]; null takes the `count` lowest", "sine"
    )
    max_wavenumber: int = key(3, whole(1, 10), "K, which gives 4K(K + 1) modes", "fourier")
    modes: Texts | None = key(None, _text_per_mode, "Stream functions in x and y", "formula")
    path: str | Texts | None = key(
        None,
        lambda value: _text_per_mode(value) if isinstance(value, list | tuple) else text(value),
        "Sampled stream functions or velocities. For velocities, one file or a list",
        "file velocity",
    )
    field: Texts | None = key(None, _text_per_mode, "Which of its fields, in order; null takes all", "file velocity")
    components: tuple[str, str] | None = key(
        None, several(text, 2, 2), "The two arrays that are the velocity, as in `[u,-v]`", "velocity"
    )
    max_misfit: float = key(0.5, share(0, 0.99), "The share of a velocity that its fit may discard", "velocity")
    drives: dict[str, Any] | None = key(
        None, devices.named(devices.drive, MAX_MODES), "Modes by name: a `wall` with its `spin` or `velocity`", "stokes"
    )
    taper: float | None = key(
        None, positive, "Width over which a jump in wall speed is smoothed; null chooses", "stokes"
    )
    cells: int | None = key(None, whole(8, 512), "Cells per side of the modes' spline; null chooses", "stokes velocity")
    smoothing: float | None = key(
        None, positive, "Weight against roughness; null chooses by cross-validation", "velocity"
    )
    motors: Texts | None = key(
        None, devices.motors, "Names of up to four motors, whose speeds are the control", "stirrers"
    )
    rods: dict[str, Any] | None = key(
        None,
        devices.named(devices.rod, 4),
        "Rods by name: a `radius`, and a `center` and any `angle` as formulas in the motors",
        "stirrers",
    )
    vessel_angle: str = key("0", text, "The vessel's angle, as a formula in the motors", "stirrers")
    names: Texts | None = key(None, _text_per_mode, "Names for figures and tables")
    units: Texts | None = key(
        None, _text_per_mode, "What an amplitude of 1 is, in `controller.csv`: one, or one for each mode"
    )
    satellites: int = key(4, whole(2, 32), "Vortices around the wall in the second mode", "doswell")
    satellite_radius: float | None = key(
        None, between(0.01, 0.5), "Their radius over the disc's; null makes them touch", "doswell"
    )
    core_radius: float | None = key(None, between(0.01, 1), "The central vortex's, likewise", "doswell")
    angle: float = key(0.0, number, "Direction of the first satellite, in radians", "doswell")


@dataclass(frozen=True)
class ScalarConfig(LayoutConfig):
    kind: str = kind("layer", "blob", "formula", "file")
    width: float | None = key(
        None, positive, "Width of the tanh step; null is 1 % of the domain's height", "layer blob", lenient=True
    )
    center: Pair | None = key(None, point, "Centre of the blob; null is ¾ up the middle", "blob")
    radius: float | None = key(None, positive, "Radius of the blob; null is 15 % of the shorter side", "blob")
    formula: str | None = key(None, text, "The scalar in x and y", "formula")
    path: str | None = key(None, text, "A sampled scalar", "file")
    field: str | None = key(None, text, "Which of its fields, if it has several", "file")
    level: float | None = key(None, number, "The contour that is the interface; null is midway between the extremes")


@dataclass(frozen=True)
class SourceConfig:
    formula: str | None = key(None, text, "A steady source in x and y, which is added to ∂θ/∂t. Its mean is removed")


@dataclass(frozen=True)
class GuessConfig:
    kind: str = kind("constant", "oscillatory", "blinking", "random", "formula", "file")
    values: Numbers | None = key(
        None,
        several(number),
        "Size of each mode; null is `units.amplitude`",
        "constant oscillatory blinking random",
        lenient=True,
    )
    period: float | None = key(
        None, positive, "Period of `oscillatory`; null is 4 × `units.time`", "oscillatory", lenient=True
    )
    phases: int = key(8, whole(1, 1000), "Equal phases in `blinking` and `random`", "blinking random", lenient=True)
    formulas: Texts | None = key(None, several(text), "Amplitudes in t and the horizon T", "formula")
    path: str | None = key(None, text, "A table or a run folder", "file")
    columns: Texts | None = key(None, several(text), "Names t, u1, ... for its columns, with - to skip one", "file")
    interpolation: str = key("hold", one_of("hold", "linear"), "Between a table's rows: `hold` or `linear`", "file")
    to_its_end: bool | None = key(
        None, flag, "`simulate` ends where an exported table or a run does; null does unless a horizon is typed", "file"
    )
    sampling: str = key("start", one_of("start", "middle"), "Where in each step it is sampled: `start` or `middle`")


@dataclass(frozen=True)
class ObjectiveConfig:
    kind: str = kind("interface", "auto", "length", "grid", "line_energy", "two_grid", "paper", "eulerian")
    length_weight: float = key(0.8, not_negative, "Weight of −log length", "interface length line_energy", lenient=True)
    length_onset: float = key(
        400.0,
        not_negative,
        "Length below which it hardly counts, in domain sizes",
        "interface length line_energy",
        lenient=True,
    )
    mixnorm_weight: float = key(1.0, not_negative, "Weight of the log mix-norm terms")
    earlier_weight: float = key(0.15, between(-100, 100), "Weight of each earlier time, relative to the horizon's")
    earlier_times: Numbers = key(
        (0.6, 0.7, 0.8, 0.9), increasing(between(0.001, 0.999), 0), "Those times over the horizon"
    )
    end_first: bool | None = key(
        None, flag, "Never end worse mixed than a simple protocol; null does so unless a weight above is changed"
    )
    cells: tuple[int, ...] | None = key(
        None, increasing(whole(8, 8192)), "Cells per side of each model in turn; null is 128, or lets `auto` choose"
    )
    measure: str = key(
        "polyline",
        one_of("polyline", "tangent"),
        "Length of fixed markers: `polyline` or `tangent`",
        "paper",
        lenient=True,
    )
    epsilon: float = key(
        1e-8, between(1e-30, 1), "Regularization of that length, in domain sizes", "paper", lenient=True
    )
    penalty: Numbers = key(
        (1e-5,),
        several(not_negative),
        "Penalty weight in the paper's two methods: one, or one for each mode",
        "paper eulerian",
        lenient=True,
    )
    penalty_kind: str = key(
        "l2",
        one_of("l2", "gram", "energy"),
        "What it weighs: u² (`l2`), ∫ψ² (`gram`) or `energy`",
        "paper eulerian",
        lenient=True,
    )

    @property
    def takes_time_steps(self) -> bool:
        """Whether it is one of the paper's two, which step as the run does."""
        return self.kind in ("paper", "eulerian")


@dataclass(frozen=True)
class SolverConfig:
    kind: str = kind("lbfgs", "cg", "cmaes", "greedy")
    work: float = key(1.0, between(0.01, 1000), "How much to search, as a multiple of the default")
    max_iterations: int | None = key(
        None, whole(0, 10**6), "Per start, over all stages; null is 125, or 200 with `auto`"
    )
    tolerance: float = key(1e-6, between(0, 1), "Relative change of the cost that ends a stage")
    continuation: Numbers | None = key(
        None,
        increasing(between(0.01, 0.999), 0),
        "Fractions of the horizon to optimize first, each with its share of the budget; null chooses",
    )
    mode_stages: tuple[int, ...] | None = key(
        None, increasing(whole(1, MAX_MODES)), "Optimize with this many modes first, then more, as in [2,4]"
    )
    race: bool | None = key(
        None, flag, "Let only the best protocols go on after each stage; null does unless `starts` is set"
    )
    default_starts: int | None = key(
        None,
        whole(1, 1000),
        "Starts while `starts` is null; null is 8, or 12 with `auto`, which scales it by its cost. `solver=cg` sets 1",
    )
    scale_guess: bool | None = key(None, flag, "Scale the guess to the budget; null does. `solver=cg` sets false")
    safeguards: bool | None = key(
        None, flag, "Back off from controls beyond the model, and never lose to a simple protocol; likewise"
    )
    line_search: str = key(
        "fixed", one_of("fixed", "adaptive"), "Each first trial step is `fixed`, or twice the last: `adaptive`", "cg"
    )
    spread: float = key(0.1, between(1e-6, 10), "First step size, over the budget's radius", "cmaes")
    knots: int = key(25, whole(1, 200), "Times at which the search may change the control", "cmaes")
    population: int | None = key(None, whole(4, 10**4), "Controls per generation; null lets CMA-ES choose", "cmaes")


@dataclass(frozen=True)
class EvaluateConfig:
    scheme: str = key(
        "upwind", one_of("upwind", "centred"), "`upwind` with Runge–Kutta, or `centred` with Crank–Nicolson"
    )
    cells: int | None = key(
        None, whole(8, 16384), "Cells per side of an equal square; null chooses up to 384, by the error and the work"
    )
    particles: int | None = key(None, whole(16, 30000), "Particles per side; null chooses from 448 up, by the error")
    pixels: int = key(512, whole(8, 8192), "Pixels per side of the scalar's pictures")
    times: Numbers | None = key(None, increasing(not_negative, 1, 12), "Times of the pictures; null is six even ones")
    frames: int = key(41, whole(0, 1000), "Frames kept for the animation")
    baselines: bool = key(True, flag, "Compare an optimized run with simple protocols at its effort")
    robustness: int = key(0, count_or_flag(1000, usual=16), "Draws of each kind of error in the actuators; true is 16")
    ftle: bool = key(False, flag, "Map the finite-time Lyapunov exponent")
    poincare: int = key(0, count_or_flag(10**5, usual=300), "Repeats in a Poincaré section; true is 300")
    after_run: bool = key(False, flag, "Evaluate each run as it ends")


@dataclass(frozen=True)
class TimeConfig:
    horizon: float = key(1.0, positive, "Duration of the stirring")
    steps: int = key(1000, whole(1, 10**6), "Time steps, rounded up to a multiple of `control.repeats`")


@dataclass(frozen=True)
class DuctConfig:
    speed: float | None = key(
        None, positive, "Mean axial speed. It makes the domain the cross-section of a duct, with z = speed × t"
    )
    length: float | None = key(None, positive, "The duct's length, in place of `time.horizon`")
    profile: str = key("laminar", text, "The axial speed: `laminar`, `plug`, a formula in x and y, or `file`")
    element: float | None = key(None, positive, "Length of one element, on which the control is constant")


@dataclass(frozen=True)
class MarkersConfig:
    count: int = key(100_000, whole(2, 10**9), "Fixed markers")
    limit: int = key(1_000_000, whole(100, 10**9), "Most adaptive markers")
    spacing: float = key(0.02, between(1e-4, 0.2), "Longest chord between adaptive markers, in domain sizes")
    verify_limit: int | None = key(
        None,
        lambda value: 0 if number(value) == 0 else whole(100, 10**11)(value),
        "Most material points for the verified length; 0 skips it, and null is up to 10⁷ by what they cost",
    )


@dataclass(frozen=True)
class ControlConfig:
    intervals: int | None = key(
        None,
        whole(1, 10**6),
        "Pieces of one period; null is 50 in all, 200 with `greedy`, or each element or each of the paper's steps",
    )
    repeats: int = key(1, whole(1, 10**4), "The protocol is one period, played this many times")
    shape: str = key(
        "steps",
        one_of("steps", "smooth", "switching"),
        "`steps`, `smooth` curves, or `switching` between the bounds and 0",
    )
    exclusive: bool = key(False, flag, "With `switching`: at most one mode is on at a time")
    tick: float | None = key(None, positive, "The controller's clock, in place of `time.steps`: each step is one tick")
    min_pulse: float | None = key(None, positive, "With `switching`: the least time between two switches of a mode")


@dataclass(frozen=True)
class GoalConfig:
    minimize: str | None = key(
        None,
        one_of("time", "length", "budget"),
        "Find the least `time`, duct `length` or `budget` that mixes this well",
    )
    mixed: float = key(
        0.95,
        share(0.001, 0.9999),
        "The share by which the standard deviation, or without diffusion the mix-norm, must fall",
    )
    variation: float | None = key(None, share(1e-4, 1), "Or the coefficient of variation to reach, with diffusion")

    def describe(self, fall: float | None = None) -> str:
        """A fall of the measure, by default the goal's own, in the terms that the goal was set in."""
        fall = self.mixed if fall is None else fall
        if self.variation and self.minimize:
            return f"{100 * self.variation * (1 - fall) / (1 - self.mixed):.3g} % variation"
        return f"{100 * fall:.4g} % mixed"

    @property
    def resource(self) -> str | None:
        """`time` or `budget`. The shortest duct is that of the least time."""
        return "time" if self.minimize == "length" else self.minimize


@dataclass(frozen=True)
class RobustConfig:
    gain: float = key(0.0, share(0, 0.9), "Design for each mode's gain being off by up to this share throughout")
    jitter: float = key(0.0, not_negative, "Design for each switch being early or late by up to this time")


@dataclass(frozen=True)
class BudgetConfig:
    kind: str = key(
        "l2",
        one_of("l2", "energy", "enstrophy", "dissipation", "none"),
        "The norm that is bounded: `l2`, `energy`, `enstrophy`, `dissipation` or `none`",
    )
    radius: float | None = key(None, positive, "Its bound; null is the guess's own norm")
    per: str = key(
        "horizon", one_of("horizon", "instant"), "`instant` holds the norm's integrand below radius²/T at every time"
    )
    amplitude: Numbers | None = key(None, several(positive), "Peak amplitude: one, or one for each mode")
    lower: Numbers | None = key(None, several(number), "Least amplitude, likewise")
    upper: Numbers | None = key(None, several(number), "Largest amplitude, likewise. Equal bounds hold a mode fixed")
    slew: Numbers | None = key(None, several(positive), "Largest jump over an interval's duration, likewise")


@dataclass(frozen=True)
class NormConfig:
    order: float = key(
        1.0, sobolev_order, "The s of the Ḣ⁻ˢ mix-norm that is optimized and reported. 0 needs diffusion"
    )


@dataclass(frozen=True)
class FitConfig:
    window: Pair | None = key(None, increasing(not_negative, 2, 2), "Times [from, to] of the fitted rates; null is all")
    samples: int = key(51, whole(3, 1001), "Evenly spaced times at which length and mix-norm are measured")


@dataclass(frozen=True)
class UnitsConfig:
    length_name: str | None = key(None, text, "Such as `m`. Lengths in files are converted to it")
    time_name: str | None = key(None, text, "Such as `s`. Times in files are converted to it")
    time: float | None = key(None, positive, "Time unit of penalties and the default period; null is the horizon")
    amplitude: float | None = key(
        None, positive, "Amplitude unit of penalties and guesses; null is size² / (time × peak of the modes)"
    )


@dataclass(frozen=True)
class Config:
    """`experiment` and `method` are the names of the overlays that were chosen."""

    domain: DomainConfig = DomainConfig()
    basis: BasisConfig = BasisConfig()
    scalar: ScalarConfig = ScalarConfig()
    source: SourceConfig = SourceConfig()
    guess: GuessConfig = GuessConfig()
    objective: ObjectiveConfig = ObjectiveConfig()
    solver: SolverConfig = SolverConfig()
    evaluate: EvaluateConfig = EvaluateConfig()
    time: TimeConfig = TimeConfig()
    duct: DuctConfig = DuctConfig()
    markers: MarkersConfig = MarkersConfig()
    control: ControlConfig = ControlConfig()
    budget: BudgetConfig = BudgetConfig()
    goal: GoalConfig = GoalConfig()
    robust: RobustConfig = RobustConfig()
    norm: NormConfig = NormConfig()
    fit: FitConfig = FitConfig()
    units: UnitsConfig = UnitsConfig()
    aim: str = key(
        "final",
        one_of("final", "decay", "steady"),
        "Minimize the `final` mix-norm, a period's Floquet multiplier (`decay`), or a source's variance (`steady`)",
    )
    diffusivity: float = key(0.0, not_negative, "Molecular diffusivity, in length²/time")
    viscosity: float | None = key(None, positive, "In Pa s. With named units it gives power, torque and pressure drop")
    depth: float | None = key(None, positive, "Of the fluid across the plane, in your unit of length, for those")
    starts: int | None = key(
        None, whole(1, 1000), "The guess, steady stirring, then random starts; null is `solver.default_starts`"
    )
    seed: int = key(0, whole(0, 2**32), "Seed of all that is random")
    threads: int | None = key(None, whole(1, 1024), "Threads; null uses all cores, shared out in a parallel sweep")
    experiment: str = key("custom", text, "")
    method: str = key("interface", text, "")

    @property
    def is_default_method(self) -> bool:
        return self.objective.kind == "auto" and self.solver.kind != "greedy"

    @property
    def is_periodic(self) -> bool:
        """Whether the protocol is one period, which may be played for ever."""
        return self.control.repeats > 1 or self.aim != "final"

    @property
    def tick(self) -> float | None:
        """The duration of a time step, if the hardware fixes it."""
        return self.duct.element / self.duct.speed if self.duct.element and self.duct.speed else self.control.tick

    def steps_in(self, horizon: float) -> int:
        """The time steps of a horizon that a goal may have shortened."""
        return round(horizon / self.tick) if self.tick else self.time.steps

    def until(self, horizon: float, steps: int) -> "Config":
        """With another horizon, in so many steps unless the hardware fixes them. Later times come back to it."""
        steps = self.steps_in(horizon) if self.tick else steps
        intervals = self.control.intervals and min(self.control.intervals, steps // self.control.repeats)
        times = self.evaluate.times and tuple(sorted({min(time, horizon) for time in self.evaluate.times}))
        window = self.fit.window
        if window and window[1] > horizon:
            window = (window[0], horizon) if window[0] < horizon / 2 else None
        return dataclasses.replace(
            self,
            time=TimeConfig(horizon, steps),
            control=dataclasses.replace(self.control, intervals=intervals),
            evaluate=dataclasses.replace(self.evaluate, times=times),
            fit=FitConfig(window, self.fit.samples),
        )

    @property
    def pulse_steps(self) -> int:
        """The fewest time steps between two switches of a mode."""
        return max(math.ceil((self.control.min_pulse or 0) * self.time.steps / self.time.horizon - 1e-9), 1)

    @property
    def clock(self) -> Clock:
        if self.duct.speed:
            return Clock("z", "length", self.units.length_name, self.duct.speed)
        return Clock(unit=self.units.time_name)

    @property
    def intervals(self) -> int:
        """Those of one period. Each is at least as long as the shortest pulse."""
        repeats = self.control.repeats
        steps = self.time.steps // repeats
        in_all = GREEDY_UPDATES if self.solver.kind == "greedy" else 50
        usual = max(math.ceil(in_all / repeats), 16)
        is_stepwise = self.objective.takes_time_steps or (self.duct.element and steps <= _MOST_FREE_TICKS)
        wanted = self.control.intervals or (steps if is_stepwise else min(usual, steps))
        return min(wanted, max(steps // self.pulse_steps, 1)) if self.control.min_pulse else wanted
