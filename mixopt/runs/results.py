"""What a run came to, derived from its records. Growth of length and decay of mix-norm are both positive."""

from dataclasses import dataclass

import numpy as np

from mixopt.model.arrays import Array
from mixopt.model.rates import Fit, fit_series
from mixopt.model.records import EvaluationRecord, Lengths, RunRecord


@dataclass(frozen=True)
class Law:
    """An exponential `rate`, and the `exponent` of a power law. `better` is "exponential" or "power"."""

    rate: float
    exponent: float
    better: str


@dataclass(frozen=True)
class LengthResult:
    """From `unresolved_from` on, the length is only a lower bound."""

    final: float
    law: Law
    unresolved_from: float | None

    @property
    def resolved(self) -> bool:
        return self.unresolved_from is None


@dataclass(frozen=True)
class Decay:
    """A mix-norm against time. `error` is relative, at the horizon."""

    initial: float
    final: float
    error: float | None
    law: Law


@dataclass(frozen=True)
class DiffusionResult:
    """What the grid does not resolve is None."""

    peclet: float
    variance: float | None
    variance_rate: float | None
    variation: float | None
    mixing_time: float | None


@dataclass(frozen=True)
class MixingResult:
    headline: Decay
    volumes: Decay
    particles: Decay | None
    baselines: dict[str, Decay]
    mass_drift: float
    l2_drift: float
    diffusion: DiffusionResult | None


@dataclass(frozen=True)
class Results:
    """`finishing_costs` are those of the starts that reached the last stage."""

    control_norm: float
    iterations_of_all_starts: int
    finishing_costs: list[float]
    length: LengthResult | None
    mixing: MixingResult | None
    warnings: list[str]


def derive_results(record: RunRecord, evaluation: EvaluationRecord | None) -> Results:
    finishers = [start for start in record.starts if start.stop_reason != "dropped"]
    return Results(
        control_norm=record.step_control().norm(),
        iterations_of_all_starts=sum(start.iterations for start in record.starts),
        finishing_costs=[start.cost for start in finishers if start.cost is not None],
        length=_length(record, evaluation, record.lengths) if record.lengths else None,
        mixing=_mixing(record, evaluation) if evaluation else None,
        warnings=record.warnings + (evaluation.warnings if evaluation else []),
    )


def fit(record: RunRecord, evaluation: EvaluationRecord | None, times: Array, values: Array) -> Fit:
    """The fit over the window of the evaluation, or else of the run."""
    window = (evaluation or record).config["fit"]["window"]
    return fit_series(times, values, tuple(window) if window else None, steady=not np.ptp(record.control, axis=0).any())


def _length(record: RunRecord, evaluation: EvaluationRecord | None, lengths: Lengths) -> LengthResult:
    growth = fit(record, evaluation, lengths.time, lengths.length)
    unresolved = lengths.time[~lengths.length_resolved.astype(bool)]
    unresolved_from = float(unresolved[0]) if unresolved.size else None
    return LengthResult(float(lengths.length[-1]), Law(growth.rate, growth.exponent, growth.better), unresolved_from)


def _mixing(record: RunRecord, evaluation: EvaluationRecord) -> MixingResult:
    def decay(values: Array, error: float | None) -> Decay:
        law = fit(record, evaluation, evaluation.time, values)
        return Decay(float(values[0]), float(values[-1]), error, Law(-law.rate, -law.exponent, law.better))

    particles, baselines, diffusion = None, {}, None
    if evaluation.particle_mixnorm is not None:
        particles = decay(evaluation.particle_mixnorm, evaluation.particle_mixnorm_error)
    if stored := evaluation.baselines:
        rows = zip(stored.baseline_names, stored.baseline_mixnorm, stored.baseline_errors, strict=True)
        baselines = {name: decay(values, error) for name, values, error in rows}
    if measured := evaluation.diffusion:
        is_resolved = np.isfinite(measured.variance).all()
        diffusion = DiffusionResult(
            peclet=measured.peclet,
            variance=_last(measured.variance),
            variance_rate=decay(measured.variance, None).law.rate if is_resolved else None,
            variation=_last(measured.variation),
            mixing_time=measured.mixing_time,
        )
    return MixingResult(
        headline=decay(evaluation.mixnorm, evaluation.mixnorm_error),
        volumes=decay(evaluation.fv_mixnorm, evaluation.fv_mixnorm_error),
        particles=particles,
        baselines=baselines,
        mass_drift=float(np.abs(evaluation.mass_drift).max()),
        l2_drift=float(evaluation.l2_drift[-1]),
        diffusion=diffusion,
    )


def _last(values: Array | None) -> float | None:
    return float(values[-1]) if values is not None and np.isfinite(values[-1]) else None
