"""What a run came to, derived from its records. Growth of length and decay of mix-norm are both positive."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mixopt.base.arrays import Array
from mixopt.base.rates import LEAST_SAMPLES, Fit, fit_series, within
from mixopt.records.evaluation import Diffusion, EvaluationRecord
from mixopt.records.run import Lengths, RunRecord
from mixopt.records.verdict import goal_doubt
from mixopt.reports.convergence import Rung, convergence_tables

_FLOOR = 1e-12  # of a mix-norm's first value: the first release stored what lies below as if it were data
_NO_ESTIMATE = "The release that stored this run made no estimate of its error."


@dataclass(frozen=True)
class Law:
    """How a measure changes: `sign` is 1 for growth and −1 for decay. `note` says what is missing, and why."""

    fit: Fit | None
    sign: int
    note: str = ""

    @property
    def rate(self) -> float | None:
        return self.sign * self.fit.rate if self.fit else None

    @property
    def error(self) -> float | None:
        """Of the rate, and not relative."""
        return self.fit.rate_error if self.fit else None

    @property
    def exponent(self) -> float | None:
        return self.sign * self.fit.exponent if self.fit else None

    @property
    def better(self) -> str | None:
        return self.fit.better if self.fit else None


@dataclass(frozen=True)
class LengthResult:
    """From `unresolved_from` on, the length is only a lower bound, and has no relative `error`."""

    final: float
    error: float | None
    law: Law
    unresolved_from: float | None
    note: str

    @property
    def resolved(self) -> bool:
        return self.unresolved_from is None


@dataclass(frozen=True)
class Decay:
    """A mix-norm or a variance against time. `error` is relative, at the horizon. What is unresolved is None."""

    initial: float | None
    final: float | None
    error: float | None
    law: Law

    @property
    def ratio(self) -> float | None:
        return self.final / self.initial if self.final is not None and self.initial else None


@dataclass(frozen=True)
class DiffusionResult:
    variance: Decay
    variation: float | None
    stored: Diffusion


@dataclass(frozen=True)
class MixingResult:
    headline: Decay
    volumes: Decay
    particles: Decay | None
    baselines: dict[str, Decay]
    mass_drift: float
    l2_drift: float
    diffusion: DiffusionResult | None
    convergence: dict[str, list[Rung]]


@dataclass(frozen=True)
class PerPeriod:
    """The `factor` by which a period multiplies a measure, fitted at the whole periods from `first` to `last`."""

    factor: float
    error: float | None
    first: int
    last: int


@dataclass(frozen=True)
class Results:
    """`finishing_costs` are those of the starts that reached the last stage.

    `per_period` is by the measure's name. `goal_confirmed` is None until there is an answer and an evaluation.
    """

    control_norm: float
    iterations_of_all_starts: int
    finishing_costs: list[float]
    length: LengthResult | None
    mixing: MixingResult | None
    per_period: dict[str, PerPeriod | None]
    goal_confirmed: bool | None
    warnings: list[str]


def derive_results(record: RunRecord, evaluation: EvaluationRecord | None) -> Results:
    fitter = _Fitter(record, evaluation)
    finishers = [start for start in record.starts if start.stop_reason != "dropped"]
    doubt = goal_doubt(record, evaluation) if evaluation else None
    return Results(
        control_norm=record.step_control().norm(),
        iterations_of_all_starts=sum(start.iterations for start in record.starts),
        finishing_costs=[start.cost for start in finishers if start.cost is not None],
        length=_length(fitter, record.lengths) if record.lengths else None,
        mixing=_mixing(fitter, evaluation) if evaluation else None,
        per_period=_per_period(fitter) if record.repeats > 1 else {},
        goal_confirmed=None if doubt is None else not doubt,
        warnings=record.warnings + (evaluation.warnings if evaluation else []),
    )


@dataclass(frozen=True)
class _Fitter:
    """Fits over the `window` of the evaluation, or else of the run."""

    record: RunRecord
    evaluation: EvaluationRecord | None

    @property
    def window(self) -> tuple[float, float]:
        window = (self.evaluation or self.record).config["fit"]["window"]
        start, stop = window or (0.0, self.record.timeline.horizon)
        return start, stop

    def law(self, times: Array, values: Array, errors: Array | None, sign: int) -> Law:
        """Samples on the floor are left out. One that is merely unresolved could be anything, so there is no fit."""
        wanted = within(times, *self.window)
        known = values > 0
        on_floor = ~known & np.isnan(errors) if errors is not None else ~known
        if (unresolved := wanted & ~known & ~on_floor).any():
            return Law(None, sign, f"It is unresolved at t = {times[unresolved][0]:.4g}, which is within fit.window.")
        used = wanted & known
        if used.sum() < LEAST_SAMPLES:
            cause = "above the floor" if wanted.sum() >= LEAST_SAMPLES else f"of the {times.size} stored"
            return Law(None, sign, f"fit.window holds {used.sum()} samples {cause}, and a fit needs {LEAST_SAMPLES}.")
        steady = not np.ptp(self.record.control, axis=0).any()
        fit = fit_series(times[used], values[used], None if errors is None else errors[used], steady, times[-1])
        if (wanted & on_floor).any():
            return Law(fit, sign, f"Fitted to the {used.sum()} samples above the floor, up to t = {fit.window[1]:.4g}.")
        return Law(fit, sign)

    def per_period(self, times: Array, values: Array, errors: Array | None) -> PerPeriod | None:
        """Within a period a measure may rise and fall, so only the resolved samples at whole periods count."""
        periods = times * self.record.repeats / self.record.timeline.horizon
        used = (np.abs(periods - periods.round()) < 1e-6) & within(times, *self.window) & (values > 0)
        if used.sum() < 2:
            return None
        fit = fit_series(periods[used], values[used], None if errors is None else errors[used])
        error = None if fit.rate_error is None else math.expm1(fit.rate_error)
        return PerPeriod(math.exp(fit.rate), error, round(fit.window[0]), round(fit.window[1]))


def _per_period(fitter: _Fitter) -> dict[str, PerPeriod | None]:
    factors = {}
    if evaluation := fitter.evaluation:
        factors["mixnorm"] = fitter.per_period(evaluation.time, evaluation.mixnorm, evaluation.mixnorm_errors)
        if diffusion := evaluation.diffusion:
            factors["variance"] = fitter.per_period(evaluation.time, diffusion.variance, diffusion.variance_errors)
    if lengths := fitter.record.lengths:
        resolved = np.where(lengths.length_resolved, lengths.length, np.nan)
        factors["length"] = fitter.per_period(lengths.time, resolved, lengths.length_errors)
    return factors


def _length(fitter: _Fitter, lengths: Lengths) -> LengthResult:
    errors = lengths.length_errors
    note = lengths.length_note
    law = fitter.law(lengths.time, lengths.length, errors, 1)
    unresolved = lengths.time[~lengths.length_resolved.astype(bool)]
    if law.fit and law.error is None:
        law = replace(law, note="It is the rate of a lower bound, so it has no error." if note else _NO_ESTIMATE)
    if errors is None:
        note = note or _NO_ESTIMATE
    unresolved_from = float(unresolved[0]) if unresolved.size else None
    return LengthResult(float(lengths.length[-1]), _last(errors), law, unresolved_from, note)


def _mixing(fitter: _Fitter, evaluation: EvaluationRecord) -> MixingResult:
    def decay(values: Array, error: float | None, errors: Array | None = None, floor: float = _FLOOR) -> Decay:
        values = np.where(values < floor * values[0], np.nan, values)
        final = _last(values)
        law = fitter.law(evaluation.time, values, errors, -1)
        return Decay(_last(values[:1]), final, None if final is None else error, law)

    particles = None
    baselines = {}
    diffusion = None
    if evaluation.particle_mixnorm is not None:
        particles = decay(evaluation.particle_mixnorm, evaluation.particle_mixnorm_error)
    if stored := evaluation.baselines:
        rows = zip(stored.baseline_names, stored.baseline_mixnorm, stored.baseline_errors, strict=True)
        baselines = {name: decay(values, error) for name, values, error in rows}
    if measured := evaluation.diffusion:
        errors = measured.variance_errors
        if errors is None:  # in the first release, NaN always meant unresolved
            errors = np.where(np.isnan(measured.variance), np.inf, np.nan)
        variance = decay(measured.variance, _last(errors), errors, _FLOOR**2)
        diffusion = DiffusionResult(variance, None if variance.final is None else _last(measured.variation), measured)
    return MixingResult(
        headline=decay(evaluation.mixnorm, evaluation.mixnorm_error, evaluation.mixnorm_errors),
        volumes=decay(evaluation.fv_mixnorm, evaluation.fv_mixnorm_error),
        particles=particles,
        baselines=baselines,
        mass_drift=float(np.abs(evaluation.mass_drift).max()),
        l2_drift=float(evaluation.l2_drift[-1]),
        diffusion=diffusion,
        convergence=convergence_tables(evaluation.grid_ladder),
    )


def _last(values: Array | None) -> float | None:
    return float(values[-1]) if values is not None and np.isfinite(values[-1]) else None


def why_no_length(record: RunRecord) -> str:
    """For a finished run that stores none."""
    if record.config["markers"]["verify_limit"] == 0:
        return "It was not measured, as markers.verify_limit is 0."
    return "The scalar has no interface at scalar.level."
