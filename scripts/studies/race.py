"""Races the default method against the grid solver in JAX. Each gets one core, and one evaluation judges both."""

import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import mixopt
from mixopt.analysis.particles import particle_mixnorm
from mixopt.base import Array, using_threads
from mixopt.plots.look import Look, save_figure
from mixopt.plots.style import FIRST, SECOND, new_figure
from studies import grid_peer

SECONDS = 600
WORKS = 0.05, 0.2, 1
NEAR = 1.05  # the peer counts as being at its best once it is within this factor of it
SEEDS = 11, 12, 13
FOLDER = Path("outputs", "race")
Results = dict[str, list]


def judged(problem: mixopt.Problem, amplitudes: Array) -> float:
    control = problem.played(amplitudes)
    return float(particle_mixnorm(problem.flow, problem.setup.scalar, control, control.edges[[0, -1]], None).best[-1])


def timed_command(*settings: str) -> tuple[float, Array]:
    """A whole `mixopt optimize`, with its start and its verified length."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.monotonic()
        command = sys.executable, "-m", "mixopt", "optimize", "threads=1", f"hydra.run.dir={folder}", *settings
        subprocess.run(command, check=True, capture_output=True)
        return time.monotonic() - began, mixopt.open_run(folder).control


@using_threads(1)
def race_on(experiment: str, core: int) -> Results:
    """Seconds and final mix-norms: the peer's as it goes, and ours for each `solver.work` and seed."""
    os.sched_setaffinity(0, {core})
    problem = mixopt.load_problem(f"experiment={experiment}")
    found = [each for each in grid_peer.search(experiment, SECONDS, SEEDS[0]) if each[0] < 1.02 * SECONDS]
    timed_command(f"experiment={experiment}", "solver.work=0.01")  # fills the kernel cache
    ours = []
    for work in WORKS:
        runs = [timed_command(f"experiment={experiment}", f"solver.work={work}", f"seed={seed}") for seed in SEEDS]
        ours.append([(seconds, judged(problem, control)) for seconds, control in runs])
    return {"peer": [(seconds, judged(problem, amplitudes)) for seconds, amplitudes in found], "ours": ours}


def verdict(results: Results) -> str:
    best = min(norm for _, norm in results["peer"])
    seconds = next(seconds for seconds, norm in results["peer"] if norm <= NEAR * best)
    medians = np.median(results["ours"], axis=1)
    peer = f"the peer's best is {best:.3g}, which it nears after {seconds:.0f} s of {SECONDS}"
    if not (medians[:, 1] <= best).any():
        return f"{peer}, and mixopt does not reach it"
    level = int(np.argmax(medians[:, 1] <= best))
    ours, norm = medians[level]
    return f"{peer}; solver.work={WORKS[level]} has {norm:.3g} after {ours:.1f} s, {seconds / ours:.0f} times sooner"


def draw(races: dict[str, Results]) -> None:
    with Look().applied():
        figure = new_figure(7.2, 3.0)
        for axes, (experiment, results) in zip(figure.subplots(1, len(races)), races.items(), strict=True):
            seconds, norms = np.transpose(results["peer"])
            lowest = np.minimum.accumulate(np.append(norms, norms.min()))
            axes.step([*seconds, max(*seconds, SECONDS)], lowest, where="post", color=SECOND, label="JAX, best so far")
            axes.plot(*np.median(results["ours"], axis=1).T, color=FIRST, label="mixopt, median")
            axes.plot(*np.reshape(results["ours"], (-1, 2)).T, ".", color=FIRST, label="mixopt, each run")
            axes.set(xscale="log", xlabel="seconds on one core", ylabel="final mix-norm", title=experiment, ylim=0)
            axes.xaxis.set_major_formatter("{x:g}")
        axes.legend()
        save_figure(figure, FOLDER, "race", ["png"])


def race() -> None:
    """The main job, beside a differentiable grid solver in JAX with L-BFGS and restarts, for ten minutes."""
    experiments = list(grid_peer.ROUNDS)
    cores = sorted(os.sched_getaffinity(0))
    with ProcessPoolExecutor(len(cores), get_context("spawn")) as pool:
        races = dict(zip(experiments, pool.map(race_on, experiments, cores * 2), strict=True))
    FOLDER.mkdir(parents=True, exist_ok=True)
    (FOLDER / "race.json").write_text(json.dumps(races), encoding="utf-8")
    draw(races)
    for experiment, results in races.items():
        print(f"  {experiment}: {verdict(results)}")
