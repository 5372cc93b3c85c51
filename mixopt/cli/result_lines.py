"""The short result that ends each command."""

from mixopt.base import Lines, measured, norm_name, number, percent, setting
from mixopt.cli.report import ending, shown
from mixopt.records import Baselines, EvaluationRecord, RunRecord
from mixopt.reports import Decay, MixingResult, Run, statements
from mixopt.reports.answer import answer
from mixopt.reports.csv_text import plain

_STOPS = {
    "tolerance": "the cost stopped changing",
    "max_iterations": "it reached solver.max_iterations",
    "line_search": "the line search found no lower cost",
    "greedy": "the greedy protocol is not searched for",
    "pattern": "this is the best pattern of elements that the beam grew",
    "no_improvement": "no search beat this simple protocol",
}
_TITLES = {"fv_mixnorm": "mix-norm", "variance": "variance", "mixing_time": "time to 95 % mixed"}


def run_lines(run: Run) -> Lines:
    """The answer comes first, and the warnings last."""
    lines = _result_lines(run) + _work_lines(run) + _length_lines(run)
    return lines + [("Warning", warning) for warning in run.warnings]


def finished_lines(run: Run) -> Lines:
    """With where it is, and what to do next."""
    return run_lines(run) + ending(run.folder, f"{'plot' if run.evaluation else 'evaluate'} {shown(run.folder)}")


def evaluation_lines(run: Run) -> Lines:
    return _result_lines(run) + [("Warning", warning) for warning in (run.evaluation or run.record).warnings]


def _result_lines(run: Run) -> Lines:
    details = _mixing_lines(run) + statements.details(run) + statements.per_period(run)
    return [("Answer", answer(run)), ("", ""), *details]


def _work_lines(run: Run) -> Lines:
    record = run.record
    lines = []
    if record.command == "optimize":
        lines = [("Search", _search_text(run)), ("Budget", _budget_text(record))]
    if record.effort:
        norms = {kind: record.norm(kind) for kind in ("l2", "energy", "enstrophy", "dissipation")}
        text = ", ".join(f"{kind} {number(norm, 6)}" for kind, norm in norms.items())
        lines.append(("Effort", f"{text}, peak speed {record.effort.peak_speed:.4g}"))
    return lines


def _search_text(run: Run) -> str:
    record = run.record
    took = f"took {record.seconds:.1f} s"
    if record.goal:  # its iterations and starts are only those of the last refit
        return took
    text = f"{took}; {_STOPS.get(record.stop_reason, record.stop_reason)}"
    text += f". Cost {record.cost:.6g}, from {record.best_start}, the best of {len(record.starts)}"
    if len(run.finishing_costs) > 1:
        text += f" (the worst start that finished: {max(run.finishing_costs):.6g})"
    return text


def _budget_text(record: RunRecord) -> str:
    limits = record.config.budget
    budget = f"{limits.kind} norm {record.budget_radius:.6g}" if record.budget_radius else "no bound on a norm"
    if limits.per == "instant":
        budget += ", held at each instant"
    for name in ("amplitude", "lower", "upper", "slew"):
        if values := getattr(limits, name):
            budget += f", {name} {setting(values)}"
    used = record.norm(limits.kind)
    if used is not None and record.budget_radius and used < 0.9 * record.budget_radius:
        budget += f"; only {percent(used / record.budget_radius)} of this norm was used"
    return budget


def _length_lines(run: Run) -> Lines:
    length = run.length
    if not length:
        return [("Interface" if run.record.config.duct.speed else "Length", f"none. {run.why_no_length}")]
    verdict = ", verified;" if length.resolved else "; for this bound,"
    lines = [("Length", f"{statements.length_text(length, run.record.config)}{verdict} {length.law.text}")]
    lines += _notes(length.note, length.law.note if length.resolved or not length.law.fit else "")
    if length.stored.polyline_length is not None:
        lines.append(("Polyline", f"{length.stored.polyline_length[-1]:.6g}, through the fixed markers"))
    return lines


def _notes(*notes: str) -> Lines:
    return [("", note) for note in notes if note]


def _mixing_lines(run: Run) -> Lines:
    mixing = run.mixing
    if not mixing:
        return []
    evaluation = mixing.evaluation
    lines = statements.time_to_mixed(run.record, evaluation)
    if lines and evaluation.mixedness and evaluation.mixedness.followed_until is None:
        lines += _notes(evaluation.mixedness.note)
    if found := evaluation.long_run:
        lines += [("Long run", statements.long_run_text(found)), *_notes(found.note)]
    if mixing.variance:
        variation = "" if mixing.variation is None else f", coefficient of variation {mixing.variation:.3g}"
        lines += [("Variance", f"final {_decay(mixing.variance)}{variation}"), *_notes(mixing.variance.law.note)]
    law = mixing.headline.law
    norm = norm_name(evaluation.config.norm.order)
    source = "particles" if evaluation.mixnorm_source == "particles" else "the grid"
    lines += [("Mix-norm", f"{statements.change_text(mixing)} in {norm}, by {source}; {law.text}"), *_notes(law.note)]
    lines += _solver_lines(mixing) + _convergence_lines(mixing)
    if evaluation.baselines:
        lines += _baseline_lines(run.record, mixing, evaluation.baselines)
    return lines + _robustness_lines(run.record, evaluation)


def _decay(decay: Decay) -> str:
    return f"{measured(decay.final, decay.error)}, {decay.law.rate_text}"


def _solver_lines(mixing: MixingResult) -> Lines:
    """With diffusion, the L² norm is meant to fall, so that is no drift."""
    evaluation = mixing.evaluation
    grid = f"{evaluation.cells}² cells, {evaluation.config.evaluate.scheme}; mass drift {mixing.mass_drift:.0e}"
    if not mixing.particles:
        return [("Grid", grid)]
    size = f"{evaluation.particles}², noise floor {evaluation.noise_floor:.1g}"
    return [
        ("Particles", f"{_decay(mixing.particles)} ({size})"),
        ("Grid", f"{_decay(mixing.volumes)} ({grid}, L² drift {evaluation.l2_drift[-1]:.2g})"),
    ]


def _convergence_lines(mixing: MixingResult) -> Lines:
    """For an evaluation at several resolutions, a line for each figure."""
    texts = []
    for name, rungs in mixing.convergence.items():
        values = ", ".join(f"{number(rung.value, 6)} on {rung.cells}²" for rung in rungs)
        finest = rungs[-1]
        order = f"The observed order is {number(finest.order, 3)}, and the limit {number(finest.limit, 6)}."
        if finest.note:
            order = f"There is no observed order. {finest.note}"
        if any(rung.value for rung in rungs):
            texts.append(f"{_TITLES[name]} {values} cells. {order}")
    if ladder := mixing.evaluation.particle_ladder:  # their error is noise, so they have no order
        columns = ladder.convergence_particles, ladder.convergence_particle_mixnorm, ladder.convergence_particle_errors
        rows = zip(*columns, strict=True)
        values = ", ".join(f"{measured(plain(value), error, 6)} by {side}²" for side, value, error in rows)
        texts.append(f"mix-norm {values} particles")
    return [("Convergence", text) for text in texts]


def _baseline_lines(record: RunRecord, mixing: MixingResult, stored: Baselines) -> Lines:
    lines = [("Baselines", f"{statements.baseline_terms(record)}, with {stored.baseline_resolution}:")]
    for (name, decay), label in zip(mixing.baselines.items(), stored.baseline_labels, strict=True):
        text = f"mix-norm {_decay(decay)}"
        mixed = stored.mixedness().get(name)
        if mixed and (statements.tells_time(mixing.evaluation) or mixed.time is not None):
            text = f"{statements.level_name(record)} {statements.when_mixed(record, mixed)}, {text}"
        if (found := stored.long_runs().get(name)) and found.cells:
            text = f"{statements.long_run_text(found)}, {text}"
        lines.append((f"  {name}", f"{text} ({label})"))
    return lines


def _robustness_lines(record: RunRecord, evaluation: EvaluationRecord) -> Lines:
    if not evaluation.spreads:
        return []
    lines = [("Robustness", f"the median / the worst of {evaluation.spreads[0].draws} fresh draws:")]
    designed = statements.designed_faults(record)
    for spread in evaluation.spreads:
        fault = statements.fault_name(record, spread.name, spread.size)
        remark = ", which the design does not allow for" if designed and fault not in designed else ""
        lines += _notes(f"{fault}{remark}: {statements.spread_text(record, spread)}")
    return lines
