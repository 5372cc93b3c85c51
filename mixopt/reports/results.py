"""What a run came to, derived from its records. Growth of length and decay of mix-norm are both positive."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mixopt.base import Array, Clock
from mixopt.base.rates import LEAST_SAMPLES, Fit, fit_series, within
from mixopt.records import EvaluationRecord, Lengths, RunRecord
from mixopt.records.verdict import goal_doubt
from mixopt.reports.convergence import Rung, convergence_tables
from mixopt.reports.csv_text import plain
from mixopt.reports.loads import Loads, loads_of

_FLOOR = 1e-12  # of a mix-norm's first value: the first release stored what lies below as if it were data
_NO_ESTIMATE = "The release that stored this run made no estimate of its error."


@dataclass(frozen=True)
class Law:
    """The "growth" or "decay" of a measure. `note` says what is missing, and why.

    `rate` and `exponent` count in the direction of that `change`. `error` is that of the rate, and not relative.
    """

    change: str
    note: str
    fit: Fit | None = None
    rate: float | None = None
    error: float | None = None
    exponent: float | None = None
    better: str | None = None
    clock: Clock = field(default_factory=Clock)

    @property
    def rate_text(self) -> str:
        """With its error and its unit. In a duct, it is for a unit of length."""
        if self.rate is None:
            return "no rate"
        speed = self.clock.speed
        text = (
            f"{self.rate / speed:.3g}" if self.error is None else f"{self.rate / speed:.4g} ± {self.error / speed:.2g}"
        )
        return f"rate {text} per {self.clock.unit}" if self.clock.unit else f"rate {text}"

    @property
    def text(self) -> str:
        if self.better == "power":
            return f"a power law with exponent {self.exponent:.2f} fits better than the exponential {self.rate_text}"
        return f"{self.change} {self.rate_text}" if self.fit else self.rate_text


@dataclass(frozen=True)
class LengthResult:
    """From `unresolved_from` on, the length is only a lower bound, and has no relative `error`."""

    stored: Lengths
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
class MixingResult:
    """The mix-norms of an evaluation. With diffusion there are a `variance` and its coefficient of `variation`."""

    evaluation: EvaluationRecord
    headline: Decay
    volumes: Decay
    particles: Decay | None
    baselines: dict[str, Decay]
    mass_drift: float
    variance: Decay | None
    variation: float | None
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
    """Laws are fitted over `fit.window` of the evaluation, or else of the run."""

    record: RunRecord
    evaluation: EvaluationRecord | None

    @property
    def warnings(self) -> list[str]:
        return self.record.warnings + (self.evaluation.warnings if self.evaluation else [])

    @property
    def finishing_costs(self) -> list[float]:
        """Of the starts that reached the last stage."""
        return [start.cost for start in self.record.starts if start.stop_reason != "dropped" and start.cost is not None]

    @property
    def goal_confirmed(self) -> bool | None:
        """None until there is an answer and an evaluation."""
        doubt = goal_doubt(self.record, self.evaluation) if self.evaluation else None
        return None if doubt is None else not doubt

    @cached_property
    def loads(self) -> Loads:
        return loads_of(self.record, (self.evaluation or self.record).config)

    @property
    def why_no_length(self) -> str:
        """For a finished run that stores none."""
        if self.record.config.markers.verify_limit == 0:
            return "It was not measured, as markers.verify_limit is 0."
        if self.record.inputs.profile_coefficients is not None:
            return (
                "The interface ends on a sliding wall of the duct, and so is endless, or there is none at scalar.level."
            )
        return "The scalar has no interface at scalar.level."

    @cached_property
    def length(self) -> LengthResult | None:
        lengths = self.record.lengths
        if not lengths:
            return None
        errors = lengths.length_errors
        note = lengths.length_note
        law = self._law("growth", lengths.time, lengths.length, errors)
        if law.fit and law.error is None:
            law = replace(law, note="It is the rate of a lower bound, so it has no error." if note else _NO_ESTIMATE)
        if errors is None:
            note = note or _NO_ESTIMATE
        unresolved_from = min(lengths.time[~lengths.length_resolved].tolist(), default=None)
        return LengthResult(lengths, lengths.length[-1], _last(errors), law, unresolved_from, note)

    @cached_property
    def mixing(self) -> MixingResult | None:
        evaluation = self.evaluation
        if not evaluation:
            return None

        def decay(values: Array, error: float | None, errors: Array | None = None, floor: float = _FLOOR) -> Decay:
            values = np.where(values < floor * values[0], np.nan, values)
            final = _last(values)
            law = self._law("decay", evaluation.time, values, errors)
            return Decay(_last(values[:1]), final, None if final is None else error, law)

        particles = None
        variance = None
        variation = None
        baselines = {}
        if evaluation.particle_mixnorm is not None:
            particles = decay(evaluation.particle_mixnorm, evaluation.particle_mixnorm_error)
        if stored := evaluation.baselines:
            rows = zip(stored.baseline_names, stored.baseline_mixnorm, stored.baseline_errors, strict=True)
            baselines = {name: decay(values, error) for name, values, error in rows}
        if diffusion := evaluation.diffusion:
            errors = diffusion.variance_errors
            if errors is None:  # in the first release, NaN always meant unresolved
                errors = np.where(np.isnan(diffusion.variance), np.inf, np.nan)
            variance = decay(diffusion.variance, _last(errors), errors, _FLOOR**2)
            variation = None if variance.final is None else _last(diffusion.variation)
        return MixingResult(
            evaluation,
            headline=decay(evaluation.mixnorm, evaluation.mixnorm_error, evaluation.mixnorm_errors),
            volumes=decay(evaluation.fv_mixnorm, evaluation.fv_mixnorm_error),
            particles=particles,
            baselines=baselines,
            mass_drift=np.abs(evaluation.mass_drift).max(),
            variance=variance,
            variation=variation,
            convergence=convergence_tables(evaluation.grid_ladder),
        )

    @cached_property
    def per_period(self) -> dict[str, PerPeriod | None]:
        """By the measure's name, if the protocol repeats."""
        if self.record.config.control.repeats == 1:
            return {}
        factors = {}
        if evaluation := self.evaluation:
            mixnorm = evaluation.mixnorm
            variance = None
            if diffusion := evaluation.diffusion:  # both are for the same periods
                known = np.where(np.isnan(mixnorm), np.nan, diffusion.variance)
                if variance := self._factor(evaluation.time, known, diffusion.variance_errors):
                    mixnorm = np.where(np.isnan(known), np.nan, mixnorm)
            factors["mixnorm"] = self._factor(evaluation.time, mixnorm, evaluation.mixnorm_errors)
            if diffusion:
                factors["variance"] = variance
        if lengths := self.record.lengths:
            resolved = np.where(lengths.length_resolved, lengths.length, np.nan)
            factors["length"] = self._factor(lengths.time, resolved, lengths.length_errors)
        return factors

    def _in_window(self, times: Array) -> Array:
        window = (self.evaluation or self.record).config.fit.window or (0, self.record.timeline.horizon)
        return within(times, *window)

    def _law(self, change: str, times: Array, values: Array, errors: Array | None) -> Law:
        """Samples on the floor are left out. One that is merely unresolved could be anything, so there is no fit."""
        clock = self.record.config.clock
        wanted = self._in_window(times)
        known = values > 0
        on_floor = ~known if errors is None else ~known & np.isnan(errors)
        unresolved = times[wanted & ~known & ~on_floor]
        if unresolved.size:
            return Law(change, f"It is unresolved at {clock.at(unresolved[0])}, which is within fit.window.")
        used = wanted & known
        if used.sum() < LEAST_SAMPLES:
            cause = "above the floor" if wanted.sum() >= LEAST_SAMPLES else f"of the {times.size} stored"
            return Law(change, f"fit.window holds {used.sum()} samples {cause}, and a fit needs {LEAST_SAMPLES}.")
        steady = not np.ptp(self.record.control, axis=0).any()
        fit = fit_series(times[used], values[used], None if errors is None else errors[used], steady, times[-1])
        note = ""
        if (wanted & on_floor).any():
            note = f"Fitted to the {used.sum()} samples above the floor, up to {clock.at(fit.window[1])}."
        sign = 1 if change == "growth" else -1
        return Law(change, note, fit, sign * fit.rate, fit.rate_error, sign * fit.exponent, fit.better, clock)

    def _factor(self, times: Array, values: Array, errors: Array | None) -> PerPeriod | None:
        """Within a period a measure may rise and fall, so only the resolved samples at whole periods count."""
        periods = times * self.record.config.control.repeats / self.record.timeline.horizon
        used = (np.abs(periods - periods.round()) < 1e-6) & self._in_window(times) & (values > 0)
        if used.sum() < 2:
            return None
        fit = fit_series(periods[used], values[used], None if errors is None else errors[used])
        error = None if fit.rate_error is None else math.expm1(fit.rate_error)
        return PerPeriod(math.exp(fit.rate), error, *map(round, fit.window))


def _last(values: Array | None) -> float | None:
    return None if values is None else plain(values[-1])
