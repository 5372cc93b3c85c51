"""What a run came to in an engineer's terms, as short text for the terminal and the overview."""

from dataclasses import asdict

from mixopt.base import Lines, measured, number
from mixopt.config import Config, GoalConfig
from mixopt.records import EvaluationRecord, LongRun, Mixedness, RunRecord, Spread
from mixopt.reports.results import LengthResult, MixingResult
from mixopt.reports.run import Run
from mixopt.reports.summary import SOURCE_NOTE


def is_for_length(record: RunRecord) -> bool:
    """Whether the search aimed at the interface, and never saw the scalar."""
    kind = record.config.objective.kind
    return record.command == "optimize" and not record.minimized and kind in ("length", "paper", "line_energy")


def change_text(mixing: MixingResult) -> str:
    """From the first mix-norm to the last."""
    headline = mixing.headline
    at_most = mixing.evaluation.mixnorm_at_most
    final = measured(headline.final, headline.error) if at_most is None else f"at most {at_most:.2g}"
    return f"{measured(headline.initial, None, 5)} to {final}"


def length_text(length: LengthResult, config: Config) -> str:
    unit = f" {config.units.length_name or ''}".rstrip()
    return measured(length.final, length.error, 6, unit) if length.resolved else f"at least {length.final:.6g}{unit}"


def level_name(record: RunRecord) -> str:
    """What counts as mixed."""
    return (record.config.goal if record.minimized else GoalConfig()).describe()


def designed_faults(record: RunRecord) -> list[str]:
    """The errors of the actuators that the search allowed for."""
    sizes = asdict(record.config.robust) if record.command == "optimize" else {}
    return [fault_name(record, name, size) for name, size in sizes.items() if size]


def exactness(record: RunRecord) -> str:
    """What tells the plain figures of a robust design from those that it was designed for."""
    return " with exact actuators" if designed_faults(record) else ""


def baseline_terms(record: RunRecord) -> str:
    """What the baselines share with the run."""
    if record.config.budget.kind == "none":
        return "within the same limits"
    return "at the same power" if record.minimized == "time" else "at the same effort"


def tells_time(evaluation: EvaluationRecord) -> bool:
    """Whether the time to mixed is worth a mention even where it is not reached."""
    return bool(evaluation.minimized or evaluation.diffusion or (evaluation.mixedness and evaluation.mixedness.time))


def when_mixed(record: RunRecord, mixed: Mixedness) -> str:
    if mixed.time is None or mixed.time_error is None:
        if mixed.followed_until is None:
            return "reached at an unresolved time"
        return f"not reached by {record.config.clock.at(mixed.followed_until)}"
    return f"reached at {record.config.clock.at(mixed.time)} ± {100 * mixed.time_error:.2g} %"


def time_to_mixed(record: RunRecord, evaluation: EvaluationRecord) -> Lines:
    mixed = evaluation.mixedness
    if not (mixed and tells_time(evaluation)):
        return []
    text = when_mixed(record, mixed) + exactness(record)
    if mixed.left is not None:
        measure = "standard deviation" if evaluation.diffusion else "mix-norm"
        text += f"; the {measure} over its start ends at {measured(mixed.left, mixed.left_error, 3)}"
    return [(level_name(record), text)]


def details(run: Run) -> Lines:
    """What a reader needs beside the answer, to know what it is for."""
    lines = [("Duct", _duct_text(run))] if run.record.config.duct.speed else []
    if run.loads.power is not None:
        torques = "".join(f"; peak torque on {wall} {torque:.3g} N m" for wall, torque in run.loads.torques.items())
        lines.append(("Power", f"{run.loads.power:.3g} W on average{torques}"))
    if evaluation := run.evaluation:
        if evaluation.diffusion:
            lines.append(("Diffusion", f"Péclet number {number(evaluation.diffusion.peclet, 3)}"))
        if evaluation.config.source.formula:
            lines.append(("Source", SOURCE_NOTE))
    return lines


def _duct_text(run: Run) -> str:
    record = run.record
    config = record.config
    text = f"{config.clock.span(record.timeline.horizon)} long"
    if config.duct.element and config.tick:
        text += f", in {record.timeline.steps} elements of {config.clock.span(config.tick)}"
    if drop := run.loads.pressure_drop:
        unit = " Pa" if run.loads.power else f" × viscosity/{config.units.time_name or 'time'}"
        text += f"; the pressure drop is {measured(drop, record.inputs.profile_friction_error, 4, unit)}"
    return f"{text}. Means are weighted by flux"


def per_period(run: Run) -> Lines:
    parts = []
    for name, each in run.per_period.items():
        text = f"× {measured(each.factor, each.error, 3)}" if each else "unresolved"
        if each and (each.first, each.last) != (0, run.record.config.control.repeats):
            text += f" (from the start of period {each.first + 1} to the end of {each.last})"
        parts.append(f"{name.replace('mixnorm', 'mix-norm')} {text}")
    return (
        [("Per period", f"{', '.join(parts)}; for this scalar only, as another may mix more slowly")] if parts else []
    )


def long_run_text(found: LongRun) -> str:
    text = f"Floquet multiplier {measured(found.multiplier, found.multiplier_error)}"
    if not found.multiplier:
        text = "no Floquet multiplier"
    return f"steady variance {measured(found.variance, found.variance_error)}, {text}" if found.variance else text


def fault_name(record: RunRecord, name: str, size: float) -> str:
    if name == "jitter":
        return f"jitter ±{record.config.clock.span(size, 2)}"
    return f"gain ±{100 * size:g} %" if name == "gain" else f"{100 * size:g} % noise"


def spread_text(record: RunRecord, spread: Spread) -> str:
    """Each measure's median, and then its worst."""
    text = f"mix-norm {spread.median:.3g} / {spread.worst:.3g}"
    if spread.variance_worst is not None:
        text += f", variance {spread.variance_median:.3g} / {spread.variance_worst:.3g}"
    if spread.followed_until is not None:
        span = record.config.clock.span
        late = f"not by {span(spread.followed_until)}"
        times = [late if time is None else f"at {span(time)}" for time in (spread.time_median, spread.time_worst)]
        text += f", mixed {' / '.join(times)}"
    return text
