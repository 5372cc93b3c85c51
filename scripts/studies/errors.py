"""Do the stated errors cover the distance to closed forms and to much finer computations?"""

import argparse
import sys
import tempfile
from collections import defaultdict
from typing import Any

import numpy as np

import mixopt
from studies.error_cases import TIMES, Case, Truth, all_cases

COMMON = f"fit.samples={TIMES.size}", "evaluate.pixels=8", "evaluate.frames=0", "evaluate.cells=96"
COVERED, WORST, MEDIAN = 0.95, 3, 10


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help="default: all")
    parser.add_argument("--seed", type=int, default=0, help="draws the cases' positions and protocols")
    options = parser.parse_args()
    cases = [case for case in all_cases(options.seed) if case.family in (options.families or [case.family])]
    by_figure, least = defaultdict(list), []
    print("Stated error over actual error:")
    for number, case in enumerate(cases, 1):
        ratios = run_case(case)
        least.append(min(ratios.values(), default=np.inf))
        for name, ratio in ratios.items():
            by_figure[name].append(ratio)
        listed = ", ".join(f"{name} {ratio:.2g}" for name, ratio in ratios.items()) or "all withheld, with reasons"
        print(f"{number:3} {case.family:<17}{listed}{'   NOT COVERED' if least[-1] < 1 else ''}", flush=True)
    print("\nFigure          Stated  Covered  Least  Median")
    for name, found in by_figure.items():
        print(f"{name:<15}{len(found):7}{sum(ratio >= 1 for ratio in found):9}{min(found):7.2f}{np.median(found):8.1f}")
    covered, median = sum(ratio >= 1 for ratio in least), np.median(np.concatenate(list(by_figure.values())))
    print(f"\nAll are covered in {covered} of {len(cases)} cases. Least ratio {min(least):.2f}, median {median:.1f}.")
    sys.exit(int(covered < COVERED * len(cases) or min(least) < 1 / WORST or median > MEDIAN))


if __name__ == "__main__":
    main()
