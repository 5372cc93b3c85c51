"""The short result that ends each command."""

from mixopt.base import UNKNOWN, Lines, measured, norm_name, number, percent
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
_USUAL_LEVEL = 0.95
_TITLES = {"fv_mixnorm": "mix-norm", "variance": "variance", "mixing_time": "95 % mixed"}


def run_lines(run: Run) -> Lines:
    """The answer comes first, and the warnings last."""
    lines = _result_lines(run) + _work_lines(run) + _length_lines(run)
    return lines + [("Warning", warning) for warning in run.warnings]


def evaluation_lines(run: Run) -> Lines:
    return _result_lines(run) + [("Warning", warning) for warning in (run.evaluation or run.record).warnings]


def _result_lines(run: Run) -> Lines:
    details = _mixing_lines(run) + statements.details(run) + statements.per_period(run)
    return [("Answer", answer(run)), ("", ""), *details]


def _work_lines(run: Run) -> Lines:
    record = run.record
    lines = []
    if record.command == "optimize":
        lines = [*_search_lines(run), ("Budget", _budget_text(record))]
    if effort := record.effort:
        norms = f"l2 {record.norm('l2'):.6g}, energy {effort.energy_norm:.5g}, enstrophy {effort.enstrophy_norm:.5g}"
        if effort.dissipation_norm is not None:
            norms += f", dissipation {effort.dissipation_norm:.5g}"
        lines.append(("Effort", f"{norms}, peak speed {effort.peak_speed:.4g}"))
    return lines


def _search_lines(run: Run) -> Lines:
    record = run.record
    costs = run.finishing_costs
    if record.goal:  # its iterations and starts are only those of the last refit
        return [("Searched", f"for {record.seconds:.1f} s")]
    reason = _STOPS.get(record.stop_reason, record.stop_reason)
    iterations = record.iterations or run.summary["iterations_of_all_starts"]
    cost = f"{record.cost:.6g}, from {record.best_start}, the best of {len(record.starts)}"
    if len(costs) > 1:
        cost += f" (of the starts that finished: median {run.summary['start_cost_median']:.6g}, worst {max(costs):.6g})"
    return [("Stopped", f"after {iterations} iterations in {record.seconds:.1f} s: {reason}"), ("Cost", cost)]


def _budget_text(record: RunRecord) -> str:
    limits = record.config.budget
    budget = f"{limits.kind} norm {record.budget_radius:.6g}" if record.budget_radius else "no bound on a norm"
    if limits.per == "instant":
        budget += ", held at each instant"
    for name in ("amplitude", "lower", "upper", "slew"):
        if values := getattr(limits, name):
            text = ", ".join(f"{value:g}" for value in values)
            budget += f", {name} {text}" if len(values) == 1 else f", {name} [{text}]"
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
    headline = mixing.headline
    norm = norm_name(evaluation.config.norm.order)
    source = "particles" if mixing.particles else "the grid"
    ratio = "" if headline.ratio is None else f", {headline.ratio:.3g} of its start"
    text = f"{statements.change_text(mixing)} in {norm}{ratio}, by {source}; {headline.law.text}"
    mixnorm = [("Mix-norm", text), *_notes(headline.law.note)]
    times = statements.time_to_mixed(run.record, evaluation)
    mixed = evaluation.mixedness
    if times and mixed and mixed.followed_until is None:
        times += _notes(mixed.note)
    if evaluation.diffusion and mixing.variance:
        time = evaluation.diffusion.mixing_time
        if time and not (mixed and mixed.level == _USUAL_LEVEL):
            error = percent(evaluation.diffusion.mixing_time_error)
            times.append(("95 % mixed", f"at {evaluation.config.clock.at(time)} ± {error}"))
        times += _variance_lines(mixing.variance, mixing.variation)
    lines = times + mixnorm if statements.time_comes_first(evaluation) else mixnorm + times
    long_run = statements.long_run(run)
    lines = lines + long_run if evaluation.config.aim == "final" else long_run + lines
    lines += _solver_lines(mixing) + _convergence_lines(mixing)
    if evaluation.baselines:
        lines += _baseline_lines(run.record, mixing, evaluation.baselines)
    return lines + _robustness_lines(run.record, evaluation)


def _variance_lines(variance: Decay, variation: float | None) -> Lines:
    text = f"final {_decay(variance, 3)}"
    if variation is not None:
        text += f", coefficient of variation {variation:.3g}"
    return [("Variance", text), *_notes(variance.law.note)]


def _decay(decay: Decay, digits: int = 4) -> str:
    return f"{measured(decay.final, decay.error, digits)}, {decay.law.rate_text}"


def _solver_lines(mixing: MixingResult) -> Lines:
    """With diffusion, the L² norm is meant to fall, so that is no drift."""
    evaluation = mixing.evaluation
    grid = f"{evaluation.cells}² cells, {evaluation.config.evaluate.scheme}; mass drift {mixing.mass_drift:.0e}"
    lines = [("Grid", grid)]
    if mixing.particles:
        size = f"{evaluation.particles}², noise floor {evaluation.noise_floor:.1g}"
        lines = [
            ("Particles", f"{_decay(mixing.particles)} ({size})"),
            ("Grid", f"{_decay(mixing.volumes)} ({grid}, L² drift {evaluation.l2_drift[-1]:.2g})"),
        ]
    if window := evaluation.config.fit.window:
        clock = evaluation.config.clock
        lines.append(("Fit window", f"{clock.at(window[0], 6)} to {clock.span(window[1], 6)}"))
    return lines


def _convergence_lines(mixing: MixingResult) -> Lines:
    """The tables of an evaluation at several resolutions."""
    texts = []
    for name, rungs in mixing.convergence.items():
        if name == "mixing_time" and all(rung.value is None for rung in rungs):
            continue
        texts.append(f"{'cells':<11}{_TITLES[name]:<13}{'change':<11}observed order")
        for rung in rungs:
            change = UNKNOWN if rung.change is None else f"{rung.change:+.2e}"
            order = UNKNOWN if rung.order is None else f"{rung.order:.2f}"
            texts.append(f"{f'{rung.cells}²':<11}{number(rung.value, 6):<13}{change:<11}{order}")
        finest = rungs[-1]
        if finest.limit is not None:
            texts.append(f"{'limit':<11}{number(finest.limit, 6)}")
        if mixing.particles:
            texts.append(f"{'particles':<11}{measured(mixing.particles.final, mixing.particles.error, 6)}")
        if finest.note:
            texts.append(f"There is no observed order. {finest.note}")
    if ladder := mixing.evaluation.particle_ladder:  # their error is noise, so they have no order
        texts.append(f"{'particles':<11}mix-norm")
        columns = ladder.convergence_particles, ladder.convergence_particle_mixnorm, ladder.convergence_particle_errors
        for side, value, error in zip(*columns, strict=True):
            texts.append(f"{f'{side}²':<11}{measured(plain(value), error, 6)}")
    return [("" if index else "Convergence", text) for index, text in enumerate(texts)]


def _baseline_lines(record: RunRecord, mixing: MixingResult, stored: Baselines) -> Lines:
    minimized = mixing.evaluation.minimized
    beyond = ", carried on after the horizon" if minimized == "time" else ""
    lines = [("Baselines", f"{statements.baseline_terms(record)}{beyond}, with {stored.baseline_resolution}:")]
    for (name, decay), label in zip(mixing.baselines.items(), stored.baseline_labels, strict=True):
        text = f"mix-norm {measured(decay.final, decay.error, 3)}"
        mixed = stored.mixedness().get(name)
        if decay.ratio is not None:
            text += f", ratio {decay.ratio:.3g}"
        if mixed and mixed.variance is not None:
            text += f", variance {mixed.variance:.3g}"
        if not minimized:
            text += f", {decay.law.rate_text}"
        if mixed and (statements.tells_time(mixing.evaluation) or mixed.time is not None):
            when = f"mixed {statements.when_mixed(record, mixed)}"
            text = f"{when}, {text}" if minimized else f"{text}, {when}"
        if (found := stored.long_runs().get(name)) and found.cells:
            long_run = statements.long_run_text(found)
            text = f"{text}, {long_run}" if record.config.aim == "final" else long_run
        lines.append((f"  {name}", f"{text} ({label})"))
    return lines


def _robustness_lines(record: RunRecord, evaluation: EvaluationRecord) -> Lines:
    if not evaluation.spreads:  # the first release stored only the noise
        return [(name, f"final mix-norm {value:.3g}") for name, value in evaluation.robustness.items()]
    lines = [("Robustness", f"the median / the worst of {evaluation.spreads[0].draws} fresh draws:")]
    designed = statements.designed_faults(record)
    for spread in evaluation.spreads:
        fault = statements.fault_name(record, spread.name, spread.size)
        remark = ", which the design does not allow for" if designed and fault not in designed else ""
        lines += _notes(f"{fault}{remark}: {statements.spread_text(record, spread)}")
    return lines
