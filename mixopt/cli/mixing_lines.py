"""What an evaluation measured, as lines to print."""

from mixopt.cli.convergence_lines import convergence_lines
from mixopt.cli.report import Lines
from mixopt.records.evaluation import Baselines, EvaluationRecord
from mixopt.reports.results import Decay, DiffusionResult, Law, MixingResult
from mixopt.reports.statements import (
    baseline_terms,
    change_text,
    designed_faults,
    fault_name,
    level_name,
    mixed_text,
    spread_text,
    tells_time,
    time_comes_first,
    when_mixed,
)
from mixopt.reports.wording import measured, norm_name
from mixopt.runs.folder import Run

_USUAL_LEVEL = 0.95


def notes(*notes: str) -> Lines:
    return [("", note) for note in notes if note]


def _rate(law: Law) -> str:
    if law.rate is None:
        return "no rate"
    return f"rate {law.rate:.3g}" if law.error is None else f"rate {law.rate:.4g} ± {law.error:.2g}"


def law_text(law: Law) -> str:
    if law.better == "power":
        return f"a power law with exponent {law.exponent:.2f} fits better than the exponential {_rate(law)}"
    return f"exponential {_rate(law)}" if law.fit else _rate(law)


def _decay(decay: Decay, remark: str, digits: int = 4) -> str:
    return f"{measured(decay.final, decay.error, digits)}, {_rate(decay.law)} ({remark})"


def mixing_lines(run: Run) -> Lines:
    evaluation = run.evaluation
    mixing = run.results.mixing
    if not (evaluation and mixing):
        return []
    headline = mixing.headline
    source = "particles" if mixing.particles else "the grid"
    ratio = "" if headline.ratio is None else f", {headline.ratio:.3g} of its start"
    text = f"{change_text(run)} in {norm_name(evaluation.order)}{ratio}, by {source}; {law_text(headline.law)}"
    mixnorm = [("Mix-norm", text), *notes(headline.law.note)]
    times = _time_lines(run, evaluation, mixing)
    lines = times + mixnorm if time_comes_first(evaluation) else mixnorm + times
    lines += _solver_lines(evaluation, mixing) + convergence_lines(run)
    if evaluation.baselines:
        lines += _baseline_lines(run, evaluation, evaluation.baselines, mixing.baselines)
    return lines + _robustness_lines(run, evaluation)


def _time_lines(run: Run, evaluation: EvaluationRecord, mixing: MixingResult) -> Lines:
    lines = []
    if (mixed := evaluation.mixedness) and tells_time(evaluation):
        lines.append((level_name(mixed.level), mixed_text(run.record, mixed, bool(mixing.diffusion))))
        lines += notes(mixed.note if mixed.followed_until is None else "")
    return lines + (_diffusion_lines(mixing.diffusion, evaluation) if mixing.diffusion else [])


def _solver_lines(evaluation: EvaluationRecord, mixing: MixingResult) -> Lines:
    """With diffusion, the L² norm is meant to fall, so that is no drift."""
    grid = f"{evaluation.cells}² cells, {evaluation.config['evaluate']['scheme']}"
    drift = f"mass drift {mixing.mass_drift:.0e}"
    if mixing.particles:
        size = f"{evaluation.particles}², noise floor {evaluation.noise_floor:.1g}"
        lines = [
            ("Particles", _decay(mixing.particles, size)),
            ("Grid", _decay(mixing.volumes, f"{grid}; {drift}, L² drift {mixing.l2_drift:.2g}")),
        ]
    else:
        lines = [("Grid", f"{grid}; {drift}")]
    if window := evaluation.config["fit"]["window"]:
        lines.append(("Fit window", f"t = {window[0]:g} to {window[1]:g}"))
    return lines


def _baseline_lines(run: Run, evaluation: EvaluationRecord, stored: Baselines, decays: dict[str, Decay]) -> Lines:
    beyond = ", carried on after the horizon" if evaluation.minimized == "time" else ""
    lines = [("Baselines", f"{baseline_terms(run.record)}{beyond}, with {stored.baseline_resolution}:")]
    mixedness = dict(zip(stored.baseline_names, stored.baseline_mixedness, strict=False))
    for (name, decay), label in zip(decays.items(), stored.baseline_labels, strict=True):
        parts = [f"mix-norm {measured(decay.final, decay.error, 3)}"]
        mixed = mixedness.get(name)
        if decay.ratio is not None:
            parts.append(f"ratio {decay.ratio:.3g}")
        if mixed and mixed.variance is not None:
            parts.append(f"variance {mixed.variance:.3g}")
        if not evaluation.minimized:
            parts.append(_rate(decay.law))
        if mixed and (tells_time(evaluation) or mixed.time is not None):
            parts.insert(0 if evaluation.minimized else len(parts), f"mixed {when_mixed(run.record, mixed)}")
        lines.append((f"  {name}", f"{', '.join(parts)} ({label})"))
    return lines


def _robustness_lines(run: Run, evaluation: EvaluationRecord) -> Lines:
    if not evaluation.spreads:  # the first release stored only the noise
        return [
            (f"{noise.percent} % noise", f"final mix-norm {noise.median:.3g}, from {noise.min:.3g} to {noise.max:.3g}")
            for noise in evaluation.robustness
        ]
    lines = [("Robustness", f"the median / the worst of {evaluation.spreads[0].draws} fresh draws:")]
    designed = designed_faults(run.record)
    for spread in evaluation.spreads:
        fault = fault_name(run.record, spread.name, spread.size)
        remark = ", which the design does not allow for" if designed and fault not in designed else ""
        lines.append(("", f"{fault}{remark}: {spread_text(run.record, spread)}"))
    return lines


def _diffusion_lines(diffusion: DiffusionResult, evaluation: EvaluationRecord) -> Lines:
    stored = diffusion.stored
    variance = diffusion.variance
    parts = [f"final {measured(variance.final, variance.error, 3)}", _rate(variance.law)]
    if diffusion.variation is not None:
        parts.append(f"coefficient of variation {diffusion.variation:.3g}")
    mixed = stored.mixing_time_note or "unknown"
    if stored.mixing_time is not None:
        mixed = f"at t = {measured(stored.mixing_time, stored.mixing_time_error)}"
    lines = [("Variance", ", ".join(parts)), *notes(variance.law.note)]
    lines.append(("Diffusion", f"Péclet number {stored.peclet:.3g}"))
    is_told = evaluation.mixedness and evaluation.mixedness.level == _USUAL_LEVEL
    return lines if is_told else [(level_name(_USUAL_LEVEL), mixed), *lines]
