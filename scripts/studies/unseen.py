"""On problems that it was not tuned on, how far does the default search end from ten times its work?

A problem is drawn from a seed: a domain with its modes, a scalar, a budget and perhaps a diffusivity.
"""

import argparse
import math
import sys
from pathlib import Path

import numpy as np

import mixopt
from studies.reproduce import BRIEF, finished

STRAIN = 10.0, 50.0  # the horizon times the root mean square of |∇v|
PROBLEMS = 120, 20  # lower seeds are for tuning
MEDIAN, WORST = 1.1, 1.2


def unseen_problem(seed: int) -> list[str]:
    """Its settings. The domain lies about the origin, and is about 1 across."""
    rng = np.random.default_rng([seed, 26])
    device = _DEVICES[seed % len(_DEVICES)](rng)
    angle = rng.uniform(0, math.tau)
    x, y = rng.uniform(-0.15, 0.15, 2)
    scalars = [f"tanh(({math.cos(angle)}*x+{math.sin(angle)}*y-{x})/0.01)"]
    if "domain=torus" in device:
        scalars = ["sin(2*pi*x)", "tanh(20*sin(2*pi*(x+y)))"]
    scalars.append(f"tanh((0.25-sqrt((x-{x})^2+(y-{y})^2))/0.02)")
    settings = [
        *device,
        "scalar=formula",
        f"scalar.formula='{rng.choice(scalars)}'",
        f"control.intervals={rng.choice([12, 20, 32, 50])}",
        "budget.kind=enstrophy",
    ]
    domain = mixopt.load_problem(*settings).setup.domain
    strain = math.exp(rng.uniform(*np.log(STRAIN)))
    diffusivity = 10 ** rng.uniform(-4, -3) * (rng.random() < 0.25)
    return [*settings, f"budget.radius={strain * domain.scale * math.sqrt(domain.area)}", f"diffusivity={diffusivity}"]


def _box(rng: np.random.Generator) -> list[str]:
    top = rng.uniform(0.3, 0.5)
    pairs = rng.permutation([[1, 2], [2, 1], [2, 2], [3, 1], [1, 3], [3, 2]])[: rng.integers(1, 4)]
    modes = [[1, 1], *pairs.tolist()]
    return [
        "domain=rectangle",
        "domain.x=[-0.5,0.5]",
        f"domain.y=[{-top},{top}]",
        "basis=sine",
        f"basis.wavenumbers={modes}",
    ]


def _torus(rng: np.random.Generator) -> list[str]:
    shears = ["basis=formula", "basis.modes=['cos(2*pi*y)','cos(2*pi*x)','sin(2*pi*y)']"]
    basis = shears if rng.random() < 0.5 else ["basis=fourier", f"basis.max_wavenumber={rng.integers(1, 3)}"]
    return ["domain=torus", "domain.x=[-0.5,0.5]", "domain.y=[-0.5,0.5]", *basis]


def _disc(rng: np.random.Generator) -> list[str]:
    factors = rng.permutation(["x", "y", "x*y", "(x^2+y^2)"])[: rng.integers(2, 4)]
    modes = ",".join(f"'(0.25-x^2-y^2)*{factor}'" for factor in factors)
    return ["domain=disc", "domain.center=[0,0]", "basis=formula", f"basis.modes=[{modes}]"]


def _belts_and_rod(rng: np.random.Generator) -> list[str]:
    top = rng.uniform(0.3, 0.5)
    drives = "lid:{wall:top,velocity:[1,0]},side:{wall:left,velocity:[0,1]}"
    settings = [
        "domain=rectangle",
        "domain.x=[-0.5,0.5]",
        f"domain.y=[{-top},{top}]",
        "basis=stokes",
        "basis.taper=0.1",
    ]
    if rng.random() < 0.5:
        settings.append(f"domain.holes={{rod:{{center:{rng.uniform(-0.1, 0.1, 2).tolist()},radius:0.12}}}}")
        drives += ",rod:{wall:rod,spin:8}"
    return [*settings, f"basis.drives={{{drives}}}"]


_DEVICES = _box, _torus, _box, _disc, _belts_and_rod


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, nargs=2, default=PROBLEMS, help="the first seed, and how many")
    parser.add_argument("--seeds", type=int, default=3, help="of the default search")
    parser.add_argument("--folder", type=Path, default=Path("outputs", "unseen"))
    parser.add_argument("settings", nargs="*", help="for every run")
    options = parser.parse_args()

    def final(problem: int, seed: int, work: int) -> float:
        settings = *unseen_problem(problem), *BRIEF.split(), "markers.verify_limit=0", "fit.samples=3"
        if "diffusivity=0.0" not in settings:
            settings += ("evaluate.cells=null",)
        folder = options.folder / f"{problem}" / f"work_{work}_seed_{seed}"
        run = finished("optimize", folder, *settings, *options.settings, f"seed={seed}", f"solver.work={work}")
        return run.summary["mixnorm_final"] or run.summary["mixnorm_at_most"] or math.nan

    first, count = options.problems
    ratios = []
    for problem in range(first, first + count):
        ratios.append(np.divide([final(problem, seed, 1) for seed in range(options.seeds)], final(problem, 0, 10)))
        print(f"Problem {problem}: the default over solver.work=10 is {np.sort(ratios[-1]).round(2)}", flush=True)
    medians = np.median(ratios, axis=1)
    worst = np.max(ratios, axis=1)
    print(f"The median seed is within {MEDIAN - 1:.0%} on {(medians <= MEDIAN).sum()} of {count} problems.")
    print(f"The worst seed is within {WORST - 1:.0%} on {(worst <= WORST).sum()}.")
    print(f"Over the problems, the median of each is {np.median(medians):.2f} and {np.median(worst):.2f}.")
    sys.exit(int(not ((medians <= MEDIAN) & (worst <= WORST)).all()))


if __name__ == "__main__":
    main()
