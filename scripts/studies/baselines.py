"""Away from the paper's settings, is the default method no worse than every baseline, within the stated errors?"""

import sys
import tempfile

import numpy as np

import mixopt

CASES = (
    "experiment=cellular_const budget.radius=0.4",
    "experiment=cellular_osc budget.radius=0.8",
    "experiment=cellular_osc budget.radius=2.5",
    "experiment=cellular_const budget.radius=4",
    "experiment=cellular_osc time.horizon=0.5",
    "experiment=cellular_const time.horizon=2",
    "experiment=cellular_const basis.count=1",
    "experiment=cellular_const basis.count=3",
    "experiment=cellular_const basis.count=6 budget.radius=1",
    "experiment=cellular_const basis.count=8",
    "experiment=cellular_const basis=sine basis.count=4",
    "experiment=doswell_const budget.radius=3",
    "experiment=doswell_osc budget.radius=20",
    "experiment=doswell_const time.horizon=10",
    "experiment=journal_bearing",
    "domain.holes={pillar:{center:[0.4,0.55],radius:0.15}} basis=stokes basis.taper=0.1 time.horizon=8 budget.radius=3 "
    "basis.drives={lid:{wall:top,velocity:[1,0]},pillar:{wall:pillar,spin:6}}",
    "experiment=sine_flow",
    "experiment=torus_enstrophy basis.max_wavenumber=2 scalar=blob budget.radius=8",
    # With diffusion there are no particles, so the grid must resolve the result.
    "experiment=cellular_osc scalar=formula scalar.formula=x diffusivity=1e-4 evaluate.cells=256",
)
QUICK = "evaluate.pixels=8", "evaluate.frames=0", "evaluate.cells=64", "markers.verify_limit=1000"


def main() -> None:
    losses = 0
    for case in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as folder:
            run = mixopt.evaluate(mixopt.optimize(*QUICK, *case.split(), folder=folder))
        finals, errors = run["baseline_mixnorm"][:, -1], run["baseline_errors"]
        best, lost = np.argmin(np.nan_to_num(finals, nan=np.inf)), bool(run.evaluation.leading_baseline(1.0))
        rival = f"{run['baseline_names'][best]} {finals[best]:.3g} ± {errors[best]:.1%}"
        if np.isnan(finals).any():
            rival += f" (unresolved: {', '.join(np.array(run['baseline_names'])[np.isnan(finals)])})"
        if (ours := run.summary["mixnorm_final"]) is None:
            bound = run.summary["mixnorm_at_most"] or np.inf
            result, lost = f"at most {bound:.2g}", bound > finals[best] * (1 + errors[best])
        else:
            result = f"{ours:.3g} ± {run.summary['mixnorm_error']:.1%}"
        losses += lost
        print(f"{case:<58} {result}, {rival}{', LOST' if lost else ''}", flush=True)
    sys.exit(int(losses > 0))


if __name__ == "__main__":
    main()
