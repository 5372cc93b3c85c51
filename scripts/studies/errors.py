"""Do the stated errors cover the distance to closed forms and to much finer computations?"""

import argparse
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

import mixopt
from studies.error_cases import TIMES, Case, Truth, all_cases
from studies.generated import AS_DRAWN, generated_problem

COMMON = f"fit.samples={TIMES.size}", "evaluate.pixels=8", "evaluate.frames=0", "evaluate.cells=96"
COVERED, WORST, MEDIAN = 0.95, 3, 10
GENERATED = "generated"
PROBLEMS = 2000, 100  # the estimates were tuned on seeds below 1100


def stated_over_actual(summary: dict[str, Any], truth: Truth, horizon: float) -> dict[str, float]:
    """For each figure that is known and published, its stated error over its actual one."""
    ratios = {}

    def compare(name: str, key: str, true: float, error: str, relative: bool = True) -> None:
        value = summary.get(key)
        if value is not None and summary.get(error) is not None:
            ratios[name] = summary[error] / (abs(true - value) / (value if relative else 1) + 1e-16)
        elif key in summary and name != "fv_mixnorm" and not summary.get(f"{name}_note"):
            ratios[name] = 0.0  # neither an error nor a reason

    for name, key, values, sign in (
        ("mixnorm", "mixnorm_final", truth.mixnorm, -1),
        ("length", "length", truth.length, 1),
        ("variance", "variance_final", truth.variance, -1),
    ):
        if values:
            compare(name, key, values[-1], f"{name}_error")
        # A constant has the rate 0 exactly, whatever the errors. A fit that left out a floor has another window.
        if values and np.ptp(values) > 0 and "floor" not in summary.get(f"{name}_rate_note", ""):
            rate = sign * np.polyfit(horizon * TIMES, np.log(np.maximum(values, 1e-300)), 1)[0]
            compare(f"{name}_rate", f"{name}_rate", rate, f"{name}_rate_error", relative=False)
    if truth.mixnorm and summary["mixnorm_source"] == "particles":
        compare("fv_mixnorm", "fv_mixnorm_final", truth.mixnorm[-1], "fv_mixnorm_error")
    if truth.mixing_time:
        compare("mixing_time", "mixing_time", truth.mixing_time, "mixing_time_error")
        if summary["mixing_time"] is None and "horizon" in summary["mixing_time_note"] and truth.mixing_time < horizon:
            ratios["mixing_time"] = 0.0
    return ratios


def run_case(case: Case) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        run = mixopt.evaluate(mixopt.simulate(*COMMON, *case.settings, folder=folder))
    return stated_over_actual(run.summary, case.truth(), run["time"][-1])


def run_generated(seed: int, *settings: str) -> dict[str, float]:
    """The problem and its twin are each held against the finer solution, and against each other."""
    problem = generated_problem(seed)
    runs = []
    for frame in (AS_DRAWN, problem.twin):
        with tempfile.TemporaryDirectory() as folder:
            run = mixopt.simulate(*COMMON, *problem.settings(frame), *settings, control=problem.control, folder=folder)
            runs.append(frame.as_drawn(mixopt.evaluate(run).summary))
    truth = problem.finer_solution(TIMES, *settings)
    drawn, twin = runs
    ratios = stated_over_actual(drawn, truth, 1.0)
    for name, ratio in stated_over_actual(twin, truth, 1.0).items():
        ratios[f"{name}, twin"] = ratio
    for name, key in (("mixnorm", "mixnorm_final"), ("length", "length"), ("variance", "variance_final")):
        if all(each.get(key) and each.get(f"{name}_error") for each in runs):
            stated = sum(each[key] * each[f"{name}_error"] for each in runs)
            ratios[f"{name}, between"] = stated / (abs(drawn[key] - twin[key]) + 1e-300)
    return ratios


def report(results: Iterable[tuple[str, dict[str, float]]], most_median: float = np.inf) -> bool:
    """Print each case's ratios and their summary. Did the errors hold?"""
    by_figure = defaultdict(list)
    least = []
    print("Stated error over actual error:")
    for label, ratios in results:
        least.append(min(ratios.values(), default=np.inf))
        for name, ratio in ratios.items():
            by_figure[name].append(ratio)
        listed = "; ".join(f"{name} {ratio:.2g}" for name, ratio in ratios.items()) or "all withheld, with reasons"
        print(f"{label:<21}{listed}{'   NOT COVERED' if least[-1] < 1 else ''}", flush=True)
    print("\nFigure               Stated  Covered  Least  Median")
    for name, found in by_figure.items():
        print(f"{name:<20}{len(found):7}{sum(ratio >= 1 for ratio in found):9}{min(found):7.2f}{np.median(found):8.1f}")
    covered = sum(ratio >= 1 for ratio in least)
    median = np.median(np.concatenate(list(by_figure.values())))
    print(f"\nAll are covered in {covered} of {len(least)} cases. Least ratio {min(least):.2f}, median {median:.1f}.\n")
    return bool(covered >= COVERED * len(least) and min(least) >= 1 / WORST and median <= most_median)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help=f"default: all, with the `{GENERATED}` problems last")
    parser.add_argument("--seed", type=int, default=0, help="draws the cases' positions and protocols")
    parser.add_argument(
        "--problems", type=int, nargs=2, default=PROBLEMS, help="the first generated seed, and how many"
    )
    options = parser.parse_args()
    passed = True
    if cases := [case for case in all_cases(options.seed) if case.family in (options.families or [case.family])]:
        results = ((f"{number:3} {case.family}", run_case(case)) for number, case in enumerate(cases, 1))
        passed = report(results, MEDIAN)
    if GENERATED in (options.families or [GENERATED]):
        first, count = options.problems
        passed &= report((f"seed {seed}", run_generated(seed)) for seed in range(first, first + count))
    sys.exit(int(not passed))


if __name__ == "__main__":
    main()
