"""Does the estimated error of the final mix-norm cover the distance to a much finer computation?"""

import sys
import tempfile

import numpy as np

import mixopt
from mixopt.analysis.particles import Particles
from mixopt.kernels.schedule import schedule_steps
from mixopt.markers.particles import MAX_TURN, halved

PROTOCOLS, FINE_SIDE = 20, 2400
# An experiment, its modes, and the amplitudes from gentle to violent.
FAMILIES = (("cellular_const", 2, (0.1, 3.0)), ("doswell_const", 2, (0.5, 12.0)))
QUICK = "evaluate.pixels=8", "evaluate.frames=0", "evaluate.cells=128", "markers.verify_limit=1000"


def main() -> None:
    ratios = []
    print("experiment      amplitude  mix-norm  estimated  actual")
    for seed in range(PROTOCOLS):
        experiment, modes, extremes = FAMILIES[seed % 2]
        size = np.geomspace(*extremes, PROTOCOLS // 2)[seed // 2]
        settings = (
            f"experiment={experiment}",
            "guess=random",
            f"seed={seed}",
            f"guess.values={[float(size)] * modes}",
            *QUICK,
        )
        with tempfile.TemporaryDirectory() as folder:
            run = mixopt.evaluate(mixopt.simulate(*settings, folder=folder))
        problem = mixopt.load_problem(*settings)
        steps = halved(schedule_steps(problem.flow, run.record.step_control().merged(), MAX_TURN))
        fine = Particles(problem.flow, problem.setup.scalar, FINE_SIDE).norms(steps).values[-1]
        value, estimated = run.summary["mixnorm_final"], run.summary["mixnorm_error"]
        actual = abs(fine / value - 1)
        ratios.append(estimated / actual)
        print(f"{experiment:<15} {size:9.2f}  {value:8.5f}  {estimated:9.3%}  {actual:6.3%}", flush=True)
    covered = sum(ratio >= 1 for ratio in ratios)
    print(
        f"Covered in {covered} of {PROTOCOLS}. The estimate is {np.median(ratios):.1f} times the distance, "
        "in the median."
    )
    sys.exit(int(covered < 0.9 * PROTOCOLS or np.median(ratios) > 10))


if __name__ == "__main__":
    main()
